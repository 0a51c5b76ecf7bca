"""A chain under each choice of how its sides are parsed and what its names mean."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product

import sympy as sp

from symq.checking import glossary, units
from symq.checking.binding import Binding, choices, expanded, free_symbols
from symq.checking.chain import Chain
from symq.checking.comparing import compare, support
from symq.checking.deciding import Domain, decide_condition
from symq.checking.decimals import Known, within_digits
from symq.checking.formula_text import plain
from symq.checking.namespace import Definition, Meaning, key_of, names_in, own_key
from symq.errors import NoClosedFormError, NoValueError
from symq.kernel import Counterexample, Status, Verdict, weakest
from symq.kernel.cases.branches import eliminate
from symq.queues.paths import SCALARS
from symq.reading.formulas import Formula
from symq.reading.tokens import Rounded, Written

MOST_READINGS = 48
NO_MEANING = "no meaning for this model"
_ORDERS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "!=": sp.Ne}
_OFTEN_ROUNDED = (*SCALARS[:-1], "number.mean", "queue_length.mean", "wait.mean", "sojourn.mean")
_HAS_A_SUPPORT = re.compile(r"(?:^|\.)(?:pmf|pdf|tail|cdf|at_least|below)$")


@dataclass(frozen=True)
class Task:
    chain: Chain
    meaning: Meaning
    variables: Mapping[str, sp.Symbol] = field(default_factory=dict)
    """Symbols that the label gives a meaning, as k in P(N > k)."""
    question: str = ""
    """The question that the first side answers, if that is known."""
    carried: Sequence[tuple[Definition, int]] = ()
    """Wrong values from earlier lines, which this one may rightly build on."""
    hints: bool = True


class Reading:
    """A chain under one choice of how each side is parsed and what each name means."""

    def __init__(
        self, task: Task, formulas: Sequence[Formula | None], chosen: dict[str, int]
    ) -> None:
        self.task, self.formulas, self.chosen = task, formulas, chosen
        meaning, terms = task.meaning, task.chain.terms
        subject = meaning.subject
        loose = free_symbols(meaning, task.chain.typed) | dict(task.variables)
        self.bind = Binding(meaning, chosen, loose)
        self.problems: dict[int, str] = {}
        self.valueless: set[int] = set()
        conditions = [self.bind(each) for each in task.chain.conditions]
        self.bind.stated = [each for each in conditions if each is not sp.false]
        self.values = [self._value(k, each) for k, each in enumerate(formulas)]
        self.declared = set(task.variables.values())
        if subject.is_plain:
            self.declared |= self.bind.unknown.keys()
        elif not terms[0].exact and self.values[0] is not None and formulas[0] is not None:
            # With nothing to hold it against, the first side says what the variables are.
            arguments = [a for name in names_in(formulas[0].expr) for a in name.args]
            named = {key_of(name) for each in arguments for name in names_in(each)}
            own = named | set("ntsz" if terms[0].name is None else "")
            self.declared |= {each for key, each in self.bind.loose.items() if key in own}
        in_play = subject.symbols | self.declared
        in_play |= {s for each in self.values if each is not None for s in each.free_symbols}
        needed = [each for each in self.bind.given if each.free_symbols <= in_play]
        known = [c for c in conditions if c.free_symbols <= in_play and c is not sp.false]
        short = {key: meaning.of(key, 0) for key in ("rho", "a") if key in self.bind.said}
        names: dict[str, sp.Expr] = {
            k: a.value for k, s in short.items() if s and (a := s[chosen.get(k, 0)].answer())
        }
        lenient = subject.is_plain or not (terms[0].exact or terms[0].name is not None)
        sides = zip(formulas, terms, self.values, strict=True)
        typed = (f.expr for f, term, value in sides if f and not term.exact and value is not None)
        cases = any(expanded(each, meaning).has(sp.Piecewise) for each in typed)
        domain = Domain((), subject.symbols, lenient, names, cases)
        self.stated = [each for each in known if each is not sp.true]
        self.domain = domain.where(
            *subject.given, *(e for e in needed if e is not sp.false), *known
        )
        self.impossible = sp.false in conditions

    def _value(self, place: int, formula: Formula | None) -> sp.Basic | None:
        if formula is None:
            error = self.task.chain.terms[place].error
            self.problems[place] = f"it cannot be read: {getattr(error, 'message', error)}"
            return None
        try:
            value = self.bind(formula.expr)
        except (NoClosedFormError, NoValueError) as error:
            self.problems[place] = str(error)
            self.valueless |= {place} if isinstance(error, NoValueError) else set()
            return None
        if not isinstance(value, sp.Expr):
            self.problems[place] = "a condition stands where a value is needed"
            return None
        return value

    def unknown(self, place: int) -> list[str]:
        value, found = sp.S(self.values[place]), self.bind.unknown
        strange = (each for each in found if each not in self.declared and value.has_free(each))
        return sorted({found[each] for each in strange})

    def links(self, glance: bool = False) -> list[tuple[int, int, Verdict]]:
        """For each side after the first: the side it was held against, its place, the verdict."""
        found, before, exact = [], 0, 0
        for place in range(1, len(self.values)):
            verdict = self.judge(before, place, exact, glance)
            if verdict and (limits := weakest(self.bind.verdicts)).status is not Status.PROVED:
                verdict = verdict if verdict.status is Status.TESTED else limits
            found.append((before, place, verdict))
            usable = self.values[place] is not None and not self.unknown(place)
            if usable or self.values[before] is None or self.unknown(before):
                before = place
                exact = exact if verdict and "digits typed" in verdict.message else place
        return found

    def judge(self, before: int, place: int, exact: int, glance: bool) -> Verdict:
        terms = self.task.chain.terms
        actual, claimed, relation = self.values[before], self.values[place], terms[place].relation
        if claimed is None or actual is None:
            failed = place if claimed is None else before
            if failed in self.valueless:
                return Verdict(Status.REFUTED, self.problems[failed], Counterexample({}))
            return Verdict(Status.UNDECIDED, self.problems[failed])
        if self.impossible:
            return Verdict(Status.UNDECIDED, "its conditions do not hold for this model")
        if unknown := self.unknown(place) + self.unknown(before):
            return self._with_unknowns(claimed, actual, unknown, glance)
        if relation in _ORDERS:
            return self._order(claimed, actual, relation)
        if relation == "->":
            return Verdict(Status.UNDECIDED, r"an arrow is not checked; write it with \lim")
        if len(terms) == 2 and self._only_names_the_target(place):
            return Verdict(Status.UNDECIDED, "it only names the quantity, and gives no formula")
        verdict = self.equal(claimed, self.in_units_of(place, before), glance)
        if verdict.status is not Status.REFUTED:
            return verdict
        for anchor in dict.fromkeys((exact, before)):
            rounded = self._to_its_digits(anchor, place, loose=anchor != exact)
            if rounded:
                return rounded
            verdict = verdict if rounded is None else verdict.reworded(hint=rounded.hint)
        if relation == "~" and claimed.free_symbols | self.at_its_values(actual).free_symbols:
            return Verdict(Status.UNDECIDED, "it is stated as an approximation, and is not exact")
        doubt = units.doubt(
            [each.unit for each in terms], place, claimed, self.at_its_values(actual)
        )
        return Verdict(Status.UNDECIDED, doubt) if doubt else verdict

    def _only_names_the_target(self, place: int) -> bool:
        name, meaning = self.task.chain.terms[place].name, self.task.meaning
        defined = name is not None and {own_key(name), key_of(name)} & meaning.definitions.keys()
        named = self.task.question and self.path(place) == self.task.question
        return bool(named and not defined and self.values[0] == self.values[place])

    def at_its_values(self, value: sp.Expr) -> sp.Expr:
        return eliminate((value,), self.domain.given)[0][0]

    def in_units_of(self, place: int, other: int, value: sp.Expr | None = None) -> sp.Expr:
        """The value of the side `other`, in the unit of time that the side `place` is in."""
        scale = units.scale([each.unit for each in self.task.chain.terms], other, place)
        value = self.values[other] if value is None else value
        return value if scale == 1 else scale * value

    def equal(self, claimed: sp.Expr, actual: sp.Expr, glance: bool) -> Verdict:
        verdict = compare(claimed, actual, self.domain, glance)
        settled = bool(verdict) if glance else verdict.status is Status.PROVED
        region = None if settled or actual.is_Matrix else self.support(claimed)
        if region is None:
            return verdict
        inside = compare(claimed, actual, self.domain.where(region), glance)
        if verdict and inside.status is not Status.PROVED:
            return verdict
        said = "the proof is for" if verdict else "it should say that it is only for"
        note = f"{said} the support, {plain(region)}"
        return replace(inside, notes=(*inside.notes, note)) if inside else inside

    def support(self, claimed: sp.Expr) -> sp.Basic | None:
        distribution, question = self.values[0], self.task.question or self.path(0)
        if distribution is None or not _HAS_A_SUPPORT.search(question):
            return None
        scope = getattr(self.task.meaning.subject.model, "scope", None)
        variables = distribution.free_symbols - set(scope.symbols.values() if scope else ())
        # A range that was typed is part of the claim, and is not narrowed to the support.
        ranged = [self.bind(e) for each in self.task.chain.conditions for e in each.atoms(Written)]
        if len(variables) != 1 or variables <= {*ranged}:
            return None
        return support(distribution, variables.pop(), claimed, self.domain)

    def path(self, place: int) -> str:
        """The question that a side names, if it is a lone name."""
        name = self.task.chain.terms[place].name
        interpretation = self.bind.interpretation(name) if name is not None else None
        if interpretation is None or name is None:
            return ""
        return (
            "prob_empty"
            if interpretation.path == "number.pmf" and name.args == (0,)
            else interpretation.path
        )

    def _with_unknowns(
        self, claimed: sp.Expr, actual: sp.Expr, names: list[str], glance: bool
    ) -> Verdict:
        verdict = compare(claimed, actual, self.domain, glance=True)
        if verdict and (verdict := compare(claimed, actual, self.domain, glance)):
            return verdict
        listed, verb = " and ".join(dict.fromkeys(names)), "have" if len({*names}) > 1 else "has"
        return Verdict(Status.UNDECIDED, f"{listed} {verb} {NO_MEANING}, and no definition")

    def _order(self, right: sp.Expr, left: sp.Expr, relation: str) -> Verdict:
        try:
            verdict = decide_condition(_ORDERS[relation](left, right), sp.true, self.domain)
        except TypeError:
            return Verdict(Status.UNDECIDED, "these two sides cannot be compared")
        return (
            verdict
            if verdict.status is not Status.REFUTED
            else replace(verdict, message="the inequality fails")
        )

    def rounded(self, place: int) -> sp.Expr:
        formula, value = self.formulas[place], sp.S(self.values[place])
        if formula is not None and formula.rounded is not None:
            return self.bind(formula.rounded)
        if self.task.chain.terms[place].relation == "~" and value.is_Integer:
            return sp.sign(value) * Rounded(str(abs(value)), positive=True)
        return value

    def _to_its_digits(self, before: int, place: int, loose: bool) -> Verdict | None:
        earlier = self.in_units_of(place, before, self.rounded(before) if loose else None)
        sides = self.rounded(place), earlier
        if not any(each.has(Rounded) for each in sides):
            return None
        (claimed, actual), given = eliminate(sides, self.domain.given)
        domain = Domain(given)
        pairs = (
            zip(claimed, actual, strict=False) if claimed.is_Matrix and actual.is_Matrix else None
        )
        if pairs is None:
            return within_digits(claimed, actual, domain, loose, self._numbers)
        verdicts = [within_digits(*pair, domain, loose, self._numbers) for pair in pairs]
        return verdicts[0] if len(claimed) == len(actual) and all(verdicts) else None

    def _numbers(self) -> list[Known]:
        """The model's parameters and main quantities that are plain numbers here."""
        meaning, found = self.task.meaning, []
        for key in dict.fromkeys(("rho", "a", *meaning.subject.parameters, "mu")):
            answers = [
                interpretation.answer()
                for interpretation in meaning.of(key, 0)
                if not interpretation.path
            ]
            found += [Known(key, each.value, True) for each in answers if each is not None]
        found += [Known(f"1 - {e.name}", 1 - e.value, True) for e in found if e.name == "rho"]
        for path in _OFTEN_ROUNDED if hasattr(meaning.subject.model, "notation") else ():
            if (answer := meaning.subject.answer(path)) is not None:
                found.append(Known(glossary.in_words(path), answer.value, False))
        values = eliminate([each.value for each in found], self.domain.given)[0]
        pairs = zip(found, values, strict=True)
        return [each._replace(value=value) for each, value in pairs if value.is_number]

    def in_words(self, place: int) -> str:
        """How a side was understood."""
        formula = self.formulas[place]
        if formula is None:
            return ""
        own = Binding(self.task.meaning, self.chosen, self.bind.loose)
        if self.values[place] is not None:
            own(formula.expr)
        variables = {key: each for key, each in self.task.variables.items() if key != each.name}
        meant = sorted([*own.said.values(), *(f"{k} = {v}" for k, v in variables.items())])
        said = [*formula.choices, *meant]
        ranges = f", for {plain(sp.And(*self.stated))}" if self.stated else ""
        return plain(formula.expr) + ranges + (f", with {'; '.join(said)}" if said else "")


def readings_of(task: Task) -> list[Reading]:
    """Every way to read the chain, until one is found in which all links seem to hold."""
    terms = task.chain.terms
    avoid = task.question if terms[0].exact and len(terms) > 1 else ""
    meanings = choices(task.meaning, task.chain.typed, avoid)
    ways = list(
        islice(product(product(*(e.readings or [None] for e in terms)), meanings), MOST_READINGS)
    )
    if len(ways) == 1:
        return [Reading(task, *ways[0])]
    scored: list[tuple[int, int, int, Reading]] = []
    for formulas, chosen in ways:
        reading = Reading(task, formulas, chosen)
        marks = [verdict for _, _, verdict in reading.links(glance=True)]
        if all(marks):
            return [reading]
        scored.append((-sum(map(bool, marks)), len(reading.bind.unknown), len(scored), reading))
    return [each[-1] for each in sorted(scored, key=lambda each: each[:-1])]
