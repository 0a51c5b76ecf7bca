"""Theorems on Laplace transforms and generating functions.

An argument called `lst` or `pgf` with the type `Function` is the transform as a function, such as
the family of a quantity. Any other is its value at the variable.
"""

from collections.abc import Callable, Sequence

import sympy as sp

from symq.kernel import Conclusion, Condition, theorem
from symq.theorems.probability import moment_from_factorial

Function = Callable[[sp.Expr], sp.Expr]

_BY_PARTS = "Integration by parts links the transform of the tail to that of the distribution."
_SUM_BY_PARTS = (
    "Summation by parts links the generating function of the tail to that of the distribution."
)


@theorem("integration by parts", _BY_PARTS)
def tail_transform(lst: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The Laplace transform of P(X > t), from E[exp(-sX)]."""
    return (1 - lst) / s


@theorem("integration by parts", _BY_PARTS)
def lst_from_tail(transform_of_tail: sp.Expr, s: sp.Expr) -> sp.Expr:
    """E[exp(-sX)], from the Laplace transform of P(X > t)."""
    return 1 - s * transform_of_tail


@theorem("summation by parts", _SUM_BY_PARTS)
def tail_generating(pgf: sp.Expr, z: sp.Expr) -> sp.Expr:
    """The generating function of P(N > n), from E[z^N]."""
    return (1 - pgf) / (1 - z)


@theorem(
    "differentiation of the transform",
    "The moments are the derivatives of the transform at 0, with alternating signs.",
)
def transform_moment(derivative: sp.Expr, order: int) -> sp.Expr:
    """E[X^order], from the derivative of that order of E[exp(-sX)] at 0."""
    return (-1) ** order * derivative


@theorem(
    "factorial moments",
    "The factorial moments are the derivatives of the generating function at 1.",
)
def factorial_moment(derivative: sp.Expr) -> sp.Expr:
    """E[N(N - 1)...(N - k + 1)], from derivative k of E[z^N] at 1."""
    return derivative


@theorem("differentiation of the transform", "The derivatives give the moments.", named=False)
def transform_variance(first: sp.Expr, second: sp.Expr, discrete: bool) -> sp.Expr:
    """The variance, from two derivatives of E[exp(-sX)] at 0 or, if `discrete`, of E[z^X] at 1."""
    if discrete:
        mean, square = factorial_moment(first), moment_from_factorial([first, second])
    else:
        mean, square = transform_moment(first, 1), transform_moment(second, 2)
    return square.conclusion().value - mean.conclusion().value ** 2


@theorem("the constant term", "The probability of 0 is the constant term:")
def constant_term(pgf: Function) -> sp.Expr:
    """P(N = 0), from E[z^N]."""
    return pgf(sp.S.Zero)


@theorem(
    "differentiation of the transform",
    "A fractional power in the series of the transform makes each higher derivative infinite.",
)
def fractional_power(coefficient: sp.Expr, power: sp.Rational, order: int) -> Conclusion:
    """E[X^order], where the series of the transform has this coefficient of this power."""
    lower = sp.S(bool(not power.is_integer and power < order))
    return Conclusion(
        sp.oo,
        (
            Condition(sp.Ne(coefficient, 0), "the series has that term"),
            Condition(lower, "its power is a fraction below the order"),
        ),
    )


@theorem(
    "the transform as a probability",
    "The transform of a time at a rate is the probability that it ends before an exponential "
    "time of that rate.",
    "the two times are independent",
)
def before_exponential(lst: Function, rate: sp.Expr) -> sp.Expr:
    """P(X < Y), for Y exponential with `rate`."""
    return lst(rate)


@theorem(
    "Poisson arrivals in a random time",
    "Given the time, the number of arrivals is Poisson, and the mean of its generating function "
    "is the transform of the time.",
    "the arrivals are Poisson, and independent of the time",
    named=False,
)
def arrivals_during(lst: Function, rate: sp.Expr, z: sp.Expr) -> sp.Expr:
    """E[z^A], for the number A of arrivals at `rate` during a time with the transform `lst`."""
    return lst(rate * (1 - z))


@theorem(
    arrivals_during.name,
    "Given the time, each factorial moment of a Poisson count is that power of its mean.",
    arrivals_during.hypotheses,
    named=False,
)
def arrivals_factorial_moment(moment: sp.Expr, rate: sp.Expr, order: int) -> sp.Expr:
    """E[A(A - 1)...(A - order + 1)] of those arrivals, from that moment of the time."""
    return rate**order * moment


@theorem(
    "the law of total variance",
    "Given the time, the count is Poisson, with a variance equal to its mean.",
    arrivals_during.hypotheses,
)
def arrivals_variance(mean: sp.Expr, variance: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """The variance of the number of those arrivals, from the mean and variance of the time."""
    return rate * mean + rate**2 * variance


@theorem("the initial value theorem", "By the initial value theorem,")
def initial_value(transform: sp.Expr, s: sp.Symbol) -> sp.Expr:
    """f(0), from the Laplace transform of f."""
    return sp.Limit(s * transform, s, sp.oo)


@theorem("the initial value theorem", "Only the atom at 0 is left in the limit of the transform.")
def atom_at_zero(lst: sp.Expr, s: sp.Symbol) -> sp.Expr:
    """P(X = 0), from E[exp(-sX)]."""
    return sp.Limit(lst, s, sp.oo)


@theorem(
    "the final value theorem",
    "By the final value theorem,",
    "the limit exists: every other pole dies out",
)
def final_value(
    transform: sp.Expr, x: sp.Symbol, discrete: bool, stable: Sequence[Condition] = ()
) -> Conclusion:
    """The limit of a function from its transform, or of a sequence from its generating function.

    `stable` holds the conditions under which the other poles die out.
    """
    scaled = (1 - x if discrete else x) * transform
    return Conclusion(sp.Limit(scaled, x, int(discrete), "-" if discrete else "+"), tuple(stable))


@theorem(
    "the continuity theorem",
    "The transform of the limit is the limit of the transforms.",
    "the limit is the transform of a distribution, so that no mass escapes to infinity",
)
def continuity(transform: sp.Expr, parameter: sp.Symbol, end: sp.Expr, side: str = "+") -> sp.Expr:
    """The transform of the limit of a family of distributions, as `parameter` tends to `end`."""
    return sp.Limit(transform, parameter, end, side)
