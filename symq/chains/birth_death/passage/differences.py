"""Hitting probabilities and moments of hitting times, from the differences between neighbours.

The first-step equations are of the second order. The differences of their solution obey a
first-order recurrence, which gives a sum of products.
"""

from dataclasses import dataclass, replace

import sympy as sp

from symq.chains.birth_death.passage.characteristic import mean_between_stops
from symq.chains.birth_death.passage.equations import ByState, Equations, last_step
from symq.chains.birth_death.recurrence import eventually, far_states, state_convergence
from symq.chains.birth_death.totals import term_by_term
from symq.chains.first_step import moment_gains
from symq.derivation import Derivation, Working, derived
from symq.distributions.moments import noun
from symq.kernel import Application, Condition, Kind, Level, Step, prose
from symq.kernel.cases.branches import gathered, settle, solution
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.written import Chain
from symq.kernel.rules.equations import Rearranged, Solution
from symq.kernel.rules.recurrences import Recurrence
from symq.kernel.signs.decider import decide, plain_condition
from symq.kernel.sums.terms import at
from symq.theorems import recurrence

_FINITE = "the time has a finite moment of this order"


@dataclass(frozen=True)
class _Unknown:
    """A value for each state, which `gain` adds to per step or per unit of time."""

    family: Quantity
    differences: Quantity
    meaning: str
    gain: ByState
    indices: tuple[sp.Symbol, sp.Symbol]
    ends: tuple[sp.Expr, sp.Expr] = (sp.S.Zero, sp.S.Zero)


