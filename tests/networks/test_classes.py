"""Networks with several classes, and visit ratios. Two figures are from Octave's queueing."""

import os
import random
from fractions import Fraction
from functools import cache
from itertools import product
from math import factorial, prod

import pytest
import sympy as sp

import symq as sq
from symq.kernel import replay
from symq.queues.networks.classes import closed

TABLE = {
    "classes-closed": (
        lambda: sq.ClosedNetwork([1, 1], [[10, 3], [2.5, 1]], visits=[[10, 9], [5, 4]]),
        "job_class(0).node(0).number.mean",
        Fraction(4, 19),
    ),
    "classes-open": (
        lambda: sq.OpenNetwork(["3/19", "2/19"], [[1, "1/3"], ["1/2", "1/4"]], visits=[[1, 1]] * 2),
        "job_class(0).node(1).sojourn.mean",
        Fraction(57, 2),
    ),
}


@pytest.mark.parametrize("name", TABLE)
def test_published_value(name):
    model, question, expected = TABLE[name]
    result = sq.ask(model(), question)
    assert result == expected
    verdict = result.verify()
    assert (verdict.status, verdict.points) == ("proved", 1)


def listed_states(population, demands, servers):
    """Each state, as counts by class and node, with its probability by the product form."""
    nodes = range(len(servers))
    ways = [
        [e for e in product(range(n + 1), repeat=len(nodes)) if sum(e) == n] for n in population
    ]

    def weight(state, i):
        total = sum(row[i] for row in state)
        shares = prod(
            d[i] ** row[i] / factorial(row[i]) for d, row in zip(demands, state, strict=True)
        )
        return shares * factorial(total) / prod(min(k, servers[i]) for k in range(1, total + 1))

    weights = {state: prod(weight(state, i) for i in nodes) for state in product(*ways)}
    return {state: each / sum(weights.values()) for state, each in weights.items()}


@pytest.mark.parametrize("seed", range(4 * int(os.environ.get("SYMQ_HUNT", "1"))))
def test_random_closed_networks_against_their_listed_states(seed):
    rng = random.Random(seed)
    population = [rng.randint(1, 3), *(rng.randint(0, 2) for _ in range(rng.randint(1, 2)))]
    servers = [rng.choice([1, 1, 2, 3, float("inf")]) for _ in range(3)]
    rates = [[Fraction(rng.randint(1, 6), 2) for _ in servers] for _ in population]
    visits = [[rng.randint(1, 2), rng.randint(0, 3), rng.randint(1, 3)] for _ in population]
    demands = [[v / mu for v, mu in zip(*e, strict=True)] for e in zip(visits, rates, strict=True)]
    states = listed_states(population, demands, servers)
    net, i = sq.ClosedNetwork(population, rates, servers=servers, visits=visits), rng.choice([0, 2])

    def mean(of):
        return sum(of(state) * mass for state, mass in states.items())

    def present(state):
        return sum(row[i] for row in state)

    part = net.job_class(0).node(i)
    busy = mean(lambda e: e[0][i] and Fraction(e[0][i] * min(present(e), servers[i]), present(e)))
    expected = [
        (part.number.moment(2), mean(lambda e: e[0][i] ** 2)),
        (part.number.pmf(1), mean(lambda e: e[0][i] == 1)),
        (part.throughput(), busy * rates[0][i]),
        (part.wait.mean(), (mean(lambda e: e[0][i]) - busy) / (busy * rates[0][i])),
        (net.node(i).prob_empty(), mean(lambda e: present(e) == 0)),
    ]
    for result, value in expected:
        assert result == value
        assert result.verify().status == "proved"


@pytest.mark.parametrize("question", ["throughput", "node(1).sojourn.mean", "node(0).number.mean"])
def test_mean_value_analysis_agrees_with_convolution(question):
    by_mva, by_convolution = (
        sq.ask(
            sq.ClosedNetwork([2, 1], [[1, "a"], [3, 1]], servers=["inf", 1], method=method),
            f"job_class(0).{question}",
        )
        for method in ("mva", "convolution")
    )
    assert by_mva == by_convolution
    assert "arrival theorem" in " ".join(by_mva.text().split())
    assert by_mva.verify().status == "proved"


def test_identical_classes_are_one_class():
    one, two = sq.ClosedNetwork(3, ["a", "b"]), sq.ClosedNetwork([2, 1], [["a", "b"]] * 2)
    assert two.throughput() == one.throughput()
    assert two.node(0).number.mean() == one.node(0).number.mean()


