"""From what the floats suggest to a verdict: the kernel's proof, or a rigorous counterexample."""

from collections.abc import Callable, Sequence

import sympy as sp

from symq.budget import attempt, limits
from symq.checking.binding import Binding, expanded
from symq.checking.comparing import compare
from symq.checking.deciding import Domain
from symq.checking.error_boundary import REFUSALS
from symq.checking.formula_text import plain
from symq.checking.inference import roles
from symq.checking.inference.agreement import INTEGER_SYMBOLS, SIZE_NAMES, Link, Setting
from symq.checking.inference.equations import is_number, open_names
from symq.checking.inference.instances import Model
from symq.checking.inference.notation import Defined, Unbound, Value
from symq.checking.inference.search import Fit
from symq.checking.inference.slips import Failure
from symq.checking.namespace import Definition, Meaning, key_of, own_key
from symq.checking.targets import Subject
from symq.errors import SymqError
from symq.kernel import Status, Verdict
from symq.reading.tokens import Rounded, Written

_SHARE_FOR_A_REFUTATION = 1 / 10


def verdict_on(fit: Fit, share: float) -> Verdict:
    """Proved if the kernel soon finds a proof, else tested; refuted if a special case is wrong.

    `share` is the part of the time limit that the proof may take.
    """
    link, reading = fit.link, reading_of(fit.link, fit.setting)
    if is_number(link.left) and is_number(link.right):
        tested = Verdict(Status.TESTED, "right to the digits typed")
    elif fit.uses_values:
        return Verdict(Status.TESTED, "it agrees with the values given", reading=reading)
    else:
        count = fit.agreement.points
        tested = Verdict(Status.TESTED, f"no proof was found; it holds at {count} points")
    if link.right.has(Rounded) or link.left.has(Rounded):
        return tested
    found = _compared(link, fit.setting, fit.model, fit.agreement.region, tested, share)
    is_wrong_case = (
        found is not None and found.message.startswith("its case") and found.counterexample
    )
    if found is None or not (found.status is Status.PROVED or is_wrong_case):
        found = tested
    region = plain(sp.And(*fit.agreement.region)).replace("°", "")
    notes = (*found.notes, *[f"it holds for {region}"] * bool(fit.agreement.region))
    return found.reworded(notes=notes, reading=reading)


def refutation(failure: Failure, model: Model | None) -> Verdict | None:
    """The failure as ball arithmetic confirms it, at the simplest point."""
    link = failure.link
    indices = [e for e in link.names if key_of(e) in link.indices and not e.args]
    free = [e for e in indices if failure.setting.meaning(key_of(e)) is Unbound.FREE]
    region = [each >= 1 for each in free]
    found = _compared(link, failure.setting, model, region, None, _SHARE_FOR_A_REFUTATION)
    return found if found is not None and found.status is Status.REFUTED else None


def reading_of(link: Link, setting: Setting) -> str:
    """What each name was taken to mean, where that is not plain."""
    names = {key_of(each): each for each in link.names}
    said = []
    for slot, meaning in setting.assignment.items():
        shown = plain(names[slot], 40) if slot in names else slot.partition("/")[0]
        if isinstance(meaning, str) and slot in names and slot not in ("lam", "mu"):
            is_empty = meaning == "number.pmf" and names[slot].args == (0,)
            said.append(f"{shown} = {roles.in_words('prob_empty' if is_empty else meaning)}")
        elif isinstance(meaning, Value):
            said.append(f"{shown} = {meaning.number:g}")
        elif isinstance(meaning, Defined) and meaning.place.line:
            said.append(f"{plain(meaning.name, 40)} as on line {meaning.place.line}")
    return plain(link.right) + f", with {'; '.join(said)}" * bool(said)


def _compared(
    link: Link,
    setting: Setting,
    model: Model | None,
    region: Sequence[sp.Basic],
    sampled: Verdict | None,
    share: float,
) -> Verdict | None:
    def job() -> Verdict:
        meaning = _meaning(link, setting, model)
        typed = [link.left, link.right, *link.conditions, *region]
        bind = Binding(meaning, {}, _free_symbols(typed, link, meaning))
        stated = [bind(each) for each in typed[2:]]
        bind.stated = stated
        actual, claimed = bind(link.left), bind(link.right)
        sizes = [
            bind(_size_name(role)) - round(value) for role, value in (model.sizes if model else ())
        ]
        subject = meaning.subject
        domain = Domain(
            (), subject.symbols, True, cases_typed=link.right.has(sp.Piecewise), sampled=sampled
        )
        given = (*subject.given, *bind.given, *stated, *(sp.Eq(each, 0) for each in sizes))
        return compare(claimed, actual, domain.where(*given))

    return _within(limits.seconds * share, job)


def _size_name(role: str) -> sp.Symbol:
    return Written(f"°{role}", real=True)


def _within(seconds: float, job: Callable[[], Verdict]) -> Verdict | None:
    try:
        return attempt(seconds, job, None)
    except (SymqError, RecursionError, *REFUSALS):
        return None


def _meaning(link: Link, setting: Setting, model: Model | None) -> Meaning:
    meanings = SIZE_NAMES | setting.assignment
    settled = {
        slot: model.family.interpretation(each) if model and isinstance(each, str) else None
        for slot, each in meanings.items()
    }
    defined = (each for each in meanings.values() if isinstance(each, Defined))
    definitions = {own_key(e.name): Definition(e.name, e.body) for e in defined}
    return Meaning(model.family.subject if model else Subject(), definitions, settled=settled)


def _free_symbols(typed: list[sp.Basic], link: Link, meaning: Meaning) -> dict[str, sp.Symbol]:
    """A name with no meaning is a positive number, or an integer from 0 where it counts."""
    found = {}
    for name in (name for each in typed for name in open_names(expanded(each, meaning))):
        if not name.args and not meaning.interpretations_of(name):
            counts = key_of(name) in link.indices or key_of(name) in INTEGER_SYMBOLS
            kind = {"integer": True, "nonnegative": True} if counts else {"positive": True}
            taken = name.name in {each.name for each in meaning.subject.symbols}
            found[key_of(name)] = sp.Symbol(name.name + "'" * taken, **kind)
    return found
