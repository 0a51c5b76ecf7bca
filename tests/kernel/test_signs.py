"""The sign decider on guarded denominators, and z3 under interrupts and a busy machine."""

import _thread
import threading

import pytest
import sympy as sp

from symq.errors import LimitError
from symq.kernel import prove
from symq.kernel.signs import decider, solver
from symq.kernel.signs.decider import decide, implies, is_impossible
from symq.kernel.signs.solver import Answer, Context, ask
from symq.kernel.signs.zeros import Range

x, y = sp.symbols("x y", real=True)
rho = sp.Symbol("rho", positive=True)


@pytest.mark.parametrize(
    "claim",
    [
        sp.Or(sp.Eq(x, 0), 1 / x**2 < 0),
        sp.Not(sp.Or(sp.Eq(x, 0), 1 / x**2 < 0)),
        sp.Piecewise((1, sp.Eq(x, 0)), (-1 / x**2, True)) < 0,
    ],
)
def test_a_guarded_denominator_is_not_taken_as_non_zero(claim):
    # Each holds at exactly one of x = 0 and x = 1.
    assert decide(claim) is None


def test_a_claim_that_is_undefined_wherever_it_is_made_has_no_proof():
    given = [sp.Eq(rho, 1)]
    assert decide(1 / (1 - rho) > 0, given) is None
    assert not is_impossible(given)


def test_constants_are_compared_beyond_the_precision_of_floats():
    nearly = sp.Integer(262537412640768744)
    assert prove(sp.Lt(sp.exp(sp.pi * sp.sqrt(163)), nearly, evaluate=False))


def test_an_error_in_z3_is_an_exception():
    with pytest.raises(LimitError):
        ask("(assert (> undeclared 0))")


def test_an_answer_lost_to_the_clock_is_not_remembered(monkeypatch):
    claim = x**4 + y**4 + 17 > 4 * x * y
    with monkeypatch.context() as patch:
        patch.setattr(decider, "satisfiability", lambda conditions: Answer.OUT_OF_TIME)
        assert not implies([], claim)
    assert implies([], claim)


def test_a_busy_machine_gives_the_same_answer(monkeypatch):
    solve = Context.solve

    def starved(self, script, names, seconds=None):
        return (Answer.OUT_OF_TIME, []) if seconds else solve(self, script, names)

    monkeypatch.setattr(Context, "solve", starved)
    assert implies([], x**4 + y**4 + 19 > 4 * x * y)


def test_ctrl_c_during_a_query_raises_and_nothing_is_remembered(monkeypatch, ctrl_c):
    claim, solve, released = x**4 + y**4 + 23 > 4 * x * y, Context.solve, threading.Event()

    def interrupted(self, script, names, seconds=None):
        if seconds is None:
            _thread.interrupt_main()
            released.wait(0.1)
            return solve(self, script, names)
        return Answer.OUT_OF_TIME, []

    with monkeypatch.context() as patch:
        patch.setattr(solver.Context, "solve", interrupted)
        with pytest.raises(KeyboardInterrupt):
            implies([], claim)
    assert implies([], claim)


@pytest.mark.parametrize(
    "function, zeros",
    [
        ((rho - 1) * (rho - 2) * (rho + 3), 2),
        ((rho - 1) ** 2 / (rho + 1), 1),
        (rho * (rho**5 - 2), 1),
        (sp.exp(rho) + rho - 3, 1),
        (sp.Piecewise((0, sp.Eq(rho, 1)), (rho - 2, True)), 2),
    ],
)
def test_zeros_are_not_undercounted(function, zeros):
    positive = Range(rho, (), sp.S.Zero, sp.oo)
    assert positive.has_at_most(zeros, function, ())
    assert not positive.has_at_most(zeros - 1, function, ())


def test_ends_that_leave_out_a_zero_prove_nothing():
    assert not Range(rho, (), sp.S.Zero, sp.S(2)).has_at_most(1, (rho - 1) * (rho - 3), ())
