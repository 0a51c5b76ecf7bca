"""No call hangs, on any thread."""

import _thread
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import flint
import numpy as np
import pytest
import sympy as sp

import symq as sq
from symq.budget import attempt, within_limit
from symq.kernel.rational.isolation import complex_roots
from symq.kernel.signs.smt import satisfiability
from symq.kernel.signs.solver import Answer
from symq.numeric.enclosures import enclose


def forever():
    while True:
        pass


def stubborn():
    while True:
        try:
            forever()
        except Exception:
            continue


def disguised():
    try:
        forever()
    except BaseException as error:
        raise SystemError("a function returned a result with an exception set") from error


@pytest.mark.parametrize("job", [forever, stubborn, disguised])
def test_an_infinite_loop_raises_a_limit_error(job):
    with pytest.raises(sq.LimitError, match=r"the job passed the time limit of 0\.05 s"):
        within_limit("the job", job, 0.05)


def test_the_limit_holds_off_the_main_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(attempt, 0.05, forever, "late").result() == "late"


def test_an_inner_attempt_does_not_swallow_the_outer_limit():
    with pytest.raises(sq.LimitError):
        within_limit("the job", lambda: attempt(1000, forever, None), 0.05)


def test_a_derivation_that_ran_out_of_time_can_be_asked_again(monkeypatch):
    model = sq.queue("M/M/c/K/N", "x", "y")
    with monkeypatch.context() as patch:
        patch.setattr(sq.limits, "seconds", 0.001)
        with pytest.raises(sq.LimitError, match=r"symq\.limits\.seconds"):
            model.wait.variance()
    assert model.prob_empty().subs(x=1, y=1, c=1, K=1, N=1).expr * 2 == 1


def test_a_limit_that_falls_among_calls_to_z3_does_no_harm():
    x, y = sq.symbols("lam mu")

    def ask_for_ever():
        for bound in count():
            satisfiability([x * y > bound, x + y < 1])

    for _ in range(10):
        assert attempt(0.02, ask_for_ever, "late") == "late"
    assert satisfiability([x * y > 1, x + y < 1]) is Answer.UNSATISFIABLE


def test_the_limit_passes_through_arbs_integrator():
    x, j = sp.Symbol("x", positive=True), sp.Symbol("j", integer=True, positive=True)
    slow = sp.Integral(sp.Sum(sp.sin(j * x) / j, (j, 1, 3000)), (x, 0, 50))
    with pytest.raises(sq.LimitError, match="an integral"):
        within_limit("an integral", lambda: enclose(slow, {}), seconds=0.5)


@pytest.mark.parametrize(
    "job",
    [
        lambda: sq.Binomial(3 * 10**6, 0.3).cdf(900_000),
        lambda: sq.BirthDeath("lam", "mu", capacity=10**7).finite(),
        lambda: sq.BirthDeath("lam", "mu", capacity=99_000).finite(),
        lambda: sq.PhaseType([1] + [0] * 599, np.ones((600, 600)) - 601 * np.eye(600)),
    ],
)
def test_large_inputs_stop_at_the_limit(job, monkeypatch):
    monkeypatch.setattr(sq.limits, "seconds", 0.1)
    with pytest.raises(sq.LimitError):
        job()


WITHOUT_THREADS = """
import threading

def refuse(thread):
    raise RuntimeError("can't start new thread")

threading.Thread.start = refuse
import sys
import symq as sq

sq.limits.seconds = 0.2
try:
    sq.BirthDeath("lam", "mu", capacity=90_000).finite().stationary()
except sq.LimitError as error:
    print(error)
sq.limits.seconds = 30
print(sq.queue("M/M/1", 1, 3).number.mean().expr, sys.gettrace())
"""


def test_without_threads_the_limit_is_checked_cooperatively():
    done = subprocess.run([sys.executable, "-c", WITHOUT_THREADS], capture_output=True, text=True)
    refusal, later = done.stdout.splitlines()
    assert "passed the time limit of 0.2 s" in refusal
    assert later == "1/2 None"


def test_roots_that_would_take_too_long_to_isolate_are_refused():
    with pytest.raises(sq.LimitError, match="isolating the roots"):
        complex_roots(flint.fmpz_poly([401, -1]) ** 400 - 400**400)


def test_ctrl_c_stops_a_long_computation_and_later_results_are_right(ctrl_c):
    alarm = threading.Timer(0.2, _thread.interrupt_main)
    alarm.start()
    with pytest.raises(KeyboardInterrupt):
        sq.PhaseType([1] + [0] * 199, np.ones((200, 200)) - np.diag(range(201, 401))).lst()
    assert sq.Binomial(4, 0.3).cdf(0).expr == sp.Rational(7, 10) ** 4


def test_a_typed_sum_keeps_to_the_limit(monkeypatch):
    monkeypatch.setattr(sq.limits, "seconds", 0.3)
    with pytest.raises(sq.LimitError):
        sq.formula("sum(1/k^9999, k, 1, 9999)")


def test_a_polynomial_that_is_too_large_to_factor_is_refused_in_words():
    with pytest.raises(sq.LimitError, match="degree 9,999"):
        sq.Law(pgf="1/(2 - z^9999)").pmf()
