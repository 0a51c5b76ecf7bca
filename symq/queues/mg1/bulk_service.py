"""M/G/1 whose server takes up to b waiting customers together. Nobody joins a service under way.

Everything follows from the number left waiting at the end of a service. With exponential service
that is geometric. Otherwise it is a rule-based recursion, solved by its generating function.
"""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symq.chains.rules import Recursion
from symq.derivation import Derivation, Domain, Point, Working, derived, number_at
from symq.derivation.unit_root import take_unit_root
from symq.derivation.verification import Oracle
from symq.distributions import Distribution, General, PoissonProcess
from symq.distributions.aliases import Alias
from symq.distributions.defined import Definition, GeneralForm, Question
from symq.distributions.general_symbols import solve_for
from symq.distributions.times import TITLES
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.oracle import queues as solutions
from symq.oracle.quadrature import or_none
from symq.queues.base import Queue
from symq.queues.distribution import QueueDistribution, in_one_line, time_from_count, with_service
from symq.queues.flow import UnlimitedQueue, numeric, stability
from symq.queues.loads import LoadTable
from symq.queues.methods import solved
from symq.queues.mg1.restart_options import require_single_server
from symq.queues.notation import Kendall
from symq.queues.options import RULES_INSTEAD
from symq.queues.specification import Specification, specify
from symq.theorems import markov, probability, renewal, restarts, single_server


def bulk_service_queue(
    notation: Kendall, arrival: Any, service: Any, discipline: str, service_batch: Any = None
) -> Queue:
    """The queue of a notation with `service_batch=`, the most that are served together.

    >>> bulk = sq.queue("M/M/1", arrival="3/2", service=1, service_batch=3)
    >>> round(float(bulk.queue_length.mean()), 6)
    1.858292
    """
    require_single_server(notation, "service in batches")
    if discipline != "FCFS":
        raise ModelError(f"service in batches is for FCFS, not {discipline}: {RULES_INSTEAD}")
    specification, written = specify(notation, arrival, service, discipline), notation.service.batch
    if isinstance(service_batch, Distribution):
        raise ModelError(
            "service_batch= is the most that are served together; for a random size, "
            f"{RULES_INSTEAD}"
        )
    most = specification.scope.read(
        written if service_batch is None else service_batch, "service_batch", Domain.COUNT
    )
    if written.isdigit() and most != int(written):
        raise ModelError(f"{notation} serves up to {written} together, but service_batch is {most}")
    if not most.is_integer:
        raise ModelError(f"service_batch, {most}, is also a rate or a probability")
    plain = solved(specification)  # This also refuses a service time that is always 0.
    return plain if most == 1 else BulkServiceQueue(specification, most)


