"""Why a claim is wrong, found by searching near it. Every hint is checked before it is given."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product

import sympy as sp

from symq.budget import attempt, limits
from symq.checking import glossary
from symq.checking.binding import Binding, expanded
from symq.checking.comparing import compare
from symq.checking.deciding import Domain
from symq.checking.edits import Edits, changes_of, distinct, each_occurrence, slips_of
from symq.checking.formula_text import plain
from symq.checking.namespace import key_of, names_in
from symq.checking.symbol_meanings import standard_queue
from symq.checking.targets import Subject
from symq.errors import SymqError
from symq.kernel.cases.branches import eliminate
from symq.kernel.expressions.symbols import name_key
from symq.kernel.signs.decider import is_impossible
from symq.queues.paths import COUNTS, SCALARS, TIMES
from symq.reading.tokens import Written

_MOST_EDITS = 600
_NEIGHBOURS = ("M/M/1", "M/M/1/K", "M/M/c", "M/M/c/c", "M/M/inf", "M/D/1", "M/G/1", "M/M/1//N")
_FORMS = ("tail", "at_least", "cdf", "pmf", "pdf")
_MOMENTS = ("mean", "variance", "moment(2)", "std", "scv")
_MEANS = tuple(f"{each}.mean" for each in (*TIMES[:2], *COUNTS[:2]))
_PROBABILITIES = tuple(each for each in SCALARS if each != "stability")


@dataclass(frozen=True)
class Case:
    """A typed formula that should have been equal to `actual`."""

    typed: sp.Expr
    actual: sp.Expr
    bind: Binding
    domain: Domain
    question: str
    """The question that `actual` answers, if it is known to answer one."""
    midway: bool = False
    """The formula is a step of algebra, so a slip is likelier than another quantity."""

    @property
    def subject(self) -> Subject:
        return self.bind.meaning.subject

    @property
    def at_its_values(self) -> sp.Expr:
        """The right value, with any numbers that the text gives put in."""
        return eliminate((self.actual,), self.domain.given)[0][0]

    def value(self, typed: sp.Expr) -> sp.Expr | None:
        """A variant of the formula in the model's symbols, if all its names have a meaning."""
        bind = Binding(self.bind.meaning, self.bind.chosen, self.bind.loose)
        try:
            value = bind(typed)
        except SymqError:
            return None
        return value if bind.unknown.keys() <= self.bind.unknown.keys() else None

    def is_fixed_by(self, typed: sp.Expr) -> bool:
        return typed != self.typed and _same(self.value(typed), self.actual, self.domain)


def _same(claimed: sp.Expr | None, actual: sp.Expr, domain: Domain) -> bool:
    if claimed is None or not isinstance(actual, sp.Expr):
        return False
    return bool(compare(claimed, actual, domain, glance=True) and compare(claimed, actual, domain))


Search = Callable[[Case], Iterator[str]]


def _first(case: Case, *searches: Search) -> str | None:
    """The first thing that any of the searches finds, each within its share of the time."""

    def job(search: Search) -> str | None:
        try:
            return next(search(case), None)
        except SymqError:
            return None

    found = (attempt(limits.seconds / 10, partial(job, each), None) for each in searches)
    return next(filter(None, found), None)


def diagnose(case: Case) -> str | None:
    """At most two hints: what the formula is instead, and the one change that would mend it."""
    if not case.at_its_values.free_symbols:
        # Small numbers agree by accident, so no slip can be told from them.
        return _first(case, _other_quantity) if names_in(case.typed) else None
    slips = partial(_slip, slips_of), partial(_slip, changes_of)
    if case.midway and (found := _first(case, _admitted_rate, *slips)):
        return found
    found = _first(case, _other_quantity, _admitted_rate)
    if found and not case.question.endswith(_FORMS):
        return found
    slip = _first(case, *slips)
    if not found:
        ranges = [] if slip else [_part_of_range]
        found = _first(case, *ranges, _special_size, _other_model, _unrelated_quantity)
    return "; ".join(filter(None, (found, slip))) or None


def _unrelated_quantity(case: Case) -> Iterator[str]:
    return _other_quantity(case, _MEANS if case.question in _PROBABILITIES else _PROBABILITIES)


def _other_quantity(case: Case, paths: Sequence[str] = ()) -> Iterator[str]:
    claimed, target = case.value(case.typed), case.subject.answer(case.question)
    if not case.question or claimed is None or target is None:
        return
    loose = case.actual.free_symbols - case.subject.symbols
    variable = loose.pop() if len(loose) == 1 else None
    for path in paths or _paths_near(case.question):
        other = case.subject.answer(path) if path != case.question else None
        if other is None or (other.variable is None) != (target.variable is None):
            continue
        if target.variable is not None:
            other = other.at(variable or target.variable)
        if other.value != 0 and _same(claimed, other.value, case.domain):
            asked = glossary.in_words(case.question)
            exact = (
                "" if path.endswith(("at_least", "positive.mean", "positive.tail")) else f", {path}"
            )
            yield f"it is {glossary.in_words(path)}{exact}, and not {asked}"


