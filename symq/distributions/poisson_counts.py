"""The count of a Poisson process from its forward equations, and what follows from it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived
from symq.derivation.calculus import integrate
from symq.derivation.inversions import invert_laplace
from symq.distributions.base import Distribution
from symq.distributions.moments import begin_moment, conclude
from symq.distributions.standard import Composite, Elementary, Standard, floats, numeric_part
from symq.distributions.times import begin, recognised, variable_of
from symq.errors import NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.expressions.substitution import MOST_SYMBOLIC_TERMS, substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rules.equations import Solution
from symq.kernel.rules.recurrences import Recurrence
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.render import Recalled
from symq.theorems.markov import ListedRates, forward_equations, transformed_equations
from symq.theorems.probability import additivity, moment_from_factorial, total_probability_integral
from symq.theorems.transforms import (
    Function,
    arrivals_during,
    arrivals_factorial_moment,
    arrivals_variance,
)


class PoissonCount(Standard):
    """The number of arrivals of a Poisson process over a fixed `time`, which begins at `start`."""

    is_elementary = True

    def __init__(
        self, rate: sp.Expr, scope: Scope, time: sp.Expr, start: sp.Expr = sp.S.Zero
    ) -> None:
        super().__init__("the number of arrivals", scope, discrete=True)
        self.rate, self.time, self.start = rate, time, start
        self.label = f"N({interval_label(start, start + time)})"

    @property
    def introduction(self) -> str:
        template = "the number of arrivals {} in a Poisson process of rate {}"
        return self._let(template, interval_in_words(self.start, self.start + self.time), self.rate)

    @cached_property
    def _clock(self) -> sp.Symbol:
        """The time while the forward equations are solved."""
        own = self.time.is_Symbol and not self.time.is_integer and not self.rate.has(self.time)
        return self.time if own else self.scope.variable("t")

    @derived
    def transform_in_time(self) -> Derivation:
        """The Laplace transform, in time, of the probability of n arrivals."""
        work, rate = Working("Transform of the probability of a count", self.scope), self.rate
        n, t, s = self.variable, self._clock, self.scope.variable("s")
        p, transform = Quantity("p_{#1}(#2)"), Quantity(rf"p^{{*}}_{{#1}}({sp.latex(s)})")
        births = ListedRates({0: {1: rate}, n - 1: {n: rate}, n: {n + 1: rate}})
        forward = forward_equations(
            births, lambda k: p(k, t), lambda k: sp.Derivative(p(k, t), t), [0, n]
        )
        reason = prose(
            "Let {} be the probability of {} arrivals in a time {}. The count rises by one at "
            "rate {}, so for {} Kolmogorov's forward equations are",
            *(p(n, t), n, t, rate, n >= 1),
        )
        work.apply(forward, reason=reason)
        reason = prose(
            "Let {} be the Laplace transform of {}. The count starts at 0, so",
            *(transform(n), p(n, t)),
        )
        work.apply(transformed_equations(births, transform, lambda _: 1, s, [0]), reason=reason)
        first = 1 / (s + rate)
        work.deduce(transform(0), first, "", Solution(), level=Level.DETAIL)
        later = transformed_equations(births, transform, lambda _: 0, s, [n])
        work.apply(later, reason="and", case=n >= 1)
        reason = prose(
            "So {}, and each later transform is {} times the one before:",
            *(equation(Restated(transform.name)(0), first), rate / (s + rate)),
        )
        work.deduce(transform(n), rate**n / (s + rate) ** (n + 1), reason, Recurrence(first))

        def numerically(point: Point) -> float | None:
            return oracle.birth_resolvent(*floats(point, rate, s, n))

        return work.done(numerically)

    def _derive_pmf(self) -> Derivation:
        work, n, s = begin(self, "pmf"), self.variable, self.scope.variable("s")
        known = work.use(self.transform_in_time(), n)
        transform = Restated(f"p^{{*}}_{{{n}}}(#1)")(s)
        work.define(transform, known, "", level=Level.DETAIL)
        probability = Quantity(f"p_{{{n}}}(#1)")
        invert_laplace(work, transform, probability(self._clock))
        mean = self.rate * self.time
        work.define(
            self.symbols.pmf(n),
            probability(self.time),
            prose("So the count is Poisson with mean {}.", mean),
        )
        return work.algebra(work.tidied(work.facts.open(work.right)), "").done()

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        return self.pmf().subs({self.variable: n}) if form == "pmf" else None

    def _checked(
        self, result: Derivation, question: str, ask: Callable[[Any, Point], float | None]
    ) -> Derivation:
        """Only the question for the pmf shows the forward equations; the others quote it."""
        if question in ("mean", "variance") and (self.rate * self.time).is_number:
            reason = f"The {question} of a Poisson distribution equals its parameter, so"
            result = recognised(result, self.pmf(), reason)
        if question != "pmf":
            steps = self.pmf().steps
            sentence = prose("The count is Poisson with parameter {}, so", self.rate * self.time)
            others = (each for each in result.recalled if each.steps[-1] is not steps[-1])
            if steps[-1] in result.steps:
                result = replace(
                    result, recalled=(*others, Recalled(steps, sentence, source=self.pmf()))
                )
        return super()._checked(result, question, ask)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return oracle.births(*floats(point, self.rate, self.time))


def interval_label(start: sp.Expr, end: sp.Expr) -> str:
    """What stands in the brackets of N(t) or N(s, t)."""
    return str(sp.latex(end)) if start == 0 else f"{sp.latex(start)}, {sp.latex(end)}"


def interval_in_words(start: sp.Expr, end: sp.Expr) -> str:
    if start == 0:
        return "in all" if end is sp.oo else prose("by time {}", end)
    return (
        prose("after time {}", start)
        if end is sp.oo
        else prose("between times {} and {}", start, end)
    )


def up_to(
    work: Working,
    count: Callable[[Scope, sp.Expr], Distribution],
    time: sp.Symbol,
    form: str,
    at: sp.Expr,
    quietly: bool = True,
) -> sp.Expr:
    """A form of the `count` up to `time`, which is a variable here and no parameter."""
    outer, scope = Scope(work.scope), Scope(work.scope)
    end = scope.adopt(
        time, domain=Domain.NONNEGATIVE_INTEGER if time.is_integer else Domain.NONNEGATIVE
    )
    result = getattr(count(scope, end), form)()
    formula = work.facts.unfold(work.use(result, at))
    (work.recall(result, quietly=True) if quietly else work).scope = outer
    return substitute(formula, {end: time})


def fewer_arrivals(dist: Distribution, rate: sp.Expr, number: sp.Expr, events: str) -> Derivation:
    """The tail of a sum of `number` exponential times, from the Poisson process of their ends.

    `events` says what happens at those ends, as "Phases end" does.
    """
    work, t = begin(dist, "tail"), dist.variable
    i = fresh_index(t, *dist.scope.symbols.values())
    term = up_to(work, partial(PoissonCount, rate), t, "pmf", i)
    reason = prose(
        f"{events} one after another at rate {{}}, so their number by time {{}} is Poisson with "
        "mean {}. Now {} exceeds {} exactly when that number is less than {}, so",
        *(rate, t, rate * t, Quantity(dist.label), t, number),
    )
    work.apply(additivity(term, over=(i, 0, number - 1)), dist.symbols.tail(t), reason)
    if number.is_Integer and number <= MOST_SYMBOLIC_TERMS:
        work.algebra(work.tidied(substitute(work.right, {})), "")
    return work.done()


def arrivals_in_random_time(
    work: Working, left: sp.Basic, time: str, lst: Function, rate: sp.Expr, z: sp.Expr
) -> Working:
    """State `left` as the pgf of the Poisson arrivals in the time with that label and `lst`."""
    length = Quantity(time)
    reason = prose(
        "Given {}, the number of arrivals is Poisson with mean {}, and has the generating function "
        "{}. Averaging over {} gives the transform of {} at {}:",
        *(length, rate * length, sp.exp(-rate * length * (1 - z)), length, length, rate * (1 - z)),
    )
    return work.apply(arrivals_during(lst, rate, z), left, reason)


class PoissonInterarrival(Elementary):
    """The interarrival time of a Poisson process, from its count."""

    def __init__(self, rate: sp.Expr, scope: Scope, noun: str = "an interarrival time") -> None:
        super().__init__(noun, scope)
        self._noun = noun
        self.rate = self.exponential_rate = rate

    @property
    def meaning(self) -> str:
        return prose("{} of a Poisson process of rate {}", self._noun, self.rate)

    def _derive_tail(self) -> Derivation:
        work, t = begin(self, "tail"), self.variable
        none = up_to(work, partial(PoissonCount, self.rate), t, "pmf", sp.S.Zero)
        reason = prose(
            "Then {} exactly when no arrival comes in a time {}. The number of arrivals in "
            "that time is Poisson with mean {}, so",
            *(Quantity(f"{self.label} > {sp.latex(t)}"), t, self.rate * t),
        )
        return work.define(self.symbols.tail(t), none, reason).done()

    def phases(self) -> tuple[sp.Matrix, sp.Matrix]:
        return sp.Matrix([[1]]), sp.Matrix([[-self.rate]])

    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.gamma(1.0, *floats(point, self.rate))


class CountDuring(Composite):
    """The number of Poisson arrivals in an independent random time, such as one service."""

    def __init__(self, process: Any, time: Distribution) -> None:
        scope = Scope(process.scope, time.scope)
        super().__init__(f"the number of arrivals in {time.description}", scope, discrete=True)
        self.process, self.time, self.defective = process, time, time.defective
        self.label = "A" if time.label == "N" else "N"
        name = fresh_index(*scope.symbols.values(), letters="tuvx").name
        self._clock = sp.Symbol(name, nonnegative=True)

    @property
    def parts(self) -> list[Distribution]:
        return [self.time]

    @property
    def definition(self) -> str:
        template = "the number of arrivals during {} in an independent Poisson process of rate {}"
        return self._let(template, Quantity(self.time.label), self.process.intensity)

    def _derive_pgf(self) -> Derivation:
        work, z = begin(self, "pgf"), variable_of(self, "pgf")
        transform = work.use(self.time.lst(), z).family
        work.assume(abs(z) <= 1, "the generating function converges")
        left, rate = self.symbols.pgf(z), self.process.intensity
        return (
            arrivals_in_random_time(work, left, self.time.label, transform, rate, z).tidy().done()
        )

    def _derive_pmf(self) -> Derivation:
        try:
            return super()._derive_pmf()
        except NoClosedFormError:
            work, n, t = begin(self, "pmf"), self.variable, self._clock
        time = Quantity(self.time.label)
        given_time = up_to(work, self.process._count, t, "pmf", n)
        total = total_probability_integral(work.use(self.time.pdf(), t), given_time, (t, 0, sp.oo))
        reason = prose(
            "Given {}, the count is Poisson with mean {}. Averaging over {} gives",
            equation(time, t),
            self.process.intensity * t,
            time,
        )
        return integrate(work.apply(total, self.symbols.pmf(n), reason)).done()

    def _given_the_time(self, has: str, then: str) -> str:
        time = Quantity(self.time.label)
        template = f"Given {{}}, {{}} is Poisson with {has} {{}}{then}"
        return prose(template, time, Quantity(self.label), self.process.intensity * time)

    def _derive_moment(self, order: int) -> Derivation:
        if not isinstance(order, int):
            return super()._derive_moment(order)
        work, factorial = begin_moment(self, order), []
        for k in range(1, order + 1):
            left, of_time = self.symbols.factorial_moment(k), work.use(self.time.moment(k))
            reason = "Each factorial moment of a Poisson count is that power of its mean, so"
            reason = self._given_the_time("mean", ", so") if k == 1 else reason if k == 2 else "and"
            work.apply(arrivals_factorial_moment(of_time, self.process.intensity, k), left, reason)
            factorial.append(left)
        if order > 1:
            work.apply(moment_from_factorial(factorial), self.moment_symbol(order))
            work.algebra(work.facts.open(work.right), "", level=Level.DETAIL)
        return conclude(work)

    def _derive_variance(self) -> Derivation:
        work = Working(f"Variance of {self.description}", self.scope)
        mean, variance = work.use(self.time.mean()), work.use(self.time.variance())
        reason = self._given_the_time("mean and variance", ". By the law of total variance,")
        total = arrivals_variance(mean, variance, self.process.intensity)
        return conclude(work.apply(total, self.symbols.operator("Var"), reason), [variance])

    def _supplies(self, form: str) -> bool:
        return form != "pmf" and super()._supplies(form)

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        (rate,) = floats(point, self.process.intensity)
        return oracle.MixedPoisson(rate, numeric_part(self.time, point))
