"""Closed networks: a fixed population that goes round exponential nodes for ever."""

from functools import cached_property
from typing import Any

import sympy as sp

from symq import render
from symq.budget import within_limit
from symq.derivation import Derivation, Domain, Working, derived
from symq.derivation.equations import together
from symq.distributions import Distribution
from symq.distributions.general_symbols import quote
from symq.errors import LimitError, ModelError
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated, ShortName, equation
from symq.queues.networks import bounds, wording
from symq.queues.networks.base import Network, Node
from symq.queues.networks.classes import ClosedClasses, has_classes
from symq.queues.networks.closed_distributions import Cycle
from symq.queues.networks.closed_node import ClosedNode
from symq.queues.networks.convolution import Convolution, InNumbers, InSymbols
from symq.queues.networks.exact import Exact
from symq.queues.networks.flows import (
    ANY_NODE,
    assume_finite,
    closed_stability,
    define_all,
    indexed,
    solve_flows,
)
from symq.queues.networks.layout import Layout, read_method
from symq.queues.networks.mean_values import MeanValues
from symq.theorems import networks

MOST_JOBS = 20_000


class ClosedNetwork(Network):
    """`population` customers go from node i to node j with probability `routing[i][j]`, by default
    round the nodes in order. A cycle runs from one visit to node 0 to the next.

    `visits` may give the mean number of visits to each node in a cycle, in place of routing.
    `method` is "convolution" or "mva". Distributions always come by convolution. For several
    classes, each of `population`, `service`, and `routing` or `visits` has an entry for each class,
    and `discipline` says which nodes are "FCFS", "PS", "LCFS-PR" or "delay".

    >>> sq.ClosedNetwork(2, [1, 2], visits=[1, 2]).throughput().expr
    2/3
    >>> net = sq.ClosedNetwork([1, 1], [[10, 3], [2.5, 1]], visits=[[10, 9], [5, 4]])
    >>> net.job_class(0).node(0).number.mean().expr
    4/19
    """

    def __new__(
        cls,
        population: Any = None,
        service: Any = None,
        routing: Any = None,
        servers: Any = None,
        names: Any = None,
        method: str = "convolution",
        *,
        visits: Any = None,
        discipline: Any = None,
    ) -> Any:
        if not has_classes(service):
            if discipline is None:
                return super().__new__(cls)
            population, service, visits = (
                [population],
                [service],
                None if visits is None else [visits],
            )
        return ClosedClasses(
            population,
            service,
            routing,
            servers,
            names,
            method,
            visits=visits,
            discipline=discipline,
        )

    def __init__(
        self,
        population: Any,
        service: Any,
        routing: Any = None,
        servers: Any = None,
        names: Any = None,
        method: str = "convolution",
        *,
        visits: Any = None,
        discipline: Any = None,
    ) -> None:
        if routing is None and visits is None and hasattr(service, "__len__"):
            routing = {(node, (node + 1) % len(service)): 1 for node in range(len(service))}
        layout = within_limit(
            "reading the network", lambda: Layout(service, routing, servers, names, True, visits)
        )
        super().__init__(layout)
        self.population = self.scope.read(population, "the population", Domain.COUNT)
        if not self.population.is_integer:
            raise ModelError(f"the population, {self.population}, is also a rate or a probability")
        self.method = read_method(method)
        self._check_connected()
        self._demand = letter = (
            "D" if all(f"D{i}" not in self.scope.symbols for i in layout.nodes) else "Y"
        )
        self.visits = [Quantity(f"v_{{{layout.number(i)}}}", positive=True) for i in layout.nodes]
        self.demands = [
            ShortName(f"{letter}_{{{layout.number(i)}}}", positive=True) for i in layout.nodes
        ]

    def __repr__(self) -> str:
        count = len(self.service)
        return (
            f"<a closed network of {count} node{'s' * (count > 1)}, population {self.population}>"
        )

    @property
    def introduction(self) -> str:
        """The sentence that states the model at the top of a working."""
        return prose(
            "This closed network has {} customer{}. {} {}",
            self.population,
            "s" * (self.population != 1),
            wording.service(self.layout),
            wording.routing(self.layout),
        )

    def _check_connected(self) -> None:
        layout = self.layout
        if 0 in (layout.visits or ()):
            raise ModelError(
                "with one class every visit ratio is positive: leave out the other nodes"
            )
        reached = layout.reach([0])
        for node in layout.nodes:
            source, target = (node, 0) if node in reached else (0, node)
            if target not in layout.reach([source]):
                raise ModelError(
                    f"customers at {layout.name(source)} can never reach {layout.name(target)}: "
                    "in a "
                    "closed network every node must lead to every other"
                )

    @derived
    def visit_ratios(self) -> Derivation:
        """The mean number of visits to each node in a cycle, as a row.

        >>> list(sq.ClosedNetwork(2, [1, 2], visits=[1, 3]).visit_ratios().expr)
        [1, 3]
        """
        work = Working("Visit ratios", self.scope)
        work.include(self.solved_visits())
        work.define(Quantity("v"), sp.Matrix([self.visits]), "As a vector,", level=Level.DETAIL)
        work.algebra(work.right.applyfunc(work.facts.unfold), "As a vector,")
        return self._answer(work, "visit_ratios", lambda network: network.visits)

    @derived
    def normalizing_constant(self) -> Derivation:
        """G(population), with one visit to node 0 in a cycle.

        >>> sq.ClosedNetwork(2, [1, 2], visits=[1, 1]).normalizing_constant().expr
        7/4
        """
        work = self.convolution.begin("Normalising constant")
        left = Restated(f"G({render.latex(self.population)})", positive=True)
        reason = "So the normalising constant is"
        work.define(left, self.convolution.whole(self.population), reason, level=Level.DETAIL)
        self.convolution.finish(work, reason)

        def numerically(network: Any) -> float | None:
            # With every customer at node 0, the product is that node's weight alone.
            jobs = network.population
            probability = network.probability([jobs] + [0] * (len(self.service) - 1))
            if not probability or probability < 1e-6:
                return None
            for count in range(1, jobs + 1):
                probability *= min(count, network.servers[0]) * network.service[0]
            return float(network.visits[0] ** jobs / probability)

        return self._answer(work, "normalizing_constant", numerically)

    @derived
    def throughput(self) -> Derivation:
        """The rate of cycles. With routing, that is the throughput of node 0.

        >>> sq.ClosedNetwork(2, [1, 2], visits=[1, 1]).throughput().expr
        6/7
        """
        flow, jobs = Quantity("X", positive=True), self.population
        if self.method == "mva":
            work = self.mean_values.begin("Throughput")
            work.define(
                flow,
                self.mean_values.flow(jobs),
                prose("{} the throughput is", self.mean_values.at_the_end),
                level=Level.DETAIL,
            )
            self.finish(work)
        else:
            work, constant = self.convolution.begin("Throughput"), self.convolution.whole
            demand, factor, n = indexed(self._demand), Quantity("f_{i}(#1)"), self.convolution.n
            busy = demand * constant(jobs - 1) / constant(jobs)
            if {*self.servers} == {1}:
                cause = prose(
                    "The states in which node {} is busy are those of the network with one "
                    "customer fewer, with one added at that node. So it is busy with "
                    "probability {}.",
                    *(ANY_NODE, busy),
                )
            else:
                cause = prose(
                    "With {} customers at node {}, its number of busy servers times {} equals {}. "
                    "Summing over the states, the mean number of busy servers there is {}.",
                    *(n, ANY_NODE, factor(n), demand * factor(n - 1), busy),
                )
            reason = prose(
                "{} By Little's law this equals {}, where {} is the throughput in cycles per unit "
                "time. Hence",
                *(cause, demand * Quantity("X"), Quantity("X")),
            )
            work.apply(networks.cycle_rate(constant, jobs), flow, reason, level=Level.KEY)
            self.convolution.finish(work)
        return self._answer(
            work, "throughput", lambda e: e.nodes[0].throughput / e.visits[0] if e.nodes else None
        )

    @derived
    def stability(self) -> Derivation:
        """The condition for a steady state, which a closed network always meets.

        >>> sq.ClosedNetwork(2, [1, 2], visits=[1, 1]).stability().expr
        True
        """
        work = closed_stability(self.scope, len(self.service), self.population)
        return self._answer(work, "stability", lambda network: network.is_stable)

    @cached_property
    def cycle_time(self) -> Distribution:
        """The time between one customer's visits to node 0.

        >>> sq.ClosedNetwork(2, [1, 2], visits=[1, 1]).cycle_time.mean().expr
        7/3
        """
        return Cycle(self, "cycle_time", "C", "the cycle time", with_delays=True)

    @cached_property
    def response_time(self) -> Distribution:
        """The part of a cycle that is not spent at delay nodes.

        >>> sq.ClosedNetwork(2, [1, 2], visits=[1, 1]).response_time.mean().expr
        7/3
        """
        return Cycle(self, "response_time", "R", "the response time", with_delays=False)

    @derived
    def throughput_bound(self, side: str = "upper") -> Derivation:
        """The "upper" or the "lower" asymptotic bound on the throughput.

        >>> sq.ClosedNetwork(2, [1, 2], visits=[1, 1]).throughput_bound().expr
        1
        """
        return bounds.throughput(self, side)

    @derived
    def response_time_bound(self, side: str = "lower") -> Derivation:
        """The "lower" or the "upper" asymptotic bound on the mean response time.

        >>> sq.ClosedNetwork(2, [1, 2], visits=[1, 1]).response_time_bound().expr
        2
        """
        return bounds.response_time(self, side)

    @derived
    def saturation_population(self) -> Derivation:
        """The population at which the two asymptotes of the throughput meet.

        >>> sq.ClosedNetwork(2, [1, 2], visits=[1, 1]).saturation_population().expr
        3/2
        """
        return bounds.saturation(self)

    @derived
    def solved_visits(self) -> Derivation:
        """The visit ratios, as given or from the routing."""
        work, visits = Working("Visit ratios", self.scope), self.visits
        if self.layout.visits is not None:
            given = together([equation(*e) for e in zip(visits, self.layout.visits, strict=True)])
            return work.state(
                given, "The visit ratios are", Kind.DEFINITION, level=Level.DETAIL
            ).done()
        meaning = prose(
            "Let {} be the mean number of visits to node {} in a cycle, which runs from one visit "
            "to {} to the next.",
            *(indexed("v"), ANY_NODE, self.layout.title(0)),
        )
        solve_flows(
            work,
            networks.visit_equations(visits, self.routing),
            visits,
            meaning,
            self.layout.is_in_order,
        )
        for node, each in enumerate(visits):
            returns = f"customers at {self.layout.name(node)} come back to {self.layout.name(0)}"
            assume_finite(work, each, returns)
        return work.done()

    @derived
    def defined_demands(self) -> Derivation:
        """The definition of the demand at each node."""
        work = Working("Demands", self.scope)
        triples = zip(self.demands, self.visits, self.service, strict=True)
        forms = {demand: visits / rate for demand, visits, rate in triples}
        if self.layout.is_in_order:
            work.recall(self.solved_visits(), quietly=True)
            cause = "With one visit to each node, this is its mean service time"
        else:
            work.include(self.solved_visits())
            cause = "This is its visit ratio times its mean service time"
        meaning = prose(
            "Let {} be the demand at node {}, the mean work that a customer brings there in one "
            "cycle. {}",
            *(indexed(self._demand), ANY_NODE, cause),
        )
        return define_all(work, forms, meaning, Level.KEY).done()

    @property
    def has_sizes(self) -> bool:
        """Whether the population and the numbers of servers are all numbers."""
        return all(each.is_number for each in (self.population, *self.servers))

    @cached_property
    def exact(self) -> Exact:
        """The exact solution, by the chosen method."""
        if self.population > MOST_JOBS:
            raise LimitError(
                f"an exact answer is for at most {MOST_JOBS:,} customers, not "
                f"{int(self.population):,}; "
                "throughput_bound() is close for so many"
            )
        return Exact(self.demands, self.defined_demands())

    @cached_property
    def convolution(self) -> Convolution:
        """The solution by the convolution algorithm."""
        return InNumbers(self) if self.has_sizes else InSymbols(self)

    @cached_property
    def mean_values(self) -> MeanValues:
        """The solution by mean-value analysis."""
        if not self.has_sizes:
            raise ModelError(
                "mean-value analysis goes one customer at a time, so the population and the "
                "servers "
                'must be numbers; method="convolution" takes symbols'
            )
        return MeanValues(self)

    def finish(self, work: Working) -> Working:
        """Work out a last step that is plain arithmetic on earlier results."""
        if not self.has_sizes:
            return work.substitute("Substitute.")
        return self.exact.finish(work)

    def _make_node(self, index: int) -> Node:
        return ClosedNode(self, index)

    def _loads(self, work: Working) -> dict[int, sp.Expr]:
        work.include(self.defined_demands())
        pairs = enumerate(zip(self.demands, self.servers, strict=True))
        loads = {node: demand / count for node, (demand, count) in pairs if count is not sp.oo}
        if not loads:
            raise ModelError("every node is a delay node, so none is a bottleneck")
        return loads

    @derived
    def _joint_distribution(self) -> Derivation:
        check = Working("Balance equations", self.scope)
        check.include(self.solved_visits())
        self._check_balance(check, self.visits, ())
        work, counts, convolution = (
            Working("Stationary distribution", self.scope),
            self._counts,
            self.convolution,
        )
        whole = work.use(self.normalizing_constant(), keep=True)
        quote(work, check.done())
        product = sp.Mul(*(f(n) for f, n in zip(convolution.weights, counts, strict=True)))
        distribution = networks.gordon_newell(convolution.weights, counts, self.population, whole)
        reason = prose(
            "{} Dividing the product {} by this sum gives", self._state_in_words, product
        )
        work.apply(distribution, self._state_probability, reason, level=Level.DETAIL)
        values = {each: work.facts.unfold(each) for each in self.demands}
        values[whole] = work.facts.unfold(whole) if self.has_sizes else whole
        numbers = {name: each for name, each in values.items() if each.is_number}
        work.algebra(work.facts.open(work.right, convolution.weights).xreplace(numbers), reason)
        return self._checked_joint_distribution(work.done())
