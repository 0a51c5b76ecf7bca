"""How a distribution comes by its answers: from its own definition, or else by a general route."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy as sp

from symq.budget import TimeLimited
from symq.derivation import Derivation, Point, Scope, Working, derived, number_at
from symq.distributions import moments, routes, values
from symq.oracle.distribution import NumericDistribution

Ask = Callable[[NumericDistribution, float], float | None]


class Answering(TimeLimited):
    """The methods of a `Distribution` that its subclasses fill in.

    A subclass overrides the `_derive_*` methods that its definition answers directly, and
    `numeric_distribution`. Every other question is derived from those by `routes`. Each result is
    remembered, and has the numerical solution attached to it.
    """

    scope: Scope
    own_forms: tuple[str, ...] = ()
    """The forms, such as "tail" and "lst", that one argument in `_derive_form` gives."""

    def _working(self, title: str) -> Working:
        """The working in which each general route derives a result about this distribution."""
        return Working(title, self.scope)

    def _derive_moment(self: Any, order: int) -> Derivation:
        return routes.moment(self, order)

    def _derive_variance(self: Any) -> Derivation:
        return moments.variance(self)

    def _derive_form(self, form: str) -> Derivation:
        """One of the `own_forms`."""
        raise NotImplementedError

    def _own_or_converted(self: Any, form: str) -> Derivation:
        own: Derivation | None = self._derive_form(form) if form in self.own_forms else None
        return routes.convert(self, form) if own is None else own

    def _derive_pmf(self) -> Derivation:
        return self._own_or_converted("pmf")

    def _derive_pdf(self) -> Derivation:
        return self._own_or_converted("pdf")

    def _derive_cdf(self) -> Derivation:
        return self._own_or_converted("cdf")

    def _derive_tail(self) -> Derivation:
        return self._own_or_converted("tail")

    def _derive_lst(self) -> Derivation:
        return self._own_or_converted("lst")

    def _derive_pgf(self) -> Derivation:
        return self._own_or_converted("pgf")

    def _derive_atom(self: Any, at: sp.Expr) -> Derivation:
        return values.jump(self, at)

    def _prob_positive(self) -> Derivation | None:
        """P(X > 0), where a model has that under a name of its own."""
        return None

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        """The pmf, the cdf or the tail at one count, where that is easier than for all."""
        return None

    def _at_one_time(self, form: str, t: sp.Expr) -> Derivation | None:
        """The same for the density, the cdf or the tail of a time, at a positive number."""
        return None

    def _supplies(self, form: str) -> bool:
        """Whether this distribution's own definition gives `form`."""
        hook = f"_derive_{form}"
        return form in self.own_forms or getattr(type(self), hook) is not getattr(Answering, hook)

    @derived
    def _moment(self: Any, order: Any) -> Derivation:
        def ask(dist: NumericDistribution, point: Point) -> float | None:
            number = number_at(order, point)
            return dist.moment(int(number) if number.denominator == 1 else float(number))

        path = "mean" if order == 1 else f"moment({order})"
        found: Derivation = self._checked(routes.derive_moment(self, order), path, ask)
        return found

    @derived
    def _formula(self: Any, form: str) -> Derivation:
        found: Derivation = self._answer(routes.derive(self, form), form, values.numeric_form(form))
        return found

    def _unknown(self: Any, what: str) -> Exception:
        return routes.no_form(self, what)

    def _answer(self, result: Derivation, question: str, ask: Ask) -> Derivation:
        """`result` with its numerical solution; `ask` is given the value of its variable."""

        def at_point(dist: NumericDistribution, point: Point) -> float | None:
            variables = result.variables
            return ask(dist, float(number_at(variables[0], point)) if variables else 0.0)

        return self._checked(result, question, at_point)

    def _checked(
        self: Any, result: Derivation, question: str, ask: Callable[[Any, Point], float | None]
    ) -> Derivation:
        last: list[Any] = [None, None]

        def oracle(point: Point) -> float | None:
            # Points that differ only in the argument of a function share one numerical solution.
            own = {each.name for each in result.variables} - self.scope.symbols.keys()
            parameters = {name: each for name, each in point.items() if name not in own}
            if parameters != last[0]:
                last[:] = parameters, self.numeric_distribution(point)
            dist = last[1]
            return None if dist is None else ask(dist, point)

        path = f"{self.path}.{question}" if self.path else question
        scope = routes.without_spent_variables(result)
        needs = routes.strongest(result.requirements, scope.given)
        return replace(
            result,
            scope=scope,
            requirements=needs,
            oracle=oracle,
            source=self.source,
            question=path,
        )
