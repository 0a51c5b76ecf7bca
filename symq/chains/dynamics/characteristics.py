"""The generating function of the state at a time, by the method of characteristics.

With affine rates the generator takes z^x to z^x (c(z) + a(z) x / z), so the generating function
meets dG/dt = c(z) G + a(z) dG/dz. A characteristic u solves u' = a(u) from u(0) = z; the steps
work with w = 1 - u, since a(1) = 0.
"""

from collections.abc import Sequence

import sympy as sp

from symq import render
from symq.chains.birth_death.passage.equations import last_step
from symq.chains.dynamics.generator import Generator, NotAffine, monomials
from symq.chains.dynamics.linear import LinearSystem, derivative_of
from symq.chains.rules.description import as_state
from symq.chains.wording import listed
from symq.derivation import Derivation, Working
from symq.derivation.equations import together
from symq.derivation.inversions import invert_laplace
from symq.kernel import Condition, Kind, Level, prose
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.kernel.rational.field import factored
from symq.kernel.rules.evolution import SolvesInTime
from symq.kernel.signs.decider import decide, plain_condition
from symq.theorems import dynamics
from symq.tidy import tidy


def generating_function(
    generator: Generator, counted: Sequence[sp.Symbol], time: sp.Symbol, left: Member, title: str
) -> Derivation:
    """`left`, the generating function of the sum of the variables `counted`, at a `time`."""
    variables, (z,) = generator.variables, left.arguments
    work = generator.working(title)
    generator.introduce(work)
    marks = [
        sp.Symbol(z.name + f"_{k}" * (len(variables) > 1), positive=True)
        for k in range(1, len(variables) + 1)
    ]
    power = sp.Mul(*(mark**x for mark, x in zip(marks, variables, strict=True)))
    terms = monomials(generator.drift(power) / power, variables)
    if not terms.keys() <= {1, *variables}:
        raise NotAffine("the rates are not affine in the state")
    opening = prose(
        "Let {} be the arguments of the generating function of {}. ",
        listed(marks),
        listed(variables),
    )
    generator.state_drifts(work, [power], opening if len(marks) > 1 else "")
    source = factored(terms.get(sp.S.One, sp.S.Zero))
    speeds = [factored(mark * terms.get(x, 0)) for mark, x in zip(marks, variables, strict=True)]
    ends = [z if x in counted else sp.S.One for x in variables]
    if generator.discrete:
        if any(speeds):
            raise NotAffine("in discrete time, the step must not depend on the state")
        there = dict(zip(marks, ends, strict=True))
        start = sp.Mul(*(e**k for e, k in zip(ends, generator.rules.start, strict=True)))
        return work.apply(
            dynamics.after_increments(start, (1 + source).xreplace(there), time), left
        ).done()
    if not all(each.is_polynomial(*marks) for each in (source, *speeds)):
        raise NotAffine("a jump goes down by more than 1, or up by an unbounded amount")
    solve = _Single if len(variables) == 1 else _Several
    curves, growth = solve(work, generator, marks, time).run(source, speeds, ends)
    starts = zip(curves, generator.rules.start, strict=True)
    pairs = [(curve, count) for curve, count in starts if count != 0]
    reason = prose(
        "Along a characteristic the generating function {}. The chain starts from {}, so",
        "is constant" if growth == 0 else "changes only by that factor",
        as_state(generator.rules.start),
    )
    solved = dynamics.along_characteristics(pairs, growth)
    return work.apply(solved, left, reason, level=Level.KEY).done()


class _Characteristics:
    def __init__(
        self, work: Working, generator: Generator, marks: list[sp.Symbol], time: sp.Symbol
    ) -> None:
        self.work, self.generator, self.marks, self.time = work, generator, marks, time
        names = [f"_{{{render.latex(x)}}}" * (len(marks) > 1) for x in generator.variables]
        self.curves = [Quantity(f"w{each}(#1)")(time) for each in names]
        self.growth = Quantity("h(#1)")(time)

    def along(self, expr: sp.Expr) -> sp.Expr:
        """A function of z on the characteristics, in powers of w."""
        moved = sp.expand(
            expr.xreplace({z: 1 - w for z, w in zip(self.marks, self.curves, strict=True)})
        )
        return sp.collect(moved, self.curves, factored)

    def state_equation(self, source: sp.Expr, speeds: Sequence[sp.Expr]) -> None:
        t = render.latex(self.time)
        function = Quantity("G")
        slopes = [
            Quantity(rf"\frac{{\partial G}}{{\partial {render.latex(z)}}}") for z in self.marks
        ]
        drift = source * function + sp.Add(*(a * e for a, e in zip(speeds, slopes, strict=True)))
        change = Quantity(rf"\frac{{\partial G}}{{\partial {t}}}")
        reason = prose(
            "Let {} be the generating function of the state at time {}. In the mean of this drift, "
            "a factor {} turns into {}. So by Dynkin's formula,",
            *(function, self.time, self.generator.variables[0], self.marks[0] * slopes[0]),
        )
        self.work.apply(
            dynamics.dynkin([(function, change, drift)], False), reason=reason, level=Level.KEY
        )


