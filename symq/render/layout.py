"""A derivation as paragraphs and displays."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import sympy as sp

from symq.algebra.quantities import Iff, Quantity
from symq.algebra.values import enclose
from symq.errors import ModelError
from symq.render.blocks import Block, Display, Paragraph, Reference, Span
from symq.render.breaking import INDENT, Breaker, filled
from symq.render.labels import Labels
from symq.render.logic import SIGNS, clauses
from symq.render.notation import Notation
from symq.render.page import Page
from symq.render.printer import Printer
from symq.render.width import width
from symq.steps import Facts, Kind, Step

PAGE_WIDTH = 32.0
"""In em: the text of LaTeX's article class at any type size."""
_MOST_STATEMENTS = 30
_DIGITS = 6

Rows = list[tuple[str, str]]


class Layout:
    def __init__(
        self,
        page: Page,
        notation: Notation,
        room: float = PAGE_WIDTH,
        full: bool = False,
        for_text: bool = False,
    ) -> None:
        self.page = page
        self._room = room
        forms = Facts(page.steps).forms
        labels = Labels(notation)
        stated = [page.result, *(each.statement for each in page.steps)]
        symbols = set().union(*(each.atoms(sp.Symbol) for each in stated))
        labels.tell_apart(forms, (each for each in symbols if not isinstance(each, Quantity)))
        names = tuple((left, form) for left, form in forms.items() if isinstance(left, Quantity))
        self.printer = Printer(labels, page.given, names, full, for_text)
        self._breaker = Breaker(self.printer)

    def spans(self, sentence: str, style: str = "plain") -> list[Span]:
        found = []
        for piece in getattr(sentence, "pieces", ()) or (sentence,):
            if isinstance(piece, Reference):
                found.append(Span(piece, "reference", piece.target))
            elif isinstance(piece, str):
                found.append(Span(str(piece), style))
            else:
                inline = self._breaker.pieces(piece, self._room * 0.6)
                found += [Span(e, "math") for e in inline[:1]]
                found += [each for e in inline[1:] for each in (Span(" "), Span(e, "math"))]
        return found

    def working(self, steps: bool | str = True) -> list[Block]:
        """Every step that shows something new; with "key", only the ideas and where they lead."""
        if steps not in (True, "key"):
            raise ModelError(f'steps must be True, False or "key", not {steps!r}')
        shown = list(
            self._telling(_key_steps(self.page.steps) if steps == "key" else self.page.steps)
        )
        sections = [list(group) for _, group in groupby(shown, lambda step: step.section)]
        blocks: list[Block] = []
        for section in sections:
            title = section[0].section if len(section) > 1 and len(sections) > 1 else ""
            for place, step in enumerate(section):
                heading = [*self.spans(title, "strong"), Span(".", "strong"), Span(" ")]
                spans = heading * bool(title and place == 0) + self._reason(step)
                if spans:
                    blocks.append(Paragraph(tuple(spans), opens=place == 0))
                blocks.append(self._step(step, section[place - 1] if place else None))
        return blocks

    def _telling(self, steps: Sequence[Step]) -> Iterator[Step]:
        """Without the steps that would print as x = x, or as a line already printed."""
        seen: set[tuple[str, str]] = set()
        show = self.printer.show
        for step in steps:
            sides = [self._sides(each) for each in step.statements]
            empty = all(sign == "=" and show(left) == show(right) for left, sign, right in sides)
            key = (show(step.statement), show(step.case))
            if step.conditions or not (empty or key in seen) or (step is steps[-1] and not seen):
                seen.add(key)
                yield step

    def _reason(self, step: Step) -> list[Span]:
        reason = self.spans(step.reason) if step.reason else []
        name = step.theorem.name if step.theorem else ""
        if not name or name.lower().removeprefix("the ") in step.reason.lower():
            return reason
        return [Span(name[0].upper() + name[1:] + ".", "emphasis"), Span(" "), *reason]

    def _sides(self, statement: sp.Basic) -> tuple[sp.Basic, str, sp.Basic]:
        if isinstance(statement, Iff):
            return statement.lhs, r"\iff", statement.rhs
        if statement.is_Relational:
            return statement.lhs, SIGNS[statement.rel_op], statement.rhs
        return statement, "", statement

    def _step(self, step: Step, before: Step | None) -> Display:
        show = self.printer.show
        lefts = [self._sides(each.statement) for each in (step, before) if each]
        continues = (
            before is not None
            and lefts[0][1] == lefts[1][1] == "="
            and show(lefts[0][0]) == show(lefts[1][0])
            and step.case == before.case
            and width(show(lefts[0][0])) < self._room / 3
        )
        notes = [] if continues or step.case is sp.true else clauses(step.case, show)
        notes += self._conditions([each.holds for each in step.conditions], "for")
        with self.printer.assuming(step.case):
            rows = self._statements(step.statements)
        rows = self._annotated(rows, notes)
        if continues:
            rows[0] = ("", rows[0][1])
        return Display(tuple(rows), continues)

    def _conditions(self, conditions: Sequence[sp.Basic], word: str) -> list[str]:
        whole = sp.And(*conditions)
        if whole is sp.true:
            return []
        found = clauses(whole, self.printer.show)
        if max(map(width, found)) > self._room * 0.6:
            found = filled(self._breaker.pieces(whole, self._room * 0.55), self._room * 0.6)
            found[1:] = [_GOES_ON + each for each in found[1:]]
        return [rf"\text{{{word} }} {found[0]}", *found[1:]]

    def _statements(self, statements: Sequence[sp.Basic]) -> Rows:
        show, room = self.printer.show, self._room
        count = len(statements)
        cut = count > _MOST_STATEMENTS and not self.printer.full
        statements = [*statements[:8], statements[-1]] if cut else statements
        sides = [self._sides(each) for each in statements]
        plain = [f"{show(a)} {sign} {show(b)}" if sign else show(a) for a, sign, b in sides]
        if 1 < count < 5 and sum(map(width, plain)) + 2.5 * count < min(room, PAGE_WIDTH):
            return [("", r", \qquad ".join(plain))]
        margin = max(width(show(left)) for left, _, _ in sides)
        fits = all(margin + 1.4 + width(show(right)) <= room for _, _, right in sides)
        aligned = all(sign for _, sign, _ in sides) and (fits or margin < room / 3)
        rows: Rows = []
        for place, (left, sign, right) in enumerate(sides):
            if cut and place == len(sides) - 1:
                rows.append(("", rf"\ \vdots \qquad \text{{({count} in all)}}"))
            rows += self._rows(left, sign, right, margin if aligned else None)
        return rows

    def _rows(self, left: sp.Basic, sign: str, right: sp.Basic, margin: float | None) -> Rows:
        room = self._room - (margin or 0)
        pieces = [] if margin is not None else self._breaker.pieces(left, room)
        if sign:
            first, *rest = self._breaker.pieces(
                right, room - width(sign) - INDENT * (margin is None)
            )
            pieces += [f"{sign} {first}", *rest]
        line, *more = filled(pieces, room)
        start = "" if margin is None else self.printer.show(left)
        return [(start, line), *(("", r"\quad " + each) for each in more)]

    def _annotated(self, rows: Rows, notes: Sequence[str]) -> Rows:
        """With each note after a comma: on the last line while there is room, then below."""
        room = self._room - max(width(left) for left, _ in rows)
        for note in notes:
            left, last = rows[-1]
            comma = "" if note.startswith(_GOES_ON) else ","
            note = note.removeprefix(_GOES_ON)
            if comma and width(last) + width(note) + 1.5 <= room:
                rows[-1] = (left, rf"{last}, \quad {note}")
            else:
                rows[-1:] = [(left, last + comma), ("", rf"\quad {note}")]
        return rows

    def result(self, decimal: bool = False, stacked: bool = False) -> Display:
        """The answer, the short names that it uses, and its conditions; `stacked`, one a line."""
        page, show = self.page, self.printer.show
        case = page.steps[-1].case if page.steps else sp.true
        with self.printer.assuming(case):
            rows = self._statements(
                page.result if isinstance(page.result, sp.Tuple) else [page.result]
            )
        room = self._room - max(width(left) for left, _ in rows)
        if decimal and (value := self.decimal()):
            if width(rows[-1][1]) + width(value) <= room:
                rows[-1] = (rows[-1][0], f"{rows[-1][1]} {value}")
            else:
                rows.append(("", value))
        notes = []
        for place, name in enumerate(reversed(page.where)):
            start = r"\text{where } " * (place == 0) + show(name.lhs) + " = "
            inner = room - width(start) - INDENT - 0.5
            first, *rest = filled(self._breaker.pieces(name.rhs, inner), inner)
            notes += [start + first, *(rf"{_GOES_ON}\quad {each}" for each in rest)]
        holds = [case, *(each.holds for each in page.conditions)]
        notes += self._conditions(holds, "for")
        if stacked:
            return Display((*rows, *(("", each) for each in notes)))
        return Display(tuple(self._annotated(rows, notes)))

    def decimal(self) -> str:
        r"""`\approx 0.852632` for an answer that is a number, unless it is a whole one."""
        result = self.page.result
        if not isinstance(result, sp.Eq) or result.rhs.is_Integer or result.rhs.is_Float:
            return ""
        if any(not isinstance(each, Quantity) for each in result.rhs.free_symbols):
            return ""
        value = self.page.value()
        if not isinstance(value, sp.Expr) or value.is_Matrix or value.free_symbols:
            return ""
        return approximation(value)


