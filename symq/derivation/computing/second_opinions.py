"""The numerical solution of a result that is computed from others.

Arithmetic is done on the numerical solutions themselves. They are too coarse to differentiate or
to extrapolate, so calculus takes two links: the formula that it starts from must agree with its
own numerical solution, and the operation is then done on that formula in high precision.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symq.budget import attempt, limits
from symq.derivation.result import Derivation
from symq.derivation.verification import Oracle, Point, number_at, verify
from symq.errors import SymqError
from symq.kernel import Kind, Status, Step, Verdict
from symq.kernel.analysis.series import Remainder
from symq.kernel.expressions.named_functions import OPERATORS
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.unknown_functions import Opaque
from symq.numeric.enclosures import as_float, estimate
from symq.numeric.sampling import holds_at

_NUDGE = sp.Rational(1, 10**9)
_MOST_AMPLIFIED = 30
_STEP = sp.Rational(1, 10**20)

Values = dict[sp.Symbol, sp.Expr]


def value_at(expr: sp.Expr, point: Point, digits: int = 20, **moved: sp.Expr) -> sp.Expr | None:
    """A formula at a point, with the `moved` values in place of the point's; else None."""
    values = _values(expr, {**point, **moved})
    ball = None if expr.has(Opaque) or values is None else estimate(expr, values, digits)
    return None if ball is None else as_float(ball, 4 * digits)


def _values(expr: sp.Basic, point: Point) -> Values | None:
    try:
        return {each: sp.Rational(number_at(each, point)) for each in expr.free_symbols}
    except KeyError:
        return None


def of_formula(expr: sp.Expr, results: Sequence[Derivation]) -> Oracle | None:
    """For `expr`, a formula in the quantities of `results`."""
    if {type(each) for each in expr.atoms(*OPERATORS)} == {sp.Integral} and not results:
        return _while_quick(partial(_by_quadrature, expr))
    if expr.has(*OPERATORS) or not any(each.oracle for each in results):
        return None
    if any(not each.oracle and _quotes(each) for each in results):
        return None
    marks = [sp.Dummy(f"#{place}", real=True) for place in range(len(results))]
    plain = expr.xreplace({e.quantity: mark for e, mark in zip(results, marks, strict=True)})
    for each in results:
        plain = each.facts.unfold(plain) if plain.has(Quantity) else plain

    def oracle(point: Point) -> float | None:
        found: list[Any] = [
            e.oracle(point) if e.oracle else value_at(e.value, point) for e in results
        ]
        if any(each is None or not math.isfinite(each) for each in found):
            return None
        exact = {e.name: sp.Rational(float(at)) for e, at in zip(marks, found, strict=True)}
        value = value_at(plain, {**point, **exact})
        if value is None:
            return None
        for name, at in exact.items():
            # Where terms cancel, the error of the numerical solution would swamp the answer.
            nudged = value_at(plain, {**point, **exact, name: at * (1 + _NUDGE)})
            if nudged is None or abs(nudged - value) > _MOST_AMPLIFIED * _NUDGE * abs(value):
                return None
        return float(value)

    return oracle


def _quotes(result: Derivation) -> bool:
    return any(step.kind == Kind.QUOTED for step in result.steps)


class _SecondLink:
    """An oracle that computes with the formula of `result`, once that has been confirmed."""

    def __init__(self, result: Derivation, compute: Callable[[sp.Expr, Point], Any]) -> None:
        self.result, self.compute = result, compute
        self._verdict: Verdict | None = None

    def __call__(self, point: Point) -> Any:
        if self._verdict is None:
            # Its steps are checked with those of the result that is made of it.
            answer = Step(equation(self.result.quantity, self.result.value), "", Kind.DEFINITION)
            self._verdict = verify(replace(self.result, steps=(answer,)))
        is_refuted = self._verdict.status is Status.REFUTED
        if not (is_refuted or self._verdict.points):
            return None
        value = self.result.value
        try:
            found = [self.compute(each, point) for each in (value if value.is_Matrix else [value])]
        except SymqError:
            return None
        if None in found:
            return None
        floats = [math.nan if is_refuted else float(each) for each in found]
        return floats if value.is_Matrix else floats[0]


def linked(result: Derivation, compute: Callable[[sp.Expr, Point], Any]) -> Oracle | None:
    """An oracle that applies `compute` to the formula of `result`, if that has one of its own."""
    return None if result.oracle is None else _SecondLink(result, compute)


def of_derivative(result: Derivation, x: sp.Symbol, order: int) -> Oracle | None:
    """By a central difference with a very small step."""

    def compute(expr: sp.Expr, point: Point) -> sp.Expr | None:
        centre, digits = sp.Rational(number_at(x, point)), 20 * order + 30
        places = (centre + (sp.Rational(order, 2) - k) * _STEP for k in range(order + 1))
        if centre == 0 and x.is_nonnegative:
            places = ((order - k) * _STEP for k in range(order + 1))
        values = [value_at(expr, point, digits, **{x.name: each}) for each in places]
        if None in values:
            return None
        terms = ((-1) ** k * sp.binomial(order, k) * each for k, each in enumerate(values))
        return sp.Add(*terms) / _STEP**order

    return linked(result, compute)


