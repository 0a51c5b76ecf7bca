"""The rule for values of families that are each given at n by the others at n or n - 1."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import mul

import sympy as sp

from symq.kernel.expressions.quantities import Member, Quantity, ShortName
from symq.kernel.facts import Facts
from symq.kernel.proving import compare
from symq.kernel.rational.field import Field
from symq.kernel.rational.ratio import Ratio, total
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.sums.terms import at
from symq.kernel.verdict import Status, Verdict, refuted, undecided, weakest

Lookup = Callable[[sp.Expr], Ratio | None]
"""The value of a part of a formula, if it is known."""


class NotReached(Exception):
    """A formula uses a member of a sequence that has not been computed."""


@dataclass(frozen=True, eq=False)
class Recursed:
    """The statements give members of `families`, all at one index.

    The facts hold their values at 0, and their general forms in `n`. Each form uses members at
    n - 1, and those at n of the families before it.
    """

    families: tuple[Quantity, ...]
    n: sp.Symbol

    shape = Shape.VALUES

    def replay(self, step: Step, facts: Facts) -> Verdict:
        places = {each.lhs.args[-1] for each in step.statements}
        if len(places) != 1 or not (top := places.pop()).is_Integer or top < 1:
            return refuted("these are not the values of one round")
        field = Field(sp.Dummy(), *facts.forms, *(each.rhs for each in step.statements))
        try:
            last = self._at(int(top), field, facts)
        except NotReached:
            return undecided("the recursion uses a value that it does not give")

        def check(claim: sp.Expr, actual: Ratio) -> Verdict:
            if not claim.has(Member) and exact_value(claim, lambda _: None, field, facts).equals(
                actual
            ):
                return Verdict(Status.PROVED)
            return compare(facts.unfold(claim), facts.unfold(field.expr(actual)), step.given)

        return weakest(check(each.rhs, last[each.lhs.family]) for each in step.statements)

    def _at(self, top: int, field: Field, facts: Facts) -> dict[Quantity, Ratio]:
        known: dict[sp.Expr, Ratio] = {}

        def lookup(part: sp.Expr) -> Ratio | None:
            is_arithmetic = part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer)
            if part not in known and not is_arithmetic and part.has(Member, self.n):
                raise NotReached
            return known.get(part)

        starts = (each for each in self.families if each(0) in facts.forms)
        last = {each: exact_value(facts.forms[each(0)], lookup, field, facts) for each in starts}
        members = [(each, each(self.n), each(self.n - 1)) for each in self.families]
        for count in range(1, top + 1):
            known = {before: last[family] for family, _, before in members if family in last}
            known[self.n] = field.number(count)
            for family, member, _ in members:
                last[family] = known[member] = exact_value(
                    facts.forms[member], lookup, field, facts
                )
        return last


def exact_value(expr: sp.Expr, known: Lookup, field: Field, facts: Facts) -> Ratio:
    """`expr` with the `known` values put in. A short name for a symbolic value stays a variable."""

    def value(part: sp.Expr) -> Ratio:
        return exact_value(part, known, field, facts)

    if (found := known(expr)) is not None:
        return found
    if expr.is_Add:
        return total([value(each) for each in expr.args])
    if expr.is_Mul:
        return reduce(mul, map(value, expr.args))
    if expr.is_Pow and expr.exp.is_Integer:
        return value(expr.base) ** int(expr.exp)
    if isinstance(expr, sp.Sum):
        *inner, (index, low, high) = expr.limits
        if (high - low).is_Integer and high - low >= -1:
            term = sp.Sum(expr.function, *inner) if inner else expr.function
            terms = (value(at(term, index, low + k)) for k in range(high - low + 1))
            return total([field.zero, *terms])
    form = facts.form_of(expr)
    if form is None or (isinstance(expr, ShortName) and not form.is_number):
        return field.ratio(expr)
    return value(form)
