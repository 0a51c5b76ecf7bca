"""What must be proved, what must never be, and what a search finds."""

import pytest
import sympy as sp
from support import rule_models as models
from support.rule_models import at, coins
from support.textbook import formula, grid

import symq as sq

TANDEM = "mu2*x^2 + (mu1 - lam)*(x + y)^2"

# The model, V, its load and its capacity, and what else is assumed.
CLASSICS = {
    "Geo/Geo/1": (models.geo_geo_1, "x", "lam", "mu", ""),
    "M/M/1": (models.mm1, "x", "lam", "mu", ""),
    "M/M/c": (models.mmc, "x", "lam", "c*mu", ""),
    "M/G/1 departures": (models.departures, "x", "rho", "1", ""),
    "random routing": (models.random_routing, "x1^2 + x2^2", "a*p", "d1", "a*(1 - p) < d2"),
    "shortest queue": (models.shortest_queue, "(x1^2 + x2^2)/2", "a", "d1 + d2", ""),
    "tandem": (models.tandem, TANDEM, "lam", "mu2", "lam < mu1"),
    "max-weight": (models.max_weight, "x^2 + y^2", "a1/m1 + a2/m2", "1", ""),
}


@pytest.mark.parametrize("name", CLASSICS)
def test_proved_below_capacity(name):
    model, function, load, capacity, rest = CLASSICS[name]
    verdict = model().foster(function, assume=f"{load} < {capacity}, {rest}")
    assert verdict.status == "proved"
    assert verdict.certificate.irreducible_if is sp.true
    assert verdict.certificate.proof.verify().status == "proved"
    assert "Foster" in verdict.certificate.latex()


@pytest.mark.parametrize("relation", ["=", ">"])
@pytest.mark.parametrize("name", CLASSICS)
def test_refuted_at_and_above_capacity(name, relation):
    model, function, load, capacity, rest = CLASSICS[name]
    model = model()
    verdict = model.foster(function, assume=f"{load} {relation} {capacity}, {rest}")
    assert verdict.status == "refuted"
    assert "unstable" not in repr(verdict)
    point = dict(verdict.counterexample)
    assert at(formula(load), **point) >= at(formula(capacity), **point)
    far = dict(zip(map(str, model.variables), verdict.ray.state(500), strict=True))
    assert at(model.drift(function).expr, **point | far) >= 0


@pytest.mark.parametrize("name", ["Geo/Geo/1", "M/M/c", "tandem"])
def test_no_search_succeeds_at_capacity(name):
    model, _, load, capacity, rest = CLASSICS[name]
    assert model().foster(assume=f"{load} = {capacity}, {rest}").status == "undecided"


def one(*rules, **options):
    return lambda: sq.JumpProcess(["x"], rules, **options)


def two(*rules):
    return lambda: sq.JumpProcess(["x", "y"], rules)


def slotted(update, **inputs):
    return lambda: sq.Recursion({"x": update}, inputs)


ARRIVALS = ("lam", (1,))
RATES = {"lam": [1, 2, 3, 7], "mu": [1, 3], "nu": [1, 2, 6]}

