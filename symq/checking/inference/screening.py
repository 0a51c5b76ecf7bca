"""Typed formulas in floats, with the meaning of their names left open.

The search for meanings and slips tries thousands of variants, which exact arithmetic could not
afford. These floats only steer it: a proof or a refutation is confirmed in `confirming`.
"""

import math
import operator
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from symq.checking.namespace import is_name, key_of, own_key
from symq.kernel.balls.brackets import Bracket, narrowed
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.walker import Compiler, outermost
from symq.numeric.plain_floats import FUNCTIONS
from symq.reading.tokens import Approach, Evaluated, Written

TOLERANCE = 2e-6
FAILURES = (ArithmeticError, ValueError, TypeError, RecursionError)
"""How a formula turns out to have no value in floats."""

_MOST_TERMS = 400
_MOST_STEPS = 30_000
_MOST_COMPILED = 20_000
_FAR = 60.0


class Frame(dict[str, Any]):
    """The value of each name by its key, and of each plain symbol by its name after a `$`."""

    def __init__(self) -> None:
        super().__init__()
        self.steps = [0]
        """The terms and nodes spent so far, shared with the frames that are made from this one."""

    def call(self, key: str, member: str, arguments: tuple[float, ...]) -> float:
        """The value of a function. `member` is the key of this very member, such as p_0."""
        raise NotImplementedError

    def moved(self, key: str, value: float) -> "Frame":
        """A frame in which a name has another value, and all that depends on it follows."""
        raise NotImplementedError

    def spend(self) -> None:
        """Count one term, so that nested sums end without regard to the clock."""
        self.steps[0] += 1
        if self.steps[0] > _MOST_STEPS:
            raise OverflowError("too many terms")


Compiled = Callable[[Frame], Any]


def is_close(first: float, second: float, slack: float = 0.0) -> bool:
    """Whether two floats agree to within their accuracy and `slack`."""
    return abs(first - second) <= slack + TOLERANCE * max(abs(first), abs(second)) + 1e-13


def integer(value: float) -> int:
    """The integer that a float stands for."""
    if abs(value - round(value)) > 1e-9:
        raise ValueError("not an integer")
    return round(value)


def _incomplete_gamma(order: float, start: float, end: float) -> float:
    if min(start, end) < 0:  # mpmath may recurse without end there.
        raise ValueError("a negative limit")
    return float(mpmath.gammainc(order, start, end))


_OPERATIONS: dict[type, Callable[..., Any]] = FUNCTIONS | {
    sp.uppergamma: lambda order, start: _incomplete_gamma(order, start, math.inf),
    sp.lowergamma: lambda order, end: _incomplete_gamma(order, 0, end),
    sp.RisingFactorial: lambda base, count: float(mpmath.rf(base, count)),
    sp.FallingFactorial: lambda base, count: float(mpmath.ff(base, count)),
    sp.Eq: lambda left, right: is_close(left, right),
    sp.Ne: lambda left, right: not is_close(left, right),
    sp.Lt: lambda left, right: left < right and not is_close(left, right),
    sp.Gt: lambda left, right: left > right and not is_close(left, right),
    sp.Le: lambda left, right: left < right or is_close(left, right),
    sp.Ge: lambda left, right: left > right or is_close(left, right),
    sp.Not: operator.not_,
    sp.ITE: lambda test, first, second: first if test else second,
}


def slot_of(symbol: sp.Basic) -> str:
    """The key under which a frame holds a name or a plain symbol."""
    return key_of(symbol) if isinstance(symbol, Written) else f"${symbol}"


def compiled(expr: sp.Basic) -> Compiled:
    """A function from a frame to the value. It raises one of `FAILURES` where there is none."""
    if len(_COMPILER.known) > _MOST_COMPILED:
        _COMPILER.known.clear()
    return _COMPILER(expr)


