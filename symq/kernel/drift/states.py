"""The states of a model, and the proof that the chain never leaves them."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symq.kernel.drift.bounds import Clause
from symq.kernel.drift.cells import Space
from symq.kernel.drift.closure import doubtful_inputs, doubtful_rates, holds_at_start, leaks
from symq.kernel.drift.rules import Rules
from symq.kernel.replay import replay
from symq.kernel.verdict import Verdict, undecided, weakest


@dataclass(frozen=True, eq=False)
class States:
    """The states in the declared ranges that meet an `invariant`, under some `assumptions`."""

    rules: Rules
    invariant: tuple[Clause, ...] = ()
    assumptions: tuple[sp.Basic, ...] = ()

    @cached_property
    def space(self) -> Space:
        """The same states, as a set that can be cut into cells."""
        rules = self.rules
        given = (*rules.given, *self.assumptions)
        return Space(rules.variables, (*rules.domain, *self.invariant), given)

    @cached_property
    def fault(self) -> str | None:
        """None if they include the start, no move leaves them, and no rate is negative there."""
        rules, space = self.rules, self.space
        if not all(is_constant(each, rules) for each in space.given):
            return "an assumption is about the state"
        for clause in space.clauses:
            if any(bound.form.has(*rules.inputs) for bound in clause):
                return "an input is in the invariant"
            if not holds_at_start(rules, space, clause):
                return "the invariant fails at the start"
            for move, _ in leaks(rules, space, clause):
                kept = " or ".join(str(each.relation) for each in clause)
                return f"{move.name} is not shown to keep {kept}; a tighter guard may help"
        for drawn, need in doubtful_inputs(rules, space):
            return f"the input {drawn} needs {need.holds}, which is not shown at every state"
        return "a rate may be negative" if any(doubtful_rates(rules, space)) else None

    def verdict(self) -> Verdict:
        """Proved if there is no fault, and all that was derived about the inputs is proved."""
        if self.fault is not None:
            return undecided(self.fault)
        return inputs_verdict(self.rules)


def inputs_verdict(rules: Rules) -> Verdict:
    """Replays the derivations that gave the moments and the probabilities of the inputs."""
    return weakest(replay(steps) for each in rules.inputs.values() for steps in each.derivations)


def is_constant(expr: sp.Basic, rules: Rules) -> bool:
    """Whether `expr` is a finite function of the parameters alone."""
    # The coordinates of a chart are dummies, and must not be smuggled in.
    return not expr.has(*rules.variables, *rules.inputs, sp.Dummy, sp.nan, sp.zoo, sp.oo)
