"""A product as it is written: its sign, what is above the line and below, and what follows."""

import math
import re
from dataclasses import dataclass, field
from itertools import combinations

import sympy as sp

from symq.kernel.expressions.quantities import ShortName, family_of
from symq.kernel.expressions.written import Increment
from symq.render.decimals import Decimals, in_full
from symq.render.order import LARGE_OPERATORS, ordered_factors
from symq.tidy.size import is_negated, size
from symq.tidy.typical_point import Point

_MOST_TERMS_TURNED = 60
_LONG_NUMBER = 10**7
_HIGH_POWER = 8
_OTHER_TIMES = ("u", "x", "y", "tau")
_LARGEST_PRIME = 200
_LARGEST_REST = 10**4
_FACTORIALS = {math.factorial(k): k for k in range(9, 400)}
"""SymPy works 20! out at once, but beside a^20 it is read as 20!."""


@dataclass
class Shape:
    negative: bool = False
    above: list[sp.Expr] = field(default_factory=list)
    below: list[sp.Expr] = field(default_factory=list)
    after: list[sp.Expr] = field(default_factory=list)
    """Factors that read better beside the fraction than on top of it."""
    before: list[sp.Expr] = field(default_factory=list)
    under_top: list[sp.Expr] = field(default_factory=list)
    """Divisors that are written within the numerator, so that it reads as a term of a sum."""


def as_written(expr: sp.Basic) -> bool:
    """Whether a sum or product holds numbers that were left uncombined on purpose."""
    if not (expr.is_Add or expr.is_Mul):
        return False
    numbers = [each.is_Number or (each.is_Pow and _is_held_power(each)) for each in expr.args]
    return any(numbers[1:]) or any(each.func is expr.func for each in expr.args)


def _is_held_power(power: sp.Pow) -> bool:
    return bool(power.base.is_Number and power.exp.is_Integer)


def is_linear_in_unknowns(expr: sp.Basic) -> bool:
    """Whether it is a sum such as the side of a balance equation, to be read term by term."""
    if not expr.is_Add:
        return False
    terms = [each for each in expr.args if not each.is_number]
    unknowns = ([e for e in sp.Mul.make_args(each) if _is_unknown(e)] for each in terms)
    return bool(terms) and all(len(each) == 1 for each in unknowns)


def is_weighted_mean(expr: sp.Add) -> bool:
    """Whether it is a mixture such as E[X]/3 + 2 E[Y]/3, whose weights are to stay in sight."""
    weights, parts = zip(*(each.as_coeff_Mul() for each in expr.args), strict=True)
    return sum(weights) == 1 and all(family_of(each) is not None for each in parts)


def _is_unknown(factor: sp.Basic) -> bool:
    family = family_of(factor)
    return not (family is None or isinstance(family, ShortName) or "mathbb" in family.name)


def content(expr: sp.Add, typed: Decimals = None) -> tuple[sp.Rational, sp.Expr]:
    """The number that SymPy multiplied into a sum, and that sum: 2 - 2*rho is 2 (1 - rho)."""
    if len(expr.args) > _MOST_TERMS_TURNED or as_written(expr):
        return sp.S.One, expr
    numbers = [each.as_coeff_Mul()[0] for each in expr.args]
    if not all(each.is_Rational for each in numbers) or any(map(as_written, expr.args)):
        return sp.S.One, expr
    shared = sp.Rational(math.gcd(*(e.p for e in numbers)), math.gcd(*(e.q for e in numbers)))
    mixed = len({each.q for each in numbers}) > 1
    mixed = mixed or bool(typed is not None and in_full(shared))
    if shared != 1 and (mixed or any(sp.denom(each / shared) != 1 for each in expr.args)):
        shared = sp.S.One
    shared = -shared if all(each < 0 for each in numbers) else shared
    return shared, expr if shared == 1 else sp.Add(*(each / shared for each in expr.args))


def _flat(expr: sp.Expr) -> list[sp.Expr]:
    return [part for each in expr.args for part in _flat(each)] if expr.is_Mul else [expr]


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return base if exponent == 1 else sp.Pow(base, exponent, evaluate=False)


