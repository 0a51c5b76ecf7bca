"""Checks an upper bound on a drift at every state, from regions with charts that cover them."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symq.kernel.drift.bounds import Bound, expanded
from symq.kernel.drift.cells import Cell, cases
from symq.kernel.drift.closure import is_nonnegative
from symq.kernel.drift.expectation import drift_of
from symq.kernel.drift.orthants import Chart, Orthant, Rejected
from symq.kernel.drift.resolver import Resolver
from symq.kernel.drift.states import States
from symq.kernel.facts import Facts
from symq.kernel.shapes import Shape
from symq.kernel.signs.decider import implies
from symq.kernel.step import Step
from symq.kernel.verdict import Verdict, undecided

Patch = tuple[tuple[Bound, ...], Chart | None]
"""The bounds of a region, and perhaps coordinates in which a sign is evident there."""


@dataclass(frozen=True, eq=False)
class DriftAtMost:
    """The drift of `function` is at most the right side of the step, at the states of its case."""

    states: States
    function: sp.Expr
    patches: Sequence[Patch]

    shape = Shape.UPPER_BOUND

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """The verdict on the step's inequality."""
        return self.verdict(facts.unfold(step.statement.rhs), step.case)

    def verdict(self, bound: sp.Expr, where: sp.Basic = sp.true) -> Verdict:
        """Proved if the drift is at most `bound` at each state at which `where` holds."""
        space, drift = self.states.space, drift_of(self.states.rules, self.function)
        if not space.refutes((), [tuple(~each for each in bounds) for bounds, _ in self.patches]):
            return undecided("the regions do not cover the states")

        def slacks(cell: Cell) -> list[sp.Expr]:
            resolver = Resolver(cell)
            if not resolver.truth(where):
                return [sp.S.Zero]
            return [expanded(each - drift(cell)) for each in _at_most(resolver.value(bound))]

        for bounds, chart in self.patches:
            patch = Cell(space, bounds)
            for cell, found in cases(patch, slacks):
                if not any(_is_kept(each, cell, patch, chart) for each in found):
                    return undecided("the bound on the drift is not shown")
        if not all(implies(space.given, each) for each in drift.needs):
            return undecided("the drift is not shown to be finite")
        return self.states.verdict()


def _at_most(bound: sp.Expr) -> list[sp.Expr]:
    """Formulas that are at most `bound`: if one of its terms is a maximum, each choice of it."""
    for term in sp.Add.make_args(bound):
        if isinstance(term, sp.Max):
            return [*(bound - term + each for each in term.args), bound]
    return [bound]


def _is_kept(slack: sp.Expr, cell: Cell, patch: Cell, chart: Chart | None) -> bool:
    """True only with a proof that `slack` >= 0 on `cell`, a part of the `patch` with this chart."""
    try:
        polynomial = slack.is_polynomial(*cell.space.variables)
        if chart is not None and polynomial and Orthant(patch, chart).everywhere(slack):
            return True
    except Rejected:
        pass
    return is_nonnegative(slack, cell)
