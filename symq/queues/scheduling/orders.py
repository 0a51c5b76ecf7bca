"""M/G/1 with the waiting customers taken in another order, but no service interrupted."""

from dataclasses import replace

import sympy as sp

from symq.algebra.linear import solve
from symq.derivation import Derivation, Working, derived
from symq.derivation.equations import state_solution, together
from symq.distributions.defined import Definition, GeneralForm
from symq.distributions.general_symbols import quote
from symq.distributions.moments import noun
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.rational.systems import coefficients
from symq.kernel.rules.equations import ComparedPowers
from symq.queues.distribution import QueueDistribution, same_as, with_service
from symq.queues.mg1.busy import known_of
from symq.queues.mg1.queue import MG1Queue
from symq.theorems import probability, queueing, single_server
from symq.theorems.queueing import Transform


class BlindOrder(MG1Queue):
    """A subclass gives the definition for the waiting time."""

    def _same_count(self, distribution: QueueDistribution) -> QueueDistribution:
        return self.count(
            distribution.label,
            distribution.description,
            same_as(distribution, "", queueing.order_invariance),
        )

    def _derive_number(self) -> QueueDistribution:
        return self._same_count(self.in_order.number)

    def _derive_queue_length(self) -> QueueDistribution:
        return self._same_count(self.in_order.queue_length)

    def _mean_wait(self, distribution: GeneralForm) -> Derivation:
        work, in_order = distribution.begin(1), self.in_order.wait.general.moment(1)
        reason = (
            "The order of service does not change the number in the queue, so by Little's law the "
            "mean waiting time is as under FCFS. That is given by the Pollaczek-Khinchine formula:"
        )
        rest = self.in_order.residual_service.general
        quote(work, rest.mean(), known_of(rest))
        # The two means print as one line, which is the first of them and so needs the reason.
        *early, last = (each for each in in_order.steps if not work.facts.has(each))
        quote(work, replace(in_order, steps=(*early,)))
        same = queueing.order_invariance(in_order.form)
        work.record(replace(last, reason=reason))
        return work.apply(same, distribution.moment_symbol(1), reason).done()

    def _derive_sojourn(self) -> QueueDistribution:
        definition = with_service(self.wait, lambda s: self.transform(s), self.moment)
        definition = replace(definition, numeric=self.with_service(self.wait))
        return self.time("T", "the sojourn time", definition)


class LastComeFirstServed(BlindOrder):
    def _derive_wait(self) -> QueueDistribution:
        definition = Definition(
            self._wait_transform,
            mean=self._mean_wait,
            moment=self._wait_moment,
            atom=self.when_empty,
            numeric=self.numerical("wait_in_reverse"),
        )
        return self.time("W", "the waiting time under LCFS", definition)

    def _delay_cycle(self, work: Working, left: sp.Expr, rest: Transform) -> Working:
        """State the transform `left`, from the transform of the `rest` of a service."""
        (s,), busy = left.arguments, self.busy_period
        reason = prose(
            "A customer waits for the residual service {}, which is 0 if the server is idle, and "
            "then for a busy period for each arrival during it. Given {}, those arrivals are "
            "Poisson in number, so",
            *[Quantity(self.residual_service.label)] * 2,
        )
        cycle = single_server.delay_cycle(rest, self.rate, busy.transform_at(s), s)
        return work.apply(cycle, left, reason, level=Level.KEY)

    def _wait_moment(self, distribution: GeneralForm, order: int) -> Derivation:
        work, rest = distribution.begin_transform()[0], self.in_order.residual_service.general
        left = Restated(distribution.symbols.lst.name)(distribution.argument)
        cycle = self._delay_cycle(work, left, rest.by_moments).done()
        return self.busy_period.moment_of(distribution, cycle, order, rest)

    def _wait_transform(self, distribution: GeneralForm) -> Derivation:
        (work, left), s, busy = (
            distribution.begin_transform(),
            distribution.argument,
            self.busy_period,
        )
        rest = work.use(self.residual_service.general.transform()).family
        cycle = self._delay_cycle(work, left, rest).substitute().done()
        swaps = {self.transform(busy.stretched(s)): busy.transform_at(s)}
        return busy.shorten(cycle, swaps, self.table())


