"""Branches: Piecewise, min, max and their kin, settled or split under assumptions."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import sympy as sp

from symq.kernel.cases.splitting import Given as Given
from symq.kernel.cases.splitting import Undecided as Undecided
from symq.kernel.cases.splitting import split
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.trees import BINDING, rebound, reciprocal
from symq.kernel.rational.functions import coefficients, factored, factors
from symq.kernel.signs.decider import decide, implies, is_at_least
from symq.kernel.signs.denominators import essential_denominators

MOST_CASES = 400
_CLOSED = (sp.Lambda, sp.Derivative, sp.Limit, sp.Subs, sp.RootSum)
"""Expressions in which a variable takes other values than the one that conditions speak of."""

BRANCHING = (sp.Piecewise, sp.Min, sp.Max, sp.Abs, sp.sign, sp.Heaviside, sp.KroneckerDelta)


def holds(condition: sp.Basic, given: Sequence[sp.Basic]) -> bool:
    """Whether `condition` holds; raises Undecided, for the caller to split on, if it may or not."""
    if condition in given:
        return True
    if sp.Not(condition) in given:
        return False
    known = decide(condition, given)
    if known is None:
        raise Undecided(condition)
    return known


def by_cases(job: Callable[[Given], sp.Expr], given: Given) -> sp.Expr:
    """The result of `job`, with a branch for each condition that it could not decide."""
    return split(lambda answers: job((*given, *answers)), either, MOST_CASES)


def either(condition: sp.Basic, yes: sp.Expr, no: sp.Expr) -> sp.Expr:
    """`yes` if `condition` holds, else `no`, as one flat Piecewise."""
    if isinstance(condition, sp.Eq) and not condition.lhs.is_integer:
        # The usual case is printed before the special one.
        condition, yes, no = sp.Not(condition), no, yes
    first, second = (each.args if each.is_Piecewise else [(each, sp.true)] for each in (yes, no))
    return sp.Piecewise(*((value, sp.And(condition, when)) for value, when in first), *second)


def branches(node: sp.Basic) -> list[tuple[sp.Expr, sp.Basic]] | None:
    """The values of a branching node, each with its condition; the first that holds counts."""
    if isinstance(node, sp.Piecewise):
        return [(value, when) for value, when in node.args]
    if isinstance(node, sp.Min | sp.Max):
        first, rest = node.args[0], node.func(*node.args[1:])
        return [(first, first <= rest if node.func is sp.Min else first >= rest), (rest, sp.true)]
    if isinstance(node, sp.KroneckerDelta):
        return [(sp.S.One, sp.Eq(*node.args[:2])), (sp.S.Zero, sp.true)]
    if node.is_Pow and node.base == 0:
        return [(sp.S.One, sp.Eq(node.exp, 0)), (sp.S.Zero, node.exp > 0)]
    if not isinstance(node, BRANCHING) or node.args[0].has(sp.I):
        return None
    inner = node.args[0]
    if isinstance(node, sp.Abs):
        return [(inner, inner >= 0), (-inner, sp.true)]
    below, at = (-1, 0) if isinstance(node, sp.sign) else (0, node.args[1])
    return [(sp.S.One, inner > 0), (sp.S(below), inner < 0), (sp.S(at), sp.true)]


def is_table(node: sp.Basic) -> bool:
    """Whether `node` lists a value for each of several integers."""
    if not isinstance(node, sp.Piecewise) or len(node.args) < 4:
        return False
    rows = _equalities(node)
    return all(
        isinstance(row, sp.Eq) and row.lhs == rows[0].lhs and row.rhs.is_Integer for row in rows
    ) and bool(rows[0].lhs.is_Symbol)


def _equalities(node: sp.Piecewise) -> list[sp.Basic]:
    # SymPy joins neighbouring rows of equal value with Or.
    return [row for _, when in node.args[:-1] for row in sp.Or.make_args(when)]


def table(index: sp.Symbol, first: int, values: Sequence[sp.Expr]) -> sp.Expr:
    """`values` from `first` on; the last serves for every other index."""
    rows = [(value, sp.Eq(index, place)) for place, value in enumerate(values[:-1], first)]
    return sp.Piecewise(*rows, (values[-1], sp.true), evaluate=False) if rows else values[-1]


def table_rows(expr: sp.Basic) -> list[sp.Basic]:
    """The equalities of the tables in `expr` for one symbol that is nowhere a summation index."""
    bound = {index for node in expr.atoms(*BINDING) for index in node.variables}
    rows = {row for node in expr.atoms(sp.Piecewise) if is_table(node) for row in _equalities(node)}
    ordered = sorted((row for row in rows if row.lhs not in bound), key=sp.default_sort_key)
    return [row for row in ordered if row.lhs == ordered[0].lhs]


@lru_cache(maxsize=1024, typed=True)
def in_range(index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Given:
    ends = [(sp.Ge, sp.S(low))] * (low is not -sp.oo) + [(sp.Le, sp.S(high))] * (high is not sp.oo)
    # SymPy would differentiate a symbolic end in search of a sign that it does not have.
    bounds = [
        kind(index, end, evaluate=end.has(index) or (end.is_number and _may_settle(kind, end)))
        for kind, end in ends
    ]
    return tuple(each for each in bounds if each is not sp.true)


def _may_settle(kind: type, end: sp.Expr) -> bool:
    """Whether an index's own sign could settle its bound by the number `end`."""
    return not end.is_Integer or end.p <= int(kind is sp.Ge)


