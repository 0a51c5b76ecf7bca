"""A step shows its mathematics, and what it shows is checked."""

from dataclasses import replace

import pytest
import sympy as sp

import symq as sq
from symq.kernel import replay
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.written import Chain, Increment, Terms
from symq.kernel.rules.transform_derivatives import TransformDerivative
from symq.kernel.rules.written import Explained

SHOWN = {
    "geometric": (lambda: sq.Law(pmf="n/2^(n+1)").mean(), "= x(1 + x)/(1 − x)³"),
    "factorial": (lambda: sq.Law(pmf="exp(-a)*a^n/n!").moment(2), "n² = n(n − 1) + n"),
    "telescope": (lambda: sq.Law(pmf="1/((n+1)*(n+2))").tail(), "1/(i + 1) − 1/(i + 2)"),
    "terms": (lambda: sq.formula("3*sum(1/k, (k, 1, 4))"), "3(1 + 1/2 + 1/3 + 1/4)"),
    "antiderivative": (lambda: sq.Law(pdf="2*t", support=(0, 1)).mean(), "dt = [2t³/3]"),
    "by parts": (
        lambda: sq.Law(pdf="a^2*t*exp(-a*t)").mean(),
        "dt = (2/a) ∫[0..∞] t e^(−at) dt = 2/a³",
    ),
    "derivative": (lambda: sq.Law(lst="a^3/(s + a)^3").mean(), "−3a³/(s + a)⁴"),
    "0/0": (lambda: sq.Law(lst="(1 - exp(-s))/s").mean(), "1 − e^(−s) = s − s²/2 + O(s³)"),
    "fixed point": (lambda: sq.queue("M/G/1").busy_period.moment(2), "(1 − λB*′(s))²S*′′("),
}


@pytest.mark.parametrize("case", SHOWN)
def test_the_step_is_shown_in_every_format_and_proved(case):
    derive, shown = SHOWN[case]
    result = derive()
    assert shown in " ".join(result.text().split())
    assert not any(name in result.latex() for name in ("Chain", "Terms", "Increment"))
    assert result.verify().status == "proved"


def _corrupted(step):
    """The step with a false side calculation or a false intermediate form, if it shows one."""
    if isinstance(step.rule, Explained) and step.rule.asides:
        aside, *others = step.rule.asides
        *early, last = aside.chain.args
        wrong = replace(aside, chain=Chain(*early, last + 1))
        return replace(step, rule=replace(step.rule, asides=(wrong, *others)))
    if isinstance(getattr(step.rule, "rule", step.rule), TransformDerivative):
        return replace(step, statement=equation(step.statement.lhs, 2 * step.statement.rhs))
    for node in step.statement.atoms(Terms, Increment):
        wrong = node.func(2 * node.args[0], *node.args[1:])
        return replace(
            step, statement=equation(step.statement.lhs, step.statement.rhs.xreplace({node: wrong}))
        )
    return None


@pytest.mark.parametrize("case", SHOWN)
def test_a_false_line_on_the_way_is_not_proved(case):
    steps = SHOWN[case][0]().steps
    wrong = {place: found for place, each in enumerate(steps) if (found := _corrupted(each))}
    assert wrong
    for place, step in wrong.items():
        assert replay([*steps[:place], step]).status != "proved"


def test_a_short_name_that_does_not_vary_is_kept():
    found = sq.queue("M/M/1").number.pmf().sum("n", 0, "k")
    assert "(λ/μ)" not in found.text()
    assert found.subs(lam=1, mu=2, k=2).expr == sp.Rational(7, 8)
    assert found.verify().status == "proved"


def test_two_systems_of_one_notation_are_told_apart():
    slow, fast = sq.queue("M/M/1"), sq.queue("M/M/1", arrival="2*lam", service="2*mu")
    text = " ".join((slow.number.mean() / fast.number.mean()).text().split())
    assert "System 1 is" in text and "System 2 is" in text
    assert "E[N₁]/E[N₂]" in text


def test_a_cost_is_minimised_without_expanding_its_square():
    cost = sq.formula("h*N + s*mu", N=sq.queue("M/M/1").number.mean()).named("C")
    text = " ".join(cost.minimize("mu").text().split())
    assert "(μ − λ)² = λh/s" in text and "μ̄" not in text


def test_the_loads_of_two_models_are_numbered():
    one, other = (sq.queue("M/M/1", service=each).number.mean() for each in ("mu", "nu"))
    text = (one + other).text()
    assert "ρ₁ = λ/μ" in text and "ρ₂ = λ/ν" in text


def test_a_transform_states_no_condition_on_its_variable():
    work = sq.Working().premise("(z - 1)*P(z) = (z - 1)/(2 - z)")
    assert "≠" not in work.done("P").text()


def test_no_equation_is_divided_by_what_may_be_zero():
    total = sq.formula("1/(mu - lam) + 1/(C - mu - lam)")
    best = total.minimize("mu", assume=["lam < mu", "mu + lam < C"])
    assert str(best.expr) == "C/2" and best.verify().status == "proved"
