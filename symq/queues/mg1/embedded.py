"""The transforms of M/G/1, from the chain of the numbers that departures leave behind.

X is that number and Y the arrivals during one service, so the next departure leaves
max(X - 1, 0) + Y. Every derivation here holds for any distribution of the service times.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working
from symq.distributions import Distribution
from symq.distributions.defined import GeneralForm
from symq.distributions.general_symbols import quote, solve_for
from symq.distributions.poisson_counts import arrivals_in_random_time
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.queues import measures
from symq.queues.distribution import QueueDistribution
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
        _by_recursion(work, distribution, joining, (left, arrivals, empty))
    found = work.facts.open_members(normalised(work, left, empty, [joining]))
    reason = "This gives the Pollaczek-Khinchine transform equation"
    return work.deduce(left, found, reason, level=Level.KEY).done()


def _by_recursion(
    work: Working, distribution: GeneralForm, joining: GeneralForm, names: Sequence[sp.Expr]
) -> None:
    """The equation between the two generating functions and the constant, which are `names`."""
    (left, arrivals, empty), z = names, distribution.argument
    before, after, joined = departure_terms(distribution, joining)
    reason = prose(
        "Let {} be the number left by departure {}. The next departure leaves those who were "
        "waiting, and the {} who arrived during its service.",
        before,
        sp.Symbol("n"),
        joined,
    )
    work.define(after, sp.Max(before - 1, 0) + joined, reason, level=Level.KEY)
    waiting = Quantity(rf"\mathbb{{E}}[{z}^{{\max({distribution.label}-1,\,0)}}]")
    reason = prose(
        "{} Removing one customer lowers each power of {} by one, except at 0.",
        steady_state(distribution, empty),
        z,
    )
    work.apply(single_server.one_fewer_pgf(left, empty, z), waiting, reason)
    independent = "The two terms of the recursion are independent, so"
    work.apply(
        single_server.stationary_pgf(work.right, arrivals), left, independent, level=Level.KEY
    )


def steady_state(distribution: GeneralForm, empty: sp.Expr) -> str:
    """The sentence that names the stationary number left by a departure, and its mass at 0."""
    return prose(
        "Let {} be this number in the steady state, and let {}.",
        Quantity(distribution.label),
        equation(empty, distribution.symbols.probability(f"{distribution.label} = 0")),
    )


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


def departure_terms(left: GeneralForm, joining: GeneralForm) -> tuple[sp.Expr, ...]:
    """The numbers left by one departure and by the next, and the arrivals in between."""
    labels = f"{left.label}_{{n}}", f"{left.label}_{{n+1}}", joining.label
    return tuple(map(Quantity, labels))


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


def wait(queue: "MG1Queue", distribution: GeneralForm) -> Derivation:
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
    empty, area = work.use(queue.idle_share), Quantity("H(#1)")(s)
    reason = prose(
        "During a service, {} falls to 0. Let {} be the mean area that this leaves under {}.",
        rest,
        area,
        sp.exp(-s * rest),
    )
    work.apply(transforms.tail_transform(queue.transform(s), s), area, reason)
    reason = prose(
        "Services start at the rate {}, and {} is 0 while the server is idle.", queue.rate, rest
    )
    average = renewal.renewal_reward(empty / queue.rate + area, 1 / queue.rate)
    work.apply(average, left, reason, level=Level.KEY)
    return work.algebra(work.facts.open(empty + queue.rate * area), "").done()


def slope_at_one(transform: sp.Basic) -> sp.Basic:
    """G'(1) for the generating function G(z), to be named in a sentence."""
    return Quantity(transform.family.name.replace("(#1)", r"^{\prime}(1)"))
