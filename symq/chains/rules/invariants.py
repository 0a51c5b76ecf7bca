"""What holds at every reachable state, such as y <= 2 when y rises only below 2.

Candidates come from the comparisons in the rules and from the states seen in a few short runs.
Those that some move might break are dropped until none is, so what is left holds by induction.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import sympy as sp

from symq.chains.rules.numeric_chain import NumericChain, State
from symq.chains.rules.statement import comparisons
from symq.kernel.drift.bounds import Bound, Clause, at_least, linear_terms
from symq.kernel.drift.cells import Space
from symq.kernel.drift.closure import holds_at_start, leaks
from symq.kernel.drift.rules import Rules

_STATES_SEEN = 150
_MOST_CLAUSES = 40


def invariant_of(rules: Rules, instances: Sequence[NumericChain]) -> tuple[Clause, ...]:
    """Clauses that add to the ranges of the variables."""
    runs = [(instance, instance.explore(_STATES_SEEN)) for instance in instances]
    tests = list(dict.fromkeys(_tests(rules)))
    singles = [Bound(each.form + shift) for each in tests for shift in (-1, 0, 1) if runs]
    singles += _extremes(rules, tests, runs) if runs else []
    truth = {each: _truth(each, runs) for each in dict.fromkeys((*singles, *tests))}
    known = {bound for (bound,) in rules.domain}
    clauses: list[Clause] = [(b,) for b in truth if all(truth[b]) and b not in known]
    pairs = [
        (first, second)
        for first, second in combinations((each for each in tests if not all(truth[each])), 2)
        if (first.form + second.form).has(*rules.variables)
        and all(map(max, truth[first], truth[second]))
    ]
    plain = Space(rules.variables, rules.domain, rules.given)
    clauses = [each for each in (*clauses, *pairs[:_MOST_CLAUSES]) if not _follows(each, plain)]
    clauses = [each for each in clauses if holds_at_start(rules, plain, each)]
    while clauses:
        space = Space(rules.variables, (*rules.domain, *clauses), rules.given)
        kept = [each for each in clauses if not any(leaks(rules, space, each))]
        if kept == clauses:
            break
        clauses = kept
    for clause in clauses[::-1]:
        others = [each for each in clauses if each != clause]
        if plain.refutes([~bound for bound in clause], others):
            clauses = others
    return tuple(clauses)


def _follows(clause: Clause, space: Space) -> bool:
    return space.refutes([~bound for bound in clause])


def _truth(bound: Bound, runs: Sequence[tuple[NumericChain, list[State]]]) -> list[bool]:
    found: list[bool] = []
    for instance, states in runs:
        value = instance.function(bound.form)
        found += [value(state) >= 0 for state in states]
    return found


def _tests(rules: Rules) -> Iterator[Bound]:
    """Both sides of each linear comparison in the rules, and of each cap on a variable."""
    differences = list(rules.variables)
    differences += [each.high - each.low for each in rules.inputs.values() if each.state]
    yield from (at_least(each) for each in rules.variables if not each.is_integer)
    for move in rules.moves:
        differences += comparisons(sp.Tuple(move.rate, move.guard, *move.target))
        differences += sp.Mul.make_args(move.rate)
        for variable, update in zip(rules.variables, move.target, strict=True):
            caps = (each for node in update.atoms(sp.Min, sp.Max) for each in node.args)
            differences += [variable - cap for cap in caps if not cap.has(*rules.variables)]
    for difference in differences:
        linear = linear_terms(difference) is not None and all(
            e.is_integer for e in difference.free_symbols
        )
        if linear and difference.has(*rules.variables) and not difference.has(*rules.inputs):
            for side in (difference, -difference):
                yield from (at_least(side), at_least(side, True))


def _extremes(
    rules: Rules, tests: Sequence[Bound], runs: Sequence[tuple[NumericChain, list[State]]]
) -> list[Bound]:
    """Bounds at the start, and at the extremes that the runs have stopped pushing out."""
    variables = rules.variables
    forms = [each.form.as_independent(*variables, as_Add=True)[1] for each in tests]
    forms += [side * each for each in _conserved(rules, runs) for side in (1, -1)]
    forms += [side * (a - b) for a, b in combinations(variables, 2) for side in (1, -1)]
    start = dict(zip(variables, rules.start, strict=True))
    found = []
    for form in dict.fromkeys((*forms, -sp.Add(*variables))):
        instance, states = runs[0]
        values = list(map(instance.function(form), states))
        found.append(at_least(form - form.xreplace(start)))
        if len(states) < _STATES_SEEN or min(values) == min(values[: len(values) // 2]):
            found.append(at_least(form - min(values)))
    return found


def _conserved(rules: Rules, runs: Sequence[tuple[NumericChain, list[State]]]) -> list[sp.Expr]:
    instance, states = runs[0]
    moved = [[a - b for a, b in zip(state, instance.start, strict=True)] for state in states]
    size = range(len(rules.variables))
    gram = sp.Matrix([[sum(row[i] * row[j] for row in moved) for j in size] for i in size])
    weights = gram.to_DM().nullspace().to_Matrix().tolist()
    return [sp.Add(*map(sp.Mul, row, rules.variables)) for row in weights]
