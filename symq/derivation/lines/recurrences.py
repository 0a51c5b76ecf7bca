"""Guesses at the solution of a linear recurrence or differential equation, for a proof to check."""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from symq.derivation.lines.instances import general_in, members_in
from symq.derivation.lines.rows import Knowledge, Row
from symq.derivation.operators import evaluate
from symq.errors import SymqError
from symq.kernel.expressions.named_functions import OPERATORS, Unknown
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.functions import coefficients, factored
from symq.kernel.signs.decider import plain_condition

Guess = tuple[sp.Basic, sp.Basic]
"""An equation that gives the function, and the range for which it should hold."""


def guesses(known: Knowledge, row: Row) -> Iterator[Guess]:
    """A solution of the row, if it is a linear equation of low order in one unknown function."""
    variables = general_in(known, row)
    if len(variables) != 1 or not row.is_equation or row.statement.has(*OPERATORS):
        return
    variable = variables.pop()
    members = [each for each in members_in([row]) if each.has(variable)]
    for stem in sorted({each.stem for each in members}):
        own = [each for each in members if each.stem == stem]
        with suppress(SymqError):
            if len(own) == 2 and variable.is_integer:
                yield from _of_recurrence(known, row, variable, own)
            elif len(own) == len(members) == 3 and variable.is_integer:
                yield from _of_second_order(known, row, variable, own)
            elif not variable.is_integer and len(own) == len(members):
                yield from _of_differential_equation(known, row, variable, own)


def _solved(row: Row, highest: Unknown, lowest: Unknown) -> tuple[sp.Expr, sp.Expr] | None:
    """a and b in highest = a lowest + b."""
    line = coefficients(row.difference, highest)
    if line is None or len(line) != 2:
        return None
    rest = coefficients(factored(-line[0] / line[1]), lowest)
    return None if rest is None or len(rest) > 2 else ([*rest, sp.S.Zero][1], rest[0])


def _of_recurrence(
    known: Knowledge, row: Row, n: sp.Symbol, members: list[Unknown]
) -> Iterator[Guess]:
    if any(len(each.args) != 1 or not (each.args[0] - n).is_Integer for each in members):
        return
    lower, upper = sorted(members, key=lambda each: each.args[0] - n)
    found = _solved(row, upper, lower)
    if found is None or upper.args[0] - lower.args[0] != 1:
        return
    # In terms of n the row reads x(n + 1) = ratio x(n) + term.
    shift = {n: 2 * n - lower.args[0]}
    ratio, term = (each.xreplace(shift) for each in found)
    start, case = _range(known, row, n, shift, 1)
    j = fresh_index(row.statement, letters="jikl")
    i = fresh_index(row.statement, j, letters="ijkl")
    factor = ratio.xreplace({n: j})
    form = lower.func(start) * sp.Product(factor, (j, start, n - 1))
    if term != 0:
        carried = ratio ** (n - 1 - i) if factor == ratio else sp.Product(factor, (j, i + 1, n - 1))
        form += sp.Sum(term.xreplace({n: i}) * carried, (i, start, n - 1))
    if not sp.Tuple(ratio, term).has(Unknown):
        mark = sp.Dummy(real=True)
        plain = form.xreplace({lower.func(start): mark})
        form = evaluate(plain, known.within(case).given).value.xreplace({mark: lower.func(start)})
    yield equation(lower.func(n), form), case


def _range(
    known: Knowledge, row: Row, n: sp.Symbol, shift: dict[sp.Symbol, sp.Expr], order: int
) -> tuple[int, sp.Basic]:
    """The first index that a recurrence speaks of, and the range of them all."""
    ranges = sp.And(*known.context.established(row.evidence).needs).xreplace(shift)
    bounds = [each for each in sp.And.make_args(ranges) if each.has(n)]
    lows = [each for each in bounds if each.xreplace({n: sp.Integer(10**6)}) is sp.true]
    start = next((k for k in range(6) if sp.And(*lows).xreplace({n: sp.Integer(k)}) is sp.true), 0)
    highs = [plain_condition(each.xreplace({n: n - order})) for each in bounds if each not in lows]
    return start, sp.And(n >= start, *highs)


def _of_second_order(
    known: Knowledge, row: Row, n: sp.Symbol, members: list[Unknown]
) -> Iterator[Guess]:
    """For constant coefficients, in terms of the first two members."""
    if any(len(each.args) != 1 or not (each.args[0] - n).is_Integer for each in members):
        return
    lowest = min(members, key=lambda each: each.args[0] - n)
    if max(each.args[0] - lowest.args[0] for each in members) != 2:
        return
    shift, y = {n: 2 * n - lowest.args[0]}, sp.Function("y")
    difference = row.difference.xreplace({each: y(each.args[0]) for each in members}).xreplace(
        shift
    )
    weights = [difference.diff(y(n + k)) for k in range(3)]
    if sp.Tuple(*weights).has(n) or 0 in (weights[0], weights[2]):
        return
    start, case = _range(known, row, n, shift, 2)
    first = {y(start + k): sp.Dummy() for k in range(2)}
    try:
        form = sp.rsolve(sp.expand(difference), y(n), first)
    except (ValueError, NotImplementedError):
        return
    if form is not None:
        form = form.xreplace({mark: lowest.func(*e.args) for e, mark in first.items()})
        yield equation(lowest.func(n), factored(form)), case


def _of_differential_equation(
    known: Knowledge, row: Row, t: sp.Symbol, members: list[Unknown]
) -> Iterator[Guess]:
    slope = max(members, key=lambda each: each.order)
    value = slope.of_order(0)
    if slope.order != 1 or slope.args[-1] != t or not set(members) <= {slope, value}:
        return
    found = _solved(row, slope, value)
    if found is None or found[0].has(t):
        return
    (rate, term), u = found, sp.Dummy("u", nonnegative=True)
    forced = sp.Integral(term.xreplace({t: u}) * sp.exp(rate * (t - u)), (u, 0, t))
    form = value.xreplace({t: sp.S.Zero}) * sp.exp(rate * t)
    yield equation(value, form + (term and evaluate(forced, known.given).value)), sp.true
