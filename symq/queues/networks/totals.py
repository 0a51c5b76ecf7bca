"""Counts and times over a whole open network."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Point, Working
from symq.distributions import Distribution
from symq.errors import NoClosedFormError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.distribution import NumericDistribution
from symq.queues import measures
from symq.theorems import networks, probability
from symq.tidy import size, tidy

if TYPE_CHECKING:
    from symq.queues.networks.open import OpenNetwork


class _Total(Distribution):
    def __init__(
        self, network: "OpenNetwork", path: str, label: str, description: str, discrete: bool
    ) -> None:
        super().__init__(label, description, network.scope, discrete)
        self.network = self.source = network
        self.path = path

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.network.numerical(point).total(self.path)

    def _begin(self, what: str) -> Working:
        work = Working(f"{what} of {self.description}", self.scope)
        work.include(self.network.steady())
        return work

    def _parts(
        self, work: Working, question: str, label: str, at: sp.Expr | None = None
    ) -> dict[int, sp.Expr]:
        """One answer for each node; the % in `label` stands for the node's variable."""
        network, path = self.network, f"{self.path}.{question}"
        points = [] if at is None else [at] * len(network.service)
        return network.lone.at_nodes(work, network.reached, path, label, points, self.label)

    def _added_variances(self, reason: str) -> Derivation:
        work = self._begin("Variance")
        parts = self._parts(work, "variance", r"\operatorname{Var}(%)")
        work.apply(probability.variances_add(*parts.values()), self.symbols.operator("Var"), reason)
        return work.substitute("Substitute.").done()


class TotalCount(_Total):
    def __init__(self, network: "OpenNetwork", path: str, label: str, description: str) -> None:
        super().__init__(network, path, label, description, discrete=True)

    def _derive_moment(self, order: int) -> Derivation:
        if order > 2:
            return super()._derive_moment(order)
        if order == 2:
            work = self._begin("Second moment")
            square = work.use(self.variance()) + work.use(self.mean()) ** 2
            work.define(self.moment_symbol(2), square, "The variance plus the square of the mean.")
            return work.substitute().done()
        work = self._begin("Mean")
        means = self._parts(work, "mean", r"\mathbb{E}[%]")
        reason = "Summing over the nodes," if len(means) > 1 else "No other node is reached, so"
        work.apply(probability.linearity(*means.values()), self.moment_symbol(1), reason)
        return work.substitute("Substitute.").done()

    def _derive_variance(self) -> Derivation:
        return self._added_variances("The nodes are independent, so their variances add.")

    def _derive_pgf(self) -> Derivation:
        work, z = self._begin("Generating function"), self.scope.variable("z")
        parts = self._parts(work, "pgf", "G_{%}(#1)", z)
        work.apply(
            networks.jackson(*parts.values()), self.symbols.pgf(z), "The nodes are independent, so"
        )
        return work.substitute("Substitute.").done()


class TotalTime(_Total):
    def __init__(
        self, network: "OpenNetwork", path: str, label: str, description: str, count: Distribution
    ) -> None:
        super().__init__(network, path, label, description, discrete=False)
        self.count = count

    def _derive_moment(self, order: int) -> Derivation:
        if order > 1:
            return super()._derive_moment(order)
        work = self._begin("Mean")
        jobs, rate = work.use(self.count.mean()), sp.Add(*self.network.external)
        reason: str = prose("Customers enter the network at rate {}, so by Little's law,", rate)
        if not rate.is_Symbol:
            rate, reason = work.use(self.network.throughput()), ""
        measures.mean_time(work, self.moment_symbol(1), jobs, rate, reason).substitute(
            "Substitute."
        )
        terms = sp.Add.make_args(self.count.mean().form)
        if all(each.atoms(Quantity) <= {*self.network.loads.values()} for each in terms):
            apart = sp.Add(*(self._in_rates(work, each / rate) for each in terms))
            if size(apart) <= 1.5 * size(work.right):
                work.rework(apart)
        return work.done()

    def _in_rates(self, work: Working, term: sp.Expr) -> sp.Expr:
        """One node's part of a mean time, with the terms in each service rate together."""
        rates = [each for each in self.network.service if each.is_Symbol]
        plain = tidy(work.facts.unfold(term), work.given)
        return plain.replace(lambda each: each.is_Add, lambda e: sp.collect(e, rates, sp.factor))

    @property
    def _has_one_route(self) -> bool:
        network = self.network
        return sum(map(bool, network.external)) == 1 and {*sp.flatten(network.routing)} <= {0, 1}

    @property
    def _independence(self) -> str:
        network = self.network
        if len(network.reached) == 1 or any(network.servers[each] != 1 for each in network.reached):
            return "A customer's times at the nodes are independent"
        return (
            "No customer can overtake another, so by Burke's theorem a customer's sojourn times at "
            "the nodes are independent"
        )

    def _derive_variance(self) -> Derivation:
        if not self._has_one_route:
            return super()._derive_variance()
        self._refuse_overtaking()
        return self._added_variances(f"{self._independence}, and their variances add.")

    def _derive_lst(self) -> Derivation:
        self._refuse_overtaking()
        network, work, s = self.network, self._begin("Transform"), self.scope.variable("s")
        at_nodes = self._parts(work, "lst", "%^{*}(#1)", s)
        paths = networks.overtake_free(at_nodes, network.external, network.routing)
        reason = f"{self._independence}, and their transforms multiply."
        if not self._has_one_route:
            reason += " Weighting each route by its probability gives"
        work.apply(paths, self.symbols.lst(s), reason)
        return work.substitute("Substitute.").done()

    def _refuse_overtaking(self) -> None:
        network, layout, cause = self.network, self.network.layout, ""
        inner = {j for i in network.reached for j in layout.following[i] if layout.following[j]}
        for node in network.reached:
            branches = [layout.reach([each]) for each in layout.following[node]]
            if layout.is_on_cycle(node):
                cause = f"customers can come back to {layout.name(node)}"
            elif sum(map(len, branches)) > len(set().union(*branches)):
                cause = f"two routes from {layout.name(node)} meet again"
            elif node in inner and network.servers[node] != 1:
                cause = f"customers can overtake at {layout.name(node)}"
            elif self.path == "wait" and layout.following[node]:
                cause = "a customer passes several nodes"
            if cause:
                raise NoClosedFormError(
                    f"only the mean of {self.description} has an exact form, since {cause} and "
                    "its delays depend on each other; each node gives the distribution for one "
                    "visit"
                )
