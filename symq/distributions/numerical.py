"""Numbers from a transform that has no exact inverse."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from fractions import Fraction
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Self

import mpmath
import sympy as sp
from flint import acb, arb

from symq.budget import within_limit
from symq.derivation import Derivation, Domain, Scope, Working
from symq.derivation.scope import exact
from symq.errors import LimitError, ModelError, NoClosedFormError
from symq.kernel.balls.arithmetic import NoValue, narrowed
from symq.kernel.balls.evaluator import Evaluator
from symq.kernel.precision import working_precision
from symq.oracle import inversion
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import ACCURACY, NOISE, needed, or_none

if TYPE_CHECKING:
    from symq.distributions.base import Distribution

_HIGHEST_TERM = 5_000
_DOUBLINGS = 6
STAND_INS = ContextVar("stand_ins", default=True)
"""Whether the numerical solution may put a concrete distribution in place of a `General` one."""


class Estimate(float):
    """A float that knows an estimate of its absolute `error`."""

    error: float

    def __new__(cls, value: float, error: float = 0.0) -> Self:
        made = super().__new__(cls, value)
        made.error = error
        return made

    @property
    def value(self) -> float:
        return float(self)

    def __repr__(self) -> str:
        """Only as many digits as the error leaves, and one more."""
        known = abs(self) / self.error if self.error else math.inf
        digits = min(max(math.ceil(math.log10(min(known, 1e20) + 1)) + 1, 1), 15)
        return f"{float(self):.{digits}g} ± {self.error:.1e}"


def invert(dist: "Distribution", form: str, at: Any, numbers: Mapping[str, Any]) -> Estimate:
    if dist.signed:
        raise ModelError("only a distribution that is never negative is inverted numerically")
    if form == "tail" and not dist.discrete and exact(at, "the point") == 0:
        return Estimate(1 - float(dist.atom(0).subs(**numbers)), NOISE)
    try:
        result = dist.pgf() if dist.discrete else dist.lst()
    except NoClosedFormError:
        return by_quadrature(dist, form, at, numbers)
    if result.value.has(sp.Integral):
        return by_quadrature(dist, form, at, numbers)
    found = invert_result(result.subs(**numbers), form, at, dist.discrete)
    if found.error > ACCURACY:
        # Corners slow the series down; a distribution that has them may have an exact formula.
        with suppress(NoClosedFormError, LimitError):
            formula = getattr(dist, form)(at).subs(**numbers)
            if not formula.value.has(sp.DiracDelta):
                return Estimate(value := float(formula), abs(value) * 2.0**-50)
    return found


def invert_result(result: Derivation, form: str, at: Any, discrete: bool) -> Estimate:
    """From a transform with numbers for all its parameters."""
    point = Scope().read(
        at, "the point", Domain.NONNEGATIVE_INTEGER if discrete else Domain.POSITIVE
    )
    if not point.is_number:
        raise ModelError(f"the point must be a number, not {point}")
    if discrete and point > _HIGHEST_TERM:
        raise LimitError(f"numerical inversion stops at the limit of term {_HIGHEST_TERM:,}")
    (variable,) = result.variables
    _refuse_missing(each.name for each in result.value.free_symbols - {variable})
    job = partial(inverse, result.value, variable, form, point, discrete)
    return within_limit("numerical inversion", job)


def by_quadrature(dist: "Distribution", form: str, at: Any, numbers: Mapping[str, Any]) -> Estimate:
    """For a distribution whose transform has no formula."""
    chosen = Working("", dist.scope).define(dist.moment_symbol(0), 1, "").done().subs(**numbers)
    _refuse_missing(each.name for each in chosen.scope.symbols.values())
    x = Scope().read(at, "the point", Domain.NONNEGATIVE)
    _refuse_missing(each.name for each in x.free_symbols)

    def job() -> float | None:
        token = STAND_INS.set(False)
        try:
            numeric = dist.numeric_distribution(
                {each.name: value for each, value in chosen.values.items()}
            )
            return None if numeric is None else getattr(numeric, form)(float(x))
        finally:
            STAND_INS.reset(token)

    found = within_limit("quadrature", job)
    if found is None:
        raise NoClosedFormError(f"quadrature gives no accurate value for {dist.description}")
    return Estimate(found, ACCURACY * abs(found) + NOISE)


def _refuse_missing(names: Iterable[str]) -> None:
    if missing := sorted(names):
        raise ModelError(f"no value for {', '.join(missing)}: give each as a keyword")


def inverse(formula: sp.Expr, x: sp.Symbol, form: str, at: sp.Expr, discrete: bool) -> Estimate:
    """The tail, the density or the pmf at a point, from a transform in `x` alone."""
    if isinstance(formula, sp.Piecewise):
        formula = next(value for value, when in formula.args if not isinstance(when, sp.Eq))
    if form == "tail":
        formula = (1 - formula) / (1 - x if discrete else x)

    def transform(point: Any, digits: int) -> Any:
        return _evaluated(formula, x, point)

    if discrete:
        return Estimate(*inversion.generating(transform, int(at)))
    time = at if at.is_Rational else sp.Rational(at.evalf(30))
    return Estimate(*inversion.laplace(transform, Fraction(int(time.p), int(time.q))))


def _evaluated(expr: sp.Expr, x: sp.Symbol, at: Any) -> Any:
    """The value at an mpmath number, to mpmath's current precision."""

    def ball(value: Any) -> arb:
        return arb(((-1 if value < 0 else 1) * int(value.man), int(value.exp)))

    with suppress(NoValue):
        for bits in (mpmath.mp.prec + 32 << doubling for doubling in range(_DOUBLINGS)):
            with working_precision(bits):
                found = acb(Evaluator({x: narrowed(acb(ball(at.real), ball(at.imag)))})(expr))
            if found.is_finite() and found.rel_accuracy_bits() >= mpmath.mp.prec:
                parts = (each.mid().man_exp() for each in (found.real, found.imag))
                return mpmath.mpc(*(mpmath.ldexp(int(man), int(exp)) for man, exp in parts))
    # SymPy is far slower, but knows a few more functions.
    value = expr.xreplace({x: sp.sympify(at, strict=True)}).evalf(mpmath.mp.dps)
    if value.has(sp.nan, sp.zoo):
        raise ZeroDivisionError(f"{expr} has no value at {at}")
    if not all(each.is_Number for each in value.as_real_imag()):
        raise NoClosedFormError(f"{expr} has no numerical value; name a concrete distribution")
    return mpmath.mpc(*map(mpmath.mpmathify, value.as_real_imag()))


