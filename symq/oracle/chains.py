"""A finite Markov chain solved numerically: powers of its matrix, in floating point."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from math import comb, factorial, gcd
from typing import Any

import numpy as np

from symq.oracle.distribution import NumericDistribution
from symq.oracle.tables import visit_counts

Array = Any
Class = tuple[tuple[int, ...], bool, int | None]
"""Its states, whether it is closed, and its period."""

_MOST_SQUARED = 300
_MOST_STATES = 2_500
_SQUARINGS = 120


def _stochastic(matrix: Array) -> Array:
    return matrix / matrix.sum(axis=1, keepdims=True)


class NumericChain:
    """`moves` gives the rate, or the probability, of each move between two different states."""

    def __init__(self, size: int, moves: Mapping[tuple[int, int], float], discrete: bool) -> None:
        self.size = size
        self.moves = moves
        self.discrete = discrete

    @property
    def generator(self) -> Array:
        """Q, or P - I."""
        matrix = np.zeros((self.size, self.size))
        for pair, value in self.moves.items():
            matrix[pair] = value
        return matrix - np.diag(matrix.sum(axis=1))

    def row(self, weights: Mapping[int, float]) -> Array:
        found = np.zeros(self.size)
        found[list(weights)] = list(weights.values())
        return found

    def long_run(self, start: Mapping[int, float]) -> Array | None:
        """The fraction of time in each state, from a very high power of a lazy copy."""
        if self.size > _MOST_STATES:
            return None
        generator = self.generator
        if self.size > _MOST_SQUARED:
            return self._only_distribution(generator)
        step = np.eye(self.size) + generator / (2 * max(-generator.min(), 1e-300))
        for _ in range(_SQUARINGS):
            step = _stochastic(step @ step)
        return self.row(start) @ step

    def _only_distribution(self, generator: Array) -> Array | None:
        system = generator.T / np.abs(generator).max()
        system[-1] = 1
        if np.linalg.cond(system, 1) > 1e8:
            return None
        return np.linalg.solve(system, self.row({self.size - 1: 1.0}))

    def distribution_at(self, start: Mapping[int, float], time: float) -> Array | None:
        if self.size > _MOST_SQUARED:
            return None
        if self.discrete:
            step = np.maximum(np.eye(self.size) + self.generator, 0)
            return self.row(start) @ np.linalg.matrix_power(step, int(time))
        from scipy.linalg import expm

        return self.row(start) @ expm(self.generator * time)

    def earned(
        self, start: Mapping[int, float], rewards: Mapping[int, float], time: float
    ) -> float | None:
        """The mean reward before a time, kept in one more coordinate of the same equations."""
        if self.size > _MOST_SQUARED:
            return None
        wide = np.zeros((self.size + 1, self.size + 1))
        wide[:-1, :-1], wide[:-1, -1] = self.generator, self.row(rewards)
        if self.discrete:
            return float(
                self.row(start)
                @ np.linalg.matrix_power(np.eye(len(wide)) + wide, int(time))[:-1, -1]
            )
        from scipy.linalg import expm

        return float(self.row(start) @ expm(wide * time)[:-1, -1])

    def transform(self, start: Mapping[int, float], at: float) -> Array | None:
        """The generating function, or the Laplace transform, of the distribution over time."""
        if self.size > _MOST_SQUARED:
            return None
        one = np.eye(self.size)
        system = one - at * (one + self.generator) if self.discrete else at * one - self.generator
        return np.linalg.solve(system.T, self.row(start)) if np.linalg.cond(system) < 1e8 else None

    def occupation(
        self, start: Mapping[int, float], chosen: Collection[int], entries: bool = False
    ) -> float | None:
        """The total time in some states, or the entries into them, by doubling the horizon.

        A mapping gives each state a weight.
        """
        if self.size > _MOST_SQUARED:
            return None
        weights = chosen if isinstance(chosen, Mapping) else dict.fromkeys(chosen, 1.0)
        generator, gains = self.generator, self.row(weights)
        first = float(self.row(start) @ gains) * entries
        if entries:
            gains = np.maximum(generator, 0) @ gains
        speed = 2 * max(-generator.min(), 1e-100)
        step, total = np.eye(self.size) + generator / speed, gains / speed
        values = []
        for _ in range(_SQUARINGS):
            total, step = total + step @ total, _stochastic(step @ step)
            values.append(float(self.row(start) @ total))
        return np.inf if values[-1] > 1.5 * abs(values[-2]) else first + values[-1]

    def in_detailed_balance(self) -> bool | None:
        distribution = self.long_run(dict.fromkeys(range(self.size), 1 / self.size))
        if distribution is None:
            return None
        flows = distribution[:, None] * np.maximum(self.generator, 0)
        return bool(np.allclose(flows, flows.T, rtol=1e-9, atol=1e-200))

    def backwards(self) -> Array | None:
        """The matrix of the stationary chain in reversed time."""
        distribution = self.long_run({0: 1.0})
        if distribution is None or distribution.min() < 1e-100:
            return None
        return (distribution[:, None] * self.generator).T / distribution[
            :, None
        ] + self.discrete * np.eye(self.size)

    def jumps(self) -> Array:
        """Where the chain goes when it leaves each state."""
        moves = np.maximum(self.generator, 0)
        return _stochastic(moves + np.diag(moves.sum(axis=1) == 0))

    def structure(self, loops: Iterable[int]) -> list[Class] | None:
        """The classes, from the powers of the matrix of possible moves and of `loops`."""
        size = self.size
        if size > _MOST_SQUARED:
            return None
        step = np.zeros((size, size), dtype=np.float32)
        for pair in (*self.moves, *((each, each) for each in loops)):
            step[pair] = 1
        power, reach, returns = np.eye(size, dtype=np.float32), np.eye(size, dtype=bool), []
        for _ in range(size):
            power = np.minimum(power @ step, 1)
            reach |= power > 0
            returns.append(power.diagonal() > 0)
        found = []
        for members in sorted({tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T}):
            lengths = [k for k, back in enumerate(returns, 1) if back[list(members)].any()]
            closed = int(reach[members[0]].sum()) == len(members)
            found.append((members, closed, gcd(*lengths) or None))
        return found

    def at_ticks(self, rate: float) -> Array:
        return np.eye(self.size) + self.generator / rate

    def slowed(self, means: Sequence[float]) -> "NumericChain":
        """The chain in continuous time whose steps take exponential times with these means."""
        moves = {(i, j): value / means[i] for (i, j), value in self.moves.items()}
        return NumericChain(self.size, moves, False)

    def visits(self, start: Mapping[int, float], place: int) -> "NumericVisits":
        return NumericVisits(self, start, place)

    def passage(
        self, start: Mapping[int, float], target: Collection[int], returning: bool = False
    ) -> "NumericPassage":
        """Stop the chain in a new last state. A return starts from a copy of its state."""
        copy, end = self.size, self.size + 1
        moves: dict[tuple[int, int], float] = {}
        for (source, following), value in self.moves.items():
            sources = [source] * (source not in target) + [copy] * (returning and source in start)
            for each in sources:
                pair = each, end if following in target else following
                moves[pair] = moves.get(pair, 0) + value
        if returning and self.discrete:
            leaving = sum(value for (source, _), value in moves.items() if source == copy)
            moves[copy, end] = moves.get((copy, end), 0) + max(1 - leaving, 0)
        first: dict[int, float] = {}
        for place, weight in start.items():
            at = copy if returning else end if place in target else place
            first[at] = first.get(at, 0) + weight
        return NumericPassage(NumericChain(self.size + 2, moves, self.discrete), first)


class NumericPassage(NumericDistribution):
    """The time at which a chain comes to its last state."""

    def __init__(self, chain: NumericChain, start: Mapping[int, float]) -> None:
        self.chain = chain
        self.start = start

    def probability(self) -> float | None:
        distribution = self.chain.long_run(self.start)
        return None if distribution is None else float(distribution[-1])

    def _live(self) -> tuple[Array, Array] | None:
        """The start and the generator on the states that are met before the end."""
        if self.chain.size > _MOST_STATES:
            return None
        generator, seen = self.chain.generator, self.chain.row(self.start) > 0
        while (grown := seen | (generator[seen] > 0).any(axis=0)).sum() > seen.sum():
            seen = grown
        seen[-1] = False
        return self.chain.row(self.start)[seen], generator[np.ix_(seen, seen)]

    def moment(self, order: int) -> float | None:
        probability, live = self.probability(), self._live()
        if probability is not None and probability < 1 - 1e-9:
            return float("inf")
        if live is None or (len(live[0]) and np.linalg.cond(live[1], 1) > 1e8):
            return None
        start, inverse = live[0], np.linalg.inv(-live[1])
        if not self.chain.discrete:
            return float(factorial(order) * (start @ np.linalg.matrix_power(inverse, order)).sum())
        # Powers are sums of the binomial moments E[C(T, k)] = start N^k P^(k-1) 1.
        total, stay = 0.0, np.eye(len(start)) + live[1]
        for k in range(1, order + 1):
            start = start @ inverse
            onto = sum((-1) ** (k - j) * comb(k, j) * j**order for j in range(k + 1))
            total += onto * start.sum()
            start = start @ stay
        return total

    def tail(self, value: float) -> float | None:
        distribution = (
            self.chain.distribution_at(self.start, value) if value >= 0 else np.array([1.0, 0.0])
        )
        return None if distribution is None else float(distribution[:-1].sum())

    def pmf(self, value: float) -> float | None:
        if value == 0 or not self.chain.discrete:
            return float(self.start.get(self.chain.size - 1, 0.0)) * (value == 0)
        return self._flow(value - 1)

    def pdf(self, time: float) -> float | None:
        return None if self.chain.discrete else self._flow(time)

    def _flow(self, time: float) -> float | None:
        distribution = self.chain.distribution_at(self.start, time)
        return None if distribution is None else float(distribution @ self.chain.generator[:, -1])

    def lst(self, s: float) -> float | None:
        return self.pgf(float(np.exp(-s))) if self.chain.discrete else self._survives(s)

    def pgf(self, z: float) -> float | None:
        if not self.chain.discrete or not 0 < z <= 1:
            return None
        return self._survives((1 - z) / z)

    def _survives(self, rate: float) -> float | None:
        """The probability of ending before a rival clock rings, which is the transform."""
        size = self.chain.size
        moves = {(i + 1, j + 1): value for (i, j), value in self.chain.moves.items()}
        moves |= {(i, 0): rate for i in range(1, size)}
        start = {place + 1: weight for place, weight in self.start.items()}
        return NumericPassage(NumericChain(size + 1, moves, False), start).probability()


class NumericVisits(NumericDistribution):
    """The number of visits to one state, by a larger chain that counts them."""

    def __init__(self, chain: NumericChain, start: Mapping[int, float], place: int) -> None:
        self.chain = chain
        self.start = start
        self.place = place

    def moment(self, order: int) -> float | None:
        entries = not self.chain.discrete
        mean = self.chain.occupation(self.start, [self.place], entries)
        if order == 1 or mean is None or mean in (0, np.inf):
            return mean
        once, twice = self.tail(0), self.tail(1)
        counts = visit_counts(once, twice / once) if once and twice is not None else None
        return None if counts is None else counts.moment(order)

    def pgf(self, z: float) -> float | None:
        """The probability of never being struck, where a visit strikes with probability 1 - z."""
        if not 0 <= z < 1:
            return None
        size, moves = self.chain.size, {}
        for (i, j), entry in self._moves().items():
            moves[i, j] = entry * (z if j == self.place else 1)
            moves[i, size] = moves.get((i, size), 0) + entry - moves[i, j]
        start = dict(self.start) | {self.place: z * self.start.get(self.place, 0.0)}
        start[size] = 1 - sum(start.values())
        struck = NumericPassage(NumericChain(size + 1, moves, False), start).probability()
        return None if struck is None else 1 - struck

    def _moves(self) -> dict[tuple[int, int], float]:
        """In discrete time, staying at the state is one more visit."""
        chain, moves = self.chain, dict(self.chain.moves)
        if chain.discrete:
            moves[self.place, self.place] = max(1 + chain.generator[self.place, self.place], 0)
        return moves

    def tail(self, value: float) -> float | None:
        size, most, moves = self.chain.size, int(value) + 1, self._moves()

        def at(count: int, place: int) -> int:
            count += place == self.place
            return most * size if count >= most else count * size + place

        counted: dict[tuple[int, int], float] = {}
        for count in range(most):
            for (i, j), entry in moves.items():
                pair = count * size + i, at(count, j)
                counted[pair] = counted.get(pair, 0) + entry
        start = {at(0, place): weight for place, weight in self.start.items()}
        return NumericPassage(NumericChain(most * size + 1, counted, False), start).probability()

    def pmf(self, value: float) -> float | None:
        before, after = self.tail(value - 1) if value else 1.0, self.tail(value)
        return None if before is None or after is None else before - after
