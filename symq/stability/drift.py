"""The drift of a function of the state, derived region by region."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symq.chains.rules.description import as_state, indicator, next_value, state_rules
from symq.chains.rules.generator import at_cell, in_case, state_regions
from symq.chains.rules.numeric_chain import numeric_chain
from symq.chains.rules.process import Process
from symq.chains.rules.regions import condition_on
from symq.chains.rules.setting import Setting
from symq.chains.wording import listed
from symq.derivation import Derivation, Oracle, Point, Scope, Working
from symq.kernel import Condition, Level, Prose, Rule, prose
from symq.kernel.drift.cells import Cell, SplitNeeded
from symq.kernel.drift.expectation import drift_of
from symq.kernel.drift.resolver import DependsOnInput, Resolver
from symq.kernel.drift.rules import Rules
from symq.kernel.drift.steps import Mean, OnRegions
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rules.application import Applied
from symq.oracle import rules as numerical
from symq.tidy import tidy

_MOST_MOVES_NAMED = 3
_MOST_DRAWS = 16


def about_v(template: str) -> Prose:
    """A reason with the symbol V in each of its places."""
    return prose(template, *[Quantity("V")] * template.count("{}"))


def _family(name: str, size: int) -> Quantity:
    places = ", ".join(f"#{place + 1}" for place in range(size))
    return Quantity(f"{name}({places})")


def drift_name(rules: Rules, per_jump: bool = False) -> sp.Expr:
    """The symbol for the drift of V at the general state."""
    return _family(r"\Delta V" if rules.discrete or per_jump else "QV", len(rules.variables))(
        *rules.variables
    )


def define_drift(
    work: Working,
    rules: Rules,
    function: sp.Expr,
    left: sp.Expr,
    prepare: Callable[[Working], None] | None = None,
    conditions: Iterable[Condition] = (),
) -> Quantity:
    """State the model, the Lyapunov function, and `left` as its drift. Returns the name of V.

    `prepare` adds the steps that come between the model and V, which needs the `conditions`.
    """
    state_rules(work, rules)
    if prepare is not None:
        prepare(work)
    name = _family("V", len(rules.variables))
    here = name(*rules.variables)
    reason: str = "We take the Lyapunov function"
    if not rules.discrete:
        reason = prose(
            "The drift {} of a function {} is the sum, over the transitions, of the rate times "
            "the change in {}. {}",
            *(Quantity("QV"), Quantity("V"), Quantity("V"), reason),
        )
    work.define(here, function, reason, conditions=conditions, level=Level.KEY)
    if rules.discrete:
        after = name(*map(next_value, rules.variables))
        after = Mean(after) if sp.Tuple(*rules.moves[0].target).has(*rules.inputs) else after
        work.define(left, after - here, "Its drift, the mean change in one step, is")
    return name


def concluded(proof: Derivation, kind: type[Applied], **evidence: Any) -> Derivation:
    """The proof with a stricter `kind` of rule for its last step, which cites a drift criterion."""
    *earlier, last = proof.steps
    assert isinstance(last.rule, Applied)
    rule = kind(last.rule.application, last.rule.left, **evidence)
    return replace(proof, steps=(*earlier, replace(last, rule=rule)))


def _settled(expr: sp.Expr, resolver: Resolver) -> sp.Expr:
    """`expr` without the cases that the cell decides."""
    try:
        return resolver.value(expr)
    except (SplitNeeded, DependsOnInput):
        if isinstance(expr, sp.Piecewise):
            return expr
        return expr.func(*(_settled(each, resolver) for each in expr.args))


def written_out(rules: Rules, function: sp.Expr, cell: Cell) -> tuple[sp.Expr, Prose]:
    """The drift on a cell before it is simplified, and the moves that it comes from in words."""
    resolver = Resolver(cell, ranges={key: (e.low, e.high) for key, e in rules.inputs.items()})

    def on_cell(expr: sp.Expr) -> sp.Expr:
        return substitute(_settled(expr, resolver), cell.equalities)

    moves = _few_outcomes(rules, cell) if rules.discrete else None
    is_named = moves is not None or not rules.discrete
    if moves is None:
        settled = ((on_cell(m.rate * indicator(m.guard)), m.target) for m in rules.moves)
        moves = [(rate, tuple(map(on_cell, target))) for rate, target in settled if rate != 0]
        moves = [each for each in moves if each[1] != tuple(map(on_cell, rules.variables))]
    parts = [e.as_independent(*rules.variables, as_Add=False) for e in sp.Add.make_args(function)]
    is_plain = all(weight == 1 and len(shape.free_symbols) == 1 for weight, shape in parts)
    # SymPy would merge the terms of moves whose rates are numbers.
    is_plain = is_plain and sum(rate.is_number for rate, _ in moves) < 2
    terms = []
    for rate, target in moves:
        after = dict(zip(rules.variables, target, strict=True))
        changes = []
        for weight, shape in parts:
            there = on_cell(substitute(shape, after))
            change = (Mean(there) if there.has(*rules.inputs) else there) - on_cell(shape)
            is_expanded = not is_plain and change.is_polynomial(*rules.variables)
            changes.append(weight * (sp.expand(change) if is_expanded else change))
        terms.append(rate * sp.Add(*changes))
    if is_named and moves:
        how = "with probability" if rules.discrete else "at rate"
        ways = [prose(f"to {{}} {how} {{}}", as_state(target), rate) for rate, target in moves]
        return sp.Add(*terms), prose("the chain moves {}", listed(ways))
    if not moves:
        return sp.S.Zero, prose("the state does not change")
    return sp.Add(*terms), prose("the next state is {}", as_state(moves[0][1]))


def _few_outcomes(rules: Rules, cell: Cell) -> list[tuple[sp.Expr, tuple[sp.Expr, ...]]] | None:
    """The probability of each other state that a recursion can move to, if those are few."""
    choices = [each.outcomes or () for each in rules.inputs.values()]
    draws = list(itertools.islice(itertools.product(*choices), _MOST_DRAWS + 1))
    found: dict[tuple[sp.Expr, ...], sp.Expr] = {}
    for draw in draws:
        resolver = Resolver(cell, dict(zip(rules.inputs, (v for v, _ in draw), strict=True)))
        try:
            values = map(resolver.value, rules.moves[0].target)
            target = tuple(substitute(each, cell.equalities) for each in values)
        except SplitNeeded:
            return None
        found[target] = found.get(target, 0) + sp.Mul(*(mass for _, mass in draw))
    found.pop(tuple(substitute(each, cell.equalities) for each in rules.variables), None)
    if not 0 < len(draws) <= _MOST_DRAWS or len(found) > _MOST_MOVES_NAMED:
        return None
    ordered = sorted(found, key=lambda target: sp.default_sort_key(sp.Add(*target)), reverse=True)
    return [(tidy(found[target], cell.space.given), target) for target in ordered]


def state_drift(
    work: Working,
    left: sp.Expr,
    rules: Rules,
    function: sp.Expr,
    cell: Cell,
    drift: sp.Expr,
    rule: Rule,
    place: int,
) -> None:
    """Derive the `drift` on the cell at some `place` in the proof; `rule` checks its last line.

    The moves are spelled out on the first cell, and on the others only as a detail.
    """
    case = condition_on(cell)
    left = at_cell(left, cell)
    settled, moves = written_out(rules, function, cell)
    reason: str = in_case(case, prose("{}, so", moves))
    if settled != drift:
        spelled = OnRegions(rules, cell.space, drift_of(rules, function).terms)
        is_routine = place and not settled.has(sp.Max, sp.Min, sp.Piecewise)
        level = Level.DETAIL if is_routine else Level.USUAL
        work.deduce(left, settled, reason, spelled, case=case, level=level)
        reason = "Hence"
        if is_routine:
            reason = prose("For {}," if place > 1 else "In the same way, for {},", case)
    work.deduce(left, drift, reason, rule, case=case)


def drift_result(model: Process, written: Any) -> Derivation:
    """The drift of the function `written` at every state of the declared ranges."""
    setting = Setting(model.rules, Scope(model.scope))
    rules, function = setting.rules, setting.read_function(written)
    work, left = Working("Drift", setting.scope), drift_name(rules)
    define_drift(work, rules, function, left)
    terms = drift_of(rules, function).terms
    state_regions(work, left, setting, terms, partial(written_out, rules, function))
    return work.done(_oracle(rules, function))


def _oracle(rules: Rules, function: sp.Expr) -> Oracle:
    def at(point: Point) -> float | None:
        instance = numeric_chain(rules, point, function)
        if instance is None:
            return None
        state = tuple(int(point[each.name]) for each in rules.variables)
        moves = instance.moves(state)
        if not all(instance.is_in_range(after) for after, _ in moves):
            return None
        return numerical.drift(moves, instance.function(function), state)

    return at
