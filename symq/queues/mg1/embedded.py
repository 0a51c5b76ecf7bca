"""The transforms of M/G/1, from the chain of the numbers that departures leave behind.

X is that number and Y the arrivals during one service, so the next departure leaves
max(X - 1, 0) + Y. Every derivation here holds for any distribution of the service times.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working
from symq.derivation.calculus import dummy_time
from symq.distributions import Distribution
from symq.distributions.defined import GeneralForm
from symq.distributions.general_symbols import quote, solve_for
from symq.distributions.poisson_counts import arrivals_in_random_time
from symq.distributions.residual import accumulated
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.queues import measures
from symq.queues.distribution import QueueDistribution, time_from_count
from symq.queues.mg1.balance import summed_balance
from symq.theorems import probability, queueing, renewal, single_server, transforms
from symq.theorems.lhopital import lhopital

if TYPE_CHECKING:
    from symq.queues.mg1.queue import MG1Queue
    from symq.queues.mg1.restarting import RestartingQueue


def poisson_events(distribution: GeneralForm, rate: sp.Expr, during: Distribution) -> Derivation:
    """The generating function of the events of a Poisson process `during` a random time."""
    (work, left), z = distribution.begin_transform(), distribution.argument
    transform = distribution.table().transform(during)
    return arrivals_in_random_time(work, left, during.label, transform, rate, z).done()


def events_moment(
    distribution: GeneralForm, order: int, rate: sp.Expr, during: Distribution
) -> Derivation:
    """A moment of the number of events of a Poisson process `during` a random time."""
    work, time = distribution.begin(order), Quantity(during.label)
    factorial = [
        transforms.arrivals_factorial_moment(distribution.table().moment(during, k), rate, k)
        for k in range(1, order + 1)
    ]
    if order == 1:
        reason = prose(
            "Let {} be {}. Given {}, it is Poisson with mean {}, so",
            *(Quantity(distribution.label), distribution.description, time, rate * time),
        )
        return work.apply(factorial[0], distribution.moment_symbol(1), reason).tidy().done()
    reason = prose(
        "Its factorial moments given {} are the powers of {}, so",
        time,
        rate * time,
    )
    moment = probability.moment_from_factorial([each.conclusion().value for each in factorial])
    work.apply(moment, distribution.moment_symbol(order), reason)
    return work.algebra(sp.Add(*map(work.tidied, sp.Add.make_args(work.right))), "").done()


def left_by_departure(
    queue: "MG1Queue | RestartingQueue",
    distribution: GeneralForm,
    by_balance: "MG1Queue | None" = None,
) -> Derivation:
    """The Pollaczek-Khinchine transform equation."""
    (work, left), z = distribution.begin_transform(), distribution.argument
    joining = queue.arrivals_in_service.general
    arrivals, empty = work.use(joining.transform(), z), Quantity(r"\pi_0")
    if by_balance:
        summed_balance(by_balance, work, left, arrivals, empty)
    else:
        by_recursion(work, distribution, joining, (left, empty))
    found = work.facts.open_members(normalised(work, left, empty, [joining]))
    reason = "This gives the Pollaczek-Khinchine transform equation"
    return work.deduce(left, found, reason, level=Level.KEY).done()


def state_recursion(
    work: Working, distribution: GeneralForm, following: Callable[[sp.Expr], sp.Expr], how: str
) -> sp.Expr:
    """State the number left by the next departure, as a function of that left by this one.

    `how` leads to the formula. Returns the symbol for the present number.
    """
    before, after = (Quantity(f"{distribution.label}_{{{n}}}") for n in ("n", "n+1"))
    meaning = prose("Let {} be the number left by departure {}.", before, sp.Symbol("n"))
    work.define(after, following(before), prose("{} {}", meaning, how), level=Level.KEY)
    return before


def by_recursion(
    work: Working,
    distribution: GeneralForm,
    joining: GeneralForm,
    names: tuple[sp.Expr, sp.Expr],
    restart: tuple[GeneralForm, GeneralForm] | None = None,
) -> None:
    """The equation for a generating function and its constant term, which are `names`.

    Unless a busy period begins with an ordinary service of one customer, `restart` has the number
    present when it does begin, and the arrivals during its first service.
    """
    (left, empty), z, joined = names, distribution.argument, Quantity(joining.label)
    later = work.use(joining.transform(), z)
    if restart is None:
        how = prose(
            "The next customer to be served is one of these, or else the next to arrive. It leaves "
            "behind the others, and the {} who arrive during its service.",
            joined,
        )
        state_recursion(work, distribution, lambda x: sp.Max(x - 1, 0) + joined, how)
        resumed = z * later
    else:
        present, first = (joined if e is joining else Quantity(e.label) for e in restart)
        resumed = sp.Mul(*(work.use(each.transform(), z) for each in restart))

        def following(x: sp.Expr) -> sp.Expr:
            return sp.Piecewise((present - 1 + first, sp.Eq(x, 0)), (x - 1 + joined, True))

        how = prose(
            "If that is 0, service resumes with {} present. So the next departure leaves", present
        )
        state_recursion(work, distribution, following, how)
    reason = prose(
        "Let {} be this number in the steady state, and let {}. The arrivals are independent of "
        "it, so conditioning on whether it is 0 gives",
        Quantity(distribution.label),
        equation(empty, distribution.symbols.probability(f"{distribution.label} = 0")),
    )
    recursion = single_server.departure_recursion(left, empty, later, resumed, z)
    work.apply(recursion, left, reason, level=Level.KEY)


def normalised(
    work: Working, left: sp.Expr, empty: sp.Expr, counts: Sequence[GeneralForm]
) -> sp.Expr:
    """Solve the recursion for the generating function `left`, and find the constant `empty` in it.

    The recursion holds the generating functions of the `counts`, whose slopes at 1 are their means.
    """
    (z,), unnormalised = left.arguments, solve_for(work, left).right
    tangents = {}
    for each in counts:
        quote(work, each.mean())
        tangents[each.transform().quantity] = (sp.S.One, each.mean().form)
    slopes = [equation(slope_at_one(name), mean) for name, (_, mean) in tangents.items()]
    reason = prose(
        "To find {}, we use {}. The numerator and the denominator both vanish at {}, so "
        "L'Hôpital's rule applies. With " + " and ".join(["{}"] * len(slopes)) + ",",
        empty,
        equation(left.family(1), 1),
        equation(z, 1),
        *slopes,
    )
    limit = lhopital(sp.together(unnormalised), z, sp.S.One, tangents)
    solve_for(work.apply(limit, sp.S.One, reason), empty, "Hence")
    return work.facts.open(unnormalised, {empty})


def number(queue: "MG1Queue", distribution: GeneralForm) -> Derivation:
    """The generating function of the number present at a random time."""
    work, left = distribution.begin_transform()
    behind = work.use(queue.left_by_departure.general.transform(), distribution.argument)
    return work.apply(queueing.departures_see_time_averages(behind), left).substitute().done()


def queue_length(queue: "MG1Queue", distribution: GeneralForm) -> Derivation:
    """The generating function of the number waiting."""
    (work, left), z = distribution.begin_transform(), distribution.argument
    present = work.use(queue.number.general.transform(), z)
    waiting = single_server.one_fewer_pgf(present, work.use(queue.idle_share), z)
    return work.apply(waiting, left).tidy().done()


def waiting_pmf(
    number: QueueDistribution, distribution: GeneralForm, servers: int = 1
) -> Derivation:
    """The distribution of the queue length, from that of the `number` present."""
    work, n = distribution.begin("Probabilities"), distribution.variable
    present = work.use(number.general.pmf(), n).family
    return (
        work.apply(single_server.beyond_servers(present, n, servers), distribution.symbols.pmf(n))
        .tidy()
        .done()
    )


def sojourn(queue: "MG1Queue | RestartingQueue", distribution: GeneralForm) -> Derivation:
    """The transform of the sojourn time."""
    why = "Service is in order of arrival, so a departure leaves those who arrived during {}."
    return time_from_count(distribution, queue.rate, queue.left_by_departure.general, why)


def wait(queue: "MG1Queue | RestartingQueue", distribution: GeneralForm) -> Derivation:
    """The transform of the waiting time."""
    (work, left), s = distribution.begin_transform(), distribution.argument
    total = work.use(queue.sojourn.general.transform(), s)
    return measures.wait_transform(work, left, total, queue.transform(s)).tidy().done()


def residual_service(queue: "MG1Queue", distribution: GeneralForm) -> Derivation:
    """The transform of the service that is left at a random time."""
    (work, left), s, rest = (
        distribution.begin_transform(),
        distribution.argument,
        Quantity(distribution.label),
    )
    quote(work, queue.idle_share)
    t, idle = dummy_time(work, s), queue.idle_share.form
    u = dummy_time(work, s, t)
    reason = prose(
        "Let {} be {} at a random instant, or 0 if no service is in progress. During a service of "
        "length {}, {} falls from {} to 0, so {} accumulates {}. Services begin at rate {}, and "
        "{} for the fraction {} of the time that the server is idle. So by the renewal-reward "
        "theorem,",
        *(rest, distribution.description, t, rest, t, sp.exp(-s * rest)),
        accumulated(work, sp.exp(-s * (t - u)), (u, 0, t), positive=s),
        *(queue.rate, equation(rest, 0), idle),
    )
    mean_area = transforms.tail_transform(queue.transform(s), s)
    area = work.apply(mean_area, Quantity("H(#1)")(s), level=Level.DETAIL).right
    average = renewal.renewal_reward(idle / queue.rate + area, 1 / queue.rate)
    work.apply(average, left, reason, level=Level.DETAIL)
    return work.algebra(idle + queue.rate * area, reason, level=Level.KEY).done()


def slope_at_one(transform: sp.Basic) -> sp.Basic:
    """G'(1) for the generating function G(z), to be named in a sentence."""
    return Quantity(transform.family.name.replace("(#1)", r"^{\prime}(1)"))
