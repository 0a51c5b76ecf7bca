"""Conditions at a point, and the agreement of the arithmetics that share the walker."""

from fractions import Fraction

import pytest
import sympy as sp

from symq.kernel.expressions.substitution import substitute
from symq.kernel.signs.exact_functions import exact_function
from symq.numeric.conditions import truth_at
from symq.numeric.counterexamples import find_difference
from symq.numeric.enclosures import enclose
from symq.numeric.sampling import sample_points
from symq.tidy.typical_point import Point

x, y = sp.symbols("x y", real=True)
k = sp.Symbol("k", integer=True)


@pytest.mark.parametrize(
    ("condition", "value", "expected"),
    [
        (x**2 <= 2, sp.sqrt(2), True),
        (x**2 < 2, sp.sqrt(2), False),
        (sp.Ne(1 / x, 2), 0, None),
        (sp.sqrt(x) > 0, -1, None),
        ((1 / x > 2) | (x < 1), 0, True),
        ((1 / x > 2) & (x > 1), 0, False),
        (sp.exp(-x) > 0, 10**6, True),
        (x + y**2 > 0, 1, True),
        (x + y > 0, 1, None),
        (sp.Sum(x**k, (k, 0, sp.oo)) > 3, sp.S.Half, False),
    ],
)
def test_a_condition_is_decided_or_left_open(condition, value, expected):
    assert truth_at(condition, {x: sp.S(value)}) is expected


def test_every_arithmetic_takes_the_same_branch_and_gets_the_same_value():
    formula = sp.Piecewise((1 / (x - 3), x > 3), (sp.Max(x, 1) ** 2 / 4 + sp.floor(x / 2), True))
    assert substitute(formula, {x: 3}) == sp.Rational(13, 4)
    assert exact_function(formula, [x], None)([3]) == Fraction(13, 4)
    assert enclose(formula, {x: sp.Integer(3)}) == 3.25
    assert Point({}, {x: 3.0}).value(formula) == 3.25


def test_a_value_never_enters_the_variable_of_a_limit():
    limit = sp.Limit(x * y, x, 0)
    assert substitute(limit, {x: 2}) == limit
    assert substitute(sp.Limit(x + y, x, 0), {y: x}).doit() == x


def test_an_equation_gives_an_irrational_value_only_if_that_is_allowed():
    given = [sp.Eq(y, sp.sqrt(2) * x), x > 0]
    (point,) = sample_points([x, y], given, 1, rational=False)
    assert point[y] / point[x] == sp.sqrt(2)
    assert list(sample_points([x, y], given, 1)) == []


def test_a_divergent_series_differs_from_a_finite_value():
    series, total = sp.Sum(x**k, (k, 0, sp.oo)), 1 / (1 - x)
    assert find_difference(series, total, [x > 1]).point is not None
    assert find_difference(series, total, [x > 0, x < sp.S.Half]).convincing
