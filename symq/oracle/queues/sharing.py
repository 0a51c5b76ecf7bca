"""Queues whose customers are all in service at once, as a chain of the customers in each phase."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from symq.oracle.basic_distributions import Phases, Table
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import Inaccurate, needed, or_none
from symq.oracle.queues.busy_periods import converged

_TOPS = (30, 60, 110)


class OnlyMean(NumericDistribution):
    def __init__(self, mean: float) -> None:
        self.mean = mean

    def moment(self, order: int) -> float | None:
        return self.mean if order == 1 else None


def beyond(number: NumericDistribution, servers: float) -> Table:
    """The distribution of the customers in excess of the servers."""
    assert isinstance(number, Table)
    return Table((max(n - servers, 0), mass) for n, mass in number.masses)


def number_sharing(
    births: Callable[[int], float], speed: Callable[[int], float], service: NumericDistribution
) -> Table:
    """The number present when n customers share `speed(n)` equally.

    A distribution that is not given by two phases is replaced by two phases in a row with the same
    mean.
    """
    if not (isinstance(service, Phases) and len(service.initial) == 2 and not service.pmf(0)):
        mean = needed(service.moment(1))
        service = Phases([1, 0], [[-3 / mean, 3 / mean], [0, -1.5 / mean]])
    for top in _TOPS:
        last = next((n for n in range(top) if not births(n)), top)
        masses = _by_phase(births, speed, service, last)
        if last < top or masses[-1] * top**3 < 1e-10:
            return Table(enumerate(masses))
    raise Inaccurate


def _by_phase(
    births: Callable[[int], float], speed: Callable[[int], float], service: Phases, top: int
) -> list[float]:
    states = [(first, n - first) for n in range(top + 1) for first in range(n + 1)]
    place = {state: index for index, state in enumerate(states)}
    flows = []
    for index, (first, second) in enumerate(states):
        n = first + second
        share = speed(n) / n if n else 0.0
        moves = {
            (first + 1, second): births(n) * service.initial[0],
            (first, second + 1): births(n) * service.initial[1],
            (first - 1, second + 1): first * share * service.generator[0, 1],
            (first + 1, second - 1): second * share * service.generator[1, 0],
            (first - 1, second): first * share * service.exits[0],
            (first, second - 1): second * share * service.exits[1],
        }
        for target, rate in moves.items():
            if target in place:
                flows += [(rate, place[target], index), (-rate, index, index)]
    rates, rows, columns = zip(*flows, strict=True)
    balance = sparse.csc_array((rates, (rows, columns)))
    weights = np.append(1.0, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
    return list(np.bincount([sum(state) for state in states], weights / weights.sum()))


class SharedSojourn(NumericDistribution):
    """The sojourn time under processor sharing. Beyond the mean, for exponential service only."""

    def __init__(
        self, number: NumericDistribution, arrival_rate: float, service_rate: float
    ) -> None:
        self.number, self.arrival_rate, self.service_rate = number, arrival_rate, service_rate

    @or_none
    def moment(self, order: int) -> float:
        if order == 1:
            return needed(self.number.moment(1)) / self.arrival_rate

        def with_others(length: int) -> float:
            others = np.arange(length)
            generator = np.diag(np.full(length - 1, self.arrival_rate), 1)
            generator += np.diag(self.service_rate * others[1:] / (others[1:] + 1), -1)
            generator -= np.diag(generator.sum(axis=1) + self.service_rate / (others + 1))
            found = [self.number.pmf(n) or 0.0 for n in range(length)]
            return needed(Phases(found, generator).moment(order))

        return converged(with_others) if math.isclose(order, int(order)) else needed(None)
