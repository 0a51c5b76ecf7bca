"""Mean-value arguments for M/G/1 with batches, vacations and the like.

Besides the work that it finds, an arrival waits for those ahead of it in its own batch, and for
service to resume if it is suspended. A suspension is a sequence of phases, and an arrival falls in
each in proportion to its mean length.
"""

from typing import TYPE_CHECKING, NamedTuple

import sympy as sp

from symq.derivation import Derivation, Working
from symq.distributions import Distribution
from symq.distributions.defined import GeneralForm
from symq.distributions.general_symbols import solve_for
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index
from symq.queues import measures
from symq.queues.mg1.means import POLLACZEK_KHINCHINE, Delay, mean_value_argument
from symq.theorems import probability, renewal

if TYPE_CHECKING:
    from symq.queues.mg1.restarting import RestartingQueue


class _Phase(NamedTuple):
    """A part of the time from an empty system until service resumes."""

    length: sp.Expr
    """Its mean length."""
    words: str
    time: Distribution | None = None
    """The vacation or the setup; None while the server waits for arrivals."""


def mean_wait(queue: "RestartingQueue", distribution: GeneralForm) -> Derivation:
    """The mean in the plain queue, plus a term for the batches and one for the suspensions."""
    work, delays = distribution.begin(1), []
    residual = work.use(queue.residual.general.mean())
    if queue.options.batch is not None:
        delays.append(_within_batch(queue, work, queue.options.batch))
    if queue.options.delays_service:
        delays.append(_until_resumed(queue, work))
    name = POLLACZEK_KHINCHINE if queue.options.restarts_at_once else ""
    return mean_value_argument(queue, distribution, work, residual, *delays, name=name).done()


def _mean_of(label: str) -> Quantity:
    return Quantity(rf"\mathbb{{E}}[{label}]")


def _within_batch(queue: "RestartingQueue", work: Working, batch: Distribution) -> Delay:
    label, size = queue.free_label("J"), Quantity(batch.label)
    first, second = (queue.table().moment(batch, k) for k in (1, 2))
    reason = prose(
        "Let {} be the number ahead of a customer in its own batch. Within a batch it takes the "
        "values from 0 to {}, which sum to {}. So its mean over all customers is",
        Quantity(label),
        size - 1,
        size * (size - 1) / 2,
    )
    work.apply(renewal.renewal_reward((second - first) / 2, first), _mean_of(label), reason)
    words = prose("for the {} ahead of it in its batch", Quantity(label))
    return Delay(work.left * queue.moment(1), words)


def prob_empty(queue: "RestartingQueue") -> Derivation:
    """The fraction of time with nobody present."""
    work, empty = queue.table().working("Probability of an empty system"), Quantity("p_0")
    if queue.options.first_service is not None:
        first, later = (
            queue.table().moment(e, 1) for e in (queue.first_completion, queue.completion_time)
        )
        service = empty * first + (1 - empty) * later
        reason = prose(
            "Let {} be the probability of an empty system. By PASTA, that fraction of the services "
            "are first services. So by Little's law the server is busy with probability",
            empty,
        )
        measures.utilization(work, queue.rate, service, left=1 - empty, reason=reason)
        return solve_for(work, empty).done()
    serving = "serving" if queue.options.repair is None else "serving or under repair"
    share = prose(
        "By Little's law the server is {} for a fraction {} of the time", serving, queue.load
    )
    if not queue.options.delays_service:
        reason = prose("{}. Otherwise the system is empty, which has probability", share)
        return work.apply(probability.complement(queue.load), empty, reason).done()
    length, first = _suspension(queue, work), 1 / _rate_of_batches(queue)
    reason = prose(
        "{}, so a cycle, from one emptying of the system to the next, has mean length {}. The "
        "system is empty until the first arrival of the cycle, for a mean time {}. By the "
        "renewal-reward theorem, it is empty with probability",
        *(share, length / (1 - queue.load), first),
    )
    work.apply(renewal.renewal_reward(first, length / (1 - queue.load)), empty, reason)
    return work.algebra(work.tidied(work.facts.open(work.right, {length})), "").done()


def _rate_of_batches(queue: "RestartingQueue") -> sp.Expr:
    """The rate of the batches that have somebody in them."""
    return queue.rate * (1 - queue.idle_period.empty_batch)


def _suspension(queue: "RestartingQueue", work: Working) -> sp.Expr:
    """State the mean time from an empty system until service resumes."""
    phases, label = _phases(queue), queue.free_label("I")
    reason = prose(
        "Let {} be the time from when the system empties until service resumes. It consists of "
        + "{}, then " * (len(phases) - 1)
        + "{}. So",
        Quantity(label),
        *(each.words for each in phases),
    )
    total = probability.linearity(*(each.length for each in phases))
    return work.apply(total, _mean_of(label), reason).left


