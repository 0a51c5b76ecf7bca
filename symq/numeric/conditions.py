"""The one test of a condition at a point."""

from collections.abc import Mapping

import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from symq.errors import LimitError
from symq.kernel.balls.certainty import Certifier
from symq.kernel.balls.evaluator import SIGNS
from symq.kernel.expressions.substitution import substitute
from symq.numeric.enclosures import enclose_derived, estimate

Point = Mapping[sp.Symbol, sp.Expr]

_CONNECTIVES = (sp.And, sp.Or, sp.Not, sp.Implies, sp.Equivalent, sp.ITE, sp.Xor)
_DIGITS = 5


def truth_at(
    condition: sp.Basic, point: Point, estimating: bool = False, finite: bool = False
) -> bool | None:
    """Whether a condition holds; None if it is undefined there or rigorous bounds cannot tell.

    When `estimating`, a sum with no bound is estimated, and two sides that no precision tells apart
    are equal. With `finite`, no time is spent on an infinite sum or an integral.

    >>> x = sympy.Symbol("x")
    >>> [truth_at(sympy.exp(1 / x) < 3, {x: sympy.Integer(k)}) for k in (1, 0)]
    [True, None]
    """
    if (truth := Certifier().truth(condition, point)) is not None:
        return truth
    if isinstance(condition, _CONNECTIVES):
        # A part that is not known does no harm if another settles the matter.
        truths = [truth_at(each, point, estimating, finite) for each in condition.args]
        return _settled(condition.func(*(sp.Dummy() if e is None else e for e in truths)))
    if not (condition.is_Relational and isinstance(condition.lhs, sp.Expr)):
        return _by_substitution(condition, point)
    if not (finite and condition.has(sp.oo, -sp.oo, sp.Integral)):
        enclosure = estimate if estimating else enclose_derived
        difference = enclosure(condition.lhs - condition.rhs, point, _DIGITS)
        if difference is not None and (
            estimating or difference.is_zero() or not difference.contains(0)
        ):
            return int(difference > 0) - int(difference < 0) in SIGNS[condition.rel_op]
    return _by_substitution(condition, point)


def _by_substitution(condition: sp.Basic, point: Point) -> bool | None:
    """SymPy sees an infinite side, and what follows from the sign of a symbol with no value."""
    try:
        parts = [substitute(each, point) for each in condition.args]
        if not parts or any(each.has(sp.nan, sp.zoo, sp.Sum, sp.Integral) for each in parts):
            return None
        return _settled(condition.func(*parts))
    except (TypeError, LimitError):  # TypeError is SymPy's word for comparing a non-real value.
        return None


def _settled(condition: sp.Basic) -> bool | None:
    return bool(condition) if isinstance(condition, BooleanAtom) else None
