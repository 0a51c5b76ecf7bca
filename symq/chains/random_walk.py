"""The simple random walk on all the integers, from 0."""

import math
from dataclasses import replace
from typing import Any

import sympy as sp

from symq.budget import TimeLimited
from symq.chains.birth_death.passage.questions import PassageQuestions
from symq.chains.birth_death.passage.stretch import Line
from symq.chains.chain_type import Recurrence, as_recurrence
from symq.derivation import Derivation, Domain, Oracle, Point, Scope, Working, derived, number_at
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rational.functions import factored
from symq.oracle.walk_returns import walk_asymptote, walk_distribution, walk_return
from symq.theorems import markov, recurrence
from symq.theorems.finite_chains import TYPE


class RandomWalk(PassageQuestions, TimeLimited):
    """Steps of +1 with probability `up`, and otherwise of -1.

    >>> sq.RandomWalk("p").hitting_time("i", [0]).mean().expr
    i/(1 - 2*p)
    """

    def __init__(self, up: Any = "p") -> None:
        self.scope = Scope()
        self.up = self.scope.read(up, "the probability of a step up", Domain.PROBABILITY)
        self._n = self.scope.variable("n")

    def __repr__(self) -> str:
        return f"RandomWalk(up={self.up})"

    @property
    def introduction(self) -> str:
        """The sentence that states the model at the top of a working."""
        bounds = prose(", where {}", sp.And(sp.Gt(self.up, 0, evaluate=False), self.up < 1))
        return prose(
            "Consider the random walk on the integers that steps up with probability {} and down "
            "with probability {}{}.",
            *(self.up, 1 - self.up, bounds if self.up.is_Symbol else ""),
        )

    @derived
    def at_origin(self) -> Derivation:
        """P(X_2n = 0).

        >>> sq.RandomWalk("1/2").at_origin().subs(n=2).expr
        3/8
        """
        n, work = self._n, Working("Probability of being at the origin", self.scope)
        left = Quantity(r"u_{#1}")(n)
        reason = prose(
            "Let {} be the probability that the walk, from 0, is at 0 after {} steps. "
            "It is there exactly when {} of these steps were up, so",
            left,
            2 * n,
            n,
        )
        work.apply(recurrence.walk_position(self.up, n, n), left, reason)

        def numeric(point: Point) -> float:
            return walk_distribution(
                float(number_at(self.up, point)), 2 * int(number_at(n, point))
            )[0]

        return self._asked(work, numeric, "at_origin")

    @derived
    def at_origin_asymptotic(self) -> Derivation:
        """A simple function whose ratio to P(X_2n = 0) tends to 1.

        >>> sq.RandomWalk("1/2").at_origin_asymptotic().expr
        1/(sqrt(pi)*sqrt(n))
        """
        n, work = (
            self._n,
            Working("Probability of being at the origin, after many steps", self.scope),
        )
        exact = work.facts.unfold(work.use(self.at_origin()))
        work.assume(n >= 1, "Stirling's formula applies")
        asymptote = Quantity(r"\tilde{u}_{#1}")(n)
        reason = prose(
            "By Stirling's formula, the ratio of {} to {} tends to 1, where",
            self.at_origin().quantity,
            asymptote,
        )
        work.apply(recurrence.stirling(exact), asymptote, reason)

        def numeric(point: Point) -> float | None:
            return walk_asymptote(float(number_at(self.up, point)), int(number_at(n, point)))

        return self._asked(work, numeric, "at_origin_asymptotic")

    @derived
    def return_probability(self) -> Derivation:
        """The probability of ever coming back to 0.

        >>> sq.RandomWalk("1/3").return_probability().expr
        2/3
        """
        n, z = self._n, sp.Symbol(self.scope.variable("z").name, positive=True)
        visits = Working("Generating function of the visits to the origin", self.scope)
        visits.assume(z < 1, "the series converges")
        series = sp.Sum(visits.use(self.at_origin(), n) * z**n, (n, 0, sp.oo))
        visits_by = Quantity("U(#1)")
        visits.define(visits_by(z), series, "The generating function of these probabilities is")
        visits.substitute().sum_up().rework(visits.tidied(visits.right))
        x, (*earlier, last) = sp.Symbol("x"), visits.done().steps
        central = sp.Sum(sp.binomial(2 * n, n) * x**n, (n, 0, sp.oo))
        series = equation(central, 1 / sp.sqrt(1 - 4 * x))
        reason = prose("By the binomial series, {}, so", series)
        summed = replace(visits.done(), steps=(*earlier, replace(last, reason=reason)))
        work = Working("Probability of a return to the origin", self.scope)
        first = Quantity("F(#1)")
        reason = prose(
            "Let {} be the probability that the first return to 0 is at step {}, and {} the "
            "generating function of these. A visit to 0 is a first return followed by a visit "
            "from a fresh start, so {}. This renewal equation gives",
            *(Quantity("f_{#1}")(n), 2 * n, first(z)),
            equation(visits_by(z), 1 + first(z) * visits_by(z)),
        )
        renewal = recurrence.first_return(work.use(summed, z))
        work.apply(renewal, first(z), reason).substitute()
        ever = Quantity("f")
        reason = prose(
            "The probability {} of a return is the sum of the coefficients of {}. "
            "By Abel's theorem,",
            ever,
            first(z),
        )
        work.apply(recurrence.abel(first), ever, reason)
        roots = work.facts.unfold(work.right).replace(
            lambda e: e.is_Pow and not e.exp.is_Integer, lambda e: factored(e.base) ** e.exp
        )
        work.algebra(roots, "Substitute and simplify.")
        work.scope.constraints = list(self.scope.constraints)

        return self._asked(work, self._numeric_return, "return_probability")

    @derived
    def expected_returns(self) -> Derivation:
        """The mean number of returns to 0.

        >>> sq.RandomWalk("1/3").expected_returns().expr
        2
        """
        work = Working("Mean number of returns to the origin", self.scope)
        again, value = work.use(self.return_probability()), self.return_probability().value
        certain, left = self._certain(), Quantity(r"\mathbb{E}[V]")
        reason = prose(
            "After each return the walk starts afresh, so the number {} of returns is geometric.",
            Quantity("V"),
        )
        work.apply(markov.visits_mean(again, again, certain), left, reason)
        if certain is not sp.true:
            mean = sp.Piecewise((1 / (1 - value) - 1, ~certain), (sp.oo, True))
            work.algebra(mean, "Substitute and simplify.")
        return self._asked(work, self._numeric_returns, "expected_returns")

    @derived
    def classify(self) -> Recurrence:
        """Whether the walk is transient or recurrent.

        >>> sq.RandomWalk("1/2").classify().recurrent
        True
        """
        work = Working("Recurrence of the walk", self.scope)
        work.use(self.return_probability(), keep=True)
        work.recall(self.at_origin_asymptotic(), quietly=True)
        work.scope.constraints = list(self.scope.constraints)
        reason = prose(
            "The walk is recurrent exactly when {}. By Stirling's formula {} tends to 0, so it is "
            "never positive recurrent. The recurrence test thus shows that it is",
            *(equation(self.return_probability().quantity, 1), self.at_origin().quantity),
        )
        work.apply(recurrence.vanishing_type(self._certain(), work.given), Quantity(TYPE), reason)

        def numeric_type(point: Any) -> str | None:
            named = {each.name: value for each, value in point.items()}
            again = self._numeric_return(named)
            return None if again is None else "null recurrent" if again == 1 else "transient"

        found = as_recurrence(self._asked(work, None, "classify"), numeric_type)
        return replace(found, closing=found.form)

    @property
    def _line(self) -> Line:
        line = Line(self.scope, self._n, self.up, 1 - self.up, discrete=True, bottom=-sp.oo)
        return line if self.up.is_number else line.requiring(self.up < 1, "the walk can step down")

    def _certain(self) -> sp.Basic:
        """When the probability of a return is 1."""
        missing = (1 - self.return_probability().value).replace(sp.Abs, lambda inner: inner)
        constant, moving = sp.expand(missing).as_coeff_Add()
        scale, rest = moving.as_coeff_Mul()
        return sp.Eq(rest, -constant / scale) if moving != 0 else sp.Eq(constant, 0)

    def _numeric_return(self, point: Point) -> float | None:
        return walk_return(float(number_at(self.up, point)))

    def _numeric_returns(self, point: Point) -> float | None:
        again = self._numeric_return(point)
        return again and (math.inf if again == 1 else again / (1 - again))

    def _asked(self, work: Working, numeric: Oracle | None, question: str) -> Derivation:
        return replace(work.done(numeric), source=self, question=question)
