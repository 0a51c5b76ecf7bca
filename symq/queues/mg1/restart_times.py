"""The waiting time and the sojourn time of M/G/1 with vacations and the like.

Where customers arrive singly and no later arrival can shorten a wait, the distributional form of
Little's law gives the transforms. Otherwise they are averages over one cycle of the server.
"""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation
from symq.distributions import Distribution, General
from symq.distributions.defined import GeneralForm
from symq.distributions.general_symbols import GeneralWorking, solve_for
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.queues import measures
from symq.queues.distribution import time_from_count
from symq.queues.mg1 import embedded
from symq.theorems import probability, renewal, restarts, single_server

if TYPE_CHECKING:
    from symq.queues.mg1.restarting import RestartingQueue


def mean_sojourn(queue: "RestartingQueue", distribution: GeneralForm) -> Derivation:
    """The mean sojourn time, where a first service depends on the waiting time."""
    work = distribution.begin(1)
    wait = work.use(queue.wait.general.mean())
    service = queue.over_customers(queue.first_completion, queue.completion_time, work)
    return (
        measures.mean_sojourn(work, distribution.moment_symbol(1), wait, service)
        .substitute()
        .done()
    )


def wait(queue: "RestartingQueue", distribution: GeneralForm) -> Derivation:
    """The transform of the waiting time."""
    if obeys_distributional_little(queue) and queue.options.first_service is not None:
        why = "When {} ends, the customers behind are those who arrived during it."
        return time_from_count(distribution, queue.rate, queue.queue_length.general, why)
    if obeys_distributional_little(queue):
        return embedded.wait(queue, distribution)
    work, left = distribution.begin_transform()
    options = queue.options
    if options.batch and not (options.delays_service or options.first_service):
        return _behind_own_batch(queue, options.batch, work, left)
    return _over_a_cycle(queue, work, left, with_service=False)


def sojourn(queue: "RestartingQueue", distribution: GeneralForm) -> Derivation:
    """The transform of the sojourn time, other than from that of the waiting time."""
    if obeys_distributional_little(queue):
        return embedded.sojourn(queue, distribution)
    return _over_a_cycle(queue, *distribution.begin_transform(), with_service=True)


def obeys_distributional_little(queue: "RestartingQueue") -> bool:
    """Whether customers arrive singly, and no later arrival can shorten a wait."""
    return queue.options.batch is None and queue.options.threshold == 1


def _behind_own_batch(
    queue: "RestartingQueue", size: Distribution, work: GeneralWorking, left: sp.Expr
) -> Derivation:
    """The waiting time where only batches differ from the ordinary queue."""
    (s,), label = left.arguments, queue.free_label("V")
    found, service = Quantity(f"{label}^{{*}}(#1)")(s), queue.transform(s)
    batch, mean = queue.idle_period.batch(service), queue.mean_batch(queue.table())
    reason = prose(
        "Let {} be the work in the system. It falls at unit rate while it is positive, which by "
        "Little's law is for a fraction {} of the time. Batches raise it at rate {}, by amounts "
        "whose transform is {}. The mean rates at which {} rises and falls are equal, so",
        *(Quantity(label), queue.load, queue.rate, batch, sp.exp(-s * Quantity(label))),
    )
    streams = [(queue.rate, lambda _: batch)]
    balance = single_server.rate_conservation(found, 1 - queue.load, streams, [], s)
    solve_for(work.apply(balance, reason=reason, level=Level.KEY), found, tidy=False)
    z = queue.scope.variable("z")
    reason = prose(
        "By PASTA, a customer waits for {}, and then for those ahead of it in its own batch. Their "
        "number is {} with probability {}, so it has the generating function {}. Hence",
        *(Quantity(label), sp.Symbol("k")),
        size.symbols.probability(f"{size.label} > k") / mean,
        (1 - queue.idle_period.batch(z)) / ((1 - z) * mean),
    )
    work.apply(restarts.batch_crossing(found, batch, mean, service), left, reason, level=Level.KEY)
    return work.algebra(work.facts.open(work.right, {found.family}), "").done()


