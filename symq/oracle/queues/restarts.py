"""M/G/1 with batches, vacations and the like, as a truncated semi-Markov process on numbers.

The server is followed through each of its activities, with a vector for the number present. The
time averages come from the time that each activity spends at each number.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from symq.oracle.basic_distributions import Table
from symq.oracle.distribution import NumericDistribution
from symq.oracle.nodes import Nodes
from symq.oracle.quadrature import Inaccurate, needed, or_none
from symq.oracle.queues.sharing import OnlyMean

Transform = Callable[[Any], Any]

_LENGTHS = (64, 192, 576)
_ON_CIRCLE = 32
_MOST_ITERATIONS = 400


class ByTransform(NumericDistribution):
    """A time whose transform is known at complex points, and is smooth within `radius` of 0."""

    def __init__(self, transform: Transform, radius: float) -> None:
        self.transform, self.radius = transform, radius

    @or_none
    def lst(self, s: float) -> float:
        return float(self.transform(np.array([s]))[0].real) if s else 1.0

    @or_none
    def moment(self, order: int) -> float:
        """By Cauchy's integral, on two circles that must agree."""
        if order != int(order):
            raise Inaccurate
        turns = np.exp(2j * np.pi * (np.arange(_ON_CIRCLE) + 0.5) / _ON_CIRCLE)
        wide, narrow = (
            np.mean(self.transform(r * turns) / (-r * turns) ** order).real * math.factorial(order)
            for r in (self.radius, 0.7 * self.radius)
        )
        return needed(float(wide) if abs(wide - narrow) <= 3e-8 * abs(wide) else None)

    @or_none
    def tail(self, value: float) -> float:
        """By the Fourier-series method with Euler summation, at two lengths that must agree."""
        if value <= 0:
            raise Inaccurate
        k, damping = np.arange(80), 22.0
        s = (damping + 2j * np.pi * k) / (2 * value)
        terms = (-1.0) ** k * ((1 - self.transform(s)) / s).real
        sums = (np.cumsum(terms) - terms[0] / 2) * math.exp(damping / 2) / value
        weights = np.array([math.comb(15, j) for j in range(16)]) / 2**15
        short, long = (float(weights @ sums[start : start + 16]) for start in (30, 64))
        return needed(long if abs(long - short) < 1e-9 * long and long > 1e-2 else None)


class Completion(ByTransform):
    """A service that failures at a rate interrupt, each for a repair."""

    def __init__(
        self, service: NumericDistribution, repair: NumericDistribution | None, failure: float
    ) -> None:
        self.service, self.failure = Nodes.of(service), failure
        self.repair = Nodes.of(repair or Table([(0.0, 1.0)]))
        self.mean = self.service.moment(1) * (1 + failure * self.repair.moment(1))
        longest = self.service.times.max() * (1 + failure * self.repair.moment(1))
        super().__init__(self._at, 1 / (longest + self.repair.times.max() or 1))

    def _at(self, s: Any) -> Any:
        stretched = s + self.failure * (1 - _transform(self.repair, s)) if self.failure else s
        return _transform(self.service, stretched)


def _transform(nodes: Nodes, s: Any) -> Any:
    return np.exp(-np.multiply.outer(s, nodes.times)) @ nodes.weights


