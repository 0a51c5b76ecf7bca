"""The sentences of an outline: where a theorem is cited, and a variable or a fact introduced."""

import re
from itertools import pairwise

from symq.kernel import Kind, Step, Theorem, prose
from symq.kernel.expressions.quantities import family_of
from symq.render.page import Entry, Page, Recalled
from symq.render.printer import Printer
from symq.render.statements import (
    defined_by,
    families,
    is_authors_line,
    mentioned_by,
    sides,
)
from symq.render.variables import (
    as_printed,
    introduced,
    meanings,
    named_in_words,
    naming,
    stating,
    variables_in,
)
from symq.tidy import size

_MOST_WORDS_REPEATED = 6
_BY_A_SERIES = re.compile(r"By the [a-z ]+ series,")
_HOW = re.compile(r"[A-Z][a-z]+ing [a-z ,]+, (?=the [a-z ]+ is$)")
_WITH_VALUES = "With the given values,"
_LONGEST_AT_SIGHT = 20
FURTHER = "We also have"
_HERE = "Here"
"""Leads to a fact about a variable that has been introduced."""


def list_premises(entries: list[Entry]) -> None:
    """A premise without a reason goes on from the premise before it."""
    for before, entry in pairwise(entries):
        if before.step.kind == entry.step.kind == Kind.PREMISE and not entry.reason:
            entry.is_listed = not before.step.reason
            entry.reason = "" if entry.is_listed else "Suppose also that"


def hand_on_theorems(entries: list[Entry], silent: set[Step], said: str) -> None:
    """Give each shown line the theorems that nothing has `said` yet, but for `silent` steps."""
    for entry in entries[:-1]:
        entry.theorems = [] if entry.step in silent else entry.theorems
    printed = {each.name for entry in entries if entry.shown for each in entry.theorems}
    cited: set[str] = set()
    owed: dict[str, Theorem] = {}
    for entry in entries:
        if not entry.shown:
            owed |= {each.name: each for each in entry.theorems if each.name not in printed}
            continue
        is_bare = not entry.reason or entry.reason in (each.says for each in entry.theorems)
        own = [each for each in entry.theorems if each.name not in cited or is_bare]
        entry.theorems = [
            each
            for each in (*owed.values(), *own)
            if each is entry.step.theorem or each.name.removeprefix("the ").lower() not in said
        ]
        said += entry.reason.lower()
        cited.update(each.name for each in entry.theorems)
        printed.update(owed)
        owed = {}


def shorten_repeated_reasons(entries: list[Entry]) -> None:
    """A whole sentence is said once. Lines in a row that share it are joined later."""
    said: list[str] = []
    for entry in (each for each in entries if each.shown and each.reason):
        reason = entry.reason
        is_sentence = reason.endswith((".", ":")) and len(reason.split()) > _MOST_WORDS_REPEATED
        if is_sentence and reason in said and reason != said[-1] and not reason.startswith("Let "):
            entry.reason = "In the same way,"
        elif reason == _WITH_VALUES and reason in said:
            entry.reason = ""
        elif (clause := _HOW.match(reason)) and any(e.startswith(clause[0]) for e in said):
            entry.reason = f"In the same way, {reason[clause.end() :]}"
        elif _BY_A_SERIES.fullmatch(reason) and reason in said:
            is_short = size(entry.step.statement) <= _LONGEST_AT_SIGHT
            entry.reason = "" if is_short else f"Summing {reason[3:-1]} gives"
        said.append(reason)


def describe_distributions(entries: list[Entry], page: Page) -> None:
    """Where every step is printed, say what each distribution is before the first step about it."""
    said = {str(page.introduction)}
    wholes_first = sorted(page.recalled, key=lambda each: -len(each.steps))
    for entry in entries:
        for each in wholes_first:
            is_new = each.source is not None and not any(each.sentence in e for e in said)
            if is_new and entry.step in each.steps:
                said.add(each.sentence)
                entry.opening = _followed_by(entry.opening, each.sentence)


def _followed_by(first: str, second: str) -> str:
    return prose("{} {}", first, second) if first else second


