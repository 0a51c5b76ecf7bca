"""Whether the two sides of a link agree in floats, under one assignment of meanings."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import sympy as sp

from symq.checking.decimals import half_unit, inexact_decimals, lone_decimal
from symq.checking.inference import roles
from symq.checking.inference.equations import open_names
from symq.checking.inference.instances import COUNT, Instance, scatter
from symq.checking.inference.notation import Assignment, Defined, Meaning, Unbound, Value, slot_for
from symq.checking.inference.screening import FAILURES, Frame, compiled, is_close, slope_at
from symq.checking.namespace import key_of, names_in
from symq.reading.tokens import Approach, Written

INTEGER_SYMBOLS = frozenset("ijklmncKMN")
_SWEEP = (2, 5, 1, 3, 4, 6, 0, 7, 9, 12)
"""The values of an index. The first two lie below and above the number of servers."""
_SIZES = {role: Written(f"°{role}", real=True) for role in ("servers", "capacity", "population")}
SIZE_NAMES: Assignment = {key_of(name): role for role, name in _SIZES.items()}
_COSTLY_POINT = 300
_FREE_RANGES = {"lam": (0.2, 0.55), "mu": (0.7, 1.4)}


@dataclass(frozen=True)
class Link:
    """One `left = right`, with the ranges that it is, or may be, stated for."""

    left: sp.Expr
    right: sp.Expr
    conditions: tuple[sp.Basic, ...] = ()
    nearby: tuple[sp.Basic, ...] = ()
    is_approximate: bool = False

    @cached_property
    def names(self) -> tuple[sp.Basic, ...]:
        return tuple(dict.fromkeys((*open_names(self.left), *open_names(self.right))))

    @cached_property
    def case_variables(self) -> set[sp.Basic]:
        """The names that the cases of the right side are told apart by."""
        cases = (when for each in self.right.atoms(sp.Piecewise) for _, when in each.args)
        return {name for each in cases for name in each.atoms(Written)}

    @cached_property
    def indices(self) -> tuple[str, ...]:
        """The keys of the names that are used as integers, those in a subscript first."""
        return tuple(dict.fromkeys((*_indices(self.left), *_indices(self.right))))


@lru_cache(maxsize=8192)
def _indices(expr: sp.Expr) -> tuple[str, ...]:
    calls = [each for each in open_names(expr) if each.args]
    counted = [each for each in calls if "#" in each.name.replace(">#", "").replace("<=#", "")]
    counted += [sp.Tuple(*each.limits) for each in expr.atoms(sp.Sum, sp.Product)]
    counted += expr.atoms(sp.factorial, sp.binomial)
    in_calls = {key_of(e) for each in calls for e in each.atoms(Written)}
    found = {key_of(e) for each in counted for e in each.atoms(Written)}
    found |= {key_of(each) for each in expr.atoms(Written)} & INTEGER_SYMBOLS
    return tuple(sorted(found, key=lambda key: (key not in in_calls, key)))


@dataclass
class Setting:
    """An assignment, and the instances of the model in which it is tried."""

    assignment: Assignment
    instances: Sequence[Instance | None] = (None,) * COUNT
    default: Callable[[str], Meaning] = field(default=lambda slot: Unbound.FREE)
    """The meaning of a slot that the assignment leaves out."""
    effort: list[int] = field(default_factory=lambda: [0])
    """Counts the terms that its points have taken."""

    def meaning(self, slot: str) -> Meaning:
        if slot not in self.assignment:
            return SIZE_NAMES.get(slot) or self.default(slot)
        return self.assignment[slot]


class Point(Frame):
    """The values of the names at one point: one instance, and one draw of the free names."""

    def __init__(self, setting: Setting, link: Link, place: int, draw: int) -> None:
        super().__init__()
        self.setting, self.link, self.place, self.draw = setting, link, place, draw
        self.instance = setting.instances[place]
        self.fixed: dict[str, float] = {}
        self.active: frozenset[str] = frozenset()

    @property
    def swept(self) -> str | None:
        return swept(self.link, self.setting)

    def __missing__(self, slot: str) -> float:
        if slot.startswith("$"):
            return float(slot.lstrip("$_"))  # A decimal that is held apart is named by its digits.
        self[slot] = value = self._value(slot, self.setting.meaning(slot), ())
        return value

    def call(self, key: str, member: str, arguments: tuple[float, ...]) -> float:
        if member in self.fixed:
            return self.fixed[member]
        own = self.setting.assignment.get(member, Unbound.FAMILY)
        if own is not Unbound.FAMILY and member not in self.active:
            return self._value(member, own, ())
        meaning = self.setting.meaning(key)
        if meaning is Unbound.FREE and "'/1" in key:
            plain = key.replace("'/1", "/1")
            return slope_at(lambda point: self.call(plain, "", (point,)), arguments[0])
        return self._value(key, meaning, arguments)

    def _value(self, slot: str, meaning: Meaning, arguments: tuple[float, ...]) -> float:
        if isinstance(meaning, str):
            if self.instance is None:
                raise ValueError("there is no model")
            return self.instance.value(meaning, arguments)
        if isinstance(meaning, Value):
            return meaning.number
        if isinstance(meaning, Defined) and slot not in self.active:
            inner = self.with_values(
                dict(zip(map(key_of, meaning.name.args), arguments, strict=True))
                if arguments
                else {}
            )
            inner.active |= {slot}
            return float(compiled(meaning.body)(inner))
        return _free_function(slot, self.place, arguments) if arguments else self._free(slot)

    def _free(self, slot: str) -> float:
        if slot == self.swept:
            return float(self.draw)
        fraction = scatter(slot, self.place, self.draw)
        if slot in self.link.indices or slot in INTEGER_SYMBOLS:
            return float(1 + int(6 * fraction))
        low, high = _FREE_RANGES.get(slot, (0.15, 0.85))
        return low + (high - low) * fraction

    def with_values(self, values: dict[str, float]) -> "Point":
        """The same point with some names, members or decimals at other values."""
        new = Point(self.setting, self.link, self.place, self.draw)
        new.instance, new.steps, new.active = self.instance, self.steps, self.active
        new.fixed = self.fixed | values
        new.update({slot: each for slot, each in self.items() if slot[0] == "$"}, **new.fixed)
        return new

    def moved(self, key: str, value: float) -> "Point":
        self.spend()
        new, role = self.with_values({key: value}), self.setting.meaning(key)
        if self.instance is not None and isinstance(role, str) and roles.is_parameter(role):
            new.instance = self.instance.moved(role, value)
        return new


@lru_cache(maxsize=65_536)
def _free_function(slot: str, place: int, arguments: tuple[float, ...]) -> float:
    """A smooth function with no special property, which decays so that its series converge."""
    point = sum(each * (1 + 0.37 * k) for k, each in enumerate(arguments))
    height, phase = 0.3 + 0.5 * scatter(slot, place), 6 * scatter(place, slot)
    return height * (1.2 + 0.5 * math.sin(0.9 * point + phase)) * math.exp(-0.7 * point) / 1.7


def swept(link: Link, setting: Setting) -> str | None:
    """The free integer that takes each small value in turn."""
    free = (e for e in link.indices if setting.assignment.get(e, Unbound.FREE) is Unbound.FREE)
    return next(free, None)


class Sample(NamedTuple):
    """Both sides at one point."""

    point: Point
    left: float
    right: float
    agrees: bool


def _slack(side: sp.Expr, point: Point, value: float) -> float:
    """How far rounding, in the side's decimals and in the values of its names, could move it."""
    radii = {f"${e}": (float(e.name), float(half_unit(e))) for e in inexact_decimals(side)}
    for slot, each in point.setting.assignment.items():
        if isinstance(each, Value) and each.radius:
            radii[slot] = each.number, each.radius
    total = 0.0
    for slot, (middle, radius) in radii.items():
        ends = (compiled(side)(point.with_values({slot: middle + e})) for e in (radius, -radius))
        total += max(abs(each - value) for each in ends)
    return total


