"""Rigorous bounds on how an expression behaves for all large values of one variable."""

from dataclasses import dataclass
from functools import reduce
from itertools import zip_longest

import sympy as sp
from flint import acb, arb, fmpq

from symq.kernel.balls.arithmetic import (
    ONE,
    ZERO,
    NoValue,
    Unsupported,
    Value,
    as_integer,
    ball,
    is_zero,
    power,
)
from symq.kernel.balls.evaluator import SIGNS, Evaluator, peeled
from symq.kernel.balls.functions import FUNCTIONS
from symq.kernel.balls.ratios import in_gammas, stepping
from symq.kernel.expressions.walker import symbols_in


class Unbounded(Unsupported):
    """No bound was found from this starting point."""


@dataclass(frozen=True)
class Growth:
    """For every x from the start on, the value is in `size` x^`degree` `base`^x (x/e)^(`steep` x).

    `base` is positive.
    """

    size: arb
    degree: Value = ZERO
    base: Value = ONE
    steep: Value = ZERO

    def __mul__(self, other: "Growth") -> "Growth":
        return Growth(
            self.size * other.size,
            self.degree + other.degree,
            self.base * other.base,
            self.steep + other.steep,
        )

    def __pow__(self, exponent: Value) -> "Growth":
        size = ball(power(self.size, exponent))
        if type(size) is acb or not size.is_finite():
            raise Unbounded("a power of something that may vanish")
        return Growth(
            size, self.degree * exponent, power(self.base, exponent), self.steep * exponent
        )

    @property
    def is_level(self) -> bool:
        return bool(self.degree == 0 and self.base == 1 and self.steep == 0)

    def scale(self, place: arb) -> arb:
        logarithm = place.log()
        rate = ball(self.base).log() + self.steep * (logarithm - 1)
        return (self.degree * logarithm + place * rate).exp()

    def slope(self, start: arb) -> arb:
        """An upper bound on the slope of the logarithm of the scale, from `start` on."""
        if not self.steep <= 0:
            return arb.pos_inf()
        rising = ball(self.degree).max(arb(0)) / start
        return (rising + ball(self.base).log() + self.steep * start.log()).upper()


def _either_sign(size: Value) -> arb:
    return arb(0, ball(size).abs_upper())


