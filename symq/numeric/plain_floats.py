"""SymPy's functions on Python's floats, with no bound on the error: they only steer a search."""

import math
import operator
from collections.abc import Callable
from typing import Any

import sympy as sp

_MOST_FACTORS = 400
_SAME_NAME = "exp log gamma sin cos tan atan sinh cosh tanh erf erfc"


def _binomial(top: float, bottom: float) -> float:
    count = round(bottom)
    if abs(bottom - count) > 1e-9:
        raise ValueError("not an integer")
    if count > _MOST_FACTORS:
        raise OverflowError("too many factors")
    return math.prod((top - k) / (k + 1) for k in range(count)) if count >= 0 else 0.0


FUNCTIONS: dict[type, Callable[..., Any]] = {
    **{getattr(sp, name): getattr(math, name) for name in _SAME_NAME.split()},
    sp.Abs: abs,
    sp.Min: min,
    sp.Max: max,
    sp.floor: lambda value: math.floor(value + 1e-12),
    sp.ceiling: lambda value: math.ceil(value - 1e-12),
    sp.Mod: operator.mod,
    sp.factorial: lambda value: math.gamma(value + 1),
    sp.binomial: _binomial,
    sp.DiracDelta: lambda value: 0.0,
}
"""Each raises an ArithmeticError, a ValueError or a TypeError where it has no real value."""
