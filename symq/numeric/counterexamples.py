"""The search for a point at which an equality or an inequality fails.

Floats only steer the search. A point is reported when rigorous enclosures show the failure.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import sympy as sp

from symq.budget import attempt, limits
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
_CONVINCING = 12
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


certainly = truth_at


def find_difference(left: sp.Expr, right: sp.Expr, given: Sequence[sp.Basic] = ()) -> Search:
    """Look for a point at which rigorous enclosures of the two sides do not overlap.

    >>> n = sympy.Symbol("n", integer=True, positive=True)
    >>> find_difference(sympy.Min(n, 100), n).point is not None
    True
    """
    symbols = left.free_symbols | right.free_symbols

    def look(points: Iterator[Point]) -> Search:
        agreed = 0
        for point in points:
            one, other = (enclose_derived(side, point) for side in (left, right))
            if one is None or other is None:
                continue
            if not one.overlaps(other):
                values = (sp.Float(ball.mid().str(15, radius=False)) for ball in (one, other))
                return Search(agreed, point=point, values=tuple(values))
            agreed += 1
        return Search(agreed, convincing=agreed >= (_CONVINCING if symbols else 1))

    usual = look(sample_points(symbols, given, _POINTS))
    if not usual.convincing or not symbols:
        return usual
    special = special_points(sp.Tuple(left, right), symbols, given)
    borders = border_points(sp.Tuple(left, right), symbols, given)
    further = chain(special, borders, extreme_points(symbols, given))
    found = attempt(limits.seconds / 10, partial(look, further), usual)
    return usual if found.point is None else found


def find_violation(claim: sp.Basic, given: Sequence[sp.Basic] = ()) -> Search:
    """Look for a point at which a condition fails. An inequality is followed to its worst case.

    >>> K = sympy.Symbol("K", integer=True, positive=True)
    >>> find_violation(2 * K / (K + 1) <= sympy.Rational(199, 100)).point
    {K: 200}
    """
    symbols = claim.free_symbols
    held: list[Point] = []

    def look(points: Iterator[Point]) -> Point | None:
        for point in points:
            truth = truth_at(claim, point)
            if truth is False:
                return point
            held.extend([point] * bool(truth))
        return None

    def solved() -> Iterator[Point]:
        point = solver_point(symbols, [*given, sp.Not(claim)])
        yield from [point] if point else []

    found = look(sample_points(symbols, given, _POINTS))
    searches = (
        special_points(claim, symbols, given),
        border_points(claim, symbols, given),
        solved(),
        extreme_points(symbols, given),
        _worst_cases(claim, held, given),
    )
    for points in searches if symbols else ():
        if found is None:
            found = attempt(limits.seconds / 10, partial(look, points), None)
    if found is None:
        return Search(len(held), convincing=len(held) >= (_CONVINCING if symbols else 1))
    shrunk = attempt(limits.seconds / 10, partial(_smallest, claim, found, given), found)
    return Search(len(held), point=shrunk)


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
