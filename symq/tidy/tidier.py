"""Walks through a formula, and keeps the smallest of the forms that each part can take."""

from dataclasses import replace
from functools import partial

import sympy as sp

from symq.errors import LimitError
from symq.kernel.cases.branches import in_range
from symq.kernel.expressions.quantities import Iff, Member, Quantity
from symq.kernel.rational.functions import RationalField
from symq.kernel.signs.decider import implies, is_at_least
from symq.tidy.atoms import Atoms, high_exponents
from symq.tidy.cases import Cases, Given, outer_cases
from symq.tidy.extent import leaves_of, most_terms
from symq.tidy.modes import by_modes
from symq.tidy.preference import is_multiplied_out, is_short, is_standard, mixing, weight_of
from symq.tidy.search import Effort, Search
from symq.tidy.size import is_negated, size
from symq.tidy.surds import reduced
from symq.tidy.symmetry import broken_symmetries, collected, looks_symmetric
from symq.tidy.table import FactorTable
from symq.tidy.typical_point import Names, typical_point
from symq.tidy.variable_changes import Chart, charts_for, is_short_name

_EFFORT = 3000
_LARGEST = 6000
"""A formula of a greater size is left as it is."""
_MOST_TERMS = 20_000
_MOST_HIGH_POWERS = 4
_HIGHEST_OPENED = 60
_LONG = 15
_DEFINITION = 2
"""What it is worth to do without the definition of a short name."""
_WORTH_IT = 0.8
"""A long sum is put over one line only if that shortens it to this share."""
_LEFT_ALONE = (sp.Derivative, sp.Subs, sp.Lambda, sp.RootSum, sp.CRootOf, sp.Limit, sp.Indexed)


