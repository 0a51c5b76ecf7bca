"""Exact solution of sparse linear equations whose coefficients are SymPy expressions."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import flint
import sympy as sp

from symq.algebra.blocks import common_denominator, solve_by_components
from symq.algebra.elimination import Row, Singular, null_vector, plan
from symq.errors import ModelError
from symq.kernel.rational.guard import (
    Polynomial,
    check_size,
    common_multiple,
    composed,
    multiply,
    weight,
)
from symq.kernel.rational.ratio import Ratio, total
from symq.kernel.rational.ring import Ring
from symq.kernel.rational.systems import CONSTANT, Equation, coefficients

__all__ = [
    "CONSTANT",
    "Equation",
    "Solution",
    "row_times_power",
    "solve",
    "solve_linear",
    "solve_shares",
]


_SHORT_DENOMINATOR = 1000
_NOT_ONE = "the linear equations do not have exactly one solution"


def solve_linear(
    equations: Iterable[sp.Basic], unknowns: Sequence[sp.Expr]
) -> dict[sp.Expr, sp.Expr]:
    """The one solution of linear `equations` (each an `Eq`, or an expression that is zero).

    It holds for general values of the parameters. Raises ModelError if there is not exactly one.

    >>> x, y, a = sp.symbols("x y a")
    >>> solve_linear([sp.Eq(x + y, 1), a * x - y], [x, y])
    {x: 1/(a + 1), y: a/(a + 1)}
    """
    solution = solve([coefficients(each, unknowns) for each in equations], len(unknowns))
    return {unknown: solution.expression(place) for place, unknown in enumerate(unknowns)}


@dataclass(frozen=True, eq=False)
class Solution:
    """Each unknown as a polynomial over one shared denominator.

    Where the equations are homogeneous in the generators, the last generator was set to 1 for the
    solve. It is put back in a polynomial only when that one is asked for.
    """

    ring: Ring
    tops: Sequence[Polynomial]
    bottom: Polynomial
    degrees: tuple[int, int] | None = None
    """The degree of every numerator and that of the denominator, if a generator was dropped."""

    @cached_property
    def denominator(self) -> Polynomial:
        """The denominator that the unknowns share."""
        return self._restored(self.bottom, 1)

    @cached_property
    def numerators(self) -> list[Polynomial]:
        """The numerator of each unknown."""
        return [self.numerator(place) for place in range(len(self.tops))]

    def numerator(self, place: int) -> Polynomial:
        """The numerator of one unknown, over `denominator`."""
        return self._restored(self.tops[place], 0)

    @property
    def terms(self) -> int:
        """The number of polynomial terms in all."""
        return sum(map(len, self.tops)) + len(self.bottom)

    def part(self, first: int, end: int) -> "Solution":
        """The unknowns from `first` up to `end`."""
        return replace(self, tops=self.tops[first:end])

    def quotient(self, place: int) -> Ratio:
        """One unknown in lowest terms."""
        return self._lowest(self.tops[place], self.bottom)

    def _lowest(self, top: Polynomial, bottom: Polynomial) -> Ratio:
        # The divisor is far quicker to find with one generator fewer.
        top, bottom = Ratio(top, bottom).reduced()
        if self.degrees is None:
            return Ratio(top, bottom)
        if top.is_zero():
            return self.ring.zero
        excess = self.degrees[0] - self.degrees[1]
        degree = max(int(top.total_degree()) - excess, int(bottom.total_degree()))
        return Ratio(self._lifted(top, degree + excess), self._lifted(bottom, degree))

    def expression(self, place: int) -> sp.Expr:
        """One unknown as a SymPy expression."""
        return self.ring.expr(self.quotient(place))

    def combination(self, weights: Mapping[int, sp.Expr]) -> tuple[Ring, Ratio]:
        """A weighted sum of the unknowns and CONSTANT, in a ring with the weights' generators."""
        groups: dict[sp.Expr, Polynomial] = {}
        for place, each in weights.items():
            if place != CONSTANT:
                groups[each] = groups.get(each, 0) + self.tops[place]
        if CONSTANT not in weights and all(each.is_Rational for each in groups):
            scale = math.lcm(*(each.q for each in groups))
            terms = (total * (each.p * (scale // each.q)) for each, total in groups.items())
            return self.ring, self._lowest(sum(terms, self.bottom * 0), self.bottom * scale)
        ring = Ring([*self.ring.variables, *weights.values()])
        images = [ring.ratio(each).top for each in self.ring.variables]

        def moved(polynomial: Polynomial) -> Polynomial:
            if ring.variables == self.ring.variables:
                return polynomial
            return composed(polynomial, images, ring.context)

        denominator = moved(self.denominator)
        top, bottom = ring.ratio(weights.get(CONSTANT, sp.S.Zero))
        parts = [Ratio(multiply(top, denominator), bottom)]
        for each, group in groups.items():
            top, bottom = ring.ratio(each)
            parts.append(Ratio(multiply(top, moved(self._restored(group, 0))), bottom))
        top, bottom = total(parts)
        return ring, Ratio(top, multiply(bottom, denominator)).reduced()

    def _restored(self, polynomial: Polynomial, which: int) -> Polynomial:
        return polynomial if self.degrees is None else self._lifted(polynomial, self.degrees[which])

    def _lifted(self, polynomial: Polynomial, degree: int) -> Polynomial:
        terms = {(*powers, degree - sum(powers)): number for powers, number in polynomial.terms()}
        return self.ring.context.from_dict(terms)


def solve(equations: Sequence[Equation], count: int) -> Solution:
    """The one solution of equations in `count` unknowns.

    >>> solve([{0: sp.Integer(3), CONSTANT: sp.Integer(-2)}], 1).expression(0)
    2/3
    """
    rows = _in_numbers(equations) if len(equations) == count else None
    if rows is None:
        return _solve(equations, count, shares=False)
    ring = Ring(())
    one = ring.one.top
    try:
        values = solve_by_components(rows, one)
    except Singular:
        raise ModelError(_NOT_ONE) from None
    bottom = common_denominator(values)
    check_size(count * (1 + bottom.bit_length() / 512))
    return Solution(ring, _Numerators(values, one * bottom), one * bottom)


class _Numerators(Sequence[Polynomial]):
    """Fractions times their common denominator. Most are never asked for."""

    def __init__(self, values: Sequence[flint.fmpq], bottom: Polynomial) -> None:
        self._values, self._bottom = values, bottom

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, place: int | slice) -> Any:
        if isinstance(place, slice):
            return _Numerators(self._values[place], self._bottom)
        return self._bottom / self._values[place].q * self._values[place].p


def _in_numbers(equations: Sequence[Equation]) -> list[dict[int, flint.fmpq]] | None:
    """The equations in FLINT's rationals, if they are rational and each holds its own unknown."""
    known: dict[int, flint.fmpq] = {}
    rows = []
    for place, equation in enumerate(equations):
        row = {}
        for unknown, entry in equation.items():
            number = known.get(id(entry))
            if number is None:
                if not entry.is_Rational:
                    return None
                number = known[id(entry)] = flint.fmpq(entry.p, entry.q)
            if entry.p:
                row[unknown] = number
        if place not in row:
            return None
        rows.append(row)
    return rows


def solve_shares(equations: Sequence[Equation], count: int) -> Solution:
    """The solution that adds up to 1, of homogeneous equations of which any one is redundant.

    >>> a, b = sp.symbols("a b")
    >>> solve_shares([{0: -a, 1: b}, {0: a, 1: -b}], 2).expression(0)
    b/(a + b)
    """
    return _solve(equations, count, shares=True)


def _solve(equations: Sequence[Equation], count: int, shares: bool) -> Solution:
    ring = Ring(each for equation in equations for each in equation.values())
    scales = _column_scales(ring, equations, count)
    rows = _polynomial_rows(ring, equations, count, scales)
    order = plan(rows, count) if shares else plan(rows, count + 1, [count])
    if shares and order.left:
        order.left.pop()
    excess = _homogeneous(rows, count) if len(ring.variables) > 1 and not scales else None
    one = ring.one.top
    if excess is not None:
        fewer = ring.context.drop_gens([len(ring.variables) - 1])
        one = fewer.constant(1)
        distinct = {id(entry): entry for row in rows for entry in row.values()}
        dropped = {
            key: composed(each, [*fewer.gens(), one], fewer) for key, each in distinct.items()
        }
        rows = [{j: dropped[id(entry)] for j, entry in row.items()} for row in rows]
    try:
        tops = null_vector(rows, order, one)
        if scales:
            tops = [multiply(top, scales.get(j, one)) for j, top in enumerate(tops)]
        bottom = sum(tops, one - one) if shares else tops.pop()
        if bottom.is_zero():
            raise Singular
    except Singular:
        raise ModelError(_NOT_ONE) from None
    if bottom.leading_coefficient() < 0:
        tops, bottom = [-top for top in tops], -bottom
    if excess is None:
        return Solution(ring, tops, bottom)
    degree = max(int(bottom.total_degree()), *(int(top.total_degree()) - excess for top in tops))
    return Solution(ring, tops, bottom, (degree + excess, degree))


def _column_scales(ring: Ring, equations: Sequence[Equation], count: int) -> Row:
    """A denominator for each unknown, where those are much shorter than one for each equation.

    The probabilities out of one state share a denominator, and they lie in one column.
    """

    def size(polynomial: Polynomial) -> int:
        return len(polynomial) * (1 + int(polynomial.leading_coefficient().bit_length()))

    entries = {each for equation in equations for each in equation.values()}
    if not ring.variables and _have_a_short_denominator(entries):
        return {}
    bottoms = [
        {count if j == CONSTANT else j: ring.ratio(c).bottom for j, c in equation.items()}
        for equation in equations
    ]
    columns: Row = {}
    for row in bottoms:
        for j, each in row.items():
            if not each.is_one():
                columns[j] = common_multiple(columns.get(j, ring.one.top), each)
    allowance = 1.5 * sum(map(size, columns.values())) + 4 * count
    for row in bottoms if columns else ():
        bottom = ring.one.top
        for each in row.values():
            bottom = common_multiple(bottom, each)
            if size(bottom) > allowance:
                break
        allowance -= size(bottom)
        if allowance < 0:
            return columns
    return {}


def _have_a_short_denominator(entries: Iterable[sp.Expr]) -> bool:
    common = 1
    for each in entries:
        if not each.is_Rational or (common := math.lcm(common, each.q)) > _SHORT_DENOMINATOR:
            return False
    return True


def _polynomial_rows(
    ring: Ring, equations: Sequence[Equation], count: int, scales: Row | None = None
) -> list[Row]:
    """The equations cleared of denominators, with the constant as unknown number `count`.

    `scales` multiply the columns, and must clear them.
    """
    rows = []
    for equation in equations:
        parts = {count if j == CONSTANT else j: ring.ratio(c) for j, c in equation.items()}
        if scales:
            cleared = {j: top * (scales.get(j, own) / own) for j, (top, own) in parts.items()}
            rows.append({j: entry for j, entry in cleared.items() if not entry.is_zero()})
            continue
        bottom = ring.one.top
        for part in parts.values():
            bottom = common_multiple(bottom, part.bottom)
        rows.append(
            {
                unknown: top if own == bottom else multiply(top, bottom / own)
                for unknown, (top, own) in parts.items()
                if not top.is_zero()
            }
        )
    return rows


def _homogeneous(rows: Sequence[Row], count: int) -> int | None:
    """If scaling every generator by c scales every unknown by c ** d, that d."""
    degrees: dict[int, set[int]] = {}
    excess = set()
    for row in rows:
        for entry in row.values():
            if id(entry) not in degrees:
                degrees[id(entry)] = {int(sum(powers)) for powers in entry.monoms()}
        found = set().union(*(degrees[id(entry)] for j, entry in row.items() if j != count))
        if len(found) != 1:
            return None
        if count in row:
            excess |= {degree - min(found) for degree in degrees[id(row[count])]}
    return None if len(excess) > 1 else max(excess, default=0)


def row_times_power(
    row: Equation, matrix: Sequence[Equation], power: int
) -> tuple[Ring, list[Ratio]]:
    """The entries of row * matrix ** power, both given by their non-zero entries.

    >>> ring, (entry,) = row_times_power({0: sp.S.One}, [{0: sp.S.Half}], 3)
    >>> ring.expr(entry)
    1/8
    """
    entries = [*row.values(), *(entry for each in matrix for entry in each.values())]
    ring = Ring(entries)

    def cleared(rows: Sequence[Equation]) -> tuple[list[Row], Polynomial]:
        bottom = ring.one.top
        for entry in {entry for each in rows for entry in each.values()}:
            bottom = common_multiple(bottom, ring.ratio(entry).bottom)
        parts = ({j: ring.ratio(entry) for j, entry in each.items()} for each in rows)
        return [{j: top * (bottom / own) for j, (top, own) in e.items()} for e in parts], bottom

    ((current,), bottom), (rows, scale) = cleared([row]), cleared(matrix)
    zero = ring.zero.top
    for _ in range(power):
        following: Row = {}
        for i, share in current.items():
            for j, entry in rows[i].items():
                following[j] = following.get(j, zero) + multiply(share, entry)
        current, bottom = following, multiply(bottom, scale)
        check_size(sum(map(weight, current.values())))
    return ring, [Ratio(current.get(j, zero), bottom).reduced() for j in range(len(matrix))]
