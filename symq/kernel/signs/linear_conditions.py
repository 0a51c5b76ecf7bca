"""Conditions that are linear in their monomials, decided by Fourier-Motzkin elimination.

Most questions of a derivation compare counts, as in c <= i < K. Here one takes a small part of the
time that z3 needs to start. Whatever cannot be read is forgotten, so "no solution" is a proof.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symq.kernel.rational.laurent import (
    Definitions,
    Laurent,
    Monomial,
    NotLaurent,
    scaled_difference,
)

_MOST_ROWS = 80
_MOST_CASES = 64
_MOST_DEFINITIONS = 5
_DENIED = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


class Row(NamedTuple):
    """The sum of `terms` and `constant` is above 0, or if not `strict`, may be 0."""

    terms: dict[Monomial, int]
    constant: int
    strict: bool


Formula = tuple[list[Row], list[list["Formula"]], bool]
"""Rows that all hold; lists from each of which one formula holds; whether nothing was forgotten."""


class _TooLarge(Exception):
    pass


def is_solvable(conditions: Iterable[sp.Basic]) -> bool | None:
    """Whether the conditions can all hold in the domains of their symbols; None if unknown."""
    parts = [part for each in conditions for part in sp.And.make_args(each)]
    definitions = _definitions(parts)
    domains = [_domain_of(name) for name, _ in definitions]
    formula = _all(_read(each, True, definitions) for each in (*parts, *domains))
    found: bool | None = False
    try:
        for rows, whole in _cases(formula, iter(range(_MOST_CASES))):
            if whole and _has_true_point(rows):
                return _are_plain(definitions) or None
            found = None
    except _TooLarge:
        return None
    return found


def _definitions(parts: Sequence[sp.Basic]) -> Definitions:
    """Equations such as rho = lam/mu, which are put into the other conditions."""
    found: dict[sp.Symbol, sp.Expr] = {}
    for each in parts:
        named = isinstance(each, sp.Eq) and each.lhs.is_Symbol and not each.lhs.is_integer
        if named and not each.rhs.is_Atom:
            found.setdefault(each.lhs, each.rhs)
    return frozenset(list(found.items())[:_MOST_DEFINITIONS])


def _are_plain(definitions: Definitions) -> bool:
    """Whether putting them in loses nothing: each name has its domain, and rests on no other."""
    names = [name for name, _ in definitions]
    return all(name.is_nonnegative and not form.has(*names) for name, form in definitions)


def _domain_of(name: sp.Symbol) -> sp.Basic:
    relation = sp.Gt if name.is_positive else sp.Ge
    return relation(name, 0, evaluate=False) if name.is_nonnegative else sp.true


def _all(formulas: Iterable[Formula]) -> Formula:
    rows, choices, whole = [], [], True
    for more_rows, more_choices, is_whole in formulas:
        rows += more_rows
        choices += more_choices
        whole &= is_whole
    return rows, choices, whole


def _any(formulas: Iterable[Formula]) -> Formula:
    return [], [list(formulas)], True


@lru_cache(maxsize=8192)
def _read(node: sp.Basic, holds: bool, definitions: Definitions) -> Formula:
    if node is sp.true or node is sp.false:
        return _all([]) if bool(node) == holds else _any([])
    if isinstance(node, sp.Not):
        return _read(node.args[0], not holds, definitions)
    if isinstance(node, sp.And | sp.Or):
        join = _all if isinstance(node, sp.And) == holds else _any
        return join(_read(each, holds, definitions) for each in node.args)
    if isinstance(node, sp.Equivalent) and len(node.args) == 2:
        first, second = node.args
        return _any(
            _all([_read(first, side, definitions), _read(second, side == holds, definitions)])
            for side in (True, False)
        )
    if not isinstance(node, sp.Rel):
        return [], [], False
    try:
        difference = scaled_difference(node.lhs, node.rhs, definitions)
    except NotLaurent:
        return [], [], False
    sign = node.rel_op if holds else _DENIED[node.rel_op]
    if sign == "!=":
        return _any(([_row(difference, side, True)], [], True) for side in (1, -1))
    sides = (1, -1) if sign == "==" else (1,) if sign[0] == ">" else (-1,)
    return [_row(difference, side, "=" not in sign) for side in sides], [], True


def _row(difference: Laurent, side: int, strict: bool) -> Row:
    scale = side * math.lcm(*(each.denominator for each in difference.values()))
    terms = {monomial: int(number * scale) for monomial, number in difference.items()}
    constant = terms.pop(frozenset(), 0)
    if not terms or not all(map(_is_integer, terms)):
        return Row(terms, constant, strict)
    # Among integers, 2 x > 3 is x >= 2.
    shared = math.gcd(*terms.values())
    return Row({k: v // shared for k, v in terms.items()}, (constant - strict) // shared, False)


@lru_cache(maxsize=1024)
def _is_integer(monomial: Monomial) -> bool:
    return all(symbol.is_integer and power > 0 for symbol, power in monomial)


@lru_cache(maxsize=1024)
def _domain(monomial: Monomial) -> tuple[Row, ...]:
    if not all(symbol.is_nonnegative for symbol, _ in monomial):
        return ()
    return (_row({monomial: 1}, 1, all(symbol.is_positive for symbol, _ in monomial)),)


def _cases(formula: Formula, allowed: Iterator[int]) -> Iterator[tuple[list[Row], bool]]:
    """Each way through the choices whose rows have a solution in real monomials."""
    rows, choices, whole = formula
    if next(allowed, None) is None:
        raise _TooLarge
    if _eliminated(rows) is None:
        return
    if not choices:
        yield rows, whole
        return
    for each in choices[0]:
        yield from _cases(_all([(rows, choices[1:], whole), each]), allowed)


def _eliminated(rows: list[Row]) -> list[tuple[Monomial, list[Row]]] | None:
    """Each monomial with the rows that bound it as it is removed; None on a contradiction."""
    monomials = dict.fromkeys(monomial for row in rows for monomial in row.terms)
    rows = [*rows, *(row for each in monomials for row in _domain(each))]
    stages = []
    for monomial in sorted(monomials, key=_is_integer):
        lower = [row for row in rows if row.terms.get(monomial, 0) > 0]
        upper = [row for row in rows if row.terms.get(monomial, 0) < 0]
        if len(rows) + len(lower) * len(upper) > _MOST_ROWS:
            raise _TooLarge
        rows = [row for row in rows if monomial not in row.terms]
        rows += [_combined(low, high, monomial) for low in lower for high in upper]
        if any(not row.terms and row.constant < row.strict for row in rows):
            return None
        rows = [row for row in rows if row.terms]
        stages.append((monomial, lower + upper))
    return None if any(row.constant < row.strict for row in rows) else stages


def _combined(low: Row, high: Row, monomial: Monomial) -> Row:
    """The sum of positive multiples of two rows in which `monomial` cancels."""
    first, second = -high.terms[monomial], low.terms[monomial]
    terms = {each: first * number for each, number in low.terms.items()}
    for each, number in high.terms.items():
        terms[each] = terms.get(each, 0) + second * number
    return Row(
        {each: number for each, number in terms.items() if number},
        first * low.constant + second * high.constant,
        low.strict or high.strict,
    )


def _has_true_point(rows: list[Row]) -> bool:
    """Whether the symbols themselves can meet the rows, with integers for the counts."""
    stages = _eliminated(rows) or []
    if not _are_independent([monomial for monomial, _ in stages]):
        return False
    point: dict[Monomial, int] = {}
    for monomial, bounds in reversed([each for each in stages if _is_integer(each[0])]):
        rests = [
            (row, row.constant + sum(k * point[e] for e, k in row.terms.items() if e != monomial))
            for row in bounds
        ]
        point[monomial] = value = max(
            math.ceil(Fraction(row.strict - rest, row.terms[monomial]))
            for row, rest in rests
            if row.terms[monomial] > 0
        )
        if any(rest + row.terms[monomial] * value < row.strict for row, rest in rests):
            return False
    return True


def _are_independent(monomials: Sequence[Monomial]) -> bool:
    """Whether each can take any value of its domain: it is a symbol, or has a rate of its own."""
    symbols = [symbol for each in monomials for symbol, _ in each]

    def is_free(monomial: Monomial) -> bool:
        if [power for _, power in monomial] == [1]:
            return all(symbol.is_nonnegative for symbol, _ in monomial)
        own = any(symbols.count(each) == 1 and not each.is_integer for each, _ in monomial)
        return own and all(symbol.is_positive for symbol, _ in monomial)

    return all(map(is_free, monomials))
