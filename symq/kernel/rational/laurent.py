"""Short sums of monomials, in which a positive symbol may also have a negative exponent.

They are the rows of Fourier-Motzkin elimination, in which each monomial is one variable.
"""

from fractions import Fraction

import sympy as sp

Monomial = frozenset[tuple[sp.Symbol, int]]
Laurent = dict[Monomial, int | Fraction]
Definitions = frozenset[tuple[sp.Symbol, sp.Expr]]

_MOST_TERMS = 24
_HIGHEST_POWER = 4
_ONE: Monomial = frozenset()


class NotLaurent(Exception):
    """The expression is too long, or is more than symbols, fractions and small powers."""


def scaled_difference(left: sp.Basic, right: sp.Basic, definitions: Definitions) -> Laurent:
    """left - right over a positive monomial, so that lam/(c mu) - 1 is lam - c mu."""
    named = dict(definitions)
    difference = _sum([_read(left, named), _product(_read(right, named), {_ONE: -1})])
    powers = [dict(monomial) for monomial in difference]
    positive = {symbol for each in powers for symbol in each if symbol.is_positive}
    lowest = {symbol: min(each.get(symbol, 0) for each in powers) for symbol in positive}
    return _product(difference, {frozenset((symbol, -k) for symbol, k in lowest.items() if k): 1})


def _read(node: sp.Basic, named: dict[sp.Symbol, sp.Expr]) -> Laurent:
    if isinstance(node, sp.Symbol) and node.is_commutative:
        if node not in named:
            return {frozenset([(node, 1)]): 1}
        return _read(named[node], {name: form for name, form in named.items() if name != node})
    if isinstance(node, sp.Rational):
        return {_ONE: node.p if node.q == 1 else Fraction(node.p, node.q)} if node.p else {}
    if isinstance(node, sp.Add):
        return _sum([_read(each, named) for each in node.args])
    if isinstance(node, sp.Mul):
        factors = [_read(each, named) for each in node.args]
    elif isinstance(node, sp.Pow) and node.exp.is_Integer and abs(node.exp.p) <= _HIGHEST_POWER:
        base = _read(node.base, named)
        factors = [base if node.exp.p > 0 else _reciprocal(base)] * abs(node.exp.p)
    else:
        raise NotLaurent
    found: Laurent = {_ONE: 1}
    for each in factors:
        found = _product(found, each)
    return found


def _reciprocal(base: Laurent) -> Laurent:
    if len(base) != 1 or not all(symbol.is_positive for each in base for symbol, _ in each):
        raise NotLaurent
    ((monomial, number),) = base.items()
    return {frozenset((symbol, -power) for symbol, power in monomial): 1 / Fraction(number)}


def _sum(parts: list[Laurent]) -> Laurent:
    total: Laurent = {}
    for part in parts:
        for monomial, number in part.items():
            total[monomial] = total.get(monomial, 0) + number
    if len(total) > _MOST_TERMS:
        raise NotLaurent
    return {monomial: number for monomial, number in total.items() if number}


def _product(left: Laurent, right: Laurent) -> Laurent:
    return _sum([{_times(a, b): x * y for b, y in right.items()} for a, x in left.items()])


def _times(left: Monomial, right: Monomial) -> Monomial:
    if not left or not right:
        return left or right
    powers = dict(left)
    for symbol, power in right:
        powers[symbol] = powers.get(symbol, 0) + power
    return frozenset(pair for pair in powers.items() if pair[1])
