"""A result as a function of numbers."""

from typing import TYPE_CHECKING

from symq.derivation.scope import exact, unknown_name

if TYPE_CHECKING:
    from symq.derivation.result import Derivation
    from symq.numeric import NumericFunction


def function_of(result: "Derivation", invalid: str = "raise") -> "NumericFunction":
    from symq.numeric.function import NumericFunction, Reader

    reader = Reader(exact, unknown_name)
    return NumericFunction(result.value, result.parameters, result.guards, reader, invalid)
