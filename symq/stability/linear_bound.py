"""Looks for constants with drift <= top - slope * size, for a function `size` of the state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symq.chains.rules.generator import by_powers
from symq.chains.rules.regions import Piece, pieces_of, within
from symq.chains.wording import listed
from symq.derivation import Working
from symq.errors import UnstableError
from symq.kernel import Condition, Kind, Level, prose
from symq.kernel.drift.bounds import at_least
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.closure import is_nonnegative
from symq.kernel.drift.expectation import drift_of, value_of
from symq.kernel.drift.inequality import DriftAtMost
from symq.kernel.drift.orthants import CONSTANT, Chart, Orthant, Rejected
from symq.kernel.drift.states import States
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.written import Chain
from symq.kernel.rational.functions import coefficients, factored
from symq.kernel.rules.written import Aside, Explained
from symq.kernel.signs.decider import implies
from symq.stability import margins
from symq.stability.charts import charted

_MOST_VALUES_LISTED = 12
_MOST_GAPS_SHOWN = 6


@dataclass(frozen=True)
class _Patch:
    """A region on which both the drift and the size have one formula."""

    cell: Cell
    orthant: Orthant
    drift: sp.Expr
    size: sp.Expr


class LinearBound:
    """The drift of `function` is at most `top` - `slope` * `size`. Raises Rejected otherwise."""

    def __init__(self, states: States, function: sp.Expr, size: sp.Expr) -> None:
        self.states, self.size = states, size
        patches = list(_patches(states, function, size))
        if not all(is_nonnegative(each.size, each.cell) for each in patches):
            raise Rejected("that may be negative")
        self.slope, self.top = _line(patches, states.space)
        self.rule = DriftAtMost(
            states, function, [(e.cell.bounds, e.orthant.chart) for e in patches]
        )
        if not self.rule.verdict(self.top - self.slope * size):
            raise Rejected("the bound that it suggests could not be proved")

    def state(
        self, work: Working, drift: sp.Expr, cells: Sequence[Piece]
    ) -> tuple[Quantity, Quantity]:
        """Name the top and the slope, and bound the `drift`, which has been given on `cells`."""
        taken = {*work.scope.symbols, *(each.name for each in self.states.rules.inputs)}
        stem = "B" if "B" not in taken else "M"
        top, slope = Quantity(stem), Quantity(r"\delta", positive=True)
        assumed = [Condition(e, "the proof holds", UnstableError) for e in self.states.assumptions]
        pairs = ((slope, self.slope), (top, self.top))
        names = sp.Tuple(*(equation(name, _tidied(work, value)) for name, value in pairs))
        reason = prose(
            "To bound the drift in every region by one decreasing linear function of {}, we take",
            self.size,
        )
        work.state(names, reason, Kind.DEFINITION, assumed)
        bound = sp.Le(drift, top - slope * self.size, evaluate=False)
        opening = prose("Then")
        if not self.slope.is_positive:
            opening = prose("Then {}, and", sp.Gt(slope, 0, evaluate=False))
        reason = prose("{} at every state", opening)
        asides = self._excesses(work, cells)
        if any(gaps := [each.chain.args[-1] for each in asides]):
            template = "by {}, which is never negative. So"
            if len(gaps) > 1:
                template = "in these regions by {} respectively. None of these is negative, so"
            reason = prose(
                f"{{}} {{}} exceeds the drift {template} at every state",
                *(opening, bound.rhs, listed(gaps)),
            )
        work.state(bound, reason, Kind.ALGEBRA, rule=Explained(self.rule, asides), level=Level.KEY)
        return top, slope

    def _excesses(self, work: Working, pieces: Sequence[Piece]) -> tuple[Aside, ...]:
        """The bound less the drift on each region, if these are few."""
        line, rules = self.top - self.slope * self.size, self.states.rules
        if len(pieces) > _MOST_GAPS_SHOWN or line.has(sp.Min, sp.Max, sp.Abs, sp.Piecewise):
            return ()
        gaps = ((line - value).xreplace(cell.equalities) for cell, value in pieces)
        chains = (Chain(e, by_powers(sp.expand(e), rules.variables, work.given)) for e in gaps)
        return tuple(Aside(each, work.given) for each in chains)


def _tidied(work: Working, value: sp.Expr) -> sp.Expr:
    if isinstance(value, sp.Min | sp.Max):
        return value.func(*map(work.tidied, value.args), evaluate=False)
    return value if value.has(sp.Min, sp.Max) else work.tidied(value)


def _patches(states: States, function: sp.Expr, size: sp.Expr) -> Iterator[_Patch]:
    for piece, drift in pieces_of(drift_of(states.rules, function), states.space):
        for part, amount in within(piece, value_of(size)):
            for cell, chart in (each for few in _listed(part) for each in charted(few)):
                values = (sp.expand(each.xreplace(cell.equalities)) for each in (drift, amount))
                yield _Patch(cell, Orthant(cell, _from_origin(chart, cell)), *values)


def _listed(cell: Cell) -> Iterator[Cell]:
    """The cell cut at each value of the variables that have few, which tightens the bound."""

    def pin(part: Cell) -> None:
        for each in part.space.variables:
            if each.is_nonnegative and part.entails(at_least(_MOST_VALUES_LISTED - each)):
                next(k for k in range(_MOST_VALUES_LISTED + 1) if part.holds(at_least(k - each)))

    return (part for part, _ in cases(cell, pin))


def _from_origin(chart: Chart, cell: Cell) -> Chart:
    """Coordinates measured from 0 leave the constant of the drift as it stands."""
    plain = (each.as_independent(*cell.space.variables, as_Add=True)[1] for each in chart.free)
    free = (a if cell.entails(at_least(a)) else b for a, b in zip(plain, chart.free, strict=True))
    return Chart(chart.zero, chart.bounded, tuple(free))


def _slopes(patch: _Patch) -> Iterator[sp.Expr]:
    """How fast the drift falls, for each unit of the quantity, along each edge of the region."""
    orthant = patch.orthant
    falls, grows = orthant.terms(-patch.drift), orthant.terms(patch.size)
    if falls is None or grows is None:
        raise Rejected("its drift is not a polynomial")
    for coordinate in orthant.free:
        for powers in orthant.leaders(grows, coordinate)[:1]:
            steepest = next(iter(orthant.leaders(falls, coordinate)), CONSTANT)
            if steepest == CONSTANT or next(iter(steepest))[1] < next(iter(powers))[1]:
                raise Rejected("its drift does not fall as fast as that grows")
            yield from map(factored, margins.at_corners(orthant, falls[steepest] / grows[powers]))


def _highest(patch: _Patch, function: sp.Expr) -> list[sp.Expr]:
    """Values whose greatest is at least `function` all over the region."""
    orthant = patch.orthant
    found = [sp.expand(function.xreplace(orthant.state))]
    for coordinate in (*orthant.free, *orthant.bounded[::-1]):
        found = [top for each in found for top in _over(orthant, each, coordinate)]
    return found


def _over(orthant: Orthant, function: sp.Expr, coordinate: sp.Symbol) -> list[sp.Expr]:
    series = coefficients(function, coordinate)
    if series is None:
        raise Rejected("its drift is not a polynomial")
    if len(series) == 1 or (
        coordinate in orthant.free and all(orthant.is_positive(-e, False) for e in series[1:])
    ):
        return [series[0]]
    if len(series) == 3 and orthant.is_positive(-series[2]):
        return [series[0] - series[1] ** 2 / (4 * series[2])]
    if coordinate in orthant.free or not all(orthant.is_positive(e, False) for e in series[2:]):
        raise Rejected("its drift is not bounded by a falling line")
    return [function.xreplace({coordinate: each}) for each in margins.ends(orthant, coordinate)]


def _line(patches: list[_Patch], space: Space) -> tuple[sp.Expr, sp.Expr]:
    """A slope and a top for which drift <= top - slope * size."""
    slopes = [each for patch in patches for each in _slopes(patch)]
    if not slopes:
        raise Rejected("that is bounded anyway")
    steepest = margins.least(slopes, space.given)
    if not implies(space.given, sp.Gt(steepest, 0)):
        raise Rejected("its drift is not shown to fall")
    for slope in (steepest, steepest / 2):
        try:
            tops = [e for p in patches for e in _highest(p, p.drift + slope * p.size)]
        except Rejected:
            if slope != steepest:
                raise
        else:
            break
    return slope, margins.least(map(factored, tops), space.given, -1)
