"""What a user does in a working: states premises and lines, and asks for symq's own."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import sympy as sp

from symq.budget import within_limit
from symq.derivation.lines import dependence, results, solving, transforms
from symq.derivation.lines.ledger import Ledger
from symq.derivation.lines.names import Line, Names
from symq.derivation.lines.rows import names_in
from symq.derivation.result import Derivation
from symq.derivation.scope import typed_in
from symq.derivation.working import Working
from symq.errors import ModelError, StepError, SymqError
from symq.kernel import Kind, Level, Status, Verdict, prose, weakest
from symq.kernel.expressions.named_functions import Unknown
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.symbols import name_key
from symq.kernel.prose import joined

T = TypeVar("T")
Point = Mapping[Any, Any] | None

_MATH = re.compile(r"(?<!\\)\$((?=\S)(?:[^$\\]|\\.)+?(?<=\S))\$(?!\d)")


class Author:
    """Carries out each request whole, or else leaves the working as it was."""

    def __init__(
        self, work: Working, variables: Iterable[str] | None, functions: Iterable[str]
    ) -> None:
        self.ledger = Ledger(work, Names(variables, functions))
        self._last: Line | None = None

    def run(self, what: str, job: Callable[[], T], keep: bool = True) -> T:
        def whole() -> T:
            results.link_results(self.ledger)
            found = job()
            results.link_results(self.ledger)
            return found

        last = self._last
        try:
            with self.ledger.undone(always=not keep):
                return within_limit(what, whole)
        finally:
            self._last = self._last if keep else last

    def assume(self, given: Any, meaning: str) -> None:
        self.ledger.assume(self.ledger.names.condition(given), meaning or "the working holds")

    def premise(self, given: Any, reason: str, at: Point) -> None:
        lines, reason = self._lines(given, reason, at)
        self.ledger.take([each for each in lines if not each.goes_on], reason, Kind.PREMISE)
        for line in (each for each in lines if each.goes_on):
            if not self.ledger.prove(line, ""):
                self.ledger.take([line], "", Kind.PREMISE)
        self._last = lines[-1]

    def step(self, given: Any, reason: str | None, at: Point) -> Verdict:
        lines, said = self._lines(given, reason or "", at)
        verdicts = [
            self.ledger.follow(line, None if place or not said else said)
            for place, line in enumerate(lines)
        ]
        self._last = lines[-1]
        notes = tuple(note for each in verdicts for note in each.notes)
        found = weakest(verdicts)
        return found.reworded(found.message or verdicts[0].message, notes=notes)

    def judge(self, given: Any) -> Verdict:
        try:
            return self.step(given, None, None)
        except StepError as failure:
            return Verdict(Status.REFUTED, failure.message, failure.counterexample, failure.hint)

    def let(self, name: Any, formula: Any, reason: str) -> None:
        names = self.ledger.names
        if isinstance(name, str) and isinstance(formula, str):
            names.lines(f"{name} = {formula}")
        value = names.formula(formula)
        left = self._name(name)
        if left in value.atoms(sp.Symbol, Unknown):
            raise ModelError(f"{left} cannot be defined in terms of itself; state it as a premise")
        line, remarks = dependence.with_dependence(self.ledger, Line(equation(left, value)))
        kind = dependence.premise_kind(self.ledger, left)
        self.ledger.take([line], joined([self._prose(reason) or "Let", *remarks]), kind)
        if left.is_positive:
            self.ledger.assume(value > 0, f"{left} is positive", is_said=False)
        if left in self.ledger.defined and left not in self.ledger.short_names:
            self.ledger.short_names += [left] * (not value.is_number)

    def solve_for(self, given: Sequence[Any], reason: str | None) -> None:
        listed = [e for each in given for e in (each if isinstance(each, list | tuple) else [each])]
        if not listed:
            raise ModelError("solve_for needs the name of an unknown")
        targets = [self._used_name(each) for each in listed]
        solving.solve_for(self.ledger, targets, reason and self._prose(reason))
        self._last = Line(self.ledger.rows[-1].statement)

    def transform(self, variable: Any, name: str | None) -> None:
        self._last = transforms.transform(self.ledger, variable, name)

    def done(self, given: Any) -> Derivation:
        if given is not None:
            return results.conclude(self.ledger, self._used_name(given))
        if self._last is None:
            return self.ledger.work.finished()
        left = self._last.statement.lhs
        is_name = left.is_Symbol or isinstance(left, Unknown)
        if is_name and isinstance(self._last.statement, sp.Eq):
            return results.conclude(self.ledger, left)
        return self.ledger.work.finished()

    def _lines(self, given: Any, reason: str, at: Point) -> tuple[list[Line], str]:
        ledger, said = self.ledger, []
        lines = ledger.names.lines(given, self._last and self._last.statement.lhs)
        if not lines:
            raise ModelError("there is no line here")
        if isinstance(given, str):
            ledger.work.scope.typed |= typed_in(given)
        self._link_members()
        if at is not None and not isinstance(at, Mapping):
            raise ModelError(f'at= takes values by name, such as {{"z": 1}}, not {at!r}')
        found = []
        for line in lines:
            for name in names_in(line.statement) & ledger.names.ambiguous:
                raise ModelError(
                    f'{name} has two meanings here: name each result, as in use(result, "X")'
                )
            line, remarks = dependence.with_dependence(ledger, line)
            if at:
                line, lead = dependence.at_point(ledger, line, at)
                remarks.append(lead)
            found.append(line)
            said += remarks
        return found, joined([self._prose(reason), *said])

    def _link_members(self) -> None:
        """p_0 may have been a symbol before p_n showed p to be a sequence."""
        names = self.ledger.names
        for key, symbol in list(names.symbols.items()):
            found = re.fullmatch(r"([A-Za-z]+)(\d+)", key) if names.sequences else None
            if found and found[1] in names.sequences:
                del names.symbols[key]
                line = Line(equation(symbol, names.sequences[found[1]](int(found[2]))))
                self.ledger.take([line], "", Kind.DEFINITION, Level.DETAIL)

    def _name(self, given: Any) -> sp.Expr:
        name = self.ledger.names.formula(given)
        if not (name.is_Symbol or isinstance(name, Unknown)):
            raise ModelError(f"expected a name such as p0, P(z) or p_n, not {given!r}")
        return name

    def _used_name(self, given: Any) -> sp.Expr:
        """A name that stands in some line. A function's name alone means its general value."""
        rows, variables = self.ledger.rows, self.ledger.names.variables
        key = name_key(getattr(given, "name", str(given)))
        for row in reversed(rows):
            for member in sorted(row.statement.atoms(Unknown), key=sp.default_sort_key):
                is_named = name_key(member.stem.replace("#", "")) == key
                is_member = not member.order and name_key(str(member).partition("(")[0]) == key
                if is_member and member.indices and variables & {*member.args[member.indices :]}:
                    return member
                if is_named and member.free_symbols & variables:
                    free = [next(iter(e.free_symbols & variables), e) for e in member.args]
                    return member.of_order(0).func(*free)
        name = self._name(given)
        if (name.stem if isinstance(name, Unknown) else name) not in self.ledger.seen:
            known = sorted(str(each).rstrip("_") for each in self.ledger.seen)
            listing = f"its names are {', '.join(known)}" if known else "it has no lines yet"
            raise ModelError(f"{given} is in no line of the working: {listing}")
        return name

    def _prose(self, reason: Any) -> str:
        """The user's words, with each `$...$` that can be read as a formula. The rest is text."""
        if not isinstance(reason, str):
            raise ModelError(f"a reason is text, not {reason!r}")
        parts = _MATH.split(reason)
        if len(parts) == 1:
            return reason
        pieces = [self._formula(each) if place % 2 else each for place, each in enumerate(parts)]
        return prose("{}" * len(pieces), *pieces)

    def _formula(self, source: str) -> sp.Basic | str:
        for read in (Names.formula, lambda names, text: names.lines(text)[0].statement):
            try:
                found = read(self.ledger.names.copy(), source)
            except SymqError:
                continue
            return found if found.free_symbols or found.has(Unknown) else source
        return f"${source}$"
