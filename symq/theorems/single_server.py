"""Theorems on a single server that works whenever there is work.

A stream is a pair: the rate of a Poisson process of customers, and the transform of their service
time as a function.
"""

from collections.abc import Sequence

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.kernel import theorem
from symq.kernel.expressions.quantities import equation
from symq.theorems.queueing import Transform

Stream = tuple[sp.Expr, Transform]

_POISSON = "arrivals are Poisson, and the server works whenever there is work"


@theorem(
    "the law of total probability",
    "Removing one customer moves each probability down one power, except that of an empty system.",
    named=False,
)
def one_fewer_pgf(pgf: sp.Expr, empty: sp.Expr, z: sp.Expr) -> sp.Expr:
    """The generating function of max(N - 1, 0), from that of N and from P(N = 0).

    >>> z = sympy.Symbol("z")
    >>> one_fewer_pgf(z**2, 0, z).conclusion().value
    z
    """
    return empty + (pgf - empty) / z


@theorem(
    one_fewer_pgf.name, "The customers who are present beyond the servers are waiting.", named=False
)
def beyond_servers(pmf: Transform, n: sp.Expr, servers: int = 1) -> sp.Expr:
    """P(max(N - servers, 0) = n), from the function P(N = .).

    >>> beyond_servers(sympy.Function("p"), 0).conclusion().value
    p(0) + p(1)
    """
    nobody = sp.Add(*(pmf(sp.S(k)) for k in range(servers + 1)))
    return sp.Piecewise((nobody, sp.Eq(n, 0)), (pmf(n + servers), True))


@theorem(
    "stationarity",
    "A departure that leaves nobody is followed by an idle period, and by a service that begins "
    "with those present when it ends. Any other is followed by a service at once.",
    "the system is stable, and arrivals are independent of the state",
)
def departure_recursion(
    pgf: sp.Expr, empty: sp.Expr, arrivals: sp.Expr, resumed: sp.Expr, z: sp.Expr
) -> sp.Expr:
    """The generating function `pgf` of the number left by a departure, in terms of itself.

    `resumed` is that of the number present when service resumes, with the arrivals during the
    first service.

    >>> departure_recursion(1, 1, 1, *sympy.symbols("K z")).conclusion().value
    K/z
    """
    return empty * resumed / z + (pgf - empty) * arrivals / z


@theorem(
    departure_recursion.name,
    "In the steady state the next value has the same moments.",
    "the system is stable, and the arrivals are independent of the state",
)
def stationary_moment(
    following: sp.Expr,
    state: tuple[sp.Expr, Sequence[sp.Expr]],
    busy: tuple[sp.Expr, sp.Expr],
    arrivals: tuple[sp.Expr, Sequence[sp.Expr]],
) -> sp.Expr:
    """A moment of a chain, as the mean of the polynomial `following` in three random variables.

    Each is given with its moments; `busy` is the indicator that the `state` is not 0.

    >>> x, d, y, L, U, a = sympy.symbols("x d y L U a")
    >>> stationary_moment(x - d + y, (x, [L]), (d, U), (y, [a])).conclusion().value
    L - U + a
    """
    of_state, of_arrivals = (1, *state[1]), (1, *arrivals[1])
    terms = sp.Poly(following, state[0], arrivals[0], busy[0]).terms()
    return sp.Add(
        *(c * of_arrivals[j] * (busy[1] if d and not i else of_state[i]) for (i, j, d), c in terms)
    )


@theorem(
    "the cut equations",
    "The chain steps down across a cut, which takes a service with no arrival, as often as up.",
    "the chain at departures is positive recurrent",
)
def departure_cut(earlier: Sequence[sp.Expr], arrivals: Sequence[sp.Expr]) -> sp.Expr:
    """The probability that a departure leaves n, from the `earlier` ones of 0, ..., n - 1.

    `arrivals` has the probabilities of 0, 1, ... arrivals during one service.

    >>> departure_cut([1], [sympy.Rational(2, 3)]).conclusion().value
    1/2
    """
    cut = len(earlier)
    upwards = (p * (1 - sp.Add(*arrivals[: cut - max(n - 1, 0)])) for n, p in enumerate(earlier))
    return sp.Add(*upwards) / arrivals[0]


@theorem(
    "work conservation",
    "The work present is the residual service plus the work of those waiting, which by PASTA and "
    "Little's law is the load times the mean work found.",
    _POISSON,
)
def work_conservation(residual: sp.Expr, load: sp.Expr, work: sp.Expr) -> sp.Expr:
    """The mean `work` of some classes, whose order of service does not change it, in itself.

    >>> work_conservation(*sympy.symbols("R rho V")).conclusion().value
    R + V*rho
    """
    return residual + load * work


