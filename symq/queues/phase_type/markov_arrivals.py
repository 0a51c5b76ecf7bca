"""Builds a queue whose arrivals are a Markovian arrival process."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symq.distributions.markov_arrivals import MAP
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.queues.base import Queue
from symq.queues.notation import DistributionCode, Kendall
from symq.queues.options import RULES_INSTEAD
from symq.queues.phase_type.many_phases import FEWEST_PHASES, ManyPhaseQueue
from symq.queues.phase_type.queue import PhaseTypeQueue
from symq.queues.specification import specify


def queue_with_map(notation: Kendall, arrival: Any, service: Any, discipline: str) -> Queue:
    """The queue of a notation that starts with MAP or MMPP, or whose `arrival` is such a process.

    >>> bursts = sq.MMPP([[-1, 1], [1, -1]], [2, 0])
    >>> sq.queue("MMPP/M/1", arrival=bursts, service=2).prob_empty().expr
    1/2
    """
    if (
        "MAP" in notation.service.kind
        or "MMPP" in notation.service.kind
        or isinstance(service, MAP)
    ):
        raise ModelError(f"service times are independent, and no MAP: {RULES_INSTEAD}")
    if not isinstance(arrival, MAP):
        raise ModelError(
            f"{notation} needs its arrival process: give arrival=MAP(D0, D1), "
            "or arrival=MMPP(generator, rates)"
        )
    if notation.arrival.kind not in ("MAP", "MMPP", "G"):
        raise ModelError(
            f"the notation says {notation.arrival} for the arrivals, but they are a Markovian "
            "arrival process: write MAP in its place"
        )
    if notation.arrival.kind == "MMPP" and not arrival.D1.is_diagonal():
        raise ModelError("an arrival of an MMPP leaves its phase as it is: write MAP in its place")
    general = replace(notation, arrival=DistributionCode("G"))
    specification = specify(general, arrival.interarrival, service, discipline)
    if specification.sizes.population is not sp.oo:
        raise ModelError(f"a MAP has no finite population of sources: {RULES_INSTEAD}")
    if specification.service.phases() is None:
        raise NoClosedFormError(
            f"{notation} is solved for service times of phase type, such as sq.fit(mean, scv) gives"
        )
    rate, sizes = specification.service.exponential_rate, specification.sizes
    in_numbers = rate is not None and sizes.capacity is sp.oo and not specification.scope.symbols
    kind = ManyPhaseQueue if in_numbers and arrival.D0.rows >= FEWEST_PHASES else PhaseTypeQueue
    queue = kind(replace(specification, notation=notation))
    times = "independent copies of {}" if rate is None else "exponential with rate {}"
    queue.introduction = prose(
        f"In the {{}} queue, customers arrive as {{}}, and service times are {times}.",
        *(notation, arrival.in_words, Quantity("S") if rate is None else rate),
    )
    return queue
