"""The binomial, geometric and Poisson distributions."""

from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Domain, Point, Scope
from symq.derivation.scope import exact
from symq.distributions.finite import Bernoulli, Masses, gathered
from symq.distributions.random_sums import ElementarySum
from symq.distributions.standard import MOST_PARTS, Elementary, floats, read_count
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.oracle.distribution import NumericDistribution


class Binomial(ElementarySum):
    """The number of successes in `n` independent trials.

    >>> sq.Binomial("m", "p").variance()
    Var(X) = mp(1 − p)
    """

    defined_as = "binomial with {} trials and success probability {}"
    terms_are = "trials"

    def __init__(self, n: Any, p: Any, *, scope: Scope | None = None) -> None:
        scope = Scope(scope or Scope())
        self.n = read_count(scope, n, "the number of trials")
        trial = Bernoulli(p, scope=scope)
        trial.role = "the number of successes in one trial"
        super().__init__(self.n, trial, "a binomial count")
        self.p, self.support = trial.p, (0, self.n)
        self.arguments = (self.n, self.p)

    def _probability(self, k: sp.Expr) -> sp.Expr:
        if self.p in (0, 1):
            return sp.Piecewise((1, sp.Eq(k, self.n * self.p)), (0, True))
        if self.p == sp.S.Half:
            return sp.binomial(self.n, k) * self.p**self.n
        return sp.binomial(self.n, k) * self.p**k * (1 - self.p) ** (self.n - k)

    def _derive_pmf(self) -> Derivation:
        k = self.variable
        reason = prose(
            "There are {} ways to place {} successes among the trials, and by independence all "
            "have the same probability, so",
            *(sp.binomial(self.n, k, evaluate=False), k),
        )
        cases = sp.Piecewise((self._probability(k), k <= self.n), (0, True))
        return self._stated("pmf", self._probability(k) if self.p in (0, 1) else cases, reason)

    def masses(self) -> Masses | None:
        if not (self.n.is_Integer and self.n <= MOST_PARTS):
            return None
        return gathered((k, self._probability(k)) for k in sp.Range(self.n + 1))

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        trials, probability = floats(point, self.n, self.p)
        return oracle.binomial(round(trials), probability) if trials <= 10 * MOST_PARTS else None


class Geometric(Elementary):
    """The number of trials up to the first success; with `start=0`, the failures before it.

    >>> sq.Geometric("p", start=0).mean()
    E[X] = (1 − p)/p
    """

    def __init__(self, p: Any, start: Any = 1, *, scope: Scope | None = None) -> None:
        super().__init__("a geometric count", scope, discrete=True)
        self.p = self.scope.read(p, "the probability of success", Domain.PROBABILITY)
        if self.p == 0:
            raise ModelError(
                "the probability of success must be above 0, or no trial ever succeeds"
            )
        self.scope.constrain(self.p > 0, "some trial succeeds")
        self.start = exact(start, "start")
        if self.start not in (0, 1):
            raise ModelError(f"a geometric distribution starts from 0 or 1, not {start}")
        self.support = (self.start, sp.oo)
        self.arguments = (self.p,) if self.start else (self.p, self.start)

    @property
    def meaning(self) -> str:
        return prose(
            "geometric on {}, {}, ... with parameter {}", self.start, self.start + 1, self.p
        )

    def _derive_pmf(self) -> Derivation:
        n = self.variable
        probability = self.p * (1 - self.p) ** (n - self.start)
        cases = (1, sp.Eq(n, self.start)) if self.p == 1 else (probability, n >= self.start)
        reason = prose(
            "The event {} means {} failures and then a success, in independent trials, so",
            *(equation(Quantity(self.label), n), n - self.start),
        )
        return self._stated("pmf", sp.Piecewise(cases, (0, True)), reason)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return oracle.geometric(floats(point, self.p)[0], int(self.start))


class Poisson(Elementary):
    """A Poisson count with that mean.

    >>> sq.Poisson("a").variance()
    Var(X) = a
    """

    defined_as = "Poisson with mean {}"

    def __init__(self, mean: Any, *, scope: Scope | None = None) -> None:
        super().__init__("a Poisson count", scope, discrete=True)
        self.rate = self.scope.read(mean, "the mean", Domain.NONNEGATIVE)
        self.arguments = (self.rate,)

    @property
    def introduction(self) -> str:
        """It does not give away the mean, which the working may go on to find."""
        return (
            super().introduction if self.role else self._let("Poisson with parameter {}", self.rate)
        )

    def _derive_pmf(self) -> Derivation:
        n = self.variable
        probability = sp.exp(-self.rate) * self.rate**n / sp.factorial(n)
        probability = sp.Piecewise((1, sp.Eq(n, 0)), (0, True)) if self.rate == 0 else probability
        return self._stated("pmf", probability)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return oracle.poisson(*floats(point, self.rate))
