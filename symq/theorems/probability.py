"""Theorems of elementary probability.

Where a theorem joins several terms, `copies` repeats each of them, and `over=(i, first, last)`
ranges one term, a formula in the index i, over a family.
"""

from collections.abc import Callable, Iterable, Sequence

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.kernel import Conclusion, Condition, theorem

Limits = tuple[sp.Symbol, sp.Expr | int, sp.Expr | int]
Function = Callable[[sp.Expr], sp.Expr]


def _sum(terms: Iterable[sp.Expr], over: Limits | None, copies: sp.Expr | int = 1) -> sp.Expr:
    total = copies * sp.Add(*terms)
    return total if over is None else sp.Sum(total, over)


def _product(factors: Iterable[sp.Expr], over: Limits | None, copies: sp.Expr | int) -> sp.Expr:
    product = sp.Mul(*(each**copies for each in factors))
    return product if over is None else sp.Product(product, over)


@theorem("the complement rule", "Taking the complement,")
def complement(probability: sp.Expr) -> sp.Expr:
    """The probability that an event does not occur."""
    return 1 - probability


@theorem("additivity", "The probabilities of disjoint events add.", "the events are disjoint")
def additivity(*probabilities: sp.Expr, over: Limits | None = None) -> sp.Expr:
    """The probability that one of several disjoint events occurs."""
    return _sum(probabilities, over)


@theorem(
    "additivity",
    "Taking the difference,",
    "the second event implies the first",
)
def difference(outer: sp.Expr, inner: sp.Expr) -> sp.Expr:
    """The probability of A without B, where B implies A."""
    return outer - inner


@theorem(
    "independence",
    "By independence,",
    "the events are independent",
)
def independence(
    *probabilities: sp.Expr, copies: sp.Expr | int = 1, over: Limits | None = None
) -> sp.Expr:
    """The probability that all of several independent events occur."""
    return _product(probabilities, over, copies)


@theorem("linearity of expectation", "By linearity of expectation,")
def linearity(*means: sp.Expr, copies: sp.Expr | int = 1, over: Limits | None = None) -> sp.Expr:
    """The mean of a sum of random variables."""
    return _sum(means, over, copies)


@theorem("linearity of expectation", "A constant comes out of a variance squared.", named=False)
def scaled_variance(factor: sp.Expr, variance: sp.Expr) -> sp.Expr:
    """Var(cX), from the constant c and Var(X)."""
    return factor**2 * variance


@theorem("linearity of expectation", "Taking means term by term,")
def polynomial_mean(polynomial: sp.Expr, x: sp.Symbol, moments: Sequence[sp.Expr]) -> sp.Expr:
    """E[polynomial(X)], from `moments` = E[X], E[X^2], ..."""
    terms = reversed(sp.Poly(polynomial, x).all_coeffs())
    return sp.Add(*(c * (moments[k - 1] if k else 1) for k, c in enumerate(terms)))


@theorem(
    "linearity of expectation", "The minimum and the maximum are the two variables in some order:"
)
def greatest_moment(first: sp.Expr, second: sp.Expr, least: sp.Expr) -> sp.Expr:
    """A moment of the greater of two variables, from that of each and that of the lesser."""
    return first + second - least


@theorem(
    "linearity of expectation",
    "Multiplying out the power, and using the independence of the terms,",
    "the terms are independent",
)
def moment_of_sum(order: int, *moments: Sequence[sp.Expr]) -> sp.Expr:
    """E[(X + Y + ...)^order], from a list E[X], E[X^2], ... for each term."""
    total = sp.S.Zero
    for powers, ways in sp.multinomial_coefficients(len(moments), order).items():
        total += ways * sp.Mul(*(e[k - 1] for e, k in zip(moments, powers, strict=True) if k))
    return total


