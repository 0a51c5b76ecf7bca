"""A variable times a positive constant."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Point, Scope, Working, derived
from symq.derivation.calculus import simplify
from symq.distributions import quantiles
from symq.distributions.base import Distribution
from symq.distributions.finite import Masses, tabulated
from symq.distributions.moments import begin_moment, conclude
from symq.distributions.standard import Composite, floats, numeric_part
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.theorems.probability import scaled_variance


def scaled(dist: Distribution, factor: Any, divide: bool = False) -> Distribution:
    if isinstance(factor, Distribution):
        raise ModelError("a distribution is scaled by a constant, not by another distribution")
    scope = Scope(dist.scope)
    value = scope.read(factor, "the factor") ** (-1 if divide else 1)
    masses = dist.masses()
    if dist.discrete and masses is not None and value.is_Integer:
        return tabulated({value * x: p for x, p in masses.items()}, scope, "a scaled count")
    return Scaled(dist.as_time(), value, scope)


class Scaled(Composite):
    """A time that is multiplied by a positive `factor`."""

    own_forms = ("pdf", "tail", "lst")

    def __init__(self, dist: Distribution, factor: sp.Expr, scope: Scope) -> None:
        super().__init__("a scaled time", scope)
        self.dist, self.factor, self.defective = dist, factor, dist.defective
        self.exponential_rate = dist.exponential_rate and dist.exponential_rate / factor

    @cached_property
    def plain(self) -> Distribution:
        """The distribution before it is scaled."""
        return self._parts([self.dist])[0]

    @property
    def parts(self) -> list[Distribution]:
        return [self.plain]

    @property
    def definition(self) -> str:
        return prose("Let {} = {}.", Quantity(self.label), self.factor * Quantity(self.plain.label))

    def _derive_form(self, form: str) -> Derivation:
        work, x = begin(self, form), variable_of(self, form)
        at = x * self.factor if form == "lst" else x / self.factor
        value = work.use(getattr(self.plain, form)(), at) / (self.factor if form == "pdf" else 1)
        reason = {"pdf": "By a change of variable,"}.get(form, self._by_definition)
        return simplify(work.define(getattr(self.symbols, form)(x), value, reason)).done()

    @property
    def _by_definition(self) -> str:
        return prose(
            "Substituting {} for {},",
            self.factor * Quantity(self.plain.label),
            Quantity(self.label),
        )

    def _derive_moment(self, order: int) -> Derivation:
        work = begin_moment(self, order)
        value = self.factor**order * work.use(self.plain.moment(order))
        return conclude(work.define(self.moment_symbol(order), value, self._by_definition))

    def _derive_variance(self) -> Derivation:
        work = Working(f"Variance of {self.description}", self.scope)
        spread = scaled_variance(self.factor, work.use(self.plain.variance()))
        reason = "A constant factor comes out of a variance squared, so"
        return conclude(work.apply(spread, self.symbols.operator("Var"), reason))

    @derived
    def quantile(self, p: Any = None) -> Derivation:
        plain = self.plain.quantile(quantiles.level_or_symbol(self, p))
        work, inner = Working(f"Quantile of {self.description}", self.scope), plain.oracle
        left = Quantity(rf"\tilde{{t}}{plain.quantity.name[1:]}")
        work.define(
            left, self.factor * work.use(plain), "Quantiles scale with the variable, so"
        ).substitute()

        @or_none
        def numerically(point: Point) -> float:
            return floats(point, self.factor)[0] * float(needed(needed(inner)(point)))

        return replace(work.done(numerically), source=self.source, question=plain.question)

    def phases(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        found = self.dist.phases()
        return found and (found[0], found[1] / self.factor)

    def masses(self) -> Masses | None:
        found = self.dist.masses()
        return found and {self.factor * value: probability for value, probability in found.items()}

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        (factor,) = floats(point, self.factor)
        return oracle.Reweighted(numeric_part(self.dist, point), lambda _: 1.0, stretch=factor)
