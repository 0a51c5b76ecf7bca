"""What the words round a formula say: which model is meant, and whether it is asserted at all."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from symq.checking.documents import phrases
from symq.checking.documents.items import Break, Heading, Item, Math, Prose
from symq.errors import SymqError
from symq.queues.notation import INFINITE, Kendall, read_notation

_LAW = r"(?:GI|Geom?|PH|[MGD](?:\^\[?\w\]?)?|[EH]_?\w)"
_SIZE = r"(?:\d+|[A-Za-z]|inf(?:ty|inity)?|∞|-|·)(?![A-Za-z])"
_KENDALL = re.compile(
    rf"(?<![A-Za-z]){_LAW} ?[/|] ?{_LAW} ?[/|] ?{_SIZE}(?: ?[/|]{{1,2}} ?{_SIZE}){{0,2}}"
)
_MARKUP = re.compile(r"\\(?:math[a-z]+|text[a-z]*|emph|ensuremath|xspace|[,;! ])|[\\${}*~]")
_PLACES = {
    "queue": r"in (?:the )?(?:queue|line|buffer)|before (?:its |their |being )?servi?[ce]"
    r"|queue?ing (?:time|delay)|queue length",
    "system": r"in (?:the )?system|sojourn|response time|including (?:its |the )?service"
    r"|total time|system time",
}
_SENTENCE = re.compile(r"(?<!\b[Ee]q\.)(?<=[.?!])[}*]*\s+(?=[A-Z\\*])|\n\s*[-*+] |\\item\b")
_FULL_STOP = re.compile(r"\.(?:\s|\\[,; ]|\\(?:end|label|tag)\s*\{[^{}]*\})*$")
_REACH = 400


@dataclass
class Context:
    """The surroundings of one formula."""

    before: str = ""
    """Its own sentence, up to it."""
    after: str = ""
    """The rest of that sentence."""
    previous: str = ""
    """The sentence before."""
    paragraph: int = 0
    section: int = 0
    sentence: int = 0
    heading: str = ""
    """Another model, or a variant, that a heading above names."""
    title: str = ""
    """A heading above that may or may not announce another model."""
    supposed: str = ""
    """Words earlier in the section that may have changed the model."""
    mention: str = ""
    """Another model that the text has turned to."""
    near: bool = False
    """That was in this paragraph or the last."""

    @property
    def own_sentence(self) -> str:
        return f"{self.before} {phrases.FORMULA} {self.after}"

    def speaks_of(self) -> set[str]:
        """`queue` and `system`, as far as the formula's sentence names either place."""
        last = self.before.rstrip(phrases.FORMULA + " ").rpartition(phrases.FORMULA)[2]
        return {name for name, words in _PLACES.items() if re.search(words, last, re.IGNORECASE)}


@dataclass
class Survey:
    contexts: dict[Math, Context] = field(default_factory=dict)
    letters: dict[str, str] = field(default_factory=dict)
    """The text's own letters for the model's sizes, as m in M/M/m."""


def _sizes(notation: Kendall) -> tuple[str, str, str]:
    capacity = INFINITE if notation.capacity == notation.population else notation.capacity
    return notation.servers, capacity, notation.population


def _letters(ours: Kendall, mention: str) -> dict[str, str] | None:
    """If a notation in the text is our model: its letter for each of ours."""
    try:
        theirs = read_notation(re.sub(r"[-·]", "", mention))
    except SymqError:
        return None
    if (ours.arrival, ours.service) != (theirs.arrival, theirs.service):
        return None
    found: dict[str, str] = {}
    for own, other in zip(_sizes(ours), _sizes(theirs), strict=True):
        named = [each.isalpha() and each != INFINITE for each in (own, other)]
        if (not all(named) and own != other) or found.setdefault(other, own) != own:
            return None
    if len(set(found.values())) < len(found):
        return None
    return {other: own for other, own in found.items() if other != own}


def _mentions(text: str) -> Iterator[str]:
    return (each[0] for each in _KENDALL.finditer(_MARKUP.sub("", text)))


@dataclass
class _Section:
    level: int = -1
    other: str = ""
    title: str = ""


