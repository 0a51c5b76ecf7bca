"""Numbers too long for Python to print are refused as parameters."""

import pytest
import sympy as sp

import symq as sq

LONG = 10**5000


@pytest.mark.parametrize(
    "rate",
    [LONG, sp.Integer(LONG), sp.Rational(1, LONG), LONG * sp.Symbol("a")],
    ids=["int", "Integer", "Rational", "coefficient"],
)
def test_a_parameter_with_too_many_digits_is_refused(rate):
    with pytest.raises(sq.LimitError, match="the rate has more than 4,000 digits"):
        sq.Exponential(rate)
