"""What a formula in named matrices means, for the rules that check a step about one.

It shares only sums and products of matrices with `symq.algebra.matrix_values`, which finds the
values that are checked. Each inverse is multiplied back.
"""

from collections.abc import Callable, Iterable
from functools import reduce

import sympy as sp

from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.matrix_terms import (
    ONES,
    Determinant,
    Dot,
    Plus,
    Power,
    Resolvent,
    RowAt,
)
from symq.kernel.expressions.quantities import Member, Quantity
from symq.kernel.rational import matrices
from symq.kernel.rational.extension import Extension, Number
from symq.kernel.rational.matrices import Grid


class Meaning:
    """Reads a formula as a matrix over the field `home`. A scalar is a matrix with one entry.

    `form_of` gives what a name stands for. A root, or a name with no form, stands for itself.

    >>> swap = sympy.ImmutableMatrix([[0, 1], [1, 0]])
    >>> home = Extension({})
    >>> home.expr(Meaning(home, lambda _: None).number(Determinant(Resolvent(swap, 2))))
    1/3
    """

    def __init__(self, home: Extension, form_of: Callable[[sp.Basic], sp.Basic | None]) -> None:
        self.home, self._form_of = home, form_of
        self._grids: dict[sp.Basic, Grid] = {}
        self._series: dict[sp.Basic, tuple[list[Grid], list[Number]]] = {}

    def grid(self, expr: sp.Basic) -> Grid:
        """The value of a matrix."""
        if expr not in self._grids:
            self._grids[expr] = self._grid(expr)
        return self._grids[expr]

    def number(self, expr: sp.Basic) -> Number:
        """The value of a scalar."""
        ((entry,),) = self.grid(expr)
        return entry

    def _grid(self, expr: sp.Basic) -> Grid:
        if isinstance(expr, sp.MatrixBase):
            return [list(map(self.number, row)) for row in expr.tolist()]
        if isinstance(expr, Quantity | Member) and expr not in self.home.relations:
            form = self._form_of(expr)
            return [[self.home.number(expr)]] if form is None else self.grid(form)
        if isinstance(expr, Determinant):
            return [[matrices.determinant(self.grid(expr.args[0]))]]
        if isinstance(expr, Power | Resolvent):
            return self._times(matrices.diagonal(self.home.one, len(self.grid(expr.args[0]))), expr)
        if isinstance(expr, RowAt):
            return reduce(matrices.plus, self._rows_at(*expr.args))
        if isinstance(expr, sp.Sum):
            return self.grid(_geometric_series(expr, len(self.grid(expr.function.args[-3])[0])))
        is_named = not expr.atoms(Quantity) <= self.home.relations.keys()
        if isinstance(expr, Plus) or (is_named and expr.is_Add):
            return reduce(matrices.plus, map(self.grid, expr.args))
        if isinstance(expr, Dot) or (is_named and expr.is_Mul):
            *first, last = expr.args
            return self._times(self.grid(Dot(*first)), last) if first else self.grid(last)
        if is_named and expr.is_Pow and expr.exp.is_Integer:
            return [[self.number(expr.base) ** int(expr.exp)]]
        return [[self.home.number(expr)]]

    def _times(self, left: Grid, factor: sp.Basic) -> Grid:
        """A power acts on `left` one factor at a time, which keeps a row a row."""
        if factor == ONES:
            return matrices.times(left, [[self.home.one]] * len(left[0]))
        if isinstance(factor, Power | Resolvent) and len(left[0]) == len(self.grid(factor.args[0])):
            matrix, *scales, count = factor.args
            if count < 0:
                raise OutOfReach("a matrix has a negative power")
            for _ in range(count):
                left = self._solved(left, matrix, *scales) if scales else self._times(left, matrix)
            return left
        right = self.grid(factor)
        for scalar, other in ((left, right), (right, left)):
            if len(scalar) == len(scalar[0]) == 1:
                return matrices.scaled(other, scalar[0][0])
        return matrices.times(left, right)

    def _solved(self, left: Grid, matrix: sp.Basic, a: sp.Expr, b: sp.Expr) -> Grid:
        """`left` times the inverse of a I - b `matrix`."""
        if matrix not in self._series:
            self._series[matrix] = _checked_adjugate(self.grid(matrix))
        (terms, digits), w = self._series[matrix], self.number(b) / self.number(a)
        top = (matrices.scaled(matrices.times(left, e), w**k) for k, e in enumerate(terms))
        bottom = matrices.total(self.home, (each * w**k for k, each in enumerate(digits)))
        return matrices.scaled(reduce(matrices.plus, top), (bottom * self.number(a)) ** -1)

    def _rows_at(self, member: Member, matrix: sp.Basic) -> Iterable[Grid]:
        """For each entry p/q of the row, the same row of p(`matrix`) over q(`matrix`)."""
        (z,), inverses = member.arguments, {}
        for place, entry in enumerate(self.grid(member)[0]):
            top, bottom = self.home.parts(entry, z)
            top, bottom = ([each / bottom[-1] for each in side] for side in (top, bottom))
            if (key := str([each.ratio for each in bottom])) not in inverses:
                terms, digits = _checked_adjugate(matrices.polynomial_at(bottom, self.grid(matrix)))
                inverses[key] = matrices.scaled(terms[-1], (-digits[-1]) ** -1)
            row = matrices.polynomial_at(top, self.grid(matrix))[place]
            yield matrices.times([row], inverses[key])


def _checked_adjugate(grid: Grid) -> tuple[list[Grid], list[Number]]:
    found = matrices.adjugate_series(grid)
    if not matrices.is_adjugate_series(grid, *found):
        raise OutOfReach("an inverse matrix failed its check")
    return found


def _geometric_series(node: sp.Sum, size: int) -> sp.Expr:
    """The sum over n of row R^(n + b) column(n), where R has spectral radius below 1.

    An entry f(n) is a polynomial of degree d times r^n. So (1 - r R)^(d + 1) times the series of
    f(n) R^n has only its first d + 1 terms.
    """
    ((n, low, high),) = node.limits
    *scales, row, power, column = node.function.args
    if high is not sp.oo or not isinstance(power, Power) or (power.args[1] - n).has(n):
        raise OutOfReach(f"{node} is not a geometric series")
    matrix, lift, parts = power.args[0], power.args[1].xreplace({n: low}), []
    for place in range(size):
        entry = sp.Mul(*scales, 1 if column == ONES else column[place])
        ratio, degree = _ratio_and_degree(entry, n)
        unit = sp.ImmutableMatrix(sp.eye(size)[:, place])
        for k in range(degree + 1):
            weights = (sp.binomial(degree + 1, i) * (-ratio) ** i for i in range(k + 1))
            terms = (w * entry.xreplace({n: low + k - i}) for i, w in enumerate(weights))
            inverse = Resolvent(matrix, 1, ratio, degree + 1)
            parts.append(Dot(row, Power(matrix, lift + k), inverse, unit, sp.Add(*terms)))
    return Plus(*parts, 0)


def _ratio_and_degree(entry: sp.Expr, n: sp.Symbol) -> tuple[sp.Expr, int]:
    """(r, d) for a polynomial of degree d times r^n. The degree of 0 is -1."""
    ratio, polynomial = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(entry):
        base, exponent = factor.as_base_exp()
        if exponent.has(n) and not base.has(n) and (slope := exponent.diff(n)).is_Integer:
            ratio *= base**slope
        else:
            polynomial *= factor
    if not polynomial.is_polynomial(n):
        raise OutOfReach(f"{entry} is not a polynomial times a power")
    return ratio, -1 if polynomial == 0 else int(sp.degree(polynomial, n))
