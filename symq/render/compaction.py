"""Joins the displays of a working: the links of a chain, and equations with one reason."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from symq.render.blocks import SIDE_BY_SIDE, Block, Display, Paragraph, Span
from symq.render.sentences import HENCE, listed
from symq.render.width import width

_GAP = 2.5
_WIDEST_JOINED = 30.0
_COEFFICIENT = re.compile(r"\(|\d*\\(lambda|mu)(_\w)? ?\\?[a-z]+_")
"""How a balance equation starts. It keeps a line of its own."""


def compact(blocks: Sequence[Block], room: float) -> list[Block]:
    """The blocks of one working, of which the last is its result."""
    found: list[Block] = []
    for place, block in enumerate(blocks, 1):
        if isinstance(block, Display) and _needs_no_sentence(found, block, place == len(blocks)):
            found.pop()
        found.append(block)
    return _folded(_folded(found, _chained, room), _listed, room)


def _folded(
    blocks: list[Block], join: Callable[[Display, Display, float], Display | None], room: float
) -> list[Block]:
    """With each display joined to the one just before it, where `join` allows."""
    found: list[Block] = []
    for block in blocks:
        before = found[-1] if found else None
        if not isinstance(block, Display):
            found.append(block)
        elif (
            isinstance(before, Display)
            and not before.number
            and (both := join(before, block, room))
        ):
            found[-1] = both
        else:
            found.append(replace(block, continues=False))
    return found


def _needs_no_sentence(earlier: Sequence[Block], line: Display, is_result: bool) -> bool:
    """Whether its sentence repeats the last, or it is a result that only ends a short chain."""
    match earlier:
        case [*first, Display() as before, Paragraph(spans, opens)] if not before.after:
            if is_result and spans == (Span(HENCE),):
                is_short = len(before.rows) == 1 and r"\begin{cases}" not in before.rows[0][1]
                return line.continues and is_short and not before.number
            said = [each.spans for each in first if isinstance(each, Paragraph)]
            return said[-1:] == [spans] and not (opens or spans == (Span(HENCE),))
    return False


def _chained(first: Display, second: Display, room: float) -> Display | None:
    """A link that needs no reason joins its chain: on the same line, if there is room."""
    if not second.continues or (first.after and second.after):
        return None
    (left, right), (_, more), *rest = first.rows[-1], *second.rows
    is_open = right.startswith(("=", r"\iff")) and not (rest or re.search(r"quad|\\begin", right))
    if is_open and _share_a_line(first.rows[0][0], right, more, *first.case, room=room):
        return _merged(first, second, [*first.rows[:-1], (left, f"{right} {more}")], room)
    return _merged(first, second, [*first.rows, ("", more), *rest], room)


def _listed(first: Display, second: Display, room: float) -> Display | None:
    """Equations with one reason share a line or, failing that, an alignment."""
    first = with_case(first, room)
    (left, right), (other, more) = first.rows[-1], second.rows[0]
    if first.after or (second.number and first.rows[0][0] != other):
        return None
    is_plain = not (second.case or re.search(r"\\quad|\\begin", right + more))
    is_short = len(second.rows) == 1 and bool(left or len(first.rows) == 1)
    is_plain = is_plain and not any(_COEFFICIENT.match(each) for each in (left, other))
    if is_plain and is_short and _share_a_line(left, right, other, more, room=room):
        last = (left, f"{right}{SIDE_BY_SIDE}{other} {more}")
        is_chain = not all(each for each, _ in first.rows[1:])
        if not is_chain and (both := _merged(first, second, [*first.rows[:-1], last], room)):
            return both
    if bool(first.rows[0][0]) != bool(other):
        return None
    return _merged(
        first, second, [*first.rows[:-1], (left, stopped(right, ",")), *second.rows], room
    )


def _share_a_line(*formulas: str, room: float) -> bool:
    return sum(map(width, formulas)) + _GAP <= min(room, _WIDEST_JOINED)


def _merged(
    first: Display, second: Display, rows: Sequence[tuple[str, str]], room: float
) -> Display | None:
    if sum(max(map(width, column)) for column in zip(*rows, strict=True)) > room:
        return None
    case, after = second.case or first.case, second.after or first.after
    is_key = first.is_key or second.is_key
    return Display(tuple(rows), False, second.number, second.label, case, after, is_key)


def with_case(display: Display, room: float) -> Display:
    """With its range at the end of its last line or, if there is no room, in the words after it."""
    if not display.case:
        return display
    (left, right), case = display.rows[-1], r", \quad ".join(display.case)
    widest = max(width(each) for each, _ in display.rows) + width(right) + width(case) + _GAP
    if widest <= min(room, 36) and r"\begin{cases}" not in right:
        return replace(
            display, rows=(*display.rows[:-1], (left, rf"{right}, \quad {case}")), case=()
        )
    return replace(display, case=(), after=case_in_words(display))


def case_in_words(display: Display) -> tuple[Span, ...]:
    """ "for n >= 1", and then the words that follow the display."""
    if not display.case:
        return display.after
    rest = (Span(f"{stop_before(display.after)} "), *display.after) if display.after else ()
    return (Span("for "), *listed([Span(each, "math") for each in display.case]), *rest)


def stop_before(words: Sequence[Span]) -> str:
    """The punctuation that ends a formula, given the words that come next."""
    first = next((each for each in words if each.words), None)
    if first is None or first.style != "plain" or not first.words[0].islower():
        return "."
    return "" if first.words.startswith("for ") or [*words] == [Span("and")] else ","


def stopped(formula: str, stop: str) -> str:
    """The punctuation of a list of cases goes after the last of them."""
    body, cases, rest = formula.rpartition(r" \end{cases}")
    return f"{body}{stop}{cases}" if cases and not rest else formula + stop
