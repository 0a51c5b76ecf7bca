"""Why a link fails: the one small edit that mends it, or the other quantity that it is."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, islice

import sympy as sp

from symq.checking.edits import changes_of, distinct, slips_of
from symq.checking.formula_text import plain
from symq.checking.inference import roles
from symq.checking.inference.agreement import (
    Agreement,
    Link,
    Point,
    Sample,
    Setting,
    agreement,
    sample_at,
    samples,
)
from symq.checking.inference.equations import keys_in, label_in, open_names, size_of
from symq.checking.inference.instances import Instance
from symq.checking.inference.notation import Assignment, Defined, Unbound, slot_for
from symq.checking.inference.screening import FAILURES, compiled, is_close
from symq.checking.inference.search import VARIABLES, Search, is_plain
from symq.checking.namespace import key_of
from symq.kernel import Counterexample
from symq.kernel.rational.functions import factored, factors
from symq.reading.tokens import Written

_MOST_EDITS = 300
_MOST_EFFORT = 40_000
_MOST_READINGS = 3
_LARGEST = 1e12
"""A larger value comes of the arbitrary values of free names, and shows nothing."""


@dataclass(frozen=True)
class Failure:
    """A link that fails although each of its names has a meaning."""

    link: Link
    setting: Setting
    sample: Sample
    edit: str = ""
    """The one small change that makes it true, in words."""
    other: str = ""
    """The role that the right side has instead."""
    is_slip: bool = False
    """The edit is of a sign, an exponent or a limit."""


def failures(link: Link, search: Search) -> list[Failure]:
    """The readings in which the link is a statement about the model, or else an identity."""
    if search.model is None:
        search = replace(search, notation=search.notation.of_section(search.place.section))
    found = []
    for assignment, _ in islice(search.assignments(link, 0), 32):
        if _is_closed(link, assignment, search):
            setting = search.setting(assignment)
            sample = next((each for each in samples(link, setting) if not each.agrees), None)
            if sample is not None and max(abs(sample.left), abs(sample.right)) < _LARGEST:
                found.append(Failure(link, setting, sample))
        if len(found) == _MOST_READINGS:
            break
    return found


def _is_closed(link: Link, assignment: Assignment, search: Search) -> bool:
    free = {slot for slot, each in assignment.items() if each is Unbound.FREE}
    if not all(map(is_plain, free)):
        return False
    defined = [each for each in assignment.values() if isinstance(each, Defined)]
    if search.model is not None:
        is_old = any(e.place.run != search.place.run and not e.is_recognised for e in defined)
        # A variable that only the formula has, as in W = 1/(n mu), is of a variant of the model.
        is_variant = label_in(link.left) is not None and bool(free - keys_in(link.left))
        return (
            free <= VARIABLES
            and not is_variant
            and not is_old
            and any(isinstance(e, str) for e in assignment.values())
        )
    if any(each.place.line and each.place.section != search.place.section for each in defined):
        return False
    left, right = (_leaves(each, assignment, frozenset()) for each in (link.left, link.right))
    return bool(left and right) and (
        left == right or (bool(defined) and right < left and len(left - right) == 1)
    )


def _leaves(side: sp.Expr, assignment: Assignment, active: frozenset[str]) -> set[str]:
    """The free names that a side rests on, once its definitions are put in."""
    found: set[str] = set()
    for name in open_names(side):
        slot = slot_for(name)
        slot = key_of(name) if assignment.get(slot) is Unbound.FAMILY else slot
        meaning = assignment.get(slot)
        if isinstance(meaning, Defined) and slot not in active:
            inner = _leaves(meaning.body, assignment, active | {slot})
            found |= inner - {key_of(each) for each in meaning.name.args if each.is_Symbol}
        else:
            found.add(slot)
    return found


def explained(found: list[Failure], search: Search, may_repeat: bool) -> Failure:
    """The first failure with an explanation, or else the first.

    Unless `may_repeat`, an edit must not just make the two sides the same text.
    """
    for failure in found:
        if other := _other_role(failure, search):
            return replace(failure, other=other)
    link = found[0].link
    for one, other in combinations((e for e in link.names if not e.args), 2):
        left, right = (each.xreplace({one: other, other: one}) for each in (link.left, link.right))
        is_across = label_in(link.left) is None and left != link.left and right != link.right
        for failure in found if is_across else ():
            if _mends(replace(link, left=left, right=right), failure):
                return replace(failure, edit=f"{one} and {other} have changed places")
    sides = [("right", link.right)] + [("left", link.left)] * (label_in(link.left) is None)
    for which, side in sides:
        if size_of(side) < 1 or side.is_Matrix:
            continue
        pool = _pool(link, search)
        counts = [each for each in pool if key_of(each) in link.indices]
        for edits in (slips_of, changes_of):
            for words, variant in distinct(islice(edits(side, pool, counts), _MOST_EDITS)):
                edited = replace(link, **{which: variant})
                if variant.is_number or (edited.left == edited.right and not may_repeat):
                    continue
                if (mended := next((e for e in found if _mends(edited, e)), None)) is not None:
                    said = words + ", on the left" * (which == "left")
                    return replace(mended, edit=said, is_slip=edits is slips_of)
                if found[0].setting.effort[0] > _MOST_EFFORT:
                    return found[0]
    return found[0]


def example_of(failure: Failure) -> Counterexample:
    """The values at the point where a link was seen to fail."""
    sample, shown = failure.sample, {}
    for name in (each for each in failure.link.names if not each.args):
        role = failure.setting.meaning(key_of(name))
        if role is Unbound.FREE or (isinstance(role, str) and roles.is_parameter(role)):
            with suppress(*FAILURES):
                shown[name.name] = f"{sample.point[key_of(name)]:.4g}"
    return Counterexample(shown, f"{sample.right:.4g}", f"{sample.left:.4g}")


def _mends(edited: Link, failure: Failure) -> bool:
    setting = failure.setting
    added = keys_in(edited.left, edited.right) - setting.assignment.keys()
    if any(setting.meaning(key) is Unbound.FREE for key in added):
        return False
    if not edited.nearby and not (edited.indices and setting.instances[0]):
        # With no range to narrow, the point of the failure is enough to reject an edit.
        old = failure.sample.point
        point = Point(setting, edited, old.place, old.draw)
        there = sample_at(edited, point, rounding=False)
        setting.effort[0] += point.steps[0]
        if there is None or not there.agrees:
            return False
    return isinstance(agreement(edited, setting), Agreement)


def _pool(link: Link, search: Search) -> list[sp.Expr]:
    """The names that may have been meant in the place of another."""
    own = [each for each in link.names if isinstance(each, Written)]
    if search.model is None:
        return own
    keys = ["lam", "mu", "rho", *(name for name, _ in search.model.size_names)]
    keys += [
        k for k, e in search.notation.learnt.items() if e.place.passage == search.place.passage
    ]
    usable = (each for each in keys if "/" not in each and search.known_roles(each, 0))
    spelled = {key_of(each): each for each in own}
    others = {key: Written(key, real=True) for key in usable if key not in spelled}
    return [*spelled.values(), *others.values()][:10]


def _other_role(failure: Failure, search: Search) -> str:
    label, assignment = failure.link.left, failure.setting.assignment
    if search.model is None or label not in failure.link.names or size_of(failure.link.right) < 1:
        return ""
    if slot_for(label) != key_of(label) or not isinstance(assignment.get(key_of(label)), str):
        return ""
    for role in roles.FUNCTIONS if label.args else roles.MEASURES:
        if search.model.has(role, len(label.args)) and not roles.is_parameter(role):
            setting = replace(failure.setting, assignment=assignment | {key_of(label): role})
            if isinstance(agreement(failure.link, setting), Agreement):
                return role
    return ""


def nearest_measure(link: Link, search: Search) -> Failure | None:
    """For a name with no meaning yet: a measure that is one slip of the pen from its formula."""
    label, probe = link.left, Link(link.right, link.right, link.conditions)
    guesses = [e for e in search.guesses(key_of(label), label, link) if e in roles.MAIN]
    guesses = [each for each in guesses if not roles.is_parameter(each)]
    if not guesses or size_of(link.right) < 3 or key_of(label) in {*map(key_of, probe.names)}:
        return None
    found = []
    for assignment, _ in islice(search.assignments(probe, 0), 2):
        if _is_closed(probe, assignment, search):
            for role in guesses:
                setting = search.setting(assignment | {key_of(label): role})
                sample = next(samples(link, setting), None)
                found += [Failure(link, setting, sample, other=role)] if sample else []
    counts = [each for each in probe.names if key_of(each) in link.indices]
    for words, variant in distinct(slips_of(link.right, [], counts)) if found else ():
        for failure in found if size_of(variant) >= size_of(link.right) else ():
            if _mends(replace(link, right=variant), failure):
                return replace(failure, edit=words)
    return None


def constant_ratio(failure: Failure) -> str:
    """Two sides with a constant ratio are no equation to be solved, whatever their names are."""
    seen = [each for each in samples(failure.link, failure.setting) if each.left and each.right]
    ratios = [each.left / each.right for each in seen]
    if len(ratios) < 3 or not all(is_close(each, ratios[0]) for each in ratios):
        return ""
    factor = sp.Rational(ratios[0]).limit_denominator(1000)
    return f"a factor {plain(factor)} is missing" if is_close(float(factor), ratios[0]) else ""


def omits_a_parameter(failure: Failure) -> bool:
    """Whether the quantity depends on a parameter that the formula lacks, as in a special case."""
    point, link = failure.sample.point, failure.link
    if point.instance is None:
        return False
    for slot, number in point.instance.numbers.items():
        moved = Point(point.setting, link, point.place, point.draw)
        step = 1.0 if number.is_integer() else -number / 50
        moved.instance = Instance(
            point.instance.family, point.instance.numbers | {slot: number + step}
        )
        try:
            left, right = compiled(link.left)(moved), compiled(link.right)(moved)
        except FAILURES:
            continue
        if is_close(right, failure.sample.right) and not is_close(left, failure.sample.left):
            return True
    return False


def lost_term(failure: Failure) -> str:
    """Two formulas in the same names that are equal only where a name is 0 are no equation."""
    left, right = failure.link.left, failure.link.right
    names = left.free_symbols
    is_plain = not sp.Tuple(left, right).has(sp.Function, sp.Sum, sp.Integral, sp.Derivative)
    if not is_plain or names != right.free_symbols or size_of(left) * size_of(right) < 2:
        return ""
    difference = factored(left - right)
    above = [base for base, power in factors(difference)[1] if power > 0]
    is_monomial = bool(above) and all(each.is_Symbol for each in above)
    return f"a term {plain(difference)} is missing on the right" if is_monomial else ""
