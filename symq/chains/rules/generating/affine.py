"""Affine rates whose differential equation does not separate: moments, and integrals.

The drift of level^k on each band has mean 0, which relates the moments to each other and to the
boundary probabilities. Where that leaves the boundary open, the differential equation is
integrated from 0 to 1 against an integrating factor.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symq import render
from symq.chains.rules.description import indicator
from symq.chains.rules.generating.balance import Balance
from symq.chains.rules.generating.differential import integrating_factor
from symq.chains.rules.generating.elimination import Elimination, Group
from symq.chains.rules.generating.phases import ARRIVAL, BASE, Band, Obstacle, Phases
from symq.chains.rules.generating.solution import averaged
from symq.chains.rules.generating.stability import derive_stability
from symq.chains.rules.generating.statements import (
    balance_at,
    define_probabilities,
)
from symq.chains.rules.generating.sums import short_form, solve_sums
from symq.chains.rules.generating.thresholds import require_valid_equations
from symq.chains.rules.generator import by_powers
from symq.chains.rules.regions import Piece, as_cases
from symq.chains.wording import listed
from symq.derivation import Derivation, Working, derived
from symq.derivation.equations import together
from symq.distributions import Distribution
from symq.errors import NoClosedFormError
from symq.kernel import Kind, Level, Prose, prose
from symq.kernel.drift.differential import Integrated
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.drift.stationary import ZeroMeanDrift
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.extension import Extension
from symq.kernel.rational.functions import factored
from symq.kernel.rational.systems import CONSTANT, coefficients
from symq.kernel.signs.decider import implies


class AffineSolution:
    """The stationary means of a model whose rates grow with the level only on the way down."""

    def __init__(self, phases: Phases, label: str, is_named: bool) -> None:
        self.phases, self.model, self.level = phases, phases.model, phases.level
        self.balance = Balance(phases, Quantity("G(#1)"), label)
        self._refuse_growth()
        work = Working("The balance equations", self.model.scope)
        work.include(derive_stability(phases, required=True))
        require_valid_equations(work, self.balance)
        define_probabilities(work, self.balance, label, is_named)
        self._opening = work.done()
        *earlier, last = self._opening.steps
        quiet = replace(last, level=Level.DETAIL)
        self._for_moments = self._opening
        """The same, but silent on the probabilities of states if no equation holds one."""
        if is_named and len(phases.bands) == 1 and not self._has_boundary():
            self._for_moments = replace(self._opening, steps=(*earlier, quiet))

    def _has_boundary(self) -> bool:
        return bool(self.balance.unknowns_in(sp.Tuple(*self.balance.sums.values())))

    def _refuse_growth(self) -> None:
        """With bounded rates upward, a stable model has all the moments that its inputs have."""
        phases, level = self.phases, self.level
        for band in (each for each in phases.bands if each.is_unbounded):
            rules = phases.rules_in(band.phase)
            rises = indicator(rules.following[phases.place] > level)
            if phases.runs(band, MoveMean(rules, rises))[-1].value.has(level):
                raise Obstacle(f"its rate upward grows with {level}, so a moment may be infinite")

    def direct(self, expr: sp.Expr, label: str, description: str) -> Distribution | None:
        """Every distribution is found by averaging."""
        return None

    def average(
        self, work: Working, left: sp.Basic, pieces: Sequence[Piece], reason: str
    ) -> Working:
        """The mean of a function of the state."""
        balance, z = self.balance, self.balance.z
        shapes, states = averaged(self.phases, as_cases(pieces).xreplace({z: BASE}))
        terms = [
            weight * balance.probability(k, band.phase) for (band, k), weight in states.items()
        ]
        functions = []
        for (band, (power, ratio)), weight in shapes.items():
            if ratio == 1:
                terms.append(weight * balance.name_of(band, (power, ratio)))
            elif (power, ratio) == (0, BASE):
                functions.append(band)
                terms.append(weight * balance.function[band](z))
            else:
                raise NoClosedFormError(
                    f"the stationary mean of {as_cases(pieces)} has no closed form"
                )
        total = sp.Add(*terms).xreplace({BASE: z})
        opening = self._opening if states else self._for_moments
        work.include(self._as_integral() if functions else opening)
        unknowns = balance.unknowns_in(work.facts.unfold(total, balance.families))
        self._solve(work, unknowns)
        is_solved = unknowns == [total] and render.latex(total) == render.latex(left)
        work.define(left, total, reason, level=Level.DETAIL if is_solved else Level.USUAL)
        value = work.facts.unfold(total, keep=list(self._integrals))
        return work.algebra(short_form(work, value), "Hence", level=Level.KEY)

    def _solve(self, work: Working, unknowns: list[sp.Expr]) -> None:
        """State the equations that settle the `unknowns`, and their values."""
        balance = self.balance
        home = Extension({}, sp.Tuple(*balance.sums.values()), *self.model.scope.symbols.values())
        system = Elimination(home)
        if not system.settle(self._groups(work, unknowns), unknowns, balance.unknowns_in):
            raise NoClosedFormError(
                f"the equations for the moments of {self.level} do not settle its boundary "
                "probabilities; numeric_mean() gives a number"
            )
        system.state_solution(
            work, unknowns, balance.families, lambda e: short_form(work, home.expr(e))
        )

    def _groups(self, work: Working, unknowns: list[sp.Expr]) -> Iterator[Group]:
        balance, bands = self.balance, self.phases.bands
        if len(bands) > 1:
            low = (balance.probability(k, e.phase) for e in bands if e.listed for k in e.levels)
            total = equation(sp.Add(*balance.mass.values(), *low), 1)
            yield self._group(work, [total], [sp.S.Zero], "The probabilities sum to 1:")
        highest = max((balance.order_of(each) for each in unknowns), default=0)
        for order in range(highest + 2):
            yield self._moment_equations(work, order)
        edge = balance.unknowns_in(sp.Tuple(*unknowns, *balance.sums.values()))
        for level in balance.levels_near(edge):
            yield balance_at(work, balance, level)
        try:
            relation = self._from_zero_to_one()
        except Obstacle:
            return
        yield Group(lambda _: work.include(relation), [relation.steps[-1].statement])

    def _group(
        self, work: Working, statements: list[sp.Basic], functions: list[sp.Expr], reason: str
    ) -> Group:
        def state(places: list[int]) -> None:
            stated = together([statements[k] for k in places])
            if stated.has(*self.balance.moment.values()) and not self._has_moments(work):
                self._define_moments(work)
            rule = ZeroMeanDrift(self.balance.means, [functions[k] for k in places])
            work.state(stated, reason, Kind.ALGEBRA, rule=rule, level=Level.KEY)

        return Group(state, statements)

    def _has_moments(self, work: Working) -> bool:
        return any(left.has(*self.balance.moment.values()) for left in work.facts.forms)

    def _define_moments(self, work: Working) -> None:
        balance, n = self.balance, self.balance.index
        order = fresh_index(n, *self.model.variables, *work.scope.symbols.values(), letters="kjrl")
        series = (
            equation(
                balance.moment_of(e, order),
                sp.Sum(n**order * balance.probability(n, e.phase), (n, e.low, e.high)),
            )
            for e in balance.moment
        )
        level = Level.DETAIL if len(self.phases.bands) == 1 else Level.USUAL
        work.state(together(list(series)), "The moments are", Kind.DEFINITION, level=level)

    def _moment_equations(self, work: Working, order: int) -> Group:
        phases, power = self.phases, self.level**order
        flows = self.balance.mean_drift(power * ARRIVAL(*phases.others, phases.place_in_phase()))
        statements, functions = [], []
        for mark, flow in flows.items():
            names = self.balance.unknowns_in(flow)
            shares = {k: factored(share) for k, share in coefficients(flow, names).items()}
            sides = [sp.S.Zero, sp.S.Zero]
            for place, share in shares.items():
                name, share = (1 if place == CONSTANT else names[place]), work.tidied(share)
                falls = share.could_extract_minus_sign()
                sides[not falls] += -share * name if falls else share * name
            statements.append(equation(*sides))
            functions.append(power * indicator(phases.in_band(phases.band_of(mark))))
        where = " in each phase" * (len(phases.bands) > 1)
        reason = prose(f"In the steady state the drift of {{}}{where} has mean 0:", power)
        if len(phases.bands) == 1 and order:
            reason = prose("{} In the steady state it has mean 0, so", self._drift_in_words(power))
        return self._group(
            work,
            statements,
            functions,
            reason if order else "The flows between the phases balance:",
        )

    def _drift_in_words(self, function: sp.Expr) -> Prose:
        """The drift of a function of the level, in a model without phases."""
        phases, level, given = self.phases, self.level, self.model.scope.given
        *early, last = phases.drift(phases.bands[0], function)
        cases = [
            prose("{} at {}", substitute(run.value, {level: at}), equation(level, at))
            for run in early
            if (run.high - run.low).is_Integer
            for at in run.levels
            if sp.expand(substitute(run.value - last.value, {level: at})) != 0
        ]
        cases += [
            prose("{} for {}", run.value, sp.And(level >= run.low, level <= run.high))
            for run in early
            if not (run.high - run.low).is_Integer
        ]
        usual = by_powers(last.value, (level,), given)
        cases.append(prose("{} for {}", usual, level >= last.low) if cases else prose("{}", usual))
        if self.model.discrete:
            return prose("The mean change of {} in one step is {}.", function, listed(cases))
        return prose(
            "The drift of {}, the sum over the transitions of the rate times the change, is {}."
            if function == level
            else "The drift of {} is {}.",
            function,
            listed(cases),
        )

    @cached_property
    def _integrals(self) -> dict[Quantity, sp.Expr]:
        return {}

    @cached_property
    def _differential(self) -> tuple[Derivation, Band, sp.Expr, dict[sp.Expr, sp.Expr]]:
        """The steps to the equation, its band, its integrating factor, and the rest times that."""
        work, balance, z = (
            Working("The differential equation", self.model.scope),
            self.balance,
            self.balance.z,
        )
        work.include(self._opening)
        work.assume(sp.And(z >= 0, z <= 1), "the generating function is taken as an integral")
        _, band = solve_sums(work, balance)
        if band is None or not band.low.is_Integer or band.low < 0:
            raise Obstacle("its differential equation has a symbol for a threshold")
        slope = work.facts.forms[balance.slope[band](z)]
        names = [balance.function[band](z), *balance.unknowns_in(slope)]
        shares = {k: factored(share) for k, share in coefficients(slope, names).items()}
        factor = integrating_factor(work, shares.pop(0, sp.S.Zero), z)
        inside, shares = sp.Dummy(positive=True), {k: e for k, e in shares.items() if e != 0}
        for share in (*shares.values(), factor):
            below = sp.denom(share).xreplace({z: inside})
            if not implies((*work.given, inside < 1), sp.Ne(below, 0)) or any(
                _has_double_pole(share, z, end) for end in (0, 1)
            ):
                raise Obstacle("its differential equation is singular between 0 and 1")
        rest = {
            sp.S.One if k == CONSTANT else names[k]: share * factor for k, share in shares.items()
        }
        return work.done(), band, factor, rest

    def _at_end(self, band: Band, end: int) -> sp.Expr:
        """A band's generating function at 0 or at 1."""
        at_zero = self.balance.probability(0, band.phase) if band.low == 0 else sp.S.Zero
        return self.balance.mass[band] if end else at_zero

    def _integrated(self, low: int, high: sp.Expr) -> tuple[Working, sp.Expr, Integrated]:
        """The integrating factor times the function at `high`, by integration from `low`."""
        steps, band, factor, rest = self._differential
        work, balance, z = Working(steps.title, self.model.scope), self.balance, self.balance.z
        work.include(steps)
        taken = (*self.model.variables, *work.scope.symbols.values())
        u = sp.Symbol(fresh_index(*taken, letters="uvws").name, positive=True)
        first = factor.xreplace({z: sp.Integer(low)})
        if not _is_finite(first):
            raise Obstacle("its differential equation is singular between 0 and 1")
        total, named = first * self._at_end(band, low), dict[sp.Expr, Quantity]()
        for name, integrand in rest.items():
            weight, shape = sp.powsimp(integrand.xreplace({z: u})).as_independent(u, as_Add=False)
            integral = sp.Integral(shape, (u, low, high))
            if high == 1:
                integral = named.setdefault(
                    integral,
                    Quantity("I" + f"_{{{len(named) + 1}}}" * (len(rest) > 1)),
                )
            total += name * work.tidied(weight) * integral
        if named:
            self._integrals.update({name: integral for integral, name in named.items()})
            definitions = together([equation(name, integral) for integral, name in named.items()])
            work.state(
                definitions,
                "The solution holds the integral" + "s" * (len(named) > 1),
                Kind.DEFINITION,
            )
        ends = {end: self._at_end(band, end) for end in (0, 1)}
        rule = Integrated(
            balance.means,
            balance.function[band](z),
            balance.slope[band](z),
            factor,
            low,
            high,
            ends,
        )
        return work, total, rule

    @derived
    def _from_zero_to_one(self) -> Derivation:
        _, band, factor, _ = self._differential
        z = self.balance.z
        work, total, rule = self._integrated(0, sp.S.One)
        last = factor.xreplace({z: sp.S.One})
        if not _is_finite(last):
            raise Obstacle("its differential equation is singular between 0 and 1")
        reason = prose("With the integrating factor {}, integration from 0 to 1 gives", factor)
        stated = equation(total, last * self._at_end(band, 1))
        return work.state(stated, reason, Kind.ALGEBRA, rule=rule, level=Level.KEY).done()

    @derived
    def _as_integral(self) -> Derivation:
        """The generating function of the affine band, in terms of the boundary probabilities."""
        try:
            _, band, factor, _ = self._differential
            z = self.balance.z
            low = int(factor.xreplace({z: sp.S.Zero}) != 0)
            work, total, rule = self._integrated(low, z)
        except Obstacle as error:
            raise NoClosedFormError(f"no exact form for the generating function: {error}") from None
        reason = prose("With the integrating factor {}, integration from {} gives", factor, low)
        return work.deduce(
            self.balance.function[band](z), total / factor, reason, rule, level=Level.KEY
        ).done()


def _is_finite(value: sp.Expr) -> bool:
    """A power of 0 stays as it is only where the sign of its exponent is not known."""
    return not value.has(sp.zoo, sp.nan, sp.oo) and all(e.base != 0 for e in value.atoms(sp.Pow))


def _has_double_pole(expr: sp.Expr, z: sp.Symbol, at: int) -> bool:
    return bool(sp.denom(factored(expr * (z - at))).xreplace({z: sp.Integer(at)}) == 0)
