"""A formula with cases in one variable, as a list of intervals with a plain formula on each."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational

from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.expressions.monomials import line
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.trees import BINDING


@dataclass(frozen=True)
class Piece:
    """`value` holds from `low`, included, up to `high`."""

    low: sp.Expr
    high: sp.Expr
    value: sp.Expr


def pieces(
    expr: sp.Expr,
    variable: sp.Symbol,
    known: Known,
    low: sp.Expr = sp.S.Zero,
    high: sp.Expr = sp.oo,
) -> list[Piece]:
    """The pieces between `low` and `high`. Call it inside `by_cases`: their order may be open.

    For a real variable, a case that holds at a single point is left out.
    """
    expr = _with_plain_cases(expr, variable)
    tests = {
        each: _as_thresholds(each, variable, known)
        for each in sorted(expr.atoms(Relational), key=sp.default_sort_key)
        if variable in each.free_symbols
    }
    if any(not each.free_symbols <= expr.free_symbols for each in tests):
        raise OutOfReach(f"a case in {variable} depends on the index of a sum")
    ends = dict.fromkeys(end for test in tests.values() for end in test[:2] if end is not None)
    edges, first_edge = [low], {}
    inner = []
    for end in ends:
        if known.settle(end <= low):
            first_edge[end] = 0
        elif high is sp.oo or known.settle(end < high):
            inner.append(end)
    for end in in_order(inner, known):
        if len(edges) == 1 or not known.decide(sp.Eq(end, edges[-1])):
            edges.append(end)
        first_edge[end] = len(edges) - 1

    found = []
    for place, (start, stop) in enumerate(zip(edges, [*edges[1:], high], strict=True)):
        passed = {end for end, edge in first_edge.items() if edge <= place}
        truth = {
            test: sp.S(((begin is None or begin in passed) and finish not in passed) == inside)
            for test, (begin, finish, inside) in tests.items()
        }
        found.append(Piece(start, stop, _chosen(expr, truth, known)))
    return found


def lowest(variable: sp.Symbol, known: Known) -> sp.Expr:
    """Where the pieces of a function of `variable` start: at 0, unless it can be negative."""
    return sp.S.Zero if known.decide(variable >= 0) else -sp.oo


def in_order(points: Sequence[sp.Expr], known: Known) -> list[sp.Expr]:
    """The points from the least up. Call it inside `by_cases`."""
    if all(each.is_Rational for each in points):
        return sorted(points)
    ordered: list[sp.Expr] = []
    for point in points:
        place = len(ordered)
        while place and not _is_before(ordered[place - 1], point, known):
            place -= 1
        ordered.insert(place, point)
    return ordered


def _is_before(first: sp.Expr, second: sp.Expr, known: Known) -> bool:
    if known.decide(first <= second):
        return True
    return not known.decide(second <= first) and known.settle(first <= second)


def _with_plain_cases(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    def is_hidden_case(node: sp.Basic) -> bool:
        return isinstance(node, sp.Heaviside | sp.Min | sp.Max | sp.Abs) and node.has(variable)

    def as_cases(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Heaviside) and not variable.is_integer:
            return sp.Piecewise((1, node.args[0] >= 0), (0, True))
        return node.rewrite(sp.Piecewise, deep=False)

    if any(
        each.has(*op.variables) for op in expr.atoms(*BINDING) for each in op.find(is_hidden_case)
    ):
        raise OutOfReach(f"a case in {variable} depends on the index of a sum")
    return expr.replace(is_hidden_case, as_cases)


def _as_thresholds(
    test: Relational, variable: sp.Symbol, known: Known
) -> tuple[sp.Expr | None, sp.Expr | None, bool]:
    """`test` as "the variable is inside (or outside) [begin, finish)"; None is an open end."""
    straight = line(test.lhs - test.rhs, variable)
    if straight is None or straight[0] == 0:
        raise OutOfReach(f"the case {test} is not an interval of {variable}")
    point = sp.expand_mul(-straight[1] / straight[0])
    at = after = point
    if variable.is_integer:
        at, after = sp.ceiling(point), sp.floor(point) + 1
    if isinstance(test, sp.Eq | sp.Ne):
        return (
            (at, after, isinstance(test, sp.Eq))
            if at != after
            else (None, None, test.rel_op != "==")
        )
    upwards = (test.rel_op[0] == ">") == known.settle(straight[0] > 0)
    strict = test.rel_op in ("<", ">")
    return (
        (after if strict else at, None, True) if upwards else (None, at if strict else after, True)
    )


def _chosen(expr: sp.Basic, truth: dict[sp.Basic, sp.Basic], known: Known) -> sp.Basic:
    if isinstance(expr, sp.Piecewise):
        for value, when in expr.args:
            if known.settle(when.xreplace(truth)):
                return _chosen(value, truth, known)
        return sp.S.Zero
    if not expr.has(sp.Piecewise):
        return expr
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        return expr.xreplace(truth)
    return expr.func(*(_chosen(each, truth, known) for each in expr.args))


def merged(parts: Sequence[Piece]) -> list[Piece]:
    """The pieces with neighbours of one value joined."""
    found = [parts[0]]
    for part in parts[1:]:
        if part.value == found[-1].value:
            found[-1] = Piece(found[-1].low, part.high, part.value)
        else:
            found.append(part)
    return found


def assembled(parts: Sequence[Piece], variable: sp.Symbol) -> sp.Expr:
    """One formula for consecutive pieces."""
    *early, last = merged(parts)
    points = [each for each in early if variable.is_integer and each.high - each.low == 1]
    if last.value == 0 and all(each in points or each.value == 0 for each in early):
        early = [each for each in points if each.value != 0]
    cases = [
        (substitute(each.value, {variable: each.low}), sp.Eq(variable, each.low))
        if variable.is_integer and each.high - each.low == 1
        else (each.value, variable < each.high)
        for each in early
    ]
    return sp.Piecewise(*cases, (last.value, True))


def resolved(expr: sp.Basic, known: Known) -> sp.Basic:
    """`expr` without the cases that `known` settles."""
    tests = {
        test
        for each in expr.atoms(sp.Piecewise)
        for _, when in each.args
        for test in when.atoms(Relational)
    }
    settled = {test: known.decide(test) for test in tests}
    truth = {test: sp.S(holds) for test, holds in settled.items() if holds is not None}
    return substitute(expr, truth, write_out=False) if truth else expr


def impulses(expr: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr]]]:
    """`expr` without its Dirac deltas, and the place and the weight of each."""
    deltas = sorted((e for e in expr.atoms(sp.DiracDelta) if e.has(variable)), key=str)
    none = dict.fromkeys(deltas, sp.S.Zero)
    regular, found = expr.xreplace(none), []
    for delta in deltas:
        straight = line(delta.args[0], variable)
        if straight is None or len(delta.args) > 1:
            raise OutOfReach(f"{delta} is not an atom")
        place, marker = -straight[1] / straight[0], sp.Dummy()
        weight = expr.xreplace(none | {delta: marker}).diff(marker) / abs(straight[0])
        found.append((place, substitute(weight, {variable: place})))
    return regular, found
