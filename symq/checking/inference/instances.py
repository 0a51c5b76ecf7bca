"""A candidate model, and its instances: the model with a number for each parameter."""

import math
import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import mpmath
import sympy as sp

from symq.budget import attempt, limits
from symq.checking.inference import roles
from symq.checking.inference.screening import FAILURES, Compiled, Frame, compiled, integer
from symq.checking.symbol_meanings import Interpretation
from symq.checking.targets import Subject
from symq.errors import SymqError

COUNT = 3
_TYPICAL = {
    "lam": (0.93, 1.31, 0.57),
    "mu": (1.27, 0.79, 1.73),
    "ES": (0.79, 1.27, 0.58),
    "EA": (1.87, 2.93, 1.61),
    "EX": (1.7, 2.3, 1.5),
    "c": (3, 4, 2),
    "K": (7, 9, 6),
    "N": (10, 11, 9),
}
_SHAPES = (2.7, 1.6, 3.9)
_MOMENT = re.compile(r"\$E([A-Z]\w*?)(\d)")
_HEADROOM = 1.6
_LARGEST_SIZE = 170
Constraint = tuple[str, float]
"""A role, and the value that it is to have."""


@lru_cache(maxsize=65_536)
def scatter(*seeds: object) -> float:
    """A number in (0, 1) that depends only on the seeds, and has no simple relation to others."""
    return (zlib.crc32(repr(seeds).encode()) * 0.6180339887 % 9973 + 0.5) / 9974


@dataclass(eq=False)
class Family:
    """A model in symbols, with each role compiled once."""

    subject: Subject
    _formulas: dict[tuple[str, int], Compiled | None] = field(default_factory=dict)
    _interpretations: dict[str, Interpretation | None] = field(default_factory=dict)

    def interpretation(self, role: str) -> Interpretation | None:
        if role not in self._interpretations:
            self._interpretations[role] = roles.interpretation_of(self.subject, role)
        return self._interpretations[role]

    def formula(self, role: str, arity: int) -> Compiled | None:
        """The role in the parameters and in the arguments `$0`, `$1`; None if there is none."""
        if (role, arity) not in self._formulas:
            found = attempt(limits.seconds / 10, lambda: self._derived(role, arity), None)
            self._formulas[role, arity] = found
        return self._formulas[role, arity]

    def _derived(self, role: str, arity: int) -> Compiled | None:
        interpretation = self.interpretation(role)
        kind = {"integer": True} if is_counted(role) else {"nonnegative": True}
        try:
            answer = interpretation and interpretation.answer(
                *(sp.Symbol(str(k), **kind) for k in range(arity))
            )
        except (SymqError, TypeError):
            return None
        return compiled(answer.value) if answer and isinstance(answer.value, sp.Expr) else None

    def has(self, role: str, arity: int = 0) -> bool:
        # The probability of an empty system is known even where the other members are not.
        return self.formula(role, arity) is not None or (role, arity) == ("number.pmf", 1)


def is_counted(role: str) -> bool:
    """Whether the argument of a role is a number of jobs."""
    holder, _, question = role.rpartition(".")
    counts = holder in ("number", "queue_length", "seen_by_arrival", "arrivals_in_service")
    return role in ("birth_rate", "death_rate") or (counts and question not in ("pgf", "lst"))


