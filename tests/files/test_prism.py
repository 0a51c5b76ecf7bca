"""The PRISM language, on small models whose chains can be written down from its manual."""

import os
import pickle
import random
import re
import warnings

import pytest
import sympy as sp
from typer.testing import CliRunner

import symq as sq
from symq.cli.app import app

R = sp.Rational
LINE = """
// Two stations in a row; the first is blocked while the second is full.
ctmc
const int c;
const double lambda;
const double mu = 2;
formula jobs = a + b;
module first
  a : [0..c];
  [] a < c -> lambda : (a' = a + 1);
  [pass] a > 0 -> mu : (a' = a - 1);
endmodule
module second
  b : [0..c] init 0;
  [pass] b < c -> 1/2 : (b' = b + 1);
  [] b > 0 -> 3 : (b' = b - 1);
endmodule
label "full" = jobs = 2 * c;
rewards "jobs" true : jobs; endrewards
rewards "passed" [pass] true : 1; endrewards
"""
COINS = """
dtmc
formula same = x = y;
module one
  x : [0..1];
  [] same -> 0.25 : (x' = 1 - x) + 0.75 : true;
endmodule
module two = one [x = y, y = x] endmodule
rewards true : 2; [] x = 0 : 1; endrewards
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "model.prism").write_text(text)
        return str(tmp_path / "model.prism")

    return save


def test_synchronised_rates_multiply(saved):
    model = sq.read_model(saved(LINE), constants={"c": 1, "lambda": 5})
    assert isinstance(model, sq.CTMC)
    assert (model.variables, model.start, model.labels) == (("a", "b"), (0, 0), ("full",))
    assert model.transitions == {
        ((0, 0), (1, 0)): 5,
        ((0, 1), (0, 0)): 3,
        ((0, 1), (1, 1)): 5,
        ((1, 0), (0, 1)): 1,
        ((1, 1), (1, 0)): 3,
    }


def test_a_model_has_a_jump_chain(saved):
    jumps = sq.read_model(saved(LINE), constants={"c": 1, "lambda": 5}).jump_chain()
    assert jumps.transitions[(0, 1), (0, 0)] == R(3, 8)


def test_questions_take_expressions_labels_and_rewards(saved):
    # Balance gives the states 00, 01, 10, 11 the weights 9, 3 lam, 3 lam (lam + 3), lam^2.
    model = sq.read_model(saved(LINE), constants={"c": 1})
    expected = [
        (model.probability("a = 0"), 15),
        (model.probability('"full"'), 4),
        (model.probability('!"full" & !"init"'), 36),
        (model.reward("jobs"), 44),
        (model.reward("passed"), 30),
        (model.reward("2 * b"), 20),
        (model.law("a + b").mean(), 44),
    ]
    for result, weight in expected:
        assert result.subs(lam=2).expr == R(weight, 49)
    assert expected[4][0].verify().status == "proved"
    assert model.hitting_probability("a = 0 & b = 1", '"full"', before="init").subs(
        lam=2
    ).expr == R(2, 5)
    assert model.subs(lam=2).reward("jobs").expr == R(44, 49)
    assert pickle.loads(pickle.dumps(model)).transitions == model.transitions


def test_a_dtmc_chooses_among_commands_evenly_and_stays_in_a_deadlock(saved):
    model = sq.read_model(saved(COINS))
    assert model.transitions == {
        ((0, 0), (0, 0)): R(3, 4),
        ((0, 0), (0, 1)): R(1, 8),
        ((0, 0), (1, 0)): R(1, 8),
        ((0, 1), (0, 1)): 1,
        ((1, 0), (1, 0)): 1,
    }
    assert model.probability("x = 1").expr == R(1, 2)
    # Four steps on average. Each earns 2, and 1 more for its move.
    earned = model.total_reward(model.start, '"deadlock"', 1)
    assert (earned.expr, earned.verify().status) == (12, "proved")
    assert model.total_reward(model.start, "x = 1", 1).expr == sp.oo


def test_a_loop_of_a_ctmc_earns_its_reward(saved):
    text = (
        "ctmc module m x : bool; [a] true -> 7 : true; endmodule rewards [a] true : 2; endrewards"
    )
    assert sq.read_model(saved(text)).reward(1).expr == 14


def test_several_initial_states_and_a_global(saved):
    text = """probabilistic global g : [0..3]; module m [] g > 0 -> (g' = g - 1); endmodule
              init g >= 2 endinit"""
    model = sq.read_model(saved(text))
    assert (model.starts, model.hitting_time(3, "g = 0").mean().expr) == ((2, 3), 3)
    with pytest.raises(sq.ModelError, match="2 initial states"):
        model.start  # noqa: B018


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("22/7", R(22, 7)),
        ("10 - 3 - 2 + 12/3/2", 7),
        ("1.5e1 + .5", R(31, 2)),
        ("round(-1.5) + round(2.5) + floor(-0.5) + ceil(0.1)", 2),
        ("mod(-1, 5) + func(max, 1, 2, 3)", 7),
        ("pow(9.0, 0.5) + pow(2, 3) + log(8, 2) + 2^2", 18),
        ("pow(2, 0.5) < 1.5 ? 1 : 2", 1),
        ("!1 = 2 & true | false ? 3 : false ? 4 : 5", 3),
        ("(false => true <=> false) ? 1 : 2", 1),
        ("x = 0 ? 1 : 1/x", 1),
        ("true ? 1 : 1/0", 1),
    ],
)
def test_expressions(saved, text, value):
    model = sq.read_model(saved("ctmc module m x : [0..0]; endmodule"))
    assert model.reward(text).expr == value


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ctmc", "mdp", "line 3, column 1: the model type is mdp"),
        ("ctmc", "pta", "the model type is pta"),
        ("ctmc", "", "makes it an mdp"),
        ("mu = 2;", "mu = 2", "line 7, column 1: unexpected 'formula'"),
        ("a > 0 -> mu", "a > 0 -> nu", "line 11, column 19: unknown name nu"),
        (
            "a < c ->",
            "a <= c ->",
            r"line 10, .*a would be 2, outside its range 0..1 \(in the state a=1",
        ),
        ("(a' = a - 1)", "(b' = 0)", "cannot change b: it belongs to second"),
        ("(a' = a - 1)", "(a' = a/2)", "must be of type int"),
        ("b > 0 ->", "b ->", "a guard must be of type bool"),
        ("-> 3 :", "-> -3 :", "a rate is negative"),
        ("-> 3 :", "-> 3/a :", "divides by zero"),
        ("a < c ->", "a < lambda ->", "the states depend on lam"),
        ("a + b;", "a + jobs;", "jobs is defined in terms of itself"),
        ("mu = 2;", "mu = a;", "cannot depend on a variable"),
        ("mu = 2;", "mu = pow(10, 1000000000);", "4,000,000 bits"),
        ("const double mu = 2;", "const double lam; const double mu = lam;", "would be one symbol"),
        ("[pass] true", "[pas] true", "no command has the action pas"),
        ("mu = 2;", f"mu = {'-' * 5000}2;", "nested too deeply"),
        ("// Two", "system first || second endsystem //", "system ... endsystem is not read"),
    ],
    ids=lambda each: each[:20],
)
def test_an_error_names_the_place_and_the_cause(saved, old, new, message):
    with pytest.raises(sq.SymqError, match=f"model.prism: .*{message}"):
        sq.read_model(saved(LINE.replace(old, new)), constants={"c": 1})


@pytest.mark.parametrize(
    ("constants", "message"),
    [({}, "depend on c"), ({"c": 1.5}, "must be an integer"), ({"c": 1, "d": 1}, "no constant d")],
)
def test_bad_constants(saved, constants, message):
    with pytest.raises(sq.SymqError, match=message):
        sq.read_model(saved(LINE), constants=constants)


def test_probabilities_must_sum_to_one(saved):
    with pytest.raises(sq.ParseError, match=r"line 6.*sum to 19/20, not 1"):
        sq.read_model(saved(COINS.replace("0.75", "0.7")))
    with pytest.warns(sq.SymqWarning, match="within rounding"):
        sq.read_model(saved(COINS.replace("0.75", "0.749999")))


def test_the_limit_on_states(saved, monkeypatch):
    monkeypatch.setattr(sq.limits, "states", 100)
    assert len(sq.read_model(saved(LINE), constants={"c": 9}).states) == 100
    with pytest.raises(sq.LimitError, match="limit of 100 states"):
        sq.read_model(saved(LINE), constants={"c": 10**30})


def test_the_commands_take_constants(saved):
    path, run = saved(LINE), CliRunner().invoke
    done = run(app, ["derive", path, "reward(jobs)", "--set", "c=1,lam=2", "--no-steps"])
    assert "44/49" in done.output
    assert "15/49" in run(app, ["derive", f"{path}(c=1, lambda=2)", "probability(a=0)"]).output
    asked = ["check", f"{path}(c=1)", 'probability("full")', "lam^2/(4*lam^2 + 12*lam + 9)"]
    assert run(app, asked).exit_code == 0
    model = sq.read_model(path, constants={"c": 1})
    assert all(sq.ask(model, each).steps for each in sq.questions(model))


def test_damaged_files_raise_only_our_errors(saved):
    generator, outcomes = random.Random(0), set()
    token = re.compile(r'"\w+"|//.*|\d\.\d+|\.\.|->|\w+\'?|\S|\n')
    samples = [token.findall(each) for each in (LINE.replace("int c", "int c = 2"), COINS)]
    pool = [*samples[0], *samples[1], "true", "?", "1e9", "min(", "bool", "0", "-"]
    for _ in range(200 * int(os.environ.get("SYMQ_HUNT", "1"))):
        tokens = list(generator.choice(samples))
        at = generator.randrange(len(tokens))
        alike = [each for each in pool if each[0].isalnum() == tokens[at][0].isalnum()]
        tokens[at : at + generator.choice([0, 1, 1, 1])] = [generator.choice(alike)]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sq.SymqWarning)
            try:
                outcomes.add(sq.read_model(saved(" ".join(tokens))).discrete)
            except sq.SymqError:
                outcomes.add(None)
    assert outcomes == {True, False, None}
