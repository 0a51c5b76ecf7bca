"""Priority classes at one server, from truncated chains at service completions."""

import math
from collections.abc import Sequence

from scipy import special

from symq.oracle.basic_distributions import Phases
from symq.oracle.birth_death import NumericBirthDeath
from symq.oracle.distribution import NumericDistribution
from symq.oracle.nodes import Nodes
from symq.oracle.quadrature import needed, or_none
from symq.oracle.queues.busy_periods import Clearing
from symq.oracle.queues.departures import DepartureChain
from symq.oracle.queues.sharing import OnlyMean


class Classes:
    def __init__(
        self, rates: Sequence[float], services: Sequence[NumericDistribution], preemptive: bool
    ) -> None:
        self.rates, self.services, self.preemptive = rates, services, preemptive

    @property
    def loads(self) -> list[float]:
        pairs = zip(self.rates, self.services, strict=True)
        return [rate * needed(service.moment(1)) for rate, service in pairs]

    def is_stable(self, last: int) -> bool:
        load = sum(self.loads[: last + 1])
        return needed(None if abs(load - 1) < 1e-9 else load < 1)

    def _merged(self, start: int, end: int) -> tuple[float, Nodes]:
        rates = self.rates[start:end]
        return sum(rates), Nodes.mixed(rates, [Nodes.of(e) for e in self.services[start:end]])

    def busy_period(self, last: int) -> NumericDistribution:
        rate, service = self._merged(0, last + 1)
        return Clearing(service, rate, service)

    def ahead(self, index: int) -> NumericDistribution:
        alone = self.preemptive or index + 1 == len(self.rates)
        others = None if alone else self._merged(index + 1, len(self.rates))
        return DepartureChain(*self._merged(0, index + 1), others).wait

    def first_wait(self, index: int) -> NumericDistribution:
        return self._stretched(self.ahead(index), index)

    def wait(self, index: int) -> NumericDistribution:
        if not (self.preemptive and index):
            return self.first_wait(index)
        own = Nodes.of(self.services[index])
        return _Sum(self.first_wait(index), Clearing(own, *self._merged(0, index), counted=False))

    def sojourn(self, index: int) -> NumericDistribution:
        own = Nodes.of(self.services[index])
        return _Sum(self.first_wait(index), self._stretched(own, index * self.preemptive))

    def number(self, index: int) -> NumericDistribution:
        return _Arrivals(self.rates[index], self.sojourn(index))

    def waiting(self, index: int) -> NumericDistribution:
        during = _Arrivals(self.rates[index], self.wait(index))
        return OnlyMean(needed(during.moment(1))) if self.preemptive and index else during

    def _stretched(self, work: NumericDistribution, index: int) -> NumericDistribution:
        return Clearing(work, *self._merged(0, index)) if index else work


class PooledClasses(Classes):
    """Several exponential servers. While all are busy they act as one that is so much faster."""

    def __init__(self, rates: Sequence[float], speed: float, servers: int) -> None:
        super().__init__(rates, [Phases([1.0], [[-servers * speed]])] * len(rates), False)
        self.speed, self.servers = speed, servers

    def ahead(self, index: int) -> NumericDistribution:
        total = sum(self.rates)
        chain = NumericBirthDeath(
            lambda _: total, lambda n: min(n, self.servers) * self.speed, None
        )
        all_busy = needed(needed(chain.count()).tail(self.servers - 1))
        return _Rarer(super().ahead(index), all_busy / sum(self.loads))

    def sojourn(self, index: int) -> NumericDistribution:
        return _Sum(self.first_wait(index), Phases([1.0], [[-self.speed]]))


class _Rarer(NumericDistribution):
    """A time whose positive values are less likely by a `factor`."""

    def __init__(self, time: NumericDistribution, factor: float) -> None:
        self.time, self.factor = time, factor

    @or_none
    def moment(self, order: int) -> float:
        return self.factor * needed(self.time.moment(order))

    @or_none
    def lst(self, s: float) -> float:
        return 1 - self.factor * (1 - needed(self.time.lst(s)))

    @or_none
    def pmf(self, value: float) -> float:
        return 1 - self.factor * (1 - needed(None if value else self.time.pmf(0)))


class _Sum(NumericDistribution):
    """Of two independent times."""

    def __init__(self, *parts: NumericDistribution) -> None:
        self.parts = parts

    @or_none
    def moment(self, order: int) -> float:
        first, second = (
            [1.0, *(needed(each.moment(k + 1)) for k in range(order))] for each in self.parts
        )
        return sum(math.comb(order, k) * each * second[order - k] for k, each in enumerate(first))

    @or_none
    def lst(self, s: float) -> float:
        return math.prod(needed(each.lst(s)) for each in self.parts)

    @or_none
    def pmf(self, value: float) -> float:
        return math.prod(needed(None if value else each.pmf(0)) for each in self.parts)


class _Arrivals(NumericDistribution):
    """The events of a Poisson process during an independent time."""

    def __init__(self, rate: float, time: NumericDistribution) -> None:
        self.rate, self.time = rate, time

    @or_none
    def moment(self, order: int) -> float:
        return sum(
            float(special.stirling2(order, k)) * self.rate**k * needed(self.time.moment(k))
            for k in range(1, order + 1)
        )

    def pgf(self, z: float) -> float | None:
        return self.time.lst(self.rate * (1 - z))
