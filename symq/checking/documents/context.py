"""What the words round a formula say: which model is meant, and whether it is asserted at all."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from symq.checking.documents.items import Break, Heading, Item, Math, Prose
from symq.errors import SymqError
from symq.queues.notation import INFINITE, Kendall, read_notation

_LAW = r"(?:GI|Geom?|PH|[MGD](?:\^\[?\w\]?)?|[EH]_?\w)"
_SIZE = r"(?:\d+|[A-Za-z]|inf(?:ty|inity)?|∞|-|·)(?![A-Za-z])"
_KENDALL = re.compile(
    rf"(?<![A-Za-z]){_LAW} ?[/|] ?{_LAW} ?[/|] ?{_SIZE}(?: ?[/|]{{1,2}} ?{_SIZE}){{0,2}}"
)
_MARKUP = re.compile(r"\\(?:math[a-z]+|text[a-z]*|emph|ensuremath|xspace|[,;! ])|[\\${}*~]")
_VARIANT = re.compile(
    r"priorit|vacation|batch|bulk|balk|reneg|abandon|discourag|impatien|retrial|breakdown|setup"
    r"|set-up|feedback|tandem|network|processor.sharing|LCFS|LIFO|SRPT|random order|discrete.time"
    r"|slotted|transient|polling|state.dependent|birth.{1,7}death|variant|modif",
    re.IGNORECASE,
)
_UNASSERTED = re.compile(
    r"\b(?:wrong|incorrect|mistake|erro(?:r|neous)|false|tempt|naive|naïve|guess|misprint|typo"
    r"|not(?! only| depend)\b|n't\b|approximat|roughly|heavy.traffic|light.traffic|asymptotic"
    r"|doubl|halv|twice|tripl|instead|replac|conditional|conditioned|given that|provided that"
    r"|those who|who (?:do|must|have to)|in general|any (?:stable|queue|system)|special case"
    r"|would|were\b|faster|slower|pooled|separate)",
    re.IGNORECASE,
)
_ONE_SERVER = re.compile(r"\b(?:single|one|two|three|1|2|3)[ -]servers?", re.IGNORECASE)
_FINITE = re.compile(
    r"(?<!in)finite (?:buffer|capacity|waiting|room|population|source)|truncat|(?:at most|room for)\b",
    re.IGNORECASE,
)
_MANY_SERVERS = re.compile(
    r"\b(?:two|three|several|multiple|many|multi|[2-9])[ -]servers?", re.IGNORECASE
)
_ENDLESS = re.compile(
    r"(?:infinite|unlimited|unbounded) (?:buffer|capacity|waiting|room|queue)", re.IGNORECASE
)
_IN_QUEUE = r"in (?:the )?(?:queue|line|buffer)|before (?:its |their |being )?servi?[ce]|queue?ing (?:time|delay)|queue length"
_IN_SYSTEM = r"in (?:the )?system|sojourn|response time|including (?:its |the )?service|total time|system time"
_SENTENCE = re.compile(r"(?<=[.?!])\s+(?=[A-Z\\])")
_REACH = 400


@dataclass
class Context:
    """The surroundings of one formula."""

    before: str = ""
    """The sentence that leads up to it, and the one before that."""
    after: str = ""
    """The rest of its own sentence."""
    paragraph: int = 0
    section: int = 0
    sentence: int = 0
    heading: str = ""
    """Another model, or a variant, that a heading above names."""
    mention: str = ""
    """Another model that the text has turned to."""
    near: bool = False
    """That was in this paragraph or the last."""

    @property
    def own_sentence(self) -> str:
        return f"{_SENTENCE.split(self.before.strip())[-1]} {self.after}"

    def speaks_of(self) -> set[str]:
        """`queue` and `system`, as far as the formula's sentence names either place."""
        places = {"queue": _IN_QUEUE, "system": _IN_SYSTEM}
        return {name for name, words in places.items() if re.search(words, self.own_sentence, re.I)}


@dataclass
class Survey:
    contexts: dict[Math, Context] = field(default_factory=dict)
    letters: dict[str, str] = field(default_factory=dict)
    """The text's own letters for the model's sizes, as m in M/M/m."""


def _mentions(text: str) -> Iterator[Kendall]:
    for found in _KENDALL.finditer(_MARKUP.sub("", text)):
        try:
            yield read_notation(re.sub(r"[-·]", "", found[0]))
        except SymqError:
            yield Kendall(*[found[0]] * 3)  # type: ignore[arg-type]


