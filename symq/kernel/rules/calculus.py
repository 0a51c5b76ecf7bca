"""Rules for integrals, derivatives and cases."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import sympy as sp

from symq.kernel.analysis.derivatives import derivative_value
from symq.kernel.analysis.integrals import Arc, area_by, integrated
from symq.kernel.analysis.jumps import with_atoms
from symq.kernel.analysis.limits import limit_value, one_sided_limit, outside_of
from symq.kernel.analysis.partition import checked_pieces
from symq.kernel.analysis.smoothness import slope
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases
from symq.kernel.cases.intervals import impulses, lowest, pieces, resolved
from symq.kernel.expressions.quantities import Member
from symq.kernel.facts import Facts, named_in
from symq.kernel.proving import prove_equal
from symq.kernel.rules.operators import is_infinite
from symq.kernel.rules.series import same, written_out
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, undecided, weakest


def same_function(
    claimed: sp.Expr, actual: sp.Expr, x: sp.Symbol | None, facts: Facts, step: Step
) -> Verdict:
    """Compare two formulas on each interval of `x` and atom by atom; with no `x`, as they are."""
    if claimed == actual:
        return Verdict(Status.PROVED)
    if x is None or not (claimed - actual).has(sp.Piecewise, sp.DiracDelta):
        return same(claimed, actual, facts, step.given)
    sides = [impulses(written_out(each, x, facts), x) for each in (claimed, actual)]
    pair = sp.Function("pair")

    def job(known: Known) -> Verdict:
        return weakest(verdicts(known))

    def verdicts(known: Known) -> Iterator[Verdict]:
        for part in pieces(pair(sides[0][0], sides[1][0]), x, known, lowest(x, known)):
            ours, theirs = part.value.args
            if x.is_integer and part.high - part.low == 1:
                ours, theirs = ours.xreplace({x: part.low}), theirs.xreplace({x: part.low})
            inside = (x >= part.low, x < part.high)
            yield same(
                ours, theirs, facts, (*known.given, *(e for e in inside if e is not sp.true))
            )
        for place in {place for _, atoms in sides for place, _ in atoms}:
            weights = [sp.Add(*(w for p, w in atoms if p == place)) for _, atoms in sides]
            yield same(resolved(weights[0], known), resolved(weights[1], known), facts, known.given)

    try:
        return weakest(each for each, _ in by_cases(job, Known(step.given, facts.unfold)))
    except OutOfReach:
        return same(claimed, actual, facts, step.given)


@dataclass(frozen=True)
class SameFunction:
    """The right side is the earlier one on each interval of `variable`, with the same atoms."""

    variable: sp.Symbol

    def replay(self, step: Step, facts: Facts) -> Verdict:
        earlier = facts.forms[step.statement.lhs]
        return same_function(step.statement.rhs, earlier, self.variable, facts, step)


@dataclass(frozen=True)
class Integrated:
    """The right side is the earlier one with its integrals done.

    Each part of a range has its `antiderivatives`, one for each case in which the search met it.
    """

    antiderivatives: Mapping[Arc, Sequence[tuple[tuple[sp.Basic, ...], sp.Expr]]]
    variable: sp.Symbol | None
    also: tuple[sp.Basic, ...] = ()
    """That the variable of a transform is positive. Its value at 0 is a limit."""

    def replay(self, step: Step, facts: Facts) -> Verdict:
        left = step.statement.lhs
        arguments = left.arguments if isinstance(left, Member) else ()
        if not set(self.also) <= {sp.true, *(each > 0 for each in arguments)}:
            return undecided("it assumes more than that its variable is positive")
        earlier = integrands_written_out(facts.forms[left], facts)
        try:
            known = Known(step.given, facts.unfold).also(*self.also)
            actual = integrated(earlier, known, self._area, checked_pieces)
        except OutOfReach as reason:
            return undecided(reason)
        if is_infinite(actual) and actual != step.statement.rhs:
            return _in_each_case(partial(_agrees, step.statement.rhs, actual, facts), step, facts)
        return same_function(step.statement.rhs, actual, self.variable, facts, step)

    def _area(self, arc: Arc, known: Known) -> sp.Expr:
        entries = self.antiderivatives.get(arc, ())
        if len({primitive for _, primitive in entries}) > 1:
            entries = [each for each in entries if all(map(known.settle, each[0]))]
        if not entries:
            raise OutOfReach(f"no antiderivative of {arc.integrand} was given")
        return area_by(entries[0][1], arc, known)


def integrands_written_out(expr: sp.Expr, facts: Facts) -> sp.Expr:
    return expr.xreplace(
        {
            each: sp.Integral(written_out(each.function, each.variables[0], facts), *each.limits)
            for each in expr.atoms(sp.Integral)
            if not _names_only_coefficients(each, facts)
        }
    )


def _names_only_coefficients(integral: sp.Integral, facts: Facts) -> bool:
    """Whether the names in a proper integral can stay, since no method depends on their values."""
    x, forms = integral.variables[0], (facts.forms[e] for e in facts.behind(integral.function))
    if integral.has(sp.oo, -sp.oo) or any(each.has(x) for each in forms):
        return False

    def is_plain(part: sp.Expr) -> bool:
        if part.is_Add or part.is_Mul:
            return all(map(is_plain, part.args))
        if isinstance(part, sp.Sum) and not sp.Tuple(*part.limits).has(x):
            return is_plain(part.function)
        return part == x or not part.has(x) or _is_plain_mode(part, x)

    return is_plain(integral.function)


def _is_plain_mode(part: sp.Expr, x: sp.Symbol) -> bool:
    power = part.is_Pow and part.exp.is_integer and part.exp.is_nonnegative
    return bool(power or isinstance(part, sp.exp)) and not named_in(part)


@dataclass(frozen=True)
class Differentiated:
    """The right side is the derivative of `of`, which is `before` for negative `variable`."""

    of: sp.Expr
    variable: sp.Symbol
    before: sp.Expr

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        earlier = facts.form_of(step.statement.lhs)
        if earlier is not None and not _is_derivative(earlier, self.of, self.variable):
            return undecided("the line before is not the derivative of this function")
        formula = written_out(self.of, self.variable, facts)
        try:
            known = Known(step.given, facts.unfold)
            actual = with_atoms(
                formula, self.variable, self.before, known, slope, one_sided_limit, checked_pieces
            )
        except OutOfReach as reason:
            return undecided(reason)
        return same_function(step.statement.rhs, actual, self.variable, facts, step)


def _is_derivative(expr: sp.Expr, of: sp.Expr, x: sp.Symbol) -> bool:
    scale, rest = expr.as_coeff_Mul()
    return isinstance(rest, sp.Derivative) and rest.variables == (x,) and scale * rest.expr == of


def _in_each_case(job: Callable[[Known], Verdict], step: Step, facts: Facts) -> Verdict:
    try:
        return weakest(each for each, _ in by_cases(job, Known(step.given, facts.unfold)))
    except OutOfReach as reason:
        return undecided(reason)


def _case_of(expr: sp.Expr, known: Known) -> sp.Expr:
    """`expr` with the case that holds in place of a `Piecewise` that may be infinite."""
    if isinstance(expr, sp.Piecewise):
        return _case_of(next((e for e, when in expr.args if known.settle(when)), sp.nan), known)
    if not (expr.is_Add or expr.is_Mul) or not is_infinite(expr):
        return expr
    return expr.func(*(_case_of(each, known) for each in expr.args))


def _agrees(claimed: sp.Expr, actual: sp.Expr, facts: Facts, known: Known) -> Verdict:
    """As `same`, where either side may be infinite."""
    if is_infinite(claimed) or is_infinite(actual):
        claimed, actual = (_case_of(each, known) for each in (claimed, actual))
    if claimed == actual and actual in (sp.oo, -sp.oo):
        return Verdict(Status.PROVED)
    return same(claimed, actual, facts, known.given)


@dataclass(frozen=True)
class LimitTaken:
    """The line before is a limit. The right side is its value, or another limit of that value."""

    def replay(self, step: Step, facts: Facts) -> Verdict:
        limit, claimed = facts.unfold(step.statement.lhs), facts.unfold(step.statement.rhs)
        if not isinstance(limit, sp.Limit) or limit.args[1] in claimed.free_symbols:
            return undecided("this is not the value of a limit")

        def job(known: Known) -> Verdict:
            value = limit_value(claimed, known) if isinstance(claimed, sp.Limit) else claimed
            outside = outside_of(limit.args[1], known)
            return _agrees(value, limit_value(limit, known), facts, outside)

        return _in_each_case(job, step, facts)


@dataclass(frozen=True)
class DerivativeTaken:
    """The line before is a derivative. The right side has its first differentiation done."""

    def replay(self, step: Step, facts: Facts) -> Verdict:
        derivative, claimed = facts.unfold(step.statement.lhs), facts.unfold(step.statement.rhs)
        if not isinstance(derivative, sp.Derivative):
            return undecided("the line before is not a derivative")
        x, *later = derivative.variables
        if later:
            if not isinstance(claimed, sp.Derivative) or list(claimed.variables) != later:
                return undecided("the other differentiations are missing")
            claimed = claimed.expr

        def job(known: Known) -> Verdict:
            actual = derivative_value(derivative.expr, x, known, Known(step.assumptions))
            return _agrees(claimed, actual, facts, known)

        return _in_each_case(job, step, facts)


@dataclass(frozen=True)
class WrittenOut:
    """The right side is the earlier one with its integrands written out, case by case.

    Both sides are integrated with a name for the antiderivative of each formula.
    """

    def replay(self, step: Step, facts: Facts) -> Verdict:
        sides = step.statement.rhs, integrands_written_out(facts.forms[step.statement.lhs], facts)
        if prove_equal(facts.unfold(sides[0]), facts.unfold(sides[1]), step.given):
            return Verdict(Status.PROVED)
        integrands: list[sp.Expr] = []

        def area(arc: Arc, known: Known) -> sp.Expr:
            integrands.append(new := facts.unfold(arc.integrand))
            first = next(k for k, old in enumerate(integrands) if prove_equal(old, new, step.given))
            others = sorted(new.free_symbols - {arc.x}, key=sp.default_sort_key)
            primitive = partial(sp.Function("F"), first, *others)
            return (primitive() if arc.high is sp.oo else primitive(arc.high)) - primitive(arc.low)

        try:
            known = Known(step.given, facts.unfold)
            claimed, actual = (integrated(each, known, area, checked_pieces) for each in sides)
        except OutOfReach as reason:
            return undecided(reason)
        return same(claimed, actual, facts, step.given)


@dataclass(frozen=True)
class NeverNegative:
    """The left side less the right is a sum of products, each of squares and of known signs."""

    shape = Shape.ANY

    def replay(self, step: Step, facts: Facts) -> Verdict:
        known = Known(step.given, facts.unfold)

        def is_plain(part: sp.Expr) -> bool:
            if part.is_Pow and part.exp.is_even:
                return True
            if (part.is_Add or part.is_Mul) and all(map(is_plain, part.args)):
                return True
            return known.decide(part >= 0) is True

        claim = step.statement
        if isinstance(claim, sp.Ge) and is_plain(facts.open(claim.lhs) - claim.rhs):
            return Verdict(Status.PROVED)
        return undecided("a term may be negative")


@dataclass(frozen=True)
class Slope:
    """The right side is the earlier one with its derivatives taken."""

    def replay(self, step: Step, facts: Facts) -> Verdict:
        actual = facts.unfold(facts.forms[step.statement.lhs])
        slopes = {each: each.expr.diff(*each.variables) for each in actual.atoms(sp.Derivative)}
        return same(step.statement.rhs, actual.xreplace(slopes), facts, step.given)
