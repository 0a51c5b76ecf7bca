"""M/G/1 in order of arrival, and all of M/G/1 that no discipline changes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Point, derived, number_at
from symq.derivation.verification import Oracle
from symq.distributions import Distribution
from symq.distributions.defined import Definition, GeneralForm, Question
from symq.distributions.times import TITLES
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.prose import title_of
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.queues.distribution import (
    QueueDistribution,
    mean_count,
    same_as,
    with_service,
)
from symq.queues.flow import UnlimitedQueue, numeric
from symq.queues.mg1 import balance, by_size, departure_probabilities, embedded, means
from symq.queues.mg1.busy import BusyPeriod, Stream
from symq.render import Recalled

METHODS = ("residual", "squaring", "transform")


class MG1Queue(UnlimitedQueue):
    number: QueueDistribution
    queue_length: QueueDistribution
    wait: QueueDistribution
    sojourn: QueueDistribution
    busy_period: BusyPeriod
    by_balance = False
    """Whether the transforms come from the balance equations, and not from the recursion."""
    interrupts = False
    """Whether an arrival can take the server from another customer."""

    @cached_property
    def introduction(self) -> str:
        return self._introduce(named=True)

    def quoting_transform(self, result: Derivation) -> Derivation:
        """`result`, with the Pollaczek-Khinchine transform that it starts from as a known one."""
        queue, sections = self.in_order, {str(each.section) for each in result.steps}
        for each in (queue.wait, queue.sojourn, queue.number, queue.left_by_departure):
            if title_of(TITLES[each.general.form], each.description) in sections:
                steps = each.general.transform().steps
                if steps[-1] not in result.steps:
                    continue
                premises = {step for found in self.table().premises for step in found.steps}
                sentence = prose(
                    "We start from the Pollaczek-Khinchine formula for the {} of {} {}.",
                    *(TITLES[each.general.form].lower(), each.description, Quantity(each.label)),
                )
                own = tuple(step for step in steps if step not in premises)
                known = Recalled(own, sentence, source=each)
                return replace(result, recalled=(*result.recalled, known))
        return result

    def moment(self, order: int) -> sp.Expr:
        """The symbol for a moment of the service time."""
        return self.table().moment(self.service_time, order)

    @property
    def transform(self) -> Any:
        """The function that stands for the transform of the service time."""
        return self.table().transform(self.service_time)

    @cached_property
    def arrivals_in_service(self) -> QueueDistribution:
        """The customers that arrive during one service.

        >>> sq.queue("M/D/1", arrival=1, service=2).arrivals_in_service.mean().expr
        1/2
        """
        definition = Definition(
            lambda distribution: embedded.poisson_events(
                distribution, self.rate, self.service_time
            ),
            moment=lambda distribution, k: embedded.events_moment(
                distribution, k, self.rate, self.service_time
            ),
            atom=partial(departure_probabilities.of_arrivals, self),
            numeric=self.numerical("arrivals"),
        )
        distribution = self.count("Y", "the number of arrivals during one service", definition)
        return self._own(distribution, "arrivals_in_service")

    @cached_property
    def left_by_departure(self) -> QueueDistribution:
        """The customers that a departure leaves behind.

        >>> sq.queue("M/D/1", arrival=1, service=2).left_by_departure.mean().expr
        3/4
        """
        return self._own(self._derive_left_by_departure(), "left_by_departure")

    @cached_property
    def residual_service(self) -> QueueDistribution:
        """What is left of the service in progress at a random time; 0 if there is none.

        >>> sq.queue("M/D/1", arrival=1, service=2).residual_service.mean().expr
        1/8
        """
        definition = Definition(
            partial(embedded.residual_service, self),
            moment=partial(means.residual_moment, self),
            atom=self.when_empty,
            numeric=self.numerical("residual"),
        )
        return self._own(
            self.time("R", "the residual service time", definition), "residual_service"
        )

    @cached_property
    def workload(self) -> QueueDistribution:
        """The work in the system at a random time, which is the same under every discipline.

        >>> sq.queue("M/D/1", arrival=1, service=2).workload.mean().expr
        1/4
        """
        definition = same_as(
            self.in_order.wait,
            "Under FCFS an arrival waits for the work that it finds, so by PASTA,",
        )
        return self._own(self.time("V", "the workload", definition), "workload")

    @property
    def in_order(self) -> "MG1Queue":
        """This queue with service in the order of arrival."""
        return self if self.discipline == "FCFS" else self.twin(MG1Queue, "FCFS")

    @derived
    def twin(self, kind: type["MG1Queue"], discipline: str) -> "MG1Queue":
        """This queue under another discipline, in the same table."""
        twin = kind(replace(self.specification, discipline=discipline))
        twin.sharing = self.sharing or self
        twin.service_time = self.service_time
        return twin

    @cached_property
    def balance_route(self) -> "MG1Queue":
        """This queue, with its transforms derived from the balance equations."""
        self._require_order("route by the balance equations")
        twin = MG1Queue(self.specification)
        twin.by_balance = True
        return twin

    @derived
    def transition_matrix(self, size: Any = 5) -> Derivation:
        """The first rows and columns of the transition matrix of the chain at departures.

        >>> sq.queue("M/D/1", arrival=1, service=2).transition_matrix(2).expr[0, 0]
        exp(-1/2)
        """
        self._require_order("chain at departures")
        return replace(
            balance.transition_matrix(self, size), source=self, question="transition_matrix"
        )

    def _derive_balance_equations(self, cuts: bool) -> Derivation:
        self._require_order("balance equations")
        return balance.balance_equations(self, cuts)

    def _require_order(self, what: str) -> None:
        if self.discipline != "FCFS":
            raise self._unknown(what)

    @cached_property
    def sizes(self) -> by_size.Sizes:
        """The service time as a density and atoms."""
        return by_size.Sizes(self.service_time)

    @cached_property
    def slowdown(self) -> Distribution:
        """A customer's sojourn time over its service time. Its mean is derived.

        >>> sq.queue("M/M/1", discipline="PS", arrival=1, service=2).slowdown.mean().value
        2
        """
        return self._own(by_size.Slowdown(self), "slowdown")

    def numeric_by_size(self, point: Point, size: float) -> float:
        """The mean sojourn time of a customer of that size, by a numerical solution."""
        return needed(numeric(self.wait, point).moment(1)) + size

    def numeric_slowdown(self, point: Point) -> float:
        """The mean slowdown, by a numerical solution."""
        return by_size.linear_slowdown(self, point)

    def sojourn_by_size(self, size: Any = None) -> Derivation:
        """The mean sojourn time of a customer whose service time is `size`, by default the symbol
        x.
        """
        return by_size.at_size(self, self._derive_by_size(), size)

    @derived
    def _derive_by_size(self) -> Derivation:
        return by_size.after_a_wait(self)

    def with_service(
        self, wait: QueueDistribution
    ) -> Callable[[Point], NumericDistribution | None]:
        """The numerical solution for `wait` plus an independent service."""

        @or_none
        def at(point: Point) -> NumericDistribution:
            return oracle.added([numeric(wait, point), numeric(self.service, point)])

        return at

    def numerical(self, name: str) -> Callable[[Point], NumericDistribution | None]:
        """The numerical solution for a distribution: that attribute of the departure chain solved
        on numbers.
        """

        @or_none
        def at(point: Point) -> NumericDistribution:
            rate = float(number_at(self.arrival_rate, point))
            service = numeric(self.service, point)

            def build(distribution: NumericDistribution) -> NumericDistribution:
                chain = solutions.DepartureChain(rate, distribution)
                return cast(NumericDistribution, chain.solution and getattr(chain, name))

            return or_none(build)(service) or solutions.HeavyTailed(service, build)

        return at

    def _derive_left_by_departure(self) -> QueueDistribution:
        definition = Definition(
            partial(embedded.left_by_departure, self, by_balance=self if self.by_balance else None),
            means={
                "squaring": partial(means.by_squaring, self),
                "transform": lambda distribution: distribution.moment(1),
            },
            atom=partial(departure_probabilities.of_number, self),
            numeric=self.numerical("number"),
        )
        return self.count("X", "the number left by a departure", definition)

    def _derive_number(self) -> QueueDistribution:
        routes = self._by_each(self._by_little, lambda: self.sojourn)
        for method in ("squaring", "transform"):
            routes[method] = partial(means.number_from_departures, self, method=method)
        definition = Definition(
            partial(embedded.number, self),
            mean=lambda distribution: distribution.mean_by("residual"),
            means=routes,
            atom=partial(departure_probabilities.of_number, self),
            numeric=self.numerical("number"),
        )
        return self.count("N", "the number in the system", definition)

    def _derive_queue_length(self) -> QueueDistribution:
        definition = Definition(
            partial(embedded.queue_length, self),
            mean=lambda distribution: distribution.mean_by("residual"),
            means=self._by_each(self._by_little, lambda: self.wait),
            numeric=self.numerical("waiting"),
        )
        return self.count("N_q", "the queue length", definition)

    def _derive_wait(self) -> QueueDistribution:
        routes = self._by_each(partial(means.wait_from_number, self), lambda: self.number)
        routes["residual"] = partial(means.by_residual_service, self)
        definition = Definition(
            partial(embedded.wait, self),
            mean=lambda distribution: distribution.mean_by("residual"),
            means=routes,
            atom=self.when_empty,
            numeric=self.numerical("wait"),
        )
        return self.time("W", "the waiting time", definition)

    def _derive_sojourn(self) -> QueueDistribution:
        definition = replace(
            with_service(self.wait, lambda s: self.transform(s), self.moment),
            transform=partial(embedded.sojourn, self),
            means=self._by_each(partial(means.sojourn_from_wait, self), lambda: self.wait),
            mean=lambda distribution: distribution.mean_by("residual"),
            numeric=self.numerical("sojourn"),
        )
        return self.time("T", "the sojourn time", definition)

    def _derive_busy_period(self) -> BusyPeriod:
        return self.as_busy_period("B", "the busy period")

    def as_busy_period(self, label: str, description: str, why: str = "") -> BusyPeriod:
        """The busy period, under the label of a time that has its distribution."""

        def streams() -> list[Stream]:
            return [Stream(self.rate, self.arrival_rate, self.service_time)]

        @or_none
        def by_levels(point: Point) -> NumericDistribution:
            up, down = (float(number_at(each, point)) for each in (self.arrival_rate, speed))
            return solutions.LevelPassage(lambda _: up, lambda _: down, math.inf)

        speed = self.service.exponential_rate
        on_numbers = self.numerical("busy_period") if speed is None else by_levels
        own = self.free_label(label)
        return BusyPeriod(own, description, self.scope, self.table, streams, on_numbers, why=why)

    def _by_little(self, distribution: GeneralForm, time: Derivation) -> Derivation:
        return mean_count(distribution, self.rate, time)

    def _by_each(
        self, step: Callable[..., Derivation], source: Callable[[], QueueDistribution]
    ) -> dict[str, Question]:
        """For each method, one `step` from the mean of `source` by that method."""

        def route(method: str, distribution: GeneralForm) -> Derivation:
            return step(distribution, source().general.mean_by(method))

        return {method: partial(route, method) for method in METHODS}

    def _numerical_solution(self, question: str) -> Oracle | None:
        if question == "prob_empty":
            return or_none(lambda point: needed(self.numerical("number")(point)).pmf(0))
        if question in ("utilization", "prob_wait"):
            return or_none(lambda point: needed(self.numerical("number")(point)).tail(0))
        return super()._numerical_solution(question)
