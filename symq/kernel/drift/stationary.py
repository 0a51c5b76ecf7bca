"""Rules for equations between stationary means, which follow from a model's rules.

In the steady state the drift of a bounded function of the state has mean 0. With the indicator of
one state this is its balance equation, and with z^x it is the sum of all of them against z^x.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symq.kernel.drift.bounds import at_least, expanded
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.expectation import MoveMean, drift_of
from symq.kernel.drift.orthants import is_bounded
from symq.kernel.drift.resolver import Resolver
from symq.kernel.drift.states import States
from symq.kernel.expressions.quantities import Member, Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.facts import Facts
from symq.kernel.proving import prove_equal
from symq.kernel.rational.field import cancels
from symq.kernel.rational.functions import coefficients, factored
from symq.kernel.shapes import Shape
from symq.kernel.signs.decider import implies
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, undecided, weakest


def _indicator(event: sp.Basic) -> sp.Expr:
    return sp.Piecewise((1, event), (0, True))


def _vanishes(cell: Cell, expr: sp.Expr) -> bool:
    return cancels(substitute(expr, cell.equalities)) or cell.vanishes(expr)


@dataclass(frozen=True, eq=False)
class StationaryMeans:
    """Names for stationary means, of a chain that stays in the states with `support`.

    `meanings` gives each name its arguments, and the function of the state that it is the mean of.
    """

    states: States
    support: sp.Basic
    meanings: Mapping[Quantity, tuple[tuple[sp.Symbol, ...], sp.Expr]]
    variable: sp.Symbol
    """The variable of the generating functions. An identity for positive values holds for all."""

    def function(self, expr: sp.Expr) -> sp.Expr:
        """The function of the state whose mean is `expr`, which is linear in the names."""
        if isinstance(expr, Member) and expr.family in self.meanings:
            arguments, value = self.meanings[expr.family]
            return substitute(value, dict(zip(arguments, expr.arguments, strict=True)))
        if expr in self.meanings:
            return self.meanings[expr][1]
        named = [each for each in expr.args if each.has(*self.meanings)]
        if not named:
            return expr
        if not (expr.is_Add or (expr.is_Mul and len(named) == 1)):
            return sp.nan
        return expr.func(*map(self.function, expr.args))

    def verdict(self, given: Sequence[sp.Basic]) -> Verdict:
        """Proved if the start has the `support`, and no move leads out of it."""
        key = tuple(given)
        if key not in self._verdicts:
            rules = self.states.rules
            start = substitute(self.support, dict(zip(rules.variables, rules.start, strict=True)))
            leaving = MoveMean(rules, 1 - _indicator(rules.afterwards(self.support)))

            def is_kept(cell: Cell) -> bool:
                return not Resolver(cell).truth(self.support) or _vanishes(cell, leaving(cell))

            closed = all(kept for _, kept in cases(self.space(given).all_states, is_kept))
            self._verdicts[key] = undecided("a move may leave the listed states")
            if closed and implies((*self.states.space.given, *given), start):
                self._verdicts[key] = self.states.verdict()
        return self._verdicts[key]

    @cached_property
    def _verdicts(self) -> dict[tuple[sp.Basic, ...], Verdict]:
        return {}

    @property
    def constants(self) -> tuple[Quantity, ...]:
        """The names of probabilities, as against those of generating functions."""
        return tuple(
            name
            for name, (arguments, _) in self.meanings.items()
            if all(each.is_integer for each in arguments)
        )

    def has_value(self, name: Quantity, at: int, value: sp.Expr, given: Sequence[sp.Basic]) -> bool:
        """Whether the generating function of this name is `value` at 0, or at 1."""
        (base,), term = self.meanings[name]
        (power,) = {each for each in term.atoms(sp.Pow) if each.base == base}
        at_zero = sp.Piecewise((1, sp.Eq(power.exp, 0)), (0, power.exp > 0), (sp.oo, True))
        difference = term.xreplace({power: sp.S.One if at else at_zero}) - self.function(value)

        def agrees(cell: Cell) -> bool:
            return not Resolver(cell).truth(self.support) or Resolver(cell).value(difference) == 0

        return all(same for _, same in cases(self.space(given).all_states, agrees))

    def is_bounded(self, name: Quantity, given: Sequence[sp.Basic]) -> bool:
        """Whether the generating function of this name sums over finitely many states."""
        counted = self.function(name(1))
        space = self.space(given)
        parts = cases(space.all_states, lambda cell: Resolver(cell).value(counted))
        choices = [bound for clause in space.clauses for bound in clause]
        cells = (cell.also(*filter(cell.entails, choices)) for cell, value in parts if value != 0)
        return all(is_bounded(each, cell) for cell in cells for each in space.variables)

    def space(self, given: Sequence[sp.Basic]) -> Space:
        """The model's states, under those of the conditions that are about integers."""
        own = self.states.space
        sizes = (e for e in given if all(each.is_integer for each in e.free_symbols))
        return Space(own.variables, own.clauses, dict.fromkeys((*own.given, *sizes)))


