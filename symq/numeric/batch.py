"""Many points at once: in floats, then in wider floats, then in Arb, each taking what is left."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq

from symq.kernel.balls.arithmetic import NoValue, ball
from symq.kernel.balls.evaluator import Record
from symq.kernel.expressions.walker import symbols_in
from symq.kernel.precision import working_precision
from symq.numeric.arrays import ArrayEvaluator, Pass
from symq.numeric.balls.evaluator import Evaluator
from symq.numeric.conditions import truth_at
from symq.numeric.enclosures import as_sympy
from symq.numeric.floats import Array, Floats, Rounded, as_fraction
from symq.numeric.point import Point, value_at
from symq.numeric.rationals import simplest_rational
from symq.numeric.scaled import ScaledFloats
from symq.numeric.sums import from_fixed_ends

_CONSTANT_BITS = 160
_SHARED_BITS = (_CONSTANT_BITS, 1400)
"""The second is enough to cancel all the way down to the least float."""
_BLOCK = 2**14
_CELLS = 2**23
_SHORT = 10**12
_UNDERFLOW = arb(2) ** -1076


def exact(value: object, as_typed: bool = False) -> object:
    """A float's own value or, `as_typed`, the short fraction that was rounded to it."""
    if not isinstance(value, float):
        return value
    typed = simplest_rational(value, is_computed=False) if as_typed else Fraction(_SHORT)
    if abs(typed.numerator) < _SHORT and typed.denominator < _SHORT**2:
        return fmpq(typed.numerator, typed.denominator)
    return as_fraction(value)


def _holds(condition: sp.Basic, point: Point) -> bool:
    truth = truth_at(condition, {key: as_sympy(value) for key, value in point.items()}, True)
    if truth is None and condition.is_Relational:
        # The limit serves where a side reads 0/0, and a side that is out of reach raises its error.
        difference = value_at(condition.lhs - condition.rhs, point)
        return not math.isnan(difference) and bool(condition.func(difference, 0.0))
    return bool(truth)


