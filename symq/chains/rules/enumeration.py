"""The states of a model one by one, with the exact moves between them."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symq import oracle
from symq.budget import limits
from symq.chains.rules.numeric_chain import (
    NumericChain,
    State,
    SymbolicSizeError,
    compiled,
    described,
    numeric_chain,
    require_integers,
)
from symq.chains.rules.setting import Setting
from symq.derivation import Point
from symq.errors import LimitError, ModelError
from symq.kernel.drift.cells import SplitNeeded
from symq.kernel.drift.orthants import is_bounded
from symq.kernel.drift.resolver import DependsOnInput, Resolver
from symq.kernel.drift.rules import Input, Move
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import factored
from symq.oracle import rules as numerical
from symq.oracle.distribution import NumericDistribution

_MOST_VALUES = 2_000
_UNBOUNDED_SHARE = 20
_MOST_STATES_WITH_OWN_INPUTS = 100


class NotFiniteError(ModelError):
    """The states are not finitely many, or do not seem to be."""


class Enumeration:
    """Lists a model's states. `instances` are the model in numbers, for a quick look."""

    def __init__(self, setting: Setting, instances: Sequence[NumericChain]) -> None:
        require_integers(setting.rules)
        self.setting, self.rules, self.instances = setting, setting.rules, instances
        variables = self.rules.variables
        self._guards = [compiled(move.guard, variables) for move in self.rules.moves]
        self._ranges = [compiled(bound.relation, variables) for (bound,) in self.rules.domain]
        both = (*variables, *self.rules.inputs)
        self._targets = [[compiled(e, both) for e in move.target] for move in self.rules.moves]
        self._solved: dict[object, dict[State, float] | None] = {}
        self._totals: dict[tuple[sp.Expr, ...], sp.Expr] = {}

    @cached_property
    def unbounded(self) -> list[sp.Symbol]:
        """The variables that nothing in the rules is seen to bound."""
        whole = self.setting.space.all_states
        return [each for each in self.rules.variables if not is_bounded(each, whole)]

    @property
    def start(self) -> State:
        """The first state, which must hold no symbol."""
        return tuple(compiled(each, ())(()) for each in self.rules.start)

    def moves_from(self, state: State) -> dict[State, sp.Expr]:
        """Each state that one move leads to, with its exact rate or probability."""
        at = dict(zip(self.rules.variables, map(sp.Integer, state), strict=True))
        parts: dict[State, list[sp.Expr]] = defaultdict(list)
        for move, guard, targets in zip(self.rules.moves, self._guards, self._targets, strict=True):
            rate = substitute(move.rate, at) if guard(state) else sp.S.Zero
            if rate.is_negative or rate.has(sp.nan, sp.zoo):
                where = described(self.rules.variables, state)
                raise ModelError(f"the rate {move.rate} of {move.name} is {rate} at {where}")
            for draw, mass in self._draws(move, at) if rate != 0 else ():
                after = tuple(int(each(state + draw)) for each in targets)
                if not all(each(after) for each in self._ranges):
                    where = described(self.rules.variables, state)
                    raise ModelError(f"{move.name} leaves the state space from {where}")
                parts[after].append(rate * mass)
        totals = {after: self._total(tuple(terms)) for after, terms in parts.items()}
        return {k: v for k, v in totals.items() if v != 0 and (self.rules.discrete or k != state)}

    def _total(self, terms: tuple[sp.Expr, ...]) -> sp.Expr:
        if terms not in self._totals:
            total = sp.Add(*terms)
            self._totals[terms] = (
                min(total, factored(total), key=sp.count_ops) if total.is_Add else total
            )
        return self._totals[terms]

    def _draws(self, move: Move, at: dict[sp.Symbol, sp.Expr]) -> Iterator[tuple[State, sp.Expr]]:
        inputs = list(self.rules.inputs.values())
        used = [each for each in inputs if sp.Tuple(*move.target).has(each.symbol)]
        choices = [self._values(e, move, at) if e in used else [(0, sp.S.One)] for e in inputs]
        for draw in itertools.product(*choices):
            yield tuple(value for value, _ in draw), sp.Mul(*(mass for _, mass in draw))

    def _values(
        self, drawn: Input, move: Move, at: dict[sp.Symbol, sp.Expr]
    ) -> list[tuple[int, sp.Expr]]:
        """Each value with its probability. The last stands for any beyond it that act alike."""
        if drawn.outcomes is not None:
            pairs = (substitute(sp.Tuple(*pair), at) for pair in drawn.outcomes)
            return [(compiled(value, ())(()), mass) for value, mass in pairs if mass != 0]
        found: list[tuple[int, sp.Expr]] = []
        low = compiled(substitute(drawn.low, at), ())(())
        for value in range(low, low + _MOST_VALUES):
            if value == substitute(drawn.high, at) or self._act_alike(move, at, drawn, value):
                return [*found, (value, 1 - sp.Add(*(mass for _, mass in found)))]
            found.append((value, substitute(drawn.mass(sp.Integer(value)), at)))
        raise NotFiniteError(f"the states cannot be listed: {drawn.symbol} has too many values")

    def _act_alike(
        self, move: Move, at: dict[sp.Symbol, sp.Expr], drawn: Input, first: int
    ) -> bool:
        """Whether the values from `first` on lead to one state, whatever the other inputs are."""
        inputs = self.rules.inputs
        listed = {key: each.outcomes for key, each in inputs.items() if each.outcomes is not None}
        ranges = {key: (each.low, each.high) for key, each in inputs.items() if key not in listed}
        ranges[drawn.symbol] = (sp.Integer(first), drawn.high)
        ranges = {key: (substitute(a, at), substitute(b, at)) for key, (a, b) in ranges.items()}
        high = ranges[drawn.symbol][1]
        for draw in itertools.product(*listed.values()):
            values = at | {key: value for key, (value, _) in zip(listed, draw, strict=True)}
            resolver = Resolver(self.setting.space.all_states, values, ranges=ranges)
            try:
                moving = sp.Tuple(*map(resolver.value, move.target)).has(drawn.symbol)
            except DependsOnInput:
                return False
            except SplitNeeded as cut:
                raise SymbolicSizeError(cut.bound.form) from None
            if moving and high.is_infinite:
                raise NotFiniteError(f"the chain is not finite: {drawn.symbol} can be ever larger")
            if moving and not high.is_Integer:
                raise SymbolicSizeError(high)
            if moving:
                return False
        return True

    @cached_property
    def table(self) -> dict[State, dict[State, sp.Expr]]:
        """The moves from each reachable state."""
        most = limits.states // (_UNBOUNDED_SHARE if self.unbounded else 1)
        if self.unbounded and any(each.state for each in self.rules.inputs.values()):
            most = min(most, _MOST_STATES_WITH_OWN_INPUTS)
        infinite = NotFiniteError(
            f"the chain is not finite, or is large: nothing in the rules bounds "
            f"{', '.join(map(str, self.unbounded))}, and over {most:,} states are reached"
        )
        if self.unbounded and any(len(each.explore(most)) >= most for each in self.instances[:1]):
            raise infinite
        found: dict[State, dict[State, sp.Expr]] = {}
        waiting = [self.start]
        while waiting:
            state = waiting.pop()
            if state not in found:
                found[state] = self.moves_from(state)
                waiting += found[state]
            if len(found) > most:
                limit = f"the chain passes the limit of {most:,} states (symq.limits.states)"
                raise infinite if self.unbounded else LimitError(limit)
        return dict(sorted(found.items()))

    def label(self, state: State) -> Any:
        """A state's name in a finite chain: an integer for one variable, else a tuple."""
        return state[0] if len(state) == 1 else state

    def _numeric_long_run(self, instance: NumericChain) -> dict[State, float] | None:
        key = frozenset(instance.point.items())
        if key not in self._solved:
            try:
                self._solved[key] = numerical.long_run(instance.moves, instance.start)
            except ArithmeticError:
                self._solved[key] = None
        return self._solved[key]

    def masses(
        self, instance: NumericChain, stationary: dict[State, float], expr: sp.Expr
    ) -> dict[float, float]:
        """The probability of each value of `expr`, from that of each state."""
        both = (*self.rules.variables, *self.rules.inputs)
        value = compiled(substitute(expr, instance.point), both)
        used = tuple(expr.has(each) for each in self.rules.inputs)
        masses: dict[float, float] = defaultdict(float)
        for state, mass in stationary.items():
            for draw, weight in instance.draws(used, False, state):
                masses[float(value(state + draw))] += mass * weight
        return masses

    def numeric_distribution(self, expr: sp.Expr, point: Point) -> NumericDistribution | None:
        """The stationary distribution of `expr` at a point, from a truncated chain."""
        instance = numeric_chain(self.rules, point, expr)
        stationary = None if instance is None else self._numeric_long_run(instance)
        if instance is None or stationary is None:
            return None
        # One distribution stands in for all that have an input's moments.
        general = any(each.is_general for each in self.rules.inputs.values())
        found = numerical.Masses(self.masses(instance, stationary, expr))
        return oracle.MomentsOnly(found) if general else found
