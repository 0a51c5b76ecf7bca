"""The normalising constants of a closed network, by convolving the weights of its nodes."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symq.algebra.recursions import worked_out
from symq.derivation import Derivation, Working, derived
from symq.derivation.equations import together
from symq.kernel import Kind, prose
from symq.kernel.cases.branches import gathered, settle, table
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.ratio import Ratio
from symq.kernel.rules.convolution import Convolved
from symq.queues.networks import wording
from symq.tidy import tidy

if TYPE_CHECKING:
    from symq.queues.networks.closed import ClosedNetwork


_MOST_JOBS_SHOWN = 8
_MOST_TERMS_SHOWN = 40


class Convolution:
    """G(n) is the sum, over the ways to place n customers, of the product of the nodes' weights."""

    def __init__(self, network: "ClosedNetwork") -> None:
        self.network, self.scope = network, network.scope
        self.n = network.scope.variable("n")
        self.k = fresh_index(*network.scope.symbols.values(), self.n, letters="kjimlh")
        self.weights = [
            Quantity(f"f_{{{network.layout.number(i)}}}(#1)") for i in network.layout.nodes
        ]
        self.whole = Quantity("G(#1)")
        self._parts: dict[Quantity, tuple[int, ...]] = {self.whole: tuple(network.layout.nodes)}

    @property
    def is_shown(self) -> bool:
        """Whether the values are few and short enough to list."""
        return False

    def _weight(self, node: int) -> sp.Expr:
        n, demand, servers = self.n, self.network.demands[node], self.network.servers[node]
        if servers == 1:
            return demand**n
        free = demand**n / sp.factorial(n)
        if servers is sp.oo:
            return free
        full = (
            servers**servers / sp.factorial(servers) * sp.Pow(demand / servers, n, evaluate=False)
        )
        return sp.Piecewise((free, n < servers), (full, True))

    @derived
    def defined(self) -> Derivation:
        work = Working("Weights", self.scope)
        work.include(self.network.defined_demands())
        weights = [equation(f(self.n), self._weight(i)) for i, f in enumerate(self.weights)]
        reason = prose(
            "By the Gordon-Newell theorem, the probability of a state is proportional to a product "
            "with one factor for each node. With {} customers at the node, these factors are",
            self.n,
        )
        return work.state(together(weights), reason, Kind.DEFINITION).done()

    def begin(self, title: str) -> Working:
        work = Working(title, self.scope)
        work.include(self.constants())
        return work

    @derived
    def constants(self) -> Derivation:
        """The working that gives G."""
        return self._convolve("Normalising constants", self.whole)

    def without(self, work: Working, node: int) -> Quantity:
        """Build on the constants of the network without one node, and get their family."""
        if len(self.weights) == 2:
            return self.weights[1 - node]
        family, steps = self._without(node)
        work.include(steps)
        return family

    @derived
    def _without(self, node: int) -> tuple[Quantity, Derivation]:
        number = self.network.layout.number(node)
        rest = tuple(each for each in self.network.layout.nodes if each != node)
        family = self._partial(rest)
        return family, self._convolve(f"The network without node {number}", family)

    def _convolve(self, title: str, family: Quantity) -> Derivation:
        work, n, k, nodes = Working(title, self.scope), self.n, self.k, self._parts[family]
        work.include(self.defined())
        if not nodes:
            nothing = sp.Piecewise((1, sp.Eq(n, 0)), (0, True))
            return work.define(
                family(n), nothing, "With no node there is no place for a customer."
            ).done()
        if len(nodes) == 1:
            work.define(
                family(n),
                self.weights[nodes[0]](n),
                prose(
                    "For {} alone, the sum of products is just", self.network.layout.title(nodes[0])
                ),
            )
        before, layout = self.weights[nodes[0]], self.network.layout
        for count, node in enumerate(nodes[1:], 2):
            own = family if count == len(nodes) else self._partial(nodes[:count])
            summed = sp.Sum(self.weights[node](k) * before(n - k), (k, 0, n))
            places = wording.nodes(layout, nodes[:count])
            if count == 2 and family is self.whole:
                opening = "Let {} be the sum of these products over the ways to place"
            else:
                opening = "In the same way, let {} be the sum for"
            template = opening + " {} customers at {}. With {} of them at {},"
            name = prose("the normalising constant {}", own(n)) if own is self.whole else own(n)
            reason = prose(template, name, n, places, k, layout.title(node))
            work.define(own(n), summed, reason)
            self._work_out_stage(work, own, before, node)
            before = own
        return work.done()

    @derived
    def _partial(self, nodes: tuple[int, ...]) -> Quantity:
        run = len(nodes) > 3 and nodes == tuple(range(nodes[0], nodes[-1] + 1))
        numbers = [self.network.layout.number(each) for each in nodes]
        label = f"{numbers[0]}..{numbers[-1]}" if run else ",".join(map(str, numbers))
        family = Quantity(f"g_{{{label}}}(#1)")
        self._parts[family] = nodes
        return family

    def _work_out_stage(self, work: Working, family: Quantity, before: Quantity, node: int) -> None:
        """Work out the constants of a `family`, which adds a `node` to the one `before`."""
        raise NotImplementedError

    def finish(self, work: Working, reason: str = "Substitute.") -> Working:
        """Work out the last right side."""
        raise NotImplementedError


