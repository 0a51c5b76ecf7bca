"""The probability, or the rate, of a move from the general state to a named one."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symq.chains.rules.description import state_rules
from symq.chains.rules.generator import state_regions
from symq.chains.rules.numeric_chain import numeric_chain, parameters_of
from symq.chains.rules.setting import Setting
from symq.chains.rules.statement import as_list
from symq.derivation import Derivation, Domain, Point, Working, number_at
from symq.errors import ModelError
from symq.kernel import Condition
from symq.kernel.drift.bounds import at_least
from symq.kernel.drift.steps import Mean
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import name_key


def _with_goal(setting: Setting, goal: list[sp.Expr]) -> Setting:
    """The symbols that name the goal as variables that never move, so that regions fix them too."""
    rules = setting.rules
    taken = {*rules.variables, *parameters_of(rules)}
    named = tuple(dict.fromkeys(each for each in goal if each.is_Symbol and each not in taken))
    wide = replace(
        rules,
        variables=(*rules.variables, *named),
        moves=tuple(replace(move, target=(*move.target, *named)) for move in rules.moves),
        domain=(*rules.domain, *((at_least(each),) for each in named)),
    )
    return replace(setting, rules=wide)


def derive_transition(setting: Setting, to: Any, assume: Any) -> Derivation:
    """The probability or the rate of a move from the general state to the state `to`."""
    rules, scope = setting.rules, setting.scope
    variables = rules.variables
    if to is None:
        taken = {*scope.symbols, *(name_key(each.name) for each in (*variables, *rules.inputs))}
        names = [each for each in (*"yjuvw", *(f"y{k}" for k in range(99))) if each not in taken]
        to = names[: len(variables)]
    entries = [to] if isinstance(to, str) else as_list(to)
    if len(entries) != len(variables):
        raise ModelError(f"a state needs one value for each of {', '.join(map(str, variables))}")
    goal = [
        scope.formula(each, "the state", variables, Domain.NONNEGATIVE_INTEGER) for each in entries
    ]
    if not all(each.is_integer for each in goal):
        raise ModelError(f"a state is made of integers, not {to}")
    setting = setting.read_assumptions(assume)

    def arrives(state: tuple[sp.Expr, ...]) -> sp.Expr:
        there = sp.And(*(sp.Eq(a, b) for a, b in zip(state, goal, strict=True)))
        return sp.Piecewise((1, there), (0, True))

    first, second = (
        ", ".join(f"#{k + 1}" for k in range(start, start + len(goal))) for start in (0, len(goal))
    )
    left = Quantity(rf"{'P' if rules.discrete else 'q'}({first} \to {second})")(*variables, *goal)
    work = Working(f"Transition {'probability' if rules.discrete else 'rate'}", scope)
    if rules.discrete:
        state_rules(work, rules)
    terms = []
    for move in rules.moves:
        event = arrives(move.target)
        event = Mean(event) if event.has(*rules.inputs) else event
        terms.append(sp.Piecewise((1, move.guard), (0, True)) * move.rate * event)
    assumed = [Condition(each, "the formula holds") for each in setting.assumptions]
    work.define(
        left, sp.Add(*terms), "Only the moves that lead to that state count:", conditions=assumed
    )
    wide = _with_goal(setting, goal)
    state_regions(work, left, wide, (arrives(wide.rules.following[: len(goal)]),))

    def oracle(point: Point) -> float | None:
        instance = numeric_chain(rules, point)
        if instance is None:
            return None
        state, end = (tuple(int(number_at(e, point)) for e in each) for each in (variables, goal))
        return sum(rate for after, rate in instance.moves(state) if after == end)

    return work.done(oracle)
