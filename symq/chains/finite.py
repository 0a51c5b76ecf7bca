"""Markov chains on finitely many states, with exact or symbolic entries.

A law is a row. A set of states is one state, a list or set of them, or a test such as
`lambda state: state > 2`. A start is one state or a law. A value for each state is a list in the
order of the states, a dict, or a function of the state.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import sympy as sp

from symq.algebra.quantities import Quantity
from symq.budget import within_limit
from symq.chains import related
from symq.chains.long_run import ClassLaw, LongRun, MixedLaw, needs_start, one_law_each
from symq.chains.long_vector import LongVector
from symq.chains.passage import Passage, PassageTime
from symq.chains.reversibility import Reversibility, reversibility
from symq.chains.start import read_start
from symq.chains.state_law import StateLaw
from symq.chains.states import State, listed
from symq.chains.structure import Classification, classify, set_of
from symq.chains.tables import read_table
from symq.chains.transient import Transient, transition_function
from symq.chains.transitions import Transitions
from symq.chains.validation import checked
from symq.chains.vector import StateVector
from symq.chains.visits import Visits, expected_total
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived, number_at
from symq.distributions.base import Distribution
from symq.errors import ModelError

if TYPE_CHECKING:
    from symq.render.pictures import Diagram

Result = TypeVar("Result", bound=Derivation)
Law = TypeVar("Law", bound=Distribution)

_MOST_STEPS_MULTIPLIED = 2_000


class FiniteChain:
    """What discrete and continuous time have in common."""

    discrete: ClassVar[bool]
    _derive: Callable[[], Derivation] | None = None

    def __init__(
        self,
        transitions: Any,
        states: Iterable[State] | None = None,
        *,
        normalize: bool = False,
        scope: Scope | None = None,
    ) -> None:
        """`scope` is for a chain that is part of a larger model, and shares its parameters."""

        def read() -> Transitions:
            own = Scope() if scope is None else Scope(scope)
            return checked(read_table(transitions, states), own, self.discrete, normalize)

        self.data = within_limit("reading the chain", read)
        self.data.says_positive = scope is None

    @classmethod
    def _of(cls, data: Transitions, derive: Callable[[], Derivation]) -> Self:
        chain = cls.__new__(cls)
        chain.data, chain._derive = data, derive
        return chain

    @derived
    def derivation(self) -> Derivation:
        """The matrix as a result. For a chain that was made from another, it shows how."""
        if self._derive is not None:
            return self._asked(self._derive(), "derivation")
        name, letter = ("transition matrix", "P") if self.discrete else ("generator", "Q")
        work = Working(f"The {name}", self.scope)
        work.define(Quantity(letter), self.data.matrix, f"The states are {listed(self.states)}.")
        return self._asked(work.done(), "derivation")

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Self:
        """The chain with values for some parameters. A zero removes a transition."""
        named = {getattr(key, "name", key): value for key, value in (values or {}).items()} | named
        transitions, scope = related.at_values(self.data, named)
        scope.originals = scope.originals | self.scope.originals
        chain = type(self)(transitions, self.states, scope=scope)
        chain.scope.originals = scope.originals
        chain.data.says_positive = self.data.says_positive
        return chain

    @property
    def states(self) -> tuple[State, ...]:
        return self.data.states.names

    @property
    def scope(self) -> Scope:
        return self.data.scope

    @property
    def matrix(self) -> sp.ImmutableMatrix:
        """The transition matrix, or the generator."""
        return self.scope.restore(self.data.matrix)

    @property
    def transitions(self) -> dict[tuple[State, State], sp.Expr]:
        """Each move that can happen, with its chance or rate."""
        return {
            (self.states[source], self.states[target]): self.scope.restore(entry)
            for source in range(len(self.data))
            for target, entry in self.data.steps_from(source).items()
        }

    def __repr__(self) -> str:
        count = len(self.states)
        return f"{type(self).__name__} on {count} state{'s' * (count > 1)}: {listed(self.states)}"

    # Structure

    @derived
    def classify(self) -> Classification:
        """The communicating classes, which of them are closed, and their periods."""
        return self._asked(classify(self.data), "classify")

    @derived
    def reversibility(self) -> Reversibility:
        """The condition for detailed balance; `.cycle` is a cycle that breaks it."""
        return self._asked(reversibility(self.data), "reversibility")

    def diagram(self) -> "Diagram":
        """The transition diagram: a notebook shows it, and it gives `svg()` and `tikz()`."""
        from symq.chains.diagram import finite_diagram

        return finite_diagram(self.data)

    def is_reversible(self) -> bool:
        return bool(self.reversibility())

    @derived
    def reversed(self) -> Self:
        """The stationary chain, run backwards in time."""
        return self._of(*related.reversed_chain(self.data, self._class_laws[0]))

    @derived
    def holding_time(self, state: State) -> Distribution:
        """The length of one stay in `state`."""
        place = self.data.states.place(state)
        others = set(range(len(self.data))) - {place}
        passage = Passage(self.data, read_start(self.data, self.states[place]), others)
        passage.goal = "another state"
        law = PassageTime(passage, "H", f"the stay in {passage.start.description}")
        return self._owned(law, "holding_time")

    # The law over time

    @derived
    def transient(self, start: Any, at: Any = None, **named: Any) -> StateVector:
        """The law at step n or time t, or `at` a given one (also written `n=` or `t=`)."""
        motion = Transient(self.data, read_start(self.data, start))
        for name, value in named.items():
            if name not in ("n" if self.discrete else "t", motion.time.name) or at is not None:
                raise ModelError(
                    f"transient() takes one time, {motion.time}; see subs() for {name}"
                )
            at = value
        if at is None:
            return self._asked(motion.law(), "transient")
        if self.discrete:
            count = Scope().read(at, "the number of steps", Domain.WHOLE)
            if count.is_Integer and count <= _MOST_STEPS_MULTIPLIED:
                return self._asked(motion.after(int(count)), "transient")
        return self._asked(motion.law(), "transient").subs({motion.time: at})

    @derived
    def transient_transform(self, start: Any) -> StateVector:
        """The generating function of the law at step n, or the Laplace transform of that at t."""
        motion = Transient(self.data, read_start(self.data, start))
        return self._asked(motion.transform(), "transient_transform")

    @derived
    def transition_function(self, at: Any = None) -> Derivation:
        """The matrix P^n, or exp(Qt)."""
        rows = [self.transient(state, at) for state in self.states]
        time = "#1" if rows[0].variables else sp.latex(rows[0].quantity.arguments[0])
        label = f"P^{{{time}}}" if self.discrete else f"P({time})"
        return self._asked(transition_function(self.data, rows, label), "transition_function")

    # The long run

    @derived
    def stationary(self, start: Any = None) -> StateVector:
        """The stationary law. With several closed classes, a row for each, or that from `start`."""
        if start is None and len(self._class_laws) > 1:
            return self._asked(one_law_each(self.data, self._class_laws), "stationary")
        found = self._long_run(start).vector
        if isinstance(found, LongVector):
            found = replace(found, at_values=self._stationary_at)
        return self._asked(found, "stationary")

    def _stationary_at(self, values: dict[str, Any]) -> StateVector:
        chain = self.subs(values)
        if chain.data.closed != self.data.closed:
            raise ModelError(
                "these values remove a transition that was taken as possible: "
                "put them into the chain, with its own subs()"
            )
        return chain.stationary()

    @derived
    def limit(self, start: Any = None) -> StateVector:
        """The limit of the law as time goes on. From most starts, a periodic chain has none."""
        long_run, chain, needs = self._long_run(start), self.data, []
        motion = None if start is None else Transient(chain, read_start(chain, start))
        for members in (each for each in chain.closed if each[0] in long_run.support):
            period = chain.period(members) or 1
            if period > 1 and not (motion and motion.settles(members, period)):
                raise ModelError(
                    f"the law at step n has no limit, since {chain.states.described(members)} "
                    f"have period {period}; stationary() gives the long-run shares of time"
                )
            needs += chain.aperiodic(members)
        return self._asked(long_run.vector.requiring(needs), "limit")

    @derived
    def probability(self, states: Any, start: Any = None) -> Derivation:
        """The long-run share of time spent in a set of states."""
        chosen = self.data.states.select(states)
        described = self.data.states.described(chosen) if chosen else "no state"
        work = Working(f"Long-run probability of {described}", self.scope)
        left = Quantity(rf"\mathbb{{P}}(X \in {set_of(self.data, sorted(chosen)).name})")
        ones = dict.fromkeys(sorted(chosen), sp.S.One)
        return self._average(
            work, left, ones, "Add up the states of the set.", start, "probability"
        )

    @derived
    def reward(
        self, rewards: Any, start: Any = None, *, label: str = r"\bar{r}", title: str = ""
    ) -> Derivation:
        """The long-run average of a value for each state, such as a cost per unit time."""
        work = Working(title or "Long-run average reward", self.scope)
        values = self._values(rewards, "the reward", work.scope)
        reason = "Average over the long-run law."
        return self._average(work, Quantity(label), values, reason, start, "reward")

    def law(
        self,
        values: Any = None,
        start: Any = None,
        *,
        weight: Any = None,
        label: str = "X",
        description: str = "",
    ) -> Distribution:
        """The long-run distribution of a number for each state, by default the state itself."""
        long_run = self._long_run(start)
        scope = Scope(long_run.scope)
        if values is None and not all(isinstance(each, int | float) for each in self.states):
            raise ModelError("the states are not numbers: give law() a number for each state")
        found = self._values(list(self.states) if values is None else values, "the value", scope)
        for place, value in found.items():
            if not value.is_number:
                raise ModelError(
                    f"the value of state {self.data.states.name(place)} must be a number, not "
                    f"{value}; reward() averages symbolic values"
                )
        every = {place: found.get(place, sp.S.Zero) for place in range(len(self.data))}
        weights = None if weight is None else self._values(weight, "the weight", scope)
        for place, each in (weights or {}).items():
            scope.constrain(each >= 0, f"the weight of state {self.data.states.name(place)} counts")
        description = description or ("the state" if values is None else "the value")
        return self._owned(StateLaw(long_run, every, weights, scope, label, description), "law")

    @cached_property
    def _class_laws(self) -> list[ClassLaw]:
        closed = self.data.closed
        if len(closed) == 1:
            return [ClassLaw(self.data, closed[0])]
        return [ClassLaw(self.data, each, rf"\pi^{{({k})}}") for k, each in enumerate(closed, 1)]

    def _long_run(self, start: Any) -> LongRun:
        first = None if start is None else read_start(self.data, start)
        if len(self._class_laws) == 1:
            return self._class_laws[0]
        if first is None:
            raise needs_start(self.data)
        return MixedLaw(self.data, self._class_laws, first)

    def _values(self, given: Any, what: str, scope: Scope) -> dict[int, sp.Expr]:
        states, found = self.data.states, {}
        for place, value in states.values(given, what).items():
            value = int(bool(value)) if type(value).__name__ in _BOOLEANS else value
            found[place] = scope.formula(value, f"{what} of state {states.name(place)}")
            if found[place].has(sp.oo, -sp.oo, sp.zoo, sp.nan):
                raise ModelError(f"{what} of state {states.name(place)} must be finite")
        return {place: value for place, value in found.items() if value != 0}

    def _average(
        self,
        work: Working,
        left: Quantity,
        values: dict[int, sp.Expr],
        reason: str,
        start: Any,
        question: str,
    ) -> Derivation:
        long_run = self._long_run(start)
        work.scope.include(long_run.scope)

        def oracle(point: Point) -> float | None:
            law = long_run.numeric(point)
            if law is None:
                return None
            return float(sum(law[i] * float(number_at(each, point)) for i, each in values.items()))

        return self._asked(long_run.average(work, left, values, reason).done(oracle), question)

    # Passage

    @derived
    def hitting_probability(self, start: Any, target: Any) -> Derivation:
        """The chance of ever being in `target`."""
        return self._asked(self._passage(start, target).probability(), "hitting_probability")

    @derived
    def hitting_time(
        self, start: Any, target: Any, *, label: str = "", description: str = ""
    ) -> Distribution:
        """The time until the chain is in `target`: 0 from inside it, infinite if it is missed."""
        law = PassageTime(self._passage(start, target), label, description)
        return self._owned(law, "hitting_time")

    @derived
    def return_time(self, state: State) -> Distribution:
        """The time until the next visit to `state`; in continuous time, the stay there included."""
        return self._owned(PassageTime(self._return(state)), "return_time")

    @derived
    def return_probability(self, state: State) -> Derivation:
        return self._asked(self._return(state).probability(), "return_probability")

    @derived
    def absorption_time(self, start: Any) -> Distribution:
        """The time until the chain is in a closed class."""
        ends = [place for members in self.data.closed for place in members]
        passage = Passage(self.data, read_start(self.data, start), ends)
        passage.conditions = self.data.non_zero()
        description = f"the time to absorption from {passage.start.description}"
        return self._owned(PassageTime(passage, "T", description), "absorption_time")

    @derived
    def visits(self, start: Any, state: State) -> Distribution:
        """The number of visits to `state` over all time, the start included."""
        law = Visits(self.data, read_start(self.data, start), self.data.states.place(state))
        return self._owned(law, "visits")

    @derived
    def expected_visits(self, start: Any, states: Any) -> Derivation:
        """The mean number of visits to `states` over all time, the start included."""
        total = expected_total(self.data, read_start(self.data, start), self._target(states), True)
        return self._asked(total, "expected_visits")

    @derived
    def expected_time_in(self, start: Any, states: Any) -> Derivation:
        """The mean of the total time spent in `states`."""
        total = expected_total(self.data, read_start(self.data, start), self._target(states), False)
        return self._asked(total, "expected_time_in")

    def _target(self, states: Any) -> frozenset[int]:
        chosen = self.data.states.select(states)
        if not chosen:
            raise ModelError("the target holds no state")
        return chosen

    def _passage(self, start: Any, target: Any) -> Passage:
        return Passage(self.data, read_start(self.data, start), self._target(target))

    def _return(self, state: State) -> Passage:
        place = self.data.states.place(state)
        return Passage(
            self.data, read_start(self.data, self.states[place]), [place], returning=True
        )

    def _asked(self, result: Result, question: str) -> Result:
        return replace(result, source=self, question=question)

    def _owned(self, law: Law, path: str) -> Law:
        law.source, law.path = self, path
        return law


_BOOLEANS = ("bool", "bool_", "BooleanTrue", "BooleanFalse")
