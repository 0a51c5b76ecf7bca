"""Which of two equal forms reads better, beyond their sizes."""

from collections.abc import Iterator

import sympy as sp

from symq.tidy.extent import leaves_of
from symq.tidy.size import SHARED_DIVISOR, is_negated, size
from symq.tidy.typical_point import Names
from symq.tidy.variable_changes import is_short_name, is_variable

_LONGEST_INLINED = 17
"""An earlier result that is longer than this is better cited than written out."""
_MINUS = 2
_MIXED = 5
"""The penalty for rho/(mu - lam), which writes one thing in two ways."""
_UNCANCELLED = 3
"""The penalty for two factorials such as (k+1)! and (k-1)! in one formula."""


def weight_of(expr: sp.Basic, names: Names) -> float:
    """The size of `expr`, with a share of each line "where p_0 = ..." that it needs."""
    total, free = size(expr) + _MINUS * is_negated(expr), set(expr.free_symbols)
    for name, form in reversed(names):
        if name in free:
            free |= form.free_symbols
            total += 0.1 if is_short_name(name) else 1.6 * size(form) + 2 if is_short(form) else 1
    arguments = [
        each.args[0] for each in leaves_of(expr) if isinstance(each, sp.factorial | sp.gamma)
    ]
    families = {each.as_coeff_Add()[1] for each in arguments}
    beside = sum(each in arguments for each in sp.Mul.make_args(expr) if each.is_Add)
    total += _UNCANCELLED * (len(arguments) - len(families) + beside)
    return total + mixing(expr, names) + SHARED_DIVISOR * _shares_a_divisor(expr)


def mixing(expr: sp.Basic, names: Names) -> float:
    """The penalty for a sum in the symbols that define a short name, if that name stands beside it.

    A rate, in an exponent or beside the variable of a transform, is not counted.
    """
    free = expr.free_symbols
    short = {name: form.free_symbols for name, form in names if is_short_name(name)}
    both = [own for name, own in short.items() if name in free and len(own) > 1 and own <= free]
    sums = [each.free_symbols - short.keys() for each in _sums_in(expr)] if both else []
    return _MIXED * any(own in sums for own in both)


def _sums_in(expr: sp.Basic) -> Iterator[sp.Expr]:
    """Those that are factors of `expr` or of its terms, at any depth."""
    for part in expr.args[:1] if expr.is_Pow else expr.args if expr.is_Add or expr.is_Mul else ():
        if part.is_Add:
            yield part
        yield from _sums_in(part)


def _shares_a_divisor(expr: sp.Basic) -> bool:
    """Whether it is a sum of fractions with one denominator, or a difference with related ones."""
    if not expr.is_Add:
        return False
    factors = (sp.Mul.make_args(term) for term in expr.args)
    below = [{e for e in each if e.is_Pow and is_negated(e.exp)} for each in factors]
    if all(each == below[0] for each in below):
        return bool(below[0])
    is_difference = len(below) == 2 and sum(map(is_negated, expr.args)) == 1
    return is_difference and bool({e.base for e in below[0]} & {e.base for e in below[1]})


def is_short(form: sp.Expr) -> bool:
    """Whether an earlier result reads better written out than cited, as p_0 = 1 - rho does."""
    branches = [pair.expr for pair in form.args] if form.is_Piecewise else [form]
    return max(map(size, branches)) <= _LONGEST_INLINED and all(
        map(is_short_name, form.free_symbols)
    )


def is_multiplied_out(expr: sp.Expr) -> bool:
    """Whether it has a long sum over a mere monomial."""
    top, bottom = sp.fraction(expr)
    long = any(each.is_Add and len(each.args) > 2 for each in sp.Mul.make_args(top))
    return long and not bottom.is_number and not bottom.has(sp.Add)


def is_standard(expr: sp.Add, found: sp.Expr) -> bool:
    """Whether `found` is the usual form of a polynomial, and so better even if a little longer:
    (K + 1)(K + 2) for K^2 + 3K + 2, and 1 + 2x + 2x^2 for 1 + 2x(1 + x)."""
    leaves = [each for each in leaves_of(expr) if not each.is_Rational]
    if not all(each.is_Symbol for each in leaves) or size(found) >= 1.7 * size(expr):
        return False
    if any(is_variable(each) and _degree(expr, each) > 1 for each in leaves):
        return bool(expr.is_polynomial())
    if found.is_Add or len(expr.args) == 2:
        return len(leaves) == 1 and bool(expr.is_polynomial())
    return bool(all(each.is_integer for each in leaves) or expr.is_polynomial())


def _degree(expr: sp.Expr, symbol: sp.Symbol) -> int:
    if expr.is_Add or expr.is_Mul:
        return (max if expr.is_Add else sum)([_degree(each, symbol) for each in expr.args])
    is_power = expr.is_Pow and expr.exp.is_Integer
    return int(expr.exp) * _degree(expr.base, symbol) if is_power else int(expr == symbol)
