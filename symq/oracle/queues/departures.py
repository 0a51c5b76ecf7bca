"""One server with Poisson arrivals, from its chain at service completions solved on numbers."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from symq.oracle.basic_distributions import Table
from symq.oracle.combined_distributions import Convolved
from symq.oracle.distribution import NumericDistribution
from symq.oracle.nodes import Nodes
from symq.oracle.quadrature import Inaccurate, needed, or_none
from symq.oracle.queues.busy_periods import Clearing, converged, service_steps
from symq.oracle.standard_distributions import with_moments

_LENGTHS = (64, 256, 1024)
_MOST_CELLS = 3000
_UNSTABLE = 1e100  # rates that grow to this are on their way to overflow


def is_convolution(time: NumericDistribution) -> bool:
    """Whether its density is itself an integral, and so slow at a thousand nodes."""
    return isinstance(time, Convolved)


class DepartureChain:
    """Customers at `rate`, and `others`: the rate and the distribution of services begun only when
    none waits.
    """

    def __init__(
        self, rate: float, service: NumericDistribution, others: tuple[float, Nodes] | None = None
    ) -> None:
        self.rate, self.service = rate, service
        self.nodes = Nodes.of(service)
        self.others = others or (0.0, self.nodes)

    @cached_property
    def solution(self) -> tuple[float, Any]:
        """The share of idle time, and the rate of services begun with 0, 1, ... waiting."""
        other_rate, other = self.others
        mean = self.nodes.moment(1)
        for length in _LENGTHS:
            beyond = self.nodes.more_than(self.rate, length)
            # A column for what a unit of idle time sets off, and one for what the others do.
            sources = [self.rate * beyond, other_rate * other.more_than(self.rate, length)]
            starts = np.column_stack(sources)
            for n in range(length):
                starts[n] = (starts[n] + beyond[n:0:-1] @ starts[:n]) / (1 - beyond[0])
                if not starts[n].max() < _UNSTABLE * self.rate:
                    raise Inaccurate
            starts[0, 0] += self.rate
            spent = mean * starts.sum(axis=0)
            idle = (1 - other_rate * other.moment(1) - spent[1]) / (1 + spent[0])
            rates = starts @ [idle, 1.0]
            if abs(rates[-1]) * length**4 < 1e-12 * self.rate:
                return float(idle), rates
        raise Inaccurate

    @property
    def arrivals(self) -> NumericDistribution:
        return Table(enumerate(self.nodes.counts(self.rate, 400).sum(axis=1)), complete=False)

    @property
    def number(self) -> Table:
        idle, starts = self.solution
        masses = [idle, starts[0] / self.rate - idle, *(starts[1:] / self.rate)]
        return Table(enumerate(masses))

    @property
    def waiting(self) -> Table:
        return Table(enumerate(self.solution[1] / self.rate))

    @property
    def wait(self) -> NumericDistribution:
        return InOrder(self, with_service=False)

    @property
    def sojourn(self) -> NumericDistribution:
        return InOrder(self, with_service=True)

    @property
    def residual(self) -> NumericDistribution:
        return Residual(self)

    @property
    def busy_period(self) -> NumericDistribution:
        return Clearing(self.nodes, self.rate, self.nodes)

    @property
    def interruptions(self) -> NumericDistribution:
        return Clearing(self.nodes, self.rate, self.nodes, counted=False)

    @property
    def wait_in_reverse(self) -> NumericDistribution:
        return Clearing(self.residual, self.rate, self.nodes)

    @property
    def wait_at_random(self) -> NumericDistribution:
        return AtRandom(self)


class Residual(NumericDistribution):
    def __init__(self, chain: DepartureChain) -> None:
        self.nodes = chain.nodes
        self.idle, self.starts = chain.solution[0], float(chain.solution[1].sum())

    def _average(self, function: Callable[[Any], Any]) -> float:
        """Over each service, by Gauss's rule."""
        points, weights = np.polynomial.legendre.leggauss(60)
        inside = function(np.outer(self.nodes.times, points + 1) / 2) @ weights / 2
        return float(self.starts * self.nodes.weights @ (self.nodes.times * inside))

    def moment(self, order: float) -> float:
        return self._average(lambda left: left**order)

    def lst(self, s: float) -> float:
        return self.idle + self._average(lambda left: np.exp(-s * left))

    def pmf(self, value: float) -> float:
        return self.idle if value == 0 else 0.0


