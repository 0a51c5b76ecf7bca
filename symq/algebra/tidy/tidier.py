"""Walks through a formula, and keeps the smallest of the forms that each part can take."""

import math
from functools import partial

import sympy as sp

from symq.algebra.quantities import Iff, Member, ShortName
from symq.algebra.rational import RationalField
from symq.algebra.signs import implies
from symq.algebra.tidy.atoms import Atoms, is_high_power
from symq.algebra.tidy.cases import Cases, Given, outer_cases
from symq.algebra.tidy.charts import Chart, is_letter, named_chart, plain_chart
from symq.algebra.tidy.counts import in_one_count
from symq.algebra.tidy.modes import by_modes
from symq.algebra.tidy.search import Effort, Search
from symq.algebra.tidy.size import is_negated, size
from symq.algebra.tidy.surds import reduced
from symq.algebra.tidy.symmetry import broken_symmetries
from symq.algebra.tidy.table import FactorTable
from symq.algebra.tidy.typical import Names, typical_point
from symq.errors import LimitError

_EFFORT = 3000
_LARGEST = 6000
"""A formula of a greater size is left as it is."""
_MOST_TERMS = 20_000
_LONGEST_INLINED = 17
"""An earlier result that is longer than this is better cited than written out."""
_MOST_HIGH_POWERS = 4
_LONG = 15
_WORTH_IT = 0.8
"""A long sum is put over one line only if that shortens it to this share."""
_FAR_SHORTER = 0.55
"""A form this much shorter than the given one is taken without a second search."""
_MINUS = 2
_UNCANCELLED = 3
"""The fine for two factorials such as (k+1)! and (k-1)! in one formula."""
_LEFT_ALONE = (sp.Derivative, sp.Subs, sp.Lambda, sp.RootSum, sp.CRootOf, sp.Limit, sp.Indexed)


class Tidier:
    def __init__(self) -> None:
        self._effort = Effort(_EFFORT)
        self._known: dict[tuple[sp.Basic, Given, Names], sp.Basic] = {}

    def whole(self, expr: sp.Basic, given: Given, names: Names) -> sp.Basic:
        """As `part`, but an earlier result such as p_0 is written out where that reads better."""
        best = self.part(expr, given, names)
        for name, form in reversed(names):
            if is_letter(name) or not best.has(name) or self._effort.left <= 0:
                continue
            if _is_short(form) or best.has(sp.Sum, sp.Product, sp.Piecewise) or size(best) > 25:
                others = tuple(pair for pair in names if pair[0] != name)
                opened = self.part(best.xreplace({name: form}), given, others)
                if _weight(opened, names) < _weight(best, names):
                    best = opened
        return best

    def part(self, expr: sp.Basic, given: Given, names: Names) -> sp.Basic:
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
        if _is_settled(expr, names):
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
        if any(each in (sp.oo, -sp.oo) or each.is_Float for each in _leaves(expr)):
            return expr
        modes = by_modes(expr, lambda each: self._exponent(each, given, names))
        if modes is not None:
            return self._modes(modes, given, names)
        if _is_over_a_series(expr):
            return 1 / self.part(expr.base, given, names)
        if (shift := in_one_count(expr)) is not None:
            found = self.part(shift[0], given, names).xreplace(shift[1])
            return min([found, expr], key=lambda each: round(_weight(each, names), 6))
        if (apart := _series_apart(expr, names)) is not None:
            return sp.Add(*(self.part(each, given, names) for each in apart))
        high = _high_exponents(expr)
        forms = [
            self._in_chart(expr, chart, given, names, holds_high)
            for chart in _charts(expr, names)
            for holds_high in ((True, False) if 0 < len(high) <= _MOST_HIGH_POWERS else (False,))
        ]
        best = min((each for each in forms if each is not None), key=size, default=expr)
        if high:
            best = _with_powers_outside(best)
        if swaps := broken_symmetries(best, typical_point(given, names)):
            whole = self._in_chart(expr, _charts(expr, names)[0], given, names, False, False)
            for form in sorted(filter(None, (whole, expr)), key=size):
                if size(form) < 1.5 * size(best) and all(form.xreplace(e) == form for e in swaps):
                    return form
        surd = all(each.is_Rational for each in _leaves(expr))
        if (surd and size(best) < 2 * size(expr)) or (expr.is_Add and _is_standard(expr, best)):
            return best
        if best == expr or size(best) < _FAR_SHORTER * size(expr):
            return best
        # The shape that the derivation gave is often the telling one, so it is tried as well.
        if self._effort.left > 0 and (size(best) > 6 or size(expr) < size(best)):
            expr = expr.func(*(self.part(each, given, names) for each in expr.args))
        if expr.is_Add and size(best) > _LONG and _is_multiplied_out(best):
            return best if _weight(best, names) < _WORTH_IT * _weight(expr, names) else expr
        return min([best, expr], key=lambda each: round(_weight(each, names), 6))

    def _modes(self, modes: dict[sp.Expr, sp.Expr], given: Given, names: Names) -> sp.Expr:
        weights = {mode: self.part(weight, given, names) for mode, weight in modes.items()}
        weights = {mode: weight for mode, weight in weights.items() if weight != 0}
        if len(weights) == 2 and not any(each.has(sp.DiracDelta) for each in weights):
            (first, weight), (second, other) = weights.items()
            if self.part(weight + other, given, names) == 0:
                if typical_point(given, names).value(first - second) < 0:
                    return sp.Mul(other, second - first)
                return sp.Mul(weight, first - second)
        return sp.Add(*(weight * mode for mode, weight in weights.items()))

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
            for bound in (index >= low, index <= high)
            if bound.is_Relational and implies(outside, high >= low - 1)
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
            if _terms(split) > _MOST_TERMS:
                return None
            bases = [part.base for part in atoms.parts.values() if part.exponent is not None]
            field = RationalField(split, *values, *bases)
            search = Search(partial(FactorTable, field, atoms, each), self._effort, splits)
            search.table.add_aliases([(a[0], b) for a, b in zip(aliases, values, strict=True)])
            self._effort.spend(10)
            form = search.best(*reduced(field, atoms, split))
        except (ZeroDivisionError, LimitError):
            return None
        return form.build() if form.size < 1.5 * size(expr) + 10 else None