@dataclass(frozen=True, eq=False)
class ZeroMeanDrift:
    """Each equation's right side less its left is the mean drift of one of `functions`."""

    means: StationaryMeans
    functions: Sequence[sp.Expr]

    shape = Shape.EQUATIONS

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Compares the drift with the function that the equation is the mean of, cell by cell."""
        if len(step.statements) != len(self.functions):
            return undecided("each equation needs a function")
        for statement, function in zip(step.statements, self.functions, strict=True):
            flow = facts.unfold(statement.rhs - statement.lhs, keep=self.means.meanings)
            if not self.is_mean_drift(flow, function, step.given):
                return undecided("it does not follow from the rules")
        return self.means.verdict([each for each in step.given if each != step.case])

    def is_mean_drift(self, flow: sp.Expr, function: sp.Expr, given: Sequence[sp.Basic]) -> bool:
        """Whether `flow` is the stationary mean of the drift of `function`."""
        means, rules = self.means, self.means.states.rules
        bases = {base for base in function.atoms(sp.Dummy) if base.is_positive}
        stated = means.function(
            flow.xreplace(dict.fromkeys([means.variable], *bases) if bases else {})
        )
        drift = MoveMean(rules, rules.afterwards(function) - function)

        def agrees(cell: Cell) -> bool:
            resolver = Resolver(cell)
            if not resolver.truth(means.support):
                return True
            return _vanishes(cell, drift(cell) - resolver.value(stated))

        own = means.space(given)
        # The index of a general state is split on as the variables are.
        indices = sp.Tuple(function, stated).free_symbols - {*own.variables, *rules.inputs}
        integers = sorted((each for each in indices if each.is_integer), key=str)
        space = Space((*integers, *own.variables), own.clauses, own.given)
        return not stated.has(sp.nan) and all(same for _, same in cases(space.all_states, agrees))


@dataclass(frozen=True, eq=False)
class AveragedDrift:
    """From level `first` on, the right side is the drift of `level`, averaged over some phases.

    `shares` has the weight of each phase. They must be stationary for the moves of the phase.
    """

    states: States
    level: sp.Symbol
    first: sp.Expr
    shares: Mapping[sp.Basic, sp.Expr]

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """Checks the balance of each phase, the total of the weights, and the average."""
        sides = [(sp.Add(*self.shares.values()), sp.S.One)]
        sides += [(self._averaged(_indicator(phase)), sp.S.Zero) for phase in self.shares]
        sides.append((self._averaged(self.level), facts.unfold(step.statement.rhs)))
        return weakest([*(prove_equal(*each, step.given) for each in sides), self.states.verdict()])

    def _averaged(self, function: sp.Expr) -> sp.Expr:
        drift, total = drift_of(self.states.rules, function), sp.S.Zero
        for phase, share in self.shares.items():
            equations = [each for each in sp.And.make_args(phase) if each is not sp.true]
            values = {each.lhs: each.rhs for each in equations}
            ends = (at_least(side * (k - v)) for k, v in values.items() for side in (1, -1))
            cell = Cell(self.states.space, (*ends, at_least(self.level - self.first)))
            # Where a threshold is small, other rules may still apply at the first levels.
            far = [
                expanded(substitute(value, values))
                for part, value in cases(cell, drift)
                if not any(bound.form.coeff(self.level).is_negative for bound in part.bounds)
            ]
            total += share * (far[0] if len(set(far)) == 1 else sp.nan)
        return total


@dataclass(frozen=True, eq=False)
class LeadingTerm:
    """The right side is the limit of the rational function `of` over `variable`^`power`."""

    of: sp.Expr
    variable: sp.Symbol
    power: int

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        """What is left once the claimed term is taken away must be of a lower degree."""
        rest = facts.unfold(self.of / self.variable**self.power - step.statement.rhs)
        top, bottom = (coefficients(each, self.variable) for each in sp.fraction(factored(rest)))
        if top is not None and bottom is not None and (top == [0] or len(top) < len(bottom)):
            return Verdict(Status.PROVED)
        return undecided("it is not the leading coefficient")
