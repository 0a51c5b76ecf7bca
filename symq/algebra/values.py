"""The value of an expression at a point, as a ball that is certain to hold it."""

from collections.abc import Mapping

import flint
import sympy as sp

from symq.algebra.substitution import substitute


def enclose(
    expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr], digits: int = 30
) -> flint.arb | None:
    """A real ball round the value, good to `digits`; None where it is undefined or out of reach."""
    value = sp.N(substitute(expr, point), digits + 10)
    if not (value.is_Number and value.is_finite):
        return None
    middle = flint.arb(str(value))
    return flint.arb(middle, abs(middle) * 10.0**-digits)
