"""A discrete-event simulation by Ciw of a network of queues whose parameters are numbers."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

Sampler = Callable[[Any, int], Any]
"""From a NumPy generator and a count, an array of independent times."""

PREEMPTIVE = ("PS", "LCFS-PR", "SRPT", "PSJF")

_DRAWS = 4096
_CHUNKS = 50


@dataclass(frozen=True)
class Station:
    services: Sequence[Sampler]
    """One for each class of job."""
    arrivals: Sequence[Sampler | None] = ()
    """The interarrival times of jobs from outside, for each class."""
    servers: float = 1
    capacity: float = math.inf
    """With those in service. A job that finds it full is lost, or goes back whence it came."""
    discipline: str = "FCFS"


@dataclass(frozen=True)
class System:
    """Class 0 has the highest priority. A closed system starts with its population at node 0."""

    stations: Sequence[Station]
    routing: Sequence[Sequence[float]]
    population: int = 0
    preemptive: bool = False
    focus: int | None = None
    """The station that a question is about when it names none; None for all together."""
    load: float = 0.0
    """The highest share of its time that a station with unlimited room has to work."""


@dataclass(frozen=True)
class Trace:
    """Arrays with an entry for each visit or refusal. All that began before `horizon` is here."""

    job: Any
    job_class: Any
    node: Any
    arrival: Any
    wait: Any
    departure: Any
    lost: Any
    horizon: float


def simulate(system: System, visits: int, seed: int, advance: Callable[[int], object]) -> Trace:
    """Run until about `visits` have begun, calling `advance` with each number of new ones."""
    import ciw
    import numpy as np

    # Ciw draws from the global generator, which is put back as it was.
    state = random.getstate()
    random.seed(seed)
    try:
        drawn = [0]
        run = _build(ciw, system, np.random.default_rng(seed), drawn)
        node, shown = run.find_next_active_node(), 0
        while shown < visits:
            for _ in range(max(visits // _CHUNKS, 1)):
                run.current_time = node.next_event_date
                node = run.event_and_return_nextnode(node)
            done = min(max(drawn[0], run.nodes[0].number_of_individuals), visits)
            advance(done - shown)
            shown = done
    finally:
        random.setstate(state)
    inside = [job.arrival_date for each in run.transitive_nodes for job in each.all_individuals]
    rows = list(_rows(run, system))
    columns: list[Any] = [np.array(each) for each in zip(*rows, strict=True)]
    return Trace(*columns, horizon=min([run.current_time, *inside]))  # type: ignore[misc]


def _rows(run: Any, system: System) -> Iterator[tuple[int, int, int, float, float, float, bool]]:
    for each in run.get_all_records(only=["service", "rejection"]):
        job = each.id_number, int(each.customer_class)
        lost = each.record_type == "rejection"
        wait = 0.0 if lost else each.waiting_time
        yield *job, each.node - 1, each.arrival_date, wait, each.exit_date, lost
        if _turns_back(system) and each.node == each.destination == 1:
            yield *job, 1, each.exit_date, 0.0, each.exit_date, True


def _turns_back(system: System) -> bool:
    """Whether it is a finite population of sources in front of a queue with finite room."""
    return bool(system.population) and system.stations[-1].capacity < math.inf


def _stream(sampler: Sampler, generator: Any) -> Iterator[float]:
    while True:
        yield from map(float, sampler(generator, _DRAWS))


def _build(ciw: Any, system: System, generator: Any, drawn: list[int]) -> Any:
    class Times(ciw.dists.Distribution):
        def __init__(self, times: Iterator[float], counted: bool = False) -> None:
            self.times, self.counted = times, counted

        def sample(self, t: Any = None, ind: Any = None) -> float:
            drawn[0] += self.counted and ind is not None
            size = getattr(ind, "size", None) if self.counted else None
            return next(self.times) if size is None else size

        def __deepcopy__(self, memo: object) -> "Times":
            return self

    stations = system.stations
    classes = [str(each) for each in range(len(stations[0].services))]

    def outside(station: Station, job_class: int) -> Any:
        if system.population:
            return Times(iter([1e-12, math.inf])) if station is stations[0] else None
        sampler = station.arrivals[job_class]
        return sampler and Times(_stream(sampler, generator))

    def router() -> Any:
        if not _turns_back(system):
            return [_within_one(row) for row in system.routing]

        class Refusing(ciw.routing.NodeRouting):
            def next_node(self, ind: Any) -> Any:
                queue = self.simulation.nodes[2]
                is_full = queue.number_of_individuals >= stations[1].capacity
                return self.simulation.nodes[1] if is_full else queue

        return ciw.routing.NetworkRouting([Refusing(), ciw.routing.Direct(to=1)])

    def count(each: float) -> Any:
        return each if math.isinf(each) else int(each)

    orders = {"LCFS": ciw.disciplines.LIFO, "SIRO": ciw.disciplines.SIRO}
    orders |= {"LCFS-PR": ciw.disciplines.LIFO, "SRPT": _least_remaining}
    orders |= {"SJF": _smallest, "PSJF": _smallest}
    resumes = [system.preemptive or each.discipline in PREEMPTIVE[1:] for each in stations]
    network = ciw.create_network(
        arrival_distributions={k: [outside(each, int(k)) for each in stations] for k in classes},
        service_distributions={
            k: [Times(_stream(each.services[int(k)], generator), True) for each in stations]
            for k in classes
        },
        batching_distributions={
            k: [ciw.dists.Deterministic(system.population or 1) for _ in stations] for k in classes
        },
        routing={k: router() for k in classes},
        number_of_servers=[
            count(each.capacity if each.discipline == "PS" else each.servers) for each in stations
        ],
        ps_thresholds=[count(each.servers) for each in stations],
        queue_capacities=[count(_room(each, system)) for each in stations],
        service_disciplines=[orders.get(e.discipline, ciw.disciplines.FIFO) for e in stations],
        priority_classes=({k: int(k) for k in classes}, [each and "resume" for each in resumes]),
    )
    return ciw.Simulation(network, node_class=[_node(ciw, each.discipline) for each in stations])


def _within_one(row: Sequence[float]) -> list[float]:
    """Ciw refuses probabilities whose sum rounds to above 1."""
    return [each * (1 - 1e-14) for each in row] if sum(row) > 1 else list(row)


def _room(station: Station, system: System) -> float:
    if system.population or math.isinf(station.capacity):
        return math.inf
    return 0 if station.discipline == "PS" else station.capacity - station.servers


def _remaining(job: Any) -> float:
    return float(job.time_left if job.service_time == "resume" else job.size)


def _least_remaining(jobs: list[Any], time: float) -> Any:
    return min(jobs, key=_remaining)


def _smallest(jobs: list[Any], time: float) -> Any:
    return min(jobs, key=lambda each: each.size)


def _node(ciw: Any, discipline: str) -> Any:
    if discipline not in ("LCFS-PR", "SRPT", "SJF", "PSJF"):
        return ciw.PSNode if discipline == "PS" else ciw.Node

    class Preempting(ciw.Node):
        def accept(self, job: Any, *more: Any, **options: Any) -> None:
            job.size = self.simulation.service_times[self.id_number][job.customer_class].sample()
            super().accept(job, *more, **options)

        def decide_preempt(self, job: Any) -> None:
            serving = [each.cust for each in self.servers]
            if discipline == "LCFS-PR":
                self.preempt(min(serving, key=lambda each: each.arrival_date), job)
                return
            if discipline != "SRPT":
                largest = max(serving, key=lambda each: each.size)
                if discipline == "PSJF" and job.size < largest.size:
                    self.preempt(largest, job)
                return
            longest = max(serving, key=lambda each: each.service_end_date)
            if _remaining(job) < longest.service_end_date - self.now:
                self.preempt(longest, job)

    return Preempting
