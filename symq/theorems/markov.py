"""Theorems on Markov chains, each of which builds its equations from the chain's rates.

A chain is given as `ListedRates`, state by state, or as `NamedRates`, by the symbols q_ij or p_ij.
Its unknowns are given as a function from a state to a formula.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.kernel import Conclusion, Condition, theorem
from symq.kernel.expressions.matrix_terms import Dot, Power
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.trees import folded

ByState = Callable[[Any], sp.Expr]
"""A formula for each state."""

_ENTRIES = {True: Quantity("p_{#1#2}"), False: Quantity("q_{#1#2}")}
_RESIDUES = Quantity(r"\sum_{r:\, d(r) = 0} \operatorname{Res}_{#1 = r} \left[#2\right]")


@dataclass(frozen=True)
class ListedRates:
    """The rate of each move, as `rows[source][target]`. A state may be a formula, such as n + 1.

    In discrete time the entries are probabilities, and include that of staying.

    >>> rates = ListedRates({0: {1: 2}, 1: {0: 3}})
    >>> rates.leaving(0), rates.inflow(0, sympy.Function("p"))
    (2, 3*p(1))
    """

    rows: Mapping[Any, Mapping[Any, sp.Expr]]
    discrete: bool = False
    totals: ByState | None = None
    """The sum of each row, where a shorter form of it is known."""

    def leaving(self, state: Any) -> sp.Expr:
        """The total rate out of a state; in discrete time, 1."""
        if self.discrete:
            return sp.S.One
        return self.totals(state) if self.totals else sp.Add(*self.rows[state].values())

    def inflow(self, state: Any, weight: ByState) -> sp.Expr:
        """The sum over the moves into a state of the rate times the weight of their source."""
        return sp.Add(*(row[state] * weight(i) for i, row in self.rows.items() if state in row))

    def onward(self, state: Any, value: ByState) -> sp.Expr:
        """The sum over the moves out of a state of the rate times the value of their target."""
        return sp.Add(*(rate * value(j) for j, rate in self.rows[state].items()))


@dataclass(frozen=True)
class NamedRates:
    """A generator q_ij, or transition probabilities p_ij, on `size` states. Sums run over `index`.

    >>> i, j = sympy.symbols("i j")
    >>> NamedRates(50, i).inflow(j, sympy.Function("p"))
    Sum(q_{ij}*p(i), (i, 0, 49))
    """

    size: int
    index: sp.Symbol
    discrete: bool = False

    def leaving(self, state: Any) -> sp.Expr:
        """1 in discrete time. A generator's diagonal is inside the sums, so nothing is left."""
        return sp.Integer(self.discrete)

    def inflow(self, state: Any, weight: ByState) -> sp.Expr:
        """One entry of the row `weight` times the matrix."""
        return self._sum(weight(self.index) * _ENTRIES[self.discrete](self.index, state))

    def onward(self, state: Any, value: ByState) -> sp.Expr:
        """One entry of the matrix times the column `value`."""
        return self._sum(_ENTRIES[self.discrete](state, self.index) * value(self.index))

    def _sum(self, term: sp.Expr) -> sp.Expr:
        return sp.Sum(term, (self.index, 0, self.size - 1))


Rates = ListedRates | NamedRates


def system(sides: Iterable[tuple[sp.Expr, sp.Expr]]) -> sp.Basic:
    """The equations with these two sides, as one statement."""
    stated = [equation(right, 0) if left == 0 else equation(left, right) for left, right in sides]
    return stated[0] if len(stated) == 1 else sp.Tuple(*stated)


# The steady state


@theorem(
    "global balance",
    "In the steady state, the flow out of each state equals the flow into it.",
    "a positive recurrent chain",
)
def global_balance(rates: Rates, probability: ByState, states: Iterable[Any]) -> sp.Basic:
    """The balance equation of each of `states`.

    >>> rates = ListedRates({0: {1: 2}, 1: {0: 3}})
    >>> global_balance(rates, sympy.Function("p"), [0]).conclusion().value
    Eq(2*p(0), 3*p(1))
    """
    return system((rates.leaving(j) * probability(j), rates.inflow(j, probability)) for j in states)


@theorem(
    "balance across a cut",
    "In the steady state, the flow up across each cut equals the flow down.",
    "a positive recurrent chain that moves one state at a time",
)
def cut_balance(birth: ByState, death: ByState, probability: ByState, *states: sp.Expr) -> sp.Basic:
    """The balance of the cut below each of `states`.

    >>> b, d, p = sympy.symbols("b d p", cls=sympy.Function)
    >>> cut_balance(b, d, p, 1).conclusion().value
    Eq(b(0)*p(0), d(1)*p(1))
    """
    return system((birth(k - 1) * probability(k - 1), death(k) * probability(k)) for k in states)


