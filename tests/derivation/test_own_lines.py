"""Whether a user's line follows: true ones are proved, and false ones get a counterexample."""

import random
from fractions import Fraction

import pytest
import sympy as sp

import symq as sq

PAIRS = "(lam + mu)*P(z) - mu*p0 = lam*z^2*P(z) + mu*(P(z) - p0)/z"
CUTS = "lam*p_n = mu*p_{n+1}"
TOTAL = r"\sum_{n=0}^\infty p_n = 1"
FLOWS = ["lam*p0 = mu*p1", "p0 + p1 = 1"]
DECAY = ["P'(t) = -lam*P(t)", "P(0) = 1"]
EMBEDDED = ["G(z) = pi0*(1-z)*A(z)/(A(z)-z)", "A(1) = 1", "A'(1) = rho", "G(1) = 1"]

# id: premises, a line that follows, a line that does not, and what is assumed.
CASES = {
    "equal form": ([], "(x+1)^2 = x^2 + 2x + 1", "(x+1)^2 = x^2 + 1", None),
    "substitution": (["L = lam*W", "W = 1/(mu-lam)"], "L = lam/(mu-lam)", "L = mu/(mu-lam)", None),
    "solved equation": (["3*x + 2 = 11"], "x = 3", "x = 13/3", None),
    "solved system": (FLOWS, "p1 = lam/(lam+mu)", "p1 = mu/(lam+mu)", None),
    "three unknowns": (
        ["x + y + w = 6", "x - y = 1", "2*y + w = 5"],
        "3*x + 2*w + y = 13",
        "x = 3",
        None,
    ),
    "both sides times": (["x/y = 2"], "x = 2*y", "y = 2*x", None),
    "both sides squared": (["x = y + 1"], "x^2 = (y+1)^2", "x^2 = y^2 + 1", None),
    "logarithm": (["exp(-lam*t) = 1/2"], "t = ln(2)/lam", "t = -ln(2)/lam", None),
    "exponential": (["ln(x) = 2*y"], "x = exp(2*y)", "x = 2*exp(y)", None),
    "square root": (["mu^2 = 4*lam"], "mu = 2*sqrt(lam)", "mu = 4*sqrt(lam)", None),
    "one of two roots": (["x^2 = 4"], "x^4 = 16", "x = 2", None),
    "the root in range": (["mu*x^2 - (lam+mu)*x + lam = 0", "x < 1"], "x = lam/mu", "x = 1", None),
    "inequality": (["L = rho/(1-rho)"], "L > rho", "L < 5", "rho < 1"),
    "inequality reversed": (["-2*x < 4"], "x > -2", "x < -2", None),
    "derivative of a name": (
        ["L = rho/(1-rho)"],
        r"\frac{dL}{d\rho} = \frac{1}{(1-\rho)^2}",
        r"\frac{dL}{d\rho} = 0",
        "rho < 1",
    ),
    "limit of a name": (
        ["L = rho/(1-rho)"],
        r"\lim_{\rho\to1} (1-\rho) L = 1",
        r"\lim_{\rho\to1} (1-\rho) L = 0",
        "rho < 1",
    ),
    "closed sum": (
        [r"S = \sum_{n=0}^\infty n\rho^n"],
        r"S = \frac{\rho}{(1-\rho)^2}",
        r"S = \frac{1}{(1-\rho)^2}",
        "rho < 1",
    ),
    "integral": (
        [r"m = \int_0^\infty t \mu e^{-\mu t} dt"],
        "m = 1/mu",
        "m = 1/mu^2",
        None,
    ),
    "unknown function": (
        [PAIRS],
        "P(z) = mu*p0/(mu - lam*z - lam*z^2)",
        "P(z) = mu*p0/(mu - lam*z + lam*z^2)",
        "2*lam < mu",
    ),
    "by continuity": ([PAIRS, "P(1) = 1"], "p0 = 1 - 2*lam/mu", "p0 = 1 - lam/mu", "2*lam < mu"),
    "derivative at a point": (
        ["G(z) = (1-rho)/(1-rho*z)"],
        "G'(1) = rho/(1-rho)",
        "G'(1) = 1/(1-rho)",
        "rho < 1",
    ),
    "L'Hopital": (EMBEDDED, "pi0 = 1 - rho", "pi0 = rho", "rho < 1"),
    "an instance": ([CUTS], "p_3 = (lam/mu)^3*p_0", "p_3 = (lam/mu)^2*p_0", None),
    "shifted index": ([CUTS], "p_n = lam/mu*p_{n-1}", "p_n = mu/lam*p_{n-1}", None),
    "induction": ([CUTS], "p_n = (lam/mu)^n*p_0", "p_n = (lam/mu)^(n+1)*p_0", None),
    "normalisation": ([CUTS, TOTAL], "p_0 = 1 - lam/mu", "p_0 = lam/mu", "lam < mu"),
    "factorials": (
        ["lam*p_n = (n+1)*mu*p_{n+1}"],
        "p_n = p_0*(lam/mu)^n/n!",
        "p_n = p_0*(lam/mu)^n/(n+1)!",
        None,
    ),
    "second order": (
        ["(lam+mu)*p_n = lam*p_{n-1} + mu*p_{n+1}, n >= 1", "lam*p_0 = mu*p_1"],
        "p_n = (lam/mu)^n*p_0",
        "p_n = (mu/lam)^n*p_0",
        None,
    ),
    "finite range": (
        ["lam*p_n = mu*p_{n+1}, 0 <= n <= K-1"],
        "p_n = (lam/mu)^n*p_0, 0 <= n <= K",
        "p_n = (mu/lam)^n*p_0, 0 <= n <= K",
        None,
    ),
    "differential equation": (DECAY, "P(t) = exp(-lam*t)", "P(t) = exp(lam*t)", None),
    "Leibniz": (["dP/dt = mu - (lam+mu)*P", "P(0) = 0"],
        "P = mu/(lam+mu)*(1 - exp(-(lam+mu)*t))", "P = 1 - exp(-(lam+mu)*t)", None),
    "a family of functions": (
        ["p_n'(t) = -lam*p_n(t) + lam*p_{n-1}(t), n >= 1", "p_0(t) = exp(-lam*t)", "p_1(0) = 0"],
        "p_1(t) = lam*t*exp(-lam*t)",
        "p_0'(t) = lam*p_0(t)",
        None,
    ),
    "two subscripts": (
        ["p_{i+1,j} = a*p_{i,j}", "p_{i,j+1} = b*p_{i,j}"],
        "p_{2,1} = a^2*b*p_{0,0}",
        "p_{1,0} = b*p_{0,0}",
        None,
    ),
    "two boundaries": (
        ["h_i = (h_{i+1} + h_{i-1})/2, 1 <= i <= N-1", "h_0 = 0", "h_N = 1"],
        "h_i = i/N, 0 <= i <= N",
        "h_i = 1 - i/N, 0 <= i <= N",
        None,
    ),
    "statistics": (
        ["E[N] = lam*E[T]", "E[T] = E[W] + 1/mu"],
        r"\mathbb{E}[N] = \lambda \mathbb{E}[W] + \lambda/\mu",
        r"\mathbb{E}[N] = \lambda \mathbb{E}[W]",
        None,
    ),
}  # fmt: skip


