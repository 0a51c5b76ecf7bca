"""Factorials, binomial coefficients and their kin as products of gamma functions."""

from collections.abc import Sequence

import sympy as sp

from symq.kernel.signs.decider import implies

FACTORIAL_KINDS = (sp.gamma, sp.factorial, sp.binomial, sp.rf, sp.ff, sp.beta)
Gammas = list[tuple[sp.Expr, int]]


def as_gammas(node: sp.Expr, given: Sequence[sp.Basic]) -> tuple[sp.Expr, Gammas] | None:
    """The exponent of -1, and the argument and power of each gamma function in `node`.

    None where the quotient might be a pole over a pole, as in a binomial with a negative top.
    """
    if isinstance(node, sp.gamma | sp.factorial):
        return sp.S.Zero, [(node.args[0] + int(node.func is sp.factorial), 1)]
    if not isinstance(node, FACTORIAL_KINDS) or len(node.args) != 2:
        return None
    top, count = node.args
    if isinstance(node, sp.beta):
        return sp.S.Zero, [(top, 1), (count, 1), (top + count, -1)]
    if isinstance(node, sp.rf):
        if top.is_integer and count.is_integer and implies(given, top <= 0):
            return count, [(1 - top, 1), (1 - top - count, -1)]
        return (sp.S.Zero, [(top + count, 1), (top, -1)]) if _off_poles(top, given) else None
    below = [(count + 1, -1)] if isinstance(node, sp.binomial) else []
    if _off_poles(top + 1, given):
        return sp.S.Zero, [(top + 1, 1), (top - count + 1, -1), *below]
    if count.is_integer and implies(given, sp.And(top < 0, count >= 0)):
        return count, [(count - top, 1), (-top, -1), *below]
    return None


def _off_poles(argument: sp.Expr, given: Sequence[sp.Basic]) -> bool:
    """Whether gamma is finite here, or at least at points as near as one likes."""
    moves = any(not each.is_integer for each in argument.free_symbols)
    return bool(moves or argument.is_integer is False or implies(given, argument > 0))


def integer_part(expr: sp.Expr) -> tuple[sp.Expr, int]:
    """`expr` as a base plus an integer, with the base's constant term in (0, 1]."""
    expr = sp.expand(expr)
    shift = int(sp.ceiling(expr.as_coeff_Add(rational=True)[0])) - 1
    return expr - shift, shift


def rising(start: sp.Expr, count: int) -> sp.Expr:
    """gamma(start + count) / gamma(start), as a product of linear factors."""
    if count < 0:
        return 1 / rising(start + count, -count)
    return sp.Mul(*(start + step for step in range(count)))
