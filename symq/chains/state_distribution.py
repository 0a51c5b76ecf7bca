"""The long-run distribution of a function of the state."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symq import render
from symq.chains.over_time import AtTime
from symq.chains.results import after
from symq.chains.rewards import by_state
from symq.chains.stationary import ClassDistribution, LongRun
from symq.derivation import Derivation, Point, Scope, Working, number_at
from symq.derivation.equations import simplified
from symq.distributions.base import Distribution
from symq.distributions.moments import noun, variance
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.distribution import NumericDistribution
from symq.oracle.tables import NumericTable


def _exceeds(level: sp.Expr, value: sp.Expr) -> sp.Expr:
    return sp.Integer(bool(value > level))


class StateFunction(Distribution):
    """The distribution of `values[state]`. With `weights`, each state counts in proportion to its
    weight.

    The rate of some event as the weight gives the distribution that those events see, and an
    indicator gives a conditional distribution.
    """

    setting = ""
    """The sentence that states the chain, if no larger model does."""
    opening = ""
    """A sentence that names the variable, where the model's introduction does not."""

    def __init__(
        self,
        long_run: LongRun | AtTime,
        values: Mapping[int, sp.Expr],
        weights: Mapping[int, sp.Expr] | None,
        scope: Scope,
        label: str,
        description: str,
    ) -> None:
        super().__init__(
            label, description, scope, all(each.is_Integer for each in values.values())
        )
        self.long_run = long_run
        self.weights = weights
        self.values = {i: x for i, x in values.items() if weights is None or weights.get(i, 0) != 0}
        if not self.values.keys() & long_run.support:
            raise ModelError("the weight is zero in every state that the chain keeps visiting")
        self.levels = sorted(set(self.values.values()))
        self.support = self.levels[0], self.levels[-1]
        self.signed = bool(self.levels[0] < 0)
        self._atoms: dict[sp.Expr, Derivation] = {}

    @property
    def introduction(self) -> str:
        return self.setting or super().introduction

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        distribution = self.long_run.numeric(point)
        if distribution is None:
            return None
        weights = [distribution[i] * float(number_at(self._weight(i), point)) for i in self.values]
        return NumericTable([float(each) for each in self.values.values()], weights)

    def masses(self) -> dict[sp.Expr, sp.Expr]:
        return {level: self._derive_atom(level).value for level in self.levels}

    def _weight(self, place: int) -> sp.Expr:
        return sp.S.One if self.weights is None else self.weights[place]

    @cached_property
    def _mean_weight(self) -> Derivation:
        work = Working("Mean weight", self.scope)
        weights = {place: self._weight(place) for place in self.values}
        given = by_state(self.long_run.chain, weights) if self.long_run.chain.stands_alone else ""
        reason: str = "The mean weight is"
        if given:
            template = "Each state counts in proportion to its weight {}, which is {}. {}"
            reason = prose(template, Quantity("w"), given, reason)
        return self.long_run.average(work, Quantity(r"\mathbb{E}[w]"), weights, reason).done()

    def _expected(
        self,
        work: Working,
        left: sp.Basic,
        of: Callable[[sp.Expr], sp.Expr],
        reason: str,
        what: str = "",
        is_known: bool = False,
    ) -> Derivation:
        """The mean of a function `of` the value. `what` is LaTeX for it, if `of` cannot say.

        A variable that `is_known` needs no opening.
        """
        terms = {place: of(value) * self._weight(place) for place, value in self.values.items()}
        terms = {place: each for place, each in terms.items() if each != 0}
        reason = reason if is_known else prose("{}{}", self.opening, reason)
        if self.weights is None:
            return self.long_run.average(work, left, terms, reason).done()
        whole = work.use(self._mean_weight)
        what = what or render.latex(of(Quantity(self.label)))
        top = Quantity(rf"\mathbb{{E}}[w\,{what}]")
        self.long_run.average(
            work,
            top,
            terms,
            prose("{}With each state weighted, the total is", "" if is_known else self.opening),
        )
        work.define(left, top / whole, "Dividing by the mean weight,")
        return work.algebra(simplified(work, work.right), "Substitute and simplify.").done()

    def _derive_moment(self, order: int) -> Derivation:
        work = Working(f"{noun(order)} of {self.description}", self.scope)
        reason = "Its mean is" if order == 1 and self.opening else f"The {noun(order).lower()} is"
        return self._expected(work, self.moment_symbol(order), lambda x: x**order, reason)

    def _derive_variance(self) -> Derivation:
        work = Working(f"{noun(2)} of {self.description}", self.scope)
        left, reason = self.moment_symbol(2), "The second moment is"
        second = self._expected(work, left, lambda x: x**2, reason, is_known=True)
        return variance(self, second=second)

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        if at not in self._atoms:
            work = Working(f"Distribution of {self.description}", self.scope)
            left = Quantity(rf"\mathbb{{P}}({self.label} = {sp.latex(at)})")
            reason: str = prose(
                "Summing over the states in which {} gives", sp.Eq(Quantity(self.label), at)
            )
            reason = "Then" if [*self.values.values()].count(at) == 1 and self.opening else reason
            event = rf"1\{{{self.label} = {sp.latex(at)}\}}"
            self._atoms[at] = self._expected(
                work, left, lambda x: sp.Integer(x == at), reason, event
            )
        return self._atoms[at]

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        value = sp.Integer(n)
        return self._derive_atom(value) if form == "pmf" and value in self.levels else None

    def _derive_pmf(self) -> Derivation:
        if not self.discrete:
            return super()._derive_pmf()
        work, n = Working(f"Distribution of {self.description}", self.scope), self.variable
        cases = [(self._derive_atom(x), sp.Eq(n, x)) for x in self.levels]
        return self._table(work, self.symbols.pmf(n), cases, "each value")

    def _table(
        self, work: Working, left: sp.Basic, cases: Sequence[tuple[Any, sp.Basic]], what: str
    ) -> Derivation:
        """The probabilities of the states, and then a case for each sum of them."""
        shown = None
        if isinstance(self.long_run, ClassDistribution) and self.weights is None:
            work.include(shown := self.long_run.solved.in_full)
        elif isinstance(self.long_run, AtTime) and self.weights is None:
            work.include(shown := self.long_run.vector)
        sums = work.branch()
        named = [(sums.use(e) if isinstance(e, Derivation) else e, when) for e, when in cases]
        reason = prose("{}Summing over the states for {} gives", self.opening, what)
        if len(cases) == len(self.values) and what == "each value":
            reason = prose("{}Each value belongs to one state, so", self.opening)
        sums.define(left, sp.Piecewise(*named, (0, True)), reason)
        done = sums.algebra(sums.facts.open(sums.right), reason).done()
        return done if shown is None else work.recall(after(shown, done), reason).done()

    def _derive_pgf(self) -> Derivation:
        if not self.discrete:
            return super()._derive_pgf()
        work = Working(f"Generating function of {self.description}", self.scope)
        z = self.scope.variable("z")
        left = self.symbols.pgf(z)
        return self._expected(work, left, lambda x: z**x, "The generating function is")

    def _derive_lst(self) -> Derivation:
        work = Working(f"Transform of {self.description}", self.scope)
        s = self.scope.variable("s")
        left = self.symbols.lst(s)
        return self._expected(work, left, lambda x: sp.exp(-s * x), "The transform is")

    def _derive_tail(self) -> Derivation:
        work, x = Working(f"Tail of {self.description}", self.scope), self.variable
        cases: list[tuple[Any, sp.Basic]] = [(sp.S.One, x < self.levels[0])]
        for low, high in zip(self.levels, self.levels[1:], strict=False):
            left = Quantity(rf"\mathbb{{P}}({self.label} > {sp.latex(low)})")
            reason = prose("Summing over the states in which {} gives", Quantity(self.label) > low)
            part = Working(work.title, self.scope)
            event = rf"1\{{{self.label} > {sp.latex(low)}\}}"
            above = self._expected(part, left, partial(_exceeds, low), reason, event)
            cases.append(
                (
                    above,
                    sp.Eq(x, low)
                    if self.discrete and high == low + 1
                    else sp.And(x >= low, x < high),
                )
            )
        return self._table(work, self.symbols.tail(x), cases, "each range")
