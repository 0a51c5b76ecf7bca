"""The least and the greatest of independent variables."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived
from symq.derivation.calculus import dummy_time, integrate, simplify
from symq.distributions import competing
from symq.distributions.base import Distribution
from symq.distributions.conversion import a_distribution, converted
from symq.distributions.counts import summed
from symq.distributions.families import FamilyExtreme
from symq.distributions.finite import Masses, as_part, combined, tabulated
from symq.distributions.moments import begin_moment, second_from_variance
from symq.distributions.standard import (
    Composite,
    floats,
    in_words,
    joined,
    numeric_part,
    of_one_kind,
)
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.written import Terms
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.theorems.probability import (
    additivity,
    exponential_spacings,
    exponential_spacings_transform,
    greatest_moment,
    independence,
    infinite_moment,
    tail_moment,
)

_MOST_COPIES_LISTED = 1_000


def minimum(*dists: Any, copies: Any = 1, over: Any = None) -> Distribution:
    """The least of independent variables, or of that many `copies` of each. Constants may join.

    With `over=("i", 1, "n")`, it is the least of a family whose parameters hold the index.

    >>> sq.minimum(sq.Exponential("a"), sq.Exponential("b")).mean()
    E[X] = 1/(a + b)
    """
    return _extreme(dists, copies, over, least=True)


def maximum(*dists: Any, copies: Any = 1, over: Any = None) -> Distribution:
    """The greatest of independent variables, or of that many `copies` of each.

    >>> sq.maximum(sq.Exponential("mu"), copies=3).mean()
    E[X] = 11/(6μ)
    """
    return _extreme(dists, copies, over, least=False)


def _extreme(given: Sequence[Any], copies: Any, over: Any, least: bool) -> Distribution:
    if over is not None:
        if len(given) != 1 or copies != 1:
            raise ModelError("over goes with one distribution that holds the index, and no copies")
        return FamilyExtreme(given[0], over, least)
    if len(given) == 1 and isinstance(given[0], list | tuple):
        given = given[0]
    given = [converted(each) for each in given]
    random = [each for each in given if isinstance(each, Distribution)]
    if not random:
        a_distribution(
            given[0] if given else None, f"a part of a {'minimum' if least else 'maximum'}"
        )
    dists = [as_part(each, random) for each in given]
    if not any(each.signed for each in dists):
        return Extreme(of_one_kind(dists), copies, least)
    masses = combined(dists, sp.Min if least else sp.Max)
    if masses is None or copies != 1:
        raise NoClosedFormError(
            "a distribution with negative values races only those with few values"
        )
    scope = Scope(*(each.scope for each in dists))
    return tabulated(masses, scope, "a minimum" if least else "a maximum")


def _is_bounded(dist: Distribution) -> bool:
    """Whether its own density ends, so that the cdf of a maximum is as plain as any tail."""
    density = dist.pdf().value if not dist.discrete and dist._supplies("pdf") else sp.S.One
    is_finite = not density.is_Piecewise or not any(e.has(sp.Gt, sp.Ge) for _, e in density.args)
    return bool(density.is_Piecewise and density.args[-1].expr == 0 and is_finite)


class Extreme(Composite):
    """The least, or the greatest, of independent variables, which are its `parts`."""

    def __init__(self, dists: list[Distribution], copies: Any, least: bool) -> None:
        scope = Scope(*(each.scope for each in dists))
        super().__init__("a minimum" if least else "a maximum", scope, dists[0].discrete)
        self.dists, self.least = dists, least
        self.copies = self.scope.read(copies, "the number of copies", Domain.COUNT)
        self.are_independent, join = self.copies == 1, sp.Min if least else sp.Max
        self.support = (0, join(*(each.support[1] for each in dists)))
        self.defective = (all if least else any)(each.defective for each in dists)
        rates = [each.exponential_rate for each in dists]
        if least and None not in rates:
            self.exponential_rate = self.copies * sp.Add(*rates)

    def __repr__(self) -> str:
        parts = [*map(repr, self.dists), *[f"copies={self.copies}"] * (self.copies != 1)]
        return f"{'minimum' if self.least else 'maximum'}({', '.join(parts)})"

    @cached_property
    def parts(self) -> list[Distribution]:
        return self._parts(self.dists)

    @property
    def definition(self) -> str:
        which, parts = "minimum" if self.least else "maximum", in_words(self.parts)
        if self._is_said_independent:
            return self._let(f"their {which}")
        if self.copies == 1:
            return self._let(f"the {which} of {{}}, which are independent", parts)
        return self._let(f"the {which} of {{}} independent copies of {{}}", self.copies, parts)

    @property
    def competitors(self) -> str:
        """The introduction without the minimum or the maximum itself."""
        if self.copies != 1 or not self.described:
            return self.introduction
        sentences = joined([*filter(None, [self.setting]), *self._of_parts], " ")
        return (
            sentences if self._is_said_independent else prose("{} They are independent.", sentences)
        )

    @derived
    def prob_wins(self, runner: Any, after: Any = None) -> Derivation:
        """The probability that one variable, counted from 0, beats all others; a tie is no win.

        With `after`, the probability that it wins and the race also lasts longer than that.

        >>> sq.minimum(sq.Exponential("a"), sq.Exponential("b")).prob_wins(0).expr
        a/(a + b)
        """
        return competing.prob_wins(self, runner, after)

    def _supplies(self, form: str) -> bool:
        if form in ("tail", "cdf"):
            return form == ("tail" if self.least else "cdf")
        return form == "lst" and (
            competing.against_exponentials(self) is not None or self._is_spaced
        )

    def _product(self, form: str, reason: str) -> Derivation:
        work, x = begin(self, form), self.variable
        sides = (work.use(getattr(each, form)(), x) for each in self.parts)
        work.apply(independence(*sides, copies=self.copies), getattr(self.symbols, form)(x), reason)
        is_product = not (self.least or work.facts.unfold(work.right).has(sp.Piecewise))
        return (work.substitute() if is_product else simplify(work)).done()

    def _all(self, verb: str) -> str:
        return f"both {verb}" if self.copies * len(self.dists) == 2 else f"all of them {verb}"

    def _derive_tail(self) -> Derivation:
        if not self.least:
            return super()._derive_tail()
        reason = prose(
            "The minimum {} exceeds {} exactly when {}. By independence,",
            *(Quantity(self.label), self.variable, self._all("do")),
        )
        return self._product("tail", reason)

    def _derive_cdf(self) -> Derivation:
        if self.least:
            return super()._derive_cdf()
        reason = prose(
            "The maximum {} is at most {} exactly when {}. By independence,",
            *(Quantity(self.label), self.variable, self._all("are")),
        )
        return self._product("cdf", reason)

    def _derive_pmf(self) -> Derivation:
        """A difference of two sums reads badly, so then go by the first to reach the value."""
        form = "tail" if self.least else "cdf"
        if self.copies != 1 or not getattr(self, form)().value.has(sp.Sum):
            return super()._derive_pmf()
        work, n = begin(self, "pmf"), self.variable
        equal = [work.use(each.pmf(), n) for each in self.parts]
        sides = [work.use(getattr(each, form)(), n) for each in self.parts]
        pairs = list(zip(sides, equal, strict=True))
        beyond = sides if self.least else [side - probability for side, probability in pairs]
        reach = [side + probability for side, probability in pairs] if self.least else sides
        terms = (sp.Mul(*beyond[:k], each, *reach[k + 1 :]) for k, each in enumerate(equal))
        reason = "The event splits by the first variable that takes this value."
        work.apply(additivity(*terms), self.symbols.pmf(n), reason)
        return simplify(work).done()

    @property
    def _is_spaced(self) -> bool:
        """Whether this is the greatest of like exponential times, a sum of exponential spacings."""
        alike = len(self.dists) == 1 and self.dists[0].exponential_rate is not None
        return alike and not self.least

    def _by_spacings(self, work: Working, left: sp.Basic, power: int) -> Derivation:
        i = fresh_index(*self.scope.symbols.values())
        one = work.use(self.parts[0].mean() if power == 1 else self.parts[0].variance())
        total = exponential_spacings(one, power, (i, 1, self.copies))
        return summed(work.apply(total, left, self._spacings(i))).done()

    def _spacings(self, i: sp.Symbol) -> str:
        return prose(
            "While {} of the times are still running, the time until one ends is exponential "
            "with rate {}. By memorylessness the maximum is the sum of these independent "
            "spacings, so",
            *(i, i * self.dists[0].exponential_rate),
        )

    def _derive_lst(self) -> Derivation:
        if competing.against_exponentials(self) is not None:
            return competing.transform(self)
        if not self._is_spaced:
            return super()._derive_lst()
        work, s = begin(self, "lst"), variable_of(self, "lst")
        i = fresh_index(s, *self.scope.symbols.values())
        one = work.use(self.parts[0].lst(), s).family
        spaced = exponential_spacings_transform(one, s, (i, 1, self.copies))
        work.apply(spaced, self.symbols.lst(s), self._spacings(i))
        factor = work.tidied(work.facts.unfold(one(s / i)))
        product = substitute(sp.Product(factor, (i, 1, self.copies)), {})
        return work.algebra(product, "").done()

    def _derive_moment(self, order: int) -> Derivation:
        work, left = begin_moment(self, order), self.moment_symbol(order)
        if self._is_spaced and order == 1:
            return self._by_spacings(work, left, 1)
        if self._is_spaced and order == 2:
            return second_from_variance(self)
        is_pair = len(self.dists) == 2 and self.copies == 1 and self.masses() is None
        if is_pair and not self.least and not all(map(_is_bounded, self.dists)):
            return self._by_the_least(work, order)
        constants = [each for each in self.parts if len(each.masses() or ()) == 1]
        if is_pair and self.least and constants and not self.discrete:
            return self._capped(work, order, constants[0])
        if order == 1 and competing.against_exponentials(self) is not None:
            return competing.mean(self)
        return super()._derive_moment(order)

    def _capped(self, work: Working, order: int, constant: Distribution) -> Derivation:
        """A moment of the minimum of a time and a `constant`."""
        (other,), cap = set(self.parts) - {constant}, sp.Add(*constant.masses() or ())
        t, own = dummy_time(work), Quantity(self.label)
        reason = prose(
            "The minimum {} is at most {}, and for {} it exceeds {} exactly when {} does. We "
            "integrate this tail:",
            *(own, cap, t < cap, t, Quantity(other.label)),
        )
        if order != 1:
            reason = prose(
                "In terms of the tail, which below {} is that of {},", cap, Quantity(other.label)
            )
        area = tail_moment(work.use(other.tail(), t), t, order, cap)
        return integrate(work.apply(area, self.moment_symbol(order), reason)).done()

    def _by_the_least(self, work: Working, order: int) -> Derivation:
        both = [work.use(each.moment(order)) for each in self.parts]
        left = self.moment_symbol(order)
        for each in both:
            if work.facts.unfold(each) is sp.oo:
                return work.apply(infinite_moment(each), left).done()
        least = Extreme(self.parts, 1, least=True).relabelled("M")
        smaller = work.use(least.moment(order))
        if (rate := least.exponential_rate) is not None:
            template = "The minimum {} is exponential with rate {}, so"
            work.recall(least.moment(order), prose(template, Quantity(least.label), rate))
        powers = [Quantity(each.label) ** order for each in (self, least, *self.parts)]
        reason = prose("Since {},", equation(Terms(*powers[:2]), Terms(*powers[2:])))
        work.apply(greatest_moment(*both, smaller), left, reason)
        # The three terms are the form that one expects to see.
        return (work.substitute() if self.scope.symbols else work.tidy()).done()

    def _checked(self, result: Derivation, question: str, ask: Any) -> Derivation:
        """A working that goes by way of the minimum says so at the start."""
        theorems = (step.theorem for step in result.steps)
        if not self.least and not result.introduction and greatest_moment in theorems:
            preface = prose(
                "Let {} be their minimum, whose moments give those of the maximum.", Quantity("M")
            )
            result = replace(result, introduction=prose("{} {}", self.introduction, preface))
        return super()._checked(result, question, ask)

    def _derive_variance(self) -> Derivation:
        if not self._is_spaced:
            return super()._derive_variance()
        work = Working(f"Variance of {self.description}", self.scope)
        return self._by_spacings(work, self.symbols.operator("Var"), 2)

    def masses(self) -> Masses | None:
        if not (self.copies.is_Integer and self.copies <= _MOST_COPIES_LISTED):
            return None
        return combined(self.dists * int(self.copies), sp.Min if self.least else sp.Max)

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        parts = [numeric_part(each, point) for each in self.dists]
        return oracle.Extreme(parts * round(floats(point, self.copies)[0]), self.least)
