"""The count of a Poisson process from its forward equations, and what follows from it."""

from functools import cached_property
from typing import Any

import sympy as sp

from symq.algebra.pieces import resolved
from symq.algebra.quantities import Quantity, equation
from symq.algebra.symbols import fresh_index
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived
from symq.derivation.expansions import known_in
from symq.derivation.inversions import invert_laplace
from symq.distributions.discrete import read_count
from symq.distributions.labels import Symbols
from symq.distributions.standard import Standard, floats, numeric_part
from symq.distributions.times import begin
from symq.oracle.law import NumericLaw
from symq.oracle.quadrature import needed, or_none
from symq.steps import Kind, Theorem
from symq.steps.solving import Recurrence, Solution

FORWARD = Theorem(
    "Kolmogorov's forward equations", "Chance flows into a count from the one below, and out of it."
)
DERIVATIVE_RULE = Theorem(
    "the transform of a derivative",
    "It is s times the transform of the function, less the value at 0.",
)
INCREMENTS = Theorem(
    "independent increments",
    "The counts of the two parts of the interval are independent.",
)


class PoissonCount(Standard):
    def __init__(self, rate: sp.Expr, scope: Scope, time: sp.Expr) -> None:
        super().__init__("the number of points", scope, discrete=True)
        self.rate, self.time, self.label = rate, time, f"N({sp.latex(time)})"

    @cached_property
    def _clock(self) -> sp.Symbol:
        """The time while the forward equations are solved."""
        own = self.time.is_Symbol and not self.time.is_integer and not self.rate.has(self.time)
        return self.time if own else self.scope.variable("t")

    @derived
    def transform_in_time(self) -> Derivation:
        work, rate = Working("Transform of the chance of n points", self.scope), self.rate
        n, t, s = self.variable, self._clock, self.scope.variable("s")
        p, transform = Quantity("p_{#1}(#2)"), Quantity(rf"p^{{*}}_{{#1}}({sp.latex(s)})")
        forward = sp.Tuple(
            equation(sp.Derivative(p(0, t), t), -rate * p(0, t)),
            equation(sp.Derivative(p(n, t), t), rate * p(n - 1, t) - rate * p(n, t)),
        )
        work.state(forward, FORWARD.says, Kind.THEOREM, theorem=FORWARD)
        start = equation(s * transform(0) - 1, -rate * transform(0))
        work.state(start, DERIVATIVE_RULE.says, Kind.THEOREM, theorem=DERIVATIVE_RULE)
        first = 1 / (s + rate)
        work.deduce(transform(0), first, "Solve.", Solution())
        later = equation(s * transform(n), rate * transform(n - 1) - rate * transform(n))
        reason = "The later chances start from 0."
        work.state(later, reason, Kind.THEOREM, theorem=DERIVATIVE_RULE, case=n >= 1)
        i = fresh_index(n, *self.scope.symbols.values())
        product = first * sp.Product(rate / (s + rate), (i, 1, n))
        work.deduce(transform(n), product, "Apply that from the start.", Recurrence(first))

        def oracle(point: Point) -> float | None:
            from symq.oracle.limit_laws import birth_resolvent

            return birth_resolvent(*floats(point, rate, s, n))

        return work.multiply_out().tidy().done(oracle)

    def _derive_pmf(self) -> Derivation:
        work, n, s = begin(self, "pmf"), self.variable, self.scope.variable("s")
        known = work.use(self.transform_in_time(), n)
        transform = Quantity(rf"\mathcal{{L}}[p_{{{n}}}](#1)")(s)
        chance = Quantity(f"p_{{{n}}}(#1)")
        work.define(transform, known, "As a function of s.").substitute()
        clock = self._clock
        invert_laplace(work, transform, chance(clock))
        at_time = work.facts.open(chance(self.time))
        work.define(self.symbols.pmf(n), chance(self.time), "The count at that time.")
        return work.algebra(work.tidied(at_time), "Substitute.").done()

    def numeric_law(self, point: Point) -> NumericLaw | None:
        from symq.oracle.limit_laws import births

        return births(*floats(point, self.rate, self.time))


