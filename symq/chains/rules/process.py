"""A rule-based model as the solution methods see it: its rules and its state space."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq.budget import TimeLimited
from symq.chains.rules.enumeration import Enumeration
from symq.chains.rules.input_syntax import as_typed
from symq.chains.rules.invariants import invariant_of
from symq.chains.rules.numeric_chain import NumericChain, State, parameters_of
from symq.chains.rules.setting import Setting
from symq.chains.rules.validation import doubts, refuse_faults
from symq.derivation import Point, Scope
from symq.errors import ModelError
from symq.kernel.drift.closure import doubtful_inputs
from symq.kernel.drift.rules import Rules
from symq.numeric.sampling import sample_points
from symq.oracle.distribution import NumericDistribution


class Process(TimeLimited):
    """Validated rules. The states are those that can be reached from the start."""

    def __init__(self, rules: Rules, scope: Scope) -> None:
        self.rules, self.scope = rules, scope
        self.variables, self.discrete = rules.variables, rules.discrete
        if any(doubts(rules, Setting(rules, scope).space)):
            refuse_faults(rules, self.setting.space, self.instances)
        if any(each.state for each in rules.inputs.values()):
            for drawn, need in doubtful_inputs(rules, self.setting.space):
                raise ModelError(
                    f"for the input {drawn}, {need.meaning} only if {as_typed(need.holds)}, "
                    "which is not shown to hold at every state"
                )

    @cached_property
    def instances(self) -> list[NumericChain]:
        """The model in numbers, at a few values of its parameters."""
        found = sample_points(parameters_of(self.rules), self.rules.given, 2)
        found = found if self.rules.on_integers else iter(())
        return [NumericChain(self.rules, each) for each in found]

    @cached_property
    def setting(self) -> Setting:
        """The rules, with the inequalities that hold at every reachable state."""
        return Setting(self.rules, self.scope, invariant_of(self.rules, self.instances))

    @cached_property
    def enumeration(self) -> Enumeration:
        """The states one by one."""
        return Enumeration(self.setting, self.instances)

    def assuming(self, written: Any) -> "Process":
        """The same rules, for the parameters that meet a condition such as "L < N"."""
        if written is None:
            return self
        scope = Scope(self.scope)
        for each in self.setting.for_question().read_assumptions(written).assumptions:
            scope.constrain(each, "the assumptions hold")
        return Process(replace(self.rules, given=scope.given), scope)

    def moves_from(self, state: State) -> dict[State, sp.Expr]:
        """Where one move can lead from `state`, with its exact rate or probability.

        >>> sq.JumpProcess(["x"], [("lam", (1,)), ("mu*x", (-1,))]).moves_from((2,))
        {(3,): lam, (1,): 2*mu}
        """
        return self.enumeration.moves_from(state)

    def numeric_distribution(self, expr: sp.Expr, point: Point) -> NumericDistribution | None:
        """The stationary distribution of `expr`, by numerical solution of a truncated chain."""
        return self.enumeration.numeric_distribution(expr, point)
