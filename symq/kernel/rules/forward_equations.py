"""Names that have moved."""

from symq.kernel.rules.evolution import SolvesForward as SolvesForward
