"""Open Jackson networks: Poisson arrivals from outside, exponential nodes, random routing."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq import render
from symq.budget import within_limit
from symq.derivation import Derivation, Domain, Working, derived
from symq.distributions import Distribution
from symq.distributions.general_symbols import quote
from symq.distributions.standard import joined
from symq.errors import ModelError
from symq.kernel import Condition, Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated
from symq.kernel.rational.functions import factored
from symq.queues.networks import wording
from symq.queues.networks.base import Network, Node, contenders
from symq.queues.networks.classes import OpenClasses, has_classes
from symq.queues.networks.flows import (
    ANY_NODE,
    copes,
    define_all,
    indexed,
    solve_flows,
    state_steady,
    steady_at,
)
from symq.queues.networks.isolated_node import LoneNodes
from symq.queues.networks.layout import Layout, is_list, listed
from symq.queues.networks.open_node import OpenNode
from symq.queues.networks.totals import TotalCount, TotalTime
from symq.render.pictures import Arrow, Diagram
from symq.theorems import networks, queueing


class OpenNetwork(Network):
    """Customers come to node i from outside at rate `external[i]`, and each of its `servers[i]`
    works at rate `service[i]`. A customer goes on to node j with probability `routing[i][j]`, or
    else leaves.

    With `visits`, the mean number of visits to each node, `external` is the one arrival rate. For
    several classes, each of `external`, `service`, and `routing` or `visits` has an entry for each
    class, and `discipline` says which nodes are "FCFS", "PS", "LCFS-PR" or "delay".

    >>> sq.OpenNetwork(1, [4, 4], visits=[2, 1]).sojourn.mean().expr
    4/3
    >>> net = sq.OpenNetwork(["3/19", "2/19"], [[1, "1/3"], ["1/2", "1/4"]])
    >>> net.job_class(0).node(1).sojourn.mean().expr
    57/2
    """

    _outside = ("outside",)

    def __new__(
        cls,
        external: Any = None,
        service: Any = None,
        routing: Any = None,
        servers: Any = None,
        names: Any = None,
        *,
        visits: Any = None,
        discipline: Any = None,
    ) -> Any:
        if not has_classes(service):
            if discipline is None:
                return super().__new__(cls)
            external, service, visits = [external], [service], None if visits is None else [visits]
        return OpenClasses(
            external, service, routing, servers, names, visits=visits, discipline=discipline
        )

    def __init__(
        self,
        external: Any,
        service: Any,
        routing: Any = None,
        servers: Any = None,
        names: Any = None,
        *,
        visits: Any = None,
        discipline: Any = None,
    ) -> None:
        layout = within_limit(
            "reading the network", lambda: Layout(service, routing, servers, names, False, visits)
        )
        super().__init__(layout)
        if layout.visits is not None:
            rates = listed(external, "external") if is_list(external) else [external]
            what, share = "the external arrival rate", 1 / sp.Add(*layout.visits)
            total = sp.Add(*(self.scope.read(each, what, Domain.NONNEGATIVE) for each in rates))
            external = [factored(total * each * share) for each in layout.visits]
        self.external = [
            layout.rate(each, "the external arrival rate", node, Domain.NONNEGATIVE)
            for node, each in enumerate(layout.per_node(external, "external"))
        ]
        self.reached = sorted(layout.reach(i for i in layout.nodes if self.external[i] != 0))
        if not self.reached:
            raise ModelError(
                "every external arrival rate is 0: use ClosedNetwork for fixed customers"
            )
        within_limit("reading the network", self._check_exits)
        self.flows = [Quantity(layout.label(r"\Lambda", i), nonnegative=True) for i in layout.nodes]
        self.loads = {i: self._load_name(i) for i in self.reached}
        """Per server; for a delay node, the offered load."""
        self.lone = LoneNodes(self)

    def __repr__(self) -> str:
        count = len(self.service)
        return f"<an open network of {count} node{'s' * (count > 1)}>"

    @property
    def introduction(self) -> str:
        """The sentence that states the model at the top of a working."""
        entries = [node for node in self.layout.nodes if self.external[node] != 0]
        layout, rates = self.layout, [self.external[each] for each in entries]
        where = f" at {wording.nodes(layout, entries)}" * (len(layout.nodes) > 1)
        if layout.visits is not None:
            where, rates = "", [factored(sp.Add(*rates))]
        return prose(
            "In this Jackson network{}, customers arrive from outside{} as {} {}. {} {}",
            "" if layout.nodes[1:] else " of one node",
            where,
            "Poisson processes of rates" if rates[1:] else "a Poisson process of rate",
            joined(rates, last=" and "),
            wording.service(layout),
            wording.routing(layout),
        )

    def _check_exits(self) -> None:
        layout = self.layout
        if layout.visits is not None:
            return
        reach = [layout.reach([node]) for node in layout.nodes]
        groups = {tuple(j for j in sorted(reach[i]) if i in reach[j]) for i in layout.nodes}
        for group in sorted(groups):
            name = layout.name(group[0])
            if len(reach[group[0]]) == len(group) and all(layout.exits[i] == 0 for i in group):
                among = f"nodes {', '.join(map(str, group))}" if len(group) > 1 else "it"
                raise ModelError(
                    f"customers at {name} can never leave the network: the routing keeps them at "
                    f"{among}. A row must sum to less than 1, or else use ClosedNetwork"
                )
            inner = sp.Matrix([[self.routing[i][j] for j in group] for i in group])
            if inner.free_symbols:
                system = (sp.eye(len(group)) - inner).to_DM()
                leak = system.domain.to_sympy(system.det())
                self.scope.constrain(leak > 0, f"customers at {name} can leave the network")

    def _load_name(self, node: int) -> Quantity:
        letters = ("a", "A") if self.servers[node] is sp.oo else ("rho", "r")
        is_alone = not self.layout.nodes[1:]
        number = "" if is_alone else self.layout.number(node)
        letter = next((e for e in letters if f"{e}{number}" not in self.scope.symbols), "varrho")
        # The load of the only node is that of its lone queue, and shares its label.
        kind = Restated if is_alone else Quantity
        return kind(self.layout.label(sp.latex(sp.Symbol(letter)), node), positive=True)

    @derived
    def traffic(self) -> Derivation:
        """The rate of customers through each node, as a row.

        >>> list(sq.OpenNetwork(1, [4, 4], visits=[2, 1]).traffic().expr)
        [2, 1]
        """
        work = self._begin("Arrival rates at the nodes", self.solved_traffic())
        row = sp.Matrix([self.flows])
        work.define(Quantity(r"\Lambda"), row, "As a vector,", level=Level.DETAIL)
        work.algebra(sp.ImmutableMatrix(row.applyfunc(work.facts.unfold)), "As a vector,")
        return self._answer(work, "traffic", lambda network: network.flows)

    @derived
    def stability(self) -> Derivation:
        """The condition for a steady state: one inequality for each node.

        >>> sq.tandem(1, [2, 3]).stability().expr
        True
        """
        work = self._begin("Stability", self.defined_loads())
        work.apply(networks.jackson_stability(*self._limited.values()), Quantity(r"\text{stable}"))
        holds = sp.And(*(self._copes(node) for node in self._limited))
        work.algebra(holds, "Substitute and simplify.")
        return self._answer(work, "stability", lambda network: network.is_stable)

    @derived
    def throughput(self) -> Derivation:
        """The rate of customers through the whole network.

        >>> sq.tandem(1, [2, 3]).throughput().expr
        1
        """
        work = self._begin("Throughput", self.steady())
        reason = "In the steady state customers leave as fast as they come, so the throughput is"
        work.apply(queueing.flow_balance(*self.external), self.total_rate, reason)
        return self._answer(work, "throughput", lambda network: network.leaving)

    @derived
    def throughput_bound(self) -> Derivation:
        """The total rate from outside, in the same proportions, that saturates the bottleneck.

        >>> sq.tandem(1, [2, 3]).throughput_bound().expr
        2
        """
        work = Working("The highest throughput", self.scope)
        loads = list(self._loads(work).values())
        reason = (
            "The loads grow in proportion to the total arrival rate, and the network saturates "
            "when the largest reaches 1. So the highest throughput is"
        )
        highest = networks.saturating_rate(sp.Add(*self.external), loads)
        work.apply(highest, Quantity(r"X_{\max}"), reason)
        limits = [factored(sp.Add(*self.external) / work.facts.unfold(each)) for each in loads]
        kept = [limits[e] for e in contenders({i: -e for i, e in enumerate(limits)}, work.given)]
        work.algebra(sp.Min(*kept, evaluate=False), "Substitute and simplify.")
        return self._answer(work, "throughput_bound", lambda network: network.saturation)

    @derived
    def prob_empty(self) -> Derivation:
        """The probability that every node is empty.

        >>> sq.tandem(1, [2, 3]).prob_empty().expr
        1/3
        """
        if not self.layout.nodes[1:]:
            return self.node(0).prob_empty()
        work = self._begin("Probability of an empty network", self.steady())
        factors = self.lone.at_nodes(work, self.reached, "prob_empty", "p_{%}(0)")
        reason = "The nodes are independent, so all are empty with probability"
        work.apply(networks.jackson(*factors.values()), Quantity(r"P_{\text{empty}}"), reason)
        work.substitute("Substitute.")
        return self._answer(
            work, "prob_empty", lambda net: net.probability([0] * len(self.service))
        )

    @derived
    def prob_busy(self, *nodes: Any) -> Derivation:
        """The probability that none of these nodes is empty; by default, none at all.

        >>> sq.tandem(1, [2, 3]).prob_busy().expr
        1/6
        """
        places = sorted({*map(self.layout.index, nodes)}) or self.reached
        work = self._begin("Probability of busy nodes", self.steady())
        reached = [each for each in places if each in self.reached]
        empty = self.lone.at_nodes(work, reached, "prob_empty", "p_{%}(0)")
        product = networks.jackson(*(1 - empty.get(each, 1) for each in places))
        are = "are all busy" if places[2:] else "are both busy" if places[1:] else "is busy"
        lead = "The nodes are independent, so" if places[1:] else "So"
        reason = f"{lead} {wording.nodes(self.layout, places)} {are} with probability"
        work.apply(product, Quantity(r"P_{\text{busy}}"), reason).substitute("Substitute.")
        question = f"prob_busy({', '.join(map(str, places))})"
        return self._answer(work, question, lambda network: network.all_busy(places))

    @cached_property
    def number(self) -> Distribution:
        """The customers in the whole network.

        >>> sq.tandem(1, [2, 3]).number.mean().expr
        3/2
        """
        if not self.layout.nodes[1:]:
            return self.node(0).number
        return TotalCount(self, "number", "N", "the number in the network")

    @cached_property
    def queue_length(self) -> Distribution:
        """The customers waiting, at all nodes together.

        >>> sq.tandem(1, [2, 3]).queue_length.mean().expr
        2/3
        """
        if not self.layout.nodes[1:]:
            return self.node(0).queue_length
        return TotalCount(self, "queue_length", "Q", "the number waiting in the network")

    @cached_property
    def sojourn(self) -> Distribution:
        """The time from entering the network to leaving it.

        >>> sq.tandem(1, [2, 3]).sojourn.mean().expr
        3/2
        """
        return TotalTime(self, "sojourn", "T", "the time in the network", self.number)

    @cached_property
    def wait(self) -> Distribution:
        """All the waiting of one customer on its way.

        >>> sq.tandem(1, [2, 3]).wait.mean().expr
        2/3
        """
        return TotalTime(self, "wait", "W", "the total waiting time", self.queue_length)

    @cached_property
    def total_rate(self) -> Quantity:
        """The symbol for the throughput of the network."""
        return Quantity("X", positive=True)

    def _begin(self, title: str, known: Derivation) -> Working:
        work = Working(title, self.scope)
        work.include(known)
        return work

    @derived
    def solved_traffic(self) -> Derivation:
        """The traffic equations and their solution."""
        work, flows = Working("Traffic equations", self.scope), self.flows
        name = indexed(r"\Lambda") if flows[1:] else flows[0]
        place = prose("node {}", ANY_NODE) if flows[1:] else "the node"
        meaning = prose("Let {} be the total arrival rate at {}.", name, place)
        if self.layout.visits is not None:
            reason = prose("{} By the forced flow law,", meaning)
            for flow, visits in zip(flows, self.layout.visits, strict=True):
                rate = networks.forced_flow(visits, factored(sp.Add(*self.external)))
                work.apply(rate, flow, reason)
            return work.done()
        equations = networks.traffic_equations(flows, self.external, self.routing)
        is_plain = self.layout.is_in_order and len(flows) > 1 and not any(self.external[1:])
        solve_flows(work, equations, flows, meaning, is_plain)
        return work.done()

    def rate_through(self, node: int) -> sp.Expr:
        """The rate of customers through a node, in the parameters."""
        return self.solved_traffic().facts.unfold(self.flows[node])

    def _most_served(self, node: int) -> sp.Expr:
        return self.service[node] * (1 if self.servers[node] is sp.oo else self.servers[node])

    @derived
    def defined_loads(self) -> Derivation:
        """The definition of the load of each node."""
        work = self._begin("Loads", self.solved_traffic())
        forms = {name: self.flows[i] / self._most_served(i) for i, name in self.loads.items()}
        is_single = all(self.servers[each] == 1 for each in self._limited)
        rate = "its service rate" if is_single else "the total rate of its servers"
        meaning = (
            f"The load of {'a' if self.flows[1:] else 'the'} node is its arrival rate over {rate}"
        )
        if not is_single and len(self._limited) < len(self.loads):
            meaning += " (at a delay node, the rate of one server)"
        return define_all(work, forms, meaning).done()

    @property
    def _limited(self) -> dict[int, Quantity]:
        return {i: name for i, name in self.loads.items() if self.servers[i] is not sp.oo}

    def _copes(self, node: int) -> sp.Basic:
        return copes(self.rate_through(node), self._most_served(node), self.scope.given)

    def conditions(self) -> list[Condition]:
        """One for each node. Raises UnstableError, naming the node, if one cannot hold."""
        return [
            steady_at(
                self.layout.name(i), self.rate_through(i), self._most_served(i), self.scope.given
            )
            for i in self._limited
        ]

    @derived
    def steady(self) -> Derivation:
        """The loads, with the conditions on them."""
        work = self._begin("Steady state", self.defined_loads())
        below = [sp.Lt(each, 1, evaluate=False) for each in self._limited.values()]
        return state_steady(work, below, self.conditions()).done()

    def _make_node(self, index: int) -> Node:
        return OpenNode(self, index)

    def _loads(self, work: Working) -> dict[int, sp.Expr]:
        if not self._limited:
            raise ModelError(
                "every node that customers reach is a delay node, so none is a bottleneck"
            )
        work.include(self.defined_loads())
        return dict(self._limited)

    def diagram(self) -> Diagram:
        """The nodes, with the arrival rates and the routing probabilities on the arrows."""
        routes = super().diagram()

        def labelled(arrow: Arrow) -> Arrow:
            if arrow.source < len(self.external):
                return arrow
            rate = self.external[arrow.target]
            return replace(arrow, latex=render.latex(rate), text=render.text(rate))

        return Diagram(routes.nodes, [labelled(each) for each in routes.arrows])

    def _routing_chain(self) -> list[list[sp.Expr]]:
        entry = [factored(each / sp.Add(*self.external)) for each in self.external]
        rows = [[*row, out] for row, out in zip(self.routing, self.layout.exits, strict=True)]
        return [*rows, [*entry, sp.S.Zero]]

    @derived
    def _joint_distribution(self) -> Derivation:
        check = self._begin("Balance equations", self.steady())
        self._check_balance(check, self.flows, self.external)
        work, counts = self._begin("Stationary distribution", self.steady()), self._counts
        quote(work, check.done())
        at_nodes = self.lone.at_nodes(
            work, self.reached, "number.pmf", "p_{%}(#1)", counts, lead=self._state_in_words
        )
        never = [sp.Piecewise((1, sp.Eq(each, 0)), (0, True)) for each in counts]
        product = networks.jackson(*(at_nodes.get(i, never[i]) for i in self.layout.nodes))
        reason = "The nodes are independent, so" if counts[1:] else "That is,"
        work.apply(product, self._state_probability, reason, level=Level.KEY)
        work.substitute("Substitute.")
        return self._checked_joint_distribution(work.done())


def tandem(arrival: Any, service: Any, servers: Any = None, names: Any = None) -> OpenNetwork:
    """Poisson arrivals that pass through the nodes in order.

    >>> sq.tandem(1, [2, 3]).sojourn.mean().expr
    3/2
    """
    count = len(service) if hasattr(service, "__len__") else 0
    line = {(node, node + 1): 1 for node in range(count - 1)}
    return OpenNetwork([arrival] + [0] * (count - 1), service, line, servers, names)
