"""What holds in every queue with unlimited room, whatever its distributions and its discipline."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, cast

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Point, Scope, Working, derived, number_at
from symq.derivation.verification import Oracle
from symq.distributions import Distribution
from symq.distributions.defined import Definition, GeneralForm, Numerical
from symq.errors import NoClosedFormError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.queues import measures
from symq.queues.base import Queue
from symq.queues.distribution import QueueDistribution, mean_count, mean_time, same_as
from symq.queues.loads import LoadTable, below
from symq.theorems import probability, queueing

STEADY = "the queue has a steady state"


class UnlimitedQueue(Queue):
    """A queue with finitely many servers that refuses nobody."""

    sharing: "UnlimitedQueue | None" = None
    """The queue whose symbols this one uses, if not its own."""
    service_noun = "service"
    """What its workings call the time for which one customer holds the server."""
    server_is = "busy"
    """What they say of a server during the time that `utilization` counts."""

    @cached_property
    def _terms(self) -> tuple[LoadTable, sp.Expr, sp.Expr]:
        return self.sharing._terms if self.sharing else self.terms_for(self._mean_service)

    def terms_for(self, mean: Callable[[LoadTable], sp.Expr]) -> tuple[LoadTable, sp.Expr, sp.Expr]:
        """A new table, with its rate and its load, where each arrival brings this `mean` work."""
        table = LoadTable(self.scope)
        rate = table.constant("lam", self.arrival_rate, "The arrival rate is")
        offered = rate * mean(table)
        noun = "load" if self.servers == 1 else "load per server"
        load = table.load(
            table.label("rho"),
            offered / self.servers,
            f"The {noun} is",
            STEADY,
            if_stable=f"The queue is stable, since its {noun} is below 1.",
        )
        return table, rate, load

    def _stated(self, name: str, rate: sp.Expr) -> sp.Basic:
        return LoadTable(self.scope).stated(name, rate)

    def table(self) -> LoadTable:
        """The symbols of this queue's workings. Raises UnstableError if it is overloaded."""
        return self._terms[0]

    @property
    def rate(self) -> sp.Expr:
        """The symbol for the arrival rate."""
        return self._terms[1]

    @property
    def customer_rate(self) -> sp.Expr:
        """The rate at which customers arrive, in symbols."""
        return self.rate

    @property
    def load(self) -> sp.Expr:
        """The symbol for the load per server."""
        return self._terms[2]

    def count(self, label: str, description: str, recipe: Definition) -> QueueDistribution:
        """A number of customers, derived in this queue's symbols."""
        return QueueDistribution(
            self.free_label(label), description, self.scope, self.table, recipe, discrete=True
        )

    def time(self, label: str, description: str, recipe: Definition) -> QueueDistribution:
        """A length of time, derived in this queue's symbols."""
        return QueueDistribution(
            self.free_label(label), description, self.scope, self.table, recipe
        )

    def mean_count(self, time: QueueDistribution, distribution: GeneralForm) -> Derivation:
        """The mean of the count of those who are spending a `time`."""
        return mean_count(distribution, self.customer_rate, time.general.mean())

    def mean_time(self, count: QueueDistribution, distribution: GeneralForm) -> Derivation:
        """The mean time for which a customer is in a `count`."""
        return mean_time(distribution, self.customer_rate, count.general.mean())

    def _mean_service(self, table: LoadTable) -> sp.Expr:
        return table.moment(self.service_time, 1)

    @derived
    def service_rate(self, table: LoadTable) -> sp.Expr:
        """The symbol for the rate of an exponential service."""
        return table.constant("mu", self.service.exponential_rate, "The service rate is")

    def _derive_wait(self) -> Distribution:
        return _Unsolved(self, "W", "the waiting time")

    def _derive_sojourn(self) -> Distribution:
        return _Unsolved(self, "T", "the sojourn time")

    def _derive_queue_length(self) -> Distribution:
        return _Unsolved(self, "Q", "the queue length", discrete=True)

    def _derive_number(self) -> Distribution:
        return _Unsolved(self, "N", "the number in the system", discrete=True)

    def _derive_seen_by_arrival(self) -> Distribution:
        if self.arrival.exponential_rate is None or not isinstance(self.number, QueueDistribution):
            return super()._derive_seen_by_arrival()
        return self.count("N_a", "the number seen by an arrival", same_as(self.number))

    def on_numbers(self, point: Point) -> Any:
        """The queue with numbers for its parameters, where a subclass has one numerical model."""
        raise NotImplementedError

    def numerical(self, name: str) -> Numerical:
        """The numerical solution for one of the queue's distributions."""
        return or_none(
            lambda point: cast(NumericDistribution, getattr(self.on_numbers(point), name))
        )

    def _derive_stability(self) -> Derivation:
        return stability(self.scope, [(self.arrival_rate, self.service_time)], self.servers)

    def _derive_throughput(self) -> Derivation:
        return self._throughput_in(self.table())

    def _throughput_in(self, table: LoadTable) -> Derivation:
        work = table.working("Throughput")
        rate = (
            "arrival rate" if self.customer_rate == self.rate else "rate at which customers arrive"
        )
        reason = f"No customer is lost, so in the steady state the throughput is the {rate}."
        flow = queueing.flow_balance(self.customer_rate)
        work.apply(flow, Quantity(r"\lambda_{\text{eff}}"), reason)
        return table.put_in(work.done())

    def _derive_prob_wait(self) -> Derivation:
        if self.servers != 1 or self.arrival.exponential_rate is None:
            return super()._derive_prob_wait()
        work, left = self.table().working("Probability of waiting"), Quantity(r"\mathbb{P}(W > 0)")
        reason = prose(
            "The waiting time {} is positive if the arrival finds the server busy.", Quantity("W")
        )
        measures.seen_by_arrivals(work, left, work.use(self.busy_share), reason)
        return self.table().put_in(work.substitute().done())

    def when_empty(self, distribution: GeneralForm, _: int = 0) -> Derivation:
        """The atom at 0 of a time that is 0 just when the system is empty."""
        work, left = (
            distribution.begin("Atom at 0"),
            distribution.symbols.probability(f"{distribution.label} = 0"),
        )
        reason = prose(
            "Let {} be {}. It is 0 just when the system is empty.",
            Quantity(distribution.label),
            distribution.description,
        )
        measures.seen_by_arrivals(work, left, work.use(self.idle_share), reason)
        return self.table().put_in(work.substitute().done())

    def _derive_prob_loss(self) -> Derivation:
        work = self.table().working("Probability of a loss")
        return work.define(Quantity(r"\mathbb{P}(\text{loss})"), 0, "There is always room.").done()

    @cached_property
    def busy_share(self) -> Derivation:
        """The derivation of the utilization."""
        if self.sharing:
            return self.sharing.busy_share
        work = self.table().working("Utilization")
        service = self._mean_service(self.table())
        measures.utilization(work, self.rate, service, self.servers, doing=self.server_is)
        return work.algebra(self.load, "").done()

    @cached_property
    def idle_share(self) -> Derivation:
        """The derivation of the probability of an empty system."""
        if self.sharing:
            return self.sharing.idle_share
        return self._derive_idle_share()

    def _derive_idle_share(self) -> Derivation:
        work = self.table().working("Probability of an empty system")
        idle = probability.complement(work.use(self.busy_share))
        reason = "The system is empty when the server is idle, which has probability"
        return work.apply(idle, Quantity("p_0"), reason).substitute().done()

    def _derive_utilization(self) -> Derivation:
        return self.table().put_in(self.busy_share)

    def _derive_prob_empty(self) -> Derivation:
        if self.servers != 1:
            return super()._derive_prob_empty()
        return self.table().put_in(self.idle_share)

    def _numerical_solution(self, question: str) -> Oracle | None:
        @or_none
        def by_quadrature(point: Point) -> float | bool:
            interarrival, work = (
                needed(numeric(distribution, point).moment(1))
                for distribution in (self.arrival, self.service)
            )
            share = work / interarrival / float(number_at(self.servers, point))
            return {
                "stability": needed(None if abs(share - 1) < 1e-9 else share < 1),
                "throughput": 1 / interarrival,
                "prob_loss": 0.0,
                "utilization": share,
                "prob_empty": 1 - share,
            }[question]

        return None if question == "prob_wait" else by_quadrature

    def _unknown(self, what: str) -> NoClosedFormError:
        return NoClosedFormError(
            f"{super()._unknown(what)}; its utilization(), throughput() and stability() are "
            "exact, and so is all of a FCFS queue with phase-type distributions and a number for "
            "its servers"
        )