class Batch:
    """`size` points. A value is one number, or a flat array of floats or of exact numbers."""

    def __init__(self, values: Mapping[sp.Symbol, object], size: int) -> None:
        self.size = size
        self.arrays = {k: v for k, v in values.items() if isinstance(v, np.ndarray)}
        self.scalars = {k: v for k, v in values.items() if k not in self.arrays}
        self.border = np.zeros(size, dtype=bool)
        """Points within rounding of the edge of a case or a condition, which are read as typed."""
        with working_precision(_CONSTANT_BITS):
            known = {key: exact(value) for key, value in self.scalars.items()}
            known = {k: v if type(v) is fmpq else Evaluator({})(v) for k, v in known.items()}
        self._fixed = Evaluator(known, Record(estimating=True))
        self._finer: dict[int, Evaluator] = {_CONSTANT_BITS: self._fixed}

    def given(self, place: int) -> dict[sp.Symbol, object]:
        return self.scalars | {key: array.item(place) for key, array in self.arrays.items()}

    def point(self, place: int) -> Point:
        return {key: exact(value, self.border[place]) for key, value in self.given(place).items()}

    def _blocks(
        self, nodes: Sequence[sp.Basic], floats: Floats, places: Array, weight: int
    ) -> Iterator[tuple[Array, ArrayEvaluator]]:
        """An evaluator for each block of `places`, or of all points if that is None."""
        used = frozenset().union(*map(symbols_in, nodes))
        arrays = {key: array for key, array in self.arrays.items() if key in used}
        if any(each.dtype == object for each in arrays.values()):
            return
        count = self.size if places is None else len(places)
        step = max(64, min(_BLOCK, _CELLS // weight)) if arrays else max(count, 1)
        constants: dict[sp.Basic, Rounded] = {}
        for first in range(0, count, step):
            block = slice(first, first + step) if places is None else places[first : first + step]
            numbers = {
                key: Rounded(
                    array[block].astype(floats.kind, copy=False), is_integer=bool(key.is_integer)
                )
                for key, array in arrays.items()
            }
            yield block, ArrayEvaluator(numbers, self._fixed, Pass(floats, constants))

    def holds(self, condition: sp.Basic, among: Array = None) -> Array:
        """Where the condition holds, for the places `among` or for all."""
        holds, unsure = np.ones(self.size, dtype=bool), np.zeros(self.size, dtype=bool)
        unsure[slice(None) if among is None else among] = True
        floats = Floats()
        with working_precision(_CONSTANT_BITS), floats.watching():
            for block, at in self._blocks([condition], floats, among, 1):
                holds[block], unsure[block] = at.holds(condition)
                if np.any(at.shared.border):
                    self.border[block] |= at.shared.border & unsure[block]
        decided: dict[object, bool] = {}
        for place in np.flatnonzero(unsure).tolist():
            key = self._key(condition, place)
            if key not in decided:
                decided[key] = _holds(condition, self.point(place))
            holds[place] = decided[key]
        return holds

    def _key(self, node: sp.Basic, place: int) -> object:
        used = (array.item(place) for key, array in self.arrays.items() if key in symbols_in(node))
        return node, bool(self.border[place]), *used

    def values(
        self, entries: Sequence[sp.Expr], among: Array, weight: int, tolerance: float
    ) -> Array:
        """A row of values for each entry. `weight` is the number of parts that the entries have."""
        entries = [from_fixed_ends(each, self.arrays.keys()) for each in entries]
        found = np.full((len(entries), self.size), np.nan)
        typed = self.border.copy()
        places = among
        for floats in (Floats(), ScaledFloats()):
            with working_precision(_CONSTANT_BITS), floats.watching():
                for block, at in self._blocks(entries, floats, places, weight):
                    for row, entry in zip(found, entries, strict=True):
                        row[block] = floats.to_doubles(at(entry), tolerance)
                    if isinstance(floats, ScaledFloats):
                        self.border[block] |= at.shared.border
            missing = np.isnan(found).any(axis=0) if len(found) > 1 else np.isnan(found[0])
            places = np.flatnonzero(missing) if among is None else among[missing[among]]
            if not len(places):
                break
        found[:, typed] = np.nan
        if typed.any():
            places = np.union1d(
                places, np.flatnonzero(typed) if among is None else among[typed[among]]
            )
        done: dict[object, float] = {}
        for place in places.tolist():
            for row, entry in zip(found, entries, strict=True):
                if np.isnan(row[place]):
                    key = self._key(entry, place)
                    if key not in done:
                        done[key] = self._by_arb(entry, place)
                    row[place] = done[key]
        return found

    def _by_arb(self, entry: sp.Expr, place: int) -> float:
        """First with what is already known of the fixed parameters, which is often enough."""
        point = self.point(place)
        if self.arrays and not self.border[place] and all(type(e) is fmpq for e in point.values()):
            with suppress(NoValue):
                for bits in _SHARED_BITS:
                    found = self._sharing(entry, point, bits)
                    if type(found) is not arb or not found.is_finite():
                        break
                    if found.rel_accuracy_bits() > 56:
                        return float(found)
                    if abs(found) < _UNDERFLOW:
                        return 0.0
                    if not entry.has(sp.Sum) or entry.has(sp.Integral, sp.oo):
                        break
        return value_at(entry, point)

    def _sharing(self, entry: sp.Expr, point: Point, bits: int) -> Any:
        if bits not in self._finer:
            fixed = {key: point[key] for key in self.scalars}
            self._finer[bits] = Evaluator(fixed, Record(estimating=True))
        at = self._finer[bits]
        # A size is bound last, so that a sum up to it is kept for the other sizes.
        for key in sorted(self.arrays, key=lambda each: bool(each.is_integer)):
            at = at.binding(key, point[key])
        with working_precision(bits):
            return ball(at(entry))