class _FloatCompiler(Compiler):
    operations = _OPERATIONS

    def symbol(self, node: sp.Symbol) -> Compiled:
        return operator.itemgetter(slot_of(node))

    def number(self, node: sp.Basic) -> Compiled:
        value = float(node) if isinstance(node, sp.Expr) else bool(node)
        return lambda frame: value

    def add(self, node: sp.Add) -> Compiled:
        terms = [self(each) for each in node.args]
        return lambda frame: _sum_of([term(frame) for term in terms])

    def power(self, node: sp.Pow) -> Compiled:
        base, exponent = map(self, node.args)
        if node.exp == -1:
            return lambda frame: 1 / base(frame)
        return lambda frame: math.pow(base(frame), exponent(frame))

    def over_range(self, node: sp.Expr) -> Compiled:
        term, variable, first, last = outermost(node)
        body, slot, low, high = self(term), slot_of(variable), self(first), self(last)
        total = {sp.Sum: _series, sp.Product: _product, sp.Integral: _integral}[node.func]
        return lambda frame: total(_bound(body, slot, frame), low(frame), high(frame))

    def other(self, node: sp.Basic) -> Compiled:
        builders = (build for kind, build in _BUILDERS if isinstance(node, kind))
        return next(builders, lambda _: _no_value)(node)

    def undefined(self, at: Frame) -> float:
        return _no_value(at)


_COMPILER = _FloatCompiler({})


def _sum_of(terms: list[float]) -> float:
    """What is left of a cancellation is zero, and not noise that later factors could enlarge."""
    total = sum(terms)
    return 0.0 if abs(total) < 1e-14 * max(map(abs, terms)) else total


def _hypergeometric(expr: sp.hyper) -> Compiled:
    above, below = ([compiled(each) for each in part] for part in (expr.ap, expr.bq))
    argument = compiled(expr.argument)

    def value(frame: Frame) -> float:
        upper, lower = ([each(frame) for each in part] for part in (above, below))
        try:
            return float(mpmath.hyper(upper, lower, argument(frame), maxterms=_MOST_STEPS))
        except (mpmath.libmp.NoConvergence, TypeError):  # TypeError: the value is complex
            return _no_value(frame)

    return value


def _no_value(frame: Frame) -> float:
    raise ValueError("this has no value in floats")


def _call(expr: sp.Expr) -> Compiled:
    key = key_of(expr) if is_name(expr) else f"${expr.func.__name__}"
    member = own_key(expr) if is_name(expr) and all(e.is_number for e in expr.args) else ""
    parts = [compiled(each) for each in expr.args]
    if len(parts) == 1:
        return lambda frame: frame.call(key, member, (parts[0](frame),))
    return lambda frame: frame.call(key, member, tuple(part(frame) for part in parts))


def _bound(body: Compiled, slot: str, frame: Frame) -> Callable[[float], float]:
    def at(value: float) -> float:
        frame.spend()
        outer, frame[slot] = frame.get(slot), value
        try:
            return float(body(frame))
        finally:
            if outer is None:
                del frame[slot]
            else:
                frame[slot] = outer

    return at


def _indices(low: float, high: float) -> Iterable[float]:
    if high - low > _MOST_STEPS:
        raise OverflowError("too many terms")
    return map(float, range(integer(low), integer(high) + 1))


def _product(factor: Callable[[float], float], low: float, high: float) -> float:
    return math.prod(map(factor, _indices(low, high)))


def _series(term: Callable[[float], float], low: float, high: float) -> float:
    if math.isfinite(high):
        return sum(map(term, _indices(low, high)))
    total, last, earlier, negligible = 0.0, 0.0, 0.0, 0
    for count, index in enumerate(_indices(low, low + _MOST_TERMS)):
        if count == 30:
            earlier = abs(last)
        if count == 45 and abs(last) > 0.5 * earlier > 0:
            break
        try:
            last = term(index)
        except OverflowError:
            if count > 20 and abs(last) < 1e-9 * abs(total):
                return total
            raise
        total += last
        negligible = (negligible + 1) * (abs(last) <= 1e-10 * abs(total))
        if negligible > (3 if total else 15):
            return total
    raise OverflowError("the series converges too slowly, or not at all")


def _integral(integrand: Callable[[float], float], low: float, high: float) -> float:
    def inside(point: float) -> float:
        try:
            return integrand(point)
        except OverflowError:
            if abs(point) > _FAR:
                return 0.0
            raise
        except (ZeroDivisionError, ValueError):
            if is_close(point, low) or is_close(point, high):
                return 0.0
            raise

    if math.isinf(high) and math.isfinite(low):
        # An exponential tail is better covered in pieces than by a change of variable.
        total = 0.0
        for start, end in ((0, 10), (10, 70), (70, 400)):
            total += _integral(inside, low + start, low + end)
            if abs(inside(low + end)) * end < 1e-8 * abs(total):
                return total
        raise OverflowError("the integral converges too slowly, or not at all")
    terms = [weight * inside(low + x * (high - low)) for x, weight in _nodes(0.125)]
    fine, coarse = sum(terms), 2 * sum(terms[::2])
    if not abs(fine - coarse) <= 1e-3 * abs(fine) + 1e-12:
        raise OverflowError("the integral is not accurate")
    return fine * (high - low)