_VALUES: dict[tuple[Any, ...], float | None] = {}
_MOST_VALUES = 50_000


def _side_at(side: sp.Expr, point: Point) -> float:
    """A side's value. Most trials change only the other side, so a costly value is kept."""
    if point.fixed or not _is_costly(side):
        return float(compiled(side)(point))
    meanings = _meanings_behind(side, point.setting, frozenset())
    instance = point.instance if any(isinstance(each, str) for _, each in meanings) else None
    key = side, meanings, instance, point.place, point.draw, point.link.indices, point.swept
    if key not in _VALUES:
        if len(_VALUES) > _MOST_VALUES:
            _VALUES.clear()
        try:
            _VALUES[key] = float(compiled(side)(point))
        except FAILURES:
            _VALUES[key] = None
    if (value := _VALUES.get(key)) is None:
        raise ValueError("it has no value here")
    return value


@lru_cache(maxsize=8192)
def _is_costly(side: sp.Expr) -> bool:
    return bool(side.has(sp.Sum, sp.Product, sp.Integral, sp.Derivative, Approach))


def _meanings_behind(
    side: sp.Expr, setting: Setting, active: frozenset[str]
) -> tuple[tuple[str, Meaning], ...]:
    found: list[tuple[str, Meaning]] = []
    for slot in _slots(side):
        meaning = setting.assignment.get(slot) or setting.meaning(slot)
        found.append((slot, meaning))
        if isinstance(meaning, Defined) and slot not in active:
            found += _meanings_behind(meaning.body, setting, active | {slot})
    return tuple(found)


