"""The time from an arrival that finds nobody until M/G/1 with vacations and the like is empty.

It is a delay cycle. The delay is whatever must pass before the first customers have been served,
and each later batch adds the busy period of one batch in the plain queue.
"""

from functools import cache, cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symq.chains.wording import listed
from symq.derivation import Derivation, derived
from symq.distributions import Distribution
from symq.distributions.defined import Definition, GeneralForm
from symq.distributions.random_sums import RandomSum
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.queues import measures
from symq.queues.distribution import QueueDistribution
from symq.queues.loads import LoadTable
from symq.queues.mg1.busy import BusyPeriod, Stream
from symq.theorems import probability, single_server

if TYPE_CHECKING:
    from symq.queues.mg1.restarting import RestartingQueue

_WITH_DELAY = (
    "By a busy period we mean the time from an arrival at an empty system until it is empty again, "
    "which includes the time until service resumes."
)


class _BatchWork(RandomSum):
    @cached_property
    def count(self) -> Distribution:
        """The size of a batch keeps the name that the model gives it."""
        return self._count


def _work(queue: "RestartingQueue") -> Distribution:
    """The time for which one arrival, or one batch, holds the server."""
    work, batch = queue.completion_time, queue.options.batch
    if batch is not None:
        label = queue.free_label("Z")
        work = _BatchWork(batch, work).relabelled(label, "the work that a batch brings")
    return work


def busy_period(queue: "RestartingQueue") -> QueueDistribution:
    """An ordinary busy period, unless something special happens at its start."""
    options = queue.options
    if options.delays_service or options.first_service or queue.idle_period.empty_batch != 0:
        return RestartBusyPeriod(queue)
    work, why = _work(queue), ""

    @cache
    def terms() -> tuple[LoadTable, sp.Expr]:
        own = queue.table(), queue.rate
        return queue.terms_for(lambda table: table.moment(work, 1))[:2] if options.batch else own

    if options.batch:
        why = prose(
            "The busy period is the same if each batch is one customer, whose service time {} is "
            "the sum of the {} {} in the batch.",
            Quantity(work.label),
            Quantity(options.batch.label),
            "completion times" if options.repair else "service times",
        )
    return BusyPeriod(
        queue.free_label("B"),
        "the busy period",
        queue.scope,
        lambda: terms()[0],
        lambda: [Stream(terms()[1], queue.arrival_rate, work)],
        queue.numerical("busy_period"),
        why=why,
    )


class RestartBusyPeriod(QueueDistribution):
    """It includes the rest of a vacation, and the setup, for which its first customer waits."""

    def __init__(self, queue: "RestartingQueue") -> None:
        self.queue, closes = queue, not queue.idle_period.may_overshoot
        definition = Definition(
            self._transform if closes else None,
            mean=self._by_cycles,
            moment=self._by_series if closes else None,
            numeric=queue.numerical("busy_period"),
            preface=_WITH_DELAY * queue.options.delays_service,
        )
        super().__init__(
            queue.free_label("B"), "the busy period", queue.scope, queue.table, definition
        )

    def _by_cycles(self, distribution: GeneralForm) -> Derivation:
        work, queue = distribution.begin(1), self.queue
        empty = work.use(queue.idle_share)
        starts = queue.rate * (1 - queue.idle_period.empty_batch) * empty
        return (
            measures.mean_busy_period(work, distribution.moment_symbol(1), 1 - empty, starts)
            .tidy()
            .done()
        )

    @cached_property
    def _of_one_batch(self) -> BusyPeriod:
        queue, batch = self.queue, self.queue.options.batch
        description = f"the ordinary busy period that one {'batch' if batch else 'customer'} starts"
        streams = [Stream(queue.rate, queue.arrival_rate, _work(queue))]
        return BusyPeriod(
            "B_{0}", description, self.scope, queue.table, lambda: streams, lambda _: None
        )

    @derived
    def _delay_cycle(self, distribution: GeneralForm) -> Derivation:
        (work, left), s, queue = distribution.begin_transform(), distribution.argument, self.queue
        plain, table, options = self._of_one_batch, queue.table(), queue.options
        work.include(plain.branching())
        delay, some = Quantity("D^{*}(#1)")(s), 1 - queue.idle_period.empty_batch
        parts = [self._rest_of_vacation(s, queue.rate * some)]
        parts += [table.transform(options.setup)(s)] if options.setup else []
        if options.first_service is not None:
            first, later = map(table.transform, (queue.first_completion, queue.completion_time))
            parts.append(first(s) / later(s))
        own, stage = (plain.transform_at(s) - 1 + some) / some, queue.rate / (queue.rate + s)
        factors = [own, (stage * own) ** (options.threshold - 1)]
        if sp.Mul(*parts) != 1:
            causes = (
                (options.absence, "the rest of the vacation"),
                (options.setup, "the setup"),
                (options.first_service, "the excess of the first service over an ordinary one"),
            )
            reason: str = prose(
                "Let {} be the time that the server spends on {}.",
                *(Quantity("D"), listed([words for given, words in causes if given])),
            )
            work.apply(probability.convolution(*parts), delay, reason)
            cycle = single_server.delay_cycle(delay.family, queue.rate, plain.transform_at(s), s)
            reason = "Each arrival during it adds an ordinary busy period, which stretches it to"
            stretched = Quantity("B_D^{*}(#1)")(s)
            factors.append(work.apply(cycle, stretched, reason, level=Level.KEY).left)
            work.algebra(work.facts.open(work.right, {delay.family}), "")
        reason = "Each customer that the server has waited for adds an ordinary busy period, so"
        work.apply(probability.convolution(*factors), left, reason, level=Level.KEY)
        return work.algebra(work.facts.open_members(work.right), "").done()

    def _rest_of_vacation(self, s: sp.Symbol, rate: sp.Expr) -> sp.Expr:
        """The transform of the time from the first arrival, at `rate`, to the vacation's end."""
        options = self.queue.options
        if options.absence is None:
            return sp.S.One
        vacation = self.queue.table().transform(options.absence)
        interval = single_server.through_interval((vacation(rate), vacation(s)), (rate, s))
        within = rate * interval.conclusion().value
        return within / (1 - vacation(rate)) if options.vacation else within + vacation(rate)

    def _by_series(self, distribution: GeneralForm, order: int) -> Derivation:
        return self._of_one_batch.moment_of(distribution, self._delay_cycle(distribution), order)

    def _transform(self, distribution: GeneralForm) -> Derivation:
        return self._of_one_batch.after_transform(self._delay_cycle(distribution))
