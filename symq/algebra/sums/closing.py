"""Closed forms of sums, with the evidence for each."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import sympy as sp

from symq.algebra.sums.closed_forms import as_named, boundary_terms, recognise
from symq.algebra.sums.reduction import reduce_term
from symq.kernel.cases.binders import rewrite_bound
from symq.kernel.cases.branches import (
    Given,
    Undecided,
    eliminate,
    holds,
    in_range,
    is_table,
    open_condition,
    settle,
    solution,
    without,
)
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import factored
from symq.kernel.signs.decider import decide, implies, plain_condition
from symq.kernel.sums.certificates import Cases, Divergent, Parts, Piece, Telescoped, Written
from symq.kernel.sums.convergence import converges, vanishes
from symq.kernel.sums.poles import is_defined
from symq.kernel.sums.terms import Term, at, terms_of

_ALWAYS_WRITTEN = 5
_WRITTEN_IF_OPEN = 8
_MOST_LENGTHS_SPLIT = 2
"""A table of more partial sums reads worse than the sum itself."""


class _ZeroDivisor(Exception):
    """A closed form would divide by something that is known to be 0."""


@dataclass
class Closer:
    """Closes sums, and gathers in `conditions` what their convergence needs."""

    reduce_finite: bool = False
    """Also take a polynomial factor out of a finite sum that has no closed form."""
    hypergeometric: bool = True
    """Write a series with no other name as a hypergeometric function."""
    special_cases: bool = True
    """Give a branch where a divisor vanishes. Without it, such values are reached by continuity."""
    reads_negative: Callable[[sp.Expr], bool] = sp.Expr.could_extract_minus_sign
    """Whether a difference is better written the other way round."""
    conditions: list[sp.Basic] = field(default_factory=list)
    broken: list[sp.Basic] = field(default_factory=list)
    """For each series that diverges, the condition that it fails."""
    unknown: list[sp.Expr] = field(default_factory=list)
    """The series whose convergence could not be decided."""

    def close(self, node: sp.Sum, given: Given) -> Parts | Cases:
        index, low, high = node.limits[0]
        return self._by_cases(node.function, index, low, high, without(index, given))

    def _by_cases(
        self, term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr, given: Given
    ) -> Parts | Cases:
        try:
            return self._parts(term, index, low, high, given)
        except Undecided as open_question:
            condition = open_question.condition
        except _ZeroDivisor:
            # The term hides an equality that is known, as mu * D does when D = 1/mu.
            plain, _ = eliminate((term, low, high), given)
            if plain == [term, low, high]:
                return Parts((Piece(term, index, low, high),))
            return self._by_cases(plain[0], index, plain[1], plain[2], given)
        no = self._by_cases(term, index, low, high, (*given, sp.Not(condition)))
        values = solution(condition, given) or {}
        term, low, high = (substitute(each, values, write_out=False) for each in (term, low, high))
        if isinstance(condition, sp.Eq) and not values:
            return Cases(condition, Parts((Piece(term, index, low, high),)), no)
        return Cases(condition, self._by_cases(term, index, low, high, (*given, condition)), no)

    def _parts(
        self, term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr, given: Given
    ) -> Parts:
        count = sp.expand(high - low + 1)
        if is_listed(term, count):
            return Parts((Written(term, index, low, high),))
        term = settle(term, given)
        condition = open_condition(sp.Tuple(*term.atoms(sp.Piecewise)), frozenset([index]))
        if condition is not None and condition.free_symbols <= term.free_symbols:
            holds(sp.Not(condition) if isinstance(condition, sp.Ne) else condition, given)
        is_ordered = low is not -sp.oo and implies(given, high >= low - 1)
        if not is_ordered or not is_defined(term, index, low, high, given):
            return Parts((Piece(term, index, low, high),))
        terms = terms_of(term, index, (*given, *in_range(index, low, high)))
        pieces = tuple(self._piece(each, low, high, given) for each in terms)
        in_numbers = not term.free_symbols - {index}
        can_be_written = count.is_Integer and (in_numbers or count <= _WRITTEN_IF_OPEN)
        if any(type(each) is Piece for each in pieces):
            values = {} if can_be_written else _short_length(count, given)
            if values is not None:
                term, low, high = (substitute(e, values, False) for e in (term, low, high))
                return Parts((Written(term, index, low, high),))
        if all(type(each) is Piece for each in pieces) and pieces:
            return Parts((Piece(term, index, low, high),))
        return Parts(pieces)

    def _piece(self, term: Term, low: sp.Expr, high: sp.Expr, given: Given) -> Piece:
        whole = (term.expr, term.index, low, high)
        if high is sp.oo:
            needed = converges(term, given)
            if needed is None:
                self.unknown.append(term.expr)
                return Piece(*whole)
            widest = converges(term, given, borders=True)
            if widest is not None and widest != needed and not implies(given, needed):
                # A sum that stays open, or is only given a name, also holds on the border.
                piece = self._open(term, low, (*given, widest))
                if piece is not None and decide(widest, given) is not False:
                    self.conditions.append(widest)
                    return piece
                needed = widest if implies(given, widest) else needed
            known = decide(needed, given)
            if known is False:
                self.broken.append(needed)
                inside = (*given, term.index >= low)
                positive = implies(inside, term.polynomial * term.kernel >= 0)
                return Divergent(*whole) if positive else Piece(*whole)
            if known is None:
                self.conditions.append(needed)
                given = (*given, needed)
        if not term.is_hypergeometric:
            return Piece(*whole)
        return self._reduced(term, low, high, given) or self._named(term, low, high, given)

    def _open(self, term: Term, low: sp.Expr, given: Given) -> Piece | None:
        if not term.is_hypergeometric:
            return Piece(term.expr, term.index, low, sp.oo)
        assert term.ratio is not None
        if not reduce_term(term.polynomial, term.ratio, term.index).remainder:
            return None
        piece = self._named(term, low, sp.oo, given)
        return piece if type(piece) is Piece or piece.value.has(sp.hyper) else None

    def _reduced(self, term: Term, low: sp.Expr, high: sp.Expr, given: Given) -> Piece | None:
        assert term.ratio is not None
        index = term.index
        # A kernel with the ratio 1 only seems to move, as x^i (1/x)^i does.
        kernel = sp.powsimp(at(term.kernel, index, low)) if term.ratio == 1 else term.kernel
        scale = term.constant * kernel
        reduction = reduce_term(term.polynomial, term.ratio, index)
        if reduction.lower == 0 or len(reduction.remainder) > 1:
            return None
        rest = None
        if reduction.remainder:
            plain = replace(
                term, constant=term.constant * reduction.remainder[0], polynomial=sp.S.One
            )
            rest = self._named(plain, low, high, given)
            if type(rest) is Piece and not self.reduce_finite:
                return None
        lower = factored(reduction.lower)
        if high is sp.oo and not vanishes(replace(term, polynomial=lower), given):
            return None
        self._divide_by(reduction.divisors, given)
        # With a factorial in the term, books cancel the polynomial against it and shift the index.
        reduced_by = "a shift of the index" if term.ratio.has_free(index) else "summation by parts"
        method = reduced_by if rest else _telescoping_name(term)
        upper = factored(reduction.upper) * scale
        whole, lower = (term.expr, index, low, high), lower * scale
        value = boundary_terms(Piece(*whole), upper, lower, self.reads_negative)
        piece = Telescoped(*whole, value + (rest.value if rest else 0), method, upper, lower, rest)
        return None if piece.value.has(sp.nan, sp.zoo) else piece

    def _divide_by(self, divisors: list[sp.Expr], given: Given) -> None:
        for divisor in divisors:
            if self.special_cases or all(each.is_integer for each in divisor.free_symbols):
                links = tuple(e for e in given if isinstance(e, sp.Eq) and e.lhs.is_Dummy)
                (opened,), _ = eliminate([divisor], links)
                zeros = [plain_condition(sp.Eq(each, 0)) for each in (divisor, opened)]
                if holds(min(zeros, key=sp.count_ops), given):
                    raise _ZeroDivisor

    def _named(self, term: Term, low: sp.Expr, high: sp.Expr, given: Given) -> Piece:
        assert term.ratio is not None
        whole = (term.expr, term.index, low, high)
        first = at(term.expr, term.index, low)
        if term.polynomial != 1:
            if first == 0:
                return Piece(*whole)
            growth = at(term.polynomial, term.index, term.index + 1) / term.polynomial
            term = replace(term, ratio=factored(term.ratio * growth))
        found = recognise(term, low, high, given, self.hypergeometric)
        if found is None or first == 0 or first.has(sp.nan, sp.zoo):
            return Piece(*whole)
        series, skipped = found
        if high is not sp.oo and not skipped.is_Integer:
            return Piece(*whole)
        if not all(implies(given, each > 0) for each in series.bottoms):
            return Piece(*whole)
        piece = as_named(Piece(*whole), series, skipped)
        return Piece(*whole) if piece.value.has(sp.nan, sp.zoo) else piece


def _short_length(count: sp.Expr, given: Given) -> dict[sp.Symbol, sp.Expr] | None:
    """The value that makes `count` a number, if it has only a few. Each gets a branch.

    A size of the model, such as c, is not split into cases for that.
    """
    if len(count.free_symbols) != 1 or not implies(given, count <= _ALWAYS_WRITTEN):
        return None
    splits = not any(each.is_positive for each in count.free_symbols)
    splits = splits and implies(given, count <= _MOST_LENGTHS_SPLIT)
    for length in range(_ALWAYS_WRITTEN, -1, -1):
        pinned = plain_condition(sp.Eq(count, length))
        values = solution(pinned, given)
        if values and (holds(pinned, given) if splits else implies(given, pinned)):
            return values
    return None


def is_listed(term: sp.Expr, count: sp.Expr) -> bool:
    """Whether a sum or product of `count` terms is best done one term at a time."""
    if not count.is_Integer or count < 0:
        return False
    return count <= _ALWAYS_WRITTEN or any(map(is_table, term.atoms(sp.Piecewise)))


def _telescoping_name(term: Term) -> str:
    assert term.ratio is not None
    if term.ratio.has_free(term.index):
        return "telescoping"
    if term.ratio == 1:
        return "a sum of powers" if term.polynomial != 1 else "counting equal terms"
    return "the geometric series" + (" and its derivatives" if term.polynomial != 1 else "")


def closed_form(expr: sp.Expr, given: Given) -> tuple[sp.Expr, list[sp.Basic]]:
    """`expr` with its sums done as far as they go, and the conditions for them to converge."""
    closer = Closer()
    value = rewrite_bound(expr, sp.Sum, given, lambda node, known: closer.close(node, known).value)
    return value, closer.conditions + closer.broken
