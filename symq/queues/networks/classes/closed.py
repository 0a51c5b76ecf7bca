"""Closed networks with several classes, by convolution or by mean-value analysis."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq.algebra.coefficients import coefficient
from symq.chains.wording import listed
from symq.derivation import Derivation, Domain, Point, Working, derived
from symq.distributions import Distribution
from symq.errors import LimitError, ModelError, NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.expressions.coefficients import Coefficient
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rules.coefficients import Extracted, with_numbers
from symq.oracle.networks import NumericNetwork
from symq.queues.networks.base import floats
from symq.queues.networks.classes.base import Classes
from symq.queues.networks.classes.layout import ClassLayout
from symq.queues.networks.classes.mean_values import MeanValues
from symq.queues.networks.classes.parts import Count, Part
from symq.queues.networks.flows import closed_stability, solve_flows
from symq.queues.networks.layout import read_method
from symq.theorems import multiclass, networks

MOST_VECTORS = 250_000
_MOST_TERMS = 20_000
_MOST_VECTORS_LISTED = 27
_MOST_CUSTOMERS_CHECKED = 8


class ClosedClasses(Classes):
    """`population[r]` customers of class r, which `ClosedNetwork` makes from lists of lists.

    With routing, a cycle of a class runs from one visit to its first node to the next.
    """

    is_closed = True

    def __init__(
        self,
        population: Any,
        service: Any,
        routing: Any = None,
        servers: Any = None,
        names: Any = None,
        method: str = "convolution",
        *,
        visits: Any = None,
        discipline: Any = None,
    ) -> None:
        super().__init__(
            layout := ClassLayout(service, routing, visits, servers, names, discipline)
        )
        self.populations = [
            self.scope.read(each, f"the population of class {r}", Domain.NONNEGATIVE_INTEGER)
            for r, each in enumerate(layout.per_class(population, "population"))
        ]
        if not all(
            each.is_Integer
            for each in (*self.populations, *(e for e in layout.servers if e is not sp.oo))
        ):
            raise NoClosedFormError(
                "with several classes, give numbers for the populations and the servers"
            )
        if not any(self.populations):
            raise ModelError("the population of every class is 0")
        self.method = read_method(method)
        vectors = math.prod(int(each) + 1 for each in self.populations)
        if vectors > MOST_VECTORS:
            raise LimitError(
                f"the network has {vectors:,} population vectors, which passes the limit of "
                f"{MOST_VECTORS:,}; merge some classes, or take fewer customers"
            )
        self._top = tuple(map(int, self.populations))
        is_simple = vectors <= _MOST_VECTORS_LISTED and {*layout.servers} <= {1, sp.oo}
        self.mean_values = MeanValues(self) if self.method == "mva" and is_simple else None

    def _who(self) -> str:
        return prose(
            "This closed network has {}.",
            listed(
                [
                    f"{count} customer{'s' * (count != 1)}{self.layout.of_class(r)}"
                    for r, count in enumerate(self.populations)
                ]
            ),
        )

    def _solve_visits(self, work: Working, job: int, meaning: str) -> None:
        route = self.layout.routes[job]
        used = [i for i in self.places if any(row[i] != 0 for row in route.routing)]
        for node in used:
            if route.reach([node]) != set(used):
                raise ModelError(
                    f"class {job} cannot go from {route.name(node)} to all its other nodes"
                )
        order = [*used, *(i for i in self.places if i not in used)]
        visits, routing = (
            [self.visits[job][i] for i in order],
            [[route.routing[i][j] for j in order] for i in order],
        )
        solve_flows(work, networks.visit_equations(visits, routing), visits, meaning)

    def _numeric_visits(self, job: int, point: Point) -> list[float]:
        route = self.layout.routes[job]
        if route.visits is not None:
            return super()._numeric_visits(job, point)
        used = [i for i in self.places if any(row[i] != 0 for row in route.routing)]
        ones = [1.0] * len(used)
        routing = [floats([route.routing[i][j] for j in used], point) for i in used]
        found = dict(
            zip(used, NumericNetwork(ones, ones, routing, population=1).visits, strict=True)
        )
        return [float(found.get(i, 0)) for i in self.places]

    def _numeric_customers(self, point: Point) -> dict[str, Any]:
        return {"populations": self._top}

    @cached_property
    def form(self) -> multiclass.ProductForm:
        """The product form of the stationary distribution."""
        facts = self.defined_demands().facts
        for count, row in zip(self._top, self.demands, strict=True):
            if count and all(facts.unfold(each) == 0 for each in row):
                raise ModelError("a class visits no node")
        unknown = (sum(not facts.unfold(each).is_Rational for each in row) for row in self.demands)
        if (
            math.prod(math.comb(n + k, k) for n, k in zip(self._top, unknown, strict=True))
            > _MOST_TERMS
        ):
            raise LimitError(
                f"the exact answer passes the limit of {_MOST_TERMS:,} polynomial terms; "
                "give some rates numbers, or take fewer customers"
            )
        marks = [Quantity(self.layout.label("x", r, None)) for r in self.classes]
        return multiclass.ProductForm(
            list(zip(*self.demands, strict=True)), self.layout.servers, marks
        )

    def extract(self, work: Working) -> Working:
        """Add the step that finds the coefficients in the last one."""
        values = {
            each: coefficient(with_numbers(each, work.facts), self._top)
            for each in work.right.atoms(Coefficient)
        }
        reason = "Expanding the product gives"
        return work.algebra(work.right.xreplace(values), reason, Extracted(self._top))

    @derived
    def _constant(self, population: tuple[int, ...]) -> Derivation:
        work = self.begin("Normalising constant")
        left = Quantity(f"G({', '.join(map(str, population))})", positive=True)
        is_whole = population == self._top
        marks = listed(self.form.marks)
        reason = prose(
            "By the BCMP theorem, the probability of a state is proportional to a product with one "
            "factor for each node. The normalising constant is the sum of these products, so it is "
            "a coefficient in the product of the nodes' generating functions. With {} marking the "
            "customers and square brackets for the coefficient,",
            marks,
        )
        reason = reason if is_whole else prose("With one customer fewer, the constant is")
        level = Level.KEY if is_whole else Level.USUAL
        work.apply(
            multiclass.normalising_constant(self.form, population), left, reason, level=level
        )
        return self.extract(work).done()

    @derived
    def normalizing_constant(self) -> Derivation:
        """The sum of the product form over all states.

        >>> sq.ClosedNetwork([1, 1], [[1, 2], [2, 1]]).normalizing_constant().expr
        13/4
        """

        def oracle(point: Point) -> float | None:
            # A throughput is the ratio of two constants, and with no customers the constant is 1.
            network, found, counts = self.numerical(point), 1.0, list(self._top)
            for r in self.classes if sum(counts) <= _MOST_CUSTOMERS_CHECKED else ():
                while counts[r]:
                    flows = replace(network, populations=tuple(counts)).throughputs()
                    if flows is None:
                        return None
                    found, counts[r] = found / flows[r], counts[r] - 1
            return None if any(counts) else found

        return replace(
            self._constant(self._top), oracle=oracle, source=self, question="normalizing_constant"
        )

    def throughput_of(self, part: Part) -> Derivation:
        work, left = self.begin(f"Throughput of {part.notation}"), Quantity(part.label("X"))
        fewer = tuple(each - (r == part.job) for r, each in enumerate(self._top))
        if min(fewer) < 0:
            return work.define(left, 0, "The class has no customers.").done()
        if self.mean_values is not None:
            work.include(self.mean_values.solved())
            flow = self.mean_values.flows[self._top, part.classes[0]]
            reason = "With all the customers, the throughput is"
            return self.finish(work.define(left, flow, reason, level=Level.DETAIL))
        constant = work.use(self._constant(self._top))
        work.apply(
            multiclass.class_throughput(work.use(self._constant(fewer)), constant),
            left,
            f"Summed over the states, the rate of cycles{self.layout.of_class(part.classes[0])} is "
            "a ratio of constants, with one customer fewer in the numerator.",
            level=Level.KEY,
        )
        return self.finish(work)

    def steady_state(self) -> Derivation:
        work = closed_stability(self.scope, len(self.places), sp.Add(*self.populations))
        return replace(
            work.done(),
            oracle=lambda point: self.numerical(point).throughputs() is not None or None,
        )

    def number_of(self, part: Part) -> Distribution:
        return _ClosedCount(part)


class _ClosedCount(Count):
    network: ClosedClasses

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self._most = sp.Add(*(self.network.populations[r] for r in part.classes))
        self.support = (self._most if part.place is None else 0, self._most)

    def _derive_moment(self, order: int) -> Derivation:
        part, network = self.part, self.network
        if part.place is None:
            work = Working(f"Moment of {self.description}", self.scope)
            return work.define(
                self.moment_symbol(order), self._most**order, "The population is fixed."
            ).done()
        if part.job is not None:
            return (
                self._factorial(1)
                if order == 1
                else self._from_factorial_moments(order, self._factorial)
            )
        if order == 1:
            return self._added_up([part.job_class(r) for r in part.classes], "Over all classes,")
        work = network.begin(f"Moment {order} of {self.description}")
        mass = work.use(self.pmf()).family
        terms = (k**order * mass(k) for k in range(1, self._most + 1))
        return network.finish(
            work.define(self.moment_symbol(order), sp.Add(*terms), "By definition,")
        )

    @derived
    def _factorial(self, order: int) -> Derivation:
        part, network = self.part, self.network
        title = "Mean" if order == 1 else f"Factorial moment {order}"
        work = network.begin(f"{title} of {self.description}")
        if network.mean_values is not None and order == 1 and self._most:
            work.include(network.mean_values.solved())
            numbers = network.mean_values.numbers[network.mean_values.top, part.classes[0]]
            work.define(
                self.moment_symbol(1),
                numbers[part.places[0]],
                "With all the customers,",
                level=Level.DETAIL,
            )
            return network.finish(work)
        constant = work.use(network.normalizing_constant())
        at, mark = (part.job, part.place), network.form.marks[part.classes[0]].name
        theorem = multiclass.class_factorial_moment(
            network.form, network.populations, constant, at, order
        )
        reason = prose(
            "Weighting each state by this number applies {} to the node's generating function, so",
            Quantity(rf"{mark} \, \partial / \partial {mark}"),
        )
        work.apply(
            theorem, self._factorial_symbol(order), reason if order == 1 else "", level=Level.KEY
        )
        return network.finish(network.extract(work))

    def _derive_pmf(self) -> Derivation:
        part, network, n = self.part, self.network, self.variable
        work = network.begin(f"Distribution of {self.description}")
        if part.place is None:
            certain = sp.Piecewise((1, sp.Eq(n, self._most)), (0, True))
            return work.define(self.symbols.pmf(n), certain, "The population is fixed.").done()
        constant, at = work.use(network.normalizing_constant()), (part.job, part.place)
        theorem = multiclass.count_probabilities(network.form, network.populations, constant, at, n)
        work.apply(theorem, self.symbols.pmf(n), level=Level.KEY)
        return network.finish(network.extract(work))
