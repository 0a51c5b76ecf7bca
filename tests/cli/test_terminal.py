"""The command line on pipes, full disks, narrow and old terminals, and in a shell."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import symq as sq
from symq.cli import main

WAIT = ["derive", "M/M/1", "wait.mean"]


def run(arguments, stdout=subprocess.PIPE, **settings):
    command = [sys.executable, "-m", "symq", *arguments]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | settings)


def test_a_closed_pipe_is_silent_and_is_no_refutation():
    reader, writer = os.pipe()
    os.close(reader)
    done = run(WAIT, writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_disk_is_named():
    with Path("/dev/full").open("wb") as full:
        done = run(["list"], full)
    assert (done.returncode, done.stderr) == (2, b"error: cannot write: No space left on device\n")


def test_on_windows_1252_text_is_ascii_and_json_is_utf8():
    text = run([*WAIT, "--no-steps"], PYTHONIOENCODING="cp1252").stdout.decode("ascii")
    assert text.startswith("E[W] = rho/(mu(1 - rho))")
    data = run([*WAIT, "--format", "json"], PYTHONIOENCODING="cp1252").stdout.decode("utf-8")
    assert json.loads(data)["result"]["text"] == "E[W] = ρ/(μ(1 − ρ))"


@pytest.mark.parametrize(
    "arguments", [["list"], ["derive", "M/M/c", "wait.mean", "--verify"], ["sheet", "M/M/1", "L"]]
)
def test_output_fits_the_terminal(arguments, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    assert main(arguments) == 0
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 50


@pytest.mark.parametrize("place", [0, 3])
def test_the_time_limit_goes_before_or_after_the_command_and_is_named_as_a_flag(place, capsys):
    arguments = ["derive", "M/M/c/K/N", "wait.moment(3)"]
    arguments[place:place] = ["--seconds", "0.001"]
    assert main(arguments) == 2
    message = capsys.readouterr().err
    assert "--seconds" in message
    assert "limits" not in message
    assert sq.limits.seconds == 30


def test_an_option_of_a_queue_is_a_flag(capsys):
    values = ["--set", "lam=1/4,mu=1/2", "--no-steps"]
    for order in ("arrival-first", "service-first"):
        assert main(["derive", "Geo/Geo/1", "prob_empty", "--order", order, *values]) == 0
    first, second = capsys.readouterr().out.splitlines()
    assert sorted(["2/3" in first + second, "1/2" in first + second]) == [True, True]


def test_a_state_whose_name_holds_a_comma_can_be_named(tmp_path, capsys):
    path = tmp_path / "chain.csv"
    path.write_text(',"a,b",c\n"a,b",0.5,0.5\nc,0.25,0.75\n')
    assert main(["derive", str(path), 'stationary["a,b"]', "--no-steps"]) == 0
    assert "1/3" in capsys.readouterr().out


def test_the_shell_completes_commands_and_quantities():
    def offered(line):
        words = {"COMP_WORDS": line, "COMP_CWORD": str(len(line.split()) - 1)}
        return run([], _SYMQ_COMPLETE="complete_bash", **words).stdout.decode().split()

    assert offered("symq der") == ["derive"]
    assert "wait.mean" in offered("symq derive M/M/1 wait.m")
