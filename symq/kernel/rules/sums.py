"""Rules for steps that do a sum or a product. Each checks identities that hold no sum."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from symq.kernel.analysis.limits import one_sided_limit
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases
from symq.kernel.cases.binders import rewrite_bound
from symq.kernel.cases.branches import Given, eliminate, in_range, without
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.substitution import substitute
from symq.kernel.facts import Facts
from symq.kernel.rules.identity import compare_named
from symq.kernel.shapes import Shape
from symq.kernel.signs.decider import implies
from symq.kernel.step import Step
from symq.kernel.sums.certificates import (
    Cases,
    Closed,
    Divergent,
    Named,
    Parts,
    Piece,
    Telescoped,
    Written,
)
from symq.kernel.sums.convergence import converges, vanishes
from symq.kernel.sums.poles import is_defined
from symq.kernel.sums.ranges import stretches
from symq.kernel.sums.terms import Term, at, term_ratio, terms_of
from symq.kernel.verdict import Status, Verdict, undecided


@dataclass(frozen=True)
class Summation:
    """Each sum of the line before, with its place in the order of reading, and how it was done."""

    evidence: Mapping[tuple[sp.Sum, int], Parts | Cases]

    def replay(self, step: Step, facts: Facts) -> Verdict:
        before = facts.form_of(step.statement.lhs)
        places = iter(range(len(self.evidence) + 1))

        def closed(node: sp.Sum, given: Given) -> sp.Expr:
            # A sum whose evidence fails stays a sum, and so the comparison below has to judge it.
            found = self.evidence.get((node, next(places, -1)))
            index, *ends = node.limits[0]
            whole = Piece(node.function, index, *ends)
            sound = found is not None and is_sound(found, whole, without(index, given))
            return total_of(found) if found is not None and sound else node

        actual = rewrite_bound(before, sp.Sum, (*step.given, *facts.links(before)), closed)
        return compare_named(step.statement.rhs, actual, facts, step.given)


def total_of(evidence: Parts | Cases | Piece) -> sp.Expr:
    """The value that sound evidence gives a sum, put together apart from the search's `value`."""
    if isinstance(evidence, Cases):
        yes, no = total_of(evidence.yes), total_of(evidence.no)
        return sp.Piecewise((yes, evidence.condition), (no, True))
    if isinstance(evidence, Parts):
        return sp.Add(*map(total_of, evidence.pieces))
    if isinstance(evidence, Closed):
        return evidence.form
    if type(evidence) is not Piece:
        return evidence.value
    ends = evidence.low, evidence.high
    return sp.Sum(evidence.term, (evidence.index, *ends)) if evidence.term != 0 else sp.S.Zero


def is_sound(evidence: Parts | Cases, whole: Piece, given: Given) -> bool:
    """Whether the evidence shows that the sum `whole` has its value."""
    if isinstance(evidence, Cases):
        sides = (evidence.yes, evidence.condition), (evidence.no, sp.Not(evidence.condition))
        return all(is_sound(side, whole, (*given, when)) for side, when in sides)
    inside = (*given, *in_range(whole.index, whole.low, whole.high))
    is_open = all(type(each) is Piece for each in evidence.pieces) and evidence.pieces
    if not (is_open or is_defined(whole.term, whole.index, whole.low, whole.high, given)):
        return False
    return proves_equal(
        sp.Add(*(each.term for each in evidence.pieces)), whole.term, inside
    ) and all(
        _same_range(each, whole, given) and all(_checks(each, given)) for each in evidence.pieces
    )


def _same_range(piece: Piece, whole: Piece, given: Given) -> bool:
    ends = (piece.low, whole.low), (piece.high, whole.high)
    return piece.index == whole.index and all(proves_equal(*pair, given) for pair in ends)


def _checks(piece: Piece, given: Given) -> Iterator[bool]:
    index, low, high = piece.index, piece.low, piece.high
    if type(piece) is Piece:
        return
    yield implies(given, high >= low - 1) and is_defined(piece.term, index, low, high, given)
    if isinstance(piece, Written):
        return
    inside = (*given, *in_range(index, low, high))
    if high is sp.oo:
        tests = [_convergence(each, given) for each in _terms(piece.term, piece, given)]
        if isinstance(piece, Divergent):
            constant, moving = piece.term.as_independent(index, as_Add=False)
            test = converges(_terms(piece.term, piece, given)[0], given, borders=True)
            yield len(tests) == 1 and test is not None and implies(given, sp.Not(test))
            yield implies(inside, moving >= 0) and implies(given, sp.Ne(constant, 0))
            return
        yield all(each is not None and implies(given, each) for each in tests)
    if isinstance(piece, Telescoped):
        yield from _telescopes(piece, given, inside)
    elif isinstance(piece, Named):
        yield from _is_named_series(piece, given, inside)
    else:
        yield False


def _telescopes(piece: Telescoped, given: Given, inside: Given) -> Iterator[bool]:
    index, rest = piece.index, piece.rest
    yield proves_equal(piece.term, piece.upper - piece.lower + (rest.term if rest else 0), inside)
    yield proves_equal(piece.upper, at(piece.lower, index, index + 1), inside)
    divisors = sp.denom(piece.lower.as_independent(index, as_Add=False)[0])
    yield _nonzero(divisors, piece.term, given)
    if piece.high is sp.oo:
        yield all(vanishes(each, given) for each in _terms(piece.lower, piece, given))
    if rest is not None:
        yield _same_range(rest, piece, given) and all(_checks(rest, given))
    end = sp.S.Zero if piece.high is sp.oo else at(piece.upper, index, piece.high)
    total = end - at(piece.lower, index, piece.low) + (total_of(rest) if rest else 0)
    yield proves_equal(piece.form, total, given)


