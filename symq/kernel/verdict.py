"""Verdicts: the outcome of a check, and the seal that keeps `proved` for the kernel.

A `proved` verdict is sealed when a module of `symq.kernel` makes it, and its copies keep the seal.
The rest of symq can therefore reword, annotate or weaken a proof, but cannot make one.
"""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum, StrEnum
from typing import Any, Self, TypeVar

import sympy as sp

V = TypeVar("V", bound="Verdict")


class Status(StrEnum):
    """How sure a verdict is, from the weakest to the strongest.

    >>> list(Status)
    ['refuted', 'undecided', 'tested', 'proved']
    """

    REFUTED = "refuted"
    UNDECIDED = "undecided"
    TESTED = "tested"
    PROVED = "proved"

    def __repr__(self) -> str:
        return repr(self.value)


class Counterexample(dict[str, Any]):
    """Values by symbol name, at which the claim gives `claimed` and the truth is `actual`.

    >>> print(Counterexample({"n": 0}, claimed=1, actual=2))
    at n = 0 the claim gives 1, not 2
    """

    def __init__(self, point: Mapping[str, Any], claimed: Any = None, actual: Any = None) -> None:
        super().__init__(sorted(point.items()))
        self.claimed = claimed
        self.actual = actual

    def __bool__(self) -> bool:
        # A claim about plain numbers fails at the empty point.
        return True

    def __str__(self) -> str:
        point = ", ".join(f"{name} = {value}" for name, value in self.items())
        parts = [f"at {point}"] if point else []
        if self.claimed is not None:
            parts.append(f"the claim gives {_short(self.claimed)}, not {_short(self.actual)}")
        return " ".join(parts)


def _short(value: Any) -> str:
    if isinstance(value, sp.Expr) and value.is_number:
        small = value.is_Rational and max(abs(value.p), value.q) < 10**8
        return str(value if small else value.evalf(12))
    return str(value)


class _Seal(Enum):
    KERNEL = "kernel"


def is_kernel_module(name: str) -> bool:
    """Whether the module of this name is part of the kernel.

    >>> is_kernel_module("symq.kernel.replay"), is_kernel_module("symq.algebra")
    (True, False)
    """
    return f"{name}.".startswith("symq.kernel.")


def _module_that_makes(verdict: "Verdict") -> str:
    """The module of the nearest caller that is neither a constructor nor `replace`."""
    frame = inspect.currentframe()
    while frame is not None and (frame := frame.f_back) is not None:
        module = str(frame.f_globals.get("__name__"))
        constructs = frame.f_code.co_name in ("__init__", "__post_init__")
        if not (constructs and frame.f_locals.get("self") is verdict) and module not in _COPIERS:
            return module
    return ""


_COPIERS = ("dataclasses", "copy", __name__)


@dataclass(frozen=True, repr=False)
class Verdict:
    """The outcome of a check. It is true when proved or tested.

    >>> verdict = sq.check("(x + 1)^2", "x^2 + 2*x + 1")
    >>> verdict.status, bool(verdict)
    ('proved', True)
    """

    status: Status
    message: str = ""
    counterexample: Counterexample | None = None
    hint: str | None = None
    reading: str | None = None
    notes: tuple[str, ...] = ()
    points: int = 0
    """The number of points at which the numerical solution of the model agreed."""
    quoted: tuple[str, ...] = ()
    """The published results that it rests on, which symq does not derive."""
    premises: tuple[str, ...] = ()
    """The user's own statements that it rests on."""
    _seal: _Seal | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.status != Status.PROVED:
            object.__setattr__(self, "_seal", None)
        elif self._seal is None:
            maker = _module_that_makes(self)
            if is_kernel_module(maker):
                object.__setattr__(self, "_seal", _Seal.KERNEL)
            elif maker.startswith("symq."):
                raise AssertionError(f"{maker} made a proved verdict; only symq.kernel may")

    def reworded(self, message: str | None = None, **details: Any) -> Self:
        """The same outcome with another message, or other details such as `notes` or `points`.

        >>> Verdict(Status.UNDECIDED).reworded("no proof was found")
        undecided: no proof was found
        """
        return replace(self, message=self.message if message is None else message, **details)

    def recast(self, kind: type[V], **details: Any) -> V:
        """The same outcome as a subclass of `Verdict`, with the `details` of that class.

        >>> Verdict(Status.TESTED).recast(Verdict, points=5).points
        5
        """
        shared = {each.name: getattr(self, each.name) for each in fields(Verdict)}
        return kind(**(shared | details))

    def __bool__(self) -> bool:
        return self.status in (Status.PROVED, Status.TESTED)

    def __repr__(self) -> str:
        lines = [f"{self.status}: {self.message}" if self.message else str(self.status)]
        extras = {"counterexample": self.counterexample, "hint": self.hint, "read as": self.reading}
        lines += [f"  {name}: {value}" for name, value in extras.items() if value]
        return "\n".join(lines + [f"  note: {note}" for note in self.notes])


def weakest(verdicts: Iterable[Verdict]) -> Verdict:
    """The first of the least sure verdicts, with all that any of them rests on.

    An argument is as strong as that. No verdict is read after a refutation.

    >>> weakest([Verdict(Status.TESTED), Verdict(Status.UNDECIDED, "no proof")])
    undecided: no proof
    """
    order = list(Status)
    found = Verdict(Status.PROVED, _seal=_Seal.KERNEL)
    quoted: dict[str, None] = {}
    premises: dict[str, None] = {}
    for verdict in verdicts:
        quoted |= dict.fromkeys(verdict.quoted)
        premises |= dict.fromkeys(verdict.premises)
        if order.index(verdict.status) < order.index(found.status):
            found = verdict
        if found.status is Status.REFUTED:
            break
    return replace(found, quoted=tuple(quoted), premises=tuple(premises))


def undecided(message: object) -> Verdict:
    """The verdict that a check could not be completed, for this reason.

    >>> undecided("no proof was found")
    undecided: no proof was found
    """
    return Verdict(Status.UNDECIDED, str(message))


def refuted(message: str, point: Mapping[sp.Symbol, sp.Expr] | None = None) -> Verdict:
    """The verdict that a claim fails at `point`, or by default whatever the parameters are.

    >>> refuted("the shapes differ").status
    'refuted'
    """
    named = {each.name: value for each, value in (point or {}).items()}
    return Verdict(Status.REFUTED, message, Counterexample(named))
