"""A result with an entry for each state."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symq.budget import within_limit
from symq.chains.results import recast
from symq.chains.states import State, States
from symq.derivation import Derivation, Oracle, Point
from symq.kernel import Condition


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StateVector(Derivation):
    """A row with an entry for each state. `vector[state]` derives that entry alone."""

    order: States
    entry: Callable[[int], Derivation]
    laws: Sequence["StateVector"] = ()
    """For a chain with several closed classes, the distribution on each: the rows of this result.
    """
    _entries: dict[int, Derivation] = field(default_factory=dict, init=False)

    @property
    def states(self) -> tuple[State, ...]:
        """The states, in the order of the entries.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).stationary().states
        (0, 1)
        """
        return self.order.names

    def __getitem__(self, state: State) -> Derivation:
        return self.at(self.order.place(state))

    def at(self, place: int) -> Derivation:
        """The entry at a position, counted from 0."""
        if place not in self._entries:
            found = within_limit("deriving the entry", lambda: self.entry(place))
            self._entries[place] = replace(
                found,
                oracle=_entry_of(self.oracle, place) if self.oracle else found.oracle,
                source=self.source,
                question=f"{self.question}[{self.order.name(place)}]",
            )
        return self._entries[place]

    def __len__(self) -> int:
        return len(self.order)

    def __iter__(self) -> Iterator[Derivation]:
        return map(self.at, range(len(self)))

    def __bool__(self) -> bool:
        return True

    def items(self) -> Iterator[tuple[State, Derivation]]:
        """Each state with its entry.

        >>> {state: p.expr for state, p in sq.DTMC([[0, 1], [0.5, 0.5]]).stationary().items()}
        {0: 1/3, 1: 2/3}
        """
        return zip(self.states, self, strict=True)

    def subs(self, *pairs: Any, **values: Any) -> "StateVector":
        whole = super().subs(*pairs, **values)
        distributions = [distribution.subs(*pairs, **values) for distribution in self.laws]
        return vector(
            whole, self.order, lambda at: self.at(at).subs(*pairs, **values), laws=distributions
        )

    def requiring(self, conditions: Sequence[Condition]) -> "StateVector":
        """The same row and entries, under more conditions."""

        def narrowed(result: Any) -> Any:
            both = dict.fromkeys((*result.requirements, *conditions))
            return replace(result, requirements=tuple(both))

        return replace(narrowed(self), entry=lambda place: narrowed(self.at(place)))  # type: ignore[no-any-return]


def vector(
    whole: Derivation, order: States, entry: Callable[[int], Derivation], **details: Any
) -> StateVector:
    """`whole`, whose answer is a row, with a way to derive each entry."""
    return recast(whole, StateVector, order=order, entry=entry, **details)


def row(entries: Sequence[sp.Expr]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix(1, len(entries), list(entries))


def _entry_of(oracle: Oracle, place: int) -> Oracle:
    def at(point: Point) -> Any:
        found = oracle(point)
        return None if found is None else found[place]

    return at
