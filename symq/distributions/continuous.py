"""The distributions of times that are defined by a density."""

from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Domain, Point, Scope
from symq.derivation.scope import exact
from symq.distributions.standard import Elementary, erlang_phases, floats
from symq.errors import ModelError
from symq.oracle.distribution import NumericDistribution


def rate_or_mean(scope: Scope, rate: Any, mean: Any, phases: sp.Expr = sp.S.One) -> sp.Expr:
    """The rate of one phase, from whichever of the two was given."""
    if (rate is None) == (mean is None):
        raise ModelError("give either the rate or the mean" + ", not both" * (rate is not None))
    return scope.read(rate, "the rate") if mean is None else phases / scope.read(mean, "the mean")


class Exponential(Elementary):
    """An exponential time, by its rate or by its mean.

    >>> sq.Exponential(mean=3).variance()
    Var(X) = 9
    """

    defined_as = "exponential with rate {}"

    def __init__(self, rate: Any = None, *, mean: Any = None, scope: Scope | None = None) -> None:
        super().__init__("an exponential time", scope)
        self.rate = self.exponential_rate = rate_or_mean(self.scope, rate, mean)
        self.arguments = (self.rate,)

    def _derive_pdf(self) -> Derivation:
        density = self.rate * sp.exp(-self.rate * self.variable)
        return self._stated("pdf", density)

    def phases(self) -> tuple[sp.Matrix, sp.Matrix]:
        return sp.Matrix([[1]]), sp.Matrix([[-self.rate]])

    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.gamma(1.0, *floats(point, self.rate))


class Gamma(Elementary):
    """A gamma time, by its shape and its rate or mean.

    >>> sq.Gamma("a", "mu").mean()
    E[X] = a/μ
    """

    defined_as = "gamma with shape {} and rate {}"

    def __init__(
        self, shape: Any, rate: Any = None, *, mean: Any = None, scope: Scope | None = None
    ) -> None:
        super().__init__("a gamma time", scope)
        self.shape = self.scope.read(shape, "the shape")
        self.rate = rate_or_mean(self.scope, rate, mean, self.shape)
        self.exponential_rate = self.rate if self.shape == 1 else None
        self.arguments = (self.shape, self.rate)

    def _derive_pdf(self) -> Derivation:
        shape, rate, t = self.shape, self.rate, self.variable
        density = rate**shape * t ** (shape - 1) * sp.exp(-rate * t) / sp.gamma(shape)
        return self._stated("pdf", density)

    def phases(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        return erlang_phases(self.shape, self.rate)

    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.gamma(*floats(point, self.shape, self.rate))


class Uniform(Elementary):
    """A time that is uniform between two ends.

    >>> sq.Uniform(1, 4).variance()
    Var(X) = 3/4 = 0.75
    """

    defined_as = "uniform on ({}, {})"

    def __init__(self, low: Any, high: Any, *, scope: Scope | None = None) -> None:
        super().__init__("a uniform time", scope)
        self.low = self.scope.read(low, "the lower end", Domain.NONNEGATIVE)
        self.high = self.scope.read(high, "the upper end")
        if (self.high - self.low).is_nonpositive:
            raise ModelError(f"the upper end {self.high} must be above the lower end {self.low}")
        self.scope.constrain(self.low < self.high, "the upper end is above the lower")
        self.arguments = (self.low, self.high)

    def _derive_pdf(self) -> Derivation:
        t, height = self.variable, 1 / (self.high - self.low)
        density = sp.Piecewise((0, t < self.low), (height, t <= self.high), (0, True))
        return self._stated("pdf", density)

    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.uniform(*floats(point, self.low, self.high))


class Pareto(Elementary):
    """A time of at least `scale`, whose tail falls as the power `shape`.

    >>> sq.Pareto("alpha", "b").mean()
    E[X] = αb/(α − 1), for α > 1
    """

    defined_as = "Pareto with shape {} and scale {}"

    def __init__(self, shape: Any, scale: Any = 1, *, scope: Scope | None = None) -> None:
        super().__init__("a Pareto time", scope)
        self.shape = self.scope.read(shape, "the shape")
        self.scale = self.scope.read(scale, "the scale")
        self.arguments = (self.shape, self.scale)

    def _derive_pdf(self) -> Derivation:
        shape, scale, t = self.shape, self.scale, self.variable
        density = sp.Piecewise((0, t < scale), (shape * scale**shape / t ** (shape + 1), True))
        return self._stated("pdf", density)

    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.pareto(*floats(point, self.shape, self.scale))


class LogNormal(Elementary):
    """A time whose logarithm is normal, with mean `mu` and standard deviation `sigma`.

    >>> sq.LogNormal(0, 2).mean()
    E[X] = e² ≈ 7.38906
    """

    defined_as = "lognormal, with a logarithm of mean {} and standard deviation {}"

    def __init__(self, mu: Any, sigma: Any, *, scope: Scope | None = None) -> None:
        super().__init__("a lognormal time", scope)
        self.sigma = self.scope.read(sigma, "sigma")
        # In log(m), m is positive; a bare symbol may have either sign.
        alone = exact(mu, "mu").is_Symbol
        self.mu = self.scope.formula(mu, "mu", domain=Domain.REAL if alone else Domain.POSITIVE)
        self.scope.read(self.mu, "mu", Domain.REAL)
        self.arguments = (self.mu, self.sigma)

    def _derive_pdf(self) -> Derivation:
        t, width = self.variable, self.sigma
        bell = sp.exp(-((sp.log(t) - self.mu) ** 2) / (2 * width**2))
        density = sp.Piecewise((bell / (t * width * sp.sqrt(2 * sp.pi)), t > 0), (0, True))
        return self._stated("pdf", density)

    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.lognormal(*floats(point, self.mu, self.sigma))
