"""Cases and long lines, set so that no term can be read as a part of a condition."""

import re
from functools import cache

import pytest
import sympy as sp

import symq as sq
from symq.render.wrapping import cases_lines, wrapped

a, b, x = sp.symbols("a b x", positive=True)
i = sp.Symbol("i", integer=True)
FIRST, SECOND = sp.Piecewise((a, x < 1), (b, True)), sp.Piecewise((a, b < 1), (x, True))


@cache
def workings():
    asked = [("M/M/1/K", "wait.tail"), ("M/M/c/K", "wait.lst"), ("M/M/c/K", "number.tail")]
    return [sq.ask(sq.queue(notation), question) for notation, question in asked]


@pytest.mark.parametrize(
    "formula",
    [
        1 + sp.Sum(i * FIRST, (i, 0, 9)) - b,
        FIRST + 2 * SECOND - x,
        FIRST - x,
        a + sp.Integral(FIRST, (x, 0, b)),
    ],
    ids=str,
)
def test_nothing_follows_the_open_side_of_cases(formula):
    source = sq.latex(formula)
    assert r"\end{cases}" in source
    assert not re.search(r"\\end\{cases\}(?!$|\\right)", source)


@pytest.mark.parametrize("width", [60, 72, 88])
def test_a_condition_is_whole_and_ends_its_line(width):
    relation = r"[\w +ρλμ]+( [=≠<≤>≥] [\w +ρλμ]+){1,2}"
    conditions = []
    for result in workings():
        lines = result.text(width=width).splitlines()
        assert max(map(len, lines)) <= width
        conditions += [
            each.rpartition("  if ")[2].rstrip(".,")
            for each in lines
            if re.search("[⎧⎨⎪⎩].*  if ", each)
        ]
    assert {"ρ = 1", "ρ ≠ 1 and n + 1 < c"} <= set(conditions)
    assert [
        each for each in conditions if not re.fullmatch(f"{relation}( and {relation})*", each)
    ] == []


def test_a_short_bracket_is_not_broken():
    line = "p₀(1 − ρ^(K−c+1))a^c (K − c + 1)/(c! (1 − ρ))"
    assert wrapped(line, 40, "  ") == ["p₀(1 − ρ^(K−c+1))a^c (K − c + 1)", "  /(c! (1 − ρ))"]


def test_a_sum_is_broken_between_its_terms_before_it_is_within_one():
    line = "λ_eff/μ + 1 + p₀(1 − ρ^(K−c+1))a^c/(c! (1 − ρ))"
    assert wrapped(line, 44, "  ") == ["λ_eff/μ + 1", "  + p₀(1 − ρ^(K−c+1))a^c/(c! (1 − ρ))"]


def test_a_condition_that_does_not_fit_goes_below_its_value():
    rows = [["(1 − ρ)/(1 − ρ^K)", "if λ ≠ s + μ"], ["1/K", "otherwise"]]
    assert cases_lines("q = ", rows, 32) == [
        "q = ⎧ (1 − ρ)/(1 − ρ^K)",
        "    ⎪     if λ ≠ s + μ",
        "    ⎩ 1/K   otherwise",
    ]
