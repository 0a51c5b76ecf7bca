import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import pytest
from support.chains import gambler, random_matrix, tandem

import symq as sq

HOSTILE = r"<b>&\input{x}%"
MODELS = {
    "switch": lambda: sq.DTMC([["1-a", "a"], ["b", "1-b"]], states=["good", "under repair"]),
    "grid": lambda: sq.CTMC(tandem(2)),
    "line": lambda: sq.DTMC(gambler(5)),
    "scattered": lambda: sq.DTMC(random_matrix(5, True, 9)),
    "complete": lambda: sq.DTMC([[0.1, 0.2, 0.3, 0.4]] * 4),
    "hostile": lambda: sq.CTMC({(HOSTILE, "é"): "exp(-a)/(1+b)", ("é", HOSTILE): 1e-9}),
    "one state": lambda: sq.CTMC([[0]]),
    "servers": lambda: sq.BirthDeath("lam", "min(n, c)*mu", "K"),
}


@pytest.mark.parametrize("make", MODELS.values(), ids=MODELS)
def test_nothing_overlaps(make):
    diagram = make().diagram()
    boxes = [*diagram.scene.nodes, *diagram.scene.labels]
    assert not [pair for pair in combinations(boxes, 2) if pair[0].overlaps(pair[1])]
    picture = ElementTree.fromstring(diagram._repr_svg_())
    heads = picture.findall("{http://www.w3.org/2000/svg}polygon")
    assert len(heads) == len(diagram.arrows) == diagram.tikz().count("[->]")


def test_every_move_is_drawn_with_its_rate():
    lines = str(MODELS["switch"]().diagram()).splitlines()[1:]
    assert lines == [
        "good → good: 1 − a",
        "good → under repair: a",
        "under repair → good: b",
        "under repair → under repair: 1 − b",
    ]


@pytest.mark.parametrize(
    ("make", "row"),
    [
        (lambda: sq.BirthDeath("lam", "mu"), "0 1 2 ... n ..."),
        (lambda: sq.BirthDeath("lam", "mu", 3), "0 1 2 3"),
        (MODELS["servers"], "0 1 ... c−1 c c+1 ... K−1 K"),
        (lambda: sq.DTMC(gambler(100)), "0 1 2 3 ... 98 99 100"),
    ],
)
def test_a_birth_death_chain_is_a_row(make, row):
    diagram = make().diagram()
    assert [each.text.replace(" ", "") for each in diagram.nodes] == row.split()
    assert len({each.centre.imag for each in diagram.scene.nodes}) == 1


def test_too_many_states():
    with pytest.raises(sq.LimitError, match="at most 64 states"):
        sq.CTMC(tandem(9)).diagram()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tikz_compiles(tmp_path):
    names = ("switch", "hostile", "servers")
    for name in names:
        MODELS[name]().diagram().save(tmp_path / f"{name}.tex")
    body = "\n\n".join(rf"\input{{{name}}}" for name in names)
    head = r"\documentclass{article}\usepackage{tikz,amsmath}\begin{document}"
    (tmp_path / "all.tex").write_text(head + body + r"\end{document}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-800:]
