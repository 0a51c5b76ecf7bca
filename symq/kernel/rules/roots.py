"""Rules for steps that take one root of the equation stated last."""

from dataclasses import dataclass

import sympy as sp

from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.roots import Root
from symq.kernel.facts import Facts
from symq.kernel.proving import compare, establish
from symq.kernel.rational.functions import factors
from symq.kernel.rules.equations import NOT_STATED
from symq.kernel.signs.decider import implies
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, undecided, weakest


def _last_equation(step: Step, facts: Facts) -> sp.Basic | None:
    """The relation stated last, if it is an equation that holds wherever the step is made."""
    last = facts.relations[-1]
    return last.statement if last.is_equation and implies(step.given, last.case) else None


@dataclass(frozen=True)
class UnitRoot:
    """The equation is `reduced` = 0 in `variable`, times a `factor` with no zero or pole in (0, 1).

    A theorem says that there is one root there. A named root must be that of `reduced`. A formula
    must be the root at which `reduced`, of degree 1 or 2, falls on its way from 0 to 1.
    """

    variable: sp.Symbol
    reduced: sp.Expr
    factor: sp.Expr

    def replay(self, step: Step, facts: Facts) -> Verdict:
        x, relation = self.variable, _last_equation(step, facts)
        if relation is None:
            return NOT_STATED
        difference = facts.unfold(relation.rhs - relation.lhs).xreplace({step.statement.lhs: x})
        same = compare(self.reduced * self.factor, difference, (*step.given, x > 0, x < 1))
        parts = (base for base, _ in factors(self.factor)[1] if base.has(x))
        apart = (establish(sp.Ne(each, 0), (*step.given, x > 0, x < 1)) for each in parts)
        return weakest([same, *apart, self._is_root(facts.unfold(step.statement.rhs), step.given)])

    def _is_root(self, value: sp.Expr, given: tuple[sp.Basic, ...]) -> Verdict:
        x = self.variable
        if value == Root(self.reduced, x) and value is not sp.nan:
            return Verdict(Status.PROVED)
        if value.has(Root) or not self.reduced.is_polynomial(x) or sp.degree(self.reduced, x) > 2:
            return undecided("it is not the named root of the equation")
        square, slope, constant = [0, *sp.Poly(self.reduced, x).all_coeffs()][-3:]
        if square == 0:
            return compare(value, -constant / slope, given)
        if not implies(given, sp.And(constant >= 0, square + slope + constant <= 0)):
            return undecided("the root could not be shown to lie between 0 and 1")
        spread = -(2 * square * value + slope)
        if not proves_equal(sp.expand(spread**2), slope**2 - 4 * square * constant, given):
            falling = (-slope - sp.sqrt(slope**2 - 4 * square * constant)) / (2 * square)
            return compare(value, falling, given)
        if implies(given, sp.factor(spread) >= 0):
            return Verdict(Status.PROVED)
        return undecided("it could not be shown to be the smaller root")


@dataclass(frozen=True)
class VanishingRoot:
    """The right side meets the equation stated last, and is 0 where `variable` is.

    The equation has a simple root there, so only one power series does both.
    """

    variable: sp.Symbol

    def replay(self, step: Step, facts: Facts) -> Verdict:
        unknown, relation = sp.Dummy(), _last_equation(step, facts)
        if relation is None:
            return NOT_STATED
        value = facts.unfold(step.statement.rhs)
        balance = facts.unfold(
            (relation.rhs - relation.lhs).xreplace({step.statement.lhs: unknown})
        )
        origin = {self.variable: sp.S.Zero, unknown: sp.S.Zero}
        residual = sp.numer(sp.together(balance.xreplace({unknown: value})))
        return weakest(
            [
                compare(sp.expand(residual), sp.S.Zero, step.given),
                compare(value.xreplace(origin), sp.S.Zero, step.given),
                establish(sp.Ne(balance.diff(unknown).xreplace(origin), 0), step.given),
            ]
        )
