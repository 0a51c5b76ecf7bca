"""Rules for the steps of a design question: solving for a target, and comparing two results."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import sympy as sp

from symq.budget import attempt, limits
from symq.kernel.balls.certainty import Certifier, rational_bounds
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.trees import folded
from symq.kernel.facts import Facts
from symq.kernel.proving import compare, establish, prove_equal
from symq.kernel.rational.functions import RationalField, is_zero
from symq.kernel.shapes import Shape
from symq.kernel.signs.decider import is_impossible
from symq.kernel.signs.zeros import Range, has_jumps
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, refuted, undecided, weakest

Given = Sequence[sp.Basic]

_PROVED = Verdict(Status.PROVED)
_MOST_TRIED = 200_000


def _values(step: Step, facts: Facts) -> list[sp.Expr]:
    sides = [facts.unfold(each.rhs) for each in step.statements]
    return [each for side in sides for each in (side if side.is_Matrix else [side])]


def _holds_at(condition: sp.Basic, x: sp.Symbol, value: sp.Expr, given: Given) -> Verdict:
    if not (condition.free_symbols - {x}) and not value.free_symbols:
        truth = Certifier().truth(condition, {x: value})
        if truth is not None:
            return _PROVED if truth else refuted(f"{condition} fails", {x: value})
    there = substitute(condition, {x: value}, write_out=False)
    return (
        refuted(f"{condition} fails", {x: value}) if there is sp.false else establish(there, given)
    )


def is_allowed(values: Range, value: sp.Expr, given: Given) -> Verdict:
    """Whether `value` is among `values`."""
    x, free = values.x, sp.Dummy(values.x.name, real=True)
    if x.is_integer and not value.is_integer:
        return refuted("the value is not an integer") if value.is_Rational else _NOT_INTEGER
    signs = {"positive": free > 0, "nonnegative": free >= 0, "negative": free < 0}
    demands = [holds for kind, holds in signs.items() if getattr(x, f"is_{kind}")][:1]
    demands += [each.xreplace({x: free}) for each in values.allowed]
    return weakest(_holds_at(each, free, value, given) for each in demands)


_NOT_INTEGER = Verdict(Status.TESTED, "the value was not shown to be an integer")


@dataclass(frozen=True)
class Roots:
    """Each value solves the equation before."""

    unknown: sp.Symbol

    shape = Shape.VALUES

    def replay(self, step: Step, facts: Facts) -> Verdict:
        equation = facts.relations[-1].statement
        if not isinstance(equation, sp.Eq):
            return undecided("the line before is not an equation")
        excess = facts.unfold(equation.lhs - equation.rhs)
        return weakest(_solves(excess, self.unknown, e, step.given) for e in _values(step, facts))


def _solves(function: sp.Expr, unknown: sp.Symbol, value: sp.Expr, given: Given) -> Verdict:
    roots = sorted(value.atoms(Root) - function.atoms(Root), key=lambda each: -each.depth)
    if roots and _vanishes_at(roots[0], function, unknown, value):
        root = roots[0]
        # A change of sign may be a jump.
        if root.free_symbols or has_jumps(root.equation) or rational_bounds(root) is None:
            return Verdict(Status.TESTED, "the named root was not shown to exist")
        return _PROVED
    return compare(substitute(function, {unknown: value}), sp.S.Zero, given)


def _vanishes_at(root: Root, function: sp.Expr, unknown: sp.Symbol, value: sp.Expr) -> bool:
    """Whether the root's own equation is the function, or divides it."""
    if value == root and is_zero(root.at(unknown) - function):
        return True
    ratio = (value / root).xreplace({root: unknown})
    if ratio.has_free(unknown) or not root.equation.is_polynomial(root.variable):
        return False
    cases = folded(function.xreplace({unknown: unknown * ratio}))
    for piece, when in cases.args if cases.is_Piecewise else [(cases, sp.true)]:
        there = when.xreplace({unknown: root})
        if there.free_symbols or Certifier().truth(there, {}) is not False:
            field = RationalField(piece)
            top = field.expanded(field.ratio(piece).top)
            divides = top.is_polynomial(unknown) and sp.rem(top, root.at(unknown), unknown) == 0
            if divides or not there.free_symbols:
                return bool(divides)
    return False


@dataclass(frozen=True)
class Solutions:
    """The stated values are among `values`, make `function` zero, and are the only ones that do."""

    function: sp.Expr
    values: Range

    shape = Shape.VALUES

    def replay(self, step: Step, facts: Facts) -> Verdict:
        return weakest(self.verdicts(_values(step, facts), step.given))

    def verdicts(self, stated: list[sp.Expr], given: Given) -> Iterator[Verdict]:
        """A verdict on each part of the claim that the `stated` values are the solutions."""
        for value in stated:
            yield _solves(self.function, self.values.x, value, given)
            yield is_allowed(self.values, value, given)
        if any(prove_equal(*pair, given) for pair in combinations(stated, 2)):
            yield refuted("a solution is listed twice")
        are_all = partial(self.values.has_at_most, len(stated), self.function, given)
        if not attempt(limits.seconds / 6, are_all, False):
            yield Verdict(Status.TESTED, "a search found no other solution, which is no proof")


