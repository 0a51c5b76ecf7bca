"""The exact stationary distribution of a model with levels and phases."""

from collections.abc import Sequence
from functools import cached_property

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.chains.rules.generating.balance import Balance, Shape, split_mean
from symq.chains.rules.generating.boundary import Boundary
from symq.chains.rules.generating.differential import separate
from symq.chains.rules.generating.phases import BASE, Band, Obstacle, Phases, Run
from symq.chains.rules.generating.special_cases import vanishing_factors
from symq.chains.rules.generating.stability import derive_stability
from symq.chains.rules.generating.statements import define_probabilities
from symq.chains.rules.generating.sums import short_form, solve_sums
from symq.chains.rules.generating.thresholds import require_defined, require_valid_equations
from symq.chains.rules.generating.zeros import Fraction
from symq.chains.rules.regions import Piece, as_cases
from symq.derivation import Derivation, Point, Working, derived, expansions
from symq.derivation.inversions import invert_generating
from symq.distributions import Distribution
from symq.errors import NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.drift.expectation import value_of
from symq.kernel.expressions.quantities import Member, Restated
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.extension import common_factor, value_at
from symq.kernel.rational.functions import coefficients, factors
from symq.kernel.rational.ratio import divide
from symq.kernel.signs.decider import implies
from symq.oracle.distribution import NumericDistribution
from symq.theorems.probability import additivity

_HIGHEST_EXPANDED = 3


def averaged(
    phases: Phases, function: sp.Expr
) -> tuple[dict[tuple[Band, Shape], sp.Expr], dict[tuple[Band, sp.Expr], sp.Expr]]:
    """A mean as the weight of each shape on each band, and that of each single state."""
    shapes: dict[tuple[Band, Shape], sp.Expr] = {}
    states: dict[tuple[Band, sp.Expr], sp.Expr] = {}
    for band in phases.bands:
        runs: list[Run] = phases.runs(
            band, value_of(substitute(function, phases.values_of(band.phase)))
        )
        try:
            usual, corrections = split_mean(phases, band, runs)
        except Obstacle:
            raise NoClosedFormError(
                f"the stationary mean of {function} has no closed form"
            ) from None
        shapes |= {(band, shape): weight for shape, weight in usual.items()}
        states |= {(band, level): weight for (level, _), weight in corrections.items()}
    return shapes, states


