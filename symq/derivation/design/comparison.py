"""The condition under which one result is less than another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symq import render
from symq.algebra.equations import NoFormula, bounds, candidates
from symq.derivation.computing.models import Systems, lead_to, numbered, titled
from symq.derivation.design.problem import by_oracle, put_in_each, single_number
from symq.derivation.design.quoting import given_values, listed, quote
from symq.derivation.result import Derivation
from symq.derivation.verification import Point
from symq.derivation.working import Working
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Iff, Quantity
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.trees import folded
from symq.kernel.prose import joined
from symq.kernel.rational.functions import coefficients, factored, factors
from symq.kernel.rules.targets import BySign
from symq.kernel.signs.decider import decide, implies, plain_condition
from symq.numeric.conditions import truth_at
from symq.numeric.enclosures import estimate
from symq.tidy import tidy

RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_SIGN_WORDS = {
    (sp.Gt, True): "positive",
    (sp.Gt, False): "never positive",
    (sp.Ge, True): "never negative",
    (sp.Ge, False): "negative",
}


def compare(
    first: Derivation, second: object, relation: str, values: Mapping[str, Any]
) -> Derivation:
    if relation not in RELATIONS:
        raise ModelError(f"the relation must be one of {', '.join(RELATIONS)}, not {relation!r}")
    results: list[Any] = [first, second] if isinstance(second, Derivation) else [first]
    sides: list[Any] = [single_number(each) for each in put_in_each(results, values)]
    work = Working("Comparison")
    is_alike = len({render.latex(each.quantity) for each in sides}) < len(sides)
    systems = Systems(sides, by_number=is_alike)
    given = [each for side in sides for each in given_values(side)]
    opening = [systems.introduction, prose("We take {}.", listed(given)) if given else ""]
    names = [
        _stated(work, each, place * is_alike, systems.name(each))
        for place, each in enumerate(sides, 1)
    ]
    if len(sides) == 1:
        sides.append(work.scope.formula(second, "the value to compare with"))
        names.append(sides[1])
    claim = RELATIONS[relation](*names, evaluate=False)
    for each in list(work.requirements):
        others = [other for other in work.requirements if other != each]
        if implies([*work.scope.given, *(other.holds for other in others)], each.holds):
            work.requirements = others
    difference = Quantity(render.latex(claim.gts - claim.lts, work.given))
    excess = tidy(work.facts.unfold(claim.gts - claim.lts), work.given)
    # Against a plain number, or between two numbers, the difference shows nothing.
    level = Level.USUAL if excess.free_symbols and isinstance(second, Derivation) else Level.DETAIL
    work.define(difference, claim.gts - claim.lts, "", level=Level.DETAIL)
    work.algebra(excess, "The difference is", level=level)
    positive = sp.Gt if relation in "<>" else sp.Ge
    condition = _plainest(work.facts.unfold(difference), positive, work.given)
    if not excess.free_symbols:
        reason = "Hence"
    elif level == Level.DETAIL:
        reason = prose("{}Solving the inequality gives", _turning_points(condition, work.given))
    elif condition is sp.true or condition is sp.false:
        reason = f"This is {_SIGN_WORDS[positive, bool(condition)]}, so"
    else:
        reason = prose(
            "{}The sign of this difference shows that", _turning_points(condition, work.given)
        )
    work.state(Iff(claim, condition), reason, Kind.ALGEBRA, rule=BySign(difference))

    def oracle(point: Point) -> bool | None:
        one, other = (by_oracle(each, point) for each in sides)
        if one is None or other is None or not abs(one - other) > 1e-6 * abs(one) + 1e-10:
            return None
        return bool(RELATIONS[relation](one, other))

    title = titled("Comparison of {} with {}", *names)
    return replace(work.done(oracle), title=title, introduction=joined(opening))


def _stated(work: Working, side: Derivation, number: int, system: str) -> sp.Expr:
    """Add a line that states the result. With a `number`, its label gets that as a subscript.

    The line has no short name, which might mean something else in the other model.
    """
    work.use(side)
    label = render.latex(quote(work, side).quantity)
    if not number:
        work.recall(side, lead_to(side, system), quietly=True)
        return side.quantity
    name = Quantity(numbered(label, number))
    work.define(name, side.quantity, "", level=Level.DETAIL)
    work.deduce(name, tidy(side.value, work.given), lead_to(side, system, name))
    return name


def _turning_points(condition: sp.Basic, given: Sequence[sp.Basic]) -> str:
    """For a polynomial inequality in one symbol, a sentence on where its two sides are equal."""
    if not condition.is_Relational or len(condition.free_symbols) != 1 or condition.lhs.is_Symbol:
        return ""
    (x,), excess = condition.free_symbols, condition.lhs - condition.rhs
    if x.is_integer or not excess.is_polynomial(x):
        return ""
    try:
        roots = candidates(
            excess, x, bounds(x, [each for each in given if each.free_symbols == {x}])
        )
    except NoFormula:
        return ""
    places = [each.value for each in roots if isinstance(each.value, Root)]
    values = [f"{float(estimate(each, {}, 8) or 0):.6g}" for each in places]
    return prose("The two are equal at {} ≈ {}. ", x, listed(values)) if places else ""


def _plainest(excess: sp.Expr, positive: Any, given: Sequence[sp.Basic]) -> sp.Basic:
    """The condition `positive(excess, 0)`, as simply as it can be put."""
    if excess.has(sp.nan, sp.zoo):
        raise ModelError("both results are infinite, so neither is the smaller")
    if not excess.free_symbols:
        holds = (
            bool(positive(excess, 0))
            if excess.is_infinite
            else truth_at(positive(excess, 0, evaluate=False), {})
        )
        if holds is None:
            raise NoClosedFormError(
                "the two results agree to hundreds of digits, but were not proved equal"
            )
        return sp.true if holds else sp.false
    cases = folded(excess)
    if cases.is_Piecewise:
        parts: list[sp.Basic] = []
        earlier: list[sp.Basic] = []
        for value, when in cases.args:
            here = sp.And(when, *map(sp.Not, earlier))
            parts.append(here & _plainest(value, positive, (*given, here)))
            earlier.append(when)
        either = sp.Or(*parts)
        known = decide(either, given)
        shorter = [*(part for each in parts for part in sp.And.make_args(each)), either]
        if known is None:
            return next(
                e for e in shorter if e is either or implies(given, sp.Equivalent(e, either))
            )
        return sp.true if known else sp.false
    # Multiplying by an even power of the denominator keeps the sign, and is defined everywhere.
    number, powers = factors(excess)
    cleared = sp.Mul(number, *(base ** (k if k > 0 else k % 2) for base, k in powers))
    condition = plain_condition(positive(cleared, 0), given)
    known = decide(condition, given)
    if known is not None:
        return sp.true if known else sp.false
    return _as_intervals(condition, given)


def _as_intervals(condition: sp.Basic, given: Sequence[sp.Basic]) -> sp.Basic:
    """A polynomial inequality as bounds on one symbol, where its roots are in radicals."""
    excess = condition.gts - condition.lts
    if not excess.is_polynomial() or any(
        len(coefficients(excess, x) or ()) == 2
        for x in excess.free_symbols
        if len(factors(excess)[1]) == 1
    ):
        return condition
    beyond = sp.Gt if isinstance(condition, sp.Lt | sp.Gt) else sp.Ge
    for x in sorted(excess.free_symbols, key=str):
        try:
            roots = [factored(each.value) for each in candidates(excess, x)]
        except NoFormula:
            continue
        roots = [each for each in roots if not each.has(Root)]
        options = [side for root in roots for side in (beyond(x, root), beyond(root, x).reversed)]
        pairs = [(above, below) for above in options[::2] for below in options[1::2]]
        options += [join(*pair) for pair in pairs for join in (sp.And, sp.Or)]
        for option in options:
            if implies(given, sp.Equivalent(option, condition)):
                return option
    return condition
