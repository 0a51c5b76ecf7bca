"""The models that a text names in Kendall's notation, in any language."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from symq.checking.inference.instances import Family, Model
from symq.checking.symbol_meanings import standard_queue
from symq.checking.targets import Subject
from symq.distributions import General
from symq.errors import SymqError
from symq.kernel.expressions.symbols import name_key
from symq.queues.kendall import queue
from symq.reading import names

STANDARD = (
    *("M/M/1", "M/M/c", "M/M/1/K", "M/M/c/c", "M/M/inf", "M/G/1", "M/M/c/K", "M/M/1//N"),
    *("M/M/c//N", "M/M/c/c/N", "M/D/1", "G/M/1"),
)
"""The models that are tried for a passage that names none, the simplest first."""

_VARIANTS: tuple[tuple[str, str, dict[str, str], str], ...] = (
    ("M^X/G/1", "M^X/G/1", {}, "E[X^2]"),
    ("M/G/1 with vacations", "M/G/1", {"vacation": "V"}, "E[V]"),
    ("M/G/1 with one vacation", "M/G/1", {"single_vacation": "V"}, "E[V]"),
    ("M/G/1 with a setup time", "M/G/1", {"setup": "U"}, "E[U]"),
    ("M/G/1 with retrials", "M/G/1", {"retrial": "theta"}, "theta"),
    ("M/M/c+M", "M/M/c+M", {}, "theta"),
)
"""Each with its name, notation and options, and a name that only a formula about it would use."""

_MARKUP = re.compile(rf"\\{names.FONTS}(?![A-Za-z])|\\[,;! ]|[${{}}*`\"]|\\(?=\|)")
_PROCESS = r"(?:GI|Geom?|PH|MAP|[MGD]|[EH]_?\s*\w)(?:\s*\^\s*[(\[]?\s*[A-Za-z]\s*[)\]]?|\[X\])?"
_INFINITE = r"\\infty|∞|inf(?:inity|ty)?|oo"
_DISCIPLINE = r"FCFS|FIFO|LCFS(?:-PR)?|LIFO|SIRO|SRPT|PS|GD|DG|PEPS|PAPS"
_FIELD = rf"(?:\d{{1,4}}|(?:{_INFINITE}|{_DISCIPLINE}|[A-Za-z])(?![A-Za-z]))"
_KENDALL = re.compile(
    rf"""(?<![\w/])(?P<arrival>{_PROCESS})\s*[/|]\s*(?P<service>{_PROCESS})\s*[/|]\s*
    (?P<fields>{_FIELD}(?:\s*/\s*(?:/\s*)?{_FIELD}|\|{_FIELD})*)
    (?P<suffix>\s*\+\s*[MG]\b|-(?:0|{_DISCIPLINE})\b)?
    (?:\s*\)?\s*:\s*\(?\s*(?P<more>{_FIELD}(?:\s*/\s*{_FIELD})+))?""",
    re.VERBOSE,
)
_LOOKALIKES = str.maketrans("МΜ∕⁄", "MM//")


class Mention(NamedTuple):
    """Where a model is named. It has no `models` if symq cannot solve it."""

    start: int
    models: tuple[Model, ...]


def mentions_in(text: str) -> Iterator[Mention]:
    """Each model that a text names, such as M/M/m, M|M|1 or (M/M/c):(GD/N/∞)."""
    plain = _MARKUP.sub(lambda found: " " * len(found[0]), text.translate(_LOOKALIKES))
    for found in _KENDALL.finditer(plain):
        parts = (found[each] or "" for each in ("arrival", "service", "fields", "suffix", "more"))
        yield Mention(found.start(), _models(*("".join(each.split()) for each in parts)))


@cache
def family_of(notation: str) -> Family:
    """The one family of a notation, which all documents share."""
    return Family(Subject(standard_queue(notation)))


def standard_models() -> list[Model]:
    """The models of `STANDARD`."""
    return [Model(each, family_of(each)) for each in STANDARD]


def variants_for(keys: Collection[str]) -> list[Model]:
    """The queues with options, such as vacations, whose own symbols are among `keys`."""
    return [_variant(place) for place, row in enumerate(_VARIANTS) if row[-1] in keys]


@cache
def _variant(place: int) -> Model:
    name, notation, options, _ = _VARIANTS[place]
    given: dict[str, Any] = {k: General(e) if e.isupper() else e for k, e in options.items()}
    return Model(name, Family(Subject(queue(notation, **given))))


def model_of(model: Any) -> Model:
    """A model that the user gave."""
    notation = getattr(model, "notation", "")
    return Model(str(notation) or "the model", Family(Subject(model)))


@cache
def _models(arrival: str, service: str, fields: str, suffix: str, more: str) -> tuple[Model, ...]:
    listed = [*re.split(r"[/|]", fields), *filter(None, more.split("/"))]
    disciplines = [e for e in (*listed, suffix[1:]) if re.fullmatch(_DISCIPLINE, e)]
    sizes = ["" if re.fullmatch(_INFINITE, e) else e for e in listed if e not in disciplines]
    servers, capacity, population = [*sizes, "", "", ""][:3]
    capacity = servers if suffix == "-0" or capacity == "0" else capacity
    name = "/".join([arrival, service, fields]).replace("\\infty", "inf") + suffix
    start = "/".join(re.sub(r"[_()]", "", each) for each in (arrival, service))
    found = []
    for tail, size_names, numbers in _readings(servers, capacity, population):
        tail += suffix * suffix.startswith("+")
        for ending in dict.fromkeys((*(f"-{each}" for each in disciplines), "")):
            with suppress(SymqError):
                found.append(Model(name, family_of(f"{start}/{tail}{ending}"), size_names, numbers))
                break
    return tuple(found)


def _readings(
    servers: str, capacity: str, population: str
) -> Iterator[tuple[str, tuple[tuple[str, str], ...], tuple[tuple[str, float], ...]]]:
    """The sizes in symq's own symbols, with what the text calls them and the numbers it gives."""
    is_loss = bool(capacity) and capacity == servers
    capacity = "" if is_loss or capacity == population else capacity
    own = "inf" if not servers else "1" if servers == "1" and not is_loss else "c"
    tail = "/".join([own, "c" if is_loss else "K" * bool(capacity), "N" * bool(population)])
    sizes = {"servers": servers * (own == "c"), "capacity": capacity, "population": population}
    size_names = [(name_key(each), role) for role, each in sizes.items() if each.isalpha()]
    size_names += [(key, "waiting_room") for key, role in size_names if role == "capacity"]
    numbers = {role: float(each) for role, each in sizes.items() if each.isdecimal()}
    count = float(servers) if servers.isdecimal() else 0.0
    if numbers.get("capacity", count) >= count:
        yield tail.rstrip("/"), tuple(size_names), tuple(numbers.items())
    if "capacity" in numbers and count:
        # Some books count only the waiting places.
        larger = numbers | {"capacity": numbers["capacity"] + count}
        yield tail.rstrip("/"), tuple(size_names), tuple(larger.items())
