"""One class of a priority queue.

A customer finds some work V ahead of it, and each later arrival of a class that goes first
stretches that work by a busy period of those classes. With preemption its own service is stretched
too.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import sympy as sp

from symq.derivation import Derivation, Point
from symq.derivation.expansions import derivatives, settle
from symq.derivation.verification import Oracle
from symq.distributions import Distribution
from symq.distributions.defined import Definition, GeneralForm
from symq.distributions.general_symbols import solve_for
from symq.kernel import Application, Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.rules.equations import Solution
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.queues import measures
from symq.queues.distribution import QueueDistribution, same_as, with_service
from symq.queues.flow import UnlimitedQueue, numeric
from symq.queues.loads import LoadTable
from symq.queues.mg1.busy import BusyPeriod
from symq.theorems import queueing, single_server, transforms
from symq.theorems.queueing import Transform

if TYPE_CHECKING:
    from symq.queues.scheduling.priority import PriorityQueue

_MOST_CLASSES_IN_TURN = 4
"""The mean waiting time of a later class comes from the total work ahead, in a shorter working."""

Stretch = Callable[[Any, sp.Symbol], Application]
"""A transform at s as a delay cycle, from the function that is the transform of the work ahead."""


class JobClass(UnlimitedQueue):
    """Every count is of this class's customers alone."""

    number: QueueDistribution
    queue_length: QueueDistribution
    wait: QueueDistribution
    sojourn: QueueDistribution

    def __init__(self, parent: "PriorityQueue", index: int) -> None:
        arrival, service = parent.arrivals[index], parent.services[index]
        super().__init__(replace(parent.specification, arrival=arrival, service=service))
        self.parent, self.index = parent, index
        self._subscript = parent.labels[index]
        self.introduction = parent.introduction
        self.server_is = f"serving class {self._subscript}"
        self.service_time = parent.service_times[index]
        self._rivals = index if parent.preemptive else parent.last
        """The last class whose customers can hold up one of this class."""
        self._interrupted = parent.preemptive and index > 0

    def _inputs(self) -> list[Distribution]:
        return self.parent._inputs()

    def __repr__(self) -> str:
        return f"<class {self.index} of the {repr(self.parent)[1:]}"

    @cached_property
    def _terms(self) -> tuple[LoadTable, sp.Expr, sp.Expr]:
        table, streams, loads, _ = self.parent.level(self._rivals)
        return table, streams[self.index].rate, loads[self.index]

    def _mean_service(self, table: LoadTable) -> sp.Expr:
        return self.servers * table.moment(self.parent.level(self.index).streams[-1].service, 1)

    def _distribution(
        self, name: str, what: str, definition: Definition, on_numbers: str
    ) -> QueueDistribution:
        @or_none
        def at(point: Point) -> NumericDistribution:
            return cast(
                NumericDistribution, getattr(self.parent.on_numbers(point), on_numbers)(self.index)
            )

        base, _, lower = name.partition("_")
        label = f"{base}_{{{lower}{',' * bool(lower)}{self._subscript}}}"
        build = self.count if base == "N" else self.time
        return build(label, f"{what} of class {self._subscript}", replace(definition, numeric=at))

    @property
    def _own_service(self) -> Any:
        return self.table().transform(self.service_time)

    def _stretched(self, s: sp.Expr) -> sp.Expr:
        return self.parent.clearing(self.index - 1).stretched(s)

    def _cycle(self, work: Transform, s: sp.Symbol) -> Application:
        """The time to do `work` while the earlier classes go first."""
        return single_server.delay_cycle(work, *self._overtaking(s), s)

    def _overtaking(self, s: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
        """The rate of the earlier classes, and the transform of their busy period."""
        busy = self.parent.clearing(self.index - 1)
        return busy.rate, busy.transform_at(s)

    @cached_property
    def work_ahead(self) -> QueueDistribution:
        """The work present at an arrival that is done before that customer is first served."""
        definition = Definition(self._ahead_transform, mean=self._ahead_mean)
        return self._own(
            self._distribution("V", "the work ahead of a customer", definition, "ahead"),
            "work_ahead",
        )

    def _mean_wait(self, distribution: GeneralForm) -> Derivation:
        """Without interruptions, from the mean waiting times of the earlier classes."""
        work, mean, parent = distribution.begin(1), distribution.moment_symbol(1), self.parent
        rest, (*_, loads, total) = (
            self.parent.mean_residual(work, self._rivals),
            parent.level(self.index),
        )
        waits = [work.use(each.wait.general.moment(1)) for each in parent.classes[: self.index]]
        queued = sp.Add(*(a * b for a, b in zip(loads, [*waits, mean], strict=True)))
        if self.index:
            earlier = parent.level(self.index - 1).total
            reason = prose(
                "A customer of class {} waits for the residual service and for the queued work of "
                "{}, whose mean is {}. It also waits for the work of {} that arrives meanwhile, "
                "which by Wald's identity has mean {}. So",
                *(self._subscript, parent.classes_to(self.index), queued),
                *(parent.classes_to(self.index - 1), earlier * mean),
            )
            work.apply(single_server.delay_cycle_mean(rest + queued, earlier, mean), mean, reason)
        else:
            reason = prose(
                "A customer of class {} waits for the residual service and for those of its class "
                "in the queue. By PASTA and Little's law it finds {} of them on average, whose "
                "work is {}. So",
                *(self._subscript, self.rate * mean, queued),
            )
            measures.seen_by_arrivals(work, mean, rest + queued, reason)
        value = (rest + queued - self.load * mean) / (1 - total)
        work.deduce(mean, value, prose("Solving for {} gives", mean), Solution())
        if not self.index:
            return work.substitute().done()
        short = parent.table_for(self.index).in_total_loads(work.opened())
        return work.algebra(short, "Substitute.").done()

    def _ahead_mean(self, distribution: GeneralForm) -> Derivation:
        work, mean = distribution.begin(1), distribution.moment_symbol(1)
        rest, load = (
            self.parent.mean_residual(work, self._rivals),
            self.parent.level(self.index).total,
        )
        reason = prose(
            "Let {} be the work that an arrival finds ahead of it: the residual service, and the "
            "queued work of {}. By work conservation we may take those customers to be served in "
            "order of arrival. By PASTA and Little's law the queued work then has mean {}, so",
            *(Quantity(distribution.label), self.parent.classes_to(self.index), load * mean),
        )
        if self._interrupted:
            reason = prose(
                "Let {} be that total work: the residual service and the queued work. By PASTA and "
                "Little's law the queued work has mean {}, so",
                *(Quantity(distribution.label), load * mean),
            )
        work.apply(single_server.work_conservation(rest, load, mean), mean, reason, level=Level.KEY)
        return solve_for(work, mean, tidy=False).substitute().done()

    def _jumps(self, s: sp.Expr) -> list[sp.Expr]:
        """For each class, the rate at which its services take away from exp(-s V)."""
        table, streams, _, _ = self.parent.level(self._rivals)
        return [each.rate * (1 - table.transform(each.service)(s)) for each in streams]

    def _ahead_transform(self, distribution: GeneralForm) -> Derivation:
        (work, left), s = distribution.begin_transform(), distribution.argument
        table, streams, _, busy = self.parent.level(self._rivals)
        pairs = [(each.rate, table.transform(each.service)) for each in streams]
        at_once, when_free = pairs[: self.index + 1], pairs[self.index + 1 :]
        free = 1 - (busy if self.servers == 1 else self.parent.all_busy(work))
        nothing = distribution.symbols.probability(f"{distribution.label} = 0")
        lower = (
            " A service of a lower class adds to the work only when that is 0, and such services "
            "begin at their arrival rate."
            if self.servers == 1
            else " It also falls when a customer of a lower class takes the last free server."
        )
        reason = prose(
            "{} While that work is positive it falls at unit rate, so {} rises at the mean rate "
            "{}, where {}. It falls when an arrival of {} adds its service time to the work, and "
            "by PASTA such arrivals see time averages.{} The rises and the falls balance, so",
            "We follow over time the work that an arrival of this class would find ahead of it.",
            sp.exp(-s * Quantity(distribution.label)),
            *(s * (left - nothing), equation(nothing, free)),
            self.parent.classes_to(self.index, "or"),
            lower * bool(when_free or self.servers != 1),
        )
        balance = single_server.rate_conservation(left, 1 - busy, at_once, when_free, s)
        if self.servers != 1:
            # Work is ahead only while every server is busy, and each departure then starts more.
            busy, departures = self.parent.all_busy(work), 1 / table.moment(streams[0].service, 1)
            others = busy * (departures - sp.Add(*(rate for rate, _ in at_once)))
            balance = single_server.rate_conservation(
                left - 1 + busy, 0, at_once, [(others, pairs[0][1])], s
            )
        work.apply(balance, reason=reason, level=Level.KEY)
        return solve_for(work, left, tidy=False).done()

    def _delay(self, stretch: Stretch, reason: str, mean: Callable[..., Derivation]) -> Definition:
        def transform(distribution: GeneralForm) -> Derivation:
            (work, left), s = distribution.begin_transform(), distribution.argument
            ahead = work.use(self.work_ahead.general.transform()).family
            work.apply(stretch(ahead, s), left, reason, level=Level.KEY)
            work.algebra(work.opened(), "", level=Level.DETAIL)
            # The busy period's equation cancels the earlier classes from the denominator.
            at = self._stretched(s)
            *earlier, own = self._jumps(at)[: self.index + 1]
            swaps = {at - sp.Add(*earlier, own): s - own}
            return self.parent.clearing(self.index - 1).shorten(
                work.done(), swaps, distribution.table()
            )

        def by_series(distribution: GeneralForm, orders: Sequence[int]) -> Derivation:
            """A moment for one order, and the variance for the orders 1 and 2."""
            work, s = (
                distribution.begin("Variance" if orders[1:] else orders[0]),
                distribution.argument,
            )
            self.parent.clearing(self.index - 1).use_moments(work, orders[-1])
            named = stretch(self.work_ahead.general.by_moments, s)
            work.apply(named, Restated(distribution.symbols.lst.name)(s), reason, level=Level.KEY)
            *first, last = derivatives(work, work.left, 0, orders)
            if first:
                why = "The derivatives at 0 are the moments, with alternating signs, so"
                settle(work.define(distribution.symbols.operator("Var"), last - first[0] ** 2, why))
            else:
                moment = transforms.transform_moment(last, orders[0])
                settle(work.apply(moment, distribution.moment_symbol(orders[0])))
            work.tidy("With the moments of the busy period,")
            for each in map(self.work_ahead.general.moment, range(1, orders[-1] + 1)):
                self.table().keep(work, each)
            return work.substitute().done()

        return Definition(
            transform,
            mean=mean,
            moment=lambda distribution, order: by_series(distribution, [order]),
            variance=lambda distribution: by_series(distribution, [1, 2]),
        )

    def _cleared(self, own_service: bool, distribution: GeneralForm) -> Derivation:
        """The mean time to do the work ahead, and the customer's own too, while others push in."""
        work, mean = distribution.begin(1), distribution.moment_symbol(1)
        ahead = work.use(self.work_ahead.general.moment(1))
        own = self.table().moment(self.service_time, 1) if own_service else 0
        earlier = self.parent.level(self.index - 1).total
        reason = prose(
            "Before the customer {}, the server must do the work ahead{} and the work of higher "
            "priority that arrives meanwhile, which by Wald's identity has mean {}. So",
            "leaves" if own_service else "is served",
            ", the customer's own service," * own_service,
            earlier * mean,
        )
        work.apply(
            single_server.delay_cycle_mean(ahead + own, earlier, mean),
            mean,
            reason,
            level=Level.KEY,
        )
        solve_for(work, mean, tidy=False)
        terms = (each / (1 - earlier) for each in (work.facts.open(ahead), own))
        return work.algebra(sp.Add(*terms), "Substitute.").done()

    @cached_property
    def first_wait(self) -> QueueDistribution:
        """The time until a customer is first served. Without preemption that is its whole waiting
        time.
        """
        if not self._interrupted:
            return self.wait
        return self._own(self._until_served("W_0", "the wait until service begins"), "first_wait")

    def _until_served(self, name: str, what: str) -> QueueDistribution:
        if not self.index:
            definition = Definition(self._ahead_transform, mean=self._mean_wait)
            return self._distribution(name, what, definition, "first_wait")
        by_classes = not self._interrupted and self.index < _MOST_CLASSES_IN_TURN
        definition = self._delay(
            self._cycle,
            "A customer waits for the work ahead, and for a busy period of the higher classes for "
            "each of their arrivals during that work.",
            self._mean_wait if by_classes else partial(self._cleared, False),
        )
        return self._distribution(name, what, definition, "first_wait")

    def _derive_wait(self) -> QueueDistribution:
        if not self._interrupted:
            return self._until_served("W", "the waiting time")
        definition = self._delay(
            lambda ahead, s: self._cycle(lambda at: ahead(at) * self._own_service(at - s), s),
            "A customer waits until its service begins, and then a busy period for each "
            "interruption.",
            self._beyond_service,
        )
        return self._distribution("W", "the waiting time", definition, "wait")

    def _derive_sojourn(self) -> QueueDistribution:
        if self._interrupted:
            definition = self._delay(
                lambda ahead, s: self._cycle(lambda at: ahead(at) * self._own_service(at), s),
                "The sojourn time consists of the work ahead, the customer's own, and a busy "
                "period of the higher classes for each of their arrivals during that work.",
                partial(self._cleared, True),
            )
        else:
            definition = with_service(self.wait, lambda s: self._own_service(s), self._own_moment)
        return self._distribution("T", "the sojourn time", definition, "sojourn")

    def _own_moment(self, order: int) -> sp.Expr:
        return self.table().moment(self.service_time, order)

    def _beyond_service(self, distribution: GeneralForm) -> Derivation:
        work = distribution.begin(1)
        parts = work.use(self.sojourn.general.mean()), self._own_moment(1)
        return measures.mean_wait(work, distribution.moment_symbol(1), *parts).substitute().done()

    def _arriving_during(self, time: QueueDistribution, in_order: bool = True) -> Definition:
        """The customers in a place where each spends `time`; only the mean unless `in_order`."""

        def transform(distribution: GeneralForm) -> Derivation:
            work, left = distribution.begin_transform()
            during = work.use(time.general.transform()).family
            reason = (
                "A customer leaves behind those of its class who arrived during its time there."
            )
            number = queueing.distributional_little(self.rate, during, distribution.argument)
            return work.apply(number, left, reason).substitute().done()

        def moment(distribution: GeneralForm, order: int) -> Derivation:
            if order == 1:
                return self.mean_count(time, distribution)
            work, left = distribution.begin(order), distribution.moment_symbol(order)
            moments = [work.use(time.general.moment(k + 1)) for k in range(order)]
            number = queueing.distributional_little_moment(self.rate, moments)
            return work.apply(number, left).substitute().done()

        def variance(distribution: GeneralForm) -> Derivation:
            work = distribution.begin("Variance")
            mean, spread = work.use(time.general.moment(1)), work.use(time.general.variance())
            number = queueing.distributional_little_variance(self.rate, mean, spread)
            work.apply(number, distribution.symbols.operator("Var"))
            return work.substitute().done()

        if not in_order:
            return Definition(mean=partial(moment, order=1))
        return Definition(transform, moment=moment, variance=variance)

    def _derive_number(self) -> QueueDistribution:
        return self._distribution(
            "N",
            "the number of customers",
            self._arriving_during(self.sojourn, in_order=self.servers == 1),
            "number",
        )

    def _derive_queue_length(self) -> QueueDistribution:
        definition = self._arriving_during(self.wait, in_order=not self._interrupted)
        return self._distribution("N_q", "the queue length", definition, "waiting")

    def _derive_seen_by_arrival(self) -> QueueDistribution:
        return self._distribution(
            "N_a", "the number seen by an arrival", same_as(self.number), "number"
        )

    def _derive_busy_period(self) -> BusyPeriod:
        """The time for which the server is kept by this class and those before it."""
        if self.servers != 1:
            raise self._unknown(f"busy period of class {self.index}")
        return self.parent.clearing(self.index)

    @cached_property
    def delayed(self) -> Derivation:
        """The probability of waiting, in table."""
        work = self.table().working(f"Probability of waiting in class {self._subscript}")
        free = 1 - (
            self.parent.level(self._rivals).total
            if self.servers == 1
            else self.parent.all_busy(work)
        )
        reason = "A customer does not wait if it finds no work ahead"
        if self._interrupted:
            earlier = self.parent.level(self.index - 1).streams
            free *= self._own_service(sp.Add(*(each.rate for each in earlier)))
            reason += ", and nothing interrupts its service"
        left = Quantity(rf"\mathbb{{P}}(W_{{{self._subscript}}} > 0)")
        wait = Quantity(f"W_{{{self._subscript}}}")
        reason = prose("Let {} be the waiting time of class {}. {}.", wait, self._subscript, reason)
        return measures.seen_by_arrivals(work, left, 1 - free, reason).done()

    def _derive_prob_wait(self) -> Derivation:
        return self.table().put_in(self.delayed)

    def _derive_prob_empty(self) -> Derivation:
        return self.number.pgf(0)

    def _derive_stability(self) -> Derivation:
        return self.parent.stable_up_to(self._rivals)

    def _numerical_solution(self, question: str) -> Oracle | None:
        if question == "prob_wait":
            return or_none(lambda point: 1 - needed(numeric(self.wait, point).pmf(0)))
        if question == "prob_empty":
            return or_none(lambda point: needed(numeric(self.number, point).pgf(0)))
        if question == "stability":
            return or_none(lambda at: self.parent.on_numbers(at).is_stable(self._rivals))
        return super()._numerical_solution(question)
