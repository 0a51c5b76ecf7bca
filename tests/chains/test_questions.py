"""Structure, the law over time, and passage, on chains whose answers are known by hand."""

from dataclasses import replace

import mpmath
import pytest
import sympy as sp
from support.chains import assert_proved, at, gambler, same, tandem
from support.corruption import missed
from support.textbook import assert_derives, formula, grid

import symq as sq
from symq.kernel import replay

SWITCH = [["1-a", "a"], ["b", "1-b"]]
RING = {(0, 1): "a", (1, 2): "b", (2, 0): "c"}


def test_classes():
    moves = {("s", "x"): 0.5, ("s", "end"): 0.5, ("x", "y"): 1, ("y", "x"): 1, ("end", "end"): 1}
    found = sq.DTMC(moves).classify()
    assert found.classes == (("s",), ("x", "y"), ("end",))
    assert found.closed_classes == (("x", "y"), ("end",))
    assert (found.transient_states, found.absorbing_states) == (("s",), ("end",))
    assert found.periods == {"s": None, "x": 2, "y": 2, "end": 1}
    assert not found.irreducible


def test_a_reducible_chain_has_a_law_for_each_class():
    chain = sq.CTMC({(0, 1): "a", (0, 3): "b", (1, 2): "c", (2, 1): "d"})
    assert_proved(chain.stationary(), [[0, "d/(c+d)", "c/(c+d)", 0], [0, 0, 0, 1]])
    assert same(chain.stationary().laws[0][2].expr, "c/(c+d)")
    assert_proved(chain.limit(0)[2], "a*c/((a+b)*(c+d))")
    assert_proved(chain.probability([1, 2], start={0: "v", 3: "1-v"}), "v*a/(a+b)")
    with pytest.raises(sq.ModelError, match="depends on the start"):
        chain.probability([1])


def test_the_conditions_say_that_symbolic_moves_can_happen():
    holds = sq.DTMC(gambler(3)).hitting_probability(1, 3).conditions
    assert [bool(at(holds, p=p)) for p in (0, 0.5, 1)] == [False, True, False]


def test_conditions_are_put_plainly():
    chain = sq.DTMC([["1-(1-p)^4", "(1-p)^4"], ["p*(1-p)^2", "1-p*(1-p)^2"]])
    assert not chain.stationary().conditions.has(sp.Pow)


def test_a_limit_needs_a_loop_where_the_moves_are_periodic():
    limit = sq.DTMC(SWITCH).limit()
    assert limit[0].subs(a=1, b="1/2").expr == sp.Rational(1, 3)
    for result in (limit, limit[0]):
        with pytest.raises(sq.ModelError, match="aperiodic"):
            result.subs(a=1, b=1)


def test_a_periodic_chain_settles_from_a_balanced_start():
    chain = sq.DTMC([[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]])
    assert_proved(chain.limit([0.5, 0.5, 0]), ["1/4", "1/2", "1/4"])
    with pytest.raises(sq.ModelError, match="period 2"):
        chain.limit([0.5, 0, 0.5])


def test_reversibility_as_a_condition():
    found = sq.CTMC(RING | {(1, 0): 1, (2, 1): 2, (0, 2): 3}).reversibility()
    assert found.subs(a=1, b=2, c=3)
    assert not found.subs(a=1, b=2, c=4)
    assert found.cycle == (0, 1, 2, 0)


def test_uniformisation_keeps_the_law():
    ticks = sq.CTMC(RING).uniformized("q")
    assert_proved(ticks.derivation(), sp.eye(3) + sq.CTMC(RING).matrix / sp.Symbol("q"))
    assert same(ticks.stationary().expr, sq.CTMC(RING).stationary().expr)


def test_rates_that_are_not_polynomial():
    chain = sq.DTMC([["exp(-a)", "1-exp(-a)"], ["sqrt(x)", "1-sqrt(x)"]])
    expected = formula("sqrt(x)/(1-exp(-a)+sqrt(x))")
    assert_derives(chain.stationary()[0], expected, grid(a=[1, 3], x="1/3"))


def test_repeated_eigenvalues():
    law = sq.CTMC({(k, k + 1): "a" for k in range(3)}).transient(0)
    assert_proved(law[2], "(a*t)**2*exp(-a*t)/2")
    steps = sq.DTMC([["1-p", "p", 0], [0, "1-p", "p"], [0, 0, 1]]).transient(0)[1]
    assert_derives(steps, formula("n*p*(1-p)**(n-1)"), grid(p="1/3", n=range(4)))


def test_complex_eigenvalues_come_in_real_form():
    law = sq.CTMC(RING).subs(a=1, b=1, c=1).transient(0)[0]
    assert_proved(law, "1/3 + 2*exp(-3*t/2)*cos(sqrt(3)*t/2)/3")


