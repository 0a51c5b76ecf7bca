"""A user's working from its premises to a result."""

import pytest
import sympy as sp

import symq as sq

lam, mu = sq.symbols("lam mu")


def pairs():
    work = sq.Working("Arrivals in pairs", assume="2*lam < mu")
    work.premise(
        "(lam + mu)*P - mu*p0 = lam*z^2*P + mu*(P - p0)/z", "Multiply by $z^n$ and sum."
    ).step("P = mu*p0/(mu - lam*z - lam*z^2)")
    return work.premise("P = 1", "The probabilities sum to 1.", at={"z": 1}).solve_for("p0")


def test_the_result_serves_wherever_a_formula_does():
    pgf = pairs().done("P")
    # The balance equations at lam = 1, mu = 4 give p_0 = 1/2 and a mean of 3/2.
    assert pgf.subs(lam=1, mu=4, z=0).expr == sp.Rational(1, 2)
    assert pgf.lambdify()(lam=1, mu=4, z=1) == pytest.approx(1)
    assert sq.Law(pgf=pgf).mean().subs(lam=1, mu=4).expr == sp.Rational(3, 2)
    assert pgf.conditions == (2 * lam < mu)
    assert "$z^n$" in pgf.latex()
    verdict = pgf.verify()
    assert (verdict.status, len(verdict.premises)) == ("proved", 2)


def test_the_working_goes_on_after_a_result():
    work = pairs()
    before = repr(work)
    work.done("P")
    assert repr(work) == before
    assert sp.simplify(work.done("p0").expr - (1 - 2 * lam / mu)) == 0


def test_a_premise_at_a_point_is_a_limit_where_the_formula_has_no_value():
    work = sq.Working(assume="rho < 1").premise("G = p0*(z-1)/(z*(1+rho) - rho*z^2 - 1)")
    result = work.premise("G = 1", at={"z": 1}).done("p0")
    assert result.subs(rho="1/3").expr == sp.Rational(2, 3)
    assert r"\lim" in result.latex()


@pytest.mark.parametrize(
    ("cuts", "model"),
    [("lam*p_n = mu*p_{n+1}", "M/M/1"), ("lam*p_n = (n+1)*mu*p_{n+1}", "M/M/inf")],
)
def test_a_recurrence_is_solved_and_held_against_the_model(cuts, model):
    work = sq.Working().premise(cuts).premise(r"\sum_{n=0}^\infty p_n = 1")
    mine = work.done("p_n")
    assert mine.verify().status == "proved"
    assert sq.check(mine, sq.queue(model).number.pmf()).status == "proved"
    assert sq.check(mine, sq.queue("M/M/2").number.pmf()).status == "refuted"


def test_a_sum_in_the_last_line_is_closed():
    work = sq.Working().premise("p_n = (1/2)^(n+1)").premise("P(z) = sum(p_n*z^n, (n, 0, oo))")
    assert work.done("P").subs(z="1/2").expr == sp.Rational(2, 3)


def test_convergence_becomes_a_condition():
    work = sq.Working().premise("lam*p_n = mu*p_{n+1}").premise(r"\sum_{n=0}^\infty p_n = 1")
    assert work.done("p_0").conditions == (lam < mu)


def test_a_differential_equation_is_solved():
    work = sq.Working().premise("dP/dt = mu - (lam + mu)*P").premise("P = 1", at={"t": 0})
    value = work.done("P").subs(lam=1, mu=2, t=1).expr
    assert sp.simplify(value - (2 + sp.exp(-3)) / 3) == 0


def test_a_result_is_built_on_by_its_printed_name():
    work = sq.Working()
    work.use(sq.queue("M/M/1").number.mean())
    result = work.premise("E[N] = lam*T").done("T")
    assert result.subs(lam=1, mu=4).expr == sp.Rational(1, 3)
    with pytest.raises(sq.UnstableError):
        result.subs(lam=5, mu=4)


def test_two_results_with_one_label_must_be_named():
    work = sq.Working()
    work.use(sq.queue("M/M/1").wait.mean())
    work.use(sq.queue("M/D/1").wait.mean())
    with pytest.raises(sq.ModelError, match="two meanings"):
        work.premise("x = E[W]")


