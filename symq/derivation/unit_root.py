"""The step that solves a fixed-point equation for its root between 0 and 1."""

from collections.abc import Sequence

import sympy as sp

from symq.derivation.working import Working
from symq.kernel import prose
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.written import Terms
from symq.kernel.rational.field import Field
from symq.kernel.rational.guard import irreducible_factors
from symq.kernel.rules.roots import UnitRoot
from symq.kernel.signs.decider import sign
from symq.numeric.sampling import sample_points
from symq.tidy import size

_HIGHEST_DEGREE_EXPANDED = 12


def take_unit_root(work: Working, unknown: sp.Expr, reason: str = "Therefore") -> Working:
    """Solve the equation stated last, `unknown` = f(`unknown`): in radicals up to degree 2.

    Any other root is only named, after the `reason`.
    """
    relation = work.facts.relations[-1].statement
    x = sp.Dummy("x", positive=True)
    difference = work.facts.unfold(relation.rhs - relation.lhs).xreplace({unknown: x})
    reduced = _reduced(difference, x, work) if _is_small_rational(difference, x) else None
    if reduced is None or sp.degree(reduced, x) > 2:
        keep = reduced is None or (
            difference.free_symbols != {x} and size(difference) < size(reduced)
        )
        reduced = difference if keep or reduced is None else reduced
        rule = UnitRoot(x, reduced, difference / reduced)
        return work.deduce(unknown, Root(reduced, x), reason, rule)
    square, slope, constant = [0, *sp.Poly(reduced, x).all_coeffs()][-3:]
    if square == 0:
        value = work.tidied(-constant / slope)
    else:
        value = _falling_root(work, square, slope, constant)
    shown = polynomial_equation([square, slope, constant], unknown, work.given)
    has_fraction = any(each.exp.is_negative and each.has(x) for each in difference.atoms(sp.Pow))
    words = "Clearing the denominator leaves {}" if has_fraction else "That is, {}"
    if sp.cancel(difference.xreplace({x: sp.S.One})) == 0:
        words = "Clearing the denominator and dividing" if has_fraction else "Dividing"
        words += " out the root at 1 leaves {}"
    reason = prose(words, shown)
    reason = prose("{}, so" if square == 0 else "{}, whose root in (0, 1) is", reason)
    return work.deduce(unknown, value, reason, UnitRoot(x, reduced, difference / reduced))


def polynomial_equation(
    coefficients: Sequence[sp.Expr], unknown: sp.Expr, given: Sequence[sp.Basic] = ()
) -> sp.Basic:
    """The equation with those coefficients, from the highest power down, opening with a plus.

    >>> polynomial_equation([0, -2, 1], sympy.Symbol("q"))
    Eq((2*q + -1), 0)
    """
    terms = [(sp.factor(each), k) for k, each in enumerate(reversed(coefficients)) if each != 0]
    side = sign(terms[-1][0], given) or (-1 if terms[-1][0].as_coeff_Mul()[0] < 0 else 1)
    return equation(Terms(*(sp.Mul(side, each, unknown**k) for each, k in reversed(terms))), 0)


def _is_small_rational(difference: sp.Expr, x: sp.Symbol) -> bool:
    powers = (each.exp for each in difference.atoms(sp.Pow) if each.has(x))
    return bool(difference.is_rational_function(x)) and all(
        abs(each) <= _HIGHEST_DEGREE_EXPANDED for each in powers
    )


def _reduced(difference: sp.Expr, x: sp.Symbol, work: Working) -> sp.Expr:
    """The numerator without the root 1 or a constant factor, with the sign that falls."""
    field = Field(x, difference)
    factors = (field.expanded(each) for each, _ in irreducible_factors(field.ratio(difference).top))
    product = sp.expand(sp.Mul(*(e for e in factors if e.has(x) and e not in (x - 1, 1 - x))))
    point = next(sample_points(product.free_symbols - {x}, work.given, 1), {})
    return -product if product.xreplace({x: sp.S.Zero}).xreplace(point).is_negative else product


def _falling_root(work: Working, square: sp.Expr, slope: sp.Expr, constant: sp.Expr) -> sp.Expr:
    """The quadratic formula, with what the three coefficients share cancelled."""
    discriminant = sp.factor(slope**2 - 4 * square * constant)
    outside = sp.Mul(
        *(
            base ** (power // 2)
            for base, power in (each.as_base_exp() for each in sp.Mul.make_args(discriminant))
            if base.is_positive and power.is_Integer
        )
    )
    middle, below = sp.factor(-slope / outside), sp.factor(2 * square / outside)
    forms = middle**2 - sp.factor(4 * square * constant / outside**2), discriminant / outside**2
    radical = sp.sqrt(min((*forms, work.tidied(forms[1])), key=size))
    value = (middle - radical) / below
    if value.is_number:
        return sp.expand(value)
    side = sign(square, work.given)
    if side is None:
        return value
    total = work.tidied(-slope / square)
    spread = sp.sqrt(work.tidied(sp.factor(discriminant / square**2)))
    return min(value, sp.Mul(sp.S.Half, total - side * spread, evaluate=False), key=size)
