"""The numbers present and waiting in M/G/1 with batches, vacations and the like."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation
from symq.derivation.expansions import derivatives
from symq.distributions.defined import GeneralForm
from symq.distributions.general_symbols import GeneralWorking
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.queues import measures
from symq.queues.mg1 import embedded
from symq.theorems import queueing, restarts, transforms
from symq.tidy import tidy

if TYPE_CHECKING:
    from symq.queues.mg1.restarting import RestartingQueue


def left_by_departure(queue: "RestartingQueue", law: GeneralForm) -> Derivation:
    """The generating function of the number left by a departure."""
    (work, left), z, empty = law.begin_transform(), law.argument, queue.left_empty
    counts = [
        each.general
        for each in (queue.arrivals_in_service, queue.arrivals_in_first_service, queue.resumed)
    ]
    later, first, resumed = (work.use(each.transform(), z) for each in counts)
    before, after, joined = embedded.departure_terms(law, counts[0])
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
        "In the steady state {} is distributed as {}. With {} for the probability of {},",
        after,
        before,
        empty,
        equation(Quantity(law.label), 0),
    )
    recursion = restarts.departure_recursion(left, empty, later, resumed * first, z)
    work.apply(recursion, left, reason, level=Level.KEY)
    if not queue.options.absence and not queue.options.setup:
        work.recall(counts[2].mean(), prose("The slope of {} at 1 is the mean", resumed))
    normalised = embedded.normalised(work, left, empty, counts)
    if first != later:
        return work.deduce(
            left, work.facts.open_members(normalised), "Hence", level=Level.KEY
        ).done()
    plain, extra = Quantity("P(#1)")(z), Quantity("F(#1)")(z)
    reason = (
        "With this value, the generating function has two factors. One is the Pollaczek-Khinchine "
        "transform"
    )
    work.define(plain, (1 - queue.load) * (1 - z) * later / (later - z), reason)
    reason = "The other depends only on how service resumes."
    work.define(extra, (1 - resumed) / (counts[2].mean().quantity * (1 - z)), reason)
    work.deduce(left, plain * extra, "The generating function decomposes as", level=Level.KEY)
    return work.algebra(work.tidied(work.facts.unfold(work.right, keep=[queue.load])), "").done()


def _time_average(
    queue: "RestartingQueue", work: GeneralWorking, left: sp.Expr, behind: sp.Expr
) -> Derivation:
    """A generating function over time, from that of the number that is left `behind`."""
    (z,), mean = left.arguments, queue.mean_batch(queue.table())
    if queue.options.batch is None:
        work.apply(queueing.departures_see_time_averages(behind), left)
    else:
        crossing = restarts.batch_crossing(left, queue.idle_period.batch(z), mean, z)
        work.apply(crossing, behind, solved_for=left, level=Level.KEY)
    return work.algebra(work.tidied(work.facts.open(work.right)), "").done()


def number(queue: "RestartingQueue", law: GeneralForm) -> Derivation:
    """The generating function of the number present at a random time."""
    work, left = law.begin_transform()
    behind = work.use(queue.left_by_departure.general.transform(), law.argument)
    return _time_average(queue, work, left, behind)


def queue_length(queue: "RestartingQueue", law: GeneralForm) -> Derivation:
    """The generating function of the number whose service has not begun."""
    (work, left), z = law.begin_transform(), law.argument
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


def mean_queue_length(queue: "RestartingQueue", law: GeneralForm) -> Derivation:
    """The mean queue length, as that of the plain queue and an extra term."""
    work = law.begin(1)
    (slope,) = derivatives(work, work.use(law.transform(), law.argument), 1, [1])
    work.apply(transforms.factorial_moment(slope), law.moment_symbol(1))
    return work.algebra(decomposed(queue, work, work.facts.open(slope)), "").done()


def decomposed(queue: "RestartingQueue", work: GeneralWorking, mean: sp.Expr) -> sp.Expr:
    """A mean as its value in the queue that restarts at once, plus the rest.

    That rest does not depend on the service times, so it is the mean when they are 0.
    """
    if queue.options.first_service is not None:
        return work.tidied(mean)
    first, second = (queue.table().moment(queue.completion_time, order) for order in (1, 2))
    mean = work.facts.unfold(mean)
    extra = sp.cancel(mean.xreplace({first: sp.S.Zero, second: sp.S.Zero}))
    plain = sp.cancel((mean - extra) * work.facts.unfold(1 - queue.load))
    within_batch = plain.xreplace({second: sp.S.Zero})
    parts = (
        _one_term(work, each) / (1 - queue.load) for each in (plain - within_batch, within_batch)
    )
    return sp.Add(*parts, _one_term(work, extra))


def _one_term(work: GeneralWorking, value: sp.Expr) -> sp.Expr:
    tidied = tidy(sp.factor(value), work.given)
    return sp.factor(value) if tidied.is_Add else tidied


def mean_number(queue: "RestartingQueue", law: GeneralForm) -> Derivation:
    """The mean number present, from the mean sojourn time."""
    work, time = law.begin(1), queue.sojourn.general.mean()
    measures.mean_number(work, law.moment_symbol(1), queue.customer_rate, work.use(time))
    return work.algebra(scaled_terms(work, time.form, queue.customer_rate), "").done()


def scaled_terms(work: GeneralWorking, total: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """A sum times a `factor`, term by term so that it keeps its decomposition."""
    terms = (factor * each for each in sp.Add.make_args(total))
    return sp.Add(*(short if (short := work.tidied(each)).is_Atom else each for each in terms))
