"""The distribution in time of a chain on two states, from one first-order equation."""

from collections.abc import Iterable, Mapping

import sympy as sp

from symq.chains.dynamics.linear import solve_first_order
from symq.chains.start import Start
from symq.chains.transitions import Transitions
from symq.derivation import Working
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Member, equation
from symq.kernel.rules.generating import Combination
from symq.theorems import markov


def total_rate(chain: Transitions, pair: Iterable[int]) -> sp.Expr:
    """The sum of the rates, or of the probabilities, of the moves between two states."""
    return sp.Add(*map(chain.leaving, pair))


def solve_two_states(
    work: Working,
    chain: Transitions,
    start: Start,
    now: Mapping[int, Member],
    place: int,
    change: Mapping[int, Member],
    opening: str,
) -> None:
    """Add the steps that give the probability of `place`. `now` names that of each state.

    `change` names their derivatives, or their values one step later.
    """
    (other,), own = now.keys() - {place}, now[place]
    families = tuple(e.family for e in (*now.values(), *change.values()))
    theorem = markov.chapman_kolmogorov if chain.discrete else markov.forward_equations
    work.apply(theorem(chain.rates(now), now.get, change.get, [place, other]), level=Level.DETAIL)
    motion, _ = work.finished().steps[-1].statements
    reason = prose("{} By {},", opening, theorem.name)
    rule = Combination([{motion: sp.S.One}], families)
    work.state(motion, reason, Kind.ALGEBRA, rule=rule, level=Level.KEY)
    work.apply(markov.normalisation(now.values()), level=Level.DETAIL)
    inflow, rate = chain.leaving(other), total_rate(chain, now)
    slope = work.tidied(int(chain.discrete) - rate)
    weights = {motion: sp.S.One, equation(own + now[other], 1): inflow}
    work.state(
        equation(change[place], inflow + sp.Mul(slope, own)),
        prose("Since {}, this is", equation(now[other], 1 - own)),
        Kind.ALGEBRA,
        rule=Combination([weights], families),
        level=Level.KEY,
    )
    solve_first_order(work, own, inflow, rate, start.weights.get(place, sp.S.Zero), chain.discrete)