@lru_cache(maxsize=8192)
def _slots(side: sp.Expr) -> tuple[str, ...]:
    return tuple({slot: None for e in names_in(side) for slot in (slot_for(e), key_of(e))})


def sample_at(link: Link, point: Point, rounding: bool) -> Sample | None:
    """None if the point is outside the link's range, or a side has no finite value there."""
    try:
        if not all(holds(each, point) is not False for each in link.conditions):
            return None
        right, left = _side_at(link.right, point), _side_at(link.left, point)
        if not math.isfinite(left - right):
            return None
        agrees = is_close(left, right)
        if rounding and not agrees:
            inner, outer = _slack(link.left, point, left), _slack(link.right, point, right)
            is_cut = lone_decimal(link.right) is not None and abs(left) > abs(right)
            outer = max(outer * (1.998 if is_cut else 1), _integer_slack(link))
            agrees = is_close(left, right, inner + outer)
    except FAILURES:
        return None
    return Sample(point, left, right, agrees)


def _integer_slack(link: Link) -> float:
    """An integer may be a rounded value too, and `2.8 ≈ 3` may have been rounded either way."""
    if not link.right.is_Integer or link.right == 0 or link.left.is_Integer:
        return 0.0
    size = abs(float(link.right))
    if link.is_approximate:
        zeros = len(str(link.right)) - len(str(link.right).rstrip("0"))
        return max(min(10.0**zeros / 2, size / 20), 0.999 if size > 1 else 0.2)
    return 0.5 if size >= 10 else size / 100


def holds(condition: sp.Basic, point: Point) -> bool | None:
    """None if the condition cannot be evaluated."""
    try:
        return bool(compiled(condition)(point))
    except FAILURES:
        return None


def samples(link: Link, setting: Setting, rounding: bool = False) -> Iterator[Sample]:
    """The link at each point where it has a value."""
    is_open = swept(link, setting) is not None or Unbound.FREE in setting.assignment.values()
    draws = _SWEEP if swept(link, setting) or link.conditions or link.nearby else _SWEEP[:3]
    patience: float = 9 if link.conditions else 3
    for place in range(len(setting.instances)):
        for draw in draws if is_open else _SWEEP[:1]:
            point = Point(setting, link, place, draw)
            sample = sample_at(link, point, rounding)
            setting.effort[0] += point.steps[0]
            if sample is not None:
                patience = math.inf
                yield sample
            # A link that has no value at its first points, or a costly one, is given up.
            patience -= 1 + 9 * (point.steps[0] > _COSTLY_POINT)
            if patience < 0:
                return


class Agreement(NamedTuple):
    """The link holds, at so many `points`, in `region`."""

    region: tuple[sp.Basic, ...]
    points: int


def agreement(link: Link, setting: Setting, rounding: bool = False) -> Agreement | bool:
    """Where the link holds; else whether it could be evaluated at all."""
    seen: list[Sample] = []
    index = swept(link, setting)
    has_regions = index is not None or bool(link.nearby)
    for sample in samples(link, setting, rounding):
        seen.append(sample)
        differing = sum(not each.agrees for each in seen)
        hopeless = differing == len(seen) >= (2 if index and not link.nearby else 6)
        if hopeless or (differing and not has_regions):
            return True
    for region in _regions(link, index, setting.instances[0] is not None):
        inside = [e for e in seen if all(holds(each, e.point) for each in region)]
        telling = sum(abs(each.left) > 1e-9 or link.right == 0 for each in inside)
        draws = len({each.point.draw for each in inside})
        enough = telling >= min(len(setting.instances), 2) and (not region or draws > 1)
        if enough and all(each.agrees for each in inside):
            return Agreement(region, len(inside))
    return any(not each.agrees for each in seen)


def _regions(link: Link, index: str | None, has_model: bool) -> Iterator[tuple[sp.Basic, ...]]:
    """Where a formula may be meant, if its range is left to the reader; the widest first."""
    inner: list[tuple[sp.Basic, ...]] = [(), *((each,) for each in link.nearby)]
    if index is None:
        yield from inner
        return
    state = next((e for e in link.names if key_of(e) == index), Written(index, real=True))
    servers, *tops = _SIZES.values()
    ends: list[tuple[sp.Basic, ...]] = [()]
    if has_model:
        ends += [(bound,) for top in tops for bound in (state <= top, state < top)]
        if state not in link.case_variables and not any(e.has(state) for e in link.conditions):
            inner += [(state <= servers,), (state < servers,), (state >= servers,)]
            inner += [(state > servers,)]
    for part in inner:
        for end in ends:
            yield from ((*part, *end), (*part, *end, state >= 1))
