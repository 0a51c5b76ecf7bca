"""Estimates from a simulated trace, one for each of several consecutive stretches of time."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from symq.oracle.simulator import Trace

Sample = tuple[Any, Any]
"""Values, and the weight of each."""

_WARM_UP = 0.1


def _moment(sample: Sample, order: float) -> float:
    return float(np.average(sample[0] ** order, weights=sample[1]))


def _variance(sample: Sample, _: float) -> float:
    return _moment(sample, 2) - _moment(sample, 1) ** 2


def _mean_of(function: Callable[[Any, float], Any]) -> Callable[[Sample, float], float]:
    return lambda sample, at: float(np.average(function(sample[0], at), weights=sample[1]))


def _is_at(values: Any, at: float) -> Any:
    """Equality, but for the rounding of the simulation's clock."""
    return np.isclose(values, at, rtol=1e-7, atol=0)


MEASURES: dict[str, Callable[[Sample, float], float]] = {
    "mean": lambda sample, _: _moment(sample, 1),
    "moment": _moment,
    "variance": _variance,
    "std": lambda sample, _: _variance(sample, 0) ** 0.5,
    "scv": lambda sample, _: _variance(sample, 0) / (_moment(sample, 1) ** 2 or np.nan),
    "pmf": _mean_of(_is_at),
    "atom": _mean_of(_is_at),
    "tail": _mean_of(lambda values, at: (values > at) & ~_is_at(values, at)),
    "cdf": _mean_of(lambda values, at: (values <= at) | _is_at(values, at)),
    "lst": _mean_of(lambda values, at: np.exp(-at * values)),
    "pgf": _mean_of(lambda values, at: at**values),
}
DISTRIBUTIONS = ("number", "queue_length", "seen_by_arrival", "wait", "sojourn", "busy_period")
SCALARS = {
    "prob_empty": ("number", "pmf"),
    "prob_wait": ("wait", "tail"),
    "prob_loss": ("lost", "mean"),
    "utilization": ("busy_share", "mean"),
    "throughput": ("throughput", "mean"),
}
"""Each as a measure, at 0, of something observed."""


@dataclass(frozen=True)
class View:
    """The jobs of one class, or of all, at one node or in the whole of an open network."""

    trace: Trace
    node: int | None
    job_class: int | None
    servers: float

    def estimates(self, observed: str, measure: str, at: float, stretches: int) -> Any:
        """NaN for a stretch in which nothing was observed."""
        times, values, weights = self._series(observed, stretches)
        places = np.searchsorted(times, self._edges(stretches))
        found = np.full(stretches, np.nan)
        for which, (first, last) in enumerate(pairwise(places)):
            if weights[first:last].sum() > 0:
                found[which] = MEASURES[measure]((values[first:last], weights[first:last]), at)
        return found

    def extent(self) -> tuple[int, int]:
        """The least and the greatest number present after the warm-up."""
        times, levels, _ = self._series("number", 1)
        later = levels[times >= self._edges(1)[0]]
        return int(later.min()), int(later.max())

    def _edges(self, stretches: int) -> Any:
        return np.linspace(_WARM_UP * self.trace.horizon, self.trace.horizon, stretches + 1)

    def _visits(self) -> tuple[Any, Any, Any, Any]:
        """Arrival, wait, departure and loss, in order of arrival."""
        trace = self.trace
        kept = np.ones(len(trace.job), dtype=bool)
        for column, wanted in ((trace.node, self.node), (trace.job_class, self.job_class)):
            kept &= True if wanted is None else column == wanted
        order = np.flatnonzero(kept)[np.argsort(trace.arrival[kept], kind="stable")]
        return trace.arrival[order], trace.wait[order], trace.departure[order], trace.lost[order]

    def _journeys(self) -> tuple[Any, Any, Any]:
        """For a whole network: each job's first arrival, total wait and last departure."""
        trace = self.trace
        _, first, owner = np.unique(trace.job, return_index=True, return_inverse=True)
        departure = np.zeros(len(first))
        np.maximum.at(departure, owner, trace.departure)
        return trace.arrival[first], np.bincount(owner, trace.wait), departure

    def _series(self, observed: str, stretches: int) -> tuple[Any, Any, Any]:
        """Rising times, with a value and a weight for each."""
        arrival, wait, departure, lost = self._visits()
        if observed == "lost":
            return arrival, lost.astype(float), np.ones(len(arrival))
        arrival, wait, departure = arrival[~lost], wait[~lost], departure[~lost]
        edges = self._edges(stretches)
        spans = {"number": (arrival, departure), "busy_share": (arrival, departure)}
        spans["queue_length"] = arrival[wait > 0], (arrival + wait)[wait > 0]
        if observed in spans:
            times, level = _level(*spans[observed], edges)
            if observed == "busy_share":
                level = np.minimum(level, self.servers) / self.servers
            return times[:-1], level[:-1], np.diff(times)
        if self.node is None:
            arrival, wait, departure = self._journeys()
        if observed == "throughput":
            rates = np.diff(np.searchsorted(arrival, edges)) / np.diff(edges)
            return edges[:-1], rates, np.ones(stretches)
        seen = np.arange(len(arrival)) - np.searchsorted(np.sort(departure), arrival)
        if observed == "busy_period":
            starts = np.flatnonzero(seen == 0)
            ends = np.maximum.accumulate(departure)[starts[1:] - 1]
            return arrival[starts[:-1]], ends - arrival[starts[:-1]], np.ones(len(ends))
        values = {"wait": wait, "sojourn": departure - arrival, "seen_by_arrival": seen}[observed]
        return arrival, values.astype(float), np.ones(len(arrival))


def _level(starts: Any, ends: Any, marks: Any) -> tuple[Any, Any]:
    """How many spans are open from each moment of change, and from each mark, to the next."""
    times = np.concatenate([starts, ends, marks])
    steps = np.repeat([1.0, -1.0, 0.0], [len(starts), len(ends), len(marks)])
    order = np.argsort(times, kind="stable")
    return times[order], np.cumsum(steps[order])
