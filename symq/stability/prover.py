"""Puts together the evidence that one function proves one claim, for the checker to replay."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from symq.chains.rules.input_syntax import as_typed
from symq.chains.rules.regions import pieces_of, pruned
from symq.chains.rules.setting import Setting
from symq.kernel.drift import expectation
from symq.kernel.drift.bounds import Bound, at_least, expanded
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.closure import is_nonnegative
from symq.kernel.drift.evidence import Claim, Cover, Region
from symq.kernel.drift.expectation import Measure
from symq.kernel.drift.orthants import Orthant, Rejected
from symq.kernel.drift.paths import return_condition, rise_condition
from symq.kernel.drift.resolver import Resolver
from symq.kernel.expressions.substitution import substitute
from symq.kernel.signs.decider import implies
from symq.stability import margins
from symq.stability.certificate import Certificate
from symq.stability.charts import charted
from symq.stability.conditions import shortened, simplest

_MOST_VALUES_SPLIT = 8


class Part(NamedTuple):
    """A region, as a cell and in the coordinates of its chart."""

    region: Region
    cell: Cell
    orthant: Orthant


def cover_of(measure: Measure, space: Space) -> list[Region]:
    """Regions with charts on which `measure` has one formula. Their margins are still to find."""
    found = []
    for piece, value in pieces_of(measure, space):
        for cell, chart in charted(piece):
            if value.has(sp.Sum) and len(chart.free) == 1:
                far_out = partial(measure, heading=Orthant(cell, chart).heading)
                for part, limit in cases(cell, far_out):
                    for each, own in charted(part):
                        exact = value if not own.free else limit
                        found += _by_phase(
                            each, Region(each.bounds, exact, own, far=bool(own.free))
                        )
            else:
                found += _by_phase(cell, Region(cell.bounds, value, chart))
    return found


def _by_phase(cell: Cell, region: Region) -> list[Region]:
    """An unbounded region, cut at each value of a coordinate with few, where that matters."""
    chart = region.chart
    for form in chart.bounded if chart.free else ():
        tried = range(-_MOST_VALUES_SPLIT, _MOST_VALUES_SPLIT + 1)
        matters = region.value.has(*form.free_symbols) and form.is_integer
        if matters and all(cell.entails(at_least(tried[-1] - side * form)) for side in (1, -1)):
            slices = (cell.also(at_least(form - k), at_least(k - form)) for k in tried)
            return [
                each
                for part in slices
                if not part.is_empty
                for piece in _recharted(pruned(part), region)
                for each in _by_phase(Cell(cell.space, piece.bounds), piece)
            ]
    return [region]


def _recharted(cell: Cell, region: Region) -> Iterator[Region]:
    for part, chart in charted(cell):
        value = expanded(substitute(region.value, part.equalities))
        yield Region(part.bounds, value, chart, far=region.far and bool(chart.free))


def parts_of(regions: Iterable[Region], space: Space) -> Iterator[Part]:
    """The regions that have a state in `space`."""
    for region in regions:
        cell = Cell(space, region.bounds)
        if not cell.is_empty:
            yield Part(region, cell, Orthant(cell, region.chart))


class Prover:
    """One function and one claim. The drift is computed once, whatever is assumed later."""

    def __init__(
        self, setting: Setting, function: sp.Expr, claim: Claim, per_jump: bool = False
    ) -> None:
        self.setting, self.rules = setting, setting.rules
        self.function, self.claim, self.per_jump = function, claim, per_jump
        self.side = -1 if claim == Claim.STABLE else 1
        self.strict = claim != Claim.UNSTABLE
        self.drift = expectation.drift_of(self.rules, function)

    def assuming(self, conditions: Sequence[sp.Basic]) -> "Prover":
        """The same function and claim, under more conditions on the parameters."""
        return Prover(self.setting.assuming(conditions), self.function, self.claim, self.per_jump)

    def _measured(self, measure: Measure) -> Measure:
        return expectation.per_jump(self.rules, measure) if self.per_jump else measure

    @cached_property
    def regions(self) -> list[Region]:
        """The drift, region by region."""
        return cover_of(self._measured(self.drift), self.setting.space)

    @cached_property
    def values(self) -> list[Region]:
        """The function itself, region by region."""
        return cover_of(expectation.value_of(self.function), self.setting.space)

    def is_nonnegative(self, space: Space) -> bool:
        """True only with a proof that the function is never negative on `space`."""
        settled = cases(space.all_states, lambda cell: Resolver(cell).value(self.function))
        return all(is_nonnegative(value, cell) for cell, value in settled)

    def needs(self) -> list[sp.Basic] | None:
        """Conditions on the parameters that the signs of the coefficients ask for."""
        powers = (
            each for each in self.function.atoms(sp.Pow) if each.exp.has(*self.rules.variables)
        )
        found = [each.base > 1 for each in powers if each.base.is_Symbol]
        space = self.setting.assuming(found).space
        for region, _, orthant in parts_of(self.regions, space):
            if not region.is_finite:
                own = margins.needs_of(orthant, self.side * region.value, self.strict)
                if own is None:
                    return None
                found += own
        if not self.is_nonnegative(space):
            for region, _, orthant in parts_of(self.values, space):
                terms = (orthant.terms(region.value) or {}).values()
                found += [e >= 0 for term in terms for e in margins.at_corners(orthant, term)]
        return [*found, *self.drift.needs]

    def path_needs(self) -> list[sp.Basic]:
        """What a converse needs besides the drift: that V is not stuck at any state."""
        if self.claim == Claim.STABLE:
            return []
        needs = rise_condition(self.rules, self.setting.space, self.function)
        return [] if needs is None else [shortened(needs, self.setting.given)]

    def conditions(self, needs: Sequence[sp.Basic]) -> list[sp.Basic] | None:
        """The plainest conditions that give `needs` and the rest of the proof."""
        found = simplest(needs, self.setting.given, self.side < 0)
        more = [] if found is None else self.assuming(found).path_needs()
        if all(each is sp.true for each in more):
            return found
        return simplest([*needs, *more], self.setting.given, self.side < 0)

    def certificate(self, conditions: Sequence[sp.Basic] = (), depth: int = 0) -> Certificate:
        """The evidence, not yet checked. A stubborn region is cut up to `depth` more times."""
        setting = self.setting.assuming(conditions)
        space = setting.space
        if not self.is_nonnegative(space):
            raise Rejected("V is not shown to be finite and non-negative at every state")
        signed = [e for part in parts_of(self.regions, space) for e in self._signed(part, depth)]
        limited = [e.margin / (1 + e.far) for e in signed if e.margin is not sp.oo]
        eps = margins.least(limited, space.given) if limited else sp.S(int(self.strict))
        roomy = {False: eps, True: eps + 1}
        regions = (replace(e, margin=roomy[e.far]) if e.margin is sp.oo else e for e in signed)
        if setting.witness is None:
            raise Rejected("no values of the parameters were found that meet the assumptions")
        found = Certificate(
            self.rules,
            self.claim,
            self.function,
            setting.assumptions,
            setting.witness,
            setting.invariant,
            tuple(regions),
            eps,
            per_jump=self.per_jump,
            scope=setting.scope,
        )
        if self.claim != Claim.STABLE:
            spread = self._measured(expectation.mean_square_change(self.rules, self.function))
            jump_bounds = _bounded(spread, space)
            if jump_bounds is None:
                raise Rejected("the mean square change in V is not shown to be bounded")
            return replace(found, pace=jump_bounds)
        found = found if self.rules.discrete else self._without_explosion(found, space)
        needs = return_condition(self.rules, space)
        return replace(
            found, irreducible_if=None if needs is None else shortened(needs, space.given)
        )

    def _signed(self, part: Part, depth: int) -> list[Region]:
        """The region with its margin, which is infinite where any would do."""
        region, cell, orthant = part
        function = self.side * region.value
        if region.is_finite or margins.tends_to_infinity(orthant, function):
            return [replace(region, margin=sp.oo)]
        if not self.strict and not region.far and orthant.eventually(function):
            return [replace(region, margin=sp.S.Zero)]
        if (margin := margins.margin_of(orthant, function)) is not None:
            return [replace(region, margin=margin)]
        for cut in _cuts(region, cell) if depth else ():
            halves = (pruned(cell.also(side)) for side in (cut, ~cut))
            smaller = parts_of((e for half in halves for e in _recharted(half, region)), cell.space)
            try:
                return [each for piece in smaller for each in self._signed(piece, depth - 1)]
            except Rejected:
                continue
        sign = "below" if self.side < 0 else "above"
        raise Rejected(
            f"the drift {as_typed(region.value)} is not shown to stay {sign} zero far out"
        )

    def _without_explosion(self, found: Certificate, space: Space) -> Certificate:
        parts = list(parts_of(self.values, space))
        if all(margins.tends_to_infinity(orthant, region.value) for region, _, orthant in parts):
            return replace(found, growth=tuple(each.region for each in parts))
        jump_bounds = _bounded(expectation.total_rate(self.rules), space)
        if jump_bounds is None:
            raise Rejected(
                "the process may explode: its rates are not shown to be bounded, "
                "nor V to tend to infinity"
            )
        return replace(found, pace=jump_bounds)


def _cuts(region: Region, cell: Cell) -> Iterator[Bound]:
    free = region.chart.free
    diagonals = [at_least(first - second) for first, second in combinations(free, 2)]
    for cut in (*diagonals, *(at_least(each - 1) for each in free if len(free) > 1)):
        if not cell.entails(cut) and not cell.entails(~cut):
            yield cut


def _bounded(measure: Measure, space: Space) -> Cover | None:
    found = []
    for region, _, orthant in parts_of(cover_of(measure, space), space):
        ceiling = sp.S.One if region.is_finite else margins.ceiling_of(orthant, region.value)
        if ceiling is None or not all(
            implies(space.given, e) for e in getattr(measure, "needs", ())
        ):
            return None
        found.append(replace(region, margin=ceiling))
    return tuple(found)
