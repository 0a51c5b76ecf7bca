"""One way to average over the long run, whether the queue's chain is finite or not."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symq.algebra.matrix_values import Evaluator
from symq.chains import CTMC
from symq.chains.quasi_birth_death.forms import settle
from symq.chains.quasi_birth_death.level_distribution import SEEN_BY_ARRIVALS
from symq.chains.quasi_birth_death.process import Function
from symq.chains.state_distribution import StateFunction
from symq.chains.stationary import ClassDistribution
from symq.derivation import Derivation, Point, Scope, Working
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rules.matrices import Numbers
from symq.oracle.distribution import NumericDistribution
from symq.queues.phase_type.states import Layout
from symq.theorems.markov import finite_stability


class FiniteRun:
    """Answers as `QuasiBirthDeath` does."""

    def __init__(self, layout: Layout, scope: Scope) -> None:
        self.layout = layout
        self.scope = scope
        self.states = [each for present in range(layout.top + 1) for each in layout.states(present)]
        variables = scope.variable("z"), scope.variable("s")
        self.numbers = Numbers((), tuple(scope.symbols.values()), variables)

    def chain(self, lost: Any = None) -> CTMC:
        moves = {(e, to): r for e in self.states for to, r in self.layout.moves(e, lost).items()}
        return CTMC(moves, [*self.states, *[lost] * bool(lost)], scope=self.scope)

    @cached_property
    def _distribution(self) -> ClassDistribution:
        data = self.chain().data
        return ClassDistribution(data, data.closed[0])

    def stability(self) -> Derivation:
        work = Working("Stability", self.scope)
        return work.apply(finite_stability(len(self.states)), Quantity(r"\text{stable}")).done()

    def begin(self, title: str) -> Working:
        return Working(title, self.scope)

    def _values(self, function: Function) -> dict[int, sp.Expr]:
        return {place: sp.S(function(each)) for place, each in enumerate(self.states)}

    def average(
        self, work: Working, left: sp.Basic, function: Function, reason: str, over: Any = 1
    ) -> Working:
        return _ratio(self._distribution, work, left, self._values(function), over, reason)

    def evaluator(self, work: Working) -> Evaluator:
        return Evaluator(self.numbers.extension(), work.facts.form_of)

    def settle(self, work: Working, reason: str = "Substitute and simplify.") -> Working:
        return settle(work, self.numbers, self.evaluator(work), reason)

    def distribution(
        self,
        value: Function,
        label: str,
        description: str,
        numerically: Callable[[Point], NumericDistribution | None],
        weight: tuple[Function, Callable[[], Derivation]] | None = None,
    ) -> StateFunction:
        weights = weight and self._values(weight[0])
        dist = _Count(
            self._distribution, self._values(value), weights, self.scope, label, description
        )
        dist.numerically, dist.flow = numerically, weight and weight[1]
        return dist


def _ratio(
    distribution: ClassDistribution,
    work: Working,
    left: sp.Basic,
    weights: dict[int, sp.Expr],
    over: Any,
    reason: str,
) -> Working:
    """The average of the `weights`, divided by `over`."""
    # A solution that is not written out is read off in the parameters alone.
    over = over if distribution.solved.names else work.facts.unfold(sp.S(over))
    shares = {place: each / over for place, each in weights.items() if each != 0}
    return distribution.average(work, left, shares, reason)


class _Count(StateFunction):
    long_run: ClassDistribution
    numerically: Callable[[Point], NumericDistribution | None]
    flow: Callable[[], Derivation] | None
    """The rate of admitted arrivals, if this is the count that they see."""

    def _expected(
        self,
        work: Working,
        left: sp.Basic,
        of: Callable[[sp.Expr], sp.Expr],
        reason: str,
        what: str = "",
        is_known: bool = False,
    ) -> Derivation:
        if self.flow is None:
            return super()._expected(work, left, of, reason, what, is_known)
        whole = work.use(self.flow())
        terms = {place: of(x) * self._weight(place) for place, x in self.values.items()}
        return _ratio(self.long_run, work, left, terms, whole, SEEN_BY_ARRIVALS).done()

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.numerically(point)