class BulkServiceQueue(UnlimitedQueue):
    """`number` counts every customer in the batch that is being served."""

    is_simulated = False
    number: QueueDistribution
    queue_length: QueueDistribution
    wait: QueueDistribution
    sojourn: QueueDistribution

    def __init__(self, specification: Specification, most: sp.Expr) -> None:
        super().__init__(specification)
        self.service_batch = most
        self._idle, self._busy = Quantity("p_{0}"), Quantity("U")

    @cached_property
    def introduction(self) -> str:
        together = prose(
            "A free server takes up to {} waiting customers together.", self.service_batch
        )
        if self.service.exponential_rate is not None:
            return self._introduce(together)
        embedded = prose(
            "At the end of each service, let {} be the number waiting and {} the number of "
            "arrivals during the next service.",
            *map(sp.Symbol, self._names),
        )
        return self._introduce(together, embedded)

    @property
    def _full_notation(self) -> Kendall:
        most = str(self.service_batch)
        is_short = most.isdigit() or len(most) == 1
        return self.specification.notation.with_batches(served=most if is_short else "")

    def _mean_service(self, table: LoadTable) -> sp.Expr:
        return self._service_mean(table) / self.service_batch

    @derived
    def _service_mean(self, table: LoadTable) -> sp.Expr:
        if self.service.exponential_rate is None:
            return table.moment(self.service_time, 1)
        return 1 / self.service_rate(table)

    @property
    def _mean(self) -> sp.Expr:
        """The mean service time, in symbols."""
        return self._service_mean(self._terms[0])

    def _service_transform(self, s: sp.Expr) -> sp.Expr:
        if self.service.exponential_rate is None:
            return self.table().transform(self.service_time)(s)
        return 1 / self._mean / (1 / self._mean + s)

    @cached_property
    def _with_root(self) -> tuple[LoadTable, sp.Expr]:
        table = self._terms[0].extended()
        sigma = table.name(self.root())
        table.know(sigma > 0, sigma < 1)
        return table, sigma

    def table(self) -> LoadTable:
        return self._terms[0] if self.service.exponential_rate is None else self._with_root[0]

    def _derive_throughput(self) -> Derivation:
        return self._throughput_in(self._terms[0])

    def _derive_stability(self) -> Derivation:
        return stability(self.scope, [(self.arrival_rate, self.service_time)], self.service_batch)

    @derived
    def root(self) -> Derivation:
        """With exponential service, the ratio of the geometric distribution of the queue.

        >>> sq.queue("M/M/1", 3, 4, service_batch=2).root().expr
        1/2
        """
        rate, speed, most = self.arrival_rate, self.service.exponential_rate, self.service_batch
        if speed is None:
            raise NoClosedFormError("the queue is geometric only if service times are exponential")
        work, sigma = (
            Working("The root", self.scope),
            Quantity(self._terms[0].label("sigma"), positive=True),
        )
        for premise in self._terms[0].premises:
            work.use(premise, keep=True)
        n, busy = self.scope.variable("n"), Quantity("q_{#1}")
        reason = prose(
            "Let {} be the probability that the server is busy with {} customers waiting. For {} "
            "this state is entered by an arrival, or when a service ends with {} waiting. So the "
            "balance equations are {}. We try {}. Dividing by {} gives",
            *(busy(n), n, n >= 1, n + most),
            equation((rate + speed) * busy(n), rate * busy(n - 1) + speed * busy(n + most)),
            equation(busy(n), busy(0) * sigma**n),
            (rate + speed) * busy(0) * sigma ** (n - 1),
        )
        ratio = single_server.geometric_ratio(
            lambda x: (rate + speed * x ** (most + 1)) / (rate + speed), sigma
        )
        work.apply(ratio, sigma, reason, level=Level.KEY)
        take_unit_root(work, sigma, "The probabilities must have a finite sum, so")
        return self._answer(work.done(), "root")

    @cached_property
    def _none_waiting(self) -> Derivation:
        """With exponential service, the probability of a busy server and nobody waiting."""
        work, sigma = self.table().working("Normalisation"), self._with_root[1]
        first, n = Quantity("q_{0}", positive=True), self.scope.variable("n")
        idle, speed = self._idle, 1 / self._mean
        reason: str = prose(
            "Let {} be the probability that the server is idle. It leaves that state at an "
            "arrival, and enters it when a service ends with nobody waiting, so",
            idle,
        )
        work.apply(markov.flows_through(self.rate * idle, speed * first), reason=reason)
        solve_for(work, idle, "Hence", tidy=False)
        busy = probability.additivity(first * sigma**n, over=(n, 0, sp.oo))
        work.apply(busy, self._busy, "The server is busy with probability").sum_up()
        reason = "These two probabilities sum to 1, so"
        work.apply(markov.normalisation([speed * first / self.rate, work.right]), reason=reason)
        return solve_for(work, first).done()

    @cached_property
    def left_by_departure(self) -> Distribution:
        """The customers who are waiting when a service ends.

        >>> sq.queue("M/M/1", 3, 4, service_batch=2).left_by_departure.mean().expr
        1
        """
        description = "the number waiting at the end of a service"
        if self.service.exponential_rate is None:
            return self._own(
                Alias(self._by_recursion(), self.free_label("X"), description), "left_by_departure"
            )
        sigma = self._with_root[1]

        def pmf(distribution: GeneralForm) -> Derivation:
            work, n = distribution.begin(TITLES["pmf"]), distribution.variable
            geometric = single_server.geometric_solution(
                sigma, n, fresh_index(*self.scope.symbols.values(), n)
            )
            reason = prose(
                "Let {} be {}. Services end at the same rate in every busy state, so it has the "
                "geometric distribution",
                Quantity(distribution.label),
                description,
            )
            work.apply(geometric, distribution.symbols.pmf(n))
            return in_one_line(work.sum_up().tidy(), reason)

        definition = Definition(pmf=pmf, numeric=self.numerical("left_behind"))
        return self._own(self.count("X", description, definition), "left_by_departure")

    @property
    def _names(self) -> list[str]:
        """The state and the input of the recursion from one service to the next."""
        return [next(e for e in names if e not in self.scope.symbols) for names in ("xqw", "YAZ")]

    def _by_recursion(self) -> Distribution:
        self.table()
        if isinstance(self.service, General) or not self.service_batch.is_Integer:
            raise NoClosedFormError(
                "service in batches has an exact form for exponential service times, or for a "
                "named distribution and a number for service_batch"
            )
        state, joined = self._names
        arrivals = PoissonProcess(self.arrival_rate).count(self.service_time)
        update = f"max({state} - {self.service_batch}, 0) + {joined}"
        return Recursion({state: update}, {joined: arrivals}, scope=self.scope).distribution(state)

    def _left(self, work: Working, z: sp.Expr) -> sp.Expr:
        """The generating function of the number left waiting, in symbols."""
        if isinstance(self.left_by_departure, QueueDistribution):
            if z == 0:
                return work.facts.open(work.use(self.left_by_departure.general.pmf(), z))
            behind = work.use(self.left_by_departure.general.pgf(), z)
            return work.facts.open(behind, {behind.family})
        empty = self.table().symbol_for(self._nobody_left)
        work.include(self._nobody_left)
        return empty if z == 0 else self.table().transform(self.left_by_departure)(z)

    @cached_property
    def _nobody_left(self) -> Derivation:
        work, name = Working("", self.scope), Quantity(r"\pi_0", positive=True)
        reason = "A service ends with nobody waiting with the probability"
        work.define(name, work.use(self.left_by_departure.pgf(), 0), reason).tidy()
        return work.done()

    def _over_time(self, with_service: bool, distribution: GeneralForm) -> Derivation:
        (work, left), z = distribution.begin_transform(), distribution.argument
        behind, empty = self._left(work, z), self._left(work, sp.S.Zero)
        arrivals, start = self._service_transform(self.rate * (1 - z)), Quantity("Q(#1)")(z)
        if with_service:
            reason: str = prose(
                "Let {} be the generating function of the number present when a service begins.",
                start,
            )
            work.apply(
                probability.total_probability(
                    [(empty, z), (1 - empty, (behind - empty) / (1 - empty))]
                ),
                start,
                reason,
            )
        else:
            reason = prose(
                "Let {} be the generating function of the number waiting just after a service "
                "begins. Those waiting at its end are these and the independent arrivals during "
                "it.",
                start,
            )
            work.apply(probability.convolution(start, arrivals), behind, reason, solved_for=start)
        average = restarts.between_departures(
            work.right, empty, (arrivals, self.rate * self._mean), z
        )
        reason = (
            "Between two departures there is an idle time if nobody was left, and then a service, "
            "during which the count rises from that starting value with each arrival. So"
        )
        work.apply(average, left, reason, level=Level.KEY)
        return (work if self.service.exponential_rate is None else work.tidy()).done()

    def _count(
        self, label: str, description: str, with_service: bool, mean: Question | None
    ) -> QueueDistribution:
        definition = Definition(
            lambda distribution: self._over_time(with_service, distribution),
            mean,
            is_rational=self.service.exponential_rate is not None,
            numeric=self.numerical("number" if with_service else "waiting"),
        )
        return self.count(label, description, definition)

    def _derive_number(self) -> QueueDistribution:
        mean = partial(self.mean_count, self.sojourn)
        return self._count("N", "the number in the system", True, mean)

    def _derive_queue_length(self) -> QueueDistribution:
        def mean(distribution: GeneralForm) -> Derivation:
            work = distribution.begin(1)
            sigma, n = self._with_root[1], distribution.variable
            first = work.use(self._none_waiting, keep=True)
            total = sp.Sum(n * first * sigma**n, (n, 0, sp.oo))
            reason = "Nobody waits while the server is idle, so the mean queue length is"
            work.define(distribution.moment_symbol(1), total, reason).sum_up()
            return work.algebra(work.tidied(work.facts.open(work.right, {first})), "").done()

        is_memoryless = self.service.exponential_rate is not None
        return self._count("N_q", "the queue length", False, mean if is_memoryless else None)

    def _derive_wait(self) -> QueueDistribution:
        def transform(distribution: GeneralForm) -> Derivation:
            why = "Those waiting at any time are the arrivals during {}."
            return time_from_count(distribution, self.rate, self.queue_length.general, why)

        return self.time(
            "W",
            "the waiting time",
            Definition(
                transform,
                lambda distribution: self.mean_time(self.queue_length, distribution),
                atom=self.when_empty,
                is_rational=self.service.exponential_rate is not None,
                numeric=self.numerical("wait"),
            ),
        )

    def _derive_sojourn(self) -> QueueDistribution:
        def moment(order: int) -> sp.Expr:
            return self.table().moment(self.service_time, order) if order > 1 else self._mean

        total = with_service(self.wait, self._service_transform, moment)
        return self.time("T", "the sojourn time", replace(total, numeric=self.numerical("sojourn")))

    def _derive_busy_period(self) -> QueueDistribution:
        def mean(distribution: GeneralForm) -> Derivation:
            work = distribution.begin(1)
            total = probability.wald(1 / self._left(work, sp.S.Zero), self._mean)
            return work.apply(
                total,
                distribution.moment_symbol(1),
                "Services follow each other until one leaves nobody waiting, so their mean number "
                "in a busy period is the reciprocal of that probability.",
            ).done()

        return self.time(
            "B", "the busy period", Definition(mean=mean, numeric=self.numerical("busy_period"))
        )

    def _from_balance(self, title: str, left: sp.Expr) -> Derivation:
        """With exponential service, the probability that the server is busy, or that it is idle."""
        work = self.table().working(title)
        first = work.use(self._none_waiting, keep=True)
        value = work.tidied(work.facts.open(work.facts.open(left), {first}))
        return work.deduce(left, value, "Hence").done()

    def _derive_idle_share(self) -> Derivation:
        if self.service.exponential_rate is None:
            return super()._derive_idle_share()
        return self._from_balance("Probability of an empty system", self._idle)

    @cached_property
    def busy_share(self) -> Derivation:
        if self.service.exponential_rate is not None:
            return self._from_balance("Utilization", self._busy)
        work, service = self.table().working("Utilization"), self._mean
        reason = prose(
            "Let {} be the fraction of time that the server is busy. Between two departures there "
            "is a service, and an idle time if nobody was left.",
            Quantity("U"),
        )
        share = renewal.renewal_reward(service, service + self._left(work, sp.S.Zero) / self.rate)
        return work.apply(share, Quantity("U"), reason).tidy().done()

    def on_numbers(self, point: Point) -> "solutions.BulkService":
        """The queue with numbers for its parameters."""
        rate, most = (number_at(each, point) for each in (self.arrival_rate, self.service_batch))
        return solutions.BulkService(float(rate), numeric(self.service, point), int(most))

    def _numerical_solution(self, question: str) -> Oracle | None:
        if question in ("throughput", "prob_loss"):
            return super()._numerical_solution(question)
        return or_none(lambda point: getattr(self.on_numbers(point), question))
