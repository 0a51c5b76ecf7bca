"""A parser for the LaTeX that symq writes, from which its width and its Unicode form are had."""

import re
from functools import lru_cache
from typing import NamedTuple

from symq.render.glyphs import ACCENTS, FONTS

_TOKEN = re.compile(
    r"\\(?:text|textrm|mbox|begin|end)\{(?:[^{}\\]|\\.)*\}|\\\\(?:\[\d[\w.]*\])?|\\[a-zA-Z]+\*?|\\.|\d+|\S"
)
_ARGUMENTS = {"frac": 2, "dfrac": 2, "tfrac": 2, "binom": 2, "sqrt": 1, "substack": 1}
_ARGUMENTS |= dict.fromkeys([*ACCENTS, *FONTS, "mathop"], 1)
_IGNORED = re.compile(r"\\(displaystyle|textstyle|limits|nolimits|!|[bB]igg?[lrm]?|middle)")

Row = tuple["Node", ...]


class Node(NamedTuple):
    """`kind` is a character, a command's name after a backslash, or one of the words below.

    "text" holds `words`; "group" and "fence" one part, a fence's `words` being its two ends;
    "table" has `rows` of cells, and the environment's name as `words`.
    """

    kind: str
    parts: tuple[Row, ...] = ()
    words: str = ""
    rows: tuple[tuple[Row, ...], ...] = ()
    below: Row | None = None
    above: Row | None = None


@lru_cache(maxsize=8192)
def parse(source: str) -> Row:
    """Never fails: what is not understood is kept as it stands."""
    parser = _Parser(_TOKEN.findall(source)[::-1])
    found = parser.row()
    while parser.tokens:
        parser.tokens.pop()
        found += parser.row()
    return found


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self.tokens = tokens

    def take(self) -> str:
        return self.tokens.pop() if self.tokens else ""

    def row(self) -> Row:
        found: list[Node] = []
        while self.tokens and not _closes(self.tokens[-1]):
            if _IGNORED.fullmatch(self.tokens[-1]):
                self.take()
            elif self.tokens[-1] in "_^":
                side = self.take()
                base, script = found.pop() if found else Node("group", ((),)), self.argument()
                found.append(
                    base._replace(below=script) if side == "_" else base._replace(above=script)
                )
            else:
                found.append(self.node())
        return tuple(found)

    def argument(self) -> Row:
        if not self.tokens or _closes(self.tokens[-1]):
            return ()
        if self.tokens[-1].isdigit() and len(self.tokens[-1]) > 1:
            digits = self.take()
            self.tokens += [digits[1:], digits[0]]
        node = self.node()
        return node.parts[0] if node.kind == "group" else (node,)

    def node(self) -> Node:
        token = self.take()
        name, _, inside = token[1:-1].partition("{")
        if token == "{":
            return Node("group", (self.group(),))
        if token == r"\left":
            opening, body = self.take(), self.row()
            self.take()
            return Node("fence", (body,), f"{opening} {self.take()}")
        if name in ("text", "textrm", "mbox") and token.endswith("}"):
            return Node("text", words=re.sub(r"\\(\W)", r"\1", inside))
        if name == "begin" and inside:
            return self.table(inside)
        token = token.removesuffix("*") or token
        index: tuple[Row, ...] = ()
        if token == r"\sqrt" and self.tokens[-1:] == ["["]:
            index = (tuple(map(Node, iter(lambda: self.take() or "]", "]")))[1:],)
        count = _ARGUMENTS.get(token[1:], 0) if token[0] == "\\" else 0
        return Node(token, (*(self.argument() for _ in range(count)), *index))

    def group(self) -> Row:
        found = self.row()
        while self.take() not in ("}", ""):
            found += (Node(",", words="break"), *self.row())
        return found

    def table(self, name: str) -> Node:
        if name == "array":
            self.argument()
        rows: list[list[Row]] = [[self.row()]]
        while (token := self.take()) and not token.startswith(r"\end"):
            if token != "&":
                rows.append([])
            rows[-1].append(self.row())
        return Node("table", words=name, rows=tuple(map(tuple, rows)))


def _closes(token: str) -> bool:
    return token in ("}", "&", r"\right") or token.startswith(("\\\\", r"\end{"))
