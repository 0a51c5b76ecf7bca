"""A proof that a line follows is a tree of evidence, each node of which builds its conclusion.

A node never takes a side condition on trust. It hands up what it needs, such as a divisor that
must not be 0, and the step has to state all that its assumptions do not imply.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symq.kernel.facts import Facts
from symq.kernel.shapes import Shape
from symq.kernel.signs.decider import implies
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, undecided


class Unsupported(Exception):
    """The evidence does not show what it claims to."""


@dataclass(frozen=True)
class Established:
    """An equation or inequality, which holds wherever all that it `needs` does."""

    statement: sp.Basic
    needs: tuple[sp.Basic, ...] = ()

    @property
    def difference(self) -> sp.Expr:
        if not isinstance(self.statement, sp.Eq):
            raise Unsupported(f"{self.statement} is not an equation")
        return self.statement.lhs - self.statement.rhs


class Evidence:
    """One inference. Its kinds are in this package, and no other counts."""

    def conclude(self, context: "Context") -> Established:
        raise NotImplementedError


@dataclass
class Context:
    """The earlier steps, what is known of the parameters, and the variables of the working.

    A statement holds for every value of a variable, such as n in p_n, and for one value of any
    other symbol.
    """

    facts: Facts
    given: tuple[sp.Basic, ...]
    variables: Collection[sp.Symbol]
    _known: dict[Evidence, Established] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.given = tuple(each for each in self.given if not self.varies(each))

    def varies(self, expr: sp.Basic) -> bool:
        return not expr.free_symbols.isdisjoint(self.variables)

    def established(self, evidence: Evidence) -> Established:
        if not type(evidence).__module__.startswith(__package__):
            raise Unsupported("only the kernel's own inferences count")
        if evidence not in self._known:
            self._known[evidence] = evidence.conclude(self)
        return self._known[evidence]

    def still_open(
        self, needs: Iterable[sp.Basic], also: Sequence[sp.Basic] = ()
    ) -> tuple[sp.Basic, ...]:
        """Those of `needs` that do not follow from what is known and `also`."""
        parts = dict.fromkeys(part for each in needs for part in sp.And.make_args(each))
        if sp.false in parts:
            raise Unsupported("it needs a condition that never holds")
        return tuple(each for each in parts if not implies((*self.given, *also), each))


@dataclass(frozen=True, eq=False)
class Cited(Evidence):
    """A statement of an earlier step, with its quantities written out."""

    step: Step
    place: int = 0

    def conclude(self, context: Context) -> Established:
        if not context.facts.has(self.step):
            raise Unsupported("it cites a line that does not stand before it")
        statement = self.step.statements[self.place]
        statement = written_out(statement, context.facts)
        own = statement.free_symbols.intersection(context.variables)
        needs = [each for each in self.step.given if each.free_symbols & own]
        return Established(statement, context.still_open([*needs, self.step.case]))


def written_out(statement: sp.Basic, facts: Facts) -> sp.Basic:
    """An equation or inequality with its quantities replaced by their forms."""
    return statement.func(*(facts.unfold(side) for side in statement.args), evaluate=False)


@dataclass(frozen=True, eq=False)
class Follows:
    """The rule for a line: the evidence concludes it, and the step states all that it needs."""

    evidence: Evidence
    variables: frozenset[sp.Symbol] = frozenset()

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        context = Context(facts, step.given, self.variables)
        try:
            found = context.established(self.evidence)
            unmet = context.still_open(found.needs, step.given)
        except Unsupported as failure:
            return undecided(failure)
        if found.statement != written_out(step.statement, facts):
            return undecided("its evidence concludes another line")
        if unmet:
            return undecided(f"it needs {unmet[0]}, which was not shown")
        return Verdict(Status.PROVED)


@dataclass(frozen=True, eq=False)
class Unproved:
    """The rule for a line that was kept without a proof, with what trying it at points showed."""

    message: str
    is_tested: bool = False

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        return Verdict(Status.TESTED if self.is_tested else Status.UNDECIDED, self.message)
