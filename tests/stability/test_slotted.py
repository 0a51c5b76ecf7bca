"""Long-run laws of models given by rules, and queues in slotted time."""

import itertools
import math

import numpy as np
import pytest
import sympy as sp
from support import rule_models as models
from support.rule_models import at
from support.textbook import assert_derives, formula, grid

import symq as sq

LOADS = grid(lam=["1/5", "1/2"], mu=["3/5", "9/10"])


@pytest.mark.parametrize(
    ("order", "question", "expected"),
    [
        ("arrival-first", "sojourn.mean", "(1 - mu)/(mu - lam)"),
        ("arrival-first", "prob_empty", "(mu - lam)/(mu*(1 - lam))"),
        ("service-first", "number.mean", "lam*(1 - lam)/(mu - lam)"),
        ("service-first", "sojourn.mean", "(1 - lam)/(mu - lam)"),
        ("service-first", "prob_empty", "1 - lam/mu"),
        ("service-first", "wait.mean", "lam*(1 - mu)/(mu*(mu - lam))"),
        ("arrival-first", "wait.mean", "lam*(1 - mu)/(mu*(mu - lam))"),
        ("arrival-first", "utilization", "lam/mu"),
    ],
)
def test_geo_geo_1_in_either_order(order, question, expected):
    assert_derives(sq.ask(sq.queue("Geo/Geo/1", order=order), question), formula(expected), LOADS)


def test_the_order_is_stated():
    queue = sq.queue("Geo/Geo/1")
    assert "arrival-first" in repr(queue)
    assert "Arrivals come before departures" in " ".join(queue.number.mean().text().split())
    with pytest.raises(sq.ModelError, match="unknown order"):
        sq.queue("Geo/Geo/1", order="random")


def test_an_overloaded_queue_has_no_law():
    with pytest.raises(sq.UnstableError):
        sq.queue("Geo/Geo/1", arrival=0.5, service=0.5).number.mean()
    with pytest.raises(sq.UnstableError):
        sq.Multiplexer(4, 0.25).number.pgf()


def long_run(step, laws, size):
    """The stationary law on 0..size, by NumPy."""
    matrix = np.zeros((size + 1, size + 1))
    for x, draw in itertools.product(range(size + 1), itertools.product(*map(enumerate, laws))):
        after = min(step(x, *(value for value, _ in draw)), size)
        matrix[x, after] += math.prod(mass for _, mass in draw)
    return np.linalg.matrix_power(matrix, 2**16)[0]


@pytest.mark.parametrize("order", ["arrival-first", "service-first"])
def test_finite_room_for_every_size(order):
    queue, (lam, mu) = sq.queue("Geo/Geo/1/K", order=order), (0.3, 0.4)
    for K in (1, 2, 3, 6):
        early = order == "arrival-first"
        law = long_run(
            lambda x, a, s, K=K, early=early: (
                max(min(x + a, K) - s, 0) if early else min(max(x - s, 0) + a, K)
            ),
            [(1 - lam, lam), (1 - mu, mu)],
            K,
        )
        values = {"lam": lam, "mu": mu, "K": K}
        assert float(queue.number.mean().subs(**values)) == pytest.approx(law @ range(K + 1))
        full = law[K] * (1 if early else 1 - mu)
        assert float(queue.prob_loss().subs(**values)) == pytest.approx(full)


@pytest.mark.parametrize(
    ("batch", "transform", "mean"),
    [
        (sq.Poisson("a"), "exp(a*(z - 1))", "a**2/(2*(1 - a))"),
        (sq.Binomial(3, "a/3"), "(1 - a/3 + a*z/3)**3", "a**2/(3*(1 - a))"),
        (sq.Discrete({0: "1 - a/2", 2: "a/2"}), "1 - a/2 + a*z**2/2", "a/(2*(1 - a))"),
    ],
    ids=["poisson", "binomial", "pairs"],
)
def test_the_generating_function_with_batch_arrivals(batch, transform, mean):
    law = sq.queue("Geo/D/1", arrival=batch).number
    expected = formula("(1 - a)*(1 - z)/(A - z)", A=transform)
    assert_derives(law.pgf(), expected, grid(a=["1/3", "4/5"], z=["1/5", "2/3"]))
    assert_derives(law.mean(), formula(mean), grid(a=["1/3", "4/5"]))


def test_the_departure_chain_gives_the_pollaczek_khinchine_mean():
    expected = formula("rho + (m2 - rho)/(2*(1 - rho))")
    assert_derives(models.departures().law("x").mean(), expected, grid(rho="1/2", m2=[1, 3]))


@pytest.mark.parametrize(
    ("update", "step"),
    [
        ("max(x + A - 2, 0)", lambda x, a: max(x + a - 2, 0)),
        ("max(x - 2, 0) + A", lambda x, a: max(x - 2, 0) + a),
        ("x + A - ind(x > 0) - ind(x > 3)", lambda x, a: x + a - (x > 0) - (x > 3)),
        ("min(max(x - 1, 0) + A, 5)", lambda x, a: min(max(x - 1, 0) + a, 5)),
    ],
)
def test_a_distribution_equals_the_numerical_solution(update, step):
    masses = (0.4, 0.3, 0.2, 0.1)
    law = sq.Recursion({"x": update}, {"A": sq.Discrete(dict(enumerate(masses)))}).law("x")
    expected = long_run(step, [masses], 60)
    assert float(law.mean()) == pytest.approx(expected @ range(61))
    assert float(law.pgf().subs(z=0.5)) == pytest.approx(expected @ 0.5 ** np.arange(61))


def test_a_finite_jump_process_gives_its_chain_and_laws():
    rules = [
        ("lam", (1, 0), "x + y < 2"),
        ("mu", (-1, 1), "x > 0"),
        ("mu", (0, -1), "y > 0"),
    ]
    model = sq.JumpProcess(["x", "y"], rules)
    assert isinstance(model.chain(), sq.CTMC)
    # The law is of product form, with the weight (lam/mu)^(x + y).
    assert at(model.chain().stationary()[1, 1].expr, lam=1, mu=2) == sp.Rational(1, 11)
    assert at(model.law("x + y").mean().expr, lam=1, mu=2) == sp.Rational(10, 11)


def test_a_jump_process_with_a_symbol_for_its_servers():
    mean = models.mmc().law("max(x - c, 0)").mean()
    assert at(mean.expr, lam=1, mu=1, c=2) == sp.Rational(1, 3)


@pytest.mark.parametrize("question", ["prob_loss", "throughput", "prob_wait"])
def test_service_first_has_a_numerical_check(question):
    queue = sq.queue("Geo/Geo/1/3", arrival="1/4", service="1/2", order="service-first")
    verdict = getattr(queue, question)().verify()
    assert (verdict.status, verdict.points) == ("proved", 1)
