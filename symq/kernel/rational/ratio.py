"""A rational function: the quotient of two polynomials with integer coefficients."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from symq.kernel.rational import guard
from symq.kernel.rational.guard import Polynomial, common_divisor, multiply

F = TypeVar("F", bound=Any)
"""An element of a field: a `Ratio`, or a `Number` of an extension."""


@dataclass(frozen=True, slots=True, eq=False)
class Ratio:
    """The numerator `top` over the denominator `bottom`. It unpacks as that pair.

    `of` and the operators give lowest terms, as far as `guard.common_divisor` finds them, with a
    positive leading coefficient in the denominator. So x/2 has the denominator 2.

    >>> import flint
    >>> (x,) = flint.fmpz_mpoly_ctx.get("x").gens()
    >>> Ratio.of(x**2 - 1, 2 * x + 2) + 1
    Ratio(top=x + 1, bottom=2)
    """

    top: Polynomial
    bottom: Polynomial

    @staticmethod
    def of(top: Polynomial, bottom: Polynomial | None = None) -> "Ratio":
        """top/bottom in lowest terms. Raises ZeroDivisionError if `bottom` is zero."""
        if bottom is not None and bottom.is_zero():
            raise ZeroDivisionError
        if bottom is None or top.is_zero():
            return Ratio(top, top.context().constant(1))
        if bottom.leading_coefficient() < 0:
            top, bottom = -top, -bottom
        return Ratio(*_cancelled(top, bottom))

    def reduced(self) -> "Ratio":
        """The same value in lowest terms."""
        return Ratio.of(self.top, self.bottom)

    def __iter__(self) -> Iterator[Polynomial]:
        return iter((self.top, self.bottom))

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __add__(self, other: "Ratio | int") -> "Ratio":
        if isinstance(other, int):
            return Ratio(self.top + other * self.bottom, self.bottom)
        if self.bottom == other.bottom:
            return Ratio.of(self.top + other.top, self.bottom)
        # Henrici's method: only what the denominators share can cancel from the sum.
        shared = common_divisor(self.bottom, other.bottom)
        ours, theirs = self.bottom / shared, other.bottom / shared
        top, shared = _cancelled(multiply(self.top, theirs) + multiply(other.top, ours), shared)
        return Ratio(top, multiply(multiply(ours, theirs), shared)) if top else Ratio.of(top)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: "Ratio | int") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio | int") -> "Ratio":
        if isinstance(other, int):
            return Ratio.of(self.top * other, self.bottom)
        if not self or not other:
            return other if self else self
        ours, their_bottom = _cancelled(self.top, other.bottom)
        theirs, our_bottom = _cancelled(other.top, self.bottom)
        return Ratio(multiply(ours, theirs), multiply(our_bottom, their_bottom))

    def __truediv__(self, other: "Ratio | int") -> "Ratio":
        if isinstance(other, int):
            return Ratio.of(self.top, self.bottom * other)
        return self * other**-1

    def __pow__(self, exponent: int) -> "Ratio":
        top, bottom = self
        if exponent < 0:
            if not self:
                raise ZeroDivisionError
            top, bottom = (bottom, top) if top.leading_coefficient() > 0 else (-bottom, -top)
        return Ratio(guard.power(top, abs(exponent)), guard.power(bottom, abs(exponent)))

    def equals(self, other: "Ratio") -> bool:
        """Whether the values are equal. This needs no common divisor."""
        if self.bottom == other.bottom:
            return bool(self.top == other.top)
        return bool(multiply(self.top, other.bottom) == multiply(other.top, self.bottom))

    @property
    def is_number(self) -> bool:
        """Whether it holds no variable."""
        return bool(self.top.is_constant() and self.bottom.is_constant())

    @property
    def terms(self) -> int:
        """The number of terms in the numerator and the denominator together."""
        return len(self.top) + len(self.bottom)

    def derivative(self, place: int = 0) -> "Ratio":
        """The derivative with respect to the variable at `place`."""
        top, bottom = self
        slope = multiply(top.derivative(place), bottom) - multiply(top, bottom.derivative(place))
        return Ratio.of(slope, multiply(bottom, bottom))


def _cancelled(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    if bottom.is_one():
        return top, bottom
    shared = common_divisor(top, bottom)
    return (top, bottom) if shared.is_one() else (top / shared, bottom / shared)


def total(parts: Sequence[Ratio]) -> Ratio:
    """The sum of one or more ratios, added in pairs so that a long sum takes n log n steps.

    >>> import flint
    >>> (x,) = flint.fmpz_mpoly_ctx.get("x").gens()
    >>> total([Ratio.of(x**k) for k in range(3)]).top
    x^2 + x + 1
    """
    while len(parts) > 1:
        paired = [left + right for left, right in zip(parts[::2], parts[1::2], strict=False)]
        parts = [*paired, *parts[2 * len(paired) :]]
    return parts[0]


def horner(coefficients: Sequence[Ratio], at: Ratio) -> Ratio:
    """The value at `at` of the polynomial with these coefficients, from the constant term up.

    >>> import flint
    >>> (x,) = flint.fmpz_mpoly_ctx.get("x").gens()
    >>> horner([Ratio.of(x), Ratio.of(x)], Ratio.of(x)).top
    x^2 + x
    """
    value = at * 0
    for coefficient in reversed(coefficients):
        value = value * at + coefficient
    return value


def divide(top: Sequence[F], bottom: Sequence[F]) -> tuple[list[F], list[F]]:
    """The quotient and the remainder of polynomials over a field, from the constant term up.

    >>> from fractions import Fraction
    >>> divide([Fraction(3), Fraction(2)], [Fraction(1), Fraction(1)])
    ([Fraction(2, 1)], [Fraction(1, 1)])
    """
    rest, quotient = list(top), []
    scale = bottom[-1] ** -1
    while len(rest) >= len(bottom):
        quotient.append(digit := rest.pop() * scale)
        for place, each in enumerate(bottom[:-1] if digit else (), len(rest) - len(bottom) + 1):
            rest[place] -= digit * each
    while rest and not rest[-1]:
        rest.pop()
    return quotient[::-1], rest
