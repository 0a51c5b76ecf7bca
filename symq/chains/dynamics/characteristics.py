"""The generating function of the state at a time, by the method of characteristics.

With affine rates the generator takes z^x to z^x (c(z) + a(z) x / z), so the generating function
meets dG/dt = c(z) G + a(z) dG/dz. A characteristic u solves u' = a(u) from u(0) = z; it is
found through w = 1 - u, since a(1) = 0.
"""

from collections.abc import Sequence

import sympy as sp

from symq import render
from symq.chains.birth_death.passage.equations import last_step
from symq.chains.dynamics.generator import Generator, NotAffine, monomials
from symq.chains.dynamics.linear import LinearSystem, derivative_of
from symq.chains.dynamics.moments import Moments
from symq.chains.dynamics.state import Named, state_motion
from symq.chains.rules.description import as_state
from symq.chains.wording import listed
from symq.derivation import Derivation, Working
from symq.derivation.equations import together
from symq.derivation.inversions import invert_laplace
from symq.kernel import Condition, Kind, Level, prose
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.written import Terms
from symq.kernel.rational.field import factored
from symq.kernel.rules.evolution import SolvesInTime
from symq.kernel.signs.decider import decide, plain_condition
from symq.theorems import dynamics
from symq.tidy import tidy


def generating_function(
    moments: Moments, counted: Sequence[sp.Symbol], time: sp.Symbol, left: Member, title: str
) -> Derivation:
    """`left`, the generating function of the sum of the variables `counted`, at a `time`."""
    generator, state = moments.generator, moments.state
    variables, (z,) = generator.variables, left.arguments
    work = generator.working(title)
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
    state_motion(work, generator, state, time, [power], opening if len(marks) > 1 else "")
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
    method = (_Single if len(variables) == 1 else _Several)(work, generator, marks, time)
    method.state_equation(source, speeds, state)
    curves, growth, reason = method.run(source, speeds, ends)
    starts = zip(curves, generator.rules.start, strict=True)
    pairs = [(curve, count) for curve, count in starts if count != 0]
    solved = dynamics.along_characteristics(pairs, growth)
    return _as_one_power(work.apply(solved, left, reason, level=Level.KEY), left).done()


def _as_one_power(work: Working, left: Member) -> Working:
    """Go on from a product of equal powers, whose bases may cancel, to a single power."""
    bases, powers = zip(*(e.as_base_exp() for e in sp.Mul.make_args(work.right)), strict=True)
    product, (z,) = factored(sp.Mul(*bases)), left.arguments
    is_shared = len(bases) > 1 and len(set(powers)) == 1 and powers[0].is_integer
    if not (is_shared and product.is_polynomial(z) and sp.degree(product, z) == 1):
        return work
    name, slope = Quantity("g(#1)")(z), work.tidied(product.diff(z))
    work.define(name, sp.Mul(*bases), "", level=Level.DETAIL)
    work.deduce(left, name ** powers[0], "", level=Level.DETAIL)
    work.deduce(name, 1 - (1 - z) * slope, "", level=Level.DETAIL)
    return work.deduce(left, work.right ** powers[0], "Multiplying the bases together,")


def _partial(variable: sp.Symbol) -> Member:
    return Quantity(rf"\frac{{\partial G}}{{\partial {render.latex(variable)}}}")(variable)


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

    def state_equation(
        self, source: sp.Expr, speeds: Sequence[sp.Expr], named: Named | None
    ) -> None:
        state = [named.symbol] if named else self.generator.variables
        function = Quantity("G")(self.time)
        slopes = [_partial(z) for z in self.marks]
        terms = zip((source, *speeds), (function, *slopes), strict=True)
        parts = [a * each for a, each in terms if a != 0]
        drift = Terms(*reversed(parts)) if len(parts) > 1 else sp.Add(*parts)
        change = _partial(self.time)
        power = sp.Mul(*(z**x for z, x in zip(self.marks, state, strict=True)))
        mean, weighted = (
            Quantity(rf"\mathbb{{E}}[{render.latex(each)}]") for each in (power, state[0] * power)
        )
        arguments = ", ".join(map(render.latex, (*self.marks, self.time)))
        mark = render.latex(self.marks[0])
        derivative = Quantity(rf"{mark}\,\partial G/\partial {mark}")
        reason = prose(
            "Write {} for the generating function at time {}. By Dynkin's formula, it changes at a "
            "rate equal to the mean of this drift{}",
            equation(Quantity(f"G({arguments})"), mean),
            self.time,
            prose(". Since {},", equation(weighted, derivative)) if any(speeds) else ":",
        )
        motion = dynamics.dynkin([(function, change, drift)], False)
        if named and named.is_forward:
            motion = dynamics.summed_forward([(function, change, drift)])
            reason = prose(
                "Let {} be the generating function. {} {}",
                equation(Quantity(f"G({arguments})"), mean),
                named.summing([self.marks[0] ** named.variable], self.time),
                prose("Since {},", equation(weighted, derivative)) if any(speeds) else "So",
            )
        self.work.apply(motion, reason=reason, level=Level.KEY)


