"""The smallest or the largest value of a parameter at which a result meets a target."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import sympy as sp

from symq import render
from symq.algebra.equations import NoFormula, candidates
from symq.budget import attempt, limits
from symq.derivation.design.goal import TARGETS, Goal
from symq.derivation.design.problem import is_met, pose
from symq.derivation.design.scan import scan
from symq.derivation.design.solving import (
    find_solutions,
    neat,
    newton_oracle,
    out_of_reach,
    state_equation,
)
from symq.derivation.design.survey import survey
from symq.derivation.result import Derivation
from symq.derivation.verification import Oracle, Point, number_at
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Condition, Kind, Level, prose
from symq.kernel.expressions.quantities import Approximation, Quantity, ShortName, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rules.targets import AtValues
from symq.kernel.signs.decider import decide, implies
from symq.kernel.signs.zeros import has_jumps
from symq.numeric.conditions import truth_at
from symq.numeric.sampling import sample_points
from symq.render.decimals import Rounded, is_short_fraction


def extreme(
    result: Derivation, way: int, unknown: object, between: object, values: Mapping[str, Any]
) -> Derivation:
    keywords = [each for each in TARGETS if each in values]
    if len(keywords) != 1:
        raise ModelError(f"give one target, as {', '.join(f'{each}=' for each in TARGETS)}")
    rest = {name: value for name, value in values.items() if name not in TARGETS}
    title = f"The {'largest' if way > 0 else 'smallest'} {{}} that meets a target"
    goal = Goal(pose(result, unknown, values[keywords[0]], between, rest, title), keywords[0], way)
    if not goal.problem.unknown.is_integer:
        return _real(goal)
    value = _integer_by_formula(goal) if goal.problem.others else _integer(goal)
    return goal.finished(_integer_oracle(goal, value))


def _integer(goal: Goal) -> sp.Expr:
    problem, work, x = goal.problem, goal.problem.work, goal.problem.unknown
    found = scan(goal)
    family = Quantity("f(#1)")
    value, level = problem.alike(problem.result.value), problem.alike(problem.level)
    work.define(
        family(x), value, prose("As a function of {}, the result is", x), level=Level.DETAIL
    )
    statements, shown, is_rational = [], [], bool(value.is_rational_function(x))
    for place in sorted(found.values):
        there = goal.relation(
            family(place), substitute(level, {x: sp.Integer(place)}), evaluate=False
        )
        negated = goal.opposite(*there.args, evaluate=False)
        statements.append(there if place == found.best else negated)
        exact = substitute(value, {x: sp.Integer(place)}) if is_rational else sp.nan
        name = problem.named_sides[0]
        if is_short_fraction(exact):
            reached = equation(name, exact)
        else:
            reached = Approximation(name, Rounded(sp.Float(found.values[place]), 4))
        shown.append(prose("{} at {}", reached, sp.Eq(x, place, evaluate=False)))
    work.state(sp.Tuple(*statements), "Then", Kind.ALGEBRA, rule=AtValues(x), level=Level.DETAIL)
    if len(statements) == 1:
        reason = prose("We find {}, and no {} {} is allowed. So", *shown, goal.beyond, x)
    elif found.exhaustive:
        reason = prose("Trying each {} in turn, we find {} and {}. So", x, *shown[:: -goal.way])
    elif is_rational and not level.has(x) and _moves_away(goal, value, found.best):
        trend = "increases" if goal.side != goal.way else "decreases"
        reason = prose("We find {} and {}, and from there it {} with {}. So", *shown, trend, x)
    else:
        reason = prose(
            "We find {} and {}. No {} value that we tried meets the target, so", *shown, goal.beyond
        )
    goal.conclude(sp.Integer(found.best), prose("{}. {}", goal.requirement, reason))
    return sp.Integer(found.best)


def _moves_away(goal: Goal, value: sp.Expr, best: int) -> bool:
    """Whether each step beyond `best` is shown to take `value` further from the target."""
    problem, x = goal.problem, goal.problem.unknown
    change = goal.side * (value - value.xreplace({x: x + goal.way}))
    beyond = (*problem.work.given, *problem.allowed, goal.way * (x - best) >= 0)
    return attempt(limits.seconds / 10, lambda: implies(beyond, change > 0), False)


def _integer_by_formula(goal: Goal) -> sp.Expr:
    """Round the one real solution, when the result moves one way through it."""
    problem, x = goal.problem, goal.problem.unknown
    names = ", ".join(map(str, problem.others))
    refusal = NoClosedFormError(f"no formula gives the {goal.word} {x}: give numbers for {names}")
    real = sp.Symbol(x.name, real=True)
    try:
        (crossing,) = candidates(problem.excess.xreplace({x: real}), real)
    except (NoFormula, ValueError):
        raise refusal from None
    state_equation(problem, prose("{}, that is,", goal.requirement), goal.relation)
    root = neat(crossing.value, (*problem.work.given, *crossing.needs))
    outer = -goal.way * root
    rounded = sp.ceiling(outer) if goal.relation in (sp.Le, sp.Ge) else sp.floor(outer) + 1
    value = (
        sp.floor(root) if goal.way > 0 and goal.relation in (sp.Le, sp.Ge) else -goal.way * rounded
    )
    given = (*problem.work.given, *crossing.needs)
    demands = [each.xreplace({x: real}) for each in problem.allowed]
    demands += [real >= int(bool(x.is_positive))] if x.is_nonnegative else []
    needs = [*crossing.needs, *(substitute(each, {real: value}) for each in demands)]
    least = sp.Integer(bool(x.is_positive))
    if goal.way < 0 and x.is_nonnegative and not problem.allowed:
        value = value if decide(value >= least, given) else sp.Max(least, value)
        needs = list(crossing.needs)
    points = list(sample_points(problem.others, (*given, *needs), 4))
    for point in points:
        best = substitute(value, point)
        if not is_met(goal.meets, point | {x: best}) or (
            best != least and truth_at(goal.meets, point | {x: best + goal.way})
        ):
            raise refusal
    if not points:
        raise refusal
    shown = problem.tidied(root, given)
    shown = shown if shown.has(ShortName) else root
    reason = prose("Equality holds at {}. Since {} is an integer,", sp.Eq(real, shown), x)
    conditions = [Condition(each, "this formula holds") for each in needs]
    goal.conclude(value.xreplace({root: shown}), reason, conditions=conditions)
    return value


def _integer_oracle(goal: Goal, value: sp.Expr) -> Oracle:
    """Ours if the numerical solution crosses the target there; else the better neighbour."""
    problem = goal.problem

    def oracle(point: Point) -> float | None:
        put = {each: sp.Rational(number_at(each, point)) for each in problem.others}
        best = substitute(value, put)
        for place, expected in ((best, True), (best + goal.way, False)):
            there = put | {problem.unknown: place}
            if place < int(bool(problem.unknown.is_positive)) or not is_met(
                sp.And(*problem.allowed), there
            ):
                continue
            excess = problem.excess_by_oracle(point, place)
            size = abs(float(substitute(problem.alike(problem.level), there)))
            if excess is None or abs(excess) < 1e-7 * size + 1e-10:
                return None
            if bool(goal.relation(excess, 0)) != expected:
                return float(best + (-goal.way if expected else goal.way))
        return float(best)

    return oracle


def _real(goal: Goal) -> Derivation:
    problem, x = goal.problem, goal.problem.unknown
    if goal.relation in (sp.Lt, sp.Gt):
        other = "at_most" if goal.relation is sp.Lt else "at_least"
        raise ModelError(
            f"{x} is not an integer, so a strict target has no {goal.word}: use {other}="
        )
    end = problem.ends[goal.way > 0]
    is_fixed = not problem.others and end.is_finite and (end != 0 or not x.is_positive)
    if is_fixed and all(is_met(each, {x: end}) for each in (*problem.allowed, goal.meets)):
        goal.conclude(
            end, prose("{}. This holds at the end of the allowed range, so", goal.requirement)
        )
        return goal.finished(None)
    if has_jumps(problem.excess) and (jump := _outermost_jump(goal)) is not None:
        reason = prose("{}. The left side passes the target by a jump, so", goal.requirement)
        goal.conclude(jump, reason)
        return goal.finished(None)
    state_equation(problem, prose("{}. Equality holds when", goal.requirement))
    roots = find_solutions(problem, Quantity(rf"\bar{{{render.latex(x)}}}"), Level.DETAIL)
    point = next(sample_points(problem.others, problem.work.given, 1), None)
    may_jump = not roots and has_jumps(problem.excess)
    if point is None or (problem.others and (len(roots) > 1 or may_jump)):
        names = ", ".join(map(str, problem.others))
        raise NoClosedFormError(f"no formula gives the {goal.word} {x}: give numbers for {names}")
    marks = [substitute(each, point) for each in (problem.ends[0], *roots, problem.ends[1])]
    outermost = list(pairwise(marks))[-(goal.way > 0)]
    if (
        is_met(goal.meets, point | {x: _between(*outermost)})
        and marks[-(goal.way > 0)] not in roots
    ):
        raise goal.unbounded()
    if not roots:
        raise out_of_reach(problem, goal.words)
    value = roots[-(goal.way > 0)]
    missed = problem.stated(goal.opposite)
    side = "above" if goal.way > 0 else "below"
    if roots[1:]:
        reason = prose("For every {} {} these, {}. So", x, side, missed)
    else:
        reason = prose(
            "There is one allowed solution, and {} for every {} {} it. So", missed, x, side
        )
    goal.conclude(value, reason)
    return goal.finished(newton_oracle(problem, value))


def _outermost_jump(goal: Goal) -> sp.Expr | None:
    """The answer, if the result reaches its target by a jump and not by passing through it."""
    problem, x = goal.problem, goal.problem.unknown
    if problem.others:
        return None
    seen = survey(problem)
    outer = -(goal.way > 0)
    if not seen.jumps() or goal.relation(seen.excesses[outer], 0):
        return None
    jump = seen.jumps()[outer]
    if jump is None:
        raise NoClosedFormError(f"{problem.name} jumps over the target at no simple value of {x}")
    if any(goal.way * (float(root) - jump) > 0 for root in seen.roots()):
        return None
    if not is_met(goal.meets, {x: jump}):
        raise ModelError(
            f"there is no {goal.word} {x}: {problem.name} is {goal.words} "
            f"all the way to {x} = {jump}, but not there"
        )
    return jump


def _between(low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if low.is_infinite:
        return sp.S.Zero if high.is_infinite else high - abs(high) - 1
    middle = low + (abs(low) or 1) if high.is_infinite else (low + high) / 2
    return middle if middle.is_Rational else sp.Rational(middle.evalf(30))
