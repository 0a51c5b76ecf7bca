"""Where the arrivals of a process lie, given how many there are."""

from functools import cached_property
from typing import Any

import sympy as sp

from symq import oracle
from symq.algebra.cases import fewest
from symq.derivation import Derivation, Domain, Point, Scope, Working
from symq.derivation.expansions import known_in
from symq.distributions.base import Distribution
from symq.distributions.discrete import Binomial
from symq.distributions.general_symbols import quote
from symq.distributions.labels import Symbols, arrival, so_many_arrivals
from symq.distributions.moments import begin_moment
from symq.distributions.standard import Standard, floats, numeric_part, read_count
from symq.distributions.times import begin
from symq.distributions.varying_rate import VaryingCount
from symq.kernel import prose
from symq.kernel.cases.intervals import resolved
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.trees import folded
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.theorems.probability import linearity
from symq.theorems.renewal import given_total


def _over_any_interval(work: Working, process: Any, k: sp.Symbol, *taken: sp.Basic) -> Quantity:
    """State the probability of k arrivals as a family in k and the length of the interval."""
    outer, scope = Scope(work.scope), Scope(work.scope)
    name = fresh_index(k, *taken, *scope.symbols.values(), letters="uvw").name
    length = scope.adopt(
        sp.Symbol(name, positive=True, integer=process.interarrival.discrete or None)
    )
    count = process._count(scope, length).relabelled(f"M({name})").pmf()
    one = work.use(count, k)
    work.recall(count, quietly=True).scope = outer
    pair = Quantity("P_{#1}(#2)")
    reason = prose("The probability of {} arrivals in any interval of length {} is", k, length)
    work.define(pair(k, length), work.facts.unfold(one), reason)
    return pair


class CountGiven(Standard):
    """The count over the first part of an interval, given the count over all of it."""

    def __init__(self, process: Any, time: Any, total: Any, by: Any) -> None:
        self.process = process
        self._read(process.scope, time, total, by, process.interarrival.discrete)

    def _read(self, outer: Scope, time: Any, total: Any, by: Any, slotted: bool) -> None:
        Standard.__init__(self, "an earlier count, given a later one", outer, discrete=True)
        scope, self._slotted = self.scope, slotted
        self.total = read_count(scope, total, "the number of arrivals")
        early = scope.read(time, "the time", Domain.COUNT if slotted else Domain.POSITIVE)
        late = scope.read(by, "the later time", Domain.COUNT if slotted else Domain.POSITIVE)
        scope.constrain(early < late, "the first time is before the second")
        scope.constrain(self.total <= late if slotted else sp.true, "a slot holds one arrival")
        self.label, self.support = f"N({sp.latex(early)})", (0, self.total)
        self._event = f"N({sp.latex(late)}) = {sp.latex(self.total)}"
        self.lengths = (early, late - early, late)

    @property
    def introduction(self) -> str:
        early, _, late = self.lengths
        counted = self._let("the number of arrivals by time {}", early)
        given = prose(
            "We condition on {}{}.",
            Quantity(self._event),
            "" if late.is_number and early.is_number else prose(", where {}", early < late),
        )
        return prose("{} {} {}", self.process.introduction, counted, given)

    @property
    def _split(self) -> str:
        """Why the conditional probability is a product over two intervals."""
        k, (early, rest, _) = self.variable, self.lengths
        return prose(
            "We need {} arrivals by time {}, and {} in the remaining time {}. Counts over disjoint "
            "intervals are independent, so",
            *(k, early, self.total - k, rest),
        )

    def _as_binomial(self, work: Working) -> Derivation:
        k, n, share = self.variable, self.total, work.tidied(self._share())
        powers = share**n if share == sp.S.Half else share**k * (1 - share) ** (n - k)
        binomial = sp.binomial(n, k) * powers
        reason = prose(
            "The exponentials cancel, and leave a binomial with success probability {}.", share
        )
        return work.algebra(sp.Piecewise((binomial, k <= n), (0, True)), reason).done()

    def _share(self) -> sp.Expr:
        """The probability that any one of the arrivals is in the first part."""
        return self.lengths[0] / self.lengths[2]

    def _of_binomial(self, work: Working, left: sp.Basic, question: str) -> Derivation:
        work.use(self.pmf())
        known = getattr(Binomial(self.total, self._share(), scope=work.scope), question)()
        reason = f"The {question} of this binomial distribution is"
        return work.recall(known, quietly=True).define(left, known.value, reason).done()

    def _derive_moment(self, order: int) -> Derivation:
        if order != 1:
            return super()._derive_moment(order)
        work, left = begin_moment(self, 1), self.moment_symbol(1)
        if not self._slotted:
            return self._of_binomial(work, left, "mean")
        share = self.total / self.lengths[2]
        reason = prose(
            "By symmetry, each slot then has an arrival with probability {}. By linearity of "
            "expectation,",
            share,
        )
        return work.apply(linearity(share, copies=self.lengths[0]), left, reason).done()

    def _derive_variance(self) -> Derivation:
        if self._slotted:
            return super()._derive_variance()
        work = Working(f"Variance of {self.description}", self.scope)
        return self._of_binomial(work, self.symbols.operator("Var"), "variance")

    def _parts_of_interval(self) -> list[Distribution]:
        return [self.process._count(self.scope, each) for each in self.lengths[:2]]

    @cached_property
    def symbols(self) -> Symbols:
        return Symbols(self.label, self._event)

    def _derive_pmf(self) -> Derivation:
        work, k, n = begin(self, "pmf"), self.variable, self.total
        pair = _over_any_interval(work, self.process, k)
        first, second, total = map(pair, (k, n - k, n), self.lengths)
        work.apply(given_total([first, second], total, k <= n), self.symbols.pmf(k), self._split)
        if not self._slotted:
            return self._as_binomial(work)
        inside = resolved(work.facts.open(first * second / total), known_in(work).also(k <= n))
        cases = folded(sp.Piecewise((work.tidied(inside), k <= n), (0, True)))
        cases = cases.replace(sp.And, lambda *tests: sp.And(*fewest(tests, known_in(work))))
        return work.algebra(
            cases, "The powers cancel, and leave a hypergeometric distribution:"
        ).done()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        first, second = (numeric_part(each, point) for each in self._parts_of_interval())
        total = round(floats(point, self.total)[0])
        joint = [needed(first.pmf(k)) * needed(second.pmf(total - k)) for k in range(total + 1)]
        needed(True if sum(joint) > 1e-6 else None)
        return oracle.Table((k, each / sum(joint)) for k, each in enumerate(joint))


