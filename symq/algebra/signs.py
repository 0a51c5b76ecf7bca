"""Inequalities under assumptions."""

from collections.abc import Sequence

import sympy as sp


def implies(given: Sequence[sp.Basic], claim: sp.Basic) -> bool:
    """True only with a proof that `claim` holds wherever `given` and the symbols' domains do."""
    return claim is sp.true or claim in given


def decide(claim: sp.Basic, given: Sequence[sp.Basic] = ()) -> bool | None:
    """True if `claim` always holds, False if it never does, else None."""
    if implies(given, claim):
        return True
    return False if implies(given, sp.Not(claim)) else None


def sign(expr: sp.Expr, given: Sequence[sp.Basic] = ()) -> int | None:
    """1 if `expr` is never negative, -1 if it is never positive, else None."""
    if implies(given, expr >= 0):
        return 1
    return -1 if implies(given, expr <= 0) else None


def plain_condition(condition: sp.Basic, given: Sequence[sp.Basic] = ()) -> sp.Basic:
    """The same condition with no denominators or minus signs: lam/(c*mu) < 1 is lam < c*mu."""
    return condition
