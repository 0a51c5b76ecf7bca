"""Makes a working flow as prose: short formulas go inline, and displays are punctuated."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, takewhile

from symq.render.blocks import SIDE_BY_SIDE, Block, Display, Paragraph, Span
from symq.render.compaction import case_in_words, compact, stop_before, stopped, with_case
from symq.render.properties import in_words
from symq.render.sentences import HENCE, listed
from symq.render.typesetting import slashed
from symq.render.width import width

_WIDEST_QUOTIENT, _WIDEST_INLINE, _WIDEST_LIST = 11.0, 13.5, 26.0
_IN_PLACE_OF = {"Then": "Hence", "Hence": "So", "So": "Hence"}
_TALL = re.compile(r"\\(sum|prod|int|binom|begin|lim|left|quad|frac|iff)|/\([^()]*\(")
_SHORTEST_PARAGRAPH, _LONGEST_PARAGRAPH = 110, 480
"""In characters, for deciding whether the next part of a working starts a paragraph."""
_FEWEST_HEADED = 16
"""A working with fewer displays than this is read at a glance, and needs no headings."""


def flowing(blocks: Sequence[Block], room: float) -> list[Block]:
    """The sentences and lines of one working, of which the last is its result, as they are set.

    >>> let, then = Paragraph((Span("Let"),)), Paragraph((Span("Then"),))
    >>> lines = [let, Display((("a", "= 1"),)), then, Display((("b", "= 2"),))]
    >>> "".join(span.words for span in flowing(lines, 30)[0].spans)
    'Let a = 1. Then'
    """
    lines = list(_placed(list(in_words(list(_varied(compact(blocks, room))))), room))
    return list(_punctuated(list(_in_paragraphs(lines))))


def _varied(blocks: list[Block]) -> Iterator[Block]:
    """Two lines in a row are not led by the same word."""
    last = ""
    for block in blocks:
        if isinstance(block, Paragraph):
            if block.spans == (Span(last),) and last in _IN_PLACE_OF:
                block = replace(block, spans=(Span(_IN_PLACE_OF[last]),))
            elif block.spans == (Span(HENCE),) and last == "Let":
                block = replace(block, spans=(Span("Then"),))
            last = block.spans[-1].words.rpartition(" ")[2]
        yield block


def _placed(blocks: list[Block], room: float) -> Iterator[Block]:
    """Each formula within its sentence or on its own line, and then the words that follow it."""
    for before, block, after in zip([None, *blocks], blocks, [*blocks[1:], None], strict=False):
        if isinstance(block, Paragraph):
            yield block
            continue
        stop = Span(stop_before(after.spans) if isinstance(after, Paragraph) else ".")
        if not block.rows:  # Its sentence has said it all.
            words = case_in_words(block)
            yield Paragraph((*[Span(f"{stop_before(words)} ")] * bool(words), *words, stop))
            continue
        # A theorem in the middle of a sentence, as before "so", is only a means to the next line.
        block = replace(block, is_key=False) if stop.words == "," else block
        formulas = _inline(before, block) if isinstance(before, Paragraph) else []
        if formulas and isinstance(after, Paragraph):
            words = case_in_words(block)
            rest = (Span(f"{stop_before(words)} "), *words) if words else ()
            yield Paragraph((*listed(formulas), *rest, stop))
            continue
        block = with_case(block, room)
        yield replace(block, after=())
        if block.after:
            yield Paragraph((*block.after, stop))


def _inline(sentence: Paragraph, line: Display) -> list[Span]:
    """The formulas of a line, if they read well at the end of the sentence."""
    # What a colon announces keeps its display.
    if line.number or line.is_key or len(line.rows) > 1 or sentence.spans[-1].words.endswith(":"):
        return []
    parts = [slashed(each.strip()) for each in " ".join(line.rows[0]).split(SIDE_BY_SIDE)]
    fit = all(width(each) <= _widest(each) and not _TALL.search(each) for each in parts)
    fit = fit and sum(map(width, parts)) <= _WIDEST_LIST
    return [Span(each, "math") for each in parts] if fit else []


def _widest(formula: str) -> float:
    return _WIDEST_QUOTIENT if "/(" in formula else _WIDEST_INLINE


def _parts(blocks: Sequence[Block]) -> list[list[Block]]:
    """The blocks, cut before each paragraph that opens a part of the working."""
    parts: list[list[Block]] = []
    for block in blocks:
        opens = isinstance(block, Paragraph) and block.opens and stop_before(block.spans) == "."
        if opens or not parts:
            parts.append([])
        parts[-1].append(block)
    return parts


def _displays(blocks: Sequence[Block]) -> int:
    return sum(isinstance(each, Display) for each in blocks)


def _in_paragraphs(blocks: list[Block]) -> Iterator[Block]:
    """Small parts run together. Only a long working has headings, and only on its larger parts."""
    parts = _parts(blocks)
    headed = [e for e in parts if getattr(e[0], "heading", ()) and _displays(e) > 1]
    headed = headed if _displays(blocks) >= _FEWEST_HEADED and len(headed) > 2 else []
    paragraph: list[Block] = []
    for part in parts:
        first, *rest = part
        if isinstance(first, Paragraph):
            is_headed = any(part is each for each in headed)
            if is_headed or _starts_a_paragraph(part, paragraph):
                yield from _run_together(paragraph)
                paragraph = []
            first = Paragraph((*first.heading * is_headed, *first.spans), opens=not paragraph)
        paragraph += [first, *rest]
    yield from _run_together(paragraph)


def _starts_a_paragraph(part: list[Block], paragraph: list[Block]) -> bool:
    sentences = takewhile(lambda each: isinstance(each, Paragraph), reversed(paragraph))
    words = (span.words for e in sentences if isinstance(e, Paragraph) for span in e.spans)
    length = sum(map(len, words))
    opening = part[0].spans[0].words if isinstance(part[0], Paragraph) else HENCE
    if opening in _IN_PLACE_OF:
        return False
    if opening.startswith("Let ") or len(part) > 2:
        is_full = _displays(part) and length > _SHORTEST_PARAGRAPH
        return bool(is_full or _displays(paragraph) or length > _LONGEST_PARAGRAPH)
    return length > _LONGEST_PARAGRAPH


def _run_together(paragraph: list[Block]) -> Iterator[Block]:
    """With the sentences between two displays as one block."""
    for is_prose, run in groupby(paragraph, lambda each: isinstance(each, Paragraph)):
        if not is_prose:
            yield from run
            continue
        sentences = [each for each in run if isinstance(each, Paragraph)]
        spans = [span for each in sentences for span in (*_space_before(each), *each.spans)][1:]
        opens = sentences[0] is paragraph[0] and sentences[0].opens
        yield from _around_tall_formulas(Paragraph(tuple(spans), opens))


def _space_before(sentence: Paragraph) -> list[Span]:
    first = sentence.spans[0] if sentence.spans else Span("")
    return [] if first.style == "plain" and first.words.strip() in (".", ",") else [Span(" ")]


def _around_tall_formulas(paragraph: Paragraph) -> Iterator[Block]:
    """A tall formula in a sentence is displayed, and takes the punctuation that follows it."""
    spans = paragraph.spans
    place = next((k for k, each in enumerate(spans) if each.rows), None)
    if place is None:
        yield paragraph
        return
    if any(each.words.strip() for each in spans[:place]):
        yield replace(paragraph, spans=spans[:place])
    yield Display(spans[place].rows)
    rest = [*spans[place + 1 :]]
    while rest and rest[0].style == "plain" and not rest[0].words.strip(".,; "):
        rest.pop(0)
    if rest:
        first = replace(rest[0], words=rest[0].words.lstrip(".,; "))
        yield from _around_tall_formulas(Paragraph((first, *rest[1:])))


def _punctuated(blocks: list[Block]) -> Iterator[Block]:
    for block, after in zip(blocks, [*blocks[1:], None], strict=True):
        if isinstance(block, Display):
            stop = "," if isinstance(after, Display) else stop_before(after.spans if after else ())
            left, right = block.rows[-1]
            block = replace(block, rows=(*block.rows[:-1], (left, stopped(right, stop))))
        yield block
