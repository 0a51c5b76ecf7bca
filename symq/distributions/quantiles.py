"""Quantiles: where the tail first comes down to 1 - p."""

from typing import TYPE_CHECKING, Any

import sympy as sp

from symq import oracle
from symq.algebra.level_crossings import first_crossing
from symq.derivation import Derivation, Domain, Point, Working, number_at
from symq.derivation.expansions import known_in, reaching
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Condition, Kind, prose
from symq.kernel.expressions.monomials import line
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.symbols import name_key
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.rules.identity import Identity
from symq.kernel.rules.quantiles import Crossing
from symq.kernel.rules.series import written_out
from symq.kernel.signs.decider import decide
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none

if TYPE_CHECKING:
    from symq.distributions.base import Distribution


def level_or_symbol(dist: "Distribution", p: Any) -> Any:
    spare = (e for e in ("p", "q", "alpha", "beta", "level") if e not in dist.scope.symbols)
    return next(spare) if p is None else p


def quantile(dist: "Distribution", p: Any) -> Derivation:
    p = level_or_symbol(dist, p)
    what = "median" if p is sp.S.Half else "quantile"

    def begin() -> tuple[Working, sp.Expr]:
        work = Working(f"{what.capitalize()} of {dist.description}", dist.scope)
        level = work.scope.read(p, "the level of a quantile", Domain.PROBABILITY)
        if level in (0, 1):
            raise ModelError(
                f"the level of a quantile must be strictly between 0 and 1, not {level}"
            )
        return work.assume(level < 1, "the level of a quantile is below 1"), level

    work, level = begin()
    if dist.defective:
        finite = work.use(dist.cdf(sp.oo))
        reach = work.facts.unfold(finite)
        if decide(level < reach, work.given) is False:
            raise ModelError(f"the quantile at {level} is infinite: the cdf only tends to {reach}")
        reached = Condition(level < reach, "the quantile is finite")
        reason = "The level must be reached at a finite time."
        work.state(sp.Lt(level, finite, evaluate=False), reason, Kind.DEFINITION, [reached])
    is_decimal = isinstance(p, float | str) and level.is_Rational and "." in str(p)
    shown = float(level) if is_decimal else level if level.is_Rational else sp.latex(level)
    left = Quantity(f"{'n' if dist.discrete else 't'}_{{{shown}}}")
    try:
        _by_solving(dist, work, level, left)
    except NoClosedFormError:
        if not dist.discrete:
            raise
        work, _ = begin()
        _by_search(dist, work, level, left)

    @or_none
    def numerically(numeric: NumericDistribution, point: Point) -> float:
        probability = float(number_at(level, point))
        if not dist.discrete:
            return oracle.quantile(numeric, probability)
        n = 0
        while dist.signed and needed(numeric.tail(n - 1)) <= 1 - probability + 1e-14:
            n -= 1
        while needed(numeric.tail(n)) > 1 - probability + 1e-14:
            n += 1
        return n

    return dist._checked(work.done(), f"quantile({level})", numerically)


def _by_solving(dist: "Distribution", work: Working, level: sp.Expr, left: Quantity) -> None:
    x = dist.variable
    tail = work.use(dist.tail(), x)
    formula = written_out(tail, x, work.facts)
    if dist.signed:
        raise NoClosedFormError(
            f"no exact form for a quantile of {dist.description}, which can be negative"
        )
    if formula.has(Opaque):
        raise NoClosedFormError(f"the tail of {dist.description} is known only by name")
    with reaching(work):
        found = first_crossing(formula, x, 1 - level, known_in(work))
    what = "The median" if level == sp.S.Half else prose("The quantile at level {}", level)
    reason: str = prose("{} is the least value {} for which", what, left)
    work.state(sp.Le(tail.family(left), 1 - level, evaluate=False), reason, Kind.DEFINITION)
    reason = "Solving gives"
    if isinstance(found, Root):
        reason = "That is,"
    elif not (dist.discrete or formula.has(sp.Piecewise)):
        words = (
            "It is 0 if this holds at 0. Otherwise we solve {}:"
            if found.is_Piecewise
            else "Solving {} gives"
        )
        reason = prose(words, equation(work.facts.open(tail), 1 - level))
    neat = _with_upright_logs(work.tidied(_with_upright_logs(found)))
    # A number is put back in as it is printed: two forms of one logarithm are hard to compare.
    work.deduce(left, neat if found.is_number else found, reason, Crossing(tail, 1 - level))
    work.rework(_by_level(work, neat, level))


def _with_upright_logs(expr: sp.Expr) -> sp.Expr:
    """Each -log(a/b) as log(b/a)."""

    def upright(product: sp.Expr) -> sp.Expr:
        logs = [each for each in product.args if isinstance(each, sp.log)]
        if len(logs) != 1 or not product.could_extract_minus_sign():
            return product
        top, bottom = sp.fraction(logs[0].args[0])
        return product if bottom == 1 else -product / logs[0] * sp.log(bottom / top)

    return expr.replace(lambda node: node.is_Mul, upright)


def _by_level(work: Working, found: sp.Expr, level: sp.Expr) -> sp.Expr:
    """`found` with each of its cases written as a bound on the level."""
    if not (isinstance(found, sp.Piecewise) and level.is_Symbol):
        return found

    def bound(test: sp.Basic) -> sp.Basic:
        straight = line(test.lhs - test.rhs, level) if test.has(level) else None
        rising = straight and known_in(work).decide(straight[0] > 0)
        if straight is None or rising is None:
            return test
        relation = test.func if rising else test.reversed.func
        return relation(level, work.tidied(-straight[1] / straight[0]))

    cases = ((value, when.replace(lambda e: e.is_Relational, bound)) for value, when in found.args)
    return sp.Piecewise(*cases)


def _by_search(dist: "Distribution", work: Working, level: sp.Expr, left: Quantity) -> None:
    """For a count whose probabilities are numbers: double, then bisect."""

    def reached(n: int) -> bool:
        tail = dist.tail(n).value
        known = decide(tail <= 1 - level, work.given)
        if known is None:
            names = sorted(name_key(e.name) for e in (tail - level).free_symbols) or ["its tail"]
            raise NoClosedFormError(
                f"no exact form for the quantile of {dist.description}; "
                f"build the distribution with numbers for {', '.join(names)}"
            )
        return known

    low, high, stride = -1, 0, 1
    while dist.signed and reached(low):
        low, high = 2 * low, low
    while not reached(high):
        low, high, stride = high, high + stride, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if reached(middle) else (middle, high)
    before, after = work.use(dist.tail(low)), work.use(dist.tail(high))
    tests = sp.Gt(before, 1 - level, evaluate=False), sp.Le(after, 1 - level, evaluate=False)
    work.state(
        sp.Tuple(*tests),
        prose("The tail passes {} between these two counts:", 1 - level),
        Kind.ALGEBRA,
        rule=Identity(),
    )
    work.define(left, high, prose("So the least count whose tail is at most {} is", 1 - level))