def _with_powers_outside(expr: sp.Expr) -> sp.Expr:
    """rho^3 - rho^20 in a bracket as rho^3 (1 - rho^17), which the search took to be unrelated."""
    if expr.is_Add:
        return sp.Add(*map(_with_powers_outside, expr.args))
    parts = sp.Mul.make_args(expr)
    pulled = sp.Mul(*(sp.factor_terms(each) if each.is_Add else each for each in parts))
    return min(expr, pulled, key=size)


def _high_exponents(expr: sp.Expr) -> set[sp.Expr]:
    """Those of the high powers that stand apart, as in 1 - rho^9 but not 1 + rho + ... + rho^9."""
    powers = {each.args for each in expr.atoms(sp.Pow)}
    high = [each.args for each in expr.atoms(sp.Pow) if is_high_power(each)]
    return {k for base, k in high if not all((base, j) in powers for j in range(2, abs(k)))}


def _series_apart(expr: sp.Expr, names: Names) -> tuple[sp.Expr, sp.Expr] | None:
    """The one term with a series and the rest, if no name stands for anything in that series."""
    if not expr.is_Add or len(series := [each for each in expr.args if each.has(sp.Sum)]) != 1:
        return None
    sums = series[0].atoms(sp.Sum)
    if any(form.has(*sums) for _, form in names) or series[0].has(sp.exp):
        return None
    return series[0], expr - series[0]


def _is_over_a_series(expr: sp.Expr) -> bool:
    """Whether it is one over a sum with a series in it, which is tidied from below."""
    reciprocal = expr.is_Pow and expr.exp is sp.S.NegativeOne and expr.base.is_Add
    return reciprocal and any(isinstance(each, sp.Sum) for each in _leaves(expr))


def _is_multiplied_out(expr: sp.Expr) -> bool:
    """Whether it has a long sum over a mere monomial."""
    top, bottom = sp.fraction(expr)
    long = any(each.is_Add and len(each.args) > 2 for each in sp.Mul.make_args(top))
    return long and not bottom.is_number and not bottom.has(sp.Add)


def _is_settled(expr: sp.Expr, names: Names) -> bool:
    """Whether no search can shorten `expr`: a count such as K - c + 1 that no name stands for,
    or a power or a function of such counts and bare symbols."""
    if expr.is_Add or expr.is_Mul:
        terms = [each.as_coeff_Mul() for each in sp.Add.make_args(expr)]
        counts = all(e is sp.S.One or (e.is_Symbol and e.is_integer) for _, e in terms)
        plain = counts and all(k in (sp.S.One, sp.S.NegativeOne) for k, _ in terms)
        return plain and not any(name.is_integer or form.is_integer for name, form in names)
    if expr.is_Pow and isinstance(expr.base, sp.factorial) and expr.exp is sp.S.NegativeOne:
        return _is_settled(expr.base, names)
    if isinstance(expr, sp.factorial) or (expr.is_Pow and expr.base.is_Symbol):
        return all(e.is_Atom or (e.is_Add and _is_settled(e, names)) for e in expr.args)
    return bool(expr.is_Pow or isinstance(expr, sp.exp)) and all(e.is_Atom for e in expr.args)


def _is_standard(expr: sp.Add, found: sp.Expr) -> bool:
    """Whether `found` is the usual form of a polynomial, and so better even if a little longer:
    (K + 1)(K + 2) for K^2 + 3K + 2, and 1 + 2x + 2x^2 for 1 + 2x(1 + x)."""
    leaves = [each for each in _leaves(expr) if not each.is_Rational]
    if not all(each.is_Symbol for each in leaves) or size(found) >= 1.7 * size(expr):
        return False
    if any(each.name in ("s", "z") and _degree(expr, each) > 1 for each in leaves):
        return bool(expr.is_polynomial())
    if found.is_Add or len(expr.args) == 2:
        return len(leaves) == 1 and bool(expr.is_polynomial())
    return bool(all(each.is_integer for each in leaves) or expr.is_polynomial())


