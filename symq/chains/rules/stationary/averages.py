"""The distribution of any function of the state and the inputs, from averages over the states."""

from collections.abc import Callable, Sequence
from typing import Protocol

import sympy as sp

from symq.chains.rules.description import indicator
from symq.chains.rules.process import Process
from symq.chains.rules.regions import Piece, pieces_of
from symq.chains.rules.stationary.finite import FiniteSolution
from symq.derivation import Derivation, Point, Working
from symq.distributions import Distribution
from symq.distributions.moments import begin_moment
from symq.distributions.times import begin
from symq.errors import NoClosedFormError
from symq.kernel import prose
from symq.kernel.drift.bounds import at_least
from symq.kernel.drift.cells import cases
from symq.kernel.drift.expectation import MoveMean, value_of
from symq.kernel.drift.resolver import Resolver
from symq.kernel.expressions.quantities import Restated
from symq.oracle.distribution import NumericDistribution


class StationarySolution(Protocol):
    """A stationary distribution of the state."""

    def direct(self, expr: sp.Expr, label: str, description: str) -> Distribution | None:
        """The distribution of `expr`, if this method has it at hand."""

    def average(
        self, work: Working, left: sp.Basic, pieces: Sequence[Piece], reason: str
    ) -> Working:
        """Derive `left` as the mean of a function of the state."""


class StateFunction(Distribution):
    """The stationary distribution of `expr`, which may hold the inputs of the coming step."""

    def __init__(
        self, model: Process, run: StationarySolution, expr: sp.Expr, label: str, description: str
    ) -> None:
        super().__init__(label, description, model.scope, bool(expr.is_integer))
        self.model, self.run, self.expr = model, run, expr
        self.signed = not expr.is_nonnegative and not self._never_negative()

    def _never_negative(self) -> bool:
        values = {each: each for each in self.model.rules.inputs}
        settled = cases(
            self.model.setting.space.all_states, lambda c: Resolver(c, values).value(self.expr)
        )
        return all(cell.entails(at_least(value)) for cell, value in settled)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        """The same distribution, from a truncated chain."""
        return self.model.numeric_distribution(self.expr, point)

    def _mean(
        self,
        work: Working,
        left: sp.Basic,
        term: sp.Expr,
        shown: Callable[[sp.Expr], sp.Expr] = lambda each: each,
    ) -> Derivation:
        rules = self.model.rules
        drawn = term.has(*rules.inputs)
        measure = MoveMean(rules, term) if drawn else value_of(term)
        pieces = pieces_of(measure, self.model.setting.space, sliced=True)
        inputs = " over the inputs, and then" if drawn else ""
        reason = prose(f"We average {{}}{inputs} over the stationary distribution.", shown(term))
        pieces = [Piece(cell, shown(value)) for cell, value in pieces]
        return self.run.average(work, left, pieces, reason).done()

    def _derive_moment(self, order: int) -> Derivation:
        return self._mean(begin_moment(self, order), self.moment_symbol(order), self.expr**order)

    def _derive_pgf(self) -> Derivation:
        if self.signed:
            raise NoClosedFormError(f"{self.description} may be negative, so ask for its moments")
        work, z, base = begin(self, "pgf"), self.scope.variable("z"), sp.Dummy(positive=True)
        work.assume(sp.And(z >= -1, z <= 1), "the generating function converges")
        # A power may be split only while its base is positive: z**4/z**(4*n) fails at z = 0.
        return self._mean(
            work, self.symbols.pgf(z), base**self.expr, lambda e: sp.powsimp(e).xreplace({base: z})
        )

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        work = Working(f"Distribution of {self.description}", self.scope)
        return self._mean(work, self.symbols.pmf(at), indicator(sp.Eq(self.expr, at)))

    @property
    def _is_listed(self) -> bool:
        """Over a range with a symbol for its end, a generating function is hard to invert."""
        bounded = not self.model.enumeration.unbounded and not isinstance(self.run, FiniteSolution)
        clash = self.variable.name in {each.name for each in self.model.variables}
        return bounded and self.discrete and not self.signed and not clash

    def _derive_pmf(self) -> Derivation:
        if not self._is_listed:
            return super()._derive_pmf()
        event = sp.Eq(self.expr, self.variable)
        return self._mean(begin(self, "pmf"), self.symbols.pmf(self.variable), indicator(event))

    def _derive_tail(self) -> Derivation:
        if not self._is_listed:
            return super()._derive_tail()
        event = self.expr > self.variable
        return self._mean(begin(self, "tail"), self.symbols.tail(self.variable), indicator(event))


class ByAverages(StateFunction):
    """A function of the state whose single probabilities are averages too."""

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        event = {"pmf": sp.Eq, "cdf": sp.Le, "tail": sp.Gt}[form](self.expr, n)
        left = Restated(getattr(self.symbols, form).name)(n)
        return self._mean(begin(self, form), left, indicator(event))
