"""The numbers present and waiting in M/G/1 with batches, vacations and the like."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation
from symq.distributions.defined import GeneralForm
from symq.distributions.general_symbols import GeneralWorking
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.queues.mg1 import embedded
from symq.theorems import queueing, restarts

if TYPE_CHECKING:
    from symq.queues.mg1.restarting import RestartingQueue


def left_by_departure(queue: "RestartingQueue", distribution: GeneralForm) -> Derivation:
    """The generating function of the number left by a departure."""
    if queue.options.restarts_at_once:
        return embedded.left_by_departure(queue, distribution)
    (work, left), z, empty = distribution.begin_transform(), distribution.argument, queue.left_empty
    counts = [
        each.general
        for each in (queue.arrivals_in_service, queue.arrivals_in_first_service, queue.resumed)
    ]
    later, first, resumed = (work.use(each.transform(), z) for each in counts)
    before, after, joined = embedded.departure_terms(distribution, counts[0])
    reason: str = prose(
        "Let {} be the number left by departure {}. If that is 0, service resumes with {} present. "
        "So the next departure leaves",
        before,
        sp.Symbol("n"),
        Quantity(counts[2].label),
    )
    restarted = (
        Quantity(counts[2].label) - 1 + (joined if first == later else Quantity(counts[1].label))
    )
    following = sp.Piecewise((restarted, sp.Eq(before, 0)), (before - 1 + joined, True))
    work.define(after, following, reason, level=Level.KEY)
    reason = prose(
        "{} Conditioning on whether it is 0 gives", embedded.steady_state(distribution, empty)
    )
    recursion = restarts.departure_recursion(left, empty, later, resumed * first, z)
    work.apply(recursion, left, reason, level=Level.KEY)
    normalised = embedded.normalised(work, left, empty, counts)
    if first != later:
        return work.deduce(
            left, work.facts.open_members(normalised), "Hence", level=Level.KEY
        ).done()
    extra = (1 - resumed) / (embedded.slope_at_one(resumed) * (1 - z))
    reason = prose(
        "So the generating function is that of the plain queue times the factor {}, which is the "
        "Fuhrmann-Cooper decomposition. Written out, it is",
        extra,
    )
    reason = reason if queue.options.batch is None else "Substituting this gives"
    whole = work.tidied(work.facts.unfold(normalised, keep=[queue.load]))
    return work.deduce(left, whole, reason, level=Level.KEY).done()


def _time_average(
    queue: "RestartingQueue", work: GeneralWorking, left: sp.Expr, behind: sp.Expr
) -> Derivation:
    """A generating function over time, from that of the number that is left `behind`."""
    (z,), mean = left.arguments, queue.mean_batch(queue.table())
    if queue.options.batch is None:
        work.apply(queueing.departures_see_time_averages(behind), left)
    else:
        crossing = restarts.batch_crossing(left, queue.idle_period.batch(z), mean, z)
        reason = prose(
            "Departures leave behind what customers find: by PASTA the time average, and those "
            "ahead in their own batch, whose number has the generating function {}. The two are "
            "independent, so",
            crossing.conclusion().value / left,
        )
        work.apply(crossing, behind, reason, solved_for=left, level=Level.KEY)
    return work.algebra(work.tidied(work.facts.open(work.right)), "").done()


def number(queue: "RestartingQueue", distribution: GeneralForm) -> Derivation:
    """The generating function of the number present at a random time."""
    work, left = distribution.begin_transform()
    behind = work.use(queue.left_by_departure.general.transform(), distribution.argument)
    return _time_average(queue, work, left, behind)


def queue_length(queue: "RestartingQueue", distribution: GeneralForm) -> Derivation:
    """The generating function of the number whose service has not begun."""
    (work, left), z = distribution.begin_transform(), distribution.argument
    behind = work.use(queue.left_by_departure.general.transform(), z)
    resumed, waiting = work.use(queue.resumed.general.transform(), z), Quantity("Q(#1)")(z)
    reason = prose(
        "Let {} be the generating function of the number left waiting when a service begins.",
        waiting,
    )
    work.apply(
        restarts.departure_recursion(behind, queue.left_empty, sp.S.One, resumed, z),
        waiting,
        reason,
    )
    work.algebra(work.tidied(work.facts.open(work.right)), "")
    return _time_average(queue, work, left, waiting)