def _sizes(notation: Kendall) -> tuple[str, str, str]:
    capacity = INFINITE if notation.capacity == notation.population else notation.capacity
    return notation.servers, capacity, notation.population


def _letters(ours: Kendall, theirs: Kendall) -> dict[str, str] | None:
    """If two notations are one model: their letter for each of ours."""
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


class _Reader:
    def __init__(self, model: Kendall | None) -> None:
        self.model = model
        self.survey = Survey()
        self.headings: list[tuple[int, str]] = []
        self.words = ""
        self.paragraph = self.section = self.sentence = 0
        self.mention, self.mentioned_in, self.passing = "", 0, False
        self.own_in = -1
        self.waiting: list[Context] = []

    def others(self, text: str) -> tuple[list[str], bool]:
        """The other models that `text` names, and whether it names this one."""
        others, own = [], False
        for notation in _mentions(text) if self.model else ():
            letters = _letters(self.model, notation)
            if letters is None:
                others.append(
                    str(notation) if not isinstance(notation.arrival, str) else notation.arrival
                )
            else:
                own = True
                self.survey.letters = letters | self.survey.letters
        return others, own

    def variants(self, text: str) -> list[str]:
        model, patterns = self.model, [_VARIANT]
        if model is not None:
            patterns += [_MANY_SERVERS if model.servers == "1" else _ONE_SERVER]
            patterns += [_FINITE if _sizes(model)[1:] == (INFINITE, INFINITE) else _ENDLESS]
        return [found[0] for each in patterns for found in each.finditer(text)]

    def heading(self, item: Heading) -> None:
        others, own = self.others(item.text)
        above = [each for each in self.headings if each[0] < item.level]
        variants = [
            each for each in self.variants(item.text) if not re.match("(?i)birth", each) or not own
        ]
        inherited = above[-1][1] if above and not own else ""
        # A title names the whole course, not the model of every section.
        named = (
            "" if own and not variants else next(iter(variants if own else others + variants), "")
        )
        self.headings = [*above, (item.level, (named or inherited) * (item.level > 0))]
        self.mention, self.words, self.waiting = "", "", []
        self.section += 1
        self.paragraph += 1
        self.sentence += 1

    def prose(self, text: str) -> None:
        first, *rest = _SENTENCE.split(text)
        ended = bool(rest) or text.rstrip().endswith((".", "?", "!"))
        opens = re.match(r"\s*[A-Z][a-z ]", text) is not None
        for context in [] if opens else self.waiting:
            context.after += " " + first[:_REACH]
        if ended or opens:
            self.waiting = []
            self.sentence += 1
        self.words = f"{self.words} {text}"[-_REACH:]
        self.note(text)

    def note(self, text: str) -> None:
        others, own = self.others(text)
        if own:
            self.own_in = self.paragraph
            self.mention = self.mention if self.mentioned_in == self.paragraph else ""
        if others:
            self.mention, self.mentioned_in = others[-1], self.paragraph

    def math(self, item: Math) -> None:
        if not item.display:
            self.note(item.text)
        distance = self.paragraph - self.mentioned_in
        # A paragraph that sets two models side by side does not turn to the other one.
        passing = self.own_in == self.mentioned_in and distance > 0
        before = " ".join(_SENTENCE.split(self.words.strip())[-2:])
        context = Context(before, "", self.paragraph, self.section, self.sentence)
        context.heading = self.headings[-1][1] if self.headings else ""
        context.mention, context.near = "" if passing else self.mention, distance <= 1
        self.survey.contexts[item] = context
        self.waiting = [*self.waiting[-20:], context]
        self.words += " ∎"


def survey(items: Sequence[Item], notation: str | None) -> Survey:
    reader = _Reader(read_notation(notation) if notation else None)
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


def doubt_in(context: Context, notation: str | None) -> str:
    """Words near a formula which suggest that it is not asserted of this model, if any."""
    reader = _Reader(read_notation(notation) if notation else None)
    words = f"{context.before} {context.after}"
    found = _UNASSERTED.search(words)
    variants = [each for each in reader.variants(words) if not re.match("(?i)birth", each)]
    word = found[0] if found else next(iter(variants), "")
    whole = re.search(rf"{re.escape(word)}\w*", words) if word else None
    return whole[0] if whole else ""
