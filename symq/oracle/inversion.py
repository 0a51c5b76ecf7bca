"""Numerical inversion of transforms, by the Fourier-series methods of Abate and Whitt."""

import math
from collections.abc import Callable
from typing import Any

import mpmath

Transform = Callable[[Any, int], Any]
"""The value at an mpmath complex number, to that many digits."""

_LEVELS = ((36, 24, 20), (42, 40, 60), (46, 60, 240), (50, 100, 1000))
"""The damping, the terms added, and the terms averaged. A wide average tames nearby corners."""
_RELATIVE = 1e-13


def laplace(transform: Transform, time: Any) -> tuple[float, float]:
    """The function at `time`, and an estimate of the absolute error.

    The Bromwich integral is taken by the trapezoidal rule, and the alternating series that this
    gives by Euler's summation. Both are refined until two results agree.
    """
    found: list[Any] = []
    for damping, terms, averaged in _LEVELS:
        with mpmath.workdps(digits := 20 + damping):
            t, total = mpmath.mpf(time.numerator) / time.denominator, 0
            partial, slopes = [], []
            for k in range(terms + averaged + 1):
                s = mpmath.mpc(damping, 2 * k * mpmath.pi) / (2 * t)
                value = (-1) ** k * transform(s, digits)
                total += value.real / (1 if k else 2)
                partial.append(total)
                slopes.append(s * value)
            scale = mpmath.exp(damping / 2) / 2**averaged
            weights = [scale * math.comb(averaged, k) for k in range(averaged + 1)]
            found.append(mpmath.fdot(weights, partial[terms:]) / t)
            # At a jump the series gives the midpoint. Its size is the steady part of s F(s) e^(st).
            jump = abs(mpmath.fdot(weights, slopes[terms:]))
        if found[1:] and abs(found[-1] - found[-2]) + jump <= _RELATIVE * abs(found[-1]):
            return float(found[-1]), float(_RELATIVE * abs(found[-1]))
    return float(found[-1]), float(2 * abs(found[-1] - found[-2]) + jump)


def generating(transform: Transform, n: int) -> tuple[float, float]:
    """The coefficient of z^n of a sequence in [0, 1], and a bound on the absolute error.

    Cauchy's integral on a circle of radius r picks up later terms with the weight r^(2n).
    """
    aliasing = 40
    with mpmath.workdps(digits := 2 * aliasing):
        points = 2 * max(n, 1)
        radius = mpmath.mpf(10) ** (-mpmath.mpf(aliasing) / points)
        total = mpmath.mpf(0)
        for k in range(points // 2 + 1):
            value = transform(radius * mpmath.expjpi(mpmath.mpf(2 * k) / points), digits).real
            total += (-1) ** (k * (n > 0)) * value * (1 if k in (0, points // 2) else 2)
        found = float(total / (points * radius**n))
    return found, 2 * 10.0**-aliasing + abs(found) * 2.0**-52
