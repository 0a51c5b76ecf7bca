"""The distribution of a quantity on one schedule: over its jobs, or over its time."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.derivation import Derivation, Point, Working
from symq.distributions import Distribution
from symq.distributions.finite import gathered, tabulated
from symq.distributions.moments import begin_moment
from symq.oracle.distribution import NumericDistribution

if TYPE_CHECKING:
    from symq.queues.scheduling.schedule import Schedule


def as_written(operation: Any, parts: Iterable[sp.Expr]) -> sp.Expr:
    """A product or a power that is not yet worked out."""
    return operation(*parts, evaluate=False)


class _OnPath(Distribution):
    def __init__(self, schedule: "Schedule", path: str, label: str, description: str) -> None:
        described = f"{description} under {schedule.discipline}"
        super().__init__(label, described, schedule.scope, discrete=label[0] == "N")
        self.source, self.path, self.schedule = schedule, path, schedule

    def _premises(self) -> Derivation:
        raise NotImplementedError

    def _weighted(self, work: Working) -> tuple[list[tuple[sp.Expr, sp.Expr]], sp.Expr]:
        """Each value with its weight, and the total weight."""
        raise NotImplementedError

    def _derive_moment(self, order: int) -> Derivation:
        work = begin_moment(self, order)
        work.include(self._premises())
        pairs, total = self._weighted(work)
        terms = [value**order * weight for value, weight in pairs if value != 0]
        reason = f"Averaging over {'the jobs' if total.is_number else 'time'} gives"
        mean = as_written(sp.Mul, [sp.Add(*terms), as_written(sp.Pow, [total, -1])])
        work.define(self.moment_symbol(order), mean if total != 1 else sp.Add(*terms), reason)
        value = sp.Add(*map(work.facts.unfold, terms)) / work.facts.unfold(total)
        return work.algebra(work.tidied(value), "Substitute.").done()

    @cached_property
    def _table(self) -> Distribution:
        work = Working("", self.scope)
        work.include(self._premises())
        pairs, total = self._weighted(work)
        unfold = work.facts.unfold
        masses = gathered((unfold(value), unfold(weight / total)) for value, weight in pairs)
        distribution = tabulated(masses, self.scope, self.description).relabelled(self.label)
        return distribution if self.discrete else distribution.as_time()

    def _after_the_schedule(self, found: Derivation) -> Derivation:
        before = self._premises()
        steps, needs = before.steps + found.steps, before.requirements + found.requirements
        return replace(found, steps=steps, requirements=needs)

    def masses(self) -> Any:
        return self._table.masses()

    def _derive_pmf(self) -> Derivation:
        return self._after_the_schedule(self._table.pmf())

    def _derive_pdf(self) -> Derivation:
        return self._after_the_schedule(self._table.pdf())

    def _derive_tail(self) -> Derivation:
        return self._after_the_schedule(self._table.tail())

    def _derive_lst(self) -> Derivation:
        return self._after_the_schedule(self._table.lst())

    def _derive_pgf(self) -> Derivation:
        return self._after_the_schedule(self._table.pgf())

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        path = self.schedule.on_numbers(point)
        return None if path is None else getattr(path, self.path)


class OverJobs(_OnPath):
    """`values` ends with an equation for each job."""

    def __init__(
        self,
        schedule: "Schedule",
        path: str,
        label: str,
        description: str,
        values: Callable[[], Derivation],
    ) -> None:
        super().__init__(schedule, path, label, description)
        self._values = values

    def _premises(self) -> Derivation:
        return self._values()

    def _weighted(self, work: Working) -> tuple[list[tuple[sp.Expr, sp.Expr]], sp.Expr]:
        stated = self._premises().steps[-1].statements
        return [(each.lhs, sp.S.One) for each in stated], sp.S(len(stated))


class OverTime(_OnPath):
    """The jobs present beyond the first `served`."""

    def __init__(
        self, schedule: "Schedule", path: str, label: str, description: str, served: int
    ) -> None:
        super().__init__(schedule, path, label, description)
        self._served = served

    def _premises(self) -> Derivation:
        return self.schedule.time_with()

    def _weighted(self, work: Working) -> tuple[list[tuple[sp.Expr, sp.Expr]], sp.Expr]:
        stated = enumerate(self._premises().steps[-1].statements)
        pairs = [(sp.S(max(count - self._served, 0)), each.lhs) for count, each in stated]
        return pairs, work.use(self.schedule.length())
