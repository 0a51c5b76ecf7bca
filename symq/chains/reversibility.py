"""Whether a stationary chain looks the same backwards."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import sympy as sp

from symq.chains.results import recast
from symq.chains.states import State
from symq.chains.transitions import Transitions, to_root
from symq.derivation import Derivation, Point, Working
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rational.functions import factored
from symq.kernel.signs.decider import decide, plain_condition
from symq.theorems.finite_chains import kolmogorov_criterion, words

_CRITERION = "By Kolmogorov's criterion, the chain is"

Cycle = Sequence[int]
"""States in order, with the first again at the end."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reversibility(Derivation):
    """The condition for detailed balance. It is true or false where the entries settle it."""

    cycle: tuple[State, ...] | None
    """A cycle that is not equally likely both ways, with its first state again at the end."""


def reversibility(chain: Transitions) -> Reversibility:
    work = chain.working("Reversibility", chain.non_zero())
    balanced, reason, broken = _by_cycles(work, chain)
    work.apply(kolmogorov_criterion(balanced, work.given), words("reversible"), reason)

    def oracle(point: Point) -> Any:
        return chain.numeric(point).in_detailed_balance()

    entries = "probabilities" if chain.discrete else "rates"
    first, *rest = work.done().steps
    opening = (
        "A stationary chain is reversible if it satisfies detailed balance. It does so exactly "
        f"when, round every cycle, the product of the transition {entries} is the same in both "
        "directions."
    )
    steps = (replace(first, reason=prose("{} {}", opening, first.reason)), *rest)
    cycle = tuple(chain.states.names[place] for place in broken or ())
    return recast(work.done(oracle), Reversibility, steps=steps, cycle=cycle or None)


def _by_cycles(work: Working, chain: Transitions) -> tuple[list[sp.Basic], str, Cycle | None]:
    """When each basic cycle is balanced, the reason, and a cycle that may not be."""
    recurrent = [place for members in chain.closed for place in members]
    for i in recurrent:
        for j in chain.moves[i]:
            if i not in chain.moves[j]:
                cycle: Cycle = [i, *chain.path(j, i)]
                there, back = chain.states.name(i), chain.states.name(j)
                reason = (
                    f"The cycle {chain.route(cycle)} cannot be run backwards: the chain moves "
                    f"from {there} to {back}, but never from {back} to {there}. {_CRITERION}"
                )
                return [sp.false], reason, cycle
    ratios: dict[sp.Expr, Cycle] = {}
    count = 0
    for members in chain.closed:
        for cycle in _basic_cycles(chain, members):
            count += 1
            ratios.setdefault(
                factored(sp.Mul(*_forth(chain, cycle)) / sp.Mul(*_back(chain, cycle))), cycle
            )
    if not ratios:
        reason = (
            f"{'In a closed class' if len(chain.classes) > 1 else 'Here'} every transition can be "
            "made in both directions, and there is no cycle through three or more states. "
            f"{_CRITERION}"
        )
        return [], reason, None
    conditions: dict[sp.Basic, Cycle] = {}
    for ratio, cycle in ratios.items():
        holds = plain_condition(sp.Eq(ratio, 1), work.given)
        known = decide(holds, work.given)
        if known is False:
            _show(work, chain, cycle)
            return [sp.false], f"The two products differ. {_CRITERION}", cycle
        if known is None and decide(holds, (*work.given, *conditions)) is not True:
            _show(work, chain, cycle)
            conditions[holds] = cycle
    if not conditions:
        _show(work, chain, next(iter(ratios.values())))
        others = (
            ", as they do for every other cycle" if count > 1 else ", and this is the only cycle"
        )
        return [], f"The two products agree{others}. {_CRITERION}", None
    others = "Every other cycle is balanced if these are. " * (count > len(conditions))
    reason = f"{others}By Kolmogorov's criterion, the products must agree in the two directions:"
    return list(conditions), reason, next(iter(conditions.values()))


def _forth(chain: Transitions, cycle: Cycle) -> list[sp.Expr]:
    return [chain.moves[i][j] for i, j in pairwise(cycle)]


def _back(chain: Transitions, cycle: Cycle) -> list[sp.Expr]:
    return _forth(chain, cycle[::-1])


def _show(work: Working, chain: Transitions, cycle: Cycle) -> None:
    """The product of the entries round a cycle, in each direction."""
    letter = "p" if chain.discrete else "q"
    labels = [chain.states.label(place) for place in range(len(chain))]
    joint = "," if any(len(each) > 1 for each in labels) else ""
    reason = f"Round the cycle {chain.route(cycle)}, the product is"
    for way in (cycle, cycle[::-1]):
        name = r"\, ".join(f"{letter}_{{{labels[i]}{joint}{labels[j]}}}" for i, j in pairwise(way))
        work.define(Quantity(name), sp.Mul(*_forth(chain, way)), reason)
        reason = "and in the opposite direction it is"


def _basic_cycles(chain: Transitions, members: Sequence[int]) -> Iterator[Cycle]:
    """One cycle for each move outside a spanning tree. Every cycle is made of these."""
    before = chain.tree(members[0])
    for i in members:
        for j in chain.moves[i]:
            if i < j and before[j] != i and before[i] != j:
                down, up = to_root(before, i), to_root(before, j)
                while down[-2:] == up[-2:]:
                    del down[-1], up[-1]
                yield [*down[::-1], *up]
