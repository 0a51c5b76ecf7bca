"""The zeros of the denominators of the generating functions, and names for those that need one."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from symq.algebra.unit_disk import counted, split
from symq.chains.rules.generating.phases import Band
from symq.derivation import Working
from symq.kernel import Level, Prose, prose
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.quantities import Quantity, RootName, equation
from symq.kernel.expressions.roots import Root
from symq.kernel.rational.field import Field
from symq.kernel.rational.functions import coefficients, factored, factors, parts_of
from symq.kernel.rules.generating import Zero
from symq.kernel.signs.decider import implies, sign
from symq.kernel.signs.unit_circle import Factor
from symq.numeric.sampling import sample_points

_POINTS = 10
_LARGEST_FIELD = 12
INNER_ZERO = Quantity("z_1")
"""The zero in the disk of a quadratic whose other zero is named by its reciprocal."""


class TooManyZeros(OutOfReach):
    """The zeros in the unit disk have no short exact form."""


@dataclass(frozen=True)
class Fraction:
    """A formula as `top` over `bottom`, neither of which has the variable in a denominator."""

    top: sp.Expr
    bottom: sp.Expr

    @staticmethod
    def of(expr: sp.Expr, z: sp.Symbol) -> "Fraction":
        """`expr` in lowest terms."""
        field = Field(z, expr)
        top, bottom = field.ratio(expr)
        return Fraction(field.expanded(top), field.expanded(bottom))


class Zeros:
    """The zeros, other than 0 and 1, at which the numerator of each fraction must vanish."""

    def __init__(self, work: Working, fractions: Mapping[Band, Fraction], z: sp.Symbol) -> None:
        self.work, self.fractions, self.z = work, fractions, z
        self.relations: dict[sp.Symbol, sp.Expr] = {}
        """For each named zero, a polynomial in it that is 0."""
        self.obstacle = ""
        """Why some zeros were left out, if any were."""
        self.is_transcendental = False
        """Whether a factor that is not a polynomial may have zeros that were not found."""
        self._definitions: dict[sp.Symbol, tuple[sp.Expr, str]] = {}
        self._found: dict[tuple[sp.Expr, bool], list[Zero]] = {}
        self._degree = 1
        self._zeros = {band: list(self._of(band)) for band in fractions}

    def of(self, band: Band) -> list[Zero]:
        """The zeros for the function of one band."""
        return self._zeros[band]

    def define(self, zero: Zero) -> None:
        """State the meaning of each name in `zero` that has not yet been stated."""
        for name in [each for each in self._definitions if zero.divisor.has(each)]:
            value, reason = self._definitions.pop(name)
            self.work.define(name, value, reason, level=Level.KEY)

    def _of(self, band: Band) -> Iterator[Zero]:
        z, fraction = self.z, self.fractions[band]
        is_polynomial = coefficients(fraction.top, z) is not None
        for base, times in factors(fraction.bottom)[1]:
            if not base.has(z) or base in (z, z - 1, 1 - z):
                continue
            key = (base, band.is_unbounded)
            if key not in self._found:
                self._found[key] = list(self._of_factor(base, band.is_unbounded, is_polynomial))
            for zero in self._found[key]:
                if is_polynomial and coefficients(base, z) is not None:
                    yield zero.repeated(times)
                elif zero.degree(z) == 1:
                    yield zero.repeated(times, point=factored(z - zero.divisor))
                else:
                    self.obstacle = "it needs complex zeros of its denominator"

    def _of_factor(self, base: sp.Expr, unbounded: bool, is_polynomial: bool) -> Iterator[Zero]:
        digits = coefficients(base, self.z)
        if digits is None:
            yield from self._negative_zero(base)
        elif unbounded:
            yield from self._in_disk(base)
        elif is_polynomial or len(digits) == 2:
            yield Zero(_monic(digits, self.z), anywhere=True)
        else:
            yield from self._both_roots(base, digits)

    def _name(self, stem: str) -> Quantity:
        taken = {each.name for each in (*self.work.scope.symbols.values(), *self.relations)}
        taken |= {each.name for each in self._definitions}
        spare = (f"{stem}_{{{number}}}" for number in range(1, len(taken) + 2))
        return Quantity(
            next(e for e in (stem, *spare) if e.lstrip("\\") not in taken and e not in taken)
        )

    def _in_disk(self, base: sp.Expr) -> Iterator[Zero]:
        z, given = self.z, self.work.given
        if not base.free_symbols - {z} and sp.Poly(base, z).is_cyclotomic:
            yield Zero(base)
            return
        points = list(sample_points(base.free_symbols - {z}, given, _POINTS))
        try:
            (factor,) = counted(base, z, points)
        except OutOfReach as reason:
            self.obstacle = str(reason)
            return
        if factor.inside == factor.degree:
            yield Zero(_monic(factor.coefficients, z))
        elif factor.inside:
            yield self._part_inside(factor)

    def _part_inside(self, factor: Factor) -> Zero:
        z, inside, degree = self.z, factor.inside, factor.degree
        self._degree *= math.comb(degree, inside) if 1 < inside < degree - 1 else 1
        if (
            self._degree > 1
            or math.prod(sp.degree(e, k) for k, e in self.relations.items()) > _LARGEST_FIELD
        ):
            raise TooManyZeros(
                f"it needs {inside} of the zeros of a polynomial of degree {degree}, "
                "which can be found only once the rates are numbers"
            )
        # With one zero outside, its reciprocal is the ratio of the geometric tail.
        outside = inside == degree - 1 and (degree > 2 or len(self.fractions) == 1)
        name = RootName(self._name("r" if outside else r"\sigma").name)
        found = split([factor], z, self.work.given, lambda *_: name, prefer_outside=outside)
        ((root,), (part,)) = found.roots, found.parts
        self.relations[name] = root.relation
        self._definitions[name] = root.value, self._placing(factor, name, outside)
        return Zero(part, reciprocal=name if outside else None, factor=factor.at(z))

    def _placing(self, factor: Factor, name: Quantity, outside: bool) -> Prose:
        """Where the zeros of a factor lie, in sentences that lead to the definition of `name`."""
        z, work = self.z, self.work
        side = -1 if factor.coefficients[0].could_extract_minus_sign() else 1
        powers = enumerate(factor.coefficients)
        shown = sp.Add(*(work.tidied(side * each) * z**power for power, each in powers))
        if factor.degree > 2:
            where = "outside" if outside else "in"
            ending = prose("We write it as {}, so that", 1 / name) if outside else prose("This is")
            return prose(
                f"By Rouché's theorem, the polynomial {{}} in the denominator has just one zero "
                f"{where} the unit disk. {{}}",
                *(shown, ending),
            )
        values = {end: work.tidied(side * factor.at(sp.S(end))) for end in (-1, 0, 1)}
        signs = {end: sign(value, work.given) for end, value in values.items()}
        ends = [(a, a + 1) for a in (0, -1) if {signs[a], signs[a + 1]} == {1, -1}]
        low, high = ends[0] if ends else (-1, 1)
        inner = INNER_ZERO if outside else name
        opening = prose(
            "The quadratic {} in the denominator is {} at {} and {} at {}. These have opposite "
            "signs, so it has a zero {} between them.",
            *(shown, values[low], equation(z, low), values[high], equation(z, high), inner),
        )
        if not outside:
            return prose("{} Its second zero lies outside the unit disk, and", opening)
        return prose(
            "{} Its second zero lies outside the unit disk, and we write it as {}:",
            opening,
            1 / name,
        )

    def _both_roots(self, base: sp.Expr, digits: list[sp.Expr]) -> Iterator[Zero]:
        square = factored(digits[1] ** 2 - 4 * digits[0] * digits[2]) if len(digits) == 3 else None
        if square is None or not implies(self.work.given, square > 0):
            self.obstacle = "it needs a number for its threshold"
            return
        name, middle = self._name(r"\sigma"), -digits[1] / (2 * digits[2])
        self.relations[name] = base.xreplace({self.z: name})
        value = self.work.tidied(middle + sp.sqrt(square) / (2 * digits[2]))
        self._definitions[name] = (
            value,
            prose("One zero of the factor {} of the denominator is", base),
        )
        yield from (Zero(self.z - each, anywhere=True) for each in (name, 2 * middle - name))

    def _negative_zero(self, base: sp.Expr) -> Iterator[Zero]:
        """The zero in (-1, 0) of z^2 - A(z), up to a factor, for a generating function A."""
        z = self.z
        inner = [each for each in parts_of([base]) if each != z and each.has(z)]
        line = (
            coefficients(base.xreplace({inner[0]: (mark := sp.Dummy())}), mark)
            if len(inner) == 1
            else None
        )
        power = (
            None
            if line is None or len(line) != 2
            else factored(line[0] / line[1]).as_coeff_exponent(z)[1]
        )
        if power == 2:
            name = self._name(r"\sigma")
            factor = self.work.tidied(base)
            reason = prose(
                "The factor {} of the denominator changes sign between {} and 0, so it has a zero "
                "in the unit disk:",
                *(factor, sp.S(-1)),
            )
            self._definitions[name] = Root(factor, z, -1, 0), reason
            yield Zero(z - name)
        else:
            self.is_transcendental = True


def _monic(digits: list[sp.Expr] | tuple[sp.Expr, ...], z: sp.Symbol) -> sp.Expr:
    return sp.Add(*(factored(each / digits[-1]) * z**power for power, each in enumerate(digits)))
