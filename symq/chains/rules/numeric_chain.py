"""Follows a model's rules from one state to the next, with numbers for the state."""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from symq.chains.rules.points import Values, named
from symq.errors import ModelError, NoClosedFormError
from symq.kernel.drift.rules import Move, Rules
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.kernel.signs.exact_functions import Function, constant_of, exact_function

State = tuple[int, ...]

_MOST_DRAWS = 2_000
_VALUES_FOLLOWED = 6


class SymbolicSizeError(ModelError):
    """Where the rules lead depends on a parameter that has no number."""

    def __init__(self, expr: sp.Basic) -> None:
        names = ", ".join(sorted(map(str, expr.free_symbols)))
        super().__init__(f"the states cannot be listed until {names} is given a number")


def _number(expr: sp.Basic) -> Any:
    if expr.is_Rational or isinstance(expr, BooleanAtom):
        return constant_of(expr)
    if expr.free_symbols:
        raise SymbolicSizeError(expr)
    if not expr.is_real:
        raise ArithmeticError
    return float(expr)


def _by_substitution(expr: sp.Basic, symbols: Sequence[sp.Symbol]) -> Function:
    return lambda at: _number(substitute(expr, dict(zip(symbols, at, strict=True))))


def compiled(expr: sp.Basic, symbols: Sequence[sp.Symbol]) -> Function:
    """`expr` as a quick and exact function of the values of `symbols`."""
    return exact_function(expr, symbols, _by_substitution)


def require_integers(rules: Rules) -> None:
    """Refuse a model with a real variable, whose states cannot be listed."""
    for each in rules.variables:
        if not each.is_integer:
            raise NoClosedFormError(
                f"{each} is real, so the states cannot be listed; mean_bound() and foster() "
                "work with real variables"
            )


