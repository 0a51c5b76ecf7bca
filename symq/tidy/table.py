"""The irreducible factors met in one search, each the right way round, and their aliases."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any, Protocol

import sympy as sp

from symq.kernel.rational import guard
from symq.kernel.rational.functions import RationalField
from symq.kernel.rational.guard import Polynomial, common_divisor
from symq.tidy.atoms import Atoms
from symq.tidy.products import (
    Exponent,
    Factor,
    Form,
    Product,
    Rational,
    build,
    raised,
    shortest,
)
from symq.tidy.size import BURIED_FACTORIAL, POWER, SIGN, SYMBOL, familiarity, size
from symq.tidy.variable_changes import is_short_name, is_variable

_MOST_TERMS_FACTORED = 1500
_MOST_TERMS_SCALED = 4
_LARGEST_FACTORED = 10**9


class Writer(Protocol):
    """The search, which a table asks for the forms of the sums among its factors."""

    def best(self, top: Polynomial, bottom: Polynomial) -> Form: ...
    def polynomial(self, polynomial: Polynomial, scale: Product) -> Form: ...


class FactorTable:
    """Turns the polynomials of one search into products of shared `Factor`s."""

    def __init__(
        self,
        field: RationalField,
        atoms: Atoms,
        tidy_exponent: Callable[[sp.Expr], sp.Expr],
        writer: Writer,
    ) -> None:
        self._field = field
        self._atoms = atoms
        self._tidy_exponent = tidy_exponent
        self._writer = writer
        self._values = [atoms.value(each) for each in field.variables]
        self._factorials = [
            place
            for place, variable in enumerate(field.variables)
            if variable in atoms.parts and isinstance(atoms.parts[variable].base, sp.factorial)
        ]
        self._aliases: list[Factor] = []
        self._scales: list[tuple[int, Product]] = []
        self._products: dict[str, Product] = {}
        self._bases: dict[sp.Expr, Factor] = {}
        self._variables: dict[int, Product] = {}
        self._monomials: dict[tuple[int, ...], dict[Factor, Exponent]] = {}
        self._shortest: dict[tuple[object, ...], tuple[Product, float]] = {}
        self._merged: dict[tuple[Factor, ...], Factor] = {}

    def add_aliases(self, aliases: Sequence[tuple[sp.Expr, sp.Expr]], scales_sums: bool) -> None:
        """Offer short ways to write things: each a formula, and its value in placeholders."""
        for shown, value in aliases:
            top, bottom = self._field.ratio(value)
            if top.is_zero():
                continue
            familiar = familiarity(shown.is_Add, 1, 1, 0)
            form = Form(size(shown), partial(_same, shown), 1 + shown.is_Add, False, familiar)
            equals = self.product(top).times(self.product(bottom), -1)
            self._aliases.append(Factor(form, bool(shown.is_positive), equals=equals))
            if scales_sums and shown.is_Symbol and len(top) == len(bottom) == 1:
                for place, degree in enumerate(top.degrees()):
                    if degree == 1 and isinstance(self._field.variables[place], sp.Dummy):
                        self._scales.append((place, equals.times(self._variable(place), -1)))
        # Sums that were weighed before all the aliases were known may now be shorter.
        for product in list(self._products.values()):
            for factor in product.powers:
                if factor.polynomial is not None:
                    factor.form = self._writer.polynomial(factor.polynomial, Product())
                    self._shortest.clear()

    def form(self, product: Product) -> Form:
        """The shortest form of `product`, with any aliases that help."""
        key = (len(self._aliases), product.number, *product.powers.items())
        if key not in self._shortest:
            self._shortest[key] = shortest(product, self._aliases_for, self._primes)
        best, weight = self._shortest[key]
        if best.number == 1 and list(best.powers.values()) == [1]:
            return next(iter(best.powers)).form
        return Form(weight, lambda: build(best, self._tidy_exponent), 1, best.number < 0)

    def product(self, polynomial: Polynomial) -> Product:
        """`polynomial` as a product of irreducible factors."""
        if len(polynomial) == 1:
            return next(self.monomials(polynomial))
        number, parts = _factor(Key(polynomial))
        found = Product(number)
        for part, times in parts:
            found = found.times(self.product(part) if len(part) == 1 else self._sum(part), times)
        return found

    def monomials(self, polynomial: Polynomial) -> Iterator[Product]:
        """Each term of `polynomial` as a product."""
        for exponents, number in polynomial.terms():
            powers = self._monomials.get(exponents)
            if powers is None:
                powers = {}
                for place, exponent in enumerate(map(int, exponents)):
                    if exponent:
                        powers = raised(powers, self._variable(place).powers.items(), exponent)
                self._monomials[exponents] = powers
            yield Product(int(number), powers)

    def written_out(self, polynomial: Polynomial, scale: Product) -> Form:
        """A long polynomial term by term, weighed roughly."""
        terms = len(polynomial)
        each = SIGN + SYMBOL + sum(map(bool, polynomial.degrees())) * (SYMBOL + POWER) * 0.8

        def write() -> sp.Expr:
            products = (term.times(scale) for term in self.monomials(polynomial))
            return sp.Add(*(build(term, self._tidy_exponent) for term in products))

        return Form(terms * each, write, terms)

    def estimate(self, polynomial: Polynomial) -> float:
        """A quick guess at the size of `polynomial` once it is factored."""
        return _estimate(Key(polynomial))

    def has_sums(self, polynomial: Polynomial) -> bool:
        """Whether `polynomial` holds a series that has no closed form."""
        variables = zip(self._field.variables, polynomial.degrees(), strict=False)
        return any(k > 0 and isinstance(self._atoms.restore(e), sp.Sum) for e, k in variables)

    def is_safe_divisor(self, divisor: Polynomial, bottom: Polynomial) -> bool:
        """Whether `divisor` is zero only where `bottom` is."""
        return all(
            not common_divisor(part, bottom).is_constant()
            or (len(part) == 1 and all(each.positive for each in self.product(part).powers))
            for part, _ in _factor(Key(divisor))[1]
        )

    def _variable(self, place: int) -> Product:
        if place not in self._variables:
            variable = self._field.variables[place]
            part = self._atoms.parts.get(variable)
            if part is None or part.exponent is None:
                powers = {self._base(variable): 1}
            else:
                powers = raised({}, [(self._base(part.base), part.exponent)], 1)
            self._variables[place] = Product(1, powers)
        return self._variables[place]

    def _base(self, base: sp.Expr) -> Factor:
        if base in self._bases:
            return self._bases[base]
        shown = self._atoms.restore(base)
        part = self._atoms.parts.get(base)
        if base.is_Atom and (part is None or part.exponent is None):
            number = shown if shown.is_Rational or shown is sp.E else None
            form = Form(size(shown), partial(_same, shown))
            # No factorial is brought in that was not there, though it would be safe.
            positive = bool(shown.is_positive) and not isinstance(shown, sp.factorial | sp.gamma)
            factor = Factor(form, positive, number, shown if shown.is_Symbol else None)
        else:
            top, bottom = self._field.ratio(base)
            equals = self.product(top).times(self.product(bottom), -1)
            if equals.number == 1 and list(equals.powers.values()) == [1]:
                factor = next(iter(equals.powers))
                factor.positive = factor.positive or bool(shown.is_positive)
            else:
                factor = Factor(self._writer.best(top, bottom), equals=equals)
                self._aliases.append(factor)
        return self._bases.setdefault(base, factor)

    def _sum(self, polynomial: Polynomial) -> Product:
        key = str(polynomial)
        if key not in self._products:
            sign = self.sign(polynomial)
            factor = Factor(self._writer.polynomial(polynomial * sign, Product()))
            factor.polynomial = polynomial * sign
            factor.penalty = BURIED_FACTORIAL * sum(
                any(powers[k] for k in self._factorials) for powers in polynomial.monoms()
            )
            self._products.setdefault(key, Product(sign, {factor: 1}))
        return self._products[key]

    def is_variable(self, place: int) -> bool:
        """Whether a generator is a time or a transform's variable, in whose powers sums go."""
        variable = self._field.variables[place]
        return variable not in self._atoms.parts and is_variable(variable)

    def is_telling(self, place: int) -> bool:
        """Whether a variable is one by which a formula is naturally sorted: a power such as
        rho^K, or an earlier result such as p_0."""
        variable = self._field.variables[place]
        if variable in self._atoms.parts:
            return self.is_power(place)
        return self.is_result(place)

    def is_result(self, place: int) -> bool:
        """Whether a generator is an earlier result, such as p_0."""
        return not is_short_name(self._field.variables[place])

    def are_powers_of_one(self, places: Sequence[int]) -> bool:
        """Whether the generators are one symbol and its high powers, which are held apart."""
        powers = (self._atoms.restore(self._field.variables[k]).as_base_exp() for k in places)
        return len({base if k.is_Integer else (base, k) for base, k in powers}) == 1

    def is_power(self, place: int) -> bool:
        """Whether a generator is a power such as rho^K, or an exponential."""
        part = self._atoms.parts.get(self._field.variables[place])
        return part is not None and part.exponent is not None

    def is_count(self, place: int) -> bool:
        """Whether a generator is an integer."""
        return bool(self._field.variables[place].is_integer)

    def sign(self, polynomial: Polynomial) -> int:
        """The sign of `polynomial` at the typical point."""
        signs = [1 if number > 0 else -1 for number in polynomial.coeffs()]
        if len(set(signs)) == 1:
            return signs[0]
        try:
            value = sum(
                int(number)
                * math.prod(x ** int(k) for x, k in zip(self._values, powers, strict=True))
                for powers, number in polynomial.terms()
            )
        except OverflowError:
            value = math.nan
        return 1 if value > 0 else -1 if value < 0 else signs[-1]

    def _primes(self, number: Rational) -> dict[Factor, Exponent] | None:
        if number == 1:
            return {}
        if number <= 0 or max(number.numerator, number.denominator) > _LARGEST_FACTORED:
            return None
        primes = sp.factorrat(sp.Rational(number.numerator, number.denominator))
        return {self._base(sp.Integer(prime)): int(times) for prime, times in primes.items()}

    def _aliases_for(self, product: Product) -> list[Factor]:
        found = list(self._aliases)
        alike: dict[tuple[Exponent, tuple[bool, ...]], list[Factor]] = {}
        for factor, exponent in product.powers.items():
            if factor.polynomial is not None and factor.equals is None:
                found += self._scaled(factor)
                variables = tuple(degree > 0 for degree in factor.polynomial.degrees())
                alike.setdefault((exponent, variables), []).append(factor)
        return found + [self._merge(tuple(group)) for group in alike.values() if len(group) > 1]

    def _scaled(self, factor: Factor) -> list[Factor]:
        """The factor times the monomials that turn 1 - rho into mu - lam or into c - a, and
        rho^c - rho^K into 1 - rho^(K-c)."""
        if factor.aliases is None:
            factor.aliases = []
            degrees = factor.polynomial.degrees()
            for place, unit in self._scales if len(factor.polynomial) <= _MOST_TERMS_SCALED else ():
                for times in {1, int(degrees[place])} if degrees[place] > 0 else ():
                    factor.aliases.append(self._times(factor, Product().times(unit, times)))
            terms = list(self.monomials(factor.polynomial)) if len(factor.polynomial) < 13 else []
            powers = [{f: e for f, e in t.powers.items() if not isinstance(e, int)} for t in terms]
            powers = [each for place, each in enumerate(powers) if each not in powers[:place]]
            is_exponential = all(each.number is sp.E for power in powers for each in power)
            for power in powers if (all(powers) or is_exponential) and len(powers) < 4 else ():
                if power and all(each.positive for each in power):
                    alias = self._times(factor, Product().times(Product(1, power), -1))
                    alias.bold = True
                    factor.aliases.append(alias)
        return factor.aliases

    def _times(self, factor: Factor, scale: Product) -> Factor:
        form = self._writer.polynomial(factor.polynomial, scale)
        equals = scale.times(Product(1, {factor: 1}))
        return Factor(form, equals=equals, penalty=factor.penalty)

    def _merge(self, group: tuple[Factor, ...]) -> Factor:
        """Factors multiplied out, as 1 - rho^2 and 1 + rho + rho^2 + rho^3 are."""
        if group not in self._merged:
            polynomial: Any = math.prod(each.polynomial for each in group)
            equals = Product(1, dict.fromkeys(group, 1))
            form = Form(math.inf, partial(_same, sp.nan))
            self._merged[group] = Factor(form, equals=equals)
            if len(polynomial) == 2 or len(set(polynomial.coeffs())) == 1:
                self._merged[group].form = self._writer.polynomial(polynomial, Product())
        return self._merged[group]


def _same(expr: sp.Expr) -> sp.Expr:
    return expr


class Key(str):
    """A polynomial as a key for a cache, since FLINT's own have no hash."""

    polynomial: Polynomial

    def __new__(cls, polynomial: Polynomial) -> "Key":
        key = super().__new__(cls, f"{polynomial.context().nvars()}:{polynomial}")
        key.polynomial = polynomial
        return key


@lru_cache(maxsize=2048)
def _estimate(key: Key) -> float:
    parts = _factor(key)[1]
    return sum(sum(1 + sum(map(bool, e)) for e in part.monoms()) - 1 for part, _ in parts)


@lru_cache(maxsize=2048)
def _factor(key: Key) -> tuple[int, list[tuple[Polynomial, int]]]:
    return guard.factor(key.polynomial, _MOST_TERMS_FACTORED)
