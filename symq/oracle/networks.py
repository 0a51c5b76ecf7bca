"""A network solved numerically: its generator over the vectors of counts, in floating point."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import Any

from symq import oracle
from symq.oracle.birth_death import NumericBirthDeath, NumericCount, NumericDelay
from symq.oracle.distribution import NumericDistribution

Array = Any

_MOST_STATES = 4_000
_MOST_STAGES = 250
_NEGLIGIBLE = 1e-15


@dataclass(frozen=True, eq=False)
class NumericNode:
    number: NumericCount
    seen_by_arrival: NumericCount
    servers: float
    rate: float
    prob_loss = 0.0

    @property
    def _servers(self) -> int:
        return int(min(self.servers, len(self.number.masses)))

    @property
    def queue_length(self) -> NumericCount:
        return self.number.above(self._servers)

    @property
    def prob_empty(self) -> float:
        return self.number.pmf(0)

    @property
    def prob_wait(self) -> float:
        return self.seen_by_arrival.tail(self._servers - 1)

    @property
    def throughput(self) -> float:
        return self.rate * self.number.expect(lambda jobs: min(jobs, self.servers))

    @property
    def utilization(self) -> float:
        return self.throughput / self.rate / self.servers

    @property
    def wait(self) -> NumericDistribution:
        return NumericDelay(*self.stages("wait"))

    @property
    def sojourn(self) -> NumericDistribution:
        return NumericDelay(*self.stages("sojourn"))

    def stages(self, what: str) -> tuple[Array, Array]:
        """For the "wait" or the "sojourn": the probability of k stages to go, and their rates."""
        import numpy as np

        last = [self.rate] * (what == "sojourn")
        ahead = [*self.seen_by_arrival.above(self._servers - 1).masses, 0.0]
        rates = last + [self._servers * self.rate] * (len(ahead) - 1)
        return np.array([0.0] * len(last) + ahead), np.array(rates)


@dataclass(frozen=True)
class MeanOnly(NumericDistribution):
    mean: float

    def moment(self, order: int) -> float | None:
        return self.mean if order == 1 else None


@dataclass(frozen=True, eq=False)
class NumericNetwork:
    """An open network with too many likely states is solved one node at a time."""

    service: Sequence[float]
    servers: Sequence[float]
    routing: Sequence[Sequence[float]]
    external: Sequence[float] = ()
    population: int = 0
    first_visits: float = 1.0
    """In a closed network, the visits to node 0 in one cycle."""

    @cached_property
    def visits(self) -> Array:
        """By following one job for 2^60 moves: until it leaves, or is back at node 0."""
        import numpy as np

        moves, start = np.array(self.routing), np.array(self.external)
        if self.population:
            start, moves[:, 0] = np.eye(len(moves))[0], 0.0
        found = start / start.sum()
        for _ in range(60):
            found, moves = found + found @ moves, moves @ moves
        return found * self.first_visits if self.population else found

    @property
    def flows(self) -> Array:
        return self.visits * sum(self.external)

    @property
    def demands(self) -> Array:
        return self.visits / self.service

    @property
    def saturation(self) -> float:
        """The throughput at which the first node is always busy."""
        return float(1 / max(self.demands / self.servers))

    def bottleneck(self) -> float:
        loads = self.demands / self.servers
        return float((loads >= max(loads) * (1 - 1e-12)).argmax())

    @property
    def is_stable(self) -> bool | None:
        load = sum(self.external) * max(self.demands / self.servers)
        return None if abs(load - 1) < 1e-9 else bool(load < 1)

    def _states(self) -> list[tuple[int, ...]] | None:
        places, jobs = len(self.service), self.population
        if not jobs:
            alone = self._sum([self._alone(node) for node in range(places)])
            if alone is None:
                return None
            # One more place holds the jobs that are outside.
            places, jobs = places + 1, int((alone.masses[::-1].cumsum() > _NEGLIGIBLE).sum()) + 2
        if math.comb(jobs + places - 1, jobs) > _MOST_STATES:
            return None
        cuts = combinations(range(jobs + places - 1), places - 1)
        return [tuple(b - a - 1 for a, b in pairwise((-1, *e, jobs + places - 1))) for e in cuts]

    def _moves(self, state: tuple[int, ...]) -> Iterator[tuple[int, int, float]]:
        outside = len(self.service)
        for i, row in enumerate(self.routing):
            if state[i]:
                rate = min(state[i], self.servers[i]) * self.service[i]
                probabilities = row if self.population else [*row, 1 - sum(row)]
                yield from ((i, j, rate * p) for j, p in enumerate(probabilities) if p > 1e-14)
        if self.external and state[outside]:
            yield from ((outside, j, rate) for j, rate in enumerate(self.external) if rate)

    @cached_property
    def _lattice(self) -> tuple[Array, Array, Array] | None:
        """The states, their probabilities, and each node's arrival rate by the number found."""
        import numpy as np
        from scipy.sparse import csc_matrix, identity
        from scipy.sparse.linalg import splu

        states = self._states()
        if states is None:
            return None
        places, moves = {state: place for place, state in enumerate(states)}, []
        for place, state in enumerate(states):
            for i, j, rate in self._moves(state):
                after = list(state)
                after[i] -= 1
                after[j] += 1
                moves.append((place, places[tuple(after)], j, after[j] - 1, rate))
        source, target, node, found, rates = map(np.array, zip(*moves, strict=True))
        entries = np.append(rates, -rates), (np.append(target, source), np.append(source, source))
        generator = csc_matrix(entries, shape=(len(states), len(states)))
        # Implicit steps of the forward equations, each far longer than any holding time.
        step = splu(1e-9 * rates.min() * identity(len(states), format="csc") - generator)
        distribution = np.eye(1, len(states))[0]
        for _ in range(4):
            distribution = abs(step.solve(distribution))
            distribution /= distribution.sum()
        seen = np.zeros((len(states[0]), sum(states[0]) + 1))
        np.add.at(seen, (node, found), distribution[source] * rates)
        return np.array(states), distribution, seen

    def _alone(self, node: int) -> NumericCount | None:
        flow, servers, rate = self.flows[node], self.servers[node], self.service[node]
        if flow == 0:
            return NumericCount(self.flows[:1] * 0 + 1)
        return NumericBirthDeath(lambda _: flow, lambda n: min(n, servers) * rate, None).count()

    def node(self, index: int) -> NumericNode | None:
        import numpy as np

        if self._lattice is None or self.visits[index] == 0:
            number = seen = None if self.population else self._alone(index)
        else:
            states, distribution, arrivals = self._lattice
            number = NumericCount(np.bincount(states[:, index], distribution))
            seen = NumericCount(arrivals[index])
        if number is None or seen is None:
            return None
        return NumericNode(number, seen, self.servers[index], self.service[index])

    @cached_property
    def nodes(self) -> list[NumericNode]:
        """All of them, or none if one is out of reach."""
        found = [self.node(index) for index in range(len(self.service))]
        return [] if None in found else [each for each in found if each]

    def probability(self, state: Sequence[int]) -> float | None:
        if self._lattice is not None:
            states, distribution, _ = self._lattice
            return float(distribution[(states[:, : len(state)] == state).all(axis=1)].sum())
        pairs = zip(self.nodes, state, strict=False)
        return math.prod(node.number.pmf(jobs) for node, jobs in pairs) if self.nodes else None

    def all_busy(self, nodes: Sequence[int]) -> float | None:
        if self._lattice is not None:
            states, distribution, _ = self._lattice
            return float(distribution[states[:, nodes].all(axis=1)].sum())
        return math.prod(1 - self.nodes[each].prob_empty for each in nodes) if self.nodes else None

    @property
    def leaving(self) -> float | None:
        pairs = zip(self.nodes, self.routing, strict=False)
        return sum(node.throughput * (1 - sum(row)) for node, row in pairs) if self.nodes else None

    def total(self, what: str) -> NumericDistribution | None:
        """A count or a time of the nodes, such as "wait", added up over the network."""
        if not self.nodes:
            return None
        distributions = [getattr(node, what) for node in self.nodes]
        if what in ("number", "queue_length"):
            return self._sum(distributions)
        mean = MeanOnly(float(self.visits @ [each.moment(1) for each in distributions]))
        return self._along_the_paths([node.stages(what) for node in self.nodes]) or mean

    def _along_the_paths(self, delays: Sequence[tuple[Array, Array]]) -> NumericDistribution | None:
        """The stages at the nodes one after another, in an open network with no cycle.

        Beyond its mean, this is the total time only where the delays are independent.
        """
        import numpy as np

        routing, sizes = np.array(self.routing), [len(rates) for _, rates in delays]
        has_cycle = np.linalg.matrix_power(routing, len(routing)).any()
        if self.population or has_cycle or not 0 < sum(sizes) <= _MOST_STAGES:
            return None
        starts, generator = np.cumsum([0, *sizes]), np.zeros((sum(sizes), sum(sizes)))
        own = np.zeros((len(delays), sum(sizes)))
        for node, (start, _) in enumerate(delays):
            own[node, starts[node] : starts[node + 1]] = start[1:]
        passes = np.array([start[0] for start, _ in delays])[:, None] * routing
        entering = np.linalg.solve(np.eye(len(delays)) - passes, own)
        for node, (_, rates) in enumerate(delays):
            for stage, rate in enumerate(rates):
                place = starts[node] + stage
                generator[place] = rate * (
                    np.eye(sum(sizes))[place - 1] if stage else routing[node] @ entering
                )
                generator[place, place] -= rate
        return oracle.Phases(self.external @ entering / sum(self.external), generator)

    @staticmethod
    def _sum(counts: Sequence[NumericCount | None]) -> NumericCount | None:
        import numpy as np

        masses = np.ones(1)
        for each in counts:
            if each is None:
                return None
            masses = np.convolve(masses, each.masses)
        return NumericCount(masses)


