"""The equations that fix the boundary probabilities in the generating functions.

A generating function is finite in the closed unit disk, and that of a bounded band is finite
everywhere. So wherever its denominator vanishes there, its numerator must vanish too.
"""

from collections.abc import Iterator, Mapping

import sympy as sp

from symq.algebra.exact_matrices import Echelon
from symq.algebra.series import taylor
from symq.chains.quasi_birth_death.forms import in_roots_alone
from symq.chains.rules.generating.balance import Balance
from symq.chains.rules.generating.elimination import Elimination, Group
from symq.chains.rules.generating.phases import Band, Obstacle
from symq.chains.rules.generating.statements import balance_at
from symq.chains.rules.generating.zeros import INNER_ZERO, Fraction, TooManyZeros, Zeros
from symq.derivation import Working
from symq.derivation.equations import readable, together
from symq.derivation.expansions import known_in
from symq.kernel import Kind, Level, Prose, prose
from symq.kernel.expressions.quantities import Member, equation
from symq.kernel.rational.extension import Extension, Number
from symq.kernel.rational.functions import coefficients as powers_of
from symq.kernel.rational.functions import factored
from symq.kernel.rational.ratio import divide
from symq.kernel.rational.systems import CONSTANT, coefficients
from symq.kernel.rules.generating import CommonZero, ValueAtOne, Zero

_HIGHEST_ORDER = 8


