"""A routine finds a value or checks it, never both. So a fault on either side loses the proof."""

from dataclasses import replace

import pytest
import sympy as sp

import symq as sq
from symq.algebra import gruntz
from symq.algebra.matrix_values import Evaluator
from symq.algebra.sums import closed_forms, closing
from symq.chains import eigenvalues
from symq.derivation import calculus, expansions
from symq.kernel import replay
from symq.kernel.analysis import integrals
from symq.kernel.analysis.scale import Scale
from symq.kernel.cases import intervals
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.matrix_meaning import Meaning
from symq.kernel.rational import matrices
from symq.kernel.rational.extension import Number
from symq.kernel.rules import recursion, transform_derivatives
from symq.kernel.sums import certificates, convergence
from symq.queues.networks import convolution as constants
from symq.stability import linear_bound, proofs


def doubled(routine):
    return lambda *arguments, **options: routine(*arguments, **options) * 2


def first_coefficient_doubled(series):
    return lambda self, at, small: series(self, lambda k: at(k) * (1 + (k == 1)), small)


def matrix_doubled(times):
    def slipped(*arguments):
        found = times(*arguments)
        return found if isinstance(found, Number) else matrices.scaled(found, 2)

    return slipped


def total_doubled(routine):
    return lambda *arguments: (*(found := routine(*arguments))[:2], 2 * found[2])


def limit_doubled(routine):
    return lambda *arguments: replace(found := routine(*arguments), limit=2 * found.limit)


def rounded():
    return sq.formula("floor(x)*(exp(a*(x - 1)) - 1)/(x - 1)").limit("x", to=1, side="+")


def matrix_geometric():
    return sq.queue("MAP/M/1", arrival=sq.MMPP([[-1, 1], [1, -1]], [1, 2]), service=4).number.mean()


def closed_network():
    return sq.ClosedNetwork(3, service=[1, 2, 3], visits=[1, 1, 2]).node(0).number.mean()


def poisson():
    return sq.BirthDeath("lam", "n*mu").prob_empty()


def geometric():
    return sq.BirthDeath("lam", "mu", capacity="K").prob_empty()


def in_time():
    return sq.CTMC({(0, 1): 1, (1, 2): 2, (2, 0): 6}).transient(0)[0]


def saturating():
    queue = sq.JumpProcess(["x"], [(1, (1,)), ("3*x/(x + 1)", (-1,), "x > 0")])
    return queue.foster("x").certificate.proof


def bounded_mean():
    return sq.JumpProcess(["x"], [("lam", (1,)), ("mu", (-1,), "x > 0")]).mean_bound("x**2")


FAULTS = {
    "a characteristic polynomial": (eigenvalues, "_product", doubled, in_time),
    "the limit of a drift": (proofs, "limit_in_each_case", doubled, saturating),
    "the excess of a bound over the drift": (linear_bound, "by_powers", doubled, bounded_mean),
    "the kernel's power series": (Scale, "series", first_coefficient_doubled, rounded),
    "Gruntz's algorithm": (gruntz, "_limit", doubled, rounded),
    "the search's matrix product": (Evaluator, "_resolved", matrix_doubled, matrix_geometric),
    "the kernel's matrix product": (Meaning, "_solved", matrix_doubled, matrix_geometric),
    "the search's walker": (constants, "worked_out", doubled, closed_network),
    "the kernel's walker": (recursion, "total", doubled, closed_network),
    "the search's named series": (closed_forms, "_textbook_form", total_doubled, poisson),
    "the kernel's named series": (
        certificates.Series,
        "total",
        lambda total: property(doubled(total.fget)),
        poisson,
    ),
    "the boundary terms": (closing, "boundary_terms", doubled, geometric),
    "the chain rule": (
        expansions,
        "by_chain_rule",
        doubled,
        lambda: sq.Law(lst="a/(a + s)").mean(),
    ),
    "the cutting of an integral": (
        calculus,
        "over_pieces",
        doubled,
        lambda: sq.Uniform("a", "2*a").lst(),
    ),
    "the total of a sum's parts": (
        certificates.Parts,
        "value",
        lambda value: property(doubled(value.fget)),
        poisson,
    ),
    "the choice of a case on an interval": (
        intervals,
        "_as_thresholds",
        lambda routine: lambda test, *rest: routine(test.xreplace({7: 8}), *rest),
        lambda: sq.formula("min(x, 7)").integrate("x", 0, 9),
    ),
    "the series of a derivative": (
        transform_derivatives._Derived,
        "coefficient",
        lambda method: classmethod(doubled(method.__func__)),
        lambda: sq.queue("M/G/1").busy_period.moment(2),
    ),
    "the ratio test": (
        convergence,
        "growth_of",
        limit_doubled,
        lambda: sq.BirthDeath("lam", "mu").stability(),
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_loses_the_proof(monkeypatch, fault):
    owner, name, slip, derive = FAULTS[fault]
    assert replay(derive().steps).status == "proved"
    monkeypatch.setattr(owner, name, slip(getattr(owner, name)))
    try:
        result = derive()
    except sq.NoClosedFormError:
        return  # The two sides disagreed before any step was made.
    assert result.value.has(sp.Limit, sp.Integral) or replay(result.steps).status != "proved"


def test_a_wrong_drift_proves_no_stability(monkeypatch):
    def proof():
        inputs = {"A": sq.Discrete({0: "2/3", 2: "1/3"})}
        return sq.Recursion({"x": "max(x + A - 1, 0)"}, inputs=inputs).foster("x")

    assert proof().status == "proved"
    monkeypatch.setattr(MoveMean, "__call__", doubled(MoveMean.__call__))
    assert proof().status != "proved"


def test_a_fault_that_the_search_shares_shows_in_the_quadrature_of_a_typed_integral(monkeypatch):
    monkeypatch.setattr(integrals, "_with_sums", doubled(integrals._with_sums))
    assert sq.formula("x*exp(-a*x)").integrate("x", 0, "oo").verify().status == "refuted"
    assert sq.formula("int(exp(-a*x), x, 0, oo)").verify().status == "refuted"


def test_the_test_of_equality_adds_up_the_parts_of_a_sum_itself(monkeypatch):
    x, k = sp.Symbol("x_total", positive=True), sp.Symbol("k", integer=True, nonnegative=True)
    series = sp.Sum((2 * x) ** k / sp.factorial(k), (k, 0, sp.oo))
    value = certificates.Parts.value.fget
    monkeypatch.setattr(certificates.Parts, "value", property(lambda self: value(self) + 1))
    assert not proves_equal(series, sp.exp(2 * x) + 1, ())
    assert proves_equal(series, sp.exp(2 * x), ())
