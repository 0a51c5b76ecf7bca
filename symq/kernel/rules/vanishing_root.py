"""Names that have moved."""

from symq.kernel.rules.roots import VanishingRoot as VanishingRoot