class Differences(Equations):
    """Each result is a family, with a member for every state of the stretch."""

    @property
    def _goal(self) -> str:
        """The target in words."""
        stops, targets = self.stretch.stops, self.stretch.targets
        goal = prose(
            "state " + " or ".join(["{}"] * len(targets)), *(e for e in stops if e in targets)
        )
        others = [each for each in stops if each not in targets]
        return prose("{} before state {}", goal, *others) if others else goal

    @derived
    def escape(self) -> Derivation:
        """When the chain may drift away for ever: the products have a finite sum."""
        work, n, k = self.begin("Escape to infinity"), self.n, self.k
        total = Quantity(r"S_{\infty}")
        series = sp.Sum(self.growth(work)(k), (k, self.base, sp.oo))
        work.define(
            total, series, "Whether the chain can drift away for ever depends on the series"
        )
        if self.is_general:
            finite = sp.Lt(series, sp.oo, evaluate=False)
            reason = "By the recurrence criterion for birth-death chains,"
            return work.apply(
                recurrence.escape(finite), Quantity(r"\text{transient}"), reason
            ).done()
        far = far_states(n, self.line.up, self.line.down)
        up, down = (eventually(work, each, n, far) for each in (self.line.up, self.line.down))
        state_convergence(work, total, down / up, n, far)
        return work.done()

    @derived
    def probabilities(self) -> Derivation:
        """The probability of reaching the target, where the chain can also miss it."""
        stretch, n = self.stretch, self.n
        work = self.begin("First-step equations for the hitting probability")
        family = Quantity("h_{#1}")
        ends = stretch.value_at(stretch.low), stretch.value_at(stretch.high)
        values = [equation(family(stop), stretch.value_at(stop)) for stop in stretch.stops]
        meaning = prose(
            "Let {} be the probability of reaching {} from state {}, so that {}.",
            family(n),
            self._goal,
            n,
            values[0] if len(values) == 1 else prose("{} and {}", *values),
        )
        unknown = _Unknown(
            family, Quantity(r"\Delta_{#1}"), meaning, lambda _: sp.S.Zero, self.indices(1), ends
        )
        return self._between_two(work, unknown)

    @derived
    def moments(self, order: int) -> Derivation:
        """A moment of the time to reach the target, where that is certain."""
        work, unknown = self._begin_moment(order)
        stretch, n, (k, _) = self.stretch, self.n, unknown.indices
        if len(stretch.stops) == 2 and order == 1 and self._has_particular_solution:
            relation = self._first_step(work, unknown)
            return mean_between_stops(work, self, relation, unknown.family)
        if len(stretch.stops) == 2:
            return self._between_two(work, unknown)
        work, definition = self._one_stop(work, unknown)
        if work.right is sp.oo:
            return work.done()
        (stop,) = stretch.stops
        limits = (stop, n - 1) if stretch.high is None else (n, stop - 1)
        shift = int(self.line.up == 0)
        total = sp.Sum(unknown.differences(k), (k, limits[0] + shift, limits[1] + shift))
        case, reason = self._with_stop, self._summing(unknown, stop, 0)
        rule = Recurrence(sp.S.Zero, stop, definition)
        return self.closed(work.deduce(unknown.family(n), total, reason, rule, case=case)).done()

    @property
    def _has_particular_solution(self) -> bool:
        """Whether the rates are constant, and any case in which they are equal can be put in."""
        equal, given = sp.Eq(self.line.up, self.line.down), self.line.given
        if not self.is_constant or decide(equal, given) is not None:
            return self.is_constant
        return bool(solution(plain_condition(equal, given), given))

    @derived
    def mean_by_steps(self) -> Derivation:
        """The mean time from the start to the one stop, with each of a few differences listed."""
        work, unknown = self._begin_moment(1)
        stretch, n, k, d = self.stretch, self.n, self.k, unknown.differences
        (stop,), rising = stretch.stops, stretch.low is None
        work, definition = self._one_stop(work, unknown, closed=False)
        states = range(stretch.first, stop) if rising else range(stretch.last - 1, stop - 1, -1)
        values = (substitute(work.facts.unfold(d(each)), {}) for each in states)
        found = [equation(d(e), work.tidied(v)) for e, v in zip(states, values, strict=True)]
        reason = (
            "Starting from that end, the recurrence gives in turn" if len(found) > 1 else "that is,"
        )
        work.state(sp.Tuple(*found) if len(found) > 1 else found[0], reason, Kind.ALGEBRA)
        total = sp.Sum(d(k), (k, n, stop - 1) if rising else (k, stop, n - 1))
        rule, case = Recurrence(sp.S.Zero, stop, definition), self._with_stop
        work.deduce(unknown.family(n), total, "Hence", rule, case=case, level=Level.DETAIL)
        terms = term_by_term(at(total, n, stretch.start))
        reason = "The differences add up to"
        return work.deduce(unknown.family(stretch.start), terms, reason).done()

    @property
    def _with_stop(self) -> sp.Basic:
        """The states of a stretch that has one stop, that one included."""
        return self.between(self.base, self.stretch.last + int(self.stretch.high is not None))

    @staticmethod
    def _summing(unknown: _Unknown, stop: sp.Expr, value: sp.Expr | int) -> str:
        known = equation(unknown.family(stop), value)
        return prose("Since {}, summing the differences gives", known)

    @derived
    def climbs(self) -> Derivation:
        """The mean time from each state to the next one up."""
        return self._one_stop(*self._begin_moment(1))[0].done()

    def _begin_moment(self, order: int) -> tuple[Working, _Unknown]:
        what = noun(order).lower()
        work, n = self.begin(f"First-step equations for the {what}"), self.n
        lower = [work.use(self.moments(k)).family for k in range(1, order)]
        constant, *multiples = moment_gains(order, self.line.discrete)

        def gain(state: sp.Expr) -> sp.Expr:
            return sp.Add(
                constant, *(k * each(state) for k, each in zip(multiples, lower, strict=True))
            )

        mark = "" if order == 1 else f"^{{({order})}}"
        family = Quantity(f"m{mark}_{{#1}}")
        stops = self.stretch.stops
        meaning = prose(
            "Let {} be the {} time to reach {} from state {}, so that {}.",
            family(n),
            what if order == 1 else f"{what} of the",
            self._goal,
            n,
            Chain(*map(family, stops), sp.S.Zero),
        )
        if sp.oo in stops:
            meaning = prose("Let {} be the mean time to explosion from state {}.", family(n), n)
        return work, _Unknown(
            family, Quantity(rf"\Delta{mark}_{{#1}}"), meaning, gain, self.indices(order)
        )

    def _first_step(self, work: Working, unknown: _Unknown) -> Step:
        reason = prose("{} Conditioning on the first move gives", unknown.meaning)
        return self.first_step(work, unknown.family, reason, unknown.gain)

    def _recurrence(self, work: Working, unknown: _Unknown, way: int) -> tuple[Step, Step]:
        """The definition of the differences, upwards or downwards, and their recurrence."""
        n, x, d = self.n, unknown.family, unknown.differences
        second_order = self._first_step(work, unknown)
        case = self.between(self.base, self._last_scaled)
        work.define(d(n), way * (x(n + 1) - x(n)), "Let", case=case)
        definition = last_step(work)
        work.deduce(
            self.up(n) * d(n),
            self.down(n) * d(n - 1) - way * unknown.gain(n),
            "These differences obey the first-order recurrence",
            Rearranged(second_order, sp.Integer(-way)),
            case=second_order.case,
            level=Level.KEY,
        )
        return definition, last_step(work)

    def _between_two(self, work: Working, unknown: _Unknown) -> Derivation:
        """Both ends bear on the first difference. The upper one may be at infinity."""
        stretch, n, (k, j), a = self.stretch, self.n, unknown.indices, self.base
        way = -1 if unknown.ends[0] == 1 else 1
        definition, relation = self._recurrence(work, unknown, way)
        earns = unknown.gain(n) != 0
        work = self._solving(work)
        scale, partial = self.growth(work), self._partial_sums(work, named=earns)
        d = unknown.differences
        first = Quantity(d.name.replace("#1", sp.latex(a)))
        inner = outer = Quantity("")
        if earns:
            mark = d.name.removeprefix(r"\Delta")
            inner, outer = Quantity("V" + mark), Quantity("U" + mark)
            terms = sp.Sum(unknown.gain(j) / (self.up(j) * scale(j)), (j, a + 1, n))
            reason: str = prose("{}, and its constant terms add up to", self._telescopes(scale))
            self.closed(work.define(inner(n), terms, reason, case=definition.case))
        solved = scale(n) * (first - (inner(n) if earns else 0))
        reason = prose("Iterating the recurrence gives")
        work.deduce(d(n), solved, reason, Recurrence(first, a, relation), case=definition.case)
        case = self.between(a, stretch.last + 1)
        if earns:
            terms = sp.Sum(scale(k) * inner(k), (k, a, n - 1))
            reason = prose(
                "To add up the differences, we also need the sum of the terms in {}:", inner(k)
            )
            self.closed(work.define(outer(n), terms, reason, case=case))

        def total(state: sp.Expr) -> sp.Expr:
            return unknown.ends[0] + way * (first * partial(state) - (outer(state) if earns else 0))

        reason = self._summing(unknown, a, unknown.ends[0])
        work.deduce(
            unknown.family(n),
            total(n),
            reason,
            Recurrence(unknown.ends[0], a, definition),
            case=case,
        )
        if stretch.high is None:
            self._least(work, first)
        else:
            b = stretch.high
            work.define(total(b), unknown.ends[1], "At the upper end,", level=Level.DETAIL)
            constant = total(b).xreplace({first: sp.S.Zero})
            value = (unknown.ends[1] - constant) / (way * partial(b))
            reason = prose("The condition {} gives", equation(unknown.family(b), unknown.ends[1]))
            work.deduce(first, value, reason, Solution())
        value = work.facts.open(total(n), [first])
        # The member for the start shows the sums, so the general one need not.
        is_plain = (
            self.has_constant_ratio and not earns and (stretch.start.is_Symbol or stretch.origin)
        )
        level = Level.DETAIL if is_plain else Level.USUAL
        value = gathered(value, work.known)
        work.deduce(unknown.family(n), value, "Hence", case=case, level=level)
        if self.keeps_names(work) or level == Level.DETAIL:
            return work.done()
        if value.has(sp.Sum):
            return self.closed(work).done()
        value = gathered(settle(work.facts.open_members(value), work.known), work.known)
        return work.algebra(work.tidied(value), "Substitute and simplify.").done()

    def _partial_sums(self, work: Working, named: bool) -> ByState:
        """The sum of the factors of growth below each state."""
        growth = self.growth(work)
        if growth(self.k) == 1:
            return lambda state: state - self.base
        if self.has_constant_ratio and not named:
            return lambda state: sp.Sum(growth(self.k), (self.k, self.base, state - 1))
        family: Quantity = work.use(self.scale_sum(), keep=True).family
        return family

    def _solving(self, stated: Working) -> Working:
        """A new section after the equations."""
        work = self.begin(stated.title.replace("First-step equations", "Solution"))
        work.include(stated.done())
        return work

    def _least(self, work: Working, first: Quantity) -> None:
        """With no upper stop, the first difference is the greatest that keeps a probability."""
        series = sp.Sum(self.growth(work)(self.k), (self.k, self.base, sp.oo))
        if self.has_constant_ratio:
            # The next lines sum this same series.
            for step in self.escape().steps:
                if not work.facts.has(step):
                    work.record(replace(step, level=Level.DETAIL))
        else:
            work.include(self.escape())
        reason = prose(
            "The hitting probabilities are the least nonnegative solution, so {} is as large as "
            "it can be while they stay nonnegative.",
            first,
        )
        least = recurrence.least_fall(series, self.escape().form)
        self.closed(work.apply(least, first, reason, level=Level.KEY))

    def _one_stop(
        self, work: Working, unknown: _Unknown, closed: bool = True
    ) -> tuple[Working, Step]:
        """Find the differences where only one side has a stop, and give their definition.

        Unless `closed`, their general formula is a detail, and its sum is left as it is.
        """
        if not self.moves_both_ways:
            return work, self._one_way(work, unknown)
        n, (_, j), d, gain = self.n, unknown.indices, unknown.differences, unknown.gain
        rising, level = self.stretch.low is None, Level.USUAL if closed else Level.DETAIL
        definition, relation = self._recurrence(work, unknown, -1 if rising else 1)
        end = self.line.bottom if rising else self.line.top
        edge = end if rising else end - 1
        if end is not sp.oo:
            reason = prose("From state {} the chain can move only one way, so", end)
            boundary = self.first_step(work, unknown.family, reason, gain, end=end)
            rate = self.up(end) if rising else self.down(end)
            work.deduce(
                d(edge), gain(end) / rate, "that is,", Rearranged(boundary, rate), level=level
            )
        work = self._solving(work)
        if not (closed or self.has_constant_ratio):
            work.recall(self.scale(), quietly=True)
        has_equal_steps = end is sp.oo and self.is_constant and gain(n) == 1
        scale = self.growth(work, named=not has_equal_steps)
        limits = (j, end, n) if rising else (j, n + 1, end)
        term = gain(j) / (self.up(j) * scale(j) if rising else self.down(j) * scale(j - 1))
        if end is sp.oo:
            if self.is_general:
                certain = equation(self.escape().form.lhs, sp.oo)
                series = sp.Lt(sp.Sum(term, (j, self.base + 1, end)), sp.oo, evaluate=False)
                needs = [Condition(series, _FINITE)]
            else:
                certain, needs = sp.Not(self.escape().form), []
            # At constant rates, the series below converges only if the target is reached.
            if not self.is_constant:
                work.include(self.escape())
                needs.insert(0, Condition(certain, "the target is sure to be reached"))
            least = recurrence.least_rise(scale(n), term, j, n + 1)
            if has_equal_steps:
                return self._equal_steps(work, least, d(n), definition.case), definition
            reason = prose(
                "{}. The moments of a hitting time are the least nonnegative solution of their "
                "equations, which is given by",
                self._telescopes(scale),
            )
            work.apply(least, d(n), reason, case=definition.case, conditions=needs, level=Level.KEY)
        else:
            reason = prose("{}.", self._telescopes(scale))
            rule = Recurrence(d(edge), edge, relation)
            solved = scale(n) * sp.Sum(term, limits)
            work.deduce(d(n), solved, reason, rule, case=definition.case, level=level)
        return self.closed(work, _FINITE) if closed else work, definition

    def _telescopes(self, scale: ByState) -> str:
        divisor = self.up(self.n) * scale(self.n)
        if not divisor.has(self.n):
            return "The recurrence telescopes"
        return prose("Divided by {}, the recurrence telescopes", divisor)

    def _equal_steps(
        self, work: Working, least: Application, step: sp.Expr, case: sp.Basic
    ) -> Working:
        """The mean time of one step down at constant rates. The series behind it is a detail."""
        trial = self.closed(work.branch().apply(least, step, case=case), _FINITE)
        *details, last = trial.done().steps[len(work.done().steps) :]
        work.requirements = trial.requirements
        reason = prose(
            "Each difference is the mean time of a passage one state down, which is the same from "
            "every state. {}",
            "No positive constant solves the recurrence, so"
            if trial.right is sp.oo
            else "It is the least nonnegative solution, so the recurrence gives",
        )
        for each in details:
            work.record(replace(each, reason=reason, level=Level.DETAIL))
        return work.record(replace(last, reason=reason, level=Level.KEY))

    def _one_way(self, work: Working, unknown: _Unknown) -> Step:
        n, x, d = self.n, unknown.family, unknown.differences
        following, rate = (n + 1, self.up(n)) if self.line.down == 0 else (n - 1, self.down(n))
        relation = self._first_step(work, unknown)
        work.define(d(n), x(n) - x(following), "Let", case=relation.case)
        definition = last_step(work)
        reason = "The chain moves one way only, so the equation gives each difference."
        work.deduce(
            d(n), unknown.gain(n) / rate, reason, Rearranged(relation, rate), case=relation.case
        )
        self.closed(work)
        return definition