def _over_a_cycle(
    queue: "RestartingQueue", work: GeneralWorking, left: sp.Expr, with_service: bool
) -> Derivation:
    (s,), idle, table = left.arguments, queue.idle_period, queue.table()
    service, first = (
        table.transform(each)(s) for each in (queue.completion_time, queue.first_completion)
    )
    work.include(queue.left_by_departure.general.transform())
    early = idle.waits(work, s, service, Quantity("H(#1)")(s))
    leading = early if first == service else idle.waits(work, s, sp.S.Zero, Quantity("h(#1)")(s))
    if first != service:
        exchanged = restarts.with_first_service(early, leading, first / service)
        early = work.apply(exchanged, Quantity("H_0(#1)")(s)).left
    resumed = queue.resumed.general
    backlog = idle.at(resumed.transform().form, resumed.argument, service) * first / service
    reason = prose(
        "Service resumes with work whose transform is {}. Those who arrive during that work form a "
        "generation, those who arrive while they are served form the next, and so on. The mean "
        "total of {} over a generation is proportional to the difference of the transforms of two "
        "successive generations' work. So over all of them the sum telescopes to",
        *(backlog, sp.exp(-s * Quantity("W"))),
    )
    during = restarts.waits_in_busy_period(backlog, queue.rate, idle.batch(service), service, s)
    total = early + work.apply(during, Quantity("H_B(#1)")(s), reason, level=Level.KEY).left
    if with_service:
        total = leading * first + (total - leading) * service
    reason = prose("A cycle serves a mean of {} customers, so", 1 / queue.left_empty)
    work.apply(renewal.renewal_reward(total, 1 / queue.left_empty), left, reason, level=Level.KEY)
    opened = work.facts.unfold(work.right, keep=[queue.load])
    return work.algebra(work.tidied(opened), "").done()


def served_at_once(queue: "RestartingQueue") -> Derivation:
    """The probability that a customer does not wait."""
    work, options = queue.table().working("Probability of no waiting"), queue.options
    left, idle = Quantity(r"\mathbb{P}(W = 0)"), queue.idle_period
    setup, meaning = options.setup, prose("Let {} be the waiting time.", Quantity("W"))
    instant = sp.S.One if setup is None else sp.S.Zero
    if setup is not None and not isinstance(setup, General):
        instant = queue.table().symbol_for(setup.atom(0)) if setup.atom(0).value != 0 else sp.S.Zero
    if options.vacation or instant == 0:
        away = "on vacation" if options.vacation else "still to be set up"
        reason = prose("{} A customer finds the server busy or {}, so", meaning, away)
        return work.define(left, 0, reason).done()
    if not options.delays_service:
        empty = work.use(queue.idle_share)
        if options.batch is None:
            reason = prose("{} It is 0 just when the arrival finds the system empty.", meaning)
            return measures.seen_by_arrivals(work, left, empty, reason).substitute().done()
        size = queue.mean_batch(queue.table())
        reason = prose(
            "{} It is 0 only for the first customer of a batch that finds the system empty, as a "
            "fraction {} of the batches do by PASTA. A batch has {} customers on average, so",
            *(meaning, empty, size),
        )
        work.apply(renewal.renewal_reward(empty * (1 - idle.empty_batch), size), left, reason)
        return work.substitute().done()
    first = queue.first_of_cycle(work)
    found_idle = idle.arrivals(options.absence, sp.S.Zero) if options.absence else sp.S.One
    enough = sp.Piecewise((1, sp.Eq(options.threshold, 1)), (0, True))
    if options.batch and options.threshold != 1:
        large = queue.table().symbol_for(options.batch.tail(options.threshold - 1))
        enough = large / (1 - idle.empty_batch)
    reason = prose(
        "{} A fraction {} of the customers are the first of a cycle. Only these can be served at "
        "once, and only if their arrival restarts the server with no delay.",
        *(meaning, first),
    )
    work.apply(probability.independence(first, found_idle, enough, instant), left, reason)
    return work.algebra(work.tidied(work.facts.open(work.right, {first})), "").done()
