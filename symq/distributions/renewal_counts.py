"""The number of arrivals of a renewal process up to a time."""

from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived
from symq.derivation.calculus import simplify
from symq.derivation.expansions import settle
from symq.distributions.base import Distribution
from symq.distributions.discrete import Binomial, Geometric
from symq.distributions.finite import Masses
from symq.distributions.labels import arrival
from symq.distributions.moments import begin_moment, conclude
from symq.distributions.poisson_counts import PoissonCount
from symq.distributions.random_sums import Copies
from symq.distributions.standard import floats, joined, phases_or_numeric
from symq.distributions.times import begin
from symq.errors import NoClosedFormError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.expressions.substitution import substitute
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.theorems.probability import (
    additivity,
    complement,
    difference,
    linearity,
    moment_from_factorial,
    total_probability,
)
from symq.theorems.renewal import count_tail

if TYPE_CHECKING:
    from symq.distributions.renewal import RenewalProcess

_MOST_POINTS_LISTED = 12
_MOST_PHASES = 6


def read_time(process: "RenewalProcess", time: Any) -> tuple[Scope, sp.Expr]:
    """A time, by default t, or for integer interarrival times the number of slots n."""
    scope, slotted = Scope(process.scope), process.interarrival.discrete
    time = process.interarrival.variable.name if time is None else time
    return scope, scope.read(
        time, "the time", Domain.NONNEGATIVE_INTEGER if slotted else Domain.NONNEGATIVE
    )


