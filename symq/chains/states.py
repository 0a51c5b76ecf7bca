"""The states of a finite chain: their order, their printed names, and the ways to pick some."""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import sympy as sp

from symq import render
from symq.chains import wording
from symq.errors import ModelError

State = Any
"""Any hashable value."""

_MOST_LISTED, _MOST_DESCRIBED = 8, 10


def plain(state: State) -> State:
    """The state with NumPy's and SymPy's scalars as Python's, so that it prints as it was meant."""
    if type(state) is tuple:
        return tuple(map(plain, state))
    if isinstance(state, int):
        return state
    if isinstance(state, numbers.Integral):
        return int(state)
    return str(state) if type(state).__name__ == "str_" else state


def label(state: State) -> str:
    """LaTeX for a state in a subscript. A name is text, whatever characters it has."""
    if isinstance(state, tuple):
        parts = (f"({label(each)})" if isinstance(each, tuple) else label(each) for each in state)
        return ",".join(parts) or "()"
    if isinstance(state, sp.Basic):
        return render.latex(state)
    name = " ".join(name_of(state).split())
    if name.isascii() and (name.removeprefix("-").isdigit() or (len(name) == 1 and name.isalpha())):
        return name
    return render.text_label(name or " ").replace(r"\#", r"\#{}")


def name_of(state: State) -> str:
    """A state in plain text."""
    if isinstance(state, tuple):
        return f"({', '.join(map(name_of, state))})"
    return str(state.name if hasattr(type(state), "__members__") else state)


def listed(states: Sequence[State]) -> str:
    names = [name_of(each) for each in states[:_MOST_LISTED]]
    if len(states) > _MOST_LISTED:
        names[-2:] = ["...", name_of(states[-1])]
    return ", ".join(names)


class States:
    """Inside symq a state is its place in this order."""

    def __init__(self, names: Iterable[State]) -> None:
        self.names = tuple(map(plain, names))
        self._places: dict[State, int] = {}
        for place, name in enumerate(self.names):
            if not _hashable(name):
                raise ModelError(f"a state must be hashable, such as a tuple, not {name!r}")
            if self._places.setdefault(name, place) != place:
                raise ModelError(f"state {name!r} is listed twice")
        self._numbered = any(
            isinstance(each, numbers.Real) or (isinstance(each, str) and each.isdigit())
            for each in self.names
        )

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[State]:
        return iter(self.names)

    def __contains__(self, state: State) -> bool:
        return _hashable(state) and state in self._places

    def label(self, place: int) -> str:
        return label(self.names[place])

    def name(self, place: int) -> str:
        return name_of(self.names[place])

    def described(self, places: Iterable[int], word: str = "and") -> str:
        """As "state up", "states 1 and 2" or "state 1 or 2", for a sentence."""
        chosen = [self.names[place] for place in sorted(places)]
        if len(chosen) > _MOST_DESCRIBED:
            return f"{'one of ' * (word == 'or')}the states {listed(chosen)}"
        noun = "states" if len(chosen) > 1 and word == "and" else "state"
        return f"{noun} {wording.listed([*map(name_of, chosen)] or [''], word)}"

    def place(self, state: State) -> int:
        """Where a state is. If no state is named by a number, a number counts from 0."""
        if state in self:
            return self._places[state]
        whole = isinstance(state, numbers.Integral) and not isinstance(state, bool)
        if whole and not self._numbered and 0 <= state < len(self):
            return int(state)
        texts = {name_of(each): each for each in self.names}
        if (whole or isinstance(state, str)) and name_of(state) in texts:
            # On a command line the state "10" and the number 10 are typed alike.
            return self._places[texts[name_of(state)]]
        close = get_close_matches(name_of(state), texts, 1, 0.7)
        guess = f"did you mean {texts[close[0]]!r}? " if close else ""
        raise ModelError(f"unknown state {state!r}: {guess}the states are {listed(self.names)}")

    def select(self, chosen: Any) -> frozenset[int]:
        """The places of one state, of a collection of states, or of those that pass a test."""
        if chosen in self or isinstance(chosen, str):
            return frozenset([self.place(chosen)])
        if callable(chosen) and not isinstance(chosen, sp.Basic):
            return frozenset(place for place, name in enumerate(self.names) if chosen(name))
        if not isinstance(chosen, Iterable) or self._shaped_like_a_state(chosen):
            return frozenset([self.place(chosen)])
        return frozenset(map(self.place, chosen))

    def values(self, given: Any, what: str) -> dict[int, Any]:
        """A value for some states, from a function, a dict, or a list in their order."""
        if isinstance(given, Mapping):
            return {self.place(state): value for state, value in given.items()}
        if callable(given) and not isinstance(given, sp.Basic):
            return dict(enumerate(map(given, self.names)))
        if hasattr(given, "tolist"):
            given = given.tolist()
        if not isinstance(given, Sequence) or isinstance(given, str):
            raise ModelError(f"{what} must be a list, a dict or a function of the state")
        if all(isinstance(each, list) for each in given) and 1 in (len(given), *map(len, given)):
            given = [value for row in given for value in row]
        if len(given) != len(self):
            entries = "1 entry" if len(given) == 1 else f"{len(given)} entries"
            raise ModelError(f"{what} has {entries}, for {len(self)} states")
        return dict(enumerate(given))

    def is_one(self, given: Any) -> bool:
        """Whether `given` is meant as one state, and not as a value for each."""
        if given in self or isinstance(given, str | numbers.Number):
            return True
        return self._shaped_like_a_state(given) and len(given) != len(self)

    def _shaped_like_a_state(self, given: Any) -> bool:
        # Among states such as (0, 1), the pair (0, 7) is a wrong state and not two positions.
        return (
            isinstance(given, tuple)
            and any(isinstance(each, tuple) for each in self.names)
            and not all(each in self for each in given)
        )


def _hashable(value: object) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return isinstance(value, Hashable)
