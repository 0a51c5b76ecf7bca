"""A Poisson process whose rate varies in time."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symq import oracle, reading, render
from symq.derivation import Derivation, Domain, Point, Scope, Working, number_at
from symq.derivation.calculus import dummy_time, integrate
from symq.derivation.scope import exact
from symq.distributions import nonnegativity
from symq.distributions.labels import Symbols, arrival, so_many_arrivals
from symq.distributions.moments import begin_moment
from symq.distributions.named_functions import stand_in_for, with_stand_ins
from symq.distributions.poisson_counts import PoissonCount, interval_in_words, interval_label, up_to
from symq.distributions.standard import Standard, floats
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Condition, Level, prose
from symq.kernel.expressions.monomials import line
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.rational.functions import linear_root
from symq.kernel.signs.decider import decide, implies
from symq.numeric.enclosures import estimate
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import integral, needed, or_none
from symq.theorems.probability import independence
from symq.theorems.renewal import time_change
from symq.tidy import size

_IN_FLOATS = (sp.exp, sp.log, sp.sin, sp.cos, sp.Piecewise)
_LONGEST_WRITTEN_OUT = 12
"""Past this size, even a numerical integral of the rate keeps its name where it is repeated."""


class VaryingRate:
    """An arrival rate that is a `formula` in the symbol `time`; `scope` holds its parameters."""

    def __init__(self, formula: sp.Expr, time: sp.Symbol, scope: Scope) -> None:
        self.formula, self.time, self.scope = formula, time, scope
        self.origin = ""
        """For a merged or a thinned process, the sentences that open its workings."""

    @classmethod
    def read(cls, rate: Any, time: Any, scope: Scope) -> "VaryingRate":
        """From the user's formula and the name of its variable."""
        name = exact(time, "the time")
        if not name.is_Symbol:
            raise ModelError(f"time names the variable of the rate, as in time='t', not {time!r}")
        variable = sp.Symbol(name.name, nonnegative=True)
        if isinstance(rate, str) and reading.read_rate(rate, name.name).has(AppliedUndef):
            rate = reading.read_rate(rate, name.name)
        formula = scope.formula(rate, "the rate", variables=[variable]).replace(
            lambda each: isinstance(each, AppliedUndef) and not isinstance(each, Opaque), _by_name
        )
        if formula == 0 or formula.has(sp.nan, sp.zoo, sp.oo, sp.I):
            raise ModelError(f"the rate must be a real formula other than 0, not {formula}")
        t, turn = sp.Dummy(), sp.Dummy()
        for each in formula.atoms(Opaque):
            stand_in_for(each.func, sp.Lambda((t, turn), (1 + turn + t) * sp.exp(-t / 2)), scope)
        return cls(formula, variable, scope)

    def at(self, time: sp.Expr) -> sp.Expr:
        return substitute(self.formula, {self.time: time})

    def total(self, start: sp.Expr, end: sp.Expr, scope: Scope) -> Derivation:
        """The integral of the rate over an interval, on which it must not be negative."""
        work = Working("Integral of the rate", scope)
        u = dummy_time(work, self.time, end, start)
        label = r"\Lambda" if "Lambda" not in scope.symbols else "m"
        left = Quantity(f"{label}({interval_label(start, end)})", nonnegative=True)
        reason = "We measure time by the integral of the rate:"
        needs = self.nonnegative_on(start, end, work.given)
        area = sp.Integral(self.at(u), (u, start, end))
        level = Level.DETAIL if area.has(sp.Piecewise) and not needs else Level.USUAL
        work.define(left, area, reason, conditions=needs, level=level)
        integrate(work, "the mean number of arrivals is finite")
        if work.right is sp.oo and end is not sp.oo:
            raise ModelError(
                f"the rate {self.formula} gives infinitely many arrivals by time {end}"
            )
        return work.done()

    def nonnegative_on(
        self, start: sp.Expr, end: sp.Expr, given: Sequence[sp.Basic]
    ) -> list[Condition]:
        """Conditions under which the rate is not negative on an interval; or else a ModelError."""
        t = sp.Dummy(nonnegative=True)
        rate = self.at(t)
        if rate.has(Opaque) or implies((*given, t >= start, t <= end), rate >= 0):
            return []
        tests = _over_a_period(rate, t, given)
        if tests is None and rate.is_polynomial(t) and sp.degree(rate, t) <= 2:
            tests = [each.holds for each in nonnegativity.at_the_ends(rate, t, (start, end), given)]
            far = sp.LC(rate, t) if end is sp.oo else self.at(end)
            tests += [sp.S(each >= 0) for each in (self.at(start), far)]
        negative = ModelError(
            f"the rate {self.formula} is negative at some time from {start} to {end}"
        )
        if tests is None:
            tests = [each.holds for each in nonnegativity.on_a_grid(rate, t, (start, end), given)]
            reach = (start if start.is_number else sp.S.Zero, end if end.is_number else sp.oo)
            try:
                nonnegativity.refute("pdf", rate, t, reach, (*given, *tests))
            except ModelError:
                if not end.is_number:
                    raise ModelError(
                        f"the rate {self.formula} is negative at some times; count up to a number"
                    ) from None
                raise negative from None
        if decide(sp.And(*tests), given) is False:
            raise negative
        return [Condition(each, "the rate is never negative") for each in tests]

    def numeric(self, point: Point) -> tuple[Callable[[float], float], list[float]]:
        """The rate as a function on floats, and the times at which its formula changes."""
        numbers = {
            each: sp.S(number_at(each, point)) for each in self.formula.free_symbols - {self.time}
        }
        formula = substitute(with_stand_ins(self.formula, point, self.scope), numbers)
        needed(None if formula.has(Opaque) else True)
        tests = (each.lhs - each.rhs for each in formula.atoms(sp.core.relational.Relational))
        breaks = [
            float(root) for each in tests if (root := linear_root(each, self.time)) is not None
        ]

        # Only numbers and the time are left, so no name of the user's reaches the generated code.
        is_plain = all(isinstance(each, _IN_FLOATS) for each in formula.atoms(sp.Function))
        function = sp.lambdify(self.time, formula, "math", dummify=True) if is_plain else None

        def value(time: float) -> float:
            if function is not None:
                with suppress(ArithmeticError, ValueError, TypeError):
                    return float(function(time))
            return float(needed(estimate(formula, {self.time: sp.Rational(time)}, 17)))

        return value, breaks

    def numeric_total(self, point: Point, start: float, end: float) -> float:
        """The integral of the rate by quadrature."""
        rate, breaks = self.numeric(point)
        return integral(rate, start, end, breaks)


