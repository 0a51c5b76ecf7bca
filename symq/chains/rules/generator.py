"""Steps that apply the generator, or the one-step transition operator, region by region."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symq.algebra.sums.closing import closed_form
from symq.chains.rules.regions import condition_on, evaluated, grouped, pieces_of, relation_of
from symq.chains.rules.setting import Setting
from symq.derivation import Working
from symq.kernel import Condition, Level, Prose, prose
from symq.kernel.drift.bounds import expanded
from symq.kernel.drift.cells import Cell
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.drift.steps import OnRegions
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.tidy import size, tidy


def by_powers(expr: sp.Expr, symbols: tuple[sp.Symbol, ...], given: Any = ()) -> sp.Expr:
    """`expr` with one tidy coefficient for each function of `symbols` in it."""
    parts: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expr):
        coefficient, shape = term.as_independent(*symbols, as_Add=False)
        parts[shape] = parts.get(shape, sp.S.Zero) + coefficient
    collected = sp.Add(*(tidy(each, given) * shape for shape, each in parts.items()))
    if collected.is_polynomial(*symbols) or collected.has(sp.Sum):
        return collected
    return min(collected, tidy(expr, given), key=size)


def state_regions(
    work: Working,
    left: sp.Expr,
    setting: Setting,
    terms: tuple[sp.Expr, ...],
    written_out: Callable[[Cell], tuple[sp.Expr, Prose]] | None = None,
    within: sp.Basic = sp.true,
) -> None:
    """Derive the mean of `terms` over one move on each region, and collect the cases.

    `within` describes the states of `setting`, if they are not all those of the model.
    """
    rules, variables = setting.rules, setting.rules.variables
    mean = MoveMean(rules, *terms)
    groups = grouped(pieces_of(mean, setting.space))
    for variable in variables:
        work.scope.symbols.setdefault(name_key(variable.name), variable)
    for clause in setting.space.clauses:
        held = (evaluated(relation_of(each, variables)) for each in clause)
        work.assume(sp.Or(*held), "the state is one of the model's")
    finite = [Condition(each, "the mean is finite") for each in mean.needs]
    branches, rule = [], OnRegions(rules, setting.space, terms)
    for value, cells in groups.items():
        case = sp.Or(*map(condition_on, cells)) if len(groups) > 1 else within
        shown = by_powers(value, variables, work.given)
        how = "averaging over the inputs" if rules.inputs else "summing over the transitions"
        reason: str = in_case(case, prose(f"{how} gives"))
        here = left
        if written_out and len(cells) == 1:
            here = at_cell(left, cells[0]) if len(groups) > 1 else left
            settled, moves = written_out(cells[0])
            reason = in_case(case, prose("{}, so", moves))
            if settled != shown:
                work.deduce(here, settled, reason, rule, case=case)
                reason = (
                    "Taking means gives" if settled.has(*rules.inputs) else "This simplifies to"
                )
        work.deduce(here, shown, reason, rule, case=case, conditions=finite)
        if shown.has(sp.Sum):
            closed = closed_form(shown, work.known)[0]
            closed = by_powers(expanded(closed), variables, work.given)
            if not closed.has(sp.Sum, sp.Piecewise) and size(closed) < 2 * size(shown):
                work.algebra(closed, "Summing the series gives")
        branches.append((work.right, case))
    if len(branches) > 1:
        work.deduce(
            left,
            sp.Piecewise(*branches, evaluate=False),
            "Altogether,",
            rule,
            level=Level.KEY,
        )


def at_cell(left: sp.Expr, cell: Cell) -> sp.Expr:
    """A function's name at the general state of a cell, with the values that the cell fixes."""
    variables = cell.space.variables
    return substitute(left, {k: v for k, v in cell.equalities.items() if not v.has(*variables)})


def in_case(case: sp.Basic, clause: Prose) -> Prose:
    """A clause that opens with the states that it is about: "For x > 0, ..."."""
    return (
        prose("At every state, {}", clause)
        if case is sp.true
        else prose("For {}, {}", case, clause)
    )
