"""Carries out the sums, products, integrals, derivatives and limits of any formula.

Each operator is done on its own, innermost first, and its steps are kept only if the kernel proves
them. An operator with no closed form stays as it is.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import sympy as sp

from symq.algebra.limits import limit_in_each_case
from symq.algebra.sums.singularities import refuse_oscillation, refuse_undefined_terms
from symq.derivation.calculus import integrate
from symq.derivation.expansions import reaching
from symq.derivation.limits import take_derivative, take_limit
from symq.derivation.scope import Scope
from symq.derivation.working import Working
from symq.errors import NoClosedFormError, NoValueError
from symq.kernel import Condition, Kind, Level, Rule, Status, Step, Verdict, replay
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.cases.branches import Given
from symq.kernel.expressions.named_functions import OPERATORS
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rules.operators import (
    Computation,
    Place,
    Spelled,
    is_infinite,
    with_plain_variables,
)
from symq.kernel.signs.decider import decide, plain_condition
from symq.reading.tokens import Approach, Evaluated

_MOST_OPERATORS = 200
_DIRECTIONS = {1: "+", -1: "-", 0: "+-"}


@dataclass(frozen=True)
class Evaluation:
    """The value of a formula, and the `steps` that define a name as the formula and reach it."""

    value: sp.Expr
    conditions: tuple[Condition, ...]
    """What the value needs, such as convergence, beyond what was given."""
    steps: tuple[Step, ...]

    @property
    def rule(self) -> Rule:
        """Certifies a step `formula = value` that has the conditions."""
        return Computation(self.steps)

    @property
    def verdict(self) -> Verdict:
        """The kernel's verdict on the steps."""
        return replay(self.steps)

    @property
    def is_closed(self) -> bool:
        """Whether no operator is left in the value."""
        return not self.value.has(*OPERATORS)


def evaluate(expr: sp.Expr, given: Sequence[sp.Basic | Condition] = ()) -> Evaluation:
    """`expr` with its operators carried out as far as they go. The value may be infinite.

    What is `given` of the variable of a limit is its domain. Raises NoValueError if a limit does
    not exist, a term of a sum is undefined, or a sum or an integral diverges with no sign.

    >>> n, x = sympy.symbols("n x", positive=True)
    >>> found = evaluate(sympy.Sum(n * x**n, (n, 0, sympy.oo)))
    >>> found.value, [each.holds for each in found.conditions], found.verdict.status
    (x/(1 - x)**2, [x < 1], 'proved')
    """
    work = _working(as_limits(expr), given)
    count = len(work.requirements)
    work_out(work)
    return Evaluation(work.right, tuple(work.requirements[count:]), work.done().steps)


def as_limits(expr: sp.Basic) -> sp.Basic:
    """`expr` with each limit that was read from text as a SymPy `Limit`.

    >>> x = sympy.Symbol("x")
    >>> as_limits(Approach(1 / x, x, 0, 1))
    Limit(1/x, x, 0, dir='+')
    """

    def converted(node: Approach) -> sp.Expr:
        body, x, point, side = node.args
        if isinstance(node, Evaluated) and not body.has(*OPERATORS):
            value = body.subs(x, point)
            if not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and not point.is_infinite:
                return value
        own = sp.Dummy(x.name, **x.assumptions0) if point.has(x) else x
        return sp.Limit(body.xreplace({x: own}), own, point, _DIRECTIONS[int(side)])

    return expr.replace(lambda node: isinstance(node, Approach), converted)


def work_out(work: Working, keep: Collection[Quantity] = ()) -> Working:
    """Add the steps that carry out the operators in the last right side of `work`.

    The names to `keep` are treated as parameters; none may depend on a bound variable.
    """
    if not work.facts.unfold(work.right).has(*OPERATORS):
        return work
    spelled = with_plain_variables(work.facts.unfold(work.right, keep))
    is_renaming = work.facts.unfold(work.right, keep) == work.right
    links = work.facts.links(spelled)
    level = Level.DETAIL if is_renaming else Level.USUAL
    work.algebra(spelled, "In terms of the parameters,", Spelled(), level=level)
    meanings = {each.holds: each for each in (*work.scope.constraints, *work.requirements)}

    @cache
    def steps_for(operator: sp.Expr, known: Given) -> tuple[Step, ...]:
        return _proved_steps(_working(operator, [meanings.get(each, each) for each in known]))

    def carry_out(place: Place) -> bool:
        try:
            steps = steps_for(place.part, place.known_here((*work.given, *links)))
        except NoValueError:
            if place.is_in_a_case:
                return False  # The formula may still have a value in its other cases.
            raise
        return _add_steps(work, place, steps)

    for _ in range(_MOST_OPERATORS):
        if not any(map(carry_out, _operators(work.right))):
            break
    if work.right.has(sp.nan, sp.zoo, sp.AccumBounds):
        raise NoValueError(f"{spelled} has no value: it comes to a form such as oo - oo or 1/0")
    return work


