"""From an exact result to floats whose relative error is under 1e-12."""

from typing import TYPE_CHECKING, Any

from symq.numeric.point import to_float

if TYPE_CHECKING:
    from symq.numeric.function import NumericFunction

__all__ = ["NumericFunction", "to_float"]


def __getattr__(name: str) -> Any:
    if name != "NumericFunction":
        raise AttributeError(f"module 'symq.numeric' has no attribute {name!r}")
    from symq.numeric.function import NumericFunction  # It loads NumPy.

    return NumericFunction
