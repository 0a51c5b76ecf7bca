"""The derivative, limit, series, integral and sum of a result."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from symq import render
from symq.algebra.limits import near_branch
from symq.algebra.series import leading_terms
from symq.derivation.computing import second_opinions
from symq.derivation.computing.models import titled
from symq.derivation.computing.variables import Varied
from symq.derivation.expansions import reaching
from symq.derivation.limits import in_all_cases, is_proved
from symq.derivation.operators import work_out
from symq.derivation.result import Derivation
from symq.derivation.scope import Domain
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Condition, prose
from symq.kernel.analysis.limits import outside_of, sides_of
from symq.kernel.analysis.series import Remainder
from symq.kernel.cases.assumptions import Known
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rules.series import SeriesOf
from symq.kernel.signs.decider import decide, implies, plain_condition
from symq.tidy import tidy

_SIDES = {None: "+-", "+-": "+-", "+": "+", "-": "-"}
_HIGHEST_ORDER = 50
_LIMIT = "Limit{} as {} tends to "


def _count(value: Any, what: str) -> int:
    is_integer = hasattr(value, "__index__") and not isinstance(value, bool)
    if not is_integer or not 1 <= value <= _HIGHEST_ORDER:
        raise ModelError(f"{what} must be an integer from 1 to {_HIGHEST_ORDER}, not {value!r}")
    return int(value)


def _side(side: Any) -> str:
    if not isinstance(side, str | None) or side not in _SIDES:
        raise ModelError(f"side is '+' for a limit from above or '-' from below, not {side!r}")
    return _SIDES[side]


def _carried_out(varied: Varied, operator: Any, kind: type, noun: str) -> None:
    """Add the steps that apply `operator`, entry by entry to a matrix."""
    mark = varied.work.mark()
    varied.begin(operator, keeps_names=True)
    work_out(varied.work, varied.kept)
    if varied.kept and varied.work.right.has(kind):
        varied.work.go_back(mark)
        varied.begin(operator)
        work_out(varied.work)
    left_over = [e for e in varied.work.right.atoms(kind) if e not in varied.value.atoms(kind)]
    if left_over and kind in (sp.Limit, sp.Derivative) and not _is_of_unknown(left_over):
        name = render.text(varied.result.quantity)
        raise NoClosedFormError(f"the {noun} of {name} in {varied.name} was not found")


def _is_of_unknown(nodes: list[sp.Expr]) -> bool:
    """Whether each is a derivative of a function that is known only by name."""
    return all(
        isinstance(each, sp.Derivative) and isinstance(each.expr, sp.core.function.AppliedUndef)
        for each in nodes
    )


def differentiate(result: Derivation, name: Any, order: Any, fixed: Any) -> Derivation:
    order = _count(order, "order")
    noun = {1: "Derivative", 2: "Second derivative"}.get(order, f"Derivative of order {order}")
    varied = Varied(result, name, noun + "{} with respect to {}", fixed=fixed)
    x = varied.variable
    if x.is_integer:
        raise ModelError(
            f"{x} is an integer, so there is no derivative in it; "
            f"result.subs({x}='{x} + 1') - result is the difference"
        )
    _carried_out(varied, lambda f: sp.Derivative(f, (x, order)), sp.Derivative, "derivative")
    varied.tidy()
    return varied.operands.finished(oracle=second_opinions.of_derivative(varied.result, x, order))


def _point(varied: Varied, value: Any, what: str) -> sp.Expr:
    point = varied.work.facts.unfold(varied.operands.read(value, what))
    if point.has(varied.variable, sp.nan, sp.zoo, sp.I):
        raise ModelError(f"{what} must be real and free of {varied.variable}, not {point}")
    return point


def limit(result: Derivation, name: Any, to: Any, side: Any, assume: Any, fixed: Any) -> Derivation:
    # A symbol of the user's own may be negative, unless the formula then has no real value.
    with suppress(NoClosedFormError):
        if result.recipe is not None and result.recipe.free_symbols:
            return _limit(Varied(result, name, _LIMIT, assume, fixed, True), to, side)
    return _limit(Varied(result, name, _LIMIT, assume, fixed), to, side)


def _limit(varied: Varied, to: Any, side: Any) -> Derivation:
    x, point, direction = varied.variable, _point(varied, to, "the limit point"), _side(side)
    varied.work.title = titled("{}{}", varied.work.title, point)
    if x.is_integer and not point.is_infinite:
        raise ModelError(
            f"{x} is an integer, so it can only tend to infinity; use subs({x}={point})"
        )
    _carried_out(varied, lambda f: sp.Limit(f, x, point, direction), sp.Limit, "limit")
    domain = [each.holds for each in varied.bounds]
    varied.release()
    varied.tidy()
    oracle = second_opinions.of_limit(varied.result, sp.Limit(x, x, point, direction), domain)
    return varied.operands.finished(oracle=oracle)


def series(
    result: Derivation, name: Any, at: Any, terms: Any, side: Any, assume: Any, fixed: Any
) -> Derivation:
    varied, count = Varied(result, name, "Expansion{} in {}", assume, fixed), _count(terms, "terms")
    work, x, point = varied.work, varied.variable, _point(varied, at, "the point of the series")
    if varied.value.is_Matrix:
        raise ModelError(f"{result.title!r} is a matrix, and a series is of one entry")
    approach, small = sp.Limit(x, x, point, _side(side)), sp.Dummy("h", positive=True)

    def job(known: Known) -> sp.Expr:
        sides, outside = sides_of(approach, known), outside_of(x, known)
        way = sides[-1]
        place, step = (
            (-way / small, -way / x)
            if point.is_infinite
            else (point + way * small, way * (x - point))
        )
        near = near_branch(work.right, x, point, way, outside).xreplace({x: place})
        found, order = leading_terms(near, small, count, outside)
        parts = ((tidy(c, outside.given), step**power) for power, c in found)
        # SymPy would multiply a number into 1 - rho.
        powers = (sp.Mul(c, e, evaluate=not (c.is_Number and e.is_Add)) for c, e in parts)
        return sp.Add(
            *powers,
            Remainder(
                (x if point.is_infinite else step) ** (-order if point.is_infinite else order)
            ),
        )

    varied.begin(lambda f: f)
    with reaching(work):
        value, conditions = in_all_cases(work, job, "this is the series", only_first=True)
    reason = prose("Expanding about {} gives", equation(x, point))
    if point.is_infinite:
        reason = prose("Expanding in powers of {} gives", 1 / x)
    work.algebra(value, reason, SeriesOf(x, point, _side(side)), conditions=conditions)
    if not is_proved(work):
        raise NoClosedFormError(
            f"no power series of {render.text(result.quantity)} about {x} = {point} was found"
        )
    domain = [each.holds for each in varied.bounds]
    oracle = second_opinions.of_series(varied.result, value, approach, domain)
    return varied.operands.finished(oracle=oracle)


def total(
    kind: type, result: Derivation, name: Any, low: Any, high: Any, assume: Any
) -> Derivation:
    """The `sp.Integral` or the `sp.Sum` of a result."""
    noun = "integral" if kind is sp.Integral else "sum"
    varied = Varied(result, name, f"{noun.capitalize()}{{}} over {{}}", assume, signed=True)
    work, x = varied.work, varied.variable
    if kind is sp.Integral and x.is_integer:
        raise ModelError(f"{x} is an integer, so use sum() in place of integrate()")
    domain = Domain.NONNEGATIVE_INTEGER if kind is sp.Sum else Domain.POSITIVE
    ends = [work.facts.unfold(varied.operands.read(e, "a limit", domain)) for e in (low, high)]
    for end in ends:
        if end.has(sp.nan, sp.zoo, sp.I) or (
            kind is sp.Sum and end.is_finite and not end.is_integer
        ):
            wanted = "an integer" if kind is sp.Sum else "real"
            raise ModelError(f"a limit of the {noun} must be {wanted}, not {end}")
    needs = _range_conditions(varied, kind, ends)
    if not sp.Tuple(*ends).has(x):
        varied.release()
    work.requirements += needs
    _carried_out(varied, lambda f: kind(f, (x, *ends)), kind, noun)
    varied.tidy()
    oracle = second_opinions.of_total(varied.result, kind, x, ends)
    return varied.operands.finished(oracle=oracle)


def _range_conditions(varied: Varied, kind: type, ends: list[sp.Expr]) -> list[Condition]:
    """What keeps the range of a sum or an integral inside the conditions on its variable."""
    work, x = varied.work, varied.variable
    free = sp.Dummy(x.name, real=True, integer=kind is sp.Sum or None)
    given = [each for each in work.given if x not in each.free_symbols]
    own = [
        Condition(
            sp.Ge(x, int(bool(x.is_positive and x.is_integer)), evaluate=False),
            f"{x} has a meaning",
        )
    ]
    found: list[Condition] = []
    for condition in (*own * bool(x.is_nonnegative), *varied.bounds):
        holds = condition.holds.func(*(e.xreplace({x: free}) for e in condition.holds.args))
        if kind is sp.Integral and isinstance(holds, sp.Ne):
            continue
        # An integral does not read its integrand at the ends.
        weak = holds.weak if kind is sp.Integral and isinstance(holds, sp.Lt | sp.Gt) else holds
        at_ends = [substitute(weak, {free: end}) for end in ends]
        needs = [each for each in at_ends if not implies(given, each)]
        low, high = ends
        inside = sp.Or(
            (low <= free) & (free <= high), (high <= free) & (free <= low) & (kind is sp.Integral)
        )
        if any(decide(e, given) is False for e in needs) or not implies(
            (*given, *needs, inside), weak
        ):
            raise condition.error(
                f"{condition.meaning or 'the result holds'} only if {condition.holds}, "
                f"which does not hold for all {x} from {low} to {high}"
            )
        found += [replace(condition, holds=plain_condition(each, given)) for each in needs]
    return found