class Instance:
    """A model at one point of its parameters. A general distribution is a gamma distribution."""

    def __init__(self, family: Family, numbers: Mapping[str, float]) -> None:
        self.family, self.numbers = family, dict(numbers)
        self._known: dict[tuple[str, tuple[float, ...]], float | None] = {}

    def value(self, role: str, arguments: tuple[float, ...] = ()) -> float:
        """Raises a ValueError where the role has no value."""
        key = role, arguments
        if key not in self._known:
            try:
                self._known[key] = self._computed(role, arguments)
            except (*FAILURES, KeyError):
                self._known[key] = None
        if (found := self._known[key]) is None:
            raise ValueError("the model has no such value")
        return found

    def _computed(self, role: str, arguments: tuple[float, ...]) -> float | None:
        if arguments and is_counted(role) and integer(arguments[0]) < 0:
            return None
        if role == "number.pmf" and arguments == (0,):
            return self.value("prob_empty")
        formula, frame = self.family.formula(role, len(arguments)), self.frame()
        frame.update({f"${place}": each for place, each in enumerate(arguments)})
        return None if formula is None else float(formula(frame))

    def frame(self) -> Frame:
        frame = _ModelFrame()
        frame.update(self.numbers)
        return frame

    def holds(self, conditions: Sequence[sp.Basic]) -> bool:
        try:
            return all(compiled(each)(self.frame()) for each in conditions)
        except (*FAILURES, KeyError):
            return False

    def constrained(self, constraints: Sequence[Constraint]) -> "Instance":
        """The nearest instance that meets the constraints, but for any that cannot be met."""
        found, kept = self, list[Constraint]()
        for role, value in sorted(constraints, key=lambda each: each[0] not in roles.SIZES):
            if role in roles.SIZES:
                found = found._with_size(role, value)
            elif (moved := found._solved([*kept, (role, value)])) is not None:
                found, kept = moved, [*kept, (role, value)]
        return found

    def moved(self, role: str, value: float) -> "Instance":
        """The instance with one role changed. A load moves with the arrival rate alone."""
        if role in ("arrival_rate", "load", "offered_load") and "$lam" in self.numbers:
            return self._scaled({"$lam": math.log(value / self.value(role))})
        if role in roles.SIZES and value > _LARGEST_SIZE:
            raise OverflowError("the size is too large for floats")
        return self.constrained([(role, value)])

    def _with_size(self, role: str, value: float) -> "Instance":
        interpretation = self.family.interpretation(role)
        answer = interpretation and interpretation.answer()
        symbols = sorted(answer.value.free_symbols, key=str) if answer else []
        if not symbols or not float(value).is_integer() or not 0 <= value <= _LARGEST_SIZE:
            return self
        slot = f"${symbols[0]}"
        numbers = self.numbers | {slot: self.numbers[slot] + value - self.value(role)}
        for small, large in (("$c", "$K"), ("$K", "$N"), ("$c", "$N")):
            if numbers.get(small, 0) > numbers.get(large, math.inf):
                numbers |= {small: numbers[large]} if slot == large else {large: numbers[small] + 3}
        if role == "servers" and "$lam" in numbers and value:
            numbers["$lam"] *= value / self.value(role)
        return Instance(self.family, numbers)

    def _solved(self, constraints: list[Constraint]) -> "Instance | None":
        """Gauss-Newton steps in the logarithms, which take one step for a product of powers."""
        sizes = {f"${each}" for each in self.family.subject.symbols if each.is_integer}
        slots = [slot for slot in self.numbers if slot not in sizes]
        found = self
        try:
            for _ in range(12):
                errors = found._errors(constraints)
                if max(map(abs, errors)) < 1e-11:
                    return found
                nudged = (found._scaled({slot: 1e-6})._errors(constraints) for slot in slots)
                columns = [[(b - a) / 1e-6 for a, b in zip(errors, e, strict=True)] for e in nudged]
                steps = _least_step(columns, errors)
                found = found._scaled(dict(zip(slots, steps, strict=True)))
        except FAILURES:
            return None
        return None

    def _errors(self, constraints: list[Constraint]) -> list[float]:
        return [math.log(self.value(role) / value) for role, value in constraints]

    def _scaled(self, logarithms: Mapping[str, float]) -> "Instance":
        moved = {slot: self.numbers[slot] * math.exp(each) for slot, each in logarithms.items()}
        return Instance(self.family, self.numbers | moved)


def _least_step(columns: list[list[float]], errors: list[float]) -> list[float]:
    """The shortest step that removes the errors to first order, by Kaczmarz's projections."""
    step = [0.0] * len(columns)
    rows = list(zip(*columns, strict=True))
    for _ in range(60):
        for row, error in zip(rows, errors, strict=True):
            if (length := sum(each * each for each in row)) > 1e-8:
                excess = (error + sum(a * b for a, b in zip(row, step, strict=True))) / length
                step = [b - excess * a for a, b in zip(row, step, strict=True)]
    return step


