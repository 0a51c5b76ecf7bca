"""Whether a formula has the series that is claimed for it."""

from typing import Any

import sympy as sp
from sympy.printing.pretty.stringpict import prettyForm

from symq.kernel.analysis.asymptotics import Asymptotics
from symq.kernel.analysis.limits import near, outside_of, sides_of
from symq.kernel.analysis.scale import Imprecise, X
from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.expressions.trees import folded
from symq.kernel.rational.field import Field
from symq.kernel.rational.functions import factors
from symq.kernel.signs.denominators import essential_denominators
from symq.kernel.sums.terms import is_rational


class Remainder(sp.Function):
    """The terms of a series that are left out: O(s^3)."""

    def _latex(self, printer: Any) -> str:
        return rf"O\left({printer._print(self.args[0])}\right)"

    def _sympystr(self, printer: Any) -> str:
        return f"O({printer._print(self.args[0])})"

    def _pretty(self, printer: Any) -> Any:
        return prettyForm(*prettyForm(*printer._print(self.args[0]).parens()).left("O"))


def parameter_cases(expr: sp.Expr, variable: sp.Symbol) -> list[tuple[sp.Expr, sp.Basic]]:
    """The cases of `expr` in its parameters. A case for one value of the variable is dropped."""
    if not any(each.has(variable) for each in expr.atoms(sp.Piecewise)):
        return [(expr, sp.true)]
    points = {each: sp.S(isinstance(each, sp.Ne)) for each in expr.atoms(sp.Eq, sp.Ne)}
    flat = folded(expr.xreplace({k: v for k, v in points.items() if k.has(variable)}))
    if not isinstance(flat, sp.Piecewise):
        return [(flat, sp.true)]
    if any(when.has(variable) for _, when in flat.args):
        raise OutOfReach(f"the formula has cases in {variable}")
    return [(value, when) for value, when in flat.args]


def has_series(
    expr: sp.Expr, series: sp.Expr, limit: sp.Limit, order: sp.Expr, known: Known
) -> bool:
    """True only if expr - series is O(h^order) wherever the series is defined.

    h is the distance of the variable of `limit` from its point, or the reciprocal of a variable
    that tends to infinity. Use it inside `by_cases`.

    >>> x = sympy.Symbol("x", real=True)
    >>> at_zero = sympy.Limit(x, x, 0, "+-")
    >>> [has_series(sympy.exp(x), 1 + x, at_zero, sympy.S(k), Known()) for k in (2, 3)]
    [True, False]
    """
    _, x, point, _ = limit.args
    constants = (each for each in essential_denominators(series) if x not in each.free_symbols)
    divisors = {base for each in constants for base, k in factors(known.unfold(each))[1] if k > 0}
    known = known.also(*(sp.Ne(each, 0) for each in sorted(divisors, key=sp.default_sort_key)))
    is_plain = order.is_Integer and not point.is_infinite and is_rational(expr - series, x)
    if is_plain and _multiplies_back(expr, series, limit, int(order), outside_of(x, known)):
        return True

    def is_small(asymptotics: Asymptotics) -> bool:
        scale, bound = asymptotics.scale, X**-order
        difference = scale.add(asymptotics.expand(expr), asymptotics.expand(-series))
        if any(scale.order(each / bound) > 0 for each in difference.errors):
            raise Imprecise
        larger = (c for each, c in difference.terms.items() if scale.order(each / bound) > 0)
        return all(map(scale.is_zero, larger))

    least = max(int(order), 1) if order.is_Rational else 1
    return all(near(is_small, x, point, side, known, least) for side in sides_of(limit, known))


def _multiplies_back(
    expr: sp.Expr, series: sp.Expr, limit: sp.Limit, order: int, known: Known
) -> bool:
    """For a rational function: its numerator less the series times its denominator starts late."""
    _, x, point, _ = limit.args
    field = Field(x, expr, series, point)
    try:
        (top, bottom), (upper, lower) = (
            field.ratio(each.xreplace({x: x + point})) for each in (expr, series)
        )
    except ZeroDivisionError:
        return False
    start = order
    for divisor in (bottom, lower):
        terms = field.coefficients(divisor)
        first = next(place for place, each in enumerate(terms) if each)
        parts = factors(known.unfold(field.expr(terms[first])))
        if parts[0] == 0 or not all(known.decide(sp.Ne(e, 0)) for e, k in parts[1] if k > 0):
            return False
        start += first
    return not any(field.coefficients(top * lower - upper * bottom)[: max(start, 0)])
