"""The names that a page of working may use: the model's, the usual ones, and its own."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symq import render
from symq.checking import glossary
from symq.checking.formula_text import plain
from symq.checking.operators import limit_of
from symq.checking.symbol_meanings import (
    USUAL_SYMBOLS,
    Interpretation,
    fixed,
    interpretations,
    of_path,
)
from symq.checking.targets import Answer, Subject
from symq.errors import SymqError
from symq.kernel.expressions.quantities import Member, Quantity, ShortName, family_of
from symq.kernel.expressions.symbols import name_key
from symq.kernel.expressions.unknown_functions import Opaque
from symq.reading.formulas import Formula, read_formulas
from symq.reading.tokens import Vocabulary, Written

_LONE_LETTER = re.compile(r"(?<![A-Za-z\\])[A-Za-z](?![A-Za-z])")
_VARIABLES = frozenset("ntsz")


def is_name(node: sp.Basic) -> bool:
    """Whether `node` is a name of the claim, with or without arguments."""
    called = isinstance(node, AppliedUndef) and not isinstance(node, Opaque)
    return called or isinstance(node, Written)


def names_in(expr: sp.Basic) -> list[sp.Basic]:
    return sorted(filter(is_name, expr.atoms(Written, AppliedUndef)), key=sp.default_sort_key)


@lru_cache(maxsize=8192)
def key_of(name: sp.Basic) -> str:
    """Equal for all spellings of a name. A function's key ends in its number of arguments."""
    if isinstance(name, Written):
        return name_key(name.name)
    return f"{name_key(name.func.__name__)}/{len(name.args)}"


@lru_cache(maxsize=8192)
def own_key(name: sp.Basic) -> str:
    """As `key_of`, but `p_0` is a name apart from `p_n`."""
    general = all(isinstance(each, Written) for each in name.args)
    return key_of(name) if general else f"{key_of(name)}{name.args}"


@dataclass(frozen=True)
class Definition:
    """`name = body`, as the writer gave it."""

    name: sp.Basic
    body: sp.Basic

    def __str__(self) -> str:
        return f"{plain(self.name)} = {plain(self.body, 80)}"


@dataclass(frozen=True, eq=False)
class Meaning:
    subject: Subject
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    """By `own_key`."""
    paths: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Names that are known to stand for a question, by `key_of`."""
    notation: Any = None
    symbol_keys: frozenset[str] = frozenset()
    """Symbols that the text uses on their own, so that `xy` is a product."""
    rare: bool = False
    """Also try what a name means in only a few books."""
    settled: Mapping[str, Interpretation | None] = field(default_factory=dict)
    """By `key_of`: what a document has shown a name to mean, or that it means nothing."""

    def defining(self, *definitions: Definition) -> "Meaning":
        new = {own_key(each.name): each for each in definitions}
        return replace(self, definitions={**self.definitions, **new})

    def seeing(self, *texts: str) -> "Meaning":
        if not self.subject.is_plain:
            return self
        found = {each for text in texts for each in _LONE_LETTER.findall(text)}
        return replace(self, symbol_keys=self.symbol_keys | (found - set("eEPfgFG")))

    @cached_property
    def vocabulary(self) -> Vocabulary:
        keys = [*self.definitions, *self.paths, *self._own]
        scalars = {each for each in keys if "/" not in each}
        called = {each.partition("/")[0] for each in keys if "/" in each}
        families = {each.removesuffix("#") for each in called if each.endswith("#")}
        names = {*self.subject.parameters, *self.symbol_keys, *self._renamed}
        names |= {each for each in scalars if each in self.definitions or len(each) == 1}
        if self.subject.is_plain:
            return Vocabulary(frozenset(names), frozenset(), frozenset(called), frozenset(families))
        called |= {"delta"} - names
        names |= (USUAL_SYMBOLS | _VARIABLES) - called
        names |= {each for each in "KN" if any(not s.path for s in self.of(each, 0))}
        return Vocabulary(
            frozenset(names),
            glossary.WORDS | {each for each in scalars if each.isalnum()},
            frozenset((glossary.ALWAYS_CALLED | called) - names),
            glossary.FAMILIES | families,
        )

    def read(self, text: str, span: tuple[int, int] | None = None) -> list[Formula]:
        return read_formulas(text, span or (0, len(text)), self.vocabulary)

    def is_parameter(self, key: str) -> bool:
        known = key in self.subject.parameters or key in self._renamed
        return known and key not in self.settled

    def knows(self, name: sp.Basic) -> bool:
        defined = own_key(name) in self.definitions or key_of(name) in self.definitions
        return defined or bool(self.interpretations_of(name))

    def interpretations_of(self, name: sp.Basic) -> list[Interpretation]:
        own = self._own.get(own_key(name)) if name.args else None
        return [own] if own else self.of(key_of(name).partition("/")[0], len(name.args))

    def of(self, name: str, arity: int) -> list[Interpretation]:
        """What a name may mean if the text does not define it, the likeliest first."""
        key = f"{name}/{arity}" if arity else name
        if key not in self._interpretations:
            self._interpretations[key] = self._find(name, key, arity)
        return self._interpretations[key]

    @cached_property
    def _interpretations(self) -> dict[str, list[Interpretation]]:
        return {}

    def _find(self, name: str, key: str, arity: int) -> list[Interpretation]:
        subject = self.subject
        if key in self.settled:
            return list(filter(None, [self.settled[key]]))
        if key in self.paths:
            return [of_path(subject, each) for each in self.paths[key]]
        if self.is_parameter(key):
            value = subject.parameters[self._renamed.get(key, key)]
            same = value.is_Symbol and name_key(value.name) == key
            return [Interpretation("", lambda: Answer(value)) if same else fixed(value)]
        if arity == 1 and name.endswith("'"):
            inner = self.of(name[:-1], 1)
            return [
                Interpretation(f"the derivative of {s.says}", partial(_slope, subject, s))
                for s in inner
            ]
        found = [
            each for each in interpretations(subject, name, arity) if self.rare or not each.rare
        ]
        if key in self._labelled and not (found and hasattr(subject.model, "notation")):
            return [self._labelled[key]]
        if found and not found[0].path:
            found = [each for each in found if not each.path]
        own = self._own.get(key)
        if own is None:
            return found
        same = [each for each in found if each.says.partition(",")[0] == own.says]
        return [*(same or [own]), *(each for each in found if each not in same)]

    @cached_property
    def _renamed(self) -> dict[str, str]:
        """The parameter that each of the user's own symbols stands for."""
        if self.notation is None:
            return {}
        scope = getattr(self.subject.model, "scope", None)
        names = {key: key for key in self.subject.parameters}
        names |= {key: each.name for key, each in (scope.symbols.items() if scope else ())}
        labels = {key: self.notation.symbol(name) for key, name in names.items()}
        read = {key: name_of(label) for key, label in labels.items() if label}
        return {key_of(name): key for key, name in read.items() if name is not None}

    @cached_property
    def _labelled(self) -> dict[str, Interpretation]:
        """The moments and functions of a general distribution, by their printed labels."""
        found, result = {}, self.subject.result
        for key, value in self.subject.parameters.items():
            label = render.symbol_latex(value.name if value.is_Symbol else key)
            if "[" in label and (name := name_of(label)) is not None:
                found[key_of(name)] = fixed(value)
        for kind in (
            {each.func for each in result.value.atoms(Opaque)} if result is not None else ()
        ):
            if (name := name_of(kind.label)) is not None and len(name.args) == 1:
                found[key_of(name)] = Interpretation("", partial(_applied, kind))
        return found

    @cached_property
    def _own(self) -> dict[str, Interpretation]:
        """The short names that the result itself is printed with."""
        return dict(_printed_names(self.subject, self.notation))


