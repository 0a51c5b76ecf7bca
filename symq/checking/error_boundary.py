"""A check ends in time, and fails only with a SymqError, whatever was typed."""

from collections.abc import Callable
from typing import TypeVar

import sympy as sp

from symq.budget import within_limit
from symq.errors import LimitError, NoClosedFormError

T = TypeVar("T")

REFUSALS = (TypeError, ValueError, ArithmeticError, NotImplementedError, sp.PolynomialError)
"""How SymPy refuses a formula that makes no sense, such as the factorial of a matrix."""


def contained(job: Callable[[], T]) -> T:
    try:
        return within_limit("checking the claim", job)
    except RecursionError:
        raise LimitError("the claim passes the limit on nesting") from None
    except REFUSALS as error:
        raise NoClosedFormError("a part of this claim has no value to check") from error
