"""Rules for partial fractions and for the inverse of a transform."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import sympy as sp

from symq.kernel.analysis.limits import one_sided_limit
from symq.kernel.analysis.series import parameter_cases
from symq.kernel.analysis.smoothness import slope
from symq.kernel.analysis.transforms import added_up, transform
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases, joined
from symq.kernel.cases.branches import solution
from symq.kernel.cases.intervals import resolved
from symq.kernel.expressions.quantities import Member
from symq.kernel.expressions.substitution import substitute
from symq.kernel.facts import Facts
from symq.kernel.rational.field import Field
from symq.kernel.rational.guard import divides
from symq.kernel.rational.ratio import Ratio
from symq.kernel.rules.series import same, written_out
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Verdict, refuted, undecided, weakest

Case = tuple[sp.Expr, sp.Expr, tuple[sp.Basic, ...], tuple[sp.Expr, ...]]
"""The claim, the truth, what is given, and the polynomials that are zero besides."""
Forward = Callable[[sp.Expr, Known], sp.Expr]


@dataclass(frozen=True)
class PartialFractions:
    """The right side adds up to the transform `of`."""

    of: Member

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        (variable,) = self.of.arguments
        return _each_case(step, facts, self.of, variable, lambda each, _: added_up(each))


@dataclass(frozen=True)
class Inverse:
    """The right side, a function of `index`, transforms back to `of`."""

    of: Member
    index: sp.Symbol

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        (variable,) = self.of.arguments

        def forward(claim: sp.Expr, known: Known) -> sp.Expr:
            return transform(claim, self.index, variable, known)

        return _each_case(step, facts, self.of, self.index, forward)


def _each_case(step: Step, facts: Facts, of: Member, index: sp.Symbol, forward: Forward) -> Verdict:
    (variable,) = of.arguments
    claimed = written_out(step.statement.rhs, index, facts)
    actual = written_out(of, variable, facts)
    if getattr(claimed, "shape", None) != getattr(actual, "shape", None):
        return refuted("the shapes differ")
    pairs = zip(claimed, actual, strict=True) if claimed.is_Matrix else [(claimed, actual)]
    stated = [facts.unfold(each) for each in sp.And.make_args(step.case)]

    def verdicts() -> Iterator[Verdict]:
        for ours, theirs in pairs:
            theirs = sp.Piecewise(*parameter_cases(theirs, variable))
            for claim, truth, given, zeros in _cases((ours, theirs, step.given, ()), index, stated):

                def both(known: Known, claim: sp.Expr = claim, truth: sp.Expr = truth) -> Case:
                    return forward(claim, known), resolved(truth, known), known.given, ()

                for (back, here, known, _), _ in by_cases(both, Known(given, facts.unfold)):
                    if any(_is_multiple(back - here, zero) for zero in zeros):
                        continue
                    yield same(back, here, facts, known)

    try:
        return weakest(verdicts())
    except OutOfReach as reason:
        return undecided(reason)


def _cases(case: Case, index: sp.Symbol, stated: list[sp.Basic]) -> Iterator[Case]:
    """Split on each equation between parameters, and put it in where it holds."""
    claim, truth, given, zeros = case
    forced = [each for each in stated if isinstance(each, sp.Eq)]
    tests = (e for e in claim.atoms(sp.Eq) | truth.atoms(sp.Eq) if not e.has(index))
    test = forced[0] if forced else min(tests, key=str, default=None)
    if test is None:
        yield case
        return
    for holds in (sp.true,) if forced else (sp.true, sp.false):
        sides = [substitute(each, {test: holds}, write_out=False) for each in (claim, truth)]
        here, later, more = (*given, test if holds else sp.Not(test)), forced[1:], zeros
        if holds and Known(given).decide(test) is False:
            continue
        values = solution(test, given) if holds else {}
        if values is None:
            more = (*zeros, test.lhs - test.rhs)
        elif values:
            sides = [substitute(each, values, write_out=False) for each in sides]
            later = [substitute(each, values) for each in later]
        yield from _cases((sides[0], sides[1], here, more), index, later)


def _is_multiple(expr: sp.Expr, zero: sp.Expr) -> bool:
    field = Field(sp.Dummy(), expr, zero)
    top = field.reduced(Ratio.of(field.ratio(expr).top)).top
    return divides(field.ratio(zero).top, top)


@dataclass(frozen=True)
class FirstOrder:
    """The right side is the sequence of `of`, which is z^`start` times a solution of
    (1 - b z) G' = a G: it starts at G(0), and (n + 1) p(n + 1) = (a + b n) p(n).
    """

    of: Member
    index: sp.Symbol
    start: sp.Expr
    a: sp.Expr
    b: sp.Expr

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        (z,), n = self.of.arguments, self.index
        actual = written_out(self.of, z, facts)
        claimed = written_out(step.statement.rhs, n, facts)
        known, a, b = Known(step.given, facts.unfold), self.a, self.b
        y = sp.Dummy(positive=True)
        series = substitute(actual, {z: y}, write_out=False) / y**self.start
        first = substitute(series, {y: sp.S.Zero})
        if first.has(sp.nan, sp.zoo) or any(each.base == 0 for each in first.atoms(sp.Pow)):
            try:
                first = joined(by_cases(partial(one_sided_limit, series, y, sp.S.Zero, 1), known))
            except OutOfReach as reason:
                return undecided(reason)
        term = resolved(claimed, known.also(n >= self.start)).xreplace({n: n + self.start})
        checks = [
            ((1 - b * y) * sp.expand_mul(slope(series, y) / series), a, step.given),
            (substitute(term, {n: sp.S.Zero}), first, step.given),
            ((n + 1) * term.xreplace({n: n + 1}), (a + b * n) * term, step.given),
        ]
        if self.start != 0:
            early = n < self.start
            checks.append((resolved(claimed, known.also(early)), sp.S.Zero, (*step.given, early)))
        return weakest(same(ours, theirs, facts, given) for ours, theirs, given in checks)
