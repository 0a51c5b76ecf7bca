"""The busy period of one server with Poisson arrivals, and what else is stretched like it."""

from typing import Any, ClassVar

import sympy as sp

from symq.algebra.opaque import OpaqueSeries
from symq.algebra.quantities import Restated
from symq.derivation import Derivation, Working, derived
from symq.derivation.expansions import derivatives
from symq.distributions import theorems as general
from symq.queues.lettered_law import LetteredLaw, Recipe
from symq.queues.letters import LetterWorking, solve_for, transform_of
from symq.queues.mg1 import theorems
from symq.queues.unit_root import take_unit_root


class _OwnSeries(OpaqueSeries):
    """The transform of a busy period, whose series is made of its moments, known or not."""

    law: ClassVar["BusyPeriod"]

    @classmethod
    def coefficient(cls, order: int) -> sp.Expr:
        return (-1) ** order * cls.law.unknown_moment(order) / sp.factorial(order)


class BusyPeriod(LetteredLaw):
    """`queue` supplies the letters: its `rate`, its service `transform`, and `letters()`."""

    def __init__(self, queue: Any, label: str, description: str, numeric: Any) -> None:
        recipe = Recipe(moment=lambda _, order: self._by_branching(order), numeric=numeric)
        super().__init__(label, description, queue.scope, queue.letters, recipe)
        self.queue = queue
        self.series = _OwnSeries.called("busy", self.symbols.lst.name, centre=0, law=self)

    @derived
    def unknown_moment(self, order: int) -> sp.Expr:
        return self.moment_symbol(order) if order else sp.S.One

    def stretched(self, s: sp.Expr) -> sp.Expr:
        """The argument at which a transform of work is that of the time to clear it."""
        self.letters().stand_in(self, self.series)
        return s + self.queue.rate - self.queue.rate * self.series(s)

    def moment_of(self, law: LetteredLaw, order: int) -> Derivation:
        """A moment of a `law` whose transform is written with that of this busy period."""
        work = law.by_series(order)
        needed = [k for k in range(1, order + 2) if work.right.has(self.unknown_moment(k))]
        self.use_moments(work, max(needed, default=0))
        return work.tidy().done()

    def use_moments(self, work: LetterWorking, order: int) -> None:
        for each in range(1, order + 1):
            work.use(self.general_moment(each))

    @derived
    def branching(self) -> Derivation:
        work, s = self.begin("Functional equation"), self.argument
        right = self.queue.transform(self.stretched(s))
        return work.theorem(theorems.BRANCHING, Restated(self.symbols.lst.name)(s), right).done()

    def _by_branching(self, order: int) -> Derivation:
        work, unknown = self.begin(order), self.unknown_moment(order)
        transform = work.use(self.branching(), self.argument)
        # The lower moments come in afterwards, so that the series is shown in their letters.
        (derivative,) = derivatives(work, transform, 0, [order])
        reason = "That derivative is also the moment that is sought."
        work.theorem(
            general.TRANSFORM_MOMENT, unknown, (-1) ** order * work.facts.open(derivative), reason
        )
        solve_for(work, unknown)
        self.use_moments(work, order - 1)
        return work.tidy().done()

    @derived
    def equation(self) -> Derivation:
        """The functional equation that the transform meets."""
        work, s = Working(f"Functional equation of {self.description}", self.scope), self.argument
        for premise in self.letters().premises:
            work.use(premise, keep=True)
        rate, unknown = self.queue.arrival_rate, self.symbols.lst(s)
        service = work.use(transform_of(self.queue.service_time), s + rate - rate * unknown)
        return work.theorem(theorems.BRANCHING, unknown, work.facts.open(service)).done()

    def _supplies(self, form: str) -> bool:
        return form == "lst" or super()._supplies(form)

    def _derive_lst(self) -> Derivation:
        work = Working(f"Transform of {self.description}", self.scope)
        return take_unit_root(work, work.use(self.equation())).done()
