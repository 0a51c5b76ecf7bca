"""FLINT polynomials written out as SymPy expressions."""

from collections.abc import Sequence
from functools import cmp_to_key
from typing import Any

import flint
import sympy as sp

from symq.kernel.rational import guard
from symq.kernel.rational.guard import Polynomial
from symq.kernel.rational.ratio import Ratio

CANONICAL = cmp_to_key(sp.Basic.compare)
"""The key by which SymPy orders the terms of a sum and the factors of a product."""

_FEWEST_TERMS_UNEVALUATED = 4


def in_factors(value: Ratio, variables: Sequence[sp.Expr], most_terms: int) -> sp.Expr:
    """`value` as a product of irreducible factors, unless it has more than `most_terms` terms.

    >>> (x,) = flint.fmpz_mpoly_ctx.get("x").gens()
    >>> in_factors(Ratio.of(x**2 - 1, 2 * x), [sp.Symbol("y")], 100)
    (y - 1)*(y + 1)/(2*y)
    """
    if not value:
        return sp.S.Zero
    if value.is_number:
        top, bottom = (int(each.leading_coefficient()) for each in value.reduced())
        return sp.Rational.from_coprime_ints(top, bottom)
    guard.check_written(value.terms)
    is_short = value.terms <= most_terms
    (upper, above), (lower, below) = (guard.factor(each, most_terms * is_short) for each in value)
    number = guard.from_flint(flint.fmpq(upper, lower))
    parts = [(expanded(each, variables), power) for each, power in above]
    parts += [(expanded(each, variables), -power) for each, power in below]
    if is_short or not all(each.is_Symbol for each in variables):
        return sp.Mul(number, *(base**power for base, power in parts))
    # Evaluating a power of a huge sum would ask SymPy for the sign of every term.
    powers = sorted((_raised(base, power) for base, power in parts), key=CANONICAL)
    return sp.Mul(*[number] * (number != 1), *powers, evaluate=False)


def expanded(polynomial: Polynomial, variables: Sequence[sp.Expr]) -> sp.Expr:
    """The sum of the terms of `polynomial`, with `variables` for its generators.

    >>> (x,) = flint.fmpz_mpoly_ctx.get("x").gens()
    >>> expanded((x + 1) ** 3, [sp.Symbol("y")])
    y**3 + 3*y**2 + 3*y + 1
    """
    guard.check_written(len(polynomial))
    places = [place for place, degree in enumerate(polynomial.degrees()) if degree > 0]
    bases = [variables[place] for place in places]
    rows = [[int(powers[place]) for place in places] for powers in polynomial.monoms()]
    numbers = [int(each) for each in polynomial.coeffs()]
    if len(numbers) >= _FEWEST_TERMS_UNEVALUATED and all(each.is_Symbol for each in bases):
        return _sum_in_order(numbers, rows, bases)
    return sp.Add(
        *(
            sp.Mul(number, *(base**power for base, power in zip(bases, row, strict=True) if power))
            for number, row in zip(numbers, rows, strict=True)
        )
    )


def _sum_in_order(numbers: list[int], rows: list[list[int]], symbols: list[sp.Symbol]) -> sp.Expr:
    """The sum that SymPy would make of distinct monomials, without its search for like terms.

    SymPy orders factors by class and then by content, and products by length and then by factor.
    """
    order = sorted(range(len(symbols)), key=lambda place: CANONICAL(symbols[place]))
    tables = [
        {
            power: ((power > 1, rank, power), _raised(symbols[place], power))
            for power in {row[place] for row in rows} - {0}
        }
        for rank, place in enumerate(order)
    ]
    single, products = [], []
    for number, row in zip(numbers, rows, strict=True):
        ranked: list[Any] = sorted(
            table[row[at]] for at, table in zip(order, tables, strict=True) if row[at]
        )
        if number != 1 or not ranked:
            ranked.insert(0, ((-1, number != -1, number), sp.Integer(number)))
        keys, factors = zip(*ranked, strict=True)
        if len(factors) == 1:
            single.append(factors[0])
        else:
            products.append(((len(keys), keys), _as_written(sp.Mul, *factors)))
    products.sort(key=lambda pair: pair[0])
    terms = [*sorted(single, key=CANONICAL), *(term for _, term in products)]
    return _as_written(sp.Add, *terms)


def _raised(base: sp.Expr, power: int) -> sp.Expr:
    return base if power == 1 else sp.Pow(base, power, evaluate=False)


def _as_written(kind: type, *parts: sp.Expr) -> sp.Expr:
    """As `kind(*parts, evaluate=False)` for two or more parts, in a twentieth of the time."""
    made = sp.Expr.__new__(kind, *parts)
    made.is_commutative = True
    return made
