"""Marking one chain: choose how to read it, then judge each link against the side before it."""

from dataclasses import replace

from symq.checking.decimals import rounding_hint
from symq.checking.diagnosis import Case, diagnose, diagnose_unknown
from symq.checking.namespace import key_of, names_in
from symq.checking.readings import Reading, Task, readings_of
from symq.checking.report import Link
from symq.kernel import Status, Verdict


def mark(task: Task) -> tuple[list[Link], Reading]:
    """A link for each side after the first, and the reading that they were judged in."""
    best, *others = readings_of(task)
    terms = task.chain.terms
    links: list[Link] = []
    for before, place, verdict in best.links():
        if verdict.status is Status.REFUTED:
            verdict = _carried(task, before, place) or verdict
        hint = verdict.hint
        if not verdict and task.hints and not hint:
            hint = _diagnosis([best, *others[:2]], before, place, verdict, sound=all(links))
        verdict = replace(verdict, hint=hint, reading=best.in_words(place))
        left, right, formula = terms[before], terms[place], best.formulas[place]
        opening = left.expr if place == 1 and not left.exact else None
        read = None if formula is None else formula.expr
        links.append(
            Link(verdict, left.text, right.text, right.position, 1, right.relation, read, opening)
        )
    return links, best


def _carried(task: Task, before: int, place: int) -> Verdict | None:
    """A link is not blamed if it is right for the wrong value that an earlier line gave."""
    terms = task.chain.terms[before], task.chain.terms[place]
    used = {key_of(name) for each in terms if each.expr is not None for name in names_in(each.expr)}
    wrong = [pair for pair in task.carried if key_of(pair[0].name) in used]
    if not wrong:
        return None
    meaning = task.meaning.defining(*(definition for definition, _ in task.carried))
    again = Task(replace(task.chain, terms=terms), meaning, task.variables)
    ((_, _, verdict),) = readings_of(again)[0].links()
    message = f"it follows from the value on line {wrong[0][1]}, which is wrong"
    return replace(verdict, message=message) if verdict else None


def _diagnosis(
    readings: list[Reading], before: int, place: int, verdict: Verdict, sound: bool
) -> str | None:
    """`sound` says that all earlier links hold, so the side before is the quantity itself."""
    for reading in readings:
        formula, actual = reading.formulas[place], reading.values[before]
        if formula is None or actual is None or reading.values[place] is None:
            continue
        equality = reading.task.chain.terms[place].relation in ("=", "~")
        if reading.unknown(before) or actual.is_Matrix or not equality:
            continue
        actual = reading.in_units_of(place, before)
        region = reading.support(reading.values[place])
        domain = reading.domain if region is None else reading.domain.where(region)
        question = (reading.task.question or reading.path(0)) if sound else ""
        case = Case(formula.expr, actual, reading.bind, domain, question, before > 0)
        if reading.unknown(place):
            return diagnose_unknown(case, set(reading.bind.unknown) - reading.declared)
        if verdict.status is Status.REFUTED:
            if hint := rounding_hint(reading.rounded(place), case.at_its_values):
                return hint
            if found := diagnose(case):
                return found
    return None
