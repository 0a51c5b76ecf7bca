"""Paragraphs and displays: what every output format is written from."""

from dataclasses import dataclass

BESIDE = r" &&\qquad "
"""Stands between a line of a display and the reason that is set beside it."""


@dataclass(frozen=True)
class Span:
    """A run within a paragraph. `words` is plain text, except that of "math", which is LaTeX."""

    words: str
    style: str = "plain"
    """plain, math, strong, emphasis, code, link or reference."""
    target: str = ""
    """The address of a link, or the label of the equation that a reference cites."""


class Reference(str):
    """An equation's number, for use among the pieces of a `Prose`."""

    target = ""


@dataclass(frozen=True)
class Paragraph:
    spans: tuple[Span, ...]
    opens: bool = False
    """Whether it begins a new part of the working, and so has space above it."""


@dataclass(frozen=True)
class Display:
    """Lines of LaTeX, each in two halves that meet at the point of alignment."""

    rows: tuple[tuple[str, str], ...]
    continues: bool = False
    """Whether it goes on from the display before, whose left side it then leaves out."""
    number: str = ""
    label: str = ""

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
