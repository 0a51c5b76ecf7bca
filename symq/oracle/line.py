"""Passage in a birth-death chain with numbers for rates, by eliminating one state at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import methodcaller

from symq.oracle.cutoff import settled
from symq.oracle.distribution import NumericDistribution

_MOST_STATES = 20_000
_MOST_WORK = 2_000_000


@dataclass(frozen=True)
class Interval:
    """The states between two ends, with the rates out of each and the value at each end."""

    up: Sequence[float]
    down: Sequence[float]
    ends: tuple[float, float]

    def solve(self, gains: Sequence[float], decay: float = 0, ends: bool = True) -> list[float]:
        """The mean of the discounted gains and end value from each state. Nothing is subtracted."""
        onward, gathered = [], []
        lost, value = 1.0, self.ends[0] * ends
        for up, down, gain in zip(self.up, self.down, gains, strict=True):
            leak = decay + down * lost
            lost, value = leak / (up + leak), (gain + down * value) / (up + leak)
            onward.append(up / (up + leak))
            gathered.append(value)
        found = [self.ends[1] * ends]
        for share, value in zip(reversed(onward), reversed(gathered), strict=True):
            found.append(value + (share * found[-1] if share else 0.0))
        return found[:0:-1]


@dataclass(frozen=True)
class NumericLine(NumericDistribution):
    """The time to reach a target, on the states from `first` to `last` that lie between the stops.

    `ends` has 1 for a stop that is a target. With no `last`, the chain is cut off ever higher.
    """

    up: Callable[[int], float]
    down: Callable[[int], float]
    first: int
    last: int | None
    ends: tuple[float, float]
    start: int
    discrete: bool

    def _at_start(self, solve: Callable[[Interval], list[float]], ends: bool) -> float | None:
        if self.start < self.first or (self.last is not None and self.start > self.last):
            return self.ends[self.start >= self.first] * ends

        def up_to(top: int) -> float:
            if top - self.first > _MOST_STATES:
                raise OverflowError
            states = range(self.first, top + 1)
            interval = Interval([*map(self.up, states)], [*map(self.down, states)], self.ends)
            return solve(interval)[self.start - self.first]

        if self.last is None:
            return settled(lambda height: up_to(self.start + height))
        try:
            found = up_to(self.last)
        except (OverflowError, ZeroDivisionError, ValueError):
            return None
        return found if math.isfinite(found) else None

    def _discounted(self, decay: float) -> float | None:
        return self._at_start(lambda each: each.solve([0.0] * len(each.up), decay), True)

    def probability(self) -> float | None:
        """That the target is reached."""
        return self._discounted(0.0)

    def moment(self, order: int) -> float | None:
        reached = self.probability()
        if reached is None or not isinstance(order, int) or 1 - 1e-3 < reached < 1 - 1e-9:
            return None
        if reached <= 1 - 1e-3:
            return math.inf

        def solve(interval: Interval) -> list[float]:
            moments = [[1.0] * len(interval.up)]
            for k in range(1, order + 1):
                weights = [0] * (k - 1) + [k]
                if self.discrete:
                    weights = [(-1) ** (k - j + 1) * math.comb(k, j) for j in range(k)]
                rows = zip(*moments, strict=True)
                gains = [math.fsum(w * m for w, m in zip(weights, e, strict=True)) for e in rows]
                moments.append(interval.solve(gains, ends=False))
            return moments[-1]

        return self._at_start(solve, False)

    def lst(self, s: float) -> float | None:
        return self._discounted(math.expm1(s) if self.discrete else s)

    def pgf(self, z: float) -> float | None:
        return self._discounted((1 - z) / z) if self.discrete and 0 < z <= 1 else None

    def pmf(self, value: float) -> float | None:
        if not self.discrete and value:
            return 0.0
        before, after = self.tail(value - 1), self.tail(value)
        return None if before is None or after is None else before - after

    def tail(self, value: float) -> float | None:
        reached = self._at_start(lambda each: self._reached_by(each, value), True)
        return 1.0 if value < 0 else None if reached is None else 1 - reached

    def _reached_by(self, interval: Interval, time: float) -> list[float]:
        """The probability of having reached the target, by steps; in time, of a Poisson process."""
        up, down = interval.up, interval.down
        speed = 1.0 if self.discrete else max(map(sum, zip(up, down, strict=True)))
        mean = speed * max(time, 0)
        steps = int(mean) if self.discrete else int(mean + 10 * math.sqrt(mean) + 30) * (mean > 0)
        if steps * len(up) > _MOST_WORK:
            raise OverflowError
        now, total = [0.0] * len(up), [0.0] * len(up)
        for step in range(1, steps + 1):
            padded = [interval.ends[0], *now, interval.ends[1]]
            now = [
                x + (up[k] * (padded[k + 2] - x) + down[k] * (padded[k] - x)) / speed
                for k, x in enumerate(now)
            ]
            weight = math.exp(step * math.log(mean) - mean - math.lgamma(step + 1))
            total = [so_far + weight * x for so_far, x in zip(total, now, strict=True)]
        return now if self.discrete else total


@dataclass(frozen=True)
class NumericReturn(NumericDistribution):
    """A holding time of that `rate`, or one step, and then a passage with each probability."""

    rate: float | None
    sides: Sequence[tuple[float, NumericDistribution]]

    def _averaged(
        self, ask: Callable[[NumericDistribution], float | None], at_once: float
    ) -> float | None:
        total = at_once * (1 - sum(share for share, _ in self.sides))
        for share, side in self.sides:
            if (value := ask(side)) is None:
                return None
            total += share * value
        return total

    def moment(self, order: int) -> float | None:
        total = 0.0
        for k in range(order + 1):
            rest = self._averaged(methodcaller("moment", k), 0.0) if k else 1.0
            if rest is None:
                return None
            own = order - k
            total += (
                math.comb(order, k)
                * rest
                * (math.factorial(own) / self.rate**own if self.rate else 1)
            )
        return total

    def lst(self, s: float) -> float | None:
        rest = self._averaged(methodcaller("lst", s), 1.0)
        return rest and rest * (self.rate / (self.rate + s) if self.rate else math.exp(-s))

    def pgf(self, z: float) -> float | None:
        return self.lst(-math.log(z)) if self.rate is None and 0 < z <= 1 else None
