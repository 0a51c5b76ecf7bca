"""Exact values of formulas in the terms of sequences, and of recursions."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import sympy as sp

from symq.kernel.expressions.quantities import Member, Quantity, ShortName
from symq.kernel.expressions.substitution import substitute
from symq.kernel.facts import Facts
from symq.kernel.rational.field import Field
from symq.kernel.rational.ratio import Ratio
from symq.kernel.rules.recursion import Recursed

Terms = Callable[[Quantity], Sequence[Ratio] | None]
"""The terms of a family from 0 on, or None if it is not one of the sequences."""


def worked_out(
    expr: sp.Expr, field: Field, terms: Terms, facts: Facts, at: Mapping[sp.Basic, sp.Expr]
) -> Ratio:
    """`expr` with its sums done and its quantities written out, but for symbolic short names."""

    def visit(node: sp.Expr) -> Ratio:
        return worked_out(node, field, terms, facts, at)

    if isinstance(expr, Member) and (known := terms(expr.family)) is not None:
        return known[int(expr.arguments[0].xreplace(at))]
    if isinstance(expr, Member | Quantity):
        form = facts.form_of(expr.xreplace(at))
        kept = form is None or (isinstance(expr, ShortName) and not form.is_number)
        return field.ratio(expr) if kept else visit(form)
    if isinstance(expr, sp.Sum):
        *inner, (index, low, high) = expr.limits
        term = sp.Sum(expr.function, *inner) if inner else expr.function
        places = map(sp.Integer, range(int(low.xreplace(at)), int(high.xreplace(at)) + 1))
        parts = (worked_out(term, field, terms, facts, {**at, index: each}) for each in places)
        return sum(parts, field.zero)
    if isinstance(expr, sp.Piecewise):
        return visit(next(value for value, when in expr.args if when.xreplace(at) == sp.true))
    if expr.is_Add:
        return sum(map(visit, expr.args), field.zero)
    if expr.is_Mul:
        product = field.one
        for factor in expr.args:
            product *= visit(factor)
        return product
    if expr.is_Pow and (power := expr.exp.xreplace(at)).is_Integer:
        return visit(expr.base) ** int(power)
    return field.ratio(substitute(expr, at) if expr.args else at.get(expr, expr))


def rounds(
    recursion: Recursed, facts: Facts, field: Field, top: int, bounded: Callable[[Ratio], Ratio]
) -> Iterator[dict[Quantity, Ratio]]:
    """The values of the families at 1, 2, ... `top`. `bounded` refuses one that is too long."""
    families, n = recursion.families, recursion.n
    terms = {each: [field.ratio(facts.forms.get(each(0), sp.S.Zero))] for each in families}
    for count in range(1, top + 1):
        for family in families:
            value = worked_out(
                facts.forms[family(n)], field, terms.get, facts, {n: sp.Integer(count)}
            )
            terms[family].append(bounded(value))
        for each in terms.values():
            each[-2] = field.zero  # It is no longer needed, and may be very long.
        yield {family: each[-1] for family, each in terms.items()}
