"""Infinite sums and products, and integrals.

Each is enclosed rigorously where a bound on its tail is found. Otherwise it is estimated, and the
evaluator's record says so.
"""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import mpmath
import sympy as sp
from flint import acb, arb, ctx, fmpq

from symq.kernel.balls.arithmetic import (
    Imprecise,
    NoValue,
    Undefined,
    Unsupported,
    Value,
    as_integer,
    ball,
    fraction_of,
    is_infinite,
    real,
    sign,
)
from symq.kernel.balls.evaluator import Evaluator, peeled
from symq.kernel.expressions.walker import symbols_in
from symq.kernel.precision import working_precision
from symq.numeric.balls.growth import Beyond, Unbounded

_MOST_TERMS = 2**17
_DIVERGENCE_BITS = 128
_MOST_UNBOUNDED_TERMS = 2**11
_SLOW_TERMS = 2**9
_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf, sp.erfc)


def infinite_series(at: Evaluator, node: sp.Sum | sp.Product) -> Value:
    term, index, low, high = peeled(node)
    adding = isinstance(node, sp.Sum)
    at.record.refinable = False
    if is_infinite(at(low)):
        turned = term.xreplace({index: -index})
        if not is_infinite(at(high)):
            return at(node.func(turned, (index, -high, sp.oo)))
        halves = node.func(term, (index, 0, sp.oo)), node.func(turned, (index, 1, sp.oo))
        return at(sp.Add(*halves) if adding else sp.Mul(*halves))
    start = as_integer(at(low))
    if start is None:
        raise Unsupported("an infinite sum from a point that is not an integer")

    def head(count: int) -> Value:
        return at.partial(term, index, fmpq(start), count, adding)

    best, count = None, 32 + max(0, -start)
    while count <= _MOST_TERMS:
        beyond = Beyond(at, index, start + count)
        try:
            rest = beyond.tail(term if adding else term - 1, adding=True)
        except Unbounded:
            if count >= _MOST_UNBOUNDED_TERMS and not _may_fall(at, term, index, adding):
                break
        else:
            if not adding:
                # A product of factors 1 + e is within exp(sum |e|) - 1 of 1.
                rest = 1 + arb(0, abs(rest).abs_upper().expm1().upper())
            slow = best is not None and count >= _SLOW_TERMS and _is_slow(beyond, term, adding)
            best = head(count) + rest if adding else head(count) * rest
            if rest.rad() <= abs(ball(head(count))).upper() * arb(2) ** (8 - ctx.prec):
                return best
            if slow:
                break
        count *= 2
    if not at.record.estimating:
        if best is None:
            raise Unsupported("an infinite sum whose tail could not be bounded")
        return best
    at.record.rigorous = False
    return _extrapolated(head)