class _Unsolved(Distribution):
    """A distribution with no exact form, whose mean can still be bounded or approximated."""

    def __init__(
        self, queue: UnlimitedQueue, label: str, what: str, discrete: bool = False
    ) -> None:
        super().__init__(queue.free_label(label), what, queue.scope, discrete)
        self._refusal = str(queue._unknown(what.removeprefix("the ")))
        if queue.is_plain and queue.discipline == "FCFS":
            bound = " or mean_bound()" * (queue.servers == 1)
            self._refusal += f". For the mean, try approximate(){bound}"

    def _derive_lst(self) -> Derivation:
        raise NoClosedFormError(self._refusal)

    def _derive_moment(self, order: int) -> Derivation:
        return self._derive_lst()

    _derive_pgf = _derive_lst

    def _unknown(self, what: str) -> Exception:
        return NoClosedFormError(self._refusal)


def stability(
    scope: Scope, streams: Iterable[tuple[sp.Expr, Distribution]], servers: sp.Expr
) -> Derivation:
    """The condition for a steady state, from the rate and the service time of each stream."""
    work = Working("Stability", scope)
    offered = sp.Add(*(rate * work.use(service.mean()) for rate, service in streams))
    value = work.facts.unfold(offered)
    state_stability(work, offered, servers)
    return work.algebra(below(value, servers, work.given), "Substitute and simplify.").done()


def state_stability(work: Working, offered: sp.Expr, servers: sp.Expr) -> Working:
    """Add the condition for a steady state, from the rate at which work is `offered`."""
    reason = prose(
        "Work arrives at the mean rate {}, and can be done at rate {}. By Loynes's theorem, there "
        "is a steady state if it arrives more slowly than it can be done.",
        *(offered, servers),
    )
    return work.apply(queueing.loynes(offered, servers), Quantity(r"\text{stable}"), reason)


def numeric(distribution: Distribution, point: Point) -> NumericDistribution:
    """A distribution by a numerical solution, for use under `or_none`."""
    found = needed(distribution.numeric_distribution(point))
    if solutions.is_convolution(found) and (phases := distribution.phases()) is not None:
        # Its density would be an integral at each of a thousand nodes.
        initial, generator = (
            [[float(number_at(each, point)) for each in row] for row in part.tolist()]
            for part in phases
        )
        return oracle.Phases(initial[0], generator)
    return found
