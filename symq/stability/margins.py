"""Guesses how far a function stays from zero on an orthant, and what that needs of the parameters.

Nothing here is trusted: the checker proves each guess again.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import sympy as sp

from symq.kernel.drift.orthants import CONSTANT, Orthant
from symq.kernel.rational.functions import factored, linear_root
from symq.kernel.signs.decider import implies

_LEVEL = sp.Dummy("level", positive=True)


def least(values: Iterable[sp.Expr], given: Sequence[sp.Basic], side: int = 1) -> sp.Expr:
    """The minimum (for side -1 the maximum), without the values that never attain it."""
    kept: list[sp.Expr] = []
    for value in dict.fromkeys(values):
        if not any(_is_at_most(side * each, side * value, given) for each in kept):
            kept = [e for e in kept if not _is_at_most(side * value, side * e, given)] + [value]
    return kept[0] if len(kept) == 1 else (sp.Min if side > 0 else sp.Max)(*kept, evaluate=False)


def _is_at_most(low: sp.Expr, high: sp.Expr, given: Sequence[sp.Basic]) -> bool:
    difference = high - low
    return bool(difference.is_nonnegative) or implies(given, sp.Ge(difference, 0, evaluate=False))


def ends(orthant: Orthant, coordinate: sp.Symbol, later: Sequence[sp.Symbol] = ()) -> list[sp.Expr]:
    """Where the constraints stop one bounded coordinate."""
    constraints = [e for e in orthant.limits if e.form.has(coordinate) and not e.form.has(*later)]
    for constraint in list(constraints):
        others = [each for each in orthant.given if each != constraint.relation]
        kept = [e.relation for e in constraints if e != constraint] + [
            e for e in others if not e.has(coordinate)
        ]
        if implies(kept, constraint.relation):
            constraints.remove(constraint)
    return [
        root for each in constraints if (root := linear_root(each.form, coordinate)) is not None
    ]


def at_corners(orthant: Orthant, expr: sp.Expr) -> list[sp.Expr]:
    """`expr` with each bounded coordinate at each of its ends."""
    found, bounded = [expr], (*orthant.bounded, *orthant.fractions.values())
    for place, coordinate in reversed(list(enumerate(bounded))):
        if any(each.has(coordinate) for each in found):
            roots = ends(orthant, coordinate, bounded[place + 1 :])
            found = [each.xreplace({coordinate: root}) for each in found for root in roots]
    return list(dict.fromkeys(found))


def tends_to_infinity(orthant: Orthant, function: sp.Expr) -> bool:
    """True only with a proof that `function` is below any level at finitely many states."""
    return orthant.eventually(function - _LEVEL)


def margin_of(orthant: Orthant, function: sp.Expr) -> sp.Expr | None:
    """A positive constant that `function` is at least, at all but finitely many states."""
    top, bottom = orthant.fraction(function) or ({}, {})
    ratios = {powers: top[powers] / each for powers, each in bottom.items() if powers in top}
    guesses = [[ratios[CONSTANT]]] if CONSTANT in ratios else []
    if len(bottom) > 1:
        leading = (orthant.leaders(bottom, each)[:1] for each in orthant.free)
        guesses.append([ratios[e] / 2 for found in leading for e in found if e in ratios])
    for guess in filter(None, guesses):
        corners = [factored(corner) for each in guess for corner in at_corners(orthant, each)]
        if corners and all(orthant.is_positive(each) for each in corners):
            margin = least(corners, orthant.given)
            if orthant.eventually(function - margin):
                return margin
    return None


def ceiling_of(orthant: Orthant, function: sp.Expr) -> sp.Expr | None:
    """A constant that `function` is at most, at all but finitely many states."""
    if not function.has(*orthant.state):
        return function
    top, bottom = orthant.fraction(function) or ({}, {})
    for leader in orthant.leaders(bottom, orthant.free[0])[:1] if len(orthant.free) == 1 else ():
        limit = factored(top.get(leader, sp.S.Zero) / bottom[leader])
        if not limit.has(sp.Dummy) and orthant.eventually(limit + 1 - function):
            return limit + 1
    ratios = [top.get(powers, sp.S.Zero) / each for powers, each in bottom.items()]
    terms = (term for each in ratios for term in sp.Add.make_args(sp.expand(each)))
    sizes = [sp.Abs(corner) for term in terms for corner in at_corners(orthant, term)]
    ceiling = sp.Add(*sizes) + 1
    return ceiling if orthant.eventually(ceiling - function) else None


def needs_of(orthant: Orthant, function: sp.Expr, strict: bool = True) -> list[sp.Basic] | None:
    """Signs of coefficients that would keep `function` above a positive constant far out.

    Without `strict`, at or above zero. None if it is not a polynomial in the coordinates.
    """
    terms = orthant.terms(function)
    if terms is None:
        return None
    leaders = [next(iter(orthant.leaders(terms, each)), None) for each in orthant.free]
    if all(leaders):
        weights: dict[sp.Symbol, Fraction] = dict.fromkeys(orthant.free, Fraction(0))
        weights |= {key: Fraction(1, power) for each in leaders for key, power in each or ()}
        signs = {
            powers: powers in leaders
            for powers in terms
            if sum(weights.get(key, 1) * power for key, power in powers) >= 1
        }
    else:
        signs = dict.fromkeys(terms, False) | {CONSTANT: strict}
    return [
        (sp.Gt if is_strict else sp.Ge)(corner, 0, evaluate=False)
        for powers, is_strict in signs.items()
        for corner in at_corners(orthant, terms.get(powers, sp.S.Zero))
    ]
