"""Queues in slotted time, each written as a `Recursion` and answered from its long-run
distribution.

The state is the number of customers at the end of a slot, and a customer's time is the number of
slot ends at which it is counted. With the order "arrival-first" a customer may leave in the slot in
which it came, and so stay for 0 slots; with "service-first" it is served from the next slot on.
"""

from functools import cached_property
from typing import Any, cast

import sympy as sp

from symq import distributions
from symq.chains.rules import Recursion
from symq.chains.rules.inputs import RandomInput
from symq.chains.rules.stationary.finite import finite_chain
from symq.chains.rules.stationary.methods import stationary_distribution
from symq.chains.wording import listed
from symq.derivation import Derivation, Domain, Point, Scope, Working
from symq.derivation.verification import Oracle
from symq.distributions import Distribution
from symq.distributions.text import read_distribution_or_value
from symq.errors import ModelError, NoClosedFormError, UnstableError
from symq.kernel import Condition, Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.signs.decider import decide, plain_condition
from symq.queues import measures
from symq.queues.base import Queue
from symq.queues.notation import INFINITE, DistributionCode, Kendall
from symq.queues.slotted_sojourn import Ahead, SlotsSpent
from symq.queues.specification import Sizes, Specification, read_sizes
from symq.theorems import markov
from symq.theorems.queueing import flow_balance
from symq.theorems.stability import negative_drift

__all__ = ["Multiplexer"]

ORDERS = ("arrival-first", "service-first")
_OTHER_NAMES = {
    "early": ORDERS[0],
    "early-arrival": ORDERS[0],
    "arrivals-first": ORDERS[0],
    "late": ORDERS[1],
    "late-arrival": ORDERS[1],
    "departure-first": ORDERS[1],
    "departures-first": ORDERS[1],
}
_MOST_SERVERS = 8
_LARGEST_MATRIX = 5


def slotted_queue(
    notation: Kendall, arrival: Any, service: Any, discipline: str, order: Any = ORDERS[0]
) -> "SlottedQueue":
    """The queue of a notation with Geo in it."""
    if "Geo" not in (notation.arrival.kind, notation.service.kind):
        raise ModelError(f"order= is for a slotted queue such as Geo/Geo/1, not for {notation}")
    scope = Scope()
    sizes = read_sizes(notation, scope)
    if notation.arrival.kind != "Geo" or notation.service.kind not in ("Geo", "D"):
        raise NoClosedFormError(
            f"a slotted queue is Geo/Geo or Geo/D, not {notation}; write others as a Recursion"
        )
    if discipline != "FCFS" or sizes.population is not sp.oo or sizes.servers is sp.oo:
        raise NoClosedFormError(
            "a slotted queue is FCFS, with finitely many servers and no population; "
            "write others as a Recursion"
        )
    batch = _per_slot("lam" if arrival is None else arrival, "an arrival", scope)
    if notation.service.kind == "D":
        slots = service.mean().value if isinstance(service, Distribution) else service
        if slots is not None and scope.read(slots, "the service rate") != 1:
            raise NoClosedFormError("a fixed service takes one slot; write others as a Recursion")
        service = 1
    ends = _per_slot("mu" if service is None else service, "the end of a service", scope)
    if not (ends.masses() or {2: 1}).keys() <= {0, 1}:
        raise ModelError(
            "the service of a Geo queue is a probability per slot, or a Geometric time"
        )
    return SlottedQueue(notation, batch, ends.mean().value, sizes, order, scope)


def _per_slot(value: Any, what: str, scope: Scope) -> Distribution:
    """The number of events in a slot. A geometric distribution from 1 is the time between two
    events.
    """
    value = read_distribution_or_value(value)
    if isinstance(value, Distribution):
        scope.include(value.scope)
        if not isinstance(value, distributions.Geometric) or value.start == 0:
            if not (value.discrete or isinstance(value, distributions.General)) or value.signed:
                raise ModelError(f"in slotted time {what} needs a count, not {value.description}")
            return value
        value = value.p
    success = scope.read(value, f"the probability of {what} in a slot", Domain.PROBABILITY)
    if success == 0:
        raise ModelError(f"the probability of {what} in a slot must be above 0")
    return distributions.Bernoulli(success, scope=scope)


