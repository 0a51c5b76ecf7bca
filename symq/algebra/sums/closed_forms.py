"""The values of named and telescoping series, in the form in which they are printed."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from symq.kernel.cases.branches import Given
from symq.kernel.rational.functions import factored
from symq.kernel.signs.decider import implies
from symq.kernel.sums.certificates import Named, Piece, Series, summed
from symq.kernel.sums.terms import Term, at, linear_factors

_MOST_TERMS_WRITTEN = 12


def _textbook_form(series: Series, k: sp.Symbol) -> tuple[str, sp.Expr, sp.Expr]:
    """The name of a series, its term at `k`, and its sum."""
    tops, bottoms, x = series.tops, series.bottoms, series.argument
    if series.last is not sp.oo:
        term = sp.binomial(series.last, k) * factored(-x) ** k
        return "the binomial theorem", term, (1 - x) ** series.last
    if not tops and not bottoms:
        return "the exponential series", x**k / sp.factorial(k), sp.exp(x)
    if (tops, bottoms) == ((1, 1), (2,)):
        return "the logarithmic series", x**k / (k + 1), -sp.log(1 - x) / x
    order = len(bottoms)
    if order > 1 and (tops, bottoms, x) == ((1,) * (order + 1), (2,) * order, 1):
        return "the series of the zeta function", (k + 1) ** -order, sp.zeta(order)
    above, below = (sp.Mul(*(sp.rf(each, k) for each in side)) for side in (tops, bottoms))
    term = above * x**k / (below * sp.factorial(k))
    if len(tops) == 1 and not bottoms:
        return "the negative binomial series", term, (1 - x) ** -tops[0]
    name = "the confluent" if len(tops) == len(bottoms) == 1 else "the"
    return f"{name} hypergeometric series", term, sp.hyper(tops, bottoms, x)


def as_named(whole: Piece, series: Series, skipped: sp.Expr) -> Named:
    """The sum `whole` as a multiple of `series`, less its first `skipped` terms."""
    k, low, high = whole.index, whole.low, whole.high
    name, term, value = _textbook_form(series, k)
    value -= _few(term, k, sp.S.Zero, skipped - 1)
    if high is not sp.oo:
        value -= _few(term, k, sp.expand(skipped + high - low + 1), series.last)
    scale = at(whole.term, k, low) / at(term, k, skipped)
    return Named(
        whole.term, k, low, high, scale * value, name, replace(series, name=name), scale, skipped
    )


def boundary_terms(
    whole: Piece, upper: sp.Expr, lower: sp.Expr, reads_negative: Callable[[sp.Expr], bool]
) -> sp.Expr:
    """What is left when the sum of `upper` - `lower` over the range of `whole` telescopes."""
    index = whole.index
    if whole.high is sp.oo:
        return -at(lower, index, whole.low)
    constant, end, start = _shared(upper, lower, index)
    more, end, start = _shared(at(end, index, whole.high), at(start, index, whole.low), index)
    sign = -1 if reads_negative(end - start) else 1
    return _cancelled(sp.Mul(sign, constant, more, sign * (end - start)))


def _shared(first: sp.Expr, second: sp.Expr, index: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The constant factor of both, which is written once, and what is left of each."""
    firsts, seconds = set(sp.Mul.make_args(first)), set(sp.Mul.make_args(second))
    both = {each for each in firsts & seconds if not each.has_free(index)}
    # A power of a symbol in one may have swallowed the symbol that is plain in the other.
    bases = {each.base for each in firsts if each.is_Pow and each.exp.is_Integer and each.exp > 0}
    plain = sp.Mul(*(each for each in seconds & bases if each.is_Symbol and each != index))
    rests = (sp.Mul(*(each - both)) / plain for each in (firsts, seconds))
    return sp.Mul(*both, plain), next(rests), next(rests)


def _cancelled(product: sp.Expr) -> sp.Expr:
    """Without a pair such as (1 - rho)/(rho - 1), which SymPy leaves."""
    parts = sp.Mul.make_args(product)
    for each in parts:
        below = next((e for e in parts if each.is_Add and e.is_Pow and e.base == -each), None)
        if below is not None and below.exp.is_Integer:
            return -sp.Mul(
                *(e for e in parts if e not in (each, below)), (-each) ** (below.exp + 1)
            )
    return product


def _few(term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    count = sp.expand(high - low) + 1
    if count.is_Integer and count <= _MOST_TERMS_WRITTEN:
        return sp.Add(*(at(term, index, low + k) for k in range(max(int(count), 0))))
    return summed(term, index, low, high)


def recognise(
    term: Term, low: sp.Expr, high: sp.Expr, given: Given, hypergeometric: bool
) -> tuple[Series, sp.Expr] | None:
    """The series that the kernel's terms belong to, and the place in it of the term at `low`."""
    assert term.ratio is not None
    shape = linear_factors(at(term.ratio, term.index, term.index + low), term.index)
    if shape is None:
        return None
    x, tops, bottoms = shape
    if len(bottoms) == 1 and len(tops) < 2 and bottoms[0].is_integer:
        skipped = bottoms[0] - 1
        orders = tuple(sp.expand(each - skipped) for each in tops)
        if not implies(given, skipped >= 0):
            pass
        elif high is not sp.oo:
            missing = sp.expand(-orders[0] - skipped - high + low) if orders else None
            if missing is not None and missing.is_Integer and abs(missing) <= 3:
                return Series(orders, (), x, last=-orders[0]), skipped
        elif orders == (0,) and skipped.is_positive:
            return Series((sp.S.One, sp.S.One), (sp.Integer(2),), x), skipped - 1
        elif not orders or skipped == 0 or implies(given, orders[0] > 0):
            return Series(orders, (), x), skipped
    if high is not sp.oo or not hypergeometric:
        return None
    if sp.S.One in bottoms:
        bottoms.remove(sp.S.One)
    else:
        tops.insert(0, sp.S.One)
    return Series(tuple(tops), tuple(bottoms), x), sp.S.Zero
