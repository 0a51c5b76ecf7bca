"""Closed forms that a search suggests to the test of equality, each checked before it is used."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symq.kernel.cases.branches import Given, in_range, without
from symq.kernel.equality import sum_relations
from symq.kernel.equality.identity import proves_equal
from symq.kernel.rules.sums import PartialProduct, is_sound, total_of
from symq.kernel.signs.decider import is_impossible
from symq.kernel.sums.certificates import Cases, Parts, Piece, Reduction
from symq.kernel.sums.terms import at


@dataclass(frozen=True)
class SumSearch:
    """The search routines for sums and products. Nothing that they return is trusted.

    >>> SumSearch(lambda *_: None, lambda *_: sympy.nan, lambda *_: None).close(None, ()) is None
    True
    """

    close: Callable[[sp.Sum, Given], Parts | Cases | None]
    multiply: Callable[[sp.Expr, sp.Symbol, sp.Expr, sp.Expr, sp.Symbol, Given], sp.Expr]
    reduce: Callable[[sp.Expr, sp.Expr, sp.Symbol], Reduction]


def use_search(search: SumSearch) -> None:
    """Let the test of equality ask `search` for closed forms. `symq.algebra.sums` calls this.

    >>> from symq.algebra.sums import SEARCH
    >>> use_search(SEARCH)
    """
    sum_relations.forms = _Checked(search)


class _Checked(sum_relations.CheckedForms):
    def __init__(self, search: SumSearch) -> None:
        self._search = search

    def of_sum(self, node: sp.Sum, given: Given) -> sp.Expr:
        found = self._search.close(node, given)
        if found is None or (total := total_of(found)) == node:
            return node
        index, low, high = node.limits[0]
        # Where a divisor in a real parameter vanishes, an identity follows by continuity.
        divisors = {e.base for e in total.atoms(sp.Pow) if e.exp.is_negative}
        generic = [
            sp.Ne(each, 0)
            for each in divisors
            if each.free_symbols <= node.free_symbols
            and not all(symbol.is_integer for symbol in each.free_symbols)
        ]
        known = (*without(index, given), *(each for each in generic if each is not sp.true))
        if generic and is_impossible(known):
            return node
        whole = Piece(node.function, index, low, high)
        return total if is_sound(found, whole, known) else node

    def of_product(self, node: sp.Product, given: Given) -> sp.Expr:
        index, low, high = node.limits[0]
        end = sp.Dummy("m", integer=True)
        form = self._search.multiply(node.function, index, low, sp.oo, end, given)
        closed = at(form, end, high)
        # A stretch beyond `high` may have no value at all.
        if closed.has(sp.nan, sp.zoo) or closed == node:
            return node
        return closed if _by_induction(node, form, end, given) else node

    def reduction(self, polynomial: sp.Expr, ratio: sp.Expr, index: sp.Symbol) -> Reduction | None:
        found = self._search.reduce(polynomial, ratio, index)
        return found if found.is_sound(polynomial, ratio, index) else None


def _by_induction(node: sp.Product, form: sp.Expr, end: sp.Symbol, given: Given) -> bool:
    """Whether `form` is the product up to each `end`. It may hold products that are left open."""
    index, low, high = node.limits[0]
    if not form.has(sp.Product):
        return PartialProduct(end, high, form).is_sound(node, given)
    # Each open product stands for a symbol, so that the check does not come back here.
    marks = {each: sp.Dummy() for each in form.atoms(sp.Product)}
    if any(each.limits[0][1:] != (low, end) or each.function.has(end) for each in marks):
        return False
    grown = {each: mark * at(each.function, each.limits[0][0], end) for each, mark in marks.items()}
    before = form.xreplace(marks)
    step = at(before, end, end - 1) * at(node.function, index, end)
    start = at(before.xreplace(dict.fromkeys(marks.values(), sp.S.One)), end, low - 1)
    return proves_equal(start, sp.S.One, given) and proves_equal(
        form.xreplace(grown), step, (*given, *in_range(end, low, high))
    )
