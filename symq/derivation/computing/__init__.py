"""Computing with results: arithmetic, calculus, optimisation and change of terms."""

from typing import TYPE_CHECKING

from symq.lazy import on_first_use

if TYPE_CHECKING:
    from symq.derivation.computing.analysis import differentiate, limit, series, total
    from symq.derivation.computing.arithmetic import combine, formula, named, truncated
    from symq.derivation.computing.optimisation import optimum
    from symq.derivation.computing.restating import in_terms_of

__all__ = [
    "combine",
    "differentiate",
    "formula",
    "in_terms_of",
    "limit",
    "named",
    "optimum",
    "series",
    "total",
    "truncated",
]

if not TYPE_CHECKING:
    __getattr__ = on_first_use(__name__, ("arithmetic", "analysis", "restating", "optimisation"))
