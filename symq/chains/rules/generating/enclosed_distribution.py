"""Distributions whose results are decimals, from generating functions in ball arithmetic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from flint import acb_poly, arb, arb_poly
from sympy.functions.combinatorial.numbers import stirling

from symq.chains.rules.description import indicator
from symq.chains.rules.generating.enclosed import Enclosure, ExactSystem
from symq.chains.rules.generating.phases import BASE, Band
from symq.chains.rules.generating.solution import averaged
from symq.chains.rules.generating.stability import derive_stability
from symq.derivation import Derivation, Point, Working
from symq.distributions import Distribution
from symq.distributions.moments import noun
from symq.errors import LimitError, NoClosedFormError
from symq.kernel import Facts, Level, Status, Step, Verdict, prose
from symq.kernel.expressions.matrix_terms import Dot
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.precision import working_precision
from symq.numeric.enclosures import as_float, enclose
from symq.oracle.distribution import NumericDistribution

_BITS_SHOWN = 56
_BITS_OF_POLES = 66
_BITS_IN_FORMULAS = 133


@dataclass(frozen=True)
class _InBalls:
    """The rule for a step that was computed in ball arithmetic, and is not repeated."""

    def replay(self, step: Step, facts: Facts) -> Verdict:
        return Verdict(Status.UNDECIDED, "it was computed in ball arithmetic, and is not replayed")


class EnclosedSolution:
    """The stationary distribution of a model with numbers for its rates."""

    def __init__(self, system: ExactSystem) -> None:
        self.balance, self.phases = system.balance, system.balance.phases
        self.model, z = self.phases.model, self.balance.z
        work = Working("The boundary probabilities", self.model.scope)
        work.include(derive_stability(self.phases, required=True))
        self.enclosure = Enclosure(system)
        row, matrix, right = (
            Quantity(f"{name}(#1)")(z) for name in (r"\mathbf{G}", "M", r"\mathbf{b}")
        )
        level, size = self.phases.level, len(system.tops)
        opening = prose("Let {} be the generating function of {}.", row, level)
        if size > 1:
            template = "Let the row {} hold the generating function of {} in each of the {} phases."
            opening = prose(template, row, level, size)
        reason = prose(
            "{} Multiplying the balance equations by {} and summing gives {}, where {} is known "
            "and {} is linear in the probabilities of the lowest states. So",
            *(opening, z**level, equation(Dot(row, matrix), right), matrix, right),
        )
        work.define(row, Dot(right, Quantity("M(#1)^{-1}")(z)), reason)
        count = sum(not each.contains(0) for each in self.enclosure.inside)
        reason = prose(
            f"Apart from 0, {'the determinant of ' * (size > 1)}{{}} has {count} "
            f"zero{'s' * (count != 1)} in the closed unit disk, which we find numerically. "
            "Since {} is finite there, and the probabilities sum to 1, those of the lowest states "
            "follow from linear equations. In particular,",
            *(matrix, row),
        )
        lowest = min(each.low for each in self.phases.bands)
        name = Quantity(rf"\mathbb{{P}}({sp.latex(self.phases.level)} = {lowest})")
        value = self.decimal(self.mean(indicator(sp.Eq(self.phases.level, lowest))))
        self.steps = work.deduce(name, value, reason, _InBalls(), level=Level.KEY).done()

    def decimal(self, ball: arb, bits: int = _BITS_SHOWN) -> sp.Expr:
        """A ball as a decimal, all of whose digits are right."""
        if ball.contains(0) and ball.rad() < 2.0**-_BITS_IN_FORMULAS:
            return sp.S.Zero
        if ball.rel_accuracy_bits() < _BITS_SHOWN:
            raise LimitError(
                "this value is too small, or too sensitive, for the precision that is used"
            )
        return as_float(ball, bits)

    def _ball(self, number: sp.Expr) -> arb:
        ball = enclose(number, {}, _BITS_IN_FORMULAS)
        if ball is None:
            raise NoClosedFormError(f"{number} is not a number")
        return ball

    def probability(self, band: Band, level: sp.Expr) -> arb:
        """The probability of one state."""
        known = self.enclosure.values.get(self.balance.probability(level, band.phase))
        return self.enclosure.series(band, 0, int(level) + 1)[-1] if known is None else known

    def mean(self, function: sp.Expr) -> arb:
        """The mean of a function of the state that is a polynomial in the level, far out."""
        shapes, states = averaged(self.phases, function)
        with working_precision(self.enclosure.bits):
            total = sum((self._ball(w) * self.probability(*at) for at, w in states.items()), arb(0))
            for (band, (power, ratio)), weight in shapes.items():
                if ratio != 1:
                    raise NoClosedFormError(f"the mean of {function} is not that of a polynomial")
                series = enumerate(self.enclosure.series(band, 1, power + 1))
                terms = (each * (int(stirling(power, k)) * math.factorial(k)) for k, each in series)
                total += self._ball(weight) * sum(terms, arb(0))
            return total

    def generating(self, expr: sp.Expr) -> tuple[arb_poly, arb_poly]:
        """The generating function of a count that rises by 1 with the level, far out."""
        shapes, states = averaged(self.phases, BASE**expr)
        if any(shape != (0, BASE) for _, shape in shapes):
            raise NoClosedFormError(
                f"{expr} does not rise with {self.phases.level}; ask for its moments"
            )
        weights = (*shapes.values(), *states.values())
        terms = (term for each in weights for term in sp.Add.make_args(each))
        shift = max(0, *(-int(each.as_coeff_exponent(BASE)[1]) for each in terms))

        def polynomial(weight: sp.Expr) -> arb_poly:
            digits = sp.Poly(sp.expand(weight * BASE**shift), BASE).all_coeffs()
            return arb_poly([self._ball(each) for each in reversed(digits)])

        with working_precision(self.enclosure.bits):
            tops, bottom = self.enclosure.tops, self.enclosure.bottom
            top = sum((polynomial(w) * tops[band] for (band, _), w in shapes.items()), arb_poly())
            for at, weight in states.items():
                top += polynomial(weight) * bottom * self.probability(*at)
            scale = 1 / bottom[0]
            return arb_poly(top.coeffs()[shift:]) * scale, bottom * scale


class EnclosedDistribution(Distribution):
    """The stationary distribution of a function of the state, in decimals."""

    def __init__(
        self, solution: EnclosedSolution, expr: sp.Expr, label: str, description: str
    ) -> None:
        super().__init__(label, description, solution.model.scope, bool(expr.is_integer))
        self._solution, self._expr = solution, expr
        self.signed = solution.decimal(solution.mean(indicator(expr < 0))) != 0

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        """The same distribution, from a truncated chain."""
        return self._solution.model.numeric_distribution(self._expr, point)

    def _stated(self, title: str, left: sp.Basic, value: sp.Expr, reason: str) -> Derivation:
        work = self._working(f"{title} of {self.description}")
        work.include(self._solution.steps)
        if left.has(z := self._solution.balance.z):
            work.assume(sp.And(z >= -1, z <= 1), "the generating function converges")
        return work.deduce(left, value, reason, _InBalls(), level=Level.KEY).done()

    def _mean(self, title: str, left: sp.Basic, function: sp.Expr, reason: str) -> Derivation:
        return self._stated(
            title, left, self._solution.decimal(self._solution.mean(function)), reason
        )

    def _derive_moment(self, order: int) -> Derivation:
        reason = "The derivatives of the generating functions at 1 give"
        return self._mean(noun(order), self.moment_symbol(order), self._expr**order, reason)

    def _derive_variance(self) -> Derivation:
        solution = self._solution
        with working_precision(solution.enclosure.bits):
            value = solution.decimal(solution.mean(self._expr**2) - solution.mean(self._expr) ** 2)
        reason = "The first two derivatives of the generating functions at 1 give"
        return self._stated("Variance", self.symbols.operator("Var"), value, reason)

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        event = {"pmf": sp.Eq, "cdf": sp.Le, "tail": sp.Gt}[form](self._expr, n)
        left = Restated(getattr(self.symbols, form).name)(n)
        reason = "The coefficients of the generating functions give"
        return self._mean("Distribution", left, indicator(event), reason)

    def _formula_in(self, polynomial: arb_poly, z: sp.Symbol) -> sp.Expr:
        digits = (self._solution.decimal(each, _BITS_IN_FORMULAS) for each in polynomial.coeffs())
        return sp.Add(*(digit * z**power for power, digit in enumerate(digits)))

    def _derive_pgf(self) -> Derivation:
        if self.signed or not self.discrete:
            raise self._unknown("generating function")
        z = self._solution.balance.z
        top, bottom = (self._formula_in(each, z) for each in self._solution.generating(self._expr))
        reason = "Adding over the phases, and cancelling the zeros in the disk, gives"
        return self._stated("Generating function", self.symbols.pgf(z), top / bottom, reason)

    def _derive_pmf(self) -> Derivation:
        top, bottom = self._solution.generating(self._expr)
        return self._by_poles("Distribution", self.symbols.pmf(self.variable), top, bottom)

    def _derive_tail(self) -> Derivation:
        top, bottom = self._solution.generating(self._expr)
        with working_precision(self._solution.enclosure.bits):
            top = (bottom - top) // arb_poly([1, -1])
        return self._by_poles("Tail", self.symbols.tail(self.variable), top, bottom)

    def _by_poles(self, title: str, left: sp.Basic, top: arb_poly, bottom: arb_poly) -> Derivation:
        """The coefficient of z^n in `top` over `bottom`, as one geometric term for each pole."""
        solution, n = self._solution, self.variable
        poles: Sequence[arb] = solution.enclosure.outside
        if self.signed or any(a.overlaps(b) for k, a in enumerate(poles) for b in poles[:k]):
            raise NoClosedFormError("the generating function has a repeated pole")

        def decimal(ball: arb) -> sp.Expr:
            return solution.decimal(ball, _BITS_OF_POLES)

        terms = []
        with working_precision(solution.enclosure.bits):
            for pole in (each for each in poles if not each.imag < 0):
                weight = -acb_poly(top)(pole) / (acb_poly(bottom.derivative())(pole) * pole)
                if not pole.imag > 0:
                    terms.append(decimal(weight.real) * decimal(1 / pole.real) ** n)
                elif not weight.contains(0):
                    wave = sp.cos(decimal(pole.arg()) * n - decimal(weight.arg()))
                    terms.append(decimal(2 * abs(weight)) * decimal(1 / abs(pole)) ** n * wave)
            early = [decimal(each) for each in (top // bottom).coeffs()]
        terms += [each * indicator(sp.Eq(n, k)) for k, each in enumerate(early)]
        reason = (
            "In partial fractions, each pole of the generating function gives one geometric term:"
        )
        return self._stated(title, left, sp.Add(*terms), reason)
