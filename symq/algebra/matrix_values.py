"""Finds the exact value of a formula in named matrices."""

from collections.abc import Callable

import sympy as sp

from symq.kernel.expressions.matrix_terms import (
    ONES,
    Determinant,
    Dot,
    MatrixTerm,
    Plus,
    Power,
    Resolvent,
    RowAt,
)
from symq.kernel.expressions.quantities import Member, Quantity
from symq.kernel.rational import matrices
from symq.kernel.rational.extension import Extension, Number, value_at
from symq.kernel.rational.matrices import Grid
from symq.kernel.rational.ratio import divide

Value = Number | Grid


class Evaluator:
    """Computes formulas in matrices and numbers, as elements of the field `home`.

    `form_of` gives what a name stands for. A root, or a name with no form, stands for itself.
    """

    def __init__(self, home: Extension, form_of: Callable[[sp.Basic], sp.Basic | None]) -> None:
        self.home = home
        self.form_of = form_of
        self.known: dict[sp.Basic, Value] = {}
        self._series: dict[sp.Basic, tuple[list[Grid], list[Number]]] = {}

    def __call__(self, expr: sp.Basic) -> Value:
        if expr not in self.known:
            self.known[expr] = self._value(expr)
        return self.known[expr]

    def number(self, expr: sp.Basic) -> Number:
        """The value of a scalar, or of a matrix with one entry."""
        found = self(expr)
        if isinstance(found, Number):
            return found
        ((entry,),) = found
        return entry

    def grid(self, expr: sp.Basic) -> Grid:
        """The value of a matrix, or of a scalar as a matrix with one entry."""
        found = self(expr)
        return [[found]] if isinstance(found, Number) else found

    def _value(self, expr: sp.Basic) -> Value:
        if isinstance(expr, sp.MatrixBase):
            return [[self.number(each) for each in row] for row in expr.tolist()]
        if isinstance(expr, Quantity | Member) and expr not in self.home.relations:
            form = self.form_of(expr)
            return self.home.number(expr) if form is None else self(form)
        if isinstance(expr, MatrixTerm):
            return self._term(expr)
        if expr.is_Atom or expr.atoms(Quantity) <= self.home.relations.keys():
            return self.home.number(expr)
        if expr.is_Pow and expr.exp.is_Integer:
            return self.number(expr.base) ** int(expr.exp)
        if not (expr.is_Add or expr.is_Mul):
            return self.home.number(expr)
        found, *others = map(self.number, expr.args)
        for each in others:
            found = found + each if expr.is_Add else found * each
        return found

    def _term(self, term: MatrixTerm) -> Value:
        first, *others = term.args
        if isinstance(term, Determinant):
            constant = matrices.adjugate_series(grid := self.grid(first))[1][-1]
            return -constant if len(grid) % 2 else constant
        if isinstance(term, RowAt):
            return self._row_at(first, self.grid(others[0]))
        if isinstance(term, Plus):
            found = self.grid(first)
            for each in others:
                found = matrices.plus(found, self.grid(each))
            return found
        if isinstance(term, Dot):
            # The product of all but the last factor is shared by many terms.
            before = self(Dot(*term.args[:-1])) if len(others) > 1 else self(first)
            return self._times(before, others[-1]) if others else before
        return self._times(matrices.diagonal(self.home.one, len(self.grid(first))), term)

    def _times(self, left: Value, factor: sp.Basic) -> Value:
        if isinstance(left, Number):
            right = self(factor)
            return left * right if isinstance(right, Number) else matrices.scaled(right, left)
        if factor == ONES:
            return [[matrices.total(self.home, row)] for row in left]
        if isinstance(factor, Power):
            for _ in range(int(factor.args[1])):
                left = matrices.times(left, self.grid(factor.args[0]))
            return left
        if isinstance(factor, Resolvent):
            matrix, a, b, power = factor.args
            for _ in range(int(power)):
                left = self._resolved(left, matrix, self.number(b) / self.number(a))
                left = matrices.scaled(left, self.number(a) ** -1)
            return left
        right = self(factor)
        return (
            matrices.scaled(left, right)
            if isinstance(right, Number)
            else matrices.times(left, right)
        )

    def _resolved(self, left: Grid, matrix: sp.Basic, w: Number) -> Grid:
        """`left` times the inverse of I - w `matrix`."""
        if matrix not in self._series:
            self._series[matrix] = matrices.adjugate_series(self.grid(matrix))
        terms, determinant = self._series[matrix]
        found = matrices.scaled(left, 0)
        for each in reversed(terms):
            found = matrices.plus(matrices.scaled(found, w), matrices.times(left, each))
        return matrices.scaled(found, value_at(determinant, w) ** -1)

    def _row_at(self, member: Member, matrix: Grid) -> Grid:
        (variable,), size = member.arguments, len(matrix)
        found = [[self.home.zero] * size]
        inverses: dict[str, Grid] = {}
        for place, entry in enumerate(self.grid(member)[0]):
            top, bottom = self.home.parts(entry, variable)
            top, bottom = (divide(each, bottom[-1:])[0] for each in (top, bottom))
            key = str([each.ratio for each in bottom])
            if key not in inverses:
                terms, determinant = matrices.adjugate_series(
                    matrices.polynomial_at(bottom, matrix)
                )
                inverses[key] = matrices.scaled(terms[-1], -(determinant[-1] ** -1))
            row = [matrices.polynomial_at(top, matrix)[place]]
            found = matrices.plus(found, matrices.times(row, inverses[key]))
        return found
