"""The probability and the time of a passage along a line of states, and returns to a state."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symq.budget import limits
from symq.chains.birth_death.passage.characteristic import transforms
from symq.chains.birth_death.passage.differences import Differences
from symq.chains.birth_death.passage.stretch import Line, Stretch
from symq.chains.finite import FiniteChain
from symq.chains.kinds import CTMC, DTMC
from symq.derivation import Derivation, Point, Working
from symq.distributions.base import Distribution
from symq.distributions.moments import noun
from symq.errors import LimitError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.prose import title_of
from symq.kernel.rational.functions import is_zero
from symq.kernel.sums.terms import at
from symq.oracle.distribution import NumericDistribution
from symq.theorems import recurrence

_MOST_STATES_INVERTED = 200
_MOST_EQUATIONS_LISTED = 5


def finite_chain(line: Line, first: int, last: int, stops: tuple[int, ...] = ()) -> FiniteChain:
    """The states from `first` to `last` as a finite chain, which stays at each of `stops`."""
    if last - first >= limits.states:
        raise LimitError(
            f"a chain of {last - first + 1:,} states passes the limit of {limits.states:,}; "
            "symq.limits.states raises it"
        )
    moves: dict[tuple[int, int], sp.Expr] = {}
    for state in range(first, last + 1):
        goes_on = state not in stops
        up = at(line.up, line.state, state) if goes_on and state < last else sp.S.Zero
        down = at(line.down, line.state, state) if goes_on and state > first else sp.S.Zero
        stay = 1 - up - down if line.discrete else sp.S.Zero
        entries = {state - 1: down, state: stay, state + 1: up}
        moves |= {(state, target): entry for target, entry in entries.items() if entry != 0}
    found = (DTMC if line.discrete else CTMC)(moves, range(first, last + 1), scope=line.scope)
    found.scope.originals = dict(line.scope.originals)
    return found


def hitting_probability(stretch: Stretch, label: str = "") -> Derivation:
    """The probability of reaching the target. A `label` names the time that it takes."""
    equations = Differences(stretch)
    title = f"Probability of reaching {stretch.route}"
    left = Quantity(rf"\mathbb{{P}}({label or 'T'} < \infty)")
    opening = prose(
        "Let {} be the time to reach {}, or infinity if that does not happen. ",
        *(Quantity(label or "T"), stretch.route),
    )
    if stretch.start in stretch.stops:
        work = stretch.line.working(title)
        found = work.define(
            left, stretch.value_at(stretch.start), prose("{}The chain stops at once, so", opening)
        ).done()
    elif (stretch.is_infinite and stretch.line.down != 0) or len(stretch.targets) < len(
        stretch.stops
    ):
        general = equations.probabilities()
        found = (
            equations.at_start(general, left, title, opening=opening)
            if label
            else equations.at_start(general, None, title)
        )
    else:
        size = stretch.last - stretch.first + 1 if stretch.line.up != 0 else stretch.start
        reason = prose("{}{}", opening, recurrence.confined_passage.says)
        found = equations.begin(title).apply(recurrence.confined_passage(size), left, reason).done()

    def oracle(point: Point) -> float | None:
        numeric = stretch.numeric(point)
        return None if numeric is None else numeric.probability()

    return replace(found, oracle=oracle)


class HittingTime(Distribution):
    """The time until the chain is at the target. It is infinite when the target is missed."""

    def __init__(self, stretch: Stretch, label: str = "", description: str = "") -> None:
        description = description or f"the time to reach {stretch.route}"
        super().__init__(label or "T", description, stretch.line.scope, stretch.line.discrete)
        self.stretch = stretch
        self.equations = Differences(stretch)
        self.defective = stretch.is_infinite or len(stretch.targets) < len(stretch.stops)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.stretch.numeric(point)

    def _supplies(self, form: str) -> bool:
        return form != ("lst" if self.discrete else "pgf") and super()._supplies(form)

    def _derive_moment(self, order: int) -> Derivation:
        stretch, left = self.stretch, self.moment_symbol(order)
        work = self.equations.begin(title_of(noun(order), self.description))
        if stretch.start in stretch.targets:
            return work.define(left, 0, "The chain starts at the target.").done()
        if len(stretch.targets) < len(stretch.stops):
            return self._infinite(work, left, "The chain may stop at the other end.")
        if stretch.is_infinite and self.equations.escape().form is sp.true:
            work.include(self.equations.escape())
            return self._infinite(work, left, "The chain may drift away for ever.")
        is_short = stretch.size is not None and stretch.size <= _MOST_EQUATIONS_LISTED
        opening = prose("Let {} be {}. ", Quantity(self.label), self.description)
        one_stop = len(stretch.stops) == 1 and self.equations.moves_both_ways
        # With two states to solve for, their own equations are shorter than a recurrence.
        is_pair = stretch.size is not None and stretch.size <= 2 and self._is_listed
        if is_short and order == 1 and one_stop and not is_pair:
            mean = work.use(self.equations.mean_by_steps())
            work.define(left, mean, prose("{}Then", opening))
            return work.algebra(work.tidied(work.facts.unfold(mean)), "Substitute.").done()
        if self._is_listed:
            return self._in_finite_chain(stretch, lambda time: time.moment(order))
        for lower in range(1, order + 1):
            general = self.equations.moments(lower)
            if general.form is sp.oo:
                work.include(general)
                return self._infinite(
                    work,
                    left,
                    f"Each step towards the target has an infinite {noun(lower).lower()}, so",
                )
        return self.equations.at_start(general, left, work.title, opening=opening)

    @property
    def _is_listed(self) -> bool:
        """Whether the moments come from an equation for each of a few states."""
        size = self.stretch.size
        is_short = size is not None and size <= _MOST_EQUATIONS_LISTED
        return is_short and not self.equations.is_general and not self.stretch.origin

    def _derive_variance(self) -> Derivation:
        if self._is_listed and not self.defective and self.stretch.start not in self.stretch.stops:
            return self._in_finite_chain(self.stretch, lambda time: time.variance())
        return super()._derive_variance()

    def _in_finite_chain(
        self, stretch: Stretch, ask: Callable[[Distribution], Derivation]
    ) -> Derivation:
        """The answer from the equation of each state of `stretch`."""
        ends = [int(each) for each in (stretch.first, stretch.last, *stretch.stops)]
        chain = finite_chain(stretch.line, min(ends), max(ends), tuple(ends[2:]))
        targets = [*map(int, stretch.targets)]
        found = ask(
            chain.hitting_time(
                int(stretch.start), targets, label=self.label, description=self.description
            )
        )
        return replace(found, requirements=(*stretch.line.conditions, *found.requirements))

    def _infinite(self, work: Working, left: sp.Basic, reason: str) -> Derivation:
        apart = sp.And(*(sp.Ne(self.stretch.start, each) for each in self.stretch.targets))
        return work.apply(recurrence.unbounded_passage(apart), left, reason).done()

    @cached_property
    def _transform(self) -> Derivation:
        stretch, x = self.stretch, self.scope.variable("z" if self.discrete else "s")
        left = self.symbols.pgf(x) if self.discrete else self.symbols.lst(x)
        title = f"{'Generating function' if self.discrete else 'Transform'} of {self.description}"
        if stretch.start in stretch.stops:
            value = stretch.value_at(stretch.start)
            return (
                stretch.line.working(title).define(left, value, "The chain stops at once.").done()
            )
        if stretch.line.up == 0 and stretch.start.is_Integer:
            stretch = replace(stretch, line=replace(stretch.line, top=stretch.start))
        if stretch.size is not None and stretch.size <= _MOST_STATES_INVERTED:
            # State by state the transform is rational, and so can be inverted.
            return self._in_finite_chain(
                stretch, Distribution.pgf if self.discrete else Distribution.lst
            )
        return self.equations.at_start(transforms(self.equations, x), left, title, x)

    def _derive_pmf(self) -> Derivation:
        stretch, line = self.stretch, self.stretch.line
        if not (self.discrete and stretch.is_infinite and is_zero(line.up + line.down - 1)):
            return super()._derive_pmf()
        if not self.equations.is_constant or stretch.start in stretch.stops:
            return super()._derive_pmf()
        work, n = self.equations.begin(f"Distribution of {self.description}"), self.variable
        distance = stretch.start - stretch.low
        ups = (n - distance) / 2
        there = Quantity("u_{#1}")(n)
        possible = sp.And(n >= distance, sp.Eq(sp.floor(ups), ups))
        reason = prose(
            "Let {} be the probability that the walk is at the target after {} steps. It is there "
            "when the steps down outnumber the steps up by {}, so",
            *(there, n, distance),
        )
        work.apply(
            recurrence.walk_position(line.up, ups, ups + distance), there, reason, case=possible
        )
        reason = prose(
            "By the hitting time theorem, a fraction {} of those paths were not there before.",
            distance / n,
        )
        first = recurrence.hitting_time(distance, n, there, possible)
        work.apply(first, self.symbols.pmf(n), reason)
        return work.algebra(work.facts.open_members(work.right), "Substitute.").done()

    def _derive_lst(self) -> Derivation:
        return super()._derive_lst() if self.discrete else self._transform

    def _derive_pgf(self) -> Derivation:
        return self._transform if self.discrete else super()._derive_pgf()
