"""The rule for a step that works out a formula in the terms of convolved sequences."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import flint
import sympy as sp

from symq.kernel.expressions.quantities import Member, Quantity, ShortName
from symq.kernel.expressions.substitution import substitute
from symq.kernel.facts import Facts
from symq.kernel.proving import compare
from symq.kernel.rational.field import Field
from symq.kernel.rational.guard import multiply_series
from symq.kernel.rational.ratio import Ratio
from symq.kernel.rules.recursion import NotReached, exact_value
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.sums.terms import at
from symq.kernel.verdict import Status, Verdict, refuted, undecided, weakest

_N = sp.Dummy("n", integer=True, nonnegative=True)


@dataclass(frozen=True, eq=False)
class Convolved:
    """The right side is the left one worked out, from the terms of the `factors` up to `top`.

    Those families are defined as convolutions, and are multiplied out here as power series. A
    row on the right lists the terms of `listed`. A table lists the values of the left side.
    """

    factors: Collection[Quantity]
    top: int
    listed: Quantity | None = None

    shape = Shape.EQUATIONS

    def replay(self, step: Step, facts: Facts) -> Verdict:
        names = tuple(each for each in facts.forms if isinstance(each, ShortName))
        field = _field(names, sp.Tuple(*step.given, *(facts.forms[each] for each in names)))
        numbers = {each: facts.forms[each] for each in names if facts.forms[each].is_number}

        @cache
        def terms(family: Quantity) -> Sequence[Ratio]:
            return _product(field, _weights(family, facts).xreplace(numbers), self.top)

        def known(part: sp.Expr) -> Ratio | None:
            if not isinstance(part, Member) or part.family not in self.factors:
                return None
            (place,) = part.arguments
            if not (place.is_Integer and 0 <= place <= self.top):
                raise NotReached
            return terms(part.family)[int(place)]

        def check(left: sp.Expr, claim: sp.Expr) -> Verdict:
            actual = exact_value(left, known, field, facts)
            if actual.equals(exact_value(claim, lambda _: None, field, facts)):
                return Verdict(Status.PROVED)
            return compare(facts.unfold(claim), facts.unfold(field.expr(actual)), step.given)

        if self.listed is not None and step.statement.rhs.shape != (1, self.top + 1):
            return refuted("the shapes differ")
        try:
            return weakest(check(*pair) for e in step.statements for pair in self._pairs(e, facts))
        except NotReached:
            return undecided(f"it needs a term outside 0, ..., {self.top}")

    def _pairs(self, statement: sp.Basic, facts: Facts) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """Each formula with the value that is claimed for it."""
        left, right = statement.args
        n = left.arguments[0] if isinstance(left, Member) else sp.S.Zero
        if self.listed is not None:
            yield from ((self.listed(k), each) for k, each in enumerate(right))
        elif n.is_Symbol and n.is_integer and n.is_nonnegative:
            rows = max(self.top + 3, len(right.args) + 1)
            later = rows + sp.Dummy("n", integer=True, nonnegative=True)
            for place in (*range(rows), later):
                yield at(facts.forms[left], n, place), at(right, n, place)
        else:
            yield left, right


def _weights(family: Quantity, facts: Facts) -> sp.Tuple:
    """The terms at `_N` of the sequences that the definition of `family` convolves."""
    form = facts.form_of(family(_N))
    if form is None:
        raise NotReached
    if isinstance(form, Member) and form.arguments == (_N,):
        return _weights(form.family, facts)
    if isinstance(form, sp.Sum) and [each[1:] for each in form.limits] == [(0, _N)]:
        (k,), parts = form.variables, sp.Mul.make_args(form.function)
        places = [each.arguments if isinstance(each, Member) else () for each in parts]
        if places in ([(k,), (_N - k,)], [(_N - k,), (k,)]):
            return _weights(parts[0].family, facts) + _weights(parts[1].family, facts)
    if form.has(Member):
        raise NotReached
    return sp.Tuple(form)


@lru_cache(maxsize=4)
def _field(names: tuple[ShortName, ...], parts: sp.Tuple) -> Field:
    return Field(sp.Dummy(), parts, *names)


@lru_cache(maxsize=32)
def _product(field: Field, weights: sp.Tuple, top: int) -> Sequence[Ratio]:
    places = range(top + 1)
    rows = [[substitute(form, {_N: k}) for k in places] for form in weights]
    if all(each.is_Rational for row in rows for each in row):
        series = flint.fmpq_poly([1])
        for row in rows:
            series = multiply_series(
                series, flint.fmpq_poly([flint.fmpq(e.p, e.q) for e in row]), top + 1
            )
        return [field.number(series[k]) for k in places]
    found = [field.one] + [field.zero] * top
    for row in rows:
        terms = list(map(field.ratio, row))
        found = [sum((terms[k] * found[n - k] for k in range(n + 1)), field.zero) for n in places]
    return found