def _places(approach: sp.Limit, domain: Sequence[sp.Basic], point: Point) -> list[list[sp.Expr]]:
    """Pairs of values of the variable that meet its conditions, each nearer than the last."""
    _, x, end, direction = approach.args
    if end.is_infinite:
        pairs = [[sp.sign(end) * sp.Integer(10) ** k for k in e] for e in ((20, 40), (2, 3))]
    else:
        centre = sp.Rational(number_at(end, point))
        signs = [side for side, mark in ((1, "+"), (-1, "-")) if mark in str(direction)]
        pairs = [[centre + side * _STEP**k for k in (1, 2)] for side in signs]
    conditions = sp.And(*domain)

    def is_allowed(place: sp.Expr) -> bool:
        values = _values(conditions, {**point, x.name: place})
        is_in_sign = place >= 0 or not x.is_nonnegative
        return bool(is_in_sign and values is not None and holds_at(conditions, values))

    return [pair for pair in pairs if all(map(is_allowed, pair))]


def of_limit(result: Derivation, approach: sp.Limit, domain: Sequence[sp.Basic]) -> Oracle | None:
    """By the values at two places very near the point, if they agree or grow without bound."""
    x = approach.args[1]

    def compute(expr: sp.Expr, point: Point) -> Any:
        pairs = _places(approach, domain, point)
        for pair in pairs[1:] if x.is_integer and expr.has(sp.Sum, sp.Product) else pairs:
            first, second = (value_at(expr, point, **{x.name: each}) for each in pair)
            if first is None or second is None:
                continue
            if abs(first - second) < 1e-10 * (1 + abs(second)):
                return second
            if first * second > 0 and abs(second) > 1e15 * max(abs(first), 1):
                return math.copysign(math.inf, sp.sign(second))
        return None

    return linked(result, compute)


def of_series(
    result: Derivation, series: sp.Expr, approach: sp.Limit, domain: Sequence[sp.Basic]
) -> Oracle | None:
    """The terms themselves, if near the point they are within the remainder of the formula."""
    x = approach.args[1]
    (remainder,) = series.atoms(Remainder)
    terms = series - remainder

    def compute(expr: sp.Expr, point: Point) -> Any:
        miss = (expr - terms) / remainder.args[0]
        for pair in _places(approach, domain, point)[:1]:
            first, second = (value_at(miss, point, **{x.name: each}) for each in pair)
            if first is not None and second is not None:
                is_bounded = abs(second) < 1e3 * (1 + abs(first))
                return value_at(terms, point) if is_bounded else math.nan
        return None

    return linked(result, compute)


def of_total(result: Derivation, kind: type, x: sp.Symbol, ends: list[sp.Expr]) -> Oracle | None:
    """By quadrature, or by adding up the terms."""

    def compute(expr: sp.Expr, point: Point) -> Any:
        own = sp.Dummy(x.name, real=True, integer=kind is sp.Sum or None)
        body = expr.xreplace({each: own for each in expr.free_symbols if each.name == x.name})
        return _by_quadrature(kind(body, (own, *ends)), point)

    is_typed = all(each.kind == Kind.DEFINITION for each in result.steps)
    if result.oracle is None and is_typed and kind is sp.Integral and not result.value.is_Matrix:
        return _while_quick(partial(compute, result.value))
    return linked(result, compute)


def _while_quick(oracle: Oracle) -> Oracle:
    """No point is tried after a slow one, such as that of a fast oscillation."""
    is_slow = False

    def quick(point: Point) -> Any:
        nonlocal is_slow
        found = None if is_slow else attempt(limits.seconds / 20, lambda: [oracle(point)], None)
        is_slow = found is None
        return found and found[0]

    return quick


def _by_quadrature(expr: sp.Expr, point: Point) -> float | None:
    """The value of a formula with integrals or sums, if it can be had to ten digits."""
    values = _values(expr, point)
    ball = None if values is None or expr.has(Opaque, sp.DiracDelta) else estimate(expr, values, 12)
    is_sharp = ball is not None and ball.rad() < 1e-10 * (1 + abs(ball.mid()))
    return float(ball) if ball is not None and is_sharp else None


def of_optimum(
    result: Derivation, x: sp.Symbol, best: sp.Expr, way: int, domain: Sequence[sp.Basic]
) -> Oracle | None:
    """Ours if no allowed value at any of many distances does better; else the one that does."""
    conditions = sp.And(*domain)

    def compute(expr: sp.Expr, point: Point) -> Any:
        found = value_at(best, point, 40)
        if found is None:
            return None
        centre = sp.Integer(round(found)) if x.is_integer else sp.Rational(found)
        at = partial(value_at, expr, point, 40)
        distances = range(1, 9) if x.is_integer else [sp.Integer(10) ** k for k in range(-6, 3)]
        ours = at(**{x.name: centre})
        for place in (centre + side * each for each in distances for side in (1, -1)):
            values = _values(conditions, {**point, x.name: place})
            is_in_sign = place > 0 or not x.is_nonnegative or (place == 0 and not x.is_positive)
            if (
                ours is not None
                and is_in_sign
                and values is not None
                and holds_at(conditions, values)
            ):
                theirs = at(**{x.name: place})
                if theirs is not None and way * (theirs - ours) > 1e-25 * (1 + abs(ours)):
                    return place
        return None if ours is None else centre

    return linked(result, compute)
