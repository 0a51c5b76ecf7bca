"""The disciplines that rank by size, the slowdown, and priorities at several servers."""

import mpmath
import pytest
import sympy as sp
from support.laws import assert_derived

import symq as sq

TWO_SIZES = sq.Discrete({1: "3/4", 3: "1/4"})


def by_size():
    # SJF and PSJF are from Mitzenmacher and Shahout (2025).
    for discipline, expected in (("SJF", 2.882), ("PSJF", 2.659), ("FB", 5)):
        queue = sq.queue("M/M/1", arrival=0.8, service=1, discipline=discipline)
        assert float(queue.sojourn.mean()) == pytest.approx(expected, abs=5e-4)


def priority_servers():
    classes = sq.PriorityQueue([1, 2, 1], [2, 2, 2], servers="c")
    erlang_c, loads = sp.Rational(4, 9), [0, *(sp.Rational(each, 6) for each in (1, 3, 4))]
    for k in range(3):
        wait = classes.job_class(k).wait.mean().subs(c=3)
        assert wait.expr == erlang_c / (6 * (1 - loads[k]) * (1 - loads[k + 1]))
    assert classes.job_class(1).wait.mean().verify().status == "proved"


@pytest.mark.parametrize("row", [by_size, priority_servers], ids=["by-size", "priority-servers"])
def test_row(row):
    row()


@pytest.mark.parametrize("discipline", ["SJF", "PSJF"])
def test_two_sizes_are_two_priority_classes(discipline):
    queue = sq.queue("M/G/1", "2/5", TWO_SIZES, discipline)
    sizes = [sq.Deterministic(1), sq.Deterministic(3)]
    classes = sq.PriorityQueue(["3/10", "1/10"], sizes, preemptive=discipline == "PSJF")
    assert queue.sojourn.mean().expr == classes.sojourn.mean().expr
    assert queue.sojourn_by_size(3).expr == classes.job_class(1).sojourn.mean().expr


def test_equal_sizes_under_fb_finish_together():
    queue = sq.queue("M/D/1", service=sq.Deterministic("d"), discipline="FB")
    assert_derived(queue.sojourn.mean(), "d*(2-lam*d)/(2*(1-lam*d)**2)")


@pytest.mark.parametrize("discipline", ["SRPT", "SJF", "PSJF", "FB"])
def test_a_general_size_has_a_second_opinion(discipline):
    verdict = sq.queue("M/G/1", discipline=discipline).sojourn_by_size().verify()
    assert (verdict.status, verdict.points > 0) == ("proved", True)


def test_the_mean_slowdown():
    assert_derived(sq.queue("M/G/1", discipline="PS").slowdown.mean(), "1/(1-lam*ES)")
    assert sq.queue("M/M/1", discipline="SJF").slowdown.mean().expr is sp.oo
    assert sq.queue("M/M/1").slowdown.mean().expr is sp.oo
    # The mean waiting time is 3/2, and the mean of 1/S is 5/6.
    assert_derived(sq.queue("M/G/1", "2/5", TWO_SIZES).slowdown.mean(), "1+3/2*5/6")


def test_the_slowdown_under_fb_is_an_integral_over_the_sizes():
    def weighted(x):
        free = 1 + mpmath.expm1(-x) / 2
        return mpmath.exp(-x) * (mpmath.gammainc(2, 0, x) / (2 * x * free**2) + 1 / free)

    slowdown = sq.queue("M/M/1", "1/2", 1, "FB").slowdown.mean()
    assert float(slowdown) == pytest.approx(float(mpmath.quad(weighted, [0, 5, mpmath.inf])))


def test_subscripts_follow_the_users_rates():
    classes = sq.PriorityQueue(["lam1", "lam2"], ["mu1", "mu2"])
    assert "ρ₁ = λ₁/μ₁" in repr(classes.job_class(0).wait.mean())
    swapped = sq.PriorityQueue(["lam2", "lam1"], ["mu2", "mu1"])
    assert "ρ₂ = λ₂/μ₂" in repr(swapped.job_class(0).wait.mean())


@pytest.mark.parametrize(
    "options",
    [{"services": [1, 2]}, {"services": [1, 1], "preemptive": True}, {"services": [TWO_SIZES] * 2}],
    ids=["unequal", "preemptive", "general"],
)
def test_several_servers_need_one_exponential_rate_and_no_preemption(options):
    with pytest.raises(sq.ModelError, match="rule-based"):
        sq.PriorityQueue([1, 1], servers=3, **options)
