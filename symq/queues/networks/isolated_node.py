"""A node's results from those of one queue on its own, derived once for each number of servers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Scope, Working, derived
from symq.derivation.equations import together
from symq.distributions import Exponential
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.queues.markovian import MarkovianQueue
from symq.queues.networks.flows import ANY_NODE, indexed
from symq.queues.notation import read_notation
from symq.queues.paths import ask
from symq.queues.specification import Sizes, Specification
from symq.theorems.networks import jackson_node
from symq.tidy import tidy

if TYPE_CHECKING:
    from symq.queues.networks.open import OpenNetwork


_MEANINGS = {
    "number": "for the number{},",
    "queue_length": "for the number waiting{},",
    "sojourn": "for the sojourn time{},",
    "wait": "for the waiting time{},",
    "number.pmf": "the number{} has the distribution",
    "prob_empty": "the probability of no customer{} is",
}


class _AnyNode(MarkovianQueue):
    """A queue that stands for every node, and whose variables are told from the network's."""

    def free_label(self, label: str) -> str:
        return label if "_" in label else f"{label}_{{i}}"


def lone_queue(
    arrival: sp.Expr, service: sp.Expr, servers: sp.Expr, known: Scope
) -> MarkovianQueue:
    """The M/M/c queue with these rates, whose symbols give way to those of `known`."""
    scope = Scope(known)
    times = Exponential(scope.adopt(arrival)), Exponential(service)
    size = "inf" if servers is sp.oo else servers if servers.is_Integer else "c"
    sizes = Sizes(servers, sp.oo, sp.oo)
    return MarkovianQueue(Specification(read_notation(f"M/M/{size}"), *times, sizes, "FCFS", scope))


class LoneQueues:
    """Time is counted in mean service times, so that a lone queue has one parameter: its load."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def load(self, servers: sp.Expr) -> sp.Symbol:
        """Per server; with infinitely many, the offered load."""
        letters = ("a", "A", "alpha") if servers is sp.oo else ("rho", "r", "varrho")
        taken = self.scope.symbols
        return sp.Symbol(next((e for e in letters if e not in taken), "load"), positive=True)

    @derived
    def queue(self, servers: sp.Expr) -> MarkovianQueue:
        arrival = self.load(servers) * (1 if servers is sp.oo else servers)
        return _AnyNode(lone_queue(arrival, sp.S.One, servers, self.scope).specification)

    def quoted(self, work: Working, servers: sp.Expr, question: str) -> Derivation:
        """The answer for a lone queue, which `work` takes over without printing it."""
        general = self._general(servers, question)
        work.recall(general, quietly=True)
        return general

    @derived
    def _general(self, servers: sp.Expr, question: str) -> Derivation:
        """The steps of a lone queue, whose load and condition are not the network's."""
        found, load = ask(self.queue(servers), question), self.load(servers)
        scope = Scope(self.scope)
        scope.constraints = [e for e in found.scope.constraints if not e.holds.has(load)]
        return Derivation(found.title, (*self._opening(servers).steps, *found.steps), scope)

    @derived
    def _opening(self, servers: sp.Expr) -> Derivation:
        queue = self.queue(servers)
        work = Working(f"One {queue.notation} queue on its own", self.scope)
        reason = prose(
            f"Consider an {queue.notation} queue with load {{}}, and count time in mean service "
            "times.",
            self.load(servers),
        )
        rates = {r"\text{arrival rate}": queue.arrival_rate, r"\text{service rate}": 1}
        statements = [equation(Quantity(name), rate) for name, rate in rates.items()]
        return work.state(together(statements), reason, Kind.DEFINITION).done()


class LoneNodes(LoneQueues):
    """The nodes of a Jackson network."""

    def __init__(self, network: "OpenNetwork") -> None:
        super().__init__(network.scope)
        self.network = network

    def behaviour(self, node: int) -> str:
        """The sentence that cites Jackson's theorem for one node."""
        network = self.network
        return prose(
            "By Jackson's theorem, {} behaves as an {} queue with load {}.",
            network.layout.title(node),
            self.queue(network.servers[node]).notation,
            network.loads[node],
        )

    def at_nodes(
        self,
        work: Working,
        nodes: Sequence[int],
        question: str,
        label: str,
        at: Sequence[sp.Expr] = (),
        letter: str = "",
    ) -> dict[int, sp.Expr]:
        """Build on the answers to `question` at these nodes.

        In `label`, % stands for the node's variable, named by `letter`, or else for its number,
        and #1 for the node's entry of `at`.
        """
        network, found = self.network, {}
        is_alike = len(nodes) > 1 and len({network.servers[each] for each in nodes}) == 1
        for node in nodes:
            number = network.layout.number(node)
            opening, place, index = self.behaviour(node), "there", str(number)
            if is_alike:
                notation = self.queue(network.servers[node]).notation
                opening = f"By Jackson's theorem, each node behaves as an {notation} queue."
                place, index = prose("at node {}", ANY_NODE), "i"
            what = _MEANINGS[question.partition(".")[0] if letter else question]
            name = prose(" {}", indexed(letter, index)) if letter else ""
            reason = prose("{} So " + what, opening, prose("{} {}", name, place))
            left = Quantity(label.replace("%", f"{letter}_{{{number}}}" if letter else str(number)))
            if is_alike and node != nodes[0]:
                reason = "Likewise," if node == nodes[1] != nodes[-1] else "and"
            answer = self._at_node(node, question, left(at[node]) if at else left, reason)
            found[node] = work.use(answer)
        return found

    @derived
    def _at_node(self, node: int, question: str, left: sp.Expr, reason: str) -> Derivation:
        return self.answer(Working("The nodes", self.scope), node, question, left, reason).done()

    def answer(
        self, work: Working, node: int, question: str, left: sp.Expr, reason: str, power: int = 0
    ) -> Working:
        """State the answer at `node`, which is in units of time to that `power`."""
        network = self.network
        servers, load, rate = network.servers[node], network.loads[node], network.service[node]
        work.include(network.steady())
        general, values = self.quoted(work, servers, question), {self.load(servers): load}
        is_timed = question.startswith(("wait", "sojourn")) and isinstance(left, Member)
        if isinstance(left, Member):
            scale = rate ** (-1 if question.endswith("lst") else 1) if is_timed else 1
            values[general.variables[0]] = left.arguments[0] * scale
        for name in general.facts.behind(general.form):
            if isinstance(name, Quantity):
                own = Quantity(
                    f"{{{name.name}}}^{{({network.layout.number(node)})}}", **name.assumptions0
                )
                work.apply(jackson_node(general.facts.forms[name], dict(values)), own, reason)
                values[name] = own
        form = general.form
        form = general.facts.unfold(form, values) if isinstance(left, Member) else form
        is_scaled = question.endswith("lst")
        level = Level.DETAIL if is_scaled else Level.USUAL
        work.apply(jackson_node(form / rate**power, values), left, reason, level=level)
        if is_scaled or power or work.facts.unfold(load).is_number:
            value = tidy(work.facts.unfold(work.right), work.given)
            work.algebra(value, reason if is_scaled else "Substitute.")
        return work
