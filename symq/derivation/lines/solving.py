"""What the lines of a working give for one of its unknowns."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

import sympy as sp

from symq import render
from symq.algebra.equations import Candidate, NoFormula, candidates, cleared
from symq.derivation.lines.counterexamples import SolvedForm, usable_rows
from symq.derivation.lines.instances import general_in
from symq.derivation.lines.ledger import Ledger
from symq.derivation.lines.names import Line
from symq.derivation.lines.prover import Prover
from symq.derivation.lines.rows import Knowledge, Row, unknowns_in
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Kind, prose
from symq.kernel.expressions.named_functions import OPERATORS, Unknown, replace_outside
from symq.kernel.expressions.quantities import equation
from symq.tidy import tidy

_RECENT = 4
_OPERATOR_WORDS = {
    sp.Sum: "sum",
    sp.Product: "product",
    sp.Integral: "integral",
    sp.Derivative: "derivative",
    sp.Limit: "limit",
}


def solve_for(ledger: Ledger, targets: Sequence[sp.Expr], reason: str | None) -> None:
    """Add a line for each target, which gives it in terms of what is not to be found."""
    for place, target in enumerate(targets):
        state_the_steps_towards(ledger, target)
        sentence = prose("Solving for {} gives", target) if reason is None else reason
        sentence = "and" if place and reason is not None else sentence
        values = list(_values(ledger, target, targets))
        if not any(ledger.prove(line, sentence) for line in values):
            raise _unsolved(target, values)


def solve_up_to_constants(ledger: Ledger, function: sp.Expr) -> None:
    """State a function in terms of unknown constants, as P(z) in p_0, before they are found."""
    prover = _prover(ledger, function)
    if not (
        isinstance(function, Unknown)
        and not function.indices
        and prover.known.context.varies(function)
    ):
        return
    rows = [row for row in prover.rows if prover.known.is_usable(row)]
    for value in _linear(prover.known, rows, function, [function]):
        if value.has(Unknown) and not (_varies(prover.known, value) or value.has(*OPERATORS)):
            line = Line(
                equation(function, tidied(ledger, value)), prover.known.case, is_ranged=True
            )
            ledger.prove(line, prose("Solving for {} gives", function))


def solve_for_the_rest(ledger: Ledger, name: sp.Expr, formula: sp.Expr) -> None:
    """Add a line for each unknown in the name's formula that the lines fix but do not state."""
    known, formulas = ledger.knowledge(), Formulas(ledger, ledger.short_names)
    others = (e for e in unknowns_in(formula) - {name} if not isinstance(e, OPERATORS))
    open_ones = [
        each
        for each in sorted(others, key=str)
        if not (known.is_parameter(each) or known.context.varies(each))
        and formulas.stated(each) is None
        and formulas.put_in(each, (name,)) != each
    ]
    if open_ones:
        with suppress(NoClosedFormError), ledger.undone():
            solve_for(ledger, open_ones, "Solving the equations gives" if open_ones[1:] else None)


def _unsolved(target: sp.Expr, values: Sequence[Line]) -> Exception:
    name = render.text(target)
    if len(values) > 1:
        listed = " or ".join(render.text(each.statement.rhs) for each in values)
        return ModelError(f"{name} may be {listed}: add an assumption that leaves one of them")
    if values:
        found = render.text(values[0].statement)
        return NoClosedFormError(f"{found} is a solution, but was not proved to be the only one")
    return NoClosedFormError(
        f"no formula for {name} was found in the lines so far: state one with step() to have it "
        "checked, or add the premise that fixes it"
    )


def _prover(ledger: Ledger, target: sp.Expr) -> Prover:
    """For a claim about the target, in the widest range for which a formula may be found."""
    line = Line(equation(target, 0))
    prover = Prover(ledger.knowledge(line), line.statement)
    if not (isinstance(target, Unknown) and general_in(prover.known, prover.goal)):
        return prover
    own = [row for row in prover.solutions if row.statement.lhs == target]
    own += [row for row in reversed(prover.rows) if target in row.unknowns]
    ranges = [e for row in own[:1] for e in prover.known.needs(row) if not isinstance(e, sp.Ne)]
    return Prover(prover.known.within(*ranges), line.statement)


