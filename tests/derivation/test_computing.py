"""Arithmetic and calculus on results. Expected values are from textbooks, or by fractions."""

import multiprocessing
import pickle
from dataclasses import replace
from fractions import Fraction
from math import factorial

import pandas as pd
import pytest
import sympy as sp

import symq as sq
from symq.kernel import replay

h, s, mu, c, lam = sp.symbols("h s mu c lam")
MM1, MMC, FINITE = sq.queue("M/M/1"), sq.queue("M/M/c"), sq.queue("M/M/1/K")


def number():
    return MM1.number.mean()


def cost():
    return (h * number() + s * mu).named("C")


def heavy_traffic(queue):
    return sq.formula("(1 - rho)*W", W=queue.wait.mean()).limit("rho", to=1)


RESULTS = {
    "2*lam/(mu - lam) - 1": lambda: 2 * number() - 1,
    "lam": lambda: number() / MM1.sojourn.mean(),
    "mu/lam - 1": lambda: 1 / number(),
    "(lam/(mu - lam))^2": lambda: (-number()) ** 2,
    "h*lam/(mu - lam) + s*mu": cost,
    "mu/(mu - lam)^2": lambda: number().diff("lam"),
    "2/(1 - rho)^3": lambda: number().diff("rho", 2),
    "rho + rho^2 + rho^3": lambda: number().series("rho", at=0, terms=3),
    "1": lambda: sq.formula("(1 - rho)*N", N=number()).limit("rho", to=1),
    "ES2/(2*ES)": lambda: heavy_traffic(sq.queue("M/G/1")),
    "1/(c*mu)": lambda: heavy_traffic(MMC),
    "lam/(mu - lam)": lambda: FINITE.number.mean().limit("K", assume="lam < mu"),
    "1 - mu/lam": lambda: FINITE.prob_loss().limit("K", assume="rho > 1"),
    "K/2": lambda: FINITE.number.mean().limit("rho", to=1),
    "lam/(mu*(mu - lam))": lambda: MM1.wait.tail().integrate("t", 0, "oo"),
    "1/2": lambda: MM1.prob_empty().integrate("rho", 0, 1),
    "1 - (lam/mu)^(k + 1)": lambda: MM1.number.pmf().sum("n", 0, "k"),
    "lam + sqrt(h*lam/s)": lambda: cost().minimize("mu"),
    "mu/2": lambda: (lam / MM1.sojourn.mean()).maximize("lam"),
    "5": lambda: cost().minimize("mu", between=(5, 10), lam=1, h=1, s=1),
}


@pytest.mark.parametrize("expected", RESULTS)
def test_result(expected):
    result = RESULTS[expected]()
    assert sq.check(expected, result).status == "proved"
    verdict = result.verify()
    assert (verdict.status, verdict.points > 0) == ("proved", True)


@pytest.mark.parametrize("expected", RESULTS)
def test_the_kernel_and_the_numerical_solution_each_notice_a_wrong_answer(expected):
    result = RESULTS[expected]()
    *earlier, last = result.steps
    statement = sp.Eq(last.statement.lhs, last.statement.rhs + sp.Rational(1, 50), evaluate=False)
    assert replay([*earlier, replace(last, statement=statement)]).status != "proved"
    stated = replace(last, statement=statement, kind="definition", rule=None)
    assert replace(result, steps=(*earlier, stated)).verify().status == "refuted"


def test_a_wrong_operand_is_noticed_through_a_derivative():
    right = number()
    last = right.steps[-1]
    statement = sp.Eq(last.statement.lhs, last.statement.rhs + 1, evaluate=False)
    stated = replace(last, statement=statement, kind="definition", rule=None)
    wrong = replace(right, steps=(*right.steps[:-1], stated))
    assert wrong.diff("lam").verify().status == "refuted"


def test_an_overloaded_finite_queue_fills_up():
    assert FINITE.number.mean().limit("K", assume="lam > mu").expr is sp.oo


def test_the_mean_wait_in_terms_of_erlang_c():
    erlang_c = MMC.prob_wait()
    restated = MMC.wait.mean().in_terms_of(erlang_c)
    servers, rate, arrivals = sq.symbols("c mu lam")
    assert restated.form == erlang_c.quantity / (servers * rate - arrivals)
    assert restated.verify().status == "proved"


def test_erlang_c_in_terms_of_erlang_b():
    restated = MMC.prob_wait().in_terms_of(B=sq.queue("M/M/c/c").prob_loss())
    names = {each.name: each for each in restated.form.free_symbols}
    b, rho = names["B"], names[r"\rho"]
    assert sp.cancel(restated.form - b / (1 - rho * (1 - b))) == 0
    assert restated.verify().status == "proved"


def test_the_best_number_of_servers():
    def direct(servers):
        a = Fraction(10, 3)
        waiting = a**servers / factorial(servers) / (1 - a / servers)
        erlang_c = waiting / (waiting + sum(a**k / factorial(k) for k in range(servers)))
        return 5 * (a + erlang_c * a / (servers - a)) + 2 * servers

    best = (h * MMC.number.mean() + s * c).minimize("c", lam=10, mu=3, h=5, s=2)
    assert best == min(range(4, 40), key=direct)
    assert best.verify().status == "proved"


