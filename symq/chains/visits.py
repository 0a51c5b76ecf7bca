"""How often a chain visits some states, and how long it spends there, over all time."""

from collections.abc import Collection
from typing import Any

import sympy as sp

from symq.algebra.linear import CONSTANT
from symq.chains.first_step import FirstStep, Layer
from symq.chains.passage import MOST_ENDS_LISTED, Passage
from symq.chains.start import Start
from symq.chains.transitions import Transitions
from symq.chains.wording import listed
from symq.derivation import Derivation, Point, Scope, Working
from symq.distributions.base import Distribution
from symq.distributions.moments import noun
from symq.kernel import prose
from symq.kernel.cases.branches import gathered
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.oracle.distribution import NumericDistribution
from symq.oracle.tables import visit_counts
from symq.theorems import finite_chains, markov
from symq.theorems.recurrence import plainest
from symq.tidy import tidy

_GEOMETRIC = "so the number of returns is geometric"


def expected_total(
    chain: Transitions, start: Start, chosen: Collection[int], count_visits: bool, until: str = ""
) -> Derivation:
    """The mean number of visits to `chosen`, the start included, or the mean time spent there."""
    what = "number of visits to" if count_visits else "time spent in"
    states = chain.states.described(chosen)
    reached = chain.reached(start.weights)
    conditions = chain.non_zero(sorted(reached))
    work = chain.working(
        f"Mean {what} {states}{until}, from {start.description}", conditions, start.scope
    )
    left = Quantity(r"\mathbb{E}[V]" if count_visits else r"\mathbb{E}[T]")
    is_counted = count_visits and not (start.has_moved or start.weights.keys().isdisjoint(chosen))
    total = Quantity("V" if count_visits else "T")
    opening = prose(
        "Let {} be the {} {}{}{}.",
        *(total, what, states, until, ", including that at the start" * is_counted),
    )
    entries = count_visits and not chain.discrete
    # In continuous time a state that is never left is visited only once.
    ends = {place for place in chosen if entries and not chain.moves[place]}

    def oracle(point: Point) -> Any:
        return chain.numeric(point).occupation(start.numeric(point), chosen, entries)

    recurrent = reached.intersection(chosen, {i for each in chain.closed for i in each}) - ends
    if recurrent:
        work.requirements += chain.positive(start.weights.values())
        reason = prose(
            "{} The chain can reach {}, which is recurrent, and then returns infinitely often, so",
            *(opening, chain.states.described([min(recurrent)])),
        )
        infinite = finite_chains.recurrent_visits(chain.moves, start.weights, min(recurrent))
        return work.apply(infinite, left, reason).done(oracle)
    inside = sorted(reached & chain.reaching(chosen) - ends)
    at_once = sp.Add(*(start.weights.get(place, 0) for place in ends))
    if not inside:
        reason = prose("{} No transition leads to a further visit, so", opening)
        return work.define(left, at_once, reason).done(oracle)

    def gain(place: int) -> sp.Expr:
        return sp.S.Zero if place not in chosen else chain.leaving(place) if entries else sp.S.One

    def general_gain(i: sp.Symbol) -> sp.Expr:
        return Quantity(r"\nu_{#1} 1_{A}(#1)" if entries else "1_{A}(#1)")(i)

    index = fresh_index(*work.scope.symbols.values(), letters="ijkl")
    when = "its mean when the chain starts in"
    if start.has_moved:
        when = "its mean when the first transition leads to"
    meaning = prose(
        "{} Let {} be {} state {}.{}",
        *(opening, Quantity(f"v_{{{index}}}"), when, index, _at_ends(chain, inside, ends)),
    )
    layer = Layer("v_{@}", meaning, sp.S.One, gain, general_gain, is_timed=not entries)
    solved = FirstStep(chain, inside, ends, start.weights).solve(Working("", work.scope), [layer])
    weights = start.weights | {CONSTANT: at_once}
    return solved.conclude(
        work, left, weights, start.averaging, link=start.averaging if start.has_moved else "and so"
    ).done(oracle)


def _at_ends(chain: Transitions, inside: Collection[int], ends: Collection[int]) -> str:
    """A sentence for the values of the unknown in the states that have no equation."""
    places = sorted({j for i in inside for j in chain.moves[i]}.difference(inside))
    known = [equation(Quantity(f"v_{{{chain.states.label(j)}}}"), int(j in ends)) for j in places]
    return prose(" Then {}.", listed(known)) if 0 < len(known) <= MOST_ENDS_LISTED else ""


