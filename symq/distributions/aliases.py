"""A distribution seen under another name, or a count seen as a time."""

from typing import Any

import sympy as sp

from symq.derivation import Derivation, Point, Working
from symq.distributions.base import Distribution
from symq.distributions.finite import tabulated
from symq.distributions.moments import begin_moment, conclude
from symq.distributions.routes import ALL_FORMS
from symq.distributions.standard import Standard, numeric_part
from symq.distributions.times import begin, variable_of
from symq.kernel import prose
from symq.kernel.expressions.quantities import Member, Quantity
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none


class Alias(Standard):
    """A variable that has the distribution of another, which may belong to a model.

    `reason` says why, in a working.
    """

    own_forms = ALL_FORMS

    def __init__(self, dist: Distribution, label: str, description: str, reason: str = "") -> None:
        super().__init__(description, dist.scope, dist.discrete)
        same = prose("{} has the distribution of {}, so", Quantity(label), Quantity(dist.label))
        self.reason = reason or same
        self.dist, self.label = dist, label
        self.support, self.signed, self.defective = dist.support, dist.signed, dist.defective
        self.exponential_rate = dist.exponential_rate

    def _derive_form(self, form: str) -> Derivation:
        result: Derivation = getattr(self.dist, form)()
        if self.label == self.dist.label:
            return result
        work, x = begin(self, form), variable_of(self, form)
        left: Member = getattr(self.symbols, form)(x)
        return work.define(left, work.use(result, x), self.reason).substitute().done()

    def _derive_moment(self, order: int) -> Derivation:
        if self.label == self.dist.label:
            return self.dist.moment(order)
        work: Working = begin_moment(self, order)
        return conclude(
            work.define(self.moment_symbol(order), work.use(self.dist.moment(order)), self.reason)
        )

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        return self.dist.atom(at)

    def quantile(self, p: Any = None) -> Derivation:
        return self.dist.quantile(p)

    def phases(self) -> Any:
        return self.dist.phases()

    def masses(self) -> Any:
        return self.dist.masses()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return numeric_part(self.dist, point)


class CountAsTime(Alias):
    def __init__(self, dist: Distribution) -> None:
        super().__init__(dist, dist.label, dist.description)
        self.discrete, self.is_elementary = False, dist.is_elementary
        if hasattr(dist, "meaning"):
            self.meaning = dist.meaning

    @property
    def introduction(self) -> str:
        return self.dist.introduction

    def relabelled(self, label: str, description: str = "") -> Distribution:
        return CountAsTime(self.dist.relabelled(label, description))

    def as_count(self) -> Distribution:
        return self.dist

    def _derive_tail(self) -> Derivation:
        work, t = begin(self, "tail"), self.variable
        masses = self.masses()
        if masses is None:
            tail = work.use(self.dist.tail(), sp.floor(t))
            reason = "A count is above a time if it is above the integer part of that time."
            return work.define(self.symbols.tail(t), tail, reason).substitute().done()
        return self._tabulated(masses).tail()

    def _derive_pdf(self) -> Derivation:
        masses = self.masses()
        if masses is None:
            raise self._unknown("density")
        return self._tabulated(masses).pdf()

    def _tabulated(self, masses: Any) -> Distribution:

        return tabulated(masses, self.scope, self.description).relabelled(self.label).as_time()
