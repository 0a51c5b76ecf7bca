"""Arithmetic on arrays of floats that carries a bound on each relative error.

The bounds are of first order, so a value whose error passes `_TRUSTED` is given up. A value that
is given up, overflows or underflows becomes NaN, and is then computed again by other means.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import acb, arb, fmpq

from symq.kernel.balls.arithmetic import Value, as_integer, ball, is_infinite, is_zero, narrowed

Array = Any
"""A NumPy array or scalar."""

_TRUSTED = 2.0**-12
_LARGEST_INTEGER = 2.0**53
_ROW_BY_ROW = 128


@dataclass(slots=True)
class Rounded:
    """`value` times 2 to the `scale`, with a relative error of at most `error`."""

    value: Array
    error: Array = 0.0
    scale: Array = 0
    is_integer: bool = False
    """Whether the values are exact integers."""
    binary: bool = False
    """Whether it is a single power of two, by which a product is exact."""

    @property
    def is_exact(self) -> bool:
        return np.ndim(self.error) == 0 and bool(self.error == 0)

    @property
    def is_scaled(self) -> bool:
        return type(self.scale) is not int or self.scale != 0


def largest(values: Array) -> Any:
    """The greatest size, leaving out NaN."""
    return np.fmax.reduce(abs(values), axis=None)


def running(operation: Any, rows: Array) -> Array:
    """`operation.accumulate` down the first axis, which NumPy does slowly for wide arrays."""
    if rows[0].size < _ROW_BY_ROW:
        return operation.accumulate(rows, axis=0)
    made = np.array(rows)
    for place in range(1, len(made)):
        operation(made[place - 1], made[place], out=made[place])
    return made


class Floats:
    """The arithmetic of one float type. Use it inside `watching()`."""

    def __init__(self, kind: Any = np.float64) -> None:
        self.kind = kind
        self.unit = max(float(np.finfo(kind).eps) / 2, 2.0**-100)
        self.library = 4 * self.unit
        """The error allowed to NumPy's exp, log, power, sin and cos."""
        self.tiny = np.finfo(kind).tiny
        self.longest_run = int(np.finfo(kind).maxexp) // 4
        """How many terms or factors may be accumulated at once."""
        self._alarm = False

    def watching(self) -> Any:
        def note(*_: object) -> None:
            self._alarm = True

        return np.errstate(over="call", under="call", divide="call", invalid="ignore", call=note)

    def in_range(self, value: Array) -> Array:
        """The result of the last operation, without the values that left the range of floats."""
        if not self._alarm:
            return value
        self._alarm = False
        return np.where(np.isfinite(value) & (abs(value) >= self.tiny), value, np.nan)

    def _checked(self, value: Array, source: Array) -> Array:
        """As `in_range`, for library functions, which need not signal that they underflow."""
        size = abs(value)
        if not self._alarm and size.min() >= self.tiny:
            return value
        self._alarm = False
        return np.where(np.isfinite(value) & ((size >= self.tiny) | (source == 0)), value, np.nan)

    def trusted(self, value: Array, error: Array, scale: Array = 0) -> Rounded:
        worst = np.max(error)
        if worst <= 8 * self.unit:
            return Rounded(value, worst, scale)
        if not worst < _TRUSTED:
            kept = error < _TRUSTED
            value, error = np.where(kept, value, np.nan), np.where(kept, error, 0.0)
        return Rounded(value, error, scale)

    def from_absolute(self, value: Array, absolute: Array, scale: Array = 0) -> Rounded:
        """A freshly rounded value, given the absolute error of what was rounded."""
        error = absolute / abs(value)
        if not np.all(value):
            error = np.where(absolute == 0, 0.0, error)
        self._alarm = False
        return self.trusted(value, error + self.unit, scale)

    def integers(self, values: Any) -> Rounded:
        return Rounded(np.asarray(values, dtype=self.kind), is_integer=True)

    def constant(self, value: Value) -> Rounded:
        value = narrowed(value)
        count = as_integer(value)
        if count is not None and abs(count) < _LARGEST_INTEGER:
            return Rounded(self.kind(count), is_integer=True, binary=abs(count).bit_count() == 1)
        if is_infinite(value):
            return Rounded(self.kind(float(value)))
        value = ball(value)
        if not value.is_finite() or (value.contains(0) and not is_zero(value)):
            return Rounded(self.kind(np.nan))
        mantissa, exponent = abs(value).mid().man_exp()
        scale = int(exponent) + int(mantissa).bit_length()
        if abs(scale) > 2**50:
            return Rounded(self.kind(np.nan))
        scale = scale if abs(scale) > 200 else 0
        value = value * arb(2) ** -scale
        error = float(value.rad() / abs(value).mid())
        if type(value) is acb:
            number = self._nearest(value.real) + 1j * self._nearest(value.imag)
        else:
            number = self._nearest(value)
        if type(value) is arb and value == float(number):
            return self.settled(Rounded(number, 0.0, scale, binary=abs(mantissa) == 1))
        return self.settled(self.trusted(number, error + self.unit, scale))

    def _nearest(self, value: arb) -> Any:
        leading = float(value)
        return self.kind(leading) + self.kind(float(value - leading))

    def settled(self, number: Rounded) -> Rounded:
        """The form in which this arithmetic keeps a number."""
        return self.plain(number)

    def plain(self, number: Rounded) -> Rounded:
        """The number without a scale."""
        if not number.is_scaled:
            return number
        value = shifted(number.value, number.scale)
        self._alarm = False
        fits = (np.isfinite(value) & (abs(value) >= self.tiny)) | (value == number.value)
        return Rounded(np.where(fits, value, np.nan), number.error)

    def real(self, number: Rounded) -> Rounded:
        """A number that ought to be real, and is given up where it is not."""
        if not np.iscomplexobj(number.value):
            return number
        absolute = abs(number.value) * number.error + abs(number.value.imag)
        return self.from_absolute(number.value.real, absolute, number.scale)

    def multiply(self, one: Rounded, other: Rounded) -> Rounded:
        self._alarm = False
        value = self.in_range(one.value * other.value)
        if one.is_integer and other.is_integer and not largest(value) >= _LARGEST_INTEGER:
            return Rounded(value, is_integer=True)
        rounding = 0 if one.binary or other.binary else 3 if value.dtype.kind == "c" else 1
        error = one.error + (other.error + rounding * self.unit)
        return Rounded(value, error, one.scale + other.scale)

    def add(self, terms: Sequence[Rounded]) -> Rounded:
        total, absolute = terms[0].value, 0.0
        exact = all(each.is_integer for each in terms)
        exact = exact and not sum(largest(each.value) for each in terms) >= _LARGEST_INTEGER
        for place, term in enumerate(terms):
            if place > 1 and not exact:
                absolute = absolute + abs(total) * self.unit
            total = total + term.value if place else total
            if not term.is_exact:
                absolute = absolute + abs(term.value) * term.error
        if exact:
            return Rounded(total, is_integer=True)
        total = self.in_range(total)
        if np.ndim(absolute) == 0 and absolute == 0:
            return Rounded(total, self.unit)
        return self.from_absolute(total, absolute)

    def power(self, base: Rounded, exponent: Rounded) -> Rounded:
        self._alarm = False
        x, y = base.value, exponent.value
        if np.ndim(y) == 0 and exponent.is_integer and y == -1:
            rounding = self.library if x.dtype.kind == "c" else self.unit
            return Rounded(self.in_range(1 / x), base.error + rounding, -base.scale)
        value = self._checked(x**y, x)
        error = abs(y) * base.error + self.library
        if value.dtype.kind == "c":
            error = error + abs(y) * (abs(np.log(x)) + 1) * (exponent.error + self.library)
        elif not exponent.is_exact:
            error = error + np.where(x == 0, 0, abs(y * np.log(abs(x)))) * exponent.error
            value = np.where(x < 0, np.nan, value)
        return self.trusted(value, error)

    def exp(self, number: Rounded) -> Rounded:
        self._alarm = False
        value = self._checked(np.exp(number.value), 1)
        return self.trusted(value, abs(number.value) * number.error + self.library)

    def log(self, number: Rounded) -> Rounded:
        self._alarm = False
        value = self.in_range(np.log(number.value))
        absolute = number.error + abs(value) * self.library
        if number.is_scaled:
            shift = number.scale * np.log(self.kind(2))
            value, absolute = value + shift, absolute + abs(shift) * self.library
        return self.from_absolute(value, absolute)

    def choose(self, mask: Array, one: Rounded, other: Rounded) -> Rounded:
        """`one` where the mask is true, and `other` elsewhere."""
        if np.ndim(one.error) or np.ndim(other.error):
            error = np.where(mask, one.error, other.error)
        else:
            error = max(one.error, other.error)
        scale = np.where(mask, one.scale, other.scale) if one.is_scaled or other.is_scaled else 0
        value = np.where(mask, one.value, other.value)
        return Rounded(value, error, scale, one.is_integer and other.is_integer)

    def without(self, mask: Array, number: Rounded) -> Rounded:
        """The number, given up where the mask is true."""
        if not np.any(mask):
            return number
        return replace(number, value=np.where(mask, np.nan, number.value), binary=False)

    def partial_products(self, rows: Rounded) -> Rounded:
        self._alarm = False
        value = self.in_range(running(np.multiply, rows.value))
        rounding = self.unit * (3 if value.dtype.kind == "c" else 1)
        if np.ndim(rows.error) == 0:
            counts = np.arange(1, len(value) + 1).reshape(-1, *[1] * (value.ndim - 1))
            return Rounded(value, counts * (rows.error + rounding))
        return Rounded(value, running(np.add, np.broadcast_to(rows.error + rounding, value.shape)))

    def partial_sums(self, rows: Rounded, lost: Array = 0.0) -> tuple[Array, Array, Array]:
        """The sums down the first axis, their absolute errors, and the scale of both."""
        self._alarm = False
        value = self.in_range(running(np.add, rows.value))
        absolute = abs(rows.value) * rows.error + abs(value) * self.unit + lost
        return value, running(np.add, absolute), 0

    def to_doubles(self, number: Rounded, tolerance: float) -> Array:
        """Ordinary floats, with NaN wherever the error may pass the tolerance."""
        number = self.real(number)
        value = shifted(number.value, number.scale) if number.is_scaled else number.value
        value = np.asarray(value, dtype=np.float64)
        good = number.error <= tolerance
        return value if np.all(good) else np.where(good, value, math.nan)


def shifted(value: Array, scale: Array) -> Array:
    """`value` times 2 to the `scale`."""
    scale = np.clip(scale, -(2**20), 2**20).astype(np.int32)
    if np.iscomplexobj(value):
        return np.ldexp(value.real, scale) + 1j * np.ldexp(value.imag, scale)
    return np.ldexp(value, scale)


def as_fraction(value: float) -> fmpq:
    return fmpq(*value.as_integer_ratio())
