"""What an author writes, and what the three formats make of it."""

import html
import re
import subprocess
from xml.etree import ElementTree

import pytest
from support.programs import needed

import symq as sq

MM1 = sq.queue("M/M/1")
AWKWARD = "50% & a_b #1 \\input <i> é ñ"
EVERYTHING = f"""
    words = {AWKWARD!r}
    notes = sq.Chapter(words)
    notes.section(words)
    notes.text(words + ' and "quoted" `f("x")`\\n\\n- ' + words + "\\n- $x^2$")
    chain = sq.CTMC({{(words, "b"): "alpha", ("b", words): "beta"}})
    notes.derive(chain.stationary(), name="law")
    notes.derive(sq.queue("M/M/c").wait.mean(), name="wait")
    notes.diagram(chain, caption=words)
    notes.table([words, "*"], [[words, k] for k in range(70)], caption=words)
    notes.plot(q.number.mean(), "lam", mu=1, caption=words)
    notes.exercise(words, solution=q.number.mean())
"""


def test_an_earlier_result_is_cited_and_not_derived_again(course):
    course.write("notes.derive(q.number.mean())", "1")
    course.write("notes.derive(q.sojourn.mean())", "2")
    course.build()
    first, second = course.read("markdown/1.md"), course.read("markdown/2.md")
    number = re.search(r"= \\frac\{\\rho\}\{1-\\rho\}.*\\tag\{(.*)\}", first)[1]
    assert f"from ({number})" in second
    assert "Let $p_n$ be" in first
    assert "Let $p_n$ be" not in second
    target = re.search(rf'href="1\.html#([^"]+)">\({number}\)', course.read("html/2.html"))[1]
    assert f'id="{target}"' in course.read("html/1.html")
    assert rf"\tag{{{number}}}\label{{{target}}}" in course.read("book.tex")
    assert rf"\eqref{{{target}}}" in course.read("book.tex")


def test_a_like_named_result_of_another_model_is_not_cited(course):
    course.build("""
        notes.derive(q.number.mean())
        notes.derive(sq.queue("M/M/1", service="2*mu").sojourn.mean())
    """)
    written = course.read("markdown/one.md")
    assert written.count(r"\rho = \lambda/") == 2
    assert "Recall" not in written


def test_three_levels_of_detail(course):
    for name, steps in (("1", True), ("2", "key"), ("3", False)):
        course.write(f"notes.derive(q.number.mean(), steps={steps!r})", name)
        sq.build(course.source / f"{name}.py", course.out / name)
    pages = [course.read(f"{name}/markdown/{name}.md") for name in "123"]
    assert pages[0].count("=") > pages[1].count("=") > pages[2].count("=") == 2
    assert all(r"\frac{\rho}{1-\rho}" in each for each in pages)


def test_numbers_tables_and_exercises(course):
    report = course.build("""
        notes.exercise("Find the mean wait.", solution=q.wait.mean())
        stay = notes.result(q.sojourn.mean())
        notes.numbers(stay, lam="1/4", mu="1/3")
        notes.text("By {} it is {}.", stay, stay.result.subs(lam=1, mu=4))
        notes.tabulate(q.number.mean(), "lam", [0.5, 0.9, 2], mu=1, caption="Loads.")
        notes.verdict(sq.check("x/(1-x)", "1/(1-x)"))
    """)
    page = course.read("markdown/one.md")
    assert "= 12" in page
    assert "By (1.1) it is $0.3333$." in page
    assert "| $0.5$ | $1.000$ |\n| $0.9$ | $9.000$ |\n| $2$ | unstable |" in page
    assert "**Refuted.**" in page
    assert page.index("Exercise 1.1") < page.index("Table 1.1") < page.index("Solution 1.1")
    assert report.counts == {"proved": 5, "tested": 0, "undecided": 0, "refuted": 0}


def test_a_drift_proof_is_printed_and_checked(course):
    report = course.build("""
        inputs = {"A": sq.Bernoulli("lam"), "S": sq.Bernoulli("mu")}
        model = sq.Recursion({"x": "max(x + A - S, 0)"}, inputs=inputs)
        notes.verdict(model.foster("x", assume="lam < mu"))
    """)
    assert "Foster" in course.read("markdown/one.md")
    assert report.counts["proved"] == 1


