"""The default rule for an algebra step: its two sides are the same thing."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.quantities import Iff, Quantity
from symq.kernel.facts import Facts
from symq.kernel.proving import compare, establish
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, weakest


def compare_named(
    claimed: sp.Basic, actual: sp.Basic, facts: Facts, given: Sequence[sp.Basic]
) -> Verdict:
    """As `compare`, for expressions that hold quantities."""
    # Most steps hold whatever the names on both sides stand for, which is far quicker to show.
    shared = claimed.atoms(Quantity) & actual.atoms(Quantity)
    if shared and not isinstance(claimed, sp.MatrixBase):
        sides = facts.unfold(claimed, shared), facts.unfold(actual, shared)
        if proves_equal(*sides, given) and not facts.unfold(claimed).has(sp.nan, sp.zoo):
            return Verdict(Status.PROVED)
    return compare(facts.unfold(claimed), facts.unfold(actual), given)


@dataclass(frozen=True)
class Identity:
    """Each statement follows once the quantities in it are written out."""

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        return weakest(self._replay(each, facts, step.given) for each in step.statements)

    def _replay(self, statement: sp.Basic, facts: Facts, given: Sequence[sp.Basic]) -> Verdict:
        if isinstance(statement, sp.Eq):
            earlier = facts.form_of(statement.lhs)
            actual = statement.lhs if earlier is None else earlier
            return compare_named(statement.rhs, actual, facts, given)
        if isinstance(statement, Iff):
            statement = sp.Equivalent(facts.unfold(statement.lhs), facts.unfold(statement.rhs))
        return establish(facts.unfold(statement), given)
