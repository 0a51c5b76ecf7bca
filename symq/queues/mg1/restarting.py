"""M/G/1 with batches, vacations, a setup time, a threshold, a first service, and failures.

All of them share the recursion at departures of `embedded`. Batches change the arrivals during a
service, failures stretch it, and the rest change only the number present when service resumes.
"""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symq.derivation import Derivation, Point, Working, derived, number_at
from symq.derivation.verification import Oracle
from symq.distributions import Distribution
from symq.distributions.defined import Definition, GeneralForm
from symq.errors import ModelError, UnstableError
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.queues import measures
from symq.queues.base import Queue
from symq.queues.distribution import QueueDistribution, with_service
from symq.queues.equivalent import ReorderedQueue
from symq.queues.flow import UnlimitedQueue, numeric, state_stability
from symq.queues.loads import LoadTable, below
from symq.queues.methods import solved
from symq.queues.mg1 import embedded, means, restart_counts, restart_means, restart_times
from symq.queues.mg1.idle_period import IdlePeriod
from symq.queues.mg1.restart_busy_period import busy_period
from symq.queues.mg1.restart_options import Restarts, read_restarts, require_single_server
from symq.queues.notation import Kendall
from symq.queues.options import RULES_INSTEAD
from symq.queues.specification import Specification, specify
from symq.theorems import probability, restarts, single_server, transforms


def restarting_queue(
    notation: Kendall, arrival: Any, service: Any, discipline: str, **options: Any
) -> Queue:
    """The queue of a notation with any of the options of `Restarts`.

    >>> sq.queue("M/M/1", arrival=1, service=2, threshold=3).wait.mean().value
    3/2
    """
    what = f"{next(iter(options))}=" if options else "arrival in batches"
    require_single_server(notation, what)
    if discipline not in ("FCFS", "LCFS", "SIRO"):
        raise ModelError(f"{what} is for FCFS, LCFS or SIRO, not {discipline}: {RULES_INSTEAD}")
    specification = specify(notation, arrival, service, discipline)
    read = read_restarts(notation, specification.scope, options)
    plain = solved(specification)  # This also refuses a service time that is always 0.
    if read == Restarts():
        return plain
    in_order = RestartingQueue(replace(specification, discipline="FCFS"), read)
    return in_order if discipline == "FCFS" else ReorderedQueue(specification, in_order)


