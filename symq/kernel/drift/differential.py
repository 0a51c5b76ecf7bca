"""Rules for the steps that integrate a first-order linear equation for a generating function."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symq.kernel.drift.stationary import StationaryMeans
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.quantities import Member
from symq.kernel.facts import Facts
from symq.kernel.proving import compare
from symq.kernel.rational.functions import factored
from symq.kernel.signs.decider import implies
from symq.kernel.step import Step
from symq.kernel.verdict import Verdict, undecided, weakest


@dataclass(frozen=True, eq=False)
class Separated:
    """The step solves the earlier equation that makes `slope` a multiple of its left side.

    The multiple is continuous on (0, 1], so the value at 1 leaves only one solution there.
    """

    means: StationaryMeans
    slope: Member

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Differentiates the solution, and checks its value at 1."""
        function, solution = step.statement.args
        (z,), keep = function.arguments, self.means.constants
        rate = factored(facts.forms[self.slope] / function)
        inside = sp.Dummy("z", positive=True)
        given = (*step.given, inside <= 1)
        rate, solution = (facts.unfold(e.xreplace({z: inside}), keep) for e in (rate, solution))
        at_one = sp.powsimp(solution.xreplace({inside: sp.S.One}))
        start = next((e for e in (sp.S.One, *keep) if proves_equal(at_one, e, given)), sp.nan)
        if rate.has(Member) or not self.means.has_value(function.family, 1, start, step.given):
            return undecided("it does not have the right value at 1")
        if not implies(given, sp.Ne(sp.denom(factored(rate)), 0)):
            return undecided("the equation may be singular between 0 and 1")
        return compare(solution.diff(inside), rate * solution, given)


@dataclass(frozen=True, eq=False)
class Integrated:
    """The derivative of `factor` times `function`, integrated from `low` (0 or 1) to `high`.

    The step gives `function` itself if `high` is its variable. Otherwise its right side is the
    product at `high`, and its left side the product at `low` plus the integral. `ends` has the
    value of the function at 0 and at 1.
    """

    means: StationaryMeans
    function: Member
    slope: Member
    factor: sp.Expr
    low: int
    high: sp.Expr
    ends: Mapping[int, sp.Expr]

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Differentiates the product, and compares the result with the integrands."""
        (z,), (left, right) = self.function.arguments, step.statement.args
        inside, value = sp.Dummy("z", positive=True), sp.Dummy("G", positive=True)
        given, keep = (*step.given, inside < 1), self.means.constants

        def opened(expr: sp.Expr) -> sp.Expr:
            expr = facts.unfold(expr.xreplace({self.function: value}), keep)
            return expr.xreplace(
                {each: sp.Symbol(str(each), positive=True) for each in expr.atoms(Member)}
            )

        def product_at(end: int) -> sp.Expr:
            return opened(self.factor.xreplace({z: sp.Integer(end)}) * self.ends[end])

        stated = opened(right * self.factor if self.high == z else left)
        integrals = stated.atoms(sp.Integral)
        if any(each.limits[0][1:] != (self.low, self.high) for each in integrals):
            return undecided("an integral has other limits")
        slope, factor = (
            opened(e).xreplace({z: inside}) for e in (facts.forms[self.slope], self.factor)
        )
        if not self._has_its_ends(step) or not self._is_regular(slope, factor, inside, given):
            return undecided("the equation may be singular between 0 and 1")
        constant = stated.xreplace(dict.fromkeys(integrals, sp.S.Zero))
        marks = {each: sp.Dummy() for each in integrals}
        weights = {e: sp.expand(stated.xreplace(marks).diff(mark)) for e, mark in marks.items()}
        if any(each.has(z, *marks.values()) for each in map(factored, weights.values())):
            return undecided("the integrals do not have constant weights")
        integrand = sp.Add(
            *(
                factored(w) * e.function.xreplace({e.variables[0]: inside})
                for e, w in weights.items()
            )
        )
        at_high = (left, self.function) if self.high == z else (opened(right), product_at(1))
        return weakest(
            [
                compare(factor.diff(inside) * value + factor * slope, integrand, given),
                compare(constant, product_at(self.low), step.given),
                compare(at_high[0], at_high[1], step.given),
            ]
        )

    def _has_its_ends(self, step: Step) -> bool:
        name, given = self.function.family, step.given
        return all(
            self.means.has_value(name, end, value, given) for end, value in self.ends.items()
        )

    def _is_regular(
        self, slope: sp.Expr, factor: sp.Expr, z: sp.Symbol, given: Sequence[sp.Basic]
    ) -> bool:
        """Whether no denominator, and no base of a power, vanishes between 0 and 1."""
        bases = (e.base for e in factor.atoms(sp.Pow) if e.base.has(z) and not e.exp.is_Integer)
        claims = [sp.Ne(sp.denom(factored(slope)), 0), *(sp.Gt(each, 0) for each in bases)]
        return all(implies(given, each) for each in claims)
