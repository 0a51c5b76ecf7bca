"""Distributions that are given by a table of their values, in floating point."""

import math
from collections.abc import Callable, Collection

from symq.oracle.distribution import NumericDistribution

_NEGLIGIBLE = 1e-40
_MOST_VISITS = 50_000


class NumericTable(NumericDistribution):
    """Each of `values`, which may repeat, has a probability in proportion to its weight."""

    def __init__(self, values: Collection[float], weights: Collection[float]) -> None:
        total = math.fsum(weights)
        self.rows = [(x, weight / total) for x, weight in zip(values, weights, strict=True)]

    def expect(self, function: Callable[[float], float]) -> float:
        return math.fsum(mass * function(value) for value, mass in self.rows if mass)

    def moment(self, order: int) -> float:
        return self.expect(lambda each: each**order)

    def pmf(self, value: float) -> float:
        return self.expect(lambda each: each == value)

    def tail(self, value: float) -> float:
        return self.expect(lambda each: each > value)

    def lst(self, s: float) -> float:
        return self.expect(lambda each: math.exp(-s * each))

    def pgf(self, z: float) -> float | None:
        return self.expect(lambda each: z**each) if z > 0 else None


def visit_counts(hit: float, again: float) -> NumericTable | None:
    """The visits to a state, listed until they are negligible, where a return is not certain."""
    masses, left = [1 - hit], hit
    while left > _NEGLIGIBLE and len(masses) < _MOST_VISITS:
        masses.append(left * (1 - again))
        left *= again
    return NumericTable(range(len(masses)), masses) if left <= _NEGLIGIBLE else None