@theorem(
    "rate conservation",
    "In the steady state a function of the work rises, on average, as fast as it falls.",
    _POISSON,
)
def rate_conservation(
    work: sp.Expr, idle: sp.Expr, at_once: Sequence[Stream], when_free: Sequence[Stream], s: sp.Expr
) -> sp.Basic:
    """The equation for the transform of the `work`, which is 0 with the probability `idle`.

    Some streams add their service times `at_once`, and the others only when the work is 0.

    >>> V, s = sympy.symbols("V s")
    >>> rate_conservation(V, 0, [(1, lambda s: 1 / (1 + s))], [], s).conclusion().value
    Eq(V*s, V*(1 - 1/(s + 1)))
    """
    always, from_zero = (
        sp.Add(*(rate * (1 - service(s)) for rate, service in streams))
        for streams in (at_once, when_free)
    )
    return equation(s * work - s * idle, work * always + from_zero)


@theorem(
    "the delay cycle",
    "Each customer who arrives during the work, and is served first, adds a busy period.",
    _POISSON,
)
def delay_cycle(
    work: Transform, rate: sp.Expr, busy: sp.Expr, s: sp.Expr, counted: bool = True
) -> sp.Expr:
    """The transform of the time to do some `work`, which arrivals at `rate` interrupt.

    `busy` is the transform of their busy period. Unless the work itself is `counted`, the time is
    that of the interruptions alone.

    >>> delay_cycle(sympy.Function("V"), *sympy.symbols("r B s")).conclusion().value
    V(-B*r + r + s)
    """
    return work((s if counted else 0) + rate - rate * busy)


@theorem(
    "Wald's identity",
    "The time covers the work itself, and the work that arrives during it and is served first.",
    _POISSON,
)
def delay_cycle_mean(work: sp.Expr, load: sp.Expr, time: sp.Expr) -> sp.Expr:
    """The mean `time` to do some mean `work` that a `load` interrupts, in terms of itself.

    >>> delay_cycle_mean(*sympy.symbols("V rho T")).conclusion().value
    T*rho + V
    """
    return work + load * time


