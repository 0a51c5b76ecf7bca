"""How a working numbers its classes or nodes."""

import re
from collections.abc import Iterable

import sympy as sp


def numbers(parameters: Iterable[Iterable[sp.Basic]]) -> list[int]:
    """The subscript that each class has in the user's symbols, or else its place in the list.

    >>> numbers([[sympy.Symbol("mu2")], [sympy.Symbol("mu1")]])
    [2, 1]
    """
    subscripts = [_subscripts(own) for own in parameters]
    found = [min(each) for each in subscripts if len(each) == 1]
    if sorted(found) == [*range(1, len(subscripts) + 1)]:
        return found
    first = _first(subscripts)
    return [*range(first, first + len(subscripts))]


def labels(parameters: Iterable[Iterable[sp.Basic]]) -> list[str]:
    """As `numbers`, unless each class has a letter of its own as the subscript of its symbols.

    >>> labels([[sympy.Symbol("mu_H")], [sympy.Symbol("mu_L")]])
    ['H', 'L']
    """
    classes = [list(own) for own in parameters]
    letters = [_endings(own, r"_\{?([A-Za-z])") for own in classes]
    found = [min(each) for each in letters if len(each) == 1]
    return found if len(set(found)) == len(classes) else [*map(str, numbers(classes))]


def first_number(parameters: Iterable[Iterable[sp.Basic]]) -> int:
    """1 if the user's symbols count from 1, as lam1 and mu1 do for the first class; else 0.

    `parameters` has the parameters of each class or node in turn.

    >>> first_number([[sympy.Symbol("mu1")], [sympy.Symbol("mu2")]])
    1
    """
    return _first([_subscripts(own) for own in parameters])


def _first(subscripts: list[set[int]]) -> int:
    return int({each - place for place, own in enumerate(subscripts) for each in own} == {1})


def _subscripts(parameters: Iterable[sp.Basic]) -> set[int]:
    return set(map(int, _endings(parameters, r"(\d+)")))


def _endings(parameters: Iterable[sp.Basic], pattern: str) -> set[str]:
    names = (symbol.name for each in parameters for symbol in each.free_symbols)
    return {ending[1] for name in names if (ending := re.search(pattern + r"\}?$", name))}