@dataclass(frozen=True, eq=False)
class NumericDepartures:
    """A stationary birth-death chain run forwards with a counter of its deaths."""

    joint: Array

    @staticmethod
    def of(chain: NumericBirthDeath, time: float) -> "NumericDepartures | None":
        import numpy as np
        from scipy.sparse import diags_array, eye_array, kron
        from scipy.sparse.linalg import expm_multiply

        distribution, mean = chain.count(), chain.birth(0) * time
        if distribution is None:
            return None
        masses = distribution.masses[
            : int((distribution.masses[::-1].cumsum() > _NEGLIGIBLE).sum()) + 2
        ]
        size, counts = len(masses), int(mean + 9 * mean**0.5) + 25
        up = np.array([*map(chain.birth, range(size - 1)), 0.0])
        down = np.array([0.0, *map(chain.death, range(1, size))])
        if size * counts * (1 + time * (up + down).max()) > 5e6:
            return None
        quiet = diags_array([-up - down, up[:-1]], offsets=[0, -1])
        deaths = diags_array([down[1:]], offsets=[1])
        forward = kron(eye_array(counts), quiet) + kron(eye_array(counts, k=-1), deaths)
        start = np.append(masses, np.zeros(size * (counts - 1)))
        end = expm_multiply(forward.tocsc() * time, start) if time else start
        return NumericDepartures(end.reshape(counts, size))

    @property
    def count(self) -> NumericCount:
        return NumericCount(self.joint.sum(axis=1))

    def probability(self, departures: int, jobs: int) -> float:
        return float(self.joint[departures : departures + 1, jobs : jobs + 1].sum())
