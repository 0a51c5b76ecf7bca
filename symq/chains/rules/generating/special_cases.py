"""Values of the parameters at which a formula is 0/0, as when two zeros of a denominator meet."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

import sympy as sp

from symq.budget import attempt, limits
from symq.derivation import Derivation, Point, Working
from symq.derivation.operators import work_out
from symq.distributions import Distribution
from symq.errors import NoClosedFormError
from symq.kernel import Condition, Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.field import cancels
from symq.kernel.rational.functions import factors, linear_root
from symq.kernel.signs.decider import implies, plain_condition
from symq.oracle.distribution import NumericDistribution
from symq.theorems.stability import continuous_in_rates


def vanishing_factors(formulas: Iterable[sp.Expr], given: Sequence[sp.Basic]) -> list[sp.Expr]:
    """The polynomial factors of the `formulas` that `given` does not keep from 0."""
    bases = dict.fromkeys(base for each in formulas for base, _ in factors(each)[1])
    plain = (e for e in bases if not e.has(Quantity) and e.is_polynomial(*e.free_symbols))
    rates = (e for e in plain if not all(each.is_integer for each in e.free_symbols))
    return [each for each in rates if not implies(given, sp.Ne(each, 0))]


class WithSpecialCases(Distribution):
    """The `usual` distribution, continued to where one of the `vanishing` formulas is 0."""

    def __init__(self, usual: Distribution, vanishing: Sequence[sp.Expr]) -> None:
        super().__init__(usual.label, usual.description, usual.scope, usual.discrete)
        self.signed, self.support, self.symbols = usual.signed, usual.support, usual.symbols
        self._usual, self._vanishing = usual, vanishing

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        """The numerical solution, which has no special cases."""
        return self._usual.numeric_distribution(point)

    def _continued(self, result: Derivation) -> Derivation:
        work = Working(result.title, self.scope)
        work.include(result)
        special = [(e, _solved(e)) for e in self._vanishing if _may_be_undefined(result.value, e)]
        if not special:
            return result
        (first, solved), *others = special
        usual = [sp.Ne(each, 0) for each, _ in others]
        if solved is not None:
            job = partial(_with_limit, work.branch(), result, first, solved, usual)
            with suppress(NoClosedFormError):
                if (found := attempt(limits.seconds / 4, job, None)) is not None:
                    return found
        reason = "This is undefined where two zeros of a denominator meet, so it needs a condition:"
        needs = [Condition(e, "this formula holds") for e in (sp.Ne(first, 0), *usual)]
        return work.deduce(result.quantity, result.form, reason, conditions=needs).done()

    def _derive_moment(self, order: int) -> Derivation:
        return self._continued(self._usual.moment(order))

    def _derive_variance(self) -> Derivation:
        return self._continued(self._usual.variance())

    def _derive_pgf(self) -> Derivation:
        return self._continued(self._usual.pgf())

    def _derive_pmf(self) -> Derivation:
        return self._continued(self._usual.pmf())

    def _derive_tail(self) -> Derivation:
        return self._continued(self._usual.tail())

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        return self._continued(getattr(self._usual, form)(n))


def _solved(difference: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    """A rate, and its value at which `difference` is 0."""
    rates = sorted((e for e in difference.free_symbols if not e.is_integer), key=str, reverse=True)
    return next(
        ((e, root) for e in rates if (root := linear_root(difference, e)) is not None), None
    )


def _may_be_undefined(value: sp.Expr, difference: sp.Expr) -> bool:
    solved = _solved(difference)
    if solved is None:
        return True
    bases = (each.base for each in value.atoms(sp.Pow) if each.exp.is_negative)
    return any(cancels(sp.expand(substitute(each, dict([solved])))) for each in bases)


def _with_limit(
    work: Working,
    result: Derivation,
    difference: sp.Expr,
    solved: tuple[sp.Symbol, sp.Expr],
    usual: Sequence[sp.Basic],
) -> Derivation:
    rate, value = solved
    case, limit = plain_condition(equation(difference, 0)), Quantity(r"\ell")
    reason = prose("Where {} this is 0/0. Its limit there is", case)
    needs = [Condition(each, "this formula holds") for each in usual]
    work.define(limit, sp.Limit(result.quantity, rate, value, dir="+-"), reason, conditions=needs)
    found = work_out(work).right
    if found.has(sp.Limit, sp.nan, sp.oo):
        raise NoClosedFormError("the limit was not found")
    applied = continuous_in_rates(result.form, case, found)
    return work.apply(
        applied, result.quantity, "So by continuity in the rates,", level=Level.KEY
    ).done()
