"""Rules for steps that solve linear equations. A solution is checked by putting it back in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symq.kernel.facts import Facts
from symq.kernel.proving import compare
from symq.kernel.rational.guard import Polynomial, composed, multiply
from symq.kernel.rational.ratio import Ratio, total
from symq.kernel.rational.ring import Ring
from symq.kernel.rational.systems import (
    Candidate,
    Equation,
    coefficients,
    has_full_rank,
    weighted_sum,
)
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, refuted, undecided, weakest

_NOT_UNIQUE = undecided("the equations were not shown to have only this solution")


@dataclass(frozen=True)
class Solves:
    """The statement gives the one solution of the earlier equations in `unknowns`.

    It is `unknown = value`, a tuple of those, or a vector that was defined as the unknowns. An
    unknown that it leaves out is read from the latest equation that has it alone on the left. One
    with no such equation is free, and the others may be given in terms of it.
    """

    unknowns: tuple[sp.Expr, ...]

    shape = Shape.EQUATIONS

    def replay(self, step: Step, facts: Facts) -> Verdict:
        stated = dict(self._stated(step, facts))
        if not stated or not stated.keys() <= set(self.unknowns):
            return refuted("the statement is not about the unknowns")
        earlier = [sp.Eq(u, facts.forms[u], evaluate=False) for u in self._defined(facts)]
        earlier += [
            each
            for relation in facts.relations
            for each in relation.statements
            if isinstance(each, sp.Eq) and each.has(*self.unknowns)
        ]
        equations = [self._opened(each.lhs - each.rhs, facts) for each in earlier]
        values = {unknown: self._opened(value, facts) for unknown, value in stated.items()}
        for each in reversed(earlier):
            if each.lhs in self.unknowns and each.lhs not in values:
                value = self._opened(each.rhs, facts)
                known = value.xreplace(values)
                # Only an unknown that the stated ones settle; else it is one of the free ones.
                if not known.has(*self.unknowns):
                    values[each.lhs] = known
        verdict = weakest(
            vanishes(each.xreplace(values), step.given, self.unknowns) for each in equations
        )
        if verdict.status is Status.REFUTED:
            return Verdict(Status.REFUTED, "an equation is not met", verdict.counterexample)
        order = [*values, *(each for each in self.unknowns if each not in values)]
        if any(value.has(*values) for value in values.values()):
            return _NOT_UNIQUE
        system = [coefficients(each, order) for each in equations]
        ring = Ring(each for row in system for each in row.values())
        unique = has_full_rank(ring, system, len(values))
        return verdict if unique else _NOT_UNIQUE

    def _defined(self, facts: Facts) -> list[sp.Expr]:
        return [unknown for unknown in self.unknowns if unknown in facts.forms]

    def _stated(self, step: Step, facts: Facts) -> Iterator[tuple[sp.Basic, sp.Basic]]:
        for each in step.statements:
            if isinstance(each.rhs, sp.MatrixBase):
                names = facts.forms.get(each.lhs, each.lhs)
                if getattr(names, "shape", None) == each.rhs.shape:
                    yield from zip(names, each.rhs, strict=True)
            else:
                yield each.lhs, each.rhs

    def _opened(self, expr: sp.Expr, facts: Facts) -> sp.Expr:
        """`expr` with every quantity but the unknowns written out."""
        masks = {unknown: sp.Dummy() for unknown in self.unknowns}
        opened = facts.unfold(expr.xreplace(masks))
        return opened.xreplace({mask: unknown for unknown, mask in masks.items()})


@dataclass(frozen=True, eq=False)
class SolvesSparse:
    """`solution` is the one solution of `equations`, both too long to print.

    The step names them by `statement`, and the step that introduced them by `introduced`.
    """

    equations: Sequence[Equation]
    solution: Candidate
    introduced: sp.Basic
    statement: sp.Basic

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        cited = any(each.statement == self.introduced for each in facts.relations)
        if step.statement != self.statement or not cited:
            return refuted("the statement is not the one that was solved")
        ring, values = self.solution.ring, _values(self.solution)
        for number, equation in enumerate(self.equations):
            if weighted_sum(ring, equation, values):
                return refuted(f"equation {number} is not met")
        unique = not values[-1].is_zero() and has_full_rank(ring, self.equations, len(values) - 1)
        return Verdict(Status.PROVED) if unique else _NOT_UNIQUE


@dataclass(frozen=True, eq=False)
class ReadsOff:
    """The right side has, for each of `weights`, that sum of the unknowns of a checked solution."""

    solution: Candidate
    weights: Sequence[Mapping[int, sp.Expr]]

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        right = step.statement.rhs
        claims = list(right) if isinstance(right, sp.MatrixBase) else [right]
        if len(claims) != len(self.weights):
            return refuted("the shapes differ")
        rules = (each.rule for each in facts.steps)
        if not any(isinstance(e, SolvesSparse) and e.solution is self.solution for e in rules):
            return undecided("no earlier step checks the solution that it reads")
        own = self.solution.ring
        ring = Ring([*own.variables, *(each for row in self.weights for each in row.values())])
        images = [ring.ratio(each).top for each in own.variables]
        values = _values(self.solution)
        if ring.variables != own.variables:
            values = [composed(each, images, ring.context) for each in values]

        def check(claim: sp.Expr, weights: Equation) -> Verdict:
            top, bottom = weighted_sum(ring, weights, values)
            return _same(claim, ring, Ratio(top, multiply(bottom, values[-1])), step.given)

        return weakest(map(check, claims, self.weights))


def _values(solution: Candidate) -> list[Polynomial]:
    """The numerators and then the denominator, which multiplies the constant of an equation."""
    return [*solution.numerators, solution.denominator]


@dataclass(frozen=True, eq=False)
class MultipliesOut:
    """The right side is `row` * `matrix` ** `power`, or its entry at `place`."""

    row: Equation
    matrix: Sequence[Equation]
    power: int
    place: int | None = None

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        ring = Ring(each for row in (self.row, *self.matrix) for each in row.values())
        entries = [ring.ratio(self.row.get(j, sp.S.Zero)) for j in range(len(self.matrix))]
        for _ in range(self.power):
            terms = [[ring.zero] for _ in self.matrix]
            for share, row in zip(entries, self.matrix, strict=True):
                for j, entry in row.items() if share else ():
                    terms[j].append(share * ring.ratio(entry))
            entries = [total(each) for each in terms]
        right = step.statement.rhs
        claims = list(right) if isinstance(right, sp.MatrixBase) else [right]
        wanted = entries if self.place is None else [entries[self.place]]
        if len(claims) != len(wanted):
            return refuted("the shapes differ")
        pairs = zip(claims, wanted, strict=True)
        return weakest(_same(claim, ring, actual, step.given) for claim, actual in pairs)


def _same(claim: sp.Expr, ring: Ring, actual: Ratio, given: Sequence[sp.Basic]) -> Verdict:
    is_in_ring = Ring([claim, *ring.variables]).variables == ring.variables
    if is_in_ring and ring.ratio(claim).equals(actual):
        return Verdict(Status.PROVED)
    return compare(claim, ring.expr(actual.reduced()), given)


def vanishes(
    expr: sp.Expr, given: Sequence[sp.Basic] = (), unknowns: Sequence[sp.Expr] = ()
) -> Verdict:
    """Whether `expr` is zero whatever the `unknowns` are.

    >>> x = sp.Symbol("x")
    >>> vanishes(x * (1 - 1 / x) - x + 1).status
    'proved'
    """
    expr = expr.xreplace({each: sp.Dummy("x", positive=True) for each in unknowns})
    if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return refuted("the value is not defined")
    try:
        if Ring([expr]).ratio(expr).top.is_zero():
            return Verdict(Status.PROVED)
    except ZeroDivisionError:
        return refuted("the value is not defined")
    return compare(expr, sp.S.Zero, given)