class Tidier:
    """One run of `tidy`, with its allowance of work and the parts that it has finished."""

    def __init__(self) -> None:
        self._effort = Effort(_EFFORT)
        self._known: dict[tuple[sp.Basic, Given, Names], sp.Basic] = {}

    def formula(self, expr: sp.Basic, given: Given, names: Names) -> sp.Basic:
        """As `part`, but an earlier result such as p_0 is written out where that reads better."""
        best = self.part(expr, given, names)
        for name, form in reversed(names):
            if is_short_name(name) or not best.has(name) or self._effort.left <= 0:
                continue
            if is_short(form) or best.has(sp.Sum, sp.Product, sp.Piecewise) or size(best) > 25:
                others = tuple(pair for pair in names if pair[0] != name)
                opened = self.part(best.xreplace({name: form}), given, others)
                if weight_of(opened, names) < weight_of(best, names):
                    best = opened
        return self._without_long_names(best, given, names)

    def _without_long_names(self, best: sp.Basic, given: Given, names: Names) -> sp.Basic:
        """(1 - lam)/(mu - lam) for r/(lam (1 - r)), where r takes a line of its own to define."""
        for name, form in names:
            is_mixed = name in best.free_symbols and best.free_symbols & form.free_symbols
            is_long = form.has(sp.Add) and not form.has(Quantity)
            if is_short_name(name) and is_mixed and is_long and size(best) < _LONG:
                others = tuple(pair for pair in names if pair[0] != name)
                opened = self.part(best.xreplace({name: form}), given, others)
                best = opened if size(opened) <= size(best) + _DEFINITION else best
        return best

    def part(self, expr: sp.Basic, given: Given, names: Names) -> sp.Basic:
        """The tidy form of `expr`, which keeps every name of an earlier result."""
        key = (expr, given, names)
        if key not in self._known:
            self._known[key] = expr
            self._known[key] = self._part(expr, given, names)
        return self._known[key]

    def _part(self, expr: sp.Basic, given: Given, names: Names) -> sp.Basic:
        each = partial(self.part, given=given, names=names)
        if isinstance(expr, sp.MatrixBase):
            return expr.applyfunc(each)
        if isinstance(expr, sp.Tuple | Iff):
            return expr.func(*map(each, expr.args))
        if expr.is_Relational:
            return expr.func(*map(each, expr.args), evaluate=False)
        if not isinstance(expr, sp.Expr) or expr.is_Atom or not expr.is_commutative:
            return expr
        if size(expr) > _LARGEST or expr.has(sp.nan, sp.zoo, sp.MatrixBase):
            return expr
        if outer_cases(expr):
            cases = Cases(names, lambda value, known: self.part(value, known, names))
            folded = cases.folded(expr, given)
            if folded is not None and size(folded) <= 2 * size(expr):
                return folded
            if isinstance(expr, sp.Piecewise):
                return cases.each(expr, given)
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
            return self._inside(expr, given, names)
        return self._arithmetic(expr, given, names)

    def _arithmetic(self, expr: sp.Expr, given: Given, names: Names) -> sp.Expr:
        if any(each in (sp.oo, -sp.oo) or each.is_Float for each in leaves_of(expr)):
            return expr
        modes = by_modes(expr, lambda each: self._exponent(each, given, names))
        if modes is not None:
            return self._modes(modes, given, names)
        high = high_exponents(expr)
        forms = [
            self._in_chart(expr, chart, given, names, holds_high)
            for chart in charts_for(expr, names)
            for holds_high in _ways_with(high)
        ]
        best = min((each for each in forms if each is not None), key=size, default=expr)
        if mixing(best, names):
            chart = replace(charts_for(expr, names)[0], scales_sums=False)
            forms = [best, self._in_chart(expr, chart, given, names, _ways_with(high)[-1])]
            best = min(filter(None, forms), key=lambda each: size(each) + mixing(each, names))
        if high:
            best = _with_powers_outside(best)
        if swaps := broken_symmetries(best, typical_point(given, names)):
            joined = self._in_chart(expr, charts_for(expr, names)[0], given, names, False, False)
            others = (joined, expr, collected(best, swaps[0]))
            for form in sorted(filter(None, others), key=size):
                if size(form) < 2 * size(best) and all(looks_symmetric(form, e) for e in swaps):
                    return form
        surd = all(each.is_Rational for each in leaves_of(expr))
        if (surd and size(best) < 2 * size(expr)) or (expr.is_Add and is_standard(expr, best)):
            return best
        if best == expr:
            return best
        # The shape that the derivation gave is often the telling one, so it is tried as well.
        if self._effort.left > 0 and (size(best) > 6 or size(expr) < size(best)):
            expr = expr.func(*(self.part(each, given, names) for each in expr.args))
        if expr.is_Add and size(best) > _LONG and is_multiplied_out(best):
            return best if weight_of(best, names) < _WORTH_IT * weight_of(expr, names) else expr
        if is_negated(best) and not (is_negated(expr) or expr.is_Add):
            return best  # The other form only hides its minus in a bracket.
        return min([best, expr], key=lambda each: round(weight_of(each, names), 6))

    def _modes(self, modes: dict[sp.Expr, sp.Expr], given: Given, names: Names) -> sp.Expr:
        weights = {mode: self._weight(weight, given, names) for mode, weight in modes.items()}
        weights = {mode: weight for mode, weight in weights.items() if weight != 0}
        if len(weights) == 2 and not any(each.has(sp.DiracDelta) for each in weights):
            (first, weight), (second, other) = weights.items()
            if self.part(weight + other, given, names) == 0:
                if typical_point(given, names).value(first - second) < 0:
                    return sp.Mul(other, second - first)
                return sp.Mul(weight, first - second)
        return sp.Add(*(weight * mode for mode, weight in weights.items()))

    def _weight(self, weight: sp.Expr, given: Given, names: Names) -> sp.Expr:
        """A mode may be subtracted at no cost, so the minus of its weight stays outside."""
        if typical_point(given, names).value(weight) < 0:
            return sp.Mul(-1, self.part(-weight, given, names))
        return self.part(weight, given, names)

    def _inside(self, expr: sp.Expr, given: Given, names: Names) -> sp.Expr:
        """A function, a sum or a product, with what it holds made tidy."""
        if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
            return self._series(expr, given, names)
        if isinstance(expr, Member):
            return expr.family(*(self.part(each, given, names) for each in expr.arguments))
        if isinstance(expr, _LEFT_ALONE) or not isinstance(expr, sp.Function | sp.Min | sp.Max):
            return expr
        if not all(isinstance(each, sp.Expr) for each in expr.args):
            return expr
        if isinstance(expr, sp.exp):
            return sp.exp(self._exponent(expr.args[0], given, names))
        arguments = [self.part(each, given, names) for each in expr.args]
        if isinstance(expr, sp.gamma) and arguments[0].is_integer and arguments[0].is_positive:
            return sp.factorial(arguments[0] - 1)
        if isinstance(expr, sp.Abs | sp.Min | sp.Max) and given:
            choices = [arguments[0], -arguments[0]] if isinstance(expr, sp.Abs) else arguments
            beats = sp.Le if isinstance(expr, sp.Min) else sp.Ge
            real = all(each.is_extended_real for each in choices)
            for choice in choices if real else ():
                if all(implies(given, beats(choice, other)) for other in choices):
                    return choice
        return expr if tuple(arguments) == expr.args else expr.func(*arguments)

    def _exponent(self, expr: sp.Expr, given: Given, names: Names) -> sp.Expr:
        """An exponent keeps its common factor outside, to show the rate: -(mu - lam) t."""
        expr = self.part(expr, given, names)
        if not expr.is_Add:
            return expr
        terms = [sp.Mul.make_args(term) for term in expr.args]
        shared = sp.Mul(*(e for e in terms[0] if e.is_Symbol and all(e in each for each in terms)))
        if shared == 1 or shared.is_integer:
            return expr
        rest = sp.Add(*(term / shared for term in expr.args))
        sign = -1 if typical_point(given, names).value(rest) < 0 else 1
        return sp.Mul(sign, shared, self.part(sign * rest, given, names))

    def _series(self, expr: sp.Expr, given: Given, names: Names) -> sp.Expr:
        if any(len(limit) != 3 for limit in expr.limits):
            return expr
        indices = set(expr.variables)
        outside = tuple(each for each in given if not each.free_symbols & indices)
        usable = tuple(pair for pair in names if not pair[1].free_symbols & indices)
        ranges = [
            bound
            for index, low, high in expr.limits
            if isinstance(expr, sp.Sum | sp.Product) and index.is_real and len(indices) == 1
            for bound in in_range(index, low, high)
            if bound.is_Relational and is_at_least(outside, high, low - 1)
        ]
        term = self.part(expr.function, (*outside, *ranges), usable)
        if isinstance(expr, sp.Product):
            return expr.func(term, *expr.limits)
        constant, term = term.as_independent(*indices, as_Add=False)
        point = typical_point(given, names)
        for each in sp.Mul.make_args(term) if isinstance(expr, sp.Sum) and term.is_Mul else ():
            if each.is_Add and not each.is_integer and point.value(each) < 0:
                constant, term = -constant, sp.Mul(term / each, -each)
        # N! stays with the (N - i)! that it is read with.
        below = [each.base for each in sp.Mul.make_args(term) if each.is_Pow]
        for each in sp.Mul.make_args(constant):
            if isinstance(each, sp.factorial) and any(
                isinstance(other, sp.factorial) and other.has(each.args[0]) for other in below
            ):
                constant, term = constant / each, term * each
        return constant * expr.func(term, *expr.limits) if constant != 0 else constant

    def _in_chart(
        self,
        expr: sp.Expr,
        chart: Chart,
        given: Given,
        names: Names,
        holds_high: bool,
        splits: bool = True,
    ) -> sp.Expr | None:
        each = partial(self._exponent, given=given, names=names)
        atoms = Atoms(chart, typical_point(given, names), each, holds_high)
        aliases = [*chart.aliases_for(expr), *_neighbours(expr, given)]
        try:
            split, *values = atoms.split(expr, *(value for _, value in aliases))
            if most_terms(split) > _MOST_TERMS:
                return None
            bases = [part.base for part in atoms.parts.values() if part.exponent is not None]
            field = RationalField(split, *values, *bases)
            search = Search(partial(FactorTable, field, atoms, each), self._effort, splits)
            offered = [(shown, value) for (shown, _), value in zip(aliases, values, strict=True)]
            search.table.add_aliases(offered, chart.scales_sums)
            self._effort.spend(10)
            form = search.best(*reduced(field, atoms, split))
        except (ZeroDivisionError, LimitError):
            return None
        return form.build() if form.size < 1.5 * size(expr) + 10 else None


