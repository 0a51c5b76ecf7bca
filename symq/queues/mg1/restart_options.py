"""Reads the options of M/G/1 that change how service starts: batches, vacations and the like."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import sympy as sp

from symq.derivation import Domain, Scope
from symq.distributions import Deterministic, Distribution, Exponential, General
from symq.distributions.text import read_distribution_or_value
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.signs.decider import decide
from symq.queues.base import called
from symq.queues.notation import INFINITE, Kendall
from symq.queues.options import RULES_INSTEAD

_VARIABLE = re.compile(r"[A-Z](_?\d)?")
"""Text that names a random variable, such as V or S0, where a lower-case name is a rate."""

_SENTENCES = {
    "batch": "Each batch has {} customers",
    "vacation": "While the system is empty, the server takes independent vacations of length {}",
    "single_vacation": "When the system empties, the server takes one vacation of length {}",
    "threshold": "An idle server restarts once {} customers are present",
    "setup": "Before it resumes service, an idle server needs a setup time {}",
    "first_service": "The first service of a busy period takes a time {}",
    "repair": "While serving, the server fails at rate {}, and resumes after a repair time {}",
}


@dataclass(frozen=True)
class Restarts:
    """What the server does once the system is empty, and what may interrupt a service.

    The server takes vacations, or one vacation, until `threshold` customers are present. It then
    takes a setup time, and serves until the system is empty again.
    """

    batch: Distribution | None = None
    vacation: Distribution | None = None
    single_vacation: Distribution | None = None
    setup: Distribution | None = None
    first_service: Distribution | None = None
    repair: Distribution | None = None
    failure: sp.Expr = sp.S.Zero
    threshold: sp.Expr = sp.S.One

    @property
    def distributions(self) -> dict[str, Distribution]:
        """Those that are given, by the name of their option."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: each for name, each in values.items() if isinstance(each, Distribution)}

    @property
    def absence(self) -> Distribution | None:
        """The length of a vacation of either kind."""
        return self.vacation or self.single_vacation

    def sentences(self) -> Iterator[str]:
        """What each option means, for the top of a working."""
        names = {name: Quantity(each.label) for name, each in self.distributions.items()}
        if self.threshold != 1:
            names["threshold"] = self.threshold
        for name, sentence in _SENTENCES.items():
            if name in names:
                given, shown = self.distributions.get(name), names[name]
                if isinstance(given, Deterministic):
                    shown, given = equation(shown, given.mean().value), None
                said = prose(sentence, *[self.failure] * (name == "repair"), shown)
                if given is None or isinstance(given, General) or not hasattr(given, "meaning"):
                    yield prose("{}.", said)
                else:
                    yield prose("{}, where {} is {}.", said, names[name], given.meaning)

    @property
    def restarts_at_once(self) -> bool:
        """Whether each busy period begins with an ordinary service of one customer."""
        return not (self.delays_service or self.batch or self.first_service)

    @property
    def delays_service(self) -> bool:
        """Whether customers can be present while the server is not serving them."""
        return bool(self.absence or self.setup or self.threshold != 1)


def require_single_server(notation: Kendall, what: str) -> None:
    """Raise ModelError unless the notation is Poisson arrivals at one server with no limits."""
    sizes = notation.servers, notation.capacity, notation.population
    if notation.arrival.kind != "M" or sizes != ("1", INFINITE, INFINITE):
        raise ModelError(
            f"{what} is for Poisson arrivals at one server with unlimited room, as in M/G/1, and "
            f"not for {notation}: {RULES_INSTEAD}"
        )


def read_restarts(notation: Kendall, scope: Scope, options: dict[str, Any]) -> Restarts:
    """The options, checked. One that changes nothing, such as a setup of length 0, is dropped."""
    if "vacation" in options and "single_vacation" in options:
        raise ModelError(
            "vacation= repeats while the system is empty and single_vacation= does not, so they "
            f"have no single meaning together: give one, or {RULES_INSTEAD}"
        )
    if ("failure" in options) != ("repair" in options):
        raise ModelError("failure= is a rate and repair= a time, and each needs the other")
    failure = scope.read(options.get("failure", 0), "the failure rate", _rate_domain(options))
    times = {
        name: _time(options[name], label, description, scope)
        for name, (label, description) in _TIMES.items()
        if name in options
    }
    if times.get("first_service", True) is None:
        times["first_service"] = called(Deterministic(0), *_TIMES["first_service"])
    if failure == 0 or times.get("repair") is None:
        failure, times["repair"] = sp.S.Zero, None
    threshold = scope.read(options.get("threshold", 1), "the threshold", Domain.COUNT)
    if not threshold.is_integer:
        raise ModelError(f"the threshold, {threshold}, is also a rate or a probability")
    batch = _batch(notation, options.get("batch"), scope)
    return Restarts(batch, failure=failure, threshold=threshold, **times)


_TIMES = {
    "vacation": ("V", "a vacation"),
    "single_vacation": ("V", "the vacation"),
    "setup": ("U", "the setup time"),
    "first_service": ("S_{0}", "the first service time"),
    "repair": ("R", "the repair time"),
}


def _rate_domain(options: dict[str, Any]) -> Domain:
    return Domain.POSITIVE if options.get("failure", 0) not in (0, "0") else Domain.NONNEGATIVE


def _read(value: Any) -> Any:
    named = isinstance(value, str) and _VARIABLE.fullmatch(value.strip())
    return General(value.strip()) if named else read_distribution_or_value(value)


def _time(value: Any, label: str, description: str, scope: Scope) -> Distribution | None:
    """A time from a distribution or from its exponential rate; None if its length is 0."""
    value = _read(value)
    if not isinstance(value, Distribution):
        if value in (0, "0"):
            return None
        value = Exponential(scope.read(value, f"the rate of {description}"))
    time: Distribution = value.as_time()
    if list(time.masses() or ()) == [0]:
        return None
    _join(scope, time, description)
    return called(time, label, description)


def _batch(notation: Kendall, value: Any, scope: Scope) -> Distribution | None:
    written = notation.arrival.batch
    value = _read(written if value is None else value) if written or value is not None else 1
    if not isinstance(value, Distribution):
        value = Deterministic(scope.read(value, "the size of a batch", Domain.COUNT), scope=scope)
    if not (value.discrete or isinstance(value, General | Deterministic)) or value.signed:
        raise ModelError(
            f"the size of a batch is a count such as Geometric(p), not {value.description}"
        )
    batch: Distribution = value.as_count()
    sizes = list(batch.masses() or ())
    if written.isdigit() and sizes != [int(written)]:
        raise ModelError(f"{notation} has batches of {written}, but batch= is {batch.description}")
    if sizes == [0]:
        raise ModelError("every batch is empty, so no customer ever arrives")
    if sizes == [1]:
        return None
    _join(scope, batch, "the size of a batch")
    if isinstance(batch, General):
        mean = batch.mean().value
        if decide(mean >= 1, scope.given) is False:
            raise ModelError(f"a batch has at least one customer, so its mean cannot be {mean}")
        scope.constrain(mean >= 1, "a batch has at least one customer")
    return called(batch, "X", "the size of a batch")


def _join(scope: Scope, part: Distribution, description: str) -> None:
    for key, each in part.scope.symbols.items():
        if key in scope.symbols and bool(scope.symbols[key].is_integer) != bool(each.is_integer):
            raise ModelError(f"{each} is a count in one place and not in {description}")
    scope.include(part.scope)
