"""The long run of a finite chain: the fraction of time in each state, and averages over it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symq.chains.balance import general_distribution, solve_balance
from symq.chains.lazy_vector import long_vector
from symq.chains.passage import Passage
from symq.chains.start import Start
from symq.chains.systems import SUBSTITUTED, Solved, Weights
from symq.chains.transitions import Transitions
from symq.chains.vector import StateVector, row, vector
from symq.derivation import Derivation, Point, Working
from symq.derivation.equations import readable, simplified
from symq.errors import ModelError
from symq.kernel import Application, Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rational.guard import check_written, weight
from symq.kernel.rational.ratio import Ratio
from symq.theorems.finite_chains import class_decomposition

_MOST_TERMS_PRINTED = 1_500
_FEWEST_TERMS_NAMED = 3


class ClassDistribution:
    """The stationary distribution that lives on one closed class."""

    def __init__(self, chain: Transitions, members: Sequence[int], letter: str = r"\pi") -> None:
        self.chain = chain
        self.members = members
        self.letter = letter
        self.scope = chain.scope
        self.support = frozenset(members)

    @cached_property
    def solved(self) -> Solved:
        return solve_balance(self.chain, self.members, self.letter)

    def numeric(self, point: Point) -> Any:
        return self.chain.numeric(point).long_run({self.members[0]: 1.0})

    def average(self, work: Working, left: sp.Basic, weights: Weights, reason: str) -> Working:
        i, _, distribution = general_distribution(self.chain, self.letter)
        general = sp.Sum(Quantity("r_{#1}")(i) * distribution(i), (i, 0, len(self.members) - 1))
        return self.solved.conclude(
            work, left, weights, reason, general if len(weights) > 1 else None
        )

    def entry(self, place: int) -> Derivation:
        state = self.chain.states.described([place])
        work = self.chain.working(f"Stationary probability of {state}")
        left = (self.solved.names or {}).get(place)
        if left is None:
            left = Quantity(f"{self.letter}_{{{self.chain.states.label(place)}}}")
        if place not in self.solved.numbers:
            work = self.chain.working(work.title, self.chain.non_zero())
            reason = f"The chain ends in a closed class that does not hold {state}, so"
            inside = dict.fromkeys(self.members, Quantity(self.letter))
            outside = class_decomposition([(sp.S.One, inside)], {place: sp.S.One})
            return work.apply(outside, left, reason).done()
        if [left] == [each.lhs for each in self.solved.steps.steps[-1].statements]:
            done = self.solved.steps
            return Derivation(work.title, done.steps, done.scope, done.requirements)
        reason = "and so" if self.solved.names else f"For {state}, the solution is"
        return self.solved.conclude(work, left, {place: sp.S.One}, reason).done()

    @cached_property
    def vector(self) -> StateVector:
        solved, places = self.solved, range(len(self.chain))
        whole = len(self.chain.closed) == 1
        where = "" if whole else f" on {self.chain.states.described(self.members)}"
        work = self.chain.working(f"Stationary distribution{where}")
        work.include(solved.steps)
        left, ones = Quantity(self.letter), [{place: sp.S.One} for place in places]
        if solved.names is not None:
            entries = self._short_entries(work)
            reason = "The stationary distribution is therefore"
            work.define(left, row([*map(solved.written, ones)]), reason, level=Level.DETAIL)
            done = work.algebra(row(entries), reason).done(self.numeric)
            return vector(done, self.chain.states, self.entry)
        solution, rule = solved.solution, solved.reads(ones)
        printed = sum(map(weight, solution.tops)) + len(solution.tops) * weight(solution.bottom)

        def values() -> list[sp.Expr]:
            check_written(solution.terms + len(solution.tops) * len(solution.bottom))
            return [solved.value(work, each) for each in ones]

        if printed > _MOST_TERMS_PRINTED:
            states, read_off = self.chain.states, (values, rule)
            return long_vector(work.done(), left, states, self.entry, self.numeric, read_off)
        done = work.deduce(left, row(values()), "Solving these equations exactly gives", rule).done(
            self.numeric
        )
        return vector(done, self.chain.states, self.entry)

    def shares(self, work: Working) -> dict[int, sp.Expr]:
        """A quantity for each state of the class, whose value `work` then knows."""
        if self.solved.names is None:
            return {place: work.use(self.vector.at(place)) for place in self.members}
        work.include(self.solved.in_full)
        return dict(self.solved.names)

    def _short_entries(self, work: Working) -> list[sp.Expr]:
        """The entries, over a named denominator if it is long."""
        solved, places = self.solved, range(len(self.chain))
        solution, ring = solved.solution, solved.solution.ring
        if len(self.members) < 3 or len(solution.bottom) < _FEWEST_TERMS_NAMED:
            return [solved.value(work, {place: sp.S.One}) for place in places]

        def written(polynomial: Any) -> sp.Expr:
            return readable(work, ring.expr(Ratio.of(polynomial)), len(polynomial))

        name = Quantity(next((e for e in "DGZ" if e not in work.scope.symbols), r"\Sigma"))
        tops = {place: written(solution.numerator(at)) for place, at in solved.numbers.items()}
        work.define(
            name, written(solution.denominator), "The probabilities have the common denominator"
        )
        return [tops.get(place, 0) / name for place in places]


class MixedDistribution:
    """The long run from a given start, of a chain with several closed classes."""

    def __init__(
        self, chain: Transitions, distributions: Sequence[ClassDistribution], start: Start
    ) -> None:
        self.chain = chain
        self.start = start
        self.scope = start.scope
        reached = chain.reached(start.weights)
        self.distributions = [
            distribution for distribution in distributions if distribution.members[0] in reached
        ]
        self.support = frozenset().union(
            *(distribution.support for distribution in self.distributions)
        )
        self._endings: dict[ClassDistribution, Derivation] = {}

    def numeric(self, point: Point) -> Any:
        return self.chain.numeric(point).long_run(self.start.numeric(point))

    def _decomposed(self, work: Working, rewards: Weights | list[Weights]) -> Application:
        """The long-run mean of a reward, or of each of several, by the classes that earn it."""
        earning = set().union(*rewards) if isinstance(rewards, list) else set(rewards)
        classes: list[sp.Expr] = []
        for distribution in self.distributions:
            if not earning.isdisjoint(distribution.members):
                if (
                    distribution is self.distributions[-1]
                    and len(classes) == len(self.distributions) - 1 > 0
                ):
                    ending = 1 - sp.Add(*(each for each, _ in classes))
                else:
                    ending = work.use(self._ending(distribution))
                alone = len(distribution.members) == 1
                classes.append(
                    (
                        ending,
                        {distribution.members[0]: sp.S.One} if alone else distribution.shares(work),
                    )
                )
        return class_decomposition(classes, rewards)

    def _ending(self, distribution: ClassDistribution) -> Derivation:
        if distribution not in self._endings:
            number = str(self.chain.closed.index(tuple(distribution.members)) + 1) * (
                len(self.distributions) > 2
            )
            self._endings[distribution] = Passage(
                self.chain, self.start, distribution.members
            ).probability(number)
        return self._endings[distribution]

    def average(self, work: Working, left: sp.Basic, weights: Weights, reason: str) -> Working:
        work.requirements += [c for c in self.chain.non_zero() if c not in work.requirements]
        reason = prose("{} {}", class_decomposition.says, reason)
        work.apply(self._decomposed(work, weights), left, reason)
        return work.algebra(simplified(work, work.right), SUBSTITUTED)

    def entry(self, place: int) -> Derivation:
        state = self.chain.states.described([place])
        title = f"Long-run probability of {state}, from {self.start.description}"
        work = self.chain.working(title, self.chain.non_zero(), self.scope)
        left = Quantity(rf"\pi_{{{self.chain.states.label(place)}}}")
        work.apply(self._decomposed(work, {place: sp.S.One}), left)
        return work.algebra(simplified(work, work.right), SUBSTITUTED).done()

    @cached_property
    def vector(self) -> StateVector:
        title = f"Long-run distribution from {self.start.description}"
        work = self.chain.working(title, self.chain.non_zero(), self.scope)
        ones: list[Weights] = [{place: sp.S.One} for place in range(len(self.chain))]
        work.apply(
            self._decomposed(work, ones),
            Quantity(r"\pi"),
            f"{class_decomposition.says} So the long-run distribution is",
        )
        values = row([simplified(work, each) for each in work.right])
        done = work.algebra(values, SUBSTITUTED).done(self.numeric)
        return vector(done, self.chain.states, self.entry)


LongRun = ClassDistribution | MixedDistribution


def needs_start(chain: Transitions) -> ModelError:
    classes = "; ".join(chain.states.described(each) for each in chain.closed[:4])
    return ModelError(
        f"the long run depends on the start, since the chain has {len(chain.closed)} closed "
        f"classes ({classes}{'; ...' * (len(chain.closed) > 4)}): give start=, or take one of "
        "stationary().laws"
    )


def one_distribution_each(
    chain: Transitions, distributions: Sequence[ClassDistribution]
) -> StateVector:
    """The stationary distribution on each closed class, as the rows of a matrix."""
    work = chain.working("Stationary distributions, one for each closed class")
    rows = [distribution.vector for distribution in distributions]
    for distribution, each in zip(distributions, rows, strict=True):
        work.include(each if distribution.solved.names is None else distribution.solved.in_full)
    work.define(
        Quantity(r"\Pi"),
        sp.Matrix.vstack(*(sp.Matrix(each.value) for each in rows)),
        "The stationary distributions are the mixtures of those on the closed classes, which are "
        "the rows of",
    )

    def oracle(point: Point) -> Any:
        found = [distribution.numeric(point) for distribution in distributions]
        return None if any(each is None for each in found) else found

    def refuse(place: int) -> Derivation:
        raise needs_start(chain)

    return vector(work.done(oracle), chain.states, refuse, laws=rows)
