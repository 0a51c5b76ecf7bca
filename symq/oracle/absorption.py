"""The time until a sparse chain stops, by floating-point linear algebra on its states."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from symq.oracle.distribution import NumericDistribution

Moves = Callable[[Any], Iterable[tuple[Any, float]]]

_MOST_JUMPS = 20_000


class Absorption(NumericDistribution):
    """The chain stops in the state None. `start` is scaled to sum to 1."""

    def __init__(self, start: Mapping[Hashable, float], moves: Moves) -> None:
        import numpy as np
        from scipy.sparse import csc_matrix

        whole = math.fsum(start.values())
        states = [each for each in start if each is not None]
        places = {each: place for place, each in enumerate(states)}
        entries = []
        for place, state in enumerate(states):
            for after, rate in moves(state):
                entries.append((place, place, -rate))
                if after is not None:
                    if after not in places:
                        places[after] = len(states)
                        states.append(after)
                    entries.append((place, places[after], rate))
        # A spare state that is never entered keeps the matrix from being empty.
        rows, columns, rates = zip(*entries, (len(states), len(states), -1.0), strict=True)
        self.generator = csc_matrix((rates, (rows, columns)))
        self.start = np.array([start.get(each, 0.0) / whole for each in states] + [0.0])
        self.atom = start.get(None, 0.0) / whole
        self.exits = -self.generator @ np.ones(len(self.start))

    def _solver(self, s: float) -> Any:
        from scipy.sparse import identity
        from scipy.sparse.linalg import splu

        return splu(s * identity(len(self.start), format="csc") - self.generator)

    def moment(self, order: int) -> float | None:
        if order != int(order):
            return None
        solver, column = self._solver(0.0), self.start * 0 + 1
        for power in range(1, int(order) + 1):
            column = power * solver.solve(column)
        return float(self.start @ column)

    def lst(self, s: float) -> float | None:
        return self.atom + float(self.start @ self._solver(s).solve(self.exits))

    def _distribution_at(self, time: float) -> Any:
        from scipy.sparse.linalg import expm_multiply

        if -self.generator.min() * time > _MOST_JUMPS:
            return None
        return expm_multiply(self.generator.T * time, self.start) if time else self.start

    def tail(self, value: float) -> float | None:
        distribution = self._distribution_at(value)
        return None if distribution is None else float(distribution.sum())

    def pdf(self, time: float) -> float | None:
        distribution = self._distribution_at(time)
        return None if distribution is None else float(distribution @ self.exits)

    def pmf(self, value: float) -> float | None:
        return self.atom if value == 0 else 0.0
