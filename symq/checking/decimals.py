"""A decimal is exact if it can be, and otherwise stands for the values that round to it."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import islice, product
from typing import Any, NamedTuple

import sympy as sp
from flint import arb

from symq.checking.deciding import Domain, points_for
from symq.checking.formula_text import plain
from symq.kernel import Status, Verdict
from symq.kernel.precision import working_precision
from symq.numeric.point_values import ball_at
from symq.numeric.sampling import Point
from symq.reading.tokens import Rounded

_LOOSEST = 0.02
"""How far rounded numbers inside a formula may move its value, as a share of it."""
_MOST_SOURCES = 16


class Known(NamedTuple):
    """A number of the model that a typed decimal may stand for."""

    name: str
    value: sp.Expr
    is_parameter: bool


def _exact(decimal: Rounded) -> sp.Rational:
    return sp.Rational(*Fraction(decimal.name).as_integer_ratio())


def significant_digits(decimal: Rounded) -> int:
    """The digits typed, without leading zeros."""
    return len(Decimal(decimal.name).as_tuple().digits)


@lru_cache(maxsize=1024)
def half_unit(decimal: Rounded) -> sp.Rational:
    """Half a unit in the last place of a decimal."""
    return sp.Integer(10) ** int(Decimal(decimal.name).as_tuple().exponent) / 2


def lone_decimal(expr: sp.Expr) -> Rounded | None:
    """The decimal, if `expr` is only that, perhaps as a percentage or times a power of ten."""
    scale, rest = expr.as_coeff_Mul()
    tens = scale.is_Rational and str(abs(scale.p) * scale.q).rstrip("0") == "1"
    return rest if tens and isinstance(rest, Rounded) else None


def inexact_decimals(expr: sp.Expr) -> list[Rounded]:
    """Those that may have been rounded. One digit inside a formula, as in 0.5 lam, is exact."""
    is_lone = lone_decimal(expr) is not None
    return [each for each in expr.atoms(Rounded) if is_lone or significant_digits(each) > 1]


def _range_at(expr: sp.Expr, point: Point, loose: bool, bits: int) -> tuple[Any, Any] | None:
    """The value as typed, and how far the digits that were not typed could move it."""
    typed = {each: _exact(each) for each in expr.atoms(Rounded)}
    middle = ball_at(expr, point | typed, bits)
    if middle is None or not middle.is_finite():
        return None
    slack = arb(0)
    for each in inexact_decimals(expr) if loose else ():
        ends = (typed | {each: typed[each] + side * half_unit(each)} for side in (1, -1))
        moved = [ball_at(expr, point | end, bits) for end in ends]
        slack += max((abs(m - middle) for m in moved if m and m.is_finite()), default=0)
    if lone_decimal(expr) is None:
        slack = slack.min(abs(middle) * _LOOSEST)
    return middle, slack


def within_digits(
    claimed: sp.Expr,
    actual: sp.Expr,
    domain: Domain,
    loose: bool,
    numbers: Callable[[], Sequence[Known]],
) -> Verdict | None:
    """A verdict if rounding explains the difference. `loose` says that `actual` is rounded too.

    The verdict is a refutation, with a hint, if early rounding has cost more than 2%.
    """
    inner = sorted(claimed.atoms(Rounded) - {lone_decimal(claimed)}, key=str)
    known = numbers() if inner else ()
    sources = {each: _sources(each, known) for each in inner}
    traced = bool(inner) and all(any(e.is_parameter for e in found) for found in sources.values())
    near = _overlap(claimed, actual, domain, loose)
    for picks in islice(product(*sources.values()), _MOST_SOURCES if inner else 0):
        restored = claimed.xreplace({e: pick.value for e, pick in zip(inner, picks, strict=True)})
        early = [e.name for e, d in zip(picks, inner, strict=True) if e.value != _exact(d)]
        if early and _overlap(restored, actual, domain, loose):
            said = f"{' and '.join(dict.fromkeys(early))} was rounded early"
            said += f": without rounding, the value is {_shown(restored)}"
            if near:
                return Verdict(Status.TESTED, "right to the digits typed", notes=(said,))
            return Verdict(Status.REFUTED, hint=said)
    # If each decimal is a parameter and the true values do not mend it, the formula is at fault.
    return Verdict(Status.TESTED, "right to the digits typed") if near and not traced else None


def _sources(decimal: Rounded, known: Sequence[Known]) -> list[Known]:
    """The numbers that round to `decimal`, and the decimal itself."""
    typed, found = _exact(decimal), []
    for each in known:
        if (ball := ball_at(each.value - typed, {}, 30)) is not None and ball.is_finite():
            found += [each] * (abs(float(ball)) <= float(half_unit(decimal)))
    if significant_digits(decimal) == 1:
        return [Known("", typed, True), *found]
    return [*found, Known("", typed, False)]


def _shown(value: sp.Expr) -> str:
    short = value.is_Rational and max(abs(value.p), value.q) < 10**6
    return plain(value if short or not value.is_number else value.evalf(6))


def _overlap(claimed: sp.Expr, actual: sp.Expr, domain: Domain, loose: bool) -> bool:
    """Whether the two agree, to within the digits that were not typed, at most points."""
    decimals = claimed.atoms(Rounded) | actual.atoms(Rounded)
    symbols = tuple(each for each in domain.symbols_of(claimed, actual) if each not in decimals)
    simple, generic = points_for(symbols, domain.given)
    points = (*simple[:8], *generic[:8])
    bits = 100 + 4 * max((len(each.name) for each in decimals), default=0)
    agreed = 0
    with working_precision(bits):
        for point in points:
            theirs = _range_at(claimed, point, True, bits)
            ours = _range_at(actual, point, loose, bits)
            if theirs is None or ours is None:
                continue
            if abs(theirs[0] - ours[0]) > theirs[1] + ours[1]:
                return False
            agreed += 1
    return 2 * agreed > len(points)


def rounding_hint(claimed: sp.Expr, actual: sp.Expr) -> str | None:
    """For a lone decimal that misses by no more than one in its last place."""
    decimal = lone_decimal(claimed)
    ball = ball_at(actual, {}) if decimal is not None and not actual.free_symbols else None
    if decimal is None or ball is None or not ball.is_finite():
        return None
    true = Decimal(ball.mid().str(28, radius=False)) / Decimal(str(float(claimed / decimal)))
    typed = Decimal(decimal.name)
    if len(decimal.name) > 25 or abs(true - typed) > 3 * Decimal(str(float(half_unit(decimal)))):
        return None
    return f"only the last digit is off: the value rounds to {true.quantize(typed)}"
