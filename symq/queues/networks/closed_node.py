"""A node of a closed network."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working, derived
from symq.distributions import Distribution
from symq.kernel import Level
from symq.kernel.expressions.quantities import Quantity, Restated
from symq.queues import measures
from symq.queues.networks.base import Node
from symq.queues.networks.closed_distributions import NodeCount, NodeTime
from symq.theorems import networks, probability

if TYPE_CHECKING:
    from symq.queues.networks.closed import ClosedNetwork


class ClosedNode(Node):
    parent: "ClosedNetwork"

    @derived
    def marginal(self, seen: bool) -> Derivation:
        """The probability of n customers here; with `seen`, as an arrival finds it."""
        convolution, node = self.parent.convolution, self.index
        count = self.seen_by_arrival if seen else self.number
        title = f"Distribution of {count.description}"
        work, n, jobs = convolution.begin(title), convolution.n, self.parent.population - int(seen)
        rest = convolution.without(work, node)
        theorem = networks.arrival_theorem if seen else networks.marginal
        found = theorem(
            convolution.weights[node], rest, convolution.whole, n, self.parent.population
        )
        left = Restated(count.symbols.pmf.name)(n)
        reason = (
            "By the arrival theorem, an arrival sees the network with one customer fewer, so"
            if seen
            else "Summing the product form over the ways to place the other customers gives"
        )
        return work.apply(found, left, reason, case=n <= jobs).done()

    @property
    def waits_from(self) -> sp.Expr:
        """The number of customers here at which the next one has to wait."""
        jobs = self.parent.population
        return jobs if self.servers is sp.oo or (self.servers >= jobs) is sp.true else self.servers

    def _derive_number(self) -> Distribution:
        return NodeCount(self, "number", f"N_{{{self.subscript}}}", "the number")

    def _derive_queue_length(self) -> Distribution:
        return NodeCount(self, "queue_length", f"Q_{{{self.subscript}}}", "the queue length")

    def _derive_seen_by_arrival(self) -> Distribution:
        return NodeCount(
            self, "seen_by_arrival", f"A_{{{self.subscript}}}", "the number that an arrival finds"
        )

    def _derive_wait(self) -> Distribution:
        return NodeTime(self, "wait", f"W_{{{self.subscript}}}", "the waiting time")

    def _derive_sojourn(self) -> Distribution:
        return NodeTime(self, "sojourn", f"T_{{{self.subscript}}}", "the sojourn time")

    def _derive_prob_empty(self) -> Derivation:
        if self.servers != 1:
            return self.number.pmf(0)
        work = Working(f"Probability that {self.title} is empty", self.scope)
        idle = probability.complement(work.use(self.utilization()))
        reason = "The node is empty when its server is idle, which has probability"
        return self.parent.finish(
            work.apply(idle, Quantity(f"p_{{{self.subscript}}}(0)"), reason)
        ).done()

    def _derive_prob_wait(self) -> Derivation:
        work, k = (
            Working(f"Probability of waiting at {self.title}", self.scope),
            self.parent.convolution.k,
        )
        found = sp.Sum(
            work.use(self.marginal(True), k), (k, self.waits_from, self.parent.population - 1)
        )
        found = sp.S.Zero if self.waits_from == self.parent.population else found
        work.define(
            Quantity(r"P_{\text{wait}}"), found, "A customer waits when it finds every server busy."
        )
        return self.parent.convolution.finish(work).done()

    def _derive_prob_loss(self) -> Derivation:
        work = Working(f"Probability of a loss at {self.title}", self.scope)
        return work.define(
            Quantity(r"P_{\text{loss}}"), 0, "There is room for every customer."
        ).done()

    def _derive_throughput(self) -> Derivation:
        network, work = self.parent, Working(f"Throughput of {self.title}", self.scope)
        flow = networks.forced_flow(network.visits[self.index], work.use(network.throughput()))
        work.apply(
            flow,
            Quantity(f"X_{{{self.subscript}}}", positive=True),
            "By the forced flow law, the node's throughput is",
        )
        return network.finish(work).done()

    def _derive_utilization(self) -> Derivation:
        network, work = self.parent, Working(f"Utilization of {self.title}", self.scope)
        left = Quantity(f"U_{{{self.subscript}}}")
        if self.servers is sp.oo:
            return work.define(left, 0, "The work is shared by infinitely many servers.").done()
        demand = network.demands[self.index]
        if network.method == "mva" or self.servers != 1:
            cycles = work.use(network.throughput())
            return network.finish(
                measures.utilization(work, cycles, demand, self.servers, left)
            ).done()
        convolution = network.convolution
        work.include(convolution.constants())
        busy = networks.busy_server(demand, convolution.whole, network.population)
        reason = (
            f"The states in which {self.title} is busy are those of the network with one customer "
            "fewer, with one added at that node. So its utilization is"
        )
        return convolution.finish(work.apply(busy, left, reason, level=Level.KEY)).done()

    def _derive_stability(self) -> Derivation:
        return self.parent.stability()

    def _derive_visit_ratio(self, work: Working) -> None:
        work.include(self.parent.solved_visits())
        visits = self.parent.visits[self.index]
        work.deduce(visits, work.facts.unfold(visits), "So")
