"""Enclosures of roots: of polynomials by Arb's isolation, of other equations by a sign change."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly, fmpz_poly

from symq.budget import admit
from symq.kernel.balls import brackets
from symq.kernel.balls.arithmetic import (
    ZERO,
    Imprecise,
    NoValue,
    Undefined,
    Unsupported,
    Value,
    as_integer,
    ball,
    is_infinite,
    narrowed,
    real,
    sign,
)
from symq.kernel.expressions.walker import symbols_in
from symq.kernel.precision import working_precision
from symq.kernel.rational import guard
from symq.kernel.rational.isolation import complex_roots

if TYPE_CHECKING:
    from symq.kernel.balls.evaluator import Evaluator
    from symq.kernel.expressions.roots import Root

_MOST_DEGREE = 400
_EVEN_STEPS = 16
_POWER_RATE = 2e8
"""The bits of a power of a polynomial that are computed in a second."""
_RATE = 1e7
"""For inexact coefficients: the square of the degree times the precision, for each second."""


class _NotRational(Unsupported):
    pass


def _ratio(at: "Evaluator", node: sp.Expr, variable: sp.Symbol, ring: Any) -> tuple[Any, Any]:
    """A rational function of `variable`, as two polynomials over `ring`."""
    top, bottom = ring([1]), ring([1])
    if node == variable:
        return ring([0, 1]), bottom
    if variable not in symbols_in(node):
        value = at(node)
        if ring is fmpq_poly and type(value) is not fmpq:
            raise _NotRational("a coefficient that is not a fraction")
        return ring([value]), bottom
    if node.is_Pow and variable not in symbols_in(node.exp):
        count = as_integer(at(node.exp))
        if count is not None and abs(count) <= _MOST_DEGREE:
            top, bottom = _ratio(at, node.base, variable, ring)
            _admit_power(top, bottom, abs(count))
            return (top**count, bottom**count) if count >= 0 else (bottom**-count, top**-count)
    if not (node.is_Add or node.is_Mul):
        raise _NotRational("an equation that is not rational")
    top = ring([0]) if node.is_Add else top
    for each in node.args:
        over, under = _ratio(at, each, variable, ring)
        top, bottom = top * under + over * bottom if node.is_Add else top * over, bottom * under
    return top, bottom


def _admit_power(top: Any, bottom: Any, count: int) -> None:
    for each in (top, bottom):
        length = count * max(each.degree(), 0) + 1
        bits = count * each.numer().height_bits() if type(each) is fmpq_poly else ctx.prec
        guard.check_size(length)
        guard.check_bits(bits)
        admit("a power of a polynomial", length * bits / _POWER_RATE)


@lru_cache(maxsize=256)
def _isolated(coefficients: tuple[int, ...], precision: int) -> list[tuple[acb, int]]:
    return complex_roots(fmpz_poly(list(coefficients)))


def _roots(polynomial: Any) -> list[tuple[Value, int]]:
    """Each root with its multiplicity. Rational ones are exact, and real ones are real balls."""
    found: list[tuple[Value, int]] = []
    for factor, times in guard.factor_univariate(polynomial):
        found += [(root, times) for root in _roots_of_irreducible(factor)]
    return found


def _roots_of_irreducible(factor: Any) -> list[Value]:
    integers = tuple(map(int, fmpq_poly(factor).numer().coeffs()))
    if len(integers) == 2:
        return [fmpq(-integers[0], integers[1])]
    return [narrowed(root) for root, _ in _isolated(integers, ctx.prec)]


def sum_over_roots(at: "Evaluator", node: sp.RootSum) -> Value:
    (variable,), term = node.fun.variables, node.fun.expr
    terms = (times * at.binding(variable, root)(term) for root, times in all_roots(at, node))
    return sum(terms, ZERO)


def all_roots(at: "Evaluator", node: sp.RootSum) -> list[tuple[Value, int]]:
    (variable,), polynomial = node.fun.variables, polynomial_of(node)
    try:
        return _roots(_ratio(at, polynomial, variable, fmpq_poly)[0])
    except _NotRational:
        try:
            inexact = _ratio(at, polynomial, variable, acb_poly)[0]
            admit("isolating the roots of a polynomial", inexact.degree() ** 2 * ctx.prec / _RATE)
            found = inexact.roots(tol=arb(2) ** -(ctx.prec // 2), maxprec=2 * ctx.prec)
        except ValueError:
            raise Imprecise("roots that could not be told apart") from None
        return [(root, 1) for root in found]


@lru_cache(maxsize=256)
def polynomial_of(node: sp.RootSum) -> sp.Expr:
    return node.poly.as_expr(node.fun.variables[0])


def indexed_root(node: sp.CRootOf) -> Value:
    coefficients = [fmpq(each.p, each.q) for each in reversed(node.poly.all_coeffs())]
    roots = [root for root, _ in _roots(fmpq_poly(coefficients))]
    reals = sorted((each for each in roots if type(each) is not acb), key=lambda e: ball(e).mid())
    if node.index < len(reals):
        return reals[node.index]
    # SymPy orders the complex roots by its own isolating boxes, so it has to say which is meant.
    near = acb(complex(node.eval_approx(15)))
    return min(roots, key=lambda each: abs(near - each).mid())


def _real_roots(at: "Evaluator", node: "Root") -> list[tuple[Value, Any]]:
    """The roots of a rational equation inside the interval, least first, each with its factor."""
    top, bottom = _ratio(at, node.equation, node.variable, fmpq_poly)
    if top == 0 or bottom == 0:
        raise Undefined("an equation that names no root")
    low, high = at(node.low), at(node.high)
    inside = [
        (root, factor)
        for factor, _ in guard.factor_univariate(top // guard.gcd_univariate(top, bottom))
        for root in _roots_of_irreducible(factor)
        if type(root) is not acb and sign(root - low) > 0 and sign(high - root) > 0
    ]
    return sorted(inside, key=lambda pair: ball(pair[0]).mid())


def minimal_polynomial(at: "Evaluator", node: "Root") -> tuple[list[int], int, int] | None:
    """Its coefficients from the constant up, and how many of its real roots lie below the one
    named: in all, and inside the interval. No coefficients if there is no such root."""
    with working_precision(256):
        try:
            inside = _real_roots(at, node)
        except NoValue:
            return None
        if node.index >= len(inside):
            return [], 0, 0
        root, factor = inside[node.index]
        others = _roots_of_irreducible(factor)
        below = sum(type(each) is not acb and bool(each < root) for each in others)
    coefficients = [int(each) for each in factor.numer().coeffs()]
    if coefficients[-1] < 0:
        coefficients = [-each for each in coefficients]
    return coefficients, below, sum(each == factor for _, each in inside[: node.index])


def named_root(at: "Evaluator", node: "Root") -> Value:
    try:
        inside = _real_roots(at, node)
    except _NotRational:
        return _by_sign_change(at, node)
    if node.index >= len(inside):
        raise Undefined("the equation has no such root")
    return inside[node.index][0]


def _by_sign_change(at: "Evaluator", node: "Root") -> Value:
    def height(place: arb) -> arb:
        return ball(real(at.binding(node.variable, place)(node.equation)))

    low, high = (ball(real(at(each))) for each in (node.low, node.high))
    signs: list[tuple[arb, arb]] = []
    for batch in _probes(low, high):
        for place in batch:
            try:
                value = height(place) if low < place < high else arb(0)
            except (Undefined, Imprecise):
                continue
            if value > 0 or value < 0:
                signs.append((place, value))
        signs.sort(key=lambda pair: pair[0])
        neighbours = pairwise(signs)
        changes = [(*one, *other) for one, other in neighbours if one[1] * other[1] < 0]
        if len(changes) > node.index:
            return _refined(height, *changes[node.index])
    raise (Imprecise if ctx.prec < 500 else Undefined)("no change of sign was found")


def _probes(low: arb, high: arb) -> Iterator[list[arb]]:
    """Exact points across the interval, and then ever nearer to its ends."""

    def point(share: arb, from_low: bool) -> arb:
        near, far, way = (low, high, 1) if from_low else (high, low, -1)
        if is_infinite(near):
            return ((0 if is_infinite(far) else far) - way * (1 / share - 1)).mid()
        return (near + share * (way / (1 - share) if is_infinite(far) else far - near)).mid()

    yield [point(arb(step) / _EVEN_STEPS, True) for step in range(1, _EVEN_STEPS)]
    depth = 6
    while depth < 2**40:
        share = arb(2) ** -depth
        yield [point(share, True), point(share, False)]
        depth = depth * 3 // 2


def _refined(height: Callable[[arb], arb], left: arb, below: arb, right: arb, above: arb) -> arb:
    """A ball round the change of sign between two places, as narrow as the precision allows."""

    def certain(place: arb) -> arb:
        value = height(place)
        if not value.is_finite():
            raise Imprecise("the equation is undefined inside the interval")
        return arb(0) if value.contains(0) else value.mid()

    first = brackets.Bracket(left, below.mid(), right, above.mid())
    last = brackets.narrowed(certain, first, arb(2) ** (8 - ctx.prec), 4 * ctx.prec, exact=arb.mid)
    if last.new_height.is_zero():
        is_exact = height(last.new).is_zero()
        return last.new if is_exact else _around(height, last.new, left, right, bool(below > 0))
    if abs(last.new_height) > abs(below).max(abs(above)) * 2**20:
        raise Undefined("the sign changes at a pole")
    return last.old.union(last.new)


def _around(height: Callable[[arb], arb], place: arb, left: arb, right: arb, falls: bool) -> arb:
    """The narrowest bracket round a point at which the sign is lost in rounding."""
    radius = (abs(place) if place else right - left) * arb(2) ** (4 - ctx.prec)
    way = -1 if falls else 1
    while radius < right - left:
        before, after = (place - radius).mid().max(left), (place + radius).mid().min(right)
        if way * height(before) < 0 < way * height(after):
            return before.union(after)
        radius *= 256
    return left.union(right)
