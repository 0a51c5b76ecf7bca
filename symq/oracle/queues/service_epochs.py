"""Retrials and service in batches, from a truncated chain at the ends of services."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, special

from symq.oracle.basic_distributions import Table
from symq.oracle.distribution import NumericDistribution
from symq.oracle.nodes import Nodes
from symq.oracle.quadrature import Inaccurate, needed, or_none
from symq.oracle.queues.arrivals import Stages
from symq.oracle.queues.sharing import OnlyMean

_LENGTHS = (64, 192, 576)
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(40)


def _table(weights: Any) -> Table:
    return Table((n, each) for n, each in enumerate(weights / weights.sum()) if each > 1e-16)


class _AtServiceEnds:
    """A subclass says how the next service begins, after one that leaves a number waiting."""

    def __init__(self, rate: float, service: NumericDistribution) -> None:
        self.rate, self.service = rate, service

    def _restarts(self, length: int) -> tuple[Any, Any]:
        """By the number left: the distribution of those waiting on, and the mean idle time."""
        raise NotImplementedError

    @cached_property
    def nodes(self) -> Nodes:
        return Nodes.of(self.service)

    @cached_property
    def _solution(self) -> tuple[Any, Any, Any]:
        """By number: those left by a service, those waiting at its start, and the idle time."""
        for length in _LENGTHS:
            restarts, idle = self._restarts(length)
            arrivals = self.nodes.counts(self.rate, length).sum(axis=1)
            steps = restarts @ np.triu(linalg.toeplitz(arrivals))
            steps[:, -1] += 1 - steps.sum(axis=1)
            balance = (steps - np.eye(length)).T
            balance[0] = 1.0
            left = np.linalg.solve(balance, np.eye(1, length)[0])
            if abs(left[-length // 4 :]).sum() < 2e-13:
                return left, left @ restarts, left * idle
        raise Inaccurate

    def _in_service(self, start: Any) -> Any:
        """The mean time at each number during a service, from the distribution at its start."""
        return (
            np.convolve(start, self.nodes.more_than(self.rate, len(start)))[: len(start)]
            / self.rate
        )

    @property
    def left_behind(self) -> Table:
        return _table(self._solution[0])

    @property
    def waiting(self) -> Table:
        _, start, idle = self._solution
        return _table(idle + self._in_service(start))

    @property
    def number(self) -> Table:
        raise NotImplementedError

    @property
    def utilization(self) -> float:
        return float(1 / (1 + self._solution[2].sum() / self.nodes.moment(1)))

    prob_wait = utilization

    @property
    def prob_empty(self) -> float:
        return self.number.pmf(0)

    @property
    def busy_period(self) -> NumericDistribution:
        return OnlyMean((1 / self.prob_empty - 1) / self.rate)


class Retrials(_AtServiceEnds):
    """Each customer in orbit retries at the rate `retrial`."""

    def __init__(self, rate: float, retrial: float, service: NumericDistribution) -> None:
        super().__init__(rate, service)
        self.retrial = retrial

    def _restarts(self, length: int) -> tuple[Any, Any]:
        retrying = self.retrial * np.arange(length)
        idle = 1 / (self.rate + retrying)
        return np.diag(self.rate * idle) + np.diag((retrying * idle)[1:], -1), idle

    @property
    def orbit(self) -> Table:
        return self.waiting

    @property
    def idle_orbit(self) -> Table:
        return _table(self._solution[2])

    @property
    def number(self) -> Table:
        _, start, idle = self._solution
        return _table(idle + self._in_service(np.append(0.0, start[:-1])))

    @property
    def wait(self) -> NumericDistribution:
        return OnlyMean(needed(self.waiting.moment(1)) / self.rate)

    @property
    def sojourn(self) -> NumericDistribution:
        return OnlyMean(needed(self.number.moment(1)) / self.rate)


class BulkService(_AtServiceEnds):
    """The server takes up to `most` customers together."""

    def __init__(self, rate: float, service: NumericDistribution, most: int) -> None:
        super().__init__(rate, service)
        self.most = most

    def _restarts(self, length: int) -> tuple[Any, Any]:
        waiting_on = np.maximum(np.arange(length) - self.most, 0)
        return np.eye(length)[waiting_on], np.eye(1, length)[0] / self.rate

    @property
    def stability(self) -> bool:
        load = self.rate * needed(self.service.moment(1)) / self.most
        return needed(None if abs(load - 1) < 1e-9 else load < 1)

    @property
    def root(self) -> float:
        return float(self._solution[0][1] / self._solution[0][0])

    @property
    def number(self) -> Table:
        left, _, idle = self._solution
        return _table(idle + self._in_service(np.array([0.0, left[0] + left[1], *left[2:]])))

    @property
    def wait(self) -> NumericDistribution:
        return _BulkDelay(self, served=False)

    @property
    def sojourn(self) -> NumericDistribution:
        return _BulkDelay(self, served=True)

    def tagged(self, orders: Any, kernel: Any) -> Any:
        """By the number of whole services ahead, the mean of `kernel` of the rest of this one."""
        _, start, idle = self._solution
        times, weights = self.nodes.times, self.nodes.weights
        elapsed = np.outer(times, _POINTS + 1) / 2
        mass = np.outer(weights * times, _WEIGHTS) / 2 * kernel(times[:, None] - elapsed)
        earlier = Nodes(elapsed.ravel(), mass.ravel()).counts(self.rate, orders).sum(axis=1)
        found = np.convolve(start, earlier)
        cycle = idle.sum() + self.nodes.moment(1)
        return np.bincount(np.arange(len(found)) // self.most, found) / cycle


class _BulkDelay(NumericDistribution):
    """An arrival waits for the rest of one service, and for each full batch that is ahead."""

    def __init__(self, queue: BulkService, served: bool) -> None:
        self.queue, self.served = queue, served

    @or_none
    def lst(self, s: float) -> float:
        queue, service = self.queue, self.queue.nodes.lst(s)
        if queue.nodes.times.max() * (s + queue.rate) > 400:
            raise Inaccurate
        ahead = queue.tagged(len(queue.waiting.masses), lambda rest: np.exp(-s * rest))
        wait = 1 - queue.utilization + ahead @ service ** np.arange(len(ahead))
        return float(wait * service**self.served)

    @or_none
    def moment(self, order: int) -> float:
        """From the factorial moments of the queue length."""
        if order != int(order):
            raise Inaccurate
        waiting, orders = self.queue.waiting, range(order + 1)
        waits = [
            needed(waiting.expect(lambda n, k=k: special.perm(n, k))) / self.queue.rate**k  # type: ignore[misc]
            for k in orders
        ]
        if not self.served:
            return waits[-1]
        return sum(
            special.comb(order, k) * waits[k] * self.queue.nodes.moment(order - k) for k in orders
        )

    @or_none
    def tail(self, value: float) -> float:
        """With exponential service, each service ahead is one more stage."""
        queue, mean = self.queue, self.queue.nodes.moment(1)
        if abs(needed(queue.service.tail(2 * mean)) - np.exp(-2)) > 1e-12:
            raise Inaccurate
        ahead = queue.tagged(len(queue.waiting.masses), np.ones_like)
        return Stages(
            np.array([*[0.0] * self.served, 1 - queue.utilization, *ahead]), 1 / mean
        ).tail(value)

    @or_none
    def pmf(self, value: float) -> float:
        return needed(None if value or self.served else 1 - self.queue.utilization)
