"""Random sums and limits of distributions, on floats."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from symq.oracle.basic_distributions import Phases, Table
from symq.oracle.combined_distributions import Mixed, added, mean_over
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import Inaccurate, needed, or_none

_MOST_PHASES = 400
_MOST_PRODUCTS = 300_000


class _Asked(NumericDistribution):
    """A distribution that answers every question in one way."""

    def _answer(self, ask: Callable[[NumericDistribution], float | None]) -> float | None:
        raise NotImplementedError

    def moment(self, order: int) -> float | None:
        return self._answer(lambda dist: dist.moment(order))

    def pmf(self, value: float) -> float | None:
        return self._answer(lambda dist: dist.pmf(value))

    def tail(self, value: float) -> float | None:
        return self._answer(lambda dist: dist.tail(value))

    def pdf(self, time: float) -> float | None:
        return self._answer(lambda dist: dist.pdf(time))

    def lst(self, s: float) -> float | None:
        return self._answer(lambda dist: dist.lst(s))

    def pgf(self, z: float) -> float | None:
        return self._answer(lambda dist: dist.pgf(z))


class MomentsOnly(NumericDistribution):
    """The moments of a distribution, and none of its other answers."""

    def __init__(self, dist: NumericDistribution) -> None:
        self.dist = dist

    def moment(self, order: float) -> float | None:
        return self.dist.moment(order)


class Compound(_Asked):
    """The sum of `count` copies of `term`, by adding one term at a time."""

    def __init__(self, count: Any, term: NumericDistribution) -> None:
        self.count, self.term = count, term
        self.probabilities = {round(n): p for n, p in count.masses if p > 1e-19}

    @cached_property
    def _whole(self) -> NumericDistribution:
        most, term = max(self.probabilities), self.term
        if isinstance(term, MomentsOnly):
            raise Inaccurate
        if isinstance(term, Phases) and term.pmf(0) < 1e-14 and most:
            size = len(term.initial)
            if most * size > _MOST_PHASES:
                raise Inaccurate
            # Block k holds the phases with k terms still to come.
            onward = np.kron(np.eye(most, k=-1), np.outer(term.exits, term.initial))
            start = np.kron([self.probabilities.get(k + 1, 0.0) for k in range(most)], term.initial)
            return Phases(start, np.kron(np.eye(most), term.generator) + onward)
        if not isinstance(term, Table):
            needed(most if most <= 3 else None)
            few = [added([term] * n) if n else Table([(0.0, 1.0)]) for n in self.probabilities]
            return Mixed(list(self.probabilities.values()), few)
        sums: list[Any] = [Table([(0.0, 1.0)]), term]
        while len(sums) <= most:
            if len(sums[-1].masses) * len(term.masses) * most > _MOST_PRODUCTS:
                raise Inaccurate
            sums.append(added([sums[-1], term]))
        return Mixed(list(self.probabilities.values()), [sums[n] for n in self.probabilities])

    @or_none
    def _answer(self, ask: Callable[[NumericDistribution], float | None]) -> float:
        return needed(ask(self._whole))

    @or_none
    def moment(self, order: float) -> float:
        if order != int(order):
            raise Inaccurate
        orders = range(int(order) + 1)
        one = [needed(self.term.moment(k)) if k else 1.0 for k in orders]
        if math.inf in one and max(self.probabilities):
            return math.inf
        so_far, by_count = [float(k == 0) for k in orders], []
        for _ in range(round(max(n for n, _ in self.count.masses)) + 1):
            by_count.append(so_far[-1])
            so_far = [
                math.fsum(math.comb(k, j) * so_far[j] * one[k - j] for j in range(k + 1))
                for k in orders
            ]
        return float(needed(self.count.expect(lambda n: by_count[round(n)])))

    @or_none
    def lst(self, s: float) -> float:
        one = needed(self.term.lst(s))
        return float(needed(self.count.expect(lambda n: one**n)))

    @or_none
    def pgf(self, z: float) -> float:
        one = needed(self.term.pgf(z))
        return float(needed(self.count.expect(lambda n: one ** round(n))))

    @or_none
    def sample(self, generator: Any, size: int) -> Any:
        counts = self.count.sample(generator, size).astype(int)
        terms = needed(self.term.sample(generator, int(counts.sum())))
        return np.bincount(np.repeat(np.arange(size), counts), terms, size)


class Extrapolated(_Asked):
    """The limit at step 0 of `dists` at the given `steps`, where Neville's scheme settles."""

    def __init__(self, steps: Sequence[float], dists: Sequence[NumericDistribution]) -> None:
        self.steps, self.dists = steps, dists

    @or_none
    def _answer(self, ask: Callable[[NumericDistribution], float | None]) -> float:
        values, h = [needed(ask(dist)) for dist in self.dists], self.steps
        while len(values) > 2:
            width = len(h) - len(values) + 1
            values = [
                (h[k] * values[k + 1] - h[k + width] * values[k]) / (h[k] - h[k + width])
                for k in range(len(values) - 1)
            ]
        if abs(values[0] - values[1]) > 1e-8 * abs(values[1]):
            raise Inaccurate
        return values[1]


