"""Phase-type distributions with a given mean and squared coefficient of variation."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symq.derivation import Domain, Point, Scope, Working
from symq.derivation.unit_root import polynomial_equation
from symq.distributions.base import Distribution
from symq.distributions.mixture import HyperExponential, Mixture
from symq.distributions.moments import numeric_scv
from symq.distributions.phase_type import Erlang
from symq.distributions.standard import floats, numeric_part
from symq.errors import ModelError
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.functions import coefficients, linear_root
from symq.kernel.rules.equations import Satisfies
from symq.numeric.sampling import holds_at, sample_points
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none

_MOST_PHASES = 10**4
_HALVINGS = 60

Family = Callable[[sp.Expr, sp.Expr, Scope], Distribution]
"""The distribution with a given shape and rate."""


def fit(mean: Any, scv: Any = None) -> Distribution:
    """An Erlang, a mixed Erlang or a two-branch hyperexponential distribution, as `scv` asks.

    A distribution may stand for both arguments. The working is the result's `fitting`.

    >>> sq.fit(2, "1/3")
    Erlang(3, 3/2)
    """
    _, _, spread = _targets(mean, scv)
    if not spread.is_number:
        raise ModelError(
            f"the family depends on the size of the scv {spread}: "
            "call fit_erlang, fit_mixed_erlang or fit_hyperexponential"
        )
    if spread > 1:
        return fit_hyperexponential(mean, scv)
    return (fit_erlang if (1 / spread).is_integer else fit_mixed_erlang)(mean, scv)


def fit_erlang(mean: Any, scv: Any = None) -> Distribution:
    """The Erlang distribution with that mean and scv, which must be 1/k.

    >>> sq.fit_erlang("m", "1/2")
    Erlang(2, 2/m)
    """
    scope, mean, scv = _targets(mean, scv)

    def choose(roots: list[sp.Expr]) -> sp.Expr:
        if roots[0].is_integer is False:
            raise ModelError(
                f"no Erlang distribution has the scv {scv}, which needs {roots[0]} phases; "
                "try fit()"
            )
        return roots[0]

    phases = fresh_index(*scope.symbols.values(), letters="kmj").name
    shape = sp.Symbol(phases, integer=True, positive=True)

    def family(k: sp.Expr, rate: sp.Expr, at: Scope) -> Distribution:
        return Erlang(k, rate, scope=at)

    return _fitted(family, shape, choose, (sp.S.Half, _MOST_PHASES), scope, mean, scv)


def fit_mixed_erlang(mean: Any, scv: Any = None, k: Any = None) -> Distribution:
    """A mixture of k - 1 and k phases of one rate, for 1/k <= scv <= 1/(k - 1).

    >>> sq.fit_mixed_erlang(1, "3/4").scv()
    scv(X) = 3/4 = 0.75
    """
    scope, mean, scv = _targets(mean, scv)
    if k is None and not scv.is_number:
        raise ModelError(f"give the number of phases k, for which 1/k <= {scv} <= 1/(k - 1)")
    if scv.is_number and scv > 1:
        raise ModelError(
            f"a mixed Erlang distribution has an scv of at most 1, not {scv}; try fit()"
        )
    k = scope.read(max(sp.ceiling(1 / scv), 2) if k is None else k, "k", Domain.COUNT)
    scope.constrain(k >= 2, "there are k - 1 or k phases")
    for holds in (k * scv >= 1, (k - 1) * scv <= 1):
        scope.constrain(holds, f"{k - 1} or {k} phases give the scv {scv}")

    def family(p: sp.Expr, rate: sp.Expr, at: Scope) -> Distribution:
        dist = Mixture([p, 1 - p], [Erlang(each, rate, scope=at) for each in (k - 1, k)], scope=at)
        dist.description = "a mixed Erlang time"
        return dist

    return _fitted(
        family, _new_symbol(scope, "pqw"), _probability(scope, 0), (0, 1), scope, mean, scv
    )


def fit_hyperexponential(mean: Any, scv: Any = None) -> Distribution:
    """Two branches with balanced means: each adds half of the mean. For scv >= 1.

    >>> sq.fit_hyperexponential(1, "5/3")
    HyperExponential([3/4, 1/4], [3/2, 1/2])
    """
    scope, mean, scv = _targets(mean, scv)
    if scv.is_number and scv < 1:
        raise ModelError(
            f"a hyperexponential distribution has an scv of at least 1, not {scv}; try fit()"
        )
    scope.constrain(scv >= 1, "a hyperexponential distribution has this scv")

    def family(p: sp.Expr, rate: sp.Expr, at: Scope) -> Distribution:
        if p.is_Symbol:
            at.constrain(p < 1, "both branches are taken")
        return HyperExponential([p, 1 - p], [2 * p * rate, 2 * (1 - p) * rate], scope=at)

    return _fitted(
        family,
        _new_symbol(scope, "pqw"),
        _probability(scope, sp.S.Half),
        (sp.S.Half, 1),
        scope,
        mean,
        scv,
        "The rates are chosen so that each branch contributes half of the mean. ",
    )


def _targets(mean: Any, scv: Any) -> tuple[Scope, sp.Expr, sp.Expr]:
    if isinstance(mean, Distribution) == (scv is not None):
        raise ModelError("fit a mean and an scv, or else one distribution")
    scope = Scope()
    if scv is None:
        results = mean.mean(), mean.scv()
        scope = Scope(results[1].scope)
        for each in results[1].requirements:
            scope.constrain(each.holds, each.meaning)
        mean, scv = (each.value for each in results)
    return scope, scope.read(mean, "the mean"), scope.read(scv, "the scv")


def _new_symbol(scope: Scope, letters: Any) -> sp.Symbol:
    return sp.Symbol(fresh_index(*scope.symbols.values(), letters=letters).name, positive=True)


def _probability(scope: Scope, least: Any) -> Callable[[list[sp.Expr]], sp.Expr]:
    """Picks the root that is a probability; reading it as one then proves or enforces that."""

    def choose(roots: list[sp.Expr]) -> sp.Expr:
        points = list(sample_points(scope.symbols.values(), scope.given))
        tests = {each: sp.And(each >= least, each <= 1) for each in roots}
        return max(roots, key=lambda each: sum(holds_at(tests[each], e) for e in points))

    return choose


def _fitted(
    family: Family,
    shape: sp.Symbol,
    choose: Callable[[list[sp.Expr]], sp.Expr],
    ends: tuple[Any, Any],
    scope: Scope,
    mean: sp.Expr,
    scv: sp.Expr,
    remark: str = "",
) -> Distribution:
    """Solve for the shape, which lies between the `ends` and sets the scv; then for the rate."""
    rate, open_scope = _new_symbol(scope, ["mu", "nu", "r"]), Scope(scope)
    open_scope.adopt(shape * rate)
    trial = family(shape, rate, open_scope)
    work = Working(f"Two-moment fit of {trial.description}", scope)
    ours = work.use(trial.mean()), work.use(trial.scv())
    work.scope = Scope(scope)
    own_mean, own_scv = map(work.facts.unfold, ours)
    matched = sp.Tuple(equation(own_mean, mean), equation(own_scv, scv))
    work.state(
        matched, prose("Setting {} and {} equal to their targets gives", *ours), Kind.DEFINITION
    )
    terms = coefficients(sp.fraction(sp.cancel(sp.together(own_scv - scv)))[0], shape)
    roots = sp.roots(sp.Poly((terms or [])[::-1], shape), multiple=True)
    found = work.tidied(choose(roots))
    speed = linear_root(sp.together(own_mean - mean).as_numer_denom()[0], rate)
    values = {shape: found, rate: work.tidied(sp.S(speed).xreplace({shape: found}))}
    solution = sp.Tuple(*(equation(*each) for each in values.items()))
    work.state(solution, "The solution is", Kind.ALGEBRA, rule=Satisfies(), level=Level.DETAIL)
    reason = prose("The second gives {}, and the first then gives {}, so", shape, rate)
    if len(roots) > 1:
        quadratic = sp.Poly((terms or [])[::-1], shape).primitive()[1].all_coeffs()
        reason = prose(
            "The second is the quadratic {}, of which we take the root in [{}, {}]. The first then "
            "gives {}, so",
            *(polynomial_equation(quadratic, shape, work.given), *ends, rate),
        )
    pair = Quantity(f"({sp.latex(shape)}, {sp.latex(rate)})")
    work.define(pair, sp.Matrix([[*values.values()]]), reason)
    opening = prose(
        "{} {}We seek {} and {} for which the mean is {} and the squared coefficient of "
        "variation is {}.",
        *(trial.introduction, remark, shape, rate, mean, scv),
    )
    numerically = partial(_by_bisection, trial, (shape, rate), ends, (mean, scv))
    fitting = replace(work.done(numerically), source=trial, introduction=opening)
    dist = family(values[shape], values[rate], Scope(scope))
    dist.fitting = fitting
    return dist


@or_none
def _by_bisection(
    trial: Distribution,
    unknowns: tuple[sp.Symbol, sp.Symbol],
    ends: tuple[Any, Any],
    targets: tuple[sp.Expr, sp.Expr],
    point: Point,
) -> list[float]:
    """The shape and the rate, from the numerical solution of `trial`, whose scv is monotone."""
    (mean, scv), (low, high) = floats(point, *targets), map(float, ends)

    def at(shape: float) -> NumericDistribution:
        values = {unknowns[0].name: sp.Rational(shape), unknowns[1].name: sp.S.One}
        return numeric_part(trial, {**point, **values})

    def excess(shape: float) -> float:
        return needed(numeric_scv(at(shape), 0.0)) - scv

    is_rising = excess((low + high) / 2) > excess(low)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if (excess(middle) > 0) == is_rising else (middle, high)
    # Where the scv is flat, rounding leaves the shape uncertain.
    needed(abs(excess(low * (1 - 1e-9)) - excess(low)) > 1e-13 * scv or None)
    return [low, needed(at(low).moment(1)) / mean]