class InNumbers(Convolution):
    """For a population that is a number. The work grows with nodes times population."""

    def __init__(self, network: "ClosedNetwork") -> None:
        super().__init__(network)
        self.top, self.exact = int(network.population), network.exact

    @cached_property
    def is_shown(self) -> bool:
        if self.top > _MOST_JOBS_SHOWN or len(self.weights) > _MOST_JOBS_SHOWN:
            return False
        row = self._row(self._parts[self.whole])
        return sum(len(each.top) for each in row) <= _MOST_TERMS_SHOWN

    def _terms(self, family: Quantity) -> Sequence[Ratio] | None:
        if family in self.weights:
            return self._row((self.weights.index(family),))
        return self._row(self._parts[family]) if family in self._parts else None

    @derived
    def _row(self, nodes: tuple[int, ...]) -> Sequence[Ratio]:
        exact, servers = self.exact, self.network.servers
        # Delay nodes together are one delay node; so are those with a server for every customer.
        roomy = [each for each in nodes if servers[each] >= self.top]
        delay, row = (
            sum((exact.demands[each] for each in roomy), exact.field.zero),
            [exact.field.one],
        )
        for jobs in range(1, self.top + 1):
            row.append(row[-1] * delay / jobs)
        for node in nodes:
            if node not in roomy:
                row = self._with_node(row, exact.demands[node], int(servers[node]))
        return row

    def _with_node(self, row: list[Ratio], demand: Ratio, servers: int) -> list[Ratio]:
        """From `servers` on the weights are geometric, so that part of the sum is a recurrence."""
        weights, ratio = [self.exact.field.one], demand / servers
        for jobs in range(1, servers):
            weights.append(weights[-1] * demand / jobs)
        found, far = [], self.exact.field.zero
        for jobs in range(self.top + 1):
            if jobs >= servers - 1:
                far = far * ratio + weights[-1] * row[jobs - servers + 1]
            near = (weights[k] * row[jobs - k] for k in range(min(jobs + 1, servers - 1)))
            found.append(self.exact.bounded(sum(near, far)))
        return found

    @property
    def _rule(self) -> Convolved:
        parts = self._parts.items()
        factors = {key: tuple(self.weights[i](self.n) for i in nodes) for key, nodes in parts}
        return Convolved(factors, self.top)

    def _work_out_stage(self, work: Working, family: Quantity, before: Quantity, node: int) -> None:
        if not self.is_shown:
            return
        n, reason = self.n, "which gives"
        if self.network.servers[node] == 1 and self.top > 2:
            recursion = equation(family(n), before(n) + self.network.demands[node] * family(n - 1))
            reason = prose(
                "Splitting off the term {} leaves {}, which gives", equation(self.k, 0), recursion
            )
        values = [self.exact.expanded(each) for each in self._row(self._parts[family])]
        members = [family.name.replace("#1", str(each)) for each in range(self.top + 1)]
        members[1:-1] = members[1:-1] if self.top < 3 else [r"\dots"]
        rule = Convolved(self._rule.factors, self.top, family)
        work.deduce(Quantity(f"({', '.join(members)})"), sp.Matrix([values]), reason, rule)

    def finish(self, work: Working, reason: str = "Substitute.") -> Working:
        def value(at: dict[sp.Basic, sp.Expr]) -> sp.Expr:
            found = worked_out(work.right, self.exact.field, self._terms, work.facts, at)
            return self.exact.shown(work, found)

        left = work.left
        if isinstance(left, Member) and left.arguments == (self.n,):
            rows = [value({self.n: sp.Integer(k)}) for k in range(self.top + 2)]
            while len(rows) > 1 and rows[-2] == 0:
                rows.pop()
            return work.algebra(table(self.n, 0, rows), "Hence", self._rule)
        work.algebra(value({}), reason, self._rule)
        return self.exact.in_parameters(work)


class InSymbols(Convolution):
    """For a population or number of servers that is a symbol: sums are closed if they can be."""

    def _work_out_stage(self, work: Working, family: Quantity, before: Quantity, node: int) -> None:
        self._close(work)

    def finish(self, work: Working, reason: str = "Substitute.") -> Working:
        # The constants are written out where they are short: without cases, or for two servers.
        has_cases = work.facts.open(self.whole(self.n)).has(sp.Sum, sp.Piecewise)
        is_pair = self.network.servers == [1, 1] and not isinstance(work.left, Member)
        if is_pair or work.right.has(sp.Sum) or not has_cases:
            return self._close(work, reason)
        alone = [family for family, nodes in self._parts.items() if len(nodes) == 1]
        opened = work.facts.open(work.facts.open(work.opened(), alone), self.weights)
        return work.algebra(opened, reason)

    def _close(self, work: Working, reason: str = "Substitute.") -> Working:
        families = [*self.weights, *self._parts]
        opened = work.facts.open(work.facts.open(work.opened(), families), self.weights)
        values = {each: work.facts.unfold(each) for each in self.network.demands}
        # Equal demands cancel in a sum, so they are written out, as numbers are.
        is_tied = len({*values.values()}) < len(values)
        opened = opened.xreplace({key: e for key, e in values.items() if e.is_number or is_tied})
        opened = sp.powsimp(opened, deep=True, combine="exp") if is_tied else opened
        work.algebra(gathered(settle(opened, work.known), work.known), reason)
        has_sums = work.right.has(sp.Sum)
        if work.right.is_Piecewise and not has_sums:
            # A ratio of two constants reads best as it stands.
            return work.rework(
                sp.Piecewise(*((sp.powsimp(e), when) for e, when in work.right.args))
            )
        work.sum_up()
        # Without the forms of the demands, so that a demand and its rate are not mixed.
        tidied = tidy(work.opened(), (*work.given, work.case))
        return work.algebra(tidied, "Simplify.") if has_sums else work.rework(tidied)
