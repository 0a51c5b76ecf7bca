"""The search for an assignment of meanings under which a link holds."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import sympy as sp

from symq.checking.inference import probability, roles
from symq.checking.inference.agreement import INTEGER_SYMBOLS, Agreement, Link, Setting, agreement
from symq.checking.inference.equations import keys_in, label_in, open_names, size_of
from symq.checking.inference.instances import COUNT, Instance, Model, is_counted
from symq.checking.inference.notation import (
    Assignment,
    Defined,
    Meaning,
    Notation,
    Place,
    Unbound,
    Value,
    slot_for,
)
from symq.checking.namespace import key_of

VARIABLES = INTEGER_SYMBOLS - {*"cKMN"} | {*"tszxuy"}
"""The keys of the names that range over values, unless the document says otherwise."""
_MOST_EFFORT = 5000
"""The terms of sums and nodes of integrals that the failed trials of one link may take."""
_COST_OF_A_TRIAL = 20
_MOST_TRIALS = (32, 100, 120, 120, 120)
"""By the number of guesses."""
_MOST_UNKNOWN = 4
_PLAIN = re.compile(r"[\w'#]+(?:/\d)?|(?:E|Var)\[[\w']+(?:\^\d|\|\w+>0)?\]|P\([^\W\d]+\)")
_EVENT = re.compile(r"P\(\w+(<=|>=|[<>=])#\)/1")
_OF_MARKOVIAN_QUEUES = re.compile(r"(?:wait|sojourn|number|seen\w+)\.(?:tail|at_least|[cp][dm]f)")
_FORMS = {">": "tail", "<=": "cdf", "<": "cdf", "=": "pmf", ">=": "at_least"}


@dataclass(frozen=True)
class Fit:
    """A link that holds, and the meanings under which it does."""

    link: Link
    setting: Setting
    agreement: Agreement
    model: Model | None = None
    guessed: tuple[str, ...] = ()
    uses_values: bool = False

    @property
    def roles(self) -> dict[str, str]:
        return {k: each for k, each in self.setting.assignment.items() if isinstance(each, str)}

    @property
    def sources(self) -> list[Defined | Value]:
        """The definitions and values of the document that it rests on."""
        return [e for e in self.setting.assignment.values() if isinstance(e, Defined | Value)]


@dataclass
class Search:
    """The meanings that names may have at one place of a document, under one model or none."""

    notation: Notation
    place: Place
    model: Model | None = None
    ahead: Mapping[str, Defined] = field(default_factory=dict)
    """Definitions that follow closely, as after "where"."""
    instances: Sequence[Instance | None] | None = None
    """For a worked example: its own instances. The values of the document are then used."""
    trusts_slips: bool = False
    """A name that a wrong line defined is taken as that line has it."""
    is_brief: bool = False
    """Only the main roles are guessed, since each one tried has to be derived."""
    _options: dict[Any, list[Any]] = field(default_factory=dict, init=False)

    def setting(self, assignment: Assignment) -> Setting:
        usual = self.model.instances if self.model else (None,) * COUNT
        return Setting(assignment, self.instances or usual, self._default)

    def fit(self, link: Link, guessing: bool = True) -> Fit | None:
        """The first assignment under which the link holds, with as few guesses as will do.

        Without `guessing` there is no guess, and with it there is at least one.
        """
        rounding, effort = self.instances is not None, [0]
        for count in range(1, self._most_guesses(link) + 1) if guessing else (0,):
            for assignment, guessed in islice(self.assignments(link, count), _MOST_TRIALS[count]):
                if not self._is_telling(link, assignment, guessed):
                    continue
                setting = self.setting(assignment)
                setting.effort = effort
                effort[0] += _COST_OF_A_TRIAL
                found = agreement(link, setting, rounding)
                if isinstance(found, Agreement):
                    return Fit(link, self.setting(assignment), found, self.model, guessed, rounding)
                if effort[0] > _MOST_EFFORT / (3 if self.is_brief else 1):
                    return None
        return None

    def _most_guesses(self, link: Link) -> int:
        """A short formula with several unknown names would fit something by accident."""
        if self.model is None or self.instances is not None:
            return 0
        unknown = {key_of(e) for e in link.names if not self.known_roles(key_of(e), len(e.args))}
        unknown -= VARIABLES | self.notation.definitions.keys()
        if len(unknown) > _MOST_UNKNOWN or not all(map(is_plain, unknown)):
            return 0
        size = size_of(link.left) + size_of(link.right)
        return 4 if size >= 12 else 3 if size >= 8 else 2 if size >= 3 else 1

    def _is_telling(self, link: Link, assignment: Assignment, guessed: tuple[str, ...]) -> bool:
        if self.model is None or self.instances is not None:
            return True
        found = [each for each in assignment.values() if isinstance(each, str)]
        measures = [slot for slot in guessed if not roles.is_parameter(str(assignment[slot]))]
        size = size_of(link.left) + size_of(link.right)
        if guessed and (
            (link.right.is_number and size < 2) or len(found) == len(guessed) > size / 3
        ):
            return False
        return bool(found) and len(measures) <= 1 + (size >= 6)

    def assignments(self, link: Link, guesses: int) -> Iterator[tuple[Assignment, tuple[str, ...]]]:
        """Each assignment with exactly so many guesses, the likeliest first."""
        names = (*link.names, *(e for each in link.conditions for e in open_names(each)))
        pending = tuple((slot_for(each), each) for each in names)
        return self._extended({}, (), pending, link, guesses)

    def _extended(
        self,
        chosen: Assignment,
        guessed: tuple[str, ...],
        pending: tuple[tuple[str, sp.Basic], ...],
        link: Link,
        guesses: int,
    ) -> Iterator[tuple[Assignment, tuple[str, ...]]]:
        pending = tuple(each for each in pending if each[0] not in chosen)
        if not pending:
            yield from [(chosen, guessed)] * (not guesses)
            return
        if (guesses or guessed) and sum(
            self._needs_a_guess(*e, link) for e in dict(pending).items()
        ) > guesses:
            return
        (slot, name), rest = pending[0], pending[1:]
        # A name that is no variable will hardly cancel, so it is left free only if none is guessed.
        is_variable = not name.args and (slot in VARIABLES or slot in link.indices)
        may_be_free = is_variable or not (guesses or guessed or self.is_brief)
        for meaning in self._remembered(self.meanings, slot, name, link):
            is_taken = meaning in roles.SIZES and meaning in chosen.values()
            if is_taken or (meaning is Unbound.FREE and not may_be_free):
                continue
            more = _needed_by(meaning, name)
            yield from self._extended(chosen | {slot: meaning}, guessed, rest + more, link, guesses)
        overrides = (guessed or guesses > 1) and self.known_roles(slot, len(name.args))
        for role in (
            self._remembered(self.guesses, slot, name, link) if guesses and not overrides else ()
        ):
            if role not in chosen.values() and _may_join(role, guessed, chosen):
                found = chosen | {slot: role}
                yield from self._extended(found, (*guessed, slot), rest, link, guesses - 1)

    def _needs_a_guess(self, slot: str, name: sp.Basic, link: Link) -> bool:
        is_variable = not name.args and (slot in VARIABLES or slot in link.indices)
        return not is_variable and self._remembered(self.meanings, slot, name, link) == [
            Unbound.FREE
        ]

    def _remembered(self, method: Any, slot: str, name: sp.Basic, link: Link) -> list[Any]:
        key = method.__name__, slot, name, link.left
        if key not in self._options:
            self._options[key] = method(slot, name, link)
        return self._options[key]

    def meanings(self, slot: str, name: sp.Basic, link: Link) -> list[Meaning]:
        """What the document or convention gives a name to mean, the likeliest first."""
        key, notation = key_of(name), self.notation
        if name in link.left.args and name in link.case_variables:
            return [Unbound.FREE]  # With one value for it, all cases but one would go unchecked.
        if self.trusts_slips and slot in notation.wrong:
            wrong = notation.wrong[slot]
            if isinstance(wrong, Defined) or (self.instances is not None and name != link.left):
                return [wrong]
        found: list[Meaning] = []
        if self.instances is not None and slot in notation.values and name != link.left:
            found.append(notation.values[slot])
            if notation.values[slot].place.passage == self.place.passage:
                return found
        defined = self._definitions(slot, name, link)
        if slot != key and key in ("lam#/1", "mu#/1") and slot in notation.values:
            return [*found, *defined, Unbound.FREE]  # The rate of a second queue, not of a state.
        if slot != key:
            return (
                [*found, Unbound.FAMILY, *defined]
                if self.model
                else [*found, *defined, Unbound.FAMILY]
            )
        if self.model is None:
            implied = probability.implied(name, key, notation.definitions)
            return [*found, *defined, *implied, Unbound.FREE]
        own = self.known_roles(key, len(name.args))
        if key in link.indices:
            own = [each for each in own if each in roles.SIZES]
        current = [each for each in defined if each.place.run == self.place.run]
        if current and all(map(roles.is_parameter, own)) and key not in ("lam", "mu"):
            # The author's own definition of a load outranks what other books mean by its symbol.
            own = own if self._is_learnt_here(key) or name.args or name == link.left else []
        found += [*own, *defined] if name == link.left or not current else [*current, *own]
        is_bound = (own and self.is_firm(key)) or (current and key not in VARIABLES)
        return found if is_bound else [*found, Unbound.FREE]

    def _definitions(self, slot: str, name: sp.Basic, link: Link) -> list[Defined]:
        found = list(self.notation.definitions.get(slot, ()))
        learnt = self.notation.learnt.get(key_of(name))
        usual = (*roles.convention(key_of(name)).roles[:1], *(learnt.roles[:1] if learnt else ()))
        if not all(map(roles.is_parameter, usual)):
            # A formula for a measure belongs to the model for which it was given.
            found = [each for each in found if each.place.run == self.place.run]
        if slot in VARIABLES:
            found = [each for each in found if each.place.passage in (0, self.place.passage)]
        is_label = name in (label_in(link.left), label_in(link.right))
        if slot in self.ahead and not is_label:
            is_current = bool(found) and found[0].place.passage == self.place.passage
            found.insert(int(is_current), self.ahead[slot])
        if is_label:
            # To say a thing twice does not check it.
            found = [each for each in found if each.body not in (link.left, link.right)]
        if self.model is None or self.instances is not None:
            return found
        if self.is_firm(key_of(name)) and key_of(name) != "rho":
            found = [each for each in found if each.place.run == self.place.run]
        return [
            e
            for e in found
            if not (e.is_recognised and (name.args or slot in self.notation.learnt))
        ]

    def _is_learnt_here(self, key: str) -> bool:
        learnt = self.notation.learnt.get(key)
        return learnt is not None and learnt.place.run == self.place.run

    def is_firm(self, key: str) -> bool:
        """Whether the name can mean nothing but its known roles."""
        if self.model is not None and key in dict(self.model.size_names):
            return True
        learnt = self.notation.learnt.get(key)
        if roles.convention(key).is_firm or learnt is None:
            return roles.convention(key).is_firm
        return learnt.place.passage == self.place.passage and key not in VARIABLES

    def known_roles(self, key: str, arity: int) -> list[str]:
        """The roles that the model's name, the document or convention give a name."""
        model, learnt = self.model, self.notation.learnt.get(key)
        if model is None:
            return []
        found = [role for each, role in model.size_names if each == key]
        if model.family.subject.options:
            found += model.family.subject.option_paths(key.partition("/")[0], bool(arity))
        if not found:
            found = list(learnt.roles) if learnt else []
            if not (self._is_learnt_here(key) and any(model.has(each, arity) for each in found)):
                found += roles.convention(key).roles
            found += [each for each in model.other_parameters if each.endswith(f":{key}")]
        if self.is_brief and not model.is_quickly_solved:
            found = [e for e in found if e in roles.MAIN or roles.is_parameter(e)]
        return [each for each in dict.fromkeys(found) if model.has(each, arity)]

    def guesses(self, slot: str, name: sp.Basic, link: Link) -> list[str]:
        """The other roles that a name with no firm meaning could have."""
        key, model, arity = key_of(name), self.model, len(name.args)
        known = self.known_roles(key, arity)
        if name in link.left.args and name in link.case_variables:
            return []
        if model is None or slot != key or not (is_plain(key) or _EVENT.fullmatch(key)):
            return []
        is_label = name == label_in(link.left)
        if known and self.is_firm(key) and not (is_label and key == "rho"):
            return []
        defined = self.notation.definitions.get(key, ())
        is_in_use = len(key) > 1 and key in self.notation.learnt and bool(known)
        if not is_label and (is_in_use or any(e.place.run == self.place.run for e in defined)):
            return []
        found = _roles_by_shape(name, link.indices, model)
        used = keys_in(link.left, link.right)
        taken = {*known, *(role for each, role in model.size_names if each in used)}
        if self.is_brief:
            leads = key in keys_in(link.left) and size_of(link.left) < 2
            found = [
                e for e in found if e in (roles.MAIN if leads else (*roles.RATES, *roles.SIZES))
            ]
        found = [each for each in found if each not in taken]
        if "ES" in model.family.subject.parameters:
            found = [each for each in found if not _OF_MARKOVIAN_QUEUES.fullmatch(each)]
        return [each for each in found if each not in roles.SIZES or model.has(each)]

    def _default(self, slot: str) -> Meaning:
        """For a name that an edit or a range brings in."""
        arity = int(slot[-1]) if slot[-2:-1] == "/" else 0
        current = [e for e in self.notation.definitions.get(slot, ()) if not e.is_recognised]
        found: list[Meaning] = [*self.known_roles(slot, arity), *current, Unbound.FREE]
        return found[0]

    def alternatives(self, fit: Fit, slot: str) -> tuple[str, ...]:
        """All the roles of a slot under which the link holds, since several may have one value."""
        name = next((each for each in fit.link.names if key_of(each) == slot), None)
        if name is None:
            return (fit.roles[slot],)
        others = self.known_roles(slot, len(name.args))
        others += self.guesses(slot, name, fit.link) if slot in fit.guessed else []
        found = [fit.roles[slot]]
        for role in (each for each in others if each not in found):
            setting = replace(fit.setting, assignment=fit.setting.assignment | {slot: role})
            there = agreement(fit.link, setting)
            found += [role] * (
                isinstance(there, Agreement) and there.region == fit.agreement.region
            )
        return tuple(found)


