"""The balance equations of a model that is given by rules, with one equation for each region."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symq.chains.birth_death.equations import unknown_letter
from symq.chains.dynamics.ranges import span
from symq.chains.rules.description import as_state, indicator, state_rules
from symq.chains.rules.numeric_chain import numeric_chain
from symq.chains.rules.process import Process
from symq.chains.rules.regions import condition_on, pieces_of
from symq.derivation import Point, Working
from symq.derivation.systems import EquationSystem, Values, as_system, sequence
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.drift.cells import Cell, Space
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.drift.resolver import Resolver
from symq.kernel.drift.rules import Move
from symq.kernel.expressions.named_functions import Unknown
from symq.kernel.expressions.quantities import Member
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.field import factored
from symq.kernel.rational.functions import linear_root
from symq.kernel.signs.decider import implies, plain_condition
from symq.oracle.rules import long_run
from symq.theorems import markov
from symq.tidy import tidy

_MOST_VALUES_WRITTEN = 4


@dataclass(frozen=True)
class _Flow:
    """Where `case` holds, the flow is `term`, summed over any `limits`."""

    case: sp.Basic
    term: sp.Expr
    limits: tuple[sp.Expr, ...] = ()


class _Flows:
    """Flows that depend on the general state, summed over the states that they come from."""

    def __init__(self, model: Process, probability: Any) -> None:
        self.model, self.rules, self.probability = model, model.rules, probability
        self.space = model.setting.space
        self.state = model.variables
        self.goal = tuple(sp.Dummy(each.name, integer=True) for each in self.state)
        self.index = fresh_index(*self.state, *model.scope.symbols.values(), letters="jkim")

    def where(self, event: sp.Basic) -> list[_Flow]:
        """The flow of the moves that meet `event`, a test of the state, the next and the goal."""
        flows = []
        goals = dict(zip(self.state, self.goal, strict=True))
        clauses = [
            *self.space.clauses,
            *(tuple(b.at(goals) for b in e) for e in self.space.clauses),
        ]
        pairs = Space((*self.state, *self.goal), tuple(clauses), self.space.given)
        for move in self.rules.moves:
            still = Move(move.name, move.rate, move.guard, (*move.target, *self.goal))
            wide = replace(self.rules, variables=pairs.variables, moves=(still,))
            after = dict(zip(self.rules.following, wide.following, strict=False))
            mean = MoveMean(wide, indicator(event.xreplace(after)))
            flows += [self._summed(*piece) for piece in pieces_of(mean, pairs) if piece.value != 0]
        return flows

    def _summed(self, cell: Cell, rate: sp.Expr) -> _Flow:
        """The flow from those sources that lie in a cell together with the goal."""
        sources: dict[sp.Expr, sp.Expr] = {}
        for fixed, value in cell.equalities.items():
            difference = substitute(fixed - value, sources)
            solved = next((e for e in self.state if difference.coeff(e) in (1, -1)), None)
            if solved is not None:
                new = {solved: linear_root(difference, solved)}
                sources = {key: substitute(each, new) for key, each in sources.items()} | new
        free = [each for each in self.state if each not in sources]
        if len(free) > 1:
            raise NoClosedFormError(
                "a jump of these rules comes from states that differ in several variables"
            )
        named = dict(zip(self.goal, self.state, strict=True)) | dict.fromkeys(free, self.index)
        swaps = named | {key: each.xreplace(named) for key, each in sources.items()}
        clauses = [*((each,) for each in cell.bounds), *self.space.clauses]
        source = [each.xreplace(swaps) for each in self.state]
        term, case = rate.xreplace(swaps) * self.probability(*source), []
        lows: list[sp.Expr] = []
        highs: list[sp.Expr] = []
        for clause in clauses:
            forms = [(sp.expand(each.form.xreplace(swaps)), each.strict) for each in clause]
            holds = sp.Or(*(form > 0 if strict else form >= 0 for form, strict in forms))
            slope = forms[0][0].coeff(self.index)
            if not any(form.has(self.index) for form, _ in forms):
                case.append(holds)
            elif len(forms) == 1 and slope in (1, -1):
                end = self.index - slope * (forms[0][0] - int(forms[0][1]))
                (lows if slope == 1 else highs).append(end)
            else:
                term *= indicator(holds)
        if not free:
            return _Flow(sp.And(*case), term)
        low, high = sp.Max(*lows) if lows else -sp.oo, sp.Min(*highs) if highs else sp.oo
        return _Flow(sp.And(*case, low <= high), term, (low, high))

    def on(self, cell: Cell, flows: list[_Flow]) -> sp.Expr:
        """The total of some flows, for a general state in a cell."""
        resolver, total = Resolver(cell), sp.S.Zero
        for flow in (each for each in flows if resolver.truth(each.case)):
            if not flow.limits:
                total += flow.term
                continue
            low, high = (e if e.is_infinite else resolver.value(e) for e in flow.limits)
            total += sp.Sum(sp.powsimp(flow.term), (self.index, low, high))
        return total


@dataclass(frozen=True)
class BalanceEquation:
    """For each `state` with `case`, the flow `out` of it equals the flow `into` it."""

    state: tuple[sp.Expr, ...]
    case: sp.Basic
    out: sp.Expr
    into: sp.Expr


def equations_of(model: Process, probability: Any, cuts: bool = False) -> list[BalanceEquation]:
    """The balance of each state, or of the cut below it, from the boundary inwards.

    `probability` gives the unknown for the coordinates of a state.
    """
    rules, state, flows = model.rules, model.variables, _Flows(model, probability)
    if cuts:
        (x,), (after,), (level,) = state, rules.following, flows.goal
        events = (x < level) & (after >= level), (x >= level) & (after < level)
    else:
        events = tuple(
            sp.And(*(sp.Eq(*pair) for pair in zip(each, flows.goal, strict=True)))
            for each in (state, rules.following)
        )
        if not model.discrete:
            moves = sp.Or(*map(sp.Ne, state, rules.following))
            events = tuple(each & moves for each in events)
    return _regions(flows, *map(flows.where, events))


def balance_equations(model: Process, cuts: bool) -> EquationSystem:
    """The equations for the stationary probabilities, with their sum."""
    rules, state = model.rules, model.variables
    if not all(each.is_integer for each in state) or any(
        e.is_general for e in rules.inputs.values()
    ):
        raise NoClosedFormError(
            "balance equations need integer variables, and inputs with a known distribution"
        )
    if cuts and len(state) > 1:
        raise ModelError("a cut lies between two values of one variable; this model has several")
    taken = {*model.scope.symbols, *(each.name for each in state)}
    p, work = sequence(unknown_letter(taken), len(state)), Working("Balance equations", model.scope)
    state_rules(work, rules)
    theorem = markov.flows_across if cuts else markov.flows_through
    reason: str = prose(
        "Let {} be the stationary probability of state {}. {}",
        *(p(*state), as_state(state), theorem.says),
    )
    equations = equations_of(model, p, cuts)
    for each in equations:
        work.apply(theorem(each.out, each.into), reason=reason, case=each.case)
        reason = "Likewise,"
    work.apply(_normalisation(model, p))

    def solution(point: Point) -> Values | None:
        instance = numeric_chain(rules, point)
        found = instance and long_run(instance.moves, instance.start)
        return None if not found else lambda member: found.get(tuple(map(int, member.args)), 0.0)

    return as_system(work.done(), len(equations) + 1, state, solution)


def _regions(flows: _Flows, first: list[_Flow], second: list[_Flow]) -> list[BalanceEquation]:
    """An equation for each region on which both totals have one form."""
    mark, found = sp.Dummy(), []
    masks: dict[sp.Expr, sp.Dummy] = {}

    def both(cell: Cell) -> sp.Expr:
        total = mark * flows.on(cell, first) + flows.on(cell, second)
        return total.xreplace({e: masks.setdefault(e, sp.Dummy()) for e in total.atoms(sp.Sum)})

    pieces = pieces_of(both, flows.space, sliced=True)[::-1]
    pieces.sort(
        key=lambda e: (
            -len(e.cell.equalities),
            sp.default_sort_key(sp.Tuple(*e.cell.equalities.values())),
        )
    )
    for cell, value in pieces:
        sums = {mask: substitute(node, cell.equalities) for node, mask in masks.items()}
        sides = value.coeff(mark), value.xreplace({mark: sp.S.Zero})
        left, right = (_collected(each, flows.space.given).xreplace(sums) for each in sides)
        bounds = sp.And.make_args(condition_on(cell))
        case = sp.And(
            *(e for e in bounds if not (isinstance(e, sp.Eq) and e.lhs in cell.equalities))
        )
        known = (sp.Or(*(b.relation for b in clause)) for clause in flows.space.clauses)
        inside = (substitute(each, cell.equalities) for each in known)
        if left != right:
            state = tuple(cell.equalities.get(each, each) for each in flows.state)
            found.append(
                BalanceEquation(
                    state, plain_range(case & sp.And(*inside), flows.space.given), left, right
                )
            )
    return found


def plain_range(case: sp.Basic, given: Sequence[sp.Basic]) -> sp.Basic:
    """A conjunction without the parts that the others imply."""
    kept = [plain_condition(each) for each in sp.And.make_args(case) if each is not sp.true]
    for each in kept[::-1]:
        others = [other for other in kept if other is not each]
        kept = others if implies((*given, *others), each) else kept
    return sp.And(*map(_strict, kept))


def _strict(bound: sp.Basic) -> sp.Basic:
    """n < N for n + 1 <= N, and n <= N - 2 for n + 2 <= N."""
    if not (isinstance(bound, sp.Le | sp.Ge) and bound.lts.is_integer and bound.gts.is_integer):
        return bound
    number, rest = bound.lts.as_coeff_Add()
    if number < 1 or rest == 0:
        return bound
    return sp.Lt(rest, bound.gts) if number == 1 else sp.Le(rest, bound.gts - number)


def _collected(side: sp.Expr, given: Sequence[sp.Basic]) -> sp.Expr:
    unknowns = list(sp.ordered(side.atoms(Unknown, Member)))
    return sp.collect(side, unknowns, lambda weight: tidy(factored(weight), given))


def _normalisation(model: Process, probability: Any) -> Any:
    """The sum over the states. A variable with a few values is written out."""
    space, terms, limits = model.setting.space, [probability(*model.variables)], []
    for variable in model.variables:
        low, high = span(space, variable)
        if (
            (high - low).is_Integer
            and high - low < _MOST_VALUES_WRITTEN
            and len(model.variables) > 1
        ):
            terms = [
                substitute(e, {variable: low + k}) for e in terms for k in range(high - low + 1)
            ]
        else:
            limits.append((variable, low, high))
    return markov.normalisation(terms, *limits)
