"""Finding the extent of things in TeX source: arguments, brackets, environments."""

import re
from collections.abc import Iterable, Iterator

from symq.errors import ParseError

Span = tuple[int, int]

COMMAND = re.compile(r"\\(?:[A-Za-z]+|.)", re.DOTALL)
SIZES = r"\\(?:left|right|middle|mleft|mright|[bB]igg?[lrm]?)(?![A-Za-z])"
BLANK = re.compile(
    rf"""(?:[\s~&$\u200b-\u200d\u2060\u2061\u2062\ufeff]
    |\\[,;:!>\s/]|\{{\}}|\\m?kern\s*-?[\d.]+\s*[a-z]{{2}}
    |\\(?:label|tag|hspace|vspace|phantom|hphantom|vphantom|mspace|color)\*?\s*\{{[^{{}}]*\}}
    |\\(?:q?quad|(?:display|text|script|scriptscript)style|(?:no)?limits|nonumber|notag|enspace
        |(?:neg)?(?:thin|med|thick)space|(?:math)?strut|allowbreak|displaybreak|hfill|qedhere
        |space|hline|protect|rm|bf|it|sf|cal|small|large|Large|footnotesize|normalsize|relax)(?![A-Za-z])
    |{SIZES}(?:\s*\.)?
    )*""",
    re.VERBOSE,
)
_BRACKET = re.compile(r"\\(?:begin|end)\s*\{[^{}]*\}|\\[A-Za-z]+|\\.|[(){}\[\]]", re.DOTALL)
_PIECE = re.compile(r"\.\.+|\\\\|\\[A-Za-z]+|\\.|[A-Za-z0-9]+", re.DOTALL)
_PUNCTUATION = (".", ",", ";", ":", "。", "\\\\", "✓", r"\checkmark", r"\qed", r"\square")
_OPENERS = {"(", "[", "{", r"\{", r"\lbrace", r"\lbrack"}
_CLOSERS = {")", "]", "}", r"\}", r"\rbrace", r"\rbrack"}


def any_of(marks: Iterable[str]) -> str:
    """A pattern for the longest of `marks`, where a command is never the start of another."""
    return "|".join(
        re.escape(mark) + ("(?![A-Za-z])" if mark[-1].isalpha() and mark[0] == "\\" else "")
        for mark in sorted(marks, key=len, reverse=True)
    )


def is_factorial(text: str, at: int) -> bool:
    """Of a `!=`: `n!= n (n-1)!` has a space on one side only; `n != 0` and `n!=0` have not."""
    return not text[at - 1].isspace() and text[at + 2 : at + 3].isspace()


def skip_blank(text: str, at: int, end: int) -> int:
    """The first offset from `at` that is not spacing, alignment, a label or a size."""
    blank = BLANK.match(text, at, end)
    return blank.end() if blank else at


def _depth_change(mark: str) -> int:
    if mark in _OPENERS or mark.startswith("\\begin"):
        return 1
    return -1 if mark in _CLOSERS or mark.startswith("\\end") else 0


def bracketed(text: str, at: int, end: int) -> tuple[Span, int] | None:
    """If a bracket or an environment opens at `at`: the span inside it, and the offset after."""
    first = _BRACKET.match(text, at, end)
    if first is None or _depth_change(first[0]) != 1:
        return None
    depth = 0
    for mark in _BRACKET.finditer(text, at, end):
        if first[0] != "{" or mark[0] in "{}":
            depth += _depth_change(mark[0])
        if depth == 0:
            return (first.end(), mark.start()), mark.end()
    raise ParseError(f"this '{first[0]}' is never closed", text, at)


def argument(text: str, at: int, end: int) -> tuple[Span, int]:
    """One TeX argument, a braced group or a single token: its span, and the offset after."""
    while at < end and text[at].isspace():
        at += 1
    if at >= end or text[at] in "})]^_":
        raise ParseError("an argument is missing here", text, at)
    if text[at] in "{(" and (group := bracketed(text, at, end)):
        return group
    command = COMMAND.match(text, at, end)
    after = command.end() if command else at + 1
    if command and re.fullmatch(
        r"\\(math|text|operatorname|bar|overline|tilde|hat)[a-z]*", command[0]
    ):
        after = argument(text, after, end)[1]
    return (at, after), after


def top_level(pattern: re.Pattern[str], text: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """The matches of `pattern` that lie outside all brackets and environments."""
    depth, at = 0, start
    while at < end:
        found = pattern.match(text, at, end) if depth <= 0 else None
        if found and found.end() > at:
            yield found
            at = found.end()
        elif mark := _BRACKET.match(text, at, end):
            depth += _depth_change(mark[0])
            at = mark.end()
        else:
            at += 1


def split(pattern: re.Pattern[str], text: str, start: int, end: int) -> list[Span]:
    """The spans between the top-level matches of `pattern`."""
    spans = []
    for found in top_level(pattern, text, start, end):
        spans.append((start, found.start()))
        start = found.end()
    return [*spans, (start, end)]


def is_blank(text: str, span: Span) -> bool:
    return skip_blank(text, *span) >= span[1]


def trimmed(text: str, span: Span) -> Span:
    """`span` without the spacing round it, and without closing punctuation."""
    start = at = stop = skip_blank(text, *span)
    while at < span[1]:
        mark = _PIECE.match(text, at, span[1])
        after = mark.end() if mark else at + 1
        if text[at:after] not in _PUNCTUATION:
            stop = after
        at = skip_blank(text, after, span[1])
    return start, stop