# The textbook condition of each.
SEARCHES = {
    "M/M/inf": (one(ARRIVALS, ("mu*x", (-1,))), "True"),
    "abandonment": (one(ARRIVALS, ("min(x, c)*mu + max(x - c, 0)*nu", (-1,))), "True"),
    "finite room": (one(("lam", (1,), "x < K"), ("mu", (-1,), "x > 0")), "True"),
    "catastrophes": (one(ARRIVALS, ("mu", ("-x",))), "True"),
    "linear growth": (one(("lam*x + nu", (1,)), ("mu*x", (-1,))), "lam < mu"),
    "bulk service": (one(ARRIVALS, ("mu", ("-min(x, 3)",))), "lam < 3*mu"),
    "batch arrivals": (
        one(("lam", ("B",)), ("mu", (-1,), "x > 0"), inputs={"B": sq.Poisson("nu")}),
        "lam*nu < mu",
    ),
    "vanishing drift": (one((1, (1,)), ("1 + nu/x", (-1,), "x > 0")), "nu > 1"),
    "halving": (one(ARRIVALS, ("mu", ("floor(x/2) - x",))), "True"),
    "Poisson both ways": (
        slotted("max(x + A - S, 0)", A=sq.Poisson("lam"), S=sq.Poisson("mu")),
        "lam < mu",
    ),
    "tandem": (
        two(("lam", (1, 0)), ("mu", (-1, 1), "x > 0"), ("nu", (0, -1), "y > 0")),
        "(lam < mu) & (lam < nu)",
    ),
    "priority": (
        two(
            ("lam", (1, 0)),
            ("nu", (0, 1)),
            ("4*mu", (-1, 0), "x > 0"),
            (9, (0, -1), "x = 0 and y > 0"),
        ),
        "lam/(4*mu) + nu/9 < 1",
    ),
    "breakdowns": (
        two(
            ("lam", (1, 0)),
            ("3*mu", (-1, 0), "x > 0 and y = 0"),
            (1, (0, 1), "y = 0"),
            ("nu", (0, -1), "y = 1"),
        ),
        "lam < 3*mu*nu/(1 + nu)",
    ),
    "retrials": (
        two(
            ("lam", (1, 0), "x = 0"),
            ("lam", (0, 1), "x = 1"),
            ("nu*y", (1, -1), "x = 0"),
            ("mu", (-1, 0), "x = 1"),
        ),
        "lam < mu",
    ),
}


@pytest.mark.parametrize("name", SEARCHES)
def test_search_finds_the_textbook_condition(name):
    model, condition = SEARCHES[name]
    verdict = model().foster()
    assert verdict.status == "proved"
    for point in grid(**RATES):
        assert at(verdict.conditions, **point) == at(sp.S(formula(condition)), **point), point


@pytest.mark.parametrize(
    ("function", "condition"),
    [
        ("z^x", "(lam*z < mu) & (z > 1)"),
        ("exp(theta*x)", "lam*exp(theta) < mu"),
        ("max(x - 5, 0)", "lam < mu"),
        ("x^3", "lam < mu"),
    ],
)
def test_the_condition_for_a_given_function(function, condition):
    found = models.mm1().foster(function).conditions
    for point in grid(lam=[1, 2, 5], mu=[2, 4], z=["1/2", 1, 2], theta=["1/2", 1]):
        assert at(found, **point) == at(formula(condition), **point), point


@pytest.mark.parametrize("function", ["x", "1 - 1/2^x", "(7/10)^x", "(2/3)^x", "2 - 1/(x + 1)"])
def test_the_explosive_chain_is_never_proved(function):
    assert not models.explosive().foster(function)


def test_a_negative_drift_is_not_enough_where_the_chain_may_explode():
    model = models.explosive()
    assert model.drift_at_most("1 - 1/2^x", -1, where="x >= 1").status == "proved"
    assert "explode" in model.foster("1 - 1/2^x").message


@pytest.mark.parametrize("function", ["-x", "x - 1", "(x - 100)^2 - 1"])
@pytest.mark.parametrize("assume", ["lam < mu", "lam > mu"])
def test_a_negative_function_is_refuted(function, assume):
    verdict = models.mm1().foster(function, assume)
    assert verdict.status == "refuted"
    assert at(formula(function.replace("^", "**")), **verdict.counterexample) < 0


@pytest.mark.parametrize("function", ["x", "x^2", "x + min(y, 1)/10"])
def test_a_function_blind_to_a_runaway_variable_is_refuted(function):
    verdict = models.tandem().foster(function, assume="mu2 < lam, lam < mu1")
    assert verdict.status == "refuted"
    assert verdict.ray.direction[1] > 0


def test_a_drift_that_is_negative_but_tends_to_zero_is_refuted():
    null_recurrent = one((1, (1,)), ("1 + 1/(2*x)", (-1,), "x > 0"))()
    assert null_recurrent.foster("x").status == "refuted"
    assert not null_recurrent.foster()


def test_an_infinite_drift_is_never_proved():
    model = slotted("max(x - 50, 0) + A", A=sq.Geometric(0.5, start=0))()
    assert model.foster("(3/2)^x").status == "proved"
    assert not model.foster("2^x")
    assert not model.foster("3^x")