def diverges(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether `expr` is certainly a non-zero multiple of a series whose terms do not tend to 0.

    >>> n, x = sympy.Symbol("n", integer=True), sympy.Symbol("x")
    >>> [diverges(2 * sympy.Sum(x**n, (n, 0, sympy.oo)), {x: sympy.S(k) / 2}) for k in (1, 2)]
    [False, True]
    """
    factors = sp.Mul.make_args(expr)
    series = next((e for e in factors if isinstance(e, sp.Sum) and e.limits[-1][-1] is sp.oo), None)
    if series is None:
        return False
    term, index, _, _ = peeled(series)
    try:
        with working_precision(_DIVERGENCE_BITS):
            at = Evaluator({key: Evaluator({})(value) for key, value in point.items()})
            rest = ball(at(sp.Mul(*(each for each in factors if each is not series))))
            far = Beyond(at, index, _MOST_UNBOUNDED_TERMS).growth(term)
    except NoValue:
        return False
    is_rising = far.steep >= 0 and far.base >= 1 and far.degree >= 0
    return bool(is_rising and abs(far.size * rest) > 0)


def _may_fall(at: Evaluator, term: sp.Expr, index: sp.Symbol, adding: bool) -> bool:
    try:
        Beyond(at, index, _MOST_TERMS).tail(term if adding else term - 1, adding=True)
    except Unbounded:
        return False
    return True


def _is_slow(beyond: Beyond, term: sp.Expr, adding: bool) -> bool:
    """Whether the terms fall only like a power, so that more of them gain little."""
    try:
        found = beyond.growth(term if adding else term - 1)
    except Unbounded:  # Then the bound came from the ratio of the terms, which is below 1.
        return False
    return not (found.steep < 0 or found.base < 1)


def _extrapolated(head: Callable[[int], Value]) -> Value:
    """The limit of the partial sums: plainly if they settle, else by Richardson or Levin."""
    count, small = 64, arb(2) ** (16 - ctx.prec)
    while count <= _MOST_UNBOUNDED_TERMS:
        now, change = ball(head(count)), abs(ball(head(count) - head(count * 3 // 4)))
        if change.mid() <= small * abs(now) + 4 * change.rad() and not now.is_zero():
            return now + arb(0, change.abs_upper())
        count *= 2
    last = [abs(ball(head(each) - head(each - 1))) for each in (count // 4, count // 2)]
    if not last[1] < last[0] * 0.49 and not _alternates(head, count // 2):
        if now.is_zero():
            return now
        raise Unsupported("a sum that does not seem to converge")
    with mpmath.workprec(ctx.prec):
        sums = [_to_mpmath(head(each)) for each in range(1, ctx.prec // 3)]
        try:
            limits = [mpmath.levin(variant="u").update_psum(e)[0] for e in (sums[:-4], sums)]
        except (ValueError, ZeroDivisionError):
            raise Unsupported("a sum that could not be extrapolated") from None
        return arb(limits[1]) + arb(0, 16 * arb(abs(limits[1] - limits[0])))


def _alternates(head: Callable[[int], Value], count: int) -> bool:
    terms = [real(head(each) - head(each - 1)) for each in (count // 2, count - 1, count)]
    return bool(terms[1] * terms[2] < 0 and abs(terms[2]) < abs(terms[0]) * fmpq(9, 10))


def _to_mpmath(value: Value) -> Any:
    value = ball(real(value))
    if not value.is_finite() and not is_infinite(value):
        raise Imprecise("an integrand or a term")
    return mpmath.mpf(float(value) if is_infinite(value) else value.mid())


def integral(at: Evaluator, node: sp.Integral) -> Value:
    term, variable, low, high = peeled(node)
    at.record.refinable = False
    start, stop = real(at(low)), real(at(high))
    if start == stop:
        return fmpq(0)
    if start > stop:
        return -at(sp.Integral(term, (variable, high, low)))
    if any(variable in symbols_in(each) for each in term.atoms(sp.DiracDelta)):
        raise Unsupported("an integral over an atom")
    inner = [each for each in _breaks(at, term, variable) if start < each < stop]
    ends = [start, *sorted(inner, key=lambda each: ball(each).mid()), stop]
    pieces = pairwise(ends)
    return sum((_piece(at, term, variable, *each) for each in pieces), arb(0))


def _switches(term: sp.Expr, variable: sp.Symbol) -> set[sp.Expr]:
    """The expressions whose signs decide which case of `term` holds."""
    found = {each.lhs - each.rhs for each in term.atoms(sp.core.relational.Relational)}
    found |= {each.args[0] for each in term.atoms(sp.Heaviside, sp.Abs, sp.sign)}
    found |= {a - b for each in term.atoms(sp.Min, sp.Max) for a in each.args for b in each.args}
    return {each for each in found if variable in each.free_symbols}


def _breaks(at: Evaluator, term: sp.Expr, variable: sp.Symbol) -> list[Value]:
    found: list[Value] = []
    for switch in _switches(term, variable):
        slope = switch.diff(variable)
        if variable not in slope.free_symbols:
            try:
                place = real(at(-switch.xreplace({variable: sp.S.Zero}) / slope))
            except NoValue:
                continue
            if not any(ball(place).overlaps(ball(each)) for each in found):
                found.append(place)
    return found


def _smooth(at: Evaluator, term: sp.Expr, variable: sp.Symbol, inside: Value) -> sp.Expr:
    """The case of `term` that holds at the point `inside`."""
    here = at.binding(variable, inside)

    def choose(node: sp.Basic) -> sp.Basic:
        if variable not in symbols_in(node) or not node.args:
            return node
        if isinstance(node, sp.Piecewise):
            return choose(next((v for v, holds in node.args if here.holds(holds)), sp.nan))
        if isinstance(node, sp.Min | sp.Max):
            pick = min if isinstance(node, sp.Min) else max
            return choose(pick(node.args, key=lambda each: ball(here(each)).mid()))
        if isinstance(node, sp.Heaviside | sp.sign):
            return node.func(sign(here(node.args[0])))
        if isinstance(node, sp.Abs):
            return choose(node.args[0]) * sign(here(node.args[0]))
        return node.func(*map(choose, node.args))

    return choose(term)


def _piece(at: Evaluator, term: sp.Expr, variable: sp.Symbol, start: Value, stop: Value) -> Value:
    linear = all(variable not in e.diff(variable).free_symbols for e in _switches(term, variable))
    if linear and not is_infinite(start):
        try:
            inside = start + 1 if is_infinite(stop) else (start + stop) / 2
            found = _by_arb(at, _smooth(at, term, variable, inside), variable, start, stop)
            if found.is_finite() and (found.rel_accuracy_bits() > 60 or not at.record.estimating):
                return found
        except NoValue:
            pass
    if not at.record.estimating:
        raise Unsupported("an integral that could not be bounded")
    at.record.rigorous = False
    return _by_tanh_sinh(at, term, variable, start, stop)


def _has_cut(node: sp.Basic) -> bool:
    return bool(isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_integer))


def _by_arb(at: Evaluator, term: sp.Expr, variable: sp.Symbol, start: Value, stop: Value) -> Value:
    # Arb's bound needs to know where the integrand is analytic: off the cuts of these.
    cuts = []
    for node in sp.preorder_traversal(term):
        if variable not in symbols_in(node) or node.is_Add or node.is_Mul or node.is_Symbol:
            continue
        if _has_cut(node):
            cuts += [node.args[0]] if variable in symbols_in(node.args[0]) else []
        elif isinstance(node, sp.Sum) and not sp.Tuple(*node.limits).has(variable, sp.oo, -sp.oo):
            # Each term is looked at in turn, but a cut that moves with the index cannot be.
            bases = (each.args[0] for each in node.atoms(sp.log, sp.Pow) if _has_cut(each))
            if any(each.has(variable) and each.has(*node.variables) for each in bases):
                raise Unsupported("an integrand that is not known to be analytic")
        elif not (node.is_Pow or isinstance(node, _ENTIRE)):
            raise Unsupported("an integrand that is not known to be analytic")

    def integrand(place: acb, analytic: bool) -> acb:
        here = at.binding(variable, place)
        try:
            bases = (acb(here(each)) for each in cuts)
            if analytic and any(e.imag.contains(0) and not e.real > 0 for e in bases):
                return acb(arb.nan())
            return acb(here(term))
        except (Undefined, Imprecise):
            return acb(arb.nan())

    def over(left: Value, right: Value) -> acb:
        goal = arb(2) ** -min(ctx.prec - 10, 200)
        scale = abs(integrand(acb((left + right) / 2), False)).mid()
        floor = goal * scale.min(arb(1)) if scale.is_finite() else goal
        if not (at.record.rigorous or at.record.estimating):
            raise Unsupported("no rigorous bound")
        return _quadrature(integrand, left, right, rel_tol=goal, abs_tol=floor, eval_limit=3000)

    if not is_infinite(stop):
        return over(start, stop)
    reach = max(1, int(fraction_of(ball(start)).ceil()) + 1)
    Beyond(at, variable, reach << 24).tail(term, adding=False)
    total = over(start, fmpq(reach))
    for _ in range(13):
        if not total.is_finite():
            break
        total, reach = total + over(fmpq(reach), fmpq(4 * reach)), 4 * reach
        try:
            rest = Beyond(at, variable, reach).tail(term, adding=False)
        except Unbounded:
            rest = arb.nan()
        if rest.rad() <= abs(total).upper() * arb(2) ** -min(ctx.prec - 10, 200):
            break
    return total + rest if total.is_finite() else total


def _quadrature(integrand: Callable[[acb, bool], acb], *ends: Value, **options: Any) -> acb:
    """Arb's integral. It cannot pass on an exception, such as a time limit's, so one is held."""
    raised: list[BaseException] = []

    def guarded(place: acb, analytic: bool) -> acb:
        try:
            return acb(0) if raised else integrand(place, analytic)
        except BaseException as error:
            raised.append(error)
            return acb(0)

    try:
        found = acb.integral(guarded, *ends, **options)
    except SystemError as error:  # the exception came just outside the guard
        cause: BaseException = error
        while isinstance(cause, SystemError) and cause.__cause__ is not None:
            cause = cause.__cause__
        raise cause from None
    if raised:
        raise raised[0]
    return found


def _by_tanh_sinh(
    at: Evaluator, term: sp.Expr, variable: sp.Symbol, start: Value, stop: Value
) -> arb:
    def integrand(place: Any) -> Any:
        try:
            return _to_mpmath(at.binding(variable, arb(place))(term))
        except (Undefined, Imprecise):
            # A point that has rounded onto a singular end carries no weight worth keeping.
            if min(abs(place - ends[0]), abs(place - ends[-1])) < mpmath.mpf(2) ** -60:
                return mpmath.mpf(0)
            raise

    with mpmath.workprec(min(ctx.prec - 20, 120)):
        ends = [_to_mpmath(start), _to_mpmath(stop)]
        if is_infinite(stop):
            origin = 0 if is_infinite(start) else ends[0]
            ends[1:1] = [origin + mpmath.mpf(16) ** step for step in range(-1, 4)]
        value, error = mpmath.quad(integrand, ends, error=True, maxdegree=7)
        if 0 < abs(value) < 1e-6:
            # The rule's goal is absolute, so a small integral is done again at the scale of 1.
            again, error = mpmath.quad(lambda x: integrand(x) / value, ends, error=True)
            value, error = again * value, error * abs(value)
        return arb(value) + arb(0, arb(16 * error + abs(value) * mpmath.eps * 256))
