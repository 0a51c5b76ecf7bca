"""Equations in sequences, summed into one for their generating functions.

The search sums. The check goes the other way: it reads the coefficient of each power off the
claimed equation, and finds there the equations that were summed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symq.kernel.cases.branches import in_range
from symq.kernel.consequence.evidence import Context, Established, Evidence, Unsupported
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.named_functions import Unknown
from symq.kernel.signs.decider import implies
from symq.kernel.step import Step
from symq.kernel.sums.terms import at


@dataclass(frozen=True)
class Series:
    """The sum of `coefficient` times z to the `index`, from `low` to `high`."""

    coefficient: sp.Expr
    index: sp.Symbol
    low: sp.Expr
    high: sp.Expr

    def term(self, power: sp.Expr) -> sp.Expr:
        inside = sp.And(power >= self.low, power <= self.high)
        inside = sp.Eq(power, self.low) if self.low == self.high else inside
        if inside is sp.false:
            return sp.S.Zero
        return sp.Piecewise((at(self.coefficient, self.index, power), inside), (0, True))


@dataclass(frozen=True, eq=False)
class Summand:
    """An equation times `factor` and z^n, for each n from `low` to `high`."""

    equation: Evidence
    low: sp.Expr
    high: sp.Expr
    factor: sp.Expr = sp.S.One


@dataclass(frozen=True, eq=False)
class Summed(Evidence):
    """`statement` is the sum of the `summands`, in the functions that the `definitions` name."""

    statement: sp.Basic
    summands: Sequence[Summand]
    definitions: Sequence[Step]
    n: sp.Symbol
    z: sp.Symbol

    def conclude(self, context: Context) -> Established:
        n, needs, parts = self.n, [], []
        for each in self.summands:
            found = context.established(each.equation)
            inside = (*context.given, *in_range(n, each.low, each.high))
            if not all(implies(inside, need) for need in found.needs if need.has(n)):
                raise Unsupported("an equation is summed beyond its range")
            needs += [need for need in found.needs if not need.has(n)]
            parts.append(Series(each.factor * found.difference, n, each.low, each.high))
        difference = sp.expand(self.statement.lhs - self.statement.rhs, deep=True, power_exp=False)
        terms = [self._factors(each, context) for each in sp.Add.make_args(difference)]
        lowest = min([0, *(int(shift) for _, shift, _ in terms if shift.is_Integer)])
        power = sp.Dummy("n", integer=True, nonnegative=True)
        for place in (*map(sp.Integer, range(lowest, 0)), power):
            claimed = sp.Add(*(c * _product_term(found, place - k) for c, k, found in terms))
            if not proves_equal(claimed, sp.Add(*(e.term(place) for e in parts)), context.given):
                raise Unsupported("its coefficients are not the equations that were summed")
        return Established(self.statement, context.still_open(needs))

    def _factors(self, term: sp.Expr, context: Context) -> tuple[sp.Expr, sp.Expr, list[Series]]:
        """A term as a constant, a power of z, and at most two series."""
        constant, moving = term.as_independent(self.z, as_Add=False)
        shift, found = sp.S.Zero, []
        for factor in sp.Mul.make_args(moving) if moving != 1 else ():
            base, power = factor.as_base_exp()
            if base == self.z and power.is_integer:
                shift += power
            elif power in (1, 2):
                found += [self._series(base, context)] * int(power)
            else:
                raise Unsupported(f"{factor} is not a power series")
        if len(found) > 2 or not (shift.is_Integer or implies(context.given, shift >= 0)):
            raise Unsupported(f"the coefficients of {term} were not found")
        return constant, shift, found

    def _series(self, factor: sp.Expr, context: Context) -> Series:
        z, order = self.z, 0
        if isinstance(factor, sp.Derivative) and set(factor.variables) == {z}:
            factor, order = factor.expr, len(factor.variables)
        if isinstance(factor, Unknown) and factor.args[-1] == z:
            factor, order = factor.of_order(0), order + factor.order
        if isinstance(factor, Unknown):
            factor = defined(factor, self.definitions, context)
        if not isinstance(factor, sp.Sum) or len(factor.limits) > 1:
            raise Unsupported(f"{factor} is not a power series")
        index, low, high = factor.limits[0]
        coefficient = sp.powsimp(sp.expand(factor.function / z**index))
        if coefficient.has(z) or not implies(context.given, sp.And(low >= 0, high >= low - 1)):
            raise Unsupported(f"{factor} is not a power series")
        falling = sp.Mul(*(index + k for k in range(1, order + 1)))
        return Series(
            falling * at(coefficient, index, index + order), index, low - order, high - order
        )


def defined(function: Unknown, definitions: Sequence[Step], context: Context) -> sp.Expr:
    """The series or integral that a cited step defines a function to be, at its arguments."""
    for left, right in _definitions(definitions, context):
        if left.func == function.of_order(0).func:
            pairs = list(zip(left.args, function.args, strict=True))
            if all(own == given for own, given in pairs if not own.is_Symbol):
                # Only the last argument is ever differentiated, and it is not the summed one.
                right = right.diff(left.args[-1], function.order) if function.order else right
                return right.xreplace(dict(pairs))
    raise Unsupported(f"{function} has no definition")


def _definitions(steps: Sequence[Step], context: Context) -> Iterator[tuple[Unknown, sp.Expr]]:
    for step in steps:
        if not context.facts.has(step):
            raise Unsupported("it cites a line that does not stand before it")
        yield from (each.args for each in step.statements)


def _product_term(factors: Sequence[Series], power: sp.Expr) -> sp.Expr:
    if len(factors) < 2:
        one = Series(sp.S.One, sp.Dummy(), sp.S.Zero, sp.S.Zero)
        return (factors[0] if factors else one).term(power)
    first, second = factors
    if first.high is not sp.oo or second.high is not sp.oo:
        raise Unsupported("a product of finite series was not multiplied out")
    j = sp.Dummy("j", integer=True, nonnegative=True)
    term = at(first.coefficient, first.index, j) * at(second.coefficient, second.index, power - j)
    some = power >= first.low + second.low
    if some is sp.false:
        return sp.S.Zero
    return sp.Piecewise((sp.Sum(term, (j, first.low, power - second.low)), some), (0, True))


@dataclass(frozen=True, eq=False)
class AtOne(Evidence):
    """An equation in the totals of sequences, as one in their generating `functions` at 1."""

    equation: Evidence
    functions: Sequence[Unknown]
    definitions: Sequence[Step]

    def conclude(self, context: Context) -> Established:
        found = context.established(self.equation)
        totals = {e: defined(e, self.definitions, context) for e in self.functions}

        def named(node: sp.Sum) -> sp.Expr:
            (index, *ends), left = node.limits[0], node.function
            parts: list[Unknown] = []
            for function, total in totals.items():
                own, *limits = total.limits[0]
                term = at(total.function, own, index)
                if limits == ends and term in sp.Add.make_args(left):
                    left, parts = left - term, [*parts, function]
            return sp.Add(*parts) if left == 0 and len(node.limits) == 1 else node

        sides = (
            e.replace(lambda node: isinstance(node, sp.Sum), named) for e in found.statement.args
        )
        return Established(sp.Eq(*sides, evaluate=False), found.needs)