class SlottedQueue(Queue):
    """In each slot `batch` customers come, and a service ends with probability `success`."""

    def __init__(
        self,
        notation: Kendall,
        batch: Distribution,
        success: sp.Expr,
        sizes: Sizes,
        order: Any,
        scope: Scope,
    ) -> None:
        name = str(order).strip().lower().replace("_", "-").replace(" ", "-")
        self.order = _OTHER_NAMES.get(name, name)
        if self.order not in ORDERS:
            raise ModelError(f"unknown order {order!r}: choose {ORDERS[0]!r} or {ORDERS[1]!r}")
        self.batch, self.success = batch, success
        self.recursion, self._model = (self._recursion(sizes, scope, e) for e in ("SD", "DE"))
        # In the queue's own workings S is the service time, and the inputs have been described.
        for each in self._model.rules.inputs.values():
            cast(RandomInput, each).legend = self._legend()
        scope = self.recursion.scope
        slots = distributions.Geometric(success, start=ORDERS.index(self.order), scope=scope)
        service = slots.named("S", "the service time")
        super().__init__(Specification(notation, batch, service, sizes, "FCFS", scope))

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, {self.order}>"

    @cached_property
    def introduction(self) -> str:
        """The sentence that states the model at the top of a working."""
        queue = prose("the {} queue", self.notation)
        arrivals = prose("a customer arrives with probability {}", self.arrival_rate)
        if not self.has_single_arrivals:
            queue, meaning = prose("a discrete-time queue"), getattr(self.batch, "meaning", "")
            arrivals = prose("the number of arrivals has mean {}", self.arrival_rate)
            if meaning and not isinstance(self.batch, distributions.General):
                arrivals = prose("the number of arrivals is {}", meaning)
        service = prose("a service in progress ends with probability {}", self.success)
        if self.success == 1:
            service = prose(
                f"{'the' if self.servers == 1 else 'each'} server can serve one customer"
            )
        sizes = prose(
            "" if self.servers == 1 else " There are {} servers.",
            *[self.servers] * (self.servers != 1),
        )
        if self.capacity is not sp.oo:
            template = "{} The system holds at most {}, and arrivals beyond that are lost."
            sizes = prose(template, sizes, self.capacity)
        order = (
            "Arrivals come before departures, so a customer may leave in the slot in which it came."
        )
        if self.order != ORDERS[0]:
            order = "Departures come before arrivals, so a service begins in a later slot."
        template = "In each slot of {}, {}, and {}.{} {}{}"
        return prose(template, queue, arrivals, service, sizes, order, self._as_chain())

    def _as_chain(self) -> str:
        """A sentence with the transition matrix, if it is small."""
        if not (self.has_single_arrivals and self.capacity.is_Integer and self.servers.is_Integer):
            return ""
        if self.capacity > _LARGEST_MATRIX:
            return ""
        data = finite_chain(self._model).data
        ranges = sp.And(*(each.holds for each in data.non_zero()))
        return prose(
            " The number at the end of a slot is a Markov chain on the states {}, with transition "
            "matrix {}{}.",
            *(listed([*map(sp.S, data.states.names)]), equation(Quantity("P"), data.matrix)),
            "" if ranges is sp.true else prose(", where {}", ranges),
        )

    @property
    def has_single_arrivals(self) -> bool:
        """Whether at most one customer comes in a slot."""
        return isinstance(self.batch, distributions.Bernoulli)

    def _legend(self) -> str:
        ends = [each for each in self._model.rules.inputs if each != self._come]
        services = prose("")
        if len(ends) == 1:
            services = prose(" Let {} be 1 if a service would end in it, and 0 otherwise.", *ends)
        elif ends:
            template = (
                " For each server, let {} be 1 if its service would end in it, and 0 otherwise."
            )
            services = prose(template, listed(ends, "or"))
        return prose(
            "Let {} be the number of customers at the start of a slot, and {} the number of "
            "arrivals in that slot.{} The number at its end is",
            *(self._model.variables[0], self._come, services),
        )

    def _derive_balance_equations(self, cuts: bool) -> Derivation:
        return self._model.balance_equations(cuts)

    def _recursion(self, sizes: Sizes, scope: Scope, stems: str) -> Recursion:
        """Also names the counts within a slot: found, then filled by arrivals, and present."""
        servers, certain = sizes.servers, self.success == 1
        if not certain and not (servers.is_Integer and servers <= _MOST_SERVERS):
            raise NoClosedFormError(f"give Geo/Geo a number of servers, at most {_MOST_SERVERS}")
        stem = stems[stems[0] in scope.symbols]
        names = [] if certain else [stem + str(k + 1) * (servers != 1) for k in range(servers)]
        state = next(each for each in ("x", "q", "state") if each not in scope.symbols)
        come = next(each for each in ("A", "Y", "batch") if each not in scope.symbols)
        x, self._come, *ends = sp.symbols([state, come, *names], integer=True, nonnegative=True)

        def served(present: sp.Expr) -> sp.Expr:
            if len(ends) < 2:
                return sp.Max(present - (ends[0] if ends else servers), 0)
            busy = (sp.Piecewise((1, present > k), (0, True)) for k in range(len(ends)))
            return present - sp.Add(*map(sp.Mul, ends, busy))

        early = self.order == ORDERS[0]
        self.found = x if early else served(x)
        self.filled = sp.Min(self.found + self._come, sizes.capacity)
        self.present = self.filled if early else x
        inputs = {come: self.batch} | dict.fromkeys(
            names, distributions.Bernoulli(self.success, scope=scope)
        )
        update = served(self.filled) if early else self.filled
        return Recursion({x: update}, inputs, scope=scope)

    @cached_property
    def arrival_rate(self) -> sp.Expr:
        return self.batch.mean().value

    def distribution(self, expr: sp.Expr, label: str, description: str) -> Distribution:
        """The stationary distribution of an expression in the state."""
        return stationary_distribution(self._model, expr, label, description)

    def _derive_number(self) -> Distribution:
        description = "the number at the end of a slot"
        return self.distribution(self.recursion.variables[0], "N", description)

    def _derive_queue_length(self) -> Distribution:
        waiting = sp.Max(self.present - self.servers, 0)
        return self.distribution(waiting, "N_q", "the number waiting through a slot")

    def _derive_seen_by_arrival(self) -> Distribution:
        return Ahead(self)

    def _derive_wait(self) -> Distribution:
        return SlotsSpent(self, "W", "the waiting time", self.queue_length)

    def _derive_sojourn(self) -> Distribution:
        return SlotsSpent(self, "T", "the sojourn time", self.number)

    def _derive_prob_empty(self) -> Derivation:
        return self.number.atom(0)

    @cached_property
    def _lost(self) -> Distribution:
        lost = sp.Max(self.found + self._come - self.capacity, 0)
        return self.distribution(lost, "L", "the number refused in a slot")

    @cached_property
    def _offered(self) -> Derivation:
        work = Working("Arrival rate", self.scope)
        rate = Quantity(rf"\mathbb{{E}}[{self._come}]", positive=True)
        reason = "The mean number of arrivals in a slot is"
        return work.define(rate, self.arrival_rate, reason).done()

    @property
    def _steady(self) -> list[Condition]:
        if self.capacity is not sp.oo:
            return []
        holds = sp.Lt(self.arrival_rate, self.servers * self.success, evaluate=False)
        return [Condition(holds, "there is a steady state", UnstableError)]

    def _derive_prob_loss(self) -> Derivation:
        work, loss = Working("Probability of a loss", self.scope), Quantity(r"P_{\text{loss}}")
        if self.capacity is sp.oo:
            return work.define(
                loss, 0, "There is room for every customer, so", conditions=self._steady
            ).done()
        share = work.use(self._lost.mean()) / work.use(self._offered)
        return work.define(loss, share, "The fraction of arrivals that is lost is").tidy().done()

    def _derive_throughput(self) -> Derivation:
        work = Working("Throughput", self.scope)
        flow = Quantity(r"\lambda_{\text{eff}}", positive=True)
        if self.capacity is sp.oo:
            reason = "No customer is lost, so the throughput is"
            return work.apply(
                flow_balance(self.arrival_rate), flow, reason, conditions=self._steady
            ).done()
        admitted = -work.use(self._lost.mean()) + work.use(self._offered)
        return work.define(flow, admitted, "The throughput is").tidy().done()

    def admitted(self, work: Working) -> sp.Expr:
        """The rate of admitted customers, for a `work` that already assumes a steady state."""
        is_named = self.capacity is sp.oo and self.arrival_rate.is_Symbol
        return self.arrival_rate if is_named else work.use(self.throughput())

    def _derive_utilization(self) -> Derivation:
        work = Working("Utilization", self.scope)
        admitted = work.use(self.throughput())
        return measures.utilization(work, admitted, 1 / self.success, self.servers).tidy().done()

    def _derive_prob_wait(self) -> Derivation:
        work = Working("Probability of waiting", self.scope)
        delayed = sp.Max(self.filled - sp.Max(self.found, self.servers), 0)
        count = self.distribution(delayed, "Q", "the number who join the queue in a slot").mean()
        share = work.use(count) / work.use(self.throughput())
        reason = "The fraction of admitted customers that find no free server is"
        return work.define(Quantity(r"P_{\text{wait}}"), share, reason).tidy().done()

    def _derive_stability(self) -> Derivation:
        work, stable = Working("Stability", self.scope), Quantity(r"\text{stable}")
        if self.capacity is not sp.oo:
            return work.apply(markov.finite_stability(self.capacity), stable).done()
        served = self.servers * self.success
        reason = prose(
            "While every server is busy, the mean change in the number of customers in a slot is "
            "{}. By the mean drift condition, there is a steady state exactly when this is "
            "negative:",
            self.arrival_rate - served,
        )
        work.apply(negative_drift([self.arrival_rate - served]), stable, reason, level=Level.DETAIL)
        holds = self.arrival_rate < served
        known = decide(holds, work.given)
        holds = plain_condition(holds, work.given) if known is None else sp.S(known)
        return work.algebra(holds, reason).done()

    def _numeric_mean(self, expr: sp.Expr, point: Point) -> float | None:
        distribution = self._model.numeric_distribution(expr, point)
        return None if distribution is None else distribution.moment(1)

    def _numerical_solution(self, question: str) -> Oracle | None:
        admitted, one = self.filled - self.found, sp.S.One
        delayed = sp.Max(self.filled, self.servers) - sp.Max(self.found, self.servers)
        ratios = {
            "throughput": (admitted, one),
            "prob_loss": (self._come - admitted, self._come),
            "utilization": (sp.Min(self.present, self.servers), self.servers),
            "prob_wait": (delayed, admitted),
        }

        def oracle(point: Point) -> float | None:
            top, bottom = (self._numeric_mean(each, point) for each in ratios[question])
            return None if top is None or not bottom else top / bottom

        return oracle if question in ratios else None


def Multiplexer(inputs: Any, p: Any, outputs: Any = 1, buffer: Any = None) -> SlottedQueue:
    """Each of `inputs` lines brings a cell with the probability `p`, and up to `outputs` leave a
    slot.

    `buffer` cells can stay over to the next slot. A cell may leave in the slot in which it came.

    >>> sq.Multiplexer(4, "1/2", outputs=2, buffer=2).prob_loss().expr
    17/224
    """
    scope = Scope()
    batch = distributions.Binomial(inputs, p, scope=scope)
    scope.include(batch.scope)
    servers = scope.read(outputs, "the number of outputs", Domain.COUNT)
    domain = Domain.COUNT if isinstance(buffer, str | sp.Symbol) else Domain.NONNEGATIVE_INTEGER
    room = sp.oo if buffer is None else scope.read(buffer, "the buffer", domain) + servers
    notation = Kendall(
        DistributionCode("Geo"),
        DistributionCode("D"),
        str(servers),
        INFINITE if buffer is None else str(room),
    )
    return SlottedQueue(notation, batch, sp.S.One, Sizes(servers, room, sp.oo), ORDERS[0], scope)
