"""The generating-function method in ball arithmetic, for a model whose rates are numbers.

The summed balance equations are solved exactly. The zeros of their determinant in the unit disk
are enclosed in balls, and so is all that follows from them.
"""

import math
import random
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb, arb_poly, fmpq, fmpq_poly

from symq.algebra.polynomial_systems import rational_approximation, solve_in_balls, solve_polynomial
from symq.budget import checkpoint
from symq.chains.rules.generating.balance import Balance
from symq.chains.rules.generating.phases import Band, Obstacle
from symq.kernel.precision import working_precision
from symq.kernel.rational.guard import factor_univariate, from_roots, gcd_univariate
from symq.kernel.rational.isolation import complex_roots
from symq.kernel.rational.systems import CONSTANT, coefficients

Row = list[fmpq_poly]
"""A polynomial that is linear in the unknowns: the coefficient of each, and then of 1."""

_PRECISIONS = (512, 2048, 8192)
_SPARE_BITS = 200
_NEGLIGIBLE = fmpq(1, 10**40)
_Z = fmpq_poly([0, 1])


class ExactSystem:
    """Each band's generating function as `tops[band]` over the `determinant`."""

    def __init__(self, balance: Balance) -> None:
        self.balance, z = balance, balance.z
        sums = sp.Tuple(*balance.sums.values())
        if sums.has(*balance.slope.values()):
            raise Obstacle(f"its rates grow with {balance.phases.level}")
        if min(each.low for each in balance.phases.bands) < 0:
            raise Obstacle(f"{balance.phases.level} can be negative")
        self.unknowns = self._closed(balance.unknowns_in(sums))
        functions = [name(z) for name in balance.function.values()]
        rows = self._rows([*functions, *self.unknowns])
        size = len(functions)
        self.identities = [row[size:] for band, row in rows.items() if band.listed]
        square = [rows[band] for band in balance.summed]
        right = [[-each for each in row[size:]] for row in square]
        self.determinant, tops = solve_polynomial([row[:size] for row in square], right)
        if self.determinant == 0:
            raise Obstacle("its summed balance equations do not settle the generating functions")
        self.tops = dict(zip(balance.summed, tops, strict=True))
        if any(any(row[:size]) for band, row in rows.items() if band.listed):
            raise Obstacle("a phase with few levels is entered from all of them")

    def _closed(self, unknowns: Sequence[sp.Expr]) -> list[sp.Expr]:
        """The unknowns, with the probability of each state below one of them in its band."""
        balance = self.balance
        states = [balance.state_of(e) for e in unknowns if e not in balance.mass.values()]
        self.known_up_to: dict[Band, int] = {}
        for band in balance.phases.bands:
            own = (k for k, phase in states if phase == band.phase and band.low <= k <= band.high)
            self.known_up_to[band] = int(
                band.high if band.listed else max(own, default=band.low - 1)
            )
        below = (
            balance.probability(level, band.phase)
            for band, last in self.known_up_to.items()
            for level in range(band.low, last + 1)
        )
        return [*below, *(each for each in unknowns if each in balance.mass.values())]

    def _rows(self, names: list[sp.Expr]) -> dict[Band, Row]:
        """Each summed equation with polynomial coefficients."""
        z, one = self.balance.z, fmpq_poly([1])
        fractions = {
            band: {
                (len(names) if place == CONSTANT else place): rational_approximation(share, z)
                for place, share in coefficients(total, names).items()
                if share != 0
            }
            for band, total in self.balance.sums.items()
        }
        for place in range(len(names)):
            # Rounding must not create probability, which would move the zero at 1.
            column = [row for row in fractions.values() if place in row]
            excess = sum((top(1) / bottom(1) for top, bottom in (e[place] for e in column)), fmpq())
            if column and abs(excess) < _NEGLIGIBLE:
                top, bottom = column[0][place]
                column[0][place] = top - excess * bottom, bottom
        rows = {}
        for band, row in fractions.items():
            common = one
            for _, bottom in row.values():
                common = common * bottom // gcd_univariate(common, bottom)
            entries = (row.get(place, (one * 0, one)) for place in range(len(names) + 1))
            rows[band] = [top * (common // bottom) for top, bottom in entries]
        return rows

    @cached_property
    def factors(self) -> list[tuple[Any, int]]:
        """The irreducible factors of the determinant, with their multiplicities."""
        return factor_univariate(self.determinant.numer())

    def zeros(self) -> tuple[list[Any], list[Any]]:
        """Balls for the zeros of the determinant in the closed unit disk, and for the others."""
        inside, outside = list[Any](), list[Any]()
        for factor, times in self.factors:
            on_circle = factor.is_cyclotomic() or (-factor).is_cyclotomic()
            for root, _ in complex_roots(factor):
                if not (on_circle or abs(root) < 1 or abs(root) > 1):
                    raise Obstacle("a zero of its determinant is too near the unit circle")
                (outside if not on_circle and abs(root) > 1 else inside).extend([root] * times)
        return inside, outside

    def field_degree(self) -> int:
        """A bound on the degree of the algebraic numbers in an exact result."""
        with working_precision(_PRECISIONS[0]):
            counts = [
                (factor.degree(), sum(bool(abs(root) < 1) for root, _ in complex_roots(factor)))
                for factor, _ in self.factors
            ]
        return math.prod(math.comb(*each) for each in counts)

    def _less(self, row: Row, known: dict[sp.Expr, fmpq_poly]) -> Row:
        """A numerator less the determinant times a combination of the unknowns and 1."""
        names = [*self.unknowns, sp.S.One]
        return [e - self.determinant * known.get(k, 0) for k, e in zip(names, row, strict=True)]

    def _first_terms(self, band: Band) -> dict[sp.Expr, fmpq_poly]:
        levels = range(band.low, self.known_up_to[band] + 1)
        return {self.balance.probability(k, band.phase): _Z**k for k in levels}

    def exact_equations(self) -> Iterator[list[fmpq]]:
        """The equations for the unknowns that need no zero but 0 and 1."""
        balance, determinant = self.balance, self.determinant
        at_zero, at_one = (_order(each) for each in (determinant, determinant(_Z + 1)))
        listed = {
            k: -v for e in balance.phases.bands if e.listed for k, v in self._first_terms(e).items()
        }
        total = [sum(each, 0 * _Z) for each in zip(*self.tops.values(), strict=True)]
        yield [e(_Z + 1)[at_one] for e in self._less(total, listed | {sp.S.One: _Z**0})]
        for row in self.identities:
            yield from _by_power(row, max(each.length() for each in row))
        for band, row in self.tops.items():
            if balance.mass[band] in self.unknowns:
                yield [e(_Z + 1)[at_one] for e in self._less(row, {balance.mass[band]: _Z**0})]
            rest = self._less(row, self._first_terms(band))
            yield from _by_power(rest, at_zero + self.known_up_to[band] + 1)
            if not band.is_unbounded:
                yield from _by_power([each % determinant for each in row], determinant.degree())


def _order(polynomial: fmpq_poly) -> int:
    return next(power for power, each in enumerate(polynomial.coeffs()) if each != 0)


def _by_power(row: Sequence[Any], count: int) -> Iterator[list[Any]]:
    digits = ([each[power] for each in row] for power in range(count))
    return (each for each in digits if any(digit != 0 for digit in each))


class Enclosure:
    """The generating function of each band, as a quotient of polynomials with ball coefficients."""

    def __init__(self, system: ExactSystem) -> None:
        self.system = system
        for self.bits in _PRECISIONS:
            with working_precision(self.bits):
                self.inside, self.outside = system.zeros()
                divisor = arb_poly([each.real for each in from_roots(self.inside).coeffs()])
                values = solve_in_balls(self._equations(divisor), len(system.unknowns))
                if values is None or not all(each.rad() < 2.0**-_SPARE_BITS for each in values):
                    continue
                self.values = dict(zip(system.unknowns, values, strict=True))
                self.bottom = arb_poly(system.determinant) // divisor
                self.tops = {
                    band: sum(map(_scaled, row, (*values, arb(1))), arb_poly()) // divisor
                    for band, row in system.tops.items()
                }
                return
        raise Obstacle("its balance equations do not settle the boundary probabilities")

    def _equations(self, divisor: arb_poly) -> Iterator[list[arb]]:
        """The exact equations, and: random sums of the numerators are multiples of `divisor`."""
        rows, source = list(self.system.tops.values()), random.Random(0)
        exact = ([arb(digit) for digit in each] for each in self.system.exact_equations())
        yield next(exact)
        for trial in range(len(rows)):
            checkpoint()
            weights = [source.randint(1, 999) for _ in rows]
            mixed = (
                sum(map(fmpq_poly.__mul__, column, weights), 0 * _Z)
                for column in zip(*rows, strict=True)
            )
            rests = [arb_poly(each) % divisor for each in mixed]
            yield from ([each[power] for each in rests] for power in range(divisor.degree()))
            if trial == 0:
                yield from exact

    def series(self, band: Band, point: int, count: int) -> list[arb]:
        """The first Taylor coefficients of a band's generating function about 0 or 1."""
        with working_precision(self.bits):
            top, bottom = (each(arb_poly([point, 1])) for each in (self.tops[band], self.bottom))
            found: list[arb] = []
            for power in range(count):
                checkpoint()
                reach = range(1, min(power, bottom.degree()) + 1)
                earlier = sum((bottom[k] * found[power - k] for k in reach), arb(0))
                found.append((top[power] - earlier) / bottom[0])
            return found


def _scaled(polynomial: fmpq_poly, weight: arb) -> arb_poly:
    return arb_poly(polynomial) * weight
