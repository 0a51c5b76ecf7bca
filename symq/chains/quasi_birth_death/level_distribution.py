"""The long-run distribution of a function of the state of a quasi-birth-death process."""

from collections.abc import Callable

import sympy as sp

from symq.chains.quasi_birth_death.process import Function, QuasiBirthDeath
from symq.chains.quasi_birth_death.tail_form import eventually
from symq.derivation import Derivation, Point, Working
from symq.derivation.expansions import reaching
from symq.distributions.base import Distribution
from symq.distributions.moments import noun
from symq.kernel.expressions.quantities import Restated
from symq.oracle.distribution import NumericDistribution

SEEN_BY_ARRIVALS = (
    "The fraction of admitted customers that find a state is its probability times its rate of "
    "admitted arrivals, over the throughput:"
)


class LevelDistribution(Distribution):
    """With a `weight`, which gives the rate of some event in a state and the event's long-run
    rate, this is the distribution that those events see."""

    def __init__(
        self,
        process: QuasiBirthDeath,
        value: Function,
        label: str,
        description: str,
        numerical_solution: Callable[[Point], NumericDistribution | None],
        weight: tuple[Function, Callable[[], Derivation]] | None = None,
    ) -> None:
        structure, n = process.structure, sp.Dummy("n", integer=True, nonnegative=True)
        states = [e for level in range(structure.base) for e in structure.states(level)]
        values = [sp.S(value(each)) for each in states]
        values += [sp.S(value(structure.at(e, structure.base + n))) for e in process.phases]
        super().__init__(label, description, process.scope, all(map(_is_integer, values)))
        with reaching(Working(f"Distribution of {description}")):
            self.signed = any(_can_be_negative(each, n) for each in values)
        if self.signed:
            self.support = (-sp.oo, sp.oo)
        self.process = process
        self.value = value
        self.weight = weight
        self._numerical_solution = numerical_solution

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self._numerical_solution(point)

    def _begin(self, what: str) -> Working:
        work = self.process.begin(f"{what} of {self.description}")
        work.scope.include(self.scope)
        return work

    def _expected(
        self, work: Working, left: sp.Basic, of: Callable[[sp.Expr], sp.Expr]
    ) -> Derivation:
        process = self.process
        if self.weight is None:
            reason = "Summing over the levels gives"
            return process.average(work, left, lambda e: of(sp.S(self.value(e))), reason).done()
        rate, flow = self.weight
        whole = work.use(flow())
        reason = SEEN_BY_ARRIVALS
        process.average(work, left, lambda e: of(sp.S(self.value(e))) * rate(e), reason, whole)
        return work.done()

    def _derive_moment(self, order: int) -> Derivation:
        work = self._begin(noun(order))
        return self._expected(work, self.moment_symbol(order), lambda x: x**order)

    def _derive_variance(self) -> Derivation:
        work = self._begin("Variance")
        spread = work.use(self.moment(2)) - work.use(self.mean()) ** 2
        work.define(self.symbols.operator("Var"), spread, "By the definition of the variance,")
        return self.process.settle(work).done()

    def _derive_pgf(self) -> Derivation:
        if self.signed or not self.discrete:
            raise self._unknown("generating function")
        work, z = self._begin("Generating function"), self.scope.variable("z")
        work.assume(sp.And(z >= -1, z <= 1), "a generating function is taken")
        return self._expected(work, self.symbols.pgf(z), lambda x: z**x)

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        return self._probability(
            self.symbols.probability(f"{self.label} = {sp.latex(at)}"), sp.Eq, at
        )

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        left = Restated(getattr(self.symbols, form).name)(n)
        return self._probability(left, {"pmf": sp.Eq, "cdf": sp.Le, "tail": sp.Gt}[form], sp.S(n))

    def _probability(self, left: sp.Expr, relation: type, at: sp.Expr) -> Derivation:
        work = self._begin("Distribution")
        return self._expected(work, left, lambda x: sp.Piecewise((1, relation(x, at)), (0, True)))


def _is_integer(value: sp.Expr) -> bool:
    if isinstance(value, sp.Piecewise):
        return all(_is_integer(each) for each, _ in value.args)
    if isinstance(value, sp.Add | sp.Mul | sp.Min | sp.Max | sp.Abs):
        return bool(value.is_integer) or all(map(_is_integer, value.args))
    return bool(value.is_integer)


def _can_be_negative(value: sp.Expr, n: sp.Symbol) -> bool:
    if value.is_nonnegative:
        return False
    form, start = eventually(sp.Piecewise((1, value < 0), (0, True)), n, 0)
    return bool(form != 0 or start > 0)
