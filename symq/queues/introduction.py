"""The sentence that states a queue's model at the top of each of its workings."""

from collections.abc import Callable

import sympy as sp

from symq.distributions.base import Distribution
from symq.distributions.general import General
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.queues.specification import Sizes, Specification, never_waits

RULES = {
    "LCFS": "The waiting customer who arrived last is served next, without preemption.",
    "SIRO": "The next customer to be served is chosen at random from those waiting.",
    "PS": "The service capacity is shared equally among all the customers present.",
    "LCFS-PR": "An arrival is served at once, and a service that it interrupts later resumes "
    "where it stopped.",
    "SRPT": "The customer with the least remaining service is served, with preemption.",
    "SJF": "The smallest waiting customer is served next, without preemption.",
    "PSJF": "The customer of the smallest size is served, with preemption.",
    "FB": "The customers who have had the least service share the server equally.",
}
"""What each discipline means."""

Stated = Callable[[str, sp.Expr], sp.Basic]
"""A rate as the introduction gives it, from the name of its usual symbol and its value."""


def introduce(
    specification: Specification,
    *more: str,
    named: bool = False,
    stated: Stated = lambda _, value: value,
) -> str:
    """What the notation means, with the model's own rates, and then `more` sentences.

    With `named`, even an exponential service time gets its symbol.

    >>> introduce(sq.queue("M/M/1").specification).split(", ")[:2]
    ['In the M/M/1 queue', 'arrivals are a Poisson process of rate lam']
    """
    sizes, order = specification.sizes, specification.discipline
    arrivals = _times("interarrival", "A", specification.arrival)
    if (rate := specification.arrival.exponential_rate) is not None:
        come = "batches arrive as" if specification.notation.arrival.batch else "arrivals are"
        arrivals = prose(f"{come} a Poisson process of rate {{}}", stated("lam", rate))
        if sizes.population is not sp.oo:
            arrivals = prose(
                "there are {} sources, each of which sends a customer at rate {} while it has none "
                "in the system",
                *(sizes.population, rate),
            )
    service = _times("service", "S", specification.service)
    if (rate := specification.service.exponential_rate) is not None and not named:
        service = prose("service times are exponential with rate {}", stated("mu", rate))
    rule = "" if never_waits(specification) else RULES.get(order, "")
    sentences = (*facility(sizes), *filter(None, [rule]), *more)
    return prose(
        "In the {} queue{}, {}, and {}." + " {}" * len(sentences),
        specification.notation,
        "" if order == "FCFS" else f" under {order}",
        arrivals,
        service,
        *sentences,
    )


def facility(sizes: Sizes) -> list[str]:
    """A sentence on the servers and the capacity, unless there is one server and no limit.

    >>> facility(sq.queue("M/M/2").specification.sizes)
    ['There are 2 servers and an unlimited waiting room.']
    """
    servers, capacity = sizes.servers, sizes.capacity
    if servers is sp.oo:
        return ["There are infinitely many servers, so no customer waits."]
    there = "There is one server" if servers == 1 else prose("There are {} servers", servers)
    if capacity is sp.oo or capacity == sizes.population:
        room = " and an unlimited waiting room" * (sizes.population is sp.oo)
        return [] if servers == 1 and room else [prose("{}{}.", there, room)]
    room = " and no waiting room"
    if capacity != servers:
        served = "the one" if servers == 1 else "those"
        room = prose(", and room for {} customers, including {} in service", capacity, served)
    return [prose("{}{}; an arrival that finds the system full is lost.", there, room)]


def _times(role: str, label: str, times: Distribution) -> str:
    if isinstance(times, General):
        return prose("the {} time {} has a general distribution", role, Quantity(times.label))
    if meaning := getattr(times, "meaning", ""):
        return prose("the {} time {} is {}", role, Quantity(label), meaning)
    return prose("the {} time is {}", role, Quantity(label))
