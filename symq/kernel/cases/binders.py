"""Rewriting sums, products and integrals with what is known at the place where each stands."""

from collections.abc import Callable

import sympy as sp

from symq.kernel.cases.branches import Given, in_range, without
from symq.kernel.expressions.named_functions import variable_of
from symq.kernel.expressions.trees import rebound, reciprocal
from symq.kernel.signs.decider import is_at_least


def rewrite_bound(
    expr: sp.Basic, kind: type, given: Given, change: Callable[[sp.Expr, Given], sp.Expr]
) -> sp.Basic:
    """Apply `change` to each operator of one `kind`, innermost first, with what is known there."""
    if not expr.has(kind):
        return expr
    if isinstance(expr, sp.Piecewise):
        changed = []
        for value, when in expr.args:
            known = given if when is sp.true else (*given, when)
            changed.append((rewrite_bound(value, kind, known, change), when))
            given = (*given, sp.Not(when))
        return sp.Piecewise(*changed)
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        *inner, (index, *ends) = expr.limits
        if len(ends) != 2:
            return expr
        term = expr.func(expr.function, *inner) if inner else expr.function
        low, high = ends
        is_ordered = high is sp.oo or low is -sp.oo or not expr.function.has(kind)
        is_ordered = is_ordered or is_at_least(given, high, low - int(expr.func is not sp.Integral))
        inside = (*without(index, given), *(in_range(index, low, high) if is_ordered else ()))
        node = rebound(expr, rewrite_bound(term, kind, inside, change), (index, *ends))
        return change(node, given) if node.func is kind and len(node.limits) == 1 else node
    if isinstance(expr, sp.Limit | sp.Derivative):
        given = without(variable_of(expr), given)
    parts = [rewrite_bound(each, kind, given, change) for each in expr.args]
    if all(new is old for new, old in zip(parts, expr.args, strict=True)):
        return expr
    return reciprocal(parts[0]) if expr.is_Pow and parts[1] == -1 else expr.func(*parts)
