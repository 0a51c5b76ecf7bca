"""A node of an open network answers as one queue with the node's total arrival rate."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Point, Working, derived
from symq.derivation.equations import simplified
from symq.distributions import Distribution
from symq.distributions.finite import tabulated
from symq.errors import ModelError, NoClosedFormError
from symq.kernel.expressions.quantities import Quantity, Restated
from symq.kernel.prose import prose, title_of
from symq.oracle.distribution import NumericDistribution
from symq.queues import measures
from symq.queues.markovian import MarkovianQueue
from symq.queues.networks.base import Node
from symq.queues.networks.isolated_node import FEW_SERVERS, SHORT_FOR_ANY_SERVERS, lone_queue
from symq.theorems import networks

if TYPE_CHECKING:
    from symq.queues.networks.open import OpenNetwork


class OpenNode(Node):
    parent: "OpenNetwork"

    @cached_property
    def alone(self) -> MarkovianQueue:
        """The queue that has this node's distribution."""
        if self.index not in self.parent.reached:
            raise ModelError(f"no customer ever reaches {self.notation}, so it is always empty")
        self.parent.steady()
        rate = self.parent.rate_through(self.index)
        return lone_queue(rate, self.service_rate, self.servers, self.scope)

    @cached_property
    def arrival(self) -> Distribution:  # type: ignore[override]
        """The interarrival time of the queue that stands for this node alone."""
        return self.alone.arrival

    @derived
    def opening(self, seen: bool = False) -> Derivation:
        """Why the node may be taken alone; with `seen`, also for what an arrival finds."""
        work = Working(f"{self.title.capitalize()} on its own", self.scope)
        network, flow = self.parent, self.parent.flows[self.index]
        work.include(network.solved_traffic())
        reason = (
            f"{self._arrivals(seen)}By Jackson's theorem, {self.title} behaves as an "
            f"{self.alone.notation} queue with arrival rate"
        )
        rate = networks.jackson_node(flow, {flow: network.rate_through(self.index)})
        work.apply(rate, Restated(flow.name), reason, conditions=network.conditions())
        return work.done()

    def _arrivals(self, seen: bool) -> str:
        if not seen:
            return ""
        if not self.parent.layout.is_on_cycle(self.index):
            is_fed = any(self.index in each for each in self.parent.layout.following)
            return f"No customer returns to {self.title}, so its arrivals are Poisson. " * is_fed
        return (
            f"The arrivals at {self.title} are not Poisson, but by {networks.arrival_theorem.name} "
            "they see its stationary distribution. "
        )

    def is_quotable(self, question: str) -> bool:
        """Whether the lone queue's formula in its load is short enough to quote."""
        is_few = self.servers is sp.oo or (self.servers <= FEW_SERVERS) is sp.true
        return self._is_reached and (is_few or question in SHORT_FOR_ANY_SERVERS)

    def quoted(self, title: str, question: str, left: sp.Expr, seen: bool = False) -> Derivation:
        """The lone queue's answer at this node's load."""
        lone, work = self.parent.lone, Working(title, self.scope)
        opening = prose("{}{}", self._arrivals(seen), lone.behaviour(self.index))
        return lone.answer(work, self.index, question, left, (opening, "So")).done()

    def after_opening(self, result: Derivation, seen: bool = False) -> Derivation:
        """A result of the lone queue as one of this node, under the network's conditions."""
        opening = self.opening(seen)
        own = [e for e in result.requirements if e not in self.alone.prob_empty().requirements]
        return replace(
            result,
            title=f"{result.title}, at {self.title}",
            steps=(*opening.steps, *result.steps),
            requirements=(*opening.requirements, *own),
        )

    def _distribution(self, name: str) -> Distribution:
        return _NodeDistribution(self, name, getattr(self.alone, name))

    def _derive_number(self) -> Distribution:
        return self._distribution("number") if self._is_reached else self._never("N", "the number")

    def _derive_queue_length(self) -> Distribution:
        return (
            self._distribution("queue_length")
            if self._is_reached
            else self._never("N_q", "the queue length")
        )

    def _derive_wait(self) -> Distribution:
        return self._distribution("wait")

    def _derive_sojourn(self) -> Distribution:
        return self._distribution("sojourn")

    def _derive_seen_by_arrival(self) -> Distribution:
        return self._distribution("seen_by_arrival")

    def _derive_busy_period(self) -> Distribution:
        if self.parent.layout.is_on_cycle(self.index):
            raise NoClosedFormError(
                f"customers can come back to {self.notation}, so its arrivals are not Poisson and "
                "its "
                "busy period has no exact form; its number, wait and sojourn do"
            )
        return self._distribution("busy_period")

    @property
    def _is_reached(self) -> bool:
        return self.index in self.parent.reached

    def _never(self, label: str, what: str) -> Distribution:
        self.parent.steady()
        description = f"{what} at {self.notation}, which no customer reaches"
        return tabulated({sp.S.Zero: sp.S.One}, self.scope, description).relabelled(label)

    def _derive_prob_empty(self) -> Derivation:
        if self.is_quotable("prob_empty"):
            return self.quoted(
                f"Probability that {self.title} is empty", "prob_empty", Quantity("p_{0}")
            )
        return (
            self.after_opening(self.alone.prob_empty()) if self._is_reached else self.number.pmf(0)
        )

    def _derive_prob_wait(self) -> Derivation:
        if self.is_quotable("prob_wait"):
            left = Quantity(r"P_{\text{wait}}")
            return self.quoted(
                f"Probability of waiting at {self.title}", "prob_wait", left, seen=True
            )
        return self.after_opening(self.alone.prob_wait(), seen=True)

    def _derive_prob_loss(self) -> Derivation:
        return self.after_opening(self.alone.prob_loss())

    def _begin(self, title: str) -> tuple[Working, sp.Expr]:
        work = Working(f"{title} of {self.title}", self.scope)
        work.include(self.parent.steady())
        return work, self.parent.flows[self.index]

    def _derive_utilization(self) -> Derivation:
        work, flow = self._begin("Utilization")
        left = Quantity(self.parent.layout.label("U", self.index))
        measures.utilization(work, flow, 1 / self.service_rate, self.servers, left)
        return work.algebra(simplified(work, work.right), "Substitute.").done()

    def _derive_throughput(self) -> Derivation:
        work, flow = self._begin("Throughput")
        reason = "Every customer that arrives is served, so the throughput is"
        work.define(Quantity(f"X_{{{self.subscript}}}"), flow, reason)
        return work.algebra(simplified(work, flow), "Substitute.").done()

    def _derive_stability(self) -> Derivation:
        return self.parent.stability()

    def _derive_visit_ratio(self, work: Working) -> None:
        work.include(self.parent.solved_traffic())
        share = self.parent.flows[self.index] / sp.Add(*self.parent.external)
        reason = "The mean number of visits is the node's arrival rate over that from outside."
        work.define(Quantity(self.parent.layout.label("v", self.index)), share, reason)
        work.algebra(simplified(work, share), "Substitute and simplify.")


