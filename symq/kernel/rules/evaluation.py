"""The rule for a step that puts values into an earlier result."""

from dataclasses import dataclass

import sympy as sp

from symq.kernel.expressions.quantities import family_of
from symq.kernel.expressions.substitution import substitute
from symq.kernel.facts import Facts
from symq.kernel.proving import compare
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Counterexample, Status, Verdict, undecided


@dataclass(frozen=True)
class Evaluation:
    """The right side is the quantity `of`, at the values that the latest relation lists."""

    of: sp.Basic

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        if not (Shape.VALUE.fits(step.statement) or self._is_stated_bound(step, facts)):
            return undecided("it is neither the value of a quantity nor a bound that was stated")
        latest = next(e for e in reversed(facts.relations) if isinstance(e.statement, sp.Tuple))
        named = {each.lhs.name: each.rhs for each in latest.statements}
        general = facts.unfold(self.of)
        values = {each: named[each.name] for each in general.free_symbols if each.name in named}
        actual = substitute(general, values)
        claimed = facts.unfold(step.statement.rhs)
        if isinstance(actual, sp.Expr | sp.MatrixBase):
            return compare(released(claimed), actual, step.given)
        if claimed == actual:
            return Verdict(Status.PROVED)
        return Verdict(Status.REFUTED, "the two sides differ", Counterexample({}, claimed, actual))

    def _is_stated_bound(self, step: Step, facts: Facts) -> bool:
        kind, stated = step.statement.func, (each.statement for each in facts.relations)
        is_named = step.statement.is_Relational and family_of(step.statement.lhs) is not None
        return is_named and any(each.func is kind and each.rhs == self.of for each in stated)


def released(expr: sp.Basic) -> sp.Basic:
    """`expr` with the numbers that were held for display worked in."""
    return expr.xreplace({each: each.args[0] for each in expr.atoms(sp.UnevaluatedExpr)})