class GeneratingFunctionSolution:
    """Solves the model when it is made. Raises Obstacle, TooManyZeros or UnstableError.

    The level has a `label`, and a `description` if it is what the question is about.
    """

    def __init__(self, phases: Phases, label: str, description: str) -> None:
        self.phases, self.model, self.level = phases, phases.model, phases.level
        self.distribution = _LevelDistribution(self, label, description or self.level.name)
        self.balance = balance = Balance(phases, self.distribution.symbols.pgf)
        self.z = z = balance.z
        self._work = work = Working(f"Generating function of {self.level}", self.model.scope)
        work.include(derive_stability(phases, required=True))
        work.assume(sp.And(z >= -1, z <= 1), "the generating function converges")
        require_valid_equations(work, balance)
        define_probabilities(work, balance, label, bool(description))
        self._formulas, affine = solve_sums(work, balance)
        if affine is not None:
            function, slope = balance.function[affine](z), balance.slope[affine](z)
            found = {function: separate(work, balance.means, function, slope, balance.mass[affine])}
            self._formulas = {band: each.xreplace(found) for band, each in self._formulas.items()}
        self._total = self._add_up()
        self.boundary = Boundary(work, balance, self._formulas, self._total)
        self.boundary.solve()
        require_defined(work, phases, self.boundary.denominators)

    def _add_up(self) -> sp.Expr:
        """The generating function of the level, in terms of the boundary probabilities."""
        work, balance, z = self._work, self.balance, self.z
        if len(self.phases.bands) == 1 and self._formulas:
            return self._formulas[self.phases.bands[0]]
        rest = sp.Add(
            *(
                balance.probability(level, band.phase) * z**level
                for band in self.phases.bands
                if band.listed
                for level in band.levels
            )
        )
        total = sp.Add(*(name(z) for name in balance.function.values())) + rest
        work.define(balance.total(z), total, prose("The generating function of {} is", self.level))
        return sp.Add(*self._formulas.values()) + rest

    @cached_property
    def vanishing(self) -> list[sp.Expr]:
        """Formulas in the rates, where one of which is 0 the solution may be 0/0."""
        boundary = self.boundary
        bounded = (each for band, each in boundary.fractions.items() if not band.is_unbounded)
        bases = (base for each in bounded for base, _ in factors(each.bottom)[1])
        at_one = (each.xreplace({self.z: sp.S.One}) for each in bases)
        return vanishing_factors((*filter(None, at_one), *boundary.denominators), self._work.given)

    @cached_property
    def _solved(self) -> Derivation:
        return self._work.done()

    def _final(self, name: Member, formula: sp.Expr) -> Derivation:
        work = Working(self._work.title, self.model.scope)
        work.include(self._solved)
        value = self._without_unknowns(formula)
        if self.boundary.unknowns:
            reason = (
                "Substituting these values gives"
                if len(self.boundary.unknowns) > 1
                else "Therefore"
            )
            return work.deduce(name, value, reason, level=Level.KEY).done()
        return (
            self._solved
            if self._solved.quantity == name
            else work.deduce(name, value, "Hence").done()
        )

    def _without_unknowns(self, formula: sp.Expr) -> sp.Expr:
        """A formula with the boundary probabilities put in, and its common zeros cancelled."""
        boundary, z = self.boundary, self.z
        home, fraction = boundary.home, Fraction.of(formula, z)
        values = {name: home.expr(value) for name, value in boundary.values.items()}
        sides = [home.number(each.xreplace(values)) for each in (fraction.top, fraction.bottom)]
        if not home.relations or any(
            coefficients(e, z) is None for e in (fraction.top, fraction.bottom)
        ):
            if formula.has(sp.exp) or any(not e.exp.is_Integer for e in formula.atoms(sp.Pow)):
                return self._work.tidied(formula.xreplace(values))
            return boundary.shown(sides[0] / sides[1])
        top, bottom = (home.coefficients(each, z) for each in sides)
        common = common_factor(bottom, top)
        top, bottom = (divide(each, common)[0] for each in (top, bottom))
        scale = home.inverse(next(filter(None, bottom)))
        upper, lower = (
            value_at([e * scale for e in each], home.number(z)) for each in (top, bottom)
        )
        return boundary.shown(upper) / boundary.shown(lower)

    @derived
    def generating(self) -> Derivation:
        """The generating function of the level."""
        return self._final(self.balance.total(self.z), self._total)

    @derived
    def of_band(self, band: Band) -> Derivation:
        """The generating function of the level on one band."""
        if len(self.phases.bands) == 1:
            return self.generating()
        return self._final(self.balance.function[band](self.z), self._formulas[band])

    def at_level(self, level: int) -> Derivation | None:
        """The probability of a low level, in a model without phases."""
        band, *others = self.phases.bands
        if others or not band.is_unbounded or not band.low.is_Integer or level < band.low:
            return None
        work = Working(f"Distribution of {self.distribution.description}", self.model.scope)
        work.include(self._solved)
        name = self._of_states(work, band, {sp.S(level): sp.S.One})
        if (done := work.done()).steps[-1].statement.args[0] == name:
            return done
        left = Restated(self.distribution.symbols.pmf.name)(level)
        work.define(left, name, "The probability that we seek is")
        return work.algebra(work.facts.open(name), "Hence").done()

    def by_bands(self, left: Member) -> Derivation:
        """The probability of a level, as the sum of the coefficients in each band's function."""
        work, (n,) = Working(f"Distribution of {self.level}", self.model.scope), left.arguments
        if any(band.listed or band.low != 0 or not band.is_unbounded for band in self.phases.bands):
            raise NoClosedFormError(f"no exact form for the distribution of {self.level}")
        parts = []
        for band in self.phases.bands:
            name = Restated(self.balance.label_in(band.phase))(n)
            invert_generating(work, work.use(self.of_band(band), self.z), name)
            parts.append(name)
        work.apply(additivity(*parts), left, "Adding over the phases gives")
        return work.algebra(work.tidied(work.facts.open(work.right)), "That is,").done()

    def direct(self, expr: sp.Expr, label: str, description: str) -> Distribution | None:
        """The distribution of the level."""
        if expr != self.level or not all(each.low.is_nonnegative for each in self.phases.bands):
            return None
        return (
            self.distribution
            if label == self.distribution.label
            else self.distribution.relabelled(label, description)
        )

    def average(
        self, work: Working, left: sp.Basic, pieces: Sequence[Piece], reason: str
    ) -> Working:
        """The mean of a function of the state, from the generating function of each band."""
        shapes, states = averaged(self.phases, as_cases(pieces).xreplace({self.z: BASE}))
        work.include(self._solved)
        terms = []
        for band in self.phases.bands:
            own = {shape: weight for (each, shape), weight in shapes.items() if each == band}
            levels = {level: weight for (each, level), weight in states.items() if each == band}
            terms += [self._mean_of_shapes(work, band, own), self._of_states(work, band, levels)]
        work.define(left, sp.Add(*terms).xreplace({BASE: self.z}), reason)
        return work.algebra(short_form(work, work.facts.open(work.right)), "Hence")

    def _mean_of_shapes(self, work: Working, band: Band, shapes: dict[Shape, sp.Expr]) -> sp.Expr:
        """The mean on a band of a sum of terms level^k w^level."""
        total, orders = sp.S.Zero, dict[int, sp.Expr]()
        for (power, ratio), weight in shapes.items():
            if ratio == 1:
                for order in range(int(power > 0), power + 1):
                    orders[order] = orders.get(order, 0) + weight * stirling(power, order)
            elif power == 0 and implies((*work.given, BASE <= 1), ratio <= 1):
                total += weight * work.use(self.of_band(band), ratio)
            else:
                shape = self.level**power * ratio**self.level
                raise NoClosedFormError(f"the stationary mean of {shape} has no closed form")
        if len(self.phases.bands) == 1:
            total += orders.pop(0, 0)
        if orders.keys() == {0} and self.balance.mass[band] in self.boundary.values:
            return total + orders[0] * self.balance.mass[band]
        if orders.keys() == {0} and not self.of_band(band).value.subs(self.z, 1).has(
            sp.nan, sp.zoo
        ):
            return total + orders[0] * work.use(self.of_band(band), 1)
        if orders:
            function = work.use(self.of_band(band), self.z)
            names = expansions.derivatives(work, function, 1, sorted(orders))
            total += sp.Add(*(orders[k] * e for k, e in zip(sorted(orders), names, strict=True)))
        return total

    def _of_states(self, work: Working, band: Band, weights: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        """A combination of the probabilities of some levels of a band."""
        names = {level: self.balance.probability(level, band.phase) for level in weights}
        missing = {name: k for k, name in names.items() if name not in self.boundary.values}
        if not all(
            each.is_Integer and each >= 0 for each in (band.low, *missing.values()) if missing
        ):
            raise NoClosedFormError(
                f"the probabilities near {self.level} = {band.low} need numbers"
            )
        if missing:
            wanted = {name: int(level) for name, level in missing.items()}
            expansions.coefficients(work, work.use(self.of_band(band), self.z), wanted)
        return sp.Add(*(weight * names[level] for level, weight in weights.items()))


class _LevelDistribution(Distribution):
    def __init__(self, solution: GeneratingFunctionSolution, label: str, description: str) -> None:
        super().__init__(label, description, solution.model.scope, discrete=True)
        self._solution = solution

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self._solution.model.numeric_distribution(self._solution.level, point)

    def _derive_pgf(self) -> Derivation:
        return self._solution.generating()

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        # A power such as z^N has no series about 0, but the general formula has its cases.
        if not self._solution.phases.thresholds:
            is_early = form == "pmf" and n <= _HIGHEST_EXPANDED
            return self._solution.at_level(n) if is_early else None
        return getattr(self, form)().subs({self.variable: n})  # type: ignore[no-any-return]

    def _derive_pmf(self) -> Derivation:
        try:
            return super()._derive_pmf()
        except NoClosedFormError:
            if len(self._solution.phases.bands) == 1:
                raise
        return self._solution.by_bands(self.symbols.pmf(self.variable))
