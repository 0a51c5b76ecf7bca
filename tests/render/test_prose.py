"""A working is set as punctuated sentences, in text and in LaTeX alike."""

import pytest
import sympy as sp

import symq as sq
from symq.derivation import Working
from symq.kernel import Condition, Kind, prose, theorem
from symq.kernel.expressions.quantities import Quantity, ShortName, equation
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.written import Terms

x, y = sp.symbols("x y", positive=True)
n, i = sp.symbols("n i", integer=True, nonnegative=True)
A, B, p = Quantity("A"), Quantity("B"), Quantity("p_{#1}")
RHO = ShortName(r"\rho", positive=True)


@theorem("Someone's theorem", "Each part counts twice.")
def named(value):
    return 2 * value


@theorem("double counting", "Each part counts twice.")
def elementary(value):
    return 2 * value


def words(work, **options):
    return " ".join(work.done().text(**options).split())


def with_a_load():
    stable = Condition(x < 2 * y, "the queue is stable")
    work = Working().define(RHO, x / (2 * y), "Let", conditions=[stable])
    return work.define(A, RHO / (1 - RHO), "Then")


def test_a_short_name_and_its_condition_are_stated_once_within_a_sentence():
    text = with_a_load().done().text()
    assert text == "Let ρ = x/(2y), and we assume that ρ < 1. Then\n    A = ρ/(1 − ρ)."
    assert r"Let $\rho = x/(2y)$, and we assume that $\rho < 1$. Then" in with_a_load().latex()


def test_a_result_on_its_own_keeps_its_definitions():
    assert repr(with_a_load().done()) == "A = ρ/(1 − ρ), where ρ = x/(2y), for x < 2y"


def test_a_condition_that_is_not_about_the_load_keeps_its_form():
    work = Working().define(RHO, x / y, "Let", conditions=[Condition(2 * x < y, "it is light")])
    assert "2x < y" in words(work.define(A, 1 / RHO, "Then"))


@pytest.mark.parametrize(
    "cited, reason, sentence",
    [
        (named, "", "By Someone's theorem, each part counts twice:"),
        (named, "It is even. The total is", "It is even. By Someone's theorem, the total is"),
        (named, "It is even, so", "It is even, so by Someone's theorem,"),
        (named, "Someone's theorem gives", "Someone's theorem gives"),
        (elementary, "", "Each part counts twice:"),
    ],
)
def test_only_a_named_theorem_is_cited_and_inside_its_sentence(cited, reason, sentence):
    assert words(Working().apply(cited(x), A, reason)) == f"{sentence} A = 2x."


def test_the_facts_about_a_variable_share_a_sentence():
    time, work = sq.Exponential("mu"), Working()
    work.define(B, work.use(time.mean()), "Let")
    work.define(A, B + work.use(time.moment(2)), "Then")
    assert "rate μ. Then E[X] = 1/μ and E[X²] = 2/μ². Let B" in words(work)


def test_a_variable_is_introduced_from_the_title_of_a_result_about_it():
    mean = Quantity(r"\mathbb{E}[Y]")
    text = words(Working("Mean idle time").define(mean, x, "By definition,"))
    assert "Let Y be the idle time. By definition, E[Y] = x." in text
    text = words(Working("Mean idle time").define(mean, x, "The idle time is constant."))
    assert "The idle time Y is constant: E[Y] = x." in text


def test_a_mean_with_a_symbol_of_its_own_is_introduced_as_a_mean():
    work = Working("Mean idle time").define(Quantity(r"\mathbb{E}[Y]"), x, "By definition,")
    assert "Let L be the mean idle time." in words(work, notation={"E[Y]": "L"})


def test_a_result_that_only_simplifies_ends_its_chain():
    work = Working().define(A, (x + 1) ** 2 - 1, "Let").algebra(x * (x + 2), "Simplify.")
    assert words(work).count("A =") == 1


def test_a_range_has_its_lower_end_and_a_sum_the_usual_index():
    weights = Working("Weights").define(p(n), x**n, "Let", case=n <= 5).done()
    work = Working("Total")
    text = words(work.define(A, sp.Sum(work.use(weights, i), (i, 0, 5)), "Then"))
    assert "Let p_n = xⁿ for 0 ≤ n ≤ 5. Then A = Σ[n=0..5] p_n." in text


def test_a_probability_is_given_on_its_support_but_a_tail_everywhere():
    cases = sp.Piecewise((x**n, n <= 5), (0, True))
    mass, tail = (Quantity(rf"\mathbb{{P}}(Y {sign} #1)")(n) for sign in "=>")
    assert words(Working().define(mass, cases, "Let")) == "Let P(Y = n) = xⁿ, 0 ≤ n ≤ 5."
    assert "0 if n > 5" in words(Working().define(tail, cases, "Let"))


def test_terms_that_are_written_out_are_bracketed_as_a_factor():
    terms = Terms(sp.S.One, sp.S.Half)
    assert sq.text(3 * terms) == "3(1 + 1/2)"
    assert sq.text(x - terms) == "x − (1 + 1/2)"


@pytest.mark.parametrize("left, variable", [("G_1(#1)", n), ("S^{*}(#1)", x)])
def test_only_a_transform_loses_its_case_for_one_point(left, variable):
    work = Working().define(Quantity(left)(variable), y, "Let")
    work.define(A, sp.Piecewise((y, sp.Eq(variable, 2)), (0, True)), "Then")
    assert f"y if {variable} = 2" in words(work)


def test_a_matrix_in_a_sentence_is_displayed():
    reason = prose("With {}, we have", equation(B, sp.ImmutableMatrix([[1, 0], [0, 1]])))
    lines = Working().define(A, x, reason).done().text().splitlines()
    assert lines[:4] == ["With", "    B = ⎡ 1   0 ⎤", "        ⎣ 0   1 ⎦,", "we have"]


def test_a_root_that_is_a_number_gets_its_decimal():
    work = Working().define(B, Root(sp.exp(-x) - x, x), "Here").define(A, y * B, "Then")
    assert "so B ≈ 0.567143." in words(work)  # the omega constant


def test_a_premise_is_marked_in_words():
    work = Working().state(equation(A, x), "The flows balance.", Kind.PREMISE)
    assert "The flows balance: A = x (premise)." in words(work)


def test_only_a_long_working_has_headings():
    def with_parts(count):
        work = Working("Whole")
        for k in range(count):
            part = Working(f"Part {k}").define(Quantity(f"B_{k}"), x + k + 1, f"Step {k}a.")
            work.include(part.define(Quantity(f"C_{k}"), y + k + 1, f"Step {k}b.").done())
        sums = (Quantity(f"{letter}_{k}") for letter in "BC" for k in range(count))
        return words(work.define(A, sp.Add(*sums), "Then"))

    assert "Part 1." not in with_parts(3)
    assert "Part 1." in with_parts(8)
