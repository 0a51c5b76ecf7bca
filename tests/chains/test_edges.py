"""Signed values, degenerate spectra and passages that cannot start, against direct computation."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import symq as sq


@pytest.mark.parametrize(
    ("values", "third"),
    [([-1, 0, 2], "22/9"), ([-3, -2, -1], "-89/9"), (["-3/2", "1/2", 2], "71/36")],
)
def test_a_general_moment_counts_the_negative_values(values, third):
    # The stationary distribution is (2, 4, 3)/9.
    chain = sq.DTMC([["1/2", "1/2", 0], ["1/4", "1/2", "1/4"], [0, "1/3", "2/3"]])
    assert chain.distribution(values).moment("k").subs(k=3).expr == sp.Rational(third)


def test_a_generating_function_with_a_square_in_its_exponent_holds_at_zero():
    poisson = sq.JumpProcess(["m"], [("1", (1,)), ("m", (-1,))])
    assert float(poisson.distribution("(m-2)^2").pgf(0)) == pytest.approx(math.exp(-1) / 2)


@pytest.mark.parametrize(
    "rates",
    [
        pytest.param([[-1, 1, 0], [0, -1, 1], [4, 0, -4]], id="defective"),
        pytest.param([[-2, 1, 1], [1, -2, 1], [1, 1, -2]], id="repeated"),
        pytest.param([[-1, 1, 0], [0, -1, 1], [1, 0, -1]], id="complex"),
        pytest.param([[-3, 1, 2], [0, 0, 0], [0, 0, 0]], id="zero twice"),
    ],
)
def test_transient_probabilities_match_the_matrix_exponential(rates):
    found = sq.CTMC(rates).transient(0)[2].subs(t=1)
    assert float(found) == pytest.approx(expm(np.array(rates))[0, 2])


@pytest.mark.parametrize(
    ("ask", "value", "says"),
    [
        (lambda c: c.return_time(1).mean(), sp.oo, "never leaves state 1"),
        (lambda c: c.return_probability(1), 0, "never leaves state 1"),
        (lambda c: c.holding_time(1).mean(), sp.oo, "cannot reach another state"),
        (lambda c: c.hitting_probability(1, [0]), 0, "From state 1 the chain cannot reach state 0"),
        (lambda c: c.hitting_probability(1, [1]), 1, "starts there"),
    ],
)
def test_a_passage_from_an_absorbing_state_gives_its_reason(ask, value, says):
    found = ask(sq.CTMC({(0, 1): 1}))
    assert found.expr == value
    assert says in " ".join(found.text().split())
    assert found.verify().status == "proved"
