"""Inversion of Laplace transforms and generating functions by partial fractions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import sympy as sp

from symq.algebra.bessel import bessel_inverse
from symq.algebra.delays import by_delay, echoes, with_plain_echoes
from symq.algebra.rational_inverse import RationalInverse
from symq.algebra.series import taylor
from symq.kernel.analysis.series import parameter_cases
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases, joined
from symq.kernel.cases.intervals import assembled, impulses, pieces
from symq.kernel.expressions.monomials import line
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.trees import folded
from symq.kernel.rational import guard
from symq.kernel.rational.field import Field, factored

_MOST_SPECIAL_CASES = 3


@dataclass(frozen=True)
class Branch:
    """The partial fractions and the inverse of each entry, if `when` is the first case to hold."""

    when: sp.Basic
    fractions: tuple[sp.Expr, ...]
    inverses: tuple[sp.Expr, ...]


@dataclass
class Inversion:
    """Inverts transforms in `variable` to functions of `index`; an integer one means sequences."""

    variable: sp.Symbol
    index: sp.Symbol
    neat: Callable[[sp.Expr], sp.Expr] = factored
    distinct: list[sp.Basic] = field(default_factory=list)
    """Conditions for the poles to stay apart, where that is not covered by a branch."""

    def branches(self, entries: Sequence[sp.Expr], known: Known) -> list[Branch]:
        """The cases in which poles coincide, and last the general one."""
        divisors: list[sp.Expr] = []
        pairs = [self._entry(each, known, divisors) for each in entries]
        general = Branch(sp.true, *zip(*pairs, strict=True))
        open_ones = [
            each
            for each in dict.fromkeys(divisors)
            if known.decide(sp.Ne(each, 0)) is not True and self._survive(entries, each, known)
        ]
        found = []
        for divisor in open_ones:
            case = _balanced(divisor)
            special = None
            if len(open_ones) <= _MOST_SPECIAL_CASES:
                special = self._special(entries, divisor, known)
            if special is None:
                self.distinct.append(sp.Not(case))
            else:
                found += [replace(each, when=sp.And(case, each.when)) for each in special]
            known = known.also(sp.Not(case))
        return [*found, general]

    def _survive(self, entries: Sequence[sp.Expr], divisor: sp.Expr, known: Known) -> bool:
        """Whether the transforms themselves are defined where `divisor` is zero."""
        values = solved(divisor, known)
        return values is None or not any(
            substitute(each, values).has(sp.nan, sp.zoo) for each in entries
        )

    def _special(
        self, entries: Sequence[sp.Expr], divisor: sp.Expr, known: Known
    ) -> list[Branch] | None:
        values = solved(divisor, known)
        if values is None:
            there = [self._with_double_root(each, divisor) for each in entries]
            if there == list(entries):
                return None
        else:
            there = [substitute(each, values) for each in entries]
        inner = replace(self, distinct=[])
        try:
            found = inner.branches(there, known.also(sp.Eq(divisor, 0)))
        except (OutOfReach, ZeroDivisionError):
            return None
        self.distinct += [sp.Or(sp.Ne(divisor, 0), each) for each in inner.distinct]
        return found

    def _with_double_root(self, entry: sp.Expr, divisor: sp.Expr) -> sp.Expr:
        """`entry` with each quadratic whose discriminant `divisor` divides written as a square."""
        x, ring = self.variable, Field(self.variable, entry, divisor)
        value, zero = ring.ratio(entry), ring.ratio(divisor).top
        for factor, power in guard.factor(value.bottom)[1]:
            if factor.degrees()[0] == 2 and guard.divides(zero, guard.discriminant(factor)):
                _, b, a = map(ring.expr, ring.coefficients(factor))
                square = a * (x + b / (2 * a)) ** 2
                entry = factored(entry * (ring.expanded(factor) / square) ** int(power))
        return entry

    def _entry(
        self, expr: sp.Expr, known: Known, divisors: list[sp.Expr]
    ) -> tuple[sp.Expr, sp.Expr]:
        cases = parameter_cases(expr, self.variable)
        if len(cases) > 1:
            done = [(self._entry(value, known.also(when), divisors), when) for value, when in cases]
            return joined((e[0], w) for e, w in done), joined((e[1], w) for e, w in done)
        ((expr, _),) = cases
        echoed = {}
        if not self.index.is_integer:
            expr = with_plain_echoes(expr, self.variable)
            echoed = {
                each: echoes(each, self.variable, self.index) for each in sp.Add.make_args(expr)
            }
            echoed = {term: inverse for term, inverse in echoed.items() if inverse is not None}
        fractions, inverse = sp.Add(*echoed), sp.Add(*echoed.values())
        parts = by_delay(
            sp.Add(*(e for e in sp.Add.make_args(expr) if e not in echoed)), self.variable
        )
        for delay, part in parts.items():
            shown, term = self._undelayed(part, known, divisors)
            x = self.variable
            fractions += shown * (x**delay if self.index.is_integer else sp.exp(-x * delay))
            inverse += self._delayed(term, delay)
        if set(parts) != {0}:
            inverse = self._in_pieces(inverse, known)
        return fractions, inverse

    def _delayed(self, term: sp.Expr, delay: sp.Expr) -> sp.Expr:
        if delay == 0:
            return term
        regular, atoms = impulses(term, self.index)
        moved = substitute(regular, {self.index: self.index - delay})
        weights = (weight * sp.DiracDelta(self.index - delay) for _, weight in atoms)
        return sp.Piecewise((moved, self.index >= delay), (0, True)) + sp.Add(*weights)

    def _in_pieces(self, inverse: sp.Expr, known: Known) -> sp.Expr:
        regular, atoms = impulses(inverse, self.index)

        def job(here: Known) -> sp.Expr:
            parts = pieces(regular, self.index, here)
            return assembled([replace(e, value=self.neat(e.value)) for e in parts], self.index)

        weights = (weight * sp.DiracDelta(self.index - place) for place, weight in atoms)
        return joined(by_cases(job, known)) + sp.Add(*weights)

    def _undelayed(
        self, expr: sp.Expr, known: Known, divisors: list[sp.Expr]
    ) -> tuple[sp.Expr, sp.Expr]:
        x, index = self.variable, self.index
        ring = Field(x, expr, index)
        value = ring.ratio(expr.xreplace({x: 1 / x}) / x if index.is_integer else expr)
        parts = ring.atoms_in(value.top) + ring.atoms_in(value.bottom)
        if any(each.has(x) for each in parts if each != x):
            if index.is_integer:
                raise OutOfReach("its generating function is not rational")
            special = bessel_inverse(expr, x, index, known)
            return expr, _power_of_a_pole(expr, x, index) if special is None else self.neat(special)
        taken = {each.name for each in expr.free_symbols | {index}}
        letter = next(each for each in ("r", "x", "y", "w", "zeta", "xi") if each not in taken)
        making = RationalInverse(ring, index, known, self.neat, sp.Symbol(letter))
        if index.is_integer:
            start = making.add_generating(value)
            first = taylor(expr, x, 0, start - 1, known) if start else []
            inverse = _after(list(map(self.neat, first)), _added(making.terms), index)
        else:
            making.add_laplace(value)
            inverse = _added(making.terms)
        factors = (factor for each in making.divisors for factor, _ in guard.factor(each)[1])
        divisors += [ring.expanded(each) for each in factors if each.degrees()[0] == 0]
        return sp.Add(*making.fractions), inverse


def _added(terms: Sequence[sp.Expr]) -> sp.Expr:
    total = sp.Add(*terms)
    return folded(total) if sum(e.has(sp.Piecewise) for e in terms) == 1 else total


def _after(first: Sequence[sp.Expr], later: sp.Expr, n: sp.Symbol) -> sp.Expr:
    """The sequence that starts with the terms `first`, and goes on as `later`."""
    listed = []
    for value, run in groupby(range(len(first)), first.__getitem__):
        places = list(run)
        if value != 0 and len(places) > 2:
            listed.append((value, sp.And(n >= places[0], n <= places[-1])))
        elif value != 0:
            listed += [(value, sp.Eq(n, k)) for k in places]
    if 0 not in first or later == 0:
        return sp.Piecewise(*listed, (later, True))
    return sp.Piecewise(*listed, (later, n >= len(first)), (0, True))


def _power_of_a_pole(expr: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr:
    """C/(s + a)^k, for any k > 0, comes from C t^(k - 1) e^(-at)/Gamma(k)."""
    scale, order, rates = sp.S.One, sp.S.Zero, set()
    for factor in sp.Mul.make_args(expr):
        base, power = factor.as_base_exp()
        for part in sp.Mul.make_args(factored(base)) if factor.has(s) else [base]:
            core, inner = part.as_base_exp()
            straight = line(core, s)
            if straight is None or power.has(s):
                raise OutOfReach("its transform is not rational")
            if straight[0] != 0:
                rates.add(factored(straight[1] / straight[0]))
                order -= inner * power
            scale *= (straight[0] or core) ** (inner * power)
    if len(rates) != 1 or not order.is_positive:
        raise OutOfReach("its transform is not rational")
    norm = sp.factorial(order - 1) if order.is_integer else sp.gamma(order)
    return scale * t ** (order - 1) * sp.exp(-rates.pop() * t) / norm


def first_order(expr: sp.Expr, z: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr] | None:
    """(m, G(0), a, b) if `expr` is z^m G(z) with (1 - b z) G' = a G, as is exp(az)."""
    start, rest, growth = sp.S.Zero, sp.S.One, sp.S.Zero
    for factor in sp.Mul.make_args(expr):
        base, power = factor.as_base_exp()
        parts = sp.Mul.make_args(factored(base)) if base.has(z) else [base]
        shift = sp.Add(*(e.as_base_exp()[1] for e in parts if e.as_base_exp()[0] == z))
        base = factored(base / z**shift) if shift != 0 else base
        if base.has(z) and power.has(z):
            return None
        start, rest = start + shift * power, rest * base**power
        growth += power.diff(z) * sp.log(base) if power.has(z) else power * base.diff(z) / base
    straight = line(factored(1 / growth), z) if growth != 0 else None
    if straight is None or straight[1] == 0:
        return None
    a, b = factored(1 / straight[1]), factored(-straight[0] / straight[1])
    first = substitute(rest, {z: sp.S.Zero})
    return start, first.replace(lambda e: e.is_Pow, lambda e: factored(e.base) ** e.exp), a, b


