"""Queues and rule models with levels and phases."""

import pytest
import sympy as sp
from support.laws import assert_derived

import symq as sq

UP = ("lam", (1, 0))
SERVE = ("mu", (-1, 0), "on == 1 and n > 0")
LAST, OTHER = ("mu", (-1, -1), "on == 1 and n == 1"), ("mu", (-1, 0), "on == 1 and n > 1")


@pytest.mark.parametrize("row", ["two-phase-one-cpu-buffer"])
def test_row(row):
    queue = sq.queue("M/PH/1", service=sq.HypoExponential(["u", "v"]))
    mean = "(1/u+1/v)"
    wait = f"lam*({mean}**2-1/(u*v))/(1-lam*{mean})"
    base = {"lam": "1/50", "u": "1/5", "v": "1/20"}
    for result, formula, value in [
        (queue.utilization(), f"lam*{mean}", "1/2"),
        (queue.wait.mean(), wait, "21"),
        (queue.sojourn.mean(), f"{mean}+{wait}", "46"),
        (queue.number.mean(), f"lam*({mean}+{wait})", "23/25"),
    ]:
        assert_derived(result, formula)
        assert_derived(result.subs(**base), value)
    assert_derived(queue.service_time.scv(), f"(1/u**2+1/v**2)/{mean}**2")
    assert queue.service_time.scv().subs(u=0.2, v=0.05).expr == sp.Rational(17, 25)


def test_unequal_servers():
    model = sq.JumpProcess(
        ["line", "fast", "slow"],
        [
            (1, (0, 1, 0), "fast == 0"),
            (1, (0, 0, 1), "fast == 1 and slow == 0"),
            (1, (1, 0, 0), "fast == 1 and slow == 1"),
            (2, (0, -1, 0), "fast == 1 and line == 0"),
            (1, (0, 0, -1), "slow == 1 and line == 0"),
            (3, (-1, 0, 0), "line > 0"),
        ],
    )
    mean = model.law("line + fast + slow").mean()
    assert_derived(mean, "27/38")
    assert "matrix" not in mean.text()
    assert_derived(model.law("line").tail(0), "1/19")


MODELS = {
    "setup": ([UP, ("theta", (0, 1), "n > 0 and on == 0"), LAST, OTHER], "lam/(mu-lam)+lam/theta"),
    "threshold": (
        [("lam", (1, 0), "on == 1 or n < 3"), ("lam", (1, 1), "on == 0 and n == 3"), LAST, OTHER],
        "lam/(mu-lam)+3/2",
    ),
    "breakdowns": (
        [
            UP,
            ("b", (0, 1), "on == 0"),
            ("a", (0, -1), "on == 1"),
            ("mu", (-1, 0), "on == 1 and n > 0"),
        ],
        "lam*((a+b)**2+mu*a)/((a+b)*(b*(mu-lam)-lam*a))",
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_policies_need_no_code_of_their_own(name):
    rules, expected = MODELS[name]
    assert_derived(sq.JumpProcess(["n", "on"], rules).law("n").mean(), expected)


def test_a_variable_called_n_is_not_its_own_argument():
    pmf = sq.JumpProcess(["n", "on"], MODELS["threshold"][0]).law("n").pmf()
    assert pmf.text(steps=False).startswith("P(N = n)")


def test_the_condition_comes_from_the_mean_drift():
    mean = sq.JumpProcess(["n", "on"], MODELS["breakdowns"][0]).law("n").mean()
    assert float(mean.subs(lam=0.49, mu=1, a=1, b=1)) > 0
    with pytest.raises(sq.UnstableError):
        mean.subs(lam=0.5, mu=1, a=1, b=1)


def test_two_unbounded_variables_need_a_product_form():
    down = [(1, (-1, 0), "x > 0"), (1, (0, -1), "y > 0")]
    shortest = sq.JumpProcess(["x", "y"], [(1, (1, 0), "x <= y"), (1, (0, 1), "x > y"), *down])
    with pytest.raises(sq.NoClosedFormError, match=r"numeric_mean.*mean_bound"):
        shortest.law("x + y").mean()
    line = [UP, ("u", (-1, 1), "x > 0"), ("v", (0, -1), "y > 0")]
    assert_derived(sq.JumpProcess(["x", "y"], line).law().mean(), "lam/(u-lam)+lam/(v-lam)")


def test_two_equal_branches_are_two_exponential_servers():
    service = sq.PhaseType([0.25, 0.75], [[-2, 1], [3, -4]])
    queue = sq.queue("M/PH/2", arrival=1, service=service)
    assert_derived(queue.number.mean(), "4/3")
    assert_derived(queue.wait.tail(), "exp(-t)/3")


@pytest.mark.parametrize("question", ["number.pmf", "wait.mean", "wait.tail", "prob_wait"])
def test_two_erlang_servers_agree_with_brute_force(question):
    verdict = sq.ask(sq.queue("M/E2/2", arrival=1, service=sq.Erlang(2, 2)), question).verify()
    assert verdict.status == "proved"
    assert "numerical solution agrees" in verdict.message


def test_the_time_to_the_first_loss():
    assert_derived(sq.queue("M/M/1/1").time_to_loss.mean(), "(2*lam+mu)/lam**2")
    with pytest.raises(sq.NoClosedFormError, match="phase-type"):
        _ = sq.queue("M/D/1/2").time_to_loss


def test_finite_room():
    # A departure leaves nobody with probability a = (2 mu/(2 mu + lam))^2,
    # so P(loss) = 1 - 1/(a + rho).
    loss = sq.queue("M/E2/1/2").prob_loss()
    assert_derived(loss, "1-1/((2*mu/(2*mu+lam))**2+lam/mu)")
