"""The widest floats of the platform, with a separate exponent so that nothing overflows."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from symq.numeric.floats import Array, Floats, Rounded, largest, running, shifted

_NO_SCALE = -(2**60)
"""The scale that a zero takes when terms are aligned."""
_LARGEST_SCALE = 2.0**50


def _split(number: Rounded) -> tuple[Array, Array]:
    """A mantissa of size between 1/2 and 1, and the integer scale."""
    if np.iscomplexobj(number.value):
        exponent = np.frexp(abs(number.value))[1]
        mantissa = shifted(number.value, -exponent)
    else:
        mantissa, exponent = np.frexp(number.value)
    return mantissa, exponent.astype(np.int64) + number.scale


def _alignable(value: Array, scale: Array) -> Array:
    return np.where(abs(value) > 0, scale, _NO_SCALE)


class ScaledFloats(Floats):
    def __init__(self) -> None:
        super().__init__(np.longdouble)
        self._roomy = self.kind(2) ** self.longest_run

    def settled(self, number: Rounded) -> Rounded:
        """A mantissa so far inside the range of floats that a product of two is inside it too."""
        size = abs(number.value)
        if not np.any((size > self._roomy) | ((size < 1 / self._roomy) & (size > 0))):
            return number
        mantissa, scale = _split(number)
        return Rounded(mantissa, number.error, scale)

    def multiply(self, one: Rounded, other: Rounded) -> Rounded:
        return self.settled(super().multiply(one, other))

    def add(self, terms: Sequence[Rounded]) -> Rounded:
        if not any(each.is_scaled for each in terms):
            return super().add(terms)
        top = reduce(np.maximum, (_alignable(each.value, each.scale) for each in terms))
        top = np.where(top == _NO_SCALE, 0, top)
        # A term may underflow in the shift. The slight extra error on the others covers that.
        slack = self.unit / 1024
        aligned = [Rounded(shifted(e.value, e.scale - top), e.error + slack) for e in terms]
        self._alarm = False
        total = super().add(aligned)
        return self.settled(Rounded(total.value, total.error, top))

    def power(self, base: Rounded, exponent: Rounded) -> Rounded:
        exponent = self.plain(exponent)
        y = exponent.value
        if np.ndim(y) == 0 and exponent.is_integer and y == -1:
            return super().power(base, exponent)
        mantissa, scale = _split(base)
        if not base.is_scaled and not (largest(scale) + 1) * largest(y) > self.longest_run:
            return super().power(base, exponent)
        if np.iscomplexobj(mantissa) or np.iscomplexobj(y):
            return self.exp(self.multiply(exponent, self.log(base)))
        zero = mantissa == 0
        fine = y * np.log2(np.where(zero, 1, abs(mantissa)))
        coarse = y * scale
        error = abs(y) * (base.error + self.library) + abs(coarse + fine) * exponent.error
        if not exponent.is_integer:
            error = error + abs(coarse) * self.unit
        negative = mantissa < 0
        signs: Array = 1
        if np.any(negative):
            signs = np.where(negative, 1 - 2 * (y % 2) if exponent.is_integer else np.nan, 1)
        signs = np.where(zero, np.where(y > 0, 0, np.where(y == 0, 1, np.nan)), signs)
        return self._two_to(np.rint(coarse), fine + (coarse - np.rint(coarse)), signs, error)

    def exp(self, number: Rounded) -> Rounded:
        number = self.plain(number)
        x = number.value
        if not largest(x.real) > self.longest_run / 2:
            return super().exp(number)
        turn = np.exp(1j * x.imag) if np.iscomplexobj(x) else 1
        error = abs(x) * (number.error + 2 * self.unit) + self.library
        return self._two_to(0, x.real / np.log(self.kind(2)), turn, error)

    def _two_to(self, coarse: Array, fine: Array, factor: Array, error: Array) -> Rounded:
        """`factor` times 2 to the `coarse` + `fine`, of which the first is an integer."""
        nearest = np.rint(fine)
        fits = abs(coarse + nearest) < _LARGEST_SCALE
        value = np.where(fits, factor * np.exp2(fine - nearest), np.nan)
        scale = np.where(fits, coarse + nearest, 0).astype(np.int64)
        return self.trusted(value, error + self.library, scale)

    def partial_products(self, rows: Rounded) -> Rounded:
        mantissa, scale = _split(rows)
        made = super().partial_products(Rounded(mantissa, rows.error))
        return Rounded(made.value, made.error, running(np.add, scale))

    def partial_sums(self, rows: Rounded, lost: Array = 0.0) -> tuple[Array, Array, Array]:
        if not rows.is_scaled:
            return super().partial_sums(rows)
        mantissa, scale = _split(rows)
        top = _alignable(mantissa, scale).max(axis=0)
        top = np.where(top == _NO_SCALE, 0, top)
        # Subnormal numbers are very slow, so terms that small are dropped and counted as error.
        dropped = (scale - top < -3 * self.longest_run) & (mantissa != 0)
        aligned = shifted(mantissa * ~dropped, np.where(dropped, 0, scale - top))
        lost = dropped / self._roomy**3
        return (*super().partial_sums(Rounded(aligned, rows.error), lost)[:2], top)
