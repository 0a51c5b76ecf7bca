"""Checking notes that have no comments. A formula is called wrong only if its place is certain."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from symq.checking import glossary
from symq.checking.chain import Chain, read_chain
from symq.checking.documents.context import doubt_in
from symq.checking.documents.definitions import Glossary, Stated, is_weak
from symq.checking.marking import Reading, Task, mark
from symq.checking.meaning import Definition, Meaning, key_of, names_in
from symq.checking.report import Link, Report, report_on
from symq.checking.senses import standard_queue
from symq.checking.subject import Subject
from symq.checking.wording import plain
from symq.errors import SymqError
from symq.reading.names import flatten
from symq.steps import Status

_PLACES = {"queue": ("queue_length", "wait"), "system": ("number", "sojourn")}
_WAIT = re.compile(r"\b[WT]_?[qQ]")
_SOJOURN = re.compile(r"(?:E[\[(]T[\])]|(?:bar|overline)T|T|[WT]_?s)=")
_BARE_W = re.compile(r"(?:E[\[(]|bar|overline|P(?:r)?[\[(])?W(?![_qQsS])")


@dataclass(frozen=True)
class Outcome:
    report: Report | None
    about: str = ""
    """The question that the statement answers, or else why it was not checked."""


def meaning_of_w(statements: Sequence[Stated]) -> str:
    """`wait` or `sojourn`, if the document shows which of them a bare W is."""
    texts = [(flatten(each.text[slice(*each.statement.span)][:200]), each) for each in statements]
    if any(_WAIT.search(text) for text, _ in texts):
        return "sojourn"
    places = {p for text, each in texts if _BARE_W.match(text) for p in each.context.speaks_of()}
    if any(_SOJOURN.match(text) for text, _ in texts):
        return "wait" if places != {"system"} else ""
    return _PLACES[places.pop()][1] if len(places) == 1 else ""


@dataclass
class Recogniser:
    base: Meaning
    glossary: Glossary
    fixed: tuple[sp.Basic, ...] = ()
    """Values that the user gave for the whole document."""
    carried: dict[str, tuple[Definition, int]] = field(default_factory=dict)
    local: dict[str, Definition] = field(default_factory=dict)
    """Letters such as C that the text turned out to use in a sense of its own."""
    meanings: dict[tuple[Definition, ...], Meaning] = field(default_factory=dict)

    @cached_property
    def notation(self) -> str | None:
        return getattr(self.base.subject.model, "notation", None)

    def meaning_at(self, stated: Stated) -> Meaning:
        found = (*self.local.values(), *self.glossary.in_force(stated))
        if found not in self.meanings:
            self.meanings[found] = self.base.defining(*found, *self.base.definitions.values())
        return self.meanings[found]

    def check(self, stated: Stated) -> Outcome | None:
        """None for what is no claim: a definition, a value, a range or a lone symbol."""
        sides, context = stated.statement.sides, stated.context
        if stated.range is not None or stated.setting is not None:
            return None
        if stated.definition is not None and len(sides) < 3:
            return None
        if not any(each.relation in ("=", "~") for each in sides):
            return Outcome(None, "it is not an equation") if stated.math.display else None
        if context.heading:
            return Outcome(None, f"its section is about another model ({context.heading})")
        meaning = self.meaning_at(stated)
        chain = read_chain(stated.text, stated.statement, meaning)
        chain = replace(chain, conditions=(*chain.conditions, *self.fixed))
        if stated.definition is not None:
            chain = replace(chain, terms=chain.terms[1:])
        task = Task(chain, meaning, carried=list(self.carried.values()), hints=False)
        links, reading = mark(task)
        if all(links):
            return _held(links, reading)
        if helped := self._in_a_special_case(stated, task):
            return helped
        failure = next((each for each in links if each.status is Status.REFUTED), None)
        if failure is None:
            return Outcome(None, next(e.verdict.message for e in links if not e))
        if doubt := self._doubt(stated, task, reading, failure):
            sums = [e for e in links if e.arithmetic and e.status is Status.REFUTED]
            if sums and not self._doubt(stated, task, reading, sums[0]):
                return Outcome(report_on(sums[:1]))
            name = chain.terms[0].name
            if name is not None and is_weak(name) and chain.terms[1].expr is not None:
                self.local[key_of(name)] = Definition(name, chain.terms[1].expr)
            return Outcome(None, doubt)
        name, last = chain.terms[0].name, chain.terms[-1].expr
        if name is not None and last is not None:
            line = stated.math.line_of(failure.position)
            self.carried[key_of(name)] = Definition(name, last), line
        return Outcome(report_on(mark(replace(task, hints=True))[0]), reading.path(0))

    def _in_a_special_case(self, stated: Stated, task: Task) -> Outcome | None:
        """A formula may be meant for the range, or at the values, that the text gives nearby."""
        beside = self.glossary.beside(stated)
        values = self.glossary.settings | {
            each.setting.lhs: each.setting for each in beside if isinstance(each.setting, sp.Eq)
        }
        letters = [each for name, each in values.items() if key_of(name) in ("rho", "a")]
        tries = [[each.range] for each in beside if each.range is not None]
        tries += [list(values.values()), [e for e in values.values() if e not in letters], letters]
        for extra in dict.fromkeys(tuple(each) for each in tries if each):
            chain = replace(task.chain, conditions=(*task.chain.conditions, *extra))
            links, reading = mark(replace(task, chain=chain))
            if all(links):
                return _held(links, reading, f"for {plain(sp.And(*extra))}")
            if any(links) and not any(each.status is Status.REFUTED for each in links):
                return Outcome(None, next(each.verdict.message for each in links if not each))
        return None

    def _doubt(self, stated: Stated, task: Task, reading: Reading, failure: Link) -> str:
        """Why a formula that does not match the model may still be right, if it may."""
        chain, context = task.chain, stated.context
        name, words = chain.terms[0].name, doubt_in(context, self.notation)
        if words:
            return f"the words beside it ('{words}') may mean that it is not claimed of this model"
        if failure.arithmetic:
            return ""
        if stated.statement.qualified or any(each.remark for each in stated.statement.sides[:1]):
            return "words in the formula may limit it"
        if name is None or not reading.path(0) or stated.definition is not None:
            return "it names no quantity of the model, and is not an identity"
        if failure.numeric:
            return "it gives a number, for values that the text may have set"
        if failure.relation != "=":
            return "it is not stated as an equality"
        typed = [each for expr in chain.typed for each in names_in(expr)]
        vague = [e for e in typed if is_weak(e) and any(s.path for s in task.meaning.senses_of(e))]
        if vague := [each for each in vague if key_of(each) not in task.meaning.definitions]:
            return f"{plain(vague[0])} has several meanings in the books"
        return (
            self._other_sense(stated, task)
            or self._other_range(stated, task)
            or self._other_model(stated, task)
        )

    def _other_sense(self, stated: Stated, task: Task) -> str:
        name = task.chain.terms[0].name
        senses = task.meaning.senses_of(name)
        usual = list(dict.fromkeys(each.path for each in senses if each.path and not each.rare))
        if len(usual) != 1 or usual[0].startswith(("service", "arrival")):
            meanings = " or ".join(glossary.in_words(each.path) for each in senses if each.path)
            return f"{plain(name)} may be {meanings}, and the text does not say which"
        law, _, form = usual[0].partition(".")
        for place in stated.context.speaks_of() if not re.search("[qQ]", key_of(name)) else ():
            other = _PLACES[place][law in ("wait", "sojourn")]
            if other != law and form:
                paths = {**task.meaning.paths, key_of(name): (f"{other}.{form}",)}
                if all(mark(replace(task, meaning=replace(task.meaning, paths=paths)))[0]):
                    return f"it is {glossary.in_words(f'{other}.{form}')}, as the words suggest"
        return ""

    def _other_range(self, stated: Stated, task: Task) -> str:
        """A law's formula is often given for some states only, and the words say which."""
        name, chain = task.chain.terms[0].name, task.chain
        letters = [e for each in name.args for e in names_in(each) if not task.meaning.knows(e)]
        if len(letters) != 1 or chain.statement.conditions:
            return ""
        servers = task.meaning.subject.size("servers") or sp.S.One
        for part in (letters[0] >= 1, letters[0] >= servers, letters[0] <= servers):
            inside = replace(chain, conditions=(*chain.conditions, part))
            few = servers == 1 and part.rel_op == "<="
            if not few and all(mark(replace(task, chain=inside))[0]):
                return f"it is right for {plain(part)}, which may be all that it claims"
        return ""

    def _other_model(self, stated: Stated, task: Task) -> str:
        context = stated.context
        reason = f"the text here may be about {context.mention}"
        if not context.mention or context.near:
            return reason * bool(context.mention)
        try:
            meaning = replace(task.meaning, subject=Subject(standard_queue(context.mention)))
            chain: Chain = read_chain(stated.text, stated.statement, meaning)
            links = mark(Task(chain, meaning, hints=False))[0]
        except SymqError:
            return reason
        return "" if any(each.status is Status.REFUTED for each in links) else reason


def _held(links: list[Link], reading: Reading, note: str = "") -> Outcome:
    report = report_on(links)
    return Outcome(replace(report, notes=(*report.notes, *[note] * bool(note))), reading.path(0))
