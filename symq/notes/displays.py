"""Checks the displayed formulas in an author's prose, as `symq check` does those of a document."""

import linecache
from dataclasses import dataclass, field

from symq.checking.documents.checker import check_markdown
from symq.notes.items import Check
from symq.notes.markup import DISPLAY
from symq.render import Notation

_FALSE = ("refuted", "suspect")
_LINES_SEARCHED = 200


@dataclass
class Manuscript:
    """A chapter's prose as one Markdown document, with the source line of each display."""

    lines: list[str] = field(default_factory=list)
    displays: dict[int, tuple[str, str]] = field(default_factory=dict)
    """By line of the document: the formula, and its file and line."""
    models: list[object] = field(default_factory=list)

    def heading(self, title: str) -> None:
        self.lines += [f"# {' '.join(title.split())}", ""]

    def prose(self, text: str, place: str) -> None:
        """Add a text that was passed at `place`, a file and line."""
        for position, piece in enumerate(DISPLAY.split(text)):
            words = " ".join(piece.split())
            if position % 2:
                self.displays[len(self.lines) + 1] = words, _line_of(piece, place)
            self.lines += [f"$${words}$$" if position % 2 else words, ""]

    def result_of(self, model: object) -> None:
        """A result about a queue tells the reader, and so the checker, what the text is about."""
        if hasattr(model, "notation") and model not in self.models[-1:]:
            self.models.append(model)
            self.lines += [f"We consider the {model.notation} queue.", ""]

    def false_displays(self, notation: Notation) -> list[Check]:
        """Each display that is refuted, or that fails under every reading."""
        if not self.displays:
            return []
        findings = check_markdown("\n".join(self.lines), next(iter(self.models), None), notation)
        false = {e.line: e for e in findings if e.status in _FALSE and e.line in self.displays}
        return [
            Check(*self.displays[line], str(each.status), each.message, 0.0)
            for line, each in false.items()
        ]


def _line_of(formula: str, place: str) -> str:
    """The line at or after `place` on which the formula starts, if it is written there as it is."""
    file, _, number = place.rpartition(":")
    start = formula.strip().splitlines()[0]
    for line in range(int(number), int(number) + _LINES_SEARCHED) if file else ():
        # Backslashes are doubled in a string that is not raw.
        if start.replace("\\", "") in linecache.getline(file, line).replace("\\", ""):
            return f"{file}:{line}"
    return place
