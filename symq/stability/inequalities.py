"""Checks a bound on a drift, as one writes by hand, on every region and boundary."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from symq.chains.rules.input_syntax import as_typed
from symq.chains.rules.numeric_chain import NumericChain, described, parameters_of
from symq.chains.rules.points import Values, named
from symq.chains.rules.regions import Piece, condition_on, pieces_of, pruned
from symq.chains.rules.setting import Setting
from symq.chains.rules.statement import condition_of
from symq.kernel import Counterexample, Status
from symq.kernel.drift.bounds import expanded
from symq.kernel.drift.cells import Cell, cases
from symq.kernel.drift.closure import is_nonnegative
from symq.kernel.drift.expectation import drift_of
from symq.kernel.drift.inequality import DriftAtMost, Patch
from symq.kernel.drift.orthants import Orthant, Rejected
from symq.kernel.drift.resolver import Resolver
from symq.kernel.expressions.substitution import substitute
from symq.kernel.signs.decider import implies
from symq.numeric.sampling import sample_points, solver_point
from symq.stability.charts import charted
from symq.stability.refutation import states_in
from symq.stability.verdicts import DriftVerdict, in_time, undecided

_POINTS_TRIED = 6


def judge_bound(setting: Setting, written: Any, top: Any, assume: Any, where: Any) -> DriftVerdict:
    """Whether the drift of the function `written` is at most `top` at the states in `where`."""
    return in_time(lambda: _judged(setting.for_question(), written, top, assume, where))


def _judged(setting: Setting, written: Any, top: Any, assume: Any, where: Any) -> DriftVerdict:
    variables = setting.rules.variables
    function, bound = setting.read_function(written), setting.read_formula(top, "the bound")
    event = setting.scope.adopt(condition_of(where, "where"), variables)
    setting.refuse_inputs(event, "where")
    setting = setting.read_assumptions(assume)
    drift = drift_of(setting.rules, function)

    def slack(cell: Cell) -> sp.Expr:
        return expanded(Resolver(cell).value(bound) - drift(cell))

    patches: list[Patch] = []
    doubtful: list[Piece] = []
    for cell, value in pieces_of(slack, setting.space):
        for part, asked in cases(cell, lambda each: Resolver(each).truth(event)):
            own = _patches(pruned(part), value) if asked else [(part.bounds, None)]
            patches += own or []
            doubtful += [Piece(pruned(part), value)] * (own is None)
    claim = f"the drift of {as_typed(function)} is at most {as_typed(bound)}"
    for cell, value in doubtful:
        for point in _points(setting, cell, value, function, bound, event):
            for state in states_in(cell, NumericChain(setting.rules, point), value < 0)[:1]:
                at = point | dict(zip(variables, map(sp.Integer, state), strict=True))
                if all(substitute(each, at) is sp.true for each in drift.needs):
                    most, actual = (substitute(each, at) for each in (bound, bound - value))
                    message = (
                        f"at {described(variables, state)} the drift of {as_typed(function)} is "
                        f"{actual}, above the bound {most}"
                    )
                    return DriftVerdict(Status.REFUTED, message, Counterexample(named(at)))
    if doubtful:
        region = as_typed(condition_on(doubtful[0].cell))
        return undecided(f"it could not be shown that {claim} where {region}")
    if not all(implies(setting.given, each) for each in drift.needs):
        return undecided(f"the drift is finite only if {as_typed(*drift.needs)}")
    states = "at every state" if event is sp.true else f"where {as_typed(event)}"
    provided = f", if {as_typed(*setting.assumptions)}" if setting.assumptions else ""
    verdict = DriftAtMost(setting.states, function, patches).verdict(bound, event)
    if not verdict:
        return undecided(verdict.message)
    return verdict.recast(DriftVerdict, message=f"{claim} {states}{provided}")


def _patches(cell: Cell, slack: sp.Expr) -> list[Patch] | None:
    """Regions that make up `cell`, on each of which the kernel can see that `slack` >= 0."""
    try:
        parts = list(charted(cell)) if slack.is_polynomial(*cell.space.variables) else []
        if parts and all(Orthant(part, chart).everywhere(slack) for part, chart in parts):
            return [(part.bounds, chart) for part, chart in parts]
    except Rejected:
        pass
    return [(cell.bounds, None)] if is_nonnegative(slack, cell) else None


def _points(setting: Setting, cell: Cell, slack: sp.Expr, *others: sp.Basic) -> Iterator[Values]:
    symbols = parameters_of(setting.rules, *others)
    yield from sample_points(symbols, setting.given, _POINTS_TRIED)
    broken = [*setting.given, *(each.relation for each in cell.constraints), slack < 0]
    point = solver_point((*symbols, *setting.rules.variables), broken)
    if point is not None:
        yield {each: point[each] for each in symbols}
