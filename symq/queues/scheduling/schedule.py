"""The exact schedule of a list of jobs at one server, and the averages over that one path."""

import re
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import replace
from functools import cached_property
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq import render
from symq.budget import within_limit
from symq.chains.wording import listed
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived, number_at
from symq.derivation.equations import together
from symq.distributions import Distribution
from symq.errors import LimitError, ModelError
from symq.kernel import Condition, Kind, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.signs.decider import decide
from symq.queues.notation import read_discipline
from symq.queues.scheduling import timeline
from symq.queues.scheduling.path_distributions import OverJobs, OverTime

if TYPE_CHECKING:
    from symq.oracle.schedules import Path

_MOST_JOBS = 20_000
_MOST_TOLD = 12
"""A working lists at most so many runs of the server."""
_OTHER_NAMES = {"SPT": "SJF", "SJN": "SJF"}


class Schedule:
    """Job k arrives at `arrivals[k]` with `sizes[k]` of work for one server of speed 1.

    `discipline` is that of a queue, or "SJF", or "priority" or "priority-PR" with `classes`.
    Time averages run from 0 to the last departure, or over a `period` in which it all repeats.

    >>> sq.Schedule([0, 1, 2], [5, 2, 1], "SRPT").sojourn.mean().expr
    4
    """

    def __init__(
        self,
        arrivals: Any,
        sizes: Any,
        discipline: str = "FCFS",
        *,
        classes: Any = None,
        period: Any = None,
        seed: int = 0,
    ) -> None:
        self.discipline, self.scope = _read_policy(discipline), Scope()
        self.jobs = self._read_jobs(arrivals, sizes, classes)
        self.period = None if period is None else self.scope.read(period, "the period")
        if isinstance(seed, bool) or not isinstance(seed, int):
            raise ModelError(f"the seed must be an integer, not {seed!r}")
        try:
            within_limit("working out the schedule", lambda: self._serve(seed))
        except TypeError as error:  # SymPy's answer to a comparison that it cannot decide
            doubt = str(error).partition("Relational: ")[2] or "one time is before another"
            raise ModelError(f"the schedule depends on whether {doubt}: give numbers") from None
        self.end = self.events[-1][0]
        if self.period is not None and decide(self.period >= self.end, self.scope.given) is False:
            raise ModelError(f"the period {self.period} ends before the last departure, {self.end}")

    @property
    def introduction(self) -> str:
        """The sentence that states the model at the top of a working."""
        count, ranks = len(self.jobs), [each.job_class for each in self.jobs]
        order = self.discipline.replace("PRIORITY", "priority")
        jobs = f"the jobs 0 to {count - 1}" if count > 1 else "job 0"
        classes = prose(", of classes {}", listed(ranks)) if order.startswith("priority") else ""
        return prose("One server works under {} on {}{}.", order, jobs, classes)

    def _read_jobs(self, arrivals: Any, sizes: Any, classes: Any) -> list[timeline.Job]:
        arrivals = _listed(arrivals, "the arrival times")
        if not arrivals:
            raise ModelError("a schedule needs at least one job")
        if (classes is None) == self.discipline.startswith("PRIORITY"):
            raise ModelError('classes=[...] goes with the discipline "priority" or "priority-PR"')
        sizes = _listed(sizes, "the sizes")
        classes = [0] * len(arrivals) if classes is None else _listed(classes, "the classes")
        for name, given in (("sizes", sizes), ("classes", classes)):
            if len(given) != len(arrivals):
                raise ModelError(
                    f"there are {len(arrivals)} arrival times but {len(given)} {name}: "
                    f"job {min(len(given), len(arrivals))} is incomplete"
                )
        return [
            timeline.Job(
                self.scope.read(arrival, f"the arrival time of job {k}", Domain.NONNEGATIVE),
                self.scope.read(size, f"the size of job {k}"),
                self.scope.read(rank, f"the class of job {k}", Domain.NONNEGATIVE_INTEGER),
            )
            for k, (arrival, size, rank) in enumerate(zip(arrivals, sizes, classes, strict=True))
        ]

    def _serve(self, seed: int) -> None:
        self.stretches: list[timeline.Stretch] = []
        """Who has the server when; empty under processor sharing, where all present have it."""
        if self.discipline == "PS":
            self.departures = timeline.shared(self.jobs)
        else:
            policy = timeline.POLICIES[self.discipline]
            self.stretches = timeline.one_at_a_time(self.jobs, policy, seed)
            ends = {each.job: each.end for each in self.stretches}
            self.departures = [ends[k] for k in range(len(self.jobs))]
        self.events = timeline.counts(self.jobs, self.departures)

    @property
    def sojourns(self) -> list[sp.Expr]:
        """For each job, the time from its arrival to its departure.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").sojourns
        [2, 3]
        """
        return [end - job.arrival for job, end in zip(self.jobs, self.departures, strict=True)]

    @property
    def waits(self) -> list[sp.Expr]:
        """For each job, all of its sojourn time that is not service.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").waits
        [0, 1]
        """
        return [stay - job.size for job, stay in zip(self.jobs, self.sojourns, strict=True)]

    def number_at(self, time: Any) -> int:
        """The jobs present once all that happens at `time` has happened.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").number_at(1)
        2
        """
        time = Scope(self.scope).read(time, "the time", Domain.NONNEGATIVE)
        passed = [(when <= time, count) for when, count, _ in self.events]
        if any(each.is_Relational for each, _ in passed):
            raise ModelError(f"the number present at {time} depends on the symbols: give numbers")
        return next((count for reached, count in reversed(passed) if reached), 0)

    @cached_property
    def sojourn(self) -> Distribution:
        """The time from arrival to departure, over the jobs.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").sojourn.mean().expr
        5/2
        """
        return OverJobs(self, "sojourn", "T", "the sojourn time", self._sojourn_times)

    @cached_property
    def wait(self) -> Distribution:
        """The sojourn time less the service time, over the jobs.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").wait.mean().expr
        1/2
        """
        return OverJobs(self, "wait", "W", "the waiting time", self._waits)

    @cached_property
    def seen_by_arrival(self) -> Distribution:
        """The number that each job finds present.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").seen_by_arrival.mean().expr
        1/2
        """
        return OverJobs(self, "seen_by_arrival", "N_a", "the number seen by an arrival", self._seen)

    @cached_property
    def number(self) -> Distribution:
        """The number in the system, over time.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").number.mean().expr
        5/4
        """
        return OverTime(self, "number", "N", "the number in the system", 0)

    @cached_property
    def queue_length(self) -> Distribution:
        """The number present but not in service, over time.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").queue_length.mean().expr
        1/4
        """
        return OverTime(self, "queue_length", "N_q", "the queue length", 1)

    def _for_each(self, work: Working, name: str, values: Any, reason: str) -> Working:
        named = [equation(Quantity(f"{name}_{{{k}}}"), each) for k, each in enumerate(values)]
        return work.state(together(named), reason, Kind.DEFINITION)

    @derived
    def _departures(self) -> Derivation:
        work, says = Working("The schedule", self.scope), timeline.POLICIES[self.discipline].says
        self._for_each(work, "A", (job.arrival for job in self.jobs), "The arrival times are")
        self._for_each(work, "S", (job.size for job in self.jobs), "The service times are")
        reason = prose("{}, so the departure times are", says)
        if self.stretches and len(self.stretches) <= _MOST_TOLD:
            runs = [prose("job {} from {} to {}", e.job, e.start, e.end) for e in self.stretches]
            reason = prose(
                "{}, so the server works on {}. The departure times are", says, listed(runs)
            )
        return self._for_each(work, "D", self.departures, reason).done()

    def _differences(self, name: str, earlier: Derivation, place: int, reason: str) -> Derivation:
        """For each job, what `earlier` ends with, less its entry in the schedule's step `place`."""
        work, taken = Working("", self.scope), self._departures().steps[place].statements
        work.include(earlier)
        pairs = list(zip(earlier.steps[-1].statements, taken, strict=True))
        stated = self._for_each(work, name, (a.lhs - b.lhs for a, b in pairs), reason).done()
        names = (each.lhs for each in stated.steps[-1].statements)
        values = [equation(name, a.rhs - b.rhs) for name, (a, b) in zip(names, pairs, strict=True)]
        return work.state(together(values), "Substitute.", Kind.ALGEBRA).done()

    @derived
    def _sojourn_times(self) -> Derivation:
        return self._differences(
            "T", self._departures(), 0, "A sojourn time runs from arrival to departure."
        )

    @derived
    def _waits(self) -> Derivation:
        return self._differences(
            "W", self._sojourn_times(), 1, "The waiting time is the sojourn time less the service."
        )

    @derived
    def _seen(self) -> Derivation:
        work = Working("", self.scope)
        work.include(self._departures())
        found = {job: count - 1 for _, count, job in self.events if job is not None}
        values = (found[k] for k in range(len(self.jobs)))
        return self._for_each(
            work, "n", values, "The numbers of jobs that the arrivals find are"
        ).done()

    @derived
    def length(self) -> Derivation:
        """The length of the time that averages are taken over.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").length().expr
        4
        """
        work, left = Working("", self.scope), Quantity(r"\tau")
        work.include(self._departures())
        if self.period is None:
            work.define(left, self.end, "We observe the system until the last departure, at")
        else:
            fits = Condition(self.period >= self.end, "each round is over before the next begins")
            work.define(
                left, self.period, "We observe the system for one period,", conditions=[fits]
            )
        return self._answer(work.done(), "length", lambda path: path.length)

    @derived
    def time_with(self) -> Derivation:
        """Ends with the time spent with 0, 1, ... jobs present."""
        work = Working("", self.scope)
        spent = [sp.S.Zero] * (1 + max(count for _, count, _ in self.events))
        for (start, count, _), (end, _, _) in pairwise(self.events):
            spent[count] += end - start
        spent[0] = work.facts.unfold(work.use(self.length())) - sp.Add(*spent[1:])
        reason = "The total times for which 0, 1, ... jobs are present are"
        return self._for_each(work, r"\tau", spent, reason).done()

    @derived
    def throughput(self) -> Derivation:
        """The number of jobs over the length of the schedule.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").throughput().expr
        1/2
        """
        work = Working("Throughput", self.scope)
        rate = len(self.jobs) / work.use(self.length())
        work.define(Quantity(r"\lambda"), rate, "The number of jobs per unit time is").tidy()
        return self._answer(work.done(), "throughput", lambda path: len(self.jobs) / path.length)

    @derived
    def utilization(self) -> Derivation:
        """The fraction of the schedule for which the server is busy.

        >>> sq.Schedule([0, 3], [1, 1], "FCFS").utilization().expr
        1/2
        """
        work = Working("Utilization", self.scope)
        busy = sp.Add(*(each.lhs for each in self._departures().steps[1].statements))
        work.define(Quantity("U"), busy / work.use(self.length()), "The work per unit time is")
        work.algebra(work.tidied(work.facts.unfold(work.right)), "Substitute.")
        return self._answer(work.done(), "utilization", lambda path: path.number.tail(0))

    @derived
    def little(self) -> Derivation:
        """Little's law on this path. Each side is worked out alone, and `verify` compares them.

        >>> sq.Schedule([0, 1], [2, 2], "FCFS").little().verify().status
        'proved'
        """
        work = Working("Little's law on this path", self.scope)
        stay, rate = work.use(self.sojourn.mean()), work.use(self.throughput())
        present = work.use(self.number.mean())
        reason = prose(
            "The area under the number present is the sum of the sojourn times. Dividing it by {} "
            "gives Little's law, which the values above bear out:",
            self.length().quantity,
        )
        work.deduce(present, rate * stay, reason)
        return self._answer(work.done(), "little", lambda path: path.number.moment(1))

    def _answer(self, found: Derivation, question: str, ask: Callable[["Path"], Any]) -> Derivation:
        def oracle(point: Point) -> Any:
            path = self.on_numbers(point)
            return None if path is None else ask(path)

        return replace(found, oracle=oracle, source=self, question=question)

    def on_numbers(self, point: Point) -> "Path | None":
        """The sample path with numbers for its parameters; None if it has too many jobs."""
        from symq.oracle.schedules import MOST_JOBS, Path

        if len(self.jobs) > MOST_JOBS:
            return None
        jobs = [[number_at(each, point) for each in job] for job in self.jobs]
        period = None if self.period is None else number_at(self.period, point)
        return Path(jobs, self.discipline, period, [each.job for each in self.stretches])

    def plot(self, ax: Any = None) -> Any:
        """Matplotlib axes with a bar for each job, over the number present.

        >>> axes = sq.Schedule([0, 1], [2, 2], "FCFS").plot()
        """
        from symq.queues.scheduling.gantt import draw

        return draw(self, ax)

    def _rows(self, shown: Callable[[sp.Expr], str]) -> list[list[str]]:
        rows = zip(self.jobs, self.departures, self.waits, self.sojourns, strict=True)
        body = ([str(k), *map(shown, (*job[:2], *rest))] for k, (job, *rest) in enumerate(rows))
        return [["job", "arrival", "size", "departure", "wait", "sojourn"], *body]

    def __str__(self) -> str:
        rows = self._rows(render.text)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

    def __repr__(self) -> str:
        count = len(self.jobs)
        return f"<the schedule of {count} job{'s' * (count > 1)} under {self.discipline}>"

    def _repr_markdown_(self) -> str:
        head, *body = self._rows(lambda value: f"${render.latex(value)}$")
        return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["--:"] * len(head), *body))


def _listed(values: Any, what: str) -> list[Any]:
    unordered = isinstance(values, str | Mapping | Set) or getattr(values, "ndim", 1) != 1
    if unordered or not isinstance(values, Iterable):
        raise ModelError(f"{what} must be a list, not {values!r}")
    found = list(islice(values, _MOST_JOBS + 1))
    if len(found) > _MOST_JOBS:
        raise LimitError(f"{what} pass the limit of {_MOST_JOBS:,} jobs")
    return found


def _read_policy(text: Any) -> str:
    name = re.sub(r"[ _]", "-", text.strip().upper()) if isinstance(text, str) else None
    name = _OTHER_NAMES.get(name or "", name)
    if name in timeline.POLICIES:
        return name
    try:
        return read_discipline(text)
    except ModelError as error:
        raise ModelError(f"{error}, SJF, priority, priority-PR") from None
