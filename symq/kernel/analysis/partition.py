"""The check that a formula with cases was rightly cut into intervals."""

from collections.abc import Callable

import sympy as sp

from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.cases.branches import BRANCHING, without
from symq.kernel.cases.intervals import Piece, pieces
from symq.kernel.equality.identity import proves_equal

Cut = Callable[[sp.Expr, sp.Symbol, Known, sp.Expr, sp.Expr], list[Piece]]
"""Cuts a formula in a real variable into pieces between two ends, as `pieces` does."""


def checked_pieces(
    expr: sp.Expr, x: sp.Symbol, known: Known, low: sp.Expr, high: sp.Expr
) -> list[Piece]:
    """As `pieces`, confirmed by the test of equality, which settles cases in another way.

    >>> x = sympy.Symbol("x", positive=True)
    >>> [each.value for each in checked_pieces(sympy.Min(x, 1), x, Known(), sympy.S(0), sympy.oo)]
    [x, 1]
    """
    found = pieces(expr, x, known, low, high)
    if [*(each.low for each in found), high] != [low, *(each.high for each in found)]:
        raise OutOfReach(f"the pieces of {expr} do not make up its range")
    if not all(_holds(each, expr, x, known) for each in found):
        raise OutOfReach(f"{expr} was not shown to have these pieces")
    return found


def _holds(piece: Piece, expr: sp.Expr, x: sp.Symbol, known: Known) -> bool:
    if piece.value == expr and not expr.has(*BRANCHING):
        return True
    y = sp.Dummy("x", positive=True)
    sides = sp.Tuple(expr, piece.value).xreplace({x: y})
    claimed, actual = known.unfold(sides)
    inside = known.also(y > piece.low, y < piece.high)
    return proves_equal(claimed, actual, (*without(x, known.given), *inside.given[-2:]))
