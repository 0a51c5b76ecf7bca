"""A finite chain as the user gave it: its states, its entries and its parameters."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import sympy as sp

from symq.budget import within_limit
from symq.chains import derived_chains, wording
from symq.chains.states import State, listed, name_of
from symq.chains.tables import read_table
from symq.chains.transitions import Transitions
from symq.chains.validation import checked
from symq.derivation import Derivation, Scope, Working, derived
from symq.distributions.base import Distribution
from symq.errors import ModelError
from symq.interface import Public
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity, equation

Result = TypeVar("Result", bound=Derivation)
Law = TypeVar("Law", bound=Distribution)

_BOOLEANS = ("bool", "bool_", "BooleanTrue", "BooleanFalse")

_MOST_STATES_LISTED = 12


class Chain(Public):
    discrete: ClassVar[bool]
    _made: "tuple[Chain, Callable[[], Derivation], str] | None" = None
    """The chain that it was made from, the way to derive its matrix, and words for it."""

    def __init__(
        self,
        transitions: Any,
        states: Iterable[State] | None = None,
        *,
        normalize: bool = False,
        scope: Scope | None = None,
    ) -> None:
        """`scope` is for a chain that is part of a larger model, and shares its parameters."""
        if isinstance(transitions, os.PathLike) or _names_a_file(transitions):
            if states is not None:
                raise ModelError("a file names its own states, so states= is not for it")
            # The readers stand above the chains that they build.
            from symq.files.model import read_chain

            self.data: Transitions = read_chain(transitions, self.discrete, normalize).data
            return

        def read() -> Transitions:
            own = Scope() if scope is None else Scope(scope)
            return checked(read_table(transitions, states), own, self.discrete, normalize)

        self.data = within_limit("reading the chain", read)
        self.data.stands_alone = scope is None

    @classmethod
    def _of(
        cls, origin: "Chain", data: Transitions, derive: Callable[[], Derivation], name: str
    ) -> Self:
        chain = cls.__new__(cls)
        chain.data, chain._made = data, (origin, derive, name)
        return chain

    @property
    def introduction(self) -> str:
        """The sentence that states the model at the top of a working."""
        opening = f"Consider the {'' if self.discrete else 'continuous-time '}Markov chain"
        name, letter = self._matrix_name
        if self._made is not None:
            origin, _, words = self._made
            is_listed = len(self.states) <= _MOST_STATES_LISTED
            matrix = equation(letter, self.data.matrix) if is_listed else letter
            template = "{} We study {}, which has the {} {}."
            return prose(template, origin.introduction, words, name, matrix)
        if len(self.states) > _MOST_STATES_LISTED:
            size = f"{len(self.states):,} states"
            return prose(f"{opening} with {size} and {name} {{}}{{}}.", letter, self._ranges)
        names = wording.listed([*map(name_of, self.states)])
        states = prose("state{} {}", "s" * (len(self.states) > 1), names)
        matrix = equation(letter, self.data.matrix)
        return prose(f"{opening} on the {{}} with {name} {{}}{{}}.", states, matrix, self._ranges)

    @cached_property
    def _ranges(self) -> str:
        """A clause for the range of the parameters, if it is more than that each is positive."""
        data = self.data
        if not data.compound(e for i in range(len(data)) for e in data.steps_from(i).values()):
            return ""
        return prose(", where {}", sp.And(*(each.holds for each in data.non_zero(loops=True))))

    @property
    def _matrix_name(self) -> tuple[str, Quantity]:
        return "transition matrix" if self.discrete else "generator", self.data.letter

    @derived
    def derivation(self) -> Derivation:
        """The matrix as a result. For a chain that was made from another, it shows how.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).derivation().expr.tolist()
        [[0, 1], [1/2, 1/2]]
        """
        if self._made is not None:
            origin, derive, _ = self._made
            return replace(derive(), question="derivation", introduction=origin.introduction)
        name, letter = self._matrix_name
        work = Working(f"The {name}", self.scope)
        work.define(letter, self.data.matrix, f"The states are {listed(self.states)}.")
        return self._asked(work.done(), "derivation")

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Self:
        """The chain with values for some parameters. A zero removes a transition.

        >>> sq.CTMC({(0, 1): "a", (1, 0): 2}).subs(a=3).transitions
        {(0, 1): 3, (1, 0): 2}
        """
        named = {getattr(key, "name", key): value for key, value in (values or {}).items()} | named
        transitions, scope = derived_chains.at_values(self.data, named)
        scope.originals = scope.originals | self.scope.originals
        chain = type(self)(transitions, self.states, scope=scope)
        chain.scope.originals = scope.originals
        chain.data.stands_alone = self.data.stands_alone
        return chain

    @property
    def states(self) -> tuple[State, ...]:
        """The states, in the order of the rows of the matrix.

        >>> sq.CTMC({("up", "down"): 1, ("down", "up"): 2}).states
        ('up', 'down')
        """
        return self.data.states.names

    @property
    def scope(self) -> Scope:
        """The parameters and their constraints."""
        return self.data.scope

    @property
    def matrix(self) -> sp.ImmutableMatrix:
        """The transition matrix, or the generator.

        >>> sq.CTMC({(0, 1): 1, (1, 0): 2}).matrix.tolist()
        [[-1, 1], [2, -2]]
        """
        return self.scope.restore(self.data.matrix)

    @property
    def transitions(self) -> dict[tuple[State, State], sp.Expr]:
        """Each move that can happen, with its probability or rate.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).transitions
        {(0, 1): 1, (1, 0): 1/2, (1, 1): 1/2}
        """
        return {
            (self.states[source], self.states[target]): self.scope.restore(entry)
            for source in range(len(self.data))
            for target, entry in self.data.steps_from(source).items()
        }

    def __repr__(self) -> str:
        count = len(self.states)
        return f"{type(self).__name__} on {count} state{'s' * (count > 1)}: {listed(self.states)}"

    def _values(self, given: Any, what: str, scope: Scope) -> dict[int, sp.Expr]:
        states, found = self.data.states, {}
        for place, value in states.values(given, what).items():
            value = int(bool(value)) if type(value).__name__ in _BOOLEANS else value
            found[place] = scope.formula(value, f"{what} of state {states.name(place)}")
            if found[place].has(sp.oo, -sp.oo, sp.zoo, sp.nan):
                raise ModelError(f"{what} of state {states.name(place)} must be finite")
        return {place: value for place, value in found.items() if value != 0}

    def _asked(self, result: Result, question: str) -> Result:
        return replace(result, source=self, question=question)

    def _owned(self, distribution: Law, path: str) -> Law:
        distribution.source, distribution.path = self, path
        return distribution


def _names_a_file(given: Any) -> bool:
    if not isinstance(given, str):
        return False
    # Unlike Path.is_file, this does not raise for a string that is too long to be a path.
    return os.path.isfile(given) or bool(re.search(r"\.[A-Za-z]+$", given))  # noqa: PTH113
