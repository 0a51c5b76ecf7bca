"""`symq check`, and the `%%symq` magic."""

import json
import sys

import pytest

import symq as sq
from symq.cli import main

RIGHT = "% symq: M/M/1 wait.mean\n$W_q = \\frac{\\rho}{\\mu-\\lambda}$\n"
WRONG = "% symq: M/M/1 wait.mean\n$W_q = \\frac{1}{\\mu-\\lambda}$\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(*arguments, notes=None):
        if notes is not None:
            (tmp_path / "notes.tex").write_text(notes)
        monkeypatch.setattr(sys, "argv", ["symq", "check", *arguments])
        with pytest.raises(SystemExit) as stopped:
            sys.exit(main())
        printed = capsys.readouterr()
        return stopped.value.code or 0, printed.out + printed.err

    return command


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["M/M/1", "wait.mean", r"\frac{\rho}{\mu-\lambda}"], 0),
        (["M/M/1", "wait.mean", "-rho/(lam - mu)"], 0),
        (["M/M/1", "wait.mean", "r/(mu - lam)", "--where", "r=lam/mu"], 0),
        (["M/M/c", "Wq", "0.853", "--set", "lam=9", "--set", "mu=5", "--set", "c=2"], 0),
        (["M/M/1", "W = 1/(mu - lam)", "--notation", "LW"], 0),
        (["(1-x^2)/(1-x) = 1+x"], 0),
        (["M/M/1", "wait.mean", "1/(mu - lam)"], 1),
        (["M/M/1", "wait.mean", "rho/("], 2),
        (["M/M/1", "wait.mean"], 2),
        (["gone.tex"], 2),
        (["M/M/1", "wait.mean", "r/(mu - lam)"], 3),
    ],
)
def test_exit_codes(run, arguments, code):
    assert run(*arguments)[0] == code


@pytest.mark.parametrize(
    ("notes", "code"),
    [(RIGHT, 0), (RIGHT + WRONG, 1), (RIGHT + "% symq: M/M/1 wiat\n$1$", 2), ("$x = 1$", 3)],
)
def test_exit_codes_of_a_document(run, notes, code):
    assert run("notes.tex", notes=notes)[0] == code


def test_lines_then_counts(run):
    first, second, counts = run("notes.tex", notes=RIGHT + WRONG)[1].splitlines()
    assert first.startswith("notes.tex:2: proved: ")
    assert second.startswith("notes.tex:4: refuted: ")
    assert counts == "1 held, 1 refuted, 0 undecided, 0 not checked"


def test_json(run):
    data = json.loads(run("notes.tex", "--format", "json", notes=WRONG)[1])
    (found,) = data["findings"]
    assert (found["line"], found["verdict"], data["counts"]["refuted"]) == (2, "refuted", 1)
    assert found["counterexample"]["point"].keys() == {"lam", "mu"}


def test_progress_bar_only_on_a_terminal(run, monkeypatch):
    assert "Checking" not in run("notes.tex", notes=RIGHT)[1]
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: True)
    assert "Checking" in run("notes.tex")[1]


def test_cell_magic(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    from IPython.core.interactiveshell import InteractiveShell

    shell = InteractiveShell()
    shell.run_line_magic("load_ext", "symq")
    shell.user_ns["bank"] = sq.queue("M/M/2")
    assert shell.run_cell_magic("symq", "M/M/1 wait.mean", r"\frac{\rho}{\mu-\lambda}")
    assert shell.run_cell_magic("symq", "bank.number.mean", "2 rho/(1 - rho^2)")
    assert shell.run_cell_magic("symq", "", "(x+1)^2\n= x^2 + 1").line == 2
