"""Formulas with cases: the cases go outermost, and no more of them are kept than differ."""

from collections.abc import Callable, Sequence

import sympy as sp

from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import is_zero, linear_root
from symq.kernel.signs.decider import decide, implies, plain_condition
from symq.tidy.size import size
from symq.tidy.typical_point import Names
from symq.tidy.variable_changes import is_short_name, plain_chart

Branch = tuple[sp.Expr, sp.Basic]
Given = tuple[sp.Basic, ...]

_MOST_BRANCHES = 12
_WORTH_TRYING = 1.05
"""A value that its case's equation lengthens by more than this is not searched again."""


def outer_cases(expr: sp.Basic) -> list[sp.Piecewise]:
    """The Piecewise parts of `expr` that are not inside a sum, a matrix or another of them."""
    if isinstance(expr, sp.Piecewise):
        return [expr]
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp)):
        return []
    return [found for each in expr.args for found in outer_cases(each)]


def written_out(expr: sp.Basic, names: Names) -> sp.Basic:
    """`expr` with no short name such as rho in it, as the conditions are."""
    rules = plain_chart(names).rules
    for _ in rules:
        if not expr.free_symbols & rules.keys():
            break
        expr = expr.xreplace(rules)
    return expr


class Cases:
    """Tidies the branches of a formula with `tidy`, each under the conditions of its case."""

    def __init__(self, names: Names, tidy: Callable[[sp.Expr, Given], sp.Expr]) -> None:
        self._names = names
        self._tidy = tidy

    def folded(self, expr: sp.Expr, given: Given) -> sp.Expr | None:
        """`expr` as one list of cases, each tidy; None if there would be too many."""
        branches = self._branches(expr, given)
        if not branches or len(branches) > _MOST_BRANCHES:
            return None
        tidied = [(self._branch(value, known), _plain(when)) for value, when, known in branches]
        merged = self._merged(tidied, [known for *_, known in branches])
        if len(merged) == 1 and self._holds(merged[0][1], given):
            return merged[0][0]
        return sp.Piecewise(*merged)

    def each(self, expr: sp.Piecewise, given: Given) -> sp.Expr:
        """Every branch tidy, and the cases as they are."""
        return sp.Piecewise(*((self._tidy(value, given), when) for value, when in expr.args))

    def _holds(self, condition: sp.Basic, given: Given) -> bool:
        return implies(given, written_out(condition, self._names))

    def _covers(self, cases: list[sp.Basic], given: Given) -> bool:
        return cases[-1] is sp.true or self._holds(sp.Or(*cases), given)

    def _branches(self, expr: sp.Expr, given: Given) -> list[tuple[sp.Expr, sp.Basic, Given]]:
        """Each value with its condition, and all that is known where it is the first to hold."""
        inner = outer_cases(expr)
        if not inner:
            return [(expr, sp.true, given)]
        found: list[tuple[sp.Expr, sp.Basic, Given]] = []
        for value, when in inner[0].args:
            plain = written_out(when, self._names)
            known = decide(plain, given)
            if known is False:
                continue
            here = given if known else (*given, plain)
            within = self._branches(expr.xreplace({inner[0]: value}), here)
            # A hole in the inner cases would fall through to the next outer one.
            if not within or not self._covers([each[1] for each in within], here):
                return []
            outer = sp.true if known and (when is sp.true or not found) else when
            found += [(part, sp.And(outer, case), facts) for part, case, facts in within]
            if known or len(found) > _MOST_BRANCHES:
                break
            given = (*given, sp.Not(plain))
        return found

    def _branch(self, value: sp.Expr, known: Given) -> sp.Expr:
        """A branch's value, using the equation that defines it if that makes it shorter."""
        forms = [self._tidy(value, known)]
        if not value.is_number:
            for equation in _equations(known):
                for fixed in self._at(value, equation, keeps_signs=True):
                    if size(fixed) < _WORTH_TRYING * size(value):
                        forms.append(self._tidy(fixed, known))
        return min(forms, key=size)

    def _at(self, value: sp.Expr, equation: sp.Basic, keeps_signs: bool = False) -> list[sp.Expr]:
        """`value` where `equation` holds, if that is plainly defined.

        With `keeps_signs`, no rate is written as a difference."""
        if not isinstance(equation, sp.Eq):
            return []
        plain = written_out(value, self._names)
        for symbol in sorted(equation.free_symbols & plain.free_symbols, key=_solving_order):
            root = linear_root(equation.lhs - equation.rhs, symbol)
            if root is None or not sp.denom(root).is_nonzero:
                continue
            if symbol.is_integer and not root.is_integer:
                continue
            if keeps_signs and not (symbol.is_integer or root.is_nonnegative):
                continue
            fixed = substitute(plain, {symbol: root}, write_out=False)
            return [] if fixed.has(sp.nan, sp.zoo, sp.oo, -sp.oo) else [fixed]
        return []

    def _merged(self, branches: list[Branch], known: Sequence[Given]) -> list[Branch]:
        merged = [branches[-1]]
        for (value, when), facts in zip(branches[-2::-1], known[-2::-1], strict=True):
            later, later_when = merged[0]
            value, when = self._narrowed(value, when, later, later_when, facts)
            if when is sp.false:
                continue
            if value == later:
                merged[0] = (value, self._either(when, later_when, facts))
            elif not (self._holds(later_when, facts) and self._agree(value, later, when)):
                merged.insert(0, (value, when))
        return merged

    def _narrowed(
        self, value: sp.Expr, when: sp.Basic, later: sp.Expr, later_when: sp.Basic, facts: Given
    ) -> Branch:
        """A case such as n < 2, without the last values at which the next formula is right too."""
        if not isinstance(when, sp.Lt | sp.Le | sp.Gt | sp.Ge) or later_when is not sp.true:
            return value, when
        count, end = when.lts, when.gts + int("=" in when.rel_op)
        is_count = count.is_Symbol and count.is_integer and count.is_nonnegative
        if not (is_count and end.is_Integer and 0 < end <= _MOST_BRANCHES) or count.is_positive:
            return value, when
        start = end
        while end > 0 and self._agree(value, later, sp.Eq(count, end - 1)):
            end -= 1
        if end == 1:
            first = self._at(value, sp.Eq(count, 0)) or [value]
            return self._tidy(first[0], facts), sp.Eq(count, 0)
        return value, when if end == start else count < end

    def _either(self, first: sp.Basic, second: sp.Basic, facts: Given) -> sp.Basic:
        return second if self._holds(second, facts) else sp.Or(first, second)

    def _agree(self, special: sp.Expr, general: sp.Expr, when: sp.Basic) -> bool:
        """Whether the general formula already gives the special case."""
        equation = written_out(when, self._names)
        results = [name for name, _ in self._names if not is_short_name(name)]
        if not isinstance(equation, sp.Eq) or general.has(sp.Sum, sp.Product, *results):
            return False
        try:
            return any(is_zero(each) for each in self._at(general - special, equation))
        except ZeroDivisionError:
            return False


def _plain(when: sp.Basic) -> sp.Basic:
    """lam = 2 mu for lam/mu = 2, as a case reads once a short name has gone."""
    if isinstance(when, sp.And):
        return sp.And(*map(_plain, when.args))
    divides = isinstance(when, sp.Eq | sp.Ne) and isinstance(when.lhs, sp.Mul | sp.Pow)
    return plain_condition(when) if divides and sp.denom(when.lhs).free_symbols else when


def _equations(known: Given) -> list[sp.Basic]:
    """Those that are stated, and those that hold because an earlier case did not."""
    stated = [part for each in known for part in sp.And.make_args(each) if isinstance(part, sp.Eq)]
    denied = [e.negated for each in known if isinstance(each, sp.Not) for e in each.atoms(sp.Ne)]
    implied = (each for each in denied if each not in stated and implies(known, each))
    return stated + sorted(implied, key=sp.default_sort_key)


def _solving_order(symbol: sp.Symbol) -> tuple[bool, str]:
    """An index, which may be 0, is eliminated before a parameter."""
    return bool(symbol.is_positive), symbol.name