def _over_a_period(rate: sp.Expr, t: sp.Symbol, given: Sequence[sp.Basic]) -> list[sp.Basic] | None:
    """For a constant and one sine wave: that its least value is not negative, if that can be."""
    waves, height = rate.atoms(sp.sin, sp.cos), sp.Dummy()
    level = rate.xreplace(dict.fromkeys(waves, height))
    if len(waves) != 1 or level.has(t) or line(level, height) is None:
        return None
    tests = [sp.S(level.xreplace({height: side}) >= 0) for side in (sp.S.NegativeOne, sp.S.One)]
    return None if decide(sp.And(*tests), given) is False else tests


def _by_name(rate: sp.Expr) -> sp.Expr:
    """A rate such as lam(t), as a function with no formula."""
    name = rate.func.__name__
    return Opaque.called(name, f"{render.symbol_latex(name)}(#1)")(*rate.args)


class VaryingCount(Standard):
    """The number of arrivals in an interval, from that of a process of rate 1."""

    own_forms = ("pmf", "tail", "cdf", "pgf")

    def __init__(self, rate: VaryingRate, scope: Scope, start: sp.Expr, end: sp.Expr) -> None:
        super().__init__("the number of arrivals", scope, discrete=True)
        self.rate, self.start, self.end = rate, start, end
        self.label = f"N({interval_label(start, end)})"
        self.integral = rate.total(start, end, self.scope)

    @property
    def introduction(self) -> str:
        template = "the number of arrivals {} in a Poisson process whose rate at time {} is {}"
        interval = interval_in_words(self.start, self.end)
        own = self._let(template, interval, self.rate.time, self.rate.formula)
        return prose("{}{}", self.rate.origin, own)

    @cached_property
    def _at_unit_rate(self) -> PoissonCount:
        scope = Scope(self.scope)
        name = fresh_index(self.variable, *scope.symbols.values(), letters="vwy").name
        count = PoissonCount(sp.S.One, scope, scope.read(name, "the time", Domain.NONNEGATIVE))
        count.label, count.description = f"M({name})", "the count at rate 1"
        return count

    def _changed(self, work: Working, left: sp.Basic, result: Derivation) -> Derivation:
        """State `left` as `result`, which is for rate 1, at the integral of the rate."""
        unit, scope = self._at_unit_rate, Scope(work.scope)
        work.recall(result, quietly=True).scope = scope
        total, value = work.use(self.integral), self.integral.value
        reason = prose(
            "This change of time scale turns the process into a Poisson process of rate 1. So the "
            "count {} is Poisson with parameter {}, and",
            *(Quantity(self.label), total),
        )
        changed = time_change(lambda at: result.value.xreplace({unit.time: at}), total)
        work.apply(changed, left, reason)
        is_long = value.free_symbols or size(value) > _LONGEST_WRITTEN_OUT
        if is_long and work.right.count(total) > 1:
            return work.done()
        as_it_is = value == 0 or value.has(sp.Piecewise, sp.Integral)
        return (work.substitute() if as_it_is else work.tidy()).done()

    def _derive_form(self, form: str) -> Derivation:
        left = getattr(self.symbols, form)(variable_of(self, form))
        return self._changed(begin(self, form), left, getattr(self._at_unit_rate, form)())

    def _derive_moment(self, order: int) -> Derivation:
        work = begin_moment(self, order)
        return self._changed(work, self.moment_symbol(order), self._at_unit_rate.moment(order))

    def _derive_variance(self) -> Derivation:
        work = Working(f"Variance of {self.description}", self.scope)
        return self._changed(work, self.symbols.operator("Var"), self._at_unit_rate.variance())

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        end = math.inf if self.end is sp.oo else floats(point, self.end)[0]
        total = self.rate.numeric_total(point, floats(point, self.start)[0], end)
        return needed(oracle.births(1.0, total))


