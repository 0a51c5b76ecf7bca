"""The ways to write a chain down, and the errors for what is not one."""

import enum
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from scipy import sparse
from support.chains import same

import symq as sq

ROWS = [[0.9, 0.1], [0.4, 0.6]]
PAIRS = {(i, j): ROWS[i][j] for i in range(2) for j in range(2)}


@pytest.mark.parametrize(
    "given",
    [
        ROWS,
        tuple(map(tuple, ROWS)),
        [["9/10", Fraction(1, 10)], [sp.Rational(2, 5), "1 - 0.4"]],
        np.array(ROWS),
        np.array(ROWS, dtype=np.float32),
        sparse.csr_array(ROWS),
        sp.Matrix(ROWS),
        PAIRS,
        {i: dict(enumerate(row)) for i, row in enumerate(ROWS)},
        nx.DiGraph([(i, j, {"weight": each}) for (i, j), each in PAIRS.items()]),
    ],
    ids=lambda given: type(given).__name__,
)
def test_every_form_is_read_exactly(given):
    assert sq.DTMC(given).stationary().expr == sp.Matrix([[4, 1]]) / 5


Light = enum.Enum("Light", "ON OFF")


@pytest.mark.parametrize(
    "names",
    [("up", "down"), ((0, 1), (1, 0)), (None, frozenset([1])), (Light.ON, Light.OFF), (7, "7")],
    ids=str,
)
def test_any_hashable_name(names):
    one, other = names
    law = sq.CTMC({(one, other): "a", (other, one): "b"}).stationary()
    assert same(law[other].expr, "a/(a+b)")
    assert law.states == names


def test_a_name_stays_text_in_latex():
    law = sq.CTMC({(r"\input{x}", "50%_#"): 1, ("50%_#", r"\input{x}"): 2}).stationary()
    assert r"\input" not in law.latex()
    assert "50%" not in law.latex()


def test_parallel_edges_add_up():
    edges = [(0, 1, {"rate": "a"}), (0, 1, {"rate": "b"}), (1, 0, {"rate": 2})]
    assert same(sq.CTMC(nx.MultiDiGraph(edges)).stationary()[0].expr, "2/(a+b+2)")


def test_a_walk_on_a_graph_follows_the_degrees():
    law = sq.DTMC(nx.star_graph(3), normalize=True).stationary()
    assert same(law.expr, ["1/2", "1/6", "1/6", "1/6"])


def test_the_users_symbols_come_back():
    a = sp.Symbol("a")
    assert sq.DTMC([[1 - a, a], [1, 0]]).stationary()[0].expr == 1 / (1 + a)


def test_parameters_may_be_named_like_the_variables():
    law = sq.CTMC({(0, 1): "s", (1, 0): "t"}).transient(0)[0]
    assert same(law.expr, "t/(s+t) + s*exp(-(s+t)*x)/(s+t)")


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        (sq.DTMC, [[0.5, 0.5], [0.3, 0.6]], "row 1 sums to 0.9, not 1"),
        (sq.DTMC, [[0.333] * 3] * 3, "row 0 sums to 0.999.*normalize=True"),
        (sq.DTMC, [[0.5, 0.2], [0.5, 0.8]], "row 0 sums to 0.7.*transpose"),
        (sq.DTMC, [["a", "b"], [1, 0]], r"row 0 sums to a \+ b"),
        (sq.DTMC, {("up", "down"): 1}, "state 'down' sums to 0.*absorbing"),
        (sq.DTMC, [[1.2, -0.2], [0, 1]], r"row 0, column 1 is negative \(-0.2\)"),
        (sq.DTMC, [[-1, 1], [1, -1]], "use CTMC"),
        (sq.DTMC, [[1, 0], [1]], "row 1 has 1 entry"),
        (sq.DTMC, np.ones((2, 3)), "square, not 2 by 3"),
        (sq.DTMC, [[float("nan"), 1], [1, 0]], "row 0, column 0 is not a number"),
        (sq.DTMC, [[None, 1], [1, 0]], "row 0, column 0 must be a number"),
        (sq.DTMC, [], "at least one state"),
        (sq.DTMC, "P", "a square matrix, a dict"),
        (sq.CTMC, [[-1, 2], [1, -1]], "row 0 sums to 1, not 0"),
        (sq.CTMC, [[-1, 2], [1, -2]], "transpose"),
        (sq.CTMC, [[0.5, 0.5], [0.1, 0.9]], "may be a DTMC"),
        (sq.CTMC, {(0, 1): "-a"}, "from 0 to 1 is negative"),
        (sq.CTMC, {(0, 1): float("inf")}, "finite"),
        (sq.CTMC, {(0, 1): "a-b", (1, 0): "b-a"}, "can only be 0"),
        (sq.CTMC, {0: 1}, "a transition is a pair"),
        (sq.CTMC, [(0, 1, "a"), (1, 0, "b")], "as a dict"),
    ],
)
def test_what_is_no_chain_is_refused(kind, given, message):
    with pytest.raises(sq.ModelError, match=message) as caught:
        kind(given)
    assert "\n" not in str(caught.value)


