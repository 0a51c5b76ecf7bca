"""Design questions, against answers worked by hand or by a recursion of their own."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import mpmath
import pytest
import sympy as sp

import symq as sq
from symq.kernel.expressions.quantities import Iff, equation
from symq.numeric.testing import check_steps
from symq.queues.paths import ask

lam, mu, w = sq.symbols("lam mu w")
R = sp.Rational


@cache
def result(notation, question, service=None):
    return ask(sq.queue(notation, service=service), question)


def erlang_b(load, servers):
    probability = 1
    for count in range(1, servers + 1):
        probability = load * probability / (count + load * probability)
    return probability


def erlang_c(load, servers):
    lost = erlang_b(load, servers)
    return lost / (1 - load / servers * (1 - lost))


@pytest.mark.parametrize("rates", [pytest.param(("1/4", "1/3"), id="mm1-link")])
def test_the_rate_that_doubles_the_sojourn(rates):
    link = sq.queue("M/M/1", arrival=rates[0], service=rates[1])
    assert (link.number.mean().expr, link.sojourn.mean().expr) == (3, 12)
    sojourn = sq.queue("M/M/1", service=rates[1]).sojourn.mean()
    doubling = sojourn.solve("lam", equals=2 * link.sojourn.mean().expr)
    assert doubling.expr == R(7, 24)
    assert doubling.expr / R(rates[0]) - 1 == R(1, 6)
    assert doubling.verify().status == "proved"


@pytest.mark.parametrize("factor", [pytest.param("k", id="mm1-speedup")])
def test_scaling_both_rates(factor):
    copy, pooled = sq.queue("M/M/1"), sq.queue("M/M/1", f"{factor}*lam", f"{factor}*mu")
    k = pooled.sojourn.mean().parameters[factor]
    assert sp.cancel(pooled.number.mean().expr / copy.number.mean().expr) == 1
    assert sp.cancel(pooled.sojourn.mean().expr / copy.sojourn.mean().expr) == 1 / k
    faster = pooled.sojourn.mean() < copy.sojourn.mean()
    assert faster.lambdify()(k=[1, 2, 3], lam=1, mu=2).tolist() == [False, True, True]
    assert faster.verify().status == "proved"


SOLVED = {
    "a symbolic target": ("M/M/1", "T", "mu", "w", {}, lam + 1 / w),
    "one of two roots": ("M/M/1", "Lq", "lam", 2, {}, (sp.sqrt(3) - 1) * mu),
    "an exponent": ("M/M/1", "sojourn.tail", "t", "1/20", {}, sp.log(20) / (mu - lam)),
    "a special case": ("M/M/1/K", "L", "lam", 5, {"K": 10, "mu": 3}, 3),
    "a whole number": ("M/M/1/K", "prob_loss", "K", "1/10", {"lam": 1, "mu": 1}, 9),
}


@pytest.mark.parametrize("case", SOLVED.values(), ids=SOLVED)
def test_closed_solutions(case):
    notation, question, unknown, target, values, expected = case
    found = result(notation, question).solve(unknown, equals=target, **values)
    assert sp.simplify(found.expr - expected) == 0
    assert found.verify()
    assert unknown not in found.parameters


def test_a_solution_carries_its_condition():
    found = result("M/M/1", "T").solve("λ", equals=24)
    assert found.lambdify()(mu=1) == pytest.approx(23 / 24)
    with pytest.raises(sq.ModelError, match="the target can be met only if"):
        found.subs(mu="1/30")


def test_several_solutions_and_a_choice_between_them():
    probability = result("M/M/1", "number.pmf").subs(n=1, mu=1)
    assert list(probability.solve("lam", equals=0.16).expr) == [R(1, 5), R(4, 5)]
    assert probability.solve("lam", equals=0.16, between=(0.5, 1)).expr == R(4, 5)


@pytest.mark.parametrize("servers", [3, 30])
def test_a_solution_with_no_formula_is_a_named_root(servers):
    loss = result("M/M/c/c", "prob_loss").subs(c=servers)
    found = loss.solve("lam", equals=0.01, mu=1)
    assert erlang_b(float(found), servers) == pytest.approx(0.01, rel=1e-13)
    assert found.verify().status == "proved"
    general = loss.solve("lam", equals=0.01).lambdify()
    assert general(mu=[1, 2]) == pytest.approx([float(found), 2 * float(found)], rel=1e-12)


def test_where_two_results_break_even():
    one = result("M/M/1", "T", "3*mu/2")
    found = one.solve("lam", equals=result("M/M/2", "T"))
    assert sp.expand(found.expr) == sp.expand((2 - sp.sqrt(2)) * mu)


@pytest.mark.parametrize(
    ("notation", "question", "formula", "load"),
    [
        ("M/M/c/c", "prob_loss", erlang_b, 20),
        ("M/M/c/c", "prob_loss", erlang_b, 0.001),
        ("M/M/c", "prob_wait", erlang_c, 10_000),
    ],
)
def test_the_fewest_servers(notation, question, formula, load):
    found = result(notation, question).smallest("c", at_most=0.01, lam=load, mu=1)
    assert formula(load, int(found)) <= 0.01 < formula(load, int(found) - 1)
    assert found.verify().status == "proved"


def test_a_tie_meets_at_most_but_not_below():
    loss = result("M/M/1/K", "prob_loss").subs(lam=1, mu=1)
    assert loss.smallest("K", at_most=0.01).expr == 99
    assert loss.smallest("K", below=0.01).expr == 100


def test_a_result_that_rises_and_falls():
    probability = result("M/M/inf", "number.pmf").subs(lam=100, mu=1)
    above = [k for k in range(200) if sp.exp(-100) * 100**k / sp.factorial(k) > R(39, 1000)]
    assert probability.smallest("n", at_least=0.039).expr == above[0]
    assert probability.largest("n", at_least=0.039).expr == above[-1]


def test_the_most_sources_is_only_tested():
    found = result("M/M/1//N", "T").largest("N", at_most=5, lam=0.1, mu=1)
    times = {n: n / (1 - erlang_b(Fraction(10), n)) - 10 for n in range(1, 40)}
    assert found.expr == max(n for n, time in times.items() if time <= 5)
    assert found.verify().status == "tested"


def test_the_highest_rate():
    found = result("M/M/2/2", "prob_loss").largest("lam", at_most="1/3", mu=1)
    assert sp.expand(found.expr) == (1 + sp.sqrt(5)) / 2
    assert found.verify().status == "proved"
    assert result("M/M/1", "T").smallest("mu", at_most="w").expr == lam + 1 / w


def test_a_whole_number_by_formula():
    found = result("M/M/1", "number.tail").smallest("n", at_most="eps")
    assert found.lambdify()(lam=1, mu=2, eps=[0.9, 0.25, 0.01]).tolist() == [0, 1, 6]


@pytest.mark.parametrize("arrival", [pytest.param("1/2", id="one-fast-two-slow")])
def test_one_fast_server_against_two_slow(arrival):
    one, two = sq.queue("M/M/1", arrival, 1), sq.queue("M/M/2", arrival, "1/2")
    assert (one.wait.mean().expr, one.sojourn.mean().expr) == (1, 2)
    found = two.prob_empty(), two.prob_wait(), two.wait.mean(), two.sojourn.mean()
    assert [each.expr for each in found] == [R(1, 3), R(1, 3), R(2, 3), R(8, 3)]
    assert one.sojourn.mean() < two.sojourn.mean()
    assert one.wait.mean() > two.wait.mean()


def test_two_results_that_are_written_alike_are_told_apart():
    less = result("M/D/1", "Wq") < result("M/M/1", "Wq")
    assert less.expr is sp.true
    assert len({sq.render.latex(each) for each in less.quantity.args}) == 2
    assert "System 1 is the M/D/1 queue" in less.text()


def test_one_fast_server_is_quicker_at_every_load():
    fast = "2*mu"
    shorter = result("M/M/1", "T", fast) < result("M/M/2", "T")
    assert shorter.expr is sp.true
    assert shorter.verify().status == "proved"
    assert not result("M/M/1", "Wq", fast) < result("M/M/2", "Wq")


def test_a_comparison_that_depends_on_the_load():
    shorter = result("M/M/1", "T", "3*mu/2").compare(result("M/M/2", "T"))
    assert shorter.lambdify()(lam=[0.58, 0.59], mu=1).tolist() == [True, False]
    assert shorter.verify().status == "proved"
    assert shorter.subs(lam=0.5, mu=1)
    with pytest.raises(sq.ModelError, match="depends on"):
        bool(shorter)


def test_a_comparison_holds_in_the_special_case_too():
    less = result("M/M/1/K", "prob_loss") < result("M/M/1/3", "prob_loss")
    found = less.lambdify()(lam=[[0.5], [1], [2]], mu=1, K=[2, 3, 4])
    assert found.tolist() == [[False, False, True]] * 3


@pytest.mark.parametrize(
    "pose",
    [
        lambda: result("M/M/1", "Lq").solve("lam", equals=2),
        lambda: result("M/M/c/c", "prob_loss").smallest("c", at_most=0.01, lam=20, mu=1),
        lambda: result("M/M/2/2", "prob_loss").largest("lam", at_most="1/3", mu=1),
        lambda: result("M/M/3/3", "prob_loss").solve("lam", equals=0.01, mu=1),
    ],
    ids=["solve", "smallest", "largest", "named root"],
)
@pytest.mark.parametrize("change", [1, -1])
def test_a_wrong_answer_is_refuted(pose, change):
    *steps, last = pose().steps
    wrong = replace(last, statement=equation(last.statement.lhs, last.statement.rhs + change))
    assert check_steps([*steps, wrong]).status == "refuted"


def test_a_missing_solution_or_a_wrong_condition_is_not_proved():
    *steps, last = result("M/M/1", "number.pmf").solve("lam", equals=0.16, n=1, mu=1).steps
    partial = replace(last, statement=equation(last.statement.lhs, R(1, 5)))
    assert check_steps([*steps, partial]).status != "proved"
    *steps, last = (result("M/M/1", "T") < 2).steps
    wrong = replace(last, statement=Iff(last.statement.lhs, 2 * lam < mu))
    assert check_steps([*steps, wrong]).status == "refuted"


BAD = {
    "best possible is 1, as lam nears 0": ("M/M/1", "T", "solve", "lam", {"equals": 0.5, "mu": 1}),
    "is 0.25, at lam = 0.5": (
        "M/M/1",
        "number.pmf",
        "solve",
        "lam",
        {"equals": 0.3, "n": 1, "mu": 1},
    ),
    "is 0.5, approached as K grows": (
        "M/M/1/K",
        "prob_loss",
        "smallest",
        "K",
        {"at_most": 0.5, "lam": 2, "mu": 1},
    ),
    "is 0.2, at c = 2": (
        "M/M/c/2",
        "prob_loss",
        "smallest",
        "c",
        {"at_most": 0.1, "lam": 1, "mu": 1},
    ),
    "whatever the other": ("M/M/1", "T", "solve", "lam", {"equals": -1}),
    "no smallest lam": ("M/M/1", "T", "smallest", "lam", {"at_most": 24, "mu": 1}),
    "no largest K": ("M/M/1/K", "prob_loss", "largest", "K", {"at_most": 0.1, "lam": 1, "mu": 2}),
    "give numbers for mu": ("M/M/c", "Wq", "smallest", "c", {"at_most": 1, "lam": 1}),
    "did you mean mu": ("M/M/1", "T", "solve", "mu2", {"equals": 1}),
    "is the unknown": ("M/M/1", "T", "solve", "mu", {"equals": 1, "mu": 1}),
    "does not depend on mu": ("M/M/1", "throughput", "solve", "mu", {"equals": 1}),
    "needs a target": ("M/M/1", "T", "solve", "mu", {}),
    "give one target": ("M/M/c", "T", "smallest", "c", {"at_most": 1, "at_least": 1}),
    "not a single number": ("M/M/1", "stability", "solve", "mu", {"equals": 1}),
}


@pytest.mark.parametrize(("words", "case"), BAD.items(), ids=BAD)
def test_a_question_with_no_answer_says_why(words, case):
    notation, question, method, unknown, options = case
    with pytest.raises(sq.SymqError, match=words):
        getattr(result(notation, question), method)(unknown, **options)


@pytest.mark.parametrize(
    "tail, level, expected",
    [
        (lambda: sq.queue("M/D/1", arrival="1/20", service=1).sojourn.tail(), "1/10", 1),
        (lambda: sq.Deterministic("7/3").tail(), "1/2", R(7, 3)),
        (
            lambda: sq.Mixture(["1/2", "1/2"], [sq.Deterministic(2), sq.Exponential(1)]).tail(),
            "1/4",
            2,
        ),
    ],
)
def test_a_target_can_be_met_by_a_jump(tail, level, expected):
    found = tail().smallest("t", at_most=level)
    assert found.value == expected
    assert found.verify()


def test_a_target_that_is_met_only_before_a_jump_has_no_largest_value():
    with pytest.raises(sq.ModelError, match="all the way to t = 2, but not there"):
        sq.Deterministic(2).tail().largest("t", at_least="1/2")


def test_a_narrow_peak_beyond_underflow_is_found():
    def poisson(n):
        return mpmath.exp(n * mpmath.log(100_000) - 100_000 - mpmath.loggamma(n + 1))

    pmf = sq.queue("M/M/inf").number.pmf()
    least = int(pmf.smallest("n", at_least="1/1000", a=100_000))
    most = int(pmf.largest("n", at_least="1/1000", a=100_000))
    assert least == 99785
    assert poisson(least - 1) < 0.001 <= poisson(least)
    assert poisson(most + 1) < 0.001 <= poisson(most)
    with pytest.raises(sq.ModelError, match=r"best possible is 0\.00126"):
        pmf.smallest("n", at_least="1/100", a=100_000)


@pytest.mark.parametrize("p, expected", [("1/4", 1), ("1/2", 3), ("3/4", 5)])
def test_the_quantiles_of_a_finite_queue_at_load_one(p, expected):
    # The number in the system is uniform on 0, ..., 7.
    quantile = sq.queue("M/M/1/K").number.quantile("p")
    assert quantile.subs(lam=1, mu=1, K=7, p=p).value == expected


def test_the_median_of_a_finite_queue_at_load_one():
    assert sq.queue("M/M/1/K").number.median().subs(lam=1, mu=1, K=3).value == 1


def test_the_page_quotes_the_formula_once_and_shows_the_two_values_that_decide():
    servers = sq.queue("M/M/c/c").prob_loss().smallest("c", at_most=0.25, lam=1, mu=1)
    page = " ".join(servers.text().split())
    # With a = 1, the Erlang B recursion gives 1/2 for one server and 1/5 for two.
    assert "0.5000 at c = 1" in page and "0.2000 at c = 2" in page
    assert page.count("Σ") == 1 and "PASTA" not in page
    assert "PASTA" in servers.text(steps="all")


@pytest.mark.parametrize(
    ("formula", "target", "words"),
    [
        ("n/2", {"at_most": 3}, ["= 3 at n = 6", "= 7/2 at n = 7", "it increases with n"]),
        ("12/n", {"at_least": 3}, ["= 3 at n = 4", "= 12/5 at n = 5", "it decreases with n"]),
        # This rises to 25 at n = 10 and then falls towards 10, so no trend may be claimed.
        ("10*n/(n + 1) + 175/((n - 10)**2 + 11)", {"at_most": 8}, ["that we tried"]),
    ],
)
def test_the_page_says_why_no_larger_value_will_do(formula, target, words):
    n = sp.Symbol("n", integer=True, positive=True)
    mean = sq.Deterministic(sp.sympify(formula, {"n": n})).mean()
    page = " ".join(mean.largest("n", **target).text().split())
    assert all(each in page for each in words), page


def test_a_short_name_as_the_unknown_keeps_one_symbol():
    page = sq.queue("M/M/1").number.mean().solve("rho", equals=3).text()
    assert "ρ = λ/μ" in page and "\N{COMBINING TILDE}" not in page


def test_a_value_that_could_not_be_computed_is_not_taken_for_a_miss(monkeypatch):
    def first_block_only(seconds, job, otherwise):
        looks.append(job)
        return job() if len(looks) == 1 else otherwise

    looks = []
    monkeypatch.setattr("symq.derivation.design.scan.attempt", first_block_only)
    with pytest.raises(sq.LimitError, match="could not be computed in time from n = 33"):
        sq.formula("100/n", n=sp.Symbol("n", integer=True, positive=True)).smallest("n", at_most=1)
