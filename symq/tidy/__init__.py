"""The form of an expression that a textbook would print.

A few equal forms are made by exact rules and the smallest is kept: see `size` for the measure,
`variable_changes` for short names, `atoms` for powers and factorials, and `search` for the
shapes that are tried.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import sympy as sp

from symq.kernel.expressions.quantities import RootName
from symq.kernel.expressions.roots import Root
from symq.tidy.size import size
from symq.tidy.tidier import Tidier
from symq.tidy.typical_point import Names

__all__ = ["size", "tidy"]


def tidy(
    expr: sp.Basic,
    given: Sequence[sp.Basic] = (),
    names: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> sp.Basic:
    """The simplest equal form that can be found quickly.

    `names` are the short names that may be used or removed, with their latest forms: with
    rho = lam/mu, the form lam/(mu - lam) becomes rho/(1 - rho). The result equals `expr` wherever
    `given` holds and `expr` is defined.

    >>> lam, mu, rho = sq.symbols("lam mu rho")
    >>> tidy(lam / (mu - lam), [lam < mu], {rho: lam / mu})
    rho/(1 - rho)
    """
    if isinstance(expr, sp.MatrixBase):
        expr = sp.ImmutableMatrix(expr)
    usable = tuple(
        (name, form)
        for name, form in (names or {}).items()
        if isinstance(form, sp.Expr) and not form.is_Matrix and not form.has(name)
    )
    # A root reads better by its name, so tidying knows only the interval that holds it.
    roots = {name: form for name, form in usable if isinstance(form, Root)}
    surds = [name for name, _ in usable if isinstance(name, RootName) and name not in roots]
    usable = tuple(pair for pair in usable if pair[0] not in (*roots, *surds))
    given = (*given, *(e for name in surds for e in (name > -1, name < 1)))
    given = (*given, *(e for k, v in roots.items() for e in (k > v.low, k < v.high)))
    known = tuple(each for each in given if isinstance(each, sp.Basic) and each is not sp.true)
    return _tidy(sp.sympify(expr, strict=True), known, usable)


@lru_cache(maxsize=2048)
def _tidy(expr: sp.Basic, given: tuple[sp.Basic, ...], names: Names) -> sp.Basic:
    return Tidier().formula(expr, given, names)
