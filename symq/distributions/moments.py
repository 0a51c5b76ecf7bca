"""Moments from a transform, a density, a pmf or a tail; and the measures of spread."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.algebra.series import taylor
from symq.derivation import Derivation, Domain, Scope, Working
from symq.derivation.calculus import dummy_time, integrate
from symq.derivation.expansions import coefficients, derivatives, known_in, settle
from symq.derivation.scope import exact
from symq.distributions.counts import index_for, summed
from symq.distributions.infinite_moments import with_infinite_moments
from symq.distributions.times import variable_of
from symq.errors import LimitError, ModelError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.prose import title_of
from symq.kernel.rational.functions import factored
from symq.kernel.rules.series import written_out
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.theorems import transforms
from symq.theorems.probability import (
    defective_moment,
    moment_from_factorial,
    polynomial_mean,
    tail_moment,
    tail_sum,
)
from symq.tidy import size

if TYPE_CHECKING:
    from symq.distributions.base import Distribution

HIGHEST_ORDER = 200
_ORDINALS = {1: "Mean", 2: "Second moment", 3: "Third moment", 4: "Fourth moment"}


def read_order(dist: "Distribution", order: Any) -> int | sp.Expr:
    """An integer order as an int; any other as an expression, whose symbols are integers."""
    what = "the order of a moment"
    domain = Domain.NONNEGATIVE if exact(order, what).is_number else Domain.COUNT
    value = Scope(dist.scope).read(order, what, domain)
    if dist.signed and not value.is_integer:
        raise ModelError(f"{dist.description} can be negative, so {what} must be an integer")
    if value.is_number and value > HIGHEST_ORDER:
        raise LimitError(f"{what} passes the limit of {HIGHEST_ORDER}: ask for moment('k')")
    return int(value) if value.is_Integer else value


def noun(order: Any) -> str:
    return _ORDINALS.get(order, f"Moment of order {order}")


def begin_moment(dist: "Distribution", order: Any) -> Working:
    work = dist._working(title_of(noun(order), dist.description))
    work.scope.adopt(sp.S(order), domain=Domain.COUNT)
    return work


def conclude(work: Working, variances: Sequence[sp.Expr] = ()) -> Derivation:
    """Substitute and simplify a formula that grows with each moment in it, finite or not.

    The `variances` of general distributions keep their names, if the answer is shorter so.
    """
    if (infinite := with_infinite_moments(work)) is not None:
        return infinite.done()
    general = {e for e in variances if work.scope.unspecified and work.facts.unfold(e).is_Add}
    named = work.facts.unfold(work.right, general)
    if general and size(named) < size(work.tidied(work.opened())):
        for result, _ in work.results:
            if result.quantity in general:
                work.recall(result, quietly=True)
        return work.algebra(named, "").done()
    return work.tidy().done()


def total_probability(dist: "Distribution") -> Derivation:
    work = begin_moment(dist, 0)
    return work.define(dist.moment_symbol(0), 1, "The probabilities sum to 1.").done()


def from_lst(dist: "Distribution", order: int) -> Derivation:
    work = begin_moment(dist, order)
    transform = work.use(dist.lst(), variable_of(dist, "lst"))
    if _diverges(work, dist, transform, order):
        return work.done()
    (derivative,) = derivatives(work, transform, 0, [order])
    work.apply(transforms.transform_moment(derivative, order), dist.moment_symbol(order), "so")
    return settle(work).done()


def from_pgf(dist: "Distribution", order: int) -> Derivation:
    work = begin_moment(dist, order)
    generating = work.use(dist.pgf(), variable_of(dist, "pgf"))
    if _diverges(work, dist, generating, order):
        return work.done()
    if order == 1:
        (slope,) = derivatives(work, generating, 1, [1])
        work.apply(transforms.factorial_moment(slope), dist.moment_symbol(1), "so")
    else:
        factorial = [work.use(dist.mean()), *derivatives(work, generating, 1, range(2, order + 1))]
        reason = "The derivatives at 1 are the factorial moments, so"
        if order == 2:
            reason = prose("At 1 this is {}, so", dist.symbols.factorial_moment(2))
        work.apply(moment_from_factorial(factorial), dist.moment_symbol(order), reason)
    return settle(work).done()


def _diverges(work: Working, dist: "Distribution", transform: Member, order: int) -> bool:
    """State the moment as infinite if the transform's series has a lower, fractional power."""
    (x,) = transform.arguments
    formula = written_out(transform, x, work.facts)
    roots = {e.exp.q for e in formula.atoms(sp.Pow) if e.exp.is_Rational and e.base.has(x)}
    index = math.lcm(*roots)
    if index == 1 or formula.has(sp.Piecewise):
        return False
    u = sp.Symbol(fresh_index(formula, letters="uvwy").name, positive=True)
    near = 1 - u**index if dist.discrete else u**index
    moved = formula.xreplace({x: near}).replace(
        lambda e: e.is_Pow and not e.exp.is_Integer, lambda e: factored(e.base) ** e.exp
    )
    try:
        terms = taylor(moved, u, 0, index * order - 1, known_in(work))
    except OutOfReach:
        return False
    power = next((k for k, e in enumerate(terms) if k % index and e != 0), None)
    if power is None or not known_in(work).decide(sp.Ne(terms[power], 0)):
        return False
    in_root, term = Quantity("H(#1)")(u), Quantity(f"h_{{{power}}}")
    work.define(in_root, moved, prose("This is the transform at {}.", equation(x, near)))
    coefficients(work, in_root, {term: power})
    shown = (1 - x if dist.discrete else x) ** sp.Rational(power, index)
    reason = prose("The series has a term in {}, so that derivative is infinite.", shown)
    fractional = transforms.fractional_power(term, sp.Rational(power, index), order)
    work.apply(fractional, dist.moment_symbol(order), reason)
    return True


