"""The sum of a random, or a fixed, number of independent terms that share one distribution."""

from functools import cached_property
from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Point, Scope, Working
from symq.derivation.calculus import simplify
from symq.distributions.base import Distribution
from symq.distributions.conversion import a_distribution, converted
from symq.distributions.finite import Masses, combined
from symq.distributions.moments import begin_moment, conclude
from symq.distributions.poisson_counts import fewer_arrivals
from symq.distributions.routes import NOUNS
from symq.distributions.standard import (
    Elementary,
    floats,
    numeric_part,
    phases_or_numeric,
    read_count,
)
from symq.distributions.sums import Ask, IndependentSum, Sum
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Application, Theorem, prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import Inaccurate, needed, or_none
from symq.theorems.probability import (
    random_sum_moment,
    random_sum_transform,
    random_sum_variance,
    wald,
)

_MOST_COPIES_LISTED = 50


def random_sum(count: Any, term: Any) -> Distribution:
    """The sum of `count` independent copies of `term`; `count` is a distribution or an integer.

    >>> sq.random_sum(sq.Geometric("p"), sq.Exponential("mu")).mean()
    E[X] = 1/(μp)
    """
    term = a_distribution(term, "the term of a sum")
    term.as_time()
    count = converted(count)
    if not isinstance(count, Distribution):
        return Copies(count, term)
    if count.signed:
        raise ModelError(f"the number of terms must be zero or positive, not {count.support[0]}")
    return RandomSum(count.as_count(), term)


class _Repeated(IndependentSum):
    """A sum of terms that share one distribution."""

    def __init__(self, term: Distribution, description: str, scope: Scope) -> None:
        super().__init__(description, scope, term.discrete)
        self.dist, self.defective = term, term.defective

    @cached_property
    def term(self) -> Distribution:
        """The distribution of one term."""
        return self._parts([self.dist])[0]

    def _derive_moment(self, order: int) -> Derivation:
        is_high = isinstance(order, int) and order > 2
        try:
            if not (is_high and self.dist.scope.unspecified):
                return super()._derive_moment(order)
        except NoClosedFormError:
            if not is_high:
                raise
        return self._by_partitions(begin_moment(self, order), order)

    def _ways(self, work: Working, terms: int) -> sp.Expr:
        """The mean number of ways to pick that many different terms in order."""
        raise NotImplementedError

    def _by_partitions(self, work: Working, order: int) -> Derivation:
        orders = range(1, order + 1)
        one = [work.use(self.term.moment(k)) for k in orders]
        total = random_sum_moment([self._ways(work, k) for k in orders], one)
        return conclude(work.apply(total, self.moment_symbol(order)))

    def _compound(self, count: NumericDistribution, point: Point) -> NumericDistribution:
        try:
            return oracle.Compound(count, phases_or_numeric(self.dist, point))
        except Inaccurate:  # A count may be too spread out for a table, and still have moments.
            return oracle.Compound(
                count, oracle.MomentsOnly(needed(self.dist.numeric_distribution(point)))
            )


