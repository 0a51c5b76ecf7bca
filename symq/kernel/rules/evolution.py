"""Rules for steps that apply a generator, or solve a differential equation in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symq.kernel.drift.bounds import at_least
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.drift.rules import Move, Rules
from symq.kernel.expressions.quantities import Member, Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.facts import Facts
from symq.kernel.proving import compare, establish
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Verdict, undecided, weakest

Few = Mapping[sp.Symbol, range]
"""Variables that take only a few values."""


def fix_values(cell: Cell, few: Few, expr: sp.Basic) -> None:
    """Inside `cases`, cut the cell until each such variable of `expr` has one value on it."""
    for variable, values in few.items():
        for value in values[1:] if expr.has(variable) else ():
            cell.holds(at_least(variable - value))


def changing(rules: Rules, function: sp.Expr) -> list[Move]:
    """The moves that change a variable of `function`."""
    return [
        move
        for move in rules.moves
        if any(
            function.has(x) and y != x for x, y in zip(rules.variables, move.target, strict=True)
        )
    ]


def mean_change(rules: Rules, moves: tuple[Move, ...], function: sp.Expr) -> MoveMean:
    """The part of the drift of `function` that is due to some of the moves."""
    part = replace(rules, moves=moves)
    return MoveMean(part, part.afterwards(function), -function)


@dataclass(frozen=True, eq=False)
class Generated:
    """Each right side is the mean rate of change of one of `functions`, at every state.

    For each function, `parts` gives groups of the moves that change it, each with its share.
    """

    rules: Rules
    space: Space
    few: Few
    functions: Sequence[sp.Expr]
    parts: Sequence[Mapping[tuple[Move, ...], sp.Expr]]

    shape = Shape.VALUES

    def replay(self, step: Step, facts: Facts) -> Verdict:
        rows = zip(step.statements, self.functions, self.parts, strict=True)
        return weakest(self._one(*each, step) for each in rows)

    def _one(
        self,
        statement: sp.Basic,
        function: sp.Expr,
        parts: Mapping[tuple[Move, ...], sp.Expr],
        step: Step,
    ) -> Verdict:
        moves, listed = changing(self.rules, function), [e for group in parts for e in group]
        complete = len(listed) == len(moves) and all(
            moves.count(e) == listed.count(e) for e in moves
        )
        if not complete or not all(self._holds(function, *each) for each in parts.items()):
            return undecided(f"the rules were not shown to give this for {function}")
        return compare(statement.rhs, sp.Add(*parts.values()), step.given)

    def _holds(self, function: sp.Expr, moves: tuple[Move, ...], share: sp.Expr) -> bool:
        mean = mean_change(self.rules, moves, function)

        def agrees(cell: Cell) -> bool:
            difference = sp.expand(mean(cell) - share)
            fix_values(cell, self.few, difference)
            return cell.vanishes(difference)

        return all(same for _, same in cases(self.space.all_states, agrees)) and not mean.needs


@dataclass(frozen=True, eq=False)
class SolvesInTime:
    """The step gives a function of `time` that starts at `first` and meets an `earlier` equation.

    That equation gives its derivative, as a smooth function of its value.
    """

    earlier: Step
    time: sp.Symbol
    first: sp.Expr

    def replay(self, step: Step, facts: Facts) -> Verdict:
        if not (facts.has(self.earlier) and self.earlier.is_equation):
            return undecided("the equation that it solves was not stated")
        function, value = step.statement.lhs, facts.unfold(step.statement.rhs)
        slope = facts.unfold(self.earlier.statement.rhs.xreplace({function: value}))
        start = value.xreplace({self.time: sp.S.Zero})
        pairs = (value.diff(self.time), slope), (start, self.first)
        return weakest(compare(*each, step.given) for each in pairs)


@dataclass(frozen=True, eq=False)
class GeometricSeries:
    """The step expands the earlier form of its left side in powers of `ratio`, which is below 1."""

    ratio: sp.Expr

    def replay(self, step: Step, facts: Facts) -> Verdict:
        x, value = sp.Dummy(positive=True), facts.unfold(self.ratio)
        sides = sp.Tuple(step.statement.rhs, facts.form_of(step.statement.lhs))
        kept = facts.unfold(sides, keep=self.ratio.atoms(Quantity)).xreplace({self.ratio: x})
        return weakest(
            [
                establish(sp.And(value > 0, value < 1), step.given),
                compare(kept[0], kept[1], (*step.given, x < 1)),
            ]
        )


@dataclass(frozen=True, eq=False)
class SolvesForward:
    """The step gives u_j(t), which starts in state 0 and meets both of the `equations`.

    They are for state 0 and for a state j >= 1. Each is linear in the one unknown that the states
    before it leave, so their solution is unique.
    """

    equations: Step

    def replay(self, step: Step, facts: Facts) -> Verdict:
        if not (facts.has(self.equations) and self.equations.is_equation):
            return undecided("the equations that it solves were not stated")
        member, form = step.statement.lhs, facts.unfold(step.statement.rhs)
        j, t = member.arguments
        later = sp.Dummy("j", integer=True, positive=True)

        def solved(node: sp.Expr) -> sp.Expr:
            return substitute(form, {j: node.arguments[0]}, write_out=False)

        checks = [
            compare(substitute(form, {j: 0, t: 0}), sp.S.One, step.given),
            compare(substitute(form, {j: later, t: 0}, write_out=False), sp.S.Zero, step.given),
        ]
        for each in self.equations.statements:
            balance = (each.lhs - each.rhs).xreplace({j: later})
            balance = balance.replace(
                lambda e: isinstance(e, Member) and e.family == member.family, solved
            )
            balance = balance.replace(sp.Derivative, lambda of, by: of.diff(by))
            checks.append(compare(facts.unfold(balance), sp.S.Zero, (*step.given, t > 0)))
        return weakest(checks)