class RandomOrder(BlindOrder):
    """w_k(n) is the k-th moment of the waiting time of a customer that has n rivals when a choice
    is made.
    """

    def _derive_wait(self) -> QueueDistribution:
        definition = Definition(
            mean=self._mean_wait,
            moment=self._wait_moment,
            atom=self.when_empty,
            numeric=self.numerical("wait_at_random"),
        )
        return self.time("W", "the waiting time in random order", definition)

    @derived
    def _given_rivals(self, order: int) -> Derivation:
        work = self.table().working("The waiting time of a customer, by the number of its rivals")
        n, y = self.scope.variable("n"), Quantity("Y")
        lower = [work.use(self._given_rivals(k)).family for k in range(1, order)]
        unknowns = [Quantity(f"c_{{{order}{',' * (order > 9)}{k}}}") for k in range(1, order + 1)]
        own = Quantity(f"w_{{{order}}}(#1)")
        guess = sp.Add(*(each * n**k for k, each in enumerate(unknowns, 1)))
        work.define(
            own(n),
            guess,
            prose(
                "Let {} be the {} of the remaining waiting time of a customer that has {} rivals "
                "when the server chooses. We try a polynomial,",
                *(own(n), noun(order).lower(), n),
            ),
        )
        after = [work.facts.open(each(n - 1 + y)) for each in (*lower, own)]
        # Moment k of a service plus the waiting time after it, given that service.
        service = Quantity(self.service_time.label)
        given = enumerate([1, *(each(n - 1 + y) for each in (*lower, own))])
        parts = (sp.binomial(order, k) * service ** (order - k) * each for k, each in given)
        reason = prose(
            "With probability {} a rival is served, and if {} customers arrive meanwhile, {} "
            "rivals are left. So {} is {} times the mean of {}.",
            *(n / (n + 1), y, n - 1 + y, own(n), n / (n + 1), sp.Add(*parts)),
        )
        moments = [self.moment(k + 1) for k in range(order)]
        step = single_server.passed_over(n / (n + 1), after, y, self.rate, moments)
        relation = work.apply(step, guess, reason, level=Level.DETAIL)
        factor = (n + 1) / n
        powers = sp.Poly(sp.cancel(factor * (relation.left - relation.right)), n)
        terms = [powers.nth(k) for k in range(order)]
        each_power = prose("This holds for every {}, so the coefficient of each power vanishes.", n)
        stated = together([equation(each, 0) for each in terms])
        work.state(
            stated, each_power, Kind.ALGEBRA, rule=ComparedPowers(n, factor), level=Level.DETAIL
        )
        rows = [coefficients(work.facts.unfold(each), unknowns) for each in terms]
        state_solution(
            work,
            unknowns,
            solve(rows, order),
            prose(
                "{} Given {}, the number {} is Poisson with mean {}. Comparing the powers of {} "
                "on the two sides then gives",
                *(reason, service, y, self.rate * service, n),
            ),
        )
        return work.deduce(own(n), work.facts.open(guess), "Hence").done()

    def _wait_moment(self, distribution: GeneralForm, order: int) -> Derivation:
        work, y, q = distribution.begin(order), Quantity("Y"), Quantity("N_q")
        orders = range(1, order + 1)
        later = [work.facts.open(work.use(self._given_rivals(k), q + y)) for k in orders]
        for k in orders:
            sentence = "The queue length is distributed as under FCFS, where"
            quote(work, self.in_order.queue_length.general.moment(k), sentence)
        queued = [work.use(self.in_order.queue_length.general.moment(k)) for k in orders]
        moments = [self.moment(k + 1) for k in range(order + 1)]
        reason = prose(
            "An arrival falls within a service that began with {} waiting, and has {} rivals at "
            "its end. Averaging over that service gives the {} of its waiting time as",
            *(q, q + y, noun(order).lower()),
        )
        given = Quantity(f"m_{{{order}}}(#1)")(q)
        work.apply(
            single_server.within_service(later, y, self.rate, moments),
            given,
            reason,
            level=Level.DETAIL,
        )
        terms = sp.Poly(work.right, q).terms()
        work.algebra(sp.Add(*(work.tidied(weight) * q**k for (k,), weight in terms)), reason)
        mean = probability.polynomial_mean(work.right, q, queued)
        return (
            work.apply(mean, distribution.moment_symbol(order), level=Level.DETAIL)
            .tidy("Averaging over the queue length gives")
            .done()
        )
