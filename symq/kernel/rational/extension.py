"""Exact arithmetic with named roots of polynomials whose coefficients hold parameters.

A number is kept as a polynomial in the roots, of less than their degrees, over a denominator that
is free of them. That form is unique, so a zero is always seen. Only a denominator that holds one of
the `variables` of a transform keeps its roots, since clearing them would bring in false poles.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import flint
import sympy as sp

from symq.kernel.rational import guard
from symq.kernel.rational.field import Field
from symq.kernel.rational.guard import Polynomial, multiply
from symq.kernel.rational.modular import inverse_modulo
from symq.kernel.rational.ratio import Ratio, divide

Relations = Mapping[sp.Symbol, sp.Expr]
"""For each named root, a polynomial in it and the parameters that is zero."""

_MOST_TERMS_FACTORED = 300


class DependentRoots(ZeroDivisionError):
    """One named root can be written in the others, so their powers are not a basis."""


@dataclass(frozen=True, slots=True, eq=False)
class Number:
    """An element of the field `home`. The operators keep it in that field's unique form."""

    ratio: Ratio
    home: "Extension"

    def __bool__(self) -> bool:
        return bool(self.ratio)

    def __add__(self, other: "Number | int") -> "Number":
        if isinstance(other, int):
            return Number(self.ratio + other, self.home)
        if not self or not other:
            return self or other
        total = self.ratio + other.ratio
        return self.home.reduced(total.top, total.bottom, lowest=total)

    def __neg__(self) -> "Number":
        return Number(-self.ratio, self.home)

    def __sub__(self, other: "Number | int") -> "Number":
        return self + -other

    def __mul__(self, other: "Number | int") -> "Number":
        if isinstance(other, int):
            return Number(self.ratio * other, self.home) if other else self.home.zero
        if not self or not other:
            return self.home.zero
        ours, theirs = self.ratio, other.ratio
        top, bottom = multiply(ours.top, theirs.top), multiply(ours.bottom, theirs.bottom)
        return self.home.reduced(top, bottom)

    def __truediv__(self, other: "Number | int") -> "Number":
        if isinstance(other, int):
            return Number(self.ratio / other, self.home)
        return self * self.home.inverse(other)

    def __pow__(self, power: int) -> "Number":
        base, found = (self if power >= 0 else self.home.inverse(self)), self.home.one
        for digit in bin(abs(power))[2:]:
            found = found * found * base if digit == "1" else found * found
        return found

    @property
    def terms(self) -> int:
        """The number of polynomial terms."""
        return self.ratio.terms


Coefficients = list[Number]
"""A polynomial, from its constant term up, with no zero at the end."""


