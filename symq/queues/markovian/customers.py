"""The counts of a birth-death queue, where the queue offers a shorter way than a sum."""

import sympy as sp

from symq.chains.birth_death.counts import Count
from symq.derivation import Derivation, Working
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.queues import measures
from symq.theorems import queueing


class Customers(Count):
    """A count whose variance may be shorter in terms of the probability of waiting."""

    def _derive_variance(self) -> Derivation:
        if self.balance.totals.is_unwieldy(self.mean()):
            return super()._derive_variance()
        work = self.balance.begin(f"Variance of {self.description}")
        spread = -(work.use(self.mean()) ** 2) + work.use(self.moment(2))
        work.define(self.symbols.operator("Var"), spread, "Hence the variance is")
        queue, p0 = self.source, self.balance.p0
        if not queue.has_waiting and self.mean().form.has(lost := queue.prob_loss().quantity):
            # The mean is in terms of the probability of a loss, so the rest follows it.
            weight = work.facts.open(self.balance.p(queue.top)) / p0
            return work.algebra(work.tidied(work.opened().xreplace({p0: lost / weight})), "").done()
        named = queue.through_prob_wait(work) if queue.adds_service_to_queue else None
        return (named or self.balance.totals.finish(work)).done()


class Number(Customers):
    """The number in the system."""

    def _derive_moment(self, order: int) -> Derivation:
        work = self._by_little() if order == 1 and not self.balance.is_short else None
        return super()._derive_moment(order) if work is None else work.done()

    def _by_little(self) -> Working | None:
        """The mean from the throughput, where that spares a sum over the states."""
        queue, left, totals = self.source, self.moment_symbol(1), self.balance.totals
        work = self.balance.begin("Mean number in the system")
        if not queue.has_constant_rates:
            return None
        arrival, service = queue.arrival_rate, 1 / queue.service_rate
        if queue.adds_service_to_queue:
            waiting = totals.cite(work, queue.queue_length.mean())
            measures.mean_present(work, left, waiting, queue.admitted(work), service)
            return totals.finish(work)
        if queue.top is sp.oo:
            return None
        if queue.servers == 1 and queue.top == queue.population:
            idle, flow = queue.population - left, work.use(queue.throughput())
            reason = prose(
                "Let {} be the number in the system. A source is idle for a mean time {}, so "
                "Little's law for the idle sources gives {}. Hence",
                *(Quantity(self.label), 1 / arrival, equation(idle, flow / arrival)),
            )
            work.apply(queueing.little(flow, 1 / arrival), idle, reason, solved_for=left)
            return totals.finish(work)
        if not queue.is_poisson or queue.has_waiting:
            return None
        share = 1 - work.use(queue.prob_loss(), keep=True)
        reason = prose(
            "Customers are admitted at rate {} and stay for a mean time {}. By Little's law, the "
            "mean number in the system is",
            *(arrival * share, service),
        )
        measures.mean_number(work, left, arrival * share, service, reason)
        return work.algebra(sp.Mul(work.tidied(arrival * service), share), "Simplify.")
