"""Distributions given by a table, a density or a chain of phases, on floats."""

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import Inaccurate, integral, needed, or_none

Function = Callable[[float], float]
Sampler = Callable[[Any, int], Any]

_LONGEST_TABLE = 20_000
_SAME_TIME = 1e-12


class ByExpectation(NumericDistribution):
    """A distribution that knows `expect`, from which its moments and transforms follow."""

    def moment(self, order: float) -> float | None:
        return self.expect(lambda x: x**order)

    def lst(self, s: float) -> float | None:
        return self.expect(lambda x: math.exp(-s * x))

    def pgf(self, z: float) -> float | None:
        return self.expect(lambda x: z ** round(x))


@or_none
def _outlasts(function: Function, power: float) -> bool:
    """Whether `function` falls as a steady power of x, and no faster than x^-power."""
    far = [function(x) for x in (1e10, 1e13, 1e16)]
    if min(far) <= 0:
        return False
    slopes = [math.log(a / b) / math.log(1e3) for a, b in pairwise(far)]
    return abs(slopes[0] - slopes[1]) < 1e-6 and slopes[1] <= power + 1e-9


class Table(ByExpectation):
    """Finitely many values. Unless `complete`, a negligible tail was cut off."""

    def __init__(self, masses: Iterable[tuple[float, float]], complete: bool = True) -> None:
        self.masses = [
            (float(value), float(probability)) for value, probability in masses if probability
        ]
        self.complete = complete
        self.breaks = tuple(value for value, _ in self.masses if value > 0)

    @staticmethod
    def listing(pmf: Callable[[int], float | None]) -> "Table":
        """The table of a count, as far as its terms matter."""
        probabilities: list[float] = []
        total = 0.0
        while total < 1 - 1e-11 or max(probabilities[-12:]) * len(probabilities) ** 4 > 1e-16:
            late = len(probabilities) % 256 == 0 and total > 0.99
            heavy = (
                late and probabilities[-1] > 0.01 * probabilities[len(probabilities) // 2] > 1e-18
            )
            if heavy or len(probabilities) == _LONGEST_TABLE:
                raise Inaccurate
            probabilities.append(needed(pmf(len(probabilities))))
            total += probabilities[-1]
        return Table(enumerate(probabilities), complete=False)

    @or_none
    def expect(self, function: Function) -> float:
        terms = [probability * function(value) for value, probability in self.masses]
        ended = self.complete or self.masses[-1][1] > 1e-12
        if not ended and abs(terms[-1]) > 1e-12 * abs(math.fsum(terms)) + 1e-15:
            raise Inaccurate
        return math.fsum(terms)

    def pmf(self, value: float) -> float:
        return math.fsum(p for x, p in self.masses if abs(x - value) <= _SAME_TIME)

    def tail(self, value: float) -> float:
        return math.fsum(p for x, p in self.masses if x > value + _SAME_TIME)

    def pdf(self, time: float) -> float:
        return 0.0

    def sample(self, generator: Any, size: int) -> Any:
        values, probabilities = np.array(self.masses).T
        return generator.choice(values, size, p=probabilities / probabilities.sum())


class Density(ByExpectation):
    """A density between `low` and `high`, with most of its mass near `scale`."""

    def __init__(
        self,
        density: Function,
        low: float = 0.0,
        high: float = math.inf,
        scale: float = 1.0,
        survival: Function | None = None,
        draw: Sampler | None = None,
        breaks: Sequence[float] = (),
    ) -> None:
        self.density, self.survival, self.draw = density, survival, draw
        self.low, self.high, self.scale = low, high, scale
        self.breaks = tuple(each for each in (low, high, *breaks) if 0 < each < math.inf)

    def moment(self, order: float) -> float | None:
        infinite = self.high == math.inf and _outlasts(self.density, order + 1)
        return math.inf if infinite else super().moment(order)

    @or_none
    def expect(self, function: Function) -> float:
        def weighted(x: float) -> float:
            height = self.density(x)
            return height and height * function(x)

        return integral(weighted, self.low, self.high, self.breaks, self.scale)

    def pmf(self, value: float) -> float:
        return 0.0

    @or_none
    def tail(self, value: float) -> float:
        if value <= self.low or value >= self.high:
            return float(value <= self.low)
        if self.survival:
            return float(self.survival(value))
        return integral(self.density, value, self.high, self.breaks, self.scale)

    @or_none
    def pdf(self, time: float) -> float:
        if time == 0 or time in self.breaks:
            raise Inaccurate
        return self.density(time) if self.low < time < self.high else 0.0

    def sample(self, generator: Any, size: int) -> Any:
        return self.draw(generator, size) if self.draw else by_inversion(self, generator, size)


class Phases(ByExpectation):
    """The time until a chain with the sub-generator `generator` leaves its phases."""

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        self.initial = np.array(initial, dtype=float).ravel()
        self.generator = np.array(generator, dtype=float)
        self.exits = -self.generator.sum(axis=1)
        self._is_diagonal = np.array_equal(self.generator, np.diag(self.generator.diagonal()))

    def _occupied(self, time: float) -> Any:
        from scipy.linalg import expm

        if time * np.abs(self.generator).max() > 1e12:
            return 0 * self.initial
        if self._is_diagonal:
            return self.initial * np.exp(self.generator.diagonal() * time)
        return self.initial @ expm(self.generator * time)

    def moment(self, order: float) -> float | None:
        if order != int(order):
            return super().moment(order)
        column = np.ones(len(self.initial))
        for k in range(1, int(order) + 1):
            column = k * np.linalg.solve(-self.generator, column)
        return float(self.initial @ column) if order else 1.0

    @or_none
    def expect(self, function: Function) -> float:
        def weighted(x: float) -> float:
            height = self.pdf(x)
            return height and height * function(x)

        rest = integral(weighted, scale=needed(self.moment(1)) or 1.0)
        return rest + (self.pmf(0) * function(0.0) if self.pmf(0) > 1e-14 else 0.0)

    def pmf(self, value: float) -> float:
        return float(1 - self.initial.sum()) if value == 0 else 0.0

    def tail(self, value: float) -> float:
        return float(self._occupied(value).sum()) if value >= 0 else 1.0

    def pdf(self, time: float) -> float:
        return float(self._occupied(time) @ self.exits) if time >= 0 else 0.0

    def sample(self, generator: Any, size: int) -> Any:
        count, leaving = len(self.initial), -np.diag(self.generator)
        jumps = np.cumsum(self.generator / leaving[:, None] + np.eye(count), axis=1)
        phase = np.searchsorted(np.cumsum(self.initial), generator.random(size), side="right")
        times = np.zeros(size)
        while (inside := np.flatnonzero(phase < count)).size:
            times[inside] += generator.exponential(1 / leaving[phase[inside]])
            draws = generator.random((inside.size, 1))
            phase[inside] = (jumps[phase[inside]] <= draws).sum(axis=1)
        return times


class MarkovArrivals(Phases):
    """The interarrival time of a Markovian arrival process. Its draws follow one another."""

    def __init__(self, hidden: ArrayLike, marked: ArrayLike) -> None:
        hidden, marked = np.array(hidden, dtype=float), np.array(marked, dtype=float)
        # The phase just after an arrival is a Markov chain of its own.
        embedded = np.linalg.solve(-hidden, marked)
        equations = np.vstack([embedded.T - np.eye(len(hidden)), np.ones(len(hidden))])
        initial = np.linalg.lstsq(equations, np.eye(len(hidden) + 1)[-1], rcond=None)[0]
        super().__init__(initial, hidden)
        self.marked = marked

    def sample(self, generator: Any, size: int) -> Any:
        count, leaving = len(self.initial), -np.diag(self.generator)
        moves = np.hstack([self.generator + np.diag(leaving), self.marked])
        limits = (np.cumsum(moves, axis=1) / leaving[:, None]).tolist()
        phase = min(bisect(np.cumsum(self.initial).tolist(), generator.random()), count - 1)
        times, arrivals = np.zeros(size), 0
        while arrivals < size:
            for length, draw in zip(
                generator.exponential(size=size), generator.random(size), strict=True
            ):
                times[arrivals] += length / leaving[phase]
                arrived, phase = divmod(min(bisect(limits[phase], draw), 2 * count - 1), count)
                arrivals += arrived
                if arrivals == size:
                    break
        return times


def quantile(dist: NumericDistribution, level: float) -> float:
    """The least x with P(X <= x) >= level, by bisection."""

    def reached(x: float) -> bool:
        return needed(dist.tail(x)) <= 1 - level + 1e-14

    low, high = 0.0, 1.0
    if reached(low):
        return low
    while not reached(high):
        low, high = high, 2 * high
        if high > 1e30:
            raise Inaccurate
    while high - low > 1e-12 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high


@or_none
def by_inversion(dist: NumericDistribution, generator: Any, size: int) -> Any:
    """Draws through the tail on a fine grid: close enough for a simulation."""
    end = quantile(dist, 1 - 1e-7) or 1.0
    jumps = [each * side for each in dist.breaks for side in (1 - 1e-9, 1)]
    grid = np.unique([0.0, *np.geomspace(end * 1e-9, end, 2500), *jumps])
    levels = np.maximum.accumulate([1 - needed(dist.tail(x)) for x in grid])
    return np.interp(generator.random(size), levels, grid)


def slope(function: Function, x: float, h: float) -> float:
    """The derivative, by differences over five points."""
    near, far = (function(x + k * h) - function(x - k * h) for k in (1, 2))
    return (8 * near - far) / (12 * h)


class Survival(NumericDistribution):
    """A time that is known by its tail, and whose moments are areas under that."""

    def __init__(self, survival: Function, breaks: Sequence[float] = ()) -> None:
        self.survival, self.breaks = survival, tuple(breaks)

    @or_none
    def tail(self, value: float) -> float:
        return self.survival(value) if value >= 0 else 1.0

    @or_none
    def pmf(self, value: float) -> float:
        if value != 0 and value not in self.breaks:
            return 0.0
        return (self.survival(value * (1 - 1e-14)) if value else 1.0) - self.survival(value)

    @or_none
    def pdf(self, time: float) -> float:
        h = 1e-3 * min(abs(time - each) for each in (0.0, *self.breaks))
        return -slope(self.survival, time, h)

    @or_none
    def moment(self, order: float) -> float:
        if _outlasts(self.survival, order):
            return math.inf
        return order * integral(lambda x: x ** (order - 1) * self.survival(x), breaks=self.breaks)

    @or_none
    def lst(self, s: float) -> float:
        return 1 - s * integral(lambda x: math.exp(-s * x) * self.survival(x), breaks=self.breaks)

    def sample(self, generator: Any, size: int) -> Any:
        return by_inversion(self, generator, size)
