"""The workings of birth-death results take the route that a lecture takes."""

import pytest
import sympy as sp

import symq as sq

lam, mu = sp.symbols("lam mu", positive=True)


def shown(result):
    assert result.verify().status == "proved"
    return " ".join(result.text().split())


def test_a_small_queue_is_solved_state_by_state():
    page = shown(sq.queue("M/M/2/5").prob_wait())
    assert "p₁ = 2ρp₀" in page
    assert "(p₂ + p₃ + p₄)/(1 − p₅)" in page
    assert "admitted customer" in page
    assert not set("ΠΣ⎧") & set(page)


@pytest.mark.parametrize(
    ("notation", "words"),
    [
        ("M/M/c/K", "room for K customers, including those in service"),
        ("M/M/c/c", "no waiting room"),
        ("M/M/1//N", "N sources"),
        ("M/M/inf", "infinitely many servers"),
    ],
)
def test_the_opening_states_the_sizes(notation, words):
    assert words in shown(sq.queue(notation).prob_empty())


@pytest.mark.parametrize("servers", [2, 3])
def test_the_formula_for_the_higher_states_does_not_stand_for_the_lower(servers):
    # The weights are a^n/n! up to the number of servers, and then geometric; here a = 1.
    weights = [1 / sp.factorial(n) for n in range(servers + 1)]
    total = sum(weights) + weights[-1] / (servers - 1)
    pmf = sq.queue(f"M/M/{servers}").number.pmf()
    assert pmf.verify().status == "proved"
    found = [pmf.subs(lam=1, mu=1, n=n).expr for n in range(servers + 1)]
    assert found == [each / total for each in weights]


def test_a_moment_of_what_admitted_customers_find():
    # The states 0 to 3 have the weights 1, 1, 1/2 and 1/4.
    mean = sq.queue("M/M/2/4").seen_by_arrival.mean()
    assert mean.verify().status == "proved"
    assert mean.subs(lam=1, mu=1).expr == 1


def test_the_offered_wait_has_a_density_when_patience_and_service_have_one_rate():
    density = sq.queue("M/M/1/3", arrival=2, service=1, patience=1).wait.pdf()
    assert density.verify().status == "proved"


def test_constant_rates_need_no_scale_function():
    ruin = sq.BirthDeath("p", "1-p", capacity="N", discrete=True)
    for result in (
        ruin.hitting_probability("i", ["N"], before=[0]),
        ruin.hitting_time("i", [0, "N"]).mean(),
    ):
        page = shown(result)
        assert "γ" not in page
        assert "S_n" not in page


def test_a_short_passage_adds_up_its_steps():
    # From 0 the step takes 1/lam, and from 1 it takes (1 + mu/lam)/lam.
    mean = sq.BirthDeath(lam, "n*mu").hitting_time(0, [3]).mean()
    assert "Δ₀ + Δ₁ + Δ₂" in shown(mean)
    assert mean == 3 / lam + 3 * mu / lam**2 + 2 * mu**2 / lam**3


def test_the_variance_of_a_loss_system_is_in_terms_of_erlang_b():
    # With a = 1 and c = 2 the probabilities are 2/5, 2/5 and 1/5.
    variance = sq.queue("M/M/c/c").number.variance()
    assert "telescope" not in shown(variance)
    assert variance.subs(lam=1, mu=1, c=2).expr == sp.Rational(6, 5) - sp.Rational(4, 5) ** 2


def test_the_engset_loss_is_a_ratio_of_rates():
    # With three sources and a = 1, arrivals find 0, 1 and 2 others in the ratio 1 : 2 : 1.
    loss = sq.queue("M/M/c/c/N").prob_loss()
    assert "telescope" not in shown(loss)
    assert loss.subs(lam=1, mu=1, c=2, N=3).expr == sp.Rational(1, 4)


def test_the_engset_loss_allows_a_rate_that_depends_on_the_population():
    # Three sources of rate 1/3 give the weights 1, 1 and 2/3, and offer 1, 2/3 and 1/3 in turn.
    loss = sq.queue("M/M/1/K/N", arrival="1/N", service=1).prob_loss()
    assert loss.subs(K=2, N=3).expr == sp.Rational(2, 17)


def test_abandonments_balance_the_arrivals_that_are_not_served():
    # With patience equal to service, the number present is Poisson with mean 2.
    waiting = sq.queue("M/M/1+M", arrival=2, service=1, patience=1).queue_length.mean()
    assert waiting.expr == 1 + sp.exp(-2)
    assert "₁F₁" not in sq.queue("M/M/1+M").prob_abandon().text(steps=False, where=False)


def test_a_first_service_at_its_own_rate_is_not_taken_for_the_others():
    rate = "Piecewise((2, n < 2), (1, True))"
    queue = sq.queue("M/M/1+M", arrival=2, service=rate, patience=1, state="n")
    # Above state 0 the weights are half those of a Poisson distribution with mean 2.
    assert float(queue.queue_length.mean()) == pytest.approx(1)


def test_a_pure_birth_chain_has_no_equation_for_the_state_that_it_cannot_leave():
    assert "1 ≤ n ≤ N − 1" in shown(sq.BirthDeath("n*lam", 0).hitting_time(1, ["N"]).mean())


def test_linear_balking_takes_its_mean_from_the_flows():
    # With K = 2 and equal rates the weights are 1, 1 and 1/2.
    mean = sq.BirthDeath("lam*(1 - n/K)", "mu").number.mean()
    assert "telescope" not in shown(mean)
    assert mean.subs(lam=1, mu=1, K=2).expr == sp.Rational(4, 5)


def test_a_passage_by_listed_equations_states_the_rates():
    variance = sq.BirthDeath("lam", "n*mu").hitting_time(0, [2]).variance()
    assert "μ_n = nμ" in shown(variance) and shown(variance).count("Let T be") == 1


def test_numeric_rates_with_any_number_of_servers_end_in_erlang_c():
    # With two servers and a load of 1/2 each, a third of the customers wait.
    mean = sq.queue("M/M/c", arrival=5, service=5).wait.mean()
    assert mean.subs(c=2).expr == sp.Rational(1, 15)
    assert "C(c, a)/(5c − 12)" in repr(sq.queue("M/M/c", arrival=12, service=5).wait.mean())
