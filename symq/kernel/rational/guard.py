"""The guard on big-integer arithmetic and on calls into FLINT.

Neither the time limit nor Ctrl-C can interrupt one call into C. So each operation here estimates
its cost from its operands first, and raises LimitError if `symq.budget.admit` does not allow it.
The estimates depend on the operands alone, never on the load of the machine.
"""

import math
import operator
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import flint
import sympy as sp

from symq.budget import admit, checkpoint, is_admitted, limits
from symq.errors import LimitError

Polynomial = Any
"""FLINT's `fmpz_mpoly`: a polynomial in several generators, with integer coefficients."""

MOST_BITS = 4_000_000
"""The size of the largest exact number, which has about 1.2 million digits."""

_SMALL_BITS = 20_000
"""Up to this size, Python's and SymPy's quadratic algorithms take a few milliseconds."""
_MOST_PAIRS_UNASKED = 8
_MOST_TERMS_FACTORED = 2_000
_HIGHEST_DEGREE_FACTORED = 200
_MOST_BITS_FACTORED = 2_000_000
_LARGEST_GRIDS = {2: 250_000, 3: 2_000_000}
"""For a gcd, bounds on the product of the two, and of the three, highest degrees."""
_BITS_PER_TERM = 512
_SYMPY_BULK = 10
"""A term takes this many times more memory in SymPy than in FLINT."""

# Machine words handled in a second, on the low side.
_SPARSE_PRODUCT_RATE = 1e8
_DENSE_PRODUCT_RATE = 1e7
_GCD_RATE = 4e6
_FACTORING_RATE = 2e6
_ELIMINATION_RATE = 1e9


# Numbers


def check_bits(bits: float) -> None:
    """Raise LimitError if an exact number of this size is too large to compute with.

    >>> check_bits(10**7)
    Traceback (most recent call last):
    symq.errors.LimitError: the exact value passes the limit of 4,000,000 bits; ...
    """
    if bits > MOST_BITS:
        raise LimitError(
            f"the exact value passes the limit of {MOST_BITS:,} bits; "
            "lambdify() gives it as a float"
        )


def bits_of(number: Any) -> int:
    """The size of the numerator or the denominator of a SymPy or FLINT rational, if larger.

    >>> bits_of(sp.Rational(3, 1024))
    11
    """
    return int(max(number.p.bit_length(), number.q.bit_length()))


def build(function: Any, *arguments: sp.Basic) -> sp.Basic:
    """`function(*arguments)`, for a SymPy class such as Pow, Mul, factorial or binomial.

    Raises LimitError where SymPy would compute a number that is too large. Arithmetic on long
    numbers goes to FLINT, because Python divides them in quadratic time.

    >>> build(sp.binomial, sp.Integer(10), sp.Integer(3))
    120
    >>> build(sp.Pow, sp.Integer(3), sp.Integer(10**9))
    Traceback (most recent call last):
    symq.errors.LimitError: the exact value passes the limit of 4,000,000 bits; ...
    """
    if function is sp.Add or function is sp.Mul:
        return function(*_with_numbers_joined(function, arguments))
    if function is sp.Pow:
        return _number_power(*arguments)
    if function is sp.binomial:
        return _binomial(*arguments)
    if function is sp.exp:
        for term in sp.Add.make_args(arguments[0]):
            times, rest = term.as_coeff_Mul()
            if isinstance(rest, sp.log):
                _check_power(rest.args[0], times)
    elif function in _GROWING and arguments[_GROWING[function]].is_Rational:
        count = abs(int(arguments[_GROWING[function]]))
        check_bits(count * max(bits_of(each) for each in arguments if each.is_Rational))
        if function is sp.factorial and arguments[0].is_Integer and arguments[0].p >= 0:
            return sp.Integer(int(flint.fmpz.fac_ui(count)))
    elif function in _COMPARISONS and any(each.has(sp.Sum, sp.Integral) for each in arguments):
        # SymPy would estimate the series, which is slow and may raise.
        return function(*arguments, evaluate=False)
    elif function in _COMPARISONS and _are_long_numbers(arguments):
        return sp.S(_COMPARISONS[function](*map(_to_flint, arguments)))
    return function(*arguments)


