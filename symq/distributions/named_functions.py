"""Functions that are known only by name, such as a rate lam(t), and what stands in for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.derivation import Point, Scope, number_at
from symq.derivation.verification import SHAPE

_TURNS = 3


@dataclass(frozen=True)
class NamedFunction:
    """Under `verify`, the formula and the numerical solution both get `stand_in` for `function`.

    Its arguments are that of the function, and a small integer that varies from point to point.
    """

    name: str
    function: Any
    stand_in: sp.Lambda
    series_behave: bool = False
    """Whether the stand-in is chosen to meet each condition on a series."""
    discrete: bool = False

    def settled(self, point: Point, free: Sequence[str]) -> dict[str, sp.Expr]:
        return {}

    def written_out(self, expr: sp.Basic, point: Point) -> sp.Basic:
        """`expr` with the stand-in for the function."""
        # The name shifts the turn, so that two functions in one model differ.
        turn = (int(point.get(SHAPE, 0)) + sum(map(ord, self.name))) % _TURNS
        numbers = {each: sp.S(number_at(each, point)) for each in self.stand_in.free_symbols}
        if self.series_behave:
            expr = expr.xreplace({e: sp.true for e in expr.atoms(sp.Rel) if e.has(sp.Sum)})
        return expr.replace(self.function, lambda x: self.stand_in.xreplace(numbers)(x, turn))


def stand_in_for(
    function: Any, stand_in: sp.Lambda, scope: Scope, series_behave: bool = False
) -> None:
    """Make a named function known to `scope`, in place of any other of its name."""
    others = frozenset(each for each in scope.unspecified if each.name != function.__name__)
    scope.unspecified = others | {
        NamedFunction(function.__name__, function, stand_in, series_behave)
    }


def with_stand_ins(expr: sp.Basic, point: Point, scope: Scope) -> sp.Basic:
    """`expr` with a concrete function for each named one, as `verify` has them at `point`."""
    for each in sorted(scope.unspecified, key=lambda each: each.name):
        if isinstance(each, NamedFunction) and SHAPE in point:
            expr = each.written_out(expr, point)
    return expr
