"""Reading an expression on a cell, with every max, min and indicator settled."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import ITE, BooleanAtom

from symq.errors import NoClosedFormError
from symq.kernel.drift.bounds import Bound, at_least, slopes
from symq.kernel.drift.cells import Cell, SplitNeeded
from symq.kernel.expressions.substitution import substitute

Range = tuple[sp.Expr, sp.Expr]

_MOST_TURNS = 4


class DependsOnInput(Exception):
    """Which of `sides` holds depends on the value of an input."""

    def __init__(self, *sides: Bound) -> None:
        self.sides = sides


@dataclass(frozen=True)
class Resolver:
    """Resolves the cases of an expression on `cell`, or raises SplitNeeded or DependsOnInput."""

    cell: Cell
    values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    """Put in as they are."""
    updates: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    """Put in, and settled in turn."""
    ranges: Mapping[sp.Symbol, Range] = field(default_factory=dict)
    """The inputs that are still random, with their least and greatest values."""
    heading: tuple[sp.Expr, ...] | None = None
    """If given, a comparison with an unbounded input goes as it does far out in this direction."""

    def value(self, expr: sp.Expr) -> sp.Expr:
        """`expr` with the one branch of each case that holds on the cell."""
        if expr in self.values:
            return self.values[expr]
        if expr in self.updates:
            return self.value(self.updates[expr])
        if expr.is_Atom:
            return expr
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Add or expr.is_Pow:
            return expr.func(*map(self.value, expr.args))
        if not self._moves(expr):
            return substitute(expr, self.values)
        if isinstance(expr, sp.Piecewise):
            taken = (value for value, when in expr.args if self.truth(when))
            return self.value(next(taken, sp.nan))
        if isinstance(expr, sp.Max | sp.Min):
            side = 1 if isinstance(expr, sp.Max) else -1
            best, *others = map(self.value, expr.args)
            for other in others:
                best = self._extreme(side, best, other)
            return best
        if isinstance(expr, sp.Abs):
            inner = self.value(expr.args[0])
            return self._extreme(1, inner, -inner)
        if isinstance(expr, sp.Mod) and expr.args[1].is_Integer and expr.args[1] > 0:
            return self._remainder(self.value(expr.args[0]), expr.args[1])
        if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
            raise NoClosedFormError(f"a rule or a Lyapunov function cannot hold {expr}")
        return expr.func(*map(self.value, expr.args))

    def truth(self, condition: sp.Basic) -> bool:
        """Whether a condition holds on the cell."""
        parts = condition.args
        if isinstance(condition, BooleanAtom):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            return self._connective(isinstance(condition, sp.Or), parts)
        if isinstance(condition, sp.Not):
            return not self.truth(parts[0])
        if isinstance(condition, ITE):
            return self.truth(parts[1] if self.truth(parts[0]) else parts[2])
        if isinstance(condition, sp.Eq | sp.Ne):
            zero = self.is_zero(self.value(parts[0]) - self.value(parts[1]))
            return zero == isinstance(condition, sp.Eq)
        difference = self.value(condition.gts) - self.value(condition.lts)
        bound = at_least(difference, isinstance(condition, sp.Gt | sp.Lt))
        return self._choose(bound, ~bound)

    def is_zero(self, settled: sp.Expr) -> bool:
        """Whether a product without cases is zero on the cell."""
        for factor in sp.Mul.make_args(settled):
            base = factor.base if factor.is_Pow and factor.exp.is_positive else factor
            if not base.is_nonzero:
                above, below = at_least(base, True), at_least(-base, True)
                if not self._choose(above, ~above) and not self._choose(below, ~below):
                    return True
        return False

    def least(self, bound: Bound) -> Bound | None:
        """The bound at the inputs that are worst for it; None if there is no worst."""
        inputs = tuple(each for each in self.ranges if bound.form.has(each))
        rises = slopes(bound.form, inputs) if inputs else ()
        if rises is None or not all(each.is_nonnegative or each.is_nonpositive for each in rises):
            return None
        pairs = zip(inputs, rises, strict=True)
        worst = {each: self.ranges[each][0 if rise.is_nonnegative else 1] for each, rise in pairs}
        return None if any(each.is_infinite for each in worst.values()) else bound.at(worst)

    def _moves(self, expr: sp.Expr) -> bool:
        free = expr.free_symbols
        moving = (self.cell.space.variables, self.values, self.updates, self.ranges)
        return any(not free.isdisjoint(each) for each in moving)

    def _remainder(self, value: sp.Expr, modulus: sp.Expr) -> sp.Expr:
        """By cases where `value` wraps round a few times at most, as a phase does."""
        ends = (self.least(at_least(_MOST_TURNS * modulus + side * value)) for side in (1, -1))
        if not all(each is not None and self.cell.entails(each) for each in ends):
            return sp.Mod(value, modulus)
        tried = (value - turns * modulus for turns in range(_MOST_TURNS, -_MOST_TURNS - 1, -1))
        return next(e for e in tried if self._choose(at_least(e), ~at_least(e)))

    def _product(self, expr: sp.Expr) -> sp.Expr:
        factors = []
        for each in sorted(expr.args, key=lambda each: not each.is_Atom):
            factors.append(self.value(each))
            if factors[-1] == 0 and not any(other.is_Pow for other in expr.args):
                break
        return sp.Mul(*factors)

    def _connective(self, decisive: bool, parts: tuple[sp.Basic, ...]) -> bool:
        # One part that decides the whole saves cutting the cell for the others.
        open_part: Exception | None = None
        for each in parts:
            try:
                if self.truth(each) == decisive:
                    return decisive
            except (SplitNeeded, DependsOnInput) as question:
                open_part = open_part or question
        if open_part is not None:
            raise open_part
        return not decisive

    def _extreme(self, side: int, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        # Either is right at a tie. These choices cut max(x - 1, 0) at x >= 1, and min(x, c) at
        # x >= c, as one would by hand.
        if not self._moves(first):
            first, second = second, first
        if side < 0 and first.is_Symbol and not self._moves(second):
            first, second = second, first
        difference = side * (first - second)
        return first if self._choose(at_least(difference), at_least(-difference)) else second

    def _choose(self, yes: Bound, no: Bound) -> bool:
        for side, answer in ((yes, True), (no, False)):
            worst = self.least(side)
            if worst is not None and self.cell.entails(worst):
                return answer
        if yes.form.free_symbols.isdisjoint(self.ranges):
            raise SplitNeeded(yes)
        if self.heading is not None:
            variables = self.cell.space.variables
            rises = slopes(yes.form, (*variables, *self.ranges)) or ()
            rise = sp.Add(*(a * b for a, b in zip(rises, self.heading, strict=False)))
            if rises and (rise.is_positive or rise.is_negative):
                return bool(rise.is_positive)
        raise DependsOnInput(yes, no)