class VaryingArrival(Standard):
    """The time of an arrival. It is infinite if fewer arrivals ever come."""

    def __init__(self, rate: VaryingRate, scope: Scope, number: sp.Expr) -> None:
        super().__init__(f"the time of {arrival(number)}", scope)
        self.rate, self.number, self.label = rate, number, f"T_{{{sp.latex(number)}}}"
        for each in rate.nonnegative_on(sp.S.Zero, sp.oo, self.scope.given):
            self.scope.constrain(each.holds, each.meaning)
        try:
            self.defective = rate.total(sp.S.Zero, sp.oo, self.scope).value is not sp.oo
        except NoClosedFormError:
            self.defective = True

    @property
    def introduction(self) -> str:
        template = "{} of a Poisson process whose rate at time {} is {}"
        own = self._let(template, self.description, self.rate.time, self.rate.formula)
        return prose("{}{}", self.rate.origin, own)

    def _count_by(self, work: Working, form: str, count: sp.Expr) -> sp.Expr:
        """That form of the count up to the variable of this distribution."""
        return up_to(work, self._count, self.variable, form, count, quietly=False)

    def _count(self, scope: Scope, end: sp.Expr) -> VaryingCount:
        return VaryingCount(self.rate, scope, sp.S.Zero, end)

    def _derive_tail(self) -> Derivation:
        work = begin(self, "tail")
        reason = prose(
            "Now {} exceeds {} exactly when {} come by then, so",
            Quantity(self.label),
            self.variable,
            "no arrival has"
            if self.number == 1
            else prose("fewer than {} arrivals have", self.number),
        )
        fewer = self._count_by(work, "pmf" if self.number == 1 else "cdf", self.number - 1)
        return work.define(self.symbols.tail(self.variable), fewer, reason).tidy().done()

    def _derive_pdf(self) -> Derivation:
        work, t = begin(self, "pdf"), self.variable
        reason = prose(
            "For {} to fall at {}, there must be {} before {}, and independently one at {}. So "
            "the density is {} times the rate {}:",
            *(Quantity(self.label), t, so_many_arrivals(self.number - 1), t, t),
            Symbols(f"N({sp.latex(t)})").pmf(self.number - 1),
            self.rate.at(t),
        )
        both = independence(self._count_by(work, "pmf", self.number - 1), self.rate.at(t))
        return work.apply(both, self.symbols.pdf(t), reason).tidy().done()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        (number,) = floats(point, self.number)

        def later(time: float) -> float:
            total = self.rate.numeric_total(point, 0.0, time)
            return needed(oracle.gamma(number, 1.0).tail(total))

        return oracle.Survival(later, self.rate.numeric(point)[1])
