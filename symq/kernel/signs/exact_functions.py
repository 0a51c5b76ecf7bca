"""Expressions as quick functions on integers and fractions."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.logic.boolalg import ITE, BooleanAtom

from symq.kernel.expressions import walker

Function = Callable[[Sequence[Any]], Any]
Fallback = Callable[[sp.Basic, Sequence[sp.Symbol]], Function]

_HIGHEST_POWER = 20_000


def _power(base: Any, exponent: Any) -> Any:
    if abs(exponent) > _HIGHEST_POWER:
        raise OverflowError
    return (base if exponent >= 0 else Fraction(base)) ** exponent


_OPERATIONS: dict[Any, Callable[..., Any]] = {
    sp.Add: lambda *terms: sum(terms),
    sp.Pow: _power,
    sp.Min: min,
    sp.Max: max,
    sp.Abs: abs,
    sp.Mod: operator.mod,
    sp.floor: math.floor,
    sp.ceiling: math.ceil,
    sp.Eq: operator.eq,
    sp.Ne: operator.ne,
    sp.Lt: operator.lt,
    sp.Le: operator.le,
    sp.Gt: operator.gt,
    sp.Ge: operator.ge,
    sp.Not: operator.not_,
    ITE: lambda test, yes, no: yes if test else no,
}


def constant_of(expr: sp.Basic) -> bool | int | Fraction:
    """A truth value or a rational number, as Python's own."""
    if isinstance(expr, BooleanAtom):
        return bool(expr)
    return int(expr) if expr.is_Integer else Fraction(int(expr.p), int(expr.q))


def exact_function(expr: sp.Basic, symbols: Sequence[sp.Symbol], otherwise: Fallback) -> Function:
    """`expr` as a function of the values of `symbols`; `otherwise` reads the parts it cannot."""
    return _Exact(symbols, otherwise)(expr)


class _Exact(walker.Compiler):
    operations = _OPERATIONS

    def __init__(self, symbols: Sequence[sp.Symbol], otherwise: Fallback) -> None:
        super().__init__({each: operator.itemgetter(symbols.index(each)) for each in symbols})
        self.symbols, self.otherwise = symbols, otherwise

    def compute(self, node: sp.Basic) -> Function:
        # A symbol with no value may yet drop out of the whole, as from a product with 0.
        is_open = not walker.symbols_in(node).issubset(self.symbols)
        if is_open and not isinstance(node, sp.Piecewise | sp.And | sp.Or):
            return self.other(node)
        return super().compute(node)

    def number(self, node: sp.Basic) -> Function:
        if not (node.is_Rational or isinstance(node, BooleanAtom)):
            return self.other(node)
        constant = constant_of(node)
        return lambda _: constant

    def other(self, node: sp.Basic) -> Function:
        return self.otherwise(node, self.symbols)
