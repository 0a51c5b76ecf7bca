"""Numerical integration over times, which says when it is not accurate."""

import math
from collections.abc import Callable, Iterable
from functools import wraps
from itertools import pairwise
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

ACCURACY = 1e-9
NOISE = 1e-13
_LOG_CUTS = (0.5, 1.5, 4.0, 12.0, 40.0)
_FURTHEST = 300.0
_NEGLIGIBLE = 1e-17


class Inaccurate(Exception):
    """A part of a computation has no accurate value."""


def needed(value: T | None) -> T:
    if value is None:
        raise Inaccurate
    return value


def or_none(method: Callable[P, T]) -> Callable[P, T | None]:
    """Give None if anything that `method` needs is inaccurate or overflows."""

    @wraps(method)
    def guarded(*arguments: P.args, **options: P.kwargs) -> T | None:
        try:
            return method(*arguments, **options)
        except (Inaccurate, ArithmeticError):
            return None

    return guarded


def integral(
    function: Callable[[float], float],
    low: float = 0.0,
    high: float = math.inf,
    breaks: Iterable[float] = (),
    scale: float = 1.0,
) -> float:
    """The integral over times near `scale`, taken in log time to tame poles and heavy tails."""
    from scipy.integrate import quad

    if high <= low:
        return 0.0

    def in_log_time(y: float) -> float:
        return function(math.exp(y)) * math.exp(y)

    middle = math.log(scale)
    inner = [math.log(each) for each in (low, high, *breaks) if 0 < each < math.inf]
    centre = min(max(middle, math.log(low) if low else -math.inf), math.log(high))
    start = math.log(low) if low else _faded(in_log_time, min([centre, *inner]), -1)
    stop = math.log(high) if high < math.inf else _faded(in_log_time, max([centre, *inner]), 1)
    cuts = {*inner, *(middle + side * each for each in _LOG_CUTS for side in (1, -1))}
    total = error = 0.0
    for a, b in pairwise([start, *sorted(e for e in cuts if start < e < stop), stop]):
        value, bound, *_ = quad(in_log_time, a, b, epsabs=1e-15, epsrel=1e-11, full_output=1)
        total, error = total + value, error + bound
    if not error <= ACCURACY * abs(total) + NOISE:
        raise Inaccurate
    return total


def _faded(function: Callable[[float], float], start: float, direction: int) -> float:
    """A point beyond which the integrand no longer counts."""
    distance, quiet = 1.0, 0
    while distance < _FURTHEST:
        distance *= 1.5
        quiet = quiet + 1 if abs(function(start + direction * distance)) < _NEGLIGIBLE else 0
        if quiet and distance > 5:
            return start + direction * distance
    raise Inaccurate
