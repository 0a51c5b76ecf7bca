"""A quadratic Lyapunov function as a sum of squares, which shows that it is not negative."""

from collections.abc import Sequence
from itertools import islice, permutations

import sympy as sp

from symq.kernel.rational.functions import factored
from symq.kernel.signs.decider import implies
from symq.tidy import size, tidy

_MOST_ORDERS = 6


def as_squares(
    function: sp.Expr, variables: Sequence[sp.Symbol], given: Sequence[sp.Basic]
) -> sp.Expr | None:
    """The same quadratic form with its squares completed, if that is shorter.

    >>> x, y = sympy.symbols("x y")
    >>> as_squares(2 * x**2 + 2 * x * y + y**2, (x, y), ())
    x**2 + (x + y)**2
    """
    if not function.is_polynomial(*variables):
        return None
    if any(sum(powers) != 2 for powers in sp.Poly(function, *variables).monoms()):
        return None
    orders = islice(permutations(variables), _MOST_ORDERS)
    found = filter(None, (_completed(function, order, given) for order in orders))
    return min((each for each in found if size(each) < size(function)), key=size, default=None)


def _completed(
    rest: sp.Expr, order: Sequence[sp.Symbol], given: Sequence[sp.Basic]
) -> sp.Expr | None:
    squares = []
    for variable in order:
        slope = sp.expand(rest).diff(variable) / 2
        if (weight := factored(slope.diff(variable))) == 0:
            continue
        if not implies(given, weight > 0):
            return None
        base = sp.Add(*(factored(slope.diff(each) / weight) * each for each in order))
        squares.append(tidy(weight, given) * base**2)
        rest -= weight * base**2
    return sp.Add(*squares) if factored(rest) == 0 else None