def _degree(expr: sp.Expr, symbol: sp.Symbol) -> int:
    if expr.is_Add or expr.is_Mul:
        return (max if expr.is_Add else sum)([_degree(each, symbol) for each in expr.args])
    whole = expr.is_Pow and expr.exp.is_Integer
    return int(expr.exp) * _degree(expr.base, symbol) if whole else int(expr == symbol)


def _charts(expr: sp.Expr, names: Names) -> list[Chart]:
    plain, named, full = plain_chart(names), named_chart(names, False), named_chart(names, True)
    free = expr.free_symbols
    charts = [named]
    if (
        named.rules
        and free & (named.rules.keys() | plain.rules.keys())
        and not _has_named_power(expr, named)
    ):
        charts.append(plain)
    if expr.has(*(full.rules.keys() - named.rules.keys())):
        charts.append(full)
    return charts


def _has_named_power(expr: sp.Expr, named: Chart) -> bool:
    """Whether it holds a power such as rho^K or rho^4, which never reads better in lam and mu."""
    powers = [each.args for each in expr.atoms(sp.Pow)]
    if any(isinstance(base, ShortName) and k.is_Integer and k.p > 3 for base, k in powers):
        return True
    bases = [base for base, exponent in powers if not exponent.is_Number]
    return any(isinstance(e, ShortName) for base in bases for e in named.apply(base).free_symbols)


def _neighbours(expr: sp.Expr, given: Given) -> list[tuple[sp.Expr, sp.Expr]]:
    """The factorials next to those in `expr`, into which a factor such as n + 1 may merge."""
    found = []
    leaves = _leaves(expr)
    for node in leaves:
        if isinstance(node, sp.factorial | sp.gamma):
            (argument,) = node.args
            last = argument if isinstance(node, sp.factorial) else argument - 1
            found.append((node.func(argument + 1), node * (last + 1)))
            found.append((node.func(argument + 2), node * (last + 1) * (last + 2)))
            if last.is_positive or (last in sp.Mul.make_args(expr) and implies(given, last > 0)):
                found.append((node.func(argument - 1), node / last))
    return found


def _leaves(expr: sp.Expr) -> list[sp.Expr]:
    """The parts of `expr` that are not sums, products or powers."""
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return list(dict.fromkeys(leaf for each in expr.args for leaf in _leaves(each)))
    return [expr]


def _terms(expr: sp.Expr) -> float:
    """A rough bound on the terms that multiplying out would give, lest it take too long."""
    top, bottom, degree = _extent(expr)
    variables = len(expr.free_symbols)
    return min(top + bottom, math.comb(min(degree, 10**4) + variables, variables))


def _extent(expr: sp.Expr) -> tuple[int, int, int]:
    """Bounds on the terms above and below the line, and on the degree."""
    if expr.is_Pow and expr.exp.is_Integer:
        *sides, degree = _extent(expr.base)
        times = abs(int(expr.exp))
        top, bottom = (math.comb(min(each, 10**4) + times - 1, times) for each in sides)
        return (top, bottom, degree * times) if expr.exp > 0 else (bottom, top, degree * times)
    if not (expr.is_Add or expr.is_Mul):
        return 1, 1, int(not expr.is_Number)
    parts = [_extent(each) for each in expr.args]
    if expr.is_Mul:
        tops, bottoms, degrees = zip(*parts, strict=True)
        return math.prod(tops), math.prod(bottoms), sum(degrees)
    divisors = {f for e in expr.args for f in sp.Mul.make_args(e) if f.is_Pow and f.exp.is_negative}
    below = [_extent(each) for each in divisors if not each.base.is_Atom]
    bottom = math.prod(each[1] for each in below)
    degree = max(each[2] for each in parts) + sum(each[2] for each in below)
    return sum(top * max(bottom // under, 1) for top, under, _ in parts), bottom, degree


def _weight(expr: sp.Basic, names: Names) -> float:
    """The size of `expr`, with a share of each line "where p_0 = ..." that it needs."""
    total, free = size(expr) + _MINUS * is_negated(expr), set(expr.free_symbols)
    for name, form in reversed(names):
        if name in free:
            free |= form.free_symbols
            total += 0.1 if is_letter(name) else 1.6 * size(form) + 2 if _is_short(form) else 1
    arguments = [
        each.args[0] for each in _leaves(expr) if isinstance(each, sp.factorial | sp.gamma)
    ]
    families = {each.as_coeff_Add()[1] for each in arguments}
    beside = sum(each in arguments for each in sp.Mul.make_args(expr) if each.is_Add)
    return total + _UNCANCELLED * (len(arguments) - len(families) + beside)


def _is_short(form: sp.Expr) -> bool:
    """Whether an earlier result reads better written out than cited, as p_0 = 1 - rho does."""
    branches = [pair.expr for pair in form.args] if form.is_Piecewise else [form]
    return max(map(size, branches)) <= _LONGEST_INLINED and all(map(is_letter, form.free_symbols))