def in_parameters(work: Working) -> Working:
    """Write out the probabilities in the last step, and simplify each case."""
    value = gathered(work.facts.unfold(work.right), work.known)
    return work.algebra(tidy(value, work.given), "Substitute and simplify.")


def _is_one(probability: sp.Expr) -> sp.Basic:
    """The condition for those cases of a probability in which it is 1."""
    cases = probability.args if probability.is_Piecewise else [(probability, sp.true)]
    return sp.Or(
        *(
            sp.And(when, *(sp.Not(earlier) for _, earlier in cases[:place]))
            for place, (value, when) in enumerate(cases)
            if value == 1
        )
    )


class Visits(Distribution):
    """The number of visits to a state, from the probabilities of a first visit and a return."""

    starts_there = False

    def __init__(self, hit: Derivation, again: Derivation, description: str) -> None:
        super().__init__("V", description, Scope(hit.scope, again.scope), discrete=True)
        self._hit, self._return = hit, again

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        hit, again = (e.oracle(point) if e.oracle else None for e in (self._hit, self._return))
        return None if hit is None or again is None else visit_counts(hit, again)

    def _begin(self, title: str) -> tuple[Working, sp.Expr, sp.Expr]:
        work = Working(f"{title} of {self.description}", self.scope)
        hit = sp.S.One if self.starts_there else work.use(self._hit)
        again = work.use(self._return)
        # The theorems have a case of their own for a return that is impossible or certain.
        return work, hit, self._return.value if self._return.value in (0, 1) else again

    def _derive_moment(self, order: int) -> Derivation:
        work, hit, again = self._begin(noun(order))
        certain = plainest(_is_one(self._return.value), work.given)
        if order > 1 and certain is not sp.true:
            return super()._derive_moment(order)
        mean = markov.visits_mean(0 if self._hit.value == 0 else hit, again, certain)
        reason = self._because(_GEOMETRIC)
        return in_parameters(work.apply(mean, self.moment_symbol(order), reason)).done()

    def _derive_pmf(self) -> Derivation:
        (work, hit, again), n = self._begin("Distribution"), self.variable
        template = "to visit it {} times, it must {}return {} times and then never return"
        reason = self._because(prose(template, n, "reach it, " * (not self.starts_there), n - 1))
        pmf = markov.visits_pmf(hit, again, n)
        work.apply(pmf, self.symbols.pmf(n), reason)
        if self._return.value.is_Rational:
            return work.algebra(sp.powsimp(work.opened()), "Substitute and simplify.").done()
        return work.tidy().done()

    def _because(self, argument: str) -> str:
        return prose(
            "Let {} be {}. By the strong Markov property the chain starts afresh at each visit to "
            "the state, and {}:",
            *(Quantity(self.label), self.description, argument),
        )

    def _derive_pgf(self) -> Derivation:
        (work, hit, again), z = self._begin("Generating function"), self.scope.variable("z")
        work.assume(sp.And(z >= -1, z <= 1), "the series converges")
        pgf = markov.visits_pgf(hit, again, z)
        return work.apply(pgf, self.symbols.pgf(z), self._because(_GEOMETRIC)).tidy().done()

    def _derive_tail(self) -> Derivation:
        (work, hit, again), n = self._begin("Tail"), self.variable
        template = "to visit it more than {} times, it must {}return {} times"
        reason = self._because(prose(template, n, "reach it and " * (not self.starts_there), n))
        tail = markov.visits_tail(hit, again, n)
        return work.apply(tail, self.symbols.tail(n), reason).tidy().done()


class FiniteVisits(Visits):
    """The number of visits to one state of a finite chain, the start included."""

    def __init__(self, chain: Transitions, start: Start, place: int, until: str = "") -> None:
        state = chain.states.described([place])
        there = Start({place: sp.S.One}, chain.scope, state)
        passages = Passage(chain, start, [place]), Passage(chain, there, [place], returning=True)
        for each in passages:
            each.goal += until
        super().__init__(
            passages[0].probability(),
            passages[1].probability(),
            f"the number of visits to {state}{until}, starting from {start.description}",
        )
        self.chain, self.start, self.place, self.until = chain, start, place, until
        self.starts_there = start.weights.keys() == {place}

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.chain.numeric(point).visits(self.start.numeric(point), self.place)

    def _derive_moment(self, order: int) -> Derivation:
        if order == 1:
            return expected_total(self.chain, self.start, [self.place], True, self.until)
        return super()._derive_moment(order)
