"""Solves the summed balance equations for the generating functions, in terms of the boundary."""

from collections.abc import Sequence

import sympy as sp

from symq.chains.rules.generating.balance import Balance
from symq.chains.rules.generating.differential import NotSeparable
from symq.chains.rules.generating.elimination import Elimination
from symq.chains.rules.generating.phases import Band, Obstacle
from symq.chains.rules.generating.statements import define_functions, state_equations, state_sums
from symq.chains.rules.generating.zeros import Fraction
from symq.derivation import Working
from symq.derivation.equations import readable, together
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import equation
from symq.kernel.rational.extension import Extension
from symq.kernel.rational.functions import factored
from symq.kernel.rational.systems import CONSTANT, coefficients

_MOST_TERMS_TIDIED = 12


def solve_sums(work: Working, balance: Balance) -> tuple[dict[Band, sp.Expr], Band | None]:
    """State the balance equations, their sums, and the solution of those.

    Returns a formula for each band's function. If one band has affine rates it is returned too:
    the formulas then hold its function, and the working gives its derivative.
    """
    z = balance.z
    equations = sp.Tuple(*balance.sums.values())
    affine = [band for band, name in balance.slope.items() if equations.has(name)]
    if len(affine) > 1:
        raise NotSeparable(
            f"its rates grow with {balance.phases.level} in {len(affine)} phases, which gives a "
            "system of differential equations"
        )
    special = state_equations(work, balance)
    define_functions(work, balance)
    stated = state_sums(work, balance, special)
    functions = {band: name(z) for band, name in balance.function.items()}
    unknowns = list((functions | {band: balance.slope[band](z) for band in affine}).values())
    free = [*balance.unknowns_in(equations), *(functions[band] for band in affine)]
    system = Elimination(Extension({}, equations, variables=(z,)), free)
    for each in stated:
        system.add(each, unknowns)
    if not system.settles(unknowns):
        raise Obstacle("its summed balance equations do not settle the generating functions")
    values = {each: system.value(each) for each in unknowns}
    solved = [equation(name, _quotient(work, value, free, z)) for name, value in values.items()]
    reason: str = "Hence" if len(solved) == 1 else "Solving these linear equations gives"
    if len(solved) == 1 and not affine and _cancels_at_one(stated[0], solved[0], z):
        reason = prose("Cancelling the common factor {} gives", 1 - z)
    keep = (*balance.families, *balance.function.values(), *balance.slope.values())
    rule = system.rule(unknowns, keep)
    work.state(together(solved), reason, Kind.ALGEBRA, rule=rule, level=Level.KEY)
    return {band: values.get(name, name) for band, name in functions.items()}, next(
        iter(affine), None
    )


def _cancels_at_one(summed: sp.Basic, solved: sp.Basic, z: sp.Symbol) -> bool:
    """Whether the function's coefficient vanishes at 1, and the solution's denominator does not."""
    sides = (factored(summed.lhs / solved.lhs), Fraction.of(solved.rhs, z).bottom)
    if not all(each.is_rational_function(z) for each in sides):
        return False
    coefficient, bottom = (factored(each.xreplace({z: sp.S.One})) for each in sides)
    return bool(coefficient == 0 and bottom != 0)


def short_form(work: Working, value: sp.Expr) -> sp.Expr:
    """The tidy form of a formula, or its factors if it is too long to tidy."""
    return readable(work, factored(value), sp.count_ops(value) // 2)


def _quotient(work: Working, value: sp.Expr, names: Sequence[sp.Expr], z: sp.Symbol) -> sp.Expr:
    """A formula as one fraction, with one term in its numerator for each of the `names`."""
    fraction = Fraction.of(value, z)
    shares = coefficients(fraction.top, names)
    if len(shares) == 1 or len(shares) > _MOST_TERMS_TIDIED:
        return short_form(work, value)
    side = 1 if short_form(work, -fraction.bottom).could_extract_minus_sign() else -1
    terms = (
        short_form(work, side * share) * (1 if place == CONSTANT else names[place])
        for place, share in shares.items()
    )
    return sp.Add(*terms) / short_form(work, side * fraction.bottom)
