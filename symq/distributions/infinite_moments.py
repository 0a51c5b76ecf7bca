"""Formulas in moments that may be infinite, where a weight of 0 cancels an infinite moment."""

import sympy as sp

from symq.derivation import Working
from symq.kernel import Condition, prose
from symq.kernel.facts import named_in
from symq.kernel.rational.functions import linear_root
from symq.kernel.signs.decider import decide, implies
from symq.theorems.probability import infinite_if_weighted, infinite_moment


def with_infinite_moments(work: Working) -> Working | None:
    """Go on from a last line that grows with its moments; None if all of them are finite.

    >>> mixed = sq.Mixture(["p", "1 - p"], [sq.Pareto(1), sq.Exponential(2)])
    >>> [mixed.mean().subs(p=p).expr for p in (0, 1)]
    [1/2, oo]
    """
    named = sorted(named_in(work.right), key=str)
    cases = {each: _cases(work.facts.unfold(each)) for each in named}
    infinite = {each: found for each, found in cases.items() if found is not None}
    if not infinite:
        return None
    marks = {each: sp.Dummy(positive=True) for each in infinite}
    formula = work.facts.unfold(work.right.xreplace(marks))
    weights = {each: _vanishing(work, formula.diff(mark)) for each, mark in marks.items()}
    for each, (_, when) in infinite.items():
        if when is sp.true and not weights[each]:
            return work.apply(
                infinite_moment(each), work.left, prose("Since {} is infinite,", each)
            )
    finite = formula.xreplace({marks[each]: value for each, (value, _) in infinite.items()})
    terms = [(infinite[each][1], weights[each]) for each in infinite]
    tested = sp.Tuple(*(each for when, weight in terms for each in (when, *weight)))
    by_name = {each.name: each for each in tested.free_symbols if not each.is_positive}
    finite = work.tidied(finite)
    finite = finite.xreplace({e: by_name.get(e.name, e) for e in finite.free_symbols})
    value = infinite_if_weighted(finite, terms).conclusion().value
    if isinstance(value, sp.Piecewise) and isinstance(when := value.args[0].cond, sp.Eq):
        for symbol in sorted(when.free_symbols, key=str)[:1]:
            if (root := linear_root(when.lhs - when.rhs, symbol)) is not None:
                finite = work.tidied(finite.xreplace({symbol: root}))
    return work.apply(infinite_if_weighted(finite, terms), work.left)


def _cases(value: sp.Expr) -> tuple[sp.Expr, sp.Basic] | None:
    """The value where it is finite, and the condition under which it is not."""
    if value is sp.oo:
        return sp.S.Zero, sp.true
    if isinstance(value, sp.Piecewise) and len(value.args) == 2 and value.args[1].expr is sp.oo:
        return value.args[0].expr, ~value.args[0].cond
    return None


def _vanishing(work: Working, weight: sp.Expr) -> list[sp.Expr]:
    """The factors of `weight` that may be 0.

    A symbol is taken as positive, yet `subs` accepts 0 for it. A probability therefore gets a
    twin that may be 0, and any other symbol a constraint that refuses that value.
    """
    found = []
    for factor in sp.Mul.make_args(sp.numer(sp.factor(weight))):
        base = factor.base if factor.is_Pow else factor
        if base.has(sp.Dummy):
            continue
        if base.is_Symbol and base.is_positive and not base.is_integer:
            if implies(work.given, base <= 1):
                found.append(sp.Symbol(base.name, nonnegative=True))
            else:
                nonzero = sp.Gt(base, 0, evaluate=False)
                work.scope.constraints.append(Condition(nonzero, "the moment is infinite"))
        elif not decide(sp.Ne(base, 0), work.given):
            found.append(base)
    return found
