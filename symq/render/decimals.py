"""Exact numbers as decimals."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import sympy as sp

from symq.kernel import Step
from symq.kernel.expressions.written import Terms
from symq.numeric.enclosures import estimate
from symq.render.typesetting import table

DIGITS = 6
_MOST_ENTRIES = 36
_SHORTEST_LONG_DENOMINATOR = 11
_MOST_PLACES = 8
_UNWIELDY = 10**8
_MOST_BITS = 70
_UNFINISHED = (sp.Sum, sp.Product, sp.Integral, sp.UnevaluatedExpr, Terms)

Decimals = frozenset[sp.Rational] | None
"""The numbers that are decimals wherever they stand; None if no number is printed as one."""


@dataclass(frozen=True)
class Typed:
    """How the user wrote numbers. Where that was in decimals, the working keeps to them."""

    decimals: frozenset[sp.Rational] = frozenset()
    has_fractions: bool = False
    """Whether a float such as 1/3 shows that the others, such as 1/2, were fractions too."""
    general: frozenset[Step] = frozenset()
    """The steps that came before any decimal."""

    def __or__(self, other: "Typed") -> "Typed":
        if other is self or other == _NOTHING:
            return self
        fractions = self.has_fractions or other.has_fractions
        return Typed(self.decimals | other.decimals, fractions, self.general | other.general)

    def at(self, step: Step | None) -> Decimals:
        """The decimals that bear on a step or, for None, on the description of the model."""
        is_general = bool(self.general) if step is None else step in self.general
        if self.has_fractions or is_general or not self.decimals:
            return None
        return self.decimals - {sp.S.Half}  # Most halves belong to a formula, as in t^2/2.


_NOTHING = Typed()


def in_full(number: sp.Rational, typed: Collection[sp.Rational] = ()) -> str:
    """The digits of a positive number that was `typed`, or is a short decimal; else nothing.

    >>> in_full(sympy.Rational(7, 200)), in_full(sympy.Rational(1, 3))
    ('0.035', '')
    """
    most = 2 * _MOST_PLACES if number in typed else _MOST_PLACES
    places = next((k for k in range(1, most + 1) if 10**k % number.q == 0), None)
    if places is None or number.q == 1 or number > 10**most:
        return ""
    digits = str(number.p * 10**places // number.q)
    if len(digits) > DIGITS and number not in typed:
        return ""
    return f"{digits[:-places] or 0}.{digits[-places:]:0>{places}}"


class Rounded(sp.UnevaluatedExpr):
    """A number that is printed as its first few digits."""

    def __new__(cls, number: sp.Expr, digits: int = DIGITS) -> Self:
        return sp.Expr.__new__(cls, sp.S(number), sp.S(digits))  # type: ignore[no-any-return]

    def _latex(self, printer: object) -> str:
        return decimal_latex(self.args[0], int(self.args[1]))


def is_short_fraction(value: sp.Basic) -> bool:
    """Whether it is an integer, or a fraction that is read at a glance without its decimals."""
    return bool(value.is_Rational and value.q < _SHORTEST_LONG_DENOMINATOR)


def is_unwieldy(value: sp.Basic) -> bool:
    """Whether it is a number with more digits or terms than anyone would read."""
    if value.is_Rational:
        return bool(value.q >= _UNWIELDY and value.p**2 >= _UNWIELDY)
    if not (isinstance(value, sp.Add | sp.Mul) and value.is_number) or value.has(*_UNFINISHED):
        return False
    numbers = [e for e in sp.preorder_traversal(value) if e.is_Rational]
    is_long = sum(max(abs(e.p), e.q).bit_length() for e in numbers) > _MOST_BITS
    return is_long and bool(decimal_latex(value))


def decimal_latex(value: sp.Expr, digits: int = DIGITS) -> str:
    """A number to `digits` significant figures, or nothing if it cannot be evaluated."""
    ball = estimate(value, {}, digits + 9)
    if ball is None:
        return ""
    if ball.contains(0):
        return "0"
    mantissa, _, exponent = ball.mid().str(digits, radius=False).partition("e")
    if value.is_Rational and "." in mantissa:
        short = mantissa.rstrip("0").rstrip(".")
        exact = sp.Rational(short) * sp.Integer(10) ** int(exponent or 0) == value
        mantissa = short if exact else mantissa
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa.rstrip(".")


def approximation(value: sp.Expr, digits: int = DIGITS) -> str:
    r"""`= 0.25` or `\approx 0.333333`."""
    shown = decimal_latex(value, digits)
    exact = value.is_Rational and "times" not in shown and shown and sp.Rational(shown) == value
    return shown and ("= " if exact else r"\approx ") + shown


def beside_fractions(value: sp.Basic, digits: int = DIGITS) -> str:
    r"""The decimals of a long fraction, or of a vector or matrix that holds one; else nothing.

    >>> print(beside_fractions(sympy.Matrix([[4, 7]]) / 11))
    \approx (0.363636,\ 0.636364)
    """
    is_matrix = isinstance(value, sp.MatrixBase)
    entries = list(value) if is_matrix else [value]
    if len(entries) > _MOST_ENTRIES or not all(each.is_Rational for each in entries):
        return ""
    if all(map(is_short_fraction, entries)):
        return ""
    if not is_matrix:
        return approximation(value, digits)
    rows = [[decimal_latex(each, digits) for each in row] for row in value.tolist()]
    if len(rows) == 1:
        return r"\approx (" + r",\ ".join(rows[0]) + ")"
    return r"\approx " + table("pmatrix", [" & ".join(each) for each in rows])