class _NodeDistribution(Distribution):
    """A distribution of the lone queue, whose working starts with the traffic equations."""

    def __init__(self, node: OpenNode, name: str, distribution: Distribution) -> None:
        super().__init__(
            distribution.label, distribution.description, distribution.scope, distribution.discrete
        )
        self.node, self.name, self.distribution, self.support = (
            node,
            name,
            distribution,
            distribution.support,
        )

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        if self.name == "busy_period":
            return self.distribution.numeric_distribution(point)
        node = self.node.parent.numerical(point).node(self.node.index)
        return node and getattr(node, self.name)  # type: ignore[return-value]

    def _opened(self, ask: Callable[[], Derivation]) -> Derivation:
        return self.node.after_opening(ask(), seen=self.name not in ("number", "queue_length"))

    def _quoted(self, measure: str, question: str, left: sp.Expr) -> Derivation:
        # A mean time follows from Little's law, whatever the arrivals see.
        seen = self.name == "seen_by_arrival" or (not self.discrete and question != "mean")
        node, description = self.node, self.description
        if not self.discrete and node.parent.layout.is_on_cycle(node.index):
            description += f" per visit to {node.title}"
        elif node.parent.layout.nodes[1:]:
            description = f"{description.removesuffix(' in the system')} at {node.title}"
        title = title_of(measure, description)
        return self.node.quoted(title, f"{self.name}.{question}", left, seen)

    def _is_quotable(self, question: str) -> bool:
        return self.node.is_quotable(question) and self.name != "busy_period"

    def _derive_moment(self, order: int) -> Derivation:
        if self._is_quotable("mean") and order == 1:
            return self._quoted("Mean", "mean", self.moment_symbol(1))
        return self._opened(lambda: self.distribution.moment(order))

    def _derive_variance(self) -> Derivation:
        if self._is_quotable("variance"):
            return self._quoted("Variance", "variance", self.symbols.operator("Var"))
        return self._opened(self.distribution.variance)

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        return self._opened(lambda: self.distribution.atom(at))

    def _derive_pmf(self) -> Derivation:
        if self._is_quotable("pmf") and (self.node.servers == 1 or self.name == "number"):
            return self._quoted("Distribution", "pmf", self.symbols.pmf(self.variable))
        return self._opened(self.distribution.pmf)

    def _derive_pdf(self) -> Derivation:
        return self._opened(self.distribution.pdf)

    def _derive_tail(self) -> Derivation:
        if self._is_quotable("tail") and (self.node.servers == 1 or self.name == "wait"):
            return self._quoted("Tail", "tail", self.symbols.tail(self.variable))
        return self._opened(self.distribution.tail)

    def _derive_lst(self) -> Derivation:
        return self._opened(self.distribution.lst)

    def _derive_pgf(self) -> Derivation:
        return self._opened(self.distribution.pgf)
