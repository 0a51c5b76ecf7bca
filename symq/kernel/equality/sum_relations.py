"""Linear relations between sums that have no closed form, for proving identities among them.

Sums whose terms differ by a rational factor are written in a few shared unknowns and their
boundary terms. A boundary term is a limit as the index nears the end, so a pole that cancels
inside a term does no harm.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symq.kernel.cases.assumptions import Known
from symq.kernel.cases.binders import rewrite_bound
from symq.kernel.cases.branches import Given, holds, in_range, is_table, without
from symq.kernel.cases.intervals import resolved
from symq.kernel.expressions.gammas import as_gammas, integer_part, rising
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import coefficients, factored, factors
from symq.kernel.signs.decider import implies, plain_condition
from symq.kernel.sums.certificates import Reduction, Series, Written, summed
from symq.kernel.sums.convergence import converges, vanishes
from symq.kernel.sums.poles import is_defined
from symq.kernel.sums.ranges import stretches
from symq.kernel.sums.terms import Term, at, is_rational, term_ratio, terms_of

_ALWAYS_WRITTEN = 5
_MOST_WRITTEN = 400
_LONGEST_SHIFT = 30
_INDEX = sp.Symbol("#", integer=True)
_SERIES_KINDS = (
    sp.Sum,
    sp.Product,
    sp.hyper,
    sp.uppergamma,
    sp.lowergamma,
    sp.besseli,
    sp.harmonic,
)


class CheckedForms:
    """Closed forms that the kernel has checked. This base class knows of none.

    `symq.kernel.sums.suggestions` replaces `forms` by one that checks what a search suggests.

    >>> k = sympy.Symbol("k")
    >>> CheckedForms().of_sum(sympy.Sum(k, (k, 1, 9)), ())
    Sum(k, (k, 1, 9))
    """

    def of_sum(self, node: sp.Sum, given: Given) -> sp.Expr:
        """A closed form of the sum, or the sum itself."""
        return node

    def of_product(self, node: sp.Product, given: Given) -> sp.Expr:
        """A closed form of the product, or the product itself."""
        return node

    def reduction(self, polynomial: sp.Expr, ratio: sp.Expr, index: sp.Symbol) -> Reduction | None:
        """The polynomial as a part that telescopes and a remainder, or None."""
        return None


forms = CheckedForms()


def sums_related(expr: sp.Expr, given: Given) -> Iterator[sp.Expr]:
    """Forms equal to `expr`, its sums closed or related. Raises Undecided for a case split."""
    if not expr.has(*_SERIES_KINDS):
        return
    expr = rewrite_bound(_as_sums(expr, given), sp.Product, given, _multiplied)
    expr = rewrite_bound(expr, sp.Sum, given, split)
    yield expr
    expr = rewrite_bound(expr, sp.Sum, given, _closed)
    yield expr
    if expr.has(sp.Sum):
        yield _Unknowns(given, shift=True).relate(expr)
        yield _Unknowns(given, shift=False).relate(expr)


def split(node: sp.Sum, given: Given) -> sp.Expr:
    """The sum cut at the break points of its term, with constant factors in front."""
    index, low, high = node.limits[0]
    count = sp.expand(high - low + 1)
    has_table = any(map(is_table, node.function.atoms(sp.Piecewise)))
    if count.is_Integer and count >= 0 and (count <= _ALWAYS_WRITTEN or has_table):
        return Written(node.function, index, low, high).value
    if low is -sp.oo or not implies(given, high >= low - 1):
        return node
    term = node.function
    if term.has(sp.And, sp.Or):
        term = resolved(term, Known((*without(index, given), *in_range(index, low, high))))
    parts = stretches(term, index, low, high, given)
    return sp.Add(
        *(
            part.term if part.low == part.high else summed(part.term, index, part.low, part.high)
            for part in parts
        )
    )


def _as_sums(expr: sp.Expr, given: Given) -> sp.Expr:
    def rewritten(node: sp.Expr) -> sp.Expr:
        k = sp.Dummy("k", integer=True, nonnegative=True)
        if isinstance(node, sp.hyper):
            series = Series(tuple(node.ap), tuple(node.bq), node.argument)
            return sp.Sum(series.term(k), (k, 0, sp.oo))
        if isinstance(node, sp.harmonic):
            last, power = (*node.args, sp.S.One)[:2]
            is_sum = last.is_integer and implies(given, last >= 0)
            return sp.Sum((k + 1) ** -power, (k, 0, last - 1)) if is_sum else node
        order, x = node.args
        if isinstance(node, sp.besseli):
            term = (x**2 / 4) ** k / (sp.factorial(k) * sp.gamma(k + order + 1))
            return (x / 2) ** order * sp.Sum(term, (k, 0, sp.oo))
        if order.is_integer and implies(given, order >= 1):
            head = sp.exp(-x) * sp.Sum(x**k / sp.factorial(k), (k, 0, order - 1))
            return sp.gamma(order) * (head if node.func is sp.uppergamma else 1 - head)
        lower = x**order * sp.exp(-x) * sp.Sum(x**k / sp.rf(order, k + 1), (k, 0, sp.oo))
        return lower if node.func is sp.lowergamma else sp.gamma(order) - lower

    return expr.replace(lambda node: isinstance(node, _SERIES_KINDS[2:]), rewritten)


def _multiplied(node: sp.Product, given: Given) -> sp.Expr:
    index, low, high = node.limits[0]
    count = high - low + 1
    if count.is_Integer and 0 <= count <= _MOST_WRITTEN:
        return sp.Mul(*(substitute(node.function, {index: low + k}) for k in range(int(count))))
    if high is sp.oo or not implies(given, high >= low - 1):
        return node
    return forms.of_product(node, given)


def _closed(node: sp.Sum, given: Given) -> sp.Expr:
    index, low, high = node.limits[0]
    count = sp.expand(high - low + 1)
    if count.is_Integer and 0 <= count <= _MOST_WRITTEN:
        return Written(node.function, index, low, high).value
    return forms.of_sum(node, given)


@dataclass(frozen=True)
class _Sum:
    """constant * the sum of rational * base^i * gammas * other, for low <= i < stop."""

    constant: sp.Expr
    rational: sp.Expr
    base: sp.Expr
    gammas: frozenset[tuple[sp.Expr, int]]
    other: sp.Expr
    low: sp.Expr
    stop: sp.Expr

    @property
    def family(self) -> Hashable:
        hypergeometric = self.other == 1
        return self.base, self.gammas, self.other, hypergeometric or self.rational

    @property
    def kernel(self) -> sp.Expr:
        return self.base**_INDEX * sp.Mul(*(sp.gamma(x) ** k for x, k in self.gammas)) * self.other

    def value(self, rational: sp.Expr, place: sp.Expr) -> sp.Expr:
        """rational * kernel at `place`, as a limit."""
        found = self.base**place * at(self.other, _INDEX, place)
        for argument, power in self.gammas:
            there = sp.expand(at(argument, _INDEX, place))
            lift = 1 - int(there) if there.is_Integer and there <= 0 else 0
            rational /= rising(argument, lift) ** power
            found *= sp.gamma(there + lift) ** power
        return found * at(factored(rational), _INDEX, place)


class _Unknowns:
    """Writes the sums of an expression in shared unknowns.

    With `shift`, each sum is first counted from 0 in a standard direction; without, sums that
    meet end to end are joined.
    """

    def __init__(self, given: Given, shift: bool) -> None:
        self.given = given
        self.shift = shift

    def relate(self, expr: sp.Expr) -> sp.Expr:
        listed = {node: self._standard(node) for node in _outer_sums(expr)}
        families: dict[Hashable, list[_Sum]] = {}
        for each in (part for parts in listed.values() for part in parts or ()):
            families.setdefault(each.family, []).append(each)
        values = {k: v for family in families.values() for k, v in self._values(family).items()}
        related = {
            node: sp.Add(*(each.constant * values[each] for each in parts))
            for node, parts in listed.items()
            if parts is not None
        }
        return _replace_outer(expr, {k: v for k, v in related.items() if not v.has(sp.nan, sp.zoo)})

    def _standard(self, node: sp.Sum) -> list[_Sum] | None:
        index, low, high = node.limits[-1]
        if len(node.limits) > 1 or low is -sp.oo or not implies(self.given, high >= low - 1):
            return None
        if not is_defined(node.function, index, low, high, without(index, self.given)):
            return None
        known = (*without(index, self.given), *in_range(index, low, high))
        found = []
        for term in terms_of(node.function, index, known):
            if high is sp.oo and not _converges(term, self.given):
                return None
            moves = [(_INDEX, low, high + 1)]
            if self.shift:
                count = sp.expand(high - low + 1)
                starts = [low + _INDEX] + [high - _INDEX] * (high is not sp.oo)
                moves = [(start, sp.S.Zero, count) for start in starts]
            options = [_described(term, *move, known) for move in moves]
            found.append(min(options, key=_direction))
        return found

    def _values(self, family: list[_Sum]) -> dict[_Sum, sp.Expr]:
        model = family[0]
        below: dict[sp.Expr, int] = {}
        for base, power in (part for each in family for part in factors(each.rational)[1]):
            below[base] = max(below.get(base, 0), -power)
        divisor = sp.Mul(*(base**power for base, power in below.items()))
        ratio = term_ratio(model.kernel / divisor, _INDEX, ()) if model.other == 1 else None
        anchors: dict[sp.Expr, sp.Expr] = {}
        for end in sorted({e for s in family for e in (s.low, s.stop)} - {sp.oo}, key=_constant):
            anchors[integer_part(end)[0]] = end
        unknowns: dict[Hashable, sp.Dummy] = {}

        def antidifference(each: _Sum, end: sp.Expr) -> sp.Expr:
            anchor = end if end is sp.oo else anchors[integer_part(end)[0]]
            if end is not sp.oo and anchor - end > _LONGEST_SHIFT:
                anchor = end
            steps = range(0 if end is sp.oo else int(anchor - end))
            found = -sp.Add(*(each.value(each.rational, end + k) for k in steps))
            reduction = None
            if ratio is not None and is_rational(ratio, _INDEX):
                reduction = forms.reduction(factored(each.rational * divisor), ratio, _INDEX)
            if reduction is None:
                return found + unknowns.setdefault((anchor, each.rational), sp.Dummy())
            for part in reduction.divisors:
                is_discrete = all(symbol.is_integer for symbol in part.free_symbols)
                if is_discrete and holds(plain_condition(sp.Eq(part, 0)), self.given):
                    return sp.nan
            for degree, multiple in enumerate(reduction.remainder):
                found += multiple * unknowns.setdefault((anchor, degree), sp.Dummy())
            if end is not sp.oo:
                return found + each.value(reduction.lower / divisor, anchor)
            edge = Term(_INDEX, sp.S.One, factored(reduction.lower), model.kernel / divisor, ratio)
            return found if edge.polynomial == 0 or vanishes(edge, self.given) else sp.nan

        return {s: antidifference(s, s.stop) - antidifference(s, s.low) for s in family}


def _converges(term: Term, given: Given) -> bool:
    condition = converges(term, given)
    return condition is not None and implies(given, condition)


def _constant(end: sp.Expr) -> sp.Rational:
    return sp.expand(end).as_coeff_Add(rational=True)[0]


def _direction(each: _Sum) -> tuple[int, object, int]:
    falling = sum(abs(k) for argument, k in each.gammas if argument.coeff(_INDEX).is_negative)
    return falling, sp.default_sort_key(each.kernel), len(each.rational.free_symbols)


def _described(term: Term, place: sp.Expr, low: sp.Expr, stop: sp.Expr, known: Given) -> _Sum:
    """`term` with its index replaced by `place`, in standard parts."""
    found = _Sum(term.constant, sp.S.One, sp.S.One, frozenset(), sp.S.One, low, stop)
    powers: dict[sp.Expr, int] = {}
    for factor in sp.Mul.make_args(term.polynomial * term.kernel):
        moved = at(factor, term.index, place)
        base, exponent = factor.as_base_exp()
        line = coefficients(at(exponent, term.index, place), _INDEX)
        gammas = as_gammas(base, known) if exponent.is_Integer else None
        if is_rational(factor, term.index):
            found = replace(found, rational=found.rational * moved)
        elif not base.has_free(term.index) and line and len(line) == 2 and _splits(base, line):
            constant, growth = base ** line[0], base ** line[1]
            found = replace(found, constant=found.constant * constant, base=found.base * growth)
        elif gammas is not None and gammas[0] == 0:
            for argument, power in gammas[1]:
                standard, shift = integer_part(at(argument, term.index, place))
                if not standard.has_free(_INDEX):
                    fixed = sp.gamma(standard + shift) ** (power * exponent)
                    found = replace(found, constant=found.constant * fixed)
                    continue
                if abs(shift) > _LONGEST_SHIFT:
                    standard, shift = standard + shift, 0
                steps = rising(standard, shift) ** (power * exponent)
                found = replace(found, rational=found.rational * steps)
                powers[standard] = powers.get(standard, 0) + power * int(exponent)
        else:
            found = replace(found, other=found.other * moved)
    constant, rational = factored(found.rational).as_independent(_INDEX, as_Add=False)
    return replace(
        found,
        constant=found.constant * constant,
        rational=rational,
        base=factored(found.base),
        gammas=frozenset((argument, power) for argument, power in powers.items() if power),
    )


def _splits(base: sp.Expr, line: list[sp.Expr]) -> bool:
    return bool(base.is_positive or all(each.is_integer for each in line))


def _outer_sums(expr: sp.Basic) -> list[sp.Sum]:
    if isinstance(expr, sp.Sum):
        return [expr]
    if isinstance(expr, sp.Product | sp.Integral | sp.Lambda):
        return []
    return [each for part in expr.args for each in _outer_sums(part)]


def _replace_outer(expr: sp.Basic, values: dict[sp.Sum, sp.Expr]) -> sp.Basic:
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral | sp.Lambda) or not expr.has(sp.Sum):
        return values.get(expr, expr)
    return expr.func(*(_replace_outer(part, values) for part in expr.args))