def is_plain(key: str) -> bool:
    """Whether a name hides no variable or formula, as `E[X(t)]` and `P(X_n=j)` do."""
    return _PLAIN.fullmatch(key) is not None


def _may_join(role: str, guessed: tuple[str, ...], chosen: Assignment) -> bool:
    """Of several guesses, all but two are of a rate or a size."""
    others = (role, *(chosen[each] for each in guessed))
    return sum(each not in (*roles.RATES, *roles.SIZES) for each in others) <= 1 + (
        len(guessed) == 1
    )


def _needed_by(meaning: Meaning, name: sp.Basic) -> tuple[tuple[str, sp.Basic], ...]:
    if meaning is Unbound.FAMILY:
        return ((key_of(name), name),)
    if not isinstance(meaning, Defined):
        return ()
    inner = (each for each in open_names(meaning.body) if each not in meaning.name.args)
    return tuple((slot_for(each), each) for each in inner)


def _roles_by_shape(name: sp.Basic, indices: Sequence[str], model: Model) -> Sequence[str]:
    """The roles that a name could have, going by its form and its argument."""
    key, is_index = key_of(name), key_of(name) in indices
    if len(name.args) > 1:
        return roles.ERLANG * (len(name.args) == 2)
    if name.args:
        arguments = keys_in(name.args[0])
        counts = arguments <= {*indices} or "#/" in key
        found = [e for e in roles.FUNCTIONS if is_counted(e) == counts or not arguments]
        if event := _EVENT.fullmatch(key):
            return [
                e
                for e in found
                if e.endswith((_FORMS[event[1]], "tail" * (event[1] == ">=") or "?"))
            ]
        forms = ("pgf", "lst") if arguments & {*"zs"} else ("pmf", "pdf", "cdf", "tail", "rate")
        return [each for each in found if each.endswith(forms)]
    if key.startswith("E["):
        ending = "moment(2)" if "^2" in key else "mean"
        return [each for each in roles.MEASURES if each.endswith(ending)]
    if key.startswith(("P(", "Var[")):
        kinds = ("prob_", "utilization") if key[0] == "P" else ("number.var", "service.var")
        return [each for each in (*roles.MEASURES, "number.variance") if each.startswith(kinds)]
    if key in VARIABLES or is_index:
        return roles.SIZES
    sizes = roles.SIZES if len(key) == 1 else ()
    return (*roles.RATES, *model.other_parameters, *roles.MEASURES, *sizes)
