"""One server with Poisson arrivals and finite room, from the time that it spends in each state."""

import numpy as np

from symq.oracle.basic_distributions import Table
from symq.oracle.distribution import NumericDistribution
from symq.oracle.nodes import Nodes
from symq.oracle.quadrature import Inaccurate


class FiniteRoom:
    def __init__(self, rate: float, service: NumericDistribution, room: int) -> None:
        nodes = Nodes.of(service)
        mean, counts = nodes.moment(1), nodes.counts(rate, room).sum(axis=1)
        stays = nodes.more_than(rate, room) / rate
        steps, spent = np.zeros((room, room)), np.zeros((room, room + 1))
        for left in range(room):
            first = max(left, 1)
            steps[left, first - 1 : -1] = counts[: room - first]
            spent[left, first:-1] = stays[: room - first]
        steps[:, -1] = 1 - steps.sum(axis=1)
        spent[:, -1] = mean - spent.sum(axis=1)
        spent[0, 0] = 1 / rate
        until_empty = np.eye(room - 1) - steps[1:, 1:]
        if np.linalg.cond(until_empty) > 1e6:
            raise Inaccurate
        visits = np.append(1.0, np.linalg.solve(until_empty.T, steps[0, 1:]))
        cycle = visits @ spent
        shares = cycle / cycle.sum()
        self.number = Table(enumerate(shares))
        self.waiting = Table((max(n - 1, 0), share) for n, share in enumerate(shares))
        self.seen = Table(enumerate(shares[:-1] / shares[:-1].sum()))
        self.prob_empty, self.prob_loss = shares[0], shares[-1]
        self.prob_wait, self.utilization = self.seen.tail(0), shares[1:].sum()
        self.throughput = rate * shares[:-1].sum()
        self.mean_busy_period = cycle[1:].sum()
