"""Theorems on Galton-Watson branching processes.

`pgf` is the generating function of the number of children of one individual, as a function.
"""

from collections.abc import Callable, Sequence

import sympy as sp

from symq.kernel import Conclusion, Condition, theorem
from symq.theorems.probability import random_sum_moment

Function = Callable[[sp.Expr], sp.Expr]

_CLASS = "individuals have independent numbers of children, with one distribution"


@theorem(
    "the branching property",
    "It dies out exactly when the independent lines of all the children do, so",
    _CLASS,
)
def lines_die_out(pgf: Function, probability: sp.Expr) -> sp.Expr:
    """The probability that the lines of a random number of individuals all die out.

    >>> lines_die_out(lambda z: z**2, sympy.S.Half).conclusion().value
    1/4
    """
    return pgf(probability)


@theorem(
    "the criticality theorem",
    "The extinction probability is the least root in [0, 1]. By convexity, there is one below 1 "
    "exactly when the mean number of children is above 1.",
    _CLASS,
    named=False,
)
def extinction(mean: sp.Expr, root: sp.Expr, always_a_child: sp.Basic = sp.false) -> sp.Expr:
    """The extinction probability of one line, where `root` is the fixed point below 1, if any.

    `always_a_child` is the condition under which no individual is childless.
    """
    return sp.Piecewise((0, always_a_child), (1, mean <= 1), (root, True))


@theorem(
    "the branching property",
    "The total is the ancestor, and an independent total for each child.",
    _CLASS,
)
def progeny_pgf(pgf: Function, own: sp.Expr, z: sp.Expr) -> sp.Expr:
    """The generating function of the total progeny of one individual, in terms of its `own`."""
    return z * pgf(own)


@theorem(progeny_pgf.name, progeny_pgf.says, _CLASS)
def one_plus_random_sum(
    factorial_moments: Sequence[sp.Expr], moments: Sequence[sp.Expr]
) -> sp.Expr:
    """Moment k of the total progeny, from k factorial moments of the offspring and k of its own."""
    orders = range(1, len(moments) + 1)
    of_sum = [random_sum_moment(factorial_moments[:k], moments[:k]) for k in orders]
    terms = (sp.binomial(len(moments), k) * of_sum[k - 1].conclusion().value for k in orders)
    return 1 + sp.Add(*terms)


@theorem(
    "the hitting time theorem",
    "By the hitting time theorem,",
    _CLASS,
)
def progeny_pmf(children: Function, n: sp.Expr, ancestors: sp.Expr) -> sp.Expr:
    """P(total progeny = n), where `children` is the pmf of the children of n individuals."""
    if n == 0:
        return sp.S.Zero
    return sp.Piecewise((0, n < ancestors), (ancestors * children(n - ancestors) / n, True))


@theorem(
    "monotone convergence",
    "The means of the generations do not fall, so their sum is infinite.",
    _CLASS,
)
def infinite_progeny(mean: sp.Expr) -> Conclusion:
    """A moment of the total progeny, when the `mean` number of children is at least 1."""
    return Conclusion(sp.oo, (Condition(mean >= 1, "the mean of the total is infinite"),))
