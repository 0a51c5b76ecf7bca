"""The search for evidence that a line follows. Nothing counts until the kernel has concluded it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import sympy as sp

from symq.derivation.lines import operators
from symq.derivation.lines.elimination import System, in_lowest_terms, next_row
from symq.derivation.lines.instances import Instances, general_in, members_in
from symq.derivation.lines.recurrences import guesses
from symq.derivation.lines.rows import Knowledge, Row, names_in, transformed, unknowns_in
from symq.errors import NoValueError
from symq.kernel import prose
from symq.kernel.consequence.algebra import Combination, Decided, Discharged, OnBothSides
from symq.kernel.consequence.evidence import Evidence, Unsupported
from symq.kernel.consequence.variables import ByCases, Hypothesis, Induction, UniqueSolution, at
from symq.kernel.expressions.named_functions import OPERATORS, Unknown
from symq.kernel.expressions.quantities import equation
from symq.kernel.rational.functions import coefficients, factors

_RECENT = 4
_MOST_DECIDED = 14
_LOWEST_STARTS = 6


@dataclass(frozen=True)
class Proof:
    """A row that the kernel has concluded, and a sentence that says how."""

    row: Row
    reason: str = ""


class Prover:
    """Looks for proofs of one statement, by the cheapest means first.

    One that is `nested` in another uses no induction and solves no recurrence.
    """

    def __init__(
        self,
        known: Knowledge,
        goal: sp.Basic,
        hypotheses: Sequence[Row] = (),
        nested: bool = False,
    ) -> None:
        self.known = known
        self.goal = Row(goal, Hypothesis(goal))
        self._hypotheses = list(hypotheses)
        self._nested = nested

    def proofs(self) -> Iterator[Proof]:
        """Each proof that is found. It may assume divisors non-zero, which its row then needs."""
        for evidence, sources, reason in self._attempts():
            row = self.known.derived(evidence, *sources)
            if row is not None and row.statement == self.goal.statement:
                yield Proof(self._discharged(row), reason)

    def within(self, case: sp.Basic) -> "Prover":
        """The search for the same goal in a narrower case."""
        return Prover(self.known.within(case), self.goal.statement, self._hypotheses, self._nested)

    def first(self) -> Row | None:
        """A proof that assumes nothing of the variables, other than the hypotheses."""
        allowed = {each.statement for each in self._hypotheses}
        for proof in self.proofs():
            needs = set(self.known.needs(proof.row)) - allowed
            if not any(self.known.context.varies(each) for each in needs):
                return proof.row
        return None

    @cached_property
    def rows(self) -> list[Row]:
        """The earlier rows that bear on the goal."""
        return self.known.connected(self.goal.names)

    @cached_property
    def lemmas(self) -> list[Row]:
        """The instances of general rows and the values of operators, the most useful last."""
        return self.lemmas_for([*self.rows, self.goal])

    def lemmas_for(self, wanted: Sequence[Row], general: Sequence[Row] = ()) -> list[Row]:
        known, general = self.known, [*self.rows, *general]
        values: list[Row] = []
        for row in wanted:
            for each in sorted(row.unknowns, key=sp.default_sort_key):
                if isinstance(each, OPERATORS) and not any(e.statement.lhs == each for e in values):
                    try:
                        values += operators.value_rows(known, general, each)
                    except NoValueError:
                        if row is self.goal:
                            raise
        instances = Instances(known, general)
        near = instances.around(members_in([self.goal, *self._hypotheses]), 2)
        ground = [row for row in (*wanted, *values) if not general_in(known, row)]
        far = instances.around(members_in(ground), 2)
        for member in members_in([*ground, self.goal]):
            values += operators.limit_rows(known, general, member)
        is_ground = not known.context.varies(self.goal.statement)
        return [*instances.at((1, 0) * is_ground), *far, *near, *values]

    @cached_property
    def solutions(self) -> list[Row]:
        """The solutions of the recurrences and differential equations among the rows."""
        if self._nested:
            return []
        # A recurrence that was summed is solved through its transform, unless the claim is about
        # its general member.
        members = self.goal.statement.atoms(Unknown)
        is_general = any(self.known.context.varies(sp.Tuple(*e.args[: e.indices])) for e in members)
        spent = set() if is_general else transformed(self.known.rows)
        rows = [row for row in self.rows if row not in spent]
        for row in rows:
            if row not in self.known.solutions:
                self.known.solutions[row] = list(self._solutions_of(row))
        return [each for row in reversed(rows) for each in self.known.solutions[row]]

    def _solutions_of(self, row: Row) -> Iterator[Row]:
        alone = replace(self.known, rows=[row], case=sp.true)
        for statement, case in guesses(alone, row):
            prover = Prover(alone.within(case), statement, nested=True)
            attempts = prover._over_the_range(by_cases=False)
            rows = (self.known.derived(evidence, *used) for evidence, used, _ in attempts)
            yield from islice(filter(None, rows), 1)

    def _attempts(self) -> Iterator["Attempt"]:
        goal, known = self.goal, self.known
        if goal.is_equation:
            yield Combination(goal.statement, case=known.case), [], ""
            if members := members_in([goal]):
                nearest = Instances(known, known.rows).holding(members)
                recent = known.rows[-_RECENT:]
                yield from self._by_elimination([*nearest, *recent, *self._hypotheses])
            yield from self._by_elimination([*known.rows, *self._hypotheses])
            yield from self._by_cancelling()
        lemmas = self.lemmas if self.has_functions() else []
        yield from ((e.evidence, [e], "") for e in lemmas if e.statement == goal.statement)
        rows = [*self.rows, *lemmas, *self._hypotheses]
        if goal.is_equation and lemmas:
            yield from self._by_elimination(rows)
        if goal.is_equation and (inverted := list(self._inverted(rows))):
            yield from self._by_elimination([*rows, *inverted])
        yield from self._by_deciding(goal.statement, rows)
        if not self._nested and self.has_functions():
            yield from self._over_the_range()
            if goal.is_equation and self.solutions:
                more = self.lemmas_for([*self.rows, goal], self.solutions)
                yield from self._by_elimination([*self.rows, *more])

    def has_functions(self) -> bool:
        """Whether an unknown function or an operator bears on the goal."""
        return any(row.statement.has(Unknown, *OPERATORS) for row in (self.goal, *self.rows))

    def _by_elimination(self, rows: Sequence[Row]) -> Iterator["Attempt"]:
        """Solve the rows one by one, from the latest, until the goal cancels."""
        goal, known = self.goal, self.known
        targets = [goal.statement.lhs]
        for safe_first in (True, False):
            system, waiting = System(known, targets, safe_first), list(rows)
            rest, seen = in_lowest_terms(goal.difference), set(goal.names)
            used: list[Row] = []
            while rest != 0 and (row := next_row(known, waiting, rest, seen)):
                seen |= row.names
                is_usable = row in self._hypotheses or known.is_usable(row)
                if is_usable and system.add(row, may_divide=not safe_first):
                    before = rest
                    rest, used = system.reduce(goal.difference)
                    rest = sp.S.Zero if rest != before and system.is_zero(rest) else rest
            if rest != 0 and system.unsolved:
                system.retry()
                rest, used = system.reduce(goal.difference)
            if used and (rest == 0 or system.is_zero(rest)):
                yield self._combination(used)

    def _combination(self, used: list[Row]) -> "Attempt":
        substitutions = tuple(each.evidence for each in used)
        return Combination(self.goal.statement, substitutions, case=self.known.case), used, ""

    def _by_cancelling(self) -> Iterator["Attempt"]:
        """The goal as a multiple of one recent row. Only a factor in plain sight is cancelled."""
        for row in reversed([each for each in self.rows if each.is_equation][-_RECENT:]):
            if in_lowest_terms(row.difference) == 0 or not self.known.is_usable(row):
                continue
            times = in_lowest_terms(self.goal.difference / row.difference)
            if times is sp.nan or times == 0:
                continue
            written = {
                in_lowest_terms(e) for e in row.statement.atoms(sp.Add) - set(row.statement.args)
            }
            cancelled = [base for base, power in factors(times)[1] if power < 0]
            is_whole = any(in_lowest_terms(base / row.difference).is_number for base in cancelled)
            unknowns = {e for e in self.goal.unknowns if not self.known.is_parameter(e)}
            if (
                not is_whole
                and all(
                    not base.is_Add or not unknowns & unknowns_in(base) or {base, -base} & written
                    for base in cancelled
                )
                and _shares_a_factor(self.goal.difference, row.difference)
            ):
                multiple = ((times, row.evidence),)
                yield Combination(self.goal.statement, (), multiple, self.known.case), [row], ""

    def _inverted(self, rows: Sequence[Row]) -> Iterator[Row]:
        """Recent rows solved for an exponential, a logarithm or a root, which is then undone."""
        x = sp.Dummy(real=True)
        for row in [e for e in rows if e.is_equation and self.known.is_usable(e)][-_RECENT:]:
            nodes = row.statement.atoms(sp.exp, sp.log, sp.Pow)
            for node in sorted(nodes, key=sp.default_sort_key):
                if node.is_number or (node.is_Pow and node.exp.is_Integer):
                    continue
                line = coefficients(row.difference.xreplace({node: x}), x)
                if line is None or len(line) != 2:
                    continue
                undone = sp.log(x)
                if isinstance(node, sp.log):
                    undone = sp.exp(x)
                elif node.is_Pow and node.exp.is_Rational:
                    undone = x**node.exp.q
                statement = equation(node, in_lowest_terms(-line[0] / line[1]))
                alone = Combination(statement, (), ((1 / line[1], row.evidence),), self.known.case)
                if found := self.known.derived(OnBothSides(sp.Lambda(x, undone), alone), row):
                    yield found

    def _by_deciding(self, statement: sp.Basic, rows: Sequence[Row]) -> Iterator["Attempt"]:
        """Hand the nearest rows to the sign decider, as they are and then in solved form."""
        known, seen = self.known, set(names_in(statement))
        waiting = [row for row in rows if row in self._hypotheses or known.is_usable(row)]
        usable = list(waiting)
        near: list[Row] = []
        yield Decided(statement, (), known.case), [], ""
        while len(near) < _MOST_DECIDED and (row := next_row(known, waiting, statement, seen)):
            seen |= row.names
            near.append(row)
            if len(near) in (1, _RECENT, _MOST_DECIDED) or not waiting:
                yield Decided(statement, tuple(e.evidence for e in near), known.case), near, ""
        if waiting and len(near) == _MOST_DECIDED:
            system = System(known).add_all(reversed(usable))
            near = system.unsolved[:_MOST_DECIDED]
            for each in (statement, *(row.statement for row in near)):
                near = near + [e for e in system.reduce(each.lhs - each.rhs)[1] if e not in near]
            yield Decided(statement, tuple(e.evidence for e in near), known.case), near, ""

    def _discharged(self, row: Row) -> Row:
        """The row without those needs that the earlier rows imply."""
        shown = []
        hypotheses = {each.statement for each in self._hypotheses}
        for need in self.known.needs(row):
            if (
                need.is_Relational
                and need not in hypotheses
                and not self.known.context.varies(need)
            ):
                attempts = self._by_deciding(need, self.known.connected(names_in(need)))
                found = (self.known.derived(evidence, *used) for evidence, used, _ in attempts)
                proof = next((e for e in found if e and not self.known.needs(e)), None)
                shown += [proof] if proof else []
        if not shown:
            return row
        evidence = Discharged(row.evidence, tuple(each.evidence for each in shown))
        return self.known.derived(evidence, row, *shown) or row

    def _over_the_range(self, by_cases: bool = True) -> Iterator["Attempt"]:
        """By cases, by induction, or as the one solution of a differential equation."""
        for variable in sorted(general_in(self.known, self.goal), key=str):
            try:
                if not variable.is_integer:
                    yield from self._as_unique_solution(variable)
                elif (start := lowest_value(self.known, variable)) is not None:
                    yield from self._by_induction(variable, start)
                    yield from self._by_cases(variable, start) if by_cases else ()
            except Unsupported:
                continue

    def _at(self, variable: sp.Symbol, value: sp.Expr) -> Row | None:
        statement = at(self.goal.statement, variable, value)
        there = self.known.apart_from(variable)
        return Prover(there, statement, nested=True).first()

    def _by_cases(self, n: sp.Symbol, start: sp.Expr) -> Iterator["Attempt"]:
        """The ends of the range on their own, since a boundary has an equation of its own."""
        ends = [start, *_highest_values(self.known, n)]
        for apart in ([start], ends[1:], ends):
            bounds = [n >= each + 1 if each == start else n <= each - 1 for each in apart]
            inner = apart and Prover(self.known.within(*bounds), self.goal.statement, nested=True)
            if inner and (rest := inner.first()):
                rows = [row for each in apart if (row := self._at(n, each))]
                if len(rows) == len(apart):
                    parts = [*zip(apart, (each.evidence for each in rows), strict=True)]
                    evidence = ByCases(
                        self.goal.statement, n, (*parts, (None, rest.evidence)), self.known.case
                    )
                    yield evidence, [rest, *rows], ""

    def _by_induction(self, n: sp.Symbol, start: sp.Expr) -> Iterator["Attempt"]:
        statement, case = self.goal.statement, self.known.case
        bases: list[Row] = []
        for depth in (1, 2, 3):
            base = self._at(n, start + depth - 1)
            if base is None:
                return
            bases.append(base)
            *earlier, wanted = (at(statement, n, n + k) for k in range(depth + 1))
            inner = self.known.apart_from(n).within(n >= start, case.xreplace({n: n + depth}))
            hypotheses = [Row(each, Hypothesis(each)) for each in earlier]
            if step := Prover(inner, wanted, hypotheses, nested=True).first():
                evidence = tuple(each.evidence for each in bases)
                yield (
                    Induction(statement, n, start, evidence, step.evidence, case),
                    [*bases, step],
                    prose("By induction on {},", n),
                )

    def _as_unique_solution(self, t: sp.Symbol) -> Iterator["Attempt"]:
        goal = self.goal
        for member in (each for each in members_in([goal]) if each.has(t)):
            slope = member.diff(t)
            rows = Instances(self.known, self.rows).around(
                members_in([Row(slope, goal.evidence)]), 1
            )
            solved = (System(self.known, [slope]).add_all([row]).reduce(slope)[0] for row in rows)
            lines = (coefficients(each, member) for each in solved if not _has_slope(each))
            line = next((each for each in lines if each is not None and len(each) <= 2), None)
            if line is None or not goal.is_equation:
                continue
            rate = [*line, sp.S.Zero][1]
            wanted = equation(goal.difference.diff(t), rate * goal.difference)
            same_slope = Prover(self.known, wanted, nested=True).first()
            points = [e.args[-1] for e in members_in(self.rows) if e.stem == member.stem]
            starts = dict.fromkeys([sp.S.Zero, *(e for e in points if not e.has(t))])
            for start in starts if same_slope else ():
                if same_slope and (initial := self._at(t, start)):
                    yield (
                        UniqueSolution(
                            goal.statement, t, start, rate, initial.evidence, same_slope.evidence
                        ),
                        [initial, same_slope],
                        "With its initial value, the differential equation has the unique solution",
                    )


Attempt = tuple[Evidence, Sequence[Row], str]
"""Evidence that may or may not hold, the rows that it rests on, and a sentence about it."""


def lowest_value(known: Knowledge, n: sp.Symbol) -> sp.Expr | None:
    """The first value in the range of an integer variable."""
    bounds = (e for e in known.given if isinstance(e, sp.Ge | sp.Le | sp.Gt | sp.Lt) and e.lts != n)
    stated = [e.lts + int("=" not in e.rel_op) for e in bounds if e.gts == n]
    for each in (*stated, *map(sp.Integer, reversed(range(_LOWEST_STARTS)))):
        if known.holds(sp.Ge(n, each)) and not known.holds(sp.Gt(n, each)):
            return each
    return None


def _highest_values(known: Knowledge, n: sp.Symbol) -> list[sp.Expr]:
    bounds = (e for e in known.given if isinstance(e, sp.Ge | sp.Le | sp.Gt | sp.Lt) and e.lts == n)
    return [e.gts - int("=" not in e.rel_op) for e in bounds][:1]


def _shares_a_factor(one: sp.Expr, other: sp.Expr) -> bool:
    ours, theirs = ({base for base, power in factors(e)[1] if power > 0} for e in (one, other))
    return bool(ours & theirs)


def _has_slope(expr: sp.Expr) -> bool:
    return any(each.order for each in expr.atoms(Unknown))