class NumericChain:
    """A model at one point of its parameters."""

    def __init__(self, rules: Rules, point: Values) -> None:
        require_integers(rules)
        self.rules, self.point = rules, point
        self._inputs_vary = any(each.state for each in rules.inputs.values())
        self.start: State = tuple(int(substitute(each, point)) for each in rules.start)
        both = (*rules.variables, *rules.inputs)
        self._moves = [
            (move, self.function(move.guard), self.function(move.rate), used, targets)
            for move in rules.moves
            for used in [tuple(sp.Tuple(*move.target).has(each) for each in rules.inputs)]
            for targets in [[compiled(substitute(each, point), both) for each in move.target]]
        ]
        self._ranges = [self.function(bound.relation) for (bound,) in rules.domain]
        self._distributions: dict[tuple[int, ...], Mapping[int, float] | None] = {}
        self._following: dict[State, list[State]] = {}
        self._draws: dict[tuple[object, ...], list[tuple[State, float]]] = {}
        self.reached: dict[State, None] = {self.start: None}
        """States that the start has been seen to lead to."""

    def function(self, expr: sp.Basic) -> Function:
        """A formula as a quick function of the state."""
        return compiled(substitute(expr, self.point), self.rules.variables)

    def masses(self, place: int, state: State) -> Mapping[int, float] | None:
        """The probability of each value of one input, at a state."""
        drawn = list(self.rules.inputs.values())[place]
        at = zip(self.rules.variables, map(sp.Integer, state), strict=True)
        own = {variable: value for variable, value in at if variable in drawn.state}
        key = (place, *own.values())
        if key not in self._distributions:
            self._distributions[key] = drawn.masses_at(named(self.point | own))
        return self._distributions[key]

    def draws(self, used: tuple[bool, ...], few: bool, state: State) -> list[tuple[State, float]]:
        """Values of the inputs at a state, with their probabilities. With `few`, some of them."""
        key = (used, few, state if self._inputs_vary else ())
        if key not in self._draws:
            choices = []
            for place, (each, is_used) in enumerate(
                zip(self.rules.inputs.values(), used, strict=True)
            ):
                # A distribution known by its moments alone is followed through its first values.
                distribution = None if few and each.is_general else self.masses(place, state)
                pairs = list((distribution or dict.fromkeys(range(3), math.nan)).items())
                pairs = sorted(pairs)[:_VALUES_FOLLOWED] + _last(pairs) if few else pairs
                choices.append(pairs if is_used else [(0, 1.0)])
            draws = itertools.islice(itertools.product(*choices), _MOST_DRAWS if few else None)
            self._draws[key] = [
                (tuple(value for value, _ in draw), math.prod(mass for _, mass in draw))
                for draw in draws
            ]
        return self._draws[key]

    def steps(self, state: State, few: bool = False) -> Iterator[tuple[Move, State, Any, State]]:
        """Each move that can be made, with the inputs drawn, its rate, and where it leads."""
        for move, guard, rate_at, used, targets in self._moves:
            try:
                rate = rate_at(state) if guard(state) else 0
            except ZeroDivisionError:
                rate = math.nan
            if rate != 0:
                for draw, mass in self.draws(used, few, state):
                    after = tuple([int(each(state + draw)) for each in targets])
                    yield move, draw, rate if few else float(rate) * mass, after

    def moves(self, state: State) -> list[tuple[State, float]]:
        """Each state that one move leads to, with its rate or probability as a float."""
        return [(after, rate) for _, _, rate, after in self.steps(state)]

    def is_in_range(self, state: State) -> bool:
        """Whether each variable is in its declared range."""
        return all(each(state) for each in self._ranges)

    def following(self, state: State) -> list[State]:
        """The states that one move leads to, for some values of the inputs."""
        if state not in self._following:
            try:
                found = [after for _, _, rate, after in self.steps(state, few=True) if rate > 0]
            except ArithmeticError:
                found = []
            self._following[state] = list(filter(self.is_in_range, dict.fromkeys(found)))
        return self._following[state]

    def explore(self, most: int, first: State | None = None) -> list[State]:
        """The states that `first` leads to, nearest first. Fewer than `most` means all of them."""
        found = [self.start if first is None else first]
        seen = set(found)
        for state in found:
            new = [each for each in self.following(state) if each not in seen]
            seen.update(new)
            found += new
            if len(found) >= most:
                break
        if first is None:
            self.reached |= dict.fromkeys(found)
        return found

    def reaches(self, goal: State, effort: int = 6_000) -> bool:
        """True only if a path from the start to `goal` is found."""

        def entry(state: State) -> tuple[int, State]:
            return sum((a - b) ** 2 for a, b in zip(state, goal, strict=True)), state

        waiting = sorted(map(entry, self.reached))
        while goal not in self.reached and waiting and effort > 0:
            effort -= 1
            for each in self.following(heapq.heappop(waiting)[1]):
                if each not in self.reached:
                    self.reached[each] = None
                    heapq.heappush(waiting, entry(each))
        return goal in self.reached


def _last(pairs: list[tuple[int, float]]) -> list[tuple[int, float]]:
    return [max(pairs)] if _VALUES_FOLLOWED < len(pairs) <= 2 * _VALUES_FOLLOWED else []


def parameters_of(rules: Rules, *others: sp.Basic) -> set[sp.Symbol]:
    """The symbols of the rules, and of any other formulas, but for variables and inputs."""
    parts = [*others, *rules.start, *rules.given, *(each.form for (each,) in rules.domain)]
    parts += [part for move in rules.moves for part in (move.rate, move.guard, *move.target)]
    found = set().union(*(each.free_symbols for each in parts))
    found.update(*(each.parameters for each in rules.inputs.values()))
    return found - {*rules.variables, *rules.inputs}


def described(symbols: Sequence[Any], values: Sequence[Any]) -> str:
    """Symbols with their values, as "x = 1, y = 2"."""
    return ", ".join(f"{name} = {value}" for name, value in zip(symbols, values, strict=True))


def numeric_chain(
    rules: Rules, point: Mapping[str, sp.Expr], *others: sp.Basic
) -> NumericChain | None:
    """The model at a point given by name, for the oracle; None if an input has no numbers there."""
    values = {name_key(name): value for name, value in point.items()}
    symbols = parameters_of(rules, *others)
    if not rules.on_integers or any(name_key(each.name) not in values for each in symbols):
        return None
    instance = NumericChain(rules, {each: sp.S(values[name_key(each.name)]) for each in symbols})
    known = all(instance.masses(place, instance.start) for place in range(len(rules.inputs)))
    return instance if known else None