class RenewalCount(Distribution):
    def __init__(self, process: "RenewalProcess", time: Any) -> None:
        scope, self.time = read_time(process, time)
        super().__init__(
            f"N({sp.latex(self.time)})", "the number of arrivals", scope, discrete=True
        )
        self.process, self.described = process, process.described

    @property
    def introduction(self) -> str:
        own = self._let("the number of arrivals by time {}", self.time)
        return prose("{} {}", self.process.introduction, own)

    @cached_property
    def _most(self) -> int | None:
        """The most arrivals that there is time for, if that is a small number."""
        interarrival = self.process.interarrival
        if not self.time.is_number or interarrival.cdf(self.time / _MOST_POINTS_LISTED).value != 0:
            return None
        later = range(1, _MOST_POINTS_LISTED + 1)
        return next(k - 1 for k in later if self.process.arrival(k).cdf(self.time).value == 0)

    def _is_listed(self) -> bool:
        try:
            return self._most is not None
        except NoClosedFormError:
            return False

    def _listed(self, form: str) -> Derivation:
        work, n = begin(self, form), self.variable
        places = range((self._most or 0) + 1)
        results = {k: self._from_arrivals(form, k) for k in places}
        rows = [(work.use(each), sp.Eq(n, k)) for k, each in results.items() if each.value != 0]
        table = work.facts.open(sp.Piecewise(*rows, (0, True)))
        reason = "No other count is possible in this time, so" if form == "pmf" else "Hence"
        return work.define(getattr(self.symbols, form)(n), table, reason).done()

    def _supplies(self, form: str) -> bool:
        if form == "pmf":
            return bool(self._phases or self._as_memoryless) or self._is_listed()
        return super()._supplies(form)

    def _derive_pmf(self) -> Derivation:
        if self._as_memoryless is not None:
            return self._by_memorylessness("pmf")
        if self._phases is not None:
            return self._by_phases(*self._phases)
        return self._listed("pmf") if self._is_listed() else super()._derive_pmf()

    def _by_memorylessness(self, form: str, *at: int) -> Derivation:
        assert self._as_memoryless is not None
        count, why = self._as_memoryless
        found: Derivation = getattr(count, form)(*at)
        recalled = tuple(each for each in found.recalled if each.source is not count)
        return replace(
            found, introduction=prose("{} {}", self.introduction, why), recalled=recalled
        )

    @cached_property
    def _as_memoryless(self) -> tuple[Distribution, str] | None:
        """This count as that of a Poisson or a Bernoulli process, and why it is one."""
        time = self.process.interarrival
        words = "By memorylessness, {}, whatever has happened before."
        if (rate := time.exponential_rate) is not None:
            why = prose(words, prose("arrivals come at rate {}", rate))
            return PoissonCount(rate, self.scope, self.time), why
        if isinstance(time, Geometric) and time.start == 1:
            why = prose(
                words, prose("each slot is a trial that succeeds with probability {}", time.p)
            )
            count = Binomial(self.time, time.p, scope=self.scope)
            return count.relabelled(self.label, self.description), why
        return None

    @property
    def _phases(self) -> tuple[int, sp.Expr] | None:
        """The number and the rate of the phases, if an interarrival time is a few like ones."""
        time = self.process.interarrival
        count, phase = (time.count, time.dist) if isinstance(time, Copies) else (sp.S.One, time)
        is_few = count.is_Integer and count <= _MOST_PHASES and phase.exponential_rate is not None
        return (int(count), phase.exponential_rate) if is_few else None

    def _ended(self, rate: sp.Expr) -> Distribution:
        """The number of phases that have ended."""
        return PoissonCount(rate, self.scope, self.time).relabelled(f"M({sp.latex(self.time)})")

    def _recall_phases(self, work: Working, result: Derivation, ended: Any) -> None:
        template = (
            "The phases end as a Poisson process of rate {}, so their number {} by time {} has"
        )
        work.recall(result, prose(template, ended.rate, Quantity(ended.label), self.time), True)

    def _tail_by_phases(self, phases: int, rate: sp.Expr) -> Derivation:
        work, n, ended = begin(self, "tail"), self.variable, self._ended(rate)
        beyond = work.use(ended.tail(), n).family
        self._recall_phases(work, ended.tail(), ended)
        reason = prose(
            "The count exceeds {} exactly when {} interarrival times have ended, which takes {} "
            "phases:",
            *(n, n + 1, phases * (n + 1)),
        )
        work.apply(count_tail(lambda k: beyond(phases * k - 1), n), self.symbols.tail(n), reason)
        return work.substitute("").done()

    def _by_phases(self, phases: int, rate: sp.Expr) -> Derivation:
        work, n, ended = begin(self, "pmf"), self.variable, self._ended(rate)
        counts = [phases * n + k for k in range(phases)]
        terms = [work.use(ended.pmf(), each) for each in counts]
        reason: str = prose(
            "Each interarrival time takes {} phases, so {} exactly when {} is {}:",
            *(phases, equation(Quantity(self.label), n), Quantity(ended.label)),
            joined(counts, ", ", " or "),
        )
        self._recall_phases(work, ended.pmf(), ended)
        return work.apply(additivity(*terms), self.symbols.pmf(n), reason).substitute("").done()

    def _derive_tail(self) -> Derivation:
        if self._as_memoryless is not None:
            return self._by_memorylessness("tail")
        if self._phases is not None:
            return self._tail_by_phases(*self._phases)
        if self._is_listed():
            return self._listed("tail")
        work, n = begin(self, "tail"), self.variable
        scope = Scope(self.process.scope)
        following = scope.read(self._unused_count(), "the number of an arrival", Domain.COUNT)
        epoch = self.process._epoch(following, scope)
        cdf = epoch.cdf()
        work.use(cdf)
        work.scope = Scope(self.scope)

        def has_come(k: sp.Expr) -> sp.Expr:
            return cdf.value.subs({following: k, epoch.variable: self.time}, simultaneous=True)

        reason = prose(
            "The count is above {} exactly when arrival {} = {} has come.", n, following, n + 1
        )
        work.apply(count_tail(has_come, n), self.symbols.tail(n), reason)
        return simplify(work).done()

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        if self._as_memoryless is not None:
            return self._by_memorylessness(form, n)
        if self._phases is None:
            return self._from_arrivals(form, n)
        return self.pmf().subs({self.variable: n}) if form == "pmf" else None

    @derived
    def _from_arrivals(self, form: str, n: int) -> Derivation:
        """From the times of arrivals n and n + 1, which have distributions of their own."""
        work, left = begin(self, form), Restated(getattr(self.symbols, form).name)(n)

        has_come = partial(self._has_come, work)
        if form == "tail":
            reason = f"The count is above {n} exactly when {arrival(n + 1)} has come, so"
            found = count_tail({n + 1: has_come(n + 1)}.get, n)
        elif form == "cdf" or n == 0:
            size = f"at most {n}" if n else "0"
            reason = f"The count is {size} exactly when {arrival(n + 1)} has not come, so"
            found = complement(has_come(n + 1))
        else:
            reason = f"The count is {n} exactly when {arrival(n)} has come, but not the next, so"
            found = difference(has_come(n), has_come(n + 1))
        return simplify(work.apply(found, left, reason)).done()

    def _has_come(self, work: Working, k: int) -> sp.Expr:
        """The probability that arrival k has come by the time."""
        if k == 0:
            return sp.S.One
        epoch: Any = self.process.arrival(k)
        result = epoch.cdf(self.time) if self.time.is_number else epoch.cdf()
        work.recall(result, epoch.definition)
        return work.use(result, *[self.time] * len(result.variables))

    def _by_first_arrival(self, work: Working, masses: Masses) -> Working:
        """The mean count at each time that can be left, from the renewal equation."""
        mean, times = Quantity("m(#1)"), {self.time}
        for _ in range(self._most or 0):
            times |= {time - x for time in times for x in masses if x <= time}
        least, x, t = min(masses), sp.Symbol("x"), sp.Symbol("t")
        reason: str = prose(
            "Let {} be the mean number of arrivals by time {}, which is 0 for {}. If the first "
            "arrival comes at {}, the process starts afresh, and the mean is {}. Conditioning on "
            "it gives the renewal equation. First,",
            *(mean(t), t, t < least, x <= t, 1 + mean(t - x)),
        )
        means = {each: Quantity(f"m({sp.latex(each)})") for each in sorted(times) if each >= least}
        for time, left in means.items():
            cases = [(p, 1 + means.get(time - x, 0)) for x, p in masses.items() if x <= time]
            work.apply(total_probability(cases), left, reason)
            work.algebra(work.tidied(work.facts.unfold(work.right)), "")
            reason = "Next,"
        return work.define(self.moment_symbol(1), left, "Hence").algebra(work.facts.open(left), "")

    def _unused_count(self) -> str:
        taken = {*self.scope.symbols, self.variable.name}
        return next(each for each in ("k", "m", "r", "k0") if each not in taken)

    def _derive_moment(self, order: int) -> Derivation:
        work = begin_moment(self, order)
        if self._is_listed():
            counts, masses = range(1, (self._most or 0) + 1), self.process.interarrival.masses()
            if order == 1 and counts and masses and all(each.is_number for each in masses):
                return self._by_first_arrival(work, masses).done()
            terms = ((k**order - (k - 1) ** order) * self._has_come(work, k) for k in counts)
            reason = f"There is no time for more than {len(counts)} arrivals. Summing the tail,"
            return conclude(work.apply(linearity(*terms), self.moment_symbol(order), reason))
        if order == 1:
            mean = work.use(self.process.function(), self.time)
            work.define(self.moment_symbol(1), mean, "The mean count is the renewal function, so")
            return conclude(work.algebra(substitute(work.opened(), {}), ""))
        factorial = [work.use(self.process.function(), self.time)]
        for k in range(2, order + 1):
            choose = Quantity(f"b_{{{k}}}(#1)")
            self.process._binomial_moment(work, choose(self.process.interarrival.variable), k)
            factorial.append(sp.factorial(k) * choose(self.time))
        reason = "Writing the power in terms of binomial coefficients,"
        work.apply(moment_from_factorial(factorial), self.moment_symbol(order), reason)
        return settle(work).done()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.Renewals(
            phases_or_numeric(self.process.interarrival, point), floats(point, self.time)[0]
        )
