"""The search for a point at which an equality or an inequality fails.

Floats only steer the search. A point is reported when rigorous enclosures show the failure.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from symq.budget import attempt, limits
from symq.numeric.balls.infinite_sums import diverges
from symq.numeric.conditions import truth_at
from symq.numeric.enclosures import enclose_derived
from symq.numeric.sampling import (
    Point,
    border_points,
    extreme_points,
    is_valid,
    sample_points,
    solver_point,
    special_points,
)

_POINTS = 24
CONVINCING = 12
"""The number of points at which a claim must hold to count as tested."""
_STARTS = 3
_MOST_MOVES = 150
_LARGEST_SIZE = 4096


@dataclass(frozen=True)
class Search:
    """What sampling found: a `point` with the two `values` there, or how many points agreed.

    >>> Search(agreed=24, convincing=True).point is None
    True
    """

    agreed: int
    convincing: bool = False
    point: Point | None = None
    values: tuple[sp.Expr, ...] = ()


Test = Callable[[Point], bool | None]
"""Whether a claim holds at a point; None if that cannot be told."""


def _first_failure(test: Test, points: Iterable[Point], held: list[Point]) -> Point | None:
    """The first of the points at which the claim fails. Those at which it holds join `held`."""
    for point in points:
        truth = test(point)
        if truth is False:
            return point
        held.extend([point] * bool(truth))
    return None


def _search(
    test: Test,
    claim: sp.Basic,
    given: Sequence[sp.Basic],
    *further: Callable[[list[Point]], Iterable[Point]],
) -> Search:
    """Ordinary points; then the special cases, borders and extremes of `claim`; then `further`.

    Each of those is handed the points that have held so far, and has its share of the time.
    """
    symbols, held = claim.free_symbols, list[Point]()
    found = _first_failure(test, sample_points(symbols, given, _POINTS), held)
    searches = (
        special_points(claim, symbols, given),
        border_points(claim, symbols, given),
        extreme_points(symbols, given),
        *(each(held) for each in further),
    )
    # Where even the ordinary points are out of reach, the others would only use up the time.
    for points in searches if symbols and (further or len(held) >= CONVINCING) else ():
        if found is None:
            found = attempt(limits.seconds / 10, partial(_first_failure, test, points, held), None)
    return Search(len(held), found is None and len(held) >= (CONVINCING if symbols else 1), found)


def find_difference(left: sp.Expr, right: sp.Expr, given: Sequence[sp.Basic] = ()) -> Search:
    """Look for a point at which rigorous enclosures of the two sides do not overlap.

    A series that certainly diverges differs from any finite value.

    >>> n = sympy.Symbol("n", integer=True, positive=True)
    >>> find_difference(sympy.Min(n, 100), n).point is not None
    True
    """

    def agrees(point: Point) -> bool | None:
        one, other = (enclose_derived(side, point) for side in (left, right))
        if one is not None and other is not None:
            return bool(one.overlaps(other))
        is_finite = one is not None or other is not None
        return False if is_finite and diverges(left if one is None else right, point) else None

    found = _search(agrees, sp.Tuple(left, right), given)
    if found.point is None:
        return found
    balls = (enclose_derived(side, found.point) for side in (left, right))
    values = (
        sp.Float(ball.mid().str(15, radius=False)) if ball is not None else sp.nan for ball in balls
    )
    return replace(found, values=tuple(values))


def find_violation(claim: sp.Basic, given: Sequence[sp.Basic] = ()) -> Search:
    """Look for a point at which a condition fails. An inequality is followed to its worst case.

    >>> K = sympy.Symbol("K", integer=True, positive=True)
    >>> find_violation(2 * K / (K + 1) <= sympy.Rational(199, 100)).point
    {K: 200}
    """

    def solved(_: list[Point]) -> Iterator[Point]:
        point = solver_point(claim.free_symbols, [*given, sp.Not(claim)])
        yield from [point] if point else []

    worst = partial(_worst_cases, claim, given=given)
    found = _search(partial(truth_at, claim), claim, given, solved, worst)
    if (point := found.point) is None:
        return found
    return replace(
        found, point=attempt(limits.seconds / 10, partial(_smallest, claim, point, given), point)
    )


def _worst_cases(
    claim: sp.Basic, starts: Sequence[Point], given: Sequence[sp.Basic]
) -> Iterator[Point]:
    """Local minima of the margin of each inequality in `claim`, from the tightest of `starts`."""
    for part in sp.And.make_args(claim):
        if isinstance(part, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            for start in sorted(starts, key=partial(_margin, part))[:_STARTS]:
                yield _descend(part, start, given)


def _margin(inequality: sp.Basic, point: Point) -> float:
    """How far an inequality is from failing, relative to the size of its sides."""
    high, low = (enclose_derived(side, point, 15) for side in (inequality.gts, inequality.lts))
    if high is None or low is None:
        return math.inf
    # Against 0 the relative margin is constant, so the absolute one is followed.
    scale = 1 if high.is_zero() or low.is_zero() else abs(high) + abs(low)
    margin = float((high - low) / scale)
    return math.inf if math.isnan(margin) else margin


def _descend(inequality: sp.Basic, point: Point, given: Sequence[sp.Basic]) -> Point:
    """Compass search: scale one coordinate at a time, in finer steps when none helps."""
    best, step = _margin(inequality, point), sp.Integer(1)
    for _ in range(_MOST_MOVES):
        if best < 0 or step < sp.Rational(1, 2**20):
            break
        moved = False
        for symbol in point:
            for value in _neighbours(symbol, point[symbol], step):
                there = point | {symbol: value}
                if is_valid(there, given) and (margin := _margin(inequality, there)) < best:
                    point, best, moved = there, margin, True
                    break
        step = step if moved else step / 2
    return point


def _neighbours(symbol: sp.Symbol, value: sp.Expr, step: sp.Rational) -> list[sp.Expr]:
    if symbol.is_integer:
        stride = max(int(abs(value) * step), 1)
        values = (value + stride, value - max(stride // 2, 1))
        return [each for each in values if abs(each) <= _LARGEST_SIZE]
    values = (value * (1 + step), value / (1 + step)) if value else (step, -step)
    return [sp.Rational(f"{float(each):.9g}") for each in values]


def _smallest(claim: sp.Basic, point: Point, given: Sequence[sp.Basic]) -> Point:
    """A counterexample whose integers are bisected down, since a reader will check it by hand."""
    for symbol in (each for each in point if each.is_integer):
        low, high = -1, int(point[symbol])
        while high - low > 1:
            middle = (low + high) // 2
            there = point | {symbol: sp.Integer(middle)}
            if is_valid(there, given) and truth_at(claim, there) is False:
                point, high = there, middle
            else:
                low = middle
    return point