def test_text_is_never_run(tmp_path):
    with pytest.raises(sq.ParseError, match="the rate from 0 to 1"):
        sq.CTMC({(0, 1): f"open({str(tmp_path / 'made')!r}, 'w')"})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda chain: chain.stationary()["dwn"], "did you mean 'down'"),
        (lambda chain: chain.hitting_time("up", ["gone"]), "unknown state 'gone'"),
        (lambda chain: chain.hitting_time("up", []), "holds no state"),
        (lambda chain: chain.transient([0.5, 0.6]), "sums to 1.1"),
        (lambda chain: chain.transient([1, 0, 0]), "3 entries, for 2 states"),
        (lambda chain: chain.transient("up", -1), "zero or positive"),
        (lambda chain: chain.law(), "not numbers"),
        (lambda chain: chain.subs(c=1), "unknown parameter 'c'"),
        (lambda chain: chain.stationary().subs(a=0), "taken as possible"),
        (lambda chain: chain.subs(a=1, b=2).uniformized(1), "below 2"),
    ],
)
def test_bad_questions_are_refused(ask, message):
    with pytest.raises(sq.ModelError, match=message):
        ask(sq.CTMC({("up", "down"): "a", ("down", "up"): "b"}))


def test_a_state_outside_the_list_is_refused():
    with pytest.raises(sq.ModelError, match="unknown state 'c'"):
        sq.CTMC({("a", "c"): 1}, states=["a", "b"])


def test_rounding_is_mended_with_a_warning():
    with pytest.warns(UserWarning, match="row 0 .* rescaled"):
        chain = sq.DTMC([[0.3333333333, 0.6666666666], [1, 0]])
    assert chain.matrix[0, :] == sp.Matrix([[1, 2]]) / 3


def test_normalize():
    assert sq.DTMC([[0.333] * 3] * 3, normalize=True).matrix == sp.ones(3, 3) / 3
    assert sq.CTMC([[0, 1], [2, 0]], normalize=True).matrix == sp.Matrix([[-1, 1], [2, -2]])


def test_a_tiny_rate_is_a_rate():
    chain = sq.CTMC({(0, 1): 1e-300, (1, 0): 1})
    assert chain.classify().irreducible
    assert float(chain.hitting_time(0, 1).mean()) == pytest.approx(1e300)


def test_a_zero_put_into_the_chain_removes_the_move():
    chain = sq.CTMC({(0, 1): "a", (1, 0): "b"}).subs(b=0)
    assert chain.classify().absorbing_states == (1,)


def test_a_chain_can_be_pickled_after_use():
    chain = sq.CTMC({(0, 1): "a", (1, 0): "b"})
    chain.transient(0, t=1)
    assert same(pickle.loads(pickle.dumps(chain)).stationary()[0].expr, "b/(a+b)")
