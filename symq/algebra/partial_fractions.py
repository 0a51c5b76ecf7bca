"""The poles of a rational function, and its principal part at each."""

from dataclasses import dataclass
from math import factorial

from symq.algebra.series import Series
from symq.kernel.expressions.pole_sums import Coefficients
from symq.kernel.rational.field import Field
from symq.kernel.rational.guard import Polynomial, irreducible_factors
from symq.kernel.rational.ratio import Ratio, divide, horner


@dataclass(frozen=True)
class Pole:
    """The roots r of one irreducible `factor` of the denominator.

    `residues[j]` is the coefficient of 1/(x - r)^(j + 1). It is written with the field's variable
    for r, unless the factor is linear.
    """

    factor: Polynomial
    coefficients: Coefficients
    residues: list[Ratio]

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def centre(self) -> Ratio:
        """The mean of the roots: for a linear factor, the root."""
        return -self.coefficients[-2] / (self.coefficients[-1] * self.degree)

    @property
    def spread(self) -> Ratio:
        """The square of the distance from the centre to each root of a quadratic."""
        return self.centre**2 - self.coefficients[0] / self.coefficients[2]


def partial_fractions(field: Field, value: Ratio) -> tuple[Coefficients, list[Pole]]:
    """The polynomial part of `value`, and its poles."""
    whole, _ = divide(field.coefficients(value.top), field.coefficients(value.bottom))
    factors = [(each, k) for each, k in irreducible_factors(value.bottom) if each.degrees()[0] > 0]
    return whole, [_pole(field, value, factor, order) for factor, order in factors]


def _pole(field: Field, value: Ratio, factor: Polynomial, order: int) -> Pole:
    coefficients = field.coefficients(factor)
    root = -coefficients[0] / coefficients[1] if len(coefficients) == 2 else None

    def near(polynomial: Polynomial, skip: int = 0) -> Series:
        """The polynomial at r + e, over e^skip."""
        terms = []
        for k in range(order + skip):
            here = Ratio.of(polynomial)
            if root is not None:
                here = horner(field.coefficients(polynomial), root)
            terms.append(here / factorial(k))
            polynomial = polynomial.derivative(0)
        return Series.of(field.zero, terms[skip:])

    def raised(series: Series, power: int) -> Series:
        return series.power(field.one * power, 0, 0, series[0] ** power)

    rest = near(value.bottom / factor**order)
    regular = near(value.top) * raised(rest, -1) * raised(near(factor, skip=1), -order)
    return Pole(factor, coefficients, [regular[order - 1 - j] for j in range(order)])
