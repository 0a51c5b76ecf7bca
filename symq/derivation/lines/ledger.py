"""The user's lines of a working, each added as a step once it is known to follow."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import sympy as sp

from symq import render
from symq.budget import attempt, limits
from symq.derivation.lines.contradictions import conflict, conflicting_conditions, may_hold
from symq.derivation.lines.counterexamples import tried
from symq.derivation.lines.names import Line, Names
from symq.derivation.lines.prover import Proof, Prover
from symq.derivation.lines.rows import Knowledge, Row, names_in, steps_of
from symq.derivation.working import Working
from symq.errors import ModelError, NoValueError, StepError
from symq.kernel import Condition, Kind, Level, Status, Step, Verdict, prose
from symq.kernel.consequence.algebra import domain
from symq.kernel.consequence.evidence import Cited, Context, Follows, Unproved, written_out
from symq.kernel.expressions.named_functions import OPERATORS
from symq.kernel.expressions.symbols import name_key
from symq.kernel.prose import joined
from symq.kernel.rational.functions import coefficients
from symq.kernel.signs.decider import implies, plain_condition

TRANSFORM_VARIABLES = ("z", "s")
_MOST_PROOFS = 6
_LATE = Verdict(Status.UNDECIDED, "its check ran out of time")


class Ledger:
    """The statements of a working that a new line may build on, and the names in them."""

    def __init__(self, work: Working, names: Names) -> None:
        self.work = work
        self.names = names
        self.rows: list[Row] = []
        self.defined: dict[sp.Symbol, Row] = {}
        self.short_names: list[sp.Symbol] = []
        """The symbols, such as rho, that a result keeps in place of what they stand for."""
        self.exceptions: list[sp.Basic] = []
        """The points, such as z = 1, that a division has left out."""
        self.seen: set[object] = set()
        self.results_linked = 0
        self._solutions: dict[Row, list[Row]] = {}

    @contextmanager
    def undone(self, always: bool = False) -> Iterator[None]:
        """Leave the working as it was if the block fails, or `always`."""
        before = {key: _copied(each) for key, each in vars(self).items() if key != "work"}
        mark = self.work.mark()
        try:
            yield
        except BaseException:
            always = True
            raise
        finally:
            if always:
                vars(self).update(before)
                self.work.go_back(mark)

    def knowledge(self, line: Line | None = None) -> Knowledge:
        given = (*self.work.given, *self.exceptions)
        context = Context(self.work.facts, given, frozenset(self.names.variables))
        ranges = []
        if line is not None:
            own = line.statement.free_symbols & self.names.variables
            ranges = [line.case, *(each for each in self.work.given if each.free_symbols & own)]
        parameters = frozenset(self.names.symbols.get(key) for key in self.names.parameters)
        return Knowledge(
            self.rows, context, sp.And(*ranges), parameters, self.defined, self._solutions
        )

    def assume(self, holds: sp.Basic, meaning: str, is_said: bool = True) -> None:
        """Add a condition on the parameters, unless it contradicts what stands."""
        if holds is sp.false:
            raise ModelError(
                "this assumption cannot hold: rates such as lam and mu are positive, "
                "and indices are integers from 0"
            )
        new = []
        for each in sorted(sp.And.make_args(holds), key=sp.default_sort_key):
            if not implies(self.work.given, each):
                self.refuse_conflict("the assumption", each, self.knowledge())
                self.work.requirements.append(Condition(each, meaning))
                self.names.parameters |= {name_key(e.name) for e in each.free_symbols}
                new.append(each)
        if new and is_said:
            self._step(new[0] if len(new) == 1 else sp.Tuple(*new), "We assume", Kind.DEFINITION)

    def take(
        self, lines: Sequence[Line], reason: str, kind: Kind, level: Level = Level.USUAL
    ) -> None:
        """Add statements that are taken as stated: premises, or definitions of new names."""
        case = lines[0].case
        together = [line for line in lines if line.case == case]
        statements = [line.statement for line in together]
        statement = statements[0] if len(statements) == 1 else sp.Tuple(*statements)
        step = self._step(statement, reason, kind, case=case, level=level)
        for place, line in enumerate(together):
            row = Row(written_out(line.statement, self.work.facts), Cited(step, place), (step,))
            known = self.knowledge(line)
            if not self._only_names_something(row, known):
                self.refuse_conflict("the premise", row.statement, known, row)
            self._enter(row)
        if others := [line for line in lines if line.case != case]:
            self.take(others, "", kind, level)

    def follow(self, line: Line, reason: str | None, level: Level = Level.USUAL) -> Verdict:
        """Add a line that should follow from the rows. Raises StepError if it does not."""
        known = self.knowledge(line)
        prover = Prover(known, written_out(line.statement, self.work.facts))
        try:
            outcome = attempt(limits.seconds / 3, lambda: self._judge(prover, line), None)
            outcome = _LATE if outcome is None else outcome
        except NoValueError as failure:
            raise StepError(f"{shown(line)} does not hold: {failure}") from None
        if isinstance(outcome, Proof):
            return self._accept(line, outcome, known, reason, level)
        if outcome.status is Status.REFUTED:
            why = f": {outcome.message}" * bool(outcome.message)
            lead = "does not follow from the lines before it" if prover.rows else "does not hold"
            raise StepError(f"{shown(line)} {lead}{why}", outcome.counterexample, outcome.hint)
        rule = Unproved(outcome.message, outcome.status is Status.TESTED)
        remark = f"(Not proved: {outcome.message}.)"
        sentence = prose("{} {}", reason, remark) if reason else remark
        step = self._step(line.statement, sentence, Kind.ALGEBRA, rule=rule, case=line.case)
        self._enter(Row(prover.goal.statement, Cited(step), (step,)))
        return outcome

    def prove(self, line: Line, reason: str, level: Level = Level.USUAL) -> bool:
        """Add a line of symq's own, if a proof of it is found."""
        known = self.knowledge(line)
        found = self._best_proof(Prover(known, written_out(line.statement, self.work.facts)), line)
        if isinstance(found, Proof):
            self._accept(line, found, known, reason, level)
        return isinstance(found, Proof)

    def refuse_conflict(
        self, what: str, statement: sp.Basic, known: Knowledge, own: Row | None = None
    ) -> None:
        if statement.has(*OPERATORS) and own is None:
            return
        rows = attempt(limits.seconds / 6, lambda: conflict(known, statement, own), None)
        if rows is None:
            return
        steps = [each for each in steps_of(rows) if own is None or each not in own.steps]
        others = [render.text(step.statement) for step in steps]
        others += map(render.text, conflicting_conditions(known, rows, statement))
        against = f"contradicts {' and '.join(others)}" if others else "cannot hold"
        raise ModelError(f"{what} {render.text(statement)} {against}, so anything would follow")

    def _judge(self, prover: Prover, line: Line) -> Proof | Verdict:
        # A wrong line usually fails at a small index, which is quicker to see than an induction.
        quick = Prover(prover.known, prover.goal.statement, nested=True)
        for each in (quick, prover):
            found = self._best_proof(each, line)
            if isinstance(found, Proof):
                return found
            verdict = tried(each)
            if verdict.status is Status.REFUTED or not each.has_functions():
                break
        return replace(verdict, hint=str(found)) if found and not verdict else verdict

    def _best_proof(self, prover: Prover, line: Line) -> Proof | str:
        """The first proof whose assumptions can hold; without one, why any was turned down."""
        known, objection = prover.known, ""
        for _, proof in zip(range(_MOST_PROOFS), prover.proofs(), strict=False):
            needs = known.needs(proof.row)
            failing = (each for each in needs if not may_hold(known, each))
            need = next(failing, None)
            if need is None and (len(needs) < 2 or conflict(known, sp.And(*needs)) is None):
                return proof
            if isinstance(need, sp.Ne) and not objection:
                divisor = render.text(need.lhs - need.rhs)
                objection = f"it divides by {divisor}, which is 0 by the lines before it"
        if objection or line.is_ranged or prover.goal.names.isdisjoint(self.names.variables):
            return objection
        return self._within_an_earlier_range(prover) or objection

    def _within_an_earlier_range(self, prover: Prover) -> Proof | None:
        """A line that is given no range carries on that of the lines that it comes from."""
        own = prover.goal.statement.free_symbols & self.names.variables
        ranges = [*(step.case for row in reversed(prover.rows) for step in row.steps)]
        ranges += [sp.And(*prover.known.needs(row)) for row in prover.solutions]
        for case in list(dict.fromkeys(e for e in ranges if e.free_symbols & own))[:_MOST_PROOFS]:
            narrower = prover.within(case)
            found = self._best_proof(narrower, Line(prover.goal.statement, case, is_ranged=True))
            if isinstance(found, Proof):
                return found
        return None

    def _accept(
        self, line: Line, proof: Proof, known: Knowledge, reason: str | None, level: Level
    ) -> Verdict:
        needs = [each for each in known.needs(proof.row) if not known.holds(each)]
        ranges = [e for e in needs if known.context.varies(e) and not isinstance(e, sp.Ne)]
        stated = [plain_condition(each) for each in needs if each not in ranges]
        stated = [e for place, e in enumerate(stated) if not implies(stated[:place], e)]
        new = [each for each in stated if each not in self.exceptions]
        sentences = [proof.reason if reason is None else reason]
        own = domain(written_out(line.statement, self.work.facts))
        hidden = [e for e in needs if isinstance(e, sp.Ne) and e not in own]
        hidden = [e.lhs - e.rhs for e in hidden if plain_condition(e) in new]
        if hidden and not sentences[0]:
            sentences = [prose("We divide by {} to get", sp.Mul(*hidden))]
        elif hidden and sentences[0].startswith("Solving for") and sentences[0].endswith("gives"):
            words = "Solving for {}, and cancelling the factor {}, gives"
            sentences = [prose(words, line.statement.lhs, sp.Mul(*hidden))]
        elif hidden:
            division = prose("We divide by {}.", sp.Mul(*hidden))
            sentences.insert(sentences[0].endswith("."), division)
        elif not sentences[0] and level != Level.DETAIL and self._restates_a_premise(line):
            sentences = ["Then"]
        conditions = []
        for each in new:
            is_divisor = isinstance(each, sp.Ne)
            meaning = "a division in the working is valid" if is_divisor else "the working holds"
            conditions.append(Condition(each, meaning))
        step = self._step(
            line.statement,
            joined(sentences),
            Kind.ALGEBRA,
            conditions,
            [each for each in stated if each not in new],
            rule=Follows(proof.row.evidence, frozenset(self.names.variables)),
            case=sp.And(line.case, *ranges),
            level=level,
        )
        verdict = step.rule.replay(step, self.work.facts) if step.rule else _LATE
        for each in conditions:
            is_local = self._is_about_a_variable(each.holds)
            (
                self.exceptions.append(each.holds)
                if is_local
                else self.work.requirements.append(each)
            )
        self._enter(Row(proof.row.statement, Cited(step), (step,)))
        notes = (f"assumes {render.text(each)}" for each in (*new, *ranges))
        return verdict.reworded("it follows from the lines before it", notes=tuple(notes))

    def _restates_a_premise(self, line: Line) -> bool:
        """Without a word between them, the line would print as a part of the premise before it."""
        before = [(e.steps[0].kind, e.statement.lhs) for e in self.rows[-1:] if e.steps]
        return before == [(Kind.PREMISE, line.statement.lhs)]

    def _is_about_a_variable(self, condition: sp.Basic) -> bool:
        return any(
            each in self.names.variables or each.name in TRANSFORM_VARIABLES
            for each in condition.free_symbols
        ) and isinstance(condition, sp.Ne)

    def _step(
        self,
        statement: sp.Basic,
        reason: str,
        kind: Kind,
        conditions: Sequence[Condition] = (),
        repeated: Sequence[sp.Basic] = (),
        **details: Any,
    ) -> Step:
        """Record a step. A point that was left out binds only the lines that need it."""
        standing = [e for e in self.exceptions if e.free_symbols.isdisjoint(self.names.variables)]
        assumptions = (*self.work.given, *standing, *repeated)
        details |= {"conditions": tuple(conditions), "assumptions": assumptions}
        step = Step(statement, reason, kind, self.work.title, **details)
        self.work.record(step)
        return step

    def _enter(self, row: Row) -> None:
        left, right = row.statement.args
        if row.is_equation and left.is_Symbol and not right.has(left):
            if left not in self.names.variables:
                self.names.fixed.add(name_key(left.name))
            if left not in self.seen and left not in self.names.variables:
                self.defined[left] = row
                if re.fullmatch(r"rho(_?\w+)?", left.name) and not right.is_number:
                    self.short_names.append(left)
        self.rows.append(row)
        self.seen |= row.names

    def _only_names_something(self, row: Row, known: Knowledge) -> bool:
        """Whether the row fixes a symbol of which nothing else is said, and so cannot conflict."""
        spoken_of = self.seen.union(*map(names_in, known.given))
        if not row.is_equation or not all(map(known.holds, domain(row.statement))):
            return False
        for each in row.statement.free_symbols - spoken_of - self.names.variables:
            line = coefficients(row.difference, each)
            is_free = not (each.is_nonnegative or each.is_integer)
            if is_free and line is not None and len(line) == 2 and line[1].is_nonzero:
                return True
        return False


def _copied(state: Any) -> Any:
    return state.copy() if isinstance(state, list | set | Mapping | Names) else state  # type: ignore[union-attr]


def shown(line: Line) -> str:
    """A line as plain text, with its range."""
    within = f", for {render.text(line.case)}," * (line.case is not sp.true)
    return render.text(line.statement) + within
