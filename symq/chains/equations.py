"""The balance equations of a finite chain, as a result."""

from typing import Any

import sympy as sp

from symq.chains.transitions import Transitions
from symq.derivation import Point
from symq.derivation.systems import EquationSystem, Values, as_system, sequence
from symq.errors import LimitError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index
from symq.theorems import markov

_MOST_EQUATIONS = 500


def balance_equations(chain: Transitions, cuts: bool) -> EquationSystem:
    """One equation for each state, or for each cut between the first states and the rest."""
    if len(chain) > _MOST_EQUATIONS:
        raise LimitError(
            f"at most {_MOST_EQUATIONS} balance equations are written out, not {len(chain):,}"
        )
    work, places = chain.working("Balance equations"), range(len(chain))
    unknowns, legend = _unknowns(chain)
    rates = chain.rates(places)
    stated = markov.global_balance(rates, unknowns.__getitem__, places)
    if cuts and len(chain) > 1:
        stated = markov.set_balance(rates, unknowns.__getitem__, [places[:k] for k in places[1:]])
        legend = prose("{} Each state but the last forms a set with those before it.", legend)
    work.apply(stated, reason=prose("{} {}", legend, stated.theorem.says))
    work.apply(markov.normalisation(unknowns))

    def solution(point: Point) -> Values | None:
        found = chain.numeric(point).long_run({0: 1.0})
        return None if found is None else dict(zip(unknowns, found, strict=True)).get

    return as_system(work.done(), 2, (), solution)


def _unknowns(chain: Transitions) -> tuple[list[sp.Expr], str]:
    """A name for each probability that a user can type, and a sentence that explains them."""
    names: Any = chain.states.names
    i = fresh_index(*chain.scope.symbols.values())
    legend: str = prose(
        "Let {} be the stationary probability of state {}.", Quantity(rf"\pi_{{{i}}}"), i
    )
    states = [each if isinstance(each, tuple) else (each,) for each in names]
    if len(set(map(len, states))) == 1 and all(
        type(e) is int and e >= 0 for s in states for e in s
    ):
        return [sequence("pi", len(each))(*each) for each in states], legend
    if all(isinstance(each, str) and each.isascii() and each.isalpha() for each in names):
        return [sp.Symbol(f"pi_{each}", real=True) for each in names], legend
    legend = prose("The states are numbered in order from 0. {}", legend)
    return [sequence("pi")(place) for place in range(len(chain))], legend
