"""Values of the parameters at which a model can be looked at in numbers."""

from collections.abc import Sequence

import sympy as sp

from symq.kernel.drift.checker import meets
from symq.numeric.sampling import sample_points

Values = dict[sp.Symbol, sp.Rational]


def witness_of(given: Sequence[sp.Basic]) -> Values | None:
    """A point that meets `given`, and so shows that it can hold."""
    found = sample_points((), given, 1, rational=False)
    return next((each for each in found if meets(each, given)), None)


def named(point: Values) -> dict[str, sp.Expr]:
    """The same values, by the name of each symbol."""
    return {symbol.name: value for symbol, value in point.items()}
