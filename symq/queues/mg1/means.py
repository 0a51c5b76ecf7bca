"""The mean waiting time of M/G/1 by three routes, and the means and moments that follow from it."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working
from symq.derivation.calculus import dummy_time, integrate
from symq.distributions.defined import GeneralForm
from symq.distributions.general_symbols import solve_for
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.rules.solving import Solution
from symq.queues import measures
from symq.queues.mg1.embedded import departure_terms
from symq.theorems import probability, queueing, renewal, single_server

if TYPE_CHECKING:
    from symq.queues.mg1.queue import MG1Queue


def residual_area(
    work: Working, rest: sp.Expr, order: int, *taken: sp.Basic
) -> tuple[sp.Expr, sp.Symbol]:
    """The area under a power of the `rest` of one service, as a polynomial in its length."""
    length = dummy_time(work, *taken)
    u = dummy_time(work, length, *taken)
    reason = prose(
        "During a service of length {}, the residual service {} falls from {} to 0. So {} "
        "accumulates the area",
        length,
        rest,
        length,
        rest**order,
    )
    area = sp.Integral((length - u) ** order, (u, 0, length))
    integrate(work.define(Quantity("H(#1)")(length), area, reason, level=Level.KEY))
    return work.right, length


def residual_moment(queue: "MG1Queue", law: GeneralForm, order: int) -> Derivation:
    """A moment of the service that is left at a random time."""
    work = law.begin(order)
    area, length = residual_area(work, Quantity(law.label), order)
    moments = [queue.moment(k + 1) for k in range(order + 1)]
    mean_area = probability.polynomial_mean(area, length, moments).conclusion().value
    reason = prose("Services start at the rate {}, and each adds that area.", queue.rate)
    average = renewal.renewal_reward(mean_area, 1 / queue.rate)
    return work.apply(average, law.moment_symbol(order), reason).done()


def by_residual_service(queue: "MG1Queue", law: GeneralForm) -> Derivation:
    """The Pollaczek-Khinchine formula for the mean waiting time, by a mean-value argument."""
    work, wait = law.begin(1), law.moment_symbol(1)
    residual = work.use(queue.residual_service.general.mean())
    waiting = Restated(queue.queue_length.moment_symbol(1).name)
    reason = "The mean queue length is the arrival rate times the mean waiting time."
    measures.mean_number(work, waiting, queue.rate, wait, reason)
    reason = (
        "The work present is the residual service, and one service for each customer in the "
        "queue. An arrival waits for that work, and by PASTA it finds its time average."
    )
    measures.seen_by_arrivals(work, residual + waiting * queue.moment(1), wait, reason)
    solved = residual / (1 - queue.load)
    work.deduce(wait, solved, prose("Solving these two for {} gives", wait), Solution())
    return work.tidy("This is the Pollaczek-Khinchine formula.").done()


def by_squaring(queue: "MG1Queue", law: GeneralForm) -> Derivation:
    """The mean number left by a departure."""
    work, mean = law.begin(1), law.moment_symbol(1)
    first, second = (work.use(queue.arrivals_in_service.general.moment(k)) for k in (1, 2))
    x, following, y = departure_terms(law, queue.arrivals_in_service.general)
    busy, in_service = Quantity(r"\delta"), Quantity(r"\mathbb{E}[\delta]")
    square = law.moment_symbol(2)
    moments = (x, [mean, square]), (busy, in_service), (y, [first, second])
    reason = prose(
        "Let {} be the number left by a departure, and let {} be 1 if {} and 0 otherwise. Then "
        "the next departure leaves",
        x,
        busy,
        x > 0,
    )
    recursion = work.define(following, x - busy + y, reason, level=Level.KEY).right
    reason = prose("In the steady state {} has the same mean as {}.", following, x)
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
        "Its mean simplifies, since {}, {}, and {} is independent of {}.",
        equation(busy**2, busy),
        equation(busy * x, x),
        y,
        x,
    )
    work.apply(
        single_server.stationary_moment(recursion**2, *moments), square, reason, level=Level.KEY
    )
    solve_for(work, mean, prose("Now {} cancels, which leaves", square))
    return work.algebra(
        work.tidied(work.facts.unfold(work.right)), "Substitute and simplify."
    ).done()


def number_from_departures(queue: "MG1Queue", law: GeneralForm, method: str) -> Derivation:
    work = law.begin(1)
    behind = work.use(queue.left_by_departure.general.mean_by(method))
    return (
        work.apply(queueing.departures_see_time_averages(behind), law.moment_symbol(1))
        .substitute()
        .done()
    )


def wait_from_number(queue: "MG1Queue", law: GeneralForm, number: Derivation) -> Derivation:
    work = law.begin(1)
    waiting = Restated(queue.queue_length.moment_symbol(1).name)
    measures.mean_waiting(work, waiting, work.use(number), queue.rate, queue.moment(1)).tidy()
    measures.mean_time(work, law.moment_symbol(1), waiting, queue.rate)
    return work.algebra(work.tidied(work.facts.open(work.right, {waiting})), "").done()


def sojourn_from_wait(queue: "MG1Queue", law: GeneralForm, wait: Derivation) -> Derivation:
    work = law.begin(1)
    measures.mean_sojourn(work, law.moment_symbol(1), work.use(wait), queue.moment(1))
    return work.substitute().done()


def count_from_time(queue: "MG1Queue", law: GeneralForm, time: Derivation) -> Derivation:
    work = law.begin(1)
    measures.mean_number(work, law.moment_symbol(1), queue.rate, work.use(time))
    terms = sp.Add.make_args(work.facts.open(time.quantity))
    by_term = sp.Add(*(work.tidied(queue.rate * each) for each in terms))
    return work.algebra(by_term, "Substitute and simplify.").done()


def sojourn_moment(queue: "MG1Queue", law: GeneralForm, order: int) -> Derivation:
    work = law.begin(order)
    waits = [work.use(queue.wait.general.moment(k + 1)) for k in range(order)]
    services = [queue.moment(k + 1) for k in range(order)]
    measures.sojourn_moment(work, law.moment_symbol(order), waits, services)
    return work.substitute().done()
