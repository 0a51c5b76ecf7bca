"""Reads the rates of a queue that depend on the number present, and the rate of abandonment."""

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symq import reading
from symq.chains.birth_death import BirthDeath
from symq.chains.birth_death.balance import Names
from symq.chains.birth_death.general_rates import named_rates
from symq.chains.birth_death.rates import sizes_in
from symq.derivation import Domain, Scope
from symq.derivation.scope import exact
from symq.distributions.base import Distribution
from symq.distributions.standard import some
from symq.distributions.text import read_distribution_or_value
from symq.errors import ModelError
from symq.kernel.cases.branches import table
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.queues.notation import INFINITE, DistributionCode, Kendall
from symq.queues.options import RULES_INSTEAD
from symq.queues.specification import Specification, specify


@dataclass(frozen=True)
class StateRates:
    """`arrival`, and the `service` rate of each busy server, are formulas in `state`."""

    state: sp.Symbol
    arrival: sp.Expr
    service: sp.Expr
    patience: sp.Expr
    """The rate at which each waiting customer abandons; it may be 0."""
    is_listed: bool

    def chain(self, specification: Specification, names: Names) -> BirthDeath:
        """The number present, as a birth-death chain."""
        sizes, n = specification.sizes, self.state
        sources = 1 if sizes.population is sp.oo else sizes.population - n
        busy = 1 if sizes.servers == 1 else sp.Min(n, sizes.servers)
        waiting = (
            0 if sizes.servers is sp.oo else n - 1 if busy == 1 else sp.Max(n - sizes.servers, 0)
        )
        leaving = busy * self.service + waiting * self.patience
        leaving = min(leaving, sp.expand_mul(leaving), key=lambda e: len(sp.Add.make_args(e)))
        rates: list[Any] = [sources * self.arrival, leaving]
        if self.is_listed:
            states = range(min(sizes.capacity, sizes.population))
            rates = [
                [substitute(each, {n: k + first}) for k in states]
                for first, each in enumerate(rates)
            ]
        capacity = None if self.is_listed else sizes.capacity
        birth, death = rates
        chain = BirthDeath(birth, death, capacity, scope=specification.scope, names=names or None)
        chain.scope.originals = dict(specification.scope.originals)
        return chain


def read_rates(
    notation: Kendall,
    arrival: Any,
    service: Any,
    discipline: str,
    state: Any = None,
    patience: Any = None,
) -> tuple[Specification, StateRates]:
    """The queue with a placeholder for each rate that varies, and the rates themselves."""
    _check_fits(notation, discipline)
    given = {"arrival": _as_list(arrival), "service": _as_list(service)}
    name = None if state is None else _state_name(state)
    varying = {role: each for role, each in given.items() if _varies(each, name)}
    notation = _with_listed_capacity(notation, given)
    plain = {role: 1 if role in varying else each for role, each in given.items()}
    specification = specify(notation, plain["arrival"], plain["service"], discipline)
    scope = specification.scope
    if name is not None and name in scope.symbols:
        raise ModelError(f"{name} is both the state and a size of the queue: rename one of them")
    rate = sp.S.Zero
    if patience is not None or notation.patience:
        rate = _patience(patience, scope)
        specification = replace(
            specification, notation=replace(notation, patience=DistributionCode("M"))
        )
    if name is not None and name in scope.symbols:
        raise ModelError(f"the rate of abandonment of one customer must not depend on {name}")
    n = scope.variable("n")
    rates = {
        "arrival": specification.arrival.exponential_rate,
        "service": specification.service.exponential_rate,
    }
    for role, each in varying.items():
        rates[role] = _formula(each, role, name, n, scope)
    listed = any(isinstance(each, list) for each in given.values())
    return specification, StateRates(n, rates["arrival"], rates["service"], rate, listed)


