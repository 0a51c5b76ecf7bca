"""The offered wait, the waiting time and the sojourn time of a customer who may abandon."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.derivation import Derivation, Working, derived
from symq.derivation.calculus import dummy_time, integrate
from symq.distributions.continuous import Exponential
from symq.distributions.times import begin, tail_from_lst, variable_of
from symq.errors import NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rules.evolution import SolvesForward
from symq.queues.markovian.tagged import InStages
from symq.theorems import impatience, markov, probability
from symq.theorems.markov import ListedRates

if TYPE_CHECKING:
    from symq.queues.markovian.state_dependent import StateDependentQueue


class OfferedWait(InStages):
    """A sum of exponential stages, one for each customer ahead in the line and one more."""

    def __init__(self, queue: "StateDependentQueue") -> None:
        super().__init__(queue, "V", "the offered wait")

    def _derive_lst(self) -> Derivation:
        work, s, j = begin(self, "lst"), variable_of(self, "lst"), self.j
        stages = Quantity(r"\phi_{#1}(#2)")
        n = self.balance.n
        product = probability.convolution(self.rate(j) / (s + self.rate(j)), over=(j, 0, n))
        reason = prose(
            "With {} others ahead in the line, the next departure comes at rate {}. The stages are "
            "independent, so for {} ahead their transforms multiply.",
            *(j, self.rate(j), n),
        )
        work.apply(product, stages(n, s), reason, level=Level.KEY)
        self._over_arrivals(work, self.symbols.lst(s), lambda ahead: stages(ahead, s), 1)
        work.algebra(work.facts.open(work.right, [stages]), "")
        if self.last.is_Integer:
            work.algebra(substitute(work.right, {}), "These are the terms.")
        return self._written_out(work)

    @derived
    def _stages_done(self) -> Derivation:
        """The probability that j stages are over at time t, if they are taken slowest first."""
        work, j, t = self._working("The stages in time"), self.j, self.variable
        done = Quantity("u_{#1}(#2)")
        births = ListedRates(
            {0: {1: self.rate(0)}, j - 1: {j: self.rate(j - 1)}, j: {j + 1: self.rate(j)}}
        )
        reason: str = prose(
            "The offered wait {} is the waiting time of a customer who never abandons. It is a "
            "sum of exponential stages: with {} others ahead in the line, the next departure "
            "comes at rate {}. The order of the stages does not change their sum, so they are "
            "taken from the last. Let {} be the probability that exactly {} stages are over at "
            "time {}.",
            *(Quantity(self.label), j, self.rate(j), done(j, t), j, t),
        )
        system = markov.forward_equations(
            births, lambda k: done(k, t), lambda k: sp.Derivative(done(k, t), t), [0, j]
        )
        equations = work.apply(system, reason=reason, level=Level.KEY).done().steps[-1]
        reason = "Each is solved by an integrating factor, and the pattern holds by induction."
        solution = _pure_birth(self.rate, j, t)
        return work.deduce(done(j, t), solution, reason, SolvesForward(equations)).done()

    @derived
    def _density_given_place(self) -> Derivation:
        work, j, t = self.balance.begin("The offered wait, by place"), self.j, self.variable
        done = work.use(self._stages_done(), j, t)
        density = Quantity("f_{#1}(#2)")(j, t)
        reason = prose(
            "Let {} be the density of the offered wait with {} others ahead. It ends when the "
            "last stage does.",
            density,
            j,
        )
        work.apply(markov.event_rate([(done, self.rate(j))]), density, reason)
        offset = sp.factor(self.rate(0) / self.queue.patience)
        rising, shifted = (sp.RisingFactorial(offset + k, j) for k in (0, 1))
        return work.algebra(self.rate(0) * work.facts.unfold(done) * shifted / rising, "").done()

    def _derive_pdf(self) -> Derivation:
        work, t = begin(self, "pdf"), self.variable
        density = work.use(self._density_given_place()).family
        self._over_arrivals(work, self.symbols.pdf(t), lambda j: density(j, t), sp.DiracDelta(t))
        return self._written_out(work, close=True)

    def _by_integration(self) -> Derivation:
        work, t = begin(self, "tail"), self.variable
        work.use(self.pdf(), keep=True)
        x = dummy_time(work, t)
        beyond_zero = self.pdf().form.replace(sp.DiracDelta, lambda _: 0).xreplace({t: x})
        reason = "The tail is the integral of the density."
        return _integrated(work, self.symbols.tail(t), beyond_zero, (x, t, sp.oo), reason)

    def _derive_tail(self) -> Derivation:
        if self.last is sp.oo and not self.pdf().form.has(sp.Sum):
            with suppress(NoClosedFormError):
                return self._by_integration()
        work, t, j = begin(self, "tail"), self.variable, self.j
        done = work.use(self._stages_done()).family

        def some_stage_left(ahead: sp.Expr) -> sp.Expr:
            return sp.Sum(done(j, t), (j, 0, ahead))

        return self._written_out(
            self._over_arrivals(work, self.symbols.tail(t), some_stage_left, 0)
        )


def _integrated(
    work: Working, left: sp.Expr, integrand: sp.Expr, limits: Any, reason: str
) -> Derivation:
    """State `left` as an integral, with each incomplete gamma function as a series.

    At an integer order, SymPy would write such a function out in that many terms.
    """
    constant, varying = integrand.as_independent(limits[0], as_Add=False)
    area = Quantity("I(#1)")(*left.arguments)
    work.define(area, sp.Integral(varying, limits), "The integral that is needed is")
    value = integrate(work).right
    k = fresh_index(value, *work.scope.symbols.values(), letters="kmh")
    for each in sorted(value.atoms(sp.lowergamma), key=str):
        series = probability.incomplete_gamma_series(*each.args, k)
        work.apply(series, each)
        value = value.xreplace({each: work.right})
    factor, series = (constant * value).as_independent(sp.Sum, as_Add=False)
    total = sp.powsimp(sp.expand_power_base(factor), deep=True) * series
    work.define(left, constant * area, reason)
    return work.algebra(total, "").done()


def _pure_birth(rate: Callable[[sp.Expr], sp.Expr], j: sp.Symbol, t: sp.Symbol) -> sp.Expr:
    """The solution c_j u_0 x^j of the forward equations of a birth process with affine rates."""
    first = sp.exp(-rate(0) * t)
    slope = sp.expand(rate(1) - rate(0))
    x = 1 - sp.exp(-slope * t)
    # The equation for state j leaves the ratio of c_j to the one before.
    ratio = sp.cancel(rate(j - 1) / sp.expand(j * x.diff(t) + (rate(j) - rate(0)) * x))
    offset = sp.factor(sp.expand(ratio * j - j + 1))
    return first * sp.RisingFactorial(offset, j) * x**j / sp.factorial(j)


class ImpatientWait(InStages):
    """The lesser of the offered wait and the patience."""

    def __init__(self, queue: "StateDependentQueue") -> None:
        super().__init__(queue, "W", "the waiting time")

    def _derive_tail(self) -> Derivation:
        work, t = begin(self, "tail"), self.variable
        offered = work.use(self.queue.offered_wait.tail(), t)
        both = probability.independence(sp.exp(-self.queue.patience * t), offered)
        reason = "A customer is still waiting if both the patience and the offered wait last."
        return self._finished(work.apply(both, self.symbols.tail(t), reason, level=Level.KEY))

    def _derive_pdf(self) -> Derivation:
        work, t, offered = begin(self, "pdf"), self.variable, self.queue.offered_wait
        lasts, rate = sp.exp(-self.queue.patience * t), self.queue.patience
        ways = [(lasts, work.use(offered.pdf(), t)), (rate * lasts, work.use(offered.tail(), t))]
        reason = "The waiting time ends with the offered wait, or with the patience."
        work.apply(
            probability.total_probability(ways), self.symbols.pdf(t), reason, level=Level.KEY
        )
        return self._finished(work)

    def _derive_lst(self) -> Derivation:
        work, s = begin(self, "lst"), variable_of(self, "lst")
        offered = work.use(self.queue.offered_wait.lst()).family
        work.apply(impatience.wait_transform(offered, self.queue.patience, s), self.symbols.lst(s))
        return self._finished(work)


class ImpatientSojourn(InStages):
    """The waiting time, and then a service time unless the customer has abandoned."""

    def __init__(self, queue: "StateDependentQueue") -> None:
        super().__init__(queue, "T", "the sojourn time")
        self.service = Exponential(queue.service_rate, scope=self.scope).named("S")

    def _on_reaching_service(self, work: Working, order: int) -> sp.Expr:
        return work.use(self.service.moment(order))

    def _derive_lst(self) -> Derivation:
        work, s, queue = begin(self, "lst"), variable_of(self, "lst"), self.queue
        offered, service = (
            work.use(queue.offered_wait.lst()).family,
            work.use(self.service.lst(), s),
        )
        either = impatience.sojourn_transform(offered, queue.patience, service, s)
        return self._finished(work.apply(either, self.symbols.lst(s)))

    def _derive_tail(self) -> Derivation:
        if self.last.is_Integer:
            return tail_from_lst(self)
        work, t, queue = begin(self, "tail"), self.variable, self.queue
        waiting, x = work.use(queue.wait.tail(), t), dummy_time(work, t)
        density = queue.offered_wait.pdf()
        work.use(density, keep=True)
        beyond_zero = density.form.replace(sp.DiracDelta, lambda _: 0).xreplace({t: x})
        lasting = sp.exp(-queue.patience * x - queue.service_rate * (t - x))
        at_once = (1 - work.use(queue.prob_wait(), keep=True), work.use(self.service.tail(), t))
        cases = [(waiting, sp.S.One), at_once]
        total = probability.total_probability_integral(beyond_zero, lasting, (x, 0, t), cases)
        reason = prose(
            "The customer is still waiting, or began a service at once or at a time {} that has "
            "not ended.",
            x,
        )
        return work.apply(total, self.symbols.tail(t), reason, level=Level.KEY).substitute().done()

    def _derive_pdf(self) -> Derivation:
        work, t, queue = begin(self, "pdf"), self.variable, self.queue
        waiting, present = work.use(queue.wait.tail(), t), work.use(self.tail(), t)
        ways = [(waiting, queue.patience), (present - waiting, queue.service_rate)]
        reason = "A customer leaves by abandoning the line, or at the end of a service."
        return self._finished(work.apply(markov.event_rate(ways), self.symbols.pdf(t), reason))
