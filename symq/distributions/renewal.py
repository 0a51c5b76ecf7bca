"""A renewal process: arrivals whose interarrival times are independent and share a distribution."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import sympy as sp

from symq import oracle
from symq.budget import TimeLimited
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived
from symq.derivation.calculus import differentiate
from symq.derivation.inversions import invert_generating, invert_laplace
from symq.distributions.base import Distribution
from symq.distributions.conversion import a_distribution
from symq.distributions.finite import tabulated
from symq.distributions.labels import arrival
from symq.distributions.numerical import Estimate, invert_result
from symq.distributions.random_sums import Copies
from symq.distributions.renewal_counts import RenewalCount
from symq.distributions.standard import floats, numeric_part, phases_or_numeric, with_their_parts
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.citation import Application
from symq.kernel.expressions.monomials import line
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.unknown_functions import Opaque
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.theorems.renewal import blackwell, elementary_renewal, renewal_equation, renewal_reward

_MOST_ARRIVALS = 4_000
_MEAN_COUNT = prose(
    "Let {} be the mean number of arrivals by time {}.", Quantity("m(t)"), sp.Symbol("t")
)


class _Epoch(Copies):
    """The time of an arrival: the sum of the interarrival times up to it."""

    keeps_labels = True
    terms_are, events = "interarrival times", "Arrivals come"

    def __init__(self, count: sp.Expr, interarrival: Distribution, scope: Scope) -> None:
        super().__init__(count, interarrival, scope)
        self.label, self.description = f"T_{{{sp.latex(count)}}}", f"the time of {arrival(count)}"

    @property
    def definition(self) -> str:
        if self.count == 1:
            return self._let(
                "{}, which is distributed as {}", self.description, Quantity(self.term.label)
            )
        template = "{}: the sum of {} independent interarrival times distributed as {}"
        return self._let(template, self.description, self.count, Quantity(self.term.label))

    def _own_or_converted(self, form: str) -> Derivation:
        if self.count != 1 or (form == "lst" and self.discrete):
            return super()._own_or_converted(form)
        work, x = begin(self, form), variable_of(self, form)
        same = work.use(getattr(self.term, form)(), x)
        return work.define(getattr(self.symbols, form)(x), same, "Hence").substitute().done()


class RenewalProcess(TimeLimited):
    """It starts at time 0, which is not itself an arrival. `gap` is the interarrival time.

    >>> sq.RenewalProcess(sq.Uniform(0, 4)).rate().expr
    1/2
    """

    def __init__(self, gap: Distribution) -> None:
        self._interarrival = gap = a_distribution(gap, "the interarrival time of a renewal process")
        self.scope = Scope(gap.scope)
        if gap.as_time().masses() == {0: 1}:
            raise ModelError("the interarrival times must not all be 0")

    def __repr__(self) -> str:
        return f"RenewalProcess({self._interarrival!r})"

    @property
    def introduction(self) -> str:
        """The sentences that open a working about this process."""
        if meaning := getattr(self.interarrival, "meaning", ""):
            template = "In a renewal process, the interarrival time {} is {}."
            return prose(template, Quantity(self.interarrival.label), meaning)
        own = prose(
            "A renewal process has interarrival times distributed as {}.",
            Quantity(self.interarrival.label),
        )
        return prose("{} {}", self.interarrival.introduction, own)

    @property
    def described(self) -> tuple[Distribution, ...]:
        """The variables that the introduction describes."""
        return with_their_parts(self.interarrival)

    @cached_property
    def interarrival(self) -> Distribution:
        """The time from one arrival to the next.

        >>> sq.PoissonProcess("lam").interarrival.mean()
        E[X] = 1/λ
        """
        return self._interarrival

    @property
    def gap(self) -> Distribution:
        """Another name for `interarrival`.

        >>> sq.PoissonProcess("lam").gap.mean()
        E[X] = 1/λ
        """
        return self.interarrival

    @derived
    def arrival(self, number: Any = "k") -> Distribution:
        """The time of an arrival, counted from 1.

        >>> sq.RenewalProcess(sq.Uniform(0, 4)).arrival("k").mean()
        E[T_k] = 2k
        """
        scope = Scope(self.scope)
        count = scope.read(number, "the number of an arrival", Domain.COUNT)
        return self._epoch(count, scope)

    def _epoch(self, count: sp.Expr, scope: Scope) -> Distribution:
        return _Epoch(count, self.interarrival, scope)

    @derived
    def count(self, time: Any = None) -> Distribution:
        """The number of arrivals up to and at `time`.

        >>> sq.RenewalProcess(sq.Deterministic(2)).count(5).mean()
        E[N(5)] = 2
        """
        return RenewalCount(self, time)

    def residual(self) -> Distribution:
        """The time from a random instant to the next arrival.

        >>> sq.RenewalProcess(sq.Uniform(0, 4)).residual().mean().expr
        4/3
        """
        return self.interarrival.residual()

    def age(self) -> Distribution:
        """The time from the last arrival to a random instant.

        >>> sq.RenewalProcess(sq.Uniform(0, 4)).age().mean().expr
        4/3
        """
        return self.interarrival.age()

    def spread(self) -> Distribution:
        """The length of the interarrival time that a random instant falls in.

        >>> sq.RenewalProcess(sq.Uniform(0, 4)).spread().mean().expr
        8/3
        """
        return self.interarrival.length_biased()

    def _checked(
        self,
        work: Working,
        question: str,
        ask: Callable[[NumericDistribution, Point], float | None],
    ) -> Derivation:
        @or_none
        def numerically(point: Point) -> float:
            return needed(ask(numeric_part(self.interarrival, point), point))

        return replace(work.done(numerically), source=self, question=question)

    def _per_interval(
        self,
        work: Working,
        theorem: Callable[..., Application],
        left: sp.Basic,
        top: sp.Expr,
        question: str,
        setting: str = _MEAN_COUNT,
    ) -> Derivation:
        """`top` over the mean interarrival time; `setting` defines the symbols of `left`."""
        application = theorem(top, work.use(self.interarrival.mean()))
        work.apply(application, left, prose("{} By {},", setting, application.theorem.name)).tidy()
        above = work.facts.unfold(top)
        return self._checked(
            work,
            question,
            lambda interarrival, point: floats(point, above)[0] / needed(interarrival.moment(1)),
        )

    @derived
    def rate(self) -> Derivation:
        """The long-run number of arrivals in a unit of time.

        >>> sq.RenewalProcess(sq.Uniform(0, 4)).rate().expr
        1/2
        """
        left = Quantity(r"\lim_{t \to \infty} m(t)/t")
        return self._per_interval(
            Working("Renewal rate", self.scope),
            lambda _, mean: elementary_renewal(mean),
            left,
            sp.S.One,
            "rate",
        )

    @derived
    def reward_rate(self, reward: Any) -> Derivation:
        """The long-run reward per unit of time, from the distribution or the mean of one reward.

        >>> sq.RenewalProcess(sq.Uniform(0, 4)).reward_rate(6).expr
        3
        """
        work = Working("Long-run rate of reward", self.scope)
        setting: str = ""
        total = "W" if getattr(reward, "label", "") == "R" else "R"
        work.use(self.interarrival.mean())
        if isinstance(reward, Distribution):
            reward = self._reward(reward)
            earned, meaning = work.use(reward.mean()), getattr(reward, "meaning", "")
            template = "Each cycle earns a reward {}, which is {}."
            if meaning and reward.is_elementary:
                work.recall(reward.mean(), prose(template, Quantity(reward.label), meaning))
            else:
                setting = prose("Each cycle earns a reward {}. ", Quantity(reward.label))
        else:
            is_result = isinstance(reward, Derivation)
            earned = work.use(reward) if is_result else work.scope.formula(reward, "the reward")
            setting = prose("Each cycle earns a reward of mean {}. ", earned)
        left = Quantity(rf"\lim_{{t \to \infty}} {total}(t)/t")
        template = "{}Let {} be the total reward by time {}."
        setting = prose(template, setting, Quantity(f"{total}(t)"), sp.Symbol("t"))
        return self._per_interval(work, renewal_reward, left, earned, "reward_rate", setting)

    def _reward(self, reward: Distribution) -> Distribution:
        """Under a label other than that of the interarrival time."""
        is_named = (
            reward.label in reward.scope.random_variables
            and reward.label != self.interarrival.label
        )
        return reward if is_named else reward.relabelled("C", "the reward of a cycle")

    @derived
    def span(self) -> Derivation:
        """The largest d of which every interarrival time is a multiple; 0 if there is none.

        >>> sq.RenewalProcess(sq.Deterministic(3)).span().expr
        3
        """
        work, masses = (
            Working("Span of the interarrival times", self.scope),
            self.interarrival.masses(),
        )
        reason = "The span, which is the greatest common divisor of the possible times, is"
        if masses is not None:
            span = _common_measure(list(masses))
        elif self.interarrival.discrete and all(
            self.interarrival.pmf(k).value.is_zero is not True for k in (1, 2)
        ):
            span = sp.S.One
        elif self._has_only_atoms() or not self._has_density():
            raise NoClosedFormError(
                "the span is found for a distribution with few values, or with a density"
            )
        else:
            span, reason = sp.S.Zero, "A distribution with a density lies on no lattice."
        return replace(
            work.define(Quantity("d"), span, reason).done(), source=self, question="span"
        )

    def _has_only_atoms(self) -> bool:
        interarrival = self.interarrival
        if interarrival.discrete or interarrival.masses() is not None:
            return True
        if not interarrival._supplies("lst"):
            return False
        try:
            transform = interarrival.lst().value
        except NoClosedFormError:
            return False
        # Such a transform is a function of delays alone, as that of twice a count is.
        s = variable_of(interarrival, "lst")
        delays = {e: sp.Dummy() for e in transform.atoms(sp.exp) if line(e.exp, s)}
        return not transform.xreplace(delays).has(s)

    def _has_density(self) -> bool:
        density = self.interarrival.pdf().value
        return not density.has(Opaque) and density.replace(sp.DiracDelta, lambda _: 0) != 0

    @derived
    def prob_renewal(self) -> Derivation:
        """The probability of an arrival at a far multiple of the span.

        >>> sq.RenewalProcess(sq.Discrete({2: "1/2", 4: "1/2"})).prob_renewal().expr
        2/3
        """
        if self.span().value == 0:
            raise ModelError(
                "the interarrival times lie on no lattice: ask for mean_in_window(length)"
            )
        work = Working("Long-run probability of a renewal at a lattice point", self.scope)
        left = Quantity(r"\lim_{k \to \infty} \mathbb{P}(\text{renewal at } kd)")
        span, setting = work.use(self.span()), "Arrivals come only at multiples of the span."
        if (at_once := self.interarrival.atom(0)).value != 0:
            span *= 1 - work.use(at_once)
            setting += (
                " An arrival after a positive interarrival time is the first at its instant, "
                "so we count only those."
            )
        return self._per_interval(work, blackwell, left, span, "prob_renewal", setting)

    @derived
    def mean_in_window(self, length: Any) -> Derivation:
        """The mean number of arrivals in an interval of that length, far from the start.

        >>> sq.RenewalProcess(sq.Uniform(0, 4)).mean_in_window(6).expr
        3
        """
        work = Working("Long-run mean number of renewals in an interval", self.scope)
        length = work.scope.read(length, "the length of the window")
        span = self.span().value if self._has_only_atoms() else 0
        if span != 0 and not (length / span).is_integer:
            raise ModelError(f"there is no limit: {length} is not a multiple of the span {span}")
        left = Quantity(rf"\lim_{{t \to \infty}} [m(t + {sp.latex(length)}) - m(t)]")
        setting = prose("{} The interarrival time is not lattice.", _MEAN_COUNT)
        if span != 0:
            template = "{} The interarrival time is lattice, with a span {} that divides {}."
            setting = prose(template, _MEAN_COUNT, span, length)
        elif self.interarrival.scope.unspecified:
            setting = prose("{} We assume that the interarrival time is not lattice.", _MEAN_COUNT)
        return self._per_interval(work, blackwell, left, length, "mean_in_window", setting)

    @derived
    def function(self) -> Derivation:
        """The renewal function: the mean number of arrivals up to t, or in n slots.

        >>> sq.RenewalProcess(sq.Exponential("lam")).function()
        m(t) = λt
        """
        work, x = Working("Renewal function", self.scope), self.interarrival.variable
        try:
            self._binomial_moment(work, Quantity("m(#1)")(x), 1)
        except NoClosedFormError as error:
            instead = "transform() is exact, and numeric_function(t, ...) gives it as a number"
            raise type(error)(f"{str(error).split(';')[0]}; {instead}") from None
        return self._checked(work, "function", lambda _, at: self._counted(at, *floats(at, x)))

    def _counted(self, point: Point, time: float) -> float:
        return needed(oracle.Renewals(phases_or_numeric(self.interarrival, point), time).moment(1))

    @derived
    def transform(self) -> Derivation:
        """The Laplace transform of `function`, or in discrete time its generating function.

        >>> sq.RenewalProcess(sq.Exponential("lam")).transform()
        m*(s) = λ/s²
        """
        work = Working("Transform of the renewal function", self.scope)
        self._series(work, Quantity("m^{*}(#1)"), 1)
        (x,), discrete = work.left.arguments, self.interarrival.discrete

        def numerically(interarrival: NumericDistribution, point: Point) -> float:
            # Arrival k adds a step at its time, whose transform is a power of that of one interval.
            (at,) = floats(point, x)
            one = needed(interarrival.pgf(at) if discrete else interarrival.lst(at))
            needed(True if abs(one) < 0.99 else None)
            return math.fsum(one**k for k in range(1, _MOST_ARRIVALS)) / (
                1 - at if discrete else at
            )

        return self._checked(work, "transform", numerically)

    def numeric_function(self, at: Any, /, **numbers: Any) -> Estimate:
        """The renewal function by numerical inversion, with an estimate of its error."""

        return invert_result(
            self.transform().subs(**numbers), "pdf", at, self.interarrival.discrete
        )

    @derived
    def density(self) -> Derivation:
        """The renewal density: the derivative of the renewal function.

        >>> sq.RenewalProcess(sq.Exponential(3)).density().expr
        3
        """
        if self.interarrival.discrete:
            raise ModelError(
                "integer interarrival times have no renewal density: ask for function()"
            )
        work, t = Working("Renewal density", self.scope), self.interarrival.variable
        mean = work.use(self.function(), t)
        work.define(Quantity("h(#1)")(t), sp.Derivative(mean, t), "The renewal density is")

        def numerically(_: NumericDistribution, point: Point) -> float:
            (time,) = floats(point, t)
            return oracle.slope(lambda x: self._counted(point, x), time, 2e-3 * min(time, 1))

        return self._checked(differentiate(work, mean, t, before=0), "density", numerically)

    def _binomial_moment(self, work: Working, left: Any, order: int) -> Working:
        """State `left` as the mean of C(N, order), N the count up to the argument of `left`."""
        interarrival, masses = self.interarrival, self.interarrival.masses()
        if masses is not None and not interarrival.discrete:
            span = self.span().value
            if span == 0:
                raise NoClosedFormError(
                    "interarrival times with no common measure have no exact renewal function"
                )
            if len(masses) == 1:
                count = sp.binomial(sp.floor(left.arguments[0] / span), order)
                reason = prose(
                    "Arrivals come exactly at the multiples of {}, so {} is",
                    span,
                    _counted(order, left.arguments[0]),
                )
                return work.define(left, count, reason)
            steps = tabulated(
                {x / span: p for x, p in masses.items()},
                self.scope,
                "an interarrival time in spans",
            )
            steps.role = prose("the interarrival time in units of {}", span)
            in_spans = Quantity(r"m_{d}(#1)")
            RenewalProcess(steps.relabelled("J"))._binomial_moment(
                work, in_spans(steps.variable), order
            )
            at = in_spans(sp.floor(left.arguments[0] / span))
            work.define(left, at, prose("Time is counted in units of {}, so", span))
            return work.algebra(work.facts.open(at), "")
        name = Quantity(left.family.name.replace("(#1)", "^{*}(#1)"))
        transform = self._series(work, name, order)
        (x,) = transform.arguments
        work.scope.constraints = [e for e in work.scope.constraints if not e.holds.has(x)]
        return (invert_generating if interarrival.discrete else invert_laplace)(
            work, transform, left
        )

    def _series(self, work: Working, name: Quantity, order: int) -> Member:
        """State the transform, in time, of the mean of C(N, order)."""
        form = "pgf" if self.interarrival.discrete else "lst"
        x = variable_of(self.interarrival, form)
        one = work.use(getattr(self.interarrival, form)(), x)
        reason = self._by_arrivals(name, one, x, order)
        work.apply(
            renewal_equation(one, x, self.interarrival.discrete, order), name(x), reason
        ).tidy()
        return name(x)

    def _by_arrivals(self, transform: Quantity, one: sp.Expr, x: sp.Symbol, order: int) -> str:
        """Why the transform of the mean of C(N, order) is a geometric or a binomial series."""
        t, discrete = self.interarrival.variable, self.interarrival.discrete
        k = fresh_index(x, *self.scope.symbols.values(), letters="kjm")
        kind = "generating function" if discrete else "Laplace transform"
        mean, epoch = Quantity(transform.name.replace("^{*}", ""))(t), Quantity(f"T_{{{k}}}")
        term = sp.binomial(k - 1, order - 1) * Quantity(r"\mathbb{P}(T_{#1} \le #2)")(k, t)
        total, each = (
            equation(mean, sp.Sum(term, (k, 1, sp.oo))),
            one**k / (1 - x if discrete else x),
        )
        if order > 1:
            return prose(
                "Let {} be {}. Counting each by its last arrival gives {}. The probabilities have "
                f"the {kind}s {{}}, so by the binomial series,",
                *(mean, _counted(order, t), total, each),
            )
        return prose(
            "Let {} be {}, and {} the time of the {}th. Then {}. Since {} is a sum of {} "
            f"independent interarrival times, term {{}} has the {kind} {{}}. Summing this "
            f"geometric series, the {kind} of {{}} is",
            *(mean, _counted(order, t), epoch, k, total, epoch, k, k, each, mean),
        )


def _counted(order: int, time: sp.Expr) -> str:
    """The mean of C(N(time), order) in words."""
    sets = {1: "", 2: "pairs of "}.get(order, f"sets of {order} ")
    return prose(f"the mean number of {sets}arrivals by time {{}}", time)


def _common_measure(values: list[sp.Expr]) -> sp.Expr:
    unit, *others = (each for each in values if each != 0)
    ratios = [sp.cancel(each / unit) for each in others]
    if any(each.is_rational is False for each in ratios):
        return sp.S.Zero
    if not all(each.is_Rational for each in ratios):
        raise NoClosedFormError(f"the span depends on the ratios of {values}; give them numbers")
    return unit * reduce(sp.gcd, ratios, sp.S.One)
