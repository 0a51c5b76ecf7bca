"""A branching process on floats, by iterating the generating function of the offspring."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from symq.oracle.basic_distributions import Table
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import Inaccurate, or_none

_MOST_ITERATIONS = 5_000
_HIGHEST_TERM = 80


def _composed(offspring: Table, series: Any) -> Any:
    """The generating function of the offspring at a power series, to the same order."""
    by_count = {round(count): probability for count, probability in offspring.masses}
    total = np.zeros(len(series))
    for count in range(max(by_count), -1, -1):
        total = np.convolve(total, series)[: len(series)]
        total[0] += by_count.get(count, 0.0)
    return total


def _fixed_point(step: Callable[[Any], Any], start: Any) -> Any:
    """The limit of the iteration, unless it converges too slowly to tell."""
    value, change = start, math.inf
    for _ in range(_MOST_ITERATIONS):
        following = step(value)
        change = float(np.max(np.abs(following - value) / np.maximum(np.abs(following), 1e-300)))
        value = following
        if change < 1e-14:
            return value
        if not np.max(np.abs(value)) < 1e100:
            break
    raise Inaccurate


def dying_out(offspring: Table) -> float:
    """The least fixed point of the generating function, to which Newton's method rises from 0."""
    q = 0.0
    for _ in range(_MOST_ITERATIONS):
        value, slope = _composed(offspring, np.array([q, 1.0]))
        if value - q < 1e-17 or slope >= 1:
            return min(q, 1.0)
        q += float((value - q) / (1 - slope))
    raise Inaccurate


class _BySeries(NumericDistribution):
    """A count whose generating function can be taken at a power series."""

    def _at(self, series: Any) -> Any:
        raise NotImplementedError

    def _first_terms(self, count: float) -> Any:
        if count > _HIGHEST_TERM:
            raise Inaccurate
        return self._at(np.eye(1, int(count) + 2, 1)[0])[:-1]

    @or_none
    def pmf(self, value: float) -> float:
        return float(self._first_terms(value)[-1])

    @or_none
    def tail(self, value: float) -> float:
        return 1 - math.fsum(self._first_terms(value))

    @or_none
    def pgf(self, z: float) -> float:
        if abs(z) > 1:
            raise Inaccurate
        return float(self._at(np.array([z]))[0])

    def lst(self, s: float) -> float | None:
        return self.pgf(math.exp(-s))

    @or_none
    def moment(self, order: float) -> float:
        if order != int(order):
            raise Inaccurate
        exponential = np.array([1 / math.factorial(k) for k in range(int(order) + 1)])
        return float(self._at(exponential)[-1]) * math.factorial(int(order))


class Generation(_BySeries):
    """The number of descendants of one individual, that many generations later."""

    def __init__(self, offspring: Table, number: int) -> None:
        self.offspring, self.number = offspring, number

    def _at(self, series: Any) -> Any:
        for _ in range(self.number):
            series = _composed(self.offspring, series)
        return series


class Progeny(_BySeries):
    """The total of some ancestors and all their descendants."""

    def __init__(self, offspring: Table, ancestors: int = 1) -> None:
        self.offspring, self.ancestors = offspring, ancestors

    @property
    def lost(self) -> float:
        return float(1 - dying_out(self.offspring) ** self.ancestors)

    def _at(self, series: Any) -> Any:
        def one_generation_more(total: Any) -> Any:
            return np.convolve(series, _composed(self.offspring, total))[: len(series)]

        one = _fixed_point(one_generation_more, np.zeros(len(series)))
        return _composed(Table([(self.ancestors, 1.0)]), one)

    def moment(self, order: float) -> float | None:
        mean = self.offspring.moment(1)
        return math.inf if mean is not None and mean >= 1 - 1e-14 else super().moment(order)
