"""A first-come, first-served queue with phase-type times, solved with numbers for its rates.

A state is the phase of the arrival clock, the sorted phases of the customers in service, and the
number waiting.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from symq.oracle.absorption import Absorption
from symq.oracle.rules import Masses, long_run

State = tuple[int, tuple[int, ...], int]


@dataclass(frozen=True)
class Clock:
    initial: Sequence[float]
    generator: Sequence[Sequence[float]]
    marked: Sequence[Sequence[float]] | None = None
    """For a Markovian arrival process, the rates of the moves that bring an arrival."""

    def restarts(self, phase: int) -> list[tuple[int, float]]:
        """Where the clock goes once it has rung in `phase`, with the probabilities."""
        if self.marked is None:
            return self.starts
        row = self.marked[phase]
        return [(following, rate / math.fsum(row)) for following, rate in enumerate(row) if rate]

    @property
    def starts(self) -> list[tuple[int, float]]:
        return [
            (phase, probability)
            for phase, probability in enumerate(self.initial)
            if probability > 0
        ]

    def ringing(self, phase: int) -> float:
        rate = -math.fsum(self.generator[phase])
        return rate if rate > -1e-13 * self.generator[phase][phase] else 0.0

    def changes(self, phase: int) -> list[tuple[int, float]]:
        return [(j, rate) for j, rate in enumerate(self.generator[phase]) if rate > 0]


@dataclass
class NumericQueue:
    arrival: Clock
    service: Clock
    servers: float
    capacity: float
    population: float

    @cached_property
    def distribution(self) -> dict[State, float] | None:
        return long_run(lambda e: list(self._moves(e)), (self.arrival.starts[0][0], (), 0))

    @staticmethod
    def present(state: State) -> int:
        return len(state[1]) + state[2]

    def offered(self, state: State) -> float:
        sources = 1 if math.isinf(self.population) else self.population - self.present(state)
        return sources * self.arrival.ringing(state[0])

    def admitted(self, state: State) -> float:
        return self.offered(state) * (self.present(state) < self.capacity)

    def _joined(self, serving: tuple[int, ...]) -> list[tuple[tuple[int, ...], float]]:
        return [
            (tuple(sorted((*serving, phase))), probability)
            for phase, probability in self.service.starts
        ]

    def _serving(self, serving: tuple[int, ...], waiting: int) -> Iterator[tuple[Any, int, float]]:
        for place, phase in enumerate(serving):
            others = serving[:place] + serving[place + 1 :]
            for following, rate in self.service.changes(phase):
                yield tuple(sorted((*others, following))), waiting, rate
            if rate := self.service.ringing(phase):
                for after, probability in self._joined(others) if waiting else [(others, 1.0)]:
                    yield after, max(waiting - 1, 0), rate * probability

    def _moves(self, state: State, refused: bool = True) -> Iterator[tuple[State, float]]:
        clock, serving, waiting = state
        for following, rate in self.arrival.changes(clock):
            yield (following, serving, waiting), rate
        for after, left, rate in self._serving(serving, waiting):
            yield (clock, after, left), rate
        for restart, probability in self.arrival.restarts(clock) if self.offered(state) else ():
            rate = self.offered(state) * probability
            if not self.admitted(state):
                yield from [((restart, serving, waiting), rate)] * refused
            elif len(serving) < self.servers:
                yield from (((restart, e, 0), rate * share) for e, share in self._joined(serving))
            else:
                yield (restart, serving, waiting + 1), rate

    def mean(self, function: Callable[[State], float]) -> float:
        return math.fsum(mass * function(each) for each, mass in (self.distribution or {}).items())

    def count(self, value: Callable[[State], int], on_arrival: bool = False) -> Masses:
        masses: dict[float, float] = defaultdict(float)
        whole = self.mean(self.admitted)
        for state, mass in (self.distribution or {}).items():
            masses[value(state)] += mass * (self.admitted(state) / whole if on_arrival else 1)
        return Masses(masses)

    def delay(self, with_service: bool) -> Absorption:
        """Follow an admitted customer: (those in service, its place in line), then (its phase,)."""

        def begun(weight: float) -> list[tuple[Any, float]]:
            own = [((phase,), weight * probability) for phase, probability in self.service.starts]
            return own if with_service else [(None, weight)]

        def moves(state: Any) -> Iterator[tuple[Any, float]]:
            if len(state) == 1:
                yield from (((j,), rate) for j, rate in self.service.changes(state[0]))
                yield None, self.service.ringing(state[0])
                return
            for after, place, rate in self._serving(*state):
                yield from [((after, place), rate)] if place else begun(rate)

        start: dict[Any, float] = defaultdict(float)
        for state, mass in (self.distribution or {}).items():
            weight, (_, serving, waiting) = max(mass, 0) * self.admitted(state), state
            free = len(serving) < self.servers
            for first, share in begun(weight) if free else [((serving, waiting + 1), weight)]:
                start[first] += share
        return Absorption(start, moves)

    def busy_period(self) -> Absorption:
        """An infinite line is cut where the stationary distribution was."""
        known = self.distribution or {}

        def moves(state: State) -> Iterator[tuple[State | None, float]]:
            for after, rate in self._moves(state):
                if after in known:
                    yield after if self.present(after) else None, rate

        start: dict[Any, float] = defaultdict(float)
        for state, mass in known.items():
            for after, rate in self._moves(state) if not self.present(state) else ():
                start[after] += mass * rate * bool(self.present(after))
        start = {state: weight for state, weight in start.items() if weight}
        return Absorption(start, moves)

    def time_to_loss(self) -> Absorption:
        def moves(state: State) -> Iterator[tuple[State | None, float]]:
            yield from self._moves(state, refused=False)
            yield None, self.offered(state) - self.admitted(state)

        return Absorption(
            {(clock, (), 0): probability for clock, probability in self.arrival.starts}, moves
        )
