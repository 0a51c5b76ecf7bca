"""Queues whose number of customers has, by a theorem, the distribution that it has in a simpler
queue.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq.derivation import Derivation, Point, Working, number_at
from symq.derivation.verification import Oracle
from symq.distributions import Distribution, Exponential
from symq.distributions.aliases import Alias
from symq.distributions.defined import Numerical, prefaced
from symq.errors import NoClosedFormError, UnstableError
from symq.kernel import Level, Theorem, prose
from symq.kernel.expressions.quantities import Member, Restated
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.queues.base import Queue
from symq.queues.distribution import AS_UNDER_FCFS
from symq.queues.flow import numeric
from symq.queues.introduction import RULES
from symq.queues.markovian import MarkovianQueue
from symq.queues.specification import Specification, never_waits
from symq.theorems import queueing


class Borrowed(Distribution):
    """The distribution of `other`; or with `mean_only`, a distribution that has its mean."""

    def __init__(
        self,
        queue: "EquivalentQueue",
        other: Distribution,
        on_numbers: Numerical | None = None,
        mean_only: bool = False,
    ) -> None:
        super().__init__(other.label, other.description, other.scope, other.discrete)
        self.queue, self.other, self.mean_only = queue, other, mean_only
        self.support, self._numerical_solution = (
            other.support,
            on_numbers or other.numeric_distribution,
        )

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self._numerical_solution(point)

    def _checked(self, result: Derivation, question: str, ask: Any) -> Derivation:
        return prefaced(super()._checked(result, question, ask), self.queue, self.queue.why)

    def _borrow(self, ask: Callable[[], Derivation]) -> Derivation:
        if self.mean_only:
            raise NoClosedFormError(
                f"no exact form is known for the distribution of {self.description} in "
                f"{self.queue.notation} under {self.queue.discipline}; its mean() is exact"
            )
        return self.queue.carried_over(ask())

    def _derive_moment(self, order: int) -> Derivation:
        if order == 1:
            return self.queue.carried_over(self.other.mean())
        return self._borrow(lambda: self.other.moment(order))

    def _derive_pmf(self) -> Derivation:
        return self._borrow(self.other.pmf)

    def _derive_pdf(self) -> Derivation:
        return self._borrow(self.other.pdf)

    def _derive_tail(self) -> Derivation:
        return self._borrow(self.other.tail)

    def _derive_lst(self) -> Derivation:
        return self._borrow(self.other.lst)

    def _derive_pgf(self) -> Derivation:
        return self._borrow(self.other.pgf)


class EquivalentQueue(Queue):
    """The counts are those of `twin`, and so by Little's law are the means of the times."""

    theorem: Theorem
    twin: Queue
    """A subclass gives the simpler queue."""
    why: str
    """The sentence that says why the simpler queue will do."""

    def carried_over(self, result: Derivation) -> Derivation:
        """A result of the twin, as one of this queue."""
        work = Working(result.title, self.scope)
        self._premises(work)
        left = work.use(result)
        family = Restated(left.family.name if isinstance(left, Member) else left.name)
        left = family(*left.arguments) if isinstance(left, Member) else family
        work.apply(self.theorem(result.form), left, level=Level.KEY)
        return prefaced(work.done(result.oracle), self, self.why)

    def _premises(self, work: Working) -> None:
        """Take in what the twin was built from."""

    def _derive_number(self) -> Distribution:
        return Borrowed(self, self.twin.number)

    def _derive_queue_length(self) -> Distribution:
        return Borrowed(self, self.twin.queue_length)

    def _derive_seen_by_arrival(self) -> Distribution:
        return Borrowed(self, self.twin.seen_by_arrival)

    def _derive_wait(self) -> Distribution:
        return Borrowed(self, self.twin.wait, mean_only=True)

    def _derive_sojourn(self) -> Distribution:
        return Borrowed(self, self.twin.sojourn, mean_only=True)

    def _derive_busy_period(self) -> Distribution:
        memoryless = self.service.exponential_rate is not None
        return Borrowed(self, self.twin.busy_period, mean_only=not memoryless)

    def _derive_prob_empty(self) -> Derivation:
        return self.carried_over(self.twin.prob_empty())

    def _derive_prob_wait(self) -> Derivation:
        if self.discipline in ("PS", "LCFS-PR") and not never_waits(self.specification):
            return super()._derive_prob_wait()
        return self.carried_over(self.twin.prob_wait())

    def _derive_prob_loss(self) -> Derivation:
        return self.carried_over(self.twin.prob_loss())

    def _derive_utilization(self) -> Derivation:
        return self.carried_over(self.twin.utilization())

    def _derive_throughput(self) -> Derivation:
        return self.carried_over(self.twin.throughput())

    def _derive_stability(self) -> Derivation:
        return self.carried_over(self.twin.stability())


