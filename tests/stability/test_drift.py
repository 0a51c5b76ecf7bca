"""A drift is exact at every state, boundaries included."""

import itertools
import math
from fractions import Fraction

import pytest
import sympy as sp
from support import rule_models as models
from support.corruption import corruptions
from support.rule_models import at

import symq as sq


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("draw", [models.random_jumps, models.random_recursion])
def test_drift_equals_enumeration(draw, seed):
    drawn, (text, function) = draw(seed), list(models.FUNCTIONS.items())[seed % 6]
    drift = drawn.model.drift(text).expr
    x, y = drawn.model.variables
    branches = drift.args if isinstance(drift, sp.Piecewise) else [(drift, sp.true)]
    for state in itertools.product((0, 1, 2, 3, 4, 7), repeat=2):
        point = {x: sp.Integer(state[0]), y: sp.Integer(state[1])}
        # Where two cases share a state, both must be right.
        values = {value.xreplace(point) for value, when in branches if when.xreplace(point)}
        assert values == {sp.Rational(drawn.drift(function, state))}, state


@pytest.mark.parametrize(
    ("law", "mass"),
    [
        (sq.Poisson(2), lambda k: math.exp(-2) * 2**k / math.factorial(k)),
        (sq.Geometric(0.4), lambda k: 0.4 * 0.6 ** (k - 1) * (k > 0)),
        (sq.Binomial(5, 0.3), lambda k: math.comb(5, k) * 0.3**k * 0.7 ** (5 - k)),
    ],
    ids=["poisson", "geometric", "binomial"],
)
@pytest.mark.parametrize(
    ("update", "plain"),
    [
        ("max(x + A - 3, 0)", lambda x, a: max(x + a - 3, 0)),
        ("max(x + 1 - A, 0)", lambda x, a: max(x + 1 - a, 0)),
    ],
    ids=["arrivals", "services"],
)
def test_inputs_from_any_law(law, mass, update, plain):
    drift = sq.Recursion({"x": update}, {"A": law}).drift("x^2").expr
    for x in range(7):
        expected = math.fsum(mass(k) * (plain(x, k) ** 2 - x**2) for k in range(100))
        assert float(at(drift, x=x)) == pytest.approx(expected, rel=1e-9)


def test_a_symbol_for_a_threshold_is_a_boundary_too():
    drift = models.mmc().drift("x^2").expr
    for c, x in itertools.product((1, 3), range(5)):
        assert at(drift, lam=2, mu=5, c=c, x=x) == 2 * (2 * x + 1) + 5 * min(x, c) * (1 - 2 * x)


def test_regions_with_one_formula_are_merged():
    assert len(models.tandem().drift("x + y").expr.args) == 2
    assert not sq.JumpProcess(["x"], [("lam", (1,)), ("mu*x", (-1,))]).drift("x").expr.is_Piecewise


@pytest.mark.parametrize(
    "result",
    [
        lambda: models.geo_geo_1().drift("x^2"),
        lambda: models.mm1().foster("x^2").certificate.proof,
        lambda: models.mm1().mean_bound("x^2"),
    ],
    ids=["drift", "proof", "mean bound"],
)
def test_a_slip_in_any_algebra_step_is_caught(result):
    result, caught = result(), 0
    for x in (0, 3):
        for label, wrong in corruptions(result, {"lam": 0.3, "mu": 0.8, "x": x}, each_step=2):
            place = int(label.split(",")[0].removeprefix("step ")) - 1
            if result.steps[place].kind == "algebra":
                assert not wrong.verify(), label
                caught += 1
    assert caught >= 2


def test_a_bound_that_forgets_the_boundary_is_refuted_there():
    verdict = models.geo_geo_1().drift_at_most("x", "lam - mu")
    assert verdict.status == "refuted"
    assert verdict.counterexample["x"] == 0
    assert models.geo_geo_1().drift_at_most("x", "lam - mu", where="x >= 1").status == "proved"


def test_a_bound_that_fails_only_for_rare_parameters_is_not_proved():
    verdict = models.geo_geo_1().drift_at_most("x", "999/1000")
    assert verdict.status == "refuted"
    point = verdict.counterexample
    assert point["lam"] * (1 - point["mu"]) > Fraction(999, 1000)


def test_the_plot_marks_the_states_where_the_drift_is_above_minus_eps():
    from matplotlib.figure import Figure

    values = {"a": Fraction(1, 2), "d1": Fraction(2, 5), "d2": Fraction(3, 10)}
    model, axes = models.shortest_queue(), Figure().subplots()
    assert model.plot_drift("x1^2 + x2^2", ax=axes, **values) is axes
    marked = {tuple(map(int, each)) for each in axes.collections[-1].get_offsets()}

    def drift(x1, x2):
        total = -(x1**2) - x2**2
        for a, d1, d2 in itertools.product((0, 1), repeat=3):
            pairs = zip((a, d1, d2), values.values(), strict=True)
            after = max(x1 + a * (x1 <= x2) - d1, 0), max(x2 + a * (x1 > x2) - d2, 0)
            total += math.prod(p if e else 1 - p for e, p in pairs) * sum(e**2 for e in after)
        return total

    assert marked == {each for each in itertools.product(range(25), repeat=2) if drift(*each) > -1}
