"""The probabilities of the lowest levels, from their balance equations."""

from dataclasses import dataclass

import sympy as sp

from symq.algebra.exact_matrices import Echelon
from symq.algebra.matrix_values import Evaluator
from symq.chains.quasi_birth_death.forms import shown
from symq.chains.quasi_birth_death.rate_matrix import RateMatrix
from symq.chains.quasi_birth_death.structure import State, Structure
from symq.chains.states import label
from symq.derivation import Derivation, Working
from symq.derivation.equations import together
from symq.errors import ModelError
from symq.kernel import Kind, Level, Prose, prose
from symq.kernel.expressions.matrix_terms import ONES, Dot, Power, Resolvent
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rules.matrices import Meets
from symq.theorems.markov import ListedRates, normalisation
from symq.theorems.quasi_birth_death import boundary_balance, next_level

_MOST_PHASES_INVERTED = 3


@dataclass(frozen=True)
class Boundary:
    steps: Derivation
    probabilities: dict[State, Quantity]
    """For each state up to the base level."""
    row: Quantity
    """Those of the base level."""


def solve_boundary(structure: Structure, rate: RateMatrix) -> Boundary:
    work, base, values = Working("The lowest levels", structure.scope), structure.base, rate.values
    work.include(rate.work.done())
    values.form_of = work.facts.form_of
    states = [each for level in range(base + 1) for each in structure.states(level)]
    top, above = structure.states(base), structure.states(base + 1)
    probabilities = {each: Quantity(rf"\pi_{{{label(each)}}}") for each in states}
    row = Quantity(rf"\vec{{\pi}}_{{{base}}}")
    n = work.scope.variable("n")
    general = equation(Quantity(r"\vec{\pi}_{#1}")(n), Dot(row, Power(rate.name, n - base)))
    reason: str = prose(
        "{}So {} for {}, where",
        _in_decimals(work, rate.name),
        general,
        sp.Ge(n, base, evaluate=False),
    )
    work.define(row, sp.Matrix([[probabilities[each] for each in top]]), reason)

    moves = {each: structure.out_of(each) for each in (*states, *above)}
    into: dict[State, dict[State, sp.Expr]] = {each: {} for each in states}
    for source in states:
        for target in moves[source].keys() & into.keys():
            into[target][source] = moves[source][target]
    places = {each: place for place, each in enumerate(states)}
    echelon = Echelon(values.home, len(states))
    for state in states:
        out = sp.Add(*moves[state].values())
        terms = {places[source]: values.number(each) for source, each in into[state].items()}
        terms[places[state]] = -values.number(out)
        falling = sp.Matrix([moves[source].get(state, 0) for source in above])
        if any(falling):
            for source, (each,) in zip(top, values.grid(Dot(rate.name, falling)), strict=True):
                terms[places[source]] = terms.get(places[source], values.home.zero) + each
        echelon.add(terms, prefer=places[state])
    falls = [j for j, each in enumerate(above) if not moves[each].keys().isdisjoint(states)]
    higher = {j: Quantity(rf"\pi_{{{label(above[j])}}}") for j in falls}
    if higher:
        lifted = next_level([probabilities[e] for e in top], work.facts.forms[rate.name], higher)
        work.apply(lifted, reason="In particular,")
    named = probabilities | {above[j]: name for j, name in higher.items()}
    levels = "level 0" if base == 0 else f"the levels up to {base}"
    reason = f"The balance equations of {levels} are"
    work.apply(boundary_balance(ListedRates(moves), named, states), reason=reason, level=Level.KEY)
    if len(echelon.rows) != len(states) - 1:
        raise ModelError(
            "the long run depends on the start, since there are several closed classes"
        )

    solved = echelon.solved()
    (free,) = set(places.values()) - solved.keys()
    solved[free] = {free: values.home.one}
    weights = {each: solved[places[each]].get(free, values.home.zero) for each in states}
    first = next(each for each in states if weights[each])
    scale = weights[first] ** -1
    weights = {each: weight * scale for each, weight in weights.items()}
    ratios = [
        equation(probabilities[each], shown(work, weights[each]) * probabilities[first])
        for each in states
        if each != first
    ]
    if ratios:
        reason = "They give"
        work.state(together(ratios), reason, Kind.ALGEBRA, rule=Meets(rate.numbers))

    if 1 < len(top) <= _MOST_PHASES_INVERTED and not rate.numbers.roots:
        inverse = [[shown(work, e) for e in row] for row in values.grid(Resolvent(rate.name))]
        reason = prose("The powers of {} sum to", rate.name)
        stated = equation(Resolvent(rate.name), sp.ImmutableMatrix(inverse))
        opening = prose("{} {}. The probabilities sum to 1, so", reason, stated)
    else:
        template = "The probabilities sum to 1, and the powers of {} sum to {}, so"
        opening = prose(template, rate.name, Resolvent(rate.name))
    if not rate.defines_ones:
        opening = prose("Let {} be a column of ones. {}", ONES, opening)
    lower = sp.Add(*(probabilities[each] for each in states[: -len(top)]))
    everything = lower + Dot(row, Resolvent(rate.name), ONES)
    work.apply(normalisation([everything]), reason=opening)
    trial = Evaluator(rate.numbers.extension(), work.facts.form_of)
    trial.home, trial.known = (
        values.home,
        values.known | {probabilities[e]: weights[e] for e in states},
    )
    probability = trial.number(everything) ** -1
    values.known |= {probabilities[each]: weights[each] * probability for each in states}
    work.deduce(
        probabilities[first],
        shown(work, probability),
        "Hence",
        Meets(rate.numbers),
    )
    return Boundary(work.done(), probabilities, row)


def _in_decimals(work: Working, matrix: Quantity) -> Prose:
    """A sentence with the decimals of a matrix of numbers, if its exact form holds roots."""
    exact = work.facts.forms[matrix]
    if not exact.has(Quantity) or (numbers := work.facts.unfold(exact)).free_symbols:
        return prose("")
    rounded = numbers.applyfunc(lambda each: each if each.is_Integer else each.evalf(4))
    return prose("To four figures, {} is {}. ", matrix, sp.ImmutableMatrix(rounded))
