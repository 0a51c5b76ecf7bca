"""Birth-death models that have no code of their own, and queues that reduce to one another."""

from fractions import Fraction
from functools import cache
from itertools import accumulate
from operator import mul

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support.textbook import assert_derives, formula, grid

import symq as sq

queue = cache(sq.queue)
lam, mu, c, K = sq.symbols("lam mu c K")


def probabilities(births, deaths):
    weights = [1, *accumulate((Fraction(b) / d for b, d in zip(births, deaths, strict=True)), mul)]
    return [each / sum(weights) for each in weights]


def test_the_mean_wait_of_many_servers_is_proved_with_its_condition():
    wait = queue("M/M/c").wait.mean()
    assert wait.conditions == (lam < c * mu)
    assert wait.expr.free_symbols == {lam, mu, c}
    assert wait.verify().status == "proved"
    assert wait.subs(lam=9, mu=5, c=2).expr == sp.Rational(81, 95)
    assert {step.kind for step in wait.steps} == {"definition", "theorem", "algebra"}


def test_a_result_that_is_used_twice_is_printed_once():
    assert queue("M/M/c").number.variance().text().count("The probabilities sum to 1") == 1


def test_a_small_queue_with_numbers():
    assert sq.queue("M/M/2/5", arrival=4, service=2).wait.mean().expr == sp.Rational(1, 3)


@pytest.mark.parametrize(
    ("rates", "question", "expected"),
    [
        (("lam/(n+1)", "mu"), "number.pmf", "exp(-lam/mu)*(lam/mu)**n/factorial(n)"),
        (("lam/(n+1)", "mu"), "throughput", "mu*(1 - exp(-lam/mu))"),
        (("lam*(n+2)", "mu*n"), "number.pmf", "(n+1)*(lam/mu)**n*(1-lam/mu)**2"),
        (("lam*n + theta", "mu*n"), "number.mean", "theta/(mu-lam)"),
        (("lam*(N-n)", "mu*n"), "number.pgf", "((mu + lam*z)/(lam+mu))**N"),
        (("lam", "mu*n/(n+1)"), "prob_empty", "(1-lam/mu)**2"),
    ],
)
def test_series_are_recognised_from_the_rates(rates, question, expected):
    points = grid(lam="3/5", mu="5/4", theta="2/3", N=4, n=[0, 3], z="1/2")
    assert_derives(sq.ask(sq.BirthDeath(*rates), question), formula(expected), points)


@pytest.mark.parametrize(
    ("birth", "death", "births", "deaths"),
    [
        (
            "lam",
            "min(n,c)*mu + max(n-c,0)*theta",
            lambda n: 3,
            lambda n: 2 * min(n, 2) + max(n - 2, 0) * Fraction(1, 2),
        ),
        ("lam/(n+1)^2", "mu", lambda n: Fraction(3, (n + 1) ** 2), lambda n: 2),
        ("lam", "Piecewise((mu, n < c), (9*mu, True))", lambda n: 3, lambda n: 2 if n < 2 else 18),
    ],
    ids=["impatient", "very discouraged", "threshold"],
)
def test_models_with_no_elementary_answer(birth, death, births, deaths):
    law = probabilities(map(births, range(80)), map(deaths, range(1, 81)))
    mean = sq.BirthDeath(birth, death).number.mean()
    values = {"lam": 3, "mu": 2, "c": 2, "theta": 0.5}
    values = {name: each for name, each in values.items() if name in mean.parameters}
    expected = float(sum(n * probability for n, probability in enumerate(law)))
    assert float(mean.subs(values)) == pytest.approx(expected, rel=1e-12)
    assert mean.lambdify()(**values) == pytest.approx(expected, rel=1e-12)
    assert mean.verify().status == "proved"


@pytest.mark.parametrize(
    ("general", "sizes", "special"),
    [
        ("M/M/c", {"c": 1}, "M/M/1"),
        ("M/M/c/K", {"c": 1, "K": 4}, "M/M/1/4"),
        ("M/M/c/K", {"c": 3, "K": 3}, "M/M/3/3"),
        ("M/M/c/K/N", {"c": 1, "K": 3, "N": 3}, "M/M/1//3"),
    ],
)
@pytest.mark.parametrize("question", ["number.mean", "prob_loss", "wait.mean"])
def test_reductions(general, sizes, special, question):
    one, other = (sq.ask(queue(each), question) for each in (general, special))
    for rates in ({"lam": 2, "mu": 3}, {"lam": 1, "mu": 7}):
        assert one.subs(sizes | rates).expr == other.subs(rates).expr


