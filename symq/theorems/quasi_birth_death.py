"""Theorems on quasi-birth-death processes, whose moves repeat from some level on."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from symq.kernel import theorem
from symq.kernel.expressions.matrix_terms import Determinant, Dot, Plus, Power
from symq.kernel.expressions.quantities import equation
from symq.theorems.markov import ListedRates, global_balance, system


@theorem(
    "the mean drift condition",
    "The process is stable exactly when, averaged over the phases, it moves down faster than up.",
    "a quasi-birth-death process with finitely many phases",
)
def mean_drift(rates: Iterable[tuple[sp.Expr, sp.Expr]]) -> sp.Basic:
    """The condition for stability, from the mean rates up and down in each closed set of phases.

    >>> mean_drift([sympy.symbols("lam mu")]).conclusion().value
    lam < mu
    """
    return sp.And(*(sp.Lt(up, down, evaluate=False) for up, down in rates))


@theorem(
    "the matrix-geometric form",
    "Each level's row of probabilities is the row below times one matrix R. It is the solution of "
    "this equation whose eigenvalues lie in the open unit disk.",
    "a stable quasi-birth-death process",
)
def matrix_geometric(rate: sp.Expr, up: sp.Expr, local: sp.Expr, down: sp.Expr) -> sp.Basic:
    """The equation for the rate matrix, from the three blocks of the generator."""
    return equation(Plus(up, Dot(rate, local), Dot(Power(rate, 2), down)), 0)


@theorem(
    matrix_geometric.name,
    "The eigenvalues of R are the roots of this polynomial in the open unit disk.",
    matrix_geometric.hypotheses,
)
def spectral_polynomial(z: sp.Expr, up: sp.Expr, local: sp.Expr, down: sp.Expr) -> sp.Expr:
    """The determinant of the equation for the rate matrix, with `z` in its place."""
    return Determinant(Plus(up, Dot(z, local), Dot(z**2, down)))


@theorem(matrix_geometric.name, matrix_geometric.says, matrix_geometric.hypotheses)
def next_level(
    row: Sequence[sp.Expr], rate: sp.MatrixBase, above: Mapping[int, sp.Expr]
) -> sp.Basic:
    """Some probabilities of the level `above`, by their place in it, from the `row` below.

    >>> x, y, r = sympy.symbols("x y r")
    >>> next_level([x], sympy.Matrix([[r]]), {0: y}).conclusion().value
    Eq(y, r*x)
    """
    return system(
        (name, sp.Add(*(each * rate[i, j] for i, each in enumerate(row))))
        for j, name in above.items()
    )


@theorem(global_balance.name, global_balance.says, matrix_geometric.hypotheses)
def boundary_balance(
    rates: ListedRates, probabilities: Mapping[Any, sp.Expr], states: Iterable[Any]
) -> sp.Basic:
    """The balance equations of `states`, which make up the lowest levels."""
    sides = []
    for state in states:
        own, leaving = probabilities[state], rates.leaving(state)
        inflow = rates.inflow(state, probabilities.__getitem__)
        # An unknown alone on the left would read as its definition.
        turned = (0, inflow - own) if inflow.is_Atom else (inflow, own)
        sides.append((leaving * own, inflow) if leaving != 1 else turned)
    return system(sides)