_GROWING = {
    **dict.fromkeys((sp.factorial, sp.factorial2, sp.subfactorial, sp.gamma, sp.loggamma), 0),
    **dict.fromkeys((sp.harmonic, sp.catalan, sp.fibonacci, sp.bernoulli), 0),
    **dict.fromkeys((sp.RisingFactorial, sp.FallingFactorial), 1),
}
"""Functions whose value has up to n log n bits, each with the position of that argument n."""
_COMPARISONS = {sp.Lt: operator.lt, sp.Le: operator.le, sp.Gt: operator.gt, sp.Ge: operator.ge}


def _are_long_numbers(values: Sequence[sp.Basic]) -> bool:
    return all(each.is_Rational for each in values) and sum(map(bits_of, values)) > _SMALL_BITS


def _with_numbers_joined(function: Any, arguments: Sequence[sp.Basic]) -> Sequence[sp.Basic]:
    """The terms of a sum, or the factors of a product, with any long numbers made into one."""
    parts = [part for each in arguments for part in function.make_args(each)]
    numbers = [each for each in parts if each.is_Rational]
    if len(numbers) < 2 or not _are_long_numbers(numbers):
        return arguments
    join = operator.add if function is sp.Add else operator.mul
    total, *others = map(_to_flint, numbers)
    for each in others:
        checkpoint()
        total = join(total, each)
        check_bits(bits_of(total) / 2)
    check_bits(bits_of(total))
    return [from_flint(total), *(each for each in parts if not each.is_Rational)]


def _number_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    bits = _check_power(base, exponent)
    if bits > _SMALL_BITS and base.is_Rational and exponent.is_Integer:
        return from_flint(_to_flint(base) ** exponent.p)
    return sp.Pow(base, exponent)


def _check_power(base: sp.Expr, exponent: sp.Expr) -> int:
    """The size of the number that SymPy takes out of a power, if that size is allowed."""
    if not exponent.is_Rational:
        return 0
    bits = 0
    for factor in sp.Mul.make_args(base):
        number, own = factor.args if factor.is_Pow else (factor, sp.S.One)
        if number.is_Rational and own.is_Rational:
            if not exponent.is_Integer and bits_of(number) > _SMALL_BITS:
                # To simplify a root, SymPy tests the number for primality.
                raise LimitError(
                    f"an exact root of a number passes the limit of {_SMALL_BITS:,} bits; "
                    "lambdify() gives it as a float"
                )
            bits += (bits_of(number) - 1) * abs(exponent.p * own.p) // (exponent.q * own.q)
    check_bits(bits)
    return bits


