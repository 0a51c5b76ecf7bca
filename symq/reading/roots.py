"""Roots that are named and not written out: one in an interval, or a sum over them all."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.reading.tokens import RootIn, SumOverRoots
from symq.reading.trees import bare, kind, letter_of

if TYPE_CHECKING:
    from symq.reading.builder import Builder


def root_in(builder: "Builder", node: Any, limits: dict[str, Any], equation: Any) -> sp.Expr:
    """`root_{0 < x < 1}(f)`; a raised number counts the roots from the least."""
    below = bare(limits.get("BELOW", node))
    sides = below.children[::2] if kind(below) == "comparison" else []
    letter = letter_of(sides[1]) if len(sides) == 3 else None
    place = builder.expression(limits["ABOVE"]) if "ABOVE" in limits else sp.S.One
    if letter is None or not (place.is_Integer and place > 0):
        raise builder.error("a root needs its interval, as in root_{0 < x < 1}", node)
    variable = sp.Dummy(letter, real=True)
    with builder.binding(variable):
        zero = builder.expression(equation)
    return RootIn(zero, variable, *map(builder.expression, sides[::2]), place - 1)


def sum_over_roots(builder: "Builder", pair: Any, term: Callable[[], sp.Expr]) -> sp.Expr:
    """The sum of `term` under the limit `r: f(r) = 0`."""
    letter, equation = letter_of(pair.children[0]), bare(pair.children[2])
    marks = equation.children[1::2] if kind(equation) == "comparison" else []
    if letter is None or [each.value for each in marks] != ["="]:
        raise builder.error("a sum over roots is written as in _{r: r^3 = 2}", pair)
    variable = sp.Dummy(letter)
    with builder.binding(variable):
        left, right = map(builder.expression, equation.children[::2])
        return SumOverRoots(left - right, variable, term())
