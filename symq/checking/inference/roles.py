"""The roles that a name can play in a queue, and the ones that convention gives each name.

A role is a question such as `wait.mean`, or a parameter such as `servers`. It is the same in every
model, so what is learnt of an author's notation carries over from one model to the next.
"""

import re
from functools import cache, partial
from typing import NamedTuple

import sympy as sp

from symq.checking import glossary
from symq.checking.symbol_meanings import Interpretation, erlang_interpretations, fixed, of_path
from symq.checking.targets import Answer, Subject

RATES = ("arrival_rate", "service_rate", "offered_load", "load")
SIZES = ("servers", "capacity", "population", "waiting_room")
MEASURES = (
    *("number.mean", "queue_length.mean", "wait.mean", "sojourn.mean", "prob_empty", "prob_wait"),
    *("prob_loss", "throughput", "utilization", "in_service.mean", "service.mean"),
    *("wait.positive.mean", "service.moment(2)", "service.variance", "service.std"),
    *("service.scv", "service.cv", "service.residual.mean", "residual_service.mean"),
    *("busy_period.mean", "root"),
    *("arrivals_in_service.mean", "arrivals_in_service.moment(2)"),
)
FUNCTIONS = (
    *("number.pmf", "seen_by_arrival.pmf", "number.tail", "number.at_least", "number.cdf"),
    *("wait.tail", "wait.cdf", "wait.pdf", "sojourn.tail", "sojourn.cdf", "sojourn.pdf"),
    *("number.pgf", "arrivals_in_service.pgf", "service.lst", "service.pdf", "wait.lst"),
    *("sojourn.lst", "birth_rate", "death_rate"),
)
ERLANG = tuple(f"erlang:{letter}:{place}" for letter in "BC" for place in range(3))
MAIN = frozenset({"prob_abandon"}) | frozenset(
    (*RATES, *SIZES, *MEASURES[:11], *FUNCTIONS[:2], "birth_rate", "death_rate", *ERLANG)
)
_GIVEN = ("service.", "arrival.", "parameter:", "batch.", "vacation.", "setup.", "repair.")
_WORDS = {
    "arrival_rate": "the arrival rate",
    "service_rate": "the service rate",
    "offered_load": "the offered load",
    "load": "the load per server",
    "servers": "the number of servers",
    "capacity": "the capacity",
    "population": "the number of sources",
    "waiting_room": "the number of waiting places",
    "birth_rate": "the arrival rate in a state",
    "death_rate": "the service rate in a state",
    "root": "the root in (0, 1) of the queue's equation",
}


class Convention(NamedTuple):
    """What books use a name for."""

    roles: tuple[str, ...] = ()
    is_firm: bool = False
    """Books use it for nothing else, so that another meaning is a slip and not a notation."""


_BY_SYMBOL = {
    "lam": Convention(("arrival_rate",), True),
    "mu": Convention(("service_rate",), True),
    "rho": Convention(("load", "offered_load"), True),
    "a": Convention(("offered_load",)),
    **dict.fromkeys("csmS", Convention(("servers",))),
    "C": Convention(("servers", "prob_wait", "service.cv")),
    "K": Convention(("capacity", "waiting_room")),
    "N": Convention(("population", "capacity", "number.mean")),
    "B": Convention(("prob_loss",)),
    "E[lam]": Convention(("throughput",), True),
    **dict.fromkeys(("lam#/1", "lam/1"), Convention(("birth_rate",), True)),
    **dict.fromkeys(("mu#/1", "mu/1"), Convention(("death_rate",), True)),
    **dict.fromkeys(("B/2", "EB/2", "E1/2", "Eb/2"), Convention(ERLANG[:3])),
    **dict.fromkeys(("C/2", "EC/2", "E2/2"), Convention(ERLANG[3:])),
}
_FIRM = re.compile(
    r"[LW]|[LWNTX][qQwW]|[LW][sS]|[pP][wWqbB]|lam\w+|[pP](?:loss|block\w*|wait)|(?:p|P|pi)#/1"
    r"|(?:E|Var)\[(?:[LWTN]|[LWNTX][qQwW])(?:\^\d)?\]|P\((?:[NWT]|[WT][qQ])[<>=]+#\)/1"
)


@cache
def convention(key: str) -> Convention:
    """The roles that books give the name with this key, the likeliest first."""
    if key in _BY_SYMBOL:
        return _BY_SYMBOL[key]
    name, _, arity = key.partition("/") if re.search(r"/\d$", key) else (key, "", "")
    if arity not in ("", "1"):
        return Convention()
    entry = glossary.look_up(name, bool(arity))
    firm = bool(entry.usual) and _FIRM.fullmatch(key) is not None
    return Convention((*entry.usual, *entry.rare), firm)


def is_parameter(role: str) -> bool:
    """Whether a role describes the queue, where the others measure its behaviour."""
    given = role.startswith(_GIVEN) and "residual" not in role
    return given or role in (*RATES, *SIZES, "birth_rate", "death_rate")


def in_words(role: str) -> str:
    """A role as a phrase, such as `the mean number in the queue`."""
    if role.startswith("erlang:"):
        return f"the Erlang {role.split(':')[1]} formula"
    if role.startswith("parameter:"):
        return f"the parameter {role.partition(':')[2]}"
    return _WORDS.get(role) or glossary.in_words(role)


def interpretation_of(subject: Subject, role: str) -> Interpretation | None:
    """The role in one model, or None if the model plainly has no such thing."""
    if role.startswith("erlang:"):
        _, letter, place = role.split(":")
        return erlang_interpretations(letter)[int(place)]
    if role in ("birth_rate", "death_rate"):
        has_rates = hasattr(subject.model, "offered") and hasattr(subject.model, "top")
        return (
            Interpretation(_WORDS[role], partial(_state_rate, subject, role)) if has_rates else None
        )
    if role in (*RATES, *SIZES) or role.startswith("parameter:"):
        value = _parameter(subject, role)
        return None if value is None else fixed(value, f", {in_words(role)}")
    return of_path(subject, role)


def _parameter(subject: Subject, role: str) -> sp.Expr | None:
    if role.startswith("parameter:"):
        return subject.parameters.get(role.partition(":")[2])
    if role == "waiting_room":
        capacity, servers = subject.size("capacity"), subject.size("servers")
        return None if capacity is None or servers in (None, capacity) else capacity - servers
    if role not in RATES[1:]:
        return subject.size(role)
    rate, mean = subject.customer_rate, subject.answer("service.mean")
    if rate is None or mean is None:
        return None
    servers = subject.size("servers") or 1
    return {"service_rate": 1 / mean.value, "offered_load": rate * mean.value}.get(
        role, rate * mean.value / servers
    )


def _state_rate(subject: Subject, role: str, state: sp.Expr) -> Answer:
    model = subject.model
    if role == "death_rate":
        return Answer(sp.Min(state, model.servers) * model.service_rate)
    return Answer(sp.Piecewise((model.offered(state), state < model.top), (0, True)))