class _Single(_Characteristics):
    def run(
        self, source: sp.Expr, speeds: list[sp.Expr], ends: list[sp.Expr]
    ) -> tuple[list[sp.Expr], sp.Expr, str]:
        """One variable: w' = alpha w - beta w^2 is a Bernoulli equation."""
        work, (w,), t, (z,) = self.work, self.curves, self.time, ends
        slope, gain, first = self.along(-speeds[0]), self.along(source), 1 - z
        alpha, beta = slope.coeff(w), -slope.coeff(w, 2)
        if sp.expand(slope - alpha * w + beta * w**2) != 0:
            raise NotAffine("a jump at a rate that grows with the state goes up by more than 1")
        (start,), function = self.generator.rules.start, Quantity("G(#1, #2)")
        initial = equation(function(z, 0), z**start)
        if slope == 0:
            return (
                [z],
                source.xreplace({self.marks[0]: z}) * t,
                prose("With {}, the solution is", initial),
            )
        u = Quantity("u(#1)")(t)
        reason: str = prose(
            "We use the method of characteristics. Let {} be the solution, with {}, of",
            *(u, equation(u.family(0), z)),
        )
        moving = speeds[0].xreplace({self.marks[0]: u})
        bernoulli = last_step(work.define(derivative_of(u, False), moving, reason, level=Level.KEY))
        v, method = Quantity("v(#1)")(t), "This equation is linear."
        if beta != 0:
            linear = equation(
                derivative_of(v, False), Terms(beta, sp.Mul(-alpha, v)) if alpha else beta
            )
            method = prose(
                "The substitution {} makes it linear: {}.", equation(v, 1 / (1 - u)), linear
            )
        is_needed = beta != 0 or gain != 0
        phi = self._integral(alpha, method) if is_needed else sp.S.Zero
        value = first * (1 + alpha * phi) / (1 + beta * first * phi)
        value = first * sp.exp(alpha * t) if beta == 0 else value
        curve = 1 - value if beta == 0 else tidy(sp.together(1 - value), work.given)
        reason = "In these terms," if phi.has(Quantity) else prose("{} Solving it gives", method)
        work.deduce(u, curve, reason, SolvesInTime(bernoulli, t, z))
        s = fresh_index(t, z, *work.scope.symbols.values(), letters="srxy")
        along, there = function(u.family(s), t - s), function(u, 0)
        if gain == 0:
            template = (
                "By the chain rule and the equation for {}, the function {} is constant in {}. Its "
                "values at {} and {} give {}. Since {},"
            )
            same = equation(function(z, t), there)
            parts = Quantity("G"), along, s, equation(s, 0), equation(s, t), same, initial
            return [curve], sp.S.Zero, prose(template, *parts)
        slope_of_log = Quantity(rf"\frac{{d}}{{d{render.latex(s)}}} \ln #1")(along)
        reason = prose(
            "By the chain rule and the equation for {}, along this curve {}. Integrating from "
            "{} to {} gives {}, where {} and",
            Quantity("G"),
            equation(slope_of_log, -source.xreplace({self.marks[0]: u.family(s)})),
            *(equation(s, 0), equation(s, t)),
            equation(function(z, t), there * sp.exp(self.growth)),
            equation(self.growth.family(0), 0),
        )
        rise = source.xreplace({self.marks[0]: u})
        rising = last_step(work.define(derivative_of(self.growth, False), rise, reason))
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
        work.deduce(self.growth, total, "Hence", rule, conditions=apart)
        return [curve], total, prose("Since {},", initial)

    def _integral(self, alpha: sp.Expr, opening: str) -> sp.Expr:
        """The integral of exp(alpha t) from 0, under a name if it has a special case."""
        work, t = self.work, self.time
        still = plain_condition(sp.Eq(alpha, 0), work.given)
        known = decide(still, work.given)
        usual = sp.S.Zero if known else (sp.exp(alpha * t) - 1) / alpha
        if known is not None:
            return t if known else usual
        name = Quantity(r"\varphi", nonnegative=True)
        reason = prose(
            "{} Its solution involves the integral of {} from 0,", opening, sp.exp(alpha * t)
        )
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
    ) -> tuple[list[sp.Expr], sp.Expr, str]:
        """Several variables: each individual moves on its own, so the equations are linear."""
        work, unknowns = self.work, [*self.curves, self.growth]
        z = next(each for each in ends if each != 1)
        slopes = [*(self.along(-each) for each in speeds), self.along(-source)]
        rows = [{j: e.coeff(w) for j, w in enumerate(self.curves) if e.has(w)} for e in slopes]
        if any(each.has(*self.curves) for row in rows for each in row.values()) or any(
            sp.Poly(each, *self.curves).total_degree() > 1 for each in slopes if each != 0
        ):
            raise NotAffine("with several variables, a jump must add or move one individual only")
        reason = prose(
            "We need {} at {}, and use the method of characteristics. A characteristic starts "
            "there, and its velocities are the coefficients of the derivatives above. These are "
            "linear, so each coordinate has the form {}. Along it the logarithm of {} gains {}, "
            "where",
            Quantity("G"),
            listed([equation(*pair) for pair in zip(self.marks, ends, strict=True)]),
            1 - (1 - z) * Quantity("w(#1)")(self.time),
            Quantity("G"),
            (z - 1) * self.growth,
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
        reason = prose(
            "Following a characteristic back to the initial state {} gives",
            as_state(self.generator.rules.start),
        )
        return [1 - (1 - z) * each for each in self.curves], (z - 1) * self.growth, reason
