"""Open networks with several classes, whose nodes are M/M/c queues that the classes share."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symq.chains.wording import listed
from symq.derivation import Derivation, Domain, Point, Working, derived
from symq.distributions import Distribution
from symq.distributions.standard import joined
from symq.errors import ModelError
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.queues.networks.base import floats
from symq.queues.networks.classes.base import Classes
from symq.queues.networks.classes.layout import ClassLayout
from symq.queues.networks.classes.parts import Count, Part
from symq.queues.networks.flows import (
    assume_finite,
    copes,
    define_all,
    solve_flows,
    state_steady,
    steady_at,
)
from symq.queues.networks.isolated_node import LoneQueues
from symq.queues.networks.layout import is_list
from symq.theorems import multiclass, networks, queueing
from symq.tidy import tidy


class OpenClasses(Classes):
    """Class r comes from outside at the rate `external[r]`, or at a rate for each node.

    `OpenNetwork` makes it from lists of lists.
    """

    is_closed = False

    def __init__(
        self,
        external: Any,
        service: Any,
        routing: Any = None,
        servers: Any = None,
        names: Any = None,
        *,
        visits: Any = None,
        discipline: Any = None,
    ) -> None:
        by_node = is_list(external) and any(map(is_list, external))
        if by_node and routing is None and visits is None:
            routing = {}
        super().__init__(
            layout := ClassLayout(
                service,
                routing,
                visits,
                servers,
                names,
                discipline,
                () if external is None else external,
            )
        )
        self._external = [
            self._read_rates(each, r)
            for r, each in enumerate(layout.per_class(external, "external"))
        ]
        self.rates = [sp.Add(*each) for each in self._external]
        layout.count_as(self._external)
        letter = r"\rho" if {*layout.servers} == {1} else "a"
        self.loads = [
            Quantity(layout.places.label(letter, i), nonnegative=True) for i in self.places
        ]
        self.lone = LoneQueues(self.scope)

    def _read_rates(self, given: Any, job: int) -> list[sp.Expr]:
        """The rate from outside to each node. A single rate is to the first."""
        places, what = self.layout.places, f"the external arrival rate of class {job}"
        rates = (
            places.per_node(given, what)
            if is_list(given)
            else [given] + [0] * (len(self.places) - 1)
        )
        found = [places.rate(each, what, i, Domain.NONNEGATIVE) for i, each in enumerate(rates)]
        if not any(found):
            raise ModelError(f"{what} is 0: leave the class out, or use ClosedNetwork")
        return found

    def _who(self) -> str:
        if not self.classes[1:]:
            return prose("In this open network, Poisson arrivals come {}.", self._arrivals(0))
        return prose(
            "In this open network, customers arrive as Poisson processes: {}.",
            joined(
                [
                    prose("class {} {}", self.layout.number(r), self._arrivals(r))
                    for r in self.classes
                ],
                last=", and ",
            ),
        )

    def _arrivals(self, job: int) -> str:
        if self.layout.routes[job].visits is not None:
            return prose("at rate {}", self.rates[job])
        rates, title = enumerate(self._external[job]), self.layout.places.title
        entries = [prose("at rate {} at {}", each, title(i)) for i, each in rates if each != 0]
        return listed(entries)

    def finish(self, work: Working) -> Derivation:
        """The result, in the loads where they are not numbers."""
        kept = [each for each in self.loads if not work.facts.unfold(each).is_number]
        named = work.facts.unfold(work.right, kept)
        if not named.has(*kept):
            return super().finish(work)
        terms = sp.Add.make_args(sp.expand_mul(named, deep=False))
        return work.algebra(sp.Add(*(tidy(each, work.given) for each in terms)), "").done()

    def _entries(self, job: int) -> list[sp.Expr]:
        return self._external[job]

    def _solve_visits(self, work: Working, job: int, meaning: str) -> None:
        route, visits = self.layout.routes[job], self.visits[job]
        for node in self.places:
            if all(route.exits[each] == 0 for each in route.reach([node])):
                raise ModelError(f"class {job} can never leave the network from {route.name(node)}")
        entries = [each / self.rates[job] for each in self._external[job]]
        equations = networks.traffic_equations(visits, entries, route.routing)
        solve_flows(work, equations, visits, meaning)
        for each in visits:
            assume_finite(work, each, f"class {job} can leave the network")

    def _numeric_customers(self, point: Point) -> dict[str, Any]:
        return {"rates": floats(self.rates, point)}

    @derived
    def _defined_loads(self) -> Derivation:
        work = super().begin("Offered loads")
        pairs = list(zip(self.rates, self.demands, strict=True))
        forms = {
            load: sp.Add(*(rate * row[i] for rate, row in pairs))
            for i, load in enumerate(self.loads)
        }
        meaning = "The offered load at a node is the arrival rate times the demand"
        meaning += ", summed over the classes" * (len(self.classes) > 1)
        return define_all(work, forms, meaning).done()

    def _copes(self) -> dict[int, sp.Basic]:
        """For each node that can fill up, the condition that it does not."""
        facts = self._defined_loads().facts
        return {
            node: copes(facts.unfold(self.loads[node]), servers, self.scope.given)
            for node, servers in enumerate(self.layout.servers)
            if servers is not sp.oo
        }

    @derived
    def _steady(self) -> Derivation:
        work, servers = Working("Steady state", self.scope), self.layout.servers
        work.include(self._defined_loads())
        names, loads = self.layout.places.name, [work.facts.unfold(each) for each in self.loads]
        conditions = [
            steady_at(names(i), loads[i], servers[i], self.scope.given) for i in self._copes()
        ]
        below = [sp.Lt(self.loads[i], servers[i], evaluate=False) for i in self._copes()]
        return state_steady(work, below, conditions).done()

    def begin(self, title: str) -> Working:
        work = Working(title, self.scope)
        work.include(self._steady())
        return work

    def steady_state(self) -> Derivation:
        work, limited = Working("Stability", self.scope), self._copes()
        work.include(self._defined_loads())
        loads = (self.loads[i] / self.layout.servers[i] for i in limited)
        work.apply(networks.jackson_stability(*loads), Quantity(r"\text{stable}"))
        work.algebra(sp.And(*limited.values()), "That is,")

        def oracle(point: Point) -> bool | None:
            load = max(self.numerical(point).loads)
            return None if abs(load - 1) < 1e-9 else bool(load < 1)

        return replace(work.done(), oracle=oracle)

    def throughput_of(self, part: Part) -> Derivation:
        work = self.begin(f"Throughput of {part.notation}")
        whose = self.layout.of_class(part.classes[0])
        reason = f"Customers{whose} leave as fast as they arrive, so their throughput is"
        flow = queueing.flow_balance(self.rates[part.classes[0]])
        return work.apply(flow, Quantity(part.label("X")), reason).done()

    def number_of(self, part: Part) -> Distribution:
        return _OpenCount(part)


class _OpenCount(Count):
    network: OpenClasses

    def _is_never_visited(self) -> bool:
        facts, demands = self.network.defined_demands().facts, self.network.demands
        return all(
            facts.unfold(demands[r][i]) == 0 for r in self.part.classes for i in self.part.places
        )

    def _as_if_alone(self, work: Working, question: str, left: sp.Expr) -> Derivation:
        """The answer for all classes at a node, quoted from the M/M/c queue with its load."""
        network, node = self.network, self.part.places[0]
        servers, load, lone = network.layout.servers[node], network.loads[node], network.lone
        per_server = load / (1 if servers is sp.oo else servers)
        general, values = lone.quoted(work, servers, f"number.{question}", per_server)
        values |= dict(zip(general.variables, getattr(left, "arguments", ()), strict=True))
        reason = prose(
            "By the BCMP theorem, the number {} of all customers at {} is distributed as in an {} "
            "queue with offered load {}, so",
            *(Quantity(self.label), network.layout.places.title(node)),
            *(lone.queue(servers).notation, load),
        )
        alone = substitute(general.facts.unfold(general.form, values), values)
        work.apply(multiclass.open_node(alone), left, reason)
        value = work.facts.unfold(alone)
        return (work.algebra(value.doit(), "") if value.is_number else work).done()

    def _derive_moment(self, order: int) -> Derivation:
        part = self.part
        if part.place is None and order != 1:
            raise self._whole_only()
        if part.place is None:
            return self._added_up([part.node(i) for i in part.places], "Over all nodes,")
        return (
            self._factorial(1)
            if order == 1
            else self._from_factorial_moments(order, self._factorial)
        )

    @derived
    def _factorial(self, order: int) -> Derivation:
        part, network, node = self.part, self.network, self.part.places[0]
        title = "Mean" if order == 1 else f"Factorial moment {order}"
        work, left = network.begin(f"{title} of {self.description}"), self._factorial_symbol(order)
        if self._is_never_visited():
            return work.define(left, 0, "No such customer comes here.").done()
        if part.job is None:
            question = "mean" if order == 1 else f"factorial_moment({order})"
            return self._as_if_alone(work, question, left)
        everyone = network.part(None, node).number
        assert isinstance(everyone, _OpenCount)
        total, load = (
            work.use(everyone._factorial(order)),
            network.rates[part.job] * network.demands[part.job][node],
        )
        reason = "The classes share the customers at a node in proportion to their loads, so"
        work.apply(multiclass.class_share(total, load, network.loads[node], order), left, reason)
        return network.finish(work)

    def _derive_pgf(self) -> Derivation:
        part, network, node = self.part, self.network, self.part.places[0]
        if part.place is None:
            raise self._whole_only()
        work, z = (
            network.begin(f"Generating function of {self.description}"),
            self.scope.variable("z"),
        )
        left = self.symbols.pgf(z)
        if self._is_never_visited():
            return work.define(left, 1, "No such customer comes here.").done()
        if part.job is None:
            return self._as_if_alone(work, "pgf", left)
        total = work.use(network.part(None, node).number.pgf(), z)
        share = network.rates[part.job] * network.demands[part.job][node] / network.loads[node]
        return network.finish(
            work.apply(multiclass.class_generating_function(total, z, share), left, level=Level.KEY)
        )
