"""Whom one server serves, and when, for given jobs. Times are exact: only sums and shares occur.

At one instant a departure comes first, then the arrivals in the order given, and then the choice.
"""

import heapq
import random
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class Job(NamedTuple):
    arrival: Any
    size: Any
    job_class: int = 0


class Stretch(NamedTuple):
    """A time in which `job` has the whole server."""

    start: Any
    end: Any
    job: int


class Policy(NamedTuple):
    says: str
    rank: Callable[[Job, int, Any], tuple[Any, ...]] | None = None
    """Least first, from a job, its place in the order of arrival, and its remaining work."""
    preemptive: bool = False


POLICIES = {
    "FCFS": Policy("The jobs are served in order of arrival", lambda job, place, left: (place,)),
    "LCFS": Policy("A free server takes the latest arrival", lambda job, place, left: (-place,)),
    "SIRO": Policy("A free server draws a waiting job at random"),
    "SJF": Policy("A free server takes the shortest job", lambda job, place, left: (left, place)),
    "PS": Policy("The jobs present share the server equally", preemptive=True),
    "LCFS-PR": Policy(
        "The latest arrival is always served", lambda job, place, left: (-place,), True
    ),
    "SRPT": Policy(
        "The job with the least remaining work is always served",
        lambda job, place, left: (left, place),
        True,
    ),
    "PRIORITY": Policy(
        "A free server takes the oldest job of the highest class",
        lambda job, place, left: (job.job_class, place),
    ),
    "PRIORITY-PR": Policy(
        "The oldest job of the highest class is always served",
        lambda job, place, left: (job.job_class, place),
        True,
    ),
}


def in_order_of_arrival(jobs: Sequence[Job]) -> list[int]:
    return sorted(range(len(jobs)), key=lambda index: jobs[index].arrival)


def one_at_a_time(jobs: Sequence[Job], policy: Policy, seed: int) -> list[Stretch]:
    order, draws = in_order_of_arrival(jobs), random.Random(seed)
    left = [jobs[index].size for index in order]
    waiting: list[tuple[Any, int]] = []
    stretches: list[Stretch] = []
    now, arrived = jobs[order[0]].arrival, 0

    def join(place: int) -> None:
        rank = policy.rank(jobs[order[place]], place, left[place]) if policy.rank else ()
        heapq.heappush(waiting, (rank, place))

    while waiting or arrived < len(jobs):
        if not waiting and now < jobs[order[arrived]].arrival:
            now = jobs[order[arrived]].arrival
        while arrived < len(jobs) and jobs[order[arrived]].arrival <= now:
            join(arrived)
            arrived += 1
        # random() is the one method whose stream Python keeps from version to version.
        drawn = int(draws.random() * len(waiting))
        _, place = heapq.heappop(waiting) if policy.rank else waiting.pop(drawn)
        end = now + left[place]
        if policy.preemptive and arrived < len(jobs) and jobs[order[arrived]].arrival < end:
            end = jobs[order[arrived]].arrival
            left[place] -= end - now
            join(place)
        resumed = stretches and stretches[-1].job == order[place]
        stretches.append(Stretch(stretches.pop().start if resumed else now, end, order[place]))
        now = end
    return stretches


def shared(jobs: Sequence[Job]) -> list[Any]:
    """The departures under processor sharing. All jobs present gain service at the same rate."""
    coming = in_order_of_arrival(jobs)[::-1]
    departures: list[Any] = [None] * len(jobs)
    present: list[tuple[Any, int]] = []
    now = gained = jobs[0].arrival * 0
    while present or coming:
        finish = now + (present[0][0] - gained) * len(present) if present else None
        if finish is not None and (not coming or finish <= jobs[coming[-1]].arrival):
            gained, index = heapq.heappop(present)
            now = departures[index] = finish
            continue
        job = jobs[coming[-1]]
        gained = gained + (job.arrival - now) / len(present) if present else now * 0
        now = job.arrival
        heapq.heappush(present, (gained + job.size, coming.pop()))
    return departures


def counts(jobs: Sequence[Job], departures: Sequence[Any]) -> list[tuple[Any, int, int | None]]:
    """For each event in order: its time, the jobs present after it, and who arrived, if anyone."""
    leaving = sorted(departures, reverse=True)
    events: list[tuple[Any, int, int | None]] = []
    present = 0
    for index in (*in_order_of_arrival(jobs), None):
        while leaving and (index is None or leaving[-1] <= jobs[index].arrival):
            present -= 1
            events.append((leaving.pop(), present, None))
        if index is not None:
            present += 1
            events.append((jobs[index].arrival, present, index))
    return events