def shape_of(
    expr: sp.Expr, point: Point, in_exponent: bool = False, typed: Decimals = None
) -> Shape:
    """Differences are turned so that they are positive, unless that only adds a minus sign."""
    held = as_written(expr)
    shape, number = Shape(), sp.S.One
    turnable: list[tuple[list[sp.Expr], int]] = []
    for factor in _flat(expr):
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if factor.is_Rational and (not held or factor == -1):
            number *= factor
            continue
        if factor.is_Number and factor.is_extended_negative and not shape.above:
            number, base = -number, -factor
        under = all(map(is_negated, sp.Add.make_args(exponent)))
        if base.is_Symbol and base.is_integer and exponent.has(base):
            under = under or point.value(exponent) < 0  # c^(n-c) stands with c!
        side, exponent = (shape.below, -exponent) if under else (shape.above, exponent)
        if base.is_Add and exponent.is_Integer and not held and not as_written(base):
            shared, plain = content(base, typed)
            if exponent == 1 or shared == -1:
                number, base = number * shared ** (-exponent if under else exponent), plain
            if _is_backwards(base, point, exponent == 2):
                if under or in_exponent or exponent % 2 == 0:
                    number, base = number * sp.S.NegativeOne**exponent, -base
                else:
                    turnable.append((side, len(side)))
        is_idle = base == 1 and exponent == 1 and not under and expr.args[-1:] != (factor,)
        if not is_idle or all(each.is_Number for each in expr.args):
            side.append(_power(base, exponent))
    while turnable and (number < 0 or len(turnable) > 1):
        side, place = turnable.pop()
        base, exponent = side[place].args if side[place].is_Pow else (side[place], sp.S.One)
        side[place], number = _power(-base, exponent), -number
    if number < 0 and (spot := _less_a_number(shape.above)) is not None and not held:
        shape.above[spot], number = -shape.above[spot], -number
    shape.negative = bool(number < 0)
    if not held:
        _make_binomial(shape)
        number = _with_root_of_two_pi(shape, number)
        _join_square_roots(shape)
        number = _with_one_base(shape, number)
        _with_one_exponent(shape)
        _as_geometric(shape, number, typed)
        shape.above, shape.below = (ordered_factors(_merged(e)) for e in (shape.above, shape.below))
        if in_exponent:
            is_transform = any(each.is_Symbol and each.name == "s" for each in shape.above)
            shape.above.sort(key=lambda each: _is_a_time(each, is_transform))
    is_rate = in_exponent and not expr.free_symbols
    if typed is not None and _take_decimal(shape, abs(number), typed, is_rate):
        number = sp.S.One
    for side, whole in ((shape.above, abs(number.p)), (shape.below, number.q)):
        is_linear = side is shape.above and all(each.is_Symbol for each in side)
        if whole in _FACTORIALS and expr.free_symbols and not (is_linear and not shape.below):
            side.insert(0, sp.factorial(_FACTORIALS[whole], evaluate=False))
        elif whole != 1:
            side[:0] = _as_powers(whole, expr)
    if shape.below and not in_exponent and not held:
        _move_aside(shape)
        _show_term_over_sum(shape)
    return shape


def _take_decimal(
    shape: Shape, number: sp.Rational, typed: frozenset[sp.Rational], is_rate: bool
) -> bool:
    """Put the coefficient in as a decimal, unless it is part of a formula, as in t^2/2."""
    if 1 / number in typed and number not in typed and number.q != 1 and shape.above:
        shape.below.insert(0, sp.UnevaluatedExpr(1 / number))
        return True
    is_plain = not shape.below and (
        number.p != 1 or is_rate or all(map(_takes_a_weight, shape.above))
    )
    if (
        (is_plain or number in typed)
        and in_full(number, typed)
        and not any(map(is_surd, shape.above))
    ):
        shape.above.insert(0, sp.UnevaluatedExpr(number))
        return True
    return False


def is_surd(factor: sp.Basic) -> bool:
    """Whether it is the root of a number, which a decimal would make look approximate."""
    return bool(factor.is_Pow and factor.base.is_Integer and factor.exp is sp.S.Half)


def _takes_a_weight(factor: sp.Expr) -> bool:
    if factor.is_Pow:
        return bool(factor.base.is_number)
    is_moment = factor.is_Symbol and re.match(r"\\mathbb.*\^|E[A-Z]", factor.name)
    return not (is_moment or isinstance(factor, sp.Add | sp.UnevaluatedExpr))


