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
from symq.kernel.signs.decider import decide
from symq.theorems import queueing, single_server
from symq.theorems.queueing import Transform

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
        "The probabilities of finding at most {} sum to {}, and the rest are geometric. They all "
        "sum to 1, so",
        *(c - 1, last * moments[0]),
    )
    total = sp.Sum(sigma**k, (k, 1, sp.oo))
    above = work.branch().define(Quantity("G"), total, "").sum_up().right
    work.define(last, 1 / (moments[0] + total), reason, level=Level.KEY)
    number, rest = moments[0].as_coeff_Add()
    work.algebra(1 / (rest + work.tidied(number + above)), "")
    normalised = work.done()

    def lower(n: int) -> Derivation:
        own = Working("", queue.scope)
        own.include(normalised)
        inverted = queueing.from_binomial_moments([last * each for each in moments], n)
        left = Quantity(rf"\pi_{{{n}}}", positive=True)
        reason = "By inclusion-exclusion," if c > 2 else "By the definition of the ratio,"
        own.apply(inverted, left, reason, level=Level.DETAIL)
        value = sp.expand(own.right) if c == 2 else own.right
        return own.algebra(value, reason, level=Level.DETAIL).done()

    return [*map(lower, range(c - 1)), normalised]


def _binomial_moments(queue: "GMcQueue", c: int) -> tuple[GeneralWorking, list[sp.Expr]]:
    """M_k, the sum of binomial(n, k) pi_n over n < c, in units of the last of those."""
    work = queue.with_root[0].working("Arrivals that find a free server")
    transform = written_transform(work, queue.interarrival_time)
    mu, found = sp.S(queue.service.exponential_rate), Quantity(r"\pi_{#1}")
    ratio = Quantity("r" if "r" not in queue.scope.symbols else r"\tilde{r}", positive=True)
    moments = [*(Quantity(f"M_{{{k}}}", positive=True) for k in range(c - 2)), ratio + c - 1, 1]
    for order in range(c - 1, 0, -1):
        entering = _entering(queue, work, transform, order)
        pair = moments[order - 1], sp.S(moments[order])
        following = queueing.surviving_sets(
            pair, transform(order * mu), c * mu * entering, c, order
        )
        balance = equation(pair[1], following.conclusion().value)
        if order == c - 1:
            reason = prose(
                "The next arrival finds {} either in that way, or because this one found {} and no "
                "service has ended since. With {}, the balance equation of state {} is therefore "
                "{}, so",
                *(order, order - 1, equation(ratio, found(c - 2) / found(c - 1)), order, balance),
            )
            work.apply(following, pair[1], reason, ratio)
            continue
        reason = prose("{} {}, so", _by_sets(c) if order == c - 2 else "and", balance)
        work.apply(following, pair[1], reason, pair[0])
        # With the last moment in it only once, the whole recursion stays short when written out.
        last = ratio if order == c - 2 else pair[1]
        higher, rest = work.right.diff(last), work.right.xreplace({last: sp.S.Zero})
        work.rework(higher.expand() * last + rest.expand())
    return work, [*map(sp.S, moments)]


def _by_sets(c: int) -> str:
    n, k, found = sp.Symbol("n"), sp.Symbol("k"), Quantity(r"\pi_{#1}")
    total = sp.Sum(sp.binomial(n, k) * found(n), (n, 0, c - 1)) / found(c - 1)
    return prose(
        "For the lower states we count the sets of {} customers that an arrival finds while a "
        "server is idle, whose mean number in units of {} is {}. Such a set has remained in "
        "service since the last arrival left a server idle, or since a server fell idle. For {} "
        "this gives",
        *(k, found(c - 1), equation(Quantity("M_{k}"), total), equation(k, c - 2)),
    )


def _entering(queue: "GMcQueue", work: Working, transform: Transform, order: int) -> sp.Expr:
    """State the discounted time with exactly c present, from which `order` customers remain."""
    c, sigma, mu = int(queue.servers), queue.with_root[1], sp.S(queue.service.exponential_rate)
    left, last = Quantity(f"J_{{{order}}}", positive=True), Quantity(r"\pi_{#1}")(c - 1)
    t, time, j = sp.Symbol("t"), Quantity(queue.interarrival_time.label), sp.Symbol("j")
    rates = c * mu * (1 - sigma), order * mu
    full, remains = sp.exp(-rates[0] * t), sp.exp(-rates[1] * (time - t))
    integral = sp.Integral(full * remains, (t, 0, time))
    # The rates are equal exactly when 1 - order/c solves the equation of the root.
    differ = sp.Ne(transform(rates[1]), 1 - sp.Rational(order, c))
    are_equal = decide(work.facts.unfold(differ), work.given) is False
    how = prose("By the equation for {}, this is", sigma)
    if are_equal:
        how = prose(
            "Here the two rates are equal, so this is the mean of {}, which is minus the "
            "derivative of the transform of {} at {}.",
            *(time * sp.exp(-rates[1] * time), time, rates[1]),
        )
    then = prose(". {}", how) if are_equal else ", which is"
    reason = prose("Likewise, let {} be the mean of {}{}", left, integral, then)
    if order == c - 1:
        poisson = sp.exp(-c * mu * t) * (c * mu * t) ** j / sp.factorial(j)
        reason = prose(
            "It remains to find {}. Suppose that an arrival finds {} customers, and that {} "
            "services end in the time {} after it, which leaves exactly {}. Summed over {}, this "
            "has the probability {}. A server then falls idle at rate {}, and no other service "
            "ends before the next arrival with probability {}. So the next arrival finds {} in "
            "this way with probability {}, where {} is the mean of {}. {}",
            *(last, j + c - 1, j, t, c, j >= 0),
            equation(sp.Sum(last * sigma**j * poisson, (j, 0, sp.oo)), last * full),
            *(c * mu, remains, order, c * mu * last * left, left, integral, how),
        )
    slope, conditions = None, [Condition(differ, "the two decay rates differ", NoClosedFormError)]
    if are_equal:
        s = sp.Dummy(positive=True)
        slope, conditions = work.facts.unfold(transform(s)).diff(s).subs(s, rates[1]), []
    both = single_server.through_interval((sigma, transform(rates[1])), rates, slope)
    work.apply(both, left, reason, conditions=conditions)
    return left
