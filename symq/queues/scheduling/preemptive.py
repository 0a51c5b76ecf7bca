"""M/G/1 with services interrupted. The waiting time is then all of the sojourn time that is not
service.
"""

from functools import partial
from typing import cast

import sympy as sp

from symq.derivation import Derivation, Point, Working, derived, number_at
from symq.derivation.calculus import dummy_time, integrate
from symq.derivation.verification import Oracle
from symq.distributions.defined import Definition, GeneralForm
from symq.distributions.general_symbols import quote, solve_for
from symq.distributions.times import TITLES
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.queues import measures
from symq.queues.distribution import QueueDistribution, in_one_line
from symq.queues.flow import numeric
from symq.queues.mg1 import by_size, embedded
from symq.queues.mg1.queue import MG1Queue
from symq.queues.scheduling.orders import RandomOrder
from symq.theorems import probability, queueing, single_server, transforms

_AS_BUSY_PERIOD = (
    "A customer leaves when it and all who arrive during its sojourn have been served, so its "
    "sojourn time is distributed as a busy period."
)


class SymmetricQueue(MG1Queue):
    """Every arrival enters service at once, so the number present is as in M/M/1."""

    interrupts = True

    def _derive_number(self) -> QueueDistribution:
        def pmf(distribution: GeneralForm) -> Derivation:
            work, n = distribution.begin(TITLES["pmf"]), distribution.variable
            k = fresh_index(*self.scope.symbols.values(), n)
            quote(work, self.idle_share)
            empty = work.facts.open(work.use(self.idle_share))
            product = queueing.symmetric_queue(empty, self.load, 1, (k, 1, n))
            reason = prose(
                "By insensitivity, the distribution of the number {} in the system depends on the "
                "service time only through its mean. So it is as in M/M/1:",
                Quantity(distribution.label),
            )
            work.apply(product, distribution.symbols.pmf(n), reason, level=Level.DETAIL)
            return in_one_line(work.multiply_out(), reason)

        definition = Definition(pmf=pmf, numeric=self._shared)
        return self.count("N", "the number in the system", definition)

    def _mean_number(self, work: Working) -> sp.Expr:
        mean = self.number.general.moment(1)
        sentence = prose(
            "By insensitivity, the distribution of the number {} in the system depends on the "
            "service time only through its mean. So, as in M/M/1,",
            Quantity(self.number.label),
        )
        quote(work, mean, sentence)
        return work.use(mean)

    def _derive_left_by_departure(self) -> QueueDistribution:
        return cast(QueueDistribution, self._derive_seen_by_arrival())

    def _derive_queue_length(self) -> QueueDistribution:
        @or_none
        def on_numbers(point: Point) -> NumericDistribution:
            return solutions.beyond(numeric(self.number, point), 1)

        pmf = partial(embedded.waiting_pmf, self.number)
        return self.count("N_q", "the queue length", Definition(pmf=pmf, numeric=on_numbers))

    @or_none
    def _shared(self, point: Point) -> NumericDistribution:
        rate = 1 / needed(numeric(self.arrival, point).moment(1))
        return solutions.number_sharing(lambda _: rate, lambda _: 1.0, numeric(self.service, point))

    def _undisturbed(self, found_nobody: bool) -> Derivation:
        work = self.table().working("Probability of waiting")
        alone, left = Quantity(r"P_{\text{alone}}"), Quantity(r"\mathbb{P}(W > 0)")
        reason = "The probability that nobody arrives during a service is"
        work.apply(transforms.before_exponential(self.transform, self.rate), alone, reason)
        free = work.right * (work.use(self.idle_share) if found_nobody else 1)
        reason = prose(
            "Let {} be the sojourn time less the service time. It is positive unless {}nobody "
            "arrives during the customer's service, so{}",
            Quantity("W"),
            "the customer finds the system empty and " * found_nobody,
            " by PASTA," * found_nobody,
        )
        work.apply(probability.complement(free), left, reason)
        return self.table().put_in(work.substitute().done())

    def _numerical_solution(self, question: str) -> Oracle | None:
        @or_none
        def delayed(point: Point) -> float:
            alone = needed(numeric(self.arrivals_in_service, point).pmf(0))
            empty = needed(numeric(self.number, point).pmf(0))
            return 1 - alone * (empty if self.discipline == "PS" else 1)

        return delayed if question == "prob_wait" else super()._numerical_solution(question)