def name_of(label: str) -> sp.Basic | None:
    """The name that a piece of LaTeX is, if it is nothing more. `#1` marks an argument."""
    text = label.replace("#1", "x").replace("#2", "y")
    called = frozenset(re.findall(r"^\\?([A-Za-z]+)_\{?#", label))
    vocabulary = Vocabulary(words=frozenset({text}), families=glossary.FAMILIES | called)
    try:
        expr = read_formulas(text, (0, len(text)), vocabulary)[0].expr
    except SymqError:
        return None
    return expr if is_name(expr) else None


def _printed_names(subject: Subject, notation: Any) -> Iterator[tuple[str, Interpretation]]:
    result = subject.result
    if result is None:
        return
    facts = result.facts
    short = [each for each in facts.forms if isinstance(each, ShortName)]
    for left in dict.fromkeys((*short, *facts.behind(result.form))):
        family = family_of(left)
        if family is None or left.free_symbols - left.atoms(Quantity):
            continue
        label = notation.label(family.name) if notation is not None else family.name
        for place, argument in enumerate(left.arguments if isinstance(left, Member) else (), 1):
            label = label.replace(f"#{place}", render.latex(argument))
        name, value = name_of(label), subject.put(facts.unfold(left))
        if name is not None and not value.atoms(Quantity):
            says = plain(value) if len(plain(value)) < 30 else "its value in the derivation"
            path = "prob_empty" if own_key(name) in ("p#/1(0,)", "pi#/1(0,)") else ""
            says = glossary.in_words(path) if path else says
            yield own_key(name), Interpretation(says, partial(_constant, value), path)


def _applied(function: type[Opaque], argument: sp.Expr) -> Answer:
    return Answer(function(argument))


def _constant(value: sp.Expr, *_: sp.Expr) -> Answer:
    return Answer(value)


def _slope(subject: Subject, interpretation: Interpretation, argument: sp.Expr) -> Answer | None:
    variable = sp.Dummy("x", positive=True)
    inner = interpretation.answer(variable)
    if inner is None:
        return None
    given = tuple(each for each in inner.given if not each.has(variable))
    slope = sp.diff(inner.value, variable)
    if argument.is_number:
        inside = (*given, variable < 1) if argument == 1 else given
        side = -1 if argument == 1 else int(argument == 0)
        return Answer(limit_of(slope, variable, argument, side, inside).value, given)
    return Answer(slope, given, variable).at(argument)


def as_written(expr: sp.Basic, keep: Iterable[sp.Symbol] = ()) -> sp.Basic:
    """A SymPy expression of the user's, as if it had been typed: its symbols go by name."""
    free = expr.free_symbols - set(keep)
    return expr.xreplace({each: Written(each.name, real=True) for each in free})
