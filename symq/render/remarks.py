"""The words that follow a line: its conditions, and the mark on what is not derived."""

from collections.abc import Sequence
from itertools import takewhile

import sympy as sp

from symq.errors import UnstableError
from symq.kernel import Kind
from symq.kernel.expressions.quantities import Iff, Quantity
from symq.render.blocks import Span
from symq.render.compaction import stop_before
from symq.render.page import Entry
from symq.render.statements import is_routine

THAT_IS = "that is,"


def before_conditions(entry: Entry) -> str:
    """The words between a line and the conditions that it brings."""
    step = entry.step
    if isinstance(step.statement, Iff) and all(e.error is UnstableError for e in entry.conditions):
        return "so we assume that"
    if step.kind != Kind.DEFINITION and entry.conditions == [*step.conditions]:
        return "provided that"
    is_condition = all(isinstance(each, sp.Lt | sp.Le | sp.Gt | sp.Ge) for each in step.statements)
    return THAT_IS if is_condition else "and we assume that"


def assumed_in(introduction: str, page: Sequence[Entry]) -> list[sp.Basic]:
    """The inequalities between parameters that open a working, or are lines of their own."""
    lines = (e for each in page if each.step.kind == Kind.DEFINITION for e in each.step.statements)
    formulas = (*getattr(introduction, "pieces", ()), *lines)
    bounds = (each for each in formulas if isinstance(each, sp.And | sp.Lt | sp.Le | sp.Gt | sp.Ge))
    return [each for each in bounds if not each.has(Quantity)]


def standing_of(entry: Entry, earlier: Sequence[Entry], later: Sequence[Entry]) -> list[Span]:
    """The sentence that marks what is not derived: one for a run of premises."""

    def is_premise(other: Entry) -> bool:
        return other.step.kind == Kind.PREMISE

    if entry.step.kind == Kind.QUOTED:
        return [Span("This result is quoted, not derived here")]
    if not is_premise(entry) or any(map(is_premise, later[:1])):
        return []
    run = [entry, *takewhile(is_premise, reversed(earlier))]
    if all(is_routine(each.reason) for each in run):
        return []
    if sum(map(is_premise, earlier)) >= len(run):
        return [Span("which are further premises" if run[1:] else "which is a further premise")]
    return [Span("We take these as premises" if run[1:] else "We take this as a premise")]


def punctuated(*parts: Sequence[Span]) -> tuple[Span, ...]:
    """Clauses and sentences one after another, with the punctuation between them."""
    found: list[Span] = []
    for part in filter(None, parts):
        found += [Span(f"{stop_before(part)} "), *part] if found else part
    return tuple(found)
