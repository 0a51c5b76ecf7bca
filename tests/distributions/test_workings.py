"""The route that a working takes, and the second opinion on results in named functions."""

import pytest
import sympy
from support.page_audit import faults
from support.theorems import corrupted

import symq as sq
from symq.theorems import probability, renewal

E = sq.Exponential
POISSON = sq.PoissonProcess("lam")
OVER = ("i", 1, "n")


@pytest.mark.parametrize(
    "derive",
    [
        lambda: sq.Erlang(3, "lam").variance(),
        lambda: sq.Erlang("k", "mu").scv(),
        lambda: sq.Erlang(3, "mu").tail(),
        lambda: sq.Binomial("n", "p").variance(),
        lambda: sq.Coxian(["a", "b"], ["p"]).variance(),
        lambda: POISSON.count(sq.General("S")).variance(),
        lambda: POISSON.arrival(3).mean(),
    ],
)
def test_an_elementary_question_takes_no_transform(derive):
    result = derive()
    assert "*(" not in str(result) and "G_" not in str(result)
    assert result.verify().status == "proved"


@pytest.mark.parametrize(
    "derive",
    [
        lambda: POISSON.count("t").mean(),
        lambda: POISSON.count(2).pmf(1),
        lambda: POISSON.thin("p").count("t").pmf(),
        lambda: POISSON.merge(sq.PoissonProcess("nu")).count("t").pmf(),
        lambda: POISSON.split_counts("p"),
    ],
)
def test_the_poisson_distribution_is_derived_only_where_it_is_asked_for(derive):
    assert "Kolmogorov" in str(POISSON.count("t").pmf())
    result = derive()
    assert "Kolmogorov" not in str(result)
    assert "Kolmogorov" in result.text(steps="all")


@pytest.mark.parametrize(
    "derive",
    [
        lambda: sq.HyperExponential(["p", "1-p"], ["a", "b"]).variance(),
        lambda: sq.maximum(E("a"), E("b")).mean(),
        lambda: sq.minimum(E("a"), E("b")).prob_wins(0),
        lambda: sq.random_sum(sq.Geometric("p"), E("mu")).pdf(),
        lambda: sq.Uniform(0, 1).age().variance(),
        lambda: E("mu").given("X < 2").mean(),
        lambda: POISSON.count_given("s", "n", "t").pmf(),
        lambda: sq.RenewalProcess(sq.Erlang(2, "mu")).function(),
        lambda: sq.BranchingProcess(sq.Poisson("m")).total_progeny.pmf(),
        lambda: sq.BranchingProcess(["1/4", "1/4", "1/2"]).extinction_probability(),
    ],
)
def test_a_page_has_no_fault(derive):
    assert faults(derive()) == []


@pytest.mark.parametrize(
    ("theorem", "derive"),
    [
        (renewal.time_change, lambda: sq.PoissonProcess("lam(t)", time="t").count("t").mean()),
        (probability.variances_add, lambda: sq.independent_sum(E("r_i"), OVER).variance()),
        (probability.linearity, lambda: sq.independent_sum(sq.Bernoulli("p_i"), OVER).mean()),
        (probability.total_probability, lambda: sq.mixture_of("p_i", E("r_i"), OVER).mean()),
    ],
)
def test_a_false_theorem_about_named_rates_is_refuted(theorem, derive):
    verdict = derive().verify()
    assert verdict.status == "proved" and verdict.points > 0
    with corrupted(theorem):
        assert derive().verify().status == "refuted"


def test_the_bound_on_the_scv_has_a_second_opinion():
    assert sq.HyperExponential(["p", "1-p"], ["a", "b"]).scv_bound().verify().points > 0
    assert sq.mixture_of("p_i", E("r_i"), OVER).scv_bound().verify().points > 0


def test_a_widely_spread_generation_from_two_ancestors_has_a_second_opinion():
    size = sq.BranchingProcess(sq.Poisson("3/2"), ancestors=2).generation(3)
    assert size.mean().expr * 4 == 27 and size.mean().verify().points > 0
    assert size.pmf(0).verify().status == "proved"


def test_the_parameters_of_a_sum_of_copies_stay_the_users_own():
    assert sq.Binomial("x", "q").scope.originals == sq.Erlang("k", "mu").scope.originals == {}
    k, mu = sympy.symbols("k mu")
    assert sq.Erlang(k, mu).mean().expr == k / mu
    assert sq.Binomial(k, mu).mean().expr == k * mu


@pytest.mark.parametrize(
    ("derive", "expected", "words"),
    [
        (lambda: sq.Uniform(1, 3).tail(), {"t": 2, "value": "1/2"}, "For 1 ≤ t < 3 this is"),
        (lambda: (sq.Uniform(0, 1) + sq.Uniform(0, 2)).cdf(2), {"value": "3/4"}, "convolution"),
        (lambda: sq.LogNormal(0, 2).mean(), {"value": "exp(2)"}, "completing the square"),
        (lambda: sq.Law(tail="exp(-sqrt(t))").mean(), {"value": "2"}, "Substituting u = √t"),
        (lambda: E(1).excess("s").tail(), {"t": 3, "value": "exp(-3)"}, "memoryless"),
        (lambda: sq.Poisson(1).given("X > 1").mean(), {"value": "(E-1)/(E-2)"}, "renormalising"),
        (lambda: sq.minimum(E(1), 2).mean(), {"value": "1 - exp(-2)"}, "at most 2"),
        (lambda: POISSON.count(E("lam")).pmf(), {"n": 2, "value": "1/8"}, "geometric series"),
        (lambda: _renewals(sq.Erlang(2, 1), 1).pmf(0), {"value": "2/E"}, "phases"),
        (lambda: _renewals(sq.Geometric("1/2"), 3).pmf(), {"n": 1, "value": "3/8"}, "each slot"),
        (
            lambda: _renewals(sq.Discrete({1: "1/2", 2: "1/2"}), 2).mean(),
            {"value": "5/4"},
            "renewal equation",
        ),
        (
            lambda: sq.BernoulliProcess("1/2").merge(sq.BernoulliProcess("1/3")).rate(),
            {"value": "2/3"},
            "empty in each process",
        ),
    ],
)
def test_a_working_takes_the_route_of_a_textbook(derive, expected, words):
    result, point = derive(), {name: at for name, at in expected.items() if name != "value"}
    assert sympy.simplify(result.subs(**point).expr - sympy.sympify(expected["value"])) == 0
    assert words in result.text(width=1000)
    assert result.verify().status == "proved"


def _renewals(interarrival, time):
    return sq.RenewalProcess(interarrival).count(time)


@pytest.mark.parametrize(
    "derive",
    [
        lambda: sq.fit(2, 3).fitting,
        lambda: sq.fit(1, "2/5").fitting,
        lambda: sq.fit(4, "1/2").fitting,
        lambda: sq.mixture_of("p_i*q_i", E("r_i"), OVER).mean(),
    ],
)
def test_fits_and_formula_weights_have_a_second_opinion(derive):
    verdict = derive().verify()
    assert verdict.status == "proved" and verdict.points > 0