class Inverted(NumericDistribution):
    """The numerical solution for a distribution known by its transform, a formula in `x` alone."""

    def __init__(self, formula: sp.Expr, x: sp.Symbol, discrete: bool) -> None:
        self.formula, self.x, self.discrete = formula, x, discrete
        self._coefficients = cache(partial(inversion.coefficients, lambda z, _: self._value(z)))

    def _inverse(self, form: str, at: float) -> float | None:
        if at < 0 or (at == 0 and not self.discrete):
            return None
        found = inverse(self.formula, self.x, form, sp.Rational(at), self.discrete)
        return found if found.error < 1e-11 else None

    def _value(self, at: Any) -> Any:
        return _evaluated(self.formula, self.x, at)

    def tail(self, value: float) -> float | None:
        return self._inverse("tail", value)

    def pmf(self, value: float) -> float | None:
        if self.discrete:
            # A table asks for each count in turn, so those up to a power of 2 share their points.
            n = int(value)
            return None if n < 0 else self._coefficients(1 << n.bit_length())(n)
        far, farther = (self.lst(each) if value == 0 else None for each in (1e40, 1e80))
        return None if far is None or farther is None or abs(far - farther) > 1e-13 else farther

    def pdf(self, time: float) -> float | None:
        return self._inverse("pdf", time)

    @or_none
    def lst(self, s: float) -> float:
        with mpmath.workdps(40):
            return float(self._value(mpmath.exp(-s) if self.discrete else mpmath.mpf(s)).real)

    @or_none
    def pgf(self, z: float) -> float:
        with mpmath.workdps(40):
            return float(self._value(mpmath.mpf(z)).real)

    @or_none
    def moment(self, order: int) -> float:
        """By one-sided differences, where two step sizes agree."""
        needed(order if isinstance(order, int) else None)
        with mpmath.workdps(60 * (order + 2)):
            found = []
            for h in (mpmath.mpf(10) ** -20, mpmath.mpf(10) ** -30):
                points = (k * h for k in range(1, order + 2))
                values = [self._value(mpmath.exp(-s) if self.discrete else s) for s in points]
                found.append(float((mpmath.difference(values, order) / (-h) ** order).real))
        if found[1] > 1e3 * found[0] > 0:  # The differences grow without bound.
            return math.inf
        return needed(found[1] if abs(found[0] - found[1]) <= 1e-9 * abs(found[1]) else None)
