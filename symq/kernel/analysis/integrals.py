"""Definite integrals: how the range is cut, and the check of an antiderivative on one part.

An integral from 0 takes in an atom at 0. From any other point it runs over (low, high].
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import sympy as sp

from symq.kernel.analysis.limits import NoValue, one_sided_limit
from symq.kernel.analysis.partition import Cut
from symq.kernel.analysis.smoothness import is_smooth, slope
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases, joined
from symq.kernel.cases.binders import rewrite_bound
from symq.kernel.cases.branches import in_range, without
from symq.kernel.cases.intervals import impulses, in_order
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.monomials import monomials
from symq.kernel.expressions.pole_sums import PoleSum
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.field import cancels
from symq.kernel.rational.functions import coefficients, factored, factors
from symq.kernel.signs.denominators import essential_denominators

_POSITIVE, _REAL = sp.Dummy("x", positive=True), sp.Dummy("x", real=True)


@dataclass(frozen=True)
class Arc:
    """The integral of a formula without cases, from `low` to `high`, over a standard variable."""

    integrand: sp.Expr
    x: sp.Symbol
    low: sp.Expr
    high: sp.Expr

    @property
    def inside(self) -> tuple[sp.Basic, ...]:
        """What holds of x strictly between the ends. A real x has ends in an unknown order."""
        bounds = [self.x > self.low] + [self.x < self.high] * (self.high is not sp.oo)
        return tuple(each for each in bounds if each is not sp.true and self.x.is_positive)


Area = Callable[[Arc, Known], sp.Expr]
"""Gives the value of an arc, which may be infinite."""


def integrated(
    expr: sp.Expr, known: Known, area: Area, cut: Cut, excluded: list[sp.Basic] | None = None
) -> sp.Expr:
    """`expr` with each integral cut into atoms and arcs, and `area` for the value of each arc.

    If an integral has a value only in some cases, the others go in `excluded`, or are refused.
    """

    def close(integral: sp.Integral, given: tuple[sp.Basic, ...]) -> sp.Expr:
        ((x, low, high),) = integral.limits
        if x in sp.Tuple(low, high).free_symbols:
            own = sp.Dummy(x.name, **x.assumptions0)
            x, integral = own, sp.Integral(integral.function.xreplace({x: own}), (own, low, high))
        there = replace(known, given=()).also(*without(x, given))

        failures: list[tuple[NoValue, sp.Basic]] = []

        def job(here: Known) -> sp.Expr | None:
            try:
                return _over(integral.function, x, low, high, here, area, cut)
            except NoValue as reason:
                failures.append((reason, sp.And(*here.given[len(there.given) :])))
                return None

        cases = [each for each in by_cases(job, there) if each[0] is not None]
        if not failures:
            return joined(cases)
        if excluded is None or not cases:
            raise failures[0][0]
        excluded.extend(case for _, case in failures)
        return joined([*cases[:-1], (cases[-1][0], sp.true)])

    return rewrite_bound(expr, sp.Integral, known.given, close)


def _over(
    body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, known: Known, area: Area, cut: Cut
) -> sp.Expr:
    if low == high:
        return sum(
            (w for p, w in impulses(body, x)[1] if low == 0 and known.settle(p <= 0)), sp.S.Zero
        )
    is_usual = known.decide(low >= 0) and (high is sp.oo or known.decide(low <= high))
    if not is_usual and not (low.is_infinite or high.is_infinite):
        on_the_line = substitute(body, {x: _REAL}, write_out=False)
        if is_smooth(on_the_line, _REAL, known):
            with suppress(OutOfReach):
                return _with_sums(Arc(on_the_line, _REAL, low, high), known, area)
    if not is_usual and high is not sp.oo and low is not -sp.oo and not known.settle(low <= high):
        return -_over(body, x, high, low, known, area, cut)
    if low is not -sp.oo and known.settle(low >= 0):
        return _total(_parts(body, x, low, high, known, area, cut), body)
    if body.has(sp.DiracDelta) or x.is_nonnegative:
        raise OutOfReach(f"the integral of {body} reaches below 0")
    crosses = high is sp.oo or known.settle(high > 0)
    mirrored = substitute(body, {x: -x}, write_out=False)
    parts = [*_parts(mirrored, x, sp.S.Zero if crosses else -high, -low, known, area, cut)]
    return _total(
        [*parts, *(_parts(body, x, sp.S.Zero, high, known, area, cut) if crosses else ())], body
    )


def _total(values: Iterator[sp.Expr] | list[sp.Expr], body: sp.Expr) -> sp.Expr:
    listed = list(values)
    infinite = {each for each in listed if each in (sp.oo, -sp.oo)}
    if len(infinite) > 1:
        raise NoValue(f"the integral of {body} diverges: one part is +oo and another is -oo")
    total = infinite.pop() if infinite else sp.Add(*listed)
    if total.has(sp.nan, sp.zoo):
        raise OutOfReach(f"the integral of {body} was not found")
    return total


def _parts(
    body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, known: Known, area: Area, cut: Cut
) -> Iterator[sp.Expr]:
    """The values of the atoms and the arcs, for 0 <= low <= high."""
    regular, atoms = impulses(body, x)
    for place, weight in atoms:
        is_past_low = known.settle(place >= 0) if low == 0 else not known.settle(place <= low)
        if is_past_low and known.settle(place <= high):
            yield weight
    for piece in cut(regular, x, known, low, high):
        value = substitute(piece.value, {x: _POSITIVE}, write_out=False)
        whole = Arc(value, _POSITIVE, piece.low, piece.high)
        ends = [piece.low, *in_order(_singular_points(whole, known), known), piece.high]
        for start, stop in pairwise(ends):
            if start != stop and not known.decide(sp.Eq(start, stop)):
                yield _with_sums(replace(whole, low=start, high=stop), known, area)


def _singular_points(arc: Arc, known: Known) -> list[sp.Expr]:
    """The zeros inside the arc of linear and quadratic factors under a division, root or log."""
    x, inside = arc.x, known.also(*arc.inside)
    powers = (
        e for e in arc.integrand.atoms(sp.Pow) if not (e.exp.is_integer and e.exp.is_nonnegative)
    )
    bases = {each.base for each in powers} | {each.args[0] for each in arc.integrand.atoms(sp.log)}
    roots = []
    for base in sorted((each for each in bases if each.has(x)), key=sp.default_sort_key):
        if not base.free_symbols <= arc.integrand.free_symbols or inside.decide(sp.Ne(base, 0)):
            continue
        for factor, _ in factors(base)[1]:
            terms = coefficients(factor, x) or []
            if len(terms) == 2 and not known.settle(sp.Eq(terms[1], 0)):
                roots.append(factored(-terms[0] / terms[1]))
            elif len(terms) == 3 and known.decide(sp.Ne(terms[2], 0)):
                square = factored(terms[1] ** 2 - 4 * terms[0] * terms[2])
                signs = (1, -1) if known.settle(square >= 0) else ()
                roots += [(each * sp.sqrt(square) - terms[1]) / (2 * terms[2]) for each in signs]
    return [
        e for e in dict.fromkeys(roots) if known.settle(e > arc.low) and known.settle(e < arc.high)
    ]


def _with_sums(arc: Arc, known: Known, area: Area) -> sp.Expr:
    """The value of an arc, in which a finite sum is integrated term by term."""
    x, plain, values = arc.x, sp.S.Zero, []
    if not any(each.has(x) for each in arc.integrand.atoms(sp.Sum)):
        return sp.S.Zero if arc.integrand == 0 else area(arc, known)
    for product, coefficient in monomials(arc.integrand, x).items():
        sums = (each for each in sp.Mul.make_args(product) if isinstance(each, sp.Sum))
        total = next((e for e in sums if not sp.Tuple(*e.limits).has(x, sp.oo)), None)
        if total is None or coefficient == 0:
            plain += coefficient * product
            continue
        inner = replace(arc, integrand=total.function * product / total)
        value = _with_sums(
            inner, known.also(*(e for each in total.limits for e in in_range(*each))), area
        )
        if value.has(sp.oo, -sp.oo):
            raise OutOfReach(f"the integral of a term of {total} diverges")
        values.append(coefficient * sp.Sum(value, *total.limits))
    rest = sp.S.Zero if plain == 0 else area(replace(arc, integrand=plain), known)
    return _total([*values, rest], arc.integrand)


def area_by(primitive: sp.Expr, arc: Arc, known: Known) -> sp.Expr:
    """The value of the arc by the fundamental theorem, once its hypotheses have been checked.

    The antiderivative must be smooth between the ends, and is taken at each end as a limit.
    """
    x, inside = arc.x, known.also(*arc.inside)
    may_be_empty = x.is_positive and not known.decide(arc.low < arc.high)
    may_jump = may_be_empty and not is_smooth(primitive, x, known, at=arc.low)
    if may_jump and known.settle(sp.Eq(arc.low, arc.high)):
        return sp.S.Zero
    if not is_smooth(primitive, x, inside):
        raise OutOfReach(f"{primitive} may not be smooth between {arc.low} and {arc.high}")
    for divisor in new_divisors(primitive, arc):
        if not known.decide(sp.Ne(divisor, 0)):
            raise OutOfReach(f"{primitive} is not defined if {divisor} = 0")
    if not has_slope(primitive, arc.integrand, x, inside):
        raise OutOfReach(f"the derivative of {primitive} is not the integrand")
    upper = one_sided_limit(primitive, x, arc.high, -1, known)
    return _total([upper, -one_sided_limit(primitive, x, arc.low, 1, known)], arc.integrand)


def new_divisors(primitive: sp.Expr, arc: Arc) -> list[sp.Expr]:
    """The constant factors by which the antiderivative divides, and the integrand does not."""

    def divisors(expr: sp.Expr) -> set[sp.Expr]:
        constants = (each for each in essential_denominators(expr) if not each.has(arc.x))
        return {base for each in constants for base, power in factors(each)[1] if power > 0}

    return sorted(divisors(primitive) - divisors(arc.integrand), key=sp.default_sort_key)


def has_slope(function: sp.Expr, claimed: sp.Expr, x: sp.Symbol, known: Known) -> bool:
    """True only if `claimed` is the derivative of `function` wherever that is smooth."""
    difference = (slope(function, x) - claimed).replace(sp.expint, _lowest_expint)
    return _vanishes(difference, x, known)


def _vanishes(expr: sp.Expr, x: sp.Symbol, known: Known) -> bool:
    def is_zero(part: sp.Expr) -> bool:
        plain = known.unfold(part)
        return cancels(part) or cancels(plain) or proves_equal(plain, sp.S.Zero, known.given)

    terms = monomials(expr, x)
    over_roots: dict[sp.Expr, sp.Expr] = {}
    root = sp.Dummy("r")
    for product in list(terms):
        total = next((e for e in sp.Mul.make_args(product) if isinstance(e, PoleSum)), None)
        if total is not None:
            body = total.body.xreplace({total.root: root}) * terms.pop(product) * product / total
            over_roots[total.poly] = over_roots.get(total.poly, sp.S.Zero) + body
    if all(map(is_zero, terms.values())):
        return all(_vanishes(each, x, known) for each in over_roots.values())
    return is_zero(expr)


def _lowest_expint(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    """By the recurrence n E(n + 1, x) = exp(-x) - x E(n, x)."""
    if not (order.is_Integer and order > 1):
        return sp.expint(order, x)
    return (sp.exp(-x) - x * _lowest_expint(order - 1, x)) / (order - 1)
