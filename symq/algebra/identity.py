"""Exact proof that two expressions are equal."""

from collections.abc import Sequence

import sympy as sp


def proves_equal(left: sp.Basic, right: sp.Basic, given: Sequence[sp.Basic] = ()) -> bool:
    """True only with a proof that left = right wherever `given` holds and both are defined."""
    return bool(left == right or sp.cancel(sp.together(sp.expand(left - right))) == 0)
