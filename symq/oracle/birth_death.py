"""A birth-death chain solved numerically: its generator, cut off far out, in floating point."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

from symq.oracle.distribution import NumericDistribution

Array = Any

_SIZES = (48, 192, 768, 3072)
_LARGEST = 200_000
_NEGLIGIBLE = 1e-24


class NumericCount(NumericDistribution):
    """A distribution on 0, 1, 2, ... given by its masses."""

    def __init__(self, masses: Array) -> None:
        self.masses = masses / masses.sum()

    def expect(self, function: Callable[[float], float]) -> float:
        return float(sum(mass * function(value) for value, mass in enumerate(self.masses) if mass))

    def moment(self, order: int) -> float:
        return self.expect(lambda value: float(value) ** order)

    def pmf(self, value: float) -> float:
        return self.expect(lambda each: each == value)

    def tail(self, value: float) -> float:
        return self.expect(lambda each: each > value)

    def pgf(self, z: float) -> float:
        return self.expect(lambda value: z**value)

    def lst(self, s: float) -> float:
        return self.pgf(math.exp(-s))

    def sample(self, generator: Any, size: int) -> Array:
        return generator.choice(len(self.masses), size, p=self.masses)

    def above(self, threshold: int) -> "NumericCount":
        """The distribution of max(X - threshold, 0)."""
        import numpy as np

        head, rest = np.split(self.masses, [threshold + 1])
        return NumericCount(np.concatenate([[head.sum()], rest]))


def _settled(up: list[float], down: list[float]) -> list[float]:
    """Implicit steps of the forward equations from state 0, each far longer than any sojourn.

    A step is a tridiagonal solve, whose pivots are found with no subtraction.
    """
    shift = 1e-10 * min(a + b for a, b in zip(up, down, strict=True))
    pivots, excess = [shift + up[0]], shift
    for rising, falling in zip(up[1:], down[1:], strict=True):
        excess = shift + falling * (excess / pivots[-1])
        pivots.append(excess + rising)
    masses = [1.0] + [0.0] * (len(up) - 1)
    for _ in range(8):
        for k in range(1, len(up)):
            masses[k] += masses[k - 1] * (up[k - 1] / pivots[k - 1])
        masses[-1] /= pivots[-1]
        for k in range(len(up) - 2, -1, -1):
            masses[k] = (masses[k] + down[k + 1] * masses[k + 1]) / pivots[k]
        total = sum(masses)
        if not math.isfinite(total):
            raise OverflowError
        masses = [each / total for each in masses]
    return masses


class NumericBirthDeath:
    def __init__(
        self, birth: Callable[[int], float], death: Callable[[int], float], capacity: int | None
    ) -> None:
        self.birth, self.death, self.capacity = birth, death, capacity

    @cached_property
    def _solution(self) -> tuple[Array, Array, Array, bool] | None:
        """The distribution, the rates up and down, and whether the cut-off made no difference."""
        found = None
        for top in (
            _SIZES if self.capacity is None else [self.capacity] * (self.capacity < _LARGEST)
        ):
            try:
                distribution, up, down = self._solve(top)
            except (OverflowError, ZeroDivisionError, ValueError):
                break
            settled = self.capacity is not None or distribution[-(top // 8) :].sum() < _NEGLIGIBLE
            found = distribution, up, down, settled
            if settled:
                break
        return found

    def _solve(self, top: int) -> tuple[Array, Array, Array]:
        import numpy as np

        up = np.array([*map(self.birth, range(top)), 0.0])
        down = np.array([0.0, *map(self.death, range(1, top + 1))])
        return np.array(_settled(up.tolist(), down.tolist())), up, down

    @property
    def is_stable(self) -> bool | None:
        if self._solution is None:
            return None
        distribution, up, _, settled = self._solution
        if settled:
            # Rates that soar may hide an explosion from any cut-off.
            return True if self.capacity is not None or up.max() < 1e3 * len(up) else None
        return (
            False
            if distribution[-(len(distribution) // 50) :].sum() > 0.999 and len(distribution) > 1000
            else None
        )

    def count(self, view: str = "time") -> NumericCount | None:
        """The state over time ("time"), at "births", or at all "moves"."""
        if self._solution is None or not self._solution[3]:
            return None
        distribution, up, down, _ = self._solution
        return NumericCount(distribution * {"time": 1.0, "births": up, "moves": up + down}[view])

    def mean_of(self, function: Callable[[Any], float]) -> float | None:
        distribution = self.count()
        return None if distribution is None else distribution.expect(function)

    def probability(self, state: int) -> float | None:
        return self.mean_of(lambda each: each == state)

    @property
    def flow(self) -> float | None:
        return self.mean_of(lambda state: self.death(state) if state else 0.0)


class NumericDelay(NumericDistribution):
    """The time for a tagged job to pass a row of exponential stages, from a random place in it."""

    def __init__(self, start: Array, rates: Array) -> None:
        """`start[k]` is the probability of k stages to go, and `rates[k - 1]` the rate there."""
        import numpy as np

        start, rates = np.asarray(start, float), np.asarray(rates, float)
        self._atom, self._start = float(start[0]), start[1:]
        self._rates, self._now = rates, self._start
        self._ticks: list[tuple[float, float]] = []
        self._exit = rates * 0.0
        self._exit[:1] = rates[:1]

    def _discounted(self, s: float, vector: Array) -> Array:
        """The solution x of (s - Q) x = `vector`, where a stage leads only to the one below."""
        found, below = vector * 0.0, 0.0
        for k, rate in enumerate(self._rates):
            found[k] = below = (vector[k] + rate * below) / (s + rate)
        return found

    def _at(self, time: float) -> Array:
        """The probability of being inside and the rate of leaving, by uniformisation."""
        import numpy as np

        if not len(self._rates):
            return np.zeros(2)
        fastest = self._rates.max()
        ticks = fastest * time
        while len(self._ticks) < ticks + 12 * ticks**0.5 + 40 and self._now.sum() > _NEGLIGIBLE:
            self._ticks.append((self._now.sum(), self._now @ self._exit))
            moved = self._now * self._rates / fastest
            self._now = self._now - moved + np.append(moved[1:], 0.0)
        counts = np.arange(len(self._ticks))
        factorials = np.array([math.lgamma(each + 1) for each in counts])
        weights = np.exp(counts * math.log(ticks) - ticks - factorials) if ticks else counts == 0
        return weights @ np.reshape(self._ticks, (-1, 2))

    def moment(self, order: int) -> float | None:
        if not isinstance(order, int):
            return None
        vector = self._exit * 0 + 1
        for power in range(1, order + 1):
            vector = power * self._discounted(0.0, vector)
        return float(self._start @ vector) if order else 1.0

    def pmf(self, value: float) -> float:
        return self._atom * (value == 0)

    def tail(self, value: float) -> float:
        return float(self._at(value)[0]) if value >= 0 else 1.0

    def pdf(self, time: float) -> float:
        return float(self._at(time)[1])

    def lst(self, s: float) -> float:
        return self._atom + float(self._start @ self._discounted(s, self._exit))
