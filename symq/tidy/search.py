"""The search among factored, collected and sum-of-terms forms of one rational function."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symq.kernel.rational.guard import Polynomial, common_divisor
from symq.kernel.rational.ratio import Ratio
from symq.tidy.products import Form, Product
from symq.tidy.size import (
    FRACTION,
    SHARED_DIVISOR,
    SIGN,
    UNFACTORED,
    UNIT,
    familiarity,
    integer_size,
)
from symq.tidy.table import FactorTable

_MOST_TERMS_SPLIT = 80
_MOST_TERMS_COLLECTED = 300
_DEEPEST = 5
_SHORT = 20
_SLACK = 4
"""How much longer a short fraction may look once it is split, and the split still be tried."""
_NESTED = 0.4
_DIFFERENCE = 4.0
_CANCELLED = 2.0
_REPEATED_DIVISOR = 2.5
_ONE_VARIABLE = 2.5
"""In one variable, a split short of partial fractions shows nothing."""
_ONE = integer_size(1)


@dataclass
class Effort:
    """Work is counted, not timed, so that the result is the same on every machine."""

    left: int

    def spend(self, amount: int) -> bool:
        """Count this much work, and say whether any allowance is left."""
        self.left -= amount
        return self.left > 0


def added(forms: Sequence[Form]) -> Form:
    """The sum of the forms, with its size."""
    if len(forms) == 1:
        return forms[0]
    plain = [each for each in forms if not each.negated]
    signs = SIGN * abs(len(plain) - 1)
    terms = sum(each.terms for each in forms)
    total = sum(each.size for each in forms) + signs
    from_one = bool(plain) and plain[0].size == _ONE
    familiar = familiarity(from_one, len(plain), terms, total) * (terms == len(forms))
    return Form(total, lambda: sp.Add(*(each.build() for each in forms)), terms, False, familiar)


def _smallest(forms: Sequence[Form]) -> Form:
    return min(forms, key=lambda each: round(each.size, 6))


class Search:
    """Finds the smallest form of a rational function, within an allowance of work."""

    def __init__(
        self, make_table: Callable[["Search"], FactorTable], effort: Effort, splits: bool
    ) -> None:
        """Without `splits`, a fraction is never made a sum of several."""
        self._deepest = _DEEPEST * splits
        self._effort = effort
        self._known: dict[tuple[str, str], Form] = {}
        self.table = make_table(self)

    def best(self, top: Polynomial, bottom: Polynomial) -> Form:
        """The shortest form found for top/bottom, which is in lowest terms."""
        forms = [self._fraction(top, bottom, 0)]
        if len(bottom) > 2 and not top.is_zero() and self.table.has_sums(bottom):
            under = self._fraction(bottom, top, 0)
            forms.append(Form(under.size + FRACTION + UNIT, lambda: 1 / under.build()))
        return _smallest(forms)

    def polynomial(self, polynomial: Polynomial, scale: Product) -> Form:
        """The shortest form of `polynomial` times the monomial `scale`, as a sum."""
        table = self.table

        def written(part: Polynomial) -> Form:
            return table.form(table.product(part).times(scale))

        terms = len(polynomial)
        if terms > _MOST_TERMS_COLLECTED:
            return table.written_out(polynomial, scale)
        self._effort.spend(terms)
        forms = [added([table.form(each.times(scale)) for each in table.monomials(polynomial)])]
        places = _variables(polynomial)
        leading = [each for each in places if table.is_variable(each)]
        if leading and polynomial.degrees()[leading[0]] > 1:
            return added([written(each) for each in _by_powers(polynomial, leading[0])])
        if terms > 2 and self._effort.left > 0 and not table.are_powers_of_one(places):
            groupings = [_by_powers(polynomial, place) for place in places]
            groupings += [
                [groups[0], polynomial - groups[0]] for groups in groupings if len(groups) > 2
            ]
            constant = polynomial.context().constant(polynomial[(0,) * len(polynomial.degrees())])
            groupings += [[constant, polynomial - constant]] * (not constant.is_zero())
            groupings = [groups for groups in groupings if 1 < len(groups) < terms]
            groupings.sort(key=lambda groups: sum(map(table.estimate, groups)))
            self._effort.spend(terms * len(groupings) // 4)
            if leading and 1 < len(by_variable := _by_powers(polynomial, leading[0])) < terms:
                forms.insert(0, added([written(each) for each in by_variable]))
            for groups in groupings[: 3 if terms < 10 else 1]:
                form = added([written(each) for each in groups])
                forms.append(replace(form, size=form.size + _NESTED))
        return _smallest(forms)

    def _fraction(self, top: Polynomial, bottom: Polynomial, depth: int) -> Form:
        table = self.table
        if top.is_zero():
            return Form(_ONE, lambda: sp.S.Zero)
        key = (str(top), str(bottom))
        if key in self._known:
            return self._known[key]
        forms = [table.form(table.product(top).times(table.product(bottom), -1))]
        small = len(top) + len(bottom) <= _MOST_TERMS_SPLIT
        if len(top) > 1 and small and depth < self._deepest and self._effort.left > 0:
            unsplit = table.estimate(top) + table.estimate(bottom)
            splits = []
            for order, (parts, penalty) in enumerate(self._splits(top, bottom)):
                guess = sum(table.estimate(side) for part in parts for side in part)
                splits.append((guess + penalty, order, parts, penalty))
            self._effort.spend(len(top) * len(splits) // 4)
            slack = _SLACK if depth == 0 and unsplit < _SHORT else 0.5
            for estimate, _, parts, penalty in sorted(splits)[: 3 if depth == 0 else 1]:
                if estimate <= unsplit + slack:
                    form = added([self._fraction(*part, depth + 1) for part in parts])
                    forms.append(replace(form, size=form.size + penalty))
        self._known[key] = _smallest(forms)
        return self._known[key]

    def _splits(
        self, top: Polynomial, bottom: Polynomial
    ) -> Iterator[tuple[list[tuple[Polynomial, Polynomial]], float]]:
        """top/bottom as its value where one variable is 0 or infinite, plus the rest.

        This one rule finds 1/u + 1/v, a limit plus a transient, and E[S] plus the mean wait.
        """
        seen = set()
        places = _variables(top)
        by_powers = any(self.table.is_variable(k) and top.degrees()[k] > 1 for k in places)
        standard = bottom.is_constant() and (self.table.are_powers_of_one(places) or by_powers)
        if standard or all(map(self.table.is_count, places)):
            return
        for place in sorted(places, key=lambda each: not self.table.is_telling(each)):
            uppers, lowers = _by_powers(top, place), _by_powers(bottom, place)
            for end in (0, -1):
                upper, lower = Ratio.of(uppers[end], lowers[end])
                key = (str(upper), str(lower))
                if key in seen or not self.table.is_safe_divisor(lower, bottom):
                    continue
                difference = Ratio(top, bottom) - Ratio(upper, lower)
                rest = difference.top, difference.bottom
                if not rest[0].is_zero():
                    seen.update([key, (str(rest[0]), str(rest[1]))])
                    parts = [(upper, lower), rest]
                    telling = self.table.is_telling(place)
                    telling &= end == 0 or self.table.is_result(place)
                    # A sum of positive terms is not made into one with terms that cancel.
                    mixed = _is_mixed(rest[0]) and not _is_mixed(top) and not telling
                    yield parts, self._penalty(parts, bottom, telling) + _DIFFERENCE * mixed

    def _penalty(
        self, parts: list[tuple[Polynomial, Polynomial]], bottom: Polynomial, telling: bool
    ) -> float:
        """What a split costs beyond its length, or gains."""
        (upper, lower), (other_upper, other_lower) = parts
        if bottom.is_constant():
            return UNFACTORED * (not common_divisor(upper, other_upper).is_constant())
        sums = [each / each.term_content() for each in (lower, other_lower, bottom)]
        penalty = _ONE_VARIABLE * (len(_variables(upper * other_upper * bottom)) == 1)
        shared = _variables(common_divisor(upper, other_upper)) if len(bottom) == 1 else ()
        if any(map(self.table.is_telling, shared)):
            penalty += UNFACTORED
        if sums[0] == sums[1]:
            penalty += _REPEATED_DIVISOR * (len(bottom) > 1 or lower == other_lower)
        elif telling and sums[2] in sums[:2]:
            penalty -= _CANCELLED
        opposed = math.prod(self.table.sign(side) for part in parts for side in part) < 0
        if opposed and not any(map(self.table.is_power, _variables(upper * other_upper))):
            # A transform is split into an atom and a rest, and never into 1 less something.
            penalty += SHARED_DIVISOR * any(map(self.table.is_variable, _variables(bottom)))
        common = common_divisor(lower, other_lower)
        is_nested = common.degrees() in (lower.degrees(), other_lower.degrees())
        if opposed and not common.is_constant() and (is_nested or len(common) > 1):
            penalty += SHARED_DIVISOR
        if opposed and not telling and len(bottom) > 1:
            penalty += _DIFFERENCE + (len(upper) + len(other_upper)) * (upper != lower)
        return penalty


def _is_mixed(polynomial: Polynomial) -> bool:
    return len({each > 0 for each in polynomial.coeffs()}) > 1


def _variables(polynomial: Polynomial) -> list[int]:
    return [place for place, degree in enumerate(polynomial.degrees()) if degree > 0]


def _by_powers(polynomial: Polynomial, place: int) -> list[Polynomial]:
    """The terms, grouped by their power of one variable, the lowest first."""
    groups: dict[int, dict[tuple[int, ...], int]] = {}
    for powers, number in polynomial.terms():
        groups.setdefault(powers[place], {})[powers] = number
    return [polynomial.context().from_dict(groups[power]) for power in sorted(groups)]