def _paths_near(question: str) -> list[str]:
    holder, _, form = question.rpartition(".")
    holders = COUNTS if holder in COUNTS else TIMES[:2]
    if form in _FORMS or form in ("pgf", "lst"):
        paths = [
            f"{each}.{form}" for each in (*holders, *["wait.positive"] * (question == "wait.tail"))
        ]
        return paths * bool(holder) + [
            f"{holder}.{each}".lstrip(".") for each in _FORMS if form in _FORMS
        ]
    if form not in _MOMENTS:
        return list(_PROBABILITIES)
    same_holder = [f"{holder}.{each}".lstrip(".") for each in _MOMENTS]
    if form != "mean" or not holder:
        return [f"{each}.{form}" for each in holders[:2] if holder] + same_holder
    first = [f"{each}.mean" for each in holders[:2]]
    return list(dict.fromkeys([*first, *_MEANS, *["wait.positive.mean"] * (holder == "wait")]))


def _admitted_rate(case: Case) -> Iterator[str]:
    subject = case.subject
    if subject.size("capacity") is None and subject.size("population") is None:
        return
    offered, admitted = Written("lam", real=True), Written("lam_eff", real=True)
    if not case.bind.meaning.interpretations_of(admitted):
        return
    variants = [case.typed.xreplace({offered: admitted})]
    variants += [*each_occurrence(case.typed, offered, admitted), case.typed * offered / admitted]
    if any(map(case.is_fixed_by, [*variants, case.typed * admitted / offered])):
        yield "lam stands where the admitted rate (the throughput) belongs"


def _special_size(case: Case) -> Iterator[str]:
    claimed, servers = case.value(case.typed), case.subject.size("servers")
    if claimed is None or servers is None or not servers.is_Symbol:
        return
    if _same(claimed, case.actual, case.domain.where(sp.Eq(servers, 1))):
        more = (case.domain.where(sp.Eq(servers, count)) for count in (2, 3, 4))
        only = not any(compare(claimed, case.actual, each, glance=True) for each in more)
        yield f"it is right {'only ' * only}at {servers} = 1, for a single server"
    elif not case.typed.has(Written(servers.name, real=True)):
        for count in (2, 3):
            if _same(claimed, case.actual, case.domain.where(sp.Eq(servers, count))):
                yield f"it is right at {servers} = {count}, but not for every {servers}"


def _other_model(case: Case) -> Iterator[str]:
    subject, meaning = case.subject, case.bind.meaning
    if not case.question or not hasattr(subject.model, "notation"):
        return
    used = {key_of(each) for each in names_in(expanded(case.typed, meaning))}
    for notation in _NEIGHBOURS:
        sizes = {each for each in notation.split("/")[2:] if each in ("c", "K", "N")}
        if notation == subject.model.notation or not sizes <= used:
            continue
        other = Subject(standard_queue(notation))
        bind = Binding(replace(meaning, subject=other), {}, case.bind.loose)
        claimed = bind(case.typed)
        variables = {each for each in bind.unknown if each.is_Symbol and each.name in "ntsz"}
        variables |= case.actual.free_symbols & bind.unknown.keys() - subject.symbols
        if bind.unknown.keys() - variables or not (answer := other.answer(case.question)):
            continue
        answer = answer.at(variables.pop()) if len(variables) == 1 else answer
        if answer.value != 0 and _same(claimed, answer.value, Domain().where(*answer.given)):
            yield f"it is right for {notation}, not for {subject.model.notation}"


def _symbols(case: Case) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The symbols that the formula might have used, and those that are integers."""
    meaning = case.bind.meaning
    names = [each.name for each in sorted(case.subject.symbols, key=str) if each.name[0] != "E"]
    names += [each for each in ("rho", "a")[: 1 + ("c" in names)] if meaning.of(each, 0)]
    symbols = [Written(each, real=True) for each in names[:12]]
    every = dict.fromkeys((*sorted(case.typed.atoms(Written), key=str), *symbols))
    counts = [e for e in every if (v := case.value(e)) is not None and v.is_integer and v.is_Symbol]
    return symbols, counts


def _slip(edits: Edits, case: Case) -> Iterator[str]:
    tried = distinct(islice(edits(case.typed, *_symbols(case)), _MOST_EDITS))
    return (words for words, variant in tried if case.is_fixed_by(variant))


def _part_of_range(case: Case) -> Iterator[str]:
    claimed = case.value(case.typed)
    variables = (
        each for each in case.actual.free_symbols if each.is_integer and not each.is_positive
    )
    for variable in variables:
        sizes = [each for each in [case.subject.size("servers")] if each not in (None, 1)]
        for part in (
            variable >= 1,
            *(variable >= c for c in sizes),
            *(variable <= c for c in sizes),
        ):
            inside = case.domain.where(part)
            if not is_impossible(inside.given) and _same(claimed, case.actual, inside):
                yield f"it is right only for {plain(part)}"


def diagnose_unknown(case: Case, unknown: set[sp.Basic]) -> str | None:
    """For a formula with symbols that the model lacks: the meaning that would make it right."""

    def renamings(case: Case) -> Iterator[str]:
        keys = {name_key(each.name) for each in unknown if each.is_Symbol}
        strange = [
            each for each in sorted(case.typed.atoms(Written), key=str) if key_of(each) in keys
        ]
        if not 0 < len(strange) <= 2:
            return
        symbols = [*_symbols(case)[0], Written("a", real=True)]
        for picks in product(dict.fromkeys(symbols), repeat=len(strange)):
            renamed = dict(zip(strange, picks, strict=True))
            if case.is_fixed_by(case.typed.xreplace(renamed)):
                pairs = (f"{old} = {plain(case.value(new))}" for old, new in renamed.items())
                yield f"it is right if {' and '.join(pairs)}; say so with `where`"

    return _first(case, renamings, _other_model)