def state_the_steps_towards(ledger: Ledger, target: sp.Expr) -> None:
    """Give the reader the solved recurrence, and the value of each sum or limit in a premise."""
    prover = _prover(ledger, target)
    stated = {row.statement.lhs for row in ledger.rows if row.steps[0].kind == Kind.ALGEBRA}
    operators = [e for row in prover.rows for e in row.unknowns if isinstance(e, OPERATORS)]
    for row in prover.solutions if any(each.has(Unknown) for each in operators) else ():
        left, right = row.statement.args
        if not any(e.lhs == left and not _varies(prover.known, e.rhs) for e in _equations(ledger)):
            line = Line(equation(left, tidied(ledger, right)), sp.And(*prover.known.needs(row)))
            ledger.prove(line, "Solving the recurrence gives" if left.indices else "Hence")
    prover = _prover(ledger, target)
    lemmas = [row for row in usable_rows(prover) if row not in prover.rows]
    closing = [row for row in lemmas if isinstance(row.statement.lhs, OPERATORS)]
    for operator in dict.fromkeys(operators):
        value = operator
        for _ in closing:
            for row in closing:
                value = replace_outside(value, *row.statement.args)
        if value.is_infinite:
            raise ModelError(f"{render.text(operator)} is infinite, so its line cannot hold")
        if operator not in stated and not value.has(*OPERATORS):
            word = next(
                word for kind, word in _OPERATOR_WORDS.items() if isinstance(operator, kind)
            )
            ledger.prove(Line(equation(operator, tidied(ledger, value))), f"The {word} is")


def _equations(ledger: Ledger) -> list[sp.Basic]:
    return [row.statement for row in ledger.rows if row.is_equation]


def _varies(known: Knowledge, form: sp.Expr) -> bool:
    return any(known.context.varies(each) for each in form.atoms(Unknown))


def _values(ledger: Ledger, target: sp.Expr, others: Sequence[sp.Expr] = ()) -> Iterator[Line]:
    """The solution of the linear equations, or else each solution of one that is not linear."""
    prover = _prover(ledger, target)
    known, rows = prover.known, usable_rows(prover)
    rows += [row for row in prover.solutions if row.statement.lhs == target]
    # What is defined in terms of the target is no answer, unless nothing else bears on it.
    defining = {row: name for name, row in known.defined.items() if name != target}
    named = [name for row, name in defining.items() if row in rows and target in row.unknowns]
    values = _linear(known, rows, target, [*named, target, *others])
    values = values or _nonlinear(known, [row for row in rows if row not in defining], rows, target)
    values = values or _linear(known, rows, target, [target, *others])
    for value in values:
        yield Line(equation(target, tidied(ledger, value)), known.case, is_ranged=True)


def _linear(
    known: Knowledge, rows: Sequence[Row], target: sp.Expr, order: Sequence[sp.Expr]
) -> list[sp.Expr]:
    value = SolvedForm(known, rows, order).value(target)
    return [] if value.has(target) else [value]


def _nonlinear(
    known: Knowledge, equations: Sequence[Row], rows: Sequence[Row], target: sp.Expr
) -> list[sp.Expr]:
    """The solutions of the latest of the equations that can be solved for the target."""
    evaluations = [row for row in rows if isinstance(row.statement.lhs, OPERATORS)]
    evaluations = [row for row in evaluations if not row.steps or row.steps[0].kind == Kind.ALGEBRA]
    holding = [e for e in equations if e.is_equation and e not in evaluations]
    holding = [row for row in holding if row.statement.has(target)]
    rest = SolvedForm(known, [each for each in rows if each not in holding])
    mark = sp.Dummy(**target.assumptions0) if target.is_Symbol else sp.Dummy(real=True)
    for row in reversed(holding[-_RECENT:]):
        try:
            difference = rest.value(row.difference).xreplace({target: mark})
            found = candidates(cleared(difference, mark), mark) if difference.has(mark) else []
        except NoFormula:
            continue
        if found:
            return [e.value for e in found if not _is_ruled_out(known, rows, target, e)]
    return []


