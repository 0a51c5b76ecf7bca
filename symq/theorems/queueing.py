"""Theorems that hold for a whole class of queues.

A transform is passed as a function of its argument, such as the family `T*(s)` of a result.
"""

from collections.abc import Callable, Sequence

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.kernel import theorem
from symq.kernel.expressions.matrix_terms import ONES, Dot, RowAt

Transform = Callable[[sp.Expr], sp.Expr]


@theorem(
    "Little's law",
    "The mean number present is the arrival rate times the mean time spent there.",
    "the system is stable",
)
def little(rate: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The mean number in a part of a system that customers enter at `rate`, for a mean `time`.

    >>> little(3, 2).conclusion().value
    6
    """
    return rate * time


@theorem(
    little.name,
    "The mean time is the mean number present divided by the arrival rate.",
    little.hypotheses,
)
def little_time(number: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """The mean time in a part of a system that holds a mean `number`, who enter at `rate`.

    >>> little_time(sympy.S(6), 3).conclusion().value
    2
    """
    return number / rate


@theorem(
    little.name,
    "The throughput is the mean number present divided by the mean time.",
    little.hypotheses,
)
def little_rate(number: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The rate through a part of a system that holds a mean `number`, each for a mean `time`.

    >>> little_rate(sympy.S(6), 2).conclusion().value
    3
    """
    return number / time


@theorem(
    little.name,
    "The mean number of busy servers is the throughput times the mean service time.",
    little.hypotheses,
)
def utilization_law(rate: sp.Expr, service: sp.Expr, servers: sp.Expr | int = 1) -> sp.Expr:
    """The fraction of time that each of the `servers` is busy.

    >>> utilization_law(sympy.S(3), 1, servers=4).conclusion().value
    3/4
    """
    return rate * service / servers


@theorem(
    little.name,
    "The customers present are those waiting and those in service, whose mean number is the "
    "throughput times the mean service time.",
    little.hypotheses,
)
def waiting_and_served(waiting: sp.Expr, rate: sp.Expr, service: sp.Expr) -> sp.Expr:
    """The mean number in a system, from the mean number `waiting`.

    >>> waiting_and_served(1, 3, 2).conclusion().value
    7
    """
    return waiting + rate * service


@theorem(
    "the generalised form of Little's law",
    "A time average is the arrival rate times the mean amount that one customer contributes.",
    little.hypotheses,
)
def accumulated_cost(*streams: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    """H = lambda G: a time average, from the (arrival rate, mean contribution) of each class.

    >>> accumulated_cost((1, 2), (3, 4)).conclusion().value
    14
    """
    return sp.Add(*(rate * cost for rate, cost in streams))


_DISTRIBUTIONAL = theorem(
    "the distributional form of Little's law",
    "A departing customer leaves behind exactly those who arrived during its time there.",
    "arrivals are Poisson, customers leave in order of arrival, and their own later arrivals "
    "do not delay them",
)


@_DISTRIBUTIONAL
def distributional_little(rate: sp.Expr, time: Transform, z: sp.Expr) -> sp.Expr:
    """The generating function at `z` of the number present, from the transform of the `time`.

    >>> distributional_little(1, lambda s: 1 / (1 + s), sympy.Symbol("z")).conclusion().value
    1/(2 - z)
    """
    return time(rate * (1 - z))


@_DISTRIBUTIONAL
def distributional_little_time(rate: sp.Expr, number: Transform, s: sp.Expr) -> sp.Expr:
    """The transform at `s` of the time, from the generating function of the `number` present.

    >>> distributional_little_time(1, lambda z: 1 / (2 - z), sympy.Symbol("s")).conclusion().value
    1/(s + 1)
    """
    return number(1 - s / rate)


@_DISTRIBUTIONAL
def distributional_little_moment(rate: sp.Expr, moments: Sequence[sp.Expr]) -> sp.Expr:
    """Moment k of the number present, from moments 1 to k of the time.

    >>> distributional_little_moment(1, [1, 2]).conclusion().value
    3
    """
    order = len(moments)
    return sp.Add(*(stirling(order, k) * rate**k * each for k, each in enumerate(moments, 1)))


@_DISTRIBUTIONAL
def distributional_little_variance(rate: sp.Expr, mean: sp.Expr, variance: sp.Expr) -> sp.Expr:
    """The variance of the number present, from the mean and the variance of the time.

    >>> distributional_little_variance(1, 1, 1).conclusion().value
    2
    """
    return rate * mean + rate**2 * variance


@theorem(
    "PASTA",
    "Poisson arrivals see time averages.",
    "arrivals are Poisson and do not anticipate the state",
)
def pasta(time_average: sp.Expr) -> sp.Expr:
    """The average over arrivals of a function of the state, from its average over time.

    >>> pasta(sympy.Symbol("p_0")).conclusion().value
    p_0
    """
    return time_average


@theorem(
    "BASTA",
    "An arrival is independent of the number present, so it sees the average over all slots.",
    "at most one customer arrives in a slot, independently of the past",
)
def basta(slot_average: sp.Expr) -> sp.Expr:
    """The average over Bernoulli arrivals, from the average just before they may come.

    >>> basta(sympy.Symbol("p_0")).conclusion().value
    p_0
    """
    return slot_average


@theorem(
    "level crossing",
    "Each level is crossed upwards as often as downwards, so departures leave behind what "
    "arrivals find.",
    "the system is stable, and customers arrive and leave one at a time",
)
def level_crossing(found: Sequence[sp.Expr], left_behind: Sequence[sp.Expr]) -> sp.Basic:
    """Equations for the probabilities that an admitted arrival has `found` 0, 1, ... others.

    >>> level_crossing([sympy.Symbol("q")], [1]).conclusion().value
    (Eq(q, 1),)
    """
    return sp.Tuple(*(sp.Eq(*e, evaluate=False) for e in zip(found, left_behind, strict=True)))


@theorem(
    level_crossing.name,
    "Each level is crossed upwards as often as downwards, so departures leave behind what "
    "arrivals find, and by PASTA arrivals see time averages.",
    "the system is stable, arrivals are Poisson, and customers arrive and leave one at a time",
)
def departures_see_time_averages(at_departures: sp.Expr) -> sp.Expr:
    """The average over time of a function of the number, from that over departures.

    >>> departures_see_time_averages(sympy.Symbol("pi_0")).conclusion().value
    pi_0
    """
    return at_departures


@theorem(
    level_crossing.name,
    "An admitted customer finds n others each time that arrivals take the number up past n.",
    "the system is stable",
)
def crossings_per_arrival(crossings: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """An average over customers who may arrive together, from its total over upward `crossings`.

    >>> crossings_per_arrival(sympy.S.One, 4).conclusion().value
    1/4
    """
    return crossings / rate


@theorem(
    level_crossing.name,
    "Arrivals take the number up past each level as often as services take it back down.",
    "service is exponential, and customers arrive one at a time",
)
def crossing_rates(
    load: sp.Expr, found: Transform, empty: sp.Expr, n: sp.Expr, servers: int = 1
) -> sp.Expr:
    """The fraction of time with `n` present, from the probability that an arrival has `found` n-1.

    >>> crossing_rates(sympy.S.Half, lambda n: sympy.S.Half ** (n + 1), 0, 1).conclusion().value
    1/4
    """
    low = [empty, *(servers * load * found(sp.S(k - 1)) / k for k in range(1, servers))]
    some_idle = ((each, sp.Eq(n, k)) for k, each in enumerate(low))
    return sp.Piecewise(*some_idle, (load * found(n - 1), True))


@theorem(
    crossing_rates.name,
    "Arrivals take the number up to each level as often as services take it back down. That gives "
    "the probability of each level, and the rest belongs to 0.",
    crossing_rates.hypotheses,
)
def crossing_total(load: sp.Expr, found: Transform, servers: int, k: sp.Symbol) -> sp.Expr:
    """The fraction of time with nobody present; the arguments are as in `crossing_rates`.

    >>> half, k = sympy.S.Half, sympy.Symbol("k")
    >>> crossing_total(half, lambda n: half ** (n + 1), 1, k).conclusion().value.doit()
    1/2
    """
    some_idle = (servers * load * found(sp.S(n - 1)) / n for n in range(1, servers))
    return 1 - sp.Add(*some_idle) - load * sp.Sum(found(k), (k, servers - 1, sp.oo))


@theorem(
    "linearity of expectation",
    "The sets of that size which the next arrival finds are those present after this arrival that "
    "survive, and those that are left when a server falls idle and survive from then on.",
    "service is exponential, and the system is stable",
)
def surviving_sets(
    moments: tuple[sp.Expr, sp.Expr], survives: sp.Expr, entering: sp.Expr, servers: int, size: int
) -> sp.Expr:
    """A binomial moment of the number that an arrival finds, over the states with an idle server.

    `moments` has those of orders `size` - 1 and `size`, in units of the probability of finding
    one server idle. `entering` is the rate at which a server falls idle, discounted by survival.

    >>> surviving_sets(sympy.symbols("a b"), 1, 0, 2, 1).conclusion().value
    a + b - 2
    """
    after_arrival = sp.Add(*moments) - sp.binomial(servers, size)
    return after_arrival * survives + sp.binomial(servers - 1, size) * entering


@theorem("inclusion-exclusion", "The probabilities are alternating sums of the binomial moments.")
def from_binomial_moments(moments: Sequence[sp.Expr], n: int) -> sp.Expr:
    """P(N = n), from the means of binomial(N, 0), binomial(N, 1), ... for a bounded N.

    >>> from_binomial_moments([1, sympy.Rational(1, 3)], 0).conclusion().value
    2/3
    """
    return sp.Add(
        *((-1) ** (k - n) * sp.binomial(k, n) * moments[k] for k in range(n, len(moments)))
    )


@theorem(
    pasta.name,
    "Admitted arrivals find what departures leave behind, and all the others find the system full.",
    "arrivals are Poisson, and are lost only when the system is full",
)
def loss_system(
    present: Sequence[sp.Expr], left_behind: Sequence[sp.Expr], admitted: sp.Expr
) -> sp.Basic:
    """Equations for the probabilities that 0, ..., K are `present`, from those at departures.

    >>> loss_system(sympy.symbols("p0 p1"), [1], sympy.Rational(1, 3)).conclusion().value
    (Eq(p0, 1/3), Eq(p1, 2/3))
    """
    values = [*(admitted * each for each in left_behind), 1 - admitted]
    return sp.Tuple(*(sp.Eq(*pair, evaluate=False) for pair in zip(present, values, strict=True)))


@theorem(
    "the law of total probability",
    "Each number that an arrival may find contributes its probability times the value given it.",
)
def given_number_found(
    found: Transform,
    value: sp.Expr,
    over: tuple[sp.Symbol, sp.Expr, sp.Expr],
    fewer: tuple[sp.Expr, sp.Expr | int] = (sp.S.Zero, 0),
) -> sp.Expr:
    """An average over arrivals, from the `value` for one that has `found` each number in a range.

    `fewer` is the probability of finding fewer, with the value in that case.

    >>> i = sympy.Symbol("i")
    >>> given_number_found(lambda n: sympy.S.Half, i, (i, 0, 1)).conclusion().value.doit()
    1/2
    """
    index, low, high = over
    within = sp.S.Zero if sp.S(high - low).is_negative else sp.Sum(found(index) * value, over)
    return fewer[0] * fewer[1] + within


@theorem(
    "the Markov property",
    "A customer who finds every server busy and n others in line waits for n + 1 completions.",
    "service is first come, first served, with phase-type times",
)
def completions(waits: sp.Expr, line: sp.Expr, step: sp.Expr) -> sp.Expr:
    """The transform of the waiting time, which is positive with the probability `waits`.

    `line` is the generating function of the line that is found, as a row by the servers' phases,
    and `step` is the matrix of transforms of the time to the next completion.

    >>> completions(*sympy.symbols("P H M")).theorem.name
    'the Markov property'
    """
    return 1 - waits + Dot(RowAt(line, step), step, ONES)


@theorem(
    "flow balance",
    "In the steady state, customers leave as fast as they enter.",
    "the system is stable",
)
def flow_balance(*inflows: sp.Expr) -> sp.Expr:
    """The rate at which customers leave a part of a system, from the rates at which they enter.

    >>> flow_balance(1, 2).conclusion().value
    3
    """
    return sp.Add(*inflows)


@theorem(
    "insensitivity",
    "The distribution of the number present depends on the service times only through their "
    "mean, so it is the same as with exponential service.",
    "arrivals are Poisson and the queue is symmetric: every admitted customer enters service at "
    "once, as with infinite servers, a loss system, processor sharing or preemptive LCFS",
)
def insensitivity(with_exponential_service: sp.Basic) -> sp.Basic:
    """A measure of the number present, from its value with exponential service of the same mean.

    >>> insensitivity(sympy.Symbol("p_0")).conclusion().value
    p_0
    """
    return with_exponential_service


@theorem(
    insensitivity.name,
    "Whatever the distribution of the service times, each further customer multiplies the "
    "probability by the load over the speed of service.",
    insensitivity.hypotheses,
)
def symmetric_queue(
    empty: sp.Expr, load: sp.Expr, speed: sp.Expr, over: tuple[sp.Symbol, int, sp.Expr]
) -> sp.Expr:
    """The probability of n customers, where k of them share a `speed`, and `over` is (k, 1, n).

    >>> k = sympy.Symbol("k")
    >>> symmetric_queue(1, 2, k, (k, 1, 3)).conclusion().value.doit()
    4/3
    """
    return empty * sp.Product(load / speed, over)


@theorem(
    insensitivity.name,
    "The customers present have received amounts of service that are distributed as the age of "
    "a service time.",
    insensitivity.hypotheses,
)
def attained_service(number: sp.Expr, tail: sp.Expr, mean: sp.Expr) -> sp.Expr:
    """The density of customers who have received t of service, from P(S > t) and E[S].

    >>> attained_service(3, sympy.S.Half, 2).conclusion().value
    3/4
    """
    return number * tail / mean


@theorem(
    "invariance under the order of service",
    "The service times are identically distributed, so the order in which customers are served "
    "does not change the number present.",
    "the discipline ignores service times, and interrupts no service unless it is exponential",
)
def order_invariance(under_fcfs: sp.Basic) -> sp.Basic:
    """A measure of the number present, from its value under first come, first served.

    >>> order_invariance(sympy.Symbol("L")).conclusion().value
    L
    """
    return under_fcfs


@theorem(
    "Loynes's theorem",
    "There is a steady state if work arrives more slowly than the servers can do it.",
    "the interarrival and service times are independent, and not all constant",
)
def loynes(offered_load: sp.Expr, servers: sp.Expr) -> sp.Basic:
    """The condition for a queue with unlimited waiting room to be stable.

    >>> loynes(sympy.Symbol("a"), 2).conclusion().value
    a < 2
    """
    return sp.Lt(offered_load, servers, evaluate=False)