def _ways_with(high: set[sp.Expr]) -> tuple[bool, ...]:
    """Whether to hold the powers with these exponents as units, to expand them, or to try both."""
    if any(abs(each) > _HIGHEST_OPENED for each in high):
        return (True,)
    return (True, False) if 0 < len(high) <= _MOST_HIGH_POWERS else (False,)


def _with_powers_outside(expr: sp.Expr) -> sp.Expr:
    """rho^3 - rho^20 in a bracket as rho^3 (1 - rho^17), which the search took to be unrelated."""
    if expr.is_Add:
        return sp.Add(*map(_with_powers_outside, expr.args))
    parts = sp.Mul.make_args(expr)
    pulled = sp.Mul(*(sp.factor_terms(each) if each.is_Add else each for each in parts))
    return min(expr, pulled, key=size)


def _neighbours(expr: sp.Expr, given: Given) -> list[tuple[sp.Expr, sp.Expr]]:
    """The factorials next to those in `expr`, into which a factor such as n + 1 may merge."""
    found = []
    leaves = leaves_of(expr)
    for node in leaves:
        if isinstance(node, sp.factorial | sp.gamma):
            (argument,) = node.args
            last = argument if isinstance(node, sp.factorial) else argument - 1
            found.append((node.func(argument + 1), node * (last + 1)))
            found.append((node.func(argument + 2), node * (last + 1) * (last + 2)))
            if last.is_positive or (last in sp.Mul.make_args(expr) and implies(given, last > 0)):
                found.append((node.func(argument - 1), node / last))
    return found
