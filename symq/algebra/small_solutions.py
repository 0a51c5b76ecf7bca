"""A look for a small point that meets some conditions, which spares most questions to z3."""

import operator
import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import sympy as sp

Point = dict[sp.Symbol, int | Fraction]
Reader = Callable[[Point], Any]

_TRIES = 40
_MOST_SYMBOLS = 8
_HIGHEST_POWER = 4
_VALUES = (1, 1, 2, 2, 3, 4, 6, 9, 97)
_OPERATIONS: dict[type, Callable[[Any, Any], Any]] = {
    sp.Add: operator.add,
    sp.Mul: operator.mul,
    sp.And: operator.and_,
    sp.Or: operator.or_,
    sp.Eq: operator.eq,
    sp.Ne: operator.ne,
    sp.Lt: operator.lt,
    sp.Le: operator.le,
    sp.Gt: operator.gt,
    sp.Ge: operator.ge,
}


def has_small_solution(conditions: Sequence[sp.Basic]) -> bool:
    """True only if rational conditions all hold, exactly, at a point with positive values."""
    symbols = sorted({e for each in conditions for e in each.free_symbols}, key=sp.default_sort_key)
    if len(symbols) > _MOST_SYMBOLS or not all(e.is_Symbol and e.is_nonnegative for e in symbols):
        return False
    if any(each.is_zero for each in symbols):
        return False
    try:
        tests = [_reader(each) for each in conditions]
    except NotImplementedError:
        return False
    # Chance would seldom meet a definition such as rho = lam/mu, so it is followed.
    defined = [
        (each.lhs, _reader(each.rhs))
        for each in conditions
        if isinstance(each, sp.Eq) and each.lhs.is_Symbol and not each.lhs.is_integer
    ]
    for values in _points(len(symbols)):
        point: Point = dict(zip(symbols, values, strict=True))
        try:
            for name, value in defined:
                point[name] = value(point)
            if all(test(point) for test in tests) and all(point[e] > 0 for e, _ in defined):
                return True
        except ZeroDivisionError:
            continue
    return False


@lru_cache
def _points(count: int) -> list[list[int]]:
    chance = random.Random(0)
    return [[1] * count, *(chance.choices(_VALUES, k=count) for _ in range(_TRIES))]


@lru_cache(maxsize=4096)
def _reader(node: sp.Basic) -> Reader:
    """`node` as a function of the point."""
    if node is sp.true:
        return lambda point: True
    if node.is_Symbol:
        return operator.itemgetter(node)
    if node.is_Rational:
        number = node.p if node.q == 1 else Fraction(node.p, node.q)
        return lambda point: number
    if isinstance(node, sp.Not):
        denied = _reader(node.args[0])
        return lambda point: not denied(point)
    if node.is_Pow and node.exp.is_Integer and abs(node.exp.p) <= _HIGHEST_POWER:
        base, times = _reader(node.base), node.exp.p
        return lambda point: Fraction(base(point)) ** times
    if type(node) not in _OPERATIONS:
        raise NotImplementedError
    operation, parts = _OPERATIONS[type(node)], [_reader(each) for each in node.args]
    return lambda point: reduce(operation, [part(point) for part in parts])