@theorem(
    "Bienaymé's identity",
    "Since the terms are independent, their variances add.",
    "the terms are independent",
    named=False,
)
def variances_add(
    *variances: sp.Expr, copies: sp.Expr | int = 1, over: Limits | None = None
) -> sp.Expr:
    """The variance of a sum."""
    return _sum(variances, over, copies)


@theorem(
    "the convolution theorem",
    "Since the terms are independent, their transforms multiply.",
    "the terms are independent",
    named=False,
)
def convolution(
    *transforms: sp.Expr, copies: sp.Expr | int = 1, over: Limits | None = None
) -> sp.Expr:
    """The Laplace transform or the generating function of a sum."""
    return _product(transforms, over, copies)


@theorem(
    "the law of total probability",
    "Conditioning on which case occurs gives",
    "exactly one of the cases occurs",
    named=False,  # For a mean or a transform it goes by other names.
)
def total_probability(
    cases: Iterable[tuple[sp.Expr, sp.Expr]],
    over: Limits | None = None,
    rest: Iterable[tuple[sp.Expr, sp.Expr]] = (),
) -> sp.Expr:
    """A probability or a mean, from a list of (probability, conditional value) pairs.

    `rest` lists such pairs for the cases that the range `over` leaves out.
    """
    inside = _sum((probability * value for probability, value in cases), over)
    return inside + sp.Add(*(probability * value for probability, value in rest))


@theorem(
    "the law of total probability",
    "Conditioning on the length of the time gives",
    named=False,
)
def total_probability_integral(
    density: sp.Expr, value: sp.Expr, over: Limits, rest: Iterable[tuple[sp.Expr, sp.Expr]] = ()
) -> sp.Expr:
    """A probability or a mean, by conditioning on a time.

    `rest` lists (probability, conditional value) for the cases that the range `over` leaves out.
    """
    return sp.Integral(density * value, over) + sp.Add(*(p * each for p, each in rest))


@theorem(
    "the law of total probability",
    "The contribution of the other case is removed, and the rest is renormalised.",
    named=False,
)
def given_event(overall: sp.Expr, probability: sp.Expr, otherwise: sp.Expr | int) -> sp.Expr:
    """E[Y | A], from E[Y], P(A) and the value of Y when A does not occur."""
    return (overall - (1 - probability) * otherwise) / probability


@theorem(
    "conditional expectation",
    "Given the condition, the density is restricted to that range and renormalised, so",
)
def mean_on_event(value: sp.Expr, density: sp.Expr, over: Limits, probability: sp.Expr) -> sp.Expr:
    """The mean of `value`, given that a time lies in the range `over`, of that `probability`."""
    return sp.Integral(value * density, over) / probability