@pytest.mark.parametrize(
    ("job", "error", "cause"),
    [
        (lambda: number().minimize("mu"), sq.NoValueError, "not attained"),
        (lambda: MMC.number.mean().minimize("c", lam=1, mu=1), sq.NoValueError, "not attained"),
        (lambda: sq.formula("abs(x)/x").limit("x", to=0), sq.NoValueError, "does not exist"),
        (lambda: sq.formula("1/x").limit("x", to=0), sq.NoValueError, "does not exist"),
        (lambda: sq.formula("1/x").integrate("x", -1, 1), sq.NoValueError, "diverges"),
        (lambda: number() / (number() - number()), sq.NoValueError, "divides by 0"),
        (lambda: number().limit("rho", to=2), sq.UnstableError, "rho < 1"),
        (lambda: number().integrate("rho", 0, 2), sq.UnstableError, "from 0 to 2"),
        (lambda: number().limit("mu", assume="lam > mu"), sq.ModelError, "lam < mu and lam > mu"),
        (lambda: number().diff("nu"), sq.ModelError, "unknown parameter 'nu'"),
        (lambda: MMC.wait.mean().diff("c"), sq.ModelError, "is an integer"),
        (lambda: number().limit("lam", to=0, side="up"), sq.ModelError, "side is"),
        (lambda: number().series("lam", terms=0), sq.ModelError, "terms must be"),
        (lambda: sq.formula("2*N", M=number()), sq.ModelError, "has no M"),
        (lambda: MM1.stability() + 1, sq.ModelError, "is a condition"),
        (lambda: (h * MMC.number.mean() + c).minimize("c"), sq.NoClosedFormError, "give numbers"),
    ],
)
def test_bad_input(job, error, cause):
    with pytest.raises(error, match=cause):
        job()


def test_conditions_are_merged_and_a_contradiction_is_named():
    other = sq.queue("M/M/1", service="nu").number.mean()
    with pytest.raises(sq.UnstableError):
        (number() + other).subs(lam=2, mu=3, nu=1)
    with pytest.raises(sq.ModelError, match="lam < mu and mu < lam"):
        number() + sq.queue("M/M/1", arrival="mu", service="lam").number.mean()


def test_a_positive_symbol_does_not_make_a_formula_continuous_at_zero():
    assert "continuous" not in sq.formula("x*log(x)").limit("x", to=0).text()


def test_a_result_is_a_parameter_with_its_conditions():
    fed = sq.queue("M/M/1", arrival=number(), service="nu").number.mean()
    assert fed.subs(lam=1, mu=3, nu=1) == 1
    with pytest.raises(sq.UnstableError):
        fed.subs(lam=4, mu=3, nu=1)
    assert sq.Law(pgf=MM1.number.pgf() ** 2).mean() == 2 * number()


def test_a_premise_follows_a_result_into_a_model():
    rate = sq.Working().premise("2*r = 1").done("r")
    assert sq.queue("M/M/1", arrival=rate, service=1).number.mean().verify().premises


def test_a_name_stays_text():
    assert r"\input" not in number().named(r"cost \input{x}").latex()


def test_at_home_in_python():
    third = number().subs(lam=1, mu=4)
    assert sp.sympify(third) == sp.Rational(1, 3)
    assert sp.latex(third) == r"\frac{1}{3}"
    assert third == Fraction(1, 3) and 3 * third == 1 and third != 1 and third != "1/3"
    assert {Fraction(1, 3): "found"}[third] == "found"
    assert (round(third, 2), round(third), f"{third:.1%}") == (0.33, 0, "33.3%")
    assert sp.diff(number(), sp.Symbol("lam")) == mu / (mu - lam) ** 2
    frame = pd.DataFrame({"mean": [third, 3 * third]})
    assert frame["mean"].astype(float).tolist() == pytest.approx([1 / 3, 1])
    assert "1/3" in frame.to_string()


@pytest.mark.parametrize(
    ("model", "question"),
    [
        (lambda: sq.queue("M/G/1"), "wait.lst"),
        (lambda: sq.queue("Geo/Geo/1"), "number.mean"),
        (lambda: sq.DTMC([["1-a", "a"], ["b", "1-b"]]), "stationary"),
        (lambda: sq.ClosedNetwork(3, [1, "mu"]), "throughput"),
    ],
)
def test_models_and_results_are_pickled(model, question):
    original = model()
    result = sq.ask(original, question)
    twin, copied = pickle.loads(pickle.dumps((original, result)))
    assert copied == result == sq.ask(twin, question)
    verdict = copied.verify()
    assert (verdict.status, verdict.points > 0) == ("proved", True)


def test_another_process_takes_a_function_and_returns_a_result():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(number().lambdify(), kwds={"lam": 1, "mu": 3}) == 0.5
        assert pool.apply(sq.ask, (MM1, "number.mean")).subs(lam=1, mu=2) == 1


def test_tab_completion_shows_the_interface_and_no_internals():
    offered = {name for each in (MM1, MM1.wait, number()) for name in dir(each)}
    assert {"wait", "prob_empty", "mean", "expr", "steps", "verify", "diff", "latex"} <= offered
    assert not offered & {"scope", "facts", "oracle", "page", "numeric_distribution", "_derived"}