def _until_resumed(queue: "RestartingQueue", work: Working) -> Delay:
    phases, idle, setup = _phases(queue), 1 - queue.load, queue.options.setup
    rests = [_rest_of(queue, work, each) for each in phases]
    if len(phases) == 1:
        what = "the rest of a vacation" if phases[0].time else "the arrivals that restart service"
        return Delay(
            idle * rests[0],
            prose(
                "for {} if it finds the server {}, which has probability {}",
                what,
                "away" if phases[0].time else "idle",
                idle,
            ),
        )
    length, period, delay = _suspension(queue, work), queue.free_label("I"), queue.free_label("D")
    later = [sp.S.Zero if setup is None or e is phases[-1] else phases[-1].length for e in phases]
    parts = list(zip((each.length for each in phases), rests, later, strict=True))
    cases = [(own / length, rest + more) for own, rest, more in parts]
    reason = prose(
        "Let {} be the time for which an arrival during {} must wait until service resumes. By "
        "PASTA it falls in each part in proportion to the mean length of that part. {}",
        Quantity(delay),
        Quantity(period),
        _what_is_left(queue),
    )
    work.apply(probability.total_probability(cases), _mean_of(delay), reason, level=Level.KEY)
    areas = [work.facts.open(own * each) for own, *waits in parts for each in waits]
    work.algebra(_one_fraction(areas, work.facts.open(length)), "")
    words = prose(
        "for the time {} if it falls in {}, which has probability {}",
        *(Quantity(delay), Quantity(period), idle),
    )
    return Delay(idle * work.left, words)


def _what_is_left(queue: "RestartingQueue") -> str:
    options = queue.options
    if options.setup is None:
        return "Only an arrival during the vacation has to wait, so"
    if options.absence is None and options.threshold == 1:
        return "The first arrival waits for the whole setup, and a later one for the rest of it, so"
    return "Before the setup it waits until that begins, and then for the whole of it, so"


def _one_fraction(terms: list[sp.Expr], below: sp.Expr) -> sp.Expr:
    """The sum of `terms` over `below`, with no fraction inside, and each term kept apart."""
    scale = sp.lcm([sp.denom(each) for each in (*terms, *sp.Add.make_args(below))])
    above = sp.Add(*(sp.factor(each * scale) for each in terms))
    common = sp.denom(sp.together(below))
    rest = sp.Add(*(sp.factor(each * common) for each in sp.Add.make_args(below)))
    return above / rest / sp.factor(scale / common)


def _phases(queue: "RestartingQueue") -> list[_Phase]:
    options, table, rate = queue.options, queue.table(), _rate_of_batches(queue)
    absence, phases = options.absence, []
    nobody = sp.S.One if absence is None else queue.idle_period.arrivals(absence, sp.S.Zero)
    if options.single_vacation:
        phases.append(_Phase(table.moment(options.single_vacation, 1), "one vacation", absence))
    if options.vacation:
        words = prose("vacations until one has an arrival, which has probability {}", 1 - nobody)
        phases.append(_Phase(table.moment(options.vacation, 1) / (1 - nobody), words, absence))
    elif options.threshold != 1:
        words = prose("the time until {} customers have arrived", options.threshold)
        phases.append(_Phase(options.threshold / rate, words))
    else:
        words = prose(
            "the time until an arrival if there was none, which has probability {}", nobody
        )
        phases.append(_Phase(nobody / rate, words if absence else "the time until an arrival"))
    if options.setup is not None:
        phases.append(_Phase(table.moment(options.setup, 1), "the setup", options.setup))
    return phases


def _rest_of(queue: "RestartingQueue", work: Working, phase: _Phase) -> sp.Expr:
    """The mean time from an arrival in a `phase` to its end."""
    if phase.time is None:
        return sp.S.Zero if queue.options.threshold == 1 else _until_threshold(queue, work)
    first, second = (queue.table().moment(phase.time, k) for k in (1, 2))
    label = f"{queue.residual.label}_{{{phase.time.label}}}"
    reason = prose(
        "By the renewal-reward theorem, the rest {} of a {} in progress has mean",
        Quantity(label),
        "setup" if phase.time is queue.options.setup else "vacation",
    )
    return work.apply(renewal.renewal_reward(second / 2, first), _mean_of(label), reason).left


def _until_threshold(queue: "RestartingQueue", work: Working) -> sp.Expr:
    """The mean time from an arrival below the threshold until the threshold is reached."""
    threshold, label = queue.options.threshold, queue.free_label("H")
    i = fresh_index(*queue.scope.symbols.values(), letters="ijkmlh")
    reason = prose(
        "An arrival that finds the server idle is equally likely to be any of the {} that restart "
        "it. If it is number {}, it waits for {} more arrivals. The time {} that they take has "
        "mean",
        threshold,
        i,
        threshold - i,
        Quantity(label),
    )
    cases = [(1 / threshold, (threshold - i) / queue.rate)]
    mean = probability.total_probability(cases, over=(i, 1, threshold))
    total = work.apply(mean, _mean_of(label), reason).branch().sum_up().tidy().right
    return work.algebra(total, "").left