def working(premises, assume=None):
    work = sq.Working("Test", assume=assume)
    for each in premises:
        work.premise(each)
    return work


@pytest.mark.parametrize("case", CASES)
def test_a_line_that_follows_is_proved(case):
    premises, line, _, assume = CASES[case]
    work = working(premises, assume).step(line)
    assert work.verdict.status == "proved"
    verdict = work.done().verify()
    assert verdict.status == "proved"
    assert len(verdict.premises) == len(premises)


@pytest.mark.parametrize("case", CASES)
def test_a_line_that_does_not_follow_is_refused_and_changes_nothing(case):
    premises, good, line, assume = CASES[case]
    work = working(premises, assume)
    before = repr(work)
    with pytest.raises(sq.StepError) as caught:
        work.step(line)
    assert caught.value.counterexample is not None
    assert caught.value.hint
    assert repr(work) == before
    assert work.step(good).verdict.status == "proved"


def test_a_counterexample_satisfies_the_premises_and_not_the_line():
    with pytest.raises(sq.StepError) as caught:
        working(FLOWS).step("p1 = mu/(lam+mu)")
    at = caught.value.counterexample
    assert at["p1"] == at["lam"] / (at["lam"] + at["mu"]) != at["mu"] / (at["lam"] + at["mu"])


