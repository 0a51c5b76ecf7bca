"""Worked examples: the values that a document gives, and the lines that calculate with them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import islice, permutations
from typing import NamedTuple

import sympy as sp

from symq.checking.chain import Term
from symq.checking.decimals import half_unit, lone_decimal, significant_digits
from symq.checking.inference import roles
from symq.checking.inference.agreement import (
    Agreement,
    Link,
    Point,
    Sample,
    Setting,
    agreement,
    sample_at,
    samples,
)
from symq.checking.inference.equations import is_number, open_names
from symq.checking.inference.instances import Constraint, Instance, Model
from symq.checking.inference.notation import Place, Unbound, Value, slot_for
from symq.checking.inference.screening import is_close
from symq.checking.inference.search import Fit, Search
from symq.reading.units import SECONDS

_LITERAL = re.compile(
    r"\\[dt]?frac\{([\d.]+)\}\{([\d.]+)\}|(?<![\d.^])(\d*\.?\d+)\s*/\s*(\d*\.?\d+)(?![\d.^!])"
)
_FACTORS = (60, 3600, 1000, 24, 1440, 100)
_MOST_MATCHES = 400


def rounded_form(term: Term, reading: int = 0) -> sp.Expr:
    """A side with each of its decimals held apart, so that its rounding can be carried."""
    formula = term.readings[reading]
    return formula.expr if formula.rounded is None else formula.rounded


def seconds_in(unit: str) -> Fraction | None:
    """The length of the unit of time in a remark such as `jobs per hour`."""
    words = re.findall(r"[^\W\d]+", unit.lower())
    return next((SECONDS[each] for each in reversed(words) if each in SECONDS), None)


def is_a_change_of_unit(sample: Sample, link: Link) -> bool:
    """Whether two values differ by a factor such as 60, to within their rounding."""
    factors = (scale for each in _FACTORS for scale in (sp.Integer(each), sp.Rational(1, each)))
    scaled = (replace(link, left=sp.Mul(each, link.left, evaluate=False)) for each in factors)
    found = (sample_at(each, sample.point, rounding=True) for each in scaled)
    return sample.right != 0 and any(each is not None and each.agrees for each in found)


def number_of(side: sp.Expr) -> float | None:
    """The value of a side with no names."""
    link = Link(side, side)
    sample = sample_at(link, Point(Setting({}), link, 0, 0), rounding=False)
    return None if sample is None or side.is_Matrix else sample.left


def value_of(term: Term, place: Place, exact: float | None = None) -> Value | None:
    """A numerical side as the value of a name."""
    side = rounded_form(term)
    number, decimal = number_of(side), lone_decimal(side)
    if number is None:
        return None
    radius = 0.0
    if decimal is not None and number and (exact is not None or significant_digits(decimal) > 1):
        radius = float(half_unit(decimal)) * abs(number) / float(decimal.name)
    radius = 0.0 if exact is not None and is_close(exact, number) else radius
    return Value(number, radius, place, exact, seconds_in(term.unit))


def constraints_of(search: Search, without: Sequence[str] = ()) -> tuple[Constraint, ...]:
    """What the given values say of the model's parameters, the latest first, in one unit."""
    given = [(k, v) for k, v in search.notation.values.items() if k not in without]
    given = [(k, v) for k, v in given if v.is_given or v.exact is not None or not v.radius]
    unit = next((each.seconds for _, each in given if each.seconds), None)
    found = []
    for slot, value in reversed(given):
        role = next(filter(roles.is_parameter, search.known_roles(slot, 0)), None)
        number = value.number if value.exact is None else value.exact
        if role is not None and number > 0:
            power = -1 if role.endswith("_rate") else int(role.endswith((".mean", ".std")))
            found.append(
                (
                    role,
                    number * float(value.seconds / unit) ** power
                    if value.seconds and unit
                    else number,
                )
            )
    return tuple(found)


