"""The rows of the catalogue on M/G/1, and the numbers that others publish for it."""

import pytest
import sympy as sp
from support.laws import assert_derived

import symq as sq

QUEUE = sq.queue("M/G/1")
LOAD = "(lam*ES)"
WAIT = f"(lam*ES2/(2*(1-{LOAD})))"


def mg1_means():
    assert_derived(QUEUE.prob_empty(), f"1-{LOAD}")
    assert_derived(QUEUE.residual_service.mean(), "lam*ES2/2")
    assert_derived(QUEUE.wait.mean(), WAIT)
    assert_derived(QUEUE.sojourn.mean(), f"ES+{WAIT}")
    assert_derived(QUEUE.number.mean(), f"{LOAD}+lam*{WAIT}")
    assert_derived(QUEUE.busy_period.mean(), f"ES/(1-{LOAD})")
    by_scv = sq.queue("M/G/1", service=sq.General("S", mean="x", scv="v"))
    assert_derived(by_scv.wait.mean(), "lam*x*x*(1+v)/(2*(1-lam*x))")


def mg1_transform():
    arrivals, left = QUEUE.arrivals_in_service, QUEUE.left_by_departure
    assert_derived(arrivals.mean(), LOAD)
    assert_derived(arrivals.moment(2), f"lam**2*ES2+{LOAD}")
    transform = QUEUE.service_time.lst()
    letters = left.pgf().parameters
    lam, z, mean = (letters[name] for name in ("lam", "z", "ES"))
    in_service = transform.expr.func(lam * (1 - z))
    expected = (1 - lam * mean) * (1 - z) * in_service / (in_service - z)
    pairs = (arrivals.pgf(), in_service), (left.pgf(), expected), (QUEUE.number.pgf(), expected)
    for result, formula in pairs:
        assert sp.simplify(result.expr - formula) == 0
        assert result.verify().status == "proved"


def mg1_exponential():
    # As a gamma law, so that the answer comes from the embedded chain and not from balance.
    queue = sq.queue("M/G/1", service=sq.Gamma("k", "mu"))
    assert_derived(queue.arrivals_in_service.pgf().subs(k=1), "mu/(mu+lam*(1-z))")
    assert_derived(queue.number.pgf().subs(k=1), "(1-lam/mu)/(1-lam/mu*z)")


def md1():
    queue = sq.queue("M/D/1", service=sq.Deterministic("d"))
    assert_derived(queue.wait.mean(), "lam*d*d/(2*(1-lam*d))")
    assert_derived(queue.number.mean(), "lam*d+(lam*d)**2/(2*(1-lam*d))")


ROWS = {
    "mg1-means": mg1_means,
    "mg1-transform": mg1_transform,
    "mg1-exponential": mg1_exponential,
    "md1": md1,
}


@pytest.mark.parametrize("row", ROWS)
def test_row(row):
    ROWS[row]()


# From the tests of github.com/Queueing-Systems-Assistance/qsa-calculator, all at arrival rate 1.
PUBLISHED = {
    "mg1-01": (sq.Deterministic(0.2), "wait.mean", 0.025, 1e-10),
    "mg1-02": (sq.Deterministic(0.2), "number.mean", 0.225, 1e-10),
    "mg1-05": (sq.HyperExponential([0.4, 0.6], [3, 4]), "wait.mean", 0.11434108527131782, 1e-9),
    "mg1-06": (sq.HyperExponential([0.4, 0.6], [3, 4]), "prob_empty", 0.7166666666666667, 1e-9),
    "mg1-08": (sq.HyperExponential([0.5, 0.5], [1.1, 1.2]), "queue_length.mean", 5.9046345, 1e-6),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published(name):
    service, question, value, tolerance = PUBLISHED[name]
    queue = sq.queue("M/G/1", arrival=1, service=service)
    assert float(sq.ask(queue, question)) == pytest.approx(value, abs=tolerance)
