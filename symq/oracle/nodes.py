"""The distribution of a time as weights on many nodes, so that expectations are dot products."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from symq.oracle.basic_distributions import Table
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import Inaccurate, needed

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_TINY = 1e-280
_FURTHEST = 1e5
"""In means. No truncated chain could follow a tail that still counts beyond it."""


@dataclass(frozen=True, eq=False)
class Nodes(NumericDistribution):
    times: Any
    weights: Any

    @staticmethod
    def of(distribution: NumericDistribution, cuts: Sequence[float] = ()) -> "Nodes":
        """Gauss's rule on panels that end at the distribution's breaks and at `cuts`, and the
        atoms.
        """
        if isinstance(distribution, Nodes):
            return distribution
        if isinstance(distribution, Table):
            return Nodes(*np.array(distribution.masses).T)
        mean = high = needed(distribution.moment(1))
        while needed(distribution.tail(high)) * (high / mean) ** 4 > 1e-13:
            high *= 1.3
            if high > _FURTHEST * mean:
                raise Inaccurate
        near = np.geomspace(mean / 20, high, 8 + int(7 * math.log(20 * high / mean)))
        inner = (each for each in (*distribution.breaks, *cuts) if each < high)
        edges = np.unique([*np.geomspace(mean * 1e-11, mean / 20, 24), *near, *inner])
        times = np.concatenate([(a + b + (b - a) * _POINTS) / 2 for a, b in pairwise(edges)])
        widths = np.concatenate([(b - a) * _WEIGHTS / 2 for a, b in pairwise(edges)])
        weights = [*(widths * [needed(distribution.pdf(each)) for each in times])]
        weights += [distribution.pmf(each) or 0.0 for each in distribution.breaks]
        nodes = Nodes(
            np.array([0.0, *times, *distribution.breaks]),
            np.array([1 - needed(distribution.tail(edges[0])), *weights]),
        )
        if abs(nodes.weights.sum() - 1) + abs(nodes.moment(1) / mean - 1) > 1e-10:
            raise Inaccurate
        return nodes.where(nodes.weights > 0)

    @staticmethod
    def mixed(rates: Sequence[float], parts: Sequence["Nodes"]) -> "Nodes":
        weights = (rate / sum(rates) * e.weights for rate, e in zip(rates, parts, strict=True))
        return Nodes(np.concatenate([e.times for e in parts]), np.concatenate(list(weights)))

    def where(self, kept: Any) -> "Nodes":
        return Nodes(self.times[kept], self.weights[kept])

    def moment(self, order: float) -> float:
        return float(self.weights @ self.times**order)

    def pmf(self, value: float) -> float:
        return float(self.weights[self.times == value].sum())

    def lst(self, s: float) -> float:
        return float(self.weights @ np.exp(-s * self.times))

    def counts(self, rate: float, length: int) -> Any:
        """By node (a column), its weight times the probability of 0, 1, ... Poisson events."""
        k, means = np.arange(length)[:, None], rate * self.times
        logarithms = k * np.log(np.maximum(means, _TINY)) - means - special.gammaln(k + 1)
        # An exponential that underflows is many times slower.
        possible = logarithms > math.log(_TINY)
        return self.weights * np.exp(logarithms, out=np.zeros(possible.shape), where=possible)

    def more_than(self, rate: float, length: int) -> Any:
        """The probability of more than 0, 1, ... Poisson events during the time."""
        probabilities = self.counts(rate, length).sum(axis=1)
        beyond = self.weights @ special.pdtrc(length - 1, rate * self.times)
        return np.append(np.cumsum(probabilities[:0:-1])[::-1], 0.0) + beyond
