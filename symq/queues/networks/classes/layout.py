"""What a user says of a network with several classes, read and checked. Class comes before node."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symq.derivation import Domain, Scope
from symq.distributions import Distribution
from symq.distributions.text import read_distribution_or_value
from symq.errors import LimitError, ModelError
from symq.kernel import prove_equal
from symq.queues.networks.layout import Layout, is_list, listed
from symq.queues.numbering import first_number

MOST_CLASSES = 50
FCFS, SHARING, LAST_FIRST, DELAY = "FCFS", "PS", "LCFS-PR", "delay"
_DISCIPLINES = {
    **dict.fromkeys(("fcfs", "fifo"), FCFS),
    **dict.fromkeys(("ps", "processorsharing"), SHARING),
    "lcfspr": LAST_FIRST,
    **dict.fromkeys(("delay", "is", "inf"), DELAY),
}


def has_classes(service: Any) -> bool:
    """Whether `service` has a list of rates for each class.

    >>> has_classes([[1, 2], [3, 4]]), has_classes([1, 2])
    (True, False)
    """
    rows = (
        service.tolist()
        if isinstance(service, sp.MatrixBase) and min(service.shape) > 1
        else service
    )
    return is_list(rows) and any(map(is_list, rows))


class ClassLayout:
    """`times[r][i]` is the mean service time of class r at node i.

    `routes[r]` holds the routing of class r, or its visit ratios. Without `external` arrivals the
    network is closed.
    """

    def __init__(
        self,
        service: Any,
        routing: Any,
        visits: Any,
        servers: Any,
        names: Any,
        discipline: Any,
        external: Any = None,
    ) -> None:
        closed = external is None
        rows = [listed(each, "the service of each class") for each in _rows(service, "service")]
        if len(rows) > MOST_CLASSES:
            raise LimitError(f"a network has at most {MOST_CLASSES} classes, not {len(rows):,}")
        self.scope, self.classes, count = Scope(), range(len(rows)), len(rows[0])
        if routing is None and visits is None:
            visits = [[1] * count] * len(rows)
        is_shared = isinstance(routing, Mapping) or (
            is_list(routing) and not _is_of_tables(routing)
        )
        routings = (
            [routing] * len(rows)
            if routing is None or is_shared
            else self.per_class(routing, "routing")
        )
        ratios = [None] * len(rows) if visits is None else self.per_class(visits, "visits")
        self.routes = [
            Layout([1] * count, own, servers, names, closed, ratio, self.scope, f" for class {r}")
            for r, (own, ratio) in enumerate(zip(routings, ratios, strict=True))
        ]
        self._external = [] if closed else self.per_class(external, "external")
        self.places = self.routes[0]
        self.nodes = self.places.nodes
        self._memoryless: dict[tuple[int, int], bool] = {}
        self.times = [
            [
                self._time(each, r, i)
                for i, each in enumerate(self.places.per_node(row, f"the service of class {r}"))
            ]
            for r, row in enumerate(rows)
        ]
        self.servers = list(self.places.servers)
        self.count_as(self.times)
        self.count_as(zip(*self.times, strict=True))
        one_for_all = discipline is None or isinstance(discipline, str)
        asked = (
            [discipline] * count if one_for_all else self.places.per_node(discipline, "discipline")
        )
        self.disciplines = [self._discipline(each, i) for i, each in enumerate(asked)]

    def count_as(self, parameters: Iterable[Iterable[sp.Expr]]) -> None:
        """Number the classes and the nodes from 1 if these, of each in turn, are so numbered."""
        first = max(self.places.first, first_number(parameters))
        for route in self.routes:
            route.first = first

    def number(self, job_class: int) -> int:
        """The subscript of a class in a working."""
        return job_class + self.places.first

    def of_class(self, job_class: int, word: str = "of") -> str:
        """The words that say which class is meant, after a space. The only class needs none."""
        return f" {word} class {self.number(job_class)}" if self.classes[1:] else ""

    def label(self, letter: str, job_class: int | None, node: int | None) -> str:
        """The LaTeX for a quantity of a class at a node. None stands for all."""
        if not self.classes[1:]:
            return letter if node is None else f"{letter}_{{{self.places.number(node)}}}"
        if node is None:
            return letter if job_class is None else f"{letter}_{{{self.number(job_class)}}}"
        whose = r"\cdot" if job_class is None else self.number(job_class)
        return f"{letter}_{{{whose},{self.places.number(node)}}}"

    def per_class(self, given: Any, what: str) -> list[Any]:
        found = _rows(given, what)
        if len(found) != len(self.classes):
            raise ModelError(
                f"{what} has {len(found)} entries, but there are {len(self.classes)} classes"
            )
        return found

    def class_index(self, given: Any) -> int:
        if (
            isinstance(given, numbers.Integral)
            and not isinstance(given, bool)
            and given in self.classes
        ):
            return int(given)
        raise ModelError(f"there is no class {given!r}: the classes are 0 to {self.classes[-1]}")

    def is_visited(self, job_class: int, node: int) -> bool:
        route = self.routes[job_class]
        if route.visits is not None:
            return bool(route.visits[node] != 0)
        if any(row[node] != 0 for row in route.routing):
            return True
        rates = None if route.closed else self._external[job_class]
        return rates is not None and (
            list(rates)[node : node + 1] != [0] if is_list(rates) else node == 0
        )

    def _time(self, given: Any, job_class: int, node: int) -> sp.Expr:
        """The mean of a service time that is given as a rate or as a distribution."""
        what = f"the service rate of class {job_class} at {self.places.name(node)}"
        given = given if given is None else read_distribution_or_value(given)
        is_blank = given is None or (isinstance(given, numbers.Real) and given == 0)
        if is_blank and not self.is_visited(job_class, node):
            return sp.S.Zero
        if not isinstance(given, Distribution):
            return 1 / self.scope.read(given, what, Domain.POSITIVE)
        self._memoryless[job_class, node] = given.exponential_rate is not None
        mean = given.mean()
        if mean.value.has(sp.oo):
            raise ModelError(
                f"{given.description} may have an infinite mean, so it cannot be {what}"
            )
        return self.scope.read(mean.value, what, Domain.POSITIVE)

    def _discipline(self, given: Any, node: int) -> str:
        name = self.places.name(node)
        visitors = [r for r in self.classes if self.is_visited(r, node)]
        times = [self.times[r][node] for r in visitors]
        is_alike = all(prove_equal(each, times[0]) for each in times[1:])
        is_exponential = all(self._memoryless.get((r, node), True) for r in visitors)
        kind = _DISCIPLINES.get("".join(filter(str.isalpha, str(given).lower())))
        if given is not None and kind is None:
            raise ModelError(
                f"the discipline of {name} must be FCFS, PS, LCFS-PR or delay for a product form, "
                f"not {given!r}"
            )
        if kind == DELAY and self.servers[node] not in (1, sp.oo):
            raise ModelError(
                f"{name} is a delay node, so it cannot have {self.servers[node]} servers"
            )
        if kind == DELAY or self.servers[node] is sp.oo:
            self.servers[node] = sp.oo
            return DELAY
        if kind == FCFS and not (is_alike and is_exponential):
            cause = (
                "its classes have different rates"
                if is_exponential
                else "service is not exponential"
            )
            raise ModelError(
                f"{name} is FCFS and {cause}, so the network has no product form: make it PS, or "
                "state a small one by rules with JumpProcess"
            )
        if kind == LAST_FIRST and self.servers[node] != 1:
            raise ModelError(f"{name} is LCFS-PR, which has a product form only with one server")
        return kind or (FCFS if is_alike and is_exponential else SHARING)


def _rows(given: Any, what: str) -> list[Any]:
    if not is_list(given):
        raise ModelError(f"{what} must be a list with an entry for each class, not {given!r}")
    return list(
        given.tolist() if isinstance(given, sp.MatrixBase) and min(given.shape) > 1 else given
    )


def _is_of_tables(routing: Any) -> bool:
    """Whether `routing` lists a table for each class, and is not one table for all."""
    first: Any = next(iter(routing), None)
    return isinstance(first, Mapping | sp.MatrixBase) or (
        is_list(first) and any(map(is_list, first))
    )
