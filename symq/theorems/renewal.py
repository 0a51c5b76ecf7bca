"""Theorems on renewal processes and the Poisson process."""

from collections.abc import Callable, Sequence

import sympy as sp

from symq.kernel import Conclusion, Condition, theorem

_CYCLES = "the cycles are independent and identically distributed, with a finite mean length"


@theorem(
    "the renewal-reward theorem",
    "A time average is the mean reward in a cycle over the mean length of a cycle.",
    _CYCLES,
)
def renewal_reward(reward: sp.Expr, length: sp.Expr) -> sp.Expr:
    """The long-run reward per unit of time."""
    return reward / length


@theorem(
    renewal_reward.name,
    "The time average is the mean of this over the mean length of an interval.",
    _CYCLES,
)
def time_average(
    reward: sp.Expr, x: sp.Symbol, function: sp.Expr, mean: sp.Expr, length: sp.Expr
) -> Conclusion:
    """The same, where a cycle of length x earns a `reward` that is linear in a `function` of x.

    That function has the given `mean`, and a cycle has the mean `length`.
    """
    marker = sp.Dummy()
    slope = sp.powsimp(sp.expand(reward.diff(x) / function.diff(x)))
    constant = sp.powsimp(sp.expand(reward - slope * function))
    slope, constant = sp.cancel(slope), sp.cancel(constant)
    linear = Condition(sp.S(not sp.Tuple(slope, constant).has(x)), "the reward is linear in it")
    earned = sp.factor(constant + slope * marker).xreplace({marker: mean})
    return Conclusion(earned / length, (linear,))


@theorem(
    "the elementary renewal theorem",
    "In the long run there is one renewal in each mean interarrival time.",
    _CYCLES,
)
def elementary_renewal(mean: sp.Expr) -> sp.Expr:
    """The long-run number of renewals per unit of time."""
    return 1 / mean


@theorem(
    "Blackwell's theorem",
    "Far from the start, renewals come at the long-run rate.",
    "the interarrival times lie on no lattice, or the length is a multiple of its span",
)
def blackwell(length: sp.Expr, mean: sp.Expr) -> sp.Expr:
    """The mean number of renewals in a far interval of that `length`."""
    return length / mean


@theorem(
    "the renewal equation",
    "Conditioning on the first renewal gives a geometric series in the transform.",
    "the interarrival times are independent and identically distributed",
)
def renewal_equation(transform: sp.Expr, x: sp.Expr, discrete: bool, order: int = 1) -> sp.Expr:
    """The transform, in time, of the mean of C(N(t), order), from that of an interarrival time."""
    return (transform / (1 - transform)) ** order / (1 - x if discrete else x)


@theorem(
    "the duality of counts and epochs",
    "The count is above n exactly when arrival n + 1 has come.",
)
def count_tail(epoch_cdf: Callable[[sp.Expr], sp.Expr], n: sp.Expr) -> sp.Expr:
    """P(N(t) > n), from the function that takes k to P(T_k <= t)."""
    return epoch_cdf(n + 1)


@theorem(
    "length-biased sampling",
    "A random instant falls in an interval with a probability proportional to its length, so",
    _CYCLES,
)
def length_bias(weighted: sp.Expr, mean: sp.Expr) -> sp.Expr:
    """E[g(length)] of the interval that holds a random instant, from E[X g(X)] and E[X]."""
    return weighted / mean


@theorem(
    "independent increments",
    "Since the counts over disjoint intervals are independent,",
    "the process is Poisson or Bernoulli",
)
def given_total(parts: Sequence[sp.Expr], total: sp.Expr, possible: sp.Basic) -> sp.Expr:
    """The probability, or the density, of what each part of an interval holds, given the total."""
    return sp.Piecewise((sp.Mul(*parts) / total, possible), (0, True))


@theorem(
    "the time change of a Poisson process",
    "On the clock that runs at the arrival rate, the arrivals have rate 1.",
    "the process is Poisson, with a rate that varies in time",
    named=False,
)
def time_change(at_unit_rate: Callable[[sp.Expr], sp.Expr], mean_count: sp.Expr) -> sp.Expr:
    """A property of the count, from that of a process of rate 1 as a function of the time."""
    return at_unit_rate(mean_count)
