"""A distribution: one vocabulary for a service time, a queue length or a hitting time."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy as sp

from symq.algebra.quantities import Quantity
from symq.derivation import Derivation, Point, Scope, Working, derived, number_at
from symq.errors import NoClosedFormError
from symq.oracle.law import NumericLaw


class Distribution:
    """The law of a random variable called `label` (LaTeX), described in words by `description`.

    A subclass overrides the `_derive_*` methods that its definition answers directly, and
    `numeric_law`. The public methods remember each result and attach brute force to it.
    """

    def __init__(self, label: str, description: str, scope: Scope, discrete: bool) -> None:
        self.label = label
        self.description = description
        self.scope = scope
        self.discrete = discrete
        self.source: Any = self
        """The model that this law belongs to."""
        self.path = ""
        """Its attribute on that model, such as `wait`."""

    @property
    def variable(self) -> sp.Symbol:
        """The argument of the pmf, the density and the tail."""
        return self.scope.variable("n" if self.discrete else "t")

    def numeric_law(self, point: Point) -> NumericLaw | None:
        """This law by brute force, with numbers for its parameters."""
        return None

    def mean(self) -> Derivation:
        return self.moment(1)

    @derived
    def moment(self, order: int) -> Derivation:
        path = "mean" if order == 1 else f"moment({order})"
        return self._answer(self._derive_moment(order), path, lambda law, _: law.moment(order))

    @derived
    def variance(self) -> Derivation:
        work = Working(f"Variance of {self.description}", self.scope)
        second, first = work.use(self.moment(2)), work.use(self.mean())
        variance = Quantity(rf"\operatorname{{Var}}({self.label})")
        work.define(variance, second - first**2, "Definition of the variance.")

        def brute_force(law: NumericLaw, _: float) -> float | None:
            one, two = law.moment(1), law.moment(2)
            return None if one is None or two is None else two - one**2

        return self._answer(work.tidy().done(), "variance", brute_force)

    @derived
    def pmf(self) -> Derivation:
        return self._answer(self._derive_pmf(), "pmf", lambda law, x: law.pmf(x))

    @derived
    def pdf(self) -> Derivation:
        return self._answer(self._derive_pdf(), "pdf", lambda law, x: law.pdf(x))

    @derived
    def tail(self) -> Derivation:
        return self._answer(self._derive_tail(), "tail", lambda law, x: law.tail(x))

    @derived
    def lst(self) -> Derivation:
        return self._answer(self._derive_lst(), "lst", lambda law, x: law.lst(x))

    @derived
    def pgf(self) -> Derivation:
        return self._answer(self._derive_pgf(), "pgf", lambda law, x: law.pgf(x))

    def moment_symbol(self, order: int) -> Quantity:
        power = self.label if order == 1 else f"{self.label}^{{{order}}}"
        return Quantity(rf"\mathbb{{E}}[{power}]")

    def _derive_moment(self, order: int) -> Derivation:
        raise self._unknown("moments")

    def _derive_pmf(self) -> Derivation:
        raise self._unknown("pmf")

    def _derive_pdf(self) -> Derivation:
        raise self._unknown("density")

    def _derive_tail(self) -> Derivation:
        raise self._unknown("tail")

    def _derive_lst(self) -> Derivation:
        raise self._unknown("transform")

    def _derive_pgf(self) -> Derivation:
        raise self._unknown("generating function")

    def _unknown(self, what: str) -> NoClosedFormError:
        return NoClosedFormError(f"no exact form for the {what} of {self.description}")

    def _answer(
        self, result: Derivation, question: str, ask: Callable[[NumericLaw, float], float | None]
    ) -> Derivation:
        def oracle(point: Point) -> float | None:
            law = self.numeric_law(point)
            at = float(number_at(result.variables[0], point)) if result.variables else 0.0
            return None if law is None else ask(law, at)

        path = f"{self.path}.{question}" if self.path else question
        return replace(result, oracle=oracle, source=self.source, question=path)
