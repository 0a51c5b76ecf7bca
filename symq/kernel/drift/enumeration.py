"""The drift at a few single states, from a list of every move and every value of its inputs.

This shares nothing with `expectation`, which works on whole regions, and so is a check on it.
"""

from collections.abc import Iterator, Mapping
from itertools import product

import sympy as sp

from symq.kernel.drift.rules import Rules
from symq.kernel.expressions.substitution import substitute

Point = Mapping[sp.Symbol, sp.Expr]
State = tuple[sp.Expr, ...]

_MOST_STATES = 10
_MOST_TRANSITIONS = 200


def drifts_near_start(
    rules: Rules, function: sp.Expr, parameters: Point, per_jump: bool = False
) -> Iterator[tuple[Point, sp.Expr]]:
    """The first states that the chain can reach, each with the drift of `function` there.

    It ends at a state whose transitions cannot be listed, as where an input is unbounded.
    """

    def point(state: State) -> Point:
        return {**parameters, **dict(zip(rules.variables, state, strict=True))}

    states = [tuple(substitute(each, parameters) for each in rules.start)]
    listed = 0
    for place, state in enumerate(states):
        here = point(state)
        moves = _transitions(rules, here, _MOST_TRANSITIONS - listed)
        if moves is None or place == _MOST_STATES:
            return
        listed += len(moves)
        states += [each for each in moves if each not in states]
        total = sp.Add(*moves.values())
        after = sp.Add(*(rate * substitute(function, point(to)) for to, rate in moves.items()))
        if total != 0:
            yield here, (after - total * substitute(function, here)) / (total if per_jump else 1)


def _transitions(rules: Rules, here: Point, most: int) -> dict[State, sp.Expr] | None:
    """The rate to each next state; None if these are more than `most`, or are not numbers."""
    rates: dict[State, sp.Expr] = {}
    for move in rules.moves:
        guard = substitute(move.guard, here)
        rate = substitute(move.rate, here) if guard is sp.true else sp.S.Zero
        drawn = [each for each in rules.inputs.values() if sp.Tuple(*move.target).has(each.symbol)]
        if guard not in (sp.true, sp.false) or any(each.outcomes is None for each in drawn):
            return None
        for count, draw in enumerate(product(*(each.outcomes or () for each in drawn))):
            weight = rate * substitute(sp.Mul(*(mass for _, mass in draw)), here)
            if count >= most or not weight.is_number:
                return None
            if weight != 0:
                pairs = zip(drawn, draw, strict=True)
                values = {each.symbol: substitute(value, here) for each, (value, _) in pairs}
                target = tuple(substitute(each, {**here, **values}) for each in move.target)
                rates[target] = rates.get(target, sp.S.Zero) + weight
    return rates
