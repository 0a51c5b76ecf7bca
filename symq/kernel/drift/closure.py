"""That a set of states holds the start, is never left, and has sound rates on it."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from symq.kernel.conditions import Condition
from symq.kernel.drift.bounds import Clause, at_least
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.expectation import rate_on, value_of
from symq.kernel.drift.resolver import Resolver
from symq.kernel.drift.rules import Move, Rules
from symq.kernel.signs.decider import implies


def holds_at_start(rules: Rules, space: Space, clause: Clause) -> bool:
    """True only with a proof that the start meets `clause`."""
    start = dict(zip(rules.variables, rules.start, strict=True))
    # The space's own clauses are left out, because they are what is in question.
    return implies(space.given, sp.Or(*(_plain(each.at(start).relation) for each in clause)))


def _plain(relation: sp.Basic) -> sp.Basic:
    return relation.func(*relation.args)


def leaks(rules: Rules, space: Space, clause: Clause) -> Iterator[tuple[Move, Cell]]:
    """The moves and cells from which `clause` might fail after a move from within `space`."""
    ends = []
    for symbol, each in rules.inputs.items():
        ends += [
            at_least(difference)
            for difference in (symbol - each.low, each.high - symbol)
            if difference.is_finite
        ]
    states = Cell(space, ends) if ends else space.all_states
    for move in rules.moves:
        target = {
            variable: update
            for variable, update in zip(rules.variables, move.target, strict=True)
            if any(each.form.has(variable) for each in clause)
        }
        if all(variable == update for variable, update in target.items()):
            continue
        if any(
            each.form in target and _is_evident(target[each.form], each.strict) for each in clause
        ):
            continue
        job = partial(_is_kept, rules, move, target, clause)
        yield from ((move, cell) for cell, kept in cases(states, job) if not kept)


def _is_evident(update: sp.Expr, strict: bool) -> bool:
    return bool(update.is_positive if strict else update.is_nonnegative)


def _is_kept(
    rules: Rules, move: Move, target: dict[sp.Symbol, sp.Expr], clause: Clause, cell: Cell
) -> bool:
    if rate_on(cell, move, positive=True) == 0:
        return True
    # Each input stands for itself here, as one more variable.
    resolver = Resolver(cell, {each: each for each in rules.inputs})
    after = {variable: resolver.value(update) for variable, update in target.items()}
    return cell.space.refutes((*cell.bounds, *(~each.at(after) for each in clause)))


def doubtful_rates(rules: Rules, space: Space) -> Iterator[tuple[Move, Cell, sp.Expr]]:
    """The moves and cells on which a rate might be negative or undefined."""
    for move in rules.moves:
        for cell, rate in cases(space.all_states, partial(rate_on, move=move)):
            if not is_nonnegative(rate, cell):
                yield move, cell, rate


def doubtful_inputs(rules: Rules, space: Space) -> Iterator[tuple[sp.Symbol, Condition]]:
    """The inputs whose distribution might not exist at some state, with what it needs.

    A size or a mean that must be positive may be 0 there, which makes the input 0.
    """
    for symbol, each in rules.inputs.items():
        signs = [Condition(sp.Ge(variable, 0), "it is not negative") for variable in each.state]
        for need in (*signs, *each.needs):
            for part in sp.And.make_args(need.holds):
                if not _holds_weakly(part, space):
                    yield symbol, need


def _holds_weakly(condition: sp.Basic, space: Space) -> bool:
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return implies(space.given, condition)
    differences = cases(space.all_states, value_of(condition.gts - condition.lts))
    return all(is_nonnegative(difference, cell) for cell, difference in differences)


def is_nonnegative(settled: sp.Expr, cell: Cell) -> bool:
    """True only with a proof that `settled` is defined and not negative all over the cell."""
    if settled.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        return False
    clauses = (*cell.space.clauses, *((each,) for each in cell.bounds))
    given = (*cell.space.given, *(sp.Or(*(b.relation for b in each)) for each in clauses))
    claims = [sp.Ge(settled, 0, evaluate=False)] if not settled.is_nonnegative else []
    for node in settled.atoms(sp.Pow, sp.Function):
        if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
            test = sp.Ne if node.exp.is_integer else sp.Ge if node.exp.is_positive else sp.Gt
            claims.append(test(node.base, 0))
        elif isinstance(node, sp.log | sp.gamma | sp.factorial):
            claims.append((sp.Ge if node.func is sp.factorial else sp.Gt)(node.args[0], 0))
        elif not node.is_Pow and not node.is_real:
            return False
    return all(implies(given, each) for each in claims)
