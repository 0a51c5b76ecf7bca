"""One variable that moves by at most 1: a birth-death chain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from symq.chains.birth_death import BirthDeath
from symq.chains.birth_death.balance import Names
from symq.chains.birth_death.counts import Count
from symq.chains.rules.description import state_rules
from symq.chains.rules.generator import state_regions
from symq.chains.rules.process import Process
from symq.chains.rules.regions import Piece, as_cases, condition_on, pieces_of, pruned
from symq.chains.rules.setting import Setting
from symq.derivation import Derivation, Point, Scope, Working
from symq.distributions import Distribution
from symq.kernel import Level, Step
from symq.kernel.cases.branches import gathered
from symq.kernel.drift.bounds import at_least, slopes
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.oracle.distribution import NumericDistribution
from symq.tidy import tidy


def range_of(model: Process) -> tuple[sp.Expr, sp.Expr]:
    """The least and the greatest value of a model's one variable."""
    (variable,), whole = model.variables, model.setting.space.all_states
    found = []
    for side in (1, -1):
        constraints = [
            each for each in whole.constraints if slopes(each.form, (variable,)) == (side,)
        ]
        tightest = (
            a
            for a in constraints
            if all(whole.entails(at_least(b.form - a.form)) for b in constraints)
        )
        constraint = next(tightest, None)
        found.append(
            -side * sp.oo if constraint is None else sp.expand(variable - side * constraint.form)
        )
    return found[0], found[1]


def as_birth_death(model: Process) -> "BirthDeathSolution | None":
    """The solution of a model whose one variable has a least value and moves by at most 1."""
    (variable,), (after,) = model.variables, model.rules.following
    low, high = range_of(model)
    far = sp.Piecewise((1, sp.Abs(after - variable) > 1), (0, True))
    pieces = pieces_of(MoveMean(model.rules, far), model.setting.space)
    skips = any(not cell.vanishes(value) for cell, value in pieces)
    return None if skips or low.is_infinite else BirthDeathSolution(model, low, high)


