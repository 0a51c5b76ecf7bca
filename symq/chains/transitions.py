"""A finite chain as data: who moves where, and how fast.

Both kinds of chain are held as their moves between different states. With Q = P - I for a
discrete chain, most equations are then the same for the two.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from math import gcd

import flint
import sympy as sp

from symq import oracle
from symq.algebra.blocks import components
from symq.chains.states import State, States
from symq.derivation import Point, Scope, Working, number_at
from symq.kernel import Condition
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rational.functions import factors
from symq.kernel.rules.classes import reachable
from symq.kernel.signs.decider import implies, plain_condition, sign
from symq.theorems.markov import ListedRates

Row = dict[int, sp.Expr]

_NON_ZERO = "each symbolic transition was taken as possible, so the result holds"
_MOST_OPERATIONS_UNASKED = 3


def total(entries: Iterable[sp.Expr]) -> sp.Expr:
    """The sum; long rows of fractions are added far more quickly by FLINT."""
    terms = list(entries)
    if len(terms) < 8 or not all(each.is_Rational for each in terms):
        return sp.Add(*terms)
    found = sum((flint.fmpq(each.p, each.q) for each in terms), flint.fmpq(0))
    return sp.Rational.from_coprime_ints(int(found.p), int(found.q))


def to_root(before: Mapping[int, int | None], place: int) -> list[int]:
    """The path in a tree from `place` back to the root."""
    path = [place]
    while (previous := before[path[-1]]) is not None:
        path.append(previous)
    return path


class Transitions:
    def __init__(
        self, states: States, moves: Sequence[Row], stays: Sequence[sp.Expr] | None, scope: Scope
    ) -> None:
        self.states = states
        self.moves = moves
        """For each state, the non-zero rate or probability of a move to each other state."""
        self.stays = stays
        """For a discrete chain, the probability of staying put."""
        self.scope = scope
        self.discrete = stays is not None
        self.letter = Quantity("P" if self.discrete else "Q")
        """The name of its matrix."""
        self.stands_alone = True
        """Whether it is no part of a queue. It then has a matrix of its own on the page, and its
        conditions repeat that a symbol is positive, which a queue takes as read."""

    @classmethod
    def of_rates(
        cls, rates: Mapping[State, Mapping[State, sp.Expr]], scope: Scope
    ) -> "Transitions":
        """A chain in continuous time, from the rate of each move, by its source and target."""
        states = States(rates)
        moves = [
            {states.place(j): rate for j, rate in row.items() if j != i and rate != 0}
            for i, row in rates.items()
        ]
        return cls(states, moves, None, scope)

    def __len__(self) -> int:
        return len(self.moves)

    @cached_property
    def outflows(self) -> list[sp.Expr]:
        if self.stays is not None:
            return [1 - each for each in self.stays]
        rows = [tuple(row.values()) for row in self.moves]
        sums = {row: total(row) for row in set(rows)}
        return [sums[row] for row in rows]

    def leaving(self, place: int) -> sp.Expr:
        """The rate, or the probability, of leaving a state."""
        return self.outflows[place]

    def row(self, place: int) -> Row:
        """The non-zero entries of a row of P or Q, in order."""
        own = -self.leaving(place) if self.stays is None else self.stays[place]
        entries = self.moves[place] | ({place: own} if own != 0 else {})
        return dict(sorted(entries.items()))

    def steps_from(self, place: int) -> Row:
        """Where the next step goes: as `row`, but without the diagonal of a generator."""
        return self.row(place) if self.discrete else self.moves[place]

    def stopped_at(self, places: Collection[int]) -> "Transitions":
        """The same chain with these states made absorbing."""
        if not places:
            return self
        moves = [{} if place in places else row for place, row in enumerate(self.moves)]
        stays = self.stays and [sp.S.One if k in places else e for k, e in enumerate(self.stays)]
        stopped = Transitions(self.states, moves, stays, self.scope)
        stopped.stands_alone, stopped.letter = self.stands_alone, self.letter
        return stopped

    def rates(self, sources: Iterable[int]) -> ListedRates:
        """The moves out of some states, as the theorems take them."""
        return ListedRates({i: self.steps_from(i) for i in sources}, self.discrete, self.leaving)

    @cached_property
    def arrivals(self) -> list[Row]:
        """For each state, the moves into it, by where they come from."""
        columns: list[Row] = [{} for _ in self.moves]
        for source, row in enumerate(self.moves):
            for target, entry in row.items():
                columns[target][source] = entry
        return columns

    @cached_property
    def matrix(self) -> sp.ImmutableMatrix:
        rows = map(self.row, range(len(self)))
        return sp.ImmutableMatrix([[row.get(j, 0) for j in range(len(self))] for row in rows])

    def reached(self, starts: Iterable[int], stop: Collection[int] = ()) -> set[int]:
        """The states that can be reached from `starts` without going on from one in `stop`."""
        return reachable(self.moves, starts, stop)

    def reaching(self, targets: Iterable[int], stop: Collection[int] = ()) -> set[int]:
        """The states that can reach `targets` without passing through one in `stop`."""
        return reachable(self.arrivals, targets, stop)

    def tree(self, root: int) -> dict[int, int | None]:
        """The state before each on a shortest path from `root`."""
        before: dict[int, int | None] = {root: None}
        for source in (waiting := [root]):
            for target in self.moves[source]:
                if target not in before:
                    before[target] = source
                    waiting.append(target)
        return before

    def path(self, source: int, target: int) -> list[int]:
        """A shortest path between two states, with both ends."""
        return to_root(self.tree(source), target)[::-1]

    def route(self, path: Iterable[int]) -> str:
        """A path in words, as "0 → 2 → 1"."""
        return " → ".join(map(self.states.name, path))

    @cached_property
    def classes(self) -> list[tuple[int, ...]]:
        """The communicating classes, in the order of their first states."""
        return sorted(tuple(sorted(each)) for each in components(self.moves))

    @cached_property
    def closed(self) -> list[tuple[int, ...]]:
        """The classes that cannot be left."""
        return [each for each in self.classes if self.exit_from(each) is None]

    def exit_from(self, members: Sequence[int]) -> tuple[int, int] | None:
        inside = set(members)
        return next(((i, j) for i in members for j in self.moves[i] if j not in inside), None)

    def period(self, members: Sequence[int]) -> int | None:
        """The greatest common divisor of a class's cycle lengths; None if it has no cycle."""
        inside, depth, found = set(members), {members[0]: 0}, 0
        for source in (waiting := [members[0]]):
            for target in self.steps_from(source):
                if target in depth:
                    found = gcd(found, depth[source] + 1 - depth[target])
                elif target in inside:
                    depth[target] = depth[source] + 1
                    waiting.append(target)
        return None if not found else found if self.discrete else 1

    def non_zero(self, places: Iterable[int] | None = None, loops: bool = False) -> list[Condition]:
        """The conditions under which every symbolic move out of `places` can happen."""
        chosen = range(len(self)) if places is None else places
        rows = (self.steps_from(i) if loops else self.moves[i] for i in chosen)
        return self.positive(entry for row in rows for entry in row.values())

    def positive(self, values: Iterable[sp.Expr]) -> list[Condition]:
        entries = dict.fromkeys(each for each in values if not each.is_Rational)
        symbols = sorted(set().union(*(each.free_symbols for each in entries)), key=str)
        # Left unevaluated, so that the result says it and refuses a zero.
        found = [
            sp.Gt(x, 0, evaluate=False) for x in symbols if x.is_positive and self.stands_alone
        ]
        return [Condition(each, _NON_ZERO) for each in found] + self.compound(entries)

    def compound(self, values: Iterable[sp.Expr]) -> list[Condition]:
        """What it takes for these entries to be positive, beyond each symbol being so."""
        doubtful = [each for each in dict.fromkeys(values) if not each.is_positive]
        needs = dict.fromkeys(need for each in doubtful for need in self._needs(each))
        kept: list[sp.Basic] = []
        for need in sorted(needs, key=sp.count_ops):
            simple = sp.count_ops(need) <= _MOST_OPERATIONS_UNASKED
            if need is not sp.true and (simple or not implies((*self.scope.given, *kept), need)):
                kept.append(need)
        return [Condition(each, _NON_ZERO) for each in kept]

    def _needs(self, entry: sp.Expr) -> list[sp.Basic]:
        """An entry is never negative, so it is positive where none of its factors is zero."""
        parts = [(base, power) for base, power in factors(entry)[1] if not base.is_positive]
        if [power for _, power in parts] == [1] or entry.has(sp.Piecewise, sp.Min, sp.Max):
            return [plain_condition(entry > 0)]
        signs = ((base, sign(base, self.scope.given)) for base, power in parts if power > 0)
        return [plain_condition(way * base > 0 if way else sp.Ne(base, 0)) for base, way in signs]

    def aperiodic(self, members: Sequence[int]) -> list[Condition]:
        """The condition for a class to keep period 1, if it owes that to symbolic loops."""
        loops = [self.stays[place] for place in members] if self.stays else []
        if total(loops).is_Rational or any(each.is_Rational and each > 0 for each in loops):
            return []
        loopless = Transitions(self.states, self.moves, [sp.S.Zero] * len(self), self.scope)
        if loopless.period(members) in (1, None):
            return []
        some = sp.Gt(total(dict.fromkeys(loops)), 0, evaluate=False)
        holds = some if some.lhs.is_positive else plain_condition(some)
        return [Condition(holds, "the chain is aperiodic, and has a limit,")]

    def working(
        self, title: str, conditions: Iterable[Condition] = (), scope: Scope | None = None
    ) -> Working:
        work = Working(title, scope or self.scope)
        work.requirements += dict.fromkeys(conditions)
        return work

    def numeric(self, point: Point | None) -> "oracle.NumericChain":
        """This chain with numbers for its parameters; with no point, each move has rate 1."""

        distinct = {entry for row in self.moves for entry in row.values()}
        values = {e: 1.0 if point is None else float(number_at(e, point)) for e in distinct}
        moves = {(i, j): values[e] for i, row in enumerate(self.moves) for j, e in row.items()}
        return oracle.NumericChain(len(self), moves, self.discrete)
