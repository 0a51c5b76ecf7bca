"""The relations between the measures of a queue, each written once for every kind of queue.

Each function adds one step to a working and returns the working, for the caller to simplify.
`left` is the quantity that the step finds, and the other arguments are quantities or formulas.
"""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symq.derivation import Working
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.theorems import probability, queueing, renewal


def mean_number(
    work: Working, left: sp.Expr, rate: sp.Expr, time: sp.Expr, reason: str = "", **details: Any
) -> Working:
    """The mean number in a part of the system, from the `rate` of arrival and the mean `time`.

    >>> mean_number(Working(""), Quantity("L"), 3, 2).right
    6
    """
    return work.apply(queueing.little(rate, time), left, reason or _LITTLE, **details)


def mean_time(
    work: Working, left: sp.Expr, number: sp.Expr, rate: sp.Expr, reason: str = "", **details: Any
) -> Working:
    """The mean time in a part of the system, from the mean `number` and the `rate` of arrival.

    >>> mean_time(Working(""), Quantity("T"), sympy.S(6), 3).right
    2
    """
    return work.apply(queueing.little_time(number, rate), left, reason or _LITTLE, **details)


def throughput(
    work: Working, left: sp.Expr, number: sp.Expr, time: sp.Expr, reason: str = "", **details: Any
) -> Working:
    """The rate through a part of the system, from the mean `number` and the mean `time` there.

    >>> throughput(Working(""), Quantity("X"), sympy.S(6), 2).right
    3
    """
    return work.apply(queueing.little_rate(number, time), left, reason or _LITTLE, **details)


def utilization(
    work: Working,
    rate: sp.Expr,
    service: sp.Expr,
    servers: sp.Expr | int = 1,
    left: sp.Expr | None = None,
    reason: str = "",
    doing: str = "busy",
) -> Working:
    """The fraction of time that a server is busy, from the throughput and the mean service time.

    >>> utilization(Working(""), 3, sympy.S.Half, servers=2).right
    3/4
    """
    left = Quantity("U") if left is None else left
    reason = reason or (
        f"By Little's law, the fraction of time that {'the' if servers == 1 else 'a'} server is "
        f"{doing} is"
    )
    return work.apply(queueing.utilization_law(rate, service, servers), left, reason)


def mean_present(
    work: Working, left: sp.Expr, waiting: sp.Expr, rate: sp.Expr, service: sp.Expr
) -> Working:
    """The mean number in the system, from the mean queue length and the throughput.

    >>> mean_present(Working(""), Quantity("L"), 1, 3, 2).right
    7
    """
    reason = prose(
        "The customers present are those waiting and those in service. By Little's law the mean "
        "number in service is {}, so",
        rate * service,
    )
    return work.apply(queueing.waiting_and_served(waiting, rate, service), left, reason)


def mean_waiting(
    work: Working, left: sp.Expr, present: sp.Expr, rate: sp.Expr, service: sp.Expr
) -> Working:
    """The mean queue length, from the mean number in the system and the throughput.

    >>> mean_waiting(Working(""), Quantity("L_q"), Quantity("L"), 3, 2).right
    L - 6
    """
    reason = prose(
        "By Little's law the mean number in service is {}, so the mean queue length is",
        rate * service,
    )
    return work.apply(queueing.waiting_and_served(left, rate, service), present, reason, left)


def seen_by_arrivals(
    work: Working, left: sp.Expr, time_average: sp.Expr, reason: str = "", **details: Any
) -> Working:
    """What Poisson arrivals find, such as the probability of a loss, from its `time_average`.

    >>> seen_by_arrivals(Working(""), Quantity("q_0"), sympy.Symbol("p_0")).right
    p_0
    """
    return work.apply(queueing.pasta(time_average), left, reason, **details)


def mean_busy_period(work: Working, left: sp.Expr, busy: sp.Expr, starts: sp.Expr) -> Working:
    """The mean busy period, from the fraction of time `busy` and the rate at which one `starts`.

    >>> mean_busy_period(Working(""), Quantity("B"), sympy.S.Half, sympy.S(2)).right
    1/4
    """
    reason = (
        "A busy period begins with each arrival that finds the system empty. By the renewal-reward "
        "theorem, its mean is the fraction of time that the system is not empty, divided by the "
        "rate of those arrivals."
    )
    return work.apply(renewal.renewal_reward(left, 1 / starts), busy, reason, solved_for=left)


def mean_sojourn(work: Working, left: sp.Expr, wait: sp.Expr, service: sp.Expr) -> Working:
    """The mean sojourn time, from the mean waiting and service times.

    >>> mean_sojourn(Working(""), Quantity("T"), 2, 1).right
    3
    """
    reason = "A customer waits and is then served, so"
    return work.apply(probability.linearity(wait, service), left, reason)


def mean_wait(work: Working, left: sp.Expr, sojourn: sp.Expr, service: sp.Expr) -> Working:
    """The mean waiting time, from the mean sojourn and service times.

    >>> mean_wait(Working(""), Quantity("W"), sympy.S(3), 1).right
    2
    """
    reason = "The waiting time is the sojourn time less the service time, so"
    return work.apply(probability.linearity(sojourn, -service), left, reason)


def sojourn_moment(
    work: Working, left: sp.Expr, waits: Sequence[sp.Expr], services: Sequence[sp.Expr]
) -> Working:
    """Moment k of the sojourn time, from moments 1 to k of independent waiting and service times.

    >>> sojourn_moment(Working(""), Quantity("E[T^2]"), [1, 2], [1, 2]).right
    6
    """
    order = len(waits)
    if order == 1:
        return mean_sojourn(work, left, waits[0], services[0])
    return work.apply(probability.moment_of_sum(order, waits, services), left, _INDEPENDENT)


def sojourn_variance(work: Working, left: sp.Expr, wait: sp.Expr, service: sp.Expr) -> Working:
    """The variance of the sojourn time, from those of independent waiting and service times.

    >>> sojourn_variance(Working(""), Quantity("V"), 2, 1).right
    3
    """
    return work.apply(probability.variances_add(wait, service), left, _INDEPENDENT)


def sojourn_transform(work: Working, left: sp.Expr, wait: sp.Expr, service: sp.Expr) -> Working:
    """The transform of the sojourn time, from those of independent waiting and service times.

    >>> sojourn_transform(Working(""), Quantity("T"), *sympy.symbols("W S")).right
    S*W
    """
    return work.apply(probability.convolution(wait, service), left, _INDEPENDENT)


def wait_transform(work: Working, left: sp.Expr, sojourn: sp.Expr, service: sp.Expr) -> Working:
    """The transform of the waiting time, from those of the sojourn time and service times.

    >>> wait_transform(Working(""), Quantity("W"), *sympy.symbols("T S")).right
    T/S
    """
    product = probability.convolution(left, service)
    return work.apply(product, sojourn, _INDEPENDENT, solved_for=left)


_LITTLE = "By Little's law,"
_INDEPENDENT = "A customer's waiting time and its service time are independent, so"