class _Single(_Characteristics):
    def run(
        self, source: sp.Expr, speeds: list[sp.Expr], ends: list[sp.Expr]
    ) -> tuple[list[sp.Expr], sp.Expr]:
        """One variable: w' = alpha w - beta w^2 is a Bernoulli equation."""
        work, (w,), t, first = self.work, self.curves, self.time, 1 - ends[0]
        self.state_equation(source, speeds)
        slope, gain = self.along(-speeds[0]), self.along(source)
        alpha, beta = slope.coeff(w), -slope.coeff(w, 2)
        if sp.expand(slope - alpha * w + beta * w**2) != 0:
            raise NotAffine("a jump at a rate that grows with the state goes up by more than 1")
        reason: str = prose(
            "We use the method of characteristics. A curve {} that starts from {} has",
            1 - w,
            ends[0],
        )
        bernoulli = last_step(work.define(derivative_of(w, False), slope, reason))
        phi = self._integral(alpha)
        value = first * (1 + alpha * phi) / (1 + beta * first * phi)
        if beta == 0:
            value = first * sp.exp(alpha * t)
        reason = (
            prose("The equation for {} is linear, and gives", 1 / w) if beta else "Its solution is"
        )
        work.deduce(w, value, reason, SolvesInTime(bernoulli, t, first))
        curve = Quantity("u(#1)")(t)
        if self.generator.rules.start != (0,):
            work.define(curve, 1 - w, "The characteristic is therefore")
            curve = work.algebra(tidy(sp.together(1 - value), work.given), "").right
        if gain == 0:
            return [curve], sp.S.Zero
        reason = prose(
            "Along it {} is multiplied by {}, where {} and",
            *(Quantity("G"), sp.exp(self.growth), equation(self.growth.family(0), 0)),
        )
        rising = last_step(work.define(derivative_of(self.growth, False), gain, reason))
        total = sp.Add(
            *(
                c * self._area(k, alpha, beta, phi, value, first)
                for (k,), c in sp.Poly(gain, w).terms()
            )
        )
        masks = {each: sp.Dummy() for each in total.atoms(sp.log)}
        masked, rest = total.xreplace(masks), total.xreplace(dict.fromkeys(masks, sp.S.Zero))
        total = tidy(rest, work.given) + sp.Add(
            *(
                factored(masked.diff(mask)) * sp.log(tidy(e.args[0], work.given))
                for e, mask in masks.items()
            )
        )
        apart = [Condition(sp.Ne(beta, 0), "the characteristic is not linear")] * bool(beta)
        rule = SolvesInTime(rising, t, sp.S.Zero)
        work.deduce(self.growth, total, "Integrating gives", rule, conditions=apart)
        return [curve], total

    def _integral(self, alpha: sp.Expr) -> sp.Expr:
        """The integral of exp(alpha t) from 0, under a name if it has a special case."""
        work, t = self.work, self.time
        still = plain_condition(sp.Eq(alpha, 0), work.given)
        known = decide(still, work.given)
        usual = sp.S.Zero if known else (sp.exp(alpha * t) - 1) / alpha
        if known is not None:
            return t if known else usual
        name = Quantity(r"\varphi", nonnegative=True)
        reason = prose("The integral of {} from 0 is", sp.exp(alpha * t))
        work.define(name, sp.Piecewise((usual, sp.Not(still)), (t, True)), reason)
        return name

    def _area(
        self, power: int, alpha: sp.Expr, beta: sp.Expr, phi: sp.Expr, w: sp.Expr, first: sp.Expr
    ) -> sp.Expr:
        """The integral of a power of w. Its own equation gives each power from the one before."""
        if beta == 0:
            # d/dt exp(alpha t)^k = k alpha exp(alpha t)^k, and exp(alpha t) = 1 + alpha phi.
            rises = (sp.binomial(power, j) * alpha ** (j - 1) * phi**j for j in range(1, power + 1))
            return first**power * sp.Add(*rises) / power
        if power == 1:
            return sp.log(1 + beta * first * phi) / beta
        lower = power - 1
        return (
            alpha * self._area(lower, alpha, beta, phi, w, first)
            - (w**lower - first**lower) / lower
        ) / beta


class _Several(_Characteristics):
    def run(
        self, source: sp.Expr, speeds: list[sp.Expr], ends: list[sp.Expr]
    ) -> tuple[list[sp.Expr], sp.Expr]:
        """Several variables: each individual moves on its own, so the equations are linear."""
        work, unknowns = self.work, [*self.curves, self.growth]
        z = next(each for each in ends if each != 1)
        self.state_equation(source, speeds)
        slopes = [*(self.along(-each) for each in speeds), self.along(source)]
        rows = [{j: e.coeff(w) for j, w in enumerate(self.curves) if e.has(w)} for e in slopes]
        if any(each.has(*self.curves) for row in rows for each in row.values()) or any(
            sp.Poly(each, *self.curves).total_degree() > 1 for each in slopes if each != 0
        ):
            raise NotAffine("with several variables, a jump must add or move one individual only")
        reason = prose(
            "The characteristics obey linear equations, so each has the form {}. Along them the "
            "logarithm of {} gains {}, where",
            1 - (1 - z) * Quantity("w"),
            Quantity("G"),
            (1 - z) * self.growth,
        )
        stated = [
            equation(derivative_of(e, False), slope)
            for e, slope in zip(unknowns, slopes, strict=True)
        ]
        work.state(together(stated), reason, Kind.DEFINITION)
        s = work.scope.variable("s")
        transforms = [
            Quantity(each.family.name.replace("(#1)", "^{*}(#1)"))(s) for each in unknowns
        ]
        LinearSystem(
            rows, [*(sp.Integer(each == z) for each in ends), sp.S.Zero], False
        ).state_transforms(work, transforms, unknowns)
        needed = [*(count != 0 for count in self.generator.rules.start), True]
        for unknown, transform, is_needed in zip(unknowns, transforms, needed, strict=True):
            if is_needed:
                invert_laplace(work, transform, unknown)
        return [1 - (1 - z) * each for each in self.curves], (1 - z) * self.growth
