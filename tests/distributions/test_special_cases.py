"""Infinite values, impossible events, conditions on a user's formula, and limits."""

import math

import pytest
import sympy as sp
from support.laws import assert_derived as check

import symq as sq
from symq.errors import ModelError, NoClosedFormError, UnstableError

E = sq.Exponential
HEAVY = sq.Mixture(["p", "1-p"], [sq.Pareto(2, 1), E(1)])


def defective():
    """Infinite with probability 1/2, and else exponential with rate 2."""
    return sq.CTMC({(0, 1): 1, (0, 2): 1}).hitting_time(0, [1])


def test_an_infinite_value_is_the_greatest():
    check(sq.maximum(defective(), E(1)).prob_wins(0), "2/3")
    check(sq.maximum(defective(), E(1)).prob_wins(1), "1/3")
    check(sq.minimum(defective(), E(1)).prob_wins(0), "1/3")
    # Two infinite values tie, so each wins with probability 1/4 + 1/8.
    check(sq.maximum(defective(), defective()).prob_wins(0), "3/8")


@pytest.mark.parametrize(
    "made",
    [
        lambda h: h.given("T > 1"),
        lambda h: h.excess(1),
        lambda h: sq.minimum(h, h),
        lambda h: sq.maximum(h, E(1), E(2)),
        lambda h: 3 * h + E(1),
        lambda h: sq.PoissonProcess(1).count(h),
    ],
)
def test_mass_at_infinity_is_carried(made):
    assert made(defective()).mean().expr is sp.oo


def test_a_condition_removes_mass_at_infinity():
    check(defective().given("T < 1").mean(), "1/2 - 1/(exp(2) - 1)")


def test_a_weight_of_zero_cancels_an_infinite_moment():
    wait = sq.queue("M/G/1", arrival="1/10", service=HEAVY).wait.mean()
    assert [wait.subs(p=p).expr for p in (0, "1/2")] == [sp.Rational(1, 9), sp.oo]
    assert list(wait.lambdify()(p=[0, 0.5])) == pytest.approx([1 / 9, math.inf])
    assert HEAVY.variance().subs(p=0).expr == 1
    assert HEAVY.variance().verify().status == "proved"
    assert sq.random_sum(sq.Bernoulli("p"), sq.Pareto(1)).mean().subs(p=0).expr == 0
    with pytest.raises(ModelError, match="a > 0"):
        sq.random_sum(sq.Poisson("a"), sq.Pareto(1)).mean().subs(a=0)


@pytest.mark.parametrize(
    ("formula", "edge"),
    [
        ({"pdf": "1 + a*(2*t - 1)", "support": (0, 1)}, 1),
        ({"pdf": "1 + a*(6*t^2 - 6*t + 1)", "support": (0, 1)}, 2),
        ({"pdf": "a*exp(-t) + (1 - a)*2*exp(-2*t)"}, 2),
        ({"pdf": "(1 - a)*exp(-t) + a*2*exp(-2*t)"}, 1),
        ({"tail": "a*exp(-t) + (1 - a)*exp(-2*t)"}, 2),
        ({"pmf": "1/3 + a*(n - 1)", "support": (0, 2)}, "1/3"),
        ({"pgf": "1 - a + a*z^2"}, 1),
    ],
)
def test_no_probability_of_a_formula_is_negative(formula, edge):
    variance = sq.Law(**formula).variance()
    assert variance.subs(a=edge).expr >= 0
    with pytest.raises(ModelError, match="no probability is negative"):
        variance.subs(a=sp.Rational(edge) * 101 / 100)


def test_a_transform_is_accepted_where_it_is_one():
    mean = sq.Law(pgf="(mu - 2*lam)/(mu - lam*z - lam*z^2)").mean()
    check(mean, "3*lam/(mu - 2*lam)")
    assert str(mean.conditions) == "2*lam < mu"
    with pytest.raises(ModelError, match="not the generating function"):
        sq.Law(pgf="2 - z")


def test_a_result_serves_as_a_formula():
    variance = sq.Law(pgf=sq.queue("M/M/1").number.pgf()).variance()
    check(variance, "lam*mu/(mu - lam)**2")
    with pytest.raises(UnstableError):
        variance.subs(lam=2, mu=1)


