"""Rules for steps that are made in general symbols, and for the step that puts the values in."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.kernel.expressions.quantities import Quantity
from symq.kernel.facts import Facts
from symq.kernel.proving import compare
from symq.kernel.replay import checked_by
from symq.kernel.rules.identity import compare_named
from symq.kernel.shapes import Shape
from symq.kernel.step import Rule, Step
from symq.kernel.verdict import Verdict, weakest

Forms = Mapping[sp.Basic, sp.Basic | None]
"""For each name, the form that it has in general symbols, or None if it is such a symbol."""


def in_general_symbols(facts: Facts, forms: Forms) -> Facts:
    """`facts` without the values of the general symbols."""
    general = copy.copy(facts)
    stated = ((left, forms.get(left, form)) for left, form in facts.forms.items())
    general.forms = {left: form for left, form in stated if form is not None}
    return general


def with_transforms(expr: sp.Basic, families: Mapping[Any, Quantity]) -> sp.Basic:
    """`expr` with the members of a family for each function that stands for one."""
    return expr.replace(
        lambda node: node.func in families, lambda node: families[node.func](*node.args)
    )


@dataclass(frozen=True, eq=False)
class InGeneralSymbols:
    """`rule` holds whatever the general symbols stand for, and the `forms` in them are true."""

    rule: Rule
    forms: Forms

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        restated = (
            compare(facts.unfold(form), facts.unfold(left), step.given)
            for left, form in self.forms.items()
            if form is not None and facts.forms.get(left, form) != form
        )
        return weakest(
            [*restated, checked_by(self.rule, step, in_general_symbols(facts, self.forms))]
        )


@dataclass(frozen=True, eq=False)
class PutIn:
    """The right side is the form of `general`, with the values of its symbols and transforms."""

    general: sp.Basic
    families: Mapping[Any, Quantity]

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        form = with_transforms(facts.forms[self.general], self.families)
        return compare_named(step.statement.rhs, form, facts, step.given)
