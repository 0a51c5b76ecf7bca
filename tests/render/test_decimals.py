"""Numbers are printed as the user typed them, and never change their value in print."""

import pytest
import sympy as sp

import symq as sq
from symq.render.decimals import in_full


@pytest.mark.parametrize(
    ("number", "digits"),
    [("7/10", "0.7"), ("1/40", "0.025"), ("25/16", "1.5625"), ("1/3", ""), ("1/4096", ""), (2, "")],
)
def test_only_a_short_decimal_is_written_out(number, digits):
    assert in_full(sp.Rational(number)) == digits


def test_a_chain_keeps_the_kind_of_numbers_that_it_was_given():
    typed = sq.DTMC([[0.7, 0.3], [0.4, 0.6]]).stationary()
    assert "0.7π₀" in typed.text() and "7/10" not in typed.text()
    assert list(typed.expr) == [sp.Rational(4, 7), sp.Rational(3, 7)]
    assert "0.5" not in sq.DTMC([[1 / 2, 1 / 2], [1 / 3, 2 / 3]]).stationary().text()


def test_values_leave_the_general_formula_alone():
    text = sq.queue("M/G/1").wait.mean().subs(lam=0.5, ES=1.2, ES2=2.5).text()
    assert "t²/2" in text
    assert "0.5·2.5/(2(1 − 0.6)) = 1.5625." in text


def test_a_long_fraction_gives_way_to_its_decimal():
    loss = sq.queue("M/M/c/c").prob_loss().subs(a=20, c=30)
    assert loss.text().rstrip().endswith("B(30, a) ≈ 0.00845750.")
    assert str(loss.expr.q) in loss.text(full=True)


def test_a_short_sum_is_shown_with_its_numbers():
    waits = sq.queue("M/M/c").prob_wait().subs(lam=9, mu=5, c=2)
    assert "[1 + 9/5 + (9/5)²/(2! (1 − 9/10))]⁻¹ = 1/19" in waits.text()
    assert waits.verify().status == "proved"
