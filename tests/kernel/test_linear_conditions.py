"""Elimination may only say what is so: it is held against z3 and against a grid of points."""

import itertools
import random
import subprocess
import sys

import pytest
import sympy as sp

from symq.kernel.signs.decider import implies, is_at_least
from symq.kernel.signs.exact_functions import exact_function
from symq.kernel.signs.linear_conditions import is_solvable
from symq.kernel.signs.smt import satisfiability
from symq.kernel.signs.solver import Answer

K, c = sp.symbols("K c", integer=True, positive=True)
i, n = sp.symbols("i n", integer=True, nonnegative=True)
lam, mu, rho = sp.symbols("lam mu rho", positive=True)
s = sp.Symbol("s", nonnegative=True)
x = sp.Symbol("x", real=True)
LOAD = sp.Eq(rho, lam / (c * mu))
RELATIONS = [sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.Eq, sp.Ne]


@pytest.mark.parametrize(
    "conditions",
    [
        [c <= i, i <= K - 1, c >= K],
        [c < K, c + 1 > K],
        [sp.Eq(2 * n, 2 * i + 1, evaluate=False)],
        [n >= 1, mu * n <= 0],
        [LOAD, lam < c * mu, rho >= 1],
        [LOAD, sp.Eq(rho, 1), sp.Ne(lam, c * mu)],
        [sp.Eq(rho, lam - mu), lam <= mu],
        [sp.Eq(rho, lam / mu), sp.Eq(lam, mu + s), sp.Ne(rho, 1), sp.Eq(s, 0)],
        [sp.Not(sp.And(sp.Ne(rho, 1), c > n + 1)), c > n + 1, rho < 1],
        [sp.Equivalent(c > 1, K > 1), c > 1, K < 2],
        [sp.exp(x) > 2, x < 0, x > 0],
    ],
)
def test_a_contradiction_is_found(conditions):
    assert is_solvable(conditions) is False


@pytest.mark.parametrize(
    "conditions",
    [[c <= i, i <= K - 1, K > 100], [lam < mu, mu < lam + 1], [LOAD, sp.Eq(rho, 1), c > 5], []],
)
def test_a_solution_is_found(conditions):
    assert is_solvable(conditions) is True


@pytest.mark.parametrize(
    "conditions",
    [
        [lam**2 + 1 < 2 * lam],  # the monomials are not free of each other
        [x**2 < -1 + s, s < 1],
        [sp.exp(lam) < 1 + lam],
        [sp.Eq(c, lam), lam > 1, lam < 2],  # only a fraction would do for c
        [lam / x < 0, x * lam < 0],  # x may not be multiplied through
    ],
)
def test_it_does_not_guess(conditions):
    assert is_solvable(conditions) is None


def random_conditions(generator, atoms):
    def relation():
        terms = (
            generator.choice([1, 1, -1, -1, 2, -3]) * each for each in generator.sample(atoms, 2)
        )
        return generator.choice(RELATIONS)(sum(terms), generator.randint(-2, 3), evaluate=False)

    def condition():
        if generator.random() < 0.7:
            return relation()
        joined = generator.choice([sp.And, sp.Or])(relation(), relation())
        return sp.Not(joined, evaluate=False) if generator.random() < 0.5 else joined

    return [condition() for _ in range(generator.randint(2, 5))]


@pytest.mark.parametrize("seed", range(4))
def test_on_rates_it_agrees_with_z3(seed):
    generator, answers = random.Random(seed), set()
    for _ in range(40):
        conditions = random_conditions(generator, [lam, mu, s, rho, lam / mu, x][: 3 + seed])
        conditions += [sp.Eq(rho, lam / mu)] * (seed > 0)
        found = is_solvable(conditions)
        assert found is None or found != (satisfiability(conditions) is Answer.UNSATISFIABLE), (
            conditions
        )
        answers.add(found)
    assert False in answers


@pytest.mark.parametrize("seed", range(4))
def test_on_counts_no_point_of_a_grid_meets_a_contradiction(seed):
    generator, answers = random.Random(seed), set()
    grid = list(itertools.product(range(1, 8), range(1, 8), range(8)))
    for _ in range(60):
        conditions = random_conditions(generator, [K, c, n])
        found = is_solvable(conditions)
        if found is False:
            tests = [exact_function(each, (K, c, n), None) for each in conditions]
            assert not any(all(test(point) for test in tests) for point in grid), conditions
        elif found:
            assert satisfiability(conditions) is not Answer.UNSATISFIABLE, conditions
        answers.add(found)
    assert {True, False} <= answers


def test_a_birth_death_queue_is_derived_without_loading_z3():
    job = "import sys, symq; symq.queue('M/M/c/K').number.tail(); print('z3' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", job], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "False"


def test_a_sum_is_positive_only_if_no_term_is_negative_and_one_is_not_zero():
    assert implies([n >= c], c * mu + (n - c) * lam > 0)
    assert not implies([n >= c - 1], c * mu + (n - c) * lam > 0)
    assert not implies([n >= c], s * mu + (n - c) * lam > 0)


@pytest.mark.parametrize(
    ("given", "first", "second", "holds"),
    [
        ([], c - 1, sp.S.Zero, True),
        ([], c - 2, sp.S.Zero, False),
        ([], K, c, False),
        ([c <= K], K - 1, c - 1, True),
        ([c <= K], K - 1, c, False),
        ([c < K], K - 1, c, True),
        ([], c, c + 1, False),
        ([], sp.oo, c, True),
    ],
)
def test_one_count_is_at_least_another(given, first, second, holds):
    assert is_at_least(given, first, second) is holds