@theorem(
    cut_balance.name,
    "In the steady state, the flow out of each set of states equals the flow into it.",
    global_balance.hypotheses,
)
def set_balance(
    rates: ListedRates, probability: ByState, sets: Iterable[Collection[Any]]
) -> sp.Basic:
    """The balance of the cut round each of `sets`.

    >>> rates = ListedRates({0: {1: 2}, 1: {0: 3}})
    >>> set_balance(rates, sympy.Function("p"), [[0]]).conclusion().value
    Eq(2*p(0), 3*p(1))
    """

    def flow(inside: Collection[Any], outwards: bool) -> sp.Expr:
        return sp.Add(
            *(
                probability(i) * sp.Add(*(e for j, e in row.items() if (j in inside) != outwards))
                for i, row in rates.rows.items()
                if (i in inside) == outwards
            )
        )

    return system((flow(each, True), flow(each, False)) for each in sets)


@theorem(global_balance.name, global_balance.says, global_balance.hypotheses)
def flows_through(outflow: sp.Expr, inflow: sp.Expr) -> sp.Basic:
    """The balance of one state, from flows that have been summed over their sources."""
    return system([(outflow, inflow)])


@theorem(cut_balance.name, cut_balance.says, global_balance.hypotheses)
def flows_across(upward: sp.Expr, downward: sp.Expr) -> sp.Basic:
    """The balance of one cut, from flows that have been summed over their sources."""
    return system([(upward, downward)])


@theorem("normalisation", "The probabilities sum to 1.")
def normalisation(probabilities: Iterable[sp.Expr], *limits: Any) -> sp.Basic:
    """The total of `probabilities`, summed over any `limits` such as (i, 0, K), is 1.

    >>> normalisation(sympy.symbols("x y")).conclusion().value
    Eq(x + y, 1)
    """
    total = sp.Add(*probabilities)
    return equation(sp.Sum(total, *limits) if limits else total, 1)


def _product(rate: sp.Expr, probability: sp.Expr) -> sp.Expr:
    """SymPy would turn 3(1 - p) into 3 - 3p."""
    stays_outside = rate.is_Rational and rate not in (0, 1) and probability.is_Add
    return sp.Mul(rate, probability, evaluate=not stays_outside)


@theorem(
    "the rate of events",
    "The mean rate of an event is its rate in each state, averaged over the states.",
    "the event occurs at a rate that depends only on the state",
)
def event_rate(cases: Iterable[tuple[sp.Expr, sp.Expr]], *limits: Any) -> sp.Expr:
    """The mean rate, from (probability, rate) pairs that are summed over any `limits`.

    >>> p, lam = sympy.symbols("p lam")
    >>> event_rate([(1 - p, lam), (p, 0)]).conclusion().value
    lam*(1 - p)
    """
    total = sp.Add(*(_product(sp.S(rate), sp.S(probability)) for probability, rate in cases))
    return sp.Sum(total, *limits) if limits else total


@theorem(
    "conditioning on an event",
    "Events find each state in proportion to its probability times their rate in that state.",
    "a stationary chain",
)
def seen_by_events(probability: sp.Expr, rate: sp.Expr, mean_rate: sp.Expr) -> sp.Expr:
    """The fraction of events that occur in a state, where they occur at `rate`.

    >>> seen_by_events(sympy.Rational(1, 4), 2, 3).conclusion().value
    1/6
    """
    return probability * rate / mean_rate


@theorem(
    "positive recurrence of finite chains",
    "A chain with finitely many states has a stationary distribution.",
    "finitely many states",
)
def finite_stability(size: sp.Expr | int) -> Conclusion:
    """The condition for a steady state of a chain with `size` states.

    >>> finite_stability(3).conclusion().value
    True
    """
    return Conclusion(sp.true, (Condition(sp.S(size) < sp.oo, "the chain is finite"),))


# Passage


@theorem(
    "first-step analysis",
    "By the Markov property, the chain starts afresh after its first move.",
    "a Markov chain",
)
def first_step(
    rates: Rates,
    value: ByState,
    states: Iterable[Any],
    reward: ByState | None = None,
    variable: sp.Expr | None = None,
) -> sp.Basic:
    """The equation of each of `states` for a mean `value` that is gathered along the path.

    `reward` is earned per step, or per unit of time. With a `variable` z or s, the value is
    discounted by z at each step, or at rate s, which gives the transform of a passage time.

    >>> rates = ListedRates({1: {0: 3, 2: 2}})
    >>> first_step(rates, sympy.Function("m"), [1], lambda state: 1).conclusion().value
    Eq(5*m(1), 3*m(0) + 2*m(2) + 1)
    """
    discount = variable if rates.discrete and variable is not None else 1
    decay = variable if not rates.discrete and variable is not None else 0
    return system(
        (
            (rates.leaving(i) + decay) * value(i),
            (reward(i) if reward else 0) + rates.onward(i, lambda j: discount * value(j)),
        )
        for i in states
    )


_STRONG_MARKOV = (
    "the strong Markov property",
    "At each visit the chain starts afresh, so the number of returns is geometric.",
    "a Markov chain",
)


def _returns(again: sp.Expr, count: sp.Expr) -> sp.Expr:
    return sp.Piecewise((1, sp.Eq(count, 0)), (0, True)) if again == 0 else again**count


