"""The state in time of a walk with constant rates that is held at 0, as in M/M/1.

Transformed, the forward equations are a recurrence with constant coefficients and a source at the
start. Its solution is that of the free walk, plus a reflected part that mends the boundary.
"""

from collections.abc import Callable

import sympy as sp

from symq.chains.birth_death.passage.equations import last_step
from symq.chains.dynamics.distributions import numeric_table
from symq.chains.dynamics.generator import Generator
from symq.derivation import Derivation, Point, Working, derived
from symq.distributions import Distribution
from symq.distributions.moments import noun
from symq.errors import NoClosedFormError
from symq.kernel import Kind, Level, Step, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.field import factored
from symq.kernel.rational.functions import linear_root
from symq.kernel.rules.evolution import GeometricSeries
from symq.kernel.rules.recurrences import BoundaryProblem
from symq.oracle.distribution import NumericDistribution
from symq.theorems import dynamics, markov, probability


class ReflectedWalk(Distribution):
    """The state at `time`, for the constant rates `up` and `down`."""

    def __init__(
        self,
        generator: Generator,
        up: sp.Expr,
        down: sp.Expr,
        time: sp.Symbol,
        label: str,
        description: str,
    ) -> None:
        super().__init__(label, description, generator.scope, discrete=True)
        self.generator, self.up, self.down, self.time = generator, up, down, time
        (self.start,), self.s = generator.rules.start, self.scope.variable("s")
        self.index = fresh_index(self.variable, *self.scope.symbols.values(), letters="kjlm")
        self.root = Quantity(
            "x(#1)" if "x" not in self.scope.symbols else r"\xi(#1)", positive=True
        )(self.s)
        self.spread = Quantity("D(#1)", positive=True)(self.s)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return numeric_table(self.generator, self.time, self.generator.variables[0], point)

    @derived
    def transform(self) -> Derivation:
        """The Laplace transform, in time, of the probability of each state.

        >>> sq.BirthDeath(1, 2).number_at("t", 0).transform().subs(n=0, s="3/2").expr
        1/2
        """
        work, n, s, x = (
            self.generator.working(""),
            self.variable,
            self.s,
            self.root,
        )
        self.generator.introduce(work)
        work.assume(s > 0, "the transform converges")
        family = Quantity("P^{*}_{#1}(#2)")
        relations = self._equations(work, family)
        total = self.up + self.down + s
        spread = sp.sqrt(total**2 - 4 * self.up * self.down)
        unknown = sp.Symbol("x")
        reason = prose(
            "A power {} solves the recurrence if {}. Let {} be the smaller root of this equation.",
            unknown**-n,
            equation(self.up * unknown**2 + self.down, total * unknown),
            x,
        )
        stated = sp.Tuple(
            equation(self.spread, spread), equation(x, (total - self.spread) / (2 * self.up))
        )
        work.state(stated, reason, Kind.DEFINITION)
        free, reflected = self._waves(n, x)
        reason = prose(
            "The solutions of the recurrence are {}, which grows, and {}, which decays. The "
            "bounded solution is the response of the unrestricted walk to the start in state {}, "
            "plus the multiple of the decaying solution that satisfies the equation for state "
            "0.",
            x**-n,
            (self.up * x / self.down) ** n,
            self.start,
        )
        value = (free + self._reflection(x) * reflected) / self.spread
        rule = BoundaryProblem(relations)
        return work.deduce(family(n, s), value, reason, rule, level=Level.KEY).done()

    def _equations(self, work: Working, transform: Quantity) -> list[Step]:
        n, t = self.variable, self.time
        p, slope = Quantity("p_{#1}(#2)"), Quantity(r"p^{\prime}_{#1}(#2)")
        rows = {
            sp.S.Zero: {0: {1: self.up}, 1: {0: self.down}},
            n: {n - 1: {n: self.up}, n: {n + 1: self.up, n - 1: self.down}, n + 1: {n: self.down}},
        }
        cases = {sp.S.Zero: sp.true, n: n >= 1}
        for state, moves in rows.items():
            forward = markov.forward_equations(
                markov.ListedRates(moves), lambda k: p(k, t), lambda k: slope(k, t), [state]
            )
            reason = prose("Let {} be the probability of state {} at time {}.", p(n, t), n, t)
            work.apply(forward, reason=reason if state == 0 else "and", case=cases[state])
        found = []
        for state, moves in rows.items():
            transformed = markov.transformed_equations(
                markov.ListedRates(moves),
                lambda k: transform(k, self.s),
                lambda k: (
                    sp.Piecewise((1, sp.Eq(k, self.start)), (0, True))
                    if self.start != 0
                    else sp.Integer(k == 0)
                ),
                self.s,
                [state],
            )
            reason = prose(
                "Let {} be the Laplace transform of {}. The equations become",
                transform(n, self.s),
                p(n, t),
            )
            work.apply(transformed, reason=reason if state == 0 else "and", case=cases[state])
            found.append(last_step(work))
        return found

    def _waves(self, n: sp.Expr, x: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """What spreads from the start, and what comes back from the boundary."""
        ratio, i = self.up / self.down, self.start
        free = sp.Piecewise((ratio ** (n - i) * x ** (n - i), n >= i), (x ** (i - n), True))
        return free, ratio**n * x ** (n + i + 1)

    def _reflection(self, x: sp.Expr) -> sp.Expr:
        """By the general equation, that at 0 says that no flow crosses below it."""
        size, root, ratio = sp.Dummy(), sp.Dummy(positive=True), self.up / self.down
        below, at_zero = (root**-k + size * ratio**k * root ** (k + 1) for k in (-1, 0))
        found = linear_root(self.up * below - self.down * at_zero, size)
        assert found is not None
        return factored(found).xreplace({root: x})

    def _derive_pmf(self) -> Derivation:
        work, n, k = (
            Working(f"Distribution of {self.description}", self.scope),
            self.variable,
            self.index,
        )
        transform = work.use(self.transform())
        x, t, i, ratio = self.root, self.time, self.start, self.up / self.down
        term, inverse = Quantity("B^{*}_{#1}(#2)"), Quantity("B_{#1}(#2)")
        work.define(term(k, self.s), x**k / self.spread, "All the terms are multiples of")
        # The size of the reflected part is a + b/(1 - x), and so a power series in the root.
        root = sp.Dummy(positive=True)
        size = self._reflection(root)
        pole = factored(size * (1 - root)).xreplace({root: sp.S.One})
        first = size.xreplace({root: sp.S.Zero})

        def terms(member: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
            free = sp.Piecewise((ratio ** (n - i) * member(n - i), n >= i), (member(i - n), True))
            tail = sp.Sum(member(k), (k, n + i + 2, sp.oo))
            return free + ratio**n * (first * member(n + i + 1) + factored(pole) * tail)

        reason = prose(
            "Since {}, the factor {} is a geometric series.",
            sp.Lt(x, 1, evaluate=False),
            1 / (1 - x),
        )
        series = terms(lambda order: term(order, self.s))
        work.deduce(transform, series, reason, GeometricSeries(x))
        work.scope.constraints = list(self.scope.constraints)
        work.apply(
            dynamics.bessel_inverse(k, self.up, self.up + self.down, self.down, t),
            inverse(k, t),
            prose(
                "Let {} be the modified Bessel function of the first kind. A standard transform "
                "pair shows that {} is the transform of",
                *(Quantity("I_{#1}")(k), term(k, self.s)),
            ),
            level=Level.KEY,
        )
        whole = dynamics.term_by_term(series, lambda e: term(e, self.s), lambda e: inverse(e, t))
        return work.apply(whole, self.symbols.pmf(n), "Inverting term by term gives").done()

    def _derive_moment(self, order: int) -> Derivation:
        work, n = Working(f"{noun(order)} of {self.description}", self.scope), self.variable
        total = sp.Sum(n**order * work.use(self.pmf(), n), (n, 1, sp.oo))
        return work.define(
            self.moment_symbol(order), total, "Each value is weighted by its probability."
        ).done()

    def _derive_tail(self) -> Derivation:
        work, n = Working(f"Tail of {self.description}", self.scope), self.variable
        j = fresh_index(n, self.index, *self.scope.symbols.values(), letters="jlm")
        below = sp.Sum(work.use(self.pmf(), j), (j, 0, n))
        return work.apply(probability.complement(below), self.symbols.tail(n)).done()

    def _derive_pgf(self) -> Derivation:
        raise NoClosedFormError(
            f"the generating function of {self.description} has no closed form; its pmf() "
            "is a Bessel series"
        )
