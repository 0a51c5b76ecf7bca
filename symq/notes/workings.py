"""A derivation as lines that the book can print or, if they came earlier, cite."""

import hashlib
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from symq.derivation import Derivation
from symq.kernel import Kind, Step
from symq.kernel.expressions.quantities import Quantity, ShortName, family_of
from symq.notes.items import Line, Worked
from symq.render import Notation, latex
from symq.render.layout import Layout
from symq.render.outline import Detail
from symq.render.page import Entry
from symq.render.presentation import presented
from symq.render.statements import appearance, defined_by, sides
from symq.render.typesetting import slashed
from symq.render.width import width

BOOK_WIDTH = 36.0
"""In em, which leaves room for the equation's number."""
_WIDEST_RECALLED = 13.0


@lru_cache(maxsize=4096)
def _latex(formula: sp.Basic) -> str:
    """For keys, which are never printed. The results of a chapter share most of their steps."""
    return latex(formula, notation=Notation())


def keys_and_uses(steps: tuple[Step, ...]) -> list[tuple[str, tuple[str, ...]]]:
    """A key for each step, made from what it says and from the keys of all that it rests on."""
    found: list[tuple[str, tuple[str, ...]]] = []
    latest: dict[Quantity, str] = {}
    alike: dict[str, tuple[str, tuple[str, ...]]] = {}
    for place, step in enumerate(steps):
        named = sorted(step.statement.atoms(Quantity), key=lambda each: each.name)
        uses = tuple(sorted({latest[each] for each in named if each in latest}))
        before = (
            found[-1][0]
            if place and step.section and steps[place - 1].section == step.section
            else ""
        )
        said = "\n".join([_latex(step.statement), _latex(step.case), step.reason, before, *uses])
        key = hashlib.sha256(said.encode()).hexdigest()[:12]
        # A step that prints as an earlier one is left out, so it takes that one's key.
        # The result is always printed, so it shares only the key of the line just before it.
        earlier = alike.setdefault(_looks(step), (key, uses))
        if step is not steps[-1] or (found and earlier == found[-1]):
            key, uses = earlier
        found.append((key, uses))
        latest |= dict.fromkeys(filter(None, map(family_of, defined_by(step))), key)
    return found


def _looks(step: Step) -> str:
    return appearance(f"{_latex(step.statement)}, {_latex(step.case)}")


def key_of(result: Derivation) -> str:
    return keys_and_uses(presented(result.page).steps)[-1][0]


def worked(result: Derivation, steps: Detail, notation: Notation) -> Worked:
    layout = Layout(result.page, notation, BOOK_WIDTH)
    everything = layout.page.steps
    entries = layout.outline(steps)
    keys = dict(zip(everything, keys_and_uses(everything), strict=True))
    if not layout.ends_in_result(entries[-1].step):
        entries.append(Entry(everything[-1]))
    keys[entries[-1].step] = keys[everything[-1]][0], keys[entries[-1].step][1]
    page = [each for each in entries if each.shown]
    lines: list[Line] = []
    before: Step | None = None
    for entry in entries:
        step = entry.step
        before = before if before and before.section == step.section else None
        display = layout.step(entry, before, page)
        if entry is entries[-1]:
            # A book may only cite the earlier parts, so their conditions are given again.
            display = layout.conclusion(display, page)
            display = replace(display, case=(*display.case, *layout.reminder(page)))
        lines.append(
            Line(
                key=keys[step][0],
                section=str(step.section),
                heading=tuple(layout.heading(entry, page)),
                reason=tuple(layout.reason(entry, display.continues and entry is not entries[-1])),
                display=display,
                brief=_brief(step, layout),
                uses=keys[step][1] if entry.shown and not entry.recalled else (),
                shown=bool(steps) and entry.shown,
                gist=f"{entry.reason} {_latex(step.statement)}",
                full=layout.step(replace(entry, reason="")),
                has_case=step.case is not sp.true,
                is_recalled=entry.recalled,
                is_restated=step.kind != Kind.THEOREM and _is_short_name(step, layout),
                follows=keys[before][0] if before and display.continues else "",
            )
        )
        before = step if entry.shown else before
    introduction = tuple(layout.spans(layout.page.introduction))
    return Worked(tuple(lines), layout.result(decimal=True), bool(steps), introduction)


def _is_short_name(step: Step, layout: Layout) -> bool:
    is_named = all(isinstance(sides(each)[0], ShortName) for each in step.statements)
    return is_named and " = " in _brief(step, layout)


def _brief(step: Step, layout: Layout) -> str:
    show = layout.printer.show
    whole = show(step.statement)
    low = not step.statement.has(sp.Piecewise, sp.Sum, sp.MatrixBase) and step.case is sp.true
    if low and r"\begin" not in whole and len(whole) < 200 and width(whole) <= _WIDEST_RECALLED:
        return slashed(whole)
    lefts = [show(sides(each)[0]) for each in step.statements]
    return ", ".join(lefts if len(lefts) < 4 else [lefts[0], r"\ldots", lefts[-1]])