def _check_fits(notation: Kendall, discipline: str) -> None:
    kinds = {each.kind for each in (notation.arrival, notation.service, notation.patience) if each}
    if kinds != {"M"}:
        raise ModelError(
            "abandonment and rates that depend on the state are solved for exponential times, "
            f"as in M/M/c+M, and not for {notation}: {RULES_INSTEAD}"
        )
    if discipline != "FCFS":
        raise ModelError(
            "abandonment and rates that depend on the state are solved under FCFS, "
            f"and not under {discipline}: {RULES_INSTEAD}"
        )


def _state_name(state: Any) -> str:
    found = exact(state, "the state")
    if not found.is_Symbol:
        raise ModelError(f"state names the number present, as in state='n', not {state!r}")
    return name_key(found.name)


def is_rate_list(value: Any) -> bool:
    """Whether an arrival or service rate is a list, with an entry for each state.

    >>> is_rate_list([10, 15]), is_rate_list("[10, 15]"), is_rate_list("lam")
    (True, True, False)
    """
    if isinstance(value, str):
        return value.lstrip().startswith("[") and "," in value
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1


def _as_list(value: Any) -> Any:
    if not is_rate_list(value):
        return read_distribution_or_value(value)
    if isinstance(value, str):
        entries = reading.read_call(f"Rates({value})").arguments[0]
        return [str(each) for each in some(entries, "the rates")]
    return some(value, "the rates")


def _varies(rate: Any, name: str | None) -> bool:
    if isinstance(rate, list):
        return True
    if name is None or not isinstance(rate, str | sp.Expr):
        return False
    formula = reading.read_rate(rate, name) if isinstance(rate, str) else rate
    return name in {name_key(each.name) for each in formula.free_symbols}


def _with_listed_capacity(notation: Kendall, given: dict[str, Any]) -> Kendall:
    """Arrival rates are listed from state 0, and service rates from state 1."""
    lengths = {role: len(each) for role, each in given.items() if isinstance(each, list)}
    if not lengths:
        return notation
    capacity = notation.capacity if notation.capacity != INFINITE else str(min(lengths.values()))
    for role, length in lengths.items():
        # One more arrival rate is for the full system, whose arrivals are lost.
        if not capacity.isdigit() or length - int(capacity) not in (0, int(role == "arrival")):
            first = int(role == "service")
            raise ModelError(
                f"{length} {role} rates, for the states {first} to {first + length - 1}, do not "
                f"fit the capacity {capacity}"
            )
    if not notation.servers.isdigit():
        raise ModelError(f"with a list of rates, write a number of servers, not {notation.servers}")
    return replace(notation, capacity=capacity)


def _patience(value: Any, scope: Scope) -> sp.Expr:
    value = read_distribution_or_value("theta" if value is None else value)
    if not isinstance(value, Distribution):
        return scope.read(value, "the rate of abandonment", Domain.NONNEGATIVE)
    if value.exponential_rate is None:
        raise ModelError(f"the patience must be exponential, not {value!r}: {RULES_INSTEAD}")
    scope.include(value.scope)
    return value.exponential_rate


def _formula(rate: Any, role: str, name: str | None, n: sp.Symbol, scope: Scope) -> sp.Expr:
    """A rate as a formula in n. A symbol that stands for a state becomes an integer."""
    what = f"the {role} rate"
    if isinstance(rate, list):
        entries = [scope.read(each, what, Domain.NONNEGATIVE) for each in rate]
        return table(n, int(role == "service"), [*entries, *[sp.S.Zero] * (role == "arrival")])
    assert name is not None
    if isinstance(rate, str):
        formula = named_rates(reading.read_rate(rate, name), role == "arrival", scope)
    else:
        formula = exact(rate, what)
        scope.originals |= {name_key(e.name): e for e in formula.free_symbols if e.name != name}
    formula = formula.xreplace({e: n for e in formula.free_symbols if name_key(e.name) == name})
    for each in sizes_in(formula, n, role == "arrival"):
        scope.adopt(each, domain=Domain.COUNT)
    return scope.adopt(formula, [n])
