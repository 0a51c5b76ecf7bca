"""Variables that can be negative: no sum or integral over their values may start at 0."""

import pytest
import sympy as sp
from support.laws import assert_derived as check

import symq as sq
from symq.errors import ModelError

TABLE = sq.Discrete({-2: "1/4", 0: "1/4", 1: "1/2"})


def of_state(values):
    """Equal to these values with the probabilities 2/9, 4/9 and 3/9."""
    chain = sq.DTMC([["1/2", "1/2", 0], ["1/4", "1/2", "1/4"], [0, "1/3", "2/3"]])
    return chain.distribution(values)


@pytest.mark.parametrize(
    ("values", "third"),
    [([-1, 0, 2], "22/9"), ([-3, -2, -1], "-89/9"), (["-3/2", "1/2", 2], "71/36")],
)
def test_a_moment_of_symbolic_order_counts_the_negative_values(values, third):
    moment = of_state(values).moment("k")
    assert moment.subs(k=3).expr == sp.Rational(third)
    assert moment.verify().status == "proved"


def test_a_fractional_moment_is_refused():
    with pytest.raises(ModelError, match="must be an integer"):
        TABLE.moment("1/2")


def test_a_branch_that_is_never_negative_has_no_mass_below_zero():
    mixed = sq.Mixture(["1/2", "1/2"], [TABLE, sq.Geometric("1/2", start=0)])
    check(mixed.pmf(-1), "0")
    check(mixed.tail(-2), "7/8")
    check(mixed.cdf(-3), "0")
    assert [mixed.quantile(p).expr for p in ("1/10", "1/4", "3/4")] == [-2, 0, 1]


def test_values_that_are_not_integers():
    values = of_state(["-3/2", "1/2", 2])
    check(values.named("Y").cdf("-3/2"), "2/9")
    check(values.atom("-3/2"), "2/9")
    check((values + sq.Bernoulli("1/2")).atom(0), "0")


def test_the_tail_at_minus_infinity():
    assert TABLE.tail("-oo").expr == 1