def _binomial(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    if top.is_Integer and bottom.is_Integer and 0 <= bottom.p <= top.p:
        count = min(bottom.p, top.p - bottom.p)
        check_bits(min(top.p, count * (top.p // max(count, 1) * 3).bit_length()))
        if top.p.bit_length() < 32:
            return sp.Integer(int(flint.fmpz.bin_uiui(top.p, count)))
    elif top.is_Rational and bottom.is_Rational:
        # SymPy goes through factorials or gamma functions.
        count = abs(int(bottom)) if bottom.is_Integer else max(abs(int(top)), abs(int(bottom)))
        check_bits(count * (bits_of(top) + count.bit_length()))
    return sp.binomial(top, bottom)


def _to_flint(number: sp.Rational) -> flint.fmpq:
    return flint.fmpq(number.p, number.q)


def from_flint(number: Any) -> sp.Rational:
    """FLINT's rational as SymPy's, without a second reduction to lowest terms.

    >>> from_flint(flint.fmpq(6, 4))
    3/2
    """
    return sp.Rational.from_coprime_ints(int(number.p), int(number.q))


# Polynomials


def check_size(terms: float) -> None:
    """Raise LimitError if this many polynomial terms may not be held at once.

    >>> check_size(1000)
    """
    if terms > limits.terms:
        raise LimitError(
            f"the exact answer passes the limit of {limits.terms:,} polynomial terms; "
            "give some rates numbers, or raise symq.limits.terms"
        )


def check_written(terms: int) -> None:
    """Raise LimitError if this many terms are too many for a SymPy expression.

    >>> check_written(1000)
    """
    if terms * _SYMPY_BULK > limits.terms:
        raise LimitError(
            f"the answer has {terms:,} terms, and the limit for writing one out is "
            f"{limits.terms // _SYMPY_BULK:,}; give some rates numbers, or raise "
            f"symq.limits.terms to {terms * _SYMPY_BULK:,}"
        )


def _height(polynomial: Polynomial) -> int:
    """The size in bits of a typical long coefficient, judged from the two ends and the middle."""
    terms, at = len(polynomial), polynomial.coefficient
    if terms < 2:
        return int(at(0).bit_length()) if terms else 0
    return int(max(at(0).bit_length(), at(terms // 2).bit_length(), at(terms - 1).bit_length()))


def weight(polynomial: Polynomial) -> int:
    """The number of terms, where one with a very long coefficient counts as several.

    >>> x, y = flint.fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> weight(x + y), weight(2**600 * (x + y))
    (2, 4)
    """
    return len(polynomial) * (1 + _height(polynomial) // _BITS_PER_TERM)


def held(ratios: Iterable[Any]) -> list[Any]:
    """The quotients of polynomials as a list, if together they keep to the limit on terms.

    >>> held(iter([]))
    []
    """
    found, terms = [], 0
    for each in ratios:
        found.append(each)
        if len(each.top) > _MOST_PAIRS_UNASKED:
            terms += weight(each.top)
            check_size(terms)
    return found


def multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    """The product of two polynomials.

    >>> x, y = flint.fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> multiply(x + y, x - y)
    x0^2 - x1^2
    """
    pairs = len(left) * len(right)
    if pairs <= _MOST_PAIRS_UNASKED:
        # Operands within the limit multiply quickly, so it is enough to look at the result.
        found = left * right
        if (bits := found.leading_coefficient().bit_length()) > MOST_BITS:
            check_bits(bits / 2)
        return found
    bits = _height(left) + _height(right)
    if pairs * bits > MOST_BITS:
        degrees = zip(left.degrees(), right.degrees(), strict=True)
        _admit_product(pairs, math.prod(int(one + other) + 1 for one, other in degrees), bits)
    return left * right


def _admit_product(pairs: int, box: int, bits: int) -> None:
    """FLINT multiplies either all `pairs` of terms, or dense arrays with `box` entries."""
    check_bits(bits / 2)
    check_size(min(pairs, box) * (1 + bits // _BITS_PER_TERM))
    words = 1 + bits / 64
    sparse = pairs * words * math.log2(1 + words) / _SPARSE_PRODUCT_RATE
    dense = min(box, pairs) * words / _DENSE_PRODUCT_RATE
    admit("a product of polynomials", min(sparse, dense))


def product(polynomials: Sequence[Polynomial]) -> Polynomial:
    """The product of one or more polynomials.

    >>> x, y = flint.fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> product([x, y, x])
    x0^2*x1
    """
    return reduce(multiply, polynomials)


def power(base: Polynomial, exponent: int) -> Polynomial:
    """A polynomial to a power that is not negative.

    >>> x, y = flint.fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> power(x + 1, 2)
    x0^2 + 2*x0 + 1
    """
    terms = len(base)
    if exponent < 2 or terms == 0:
        return base**exponent
    bits = exponent * (_height(base) - 1 + (terms - 1).bit_length())
    check_bits(bits)
    if terms > 1:
        check_size(exponent)
        box = math.prod(exponent * int(degree) + 1 for degree in base.degrees())
        size = min(box, math.comb(terms + exponent - 1, min(exponent, terms - 1)))
        _admit_product(size * terms, box, bits)
    return base**exponent


def remainder(dividend: Polynomial, divisor: Polynomial, steps: int) -> Polynomial:
    """The remainder of a long division that lowers the degree in one variable by `steps`.

    >>> (x,) = flint.fmpz_mpoly_ctx.get("x").gens()
    >>> remainder(x**3, x**2 - 2, 2)
    2*x
    """
    bits = _height(dividend) + steps * _height(divisor)
    pairs = len(dividend) * len(divisor)
    if pairs * bits > MOST_BITS:
        check_bits(bits / 2)
        words = (1 + bits / 64) * math.sqrt(1 + _height(divisor) / 64)
        admit("a division of polynomials", pairs * words / _SPARSE_PRODUCT_RATE)
    return dividend % divisor


def divides(divisor: Polynomial, polynomial: Polynomial) -> bool:
    """Whether `polynomial` is a multiple of `divisor`, if fractions may be coefficients.

    >>> (x,) = flint.fmpz_mpoly_ctx.get("x").gens()
    >>> divides(2 * x + 2, x**2 - 1), divides(x, x + 1)
    (True, False)
    """
    return bool((divisor / gcd(divisor, polynomial)).is_constant())


def _gcd_seconds(left: Polynomial, right: Polynomial) -> float:
    """FLINT interpolates on a grid as wide as the degrees, however few the terms."""
    if min(len(left), len(right)) < 2:
        return 0.0
    pairs = zip(left.degrees(), right.degrees(), strict=True)
    degrees = sorted((int(max(pair)) for pair in pairs if min(pair) > 0), reverse=True)
    if any(math.prod(degrees[:count]) > most for count, most in _LARGEST_GRIDS.items()):
        return math.inf
    terms = max(len(left) + len(right), *degrees[:1], 0)
    return terms * (1 + max(_height(left), _height(right)) / 64) / _GCD_RATE


def gcd(left: Polynomial, right: Polynomial) -> Polynomial:
    """The greatest common divisor, with a positive leading coefficient.

    >>> x, y = flint.fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> gcd(x**2 - y**2, 2 * x + 2 * y)
    x0 + x1
    """
    admit("a greatest common divisor of polynomials", _gcd_seconds(left, right))
    return left.gcd(right)


def common_divisor(left: Polynomial, right: Polynomial) -> Polynomial:
    """The greatest common divisor; or, where that costs too much, the greatest common monomial.

    >>> x, y = flint.fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> common_divisor(x * (x**9000 - y**9000), x * (x - y))
    x0
    """
    if is_admitted(_gcd_seconds(left, right)):
        return left.gcd(right)
    return left.term_content().gcd(right.term_content())


def common_multiple(left: Polynomial, right: Polynomial) -> Polynomial:
    """The least common multiple, as far as `common_divisor` finds what they share.

    >>> x, y = flint.fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> common_multiple(x * y, y**2)
    x0*x1^2
    """
    if right.is_one() or left == right:
        return left
    return multiply(left, right / common_divisor(left, right))


def factor(
    polynomial: Polynomial, most_terms: int = _MOST_TERMS_FACTORED
) -> tuple[int, list[tuple[Polynomial, int]]]:
    """The integer in front, and the irreducible factors with their multiplicities.

    Of a polynomial that is too large to factor, only the common monomial is taken out.

    >>> x, y = flint.fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> factor(2 * x * y + 2 * y)
    (2, [(x1, 1), (x0 + 1, 1)])
    """
    if polynomial.is_zero():
        return 0, []
    shared = polynomial.term_content()
    rest = polynomial / shared
    if _is_factored(rest, most_terms):
        try:
            number, parts = polynomial.factor()
            return int(number), [(part, int(times)) for part, times in parts]
        except OverflowError:  # python-flint cannot sort factors with huge coefficients
            pass
    number, parts = shared.factor()
    parts = [(part, int(times)) for part, times in parts]
    if rest.is_constant():
        return int(number * rest.leading_coefficient()), parts
    return int(number), [*parts, (rest, 1)]


def _is_factored(polynomial: Polynomial, most_terms: int) -> bool:
    return bool(
        len(polynomial) <= most_terms
        and polynomial.total_degree() <= _HIGHEST_DEGREE_FACTORED
        and len(polynomial) * _height(polynomial) <= _MOST_BITS_FACTORED
    )


def irreducible_factors(polynomial: Polynomial) -> list[tuple[Polynomial, int]]:
    """The factors with their multiplicities. Raises LimitError where `factor` would not split.

    >>> (x,) = flint.fmpz_mpoly_ctx.get("x").gens()
    >>> irreducible_factors(3 * x**2)
    [(x, 2)]
    """
    if not polynomial.is_zero():
        rest = polynomial / polynomial.term_content()
        if not _is_factored(rest, _MOST_TERMS_FACTORED):
            raise LimitError(
                f"a polynomial of degree {int(rest.total_degree()):,} with {len(rest):,} terms "
                "is too large to factor exactly"
            )
    return factor(polynomial)[1]


def composed(polynomial: Polynomial, images: Sequence[Polynomial], context: Any) -> Polynomial:
    """`polynomial` in another ring, in which its variables are the monomials `images`.

    >>> x, y = flint.fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> composed(x + y**2, [y, x], x.context())
    x0^2 + x1
    """
    if not images:
        return context.constant(1) * polynomial.leading_coefficient()
    admit("a change of variables", weight(polynomial) * len(images) / _DENSE_PRODUCT_RATE)
    return polynomial.compose(*images, ctx=context)


def discriminant(polynomial: Polynomial) -> Polynomial:
    """The discriminant with respect to the first variable.

    >>> x, y = flint.fmpz_mpoly_ctx.get(("x", 2)).gens()
    >>> discriminant(x**2 - y)
    4*x1
    """
    degree, *others = map(int, polynomial.degrees())
    order = max(2 * degree - 2, 1)  # Its degree in the coefficients.
    box = math.prod(order * each + 1 for each in others)
    size = min(box, math.comb(len(polynomial) + order - 1, order))
    _admit_product(size * len(polynomial), box, order * (_height(polynomial) + degree))
    return polynomial.discriminant(0)


# Polynomials in one variable: FLINT's `fmpz_poly` and `fmpq_poly`


def _words(polynomial: Any) -> float:
    """The number of machine words in its coefficients."""
    integral = polynomial.numer() if isinstance(polynomial, flint.fmpq_poly) else polynomial
    return float(integral.length() * (1 + integral.height_bits() / 64))


def gcd_univariate(left: Any, right: Any) -> Any:
    """The greatest common divisor of two polynomials in one variable.

    >>> gcd_univariate(flint.fmpz_poly([-1, 0, 1]), flint.fmpz_poly([1, 1]))
    x + 1
    """
    words = _words(left) + _words(right)
    admit("a greatest common divisor of polynomials", words * math.log2(2 + words) / _GCD_RATE)
    return left.gcd(right)


def factor_univariate(polynomial: Any) -> list[tuple[Any, int]]:
    """The irreducible factors of a polynomial in one variable, with their multiplicities.

    >>> factor_univariate(flint.fmpz_poly([1, 2, 1]))
    [(x + 1, 2)]
    """
    admit("factoring a polynomial", polynomial.degree() * _words(polynomial) / _FACTORING_RATE)
    return list(polynomial.factor()[1])


def multiply_series(left: Any, right: Any, length: int) -> Any:
    """The first `length` terms of the product of two power series.

    >>> multiply_series(flint.fmpq_poly([1, 1]), flint.fmpq_poly([1, 1]), 2)
    2*x + 1
    """
    admit("a product of power series", (_words(left) + _words(right)) / _DENSE_PRODUCT_RATE)
    return left.mul_low(right, length)


def from_roots(roots: Sequence[Any]) -> Any:
    """The monic polynomial with these complex balls for roots, at the working precision.

    >>> from_roots([flint.acb(2)]).degree()
    1
    """
    words = len(roots) * (1 + flint.ctx.prec / 64)
    admit("a product of linear factors", words * math.log2(2 + words) / _GCD_RATE)
    return flint.acb_poly.from_roots(roots)


# Matrices


def check_elimination(size: int, width: int, bits: float) -> None:
    """Raise LimitError if a dense solve, with `width` right sides, would take too long.

    >>> check_elimination(10_000, 1, 64)
    Traceback (most recent call last):
    symq.errors.LimitError: an exact solve is too large for the time limit of 30 s; ...
    """
    words = 1 + size * bits / 64  # By Hadamard's bound, for an entry of the solution.
    admit("an exact solve", size**2 * (size + width) * words / _ELIMINATION_RATE)