def _is_named_series(piece: Named, given: Given, inside: Given) -> Iterator[bool]:
    index, low, series, skipped = piece.index, piece.low, piece.series, piece.skipped
    top, bottom = series.ratio(index - low + skipped)
    yield proves_equal(at(piece.term, index, index + 1) * bottom, piece.term * top, inside)
    yield implies(inside, bottom > 0) and implies(given, skipped >= 0)
    yield proves_equal(at(piece.term, index, low), piece.scale * series.term(skipped), given)
    left_out = [(sp.S.Zero, skipped - 1)]
    if piece.high is not sp.oo or series.last is not sp.oo:
        yield series.tops == (-series.last,) and not series.bottoms
        yield bool(series.last.is_integer) and implies(given, series.last >= 0)
        # Beyond the last term of a binomial, all are 0.
        after = sp.expand(skipped + piece.high - low + 1)
        left_out += [] if implies(given, after > series.last) else [(after, series.last)]
    k = sp.Dummy("k", integer=True, nonnegative=True)
    others = (substitute(sp.Sum(series.term(k), (k, *ends)), {}) for ends in left_out)
    yield proves_equal(piece.form, piece.scale * (series.total - sp.Add(*others)), given)


def _convergence(term: Term, given: Given) -> sp.Basic | None:
    widest = converges(term, given, borders=True)
    return converges(term, given) if widest is None else widest


def _terms(expr: sp.Expr, piece: Piece, given: Given) -> list[Term]:
    return terms_of(expr, piece.index, (*given, piece.index >= piece.low))


def _nonzero(divisors: sp.Expr, term: sp.Expr, given: Given) -> bool:
    """Whether no divisor that the sum brought in can vanish."""
    own = {each.as_base_exp()[0] for each in sp.Mul.make_args(sp.denom(term))}
    bases = {each.as_base_exp()[0] for each in sp.Mul.make_args(divisors)} - own
    return all(implies(given, sp.Ne(each, 0)) for each in bases)


@dataclass(frozen=True)
class RatioTest:
    """The line before says that series of positive terms are finite; this one says when."""

    shape = Shape.EQUIVALENCE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        before, claimed = map(facts.unfold, step.statement.args)
        series = [each for each in before.atoms(sp.Lt) if each.rhs is sp.oo]

        def agrees(known: Known) -> bool:
            tests = {each: sp.S(_is_finite(each.lhs, known)) for each in series}
            return known.settle(claimed) == known.settle(before.xreplace(tests))

        with suppress(OutOfReach):
            if all(each for each, _ in by_cases(agrees, Known(step.given))):
                return Verdict(Status.PROVED)
        return undecided("the ratio test does not give this condition")


def _is_finite(series: sp.Sum, known: Known) -> bool:
    """By the tests of d'Alembert, Raabe and Gauss, on limits of the ratio of the terms."""
    index, low, high = series.limits[0]
    far = stretches(series.function, index, low, high, known.given)[-1]
    inside = (*known.given, index >= far.low)
    ratio = term_ratio(far.term, index, inside)
    if ratio is None or not proves_equal(at(far.term, index, index + 1), ratio * far.term, inside):
        raise OutOfReach(f"the ratio of the terms of {series} was not found")
    limit = one_sided_limit(ratio, index, sp.oo, -1, known)
    if limit is not sp.oo and not known.settle(limit >= 0):
        raise OutOfReach(f"the terms of {series} change sign")
    if limit is sp.oo or not known.settle(sp.Eq(limit, 1)):
        return limit is not sp.oo and known.settle(limit < 1)
    power = one_sided_limit(index * (1 - ratio), index, sp.oo, -1, known)
    if known.settle(power > 1):
        return True
    # At 1 Gauss's test needs the next term of the ratio to be O(1/index^2).
    rest = index**2 * (ratio - 1) + index
    if known.settle(power < 1) or not one_sided_limit(rest, index, sp.oo, -1, known).is_infinite:
        return False
    raise OutOfReach(f"the ratio test does not decide {series}")


@dataclass(frozen=True)
class PartialProduct:
    """`form` is the product up to `end`, for every `end` up to `top`."""

    end: sp.Symbol
    top: sp.Expr
    form: sp.Expr

    def is_sound(self, node: sp.Product, given: Given) -> bool:
        index, low, high = node.limits[0]
        end, form = self.end, self.form
        following = at(form, end, end - 1) * at(node.function, index, end)
        if (self.top - low).is_Integer and form.is_Piecewise and len(form.args) > 3:
            places = [(sp.Eq(end, low + k),) for k in range(int(self.top - low) + 1)]
        else:
            places = [in_range(end, low, self.top)]
        return (
            implies(given, sp.And(high >= low - 1, high <= self.top))
            and proves_equal(at(form, end, low - 1), sp.S.One, given)
            and all(_equal_at(form, following, (*given, *place)) for place in places)
        )


def _equal_at(left: sp.Expr, right: sp.Expr, given: Given) -> bool:
    (left, right), given = eliminate((left, right), given)
    return proves_equal(left, right, given)


@dataclass(frozen=True)
class Induction:
    """Each product of the line before starts at 1 and gains one factor at a time."""

    evidence: Mapping[sp.Product, PartialProduct]

    def replay(self, step: Step, facts: Facts) -> Verdict:
        before = facts.open_members(facts.form_of(step.statement.lhs))

        def closed(node: sp.Product, given: Given) -> sp.Expr:
            found = self.evidence.get(node)
            if found is None or not found.is_sound(node, given):
                return node
            return at(found.form, found.end, node.limits[0][2])

        actual = rewrite_bound(before, sp.Product, (*step.given, *facts.links(before)), closed)
        return compare_named(step.statement.rhs, actual, facts, step.given)
