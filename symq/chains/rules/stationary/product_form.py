"""Rules that are those of an open network: each variable counts the jobs at one node."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TypeAlias

import sympy as sp

from symq import render
from symq.algebra.linear import solve
from symq.chains.birth_death import BirthDeath
from symq.chains.rules.description import state_rules
from symq.chains.rules.process import Process
from symq.chains.wording import listed
from symq.derivation import Derivation, Point, Working, derived
from symq.derivation.equations import state_solution
from symq.distributions import Distribution
from symq.distributions.moments import noun
from symq.errors import ModelError, NoClosedFormError, UnstableError
from symq.kernel import Level, Prose, prose
from symq.kernel.cases.branches import settle
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.quantities import Member, Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import factored
from symq.kernel.rational.systems import coefficients
from symq.oracle.distribution import NumericDistribution
from symq.theorems.networks import jackson, jackson_node, traffic_equations
from symq.theorems.probability import linearity

_INDEPENDENT = (
    "By Jackson's theorem the nodes are independent, and each has the distribution of a queue on "
    "its own with Poisson arrivals at its total rate. So"
)

Node: TypeAlias = sp.Symbol | None
"""A variable, or None for the outside."""


@dataclass(frozen=True)
class ProductForm:
    """The solved traffic equations of a network, and the distribution of each variable."""

    model: Process
    steps: Derivation
    distributions: dict[sp.Symbol, Distribution]
    alone: dict[sp.Symbol, Prose]
    """For each variable, a sentence that describes its node on its own."""


@derived
def product_form(model: Process) -> ProductForm | None:
    """The traffic equations and each node's distribution, if the rules are a Jackson network."""
    rates, variables = _rates(model), model.variables
    if rates is None:
        return None
    n, given = model.scope.variable("n"), model.scope.given
    flows = {each: Quantity(rf"\Lambda_{{{render.latex(each)}}}") for each in variables}
    external = [rates[None].get(each, sp.S.Zero) for each in variables]
    routing = [[sp.S.Zero for _ in variables] for _ in variables]
    serving = {}
    for source in variables:
        busy = {
            e: settle(substitute(r, {source: n}), (*given, n >= 1))
            for e, r in rates[source].items()
        }
        serving[source] = sp.Add(*busy.values())
        for target, rate in busy.items():
            share = factored(settle(substitute(rate / serving[source], {n: 1}), given))
            if share.has(sp.nan, sp.zoo) or not proves_equal(
                rate, share * serving[source], (*given, n >= 1)
            ):
                return None
            if target is not None:
                routing[variables.index(source)][variables.index(target)] = share
    work = Working("", model.scope)
    state_rules(work, model.rules)
    reason = prose(
        "These are the rates of a Jackson network, with a node for each variable. The total "
        "arrival rates {} at the nodes satisfy the traffic equations",
        listed([*flows.values()]),
    )
    unknowns = list(flows.values())
    traffic = traffic_equations(unknowns, external, routing)
    work.apply(traffic, reason=reason)
    try:
        rows = [coefficients(each, unknowns) for each in traffic.conclusion().value]
        found = state_solution(work, unknowns, solve(rows, len(rows)), "with the solution")
        chains = {
            e: BirthDeath(found[flows[e]], serving[e], scope=model.scope, names={})
            for e in variables
        }
    except ModelError:
        return None
    for variable, chain in chains.items():
        try:
            empty = chain.prob_empty()
        except UnstableError as error:
            raise UnstableError(f"{variable} grows without bound: {error}") from None
        meaning = f"{variable} has a steady state"
        work.requirements += [replace(each, meaning=meaning) for each in empty.requirements]
    distributions = {e: chain.number for e, chain in chains.items()}
    alone = {
        e: prose(
            "On its own, {} is a birth-death chain with birth rate {} and death rate {}.",
            *(e, found[flows[e]], serving[e].xreplace({n: e})),
        )
        for e in variables
    }
    return ProductForm(model, work.done(), distributions, alone)


def _rates(model: Process) -> dict[Node, dict[Node, sp.Expr]] | None:
    """By source and target, if each rule moves one job at a rate that only its source decides."""
    rules, variables = model.rules, model.variables
    from_zero = all(each.is_nonnegative for each in variables) and all(
        bound.form in variables for clause in rules.domain for bound in clause
    )
    if rules.discrete or rules.inputs or not from_zero:
        return None
    rates: dict[Node, dict[Node, sp.Expr]] = defaultdict(dict)
    for move in rules.moves:
        jumps = {
            each: sp.expand(after - each)
            for each, after in zip(variables, move.target, strict=True)
        }
        ends = {jump: each for each, jump in jumps.items() if jump != 0}
        if not ends:
            continue
        if not ends.keys() <= {-1, 1} or len(ends) != sum(each != 0 for each in jumps.values()):
            return None
        source, target = ends.get(-1), ends.get(1)
        rate = sp.Piecewise((move.rate, move.guard), (0, True))
        if rate.has(*(each for each in variables if each != source)):
            return None
        rates[source][target] = rates[source].get(target, 0) + rate
    return rates


