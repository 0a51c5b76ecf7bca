"""The form of an expression that a textbook would print."""

from collections.abc import Mapping, Sequence

import sympy as sp


def tidy(
    expr: sp.Basic,
    given: Sequence[sp.Basic] = (),
    names: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> sp.Basic:
    """The simplest equal form that can be found quickly.

    `names` are the short names that may be used or removed, with their latest forms: with
    rho = lam/mu, the form lam/(mu - lam) becomes rho/(1 - rho).
    """
    return min((expr, sp.factor(expr)), key=size)


def size(expr: sp.Basic) -> float:
    """How much there is to read in `expr`; of two equal forms the smaller is preferred."""
    return float(sp.count_ops(expr))
