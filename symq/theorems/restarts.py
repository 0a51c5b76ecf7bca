"""Theorems on one server with Poisson arrivals that can be idle while customers wait.

Arrivals may come in batches. `rate` is that of the batches, and `batch` is the generating function
of their size at the point in question: at z for a count, or at the transform of one service.
"""

from collections.abc import Sequence

import sympy as sp

from symq.kernel import theorem
from symq.kernel.expressions.quantities import equation
from symq.theorems.probability import moment_from_factorial, random_sum_moment
from symq.theorems.queueing import Transform, level_crossing
from symq.theorems.single_server import through_interval

_POISSON = "batches arrive as a Poisson process, and are served in their order of arrival"


@theorem(
    level_crossing.name,
    "Departures leave behind what customers find, with those ahead in their own batch. By PASTA, "
    "a batch finds the time average.",
    "the system is stable, and batches arrive as a Poisson process",
)
def batch_crossing(present: sp.Expr, batch: sp.Expr, mean: sp.Expr, z: sp.Expr) -> sp.Expr:
    """The generating function of the number left behind, from that of the number `present`.

    >>> batch_crossing(sympy.Symbol("G"), 0, 2, 0).conclusion().value
    G/2
    """
    return present * (1 - batch) / (mean * (1 - z))


@theorem(
    "the law of total probability",
    "Given the service time, the repairs are a compound Poisson sum, whose cumulants are the "
    "mean number of failures times the moments of one repair.",
    "failures are a Poisson process during service, and repairs are independent",
    named=False,
)
def completion_moment(
    services: Sequence[sp.Expr], failure: sp.Expr, repairs: Sequence[sp.Expr]
) -> sp.Expr:
    """Moment k of a service with its repairs, from moments 1 to k of a service and of a repair.

    >>> completion_moment([2], 3, [5]).conclusion().value
    32
    """
    order, cumulants = len(services), [failure * each for each in repairs]
    cumulants[0] += 1
    slopes = sp.symbols(f"x:{order}", cls=sp.Dummy)
    moment = random_sum_moment(services, slopes).conclusion().value
    return moment.xreplace(dict(zip(slopes, cumulants, strict=True)))


@theorem(
    "the renewal equation",
    "The count starts from its first value, and each independent step adds to it.",
)
def visits_pgf(start: sp.Expr, step: sp.Expr) -> sp.Expr:
    """The generating function of the mean numbers of steps that begin at 0, 1, ...

    >>> visits_pgf(1, sympy.Symbol("z")).conclusion().value
    1/(1 - z)
    """
    return start / (1 - step)


@theorem(
    "the law of total probability",
    "The final count is the first one, changed by each step that begins below the threshold.",
    "the steps are independent and identically distributed",
    named=False,
)
def first_passage_pgf(
    start: sp.Expr, step: sp.Expr, visits: Sequence[sp.Expr], z: sp.Expr
) -> sp.Expr:
    """The generating function of a rising count when it first reaches `len(visits)` or more.

    >>> z = sympy.Symbol("z")
    >>> first_passage_pgf(1, z, [1, 1], z).conclusion().value.expand()
    z**2
    """
    return start + (step - 1) * sp.Add(*(each * z**j for j, each in enumerate(visits)))


def _weighted_rate(rate: sp.Expr, batch: sp.Expr, service: sp.Expr) -> sp.Expr:
    """The rate of customers, each discounted by the services ahead of it in its own batch."""
    return rate * (1 - batch) / (1 - service)


@theorem(
    "Campbell's theorem",
    "A customer who arrives during a period waits for the rest of it, and for the service of the "
    "earlier arrivals. The total over Poisson arrivals is an integral over the period.",
    _POISSON,
)
def waits_during(
    period: Transform, rate: sp.Expr, batch: sp.Expr, service: sp.Expr, s: sp.Expr
) -> sp.Expr:
    """The mean total of exp(-s W) over the arrivals in a `period` that comes before their service.

    >>> waits_during(sympy.Function("V"), 1, 0, 0, sympy.Symbol("s")).conclusion().value
    (V(1) - V(s))/(s - 1)
    """
    earlier = rate * (1 - batch)
    integral = through_interval((period(earlier), period(s)), (earlier, s)).conclusion().value
    return _weighted_rate(rate, batch, service) * integral


@theorem(
    "independence",
    "Those who arrive in the first phase also wait through the second, and those who arrive in "
    "the second also wait for the service of those from the first.",
    _POISSON,
)
def waits_in_two_phases(first: sp.Expr, work: sp.Expr, length: sp.Expr, second: sp.Expr) -> sp.Expr:
    """The mean total of exp(-s W) over two phases, from that over each phase on its own.

    `work` is the transform of the work from the first phase, and `length` that of the second.

    >>> waits_in_two_phases(1, 2, 3, 4).conclusion().value
    11
    """
    return first * length + work * second


