"""A working states its model in full, and its last line has no needless case or shared symbol."""

import pytest

import symq as sq


def words(result):
    return " ".join(result.text().split())


@pytest.mark.parametrize(
    ("ask", "phrase"),
    [
        (lambda: sq.tandem("lam", ["mu1", "mu2"]).number.mean(), "through the nodes in order"),
        (lambda: sq.OpenNetwork([1], [4], [["1/2"]]).number.mean(), "with probability 1/2"),
        (lambda: sq.ClosedNetwork(2, [1, 2], servers=[2, 1]).throughput(), "node 0 has 2 servers"),
        (lambda: sq.DTMC([["1/2", "1/2"], [1, 0]]).stationary(), "with transition matrix"),
        (lambda: sq.queue("M/H2/1").wait.mean(), "with probability 1 − p"),
        (lambda: sq.queue("M/G/1").busy_period.mean(), "Let B be the busy period"),
        (lambda: sq.queue("M/G/1", threshold="N").wait.mean(), "once N customers are present"),
    ],
)
def test_the_model_and_its_symbols_are_stated(ask, phrase):
    assert phrase in words(ask())


def test_the_same_measure_of_two_queues_has_two_symbols():
    ratio = sq.queue("M/D/1").wait.mean() / sq.queue("M/M/1").wait.mean()
    assert repr(ratio).startswith("E[W]_(M/D/1)/E[W]_(M/M/1) = 1/2")


def test_a_cost_is_defined_before_it_is_minimised():
    cost = sq.formula("h*N + c*mu", N=sq.queue("M/M/1").number.mean()).named("C")
    assert "h E[N]" in words(cost.minimize("mu"))


def test_a_case_is_printed_only_if_the_general_formula_fails_there():
    assert "if" not in repr(sq.BirthDeath("lam", "mu").hitting_time(0, [3]).mean())
    assert "if ρ = 1" in repr(sq.queue("M/M/1/K").number.mean())