def _is_a_time(factor: sp.Expr, is_transform: bool) -> bool:
    """Whether it follows its rate in an exponent, as t does; a random time follows s."""
    if factor.is_Symbol:
        is_random = is_transform and re.fullmatch(r"[A-Z](_.*)?", factor.name)
        return bool(is_random) or factor.name in _OTHER_TIMES
    return is_transform and factor.is_Add and any(str(e) in ("t", "-t") for e in factor.args)


def _less_a_number(factors: list[sp.Expr]) -> int | None:
    """The place of a factor such as p - 1, which can take a minus sign into itself."""
    for place, each in enumerate(factors):
        if each.is_Add and len(each.args) == 2:
            number, rest = each.as_coeff_Add()
            x = rest.as_coeff_Mul()[1]
            if number < 0 and x.is_Symbol and not (x.is_integer or x.is_Dummy):
                return place
    return None


def _with_one_base(shape: Shape, number: sp.Rational) -> sp.Rational:
    """Undoes SymPy's 5^n/2^n and 2^(1-n)/2, and gives the number that is left."""
    for power in [e for e in shape.above if e.is_Pow and e.base.is_Integer and e.free_symbols]:
        place, (base, exponent) = shape.above.index(power), power.args
        under = (e for e in shape.below if e.is_Pow and e.base.is_Integer and e.exp == exponent)
        shift, rest = exponent.as_coeff_Add()
        if (other := next(under, None)) is not None and math.gcd(base, other.base) == 1:
            shape.above[place] = _power(base / other.base, exponent)
            shape.below.remove(other)
        elif shift.is_Integer and shift > 0 and base > 1 and number.q == base**shift:
            shape.above[place], number = _power(base, rest), number * base**shift
    return number


def _with_one_exponent(shape: Shape) -> None:
    """Undoes SymPy's 5^n t^n for (5t)^n."""
    for side, way in ((shape.above, 1), (shape.below, -1)):
        for power in [e for e in side if e.is_Pow and e.base.is_Rational and e.exp.is_Symbol]:
            alike = [e for e in shape.above if e.is_Pow and e.exp == power.exp and e != power]
            if len(alike) == 1 and alike[0].base.is_Symbol and power.base > 0:
                whole = _power(alike[0].base * power.base**way, power.exp)
                shape.above[shape.above.index(alike[0])] = whole
                side.remove(power)


def _as_geometric(shape: Shape, number: sp.Rational, typed: Decimals) -> None:
    """1/(2 * 4^n) as (1/2)(1/4)^n, where it is not the only fraction."""
    powers = [each.as_base_exp() for each in shape.below]
    if not all(base.is_Integer and exponent.is_Symbol for base, exponent in powers):
        return
    bases = [each.base for each in shape.above if each.is_Pow and each.base.is_Rational]
    is_alone = number.q == 1 and len(powers) == 1 and typed is None
    if any(each.q != 1 for each in bases) or not (shape.above or is_alone):
        shape.above += [_power(1 / base, exponent) for base, exponent in powers]
        shape.below = []


