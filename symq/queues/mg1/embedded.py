"""The transforms of M/G/1, from the chain of the numbers that departures leave behind.

X is that number and Y the arrivals during one service, so the next departure leaves
max(X - 1, 0) + Y. Every derivation here holds for any distribution of the service times.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working
from symq.derivation.calculus import dummy_time
from symq.distributions import Distribution
from symq.distributions.defined import GeneralForm
from symq.distributions.general_symbols import expanded_arguments, solve_for
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.queues import measures
from symq.queues.distribution import QueueDistribution
from symq.queues.mg1.balance import summed_balance
from symq.theorems import queueing, renewal, single_server, transforms
from symq.theorems.lhopital import lhopital

if TYPE_CHECKING:
    from symq.queues.mg1.queue import MG1Queue


def poisson_events(law: GeneralForm, rate: sp.Expr, during: Distribution) -> Derivation:
    """The generating function of the events of a Poisson process `during` a random time."""
    (work, left), z = law.begin_transform(), law.argument
    t, time = dummy_time(work), Quantity(during.label)
    k, mean = fresh_index(*work.scope.symbols.values(), letters="kjinm"), rate * t
    series = sp.Sum(sp.exp(-mean) * mean**k / sp.factorial(k) * z**k, (k, 0, sp.oo))
    label = rf"\mathbb{{E}}[{z}^{{{law.label}}} \mid {during.label} = #1]"
    reason = prose(
        "Let {} be {}. Given {}, it is Poisson with mean {}.",
        Quantity(law.label),
        law.description,
        equation(time, t),
        mean,
    )
    work.define(Quantity(label)(t), series, reason).sum_up()
    work.algebra(sp.exp(sp.factor(sp.powsimp(sp.expand(work.right)).exp)), "")
    reason = prose("Averaging over {} turns the exponential into its transform.", time)
    averaged = transforms.arrivals_during(law.table().transform(during), rate, z)
    return work.apply(averaged, left, reason).done()


def mean_events(law: GeneralForm, rate: sp.Expr, during: Distribution) -> Derivation:
    """The mean number of events of a Poisson process `during` a random time."""
    work, z = law.begin(1), law.argument
    generating = work.use(law.transform(), z, keep=True)
    mean = transforms.arrivals_factorial_moment(law.table().moment(during, 1), rate, 1)
    work.apply(
        mean, law.moment_symbol(1), prose("The mean is the derivative of {} at 1.", generating)
    )
    return work.tidy().done()


def left_by_departure(queue: "MG1Queue", law: GeneralForm) -> Derivation:
    """The Pollaczek-Khinchine transform equation."""
    (work, left), z = law.begin_transform(), law.argument
    joining = queue.arrivals_in_service.general
    arrivals, empty = work.use(joining.transform(), z), Quantity(r"\pi_0")
    if queue.by_balance:
        summed_balance(queue, work, left, arrivals, empty)
    else:
        _by_recursion(work, law, joining, (left, arrivals, empty))
    found = work.facts.open_members(normalised(work, left, empty, [joining]))
    reason = "This gives the Pollaczek-Khinchine transform equation."
    return work.deduce(left, found, reason, level=Level.KEY).done()


def _by_recursion(
    work: Working, law: GeneralForm, joining: GeneralForm, names: Sequence[sp.Expr]
) -> None:
    """The equation between the two generating functions and the constant, which are `names`."""
    (left, arrivals, empty), z = names, law.argument
    before, after, joined = departure_terms(law, joining)
    reason = prose(
        "Let {} be the number left by departure {}. The next departure leaves those who were "
        "waiting, and the {} who arrived during its service.",
        before,
        sp.Symbol("n"),
        joined,
    )
    work.define(after, sp.Max(before - 1, 0) + joined, reason, level=Level.KEY)
    waiting = Quantity(rf"\mathbb{{E}}[{z}^{{\max({law.label}-1,\,0)}}]")
    reason = prose(
        "Let {} be the probability that {}. Otherwise one customer is removed, which divides the "
        "term by {}.",
        empty,
        equation(Quantity(law.label), 0),
        z,
    )
    work.apply(single_server.one_fewer_pgf(left, empty, z), waiting, reason)
    reason = prose(
        "In the steady state {} is distributed as {}, and its two terms are independent.",
        after,
        before,
    )
    work.apply(single_server.stationary_pgf(work.right, arrivals), left, reason, level=Level.KEY)


def normalised(
    work: Working, left: sp.Expr, empty: sp.Expr, counts: Sequence[GeneralForm]
) -> sp.Expr:
    """Solve the recursion for the generating function `left`, and find the constant `empty` in it.

    The recursion holds the generating functions of the `counts`, whose slopes at 1 are their means.
    """
    (z,), unnormalised = left.arguments, solve_for(work, left).right
    tangents = {}
    for each in counts:
        work.include(each.mean())
        tangents[each.transform().quantity] = (sp.S.One, each.mean().form)
    reason = prose(
        "To find {}, take {}. The numerator and the denominator both vanish there, so "
        "L'Hôpital's rule applies. With {}, the ratio of their derivatives is",
        empty,
        equation(z, 1),
        sp.Tuple(*(equation(_slope_at_one(name), mean) for name, (_, mean) in tangents.items())),
    )
    limit = lhopital(sp.together(unnormalised), z, sp.S.One, tangents)
    work.apply(limit, Restated(left.family.name)(1), reason)
    work.state(equation(sp.S.One, work.right), "The probabilities sum to 1.", Kind.DEFINITION)
    solve_for(work, empty)
    return work.facts.open(unnormalised, {empty})


def departure_terms(left: GeneralForm, joining: GeneralForm) -> tuple[sp.Expr, ...]:
    """The numbers left by one departure and by the next, and the arrivals in between."""
    labels = f"{left.label}_{{n}}", f"{left.label}_{{n+1}}", joining.label
    return tuple(map(Quantity, labels))


def number(queue: "MG1Queue", law: GeneralForm) -> Derivation:
    """The generating function of the number present at a random time."""
    work, left = law.begin_transform()
    behind = work.use(queue.left_by_departure.general.transform(), law.argument)
    return work.apply(queueing.departures_see_time_averages(behind), left).substitute().done()


def queue_length(queue: "MG1Queue", law: GeneralForm) -> Derivation:
    """The generating function of the number waiting."""
    (work, left), z = law.begin_transform(), law.argument
    present = work.use(queue.number.general.transform(), z)
    waiting = single_server.one_fewer_pgf(present, work.use(queue.idle_share), z)
    return work.apply(waiting, left).tidy().done()


def waiting_pmf(number: QueueDistribution, law: GeneralForm, servers: int = 1) -> Derivation:
    """The distribution of the queue length, from that of the `number` present."""
    work, n = law.begin("Probabilities"), law.variable
    present = work.use(number.general.pmf(), n).family
    return (
        work.apply(single_server.beyond_servers(present, n, servers), law.symbols.pmf(n))
        .tidy()
        .done()
    )


def sojourn(queue: "MG1Queue", law: GeneralForm) -> Derivation:
    """The transform of the sojourn time."""
    (work, left), s = law.begin_transform(), law.argument
    behind = queue.left_by_departure.general
    at_departure, z = work.use(behind.transform()).family, behind.argument
    reason = prose(
        "A customer leaves behind those who arrived during its sojourn time, so {}. With {},",
        equation(at_departure(z), left.family(queue.rate * (1 - z))),
        equation(z, 1 - s / queue.rate),
    )
    time = queueing.distributional_little_time(queue.rate, at_departure, s)
    opened = work.facts.open(work.apply(time, left, reason, level=Level.KEY).right)
    return work.algebra(work.tidied(expanded_arguments(opened)), "Substitute and simplify.").done()


def wait(queue: "MG1Queue", law: GeneralForm) -> Derivation:
    """The transform of the waiting time."""
    (work, left), s = law.begin_transform(), law.argument
    total = work.use(queue.sojourn.general.transform(), s)
    return measures.wait_transform(work, left, total, queue.transform(s)).tidy().done()


def residual_service(queue: "MG1Queue", law: GeneralForm) -> Derivation:
    """The transform of the service that is left at a random time."""
    (work, left), s, rest = law.begin_transform(), law.argument, Quantity(law.label)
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


def _slope_at_one(transform: sp.Basic) -> sp.Basic:
    """G'(1) for the generating function G(z), to be named in a sentence."""
    return Quantity(transform.family.name.replace("(#1)", r"^{\prime}(1)"))
