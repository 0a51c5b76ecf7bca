"""The value of a parameter at which a result is least or greatest."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from symq import render
from symq.algebra.derivatives import smooth_slope
from symq.algebra.limits import find_limit
from symq.derivation.computing import second_opinions
from symq.derivation.computing.arithmetic import as_operand, renamed, restated_with
from symq.derivation.computing.models import titled
from symq.derivation.computing.operands import marked_if_approximate, with_assumptions
from symq.derivation.design.problem import Problem, pose
from symq.derivation.design.quoting import listed
from symq.derivation.design.solving import find_solutions
from symq.derivation.limits import is_proved
from symq.derivation.result import Derivation
from symq.derivation.scope import exact
from symq.errors import ModelError, NoClosedFormError, NoValueError
from symq.kernel import Condition, Kind, Level, Step, prose
from symq.kernel.analysis.smoothness import is_smooth
from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.cases.branches import settle
from symq.kernel.cases.splitting import Undecided
from symq.kernel.expressions.quantities import Approximation, Quantity, equation
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.kernel.rational.functions import factored
from symq.kernel.rules.calculus import DerivativeTaken
from symq.kernel.rules.operators import Opened
from symq.kernel.rules.optimum import IntegerOptimum, RealOptimum, is_no_better_beyond
from symq.kernel.signs.decider import decide, implies
from symq.numeric.enclosures import estimate
from symq.render.decimals import Rounded
from symq.tidy import size, tidy

_FIRST_BLOCK = 32
_MOST_TRIED = 2**14
_TIE = 1e-11
_LONGEST_SPLIT, _LONGEST_SHOWN = 40, 20


@dataclass(frozen=True)
class _Aim:
    """`way` is 1 for a maximum, and -1 for a minimum."""

    problem: Problem
    way: int

    @property
    def noun(self) -> str:
        return "maximum" if self.way > 0 else "minimum"

    def not_attained(self, end: sp.Expr, value: Any) -> NoValueError:
        problem = self.problem
        return NoValueError(
            f"the {self.noun} of {problem.name} is not attained: "
            f"it tends to {value} as {problem.unknown} tends to {end}"
        )

    def needs_numbers(self) -> NoClosedFormError:
        problem = self.problem
        hint = f": give numbers for {', '.join(map(str, problem.others))}" * bool(problem.others)
        return NoClosedFormError(
            f"the {problem.unknown} at the {self.noun} of {problem.name} was not found{hint}"
        )


def optimum(
    result: Derivation, way: int, unknown: Any, between: Any, assume: Any, values: Mapping[str, Any]
) -> Derivation:
    result = as_operand(result)
    is_range = isinstance(between, tuple | list) and len(between) == 2
    if (
        is_range
        and result.recipe
        and exact(between[0], "an end of the range").is_extended_nonpositive
    ):
        result = restated_with(result, name_key(str(getattr(unknown, "name", unknown))))
    title = titled("{} of {}", "Maximum" if way > 0 else "Minimum", _subject(result))
    result = with_assumptions(_by_name(result), assume)
    aim = _Aim(pose(result, unknown, 0, between, values, "The best {}"), way)
    problem, x = aim.problem, aim.problem.unknown
    best = _integer(aim) if x.is_integer else _real(aim)
    oracle = second_opinions.of_optimum(problem.result, x, best, way, problem.allowed)
    found = problem.finished(oracle, titled("{} over {}", title, x))
    return marked_if_approximate(replace(found, source=result.source))


def _subject(result: Derivation) -> sp.Expr | str:
    is_bare = result.recipe is not None and not result.recipe.results
    return result.form if is_bare else result.quantity


def _by_name(result: Derivation) -> Derivation:
    """A formula in other results with a name, and without the lines that write it out."""
    if result.recipe is None:
        return result
    if not result.recipe.results:
        first, *rest = result.steps
        return replace(result, steps=(replace(first, level=Level.DETAIL), *rest))
    formula = result.recipe.formula
    if not result.recipe.is_named:
        result = renamed(result, _free_symbol(result))
    named = (step for step in reversed(result.steps) if step.kind == Kind.DEFINITION)
    last = next(named)
    is_own = last.statement.rhs == formula
    return replace(result, steps=result.steps[: result.steps.index(last) + 1]) if is_own else result


def _free_symbol(result: Derivation) -> str:
    return next((each for each in "fgF" if each not in result.parameters), r"\phi")


def _label(problem: Problem) -> str:
    """The result's own name if that is one letter, as a function's is."""
    own = render.latex(problem.named_sides[0])
    return own if re.fullmatch(r"\\?[A-Za-z]+", own) else _free_symbol(problem.result)


def _as_function(problem: Problem, form: sp.Expr, level: Level = Level.USUAL) -> sp.Expr:
    """State the result as a function of the unknown, and give that."""
    work, x, name = problem.work, problem.unknown, problem.named_sides[0]
    function = Quantity(f"{_label(problem)}(#1)")(x)
    is_bare = problem.result.steps[0].level == Level.DETAIL and problem.is_formula
    clause = "consider" if is_bare else prose("regard {} as a function of {}:", name, x)
    reason, bounds = problem.with_values(clause), [*problem.allowed]
    for each in problem.allowed:
        if implies((*work.given, *(others := [e for e in bounds if e != each])), each):
            bounds = others
    work.define(function, problem.result.quantity, "", level=Level.DETAIL)
    work.algebra(form, reason, Opened(x), case=sp.And(*bounds), level=level)
    return function


def _real(aim: _Aim) -> sp.Expr:
    problem, work, x = aim.problem, aim.problem.work, aim.problem.unknown
    low, high = problem.ends
    inside = (*work.given, *(each for each in (x > low, x < high) if each is not sp.true))
    form = _smooth_form(problem.excess, x, inside)
    if form is None:
        raise aim.needs_numbers()
    function = _as_function(problem, form)
    derivative = Quantity(f"{_label(problem)}'(#1)")(x)
    work.define(derivative, sp.Derivative(function, x), "", level=Level.DETAIL)
    slope = _term_by_term(smooth_slope(form, x), x, inside)
    work.algebra(slope, "Its derivative is", DerivativeTaken())
    critical = _critical_points(problem, slope, inside)
    ends = ((low, 1), (high, -1))
    try:
        limits = [find_limit(form, x, end, side, Known(work.given)) for end, side in ends]
    except (OutOfReach, Undecided):
        limits = []
    best, reason = _best_of(aim, form, critical, limits)
    value = _value_at(problem, function, best)
    ending = "is at" if value is None else prose("is {}, at", value)
    reason = prose("{} the {} {}", reason, aim.noun, ending)
    rule = RealOptimum(function, problem.values, aim.way, tuple(critical))
    work.deduce(problem.answer, best, reason, rule)
    return best


def _value_at(problem: Problem, function: sp.Expr, best: sp.Expr) -> sp.Expr | None:
    """Add the steps to the best value of the function, if that is short and can be proved."""
    work, there = problem.work, function.family(best)
    value = work.facts.unfold(there)
    if value.has(Root, sp.nan, sp.zoo) or size(value) > _LONGEST_SPLIT:
        return None
    value, mark = tidy(value, work.given), work.mark()
    work.define(Quantity("v"), there, "", level=Level.DETAIL)
    work.algebra(value, "", level=Level.DETAIL)
    if size(value) <= _LONGEST_SHOWN and is_proved(work):
        return value
    work.go_back(mark)
    return None


def _smooth_form(value: sp.Expr, x: sp.Symbol, inside: tuple[sp.Basic, ...]) -> sp.Expr | None:
    """The formula with no cases and no pole in the range, where a special case is removable."""
    usual = value.xreplace(
        {e: sp.S(isinstance(e, sp.Ne)) for e in value.atoms(sp.Eq, sp.Ne) if e.has(x)}
    )
    forms = (_term_by_term(settle(value, inside), x, inside), factored(settle(usual, inside)))
    return next((each for each in forms if is_smooth(each, x, Known(inside))), None)


def _term_by_term(expr: sp.Expr, x: sp.Symbol, given: tuple[sp.Basic, ...]) -> sp.Expr:
    """The textbook form; in partial fractions, which are easier to differentiate, if as short."""
    whole = tidy(expr, given)
    if not (size(whole) < _LONGEST_SPLIT and whole.is_rational_function(x)):
        return whole
    terms = sp.Add.make_args(sp.apart(whole, x))
    apart = sp.Add(*(tidy(each, given) for each in terms))
    return apart if size(apart) <= size(whole) else whole


def _critical_points(
    problem: Problem, slope: sp.Expr, inside: tuple[sp.Basic, ...]
) -> list[sp.Expr]:
    """Add the steps to the zeros of the derivative between the ends of the range."""
    work, x = problem.work, problem.unknown
    if implies(inside, slope > 0) or implies(inside, slope < 0):
        return []
    low, high = problem.ends
    strict = [each for each in (x > low, x < high) if each is not sp.true]
    limits = tuple(Condition(each, "it is inside the range") for each in strict)
    step = Step(equation(Quantity("f'"), slope), "", Kind.DEFINITION)
    zeros = Problem(Derivation("", (step,)), sp.S.Zero, x, limits, work)
    work.state(equation(slope, 0), "", Kind.DEFINITION, level=Level.DETAIL)
    points = Quantity(rf"\bar{{{render.latex(x)}}}")
    return find_solutions(zeros, points, Level.DETAIL, "This is 0 when")


def _best_of(
    aim: _Aim, form: sp.Expr, critical: list[sp.Expr], limits: list[sp.Expr]
) -> tuple[sp.Expr, str]:
    """The best of the critical points and the ends, and the words that lead to "the minimum"."""
    problem, x, way, given = aim.problem, aim.problem.unknown, aim.way, aim.problem.work.given
    if len(critical) == 1:
        bend = -way * smooth_slope(smooth_slope(form, x), x)
        if implies((*given, *problem.allowed), factored(bend) > 0) or _is_at_least(
            substitute(bend, {x: critical[0]}), sp.S.Zero, given, strictly=True
        ):
            _state_second_derivative(problem, form)
            sign = "negative" if way > 0 else "positive"
            low, high = problem.ends
            inside = sp.And(sp.Lt(low, x, evaluate=low.is_infinite), x < high)
            where = "" if inside is sp.true else prose(" with {}", inside)
            words = "The first derivative has one zero{}, and the second is {} there. So"
            return critical[0], prose(words, where, sign)
    if not limits:
        raise aim.needs_numbers()
    places = [*critical, *problem.ends]
    values = [*(substitute(form, {x: each}) for each in critical), *limits]
    attained = [True] * len(critical) + [_is_allowed(problem, end) for end in problem.ends]
    for place, value, is_attained in sorted(
        zip(places, values, attained, strict=True), key=lambda e: not e[2]
    ):
        if all(_is_at_least(way * value, way * each, given) for each in values):
            if not is_attained:
                raise aim.not_attained(place, tidy(value, given))
            if not critical:
                return place, "The derivative is never 0, so we compare the ends of the range:"
            reason = "Comparing the zeros of the derivative and the ends of the range,"
            return place, reason
    raise aim.needs_numbers()


def _state_second_derivative(problem: Problem, form: sp.Expr) -> None:
    work, x = problem.work, problem.unknown
    inside, slope = sp.And(*problem.allowed), smooth_slope(form, x)
    second = Quantity(f"{_label(problem)}''(#1)")(x)
    work.define(second, sp.Derivative(form, x, x), "", level=Level.DETAIL)
    work.algebra(sp.Derivative(slope, x), "", DerivativeTaken(), level=Level.DETAIL)
    curvature = _term_by_term(smooth_slope(slope, x), x, (*work.given, inside))
    work.algebra(curvature, "The second derivative is", DerivativeTaken())


def _is_allowed(problem: Problem, end: sp.Expr) -> bool:
    x = problem.unknown
    if end.is_infinite or (end == 0 and x.is_positive):
        return False
    return all(decide(substitute(e, {x: end}), problem.work.given) for e in problem.allowed)


def _is_at_least(first: sp.Expr, second: sp.Expr, given: Any, strictly: bool = False) -> bool:
    if first is sp.oo or second is -sp.oo or (first == second and not strictly):
        return True
    if first is -sp.oo or second is sp.oo:
        return False
    return implies(given, (sp.Gt if strictly else sp.Ge)(first - second, 0, evaluate=False))


def _integer(aim: _Aim) -> sp.Expr:
    """Try the values in order, until a bound shows that none further on does better."""
    problem, x, way = aim.problem, aim.problem.unknown, aim.way
    low, high = problem.ends
    if problem.others or low.is_infinite:
        raise aim.needs_numbers()
    function, first = (
        problem.function(problem.excess),
        max(int(sp.ceiling(low)), int(bool(x.is_positive))),
    )
    top = min(high, first + _MOST_TRIED)
    values, last = np.empty(0), first - 1
    while last < top:
        block = np.arange(last + 1, int(min(top, last + max(_FIRST_BLOCK, len(values)))) + 1)
        if not len(block):
            break
        values, last = np.append(values, way * function(**{x.name: block})), int(block[-1])
        if np.isnan(values).all():
            continue
        best = sp.Integer(first + int(np.nanargmax(values)))
        if last + 1 > high or (cut := _cut_off(aim, best, last)) is not None:
            return _conclude(aim, best, None if last + 1 > high else cut, way * values, first)
        if _has_settled(values):
            break
    if np.isnan(values).all():
        raise ModelError(f"{problem.name} is defined for no integer {x} in the range")
    if np.nanmax(values) - values[-1] <= _TIE * abs(values[-1]):
        raise NoValueError(
            f"the {aim.noun} of {problem.name} is not attained at any {x} up to {last}: "
            f"it improves as {x} grows, and has reached {way * values[-1]:.6g}"
        )
    return _conclude(aim, best, sp.Integer(last + 1), way * values, first, is_bounded=False)


def _has_settled(values: Any) -> bool:
    recent = values[len(values) // 2 :]
    return len(values) > 4 * _FIRST_BLOCK and bool(np.ptp(recent) <= _TIE * abs(recent[-1]))


def _cut_off(aim: _Aim, best: sp.Expr, last: int) -> sp.Expr | None:
    """A value of the unknown from which on the result is provably no better than at `best`."""
    problem = aim.problem
    ball = estimate(problem.excess, {problem.unknown: best}, 15)
    if ball is None:
        return None
    level = _level(ball, aim.way)
    starts = dict.fromkeys(min(best + 2**power, sp.Integer(last + 1)) for power in (0, 1, 2, 4, 20))
    holds = (
        e for e in starts if is_no_better_beyond(problem.excess, problem.values, aim.way, e, level)
    )
    return next(holds, None)


def _level(ball: Any, way: int) -> sp.Expr:
    """A short fraction that is a little worse than the best value."""
    middle = sp.Rational(f"{float(ball):.9e}")
    return middle - way * (abs(middle) / 10**8 + sp.Rational(1, 10**30))


def _conclude(
    aim: _Aim, best: sp.Expr, cut: sp.Expr | None, values: Any, first: int, is_bounded: bool = True
) -> sp.Expr:
    problem, work, x = aim.problem, aim.problem.work, aim.problem.unknown
    form = tidy(problem.excess, (*work.given, *problem.allowed))
    is_short = size(form) <= _LONGEST_SHOWN and not form.has(sp.Sum, sp.Piecewise)
    function = _as_function(problem, form, Level.USUAL if is_short else Level.DETAIL)
    name = problem.named_sides[0]
    near = [k for k in (best - 1, best, best + 1) if 0 <= k - first < len(values)]
    shown = [
        prose("{} at {}", Approximation(name, Rounded(sp.Float(value))), equation(x, k))
        for k in near
        if not np.isnan(value := values[k - first])
    ]
    tried = prose("try each allowed {} in turn, and find {}", x, listed(shown))
    opening = prose("We {}", tried) if is_short else problem.with_values(tried)
    if cut is None:
        rest: str = "No other value does better"
    elif not is_bounded:
        rest = prose("No other {} does better, and no larger one was tried", x < cut)
    elif (bound := _plain_bound(aim, cut, values[best - first])) is not None:
        words = "No other {} does better, and nor does a larger one, since {} is at {} {}"
        rest = prose(words, x < cut, name, "most" if aim.way > 0 else "least", bound)
    elif form.is_rational_function(x) and implies([x >= cut], aim.way * form.diff(x) < 0):
        words = "No other {} does better, and from there on {} {}"
        rest = prose(words, x < cut, name, "decreases" if aim.way > 0 else "increases")
    else:
        words = "No other {} does better, and a bound on {} rules out the rest"
        rest = prose(words, x < cut, name)
    reason = prose("{}. {}. So the {} is at", opening, rest, aim.noun)
    level = _level(values[best - first], aim.way)
    work.deduce(
        problem.answer, best, reason, IntegerOptimum(function, problem.values, aim.way, cut, level)
    )
    return best


def _plain_bound(aim: _Aim, cut: sp.Expr, best: float) -> sp.Expr | None:
    """The polynomial part of the result, if the rest only makes it worse and that bound will do."""
    problem, x = aim.problem, aim.problem.unknown
    terms = sp.Add.make_args(sp.expand_mul(problem.excess, deep=False))
    bound = sp.Add(*(each for each in terms if each.is_polynomial(x)))
    claims = ((problem.excess - bound, sp.S.Zero), (bound, _level(best, aim.way)))
    holds = (is_no_better_beyond(e, problem.values, aim.way, cut, level) for e, level in claims)
    return bound if bound != problem.excess and all(holds) else None