_GOES_ON = "\0"
"""Starts a note that is the rest of the one before it."""


def decimal_latex(value: sp.Expr, digits: int = _DIGITS) -> str:
    """A number to `digits` significant figures, or nothing if it cannot be evaluated."""
    ball = enclose(value, {}, digits + 9)
    if ball is None:
        return ""
    if ball.contains(0):
        return "0"
    mantissa, _, exponent = ball.mid().str(digits, radius=False).partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def approximation(value: sp.Expr, digits: int = _DIGITS) -> str:
    shown = decimal_latex(value, digits)
    exact = value.is_Rational and "times" not in shown and shown and sp.Rational(shown) == value
    return shown and ("= " if exact else r"\approx ") + shown


def _key_steps(steps: Sequence[Step]) -> list[Step]:
    """All but the algebra that a later step of the same chain improves on."""

    def superseded(step: Step, after: Step) -> bool:
        lefts = [getattr(each.statement, "lhs", None) for each in (step, after)]
        chained = after.kind == Kind.ALGEBRA and lefts[0] is not None and lefts[0] == lefts[1]
        return step.kind == Kind.ALGEBRA and chained and not step.conditions

    kept: list[Step] = []
    skipped = False
    for step, after in zip(steps, [*steps[1:], None], strict=True):
        if after is not None and superseded(step, after):
            skipped = True
            continue
        kept.append(replace(step, reason="This works out to:") if skipped else step)
        skipped = False
    return kept