def test_a_result_whose_condition_contradicts_an_assumption_is_refused():
    work = sq.Working(assume="lam > mu")
    with pytest.raises(sq.ModelError, match=r"λ < μ contradicts μ < λ"):
        work.use(sq.queue("M/M/1").number.mean())
    assert work.follows("lam > mu/2").status == "proved"


def test_a_short_name_stays_in_the_result():
    work = sq.Working(assume="rho < 1").let("rho", "lam/mu").premise("L = lam/(mu - lam)")
    result = work.step("L = rho/(1 - rho)").done()
    assert repr(result).startswith("L = ρ/(1 − ρ), where ρ = λ/μ")
    assert set(result.parameters) == {"lam", "mu"}
    assert result.conditions == (lam < mu)


def test_a_first_order_condition_gives_the_best_rate():
    work = sq.Working(assume=["h > 0", "s > 0", "lam < mu"]).premise("C = h*lam/(mu-lam) + s*mu")
    result = work.premise("dC/dmu = 0").done("mu")
    assert result.subs(lam=2, h=8, s=1).expr == 6


def test_a_fixed_point_equation_is_differentiated():
    work = sq.Working(assume="lam < mu", functions="S")
    work.premise(["B(s) = S(s + lam - lam*B(s))", "B(0) = 1", "S'(0) = -1/mu"])
    assert work.done("B'(0)").subs(lam=1, mu=3).expr == sp.Rational(-1, 2)


def test_a_factor_that_may_be_meant_as_a_function_gets_a_warning():
    with pytest.warns(sq.SymqWarning, match='functions="S"'):
        sq.Working().premise("B(s) = S(s + lam - lam*B(s))")


def test_two_roots_are_both_named():
    with pytest.raises(sq.ModelError, match=r"x may be (1 or 2|2 or 1)"):
        sq.Working().premise("x^2 - 3*x + 2 = 0").solve_for("x")


def test_lines_in_sympy_keep_their_symbols():
    x, y, a = sp.symbols("x y a")
    work = sq.Working().premise(sp.Eq(x + y, a)).premise(sp.Eq(x - y, 1))
    assert sp.expand(work.done(x).expr - (a + 1) / 2) == 0


def test_a_reason_stays_text():
    page = sq.Working("<b>").premise("x = 1", r"50% of $\input{secret}$ <script>").done()
    assert r"\input" not in page.latex()
    assert "<script>" not in page.markdown()


@pytest.mark.parametrize(
    ("action", "error", "words"),
    [
        (lambda w: w.step("x + 1"), sq.ParseError, "needs ="),
        (lambda w: w.step(True), sq.ModelError, "Eq"),
        (lambda w: w.premise("x = 1/0"), sq.SymqError, "zero|no value"),
        (lambda w: w.solve_for("q"), sq.ModelError, "in no line"),
        (lambda w: w.premise("x = 1", at={"z": 1}), sq.ModelError, "in no line"),
        (lambda w: w.premise("y = 1", reason=3), sq.ModelError, "text"),
        (lambda w: w.let("x + 1", "2"), sq.ModelError, "a name"),
        (lambda w: w.assume("lam < 0"), sq.ModelError, "positive"),
        (lambda w: w.use("E[N]"), sq.ModelError, "takes a result"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(action, error, words):
    work = sq.Working().premise("x + y = 2")
    before = repr(work)
    with pytest.raises(error, match=words):
        action(work)
    assert repr(work) == before


def normalised(recurrence):
    work = sq.Working().let("a", "lam/mu").premise(recurrence)
    return work.premise(r"\sum_{n=0}^\infty p_n = 1")


def test_a_result_shows_the_constant_that_the_normalisation_fixes():
    result = normalised("lam*p_n = (n + 1)*mu*p_{n+1}").done("p_n")
    assert "p₀ = e^(−a)" in result.text()
    assert result.subs(lam=2, mu=1, n=3).expr == sp.exp(-2) * sp.Rational(8, 6)
    assert result.verify().status == "proved"


def test_a_formula_stated_up_to_its_constant_can_be_concluded():
    work = normalised("lam*p_n = mu*p_{n+1}").step("p_n = a^n*p_0")
    assert work.done("p_n").subs(lam=1, mu=3, n=2).expr == sp.Rational(2, 27)
