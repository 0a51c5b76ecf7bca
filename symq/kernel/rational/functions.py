"""SymPy expressions as rational functions, and the questions that this answers exactly."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import flint
import sympy as sp

from symq.errors import LimitError
from symq.kernel.rational import guard, writing
from symq.kernel.rational.guard import Polynomial
from symq.kernel.rational.ratio import Ratio, total

_HIGHEST_DEGREE = 20_000


class RationalField:
    """The field of rational functions that holds `expressions`.

    Each part that is not a sum, a product or an integer power is a variable of its own. So a ratio
    that is zero proves an expression zero, but one that is not proves nothing.

    >>> x = sp.Symbol("x")
    >>> field = RationalField(x, sp.exp(x))
    >>> field.expr(field.ratio(sp.exp(x) / (x - 1) - sp.exp(x) / (x + 1)))
    2*exp(x)/((x - 1)*(x + 1))
    """

    _most_terms_factored = 2_000

    def __init__(self, *expressions: sp.Expr) -> None:
        self._set_up(sorted(parts_of(expressions), key=sp.default_sort_key))

    def _set_up(self, variables: Sequence[sp.Expr], spare: int = 0) -> None:
        self.variables: list[sp.Expr] = list(variables)
        self.context = flint.fmpz_mpoly_ctx.get(("x", len(variables) + spare), "lex")
        self.zero, self.one = self.number(0), self.number(1)
        self._known: dict[sp.Basic, Ratio] = {}

    def number(self, value: Any) -> Ratio:
        """A rational number of Python, SymPy or FLINT as a ratio."""
        constant = self.context.constant
        return Ratio(constant(value.numerator), constant(value.denominator))

    def generator(self, place: int) -> Ratio:
        """The variable at `place` as a ratio."""
        return Ratio(self.context.gen(place), self.one.top)

    def ratio(self, expr: sp.Expr) -> Ratio:
        """`expr` in lowest terms. Raises ZeroDivisionError if it divides by a hidden zero."""
        known = self._known.get(expr)
        if known is None:
            known = self._known[expr] = self._convert(expr)
        return known

    def _convert(self, expr: sp.Expr) -> Ratio:
        if expr.is_Rational:
            return self.number(expr)
        if expr.is_Add:
            return total(guard.held(self.ratio(each) for each in expr.args))
        if expr.is_Mul:
            factors = [self.ratio(each) for each in expr.args]
            bottoms = [each.bottom for each in factors if not each.bottom.is_one()]
            top = guard.product([each.top for each in factors])
            return Ratio.of(top, guard.product(bottoms)) if bottoms else Ratio(top, self.one.top)
        if expr.is_Pow and expr.exp.is_Integer:
            return self._raised(self.ratio(expr.base), expr.exp.p)
        return self._part(expr)

    def _raised(self, base: Ratio, exponent: int) -> Ratio:
        if abs(exponent) > _HIGHEST_DEGREE and not base.is_number:
            raise LimitError(f"a power passed the limit of degree {_HIGHEST_DEGREE:,}")
        return base**exponent

    def _part(self, expr: sp.Expr) -> Ratio:
        """A part that is not a number, a sum, a product or an integer power."""
        return self.generator(self.variables.index(expr))

    def expr(self, value: Ratio) -> sp.Expr:
        """`value` as a SymPy expression, in factors unless it is long."""
        return writing.in_factors(value, self.variables, self._most_terms_factored)

    def expanded(self, polynomial: Polynomial) -> sp.Expr:
        """`polynomial` as a SymPy sum of terms."""
        return writing.expanded(polynomial, self.variables)

    def monomial(self, powers: Iterable[int], number: Any = 1) -> sp.Expr:
        """The SymPy term with these powers of the variables and this integer coefficient."""
        pairs = zip(self.variables, powers, strict=False)
        return sp.Mul(sp.Integer(int(number)), *(each ** int(k) for each, k in pairs if k))

    def coefficients(self, polynomial: Polynomial, place: int = 0) -> list[Ratio]:
        """The coefficients of the powers of the variable at `place`, from the constant term up."""
        degree = int(polynomial.degrees()[place])
        guard.check_written(degree)
        grouped: list[dict[Any, Any]] = [{} for _ in range(degree + 1)]
        for powers, number in polynomial.terms():
            grouped[powers[place]][(*powers[:place], 0, *powers[place + 1 :])] = number
        return [Ratio(self.context.from_dict(each), self.one.top) for each in grouped]

    def atoms_in(self, polynomial: Polynomial) -> list[sp.Expr]:
        """The variables that occur in `polynomial`."""
        degrees = zip(self.variables, polynomial.degrees(), strict=False)
        return [variable for variable, degree in degrees if degree > 0]


def parts_of(expressions: Iterable[sp.Expr]) -> set[sp.Expr]:
    """The parts from which sums, products and integer powers build `expressions`, but numbers.

    >>> parts_of([sp.exp(sp.Symbol("x")) / 2 + 1])
    {exp(x)}
    """
    found, seen, waiting = set(), set(), list(expressions)
    while waiting:
        node = waiting.pop()
        if node.is_Rational or node in seen:
            continue
        seen.add(node)
        if node.is_Add or node.is_Mul:
            waiting += node.args
        elif node.is_Pow and node.exp.is_Integer:
            waiting.append(node.base)
        else:
            found.add(node)
    return found


def is_zero(expr: sp.Expr) -> bool:
    """Whether `expr` vanishes as a rational function of its parts.

    >>> x = sp.Symbol("x")
    >>> is_zero(1 / (1 - x) - x / (1 - x) - 1)
    True
    """
    return bool(expr == 0 or not RationalField(expr).ratio(expr))


@lru_cache(maxsize=4096)
def factors(expr: sp.Expr) -> tuple[sp.Rational, tuple[tuple[sp.Expr, int], ...]]:
    """The number in front and the irreducible factors, those of the denominator to powers < 0.

    A very large polynomial is not split.

    >>> x = sp.Symbol("x")
    >>> factors(2 / x + 2)
    (2, ((x + 1, 1), (x, -1)))
    """
    field = RationalField(expr)
    (upper, above), (lower, below) = map(guard.factor, field.ratio(expr))
    found = [(field.expanded(part), power) for part, power in above]
    found += [(field.expanded(part), -power) for part, power in below]
    return guard.from_flint(flint.fmpq(upper, lower)), tuple(found)


def factored(expr: sp.Expr) -> sp.Expr:
    """`expr` in lowest terms, as a product of irreducible factors.

    >>> x = sp.Symbol("x")
    >>> factored(x - 1 / x)
    (x - 1)*(x + 1)/x
    """
    if expr.is_Atom:
        return expr
    number, parts = factors(expr)
    return number * sp.Mul(*(base**power for base, power in parts))


def coefficients(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr] | None:
    """The coefficients of 1, x, x^2, ... if `expr` is a polynomial in `variable`, else None.

    >>> x, y = sp.symbols("x y")
    >>> coefficients((x + y) ** 2, x), coefficients(1 / x, x)
    ([y**2, 2*y, 1], None)
    """
    if not expr.has_free(variable):
        return [expr]
    field = RationalField(expr, variable)
    top, bottom = field.ratio(expr)
    others = [each for each in field.atoms_in(top) if each != variable]
    if any(each.has_free(variable) for each in (*others, *field.atoms_in(bottom))):
        return None
    found = field.coefficients(top, field.variables.index(variable)) or [field.zero]
    if bottom.is_one():
        return [field.expanded(each.top) for each in found]
    return [field.expr(Ratio.of(each.top, bottom)) for each in found]


def linear_root(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """Where `expr` vanishes, if it is of the first degree in `variable`.

    >>> x, y = sp.symbols("x y")
    >>> linear_root(x * y - 1, x)
    1/y
    """
    line = coefficients(expr, variable)
    return factored(-line[0] / line[1]) if line is not None and len(line) == 2 else None
