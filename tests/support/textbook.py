"""Holds a result against a textbook formula, with plain SymPy and nothing of the checker."""

from itertools import product

import sympy as sp

_NAMES = {name: sp.Symbol(name) for name in ("N", "S", "C", "E", "gamma", "beta")}


def formula(text, **short):
    """`text` in SymPy's syntax, with the letters of `short` written out, the last one first."""
    expr = sp.sympify(text, _NAMES)
    for name, value in reversed(short.items()):
        expr = expr.subs(sp.Symbol(name), sp.sympify(value, _NAMES))
    return expr


def grid(**values):
    """Every combination of the values; a value that is no list is the same at all points."""
    lists = [each if isinstance(each, list | range) else [each] for each in values.values()]
    return [dict(zip(values, map(sp.S, each), strict=True)) for each in product(*lists)]


def value(expr, point):
    expr = sp.S(expr)
    if isinstance(expr, sp.Piecewise):
        return value(next(e for e, when in expr.args if _put(when, point)), point)
    return _put(expr, point).doit().replace(sp.DiracDelta, lambda *_: 0).evalf(30)


def _put(expr, point):
    return expr.subs({each: point[each.name] for each in expr.free_symbols}, simultaneous=True)


def assert_derives(result, expected, points):
    """The result has the expected value at each point, and its verdict is proved."""
    assert points
    for point in points:
        ours, theirs = value(result.expr, point), value(expected, point)
        assert abs(ours - theirs) <= 1e-20 * abs(theirs) + 1e-28, (point, ours, theirs)
    verdict = result.verify()
    assert verdict.status == "proved", verdict
