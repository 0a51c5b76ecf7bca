"""Checks that the rates of a birth-death chain are positive, or constrains them to be."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.errors import ModelError
from symq.kernel.cases.branches import (
    Given,
    in_range,
    settle,
)
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import coefficients, factors
from symq.kernel.signs.decider import decide, implies, plain_condition
from symq.kernel.sums.ranges import Stretch

if TYPE_CHECKING:
    from symq.chains.birth_death.rates import Rates

_STATES_SCANNED = 60


def check_positive(rates: "Rates", rate: sp.Expr, name: str, low: sp.Expr, high: sp.Expr) -> None:
    """That the rate is positive from `low` to `high`, or under which constraints it is."""
    for order, parts in rates.cuts(rate, low, high):
        for part in parts:
            _check_stretch(rates, part, name, order)


def _check_stretch(rates: "Rates", part: Stretch, name: str, order: Given) -> None:
    given = (*rates.given, *order)
    inside = (*given, *in_range(rates.state, part.low, part.high))
    if _is_defined(part.term, inside) and implies(inside, part.term > 0):
        return
    states = [part.low + step for step in range(_STATES_SCANNED)]
    line = coefficients(part.term, rates.state)
    if line is not None and len(line) <= 2:
        states = [part.low, part.high] if part.high is not sp.oo else states
    # A stretch may be empty for some values of the sizes, and then asks for nothing.
    there = (*order, part.low <= part.high)
    for place, state in enumerate(states):
        if not implies((*given, *there), state <= part.high):
            break
        value = substitute(part.term, {rates.state: state})
        _positive(rates, value, name, state, there, constrain=place < 2)
    if line is not None and len(line) == 2 and part.high is sp.oo:
        if decide(line[1] >= 0, given) is False and (line[0] / line[1]).is_number:
            _positive(rates, sp.S.NegativeOne, name, sp.floor(-line[0] / line[1]) + 1, ())
        rates.scope.constrain(line[1] >= 0, f"the {name} {rates.noun} remains positive")


def _is_defined(rate: sp.Expr, inside: tuple[sp.Basic, ...]) -> bool:
    return all(implies(inside, sp.Ne(base, 0)) for base, k in factors(rate)[1] if k < 0)


def _positive(
    rates: "Rates", value: sp.Expr, name: str, state: sp.Expr, case: Given, constrain: bool = True
) -> None:
    """That the rate in one state is positive, in the `case` that the state has this rate."""
    what = f"the {name} {rates.noun} in state {state}"
    absent = sp.Or(*(sp.Not(each) for each in case if not implies(rates.given, each)))
    if absent is not sp.false and not value.has(sp.nan, sp.zoo) and value.is_real is not False:
        if constrain or decide(value > 0, rates.given) is False:
            rates.scope.constrain(absent | (value > 0), f"{what} is positive")
        return
    if value == 0 and name == "death":
        raise rates.no_way_down(state)
    if value.has(sp.nan, sp.zoo) or value.is_real is False:
        raise ModelError(f"{what} is not defined")
    known = decide(value > 0, rates.given)
    if known is False:
        shown = "negative" if value == -1 else value
        fix = ": give a capacity below that state" if name == "birth" and state != 0 else ""
        raise ModelError(f"{what} is {shown}, and must be positive{fix}")
    if known is None and constrain:
        rates.scope.constrain(plain_condition(value > 0, rates.given), f"{what} is positive")


def check_probabilities(rates: "Rates") -> None:
    """That the probabilities of a move from each state sum to at most 1."""
    total = rates.birth + rates.death
    sums = [(0, rates.birth_at(0))]
    if rates.capacity is not sp.oo:
        sums.append((rates.capacity, rates.death_at(rates.capacity)))
    inside = (*rates.given, *in_range(rates.state, sp.S.One, rates.capacity - 1))
    if rates.listed or not implies(inside, total <= 1):
        states = range(1, int(rates.capacity) if rates.listed else _STATES_SCANNED)
        inner = [k for k in states if k == 1 or implies(rates.given, k < rates.capacity)]
        sums += [(k, substitute(total, {rates.state: k})) for k in inner if k != rates.capacity]
    for state, value in sums:
        meaning = f"the probabilities of a move from state {state} sum to at most 1"
        if value.is_number and value > 1:
            raise ModelError(
                f"the probabilities of a move from state {state} sum to {value}, above 1"
            )
        if value.free_symbols and len(rates.scope.constraints) < 12:
            rates.scope.constrain(settle(value, rates.given) <= 1, meaning)
