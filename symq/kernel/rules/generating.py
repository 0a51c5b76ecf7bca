"""Rules for the steps that solve for a generating function and its boundary probabilities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symq.kernel.drift.stationary import StationaryMeans
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.quantities import Member, Quantity
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.unknown_functions import OpaqueSeries
from symq.kernel.facts import Facts
from symq.kernel.proving import compare, establish, prove
from symq.kernel.rational.field import cancels
from symq.kernel.rational.functions import RationalField, coefficients, factored
from symq.kernel.shapes import Shape
from symq.kernel.signs.decider import sign
from symq.kernel.signs.unit_circle import all_inside, inside_condition
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, undecided, weakest

_PROVED = Verdict(Status.PROVED)


def _gap(statement: sp.Basic) -> sp.Expr:
    return statement.lhs - statement.rhs


def _same(
    left: sp.Expr, right: sp.Expr, step: Step, facts: Facts, keep: Sequence[Quantity]
) -> Verdict:
    """Whether two formulas are equal, whatever the names in `keep` stand for."""
    sides = facts.unfold(sp.Tuple(left, right), keep)
    names = {each for each in sides.atoms(Member) if each.family in keep} | set(keep)
    masks = {each: sp.Dummy("p", positive=True) for each in names}
    left, right = sides.xreplace(masks)
    return _PROVED if cancels(left - right) else compare(left, right, step.given)


@dataclass(frozen=True, eq=False)
class Combination:
    """Each statement is a sum of earlier equations, with the `weights` that are given for it."""

    weights: Sequence[Mapping[sp.Basic, sp.Expr]]
    keep: tuple[Quantity, ...]

    shape = Shape.EQUATIONS

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Adds up the earlier equations."""
        everywhere = (each for each in facts.steps if each.case is sp.true and each.is_equation)
        earlier = {e for each in everywhere for e in each.statements}
        if len(self.weights) != len(step.statements):
            return undecided("each statement needs its weights")
        if not all(weights.keys() <= earlier for weights in self.weights):
            return undecided("it rests on an equation that was not stated")
        return weakest(
            _same(
                _gap(statement),
                sp.Add(*(weight * _gap(each) for each, weight in weights.items())),
                *(step, facts, self.keep),
            )
            for statement, weights in zip(step.statements, self.weights, strict=True)
        )


@dataclass(frozen=True)
class Zero:
    """Zeros of a denominator: those of the monic polynomial `divisor`, each taken `times`."""

    divisor: sp.Expr
    times: int = 1
    point: sp.Expr | None = None
    """The one zero, if the numerator is to be expanded about it and not divided."""
    anywhere: bool = False
    """Whether the function is a polynomial, so that the zeros need not be in the unit disk."""
    reciprocal: sp.Expr | None = None
    """If the zeros are those of a `factor` but for one outside the disk, its reciprocal."""
    factor: sp.Expr | None = None

    def degree(self, z: sp.Symbol) -> int:
        """The number of zeros, with their multiplicity."""
        return int(sp.degree(self.divisor, z)) * self.times

    def repeated(self, times: int, point: sp.Expr | None = None) -> "Zero":
        """The same zeros with a multiplicity."""
        return replace(self, times=times, point=point)


def _derivative(expr: sp.Expr, z: sp.Symbol, point: sp.Expr, order: int) -> sp.Expr:
    """The coefficient of (z - point)^order in a function that is smooth at the point."""
    known = (e for e in expr.atoms(OpaqueSeries) if e.args == (z,) and e.centre == point)
    orders = range(order + 1)
    series = {e: sp.Add(*(e.coefficient(k) * (z - point) ** k for k in orders)) for e in known}
    return expr.xreplace(series).diff(z, order).xreplace({z: point}) / sp.factorial(order)


def _remainder(expr: sp.Expr, divisor: sp.Expr, z: sp.Symbol) -> list[sp.Expr] | None:
    """The coefficients of the remainder of one polynomial on division by a monic one."""
    rest, digits = coefficients(expr, z), coefficients(divisor, z)
    if rest is None or digits is None or digits[-1] != 1:
        return None
    rest += [sp.S.Zero] * (len(digits) - 1 - len(rest))
    while len(rest) >= len(digits):
        leading = rest.pop()
        for place, each in enumerate(digits[:-1], len(rest) - len(digits) + 1):
            rest[place] = factored(rest[place] - leading * each)
    return rest


def _is_quotient(
    of: Member, top: sp.Expr, bottom: sp.Expr, step: Step, facts: Facts, keep: Sequence[Quantity]
) -> Verdict:
    """Whether the generating function is `top` over `bottom`, and neither of those has a pole."""
    (z,) = of.arguments
    # Any part that is not rational is a factor of some generating function, and has no pole.
    field = RationalField(top, bottom)
    if any(field.expanded(field.ratio(each).bottom).has(z) for each in (top, bottom)):
        return undecided("the numerator or the denominator may have a pole")
    return _same(of * bottom, top, step, facts, keep)


