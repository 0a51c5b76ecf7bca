"""M/G/1 with batches, vacations, setup times, thresholds, failures, retrials and bulk service."""

import pytest
import sympy as sp
from support import queue_chains as chains
from support.laws import assert_derived, assert_formula
from typer.testing import CliRunner

import symq as sq
from symq.cli.app import app

PLAIN = "lam*ES2/(2*(1-lam*ES))"
S, V, U, R = map(sq.General, "SVUR")


def batches():
    expected = "(lam*EX*ES2+ES*(EX2-EX)/EX)/(2*(1-lam*EX*ES))"
    assert_derived(sq.queue("M^X/G/1").wait.mean(), expected)


def vacations():
    queue = sq.queue("M/G/1", vacation=V)
    assert_derived(queue.wait.mean(), f"{PLAIN}+EV2/(2*EV)")
    parts = sq.queue("M/G/1").wait.lst().expr * V.residual().lst().expr
    assert sp.cancel(queue.wait.lst().expr - parts) == 0


def single_vacation():
    wait = sq.queue("M/G/1", single_vacation=sq.Deterministic("v")).wait.mean()
    assert_derived(wait, f"{PLAIN}+lam*v**2/(2*(exp(-lam*v)+lam*v))")


def setup():
    expected = f"{PLAIN}+(2*EU+lam*EU2)/(2*(1+lam*EU))"
    assert_derived(sq.queue("M/G/1", setup=U).wait.mean(), expected)


def threshold():
    assert_derived(sq.queue("M/G/1", threshold="K").wait.mean(), f"{PLAIN}+(K-1)/(2*lam)")


def first_service():
    queue = sq.queue("M/G/1", first_service=sq.General("S0", mean="b"))
    assert_derived(queue.prob_empty(), "(1-lam*ES)/(1-lam*ES+lam*b)")


def failures():
    expected = "lam*(ES2*(1+alpha*ER)**2+alpha*ES*ER2)/(2*(1-lam*ES*(1+alpha*ER)))"
    assert_derived(sq.queue("M/G/1", failure="alpha", repair=R).wait.mean(), expected)


def retrials():
    orbit = sq.queue("M/G/1", retrial="theta").queue_length.mean()
    assert_derived(orbit, f"lam*{PLAIN}+lam**2*ES/(theta*(1-lam*ES))")


def bulk_rules():
    queue = sq.queue("M/M/1", arrival="3/2", service=1, service_batch=3)
    assert float(queue.queue_length.mean()) == pytest.approx(1.858292176004, abs=1e-12)


def gmc():
    wait = sq.queue("D/M/2", arrival=1, service=1).wait.mean()
    assert float(wait) == pytest.approx(0.064914222464, abs=1e-12)
    assert wait.verify().points > 0


ROWS = [batches, vacations, single_vacation, setup, threshold, first_service, failures]
ROWS += [retrials, bulk_rules, gmc]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.__name__.replace("_", "-"))
def test_row(row):
    row()


@pytest.mark.parametrize(
    "options",
    [
        {"single_vacation": V, "setup": U},
        {"vacation": V, "setup": U, "batch": sq.Binomial(2, "1/2")},
        {"threshold": "K", "setup": U},
    ],
    ids=lambda options: "-".join(options),
)
def test_the_mean_value_argument_agrees_with_the_generating_function(options):
    queue = sq.queue("M/G/1", **options)
    mean = queue.queue_length.mean()
    assert "L'Hôpital" not in mean.text()
    assert mean.verify().status == "proved"
    assert mean == queue.queue_length.factorial_moment(1)


def test_retrials_with_general_service_meet_a_numerical_solution():
    queue = sq.queue("M/G/1", retrial="theta")
    for result in (queue.prob_empty(), queue.number.pgf(), queue.wait.mean()):
        verdict = result.verify()
        assert (verdict.status, verdict.points > 0) == ("proved", True)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"batch": 1}, {}),
        ({"batch": sq.Geometric("p")}, {"p": 1}),
        ({"vacation": sq.Deterministic(0)}, {}),
        ({"single_vacation": 0}, {}),
        ({"setup": sq.Deterministic(0)}, {}),
        ({"threshold": 1}, {}),
        ({"threshold": "N"}, {"N": 1}),
        ({"first_service": sq.Erlang(2, 6)}, {}),
        ({"failure": 0, "repair": 1}, {}),
        ({"service_batch": 1}, {}),
    ],
    ids=str,
)
def test_an_option_that_changes_nothing_gives_the_plain_queue(options, values):
    wait = sq.queue("M/G/1", 1, sq.Erlang(2, 6), **options).wait
    # Takács's recurrence, with the moments 1/3, 1/6 and 1/9 of the service time.
    assert [wait.moment(k).subs(values).expr for k in (1, 2)] == [sp.S(1) / 8, sp.S(25) / 288]


def test_the_options_combine():
    plain = "(lam*EX*ES2+ES*(EX2-EX)/EX)/(2*(1-lam*EX*ES))"
    assert_formula(sq.queue("M[X]/G/1", vacation="V").wait.mean(), f"{plain}+EV2/(2*EV)")
    extra = "(K*(K-1)+2*K*lam*EU+lam**2*EU2)/(2*lam*(K+lam*EU))"
    assert_formula(sq.queue("M/G/1", threshold="K", setup=U).wait.mean(), f"{PLAIN}+{extra}")


def test_the_decomposition_is_derived_and_shown():
    wait = sq.queue("M/G/1", vacation=V).wait.mean()
    assert len(sp.Add.make_args(wait.form)) == 2
    assert not wait.verify().quoted


def test_a_phase_type_vacation_gives_the_whole_distribution():
    queue = sq.queue("M/M/1", 1, 2, vacation=3)
    # The plain waiting time, which is 0 or exponential with rate 1, plus an exponential of rate 3.
    assert_derived(queue.wait.tail(), "3*exp(-t)/4+exp(-3*t)/4")


