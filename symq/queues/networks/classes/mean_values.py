"""Mean-value analysis with several classes: the means at a population from those below it."""

from itertools import product
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working, derived
from symq.derivation.equations import together
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rational.functions import factored
from symq.queues import measures
from symq.queues.networks.flows import ANY_NODE, indexed
from symq.theorems import multiclass, networks

if TYPE_CHECKING:
    from symq.queues.networks.classes.closed import ClosedClasses

Vector = tuple[int, ...]


class MeanValues:
    """For a network in which each node has one server or no queue."""

    def __init__(self, network: "ClosedClasses") -> None:
        self.network = network
        self.top = tuple(map(int, network.populations))
        self.flows: dict[tuple[Vector, int], sp.Expr] = {}
        self.numbers: dict[tuple[Vector, int], list[Quantity]] = {}
        """By population and class, the mean number at each node."""

    @derived
    def solved(self) -> Derivation:
        work = self.network.begin("Mean-value analysis")
        for vector in sorted(product(*(range(each + 1) for each in self.top)), key=sum):
            for job in (each for each, count in enumerate(vector) if count):
                self._add_class(work, vector, job)
        return work.done()

    def _add_class(self, work: Working, vector: Vector, job: int) -> None:
        network, shown = self.network, ", ".join(map(str, vector))
        fewer = tuple(count - (r == job) for r, count in enumerate(vector))
        others = [self.numbers[fewer, r] for r, count in enumerate(fewer) if count]
        found = [sp.Add(*(each[i] for each in others)) for i in network.places]
        times, numbers = (
            [Quantity(f"{letter}_{{{job},{i}}}({shown})") for i in network.places]
            for letter in "RL"
        )
        flow = Quantity(f"X_{{{job}}}({shown})")
        reason = prose(
            "With the population ({}), an arrival of class {} sees the network with ({}), so",
            *(shown, job, ", ".join(map(str, fewer))),
        )
        if not self.flows:
            reason = prose(
                "For a given population, let {} be the time of class {} at node {} in a cycle, {} "
                "its mean number there, and {} its throughput. By the arrival theorem, an arrival "
                "sees the network with one customer of its own class fewer. With the population "
                "({}) it finds nobody, so",
                *(indexed("R", "r,i"), sp.Symbol("r"), ANY_NODE, indexed("L", "r,i")),
                *(indexed("X", "r"), shown),
            )
        nodes = zip(network.demands[job], network.layout.servers, found, strict=True)
        work.apply(multiclass.residence_times(times, list(nodes)), reason=reason)
        self._evaluate(work, times, "that is,")
        # Little's law at the nodes is written out for the first population only.
        level = Level.DETAIL if self.flows else Level.USUAL
        measures.throughput(work, flow, sp.S(vector[job]), sp.Add(*times))
        work.apply(networks.little_at_nodes(numbers, flow, times), reason="and", level=level)
        self._evaluate(
            work, [flow, *numbers], "and with Little's law at each node," if self.flows else "so"
        )
        self.flows[vector, job], self.numbers[vector, job] = flow, numbers

    def _evaluate(self, work: Working, names: list[Quantity], reason: str) -> None:
        kept = self.network.symbolic_demands
        values = [equation(each, factored(work.facts.unfold(each, kept))) for each in names]
        work.state(together(values), reason, Kind.ALGEBRA)
