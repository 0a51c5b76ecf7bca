"""Where a chain starts: one state, or a distribution over the states."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq import render
from symq.chains.transitions import Row, Transitions
from symq.derivation import Derivation, Domain, Point, Scope, number_at
from symq.errors import ModelError
from symq.kernel.rational.functions import is_zero

_ROUNDING = 1e-9
_MOST_LISTED = 6


@dataclass(frozen=True)
class Start:
    weights: Row
    """The non-zero probabilities, by state."""
    scope: Scope
    """The chain's parameters and those of the distribution."""
    description: str
    has_moved: bool = False
    """Whether the weights are those after the first move from the start that is described."""

    def numeric(self, point: Point) -> dict[int, float]:
        return {place: float(number_at(each, point)) for place, each in self.weights.items()}

    @property
    def averaging(self) -> str:
        """The reason for a step that goes from a value for each state to the one for this start."""
        if self.has_moved:
            return f"Conditioning on the first transition from {self.description},"
        if len(self.weights) == 1:
            return f"The chain starts in {self.description}, so"
        return "Averaging over the initial distribution,"


def after_leaving(chain: Transitions, start: Start, avoided: Collection[int]) -> Start:
    """The start, where each part of it that is among `avoided` has made its first move."""
    if not any(place in avoided for place in start.weights):
        return start
    weights: Row = {}
    for place, weight in start.weights.items():
        moves = {place: sp.S.One}
        if place in avoided and chain.moves[place]:
            total = 1 if chain.discrete else chain.leaving(place)
            moves = {j: entry / total for j, entry in chain.steps_from(place).items()}
        for following, share in moves.items():
            weights[following] = weights.get(following, sp.S.Zero) + weight * share
    return Start(weights, start.scope, start.description, has_moved=True)


def read_start(chain: Transitions, given: Any) -> Start:
    states = chain.states
    if states.is_one(given):
        place = states.place(given)
        return Start({place: sp.S.One}, chain.scope, states.described([place]))
    scope = Scope(chain.scope)
    if isinstance(given, Derivation):
        scope.include(given.scope)
        scope.constraints += given.requirements
        given = given.value
    values = states.values(given, "the initial distribution")
    weights = {
        place: scope.read(
            value, f"the initial probability of state {states.name(place)}", Domain.PROBABILITY
        )
        for place, value in sorted(values.items())
    }
    total = sp.Add(*weights.values())
    if not is_zero(total - 1):
        rounded = any(isinstance(each, float) for each in values.values())
        if not (rounded and total.is_number and abs(total - 1) <= _ROUNDING):
            raise ModelError(
                f"the initial distribution sums to {float(total) if rounded else total}, not 1"
            )
        weights = {place: each / total for place, each in weights.items()}
    weights = {place: each for place, each in weights.items() if each != 0}
    described = states.described(weights) if len(weights) == 1 else "the initial distribution"
    if len(weights) > 1 and len(states) <= _MOST_LISTED:
        entries = (render.text(weights.get(place, sp.S.Zero)) for place in range(len(states)))
        if any(isinstance(each, float) for each in values.values()):
            entries = (str(values.get(place, 0)) for place in range(len(states)))
        described += f" ({', '.join(entries)})"
    return Start(weights, scope, described)
