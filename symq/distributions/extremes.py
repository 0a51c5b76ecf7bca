"""The least and the greatest of independent variables, and who wins the race."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symq.algebra.symbols import fresh_index
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived
from symq.derivation.calculus import dummy_time, integrate, simplify
from symq.derivation.scope import exact
from symq.distributions import theorems
from symq.distributions.base import Distribution
from symq.distributions.counts import summed
from symq.distributions.finite import Deterministic, Masses, combined, tabulated
from symq.distributions.moments import begin_moment
from symq.distributions.standard import Standard, a_law, floats, numeric_part, of_one_kind
from symq.distributions.times import begin
from symq.errors import ModelError, NoClosedFormError
from symq.oracle.law import NumericLaw
from symq.oracle.quadrature import or_none
from symq.steps import Theorem

SPACINGS = Theorem(
    "Rényi's representation",
    "By memorylessness, with i times still running the next ends i times as fast as one would.",
)


def minimum(*laws: Any, copies: Any = 1) -> Distribution:
    """The least of independent variables, or of that many `copies` of each. Constants may join."""
    return _extreme(laws, copies, least=True)


def maximum(*laws: Any, copies: Any = 1) -> Distribution:
    """The greatest of independent variables, or of that many `copies` of each."""
    return _extreme(laws, copies, least=False)


def _extreme(given: Sequence[Any], copies: Any, least: bool) -> Distribution:
    if len(given) == 1 and isinstance(given[0], list | tuple):
        given = given[0]
    if not any(isinstance(each, Distribution) for each in given):
        a_law(given[0] if given else None, f"a part of a {'minimum' if least else 'maximum'}")
    laws = [each if isinstance(each, Distribution) else Deterministic(each) for each in given]
    if not any(each.signed for each in laws):
        return Extreme(of_one_kind(laws), copies, least)
    masses = combined(laws, sp.Min if least else sp.Max)
    if masses is None or copies != 1:
        raise NoClosedFormError("a law with negative values races only those with few values")
    scope = Scope(*(each.scope for each in laws))
    return tabulated(masses, scope, "a minimum" if least else "a maximum")


class Extreme(Standard):
    def __init__(self, laws: list[Distribution], copies: Any, least: bool) -> None:
        scope = Scope(*(each.scope for each in laws))
        super().__init__("a minimum" if least else "a maximum", scope, laws[0].discrete)
        self.laws, self.least = laws, least
        self.copies = self.scope.read(copies, "the number of copies", Domain.COUNT)
        join = sp.Min if least else sp.Max
        self.support = (0, join(*(each.support[1] for each in laws)))
        rates = [each.exponential_rate for each in laws]
        if least and None not in rates:
            self.exponential_rate = self.copies * sp.Add(*rates)

    @cached_property
    def runners(self) -> list[Distribution]:
        return self._parts(self.laws)

    def _supplies(self, form: str) -> bool:
        if form in ("tail", "cdf"):
            return form == ("tail" if self.least else "cdf")
        return form != "moment" and super()._supplies(form)

    def _product(self, form: str, reason: str) -> Derivation:
        work, x = begin(self, form), self.variable
        product = sp.Mul(*(work.use(getattr(e, form)(), x) ** self.copies for e in self.runners))
        work.theorem(theorems.INDEPENDENCE, getattr(self.symbols, form)(x), product, reason)
        return simplify(work).done()

    def _derive_tail(self) -> Derivation:
        if not self.least:
            return super()._derive_tail()
        return self._product("tail", "The least is above a point only if all are, independently.")

    def _derive_cdf(self) -> Derivation:
        if self.least:
            return super()._derive_cdf()
        return self._product(
            "cdf", "The greatest is within a point only if all are, independently."
        )

    def _by_spacings(self, work: Working, left: sp.Basic, power: int) -> Derivation | None:
        """The mean or the variance of the greatest of like exponential times."""
        rate = self.laws[0].exponential_rate
        if self.least or len(self.laws) > 1 or rate is None:
            return None
        i = fresh_index(*self.scope.symbols.values())
        one = work.use(self.runners[0].mean() if power == 1 else self.runners[0].variance())
        total = one * sp.Sum(1 / i**power, (i, 1, self.copies))
        return summed(work.theorem(SPACINGS, left, total)).done()

    def _derive_moment(self, order: int) -> Derivation:
        work = begin_moment(self, order)
        found = self._by_spacings(work, self.moment_symbol(1), 1) if order == 1 else None
        return super()._derive_moment(order) if found is None else found

    def _derive_variance(self) -> Derivation:
        work = Working(f"Variance of {self.description}", self.scope)
        found = self._by_spacings(work, self.symbols.operator("Var"), 2)
        return super()._derive_variance() if found is None else found

    @derived
    def prob_wins(self, runner: Any, after: Any = None) -> Derivation:
        """The chance that one variable, by its place from 0, beats all others; a tie is no win.

        With `after`, the chance that it wins and the race also lasts longer than that.
        """
        place = self._place(runner)
        work = Working(f"Chance that variable {place} wins the race", self.scope)
        winner = self.runners[place]
        event = rf"{winner.label} \text{{ wins}}"
        start = None
        if after is not None:
            domain = Domain.WHOLE if self.discrete else Domain.NONNEGATIVE
            start = work.scope.read(after, "the time", domain)
            event += f",\\ {self.label} > {sp.latex(start)}"
        taken = work.scope.symbols.values()
        x = fresh_index(*taken, letters="nkmj") if self.discrete else dummy_time(work)
        beaten = sp.Mul(
            *(
                self._beaten(work, each, x) ** (self.copies - int(k == place))
                for k, each in enumerate(self.runners)
                if k != place or self.copies != 1
            )
        )
        left, reason = self.symbols.chance(event), "Condition on the value of the winner."
        if self.discrete:
            limits = (x, 0 if start is None else start + 1, winner.support[1])
            total = sp.Sum(work.use(winner.pmf(), x) * beaten, limits)
            summed(work.theorem(theorems.TOTAL_PROBABILITY, left, total, reason))
        else:
            total = sp.Integral(work.use(winner.pdf(), x) * beaten, (x, start or 0, sp.oo))
            if start == 0 and winner.atom(0).value != 0:
                total -= work.use(winner.atom(0)) * beaten.xreplace({x: start})
            integrate(work.theorem(theorems.TOTAL_PROBABILITY, left, total, reason))
            simplify(work)

        def brute_force(law: Any, point: Point) -> float | None:
            found: float | None = law.wins(
                place, None if start is None else floats(point, start)[0]
            )
            return found

        return self._checked(work.done(), f"prob_wins({place})", brute_force)

    def _beaten(self, work: Working, other: Distribution, x: sp.Symbol) -> sp.Expr:
        """The chance that `other` loses to the value x."""
        if self.least:
            return work.use(other.tail(), x)
        within = work.use(other.cdf(), x)
        if self.discrete:
            return within - work.use(other.pmf(), x)
        if sum(each.pdf().value.has(sp.DiracDelta) for each in self.runners) * self.copies not in (
            0,
            1,
        ):
            raise NoClosedFormError("times with atoms may tie for last; race them with minimum()")
        return within

    def _place(self, runner: Any) -> int:
        if isinstance(runner, Distribution):
            places = [k for k, each in enumerate(self.laws) if each in (runner, runner.as_time())]
            if places:
                return places[0]
        elif exact(runner, "the place of a variable") in range(len(self.laws)):
            return int(runner)
        raise ModelError(f"the race has the variables 0 to {len(self.laws) - 1}, not {runner!r}")

    def masses(self) -> Masses | None:
        if not self.copies.is_Integer:
            return None
        return combined(self.laws * int(self.copies), sp.Min if self.least else sp.Max)

    @or_none
    def numeric_law(self, point: Point) -> NumericLaw:
        from symq.oracle.combined_laws import Extreme as Numeric

        parts = [numeric_part(each, point) for each in self.laws]
        return Numeric(parts * round(floats(point, self.copies)[0]), self.least)
