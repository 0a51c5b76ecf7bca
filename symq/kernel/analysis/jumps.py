"""The derivative of a function of time with jumps: each jump becomes a Dirac delta."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from symq.kernel.analysis.limits import OneSided
from symq.kernel.analysis.partition import Cut
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases, joined
from symq.kernel.cases.intervals import assembled, pieces
from symq.kernel.expressions.monomials import line
from symq.kernel.expressions.substitution import substitute

Slope = Callable[[sp.Expr, sp.Symbol], sp.Expr]


def with_atoms(
    expr: sp.Expr,
    t: sp.Symbol,
    before: sp.Expr,
    known: Known,
    differentiate: Slope,
    one_sided: OneSided,
    cut: Cut = pieces,
) -> sp.Expr:
    """The derivative for t >= 0 of the function that is `before` for t < 0 and `expr` from 0 on.

    The search and the rule each bring their own ways to `differentiate` and to take a limit.
    """
    expr, entering = _without_growing_sums(expr, t, differentiate)
    if any(each.has(t) for each in expr.atoms(sp.floor, sp.ceiling)):
        raise OutOfReach(f"{expr} has infinitely many jumps")

    def job(here: Known) -> sp.Expr:
        parts, atoms, left = cut(expr, t, here, sp.S.Zero, sp.oo), sp.S.Zero, before
        for part in parts:
            jump = sp.expand(one_sided(part.value, t, part.low, 1, here) - left)
            atoms += jump * sp.DiracDelta(t - part.low)
            if part.high is not sp.oo:
                left = one_sided(part.value, t, part.high, -1, here)
        return assembled([replace(e, value=differentiate(e.value, t)) for e in parts], t) + atoms

    return joined(by_cases(job, known)) + entering


def _without_growing_sums(
    expr: sp.Expr, t: sp.Symbol, differentiate: Slope
) -> tuple[sp.Expr, sp.Expr]:
    """`expr` less its sums up to floor(t/d), and their derivative.

    Only the first term of such a sum may enter with a jump.
    """
    entering = sp.S.Zero
    for total in [each for each in expr.atoms(sp.Sum) if each.limits[0][2].has(t)]:
        ((j, low, high),) = total.limits
        shift, top = high.as_independent(t, as_Add=True)
        straight = line(top.args[0], t) if isinstance(top, sp.floor) else None
        marker, later, count = sp.Dummy(), sp.Dummy(positive=True), sp.Dummy(integer=True)
        scale = expr.xreplace({total: marker}).diff(marker)
        if straight is None or straight[1] != 0 or low != 0 or scale.has(t, marker):
            raise OutOfReach(f"{total} has infinitely many jumps")
        start = (j - shift) / straight[0]
        on_entry = total.function.xreplace({t: start}).xreplace({j: later})
        if on_entry.replace(lambda e: e.is_Pow, lambda e: sp.expand(e.base) ** e.exp) != 0:
            raise OutOfReach(f"{total} has infinitely many jumps")
        begins = start.xreplace({j: sp.S.Zero})
        first = substitute(substitute(total.function, {j: sp.S.Zero}), {t: begins})
        slope = differentiate(sp.Sum(total.function, (j, 0, count)), t).xreplace({count: high})
        entering += scale * sp.Piecewise((0, t < begins), (slope, True))
        entering += scale * first * sp.DiracDelta(t - begins)
        expr = expr.xreplace({total: sp.S.Zero})
    return expr, entering
