"""Names that have moved."""

from symq.kernel.rules.equations import Replacing as Replacing
from symq.kernel.rules.equations import Solution as Solution
