"""Chooses the method of solution from the structure of a queue's distributions, sizes and
discipline.
"""

from dataclasses import replace
from importlib import import_module

import sympy as sp

from symq.errors import ModelError, NoClosedFormError
from symq.queues.base import Queue
from symq.queues.markovian import MarkovianQueue
from symq.queues.specification import Specification, never_waits

_ONE_SERVER = {
    "FCFS": "mg1.queue.MG1Queue",
    "LCFS": "scheduling.orders.LastComeFirstServed",
    "SIRO": "scheduling.orders.RandomOrder",
    "PS": "scheduling.preemptive.ProcessorSharing",
    "LCFS-PR": "scheduling.preemptive.PreemptiveLast",
    "SRPT": "scheduling.size_based.ShortestRemaining",
    "SJF": "scheduling.size_based.ShortestFirst",
    "PSJF": "scheduling.size_based.PreemptiveShortestFirst",
    "FB": "scheduling.size_based.LeastAttained",
}


def solved(specification: Specification) -> Queue:
    """The queue of a specification. One with no known method still answers what it can."""
    found = _chosen(specification)
    found.is_plain = True
    return found


def _chosen(specification: Specification) -> Queue:
    for role, distribution in (
        ("interarrival time", specification.arrival),
        ("service time", specification.service),
    ):
        if list(distribution.masses() or ()) == [0]:
            raise ModelError(f"the {role} is always 0, but its mean must be positive")
    sizes, discipline = specification.sizes, specification.discipline
    poisson = specification.arrival.exponential_rate is not None
    memoryless = specification.service.exponential_rate is not None
    unlimited = sizes.capacity is sp.oo and sizes.population is sp.oo
    if poisson and memoryless and (discipline == "FCFS" or never_waits(specification)):
        return MarkovianQueue(specification)
    if poisson and unlimited and sizes.servers == 1:
        return _built(_ONE_SERVER[discipline], specification)
    shared = discipline == "PS" or (discipline == "LCFS-PR" and sizes.servers == 1)
    if poisson and not memoryless and (never_waits(specification) or shared):
        return _built("equivalent.InsensitiveQueue", specification)
    if discipline in ("LCFS", "SIRO") or (memoryless and discipline in ("PS", "LCFS-PR")):
        in_order = solved(replace(specification, discipline="FCFS"))
        return _built("equivalent.ReorderedQueue", specification, in_order)
    found = _in_order(specification, poisson, memoryless) if discipline == "FCFS" else None
    return found or _built("flow.UnlimitedQueue" if unlimited else "base.Queue", specification)


def _in_order(specification: Specification, poisson: bool, memoryless: bool) -> Queue | None:
    sizes = specification.sizes
    alone = sizes.servers == 1 and sizes.population is sp.oo
    if alone and memoryless and sizes.capacity is sp.oo:
        return _built("gmc.GMcQueue", specification)
    if all(
        distribution.phases() is not None
        for distribution in (specification.arrival, specification.service)
    ):
        return _built("phase_type.phase_type_queue", specification)
    unlimited = sizes.capacity is sp.oo and sizes.population is sp.oo
    if memoryless and unlimited and sizes.servers.is_Integer:
        return _built("gmc.GMcQueue", specification)
    if alone and poisson:
        if not sizes.capacity.is_Integer:
            raise NoClosedFormError(
                f"{specification.notation} has no exact form for every capacity: "
                "write a number for it, as in M/G/1/5"
            )
        return _built("mg1.finite.FiniteMG1Queue", specification)
    return None


def _built(path: str, specification: Specification, *more: Queue) -> Queue:
    """Each method is imported when it is first needed."""
    module, name = path.rsplit(".", 1)
    queue: Queue = getattr(import_module(f"symq.queues.{module}"), name)(specification, *more)
    return queue
