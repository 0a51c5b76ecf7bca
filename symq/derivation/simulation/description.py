"""A model and a question as the simulator wants them, read from the model's public attributes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symq.derivation.result import Derivation
from symq.derivation.verification import Point, number_at
from symq.kernel.expressions.quantities import Member
from symq.oracle.observation import DISTRIBUTIONS, MEASURES, SCALARS
from symq.oracle.simulator import PREEMPTIVE, Sampler, Station, System

_PATH = re.compile(r"(?:(node|job_class)\((\d+)\)\.)?(\w+)(?:\.(\w+)(?:\(([^()]*)\))?)?")
_OF_A_NETWORK = ("number", "sojourn", "throughput", "wait", "queue_length")
_MOST_JOBS_PRESENT = 2_000
_OTHER = "the simulator takes queues, networks, birth-death chains and distributions"


class NotSimulated(Exception):
    """Says why there is no simulation for this result."""


@dataclass(frozen=True)
class Question:
    model: Any
    node: int | None
    job_class: int | None
    observed: str
    measure: str
    argument: sp.Expr

    @property
    def order(self) -> int:
        """The highest power of the observed value that is averaged; 0 for a bounded function."""
        orders = {"mean": 1, "variance": 2, "std": 2, "scv": 2}
        return int(self.argument) if self.measure == "moment" else orders.get(self.measure, 0)

    @property
    def is_probability(self) -> bool:
        return self.order == 0 or self.observed in ("lost", "busy_share")


def question_of(result: Derivation) -> Question:
    model = result.source
    is_distribution = hasattr(model, "numeric_distribution")
    path = _PATH.fullmatch("draws." * is_distribution + result.question)
    if path is None or model is None:
        raise NotSimulated(_OTHER)
    part, index, observed, measure, text = path.groups()
    if part is None and hasattr(model, "parent"):
        model, index = model.parent, model.index
        part = "node" if hasattr(model, "routing") else "job_class"
    argument = sp.S.Zero
    if measure is None and observed in SCALARS:
        observed, measure = SCALARS[observed]
    elif not (is_distribution or observed in DISTRIBUTIONS) or measure not in MEASURES:
        raise NotSimulated(f"the simulator does not observe {result.question}")
    elif measure == "moment":
        if not (text or "").isdigit():
            raise NotSimulated("the order of the moment is a symbol")
        argument = sp.Integer(int(text))
    elif isinstance(result.quantity, Member):
        argument = result.quantity.arguments[0]
    elif text or measure in ("pmf", "tail", "cdf", "lst", "pgf"):
        raise NotSimulated(f"the simulator does not observe {result.question}")
    node, job_class = (int(index) if part == kind else None for kind in ("node", "job_class"))
    has_total = hasattr(model, "external") and observed in _OF_A_NETWORK
    if hasattr(model, "routing") and node is None and not has_total:
        raise NotSimulated(f"the simulator observes {result.question} only at a node")
    return Question(model, node, job_class, observed, measure, argument)


def system_of(question: Question, point: Point) -> System:
    model = question.model
    if not getattr(model, "is_simulated", True):
        raise NotSimulated("the simulator does not follow this queue's options or its discipline")
    if hasattr(model, "simulated"):
        system: System = model.simulated(point)
    elif hasattr(model, "routing"):
        system = _network(model, point)
    elif hasattr(model, "preemptive"):
        system = _priorities(model, point)
    elif hasattr(model, "discipline") and hasattr(model.service, "numeric_distribution"):
        system = _queue(model, point)
    else:
        raise NotSimulated(_OTHER)
    interrupts = system.preemptive or any(e.discipline in PREEMPTIVE for e in system.stations)
    if interrupts and question.observed in ("wait", "queue_length"):
        raise NotSimulated("the simulator has no one wait for a job that may be interrupted")
    if system.population > _MOST_JOBS_PRESENT:
        raise NotSimulated(f"the simulator holds at most {_MOST_JOBS_PRESENT:,} jobs")
    return system


def distributions_of(model: Any) -> list[Any]:
    """The model's distributions of times, but for those that are given as a rate."""
    found = [getattr(model, name, ()) for name in ("arrival", "service", "services")]
    flat = [each for part in found for each in (part if isinstance(part, Sequence) else [part])]
    return [each for each in flat if hasattr(each, "numeric_distribution")]


def _number(value: sp.Expr, point: Point) -> float:
    return math.inf if value in (sp.oo, math.inf) else float(number_at(value, point))


def _times(distribution: Any, point: Point) -> tuple[Sampler, float]:
    """A sampler and the mean, for a distribution or for the rate of an exponential one."""
    if not hasattr(distribution, "numeric_distribution"):
        mean = 1 / _number(distribution, point)
        return lambda generator, size: generator.exponential(mean, size), mean
    numeric = None if distribution.discrete else distribution.numeric_distribution(point)
    if numeric is None or numeric.sample(np.random.default_rng(0), 1) is None:
        raise NotSimulated(f"the simulator cannot draw times for {distribution.description}")
    return numeric.sample, numeric.moment(1) or math.nan


def _queue(queue: Any, point: Point) -> System:
    (interarrivals, mean_interarrival), (times, mean_time) = (
        _times(e, point) for e in (queue.arrival, queue.service)
    )
    sizes = (_number(each, point) for each in (queue.servers, queue.capacity, queue.population))
    servers, capacity, population = sizes
    station = Station([times], [interarrivals], servers, capacity, queue.discipline)
    if population < math.inf:
        sources = Station([interarrivals], servers=math.inf)
        return System([sources, station], [[0.0, 1.0], [1.0, 0.0]], int(population), focus=1)
    load = mean_time / mean_interarrival / servers if capacity == math.inf else 0.0
    return System([station], [[0.0]], focus=0, load=load)


def _priorities(queue: Any, point: Point) -> System:
    interarrivals, times = (
        [_times(e, point) for e in part] for part in (queue.arrivals, queue.services)
    )
    load = sum(
        time[1] / interarrival[1] for time, interarrival in zip(times, interarrivals, strict=True)
    )
    servers = _number(queue.servers, point)
    station = Station([each[0] for each in times], [each[0] for each in interarrivals], servers)
    return System([station], [[0.0]], preemptive=queue.preemptive, focus=0, load=load / servers)


def _network(network: Any, point: Point) -> System:
    routing = [[_number(each, point) for each in row] for row in network.routing]
    times = [_times(each, point) for each in network.service]
    servers = [_number(each, point) for each in network.servers]
    if not hasattr(network, "external"):
        stations = [Station([e[0]], servers=count) for e, count in zip(times, servers, strict=True)]
        return System(stations, routing, int(_number(network.population, point)))
    rates = [_number(each, point) for each in network.external]
    stations = [
        Station([time[0]], [_times(sp.Rational(rate), {})[0] if rate else None], count)
        for time, rate, count in zip(times, rates, servers, strict=True)
    ]
    flows = np.linalg.solve(np.eye(len(rates)) - np.transpose(routing), rates)
    load = max(flows * [each[1] for each in times] / servers)
    return System(stations, routing, load=float(load))
