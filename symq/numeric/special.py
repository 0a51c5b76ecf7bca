"""Functions on rounded arrays: each is a value, and how much it magnifies the error it is given."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, reduce
from typing import Any

import numpy as np
from flint import arb, fmpq

from symq.numeric.floats import Array, Floats, Rounded, largest

_TABLED = 170
_STIRLING_FROM = 20
_STIRLING_TERMS = 10


@cache
def _factorials(kind: Any) -> Array:
    def nearest(exact: int) -> Any:
        return kind(float(exact)) + kind(float(exact - Fraction(float(exact))))

    return np.array([nearest(math.factorial(each)) for each in range(_TABLED + 1)], dtype=kind)


def gamma(floats: Floats, number: Rounded) -> Rounded:
    """For positive arguments: from a table, or by Stirling's series after a shift."""
    x = np.where(number.value > 0, number.value, np.nan)
    if number.is_integer and not largest(x) > _TABLED + 1:
        places = np.nan_to_num(x, nan=1).astype(np.intp) - 1
        found = np.where(x > 0, _factorials(floats.kind)[places], np.nan)
        return floats.settled(Rounded(found, floats.unit))
    rising, shift = np.ones_like(x), np.zeros_like(x)
    while np.any(low := x + shift < _STIRLING_FROM):
        rising, shift = np.where(low, rising * (x + shift), rising), shift + low
    y = x + shift
    series = np.zeros_like(y)
    for order in range(2 * _STIRLING_TERMS, 0, -2):
        coefficient = floats.constant(fmpq.bernoulli(order) / (order * (order - 1)))
        series = series / (y * y) + coefficient.value
    front = floats.constant(2 * arb.pi()).value
    # The last part is the effect of the argument's own error, and of the rounding in the shift.
    error = (2 * shift + 12) * floats.unit + (y * np.log(y) + 1) * (
        number.error + (0 if number.is_integer else floats.unit) * (shift > 0)
    )
    small = floats.trusted(np.sqrt(front / y) * np.exp(series / y) / rising, error)
    exact = Rounded(y, is_integer=number.is_integer)
    parts = floats.power(exact, exact), floats.exp(Rounded(-y)), small
    return reduce(floats.multiply, parts)


def inverse_gamma(floats: Floats, number: Rounded) -> Rounded:
    found = floats.power(gamma(floats, number), floats.integers(-1))
    poles = number.value <= 0
    if number.is_integer and np.any(poles):
        return floats.choose(poles, floats.integers(0), found)
    return found


def _smooth(
    function: Callable[[Array], Array], slope: Callable[[Array], Array]
) -> Callable[[Floats, Rounded], Rounded]:
    def apply(floats: Floats, number: Rounded) -> Rounded:
        x = number.value
        value = function(x)
        moved = abs(x) * number.error
        # The square covers a point where the slope vanishes.
        absolute = (abs(slope(x)) + moved * abs(value)) * moved + abs(value) * floats.library
        return floats.from_absolute(value, absolute)

    return apply


def _extreme(pick: Any) -> Callable[..., Rounded]:
    def apply(floats: Floats, *numbers: Rounded) -> Rounded:
        return Rounded(
            reduce(pick, (each.value for each in numbers)),
            reduce(np.maximum, (each.error for each in numbers)),
            is_integer=all(each.is_integer for each in numbers),
        )

    return apply


def _angle(floats: Floats, y: Rounded, x: Rounded) -> Rounded:
    return Rounded(np.arctan2(y.value, x.value), y.error + x.error + floats.library)


FUNCTIONS: dict[str, Callable[..., Rounded]] = {
    "sin": _smooth(np.sin, np.cos),
    "cos": _smooth(np.cos, np.sin),
    "sinh": _smooth(np.sinh, np.cosh),
    "cosh": _smooth(np.cosh, np.sinh),
    "tanh": _smooth(np.tanh, lambda x: 1 / np.cosh(x) ** 2),
    "atan": _smooth(np.arctan, lambda x: 1 / (1 + x * x)),
    "atan2": _angle,
    "Abs": lambda _, number: Rounded(abs(number.value), number.error, is_integer=number.is_integer),
    "Min": _extreme(np.minimum),
    "Max": _extreme(np.maximum),
}
"""By the name of the SymPy class. Their arguments are real, and have no scale."""


def _from_scipy(floats: Floats, value: Array, error: Array, zero: Array = False) -> Rounded:
    usable = (np.isfinite(value) & (abs(value) > 1e-290)) | zero
    return floats.trusted(np.where(usable, value, np.nan), np.where(zero, 0.0, error))


def _error_function(floats: Floats, number: Rounded) -> Rounded:
    from scipy.special import erf

    return _from_scipy(
        floats, erf(number.value), number.error + 16 * floats.unit, number.value == 0
    )


def _error_complement(floats: Floats, number: Rounded) -> Rounded:
    from scipy.special import erfc

    growth = 2 * np.maximum(number.value, 0) ** 2 + 2
    error = growth * (number.error + 2 * floats.unit) + 32 * floats.unit
    return _from_scipy(floats, erfc(number.value), error)


def _incomplete_gamma(name: str) -> Callable[[Floats, Rounded, Rounded], Rounded]:
    def apply(floats: Floats, shape: Rounded, end: Rounded) -> Rounded:
        from scipy import special

        a, x = shape.value, end.value
        size = np.where(x > 0, a * abs(np.log(x)) + x + a * abs(np.log(a)) + abs(np.log(x)), 0) + 4
        error = size * (shape.error + end.error + 4 * floats.unit) + 256 * floats.unit
        zero = (x == 0) & (name == "gammainc")
        share = _from_scipy(floats, getattr(special, name)(a, x), error, zero)
        return floats.multiply(share, gamma(floats, shape))

    return apply


DOUBLE_FUNCTIONS: dict[str, Callable[..., Rounded]] = {
    "erf": _error_function,
    "erfc": _error_complement,
    "lowergamma": _incomplete_gamma("gammainc"),
    "uppergamma": _incomplete_gamma("gammaincc"),
}
"""SciPy's, for ordinary floats only. Their error allowances are tested against Arb, not proved."""
