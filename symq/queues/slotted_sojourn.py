"""What an admitted customer meets in a slotted queue: the customers ahead of it, and its sojourn
time.
"""

from typing import TYPE_CHECKING

import sympy as sp

from symq import distributions
from symq.derivation import Derivation, Point, Working, number_at
from symq.distributions import Distribution
from symq.distributions.moments import begin_moment
from symq.distributions.times import begin
from symq.errors import NoClosedFormError
from symq.oracle.distribution import NumericDistribution
from symq.oracle.rules import Masses, sojourn_in_slots
from symq.queues import measures
from symq.theorems import probability, queueing

if TYPE_CHECKING:
    from symq.queues.slotted import SlottedQueue


class Ahead(Distribution):
    """The number ahead of an admitted customer, with those of its own batch that go before it."""

    def __init__(self, queue: "SlottedQueue") -> None:
        super().__init__("N_a", "the number that an arrival finds", queue.scope, discrete=True)
        self.queue = queue
        self._sees_averages = queue.has_single_arrivals and queue.capacity is sp.oo
        self._before = (
            queue.number
            if queue.found.is_Symbol
            else queue.distribution(queue.found, "N_b", "the number just before the arrivals")
        )
        self._after = queue.distribution(queue.filled, "N_c", "the number just after the arrivals")

    def _per_job(self, work: Working, left: sp.Basic, total: sp.Expr) -> Derivation:
        per_customer = queueing.crossings_per_arrival(total, work.use(self.queue.throughput()))
        return work.apply(per_customer, left).tidy().done()

    def _derive_pgf(self) -> Derivation:
        work, z = begin(self, "pgf"), self.scope.variable("z")
        if self._sees_averages:
            seen = queueing.basta(work.use(self._before.pgf(), z))
            return work.apply(seen, self.symbols.pgf(z)).tidy().done()
        crossed = work.use(self._before.pgf(), z) - work.use(self._after.pgf(), z)
        return self._per_job(work, self.symbols.pgf(z), crossed / (1 - z))

    def _derive_pmf(self) -> Derivation:
        work, n = begin(self, "pmf"), self.variable
        if self._sees_averages:
            seen = queueing.basta(work.use(self._before.pmf(), n))
            return work.apply(seen, self.symbols.pmf(n)).tidy().done()
        if self.queue.capacity is sp.oo:
            return super()._derive_pmf()
        crossed = work.use(self._after.tail(), n) - work.use(self._before.tail(), n)
        return self._per_job(work, self.symbols.pmf(n), crossed)

    def _derive_moment(self, order: int) -> Derivation:
        """The sum of j^order over the places j that a slot's arrivals take."""
        work, queue = begin_moment(self, order), self.queue
        if self._sees_averages:
            seen = queueing.basta(work.use(self._before.moment(order)))
            return work.apply(seen, self.moment_symbol(order)).tidy().done()
        places = [sp.bernoulli(order + 1, e) / (order + 1) for e in (queue.filled, queue.found)]
        total = queue.distribution(
            places[0] - places[1], "J", "the places that a slot's arrivals take"
        )
        return self._per_job(work, self.moment_symbol(order), work.use(total.mean()))

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        before, after = (each.numeric_distribution(point) for each in (self._before, self._after))
        if before is None or after is None:
            return None
        crossed, level = {}, 0
        while (above := after.tail(level)) is not None and above > 1e-16:
            crossed[float(level)] = above - (before.tail(level) or 0.0)
            level += 1
        total = sum(crossed.values())
        return Masses({key: each / total for key, each in crossed.items()}) if total else None


class SlotsSpent(Distribution):
    """The slot ends at which an admitted customer is among those that `count` counts."""

    def __init__(
        self, queue: "SlottedQueue", label: str, description: str, count: Distribution
    ) -> None:
        super().__init__(label, description, queue.scope, discrete=True)
        self.queue, self._count = queue, count

    def _derive_moment(self, order: int) -> Derivation:
        if order != 1:
            return super()._derive_moment(order)
        work = begin_moment(self, order)
        number, admitted = work.use(self._count.mean()), self.queue.admitted(work)
        return measures.mean_time(work, self.moment_symbol(1), number, admitted).tidy().done()

    def _derive_pgf(self) -> Derivation:
        queue = self.queue
        if queue.servers != 1:
            raise NoClosedFormError(
                f"with several servers only the mean of {self.description} is known"
            )
        work, z = begin(self, "pgf"), self.scope.variable("z")
        if self._count is queue.number:
            parts = (work.use(each.pgf(), z) for each in (queue.wait, queue.service))
            return measures.sojourn_transform(work, self.symbols.pgf(z), *parts).tidy().done()
        each = distributions.Geometric(queue.success, scope=self.scope).named(
            "R", "the number of slots that a customer ahead takes"
        )
        ahead = work.use(queue.seen_by_arrival.pgf()).family
        reason = "Service is memoryless, so each customer ahead takes a geometric number of slots."
        total = probability.random_sum_transform(ahead, work.use(each.pgf(), z))
        work.apply(total, self.symbols.pgf(z), reason)
        return work.substitute().tidy().done()

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        ahead, queue = self.queue.seen_by_arrival.numeric_distribution(point), self.queue
        if not isinstance(ahead, Masses):
            return None
        success, servers = (number_at(each, point) for each in (queue.success, queue.servers))
        own = int(queue.service.support[0]) if self._count is queue.number else None
        return sojourn_in_slots(ahead.masses, float(success), int(servers), own)
