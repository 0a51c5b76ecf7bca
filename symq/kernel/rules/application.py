"""The rule for a step that applies a theorem."""

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.kernel.citation import Application
from symq.kernel.expressions.quantities import Iff, equation
from symq.kernel.facts import Facts
from symq.kernel.rules.equations import slope_and_intercept
from symq.kernel.rules.identity import compare_named
from symq.kernel.shapes import Shape
from symq.kernel.signs.decider import implies
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, refuted, undecided


def stated(left: sp.Basic | None, value: sp.Basic) -> sp.Basic:
    """The statement that `left` is `value`; with no `left`, `value` is itself the statement."""
    if left is None:
        return value
    is_condition = isinstance(value, Boolean) and not value.is_Symbol
    return Iff(left, value) if is_condition else equation(left, value)


@dataclass(frozen=True, eq=False)
class Applied:
    """The step is the theorem's conclusion about `left`, and its hypotheses hold there.

    With `solved_for`, the step is that conclusion solved for a quantity in which it is linear.
    """

    application: Application
    left: sp.Basic | None = None
    solved_for: sp.Basic | None = None

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        conclusion = self.application.conclusion()
        for hypothesis in conclusion.hypotheses:
            if not implies(step.given, facts.unfold(hypothesis.holds)):
                unmet = f"its hypothesis {hypothesis.holds} was not shown to hold"
                return undecided(unmet)
        expected = stated(self.left, conclusion.value)
        if self.solved_for is not None:
            return self._solves(expected, step, facts)
        if step.statement == expected:
            return Verdict(Status.PROVED)
        equations = isinstance(step.statement, sp.Eq) and isinstance(expected, sp.Eq)
        if equations and step.statement.lhs == expected.lhs:
            return compare_named(step.statement.rhs, expected.rhs, facts, step.given)
        return refuted("it is not the theorem's conclusion")

    def _solves(self, expected: sp.Basic, step: Step, facts: Facts) -> Verdict:
        line = slope_and_intercept(expected.lhs - expected.rhs, self.solved_for, step.given)
        if step.statement.lhs != self.solved_for or line is None:
            return undecided("the conclusion does not settle this quantity")
        return compare_named(step.statement.rhs, -line[1] / line[0], facts, step.given)
