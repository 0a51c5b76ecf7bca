"""The probabilities that an arrival at G/M/c finds a free server.

While a server is free, each customer present leaves independently. So the binomial moments of the
number present decay at constant rates between arrivals, and they obey a recurrence of first order.
"""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working
from symq.distributions.general_symbols import GeneralWorking
from symq.distributions.transform_functions import written_transform
from symq.errors import LimitError, NoClosedFormError
from symq.kernel import Condition, Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.theorems import queueing, single_server

if TYPE_CHECKING:
    from symq.queues.gmc import GMcQueue

MOST_SERVERS = 20


def probabilities(queue: "GMcQueue") -> list[Derivation]:
    """For each of 0, ..., c - 1, the probability that an arrival finds that number."""
    c = int(queue.servers)
    if c > MOST_SERVERS:
        raise LimitError(f"{queue.notation} passes the limit of {MOST_SERVERS} servers")
    work, moments = _binomial_moments(queue, c)
    sigma, last = queue.with_root[1], Quantity(rf"\pi_{{{c - 1}}}", positive=True)
    k = fresh_index(*queue.scope.symbols.values(), letters="kjimlh")
    reason = prose(
        "The probabilities below {} sum to {}, and the rest are geometric. They all sum to 1, so",
        c,
        last * moments[0],
    )
    total = sp.Sum(sigma**k, (k, 1, sp.oo))
    above = work.branch().define(Quantity("G"), total, "").sum_up().right
    work.define(last, 1 / (moments[0] + total), reason, level=Level.KEY)
    work.algebra(1 / (moments[0] + work.tidied(above)), "")
    normalised = work.done()

    def lower(n: int) -> Derivation:
        own = Working("", queue.scope)
        own.include(normalised)
        inverted = queueing.from_binomial_moments([last * each for each in moments], n)
        left = Quantity(rf"\pi_{{{n}}}", positive=True)
        reason = "By inclusion-exclusion," if n == 0 else ""
        return own.apply(inverted, left, reason, level=Level.DETAIL).done()

    return [*map(lower, range(c - 1)), normalised]


def _binomial_moments(queue: "GMcQueue", c: int) -> tuple[GeneralWorking, list[sp.Expr]]:
    """M_k, the sum of binomial(n, k) pi_n over n < c, in units of the last of those."""
    work = queue.with_root[0].working("Arrivals that find a free server")
    sigma, mu = queue.with_root[1], sp.S(queue.service.exponential_rate)
    transform = written_transform(work, queue.interarrival_time)
    moments = [Quantity(f"M_{{{k}}}", positive=True) for k in range(c)]
    n, k, found = sp.Symbol("n"), sp.Symbol("k"), Quantity(r"\pi_{#1}")
    reason = prose(
        "For the states with an idle server, let {}. This is the mean number of sets of {} "
        "customers that an arrival finds in those states, in units of {}. In particular,",
        equation(
            Quantity("M_{k}"), sp.Sum(sp.binomial(n, k) * found(n), (n, 0, c - 1)) / found(c - 1)
        ),
        k,
        found(c - 1),
    )
    work.define(moments[-1], 1, reason)
    for order in range(c - 1, 0, -1):
        entering = Quantity(f"J_{{{order}}}", positive=True)
        t, time = sp.Symbol("t"), Quantity(queue.interarrival_time.label)
        density = sp.exp(-c * mu * (1 - sigma) * t)
        integral = sp.Integral(density * sp.exp(-order * mu * (time - t)), (t, 0, time))
        reason = prose(
            "In these units, exactly {} customers are present at a time {} after an arrival with "
            "probability {}. A server then falls idle at rate {}, and a set of size {} "
            "remains until "
            "the next arrival with probability {}. Let {} be the mean of {}, which is",
            c,
            t,
            density,
            c * mu,
            order,
            sp.exp(-order * mu * (time - t)),
            entering,
            integral,
        )
        rates = c * mu * (1 - sigma), order * mu
        # The rates are equal exactly when 1 - order/c solves the equation of the root.
        apart = Condition(
            sp.Ne(transform(rates[1]), 1 - sp.Rational(order, c)),
            "the two decay rates differ",
            NoClosedFormError,
        )
        both = single_server.through_interval((sigma, transform(rates[1])), rates)
        work.apply(both, entering, reason if order == c - 1 else "Likewise,", conditions=[apart])
        following = queueing.surviving_sets(
            (moments[order - 1], moments[order]), transform(rates[1]), c * mu * entering, c, order
        )
        reason = prose(
            "{} {}, so",
            "A set that the next arrival finds has remained since this arrival left a server "
            "idle, or since a server fell idle. Therefore"
            if order == c - 1
            else "and",
            equation(moments[order], following.conclusion().value),
        )
        work.apply(following, moments[order], reason, moments[order - 1])
        # With the last moment in it only once, the whole recursion stays short when written out.
        higher = work.right.diff(moments[order]).expand()
        rest = work.right.xreplace({moments[order]: sp.S.Zero}).expand()
        work.algebra(higher * moments[order] + rest, "")
    return work, moments
