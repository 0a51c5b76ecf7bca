"""Puts chapters in order: numbers what is cited, and cites what was derived before."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise, takewhile

from symq.derivation.evaluation import VALUE_SECTIONS
from symq.errors import ModelError
from symq.notes.items import (
    Boundary,
    Bullets,
    Draft,
    Exercise,
    ExerciseStart,
    Figure,
    Finished,
    Heading,
    Item,
    Line,
    Printed,
    Spans,
    Table,
    Worked,
)
from symq.notes.workings import BOOK_WIDTH
from symq.render.blocks import Display, Paragraph, Span
from symq.render.flow import flowing
from symq.render.narration import FURTHER
from symq.render.sentences import listed

_SHORTEST_INTRODUCED = 8
_FEWEST_SAVED = 2
"""A reference to an earlier working must save this many lines, or the lines are repeated."""


def finish(drafts: Sequence[Draft]) -> list[Finished]:
    citer = _Citer()
    unfolded = [citer.chapter(draft) for draft in drafts]
    numbers: dict[str, str] = {}
    numbered = [
        list(_numbered(items, chapter, citer.numbered, numbers))
        for chapter, items in enumerate(unfolded, 1)
    ]
    return [
        Finished(
            chapter,
            draft.stem,
            draft.title,
            tuple(_set([_resolved(each, numbers) for each in items])),
        )
        for chapter, (draft, items) in enumerate(zip(drafts, numbered, strict=True), 1)
    ]


def _set(items: Sequence[Printed]) -> Iterator[Printed]:
    """The items, with each working made to flow as prose."""
    working: list[Paragraph | Display] | None = None
    for item in items:
        if working is not None and isinstance(item, Paragraph | Display):
            working.append(item)
            continue
        if isinstance(item, Boundary):
            blocks = flowing(working, BOOK_WIDTH + 2) if working else []
            yield from (
                replace(e, opens=False) if isinstance(e, Paragraph) else e for e in blocks[:1]
            )
            yield from blocks[1:]
            working = [] if item.opens else None
        yield item


def reference(key: str) -> Span:
    return Span("", "reference", f"eq:{key}")


class _Citer:
    def __init__(self) -> None:
        self.numbered: set[str] = set()
        self._printed: set[str] = set()
        self._introduced: set[Spans] = set()
        """The models that this section has stated."""
        self._recent: set[str] = set()
        """The steps that this chapter has gone through."""
        self._argued: dict[str, set[str]] = {}
        """For each result of this chapter, the gists of the lines that led to it."""
        self._behind: dict[str, str] = {}
        """For each step of an earlier working, printed or not, the result that it led to."""

    def chapter(self, draft: Draft) -> list[Printed | Exercise]:
        self._argued, self._introduced, self._recent = {}, set(), set()
        return [each for item in draft.items for each in self._unfold(item)]

    def _unfold(self, item: Item) -> list[Printed | Exercise]:
        if isinstance(item, Heading):
            self._introduced.clear()
        if not isinstance(item, Worked):
            return [item]
        last = item.lines[-1]
        if last.key in self._printed and (not item.in_full or self._was_worked(item)):
            self.numbered.add(f"eq:{last.key}")
            again = Paragraph((Span("As found in "), reference(last.key), Span(":")))
            return [again, item.result]
        blocks = list(self._working(item)) if item.in_full else []
        label = "" if last.key in self._printed else f"eq:{last.key}"
        self._printed.add(last.key)
        self.numbered.add(f"eq:{last.key}")
        for line in item.lines if item.in_full else [last]:
            self._behind.setdefault(line.key, last.key)
            self._recent.add(line.key)
        if not blocks:
            return [replace(item.result, label=label)]
        result = replace(last.display, label=label)
        is_example = item.lines[-1].section in VALUE_SECTIONS and len(blocks) < _SHORTEST_INTRODUCED
        is_new = item.introduction not in self._introduced and not is_example
        is_new = is_new or (isinstance(blocks[0], Paragraph) and blocks[0].spans == (Span("Here"),))
        if is_new and any(each.words for each in item.introduction):
            blocks.insert(0, Paragraph(item.introduction, opens=True))
        self._introduced.add(item.introduction)
        return [Boundary(opens=True), *blocks, result, Boundary(opens=False)]

    def _was_worked(self, item: Worked) -> bool:
        own = [each for each in item.lines if each.section == item.lines[-1].section]
        return all(each.key in self._printed for each in own if each.shown)

    def _working(self, item: Worked) -> Iterator[Paragraph | Display]:
        last = item.lines[-1]
        fresh = self._sections_to_print(item)
        lines = [line for section in fresh for line in section]
        yield from self._recalled(_needed(item, lines))
        parts = [self._abridged([e for e in section if e.shown], lines) for section in fresh]
        self._argued.setdefault(last.key, {line.gist for part in parts for line in part})
        on_the_page = [each for each in item.lines if each.shown]
        after_a_cut = {after.key for line, after in pairwise(on_the_page) if line not in lines}
        for shown in parts:
            for place, line in enumerate(shown):
                if line.reason:
                    yield Paragraph(line.reason, not place, heading=() if place else line.heading)
                elif line.key in after_a_cut:  # It shared the sentence of a line that is now cited.
                    yield Paragraph((Span(FURTHER),))
                if line is not last:
                    yield self._display(line, bool(place) and line.follows == shown[place - 1].key)

    def _sections_to_print(self, item: Worked) -> list[list[Line]]:
        """Those parts of a working that the reader has not seen, or cannot be referred to."""
        last = item.lines[-1]
        # A result that was only stated before may now be worked in full.
        old = self._printed if last.key in self._behind else self._behind.keys()
        sections = [list(group) for _, group in groupby(item.lines, lambda line: line.section)]
        wanted = {last.key} | {each[-1].key for each in sections if each[-1].key not in old}
        while True:
            fresh = [each for each in sections if wanted.intersection(e.key for e in each)]
            needed = _needed(item, [line for section in fresh for line in section])
            unseen = {
                line.key
                for line in needed
                if line.shown and line.key not in self._printed and not line.is_restated
            }
            if not unseen:
                break
            wanted |= unseen
        if any(not line.is_restated for line in needed):
            return fresh
        # Nothing is cited, so nothing would lead the reader back to an earlier chapter.
        return [
            section
            for section in sections
            if section in fresh or not (section[-1].is_restated or section[-1].key in self._recent)
        ]

    def _abridged(self, section: list[Line], working: Sequence[Line]) -> list[Line]:
        """The section, with an opening that the chapter has already argued cut to its outcome."""
        source = max(
            self._argued, key=lambda e: len(_opening(section, self._argued[e])), default=""
        )
        known = _opening(section, self._argued.get(source, set()))
        if len(known) < 2 or any(each.is_recalled for each in known):
            return section
        rest = section[len(known) :]
        later = (line for line in working if line.shown and line not in known[:-1])
        used = {key for line in later for key in line.uses}
        kept = [
            line
            for line, after in pairwise(known)
            if line.key in used or (line.has_case and known[-1].has_case and not after.follows)
        ]
        if len(known) - 1 - len(kept) < _FEWEST_SAVED:
            return section
        self.numbered.add(f"eq:{source}")
        again = (Span("As in the working of "), reference(source), Span(","))
        first, *others = (
            replace(each, display=each.full or each.display, follows="")
            for each in (*kept, known[-1])
        )
        return [replace(first, reason=again), *(replace(e, reason=()) for e in others), *rest]

    def _display(self, line: Line, continues: bool) -> Display:
        label = "" if line.key in self._printed else f"eq:{line.key}"
        self._printed.add(line.key)
        return replace(line.display, continues=continues, label=label)

    def _recalled(self, lines: Sequence[Line]) -> Iterator[Paragraph | Display]:
        restated = [line for line in lines if line.is_restated]
        cited = [line for line in lines if line.key in self._printed and not line.is_restated]
        self.numbered.update(f"eq:{line.key}" for line in cited)
        spans = []
        if restated:
            spans += [Span("Recall that "), *listed([Span(e.brief, "math") for e in restated])]
            spans.append(Span(". We use " if cited else "."))
        elif cited:
            spans.append(Span("Recall "))
        for place, line in enumerate(cited):
            spans += [Span(line.brief, "math"), Span(" from "), reference(line.key)]
            spans.append(Span([".", " and ", ", "][min(len(cited) - place - 1, 2)]))
        if spans:
            yield Paragraph(tuple(spans), opens=True)
        for line in lines:
            if line not in cited and line not in restated:
                source = reference(self._behind.get(line.key, lines[-1].key))
                yield Paragraph((Span("From the working of "), source, Span(":")))
                yield self._display(line, False)


def _opening(section: list[Line], gists: set[str]) -> list[Line]:
    return list(takewhile(lambda line: line.gist in gists, section[:-1]))


def _needed(item: Worked, printed: Sequence[Line]) -> list[Line]:
    """The other lines of `item` that the `printed` ones use."""
    used = {key for line in printed for key in line.uses} - {line.key for line in printed}
    return [line for line in item.lines if line.key in used]


def _numbered(
    items: Sequence[Printed | Exercise], chapter: int, wanted: set[str], numbers: dict[str, str]
) -> Iterator[Printed]:
    counts: Counter[type] = Counter()
    for item in items:
        if isinstance(item, Exercise):
            number = f"{chapter}.{item.place}"
            title = Span(f"{'Solution' if item.solution else 'Exercise'} {number}.", "strong")
            spans = (title, Span(" "), *item.spans)
            yield ExerciseStart(spans, True, number, item.solution, item.further)
            continue
        counted = (
            isinstance(item, Figure)
            or (isinstance(item, Table) and item.caption)
            or (isinstance(item, Heading) and item.numbered)
            or (isinstance(item, Display) and item.label in wanted)
        )
        if counted and not isinstance(item, Paragraph | Bullets | Boundary):
            counts[type(item)] += 1
            item = replace(item, number=f"{chapter}.{counts[type(item)]}")
            if isinstance(item, Display):
                numbers[item.label] = item.number
        yield item


def _resolved(item: Printed, numbers: dict[str, str]) -> Printed:
    def resolved(spans: Spans) -> Spans:
        if any(each.style == "reference" and each.target not in numbers for each in spans):
            raise ModelError("a text cites a result that is in no chapter of this build")
        return tuple(
            replace(each, words=f"({numbers[each.target]})") if each.style == "reference" else each
            for each in spans
        )

    if isinstance(item, Paragraph | Heading):
        return replace(item, spans=resolved(item.spans))
    if isinstance(item, Bullets):
        return Bullets(tuple(map(resolved, item.entries)))
    if isinstance(item, Table):
        headings, rows = tuple(map(resolved, item.headings)), item.rows
        item = replace(item, headings=headings, rows=tuple(tuple(map(resolved, r)) for r in rows))
    return (
        replace(item, caption=resolved(item.caption)) if isinstance(item, Table | Figure) else item
    )