def test_an_assumed_divisor_is_said_and_enforced():
    work = working(["(a - b)*x = 3*(a - b)"]).step("x = 3")
    assert work.verdict.notes == ("assumes a ≠ b",)
    result = work.done("x")
    assert "divide by a − b" in str(result)
    with pytest.raises(sq.ModelError):
        result.subs(a=1, b=1)


def test_a_divisor_that_the_premises_keep_from_zero_is_not_assumed():
    result = working(["a > b", "(a - b)*x = 3*(a - b)"]).step("x = 3").done("x")
    assert result.conditions is sp.true


def test_one_does_not_equal_two():
    work = working(["a = b"]).step("a^2 = a*b").step("(a - b)*(a + b) = b*(a - b)")
    with pytest.raises(sq.StepError, match="divides by"):
        work.step("a + b = b")


def test_a_range_that_was_typed_is_part_of_the_line():
    work = working(["p_{n+1} = rho*p_n, n >= 1", "p_1 = 2*rho*p_0"])
    assert work.follows("p_n = 2*rho^n*p_0, n >= 1").status == "proved"
    assert work.follows("p_n = 2*rho^n*p_0, n >= 0").counterexample["n"] == 0


def test_a_divergent_sum_has_no_closed_form():
    with pytest.raises(sq.StepError):
        sq.Working(assume="rho > 1").step(r"\sum_{n=0}^\infty \rho^n = \frac{1}{1-\rho}")


def test_a_line_with_no_proof_is_kept_and_weakens_the_result():
    work = working(["f(x + y) = f(x) + f(y)", "f(1) = 2"]).step("f(sqrt(2)) = 2*sqrt(2)")
    assert work.verdict.status == "undecided"
    assert work.premise("y0 = f(sqrt(2))").done("y0").verify().status == "undecided"


@pytest.mark.parametrize(
    ("premises", "assume", "named"),
    [
        (["x = 1", "y = 5", "x = 2"], None, ["x = 1", "x = 2"]),
        (["x + y = 1", "2*x + 2*y = 3"], None, ["x + y = 1", "= 3"]),
        (["lam = 2*mu"], "lam < mu", ["λ = 2μ", "λ < μ"]),
        (["x > 3", "x^2 = 4"], None, ["x > 3", "x² = 4"]),
        (["p_n = 2^n", "p_0 = 3"], None, ["2ⁿ", "p₀ = 3"]),
        (["P(z) = z", "P(z) = 2*z"], None, ["P(z) = z", "P(z) = 2z"]),
        ([], ["lam < mu", "lam > 2*mu"], ["λ < μ", "2μ"]),
    ],
)
def test_a_contradiction_names_both_statements(premises, assume, named):
    with pytest.raises(sq.ModelError, match="contradicts") as caught:
        working(premises, assume)
    assert all(each in str(caught.value) for each in named)
    assert "y = 5" not in str(caught.value)


@pytest.mark.parametrize("seed", range(12))
def test_random_systems_against_their_planted_solution(seed):
    source = random.Random(seed)
    names = [f"x{k}" for k in range(source.randint(2, 4))]
    planted = [Fraction(source.randint(-9, 9), source.randint(1, 4)) for _ in names]
    work = sq.Working()
    for row in range(len(names)):
        # A dominant diagonal makes the solution unique.
        weights = [source.randint(-3, 3) + 20 * (row == k) for k in range(len(names))]
        total = sum(weight * value for weight, value in zip(weights, planted, strict=True))
        terms = (f"({weight})*{name}" for weight, name in zip(weights, names, strict=True))
        work.premise(f"{' + '.join(terms)} = {total}")
    assert work.follows(f"x0 = {planted[0]}").status == "proved"
    assert work.follows(f"x0 = {planted[0]} + 1/1000").status == "refuted"
    assert work.done("x1").expr == planted[1]


def test_a_divisor_is_said_where_z_is_not_the_variable_of_a_transform():
    page = sq.Working().premise("(z - a)*y = (z - a)*z").done("y").text()
    assert page.count("a ≠ z") == 1
