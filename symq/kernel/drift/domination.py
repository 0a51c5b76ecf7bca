"""Bounds a drift by a polynomial that is at least V after a move, whatever the inputs are.

This needs only the moments of the inputs, so it serves for real variables too.
"""

from dataclasses import dataclass, field

import sympy as sp

from symq.kernel.drift.bounds import at_least, slopes
from symq.kernel.drift.cells import Cell, cases
from symq.kernel.drift.closure import is_nonnegative
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.drift.resolver import Resolver
from symq.kernel.drift.rules import Rules
from symq.kernel.drift.states import States
from symq.kernel.facts import Facts
from symq.kernel.proving import prove, prove_equal
from symq.kernel.rules.application import Applied
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Verdict, undecided, weakest


@dataclass(frozen=True, eq=False)
class Dominates:
    """After one step of a recursion, `function` >= 0 is at most the right side of the statement."""

    states: States
    function: sp.Expr

    shape = Shape.UPPER_BOUND

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """The verdict on the step's inequality."""
        return self.verdict(facts.unfold(step.statement.rhs), facts)

    def verdict(self, polynomial: sp.Expr, facts: Facts) -> Verdict:
        """Decides the inequality in each case of the updates, with the inputs as unknowns."""
        rules, function = self.states.rules, facts.unfold(self.function)
        differences = (e for k, each in rules.inputs.items() for e in (k - each.low, each.high - k))
        cell = Cell(self.states.space, (at_least(each) for each in differences if each.is_finite))
        updates = dict(zip(rules.following, rules.moves[0].target, strict=True))

        def holds(part: Cell) -> bool:
            resolver = Resolver(part, {each: each for each in rules.inputs}, updates)
            after = resolver.value(rules.afterwards(function))
            sides = polynomial - after, resolver.value(function)
            return all(is_nonnegative(each, part) for each in sides)

        if not rules.discrete or not all(each for _, each in cases(cell, holds)):
            return undecided("the polynomial is not shown to be at least V")
        return self.states.verdict()


@dataclass(frozen=True, eq=False)
class MeanOfBound:
    """The drift is at most the mean of a `polynomial` that dominates V, less V itself."""

    dominates: Dominates
    polynomial: sp.Expr

    shape = Shape.UPPER_BOUND

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Takes the mean again, from the moments of the inputs."""
        states, polynomial = self.dominates.states, facts.unfold(self.polynomial)
        change = polynomial - facts.unfold(self.dominates.function)
        stated = facts.unfold(step.statement.rhs)
        means = cases(states.space.all_states, MoveMean(states.rules, change))
        same = (prove_equal(stated, mean, step.given) for _, mean in means)
        return weakest([*same, self.dominates.verdict(polynomial, facts)])


@dataclass(frozen=True, eq=False)
class StableOnReals(Applied):
    """The chain is stable, since the bound on its drift just before falls with every variable."""

    states: States = field(kw_only=True)

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Checks the hypotheses of Foster's criterion for real states."""
        rules, earlier = self.states.rules, facts.relations[-1]
        rises = slopes(facts.unfold(earlier.statement.rhs), rules.variables)
        signed = all(self.states.space.all_states.entails(at_least(e)) for e in rules.variables)
        applies = isinstance(earlier.rule, MeanOfBound) and signed and is_continuous(rules)
        if rises is None or not applies or step.statement.rhs is not sp.true:
            return undecided("it is not the conclusion of the criterion")
        falls = (prove(sp.Lt(each, 0), step.given) for each in rises)
        return weakest([super().replay(step, facts), *falls])


def is_continuous(rules: Rules) -> bool:
    """True only if the next state is a continuous function of the state, for fixed inputs."""
    fixed = not any(each.state for each in rules.inputs.values())
    return fixed and _is_continuous(sp.Tuple(*rules.moves[0].target))


def _is_continuous(node: sp.Basic) -> bool:
    if node.is_Pow:
        return bool(node.exp.is_Integer and node.exp > 0 and _is_continuous(node.base))
    joins = isinstance(node, sp.Tuple | sp.Add | sp.Mul | sp.Min | sp.Max | sp.Abs)
    return bool(node.is_Atom or (joins and all(map(_is_continuous, node.args))))
