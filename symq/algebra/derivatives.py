"""Derivatives in the form in which densities are printed."""

import sympy as sp

from symq.kernel.analysis.smoothness import slope
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases, joined
from symq.kernel.cases.intervals import assembled, impulses, lowest, pieces
from symq.kernel.expressions.pole_sums import PoleSum
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.unknown_functions import OpaqueSeries
from symq.kernel.rules.transform_derivatives import derivative_of


def smooth_slope(expr: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """The ordinary derivative, with powers of t left merged so that it is defined at 0."""
    if any(each.has(t) for each in expr.atoms(sp.floor, sp.ceiling)):
        raise OutOfReach(f"{expr} has infinitely many jumps")
    if t not in expr.free_symbols:
        return sp.S.Zero
    if isinstance(expr, PoleSum):
        return expr.over(smooth_slope(expr.body, t)) if not expr.expr.has(t) else slope(expr, t)
    if isinstance(expr, sp.Sum):
        return _slope_of_sum(expr, t)
    if expr.is_Add:
        return sp.Add(*(smooth_slope(each, t) for each in expr.args))
    if expr.is_Mul:
        rest = [sp.Mul(*expr.args[:k], *expr.args[k + 1 :]) for k in range(len(expr.args))]
        return sp.Add(*(smooth_slope(e, t) * r for e, r in zip(expr.args, rest, strict=True)))
    if expr.is_Pow and not expr.exp.has(t):
        return expr.exp * expr.base ** (expr.exp - 1) * smooth_slope(expr.base, t)
    return expr.diff(t)


def _slope_of_sum(total: sp.Sum, t: sp.Symbol) -> sp.Expr:
    """Term by term. A term with the factor j is summed from j = 1, so no power is below 0."""
    ((j, low, high),) = total.limits
    found = sp.S.Zero
    for term in sp.Add.make_args(smooth_slope(total.function, t)):
        if low == 0 and j in sp.Mul.make_args(term):
            lowered = term / j * sp.factorial(j) / sp.factorial(j - 1)
            moved = substitute(lowered, {j: j + 1}, write_out=False)
            found += sp.Sum(moved, (j, 0, high - 1))
        else:
            found += sp.Sum(term, (j, low, high))
    return found


def in_pieces(expr: sp.Expr, variable: sp.Symbol, known: Known) -> sp.Expr:
    """`expr` with one case for each interval of `variable`, from the left, and then its atoms."""
    regular, atoms = impulses(expr, variable)
    cases = regular.atoms(sp.Piecewise, sp.Min, sp.Max, sp.Heaviside)
    if any(each.has(variable) for each in cases):

        def job(here: Known) -> sp.Expr:
            return assembled(pieces(regular, variable, here, lowest(variable, here)), variable)

        regular = joined(by_cases(job, known))
    weights: dict[sp.Expr, sp.Expr] = {}
    for place, weight in atoms:
        weights[place] = weights.get(place, sp.S.Zero) + weight
    return regular + sp.Add(*(w * sp.DiracDelta(variable - p) for p, w in weights.items()))


def by_chain_rule(formula: sp.Expr, x: sp.Symbol, order: int = 1) -> sp.Expr:
    """The derivative of this order, with a primed name for that of each named function."""
    if order != 1:
        return by_chain_rule(by_chain_rule(formula, x), x, order - 1) if order else formula
    masks = {each: sp.Dummy(real=True) for each in formula.atoms(OpaqueSeries) if each.has(x)}
    plain = formula.xreplace(masks)
    total = smooth_slope(plain, x)
    for call, mask in masks.items():
        total += plain.diff(mask) * derivative_of(call) * by_chain_rule(call.args[0], x)
    return total.xreplace({mask: call for call, mask in masks.items()})