class Restarting:
    """The arguments are the options of the queue, with numbers for their parameters."""

    def __init__(
        self,
        rate: float,
        service: NumericDistribution,
        failure: float,
        threshold: int,
        **parts: NumericDistribution,
    ) -> None:
        self.rate, self.threshold, self.parts = rate, threshold, parts
        self._service, self._failure = service, failure
        self.batch_size = needed(parts["batch"].moment(1)) if "batch" in parts else 1.0
        self.throughput, self.prob_loss = rate * self.batch_size, 0.0

    @property
    def stability(self) -> bool:
        repairs = self._failure * needed(self.parts["repair"].moment(1)) if self._failure else 0
        load = self.throughput * needed(self._service.moment(1)) * (1 + repairs)
        return needed(None if abs(load - 1) < 1e-9 else load < 1)

    @cached_property
    def _times(self) -> dict[str, Completion]:
        repair, first = self.parts.get("repair"), self.parts.get("first_service", self._service)
        idle = {"vacation", "single_vacation", "setup"} & self.parts.keys()
        return {
            "later": Completion(self._service, repair, self._failure),
            "first": Completion(first, repair, self._failure),
            **{name: Completion(self.parts[name], None, 0.0) for name in idle},
        }

    @cached_property
    def _batch(self) -> Any:
        """The probabilities of the sizes 0, 1, ..."""
        if "batch" not in self.parts:
            return np.array([0.0, 1.0])
        masses = Table.listing(self.parts["batch"].pmf).masses
        sizes, weights = np.array(masses).T
        return np.bincount(sizes.astype(int), weights)

    def _activity(self, name: str, length: int) -> tuple[Any, Any]:
        """Matrices from the number at its start: to that at its end, and to the time at each."""
        batch = np.append(self._batch, np.zeros(length))[:length]
        if name == "arrival":
            ends, spent = batch, np.eye(1, length)[0] / self.rate
        else:
            # Half a step off the roots of unity, so that the point z = 1 is not among them.
            twist = np.exp(1j * np.pi * np.arange(2 * length) / (2 * length))
            rates = self.rate * (1 - np.fft.fft(batch * twist[:length], 2 * length))
            rates = np.where(abs(rates) < 1e-9, 1e-9, rates)
            pgf = self._times[name].transform(rates)
            ends, spent = ((np.fft.ifft(e) / twist).real[:length] for e in (pgf, (1 - pgf) / rates))
        return tuple(np.triu(linalg.toeplitz(each)) for each in (ends, spent))

    def _idle_period(self, length: int) -> tuple[Any, Any]:
        """The distribution when service resumes, and the time until then at each number."""
        present, time, low = np.eye(1, length)[0], np.zeros(length), self.threshold
        if "single_vacation" in self.parts:
            ends, spent = self._activity("single_vacation", length)
            present, time = present @ ends, present @ spent
        ends, spent = self._activity("vacation" if "vacation" in self.parts else "arrival", length)
        steps = np.linalg.solve(np.eye(low) - ends[:low, :low].T, present[:low])
        present, time = present + steps @ ends[:low], time + steps @ spent[:low]
        present[:low] = 0.0
        if "setup" in self.parts:
            ends, spent = self._activity("setup", length)
            present, time = present @ ends, time + present @ spent
        return present, time

    @cached_property
    def _cycle(self) -> tuple[Any, Any, Any, Any]:
        """In one cycle, by number: first services, later ones, idle time, and time in service."""
        for length in (each for each in _LENGTHS if each > 2 * self.threshold):
            resumed, idle = self._idle_period(length)
            (first, first_time), (later, later_time) = (
                self._activity(e, length) for e in ("first", "later")
            )
            onwards = later[1:, 2:]
            returning = np.eye(length - 1) - np.column_stack([onwards, np.zeros(length - 1)])
            starts = np.append(
                0.0, np.linalg.solve(returning.T, np.append((resumed @ first)[2:], 0))
            )
            serving = resumed @ first_time + starts @ later_time
            if abs(serving + idle)[-length // 4 :].sum() < 1e-13 * (serving + idle).sum():
                return resumed, starts, idle, serving
        raise Inaccurate

    @staticmethod
    def _table(weights: Any) -> Table:
        shares = weights / weights.sum()
        return Table((n, each) for n, each in enumerate(shares) if each > 1e-16)

    @property
    def resumed(self) -> Table:
        return self._table(self._cycle[0])

    @property
    def left_behind(self) -> Table:
        return self._table(np.append(1.0, self._cycle[1][1:]))

    @property
    def number(self) -> Table:
        return self._table(self._cycle[2] + self._cycle[3])

    @property
    def waiting(self) -> Table:
        return self._table(self._cycle[2] + np.append(self._cycle[3][1:], 0.0))

    @property
    def prob_empty(self) -> float:
        return self.number.pmf(0)

    @property
    def utilization(self) -> float:
        _, starts, idle, serving = self._cycle
        first, later = (self._times[each].service.moment(1) for each in ("first", "later"))
        return float((first + starts.sum() * later) / (idle + serving).sum())

    @property
    def prob_wait(self) -> float:
        if "vacation" in self.parts:
            return 1.0
        ready = self._times["setup"].service.pmf(0) if "setup" in self.parts else 1.0
        if "single_vacation" in self.parts:
            ready *= self._activity("single_vacation", _LENGTHS[1])[0][0, 0]
        enough = self._batch[self.threshold :].sum() / self._batch[1:].sum()
        return float(1 - ready * enough / (1 + self._cycle[1].sum()))

    @property
    def busy_period(self) -> NumericDistribution:
        _, _, idle, serving = self._cycle
        mean = float(idle[1:].sum() + serving.sum())
        if self._may_overshoot:
            return OnlyMean(mean)
        free = 1 - self.throughput * self._times["later"].mean
        return _Delay(self._until_empty, self._radius() * free / 2, mean, None)

    def _until_empty(self, s: Any) -> Any:
        """The transform of the busy period, with each passage down found by iteration."""
        passage, later = np.zeros_like(s), self._times["later"].transform
        for _ in range(_MOST_ITERATIONS):
            stretched = s + self.rate * (1 - _polynomial(self._batch, passage))
            before, passage = passage, later(stretched)
            if abs(passage - before).max() < 4e-16:
                break
        else:
            raise Inaccurate
        arriving = self.rate * (1 - self._batch[0])
        total = (_polynomial(self._batch, passage) - self._batch[0]) / (1 - self._batch[0])
        total *= (self.rate * passage / (self.rate + s)) ** (self.threshold - 1)
        for name in {"vacation", "single_vacation"} & self.parts.keys():
            away = self._times[name].transform
            nobody = away(np.array([arriving]))
            rest = arriving * (away(stretched) - nobody) / (arriving - stretched)
            total *= rest / (1 - nobody) if name == "vacation" else rest + nobody
        if "setup" in self.parts:
            total *= self._times["setup"].transform(stretched)
        return total * self._times["first"].transform(stretched) / passage

    @property
    def _may_overshoot(self) -> bool:
        jumps = self.parts.keys() & {"batch", "vacation", "single_vacation"}
        return self.threshold > 1 and bool(jumps)

    def _radius(self) -> float:
        """A distance from 0 within which the transforms of the truncated process are tame."""
        work = self.number.masses[-1][0] * self._times["later"].mean
        times = (4 * each.radius for each in self._times.values())
        return min(3 / work, self.rate / max(3, self.threshold), *times)

    @property
    def wait(self) -> NumericDistribution:
        return self._delay(self.waiting, served=False)

    @property
    def sojourn(self) -> NumericDistribution:
        return self._delay(self.number, served=True)

    def _delay(self, count: Table, served: bool) -> NumericDistribution:
        mean = needed(count.moment(1)) / self.throughput
        if self._may_overshoot:
            return OnlyMean(mean)
        return _Delay(
            lambda s: self._tagged(s, served),
            self._radius(),
            mean,
            1 - self.prob_wait if not served else None,
        )

    def _tagged(self, s: Any, served: bool) -> Any:
        """A delay's transform, as a total over the activities during which one may arrive."""
        resumed, starts, _, _ = self._cycle
        service, first = (self._times[each].transform(s) for each in ("later", "first"))
        leader, early = (self._before_service(s, each) for each in (0 * s, service))
        # The customers who wait when a service begins are all ahead of an arrival during it.
        ahead_of_first, ahead_of_later = (
            _polynomial(each[1:], service) for each in (resumed, starts)
        )
        others = (early - leader) * first / service
        others += ahead_of_first * self._arriving("first", s, service)
        others += ahead_of_later * self._arriving("later", s, service)
        total = leader * first + others * service if served else leader + others
        return total / (1 + starts.sum())

    def _in_batch(self, service: Any) -> Any:
        """The total over a batch of the transforms of the services ahead in it."""
        return _polynomial(np.cumsum(self._batch[::-1])[::-1][1:], service)

    def _arriving(self, name: str, s: Any, service: Any) -> Any:
        earlier, time = self.rate * (1 - _polynomial(self._batch, service)), self._times[name]
        if np.any(abs(s - earlier) < 1e-5 * abs(s)):
            raise Inaccurate
        within = (time.transform(earlier) - time.transform(s)) / (s - earlier)
        return self.rate * self._in_batch(service) * within

    def _before_service(self, s: Any, service: Any) -> Any:
        total, count = self._in_batch(service), self._batch.copy()
        total, count[0] = total / (1 - count[0]), 0.0
        present = _polynomial(count / count.sum(), service)
        for _ in range(self.threshold - 1):
            total, present = total * self.rate / (self.rate + s) + present, present * service
        for name in {"vacation", "single_vacation"} & self.parts.keys():
            ends = self._activity(name, len(self._cycle[0]))[0][0]
            within, some = self._arriving(name, s, service), _polynomial(ends, service) - ends[0]
            if name == "vacation":
                total, present = within / (1 - ends[0]), some / (1 - ends[0])
            else:
                total, present = within + ends[0] * total, some + ends[0] * present
        if "setup" not in self.parts:
            return total
        return total * self._times["setup"].transform(s) + present * self._arriving(
            "setup", s, service
        )


class _Delay(ByTransform):
    def __init__(
        self, transform: Transform, radius: float, mean: float, atom: float | None
    ) -> None:
        super().__init__(transform, radius)
        self._mean, self._atom = mean, atom

    def moment(self, order: int) -> float | None:
        return self._mean if order == 1 else super().moment(order)

    def pmf(self, value: float) -> float | None:
        return None if value else self._atom


def _polynomial(coefficients: Any, at: Any) -> Any:
    kept = np.trim_zeros(np.where(abs(coefficients) > 1e-16, coefficients, 0.0), "b")
    return np.polynomial.polynomial.polyval(at, kept if len(kept) else [0.0])
