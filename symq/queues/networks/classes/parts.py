"""A part of a network with classes: one class or all, at one node or at all.

Each mean follows from the mean numbers and the throughputs by the operational laws.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.derivation import Derivation, Point, Working, derived
from symq.derivation.verification import Oracle
from symq.distributions import Distribution
from symq.distributions.defined import MeanOnly
from symq.errors import ModelError, NoClosedFormError
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.distribution import NumericDistribution
from symq.oracle.networks import MeanOnly as NumericMean
from symq.queues import measures
from symq.queues.base import Queue
from symq.theorems import networks, probability

if TYPE_CHECKING:
    from symq.queues.networks.classes.base import Classes


class Part(Queue):
    """The customers of `job` (a class, or None for all) at `place` (a node, or None for all).

    It answers as a queue does. At a node, times and throughputs are for one visit.
    """

    def __init__(self, network: "Classes", job: int | None, place: int | None) -> None:
        self.network, self.job, self.place = network, job, place
        layout = network.layout
        self.scope, self.discipline = layout.scope, "FCFS"
        self.classes = list(layout.classes) if job is None else [job]
        self.places = list(layout.nodes) if place is None else [place]

    @property
    def notation(self) -> str:  # type: ignore[override]
        """These customers, as a working calls them."""
        layout = self.network.layout
        who = "all classes" if self.job is None else f"class {layout.number(self.job)}"
        return f"{who if layout.classes[1:] else 'the customers'} {self.where}"

    @property
    def where(self) -> str:
        """The node or the network, as a phrase of a working."""
        places = self.network.layout.places
        return "in the network" if self.place is None else f"at {places.title(self.place)}"

    def __repr__(self) -> str:
        return f"<{self.notation} of {repr(self.network)[1:]}"

    @property
    def introduction(self) -> str:
        return self.network.describe()

    def label(self, letter: str) -> str:
        """A label with the subscripts of this class and node."""
        return self.network.layout.label(letter, self.job, self.place)

    def job_class(self, index: Any) -> "Part":
        """The customers of one class here.

        >>> net = sq.ClosedNetwork([1, 1], [[1, 2], [2, 1]])
        >>> net.job_class(0).throughput().expr
        6/13
        """
        return self.network.part(self.network.layout.class_index(index), self.place)

    def node(self, index: Any) -> "Part":
        """These customers at one node, by its number or its name.

        >>> net = sq.ClosedNetwork([1, 1], [[1, 2], [2, 1]])
        >>> net.node(0).number.mean().expr
        1
        """
        return self.network.part(self.job, self.network.layout.places.index(index))

    @derived
    def visit_ratio(self) -> Derivation:
        """The mean number of visits by a customer of one class to one node.

        >>> net = sq.ClosedNetwork([1, 1], [[1, 2], [2, 1]], visits=[[1, 3], [1, 1]])
        >>> net.job_class(0).node(1).visit_ratio().expr
        3
        """
        if self.job is None or self.place is None:
            raise ModelError("a visit ratio is of one class at one node: job_class(r).node(i)")
        work, visits = (
            self.network.begin(f"Visits of {self.notation}"),
            self.network.visits[self.job][self.place],
        )
        work.deduce(visits, work.facts.unfold(visits), "So")
        return self._answer(work.done(), "visit_ratio")

    @cached_property
    def cycle_time(self) -> Distribution:
        """In a closed network, the time of one cycle. Only its mean is known.

        >>> net = sq.ClosedNetwork([1, 1], [[1, 1], [1, 1]], visits=[[1, 1], [1, 1]])
        >>> net.job_class(0).cycle_time.mean().expr
        3
        """
        return self._of_a_cycle("cycle_time", "C", with_delays=True)

    @cached_property
    def response_time(self) -> Distribution:
        """In a closed network, the part of a cycle that is not spent at delay nodes.

        >>> net = sq.ClosedNetwork([1, 1], [[1, 1], [1, 1]], visits=[[1, 1], [1, 1]])
        >>> net.job_class(0).response_time.mean().expr
        3
        """
        return self._of_a_cycle("response_time", "R", with_delays=False)

    def _of_a_cycle(self, path: str, letter: str, with_delays: bool) -> Distribution:
        if not self.network.is_closed or self.place is not None:
            raise ModelError(
                f"{path} is of a whole closed network, or of a class in it: see sojourn"
            )
        servers = self.network.layout.servers
        places = [i for i in self.places if with_delays or servers[i] is not sp.oo]

        def derive(work: Working, left: sp.Expr) -> Working:
            present = sp.Add(
                *(work.use(self.network.part(self.job, i).number.mean()) for i in places)
            )
            present = work.use(self.number.mean()) if with_delays else present
            return measures.mean_time(work, left, present, work.use(self.throughput()))

        def numerically(point: Point) -> float | None:
            return _ratio(self._numeric_mean(point, places), self._numeric_flow(point))

        return self._own(
            _Mean(self, letter, f"the {path.replace('_', ' ')}", derive, numerically), path
        )

    def _derive_number(self) -> Distribution:
        return self.network.number_of(self)

    def _derive_queue_length(self) -> Distribution:
        def derive(work: Working, left: sp.Expr) -> Working:
            if len(self.classes) > 1:
                waiting = (work.use(self.job_class(r).queue_length.mean()) for r in self.classes)
                return work.apply(probability.linearity(*waiting), left, "Over all classes,")
            present = work.use(self.number.mean())
            return measures.mean_waiting(work, left, present, *self._work(work, self.classes[0]))

        return _Mean(self, "Q", "the queue length", derive, self._numeric_waiting, discrete=True)

    def _derive_sojourn(self) -> Distribution:
        return self._by_little("T", "the sojourn time", self.number, self._numeric_mean)

    def _derive_wait(self) -> Distribution:
        return self._by_little("W", "the waiting time", self.queue_length, self._numeric_waiting)

    def _by_little(
        self, letter: str, what: str, count: Distribution, numeric: Callable[[Point], float | None]
    ) -> Distribution:
        def derive(work: Working, left: sp.Expr) -> Working:
            flow = self.throughput()
            if flow.value == 0:
                raise ModelError(
                    f"there are never customers of {self.notation}, so {what} has no mean"
                )
            return measures.mean_time(work, left, work.use(count.mean()), work.use(flow))

        return _Mean(
            self, letter, what, derive, lambda e: _ratio(numeric(e), self._numeric_flow(e))
        )

    def _derive_throughput(self) -> Derivation:
        network, work = self.network, self.network.begin(f"Throughput of {self.notation}")
        if self.job is not None and self.place is None:
            return network.throughput_of(self)
        left = Quantity(self.label("X"))
        if self.job is None:
            flows = (work.use(self.job_class(r).throughput()) for r in self.classes)
            work.apply(
                probability.linearity(*flows), left, "The throughputs of the classes add up."
            )
        else:
            flow = work.use(network.part(self.job, None).throughput())
            visits = networks.forced_flow(network.visits[self.job][self.places[0]], flow)
            work.apply(visits, left, "By the forced flow law, its throughput at the node is")
        return network.finish(work)

    def _work(self, work: Working, job: int) -> tuple[sp.Expr, sp.Expr]:
        """The throughput of a class in the whole network, and its demand here."""
        flow = work.use(self.network.part(job, None).throughput())
        return flow, sp.Add(*(self.network.demands[job][i] for i in self.places))

    def _derive_utilization(self) -> Derivation:
        if self.place is None:
            raise ModelError("a utilization is of one node: node(i).utilization()")
        network, left = self.network, Quantity(self.label("U"))
        work = network.begin(f"Utilization by {self.notation}")
        if self.job is None:
            shares = (work.use(self.job_class(r).utilization()) for r in self.classes)
            return network.finish(
                work.apply(probability.linearity(*shares), left, "Over all classes,")
            )
        servers = network.layout.servers[self.place]
        reason = (
            f"By Little's law, the fraction of time that {'the' if servers == 1 else 'a'} server "
            f"spends on {self.notation} is"
        )
        measures.utilization(work, *self._work(work, self.job), servers, left, reason)
        return network.finish(work)

    def _derive_prob_empty(self) -> Derivation:
        return self.number.pmf(0)

    def _derive_stability(self) -> Derivation:
        return self.network.steady_state()

    def _numeric_mean(self, point: Point, places: list[int] | None = None) -> float | None:
        found = self.network.numerical(point).number(
            self.classes, self.places if places is None else places
        )
        return None if found is None else found.moment(1)

    def _numeric_flow(self, point: Point) -> float | None:
        network = self.network.numerical(point)
        flows = network.throughputs()
        visits = {
            r: 1 if self.place is None else network.visits[r][self.place] for r in self.classes
        }
        return None if flows is None else float(sum(flows[r] * each for r, each in visits.items()))

    def _numeric_busy(self, point: Point) -> float | None:
        network = self.network.numerical(point)
        flows = network.throughputs()
        if flows is None:
            return None
        return float(
            flows[self.classes] @ network.demands[self.classes][:, self.places].sum(axis=1)
        )

    def _numeric_waiting(self, point: Point) -> float | None:
        present, busy = self._numeric_mean(point), self._numeric_busy(point)
        return None if present is None or busy is None else present - busy

    def _numerical_solution(self, question: str) -> Oracle | None:
        def utilization(point: Point) -> float | None:
            return _ratio(
                self._numeric_busy(point), self.network.numerical(point).servers[self.places[0]]
            )

        def visit_ratio(point: Point) -> float:
            return self.network.numerical(point).visits[self.classes[0]][self.places[0]]

        return {
            "throughput": self._numeric_flow,
            "utilization": utilization,
            "visit_ratio": visit_ratio,
        }.get(question)


def _ratio(top: float | None, bottom: float | None) -> float | None:
    return None if top is None or not bottom else top / bottom


class _Mean(MeanOnly):
    """A time or a count of a part, of which only the mean is derived."""

    def __init__(
        self,
        part: Part,
        letter: str,
        what: str,
        derive: Callable[[Working, sp.Expr], Working],
        numerically: Callable[[Point], float | None],
        discrete: bool = False,
    ) -> None:
        whose = part.where if part.job is None else f"of {part.notation}"
        super().__init__(part.label(letter), f"{what} {whose}", part.scope, discrete)
        self._network, self._derive, self._numerically = part.network, derive, numerically

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        mean = self._numerically(point)
        return None if mean is None else NumericMean(mean)

    def _derive_moment(self, order: int) -> Derivation:
        if order != 1:
            raise self._only_mean()
        work = self._network.begin(f"Mean of {self.description}")
        return self._network.finish(self._derive(work, self.moment_symbol(1)))


class Count(Distribution):
    """The number of customers in a part. A network gives the moments for one node."""

    def __init__(self, part: Part) -> None:
        whose = part.where if part.job is None else f"of {part.notation}"
        super().__init__(part.label("N"), f"the number of customers {whose}", part.scope, True)
        self.part, self.network = part, part.network

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.network.numerical(point).number(self.part.classes, self.part.places)

    def _added_up(self, parts: list[Part], reason: str) -> Derivation:
        work = self.network.begin(f"Mean of {self.description}")
        means = (work.use(each.number.mean()) for each in parts)
        return self.network.finish(
            work.apply(probability.linearity(*means), self.moment_symbol(1), reason)
        )

    def _from_factorial_moments(
        self, order: int, factorial: Callable[[int], Derivation]
    ) -> Derivation:
        work = self.network.begin(f"Moment {order} of {self.description}")
        terms = (stirling(order, k) * work.use(factorial(k)) for k in range(1, order + 1))
        reason = "A power is a sum of falling factorials, so"
        return self.network.finish(
            work.apply(probability.linearity(*terms), self.moment_symbol(order), reason)
        )

    def _factorial_symbol(self, order: int) -> Quantity:
        return (
            self.moment_symbol(1)
            if order == 1
            else Quantity(rf"\mathbb{{E}}[({self.label})_{{{order}}}]")
        )

    def _whole_only(self) -> NoClosedFormError:
        return NoClosedFormError(
            f"only the mean of {self.description} is derived; each node gives more"
        )