class Extension:
    """The rational functions with the roots of `relations` adjoined.

    `samples` show the parameters that will be met. A surd among them is one more root.

    >>> x = sp.Symbol("x")
    >>> home = Extension({x: x**2 - 2})
    >>> home.expr(home.number(1 / (x + 1)))
    x - 1
    """

    def __init__(
        self, relations: Relations, *samples: sp.Basic, variables: Collection[sp.Symbol] = ()
    ) -> None:
        self.relations = dict(relations)
        # The roots come first in the order of terms, so that division lowers their degrees.
        surds = [each for each in samples if each.is_Pow and each.base.is_Integer]
        names = [*relations, *surds, *variables] or [sp.Dummy()]
        self.field = Field(names[0], *names, *relations.values(), *samples)
        for each in names:
            self.field.ratio(each)
        self._moduli = [self.field.ratio(each).top for each in relations.values()]
        self._moduli += [(self.field.ratio(each) ** 2 - int(each.base)).top for each in surds]
        self._variables = range(len(self._moduli), len(self._moduli) + len(variables))
        self._leads = [
            self.field.coefficients(each, place)[-1].top for place, each in enumerate(self._moduli)
        ]
        self._degrees = [int(each.degrees()[place]) for place, each in enumerate(self._moduli)]
        self.zero, self.one = Number(self.field.zero, self), Number(self.field.one, self)
        self._known: dict[sp.Expr, Number] = {}
        self.aliases: dict[sp.Expr, sp.Expr] = {}
        """Other ways in which the roots may come written."""

    def number(self, expr: sp.Expr) -> Number:
        """`expr` as an element of the field."""
        if expr not in self._known:
            ratio = self.field.ratio(expr.xreplace(self.aliases))
            top, bottom = (
                self.reduced(each, self.one.ratio.top) for each in (ratio.top, ratio.bottom)
            )
            self._known[expr] = top / bottom
        return self._known[expr]

    def reduced(self, top: Polynomial, bottom: Polynomial, lowest: Ratio | None = None) -> Number:
        """The quotient with high powers of the roots written out; `lowest`, if it has none."""
        for place, degree in enumerate(self._degrees):
            for _ in range(2):
                excess = int(top.degrees()[place]) - degree + 1
                if excess > 0:
                    scale, lowest = guard.power(self._leads[place], excess), None
                    top = guard.remainder(multiply(top, scale), self._moduli[place], excess)
                    bottom = multiply(bottom, scale)
                top, bottom = bottom, top
        if bottom.is_zero():
            raise DependentRoots
        return Number(Ratio.of(top, bottom) if lowest is None else lowest, self)

    def holds_roots(self, number: Number) -> bool:
        """Whether any named root occurs in `number`."""
        sides = number.ratio.top, number.ratio.bottom
        return any(power > 0 for each in sides for power in each.degrees()[: len(self._moduli)])

    def inverse(self, number: Number) -> Number:
        """The reciprocal. Raises ZeroDivisionError if there is none."""
        if not number:
            raise ZeroDivisionError
        top, bottom = number.ratio.top, number.ratio.bottom
        degrees = top.degrees()
        held = [place for place in range(len(self._moduli)) if degrees[place] > 0]
        if not held or any(degrees[place] > 0 for place in self._variables):
            return Number(Ratio.of(bottom, top), self)
        return self._inverse(top, held[-1]) * Number(Ratio.of(bottom), self)

    def _inverse(self, polynomial: Polynomial, place: int) -> Number:
        """By Euclid's algorithm against the polynomial of the root at `place`."""
        pair = self._moduli[place], polynomial
        root = self.number(self.field.variables[place])
        if all(self.field.atoms_in(each) == [self.field.variables[place]] for each in pair):
            modulus, ours = (_in_one_variable(each, place) for each in pair)
            try:
                top, bottom = inverse_modulo(ours, modulus)
            except ZeroDivisionError:
                raise DependentRoots from None
            x = root.ratio.top
            found = sum((digit * x**power for power, digit in enumerate(top.coeffs())), x * 0)
            return Number(Ratio.of(found, self.field.one.top * bottom), self)
        before, rest = (self._split(each, place) for each in pair)
        old, new = self.zero, self.one
        while len(rest) > 1:
            quotient, remainder = divide(before, rest)
            before, rest, old, new = rest, remainder, new, old - value_at(quotient, root) * new
        if not rest:
            raise DependentRoots
        return new / rest[0]

    def _split(self, polynomial: Polynomial, place: int) -> Coefficients:
        return [Number(each, self) for each in self.field.coefficients(polynomial, place)]

    def parts(self, number: Number, variable: sp.Symbol) -> tuple[Coefficients, Coefficients]:
        """The numerator and the denominator, as polynomials in `variable`."""
        self.field.ratio(variable)
        place = self.field.variables.index(variable)
        return self._split(number.ratio.top, place), self._split(number.ratio.bottom, place)

    def coefficients(self, number: Number, variable: sp.Symbol) -> Coefficients:
        """The coefficients of `number`, which is a polynomial in `variable`."""
        top, (bottom,) = self.parts(number, variable)
        return [each / bottom for each in top]

    def expr(self, number: Number) -> sp.Expr:
        """In factors, if it has parameters and is not long."""
        ratio = number.ratio
        atoms = {*self.field.atoms_in(ratio.top), *self.field.atoms_in(ratio.bottom)}
        if number.terms <= _MOST_TERMS_FACTORED and not atoms <= self.relations.keys():
            return self.field.expr(ratio)
        return self.field.expanded(ratio.top) / self.field.expanded(ratio.bottom)


def _in_one_variable(polynomial: Polynomial, place: int) -> Any:
    digits = [0] * (int(polynomial.degrees()[place]) + 1)
    for powers, number in polynomial.terms():
        digits[powers[place]] = number
    return flint.fmpz_poly(digits)


def common_factor(left: Coefficients, right: Coefficients) -> Coefficients:
    """The greatest common divisor, by Euclid's algorithm."""
    while right:
        scale = right[-1] ** -1
        right = [each * scale for each in right]
        left, right = right, divide(left, right)[1]
    return left


def value_at(coefficients: Sequence[Number], at: Number) -> Number:
    """The value of a polynomial, by Horner's rule."""
    total = at.home.zero
    for each in reversed(coefficients):
        total = total * at + each
    return total
