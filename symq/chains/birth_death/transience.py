"""Questions about a birth-death chain that make sense without a steady state."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symq import oracle
from symq.chains.birth_death.balance import Balance
from symq.chains.birth_death.general_rates import numeric_rate
from symq.chains.birth_death.passage.differences import Differences
from symq.chains.birth_death.passage.stretch import Line, Stretch
from symq.chains.birth_death.rates import Rates
from symq.chains.birth_death.recurrence import classify
from symq.derivation import Derivation, Oracle, Point
from symq.errors import UnstableError
from symq.kernel import Condition, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.signs.decider import decide
from symq.theorems.recurrence import explosion_mean


def _oracle(rates: Rates, ask: Callable[["oracle.CutChain", Point], float | None]) -> Oracle:
    def numeric(point: Point) -> Any:
        if rates.capacity is not sp.oo:
            return None
        up, down = (
            numeric_rate(each, rates.state, point, rates.scope)
            for each in (rates.birth, rates.death)
        )
        return ask(oracle.CutChain(up, down), point)

    return numeric


def explosion_time(rates: Rates) -> Derivation:
    """The mean time from state 0 until the chain has made infinitely many jumps."""
    line, kind, left = Line.of(rates), classify(rates), Quantity(r"\mathbb{E}[\zeta]")
    work, numeric = (
        line.working("Mean time to explosion"),
        _oracle(rates, lambda cut, _: cut.explosion_time()),
    )
    explosive = kind.condition("transient and explosive")
    if decide(explosive, work.given) is False:
        work.include(kind)
        return work.define(left, sp.oo, "The chain does not explode.").done(numeric)
    equations = Differences(Stretch(line, sp.S.Zero, None, sp.oo, frozenset(), ""))
    climb = work.use(equations.climbs(), equations.k)
    needed = [Condition(explosive, "the chain explodes")]
    reason = prose(
        "The time {} to explosion is the sum of the times to climb from each state to the next.",
        Quantity(r"\zeta"),
    )
    work.apply(explosion_mean(climb, equations.k), left, reason, conditions=needed)
    return equations.closed(work).done(numeric)


def balance_solution(rates: Rates) -> Derivation:
    """The solution of the balance equations that sums to 1.

    It is the stationary distribution only if the chain does not explode.
    """
    if rates.death == 0:
        raise UnstableError("the chain never moves down, so no distribution balances its flows")
    balance, n = Balance(rates), rates.state
    work = balance.begin("Normalised solution of the balance equations")
    work.include(balance.normalised())
    if rates.capacity is not sp.oo:
        work.assume(n <= rates.capacity, "there is such a state")
    work.deduce(balance.p(n), balance.weights().form, prose("With {} as above.", balance.p0))
    work.algebra(work.tidied(work.facts.open(work.right, [balance.p0])), "Substitute and simplify.")
    return work.done(_oracle(rates, lambda cut, point: cut.share(int(point[n.name]))))