@theorem(
    "the branching argument",
    "A busy period is one service, and then a busy period for each arrival during that service.",
    _POISSON,
)
def branching(streams: Sequence[Stream], busy: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The transform `busy` of the busy period, in terms of itself.

    >>> branching([(1, sympy.Function("S"))], *sympy.symbols("B s")).conclusion().value
    S(-B + s + 1)
    """
    total = sp.Add(*(rate for rate, _ in streams))
    return sp.Add(*(rate * service(s + total - total * busy) for rate, service in streams)) / total


@theorem(
    "first-step analysis",
    "After an arrival the chain must step down twice, and the two passages are independent.",
    "the chain is a birth-death chain",
)
def passage_down(up: sp.Expr, down: sp.Expr, above: sp.Expr, own: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The transform `own` of the passage to the state below, from that from the state `above`.

    >>> passage_down(0, 1, *sympy.symbols("A B s")).conclusion().value
    1/(s + 1)
    """
    return (down + up * above * own) / (s + up + down)


@theorem(
    "linearity of expectation",
    "The time in service is the sum of the times that the slices of the service take.",
)
def time_in_slices(slowdown: sp.Expr, over: tuple[sp.Symbol, int, sp.Expr]) -> sp.Expr:
    """The mean time to receive some service, from the mean time per unit of it at each stage.

    >>> t = sympy.Symbol("t")
    >>> time_in_slices(2, (t, 0, 3)).conclusion().value.doit()
    6
    """
    return sp.Integral(slowdown, over)


@theorem(
    "the tail integral formula",
    "Each slice of service is taken by the customers whose service time is longer.",
)
def over_slices(slowdown: sp.Expr, tail: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """The mean of `time_in_slices` over a service time, from the formula P(S > t).

    >>> t = sympy.Symbol("t")
    >>> over_slices(2, sympy.exp(-t), t).conclusion().value.doit()
    2
    """
    return sp.Integral(slowdown * tail, (t, 0, sp.oo))


def _with_arrivals(
    power: int, polynomial: sp.Expr, arrivals: sp.Expr, rate: sp.Expr, moments: Sequence[sp.Expr]
) -> sp.Expr:
    """The mean of S^power times a polynomial in the number of Poisson arrivals during S."""
    return sp.Add(
        *(
            weight * stirling(m, i) * rate**i * (1, *moments)[power + i]
            for (m,), weight in sp.Poly(polynomial, arrivals).terms()
            for i in range(m + 1)
        )
    )


@theorem(
    "first-step analysis",
    "A customer who is passed over waits for one service, and then for the next choice.",
    _POISSON,
)
def passed_over(
    probability: sp.Expr,
    later: Sequence[sp.Expr],
    arrivals: sp.Expr,
    rate: sp.Expr,
    moments: Sequence[sp.Expr],
) -> sp.Expr:
    """Moment k of the waiting time from one choice on, which passes over with that `probability`.

    `later` has moments 1 to k from the next choice on, as polynomials in the `arrivals` during the
    service in between, and `moments` has those of the service time.

    >>> y = sympy.Symbol("y")
    >>> passed_over(1, [y], y, 3, [2]).conclusion().value
    8
    """
    order, given = len(later), (sp.S.One, *later)
    return probability * sp.Add(
        *(
            sp.binomial(order, j) * _with_arrivals(j, given[order - j], arrivals, rate, moments)
            for j in range(order + 1)
        )
    )


@theorem(
    "PASTA",
    "An arrival falls uniformly within a service, and waits for the rest of it and then for the "
    "next choice.",
    _POISSON,
)
def within_service(
    later: Sequence[sp.Expr], arrivals: sp.Expr, rate: sp.Expr, moments: Sequence[sp.Expr]
) -> sp.Expr:
    """Moment k of the waiting time without preemption; the arguments are as in `passed_over`.

    >>> within_service([0], sympy.Symbol("y"), 3, [1, 2]).conclusion().value
    3
    """
    order, given = len(later), (sp.S.One, *later)
    return rate * sp.Add(
        *(
            sp.binomial(order, j)
            * _with_arrivals(j + 1, given[order - j], arrivals, rate, moments)
            / (j + 1)
            for j in range(order + 1)
        )
    )


@theorem(
    "integration over an interval",
    "One factor decays before an instant of the interval and the other after it. The integral "
    "over that instant is a difference of two exponentials, whose means are transforms.",
)
def through_interval(
    values: tuple[sp.Expr, sp.Expr], rates: tuple[sp.Expr, sp.Expr], slope: sp.Expr | None = None
) -> sp.Expr:
    """The mean of the integral of exp(-a u - b (V - u)) over (0, V), for the `rates` a and b.

    `values` has the transform of V at a and at b. If a = b, `slope` is its derivative there.

    >>> through_interval((1, sympy.S.Half), (0, 1)).conclusion().value
    1/2
    """
    return (values[0] - values[1]) / (rates[1] - rates[0]) if slope is None else -slope


@theorem(
    departure_recursion.name,
    "An arrival finds what the last one found, plus that one, less those who were served since.",
    "the system is stable, and service is exponential",
)
def seen_by_next_arrival(found: Transform, served: Transform, n: sp.Expr, k: sp.Symbol) -> sp.Expr:
    """The probability of finding `n`, at which every server has been busy since the last arrival.

    >>> p, d = sympy.symbols("p d", cls=sympy.Function)
    >>> seen_by_next_arrival(p, d, 1, sympy.Symbol("k")).conclusion().value
    Sum(d(k)*p(k), (k, 0, oo))
    """
    return sp.Sum(found(n - 1 + k) * served(k), (k, 0, sp.oo))


@theorem(
    "the balance equations",
    "The stationary distribution is geometric, and its ratio is the one root in (0, 1).",
    "the chain is stable, rises by at most one, and has the same steps from every state",
)
def geometric_ratio(falls: Transform, ratio: sp.Expr) -> sp.Expr:
    """The `ratio` in terms of itself, for a chain that rises by one and then `falls` by a count.

    >>> geometric_ratio(sympy.Function("D"), sympy.Symbol("sigma")).conclusion().value
    D(sigma)
    """
    return falls(ratio)


@theorem(
    geometric_ratio.name,
    "The probabilities are proportional to the powers of the ratio, and sum to 1.",
    geometric_ratio.hypotheses,
)
def geometric_solution(ratio: sp.Expr, n: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """The stationary probability of the state `n` of that chain.

    >>> geometric_solution(sympy.S.Half, 1, sympy.Symbol("k")).conclusion().value.doit()
    1/4
    """
    return ratio**n / sp.Sum(ratio**index, (index, 0, sp.oo))


@theorem(
    "Takács's theorem for G/M/1",
    "With discounting, the visits to the levels in a busy period are geometric, with this ratio.",
    "the system is stable",
    quoted=True,
)
def takacs_ratio(interarrival: Transform, rate: sp.Expr, ratio: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The discounted `ratio` in terms of itself, for exponential service at `rate`.

    >>> takacs_ratio(sympy.Function("A"), 1, *sympy.symbols("x s")).conclusion().value
    A(s - x + 1)
    """
    return interarrival(s + rate * (1 - ratio))


@theorem(
    takacs_ratio.name,
    "The busy period ends with a service while one customer is present.",
    takacs_ratio.hypotheses,
    quoted=True,
)
def takacs_busy_period(rate: sp.Expr, ratio: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The transform of the busy period of G/M/1, from the discounted `ratio`.

    >>> takacs_busy_period(1, sympy.S.Half, 1).conclusion().value
    1/3
    """
    ending = rate * (1 - ratio)
    return ending / (s + ending)


@theorem(
    "the Borst-Boxma-Morrison-Núñez Queija equivalence",
    "The sojourn time under processor sharing is distributed as a positive waiting time under "
    "service in random order.",
    "service times are exponential",
    quoted=True,
)
def sharing_as_random_order(wait: sp.Expr, delayed: sp.Expr) -> sp.Expr:
    """A moment of the sojourn time under PS, from that of the waiting time in random order.

    >>> sharing_as_random_order(1, sympy.S.Half).conclusion().value
    2
    """
    return wait / delayed
