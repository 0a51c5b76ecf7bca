"""The states and moves of a quasi-birth-death process, and the blocks of its generator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symq.chains.wording import listed
from symq.derivation import Derivation, Scope, Working
from symq.kernel import Kind, Prose, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rational.functions import is_zero

State = tuple[Any, ...]

UP, LOCAL, DOWN = (Quantity(f"A_{k}") for k in range(3))

_MOST_LEVELS_LISTED = 2
_MOST_STATES_LISTED = 8


@dataclass(frozen=True, eq=False)
class Structure:
    """From level `first` on, the phases and the moves repeat. The level below has those phases."""

    scope: Scope
    level: int
    """The place of the level in a state."""
    first: int
    states: Callable[[int], Sequence[State]]
    moves: Callable[[State], Mapping[State, sp.Expr]]
    """Rates, or probabilities for one step. A move from a state to itself is ignored."""
    legend: str
    """A sentence that says what a state is."""
    names: Sequence[Derivation] = ()
    """What is stated first: the model, and short names such as rho."""

    discrete: bool = False

    def at(self, state: State, level: Any) -> State:
        return (*state[: self.level], level, *state[self.level + 1 :])

    def out_of(self, state: State) -> dict[State, sp.Expr]:
        return {target: rate for target, rate in self.moves(state).items() if target != state}

    def block(self, level: int, jump: int) -> sp.ImmutableMatrix:
        """The part of the generator from a level to the level `jump` above it."""
        rows = []
        for state in self.states(level):
            rates = self.out_of(state)
            rates[state] = -sp.Add(*rates.values())
            rows.append([rates.get(target, 0) for target in self.states(level + jump)])
        return sp.ImmutableMatrix(rows)

    @cached_property
    def blocks(self) -> tuple[sp.ImmutableMatrix, ...]:
        """Up, within a level, and down."""
        return tuple(self.block(self.first + 1, jump) for jump in (1, 0, -1))

    @cached_property
    def base(self) -> int:
        """The lowest level from which the chain's excursions upwards are all alike."""
        base, phases = self.first + 1, self.states(self.first)

        def repeats(level: int, jump: int) -> bool:
            return all(map(is_zero, self.block(level, jump) - self.blocks[1 - jump]))

        while base > 0 and [self.at(e, self.first) for e in self.states(base - 1)] == list(phases):
            if not (repeats(base - 1, 1) and repeats(base, 0) and repeats(base + 1, -1)):
                break
            base -= 1
        return base

    @cached_property
    def stated(self) -> Derivation:
        work = Working("", self.scope)
        for each in self.names:
            work.include(each)
        reason = prose(
            "{} {} Above level {} the transitions are the same at every level, so this is a "
            "quasi-birth-death process. The blocks of the {} for moving up a level, staying in it "
            "and moving down are",
            self.legend,
            self.levels_in_words(),
            self.base + (not all(map(is_zero, self._down_gap()))),
            prose("matrix {}", Quantity("P - I")) if self.discrete else "generator",
        )
        if self.discrete:
            reason = prose("Let {} be the transition matrix. {}", Quantity("P"), reason)
        blocks = sp.Tuple(*map(equation, (UP, LOCAL, DOWN), self.blocks))
        return work.state(blocks, reason, Kind.DEFINITION).done()

    def levels_in_words(self) -> Prose:
        """The states of the general level, after those of the lower levels that differ from it."""
        n, phases = self.scope.variable("n"), list(self.states(self.first))
        odd = [
            k
            for k in range(self.first)
            if [self.at(e, self.first) for e in self.states(k)] != phases
        ]
        usual = _states_in_words([self.at(each, n) for each in phases])
        if not odd:
            return prose("Level {} consists of {}.", n, usual)
        general = n >= odd[-1] + 1
        if odd[-1] >= _MOST_LEVELS_LISTED:
            return prose("Level {} consists of {}.", general, usual)
        low = (
            prose("level {} of {}", k, _states_in_words(self.states(k))) for k in range(odd[-1] + 1)
        )
        return prose("Level {} consists of {}; {}.", general, usual, listed(list(low)))

    def _down_gap(self) -> sp.ImmutableMatrix:
        return self.block(self.base + 1, -1) - self.blocks[2]


def _states_in_words(states: Sequence[State]) -> Prose:
    tuples = [sp.Tuple(*each) for each in states]
    if len(tuples) > _MOST_STATES_LISTED:
        return prose("the {} states {}, {}, ..., {}", len(tuples), *tuples[:2], tuples[-1])
    return prose(f"the state{'s' * (len(tuples) > 1)} {{}}", listed(tuples))
