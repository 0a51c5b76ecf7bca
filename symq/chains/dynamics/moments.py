"""Moments from the generator, in the steady state and in time, where their equations close."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp

from symq import render
from symq.algebra.linear import CONSTANT, Equation
from symq.chains.dynamics.decay import decay_conditions
from symq.chains.dynamics.generator import Generator, NotAffine, monomials
from symq.chains.dynamics.linear import (
    LinearSystem,
    derivative_of,
    invert_to,
    level_for,
    solve_first_order,
    state_solved,
)
from symq.chains.dynamics.state import Named, state_motion
from symq.chains.wording import listed
from symq.derivation import Derivation, Working, derived
from symq.derivation.equations import simplified
from symq.errors import LimitError, ModelError
from symq.kernel import Level, prose
from symq.kernel.cases.branches import gathered
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.signs.decider import decide
from symq.theorems import dynamics, probability
from symq.theorems.finite_chains import words
from symq.tidy import size

_MOST_MOMENTS = 500


@dataclass(frozen=True)
class Closure:
    """Monomials whose drifts hold no others, and those drifts as rows."""

    functions: tuple[sp.Expr, ...]
    rows: tuple[Equation, ...]

    def weights(self, terms: dict[sp.Expr, sp.Expr]) -> Equation:
        return {CONSTANT if e == 1 else self.functions.index(e): c for e, c in terms.items()}


def closure(generator: Generator, wanted: Sequence[sp.Expr]) -> Closure:
    """The least such set that holds the `wanted` monomials. Raises NotAffine if degrees rise."""
    found, drifts = dict.fromkeys(each for each in wanted if each != 1), {}
    waiting = list(found)
    for function in waiting:
        drifts[function] = monomials(generator.drift(function), generator.variables)
        for each in drifts[function]:
            if generator.degree(each) > generator.degree(function):
                raise NotAffine(
                    f"the equation for the mean of {function} holds that of {each}, and "
                    "so on upwards"
                )
            if each != 1 and each not in found:
                found[each] = None
                waiting.append(each)
        if len(waiting) > _MOST_MOMENTS:
            raise LimitError(f"the moment equations pass the limit of {_MOST_MOMENTS} unknowns")
    functions = tuple(sorted(found, key=lambda e: (sp.total_degree(e), sp.default_sort_key(e))))
    bare = Closure(functions, ())
    return Closure(functions, tuple(bare.weights(drifts[each]) for each in functions))


def require_linear_growth(generator: Generator) -> None:
    """Faster rates can carry a moment off to infinity without its equation showing it."""
    for move in generator.rules.moves:
        pieces = [e for node in move.rate.atoms(sp.Min, sp.Max) for e in node.args] or [move.rate]
        for rate in (move.rate.replace(sp.Min, sp.Add).replace(sp.Max, sp.Add), *pieces):
            growing = [each for each in generator.unbounded if rate.has(each)]
            if growing and not (
                rate.is_polynomial(*growing) and sp.total_degree(rate, *growing) <= 1
            ):
                raise NotAffine(f"the rate {move.rate} is not affine in the state")


def _below(subscript: str) -> str:
    return f"_{{{subscript}}}" if subscript else ""


def _expanded(value: sp.Expr, time: sp.Symbol) -> sp.Expr:
    """Products of functions of `time` multiplied out. What is constant stays as it is."""
    if not value.has(time) or not (value.is_Add or value.is_Mul or value.is_Pow):
        return value
    if value.is_Pow and not (value.exp.is_Integer and value.exp > 0):
        return value
    if value.is_Add:
        return sp.Add(*(_expanded(each, time) for each in value.args))
    factors = [value.base] * int(value.exp) if value.is_Pow else value.args
    sums = (sp.Add.make_args(_expanded(e, time)) if e.has(time) else [e] for e in factors)
    return sp.Add(*(sp.Mul(*each) for each in product(*sums)))


class Moments:
    """The means of polynomials in the state, at `time` or, without one, in the steady state."""

    def __init__(
        self, generator: Generator, time: sp.Symbol | None, state: Named | None = None
    ) -> None:
        """`state` names the only variable of the chain at that time."""
        self.generator, self.time, self.state = generator, time, state
        require_linear_growth(generator)

    def terms(self, expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        variables = self.generator.variables
        if not expr.is_polynomial(*variables) or expr.has(*self.generator.rules.inputs):
            raise NotAffine(f"{expr} is not a polynomial in the state")
        return monomials(self.generator.reduced(expr), variables)

    def mean(self, title: str, left: sp.Expr, expr: sp.Expr, *others: sp.Expr) -> Derivation:
        """`left` is the mean of `expr`. The equations for `others` are solved along with it."""
        work, terms = self.generator.working(title), self.terms(expr)
        if terms.keys() <= {1}:
            value = terms.get(sp.S.One, sp.S.Zero)
            return work.define(left, value, "It is the same at every state.").done()
        solved, cases = self._combination(expr, others)
        if self.time is not None and not any(self.time in each.args for _, each in cases):
            work.include(solved)
            return self._inverted(work, left, cases)
        reason, level = "Hence", Level.USUAL
        if len(cases) == 1 and cases[0][0] == 1 and not others:
            # The mean is one of the unknowns, so their solution is printed as the result.
            *earlier, last = solved.steps
            reason, level = last.reason, Level.DETAIL
            solved = replace(solved, steps=(*earlier, replace(last, level=level)))
        work.include(solved)
        work.apply(
            probability.linearity(*(c * each for c, each in cases)), left, reason, level=level
        )
        value = simplified(work, work.right) if self.time is None else work.facts.open(work.right)
        return work.algebra(value, reason).done()

    def covariance(self, title: str, left: sp.Expr, first: sp.Expr, second: sp.Expr) -> Derivation:
        """`left` is the covariance of two polynomials in the state."""
        work, parts = self.generator.working(title), (first, second, first * second)
        means = {}
        for each in dict.fromkeys(parts):
            if self.time is None:
                solved, cases = self._combination(each, parts)
                work.include(solved)
                means[each] = sp.Add(*(c * e for c, e in cases))
            else:
                name = self._expectation(each)
                means[each] = work.use(self.mean(title, name, each, *parts))
        reason = f"By the definition of the {'variance' if first == second else 'covariance'},"
        work.define(left, means[parts[2]] - means[first] * means[second], reason)
        if self.time is None:
            return work.algebra(simplified(work, work.right), "Substitute and simplify.").done()
        value = gathered(work.facts.unfold(work.right), work.known)
        branches = value.args if value.is_Piecewise else [(value, sp.true)]
        neat = sp.Piecewise(*((self._by_exponentials(work, e), when) for e, when in branches))
        return work.algebra(neat, "Substitute and simplify.").done()

    def _expectation(self, expr: sp.Expr) -> Quantity:
        if self.state is None:
            return Quantity(rf"\mathbb{{E}}_{{{render.latex(self.time)}}}[{render.latex(expr)}]")
        named = expr.xreplace(dict.fromkeys(self.generator.variables, self.state.symbol))
        return Quantity(rf"\mathbb{{E}}[{render.latex(named)}]")

    def _by_exponentials(self, work: Working, value: sp.Expr) -> sp.Expr:
        """With one coefficient for each function of time, unless another form is shorter."""
        parts: dict[sp.Expr, sp.Expr] = {}
        for term in sp.Add.make_args(_expanded(value, self.time)):
            coefficient, shape = term.as_independent(self.time, as_Add=False)
            shape = sp.powsimp(shape).replace(sp.exp, lambda e: sp.exp(sp.factor(e)))
            parts[shape] = parts.get(shape, sp.S.Zero) + coefficient
        collected = sp.Add(*(work.tidied(c) * shape for shape, c in parts.items()))
        return min(collected, work.tidied(collected), key=size)

    def _combination(
        self, expr: sp.Expr, others: Sequence[sp.Expr]
    ) -> tuple[Derivation, list[tuple[sp.Expr, sp.Expr]]]:
        """The solved equations, and `expr` as (coefficient, unknown) pairs."""
        wanted = [each for polynomial in (expr, *others) for each in self.terms(polynomial)]
        system = closure(self.generator, wanted)
        nothing: tuple[Derivation, list[sp.Expr]] = Derivation("", ()), []
        solved, unknowns = self._solved(system.functions) if system.functions else nothing
        weights = system.weights(self.terms(expr)).items()
        return solved, [(c, sp.S.One if j == CONSTANT else unknowns[j]) for j, c in weights]

    def _inverted(
        self, work: Working, left: sp.Expr, cases: list[tuple[sp.Expr, sp.Expr]]
    ) -> Derivation:
        discrete = self.generator.discrete
        x = self._variable
        one = 1 / (1 - x) if discrete else 1 / x
        if len(cases) == 1 and cases[0][0] == 1:
            return invert_to(work, cases[0][1], left, self.time, discrete).done()
        transform = Quantity("F(#1)")(x)
        total = probability.linearity(*(c * (one if each == 1 else each) for c, each in cases))
        work.apply(total, transform, prose("The transform of {} is therefore", left))
        work.algebra(simplified(work, work.right), "Substitute and simplify.")
        return invert_to(work, transform, left, self.time, discrete).done()

    @property
    def _variable(self) -> sp.Symbol:
        return self.generator.scope.variable("z" if self.generator.discrete else "s")

    @derived
    def _solved(self, functions: tuple[sp.Expr, ...]) -> tuple[Derivation, list[sp.Expr]]:
        """The steps that give each moment, or each transform in time, with their names."""
        generator = self.generator
        system, work = closure(generator, functions), generator.working("")
        state_motion(work, generator, self.state, self.time, functions)
        solve = self._steady if self.time is None else self._in_time
        unknowns = solve(work, system)
        return work.done(), unknowns

    def _steady(self, work: Working, system: Closure) -> list[sp.Expr]:
        means = [Quantity(rf"\mathbb{{E}}[{render.latex(each)}]") for each in system.functions]
        self._finite(work, system)
        combine = LinearSystem(system.rows, (), False).combination
        drifts = [combine(row, means) for row in system.rows]
        count = len(means)
        reason = (
            ""
            if level_for(count) > Level.DETAIL
            else f"{dynamics.no_mean_drift.says} That gives {count} linear equations."
        )
        work.apply(dynamics.no_mean_drift(drifts), reason=reason, level=level_for(count))
        try:
            state_solved(work, system.rows, means)
        except ModelError:
            raise NotAffine(
                "the moment equations have many solutions, so the long run depends on the start"
            ) from None
        return means

    def _finite(self, work: Working, system: Closure) -> None:
        """Show that the moments are finite, under the conditions for their equations to decay."""
        generator = self.generator
        if not generator.unbounded:
            return
        signed = [each for each in generator.unbounded if not generator.is_nonnegative(each)]
        degree = max(map(generator.degree, system.functions))
        # The mean of a function with both signs is finite if that of an even power is.
        tested = closure(
            generator, [*system.functions, *(e ** (degree + degree % 2) for e in signed)]
        )
        if not signed and not generator.discrete and generator.has_fixed_jumps:
            # Each higher moment then decays at a sum of the rates at which the means do.
            present = [
                each for each in generator.variables if sp.Tuple(*system.functions).has(each)
            ]
            tested = (
                closure(generator, present) if not set(present) & set(generator.few) else tested
            )
        # A function of variables with few values is bounded, whatever its equation says.
        rows = [
            row if function.has(*generator.unbounded) else {place: sp.S.NegativeOne}
            for place, (function, row) in enumerate(zip(tested.functions, tested.rows, strict=True))
        ]
        conditions = decay_conditions(rows, generator.discrete, work.given)
        reason = (
            "The linear equations for the moments in time have bounded solutions, so by Fatou's "
            "lemma, in the long run"
        )
        work.apply(dynamics.finite_moments(conditions), words("the moments are finite"), reason)

    def _in_time(self, work: Working, system: Closure) -> list[sp.Expr]:
        generator, count = self.generator, len(system.functions)
        start = dict(zip(generator.variables, generator.rules.start, strict=True))
        linear = LinearSystem(
            system.rows, [e.xreplace(start) for e in system.functions], generator.discrete
        )
        labels = [render.latex(each) for each in system.functions]
        means = [Quantity(rf"\mathbb{{E}}_{{#1}}[{each}]")(self.time) for each in labels]
        meaning = prose(
            "Let {} denote the mean at time {}.", Quantity(r"\mathbb{E}_{#1}")(self.time), self.time
        )
        if self.state is not None:
            letter = "g" if "m" in generator.scope.symbols else "m"
            labels = [str(sp.degree(each)) * (count > 1) for each in system.functions]
            means = [Quantity(f"{letter}{_below(each)}(#1)")(self.time) for each in labels]
            pairs = zip(means, map(self._expectation, system.functions), strict=True)
            meaning = prose("Write {}.", listed([equation(*each) for each in pairs]))
        rows = [
            (mean, derivative_of(mean, generator.discrete), linear.combination(row, means))
            for mean, row in zip(means, system.rows, strict=True)
        ]
        reason = prose(
            "{} By Dynkin's formula, the mean of a function of the state changes {} the mean of "
            "its drift:",
            meaning,
            "by" if generator.discrete else "at a rate equal to",
        )
        motion = dynamics.dynkin(rows, generator.discrete)
        if self.state is not None and self.state.is_forward:
            motion = dynamics.summed_forward(rows)
            reason = prose("{} {} So", meaning, self.state.summing(system.functions, self.time))
        work.apply(motion, reason=reason, level=level_for(count))
        rate = -system.rows[0].get(0, sp.S.Zero)
        vanishes = decide(sp.Eq(rate, 0), work.given)
        if (
            count == 1
            and not vanishes
            and (not generator.discrete or (vanishes is False and rate != 1))
        ):
            inflow = system.rows[0].get(CONSTANT, sp.S.Zero)
            solve_first_order(work, means[0], inflow, rate, linear.initial[0], generator.discrete)
            return list(means)
        transforms = [Quantity(f"M{_below(each)}(#1)")(self._variable) for each in labels]
        linear.state_transforms(work, transforms, means)
        return list(transforms)
