"""What open and closed networks with several classes share."""

from functools import cached_property
from typing import Any, ClassVar

import sympy as sp

from symq.chains.wording import listed
from symq.derivation import Derivation, Point, Working, derived
from symq.derivation.equations import together
from symq.distributions import Distribution
from symq.distributions.standard import joined
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, ShortName, equation
from symq.oracle.multiclass import NumericClasses
from symq.oracle.networks import NumericNetwork
from symq.queues.networks import wording
from symq.queues.networks.base import floats, parameters_at
from symq.queues.networks.classes.layout import DELAY, FCFS, LAST_FIRST, SHARING, ClassLayout
from symq.queues.networks.classes.parts import Part
from symq.queues.networks.flows import ANY_NODE, define_all, indexed
from symq.tidy import tidy

_IN_WORDS = {
    FCFS: "FCFS",
    SHARING: "by processor sharing",
    LAST_FIRST: "preemptive LCFS",
    DELAY: "by infinitely many servers",
}
_MOST_TIDIED = 150


class Classes(Part):
    """A whole network, which is the part with all classes at all nodes."""

    is_closed: ClassVar[bool]

    def __init__(self, layout: ClassLayout) -> None:
        self.layout = layout
        super().__init__(self, None, None)
        self._parts: dict[tuple[int | None, int | None], Part] = {(None, None): self}
        self._solved: dict[Any, NumericClasses] = {}

    @cached_property
    def visits(self) -> list[list[Quantity]]:
        """The symbols for the visit ratios, by class and node."""
        return self._for_each_pair(Quantity, "v")

    @cached_property
    def demands(self) -> list[list[Quantity]]:
        """The symbols for the demands, by class and node."""
        return self._for_each_pair(ShortName, "D")

    def _for_each_pair(self, kind: type[Quantity], letter: str) -> list[list[Quantity]]:
        return [
            [kind(self.layout.label(letter, r, i), nonnegative=True) for i in self.places]
            for r in self.classes
        ]

    def __repr__(self) -> str:
        kind = "a closed" if self.is_closed else "an open"
        return f"<{kind} network of {len(self.places)} nodes, with {len(self.classes)} classes>"

    def part(self, job: int | None, place: int | None) -> Part:
        """One class at one node; None stands for all of them."""
        if (job, place) not in self._parts:
            self._parts[job, place] = Part(self, job, place)
        return self._parts[job, place]

    def usual_questions(self) -> list[str]:
        """As the command line takes them, for each class."""
        time = "cycle_time.mean" if self.is_closed else "sojourn.mean"
        found = [f"job_class({r}).{each}" for r in self.classes for each in ("throughput", time)]
        found += [
            f"job_class({r}).node({i}).number.mean" for r in self.classes for i in self.places
        ]
        return ["stability", *found, *(f"node({i}).utilization" for i in self.places)]

    def describe(self) -> str:
        """The sentence that states the model at the top of a working."""
        layout = self.layout
        kinds: dict[str, list[int]] = {}
        for node, (kind, count) in enumerate(zip(layout.disciplines, layout.servers, strict=True)):
            words = _IN_WORDS[kind] + f" with {count} servers" * (count not in (1, sp.oo))
            kinds.setdefault(words, []).append(node)
        nodes = [f"{kind} at {wording.nodes(layout.places, at)}" for kind, at in kinds.items()]
        times = [
            prose("{}{}", listed(row), layout.of_class(r, "for"))
            for r, row in enumerate(layout.times)
        ]
        routes = [wording.routing(each) for each in layout.routes]
        if any(each != routes[0] for each in routes):
            whose = (f"a customer of class {layout.number(r)}" for r in self.classes)
            routes = list(map(wording.routing, layout.routes, whose))
        else:
            del routes[1:]
        return prose(
            "{} Service is {}. The mean service times{} are {}." + " {}" * len(routes),
            *(self._who(), joined(nodes, last=", and "), " at the nodes" * (len(self.places) > 1)),
            joined(times, last=", and "),
            *routes,
        )

    @derived
    def defined_demands(self) -> Derivation:
        """The visits and the demand of each class at each node."""
        layout, work = self.layout, Working("Demands", self.scope)
        for r, route in enumerate(layout.routes):
            number = layout.number(r)
            if route.visits is None:
                name = indexed("v", f"{number},i" if self.classes[1:] else "i")
                meaning = prose(
                    "Let {} be the mean number of visits by a customer{} to node {}{}.",
                    *(name, layout.of_class(r), ANY_NODE, " in a cycle" * self.is_closed),
                )
                self._solve_visits(work, r, meaning)
            else:
                given = [equation(*pair) for pair in zip(self.visits[r], route.visits, strict=True)]
                reason = f"The visit ratios{layout.of_class(r)} are"
                work.state(together(given), reason, Kind.DEFINITION, level=Level.DETAIL)
        forms = {
            self.demands[r][i]: self.visits[r][i] * layout.times[r][i]
            for r in self.classes
            for i in self.places
        }
        whose = prose("{} of class {}", indexed("D", "r,i"), sp.Symbol("r"))
        meaning = prose(
            "The demand {} at node {} is the mean number of visits times the mean service time",
            *(whose if self.classes[1:] else indexed("D"), ANY_NODE),
        )
        return define_all(work, forms, meaning).done()

    @cached_property
    def symbolic_demands(self) -> list[Quantity]:
        """The demands that are not numbers, which stay as names in a long formula."""
        facts = self.defined_demands().facts
        return [each for row in self.demands for each in row if not facts.unfold(each).is_number]

    def begin(self, title: str) -> Working:
        """A working that knows the demands."""
        work = Working(title, self.scope)
        work.include(self.defined_demands())
        return work

    def finish(self, work: Working) -> Derivation:
        """The result, once the last step is written in the demands or in the parameters."""
        kept = self.symbolic_demands
        named, plain = work.facts.unfold(work.right, kept), work.facts.unfold(work.right)
        if named.is_Atom or named.count_ops() > _MOST_TIDIED:
            return work.algebra(named, "").done()
        forms = (tidy(each, work.given) for each in (plain, named))
        return work.algebra(min(forms, key=sp.count_ops), "").done()

    def numerical(self, point: Point) -> NumericClasses:
        """The network with numbers for its parameters."""
        key = parameters_at(point, self.scope)
        if key not in self._solved:
            layout = self.layout
            self._solved[key] = NumericClasses(
                [self._numeric_visits(r, point) for r in self.classes],
                [floats(row, point) for row in layout.times],
                floats(layout.servers, point),
                **self._numeric_customers(point),
            )
        return self._solved[key]

    def _numeric_visits(self, job: int, point: Point) -> list[float]:
        route = self.layout.routes[job]
        if route.visits is not None:
            return floats(route.visits, point)
        ones, routing = [1.0] * len(self.places), [floats(row, point) for row in route.routing]
        entries = floats(self._entries(job), point)
        return list(NumericNetwork(ones, ones, routing, entries, int(self.is_closed)).visits)

    def _entries(self, job: int) -> list[sp.Expr]:
        """The rates at which a class comes from outside to each node."""
        return []

    def _who(self) -> str:
        raise NotImplementedError

    def _solve_visits(self, work: Working, job: int, meaning: str) -> None:
        raise NotImplementedError

    def _numeric_customers(self, point: Point) -> dict[str, Any]:
        raise NotImplementedError

    def number_of(self, part: Part) -> Distribution:
        """The number of customers in a part of the network."""
        raise NotImplementedError

    def throughput_of(self, part: Part) -> Derivation:
        """For one class in the whole network."""
        raise NotImplementedError

    def steady_state(self) -> Derivation:
        """The condition for a steady state."""
        raise NotImplementedError
