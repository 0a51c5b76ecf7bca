"""Textbook results on Markov chains, each derived whole through the public interface."""

import math

import mpmath
import pytest
import sympy as sp
from support.chains import assert_proved, at, plain, same
from support.textbook import assert_derives, formula, grid

import symq as sq

R = sp.Rational
GENERAL = [["1-a", "a", 0], [0, "1-b", "b"], ["c", 0, "1-c"]]
BASE = {"u": R(1, 5), "v": R(1, 20), "lam": R(1, 50)}


def dtmc_transient():
    matrix, start = sp.Matrix(GENERAL), sp.Matrix([["v", "1-v", 0]])
    chain, z = sq.DTMC(GENERAL), sp.Symbol("z")
    expected = start * (sp.eye(3) - z * matrix).inv(method="ADJ")
    assert_proved(chain.transient_transform(["v", "1-v", 0]), expected)
    assert_proved(chain.transient(["v", "1-v", 0], 3), start * matrix**3)
    numbers = {"a": R(1, 2), "b": R(1, 3), "c": R(3, 4)}
    law = chain.subs(numbers).transient(["v", "1-v", 0])
    assert law.verify().status == "proved"
    for n in range(6):
        gap = at(law.expr, n=n, v=R(1, 7)) - at(start * matrix**n, v=R(1, 7), **numbers)
        assert gap.evalf(30).norm() < 1e-20


def dtmc_stationary():
    chain = sq.DTMC(GENERAL)
    law = chain.stationary()
    assert_proved(law, ["b*c/D", "a*c/D", "a*b/D"], D="a*b+a*c+b*c")
    assert same(plain(law.expr) * sp.Matrix(GENERAL), law.expr)
    assert all(each.is_positive for each in law.expr)
    assert same(law[0].expr * chain.matrix[0, 1], law[2].expr * chain.matrix[2, 0])
    for state in chain.states:
        assert_proved(chain.return_time(state).mean(), 1 / law[state].expr)
    numeric = chain.subs(a=0.5, b=0.25, c=0.75)
    far = numeric.transition_function(200).expr
    assert (far - sp.ones(3, 1) * numeric.limit().expr).evalf().norm() < 1e-20
    line = sq.DTMC([["1-a", "a", 0], ["b", "1-b-c", "c"], [0, "d", "1-d"]])
    assert line.is_reversible()
    assert_proved(line.stationary(), ["b*d/D", "a*d/D", "a*c/D"], D="b*d+a*d+a*c")
    assert same(line.reversed().matrix, line.matrix)


def dtmc_holding():
    chain = sq.DTMC([["r", "q", "1-r-q"], [1, 0, 0], [1, 0, 0]])
    points = grid(r=["1/3", "3/5"], q="1/4", n=[1, 2, 5])
    assert_derives(chain.holding_time(0).pmf(), formula("r**(n-1)*(1-r)"), points)
    assert_proved(chain.holding_time(0).mean(), "1/(1-r)")
    assert same(chain.jump_chain().matrix[0, 1], "q/(1-r)")


