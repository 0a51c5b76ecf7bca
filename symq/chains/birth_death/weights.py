"""Solves the balance equations of a birth-death chain for each p_n as a multiple of p_0."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working
from symq.kernel import Kind, Level, prose
from symq.kernel.cases.branches import in_range, settle
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import factored, is_zero
from symq.kernel.rules.equations import Solution
from symq.kernel.rules.recurrences import Recurrence
from symq.kernel.sums.terms import at
from symq.theorems import markov
from symq.tidy import size

if TYPE_CHECKING:
    from symq.chains.birth_death.balance import Balance

_MOST_EQUATIONS = 6
_MOST_BEFORE_A_FORMULA = 2
"""The most states that are listed before a formula for the rest."""


def state_by_state(balance: "Balance") -> Derivation:
    """p_1, p_2, ... of a chain with a few states, each from the one before."""
    work, p, rates = balance.start("Balance equations"), balance.p, balance.rates
    states = [sp.Integer(k) for k in range(1, balance.top + 1)]
    if len(states) > _MOST_EQUATIONS and not rates.listed:
        _general_cut(balance, work)
    else:
        cuts = markov.cut_balance(rates.birth_at, rates.death_at, p, *states)
        work.apply(cuts, reason=_flows_balance(balance, "neighbouring states"), level=Level.KEY)
    work.define(p(0), balance.p0, "", level=Level.DETAIL)
    weight, solved = balance.p0, []
    for state in states:
        cut = markov.cut_balance(balance.up, balance.down, p, state)
        weight *= rates.birth_at(state - 1) / rates.death_at(state)
        work.apply(cut, level=Level.DETAIL)
        work.deduce(p(state), weight, "Hence", Solution(), level=Level.DETAIL)
        solved.append(equation(p(state), balance.p0 * work.tidied(weight / balance.p0)))
    statement = sp.Tuple(*solved) if len(solved) > 1 else solved[0]
    return work.state(
        statement, "Solving state by state gives" if len(solved) > 1 else "Hence", Kind.ALGEBRA
    ).done()


def as_product(balance: "Balance") -> Derivation:
    """p_n for a general state, from the product of the ratios of the rates."""
    work, p, rates = balance.start("Balance equations"), balance.p, balance.rates
    n, j, p0 = balance.n, balance.inner, balance.p0
    up, down = (balance.up, balance.down) if rates.listed else (rates.birth_at, balance.death_at)
    _general_cut(balance, work)
    ratio, reason = _cancelled(up(j - 1) / down(j), j), "Iterating this gives"
    level = Level.USUAL if ratio.has(j) else Level.DETAIL
    general = p0 * sp.Product(balance.up(j - 1) / balance.down(j), (j, 1, n))
    has_cases = ratio.has(sp.Piecewise)
    shown = level if rates.listed or rates.abstract or has_cases else Level.DETAIL
    work.deduce(p(n), general, reason, Recurrence(p0), case=balance.states, level=shown)
    work.algebra(
        p0 * sp.Product(ratio, (j, 1, n)), reason, level=Level.DETAIL if has_cases else level
    )
    if rates.abstract:
        return work.done()
    closing = work.branch().multiply_out(balance.top, rates.listed).done().steps[-1]
    closed = closing.statement.rhs
    weight = _textbook_form(balance, work, closed / p0)
    if weight.is_Piecewise and not rates.listed:
        weight = sp.Piecewise(*((p0 * value, when) for value, when in weight.args))
    else:
        weight *= p0
    reason = "Simplify." if ratio.has(j) else reason
    level = Level.DETAIL if not rates.listed and _sets_zero_apart(weight, n) else Level.USUAL
    if weight == closed:
        return work.algebra(closed, reason, closing.rule, level=level).done()
    work.algebra(closed, closing.reason, closing.rule, level=Level.DETAIL)
    return work.algebra(weight, reason, level=level).done()


def above_zero(balance: "Balance") -> Derivation:
    """As `as_product`, but without a case that only says that p_0 is p_0."""
    weights, n = balance.weights(), balance.n
    if balance.rates.listed or not _sets_zero_apart(weights.form, n):
        return weights
    work = balance.begin(weights.title)
    work.include(weights)
    # A symbol of its own keeps this formula from standing for state 0 too.
    positive = sp.Symbol(n.name, integer=True, positive=True)
    *listed, (rest, _) = weights.form.args
    case = sp.And(sp.Ge(positive, len(listed), evaluate=False), at(balance.states, n, positive))
    reason = "that is,"
    for state, (value, _) in enumerate(listed[1:], 1):
        work.deduce(balance.p(state), value, reason)
        reason = "and"
    return work.deduce(balance.p(positive), at(rest, n, positive), reason, case=case).done()


def _sets_zero_apart(weight: sp.Expr, n: sp.Symbol) -> bool:
    """Whether `weight` lists states 0, 1, ... before one formula for the rest."""
    if not weight.is_Piecewise or len(weight.args) > _MOST_BEFORE_A_FORMULA + 1:
        return False
    return all(when == sp.Eq(n, k) for k, (_, when) in enumerate(weight.args[:-1]))


def _general_cut(balance: "Balance", work: Working) -> None:
    """The balance across the cut below state n, in which a rate with cases keeps its name."""
    n, p, rates = balance.n, balance.p, balance.rates
    up = balance.up if rates.listed or rates.birth.has(sp.Piecewise) else rates.birth_at
    down = balance.down if rates.listed or rates.death.has(sp.Piecewise) else balance.death_at
    reason = _flows_balance(balance, prose("states {} and {}", n - 1, n))
    case = sp.And(*in_range(n, sp.S.One, balance.top))
    work.apply(markov.cut_balance(up, down, p, n), reason=reason, case=case, level=Level.KEY)


def _flows_balance(balance: "Balance", between: str) -> str:
    return prose(
        "Let {} be the stationary probability of state {}. In the steady state, the flows "
        "between {} balance.",
        balance.p(balance.n),
        balance.n,
        between,
    )


def _cancelled(ratio: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """A ratio in which powers such as 2^(j-1) and 2^j have cancelled."""
    bases = [each.base for each in ratio.atoms(sp.Pow) if each.exp.has(index)]
    return factored(sp.expand_power_exp(ratio)) if len(bases) > 1 else ratio


def _textbook_form(balance: "Balance", work: Working, weight: sp.Expr) -> sp.Expr:
    """Tidy only where that gains much: a power counted from its break point reads well."""
    if balance.rates.listed:
        return sp.Piecewise(*((work.tidied(e), when) for e, when in _branches(weight)))

    def named(power: sp.Pow) -> sp.Expr:
        fitting = (each.quantity for each in balance.names if is_zero(power.base - each.value))
        return next(fitting, power.base) ** power.exp

    def better(value: sp.Expr) -> sp.Expr:
        value = _counted_from_zero(value, balance.n).replace(lambda node: node.is_Pow, named)
        if value.count(sp.factorial) == 2 and not (short := sp.combsimp(value)).has(
            sp.factorial, sp.gamma, sp.binomial
        ):
            return short
        tidied = work.tidied(value)
        cancels = tidied.count(sp.factorial) == 0 < value.count(sp.factorial) - 1
        return tidied if cancels or size(tidied) < 0.7 * size(value) else value

    return _first_states_listed(balance, work, weight) or sp.Piecewise(
        *((better(value), when) for value, when in _cut_at_threshold(balance, weight))
    )


def _cut_at_threshold(balance: "Balance", weight: sp.Expr) -> list[tuple[sp.Expr, sp.Basic]]:
    """The branches of a weight. Both formulas hold at K - 1, so the second can start from K."""
    parts, n = balance.stretches, balance.n
    if len(_branches(weight)) != 2 or len(parts) != 2 or not parts[1].low.is_Symbol:
        return _branches(weight)
    ((first, _), (second, _)), start = _branches(weight), parts[1].low
    return [(first, n < start), (at(second, n, start) if start == balance.top else second, sp.true)]


def _counted_from_zero(weight: sp.Expr, n: sp.Symbol) -> sp.Expr:
    """(x/q)^n q^(n(n+1)/2) as x^n q^(n(n-1)/2), with each base in one power."""
    powers = [each for each in sp.Mul.make_args(weight) if each.is_Pow]
    if not any(each.exp.has(n) and each.exp.diff(n).has(n) for each in powers):
        return weight
    exponents: dict[sp.Expr, sp.Expr] = {}
    for base, exponent in sp.expand_power_base(weight, force=True).as_powers_dict().items():
        root, times = base.as_base_exp()
        exponents[root] = sp.factor(exponents.get(root, 0) + times * exponent)
    plain = sp.Mul(*(base ** (e / n) for base, e in exponents.items() if (e / n).is_number))
    return plain**n * sp.Mul(*(base**e for base, e in exponents.items() if not (e / n).is_number))


def _branches(weight: sp.Expr) -> list[tuple[sp.Expr, sp.Basic]]:
    return list(weight.args) if weight.is_Piecewise else [(weight, sp.true)]


def _first_states_listed(balance: "Balance", work: Working, weight: sp.Expr) -> sp.Expr | None:
    """Where the rates settle after a few states: those states, and one formula for the rest."""
    n, parts = balance.n, balance.stretches
    if not weight.is_Piecewise or len(parts) != 2 or not parts[1].low.is_Integer:
        return None
    first = int(parts[1].low)
    if first > _MOST_BEFORE_A_FORMULA + 2:
        return None
    rest = settle(weight, (*work.given, n >= first))
    rows = [substitute(weight, {n: k}) for k in range(first)]
    while rows and is_zero(rows[-1] - at(rest, n, len(rows) - 1)):
        rows.pop()
    if len(rows) > _MOST_BEFORE_A_FORMULA:
        return None
    listed = ((work.tidied(value), sp.Eq(n, k)) for k, value in enumerate(rows))
    return sp.Piecewise(*listed, (work.tidied(rest), True))
