"""Sums of independent variables."""

import math
import numbers
import operator
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from operator import methodcaller
from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Point, Scope, Working
from symq.derivation.calculus import dummy_time, integrate, simplify
from symq.derivation.scope import exact
from symq.distributions.base import Distribution
from symq.distributions.conversion import converted
from symq.distributions.counts import index_for, summed
from symq.distributions.finite import Masses, as_part, combined, tabulated
from symq.distributions.moments import begin_moment, conclude, second_from_variance
from symq.distributions.routes import NOUNS
from symq.distributions.standard import (
    Composite,
    in_words,
    numeric_part,
    numeric_phases,
    of_one_kind,
)
from symq.distributions.times import area, begin, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Application, Theorem, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.expressions.unknown_functions import Opaque
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.theorems.probability import (
    convolution,
    linearity,
    moment_of_sum,
    total_probability,
    total_probability_integral,
    variances_add,
)

Ask = Callable[[Distribution], Derivation]

_MOST_PRODUCTS_OF_MOMENTS = 40
_MOST_SHIFTS = 6


def add(dist: Distribution, other: Any) -> Distribution:
    if not isinstance(other, Distribution):
        if isinstance(foreign := converted(other), Distribution):
            return add(dist, foreign)
        if not isinstance(other, numbers.Number | str | sp.Expr):
            raise ModelError(f"a distribution adds to another, or to a constant, not to {other!r}")
        if exact(other, "a constant") == 0:
            return dist
        other = as_part(other, [dist])
    if dist.signed or other.signed:
        masses = combined([dist, other], operator.add)
        if masses is None:
            raise NoClosedFormError(
                "a distribution with negative values adds only to one with few values"
            )
        return tabulated(masses, Scope(dist.scope, other.scope), "a sum")
    flat = [e.dists if type(e) is Sum and e.label == "X" else [e] for e in (dist, other)]
    return Sum([*flat[0], *flat[1]])


class IndependentSum(Composite):
    """A sum of independent terms: their transforms multiply, and their means and variances add."""

    own_forms = ("lst", "pgf")
    terms_are = "terms"

    def _over_terms(self, theorem: Theorem, work: Working, ask: Ask, *at: sp.Expr) -> Application:
        """`theorem` applied to the answer of each term to one question."""
        raise NotImplementedError

    def _added(self, work: Working) -> Derivation:
        return conclude(work)

    def _multiplied(self, work: Working) -> Derivation:
        return work.tidy().done()

    def _derive_form(self, form: str) -> Derivation:
        work, x = begin(self, form), variable_of(self, form)
        product = self._over_terms(convolution, work, methodcaller(form), x)
        reason = f"By independence, the {NOUNS[form]}s of the {self.terms_are} multiply."
        return self._multiplied(work.apply(product, getattr(self.symbols, form)(x), reason))

    def _derive_moment(self, order: int) -> Derivation:
        if order != 1:
            return second_from_variance(self) if order == 2 else super()._derive_moment(order)
        work = begin_moment(self, 1)
        total = self._over_terms(linearity, work, methodcaller("mean"))
        return self._added(work.apply(total, self.moment_symbol(1)))

    def _derive_variance(self) -> Derivation:
        work = Working(f"Variance of {self.description}", self.scope)
        total = self._over_terms(variances_add, work, methodcaller("variance"))
        reason = f"By independence, the variances of the {self.terms_are} add."
        return self._added(work.apply(total, self.symbols.operator("Var"), reason))


