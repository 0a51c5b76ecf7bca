"""The words that follow a line: its conditions, and the mark on what is not derived."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symq.errors import UnstableError
from symq.kernel import Kind
from symq.kernel.expressions.quantities import Iff, Quantity, ShortName
from symq.render.blocks import Display, Span
from symq.render.compaction import stop_before, with_case
from symq.render.page import Entry
from symq.render.statements import is_routine, sides

THAT_IS = "that is,"


def before_conditions(entry: Entry) -> str:
    """The words between a line and the conditions that it brings."""
    step = entry.step
    if isinstance(step.statement, Iff) and all(e.error is UnstableError for e in entry.conditions):
        return "so we assume that"
    is_outcome = step.kind == Kind.ALGEBRA and not isinstance(sides(step.statement)[0], ShortName)
    if is_outcome or (step.kind != Kind.DEFINITION and entry.conditions == [*step.conditions]):
        return "provided that"
    is_condition = all(isinstance(each, sp.Lt | sp.Le | sp.Gt | sp.Ge) for each in step.statements)
    return THAT_IS if is_condition else "and we assume that"


def assumed_in(introduction: str, page: Sequence[Entry]) -> list[sp.Basic]:
    """The inequalities between parameters that open a working, or are lines of their own."""
    lines = (e for each in page if each.step.kind == Kind.DEFINITION for e in each.step.statements)
    formulas = (*getattr(introduction, "pieces", ()), *lines)
    bounds = (each for each in formulas if isinstance(each, sp.And | sp.Lt | sp.Le | sp.Gt | sp.Ge))
    return [each for each in bounds if not each.has(Quantity)]


def standing_of(entry: Entry) -> list[Span]:
    """The sentence that marks a published result which is not derived."""
    is_quoted = entry.step.kind == Kind.QUOTED
    return [Span("This result is quoted, not derived here")] if is_quoted else []


def marked_if_premise(entry: Entry, line: Display, room: float) -> Display:
    """A premise is marked as one, unless its sentence says that it is supposed."""
    if entry.step.kind != Kind.PREMISE or is_routine(entry.step.reason):
        return line
    line = with_case(line, room)
    left, right = line.rows[-1]
    return replace(line, rows=(*line.rows[:-1], (left, rf"{right} \quad \text{{(premise)}}")))


def punctuated(*parts: Sequence[Span]) -> tuple[Span, ...]:
    """Clauses and sentences one after another, with the punctuation between them."""
    found: list[Span] = []
    for part in filter(None, parts):
        found += [Span(f"{stop_before(part)} "), *part] if found else part
    return tuple(found)