class _Reader:
    def __init__(self, model: Kendall | None) -> None:
        self.model = model
        self.survey = Survey()
        self.sections = [_Section()]
        self.words = self.previous = self.supposed = self.mention = ""
        self.paragraph = self.section = self.sentence = self.mentioned_in = 0
        self.own_in = -1
        self.has_result = self.begun = False
        """A result has been stated, so the words that follow no longer set the model up."""
        self.waiting: list[Context] = []

    def others(self, text: str) -> tuple[list[str], bool]:
        """The other models that `text` names, and whether it names this one."""
        others, own = [], False
        for mention in _mentions(text):
            letters = _letters(self.model, mention) if self.model else {}
            if letters is None:
                others.append(mention)
            else:
                own = True
                self.survey.letters = letters | self.survey.letters
        return others, own

    def heading(self, item: Heading) -> None:
        others, own = self.others(item.text)
        above = [each for each in self.sections if each.level < item.level]
        section = _Section(item.level)
        # A title names the whole course, not the model of every section.
        if item.level > 0:
            named = [*others * (not own), *phrases.variants(item.text, self.model)]
            section.other = next(iter(named), "" if own else above[-1].other)
            strange = self.begun and phrases.unfamiliar(item.text)
            section.title = "" if own else item.text.strip("# \n") if strange else above[-1].title
        self.sections = [*above, section]
        self.end_sentence()
        self.mention = self.previous = self.supposed = ""
        self.begun = self.begun and not own
        self.section += 1
        self.paragraph += 1

    def end_sentence(self) -> None:
        if self.words.strip():
            changes = phrases.variants(self.words, self.model)
            if phrases.SUPPOSING.search(self.words):
                changes += phrases.conditions(self.words)
            if changes and self.begun:
                self.supposed = changes[0]
            self.begun = self.begun or self.has_result
            self.previous = self.words
        self.words, self.waiting, self.has_result = "", [], False
        self.sentence += 1

    def prose(self, text: str) -> None:
        if self.words.endswith(phrases.FORMULA) and re.match(r"\s*[A-Z][a-z ]", text):
            self.end_sentence()
        for place, part in enumerate(_SENTENCE.split(text)):
            if place:
                self.end_sentence()
            for context in self.waiting:
                context.after += part[:_REACH]
            self.words = f"{self.words}{part}"[-_REACH:]
        if text.rstrip().endswith((".", "?", "!")):
            self.end_sentence()
        self.note(text)

    def note(self, text: str) -> None:
        others, own = self.others(text)
        if own:
            self.own_in = self.paragraph
            self.mention = self.mention if self.mentioned_in == self.paragraph else ""
        if own and not others and not phrases.variants(self.words or self.previous, self.model):
            self.supposed = self.sections[-1].title = ""
        if others:
            self.mention, self.mentioned_in = others[-1], self.paragraph

    def math(self, item: Math) -> None:
        if not item.display:
            self.note(item.text)
        distance = self.paragraph - self.mentioned_in
        # A paragraph that sets two models side by side does not turn to the other one.
        passing = self.own_in == self.mentioned_in and distance > 0
        context = Context(self.words, "", self.previous, self.paragraph, self.section)
        context.sentence, context.supposed = self.sentence, self.supposed
        context.heading, context.title = self.sections[-1].other, self.sections[-1].title
        context.mention, context.near = "" if passing else self.mention, distance <= 1
        self.survey.contexts[item] = context
        for each in self.waiting:
            each.after += phrases.FORMULA
        self.waiting = [*self.waiting[-20:], context]
        self.words = f"{self.words} {phrases.FORMULA}"[-_REACH:]
        self.has_result |= "=" in item.text and (item.display or len(item.text) > 22)
        if item.display and _FULL_STOP.search(item.text[-200:]):
            self.end_sentence()


def survey(items: Sequence[Item], model: Kendall | None) -> Survey:
    reader = _Reader(model)
    for item in items:
        if isinstance(item, Heading):
            reader.heading(item)
        elif isinstance(item, Prose):
            reader.prose(item.text)
        elif isinstance(item, Math):
            reader.math(item)
        elif isinstance(item, Break):
            reader.paragraph += 1
    return reader.survey
