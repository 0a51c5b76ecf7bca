"""A queue with phase-type times. It lists its states and moves, and the chain gives the rest."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symq.budget import limits
from symq.chains import CTMC
from symq.chains.quasi_birth_death import QuasiBirthDeath, Structure
from symq.chains.quasi_birth_death.equations import balance_equations
from symq.chains.quasi_birth_death.level_distribution import LevelDistribution
from symq.chains.quasi_birth_death.process import Function
from symq.derivation import Derivation, Oracle, Point, Working, derived, short_name
from symq.distributions import Distribution
from symq.distributions.aliases import Alias
from symq.distributions.markov_arrivals import Interarrival
from symq.distributions.standard import floats
from symq.errors import LimitError, ModelError, NoClosedFormError
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import name_key
from symq.kernel.rational.functions import factored, is_zero
from symq.oracle.distribution import NumericDistribution
from symq.oracle.phase_queue import Clock, NumericQueue
from symq.oracle.quadrature import needed
from symq.queues import measures
from symq.queues.base import Queue
from symq.queues.introduction import introduce
from symq.queues.markovian.point_mass import Nothing
from symq.queues.phase_type.states import Layout, Phases
from symq.queues.phase_type.stationary import FiniteRun
from symq.queues.phase_type.times import MeanBusyPeriod, Sojourn, Wait
from symq.queues.specification import Specification
from symq.theorems import queueing

# The order in which waiting customers are taken does not change the chain.
_BLIND = ("FCFS", "LCFS", "SIRO")
_LOST = "lost"


def phase_type_queue(specification: Specification) -> Queue:
    """Raises NoClosedFormError unless the queue is a chain with finitely many phases."""
    return PhaseTypeQueue(specification)


class PhaseTypeQueue(Queue):
    """A queue whose state is the number of customers and the phases of its times."""

    is_exact = True

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self.layout = _layout(specification)
        self.service_time = self.service.named("S", "the service time")
        self._solved: dict[Any, NumericQueue] = {}

    @cached_property
    def introduction(self) -> str:
        """With a capacity it describes the states too; otherwise the working does, by level."""
        return introduce(self.specification, *[self.layout.legend] * (self.layout.top is not sp.oo))

    @cached_property
    def run(self) -> FiniteRun | QuasiBirthDeath:
        """The solution of the chain of levels and phases."""
        layout = self.layout
        if layout.top is not sp.oo:
            return FiniteRun(layout, self.scope)
        load = factored(self.arrival_rate * self.service.mean().value / layout.servers)
        reason = "The load is" if layout.servers == 1 else "The load per server is"
        named = load.free_symbols and "rho" not in self.scope.symbols
        names = [short_name(r"\rho", load, reason, self.scope)] if named else []
        first = layout.servers + 1
        return QuasiBirthDeath(
            Structure(self.scope, 0, first, layout.states, layout.moves, layout.legend, names)
        )

    @derived
    def chain(self) -> CTMC:
        """The chain of a queue with a capacity. A state starts with the number of customers.

        >>> len(sq.queue("M/PH/1/2", service=sq.HypoExponential([1, 2])).chain().states)
        5
        """
        return self._finite("its chain is infinite").chain()

    def _derive_balance_equations(self, cuts: bool) -> Derivation:
        if isinstance(self.run, FiniteRun):
            return self.chain().balance_equations(cuts)
        if cuts:
            raise self._unknown("balance equations across cuts")
        return balance_equations(self.run.structure)

    @cached_property
    def time_to_loss(self) -> Distribution:
        """From an empty system, the time until a customer is first refused."""
        run, layout = self._finite("it never refuses a customer"), self.layout
        if layout.top == layout.population:
            raise ModelError(
                f"{self.notation} has room for every customer, so it never refuses one"
            )
        idle = layout.arrangements(0)[0]
        start = {
            layout.state(0, clock, idle): probability
            for clock, probability in layout.arrival.starts
        }
        dist = run.chain(_LOST).hitting_time(
            start, _LOST, label="T_0", description="the time to the first loss"
        )
        return self._own(_Passage(dist, self, NumericQueue.time_to_loss), "time_to_loss")

    def _finite(self, otherwise: str) -> FiniteRun:
        if not isinstance(self.run, FiniteRun):
            raise ModelError(f"{self.notation} has no capacity, so {otherwise}")
        return self.run

    def numeric_queue(self, point: Point) -> NumericQueue | None:
        """The queue with numbers for its parameters; None if its line is too long to list."""

        def clock(phases: Phases) -> Clock:
            initial, generator, marked = (
                None if matrix is None else [floats(point, *row) for row in matrix.tolist()]
                for matrix in (phases.initial, phases.generator, phases.marked)
            )
            return Clock(needed(initial)[0], needed(generator), marked)

        key = frozenset(each for each in point.items() if name_key(each[0]) in self.scope.symbols)
        if key not in self._solved:
            clocks = clock(self.layout.arrival), clock(self.layout.service)
            sizes = map(float, (self.servers, self.capacity, self.population))
            self._solved[key] = NumericQueue(*clocks, *sizes)
        return self._solved[key] if self._solved[key].distribution else None

    def _count(
        self, value: Function, theirs: Any, label: str, description: str, seen: bool = False
    ) -> Distribution:
        def numerically(point: Point) -> NumericDistribution | None:
            numeric = self.numeric_queue(point)
            return None if numeric is None else numeric.count(theirs, on_arrival=seen)

        rate = self.layout.admitted if seen else None
        weight = rate and (rate, self.throughput)
        if isinstance(self.run, FiniteRun):
            return self.run.distribution(value, label, description, numerically, weight)
        return LevelDistribution(self.run, value, label, description, numerically, weight)

    def _derive_number(self) -> Distribution:
        return self._count(_present, NumericQueue.present, "N", "the number in the system")

    def _derive_queue_length(self) -> Distribution:
        def waiting(state: Any) -> sp.Expr:
            return sp.Max(state[0] - self.layout.servers, 0)

        return self._count(waiting, lambda state: state[2], "N_q", "the queue length")

    def _derive_seen_by_arrival(self) -> Distribution:
        description = "the number that an arrival finds"
        return self._count(_present, NumericQueue.present, "N_a", description, seen=True)

    def _derive_wait(self) -> Distribution:
        wait = Wait(self)
        if self.layout.servers < self.layout.top:
            return wait
        return Nothing(
            "W",
            "the waiting time",
            self.scope,
            False,
            wait.numeric_distribution,
            (self.layout.top, self.servers),
        )

    def _derive_sojourn(self) -> Distribution:
        return Sojourn(self)

    def _derive_busy_period(self) -> Distribution:
        layout = self.layout
        if layout.top is sp.oo or layout.arrival.marked is not None:
            return MeanBusyPeriod(self)
        start = {
            layout.state(1, clock, counts): probability * share
            for clock, probability in layout.arrival.starts
            for counts, share in layout.started(layout.arrangements(0)[0])
        }
        dist = self.chain().hitting_time(
            start, layout.states(0), label="B", description="the busy period"
        )
        return _Passage(dist, self, NumericQueue.busy_period)

    def _derive_stability(self) -> Derivation:
        return self.run.stability()

    def _derive_prob_empty(self) -> Derivation:
        work, reason = (
            self.run.begin("Probability of an empty system"),
            "Summing over the states with no customer gives",
        )
        return self.run.average(
            work, Quantity("p_0"), lambda e: _if(sp.Eq(e[0], 0), 1), reason
        ).done()

    def _derive_throughput(self) -> Derivation:
        flow = Quantity(r"\lambda_{\text{eff}}", positive=True)
        work = self.run.begin("Throughput")
        if self.layout.top is sp.oo:
            reason = "No customer is lost, so the throughput is the arrival rate,"
            return work.apply(queueing.flow_balance(self.arrival_rate), flow, reason).done()
        reason = "The throughput is the rate of admitted arrivals, averaged over the states."
        return self.run.average(work, flow, self.layout.admitted, reason).done()

    def _derive_prob_wait(self) -> Derivation:
        layout, work = self.layout, self.run.begin("Probability of waiting")
        waits = Quantity(r"P_{\text{wait}}")
        if layout.servers >= layout.top:
            return work.define(waits, 0, "An admitted customer always finds a free server.").done()
        return self.run.average(
            work,
            waits,
            lambda state: _if(sp.S(state[0]) >= layout.servers, layout.admitted(state)),
            "The probability of waiting is the rate of admitted arrivals that find every server "
            "busy, over the throughput:",
            work.use(self.throughput()),
        ).done()

    def _derive_prob_loss(self) -> Derivation:
        layout, lost = self.layout, Quantity(r"P_{\text{loss}}")
        work = self.run.begin("Probability of a loss")
        if layout.top == layout.population:
            return work.define(lost, 0, "There is room for every customer that can come.").done()
        if self.population is sp.oo and self.arrival.exponential_rate is not None:
            reason = "By PASTA, an arrival is lost with the probability that the system is full."
            return self.run.average(work, lost, lambda e: int(e[0] == layout.top), reason).done()
        refused, admitted = Quantity(r"\lambda_{\text{lost}}"), work.use(self.throughput())
        reason = "The rate of arrivals that find the system full is"
        self.run.average(work, refused, lambda e: layout.offered(e) - layout.admitted(e), reason)
        reason = "So the fraction of all arrivals that is lost is"
        work.define(lost, refused / (admitted + refused), reason)
        return self.run.settle(work).done()

    def _derive_utilization(self) -> Derivation:
        work = Working("Utilization of a server", self.scope)
        admitted, service = work.use(self.throughput()), work.use(self.service_time.mean())
        measures.utilization(work, admitted, service, self.servers)
        return self.run.settle(work).done()

    def _numerical_solution(self, question: str) -> Oracle | None:
        ways: dict[str, Callable[[NumericQueue], float | bool | None]] = {
            "prob_empty": lambda q: q.mean(lambda e: q.present(e) == 0),
            "prob_wait": lambda q: q.count(q.present, on_arrival=True).tail(q.servers - 1),
            "prob_loss": lambda q: (
                q.mean(lambda e: q.offered(e) - q.admitted(e)) / q.mean(q.offered)
            ),
            "utilization": lambda q: q.mean(lambda e: len(e[1]) / q.servers),
            "throughput": lambda q: q.mean(q.admitted),
            # A truncation that settles shows stability; one that does not shows nothing.
            "stability": lambda q: True,
        }
        return lambda point: (numeric := self.numeric_queue(point)) and ways[question](numeric)


class _Passage(Alias):
    """A passage time of the chain, held against a numerical solution on the queue itself."""

    def __init__(
        self,
        dist: Distribution,
        queue: PhaseTypeQueue,
        way: Callable[[NumericQueue], NumericDistribution],
    ) -> None:
        super().__init__(dist, dist.label, dist.description)
        self._queue, self._way = queue, way

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        numeric = self._queue.numeric_queue(point)
        return None if numeric is None else self._way(numeric)


def _present(state: Any) -> sp.Expr:
    return sp.S(state[0])


def _if(condition: sp.Basic, value: Any) -> sp.Expr:
    return sp.Piecewise((value, condition), (0, True))


def _layout(specification: Specification) -> Layout:
    notation, sizes = specification.notation, specification.sizes
    if specification.discipline not in _BLIND:
        raise NoClosedFormError(
            f"no exact form is known for {notation} under {specification.discipline}; "
            f"it is solved under {', '.join(_BLIND)}"
        )
    for size in (sizes.servers, sizes.capacity, sizes.population):
        if size.free_symbols:
            raise NoClosedFormError(
                f"{notation} is solved state by state, so write a number in place of {size}"
            )
    top = min(sizes.capacity, sizes.population)
    if top is sp.oo and sizes.servers is sp.oo:
        raise NoClosedFormError(f"no exact form is known for {notation}: give it a capacity")
    arrival, service = _phases(specification.arrival), _phases(specification.service)
    if sizes.population is not sp.oo and len(arrival) > 1:
        raise NoClosedFormError(f"the sources of {notation} must have exponential idle times")
    servers = int(min(sizes.servers, top))
    layout = Layout(arrival, service, servers, top if top is sp.oo else int(top), sizes.population)
    levels = servers + 1 if top is sp.oo else int(top)
    if levels > limits.states or sum(map(layout.size, range(levels + 1))) > limits.states:
        raise LimitError(f"{notation} passes the limit of {limits.states:,} states")
    return layout


def _phases(dist: Distribution) -> Phases:
    found = dist.phases()
    if found is None:
        raise NoClosedFormError(f"{dist.description} is not made of a known number of phases")
    if not is_zero(sp.Add(*found[0]) - 1):
        raise NoClosedFormError(f"{dist.description} can be 0, which a queue of phases cannot hold")
    return Phases(*found, dist.process.D1 if isinstance(dist, Interarrival) else None)
