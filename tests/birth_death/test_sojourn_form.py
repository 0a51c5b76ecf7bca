"""How the sojourn tail of a queue with several servers reads."""

import pytest
import sympy as sp

import symq as sq


@pytest.mark.parametrize("notation", ["M/M/c", "M/M/2", "M/M/4"])
def test_both_modes_share_a_divisor_and_no_step_only_reorders_the_cases(notation):
    tail = sq.queue(notation).sojourn.tail()
    assert tail.steps[-2].statement.has(sp.Integral)
    (usual, when), _ = tail.form.args
    assert isinstance(when, sp.Ne)
    rates = {"lam", "mu"}
    weights = usual.replace(sp.exp, lambda _: sp.Dummy())
    assert not {each.name for each in weights.free_symbols} & rates
