"""Paragraphs and displays in LaTeX, in Markdown and for a terminal."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from symq.render.blocks import Block, Display, Paragraph, Span
from symq.render.escapes import escape_latex, escape_markdown, in_ascii
from symq.render.flavors import DEFAULT, Flavor
from symq.render.unicode import in_unicode, lines_in_unicode

_COMMANDS = {"strong": r"\textbf", "emphasis": r"\emph", "code": r"\texttt"}
_MARKS = {"strong": "**", "emphasis": "*"}


def _merged(spans: Iterable[Span]) -> list[Span]:
    found: list[Span] = []
    for span in spans:
        if found and found[-1].style == span.style and span.style in ("plain", *_MARKS):
            found[-1] = Span(found[-1].words + span.words, span.style)
        elif span.words:
            found.append(span)
    return found


def latex_spans(spans: Iterable[Span]) -> str:
    found = []
    for span in _merged(spans):
        words = f"${in_ascii(span.words)}$" if span.style == "math" else escape_latex(span.words)
        if span.style == "code":
            # A typewriter face has a straight quote, and a long call may break between its parts.
            words = re.sub(r"``|''", '"', words).replace("--", "-{}-")
            words = re.sub(r"(?<=[.,(/])(?=\w)", r"\\allowbreak{}", words)
        if span.style == "reference":
            words = rf"\eqref{{{span.target}}}"
        found.append(f"{_COMMANDS[span.style]}{{{words}}}" if span.style in _COMMANDS else words)
    return "".join(found)


def latex_blocks(blocks: Sequence[Block]) -> str:
    """Displays that go on from each other share one alignment."""
    lines: list[str] = []
    start_line = 0
    for block, after in zip_longest(blocks, blocks[1:]):
        if isinstance(block, Paragraph):
            lines.append(r"\par\medskip\noindent " * block.opens + latex_spans(block.spans))
            continue
        goes_on = isinstance(after, Display) and after.continues
        tag = rf" \tag{{{block.number}}}\label{{{block.label}}}" if block.number else ""
        start_line = start_line if block.continues else len(lines)
        rows = in_ascii(block.lines(" \\\\*\n" if len(block.rows) < 4 else " \\\\\n"))
        lines.append(rows + tag + r" \\" * goes_on)
        if not goes_on:
            lines[start_line:] = [r"\begin{align*}", *lines[start_line:], r"\end{align*}"]
    return "\n".join(lines)


def markdown_spans(spans: Iterable[Span], flavor: Flavor = DEFAULT) -> str:
    found = []
    for span in _merged(spans):
        words = escape_markdown(span.words)
        if span.style == "math":
            words = f"${flavor.math(span.words, inline=True)}$"
        elif span.style == "code":
            fence = "`" * (max(map(len, re.findall("`+", span.words)), default=0) + 1)
            words = fence + (span.words if fence == "`" else f" {span.words} ") + fence
        elif span.style == "reference":
            words = flavor.reference(words, span.target)
        elif span.style == "link":
            words = f"[{words}](<{span.target}>)"
        elif span.style in _MARKS and words.strip():
            words = words.replace(words.strip(), words.strip().join([_MARKS[span.style]] * 2), 1)
        found.append(words)
    # A paragraph that starts like a list item would become one.
    text = re.sub(r"^(\d*)([-+=]|(?<=\d)[.)])(?= |$)", r"\1\\\2", "".join(found).strip())
    return "\\" * text.startswith((":", "%")) + text


def markdown_block(block: Block, flavor: Flavor = DEFAULT) -> str:
    if isinstance(block, Paragraph):
        return markdown_spans(block.spans, flavor)
    return flavor.display(flavor.math(block.source(), inline=False), block.number, block.label)


def text_spans(spans: Iterable[Span]) -> str:
    words = "".join(in_unicode(e.words) if e.style == "math" else e.words for e in spans)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", words)


def _filled(spans: Iterable[Span], columns: int) -> list[str]:
    """A short formula is not split between two lines."""
    parts = ((text_spans([each]), each.style == "math") for each in spans)
    words = "".join(
        part.replace(" ", "\0") if is_math and len(part) < columns / 2 else part
        for part, is_math in parts
    )
    lines = textwrap.wrap(words, columns, break_on_hyphens=False)
    return [each.replace("\0", " ") for each in lines]


def text_blocks(blocks: Sequence[Block], columns: int, indent: str = "    ") -> str:
    lines: list[str] = []
    margin = 0
    for block in blocks:
        if isinstance(block, Paragraph):
            lines += [""] * (block.opens and bool(lines))
            lines += _filled(block.spans, columns)
            continue
        lefts = [in_unicode(left) for left, _ in block.visible]
        margin = margin if block.continues else min(max(map(len, lefts)), columns // 3)
        for left, (_, right) in zip(lefts, block.rows, strict=True):
            start = indent + left.rjust(margin) + " " * bool(margin)
            lines += lines_in_unicode(right, start, columns, " " * (len(indent) + margin + 3))
    return "\n".join(lines)
