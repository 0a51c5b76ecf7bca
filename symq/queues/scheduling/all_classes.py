"""The counts and times of a priority queue, over all its classes together."""

from typing import TYPE_CHECKING, cast

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Point, Working
from symq.distributions import Distribution
from symq.distributions.defined import Definition, GeneralForm
from symq.kernel import Level
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.queues.flow import numeric
from symq.theorems import probability

if TYPE_CHECKING:
    from symq.queues.scheduling.priority import PriorityQueue


def on_average(
    queue: "PriorityQueue", work: Working, left: sp.Expr, by_class: list[sp.Expr]
) -> Working:
    """The average over all customers of a measure of each class."""
    pairs = zip(queue.classes, by_class, strict=True)
    average = probability.total_probability([(e.rate / queue.rate, part) for e, part in pairs])
    reason = "A customer belongs to a class in proportion to its arrival rate, so"
    work.apply(average, left, reason, level=Level.DETAIL)
    weighted = (e.rate * part for e, part in zip(queue.classes, by_class, strict=True))
    return work.algebra(sp.Add(*weighted) / queue.rate, reason)


def total(queue: "PriorityQueue", name: str, label: str, description: str) -> Distribution:
    """A count over all the classes. With one server, only its mean is known."""
    if queue.servers != 1:
        return cast(Distribution, getattr(queue.pooled, name))
    parts = [getattr(each, name) for each in queue.classes]

    def mean(distribution: GeneralForm) -> Derivation:
        work = distribution.begin(1)
        summed = probability.linearity(*(work.use(each.general.mean()) for each in parts))
        return (
            work.apply(summed, distribution.moment_symbol(1), "Summing over the classes,")
            .substitute()
            .done()
        )

    @or_none
    def on_numbers(point: Point) -> NumericDistribution:
        return solutions.OnlyMean(sum(needed(numeric(each, point).moment(1)) for each in parts))

    return queue.count(label, description, Definition(mean=mean, numeric=on_numbers))


def mixture(queue: "PriorityQueue", name: str, label: str, description: str) -> Distribution:
    """A time of a customer of any class."""
    parts = [getattr(each, name) for each in queue.classes]

    def moment(distribution: GeneralForm, order: int) -> Derivation:
        work = distribution.begin(order)
        moments = [work.use(each.general.moment(order)) for each in parts]
        return (
            on_average(queue, work, distribution.moment_symbol(order), moments).substitute().done()
        )

    def transform(distribution: GeneralForm) -> Derivation:
        work, left = distribution.begin_transform()
        transforms = [work.use(each.general.transform(), distribution.argument) for each in parts]
        return on_average(queue, work, left, transforms).substitute().done()

    @or_none
    def on_numbers(point: Point) -> NumericDistribution:
        rates = queue.on_numbers(point).rates
        return oracle.Mixed(
            [each / sum(rates) for each in rates], [numeric(e, point) for e in parts]
        )

    return queue.time(label, description, Definition(transform, moment=moment, numeric=on_numbers))
