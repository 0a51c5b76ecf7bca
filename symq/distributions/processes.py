"""The Poisson process: counts, merging and splitting."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived
from symq.derivation.limits import take_limit
from symq.derivation.scope import exact
from symq.distributions.base import Distribution
from symq.distributions.conditional_arrivals import ArrivalGiven, CountGiven, VaryingCountGiven
from symq.distributions.continuous import Exponential
from symq.distributions.conversion import converted
from symq.distributions.discrete import Geometric
from symq.distributions.extremes import minimum
from symq.distributions.finite import Bernoulli
from symq.distributions.poisson_counts import (
    CountDuring,
    PoissonCount,
    PoissonInterarrival,
)
from symq.distributions.random_sums import RandomSum, random_sum
from symq.distributions.renewal import RenewalProcess
from symq.distributions.standard import (
    as_list,
    floats,
    joined,
    numeric_part,
    read_probabilities,
    with_their_parts,
)
from symq.distributions.sums import Sum
from symq.distributions.varying_rate import VaryingArrival, VaryingCount, VaryingRate
from symq.errors import ModelError, warn
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index, name_key
from symq.kernel.signs.decider import implies
from symq.oracle.quadrature import needed, or_none
from symq.theorems.probability import total_probability

_SHORT = 1e-15
"""The length of a short interval, for the numerical solution."""


class Memoryless(RenewalProcess):
    """A process with independent increments."""

    described = ()

    def _checked(self, work: Working, question: str, ask: Any) -> Derivation:
        """A result of renewal theory opens with the interarrival time."""
        result = super()._checked(work, question, ask)
        parts = with_their_parts(self.interarrival)
        recalled = (
            replace(each, sentence="") if any(each.source is part for part in parts) else each
            for each in result.recalled
        )
        return replace(result, introduction=self.interarrival.introduction, recalled=(*recalled,))

    def merge(self, *others: Any) -> Any:
        """The arrivals of this process and of independent others together.

        >>> sq.PoissonProcess(1).merge(sq.PoissonProcess(2)).rate().expr
        3
        """
        raise NotImplementedError

    def thin(self, keep: Any) -> Any:
        """The arrivals that are kept, each independently with probability `keep`.

        >>> sq.PoissonProcess(6).thin("1/3").rate().expr
        2
        """
        raise NotImplementedError

    def __add__(self, other: Any) -> Any:
        return self.merge(other)

    def split(self, probs: Any) -> list[Any]:
        """One stream for each of `probs`; a single probability q means [q, 1 - q].

        >>> sq.PoissonProcess(6).split("1/3")
        [PoissonProcess(2), PoissonProcess(4)]
        """
        scope = Scope(self.scope)
        return [self._thinned(each, scope) for each in self._probabilities(probs, scope)]

    def _probabilities(self, probs: Any, scope: Scope) -> list[sp.Expr]:
        if isinstance(probs, str) or not hasattr(probs, "__len__"):
            probability = scope.read(probs, "a probability", Domain.PROBABILITY)
            return [probability, 1 - probability]
        return read_probabilities(scope, probs)

    def _thinned(self, keep: Any, scope: Scope) -> Any:
        raise NotImplementedError

    def _same_kind(self, others: tuple[Any, ...], kind: type) -> list[Any]:
        for each in others:
            if not isinstance(each, kind):
                raise ModelError(f"a {kind.__name__} merges only with another, not with {each!r}")
        return [self, *others]

    def count_given(self, time: Any, total: Any, by: Any) -> Distribution:
        """The count up to `time`, given that there are `total` arrivals up to `by`.

        >>> sq.PoissonProcess("lam").count_given(1, 6, 3).mean().expr
        2
        """
        return CountGiven(self, time, total, by)


def thinning_mark(keep: Any, scope: Scope) -> Distribution:
    """Whether one arrival is kept."""
    mark = Bernoulli(keep, scope=scope)
    if mark.p == 0:
        raise ModelError("a stream of probability 0 has no arrivals; leave it out")
    return mark


class PoissonProcess(Memoryless):
    """Poisson arrivals at `rate`. With `time`, the rate is a formula in the symbol of that name.

    >>> sq.PoissonProcess("lam").count("t").mean()
    E[N(t)] = λt
    >>> sq.PoissonProcess("3*t", time="t").count("t").mean()
    E[N(t)] = 3t²/2
    """

    def __new__(
        cls, rate: Any = "lam", *, time: Any = None, scope: Scope | None = None
    ) -> "PoissonProcess":
        return super().__new__(cls if time is None else _Varying)

    def __init__(self, rate: Any = "lam", *, time: Any = None, scope: Scope | None = None) -> None:
        if scope is None and "t" in {
            name_key(e.name) for e in exact(rate, "the rate").free_symbols
        }:
            warn(
                f"the t in the rate {rate} is read as a constant; "
                "for a rate that varies in time, add time='t'"
            )
        super().__init__(Exponential(rate, scope=scope))
        self.intensity: sp.Expr = self._interarrival.exponential_rate

    def __repr__(self) -> str:
        return f"PoissonProcess({self.intensity})"

    @property
    def introduction(self) -> str:
        """The sentence that opens a working about this process."""
        return prose("Arrivals are a Poisson process of rate {}.", self.intensity)

    @cached_property
    def interarrival(self) -> Distribution:
        return PoissonInterarrival(self.intensity, self.scope)

    def _epoch(self, count: sp.Expr, scope: Scope) -> Distribution:
        if count != 1 or not isinstance(self.interarrival, PoissonInterarrival):
            return super()._epoch(count, scope)
        first = PoissonInterarrival(self.intensity, scope, "the time of the first arrival")
        return first.relabelled("T_{1}")

    @derived
    def count(self, time: Any = None, start: Any = 0) -> Distribution:
        """The number of arrivals after `start` and up to `time`, which may be a random time.

        >>> sq.PoissonProcess(2).count(5, start=2).mean().expr
        6
        """
        if isinstance(time := converted(time), Distribution):
            if start != 0:
                raise ModelError("a random time is counted from 0, so leave out start")
            return CountDuring(self, time.as_time())
        scope, start, end = self._interval(time, start)
        return self._count(scope, end - start, start)

    def _interval(self, time: Any, start: Any) -> tuple[Scope, sp.Expr, sp.Expr]:
        scope = Scope(self.scope)
        name = self.scope.variable("t").name if time is None else time
        end = scope.read(name, "the time", Domain.NONNEGATIVE)
        start = scope.read(start, "the start", Domain.NONNEGATIVE)
        scope.constrain(start <= end, "the interval ends after it starts")
        return scope, start, end

    def _count(self, scope: Scope, time: sp.Expr, start: sp.Expr = sp.S.Zero) -> Distribution:
        """The number of arrivals over the length of `time` after `start`."""
        return PoissonCount(self.intensity, scope, time, start)

    def arrival_given(self, number: Any, total: Any, by: Any) -> Distribution:
        """The time of an arrival, counted from 1, given that there are `total` up to `by`.

        >>> sq.PoissonProcess("lam").arrival_given(1, 2, 3).mean().expr
        1
        """
        return ArrivalGiven(self, number, total, by)

    def count_transform(self) -> Derivation:
        """The Laplace transform, in time, of the probability of n arrivals.

        >>> sq.PoissonProcess(2).count_transform().subs(n=1).expr
        2/(s + 2)**2
        """
        return PoissonCount(
            self.intensity, self.scope, self.scope.variable("t")
        ).transform_in_time()

    @derived
    def small_interval(self, points: Any = 1, or_more: bool = False) -> Derivation:
        """The limit, for a short interval, of the probability of so many arrivals per unit time.

        >>> sq.PoissonProcess("lam").small_interval().expr
        lam
        """
        count = Scope().read(points, "the number of arrivals", Domain.COUNT)
        if not count.is_Integer:
            raise ModelError(f"the number of arrivals must be a number, not {count}")
        length = sp.Symbol(fresh_index(*self.scope.symbols.values(), letters="hdu").name)
        dist: Any = self.count(length.name)
        work = Working("Arrivals in a short interval", self.scope)
        probability = work.use(dist.tail(count - 1) if or_more else dist.pmf(count))
        sentence = "The number {} in an interval of length {} is Poisson, so"
        work.recall(
            work.results[-1][0], prose(sentence, Quantity(dist.label), length), quietly=True
        )
        (h,) = work.scope.symbols.keys() - self.scope.symbols.keys()
        ratio = sp.Limit(probability / work.scope.symbols[h], work.scope.symbols[h], 0)
        work.scope = Scope(self.scope)
        reason = prose("Let {} be the limit of this probability per unit of time:", Quantity("r"))
        take_limit(work.define(Quantity("r"), ratio, reason))

        @or_none
        def numerically(point: Point) -> float:
            table = needed(oracle.births(floats(point, self.intensity)[0], _SHORT))
            counts = range(int(count), int(count) + (3 if or_more else 1))
            return sum(needed(table.pmf(each)) for each in counts) / _SHORT

        return replace(work.done(numerically), source=self, question="small_interval")

    def merge(self, *others: Any) -> "PoissonProcess":
        """The arrivals of this process and of independent others together."""
        parts = self._same_kind(others, PoissonProcess)
        for each in parts:
            if isinstance(each, _Varying):
                return each.merge(*(other for other in parts if other is not each))
        interarrival: Any = minimum(*(each._interarrival for each in parts))
        interarrival.setting = prose(
            "Independent Poisson processes of rates {} are merged. By memorylessness, the time to "
            "the next arrival of each is exponential, and the least of these times is the time to "
            "the next arrival of any.",
            as_list([each.intensity for each in parts]),
        )
        return _Derived(interarrival, lambda *span: _Merged([each._count(*span) for each in parts]))

    def thin(self, keep: Any) -> "PoissonProcess":
        """The arrivals that are kept, each independently with probability `keep`."""
        return self._thinned(keep, self.scope)

    def _thinned(self, keep: Any, scope: Scope) -> "PoissonProcess":
        mark = thinning_mark(keep, scope).relabelled("I", "the mark of an arrival")
        interarrival: Any = random_sum(Geometric(keep, scope=scope), self._interarrival)
        interarrival.setting = prose(
            "Each arrival of a Poisson process of rate {} is kept with probability {}. The time "
            "between two that are kept spans a geometric number of interarrival times.",
            *(self.intensity, mark.mean().value),
        )
        return _Derived(interarrival, lambda *interval: _Kept(self._count(*interval), mark))

    def split_counts(self, probs: Any, time: Any = None) -> Derivation:
        """The joint probability of n1, n2, ... arrivals of each type, which factorises.

        >>> sq.PoissonProcess(2).split_counts("1/2", 1).subs(n1=1, n2=0).expr
        exp(-2)
        """
        time = self.scope.variable("t").name if time is None else time
        total, length = self.count(time), self._interval(time, 0)[2]
        work = Working("Joint distribution of the split counts", total.scope)
        probabilities = self._probabilities(probs, work.scope)
        name = total.variable.name
        counts = [
            sp.Symbol(f"{name}{k}", integer=True, nonnegative=True)
            for k in range(1, len(probabilities) + 1)
        ]
        event = ", ".join(f"N_{{{k}}} = #{k}" for k in range(1, len(probabilities) + 1))
        pairs = list(zip(probabilities, counts, strict=True))
        marks = sp.factorial(sum(counts)) * sp.Mul(*(q**n / sp.factorial(n) for q, n in pairs))
        joint = total_probability([(work.use(total.pmf(), sum(counts)), marks)])
        names = [Quantity(f"N_{{{k}}}") for k in range(1, len(counts) + 1)]
        work.recall(
            total.pmf(),
            prose("Their number {} by time {} is Poisson, with", Quantity(total.label), length),
            quietly=True,
        )
        reason = prose(
            "Each arrival is independently of type {}, with probabilities {}. Let {} count the "
            "arrivals of each type. Given the total, they are {}, so",
            joined(range(1, len(counts) + 1), ", ", " or "),
            *(as_list(probabilities), as_list(names)),
            "binomial" if len(counts) == 2 else "multinomial",
        )
        work.apply(joint, total.symbols.probability(event)(*counts), reason)
        means = [q * total.mean().value for q in probabilities]
        factors = (
            sp.exp(-mean) * mean**n / sp.factorial(n) for mean, n in zip(means, counts, strict=True)
        )
        reason = prose(
            "This factorises, so the counts are independent and Poisson with means {}.",
            as_list(means),
        )
        work.substitute().algebra(sp.Mul(*factors), reason)

        @or_none
        def numerically(point: Point) -> float:
            numbers = [round(each) for each in floats(point, *counts)]
            of_total = needed(numeric_part(total, point).pmf(sum(numbers)))
            return of_total * oracle.split_probability(floats(point, *probabilities), numbers)

        return replace(work.done(numerically), source=self, question="split_counts")


class _Derived(PoissonProcess):
    """A merged or a thinned process, whose results are derived from those of its sources."""

    def __new__(cls, *_: Any) -> "_Derived":
        return object.__new__(cls)

    def __init__(self, interarrival: Distribution, count: Callable[..., Distribution]) -> None:
        interarrival.description = "an interarrival time"
        super().__init__(1 / interarrival.mean().value, scope=interarrival.scope)
        self.interarrival, self._derive_count = interarrival, count

    def _count(self, scope: Scope, time: sp.Expr, start: sp.Expr = sp.S.Zero) -> Distribution:
        return self._derive_count(scope, time, start)


class _Merged(Sum):
    """The arrivals of several independent processes over one interval."""

    def __init__(self, counts: list[Distribution]) -> None:
        super().__init__(counts)
        self.label, self.description = counts[0].label, "the merged count"

    @cached_property
    def parts(self) -> list[Distribution]:
        return [self._part(each, k) for k, each in enumerate(self.dists, 1)]


class _Kept(RandomSum):
    """The arrivals that a thinning keeps: the sum of one mark for each arrival."""

    def __init__(self, count: Distribution, mark: Distribution) -> None:
        super().__init__(count, mark)
        letter = "K" if count.label.startswith("M") else "M"
        self.label = letter + count.label[count.label.find("(") :]
        self.description = "the number of arrivals kept"

    @property
    def introduction(self) -> str:
        p = self.dist.mean().value
        template = (
            "{} Each arrival is kept with probability {}, independently of the others. Let {} be "
            "the number kept. It is the sum of {} independent copies of an indicator {}, which is "
            "1 with probability {} and otherwise 0."
        )
        own, count, mark = (Quantity(each.label) for each in (self, self.count, self.term))
        return prose(template, self.count.introduction, p, own, count, mark, p)


class _Varying(PoissonProcess):
    """A Poisson process whose rate varies in time, so that it is no renewal process."""

    def __init__(self, rate: Any = "lam", *, time: Any, scope: Scope | None = None) -> None:
        self.scope = Scope(scope or Scope())
        self.varying = VaryingRate.read(rate, time, self.scope)
        self.intensity = self.varying.formula

    def __repr__(self) -> str:
        return f"PoissonProcess({self.intensity}, time={self.varying.time.name!r})"

    @property
    def introduction(self) -> str:
        template = "Arrivals are a Poisson process whose rate at time {} is {}."
        return prose("{}" + template, self.varying.origin, self.varying.time, self.intensity)

    @property
    def interarrival(self) -> Distribution:
        raise self._refusal("the interarrival times share no distribution")

    def _refusal(self, why: str) -> ModelError:
        return ModelError(
            f"at a rate that varies, {why}; ask for count(t), count(t, start=s), arrival(k), "
            "function() or count_given(s, total, t)"
        )

    @derived
    def count(self, time: Any = None, start: Any = 0) -> Distribution:
        if isinstance(converted(time), Distribution):
            raise self._refusal("a count is taken up to a fixed time")
        time = self.varying.time.name if time is None else time
        if exact(time, "the time") is not sp.oo:
            return VaryingCount(self.varying, *self._interval(time, start))
        scope = Scope(self.scope)
        start = scope.read(start, "the start", Domain.NONNEGATIVE)
        if self.varying.total(start, sp.oo, scope).value is sp.oo:
            raise ModelError(f"at the rate {self.intensity}, infinitely many arrivals come")
        return VaryingCount(self.varying, scope, start, sp.oo)

    def _count(self, scope: Scope, time: sp.Expr, start: sp.Expr = sp.S.Zero) -> Distribution:
        return VaryingCount(self.varying, scope, start, start + time)

    def _epoch(self, count: sp.Expr, scope: Scope) -> Distribution:
        return VaryingArrival(self.varying, scope, count)

    def function(self) -> Derivation:
        return self.count().mean()

    def count_given(self, time: Any, total: Any, by: Any) -> Distribution:
        return VaryingCountGiven(self, time, total, by)

    def arrival_given(self, number: Any, total: Any, by: Any) -> Distribution:
        raise self._refusal("the time of an arrival is not found given the count")

    def count_transform(self) -> Derivation:
        raise self._refusal("the forward equations have no transform in time")

    def small_interval(self, points: Any = 1, or_more: bool = False) -> Derivation:
        raise self._refusal("the probability in a short interval depends on when it starts")

    def merge(self, *others: Any) -> PoissonProcess:
        parts, t = self._same_kind(others, PoissonProcess), self.varying.time
        scope = Scope(*(each.scope for each in parts))
        if name_key(t.name) in scope.symbols:
            raise ModelError(f"{t} is the time of one process and a constant of another")
        rates = [e.varying.at(t) if isinstance(e, _Varying) else e.intensity for e in parts]
        origin = "Independent Poisson processes of rates {} are merged, so that their rates add."
        return self._with_rate(sp.Add(*rates), scope, prose(origin, as_list(rates)))

    def _thinned(self, keep: Any, scope: Scope) -> PoissonProcess:
        scope, t = Scope(scope), self.varying.time
        share = scope.formula(keep, "the probability", variables=[t])
        if share.has(t):
            if not implies(scope.given, sp.And(share >= 0, share <= 1)):
                raise ModelError(f"the probability {share} is not always between 0 and 1")
        else:
            scope = thinning_mark(share, scope).scope
        origin = prose(
            "In a Poisson process of rate {}, an arrival at time {} is kept with probability {}, "
            "independently. Those kept form a Poisson process whose rate is the product.",
            *(self.intensity, t, share),
        )
        return self._with_rate(share * self.intensity, scope, origin)

    def _with_rate(self, rate: sp.Expr, scope: Scope, origin: str) -> PoissonProcess:
        process = _Varying(rate, time=self.varying.time, scope=scope)
        process.scope.originals = dict(scope.originals)
        process.varying.origin = prose("{} ", origin)
        return process