class ProcessorSharing(SymmetricQueue):
    def _derive_sojourn(self) -> QueueDistribution:
        def mean(distribution: GeneralForm) -> Derivation:
            work = distribution.begin(1)
            present = self._mean_number(work)
            return (
                measures.mean_time(work, distribution.moment_symbol(1), present, self.rate)
                .tidy()
                .done()
            )

        memoryless = self.service.exponential_rate is not None
        definition = Definition(
            mean=mean,
            moment=self._as_random_order if memoryless else None,
            numeric=self._numeric_sojourn,
        )
        return self.time("T", "the sojourn time under PS", definition)

    def _as_random_order(self, distribution: GeneralForm, order: int) -> Derivation:
        work = distribution.begin(order)
        at_random = self.twin(RandomOrder, "SIRO").wait
        sentence = prose("Under service in random order, the waiting time {} has", Quantity("W"))
        quote(work, at_random.general.moment(order), sentence)
        wait = work.use(at_random.general.moment(order))
        left = distribution.moment_symbol(order)
        return (
            work.apply(single_server.sharing_as_random_order(wait, self.load), left).tidy().done()
        )

    @or_none
    def _numeric_sojourn(self, point: Point) -> NumericDistribution:
        interarrival, service = (
            needed(numeric(e, point).moment(1)) for e in (self.arrival, self.service)
        )
        return solutions.SharedSojourn(numeric(self.number, point), 1 / interarrival, 1 / service)

    def _derive_wait(self) -> QueueDistribution:
        @or_none
        def on_numbers(point: Point) -> NumericDistribution:
            waiting = needed(numeric(self.queue_length, point).moment(1))
            return solutions.OnlyMean(waiting * needed(numeric(self.arrival, point).moment(1)))

        def mean(distribution: GeneralForm) -> Derivation:
            work = distribution.begin(1)
            total = work.use(self.sojourn.general.mean())
            return (
                measures.mean_wait(work, distribution.moment_symbol(1), total, self.moment(1))
                .tidy()
                .done()
            )

        return self.time(
            "W", "the waiting time under PS", Definition(mean=mean, numeric=on_numbers)
        )

    def _derive_prob_wait(self) -> Derivation:
        return self._undisturbed(found_nobody=True)

    @derived
    def _derive_by_size(self) -> Derivation:
        work, x = by_size.begin(self)
        t, label = dummy_time(work, x), self.service_time.label
        longer, density = Quantity(rf"\mathbb{{P}}({label} > #1)")(t), Quantity("n(#1)")(t)
        present = self._mean_number(work)
        reason = prose(
            "Let {} be the mean number of customers present per unit of attained service, at the "
            "attained service {}. By insensitivity again, the attained services are distributed "
            "as the age of a service time, so",
            *(density, t),
        )
        work.apply(queueing.attained_service(present, longer, self.moment(1)), density, reason)
        per_unit = Quantity(r"\tau(#1)")(t)
        reason = prose(
            "Customers reach the attained service {} at the rate {}. So by Little's law, the mean "
            "time that one spends there per unit of service is",
            t,
            self.rate * longer,
        )
        measures.mean_time(work, per_unit, density, self.rate * longer, reason)
        work.algebra(work.tidied(work.facts.unfold(work.right, [self.load])), "Substitute.")
        total = single_server.time_in_slices(work.right, (t, 0, x))
        reason = prose("Adding this up over a service of length {} gives", x)
        integrate(work.apply(total, by_size.symbol(self)(x), reason))
        return self.table().put_in(work.done())

    def numeric_by_size(self, point: Point, size: float) -> float:
        rate = float(number_at(self.arrival_rate, point))
        return solutions.when_shared(rate, numeric(self.service, point), size)


class PreemptiveLast(SymmetricQueue):
    def _derive_sojourn(self) -> QueueDistribution:
        return self.as_busy_period("T", "the sojourn time under LCFS-PR", _AS_BUSY_PERIOD)

    def _derive_wait(self) -> QueueDistribution:
        def transform(distribution: GeneralForm) -> Derivation:
            (work, left), s = distribution.begin_transform(), distribution.argument
            busy = self.busy_period
            work.include(busy.branching())
            reason = "A customer waits for a busy period for each arrival during its own service."
            delay = single_server.delay_cycle(
                self.transform, self.rate, busy.transform_at(s), s, counted=False
            )
            return work.apply(delay, left, reason).done()

        definition = Definition(
            lambda distribution: self.busy_period.after_transform(transform(distribution)),
            moment=lambda distribution, order: self.busy_period.moment_of(
                distribution, transform(distribution), order
            ),
            numeric=self.numerical("interruptions"),
        )
        return self.time("W", "the waiting time under LCFS-PR", definition)

    def _derive_prob_wait(self) -> Derivation:
        return self._undisturbed(found_nobody=False)

    @derived
    def _derive_by_size(self) -> Derivation:
        work, x = by_size.begin(self)
        left = by_size.symbol(self)(x)
        reason = prose(
            "The customer leaves when its own work {} and all the work that arrives meanwhile have "
            "been done. Work arrives at the mean rate {}, so",
            *(x, self.load),
        )
        work.apply(single_server.delay_cycle_mean(x, self.load, left), left, reason)
        return self.table().put_in(solve_for(work, left).done())

    def numeric_by_size(self, point: Point, size: float) -> float:
        rate = float(number_at(self.arrival_rate, point))
        return solutions.when_interrupted(rate, numeric(self.service, point), size)
