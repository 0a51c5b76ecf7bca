"""The order in which a textbook writes terms and factors."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, Self

import sympy as sp

from symq.kernel.expressions.quantities import Member, Quantity, ShortName, family_of
from symq.kernel.expressions.trees import atoms
from symq.kernel.expressions.written import Increment
from symq.render.glyphs import GREEK
from symq.tidy.size import is_negated, size

LARGE_OPERATORS = (sp.Sum, sp.Product, sp.Integral, sp.RootSum, sp.Limit, sp.rf, sp.ff, sp.harmonic)
_VARIABLES = ("s", "t", "z")
_SYMBOLIC_DEGREE = 1000
_LONG_BRACKET = 9


class InPlace(sp.UnevaluatedExpr):
    """A number that is not worked in, and is printed where its symbol would be.

    >>> lam, mu = sq.symbols("lam mu")
    >>> sq.text(InPlace(sympy.S(3), lam) * InPlace(sympy.S(2), mu))
    '3·2'
    """

    is_commutative = True

    def __new__(cls, number: sp.Expr, symbol: sp.Expr) -> Self:
        return sp.Expr.__new__(cls, number, symbol)  # type: ignore[no-any-return]

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return set()


def _as_symbols(parts: Iterable[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """Each part by its form before numbers went in; nothing if it holds no such number."""
    symbols = {e: e.args[1] for each in parts for e in atoms(each, InPlace)}
    return {each.xreplace(symbols): each for each in parts} if symbols else {}


@lru_cache(maxsize=4096)
def _name_key(name: str) -> tuple[Any, ...]:
    """Greek before Latin, and mu2 before mu10."""
    stem = re.sub(r"^lam(?![a-z])", "lambda", name.lstrip("\\"))
    letters = re.match(r"[A-Za-z]*", stem)
    greek = GREEK.get(letters[0], "") if letters else ""
    parts = re.split(r"(\d+)", stem)
    return not greek, greek, [(int(e), "") if e.isdigit() else (-1, e) for e in parts]


@lru_cache(maxsize=16384)
def _key(expr: sp.Basic) -> tuple[Any, ...]:
    """Alphabetical, and the same on every run."""
    if expr.is_Symbol:
        return 1, _name_key(expr.name)
    if expr.is_Rational:
        return 0, (expr.p // expr.q, expr.q)
    parts = [_key(each) for each in expr.args if isinstance(each, sp.Basic)]
    if expr.is_Add or expr.is_Mul:
        parts.sort(reverse=expr.is_Add)
    return 2, (type(expr).__name__, parts)


def _base_and_exponent(factor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return (factor.base, factor.exp) if factor.is_Pow else (factor, sp.S.One)


def _is_count(expr: sp.Expr) -> bool:
    free = expr.free_symbols
    return bool(free) and all(each.is_integer for each in free)


def ordered_factors(factors: list[sp.Expr]) -> list[sp.Expr]:
    """Counts, rates, brackets, variables, powers, functions and sums, in that order."""
    if len(factors) < 2:
        return factors
    if len(general := _as_symbols(factors)) == len(factors):
        return [general[each] for each in ordered_factors([*general])]
    sums = [base for base, _ in map(_base_and_exponent, factors) if base.is_Add]

    powers = any(not each.exp.is_Number for factor in factors for each in _powers_in(factor))

    def key(factor: sp.Expr) -> tuple[Any, ...]:
        base, exponent = _base_and_exponent(factor)
        rank = _rank(base, exponent, sums, powers)
        if isinstance(base, sp.factorial) and base.args[0] in factors:
            rank = 0.9  # c! c mu, since c c! is misread
        if len(factors) == 2 and all(each.is_Symbol for each in factors) and factor.name == "s":
            rank = min(rank, 5.2)  # s E[S]
        length = (len(base.args), 1 not in base.args) if base.is_Add else (0, False)
        return rank, length, size(exponent) * (not exponent.is_Rational), _key(base)

    return sorted(factors, key=key)


def _powers_in(expr: sp.Expr) -> list[sp.Pow]:
    if expr.is_Add or expr.is_Mul:
        return [power for each in expr.args for power in _powers_in(each)]
    return [expr] if expr.is_Pow else []


def _rank(base: sp.Expr, exponent: sp.Expr, sums: list[sp.Expr], powers: bool) -> float:
    if isinstance(base, (*LARGE_OPERATORS, sp.Piecewise, Increment)):
        return 12
    if isinstance(base, sp.exp):
        return 9
    if not exponent.is_Rational:
        return 7.5 if base.is_Add else 7
    if base.is_number:
        return 0 if exponent.is_Integer and base.is_Atom else 0.5 if base.is_Atom else 5
    if isinstance(base, sp.binomial):
        return 0.7
    if isinstance(base, sp.factorial):
        return 1.7
    if isinstance(base, Member | sp.Function) and _is_rate(base):
        return 2
    if isinstance(base, Member):
        fixed = all(each.is_number for each in base.arguments) and "(" not in base.family.name
        return 3 if fixed and powers else 10
    if isinstance(base, sp.UnevaluatedExpr):
        return 0.2 if base.args[0].is_Integer else 4
    if isinstance(base, Quantity) and not isinstance(base, ShortName) and _is_unknown(base.name):
        return 3 if powers or base.name[0].isupper() else 6.5
    if base.is_Symbol:
        return _symbol_rank(base, sums)
    if base.is_Add and size(base) > _LONG_BRACKET and not base.has(*LARGE_OPERATORS):
        return 8
    if base.is_Add:
        return 11 if base.has(*LARGE_OPERATORS) else 1.5 if _is_count(base) else 5
    return 1.6 if isinstance(base, sp.Min | sp.Max) and _is_count(base) else 10


def _is_rate(member: sp.Expr) -> bool:
    """Such as lambda_n, which comes before the unknown that it multiplies."""
    own = member.family.name if isinstance(member, Member) else getattr(member, "label", "")
    return bool(re.match(r"\\?(lam|mu)", own or type(member).__name__))


def _is_unknown(label: str) -> bool:
    """Such as p_0 or pi_1, which follows its coefficient."""
    return bool(re.match(r"(\\pi|[a-zA-Z])[_^]", label))


def _is_state(symbol: sp.Basic) -> bool:
    """A variable of a model that is given by rules, as against a size or an index."""
    if not (symbol.is_Symbol and symbol.is_integer) or symbol.is_positive:
        return False
    return symbol.name[0].islower() and not re.fullmatch(r"[h-n]|i\d+", symbol.name)


def _symbol_rank(symbol: sp.Symbol, sums: list[sp.Expr]) -> float:
    name = symbol.name
    if re.match(r"E[A-Z]|\\(mathbb|operatorname)", name):
        return 5.5
    if re.match(r"\\?(lam|mu)", name):
        return 2
    if isinstance(symbol, Quantity):
        return 4 if re.fullmatch(r"\\?[a-z]+(_.*)?", name) else 3
    if symbol.is_integer:
        return 8.5 if _is_state(symbol) and not any(each.has(symbol) for each in sums) else 1
    if re.fullmatch(r"[ckmC](_?\w)?", name):
        return 1  # A count or a cost, even if it need not be an integer.
    if name in _VARIABLES:
        return 4.7 if any(each.has(symbol) for each in sums) else 8.2
    return 4


def ordered_terms(terms: tuple[sp.Expr, ...]) -> list[sp.Expr]:
    """1 + rho + rho^2, s^2 + mu s, K - c + 1: simple terms first."""
    if all(each is not None for each in map(_start_of, terms)):
        return sorted(terms, key=lambda term: (_start_of(term), _key(term)))
    if len(general := _as_symbols(terms)) == len(terms):
        return [general[each] for each in ordered_terms((*general,))]
    free = set().union(*(each.free_symbols for each in terms[:50]))
    counts = bool(free) and all(each.is_integer for each in free)
    counts = counts and not any(each.has(*LARGE_OPERATORS, Member, sp.exp) for each in terms)
    counts = counts and not any(map(_is_mode, terms))
    series = any(map(is_remainder, terms))
    ordered = sorted(terms, key=lambda term: _term_key(term, counts, series))
    if any(map(_is_state, free)) and not any(each.has(sp.Function) for each in terms):
        ordered.sort(key=lambda term: -_degree_in_states(term))
        # A long drift keeps its leading term in front, whatever its sign.
        return ordered if len(ordered) > 3 else _from_a_plus(ordered)
    if sp.S.One in terms and all(each.is_polynomial() for each in terms) and not counts:
        # 1 - p + np, as 1 - p + pz is.
        ordered.sort(key=lambda e: (_term_key(e, counts, series)[:6], len(e.free_symbols)))
    if not series and ordered[0].is_Number and ordered[0].is_extended_negative:
        ordered.append(ordered.pop(0))
    return ordered if series else _from_a_plus(_by_unknowns(ordered))


def _start_of(term: sp.Expr) -> sp.Expr | None:
    """The lower limit of the integral in a term, if that is a number."""
    for each in sp.Mul.make_args(term):
        if isinstance(each, sp.Integral | Increment):
            ends = each.args[2:] if isinstance(each, Increment) else each.limits[-1][1:]
            return ends[0] if ends and ends[0].is_Rational else None
    return None


def _is_mode(term: sp.Expr) -> bool:
    """Whether it holds a power such as (1/4)^n, which follows the constant that it fades to."""
    powers = (e for e in _powers_in(term) if e.base.is_Number and not e.exp.is_Number)
    return any(bool(abs(e.base) < 1) != is_negated(e.exp) for e in powers)


def _from_a_plus(terms: list[sp.Expr]) -> list[sp.Expr]:
    place = next((k for k, each in enumerate(terms) if not is_negated(each)), 0)
    return [terms[place], *terms[:place], *terms[place + 1 :]]


def _degree_in_states(term: sp.Expr) -> float:
    if term.is_Add or term.is_Mul:
        return (max if term.is_Add else sum)(list(map(_degree_in_states, term.args)))
    if term.is_Pow and term.exp.is_Rational:
        return float(term.exp) * _degree_in_states(term.base)
    return _is_state(term)


def _by_unknowns(terms: list[sp.Expr]) -> list[sp.Expr]:
    """A sum that is linear in pi_up, pi_down, ... follows the order in which those were made."""
    unknowns = [
        [e for e in map(family_of, sp.Mul.make_args(term)) if e is not None and _is_unknown(e.name)]
        for term in terms
    ]
    stems = {each.name.partition("_")[0] for found in unknowns for each in found}
    is_linear = not any(
        family_of(e.base) for term in terms for e in term.atoms(sp.Pow) if e.exp.is_positive
    )
    if (
        not is_linear
        or len(stems) != 1
        or max(map(len, unknowns)) > 1
        or sum(map(len, unknowns)) < 2
    ):
        return terms
    places = [
        (found[0].dummy_index, _state_of(term)) if found else (-1, 0)
        for term, found in zip(terms, unknowns, strict=True)
    ]
    return [terms[k] for k in sorted(range(len(terms)), key=places.__getitem__)]


def _state_of(term: sp.Expr) -> float:
    """The 3 of p_3. Other members keep their order, after those with a number."""
    members = (each for each in sp.Mul.make_args(term) if isinstance(each, Member))
    states = [each.arguments[0] for each in members if len(each.arguments) == 1]
    return int(states[0]) if states and states[0].is_Integer else math.inf


def is_remainder(term: sp.Expr) -> bool:
    return type(term).__name__ in ("Remainder", "Order")


def _term_key(term: sp.Expr, counts: bool, series: bool) -> tuple[Any, ...]:
    degree = transform = variable = 0.0
    operator: tuple[int, ...] = (0,) if term.is_number else (2,)
    if operator == (2,) and is_negated(term) and family_of(-term) is not None:
        operator = (1, -1)  # 1 - C stands before a sum, which might seem to take it in.
    letters, modes = [], []
    for base, exponent in map(_base_and_exponent, sp.Mul.make_args(term)):
        if base.is_Number and exponent.is_Number:
            degree += 0.1 * (not exponent.is_Integer)
            continue
        shift, rest = exponent.as_coeff_Add()
        power = float(shift) + _SYMBOLIC_DEGREE * (rest != 0)
        letters.append((_key(base), -power))
        names = {each.name for each in base.free_symbols} if base.is_Symbol or base.is_Add else ()
        if isinstance(base, sp.Sum):
            _, low, high = base.limits[0]
            is_tail = high is sp.oo and low.is_Integer and low > 1
            operator = (2, 1) if is_tail else (1, not low.is_number)
        elif isinstance(base, sp.Piecewise) and [each.expr for each in base.args] != [1, 0]:
            variable += 3 * _SYMBOLIC_DEGREE  # nothing can be read after the open side of cases
        elif isinstance(base, sp.exp | sp.DiracDelta):
            variable += _SYMBOLIC_DEGREE * (1 if isinstance(base, sp.exp) else -1)
            if isinstance(base, sp.exp):  # the slowest to fade goes first
                variable += len(base.free_symbols)
                rate, rest = base.args[0].as_coeff_Mul()
                modes.append((abs(float(rate)), _key(rest)))
        elif exponent is sp.S.Half:
            operator = (3,)  # a root goes last, as in the quadratic formula
        elif power < 0:
            degree += 0.25 - power / 100
        elif "s" in names and (base.is_Symbol or series):
            transform += power
        elif "t" in names or "z" in names:
            variable += power
        elif counts or rest != 0 or not _is_count(base):
            degree += power
    if counts:
        degree = -degree if degree < _SYMBOLIC_DEGREE / 2 else degree
        return term.is_number, degree, is_negated(term), sorted(letters)
    transform = transform if series else -transform
    return (
        is_remainder(term),
        transform,
        variable,
        operator,
        modes,
        degree,
        is_negated(term),
        sorted(letters),
    )
