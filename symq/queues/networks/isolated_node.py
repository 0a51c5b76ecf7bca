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


FEW_SERVERS = 3
SHORT_FOR_ANY_SERVERS = ("mean", "prob_empty", "prob_wait")
_SERVERS = sp.Symbol("c", integer=True, positive=True)
_PARTS = {
    "a": ("a_{%}", "The offered load at {} is"),
    "p": ("p_{%}(0)", "The node is empty with probability"),
    "C": ("C_{%}", "By the Erlang C formula, an arrival waits with probability"),
}
"""The label at a node, and the words, for the short names in the formulas of M/M/c."""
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

    def quoted(
        self, work: Working, servers: sp.Expr, question: str, load: sp.Expr
    ) -> tuple[Derivation, dict[sp.Basic, sp.Expr]]:
        """The answer for a lone queue, which `work` takes over without printing it, and the values
        of its parameters at this `load`.
        """
        values: dict[sp.Basic, sp.Expr] = {self.load(servers): load}
        # The formula for c servers is shorter than its polynomials for one large c.
        is_large = servers.is_Integer and servers > FEW_SERVERS and "c" not in self.scope.symbols
        if is_large and question.endswith(SHORT_FOR_ANY_SERVERS):
            values[_SERVERS], servers = servers, _SERVERS
        general = self._general(servers, question)
        work.recall(general, quietly=True)
        return general, values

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

    def behaviour(self, node: int, is_first: bool = True) -> str:
        """The sentence that says which queue a node is. The first cites Jackson's theorem."""
        network, title = self.network, self.network.layout.title(node)
        return prose(
            "{} behaves as an {} queue with load {}.",
            f"By Jackson's theorem, {title}" if is_first else title[0].upper() + title[1:],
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
        lead: str = "",
    ) -> dict[int, sp.Expr]:
        """Build on the answers to `question` at these nodes.

        In `label`, % stands for the node's variable, named by `letter`, or else for its number,
        and #1 for the node's entry of `at`. The sentence `lead` comes first.
        """
        network, found = self.network, {}
        is_alike = len(nodes) > 1 and len({network.servers[each] for each in nodes}) == 1
        for node in nodes:
            number = network.layout.number(node)
            opening, place, index = self.behaviour(node, node == nodes[0]), "there", str(number)
            if is_alike:
                notation = self.queue(network.servers[node]).notation
                opening = f"By Jackson's theorem, each node behaves as an {notation} queue."
                place, index = prose("at node {}", ANY_NODE), "i"
            what = _MEANINGS[question.partition(".")[0] if letter else question]
            name = prose(" {}", indexed(letter, index)) if letter else ""
            reason: str = prose("So " + what, prose("{} {}", name, place))
            left = Quantity(label.replace("%", f"{letter}_{{{number}}}" if letter else str(number)))
            opening = prose("{} {}", lead, opening) if lead and node == nodes[0] else opening
            if is_alike and node != nodes[0]:
                opening, reason = "", "Likewise," if node == nodes[1] != nodes[-1] else "and"
            answer = self._at_node(node, question, left(at[node]) if at else left, opening, reason)
            found[node] = work.use(answer)
        return found

    @derived
    def _at_node(
        self, node: int, question: str, left: sp.Expr, opening: str, reason: str
    ) -> Derivation:
        work = Working("The nodes", self.scope)
        return self.answer(work, node, question, left, (opening, reason)).done()

    def answer(
        self,
        work: Working,
        node: int,
        question: str,
        left: sp.Expr,
        words: tuple[str, str],
    ) -> Working:
        """State the answer at `node`, with a time back in the network's units.

        The `words` are the sentence that comes first, and those that lead to the answer.
        """
        network, (opening, reason) = self.network, words
        servers, load, rate = network.servers[node], network.loads[node], network.service[node]
        work.include(network.steady())
        general, values = self.quoted(work, servers, question, load)
        is_scaled, is_time = question.endswith("lst"), question.startswith(("wait", "sojourn"))
        power = {"mean": 1, "variance": 2}.get(question.partition(".")[2], 0) * is_time
        if isinstance(left, Member):
            scale = rate ** (-1 if is_scaled else 1) if is_time else 1
            values[general.variables[0]] = left.arguments[0] * scale
        names = [each for each in general.facts.behind(general.form) if isinstance(each, Quantity)]
        for name in names:
            label, lead = _PARTS.get(name.name[0], (f"{{{name.name}}}^{{(%)}}", "For {}, let"))
            number, title = network.layout.number(node), network.layout.title(node)
            own = Quantity(label.replace("%", str(number)), **name.assumptions0)
            lead = _after(opening if name == names[0] else "", lead.format(title))
            work.apply(jackson_node(general.facts.forms[name], dict(values)), own, lead)
            if (value := work.facts.unfold(own)).is_number:
                work.algebra(value.doit(), "Substitute.")
            values[name] = own
        reason = (reason if opening else "Then") if names else _after(opening, reason)
        form = general.form
        form = general.facts.unfold(form, values) if isinstance(left, Member) else form
        level = Level.DETAIL if is_scaled else Level.USUAL
        work.apply(jackson_node(form / rate**power, values), left, reason, level=level)
        is_number = work.facts.unfold(load).is_number
        if is_scaled or is_number or (power and not names):
            value = work.facts.unfold(work.right)
            value = tidy(value.doit() if value.is_number else value, work.given)
            work.algebra(value, reason if is_scaled else "Substitute.")
        return work


def _after(sentence: str, words: str) -> str:
    return prose("{} {}", sentence, words) if sentence else words
