"""The mean waiting time of M/G/1: by the work that an arrival finds, or from the departures."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from symq.derivation import Derivation, Working
from symq.derivation.calculus import dummy_time
from symq.distributions.defined import GeneralForm
from symq.distributions.general_symbols import solve_for
from symq.distributions.residual import accumulated
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.rules.equations import Replacing, Solution
from symq.queues import measures
from symq.queues.mg1.embedded import state_recursion
from symq.theorems import queueing, renewal, single_server

if TYPE_CHECKING:
    from symq.queues.mg1.queue import MG1Queue
    from symq.queues.mg1.restarting import RestartingQueue
    from symq.queues.mg1.retrials import RetrialQueue

POLLACZEK_KHINCHINE = "the Pollaczek-Khinchine formula"


def accumulation(
    work: Working,
    rest: sp.Expr,
    order: int,
    length: sp.Symbol,
    *taken: sp.Basic,
    noun: str = "service",
) -> tuple[sp.Expr, str]:
    """The area under a power of the `rest` of a service of that `length`, and a sentence on it."""
    u = dummy_time(work, length, *taken)
    area = accumulated(work, (length - u) ** order, (u, 0, length))
    sentence = prose(
        "During a {} of length {}, {} falls from {} to 0, so {} accumulates {}.",
        *(noun, length, rest, length, "it" if order == 1 else rest**order, area),
    )
    return area.rhs, sentence


class Delay(NamedTuple):
    """A part of the waiting time that the plain M/G/1 queue does not have."""

    mean: sp.Expr
    words: str
    """What the customer waits for."""


def residual_moment(
    queue: "MG1Queue | RestartingQueue",
    distribution: GeneralForm,
    order: int,
    moment: Callable[[Working, int], sp.Expr] | None = None,
) -> Derivation:
    """A moment of the service that is left at a random time.

    Where services differ, `moment` states one of their moments over all customers.
    """
    work, rest, rate = distribution.begin(order), Quantity(distribution.label), queue.customer_rate
    length, power = dummy_time(work), order + 1
    area, sentence = accumulation(work, rest, order, length, noun=queue.service_noun)
    mean_area = area.xreplace(
        {length**power: moment(work, power) if moment else queue.moment(power)}
    )
    in_progress = "service" if queue.service_noun == "service" else "service or repair"
    reason = prose(
        "Let {} be {} at a random instant, or 0 if no {} is in progress. {} Services begin at "
        "rate {}, so by the renewal-reward theorem,",
        *(rest, distribution.description, in_progress, sentence, rate),
    )
    average = renewal.renewal_reward(mean_area, 1 / rate)
    return work.apply(average, distribution.moment_symbol(order), reason).done()


def by_residual_service(queue: "MG1Queue", distribution: GeneralForm) -> Derivation:
    """The Pollaczek-Khinchine formula for the mean waiting time, by a mean-value argument."""
    work = distribution.begin(1)
    residual = work.use(queue.residual_service.general.mean())
    return mean_value_argument(queue, distribution, work, residual, name=POLLACZEK_KHINCHINE).done()


def mean_value_argument(
    queue: "MG1Queue | RestartingQueue | RetrialQueue",
    distribution: GeneralForm,
    work: Working,
    residual: sp.Expr,
    *delays: Delay,
    name: str = "",
    why: str = "",
) -> Working:
    """Add the steps to the mean waiting time, from the mean `residual` service and any `delays`.

    `why` replaces the usual sentence on what an arrival waits for.
    """
    wait, count = distribution.moment_symbol(1), queue.queue_length
    found, waiting = Restated(wait.name), Restated(count.moment_symbol(1).name)
    noun = queue.service_noun
    parts = [
        f"for the residual {noun}",
        prose("for the {} of each of the {} customers in the queue", noun, Quantity(count.label)),
        *(each.words for each in delays),
    ]
    listed = "{}, " * (len(parts) - 1) + "and {}"
    reason = why or prose(f"An arrival waits {listed}. By PASTA it sees time averages, so", *parts)
    means = [residual, *(each.mean for each in delays)]
    measures.seen_by_arrivals(work, found, sp.Add(*means, waiting * queue.moment(1)), reason)
    total = work.right
    by_little = measures.mean_number(work, waiting, queue.customer_rate, wait).right
    in_itself = total.xreplace({waiting: by_little})
    work.deduce(wait, in_itself, "so", Replacing(found, waiting, by_little))
    reason = prose("Solving for {} gives{}", wait, f" {name}" if name else "")
    terms = [each / (1 - queue.load) for each in means]
    work.deduce(wait, sp.Add(*terms), reason, Solution(), level=Level.KEY)
    names = sp.Tuple(*means).atoms(Quantity) - {queue.load, queue.moment(1)}
    return work.algebra(sp.Add(*(work.facts.open(each, names) for each in terms)), "")


def by_squaring(queue: "MG1Queue", distribution: GeneralForm) -> Derivation:
    """The mean number left by a departure."""
    work, mean = distribution.begin(1), distribution.moment_symbol(1)
    first, second = (work.use(queue.arrivals_in_service.general.moment(k)) for k in (1, 2))
    y = Quantity(queue.arrivals_in_service.label)
    busy, in_service = Quantity(r"\delta"), Quantity(r"\mathbb{E}[\delta]")
    how = prose("Let {} be 1 if that is positive, and 0 otherwise. The next departure leaves", busy)
    x = state_recursion(work, distribution, lambda x: x - busy + y, how)
    following, recursion, square = work.left, work.right, distribution.moment_symbol(2)
    moments = (x, [mean, square]), (busy, in_service), (y, [first, second])
    reason = prose(
        "Let {} be this number in the steady state, when {} and {} are both distributed as {}. "
        "Taking means gives",
        *(Quantity(distribution.label), following, x, Quantity(distribution.label)),
    )
    work.apply(single_server.stationary_moment(recursion, *moments), mean, reason)
    relation = work.facts.relations[-1].statement
    work.deduce(
        in_service,
        in_service + relation.rhs - relation.lhs,
        prose("Since {} cancels,", mean),
        Solution(),
    )
    work.state(
        equation(following**2, sp.expand(recursion**2)),
        "The square of the recursion is",
        Kind.ALGEBRA,
    )
    reason = prose(
        "Here {}, {}, and {} is independent of {}. So taking means gives",
        equation(busy**2, busy),
        equation(busy * x, x),
        y,
        x,
    )
    work.apply(
        single_server.stationary_moment(recursion**2, *moments), square, reason, level=Level.KEY
    )
    solve_for(work, mean, prose("Now {} cancels, which leaves", square), tidy=False)
    return work.algebra(
        work.tidied(work.facts.unfold(work.right)), "Substitute and simplify."
    ).done()


def number_from_departures(queue: "MG1Queue", distribution: GeneralForm, method: str) -> Derivation:
    work = distribution.begin(1)
    behind = work.use(queue.left_by_departure.general.mean_by(method))
    return (
        work.apply(queueing.departures_see_time_averages(behind), distribution.moment_symbol(1))
        .substitute()
        .done()
    )


def wait_from_number(
    queue: "MG1Queue", distribution: GeneralForm, number: Derivation
) -> Derivation:
    work = distribution.begin(1)
    waiting = Restated(queue.queue_length.moment_symbol(1).name)
    measures.mean_waiting(work, waiting, work.use(number), queue.rate, queue.moment(1)).tidy()
    measures.mean_time(work, distribution.moment_symbol(1), waiting, queue.rate)
    return work.algebra(work.tidied(work.facts.open(work.right, {waiting})), "").done()


def sojourn_from_wait(queue: "MG1Queue", distribution: GeneralForm, wait: Derivation) -> Derivation:
    work = distribution.begin(1)
    measures.mean_sojourn(work, distribution.moment_symbol(1), work.use(wait), queue.moment(1))
    return work.substitute().done()
