"""The numbers present and waiting in M/G/1 with batches, vacations and the like."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation
from symq.distributions.defined import GeneralForm
from symq.distributions.general_symbols import GeneralWorking
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.queues.mg1 import embedded
from symq.theorems import queueing, restarts, single_server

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
    embedded.by_recursion(work, distribution, counts[0], (left, empty), (counts[2], counts[1]))
    normalised = embedded.normalised(work, left, empty, counts)
    if first != later:
        return work.deduce(
            left, work.facts.open_members(normalised), "Hence", level=Level.KEY
        ).done()
    extra = (1 - resumed) / (embedded.slope_at_one(resumed) * (1 - z))
    reason: str = prose(
        "So the generating function is that of the ordinary M/G/1 queue times the factor {}, which "
        "is the Fuhrmann-Cooper decomposition. Written out, it is",
        extra,
    )
    reason = reason if queue.options.batch is None else "Substituting this gives"
    whole = work.tidied(work.facts.unfold(normalised, keep=[queue.load]))
    return work.deduce(left, whole, reason, level=Level.KEY).done()


def _time_average(
    queue: "RestartingQueue", work: GeneralWorking, left: sp.Expr, behind: sp.Expr, why: str = ""
) -> Derivation:
    """A generating function over time, from that of the number that is left `behind`."""
    (z,), mean = left.arguments, queue.mean_batch(queue.table())
    if queue.options.batch is None:
        work.apply(queueing.departures_see_time_averages(behind), left, why)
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
        "Let {} be the generating function of the number left waiting when a service begins. That "
        "is one fewer than the last departure left or, if it left nobody, one fewer than {}, so",
        *(waiting, Quantity(queue.resumed.label)),
    )
    work.apply(
        single_server.departure_recursion(behind, queue.left_empty, sp.S.One, resumed, z),
        waiting,
        reason,
    )
    work.algebra(work.tidied(work.facts.open(work.right)), "")
    why = (
        "The queue length crosses each level upwards as often as downwards, so a customer who "
        "begins service leaves waiting what an arrival finds, and by PASTA arrivals see time "
        "averages."
    )
    return _time_average(queue, work, left, waiting, why)
