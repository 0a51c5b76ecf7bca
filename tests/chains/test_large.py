"""Chains too large to print, and the limits that keep them in hand."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm, null_space
from support.chains import at, tandem

import symq as sq

POINT = {"lam": 3, "mu1": 2, "mu2": 5}


def generator(moves, states):
    matrix = np.zeros((len(states), len(states)))
    for (source, target), rate in moves.items():
        matrix[states.index(source), states.index(target)] = rate
    return matrix - np.diag(matrix.sum(axis=1))


def by_numpy(moves, states):
    (weights,) = null_space(generator(moves, states).T).T
    return weights / weights.sum()


@pytest.mark.parametrize("room", [3, 6, 8])
def test_symbolic_tandem(room):
    law = sq.CTMC(tandem(room)).stationary()
    expected = by_numpy(tandem(room, POINT.values()), law.states)
    assert float(law[0, 0].subs(POINT)) == pytest.approx(expected[0], 1e-8)
    assert [float(each) for each in law.subs(POINT).expr] == pytest.approx(expected, abs=1e-12)


def test_a_long_law_prints_its_method_and_is_proved_exactly():
    law = sq.CTMC(tandem(5)).stationary()
    assert len(str(law)) < 1000
    assert law.verify().status == "proved"
    with pytest.raises(sq.ModelError, match="remove a transition"):
        law.subs(lam=0)


def test_a_wrong_large_solution_is_refuted():
    law = sq.CTMC(tandem(4)).stationary()
    *cited, solving, last = law.steps
    solution = solving.rule.solution
    wrong = replace(solution, tops=[solution.tops[1], solution.tops[0], *solution.tops[2:]])
    solving = replace(solving, rule=replace(solving.rule, solution=wrong))
    assert replace(law, steps=(*cited, solving, last)).verify().status == "refuted"


def test_all_entries_of_a_long_law_can_be_had():
    assert sum(at(sq.CTMC(tandem(3)).stationary().expr, **POINT)) == 1


@pytest.mark.parametrize("shape", ["grid", "scattered"])
def test_numbers_take_an_exact_path(shape):
    chance = np.random.default_rng(0)
    moves = tandem(11, POINT.values())
    if shape == "scattered":
        targets = ((i, j) for i in range(150) for j in ((i + 1) % 150, *chance.integers(0, 150, 2)))
        moves = {(i, int(j)): int(chance.integers(1, 9)) for i, j in targets if i != j}
    law = sq.CTMC(moves).stationary()
    assert sum(law.expr) == 1
    assert [float(each) for each in law.expr] == pytest.approx(
        by_numpy(moves, law.states), abs=1e-12
    )


def test_every_rate_its_own_letter():
    """By the matrix-tree theorem, a weight has a term for each of the 5^3 spanning trees."""
    moves = {(i, j): f"q{i}{j}" for i in range(5) for j in range(5) if i != j}
    top, bottom = sp.fraction(sq.CTMC(moves).stationary()[0].expr)
    assert (len(top.args), len(bottom.args)) == (125, 625)


def test_the_law_over_time_is_inverted_an_entry_at_a_time():
    moves = tandem(3, POINT.values())
    law = sq.CTMC(moves).transient((0, 0), t=2)
    expected = expm(2 * generator(moves, law.states))[0]
    assert float(law[1, 2]) == pytest.approx(expected[law.states.index((1, 2))], 1e-10)
    assert law[1, 2].verify().status == "proved"


def test_passage_in_a_large_chain():
    moves = tandem(4, POINT.values())
    chain = sq.CTMC(tandem(4))
    inside = generator(moves, chain.states)[:-1, :-1]
    assert chain.states[-1] == (4, 4)
    mean = chain.hitting_time((0, 0), (4, 4)).mean()
    assert float(mean.subs(POINT)) == pytest.approx(np.linalg.solve(-inside, np.ones(24))[0])
    assert mean.verify().status == "proved"


@pytest.mark.parametrize(("size", "message"), [(12, "passes the limit"), (5, "writing one out")])
def test_an_answer_too_large_to_hold(monkeypatch, size, message):
    moves = {(i, j): f"q{i}x{j}" for i in range(size) for j in range(size) if i != j}
    monkeypatch.setattr(sq.limits, "terms", 5000)
    with pytest.raises(sq.LimitError, match=f"{message}.*give some rates numbers.*limits.terms"):
        sq.CTMC(moves).stationary()[0]
