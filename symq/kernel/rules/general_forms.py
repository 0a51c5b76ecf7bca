"""Rules for steps that are made in general symbols, and for the step that puts the values in."""

import copy
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.kernel.expressions.quantities import Quantity
from symq.kernel.facts import Facts
from symq.kernel.replay import checked_by
from symq.kernel.rules.identity import compare_named
from symq.kernel.step import Rule, Step
from symq.kernel.verdict import Verdict


def in_letters(facts: Facts, symbols: Collection[sp.Basic]) -> Facts:
    """`facts` without the values of the general `symbols`."""
    general = copy.copy(facts)
    general.forms = {left: form for left, form in facts.forms.items() if left not in symbols}
    return general


def with_transforms(expr: sp.Basic, families: Mapping[Any, Quantity]) -> sp.Basic:
    """`expr` with the members of a family for each function that stands for one."""
    return expr.replace(
        lambda node: node.func in families, lambda node: families[node.func](*node.args)
    )


@dataclass(frozen=True, eq=False)
class InLetters:
    """`rule` holds whatever the general symbols stand for."""

    rule: Rule
    symbols: Collection[sp.Basic]

    def replay(self, step: Step, facts: Facts) -> Verdict:
        return checked_by(self.rule, step, in_letters(facts, self.symbols))


@dataclass(frozen=True, eq=False)
class PutIn:
    """The right side is the form of `general`, with the values of its symbols and transforms."""

    general: sp.Basic
    families: Mapping[Any, Quantity]

    def replay(self, step: Step, facts: Facts) -> Verdict:
        form = with_transforms(facts.forms[self.general], self.families)
        return compare_named(step.statement.rhs, form, facts, step.given)
