"""The mean sojourn time of a customer of a given size at one server with Poisson arrivals."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from symq.oracle.basic_distributions import Table
from symq.oracle.distribution import NumericDistribution
from symq.oracle.nodes import Nodes
from symq.oracle.quadrature import Inaccurate, needed
from symq.oracle.queues.busy_periods import Clearing
from symq.oracle.queues.departures import DepartureChain

_CELLS = 200
_MOST_SIZES = 6


def when_interrupted(rate: float, service: NumericDistribution, size: float) -> float:
    return needed(Clearing(Table([(size, 1.0)]), rate, Nodes.of(service)).moment(1))


def when_shared(rate: float, service: NumericDistribution, size: float) -> float:
    """From the integral equation of Kleinrock, Muntz and Rodemich for the slope of the sojourn
    time.
    """
    nodes = Nodes.of(service)
    step = max(nodes.times.max(), size) / _CELLS
    areas = np.diff(
        [nodes.weights @ np.minimum(nodes.times, k * step) for k in range(2 * _CELLS + 1)]
    )
    i, j = np.indices((_CELLS, _CELLS))
    others = areas[i + j] + np.where(j < i, areas[i - j - 1], 0.0)
    slope = np.linalg.solve(np.eye(_CELLS) - rate * others, np.ones(_CELLS))
    return float(np.interp(size, step * np.arange(_CELLS + 1), step * np.append(0, slope.cumsum())))


class Ranked:
    """The disciplines SRPT, SJF, PSJF and FB, as priority classes that depend on one size."""

    def __init__(self, discipline: str, rate: float, service: NumericDistribution) -> None:
        self.discipline, self.rate, self.service = discipline, rate, service

    def by_size(self, size: float) -> float:
        """The work that a customer finds, and then its own, each cleared of what goes first."""
        rate, nodes = self.rate, Nodes.of(self.service, [size])
        larger = nodes.where(nodes.times > size)
        share = float(larger.weights.sum())
        queued, overtaking = _only(nodes, nodes.times <= size), _only(nodes, nodes.times < size)
        others = None
        if self.discipline == "FB":
            queued = overtaking = Nodes(np.minimum(nodes.times, size), nodes.weights)
        elif self.discipline == "SRPT":
            others = rate * share, Nodes(np.array([size]), np.ones(1))
        elif self.discipline == "SJF" and share:
            others = rate * share, Nodes(larger.times, larger.weights / share)
        found = DepartureChain(rate, queued, others).wait
        return needed(Clearing(found, rate, overtaking).moment(1)) + self._own(size, overtaking)

    def _own(self, size: float, overtaking: Nodes) -> float:
        if self.discipline != "SRPT":
            return (
                size if self.discipline == "SJF" else when_interrupted(self.rate, overtaking, size)
            )
        rough, fine = (_residence(self.rate, self.service, size, count) for count in (6, 9))
        if abs(fine - rough) > 1e-6 * fine:
            raise Inaccurate
        return fine

    def mean(self, per_size: bool = False) -> float:
        """The mean sojourn time or slowdown: by chains for a few sizes, else by quadrature."""
        if isinstance(self.service, Table) and len(self.service.masses) <= _MOST_SIZES:
            masses = self.service.masses
            return sum(p * self.by_size(size) / size**per_size for size, p in masses if size)
        return self._over_a_density(per_size)

    def _over_a_density(self, per_size: bool) -> float:
        """The nested integrals of the published formulas, as differential equations in the size."""
        rate, service = self.rate, self.service
        if any(service.pmf(each) for each in service.breaks):
            raise Inaccurate
        nodes = Nodes.of(service)
        if (
            per_size
            and self.discipline == "SJF"
            and needed(service.pdf(1e-9 * nodes.moment(1))) > 1e-6
        ):
            raise Inaccurate

        def slopes(size: float, state: Any) -> list[float]:
            load, square, residence, _ = state
            density, longer = needed(service.pdf(size)), needed(service.tail(size))
            free, capped = 1 - load, square + size**2 * longer
            if self.discipline == "FB":
                free -= rate * size * longer
            ahead, own = {
                "SRPT": (capped, residence),
                "SJF": (nodes.moment(2), size),
                "PSJF": (square, size / free),
                "FB": (capped, size / free),
            }[self.discipline]
            time = rate * ahead / (2 * free**2) + own
            return [
                rate * size * density,
                size**2 * density,
                1 / free,
                density * time / size**per_size,
            ]

        top = nodes.times.max()
        state = np.array([0.0, 0.0, 1e-12 * top, 0.0])
        for start, end in pairwise(sorted({1e-12 * top, 1.3 * top, *filter(None, service.breaks)})):
            inside = start * (1 + 1e-14), end * (1 - 1e-14)
            state = solve_ivp(slopes, inside, state, "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
        return float(state[-1])


def _residence(rate: float, service: NumericDistribution, size: float, count: int) -> float:
    points, weights = np.polynomial.legendre.leggauss(count)
    edges = sorted({0.0, size / 4, size, *(each for each in service.breaks if each < size)})
    slices = [
        ((a + b + (b - a) * point) / 2, (b - a) * weight / 2)
        for a, b in pairwise(edges)
        for point, weight in zip(points, weights, strict=True)
    ]
    nodes = Nodes.of(service, [left for left, _ in slices])
    return sum(
        when_interrupted(rate, _only(nodes, nodes.times < left), width) for left, width in slices
    )


def _only(nodes: Nodes, kept: np.ndarray) -> Nodes:
    """The distribution in which every other customer has size 0."""
    weights = np.append(nodes.weights[kept], nodes.weights[~kept].sum())
    return Nodes(np.append(nodes.times[kept], 0.0), weights)
