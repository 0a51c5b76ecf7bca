"""Named roots over arrays: found in floats, then held between two points of certain sign."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symq.kernel.balls.brackets import Bracket, narrowed
from symq.kernel.expressions.roots import Root
from symq.kernel.rational.functions import coefficients, factored
from symq.numeric.floats import Array, Rounded

if TYPE_CHECKING:
    from symq.numeric.arrays import ArrayEvaluator

_FEW_POINTS = 8
_HIGHEST_DEGREE = 12
_SHARES = (*(2.0**-k for k in (900, 200, 50, 12)), 0.25, 0.5, 0.75)
_SHARES += tuple(1 - 2.0**-k for k in (4, 7, 11, 16))
_MOST_STEPS = 80


@lru_cache(maxsize=256)
def _descartes(node: Root) -> tuple[sp.Expr, ...] | None:
    """Expressions whose signs change once only if the interval holds exactly one root."""
    x = node.variable
    top = sp.fraction(factored(node.equation))[0]
    listed = coefficients(top, x)
    if listed is None or len(listed) > _HIGHEST_DEGREE + 1:
        return None
    degree = len(listed) - 1
    parts = (
        each * (node.low + node.high * x) ** power * (1 + x) ** (degree - power)
        for power, each in enumerate(listed)
    )
    return tuple(each for each in coefficients(sp.Add(*parts), x) or () if each != 0)


def named_root(at: "ArrayEvaluator", node: Root) -> Rounded | None:
    """The first root of each point's equation; None if that is better left to Arb."""
    floats = at.floats
    if node.index or at.width(node, node.variable, 0) <= _FEW_POINTS:
        return None
    low, high = at.real(node.low).value, at.real(node.high).value
    if np.any(np.isinf(high - low)) or node.equation.has(sp.Integral, Root):
        return None
    unsure = np.False_
    if node.equation.is_rational_function(node.variable):
        tests = _descartes(node)
        if not tests:
            return None
        signs = np.broadcast_arrays(*(np.sign(floats.real(at(each)).value) for each in tests))
        unsure = np.sum(abs(np.diff(signs, axis=0)), axis=0) != 2

    def height(place: Array) -> Array:
        """The equation's value; 0 where its sign is not sure."""
        inner = at.binding(node.variable, Rounded(place))
        terms = [inner.real(each) for each in sp.Add.make_args(node.equation)]
        rounding = (len(terms) - 1) * floats.unit
        value = sum(each.value for each in terms)
        error = sum(abs(each.value) * (each.error + rounding) for each in terms)
        return np.where(abs(value) <= error, 0, value)

    left = right = below = above = floats.kind(math.nan)
    for share in _SHARES:
        place = low + floats.kind(share) * (high - low)
        value = np.where(place > low, height(place), np.nan)
        searching = np.isnan(right)
        crossed = searching & (value * np.sign(below) < 0)
        right, above = np.where(crossed, place, right), np.where(crossed, value, above)
        moved = searching & ~crossed & (abs(value) > 0)
        left, below = np.where(moved, place, left), np.where(moved, value, below)
    first = Bracket(left, below, right, above)
    root = narrowed(height, first, 4 * floats.unit, _MOST_STEPS, where=np.where, some=np.any).new
    error = np.full(root.shape, np.inf)
    for radius in floats.unit * 8.0 ** np.arange(1, 9):
        before, after = (np.sign(height(root + way * radius * abs(root))) for way in (-1, 1))
        error = np.where(np.isinf(error) & (before * after < 0), 2 * radius, error)
        if not np.any(np.isinf(error) & ~np.isnan(root)):
            break
    return floats.without(unsure, floats.trusted(root, error))