def _as_powers(whole: int, product: sp.Expr) -> list[sp.Expr]:
    """SymPy works (2 mu)^40 out at once, but beside mu^40 the number is read as 2^40."""
    exponents = (e.exp for e in product.args if e.is_Pow and e.exp.is_Integer and e.free_symbols)
    if whole >= _LONG_NUMBER and (exponent := max(map(abs, exponents), default=0)) >= _HIGH_POWER:
        counts = {p: sp.multiplicity(p, whole) for p in sp.primerange(_LARGEST_PRIME)}
        base = math.prod(p ** ((k + 2) // int(exponent)) for p, k in counts.items())
        times = sp.multiplicity(base, whole) if base > 1 else 0
        if (rest := whole // base**times) < _LARGEST_REST:
            return [*[sp.Integer(rest)] * (rest != 1), _power(sp.Integer(base), sp.Integer(times))]
    return [sp.Integer(whole)]


def _make_binomial(shape: Shape) -> None:
    """N!/(n! (N - n)!) as a binomial coefficient."""
    below = sorted((e for e in shape.below if isinstance(e, sp.factorial)), key=size)
    for first, second in combinations(below, 2):
        whole = sp.factorial(first.args[0] + second.args[0])
        if whole in shape.above:
            shape.above[shape.above.index(whole)] = sp.binomial(whole.args[0], first.args[0])
            shape.below = [each for each in shape.below if each not in (first, second)]
            return


def _with_root_of_two_pi(shape: Shape, number: sp.Rational) -> sp.Rational:
    """Undoes SymPy's sqrt(2)/(2 sqrt(pi)) for 1/sqrt(2 pi), and gives the number that is left."""
    two, pi = (_power(each, sp.S.Half) for each in (sp.Integer(2), sp.pi))
    if two not in shape.above or pi not in shape.below or number.q % 2:
        return number
    shape.above.remove(two)
    shape.below[shape.below.index(pi)] = _power(2 * sp.pi, sp.S.Half)
    return 2 * number


def _join_square_roots(shape: Shape) -> None:
    """The square roots of symbols as one root, which SymPy takes apart."""

    def roots(side: list[sp.Expr]) -> list[sp.Expr]:
        halves = (each for each in side if each.is_Pow and each.exp is sp.S.Half)
        return [each for each in halves if each.base.is_Atom and each.base.is_positive]

    above, below = roots(shape.above), roots(shape.below)
    if len(above + below) > 1 and above and any(not e.base.is_Number for e in above + below):
        inside = sp.Mul(*(each.base for each in above)) / sp.Mul(*(each.base for each in below))
        shape.above = [each for each in shape.above if each not in above]
        shape.below = [each for each in shape.below if each not in below]
        shape.above.append(sp.Pow(inside, sp.S.Half, evaluate=False))


def _merged(factors: list[sp.Expr]) -> list[sp.Expr]:
    """rho rho^K as rho^(K+1), which SymPy leaves apart."""
    found: dict[sp.Expr, sp.Expr] = {}
    for factor in factors:
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        found[base] = found[base] + exponent if base in found else exponent
    if len(found) == len(factors):
        return factors
    return [_power(base, exponent) for base, exponent in found.items() if exponent != 0]


def _is_backwards(base: sp.Add, point: Point, is_squared: bool) -> bool:
    if len(base.args) > _MOST_TERMS_TURNED or not any(map(is_negated, base.args)):
        return False
    if is_squared and (logs := [each for each in base.args if each.has(sp.log)]):
        return is_negated(logs[0])  # (ln t - mu)^2 has no sign to go by.
    if held := base.atoms(sp.UnevaluatedExpr):
        return point.value(base.xreplace({each: each.args[0] for each in held})) < 0
    # Which of two counts is the greater is rarely known, and n - c reads as well as c - n.
    counts = all(each.is_integer for each in base.free_symbols) and not base.is_number
    return point.value(base) < 0 and not (counts and not any(e.is_Number for e in base.args))


def _move_aside(shape: Shape) -> None:
    if any(each.has(*LARGE_OPERATORS, sp.exp) for each in shape.below):
        return
    # A ratio of two sums of fractions stays one fraction.
    is_ratio = len(shape.above) == len(shape.below) == 1 and shape.below[0].is_Add
    is_ratio = is_ratio and not shape.above[0].has(*LARGE_OPERATORS, sp.Piecewise)
    if is_ratio and has_fraction(shape.below[0]):
        return
    numeric = all(each.is_number for each in shape.below)
    for factor in list(shape.above):
        base = factor.base if factor.is_Pow else factor
        tall = base.has(*LARGE_OPERATORS, sp.Piecewise, Increment) or (
            not isinstance(base, sp.Function) and has_fraction(base)
        )
        others = [e for e in shape.above if e is not factor and not e.has(*LARGE_OPERATORS)]
        if isinstance(factor, sp.binomial):
            shape.above.remove(factor)
            shape.before.append(factor)
        elif tall or (isinstance(factor, sp.exp) and (numeric or others)):
            shape.above.remove(factor)
            shape.after.append(factor)


def _show_term_over_sum(shape: Shape) -> None:
    """(a^c/c!) over the sum of a^i/i!, as Erlang's loss formula is written."""
    sums = [each for each in shape.below if each.has(sp.Sum)]
    factorials = [each for each in shape.below if isinstance(each, sp.factorial)]
    is_share = len(sums) == 1 and factorials and len(shape.below) == len(factorials) + 1
    if is_share and shape.above and sums[0].has(sp.factorial):
        shape.below, shape.under_top = sums, factorials


def has_fraction(expr: sp.Expr) -> bool:
    if expr.is_Add or expr.is_Mul:
        return any(map(has_fraction, expr.args[:_MOST_TERMS_TURNED]))
    return bool((expr.is_Pow and is_negated(expr.exp)) or (expr.is_Rational and expr.q != 1))
