"""Levels of detail, recalled results, circles, and the marks on what is not derived."""

import pytest
import sympy as sp

import symq as sq
from symq.derivation import Working
from symq.kernel import Kind, Level, prose, theorem
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.roots import Root

x, y = sq.symbols("x y")
A, B, C = (Quantity(each) for each in "ABC")


@theorem("the doubling law", "Each part counts twice.")
def doubling(value):
    return 2 * value


@theorem("Someone's theorem", "It triples.", quoted=True)
def tripling(value):
    return 3 * value


def chain():
    work = Working("Title").define(A, (x + 1) ** 2 - 1, "By definition,")
    work.algebra(x**2 + 2 * x, "The square opens.", level=Level.DETAIL)
    work.algebra(x * (x + 2), "A factor is common.")
    return work.algebra(x * (x + 2) * y / y + 0 * y, "Simplify.")


def test_a_detail_is_printed_only_when_all_steps_are_asked_for():
    result = chain().done()
    assert "The square opens" in result.text(steps="all")
    assert "The square opens" not in result.text()
    assert "A factor is common" in result.text()


def test_a_detail_that_a_printed_line_needs_is_printed():
    work = Working("Title").define(B, x + y, "Let", level=Level.DETAIL)
    assert "B = x + y" in work.define(A, 2 * B, "Then").algebra(2 * x + 2 * y, "").done().text()


def test_the_theorem_of_a_hidden_step_is_still_named():
    work = Working("Title").apply(doubling(x), A, level=Level.DETAIL)
    text = work.algebra(sp.Add(x, x, evaluate=False), "It splits.").done().text()
    assert "Each part counts twice" not in text
    assert "doubling law" in text


def test_a_recalled_result_is_stated_without_its_steps():
    known = chain().done()
    work = Working("Another").recall(known, "As before,")
    result = work.define(B, 3 * work.use(known), "Then").tidy().done()
    assert "As before, A = x(2 + x)." in result.text()
    assert "By definition" not in result.text()
    assert "By definition" in result.text(steps="all")
    assert "By definition" not in result.subs(x=1).text()


def test_a_circle_is_left_out():
    work = Working("Title").define(A, x / (x + y), "Let")
    work.define(B, 1 - A, "Its complement is").tidy()
    work.deduce(A, x / (x + y), "And back:").define(C, 2 * A, "Then")
    result = work.done()
    assert "complement" not in result.text()
    assert result.text().count("A = x/(x + y)") == 1


def test_what_is_not_derived_is_marked():
    assert "quoted, not derived here" in Working("T").apply(tripling(x), A).done().text()
    premise = Working("T").state(equation(A, x), "We take", Kind.PREMISE, level=Level.DETAIL)
    assert "premise" in premise.define(B, y, "Let").done().text(steps="key")


def test_a_theorem_is_named_in_its_sentence():
    text = Working("T").apply(doubling(x), A).done().text()
    assert "By the doubling law, each part counts twice:" in text


def test_a_root_is_named_in_words():
    root = Root(sp.exp(-x * y) - x, x)
    assert (
        "A is the root in (0, 1) of x = e^(−xy)" in Working("T").define(A, root, "").done().text()
    )
    inside = Working("T").define(A, 1 / (1 - root), "").done()
    assert repr(inside).startswith("A = 1/(1 − ξ), where ξ is the root in (0, 1) of x = e^(−xy)")


def test_a_transform_has_no_case_for_a_removable_singularity():
    transform = sq.Uniform(0, 2).lst()
    assert " if " not in repr(transform)
    assert transform.subs(s=0).value == 1


def test_erlangs_loss_formula_is_a_term_over_its_sum():
    assert r"\frac{a^c/c!}{\sum" in sq.queue("M/M/c/c").prob_loss().latex(steps=False)


def test_a_population_and_the_number_present_have_different_symbols():
    left = repr(sq.queue("M/M/1//N").number.mean()).partition(" = ")[0]
    assert left != "E[N]"


def test_where_and_for_can_be_left_out():
    mean = sq.queue("M/M/1").number.mean()
    assert mean.text(steps=False, where=False, conditions=False) == "E[N] = ρ/(1 − ρ)"


def test_decimals_stand_beside_long_fractions():
    stationary = sq.DTMC([["3/10", "7/10"], ["2/5", "3/5"]]).stationary()
    assert "(4/11, 7/11) ≈ (0.363636, 0.636364)" in stationary.text(steps=False, decimals=True)
    assert "0.36" not in stationary.text(steps=False)


def test_a_notation_reaches_the_words():
    c = sq.symbols("c")
    reason = prose("A customer in M/M/c finds c jobs, of {} at most.", c)
    text = Working("T").define(A, c, reason).done().text(notation=sq.Notation("packet", c="m"))
    assert "A packet in M/M/m finds m packets, of m at most" in text


@pytest.mark.parametrize("key", ["wait.meen", "mean wait", "E[W", "sojurn"])
def test_a_key_that_names_nothing_is_warned_of(key):
    with pytest.warns(sq.SymqWarning, match="no label or question"):
        sq.Notation({key: "D"})


def test_a_renaming_that_gives_two_things_one_symbol_is_warned_of():
    with pytest.warns(sq.SymqWarning, match="both λ and ρ as ρ"):
        text = sq.queue("M/M/1").number.mean().text(steps=False, notation={"lam": "rho"})
    assert text.startswith("E[N] = ρ̃/(1 − ρ̃), where ρ̃ = ρ/μ")


def test_a_transform_has_its_limit_where_its_formula_reads_zero_over_zero():
    assert sq.queue("M/G/1").number.pgf().subs(z=1).value == 1


@pytest.mark.parametrize(
    "result, text",
    [
        (
            lambda: sq.HyperExponential(["p", "1-p"], ["mu1", "mu2"]).residual().mean(),
            "(p/μ₁² + (1 − p)/μ₂²)/(p/μ₁ + (1 − p)/μ₂)",
        ),
        (
            lambda: sq.ClosedNetwork(3, ["mu1", "mu2"]).throughput(),
            "μ₁μ₂(μ₁² + μ₁μ₂ + μ₂²)/((μ₁ + μ₂)(μ₁² + μ₂²))",
        ),
    ],
)
def test_a_symmetric_model_has_a_symmetric_formula(result, text):
    assert repr(result()).endswith(text)
