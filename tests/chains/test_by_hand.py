"""Small chains are worked as a student would work them, and every line of that is checked."""

import random

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import symq as sq

SWITCH = [["1-a", "a"], ["b", "1-b"]]


def page(result):
    return " ".join(str(result).split())


def random_generator(seed):
    """A ring with some more moves, so that the chain is irreducible."""
    source = random.Random(seed)
    size = source.randint(2, 6)
    rates = np.array([[source.choice([0, 0, 1, 2, 3]) for _ in range(size)] for _ in range(size)])
    rates += np.roll(np.eye(size, dtype=int), 1, axis=1)
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize("seed", range(12))
def test_substitution_agrees_with_numpy(seed):
    generator = random_generator(seed)
    chain, last = sq.CTMC(generator.tolist()), len(generator) - 1
    system = np.vstack([generator.T[1:], np.ones(last + 1)])
    shares = np.linalg.solve(system, np.eye(last + 1)[last])
    times = np.linalg.solve(-generator[:last, :last], np.ones(last))
    squares = np.linalg.solve(-generator[:last, :last], 2 * times)
    passage = chain.hitting_time(0, last)
    pairs = (chain.stationary()[last], shares[last]), (passage.moment(2), squares[0])
    for result, expected in (*pairs, (passage.mean(), times[0])):
        assert float(result) == pytest.approx(expected)
        assert result.verify().status == "proved"


def test_the_page_shows_the_matrix_and_the_answer_once():
    text = page(sq.DTMC(SWITCH).stationary())
    assert "P = ⎡" in text
    assert text.count("π = (") == 1


def test_a_hitting_probability_shows_its_elimination():
    chain = sq.DTMC([[1, 0, 0, 0], ["1/2", 0, "1/2", 0], [0, "1/3", 0, "2/3"], [0, 0, 0, 1]])
    assert "h₁ = 1/3 + h₁/6" in page(chain.hitting_probability(1, 3))


def test_a_reducible_chain_closes_on_its_classes():
    text = page(sq.DTMC([[1, 0], ["1/2", "1/2"]]).classify())
    assert "{0} is a recurrent class" in text
    assert "the states in {1} are transient" in text


def test_two_states_need_no_transform():
    found = sq.CTMC({(0, 1): 2, (1, 0): 3}).transient(0)[0]
    (t,) = found.variables
    assert sp.simplify(found.value - (3 + 2 * sp.exp(-5 * t)) / 5) == 0
    assert "transform" not in page(found)
    assert found.verify().status == "proved"


def test_a_chain_that_forgets_its_start_in_one_step():
    found = sq.DTMC([["1/3", "2/3"], ["1/3", "2/3"]]).transient(0)[0]
    assert [found.subs(n=n).expr for n in (0, 1)] == [1, sp.Rational(1, 3)]


def test_a_foster_proof_names_its_finite_set():
    queue = sq.JumpProcess(["n"], [("lam", (1,)), ("mu", (-1,), "n > 0")])
    text = page(queue.foster("n"))
    assert "C = {0}" in text
    assert "QV(0) = λ" in text


@pytest.mark.parametrize("discrete", [False, True])
def test_forward_equations_meet_a_numerical_solution(discrete):
    verdict = (
        sq.BirthDeath("1/4", "1/2", capacity=3, discrete=discrete).forward_equations().verify()
    )
    assert verdict.status == "proved"
    assert verdict.points > 0


def test_first_step_equations_are_printed_once_when_a_state_is_left_at_rate_1():
    chain = sq.CTMC({(0, 1): 1, (0, 2): 1, (1, 2): 1, (2, 0): 1, (2, 3): 2})
    assert chain.hitting_time(0, [3]).mean().text(width=1000).count("irst-step analysis") == 1


def test_complex_eigenvalues_give_a_cosine_and_a_sine():
    # Norris, Markov Chains, Example 1.1.6.
    found = sq.DTMC([[0, 1, 0], [0, "1/2", "1/2"], ["1/2", 0, "1/2"]]).transient(0)[0]
    (n,) = found.expr.free_symbols
    wave = (4 * sp.cos(sp.pi * n / 2) - 2 * sp.sin(sp.pi * n / 2)) / 5
    assert sp.expand(found.expr - sp.Rational(1, 5) - wave / 2**n) == 0
    assert "The eigenvalues are 1, i/2 and −i/2" in found.text(width=1000)
    assert found.verify().status == "proved"


@pytest.mark.parametrize(
    "rates",
    [
        {(0, 1): 2, (1, 2): 2},
        {(i, j): 1 for i in range(3) for j in range(3) if i != j},
        {(0, 1): 1, (1, 0): 4, (1, 2): 1},
        {(0, 1): 1, (1, 2): 1, (2, 0): 1},
    ],
    ids=["defective", "repeated", "irrational", "complex"],
)
def test_eigenvalues_agree_with_the_matrix_exponential(rates):
    chain = sq.CTMC(rates)
    found = chain.transient(0)
    ours = [float(each) for each in found.subs(t=0.7).expr]
    assert ours == pytest.approx(expm(0.7 * np.array(chain.matrix, dtype=float))[0])
    assert "The eigenvalues are" in found.text(width=1000)
    assert found.verify().status == "proved"


def test_the_powers_of_a_singular_matrix_share_one_range():
    chain = sq.DTMC([["1/2", "1/2", 0], ["1/4", "1/2", "1/4"], [0, "1/2", "1/2"]])
    powers = chain.transition_function()
    assert powers.text().rstrip().endswith("n ≥ 1.")
    assert powers.subs(n=0).expr == sp.eye(3)


def test_linear_growth_is_derived_from_the_forward_equations():
    found = sq.BirthDeath("lam*n", "mu*n").number_at("t", start=1).pmf()
    text = found.text(width=1000)
    assert "Kolmogorov's forward equations" in text
    assert "Dynkin" not in text
    # Kendall's solution at equal rates is (lam t)^(n - 1)/(1 + lam t)^(n + 1).
    assert found.subs(lam=1, mu=1, t=2, n=3).expr == sp.Rational(4, 81)
