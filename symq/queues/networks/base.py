"""What open and closed networks share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symq.budget import TimeLimited
from symq.chains import DTMC
from symq.chains.wording import listed
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived, number_at
from symq.derivation.equations import together
from symq.distributions import Exponential
from symq.errors import ModelError
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.expressions.symbols import name_key
from symq.kernel.signs.decider import decide, plain_condition
from symq.oracle.networks import NumericNetwork
from symq.queues.base import Queue
from symq.queues.networks import wording
from symq.queues.networks.layout import Layout

_MOST_ARGUMENTS = 9


class Network(TimeLimited):
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.scope = layout.scope
        self.service, self.servers, self.routing = layout.service, layout.servers, layout.routing
        self._nodes: dict[int, Node] = {}
        self._solved: dict[Any, NumericNetwork] = {}

    def node(self, index: Any) -> "Node":
        """A node, by its number or its name. It answers as a queue does, per visit.

        >>> sq.tandem(1, [2, 3]).node(1).sojourn.mean().expr
        1/2
        """
        place = self.layout.index(index)
        if place not in self._nodes:
            self._nodes[place] = self._make_node(place)
        return self._nodes[place]

    @property
    def nodes(self) -> list["Node"]:
        """All the nodes, in order.

        >>> [node.utilization().expr for node in sq.tandem(1, [2, 3]).nodes]
        [1/2, 1/3]
        """
        return [self.node(each) for each in self.layout.nodes]

    def stationary(self, state: Any = None) -> Derivation:
        """The probability of n0 customers at node 0, n1 at node 1 and so on; or that of one
        `state`.

        >>> sq.tandem(1, [2, 3]).stationary([1, 0]).expr
        1/6
        """
        distribution = self._joint_distribution()
        if state is None:
            return distribution
        scope, counts = Scope(self.scope), self.layout.per_node(state, "the state")
        for node, each in enumerate(counts):
            scope.read(each, f"the number at {self.layout.name(node)}", Domain.NONNEGATIVE_INTEGER)
        result = distribution.subs(dict(zip(self._counts, counts, strict=True)))
        if len(counts) > _MOST_ARGUMENTS or not all(isinstance(each, int) for each in counts):
            return result
        work = Working(distribution.title, self.scope)
        general = work.use(distribution, *counts)
        left = Restated(general.family.name)(*counts)
        work.define(left, general, "In particular,", level=Level.DETAIL)
        work.algebra(work.tidied(result.form), "In particular,")
        question = f"stationary({counts})"
        return self._answer(work, question, lambda network: network.probability(counts))

    @property
    def printed_names(self) -> dict[str, str]:
        """The variables of `stationary` count from 0, and are printed with their nodes' numbers."""
        shifted = enumerate(each.name for each in self._counts) if self.layout.first else ()
        return {name: f"{name.removesuffix(str(i))}{self.layout.number(i)}" for i, name in shifted}

    @derived
    def bottleneck(self) -> Derivation:
        """The number of the node whose servers are busiest; of several, the first.

        >>> sq.tandem(1, [3, 2]).bottleneck().expr
        1
        """
        work = Working("The bottleneck", self.scope)
        loads = self._loads(work)
        values = {node: work.facts.unfold(each) for node, each in loads.items()}
        rivals = contenders(values, work.given)
        cases = [
            (node, sp.And(*(plain_condition(values[node] >= values[e], work.given) for e in later)))
            for place, node in enumerate(rivals)
            for later in [rivals[place + 1 :]]
        ]
        tied = [e for e in values if len(rivals) == 1 and values[e] == values[rivals[0]]]
        reason = "The bottleneck is the node whose servers are busiest."
        if len(rivals) == 1:
            busiest, tie = (
                wording.nodes(self.layout, tied),
                ", and we take the first" * bool(tied[1:]),
            )
            reason = prose(
                "{} The largest of {} is at {}{}.", reason, listed([*loads.values()]), busiest, tie
            )
        counted = ", counted from 0," * self.layout.first
        reason = prose("{} Its index{} is", reason, counted)
        work.define(Quantity("i^{*}"), sp.Piecewise(*cases), reason)
        return self._answer(work, "bottleneck", NumericNetwork.bottleneck)

    def diagram(self) -> Any:
        """The nodes, with the routing probabilities on the arrows.

        >>> "tikzpicture" in sq.tandem(1, [2, 3]).diagram().tikz()
        True
        """
        layout = self.layout
        if layout.visits is not None:
            raise ModelError("visit ratios do not say what the routing is, so there is no diagram")
        names: list[Any] = [*(layout.names or layout.nodes)]
        return DTMC(self._routing_chain(), [*names, *self._outside], scope=self.scope).diagram()

    def numerical(self, point: Point) -> NumericNetwork:
        """The network with numbers for its parameters."""

        at_point = partial(floats, point=point)
        key = parameters_at(point, self.scope)
        if key not in self._solved:
            self._solved[key] = NumericNetwork(
                at_point(self.service),
                at_point(self.servers),
                [at_point(row) for row in self.routing],
                at_point(getattr(self, "external", ())),
                int(at_point([getattr(self, "population", sp.S.Zero)])[0]),
                first_visits=at_point(self.layout.visits or [sp.S.One])[0],
            )
        return self._solved[key]

    @property
    def introduction(self) -> str:
        """The sentence that states the model at the top of a working."""
        raise NotImplementedError

    _outside: tuple[str, ...] = ()

    def _routing_chain(self) -> list[list[sp.Expr]]:
        return self.routing

    def _make_node(self, index: int) -> "Node":
        raise NotImplementedError

    def _loads(self, work: Working) -> dict[int, sp.Expr]:
        """For each node that can fill up, a measure of the work for one of its servers."""
        raise NotImplementedError

    def _joint_distribution(self) -> Derivation:
        raise NotImplementedError

    @property
    def _counts(self) -> list[sp.Symbol]:
        taken = self.scope.symbols
        letters = ("n", "k", "m", "j", "x", "count")
        letter = next(e for e in letters if all(f"{e}{i}" not in taken for i in self.layout.nodes))
        return [
            sp.Symbol(f"{letter}{i}", integer=True, nonnegative=True) for i in self.layout.nodes
        ]

    @property
    def _state_probability(self) -> sp.Expr:
        counts = self._counts
        if len(counts) > _MOST_ARGUMENTS:
            return Quantity(rf"p({sp.latex(counts[0])}, \dots, {sp.latex(counts[-1])})")
        slots = ", ".join(f"#{place + 1}" for place in self.layout.nodes)
        return Quantity(f"p({slots})")(*counts)

    @property
    def _state_in_words(self) -> str:
        everywhere = wording.nodes(self.layout, self.layout.nodes)
        return prose("Let {} count the customers at {}.", listed(self._counts), everywhere)

    def _checked_joint_distribution(self, distribution: Derivation) -> Derivation:
        def oracle(point: Point) -> float | None:
            return self.numerical(point).probability(
                [int(number_at(e, point)) for e in self._counts]
            )

        return replace(distribution, oracle=oracle, source=self, question="stationary")

    def _check_balance(
        self, work: Working, flows: Sequence[sp.Expr], external: Sequence[sp.Expr]
    ) -> None:
        """Put a product into the balance equation of every state at once.

        One more customer at node i multiplies the product by flows[i] over the node's rate of
        service.
        """
        layout, counts = self.layout, self._counts
        used = [i for i in layout.nodes if work.facts.unfold(flows[i]) != 0]
        busy = {i: Quantity(f"b_{{{layout.number(i)}}}") for i in used}
        serves = {i: busy[i] * self.service[i] for i in used}
        fewer = {i: Quantity(f"r_{{{layout.number(i)}}}") for i in used}
        first = used[0]
        reason: str = prose(
            "We try a product with a factor for each node. With one customer fewer at a node it is "
            "multiplied by these ratios, where {} counts the busy servers; an empty node gives 0.",
            equation(busy[first], layout.busy(first, counts[first])),
        )
        ratios = [equation(fewer[i], serves[i] / flows[i]) for i in used]
        work.state(together(ratios), reason, Kind.DEFINITION)
        out, into = Quantity(r"\text{out}"), Quantity(r"\text{in}")
        reason = (
            "The flow out of a state, over its probability: an arrival, or the end of a service."
        )
        if not any(external):
            reason = "The flow out of a state, over its probability: some service ends."
        work.define(out, sp.Add(*external, *serves.values()), reason)
        terms = [external[j] * fewer[j] for j in used if external]
        terms += [flows[i] * layout.exits[i] for i in used]
        terms += [
            flows[i] * self.routing[i][j] * fewer[j] for i in used for j in layout.following[i]
        ]
        ways = "came from outside, has left, or moved on" if any(external) else "moved on"
        work.define(into, sp.Add(*terms), f"The flow in, over the same: a customer {ways}.")
        reason = "By the traffic equations the two agree, whichever servers are busy."
        work.deduce(into - out, 0, reason)

    def _answer(
        self, work: Working, question: str, ask: Callable[[NumericNetwork], Any]
    ) -> Derivation:
        def oracle(point: Point) -> Any:
            return ask(self.numerical(point))

        return replace(work.done(), oracle=oracle, source=self, question=question)


