"""Poisson classes of customers. Class 0 goes first; each class is served in order."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from symq.chains.wording import listed
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived, number_at
from symq.derivation.calculus import dummy_time
from symq.derivation.verification import Oracle
from symq.distributions import Distribution, Exponential, General, Mixture
from symq.distributions.general_symbols import quote, solve_for
from symq.distributions.standard import some
from symq.distributions.text import read_distribution_or_value
from symq.errors import LimitError, ModelError, NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, ShortName
from symq.kernel.rational.functions import is_zero
from symq.oracle import queues as solutions
from symq.oracle.quadrature import needed, or_none
from symq.queues.equivalent import ReorderedQueue
from symq.queues.flow import UnlimitedQueue, numeric, stability
from symq.queues.loads import LoadTable
from symq.queues.markovian import MarkovianQueue
from symq.queues.mg1.busy import BusyPeriod, Stream
from symq.queues.mg1.means import accumulation
from symq.queues.notation import DistributionCode, Kendall
from symq.queues.numbering import labels
from symq.queues.options import RULES_INSTEAD
from symq.queues.scheduling import all_classes
from symq.queues.scheduling.class_loads import ClassLoads
from symq.queues.scheduling.job_class import JobClass
from symq.queues.specification import Sizes, Specification
from symq.theorems import probability, queueing, renewal, single_server

_MOST_CLASSES = 30
_QUEUED = r"\rho_{k} \mathbb{E}[W_{k}]"


class LeadingClasses(NamedTuple):
    table: ClassLoads
    streams: list[Stream]
    loads: list[sp.Expr]
    """The symbol for the load of each class."""
    total: sp.Expr
    """The symbol for the sum of the loads."""


class PriorityQueue(UnlimitedQueue):
    """`arrivals` has a rate for each class, and `services` a rate or a distribution for each.

    If it is `preemptive`, an arrival interrupts a customer of a later class, which then resumes.
    With several `servers` there is no preemption, and every class has one exponential service
    rate. The attributes are for all the customers together; `job_class(k)` answers for one class.

    >>> sq.PriorityQueue([1, 1], [4, 4]).job_class(0).wait.mean().expr
    1/6
    """

    def __init__(
        self, arrivals: Any, services: Any, preemptive: bool = False, servers: Any = 1
    ) -> None:
        if not isinstance(preemptive, bool):
            raise ModelError(f"preemptive is True or False, not {preemptive!r}")
        arrivals, services = some(arrivals, "the arrival rates"), some(services, "the services")
        if len(arrivals) != len(services):
            lacking = "service" if len(services) < len(arrivals) else "arrival rate"
            raise ModelError(
                f"arrivals has {len(arrivals)} entries and services has {len(services)}: "
                f"class {min(len(arrivals), len(services))} has no {lacking}"
            )
        if len(arrivals) > _MOST_CLASSES:
            raise LimitError(f"{len(arrivals)} classes pass the limit of {_MOST_CLASSES}")
        self.preemptive, self.scope = preemptive, Scope()
        self.arrivals = [self._distribution(each, "arrival", k) for k, each in enumerate(arrivals)]
        self.services = [self._distribution(each, "service", k) for k, each in enumerate(services)]
        self.last = len(arrivals) - 1
        own = (
            [a.exponential_rate, s.exponential_rate or sp.Symbol(s.label * isinstance(s, General))]
            for a, s in zip(self.arrivals, self.services, strict=True)
        )
        self.labels = labels(own)
        """The number of each class in a working, after the subscripts of the user's rates."""
        rates = [each.exponential_rate for each in self.arrivals]
        total = sp.Add(*rates)
        service = Mixture([each / total for each in rates], self.services, scope=self.scope)
        count = self._read_servers(servers)
        super().__init__(
            Specification(
                Kendall(
                    DistributionCode("M"), DistributionCode("G" if count == 1 else "M"), str(count)
                ),
                Exponential(total, scope=self.scope),
                service if count == 1 else self.services[0],
                Sizes(count, sp.oo, sp.oo),
                f"{'preemptive' if preemptive else 'non-preemptive'} priority",
                self.scope,
            )
        )

    def _read_servers(self, servers: Any) -> sp.Expr:
        count = self.scope.read(servers, "the number of servers", Domain.COUNT)
        if not count.is_integer:
            raise ModelError(f"the number of servers, {count}, is also a rate or a probability")
        first, *others = (each.exponential_rate for each in self.services)
        alike = first is not None and all(e is not None and is_zero(e - first) for e in others)
        if count != 1 and (self.preemptive or not alike):
            raise ModelError(
                "with several servers, priorities are solved without preemption and with one "
                f"exponential service rate for every class: otherwise, {RULES_INSTEAD}"
            )
        return count

    @cached_property
    def pooled(self) -> ReorderedQueue:
        """With several servers, the queue with its classes merged, which has the same counts."""
        in_order = MarkovianQueue(replace(self.specification, discipline="FCFS"))
        return ReorderedQueue(self.specification, in_order)

    @cached_property
    def _times_ahead(self) -> list[Distribution]:
        """For each class, the time by which one customer holds up those behind it."""
        if self.servers == 1:
            return self.service_times
        departure = Exponential(self.servers * self.service.exponential_rate, scope=self.scope)
        description = "the time between departures while every server is busy"
        return [departure.relabelled("D", description)] * (self.last + 1)

    @cached_property
    def _erlang_c(self) -> Derivation:
        """The probability of waiting without priorities, as one formula in this queue's load."""
        found = self.pooled.twin.prob_wait()
        work, load = Working(found.title, self.scope), self.load
        for each in (*self.table().premises, found):
            work.include(each)
        short = [each for each in found.facts.forms if isinstance(each, ShortName)]
        unfold, names = work.facts.unfold, found.facts.unfold(found.form, short)
        same = {e: load for e in names.atoms(ShortName) if is_zero(unfold(e - load))}
        return work.deduce(found.quantity, names.xreplace(same), "").done()

    def all_busy(self, work: Working) -> sp.Expr:
        """With several servers, the probability that all are busy, which keeps its name."""
        erlang_c = self._erlang_c
        sentence = (
            f"The number present is as in {self.notation} without priorities, so an arrival finds "
            "every server busy with the Erlang C probability"
        )
        quote(work, erlang_c, sentence)
        self.table().forms[erlang_c.quantity] = None
        return (
            erlang_c.quantity if erlang_c.value.free_symbols else self.table().symbol_for(erlang_c)
        )

    def _distribution(self, value: Any, role: str, index: int) -> Distribution:
        value = read_distribution_or_value(value)
        if not isinstance(value, Distribution):
            return Exponential(self.scope.read(value, f"the {role} rate of class {index}"))
        distribution: Distribution = value.as_time()
        if role == "arrival" and distribution.exponential_rate is None:
            raise NoClosedFormError(
                f"no exact form is known unless arrivals are Poisson: give class {index} a rate"
            )
        if list(distribution.masses() or ()) == [0]:
            raise ModelError(f"the service time of class {index} is always 0")
        self.scope.include(distribution.scope)
        return distribution

    def __repr__(self) -> str:
        classes = f"{self.last + 1} {self.discipline} class{'es' * (self.last > 0)}"
        return f"<{self.notation} queue with {classes}>"

    @cached_property
    def introduction(self) -> str:
        """The sentence that states the model at the top of a working."""
        table, many = LoadTable(self.scope), self.last > 0
        rates = [
            table.stated("lam", each.exponential_rate, number)
            for number, each in zip(self.labels, self.arrivals, strict=True)
        ]
        is_markovian = all(each.exponential_rate is not None for each in self.services)
        return prose(
            "In this {} queue with {}, customers of {} arrive as {} {}{}. {}{}{}",
            self.notation.replace("G", "M") if is_markovian else self.notation,
            *(self.discipline, self.classes_to(self.last)),
            "independent Poisson processes of rates" if many else "a Poisson process of rate",
            listed(rates),
            f", and class {self.labels[0]} has the highest priority" * many,
            self._service_sentence(),
            " An interrupted service resumes where it stopped." * self.preemptive,
            "" if self.servers == 1 else self._departure_sentence(),
        )

    def _departure_sentence(self) -> str:
        return prose(
            " While every server is busy, the interdeparture time {} is exponential with rate {}.",
            *(Quantity("D"), self.servers * self.service.exponential_rate),
        )

    def _service_sentence(self) -> str:
        times = self.service_times
        names, rates = [Quantity(e.label) for e in times], [e.exponential_rate for e in times]
        if self.last and all(isinstance(each, General) for each in times):
            return prose("Their service times {} have general distributions.", listed(names))
        if self.last and None not in rates:
            given = prose("rates {}", listed(rates)) if len({*rates}) > 1 else None
            given = given or prose("rate {}", rates[0])
            return prose("Their service times {} are exponential with {}.", listed(names), given)
        pairs = zip(names, times, strict=True)
        said = [prose("{} is {}", n, e.meaning) for n, e in pairs if hasattr(e, "meaning")]
        defined = [e.introduction for e in times if not hasattr(e, "meaning")]
        return prose(
            "Their service time{} {}{}." + " {}" * len(defined),
            *("s are" if self.last else " is", listed(names)),
            prose(", where {}", listed(said)) if said else "",
            *defined,
        )

    def _inputs(self) -> list[Distribution]:
        return [*self.service_times, *self._times_ahead]

    def classes_to(self, last: int, joint: str = "and") -> str:
        """The classes up to `last`, as a working calls them."""
        own = self.labels[: last + 1]
        noun = "classes" if last and joint == "and" else "class"
        if last > 2 and all(ord(b[-1]) - ord(a[-1]) == 1 for a, b in pairwise(own)):
            return f"{noun} {own[0]} to {own[-1]}"
        return f"{noun} {listed(own, joint)}"

    def job_class(self, index: int) -> JobClass:
        """One class, which answers as a queue does.

        >>> sq.PriorityQueue([1, 1], [4, 4]).job_class(1).wait.mean().expr
        1/3
        """
        if isinstance(index, bool) or not any(index == k for k in range(self.last + 1)):
            raise ModelError(f"there is no class {index!r}: the classes are 0 to {self.last}")
        return self.classes[int(index)]

    @cached_property
    def classes(self) -> list[JobClass]:
        """The classes, from the highest priority down."""
        return [JobClass(self, index) for index in range(self.last + 1)]

    @cached_property
    def service_times(self) -> list[Distribution]:
        """The distributions under their table. A `General` distribution keeps a name that no other
        has.
        """
        names = [each.label for each in self.services if isinstance(each, General)]
        return [
            distribution
            if isinstance(distribution, General) and names.count(distribution.label) == 1
            else distribution.relabelled(f"S_{{{k}}}", f"the service time of class {k}")
            for k, distribution in zip(self.labels, self.services, strict=True)
        ]

    @derived
    def level(self, last: int) -> LeadingClasses:
        """The classes up to `last`. Raises UnstableError for the first that is overloaded."""
        table, streams, loads = (
            self.level(last - 1)[:3] if last else (ClassLoads(self.scope), [], [])
        )
        table, distribution = table.extended(), self._times_ahead[last]
        value = self.arrivals[last].exponential_rate
        number = self.labels[last]
        rate = table.constant("lam", value, f"The arrival rate of class {number} is", number)
        # Without preemption, one condition on the whole load implies all the others.
        steady = f"class {last} has a steady state"
        implied = not self.preemptive and last < self.last
        own = rate * table.moment(distribution, 1)
        table.premises.insert(last, distribution.mean())  # The means are stated together.
        reason = f"The load of class {number} is"
        label = table.label("rho", number)
        total = load = table.load(label, own, reason, "" if last else steady, implied)
        if last:
            # With numbers no condition is printed, so the sentence says what the load is for.
            purpose = "" if implied or self.scope.symbols else ", which must be below 1,"
            reason = f"The load of {self.classes_to(last)}{purpose} is"
            label, running = table.label("sigma", number), sp.Add(*loads, load)
            total = table.load(label, running, reason, steady, implied)
        return LeadingClasses(
            table, [*streams, Stream(rate, value, distribution)], [*loads, load], total
        )

    def table_for(self, index: int) -> ClassLoads:
        """The symbols of all the classes that can hold up a customer of this one."""
        return self.level(index if self.preemptive else self.last).table

    @cached_property
    def _terms(self) -> tuple[LoadTable, sp.Expr, sp.Expr]:
        table, streams, _, total = self.level(self.last)
        return table, sp.Add(*(each.rate for each in streams)), total

    @derived
    def clearing(self, last: int, label: str = "") -> BusyPeriod:
        """The busy period of the classes up to `last`."""
        return BusyPeriod(
            label or f"B_{{{self.labels[last]}}}",
            "the busy period" if label else f"the busy period of {self.classes_to(last)}",
            self.scope,
            lambda: self.table_for(last),
            lambda: self.level(last).streams,
            or_none(lambda point: self.on_numbers(point).busy_period(last)),
            "arrivals" if label else f"arrivals of {self.classes_to(last)}",
        )

    def on_numbers(self, point: Point) -> "solutions.Classes":
        rates = [float(number_at(each.exponential_rate, point)) for each in self.arrivals]
        if self.servers != 1:
            speed, servers = (
                number_at(e, point) for e in (self.service.exponential_rate, self.servers)
            )
            return solutions.PooledClasses(rates, float(speed), int(servers))
        services = [numeric(each, point) for each in self.services]
        return solutions.Classes(rates, services, self.preemptive)

    @derived
    def conservation(self) -> Derivation:
        """The sum of load times mean waiting time, which no order of the classes changes.

        >>> sq.PriorityQueue([1, 1], [4, 4]).conservation().expr
        1/8
        """
        if self.preemptive:
            raise ModelError("the weighted sum of the waits is conserved only without preemption")
        work = self.table().working("The conservation law")
        rest, found = self.mean_residual(work, self.last), Quantity(r"\mathbb{E}[V]")
        reason = prose(
            "Let {} be the {}. By work conservation it does not depend on the order of service, so "
            "we find it under FCFS, where it is the waiting time. By PASTA and Little's law the "
            "queued part then has mean {}, so",
            Quantity("V"),
            "work in the system" if self.servers == 1 else "time until a server is left idle",
            self.load * found,
        )
        work.apply(single_server.work_conservation(rest, self.load, found), found, reason)
        solve_for(work, found, tidy=False)
        k = sp.Symbol("k")
        reason = prose(
            "Now take any order without preemption, and let {} be the waiting time of class {}. By "
            "Little's law a mean of {} customers of that class are waiting, and their work is {}. "
            "All of {} but {} is such work, so whatever the order,",
            *(Quantity("W_k"), k, Quantity(r"\lambda_{k} \mathbb{E}[W_{k}]"), Quantity(_QUEUED)),
            *(Quantity("V"), Quantity("R")),
        )
        left = Quantity(rf"\sum_{{k}} {_QUEUED}")
        work.apply(probability.linearity(found, -rest), left, reason, level=Level.KEY)
        is_short = not self.last or self.servers != 1
        work.algebra(self.load * rest / (1 - self.load), "")
        work.algebra(work.facts.open(work.right, {rest}) if is_short else work.right, "")

        @or_none
        def on_numbers(point: Point) -> float:
            numbers = self.on_numbers(point)
            waits = (needed(numbers.wait(k).moment(1)) for k in range(self.last + 1))
            return sum(load * wait for load, wait in zip(numbers.loads, waits, strict=True))

        result = self.table().put_in(work.done())
        return replace(result, oracle=on_numbers, source=self, question="conservation")

    def mean_residual(self, work: Working, last: int) -> sp.Expr:
        """Have `work` use the mean residual service, as a name if it sums over several classes."""
        residual, table = self.residual(last), self.level(last).table
        if not last or self.servers != 1:
            return work.use(residual)
        valued = table.put_in(residual)
        work.use(valued, keep=True)
        table.forms[valued.quantity] = None
        is_plain = valued.value.is_number or valued.value.has(sp.oo)
        return table.symbol_for(valued) if is_plain else valued.quantity

    @derived
    def residual(self, last: int) -> Derivation:
        """The mean work left of the services that have begun in the classes up to `last`."""
        table, streams, _, _ = self.level(last)
        work = table.working("Mean residual service")
        if self.servers != 1:
            rest = probability.total_probability(
                [(self.all_busy(work), table.moment(streams[0].service, 1))]
            )
            reason: str = prose(
                "Let {} be the time until a server is free. It is 0 unless every server is busy, "
                "and then it is the exponential time {} to the next departure.",
                Quantity("R"),
                Quantity(streams[0].service.label),
            )
            return work.apply(rest, Quantity(r"\mathbb{E}[R]"), reason, level=Level.KEY).done()
        label = f"R{f'_{{{self.labels[last]}}}' * self.preemptive}"
        length, name = dummy_time(work), Quantity(label)
        area, sentence = accumulation(work, name, 1, length)

        def mean_area(service: Distribution) -> sp.Basic:
            moments = [table.moment(service, order) for order in (1, 2)]
            return probability.polynomial_mean(area, length, moments).conclusion().value

        rate = sp.Add(*(each.rate for each in streams))
        by_class = sp.Add(*(each.rate * mean_area(each.service) for each in streams))
        total = renewal.renewal_reward(by_class / rate, 1 / rate)
        opening = "Let"
        if self.preemptive and last:
            opening = (
                f"Only {self.classes_to(last)} hold up a customer of class {self.labels[last]}, "
                "and their total work is the same as in a queue that serves them in order of "
                "arrival. In that queue, let"
            )
        begin: str = "The services of each class begin at its arrival rate"
        if len(streams) == 1:
            begin = prose("These services begin at rate {}", rate)
        whose = f" of class {self.labels[0]}" * (self.preemptive and not last)
        reason = prose(
            "{} {} be the residual time of the service{} in progress at a random instant, or 0 if "
            "there is none. {} {}, so",
            *(opening, name, whose, sentence, begin),
        )
        return work.apply(total, Quantity(rf"\mathbb{{E}}[{label}]"), reason).done()

    @cached_property
    def busy_share(self) -> Derivation:
        work = self.table().working("Utilization")
        table, streams, _, _ = self.level(self.last)
        busy = queueing.accumulated_cost(*((e.rate, table.moment(e.service, 1)) for e in streams))
        work.apply(
            busy,
            Quantity("U"),
            "Each customer keeps the server for its service time, so",
        )
        return work.algebra(self.load, "").done()

    def _derive_stability(self) -> Derivation:
        return self.stable_up_to(self.last)

    def stable_up_to(self, last: int) -> Derivation:
        """The condition for the classes up to `last` to have a steady state."""
        rates = (each.exponential_rate for each in self.arrivals[: last + 1])
        return stability(self.scope, zip(rates, self.service_times, strict=False), self.servers)

    def _derive_prob_empty(self) -> Derivation:
        return super()._derive_prob_empty() if self.servers == 1 else self.pooled.prob_empty()

    def _derive_prob_wait(self) -> Derivation:
        if self.servers != 1:
            return self.pooled.prob_wait()
        work = self.table().working("Probability of waiting")
        by_class = [work.use(each.delayed) for each in self.classes]
        all_classes.on_average(self, work, Quantity(r"\mathbb{P}(W > 0)"), by_class)
        return self.table().put_in(work.tidy().done())

    def _derive_busy_period(self) -> Distribution:
        return self.clearing(self.last, "B") if self.servers == 1 else self.pooled.busy_period

    def _derive_number(self) -> Distribution:
        return all_classes.total(self, "number", "N", "the number in the system")

    def _derive_queue_length(self) -> Distribution:
        return all_classes.total(self, "queue_length", "N_q", "the queue length")

    def _derive_seen_by_arrival(self) -> Distribution:
        return all_classes.total(self, "seen_by_arrival", "N_a", "the number seen by an arrival")

    def _derive_wait(self) -> Distribution:
        return all_classes.mixture(self, "wait", "W", "the waiting time")

    def _derive_sojourn(self) -> Distribution:
        return all_classes.mixture(self, "sojourn", "T", "the sojourn time")

    def _numerical_solution(self, question: str) -> Oracle | None:
        if question == "prob_wait":
            return or_none(lambda point: 1 - needed(numeric(self.wait, point).pmf(0)))
        return (
            None
            if question == "prob_empty" and self.servers != 1
            else super()._numerical_solution(question)
        )
