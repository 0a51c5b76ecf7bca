"""Names that have moved."""

from symq.kernel.rules.equations import ScaledBound as ScaledBound
