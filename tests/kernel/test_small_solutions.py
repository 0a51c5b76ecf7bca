"""The shortcut before z3 may only say "there is a solution" when there is one."""

import itertools

import pytest
import sympy as sp

from symq.kernel.signs.decider import implies
from symq.kernel.signs.small_solutions import has_small_solution
from symq.kernel.signs.smt import satisfiability
from symq.kernel.signs.solver import Answer

K, c = sp.symbols("K c", integer=True, positive=True)
lam, mu, rho = sp.symbols("lam mu rho", positive=True)
debt = sp.Symbol("debt", negative=True)


@pytest.mark.parametrize(
    "conditions",
    [[c <= K, c < K - 1], [sp.Eq(rho, lam / (c * mu)), rho < 1], [sp.Not(sp.And(c > 1, lam < mu))]],
)
def test_a_plain_solution_is_found(conditions):
    assert has_small_solution(conditions)


@pytest.mark.parametrize(
    "conditions",
    [
        [c < K, c + 1 > K],
        [sp.Eq(rho, lam / mu), rho < 1, lam > mu],
        [sp.Eq(rho, lam - mu), lam <= mu],
        [sp.Eq(c, lam / mu), lam < mu],
        [debt * mu + lam > lam + c - 1],
        [1 / (c - 1) > 1],
    ],
)
def test_no_point_outside_the_symbols_domains_is_offered(conditions):
    assert not has_small_solution(conditions)


def test_it_never_costs_a_proof_that_z3_finds():
    pool = [c <= K, c > 1, K < 3, sp.Eq(rho, lam / (c * mu)), rho < 1, lam < c * mu, lam < mu]
    proved = 0
    for *given, claim in itertools.permutations(pool, 3):
        expected = satisfiability([*given, sp.Not(claim)]) is Answer.UNSATISFIABLE
        assert implies(given, claim) == expected, (given, claim)
        proved += expected
    assert proved


def test_no_point_is_offered_on_a_rounding_error():
    # In floats, sqrt(2) * sqrt(3) differs from sqrt(6).
    apart, together = sp.sqrt(c + 1) * sp.sqrt(c + 2), sp.sqrt(c**2 + 3 * c + 2)
    assert not has_small_solution([sp.Ne(apart, together, evaluate=False)])
