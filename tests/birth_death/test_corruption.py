"""The checker catches a slip in any step."""

import pytest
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