class Renewals(NumericDistribution):
    """The number of renewals up to `time`: renewal n has come if n intervals sum to no more."""

    def __init__(self, interarrival: NumericDistribution, time: float) -> None:
        self.interarrival, self.time = interarrival, time

    @cached_property
    def _table(self) -> Table:
        come, early = [1.0], [(0.0, 1.0)]
        while come[-1] > 1e-16:
            if isinstance(self.interarrival, Table):
                sums: Any = added([Table(early), self.interarrival])
                early = [(x, p) for x, p in sums.masses if x <= self.time + 1e-12]
                come.append(math.fsum(p for _, p in early))
            else:
                later = needed(
                    Compound(Table([(len(come), 1.0)]), self.interarrival).tail(self.time)
                )
                come.append(1 - later if later < 1 - 1e-14 else 0.0)
            if len(come) > _MOST_PHASES:
                raise Inaccurate
        return Table((n, come[n] - come[n + 1]) for n in range(len(come) - 1))

    @or_none
    def moment(self, order: int) -> float:
        return needed(self._table.moment(order))

    @or_none
    def pmf(self, value: float) -> float:
        return self._table.pmf(value)

    @or_none
    def tail(self, value: float) -> float:
        return self._table.tail(value)

    @or_none
    def pgf(self, z: float) -> float:
        return needed(self._table.pgf(z) if abs(z) <= 1 else None)

    @or_none
    def lst(self, s: float) -> float:
        return needed(self._table.lst(s))


class MixedPoisson(NumericDistribution):
    """A Poisson count over a random time, by averaging over that time."""

    def __init__(self, rate: float, time: NumericDistribution) -> None:
        self.rate, self.time = rate, time

    @or_none
    def _average(self, function: Callable[[float], float]) -> float:
        return mean_over(self.time, lambda x: float(function(self.rate * x)))

    def pmf(self, value: float) -> float | None:
        scale = math.lgamma(value + 1)
        return self._average(lambda mean: math.exp(special.xlogy(value, mean) - mean - scale))

    def tail(self, value: float) -> float | None:
        return self._average(lambda mean: special.pdtrc(value, mean))

    def pgf(self, z: float) -> float | None:
        return self._average(lambda mean: math.exp(mean * (z - 1)))

    def lst(self, s: float) -> float | None:
        return self.pgf(math.exp(-s))

    def moment(self, order: int) -> float | None:
        powers = np.ones(1)
        for _ in range(int(order)):
            # The moment of the next order is the mean times the sum of this one and its derivative.
            powers = np.append(0, powers + np.append(polynomial.polyder(powers), 0)[: len(powers)])
        whole = order == int(order)
        return (
            self._average(lambda mean: float(polynomial.polyval(mean, powers))) if whole else None
        )


def _birth_generator(rate: float, states: int) -> Any:
    return rate * (np.eye(states, k=1) - np.eye(states))


def births(rate: float, time: float) -> Table | None:
    """The state at `time` of a pure birth chain from 0, cut off far beyond its mass."""
    from scipy.linalg import expm

    states = round(3 * rate * time) + 60
    if states > _MOST_PHASES:
        return None
    return Table(enumerate(expm(_birth_generator(rate, states) * time)[0]), complete=False)


def birth_resolvent(rate: float, s: float, state: float) -> float:
    size = round(state) + 1
    return float(np.linalg.inv(s * np.eye(size) - _birth_generator(rate, size))[0, -1])


def split_probability(probabilities: Sequence[float], counts: Sequence[int]) -> float:
    """The probability that marking points one by one gives these counts of each type."""
    ways = np.zeros([each + 1 for each in counts])
    ways.flat[0] = 1.0
    for place in list(np.ndindex(*ways.shape))[1:]:
        for kind, probability in enumerate(probabilities):
            if place[kind]:
                ways[place] += (
                    probability * ways[(*place[:kind], place[kind] - 1, *place[kind + 1 :])]
                )
    return float(ways.flat[-1])
