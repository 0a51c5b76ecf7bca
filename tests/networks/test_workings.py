"""What the workings of networks and priority queues print."""

import sympy as sp

import symq as sq


def words(result):
    return " ".join(result.text().split())


def test_the_distribution_at_a_closed_node_prints_its_values():
    # Two equal nodes share two customers in three equally likely ways.
    result = sq.ClosedNetwork(2, [1, 1]).node(0).number.pmf()
    assert repr(result).count("1/3") == 3


def test_a_node_quotes_its_queue():
    result = sq.tandem(1, [2, 3]).node(1).sojourn.mean()
    assert result.expr == sp.Rational(1, 3 - 1)
    assert "Jackson's theorem" in words(result)
    assert "birth" not in words(result)
    assert "birth" in result.text(steps="all")


def test_the_opening_states_rates_and_routing():
    text = words(sq.OpenNetwork([1, 1], [[7, 11], [13, 17]]).job_class(0).sojourn.mean())
    assert "1/7 and 1/11 for class 0" in text
    routed = sq.OpenNetwork([1, 0], [5, 7], [[0, "1/3"], [1, 0]])
    assert "to node 1 with probability 1/3, and otherwise leaves" in words(routed.traffic())


def test_mean_value_analysis_shows_each_population():
    # With equal nodes, X(n) = n/(n + 1).
    text = words(sq.ClosedNetwork(3, [1, 1], method="mva").throughput())
    assert all(f"X({n}) = {n}/{n + 1}" in text for n in (1, 2, 3))


def test_priority_waiting_times_agree_with_cobham_for_every_class():
    queue, residual = sq.PriorityQueue([1] * 6, [10] * 6), sp.Rational(6, 100)
    for k in range(6):
        result = queue.job_class(k).wait.mean()
        assert result.expr == residual * 100 / ((10 - k) * (9 - k))
        assert result.verify().status == "proved"


def test_counts_and_classes_follow_the_numbers_of_the_rates():
    joint = sq.tandem("lam", ["mu1", "mu2"]).stationary()
    assert "p(n₁, n₂)" in words(joint)
    assert joint.subs(lam=1, mu1=2, mu2=3, n0=1, n1=0).expr == sp.Rational(1, 6)
    shared = sq.OpenNetwork(["lam1", "lam2"], [["mu1"], ["mu2"]])
    assert "class 1 at rate λ₁" in words(shared.job_class(0).sojourn.mean())


def test_equal_nodes_end_on_a_formula_for_any_population():
    # Every state is as likely, so a node is busy with probability N/(N + 2).
    result = sq.ClosedNetwork("N", ["mu"] * 3).throughput()
    assert "Nμ/(N + 2)" in repr(result)


def test_one_state_is_worked_out_and_checked():
    # The weights of (3, 0), (2, 1), (1, 2) and (0, 3) are 8, 4, 2 and 1.
    result = sq.ClosedNetwork(3, [1, 2]).stationary([2, 1])
    assert (result.expr, result.verify().status) == (sp.Rational(4, 15), "proved")