def test_the_notation_of_a_build_reaches_prose_formulas_and_snippets(course):
    body = r"""
        notes.text(r"With $c$ servers the wait is $\mathbb{E}[W]$.")
        notes.result(sq.queue("M/M/c").wait.mean(), name="wait")
    """
    course.build(body, notation=sq.Notation("LW", c="m"))
    assert "With $m$ servers the wait is $W_q$." in course.read("markdown/one.md")
    snippet = course.read("snippets/wait.tex")
    assert "W_q &=" in snippet
    assert "m!" in snippet
    assert "c!" not in snippet


def test_awkward_words_stay_words_in_html_and_svg(course):
    course.build(EVERYTHING)
    page = course.read("html/one.html")
    assert page.count(html.escape(AWKWARD)) > 75
    assert "<i>" not in page
    assert "<script" not in page
    assert not re.search(r"""(src|href)=["']?(https?:)?//""", page)
    drawing = ElementTree.fromstring(course.read("html/figures/figure-1-1.svg"))
    assert AWKWARD in "".join(drawing.itertext())
    assert "\\input" not in course.read("book.tex")


def test_awkward_words_and_snippets_compile(course):
    program = needed("pdflatex")
    assert course.build(EVERYTHING, pdf=True, title=AWKWARD).overfull == ()
    assert (course.out / "book.pdf").read_bytes().startswith(b"%PDF")
    inputs = "".join(rf"\input{{{e}}}" for e in course.files() if e.startswith("snippets/"))
    assert inputs.count("input") == 4
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    (course.out / "mine.tex").write_text(preamble + inputs + r"\eqref{eq:wait}\end{document}")
    command = [program, "-no-shell-escape", "-halt-on-error", "-interaction=nonstopmode", "mine"]
    run = subprocess.run(command, cwd=course.out, capture_output=True, check=True)
    assert b"Overfull" not in run.stdout


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda notes: notes.derive(MM1.wait.mean), "call it"),
        (lambda notes: notes.derive(MM1.wait), "expected a result"),
        (lambda notes: notes.derive(MM1.wait.mean(), steps="some"), "steps must be"),
        (lambda notes: notes.derive(MM1.wait.mean(), name="../up"), "names a file"),
        (lambda notes: notes.text("{} and {}", 1), "more {}"),
        (lambda notes: notes.text("none", 1), "1 values"),
        (lambda notes: notes.text("$\rho$"), "raw string"),
        (lambda notes: notes.text(r"$\input{secret}$"), "cannot typeset"),
        (lambda notes: notes.text(r"$\frac{1$"), "cannot typeset"),
        (lambda notes: notes.table(["a", "b"], [[1]]), "row 1 has 1 cells"),
        (lambda notes: notes.tabulate(MM1.wait.mean(), "x", [1]), "parameter 'x'"),
        (lambda notes: notes.figure("a.png"), "cannot draw"),
        (lambda notes: notes.section(3), "expected text"),
    ],
)
def test_a_slip_of_the_author_is_named(write, cause):
    with pytest.raises(sq.ModelError, match=re.escape(cause)):
        write(sq.Chapter("Title"))


def test_a_chapter_shows_itself_in_a_notebook():
    notes = sq.Chapter("Title")
    notes.derive(sq.queue("M/M/c").number.pmf())
    shown = notes._repr_html_()
    assert "<mfrac>" in shown
    assert not re.search(r"\\|ex\b", re.sub(r"<[^>]*>", "", shown))


def test_a_working_that_cites_nothing_states_its_model_in_a_new_chapter(course):
    model = """
        inputs = {"A": sq.Bernoulli("lam"), "S": sq.Bernoulli("mu")}
        model = sq.Recursion({"x": "max(x + A - S, 0)"}, inputs=inputs)
    """
    course.write(model + '    notes.derive(model.drift("x^2"))', name="one")
    course.write(model + '    notes.verdict(model.foster("x", assume="lam < mu"))', name="two")
    course.build()
    assert r"\max(" in course.read("markdown/two.md")


def test_a_shortened_working_keeps_every_case(course):
    course.build("""
        inputs = {"A": sq.Bernoulli("lam"), "S": sq.Bernoulli("mu")}
        model = sq.Recursion({"x": "max(x + A - S, 0)"}, inputs=inputs)
        notes.verdict(model.foster("x", assume="lam < mu"))
        notes.section("Overload")
        notes.verdict(model.transience("x", assume="lam > mu"))
    """)
    overload = course.read("markdown/one.md").partition("Overload")[2]
    assert all(each in overload for each in ("As in the working", r"x \ge 1", "x = 0"))
