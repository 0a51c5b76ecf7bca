"""The balance equations and the forward equations of a birth-death chain, as results."""

from collections.abc import Callable, Container, Iterator
from functools import cache, partial

import sympy as sp

from symq.chains.birth_death.rates import Rates
from symq.derivation import Point, Working, number_at
from symq.derivation.systems import EquationSystem, Values, as_system, sequence
from symq.kernel import prose
from symq.kernel.cases.branches import Undecided, in_range, settle
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.sums.ranges import stretches
from symq.kernel.sums.terms import at
from symq.oracle.birth_death import NumericBirthDeath
from symq.oracle.evolution import evolve
from symq.theorems import markov

_STEP = 1e-4
_SLOPE = {k * _STEP: w / (12 * _STEP) for k, w in ((-2, 1), (-1, -8), (1, 8), (2, -1))}
"""The five-point formula for a derivative, as the weight of each shift."""


def unknown_letter(taken: Container[str]) -> str:
    """p, unless a parameter has that name."""
    return "pi" if "p" in taken else "p"


def balance_equations(
    rates: Rates, cuts: bool, numeric: Callable[[Point], NumericBirthDeath]
) -> EquationSystem:
    """The equations for the stationary probabilities, with their sum."""
    work, n = _begin(rates, "Balance equations"), rates.state
    p = sequence(unknown_letter(rates.scope.symbols))
    theorem = markov.cut_balance if cuts else markov.global_balance
    reason: str = prose(
        "Let {} be the stationary probability of state {}. {}", p(n), n, theorem.says
    )
    parts = list(_ranges(rates, sp.S.One, rates.capacity) if cuts else _states(rates))
    for state, case in parts:
        flows = _rates_round(rates, state, case)
        if cuts:
            birth, death = flows.rows[state - 1][state], flows.rows[state][state - 1]
            stated = markov.cut_balance({state - 1: birth}.get, {state: death}.get, p, state)
        else:
            stated = markov.global_balance(flows, p, [state])
        work.apply(stated, reason=reason, case=case)
        reason = "Likewise,"
    work.apply(markov.normalisation([p(n)], (n, 0, rates.capacity)))

    def solution(point: Point) -> Values | None:
        found = numeric(point).count()
        return None if found is None else lambda member: found.pmf(int(member.args[0]))

    return as_system(work.done(), len(parts) + 1, [n], solution)


def forward_equations(rates: Rates) -> EquationSystem:
    """The equations for the probabilities at time t."""
    work, n, t = _begin(rates, "Forward equations"), rates.state, rates.scope.variable("t")
    p = sequence(unknown_letter(rates.scope.symbols), in_time=True)
    theorem = markov.chapman_kolmogorov if rates.discrete else markov.forward_equations
    reason: str = prose(
        "Let {} be the probability of state {} at time {}. {}", p(n, t), n, t, theorem.says
    )
    parts = list(_states(rates))

    def change(state: sp.Expr) -> sp.Expr:
        return p(state, t + 1) if rates.discrete else p(state, t).of_order(1)

    for state, case in parts:
        flows = _rates_round(rates, state, case)
        work.apply(theorem(flows, lambda k: p(k, t), change, [state]), reason=reason, case=case)
        reason = "Likewise,"
    return as_system(work.done(), len(parts), [n, t], partial(_in_time, rates))


def _in_time(rates: Rates, point: Point) -> Values:
    """The probabilities of a numerical solution from state 0, and their slopes by differences."""
    top = number_at(rates.capacity, point) if rates.capacity is not sp.oo else sp.oo

    @cache
    def moves(state: int) -> list[tuple[int, float]]:
        ways = [(state + 1, rates.birth)] * bool(state < top) + [(state - 1, rates.death)] * bool(
            state
        )
        return [(to, float(number_at(at(rate, rates.state, state), point))) for to, rate in ways]

    @cache
    def at_time(time: float) -> dict[int, float] | None:
        try:
            return evolve(moves, 0, time, rates.discrete)
        except OverflowError:
            return None

    def value(member: sp.Expr) -> float | None:
        state, time = map(int, member.args)
        # The rates are constant in time, so any time serves, and a short one is quick.
        moment = time if rates.discrete else (time + 1) / 16
        weights = _SLOPE if member.order else {0.0: 1.0}
        found = [(weight, at_time(moment + shift)) for shift, weight in weights.items()]
        terms = [weight * each.get(state, 0.0) for weight, each in found if each is not None]
        return sum(terms) if len(terms) == len(found) else None

    return value


def _begin(rates: Rates, title: str) -> Working:
    work = Working(title, rates.scope)
    work.requirements += rates.orders
    return work


def _states(rates: Rates) -> Iterator[tuple[sp.Expr, sp.Basic]]:
    """The ends, and between them a general state for each range with one form of equation."""
    yield sp.S.Zero, sp.true
    yield from _ranges(rates, sp.S.One, rates.capacity - 1, outwards=True)
    if rates.capacity is not sp.oo:
        yield rates.capacity, sp.true


def _ranges(
    rates: Rates, low: sp.Expr, high: sp.Expr, outwards: bool = False
) -> Iterator[tuple[sp.Expr, sp.Basic]]:
    n = rates.state
    if rates.listed or (high - low).is_nonpositive:
        yield from ((sp.Integer(state), sp.true) for state in range(low, high + 1))
        return
    involved = [rates.birth_at(n - 1), rates.death]
    involved += [rates.birth, rates.death_at(n + 1)] * outwards
    marked = sp.Add(*(Quantity("") * each for each in involved))
    try:
        ends = [
            (e.low, e.high) for e in stretches(marked, n, low, high, rates.given, ties_low=False)
        ]
    except Undecided:
        ends = [(low, high)]
    for first, last in ends:
        yield (first, sp.true) if first == last else (n, sp.And(*in_range(n, first, last)))


def _rates_round(rates: Rates, state: sp.Expr, case: sp.Basic) -> markov.ListedRates:
    """The moves out of a state, and those into it."""
    known = (*rates.given, *sp.And.make_args(case))

    def rate(formula: sp.Expr, source: sp.Expr) -> sp.Expr:
        return settle(at(formula, rates.state, source), known)

    rows: dict[sp.Expr, dict[sp.Expr, sp.Expr]] = {state: {}}
    if state != 0:
        rows[state][state - 1] = rate(rates.death, state)
        rows[state - 1] = {state: rate(rates.birth, state - 1)}
    if state != rates.capacity:
        rows[state][state + 1] = rate(rates.birth, state)
        rows[state + 1] = {state: rate(rates.death, state + 1)}
    if rates.discrete:
        rows[state][state] = sp.expand(1 - sp.Add(*rows[state].values()))
    return markov.ListedRates(rows, rates.discrete)
