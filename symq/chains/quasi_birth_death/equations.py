"""The balance equations of a quasi-birth-death process, as a result."""

from functools import cache

import sympy as sp

from symq.chains.quasi_birth_death.structure import State, Structure
from symq.derivation import Point, Working, number_at
from symq.derivation.systems import EquationSystem, Values, as_system, sequence
from symq.kernel import Application, prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.rules import long_run
from symq.theorems import markov


def balance_equations(structure: Structure) -> EquationSystem:
    """Those of the lowest levels one by one, and those of a general level above them."""
    work, n = Working("Balance equations", structure.scope), structure.scope.variable("n")
    general, size = structure.base + 1, len(structure.states(structure.first)[0])
    p = sequence("pi", size)

    def equations(level: int, shift: sp.Expr = sp.S.Zero) -> Application:
        sources = (e for k in range(max(level - 1, 0), level + 2) for e in structure.states(k))
        rates = markov.ListedRates({each: structure.out_of(each) for each in sources})
        return markov.global_balance(
            rates,
            lambda e: p(*structure.at(e, e[structure.level] + shift)),
            structure.states(level),
        )

    reason: str = prose(
        "{} Let {} be the stationary distribution. {}",
        *(structure.legend, Quantity(r"\pi"), markov.global_balance.says),
    )
    for level in range(general):
        work.apply(equations(level), reason=reason)
        reason = "Likewise,"
    work.apply(equations(general, n - general), reason=reason, case=n >= general)
    low = [p(*e) for level in range(structure.base) for e in structure.states(level)]
    high = sp.Add(*(p(*structure.at(e, n)) for e in structure.states(structure.first)))
    work.apply(markov.normalisation([*low, sp.Sum(high, (n, structure.base, sp.oo))]))

    def solution(point: Point) -> Values | None:
        rate = cache(lambda entry: float(number_at(entry, point)))

        def moves(state: State) -> list[tuple[State, float]]:
            return [(target, rate(each)) for target, each in structure.out_of(state).items()]

        found = long_run(moves, structure.states(0)[0])
        return (
            None if found is None else lambda member: found.get(tuple(map(int, member.args)), 0.0)
        )

    return as_system(work.done(), general + 2, [n], solution)