class Boundary:
    """Finds and states the boundary probabilities in the `formulas` for the bands' functions."""

    def __init__(
        self, work: Working, balance: Balance, formulas: Mapping[Band, sp.Expr], total: sp.Expr
    ) -> None:
        self.work, self.balance, self.z = work, balance, balance.z
        self.fractions = {band: Fraction.of(each, self.z) for band, each in formulas.items()}
        self.total = Fraction.of(total, self.z)
        everything = sp.Tuple(total, *formulas.values())
        self.unknowns = balance.unknowns_in(everything)
        self.zeros = Zeros(work, self.fractions, self.z)
        # A denominator that holds a power such as r^N is left with its roots.
        powers = [e for e in everything.atoms(sp.Pow) if e.base == self.z and not e.exp.is_number]
        points = (e.point for band in formulas for e in self.zeros.of(band) if e.point is not None)
        kept = {point ** each.exp.as_coeff_Add()[1] for point in points for each in powers}
        self.home = Extension(
            self.zeros.relations, everything, *kept, variables=(self.z, *kept - {1})
        )
        self.values: dict[sp.Expr, Number] = {}

    def solve(self) -> None:
        """State just the equations that are needed, and their solution."""
        system, balance = Elimination(self.home), self.balance
        if not system.settle(self._groups(), self.unknowns, balance.unknowns_in):
            if self.zeros.is_transcendental:
                raise TooManyZeros("it needs complex zeros of a function that is not a polynomial")
            raise Obstacle(self.zeros.obstacle or _UNDETERMINED)
        self.values = system.state_solution(self.work, self.unknowns, balance.families, self.shown)

    @property
    def denominators(self) -> list[sp.Expr]:
        """Those of the boundary probabilities."""
        return [self.home.field.expanded(each.ratio.bottom) for each in self.values.values()]

    def shown(self, number: Number) -> sp.Expr:
        """The form in which a number is printed."""
        if self.home.holds_roots(number):
            return in_roots_alone(self.work, number)
        return readable(self.work, self.home.expr(number), number.terms)

    def _groups(self) -> Iterator[Group]:
        balance = self.balance
        for band, fraction in self.fractions.items():
            member = balance.function[band](self.z)
            for zero in self.zeros.of(band):
                yield self._common_zero(member, fraction, zero)
        for band, fraction in self.fractions.items():
            order = self._order_at_one(fraction)
            if order:
                one = Zero(self.z - 1, point=sp.S.One, times=order)
                yield self._common_zero(balance.function[band](self.z), fraction, one)
        yield self._at_one(balance.total(self.z), self.total, sp.S.One)
        for band, fraction in self.fractions.items():
            if balance.mass[band] in self.unknowns:
                yield self._at_one(balance.function[band](self.z), fraction, balance.mass[band])
        for level in balance.levels_near(self.unknowns):
            yield balance_at(self.work, balance, level)

    def _taylor(self, expr: sp.Expr, point: sp.Expr, order: int) -> list[sp.Expr]:
        return taylor(expr, self.z, point, order, known_in(self.work))

    def _order_at_one(self, fraction: Fraction) -> int:
        orders = (
            k for k in range(_HIGHEST_ORDER) if self._taylor(fraction.bottom, sp.S.One, k)[k] != 0
        )
        return next(orders, _HIGHEST_ORDER)

    def _by_unknown(self, expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        shares = coefficients(expr, self.unknowns).items()
        return {sp.S.One if k == CONSTANT else self.unknowns[k]: share for k, share in shares}

    def _common_zero(self, member: Member, fraction: Fraction, zero: Zero) -> Group:
        home, z = self.home, self.z
        rows: list[dict[sp.Expr, Number]] = [{} for _ in range(zero.degree(z))]
        for name, share in self._by_unknown(fraction.top).items():
            if zero.point is None:
                divisor = home.coefficients(home.number(zero.divisor**zero.times), z)
                digits = divide(home.coefficients(home.number(share), z), divisor)[1]
            else:
                digits = list(map(home.number, self._taylor(share, zero.point, zero.times - 1)))
            for row, digit in zip(rows, digits, strict=False):
                row |= {name: digit} if digit else {}
        found = list(self._triangular(rows))

        def state(places: list[int]) -> None:
            self.zeros.define(zero)
            scales = [found[k][1] for k in places]
            rule = CommonZero(
                self.balance.means, member, fraction.top, fraction.bottom, zero, scales
            )
            stated = together([found[k][0] for k in places])
            reason = _why(member, zero, self._from_one(zero))
            if zero.reciprocal is not None and zero.degree(z) == 1:
                reason = self._at_inner_zero(member, fraction, zero)
            self.work.state(stated, reason, Kind.ALGEBRA, rule=rule, level=Level.KEY)

        return Group(state, [statement for statement, _ in found])

    def _from_one(self, zero: Zero) -> sp.Expr:
        """What is left of a factor without its outer zero, scaled to be 1 at 0."""
        if zero.reciprocal is None:
            return zero.divisor
        digits = self.home.coefficients(self.home.number(zero.divisor), self.z)
        return sp.Add(*(self.shown(e / digits[0]) * self.z**k for k, e in enumerate(digits)))

    def _at_inner_zero(self, member: Member, fraction: Fraction, zero: Zero) -> Prose:
        """That the numerator vanishes at the zero of a quadratic that has no name of its own."""
        z, tidied = self.z, self.work.tidied
        point, shares = factored(z - zero.divisor), self._by_unknown(fraction.top)
        common = sp.gcd_list([each for each in shares.values() if each != 0])
        shares = {name: factored(each / common) for name, each in shares.items()}
        signs = (each.could_extract_minus_sign() for each in shares.values() if each != 0)
        side = -1 if all(signs) else 1
        terms = (tidied(side * e).xreplace({z: INNER_ZERO}) * name for name, e in shares.items())
        ratio = sp.S(zero.reciprocal)
        digits = powers_of(self.home.relations[ratio], ratio) or []
        sides = [sp.S.Zero, sp.S.Zero]
        for power, digit in enumerate(map(factored, digits)):
            falls = digit.could_extract_minus_sign()
            sides[falls] += (-digit if falls else digit) * ratio**power
        return prose(
            "The product of the two zeros is {}, so {}. As {} is finite at {}, its numerator "
            "vanishes at that point, so {}. Since {} satisfies {}, this is",
            *(factored(point / ratio), equation(INNER_ZERO, point), member, INNER_ZERO),
            *(equation(sp.Add(*terms), 0), ratio, equation(*sides)),
        )

    def _triangular(
        self, rows: list[dict[sp.Expr, Number]]
    ) -> Iterator[tuple[sp.Basic, dict[int, sp.Expr]]]:
        """The rows solved for their last unknowns, each with its weights for the rows."""
        home, names = self.home, [*self.unknowns, sp.S.One]
        echelon, size = Echelon(home, len(self.unknowns)), len(names)
        for power, row in enumerate(rows):
            columns = {names.index(name): value for name, value in row.items()}
            free = (k for k in columns if k < size - 1 and k not in echelon.rows)
            echelon.add(columns | {size + power: -home.one}, prefer=max(free, default=None))
        for place, row in sorted(echelon.solved().items()):
            value = sp.Add(*(names[k] * self.shown(each) for k, each in row.items() if k < size))
            weights = {k - size: home.expr(each) for k, each in row.items() if k >= size}
            yield equation(names[place], value), weights

    def _at_one(self, member: Member, fraction: Fraction, value: sp.Expr) -> Group:
        """That the function tends to `value` at 1."""
        order = self._order_at_one(fraction)
        below = self._taylor(fraction.bottom, sp.S.One, order)[order]
        terms = {
            name: factored(self._taylor(share, sp.S.One, order)[order] / below)
            for name, share in self._by_unknown(fraction.top).items()
        }
        limit = sp.Add(*(name * share for name, share in terms.items()))
        statement = equation(readable(self.work, limit, sp.count_ops(limit)), value)

        def state(_: list[int]) -> None:
            opening = prose("The probabilities sum to 1, so {}.", equation(member.family(1), 1))
            reason = (
                prose("At {},", equation(self.z, 1))
                if value != 1
                else prose("{} That is,", opening)
            )
            if order:
                rule_name = "L'Hôpital's rule" + ", applied repeatedly," * (order > 1)
                vanish = prose(
                    "The numerator and the denominator of {} both vanish at {}",
                    member,
                    equation(self.z, 1),
                )
                reason = prose(
                    f"{{}}{{}}, and {rule_name} gives",
                    prose("{} ", opening) if value == 1 else "",
                    vanish,
                )
            rule = ValueAtOne(self.balance.means, member, fraction.top, fraction.bottom, order)
            self.work.state(statement, reason, Kind.ALGEBRA, rule=rule, level=Level.KEY)

        return Group(state, [statement])


_UNDETERMINED = (
    "its balance equations do not settle the boundary probabilities, as happens when some "
    "states between the lowest and the highest cannot be reached"
)


def _why(member: Member, zero: Zero, divisor: sp.Expr) -> Prose:
    (z,) = member.arguments
    if zero.anywhere:
        opening = prose("{} is a polynomial", member)
    else:
        opening = prose("{} is finite in the closed unit disk", member)
    if zero.point is not None or zero.degree(z) == 1:
        point = zero.point if zero.point is not None else factored(z - zero.divisor)
        template = "{}, so its numerator vanishes where its denominator does, at {}:"
        return prose(template, opening, equation(z, point))
    if zero.reciprocal is not None:
        template = (
            "Dividing out {} leaves a multiple of {}, whose zeros lie in the disk. {}, so its "
            "numerator is a multiple of this polynomial too. Comparing coefficients gives"
        )
        return prose(template, 1 - zero.reciprocal * z, divisor, opening)
    template = "{}, so its numerator is a multiple of the factor {} of its denominator:"
    return prose(template, opening, zero.divisor)
