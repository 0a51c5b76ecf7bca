"""Steps that take a limit or a derivative, each in all the cases of its parameters."""

from collections.abc import Callable

import sympy as sp

from symq.algebra.cases import fewest, merged_cases
from symq.algebra.derivatives import smooth_slope
from symq.algebra.limits import find_limit, limit_in_each_case
from symq.derivation.expansions import reaching
from symq.derivation.working import Working
from symq.errors import NoValueError
from symq.kernel import Condition, Facts, Identity, Rule, Status, prose, prove_equal
from symq.kernel.analysis.derivatives import derivative_value
from symq.kernel.analysis.limits import NoValue, OneSided, OutsideDomain, limit_value, outside_of
from symq.kernel.analysis.smoothness import is_smooth
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases
from symq.kernel.cases.branches import BRANCHING
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.proving import using_tester
from symq.kernel.rules.calculus import DerivativeTaken, LimitTaken
from symq.kernel.signs.decider import plain_condition

_MOST_USES_OF_LHOPITAL = 2
_LONGEST_QUOTIENT_SHOWN = 60
_QUOTIENT_RULE = "By the quotient rule,"
_FASTER = "The denominator tends to 0, and is small beside the numerator, so"


def take_limit(work: Working) -> Working:
    """Add the steps from the `Limit` that is the last right side to its value.

    What is known of its variable is the domain through which the limit is taken.
    """
    limit = work.facts.unfold(work.right)

    def found_by(one_sided: OneSided) -> tuple[sp.Expr, list[Condition]]:
        value, needs = in_all_cases(
            work, lambda known: limit_value(limit, known, one_sided), "the limit exists"
        )
        return _tidied(work, value, needs), needs

    with reaching(work):
        try:
            value, conditions = found_by(find_limit)
        except OutOfReach:
            value, conditions = sp.nan, []
        if value is sp.nan or not _is_proved(work, value, conditions, LimitTaken()):
            value, conditions = found_by(limit_in_each_case)
    if not conditions and not value.is_Piecewise and limit == work.right:
        _take_near_case(work)
        for _ in range(_MOST_USES_OF_LHOPITAL):
            _apply_lhopital(work)
    reason = _why(work.facts.unfold(work.right), value, _known(work))
    return work.algebra(value, reason, LimitTaken(), conditions=conditions)


def take_derivative(work: Working) -> Working:
    """Add the steps from the `Derivative` that is the last right side to its value."""
    for _ in work.right.variables:
        derivative, domain = work.facts.unfold(work.right), _known(work)
        x, *later = derivative.variables

        def job(known: Known, body: sp.Expr = derivative.expr, x: sp.Symbol = x) -> sp.Expr:
            return derivative_value(body, x, known, domain, smooth_slope, find_limit)  # noqa: B023

        with reaching(work):
            value, conditions = in_all_cases(work, job, "the derivative exists")
        reason = _differentiation_rule(derivative.expr, x)
        if later:
            value = sp.Derivative(_tidied(work, value, conditions), *later)
        elif reason == _QUOTIENT_RULE and not (conditions or value.has(sp.Piecewise)):
            value = _by_quotient_rule(derivative.expr, x)
        work.algebra(value, reason, DerivativeTaken(), conditions=conditions)
        if not isinstance(value, sp.Derivative):
            break
    return work


def _known(work: Working) -> Known:
    """All that holds at the last step, its case included."""
    case = (each for each in sp.And.make_args(work.case) if each is not sp.true)
    return Known((*work.given, *case), work.facts.unfold)


def _by_quotient_rule(body: sp.Expr, x: sp.Symbol) -> sp.Expr:
    sides = (sp.factor_terms(each).as_independent(x, as_Add=False) for each in sp.fraction(body))
    (upper, top), (lower, bottom) = sides
    cross = smooth_slope(top, x) * bottom - top * smooth_slope(bottom, x)
    return sp.Mul(upper / lower, cross, bottom**-2)


def _differentiation_rule(body: sp.Expr, x: sp.Symbol) -> str:
    top, bottom = sp.fraction(body)
    if body.is_Piecewise:
        return "Differentiating each case, with a limit where cases meet, gives"
    if top.has(x) and bottom.has(x) and not body.has(*BRANCHING):
        return _QUOTIENT_RULE
    if sum(each.has(x) for each in sp.Mul.make_args(top)) > 1:
        return "By the product rule,"
    return ""