class RestartingQueue(UnlimitedQueue):
    """The waiting time ends when a customer's service first begins."""

    is_simulated = False
    number: QueueDistribution
    queue_length: QueueDistribution
    wait: QueueDistribution
    sojourn: QueueDistribution

    def __init__(self, specification: Specification, options: Restarts) -> None:
        super().__init__(specification)
        self.options = options
        self.service_noun = "service" if options.repair is None else "completion time"
        self.idle_period = IdlePeriod(self)
        self.left_empty = Quantity(r"\pi_0")
        """The probability that a departure leaves nobody behind."""
        self._solved: dict[Any, Any] = {}

    @cached_property
    def introduction(self) -> str:
        return self._introduce(*self.options.sentences(), named=True)

    @property
    def _full_notation(self) -> Kendall:
        batch = self.options.batch
        return self.specification.notation.with_batches(arriving=batch.label if batch else "")

    @cached_property
    def completion_time(self) -> Distribution:
        """The time from the start of a service to its end, with the repairs that interrupt it.

        >>> sq.queue("M/M/1", failure="alpha", repair="beta").completion_time.mean().value
        (alpha + beta)/(beta*mu)
        """
        return self._with_repairs(self.service_time, "C", "the completion time")

    @cached_property
    def first_completion(self) -> Distribution:
        """The same for the first service of a busy period."""
        first = self.options.first_service
        if first is None:
            return self.completion_time
        return self._with_repairs(first, "C_{0}", "the first completion time")

    def _with_repairs(self, service: Distribution, label: str, description: str) -> Distribution:
        repair, failure, table = self.options.repair, self.options.failure, LoadTable(self.scope)
        if repair is None:
            return service

        def transform(distribution: GeneralForm) -> Derivation:
            (work, left), s = distribution.begin_transform(), distribution.argument
            time = Quantity(service.label)
            reason = prose(
                "Let {} be {}: a service with its repairs. Given {}, the number of failures is "
                "Poisson with mean {}, and each adds an independent repair. So given {}, it has "
                "the transform {}. Averaging over {} gives",
                *(Quantity(distribution.label), description, time, failure * time, time),
                sp.exp(-time * (s + failure * (1 - table.transform(repair)(s)))),
                time,
            )
            cycle = single_server.delay_cycle(
                table.transform(service), failure, table.transform(repair)(s), s
            )
            return work.apply(cycle, left, reason, level=Level.KEY).done()

        def moment(distribution: GeneralForm, order: int) -> Derivation:
            services, repairs = (
                [table.moment(each, k + 1) for k in range(order)] for each in (service, repair)
            )
            time, found = (
                Quantity(service.label),
                restarts.completion_moment(services, failure, repairs),
            )
            if order == 1:
                reason = prose(
                    "Let {} be {}: a service with its repairs. Given {}, the number of failures is "
                    "Poisson with mean {}, so",
                    Quantity(distribution.label),
                    description,
                    time,
                    failure * time,
                )
            else:
                reason = prose(
                    "Given {}, the total repair time is compound Poisson with variance {}, so",
                    time,
                    failure * time * repairs[1],
                )
            return (
                distribution.begin(order)
                .apply(found, distribution.moment_symbol(order), reason if order < 3 else "")
                .done()
            )

        @or_none
        def on_numbers(point: Point) -> NumericDistribution:
            parts = numeric(service, point), numeric(repair, point)
            return solutions.Completion(*parts, float(number_at(failure, point)))

        definition = Definition(transform, moment=moment, numeric=on_numbers)
        own = QueueDistribution(
            self.free_label(label), description, self.scope, lambda: table, definition
        )
        return self._own(own, "completion_time")

    def _inputs(self) -> list[Distribution]:
        return [self.service_time, *self.options.distributions.values()]

    def free_label(self, label: str) -> str:
        if label == "N_q":  # It follows the number in the system, which a threshold N renames.
            return f"{super().free_label('N')}_q"
        return super().free_label(label)

    def _taken_labels(self) -> set[str]:
        return super()._taken_labels() | {each.label for each in self._inputs()}

    def moment(self, order: int) -> sp.Expr:
        """The symbol for a moment of a service with its repairs."""
        return self.table().moment(self.completion_time, order)

    @property
    def transform(self) -> Any:
        """The function that stands for the transform of a service with its repairs."""
        return self.table().transform(self.completion_time)

    @cached_property
    def residual(self) -> QueueDistribution:
        """What is left of a service and its repairs at a random time, or 0."""
        what = "service" if self.options.repair is None else "completion"
        moment = partial(self.over_customers, self.first_completion, self.completion_time)
        definition = Definition(moment=partial(means.residual_moment, self, moment=moment))
        return self.time("R", f"the residual {what} time", definition)

    @property
    def _has_mean_value_argument(self) -> bool:
        options = self.options
        if options.first_service is not None:
            return not (options.batch or options.delays_service)
        return not self.idle_period.may_overshoot

    def mean_batch(self, table: LoadTable) -> sp.Expr:
        """The symbol for the mean size of a batch."""
        return table.moment(self.options.batch, 1) if self.options.batch else sp.S.One

    @property
    def customer_rate(self) -> sp.Expr:
        """The rate at which customers arrive, in symbols."""
        return self.rate * self.mean_batch(self.table())

    def _mean_service(self, table: LoadTable) -> sp.Expr:
        for each in self.options.distributions.values():
            if each.mean().value is sp.oo:
                raise UnstableError(
                    f"there is no steady state, since {each.description} has an infinite mean"
                )
        table.moment(self.service_time, 1)  # It stays a symbol even where repairs lengthen it.
        return self.mean_batch(table) * table.moment(self.completion_time, 1)

    def _arrivals_during(
        self, time: Distribution, label: str, description: str
    ) -> QueueDistribution:
        def transform(distribution: GeneralForm) -> Derivation:
            if self.options.batch is None:
                return embedded.poisson_events(distribution, self.rate, time)
            (work, left), length = distribution.begin_transform(), Quantity(time.label)
            reason = prose(
                "Let {} be {}. Given {}, the number of batches is Poisson with mean {}, and their "
                "sizes are independent. Averaging over {} gives",
                *(Quantity(distribution.label), description, length, self.rate * length, length),
            )
            batch = self.idle_period.batch(distribution.argument)
            arrivals = transforms.arrivals_during(self.table().transform(time), self.rate, batch)
            return work.apply(arrivals, left, reason).done()

        mean = partial(embedded.events_moment, order=1, rate=self.customer_rate, during=time)
        return self.count(label, description, Definition(transform, mean=mean))

    @cached_property
    def arrivals_in_service(self) -> QueueDistribution:
        """The customers who arrive during one service, with its repairs.

        >>> sq.queue("M/M/1", 1, 2, threshold=3).arrivals_in_service.mean().expr
        1/2
        """
        return self._arrivals_during(
            self.completion_time, "Y", f"the number of arrivals during one {self.service_noun}"
        )

    @cached_property
    def arrivals_in_first_service(self) -> QueueDistribution:
        """The same for the first service of a busy period."""
        if self.options.first_service is None:
            return self.arrivals_in_service
        description = "the number of arrivals during the first service"
        return self._arrivals_during(self.first_completion, "Y_{0}", description)

    @cached_property
    def resumed(self) -> QueueDistribution:
        """The number present when service resumes.

        >>> sq.queue("M/M/1", threshold="N").resumed.mean().value
        N
        """
        definition = Definition(self.idle_period.count, numeric=self.numerical("resumed"))
        return self._own(
            self.count("K", "the number present when service resumes", definition), "resumed"
        )

    @cached_property
    def left_by_departure(self) -> QueueDistribution:
        """The customers that a departure leaves behind.

        >>> sq.queue("M/M/1", 1, 2, threshold=3).left_by_departure.mean().expr
        2
        """
        definition = Definition(
            partial(restart_counts.left_by_departure, self), numeric=self.numerical("left_behind")
        )
        return self._own(
            self.count("D", "the number left by a departure", definition), "left_by_departure"
        )

    def _derive_number(self) -> QueueDistribution:
        definition = Definition(
            partial(restart_counts.number, self),
            mean=lambda distribution: self.mean_count(self.sojourn, distribution),
            numeric=self.numerical("number"),
        )
        return self.count("N", "the number in the system", definition)

    def _derive_queue_length(self) -> QueueDistribution:
        definition = Definition(
            partial(restart_counts.queue_length, self),
            mean=partial(self.mean_count, self.wait) if self._has_mean_value_argument else None,
            numeric=self.numerical("waiting"),
        )
        return self.count("N_q", "the queue length", definition)

    def _derive_wait(self) -> QueueDistribution:
        def mean(distribution: GeneralForm) -> Derivation:
            if self._has_mean_value_argument:
                return restart_means.mean_wait(self, distribution)
            return self.mean_time(self.queue_length, distribution)

        definition = Definition(
            None if self.idle_period.may_overshoot else partial(restart_times.wait, self),
            mean=mean,
            atom=self._no_wait,
            numeric=self.numerical("wait"),
        )
        return self.time("W", "the waiting time", definition)

    def _derive_sojourn(self) -> QueueDistribution:
        if self.options.first_service is None:
            definition = with_service(self.wait, lambda s: self.transform(s), self.moment)
            if restart_times.obeys_distributional_little(self):
                definition = replace(definition, transform=partial(restart_times.sojourn, self))
        else:
            definition = Definition(
                None if self.idle_period.may_overshoot else partial(restart_times.sojourn, self),
                mean=partial(restart_times.mean_sojourn, self),
            )
        definition = replace(definition, numeric=self.numerical("sojourn"))
        return self.time("T", "the sojourn time", definition)

    def _derive_busy_period(self) -> QueueDistribution:
        return busy_period(self)

    def _derive_idle_share(self) -> Derivation:
        if self._has_mean_value_argument:
            return restart_means.prob_empty(self)
        work = self.table().working("Probability of an empty system")
        work.include(self.left_by_departure.general.transform())
        empty, mean = Quantity("p_0"), self.mean_batch(self.table())
        crossing = restarts.batch_crossing(empty, self.idle_period.empty_batch, mean, sp.S.Zero)
        reason = prose(
            "Let {} be the probability of an empty system. Departures empty it as often as "
            "arrivals find it empty, and by PASTA arrivals see time averages.",
            empty,
        )
        work.apply(crossing, self.left_empty, reason, solved_for=empty)
        return work.algebra(work.tidied(work.facts.open(work.right, {self.left_empty})), "").done()

    def first_of_cycle(self, work: Working) -> sp.Expr:
        """The fraction of the customers that are the first to arrive at an empty system."""
        if self._has_mean_value_argument and self.options.batch is None:
            work.include(self.idle_share)
            return self.idle_share.quantity
        work.include(self.left_by_departure.general.transform())
        return self.left_empty

    def over_customers(
        self, first: Distribution, later: Distribution, work: Working, order: int = 1
    ) -> sp.Expr:
        """A moment of a time that is `first` for the first customer of a busy period."""
        moments = [self.table().moment(each, order) for each in (first, later)]
        if first is later:
            return moments[0]
        share = self.first_of_cycle(work)
        mixed = probability.total_probability(list(zip((share, 1 - share), moments, strict=True)))
        if self._has_mean_value_argument:
            # The working of that probability has said that it is the fraction of first services.
            self.table().keep(work, self.idle_share)
            return mixed.conclusion().value
        reason = prose(
            "A fraction {} of the services are the first of a busy period, so the mean over all "
            "customers is",
            share,
        )
        work.apply(mixed, Quantity(rf"\bar{{{later.label}}}"), reason)
        return work.algebra(work.tidied(work.facts.open(work.right, {share})), "").right

    @cached_property
    def busy_share(self) -> Derivation:
        work, first = self.table().working("Utilization"), self.options.first_service
        service = self.over_customers(first or self.service_time, self.service_time, work)
        doing = "serving, and not under repair," if self.options.repair else "busy"
        return measures.utilization(work, self.customer_rate, service, doing=doing).tidy().done()

    def _derive_stability(self) -> Derivation:
        work = Working("Stability", self.scope)
        parts = [self.completion_time, *filter(None, [self.options.batch])]
        offered = self.arrival_rate * sp.Mul(*(work.use(each.mean()) for each in parts))
        value = work.facts.unfold(offered)
        ends = all(each.mean().value is not sp.oo for each in self.options.distributions.values())
        state_stability(work, offered if ends else sp.oo, sp.S.One)
        return work.algebra(below(value, 1, work.given) if ends else sp.false, "").done()

    @derived
    def _served_at_once(self) -> Derivation:
        return restart_times.served_at_once(self)

    def _no_wait(self, distribution: GeneralForm, _: int) -> Derivation:
        return self.table().put_in(self._served_at_once())

    def _derive_prob_wait(self) -> Derivation:
        work = self.table().working("Probability of waiting")
        waits = probability.complement(work.use(self._served_at_once()))
        work.apply(waits, Quantity(r"\mathbb{P}(W > 0)"), "Hence")
        return self.table().put_in(work.tidy().done())

    def on_numbers(self, point: Point) -> "solutions.Restarting":
        """The queue with numbers for its parameters."""
        options = self.options
        parts = {name: numeric(each, point) for name, each in options.distributions.items()}
        rate, failure, threshold = (
            number_at(e, point) for e in (self.arrival_rate, options.failure, options.threshold)
        )
        return solutions.Restarting(
            float(rate), numeric(self.service, point), float(failure), int(threshold), **parts
        )

    def _numerical_solution(self, question: str) -> Oracle | None:
        return or_none(lambda point: getattr(self.on_numbers(point), question))
