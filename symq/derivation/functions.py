"""A result as a function of numbers."""

from collections.abc import Collection
from functools import cache
from typing import TYPE_CHECKING

from symq.derivation.evaluation import short_names
from symq.derivation.result import Derivation
from symq.derivation.scope import exact, unknown_name
from symq.kernel.expressions.symbols import name_key, symbol

if TYPE_CHECKING:
    from symq.numeric import NumericFunction


def short_names_among(result: Derivation, names: Collection[str]) -> list[str]:
    """Those of `names` that are short names of the working, such as rho, and not parameters."""
    letters = short_names(result).keys() - set(map(name_key, result.parameters))
    return [name for name in names if name_key(name) in letters]


def in_terms_of(result: Derivation, names: Collection[str]) -> Derivation:
    """The result with each short name among `names` in place of a parameter that is not."""
    letters = short_names_among(result, names)
    if not letters:
        return result
    known = {name_key(name): each for name, each in result.parameters.items()}
    kept = {name: known[name_key(name)] for name in names if name_key(name) in known}
    return result.subs(kept | {name: symbol(name) for name in sorted(letters)})


def function_of(result: Derivation, invalid: str = "raise") -> "NumericFunction":
    from symq.numeric.function import NumericFunction, Reader

    @cache
    def restated(names: frozenset[str]) -> NumericFunction | None:
        other = in_terms_of(result, names)
        return None if other is result else function_of(other, invalid)

    reader = Reader(exact, unknown_name, restated)
    # A formula with a case for p = 0 holds a symbol that may be 0, in place of the positive one.
    free = result.value.free_symbols
    wider = {e.name: e for e in free if e.is_nonnegative and e.is_positive is e.is_integer is None}
    parameters = {name: wider.get(name, each) for name, each in result.parameters.items()}
    return NumericFunction(result.value, parameters, result.guards, reader, invalid)