@dataclass(frozen=True)
class AtValues:
    """Each statement compares a member of a family, given for any `unknown`, with a number."""

    unknown: sp.Symbol

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        return weakest(self._replay(each, facts, step.given) for each in step.statements)

    def _replay(self, statement: sp.Basic, facts: Facts, given: Given) -> Verdict:
        general = facts.unfold(statement.lhs.family(self.unknown))
        relation = statement.func(general, statement.rhs, evaluate=False)
        return _holds_at(relation, self.unknown, statement.lhs.arguments[0], given)


@dataclass(frozen=True)
class Extreme:
    """The stated value `meets` the target, and none of `values` beyond it (`way` 1 or -1) does."""

    meets: sp.Basic
    values: Range
    way: int

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        return weakest(self._verdicts(_values(step, facts)[0], step.given))

    def _verdicts(self, value: sp.Expr, given: Given) -> Iterator[Verdict]:
        x, function = self.values.x, self.meets.lhs - self.meets.rhs
        yield is_allowed(self.values, value, given)
        may_be_root = not x.is_integer and isinstance(self.meets, sp.Le | sp.Ge)
        root = _solves(function, x, value, given) if may_be_root else Verdict(Status.UNDECIDED)
        yield root or _holds_at(self.meets, x, value, given)
        if x.is_integer:
            tried = attempt(limits.seconds / 5, partial(self._by_trying_all, value, given), None)
        else:
            tried = self._by_one_crossing(function, value, given) if root else None
        yield self._by_deciding(value, given) if tried is None else tried

    def _by_trying_all(self, value: sp.Expr, given: Given) -> Verdict | None:
        values, x = self.values, self.values.x
        room = self.way * ((values.high if self.way > 0 else values.low) - value)
        condition = sp.And(*values.allowed, self.meets)
        is_short = room.is_Rational and room <= _MOST_TRIED and value.is_Integer
        if not is_short or condition.free_symbols - {x} or not values.is_within_ends(given):
            return None
        certifier, is_certain = Certifier(), True
        for distance in range(1, int(room) + 1):
            place = value + self.way * distance
            if place == 0 and x.is_positive:
                continue
            # A formula need not be defined where its conditions fail, so those come first.
            truths = (certifier.truth(e, {x: place}) for e in (*values.allowed, self.meets))
            truth = next((each for each in truths if each is not True), True)
            if truth:
                return refuted("a further value meets the target too", {x: place})
            is_certain = is_certain and truth is False
        return _PROVED if is_certain else None

    def _by_one_crossing(self, function: sp.Expr, value: sp.Expr, given: Given) -> Verdict | None:
        """Beyond its only zero, a continuous function keeps the sign that it has at any point."""
        values = self.values
        inside = (values.x > values.low, values.x < values.high)
        interval = Range(values.x, tuple(e for e in inside if e is not sp.true), *self._ends)
        if has_jumps(function) or not values.is_within_ends(given):
            return None
        end = self._ends[self.way > 0]
        if not (
            interval.is_continuous(function, given) and interval.has_at_most(1, function, given)
        ):
            return None
        # The end itself lies outside that interval, and so is checked apart.
        if not is_impossible([*given, *values.allowed, self.meets, sp.Eq(values.x, end)]):
            return None
        beyond = (value + end) / 2 if end.is_finite else value + self.way * (abs(value) + 1)
        verdict = _holds_at(sp.Not(self.meets), values.x, beyond, given)
        return verdict if verdict.status is Status.PROVED else None

    @property
    def _ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self.values.low, self.values.high

    def _by_deciding(self, value: sp.Expr, given: Given) -> Verdict:
        x, allowed = self.values.x, self.values.allowed
        beyond = (*given, *allowed, self.way * (x - value) > 0)
        if is_impossible([*beyond, self.meets]):
            return _PROVED
        # Sampling would seldom come as near as the neighbour, where a wrong value shows.
        step = 1 if x.is_integer else (abs(value) or 1) / sp.Integer(10**6)
        near = value + self.way * step
        misses = sp.Or(sp.Not(self.meets), *map(sp.Not, allowed), evaluate=False)
        free = sp.Dummy(x.name, real=True, integer=x.is_integer)
        misses = misses.xreplace({x: free})
        misses = sp.Or(misses, free <= 0) if x.is_positive else misses
        misses = sp.Or(misses, free < 0) if x.is_nonnegative else misses
        neighbour = _holds_at(misses, free, near, given)
        further = establish(sp.Not(self.meets), beyond)
        if neighbour and further.status is Status.UNDECIDED:
            return Verdict(Status.TESTED, "the next value misses the target, which is no proof")
        return weakest([neighbour, further])


@dataclass(frozen=True)
class BySign:
    """The comparison is a statement on the sign of `difference`, which the condition restates."""

    difference: Quantity

    shape = Shape.EQUIVALENCE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        claim, condition = step.statement.args
        if not isinstance(claim, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            return undecided("the statement is not a comparison")
        difference = facts.unfold(self.difference)
        is_strict = isinstance(claim, sp.Lt | sp.Gt)
        positive = (sp.Gt if is_strict else sp.Ge)(difference, 0, evaluate=False)
        same = compare(difference, facts.unfold(claim.gts - claim.lts), step.given)
        return weakest([same, establish(sp.Equivalent(positive, condition), step.given)])