@dataclass(frozen=True, eq=False)
class CommonZero:
    """The generating function `of` is `top` over `bottom`, so `top` has each zero of `bottom`.

    Each statement is a combination of the coefficients of the remainder of `top`, or of its
    series about the zero. `weights` has, for each statement, the weight of each power.
    """

    means: StationaryMeans
    of: Member
    top: sp.Expr
    bottom: sp.Expr
    zero: Zero
    weights: Sequence[Mapping[int, sp.Expr]]

    shape = Shape.EQUATIONS

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Checks the quotient, the place of the zeros, and each coefficient."""
        keep = self.means.constants
        tops, bottoms = self._coefficients(self.top), self._coefficients(self.bottom)
        if tops is None or bottoms is None or len(self.weights) != len(step.statements):
            return undecided("the division could not be repeated")
        point = None if self.zero.point is None else facts.unfold(self.zero.point)
        if isinstance(point, Root) and self.zero.times == 1 and self._is_factor(point):
            bottoms = []
        checks = [_is_quotient(self.of, self.top, self.bottom, step, facts, keep)]
        checks += [_same(each, sp.S.Zero, step, facts, keep) for each in bottoms]
        for statement, weights in zip(step.statements, self.weights, strict=True):
            total = sp.Add(*(weight * tops[power] for power, weight in weights.items()))
            checks.append(_same(_gap(statement), total, step, facts, keep))
        return weakest([*checks, self._is_finite_there(step, facts)])

    def _is_factor(self, root: Root) -> bool:
        """Whether the denominator is the equation of a root times a polynomial."""
        (z,) = self.of.arguments
        rest = factored(sp.expand(self.bottom) / sp.expand(root.at(z)))
        return coefficients(rest, z) is not None

    def _coefficients(self, expr: sp.Expr) -> list[sp.Expr] | None:
        (z,), zero = self.of.arguments, self.zero
        if zero.point is None:
            return _remainder(expr, zero.divisor**zero.times, z)
        return [_derivative(expr, z, zero.point, order) for order in range(zero.times)]

    def _is_finite_there(self, step: Step, facts: Facts) -> Verdict:
        (z,), zero = self.of.arguments, self.zero
        if zero.anywhere:
            bounded = self.means.is_bounded(self.of.family, step.given)
            return _PROVED if bounded else undecided("the function need not be a polynomial")
        divisor = zero.divisor if zero.point is None else z - zero.point
        digits = [facts.unfold(each) for each in coefficients(divisor, z) or ()]
        if zero.reciprocal is not None and zero.factor is not None:
            rest = factored(facts.unfold(divisor * (1 - zero.reciprocal * z)))
            if _has_one_zero_outside(
                zero.factor, rest, facts.unfold(zero.reciprocal), z, step.given
            ):
                return _PROVED
        if len(digits) == 2:
            return establish(sp.And(digits[0] <= 1, digits[0] >= -1), step.given)
        if not sp.Tuple(*digits).free_symbols:
            on_circle = all(e.is_Integer for e in digits) and sp.Poly(divisor, z).is_cyclotomic
            return (
                _PROVED
                if on_circle or all_inside(digits)
                else undecided("a zero may be outside the disk")
            )
        return establish(inside_condition(digits), step.given)


def _has_one_zero_outside(
    factor: sp.Expr, product: sp.Expr, reciprocal: sp.Expr, z: sp.Symbol, given: Sequence[sp.Basic]
) -> bool:
    """Whether `factor` is a multiple of `product`, and 1/`reciprocal` is its one zero outside.

    By Rouché's theorem, a polynomial of degree d has d - 1 zeros in the closed disk if the
    coefficient of z^(d - 1) is at least as large as all the others together.
    """
    scale = (coefficients(factor, z) or [sp.nan])[-1] / -reciprocal
    inside = prove(sp.And(reciprocal < 1, reciprocal > -1), given)
    if not inside or not proves_equal(factor, scale * product, given):
        return False
    for multiple in (factor, factor * (z - 1)):
        digits = coefficients(multiple, z) or []
        signs = [sign(each, given) for each in digits]
        if None not in signs:
            sizes = [each * side for each, side in zip(digits, signs, strict=True)]
            if prove(sp.Ge(2 * sizes[-2], sp.Add(*sizes), evaluate=False), given):
                return True
    return False


@dataclass(frozen=True, eq=False)
class ValueAtOne:
    """At 1 the function `of`, which is `top` over `bottom`, is the probability that it counts.

    The denominator has a zero of the given `order` there, so the left side is the limit by
    L'Hôpital's rule.
    """

    means: StationaryMeans
    of: Member
    top: sp.Expr
    bottom: sp.Expr
    order: int

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Differentiates the numerator and the denominator."""
        (z,), keep = self.of.arguments, self.means.constants
        below = [_derivative(self.bottom, z, sp.S.One, k) for k in range(self.order + 1)]
        above = _derivative(self.top, z, sp.S.One, self.order)
        if not self.means.has_value(self.of.family, 1, step.statement.rhs, step.given):
            return undecided("the right side is not the value at 1")
        return weakest(
            [
                _is_quotient(self.of, self.top, self.bottom, step, facts, keep),
                *(_same(each, sp.S.Zero, step, facts, keep) for each in below[:-1]),
                _same(step.statement.lhs, above / below[-1], step, facts, keep),
            ]
        )
