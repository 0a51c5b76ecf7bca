"""The rule for a step that names a communicating class of a finite chain."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import gcd

import sympy as sp

from symq.kernel.facts import Facts
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, refuted

Moves = Sequence[Mapping[int, sp.Expr]]
"""For each of the states 0, 1, ..., the rate or probability of each move out of it."""


def reachable(moves: Moves, starts: Iterable[int], stop: Collection[int] = ()) -> set[int]:
    """The states that can be reached from `starts` without going on from one in `stop`.

    >>> reachable([{1: 1}, {2: 1}, {}], [0], stop=[1])
    {0, 1}
    """
    found = set(starts)
    waiting = list(found)
    while waiting:
        state = waiting.pop()
        if state not in stop:
            new = moves[state].keys() - found
            found |= new
            waiting += new
    return found


def reaching(moves: Moves, targets: Iterable[int], stop: Collection[int] = ()) -> set[int]:
    """The states from which `targets` can be reached without passing through one in `stop`.

    >>> reaching([{1: 1}, {2: 1}, {}], [1])
    {0, 1}
    """
    return reachable(_backwards(moves), targets, stop)


def _backwards(moves: Moves) -> Moves:
    found: list[dict[int, sp.Expr]] = [{} for _ in moves]
    for source, row in enumerate(moves):
        for target, rate in row.items():
            found[target][source] = rate
    return found


@dataclass(frozen=True, eq=False)
class Classes:
    """`classes` are the communicating classes, and `statement` names one of them.

    `periods` has an entry for each closed class and for no other; in continuous time it is None.
    """

    moves: Moves
    classes: Sequence[tuple[int, ...]]
    periods: Mapping[tuple[int, ...], int | None]
    statement: sp.Basic

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        if step.statement == self.statement and self._holds():
            return Verdict(Status.PROVED)
        return refuted("these are not the chain's classes")

    def _holds(self) -> bool:
        """Each class hangs together, and the moves between classes form no cycle."""
        listed = [state for members in self.classes for state in members]
        if sorted(listed) != list(range(len(self.moves))):
            return False
        home = {state: members for members in self.classes for state in members}
        first = {state: members[0] for state, members in home.items()}
        inner: list[dict[int, sp.Expr]] = [{} for _ in self.moves]
        exits: dict[int, set[int]] = {members[0]: set() for members in self.classes}
        for source, row in enumerate(self.moves):
            for target, rate in row.items():
                if first[source] == first[target]:
                    inner[source][target] = rate
                else:
                    exits[first[source]].add(first[target])
        inward = _backwards(inner)
        return (
            reachable(inner, exits) == reachable(inward, exits) == set(listed)
            and _is_acyclic(exits)
            and {home[state] for state, out in exits.items() if not out} == self.periods.keys()
            and all(
                period in (None, _period(inward, members[0]))
                for members, period in self.periods.items()
            )
        )


def _is_acyclic(edges: Mapping[int, Collection[int]]) -> bool:
    entering = dict.fromkeys(edges, 0)
    for targets in edges.values():
        for target in targets:
            entering[target] += 1
    removed = [node for node, count in entering.items() if not count]
    for node in removed:
        for target in edges[node]:
            entering[target] -= 1
            if not entering[target]:
                removed.append(target)
    return len(removed) == len(edges)


def _period(moves: Moves, root: int) -> int:
    """The gcd of the cycle lengths, from the depths in a depth-first spanning tree."""
    depth, waiting, found = {root: 0}, [root], 0
    while waiting:
        source = waiting.pop()
        for target in moves[source]:
            if target not in depth:
                depth[target] = depth[source] + 1
                waiting.append(target)
            found = gcd(found, depth[source] + 1 - depth[target])
    return found
