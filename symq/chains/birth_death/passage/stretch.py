"""A passage question reduced to the states between the nearest stops."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symq import render
from symq.chains.birth_death.general_rates import numeric_rate
from symq.chains.birth_death.rates import Rates, read_conditions
from symq.derivation import Domain, Point, Scope, Working, number_at
from symq.errors import ModelError
from symq.kernel import Condition, prose
from symq.kernel.cases.branches import in_range
from symq.kernel.signs.decider import decide, implies, plain_condition
from symq.kernel.sums.terms import at
from symq.oracle.line import NumericLine


@dataclass(frozen=True)
class Line:
    """The chain: the rates `up` and `down` from `state`, on the states from `bottom` to `top`."""

    scope: Scope
    state: sp.Symbol
    up: sp.Expr
    down: sp.Expr
    discrete: bool
    bottom: sp.Expr = sp.S.Zero
    top: sp.Expr = sp.oo
    absorbing: tuple[sp.Expr, ...] = ()
    conditions: tuple[Condition, ...] = ()

    @classmethod
    def of(cls, rates: Rates) -> "Line":
        return cls(
            rates.scope,
            rates.state,
            rates.birth,
            rates.death,
            rates.discrete,
            top=rates.capacity,
            absorbing=rates.absorbing,
            conditions=tuple(rates.orders),
        )

    @property
    def given(self) -> tuple[sp.Basic, ...]:
        return (*self.scope.given, *(each.holds for each in self.conditions))

    def working(self, title: str) -> Working:
        work = Working(title, self.scope)
        work.requirements += self.conditions
        return work

    def requiring(self, holds: sp.Basic, meaning: str) -> "Line":
        """The same chain under one more condition, which must be able to hold."""
        known = decide(holds, self.given)
        if known is False:
            raise ModelError(f"it is not true here that {meaning}")
        new = Condition(plain_condition(holds, self.given), meaning)
        return self if known else replace(self, conditions=(*self.conditions, new))

    def reading(self, assume: Any, **states: Any) -> tuple["Line", list[list[sp.Expr]]]:
        """Read each state or list of states, into a copy of the chain that knows their symbols."""
        scope = Scope(self.scope)
        found = [[_state(scope, e, what) for e in _many(given)] for what, given in states.items()]
        n = scope.variable("n")
        up, down = (at(each, self.state, n) for each in (self.up, self.down))
        line = replace(self, scope=scope, state=n, up=up, down=down)
        for holds in read_conditions(assume):
            line = line.requiring(scope.adopt(holds), "the stated assumption holds")
        for what, listed in zip(states, found, strict=True):
            for state in listed:
                line = line._holding(state, what)
        return line, found

    def _holding(self, state: sp.Expr, what: str) -> "Line":
        inside = sp.And(*in_range(state, self.bottom, self.top))
        if decide(inside, self.given) is False:
            upper = "up" if self.top is sp.oo else f"to {self.top}"
            raise ModelError(f"the {what} {state} is not a state: they run from 0 {upper}")
        return self.requiring(inside, f"the {what} is one of the states")


def _many(given: Any) -> list[Any]:
    if given is None:
        return []
    if callable(given) and not isinstance(given, sp.Basic):
        raise ModelError("give the states as a list; finite() takes a test of the state")
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _state(scope: Scope, given: Any, what: str) -> sp.Expr:
    state = scope.formula(given, f"the {what}", domain=Domain.NONNEGATIVE_INTEGER)
    if state.is_integer is False or state.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
        raise ModelError(f"the {what} must be an integer, not {state}")
    if not state.is_integer:
        scope.constrain(sp.Eq(sp.floor(state), state), f"the {what} is an integer")
    return state


@dataclass(frozen=True)
class Stretch:
    """The passage from `start` until the stop `low` or `high`. None stands for no stop."""

    line: Line
    start: sp.Expr
    low: sp.Expr | None
    high: sp.Expr | None
    targets: frozenset[sp.Expr]
    """Those of the two stops that count."""
    route: str
    """The target and the start, in words."""
    origin: str = ""
    """For a random walk, where the states are counted from."""
    is_mirrored: bool = False
    """Whether the states of a random walk are counted downwards."""

    @property
    def stops(self) -> list[sp.Expr]:
        return [each for each in (self.low, self.high) if each is not None]

    @property
    def first(self) -> sp.Expr:
        """The lowest state at which the chain goes on."""
        return self.line.bottom if self.low is None else self.low + 1

    @property
    def last(self) -> sp.Expr:
        return self.line.top if self.high is None else self.high - 1

    @property
    def is_infinite(self) -> bool:
        """Whether the chain can wander off without meeting a stop."""
        return self.last is sp.oo and self.line.up != 0

    @property
    def size(self) -> int | None:
        """The number of states, if it and the start are numbers."""
        ends = (self.first, self.last, self.start)
        return int(self.last - self.first) + 1 if all(e.is_Integer for e in ends) else None

    def value_at(self, stop: sp.Expr | None) -> sp.Expr:
        """1 at a target, else 0."""
        return sp.Integer(stop in self.targets)

    def numeric(self, point: Point) -> NumericLine | None:
        line = self.line
        if self.is_infinite and line.scope.unspecified:
            # With a stand-in for a general rate, the series in the formula may well diverge.
            return None
        up, down = (
            numeric_rate(each, line.state, point, line.scope) for each in (line.up, line.down)
        )
        first, start = (int(number_at(each, point)) for each in (self.first, self.start))
        last = None if self.last is sp.oo else int(number_at(self.last, point))
        return NumericLine(
            lambda state: 0.0 if state == last and self.high is None else up(state),
            lambda state: 0.0 if state == first and self.low is None else down(state),
            first,
            last,
            (float(self.value_at(self.low)), float(self.value_at(self.high))),
            start,
            line.discrete,
        )


def stretch_of(
    line: Line, start: sp.Expr, targets: Sequence[sp.Expr], avoided: Sequence[sp.Expr]
) -> Stretch:
    """Find the nearest stops. An order that the symbols leave open becomes a condition."""
    if not targets:
        raise ModelError("the target holds no state")
    if both := set(targets) & set(avoided):
        raise ModelError(f"state {both.pop()} is both a target and in before=")
    route = described(targets) + (f" before {described(avoided)}" if avoided else "")
    route += f" from state {render.text(start)}"
    stops = sorted({*targets, *avoided}, key=sp.default_sort_key)
    for stop in (*stops, *line.absorbing):
        if implies(line.given, sp.Eq(start, stop)):
            return Stretch(line, stop, stop, None, frozenset({stop} & {*targets}), route)
    line, below, above = sides(line, start, stops)
    low, high = _nearest(line, below, -1), _nearest(line, above, 1)
    low = line.bottom if low is None and line.bottom in line.absorbing else low
    high = line.top if high is None and line.top in line.absorbing else high
    if low is not None and high is not None:
        line = line.requiring(low < high, "the two ends differ")
    # A chain that moves one way only is stopped behind it by nothing but its start.
    if line.down == 0 and low is not None:
        line = line.requiring(start > low, "the chain starts above the lower end")
        line, low = replace(line, bottom=low + 1) if low in line.absorbing else line, None
    if line.up == 0 and high is not None:
        line, high = line.requiring(start < high, "the chain starts below the upper end"), None
    counted = frozenset({low, high} & set(targets))
    if not counted:
        raise ModelError(f"the chain cannot reach {route}")
    stretch = Stretch(line, start, low, high, counted, route)
    return _from_zero(stretch) if line.bottom is -sp.oo else stretch


def described(states: Sequence[sp.Expr]) -> str:
    return "state " + " or ".join(map(render.text, states))


def sides(
    line: Line, start: sp.Expr, stops: Sequence[sp.Expr]
) -> tuple[Line, list[sp.Expr], list[sp.Expr]]:
    """The stops below and above `start`, with the conditions for them to be so."""
    below = [each for each in stops if implies(line.given, each <= start)]
    above = [each for each in stops if each not in below and implies(line.given, each >= start)]
    unplaced = [each for each in stops if each not in (*below, *above)]
    if len(unplaced) == 2 and implies(line.given, unplaced[0] >= unplaced[1]):
        unplaced.reverse()
    for stop in unplaced:
        # The start is taken to lie between two stops, and a symbol to exceed a number.
        is_below = not below and (len(stops) > 1 or (stop.is_number and not start.is_number))
        (below if is_below else above).append(stop)
        meaning = f"state {start} is at or {'above' if is_below else 'below'} {stop} (see assume=)"
        line = line.requiring(stop <= start if is_below else start <= stop, meaning)
    return line, below, above


def _nearest(line: Line, stops: Sequence[sp.Expr], side: int) -> sp.Expr | None:
    for stop in stops:
        if all(implies(line.given, side * (other - stop) >= 0) for other in stops):
            return stop
    if stops:
        listed = ", ".join(map(str, stops))
        raise ModelError(f"cannot tell which of {listed} is nearest the start: give assume=")
    return None


def _from_zero(stretch: Stretch) -> Stretch:
    """The same passage of a random walk, with the states counted from one stop inwards."""
    line, (anchor, *_) = stretch.line, stretch.stops
    way = -1 if stretch.low is None else 1
    up, down = (line.up, line.down)[::way]
    side = "above" if way > 0 else "below"
    origin = prose("Let the state be the distance of the walk {} position {}.", side, anchor)
    return Stretch(
        replace(line, up=up, down=down, bottom=sp.S.Zero),
        way * (stretch.start - anchor),
        sp.S.Zero,
        stretch.high - anchor if len(stretch.stops) == 2 else None,
        frozenset(way * (each - anchor) for each in stretch.targets),
        stretch.route,
        "" if (anchor, way) == (0, 1) else origin,
        is_mirrored=way < 0,
    )