class BirthDeathSolution:
    """A model as a birth-death chain, whose state 0 is the value `low`."""

    def __init__(self, model: Process, low: sp.Expr, high: sp.Expr) -> None:
        (self.variable,), (after,) = model.variables, model.rules.following
        self.model, self.low = model, low
        scope = Scope(model.scope)
        state, work = scope.variable("n"), Working("The moves", model.scope)
        state_rules(work, model.rules)
        opening = work.done().steps if work.facts.forms else ()
        rates, usual = [], []
        for step, room in ((1, high - self.variable), (-1, self.variable - low)):
            setting = self._within(room)
            term = sp.Piecewise((1, sp.Eq(after, self.variable + step)), (0, True))
            left = Quantity(rf"{'P' if model.discrete else 'q'}(#1 \to #1 {step:+})")
            within = sp.Ge(room, 1) if room.is_finite else sp.true
            state_regions(work, left(self.variable), setting, (term,), within=within)
            pieces = pieces_of(MoveMean(model.rules, term), setting.space)
            rate = as_cases([Piece(cell, tidy(value, scope.given)) for cell, value in pieces])
            usual.append(pieces[0].value)
            rates.append(substitute(rate, {self.variable: state + low}))
        # The birth-death chain states these rates again, so their derivation is a detail.
        found = (replace(each, level=Level.DETAIL) for each in work.done().steps[len(opening) :])
        self.preface: tuple[Step, ...] = (*opening, *found) if model.rules.inputs else opening
        names: Names | None = None
        if model.discrete and not sp.Tuple(*usual).has(self.variable) and usual[1] != 0:
            # In slotted time this ratio is not the load, so it is not called rho.
            names = {
                "r": (
                    tidy(usual[0] / usual[1], scope.given),
                    "Let",
                )
            }
        self.chain = BirthDeath(
            rates[0], rates[1], high - low, discrete=model.discrete, scope=scope, names=names
        )

    def _within(self, room: sp.Expr) -> Setting:
        """The states from which a step one way stays in the span."""
        setting = self.model.setting
        more = ((at_least(room - 1),),) if room.is_finite else ()
        return replace(setting, invariant=(*setting.invariant, *more))

    def direct(self, expr: sp.Expr, label: str, description: str) -> Distribution | None:
        """The distribution of the chain's own state."""
        return (
            _LevelDistribution(self, expr, label, description)
            if expr == self.variable - self.low
            else None
        )

    def average(
        self, work: Working, left: sp.Basic, pieces: Sequence[Piece], reason: str
    ) -> Working:
        """The mean of a function of the state, as a sum over each run of states."""
        balance, top = self.chain.balance, self.chain.capacity
        if self.preface:
            work.include(Derivation("", self.preface))
        probability, index = balance.totals.probabilities(work), balance.index
        try:
            terms = [
                e for each in pieces if each.value != 0 for e in self._shares(each, probability)
            ]
        except _NotARun:
            value = substitute(as_cases(pieces), {self.variable: index + self.low})
            terms = [sp.Sum(value * probability(index), (index, 0, top))]
        total = gathered(sp.Add(*terms), work.given)
        return balance.totals.total(work.define(left, total, reason))

    def _shares(self, piece: Piece, probability: Quantity) -> Iterator[sp.Expr]:
        """A piece's share of an average: a sum over a run of states, for each order of its ends."""
        index, fixed = self.chain.balance.index, []
        ends = {1: [sp.S.Zero], -1: [self.chain.capacity]}
        for bound in piece.cell.bounds:
            (side,) = slopes(bound.form, (self.variable,)) or (None,)
            if side == 0:
                fixed.append(bound)
            elif side in ends and not bound.strict and bound.form.is_integer:
                ends[side].append(sp.expand(self.variable - side * bound.form - self.low))
            else:
                raise _NotARun
        term = substitute(piece.value, {self.variable: index + self.low}) * probability(index)

        def share(cell: Cell) -> sp.Expr:
            first, last = (_extreme(cell, side, ends[side]) for side in (1, -1))
            if first == last:
                return substitute(term, {index: first})
            plain = last.is_infinite or cell.entails(at_least(last - first + 1))
            filled = plain or cell.holds(at_least(last - first))
            return sp.Sum(term, (index, first, last)) if filled else sp.S.Zero

        for cell, total in cases(Cell(Space((), (), piece.cell.space.given), fixed), share):
            yield sp.Piecewise((total, condition_on(pruned(cell))), (0, True))


def _extreme(cell: Cell, side: int, values: list[sp.Expr]) -> sp.Expr:
    best, *others = [each for each in values if each.is_finite] or values
    for other in others:
        difference = side * (other - best)
        best = (
            other
            if not cell.entails(at_least(-difference)) and cell.holds(at_least(difference))
            else best
        )
    return best


class _NotARun(Exception):
    pass


class _LevelDistribution(Count):
    """The birth-death chain's own distribution, with the steps that found its rates put first."""

    def __init__(
        self, solution: BirthDeathSolution, expr: sp.Expr, label: str, description: str
    ) -> None:
        balance = solution.chain.balance
        super().__init__(
            label, description, balance, balance.distribution, balance.top, lambda _: None
        )
        self._solution, self._expr = solution, expr

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self._solution.model.numeric_distribution(self._expr, point)

    def _prefaced(self, result: Derivation) -> Derivation:
        return replace(result, steps=(*self._solution.preface, *result.steps))

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        if (form, n) != ("pmf", 0):
            return super()._at_one_count(form, n)
        return self._prefaced(self._solution.chain.balance.empty())

    def _derive_moment(self, order: int) -> Derivation:
        return self._prefaced(super()._derive_moment(order))

    def _derive_pmf(self) -> Derivation:
        return self._prefaced(super()._derive_pmf())

    def _derive_tail(self) -> Derivation:
        return self._prefaced(super()._derive_tail())

    def _derive_pgf(self) -> Derivation:
        return self._prefaced(super()._derive_pgf())
