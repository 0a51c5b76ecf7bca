"""A function of the state as a few formulas, each with the region on which it holds."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp

from symq.algebra.substitution import substitute
from symq.stability.kernel.bounds import Bound, at_least, expanded, linear_terms
from symq.stability.kernel.cells import Cell, Space, cases
from symq.stability.kernel.expectation import Measure


class Piece(NamedTuple):
    cell: Cell
    value: sp.Expr


def pieces_of(measure: Measure, space: Space) -> list[Piece]:
    """Disjoint regions that cover the space. Neighbours on which one formula holds are merged."""
    waiting = [Piece(pruned(cell), value) for cell, value in cases(space.whole, measure)]
    waiting.sort(key=lambda each: -len(each.cell.pins))
    done: list[Piece] = []
    while waiting:
        piece = waiting.pop()
        for place, other in enumerate(done):
            merged = _merged(other, piece)
            if merged is not None:
                del done[place]
                waiting.append(merged)
                break
        else:
            done.append(piece)
    done.sort(key=lambda each: len(each.cell.pins))
    return [Piece(cell, expanded(substitute(value, cell.pins))) for cell, value in done]


def pruned(cell: Cell) -> Cell:
    """The same states, without the bounds that the others imply."""
    kept = list(cell.bounds)
    for bound in sorted(kept, key=lambda each: -len(each.form.free_symbols)):
        others = [each for each in kept if each != bound]
        if cell.space.refutes((*others, ~bound)):
            kept = others
    return Cell(cell.space, kept)


def _merged(first: Piece, second: Piece) -> Piece | None:
    one, other = first.cell, second.cell
    if not one.pins and not other.pins and first.value != second.value:
        return None
    if len(one.bounds) > 3 and not any(~each in other.bounds for each in one.bounds):
        return None
    if other.vanishes(first.value - second.value):
        value = first.value
    elif one.vanishes(first.value - second.value):
        value = second.value
    else:
        return None
    hull = [*filter(other.entails, one.bounds), *filter(one.entails, other.bounds)]
    outside = [tuple(~each for each in cell.bounds) for cell in (one, other)]
    if not one.space.refutes(hull, outside):
        return None
    return Piece(pruned(Cell(one.space, hull)), value)


def condition_on(cell: Cell) -> sp.Basic:
    """The bounds of a cell as one would write them: x = 0 and y < c."""
    fixed = {k: v for k, v in cell.pins.items() if not v.has(*cell.space.variables)}
    parts = [sp.Eq(variable, value, evaluate=False) for variable, value in cell.pins.items()]
    stated = [at_least(side * (k - v)) for k, v in cell.pins.items() for side in (1, -1)]
    rest = [each.at(fixed) for each in cell.bounds]
    for bound in sorted(rest, key=lambda each: -len(each.form.free_symbols)) if stated else ():
        rest.remove(bound)
        if not Cell(cell.space, (*stated, *rest)).entails(bound):
            rest.append(bound)
    return sp.And(*parts, *(relation_of(each, cell.space.variables) for each in rest))


def relation_of(bound: Bound, variables: Sequence[sp.Symbol]) -> sp.Basic:
    """A bound with no minus signs, and with a variable on the left."""
    terms = sp.Add.make_args(bound.form)
    less = -sp.Add(*(each for each in terms if each.could_extract_minus_sign()))
    more, strict = bound.form + less, bound.strict
    whole = linear_terms(bound.form) is not None and bound.form.is_integer
    if whole and not strict and less.as_coeff_Add()[0] == 1 and less != 1:
        less, strict = less - 1, True
    if more.has(*variables) and not less.has(*variables):
        return (sp.Gt if strict else sp.Ge)(more, less, evaluate=False)
    return (sp.Lt if strict else sp.Le)(less, more, evaluate=False)


def grouped(pieces: Iterable[Piece]) -> dict[sp.Expr, list[Cell]]:
    """The regions of each formula. One that also holds on a boundary takes it in."""
    groups: dict[sp.Expr, list[Cell]] = {}
    for cell, value in pieces:
        same = (each for each in groups if cell.pins and cell.vanishes(each - value))
        groups.setdefault(value if value in groups else next(same, value), []).append(cell)
    return groups


def within(cell: Cell, measure: Measure) -> list[Piece]:
    return [Piece(pruned(part), value) for part, value in cases(cell, measure)]
