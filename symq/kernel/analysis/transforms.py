"""Laplace transforms and generating functions of explicit functions, term by term.

This is the way back from `symq.algebra.inversion`, and shares none of its formulas.
"""

from collections.abc import Callable

import sympy as sp

from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.cases.intervals import impulses, lowest, pieces
from symq.kernel.expressions.monomials import Shape, line, monomials, shape
from symq.kernel.expressions.pole_sums import HeldPoleSum, PoleSum
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.field import factored
from symq.kernel.sums.terms import term_ratio


def transform(expr: sp.Expr, index: sp.Symbol, variable: sp.Symbol, known: Known) -> sp.Expr:
    """The generating function if `index` is an integer, else the Laplace transform.

    Call it inside `by_cases`.
    """

    def delay(length: sp.Expr) -> sp.Expr:
        return variable**length if index.is_integer else sp.exp(-variable * length)

    if lowest(index, known) != 0:
        raise OutOfReach(f"a transform says nothing of a negative {index}")
    regular, atoms = impulses(expr, index)
    total, before = sp.Add(*(weight * delay(place) for place, weight in atoms)), sp.S.Zero
    parts = pieces(regular, index, known)
    for piece in parts:
        if index.is_integer and piece.high - piece.low == 1:
            total += substitute(piece.value, {index: piece.low}) * delay(piece.low)
            value = sp.S.Zero
        else:
            value = piece.value
        change = substitute(value - before, {index: index + piece.low}, write_out=False)
        total += _smooth(change, index, variable) * delay(piece.low)
        before = value
    return total


def _smooth(expr: sp.Expr, index: sp.Symbol, variable: sp.Symbol) -> sp.Expr:
    one = _of_sequence if index.is_integer else _of_function
    total = []
    for product, coefficient in monomials(expr, index).items():
        parts = shape(product, index)
        inner = [each for each in parts.others if isinstance(each, PoleSum | sp.Sum)]
        if not inner:
            total.append(coefficient * one(parts, index, variable) if coefficient != 0 else 0)
        elif isinstance(inner[0], PoleSum):
            body = _smooth(inner[0].body * product / inner[0], index, variable)
            total.append(coefficient * inner[0].over(factored(body)))
        else:
            total.append(coefficient * _of_echoes(inner[0], product / inner[0], index, variable))
    return sp.Add(*total)


def _wave(parts: Shape, index: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(omega, a, b) with the other factors equal to a cos(omega x) + b sin(omega x)."""
    if not parts.others:
        return sp.S.Zero, sp.S.One, sp.S.Zero
    wave, *more = parts.others
    straight = line(wave.args[0], index) if isinstance(wave, sp.cos | sp.sin) else None
    if more or straight is None:
        raise OutOfReach(f"no transform is known for {sp.Mul(*parts.others)}")
    omega, phase = straight
    if isinstance(wave, sp.cos):
        return omega, sp.cos(phase), -sp.sin(phase)
    return omega, sp.sin(phase), sp.cos(phase)


def _repeated(step: Callable[[sp.Expr], sp.Expr], expr: sp.Expr, times: sp.Expr) -> sp.Expr:
    if not (times.is_Integer and times >= 0):
        raise OutOfReach(f"no transform is known for the power {times}")
    for _ in range(times):
        expr = factored(step(expr))
    return expr


def _of_function(parts: Shape, t: sp.Symbol, s: sp.Symbol) -> sp.Expr:
    moved = s - parts.rate(t)
    if not parts.others:
        if (parts.power + 1).is_nonpositive:
            raise OutOfReach(f"{t**parts.power} is not integrable at 0")
        return sp.gamma(parts.power + 1) / moved ** (parts.power + 1)
    if isinstance(bessel := parts.others[0], sp.besseli) and parts.power in (0, -1):
        order, a = bessel.order, bessel.argument / t
        if len(parts.others) == 1 and not a.has(t) and order + parts.power >= 0:
            root = sp.sqrt(sp.expand(moved**2 - a**2))
            return ((moved - root) / a) ** order / (order if parts.power else root)
    omega, a, b = _wave(parts, t)
    plain = (a * moved + b * omega) / (moved**2 + omega**2)
    return _repeated(lambda each: -each.diff(s), plain, parts.power)


def _of_sequence(parts: Shape, n: sp.Symbol, z: sp.Symbol) -> sp.Expr:
    scale, moved, others = sp.S.One, z * sp.exp(parts.rate(n)), []
    for factor in parts.others:
        base, power = factor.as_base_exp()
        straight = None if base.has(n) else line(power, n)
        if straight is None:
            others.append(factor)
        else:
            moved, scale = moved * base ** straight[0], scale * base ** straight[1]
    angle, a, b = _wave(Shape(others=others), n)
    plain = 1 / (1 - moved)
    if others:
        cosine, sine = sp.cos(angle), sp.sin(angle)
        plain = (a - a * moved * cosine + b * moved * sine) / (1 - 2 * moved * cosine + moved**2)
    return scale * _repeated(lambda each: z * each.diff(z), plain, parts.power)


def _of_echoes(total: sp.Sum, factor: sp.Expr, t: sp.Symbol, s: sp.Symbol) -> sp.Expr:
    """A sum whose term j starts at time (j + m) d, and whose transforms form a geometric series."""
    ((j, low, high),) = total.limits
    shift, top = high.as_independent(t, as_Add=True)
    straight = line(top.args[0], t) if isinstance(top, sp.floor) else None
    if straight is None or straight[1] != 0 or low != 0 or not (shift.is_Integer and shift <= 0):
        raise OutOfReach(f"no transform is known for {total}")
    start = (j - shift) / straight[0]
    term = (total.function * factor).xreplace({t: t + start})
    term = term.replace(lambda e: e.is_Pow, lambda e: sp.expand(e.base) ** e.exp)
    each = _smooth(term, t, s) * sp.exp(-s * start)
    ratio = term_ratio(factored(each), j, (j >= 0,))
    if ratio is None or ratio.has(j):
        raise OutOfReach(f"no transform is known for {total}")
    return each.xreplace({j: sp.S.Zero}) / (1 - ratio)


def added_up(expr: sp.Expr) -> sp.Expr:
    """`expr` with the partial fractions over named roots put back over one denominator."""
    return expr.xreplace({each: each.over(each.body) for each in expr.atoms(HeldPoleSum)})