class ProductFormDistribution(Distribution):
    """A polynomial in variables that are independent in the steady state."""

    def __init__(self, form: ProductForm, expr: sp.Expr, label: str, description: str) -> None:
        variables = form.model.variables
        if not expr.is_polynomial(*variables):
            raise NoClosedFormError(
                "the variables are independent in the steady state, so ask for the distribution "
                f"of each, or of a polynomial in them; {description} is neither"
            )
        self.form, self.expr, self.polynomial = form, expr, sp.Poly(expr, *variables)
        numbers = self.polynomial.coeffs()
        super().__init__(label, description, form.model.scope, all(e.is_integer for e in numbers))
        self._named = {
            e: each.relabelled(render.latex(e), str(e)) for e, each in form.distributions.items()
        }
        self._alone = form.distributions.get(expr)
        self.signed = not all(each.is_nonnegative for each in numbers)
        if self.signed:
            self.support = (-sp.oo, sp.oo)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        """The same distribution, from a truncated chain."""
        return self.form.model.numeric_distribution(self.expr, point)

    def _begin(self, what: str) -> Working:
        work = Working(f"{what} of {self.description}", self.scope)
        work.include(self.form.steps)
        return work

    def _node(
        self, work: Working, variable: sp.Symbol, result: Derivation, *at: sp.Expr
    ) -> sp.Expr:
        """Quote a result about one node."""
        return work.recall(result, self.form.alone[variable]).use(result, *at)

    def _of_one_node(self, what: str, left: sp.Expr, result: Derivation) -> Derivation:
        """A result about a node on its own, as one about that node in the network."""
        work = self._begin(what)
        reason = prose(
            "{} By Jackson's theorem it has the same stationary distribution in the network, so",
            self.form.alone[self.expr],
        )
        value = work.recall(result, quietly=True).facts.unfold(result.quantity)
        shown = value
        if isinstance(left, Member) and left.arguments[0].is_integer:
            (n,) = left.arguments
            ratio = factored(sp.powsimp(value.xreplace({n: n + 1}) / value))
            if not ratio.has(n) and factored(value.xreplace({n: sp.S.Zero}) + ratio) == 1:
                shown = (1 - ratio) * ratio**n
        if shown == value:
            return work.apply(jackson_node(value, {}), left, reason).done()
        work.apply(jackson_node(value, {}), left, reason, level=Level.DETAIL)
        return work.algebra(shown, reason).done()

    def _derive_pmf(self) -> Derivation:
        if self._alone is None:
            return super()._derive_pmf()
        return self._of_one_node("Distribution", self.symbols.pmf(self.variable), self._alone.pmf())

    def _derive_tail(self) -> Derivation:
        if self._alone is None:
            return super()._derive_tail()
        return self._of_one_node("Tail", self.symbols.tail(self.variable), self._alone.tail())

    def _derive_variance(self) -> Derivation:
        if self._alone is None:
            return super()._derive_variance()
        return self._of_one_node("Variance", self.symbols.operator("Var"), self._alone.variance())

    def _derive_moment(self, order: int) -> Derivation:
        if self._alone is not None:
            left = self.moment_symbol(order)
            return self._of_one_node(noun(order), left, self._alone.moment(order))
        work, terms = self._begin(noun(order)), []
        for powers, number in (self.polynomial**order).terms():
            pairs = zip(self._named.items(), powers, strict=True)
            moments = (
                self._node(work, e, distribution.moment(k)) for (e, distribution), k in pairs if k
            )
            terms.append(number * sp.Mul(*moments))
        return (
            work.apply(linearity(*terms), self.moment_symbol(order), _INDEPENDENT)
            .substitute()
            .done()
        )

    def _derive_pgf(self) -> Derivation:
        if self._alone is not None:
            left = self.symbols.pgf(self.scope.variable("z"))
            return self._of_one_node("Generating function", left, self._alone.pgf())
        if self.signed or not self.discrete or self.polynomial.total_degree() > 1:
            raise self._unknown("generating function")
        work, z = self._begin("Generating function"), self.scope.variable("z")
        weights = {each: self.polynomial.coeff_monomial(each) for each in self.form.distributions}
        factors = [self._node(work, e, self._named[e].pgf(), z**k) for e, k in weights.items() if k]
        shift = z ** self.polynomial.coeff_monomial(1)
        work.apply(jackson(shift, *factors), self.symbols.pgf(z), _INDEPENDENT)
        return work.substitute().done()