class RandomSum(_Repeated):
    def __init__(self, count: Distribution, term: Distribution) -> None:
        super().__init__(term, "a random sum", Scope(count.scope, term.scope))
        self._count = count
        self.defective = term.defective or count.defective

    @cached_property
    def count(self) -> Distribution:
        """The number of terms, under a label of its own."""
        if self._count.label not in ("X", self.label, self.term.label):
            return self._count
        count = self._count.relabelled("M" if "N" in (self.label, self.term.label) else "N")
        count.scope = Scope(self.scope)
        return count

    @property
    def parts(self) -> list[Distribution]:
        return [self.count, self.term]

    @property
    def definition(self) -> str:
        count, term = Quantity(self.count.label), Quantity(self.term.label)
        template = "the sum of {} copies of {}, independent of each other and of {}"
        return self._let(template, count, term, count)

    def _derive_form(self, form: str) -> Derivation:
        work, x = begin(self, form), variable_of(self, form)
        one = work.use(getattr(self.term, form)(), x)
        range_of_term = list(work.scope.constraints)
        count_pgf = work.use(self.count.pgf(), one).family
        z = variable_of(self, "pgf")
        # The count's pgf is taken at the term's transform, so its range is not that of z.
        work.scope.constraints = [
            each
            for each in work.scope.constraints
            if each in range_of_term or not each.holds.has(z)
        ]
        if form == "pgf" and len(self.count.pgf().given) > len(self.count.scope.given):
            work.assume(abs(z) <= 1, "the generating function converges")
        count = Quantity(self.count.label)
        reason = prose(
            f"Given {{}}, the sum has the {NOUNS[form]} {{}}. Averaging over {{}} gives the "
            "generating function of {} at {}:",
            *(count, one**count, count, count, one),
        )
        work.apply(random_sum_transform(count_pgf, one), getattr(self.symbols, form)(x), reason)
        composed = work.right
        return work.algebra(work.tidied(work.facts.unfold(composed)), "").done()

    def _ways(self, work: Working, terms: int) -> sp.Expr:
        return work.use(self.count.factorial_moment(terms))

    def _derive_tail(self) -> Derivation:
        step, *others = self.dist.masses() or [sp.S.Zero]
        if others or self.discrete or not step.is_positive:
            return super()._derive_tail()
        work, t = begin(self, "tail"), self.variable
        beyond = work.use(self.count.tail(), sp.floor(t / step))
        reason = prose("Every term is {}, so", step)
        work.define(self.symbols.tail(t), beyond, reason)
        return simplify(work).done()

    def _supplies(self, form: str) -> bool:
        return form != "tail" and super()._supplies(form)

    def _derive_moment(self, order: int) -> Derivation:
        if order != 1:
            return super()._derive_moment(order)
        work = begin_moment(self, 1)
        means, count = [work.use(each.mean()) for each in self.parts], Quantity(self.count.label)
        reason = prose(
            "Given {}, the sum has mean {}. Averaging over {} gives Wald's identity:",
            *(count, count * means[1], count),
        )
        return conclude(work.apply(wald(*means), self.moment_symbol(1), reason))

    def _derive_variance(self) -> Derivation:
        work = Working(f"Variance of {self.description}", self.scope)
        results = (self.count.mean(), self.count.variance(), self.term.mean(), self.term.variance())
        moments, count = [work.use(each) for each in results], Quantity(self.count.label)
        reason = prose(
            "Given {}, the sum has mean {} and variance {}. By the law of total variance,",
            *(count, count * moments[2], count * moments[3]),
        )
        total = random_sum_variance(*moments)
        return conclude(work.apply(total, self.symbols.operator("Var"), reason), moments[1::2])

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return self._compound(numeric_part(self._count, point), point)


class Copies(_Repeated):
    """The sum of a fixed `count` of independent copies of one term."""

    events = "Terms end"

    def __init__(self, count: Any, term: Distribution, scope: Scope | None = None) -> None:
        super().__init__(term, "a sum of independent copies", Scope(scope or Scope(), term.scope))
        self.count = read_count(self.scope, count, "the number of terms")
        low, high = (self.count * each if self.count else sp.S.Zero for each in term.support)
        self.support = low, high

    @property
    def parts(self) -> list[Distribution]:
        return [self.term]

    @property
    def definition(self) -> str:
        term = Quantity(self.term.label)
        return self._let("the sum of {} independent copies of {}", self.count, term)

    def _over_terms(self, theorem: Theorem, work: Working, ask: Ask, *at: sp.Expr) -> Application:
        return theorem(work.use(ask(self.term), *at), copies=self.count)

    def _derive_tail(self) -> Derivation:
        if (rate := self.dist.exponential_rate) is None or self.count in (0, 1):
            return super()._derive_tail()
        return fewer_arrivals(self, rate, self.count, self.events)

    def _supplies(self, form: str) -> bool:
        return form != "tail" and super()._supplies(form)

    def _ways(self, work: Working, terms: int) -> sp.Expr:
        return sp.Mul(*(self.count - k for k in range(terms)))

    def _listed(self) -> list[Distribution] | None:
        few = self.count.is_Integer and 0 < self.count <= _MOST_COPIES_LISTED
        return [self.dist] * int(self.count) if few else None

    def masses(self) -> Masses | None:
        dists = self._listed()
        return None if dists is None else combined(dists, sp.Add)

    def phases(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        dists = self._listed()
        return None if dists is None else Sum(dists).phases()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return self._compound(oracle.Table([(floats(point, self.count)[0], 1.0)]), point)


class ElementarySum(Elementary, Copies):
    """An elementary distribution that is defined as a sum of independent copies."""

    described = ()

    def __init__(self, count: sp.Expr, term: Distribution, description: str) -> None:
        Copies.__init__(self, count, term)
        self.description = description
        # The count has been read already, so its symbols are symq's and not the user's.
        self.scope.originals = dict(term.scope.originals)

    @cached_property
    def term(self) -> Distribution:
        """The distribution of one term."""
        return self._part(self.dist, 1)

    def _multiplied(self, work: Working) -> Derivation:
        return work.substitute().done()
