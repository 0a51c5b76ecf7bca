"""Summation by parts for a polynomial times a hypergeometric kernel, after Gosper.

With kernel(i + 1) / kernel(i) = q(i) / r(i), every polynomial f gives a term that telescopes:
(q(i) f(i + 1) - r(i - 1) f(i)) kernel(i). Taking such terms away leaves a low-degree remainder.
"""

import sympy as sp

from symq.kernel.rational.functions import coefficients, factored, factors
from symq.kernel.sums.certificates import Reduction
from symq.kernel.sums.terms import at


def reduce_term(polynomial: sp.Expr, ratio: sp.Expr, index: sp.Symbol) -> Reduction:
    number, parts = factors(ratio)
    top = number * sp.Mul(*(base**power for base, power in parts if power > 0))
    bottom = at(sp.Mul(*(base**-power for base, power in parts if power < 0)), index, index - 1)
    tops, bottoms = _listed(top, index), _listed(bottom, index)
    lift = max(len(tops), len(bottoms)) - 1
    if len(tops) == len(bottoms) and factored(tops[-1] - bottoms[-1]) == 0:
        lift -= 1
    left = _listed(polynomial, index)
    solution, divisors = sp.S.Zero, []
    for degree in range(len(left) - 1, max(lift, 0) - 1, -1):
        order = degree - lift
        image = _listed(top * (index + 1) ** order - bottom * index**order, index)
        if left[degree] == 0 or len(image) != degree + 1 or image[-1] == 0:
            continue
        multiple = factored(left[degree] / image[-1])
        divisors += [base for base, power in factors(image[-1])[1] if power > 0]
        solution += multiple * index**order
        left[: degree + 1] = [factored(a - multiple * b) for a, b in zip(left, image, strict=False)]
    while left and left[-1] == 0:
        left.pop()
    upper, lower = top * at(solution, index, index + 1), bottom * solution
    return Reduction(upper, lower, left, list(dict.fromkeys(divisors)))


def _listed(polynomial: sp.Expr, index: sp.Symbol) -> list[sp.Expr]:
    found = coefficients(polynomial, index)
    assert found is not None
    return found