class Sum(IndependentSum):
    """The sum of some listed variables."""

    are_independent = True

    def __init__(self, dists: list[Distribution]) -> None:
        self.dists = of_one_kind(dists)
        super().__init__(
            "a sum", Scope(*(each.scope for each in self.dists)), self.dists[0].discrete
        )
        self.support = tuple(sp.Add(*(e.support[end] for e in self.dists)) for end in (0, 1))
        self.defective = any(each.defective for each in self.dists)

    def __repr__(self) -> str:
        return super().__repr__() if self.arguments else " + ".join(map(repr, self.dists))

    @cached_property
    def parts(self) -> list[Distribution]:
        return self._parts(self.dists)

    @property
    def terms(self) -> list[Distribution]:
        """The variables that are added.

        >>> sq.HypoExponential([1, 2]).terms
        [Exponential(1), Exponential(2)]
        """
        return self.parts

    @property
    def definition(self) -> str:
        total = in_words(self.parts, " + ", " + ")
        where = "" if self._is_said_independent else ", where the terms are independent"
        return prose("Let {} = {}{}.", Quantity(self.label), total, where)

    def _supplies(self, form: str) -> bool:
        # Convolving is the last resort, after the transform.
        return form not in ("tail", "cdf", "pmf", "pdf") and super()._supplies(form)

    def _over_terms(self, theorem: Theorem, work: Working, ask: Ask, *at: sp.Expr) -> Application:
        return theorem(*(work.use(ask(each), *at) for each in self.parts))

    def _derive_moment(self, order: int) -> Derivation:
        is_short = isinstance(order, int) and (
            math.comb(order + len(self.parts) - 1, order) <= _MOST_PRODUCTS_OF_MOMENTS
        )
        if order == 1 or not is_short:
            return super()._derive_moment(order)
        work, orders = begin_moment(self, order), range(1, order + 1)
        moments = [[work.use(each.moment(k)) for k in orders] for each in self.parts]
        reason = {
            2: "Multiplying out the square, and using independence,",
            3: "Expanding the cube, by independence,",
        }.get(order, "")
        return conclude(
            work.apply(moment_of_sum(order, *moments), self.moment_symbol(order), reason)
        )

    def _halves(self) -> tuple[Distribution, Distribution]:
        first, *rest = sorted(self.parts, key=lambda each: each.masses() is None)
        return first, rest[0] if len(rest) == 1 else self._part(Sum(rest), "r", "the other terms")

    def _derive_tail(self) -> Derivation:
        constant = len(self.parts) == 2 and any(len(e.masses() or ()) == 1 for e in self.parts)
        if constant and (shifted := self._shifted("tail")) is not None:
            return shifted
        found = self._by_area("tail", self.symbols.tail(self.variable), self.variable)
        if found is not None:
            return found
        try:
            return super()._derive_tail()
        except NoClosedFormError as error:
            if self.discrete or len(self.parts) == 1:
                raise
            try:
                return self._shifted("tail") or self._convolved_tail()
            except NoClosedFormError:
                raise error from None

    def _shifted(self, form: str) -> Derivation | None:
        """By conditioning on a term that has few values."""
        (first, rest), work, x = self._halves(), begin(self, form), self.variable
        masses = first.masses()
        if masses is None or len(masses) > _MOST_SHIFTS:
            return None
        later = work.use(getattr(rest, form)(), x).family
        cases = [
            (probability, sp.Piecewise((int(form == "tail"), x < value), (later(x - value), True)))
            for value, probability in masses.items()
        ]
        reason = prose("Conditioning on {} gives", Quantity(first.label))
        if len(masses) == 1:
            verb, names = "exceeds" if form == "tail" else "is", (self.label, rest.label)
            own, other = map(Quantity, names)
            words = f"Now {{}} {verb} {{}} exactly when {{}} {verb} {{}}, so"
            reason = prose(words, own, x, other, x - next(iter(masses)))
        work.apply(total_probability(cases), getattr(self.symbols, form)(x), reason)
        return simplify(work).done()

    def _convolved_tail(self) -> Derivation:
        (first, rest), work, t = self._halves(), begin(self, "tail"), self.variable
        x = dummy_time(work, t)
        density, later = work.use(first.pdf(), x), work.use(rest.tail(), t - x)
        beyond = [(work.use(first.tail(), t), sp.S.One)]
        reason = prose(
            "Given {}, {} must exceed {}, so",
            equation(Quantity(first.label), x),
            Quantity(rest.label),
            t - x,
        )
        total = total_probability_integral(density, later, (x, 0, t), beyond)
        return integrate(work.apply(total, self.symbols.tail(t), reason).substitute()).done()

    @property
    def _is_convolved(self) -> bool:
        """Two densities are convolved if one has cases; the transform suits any others."""
        if self.discrete or len(self.parts) != 2 or not all(map(_has_plain_density, self.parts)):
            return False
        return any(each.pdf().value.is_Piecewise for each in self.parts)

    def _by_area(self, form: str, left: sp.Basic, t: sp.Expr) -> Derivation | None:
        """The cdf or the tail at `t`, from a density that is found by convolution."""
        with suppress(NoClosedFormError):
            return area(self, form, left, t).done() if self._is_convolved else None
        return None

    def _derive_cdf(self) -> Derivation:
        found = self._by_area("cdf", self.symbols.cdf(self.variable), self.variable)
        return super()._derive_cdf() if found is None else found

    def _at_one_time(self, form: str, t: sp.Expr) -> Derivation | None:
        left = Restated(getattr(self.symbols, form).name)(t)
        return None if form == "pdf" else self._by_area(form, left, t)

    def _derive_pdf(self) -> Derivation:
        if not self._is_convolved:
            return super()._derive_pdf()
        (first, second), work, t = self.parts, begin(self, "pdf"), self.variable
        x = dummy_time(work, t)
        densities = work.use(first.pdf(), x), work.use(second.pdf(), t - x)
        reason = prose("Conditioning on {} gives the convolution", Quantity(first.label))
        work.apply(total_probability_integral(*densities, (x, 0, t)), self.symbols.pdf(t), reason)
        try:
            return integrate(work).done()
        except NoClosedFormError:
            return super()._derive_pdf()

    def _derive_pmf(self) -> Derivation:
        try:
            return super()._derive_pmf()
        except NoClosedFormError:
            if len(self.parts) == 1:
                raise
        if (shifted := self._shifted("pmf")) is not None:
            return shifted
        (first, rest), work, n = self._halves(), begin(self, "pmf"), self.variable
        i = index_for(first, n, *self.scope.symbols.values(), rest.pmf().value)
        case = work.use(first.pmf(), i), work.use(rest.pmf(), n - i)
        reason = prose("Conditioning on {} gives the convolution", Quantity(first.label))
        work.apply(total_probability([case], (i, 0, n)), self.symbols.pmf(n), reason)
        return summed(work).done()

    def phases(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        total = self.dists[0].phases()
        for dist in self.dists[1:]:
            following = dist.phases()
            if total is None or following is None:
                return None
            generator, size = sp.diag(total[1], following[1]), total[1].rows
            generator[:size, size:] = -total[1] * sp.ones(size, 1) * following[0]
            total = total[0].row_join((1 - sum(total[0])) * following[0]), generator
        return total

    def masses(self) -> Masses | None:
        return combined(self.dists, operator.add)

    def as_count(self) -> Distribution:
        if self.discrete or self.masses() is None:
            return super().as_count()
        return Sum([each.as_count() for each in self.dists]).relabelled(self.label)

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return numeric_phases(self, point) or oracle.added(
            [numeric_part(e, point) for e in self.dists]
        )


def _has_plain_density(dist: Distribution) -> bool:
    is_given = (dist.is_elementary or dist.own_forms == ("pdf",)) and dist._supplies("pdf")
    return is_given and not dist.pdf().value.has(sp.DiracDelta, Opaque)
