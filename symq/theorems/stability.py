"""Drift criteria for Markov chains, and the theorems behind the generating-function method.

The drift of a function V of the state is its mean change in one step, or per unit of time.
"""

from collections.abc import Iterable

import sympy as sp

from symq.errors import UnstableError
from symq.kernel import Conclusion, Condition, theorem

_CONVERSE = "the mean square change in V is bounded, and V can rise from every state"


def _positive(margin: sp.Expr) -> tuple[Condition, ...]:
    return (Condition(sp.Gt(margin, 0), "the drift is bounded away from 0", UnstableError),)


@theorem(
    "Foster's criterion",
    "A drift of at most -eps outside a finite set makes the chain positive recurrent.",
    "V is not negative, its drift is finite, and the chain is irreducible and does not explode",
)
def foster(mean_return_time: sp.Expr, margin: sp.Expr) -> Conclusion:
    """Positive recurrence, for a drift of at most -`margin` outside a finite set.

    >>> foster(sympy.Symbol("m"), 1).conclusion().value
    m < oo
    """
    return Conclusion(sp.Lt(mean_return_time, sp.oo, evaluate=False), _positive(margin))


@theorem(
    "the drift test for non-explosion",
    "A jump process does not explode if its rates are bounded, "
    "or if a function that tends to infinity has a drift that is bounded above.",
    "a Markov chain in continuous time",
    named=False,
)
def no_explosion() -> sp.Expr:
    """The probability of infinitely many jumps in a finite time.

    >>> no_explosion().conclusion().value
    0
    """
    return sp.S.Zero


@theorem(
    "Lamperti's criterion",
    "A drift of at least eps outside a finite set makes the chain transient.",
    _CONVERSE,
)
def lamperti(return_probability: sp.Expr, margin: sp.Expr) -> Conclusion:
    """Transience, for a drift of at least `margin` outside a finite set.

    >>> lamperti(sympy.Symbol("f"), 1).conclusion().value
    f < 1
    """
    return Conclusion(sp.Lt(return_probability, 1, evaluate=False), _positive(margin))


@theorem(
    "Tweedie's criterion",
    "A chain whose drift is not negative outside a finite set is not positive recurrent.",
    _CONVERSE,
)
def tweedie(margin: sp.Expr) -> Conclusion:
    """The mean return time, for a drift of at least `margin` outside a finite set.

    >>> tweedie(0).conclusion().value
    oo
    """
    return Conclusion(sp.oo, (Condition(sp.Ge(margin, 0), "the drift is not negative"),))


@theorem(
    "the comparison theorem",
    "A function that is never negative cannot keep falling, so the bound on its drift has a "
    "stationary mean of at least 0.",
    "a stationary chain, and a function of its state that is not negative",
)
def comparison(mean: sp.Expr, constant: sp.Expr, slope: sp.Expr) -> Conclusion:
    """A bound on the `mean` of f >= 0, for a drift of at most `constant` - `slope` f.

    >>> comparison(sympy.Symbol("m"), sympy.S(3), sympy.S(2)).conclusion().value
    m <= 3/2
    """
    return Conclusion(sp.Le(mean, constant / slope, evaluate=False), _positive(slope))


@theorem(
    "the mean drift condition",
    "There is a steady state exactly when the mean drift at high levels is negative.",
    "one unbounded level, which falls by bounded amounts, and finitely many phases",
)
def negative_drift(drifts: Iterable[sp.Expr]) -> sp.Basic:
    """The condition for stability, from the drift of the level in each closed set of phases.

    >>> negative_drift([sympy.Symbol("d")]).conclusion().value
    d < 0
    """
    return sp.And(*(sp.Lt(each, 0, evaluate=False) for each in drifts))


@theorem(
    "regeneration at a fixed level",
    "A chain that jumps to a fixed level from every high level, at a rate that is bounded away "
    "from 0, returns there in a finite mean time.",
    "one unbounded level and finitely many phases",
)
def regeneration(rates: Iterable[sp.Expr]) -> sp.Basic:
    """A condition for stability, from the rate of such jumps in each closed set of phases.

    >>> regeneration([1 - sympy.Symbol("p")]).conclusion().value
    1 - p > 0
    """
    return sp.And(*(sp.Gt(each, 0, evaluate=False) for each in rates))


@theorem(
    "Foster's criterion for real states",
    "A drift of at most -1 outside a bounded set gives the chain a stationary distribution.",
    "V is not negative, and the next state is a continuous function of the state",
)
def foster_on_reals(slopes: Iterable[sp.Expr]) -> Conclusion:
    """Stability, for a drift that falls at one of these `slopes` as each variable grows.

    >>> foster_on_reals([sympy.S(2)]).conclusion().value
    True
    """
    return Conclusion(sp.true, tuple(need for each in slopes for need in _positive(each)))


@theorem(
    "continuity in the rates",
    "The stationary distribution of a stable chain is a continuous function of its rates.",
    "one unbounded level and finitely many phases",
)
def continuous_in_rates(usual: sp.Expr, case: sp.Basic, limit: sp.Expr) -> sp.Expr:
    """A result for all rates, from its `usual` form and its `limit` in a `case` where that fails.

    >>> x = sympy.Symbol("x")
    >>> continuous_in_rates(sympy.sin(x) / x, sympy.Eq(x, 0), 1).conclusion().value
    Piecewise((sin(x)/x, Ne(x, 0)), (1, True))
    """
    return sp.Piecewise((usual, sp.Not(case)), (limit, True))