@pytest.mark.parametrize(
    ("mean", "values"),
    [
        (lambda: sq.queue("M/M/1/K").wait.given("W > 0").mean(), {"lam": 1, "mu": 1, "K": 1}),
        (lambda: sq.queue("M/M/c/K").wait.given("W>0").mean(), {"lam": 1, "mu": 1, "K": 2, "c": 2}),
        (lambda: sq.Bernoulli("p").given("X > 0").mean(), {"p": 0}),
        (lambda: sq.Binomial(2, "p").given("X > 0").tail(0), {"p": 0}),
        (lambda: sq.Uniform(0, "b").given("X > 2").mean(), {"b": 2}),
    ],
)
def test_an_impossible_event_is_refused(mean, values):
    with pytest.raises(ModelError, match="the condition can happen"):
        mean().subs(**values)


def test_a_limit_keeps_to_the_conditions():
    finite, plain = sq.queue("M/M/1/K"), sq.queue("M/M/1")
    for result, expected in [
        (finite.number.limit("K").mean(), "lam/(mu - lam)"),
        (finite.wait.limit("K").mean(), "lam/(mu*(mu - lam))"),
    ]:
        check(result, expected)
        with pytest.raises(UnstableError):
            result.subs(lam=2, mu=1)
    check(plain.number.limit("lam", to="mu/2").mean(), "1")
    check((plain.sojourn * "mu - lam").limit("lam", to="mu").tail(), "exp(-t)")
    heavy = sq.queue("M/M/1", service=2).sojourn * "2 - lam"
    check(heavy.limit("lam", to=2).tail(), "exp(-t)")
    check(sq.queue("M/Ek/1").wait.limit("k").mean().subs(lam=1, mu=2), "1/4")


@pytest.mark.parametrize(
    "limit",
    [
        lambda: sq.queue("M/M/1").number.limit("lam", to="2*mu"),
        lambda: sq.queue("M/M/1").number.limit("lam", to="mu"),
        lambda: sq.queue("M/M/1/K").number.limit("K", assume="lam > mu"),
        lambda: sq.Poisson("a").limit("a"),
    ],
)
def test_there_is_no_limit_where_probability_escapes(limit):
    with pytest.raises(UnstableError):
        limit().mean()


def test_the_moments_of_a_residual_time_come_from_an_integral():
    result = sq.General("X").residual().moment("k")
    assert any(step.statement.has(sp.Integral) for step in result.steps)
    verdict = result.verify()
    assert (verdict.status, verdict.points) == ("proved", 5)
    check(sq.Uniform(0, "b").residual().moment("k"), "2*b**k/((k + 1)*(k + 2))")


def test_a_bound_of_the_support_is_not_taken_as_the_variable():
    binomial = sq.Law(pmf="binomial(n,k)*(1/3)^k*(2/3)^(n-k)", support=(0, "n"))
    check(binomial.moment(2), "2*n/9 + n**2/9")


def test_a_convolution_away_from_zero_is_shown_by_intervals():
    assert "∫[1..t−1] 1 dx = t − 2" in (sq.Uniform(1, 2) + sq.Uniform(1, 2)).pdf().text()


def test_a_condition_with_a_symbolic_bound_never_divides_by_zero():
    check(sq.Uniform(0, "a").given("X > c").mean(), "(a + c)/2")
    below = sq.Uniform(1, 2).given("X < c").mean()
    assert [4 * below.subs(c=c).expr for c in ("3/2", 2, 3)] == [5, 6, 6]
    assert below.verify().status == "proved"


def test_simultaneous_renewals_count_once_towards_a_probability():
    # Every integer is reached, however many interarrival times are 0.
    check(sq.RenewalProcess(sq.Discrete({0: "1/2", 1: "1/2"})).prob_renewal(), "1")


def test_a_scaled_count_is_not_said_to_lie_on_no_lattice():
    with pytest.raises(NoClosedFormError, match="span"):
        sq.RenewalProcess(2 * sq.Geometric("1/2")).mean_in_window(1)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: sq.Uniform(1, 2).given("X < c").pdf(), "if c ≥ 2 and 1 ≤ t < 2"),
        (lambda: sq.Discrete({-2: "1/2", 1: "1/2"}).tail(), "if −2 ≤ n < 1"),
        (lambda: sq.Poisson("3/2").pgf(), "e^(−(3/2)(1−z))"),
        (lambda: sq.BranchingProcess(["1-p", "p"]).extinction_probability(), "unless no"),
        (lambda: (sq.Law(pdf="2*t", support=(0, 1)) + 2).tail(), "The density of X₁ is"),
    ],
)
def test_the_page_says_what_is_true(ask, words):
    assert words in " ".join(ask().text().split())


def test_the_median_of_a_truncated_time_is_proved():
    median = E(1).given("X < 2").median()
    assert float(median) == pytest.approx(math.log(2 / (1 + math.exp(-2))))
    assert median.verify().status == "proved"
