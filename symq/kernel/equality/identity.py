"""Exact proof that two expressions are equal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count

import sympy as sp
from sympy.logic.boolalg import Boolean

from symq.budget import limits
from symq.errors import LimitError
from symq.kernel.cases.branches import (
    MOST_CASES,
    Given,
    Undecided,
    eliminate,
    one_question,
    open_condition,
    settle,
    table_rows,
)
from symq.kernel.cases.splitting import TooManyCases, explore
from symq.kernel.equality.normal_form import NormalForm
from symq.kernel.equality.sum_relations import sums_related
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import RationalField
from symq.kernel.signs.decider import implies, is_impossible
from symq.kernel.signs.denominators import essential_denominators

_MOST_VALUES_TRIED = 12
_NOT_FINITE = (sp.nan, sp.zoo, sp.oo, -sp.oo)


def proves_equal(left: sp.Basic, right: sp.Basic, given: Sequence[sp.Basic] = ()) -> bool:
    """True only with a proof that left = right wherever `given` holds and both are defined.

    A side that is undefined throughout a branch of the other, or a series that `given` does not
    make converge, gets no proof.

    >>> x = sympy.Symbol("x", positive=True)
    >>> left = (1 - x**2) / (1 - x)
    >>> proves_equal(left, 1 + x), proves_equal(left, 1 + x, [sympy.Eq(x, 1)])
    (True, False)
    """
    left, right = (sp.Integer(side) if isinstance(side, int) else side for side in (left, right))
    if isinstance(left, sp.MatrixBase | sp.Tuple) or isinstance(right, sp.MatrixBase | sp.Tuple):
        shapes = [
            (getattr(side, "shape", None), side.is_scalar or len(side)) for side in (left, right)
        ]
        return shapes[0] == shapes[1] and all(
            proves_equal(*pair, given) for pair in zip(left, right, strict=True)
        )
    if not (isinstance(left, sp.Expr) and isinstance(right, sp.Expr)):
        logical = isinstance(left, Boolean) and isinstance(right, Boolean)
        return bool(left == right or (logical and implies(given, sp.Equivalent(left, right))))
    try:
        return _remembered(left, right, tuple(given), limits.seconds)
    except LimitError:
        return False


@lru_cache(maxsize=4096)
def _remembered(left: sp.Expr, right: sp.Expr, given: Given, seconds: float) -> bool:
    """Results share steps, so a question comes again. More `seconds` may bring a proof."""
    try:
        return _proves(left, right, given, count())
    except (ZeroDivisionError, TypeError):  # TypeError: an undefined value compared
        return False


def _proves(left: sp.Expr, right: sp.Expr, given: Given, cases: Iterator[int]) -> bool:
    """`cases` counts the splits of this proof and of those within it."""

    def job(state: _Case) -> bool:
        return _proves_in_one_case(state, cases)

    def halves(state: _Case, condition: sp.Basic) -> tuple[_Case, _Case]:
        known = state.given
        condition = one_question(condition, known)
        if next(cases) > MOST_CASES or condition in known or sp.Not(condition) in known:
            raise TooManyCases("the cases do not end")
        yes, no = (replace(state, given=(*known, e)) for e in (condition, sp.Not(condition)))
        yes.is_impossible, no.is_impossible = is_impossible(yes.given), is_impossible(no.given)
        # With neither half possible, the condition may divide by zero wherever `known` holds.
        if yes.is_impossible and no.is_impossible and not is_impossible(known):
            raise ZeroDivisionError
        return yes, no

    return all(
        holds for _, holds in explore(job, _Case(left, right, given), halves, 2 * MOST_CASES)
    )


@dataclass
class _Case:
    """Two sides and what is known. Work on them is kept, so that the halves do not repeat it."""

    left: sp.Expr
    right: sp.Expr
    given: Given
    is_impossible: bool = False


def _proves_in_one_case(case: _Case, cases: Iterator[int]) -> bool:
    """Raises Undecided where the case must be split."""
    left, right, given = case.left, case.right, case.given
    if case.is_impossible:
        return True
    if left == right:
        return not left.has(sp.nan, sp.zoo)
    if _cancels(left - right):
        return _is_defined_somewhere(left, right, given)
    (left, right), given = eliminate((left, right), given)
    rows = table_rows(sp.Tuple(left, right))
    if rows:
        return _tables_match(left, right, rows, given, cases)
    left, right = settle(left, given), settle(right, given)
    case.left, case.right, case.given = left, right, given
    if left == right:
        return not left.has(sp.nan, sp.zoo)
    difference = left - right
    if difference.has(sp.DiracDelta) and _impulses_match(difference, given, cases):
        return True
    if not difference.has(sp.Piecewise) and NormalForm(given).is_zero(difference):
        return True
    condition = open_condition(sp.Tuple(left, right))
    if condition is None and _is_zero(difference, given):
        return True
    condition = _near_an_end(difference, given) if condition is None else condition
    if condition is not None:
        raise Undecided(condition)
    return False


def _is_defined_somewhere(left: sp.Expr, right: sp.Expr, given: Given) -> bool:
    """False if an equation among `given` makes a denominator of either side zero."""
    equations = [each for each in given if each.has(sp.Eq)]
    fixed = set().union(*(each.free_symbols for each in equations))
    bases = essential_denominators(left) | essential_denominators(right) if fixed else ()
    at_risk = (each for each in bases if each.free_symbols & fixed)
    return not any(implies(given, sp.Eq(each, 0, evaluate=False)) for each in at_risk)


def _tables_match(
    left: sp.Expr, right: sp.Expr, rows: list[sp.Basic], given: Given, cases: Iterator[int]
) -> bool:
    """Row by row, and then off the table."""
    for row in rows:
        point = {row.lhs: row.rhs}
        there = tuple(substitute(each, point) for each in given)
        ours, theirs = (substitute(side, point) for side in (left, right))
        if sp.false not in there and not _proves(ours, theirs, there, cases):
            return False
    elsewhere = (*given, *map(sp.Not, rows))
    ours, theirs = (side.xreplace(dict.fromkeys(rows, sp.false)) for side in (left, right))
    return is_impossible(elsewhere) or _proves(ours, theirs, elsewhere, cases)


def _cancels(difference: sp.Expr) -> bool:
    field = RationalField(difference)
    if any(each in _NOT_FINITE for each in field.variables):
        return False
    return bool(field.ratio(difference).top.is_zero())


def _is_zero(difference: sp.Expr, given: Given) -> bool:
    if difference.has(sp.Piecewise) and NormalForm(given).is_zero(difference):
        return True
    for form in sums_related(difference, given):
        form = settle(form, given)
        if NormalForm(given).is_zero(form):
            return True
        condition = open_condition(form)
        if condition is not None:
            raise Undecided(condition)
    return False


def _impulses_match(difference: sp.Expr, given: Given, cases: Iterator[int]) -> bool:
    """An impulse's weight counts only at the place of the impulse."""
    impulse = min(difference.atoms(sp.DiracDelta), key=sp.default_sort_key)
    if len(impulse.args) > 1:
        return False
    mark = sp.Dummy(real=True)
    marked = difference.xreplace({impulse: mark})
    smooth = marked.xreplace({mark: sp.S.Zero})
    weight = marked.xreplace({mark: sp.S.One}) - smooth
    at_impulse = (*given, sp.Eq(impulse.args[0], 0))
    return (
        _proves(marked, smooth + mark * weight, given, cases)
        and _proves(smooth, sp.S.Zero, given, cases)
        and _proves(weight, sp.S.Zero, at_impulse, cases)
    )


def _near_an_end(difference: sp.Expr, given: Given) -> sp.Basic | None:
    """An equality to split on, where `given` leaves an integer only a few values."""
    for bound in reversed(given):
        if not isinstance(bound, sp.Le | sp.Lt | sp.Ge | sp.Gt):
            continue
        gap = bound.gts - bound.lts
        if not gap.free_symbols & difference.free_symbols:
            continue
        if not gap.is_integer:
            if implies(given, sp.Eq(gap, 0)):
                return _fresh(sp.Eq(gap, 0), given)
        elif implies(given, gap <= _MOST_VALUES_TRIED):
            for value in range(_MOST_VALUES_TRIED + 1):
                if not is_impossible((*given, sp.Eq(gap, value))):
                    return _fresh(sp.Eq(gap, value), given)
    return None


def _fresh(equality: sp.Basic, given: Given) -> sp.Basic | None:
    return equality if equality.is_Relational and equality not in given else None