def test_a_load_of_one_is_a_branch():
    mean = queue("M/M/1/K").number.mean()
    assert mean.subs(lam=mu).expr == K / 2
    assert mean.conditions == sp.true


def test_arrivals_from_a_finite_population_see_one_source_fewer():
    seen, fewer = sq.queue("M/M/2//4").seen_by_arrival, sq.queue("M/M/2//3").number
    assert sp.cancel(seen.mean().expr - fewer.mean().expr) == 0


def test_the_sojourn_of_a_finite_queue_is_a_mixture_of_erlangs():
    """M/M/1/2 at equal rates: a job finds 0 or 1 others, with equal probability."""
    t = sq.symbols("t")
    sojourn = sq.queue("M/M/1/2", 1, 1).sojourn
    assert sp.expand(sojourn.tail().expr - sp.exp(-t) * (1 + t / 2)) == 0
    assert sp.expand(sojourn.pdf().expr - sp.exp(-t) * (1 + t) / 2) == 0


def test_the_users_own_symbols_come_back():
    x, y = sp.symbols("x y")
    assert sp.cancel(sq.queue("M/M/1", x, y).number.mean().expr - x / (y - x)) == 0


def test_a_short_name_gives_way_to_the_users_letter():
    result = sq.queue("M/M/1", arrival="rho", service="a").number.mean()
    assert result.subs(rho=1, a=3).expr == sp.Rational(1, 2)


def test_a_long_list_of_rates():
    births, deaths = [1 + k % 3 for k in range(60)], [2 + k % 2 for k in range(60)]
    law, number = probabilities(births, deaths), sq.BirthDeath(births, deaths).number
    assert number.mean().expr == sum(n * probability for n, probability in enumerate(law))
    assert number.pmf().subs(n=37).expr == law[37]


RATES = st.fractions(Fraction(1, 9), 9, max_denominator=9)


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(RATES, RATES), min_size=1, max_size=7))
def test_random_lists_of_rates(pairs):
    births, deaths = map(list, zip(*pairs, strict=True))
    chain, law = sq.BirthDeath(births, deaths), probabilities(births, deaths)
    assert chain.number.mean().expr == sum(n * probability for n, probability in enumerate(law))
    assert chain.throughput().expr == sum(map(mul, births, law))
    assert chain.number.tail().subs(n=1).expr == sum(law[2:])
    for result in (chain.number.variance(), chain.seen_by_arrival.pmf()):
        verdict = result.verify()
        assert verdict.status == "proved"
        assert "numerical solution agrees" in verdict.message


@pytest.mark.parametrize(
    ("model", "sizes", "servers", "places"),
    [
        ("M/M/c/K/N", {"c": 2, "K": 3, "N": 5}, 2, 3),
        ("M/M/c/c/N", {"c": 3, "N": 5}, 3, 3),
        ("M/M/2/K/N", {"K": 4, "N": 5}, 2, 4),
        ("M/M/1/K/5", {"K": 5}, 1, 5),
    ],
)
def test_a_finite_source_loses_the_arrivals_that_find_it_full(model, sizes, servers, places):
    births = [5 - n for n in range(places + 1)]
    law = probabilities(births[:-1], [Fraction(2 * min(n + 1, servers)) for n in range(places)])
    arrivals = list(map(mul, births, law))
    loss = queue(model).prob_loss()
    short = loss.text(steps=False, where=False)
    as_one_series = {
        "M/M/c/c/N": "P_loss = binom(N − 1, c)a^c/(Σ[i=0..c] binom(N − 1, i)aⁱ)",
        "M/M/1/K/5": "P_loss = ((5 − K)a^K/(5 − K)!)/(Σ[n=0..K] (5 − n)aⁿ/(5 − n)!)",
    }
    assert short == as_one_series.get(model, "P_loss = λ_lost/(λ_eff + λ_lost)")
    assert loss.subs(lam=1, mu=2, **sizes).expr == arrivals[-1] / sum(arrivals)
    assert loss.verify().status == "proved"
