"""The real solutions of one equation in one unknown, where they have a closed form."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, takewhile

import sympy as sp

from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.trees import folded
from symq.kernel.rational.functions import RationalField, coefficients, factored, factors
from symq.kernel.signs.decider import implies, sign


class NoFormula(Exception):
    """The solutions cannot all be written down."""


@dataclass(frozen=True)
class Candidate:
    """A value that solves the equation if each of `needs` holds."""

    value: sp.Expr
    needs: tuple[sp.Basic, ...] = ()


def domain(symbol: sp.Symbol, value: sp.Expr) -> list[sp.Basic]:
    """What the symbol's own assumptions demand of a value for it, other than being an integer."""
    if symbol.is_positive or symbol.is_negative:
        return [value > 0 if symbol.is_positive else value < 0]
    return [value >= 0] if symbol.is_nonnegative else []


def bounds(
    unknown: sp.Symbol, conditions: Sequence[sp.Basic], given: Sequence[sp.Basic] = ()
) -> tuple[sp.Expr, sp.Expr]:
    """The ends of an interval outside which the conditions fail, from those that are linear."""
    lows = [sp.S.Zero if unknown.is_nonnegative else -sp.oo]
    highs = [sp.S.Zero if unknown.is_nonpositive else sp.oo]
    for each in (part for one in conditions for part in sp.And.make_args(one)):
        if isinstance(each, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            line = coefficients(each.gts - each.lts, unknown)
            way = sign(line[1], given) if line is not None and len(line) == 2 else None
            if line is not None and way is not None:
                (lows if way > 0 else highs).append(factored(-line[0] / line[1]))
    return _extreme(lows, 1, given), _extreme(highs, -1, given)


def _extreme(ends: list[sp.Expr], way: int, given: Sequence[sp.Basic]) -> sp.Expr:
    best = ends[0]
    for each in ends[1:]:
        if best.is_infinite or implies(given, way * each >= way * best):
            best = each
        elif not implies(given, way * each <= way * best):
            best = (sp.Max if way > 0 else sp.Min)(best, each)
    return best


def cleared(difference: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """The factors of the numerator that hold the unknown."""
    parts = factors(difference)[1]
    return sp.Mul(*(base**power for base, power in parts if power > 0 and base.has_free(unknown)))


def candidates(
    difference: sp.Expr, unknown: sp.Symbol, ends: tuple[sp.Expr, sp.Expr] = (-sp.oo, sp.oo)
) -> list[Candidate]:
    """Every real solution of `difference` = 0 between the ends, and perhaps some outside them."""
    if any(each.has_free(unknown) for each in difference.atoms(sp.Min, sp.Max, sp.Abs)):
        difference = difference.rewrite(sp.Piecewise)
    flat = folded(difference) if difference.has(sp.Piecewise) else difference
    found = (
        _by_cases(flat, unknown, ends) if flat.is_Piecewise else _plain(difference, unknown, ends)
    )
    return [each for each in dict.fromkeys(found) if sp.false not in each.needs]


def _by_cases(
    difference: sp.Piecewise, unknown: sp.Symbol, ends: tuple[sp.Expr, sp.Expr]
) -> Iterator[Candidate]:
    earlier: list[sp.Basic] = []
    for value, when in difference.args:
        here = sp.And(when, *map(sp.Not, earlier))
        earlier.append(when)
        point = [e for e in sp.And.make_args(here) if isinstance(e, sp.Eq) and e.has_free(unknown)]
        if point:
            here, value = here & sp.Eq(value, 0), point[0].lhs - point[0].rhs
        for each in () if value.is_infinite else _plain(value, unknown, ends):
            if sp.false not in each.needs:
                yield Candidate(each.value, (*each.needs, substitute(here, {unknown: each.value})))


def _plain(
    difference: sp.Expr, unknown: sp.Symbol, ends: tuple[sp.Expr, sp.Expr]
) -> Iterator[Candidate]:
    if not difference.is_rational_function(unknown):
        difference = difference.replace(
            lambda e: e.is_Pow and e.exp.has_free(unknown), _without_shift
        )
    number, parts = factors(difference)
    if number == 0:
        raise NoFormula("an entire range of values solves it")
    for base, power in parts:
        kernels = [each for each in RationalField(base).variables if each.has_free(unknown)]
        if power < 0 or not kernels:
            continue
        if len(kernels) > 1:
            raise NoFormula("the unknown occurs in more than one way")
        if kernels[0] == unknown:
            yield from _of_polynomial(base, unknown, ends)
            continue
        inner = sp.Dummy(real=True)
        for outer in _of_polynomial(base.xreplace({kernels[0]: inner}), inner, (-sp.oo, sp.oo)):
            for equation, needs in _undone(kernels[0], outer.value, unknown):
                for each in candidates(equation, unknown, ends):
                    yield Candidate(each.value, (*outer.needs, *needs, *each.needs))


def _without_shift(power: sp.Pow) -> sp.Expr:
    """x^(n + 1) as x times x^n, so that the two have one kernel."""
    shift, rest = power.exp.as_coeff_Add()
    return sp.Mul(power.base**shift, power.base**rest, evaluate=False) if shift else power


def _undone(
    kernel: sp.Expr, value: sp.Expr, unknown: sp.Symbol
) -> Iterator[tuple[sp.Expr, tuple[sp.Basic, ...]]]:
    """The equation `kernel` = `value` with its outermost function undone, and what that needs."""
    if isinstance(kernel, sp.log):
        yield kernel.args[0] - sp.exp(value), ()
    elif isinstance(kernel, Root):
        inside = value > kernel.low, value < kernel.high
        if sp.false not in inside:
            yield kernel.at(value), inside
    elif not (kernel.is_Pow or isinstance(kernel, sp.exp)):
        raise NoFormula(f"{kernel.func.__name__} has no inverse here")
    elif value.is_positive is not False:
        base, exponent = kernel.args if kernel.is_Pow else (sp.E, kernel.args[0])
        if not base.has_free(unknown):
            yield exponent - sp.log(value) / sp.log(base), (value > 0, sp.Ne(base, 1))
        elif not exponent.has_free(unknown) and (base.is_nonnegative or not exponent.is_integer):
            yield base - value ** (1 / exponent), (value > 0,)
        else:
            raise NoFormula("the unknown is in a power that has no inverse")


def _of_polynomial(
    polynomial: sp.Expr, unknown: sp.Symbol, ends: tuple[sp.Expr, sp.Expr]
) -> Iterator[Candidate]:
    listed = coefficients(polynomial, unknown)
    assert listed is not None
    if len(listed) == 2:
        yield Candidate(factored(-listed[0] / listed[1]), (sp.Ne(listed[1], 0),))
    elif len(listed) == 3:
        yield from _of_quadratic(*listed)
    elif all(each.is_Rational for each in listed):
        low, high = (
            e if e.is_number else far for e, far in zip(ends, (-sp.oo, sp.oo), strict=True)
        )
        low = sp.Max(low, 0) if unknown.is_nonnegative else low
        roots = (Root(polynomial, unknown, low, high, index) for index in count())
        yield from map(Candidate, takewhile(lambda each: each is not sp.nan, roots))
    elif unknown.is_nonnegative and not any(listed[1:-1]):
        power = factored(-listed[0] / listed[-1])
        yield Candidate(power ** sp.Rational(1, len(listed) - 1), (power >= 0,))
    else:
        yield from _by_scaling(polynomial, unknown)


def _of_quadratic(last: sp.Expr, middle: sp.Expr, first: sp.Expr) -> Iterator[Candidate]:
    number, parts = factors(sp.expand(middle**2 - 4 * first * last))
    outside = sp.Mul(*(base ** (power // 2) for base, power in parts))
    inside = number * sp.Mul(*(base ** (power % 2) for base, power in parts))
    if inside.is_negative:
        return
    for way in (-1, 1):
        value = (-middle + way * outside * sp.sqrt(inside)) / (2 * first)
        yield Candidate(value, (inside >= 0, sp.Ne(first, 0)))


def _by_scaling(polynomial: sp.Expr, unknown: sp.Symbol) -> Iterator[Candidate]:
    """A polynomial in the ratio or the product of the unknown and one other positive symbol."""
    others = polynomial.free_symbols - {unknown}
    if len(others) == 1 and (other := others.pop()).is_positive:
        for scale in (other, 1 / other):
            scaled = cleared(polynomial.xreplace({unknown: unknown * scale}), unknown)
            if scaled.free_symbols == {unknown}:
                for each in _plain(scaled, unknown, (-sp.oo, sp.oo)):
                    yield Candidate(each.value * scale, each.needs)
                return
    raise NoFormula("its degree is above 2")
