"""How much there is to read in a formula, in units of one symbol."""

from functools import lru_cache

import sympy as sp

from symq.kernel.expressions.quantities import Member

SYMBOL = 1.0
SIGN = 0.5
"""A plus or minus between terms, or a minus in front."""
BRACKETS = 1.5
FRACTION = 1.0
POWER = 0.5
"""An integer exponent."""
SHARED_POWER = 0.6
"""The brackets of (lam t)^n."""
STACKED = 2.0
"""The penalty for a sum of fractions above a line."""
SELF_POWER = 1.5
"""The penalty for c^c, which a better choice of short name avoids."""
UNFACTORED = 3.0
"""The penalty for p - p^2, which says less than p (1 - p)."""
SHARED_DIVISOR = 6.0
"""The penalty for x/(1 - p)^2 - y/(1 - p), a difference that was not taken."""
BURIED_FACTORIAL = 3.0
"""The penalty for each term like c! x in a bracket: a factorial belongs under the line."""
UNIT = 0.3
"""The 1 of 1/x."""


def integer_size(number: int) -> float:
    """The size of an integer, which grows with its digits."""
    return 0.7 + abs(number).bit_length() / 16


@lru_cache(maxsize=16384)
def size(expr: sp.Basic) -> float:
    """How much there is to read in `expr`; of two equal forms the smaller is preferred."""
    if expr.is_Add:
        return _sum_size(expr)
    if expr.is_Mul or expr.is_Pow or expr.is_Rational:
        return _product_size(expr)
    if isinstance(expr, Member):
        return SYMBOL + sum(map(size, expr.arguments)) / 2
    if isinstance(expr, sp.MatrixBase):
        return sum(map(size, expr))
    if isinstance(expr, sp.Piecewise):
        return sum(size(value) + size(when) / 2 + SYMBOL for value, when in expr.args)
    if isinstance(expr, sp.factorial):
        return POWER + SYMBOL + (size(expr.args[0]) - SYMBOL) / 2
    return SYMBOL + sum(map(size, expr.args))


def is_negated(term: sp.Basic) -> bool:
    """Whether a term is written with a minus in front."""
    number = term.args[0] if term.is_Mul else term
    return bool(number.is_Number and number.is_extended_negative)


def _sum_size(expr: sp.Add) -> float:
    numbers = [term.as_coeff_Mul()[0] for term in expr.args]
    signs = SIGN * (sum(not is_negated(each) for each in numbers) - 1)
    shared = abs(numbers[0])
    if shared != 1 and all(abs(each) == shared for each in numbers):
        # SymPy multiplies a lone number into a sum, and the printer takes it out again.
        return size(shared) + _factor_size(expr / shared) if shared.is_Rational else len(numbers)
    return sum(map(size, expr.args)) + abs(signs) + UNFACTORED * _shares_a_factor(expr)


def _shares_a_factor(expr: sp.Add) -> bool:
    shared: set[tuple[sp.Expr, sp.Expr]] | None = None
    for term in expr.args:
        powers = [e.args if e.is_Pow else (e, sp.S.One) for e in sp.Mul.make_args(term)]
        if any(is_negated(exponent) for _, exponent in powers):
            return False
        bases = {(base, e.as_coeff_Add()[1]) for base, e in powers if not base.is_number}
        shared = bases if shared is None else shared & bases
        if not shared:
            return False
    return True


def _factor_size(base: sp.Basic) -> float:
    if not base.is_Add:
        return size(base)
    plain = [each for each in base.args if not is_negated(each)]
    return size(base) + BRACKETS - familiarity(plain == [1], len(plain), len(base.args), size(base))


def familiarity(from_one: bool, added: int, terms: int, total: float) -> float:
    """What a bracket saves by being read as one thing, as 1 - x and mu - lam are."""
    if from_one and added == 1:
        return 1.4
    return 0.8 if (added, terms) == (1, 2) and total <= 3.5 else 0.0


def _product_size(expr: sp.Expr) -> float:
    total, above, below = 0.0, 0, 0
    brackets = {False: 0.0, True: 0.0}
    for factor in sp.Mul.make_args(expr):
        if factor.is_Rational:
            total += SIGN * (factor.p < 0)
            if abs(factor.p) != 1:
                total, above = total + integer_size(factor.p), above + 1
            if factor.q != 1:
                total, below = total + integer_size(factor.q), below + 1
            continue
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        under = is_negated(exponent)
        exponent = -exponent if under else exponent
        above, below = above + (not under), below + under
        total += _factor_size(base)
        if base.is_Add:
            buried = (isinstance(e, sp.factorial) for t in base.args for e in sp.Mul.make_args(t))
            total += BURIED_FACTORIAL * sum(buried)
        if exponent == 1:
            brackets[under] = _factor_size(base) - size(base)
        else:
            total += POWER if exponent.is_Integer else exponent_size(exponent)
            total += SHARED_POWER * bool(base.is_Mul) + SELF_POWER * exponent.has(base)
    if below and expr.is_Mul:
        total += STACKED * sum(e.is_Add and any(map(_is_fraction, e.args)) for e in expr.args)
    if below:  # a sum that is alone above or below the line needs no brackets
        total -= brackets[False] * (above == 1) + brackets[True] * (below == 1)
    return (
        total
        + FRACTION * bool(below)
        + UNIT * (not above and below > 0)
        + integer_size(1) * (not above + below)
    )


def _is_fraction(term: sp.Expr) -> bool:
    return any(each.is_Pow and is_negated(each.exp) for each in sp.Mul.make_args(term))


def exponent_size(exponent: sp.Expr) -> float:
    """An exponent is set small, and needs no brackets."""
    return 0.7 * size(exponent)
