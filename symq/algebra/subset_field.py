"""One real algebraic number in which the roots inside the unit disk can be gathered.

Take from each polynomial as many roots as it has in the disk, in every possible way. A weighted sum
of symmetric functions of the chosen roots is a root of a polynomial with integer coefficients, and
interpolation writes each symmetric function in that sum. Arb finds the integers rigorously.
"""

import itertools
import math
import random
from collections.abc import Sequence
from typing import Any

import flint
import sympy as sp

from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.precision import working_precision
from symq.kernel.rational.guard import factor_univariate, from_roots, gcd_univariate
from symq.kernel.rational.isolation import complex_roots
from symq.kernel.rational.modular import inverse_modulo

MOST_CHOICES = 130
_MOST_BITS = 2**16
_TRIES = 8

Integers = Sequence[int]
Found = tuple[sp.Expr, sp.Expr, sp.Expr, list[list[sp.Expr]]]


def subset_field(polynomials: Sequence[tuple[Integers, int]], theta: sp.Symbol) -> Found:
    """For polynomials with their counts of roots in the disk: the polynomial of theta, an interval
    that holds only that root, and the coefficients in theta of each monic part inside."""
    choices = math.prod(math.comb(len(each) - 1, count) for each, count in polynomials)
    if choices > MOST_CHOICES:
        raise OutOfReach(
            f"it needs an algebraic number of degree up to {choices:,}; the limit is {MOST_CHOICES}"
        )
    generator, bits = random.Random(0), 512
    weights = [[0] * (count - 1) + [-1] for _, count in polynomials]
    for _ in range(_TRIES):
        while bits <= _MOST_BITS:
            with working_precision(bits):
                try:
                    found = _at_precision(polynomials, weights, theta)
                    break
                except _Imprecise:
                    bits *= 2
        else:
            break
        if found is not None:
            return found
        weights = [[generator.randint(-4, 4) for _ in each] for each in weights]
    raise OutOfReach("its algebraic numbers are too large")


class _Imprecise(Exception):
    pass


def _at_precision(
    polynomials: Sequence[tuple[Integers, int]], weights: Sequence[Integers], theta: sp.Symbol
) -> Found | None:
    """None if two choices of roots give the same sum."""
    # Times the leading coefficient, a symmetric function of distinct roots is an algebraic integer.
    scale = math.lcm(*(abs(each[-1]) for each, _ in polynomials))
    options = []
    for digits, count in polynomials:
        roots = [root for root, _ in complex_roots(flint.fmpz_poly(list(digits)))]
        roots.sort(key=lambda root: not abs(root) < 1)
        subsets = itertools.combinations(roots, count)
        options.append([(from_roots(e) * scale).coeffs()[:-1] for e in subsets])
    choices = [list(itertools.chain(*each)) for each in itertools.product(*options)]
    flat = list(itertools.chain(*weights))
    sums = [sum(w * c for w, c in zip(flat, each, strict=True)) for each in choices]
    resolvent = _integral(from_roots(sums))
    if gcd_univariate(resolvent, resolvent.derivative()).degree() > 0:
        return None
    near = [
        each
        for each, _ in factor_univariate(resolvent)
        if flint.acb_poly(each)(sums[0]).contains(0)
    ]
    if len(near) != 1:
        raise _Imprecise
    ours = [place for place, each in enumerate(sums) if flint.acb_poly(near[0])(each).contains(0)]
    if len(ours) != near[0].degree():
        raise _Imprecise
    minimal = flint.fmpq_poly(near[0])
    cofactor, resultant = inverse_modulo(near[0].derivative(), near[0])
    others = [from_roots([sums[j] for j in ours if j != i]) for i in ours]
    stretch = flint.fmpq_poly([0, scale])

    def written(place: int) -> sp.Expr:
        terms = (rest * choices[i][place] for i, rest in zip(ours, others, strict=True))
        top = flint.fmpq_poly(_integral(sum(terms, flint.acb_poly([]))))
        return _expression((top * cofactor % minimal)(stretch) / (scale * resultant), theta)

    places = itertools.count()
    inner = [[*(written(next(places)) for _ in each), sp.S.One] for each in weights]
    relation = minimal(stretch).numer()
    low, high = _interval([sums[i] / scale for i in ours])
    return _expression(flint.fmpq_poly(relation) / relation.content(), theta), low, high, inner


def _integral(polynomial: Any) -> Any:
    digits = [each.unique_fmpz() for each in polynomial.coeffs()]
    if any(each is None for each in digits):
        raise _Imprecise
    return flint.fmpz_poly(digits)


def _expression(polynomial: Any, theta: sp.Symbol) -> sp.Expr:
    digits = (sp.Rational(int(each.p), int(each.q)) for each in polynomial.coeffs())
    return sp.Add(*(each * theta**power for power, each in enumerate(digits)))


def _interval(roots: Sequence[Any]) -> tuple[sp.Expr, sp.Expr]:
    """The widest decimal interval round the first root that keeps the others out."""
    for digits in range(2, 60):
        width = 10**digits
        low = (roots[0].real * width).floor().unique_fmpz()
        if low is not None and all(abs(each - roots[0]) * width > 1 for each in roots[1:]):
            return sp.Rational(int(low), width), sp.Rational(int(low) + 1, width)
    raise OutOfReach("its roots are too close together")
