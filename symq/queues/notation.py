"""Kendall's notation, A/S/servers/capacity/population, read into its five fields."""

import re
import unicodedata
from dataclasses import dataclass, replace

from symq.errors import ModelError

INFINITE = "inf"
DISCIPLINES = ("FCFS", "LCFS", "SIRO", "PS", "LCFS-PR", "SRPT", "SJF", "PSJF", "FB")

_OTHER_NAMES = {"FIFO": "FCFS", "LIFO": "LCFS", "RANDOM": "SIRO", "ROS": "SIRO"}
_OTHER_NAMES |= {"LCFSPR": "LCFS-PR", "LIFO-PR": "LCFS-PR", "PLCFS": "LCFS-PR"}
_OTHER_NAMES |= {"SPT": "SJF", "SPTF": "SJF", "PSPT": "PSJF", "LAS": "FB", "SET": "FB"}
_LETTERS = {name.lower(): name for name in ("M", "D", "G", "PH", "Geo", "MAP", "MMPP")} | {
    "gi": "G",
    "geom": "Geo",
}
_STAGED = re.compile(r"(e|h|cox|c)_?\{?([0-9]{1,4}|[a-z])\}?", re.IGNORECASE)
_PATIENCE = re.compile(r"(.+?)\s*\+\s*(M|D|G|GI|PH|[EH][0-9]+)")
_BATCH = re.compile(r"(.+?)(?:\^?[{(]?\[(\w+)\][})]?|\^\{?\(?(\w+)\)?\}?|(?<=^M)([Xx]))")
_INFINITIES = {"inf", "infinity", "infty", "\\infty", "oo", "∞"}
_SIZES = ("number of servers", "capacity", "population")
_SHAPE = "write arrivals/service/servers, as in M/M/1 or M/M/c/K"


@dataclass(frozen=True)
class DistributionCode:
    """A kind of distribution, such as E3: `kind` is M, D, G, E, H, Cox, PH or Geo."""

    kind: str
    stages: str = ""
    batch: str = ""
    """The size of a batch, as in M^X or M[3]: digits or a name."""

    def __str__(self) -> str:
        return self.kind + self.stages + f"^{self.batch}" * bool(self.batch)


@dataclass(frozen=True)
class Kendall:
    """The sizes are still text: digits, a name or `INFINITE`."""

    arrival: DistributionCode
    service: DistributionCode
    servers: str
    capacity: str = INFINITE
    population: str = INFINITE
    discipline: str | None = None
    patience: DistributionCode | None = None
    """The kind of patience time after a plus sign, as in M/M/c+M."""
    options: frozenset[str] = frozenset()
    """The names of the options that were given beside the notation, such as vacation."""

    def with_batches(self, arriving: str = "", served: str = "") -> "Kendall":
        """The notation with these sizes of batches, unless it has its own.

        >>> str(read_notation("M/G/1").with_batches("X"))
        'M^X/G/1'
        """
        return replace(
            self,
            arrival=replace(self.arrival, batch=self.arrival.batch or arriving),
            service=replace(self.service, batch=self.service.batch or served),
        )

    def __str__(self) -> str:
        limits = [each * (each != INFINITE) for each in (self.capacity, self.population)]
        plain = "/".join([str(self.arrival), str(self.service), self.servers, *limits]).rstrip("/")
        return f"{plain}+{self.patience}" if self.patience else plain


