"""A slip planted in a search routine never leaves a changed value proved by the kernel alone."""

from dataclasses import replace

import pytest
import sympy as sp

import symq as sq
from symq.algebra import integration, inversion, limits
from symq.algebra.sums import closing
from symq.derivation import calculus, expansions, inversions, summation
from symq.derivation import limits as limit_steps
from symq.kernel import replay

POINT = {"lam": "3/5", "mu": "5/4", "a": "3/2", "b": "7/3", "K": 4, "n": 2, "t": "4/5", "s": 1}


def scaled(routine):
    return lambda *arguments, **options: routine(*arguments, **options) * sp.Rational(3, 2)


def last_term_scaled(routine):
    def slipped(*arguments):
        *early, last = routine(*arguments)
        return [*early, last * 2 if early else last]

    return slipped


def boundary_scaled(routine):
    def slipped(*arguments):
        found = routine(*arguments)
        return replace(found, lower=found.lower * 2, upper=found.upper * 2)

    return slipped


def argument_halved(routine):
    def slipped(*arguments):
        found = routine(*arguments)
        return found and (replace(found[0], argument=found[0].argument / 2), found[1])

    return slipped


def rate_doubled(routine):
    def slipped(*arguments):
        start, first, a, b = routine(*arguments)
        return start, first, 2 * a, b

    return slipped


def inverses_scaled(routine):
    def slipped(*arguments):
        return [replace(e, inverses=[2 * f for f in e.inverses]) for e in routine(*arguments)]

    return slipped


def ends_shifted(routine):
    return lambda expr, x, end, side, known: routine(expr, x, end, side, known) + side


SLIPS = [
    (integration, "antiderivative", scaled, lambda: sq.Uniform("a", "a + b").lst()),
    (limits, "_plainly", ends_shifted, lambda: sq.Uniform("a", "a + b").mean()),
    (calculus, "smooth_slope", scaled, lambda: sq.Law(cdf="1 - exp(-b*t^2)").pdf()),
    (expansions, "taylor", last_term_scaled, lambda: sq.Law(lst="a/(a + s)*b/(b + s)").moment(5)),
    (expansions, "taylor", last_term_scaled, lambda: sq.Law(lst="exp(-a*s)/(1 + s)").moment(5)),
    (
        closing,
        "reduce_term",
        boundary_scaled,
        lambda: sq.BirthDeath("lam", "mu", capacity="K").prob_empty(),
    ),
    (closing, "recognise", argument_halved, lambda: sq.BirthDeath("lam", "n*mu").prob_empty()),
    (summation, "partial_product", scaled, lambda: sq.BirthDeath("lam", "n*mu").prob_empty()),
    (inversion.Inversion, "branches", inverses_scaled, lambda: sq.inverse_laplace("a/(a + s)")),
    (inversions, "first_order", rate_doubled, lambda: sq.Law(pgf="exp(a*(z - 1))").pmf()),
    (inversions, "first_order_term", scaled, lambda: sq.Law(pgf="exp(a*(z - 1))").pmf()),
]


def value_of(result):
    return float(result.subs({k: v for k, v in POINT.items() if k in result.parameters}))


@pytest.mark.parametrize(("owner", "name", "slip", "derive"), SLIPS, ids=[e[1] for e in SLIPS])
def test_a_slip_changes_the_value_and_loses_the_proof(monkeypatch, owner, name, slip, derive):
    right = derive()
    assert replay(right.steps).status == "proved"
    monkeypatch.setattr(owner, name, slip(getattr(owner, name)))
    wrong = derive()
    assert value_of(wrong) != pytest.approx(value_of(right))
    assert replay(wrong.steps).status != "proved"


def test_a_slip_in_the_search_for_a_limit_is_noticed_before_the_step_is_made(monkeypatch):
    calls = []

    def slipped(*arguments):
        calls.append(arguments)
        return scaled(limits.find_limit)(*arguments)

    monkeypatch.setattr(limit_steps, "find_limit", slipped)
    assert sq.Binomial("m", "a/m").limit("m").mean().subs(a=2).expr == 2
    assert calls
