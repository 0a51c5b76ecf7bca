"""Rules for steps about an equation that links neighbouring members of a family, such as m_n."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symq.kernel.expressions.quantities import Member
from symq.kernel.facts import Facts
from symq.kernel.proving import compare, establish, prove_equal
from symq.kernel.rules.equations import NOT_STATED
from symq.kernel.rules.identity import compare_named
from symq.kernel.signs.decider import implies
from symq.kernel.step import Step
from symq.kernel.sums.terms import at
from symq.kernel.verdict import Verdict, undecided, weakest

_NOT_NEIGHBOURS = undecided("the relation is not between neighbours")


@dataclass(frozen=True, eq=False)
class Recurrence:
    """By induction: the family is `first` at `start`, and meets a first-order `relation`.

    Without a `relation`, it is the last one stated.
    """

    first: sp.Expr
    start: sp.Expr = sp.S.Zero
    relation: Step | None = None

    def replay(self, step: Step, facts: Facts) -> Verdict:
        relation = self.relation or facts.relations[-1]
        member, form = step.statement.lhs, step.statement.rhs
        index = member.arguments[0]
        shifts = {each.arguments[0] - index for each in _members(relation, member)}
        if not (facts.has(relation) and relation.is_equation):
            return NOT_STATED
        if shifts not in ({0, -1}, {0, 1}):
            return _NOT_NEIGHBOURS
        # The relation must link each state of the range to its neighbour towards the start.
        low = min(shifts)
        upward = sp.Implies(index > self.start, at(relation.case, index, index - 1 - low))
        downward = sp.Implies(index < self.start, at(relation.case, index, index - low))
        start = facts.unfold(at(form, index, self.start)).replace(_is_empty, _neutral)
        stated = facts.forms.get(member.xreplace({index: self.start}), self.first)
        return weakest(
            [
                compare_named(self.first, stated, facts, step.assumptions),
                establish(sp.And(upward, downward), step.given),
                compare_named(start, self.first, facts, step.assumptions),
                _meets(relation, step, facts),
            ]
        )


@dataclass(frozen=True, eq=False)
class BoundaryProblem:
    """The family meets each of `relations` and takes the values `ends`, which determine it."""

    relations: Sequence[Step]
    ends: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)

    def replay(self, step: Step, facts: Facts) -> Verdict:
        if not self.relations or not all(facts.has(e) and e.is_equation for e in self.relations):
            return NOT_STATED
        index, form = step.statement.lhs.arguments[0], step.statement.rhs
        ends = (
            compare(facts.unfold(at(form, index, state)), value, step.assumptions)
            for state, value in self.ends.items()
        )
        return weakest([*ends, *(_meets(each, step, facts) for each in self.relations)])


def _members(relation: Step, like: Member) -> set[Member]:
    return {each for each in relation.statement.atoms(Member) if each.family == like.family}


def _meets(relation: Step, step: Step, facts: Facts) -> Verdict:
    """Whether the form that `step` gives a family satisfies `relation`."""
    member, form = step.statement.lhs, step.statement.rhs
    index = member.arguments[0]
    values = {each: at(form, index, each.arguments[0]) for each in _members(relation, member)}
    left, right = (side.xreplace(values) for side in relation.statement.args)
    given = (*relation.given, *step.assumptions)
    unfolded = facts.unfold(sp.Tuple(left, right))
    peeled = _peeled(unfolded, given)
    if peeled != unfolded and (verdict := prove_equal(peeled[0], peeled[1], given)):
        return verdict
    return compare_named(left, right, facts, given)


def _peeled(sides: sp.Tuple, given: Sequence[sp.Basic]) -> sp.Tuple:
    """Each sum or product that has one term more than another, as that other and the term."""
    nodes, swaps = sides.atoms(sp.Sum, sp.Product), {}
    bound = {index for node in nodes for index in node.variables}
    for node in (each for each in nodes if not each.free_symbols & bound):
        *inner, (index, low, high) = node.limits
        term = node.func(node.function, *inner) if inner else node.function
        for end, rest in ((high, (index, low, high - 1)), (low, (index, low + 1, high))):
            shorter = node.func(node.function, *inner, rest)
            if shorter in nodes and implies(given, high >= low):
                join = sp.Add if isinstance(node, sp.Sum) else sp.Mul
                swaps[node] = join(shorter, at(term, index, end))
    return sides.xreplace(swaps)


def _is_empty(node: sp.Basic) -> bool:
    return isinstance(node, sp.Sum | sp.Product) and node.limits[-1][2] - node.limits[-1][1] == -1


def _neutral(node: sp.Basic) -> sp.Expr:
    return sp.Integer(isinstance(node, sp.Product))
