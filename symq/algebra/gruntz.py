"""Candidates for a limit, from SymPy's implementation of Gruntz's algorithm.

That algorithm cannot use what is known of the parameters. So those that decide which term dominates
are given typical values, and each answer is only a candidate.
"""

import random
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.budget import attempt
from symq.kernel.cases.assumptions import Known
from symq.kernel.expressions.substitution import substitute

Point = dict[sp.Symbol, sp.Expr]

_OPAQUE = (sp.RootSum, sp.Sum, sp.Product, sp.Integral, AppliedUndef)
_SECONDS = 2.0
_TRIES = 400
_INTEGERS = tuple(map(sp.Integer, (1, 2, 3, 5, 9, 30, 0, -1, -4)))
_REALS = tuple(
    sp.Rational(side * size, 48)
    for side in (1, 1, -1)
    for size in (1, 5, 12, 25, 31, 45, 48, 60, 75, 96, 100, 144, 165, 250, 1200)
)


def candidates(
    expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, known: Known
) -> Iterator[sp.Expr]:
    """Values that the limit may have, the quickest to find first.

    >>> x, a = sympy.symbols("x a", positive=True)
    >>> a in candidates(a + x**a / x**2, x, sympy.oo, -1, Known((a < 2,)))
    True
    """
    far = sp.Dummy("x", positive=True)
    near = substitute(expr, {x: -side * far if end.is_infinite else end + side / far}, False)
    point = typical_values(near.free_symbols - {far}, known)
    forced = {each: value for each, value in point.items() if known.decide(sp.Eq(each, value))}
    near = substitute(near, forced, write_out=False)
    rough = near.replace(lambda node: far in node.free_symbols, partial(_leading_factor, far=far))
    for each in dict.fromkeys((rough, near)):
        plain = each.replace(
            lambda node: far in node.free_symbols, lambda e: _plainer(e, far, point)
        )
        yield from _values(plain, far, point)


def _values(expr: sp.Expr, far: sp.Symbol, point: Point) -> Iterator[sp.Expr]:
    held = {each: sp.Dummy(positive=True) for each in expr.atoms(*_OPAQUE)}
    if any(far in each.free_symbols for each in held):
        return
    # SymPy would write k! as k gamma(k), which has no value at 0.
    factorials = (each for each in expr.atoms(sp.gamma, sp.factorial) if not each.has(far))
    held |= {e: sp.Dummy(positive=True) for e in factorials if e.free_symbols}
    expr, back = expr.xreplace(held), {name: each for each, name in held.items()}
    merged = expr.replace(lambda node: node.is_Mul, lambda node: _with_one_base(node, far))
    forms = [_with_typical_rates(each, far, point) for each in (merged, expr)]
    for form in dict.fromkeys((forms[0].xreplace(point), *forms, expr)):
        found = attempt(_SECONDS, partial(_limit, form, far), None)
        if found is None:
            return  # The later forms have more symbols, and would take longer still.
        if found.has(sp.oo, -sp.oo):
            found = found.xreplace(point)
        if not found.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo, sp.I):
            yield found.xreplace(back)


def _with_one_base(product: sp.Expr, far: sp.Symbol) -> sp.Expr:
    """a^x/b^x as (a/b)^x, so that bases which cancel do so before they are given values."""
    powers, others = sp.sift(
        product.args, lambda e: e.is_Pow and e.exp.has(far) and not e.base.has(far), binary=True
    )
    return sp.powsimp(sp.expand_power_base(sp.Mul(*powers), force=True)) * sp.Mul(*others)


def _limit(expr: sp.Expr, far: sp.Symbol) -> sp.Expr:
    try:
        return sp.limit(expr, far, sp.oo)
    except (ArithmeticError, RuntimeError, TypeError, ValueError, sp.PoleError):
        return sp.nan


