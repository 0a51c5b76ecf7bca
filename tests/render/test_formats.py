"""Whole derivations in the four formats, and in the user's notation."""

import json
import re
from functools import cache

import pytest
from markdown_it import MarkdownIt
from support.programs import needed

import symq as sq
from symq.notes.mathml import mathml
from symq.notes.typesetting import typeset

MM1, MMC = sq.queue("M/M/1"), sq.queue("M/M/c")
AWKWARD = "50% & a_b #1 \\x <i> *é* $"


@cache
def long_results():
    rates = [f"lam{k}" for k in range(7)], [f"mu{k}" for k in range(1, 8)]
    moves = {(i, j): f"r{i}{j}" for i in range(3) for j in range(3) if i != j}
    return (
        MMC.sojourn.tail(),
        sq.queue("M/M/c/K").wait.mean(),
        sq.queue("M/M/2/12").number.pgf(),
        sq.queue("M/G/1").number.variance(),
        sq.BirthDeath(*rates).number.mean(),
        sq.CTMC(moves).stationary(),
        sq.CTMC({(AWKWARD, "b"): "alpha", ("b", AWKWARD): "beta"}).transient([1, 0]),
    )


def test_no_line_runs_off_the_page():
    needed("pdflatex")
    body = "\n\n".join(each.latex() for each in long_results())
    start = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    assert typeset({"a.tex": start + body + r"\end{document}"}, "a.tex", passes=1).overfull == ()


@pytest.mark.parametrize("columns", [60, 88])
def test_no_line_runs_off_the_terminal(columns):
    for result in long_results()[:4]:
        assert max(map(len, result.text(width=columns).splitlines())) <= columns


def test_a_long_sum_breaks_before_a_sign():
    lines = sq.queue("M/G/1").number.variance().latex(steps=False, width=18).split(r"\\")
    assert lines[1].strip().startswith(r"&\quad +")


def test_markdown_holds_only_mathematics_that_can_be_set():
    for result in long_results():
        displays = re.findall(r"^\$\$\n(.*?)\n\$\$$", result.markdown(), re.DOTALL | re.MULTILINE)
        assert displays
        assert all("<merror" not in mathml(each) for each in displays)


def test_the_name_of_a_state_stays_text_in_markdown():
    page = MarkdownIt().render(long_results()[-1].markdown().partition("\n")[0])
    assert "<i>" not in page
    assert "<em>" not in page
    assert "50% &amp; a_b #1 \\x &lt;i&gt; *é*" in page


def test_json_holds_every_step():
    result = MM1.wait.mean()
    data = json.loads(result.json())
    assert data["format"] == 1
    assert data["result"]["latex"] == r"\mathbb{E}[W] = \frac{\rho}{\mu(1-\rho)}"
    assert data["where"] == [{"latex": r"\rho = \frac{\lambda}{\mu}", "text": "ρ = λ/μ"}]
    assert [each["expr"] for each in data["conditions"]] == ["lam < mu"]
    assert len(data["steps"]) == len(result.steps)
    assert {each["kind"] for each in data["steps"]} == {"definition", "theorem", "algebra"}


def test_a_shared_result_is_printed_once():
    assert MMC.sojourn.mean().text().count("Let p_n be") == 1


def test_a_number_is_given_exactly_and_as_a_decimal():
    assert repr(MMC.wait.mean().subs(lam=9, mu=5, c=2)) == "E[W] = 81/95 ≈ 0.852632"


@pytest.mark.parametrize(
    ("notation", "result", "start"),
    [
        ("LW", MM1.wait.mean, "W_q = ρ/(μ(1 − ρ))"),
        ("Kleinrock", MMC.utilization, "U = λ/(mμ)"),
        ("harchol-balter", MM1.wait.tail, "P(T_Q > t) ="),
        ("pi", MM1.prob_empty, "π₀ = 1 − ρ"),
        ({"lam": "alpha", "rho": "u", "wait.mean": "D"}, MM1.wait.mean, "D = u/(μ(1 − u))"),
    ],
)
def test_notation(notation, result, start):
    assert result().text(steps=False, notation=notation).startswith(start)


@pytest.fixture
def chosen_notation():
    sq.use_notation("LW", mu="nu")
    yield
    sq.use_notation()


def test_one_notation_serves_printing_and_checking(chosen_notation):
    assert repr(MM1.sojourn.mean()).startswith("W = 1/(ν − λ)")
    assert sq.check(r"W = \frac{1}{\nu-\lambda}", MM1).status == "proved"
    assert sq.check(r"W_q = \frac{1}{\nu-\lambda}", MM1).status == "refuted"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"notation": "klienrock"}, "did you mean kleinrock"),
        ({"notation": {"c": r"\input{x}"}}, "unknown command"),
        ({"notation": {"c": "m_{"}}, "not a valid formula"),
        ({"notation": {"c": 3}}, "must be text"),
        ({"notation": 3}, "a preset's name or a dict"),
        ({"width": 0}, "at least 10"),
        ({"steps": "few"}, "steps must be"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(sq.ModelError, match=cause):
        MM1.wait.mean().latex(**options)