def first_order_term(first: sp.Expr, a: sp.Expr, b: sp.Expr, n: sp.Expr, known: Known) -> sp.Expr:
    """The solution of (n + 1) p(n + 1) = (a + b n) p(n): an exponential or a binomial series."""
    if b == 0:
        return first * a**n / sp.factorial(n)
    order = factored(a / b)
    if known.decide(order <= 0):
        term = first * sp.binomial(-order, n) * factored(-b) ** n
        return sp.Piecewise((term, n <= -order), (0, True)) if order.is_integer else term
    is_count = order.is_integer and known.decide(order >= 1)
    return first * sp.binomial(n + order - 1, order - 1 if is_count else n) * b**n


def solved(zero: sp.Expr, known: Known) -> dict[sp.Symbol, sp.Expr] | None:
    """`zero` = 0 solved for a parameter in which it is linear, if there is one."""
    for symbol in sorted(zero.free_symbols, key=lambda e: (not e.is_integer, e.name), reverse=True):
        straight = line(zero, symbol)
        if straight and not symbol.is_Dummy and known.decide(sp.Ne(straight[0], 0)):
            return {symbol: factored(-straight[1] / straight[0])}
    return None


def _balanced(zero: sp.Expr) -> sp.Basic:
    """`zero` = 0 with no minus signs."""
    minus, plus = sp.sift(
        sp.Add.make_args(zero), lambda e: e.could_extract_minus_sign(), binary=True
    )
    sides = sorted((sp.Add(*plus), -sp.Add(*minus)), key=lambda e: (e.is_number, str(e)))
    return sp.Eq(*sides)
