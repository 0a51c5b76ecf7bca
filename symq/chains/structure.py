"""The classes of a finite chain, and what kind each is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import gcd
from typing import Any

import sympy as sp

from symq.chains.results import InWords, recast
from symq.chains.states import State
from symq.chains.transitions import Transitions
from symq.chains.wording import listed
from symq.derivation import Working
from symq.kernel import Counterexample, Kind, Status, Verdict, prose, replay
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rules.classes import Classes
from symq.theorems.finite_chains import TYPE, finite_type, words

_MOST_CLASSES_SHOWN = 12
_MOST_MEMBERS_SHOWN = 10
_MOST_STATES_TOURED = 10
_DEFINED = "The period, the greatest common divisor of the lengths of all cycles, is"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Classification(InWords):
    """The communicating classes of a finite chain, with the reason for the kind of each."""

    chain: Transitions

    def _named(self, places: Iterable[int]) -> tuple[State, ...]:
        return tuple(self.chain.states.names[place] for place in sorted(places))

    @property
    def classes(self) -> tuple[tuple[State, ...], ...]:
        """The communicating classes.

        >>> sq.DTMC([[0.5, 0.5], [0, 1]]).classify().classes
        ((0,), (1,))
        """
        return tuple(map(self._named, self.chain.classes))

    @property
    def closed_classes(self) -> tuple[tuple[State, ...], ...]:
        """The communicating classes that are never left.

        >>> sq.DTMC([[0.5, 0.5], [0, 1]]).classify().closed_classes
        ((1,),)
        """
        return tuple(map(self._named, self.chain.closed))

    @property
    def recurrent_states(self) -> tuple[State, ...]:
        """The states of the closed classes.

        >>> sq.DTMC([[0.5, 0.5], [0, 1]]).classify().recurrent_states
        (1,)
        """
        return self._named(place for members in self.chain.closed for place in members)

    @property
    def transient_states(self) -> tuple[State, ...]:
        """The states outside the closed classes.

        >>> sq.DTMC([[0.5, 0.5], [0, 1]]).classify().transient_states
        (0,)
        """
        return self._named(_transient(self.chain))

    @property
    def absorbing_states(self) -> tuple[State, ...]:
        """The states that are never left.

        >>> sq.DTMC([[0.5, 0.5], [0, 1]]).classify().absorbing_states
        (1,)
        """
        return self._named(members[0] for members in self.chain.closed if len(members) == 1)

    @property
    def irreducible(self) -> bool:
        """Whether all the states communicate.

        >>> sq.DTMC([[0.5, 0.5], [0, 1]]).classify().irreducible
        False
        """
        return len(self.chain.classes) == 1

    @property
    def periods(self) -> dict[State, int | None]:
        """The period of each state; None for one that the chain cannot return to."""
        periods = ((each, self.chain.period(each)) for each in self.chain.classes)
        found = {place: period for members, period in periods for place in members}
        return {name: found[place] for place, name in enumerate(self.chain.states)}

    @property
    def period(self) -> int:
        """The period of the long run: the least common multiple over the closed classes."""
        return _period(self.chain)

    @property
    def aperiodic(self) -> bool:
        """Whether the period is 1.

        >>> sq.DTMC([[0, 1], [1, 0]]).classify().aperiodic
        False
        """
        return self.period == 1

    @property
    def ergodic(self) -> bool:
        """Whether the chain is irreducible and aperiodic.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).classify().ergodic
        True
        """
        return self.irreducible and self.aperiodic

    @property
    def where(self) -> tuple[sp.Basic, ...]:
        """For a reducible chain, its closed classes and its transient states."""
        if self.irreducible:
            return ()
        closed = equation(words("closed classes"), Quantity(", ".join(_closed_sets(self.chain))))
        transient = _transient(self.chain)
        rest = equation(words("transient states"), set_of(self.chain, transient))
        return (closed, rest) if transient else (closed,)

    def verify(self, simulate: bool = False, **options: Any) -> Verdict:
        """Check the classes in the kernel, and hold them against the powers of the matrix."""
        if simulate or options:
            return super().verify(simulate, **options)
        chain, checked = self.chain, replay(self.steps)
        loops = [place for place in range(len(chain)) if place in chain.steps_from(place)]
        found = chain.numeric(None).structure(loops)
        if found is None or not checked:
            return checked.reworded(checked.message or "the classes were checked exactly")
        for members, (theirs, closed, period) in zip(chain.classes, found, strict=False):
            same_period = not chain.discrete or period == chain.period(members)
            if members != theirs or closed != (members in chain.closed) or not same_period:
                message = f"the powers differ on {chain.states.described(members)}"
                return Verdict(Status.REFUTED, message, Counterexample({}))
        if not _describes(self.value, found, chain.discrete):
            return Verdict(Status.REFUTED, "the powers give another type", Counterexample({}))
        message = "the exact powers of the matrix of possible moves give the same classes"
        return checked.reworded(message, points=1)


def classify(chain: Transitions) -> Classification:
    work = chain.working("Classification of the states", chain.non_zero(loops=True))
    shown = chain.classes if len(chain.classes) <= _MOST_CLASSES_SHOWN else chain.closed
    for number, members in enumerate(shown[:_MOST_CLASSES_SHOWN], 1):
        index = f"_{{{number}}}" if len(chain.classes) > 1 else ""
        reason = _about(chain, members)
        statement = equation(Quantity(f"C{index}"), set_of(chain, members))
        if number == 1:
            work.state(statement, reason, Kind.ALGEBRA, rule=_certificate(chain, statement))
        else:
            work.state(statement, reason, Kind.DEFINITION)
        if chain.discrete and len(members) > 1:
            _state_period(work, chain, members, Quantity(f"d{index}"))
    count, period = len(chain.classes), _period(chain) if chain.discrete else None
    reason = "In a finite chain a closed class is positive recurrent. So the chain is"
    if count > 1:
        reason = (
            "The chain is reducible. In a finite chain the closed classes are positive recurrent "
            "and all others are transient, so"
        )
    done = work.apply(
        finite_type(count, bool(_transient(chain)), period), Quantity(TYPE), reason
    ).done()
    kinds = {e: Quantity(" and ".join(e.name.rsplit(", ", 1))) for e in done.form.atoms(Quantity)}
    closing = _summary(chain) if count > 1 else done.form.xreplace(kinds)
    return recast(done, Classification, chain=chain, closing=closing)


def _closed_sets(chain: Transitions) -> list[str]:
    sets = [set_of(chain, each).name for each in chain.closed[:_MOST_CLASSES_SHOWN]]
    return sets + [r"\ldots"] * (len(chain.closed) > _MOST_CLASSES_SHOWN)


def about_closed_classes(chain: Transitions) -> str:
    """A sentence that lists the closed classes of a chain that has several."""
    rest = ", and the other states are transient" * bool(_transient(chain))
    return prose(
        "Its closed classes are {}{}.", listed([*map(Quantity, _closed_sets(chain))]), rest
    )


def _summary(chain: Transitions) -> sp.Basic:
    """The clause that says which states of a reducible chain are recurrent."""
    *others, last = _closed_sets(chain)
    label = rf"{last} \text{{ is a recurrent class}}"
    if others:
        label = rf"{', '.join(others)} \text{{ and }} {last} \text{{ are recurrent classes}}"
    if transient := _transient(chain):
        states = set_of(chain, transient).name
        label += rf"\text{{, and the states in }} {states} \text{{ are transient}}"
    return Quantity(label, 0)


def _describes(kind: sp.Basic, classes: Sequence[Any], discrete: bool) -> bool:
    """Whether the words agree with the classes, each as (states, closed, period)."""
    period = sp.ilcm(1, 1, *(each or 1 for _, closed, each in classes if closed)) if discrete else 1
    said = kind.name if isinstance(kind, Quantity) else "irreducible" * (len(classes) > 1)
    return ("irreducible" in said) == (len(classes) == 1) and (
        f"with period {period}}}" in said if period > 1 else "with period" not in said
    )


def _certificate(chain: Transitions, statement: sp.Basic) -> Classes:
    moves = [chain.steps_from(place) for place in range(len(chain))]
    periods = {each: chain.period(each) if chain.discrete else None for each in chain.closed}
    return Classes(moves, chain.classes, periods, statement)


def _transient(chain: Transitions) -> list[int]:
    return sorted(set(range(len(chain))).difference(*chain.closed))


def _period(chain: Transitions) -> int:
    return int(sp.ilcm(1, *(chain.period(members) or 1 for members in chain.closed)))


def set_of(chain: Transitions, members: Sequence[int]) -> Quantity:
    names = chain.states.names
    labels = [
        f"({chain.states.label(i)})" if isinstance(names[i], tuple) else chain.states.label(i)
        for i in members
    ]
    if len(labels) > _MOST_MEMBERS_SHOWN:
        labels[_MOST_MEMBERS_SHOWN - 2 : -1] = [r"\ldots"]
    return Quantity(r"\{" + ", ".join(labels) + r"\}")


def _about(chain: Transitions, members: Sequence[int]) -> str:
    states, way_out = chain.states.described(members), chain.exit_from(members)
    states = states[0].upper() + states[1:]
    if len(members) == 1 and way_out is None:
        kind = "an aperiodic" if chain.discrete else "a"
        return f"{states} is absorbing, so it is {kind} closed class by itself,"
    opening = f"{states} communicates with no other state"
    if len(members) > 1:
        opening = f"{states} communicate"
        if len(members) <= _MOST_STATES_TOURED:
            opening += f", since the chain can follow the path {chain.route(_tour(chain, members))}"
    if way_out is not None:
        source, target = map(chain.states.name, way_out)
        forms = "they form" if len(members) > 1 else "by itself it forms"
        leaves = f"The chain can move from {source} to {target}"
        return f"{opening}. {leaves}, so {forms} a class that is not closed,"
    if len(members) == len(chain):
        return f"{opening}. So there is only one class,"
    return f"{opening}. No transition leaves them, so they form a closed class,"


def _tour(chain: Transitions, members: Sequence[int]) -> list[int]:
    """A path through all the states of a class, and back to the first."""
    path = [members[0]]
    while missing := [each for each in members if each not in path]:
        path += min((chain.path(path[-1], each) for each in missing), key=len)[1:]
    return path + chain.path(path[-1], members[0])[1:]


def _short_cycles(chain: Transitions, members: Sequence[int]) -> dict[int, list[int]]:
    """By their lengths, some of the cycles that are shortest among those through one move."""
    return {
        len(back): [i, *back]
        for i in reversed(members)
        for back in (chain.path(j, i) for j in chain.moves[i] if j in members)
    }


def _returns(chain: Transitions, cycles: dict[int, list[int]]) -> str:
    shown = (f"in {each} steps along {chain.route(cycles[each])}" for each in sorted(cycles))
    return f"can return to a state {listed([*shown])}"


def why_aperiodic(chain: Transitions, members: Sequence[int]) -> str:
    """What the chain does that gives an aperiodic class its period."""
    looped = next((place for place in members if place in chain.steps_from(place)), None)
    if looped is not None:
        return f"can stay in state {chain.states.name(looped)}"
    if len(members) <= _MOST_STATES_TOURED and gcd(*(found := _short_cycles(chain, members))) == 1:
        return _returns(chain, found)
    return "has cycles whose lengths have no common divisor above 1"


def _state_period(
    work: Working, chain: Transitions, members: Sequence[int], left: Quantity
) -> None:
    period = chain.period(members)
    looped = next((place for place in members if place in chain.steps_from(place)), None)
    if looped is not None:
        reason = f"The chain can stay in state {chain.states.name(looped)}, so the period is"
    elif len(members) > _MOST_STATES_TOURED:
        reason = _DEFINED
    else:
        cycles = _short_cycles(chain, members)
        reason = f"The chain {_returns(chain, cycles)}. "
        if period == gcd(*cycles) == 1:
            reason += "The period divides these numbers, so it is"
        elif period == gcd(*cycles):
            parts: list[list[int]] = [[] for _ in range(period)]
            for each in members:
                parts[(len(chain.path(members[0], each)) - 1) % period].append(each)
            is_cycle = len(members) == period
            sets = listed([chain.states.name(*e) if is_cycle else set_of(chain, e) for e in parts])
            moves = "alternates between" if period == 2 else "moves in turn through"
            reason = prose("{}It {} {}, so the period is", reason, moves, sets)
        else:
            reason = _DEFINED
    work.define(left, period, reason)