class InOrder(NumericDistribution):
    """The waiting time in order of arrival, or that plus the service."""

    def __init__(self, chain: DepartureChain, with_service: bool) -> None:
        self.chain, self.with_service = chain, with_service
        self.breaks = chain.service.breaks

    @or_none
    def moment(self, order: int) -> float:
        """From the factorial moments of the customers that arrive during the time."""
        counted = self.chain.number if self.with_service else self.chain.waiting
        falling = counted.expect(lambda n: special.poch(n - order + 1, order) * (n >= order))
        if order != int(order):
            raise Inaccurate
        return needed(falling) / self.chain.rate**order

    @or_none
    def lst(self, s: float) -> float:
        """Over the service that an arrival falls in, and the customers that it finds waiting."""
        (idle, starts), (other_rate, other) = self.chain.solution, self.chain.others
        job = self.chain.nodes.lst(s)
        earlier = self.chain.rate * (1 - job)

        def during(nodes: Nodes) -> float:
            x = nodes.times
            slowly, faster = np.exp(-min(s, earlier) * x), special.exprel(-abs(s - earlier) * x)
            return float(nodes.weights @ (x * slowly * faster))

        ahead = float(starts @ job ** np.arange(len(starts)))
        wait = idle + ahead * during(self.chain.nodes) + other_rate * during(other)
        return wait * job if self.with_service else wait

    @or_none
    def pmf(self, value: float) -> float:
        if self.with_service:
            return self.chain.solution[0] * needed(self.chain.service.pmf(value))
        return self.chain.solution[0] if value == 0 else 0.0

    @or_none
    def tail(self, value: float) -> float:
        if value <= 0:
            return 1 - needed(self.pmf(value))
        return self._extrapolated(value, lambda cdf, _: 1 - cdf[-2])

    @or_none
    def pdf(self, time: float) -> float:
        return self._extrapolated(time, lambda cdf, step: (cdf[-1] - cdf[-3]) / (2 * step))

    def _extrapolated(self, time: float, read: Callable[[Any, float], float]) -> float:
        """Romberg's scheme on grids that hold `time` and every break of the service time."""
        places = [Fraction(e).limit_denominator(10**4) for e in (time, *self.breaks) if e <= time]
        unit = math.gcd(*(e.numerator for e in places)) / math.lcm(*(e.denominator for e in places))
        if not unit or abs(time / unit - round(time / unit)) > 1e-9:
            raise Inaccurate
        cells = round(time / unit) * math.ceil(4 * unit / min(time, self.chain.nodes.moment(1)))
        row: list[float] = []
        while cells <= _MOST_CELLS:
            above, row = row, [read(self._cdf(time / cells, cells + 1), time / cells)]
            for level, each in enumerate(above, 1):
                row.append(row[-1] + (row[-1] - each) / (4**level - 1))
            if len(row) > 2 and abs(row[-1] - above[-1]) < 2e-9 * abs(row[-1]) + 2e-12:
                return row[-1]
            cells *= 2
        raise Inaccurate

    def _cdf(self, step: float, cells: int) -> Any:
        """The work crosses each level down, at speed 1, as often as arrivals lift it over."""
        service, idle = self.chain.service, self.chain.solution[0]
        lifts = np.array([needed(service.tail((j + 0.5) * step)) for j in range(cells)])
        lifts *= self.chain.rate * step / 2
        cdf = np.full(cells + 1, idle)
        for n in range(1, cells + 1):
            earlier = lifts[:n] @ cdf[n - 1 :: -1] + lifts[1:n] @ cdf[n - 1 : 0 : -1]
            cdf[n] = (idle + earlier) / (1 - lifts[0])
        if not self.with_service:
            return cdf
        edges = step * np.arange(cells + 1)
        atoms = np.array([service.pmf(each) or 0.0 for each in edges])
        spread = -np.diff([needed(service.tail(each)) for each in edges]) - atoms[1:]
        between = np.convolve(spread, (cdf[1:] + cdf[:-1]) / 2)[:cells]
        return np.convolve(atoms, cdf)[: cells + 1] + np.append(0, between)


class AtRandom(NumericDistribution):
    """The waiting time in random order, by following one customer from each choice to the next."""

    def __init__(self, chain: DepartureChain) -> None:
        self.chain = chain

    @or_none
    def moment(self, order: int) -> float:
        if order != int(order):
            raise Inaccurate
        return converged(lambda length: self._moment(order, length))

    def pmf(self, value: float) -> float | None:
        return self.chain.wait.pmf(value)

    def _moment(self, order: int, length: int) -> float:
        nodes, starts = self.chain.nodes, np.append(self.chain.solution[1], np.zeros(length))
        counts = nodes.counts(self.chain.rate, length)
        steps = [service_steps(counts @ nodes.times**j, nodes.moment(j)) for j in range(order + 2)]
        passed_over = np.arange(1, length + 1) / np.arange(2, length + 2)
        staying = np.eye(length) - passed_over[:, None] * steps[0][:, 1:]
        left = [np.ones(length + 1)]
        for k in range(1, order + 1):
            known = sum(math.comb(k, j) * steps[j] @ left[k - j] for j in range(1, k + 1))
            left.append(np.append(0, np.linalg.solve(staying, passed_over * known)))
        parts = (
            math.comb(order, j) / (j + 1) * starts[:length] @ steps[j + 1] @ left[order - j]
            for j in range(order + 1)
        )
        return float(sum(parts))


class HeavyTailed(NumericDistribution):
    """For a tail that no chain can follow: each moment from a light distribution with the same
    moments.
    """

    def __init__(
        self,
        service: NumericDistribution,
        build: Callable[[NumericDistribution], NumericDistribution],
    ) -> None:
        self.service, self.build = service, build

    @or_none
    def moment(self, order: int) -> float:
        moments = [needed(self.service.moment(k)) for k in range(1, int(order) + 2)]
        return needed(self.build(needed(with_moments(moments))).moment(order))
