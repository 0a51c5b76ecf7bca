"""The one result type, and the means to build it."""

from symq.derivation.memo import derived
from symq.derivation.result import Derivation
from symq.derivation.scope import Domain, Scope
from symq.derivation.verification import Oracle, Point, number_at
from symq.derivation.working import Working, short_name

__all__ = [
    "Derivation",
    "Domain",
    "Oracle",
    "Point",
    "Scope",
    "Working",
    "derived",
    "number_at",
    "short_name",
]
