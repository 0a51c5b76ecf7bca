"""Transforms of functions and sequences that need not be distributions, and the way back."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symq.budget import within_limit
from symq.derivation import Derivation, Point, Working
from symq.derivation.calculus import integrate, take_limit
from symq.derivation.inversions import invert_generating, invert_laplace
from symq.derivation.scope import exact
from symq.distributions.counts import summed_in
from symq.distributions.numerical import inverse
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Condition, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key, symbol
from symq.kernel.rational.functions import coefficients
from symq.numeric.enclosures import estimate
from symq.oracle.quadrature import Inaccurate, integral, needed, or_none
from symq.theorems import transforms

_TERMS_ADDED = 300


Numerically = Callable[[sp.Expr, sp.Symbol, sp.Expr], float]
"""The result at a point, from the given formula in its variable alone."""


def _derive(
    title: str,
    formula: Any,
    member: Any,
    job: Callable[[Working, Any], Working],
    numerically: Numerically | None = None,
) -> Derivation:
    """Start from `formula`, which is called `member`, and go on with `job`."""
    work, (x,) = Working(title), member.arguments
    formula = formula.expr if isinstance(formula, Derivation) else formula
    given = work.scope.formula(formula, "the formula", variables=[x])
    reason: str = "Let"
    if member.family.name.startswith("F"):
        reason = prose("Let {} have the Laplace transform", Quantity("f(t)"))
    elif member.family.name.startswith("G"):
        reason = prose("Let the sequence {} have the generating function", Quantity("f_{n}"))
    work.define(member, given, reason)
    result = within_limit("deriving it", lambda: job(work, member).done())

    @or_none
    def oracle(point: Point) -> float:
        numbers = {each: point[each.name] for each in given.free_symbols - {x}}
        at = point[result.variables[0].name] if result.variables else sp.nan
        return needed(numerically)(substitute(given, numbers), x, at)

    return replace(result, oracle=oracle if numerically else None)


def _value(formula: sp.Expr, x: sp.Symbol, at: float) -> float:
    return float(needed(estimate(formula, {x: sp.Rational(at)}, 17)))


def _by_quadrature(formula: sp.Expr, t: sp.Symbol, s: sp.Expr) -> float:
    if formula.has(sp.DiracDelta, sp.Piecewise, sp.Heaviside):
        raise Inaccurate
    return integral(partial(_value, formula * sp.exp(-s * t), t))


def _by_adding(formula: sp.Expr, n: sp.Symbol, z: sp.Expr) -> float:
    terms = [_value(formula * z**n, n, k) for k in range(_TERMS_ADDED)]
    return needed(math.fsum(terms) if max(map(abs, terms[-10:])) < 1e-14 else None)


def _by_inversion(formula: sp.Expr, x: sp.Symbol, at: sp.Expr) -> float:
    found = inverse(formula, x, "pdf", at, discrete=not x.is_nonnegative)
    return needed(found if found.error < 1e-11 * max(1.0, abs(found)) else None)


def _settled(
    places: tuple[int | sp.Rational, ...], formula: sp.Expr, x: sp.Symbol, _: sp.Expr
) -> float:
    """The inverse transform, if it is the same at two `places` that are near a limit."""
    near, nearer = (_by_inversion(formula, x, sp.S(each)) for each in places)
    return needed(nearer if abs(near - nearer) < 1e-10 * max(1.0, abs(nearer)) else None)


def laplace(function: Any) -> Derivation:
    """The Laplace transform of a formula in t >= 0.

    >>> sq.laplace("t*exp(-a*t)")
    F(s) = 1/(s + a)²
    """

    def job(work: Working, f: Any) -> Working:
        s = work.scope.variable("s")
        area = sp.Integral(sp.exp(-s * f.arguments[0]) * f, (f.arguments[0], 0, sp.oo))
        work.define(Quantity("F(#1)")(s), area, "By definition, the Laplace transform is")
        return integrate(work, "the transform converges", positive=s)

    return _derive("Laplace transform", function, _member("f(#1)", "t"), job, _by_quadrature)


def inverse_laplace(transform: Any) -> Derivation:
    """The function of t >= 0 whose Laplace transform is this formula in s.

    >>> sq.inverse_laplace("1/(s*(s + 1))")
    f(t) = 1 − e^(−t)
    """

    def job(work: Working, given: Any) -> Working:
        return invert_laplace(work, given, Quantity("f(#1)")(work.scope.variable("t")))

    return _derive("Inverse transform", transform, _member("F(#1)", "s"), job, _by_inversion)


def generating_function(sequence: Any) -> Derivation:
    """The sum of a formula in n >= 0 times z^n.

    >>> sq.generating_function("1/factorial(n)")
    G(z) = e^z
    """

    def job(work: Working, f: Any) -> Working:
        z, (n,) = work.scope.variable("z"), f.arguments
        series = sp.Sum(f * z**n, (n, 0, sp.oo))
        left, right = Quantity("G(#1)")(z), work.facts.open(series)
        return summed_in(
            work, z, lambda at, **more: at.define(left, right, "By definition,", **more)
        )

    return _derive("Generating function", sequence, _member("f_{#1}", "n"), job, _by_adding)


def inverse_generating(function: Any) -> Derivation:
    """The coefficient of z^n in this formula in z.

    >>> sq.inverse_generating("1/(1 - z)^2")
    f_n = n + 1
    """

    def job(work: Working, given: Any) -> Working:
        return invert_generating(work, given, Quantity("f_{#1}")(work.scope.variable("n")))

    return _derive(
        "Coefficients of a generating function", function, _member("G(#1)", "z"), job, _by_inversion
    )


def _member(label: str, name: str) -> Any:
    return Quantity(label)(symbol(name))


def initial_value(transform: Any) -> Derivation:
    """f(0), from its Laplace transform in s.

    >>> sq.initial_value("3/(s + 1)")
    f(0) = 3
    """

    def job(work: Working, given: Any) -> Working:
        (s,) = given.arguments
        return take_limit(work.apply(transforms.initial_value(given, s), Quantity("f(0)")))

    early = partial(_settled, (sp.Rational(1, 10**13), sp.Rational(1, 10**15)))
    return _derive("Initial value", transform, _member("F(#1)", "s"), job, early)


def final_value(transform: Any) -> Derivation:
    """The limit of a function from its rational transform in s, or of a sequence from that in z.

    >>> sq.final_value("1/(s*(s + 2))").expr
    1/2
    """
    formula = transform.expr if isinstance(transform, Derivation) else transform
    in_z = "z" in {name_key(each.name) for each in exact(formula, "the formula").free_symbols}

    def job(work: Working, given: Any) -> Working:
        (x,) = given.arguments
        scaled = (1 - x if in_z else x) * given
        left = Quantity(r"\lim_{n \to \infty} f_n" if in_z else r"\lim_{t \to \infty} f(t)")
        conditions = _dying_out(work.facts.unfold(scaled), x, in_z)
        return take_limit(work.apply(transforms.final_value(given, x, in_z, conditions), left))

    member = _member("G(#1)", "z") if in_z else _member("F(#1)", "s")
    late = partial(_settled, (200, 401) if in_z else (10**5, 10**6))
    return _derive("Final value", formula, member, job, late)


def _dying_out(expr: sp.Expr, x: sp.Symbol, in_z: bool) -> list[Condition]:
    """Hurwitz's conditions for every pole to lie to the left, or outside the unit disc."""
    terms = (
        coefficients(sp.fraction(sp.cancel(expr))[1], x) if expr.is_rational_function(x) else None
    )
    if terms is None:
        raise NoClosedFormError("the final value is found for a rational transform only")
    degree, meaning = len(terms) - 1, "the limit exists"
    if in_z:
        # z = (1 - w)/(1 + w) takes the left half-plane to the outside of the disc.
        moved = (c * (1 - x) ** k * (1 + x) ** (degree - k) for k, c in enumerate(terms))
        expanded = sp.expand(sp.Add(*moved))
        terms = [expanded.coeff(x, k) for k in range(degree + 1)]
    if terms[-1] == 0:
        raise ModelError("there is no limit: a pole makes the terms alternate for ever")
    monic = [each / terms[-1] for each in reversed(terms)]

    def entry(row: int, column: int) -> sp.Expr:
        place = 2 * column - row + 1
        return monic[place] if 0 <= place <= degree else sp.S.Zero

    minors = [sp.factor(sp.Matrix(k, k, entry).det()) for k in range(1, degree + 1)]
    if any(each.is_nonpositive for each in minors):
        raise ModelError("there is no limit: the transform has a pole that does not die out")
    return [Condition(each > 0, meaning) for each in minors]