def typical_values(symbols: set[sp.Symbol], known: Known) -> Point:
    """Small numbers that meet what is known, or no values if none are found."""
    given = [each for each in known.given if each.free_symbols & symbols]
    listed = sorted(symbols.union(*(each.free_symbols for each in given)), key=sp.default_sort_key)
    source = random.Random(0)
    options = [[e for e in (_INTEGERS if s.is_integer else _REALS) if _suits(e, s)] for s in listed]
    for _ in range(_TRIES):
        point = dict(zip(listed, map(source.choice, options), strict=True))
        with suppress(TypeError):  # A value that is not real was compared.
            if all(substitute(each, point) is sp.true for each in given):
                return point
    return {}


def _suits(value: sp.Expr, symbol: sp.Symbol) -> bool:
    signs = ("is_positive", "is_nonnegative", "is_negative", "is_nonpositive")
    return all(getattr(value, each) for each in signs if getattr(symbol, each))


def _leading_factor(node: sp.Expr, far: sp.Symbol) -> sp.Expr:
    """By gamma(y + c) ~ gamma(y) y^c, so that gamma functions cancel. Lower terms are lost."""
    if isinstance(node, sp.binomial | sp.ff | sp.rf | sp.factorial):
        written = node.rewrite(sp.gamma, piecewise=False)
        return written.replace(sp.gamma, lambda y: _leading_factor(sp.gamma(y), far))
    if isinstance(node, sp.gamma):
        shift, y = node.args[0].as_independent(far, as_Add=True)
        if (y / far).is_positive and not (y / far).has(far):
            return sp.gamma(y) * y**shift
    return node


def _plainer(node: sp.Expr, far: sp.Symbol, point: Point) -> sp.Expr:
    """A formula that behaves as `node` does for large `far`, and which the algorithm knows."""

    def tends_to(part: sp.Expr) -> sp.Expr:
        return _limit(part.xreplace(point), far)

    if isinstance(node, sp.floor | sp.ceiling):
        settles = tends_to(node.args[0]).is_finite
        return node.xreplace(point | {far: sp.Integer(10**9)}) if settles else node.args[0]
    if isinstance(node, sp.Sum) and len(node.limits) == 1:
        index, low, high = node.limits[0]
        if not node.function.has(far):
            return sp.Sum(node.function, (index, low, sp.oo))
        return node if high.has(far, sp.oo) else node.xreplace(point).doit()
    if isinstance(node, sp.binomial | sp.ff | sp.rf | sp.factorial):
        written = node.rewrite(sp.gamma, piecewise=False)
        return written.replace(sp.gamma, lambda y: _plainer(sp.gamma(y), far, point))
    if isinstance(node, sp.gamma) and tends_to(y := node.args[0]) is sp.oo:
        stirling = (y - sp.S.Half) * sp.log(y) - y + 1 / (12 * y)
        return sp.sqrt(2 * sp.pi) * sp.exp(stirling)
    if isinstance(node, sp.lowergamma) and tends_to(node.args[1]) == 0:
        order, y = node.args
        return y**order * sp.Add(*((-y) ** k / (sp.factorial(k) * (order + k)) for k in range(4)))
    if isinstance(node, sp.uppergamma) and tends_to(node.args[1]) is sp.oo:
        order, y = node.args
        return y ** (order - 1) * sp.exp(-y) * (1 + (order - 1) / y)
    if node.is_Pow and node.exp.has(far) and node.base.xreplace(point).is_negative:
        return (-node.base) ** node.exp
    return node


def _with_typical_rates(expr: sp.Expr, far: sp.Symbol, point: Point) -> sp.Expr:
    """`expr` with numbers for the parameters that set how fast a power grows or decays."""

    def typical(power: sp.Expr) -> sp.Expr:
        base, exponent = power.as_base_exp()
        if base.has(far):
            return power if exponent.has(far) else base ** exponent.xreplace(point)
        constant, moving = sp.expand(exponent).as_independent(far, as_Add=True)
        is_large = not _limit(moving.xreplace(point), far).is_finite
        return (
            base**constant * sp.exp((moving * sp.log(base)).xreplace(point)) if is_large else power
        )

    return expr.replace(
        lambda node: (node.is_Pow or node.func is sp.exp) and node.has(far), typical
    )
