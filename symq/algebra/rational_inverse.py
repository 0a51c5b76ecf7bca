"""What each pole of a rational transform contributes to its inverse."""

import dataclasses
from collections.abc import Callable
from math import factorial

import sympy as sp

from symq.algebra.partial_fractions import Pole, partial_fractions
from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.expressions.monomials import monomials
from symq.kernel.expressions.pole_sums import HeldPoleSum, PoleSum, in_lowest_degree
from symq.kernel.rational import guard
from symq.kernel.rational.field import Field, factored
from symq.kernel.rational.guard import Polynomial
from symq.kernel.rational.ratio import Ratio

_LONGEST_DISCRIMINANT = 12


@dataclasses.dataclass
class RationalInverse:
    """The inverse of one rational function, in the making.

    A generating function G(z) is handled as G(1/x)/x, whose poles are the ratios of its terms.
    """

    field: Field
    index: sp.Symbol
    """The time, or the number of the term."""
    known: Known
    neat: Callable[[sp.Expr], sp.Expr]
    root: sp.Symbol
    fractions: list[sp.Expr] = dataclasses.field(default_factory=list)
    terms: list[sp.Expr] = dataclasses.field(default_factory=list)
    divisors: list[Polynomial] = dataclasses.field(default_factory=list)
    """Polynomials in the parameters that the terms divide by."""

    @property
    def variable(self) -> sp.Symbol:
        return self.field.variables[0]

    def shown(self, value: Ratio) -> sp.Expr:
        self.divisors.append(value.bottom)
        return self.neat(self.field.expr(value))

    def at_root(self, value: Ratio) -> sp.Expr:
        self.divisors.append(value.bottom)

        def collected(polynomial: sp.Expr) -> sp.Expr:
            terms = monomials(polynomial, self.root).items()
            return sp.Add(*(factored(coefficient) * power for power, coefficient in terms))

        found = self.field.expr(value).xreplace({self.variable: self.root})
        return found.replace(lambda node: node.is_Add and node.has(self.root), collected)

    def over_roots(self, pole: Pole, body: sp.Expr, kind: type[PoleSum] = PoleSum) -> sp.Expr:
        powers = (self.field.expr(c) * self.root**k for k, c in enumerate(pole.coefficients))
        if not all(each.is_number for each in pole.coefficients) and pole.degree <= 4:
            discriminant = guard.discriminant(pole.factor)
            if all(len(each) <= _LONGEST_DISCRIMINANT for each, _ in guard.factor(discriminant)[1]):
                self.divisors.append(discriminant)
        return kind(sp.Add(*powers), sp.Lambda(self.root, body))

    def about_centre(self, pole: Pole, value: Ratio) -> tuple[Ratio, Ratio]:
        """(a, b) with value = a + b (r - centre) at both roots r of a quadratic."""
        zero = self.field.zero
        constant, slope, *_ = *in_lowest_degree(self.field, value, pole.factor), zero, zero
        return constant + slope * pole.centre, slope

    def pair(
        self,
        pole: Pole,
        weight: Ratio,
        real: Callable[[sp.Expr], sp.Expr],
        waves: Callable[[sp.Expr, sp.Expr, sp.Expr], sp.Expr],
    ) -> sp.Expr:
        """The terms of the two roots of a quadratic, in real form.

        `real(r)` is the term of a real root, and `waves(omega, a, b)` is a cos + b sin for the
        roots centre ± i omega.
        """
        even, odd = self.about_centre(pole, weight)
        outside, inside = self._radical(pole.spread)
        centre, half = self.shown(pole.centre), self.shown(even)
        radicand = self.field.expanded(inside.top)

        def parts(side: int) -> tuple[sp.Expr, sp.Expr]:
            radical, scaled = sp.sqrt(side * radicand), odd * outside
            width = self.shown(outside) * radical
            if not inside.is_number and not guard.gcd(scaled.bottom, inside.top).is_constant():
                self.divisors.append(inside.top)
                return width, self.shown(scaled * inside * side) / radical
            return width, self.shown(scaled) * radical

        def apart() -> sp.Expr:
            width, skew = parts(1)
            return (half + skew) * real(centre + width) + (half - skew) * real(centre - width)

        def conjugate() -> sp.Expr:
            width, skew = parts(-1)
            return waves(width, 2 * half, -2 * skew)

        if self.known.decide(radicand >= 0):
            return apart()
        if self.known.decide(radicand <= 0):
            return conjugate()
        return sp.Piecewise((apart(), radicand > 0), (conjugate(), True))

    def _radical(self, square: Ratio) -> tuple[Ratio, Ratio]:
        """(a, b) with square = a^2 b and no square left in the polynomial b."""
        content, factors = guard.factor(guard.multiply(*square))
        scale = sp.sqrt(abs(content)).as_coeff_Mul()[0]
        outside = self.field.ratio(scale) / Ratio.of(square.bottom)
        for factor, power in factors:
            outside *= Ratio.of(factor) ** (int(power) // 2)
        return outside, square / outside**2

    def add_laplace(self, value: Ratio) -> None:
        """Invert a Laplace transform: 1/(s - r)^(j + 1) comes from t^j e^(rt)/j!."""
        whole, poles = partial_fractions(self.field, value)
        if len(whole) > 1:
            raise OutOfReach("the transform grows, so it belongs to no function")
        if whole:
            self.fractions.append(self.shown(whole[0]))
            self.terms.append(self.shown(whole[0]) * sp.DiracDelta(self.index))
        time = self.field.ratio(self.index)
        for pole in poles:
            parts = (each * time**j / factorial(j) for j, each in enumerate(pole.residues))
            self._show_fractions(pole, inverted=False)
            self.terms.append(self._in_time(pole, sum(parts, self.field.zero)))

    def _in_time(self, pole: Pole, weight: Ratio) -> sp.Expr:
        t = self.index
        if pole.degree == 1:
            return self.shown(weight) * sp.exp(self.shown(pole.centre) * t)
        if pole.degree > 2:
            return self.over_roots(pole, self.at_root(weight) * sp.exp(self.root * t))

        def waves(omega: sp.Expr, a: sp.Expr, b: sp.Expr) -> sp.Expr:
            decay = sp.exp(self.shown(pole.centre) * t)
            return decay * (a * sp.cos(omega * t) + b * sp.sin(omega * t))

        return self.pair(pole, weight, lambda rate: sp.exp(rate * t), waves)

    def add_generating(self, value: Ratio) -> int:
        """Invert G(1/x)/x: 1/(x - r)^(j + 1) comes from C(n, j) r^(n - j).

        The terms hold from the n that is returned.
        """
        whole, poles = partial_fractions(self.field, value)
        if whole:
            raise OutOfReach("the generating function has a pole at 0")
        at_zero = [each for each in poles if not each.coefficients[0]]
        start = len(at_zero[0].residues) if at_zero else 0
        # Where a repeated ratio may be 0, a later start keeps it out of the denominator.
        leading_zeros = value.bottom.degrees()[0] - value.top.degrees()[0] - 1
        if len(poles) - len(at_zero) == 1 and not all(
            each.centre.is_number if each.degree == 1 else each.degree > 2 or each.centre
            for each in poles
        ):
            start = max(start, int(leading_zeros))
        n = self.field.ratio(self.index)
        for pole in poles:
            self._show_fractions(pole, inverted=True)
            if pole.coefficients[0]:
                ratio = pole.centre if pole.degree == 1 else self.field.variable
                weight, choose = self.field.zero, self.field.one
                for j, residue in enumerate(pole.residues):
                    weight += residue * choose * ratio ** (start - j)
                    choose = choose * (n - j) / (j + 1)
                self.terms.append(self._in_steps(pole, weight, self.index - start))
        return start

    def _in_steps(self, pole: Pole, weight: Ratio, steps: sp.Expr) -> sp.Expr:
        if pole.degree == 1:
            ratio, scale = self.shown(pole.centre), self.shown(weight)
            for factor in sp.Mul.make_args(scale):
                if (
                    factor.as_base_exp()[0] == ratio
                    and not ratio.is_Number
                    and factor.as_base_exp()[1] > 0
                ):
                    return scale / factor * ratio ** (steps + factor.as_base_exp()[1])
            return scale * ratio**steps
        if pole.degree > 2:
            return self.over_roots(pole, self.at_root(weight) * self.root**steps)
        if not pole.centre and self.known.decide(self.field.expr(pole.spread) >= 0):
            # Opposite ratios, as in a chain of period 2: every other term cancels.
            square, sign = self.shown(pole.spread), sp.S.NegativeOne**self.index
            sign *= (-1) ** (self.index - steps)
            even, odd = map(self.shown, self.about_centre(pole, weight))
            half = sp.S.Half
            return even * (1 + sign) * square ** (steps * half) + odd * (1 - sign) * square ** (
                (steps + 1) * half
            )

        def waves(omega: sp.Expr, a: sp.Expr, b: sp.Expr) -> sp.Expr:
            size = sp.sqrt(self.field.expr(pole.coefficients[0] / pole.coefficients[2]))
            angle = sp.atan2(omega, self.field.expr(pole.centre))
            wave = [each(angle * steps, evaluate=not steps.is_Add) for each in (sp.cos, sp.sin)]
            return size**steps * (a * wave[0] + b * wave[1])

        return self.pair(pole, weight, lambda ratio: ratio**steps, waves)

    def _show_fractions(self, pole: Pole, inverted: bool) -> None:
        """The partial fractions, for reading. They may divide by what the inverse does not."""
        x, divisors = self.variable, list(self.divisors)

        def kernel(root: sp.Expr, j: int) -> sp.Expr:
            return x**j / (1 - root * x) ** (j + 1) if inverted else (x - root) ** -(j + 1)

        if pole.degree == 1:
            root = self.shown(pole.centre)
            self.fractions += [self.shown(c) * kernel(root, j) for j, c in enumerate(pole.residues)]
        elif pole.degree == 2:
            self.fractions.append(self._pair_as_fraction(pole, inverted))
        else:
            parts = (self.at_root(c) * kernel(self.root, j) for j, c in enumerate(pole.residues))
            self.fractions.append(self.over_roots(pole, sp.Add(*parts), HeldPoleSum))
        self.divisors = divisors

    def _pair_as_fraction(self, pole: Pole, inverted: bool) -> sp.Expr:
        x, total = self.field.variable, self.field.zero
        for j, residue in enumerate(pole.residues):
            even, odd = self.about_centre(pole, residue)
            below = (x - pole.centre) ** 2 - pole.spread
            term = ((x - pole.centre) * even + odd * pole.spread) * 2 / below
            for k in range(1, j + 1):
                term = term.derivative() / -k
            total += term
        shown = self.field.expr(total)
        if inverted:
            flipped = shown.xreplace({self.variable: 1 / self.variable}) / self.variable
            return self.field.expr(self.field.ratio(flipped))
        return shown
