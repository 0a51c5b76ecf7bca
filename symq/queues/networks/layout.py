"""What a user says of a network's nodes and routing, read and checked."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symq.chains.validation import ROUNDING
from symq.derivation import Domain, Scope
from symq.distributions import Distribution
from symq.distributions.text import read_distribution_or_value
from symq.errors import LimitError, ModelError, NoClosedFormError, ParseError
from symq.kernel.rational.functions import factored
from symq.kernel.signs.decider import decide
from symq.queues.numbering import first_number

MOST_NODES = 200
_INFINITE = ("inf", "infinity", "oo", "∞", "delay")
_METHODS = {
    "convolution": "convolution",
    "buzen": "convolution",
    "mva": "mva",
    "meanvalueanalysis": "mva",
}


class Layout:
    """`routing[i][j]` is the probability of a move from i to j, and `exits[i]` of leaving.

    Given `visits` in place of routing, each move is to a node drawn in proportion to them: the
    product form is the same for any routing with those visit ratios. `whose` names a class.
    """

    def __init__(
        self,
        service: Any,
        routing: Any,
        servers: Any,
        names: Any,
        closed: bool,
        visits: Any = None,
        scope: Scope | None = None,
        whose: str = "",
    ) -> None:
        self.scope, self.closed, self._whose = scope or Scope(), closed, whose
        rates = listed(service, "service")
        if not rates:
            raise ModelError("service is empty: give a rate for each node")
        if len(rates) > MOST_NODES:
            raise LimitError(f"a network has at most {MOST_NODES} nodes, not {len(rates):,}")
        self.nodes = range(len(rates))
        self.names: list[str] = []
        if names is not None:
            self.names = _names(self.per_node(names, "names"))
        counts = [1] * len(rates) if servers is None else self.per_node(servers, "servers")
        self.servers = [self._servers(each, i) for i, each in enumerate(counts)]
        self.service = [self.rate(e, "the service rate", i) for i, e in enumerate(rates)]
        self.first = first_number([each] for each in self.service)
        if visits is not None and routing is not None:
            raise ModelError("give routing or visits, not both")
        self.visits = None if visits is None else self._visits(visits)
        if self.visits is None:
            self.routing = [self._row(row, i, closed) for i, row in enumerate(self._rows(routing))]
        else:
            total = sp.Add(*self.visits)
            going_on = 1 if closed else 1 - 1 / total
            self.routing = [[factored(going_on * each / total) for each in self.visits]] * len(
                rates
            )
        self.exits = [factored(1 - sp.Add(*row)) for row in self.routing]
        self.following = [[j for j in self.nodes if row[j] != 0] for row in self.routing]

    def number(self, node: int) -> int:
        """The subscript of a node in a working, which follows those of the user's rates."""
        return node + self.first

    def label(self, letter: str, node: int) -> str:
        """The LaTeX for a quantity of a node. The only node needs no subscript."""
        return f"{letter}_{{{self.number(node)}}}" if self.nodes[1:] else letter

    def title(self, node: int) -> str:
        """A node as a working calls it."""
        if not (self.nodes[1:] or self.names):
            return "the node"
        return f"node {self.number(node)}" + (f" ({self.names[node]})" if self.names else "")

    def name(self, node: int) -> str:
        return f"node {node} ({self.names[node]})" if self.names else f"node {node}"

    def index(self, node: Any) -> int:
        if isinstance(node, str) and node in self.names:
            return self.names.index(node)
        if isinstance(node, str) and node.isascii() and node.isdigit() and len(node) < 9:
            node = int(node)
        if isinstance(node, numbers.Integral) and not isinstance(node, bool) and node in self.nodes:
            return int(node)
        named = f", or named {', '.join(self.names)}" if self.names else ""
        raise ModelError(
            f"there is no node {node!r}: the nodes are numbered 0 to {self.nodes[-1]}{named}"
        )

    def per_node(self, given: Any, what: str) -> list[Any]:
        """A list with an entry for each node."""
        found, count = listed(given, what), len(self.nodes)
        if len(found) != count:
            fault = (
                f"{self.name(len(found))} has none"
                if len(found) < count
                else f"node {count} has no service rate"
            )
            entries = f"{len(found)} {'entry' if len(found) == 1 else 'entries'}"
            raise ModelError(f"{what} has {entries}, but service has {count}: {fault}")
        return found

    def rate(self, given: Any, what: str, node: int, domain: Domain = Domain.POSITIVE) -> sp.Expr:
        """A rate, which may be given as an exponential distribution."""
        what = f"{what} of {self.name(node)}"
        if isinstance(given, str) and "(" in given:
            given = read_distribution_or_value(given)
        if not isinstance(given, Distribution):
            return self._read(given, what, domain)
        if given.exponential_rate is None:
            raise NoClosedFormError(
                f"{what} is given as {given.description}, but a network has a product form only "
                "with exponential times; JumpProcess can state the phases of a small one"
            )
        self.scope.include(given.scope)
        return self.scope.adopt(given.exponential_rate)

    def reach(self, starts: Iterable[int]) -> set[int]:
        """The nodes that a customer can come to from `starts`, with those."""
        found = set(starts)
        for node in (waiting := list(found)):
            new = [each for each in self.following[node] if each not in found]
            found.update(new)
            waiting += new
        return found

    @property
    def is_in_order(self) -> bool:
        """Whether the routing leads from each node to the next, and if closed back to the first."""
        count = len(self.nodes)
        onward = [[(i + 1) % count] if self.closed or i + 1 < count else [] for i in self.nodes]
        is_certain = all(each in (0, 1) for row in self.routing for each in row)
        return self.visits is None and is_certain and self.following == onward

    def is_on_cycle(self, node: int) -> bool:
        return node in self.reach(self.following[node])

    def busy(self, node: int, jobs: sp.Expr) -> sp.Expr:
        """The servers at work."""
        return jobs if self.servers[node] is sp.oo else sp.Min(jobs, self.servers[node])

    def _visits(self, given: Any) -> list[sp.Expr]:
        found = [
            self._read(
                each, f"the visit ratio of {self.name(node)}{self._whose}", Domain.NONNEGATIVE
            )
            for node, each in enumerate(self.per_node(given, f"visits{self._whose}"))
        ]
        if not any(found):
            raise ModelError(f"every visit ratio{self._whose} is 0")
        if not (self.closed or self._whose):
            self.scope.constrain(sp.Add(*found) >= 1, "every customer visits some node")
        return found

    def _read(self, given: Any, what: str, domain: Domain) -> sp.Expr:
        try:
            return self.scope.read(given, what, domain)
        except ParseError as error:
            raise ParseError(f"{what}: {error.message}", error.text, error.position) from None

    def _servers(self, given: Any, node: int) -> sp.Expr:
        is_infinite = given.strip().lower() in _INFINITE if isinstance(given, str) else False
        if is_infinite or given is sp.oo or (isinstance(given, float) and given == float("inf")):
            return sp.oo
        return self._read(given, f"the number of servers of {self.name(node)}", Domain.COUNT)

    def _rows(self, routing: Any) -> list[list[Any]]:
        if routing is not None and not isinstance(routing, Mapping):
            table = routing.tolist() if isinstance(routing, sp.MatrixBase) else routing
            return [
                self.per_node(row, f"the routing row of {self.name(i)}")
                for i, row in enumerate(self.per_node(table, "routing"))
            ]
        rows: list[list[Any]] = [[0] * len(self.nodes) for _ in self.nodes]
        for key, value in (routing or {}).items():
            if isinstance(value, Mapping):
                for target, probability in value.items():
                    rows[self.index(key)][self.index(target)] = probability
            elif isinstance(key, tuple) and len(key) == 2:
                rows[self.index(key[0])][self.index(key[1])] = value
            else:
                raise ModelError(f"a key of routing is a pair (from, to), not {key!r}")
        return rows

    def _row(self, given: list[Any], node: int, closed: bool) -> list[sp.Expr]:
        def probability(value: Any, target: int) -> sp.Expr:
            if type(value) is int and value == 0:
                return sp.S.Zero
            what = f"the routing probability from {self.name(node)} to {self.name(target)}"
            found = self._read(value, what, Domain.NONNEGATIVE)
            return found if factored(found) != 0 else sp.S.Zero

        row = [probability(each, j) for j, each in enumerate(given)]
        total, what = factored(sp.Add(*row)), f"the routing row of {self.name(node)}{self._whose}"
        rounded = any(
            isinstance(e, numbers.Real) and not isinstance(e, numbers.Rational) for e in given
        )
        if rounded and total.is_Rational and abs(total - 1) <= ROUNDING:
            return [each / total for each in row]
        shown = f"{float(total):.12g}" if rounded and total.is_Rational else sp.expand(total)
        if decide(total <= 1, self.scope.given) is False:
            raise ModelError(f"{what} sums to {shown}, which is above 1")
        is_unused = self._whose and total == 0  # A class need not visit every node.
        if closed and total != 1 and not is_unused:
            fix = (
                "no customer leaves a closed network"
                if total.is_number
                else "write one entry as 1 minus the others"
            )
            raise ModelError(f"{what} sums to {shown}, not 1: {fix}")
        self.scope.constrain(sp.expand(total) <= 1, f"{what} sums to at most 1")
        return row


def is_list(given: Any) -> bool:
    """Whether `given` is a list, a tuple, an array or a matrix."""
    is_other = isinstance(given, str | bytes | Mapping | set | frozenset)
    return not is_other and hasattr(given, "__len__") and getattr(given, "ndim", 1) != 0


def listed(given: Any, what: str) -> list[Any]:
    if not is_list(given):
        raise ModelError(f"{what} must be a list with an entry for each node, not {given!r}")
    return list(given)


def _names(given: list[Any]) -> list[str]:
    for node, name in enumerate(given):
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise ModelError(f"the name of node {node} must be one line of text, not {name!r}")
        if name in given[:node]:
            raise ModelError(f"nodes {given.index(name)} and {node} are both named {name!r}")
    return given


def read_method(given: Any) -> str:
    """The way to solve a closed network: "convolution" or "mva"."""
    method = _METHODS.get("".join(filter(str.isalpha, str(given).lower())))
    if method is None:
        raise ModelError(f'method must be "convolution" or "mva", not {given!r}')
    return method