def read_notation(text: object) -> Kendall:
    if not isinstance(text, str):
        raise ModelError(f"a queue's notation is text such as 'M/M/1', not {text!r}")
    plain = unicodedata.normalize("NFKC", text).replace("$", "").strip()
    fields = [each.strip() for each in re.split(r"[/|∕⁄]", plain)]
    discipline = None
    if len(fields) >= 3 and (found := re.fullmatch(r"(.*?)(?:^|[-: ]+)([A-Za-z-]+)", fields[-1])):
        for start in (0, found.start(2)):
            if _discipline(fields[-1][start:]):
                discipline, fields[-1] = _discipline(fields[-1][start:]), found[1] * bool(start)
                fields = fields if fields[-1] or len(fields) == 3 else fields[:-1]
                break
    if len(fields) < 3 or not fields[2]:
        raise ModelError(f"cannot read the notation {text!r}: {_likely_fix(fields)}")
    if len(fields) > 5:
        raise ModelError(
            f"the notation {text!r} has {len(fields)} fields; there are at most five, "
            "arrivals/service/servers/capacity/population"
        )
    letters = [
        _letter(each, role, text)
        for each, role in zip(fields, ("arrival", "service"), strict=False)
    ]
    patience = None
    if impatient := _PATIENCE.fullmatch(fields[-1]):
        # M/M/c/c+M is a capacity; a plus sign there means patience only after another size.
        is_capacity = len(fields) > 3 and impatient[1] == fields[2]
        if not is_capacity:
            fields[-1], patience = impatient[1], _letter(impatient[2], "patience", text)
    sizes = [_size(each, role, text) for each, role in zip(fields[2:], _SIZES, strict=False)]
    servers, capacity, population = [*sizes, INFINITE, INFINITE][:3]
    return Kendall(letters[0], letters[1], servers, capacity, population, discipline, patience)


def read_discipline(text: object) -> str:
    found = _discipline(text) if isinstance(text, str) else None
    if found is None:
        raise ModelError(f"unknown discipline {text!r}: choose from {', '.join(DISCIPLINES)}")
    return found


def _discipline(text: str) -> str | None:
    name = re.sub(r"[ _]", "-", text.strip().upper())
    return name if name in DISCIPLINES else _OTHER_NAMES.get(name)


def _likely_fix(fields: list[str]) -> str:
    if len(fields) > 1 and all(fields[:2]):
        return f"the number of servers is missing; did you mean {fields[0]}/{fields[1]}/1?"
    run = re.fullmatch(
        r"(?i)(geo|gi|ph|[mdg]|[eh]\w)[-\\ ,]?(geo|ph|[mdg]|[eh]\w)[-\\ ,]?(.+)", fields[0]
    )
    if run is None:
        return _SHAPE
    sizes = re.findall(r"\d+|inf|∞|[A-Za-z]", run[3])
    letters = [_LETTERS.get(each.lower(), each.capitalize()) for each in run.groups()[:2]]
    return f"its fields need slashes between them; did you mean {'/'.join(letters + sizes)}?"


def _letter(field: str, role: str, text: str) -> DistributionCode:
    if batched := _BATCH.fullmatch(field):
        size = next(filter(None, batched.groups()[1:]))
        single = _letter(batched[1], role, text)
        if single.batch:
            raise ModelError(f"{field!r} in {text!r} has two batch sizes")
        return replace(single, batch=size)
    if field.lower() in _LETTERS:
        return DistributionCode(_LETTERS[field.lower()])
    staged = _STAGED.fullmatch(field)
    if staged is None or staged[2].strip("0") == "":
        raise ModelError(
            f"unknown {role} distribution {field!r} in {text!r}: use M, D, G, Geo, PH, or E or H "
            "with "
            "a number of phases, as in E3, Ek or H2"
        )
    return DistributionCode({"e": "E", "h": "H"}.get(staged[1].lower(), "Cox"), staged[2])


def _size(field: str, role: str, text: str) -> str:
    if not field or field.lower() in _INFINITIES:
        return INFINITE
    if re.fullmatch(r"[0-9]{1,15}", field) and int(field) > 0:
        return str(int(field))
    if re.fullmatch(r"[^\W\d]\w*(\s*\+\s*\w+)?", field):
        return field
    raise ModelError(
        f"the {role} in {text!r} must be an integer of at least 1, a symbol or inf, not {field}"
    )