@lru_cache(maxsize=256)
def _instances(model: Model, constraints: tuple[Constraint, ...]) -> list[Instance | None]:
    """Two instances that differ in all that the constraints leave open."""
    sizes = dict(each for each in reversed(constraints) if each[0] in roles.SIZES) | dict(
        model.sizes
    )
    rates = [each for each in constraints if each[0] not in roles.SIZES]
    found = [each.constrained([*sizes.items(), *rates]) for each in model.instances[:2]]
    return [each if each.holds(model.family.subject.given) else None for each in found]


def with_values(search: Search, without: Sequence[str] = ()) -> Search:
    """The search in the example's own instances, and with its values."""
    if search.model is None:
        return replace(search, instances=(None, None))
    return replace(search, instances=_instances(search.model, constraints_of(search, without)))


class Mismatch(NamedTuple):
    """A number that is not what the example's values give."""

    sample: Sample
    link: Link
    model: Model | None


def mismatch(link: Link, search: Search) -> Mismatch | None:
    """The first reading in which the values fix the left side, given that the link fails."""
    for assignment, _ in islice(search.assignments(link, 0), 24):
        if Unbound.FREE in assignment.values():
            continue
        seen = list(samples(link, search.setting(assignment), rounding=True))
        if any(isinstance(e, str) for e in assignment.values()) and not constraints_of(search):
            continue
        if len(seen) > 1 and is_close(seen[0].left, seen[1].left) and not seen[0].agrees:
            return Mismatch(seen[0], link, search.model)
    return None


def substitution(link: Link, text: str, search: Search) -> Fit | None:
    """Values, among the numbers typed on the right, that turn the left side into it.

    Known values are kept if they can be. `lam/mu = 4/6` is matched, but only a lone unknown is
    worth remembering, since the fraction may have been reduced.
    """
    slots = list(dict.fromkeys(slot_for(each) for each in open_names(link.left)))
    literals = _literals(text)
    if len(literals) < 2 or not is_number(link.right) or link.left in link.names:
        return None
    known = {k: search.notation.values[k] for k in slots if k in search.notation.values}
    for kept in (known, {}) if known else ({},):
        unknown = [each for each in slots if each not in kept]
        if not 0 < len(unknown) <= 4 or any("/" in e and e.endswith(tuple("123")) for e in unknown):
            continue
        for picks in islice(permutations(literals, len(unknown)), _MOST_MATCHES):
            new = {k: Value(n, 0, search.place) for k, n in zip(unknown, picks, strict=True)}
            setting = Setting({**kept, **new}, (None,))
            if isinstance(found := agreement(link, setting, rounding=bool(kept)), Agreement):
                return Fit(link, setting, found, None, tuple(unknown), uses_values=True)
    return None


def _literals(text: str) -> list[float]:
    numbers = [float(each) for each in re.findall(r"\d*\.?\d+", text)[:30]]
    for found in _LITERAL.finditer(text):
        try:
            top, bottom = (float(each) for each in found.groups() if each)
            numbers.append(top / bottom)
        except (ValueError, ZeroDivisionError):
            continue
    repeated = [each for each in dict.fromkeys(numbers) if numbers.count(each) > 1]
    return [*dict.fromkeys(numbers), *repeated]


def solutions(side: sp.Expr, number: float) -> Iterator[tuple[str, float]]:
    """The value of the one name in a side such as `1/mu` or `sigma^2`."""
    names = open_names(side)
    if side.is_Pow and names == (side.base,) and side.exp.is_Integer and number > 0:
        yield slot_for(side.base), number ** (1 / int(side.exp))


@dataclass
class Example:
    """How far the present values can be trusted. Positions count the equations of the document."""

    epoch: int = 0
    """Rises whenever a given value changes."""
    is_fresh: bool = True
    """No new number has been named in the prose since a value was given or confirmed."""
    start: int = 0
    """The position of the first value that was given after the last result."""
    has_results: bool = False
    confirmed: dict[int, int] = field(default_factory=dict)
    """For each epoch, the position of the last line that agreed with its values."""