def from_pdf(dist: "Distribution", order: Any) -> Derivation:
    work = begin_moment(dist, order)
    t = dummy_time(work)
    mean = sp.Integral(t**order * work.use(dist.pdf(), t), (t, 0, sp.oo))
    work.define(dist.moment_symbol(order), mean, _by_definition(order))
    return integrate(work, f"the {noun(order).lower()} is finite").done()


def _by_definition(order: Any) -> str:
    return f"The {noun(order).lower()} is" if order in _ORDINALS else "By definition,"


def from_tail(dist: "Distribution", order: Any) -> Derivation:
    work = begin_moment(dist, order)
    t = dummy_time(work)
    area = tail_moment(work.use(dist.tail(), t), t, order)
    reason = "The mean is the area under the tail." if order == 1 else "In terms of the tail,"
    work.apply(area, dist.moment_symbol(order), reason)
    return integrate(work, f"the {noun(order).lower()} is finite").done()


def from_count_tail(dist: "Distribution", order: Any) -> Derivation:
    work = begin_moment(dist, order)
    n = index_for(dist, sp.S(order), form="tail")
    total = tail_sum(work.use(dist.tail(), n), n, order, dist.support[1])
    work.apply(total, dist.moment_symbol(order))
    return summed(work, f"the {noun(order).lower()} is finite").done()


def factorial_moment(dist: "Distribution", order: int) -> Derivation:
    work = dist._working(f"Factorial moment of order {order} of {dist.description}")
    left = dist.symbols.factorial_moment(order)
    if dist._supplies("pgf") and not dist.defective:
        try:
            trial = work.branch()
            generating = trial.use(dist.pgf(), variable_of(dist, "pgf"))
            (derivative,) = derivatives(trial, generating, 1, [order])
            return settle(trial.apply(transforms.factorial_moment(derivative), left, "so")).done()
        except NoClosedFormError:
            pass
    if dist.is_elementary and dist.masses() is None and dist._supplies("pmf"):
        n = index_for(dist)
        falling = sp.Mul(*(n - k for k in range(order)))
        mean = sp.Sum(falling * work.use(dist.pmf(), n), (n, *dist.support))
        return summed(work.define(left, mean, "By definition,")).done()
    x, powers = sp.Dummy(), [work.use(dist.moment(k)) for k in range(1, order + 1)]
    return conclude(work.apply(polynomial_mean(sp.expand_func(sp.ff(x, order)), x, powers), left))


