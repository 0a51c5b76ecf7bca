"""The counts of a birth-death queue, where the queue offers a shorter way than a sum."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.chains.birth_death.counts import Count
from symq.chains.birth_death.totals import constants_outside
from symq.derivation import Derivation, Working
from symq.distributions.moments import noun
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.prose import title_of
from symq.queues import measures
from symq.theorems import markov, probability

if TYPE_CHECKING:
    from symq.queues.markovian.queue import MarkovianQueue


class Customers(Count):
    """A count whose variance may be shorter in terms of the probability of waiting."""

    def _derive_variance(self) -> Derivation:
        if self.balance.totals.is_unwieldy(self.mean()):
            return super()._derive_variance()
        work = self.balance.begin(f"Variance of {self.description}")
        spread = -(work.use(self.mean()) ** 2) + work.use(self.moment(2))
        work.define(self.symbols.operator("Var"), spread, "Hence the variance is")
        queue = self.source
        named = queue.through_prob_wait(work) if queue.adds_service_to_queue else None
        return (named or self.balance.totals.finish(work)).done()


class Found(Customers):
    """The number that an admitted arrival finds."""

    def _derive_pmf(self) -> Derivation:
        queue, balance = self.source, self.balance
        if not queue.population.is_Symbol or not balance.totals.is_one_series:
            return super()._derive_pmf()
        work, n, i = (
            balance.begin(title_of("Distribution", self.description)),
            balance.n,
            balance.index,
        )
        work.include(balance.solved())
        admitted = sp.Sum(queue.offered(i) * balance.p(i), (i, 0, self.top))
        share, found = (
            markov.seen_by_events(balance.p(n), queue.offered(n), admitted),
            Restated(self.symbols.pmf.name)(n),
        )
        reason = prose(
            "Let {} be the number that an admitted arrival finds. The probability of {} is the "
            "rate of arrivals in that state, over the rate of all admitted arrivals.",
            *(Quantity(self.label), n),
        )
        work.apply(share, found, reason, case=n <= self.top)
        if queue.with_one_source_fewer(work, n, self.top, level=Level.DETAIL) is None:
            return super()._derive_pmf()
        why = work.done().steps[-1].reason
        within = sp.Piecewise((found, n <= self.top), (0, True))
        work.define(self.symbols.pmf(n), within, why, level=Level.DETAIL)
        return work.algebra(work.facts.open(within), why).done()


class QueueLength(Customers):
    """The number waiting."""

    def _derive_moment(self, order: int) -> Derivation:
        room = self.top - self.threshold
        if order > 1 and room.is_Add and self.source.has_constant_rates and self.source.is_poisson:
            return self._over_places(order, room)
        if order > 1 or not _abandonments_balance(self.source):
            return super()._derive_moment(order)
        queue, left, totals = self.source, self.moment_symbol(1), self.balance.totals
        work = self.balance.begin(title_of("Mean", self.description))
        if queue.servers == 1:
            serving, arriving = _mean_busy(work, queue), queue.admitted(work)
            story = "Customers arrive at rate {}. They leave by service"
        else:
            # The flows through the line alone do not cancel when few customers wait.
            waits = work.use(queue.prob_wait(), keep=totals.keeps_empty)
            serving, arriving = waits - self.balance.p(queue.servers), queue.arrival_rate * waits
            story = "Customers join the line at rate {}. They leave it for a server"
        rate = queue.servers * queue.service_rate
        reason = prose(
            f"Let {{}} be the queue length. {story} at the mean rate {{}}, and by abandonment at "
            "the mean rate {}. These flows balance, so",
            *(Quantity(self.label), arriving, sp.Mul(rate, serving), queue.patience * left),
        )
        leaving = markov.event_rate([(serving, rate), (left, queue.patience)])
        work.apply(leaving, arriving, reason, solved_for=left, level=Level.KEY)
        return (work if totals.keeps_empty else totals.finish(work)).done()

    def _over_places(self, order: int, room: sp.Expr) -> Derivation:
        """A moment in the number of waiting places, which is far shorter than in K and c."""
        work, p = self._begin(noun(order))
        n, totals = self.balance.n, self.balance.totals
        letter = next((each for each in "mrb" if each not in self.scope.symbols), "m")
        places = Quantity(letter, integer=True, nonnegative=True)
        work.define(places, room, "The number of waiting places is")
        total = sp.Sum(n**order * p(n + self.threshold), (n, 0, room))
        reason = f"The {noun(order).lower()} of {self.description} is"
        work.define(self.moment_symbol(order), total, reason)
        opened = constants_outside(totals.opened(work))
        work.algebra(
            opened.replace(sp.Sum, lambda term, _: sp.Sum(term, (n, 0, places))), "Substitute."
        )
        return work.sum_up().done()


def _abandonments_balance(queue: "MarkovianQueue") -> bool:
    """Whether the flow of abandonments gives the mean queue length in place of a series."""
    is_plain = queue.is_poisson and queue.has_one_service_rate and queue.has_waiting
    return bool(queue.patience and is_plain and queue.top is sp.oo)


def _mean_busy(work: Working, queue: "MarkovianQueue") -> sp.Expr:
    """The mean number of busy servers, from the few states in which one is idle."""
    if queue.servers == 1:
        queue.balance.totals.probabilities(work)
        return 1 - queue.balance.p0
    return queue.servers * work.use(queue.utilization(), keep=queue.balance.totals.keeps_empty)


class Number(Customers):
    """The number in the system."""

    def _derive_moment(self, order: int) -> Derivation:
        if order == 2 and self._has_plain_balance:
            return self._second_by_shift()
        work = self._by_little() if order == 1 and not self.balance.is_short else None
        return super()._derive_moment(order) if work is None else work.done()

    @property
    def _has_plain_balance(self) -> bool:
        """Whether Poisson arrivals meet a finite queue whose p_0 is one over an open sum."""
        queue = self.source
        is_plain = queue.has_constant_rates and queue.is_poisson and queue.top is not sp.oo
        return bool(is_plain and self.balance.empty().form.has(sp.Sum))

    def _second_by_shift(self) -> Derivation:
        """The second moment, where the balance equations read (busy servers) p_n = a p_(n-1)."""
        (work, p), queue = self._begin("Second moment"), self.source
        n, top, totals = self.balance.n, self.top, self.balance.totals
        mean = work.use(self.mean())
        full = totals.full(work) if queue.has_waiting else work.use(queue.prob_loss(), keep=True)
        load = work.tidied(queue.arrival_rate / queue.service_rate)
        busy, waiting = self.balance.death_at(n) / queue.service_rate, sp.S.Zero
        reason: str = prose(
            "The balance equations say that {}, so a shift of the index gives",
            equation(busy * p(n), load * p(n - 1)),
        )
        if queue.has_waiting:
            first, second = (work.use(queue.queue_length.moment(k), keep=True) for k in (1, 2))
            waiting, excess = second + queue.servers * first, sp.Max(n - queue.servers, 0)
            parts = equation(n**2, n * busy + excess**2 + queue.servers * excess)
            reason = prose("We write {}. {}", parts, reason)
        work.define(self.moment_symbol(2), sp.Sum(n**2 * p(n), (n, 0, top)), reason)
        work.algebra(waiting + load * sp.Sum((n + 1) * p(n), (n, 0, top - 1)), "Substitute.")
        reason = prose("The last sum lacks only the term for {}, so", equation(n, top))
        return work.algebra(waiting + sp.Mul(load, mean + 1 - (top + 1) * full), reason).done()

    def _derive_variance(self) -> Derivation:
        if not self._has_plain_balance or self.source.has_waiting:
            return super()._derive_variance()
        work = self.balance.begin(f"Variance of {self.description}")
        work.include(self.moment(2))
        mean, second = self.mean(), self.moment(2)
        left, first = self.symbols.operator("Var"), mean.quantity
        work.define(left, second.quantity - first**2, "Hence the variance is")
        # The formula for the mean takes one factor of its square, and the terms that it equals.
        excess = sp.expand(second.form - first * mean.form - mean.form)
        value = first + sp.factor(excess)
        return work.algebra(value, prose("With {},", equation(first, mean.form))).done()

    def _by_little(self) -> Working | None:
        """The mean from the throughput, where that spares a sum over the states."""
        queue, left, totals = self.source, self.moment_symbol(1), self.balance.totals
        work = self.balance.begin("Mean number in the system")
        if _abandonments_balance(queue):
            waiting, busy = work.use(queue.queue_length.mean()), _mean_busy(work, queue)
            reason = prose("On average {} customers are in service, so", busy)
            work.apply(probability.linearity(waiting, busy), left, reason)
            return work.substitute() if totals.keeps_empty else totals.finish(work)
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
            measures.mean_number(work, idle, flow, 1 / arrival, reason, solved_for=left)
            return totals.finish(work)
        if not queue.is_poisson or queue.has_waiting:
            return None
        share = 1 - totals.cite(work, queue.prob_loss())
        reason = prose(
            "A fraction {} of the arrivals are admitted, and their mean sojourn time is {}. By "
            "Little's law, the mean number in the system is",
            *(share, service),
        )
        measures.mean_number(work, left, arrival * share, service, reason)
        if not totals.keeps_empty:
            return totals.finish(work)
        return work.algebra(sp.Mul(work.tidied(arrival * service), share), "Simplify.")