class _ModelFrame(Frame):
    """Supplies the moments and functions of each general distribution."""

    def __missing__(self, slot: str) -> float:
        moment = _MOMENT.fullmatch(slot)
        if moment is None:
            raise KeyError(slot)
        shape, scale = self._gamma(moment[1])
        return math.prod((shape + k) * scale for k in range(int(moment[2])))

    def _gamma(self, letter: str) -> tuple[float, float]:
        shape = self[f"$shape of E{letter}"]
        return shape, self[f"$E{letter}"] / shape

    def call(self, key: str, member: str, arguments: tuple[float, ...]) -> float:
        letter, _, form = key[1:].rpartition("_")
        (shape, scale), (point,) = self._gamma(letter), arguments
        forms: dict[str, Callable[[], Any]] = {
            "lst": lambda: math.pow(1 + scale * point, -shape),
            "tail": lambda: mpmath.gammainc(shape, point / scale, regularized=True),
            "pdf": lambda: (
                math.pow(point / scale, shape - 1)
                * math.exp(-point / scale)
                / (scale * math.gamma(shape))
            ),
        }
        return float(forms[form]())


@dataclass(frozen=True)
class Model:
    """A model as a passage has it: its family, and what the text calls or gives as its sizes."""

    name: str
    family: Family
    size_names: tuple[tuple[str, str], ...] = ()
    """Pairs of a name's key and its role, as `m` and `servers` in M/M/m."""
    sizes: tuple[Constraint, ...] = ()

    @cached_property
    def instances(self) -> list[Instance]:
        """Generic instances, well inside the region where the model has a steady state."""
        return [self._typical(place).constrained(self.sizes) for place in range(COUNT)]

    def _typical(self, place: int) -> Instance:
        subject, numbers = self.family.subject, {}
        for each in sorted(subject.symbols, key=str):
            usual = 2 + place if each.is_integer else 0.2 + 0.6 * scatter(each.name, place)
            numbers[f"${each}"] = float(_TYPICAL.get(each.name, [usual] * COUNT)[place])
            if re.fullmatch(r"E[A-Z]\D*", each.name):
                numbers[f"$shape of {each}"] = _SHAPES[place]
        found = Instance(self.family, numbers)
        for _ in range(30 * ("$lam" in numbers)):
            if found._scaled({"$lam": math.log(_HEADROOM)}).holds(subject.given):
                break
            found = found._scaled({"$lam": -0.23})
        return found

    def with_size_names(self, size_names: tuple[tuple[str, str], ...]) -> "Model":
        """The model with those of a text's symbols that name sizes which it has."""
        return _with_size_names(self, tuple(each for each in size_names if self.has(each[1])))

    def has(self, role: str, arity: int = 0) -> bool:
        """Whether the role exists here. A size that the model fixes, as in M/M/1, has no name."""
        if role in roles.SIZES:
            interpretation = self.family.interpretation(role)
            answer = interpretation and interpretation.answer()
            return bool(answer and answer.value.free_symbols)
        return self.family.has(role, arity)

    @cached_property
    def size_count(self) -> int:
        """The number of its sizes that are symbols."""
        return sum(bool(each.is_integer) for each in self.family.subject.symbols)

    @cached_property
    def is_quickly_solved(self) -> bool:
        """Whether its transforms and the distributions of its times are cheap to derive."""
        return getattr(self.family.subject.model, "notation", "") in ("M/M/1", "M/G/1")

    @cached_property
    def other_parameters(self) -> tuple[str, ...]:
        """The roles of the parameters that a plain queue lacks, such as a rate of abandonment."""
        own = (key for key in self.family.subject.parameters if key not in _TYPICAL)
        return tuple(f"parameter:{key}" for key in own)


@lru_cache(maxsize=256)
def _with_size_names(model: Model, size_names: tuple[tuple[str, str], ...]) -> Model:
    return replace(model, size_names=size_names)
