"""A function of the state as a few formulas, each with the region on which it holds."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp

from symq.kernel.drift.bounds import Bound, at_least, expanded, linear_terms, slopes
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.expectation import Measure
from symq.kernel.expressions.substitution import substitute

_MOST_PIECES_WIDENED = 40


class Piece(NamedTuple):
    """A formula, with the region on which it holds."""

    cell: Cell
    value: sp.Expr


def pieces_of(measure: Measure, space: Space, sliced: bool = False) -> list[Piece]:
    """Disjoint regions that cover the space. Neighbours on which one formula holds are merged.

    With `sliced`, a region two states wide is taken as two, which shortens a sum over the states.
    """
    waiting = [Piece(pruned(cell), value) for cell, value in cases(space.all_states, measure)]
    if sliced:
        waiting = [each for piece in waiting for each in _slices(*piece)]
    waiting.sort(key=lambda each: -len(each.cell.equalities))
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
    done.sort(key=lambda each: _place(each.cell))
    return [Piece(cell, expanded(substitute(value, cell.equalities))) for cell, value in done]


def _place(cell: Cell) -> tuple[int, list[tuple[int, ...]]]:
    """The interior first, then the boundaries, with earlier variables the smaller ones."""
    variables = cell.space.variables
    signs = (
        tuple(-1 if e.could_extract_minus_sign() else int(e != 0) for e in rises)
        for each in cell.constraints
        for rises in [slopes(each.form, variables) or ()]
    )
    return len(cell.equalities), sorted(signs)


def _slices(cell: Cell, value: sp.Expr) -> list[Piece]:
    for constraint in (
        cell.constraints if not cell.equalities and value.has(*cell.space.variables) else ()
    ):
        moving = constraint.form.is_integer and constraint.form.has(*cell.space.variables)
        if moving and cell.entails(at_least(1 - constraint.form)):
            edge = at_least(-constraint.form)
            parts = (pruned(cell.also(side)) for side in (edge, ~edge))
            return [
                Piece(e, expanded(substitute(value, e.equalities))) for e in parts if not e.is_empty
            ]
    return [Piece(cell, value)]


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
    if not one.equalities and not other.equalities and first.value != second.value:
        return None
    if len(one.bounds) > 3 and not any(~each in other.bounds for each in one.bounds):
        return None
    hull = [*filter(other.entails, one.bounds), *filter(one.entails, other.bounds)]
    outside = [tuple(~each for each in cell.bounds) for cell in (one, other)]
    if not one.space.refutes(hull, outside):
        return None
    for cell, value in ((other, first.value), (one, second.value)):
        if cell.vanishes(first.value - second.value):
            return Piece(pruned(Cell(one.space, hull)), value)
    return None


def condition_on(cell: Cell) -> sp.Basic:
    """The bounds of a cell as one would write them: x = 0 and y < c."""
    fixed = {k: v for k, v in cell.equalities.items() if not v.has(*cell.space.variables)}
    parts = [sp.Eq(variable, value, evaluate=False) for variable, value in cell.equalities.items()]
    stated = [at_least(side * (k - v)) for k, v in cell.equalities.items() for side in (1, -1)]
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


def grouped(pieces: Sequence[Piece]) -> dict[sp.Expr, list[Cell]]:
    """The regions of each formula, as few as can be found. Two may share a boundary."""
    groups: dict[sp.Expr, list[Cell]] = {}
    for cell, value in pieces:
        same = (each for each in groups if cell.equalities and cell.vanishes(each - value))
        groups.setdefault(value if value in groups else next(same, value), []).append(cell)
    if len(pieces) > _MOST_PIECES_WIDENED or len(groups) in (1, len(pieces)):
        return groups
    found: dict[sp.Expr, list[Cell]] = {}
    for value, cells in groups.items():
        wrong = [
            cell
            for cell, other in pieces
            if cell not in cells and not (cell.equalities and cell.vanishes(value - other))
        ]
        bounds = {bound: None for cell, _ in pieces for bound in cell.bounds}
        found[value] = [_widened(e, bounds, wrong) for e in cells] if len(cells) > 1 else cells
    for value, cells in reversed(found.items()):
        for cell in cells[::-1]:
            others = (each for group in found.values() for each in group if each is not cell)
            if cell.space.refutes(cell.bounds, [tuple(~b for b in e.bounds) for e in others]):
                found[value].remove(cell)
    return {value: cells for value, cells in found.items() if cells}


def _widened(cell: Cell, bounds: Iterable[Bound], wrong: Sequence[Cell]) -> Cell:
    """A larger region, made of some of `bounds`, that still misses the `wrong` ones."""
    kept = list(filter(cell.entails, bounds))
    for bound in sorted(kept, key=lambda each: -len(each.form.free_symbols)):
        others = [each for each in kept if each != bound]
        if all(cell.space.refutes((*others, *each.bounds)) for each in wrong):
            kept = others
    return Cell(cell.space, kept)


def within(cell: Cell, measure: Measure) -> list[Piece]:
    """The pieces of a function of the state inside one cell."""
    return [Piece(pruned(part), value) for part, value in cases(cell, measure)]


def evaluated(condition: sp.Basic) -> sp.Basic:
    """A relation that was kept unevaluated, as SymPy would have built it."""
    return condition.func(*condition.args) if condition.is_Relational else condition


def as_cases(pieces: Sequence[Piece]) -> sp.Expr:
    """The function that has the value of each piece on its region."""
    branches = [(value, condition_on(cell)) for cell, value in pieces[::-1]]
    return sp.Piecewise(*branches[:-1], (branches[-1][0], True))
