"""The busy period of G/M/1. With several servers, only its mean is derived."""

from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import sympy as sp

from symq.derivation import Derivation, Working, derived
from symq.derivation.expansions import derivatives
from symq.derivation.unit_root import take_unit_root
from symq.distributions.defined import Definition, GeneralForm
from symq.distributions.general_symbols import solve_for
from symq.distributions.times import begin
from symq.distributions.transform_functions import written_transform
from symq.errors import NoClosedFormError
from symq.kernel import Kind, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.expressions.unknown_functions import Opaque, OpaqueSeries
from symq.queues import measures
from symq.queues.distribution import QueueDistribution
from symq.theorems import single_server, transforms

if TYPE_CHECKING:
    from symq.queues.gmc import GMcQueue

_THEN = "Takács's theorem for G/M/1 then gives"


class _RootSeries(OpaqueSeries):
    """The discounted root, whose series is made of its derivatives at 0."""

    period: ClassVar["RenewalBusyPeriod"]

    @classmethod
    def coefficient(cls, order: int) -> sp.Expr:
        return cls.period.root_derivative(order) / sp.factorial(order)


class RenewalBusyPeriod(QueueDistribution):
    """The mean comes from renewal-reward. The rest is from Takács's theorem, which is quoted."""

    def __init__(self, queue: "GMcQueue") -> None:
        self._alone = queue.servers == 1
        definition = Definition(
            mean=self._by_cycles,
            moment=self._by_series if self._alone else None,
            numeric=queue.numerical("busy_period"),
        )
        label = queue.free_label("B")
        super().__init__(label, "the busy period", queue.scope, queue.final_table, definition)
        self.queue, self._speed = queue, sp.S(queue.service.exponential_rate)

    def _by_cycles(self, distribution: GeneralForm) -> Derivation:
        work, queue = distribution.begin(1), self.queue
        starts = queue.rate * work.use(queue.seen_by_arrival.general.pmf(), 0)
        busy = 1 - work.use(queue.idle_share)
        return (
            measures.mean_busy_period(work, distribution.moment_symbol(1), busy, starts)
            .tidy()
            .done()
        )

    @property
    def _root_label(self) -> str:
        return f"{self.queue.table().label('sigma')}(#1)"

    def _state_ratio(self, work: Working, left: sp.Expr, root: sp.Expr) -> Working:
        transform = written_transform(work, self.queue.interarrival_time)
        s = self.general.argument
        reason = prose(
            "Takács's theorem for G/M/1 gives the transform of the busy period in terms of a "
            "function {} that satisfies",
            Quantity(self._root_label)(s),
        )
        return work.apply(single_server.takacs_ratio(transform, self._speed, root, s), left, reason)

    @derived
    def equation(self) -> Derivation:
        """The equation of the root that the transform is written with.

        >>> sq.queue("D/M/1", arrival=1, service=2).busy_period.equation().title
        'The discounted root'
        """
        if not self._alone:
            raise self._only_moments()
        work = Working("The discounted root", self.scope)
        for premise in self.queue.table().premises:
            work.use(premise, keep=True)
        root = Quantity(self._root_label)(self.general.argument)
        return replace(self._state_ratio(work, root, root).done(), source=self.source)

    def _supplies(self, form: str) -> bool:
        return form == "lst" or super()._supplies(form)

    def _derive_lst(self) -> Derivation:
        work, s = begin(self, "lst"), self.general.argument
        root = take_unit_root(work, work.use(self.equation())).left
        return work.apply(
            single_server.takacs_busy_period(self._speed, root, s), self.symbols.lst(s), _THEN
        ).done()

    @derived
    def root_derivative(self, order: int) -> sp.Expr:
        """The symbol for a derivative at 0 of the discounted root."""
        label = self.queue.table().label("sigma")
        return Quantity(f"{label}_{{{order}}}") if order else self.queue.with_root[1]

    @derived
    def _root_series(self) -> sp.Expr:
        function = _RootSeries.called("root", self._root_label, centre=0, period=self)
        return function(self.general.argument)

    @derived
    def _series_equation(self) -> Derivation:
        left = Restated(self._root_label)(self.general.argument)
        return self._state_ratio(
            self.table().working("The discounted root"), left, self._root_series()
        ).done()

    @derived
    def _differentiated(self, order: int) -> Derivation:
        """A derivative of the root at 0, by differentiating its equation."""
        work, unknown = self.table().working("The discounted root"), self.root_derivative(order)
        (derivative,) = derivatives(work, work.use(self._series_equation()), 0, [order])
        reason = prose("That derivative is {} itself.", unknown)
        work.state(equation(unknown, work.facts.open(derivative)), reason, Kind.DEFINITION)
        return self._with_derivatives(solve_for(work, unknown), order - 1).done()

    def _with_derivatives(self, work: Working, order: int) -> Working:
        for each in range(1, order + 1):
            work.use(self._differentiated(each))
        return work.tidy()

    def _by_series(self, distribution: GeneralForm, order: int) -> Derivation:
        if self.equation().form.has(Opaque):
            raise NoClosedFormError(
                f"the higher moments of {self.description} need a formula for the transform of "
                "the interarrival times; its mean() and lst() are exact"
            )
        work, s = distribution.begin(order), distribution.argument
        work.include(self._series_equation())
        transform = single_server.takacs_busy_period(self._speed, self._root_series(), s)
        work.apply(transform, Restated(self.symbols.lst.name)(s), _THEN)
        (derivative,) = derivatives(work, work.left, 0, [order])
        work.apply(
            transforms.transform_moment(derivative, order), distribution.moment_symbol(order)
        )
        work.algebra(work.facts.open(work.right), "")
        return self._with_derivatives(work, order).done()
