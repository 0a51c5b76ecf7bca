"""Rules for steps about power series."""

from dataclasses import dataclass

import sympy as sp

from symq.kernel.analysis.series import Remainder, has_series, parameter_cases
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases
from symq.kernel.cases.intervals import resolved
from symq.kernel.expressions.monomials import monomials
from symq.kernel.expressions.quantities import Member, Quantity
from symq.kernel.expressions.roots import Root
from symq.kernel.facts import Facts, named_in
from symq.kernel.rational.field import cancels
from symq.kernel.rules.identity import compare_named
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, undecided, weakest


def written_out(expr: sp.Basic, variable: sp.Symbol, facts: Facts) -> sp.Basic:
    """`expr` as a formula in `variable`, with only the names that stand for long constants left.

    Rational names such as rho go too, since factors that hold them may cancel.
    """
    for _ in range(len(facts.forms) + 1):
        forms = {}
        for name in named_in(expr):
            value = facts.unfold(name)
            if value != name and (variable in value.free_symbols or _is_rational(value)):
                forms[name] = facts.form_of(name)
        if not forms:
            break
        expr = forms[expr] if expr in forms else expr.xreplace(forms)
    return expr


def _is_rational(value: sp.Basic) -> bool:
    return not isinstance(value, sp.Expr) or not (
        value.has(sp.Sum, sp.Product, sp.Function, sp.RootSum, Root)
        or any(not each.exp.is_Integer for each in value.atoms(sp.Pow))
    )


def same(claimed: sp.Expr, actual: sp.Expr, facts: Facts, given: tuple[sp.Basic, ...]) -> Verdict:
    """As `compare_named`, trying first the quick test that settles most steps on transforms."""
    if cancels(claimed - actual) or cancels(facts.unfold(claimed - actual)):
        return Verdict(Status.PROVED)
    return compare_named(claimed, actual, facts, given)


@dataclass(frozen=True)
class Expansion:
    """The right side is the series of `of`, about `at`, in powers of `small`."""

    of: Member
    at: sp.Expr
    small: sp.Symbol

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        (variable,) = self.of.arguments
        remainders = step.statement.rhs.atoms(Remainder)
        if len(remainders) != 1:
            return undecided("the series does not say where it stops")
        (remainder,) = remainders
        order = int(remainder.args[0].as_coeff_exponent(self.small)[1])
        claimed = step.statement.rhs.xreplace({remainder: sp.S.Zero})
        claimed = written_out(claimed, self.small, facts).xreplace({self.small: variable - self.at})
        limit = sp.Limit(variable, variable, self.at, "+-")
        try:
            cases = _cases(written_out(self.of, variable, facts), variable)
        except OutOfReach as reason:
            return undecided(reason)
        known = Known(step.given, facts.unfold)
        return weakest(
            _series_verdict(value, claimed, limit, sp.S(order), known.also(case))
            for value, case in cases
        )


@dataclass(frozen=True)
class SeriesOf:
    """The right side is the earlier one to within its `Remainder`, as `variable` tends to `at`."""

    variable: sp.Symbol
    at: sp.Expr
    side: str = "+-"

    def replay(self, step: Step, facts: Facts) -> Verdict:
        x, at = self.variable, self.at
        formula, claimed = facts.unfold(step.statement.lhs), facts.unfold(step.statement.rhs)
        remainders, rest = sp.sift(
            sp.Add.make_args(claimed), lambda each: isinstance(each, Remainder), binary=True
        )
        base, order = remainders[0].args[0].as_base_exp() if remainders else (None, sp.S.Zero)
        if base == 1:
            base, order = x if at.is_infinite else x - at, sp.S.Zero
        if len(remainders) != 1 or base not in ((x,) if at.is_infinite else (x - at, at - x)):
            return undecided("the series does not say where it stops")
        limit, known = sp.Limit(x, x, at, self.side), Known(step.given)
        order = -order if at.is_infinite else order
        return _series_verdict(formula, sp.Add(*rest), limit, order, known)


def _series_verdict(
    formula: sp.Expr, series: sp.Expr, limit: sp.Limit, order: sp.Expr, known: Known
) -> Verdict:
    def holds(here: Known) -> bool:
        return has_series(formula, resolved(series, here), limit, order, here)

    try:
        if all(each for each, _ in by_cases(holds, known)):
            return Verdict(Status.PROVED)
    except OutOfReach as reason:
        return undecided(reason)
    return undecided("the formula and the series differ by more than the remainder")


def _cases(expr: sp.Expr, variable: sp.Symbol) -> list[tuple[sp.Expr, sp.Basic]]:
    """Each branch with all that holds in it."""
    found, earlier = [], sp.true
    for value, when in parameter_cases(expr, variable):
        found.append((value, sp.And(earlier, when)))
        earlier = sp.And(earlier, sp.Not(when))
    return found


@dataclass(frozen=True)
class Coefficients:
    """Each left side is the derivative (or coefficient) of its order, read off the series `of`."""

    of: Member
    small: sp.Symbol
    orders: tuple[tuple[Quantity | Member, int], ...]
    as_derivatives: bool = True

    shape = Shape.VALUES

    def replay(self, step: Step, facts: Facts) -> Verdict:
        series = facts.forms[self.of]
        stops = [e.args[0].as_coeff_exponent(self.small)[1] for e in series.atoms(Remainder)]
        if any(order >= stop for _, order in self.orders for stop in stops):
            return undecided("the series stops before this power")
        series = series.xreplace(dict.fromkeys(series.atoms(Remainder), sp.S.Zero))
        orders = dict(self.orders)

        def check(statement: sp.Basic) -> Verdict:
            order = orders[statement.lhs]
            actual = monomials(series, self.small).get(self.small**order, sp.S.Zero)
            actual *= sp.factorial(order) if self.as_derivatives else 1
            return same(statement.rhs, actual, facts, step.given)

        return weakest(map(check, step.statements))
