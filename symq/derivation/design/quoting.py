"""The opening of a design question: the result that it is about, and the values that are given."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby, takewhile

import sympy as sp

from symq.derivation.computing.models import lead_to
from symq.derivation.evaluation import VALUE_SECTIONS
from symq.derivation.result import Derivation
from symq.derivation.scope import Scope
from symq.derivation.working import Working
from symq.kernel import Kind, Step, prose
from symq.kernel.expressions.quantities import Restated, ShortName, equation, family_of
from symq.render.statements import defined_by


def quote(
    work: Working, result: Derivation, is_formula: bool = False, system: str = ""
) -> Derivation:
    """Shorten a result that the working uses, and give it as it was before any values went in.

    That formula is printed when a line mentions it, after the quantities that it is written in.
    Its steps, and those that put the values in, are checked but not printed.
    """
    # The working has taken over the conditions, and may have set some aside since.
    scope = Scope()
    scope.typed = result.scope.typed
    result, values = replace(result, scope=scope, requirements=()), _value_steps(result)
    general = replace(result, steps=result.steps[: len(result.steps) - len(values)], recalled=())
    if values:
        work.recall(replace(general, steps=values), quietly=True)
    if is_formula or result.recipe is not None:
        return general  # A formula in other results keeps the line that defines it.
    introduced = {each.steps[-1] for each in result.recalled if each.source is not None}
    for name in map(family_of, general.facts.behind(general.form)):
        own = [e for e in general.steps if name in map(family_of, defined_by(e))]
        if not own or own[-1] in introduced or (isinstance(name, ShortName) and not own[1:]):
            continue
        steps = general.steps[: general.steps.index(own[-1]) + 1]
        part = replace(general, title=own[-1].section, steps=steps)
        is_short = isinstance(name, ShortName)
        work.recall(part, own[0].reason if is_short else lead_to(part), quietly=True)
    work.recall(general, lead_to(general, system), quietly=True)
    return general


def given_values(result: Derivation) -> list[sp.Eq]:
    """An equation for each value that was put into the result."""
    runs = groupby(_value_steps(result), lambda step: step.kind == Kind.DEFINITION)
    found = [each for is_setting, run in runs if is_setting for each in next(run).statements]
    # A copy of a short name, since a mention of the name itself would bring back its line.
    return [equation(Restated(e.lhs.name), e.rhs) if e.lhs.is_Dummy else e for e in found]


def listed(formulas: Iterable[sp.Basic | str]) -> str:
    """The distinct formulas within a sentence: A, B and C."""
    *first, last = dict.fromkeys(formulas)
    return prose(", ".join(["{}"] * len(first)) + " and " * bool(first) + "{}", *first, last)


def _value_steps(result: Derivation) -> tuple[Step, ...]:
    return tuple(takewhile(lambda e: e.section in VALUE_SECTIONS, reversed(result.steps[1:])))[::-1]