def of_defective(dist: "Distribution", order: Any) -> Derivation | None:
    """An infinite moment, if the variable is infinite with a positive probability."""
    lost = dist.tail(sp.oo)
    if lost.value == 0:
        return None
    work = begin_moment(dist, order)
    return work.apply(defective_moment(work.use(lost)), dist.moment_symbol(order)).done()


def from_masses(dist: "Distribution", order: Any) -> Derivation:
    work = begin_moment(dist, order)
    terms = (x**order * work.use(dist.atom(x)) for x in dist.masses() or () if x != 0)
    return conclude(work.define(dist.moment_symbol(order), sp.Add(*terms), _by_definition(order)))


def from_pmf(dist: "Distribution", order: Any) -> Derivation:
    work = begin_moment(dist, order)
    n = index_for(dist, sp.S(order))
    mean = sp.Sum(n**order * work.use(dist.pmf(), n), (n, *dist.support))
    return summed(
        work.define(dist.moment_symbol(order), mean, _by_definition(order)),
        f"the {noun(order).lower()} is finite",
    ).done()


def variance(
    dist: "Distribution", cited: bool = False, second: Derivation | None = None
) -> Derivation:
    """With `cited` the two moments keep their names, for when they are too long to combine.

    `second` is a working of the second moment, in place of the usual one.
    """
    work = dist._working(f"Variance of {dist.description}")
    mean, square = (
        work.use(e, keep=cited) for e in (dist.mean(), dist.moment(2) if second is None else second)
    )
    reason: str = prose("The variance of {} is", Quantity(dist.label))
    reason = "The conditional variance is" if dist.symbols.condition else reason
    work.define(dist.symbols.operator("Var"), square - mean**2, reason)
    return work.done() if cited else conclude(work)


def second_from_variance(dist: "Distribution") -> Derivation:
    work = begin_moment(dist, 2)
    second = work.use(dist.mean()) ** 2 + work.use(dist.variance())
    return conclude(work.define(dist.moment_symbol(2), second, "The second moment is then"))


def deviation(dist: "Distribution") -> Derivation:
    work = dist._working(f"Standard deviation of {dist.description}")
    root = sp.sqrt(work.use(dist.variance()))
    return conclude(work.define(dist.symbols.operator("sd"), root, "The standard deviation is"))


def scv(dist: "Distribution") -> Derivation:
    if dist.mean().value in (0, sp.oo):
        raise ModelError(f"{dist.description} has the mean {dist.mean().value}, so it has no scv")
    work = dist._working(f"Squared coefficient of variation of {dist.description}")
    mean, spread = work.use(dist.mean()), work.use(dist.variance())
    reason = "The squared coefficient of variation is"
    return conclude(work.define(dist.symbols.operator("scv"), spread / mean**2, reason))


@or_none
def numeric_factorial_moment(order: int, dist: NumericDistribution, _: float) -> float:
    powers = [needed(dist.moment(k)) for k in range(1, order + 1)]
    if math.inf in powers:
        return math.inf
    product = [1.0]
    for k in range(1, order):
        product = [a - k * b for a, b in zip([0.0, *product], [*product, 0.0], strict=True)]
    return math.fsum(a * b for a, b in zip(product, powers, strict=True))


@or_none
def numeric_variance(dist: NumericDistribution, _: float) -> float:
    second = needed(dist.moment(2))
    if math.isinf(second):
        return second
    spread = second - needed(dist.moment(1)) ** 2
    # A small difference of two moments has lost their digits, unless it is rounding alone.
    return needed(None if 1e-14 * second < abs(spread) < 1e-6 * second else spread)


@or_none
def numeric_deviation(dist: NumericDistribution, at: float) -> float:
    spread = needed(numeric_variance(dist, at))
    return math.sqrt(spread) if spread > 1e-12 else 0.0


@or_none
def numeric_scv(dist: NumericDistribution, at: float) -> float:
    return needed(numeric_variance(dist, at)) / needed(dist.moment(1)) ** 2
