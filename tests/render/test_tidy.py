"""The textbook form of a formula: equal to it, and the one that a book would print."""

import pytest
import sympy as sp
from support.formulas import NAMES, K, a, c, lam, mu, n, p, points, random_formula, rho, t, value_at

import symq as sq
from symq.kernel.expressions.quantities import Quantity
from symq.tidy import size, tidy

u, v, s, z = sq.symbols("u v s z")
N = sq.symbols("N")
i = sp.Symbol("i", integer=True, nonnegative=True)
LOAD = {rho: lam / mu}
p0 = Quantity("p_0", positive=True)
factorial = sp.factorial


@pytest.mark.parametrize("seed", range(150))
def test_tidy_keeps_the_value_wherever_there_is_one(seed):
    formula = random_formula(seed)
    tidied = tidy(formula, (), NAMES)
    for point in points(seed):
        if (expected := value_at(formula, point)) is not None:
            assert value_at(tidied, point) == pytest.approx(expected, rel=1e-9, abs=1e-12), point


@pytest.mark.parametrize(
    ("formula", "names", "shown"),
    [
        (-lam / (lam - mu), LOAD, "ρ/(1 − ρ)"),
        (rho / (lam * (1 - rho)), LOAD, "1/(μ − λ)"),
        (rho**2 / (lam - lam * rho), LOAD, "ρ/(μ(1 − ρ))"),
        ((rho**2 + rho) / (rho**2 - 2 * rho + 1), LOAD, "ρ(1 + ρ)/(1 − ρ)²"),
        (K**2 / 3 + K / 6, {}, "K(2K + 1)/6"),
        (1 + 2 * rho * (1 + rho * (1 + rho)), LOAD, "1 + 2ρ + 2ρ² + 2ρ³"),
        (
            1 + 2 * rho * (1 + rho + rho**2 + rho**3) + 2 * rho**5,
            LOAD,
            "1 + 2ρ + 2ρ² + 2ρ³ + 2ρ⁴ + 2ρ⁵",
        ),
        (1 / (mu * (1 - p)) ** 2 - 1 / mu**2, {}, "p(2 − p)/(μ²(1 − p)²)"),
        (factorial(n) / factorial(n + 1), {}, "1/(n + 1)"),
        ((n + 1) / factorial(n + 1), {}, "1/n!"),
        (c**c * rho**c / factorial(c), NAMES, "a^c/c!"),
        ((u + v) / (u * v), {}, "1/u + 1/v"),
        (v / 3 + u**2 / (3 * (u + v)), {}, "(u² + uv + v²)/(3(u + v))"),
        (sp.exp(-mu * t) * sp.exp(lam * t) * lam, {}, "λ e^(−(μ−λ)t)"),
        (1 / (1 + sp.sqrt(2)), {}, "√2 − 1"),
        (
            3 * a * (1 + 4 * a + 6 * a**2) / (1 + 3 * a + 6 * a**2 + 6 * a**3),
            {},
            "3a(1 + 4a + 6a²)/(1 + 3a + 6a² + 6a³)",
        ),
        (
            (rho - rho ** (K + 1) - K * rho**K + K * rho ** (K + 1)) / ((mu - lam) * (1 - rho**K)),
            LOAD,
            "ρ/(μ(1 − ρ)) − Kρ^K/(μ(1 − ρ^K))",
        ),
        ((N * a - 1 + p0) / (lam * (1 - p0)), {a: lam / mu}, "N/(μ(1 − p₀)) − 1/λ"),
        (
            sp.Sum(factorial(N) * mu * a**i / factorial(N - i), (i, 0, N)),
            {},
            "μ Σ[i=0..N] N! aⁱ/(N − i)!",
        ),
        (
            (rho * (mu - lam) * sp.exp(lam * t) + (1 - rho) * sp.DiracDelta(t) * sp.exp(mu * t))
            * sp.exp(-mu * t),
            LOAD,
            "(1 − ρ)δ(t) + λ(1 − ρ) e^(−(μ−λ)t)",
        ),
    ],
)
def test_the_form_that_a_book_prints(formula, names, shown):
    assert sq.text(tidy(formula, (lam < mu,), names), (lam < mu,)) == shown


def test_a_case_that_the_general_formula_covers_is_dropped():
    law = sp.Piecewise((1 - p, sp.Eq(n, 0)), ((1 - p) * p**n, True))
    assert tidy(law) == (1 - p) * p**n


def test_a_case_at_a_pole_is_kept():
    total = sp.Piecewise((K + 1, sp.Eq(p, 1)), ((1 - p ** (K + 1)) / (1 - p), True))
    assert tidy(total).subs({p: 1, K: 4}) == 5


def test_a_formula_too_large_to_multiply_out_is_left_short():
    formula = (lam + mu + p + u + v + 1) ** 60 / (lam + mu) + 1
    assert size(tidy(formula)) <= size(formula)