def test_a_chain_that_never_returns_is_not_called_recurrent():
    verdict = one(("lam*x", (1,)), ("mu*x", (-1,)), start=[1])().foster("x", "lam < mu")
    assert verdict.status == "undecided"
    assert "not irreducible" in verdict.message


def test_irreducibility_is_listed_where_it_is_not_shown():
    model = slotted("max(x + A - S, 0)", A=sq.General("A"), S=sq.General("S"))()
    verdict = model.foster("x")
    assert "if EA < ES and the chain is irreducible" in verdict.message
    assert "Suppose that the chain is irreducible" in verdict.certificate.text()


def test_a_time_out_is_undecided(monkeypatch):
    model = models.max_weight()
    monkeypatch.setattr(sq.limits, "seconds", 0.01)
    assert model.foster().status == "undecided"


@pytest.mark.parametrize("name", ["Geo/Geo/1", "M/M/c", "M/G/1 departures", "shortest queue"])
def test_the_converse_holds_above_capacity_and_not_below(name):
    model, _, load, capacity, _ = CLASSICS[name]
    model = model()
    total = sum(model.variables)
    assert model.transience(total, f"{load} > {capacity}").claim == "transient"
    assert not model.instability(total, f"{load} < {capacity}")


def test_a_balanced_queue_is_not_positive_recurrent_and_not_transient():
    assert models.mm1().instability(assume="lam = mu").claim == "not positive recurrent"
    assert not models.mm1().transience(assume="lam = mu")


def test_a_queue_that_never_moves_is_not_called_unstable():
    assert not models.geo_geo_1().instability("x", assume="lam = 1, mu = 1")
    assert at(models.geo_geo_1().instability("x").conditions, lam=1, mu=1) is sp.false


@pytest.mark.parametrize("function", ["2^x", "x^2"])
def test_an_upward_drift_with_large_jumps_proves_nothing(function):
    # Each step empties the system with probability 1/3, so it is positive recurrent.
    model = sq.Recursion({"x": "(2*x + 1)*U"}, coins(U="2/3"))
    assert not model.instability(function)


@pytest.mark.parametrize(
    ("model", "function", "mean", "points"),
    [
        (models.geo_geo_1, "x^2", "lam*(1 - mu)/(mu - lam)", grid(lam=["1/9", "2/3"], mu="7/10")),
        (models.mm1, "x^2", "lam/(mu - lam)", grid(lam=[1, 99], mu=100)),
        (models.tandem, None, "1/(mu1 - 1) + 1/(mu2 - 1)", grid(lam=1, mu1=[2, 9], mu2=[2, 9])),
    ],
    ids=["Geo/Geo/1", "M/M/1", "tandem"],
)
def test_a_mean_bound_lies_just_above_the_mean(model, function, mean, points):
    bound = model().mean_bound(function)
    for point in points:
        exact = at(formula(mean), **point)
        assert exact <= at(bound.expr, **point) <= 2 * exact + 1


def test_no_mean_bound_without_stability():
    with pytest.raises(sq.UnstableError):
        models.mm1().mean_bound("x^2", assume="lam > mu")
    with pytest.raises(sq.UnstableError):
        models.mm1().mean_bound("x^2").subs(lam=2, mu=1)
    with pytest.raises(sq.NoClosedFormError, match="quadratic"):
        models.mm1().mean_bound("x")


def test_a_printed_verdict_shows_its_proof_and_its_repr_stays_short():
    queue = sq.JumpProcess(["x"], [("lam", (1,)), ("mu", (-1,), "x > 0")])
    verdict = queue.foster("x")
    assert repr(verdict) == "proved: positive recurrent if lam < mu, by V = x"
    assert str(verdict).startswith("proved: ") and str(verdict).endswith(verdict.text())
    assert verdict.text().startswith("Proof that")
    assert "Lyapunov function" in str(verdict)
    refuted = queue.foster("x", assume="lam > mu")
    assert str(refuted) == repr(refuted)
