"""The counts and the times of a closed network."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Point, Working
from symq.distributions import Distribution
from symq.distributions.moments import noun
from symq.errors import NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Restated, equation
from symq.oracle.distribution import NumericDistribution
from symq.oracle.networks import MeanOnly
from symq.queues import measures
from symq.theorems import networks, queueing

if TYPE_CHECKING:
    from symq.queues.networks.closed import ClosedNetwork
    from symq.queues.networks.closed_node import ClosedNode


class _NodeDistribution(Distribution):
    def __init__(self, node: "ClosedNode", name: str, label: str, what: str) -> None:
        discrete = name not in ("wait", "sojourn")
        super().__init__(label, f"{what} at {node.title}", node.scope, discrete)
        self.node, self.name, self.network = node, name, node.parent
        self.seen = name not in ("number", "queue_length")
        self.top = self.network.population - int(self.seen)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        node = self.network.numerical(point).node(self.node.index)
        return node and getattr(node, self.name)  # type: ignore[return-value]

    def _begin(self, what: str) -> Working:
        return Working(f"{what} of {self.description}", self.scope)

    def _summed(
        self, work: Working, term: Callable[[sp.Expr], sp.Expr], low: sp.Expr, high: sp.Expr
    ) -> sp.Expr:
        """A sum over the number of customers here, weighed by its distribution."""
        k = self.network.convolution.k
        probability = work.use(self.node.marginal(self.seen), k)
        if low == high:
            return term(low) * probability.family(low)
        return (
            sp.S.Zero if (high - low).is_negative else sp.Sum(term(k) * probability, (k, low, high))
        )

    def _done(self, work: Working) -> Derivation:
        return self.network.convolution.finish(work).done()


class NodeCount(_NodeDistribution):
    """The customers at a node beyond the first `least`."""

    def __init__(self, node: "ClosedNode", name: str, label: str, what: str) -> None:
        super().__init__(node, name, label, what)
        self.least = node.waits_from if name == "queue_length" else sp.S.Zero
        self.support = (0, self.top - self.least)

    def _derive_moment(self, order: int) -> Derivation:
        mean = self._mean() if order == 1 and not self.seen else None
        if mean is not None:
            return mean
        work = self._begin(noun(order))
        if self.least == 0 and self.network.convolution.is_shown:
            work.include(self.pmf())
        total = self._summed(work, lambda k: (k - self.least) ** order, self.least + 1, self.top)
        return self._done(work.define(self.moment_symbol(order), total, "By definition,"))

    def _mean(self) -> Derivation | None:
        """By the ways that need no distribution of the node."""
        network, node, work = self.network, self.node, self._begin("Mean")
        left, demand = self.moment_symbol(1), network.demands[node.index]
        if self.name == "queue_length":
            present, cycles = work.use(node.number.mean()), work.use(network.throughput())
            return network.finish(measures.mean_waiting(work, left, present, cycles, demand)).done()
        if network.method == "mva":
            work.include(network.mean_values.solved())
            last = network.mean_values.jobs[node.index](self.top)
            work.define(left, last, network.mean_values.at_the_end, level=Level.DETAIL)
            return network.finish(work).done()
        if node.servers is sp.oo:
            reason = "No customer waits here, so"
            measures.mean_number(work, left, work.use(network.throughput()), demand, reason)
            return network.finish(work).done()
        if node.servers != 1:
            return None
        convolution = network.convolution
        work.include(convolution.constants())
        k = convolution.k
        tail = demand**k * convolution.whole(self.top - k) / convolution.whole(self.top)
        total = networks.mean_at_one_server(demand, convolution.whole, k, self.top)
        reason = prose(
            "The states with at least {} customers here are those of the network with {} "
            "customers, with {} added here. So {}, and summing this tail over {} gives",
            *(k, self.top - k, k),
            equation(self.symbols.probability(rf"{self.label} \ge #1")(k), tail),
            k,
        )
        return self._done(work.apply(total, left, reason))

    def _derive_variance(self) -> Derivation:
        work = self._begin("Variance")
        spread = work.use(self.moment(2)) - work.use(self.mean()) ** 2
        work.define(self.symbols.operator("Var"), spread, "By the definition of the variance,")
        return self.network.finish(work).done()

    def _probability(self, work: Working, n: sp.Expr) -> sp.Expr:
        probability = work.use(self.node.marginal(self.seen)).family
        cases = [(probability(n + self.least), n <= self.top - self.least), (0, True)]
        if self.least != 0:
            cases.insert(0, (self._summed(work, lambda _: 1, sp.S.Zero, self.least), sp.Eq(n, 0)))
        return sp.Piecewise(*cases)

    def _beyond(self, work: Working, n: sp.Expr) -> sp.Expr:
        above = self._summed(work, lambda _: 1, n + self.least + 1, self.top)
        return sp.Piecewise((above, n < self.top - self.least), (0, True))

    def _derive_pmf(self) -> Derivation:
        work, n = self._begin("Distribution"), self.variable
        return self._done(
            work.define(
                self.symbols.pmf(n), self._probability(work, n), "That is,", level=Level.DETAIL
            )
        )

    def _derive_tail(self) -> Derivation:
        work, n = self._begin("Tail"), self.variable
        reason = "The tail is the sum of the probabilities of the larger values."
        return self._done(work.define(self.symbols.tail(n), self._beyond(work, n), reason))

    def _at_one_count(self, form: str, n: int) -> Derivation:
        work, at = self._begin("Tail" if form == "tail" else "Distribution"), sp.Integer(n)
        value = self._probability(work, at) if form == "pmf" else self._beyond(work, at)
        left = Restated(getattr(self.symbols, form).name)(at)
        return self._done(
            work.define(left, 1 - value if form == "cdf" else value, "Then", level=Level.DETAIL)
        )

    def _derive_pgf(self) -> Derivation:
        work, z = self._begin("Generating function"), self.scope.variable("z")
        total = self._summed(work, lambda k: z ** (k - self.least), self.least, self.top)
        total += self._summed(work, lambda _: 1, sp.S.Zero, self.least - 1)
        return self._done(
            work.define(self.symbols.pgf(z), total, "By definition, the generating function is")
        )


class NodeTime(_NodeDistribution):
    """The waiting time or the sojourn time of one visit, first come, first served."""

    def _derive_moment(self, order: int) -> Derivation:
        if order > 1:
            return super()._derive_moment(order)
        node, work = self.node, self._begin("Mean")
        count = node.number if self.name == "sojourn" else node.queue_length
        jobs, flow = work.use(count.mean()), work.use(self.network.throughput())
        reason = (
            "The arrival rate at the node is the throughput times its visit ratio. By Little's law,"
        )
        rate = self.network.visits[node.index] * flow
        if self.network.layout.is_in_order:
            rate, reason = flow, "Each cycle brings one visit to the node, so by Little's law,"
        measures.mean_time(work, self.moment_symbol(1), jobs, rate, reason)
        return self.network.finish(work).done()

    def _derive_lst(self) -> Derivation:
        node, work, s = self.node, self._begin("Transform"), self.scope.variable("s")
        first, own = node.waits_from, node.service_rate / (node.service_rate + s)
        stage = first * node.service_rate / (first * node.service_rate + s)
        k, last = self.network.convolution.k, own if self.name == "sojourn" else 1
        free = self._summed(work, lambda _: 1, sp.S.Zero, first - 1)
        found = work.use(node.marginal(self.seen)).family
        total = queueing.given_number_found(
            found, stage ** (k - first + 1) * last, (k, first, self.top), (free, last)
        )
        reason = (
            "A customer that finds every server busy waits for a departure, "
            "and one more for each customer in line."
        )
        if self.name == "sojourn":
            reason += " Its own service follows."
        return self._done(work.apply(total, self.symbols.lst(s), reason))


class Cycle(Distribution):
    """The time of a cycle, with or without the times at delay nodes."""

    def __init__(
        self, network: "ClosedNetwork", path: str, label: str, description: str, with_delays: bool
    ) -> None:
        super().__init__(label, description, network.scope, discrete=False)
        self.network = self.source = network
        self.path = path
        self._left_out = [
            i for i, e in enumerate(network.servers) if e is sp.oo and not with_delays
        ]

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        network = self.network.numerical(point)
        times = [
            network.visits[i] * (node.sojourn.moment(1) or 0.0) * (i not in self._left_out)
            for i, node in enumerate(network.nodes)
        ]
        return MeanOnly(float(sum(times))) if times else None

    def _derive_moment(self, order: int) -> Derivation:
        if order != 1:
            return self._derive_lst()
        network, work = self.network, Working(f"Mean of {self.description}", self.scope)
        cycles = work.use(network.throughput())
        delays = sp.Add(*(network.demands[each] for each in self._left_out))
        left = self.moment_symbol(1)
        if delays == 0:
            reason = "Every customer is always in some cycle, so"
            measures.mean_time(work, left, network.population, cycles, reason)
        else:
            reason = prose(
                "By Little's law a cycle takes {} on average, of which {} is spent at delay nodes. "
                "This gives the response time law,",
                *(network.population / cycles, delays),
            )
            work.apply(networks.response_time_law(network.population, cycles, delays), left, reason)
        return network.finish(work).done()

    def _derive_lst(self) -> Derivation:
        raise NoClosedFormError(
            f"only the mean of {self.description} has an exact form here; "
            "each node gives the distribution for one visit"
        )
