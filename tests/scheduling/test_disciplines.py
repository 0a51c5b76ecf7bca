"""Orders of service, priority classes and exact schedules."""

import random
from fractions import Fraction

import pytest
import sympy as sp
from support.laws import assert_derived

import symq as sq

IDLE = "(1-lam*ES)"
JOBS = [0, 1, 2], [5, 2, 1]


def blind_nonpreemptive():
    first = "2*lam/mu/(mu-lam)**2"
    second = {"FCFS": first, "SIRO": f"{first}/(1-lam/mu/2)", "LCFS": f"{first}/(1-lam/mu)"}
    for discipline, expected in second.items():
        wait = sq.queue("M/M/1", discipline=discipline).wait
        assert_derived(wait.mean(), "lam/mu/(mu-lam)")
        assert_derived(wait.moment(2), expected)


def srpt():
    shortest = sq.Schedule(*JOBS, "SRPT")
    assert_derived(shortest.sojourn.mean(), "4")
    assert_derived(sq.Schedule(*JOBS).sojourn.mean(), "17/3")
    for discipline in ("FCFS", "LCFS", "PS", "LCFS-PR", "SJF"):
        other = sq.Schedule(*JOBS, discipline)
        for time in (Fraction(k, 2) for k in range(17)):
            assert shortest.number_at(time) <= other.number_at(time)


def paired_arrivals():
    pairs = sq.Schedule([0, 0], [1, 1], period="2*c")
    assert_derived(pairs.sojourn.mean(), "3/2")
    assert_derived(pairs.number.mean(), "3/(2*c)")
    assert_derived(pairs.seen_by_arrival.mean(), "1/2")


ROWS = {
    "blind-nonpreemptive": blind_nonpreemptive,
    "srpt": srpt,
    "paired-arrivals": paired_arrivals,
}


@pytest.mark.parametrize("row", ROWS)
def test_row(row):
    ROWS[row]()


@pytest.mark.parametrize("discipline", ["PS", "LCFS-PR"])
def test_fair_disciplines_feel_only_the_mean(discipline):
    queue = sq.queue("M/G/1", discipline=discipline)
    assert_derived(queue.sojourn.mean(), f"ES/{IDLE}")
    assert_derived(queue.sojourn_by_size(), f"x/{IDLE}")
    assert_derived(queue.number.pmf(), f"{IDLE}*(lam*ES)**n")


def test_last_come_has_a_wider_wait():
    wait = sq.queue("M/G/1", discipline="LCFS").wait.moment(2)
    assert_derived(wait, f"lam*ES3/(3*{IDLE}**2)+(lam*ES2)**2/(2*{IDLE}**3)")


def test_shortest_remaining_with_two_sizes():
    # By Schrage and Miller's formula: waits of 1/7 and 10/7, and residence times of 1 and 23/7.
    sizes = sq.Discrete({1: 0.5, 3: 0.5})
    queue = sq.queue("M/G/1", arrival=0.25, service=sizes, discipline="SRPT")
    assert_derived(queue.sojourn_by_size(1), "1/7+1")
    assert_derived(queue.sojourn_by_size(3), "10/7+23/7")
    assert_derived(queue.sojourn.mean(), "41/14")


def test_shortest_remaining_with_one_size_is_first_come():
    assert_derived(sq.queue("M/D/1", discipline="SRPT").sojourn.mean(), "1/mu+lam/mu/(2*(mu-lam))")


def test_priority_without_preemption():
    queue = sq.PriorityQueue(["a", "b"], ["u", "v"])
    rest = "(a/u**2+b/v**2)"
    assert_derived(queue.job_class(0).wait.mean(), f"{rest}/(1-a/u)")
    assert_derived(queue.job_class(1).wait.mean(), f"{rest}/((1-a/u)*(1-a/u-b/v))")


def test_priority_with_preemption():
    queue = sq.PriorityQueue(["a", "b"], ["u", "v"], preemptive=True)
    assert_derived(queue.job_class(0).sojourn.mean(), "1/(u-a)")
    expected = "1/v/(1-a/u)+(a/u**2+b/v**2)/((1-a/u)*(1-a/u-b/v))"
    assert_derived(queue.job_class(1).sojourn.mean(), expected)


def test_the_conserved_sum_is_that_of_first_come_order():
    # The load is 7/12 and the mean residual service is 17/144.
    assert_derived(sq.PriorityQueue([1, 2], [4, 6]).conservation(), "7/5*17/144")
    assert_derived(sq.PriorityQueue([1], [4]).conservation(), "1/4*1/12")


def test_one_service_rate_gives_a_result_in_the_loads():
    queue = sq.PriorityQueue(["lam1", "lam2"], ["mu", "mu"], preemptive=True)
    number = queue.job_class(1).number.mean()
    assert_derived(number, "lam2*mu/((mu-lam1)*(mu-lam1-lam2))")
    assert number.text(steps=False).startswith("E[N₂] = ρ₂/((1 − ρ₁)(1 − σ₂))")


def test_the_first_class_does_not_need_the_second_to_be_stable():
    queue = sq.PriorityQueue([1, 3], [2, sq.Deterministic(0.25)], preemptive=True)
    assert queue.job_class(0).sojourn.mean().expr == 1
    with pytest.raises(sq.UnstableError, match="class 1"):
        queue.job_class(1).sojourn.mean()


def test_lists_of_unequal_length_name_the_class():
    with pytest.raises(sq.ModelError, match="class 1 has no service"):
        sq.PriorityQueue([1, 3], [2])


@pytest.mark.parametrize(
    ("discipline", "stays"),
    [("FCFS", [5, 6, 6]), ("LCFS", [5, 7, 4]), ("PS", [8, 5, 3]), ("LCFS-PR", [8, 3, 1])],
)
def test_a_schedule_worked_by_hand(discipline, stays):
    assert sq.Schedule(*JOBS, discipline).sojourns == stays


@pytest.mark.parametrize("discipline", ["FCFS", "LCFS", "SIRO", "PS", "LCFS-PR", "SRPT"])
def test_little_holds_on_random_paths(discipline):
    generator = random.Random(discipline)
    arrivals = sorted(generator.randint(0, 12) for _ in range(7))
    sizes = [Fraction(generator.randint(1, 9), 2) for _ in arrivals]
    end = 0
    for arrival, size in zip(arrivals, sizes, strict=True):
        end = max(end, arrival) + size
    schedule = sq.Schedule(arrivals, sizes, discipline)
    assert schedule.number.mean().expr == sum(schedule.sojourns) / sp.S(end)
    assert schedule.little().verify().status == "proved"


def test_the_picture_shows_all_the_service():
    axes = sq.Schedule(*JOBS, "SRPT").plot()
    assert axes.get_xlim()[1] >= 8
    assert axes.collections or axes.patches


def test_classes_take_the_letters_of_the_users_subscripts():
    queue = sq.PriorityQueue(["lam_H", "lam_L"], ["mu_H", "mu_L"], preemptive=True)
    page = queue.job_class(1).sojourn.mean().text()
    assert "ρ_H = λ_H" in page and "E[T_L]" in page and "ρ₀" not in page
