"""Open networks and Burke's theorem."""

import pytest
from support.laws import assert_derived

import symq as sq


def geometric(load, count):
    return f"(1-{load})*({load})**{count}"


def burke():
    joint = sq.burke(sq.queue("M/M/1")).joint()
    assert_derived(joint, f"exp(-lam*t)*(lam*t)**j/factorial(j)*{geometric('lam/mu', 'k')}")


def tandem():
    law = sq.tandem("lam", ["u", "v"]).stationary()
    assert_derived(law, f"{geometric('lam/u', 'n0')}*{geometric('lam/v', 'n1')}", n0=2)


def four_node_acyclic():
    routing = [[0, "1/3", "2/3", 0], [0, 0, 0, 1], [0, 0, 0, 1], [0, 0, 0, 0]]
    net = sq.OpenNetwork(["l1", "l2", "l3", 0], ["u1", "u2", "u3", "u4"], routing)
    loads = ["l1/u1", "(l2+l1/3)/u2", "(l3+2*l1/3)/u3", "(l1+l2+l3)/u4"]
    for node, load in enumerate(loads):
        assert_derived(net.node(node).utilization(), load)
    product = "*".join(geometric(load, f"n{node}") for node, load in enumerate(loads))
    assert_derived(net.stationary(), product, n0=2)
    jobs = "+".join(f"{load}/(1-{load})" for load in loads)
    assert_derived(net.sojourn.mean(), f"({jobs})/(l1+l2+l3)")


def two_phase_two_cpu_buffers():
    net = sq.tandem("lam", ["u", "v"])
    assert_derived(net.prob_busy(0), "lam/u")
    assert_derived(net.prob_busy(1), "lam/v")
    base = {"lam": "1/50", "u": "1/5", "v": "1/20"}
    for result, formula, value in [
        (net.prob_busy(), "lam**2/(u*v)", "1/25"),
        (net.node(0).wait.mean(), "lam/(u*(u-lam))", "5/9"),
        (net.sojourn.mean(), "1/(u-lam)+1/(v-lam)", "350/9"),
    ]:
        assert_derived(result, formula)
        assert_derived(result.subs(**base), value)


ROWS = {
    "burke": burke,
    "tandem": tandem,
    "four-node-acyclic": four_node_acyclic,
    "two-phase-two-cpu-buffers": two_phase_two_cpu_buffers,
}


@pytest.mark.parametrize("row", ROWS)
def test_row(row):
    ROWS[row]()


# From qnos.m of the Octave queueing package, github.com/mmarzolla/queueing.
PUBLISHED = {
    "jackson-01": ("number.mean", [4, 0.429, 1.5, 0.25]),
    "jackson-02": ("sojourn.mean", [0.2, 0.043, 0.15, 0.0625]),
    "jackson-03": ("throughput", [20, 10, 10, 4]),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published(name):
    routing = [[0, 0.5, 0.5, 0], [1, 0, 0, 0], [0.6, 0, 0, 0], [1, 0, 0, 0]]
    net = sq.OpenNetwork([0, 0, 0, 4], [25, "100/3", "50/3", 20], routing)
    question, values = PUBLISHED[name]
    assert [float(sq.ask(node, question)) for node in net.nodes] == pytest.approx(values, abs=1e-3)


def test_feedback_with_two_servers():
    net = sq.OpenNetwork(["lam"], ["mu"], [["p"]], servers=[2])
    load = "(lam/(2*mu*(1-p)))"
    assert_derived(net.sojourn.mean(), f"2*{load}/(1-{load}**2)/lam")
    with pytest.raises(sq.NoClosedFormError, match="come back"):
        net.sojourn.tail()


def test_the_bottleneck_bounds_the_throughput():
    net = sq.OpenNetwork([1, 0], [6, 4], [[0, 1], [0.5, 0]])
    assert (net.bottleneck().expr, net.throughput_bound().expr) == (1, 2)


def test_an_overloaded_node_is_named():
    with pytest.raises(sq.UnstableError, match="node 1"):
        sq.OpenNetwork([1, 0], [3, 1], [[0, 1], [0.5, 0]]).number.mean()


@pytest.mark.parametrize(
    ("service", "routing", "words"),
    [
        ([3, 1], [[0.5, 0.6], [0, 0]], "node 0 sums to 1.1"),
        ([3, 1], [[0, 1], [0, 1]], "node 1 can never leave"),
        ([3, 1, 2], None, "node 2"),
        ([3, -1], None, "node 1"),
    ],
)
def test_bad_input_names_the_node(service, routing, words):
    with pytest.raises(sq.ModelError, match=words):
        sq.OpenNetwork([1, 0], service, routing)
