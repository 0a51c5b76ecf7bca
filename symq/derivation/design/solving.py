"""The values of a parameter at which a result equals a target."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any

import sympy as sp

from symq import render
from symq.algebra.equations import Candidate, NoFormula, candidates, cleared, domain
from symq.derivation.computing.models import titled
from symq.derivation.design.problem import Problem, is_met, pose
from symq.derivation.design.quoting import listed
from symq.derivation.design.survey import survey
from symq.derivation.result import Derivation
from symq.derivation.verification import Oracle, Point, number_at
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Condition, Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import coefficients, factored, is_zero, linear_root
from symq.kernel.rules.equations import Rearranged
from symq.kernel.rules.targets import Roots, Solutions
from symq.kernel.signs.decider import decide, is_impossible, plain_condition
from symq.numeric.enclosures import estimate
from symq.tidy import size, tidy

_REACHED = "the target can be met"
_MOST_LISTED = 4
_LONGEST_SHOWN = 30


def solve(
    result: Derivation, unknown: object, equals: object, between: object, values: Mapping[str, Any]
) -> Derivation:
    if equals is None:
        raise ModelError("solve needs a target, as in solve('lam', equals=24)")
    problem = pose(result, unknown, equals, between, values, "The value of {} that meets a target")
    state_equation(problem, prose("{}, that is,", problem.requirement(sp.Eq)))
    found = find_solutions(problem, problem.answer)
    if not found:
        raise out_of_reach(problem, f"equal {problem.level}")
    words = "values" if found[1:] else "value"
    title = titled("The {} of {} for which {}", words, problem.unknown, problem.stated(sp.Eq))
    return problem.finished(newton_oracle(problem, found if found[1:] else found[0]), title)


def state_equation(problem: Problem, reason: str, relation: Any = sp.Eq) -> None:
    """Add the target as an equation, or another `relation`, in the unknown."""
    given = (*problem.work.given, *problem.allowed)
    value = _without_removable_case(problem.alike(problem.result.value), problem.unknown)
    if value.is_Piecewise and relation is sp.Eq and problem.level.is_number:
        cases = [e for e, _ in value.args if not e.is_number or e == problem.level]
        value = cases[0] if len(cases) == 1 else value  # No other case can meet the target.
    sides = [problem.tidied(each, given) for each in (value, problem.level)]
    if size(sides[0]) > _LONGEST_SHOWN and (series := _as_one_sum(problem)) is not None:
        sides[0] = series
    problem.work.state(relation(*sides, evaluate=False), reason, Kind.DEFINITION)


def _without_removable_case(value: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """One formula for two cases, if in lowest terms the first gives the value of the second."""
    if not (value.is_Piecewise and len(value.args) == 2 and isinstance(value.args[0].cond, sp.Ne)):
        return value
    (usual, when), (special, _) = value.args
    point = linear_root(when.lhs - when.rhs, x) if usual.is_rational_function(x) else None
    if point is None or not is_zero(substitute(factored(usual) - special, {x: point})):
        return value
    return factored(usual)


def _as_one_sum(problem: Problem) -> sp.Expr | None:
    """The result with its values in, but with its sums not yet written out."""
    result = problem.result
    general = result.facts.unfold(problem.named_sides[0])
    if not general.has(sp.Sum):
        return None
    return problem.alike(substitute(general, result.values, write_out=False))


def neat(value: sp.Expr, given: Sequence[sp.Basic]) -> sp.Expr:
    """The textbook form, with each logarithm turned to be positive where that is known, or else
    turned so that no minus sign is left in front."""
    value = tidy(value, given)
    for each in sorted(value.atoms(sp.log), key=sp.default_sort_key):
        mark = sp.Dummy(positive=True)
        side = decide(each.args[0] <= 1, given)
        if side or (side is None and decide(value.xreplace({each: mark}) <= 0, given)):
            value = tidy(value.xreplace({each: -sp.log(1 / each.args[0])}), given)
    return value


def _plain(condition: sp.Basic, given: Sequence[sp.Basic]) -> sp.Basic:
    plain = plain_condition(condition, given)
    is_surd = plain.is_Relational and any(e.exp is sp.S.Half for e in plain.atoms(sp.Pow))
    if is_surd and all(each.is_positive and not each.is_Add for each in plain.args):
        return plain_condition(plain.func(plain.lhs**2, plain.rhs**2), given)
    if plain.is_Relational and isinstance(plain.lhs, sp.log) and plain.rhs == 0:
        return plain_condition(plain.func(plain.lhs.args[0], 1), given)
    return plain


def out_of_reach(problem: Problem, wanted: str) -> ModelError:
    x = problem.unknown
    if x.is_integer:
        return ModelError(
            f"no integer {x} makes {problem.name} {wanted}: try smallest() or largest()"
        )
    if problem.others:
        return ModelError(f"no {x} makes {problem.name} {wanted}, whatever the other parameters")
    return survey(problem).out_of_reach(wanted)


def find_solutions(
    problem: Problem, left: Quantity, lone: Level = Level.USUAL, lead: str = ""
) -> list[sp.Expr]:
    """Add the steps from the target equation to its allowed solutions, if it has any.

    `lone` is the level of the line that gives a solution, if that is the only one. With a `lead`,
    the equation has not been printed, and its simplest form follows those words.
    """
    x, work = problem.unknown, problem.work
    rule = Solutions(problem.excess, problem.values)
    try:
        every = candidates(problem.excess, x, problem.ends)
    except NoFormula:
        return _named(problem, left, rule, lone)
    every = [Candidate(neat(each.value, work.given), each.needs) for each in every]
    if not problem.others:
        every = sorted(every, key=lambda each: float(estimate(each.value, {}, 17) or 0))
    judged = [(each.value, *_judge(problem, each)) for each in every]
    kept = [(value, needs) for value, needs, broken in judged if broken is None]
    if not kept:
        return []
    reason: str = prose("Solving for {},", x)
    if _clear_denominators(problem, lead) and len(kept) < len(every) <= _MOST_LISTED:
        reason = _list_roots(problem, judged) or reason
    values, holds = _together(problem, kept)
    right = sp.ImmutableMatrix([values]) if len(values) > 1 else values[0]
    if right.func is Root and not right.free_symbols:
        reason = "Solving this numerically gives"
    if len(values) > 1:
        reason = "The allowed solutions are"
    conditions = [Condition(each, _REACHED) for each in holds]
    level = Level.USUAL if values[1:] else lone
    work.deduce(left, right, reason, rule, conditions=conditions, level=level)
    return values


def _judge(problem: Problem, candidate: Candidate) -> tuple[list[sp.Basic], sp.Basic | None]:
    """What a candidate still needs; and a condition on the unknown that it breaks, if any."""
    x, value = problem.unknown, candidate.value
    free = sp.Symbol(x.name, real=True)
    demands = [*domain(x, free), *problem.allowed]
    demands += [sp.Eq(sp.floor(free), free)] if x.is_integer else []
    needs: list[sp.Basic] = []
    for demand in (*candidate.needs, *demands):
        holds = substitute(demand, {x: value, free: value})
        given = (*problem.work.given, *needs)
        known = decide(holds, given) if holds.free_symbols else is_met(holds, {})
        if known is False:
            return needs, demand
        if known is None:
            needs.append(_plain(holds, given))
    for each in list(needs):
        others = [other for other in needs if other != each]
        if decide(each, (*problem.work.given, *others)):
            needs = others
    return needs, None


def _together(
    problem: Problem, kept: list[tuple[sp.Expr, list[sp.Basic]]]
) -> tuple[list[sp.Expr], list[sp.Basic]]:
    """The answer and its conditions, when each solution may have conditions of its own."""
    if all(set(needs) == set(kept[0][1]) for _, needs in kept):
        return [value for value, _ in kept], kept[0][1]
    given = problem.work.given
    if all(is_impossible([*given, *one[1], *other[1]]) for one, other in combinations(kept, 2)):
        cases = [(value, sp.And(*needs)) for value, needs in kept]
        answer = sp.Piecewise(*cases[:-1], (cases[-1][0], True))
        return [answer], [sp.Or(*(when for _, when in cases))]
    raise NoClosedFormError(
        f"which solutions for {problem.unknown} are allowed depends on "
        f"{', '.join(map(str, problem.others))}: give them numbers, or between=(low, high)"
    )


def _clear_denominators(problem: Problem, lead: str) -> bool:
    """Restate the target as a polynomial equation, if it is one."""
    x, excess = problem.unknown, problem.excess
    powers = coefficients(cleared(excess, x), x) if excess.is_rational_function(x) else None
    if powers is None or excess.has(sp.Piecewise):
        return False
    way = -1 if powers[-1].could_extract_minus_sign() else 1
    terms = [way * each * x**power for power, each in enumerate(powers)]
    left, right = _isolated(excess, x) or (sp.Add(*terms), sp.S.Zero)
    if len(terms) == 2:
        left, right = terms[1], -terms[0]
    if left != x:
        rule = Rearranged(factor=factored(excess / (left - right)))
        divisor = sp.numer(rule.factor).as_independent(x, as_Add=False)[0]
        if not decide(sp.Ne(divisor, 0), problem.work.given):
            return False
        # A linear equation is solved at sight, and the root of a longer one quotes its equation.
        level = Level.USUAL if len(terms) == 3 else Level.DETAIL
        reason = lead or "This rearranges to"
        problem.work.state(equation(left, right), reason, Kind.ALGEBRA, rule=rule, level=level)
    return True


def _isolated(excess: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The two sides of the equation as a power and its value, if x is only in that power."""
    constant, moving = excess.as_independent(x, as_Add=True)
    weight, power = moving.as_independent(x, as_Add=False)
    if not (power.is_Pow and constant != 0 and len(coefficients(power.base, x) or ()) == 2):
        return None
    value = (-constant / weight) ** sp.sign(power.exp)
    return power.base ** abs(power.exp), tidy(value)


