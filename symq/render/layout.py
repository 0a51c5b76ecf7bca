"""A derivation as paragraphs and displays."""

import math
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from symq.kernel import Facts, Kind, Level, Step
from symq.kernel.expressions.quantities import (
    Approximation,
    Iff,
    Member,
    Quantity,
    equation,
    family_of,
)
from symq.kernel.expressions.written import Chain
from symq.kernel.rules.optimum import RealOptimum
from symq.kernel.rules.targets import Extreme, Solutions
from symq.kernel.signs.decider import implies
from symq.render.blocks import SIDE_BY_SIDE, Block, Display, Paragraph, Reference, Span
from symq.render.breaking import INDENT, Breaker, filled
from symq.render.compaction import compact, stop_before, stopped
from symq.render.decimals import Rounded, approximation, beside_fractions, is_unwieldy
from symq.render.flow import flowing
from symq.render.labels import Labels
from symq.render.logic import clauses, in_short_name, ranges
from symq.render.narration import FURTHER
from symq.render.notation import Notation
from symq.render.outline import Detail, outline
from symq.render.page import Closing, Entry, Page
from symq.render.presentation import in_falling_powers, on_support, presented, usual_indices
from symq.render.printer import Indices, Printer
from symq.render.remarks import (
    THAT_IS,
    assumed_in,
    before_conditions,
    marked_if_premise,
    punctuated,
    standing_of,
)
from symq.render.sentences import HENCE, lead_in, listed, origin
from symq.render.shapes import is_linear_in_unknowns
from symq.render.statements import RootPhrase, appearance, defined_by, families, mentioned_by, sides
from symq.render.typesetting import ends_in_cases, slashed
from symq.render.width import width
from symq.render.words import typed_symbols, worded

PAGE_WIDTH = 32.0
"""In em: the text of LaTeX's article class at any type size."""
_MOST_STATEMENTS = 30
_EVIDENT = re.compile(r"= -?\d\.(\d|[27]5)|= 0\.[1368][27]5|\\approx 0\.(333333|666667)")
"""A decimal such as 0.5, which tells the reader of 1/2 nothing."""
_ROUNDED = re.compile(r"\\approx [-\d.,()\\ ]+(times.*|begin.*)?$")
_WIDEST_IN_SENTENCE = 18.0

Rows = list[tuple[str, str]]