@pytest.mark.parametrize("rates", [(1, 1, 1), (1, 1, 4), (1, 2, 9)], ids=str)
def test_one_formula_covers_complex_double_and_real_roots(rates):
    a, b, c = rates
    expected = mpmath.expm(mpmath.matrix([[-a, a, 0], [0, -b, b], [c, 0, -c]]))[0, 0]
    found = sq.CTMC(RING).transient(0)[0].subs(a=a, b=b, c=c, t=1)
    assert float(found) == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize("time", ["1e-12", "1", "1e9"])
def test_stiff_rates_stay_accurate(time):
    moves = {(0, 1): 1e-9, (1, 2): 1e9, (2, 3): 1, (3, 0): 1e-3, (2, 0): 1e6, (1, 0): 3}
    chain = sq.CTMC(moves)
    with mpmath.workdps(120):
        generator = mpmath.matrix(chain.matrix.evalf(120).tolist())
        expected = [float(each) for each in mpmath.expm(generator * mpmath.mpf(time))[0, :]]
    assert chain.transient(0).lambdify()(t=float(time)) == pytest.approx(expected, 1e-9, 0)


def test_many_steps_go_by_the_closed_form():
    law = sq.DTMC([[0.5, 0.5], [0.25, 0.75]]).transient(0, n=5000)
    assert law[0].expr == (1 + 2 * sp.Rational(1, 4) ** 5000) / 3


def test_gamblers_ruin():
    chain = sq.DTMC(gambler(4))
    assert_proved(chain.hitting_probability(1, 4), "(1-r)/(1-r**4)", r="(1-p)/p")
    duration = formula("(p**2+(1-p)**2)*(2*p*(1-p))**(n/2-1)*(1+(-1)**n)/2")
    assert_derives(chain.absorption_time(2).pmf(), duration, grid(p="1/3", n=range(1, 7)))
    assert_proved(chain.hitting_time(2, 4).mean(), sp.oo)


def test_a_target_that_may_be_missed():
    time = sq.CTMC({(0, 1): "a", (0, 2): "b"}).hitting_time(0, 1)
    assert_proved(time.pdf(), "a*exp(-(a+b)*t)")
    assert_proved(time.tail(), "(b+a*exp(-(a+b)*t))/(a+b)")
    assert_proved(time.lst(), "a/(s+a+b)")
    assert time.mean().expr is sp.oo


def test_times_in_continuous_time():
    chain = sq.CTMC(RING)
    assert_proved(chain.return_time(0).variance(), "1/a**2+1/b**2+1/c**2")
    assert_proved(chain.hitting_time(0, 2).lst(), "a*b/((s+a)*(s+b))")
    assert_proved(chain.hitting_time(2, [1, 2]).mean(), "0")
    assert_proved(chain.hitting_time([0, "v", "1-v"], 2).mean(), "v/b")


def test_the_law_of_a_function_of_the_state():
    jobs = sq.CTMC(tandem(1, (1, 1, 1))).law(sum)
    assert [at(jobs.pmf().expr, n=n) * 5 for n in range(4)] == [1, 3, 1, 0]
    assert_proved(jobs.variance(), "2/5")


@pytest.mark.parametrize(
    "derive",
    [
        lambda: sq.CTMC(RING).stationary()[1],
        lambda: sq.CTMC(RING).reward([1, 2, "a"]),
        lambda: sq.CTMC(tandem(3, ("a", 1, 2))).stationary()[0, 0],
        lambda: sq.DTMC(SWITCH).transient(0)[1],
        lambda: sq.DTMC(SWITCH).return_time(0).moment(2),
        lambda: sq.DTMC(gambler(3, "a")).limit(1)[3],
    ],
    ids=["stationary", "reward", "large", "transient", "return", "limit"],
)
def test_a_slip_in_any_step_is_caught(derive):
    slipped, tried = missed(derive(), {"a": 0.3, "b": 0.45, "c": 0.8}, each_step=2)
    assert tried >= 2
    assert slipped == []


def test_a_function_with_negative_values_has_its_whole_distribution_function():
    chain = sq.CTMC({(0, 1): 1, (1, 2): 1, (2, 0): 1})
    cdf = chain.distribution([-1, 0, 2]).cdf()
    assert [3 * cdf.subs(n=n).expr for n in range(-2, 3)] == [0, 1, 2, 2, 3]
    assert cdf.verify().status == "proved"
    *earlier, last = cdf.steps
    (n,) = cdf.variables
    from_zero = last.statement.func(cdf.quantity, sp.Piecewise((sp.S(2) / 3, n < 2), (1, True)))
    assert replay([*earlier, replace(last, statement=from_zero)]).status != "proved"


def test_the_tail_of_a_walk_counts_its_negative_values():
    # After four fair steps the walk is at -4, -2, 0, 2 or 4, in the ratios 1 : 4 : 6 : 4 : 1.
    position = sq.RandomWalk("1/2").number_at(4)
    assert [16 * position.tail(n).expr for n in (-5, -3, 0, 3, 4)] == [16, 15, 5, 1, 0]