def _list_roots(problem: Problem, judged: list[tuple[sp.Expr, Any, sp.Basic | None]]) -> str | None:
    """Add a step with every real root; the reason says why some are then left out."""
    x = problem.unknown
    if any(value.has(Root) or needs for value, needs, _ in judged):
        return None
    names = [Quantity(f"{{{render.latex(x)}}}^{{({k})}}") for k in range(1, len(judged) + 1)]
    roots = sp.Tuple(*(equation(name, each[0]) for name, each in zip(names, judged, strict=True)))
    problem.work.state(roots, "Its real roots are", Kind.ALGEBRA, rule=Roots(x), level=Level.DETAIL)
    dropped = [(value, broken) for value, _, broken in judged if broken is not None]
    values, demands = (listed(each) for each in zip(*dropped, strict=True))
    if dropped[1:]:
        return prose("The roots {} are ruled out, since we need {}. This leaves", values, demands)
    return prose("The root {} is ruled out, since we need {}. This leaves", values, demands)


def _named(problem: Problem, left: Quantity, rule: Solutions, lone: Level) -> list[sp.Expr]:
    """Solutions that have no formula, each named by an interval that holds it."""
    x = problem.unknown
    if x.is_integer:
        raise NoClosedFormError(
            f"no formula gives {x}, which is an integer: try smallest() or largest()"
        )
    if problem.others:
        values = [Root(problem.excess, x, *problem.ends)]
        reason = "This has no solution in closed form. Where it has a solution at all,"
    else:
        values = survey(problem).roots()
        reason = "This has no solution in closed form. Numerically,"
    if values:
        right = sp.ImmutableMatrix([values]) if len(values) > 1 else values[0]
        problem.work.deduce(left, right, reason, rule, level=Level.USUAL if values[1:] else lone)
    return values


def newton_oracle(problem: Problem, answer: sp.Expr | list[sp.Expr]) -> Oracle:
    """The root of the numerical solution, by one step of Newton's method from near ours."""

    def corrected(value: sp.Expr, point: Point) -> float | None:
        ball = estimate(
            value, {each: sp.Rational(number_at(each, point)) for each in value.free_symbols}, 15
        )
        if ball is None or not float(ball):
            return None
        near = sp.Rational(Fraction(f"{float(ball):.6e}"))
        step = near / 10**4
        excesses = [problem.excess_by_oracle(point, near + k * step) for k in (-1, 0, 1)]
        before, here, after = excesses
        if before is None or here is None or after is None:
            return None
        # Where the result is nearly flat, the noise of the numerical solution would move the root.
        size = abs(float(number_at(problem.level, {**point, problem.unknown.name: near})))
        if (
            abs(after - before) < 1e-5 * size
            or abs(after - 2 * here + before) > abs(after - before) / 50
        ):
            return None
        return float(near) - here * float(2 * step) / (after - before)

    def oracle(point: Point) -> Any:
        if not isinstance(answer, list):
            return corrected(answer, point)
        found = [corrected(each, point) for each in answer]
        return None if None in found else found

    return oracle