@theorem(
    "the delay cycle",
    "The arrivals during one generation of a busy period are served in the next. Each generation "
    "adds a difference of two transforms, and the sum over the generations telescopes.",
    _POISSON,
)
def waits_in_busy_period(
    work: sp.Expr, rate: sp.Expr, batch: sp.Expr, service: sp.Expr, s: sp.Expr
) -> sp.Expr:
    """The mean total of exp(-s W) over the arrivals in a busy period that begins with `work`.

    >>> waits_in_busy_period(0, 1, 0, 0, sympy.Symbol("s")).conclusion().value
    1/(s - 1)
    """
    return _weighted_rate(rate, batch, service) * (1 - work) / (s - rate * (1 - batch))


@theorem(
    "the convolution theorem",
    "Every customer but the first has the first service ahead of it in place of an ordinary one.",
)
def with_first_service(total: sp.Expr, first: sp.Expr, ratio: sp.Expr) -> sp.Expr:
    """A `total` of transforms, of which `first` is the first customer's, with the others rescaled.

    >>> with_first_service(3, 1, 2).conclusion().value
    5
    """
    return first + ratio * (total - first)


@theorem(
    "the renewal-reward theorem",
    "Between two departures there is an idle time if nobody was left, and then a service, during "
    "which the count rises from its starting value with each arrival.",
    "arrivals are Poisson, and the system is stable",
)
def between_departures(
    start: sp.Expr, empty: sp.Expr, arrivals: tuple[sp.Expr, sp.Expr], z: sp.Expr
) -> sp.Expr:
    """A count's generating function over time, from the one at the `start` of a service.

    `arrivals` has the generating function and the mean of the arrivals during a service.

    >>> between_departures(0, 1, (0, 1), sympy.S.Zero).conclusion().value
    1/2
    """
    pgf, mean = arrivals
    return (empty + start * (1 - pgf) / (1 - z)) / (empty + mean)


_RETRIALS = "arrivals are Poisson, and each customer in orbit retries at one exponential rate"


@theorem(
    "flow balance",
    "For each size of the orbit, idle periods begin as often as they end.",
    _RETRIALS,
)
def retrial_balance(
    idle: tuple[sp.Expr, sp.Expr], rates: tuple[sp.Expr, sp.Expr], arrivals: sp.Expr, z: sp.Expr
) -> sp.Basic:
    """The equation for the generating function of the orbit with the server `idle`, and its slope.

    `rates` are those of arrivals and of one customer's retrials.

    >>> P, D, A, z = sympy.symbols("P D A z")
    >>> retrial_balance((P, D), (1, 1), A, z).conclusion().value
    Eq(D*z + P, A*(D + P))
    """
    (pgf, slope), (arrival, retrial) = idle, rates
    return equation(
        arrival * pgf + retrial * z * slope, (arrival * pgf + retrial * slope) * arrivals
    )


@theorem(
    "the renewal-reward theorem",
    "The server is idle, or in a service that an arrival or a retrial began. During that service "
    "the orbit rises with each arrival.",
    _RETRIALS,
)
def retrial_time_average(
    parts: tuple[sp.Expr, sp.Expr, sp.Expr],
    rates: tuple[sp.Expr, sp.Expr],
    in_service: sp.Expr,
    z: sp.Expr,
) -> sp.Expr:
    """The generating function over time of the orbit, with a factor for the one `in_service`.

    `parts` has that with the server idle, its logarithmic derivative, and that of the arrivals
    during a service.

    >>> retrial_time_average((1, 0, 0), (1, 1), 1, sympy.S.Zero).conclusion().value
    2
    """
    (idle, growth, arrivals), (arrival, retrial) = parts, rates
    starts = (arrival + retrial * growth) * idle
    return idle + in_service * starts * (1 - arrivals) / (arrival * (1 - z))


@theorem(
    "the fundamental theorem of calculus",
    "A generating function is 1 at 1, so its logarithm is minus the integral from there down.",
    named=False,
)
def from_logarithmic_derivative(integral: sp.Expr) -> sp.Expr:
    """A generating function at z, from the `integral` over (z, 1) of its logarithmic derivative.

    >>> from_logarithmic_derivative(0).conclusion().value
    1
    """
    return sp.exp(-integral)


@theorem(
    "Faà di Bruno's formula",
    "The derivatives at 1 of the logarithm of a generating function are the factorial cumulants, "
    "and they give the moments.",
    named=False,
)
def moment_from_factorial_cumulants(cumulants: Sequence[sp.Expr]) -> sp.Expr:
    """Moment k of a count, from its first k factorial cumulants.

    >>> moment_from_factorial_cumulants([3, 0]).conclusion().value
    12
    """
    orders = range(1, len(cumulants) + 1)
    factorial = [sp.Add(*(sp.bell(k, j, list(cumulants)) for j in orders[:k])) for k in orders]
    return moment_from_factorial(factorial).conclusion().value