def without(index: sp.Symbol, given: Sequence[sp.Basic]) -> Given:
    """What stays known inside a sum over `index`, which hides any outer symbol of that name."""
    return tuple(each for each in given if not each.has_free(index))


def settle(expr: sp.Basic, given: Sequence[sp.Basic]) -> sp.Basic:
    """`expr` without the branches that `given` rules out."""
    if not expr.has(*BRANCHING, sp.DiracDelta) and all(
        each.base != 0 for each in expr.atoms(sp.Pow)
    ):
        return expr
    if isinstance(expr, BINDING):
        *inner, (index, *ends) = expr.limits
        if len(ends) != 2:
            return expr
        low, high = (settle(end, given) for end in ends)
        inside = without(index, given)
        if isinstance(expr, sp.Integral) and not implies(given, low <= high):
            return expr
        term = expr.func(expr.function, *inner) if inner else expr.function
        if not isinstance(expr, sp.Integral) and not is_at_least(given, high, low - 1):
            return rebound(expr, settle(term, inside), (index, low, high))
        return rebound(
            expr, settle(term, (*inside, *in_range(index, low, high))), (index, low, high)
        )
    if isinstance(expr, sp.Piecewise):
        return _settle_piecewise(expr, tuple(given))
    if isinstance(expr, _CLOSED) or not expr.args:
        return expr
    parts = [settle(each, given) for each in expr.args]
    if parts == list(expr.args):
        node = expr
    else:
        node = reciprocal(parts[0]) if expr.is_Pow and expr.exp == -1 else expr.func(*parts)
    if isinstance(node, sp.DiracDelta) and implies(given, sp.Ne(node.args[0], 0)):
        return sp.S.Zero
    options = None if node.is_Piecewise else branches(node)
    if options is None:
        return node
    if isinstance(node, sp.Min | sp.Max | sp.Abs):
        # At a tie both values are right.
        (first, when), (rest, _) = options
        if implies(given, when):
            return first
        opposite = when.func(when.rhs, when.lhs) if when.is_Relational else sp.Not(when)
        return settle(rest, given) if implies(given, opposite) else node
    settled = _settle_piecewise(sp.Piecewise(*options), tuple(given))
    return node if settled.is_Piecewise else settled


def _settle_piecewise(expr: sp.Expr, given: Given) -> sp.Expr:
    if not expr.is_Piecewise or is_table(expr):
        return expr
    kept: list[tuple[sp.Expr, sp.Basic]] = []
    for value, when in expr.args:
        when = settle(when, given)
        try:
            if holds(when, given):
                return sp.Piecewise(*kept, (settle(value, given), sp.true))
        except Undecided:
            kept.append((settle(value, (*given, when)), when))
            given = (*given, sp.Not(when))
    return sp.Piecewise(*kept) if kept else sp.nan


def open_condition(expr: sp.Basic, bound: frozenset[sp.Symbol] = frozenset()) -> sp.Basic | None:
    """A condition to split `expr` on, if it has one that involves no summation index."""
    if isinstance(expr, _CLOSED):
        return None
    options = branches(expr)
    if options is not None and not options[0][1].free_symbols & bound:
        return options[0][1] if options[0][1].free_symbols else None
    inner = bound | set(getattr(expr, "bound_symbols", ()))
    return next((c for c in (open_condition(p, inner) for p in expr.args) if c is not None), None)


