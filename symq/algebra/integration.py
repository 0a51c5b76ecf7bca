"""The search for definite integrals, and for the antiderivatives that certify them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import sympy as sp

from symq.algebra.antiderivatives import antiderivative
from symq.algebra.cases import fewest
from symq.algebra.limits import find_limit
from symq.kernel.analysis.integrals import Arc, integrated, new_divisors
from symq.kernel.analysis.limits import NoValue, OneSided
from symq.kernel.analysis.smoothness import is_smooth
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases, joined
from symq.kernel.cases.binders import rewrite_bound
from symq.kernel.cases.intervals import merged, pieces
from symq.kernel.expressions.monomials import line, monomials, shape

_MOST_CASES_SHOWN = 8


@dataclass
class Integrator:
    """Closes integrals, and keeps the antiderivatives that it used."""

    one_sided: OneSided = find_limit
    used: dict[Arc, list[tuple[tuple[sp.Basic, ...], sp.Expr]]] = field(default_factory=dict)
    """For each part of a range, its antiderivative in each case."""
    conditions: list[sp.Basic] = field(default_factory=list)
    """For the integrals to converge."""

    def closed(self, expr: sp.Expr, known: Known) -> sp.Expr:
        """`expr` without integrals. Raises OutOfReach if one cannot be done.

        >>> x = sympy.Symbol("x", real=True)
        >>> Integrator().closed(sympy.Integral(1 / x**2, (x, -1, 1)), Known())
        oo
        """
        excluded: list[sp.Basic] = []
        value = integrated(expr, known, self._area, pieces, excluded)
        denials = (sp.Or(*map(sp.Not, fewest([each], known))) for each in excluded)
        self.conditions += fewest(denials, known)
        return value

    def _area(self, arc: Arc, known: Known) -> sp.Expr:
        x = arc.x
        terms = {key: c for key, c in monomials(arc.integrand, x).items() if c != 0}
        for product in terms:
            known = self._converging(product, arc, known)
        inside = known.also(*arc.inside)
        if not all(is_smooth(each, x, inside) for each in terms):
            raise OutOfReach(f"the integrand may not be smooth between {arc.low} and {arc.high}")
        primitive = sp.Add(*(c * antiderivative(each, x, known) for each, c in terms.items()))
        primitive = primitive.replace(sp.log, lambda y: sp.log(-y if inside.decide(y < 0) else y))
        if not x.is_positive and not is_smooth(primitive, x, known):
            raise OutOfReach("the antiderivative that was found holds only for positive values")
        known = self._assuming((sp.Ne(each, 0) for each in new_divisors(primitive, arc)), known)
        self.used.setdefault(arc, []).append((known.given, primitive))
        try:
            lower = self.one_sided(primitive, x, arc.low, 1, known)
            if lower in (sp.oo, -sp.oo) and known.settle(sp.Eq(arc.low, arc.high)):
                return sp.S.Zero
            ends = self.one_sided(primitive, x, arc.high, -1, known), -lower
        except NoValue:
            raise NoValue("the integral diverges: its antiderivative has no limit") from None
        infinite = {each for each in ends if each in (sp.oo, -sp.oo)}
        if infinite and known.settle(sp.Eq(arc.low, arc.high)):
            return sp.S.Zero
        if len(infinite) > 1:
            raise NoValue("the integral diverges: to +oo at one end, and to -oo at the other")
        area = infinite.pop() if infinite else sp.Add(*ends)
        if arc.low == 0 and arc.high is not sp.oo and area.has(sp.uppergamma):
            area = sp.expand_mul(area.replace(sp.uppergamma, _as_lower_gamma))
        return area

    def _converging(self, product: sp.Expr, arc: Arc, known: Known) -> Known:
        """`known` with what an improper integral of `product` needs, where that is open."""
        x, low, high = arc.x, arc.low, arc.high
        parts, needs = shape(product, x), []
        powers = [each.as_base_exp() for each in parts.others]
        algebraic = all(b.is_polynomial(x) and not p.has(x) for b, p in powers)
        scale, core = parts.exponent.as_independent(x, as_Add=False)
        if high is sp.oo and parts.exponent == 0 and algebraic:
            needs.append(parts.power + sp.Add(*(sp.degree(b, x) * p for b, p in powers)) < -1)
        elif high is sp.oo and core == x and scale.is_real:
            needs.append(scale < 0)
        for base, power in powers if high is not sp.oo else ():
            if line(base, x) and not power.has(x) and sp.cancel(base.xreplace({x: high})) == 0:
                needs.append(power > -1)
        if low == 0 and not parts.exponent.has(sp.log):
            needs.append(parts.power > -1)
        return self._assuming(needs, known)

    def _assuming(self, needs: Iterable[sp.Basic], known: Known) -> Known:
        for need in needs:
            if known.decide(need) is None:
                self.conditions += [need] * (need not in self.conditions)
                known = known.also(need)
        return known


def _as_lower_gamma(order: sp.Expr, x: sp.Expr) -> sp.Expr:
    if not order.is_positive:
        return sp.uppergamma(order, x)
    return sp.gamma(order) - sp.lowergamma(order, x)


def over_pieces(expr: sp.Expr, known: Known) -> sp.Expr:
    """`expr` with each integral of a formula with cases cut into one for each case."""

    def cut(integral: sp.Integral, given: tuple[sp.Basic, ...]) -> sp.Expr:
        ((x, low, high),) = integral.limits
        if integral.has(sp.DiracDelta, sp.Sum, -sp.oo) or not integral.has(sp.Piecewise):
            return integral

        def job(here: Known) -> sp.Expr:
            if high is not sp.oo and not here.settle(low <= high):
                raise OutOfReach("the limits of an integral are out of order")
            parts = merged(pieces(integral.function, x, here, low, high))
            kept = (each for each in parts if each.value != 0)
            return sp.Add(*(sp.Integral(each.value, (x, each.low, each.high)) for each in kept))

        try:
            cases = by_cases(job, replace(known, given=()).also(*given))
        except OutOfReach:
            return integral
        return joined(cases) if len(cases) <= _MOST_CASES_SHOWN else integral

    return rewrite_bound(expr, sp.Integral, known.given, cut)