def with_recalled_results(
    entries: list[Entry], page: Page, recalled: dict[Step, Recalled]
) -> list[Entry]:
    """Each recalled result after its sentence. The facts about one variable are stated together."""
    groups: dict[tuple[str, int], list[Entry]] = {}
    waiting: set[Entry] = set()
    for entry in entries[:-1]:
        step = entry.step
        if not entry.shown or (source := recalled.get(step)) is None:
            continue
        is_result = defined_by(step) == defined_by(source.steps[-1])
        entry.recalled = is_result or step.kind == Kind.ALGEBRA
        if entry.recalled and not is_result and not source.is_elementary:
            entry.reason = stating(step.section) if step.section else entry.reason
        elif entry.recalled:
            groups.setdefault((source.sentence, id(source.source)), []).append(entry)
            waiting.update([entry] * source.is_elementary)
    for (sentence, _), (first, *rest) in groups.items():
        first.reason = _HERE if _is_said(sentence, page.introduction) else sentence
        for entry in rest:
            entry.reason, entry.is_listed = "", True
        entries = _gathered(entries, [first, *rest], page, first in waiting)
    said = ""
    for entry in (each for each in entries if each.shown):
        if entry.recalled and entry.reason == said:
            entry.reason, entry.is_listed = "", True
        said = (entry.reason or said) if entry.recalled else ""
    return entries


def _is_said(sentence: str, introduction: str) -> bool:
    """Whether the introduction holds it, even with "S is" for "Let S be"."""
    statement = re.sub(r"^Let (\S+) be ", r"\1 is ", sentence).rstrip(".")
    return sentence in introduction or statement in introduction


def _gathered(entries: list[Entry], facts: list[Entry], page: Page, may_wait: bool) -> list[Entry]:
    """With `facts` together: at the first or, if they `may_wait`, at the part that needs them."""
    start = entries.index(facts[0])
    rest = [each for each in entries if each not in facts]
    given = {family_of(each) for fact in facts for each in defined_by(fact.step)}
    variables = {each for fact in facts for each in variables_in(sides(fact.step.statement)[0])}
    needed = {family_of(each) for fact in facts for each in mentioned_by(fact.step, False)} - given

    def uses(entry: Entry) -> bool:
        named = {*variables_in(entry.step.statement), *named_in_words(entry.reason)}
        return bool(named & variables or given & set(families(mentioned_by(entry.step))))

    if may_wait and not variables & named_in_words(page.introduction):
        user = next((k for k, e in enumerate(rest) if k >= start and e.shown and uses(e)), start)
        while user > start and rest[user - 1].step.section == rest[user].step.section:
            user -= 1
        start = user
    if any(needed & set(map(family_of, defined_by(e.step))) for e in rest[start:] if e.shown):
        for entry in facts[1:]:
            entry.reason, entry.is_listed = FURTHER if may_wait else facts[0].reason, False
        return entries
    return [*rest[:start], *facts, *rest[start:]]


def with_introductions(entries: list[Entry], page: Page, printer: Printer) -> list[Entry]:
    """Say what a random variable is at its first line, unless a sentence has done so."""
    # A title that a user chose may only look like that of a measure.
    own = {e.section for e in page.steps if e.kind == Kind.PREMISE or is_authors_line(e)}
    meaning = meanings(each for each in page.steps if each.section not in own)
    known = named_in_words(page.introduction)
    for entry in (each for each in entries if each.shown):
        known |= named_in_words(entry.opening) | named_in_words(entry.reason)
        known |= {each.name for each in defined_by(entry.step) if each.is_Symbol}
        # "Let X_n be the number left by a departure" also says what X is.
        known |= {e for e in meaning if f"Let {e}_" in entry.reason and meaning[e] in entry.reason}
        new = [e for e in variables_in(entry.step.statement) if e in meaning and e not in known]
        if new and not (entry.is_listed or entry.reason[:1].islower()):
            _introduce(entry, {each: meaning[each] for each in new}, printer)
            known.update(new)
    return entries


def _introduce(entry: Entry, meaning: dict[str, str], printer: Printer) -> None:
    """Within the entry's reason if that has the words for it, and otherwise before."""
    is_own = entry.reason not in (each.says for each in entry.theorems if each.named)
    names = []
    for variable in meaning:
        symbol, words = as_printed(variable, meaning[variable], entry.step.statement, printer.show)
        if symbol.name == variable and is_own and (named := naming(entry.reason, variable, words)):
            entry.reason = named
        elif not entry.reason.endswith(f"{words} is"):
            names.append((symbol, words))
    if len(names) == 1 and entry.recalled and entry.reason == f"The mean {names[0][1][4:]} is":
        entry.reason = "Its mean is"
    if names:
        entry.opening = _followed_by(entry.opening, introduced(names))
