"""`sq.queue`: from Kendall's notation to a model. The distributions decide the method, never the
name.
"""

from dataclasses import replace
from importlib import import_module
from typing import Any, cast

import sympy as sp

from symq import reading
from symq.distributions.text import read_distribution_or_value
from symq.errors import ModelError, warn
from symq.kernel.expressions.symbols import name_key
from symq.queues.base import Queue
from symq.queues.markovian.state_rates import is_rate_list
from symq.queues.methods import solved
from symq.queues.notation import Kendall, read_discipline, read_notation
from symq.queues.options import RULES_INSTEAD, builder_for
from symq.queues.specification import specify


def queue(
    notation: str,
    arrival: object = None,
    service: object = None,
    discipline: str | None = None,
    **options: Any,
) -> Queue:
    """A queue from its notation, such as "M/M/c", "M/M/2/5", "M/M/1//N" or "M/G/1".

    `arrival` and `service` are each a rate or the distribution of the time; left out, they are
    the symbols lam and mu. With a finite population, `arrival` is for one idle source. The
    `options`, such as `batch=` and `vacation=`, are listed in `symq.queues.options`.

    >>> sq.queue("M/M/1", arrival=1, service=2).number.mean().value
    1
    """
    kendall = read_notation(notation)
    order = read_discipline(discipline or kendall.discipline or "FCFS")
    if kendall.discipline not in (None, order):
        raise ModelError(f"the notation says {kendall.discipline}, but the discipline is {order}")
    options = {name: value for name, value in options.items() if value is not None}
    arrival, service = read_distribution_or_value(arrival), read_distribution_or_value(service)
    if _has_map(kendall, arrival, service):
        if options or kendall.patience or kendall.arrival.batch or kendall.service.batch:
            raise ModelError(f"a Markovian arrival process goes with no option: {RULES_INSTEAD}")
        module = import_module("symq.queues.phase_type.markov_arrivals")
        return cast(Queue, module.queue_with_map(kendall, arrival, service, order))
    if is_rate_list(arrival) or is_rate_list(service):
        options.setdefault("state", None)
    elif "state" not in options:
        _warn_of_a_constant_state(kendall, arrival=arrival, service=service)
    kendall = replace(kendall, options=frozenset(options))
    if builder := builder_for(kendall, options):
        return builder(kendall, arrival, service, order, **options)
    return solved(specify(kendall, arrival, service, order))


def _has_map(kendall: Kendall, *times: object) -> bool:
    named = {kendall.arrival.kind, kendall.service.kind} & {"MAP", "MMPP"}
    return bool(named) or any(hasattr(each, "D1") for each in times)


def _warn_of_a_constant_state(kendall: Kendall, **rates: object) -> None:
    """An n in a rate usually means the number present, unless it is a size in the notation."""
    if "n" in (kendall.servers, kendall.capacity, kendall.population):
        return
    for role, rate in rates.items():
        if isinstance(rate, str | sp.Expr):
            formula = reading.read_rate(rate) if isinstance(rate, str) else rate
            if "n" in {name_key(each.name) for each in formula.free_symbols}:
                warn(
                    f"the {role} rate {rate} is read as a constant; "
                    "for a rate that depends on the number n present, add state='n'"
                )