def test_the_retrial_queue_with_exponential_service_is_negative_binomial():
    queue = sq.queue("M/M/1", retrial="theta")
    assert_formula(queue.number.pgf(), "((mu-lam)/(mu-lam*z))**(1+lam/theta)")


def test_service_in_batches_with_erlang_times():
    def moves(state):
        waiting, phase = state
        joined = (min(waiting + 1, 200), phase) if phase else (0, 1)
        ended = (waiting, 2) if phase == 1 else (max(waiting - 2, 0), int(waiting > 0))
        return [(3, joined), (4 * bool(phase), ended)]

    expected = chains.mean(chains.stationary((0, 0), moves), lambda waiting, _: waiting)
    queue = sq.queue("M/E2^2/1", arrival=3, service=2)
    assert float(queue.queue_length.mean()) == pytest.approx(expected, rel=1e-9)


def test_several_servers_with_a_fitted_service_time():
    fitted = sq.queue("M/G/2", arrival=1, service=sq.fit(1, 4)).wait.mean()
    assert float(fitted) == pytest.approx(0.7378889, abs=1e-6)
    assert fitted.verify().points > 0


def test_takacs_theorem_is_marked_as_quoted():
    verdict = sq.queue("E2/M/1", 1, 2).busy_period.moment(2).verify()
    assert verdict.status == "proved"
    assert "Takács" in str(verdict.quoted)


def test_an_infinite_moment_with_no_weight_leaves_the_mean_finite():
    service = sq.Mixture(["p", "1-p"], [sq.Pareto(2, 1), sq.Exponential(1)])
    wait = sq.queue("M/G/1", "1/10", service).wait.mean()
    assert [wait.subs(p=p).expr for p in (0, "1/2")] == [sp.Rational(1, 9), sp.oo]


@pytest.mark.parametrize(
    ("notation", "options", "error", "words"),
    [
        ("M/M/2", {"vacation": V}, sq.ModelError, "rule-based"),
        ("M^X/M/1/5", {}, sq.ModelError, "rule-based"),
        ("D/M/1", {"retrial": 1}, sq.ModelError, "rule-based"),
        ("M/G/1", {"vacation": V, "single_vacation": V}, sq.ModelError, "no single meaning"),
        ("M/G/1", {"retrial": 1, "setup": U}, sq.ModelError, "no single meaning"),
        ("M^X/M^2/1", {}, sq.ModelError, "no single meaning"),
        ("M/G/1", {"setup": U, "discipline": "PS"}, sq.ModelError, "rule-based"),
        ("M/G/1", {"failure": 1}, sq.ModelError, "each needs the other"),
        ("M/G/1", {"threshold": 0}, sq.ModelError, "at least 1"),
        ("M/G/1", {"threshold": "lam"}, sq.ModelError, "also a rate"),
        ("M/G/1", {"batch": sq.Exponential(1)}, sq.ModelError, "a count"),
        ("M^3/G/1", {"batch": 2}, sq.ModelError, "batches of 3"),
        ("M/G/1", {"vacations": V}, sq.ModelError, "did you mean vacation"),
        ("M/M/1", {"order": "late"}, sq.ModelError, "slotted"),
        ("M/G/1", {"vacation": sq.Pareto(1, 1)}, sq.UnstableError, "infinite mean"),
        ("M^2/M/1", {"arrival": 1, "service": 2}, sq.UnstableError, "load"),
        ("M/M^2/1", {"arrival": 4, "service": 2}, sq.UnstableError, "load"),
        ("M^X/G/1", {"threshold": 3}, sq.NoClosedFormError, "jump past"),
        ("D/M/21", {}, sq.LimitError, "20 servers"),
    ],
)
def test_bad_input(notation, options, error, words):
    with pytest.raises(error, match=words):
        sq.queue(notation, **options).wait.mean()


def test_the_options_work_on_the_command_line_and_in_comments(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(app, list(arguments))

    values = ["--set", "lam=1", "--set", "mu=2", "--no-steps"]
    assert "3/2" in run("derive", "M/M/1", "Wq", "--threshold", "3", *values).output
    notes = tmp_path / "notes.tex"
    for extra, code in ((r"\frac{E[V^2]}{2E[V]}", 0), (r"\frac{E[V^2]}{E[V]}", 1)):
        formula = rf"E[W] = \frac{{\lambda E[S^2]}}{{2(1-\rho)}} + {extra}"
        notes.write_text(f"% symq: M/G/1 wait.mean; vacation = V\n\\[ {formula} \\]\n")
        assert run("check", str(notes)).exit_code == code
    sheet = sq.formula_sheet(sq.queue("M/M/1", setup="nu"), ["prob_empty"])
    assert "M/M/1 with setup" in sheet.text()


def test_the_utilization_with_repairs_counts_only_service():
    found = sq.queue("M/M/1", arrival="a", service="b", failure="1/10", repair=1).utilization()
    assert str(found.expr) == "a/b"
    assert found.verify().status == "proved"


def test_two_servers_where_the_root_is_one_half():
    """The general formula reads 0/0 there, and the mean is continuous in the interarrival time."""
    exact, near = (
        sq.queue("D/M/2", arrival=sq.Deterministic(time), service=1).wait.mean()
        for time in (sp.log(2), "0.693147")
    )
    assert float(exact) == pytest.approx(float(near), rel=1e-4)


def test_a_queue_with_batches_is_named_as_one():
    page = sq.queue("M/M/1", arrival=1, service=3, batch=2).busy_period.mean().text(width=999)
    assert "In the M^X/M/1 queue, batches arrive" in page
    assert "The queue is stable" in page
