"""Distributions that are built from others, on floats: by quadrature of tails and densities."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from symq.oracle.basic_distributions import ByExpectation, Function, Phases, Table, by_inversion
from symq.oracle.distribution import NumericDistribution
from symq.oracle.interpolation import Interpolated
from symq.oracle.quadrature import Inaccurate, integral, needed, or_none

_MOST_CONVOLVED = 3


def tail_of(dist: NumericDistribution, x: float) -> float:
    return 1.0 if x < 0 and not isinstance(dist, Table) else needed(dist.tail(x))


def atom_of(dist: NumericDistribution, x: float) -> float:
    found = dist.pmf(x)
    if found is None:
        return 1 - tail_of(dist, 0.0) if x == 0 else 0.0
    return found


def density_of(dist: NumericDistribution, x: float) -> float:
    """As an integrand, for which the value at a corner does not matter."""
    return 0.0 if x <= 0 or x in dist.breaks else needed(dist.pdf(x))


def mean_over(dist: NumericDistribution, function: Function, breaks: Sequence[float] = ()) -> float:
    """E[function(X)], for a function with corners at `breaks`."""
    if isinstance(dist, Table):
        return needed(dist.expect(function))

    def weighted(x: float) -> float:
        height = density_of(dist, x)
        return height and height * function(x)

    probabilities = {x: atom_of(dist, x) for x in (0.0, *dist.breaks)}
    atoms = math.fsum(p * function(x) for x, p in probabilities.items() if abs(p) > 1e-14)
    if dist.lost:
        atoms += dist.lost * function(math.inf)
    if math.isnan(atoms):
        raise Inaccurate
    return atoms + integral(weighted, breaks=(*dist.breaks, *breaks))


class ByDensity(ByExpectation):
    """A distribution that knows its atoms and its density."""

    @or_none
    def expect(self, function: Function) -> float:
        return mean_over(self, function)

    def sample(self, generator: Any, size: int) -> Any:
        return by_inversion(self, generator, size)


class Mixed(NumericDistribution):
    def __init__(self, weights: Sequence[float], parts: Sequence[NumericDistribution]) -> None:
        self.parts = [(w, part) for w, part in zip(weights, parts, strict=True) if w]
        self.breaks = tuple({each for part in parts for each in part.breaks})

    @property
    def lost(self) -> float:
        return math.fsum(weight * part.lost for weight, part in self.parts)

    @or_none
    def _average(self, ask: Callable[[NumericDistribution], float | None]) -> float:
        return math.fsum(weight * needed(ask(part)) for weight, part in self.parts)

    def moment(self, order: float) -> float | None:
        return self._average(lambda part: part.moment(order))

    def pmf(self, value: float) -> float | None:
        return self._average(lambda part: atom_of(part, value))

    def tail(self, value: float) -> float | None:
        return self._average(lambda part: tail_of(part, value))

    def pdf(self, time: float) -> float | None:
        return self._average(lambda part: part.pdf(time))

    def lst(self, s: float) -> float | None:
        return self._average(lambda part: part.lst(s))

    def pgf(self, z: float) -> float | None:
        return self._average(lambda part: part.pgf(z))

    def expect(self, function: Function) -> float | None:
        return self._average(lambda part: mean_over(part, function))

    @or_none
    def sample(self, generator: Any, size: int) -> Any:
        weights = np.array([weight for weight, _ in self.parts])
        chosen = generator.choice(len(weights), size, p=weights / weights.sum())
        return np.array([_draws(part, generator, size) for _, part in self.parts])[
            chosen, np.arange(size)
        ]


class Convolved(ByDensity):
    """The sum of two independent times."""

    def __init__(self, first: NumericDistribution, second: NumericDistribution) -> None:
        self.first, self.second = (second, first) if isinstance(second, Table) else (first, second)
        sums = {a + b for a in (0.0, *first.breaks) for b in (0.0, *second.breaks)}
        self.breaks = tuple(sums - {0.0})

    @property
    def lost(self) -> float:
        return 1 - (1 - self.first.lost) * (1 - self.second.lost)

    def _averaged(self, ask: Callable[[NumericDistribution, float], float], x: float) -> float:
        if isinstance(self.second, Convolved) and not isinstance(self.first, Table):
            raise Inaccurate  # Integrals three deep take minutes.
        corners = [x - each for each in (0.0, *self.second.breaks)]
        return mean_over(self.first, lambda y: ask(self.second, x - y), corners)

    @or_none
    def moment(self, order: float) -> float:
        def power(dist: NumericDistribution, k: int) -> float:
            return needed(dist.moment(k)) if k else 1.0

        if order != int(order):
            raise Inaccurate
        top = int(order)
        pairs = ((power(self.first, k), power(self.second, top - k)) for k in range(top + 1))
        return math.fsum(math.comb(top, k) * a * b for k, (a, b) in enumerate(pairs))

    @or_none
    def lst(self, s: float) -> float:
        return needed(self.first.lst(s)) * needed(self.second.lst(s))

    @or_none
    def pmf(self, value: float) -> float:
        places = (x for x in (0.0, *self.first.breaks) if x <= value + 1e-12)
        return math.fsum(atom_of(self.first, x) * atom_of(self.second, value - x) for x in places)

    @or_none
    def tail(self, value: float) -> float:
        return self._averaged(tail_of, value)

    @or_none
    def pdf(self, time: float) -> float:
        if any(math.isclose(time, each) for each in self.breaks):
            raise Inaccurate
        places = (0.0, *self.second.breaks)
        shifted = (atom_of(self.second, x) * density_of(self.first, time - x) for x in places)
        return self._averaged(density_of, time) + math.fsum(shifted)

    @or_none
    def sample(self, generator: Any, size: int) -> Any:
        return _draws(self.first, generator, size) + _draws(self.second, generator, size)


def added(parts: Sequence[NumericDistribution]) -> NumericDistribution:
    total = parts[0]
    for part in parts[1:]:
        if isinstance(total, Table) and isinstance(part, Table):
            masses: dict[float, float] = {}
            for x, p in total.masses:
                for y, q in part.masses:
                    masses[x + y] = masses.get(x + y, 0.0) + p * q
            total = Table(sorted(masses.items()), total.complete and part.complete)
        elif isinstance(total, Phases) and isinstance(part, Phases):
            onward = np.outer(total.exits, part.initial)
            generator = np.block([[total.generator, onward], [0 * onward.T, part.generator]])
            total = Phases(np.append(total.initial, total.pmf(0) * part.initial), generator)
        elif isinstance(total, Convolved) and len(parts) <= _MOST_CONVOLVED:
            total = Convolved(part, Interpolated(total))
        else:
            total = Convolved(part, total)
    return total


class Extreme(ByDensity):
    """The least, or the greatest, of independent variables."""

    def __init__(self, parts: Sequence[NumericDistribution], least: bool) -> None:
        self.parts, self.least = parts, least
        self.breaks = tuple({each for part in parts for each in part.breaks})

    @property
    def lost(self) -> float:
        if self.least:
            return math.prod(part.lost for part in self.parts)
        return 1 - math.prod(1 - part.lost for part in self.parts)

    def _sides(self, x: float) -> list[float]:
        tails = (tail_of(part, x) for part in self.parts)
        return [each if self.least else 1 - each for each in tails]

    @or_none
    def tail(self, value: float) -> float:
        return math.prod(self._sides(value)) if self.least else 1 - math.prod(self._sides(value))

    @or_none
    def pmf(self, value: float) -> float:
        sides, step = self._sides(value), 1 if self.least else -1
        before = (s + step * atom_of(p, value) for s, p in zip(sides, self.parts, strict=True))
        return abs(math.prod(before) - math.prod(sides))

    @or_none
    def pdf(self, time: float) -> float:
        sides = self._sides(time)
        return math.fsum(
            needed(part.pdf(time)) * math.prod(sides[:k] + sides[k + 1 :])
            for k, part in enumerate(self.parts)
        )

    @or_none
    def wins(self, place: int, after: float | None = None) -> float:
        """The probability that one part beats all the others, and is later than `after`."""

        def beats(x: float) -> float:
            if after is not None and x <= after:
                return 0.0
            others = (part for k, part in enumerate(self.parts) if k != place)
            if x == math.inf:
                return 0.0 if self.least else math.prod(1 - part.lost for part in others)
            if self.least:
                return math.prod(tail_of(part, x) for part in others)
            return math.prod(1 - tail_of(part, x) - atom_of(part, x) for part in others)

        return mean_over(self.parts[place], beats, (*self.breaks, after or 0.0))

    @or_none
    def sample(self, generator: Any, size: int) -> Any:
        draws = np.array([_draws(part, generator, size) for part in self.parts])
        return draws.min(axis=0) if self.least else draws.max(axis=0)


class Reweighted(ByDensity):
    """The distribution of (X - shift) * stretch, with each probability scaled by `weight`."""

    def __init__(
        self,
        dist: NumericDistribution,
        weight: Function,
        corners: Sequence[float] = (),
        shift: float = 0.0,
        stretch: float = 1.0,
    ) -> None:
        self.dist, self.weight, self.shift, self.stretch = dist, weight, shift, stretch
        self.corners = tuple(each for each in corners if each < math.inf)
        moved = {(each - shift) * stretch for each in (*dist.breaks, *self.corners)}
        self.breaks = tuple(each for each in moved if each > 0)

    @cached_property
    def total(self) -> float:
        found = mean_over(self.dist, self.weight, self.corners)
        if found < 1e-4:
            raise Inaccurate
        return found

    @property
    def lost(self) -> float:
        return self.dist.lost and self.dist.lost * self.weight(math.inf) / self.total

    def _original(self, value: float) -> float:
        return value / self.stretch + self.shift

    def _mean(self, function: Function, *corners: float) -> float:
        def weighted(x: float) -> float:
            return self.weight(x) and self.weight(x) * function((x - self.shift) * self.stretch)

        return mean_over(self.dist, weighted, (*self.corners, *corners)) / self.total

    @or_none
    def expect(self, function: Function) -> float:
        return self._mean(function)

    @or_none
    def tail(self, value: float) -> float:
        return self._mean(lambda x: float(x > value + 1e-12), self._original(value))

    @or_none
    def pmf(self, value: float) -> float:
        x = self._original(value)
        return atom_of(self.dist, x) * self.weight(x) / self.total

    @or_none
    def pdf(self, time: float) -> float:
        if any(math.isclose(time, each) for each in (0.0, *self.breaks)):
            raise Inaccurate
        x = self._original(time)
        return needed(self.dist.pdf(x)) * self.weight(x) / self.total / self.stretch


class Remaining(ByDensity):
    """The time from a random instant to the next renewal, for that `interarrival` time."""

    def __init__(self, interarrival: NumericDistribution) -> None:
        self.interarrival, self.breaks = interarrival, interarrival.breaks

    @cached_property
    def mean_interarrival(self) -> float:
        return needed(self.interarrival.moment(1))

    def pmf(self, value: float) -> float:
        return 0.0

    @or_none
    def pdf(self, time: float) -> float:
        return tail_of(self.interarrival, time) / self.mean_interarrival

    def moment(self, order: float) -> float | None:
        infinite = self.interarrival.moment(order + 1) == math.inf
        return math.inf if infinite else super().moment(order)

    @or_none
    def tail(self, value: float) -> float:
        return (
            mean_over(self.interarrival, lambda x: max(x - value, 0.0), [value])
            / self.mean_interarrival
        )


def _draws(dist: NumericDistribution, generator: Any, size: int) -> Any:
    return needed(dist.sample(generator, size))