def test_routing_for_each_class_gives_its_visit_ratios():
    routing = [{(0, 1): "1/2", (0, 2): "1/2", (1, 0): 1, (2, 0): 1}, {(1, 2): 1, (2, 1): 1}]
    routed = sq.ClosedNetwork([1, 2], [[1, 2, 3], [0, 1, 2]], routing)
    counted = sq.ClosedNetwork([1, 2], [[1, 2, 3], [0, 1, 2]], visits=[[1, 0.5, 0.5], [0, 1, 1]])
    result = routed.job_class(1).throughput()
    assert result == counted.job_class(1).throughput()
    assert result.verify().points == 1


def test_a_shared_processor_is_insensitive_and_fair():
    net = sq.OpenNetwork(["a", "b"], [[sq.Deterministic("d")], ["mu"]])
    time = net.job_class(0).sojourn.mean()
    assert sq.check("d/(1 - a*d - b/mu)", time).status == "proved"
    with pytest.raises(sq.UnstableError, match="node 0"):
        time.subs(a=1, d=1, b=1, mu=2)


def test_visit_ratios_for_one_class():
    by_visits = sq.ClosedNetwork(3, [1, 2], visits=[10, 5])
    by_routing = sq.ClosedNetwork(3, [1, 2], [["1/2", "1/2"], [1, 0]])
    assert 10 * by_visits.throughput() == by_routing.throughput()
    assert by_visits.node(1).sojourn.tail() == by_routing.node(1).sojourn.tail()
    assert by_visits.throughput().verify().points == 1
    time = sq.OpenNetwork("lam", ["a", "b"], visits=["v", 2]).sojourn.mean()
    assert sq.check("v/(a - lam*v) + 2/(b - 2*lam)", time).status == "proved"


def test_a_slip_in_the_convolution_is_not_proved(monkeypatch):
    right = cache(closed.coefficient)
    monkeypatch.setattr(closed, "coefficient", lambda *each: right(*each) + sp.Rational(1, 9))
    assert replay(sq.ClosedNetwork([1, 1], [[1, 2], [2, 1]]).throughput().steps).status != "proved"


TWO = [[1, 2], [2, 2]]


@pytest.mark.parametrize(
    ("build", "error", "cause"),
    [
        (lambda: sq.ClosedNetwork([1, 1], TWO, discipline="FCFS"), sq.ModelError, "no product"),
        (lambda: sq.ClosedNetwork([1, 1], TWO, discipline="SRPT"), sq.ModelError, "must be FCFS"),
        (lambda: sq.ClosedNetwork([900] * 2, TWO), sq.LimitError, "population vectors"),
        (lambda: sq.ClosedNetwork([1], TWO), sq.ModelError, "2 classes"),
        (lambda: sq.ClosedNetwork(2, TWO), sq.ModelError, "for each class"),
        (lambda: sq.ClosedNetwork([1, 1], [[1, 2], [2]]), sq.ModelError, "class 1"),
        (lambda: sq.ClosedNetwork([1, 1], [[1, 2], [2, 0]]), sq.ModelError, "must be positive"),
        (lambda: sq.ClosedNetwork(["N", 1], TWO), sq.NoClosedFormError, "give numbers"),
        (lambda: sq.ClosedNetwork([1, 1], TWO).job_class(2), sq.ModelError, "no class 2"),
        (lambda: sq.ClosedNetwork(1, [1], [[1]], visits=[1]), sq.ModelError, "not both"),
        (lambda: sq.OpenNetwork([1, 1], TWO).number.mean(), sq.UnstableError, "node 0"),
        (lambda: sq.OpenNetwork([1, 1], TWO, [[0, 1], [1, 0]]).stability(), sq.ModelError, "leave"),
    ],
)
def test_bad_input(build, error, cause):
    with pytest.raises(error, match=cause):
        build()


def test_from_a_model_file(tmp_path):
    path = tmp_path / "classes.toml"
    path.write_text(
        "format = 1\npopulation = [1, 1]\nservice = [[10, 3], [2.5, 1]]\n"
        'visits = [[10, 9], [5, 4]]\ndiscipline = ["PS", "PS"]\n'
    )
    net = sq.read_model(path)
    assert sq.ask(net, "job_class(0).throughput") == Fraction(3, 19)
    assert all(sq.ask(net, each).verify() for each in sq.questions(net))
