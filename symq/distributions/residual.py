"""The interval that a random instant falls in: its length, its age and its residual time."""

from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Point, Scope, Working
from symq.derivation.calculus import dummy_time, integrate, simplify
from symq.distributions.base import Distribution
from symq.distributions.moments import begin_moment, conclude, variance
from symq.distributions.standard import Composite, numeric_part
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index, name_key
from symq.kernel.expressions.written import Terms
from symq.kernel.rules.calculus import Slope
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.theorems.renewal import length_bias, renewal_reward, time_average


def accumulated(
    work: Working,
    integrand: sp.Expr,
    limits: tuple[sp.Symbol, Any, Any],
    positive: sp.Symbol | None = None,
) -> sp.Eq:
    """An integral equated to its value, for a sentence to quote. Its steps are details."""
    integral = sp.Integral(integrand, limits)
    trial = Working(work.title, work.scope)
    # A variable may be taken as positive only in a function of it.
    area = Quantity(r"\text{area}") if positive is None else Quantity(r"\text{area}(#1)")(positive)
    trial.define(area, integral, "We will need one integral:")
    work.recall(integrate(trial, positive=positive).done(), quietly=True)
    return equation(integral, trial.right)


class _SeenAtRandom(Composite):
    def __init__(
        self, interarrival: Distribution, label: str, description: str, discrete: bool
    ) -> None:
        super().__init__(description, Scope(interarrival.scope), discrete)
        self.interarrival, self.label = interarrival, label
        mean = interarrival.mean().value
        if mean in (0, sp.oo):
            raise ModelError(
                f"{interarrival.description} has the mean {mean}, "
                f"so {description} has no distribution"
            )

    @property
    def parts(self) -> list[Distribution]:
        return [self.interarrival]

    def _in_a_renewal_process(self, what: str) -> str:
        template = f"{what}, in a renewal process whose intervals are distributed as {{}}"
        return self._let(template, Quantity(self.interarrival.label))

    def _mean_interval(self, work: Working) -> sp.Expr:
        return work.use(self.interarrival.mean())


