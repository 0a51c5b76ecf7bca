"""A distribution: one vocabulary for a service time, a queue length or a hitting time."""

import copy
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import sympy as sp

from symq.derivation import Derivation, Point, Scope, derived
from symq.distributions import moments, quantiles, values
from symq.distributions.answering import Answering
from symq.distributions.labels import Symbols, checked_label
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.distribution import NumericDistribution

if TYPE_CHECKING:
    from symq.distributions.numerical import Estimate


class Distribution(Answering):
    """The distribution of a random variable called `label` (LaTeX), described by `description`.

    These are the questions that it answers. How a subclass answers them is told in `Answering`.

    >>> sq.queue("M/M/1").sojourn.tail()
    P(T > t) = e^(−(μ−λ)t), for λ < μ
    """

    support: tuple[Any, Any] = (0, sp.oo)
    """The range of a count outside which the formula for its pmf does not hold."""
    signed = False
    """Whether it can be negative."""
    defective = False
    """Whether it may be infinite, as the time to reach a state that may never be reached."""
    fitting: Derivation | None = None
    """For a fitted distribution, the working that found its parameters."""
    exponential_rate: sp.Expr | None = None
    """The rate, if this is known to be an exponential distribution."""
    role = ""
    """What an elementary distribution stands for in a larger model, such as "one phase"."""
    is_elementary = False
    """Whether a working that builds on its results prints them without their steps."""
    stands_alone: ClassVar[bool] = False
    """Whether the steps depend on nothing but this object, so that a copy can be renamed."""

    def __init__(self, label: str, description: str, scope: Scope, discrete: bool) -> None:
        self.label = label
        self.description = description
        self.scope = scope
        self.discrete = discrete
        self.source: Any = self
        """The model that this distribution belongs to."""
        self.path = ""
        """Its attribute on that model, such as `wait`."""

    def __repr__(self) -> str:
        return f"<the distribution of {self.description}>"

    model_opening: str | None = None
    """The introduction, where the model that made this distribution gives it."""

    @property
    def introduction(self) -> str:
        """The sentence that opens a working about this variable."""
        if self.model_opening is not None:
            return self.model_opening
        return "" if self.description == self.label else self._let("{}", self.description)

    def _let(self, template: str, *parts: object) -> str:
        """The sentence "Let X be ...", which goes on with `template` filled with `parts`."""
        return prose(f"Let {{}} be {template}.", Quantity(self.label), *parts)

    @property
    def variable(self) -> sp.Symbol:
        """The argument of the pmf, the density and the tail."""
        usual = self.scope.variable("n" if self.discrete else "t")
        if not self.signed:
            return usual
        return sp.Symbol(usual.name, **{"integer" if self.discrete else "real": True})

    @cached_property
    def symbols(self) -> Symbols:
        """The symbols for its moments, transforms and probabilities."""
        return Symbols(self.label)

    def moment_symbol(self, order: int | sp.Expr) -> Quantity:
        """The symbol for the moment of this order."""
        return self.symbols.moment(order)

    def mean(self) -> Derivation:
        """E[X], or `oo`.

        >>> sq.Uniform(0, "b").mean()
        E[X] = b/2
        """
        return self.moment(1)

    def mean_bound(self) -> Derivation:
        """Kingman's upper bound on this mean of a queue with one server. Its `expr` is the bound.

        >>> sq.queue("D/G/1", arrival=1, service=sq.Uniform(0, 1)).wait.mean_bound().expr
        1/12
        """
        return self._estimate("mean_bound")

    def approximate(self) -> Derivation:
        """The usual two-moment approximation to this mean of a queue. It is never proved.

        >>> sq.queue("M/D/2", arrival=1, service=1).wait.approximate().expr
        1/6
        """
        return self._estimate("approximate")

    def _estimate(self, kind: str) -> Derivation:
        if not hasattr(self.source, "estimate_of"):
            raise ModelError(
                f"{kind}() is for the wait, sojourn, number or queue_length of a queue"
            )
        found: Derivation = self.source.estimate_of(kind, self)
        return found

    def moment(self, order: Any) -> Derivation:
        """E[X^order], or `oo`. Given a density, the order may be a fraction or a symbol.

        >>> sq.Exponential("mu").moment(2)
        E[X²] = 2/μ²
        """
        return self._moment(moments.read_order(self, order))

    @derived
    def factorial_moment(self, order: Any) -> Derivation:
        """E[X (X - 1) ... (X - order + 1)] of a count.

        >>> sq.Poisson("a").factorial_moment(2)
        E[X(X − 1)] = a²
        """
        count, k = self.as_count(), moments.read_order(self, order)
        if not isinstance(k, int) or k < 1:
            raise ModelError(f"the order of a factorial moment is 1, 2, 3, ..., not {order}")
        ask = partial(moments.numeric_factorial_moment, k)
        return self._answer(moments.factorial_moment(count, k), f"factorial_moment({k})", ask)

    @derived
    def variance(self) -> Derivation:
        """The variance.

        >>> sq.Geometric("p").variance()
        Var(X) = (1 − p)/p²
        """
        return self._answer(self._derive_variance(), "variance", moments.numeric_variance)

    @derived
    def std(self) -> Derivation:
        """The standard deviation.

        >>> sq.Exponential("mu").std()
        sd(X) = 1/μ
        """
        return self._answer(moments.deviation(self), "std", moments.numeric_deviation)

    @derived
    def scv(self) -> Derivation:
        """The squared coefficient of variation: the variance over the square of the mean.

        >>> sq.Erlang("k", "mu").scv()
        scv(X) = 1/k
        """
        return self._answer(moments.scv(self), "scv", moments.numeric_scv)

    def pmf(self, at: Any = None, **named: Any) -> Derivation:
        """P(X = n), for all n or at one value.

        >>> sq.Poisson("a").pmf(0)
        P(X = 0) = e^(−a)
        """
        return values.ask(self, "pmf", at, named)

    def pdf(self, at: Any = None, **named: Any) -> Derivation:
        """The density. An atom shows as a DiracDelta.

        >>> sq.Erlang(2, "mu").pdf()
        f_X(t) = μ²t e^(−μt)
        """
        return values.ask(self, "pdf", at, named)

    def cdf(self, at: Any = None, **named: Any) -> Derivation:
        """P(X <= t).

        >>> sq.Uniform(0, 4).cdf(1)
        P(X ≤ 1) = 1/4 = 0.25
        """
        return values.ask(self, "cdf", at, named)

    def tail(self, at: Any = None, **named: Any) -> Derivation:
        """P(X > t).

        >>> sq.Exponential("mu").tail()
        P(X > t) = e^(−μt)
        """
        return values.ask(self, "tail", at, named)

    def lst(self, at: Any = None, **named: Any) -> Derivation:
        """The Laplace-Stieltjes transform E[exp(-s X)].

        >>> sq.Exponential("mu").lst()
        X*(s) = μ/(s + μ)
        """
        return values.ask(self, "lst", at, named)

    def pgf(self, at: Any = None, **named: Any) -> Derivation:
        """The probability generating function E[z^X].

        >>> sq.Bernoulli("p").pgf()
        G_X(z) = 1 − p + pz
        """
        return values.ask(self, "pgf", at, named)

    @derived
    def atom(self, at: Any = 0) -> Derivation:
        """P(X = at), also for a time.

        >>> sq.queue("M/M/1", arrival=1, service=3).wait.atom(0).expr
        2/3
        """
        return values.atom(self, at)

    @derived
    def quantile(self, p: Any = None) -> Derivation:
        """The least x with P(X <= x) >= p.

        >>> sq.Uniform(0, 4).quantile("3/4").expr
        3
        """
        return quantiles.quantile(self, p)

    def median(self) -> Derivation:
        """The quantile at 1/2.

        >>> sq.Exponential("mu").median().expr
        log(2)/mu
        """
        return self.quantile(sp.S.Half)

    def numeric_tail(self, at: Any, /, **numbers: Any) -> "Estimate":
        """P(X > at) by numerical inversion of the transform, with an estimate of its error.

        >>> round(sq.Exponential("mu").numeric_tail(1, mu=1), 6)
        0.367879
        """
        from symq.distributions.numerical import invert

        return invert(self, "tail", at, numbers)

    def numeric_pdf(self, at: Any, /, **numbers: Any) -> "Estimate":
        """The density, or for a count the pmf, by numerical inversion of the transform.

        >>> round(sq.Erlang(2, 1).numeric_pdf(1), 6)
        0.367879
        """
        from symq.distributions.numerical import invert

        return invert(self, "pmf" if self.discrete else "pdf", at, numbers)

    numeric_pmf = numeric_pdf

    def numeric_lst(self, at: Any, /, **numbers: Any) -> "Estimate":
        """The transform by quadrature, where it has no formula.

        >>> round(sq.LogNormal(0, 1).numeric_lst(1), 6)
        0.381756
        """
        from symq.distributions.numerical import by_quadrature

        return by_quadrature(self, "lst", at, numbers)

    def named(self, name: str, description: str = "") -> "Distribution":
        """The same distribution under another symbol.

        >>> sq.Exponential(2).named("S").mean()
        E[S] = 1/2 = 0.5
        """
        return self.relabelled(checked_label(name), description)

    def relabelled(self, label: str, description: str = "") -> "Distribution":
        """As `named`, for a LaTeX label that symq itself made."""
        if not self.stands_alone:
            from symq.distributions.aliases import Alias

            return Alias(self, label, description or self.description)
        twin = copy.copy(self)
        for name in list(vars(twin)):
            if name == "_derived" or isinstance(getattr(type(self), name, None), cached_property):
                delattr(twin, name)
        twin.label, twin.description = label, description or self.description
        twin.source, twin.path = twin, ""
        return twin

    @derived
    def given(self, event: Any) -> "Distribution":
        """The distribution under a condition on the variable itself, such as "X > t" or "W > 0".

        >>> sq.Uniform(0, 4).given("X > 2").mean()
        E[X | X > 2] = 3
        """
        from symq.distributions.conditioning import conditioned

        return conditioned(self, event)

    @derived
    def excess(self, over: Any = "t") -> "Distribution":
        """The distribution of X - over, given X > over.

        >>> sq.Uniform(0, 4).excess(2).mean().expr
        1
        """
        from symq.distributions.conditioning import Excess

        return Excess(self, over)

    @derived
    def residual(self) -> "Distribution":
        """The time from a random instant to the next renewal, if X is the time between two.

        >>> sq.General("S").residual().mean()
        E[R] = E[S²]/(2 E[S])
        """
        from symq.distributions.residual import Residual

        return Residual(self.as_time())

    @derived
    def age(self) -> "Distribution":
        """The time from the last renewal to a random instant.

        >>> sq.Deterministic("d").age().mean()
        E[A] = d/2
        """
        from symq.distributions.residual import Residual

        return Residual(self.as_time(), backwards=True)

    @derived
    def length_biased(self) -> "Distribution":
        """The length of the interval between renewals that a random instant falls in.

        >>> sq.Exponential("mu").length_biased().mean().expr
        2/mu
        """
        from symq.distributions.residual import LengthBiased

        return LengthBiased(self)

    def __add__(self, other: Any) -> "Distribution":
        """The sum with an independent variable, or with a constant."""
        from symq.distributions.sums import add

        return add(self, other)

    def __radd__(self, other: Any) -> "Distribution":
        return self.__add__(other)

    def __sub__(self, other: Any) -> "Distribution":
        raise ModelError(
            "a difference may be negative, so it is refused: excess(t) is X - t given X > t, "
            "and minimum(X, Y).prob_wins(0) is P(X < Y)"
        )

    __rsub__ = __sub__

    def __mul__(self, factor: Any) -> "Distribution":
        from symq.distributions.scaling import scaled

        return scaled(self, factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Distribution":
        from symq.distributions.scaling import scaled

        return scaled(self, divisor, divide=True)

    def limit(self, parameter: Any, to: Any = sp.oo, assume: Any = None) -> "Distribution":
        """The distribution that this one tends to as a parameter goes to infinity, or to a value.

        The parameter keeps to the model's conditions, and the others to what is `assume`d.

        >>> sq.queue("M/M/1/K").number.limit("K").mean()
        E[N_∞] = ρ/(1 − ρ), where ρ = λ/μ, for λ < μ
        """
        from symq.distributions.limits import Limit

        return Limit(self, parameter, to, assume)

    @derived
    def as_time(self) -> "Distribution":
        """This distribution on the real line: a count becomes a time with atoms."""
        if self.signed:
            raise ModelError(f"{self.description} can be negative, so it is not a time")
        from symq.distributions.aliases import CountAsTime

        return CountAsTime(self) if self.discrete else self

    def as_count(self) -> "Distribution":
        """This distribution on the integers."""
        if not self.discrete:
            raise ModelError(
                f"{self.description} is a time, not a count: "
                "ask for its pdf(), tail(), atom() or lst()"
            )
        return self

    def phases(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        """The initial row and the sub-generator, if this is of phase type, with a known size."""
        return None

    def masses(self) -> dict[sp.Expr, sp.Expr] | None:
        """The probability of each value, if there are finitely many."""
        return None

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        """This distribution by the numerical solution, with numbers for its parameters."""
        return None
