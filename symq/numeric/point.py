"""The value at one point, by Arb: slow beside floats, but always accurate."""

import math
from collections.abc import Mapping

import sympy as sp
from flint import arb

from symq.errors import LimitError, ModelError, NoClosedFormError
from symq.kernel.balls.arithmetic import Imprecise, TooLong, Undefined, Unsupported, Value
from symq.numeric.enclosures import as_sympy, evaluate

Point = Mapping[sp.Symbol, Value]
"""Each value is an `fmpq`, or a SymPy number if it is not a fraction."""

_BITS = 56
_NEEDED_BITS = 40


def to_float(expr: sp.Expr) -> float:
    """The float nearest to an expression that has no free symbols."""
    value = value_at(expr, {})
    if math.isnan(value):
        raise ModelError("the result is not a real number at these values")
    return value


def value_at(expr: sp.Expr, point: Point) -> float:
    """The value; its limit where the formula reads 0/0; NaN where there is neither."""
    try:
        try:
            found = evaluate(expr, point, _BITS)
        except (Undefined, Imprecise) as error:
            limit = _limit(expr, point)
            if math.isnan(limit) and isinstance(error, Imprecise):
                raise LimitError(f"the result could not be evaluated: {error}") from None
            return limit
    except TooLong as error:
        raise LimitError(str(error)) from None
    except Unsupported as error:
        raise NoClosedFormError(f"the result has no numeric value: {error}") from None
    if found.is_finite() and found.contains(0):
        return 0.0
    if found.is_finite() and found.rel_accuracy_bits() < _NEEDED_BITS:
        raise LimitError(
            f"a sum or an integral converges too slowly for 12 digits; it is about {found.str(8)}"
        )
    return float(found)


def _limit(expr: sp.Expr, point: Point) -> float:
    """What the values tend to as the point is neared from two directions, or NaN."""
    movable = sorted((each for each in expr.free_symbols if not each.is_integer), key=str)

    def near(bits: int, order: list[sp.Symbol]) -> arb:
        moved = dict(point)
        for place, each in enumerate(order, 2):
            step = sp.Rational(place * place - 1, 2**bits)
            moved[each] = as_sympy(point[each]) + step * (abs(as_sympy(point[each])) or 1)
        return evaluate(expr, moved, _BITS)

    if not movable:
        return math.nan
    try:
        far, close, other = near(200, movable), near(400, movable), near(400, movable[::-1])
    except (Undefined, Imprecise):
        return math.nan
    if all(abs(each - close) <= abs(close) * 1e-14 for each in (far, other)):
        return float(close)
    if abs(close).max(abs(other)) < abs(far) / 1000 or far.contains(0):
        return 0.0
    at_edge = any(each.is_positive and point[each] == 0 for each in movable)
    if not at_edge and close * other > 0 and abs(close) > abs(far) * 1.5:
        return math.inf if close > 0 else -math.inf
    return math.nan
