"""Finite sums and products over arrays, whose limits may differ from point to point.

The index runs down a new first axis, a block at a time. Each point picks its own partial sum.
"""

from collections.abc import Set
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symq.kernel.balls.evaluator import MOST_TERMS, peeled
from symq.kernel.balls.ratios import stepping
from symq.kernel.expressions.walker import symbols_in
from symq.numeric.floats import Array, Rounded

if TYPE_CHECKING:
    from symq.numeric.arrays import ArrayEvaluator

_BLOCK = 2**16


@lru_cache(maxsize=1024)
def _parts(node: sp.Sum | sp.Product) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The core of the term, the ratio that leads to it from the one before, and the rest."""
    term, index, _, _ = peeled(node)
    if isinstance(node, sp.Product):
        return term, term, sp.S.One
    found = stepping(term, index)
    return found.core, found.ratio(index - 1), found.rest


def from_fixed_ends(expr: sp.Expr, varying: Set[sp.Symbol]) -> sp.Expr:
    """Turn round each sum of which only the lower limit varies, so that points share its terms."""

    def is_backwards(node: sp.Basic) -> bool:
        if not isinstance(node, sp.Sum) or len(node.limits) > 1:
            return False
        term, index, low, high = peeled(node)
        moves = [not varying.isdisjoint(symbols_in(e) - {index}) for e in (low, high, term)]
        is_integer = low.is_integer and high.is_integer
        return bool(is_integer) and moves == [True, False, False]

    def turned(node: sp.Sum) -> sp.Expr:
        term, index, low, high = peeled(node)
        back = sp.Dummy(integer=True, nonnegative=True)
        return sp.Sum(term.xreplace({index: high - back}), (back, 0, high - low))

    return expr.replace(is_backwards, turned) if expr.has(sp.Sum) else expr


def repeat(at: "ArrayEvaluator", node: sp.Sum | sp.Product) -> Rounded:
    floats, adding = at.floats, isinstance(node, sp.Sum)
    _, index, low, high = peeled(node)
    start = floats.plain(at(low))
    count = floats.add(
        [floats.plain(at(high)), Rounded(1 - start.value, is_integer=start.is_integer)]
    )
    if not count.is_integer:
        return floats.integers(np.nan)
    unknown = ~(count.value <= MOST_TERMS)
    counts = np.where(unknown, 0, np.maximum(count.value, 0)).astype(np.int64)
    core, ratio, rest = _parts(node)
    shape = (-1, *[1] * at.axes)
    width = at.width(peeled(node)[0], index, start.value)
    rows = max(1, min(_BLOCK // width, floats.longest_run))
    total, last = floats.integers(0 if adding else 1), None
    for first in range(0, int(counts.max()), rows):
        steps = np.arange(first, min(first + rows, counts.max())).reshape(shape)
        inner = at.binding(index, floats.integers(start.value + steps))
        factors = inner(ratio)
        if last is None:
            factors = floats.choose(steps == 0, at.binding(index, start)(core), factors)
        cores = floats.partial_products(_spread(factors, steps))
        cores = floats.settled(cores) if last is None else floats.multiply(cores, last)
        last = _row(cores, np.array(len(steps) - 1))
        wanted = np.clip(counts - first - 1, 0, len(steps) - 1)
        if adding:
            terms = cores if rest == 1 else floats.multiply(cores, inner(rest))
            sums, absolute, scale = floats.partial_sums(_spread(terms, steps))
            part = floats.from_absolute(_pick(sums, wanted), _pick(absolute, wanted), scale)
            reached = floats.add([total, floats.settled(part)]) if first else floats.settled(part)
        else:
            reached = _row(cores, wanted)
        active = counts > first
        total = reached if np.all(active) else floats.choose(active, reached, total)
    return floats.without(unknown, total)


def _spread(rows: Rounded, steps: Array) -> Rounded:
    """The same numbers, with a value in every row and for every error and scale."""
    shape = np.broadcast_shapes(*map(np.shape, (steps, rows.value, rows.error, rows.scale)))
    return Rounded(np.broadcast_to(rows.value, shape), rows.error, rows.scale)


def _pick(rows: Array, wanted: Array) -> Array:
    """For each point, the entry in the row that it wants."""
    if np.ndim(wanted) == 0:
        return rows[wanted]
    wanted = wanted.reshape((1,) * (rows.ndim - wanted.ndim) + wanted.shape)
    return np.take_along_axis(rows, wanted, axis=0)[0]


def _row(rows: Rounded, wanted: Array) -> Rounded:
    def part(of: Array) -> Array:
        return _pick(np.broadcast_to(of, rows.value.shape), wanted) if np.ndim(of) else of

    return Rounded(part(rows.value), part(rows.error), part(rows.scale))
