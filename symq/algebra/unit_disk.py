"""The part of a polynomial whose roots lie in the open unit disk, in exact form."""

import math
from collections.abc import Callable, Mapping, Sequence

import flint
import sympy as sp

from symq.algebra.subset_field import subset_field
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.roots import Root
from symq.kernel.precision import working_precision
from symq.kernel.rational.functions import coefficients, factored, factors
from symq.kernel.rational.isolation import complex_roots
from symq.kernel.signs.decider import implies, sign
from symq.kernel.signs.unit_circle import Factor, NamedRoot, Split, without_root

_PRECISION = 512
_LARGEST_TOWER = 8


def counted(
    polynomial: sp.Expr, x: sp.Symbol, points: Sequence[Mapping[sp.Symbol, sp.Expr]]
) -> list[Factor]:
    """The factors, with the number of roots in the disk, which must be the same at all points."""
    found = []
    for base, times in factors(polynomial)[1]:
        if base.has(x):
            digits = tuple(coefficients(base, x) or ())
            counts = {_count(digits, point) for point in points}
            if len(counts) != 1:
                raise OutOfReach("which roots lie in the unit disk depends on the parameters")
            found.append(Factor(digits, times, counts.pop()))
    return found


def _count(digits: Sequence[sp.Expr], point: Mapping[sp.Symbol, sp.Expr]) -> int:
    values = [each.xreplace(point) for each in digits]
    exact = [each if each.is_Rational else sp.Rational(each.evalf(120)) for each in values]
    with working_precision(_PRECISION):
        roots = complex_roots(flint.fmpq_poly([flint.fmpq(e.p, e.q) for e in exact]).numer())
        return sum(times for root, times in roots if abs(root) < 1)


def split(
    found: Sequence[Factor],
    x: sp.Symbol,
    given: Sequence[sp.Basic],
    name: Callable[[int, int], sp.Symbol],
    one_generator: bool = False,
    prefer_outside: bool = False,
) -> Split:
    """Name the fewest roots that the part inside needs. `name(k, count)` makes the k-th name.

    With `prefer_outside`, a quadratic is split by the reciprocal of its root outside the disk.
    """
    cut = [each for each in found if 0 < each.inside < each.degree]
    single = all(each.inside in (1, each.degree - 1) for each in cut)
    numeric = all(digit.is_Rational for each in cut for digit in each.coefficients)
    large = len(cut) > 1 and math.prod(each.degree for each in cut) > _LARGEST_TOWER
    result, parts = Split(found), {}
    if numeric and cut and (one_generator or large or not single):
        theta = name(0, 1)
        whole = [([int(digit) for digit in each.coefficients], each.inside) for each in cut]
        relation, low, high, inner = subset_field(whole, theta)
        result.roots.append(
            NamedRoot(theta, Root(relation, theta, low, high), relation, "generator")
        )
        for each, digits in zip(cut, inner, strict=True):
            parts[each] = sp.Add(*(digit * x**power for power, digit in enumerate(digits)))
    elif not single:
        worst = max(cut, key=lambda each: min(each.inside, each.degree - each.inside))
        raise OutOfReach(
            f"it needs {worst.inside} of the roots of a polynomial of degree {worst.degree}, "
            "which can be named only once the rates are numbers, with no square roots in them"
        )
    else:
        for place, each in enumerate(cut):
            root, backwards = name(place, len(cut)), each.inside > 1
            backwards = backwards or (prefer_outside and each.degree == 2)
            value = _lone_root(each.coefficients[:: -1 if backwards else 1], x, given)
            role = "outside" if backwards else "inside"
            result.roots.append(NamedRoot(root, value, each.at(root, backwards), role))
            parts[each] = without_root(each, 1 / root, x) if backwards else x - root
    for each in found:
        whole_factor = each.at(x) / each.coefficients[-1] if each.inside else sp.S.One
        result.parts.append(parts.get(each, whole_factor))
    return result


def _lone_root(digits: Sequence[sp.Expr], x: sp.Symbol, given: Sequence[sp.Basic]) -> sp.Expr:
    """The one root in the disk, which is therefore real."""
    side = sign(digits[1], given) if len(digits) == 3 else None
    if side is not None:
        # Of two real roots, the smaller in size.
        last, middle, first = (-side * each for each in digits)
        square, rest = sp.S.One, sp.S.One
        number, parts = factors(middle**2 - 4 * first * last)
        for base, power in parts:
            taken = power // 2 if implies(given, base > 0) else 0
            square, rest = square * base**taken, rest * base ** (power - 2 * taken)
        root = square * sp.sqrt(number * rest)
        if square == 1 and rest.free_symbols:
            whole = middle**2 - 4 * first * last
            root = sp.sqrt(min(whole, sp.expand(whole), key=sp.count_ops))
        return (-middle - root) / factored(2 * first)
    positive = implies(given, sp.Lt(digits[0] * sp.Add(*digits), 0))
    polynomial = sp.Add(*(each * x**power for power, each in enumerate(digits)))
    return Root(polynomial, x, 0 if positive else -1, 1)
