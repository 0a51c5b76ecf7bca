"""A model's parameters: how they are read, and what is known of them."""

import math
import numbers
import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from difflib import get_close_matches
from enum import Enum
from fractions import Fraction
from typing import Any, Protocol, TypeGuard

import sympy as sp

from symq import reading
from symq.errors import LimitError, ModelError
from symq.kernel import Condition, Step
from symq.kernel.expressions.symbols import canonical_name, name_key, symbol
from symq.kernel.expressions.trees import atoms
from symq.kernel.signs.decider import decide, plain_condition
from symq.numeric.rationals import simplest_rational
from symq.render.decimals import Typed, in_full

_SPARE_LETTERS = {"n": "kjmi", "t": "xuy", "s": "uvw", "z": "wyx"}
_DECIMAL = re.compile(r"(?<![\w.])\d*\.\d+(?![\d.]|[eE][-+]?\d)")
_LONG_DENOMINATOR = 10**4
_MOST_DIGITS = 4000
_TOO_LONG = 10**_MOST_DIGITS


class Domain(Enum):
    """The values that a parameter may take, in the words of an error message."""

    POSITIVE = "positive"
    NONNEGATIVE = "zero or positive"
    PROBABILITY = "between 0 and 1"
    REAL = "a real number"
    COUNT = "an integer, at least 1"
    NONNEGATIVE_INTEGER = "an integer, at least 0"

    @property
    def is_integer(self) -> bool:
        return self in (Domain.COUNT, Domain.NONNEGATIVE_INTEGER)

    @property
    def assumptions(self) -> dict[str, bool]:
        """For a new symbol. A rate or a probability that is a symbol is taken as non-zero."""
        if self is Domain.REAL:
            return {"real": True}
        if self is Domain.NONNEGATIVE_INTEGER:
            return {"integer": True, "nonnegative": True}
        return {"integer": True, "positive": True} if self.is_integer else {"positive": True}

    def bounds(self, value: sp.Expr) -> list[sp.Basic]:
        if self is Domain.REAL:
            return []
        if self is Domain.PROBABILITY:
            return [value >= 0, value <= 1]
        return [value > 0 if self in (Domain.POSITIVE, Domain.COUNT) else value >= 0]


class Result(Protocol):
    """A `Derivation`, as far as a model that takes it for a parameter needs to know it."""

    @property
    def title(self) -> str: ...
    @property
    def steps(self) -> tuple[Step, ...]: ...
    @property
    def expr(self) -> sp.Basic: ...
    @property
    def scope(self) -> "Scope": ...
    @property
    def requirements(self) -> tuple[Condition, ...]: ...


def is_result(value: object) -> TypeGuard[Result]:
    """Whether `value` is a `Derivation`, which this module cannot import."""
    return hasattr(type(value), "in_terms_of")


def _check_digits(value: numbers.Rational, what: str) -> None:
    if max(abs(int(value.numerator)), int(value.denominator)) >= _TOO_LONG:
        raise LimitError(f"{what} has more than {_MOST_DIGITS:,} digits")


def exact(value: object, what: str) -> sp.Expr:
    """Any accepted form of a parameter as a SymPy expression with no floats in it."""
    if isinstance(value, str):
        return reading.read_expression(value)
    if is_result(value):
        if not isinstance(value.expr, sp.Expr) or value.expr.is_Matrix:
            raise ModelError(f"{what} must be a number or a formula, not {value.title!r}")
        return value.expr
    if isinstance(value, sp.Expr):
        if any(hasattr(each, "pspace") for each in value.free_symbols):
            raise ModelError(f"{what} must be a number or a formula, not the random {value}")
        floats = value.atoms(sp.Float)
        return value.xreplace({each: exact(float(each), what) for each in floats})
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise ModelError(f"{what} must be a number, a formula or text, not {value!r}")
    if isinstance(value, numbers.Rational):
        _check_digits(value, what)
        return sp.Rational(int(value.numerator), int(value.denominator))
    if math.isnan(value):
        raise ModelError(f"{what} is not a number (nan)")
    if math.isinf(value):
        return sp.oo if float(value) > 0 else -sp.oo
    fraction = Fraction(value) if isinstance(value, Decimal) else simplest_rational(value)
    return sp.Rational(fraction.numerator, fraction.denominator)


def typed_in(value: object) -> Typed:
    """The decimals in a parameter, as the user wrote it.

    >>> typed_in("0.5*mu").decimals, typed_in(1 / 3).has_fractions
    (frozenset({1/2}), True)
    """
    written: list[Any] = []
    if isinstance(value, str):
        written = [Decimal(each) for each in _DECIMAL.findall(value)]
    elif isinstance(value, sp.Basic):
        written = list(atoms(value, sp.Float))
    elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, numbers.Rational):
        written = [value] if math.isfinite(value) else []
    found = {abs(exact(each, "a number")) for each in written}
    found = {each for each in found if each.q != 1}
    decimals = frozenset(each for each in found if in_full(each, found))
    return Typed(decimals, any(each.q < _LONG_DENOMINATOR for each in found - decimals))


