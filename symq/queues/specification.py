"""What a user says of a queue, read and checked, before any method of solution is chosen."""

from dataclasses import dataclass

import sympy as sp

from symq import distributions
from symq.derivation.scope import Domain, Scope
from symq.distributions import Distribution
from symq.distributions.text import read_distribution_or_value
from symq.errors import ModelError
from symq.kernel.signs.decider import decide
from symq.queues.notation import INFINITE, DistributionCode, Kendall


@dataclass(frozen=True)
class Sizes:
    """Each is an integer, a symbol or oo."""

    servers: sp.Expr
    capacity: sp.Expr
    population: sp.Expr


@dataclass(frozen=True)
class Specification:
    notation: Kendall
    arrival: Distribution
    """The time between arrivals; with a finite population, for one idle source."""
    service: Distribution
    sizes: Sizes
    discipline: str
    scope: Scope


def never_waits(specification: Specification) -> bool:
    """Whether there is a server for every customer that can be inside."""
    sizes = specification.sizes
    return sizes.servers is sp.oo or any(
        (sizes.servers - each).is_extended_nonnegative
        for each in (sizes.capacity, sizes.population)
    )


def specify(notation: Kendall, arrival: object, service: object, discipline: str) -> Specification:
    scope = Scope()
    sizes = read_sizes(notation, scope)
    interarrival = read_time(notation.arrival, arrival, "arrival", scope)
    work = read_time(notation.service, service, "service", scope)
    return Specification(notation, interarrival, work, sizes, discipline, scope)


def read_sizes(notation: Kendall, scope: Scope) -> Sizes:
    texts = notation.servers, notation.capacity, notation.population
    servers, capacity, population = (
        sp.oo if text == INFINITE else scope.read(text, what, Domain.COUNT)
        for text, what in zip(
            texts, ("the number of servers", "the capacity", "the population"), strict=True
        )
    )
    if capacity is not sp.oo:
        if servers is sp.oo or decide(capacity >= servers) is False:
            fix = (
                ""
                if servers is sp.oo
                else f"; for {capacity} waiting places write {servers + capacity}"
            )
            raise ModelError(
                f"the capacity {capacity} is less than the number of servers, {servers}: "
                f"it counts the customers in service too{fix}"
            )
        scope.constrain(
            capacity >= servers, "the capacity, which counts customers in service, is enough"
        )
    return Sizes(servers, capacity, population)


def read_time(code: DistributionCode, value: object, role: str, scope: Scope) -> Distribution:
    """The distribution of a time, from a distribution or from a rate and the notation's symbol."""
    value = read_distribution_or_value(value)
    if isinstance(value, Distribution):
        distribution = value.as_time()
        _check_fits(code, distribution, role)
    else:
        distribution = _from_rate(code, value, role, scope)
    for key, each in distribution.scope.symbols.items():
        if key in scope.symbols and scope.symbols[key].is_integer and not each.is_integer:
            raise ModelError(
                f"{each} is both a size of the queue and a parameter of its {role} distribution"
            )
    scope.include(distribution.scope)
    return distribution


def _from_rate(code: DistributionCode, value: object, role: str, scope: Scope) -> Distribution:
    name, default = ("A", "lam") if role == "arrival" else ("S", "mu")
    if code.kind == "G" and value is None:
        return distributions.General(name)
    if code.kind == "H" and value is None and code.stages.isdigit():
        return _mixture(int(code.stages), default, "q" if role == "arrival" else "p")
    if code.kind in ("H", "Cox", "PH"):
        example = {"H": "HyperExponential(probs, rates)", "Cox": "Coxian(rates, probs)"}
        raise ModelError(
            f"a rate alone does not fix {code} {role} times: "
            f"give {role}={example.get(code.kind, 'PhaseType(initial, generator)')}"
        )
    rate = scope.read(default if value is None else value, f"the {role} rate")
    if code.kind == "E":
        stages = scope.read(code.stages, "the number of phases", Domain.COUNT)
        return distributions.Erlang(stages, mean=1 / rate)
    if code.kind == "G":
        return distributions.General(name, mean=1 / rate)
    return (
        distributions.Exponential(rate)
        if code.kind == "M"
        else distributions.Deterministic(1 / rate)
    )


def _mixture(count: int, rate: str, weight: str) -> Distribution:
    weights = [weight] if count == 2 else [f"{weight}{k}" for k in range(1, count)]
    last = " - ".join(["1", *weights])
    return distributions.HyperExponential(
        [*weights, last], [f"{rate}{k}" for k in range(1, count + 1)]
    )


def _check_fits(code: DistributionCode, distribution: Distribution, role: str) -> None:
    """A distribution that contradicts its symbol is a slip in one of the two, so neither is
    preferred.
    """
    fits = True
    if code.kind == "M":
        fits = distribution.exponential_rate is not None
    elif code.kind == "D":
        fits = len(distribution.masses() or ()) == 1
    elif code.kind != "G":
        phases = distribution.phases()
        fits = phases is not None or isinstance(distribution, distributions.Erlang)
        if code.kind == "E":
            fits = (
                isinstance(distribution, distributions.Erlang)
                or distribution.exponential_rate is not None
            )
        if fits and phases is not None and code.stages.isdigit():
            fits = len(phases[0]) == int(code.stages)
    if not fits:
        raise ModelError(
            f"the notation says {code} for the {role} times, but their distribution is "
            f"{distribution.description}: write G in its place"
        )
