"""Upper bounds on the number of zeros that a function has where some conditions hold.

None of the three methods finds a zero: Sturm's theorem counts them, the sign decider rules out
one too many, and a slope of one sign allows only one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from symq.kernel.analysis.smoothness import is_smooth
from symq.kernel.cases.assumptions import Known
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.trees import folded
from symq.kernel.rational.functions import RationalField
from symq.kernel.signs.decider import implies, is_impossible

_MOST_WRITTEN_OUT = 300


@dataclass(frozen=True)
class Range:
    """The values of `x` that meet the `allowed` conditions. They are claimed to lie in the ends.

    >>> x = sympy.Symbol("x", positive=True)
    >>> Range(x, (x < 2,), sympy.S.Zero, sympy.S(2)).has_at_most(1, x**3 - 3, ())
    True
    """

    x: sp.Symbol
    allowed: tuple[sp.Basic, ...]
    low: sp.Expr
    high: sp.Expr

    def is_within_ends(self, given: Sequence[sp.Basic]) -> bool:
        """Whether the ends do hold every allowed value."""
        sides = self.x >= self.low, self.x <= self.high
        return all(implies([*given, *self.allowed], each) for each in sides)

    def has_at_most(self, count: int, function: sp.Expr, given: Sequence[sp.Basic]) -> bool:
        """True only with a proof that at most `count` allowed values make `function` zero."""
        x, function = self.x, _written_out(function)
        in_ends = self.is_within_ends(given)
        if in_ends and (most := self._by_sturm(function)) is not None and most <= count:
            return True
        copies = [sp.Dummy(**x.assumptions0) for _ in range(count + 1)]
        solves = [e.xreplace({x: y}) for y in copies for e in (sp.Eq(function, 0), *self.allowed)]
        if is_impossible([*given, *solves, *(a < b for a, b in pairwise(copies))]):
            return True
        return count > 0 and in_ends and self._is_monotone(function, given)

    def is_continuous(self, function: sp.Expr, given: Sequence[sp.Basic]) -> bool:
        """True only if `function` has no jump and no pole strictly between the ends."""
        # These are continuous wherever their arguments are, as a sum is.
        joined = _written_out(function).replace(
            lambda node: isinstance(node, sp.Abs | sp.Min | sp.Max),
            lambda node: sp.Add(*(sp.Dummy(real=True) * each for each in node.args)),
        )
        return not self.x.is_integer and is_smooth(joined, self.x, Known((*self._inside(given),)))

    def _inside(self, given: Sequence[sp.Basic]) -> list[sp.Basic]:
        return [*given, *(e for e in (self.x > self.low, self.x < self.high) if e is not sp.true)]

    def _is_monotone(self, function: sp.Expr, given: Sequence[sp.Basic]) -> bool:
        if not self.is_continuous(function, given):
            return False
        slope, inside = function.diff(self.x), self._inside(given)
        return implies(inside, slope > 0) or implies(inside, slope < 0)

    def _by_sturm(self, function: sp.Expr) -> int | None:
        """A bound for a rational function of x alone, branch by branch; None for any other."""
        x, total = self.x, 0
        ends = [each if each.is_Rational else None for each in (self.low, self.high)]
        cases = folded(function)
        for value, when in cases.args if cases.is_Piecewise else [(cases, sp.true)]:
            if isinstance(when, sp.Eq) and is_impossible([when, sp.Eq(value, 0)]):
                continue
            field = RationalField(value)
            top = field.expanded(field.ratio(value).top)
            if set(field.variables) - {x} or top == 0:
                return None
            polynomial = sp.Poly(top, x).sqf_part()
            total += polynomial.count_roots(*ends)
            total -= sum(e is not None and polynomial(e) == 0 and self._excludes(e) for e in ends)
        return total

    def _excludes(self, value: sp.Expr) -> bool:
        at_value = [substitute(each, {self.x: value}) for each in self.allowed]
        return sp.false in at_value or (value == 0 and self.x.is_zero is False)


def has_jumps(expr: sp.Expr) -> bool:
    """Whether `expr` holds a function that may be discontinuous.

    >>> has_jumps(sympy.floor(sympy.Symbol("x")))
    True
    """
    kinds = sp.Piecewise, sp.floor, sp.ceiling, sp.Heaviside, sp.KroneckerDelta, sp.sign, sp.Mod
    return bool(expr.has(*kinds))


def _written_out(expr: sp.Expr) -> sp.Expr:
    def terms(node: sp.Sum) -> sp.Expr:
        (index, low, high), *more = node.limits
        if more or not (high - low).is_Integer or not 0 <= high - low < _MOST_WRITTEN_OUT:
            return node
        places = (low + step for step in range(high - low + 1))
        return sp.Add(*(substitute(node.function, {index: each}) for each in places))

    return expr.replace(lambda node: isinstance(node, sp.Sum), terms)
