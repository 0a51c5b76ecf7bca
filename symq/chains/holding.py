"""The holding time in a state of a finite chain."""

import sympy as sp

from symq.chains.passage import Passage
from symq.derivation import Derivation, Point, Working
from symq.distributions.base import Distribution
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.distribution import NumericDistribution
from symq.theorems.finite_chains import holding_tail


class HoldingTime(Distribution):
    """The time of a `passage` from one state, which the chain can leave, to any other."""

    def __init__(self, passage: Passage, label: str, description: str) -> None:
        super().__init__(label, description, passage.start.scope, passage.chain.discrete)
        self.passage = passage
        self.support = sp.Integer(self.discrete), sp.oo

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.passage.numeric(point)  # type: ignore[no-any-return]

    def _derive_tail(self) -> Derivation:
        chain, (place,), x = self.passage.chain, self.passage.start.weights, self.variable
        leaving = chain.leaving(place)
        work = Working(f"Tail of {self.description}", self.scope)
        work.requirements += chain.non_zero([place], loops=True)
        how = prose(
            "The chain leaves that state at the total rate {}, and by the Markov property this "
            "rate does not depend on the time already spent there. So the holding time is "
            "exponential:",
            leaving,
        )
        if self.discrete:
            how = prose(
                "By the Markov property, at each step the chain remains there with probability "
                "{}, independently of the past. So the holding time is geometric:",
                1 - leaving,
            )
        reason = prose("Let {} be {}. {}", Quantity(self.label), self.description, how)
        tail = holding_tail(leaving, x, self.discrete)
        return work.apply(tail, self.symbols.tail(x), reason).done()

    def _derive_pmf(self) -> Derivation:
        if not self.discrete:
            return super()._derive_pmf()
        work, n = Working(f"Distribution of {self.description}", self.scope), self.variable
        tail, (place,) = work.use(self.tail()).family, self.passage.start.weights
        leaving = self.passage.chain.leaving(place)

        def from_one(value: sp.Expr) -> sp.Expr:
            return sp.Piecewise((value, n >= 1), (0, True))

        work.define(self.symbols.pmf(n), from_one(tail(n - 1) - tail(n)), "Taking differences,")
        return work.algebra(
            from_one(sp.powsimp(leaving * (1 - leaving) ** (n - 1))), "Simplify."
        ).done()
