"""Burke's theorem, through reversibility: what leaves a queue with Poisson arrivals is Poisson."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq.chains.birth_death import BirthDeath
from symq.derivation import Derivation, Point, Working, derived, number_at
from symq.distributions import Distribution
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index
from symq.oracle.distribution import NumericDistribution
from symq.oracle.networks import NumericDepartures
from symq.queues.networks.open_node import OpenNode
from symq.theorems import networks


def burke(model: Any) -> "Departures":
    """The departures from an M/M/c queue, from a node that no customer returns to, or from a
    birth-death chain with one birth rate.

    >>> sq.burke(sq.queue("M/M/2")).rate().expr
    lam
    """
    return Departures(model)


class Departures:
    """The departure process of a birth-death queue in its steady state.

    >>> sq.burke(sq.queue("M/M/1")).rate().expr
    lam
    """

    def __init__(self, model: Any) -> None:
        self._opening: list[Derivation] = []
        self.introduction = getattr(model, "introduction", "")
        if isinstance(model, OpenNode):
            if model.parent.layout.is_on_cycle(model.index):
                raise ModelError(
                    f"customers can come back to {model.notation}, so its departures are not "
                    "Poisson"
                )
            self._opening, model = [model.opening()], model.alone
        chain = model if isinstance(model, BirthDeath) else getattr(model, "chain", None)
        if not isinstance(chain, BirthDeath) or chain.discrete:
            raise ModelError(
                f"Burke's theorem is for a birth-death queue in continuous time, not {model!r}"
            )
        if chain.capacity is not sp.oo or chain.constant_rate(chain.birth, 0) is None:
            raise ModelError(
                "Burke's theorem needs one arrival rate in every state; with a capacity, a finite "
                "population or balking the departures are not Poisson"
            )
        self.chain, self.scope = chain, chain.scope

    def __repr__(self) -> str:
        return f"<the departures from a {repr(self.chain)[1:]}"

    @derived
    def rate(self) -> Derivation:
        """The rate up of the reversed chain, which is that of the departures.

        >>> sq.burke(sq.queue("M/M/1", arrival=1, service=4)).rate().expr
        1
        """
        chain, n = self.chain, self.chain.state
        work = Working("The reversed chain", self.scope)
        for each in self._opening:
            work.include(each)
        work.recall(chain.number.pmf(), "In the steady state,")
        distribution = work.use(chain.number.pmf()).family
        back = networks.reversed_birth_rate(distribution, chain.rates.death_at(n + 1), n)
        reason: str = prose(
            "Run backwards in time, the number in the system is again a birth-death process, whose "
            "arrivals are the original departures. Its flow from {} up to {} is the original flow "
            "from {} down to {}, so its arrival rate is",
            *(n, n + 1, n + 1, n),
        )
        work.apply(back, Quantity(r"\lambda^{*}", positive=True), reason)
        work.algebra(chain.constant_rate(chain.birth, 0), "Substitute.")
        return replace(
            work.done(),
            oracle=lambda at: chain.numerical_solution(at).flow,
            source=self,
            question="rate",
        )

    @cached_property
    def count(self) -> Distribution:
        """The number of departures in (0, t].

        >>> sq.burke(sq.queue("M/M/1", arrival=1, service=4)).count.mean().expr
        t
        """
        return _Count(self)

    @derived
    def joint(self) -> Derivation:
        """The probability of j departures in (0, t] with k customers left at t.

        >>> sq.burke(sq.queue("M/M/1", arrival=1, service=4)).joint().subs(j=0, k=0).expr
        3*exp(-t)/4
        """
        work, t = (
            Working("Departures and the customers left behind", self.scope),
            self.scope.variable("t"),
        )
        j = fresh_index(*self.scope.symbols.values(), t, letters="jdih")
        k = fresh_index(*self.scope.symbols.values(), t, j, letters="kmlh")
        product = networks.burke_joint(
            work.use(self.count.pmf(), j), work.use(self.chain.number.pmf(), k)
        )
        left = Quantity(rf"\mathbb{{P}}(D = #1, N({t.name}) = #2)")(j, k)
        reason = prose(
            "The departures before {} are future arrivals of the reversed process. So, as Burke's "
            "theorem says, they are independent of the number at {}:",
            *(t, t),
        )
        work.apply(product, left, reason).substitute("Substitute.")

        def oracle(point: Point) -> float | None:
            counted = self.numerical(point)
            return (
                None
                if counted is None
                else counted.probability(*(int(number_at(each, point)) for each in (j, k)))
            )

        return replace(work.done(), oracle=oracle, source=self, question="joint")

    def numerical(self, point: Point) -> NumericDepartures | None:
        """The departures of the chain with numbers for its parameters."""
        time = float(number_at(self.scope.variable("t"), point))
        return NumericDepartures.of(self.chain.numerical_solution(point), time)


class _Count(Distribution):
    def __init__(self, departures: Departures) -> None:
        time, scope = departures.scope.variable("t"), Working("", departures.scope).scope
        scope.symbols[time.name] = time
        super().__init__("D", f"the number of departures by time {time}", scope, discrete=True)
        self.departures = self.source = departures
        self.path, self.time = "count", time

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        counted = self.departures.numerical(point)
        return None if counted is None else counted.count

    def _derive_pmf(self) -> Derivation:
        work, n = Working(f"Distribution of {self.description}", self.scope), self.variable
        rate = work.use(self.departures.rate())
        reason = (
            "The reversed process has the same arrival rate in every state, so the "
            "departures are a Poisson process. This is Burke's theorem, and it gives"
        )
        count = networks.burke_count(work.facts.open(rate), self.time, n)
        return work.apply(count, self.symbols.pmf(n), reason).done()
