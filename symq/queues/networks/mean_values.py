"""Mean-value analysis: the means with n customers, from those with n - 1."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.recursions import rounds
from symq.derivation import Derivation, Working, derived
from symq.derivation.equations import together
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rules.recursion import Recursed
from symq.queues import measures
from symq.queues.networks.flows import ANY_NODE, state_vectors
from symq.theorems import networks

if TYPE_CHECKING:
    from symq.queues.networks.closed import ClosedNetwork


_MOST_ROUNDS_SHOWN = 6
_MOST_NODES_SHOWN = 6
_MOST_TERMS_SHOWN = 12


class MeanValues:
    """The recursion is stated once, as data, and those same statements are then run."""

    def __init__(self, network: "ClosedNetwork") -> None:
        self.network, self.exact = network, network.exact
        self.n, self.top = network.scope.variable("n"), int(network.population)
        nodes = network.layout.nodes
        self.flow = Quantity("X(#1)")
        self.residence = [Quantity(f"R_{{{network.layout.number(i)}}}(#1)") for i in nodes]
        self.jobs = [Quantity(f"L_{{{network.layout.number(i)}}}(#1)") for i in nodes]
        self._servers = [0 if e >= self.top else int(e) for e in network.servers]
        """0 for a node at which no customer ever waits."""
        self._probabilities = [
            [Quantity(rf"p_{{{network.layout.number(i)}}}({j} \mid #1)") for j in range(count)]
            if count > 1
            else []
            for i, count in enumerate(self._servers)
        ]

    @property
    def at_the_end(self) -> str:
        """The words that lead to a value at the full population."""
        return prose("When the recursion reaches {},", equation(self.n, self.top))

    @property
    def _at_several_servers(self) -> str:
        if not any(self._probabilities):
            return ""
        return prose(
            ". At a node with several servers it also matters how many are idle, so let {} be the "
            "probability of {} customers there. Then",
            *(Quantity(r"p_{i}(j \mid #1)")(self.n), sp.Symbol("j")),
        )

    def _state_recursion(self, work: Working) -> None:
        n, demands = self.n, self.network.demands
        nodes = list(zip(demands, self._servers, self.jobs, self._probabilities, strict=True))
        reason: str = prose(
            "Let {} be the mean time at node {} in one cycle. By the arrival theorem, an arrival "
            "there finds the network as it is with {} customers{}",
            *(Quantity("R_{i}(#1)")(n), ANY_NODE, n - 1, self._at_several_servers or ", so"),
        )
        work.apply(
            networks.residence_times(self.residence, nodes, n), reason=reason, level=Level.KEY
        )
        times = [each(n) for each in self.residence]
        by_little = "By Little's law for a whole cycle, the throughput is"
        measures.throughput(work, self.flow(n), n, sp.Add(*times), by_little)
        numbers = networks.little_at_nodes([each(n) for each in self.jobs], self.flow(n), times)
        work.apply(numbers, reason="and by Little's law at each node,")
        for demand, _, _, low in nodes:
            if low:
                reason = "Local balance and the mean number of busy servers give the probabilities"
                work.apply(networks.local_balance(low, self.flow(n) * demand, n), reason=reason)

    @derived
    def solved(self) -> Derivation:
        network, n = self.network, self.n
        work, nodes = Working("Mean-value analysis", network.scope), network.layout.nodes
        work.include(network.defined_demands())
        start = [equation(self.jobs[i](0), 0) for i in nodes]
        empty = [
            equation(p(0), int(j == 0)) for row in self._probabilities for j, p in enumerate(row)
        ]
        reason: str = prose(
            "Let {} be the mean number at node {} when the population is {}. The recursion starts "
            "from",
            *(Quantity("L_{i}(#1)")(n), ANY_NODE, n),
        )
        work.state(together(start), reason, Kind.DEFINITION)
        self._state_recursion(work)
        if empty:
            work.state(together(empty), "They start from", Kind.DEFINITION)
        low = (each for row in self._probabilities for each in (*row[1:], *row[:1]))
        families = (*self.residence, self.flow, *self.jobs, *low)
        rule = Recursed(families, n)
        found_by_round = rounds(rule, work.facts, self.exact.field, self.top, self.exact.bounded)
        shown = self.top <= _MOST_ROUNDS_SHOWN and len(nodes) <= _MOST_NODES_SHOWN
        for count, values in enumerate(found_by_round, 1):
            shown = shown and len(values[self.flow].bottom) <= _MOST_TERMS_SHOWN
            if count == self.top or shown:
                listed = families if count < self.top else families[: 2 * len(nodes) + 1]
                found = [equation(e(count), self.exact.shown(work, values[e])) for e in listed]
                reason = f"With {count} customer{'s' * (count > 1)},"
                work.state(together(found), reason, Kind.ALGEBRA, rule=rule, level=Level.DETAIL)
                if shown:
                    self._state_round(work, count, reason)
        return work.done()

    def _state_round(self, work: Working, count: int, reason: str) -> None:
        """One line for a population, with the nodes' values as vectors."""
        times, numbers = (Quantity(rf"\mathbf{{{letter}}}({count})") for letter in "RL")
        low = [each(count) for row in self._probabilities for each in row if count < self.top]
        parts: dict[sp.Expr, list[sp.Expr] | None] = {
            times: [each(count) for each in self.residence],
            self.flow(count): None,
            numbers: [each(count) for each in self.jobs],
            **dict.fromkeys(low),
        }
        if count == 1:
            reason = "We list the values at the nodes as vectors. With 1 customer,"
        state_vectors(work, parts, reason)

    def begin(self, title: str) -> Working:
        work = Working(title, self.network.scope)
        work.include(self.solved())
        return work