class ReorderedQueue(EquivalentQueue):
    """A discipline that is blind to sizes, beside the same queue in order of arrival."""

    theorem, why = queueing.order_invariance, AS_UNDER_FCFS

    def __init__(self, specification: Specification, in_order: Queue) -> None:
        super().__init__(specification)
        self.twin = in_order
        self.is_simulated = getattr(in_order, "is_simulated", True)
        order = f"The order of service is {self.discipline}."
        if rule := RULES.get(self.discipline):
            order = f"Under {self.discipline}, {rule[0].lower()}{rule[1:]}"
        self.introduction = prose("{} {}", in_order.introduction, order)

    def _derive_balance_equations(self, cuts: bool) -> Derivation:
        return self.twin.balance_equations(cuts)


class InsensitiveQueue(EquivalentQueue):
    """Any service distribution, beside exponential service with the same mean."""

    theorem = queueing.insensitivity

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self.why = prose(
            "Every admitted customer enters service at once, so by insensitivity the distribution "
            "of the number present depends on the service time only through its mean. We may "
            "therefore take the service times to be exponential with rate {}.",
            1 / self.service_time.moment_symbol(1),
        )

    @cached_property
    def twin(self) -> MarkovianQueue:  # type: ignore[override]
        """The queue with exponential service of the same mean."""
        mean = self.service_time.mean()
        if mean.value is sp.oo:
            raise UnstableError("the queue has a steady state only if the mean service is finite")
        service = Exponential(1 / mean.value, scope=self.scope)
        return MarkovianQueue(replace(self.specification, service=service, discipline="FCFS"))

    def _premises(self, work: Working) -> None:
        work.use(self.service_time.mean())

    @or_none
    def _by_phases(self, point: Point) -> NumericDistribution:
        servers, top = (
            float(each if each is sp.oo else number_at(each, point))
            for each in (self.servers, self.twin.top)
        )
        first, second = (float(number_at(self.twin.offered(sp.S(n)), point)) for n in (0, 1))
        return solutions.number_sharing(
            lambda n: (first + n * (second - first)) * (n < top),
            lambda n: min(n, servers),
            numeric(self.service, point),
        )

    def _derive_number(self) -> Distribution:
        return Borrowed(self, self.twin.number, self._by_phases)

    def _derive_wait(self) -> Distribution:
        return Borrowed(self, self.twin.wait, mean_only=not never_waits(self.specification))

    def _derive_sojourn(self) -> Distribution:
        if never_waits(self.specification):
            return Alias(self.service_time, "T", "the sojourn time", "No customer waits, so")
        return super()._derive_sojourn()

    def _numerical_solution(self, question: str) -> Oracle | None:
        def probability_of(state: sp.Expr) -> Oracle:
            return or_none(
                lambda point: needed(self._by_phases(point)).pmf(float(number_at(state, point)))
            )

        if question == "prob_loss" and self.capacity is not sp.oo and self.population is sp.oo:
            return probability_of(self.capacity)
        return probability_of(sp.S.Zero) if question == "prob_empty" else None