@theorem("the density as a derivative", "The density is the derivative,")
def density_from_cdf(cdf: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """The density of a time, with a delta for each atom."""
    return sp.Derivative(cdf, t)


@theorem("the density as a derivative", "The density is minus the derivative of the tail,")
def density_from_tail(tail: sp.Expr, t: sp.Symbol) -> sp.Expr:
    """The density of a time, with a delta for each atom."""
    return -sp.Derivative(tail, t)


@theorem("additivity", "Taking differences of the tail,")
def pmf_from_tail(tail: Function, n: sp.Expr, least: sp.Expr | int = 0) -> sp.Expr:
    """P(N = n) of a count that is at least `least`, from the function P(N > .)."""
    if least != 0:
        return sp.Piecewise((tail(n - 1) - tail(n), n >= least), (0, True))
    return sp.Piecewise((1 - tail(sp.S.Zero), sp.Eq(n, 0)), (tail(n - 1) - tail(n), True))


@theorem("additivity", "Summing these probabilities,")
def tail_from_pmf(pmf: Function, n: sp.Expr, over: Limits, upward: bool = True) -> sp.Expr:
    """P(N > n) of a count that ranges `over`: by the values above n, or else by those up to n."""
    i, low, high = over
    total = sp.Sum(pmf(i), (i, n + 1, high)) if upward else 1 - sp.Sum(pmf(i), (i, low, n))
    return sp.Piecewise((1, n < (low - 1 if upward else low)), (total, n < high), (0, True))


@theorem(tail_from_pmf.name, tail_from_pmf.says)
def cdf_from_pmf(pmf: Function, n: sp.Expr, over: Limits) -> sp.Expr:
    """P(N <= n) of a count that ranges `over`."""
    i, low, high = over
    return sp.Piecewise((0, n < low), (sp.Sum(pmf(i), (i, low, n)), n < high), (1, True))


@theorem(
    "the tail integral formula",
    "Integrating the tail,",
    "the variable is never negative",
)
def tail_moment(
    tail: sp.Expr, t: sp.Symbol, order: sp.Expr | int = 1, largest: sp.Expr = sp.oo
) -> sp.Expr:
    """E[X^order], from the formula P(X > t) below the `largest` value of X."""
    return order * sp.Integral(t ** (order - 1) * tail, (t, 0, largest))


@theorem(
    "the tail sum formula",
    "Summing the tail,",
    "the count is never negative",
)
def tail_sum(
    tail: sp.Expr, n: sp.Symbol, order: sp.Expr | int = 1, largest: sp.Expr = sp.oo
) -> sp.Expr:
    """E[N^order], from the formula P(N > n) of a count that is at most `largest`."""
    return sp.Sum(sp.expand((n + 1) ** order - n**order) * tail, (n, 0, largest - 1))


@theorem("linearity of expectation", "In terms of the factorial moments,")
def moment_from_factorial(factorial_moments: Sequence[sp.Expr]) -> sp.Expr:
    """E[N^k], from the k factorial moments E[N], E[N(N - 1)], ..."""
    order = len(factorial_moments)
    return sp.Add(*(stirling(order, k) * each for k, each in enumerate(factorial_moments, 1)))


@theorem(
    "monotonicity of expectation",
    "Since it depends on a moment that is infinite,",
)
def infinite_moment(moment: sp.Expr) -> Conclusion:
    """A quantity that grows without bound with `moment`, which must itself be infinite."""
    infinite = Condition(sp.Eq(moment, sp.oo, evaluate=False), "that moment is infinite")
    return Conclusion(sp.oo, (infinite,))


@theorem(
    infinite_moment.name,
    "It is infinite exactly when a moment in it is infinite and has a weight other than 0.",
)
def infinite_if_weighted(
    finite: sp.Expr, moments: Iterable[tuple[sp.Basic, Sequence[sp.Expr]]]
) -> sp.Expr:
    """A quantity that grows with each of some moments, and is `finite` where none is infinite.

    For each moment, `moments` holds when it is infinite, and the factors of its weight.
    """
    harmless = (sp.Or(~when, *(sp.Eq(each, 0) for each in weight)) for when, weight in moments)
    return sp.Piecewise((finite, sp.And(*harmless)), (sp.oo, True))


@theorem(infinite_moment.name, "Since this probability is positive,")
def defective_moment(probability: sp.Expr) -> Conclusion:
    """A moment of a variable that is infinite with that `probability`."""
    return Conclusion(sp.oo, (Condition(probability > 0, "the variable may be infinite"),))


_RANDOM_SUM = "the terms are i.i.d., and the number of terms is independent of them"


@theorem(
    "Wald's identity",
    "By Wald's identity,",
    "the terms are i.i.d., and their number is independent of them or a stopping time",
)
def wald(mean_count: sp.Expr, mean_term: sp.Expr) -> sp.Expr:
    """The mean of a random sum."""
    return mean_count * mean_term


@theorem(
    "the law of total variance",
    "By the law of total variance,",
    _RANDOM_SUM,
)
def random_sum_variance(
    mean_count: sp.Expr, variance_count: sp.Expr, mean_term: sp.Expr, variance_term: sp.Expr
) -> sp.Expr:
    """The variance of a random sum."""
    return mean_count * variance_term + variance_count * mean_term**2


@theorem(
    "linearity of expectation",
    "Multiplying out the power, and grouping the products by their number of distinct terms,",
    _RANDOM_SUM,
)
def random_sum_moment(
    factorial_moments: Sequence[sp.Expr], term_moments: Sequence[sp.Expr]
) -> sp.Expr:
    """Moment k of a random sum, from k factorial moments of the count and k moments of a term."""
    order, moments = len(term_moments), list(term_moments)
    return sp.Add(*(e * sp.bell(order, k, moments) for k, e in enumerate(factorial_moments, 1)))


@theorem(
    "the law of total probability",
    "Given the number of terms, their transforms multiply.",
    _RANDOM_SUM,
    named=False,
)
def random_sum_transform(count_pgf: Function, term_transform: sp.Expr) -> sp.Expr:
    """The transform or the pgf of a random sum: the pgf of the count at that of one term."""
    return count_pgf(term_transform)


@theorem(
    "competing exponentials",
    "Each of several exponential times is the first to end in proportion to its rate.",
    "the times are independent and exponential",
)
def first_to_end(rate: sp.Expr, total_rate: sp.Expr) -> sp.Expr:
    """The probability that the exponential time of `rate` is the least."""
    return rate / total_rate


@theorem(
    first_to_end.name,
    "The tails of independent exponential times multiply, so their rates add.",
    first_to_end.hypotheses,
)
def least_exponential(total_rate: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The probability that the least of the times is greater than t."""
    return sp.exp(-total_rate * t)


@theorem(
    "Rényi's representation",
    "By memorylessness, the spacings between the ends of the times are independent exponentials.",
    "the times are independent and exponential, with one rate",
    named=False,
)
def exponential_spacings(of_one: sp.Expr, power: int, over: Limits) -> sp.Expr:
    """The mean (`power` 1) or the variance (2) of the greatest of the times, from that of one."""
    return of_one * sp.Sum(1 / over[0] ** power, over)


@theorem(
    exponential_spacings.name,
    exponential_spacings.says,
    exponential_spacings.hypotheses,
    named=False,
)
def exponential_spacings_transform(transform: Function, s: sp.Expr, over: Limits) -> sp.Expr:
    """The transform of the greatest of the times, from the transform of one."""
    return sp.Product(transform(s / over[0]), over)


@theorem(
    "Jensen's inequality",
    "The square of the average of the branch means is at most the average of their squares.",
    "a mixture, each of whose branches has at least that squared coefficient of variation",
)
def mixture_second_moment(second: sp.Expr, mean: sp.Expr, of_branch: sp.Expr) -> sp.Basic:
    """A lower bound on the `second` moment of a mixture, from the scv of each branch."""
    return sp.Ge(second, (1 + of_branch) * mean**2, evaluate=False)


@theorem(
    "repeated integration by parts",
    "At an integer order, the incomplete gamma function is a finite sum.",
)
def incomplete_gamma_sum(formula: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """`formula`, with each upper incomplete gamma function of integer order as a Poisson sum."""
    sums = {}
    for each in formula.atoms(sp.uppergamma):
        order, x = each.args
        if order.is_integer and order.is_positive:
            terms = sp.Sum(x**index / sp.factorial(index), (index, 0, order - 1))
            sums[each] = sp.factorial(order - 1) * sp.exp(-x) * terms
    return formula.xreplace(sums)


@theorem(incomplete_gamma_sum.name, "The lower incomplete gamma function is a power series.")
def incomplete_gamma_series(order: sp.Expr, x: sp.Expr, index: sp.Symbol) -> Conclusion:
    """The integral of u^(order - 1) exp(-u) from 0 to x."""
    series = sp.Sum(x**index / sp.RisingFactorial(order + 1, index), (index, 0, sp.oo))
    positive = Condition(sp.S(order > 0), "the integral converges")
    return Conclusion(x**order * sp.exp(-x) * series / order, (positive,))