@lru_cache
def _nodes(step: float) -> list[tuple[float, float]]:
    """The nodes and weights of the tanh-sinh rule on [0, 1]. Every other one tells its error."""
    places = [k * step for k in range(-round(3 / step), round(3 / step) + 1)]
    angles = [(math.pi / 2 * math.sinh(each), math.pi / 4 * math.cosh(each)) for each in places]
    return [((1 + math.tanh(a)) / 2, step * slope / math.cosh(a) ** 2) for a, slope in angles]


def _derivative(expr: sp.Derivative) -> Compiled:
    *inner, (variable, order) = expr.variable_count
    body = compiled(sp.Derivative(expr.expr, *inner, evaluate=False) if inner else expr.expr)
    slot, count = slot_of(variable), int(order)

    def slope(frame: Frame) -> float:
        def at(value: float) -> float:
            return float(body(frame.moved(slot, value)))

        return slope_at(at, frame[slot], count)

    return slope if count < 3 else _no_value


def slope_at(function: Callable[[float], float], point: float, order: int = 1) -> float:
    """A first or second derivative, by central differences and one step of extrapolation."""

    def difference(step: float) -> float:
        if order == 1:
            return (function(point + step) - function(point - step)) / (2 * step)
        wide, near = (function(point + k * step) + function(point - k * step) for k in (2, 1))
        return (wide - near) / (3 * step**2)

    return (4 * difference(2e-3) - difference(4e-3)) / 3


def _limit(expr: Approach) -> Compiled:
    body, slot, target = compiled(expr.args[0]), slot_of(expr.args[1]), compiled(expr.args[2])

    def value(frame: Frame) -> float:
        def at(place: float) -> float:
            return float(body(frame.moved(slot, place)))

        point = target(frame)
        if isinstance(expr, Evaluated) and math.isfinite(point):
            try:
                return at(point)
            except FAILURES:
                pass
        if math.isinf(point):
            near, far = (at(math.copysign(size, point)) for size in (80.0, 160.0))
            if is_close(near, far, 1e-9):
                return far if abs(far) > 1e-9 else 0.0
            return _extrapolated([at(math.copysign(2e3 * 2**k, point)) for k in range(3)])
        side = int(expr.args[3]) or (1 if point == 0 else -1)
        return _extrapolated([at(point + side * 4e-4 / 2**k) for k in range(3)])

    return value


def _extrapolated(values: list[float]) -> float:
    """The limit of three values whose errors halve each time."""
    first, second = 2 * values[1] - values[0], 2 * values[2] - values[1]
    if abs(first - second) > 1e-4 * max(map(abs, values)) and abs(second) > 1e-6:
        raise OverflowError("the values do not settle")
    limit = (4 * second - first) / 3
    return limit if abs(limit) > 1e-7 else 0.0


def _root(expr: Root) -> Compiled:
    zero, variable, low, high = expr.args[:4]
    body, slot, ends = compiled(zero), slot_of(variable), (compiled(low), compiled(high))

    def value(frame: Frame) -> float:
        at, (left, right) = _bound(body, slot, frame), (end(frame) for end in ends)
        left, right = left + 1e-6, right - 1e-6
        first = Bracket(left, at(left), right, at(right))
        if (first.old_height < 0) == (first.new_height < 0):
            raise ValueError("no change of sign")
        return float(narrowed(at, first, 1e-13).new)

    return value


_BUILDERS: tuple[tuple[Any, Callable[[Any], Compiled]], ...] = (
    (sp.hyper, _hypergeometric),
    (sp.Derivative, _derivative),
    (Approach, _limit),
    (Root, _root),
    (AppliedUndef, _call),
    (sp.MatrixBase, lambda matrix: _entries([compiled(each) for each in matrix])),
)


def _entries(parts: list[Compiled]) -> Compiled:
    """A matrix as a sum of its entries with unrelated weights, which tells two matrices apart."""
    return lambda frame: sum(math.sqrt(k + 1.5) * part(frame) for k, part in enumerate(parts))
