"""Rules for steps that rearrange, solve or draw on a relation that was stated earlier."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from symq.kernel.cases.branches import Given
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.named_functions import Unknown
from symq.kernel.expressions.quantities import Restated
from symq.kernel.facts import Facts
from symq.kernel.proving import compare, establish
from symq.kernel.rational.functions import factors
from symq.kernel.rules.identity import compare_named
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Verdict, undecided, weakest

NOT_STATED = undecided("the relation that it rests on was not stated")
_UNKNOWN = sp.Dummy(real=True)
"""Always the same one, so that the test of equality knows a question again."""


def slope_and_intercept(
    expr: sp.Expr, unknown: sp.Expr, given: Given
) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) with `expr` = a `unknown` + b, if it is of the first degree.

    >>> x = sympy.Symbol("x")
    >>> slope_and_intercept(2 * (x + 3), x, ()), slope_and_intercept(x**2, x, ())
    ((2, 6), None)
    """
    x = _UNKNOWN
    line = expr.xreplace({unknown: x})
    intercept = line.xreplace({x: sp.S.Zero})
    slope = line.xreplace({x: sp.S.One}) - intercept
    is_linear = slope != 0 and proves_equal(line, intercept + slope * x, given)
    return (slope, intercept) if is_linear and not proves_equal(slope, sp.S.Zero, given) else None


def _gap(relation: sp.Basic) -> sp.Expr:
    """The left side less the right; of an inequality, the greater side less the lesser."""
    return (
        relation.lhs - relation.rhs if isinstance(relation, sp.Eq) else relation.gts - relation.lts
    )


@dataclass(frozen=True, eq=False)
class Rearranged:
    """The step is the `earlier` equation or inequality, with terms moved, divided by `factor`.

    By default the earlier one is the last relation that was stated.
    """

    earlier: Step | None = None
    factor: sp.Expr = sp.S.One

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        earlier = self.earlier or facts.relations[-1]
        if not facts.has(earlier):
            return NOT_STATED
        old, new = earlier.statement, step.statement
        kinds = [{sp.Eq}, {sp.Le, sp.Ge}, {sp.Lt, sp.Gt}]
        if not any({old.func, new.func} <= each for each in kinds):
            return undecided("it is another kind of relation")
        quotient, factor = facts.unfold(_gap(new)), facts.unfold(self.factor)
        return weakest(
            [
                establish(earlier.case, step.given),
                establish(_may_divide(quotient, factor), step.given),
                establish(sp.true if old.func is sp.Eq else factor >= 0, step.given),
                compare_named(self.factor * _gap(new), _gap(old), facts, step.given),
            ]
        )


def _may_divide(quotient: sp.Expr, divisor: sp.Expr) -> sp.Basic:
    """The condition for `divisor` not to be 0 anywhere that the `quotient` is defined."""
    (number, ours), (_, theirs) = factors(divisor), factors(quotient)
    unseen = {base for base, k in ours if k > 0} - {base for base, k in theirs if k < 0}
    return sp.And(sp.Ne(number, 0), *(sp.Ne(each, 0) for each in unseen))


@dataclass(frozen=True)
class Solution:
    """The last equation is of the first degree in the left side, and the right side solves it."""

    def replay(self, step: Step, facts: Facts) -> Verdict:
        (unknown, value), relation = step.statement.args, facts.relations[-1]
        is_equation = isinstance(relation.statement, sp.Eq)
        difference = facts.unfold(_gap(relation.statement)) if is_equation else sp.S.Zero
        line = slope_and_intercept(difference, unknown, step.given)
        if line is None:
            return undecided(f"the equation is not of the first degree in {unknown}")
        solves = compare(facts.unfold(value), -line[1] / line[0], step.given)
        return weakest([solves, establish(relation.case, step.given)])


@dataclass(frozen=True)
class Satisfies:
    """The stated values meet the equations of the step before. They need not be the only ones."""

    shape = Shape.EQUATIONS

    def replay(self, step: Step, facts: Facts) -> Verdict:
        if not facts.relations[-1].is_equation:
            return NOT_STATED
        values = {each.lhs: each.rhs for each in step.statements}
        return weakest(
            compare_named(each.lhs.xreplace(values), each.rhs.xreplace(values), facts, step.given)
            for each in facts.relations[-1].statements
        )


@dataclass(frozen=True)
class Replacing:
    """The right side is the form of `earlier`, with the quantity `old` replaced by its form `new`.

    The left side is `earlier` itself, or the quantity that it restates.
    """

    earlier: sp.Basic
    old: sp.Expr
    new: sp.Expr

    def replay(self, step: Step, facts: Facts) -> Verdict:
        left, right = step.statement.args
        restates = isinstance(self.earlier, Restated) and self.earlier.name == str(left)
        if not (restates or left == self.earlier) or facts.form_of(self.old) != self.new:
            return NOT_STATED
        return compare(right, facts.forms[self.earlier].xreplace({self.old: self.new}), step.given)


@dataclass(frozen=True, eq=False)
class Elimination:
    """The old and the new form agree once `relation`, which is linear in `term`, eliminates it."""

    relation: Step
    term: sp.Expr

    def replay(self, step: Step, facts: Facts) -> Verdict:
        before, stated = facts.form_of(step.statement.lhs), self.relation.statement
        if before is None or self.relation not in facts.relations or stated.func is not sp.Eq:
            return NOT_STATED
        line = slope_and_intercept(_gap(stated), self.term, step.given)
        if line is None:
            return undecided(f"the equation is not linear in {self.term}")
        value = {self.term: -line[1] / line[0]}
        return weakest(
            [
                establish(sp.Ne(sp.factor(line[0]), 0) & self.relation.case, step.given),
                compare(step.statement.rhs.xreplace(value), before.xreplace(value), step.given),
            ]
        )


@dataclass(frozen=True)
class ComparedPowers:
    """The equations are the coefficients of 1, n, n^2, ... in the last relation, times `factor`.

    That relation holds for every positive integer `n`, so each coefficient must vanish.
    """

    n: sp.Symbol
    factor: sp.Expr

    shape = Shape.EQUATIONS

    def replay(self, step: Step, facts: Facts) -> Verdict:
        relation = facts.relations[-1]
        if not relation.is_equation:
            return NOT_STATED
        terms = [each.lhs - each.rhs for each in step.statements]
        if any(each.has(self.n) for each in terms) or relation.case is not sp.true:
            return undecided("these are not the coefficients of a polynomial")
        polynomial = sp.Add(*(each * self.n**k for k, each in enumerate(terms)))
        difference = relation.statement.lhs - relation.statement.rhs
        return compare(polynomial, self.factor * difference, (*step.given, self.n > 0))


@dataclass(frozen=True, eq=False)
class Renamed:
    """The step is the `earlier` equation with other `names` for its functions and their variable.

    That each new name means what the old one did is a definition.
    """

    earlier: Step
    names: Mapping[sp.Basic, sp.Basic]

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        if not facts.has(self.earlier):
            return NOT_STATED
        old, new = self.earlier.statement, step.statement
        functions = old.atoms(Unknown)
        renamable = functions.union(*(each.args for each in functions))
        if old.func is not new.func or not self.names.keys() <= renamable:
            return undecided("more than the notation has changed")
        sides = zip(new.args, old.xreplace(self.names).args, strict=True)
        in_range = establish(self.earlier.case.xreplace(self.names), step.given)
        return weakest([in_range, *(compare(*each, step.given) for each in sides)])
