"""What the default pages of rule-based models and slotted queues say."""

import pytest
import sympy as sp
from support import rule_models as models

import symq as sq


def page(result):
    assert result.verify().status == "proved"
    return " ".join(result.text().split())


def setup_times():
    down = ("mu", (-1, "-ind(n == 1)"), "on == 1")
    return sq.JumpProcess(["n", "on"], [("lam", (1, 0)), ("a", (0, 1), "n > 0 and on == 0"), down])


def test_a_quadratic_function_is_shown_as_a_sum_of_squares():
    rules = [("lam", (1, 0)), (2, (-1, 1), "x > 0"), (2, (0, -1), "y > 0")]
    verdict = sq.JumpProcess(["x", "y"], rules).foster("2*x^2 + 2*x*y + y^2")
    text = page(verdict.certificate.proof)
    assert "V(x, y) = x² + (x + y)²" in text
    assert "Then δ > 0" in text


def test_the_gap_between_a_drift_and_its_bound_is_shown():
    # The drift of x^2 is lam + mu - 2(mu - lam)x, and lam at 0.
    assert "by 0 and μ respectively" in page(models.mm1().foster("x^2").certificate.proof)


def test_a_rate_matrix_comes_from_a_linear_equation_where_it_can():
    text = page(setup_times().distribution("n").mean())
    assert "becomes linear" in text and "det(" not in text
    assert "q((1, 1) → (0, 0)) = μ" in text
    assert "⇔" not in text


def test_bulk_service_ends_on_a_geometric_distribution_in_its_root():
    bulk = sq.JumpProcess(["n"], [("lam", (1,)), ("mu", ("-min(n, 2)",))]).distribution("n")
    text = page(bulk.pmf())
    assert "λp₀ = μp₁ + μp₂" in text
    assert text.endswith("P(N = n) = (1 − r)rⁿ.")


@pytest.mark.parametrize(("level", "expected"), [(0, "1/2"), (1, "1/8"), (2, "5/32")])
def test_a_low_level_needs_no_general_formula(level, expected):
    # From the balance equations p0 = 4 p1 and 5 p1 = 4 p2, with the load 1/2.
    pairs = sq.JumpProcess(["n"], [(1, (2,)), (4, (-1,), "n > 0")])
    found = pairs.distribution("n").pmf(level)
    assert found.expr == sp.Rational(expected)
    assert "√" not in page(found)


def test_a_slotted_queue_gives_each_probability_once():
    assert page(sq.queue("Geo/Geo/1").sojourn.pgf()).count("with probability λ") == 1


def test_a_multiplexer_takes_a_symbol_for_its_inputs():
    # The output queue of a switch: E[A(A - 1)]/(2(1 - E[A])).
    mean = sq.Multiplexer("m", "p").number.mean()
    assert mean.subs(m=4, p="1/8").expr == sp.Rational(3, 16)
    assert "Σ[j=" not in page(mean)


def test_each_transition_keeps_its_own_range():
    slow, fast = ((rate, (-1, 0), f"n > 0 and v == {v}") for v, rate in enumerate("ab"))
    rules = [("lam", (1, 0)), slow, fast, (1, (0, 1), "v == 0"), (1, (0, -1), "v == 1")]
    text = page(sq.JumpProcess(["n", "v"], rules).drift("n"))
    assert "= a, n > 0" in text and "= b, n > 0" in text


def test_the_finite_set_is_not_named_after_an_input():
    model = sq.Recursion({"y": "max(y - 1, 0) + C"}, inputs={"C": sq.Poisson("1/2")})
    assert "finite set F" in " ".join(model.foster("y").text().split())


def test_survivors_and_immigrants_are_not_listed():
    # The mean m satisfies m = p m + a.
    inputs = {"A": sq.Bernoulli("a"), "Y": sq.Binomial("x", "p")}
    mean = sq.Recursion({"x": "Y + A"}, inputs=inputs).distribution("x").mean()
    assert mean.subs(a="1/3", p="1/2").expr == sp.Rational(2, 3)


def test_a_moment_shows_the_drift_that_it_rests_on():
    rules = [("lam", (1,)), ("n*mu", (-1,)), ("g", ("-n",))]
    text = page(sq.JumpProcess(["n"], rules).distribution("n").mean())
    assert "is λ − n(μ + g)" in text and text.count("λ/(μ + g)") == 1


def test_an_integrating_factor_that_may_be_infinite_is_refused():
    rules = [("lam", (1,)), ("mu + (n - 1)*theta", (-1,), "n > 0"), ("g", ("-n",))]
    with pytest.raises(sq.NoClosedFormError):
        sq.JumpProcess(["n"], rules).distribution("n").mean()