def _is_ruled_out(known: Knowledge, rows: Sequence[Row], target: sp.Expr, root: Candidate) -> bool:
    bounds = [*known.given, *(row.statement for row in rows if not row.is_equation)]
    bounds += [sp.Gt(target, 0, evaluate=False)] * bool(target.is_positive)
    there = (each.xreplace({target: root.value}) for each in bounds if each.has(target))
    return any(known.within(*root.needs).holds(sp.Not(each)) for each in there)


def tidied(ledger: Ledger, expr: sp.Expr) -> sp.Expr:
    """The textbook form, with the working's short names where they shorten it."""
    names = {each: ledger.defined[each].statement.rhs for each in ledger.short_names}
    return tidy(expr, ledger.work.given, names)


class Formulas:
    """Each unknown in terms of the parameters, in the form that the user last gave it."""

    def __init__(self, ledger: Ledger, kept: Collection[sp.Symbol] = ()) -> None:
        self._ledger = ledger
        self._known = ledger.knowledge()
        self._kept = set(kept)
        self._stated: dict[sp.Expr, list[Row]] = {}
        self._found: dict[sp.Expr, sp.Expr] = {}
        for row in reversed(ledger.rows):
            left, right = row.statement.args
            if isinstance(row.statement, sp.Eq) and left not in unknowns_in(right):
                self._stated.setdefault(left, []).append(row)

    def stated(self, name: sp.Expr) -> Row | None:
        """The last line that gives the name on its own, and by no equation of a recurrence."""
        rows = self._stated.get(name, [])
        stems = {each.stem for each in name.atoms(Unknown)}
        for row in rows:
            members = row.statement.rhs.atoms(Unknown)
            if not any(e.stem in stems and self._known.context.varies(e) for e in members):
                return row
        return None

    def of(self, name: sp.Expr, solve: bool = False) -> sp.Expr:
        """The formula for a name; with `solve`, even if it is in terms of other unknowns."""
        if self.stated(name) is None and solve:
            found = list(_values(self._ledger, name))
            if len(found) > 1:
                raise _unsolved(name, found)
            return self.put_in(found[0].statement.rhs, (name,)) if found else name
        row = self.stated(name)
        return self._value(name, ()) if row is None else self.put_in(row.statement.rhs, (name,))

    def put_in(self, expr: sp.Basic, around: tuple[sp.Expr, ...] = ()) -> sp.Basic:
        """`expr` with the formula for each unknown in it."""
        names = unknowns_in(expr) | expr.free_symbols
        names -= {*self._kept, *self._ledger.names.variables, *around}
        values = {each: self._value(each, around) for each in sorted(names, key=str)}
        return expr.xreplace({name: each for name, each in values.items() if name != each})

    def _value(self, name: sp.Expr, around: tuple[sp.Expr, ...]) -> sp.Expr:
        if name in self._found:
            return self._found[name]
        is_parameter = self._known.is_parameter(name)
        for row in self._stated.get(name, ()):
            if self._known.needs(row) and not self._known.is_usable(row):
                continue
            value = self.put_in(row.statement.rhs, (*around, name))
            if not value.has(name, *around) and (self._is_settled(value) or not is_parameter):
                return self._found.setdefault(name, value)
        if is_parameter or name not in self._ledger.seen | set(name.atoms(Unknown, *OPERATORS)):
            return name
        lines = list(_values(self._ledger, name))
        found = lines[0].statement.rhs if len(lines) == 1 else name
        is_closed = isinstance(name, OPERATORS) and not found.has(*OPERATORS)
        if found != name and (is_closed or self._is_settled(found)):
            value = self.put_in(found, (*around, name))
            if not value.has(name, *around):
                return self._found.setdefault(name, value)
        return name

    def _is_settled(self, value: sp.Expr) -> bool:
        usual = {*self._ledger.short_names, *self._ledger.names.variables}
        return all(each in usual or self._known.is_parameter(each) for each in unknowns_in(value))
