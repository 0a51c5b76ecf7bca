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
from symq.queues.networks.flows import ANY_NODE, state_vectors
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
        layout = network.layout
        times, numbers = (
            [Quantity(f"{layout.label(letter, job, i)}({shown})") for i in network.places]
            for letter in "RL"
        )
        flow, number = Quantity(f"{layout.label('X', job, None)}({shown})"), layout.number(job)
        nodes = zip(network.demands[job], layout.servers, found, strict=True)
        reason = f"With the population ({shown}), for class {number},"
        work.apply(
            multiclass.residence_times(times, list(nodes)), reason=reason, level=Level.DETAIL
        )
        self._evaluate(work, times)
        measures.throughput(work, flow, sp.S(vector[job]), sp.Add(*times), level=Level.DETAIL)
        work.apply(networks.little_at_nodes(numbers, flow, times), level=Level.DETAIL)
        self._evaluate(work, [flow, *numbers])
        at_nodes = (Quantity(rf"\mathbf{{{letter}}}_{{{number}}}({shown})") for letter in "RL")
        parts = {next(at_nodes): times, flow: None, next(at_nodes): numbers}
        state_vectors(
            work, parts, reason if self.flows else prose("{} {}", self._recursion, reason)
        )
        self.flows[vector, job], self.numbers[vector, job] = flow, numbers

    def _evaluate(self, work: Working, names: list[Quantity]) -> None:
        kept = self.network.symbolic_demands
        values = [equation(each, factored(work.facts.unfold(each, kept))) for each in names]
        work.state(together(values), "that is,", Kind.ALGEBRA, level=Level.DETAIL)

    @property
    def _recursion(self) -> str:
        """The steps for every population and class, said once."""
        n, r = r"\mathbf{n}", sp.Symbol("r")
        time, number, flow = (Quantity(f"{e}({n})") for e in ("R_{r,i}", "L_{r,i}", "X_{r}"))
        demand, fewer = Quantity("D_{r,i}"), rf"{n} - \mathbf{{e}}_{{r}}"
        found = Quantity(rf"\sum_{{s}} L_{{s,i}}({fewer})")
        delays = (
            prose(", or {} at a delay node", demand) if sp.oo in self.network.layout.servers else ""
        )
        return prose(
            "For a population vector {}, let {} be the mean time of class {} at node {} in a "
            "cycle, {} its mean number there, and {} its throughput. By the arrival theorem, an "
            "arrival sees the population {}, with one customer of its own class fewer. So {}{}. By "
            "Little's law, {} and {}. We start from the empty network, and list the values at the "
            "nodes as vectors.",
            *(Quantity(n), time, r, ANY_NODE, number, flow, Quantity(fewer)),
            *(equation(time, demand * (1 + found)), delays),
            equation(flow, Quantity(rf"n_{{r}} / \sum_{{i}} {time.name}")),
            equation(number, flow * time),
        )
