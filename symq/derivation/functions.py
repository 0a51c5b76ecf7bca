"""A result as a function of numbers, and its graph."""

from typing import TYPE_CHECKING, Any

from symq.derivation.scope import exact, unknown_name

if TYPE_CHECKING:
    import sympy as sp

    from symq.derivation.result import Derivation
    from symq.numeric import NumericFunction


def function_of(
    result: "Derivation", invalid: str = "raise", value: "sp.Basic | None" = None
) -> "NumericFunction":
    """The result, or another `value` under the result's conditions."""
    from symq.numeric.function import NumericFunction, Reader

    value = result.value if value is None else value
    reader = Reader(exact, unknown_name)
    return NumericFunction(value, result.parameters, result.guards, reader, invalid)


def plot(result: "Derivation", over: Any, /, *limits: Any, **values: Any) -> Any:
    from symq.derivation.plotting import draw

    return draw(result, over, limits, values)
