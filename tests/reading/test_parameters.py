"""The text of a model: rates, guards and laws."""

import pytest
import sympy as sp

import symq as sq
from symq.reading import Call, read_call, read_condition, read_expression

lam, mu, n, N, c, x, y, rate = sp.symbols("lam mu n N c x y rate", real=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lambda/(n+1)", lam / (n + 1)),
        (r"\frac{\lambda}{n+1}", lam / (n + 1)),
        ("λ·(N − n)", lam * (N - n)),
        ("mu(1 - x)", mu * (1 - x)),
        ("2rate", 2 * rate),
        ("0.1", sp.Rational(1, 10)),
        ("-x^2", -(x**2)),
        ("2**-n", 2**-n),
        ("2^3^2", 512),
        ("x/y/2", x / (2 * y)),
        ("mu if n < c else 0", sp.Piecewise((mu, n < c), (0, True))),
    ],
)
def test_expression(text, expected):
    assert read_expression(text) == expected


@pytest.mark.parametrize("text", ["1/2mu", "1/0", "x > 0", "sinc(x)", ""])
def test_doubtful_rate_is_refused(text):
    with pytest.raises(sq.ParseError):
        read_expression(text)


def test_condition():
    assert read_condition("0 < x <= 2 or y != 0") == ((x > 0).reversed & (x <= 2)) | sp.Ne(y, 0)


def test_call():
    assert read_call("Erlang(3, mean=1/mu)") == Call("Erlang", (3,), {"mean": 1 / mu})