class FirstPoint(Standard):
    """The gap of a Poisson process, from its count."""

    def __init__(self, count: PoissonCount) -> None:
        super().__init__("a gap", count.scope)
        self.count, self.exponential_rate = count, count.rate

    def _derive_tail(self) -> Derivation:
        work, t = begin(self, "tail"), self.variable
        none = work.facts.unfold(work.use(self.count.pmf(), 0)).xreplace({self.count.time: t})
        reason = "The gap is longer than a time exactly when the count is still 0 then."
        return work.define(self.symbols.tail(t), none, reason).done()

    def phases(self) -> tuple[sp.Matrix, sp.Matrix]:
        return sp.Matrix([[1]]), sp.Matrix([[-self.count.rate]])

    def numeric_law(self, point: Point) -> NumericLaw:
        from symq.oracle.standard_laws import gamma

        return gamma(1.0, *floats(point, self.count.rate))


class CountGiven(Standard):
    """The count over the first part of an interval, given the count over all of it."""

    def __init__(self, process: Any, time: Any, total: Any, by: Any) -> None:
        super().__init__("the earlier count, given the later", process.scope, discrete=True)
        slotted, scope = process.gap.discrete, self.scope
        self.total = read_count(scope, total, "the number of points")
        early = scope.read(time, "the time", Domain.COUNT if slotted else Domain.POSITIVE)
        late = scope.read(by, "the later time", Domain.COUNT if slotted else Domain.POSITIVE)
        scope.constrain(early < late, "the first time is before the second")
        scope.constrain(self.total <= late if slotted else sp.true, "a slot holds one point")
        self.label, self.support = f"N({sp.latex(early)})", (0, self.total)
        self._event = f"N({sp.latex(late)}) = {sp.latex(self.total)}"
        self.process, self.lengths = process, (early, late - early, late)

    @cached_property
    def symbols(self) -> Symbols:
        return Symbols(self.label, self._event)

    def _derive_pmf(self) -> Derivation:
        work, k, n = begin(self, "pmf"), self.variable, self.total
        letter = fresh_index(k, *self.scope.symbols.values(), letters="uvw").name
        length = sp.Symbol(letter, positive=True, integer=self.process.gap.discrete or None)
        scope = Scope(self.scope)
        length = scope.adopt(length)
        one = work.use(self.process._count(scope, length).pmf(), k)
        work.scope = Scope(self.scope)
        formula, pair = work.facts.unfold(one), Quantity(r"\mathbb{P}(N(#2) = #1)")
        work.define(pair(k, length), formula, "The count over any interval of that length.")
        first, second, whole = map(pair, (k, n - k, n), self.lengths)
        ratio = sp.Piecewise((first * second / whole, k <= n), (0, True))
        work.theorem(INCREMENTS, self.symbols.pmf(k), ratio)
        inside = resolved(work.facts.open(first * second / whole), known_in(work).also(k <= n))
        ways = sp.factorial(n) / (sp.factorial(k) * sp.factorial(n - k))
        if not self.process.gap.discrete:
            inside = sp.binomial(n, k) * work.tidied(inside / ways)
        cases = sp.piecewise_fold(sp.Piecewise((work.tidied(inside), k <= n), (0, True)))
        return work.algebra(cases, "Substitute and simplify.").done()

    @or_none
    def numeric_law(self, point: Point) -> NumericLaw:
        from symq.oracle.basic_laws import Table

        first, second = (
            numeric_part(self.process._count(self.scope, each), point) for each in self.lengths[:2]
        )
        total = round(floats(point, self.total)[0])
        joint = [needed(first.pmf(k)) * needed(second.pmf(total - k)) for k in range(total + 1)]
        needed(True if sum(joint) > 1e-6 else None)
        return Table((k, each / sum(joint)) for k, each in enumerate(joint))
