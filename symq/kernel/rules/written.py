"""Rules for what a working shows on the way: side calculations, and forms not yet carried out."""

from dataclasses import dataclass, replace
from itertools import pairwise

import sympy as sp

from symq.kernel.analysis.limits import one_sided_limit
from symq.kernel.analysis.smoothness import slope
from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.cases.branches import Given
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.written import Chain, Increment, added_up
from symq.kernel.facts import Facts
from symq.kernel.rules.identity import Identity
from symq.kernel.rules.series import same
from symq.kernel.step import Kind, Rule, Step
from symq.kernel.verdict import Status, Verdict, is_kernel_module, weakest


@dataclass(frozen=True)
class Aside:
    """A side calculation, which holds where `given` does. By default its links are identities."""

    chain: Chain
    given: Given = ()
    rule: Rule | None = None

    def verdict(self, facts: Facts) -> Verdict:
        """Each form is compared with the one before it."""
        forms = (
            added_up(each).replace(sp.Derivative, lambda body, by: slope(body, by[0]))
            for each in self.chain.args
        )
        links = (
            Step(equation(*pair), "", Kind.ALGEBRA, assumptions=self.given)
            for pair in pairwise(forms)
        )
        return weakest(_by(self.rule, each, facts) for each in links)


@dataclass(frozen=True)
class Explained:
    """The step follows by `rule`, and the side calculations in its reason are true."""

    rule: Rule | None
    asides: tuple[Aside, ...]

    def replay(self, step: Step, facts: Facts) -> Verdict:
        return weakest([_by(self.rule, step, facts), *(e.verdict(facts) for e in self.asides)])


@dataclass(frozen=True)
class ToCarryOut:
    """The step follows by `rule`, once the `Terms` and each `Increment` in it are carried out."""

    rule: Rule

    def replay(self, step: Step, facts: Facts) -> Verdict:
        try:
            value = _carried_out(step.statement.rhs, Known(step.given, facts.unfold))
        except OutOfReach as reason:
            return Verdict(Status.UNDECIDED, str(reason))
        return _by(self.rule, replace(step, statement=equation(step.statement.lhs, value)), facts)


@dataclass(frozen=True)
class CarriedOut:
    """The right side is the earlier one, with its `Terms` and each `Increment` carried out."""

    def replay(self, step: Step, facts: Facts) -> Verdict:
        try:
            value = _carried_out(facts.forms[step.statement.lhs], Known(step.given, facts.unfold))
        except OutOfReach as reason:
            return Verdict(Status.UNDECIDED, str(reason))
        return same(step.statement.rhs, value, facts, step.given)


def _carried_out(expr: sp.Expr, known: Known) -> sp.Expr:
    def increment(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        ends = ((high, -1), (low, 1))
        upper, lower = (
            one_sided_limit(function, x, end, side, known)
            if end.is_infinite
            else function.xreplace({x: end})
            for end, side in ends
        )
        return upper - lower

    return added_up(expr).replace(Increment, increment)


def _by(rule: Rule | None, step: Step, facts: Facts) -> Verdict:
    rule = rule or Identity()
    if not is_kernel_module(type(rule).replay.__module__):
        return Verdict(Status.UNDECIDED, "its rule is not the kernel's")
    return rule.replay(step, facts)