class Residual(_SeenAtRandom):
    """The time to the end of the interval; `backwards`, the time since its start."""

    def __init__(self, interarrival: Distribution, backwards: bool = False) -> None:
        name = "A" if backwards else "R"
        plain = name_key(interarrival.label) in ("X", "S")
        label = name if plain else f"{name}_{{{interarrival.label}}}"
        self.noun = "the age" if backwards else "the residual time"
        is_anonymous = interarrival.description.startswith(("a ", "an "))
        description = self.noun if is_anonymous else f"{self.noun} of {interarrival.description}"
        super().__init__(interarrival, label, description, discrete=False)
        self.exponential_rate, self.backwards = interarrival.exponential_rate, backwards

    @property
    def definition(self) -> str:
        if self.backwards:
            return self._in_a_renewal_process("the time since the last renewal at a random instant")
        return self._in_a_renewal_process("the time from a random instant to the next renewal")

    def _course(self, length: sp.Expr) -> str:
        return prose("rises from 0 to {}" if self.backwards else "falls from {} to 0", length)

    def _derive_pdf(self) -> Derivation:
        work, t = begin(self, "pdf"), self.variable
        share = renewal_reward(work.use(self.interarrival.tail(), t), self._mean_interval(work))
        length, step = Quantity(self.interarrival.label), Quantity(f"d{t}")
        reason = prose(
            "During an interval of length {}, {} {} at unit speed. So it spends a time {} between "
            "{} and {} if {}, and otherwise none. By the renewal-reward theorem,",
            *(length, Quantity(self.label), self._course(length), step, t, Terms(t, step)),
            Quantity(f"{length.name} > {sp.latex(t)}"),
        )
        work.apply(share, self.symbols.pdf(t), reason)
        if self._has_long_mean:
            return work.algebra(work.facts.open_members(work.right), "").done()
        return simplify(work).done()

    @property
    def _has_long_mean(self) -> bool:
        """Whether the mean interval is a sum over branches or phases, which keeps its name."""
        mean = self.interarrival.mean().value
        return bool(mean.is_Add and len(mean.free_symbols) > 1 and self.interarrival.phases())

    def _derive_tail(self) -> Derivation:
        if not self._has_long_mean:
            return super()._derive_tail()
        work, t = begin(self, "tail"), self.variable
        x, length = dummy_time(work, t), Quantity(self.interarrival.label)
        beyond = sp.Integral(work.use(self.interarrival.tail(), x), (x, t, sp.oo))
        reason = prose(
            "During an interval of length {}, {} exceeds {} for a time {}, whose mean is the area "
            "under the tail beyond {}. By the renewal-reward theorem,",
            *(length, Quantity(self.label), t, sp.Max(length - t, 0), t),
        )
        share = renewal_reward(beyond, self._mean_interval(work))
        return integrate(work.apply(share, self.symbols.tail(t), reason)).done()

    def _supplies(self, form: str) -> bool:
        return self._has_long_mean if form == "tail" else super()._supplies(form)

    def _time_average(
        self,
        work: Working,
        left: sp.Basic,
        of: sp.Lambda,
        reward: sp.Lambda,
        mean: sp.Expr,
        again: bool = False,
    ) -> Working:
        """State `left` as the time average of the function `of` this variable.

        Its integral over an interval is linear in `reward` of the length, which has that `mean`.
        """
        length = sp.Symbol(name_key(self.interarrival.label), positive=True)
        if not length.name.isalnum() or length.name in work.scope.symbols:
            length = sp.Symbol(
                fresh_index(*work.scope.symbols.values(), letters="XYLx").name, positive=True
            )
        u = sp.Symbol(
            fresh_index(of.expr, *work.scope.symbols.values(), letters="uvwy").name,
            nonnegative=True,
        )
        own, integrand = Quantity(self.label), of(u if self.backwards else length - u)
        area = accumulated(work, integrand, (u, 0, length), next(iter(of.free_symbols), None))
        if not self.backwards:
            area = equation(sp.Integral(of(Terms(length, -u)), (u, 0, length)), area.rhs)
        reason: str = prose(
            f"During an interval of length {{}}, {self.noun} {{}} {{}}. So {{}} accumulates "
            "{}. By the renewal-reward theorem, the time average is the mean of this over the mean "
            "length of an interval.",
            *(length, own, self._course(length), of(own), area),
        )
        if again:
            reason = prose("In the same way {} accumulates {}, so", of(own), area)
        average = time_average(area.rhs, length, reward(length), mean, self._mean_interval(work))
        return work.apply(average, left, reason)

    def _derive_variance(self) -> Derivation:
        return variance(self, second=self._derive_moment(2, again=True))

    def _derive_moment(self, order: int, again: bool = False) -> Derivation:
        """With `again`, the working follows that of another moment, and does not repeat it."""
        work, x = begin_moment(self, order), sp.Dummy()
        self._mean_interval(work)
        higher = work.use(self.interarrival.moment(order + 1))
        powers = sp.Lambda(x, x**order), sp.Lambda(x, x ** (order + 1))
        self._time_average(work, self.moment_symbol(order), *powers, higher, again)
        mean = self.interarrival.mean().value
        if mean.is_Add and len(mean.free_symbols) > 2 and not work.opened().has(sp.oo):
            # A ratio of sums over the branches is symmetric in them; its lowest terms are not.
            ratio = sp.factor_terms(work.opened(), clear=False, fraction=False)
            return work.algebra(ratio, "").done()
        return conclude(work)

    def _derive_lst(self) -> Derivation:
        work, s, x = begin(self, "lst"), variable_of(self, "lst"), sp.Dummy()
        discount, transform = sp.Lambda(x, sp.exp(-s * x)), work.use(self.interarrival.lst(), s)
        self._time_average(work, self.symbols.lst(s), discount, discount, transform)
        return work.tidy().done()

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        work = Working(f"Atom of {self.description}", self.scope)
        left = self.symbols.probability(f"{self.label} = {sp.latex(at)}")
        share = renewal_reward(sp.S.Zero, self._mean_interval(work))
        reason = f"{self.noun.capitalize()} changes at unit speed, and spends no time at any value."
        return work.apply(share, left, reason).done()

    def phases(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        found = self.interarrival.phases()
        if found is None:
            return None
        occupancy = (-found[1]).T.LUsolve(found[0].T).T
        return (occupancy / sum(occupancy)).applyfunc(sp.factor), found[1]

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.Remaining(numeric_part(self.interarrival, point))


class LengthBiased(_SeenAtRandom):
    """The length of the interval that a random instant falls in."""

    own_forms = ("pmf", "pdf", "lst", "pgf")

    def __init__(self, interarrival: Distribution) -> None:
        interarrival.as_time()
        description = "the interval that contains a random instant"
        super().__init__(
            interarrival, rf"\hat{{{interarrival.label}}}", description, interarrival.discrete
        )
        self.support = interarrival.support

    @property
    def definition(self) -> str:
        return self._in_a_renewal_process(
            "the length of the interval that contains a random instant"
        )

    def _derive_form(self, form: str) -> Derivation:
        if form in ("lst", "pgf"):
            return self._by_slope(form)
        work, x = begin(self, form), self.variable
        weighted = length_bias(
            x * work.use(getattr(self.interarrival, form)(), x), self._mean_interval(work)
        )
        return simplify(work.apply(weighted, getattr(self.symbols, form)(x))).done()

    def _derive_variance(self) -> Derivation:
        return variance(self, second=self._derive_moment(2, again=True))

    def _derive_moment(self, order: int, again: bool = False) -> Derivation:
        work = begin_moment(self, order)
        ratio = length_bias(
            work.use(self.interarrival.moment(order + 1)), self._mean_interval(work)
        )
        return conclude(work.apply(ratio, self.moment_symbol(order), "In the same way," * again))

    def _by_slope(self, form: str) -> Derivation:
        work, x = begin(self, form), variable_of(self, form)
        transform = work.use(getattr(self.interarrival, form)(), x)
        formula = work.facts.unfold(transform)
        if formula.has(sp.Piecewise):
            raise NoClosedFormError(f"the transform of {self.interarrival.description} has cases")
        factor, mean = x if form == "pgf" else -1, self._mean_interval(work)
        reason = "Differentiating the transform weights each value by its length."
        left = getattr(self.symbols, form)(x)
        work.apply(length_bias(factor * sp.Derivative(transform, x), mean), left, reason)
        slope = work.tidied(work.facts.open(factor / mean) * formula.diff(x))
        return work.algebra(slope, "", Slope()).done()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.Reweighted(numeric_part(self.interarrival, point), lambda x: x)
