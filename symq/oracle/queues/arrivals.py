"""Exponential servers with any arrivals, from the chain at arrivals solved on numbers."""

import math
from typing import Any

import numpy as np
from scipy import linalg, special

from symq.oracle.basic_distributions import Table
from symq.oracle.birth_death import NumericDelay
from symq.oracle.distribution import NumericDistribution
from symq.oracle.nodes import Nodes
from symq.oracle.quadrature import Inaccurate, needed, or_none
from symq.oracle.queues.busy_periods import converged
from symq.oracle.queues.sharing import OnlyMean

_LENGTHS = (64, 256, 768)
_SPARE_STEPS = 60


class ArrivalChain:
    """Arrivals with this interarrival time, at `servers` exponential servers of this rate."""

    def __init__(self, interarrival: NumericDistribution, rate: float, servers: int = 1) -> None:
        self.times, self.rate, self.servers = Nodes.of(interarrival), rate, servers
        self.top_rate = servers * rate
        for length in _LENGTHS:
            self.found = self._stationary(length)
            if self.found[-1] * length**4 < 1e-12:
                return
        raise Inaccurate

    def _falls(self, weights: Any, length: int) -> Any:
        """From 1, ..., length to 0, ..., length, after 0, 1, ... steps with these `weights`.

        Steps come at the rate of all the servers, and one at an idle server changes nothing.
        """
        c = self.servers
        falls = linalg.toeplitz(weights[: length + 1], np.append(weights[0], np.zeros(length)))
        down = np.minimum(np.arange(length + 1), c)[:, None] / c
        reached, falls[:, :c] = np.eye(length + 1, c), 0.0
        for weight in weights:
            falls[:, :c] += weight * reached
            reached = (1 - down) * reached + down * np.roll(reached, 1, axis=0)
        return falls[1:]

    def _stationary(self, length: int) -> Any:
        """By removing the states one at a time from the top, which never subtracts."""
        most = length + _SPARE_STEPS * (self.servers - 1) + 1
        served = self.times.counts(self.top_rate, most).sum(axis=1)
        steps = self._falls(served, length)[:, :length]
        steps[:, 0] += self.times.more_than(self.top_rate, most)[-1]
        for top in range(length - 1, 0, -1):
            steps[top - 1, top] /= steps[top, :top].sum()
            steps[top - 1, :top] += steps[top - 1, top] * steps[top, :top]
        weights = np.cumprod(np.append(1.0, np.diag(steps, 1)))
        return weights / weights.sum()

    @property
    def ratio(self) -> float:
        return float(self.found[self.servers] / self.found[self.servers - 1])

    @property
    def seen(self) -> NumericDistribution:
        return Table(enumerate(self.found))

    @property
    def number(self) -> Table:
        """From the time that each interval between arrivals spends with each number present."""
        length = len(self.found)
        most = length + _SPARE_STEPS * (self.servers - 1) + 1
        spent = self.times.more_than(self.top_rate, most) / self.top_rate / self.times.moment(1)
        shares = (self.found @ self._falls(spent, length))[1:]
        return Table(enumerate([1 - shares.sum(), *shares]))

    @property
    def waiting(self) -> NumericDistribution:
        return Table((max(n - self.servers, 0), each) for n, each in self.number.masses)

    @property
    def wait(self) -> NumericDistribution:
        free, busy = self.found[: self.servers], self.found[self.servers :]
        return Stages(np.append(free.sum(), busy), self.top_rate)

    @property
    def sojourn(self) -> NumericDistribution:
        if self.servers == 1:
            return Stages(np.append(0.0, self.found), self.rate)
        free, busy = self.found[: self.servers], self.found[self.servers :]
        ahead = np.append(free.sum(), busy[busy > 1e-17])
        rates = np.append(self.rate, np.full(len(ahead) - 1, self.top_rate))
        return NumericDelay(np.append(0.0, ahead), rates)

    @property
    def busy_period(self) -> NumericDistribution:
        if self.servers == 1:
            return Emptying(self.times, self.rate)
        return OnlyMean(needed(self.number.tail(0)) * self.times.moment(1) / self.found[0])


class Emptying(NumericDistribution):
    """The time from an arrival that finds nobody until the system is empty, arrival by arrival."""

    def __init__(self, times: Nodes, rate: float) -> None:
        self.times, self.rate = times, rate

    def _steps(self, weights: Any, length: int) -> Any:
        """From 1, 2, ... present after one arrival to 1, 2, ... after the next, never emptying."""
        served = self.times.counts(self.rate, length + 1) @ weights
        steps = linalg.toeplitz(served[1:], np.append(served[1::-1], np.zeros(length - 2)))
        steps[:, 0] = 0
        return steps

    @or_none
    def lst(self, s: float) -> float:
        def truncated(length: int) -> float:
            staying = np.eye(length) - self._steps(np.exp(-s * self.times.times), length)
            damping = (self.rate / (self.rate + s)) ** np.arange(1, length + 1)
            return float(
                np.linalg.solve(staying, damping * self.times.more_than(self.rate + s, length))[0]
            )

        return converged(truncated)

    @or_none
    def moment(self, order: int) -> float:
        def truncated(length: int) -> float:
            steps = [self._steps(self.times.times**j, length) for j in range(order + 1)]
            within, found = self.times.more_than(self.rate, length + order), [np.ones(length)]
            for k in range(1, order + 1):
                at_once = special.poch(np.arange(1, length + 1), k) * within[k : k + length]
                later = sum(math.comb(k, j) * steps[j] @ found[k - j] for j in range(1, k + 1))
                staying = np.eye(length) - steps[0]
                found.append(np.linalg.solve(staying, at_once / self.rate**k + later))
            return float(found[-1][0])

        return converged(truncated)


class Stages(NumericDistribution):
    """A sum of exponential stages, whose number has the given probabilities."""

    def __init__(self, masses: Any, rate: float) -> None:
        self.none, self.masses, self.rate = float(masses[0]), masses[1:], rate
        self.stages = np.arange(1, len(masses))

    def moment(self, order: float) -> float:
        return float(self.masses @ special.poch(self.stages, order) / self.rate**order)

    def lst(self, s: float) -> float:
        return self.none + float(self.masses @ (self.rate / (self.rate + s)) ** self.stages)

    def pmf(self, value: float) -> float:
        return self.none if value == 0 else 0.0

    def tail(self, value: float) -> float:
        return float(self.masses @ special.gammaincc(self.stages, self.rate * value))

    def pdf(self, time: float) -> float:
        x, k = self.rate * time, self.stages
        return float(
            self.rate * self.masses @ np.exp(special.xlogy(k - 1, x) - x - special.gammaln(k))
        )
