"""Names that have moved."""

import sympy as sp

from symq.kernel.rules.equations import Rearranged as Rearranged
from symq.kernel.step import Step


def Divided(earlier: Step, root: sp.Expr) -> Rearranged:
    return Rearranged(earlier, root**2)
