"""Names that the first release offered, and that our vocabulary would otherwise replace."""

from dataclasses import replace

import sympy as sp

import symq as sq


def test_a_family_is_given_as_law():
    total = sq.independent_sum(law=sq.Exponential("1/i"), over=("i", 1, 4))
    mixed = sq.mixture_of(probs="1/4", law=sq.Deterministic("i"), over=("i", 1, 4))
    assert (total.mean().expr, mixed.mean().expr) == (10, sp.Rational(5, 2))


def test_the_parts_of_a_mixture_are_given_as_laws():
    parts = [sq.Deterministic(1), sq.Deterministic(5)]
    assert sq.Mixture(probs=["1/2", "1/2"], laws=parts).mean().expr == 3


def test_a_certificate_keeps_its_bounds_on_the_jumps_as_pace():
    walk = sq.JumpProcess(["x"], [(1, (1,)), (2, (-1,), "x > 0")])
    found = walk.foster().certificate
    assert replace(found, pace=found.pace).verify().status == "proved"
