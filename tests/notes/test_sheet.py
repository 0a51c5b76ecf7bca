import re

import pytest
from support.programs import needed

import symq as sq
from symq.notes.typesetting import typeset


def test_names_and_conditions_are_stated_once():
    shown = sq.formula_sheet(sq.queue("M/M/1"), ["number.mean", "wait.mean"]).text()
    assert "E[N] = ρ/(1 − ρ)" in shown
    assert "E[W] = ρ/(μ(1 − ρ))" in shown
    assert shown.count("ρ = λ/μ") == shown.count("λ < μ") == 1
    assert "2 proved" in shown


@pytest.mark.parametrize(
    ("model", "formula"),
    [
        (lambda: sq.Exponential("mu"), "E[X] = 1/μ"),
        (lambda: sq.DTMC([["1-a", "a"], ["b", "1-b"]]), "b/(a + b)"),
        (lambda: sq.queue("M/G/1"), "λ E[S²]/(2(1 − ρ))"),
    ],
)
def test_any_model_has_a_sheet(model, formula, tmp_path):
    sheet = sq.formula_sheet(model())
    assert formula in sheet.text()
    assert [e.name for e in sheet.save(tmp_path).files] == ["sheet.tex", "sheet.md", "sheet.html"]


def test_a_model_with_long_results_fills_one_page():
    needed("pdflatex")
    source = sq.formula_sheet(sq.queue("M/M/1/K")).latex()
    made = typeset({"sheet.tex": "\\pdfobjcompresslevel=0\n" + source}, "sheet.tex", passes=1)
    assert len(re.findall(rb"/Type\s*/Page\b", made.pdf)) == 1
    assert made.overfull == ()


def test_something_that_is_no_model():
    with pytest.raises(sq.ModelError, match="no formula to list"):
        sq.formula_sheet(3)