class Scope:
    """The symbols of one model, matched by name, and the constraints on them.

    Inside symq a symbol carries the assumptions of its role. The user's own SymPy symbols are
    remembered and put back in `Derivation.expr`.
    """

    def __init__(self, *others: "Scope") -> None:
        self.symbols: dict[str, sp.Symbol] = {}
        self.originals: dict[str, sp.Symbol] = {}
        self.constraints: list[Condition] = []
        self.random_variables: frozenset[str] = frozenset()
        """The symbols of the distributions that are known only by name."""
        self.unspecified: frozenset[Any] = frozenset()
        """The distributions known only by name or by moments, which `verify` makes concrete."""
        self.results: tuple[Any, ...] = ()
        """The results that were given as parameters, whose conditions every working takes over."""
        self.typed = Typed()
        for other in others:
            self.include(other)

    def include(self, other: "Scope") -> None:
        self.symbols = other.symbols | self.symbols
        self.originals = other.originals | self.originals
        self.random_variables |= other.random_variables
        self.results += tuple(e for e in other.results if not any(e is own for own in self.results))
        self.unspecified |= other.unspecified
        self.typed |= other.typed
        self.constraints += [each for each in other.constraints if each not in self.constraints]

    @property
    def given(self) -> tuple[sp.Basic, ...]:
        return tuple(each.holds for each in self.constraints)

    def read(self, value: object, what: str, domain: Domain = Domain.POSITIVE) -> sp.Expr:
        """Read a parameter, and check or record that it lies in `domain`."""
        expr = self.formula(value, what, domain=domain)

        def wrong() -> ModelError:
            return ModelError(f"{what} must be {domain.value}, not {expr}")

        if expr.has(sp.oo, -sp.oo, sp.zoo, sp.nan) or expr.is_real is False:
            raise wrong()
        if domain.is_integer and expr.is_integer is False:
            raise wrong()
        bounds = domain.bounds(expr)
        if domain.is_integer and not expr.is_integer:
            bounds.append(sp.Eq(sp.floor(expr), expr))
        for bound in bounds:
            holds = decide(bound, self.given)
            if holds is False:
                raise wrong()
            if holds is None:
                self.constrain(bound, f"{what} is {domain.value}")
        return expr

    def formula(
        self,
        value: object,
        what: str,
        variables: Collection[sp.Symbol] = (),
        domain: Domain = Domain.POSITIVE,
    ) -> sp.Expr:
        """Read an expression in `variables`. Its other symbols become parameters in `domain`."""
        expr = exact(value, what)
        for each in expr.atoms(sp.Rational):
            _check_digits(each, what)
        self.typed |= typed_in(value)
        if is_result(value):
            self.include(value.scope)
            self.results += (value,)
            self.constraints += [e for e in value.requirements if e not in self.constraints]
        elif not isinstance(value, str):
            for each in expr.free_symbols:
                self.originals.setdefault(name_key(each.name), each)
        return self.adopt(expr, variables, domain)

    def adopt(
        self,
        expr: sp.Basic,
        variables: Collection[sp.Symbol] = (),
        domain: Domain = Domain.POSITIVE,
    ) -> sp.Basic:
        """Rewrite an expression or a condition in this scope's symbols, adding any new ones."""
        bound = {name_key(each.name): each for each in variables}
        ours = {}
        for each in sorted(expr.free_symbols, key=str):
            key = name_key(each.name)
            if key not in bound and key not in self.symbols:
                self.symbols[key] = _parameter(each, domain)
            ours[each] = bound[key] if key in bound else self.symbols[key]
        return expr.xreplace(ours)

    def constrain(self, holds: sp.Basic, meaning: str) -> None:
        """Record a constraint; `meaning` reads as "<meaning> only if <holds>"."""
        known = decide(holds, self.given)
        if known is False:
            cause = "" if holds is sp.false else f" only if {holds}"
            raise ModelError(f"{meaning}{cause}, which cannot hold here")
        if known is None:
            self.constraints.append(Condition(plain_condition(holds), meaning))

    def variable(self, name: str) -> sp.Symbol:
        """The standard variable `n`, `t`, `s` or `z`, or another if a parameter has its name."""
        letters = [
            name,
            *_SPARE_LETTERS[name],
            *(f"{name}{k}" for k in range(len(self.symbols) + 1)),
        ]
        free = next(letter for letter in letters if letter not in self.symbols)
        return sp.Symbol(free, **symbol(name).assumptions0)

    def restore(self, expr: sp.Basic) -> sp.Basic:
        """`expr` with one symbol for each name: the user's own, where there is one."""
        own = self.symbols | self.originals
        if all(own.get(name_key(each.name), each) == each for each in atoms(expr, sp.Symbol)):
            return expr
        swaps = {each: own.get(name_key(each.name), each) for each in expr.free_symbols}
        return expr.xreplace({old: new for old, new in swaps.items() if old != new})


def _parameter(given: sp.Symbol, domain: Domain) -> sp.Symbol:
    assumptions = domain.assumptions
    if given.is_negative:
        assumptions = {"negative": True}
    elif given.is_positive:
        assumptions = assumptions | {"positive": True}
    if given.is_integer:
        assumptions = assumptions | {"integer": True}
    return sp.Symbol(canonical_name(given.name), **assumptions)


def unknown_name(name: str, known: Iterable[str]) -> ModelError:
    """The error for a parameter that the result does not have, with the likely fix."""
    names = sorted(set(known))
    close = [each for each in names if each.lower() == name.lower()]
    close = close or get_close_matches(canonical_name(name), names, 1, 0.5)
    guess = f"did you mean {close[0]}? " if close else ""
    listing = f"the parameters are {', '.join(names)}" if names else "this result has none"
    return ModelError(f"unknown parameter {name!r}: {guess}{listing}")