@theorem(*_STRONG_MARKOV)
def visits_tail(hit: sp.Expr, again: sp.Expr, count: sp.Expr) -> sp.Expr:
    """P(V > count) for the visits to a state, from the probabilities of a first and of a return.

    >>> visits_tail(*sympy.symbols("h f n")).conclusion().value
    f**n*h
    """
    return folded(hit * _returns(again, count))


@theorem(*_STRONG_MARKOV)
def visits_pmf(hit: sp.Expr, again: sp.Expr, count: sp.Expr) -> sp.Expr:
    """P(V = count), with the arguments of `visits_tail`.

    >>> visits_pmf(*sympy.symbols("h f"), 2).conclusion().value
    f*h*(1 - f)
    """
    some = hit * _returns(again, count - 1) * (1 - again)
    return folded(sp.Piecewise((1 - hit, sp.Eq(count, 0)), (some, True)))


@theorem(*_STRONG_MARKOV)
def visits_pgf(hit: sp.Expr, again: sp.Expr, z: sp.Expr) -> sp.Expr:
    """E[z^V; V finite], with the arguments of `visits_tail`.

    >>> visits_pgf(1, 0, sympy.Symbol("z")).conclusion().value
    z
    """
    return 1 - hit + hit * (1 - again) * z / (1 - again * z)


@theorem(*_STRONG_MARKOV)
def visits_mean(hit: sp.Expr, again: sp.Expr, certain: sp.Basic = sp.false) -> sp.Expr:
    """E[V], with the arguments of `visits_tail` and the condition for a return to be `certain`.

    >>> visits_mean(*sympy.symbols("h f")).conclusion().value
    h/(1 - f)
    """
    if certain is sp.true or hit == 0:
        return sp.S.Zero if hit == 0 else sp.oo
    return sp.Piecewise((hit / (1 - again), sp.Not(certain)), (sp.oo, True))


# The distribution over time


@theorem(
    "the Chapman-Kolmogorov equations",
    "Each step multiplies the distribution by the transition matrix.",
    "a Markov chain in discrete time",
)
def chapman_kolmogorov(
    rates: Rates, now: ByState, following: ByState, states: Iterable[Any]
) -> sp.Basic:
    """The probability of each of `states` one step later.

    >>> rates = ListedRates({0: {1: 1}, 1: {0: 1}}, discrete=True)
    >>> x, y = sympy.symbols("x y", cls=sympy.Function)
    >>> chapman_kolmogorov(rates, x, y, [0]).conclusion().value
    Eq(y(0), x(1))
    """
    return system((following(j), rates.inflow(j, now)) for j in states)


@theorem(chapman_kolmogorov.name, chapman_kolmogorov.says, chapman_kolmogorov.hypotheses)
def after_steps(initial: sp.Expr, matrix: sp.Expr, steps: int, *column: sp.Expr) -> sp.Expr:
    """The distribution after some steps, as a row, or its product with a `column`."""
    return Dot(initial, Power(matrix, steps), *column)


@theorem(
    "Kolmogorov's forward equations",
    "The probability of a state grows by the flow into it, less the flow out.",
    "a Markov chain in continuous time that does not explode",
)
def forward_equations(
    rates: Rates, probability: ByState, derivative: ByState, states: Iterable[Any]
) -> sp.Basic:
    """The derivative in time of the probability of each of `states`.

    >>> p, slope = sympy.symbols("p slope", cls=sympy.Function)
    >>> forward_equations(ListedRates({0: {1: 2}, 1: {0: 3}}), p, slope, [0]).conclusion().value
    Eq(slope(0), -2*p(0) + 3*p(1))
    """
    return system((derivative(j), _net_flow(rates, j, probability)) for j in states)


def _net_flow(rates: Rates, state: Any, weight: ByState) -> sp.Expr:
    return rates.inflow(state, weight) + sp.Mul(-rates.leaving(state), weight(state))


@theorem(
    "the transformed forward equations",
    "A transform turns each derivative, or shift, into a product, less the initial value.",
    "a Markov chain that does not explode",
)
def transformed_equations(
    rates: Rates, transform: ByState, initial: ByState, variable: sp.Expr, states: Iterable[Any]
) -> sp.Basic:
    """The equations for the Laplace transforms in time, or the generating functions in the step.

    >>> rates, s = ListedRates({0: {1: 2}, 1: {}}), sympy.Symbol("s")
    >>> transformed_equations(rates, sympy.Function("P"), lambda j: 1, s, [0]).conclusion().value
    Eq(s*P(0) - 1, -2*P(0))
    """
    if rates.discrete:
        return system(
            (transform(j), initial(j) + variable * rates.inflow(j, transform)) for j in states
        )
    return system(
        (variable * transform(j) - initial(j), _net_flow(rates, j, transform)) for j in states
    )


@theorem(
    "inversion by residues",
    "Each root of the denominator d gives one term.",
    "a proper rational transform",
)
def residues(transform: sp.Expr, variable: sp.Symbol, time: sp.Expr, discrete: bool) -> sp.Expr:
    """The inverse of a generating function or a Laplace transform, as a sum over its poles."""
    if discrete:
        return -_RESIDUES(variable, transform * variable ** (-time - 1))
    return _RESIDUES(variable, transform * sp.exp(variable * time))