class Layout:
    def __init__(
        self,
        page: Page,
        notation: Notation,
        room: float = PAGE_WIDTH,
        full: bool = False,
        for_text: bool = False,
        closing: Closing | None = None,
    ) -> None:
        self._exact = page
        self.page = page = presented(page)
        self._closing = closing or Closing()
        self._notation = notation = Notation(page.names, notation) if page.names else notation
        self._room = room
        self._forms = forms = Facts(page.steps).forms
        stated = [page.result, *(each.statement for each in page.steps)]
        self._stated = symbols = set().union(*(each.atoms(sp.Symbol) for each in stated))
        self._symbols = typed_symbols(symbols)
        names = tuple((left, form) for left, form in forms.items() if isinstance(left, Quantity))
        left = sides(page.result)[0]
        variables = left.arguments if isinstance(left, Member) else ()
        given = dict.fromkeys([*page.given, *(e for step in page.steps for e in step.assumptions)])
        typed = page.typed.at(page.steps[-1] if page.steps else None)
        self._options = (tuple(given), names, full, for_text, variables, typed)
        self._use_labels({*families({*forms})})

    def _use_labels(self, printed: Collection[sp.Basic]) -> None:
        """Print with labels that tell these quantities apart."""
        page, labels = self.page, Labels(self._notation)
        labels.share(page.steps)
        free = set().union(*(each.free_symbols for each in (page.result, *page.where)))
        labels.tell_apart(self._forms, self._stated, free, printed)
        self.printer = Printer(labels, *self._options)
        self._breaker = Breaker(self.printer)

    @cached_property
    def _indices(self) -> dict[str, Indices]:
        return usual_indices(self.page.steps)

    @contextmanager
    def _setting(self, step: Step) -> Iterator[None]:
        """Print with the indices and the kind of numbers that suit this step."""
        indices, typed = self._indices.get(step.section, ()), self.page.typed.at(step)
        with self.printer.indexing(indices), self.printer.in_decimals(typed):
            yield

    def spans(self, sentence: str, style: str = "plain") -> list[Span]:
        found = []
        for piece in getattr(sentence, "pieces", ()) or (sentence,):
            if isinstance(piece, Reference):
                found.append(Span(piece, "reference", piece.target))
            elif isinstance(piece, str):
                for part in worded(piece, self._notation, self._symbols):
                    found += [Span(part, style)] if isinstance(part, str) else self.inline(part)
            elif self._needs_a_line(piece):
                found.append(Span(self.printer.show(piece), "math", rows=self._own_lines(piece)))
            else:
                found += self.inline(piece)
        return found

    def _needs_a_line(self, formula: sp.Basic) -> bool:
        """Whether it is a matrix, or a calculation that is too large for a sentence."""
        shown = self.printer.show(formula)
        is_large = width(shown) > _WIDEST_IN_SENTENCE or formula.has(sp.Sum, sp.Integral)
        return r"\begin" in shown or (is_large and " = " in shown)

    def _own_lines(self, formula: sp.Basic) -> tuple[tuple[str, str], ...]:
        if not isinstance(formula, Chain):
            return tuple(self._statements([formula]))
        left, *rest = formula.args
        links = [Display(tuple(self._statements([equation(left, e)])), True) for e in rest]
        joined = (each for each in compact(links, self._room) if isinstance(each, Display))
        return tuple(row for each in joined for row in each.rows)

    def inline(self, formula: sp.Basic) -> list[Span]:
        """A formula within a sentence, in pieces between which a line may end."""
        pieces = self._breaker.pieces(formula, self._room * 0.6)
        pieces = [slashed(e) if width(slashed(e)) <= _WIDEST_IN_SENTENCE else e for e in pieces]
        return [each for piece in pieces for each in (Span(" "), Span(piece, "math"))][1:]

    def outline(self, steps: Detail = True) -> list[Entry]:
        """Every step that shows something new, and whether it is printed at this detail."""
        entries = outline(self.page, self.printer, steps)
        if self.printer.labels.has_marks:
            lines = [each.step for each in entries if each.shown]
            used = {e for step in lines for e in (*defined_by(step), *mentioned_by(step))}
            with warnings.catch_warnings(action="ignore"):  # The first labelling has warned.
                self._use_labels({*families(used)})
        return entries

    def working(self, steps: Detail = True, label: str = "") -> list[Block]:
        """The model, and then the steps as prose that closes on the result, with its `label`."""
        shown = [each for each in self.outline(steps) if each.shown]
        if not (shown and self.ends_in_result(shown[-1].step)):
            shown.append(Entry(self.last_step(), reason=HENCE))
        with self.printer.in_decimals(self.page.typed.at(None)):
            opening = tuple(self.spans(self.page.introduction))
        blocks: list[Block] = [Paragraph(opening, opens=True)] if self.page.introduction else []
        for place, entry in enumerate(shown):
            before = shown[place - 1] if place else None
            opens = before is None or section_of(before) != section_of(entry)
            display = self.step(entry, None if opens or before is None else before.step, shown)
            if entry is shown[-1]:
                display = replace(self.conclusion(display, shown), label=label)
            spans = self.reason(entry, display.continues and entry is not shown[-1])
            follows_words = any(isinstance(e, Display) and e.after for e in blocks[-1:])
            if follows_words and not (spans or display.continues):
                spans = [Span(FURTHER)]
            if spans:
                heading = tuple(self.heading(entry, shown)) if opens else ()
                blocks.append(Paragraph(tuple(spans), opens, heading=heading))
            blocks.append(display)
        return flowing(blocks, self._room)

    def last_step(self) -> Step:
        """A line for the result, where the last one printed does not read as it does."""
        step = Step(self.page.result, HENCE, Kind.ALGEBRA)
        for last in self.page.steps[-1:]:
            step = replace(step, section=last.section, case=last.case)
        return step

    def ends_in_result(self, last: Step) -> bool:
        """Whether this step prints as the result does."""
        show = self.printer.show
        return appearance(show(last.statement)) == appearance(show(self.page.result))

    def heading(self, entry: Entry, page: Sequence[Entry]) -> list[Span]:
        """The title of the entry's section, unless the page's title or its sentences say it."""
        title = section_of(entry)
        subject = title.partition(" of the ")[2] or title.removeprefix("Mean ")
        said = " ".join(f"{e.opening} {e.reason}" for e in page if section_of(e) == title)
        if title == self.page.title or subject.lower() in said.lower():
            return []
        return [*self.spans(entry.step.section, "strong"), Span(".", "strong"), Span(" ")]

    def reason(self, entry: Entry, continues: bool = False) -> list[Span]:
        """The sentence that leads to the entry's line; none where routine algebra `continues`."""
        with self._setting(entry.step):
            spans = lead_in(entry, self.spans(entry.reason) if entry.reason else [], continues)
        if not (spans or entry.is_listed) and entry.step.kind == Kind.PREMISE:
            spans = [Span("Suppose that")]
        if entry.opening:
            is_bare = spans in ([], [Span(HENCE)], [Span("Here")])
            spans = [*self.spans(entry.opening), Span(" "), *([Span("Then")] if is_bare else spans)]
        name, _, value = sides(entry.step.statement)
        is_phrase = isinstance(value, RootPhrase) and self._located(entry.step) is None
        if is_phrase and str(entry.reason).endswith(" is"):
            spans += [Span(" "), *self.inline(name), Span(", where")]
        return spans

    def follows(self, step: Step, before: Step | None) -> bool:
        """Whether `step` is the next link in a chain of equal forms."""
        if before is None or step.case != before.case:
            return False
        (left, sign, _), (earlier, earlier_sign, right) = (
            sides(step.statement),
            sides(before.statement),
        )
        shown = self.printer.show(left)
        is_link = sign == earlier_sign and sign in ("=", r"\iff")
        alike = is_link and shown == self.printer.show(earlier)
        alike = alike and not any(
            isinstance(e.statement.args[-1], BooleanAtom) for e in (step, before)
        )
        return alike and not right.has(earlier) and width(shown) < self._room / 3

    def step(self, entry: Entry, before: Step | None = None, page: Sequence[Entry] = ()) -> Display:
        """The entry's line, among those of the `page`, with its range and its conditions."""
        step, before = on_support(entry.step), before and on_support(before)
        with self.printer.assuming(step.case), self._setting(entry.step):
            with self.printer.side_by_side(sides(each)[2] for each in step.statements):
                stated = [self._rounded(in_falling_powers(each)) for each in step.statements]
                if (root := self._located(step)) is not None:
                    stated = [Approximation(step.statement.lhs, Rounded(root), evaluate=False)]
                rows = self._statements(stated, apart=step.level == Level.KEY)
            is_exact = not any(isinstance(each, Approximation) for each in stated)
            if self._wants_decimals and len(stated) == 1 and is_exact:
                rows = self._with_value(rows, self._beside(sides(step.statement)[2]))
        continues = self.follows(step, before)
        is_said = step.case is sp.true or step.case in getattr(entry.reason, "pieces", ())
        case = (
            ()
            if is_said or continues
            else ranges(step.case, self.printer.show, _variables_of(step))
        )
        place = page.index(entry) if entry in page else 0
        holds = [each.holds for each in entry.conditions]
        words = before_conditions(entry)
        with self._setting(entry.step):
            proviso = self._proviso(words, holds, page[: place + 1] if words != THAT_IS else ())
        if words == THAT_IS and step.statements[1:]:
            proviso = []  # Multiplied out and in another order, they would not be recognised.
        standing = standing_of(entry)
        after = punctuated(self._value_of_root(step), origin(entry), proviso, standing)
        is_key = step.level == Level.KEY or bool(step.theorem and step.theorem.named)
        is_key = is_key and not entry.recalled
        line = Display(tuple(rows), continues, case=tuple(case), after=after, is_key=is_key)
        return marked_if_premise(entry, line, self._room)

    def _rounded(self, statement: sp.Basic) -> sp.Basic:
        """A fraction that is too long to be read gives way to its decimal."""
        if not isinstance(statement, sp.Eq) or self.printer.full or not is_unwieldy(statement.rhs):
            return statement
        return Approximation(statement.lhs, Rounded(statement.rhs), evaluate=False)

    @cached_property
    def _exact_facts(self) -> Facts:
        return Facts(self._exact.steps)

    def _located(self, step: Step) -> sp.Expr | None:
        """The root that answers a design question, if it is a number: its equation stands above."""
        name, _, phrase = sides(step.statement)
        if not (
            isinstance(phrase, RootPhrase)
            and isinstance(step.rule, Solutions | Extreme | RealOptimum)
        ):
            return None
        root = self._exact_facts.unfold(name)
        return None if root.free_symbols else root

    def _value_of_root(self, step: Step) -> list[Span]:
        """The decimal of a root that is named in words, if it is a number."""
        name, _, phrase = sides(step.statement)
        if not isinstance(phrase, RootPhrase) or self._located(step) is not None:
            return []
        root = self._exact_facts.unfold(name)
        value = "" if root.free_symbols else approximation(root)
        return [Span("so "), Span(f"{self.printer.show(name)} {value}", "math")] if value else []

    def conclusion(self, last: Display, page: Sequence[Entry]) -> Display:
        """The `last` line of a working, with its decimal and whatever the `page` has not stated."""
        rows = list(last.rows)
        is_root = isinstance(sides(self.page.result)[2], RootPhrase)
        if not (is_root or _ROUNDED.search(rows[-1][1])):
            value = self.decimal()
            rows = self._with_value(rows, "" if _EVIDENT.fullmatch(value) else value)
        needs = [each.holds for each in self.page.conditions]
        stated = [each.holds for entry in page for each in entry.conditions]
        stated += assumed_in(self.page.introduction, page)
        lines = (e for each in page for e in each.step.statements if isinstance(e, sp.Eq))
        named = {e.lhs: e.rhs for e in lines if e.lhs.is_Symbol and e.rhs.is_Mul}
        stated += [each.xreplace(named) for each in stated if each.has(*named)]
        needs = [each for each in needs if each not in stated and not implies(stated, each)]
        proviso = self._proviso("provided that", needs * self._closing.conditions, page)
        after = (
            punctuated(proviso, last.after)
            if stop_before(last.after) == "."
            else punctuated(last.after, proviso)
        )
        return replace(last, rows=tuple(rows), after=after, is_key=True)

    def reminder(self, page: Sequence[Entry]) -> tuple[str, ...]:
        """The clauses of the conditions that the `page` states before its last section."""
        earlier = (each for each in page if each.step.section != page[-1].step.section)
        stated = {each.holds for entry in earlier for each in entry.conditions}
        both = self._shortened([e.holds for e in self.page.conditions if e.holds in stated], page)
        return () if both is sp.true else tuple(clauses(both, self.printer.show))

    def _shortened(self, holds: Sequence[sp.Basic], page: Sequence[Entry]) -> sp.Basic:
        """The conditions, in the short names that the `page` defines."""
        defined = {left for entry in page for left in defined_by(entry.step)}
        names = {left: form for left, form in self._forms.items() if left in defined}
        parts = sp.And.make_args(sp.And(*holds))
        return sp.And(*(in_short_name(each, names, self._forms) for each in parts))

    def _proviso(self, words: str, holds: Sequence[sp.Basic], page: Sequence[Entry]) -> list[Span]:
        both = self._shortened(holds, page)
        if both is sp.true:
            return []
        found = clauses(both, self.printer.show)
        is_long = max(map(width, found)) > self._room * 0.6
        formulas = (
            self.inline(both) if is_long else listed([Span(slashed(e), "math") for e in found])
        )
        return [Span(f"{words} "), *formulas]

    def _statements(self, statements: Sequence[sp.Basic], apart: bool = False) -> Rows:
        """A few short values share a line, unless they are to stand `apart`."""
        show, room = self.printer.show, self._room
        count = len(statements)
        cut = count > _MOST_STATEMENTS and not self.printer.full
        statements = [*statements[:8], statements[-1]] if cut else statements
        parts = [sides(each) for each in statements]
        if count == 1 and isinstance(statements[0], Iff) and r"\iff" not in show(statements[0]):
            return [("", show(statements[0]))]
        plain = [f"{show(a)} {sign} {show(b)}" if sign else show(a) for a, sign, b in parts]
        apart = apart and not all(a.is_Atom and b.is_Atom for a, _, b in parts)
        # A terminal cannot set two matrices side by side.
        apart = apart or (room == math.inf and r"\begin" in "".join(plain))
        apart = apart or any(a.is_Add or is_linear_in_unknowns(b) for a, _, b in parts)
        if (
            1 < count < 5
            and not apart
            and sum(map(width, plain)) + 2.5 * count < min(room, PAGE_WIDTH)
        ):
            return [("", SIDE_BY_SIDE.join(plain))]
        is_list = all(sign == "=" and family_of(a) and not b.is_Add for a, sign, b in parts)
        across = int(min(room, PAGE_WIDTH) // (max(map(width, plain)) + 2.5))
        if is_list and count > 2 and across > 2 and not cut and r"\begin" not in "".join(plain):
            across = math.ceil(count / math.ceil(count / across))
            lines = [SIDE_BY_SIDE.join(plain[k : k + across]) for k in range(0, count, across)]
            return [("", each + "," * (each is not lines[-1])) for each in lines]
        margin = max(width(show(left)) for left, _, _ in parts)
        fits = all(margin + 1.4 + width(show(right)) <= room for _, _, right in parts)
        aligned = all(sign for _, sign, _ in parts) and (fits or margin < room / 3)
        rows: Rows = []
        for place, (left, sign, right) in enumerate(parts):
            if cut and place == len(parts) - 1:
                rows.append(("", rf"\ \vdots \qquad \text{{({count} in all)}}"))
            rows += self._rows(left, sign, right, margin if aligned else None)
            if place < len(parts) - 1:
                rows[-1] = (rows[-1][0], stopped(rows[-1][1], ","))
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
        """With each note after a comma: on the last line if they all fit there, or else below."""
        room = self._room - max(width(left) for left, _ in rows)
        together = width(rows[-1][1]) + sum(width(each) + 1.5 for each in notes) <= room
        for place, note in enumerate(notes):
            left, last = rows[-1]
            comma = "" if note.startswith(_GOES_ON) else ","
            note = note.removeprefix(_GOES_ON)
            if comma and (together or place) and width(last) + width(note) + 1.5 <= room:
                rows[-1] = (left, rf"{last}, \quad {note}")
            else:
                comma *= not ends_in_cases(last)
                rows[-1:] = [(left, last + comma), ("", rf"\quad {note}")]
        return rows

    def result(self, decimal: bool = False) -> Display:
        """The answer on its own, with the short names that it uses and its conditions."""
        rows, notes = self._answer(decimal)
        room = self._room - max(width(left) for left, _ in rows)
        for place, name in enumerate(self._short_names()):
            start = (
                r"\text{where } " * (not place) + f"{self.printer.show(name.lhs)} {sides(name)[1]} "
            )
            inner = room - width(start) - INDENT - 0.5
            first, *rest = filled(self._breaker.pieces(name.rhs, inner), inner)
            notes += [start + first, *(rf"{_GOES_ON}\quad {each}" for each in rest)]
        return Display(tuple(self._annotated(rows, notes + self._conditions())))

    def stacked_result(self) -> list[Block]:
        """The same, with a line for each short name."""
        rows, notes = self._answer(decimal=True)
        names = self._short_names()
        where = [row for each in names for row in self._statements([each])]
        where[:1] = [(rf"\text{{where }} {left}", right) for left, right in where[:1]]
        conditions = [("", ", ".join(each)) for each in [self._conditions()] if each]
        parts = (rows, [("", each) for each in notes], where, conditions)
        return [Display(tuple(each)) for each in parts if each]

    def _answer(self, decimal: bool) -> tuple[Rows, list[str]]:
        """The rows of the result with its decimal; that of a root in words is a note instead."""
        result = self.page.result
        with self.printer.assuming(self.last_step().case):
            rows = self._statements(result if isinstance(result, sp.Tuple) else [result])
        value = self.decimal() if decimal or self._closing.decimals else ""
        if value and isinstance(sides(result)[2], RootPhrase):
            return rows, [rf"\text{{so }} {self.printer.show(result.lhs)} {value}"]
        return self._with_value(rows, value), []

    def _short_names(self) -> list[sp.Basic]:
        show = self.printer.show
        names = [each for each in self.page.where if show(each.lhs) != show(each.rhs)]
        return _outermost_first(names) if self._closing.where else []

    def _conditions(self) -> list[str]:
        """The notes that give the range and the conditions of the result."""
        needs = self.page.conditions if self._closing.conditions else ()
        sums = {each.lhs: each.rhs for each in self.page.where if each.rhs.is_Add}
        holds = (in_short_name(each.holds, sums, self._forms) for each in needs)
        both = sp.And(self.last_step().case, *holds)
        if both is sp.true:
            return []
        found = ranges(both, self.printer.show, _variables_of(self.last_step()))
        if max(map(width, found)) > self._room * 0.6:
            found = filled(self._breaker.pieces(both, self._room * 0.55), self._room * 0.6)
            found[1:] = [_GOES_ON + each for each in found[1:]]
        return [rf"\text{{for }} {found[0]}", *found[1:]]

    def _with_value(self, rows: Rows, value: str) -> Rows:
        if not value:
            return rows
        left, last = rows[-1]
        if width(last) + width(value) <= self._room - max(width(each) for each, _ in rows):
            return [*rows[:-1], (left, f"{last} {value}")]
        return [*rows, ("", value)]

    def decimal(self) -> str:
        r"""`\approx 0.852632` for an answer that is a number, unless it is an integer."""
        result = self.page.result
        if not isinstance(result, sp.Eq) or result.rhs.is_Integer or result.rhs.is_Float:
            return ""
        forms = [result.rhs, *(each.rhs for each in self.page.where if each.lhs.is_Atom)]
        if any(not isinstance(e, Quantity) for each in forms for e in each.free_symbols):
            return ""
        value = self.page.value()
        if isinstance(value, sp.MatrixBase) and self._wants_decimals:
            return self._beside(value)
        if not isinstance(value, sp.Expr) or value.is_Matrix or value.free_symbols:
            return ""
        is_shown = result.rhs.is_Rational and self._is_in_decimals(result.rhs)
        return "" if is_shown else approximation(value)

    @property
    def _wants_decimals(self) -> bool:
        return self._closing.decimals or self.printer.decimals is not None

    def _is_in_decimals(self, value: sp.Basic) -> bool:
        return self.printer.decimals is not None and r"\frac" not in self.printer.show(value)

    def _beside(self, value: sp.Basic) -> str:
        return "" if self._is_in_decimals(value) else beside_fractions(value)


def section_of(entry: Entry) -> str:
    """The title under which an entry stands. A recalled result has none."""
    return "" if entry.recalled else entry.step.section


_GOES_ON = "\0"
"""Starts a note that is the rest of the one before it."""


def _variables_of(step: Step) -> set[sp.Basic]:
    """The counts in its range, and the arguments of its left side."""
    counts = {each for each in step.case.free_symbols if each.is_integer}
    return counts | {*getattr(sides(step.statement)[0], "arguments", ())}


def _outermost_first(names: Sequence[sp.Basic]) -> list[sp.Basic]:
    """Each definition before those that it uses, and otherwise in the order in which they came."""

    def head(name: sp.Basic) -> sp.Basic:
        return name.lhs if name.lhs.is_Atom else name.lhs.args[0]

    left, ordered = list(names), []
    while left:
        unused = (e for e in left if not any(o is not e and o.rhs.has(head(e)) for o in left))
        ordered.append(next(unused, left[-1]))
        left.remove(ordered[-1])
    return ordered
