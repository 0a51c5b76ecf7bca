"""Which steps of a derivation get a line, at each level of detail.

`steps="all"` prints every step that shows something new. The default also leaves out details, the
workings of recalled results, circles and unused definitions. `steps="key"` then keeps only where
each run of algebra ends. A line that gives a value to a printed quantity is never left out, and
a named theorem that is left out is cited at the next line printed, unless it only serves an
elementary fact.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

import sympy as sp

from symq.errors import ModelError
from symq.kernel import Kind, Level, Step, Theorem
from symq.kernel.expressions.quantities import Member, Quantity, family_of
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.rules.sums import Induction
from symq.render.narration import (
    describe_distributions,
    hand_on_theorems,
    list_premises,
    shorten_repeated_reasons,
    with_introductions,
    with_recalled_results,
)
from symq.render.page import Entry, Page
from symq.render.printer import Printer
from symq.render.statements import (
    appearance,
    defined_by,
    families,
    is_authors_line,
    is_routine,
    mentioned_by,
    sides,
)
from symq.tidy import size

Detail = bool | str
"""What `steps=` takes: False, True, "key" or "all"."""
_SLIGHT = 0.75


def checked_detail(steps: object) -> Detail:
    """The value of a `steps=` option, if it is one.

    >>> checked_detail("all")
    'all'
    """
    if not isinstance(steps, bool | int | str) or steps not in (True, False, "key", "all"):
        raise ModelError(f'steps must be True, False, "key" or "all", not {steps!r}')
    return steps if isinstance(steps, str) else bool(steps)


def outline(page: Page, printer: Printer, detail: Detail = True) -> list[Entry]:
    """An entry for each step that shows something new; `shown` says whether it is printed.

    >>> from symq.render.layout import Layout
    >>> layout = Layout(sq.queue("M/M/1").wait.mean().page, sq.Notation())
    >>> all(each.shown for each in outline(layout.page, layout.printer, "key"))
    False
    """
    steps, repeats = _telling(page.steps, printer)
    entries = [
        Entry(
            e,
            reason=e.reason,
            theorems=[e.theorem] if e.theorem else [],
            conditions=[*e.conditions],
        )
        for e in steps
    ]
    _adopt_theorems_of_empty_steps(page.steps, entries)
    list_premises(entries)
    if checked_detail(detail) == "all" or not entries:
        describe_distributions(entries, page)
        return with_introductions(entries, page, printer)
    # The last step of a result may repeat the one before, which then stands for it.
    lasts = ((each, repeats.get(each.steps[-1], each.steps[-1])) for each in page.recalled)
    shortened = (replace(e, steps=(*_before(last, e.steps), last)) for e, last in lasts)
    page = replace(page, recalled=tuple(shortened))
    recalled = {step: each for each in reversed(page.recalled) for step in each.steps}
    recalled |= {each.steps[-1]: each for each in page.recalled}
    idle = _in_circles(page.steps, repeats) | _unused_definitions(page, steps)
    idle = {each for each in idle if not is_authors_line(each)}
    for entry in entries[:-1]:
        step = entry.step
        is_minor = step in recalled or step in idle or step.level == Level.DETAIL
        entry.shown = step.kind in (Kind.QUOTED, Kind.PREMISE) or not is_minor
        entry.is_minor = True
    _merge_cosmetic_links(entries, printer)
    _skip_forms_in_passing(entries)
    if detail == "key":
        _keep_ends_of_algebra(entries)
    _restore_what_is_used(entries, page)
    _hide_what_is_introduced(entries, page, printer)
    _adopt_hidden_definitions(entries)
    _state_result_once(entries, printer)
    elementary = {step for each in page.recalled if each.is_elementary for step in each.steps}
    hand_on_theorems(entries, idle | elementary, page.introduction.lower())
    shorten_repeated_reasons(entries)
    return with_introductions(with_recalled_results(entries, page, recalled), page, printer)


def _before(last: Step, steps: Sequence[Step]) -> Iterator[Step]:
    return takewhile(lambda step: step is not last, steps)


def _telling(steps: Sequence[Step], printer: Printer) -> tuple[list[Step], dict[Step, Step]]:
    """The steps that print as neither x = x nor an earlier line; and the line that each repeats."""
    first: dict[tuple[str, str], Step] = {}
    repeats: dict[Step, Step] = {}
    kept: list[Step] = []

    def looks(formula: sp.Basic) -> str:
        return appearance(printer.show(formula))

    for step in steps:
        with printer.assuming(step.case):
            parts = map(sides, step.statements)
            empty = all(sign == "=" and looks(left) == looks(right) for left, sign, right in parts)
            statement = looks(step.statement)
        earlier = first.setdefault((statement, looks(step.case)), step)
        is_new = earlier is step and not empty
        if is_new or set(step.conditions) - set(() if earlier is step else earlier.conditions):
            kept.append(step)
        elif earlier is not step:
            repeats[step] = earlier
    return kept or list(steps[-1:]), repeats


def _adopt_theorems_of_empty_steps(steps: Sequence[Step], entries: list[Entry]) -> None:
    """A theorem whose line would read x = x, or repeat another, is named at the next line."""
    by_step = {each.step: each for each in entries}
    named = {each.name for entry in entries for each in entry.theorems}
    waiting: list[Theorem] = []
    for step in steps:
        if step in by_step:
            by_step[step].theorems[:0], waiting = waiting, []
        elif step.theorem and step.theorem.named and step.theorem.name not in named:
            named.add(step.theorem.name)
            waiting.append(step.theorem)
    if entries:
        entries[-1].theorems[:0] = waiting


def _in_circles(steps: Sequence[Step], repeats: dict[Step, Step]) -> set[Step]:
    """The steps that lead from a line back to the same line, and serve nothing else."""
    place = {step: number for number, step in enumerate(steps)}
    idle: set[Step] = set()
    for again, first in repeats.items():
        between = steps[place[first] + 1 : place[again]]
        if not _rests_on(again, between, first):
            continue
        later = steps[place[again] + 1 :]
        wanted = {family_of(each) for step in later for each in mentioned_by(step)}
        wanted -= {family_of(each) for each in defined_by(again)}
        own = {family_of(each) for step in between for each in defined_by(step)}
        if not own & wanted and not any(step.conditions for step in between):
            idle.update(between)
    return idle


def _rests_on(last: Step, between: Sequence[Step], first: Step) -> bool:
    """Whether `last`, and every step between, follows from `first` through its quantities."""
    reached = {family_of(each) for each in defined_by(first)}
    for step in (*between, last):
        named = {family_of(each) for each in (*mentioned_by(step), *defined_by(step))}
        if not named & reached:
            return False
        reached.update(map(family_of, defined_by(step)))
    return True


def _unused_definitions(page: Page, steps: Sequence[Step]) -> set[Step]:
    """Lone definitions of short names, such as a = λ/μ, that no line mentions."""
    used = {each.name for step in steps for each in families(mentioned_by(step))}
    used |= {each.name for formula in (page.result, *page.where) for each in _in(formula)}
    return {
        step
        for step in steps
        if step.kind == Kind.DEFINITION and not (step.section or step.conditions)
        if step.level != Level.KEY
        if (names := defined_by(step)) and all(isinstance(each, Quantity) for each in names)
        if not any(each.name in used or not _is_letter(each) for each in names)
    }


def _is_letter(quantity: Quantity) -> bool:
    return r"\text" not in quantity.name


def _in(formula: sp.Basic) -> set[Quantity]:
    return set(formula.atoms(Quantity))


def _merge_cosmetic_links(entries: list[Entry], printer: Printer) -> None:
    """Join two links of a chain that print alike, or of which the first has a factor to cancel."""
    for entry, after in pairwise([each for each in entries if each.shown]):
        first, second = sides(entry.step.statement), sides(after.step.statement)
        if first[:2] != second[:2] or first[1] != "=" or entry.step.case != after.step.case:
            continue
        if after.step.kind != Kind.ALGEBRA or is_authors_line(after.step):
            continue
        is_repeated = printer.show(first[2]) == printer.show(second[2])
        cancels = entry.step.kind == Kind.ALGEBRA and is_routine(after.reason)
        is_slight = first[2].is_Piecewise and size(second[2]) >= _SLIGHT * size(first[2])
        if is_repeated or (cancels and (is_slight or _has_common_factor(first[2], printer))):
            entry.shown, after.reason = False, entry.reason
            after.is_minor = entry.is_minor and isinstance(entry.step.rule, Induction | None)
        if not entry.shown or (after.is_minor and is_routine(after.reason)):
            entry.conditions, after.conditions = [], [*entry.conditions, *after.conditions]


def _skip_forms_in_passing(entries: list[Entry]) -> None:
    """Leave out a slight simplification, where the next link rewrites the formula anyway."""
    shown = [each for each in entries if each.shown]
    for before, entry, after in zip(shown, shown[1:], shown[2:], strict=False):
        is_link = _is_superseded(entry.step, after.step) and is_routine(entry.reason)
        is_link = is_link and sides(before.step.statement)[:2] == sides(entry.step.statement)[:2]
        if is_link and after.reason.startswith("In terms of") and not entry.conditions:
            entry.shown = size(entry.step.statement) < _SLIGHT * size(before.step.statement)


def _has_common_factor(expr: sp.Basic, printer: Printer) -> bool:
    shape = printer.shape(expr) if expr.is_Mul else None
    return shape is not None and bool(set(shape.above) & set(shape.below))


def _keep_ends_of_algebra(entries: list[Entry]) -> None:
    shown = [each for each in entries if each.shown]
    for entry, after in pairwise(shown):
        if entry.step.level != Level.KEY and _is_superseded(entry.step, after.step):
            entry.shown = False
            after.reason = after.reason if after.step.level == Level.KEY else ""


def _is_superseded(step: Step, after: Step) -> bool:
    """Whether `step` is algebra that the next step, in the same chain, improves on."""
    chained = step.kind == after.kind == Kind.ALGEBRA and not step.conditions
    chained = chained and step.case == after.case
    return chained and sides(step.statement)[:2] == sides(after.statement)[:2]


def _restore_what_is_used(entries: list[Entry], page: Page) -> None:
    """Show the line that last gave a value to each quantity that a shown line mentions."""
    silent = {step for each in page.recalled for step in each.steps}
    quiet = {step for each in page.recalled if each.is_quiet for step in each.steps}
    inner = {step for each in page.recalled for step in each.steps[:-1]}
    # An unspecified function on the page, such as S*(s), gets its value from a result of its label.
    unspecified = {
        e.label for each in entries if each.shown for e in each.step.statement.atoms(Opaque)
    }
    results = {
        last
        for last in (each.steps[-1] for each in page.recalled if not each.is_quiet)
        if last not in inner
        or any(each.name in unspecified for each in families({*defined_by(last)}))
    }
    wanted: set[sp.Basic] = set()
    for entry in reversed(entries):
        step = entry.step
        given = {each for each in wanted if any(_covers(e, each) for e in defined_by(step))}
        is_needed = any(not _is_derivative(each) for each in given) or step.level != Level.DETAIL
        is_needed = is_needed and not (step in quiet and _only_defines_a_variance(step))
        entry.shown = entry.shown or (bool(given) and is_needed) or step in results
        if entry.shown:
            wanted = (wanted - given) | mentioned_by(step, in_reason=step not in silent)


def _hide_what_is_introduced(entries: list[Entry], page: Page, printer: Printer) -> None:
    """A definition that the opening sentences state needs no line."""
    pieces = getattr(page.introduction, "pieces", ())
    said = {appearance(printer.show(each)) for each in pieces if isinstance(each, sp.Eq)}
    for entry in entries[:-1] if said else ():
        if entry.step.kind == Kind.DEFINITION and not entry.conditions:
            lines = {appearance(printer.show(each)) for each in entry.step.statements}
            entry.shown = entry.shown and not lines <= said


def _only_defines_a_variance(step: Step) -> bool:
    """Var(N) = E[N^2] - E[N]^2 tells the reader nothing."""
    left, _, right = sides(step.statement)
    is_variance = getattr(left, "name", "").startswith(r"\operatorname{Var}")
    moments = (re.match(r"\\mathbb|E[A-Z]", each.name) for each in right.free_symbols)
    return is_variance and len(right.free_symbols) == 2 and all(moments)


def _is_derivative(quantity: sp.Basic) -> bool:
    """G'(1) says what it is, and so needs no line of its own."""
    return bool(re.search(r"\\prime|\^\{\*?\(", getattr(family_of(quantity), "name", "")))


def _covers(left: sp.Basic, mention: sp.Basic) -> bool:
    """Whether an equation for `left` gives the value of `mention`, as p_n does that of p_3."""
    if left == mention:
        return True
    is_general = isinstance(left, Member) and all(each.is_Symbol for each in left.arguments)
    return is_general and family_of(left) == family_of(mention)


def _adopt_hidden_definitions(entries: list[Entry]) -> None:
    """Where only the simplified form of a definition is shown, it takes the definition's words."""
    for entry, after in pairwise(entries):
        is_chain = defined_by(entry.step) == defined_by(after.step) != []
        if is_chain and not entry.shown and is_routine(after.reason):
            after.reason = entry.reason if entry.step.kind == Kind.DEFINITION else after.reason


def _state_result_once(entries: list[Entry], printer: Printer) -> None:
    """The result may differ from the line before only in its range."""
    *early, last = [each for each in entries if each.shown]
    for before in early[-1:]:
        is_same = printer.show(before.step.statement) == printer.show(last.step.statement)
        if is_same and before.step.kind == last.step.kind == Kind.ALGEBRA:
            before.shown, last.reason = False, before.reason
            last.conditions[:0], before.conditions = before.conditions, []