def in_all_cases(
    work: Working, job: Callable[[Known], sp.Expr], meaning: str, only_first: bool = False
) -> tuple[sp.Expr, list[Condition]]:
    """One formula for the cases in which `job` finds a value, and conditions that bar the rest.

    With `only_first`, the one case that is kept is the first in which no equation is assumed.
    """
    outer = _known(work)

    def attempt(known: Known) -> tuple[sp.Expr | OutOfReach, tuple[sp.Basic, ...]]:
        answers = known.given[len(outer.given) :]
        try:
            return job(known), answers
        except OutOfReach as reason:
            return reason, answers

    cases = by_cases(attempt, outer)
    failures = [(found, answers) for (found, answers), _ in cases if isinstance(found, OutOfReach)]
    if len(failures) == len(cases):
        raise _refusal(work, [reason for reason, _ in failures])
    if only_first:
        solved = [each for each, _ in cases if isinstance(each[0], sp.Expr)]
        value, answers = min(solved, key=lambda each: any(e.has(sp.Eq) for e in each[1]))
        return value, [Condition(each, meaning) for each in fewest(answers, outer)]
    denials = [sp.Or(*map(sp.Not, fewest(answers, outer))) for _, answers in failures]
    barred = fewest([plain_condition(each, outer.given) for each in denials], outer)
    values = [(found, answers) for (found, answers), _ in cases if isinstance(found, sp.Expr)]
    merged = merged_cases(values, outer.also(*barred))
    return merged, [Condition(each, meaning, NoValueError) for each in barred]


def _refusal(work: Working, reasons: list[OutOfReach]) -> Exception:
    """The error for a job that has no value in any case. Only a shared cause is a sure one."""
    unsure = [each for each in reasons if not isinstance(each, NoValue)]
    first = (unsure or reasons)[0]
    if isinstance(first, OutsideDomain):
        for each in (*work.requirements, *work.scope.constraints):
            if first.condition in sp.And.make_args(each.holds) and each.meaning:
                return each.error(f"{first}: {each.meaning} only if {each.holds}")
    return first


def _tidied(work: Working, value: sp.Expr, conditions: list[Condition]) -> sp.Expr:
    under = work.branch()
    under.requirements += conditions
    return value if value.is_Atom else under.tidied(value)


def is_proved(work: Working) -> bool:
    """Whether the kernel proves the last step of `work`."""
    *earlier, step = work.finished().steps
    with using_tester(None):
        return (step.rule or Identity()).replay(step, Facts(earlier)).status is Status.PROVED


def _is_proved(work: Working, value: sp.Expr, conditions: list[Condition], rule: Rule) -> bool:
    return is_proved(work.branch().algebra(value, "", rule, conditions=conditions))


def _take_near_case(work: Working) -> None:
    """Add a step that drops a case which holds only at the point of the last limit."""
    body, x, point, direction = work.right.args
    near = body.xreplace({sp.Ne(x, point): sp.true, sp.Eq(x, point): sp.false})
    limit = sp.Limit(near, x, point, direction)
    if near != body and _is_proved(work, limit, [], LimitTaken()):
        work.algebra(limit, "", LimitTaken())


def _apply_lhopital(work: Working) -> None:
    """Add a step by L'Hôpital's rule, if the last limit is 0/0 at a finite point."""
    body, x, point, direction = work.right.args
    known, sides = outside_of(x, _known(work)), sp.fraction(body)
    if point.is_infinite or not all(is_smooth(each, x, known, at=point) for each in sides):
        return
    if not all(prove_equal(substitute(e, {x: point}), sp.S.Zero, known.given) for e in sides):
        return
    top, bottom = (smooth_slope(each, x) for each in sides)
    derived = sp.Limit(top / bottom, x, point, direction)
    if derived.count_ops() <= _LONGEST_QUOTIENT_SHOWN and _is_proved(
        work, derived, [], LimitTaken()
    ):
        reason = "The numerator and the denominator both vanish at {}, so by L'Hôpital's rule,"
        work.algebra(derived, prose(reason, equation(x, point)), LimitTaken())


def _why(limit: sp.Limit, value: sp.Expr, known: Known) -> str:
    body, x, point, _ = limit.args
    known = outside_of(x, known)
    if not point.is_infinite:
        if is_smooth(body, x, known, at=point):
            return ""
        if value.is_infinite and sp.denom(body).xreplace({x: point}) == 0:
            return "The denominator tends to 0, so" if not sp.numer(body).has(x) else _FASTER
        return prose("The leading term of the expansion about {} gives", equation(x, point))
    for power in sorted(body.atoms(sp.Pow), key=sp.default_sort_key):
        if power.exp.has(x) and not power.base.has(x) and known.decide(power.base > 0):
            for base, relation in ((power.base, sp.Lt), (1 / power.base, sp.Gt)):
                if point is sp.oo and known.decide(base < 1):
                    reason = "Since {}, {} tends to 0 faster than any power of {} grows, so"
                    return prose(reason, relation(power.base, 1, evaluate=False), base**x, x)
    if any(each.base.has(x) and each.exp.has(x) for each in body.atoms(sp.Pow)):
        return prose("Expanding the logarithm in powers of {} gives", 1 / x)
    if body.is_rational_function(x) and sp.denom(body).has(x) and sp.numer(body).has(x):
        return prose("Dividing above and below by the highest power of {} gives", x)
    return prose("Keeping the terms that dominate for large {} gives", x if point is sp.oo else -x)
