"""Rates that are known only by name, such as lam_n, and rates as functions on numbers."""

from collections.abc import Callable

import sympy as sp
from sympy.core.function import AppliedUndef

from symq import render
from symq.derivation import Point, Scope
from symq.derivation.verification import SHAPE
from symq.distributions.named_functions import stand_in_for, with_stand_ins
from symq.kernel.cases.branches import is_table
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.kernel.expressions.unknown_functions import Opaque


def _stand_in(is_birth: bool) -> sp.Lambda:
    """A rate near 1/5 for births and 2/5 for deaths, which suits a probability."""
    n, turn = sp.Dummy(), sp.Dummy()
    return sp.Lambda((n, turn), ((1 if is_birth else 2) * n + 2) / (5 * n + 9 + turn))


def named_rates(rate: sp.Expr, is_birth: bool, scope: Scope) -> sp.Expr:
    """`rate` with each unknown function printed as a subscript, and made known to `scope`."""
    for each in {member.func for member in rate.atoms(AppliedUndef)}:
        name = each.__name__
        letter = render.latex(sp.Symbol(name))
        label = f"{{{letter}}}_{{#1}}" if "_" in letter else f"{letter}_{{#1}}"
        function = Opaque.called(name, label, positive=True)
        if all(known.name != name for known in scope.unspecified):
            # Births are well below deaths, so the series that the conditions speak of behave.
            stand_in_for(function, _stand_in(is_birth), scope, series_behave=True)
        rate = rate.replace(each, function)
    return rate


def numeric_rate(
    rate: sp.Expr, state: sp.Symbol, point: Point, scope: Scope
) -> Callable[[int], float]:
    """A rate as a function of the state, with numbers for its parameters."""
    rate = with_stand_ins(rate, {SHAPE: sp.S.Zero, **point}, scope)
    values = {name_key(name): value for name, value in point.items()}
    known = substitute(rate, {e: values[name_key(e.name)] for e in rate.free_symbols - {state}})
    if known.has(AppliedUndef):
        return _no_value
    if any(map(is_table, known.atoms(sp.Piecewise))):
        return lambda place: float(substitute(known, {state: place}))
    # Only numbers and the state are left, so no name of the user's reaches the generated code.
    function = sp.lambdify(state, known, ["math", "mpmath"], dummify=True)
    return lambda place: float(function(place))


def _no_value(state: int) -> float:
    raise ValueError(f"the rate in state {state} is only named")
