"""Two expressions side by side at one point, where either may be undefined or infinite."""

from collections.abc import Iterable
from enum import Enum
from typing import Any

import sympy as sp
from flint import arb

from symq.budget import attempt
from symq.errors import LimitError
from symq.kernel import Counterexample
from symq.kernel.balls.arithmetic import NoValue, Undefined
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import factored
from symq.numeric.enclosures import as_float, evaluate
from symq.numeric.sampling import Point

_BITS = 100
_MOST_BITS = 2**16
_SECONDS = 1.0


class Outcome(Enum):
    """How a claimed value compares with the true one.

    >>> Outcome.AGREE.value
    'the values overlap'
    """

    AGREE = "the values overlap"
    DIFFER = "the values are certain to differ"
    UNDEFINED = "the claim has no finite real value, though the truth has"
    UNKNOWN = "a value is out of reach"


def ball_at(expr: sp.Expr, point: Point, bits: int = _BITS, estimating: bool = False) -> Any:
    """A ball; NaN where there is certainly no real value; None where it is out of reach.

    >>> x = sympy.Symbol("x")
    >>> ball_at(1 / x, {x: sympy.S.Zero}).is_finite()
    False
    """

    def job() -> Any:
        try:
            return evaluate(expr, point, bits, estimating)
        except Undefined:
            return arb.nan()
        except (NoValue, LimitError):
            return None

    return attempt(_SECONDS, job, None)


def outcome_at(claimed: sp.Expr, actual: sp.Expr, point: Point, bits: int = _BITS) -> Outcome:
    """Compare two expressions at a point. Only rigorous enclosures can make them differ.

    >>> x = sympy.Symbol("x")
    >>> outcome_at(x**2, 2 * x, {x: sympy.S(2)}).name, outcome_at(x**2, 2 * x, {x: sympy.S(3)}).name
    ('AGREE', 'DIFFER')
    """
    theirs, ours = ball_at(claimed, point, bits), ball_at(actual, point, bits)
    if theirs is None or ours is None:
        theirs, ours = (ball_at(each, point, 60, estimating=True) for each in (claimed, actual))
        known = theirs is not None and ours is not None and theirs.is_finite() and ours.is_finite()
        return Outcome.AGREE if known and theirs.overlaps(ours) else Outcome.UNKNOWN
    if ours.is_nan():
        return Outcome.UNKNOWN
    if theirs.is_nan() or (ours.is_finite() and not theirs.is_finite()):
        return Outcome.UNDEFINED
    return Outcome.AGREE if theirs.overlaps(ours) else Outcome.DIFFER


def small_difference(
    claimed: sp.Expr, actual: sp.Expr, points: Iterable[Point]
) -> tuple[Point, sp.Expr] | bool:
    """A point and a difference there that is far too small to show in 30 digits.

    Without one, says whether the precision reached was enough to have seen the smallest term.

    >>> small_difference(1 + sympy.exp(-5000), sympy.S.One, [{}])
    ({}, 3.37e-2172)
    """
    difference = attempt(_SECONDS, lambda: _cancelled(claimed - actual), claimed - actual)
    reached = False
    for point in points:
        needed = _bits_needed(claimed - actual, point)
        reached = reached or needed <= _MOST_BITS
        ball = ball_at(difference, point, 20)
        if ball is None or not (ball.is_finite() and abs(ball) > 0):
            sides = [ball_at(each, point, min(needed, _MOST_BITS)) for each in (claimed, actual)]
            finite = all(each is not None and each.is_finite() for each in sides)
            if not finite or sides[0].overlaps(sides[1]):
                continue
            ball = sides[0] - sides[1]
        return point, as_float(ball, 20).evalf(3)
    return reached


def _cancelled(difference: sp.Expr) -> sp.Expr:
    try:
        return factored(difference)
    except (LimitError, ZeroDivisionError):
        return difference


def _bits_needed(expr: sp.Expr, point: Point) -> int:
    """The precision at which the smallest term of `expr` still shows beside the largest."""
    needed = sum(abs(each.p).bit_length() + each.q.bit_length() for each in expr.atoms(sp.Rational))
    for node in expr.atoms(sp.Add, sp.exp):
        if node.free_symbols <= point.keys():
            terms = node.args if node.is_Add else (node.args[0], sp.S.One)
            balls = [ball_at(each, point, 10) for each in terms]
            sizes = [_size(each) for each in balls if each is not None and abs(each) > 0]
            needed += max(sizes, default=0) - min(sizes, default=0)
    return 4 * _BITS + 2 * int(needed)


def _size(ball: Any) -> int:
    if not ball.is_finite():
        return 0
    mantissa, exponent = ball.mid().man_exp()
    return int(exponent) + int(mantissa).bit_length()


def _shown_value(expr: sp.Expr, point: Point) -> sp.Expr:
    def exactly() -> sp.Expr | None:
        try:
            return substitute(expr, point)
        except (LimitError, TypeError, ValueError):
            return None

    exact = attempt(_SECONDS / 2, exactly, None)
    if exact is not None and exact.is_Rational and max(abs(exact.p), exact.q).bit_length() < 9000:
        return exact
    ball = ball_at(expr, point, estimating=True)
    if ball is not None and ball.is_finite():
        return as_float(ball, _BITS)
    if ball is not None and not ball.is_nan():
        return sp.oo if ball > 0 else -sp.oo
    return exact if exact is not None and exact.is_number and exact.has(sp.I) else sp.nan


def counterexample_at(claimed: sp.Expr, actual: sp.Expr, point: Point) -> Counterexample:
    """Both values at a point, exact where they are fractions.

    >>> x = sympy.Symbol("x")
    >>> print(counterexample_at(x / 2, x, {x: sympy.S.One}))
    at x = 1 the claim gives 1/2, not 1
    """
    named = {symbol.name: value for symbol, value in point.items()}
    return Counterexample(named, _shown_value(claimed, point), _shown_value(actual, point))
