"""Rules for what a working shows on the way: side calculations, and forms not yet carried out."""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import sympy as sp

from symq.kernel.analysis.smoothness import slope
from symq.kernel.cases.branches import Given
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.written import Chain, carried_out
from symq.kernel.facts import Facts
from symq.kernel.replay import checked_by
from symq.kernel.rules.calculus import same_function
from symq.kernel.shapes import Shape
from symq.kernel.step import Kind, Rule, Step
from symq.kernel.verdict import Verdict, weakest


@dataclass(frozen=True)
class Aside:
    """A side calculation, which holds where `given` does. By default its links are identities."""

    chain: Chain
    given: Given = ()
    rule: Rule | None = None

    def verdict(self, facts: Facts) -> Verdict:
        """Each form is compared with the one before it."""
        forms = (
            carried_out(each).replace(
                sp.Derivative, lambda body, by: reduce(slope, [by[0]] * by[1], body)
            )
            for each in self.chain.args
        )
        links = (
            Step(equation(*pair), "", Kind.ALGEBRA, assumptions=self.given)
            for pair in pairwise(forms)
        )
        return weakest(checked_by(self.rule, each, facts) for each in links)


@dataclass(frozen=True)
class NoDifference:
    """By `rule`, the left side less the right comes to 0."""

    rule: Rule

    def replay(self, step: Step, facts: Facts) -> Verdict:
        name, (left, right) = Quantity("v"), step.statement.args
        before = Facts([Step(equation(name, facts.unfold(left - right)), "", Kind.DEFINITION)])
        return checked_by(self.rule, replace(step, statement=equation(name, 0)), before)


@dataclass(frozen=True)
class Explained:
    """The step follows by `rule`, and the side calculations in its reason are true."""

    rule: Rule | None
    asides: tuple[Aside, ...]

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        return weakest(
            [checked_by(self.rule, step, facts), *(e.verdict(facts) for e in self.asides)]
        )


@dataclass(frozen=True)
class ToCarryOut:
    """The step follows by `rule`, once the `Terms` and each `Increment` in it are carried out."""

    rule: Rule

    def replay(self, step: Step, facts: Facts) -> Verdict:
        value = carried_out(step.statement.rhs)
        return checked_by(
            self.rule, replace(step, statement=equation(step.statement.lhs, value)), facts
        )


@dataclass(frozen=True)
class CarriedOut:
    """The right side is the earlier one, with its `Terms` and each `Increment` carried out."""

    variable: sp.Symbol | None = None
    """Of a function, whose two forms are compared on each interval."""

    def replay(self, step: Step, facts: Facts) -> Verdict:
        value = carried_out(facts.forms[step.statement.lhs])
        return same_function(step.statement.rhs, value, self.variable, facts, step)
