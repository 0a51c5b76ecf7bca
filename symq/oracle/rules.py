"""The numerical solution of a chain that is given by the moves out of each state."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cache
from typing import Generic, TypeVar

from symq.oracle.distribution import NumericDistribution

State = TypeVar("State", bound=Hashable)

_SIZES = (150, 900, 4_000)
_NEGLIGIBLE = 1e-13
_HOPELESS = 1e-4
_ESCAPING = 0.2
_MOST_SLOTS = 20_000
_BATCHES = 20
_BATCH_LENGTH = 500
_STANDARD_ERRORS = 6


def drift(
    moves: Iterable[tuple[State, float]], function: Callable[[State], float], state: State
) -> float:
    """The sum over the moves of rate (or probability) times change."""
    return math.fsum(rate * float(function(after) - function(state)) for after, rate in moves)


class Truncations(Generic[State]):
    """A chain cut off at the states nearest its start. A move past the edge goes to the start."""

    def __init__(
        self, moves: Callable[[State], Iterable[tuple[State, float]]], start: State
    ) -> None:
        self._moves, self._start = cache(moves), start

    def stationary(self, size: int) -> tuple[dict[State, float] | None, float]:
        """The stationary distribution on at most `size` states, and its mass at the edge."""
        states, place = [self._start], {self._start: 0}
        entries, edge = [], set()
        for row, state in enumerate(states):
            for after, rate in self._moves(state):
                if after not in place and len(states) < size:
                    place[after] = len(states)
                    states.append(after)
                if after not in place:
                    edge.add(row)
                if after != state:
                    entries += [(place.get(after, 0), row, rate), (row, row, -rate)]
        found = _balanced(entries, len(states))
        if found is None:
            return None, float(bool(edge))
        return dict(zip(states, found, strict=True)), sum(found[row] for row in edge)


def long_run(
    moves: Callable[[State], Iterable[tuple[State, float]]], start: State
) -> dict[State, float] | None:
    """The stationary distribution on ever more states; None if it keeps reaching the edge."""
    truncations = Truncations(moves, start)
    for size in _SIZES:
        found, at_edge = truncations.stationary(size)
        if at_edge < _NEGLIGIBLE:
            return found
        if size > _SIZES[0] and at_edge > _HOPELESS:
            break
    return None


def is_stable(moves: Callable[[State], Iterable[tuple[State, float]]], start: State) -> bool | None:
    """Whether a truncation keeps its mass near the start; None if that is not clear."""
    truncations = Truncations(moves, start)
    for size in _SIZES:
        found, at_edge = truncations.stationary(size)
        if found is not None and at_edge < _NEGLIGIBLE:
            return True
    far_half = 0.0 if found is None else math.fsum(list(found.values())[size // 2 :])
    return False if far_half > _ESCAPING else None


def _balanced(entries: list[tuple[int, int, float]], size: int) -> list[float] | None:
    import numpy as np
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import splu

    # One balance equation follows from the others, and gives way to a weight of 1 for its state.
    for anchor in (0, size - 1):
        kept = (each for each in entries if each[0] != anchor)
        rows, columns, values = zip(*kept, (anchor, anchor, 1.0), strict=True)
        try:
            solver = splu(csc_matrix((values, (rows, columns)), shape=(size, size)))
        except RuntimeError:  # the anchor is not in the one closed class
            continue
        weights = solver.solve(np.eye(1, size, anchor)[0])
        if np.all(weights > -1e-12) and weights.sum() < 1e12:
            return [float(each) for each in weights.clip(0) / weights.sum()]
    return None


def least_plausible_mean(
    updates: Sequence[Callable[[tuple[float, ...]], float]],
    inputs: Sequence[NumericDistribution],
    start: tuple[float, ...],
    size: Callable[[tuple[float, ...]], float],
) -> float | None:
    """The simulated mean of `size` along a recursion, less many standard errors."""
    import numpy as np

    generator = np.random.default_rng(0)
    columns = [each.sample(generator, _BATCHES * _BATCH_LENGTH) for each in inputs]
    if not columns or any(each is None for each in columns):
        return None
    state, sizes = start, []
    for draw in zip(*(each.tolist() for each in columns), strict=True):
        state = tuple(float(update(state + draw)) for update in updates)
        sizes.append(float(size(state)))
    means = np.reshape(sizes, (_BATCHES, _BATCH_LENGTH)).mean(axis=1)
    return float(means.mean() - _STANDARD_ERRORS * means.std(ddof=1) / math.sqrt(_BATCHES))


class Masses(NumericDistribution):
    """A distribution on finitely many numbers."""

    def __init__(self, masses: Mapping[float, float]) -> None:
        # Rounding leaves noise far out, which a high moment would blow up.
        self.masses = {value: mass for value, mass in masses.items() if mass > 1e-16}

    def moment(self, order: int) -> float | None:
        return math.fsum(mass * value**order for value, mass in self.masses.items())

    def pmf(self, value: float) -> float | None:
        return self.masses.get(value, 0.0)

    def tail(self, value: float) -> float | None:
        return math.fsum(mass for each, mass in self.masses.items() if each > value)

    def pgf(self, z: float) -> float | None:
        if abs(z) > 1 or (z == 0 and min(self.masses) < 0):
            return None
        return math.fsum(mass * z**value for value, mass in self.masses.items())


def sojourn_in_slots(
    ahead: Mapping[float, float], probability: float, servers: int, own: int | None
) -> Masses | None:
    """The slots that a job waits behind `ahead` others, followed one slot at a time.

    With `own` the job's service is added, counted from `own`.
    """
    import numpy as np

    left = np.zeros(int(max(ahead)) + 2 * servers + 1)
    for count, mass in ahead.items():
        left[int(count)] = mass
    ends = [
        math.comb(servers, k) * probability**k * (1 - probability) ** (servers - k)
        for k in range(servers + 1)
    ]
    stays, serving = {}, 0.0
    for slot in range(_MOST_SLOTS):
        starting, left[:servers] = float(left[:servers].sum()), 0
        serving += starting
        stays[float(slot + (own or 0))] = starting if own is None else serving * probability
        serving *= 0 if own is None else 1 - probability
        if left.sum() + serving < 1e-16:
            return Masses(stays)
        left = np.sum([mass * np.roll(left, -k) for k, mass in enumerate(ends)], axis=0)
    return None