def one_question(condition: sp.Basic, given: Given) -> sp.Basic:
    """A single relation of `condition` that is still open, so that no equality stays hidden."""
    if isinstance(condition, sp.And | sp.Or):
        # A relation that divides by zero somewhere comes after those that may guard it.
        parts = sorted(
            condition.atoms(sp.Rel),
            key=lambda e: (bool(essential_denominators(e)), e.has(sp.Eq, sp.Ne), str(e)),
        )
        condition = next((each for each in parts if decide(each, given) is None), condition)
    return sp.Not(condition) if isinstance(condition, sp.Ne) else condition


def gathered(expr: sp.Expr, given: Given) -> sp.Expr:
    """`expr` as one Piecewise, with each special value put into its own branch."""

    def branch(known: Given) -> sp.Expr:
        settled = settle(expr, known)
        pieces = sp.Tuple(*sorted(settled.atoms(sp.Piecewise), key=_ranges_first))
        bound = frozenset(index for node in settled.atoms(*BINDING) for index in node.variables)
        condition = None if table_rows(settled) else open_condition(pieces, bound)
        if condition is not None:
            raise Undecided(one_question(condition, known))
        for equality in known[len(given) :]:
            values = solution(equality, known)
            special = settled if values is None else substitute(settled, values)
            settled = settled if special.has(sp.nan, sp.zoo) else special
        return settled

    return _pruned(by_cases(branch, given), given) if expr.has(sp.Piecewise) else expr


def _pruned(expr: sp.Expr, given: Given) -> sp.Expr:
    """Without the parts of a condition that its other parts imply."""
    if not expr.is_Piecewise or not expr.has(sp.And):
        return expr
    rows = []
    for value, when in expr.args:
        parts = list(sp.And.make_args(when))
        for part in list(parts) * (len(parts) > 1):
            if implies((*given, *(each for each in parts if each != part)), part):
                parts.remove(part)
        rows.append((value, sp.And(*parts)))
    return sp.Piecewise(*rows)


def _ranges_first(node: sp.Piecewise) -> tuple[bool, object]:
    first = node.args[0][1]
    is_special = first.has(sp.Eq, sp.Ne) and not all(e.is_integer for e in first.free_symbols)
    return is_special, sp.default_sort_key(node)


def solution(equality: sp.Basic, given: Sequence[sp.Basic]) -> dict[sp.Symbol, sp.Expr] | None:
    """One symbol in terms of the others, if the equality amounts to that."""
    if not isinstance(equality, sp.Eq) or not isinstance(equality.lhs, sp.Expr):
        return None
    others = [each for each in given if each != equality]
    _, parts = factors(equality.lhs - equality.rhs)
    vanishing = [base for base, power in parts if power > 0]
    if len(vanishing) > 1:
        vanishing = [base for base in vanishing if not implies(others, sp.Ne(base, 0))]
    if len(vanishing) != 1:
        return None

    def preference(each: sp.Symbol) -> tuple[bool, bool, bool, str]:
        return each != equality.lhs, not each.is_Dummy, bool(each.is_integer), each.name

    for each in sorted(vanishing[0].free_symbols, key=preference):
        line = coefficients(vanishing[0], each)
        if line is not None and len(line) == 2 and implies(others, sp.Ne(line[1], 0)):
            value = factored(-line[0] / line[1])
            if value.is_integer or not each.is_integer:
                return {each: value}
    return None


def eliminate(expressions: Sequence[sp.Basic], given: Given) -> tuple[list[sp.Basic], Given]:
    """Use each equality among `given` to remove one symbol from everything."""
    given = tuple(part for each in given for part in sp.And.make_args(each))
    for equality in given:
        values = solution(equality, given)
        if values is not None:
            ((symbol, value),) = values.items()
            domain = (
                [value > 0] if symbol.is_positive else [value >= 0] * bool(symbol.is_nonnegative)
            )
            rest = [substitute(each, values) for each in given if each != equality] + domain
            changed = [substitute(each, values, write_out=False) for each in expressions]
            return eliminate(changed, tuple(each for each in rest if each is not sp.true))
    return list(expressions), given
