"""Names that have moved."""

from symq.kernel.rules.equations import ComparedPowers as ComparedPowers
from symq.kernel.rules.equations import Elimination as Elimination