class VaryingCountGiven(CountGiven):
    """As `CountGiven`, for a Poisson process whose rate varies."""

    def __init__(self, process: Any, time: Any, total: Any, by: Any) -> None:
        self.process, rate = process, process.varying
        self._read(rate.scope, time, total, by, slotted=False)
        early, _, late = self.lengths
        intervals = ((sp.S.Zero, early), (early, late), (sp.S.Zero, late))
        self._counts = [VaryingCount(rate, self.scope, *each) for each in intervals]

    def _derive_pmf(self) -> Derivation:
        work, k, n = begin(self, "pmf"), self.variable, self.total
        totals = prose(
            "Let {} be the integral of the rate over an interval, so that",
            Quantity(self._counts[0].integral.quantity.name.partition("(")[0]),
        )
        for each in self._counts:
            work.recall(each.integral, totals)
        for each in self._counts:
            quote(work, each.pmf(), "The count over each interval is Poisson with that mean:")
        counts = (e.symbols.pmf(at) for e, at in zip(self._counts, (k, n - k, n), strict=True))
        first, second, total = counts
        work.apply(given_total([first, second], total, k <= n), self.symbols.pmf(k), self._split)
        work.assume(self._counts[2].mean().value > 0, "some arrivals can come")
        return self._as_binomial(work)

    def _share(self) -> sp.Expr:
        return self._counts[0].mean().value / self._counts[2].mean().value

    def _parts_of_interval(self) -> list[Distribution]:
        return list(self._counts[:2])


class ArrivalGiven(Standard):
    """The time of one arrival of a Poisson process, given the count over an interval."""

    def __init__(self, process: Any, number: Any, total: Any, by: Any) -> None:
        super().__init__("the time of an arrival, given the count", process.scope)
        self.process, scope = process, self.scope
        self.number = scope.read(number, "the number of an arrival", Domain.COUNT)
        self.total = scope.read(total, "the number of arrivals", Domain.COUNT)
        self.late = scope.read(by, "the later time")
        scope.constrain(self.number <= self.total, "that arrival is among those counted")
        self.label = f"T_{{{sp.latex(self.number)}}}"

    @property
    def introduction(self) -> str:
        own = self._let("the time of {}", arrival(self.number))
        given = "We condition on the number {} of arrivals by time {} being {}."
        given = prose(given, Quantity(f"N({sp.latex(self.late)})"), self.late, self.total)
        return prose("{} {} {}", self.process.introduction, own, given)

    @cached_property
    def symbols(self) -> Symbols:
        return Symbols(self.label, f"N({sp.latex(self.late)}) = {sp.latex(self.total)}")

    def _derive_pdf(self) -> Derivation:
        work, x, k, n = begin(self, "pdf"), self.variable, self.number, self.total
        pair = _over_any_interval(work, self.process, self.scope.variable("n"), x)
        parts = [pair(k - 1, x), self.process.intensity, pair(n - k, self.late - x)]
        total, inside = pair(n, self.late), x < self.late
        ratio = sp.Mul(*parts) / total
        reason = prose(
            "For {} to fall at {}, there must be {} before {}, one arrival at {}, which comes at "
            "rate {}, and {} in the remaining time {}. These events concern disjoint intervals, so "
            "they are independent, and",
            *(Quantity(self.label), x, so_many_arrivals(k - 1), x, x, self.process.intensity),
            *(so_many_arrivals(n - k), self.late - x),
        )
        work.apply(given_total(parts, total, inside), self.symbols.pdf(x), reason)
        split = work.facts.open(ratio).replace(
            lambda e: e.is_Pow and e.base.is_Mul, lambda e: sp.Mul(*(f**e.exp for f in e.base.args))
        )
        cases = sp.Piecewise((work.tidied(sp.powsimp(split)), inside), (0, True))
        return work.algebra(cases, "").done()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.sorted_uniform(*floats(point, self.number, self.total, self.late))