class Beyond:
    """Bounds that hold wherever `variable` is at least `start`, which is 1 or more."""

    def __init__(self, at: Evaluator, variable: sp.Symbol, start: int) -> None:
        self.at, self.variable, self.first = at, variable, start
        self.start = arb(start)

    def tail(self, term: sp.Expr, adding: bool) -> arb:
        """A ball round the sum, or else the integral, from the start to infinity."""
        try:
            return self._total(self.growth(term), adding)
        except Unbounded:
            if not adding:
                raise
            return self._total(self._by_ratio(term), adding)

    def _by_ratio(self, term: sp.Expr) -> Growth:
        """At integers, from a bound on the ratio of one term to the next.

        Stirling's formula is too coarse until the variable is far past the offset of each gamma.
        """
        parts = stepping(term, self.variable)
        most = abs(ball(self._constant(parts.constant)))
        tops: list[arb] = []
        bottoms: list[arb] = []
        for slope, intercept, count in parts.lines:
            first = ball(self._constant(intercept / slope)) + self.start if slope else arb(0)
            if type(first) is acb or not first > 0:
                raise Unbounded("a factor that may vanish")
            most *= arb(abs(slope)) ** count
            (tops if count > 0 else bottoms).extend([first] * abs(count))
        if len(tops) > len(bottoms) or not parts.lines or not most > 0:
            raise Unbounded("the ratio of the terms has no bound")
        # Each quotient of two lines moves steadily towards 1, and each line that is left grows.
        for top, bottom in zip_longest(tops, bottoms):
            most *= 1 / bottom if top is None else (top / bottom).max(arb(1))
        most = most.abs_upper()
        core = self.at.binding(self.variable, fmpq(self.first))(parts.core)
        if type(core) is acb:
            raise Unbounded("a term that is not real")
        return Growth(_either_sign(core / most**self.first), base=most) * self.growth(parts.rest)

    def _total(self, found: Growth, adding: bool) -> arb:
        if found.size.is_zero():
            return arb(0)
        first, slope = found.scale(self.start), found.slope(self.start)
        if slope < 0:
            return found.size * (first / (-slope.expm1() if adding else -slope)).union(0)
        if slope <= 0 and found.degree < -1:
            area = first * self.start / (-1 - found.degree)
            is_power = found.base == 1 and found.steep == 0
            return found.size * (area + first * int(adding)).union(area if is_power else 0)
        raise Unbounded("the terms were not shown to fall fast enough")

    def range(self, node: sp.Expr) -> arb:
        """A ball that holds every value."""
        found = self.growth(node)
        if found.is_level or found.size.is_zero():
            return found.size
        if not found.slope(self.start) <= 0:
            raise Unbounded("an expression that may grow")
        return found.size * found.scale(self.start).union(0)

    def growth(self, node: sp.Expr) -> Growth:
        if self.variable not in symbols_in(node):
            return Growth(ball(self._constant(node)))
        if node == self.variable:
            return Growth(arb(1), ONE)
        if node.is_Mul:
            return reduce(Growth.__mul__, map(self.growth, node.args))
        if node.is_Add:
            return reduce(self._add, map(self.growth, node.args))
        if node.is_Pow or isinstance(node, sp.exp):
            return self._power(*(node.args if node.is_Pow else (sp.E, node.args[0])))
        if isinstance(node, sp.gamma | sp.factorial):
            return self._stirling(node.args[0] + int(isinstance(node, sp.factorial)))
        if isinstance(node, sp.binomial | sp.RisingFactorial | sp.FallingFactorial):
            return self.growth(in_gammas(node))
        if isinstance(node, sp.Product):
            return self._product(node)
        if isinstance(node, sp.Sum):
            return self._partial_sum(node)
        if isinstance(node, sp.sin | sp.cos | sp.erf):
            self.growth(node.args[0])  # It refuses an argument that is not real.
            return Growth(arb(0, 1))
        if isinstance(node, sp.log):
            inner = self.growth(node.args[0])
            if inner.base == 1 and inner.steep == 0 and inner.size > 0:
                logarithm = Growth(arb(0).union(arb(2)) * inner.degree, ONE / 4)
                return self._add(Growth(inner.size.log()), logarithm)
        return self.growth(self._settled(node))

    def _constant(self, node: sp.Expr) -> Value:
        try:
            value = self.at(node)
        except NoValue:
            raise Unbounded("a factor with no value") from None
        if type(value) is acb:
            raise Unbounded("a complex factor")
        return value

    def _add(self, one: Growth, other: Growth) -> Growth:
        if one.size.is_zero() or other.size.is_zero():
            return other if one.size.is_zero() else one
        for large, small in ((one, other), (other, one)):
            share = small * Growth(arb(1), -large.degree, 1 / large.base, -large.steep)
            if share.is_level or share.slope(self.start) <= 0:
                reach = 1 if share.is_level else share.scale(self.start).union(0)
                return Growth(
                    large.size + small.size * reach, large.degree, large.base, large.steep
                )
        most = FUNCTIONS["Max"]
        return Growth(
            _either_sign(abs(one.size) + abs(other.size)),
            most(one.degree, other.degree),
            most(one.base, other.base),
            one.steep if one.steep == other.steep else self._refuse(),
        )

    def _refuse(self) -> Value:
        raise Unbounded("terms of which neither is the larger")

    def _line(self, node: sp.Expr) -> tuple[Value, Value]:
        """The slope and the intercept."""
        slope = node.diff(self.variable)
        if not node.is_polynomial(self.variable) or self.variable in slope.free_symbols:
            raise Unbounded("an argument that is not linear")
        return self._constant(slope), self._constant(node.xreplace({self.variable: sp.S.Zero}))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Growth:
        if self.variable not in symbols_in(exponent):
            raised: Growth = self.growth(base) ** self._constant(exponent)
            return raised
        if self.variable in symbols_in(base):
            return self._power_of_line(base, exponent)
        value = self._constant(base)
        if not (exponent.is_polynomial(self.variable) and sp.degree(exponent, self.variable) < 2):
            # As with exp(-x^2): an exponent that is at most a falling line.
            rate = self.growth(exponent) * Growth(ball(value).log(), -ONE)
            if not (rate.size < 0 and (rate**-ONE).slope(self.start) <= 0):
                raise Unbounded("an exponent that is not linear")
            return Growth(arb(0).union(1), base=(rate.size * rate.scale(self.start)).upper().exp())
        slope, intercept = self._line(exponent)
        if is_zero(value) and slope > 0 and slope * self.first + intercept > 0:
            return Growth(arb(0))
        if value > 0:
            return Growth(ball(power(value, intercept)), base=power(value, slope))
        if (
            value < 0
            and self.variable.is_integer
            and None not in (as_integer(slope), as_integer(intercept))
        ):
            return Growth(_either_sign(power(-value, intercept)), base=power(-value, slope))
        raise Unbounded("a base that is not positive")

    def _power_of_line(self, base: sp.Expr, exponent: sp.Expr) -> Growth:
        """(ax + b)^(px + q), as (ax)^(px + q) times a power of 1 + b/(ax)."""
        (a, b), (p, q) = self._line(base), self._line(exponent)
        inverse = (1 / self.start).union(0)
        near = 1 + b / a * inverse if a > 0 else arb(0)
        if not near > 0:
            raise Unbounded("a base that is not positive")
        size = power(a, q) * ((p + q * inverse) * b / a / near.union(1)).exp()
        return Growth(size, q, power(a * arb.const_e(), p), p)

    def _stirling(self, argument: sp.Expr) -> Growth:
        """Gamma(y) = sqrt(2 pi) y^(y - 1/2) exp(-y + r), with r between 0 and 1/(12 y)."""
        slope, intercept = self._line(argument)
        line = self._power_of_line(argument, argument - sp.S.Half)
        rest = (1 / (12 * (slope * self.start + intercept))).union(0)
        size = line.size * (2 * arb.pi()).sqrt() * (rest - intercept).exp()
        return Growth(size, line.degree, power(slope, slope), slope)

    def _product(self, node: sp.Product) -> Growth:
        factor, index, low, high = peeled(node)
        slope, shift = self._line(high)
        offset = as_integer(shift)
        if slope != 1 or offset is None or self.variable in symbols_in(factor) - {index}:
            raise Unbounded("a product of another shape")
        if self.variable in symbols_in(low) or self.first + offset < 1:
            raise Unbounded("a product of another shape")
        most = Beyond(self.at, index, self.first + offset + 1).range(factor).abs_upper()
        so_far = self.at.binding(self.variable, fmpq(self.first))(node)
        if most.is_zero() or type(so_far) is acb:
            raise Unbounded("a product that ends")
        return Growth(_either_sign(so_far / most**self.first), base=most)

    def _partial_sum(self, node: sp.Sum) -> Growth:
        """A sum up to the variable, of terms that grow at most as a power."""
        term, index, low, high = peeled(node)
        if self.variable in (symbols_in(term) - {index}) | symbols_in(low) or high.is_infinite:
            raise Unbounded("a sum of another shape")
        slope, shift = self._line(high)
        offset = as_integer(shift)
        if slope != 1 or offset is None or self.first + offset < 1:
            raise Unbounded("a sum of another shape")
        each = Beyond(self.at, index, self.first + offset + 1).growth(term)
        so_far = self.at.binding(self.variable, fmpq(self.first))(node)
        if each.base != 1 or each.steep != 0 or type(so_far) is acb:
            raise Unbounded("a sum of terms that are no powers")
        degree = ball(each.degree).max(arb(0)).upper()
        stretch = ((self.start + max(offset, 0)) / self.start) ** degree
        most = abs(ball(so_far)) / self.start ** (degree + 1) + abs(each.size) * stretch
        return Growth(_either_sign(most), degree + 1)

    def _sign(self, node: sp.Expr) -> int:
        size = self.growth(node).size
        if size.contains(0) and not size.is_zero():
            raise Unbounded("a sign that has not settled")
        return int(size > 0) - int(size < 0)

    def _holds(self, condition: sp.Basic) -> bool:
        if self.variable not in symbols_in(condition):
            return self.at.holds(condition)
        if condition.is_Relational:
            return self._sign(condition.lhs - condition.rhs) in SIGNS[condition.rel_op]
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self._holds, condition.args))
        raise Unbounded("a condition of another shape")

    def _settled(self, node: sp.Expr) -> sp.Expr:
        """The one case that a function of cases takes from the start on."""
        if isinstance(node, sp.Piecewise):
            for value, condition in node.args:
                if self._holds(condition):
                    return value
        if isinstance(node, sp.Min | sp.Max):
            way = 1 if isinstance(node, sp.Max) else -1
            return reduce(lambda a, b: a if way * self._sign(a - b) >= 0 else b, node.args)
        if isinstance(node, sp.KroneckerDelta):
            return sp.Integer(not self._sign(node.args[0] - node.args[1]))
        if isinstance(node, sp.Abs):
            return node.args[0] * self._sign(node.args[0])
        if isinstance(node, sp.Heaviside):
            return node.func(self._sign(node.args[0]), *node.args[1:])
        raise Unbounded(type(node).__name__)
