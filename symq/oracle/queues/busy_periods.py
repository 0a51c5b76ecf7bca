"""The time until one server has cleared its work, by first passage in a truncated chain."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from symq.oracle.basic_distributions import Phases
from symq.oracle.distribution import NumericDistribution
from symq.oracle.nodes import Nodes
from symq.oracle.quadrature import Inaccurate, needed, or_none

_LENGTHS = (40, 80, 160, 320, 640)


def converged(compute: Callable[[int], float]) -> float:
    """The value that `compute` settles on as the chain gets longer."""
    before = math.nan
    for length in _LENGTHS:
        value = compute(length)
        if abs(value - before) <= 2e-9 * abs(value):
            return value
        before = value
    raise Inaccurate


def service_steps(masses: Any, total: float) -> Any:
    """Row n has the weights from n + 1 present to each number after a service, the last lumped."""
    length = len(masses)
    ahead = np.arange(length)[None, :] - np.arange(length)[:, None]
    steps = np.where(ahead >= 0, masses[ahead], 0.0)
    return np.column_stack([steps, total - steps.sum(axis=1)])


class Clearing(NumericDistribution):
    """The time to do the work `first`, and that of all the Poisson customers that come meanwhile.

    Unless the first work is `counted`, it is the time spent on those customers alone.
    """

    def __init__(
        self, first: NumericDistribution, rate: float, service: Nodes, counted: bool = True
    ) -> None:
        self.first, self.rate, self.service, self.counted = first, rate, service, counted
        self._unit = min(service.moment(1) or 1.0, 1 / rate)

    @or_none
    def moment(self, order: int) -> float:
        if order != int(order):
            raise Inaccurate
        of_work = [needed(self.first.moment(k)) / self._unit**k for k in range(1, order + 1)]
        return converged(lambda length: float(self._polynomial(order, length)[1:] @ of_work))

    @or_none
    def lst(self, s: float) -> float:
        def exponent(length: int) -> float:
            damped = np.exp(-s * self.service.times)
            masses = self.service.counts(self.rate, length) @ damped
            steps = service_steps(masses, self.service.lst(s))
            from_jobs = np.linalg.solve(np.eye(length) - steps[:, 1:], steps[:, 0])
            later = self._meets(self._unit, length) @ [1, *from_jobs]
            return s * self.counted - math.log(later) / self._unit

        return needed(self.first.lst(converged(exponent) if s else 0.0))

    @or_none
    def pmf(self, value: float) -> float:
        if value:
            raise Inaccurate
        if self.counted:
            return needed(self.first.pmf(0))
        return needed(self.first.lst(self.rate * (1 - self.service.pmf(0))))

    def _meets(self, work: float, length: int) -> Any:
        """The distribution of the arrivals during a fixed time."""
        return Nodes(np.array([work]), np.ones(1)).counts(self.rate, length + 1)[:, 0]

    def _polynomial(self, order: int, length: int) -> Any:
        """The moment given the first work, which is a polynomial in it, from a few values."""
        counts = self.service.counts(self.rate, length)
        steps = [
            service_steps(counts @ self.service.times**j, self.service.moment(j))
            for j in range(order + 1)
        ]
        from_jobs = [np.ones(length + 1)]
        for k in range(1, order + 1):
            known = sum(math.comb(k, j) * steps[j] @ from_jobs[k - j] for j in range(1, k + 1))
            from_jobs.append(np.append(0, np.linalg.solve(np.eye(length) - steps[0][:, 1:], known)))

        def given(work: float) -> float:
            later = [self._meets(work, length) @ each for each in from_jobs]
            own = work * self.counted
            return float(
                sum(math.comb(order, j) * own**j * later[-j - 1] for j in range(order + 1))
            )

        units = np.arange(order + 1)
        return np.polynomial.polynomial.polyfit(
            units, [given(k * self._unit) for k in units], order
        )


class LevelPassage(NumericDistribution):
    """The time that a birth-death chain on 0, ..., `top` takes from 1 to 0."""

    def __init__(
        self, up: Callable[[int], float], down: Callable[[int], float], top: float
    ) -> None:
        self.up, self.down, self.top = up, down, top

    def _ask(self, question: str, at: float) -> float:
        def truncated(length: int) -> float:
            levels = range(1, int(min(length, self.top)) + 1)
            generator = np.diag([self.up(n) for n in levels[:-1]], 1)
            generator += np.diag([self.down(n) for n in levels[1:]], -1)
            generator -= np.diag(generator.sum(axis=1))
            generator[0, 0] -= self.down(1)
            if np.linalg.cond(generator) > 1e7:
                raise Inaccurate
            start = np.eye(len(levels))[0]
            if question == "lst":
                return float(
                    np.linalg.solve(at * np.eye(len(levels)) - generator, start)[0] * self.down(1)
                )
            return float(getattr(Phases(start, generator), question)(at))

        return converged(truncated)

    @or_none
    def moment(self, order: int) -> float:
        return self._ask("moment", order)

    @or_none
    def lst(self, s: float) -> float:
        return self._ask("lst", s)

    @or_none
    def tail(self, value: float) -> float:
        return self._ask("tail", value)

    @or_none
    def pdf(self, time: float) -> float:
        return self._ask("pdf", time)
