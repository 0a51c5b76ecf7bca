"""The probabilities of the departure chain one at a time, where no series of a transform gives
them.
"""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working
from symq.derivation.calculus import dummy_time
from symq.distributions import Distribution
from symq.distributions.defined import GeneralForm
from symq.theorems import probability, single_server

if TYPE_CHECKING:
    from symq.queues.mg1.queue import MG1Queue

_POISSON = "Given the service time, the number of arrivals is Poisson."


def by_conditioning(
    rate: sp.Expr, service: Distribution, left: sp.Expr, count: int, reason: str = _POISSON
) -> Working:
    """The probability of `count` arrivals in one service, as an integral over its density."""
    work = Working("Arrivals during one service", service.scope)
    work.scope.adopt(rate)
    t = dummy_time(work)
    poisson = sp.exp(-rate * t) * (rate * t) ** count / sp.factorial(count)
    mean = probability.total_probability_integral(
        work.use(service.pdf(), t), poisson, (t, 0, sp.oo)
    )
    return work.apply(mean, left, reason or "and").substitute()


def of_arrivals(queue: "MG1Queue", distribution: GeneralForm, count: int) -> Derivation:
    left = distribution.symbols.probability(f"{distribution.label} = {count}")
    return by_conditioning(queue.arrival_rate, queue.service_time, left, count).done()


def of_number(queue: "MG1Queue", distribution: GeneralForm, count: int) -> Derivation:
    work = Working(f"Probabilities of {distribution.description}", distribution.scope)
    found = [work.use(queue.prob_empty(), keep=count > 0)]
    arrivals = [work.use(queue.arrivals_in_service.pmf(k), keep=True) for k in range(count)]
    reason = (
        "Departures leave behind what arrivals find, and by PASTA arrivals see time averages. The "
        "chain at departures steps down across a cut only if a service has no arrival, and it "
        "crosses that cut upwards just as often, so"
    )
    for state in range(1, count + 1):
        name = f"{distribution.label} = {state}"
        left = distribution.symbols.probability(name)
        cut = single_server.departure_cut(tuple(found), arrivals)
        found.append(work.apply(cut, left, reason if state == 1 else "and").left)
    if not count:
        work.define(distribution.symbols.probability(f"{distribution.label} = 0"), found[0], "So")
    value = work.facts.unfold(work.right, [queue.load])
    return (work if value.has(sp.Integral) or count > 1 else work.algebra(value, "")).done()
