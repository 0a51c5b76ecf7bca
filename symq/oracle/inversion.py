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
_ALIASING = 40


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
    """The coefficient of z^n of a sequence in [0, 1], and a bound on the absolute error."""
    found = coefficients(transform, max(n, 1))(n)
    return found, 2 * 10.0**-_ALIASING + abs(found) * 2.0**-52


def coefficients(transform: Transform, last: int) -> Callable[[int], float]:
    """The coefficient of each power of z up to the `last`, from one set of values.

    Cauchy's integral on a circle of radius r picks up later terms with the weight r^(2 last).

    >>> coefficients(lambda z, digits: 1 / (2 - z), 4)(2)
    0.125
    """
    digits, points = 2 * _ALIASING, 2 * last
    with mpmath.workdps(digits):
        radius = mpmath.mpf(10) ** (-mpmath.mpf(_ALIASING) / points)
        turns = [mpmath.expjpi(mpmath.mpf(k) / last) for k in range(points)]
        values = [
            transform(radius * turns[k], digits) * (2 if k % last else 1) for k in range(last + 1)
        ]

    def coefficient(n: int) -> float:
        with mpmath.workdps(digits):
            total = mpmath.fdot(values, (turns[-k * n % points] for k in range(last + 1)))
            return float(total.real / (points * radius**n))

    return coefficient
