"""`symq derive` and `symq list`, as a user types them."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import symq as sq
from symq.cli import main
from symq.cli.models import load_model


@pytest.fixture
def run(capsys):
    def command(line):
        code = main(shlex.split(line))
        printed = capsys.readouterr()
        return code, printed.out, printed.err

    return command


def test_the_working_the_value_and_the_verdict(run):
    code, out, _ = run("derive M/M/c wait.mean --set lam=9 --set μ=5 --set c=2 --verify")
    assert code == 0
    for words in ("balance across a cut", "Little's law", "ρ < 1", "81/95", "proved"):
        assert words in out


@pytest.mark.parametrize(("alias", "value"), [("L", "3"), ("Lq", "9/4"), ("Wq", "9"), ("T", "12")])
def test_aliases(run, alias, value):
    _, out, _ = run(f"derive M/M/1 {alias} --set lam=1/4,mu=1/3 --format json")
    data = json.loads(out)
    assert (data["format"], data["result"]["expr"]) == (1, value)


@pytest.mark.parametrize("form", ["latex", "markdown"])
def test_typeset_formats(run, form):
    _, out, _ = run(f"derive M/M/1 L --format {form} --no-steps")
    assert r"\frac{\rho}{1-\rho}" in out.replace(" ", "")


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("M/G/1 wait.mean --service 'Erlang(3, 2)' --arrival 1/3", "1"),
        ("'Erlang(3, 2)' 'moment(2)'", "3"),
        ("M/M/1 T --discipline PS --set lam=1 --set mu=3", "1/2"),
    ],
)
def test_laws_and_disciplines(run, line, value):
    assert json.loads(run(f"derive {line} --format json")[1])["result"]["expr"] == value


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("derive M/M/1 W", "wait.mean (Wq) or sojourn.mean (T)"),
        ("derive MM1 L", "did you mean M/M/1"),
        ("derive M/M/1 wiat.mean", "did you mean wait"),
        ("derive M/M/1 wait", "wait.mean"),
        ("derive M/M/1 __class__", "unknown quantity"),
        ("derive M/M/1 L --set lam=3 --set mu=2", "lam < mu"),
        ("derive M/M/1 L --set lam", "name=value"),
        ("derive M/M/1 L --set lam=1 --set λ=2", "twice"),
        ("derive M/M/1 L --set x=1", "x"),
        ("derive M/M/1 L --set lam=1+", "^"),
        ("derive M/M/1 L --format pdf", "latex"),
        ("derive missing.toml stationary", "missing.toml"),
        ("derive M/G/c wait.mean", "no exact form"),
    ],
)
def test_a_mistake_is_named_with_no_traceback(run, line, words):
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert words in err
    assert "Traceback" not in err


def test_list_help_and_version(run):
    assert "M/M/c/K" in run("list")[1]
    assert "wait.tail" in run("list M/M/1")[1].split()
    assert "symq derive M/M/c wait.mean" in run("--help")[1]
    assert run("--version")[:2] == (0, f"symq {sq.__version__}\n")


def test_a_terminal_that_cannot_show_greek(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = subprocess.run(
        [sys.executable, "-m", "symq", "derive", "M/M/1", "L"], capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")


def test_heavy_libraries_wait_until_they_are_needed():
    job = "import sys, symq; symq.queue('M/M/c').wait.mean().latex(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", job], capture_output=True, text=True, check=True)
    assert not {"scipy", "matplotlib", "networkx", "ciw"} & set(loaded.stdout.split())


def test_each_model_file_of_the_manual_opens(tmp_path):
    page = (Path(__file__).parents[2] / "docs/model-files.md").read_text()
    answers = [
        ("stationary[up]", "beta/(alpha + beta)"),
        ("prob_empty", "1/sum((lam/mu)^i/i!, i=0..5)"),
        ("law(x).mean", "lam*(1 - mu)/(mu - lam)"),
        ("law(x).mean", "3*lam/(mu - 2*lam)"),
        ("node(disk).utilization", "lam*p/(nu*(1 - p))"),
        ("throughput", "30/19"),
    ]
    texts = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    for text, (question, formula) in zip(texts, answers, strict=True):
        (tmp_path / "model.toml").write_text(text)
        model = load_model(str(tmp_path / "model.toml"))
        assert sq.check(formula, sq.ask(model, question)).status == "proved", text