def three_cycle():
    chain = sq.DTMC([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    assert_proved(chain.stationary(), ["1/3", "1/3", "1/3"])
    assert chain.classify().period == 3
    assert "need not converge" in " ".join(chain.stationary().text().split())
    with pytest.raises(sq.ModelError, match=r"no limit.*period 3"):
        chain.limit()
    assert [at(chain.transient(0)[0].expr, n=n) for n in range(6)] == [1, 0, 0, 1, 0, 0]


def three_state():
    chain = sq.DTMC([["1/2", "1/4", "1/4"], [0, "1/2", "1/2"], [1, 0, 0]])
    assert_proved(chain.stationary(), ["1/2", "1/4", "1/4"])
    for state, mean in enumerate(("2", "4", "4")):
        assert_proved(chain.return_time(state).mean(), mean)
    assert not chain.is_reversible()
    assert chain.reversibility().cycle == (0, 1, 2, 0)


def no_limit_law():
    halves = {(i, j): 0.5 for pair in ((2, 3), (4, 5)) for i in pair for j in pair}
    split = sq.DTMC({(1, 2): 0.5, (1, 4): 0.5} | halves)
    assert_proved(split.limit(1), [0, "1/4", "1/4", "1/4", "1/4"])
    assert_proved(split.limit(2), [0, "1/2", "1/2", 0, 0])
    assert_proved(split.limit(5), [0, 0, 0, "1/2", "1/2"])
    ring = sq.DTMC({(k, (k + way) % 4): 0.5 for k in range(4) for way in (1, -1)})
    assert ring.classify().period == 2
    assert_proved(ring.stationary(), ["1/4"] * 4)


def recurrence_test():
    def partial_sum(chance, count):
        return sum(chance(k) for k in range(1, count + 1))

    walk = sq.RandomWalk("p")
    origin = sp.lambdify(sp.symbols("p n"), plain(walk.at_origin().expr), "mpmath")
    assert walk.classify().subs(p=0.7).kind == "transient"
    bound = float(walk.expected_returns().subs(p=0.7))
    assert float(partial_sum(lambda k: origin(0.7, k), 300)) == pytest.approx(bound)
    assert walk.classify().subs(p=0.5).kind == "null recurrent"
    assert walk.expected_returns().subs(p=0.5).expr is sp.oo
    assert partial_sum(lambda k: origin(mpmath.mpf(0.5), k), 2000) / 4000 < 0.013
    chain = sq.DTMC([["1/2", "1/2"], ["3/4", "1/4"]])
    assert chain.classify().periods == {0: 1, 1: 1}
    assert chain.expected_visits(0, [0]).expr is sp.oo
    n, k = sp.symbols("n k", integer=True, positive=True)
    sums = sp.summation(at(chain.transient(0)[0].expr, n=k), (k, 1, n))
    assert float((sums / n).subs(n, 10**4)) == pytest.approx(float(chain.stationary()[0]), 1e-4)


def two_state_dtmc():
    chain = sq.DTMC([["1/2", "1/2"], ["3/4", "1/4"]])
    assert_proved(chain.stationary(), ["3/5", "2/5"])
    bottom = sp.denom(sp.together(plain(chain.transient_transform(0)[0].expr)))
    assert same(bottom / bottom.subs("z", 0), "(1-z)*(1+z/4)")
    points = grid(v=[0, "1/3", 1], n=range(4))
    assert_derives(chain.transient(["v", "1-v"])[0], formula("3/5+(v-3/5)*(-1/4)**n"), points)


def gilbert_elliott():
    chain = sq.DTMC([["1-a", "a"], ["b", "1-b"]], states=["good", "bad"])
    assert_proved(chain.stationary(), ["b/(a+b)", "a/(a+b)"])
    assert_proved(chain.return_time("good").mean(), "(a+b)/b")
    assert_proved(chain.return_time("bad").mean(), "(a+b)/a")
    points = grid(a="1/5", b=["1/3", "6/7"], n=[2, 3, 7])
    assert_derives(chain.return_time("good").pmf(), formula("a*b*(1-b)**(n-2)"), points)


def walk_on_integers():
    walk, points = sq.RandomWalk("p"), grid(p=["1/5", "2/3"], n=[0, 1, 6])
    assert_derives(walk.at_origin(), formula("binomial(2*n,n)*(p*(1-p))**n"), points)
    assert_derives(walk.return_probability(), formula("1-Abs(2*p-1)"), points)
    assert_derives(walk.expected_returns(), formula("1/Abs(2*p-1)-1"), points)
    fair = sq.RandomWalk("1/2")
    assert fair.classify().kind == "null recurrent"
    assert float(fair.at_origin_asymptotic().subs(n=9)) == pytest.approx(1 / math.sqrt(9 * math.pi))


def transient_visits():
    moves = {("s", "j"): "g", ("s", "end"): "1-g", ("j", "j"): "f", ("j", "end"): "1-f"}
    visits = sq.DTMC(moves | {("end", "end"): 1}).visits("s", "j")
    points = grid(g="2/7", f=["1/3", "4/5"], n=[1, 2, 6])
    assert_derives(visits.pmf(), formula("g*f**(n-1)*(1-f)"), points)
    assert_proved(visits.mean(), "g/(1-f)")


def ctmc_transient():
    rows = [["-a", "a", 0], [0, "-b", "b"], ["c", 0, "-c"]]
    generator, start, chain = sp.Matrix(rows), sp.Matrix([["v", "1-v", 0]]), sq.CTMC(rows)
    expected = start * (sp.Symbol("s") * sp.eye(3) - generator).inv(method="ADJ")
    assert_proved(chain.transient_transform(["v", "1-v", 0]), expected)
    matrix = chain.subs(a=1, b=2, c=3).transition_function()
    assert matrix.verify().status == "proved"
    numbers, moving, t = at(generator, a=1, b=2, c=3), plain(matrix.expr), sp.Symbol("t")
    exact = sp.Matrix(mpmath.expm(mpmath.matrix(numbers.tolist()) * 0.5).tolist())
    assert (moving.subs(t, 0.5) - exact).evalf().norm() < 1e-13
    assert same(moving.diff(t), moving * numbers)
    assert same(moving.diff(t), numbers * moving)


def two_state_ctmc():
    chain = sq.CTMC([["-1/2", "1/2"], ["3/4", "-3/4"]])
    assert_proved(chain.stationary(), ["3/5", "2/5"])
    assert_proved(chain.transient(["v", "1-v"])[0], "3/5+(v-3/5)*exp(-5*t/4)")
    assert_proved(chain.transient_transform(["v", "1-v"])[0], "(v*s+3/4)/(s*(s+5/4))")


def ctmc_structure():
    chain = sq.CTMC({(0, 1): "a", (0, 2): "b", (1, 2): "c", (2, 0): "d"})
    law, generator = plain(chain.limit().expr), plain(chain.matrix)
    assert same(law * generator, [0, 0, 0])
    assert same(sum(law), "1")
    late = chain.subs(a=1, b=2, c=3, d=4).transient(1, t=30).expr
    assert (late - at(law, a=1, b=2, c=3, d=4)).evalf(30).norm() < 1e-20
    assert_proved(chain.holding_time(0).pdf(), "(a+b)*exp(-(a+b)*t)")
    jumps = chain.jump_chain()
    assert_proved(jumps.derivation(), [[0, "a/(a+b)", "b/(a+b)"], [0, 0, 1], [1, 0, 0]])
    weights = [plain(jumps.stationary()[k].expr) / -generator[k, k] for k in range(3)]
    assert same(law, sp.Matrix([weights]) / sum(weights))
    backwards = chain.reversed()
    expected = sp.Matrix(3, 3, lambda i, j: law[j] * generator[j, i] / law[i])
    assert_proved(backwards.derivation(), expected)
    assert_proved(backwards.stationary(), law)
    balanced = sq.CTMC({(0, 1): "a", (1, 0): "b", (1, 2): "c", (2, 1): "d"})
    assert same(balanced.reversed().matrix, balanced.matrix)


def semi_markov():
    chain = sq.DTMC([[0, "q", "1-q"], [0, 0, 1], [1, 0, 0]])
    shares = chain.time_shares(["d0", sq.Deterministic("d1"), sq.Uniform(0, "2*d2")])
    assert_proved(shares, ["d0/D", "q*d1/D", "d2/D"], D="d0+q*d1+d2")
    assert_proved(shares[1], "q*d1/(d0+q*d1+d2)")


def explosive_chain():
    chain = sq.BirthDeath("6*2^n", "4*2^n")
    assert chain.classify().kind == "transient and explosive"
    assert_derives(chain.balance_solution(), formula("(3/4)**n/4"), grid(n=range(5)))
    assert at(chain.jump_chain().birth, n=3) == R(3, 5)
    assert_proved(chain.return_probability(), "2/3")
    assert_proved(chain.explosion_time(), "1")
    with pytest.raises(sq.UnstableError):
        chain.stationary()


def pasta():
    chain = sq.CTMC({(0, 1): "lam", (1, 2): "lam", (1, 0): "mu", (2, 1): "mu"})
    law, rates = plain(chain.stationary().expr), sp.symbols("g0:3")
    seen, poisson = chain.law(weight=["g0", "g1", "g2"]), chain.law(weight=["lam"] * 3)
    slotted = sq.DTMC([["1-p", "p"], ["(1-p)*q", "1-(1-p)*q"]])
    for state in range(3):
        assert_proved(seen.pmf().subs(n=state), rates[state] * law[state] / law.dot(rates))
        assert_proved(poisson.pmf().subs(n=state), law[state])
    assert_proved(slotted.law(weight=["p", "p"]).pmf().subs(n=1), "p/(p+(1-p)*q)")


def first_loss(moves, full):
    """The mean time from the first state until a job is lost; `full` has the rates of loss."""
    losing = sq.CTMC(moves | {(state, "lost"): rate for state, rate in full.items()})
    return losing.hitting_time(losing.states[0], "lost").mean()


def rate_that_loses_a_third(loss):
    return loss.solve("lam", equals="1/3", u=BASE["u"], v=BASE["v"])


def one_cpu_no_buffer():
    moves, short = {("idle", 1): "lam", (1, 2): "u", (2, "idle"): "v"}, {"m1": "1/u+1/v"}
    chain = sq.CTMC(moves)
    assert_proved(chain.stationary()["idle"], "1/(1+lam*m1)", **short)
    assert_proved(chain.probability([1, 2]), "lam*m1/(1+lam*m1)", **short)
    assert_proved(chain.hitting_time(1, "idle").mean(), "m1", **short)
    until = first_loss(moves, {1: "lam", 2: "lam"})
    assert_proved(until, "(1+1/(1-u*v/((lam+u)*(lam+v))))/lam")
    assert_proved(until.subs(BASE), "5200/27")
    assert_proved(rate_that_loses_a_third(chain.probability([1, 2])), "1/50")


TWO_CPUS = {
    ("00", "10"): "lam",
    ("01", "11"): "lam",
    ("10", "01"): "u",
    ("01", "00"): "v",
    ("11", "10"): "v",
}


def two_cpu_loss():
    chain, short = sq.CTMC(TWO_CPUS | {("11", "01"): "u"}), {"D": "(u+v)*(lam+u)*(lam+v)"}
    assert_proved(chain.stationary()["00"], "u*v*(u+v)/D", **short)
    assert_proved(chain.stationary()["11"], "lam**2*u/D", **short)
    assert_proved(chain.probability(["10", "11"]), "lam/(lam+u)")
    assert_proved(chain.probability(["01", "11"]), "lam*u*(lam+u+v)/D", **short)
    loss = chain.reward({"10": 1, "11": "(lam+u)/lam"})
    assert_proved(loss, "1-u*v*(lam+u+v)/D", **short)
    assert_proved(chain.stationary()["11"].subs(BASE), "8/385")
    assert_proved(first_loss(TWO_CPUS, {"10": "lam", "11": "lam+u"}).subs(BASE), "137400/629")
    assert_proved(rate_that_loses_a_third(loss), "(sqrt(561)-19)/200")


def two_cpu_blocking():
    moves = TWO_CPUS | {("11", "b1"): "u", ("b1", "01"): "v"}
    chain, occupied = sq.CTMC(moves), ["10", "11", "b1"]
    short = {"D": "v*(u+v)*(u*v+lam*u+lam*v)+lam**2*(u**2+u*v+v**2)"}
    short["L"] = "1-u*v*(u+v)*(lam+v)/D"
    law, loss = chain.stationary(), chain.probability(occupied)
    assert_proved(law["00"], "u*v**2*(u+v)/D", **short)
    assert_proved(law["11"], "lam**2*u*v/D", **short)
    assert_proved(law["b1"], "lam**2*u**2/D", **short)
    assert_proved(loss, "L", **short)
    assert_proved(chain.probability(lambda state: state[1] == "1"), "lam*(1-L)/v", **short)
    assert_proved(law["11"].subs(BASE), "8/417")
    assert_proved(first_loss(moves, dict.fromkeys(occupied, "lam")).subs(BASE), "881800/2203")
    assert_proved(rate_that_loses_a_third(loss), "(5+sqrt(865))/840")
    jobs = chain.reward(lambda state: 2 - state.count("0")).subs(BASE).expr
    assert jobs / chain.reward({"00": "lam", "01": "lam"}).subs(BASE).expr == R(207, 7)


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(dtmc_transient, id="dtmc-transient"),
        pytest.param(dtmc_stationary, id="dtmc-stationary"),
        pytest.param(dtmc_holding, id="dtmc-holding"),
        pytest.param(three_cycle, id="three-cycle"),
        pytest.param(three_state, id="three-state"),
        pytest.param(no_limit_law, id="no-limit-law"),
        pytest.param(recurrence_test, id="recurrence-test"),
        pytest.param(two_state_dtmc, id="two-state-dtmc"),
        pytest.param(gilbert_elliott, id="gilbert-elliott"),
        pytest.param(walk_on_integers, id="walk-on-integers"),
        pytest.param(transient_visits, id="transient-visits"),
        pytest.param(ctmc_transient, id="ctmc-transient"),
        pytest.param(two_state_ctmc, id="two-state-ctmc"),
        pytest.param(ctmc_structure, id="ctmc-structure"),
        pytest.param(semi_markov, id="semi-markov"),
        pytest.param(explosive_chain, id="explosive-chain"),
        pytest.param(pasta, id="pasta"),
        pytest.param(one_cpu_no_buffer, id="two-phase-one-cpu-no-buffer"),
        pytest.param(two_cpu_loss, id="two-phase-two-cpu-loss"),
        pytest.param(two_cpu_blocking, id="two-phase-two-cpu-blocking"),
    ],
)
def test_catalogue(row):
    row()
