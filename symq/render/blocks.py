"""Paragraphs and displays: what every output format is written from."""

from dataclasses import dataclass, field

SIDE_BY_SIDE = r", \qquad "
"""Stands between two statements on one line."""


@dataclass(frozen=True)
class Span:
    """A run within a paragraph. `words` is plain text, except that of "math", which is LaTeX."""

    words: str
    style: str = "plain"
    """plain, math, strong, emphasis, code, link or reference."""
    target: str = ""
    """The address of a link, or the label of the equation that a reference cites."""
    rows: tuple[tuple[str, str], ...] = ()
    """For a formula, such as a matrix, that a working takes out of its sentence: its lines."""


class Reference(str):
    """An equation's number, for use among the pieces of a `Prose`."""

    target = ""


@dataclass(frozen=True)
class Paragraph:
    spans: tuple[Span, ...]
    opens: bool = False
    """Whether it begins a new part of the working, and so has space above it."""
    heading: tuple[Span, ...] = field(default=(), kw_only=True)
    """The title of that part, until it is set or dropped."""


@dataclass(frozen=True)
class Display:
    """Lines of LaTeX, each in two halves that meet at the point of alignment."""

    rows: tuple[tuple[str, str], ...]
    continues: bool = False
    """Whether it goes on from the display before, whose left side it then leaves out."""
    number: str = ""
    label: str = ""
    case: tuple[str, ...] = ()
    """The clauses of the range for which it holds, such as n >= 1, until they are set."""
    after: tuple[Span, ...] = ()
    """The words that follow it, without their full stop, until they are set."""
    is_key: bool = False
    """Whether it keeps a line of its own, however short it is."""

    @property
    def visible(self) -> tuple[tuple[str, str], ...]:
        """A numbered equation keeps its left side, since it will be read on its own."""
        hidden = self.continues and not self.number
        return (("", self.rows[0][1]), *self.rows[1:]) if hidden else self.rows

    def source(self, between: str = " \\\\\n") -> str:
        """As one formula."""
        if len(self.rows) == 1:
            return " ".join(self.visible[0]).strip()
        pad = between[-1]
        return rf"\begin{{aligned}}{pad}{self.lines(between)}{pad}\end{{aligned}}"

    def lines(self, between: str = " \\\\\n") -> str:
        return between.join(f"{left} &{right}".strip() for left, right in self.visible)


Block = Paragraph | Display
