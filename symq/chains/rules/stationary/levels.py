"""Finds the levels and phases of a model with one unbounded variable that moves by at most 1."""

from dataclasses import dataclass

import sympy as sp

from symq.chains.rules.enumeration import NotFiniteError
from symq.chains.rules.numeric_chain import State, SymbolicSizeError
from symq.chains.rules.process import Process
from symq.kernel.drift.bounds import at_least
from symq.kernel.drift.cells import Cell, cases
from symq.kernel.drift.expectation import rate_on
from symq.kernel.drift.resolver import Resolver

_HIGHEST_FIRST = 200
_SPARE_LEVELS = 6


@dataclass(frozen=True)
class Levels:
    """From level `first` on the phases and the moves repeat; the level below has those phases."""

    level: int
    """The place of the unbounded variable in a state."""
    first: int
    listed: tuple[tuple[State, ...], ...]

    def states(self, level: int) -> list[State]:
        """The reachable states at a level, in one order of the phases."""
        place = self.level
        return [(*e[:place], level, *e[place + 1 :]) for e in self.listed[min(level, self.first)]]


def repeats_from(model: Process, variable: sp.Symbol) -> int | None:
    """The least value from which no rate, guard or jump depends on `variable`."""
    rules, space = model.rules, model.setting.space
    if any(variable in each.state for each in rules.inputs.values()):
        return None
    ends = [
        at_least(difference)
        for symbol, each in rules.inputs.items()
        for difference in (symbol - each.low, each.high - symbol)
        if difference.is_finite
    ]

    def moves(cell: Cell) -> sp.Tuple:
        resolver, found = Resolver(cell, {each: each for each in rules.inputs}), []
        for move in rules.moves:
            if (rate := rate_on(cell, move)) != 0:
                after = zip(map(resolver.value, move.target), rules.variables, strict=True)
                found += [rate, *(sp.expand(a - b) for a, b in after)]
        return sp.Tuple(*found)

    def repeats(first: int) -> bool:
        far = at_least(variable - first)
        return not any(
            found.has(variable) or any(e != far and e.form.has(variable) for e in cell.bounds)
            for cell, found in cases(Cell(space, (far, *ends)), moves)
        )

    return next(filter(repeats, range(_HIGHEST_FIRST + 1))) if repeats(_HIGHEST_FIRST) else None


def levels_of(model: Process) -> Levels | None:
    """The levels and phases of a quasi-birth-death process; None for any other model."""
    unbounded = model.enumeration.unbounded
    if len(unbounded) != 1 or not unbounded[0].is_nonnegative:
        return None
    place, lowest = model.variables.index(unbounded[0]), repeats_from(model, unbounded[0])
    if lowest is None:
        return None
    try:
        top = max(lowest, model.enumeration.start[place]) + _SPARE_LEVELS
        listed = _listed(model, place, top)
        # A phase may first be met after a climb through every other.
        top += max(map(len, listed or [()]))
        listed = listed and _listed(model, place, top + _SPARE_LEVELS)
    except (SymbolicSizeError, NotFiniteError):
        return None
    if listed is None:
        return None
    phases = [[(*e[:place], *e[place + 1 :]) for e in states] for states in listed[: top + 1]]
    first = top + 1
    while first > max(lowest, 1) and phases[first - 2] == phases[top]:
        first -= 1
    settled = phases[top] and first < top - 1
    return Levels(place, first, tuple(listed[: first + 1])) if settled else None


def _listed(model: Process, place: int, top: int) -> list[tuple[State, ...]] | None:
    """The states up to level `top`, by level; None if some move skips a level."""
    found, waiting = set(), [model.enumeration.start]
    while waiting:
        state = waiting.pop()
        if state not in found and state[place] <= top:
            found.add(state)
            following = list(model.moves_from(state))
            if any(abs(each[place] - state[place]) > 1 for each in following):
                return None
            waiting += following
    return [tuple(sorted(e for e in found if e[place] == level)) for level in range(top + 1)]