def _operators(whole: sp.Basic, path: tuple[int, ...] = ()) -> Iterator[Place]:
    """The place of each operator, innermost first."""
    place = Place(whole, path)
    if place.part.has(*OPERATORS) and not isinstance(place.part, sp.Subs | sp.Lambda | sp.RootSum):
        for position in range(len(place.part.args)):
            yield from _operators(whole, (*path, position))
        if isinstance(place.part, OPERATORS):
            yield place


def _working(expr: sp.Expr, given: Sequence[sp.Basic | Condition]) -> Working:
    scope = Scope()
    scope.symbols = {each.name: each for each in expr.free_symbols}
    work = Working("Value", scope)
    work.requirements += [e if isinstance(e, Condition) else Condition(e) for e in given]
    return work.define(Quantity("v"), expr, "")


def _proved_steps(work: Working) -> tuple[Step, ...]:
    """The steps from the operator that `work` has defined; none unless the kernel proves them."""
    operator = work.right
    # The quick search takes the ends of an integral for general values of the parameters.
    ways: list[Callable[[Working], object]] = [
        _apply,
        partial(integrate, one_sided=limit_in_each_case),
    ]
    for way in ways[: 1 + isinstance(operator, sp.Integral)]:
        trial = work.branch()
        try:
            way(trial)
        except NoClosedFormError:
            break
        if trial.right == operator:
            break
        if not trial.right.has(sp.oo, -sp.oo, *OPERATORS):
            trial.tidy()
        if replay(steps := trial.done().steps).status is Status.PROVED:
            return steps
    return ()


def _add_steps(work: Working, place: Place, steps: tuple[Step, ...]) -> bool:
    """Repeat the steps on an operator in the whole line, if they hold where it stands."""
    if not steps or (
        is_infinite(steps[-1].statement.rhs) and not place.admits_infinity(work.given)
    ):
        return False
    try:
        conditions = [
            [
                replace(each, holds=need)
                for each in step.conditions
                for need in place.needs_outside([each.holds], work.given)
            ]
            for step in steps[1:]
        ]
    except OutOfReach:
        return False
    for (before, step), needed in zip(pairwise(steps), conditions, strict=True):
        start = Step(before.statement, "", Kind.DEFINITION)
        rule = Computation((start, step), place)
        value = place.filled(step.statement.rhs)
        is_reshaped = step.statement.rhs.has(type(place.part)) and not (step.reason or needed)
        if is_reshaped and before is steps[0]:
            work.rework(value, rule)
        else:
            work.algebra(value, step.reason, rule, conditions=needed, level=step.level)
    return True


def _apply(work: Working) -> None:
    node = work.right
    if isinstance(node, sp.Limit):
        take_limit(work)
    elif isinstance(node, sp.Derivative):
        take_derivative(work)
    elif any(len(each) != 3 for each in node.limits):
        return
    elif isinstance(node, sp.Integral):
        integrate(work)
    else:
        _sum_or_multiply(work)


def _sum_or_multiply(work: Working) -> None:
    node = work.right
    _, low, high = node.limits[-1]
    if not (low.is_infinite or high.is_infinite) and decide(high >= low - 1, work.given) is None:
        ordered = Condition(plain_condition(high >= low - 1), "the range is not reversed")
        work.algebra(node, "The range is taken to run upwards.", conditions=[ordered])
    with reaching(work):
        refuse_undefined_terms(node, work.given)
    if isinstance(node, sp.Sum):
        work.sum_up(error=NoValueError, infinite=True)
        if work.right.has(sp.Sum):
            with suppress(NoClosedFormError), reaching(work):
                refuse_oscillation(node, work.given)
    elif high is not sp.oo:
        with suppress(OutOfReach):
            work.multiply_out()
