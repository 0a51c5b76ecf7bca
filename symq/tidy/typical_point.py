"""A typical point of a model, which settles the way round to write a difference.

Both ways round are equal, so no proof is needed: a factor is written so that it is positive at one
point that meets the conditions. Where they leave it open, the point lies in the regime that
textbooks write for: light load, probabilities below 1, and N > K > n > c.
"""

import math
import random
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import ClassVar

import sympy as sp

from symq.kernel.expressions.quantities import Member
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.walker import Walker
from symq.numeric.plain_floats import FUNCTIONS

Names = tuple[tuple[sp.Basic, sp.Basic], ...]

_COUNTS = {"N": 17, "K": 11, "n": 7, "m": 5, "c": 4, "i": 2, "j": 2}
_MOMENT = re.compile(r"E[A-Z][A-Za-z]*?(\d?)(_.*)?")
_TRIES = 400
_MOST_TERMS = 40


def _usual(symbol: sp.Symbol) -> float:
    name = symbol.name
    if symbol.is_integer:
        return _COUNTS.get(name, 3)
    # Later names get larger values, so that a difference reads b - a and mu2 - mu1.
    rank = sum(min(ord(each), 127) / 128**place for place, each in enumerate(name[:6], 1))
    digit = int(name[-1]) if name[-1] in "0123456789" else 0
    if moment := _MOMENT.fullmatch(name):
        return math.factorial(int(moment[1] or 1)) * 1.1
    if name.startswith("lam"):
        return 0.05 + 0.003 * digit
    if name.startswith("mu"):
        return 0.8 + 0.01 * digit
    return (0.1 + 0.3 * rank + 0.01 * digit) * (-1 if symbol.is_negative else 1)


class Point(Walker[float]):
    """Floating-point values for symbols. A value that cannot be had is NaN."""

    operations: ClassVar = FUNCTIONS | {
        sp.Add: lambda *terms: sum(terms),
        sp.Mul: lambda *factors: math.prod(factors),
        sp.Pow: math.pow,
        sp.DiracDelta: lambda *_: math.nan,  # It has no sign, and must not hide that of its weight.
    }

    def __init__(
        self,
        names: Mapping[sp.Basic, sp.Basic],
        chosen: Mapping[sp.Basic, float],
        given: tuple[sp.Basic, ...] = (),
    ) -> None:
        super().__init__(chosen)
        self._names = names
        self._given = given
        self._chosen = chosen

    value = Walker.__call__

    def compute(self, node: sp.Basic) -> float:
        self.known[node] = math.nan  # ends a circle of names
        try:
            if node not in self._names:
                return float(super().compute(node))
            value = self(self._names[node])
            return _usual(node) if math.isnan(value) else value
        except (ArithmeticError, ValueError, TypeError):
            return math.nan

    def holds(self, condition: sp.Basic) -> bool:
        """False only if the condition plainly fails here. An equation is let pass."""
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self.holds, condition.args))
        if not condition.is_Relational or condition.rel_op in ("==", "!="):
            return condition is not sp.false
        margin = self.value(condition.gts) - self.value(condition.lts)
        return not (margin < 0 or (margin == 0 and "=" not in condition.rel_op))

    def symbol(self, node: sp.Symbol) -> float:
        return _usual(node)

    def number(self, node: sp.Basic) -> float:
        return float(node)

    def other(self, node: sp.Basic) -> float:
        if isinstance(node, Root):
            low, high = self(node.low), self(node.high)
            return low + min(high - low, 1) * 0.4
        # A probability or a transform is taken to be above z.
        return 0.9 if isinstance(node, Member | sp.core.function.AppliedUndef) else math.nan

    def cases(self, node: sp.Piecewise) -> float:
        # No point is made to meet an equation, but a case that one rules out is passed over.
        general = [
            (value, when)
            for value, when in node.args
            if not isinstance(when, sp.Eq)
            and not (isinstance(when, sp.Ne) and when.negated in self._given)
        ]
        return next((self(value) for value, when in general if self.holds(when)), math.nan)

    def over_range(self, node: sp.Expr) -> float:
        if isinstance(node, sp.Integral) or len(node.limits) > 1 or node.function.has(sp.Sum):
            return math.nan
        ((index, low, high),) = node.limits
        first = round(self.value(low))
        last = round(min(self.value(high), first + _MOST_TERMS))
        terms = [
            Point(self._names, {**self._chosen, index: at}).value(node.function)
            for at in range(first, last + 1)
        ]
        return sum(terms) if isinstance(node, sp.Sum) else math.prod(terms)


@lru_cache(maxsize=512)
def typical_point(given: tuple[sp.Basic, ...] = (), names: Names = ()) -> Point:
    """A point that meets as many of `given` as a short seeded search can. Same on every run."""
    forms = dict(names)
    chosen: dict[sp.Basic, float] = {}
    point = Point(forms, chosen, given)
    failing = [each for each in given if not point.holds(each)]
    generator = random.Random(0)
    for trial in range(_TRIES):
        if not failing:
            break
        free = sorted(_parameters(generator.choice(failing), forms), key=lambda each: each.name)
        if not free:
            break
        moved = dict(chosen)
        for symbol in generator.sample(free, min(len(free), 1 + trial % 2)):
            scaled = point.value(symbol) * math.exp(generator.gauss(0, 0.7 + trial / 100))
            # A count of 1 would leave it open whether n - 1 or 1 - n is the positive one.
            least = 2 if trial < _TRIES // 2 else 1
            moved[symbol] = max(round(scaled), least) if symbol.is_integer else scaled
        other = Point(forms, moved, given)
        still = [each for each in given if not other.holds(each)]
        if len(still) < len(failing):
            chosen, point, failing = moved, other, still
    return point


def _parameters(expr: sp.Basic, forms: Mapping[sp.Basic, sp.Basic]) -> set[sp.Basic]:
    found = set(expr.free_symbols)
    for _ in forms:
        named = found & forms.keys()
        if not named:
            break
        found = (found - named).union(*(forms[each].free_symbols for each in named))
    return found - forms.keys()