class Node(Queue):
    """One node of a network, seen as a queue."""

    def __init__(self, parent: Network, index: int) -> None:
        self.parent, self.index = parent, index
        self.notation = parent.layout.name(index)
        self.title, self.subscript = parent.layout.title(index), parent.layout.number(index)
        self.scope = parent.scope
        self.servers, self.service_rate = parent.servers[index], parent.service[index]
        self.service = Exponential(self.service_rate)
        self.capacity = self.population = sp.oo
        self.discipline = "FCFS"
        self.introduction = parent.introduction

    def __repr__(self) -> str:
        return f"<{self.notation} of {repr(self.parent)[1:]}"

    def visit_ratio(self) -> Derivation:
        """The mean number of visits by a customer; in a closed network, per visit to node 0.

        >>> sq.OpenNetwork(1, [4, 4], visits=[2, 1]).node(0).visit_ratio().expr
        2
        """
        work = Working(f"Visits to {self.title}", self.scope)
        self._derive_visit_ratio(work)
        return replace(
            work.done(),
            oracle=lambda point: self.parent.numerical(point).visits[self.index],
            source=self,
            question="visit_ratio",
        )

    def _derive_visit_ratio(self, work: Working) -> None:
        raise NotImplementedError

    def _numerical_solution(self, question: str) -> Callable[[Point], Any]:
        def oracle(point: Point) -> Any:
            network = self.parent.numerical(point)
            if question == "stability":
                return network.is_stable
            node = network.node(self.index)
            return node and getattr(node, question)

        return oracle


def parameters_at(point: Point, scope: Scope) -> frozenset[Any]:
    """The part of a `point` on which a numerical solution depends."""
    return frozenset(each for each in point.items() if name_key(each[0]) in scope.symbols)


def floats(values: Sequence[sp.Expr], point: Point) -> list[float]:
    return [float(each if each.is_number else number_at(each, point)) for each in values]


def contenders(values: dict[int, sp.Expr], given: Sequence[sp.Basic]) -> list[int]:
    """The keys whose values may be the first largest."""
    kept: list[int] = []
    for node, value in values.items():
        if not any(decide(values[each] >= value, given) for each in kept):
            kept = [each for each in kept if not decide(value > values[each], given)] + [node]
    return kept


def largest(values: Sequence[sp.Expr], given: Sequence[sp.Basic]) -> sp.Expr:
    """The maximum, without the values that cannot be it."""
    kept = [values[each] for each in contenders(dict(enumerate(values)), given)]
    return kept[0] if len(kept) == 1 else sp.Max(*kept, evaluate=False)
