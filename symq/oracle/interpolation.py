"""The tail and the density of a costly distribution, by Chebyshev interpolation."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import Inaccurate, needed, or_none

Panel = tuple[float, float]

_DEGREE = 19
_FIRST_PANEL = -3
_LAST_PANEL = 14
_FADED = 1e-15
_SETTLED = 1e-12


class Interpolated(NumericDistribution):
    """Each panel is twice as long as the last. Where no fit settles, `distribution` is asked."""

    def __init__(self, distribution: NumericDistribution) -> None:
        self.distribution, self.breaks = distribution, distribution.breaks
        self._fits: dict[tuple[str, Panel], Chebyshev | None] = {}

    @cached_property
    def _unit(self) -> float:
        mean = self.distribution.moment(1)
        return mean if mean and mean < math.inf else 1.0

    @cached_property
    def _horizon(self) -> float:
        """A time beyond which no mass counts."""
        for panel in range(2, _LAST_PANEL):
            if (
                needed(self.distribution.tail(self._unit * 2**panel)) - self.lost
                < _FADED + self.lost * 1e-13
            ):
                return float(self._unit * 2**panel)
        raise Inaccurate

    @cached_property
    def lost(self) -> float:
        if self.distribution.moment(1) != math.inf:
            return 0.0
        missing = 1 - needed(self.distribution.lst(0.0))
        return missing if missing > _SETTLED else 0.0

    def _panel(self, time: float) -> Panel:
        """The stretch around `time` that has no break in it."""
        place = max(math.ceil(math.log2(time / self._unit)), _FIRST_PANEL)
        high = self._unit * 2.0**place
        low = 0.0 if place == _FIRST_PANEL else high / 2
        before, after = (e for e in self.breaks if e <= time), (e for e in self.breaks if e > time)
        return max([low, *before]), min([high, *after])

    def _fit(self, form: str, panel: Panel) -> Chebyshev | None:
        def values(times: Any) -> Any:
            return np.array(
                [needed(getattr(self.distribution, form)(float(each))) for each in times]
            )

        if panel[1] - panel[0] < 1e-6 * panel[1]:
            return None
        fit = Chebyshev.interpolate(values, _DEGREE, domain=panel)
        return fit if np.abs(fit.coef[-3:]).max() <= _SETTLED * abs(fit.coef[0]) + 1e-15 else None

    @or_none
    def _value(self, form: str, time: float) -> float:
        if time > 4 * self._unit and time >= self._horizon:
            return self.lost if form == "tail" else 0.0
        fit = None
        if time > 0:
            key = form, self._panel(time)
            if key not in self._fits:
                self._fits[key] = self._fit(*key)
            fit = self._fits[key]
        return float(needed(getattr(self.distribution, form)(time)) if fit is None else fit(time))

    def tail(self, value: float) -> float | None:
        return self._value("tail", value)

    def pdf(self, time: float) -> float | None:
        found = self._value("pdf", time)
        if found is None and time > 0 and self._value("tail", time) is not None:
            fit = self._fits.get(("tail", self._panel(time)))
            return None if fit is None else float(-fit.deriv()(time))
        return found

    def moment(self, order: int) -> float | None:
        return self.distribution.moment(order)

    def pmf(self, value: float) -> float | None:
        return self.distribution.pmf(value)

    def lst(self, s: float) -> float | None:
        return self.distribution.lst(s)

    def expect(self, function: Any) -> float | None:
        return self.distribution.expect(function)

    def sample(self, generator: Any, size: int) -> Any:
        return self.distribution.sample(generator, size)
