"""A network with several classes, in floating point: by its generator, or by mean-value analysis.

Every node is taken to share its servers equally, and each visit to be to a node drawn in proportion
to the visit ratios.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from symq.oracle.birth_death import NumericCount
from symq.oracle.distribution import NumericDistribution
from symq.oracle.networks import MeanOnly

Array = Any
State = tuple[int, ...]

_MOST_STATES = 3_000
_MOST_PRESENT = 340
_NEGLIGIBLE = 1e-11


def _stationary(
    start: State, moves: Callable[[State], Iterator[tuple[State, float]]]
) -> tuple[Array, Array]:
    """The states that `start` leads to, and their long-run probabilities."""
    import numpy as np
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import spsolve

    states, places, entries = [start], {start: 0}, []
    for source, state in enumerate(states):
        for target, rate in moves(state):
            if target not in places:
                places[target] = len(states)
                states.append(target)
            entries += [(places[target], source, rate), (source, source, -rate)]
    if len(states) == 1:
        return np.array(states), np.ones(1)
    rows, columns, rates = zip(*entries, strict=True)
    flows = csc_matrix((rates, (rows, columns)))
    found = np.append(1.0, spsolve(flows[1:, 1:], -flows[1:, [0]].toarray().ravel()))
    return np.array(states), found / found.sum()


@dataclass(frozen=True, eq=False)
class NumericClasses:
    """Lists are by class and then by node. A closed network has `populations`, an open `rates`."""

    visits: Sequence[Sequence[float]]
    times: Sequence[Sequence[float]]
    servers: Sequence[float]
    populations: Sequence[int] = ()
    rates: Sequence[float] = ()

    @cached_property
    def demands(self) -> Array:
        import numpy as np

        return np.array(self.visits) * self.times

    @property
    def loads(self) -> Array:
        """Per server, at each node of an open network."""
        return self.rates @ self.demands / self.servers

    @cached_property
    def _lattice(self) -> tuple[Array, Array] | None:
        """For a closed network: each state's counts by class and node, and its probability."""
        nodes = len(self.servers)
        if math.prod(math.comb(n + nodes - 1, n) for n in self.populations) > _MOST_STATES:
            return None

        def moves(state: State) -> Iterator[tuple[State, float]]:
            for place in (each for each, count in enumerate(state) if count):
                (r, i), present = divmod(place, nodes), sum(state[place % nodes :: nodes])
                rate = state[place] * min(1, self.servers[i] / present) / self.times[r][i]
                for j in (each for each in range(nodes) if each != i and self.visits[r][each]):
                    target = list(state)
                    target[place], target[r * nodes + j] = (
                        state[place] - 1,
                        state[r * nodes + j] + 1,
                    )
                    yield tuple(target), rate * self.visits[r][j] / sum(self.visits[r])

        pairs = zip(self.populations, self.demands.argmax(axis=1), strict=True)
        start = tuple(count * (i == home) for count, home in pairs for i in range(nodes))
        states, masses = _stationary(tuple(map(int, start)), moves)
        return states.reshape(len(states), -1, nodes), masses

    @cached_property
    def _mean_values(self) -> tuple[Array, Array] | None:
        """The throughputs and the mean numbers, if every node has one server or no queue."""
        import numpy as np

        if any(1 < each < sum(self.populations) for each in self.servers):
            return None
        queues, classes = np.array(self.servers) == 1, range(len(self.populations))
        totals: dict[State, Array] = {}
        for n in product(*(range(each + 1) for each in self.populations)):
            fewer = ((*n[:r], n[r] - 1, *n[r + 1 :]) for r in classes)
            found = np.array([totals.get(each, 0 * queues) for each in fewer])
            residence = self.demands * (1 + found * queues)
            flows = n / residence.sum(axis=1)
            totals[n] = flows @ residence
        return flows, flows[:, None] * residence

    def throughputs(self) -> Array | None:
        """For each class, the rate of its cycles or of its arrivals."""
        import numpy as np

        if self.rates:
            return np.array(self.rates)
        if self._lattice is None:
            return None if self._mean_values is None else self._mean_values[0]
        states, masses = self._lattice
        present = np.maximum(states.sum(axis=1, keepdims=True), 1)
        busy = np.tensordot(masses, states * np.minimum(1, np.array(self.servers) / present), 1)
        return busy.sum(axis=1) / self.demands.sum(axis=1)

    def number(self, classes: Sequence[int], nodes: Sequence[int]) -> NumericDistribution | None:
        """The number of customers of these classes at these nodes."""
        import numpy as np

        if self.rates:
            parts = [self._alone(classes, each) for each in nodes]
            if len(parts) == 1 or None in parts:
                return None if None in parts else parts[0]
            return MeanOnly(sum(each.moment(1) or 0.0 for each in parts if each))
        if self._lattice is not None:
            states, masses = self._lattice
            return NumericCount(
                np.bincount(states[:, classes][:, :, nodes].sum(axis=(1, 2)), masses)
            )
        means = self._mean_values
        return None if means is None else MeanOnly(float(means[1][classes][:, nodes].sum()))

    def _alone(self, classes: Sequence[int], node: int) -> NumericDistribution | None:
        """A node of an open network on its own, with the other classes merged into one."""
        import numpy as np

        flows = np.array(self.rates) * np.array(self.visits)[:, node]
        inside = np.isin(np.arange(len(flows)), classes)
        groups = [
            (flows[e].sum(), flows[e] @ np.array(self.times)[e, node]) for e in (inside, ~inside)
        ]
        offered, servers = groups[0][1] + groups[1][1], self.servers[node]
        top, weight, total = 0, 1.0, 1.0
        while weight * (top + 1) ** 2 > _NEGLIGIBLE * total:
            top += 1
            weight *= offered / min(top, servers)
            total += weight
            if top > _MOST_PRESENT:
                return None

        def moves(state: State) -> Iterator[tuple[State, float]]:
            for (flow, load), step, count in zip(groups, ((1, 0), (0, 1)), state, strict=True):
                if flow and sum(state) < top:
                    yield (state[0] + step[0], state[1] + step[1]), flow
                if count:
                    share = count * min(1, servers / sum(state))
                    yield (state[0] - step[0], state[1] - step[1]), share * flow / load

        states, masses = _stationary((0, 0), moves)
        return NumericCount(np.bincount(states[:, 0], masses))
