"""A result with an entry for each state."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import sympy as sp

from symq import render
from symq.algebra.quantities import Quantity, Restated
from symq.budget import within_limit
from symq.chains.states import State, States
from symq.derivation import Derivation, Oracle, Point
from symq.steps import Step


class LazyStep(Step):
    """A step whose statement is made on first use: writing it in SymPy costs more than solving."""

    @property
    def statement(self) -> sp.Basic:
        held = self.__dict__["_statement"]
        if not isinstance(held, sp.Basic):
            held = self.__dict__["_statement"] = within_limit("writing out every entry", held)
        return held

    @statement.setter
    def statement(self, value: Any) -> None:
        self.__dict__["_statement"] = value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StateVector(Derivation):
    """A row with an entry for each state. `vector[state]` derives that entry alone."""

    order: States
    entry: Callable[[int], Derivation]
    too_long: bool = False
    """Whether to print the method without the entries."""
    laws: Sequence["StateVector"] = ()
    """For a chain with several closed classes, the law on each: the rows of this result."""
    _entries: dict[int, Derivation] = field(default_factory=dict, init=False)

    @property
    def states(self) -> tuple[State, ...]:
        return self.order.names

    def __getitem__(self, state: State) -> Derivation:
        return self.at(self.order.place(state))

    def at(self, place: int) -> Derivation:
        if place not in self._entries:
            found = within_limit("deriving the entry", lambda: self.entry(place))
            self._entries[place] = replace(
                found,
                oracle=self.oracle and _entry_of(self.oracle, place),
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
        return zip(self.states, self, strict=True)

    def subs(self, *pairs: Any, **values: Any) -> "StateVector":
        whole = super().subs(*pairs, **values)
        laws = [law.subs(*pairs, **values) for law in self.laws]
        return vector(whole, self.order, lambda at: self.at(at).subs(*pairs, **values), laws=laws)

    @property
    def page(self) -> render.Page:
        if not self.too_long:
            return super().page
        method = self.steps[:-1]
        result = method[-1].statement
        return render.Page(
            self.title, method, result, (), self.requirements, self.given, lambda: result.rhs
        )


def vector(
    whole: Derivation, order: States, entry: Callable[[int], Derivation], **details: Any
) -> StateVector:
    """`whole`, whose answer is a row, with a way to derive each entry."""
    parts = {each.name: getattr(whole, each.name) for each in fields(Derivation) if each.init}
    return StateVector(**(parts | details), order=order, entry=entry)


def row(entries: Sequence[sp.Expr]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix(1, len(entries), list(entries))


def again(quantity: Quantity) -> Quantity:
    """A new quantity that is printed as `quantity` is."""
    return Restated(quantity.name)


def _entry_of(oracle: Oracle, place: int) -> Oracle:
    def at(point: Point) -> Any:
        found = oracle(point)
        return None if found is None else found[place]

    return at
