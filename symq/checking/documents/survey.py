"""From the items of a document to its passages, and the equations in each."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

from symq.checking.documents.formats.items import Break, Heading, Item, Math, Prose
from symq.checking.documents.mentions import Mention, mentions_in
from symq.checking.documents.spelling import Spelling
from symq.checking.documents.statements import Reader, Stated
from symq.checking.inference.equations import Passage
from symq.checking.inference.instances import Model
from symq.errors import SymqError
from symq.reading import names, units

_LETTER = rf"\\?(?:{'|'.join(sorted(names.GREEK))})|[^\W\d_]"
_NAME = rf"E\[\w\]|1\s*/\s*\\?(?:mu|lambda|[μλ])|(?:{_LETTER})(?:_\w|_\{{\w+\}})?"
_GIVEN = re.compile(
    rf"""(?<![\w\\^_/+\-)\]}}])(?<![-+/×·]\s)(?P<name>{_NAME})\s*\)?\s*(?P<sign>=|\|(?=[^|\n]*\|\s*$)|&(?=[^&\n]*\\\\))\s*
    (?P<value>\d+(?:[.,]\d+)?(?:\s*/\s*\d+(?:\.\d+)?)?(?:\s*\\?%)?)
    (?![\d^(]|[.,]\d|\s*[-+*×·=]\s*[\d(]|\s*,\s*\d|\\[a-z])
    (?P<unit>(?:\s*[^\W\d]+){{0,2}}?\s*/?\s*(?:{units.TIME_WORDS})\b)?""",
    re.VERBOSE | re.MULTILINE,
)
_NUMBER = re.compile(r"(?<![\w.:#/(\-])\d+(?:[.,]\d+)?(?![\w/)]|\.\d)")
_NUMBERING = re.compile(r"^\W*\d+[.)]\s|\]\([^()]*\)|\\(?:@?ref|eqref|cite)\S*", re.MULTILINE)
_SECTION_NUMBER = re.compile(r"(?<![\w./])\d+(?:\.\d+)+(?=\.?\s)")


class _Title(NamedTuple):
    level: int
    number: str
    place: int
    mentions: Sequence[Mention]


@dataclass
class Survey:
    """A document as one stream of text, in which each formula and heading has its offset."""

    items: Sequence[Item]
    skipped: Collection[Math] = ()
    """The formulas that are checked in another way."""
    passages: list[Passage] = field(default_factory=list)
    stated: list[Stated] = field(default_factory=list)

    def __post_init__(self) -> None:
        texts = [_text_of(each) for each in self.items]
        self.starts = [0, *accumulate(map(len, texts))]
        self.text = "".join(texts)
        self.mentions = list(mentions_in(self.text))
        self.breaks = [
            at
            for at, e in zip(self.starts, self.items, strict=False)
            if isinstance(e, Break | Heading)
        ]
        formulas = [
            e.text for e in self.items if isinstance(e, Math) and not (e.plain and e.display)
        ]
        sizes = {
            key for each in self.mentions for model in each.models for key, _ in model.size_names
        }
        self.reader = Reader(Spelling.of(formulas, sizes))
        self._titles: list[_Title] = []
        self._numbers: list[float] = []
        self.passages.append(Passage())
        self._read()

    def _read(self) -> None:
        given = {found.start("value"): found for found in _GIVEN.finditer(self.text)}
        offsets = sorted(given)
        for place, item in enumerate(self.items):
            start, end = self.starts[place : place + 2]
            mentions = self._between(start, end)
            values = [
                given[at] for at in offsets[bisect_left(offsets, start) : bisect_left(offsets, end)]
            ]
            if isinstance(item, Heading):
                self._open_section(item, place, mentions)
            elif mentions:
                self._mention(start)
            found = []
            if isinstance(item, Math) and item not in self.skipped:
                found = list(self.reader.read(item, self._beside(place)))
            elif isinstance(item, Prose):
                self._numbers += _numbers_in(item.text)
            if isinstance(item, Math) and item.plain and len(values) > 1:
                found = []  # As in "λ = 9 y μ = 12", where the word would be read as a factor.
            is_plain = isinstance(item, Math) and item.plain and not item.display
            if not isinstance(item, Math) or (is_plain and not any(e.is_readable for e in found)):
                found += [e for each in values for e in self._given(each)]
            self._add(found, start)

    def _given(self, found: re.Match[str]) -> Iterator[Stated]:
        """A value that the prose or a table gives, such as `λ = 4 per hour`."""
        value = (
            found["value"].replace(",", ".")
            if self.reader.spelling.has_decimal_comma
            else found["value"]
        )
        with suppress(SymqError):
            yield self.reader.given(found["name"], value, found["unit"] or "")

    def _add(self, found: list[Stated], start: int) -> None:
        for each in found:
            self.stated.append(each)
            if each.equation is not None:
                each.equation.numbers, self._numbers = tuple(self._numbers), []
                each.equation.models = _models_of(self._in_paragraph(start))
                self.passages[-1].equations.append(each.equation)

    def _open_section(self, heading: Heading, place: int, mentions: Sequence[Mention]) -> None:
        number = found[0] + "." if (found := _SECTION_NUMBER.search(heading.text)) else ""
        # Section 3.2.1 stands under 3.2, though a converter may have given both one level.
        above = [
            e
            for e in self._titles
            if e.level < heading.level
            or (e.number and number != e.number and number.startswith(e.number))
        ]
        self._titles = [*above, _Title(heading.level, number, place, mentions)]
        named = next((each.mentions for each in reversed(self._titles) if each.mentions), ())
        section = tuple(each.place for each in self._titles)
        is_foreign = bool(named) and not _models_of(named)
        self.passages.append(Passage(section, (), _models_of(named), bool(mentions), is_foreign))
        self.reader.last = None

    def _mention(self, start: int) -> None:
        mentions = self._in_paragraph(start)
        models, last = _models_of(mentions), self.passages[-1]
        is_foreign = not all(each.models for each in mentions)
        if (models, is_foreign) != (last.mentioned or last.titled, last.is_foreign):
            self.passages.append(
                replace(last, mentioned=models, is_foreign=is_foreign, equations=[])
            )

    def _in_paragraph(self, offset: int) -> list[Mention]:
        place = bisect_right(self.breaks, offset)
        first = self.breaks[place - 1] if place else 0
        last = self.breaks[place] if place < len(self.breaks) else len(self.text)
        return self._between(first, last)

    def _between(self, start: int, end: int) -> list[Mention]:
        first, last = (bisect_left(self.mentions, (each,)) for each in (start, end))
        return self.mentions[first:last]

    def _beside(self, place: int) -> list[Math]:
        """The inline formulas just before and after one, which may give its range."""
        found = []
        for step in (1, -1):
            words = 0
            for other in range(place + step, place + 6 * step, step):
                item = self.items[other] if 0 <= other < len(self.items) else None
                words += len(item.text) if isinstance(item, Prose) else 0
                if (
                    item is None
                    or words > 80
                    or isinstance(item, Heading)
                    or getattr(item, "display", False)
                ):
                    break
                found += [item] if isinstance(item, Math) else []
        return found


def _text_of(item: Item) -> str:
    if isinstance(item, Heading):
        return f"\n{item.text}\n"
    if isinstance(item, Math) and item.plain and "\n" in item.text:
        return "\n"
    return item.text if isinstance(item, Math | Prose) else "\n\n"


def _models_of(mentions: Sequence[Mention]) -> tuple[Model, ...]:
    return tuple(dict.fromkeys(model for each in reversed(mentions) for model in each.models))


def _numbers_in(prose: str) -> list[float]:
    return [float(each.replace(",", ".")) for each in _NUMBER.findall(_NUMBERING.sub(" ", prose))]
