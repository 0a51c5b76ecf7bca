"""The checker catches a slip in any step."""

from dataclasses import replace

import pytest
import sympy as sp
from support.corruption import missed

import symq as sq

POINT = {"lam": "3/5", "mu": "5/4", "c": 3, "K": 6, "N": 8, "theta": "2/3"}
DERIVATIONS = [
    ("M/M/1", "number.pmf"),
    ("M/M/1", "number.variance"),
    ("M/M/1", "sojourn.tail"),
    ("M/M/1", "wait.lst"),
    ("M/M/c", "wait.mean"),
    ("M/M/inf", "number.pgf"),
    ("M/M/c/c", "prob_loss"),
    ("M/M/1/K", "number.mean"),
    ("M/M/1/K", "wait.lst"),
    ("M/M/c/K", "wait.tail"),
    ("M/M/1//N", "sojourn.mean"),
    ("M/M/2/5", "wait.mean"),
]


@pytest.mark.parametrize(("notation", "question"), DERIVATIONS)
def test_a_slip_in_any_step_is_caught(notation, question):
    result = sq.ask(sq.queue(notation), question)
    assert result.verify().status == "proved"
    let_through, tried = missed(result, POINT, each_step=2)
    assert let_through == []
    assert tried >= len(result.steps)


def corrupted(result, place, change):
    step = result.steps[place]
    wrong = sp.Eq(step.statement.lhs, change(step.statement.rhs), evaluate=False)
    steps = list(result.steps)
    steps[place] = replace(step, statement=wrong)
    return replace(result, steps=tuple(steps))


def test_a_last_sum_that_runs_backwards_is_refuted():
    K = sq.symbols("K")
    wrong = corrupted(sq.queue("M/M/c/K").wait.tail(), -1, lambda tail: tail.xreplace({K: -K}))
    assert wrong.verify().status == "refuted"


def test_a_slip_beside_the_integral_of_a_sum_is_refuted():
    tail = sq.queue("M/M/c/K").sojourn.tail()
    place = next(k for k, each in enumerate(tail.steps) if "it alone exceeds" in each.reason)
    wrong = corrupted(tail, place, lambda total: total.atoms(sp.Integral).pop())
    assert wrong.verify().status == "refuted"
