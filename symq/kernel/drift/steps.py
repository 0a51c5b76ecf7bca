"""The rules for the steps of a drift calculation, and of a stability proof as it is printed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symq.kernel.drift.bounds import Clause
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.checker import Checked
from symq.kernel.drift.evidence import Claim, Region
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.drift.resolver import Resolver
from symq.kernel.drift.rules import Move, Rules
from symq.kernel.drift.states import inputs_verdict
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.facts import Facts
from symq.kernel.proving import compare, prove_equal
from symq.kernel.rules.application import Applied
from symq.kernel.shapes import Shape
from symq.kernel.signs.decider import implies
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, undecided, weakest

_NOT_SHOWN = undecided("it is not what the certificate shows")


class Mean(sp.Function):
    """The expectation over the inputs of one move, at a given state."""

    is_real = True

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\mathbb{{E}}\left[{printer._print(self.args[0])}\right]"

    def _sympystr(self, printer: Any) -> str:
        return f"E[{printer.doprint(self.args[0])}]"


class Vanishing(sp.Function):
    """A term that tends to 0 as the state grows: o(1)."""

    is_real = True

    def _latex(self, printer: Any) -> str:
        return "o(1)"

    _sympystr = _latex


VANISHING = Vanishing(1)


def stated_on(cell: Cell, formula: sp.Expr, rules: Rules) -> sp.Expr:
    """A formula as it is printed, with its cases and its means, evaluated on a cell."""
    if isinstance(formula, sp.Piecewise):
        taken = (value for value, when in formula.args if Resolver(cell).truth(when))
        return stated_on(cell, next(taken, sp.nan), rules)
    if formula.has(sp.Sum):
        return formula
    still = replace(rules, moves=(Move("", sp.S.One, sp.true, rules.variables),))
    return MoveMean(still, formula.replace(Mean, lambda each: each))(cell)


@dataclass(frozen=True)
class OnRegions:
    """At every state of the step's case, the rules give its formula as the mean of `terms`."""

    rules: Rules
    space: Space
    terms: tuple[sp.Expr, ...]

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Takes the mean again on each cell, and compares."""
        mean = MoveMean(self.rules, *self.terms)

        def agrees(cell: Cell) -> bool:
            if not Resolver(cell).truth(step.case):
                return True
            return cell.vanishes(mean(cell) - stated_on(cell, step.statement.rhs, self.rules))

        for cell, same in cases(self.space.all_states, agrees):
            if not same:
                where = [each.relation for each in cell.constraints]
                stated = stated_on(cell, step.statement.rhs, self.rules)
                found = compare(stated, mean(cell), (*cell.space.given, *where))
                if found.status is Status.REFUTED:
                    return found
                message = f"the rules give {mean(cell)} where {sp.And(*where)}"
                return undecided(message)
        return inputs_verdict(self.rules)


def _implies_on(space: Space, case: sp.Basic, claim: sp.Basic) -> bool:
    def holds(cell: Cell) -> bool:
        return not Resolver(cell).truth(case) or Resolver(cell).truth(claim)

    return all(each for _, each in cases(space.all_states, holds))


def _is_within(checked: Checked, region: Region, case: sp.Basic) -> bool:
    inside = sp.And(*(each.relation for each in region.bounds))
    return region in checked.evidence.regions and _implies_on(checked.states.space, case, inside)


@dataclass(frozen=True, eq=False)
class DriftOn:
    """The step gives the drift on a region of the evidence, perhaps in other `coordinates`."""

    checked: Checked
    region: Region
    coordinates: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """The verdict on the evidence, if the step says what that does."""
        right = step.statement.rhs
        if right.has(VANISHING) != self.region.far:
            return _NOT_SHOWN
        right = facts.unfold(right).xreplace({**self.coordinates, VANISHING: sp.S.Zero})
        same = Cell(self.checked.states.space, self.region.bounds).vanishes(
            right - self.region.value
        )
        inside = _is_within(self.checked, self.region, step.case)
        return self.checked.verdict if same and inside else _NOT_SHOWN


@dataclass(frozen=True, eq=False)
class KeepsMargin:
    """At all but finitely many states, of one `region` or of all, the drift keeps its margin."""

    checked: Checked
    region: Region | None = None

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """The verdict on the evidence, if the step names its margin and its direction."""
        evidence, region = self.checked.evidence, self.region
        relation, side = (sp.Le, -1) if evidence.claim == Claim.STABLE else (sp.Ge, 1)
        margin = evidence.eps if region is None else region.margin
        inside = region is None or _is_within(self.checked, region, step.case)
        if not inside or not isinstance(step.statement, relation):
            return _NOT_SHOWN
        same = prove_equal(facts.unfold(step.statement.rhs), side * margin, step.given)
        return weakest([same, self.checked.verdict])


@dataclass(frozen=True, eq=False)
class AtEveryState:
    """Each relation of the step holds at every state of its case."""

    checked: Checked

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Decides each relation from the invariant, which the evidence proves."""
        evidence, space = self.checked.evidence, self.checked.states.space
        known = (*step.given, *space.given, *map(_any_of, space.clauses))

        def is_sign_of_v(claim: sp.Basic) -> bool:
            is_sign = isinstance(claim, sp.Ge) and claim.rhs == 0
            return is_sign and bool(prove_equal(facts.unfold(claim.lhs), evidence.function, known))

        holds = all(is_sign_of_v(each) or implies(known, each) for each in step.statements)
        return self.checked.verdict if holds else _NOT_SHOWN


def _any_of(clause: Clause) -> sp.Basic:
    return sp.Or(*(each.relation for each in clause))


@dataclass(frozen=True, eq=False)
class Irreducible:
    """Every state leads back to the start."""

    checked: Checked

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """The verdict on the evidence, if that needs no further condition for it."""
        shown = self.checked.evidence.irreducible_if is sp.true
        return self.checked.verdict if shown else _NOT_SHOWN


RETURN_PROBABILITY = Quantity(r"\mathbb{P}(\tau < \infty)")
MEAN_RETURN_TIME = Quantity(r"\mathbb{E}[\tau]", extended_real=True)
_CONCLUSIONS = {
    Claim.STABLE: sp.Lt(MEAN_RETURN_TIME, sp.oo, evaluate=False),
    Claim.TRANSIENT: sp.Lt(RETURN_PROBABILITY, 1, evaluate=False),
    Claim.UNSTABLE: equation(MEAN_RETURN_TIME, sp.oo),
}


@dataclass(frozen=True, eq=False)
class Concludes(Applied):
    """The step states the claim of the evidence, in terms of the time to return to the start."""

    checked: Checked = field(kw_only=True)

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """The verdict on the evidence, if the statement is its claim."""
        is_claim = step.statement == _CONCLUSIONS[self.checked.evidence.claim]
        return weakest(
            [super().replay(step, facts), self.checked.verdict if is_claim else _NOT_SHOWN]
        )
