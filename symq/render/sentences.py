"""The words that lead to a line of working: its reason, and the theorems that it cites."""

import re
from collections.abc import Sequence
from dataclasses import replace

from symq.kernel import Identity, Kind
from symq.kernel.rules.sums import Induction
from symq.render.blocks import Span
from symq.render.page import Entry
from symq.render.statements import is_routine

HENCE = "Hence"

_MOST_ROUTINE_WORDS = 7
_PROPER_NOUN = re.compile(
    r"(Poisson|Erlang|Markov\w*|Laplace|Bernoulli|Lindley|Lyapunov|Jackson|Pollaczek|Cox\w*|Engset"
    r"|Pareto|Weibull|Taylor|Bessel|Chapman|Cauchy|Gauss\w*|Geo|[B-Z])\b|\w+['’]|\w[A-Z/_]"
)
_OWN_OPENING = re.compile(r"(By|So|Hence|Then|Thus|Therefore|Let|But|And|Now|Here|Since)\b")
"""A sentence that starts so cannot follow "By Little's law,"."""


def lead_in(entry: Entry, reason: list[Span], continues: bool) -> list[Span]:
    """The sentence before a line. `continues` says that the line is the next link in a chain.

    >>> step = sq.Exponential("mu").mean().steps[-1]
    >>> [each.words for each in lead_in(Entry(step, reason="Simplify."), [], False)]
    ['Hence']
    """
    said = entry.reason.lower()
    uncited = [] if entry.recalled else _uncited(entry)
    if is_routine(entry.reason) or (continues and entry.is_minor and _is_mechanical(entry)):
        if not uncited:
            follows = bool(entry.reason) or entry.step.kind in (Kind.ALGEBRA, Kind.THEOREM)
            return [Span(HENCE)] if follows and not (continues or entry.is_listed) else []
        reason = []
    if not uncited:
        is_setting = entry.recalled and said.endswith(".") and not said.startswith("we ")
        return [*reason, Span(" Then")] if is_setting else _announcing(reason)
    by = [Span("By "), *listed(uncited), Span(",")]
    early, last = _last_sentence(reason)
    states_it = entry.reason == entry.theorems[-1].says and not early
    if not reason or (said.endswith(".") and not (states_it and _as_clause(last))):
        return [*reason, *[Span(" ")] * bool(reason), *by]
    if said in ("then", "here", "so", "and", "therefore", "thus"):
        return by
    if re.search(r"\b(so|then|hence|and),?$", said):
        end = replace(reason[-1], words=reason[-1].words.removesuffix(","))
        return [*reason[:-1], end, Span(" by "), *by[1:]]
    if so := re.match(r"(So|Hence|Then|Thus|Therefore) ", last[0].words):
        rest = replace(last[0], words=last[0].words[so.end() - 1 :])
        return _announcing([*early, Span(f"{so[1]}, by "), *by[1:], rest, *last[1:]])
    if clause := _as_clause(last):
        return _announcing([*early, *by, Span(" "), *clause])
    if said.endswith(","):
        return [*reason, Span(" and by " if last[0].words.startswith("By") else " by "), *by[1:]]
    return _announcing([*early, Span("We use "), *listed(uncited), Span(". "), *last])


def origin(entry: Entry) -> list[Span]:
    """The clause after a recalled result that cites the theorems behind it."""
    uncited = _uncited(entry) if entry.recalled else []
    return [Span("which follows from "), *listed(uncited)] if uncited else []


def _uncited(entry: Entry) -> list[Span]:
    """The named theorems of a line that its reason does not mention."""
    said = entry.reason.lower().replace("’", "'")
    names = dict.fromkeys(each.name for each in entry.theorems if each.named)
    return [Span(each) for each in names if each.lower().removeprefix("the ") not in said]


def _is_mechanical(entry: Entry) -> bool:
    """Whether it only substitutes, simplifies or multiplies out, and says so in a few words."""
    step = entry.step
    if re.fullmatch(r"With the \w+ written out,|The factors multiply out to", entry.reason):
        return True
    rule = getattr(step.rule, "rule", step.rule)  # A rule may wrap another.
    is_plain = step.kind == Kind.ALGEBRA and isinstance(rule, Induction | Identity | None)
    has_formula = any(not isinstance(e, str) for e in getattr(entry.reason, "pieces", ()))
    return is_plain and not has_formula and len(entry.reason.split()) <= _MOST_ROUTINE_WORDS


def listed(items: Sequence[Span]) -> list[Span]:
    """A, B and C.

    >>> "".join(each.words for each in listed([Span("A"), Span("B"), Span("C")]))
    'A, B and C'
    """
    joints = [*[", "] * (len(items) - 2), " and "]
    rest = zip(joints, items[1:], strict=False)
    return [*items[:1], *(each for joint, item in rest for each in (Span(joint), item))]


def _last_sentence(words: list[Span]) -> tuple[list[Span], list[Span]]:
    """The sentences before the last, and the last."""
    for place, span in reversed(list(enumerate(words))):
        early, stop, late = span.words.rpartition(". ")
        if stop and span.style == "plain":
            return [*words[:place], Span(early + stop)], [Span(late), *words[place + 1 :]]
    return [], words


def _as_clause(sentence: list[Span]) -> list[Span]:
    """The sentence as a clause, if it can be one."""
    first, *rest = [each for each in sentence if each.words] or [Span("By")]
    if first.style == "math" or _PROPER_NOUN.match(first.words):
        return sentence
    if _OWN_OPENING.match(first.words):
        return []
    return [replace(first, words=first.words[0].lower() + first.words[1:]), *rest]


def _announcing(sentence: list[Span]) -> list[Span]:
    """With a colon in place of its full stop."""
    if not sentence or sentence[-1].style == "math" or not sentence[-1].words.endswith("."):
        return sentence
    return [*sentence[:-1], replace(sentence[-1], words=sentence[-1].words[:-1] + ":")]
