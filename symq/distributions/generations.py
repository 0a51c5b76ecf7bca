"""The size of a generation of a branching process, from a recurrence in the generation."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Point, Scope, Working
from symq.distributions.base import Distribution
from symq.distributions.finite import tabulated
from symq.distributions.moments import begin_moment, conclude, second_from_variance
from symq.distributions.random_sums import random_sum
from symq.distributions.standard import floats
from symq.distributions.times import begin, variable_of
from symq.errors import LimitError, NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.expressions.monomials import line
from symq.kernel.expressions.quantities import Member, Quantity, Restated, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.trees import folded
from symq.kernel.rules.recurrences import Recurrence
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.theorems.branching import lines_die_out
from symq.theorems.probability import random_sum_transform, random_sum_variance, wald

if TYPE_CHECKING:
    from symq.distributions.branching import BranchingProcess

_MOST_COMPOSED = 12
_MOST_ITERATED = 4
_MOST_EXPANDED = 9
_MOST_TERMS = 4_000


class Generation(Distribution):
    """The descendants of one individual, `number` generations later. `name` is its symbol.

    They are the descendants, one generation fewer later, of each child: a random sum.
    """

    def __init__(
        self,
        process: "BranchingProcess",
        number: sp.Expr,
        scope: Scope,
        name: str,
        description: str,
    ) -> None:
        super().__init__(f"{name}_{{{sp.latex(number)}}}", description, scope, discrete=True)
        self.process, self.number, self._name = process, number, name
        self.support = (
            (0, process.offspring.support[1] ** number) if number.is_Integer else (0, sp.oo)
        )
        free = fresh_index(*scope.symbols.values(), self.variable, letters="kjil").name
        is_own = number.is_Symbol and number.name not in process.scope.symbols
        self._index = number if is_own else sp.Symbol(free, integer=True, nonnegative=True)

    def _supplies(self, form: str) -> bool:
        return form in ("pgf", "moment")

    def _family(self, operator: str) -> Quantity:
        return Quantity(operator.replace("@", f"{self._name}_{{#1}}"))

    @property
    def _named(self) -> str:
        k, line = self._index, " in the line of one ancestor" * (self.process.ancestors != 1)
        size = Quantity(f"{self._name}_{{{sp.latex(k)}}}")
        return prose("Let {} be the size of generation {}{}.", size, k, line)

    def _unrolled(
        self, work: Working, family: Quantity, first: sp.Expr, ratio: sp.Expr, added: sp.Expr
    ) -> Working:
        """Solve the recurrence stated last, x_k = ratio x_(k-1) + added, where `added` holds k."""
        k = self._index
        i = fresh_index(k, self.variable, *self.scope.symbols.values(), letters="ijlh")
        term = sp.powsimp(sp.expand_power_exp(added.xreplace({k: i + 1}) / ratio**i))
        constant, term = term.as_independent(i, as_Add=False)
        total = first * ratio**k
        if added != 0:
            total += constant * ratio ** (k - 1) * (k if term == 1 else sp.Sum(term, (i, 0, k - 1)))
        reason = prose("Starting from {}, this recurrence gives", equation(family(0), first))
        work.deduce(family(k), total, reason, Recurrence(first))
        return work.sum_up() if self.scope.unspecified else work.sum_up().tidy()

    def _mean(self, work: Working) -> Quantity:
        """State the mean of each generation."""
        k, mean = self._index, self._family(r"\mathbb{E}[@]")
        children = work.use(self.process.offspring.mean())
        reason = prose(
            "{} Each child of the ancestor "
            "starts a line that is one generation shorter, so by Wald's identity,",
            self._named,
        )
        work.apply(wald(children, mean(k - 1)), mean(k), reason, case=k >= 1)
        self._unrolled(work, mean, sp.S.One, work.facts.unfold(children), sp.S.Zero)
        return mean

    def _at_own_number(self, work: Working, left: sp.Basic, family: Quantity) -> Derivation:
        if self.number != self._index:
            value = substitute(work.right, {self._index: self.number})
            reason = prose("For {} this gives", Quantity(self.label))
            work.define(left, family(self.number), reason, level=Level.DETAIL)
            work.algebra(work.tidied(value), reason)
        elif isinstance(left, Member):
            work.define(left, work.right, "")
        else:
            work.define(left, family(self.number), "").algebra(work.facts.open(work.right), "")
        return work.done()

    def _is_plain(self, order: int) -> bool:
        """Whether the recurrences apply: the moments are finite, and children are possible."""
        offspring = self.process.offspring
        return offspring.mean().value != 0 and not offspring.moment(order).value.has(sp.oo)

    def _derive_moment(self, order: int) -> Derivation:
        if order == 1 and self._is_plain(1):
            work = begin_moment(self, 1)
            return self._at_own_number(work, self.moment_symbol(1), self._mean(work))
        if order == 2 and self._is_plain(2):
            return second_from_variance(self)
        work = begin_moment(self, order)
        same = work.use(self._as_random_sum().moment(order))
        return conclude(work.define(self.moment_symbol(order), same, "This is that generation."))

    def _as_random_sum(self) -> Distribution:
        if not (self.number.is_Integer and self.number <= _MOST_COMPOSED):
            raise NoClosedFormError(
                f"no exact form for this question on {self.description}; "
                f"it has one for a numbered generation up to {_MOST_COMPOSED}"
            )
        total: Distribution = tabulated({sp.S.One: sp.S.One}, self.scope, "the ancestor")
        for k in range(1, int(self.number) + 1):
            total = random_sum(self.process.offspring, total) if k > 1 else self.process.offspring
            total = total.relabelled(f"{self._name}_{{{k}}}", f"the size of generation {k}")
        return total

    def _derive_variance(self) -> Derivation:
        if not self._is_plain(2):
            return super()._derive_variance()
        work, k = Working(f"Variance of {self.description}", self.scope), self._index
        mean, spread = self._mean(work), self._family(r"\operatorname{Var}(@)")
        offspring = self.process.offspring
        is_named = bool(offspring.scope.unspecified and offspring.variance().value.is_Add)
        children, scatter = (
            work.use(offspring.mean()),
            work.use(offspring.variance(), keep=is_named),
        )
        if is_named:
            work.recall(offspring.variance(), quietly=True)
        step = random_sum_variance(children, scatter, mean(k - 1), spread(k - 1))
        reason = prose(
            "Since {} is a sum of {} independent copies of {}, the law of total variance gives",
            *(self._family("@")(k), Quantity(offspring.label), self._family("@")(k - 1)),
        )
        work.apply(step, spread(k), reason, case=k >= 1)
        ratio = work.facts.unfold(children)
        added = (scatter if is_named else work.facts.unfold(scatter)) * ratio ** (2 * k - 2)
        self._unrolled(work, spread, sp.S.Zero, ratio, added)
        return self._at_own_number(work, self.symbols.operator("Var"), spread)

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        """The probability of extinction by a numbered generation, one generation at a time."""
        if (form, n) != ("pmf", 0) or self.number not in range(1, _MOST_ITERATED + 1):
            return None
        work, earlier = begin(self, form), sp.S.Zero
        pgf, family = self.process.offspring_pgf(work), self._family(r"\mathbb{P}(@ = 0)")
        reason: str = prose(
            "{} That generation is empty exactly when the "
            "independent lines of the ancestor's children are all empty after {} generations, so",
            *(self._named, self._index - 1),
        )
        for k in range(1, int(self.number) + 1):
            work.apply(lines_die_out(pgf, earlier), family(k), reason if k == 1 else "and").tidy()
            earlier = work.right
        return work.done()

    def _derive_pgf(self) -> Derivation:
        work, z = begin(self, "pgf"), variable_of(self, "pgf")
        pgf, k = self.process.offspring_pgf(work), self._index
        work.assume(sp.And(z >= -1, z <= 1), "the generating function converges")
        family = self._family(f"G_{{@}}({sp.latex(z)})")
        reason = prose(
            "{} Each child of the ancestor starts "
            "an independent line that is one generation shorter, so",
            self._named,
        )
        work.apply(random_sum_transform(pgf, family(k - 1)), family(k), reason, case=k >= 1)
        w = sp.Dummy()
        affine = (
            line(sp.cancel(1 / (1 - work.facts.unfold(pgf(1 - 1 / w)))), w)
            if self._is_plain(1)
            else None
        )
        if affine is not None and not (self.number.is_Integer and self.number < 2):
            self._linear_fractional(work, family, z, *affine)
            return self._at_own_number(work, self.symbols.pgf(z), family)
        return self._composed(work, pgf, family, z)

    def _linear_fractional(
        self, work: Working, family: Quantity, z: sp.Symbol, slope: sp.Expr, height: sp.Expr
    ) -> None:
        """For a generating function G with 1/(1 - G(z)) = slope/(1 - z) + height."""
        k = self._index
        i = fresh_index(k, self.variable, *self.scope.symbols.values(), letters="ijlh")
        slope, height = work.tidied(slope), work.tidied(height)
        mean = work.tidied(1 / slope)
        if not mean.is_Atom:
            mean = work.use(self.process.offspring.mean(), keep=True)
            slope = 1 / mean
        total = height * mean * (k if mean == 1 else sp.Sum(mean**i, (i, 0, k - 1)))
        before, after = 1 / (1 - family(k - 1)), 1 / (1 - family(k))
        reason = prose(
            "This is linear in the reciprocals: {}. Starting from {}, it gives",
            *(equation(after, slope * before + height), equation(family(0), z)),
        )
        value = 1 - mean**k * (1 - z) / (1 + (1 - z) * total)
        work.deduce(family(k), value, reason, Recurrence(z)).sum_up()
        work.algebra(folded(work.right), "")

    def _composed(
        self, work: Working, pgf: Callable[[sp.Expr], sp.Expr], family: Quantity, z: sp.Symbol
    ) -> Derivation:
        self._as_random_sum()
        value = earlier = z
        for k in range(1, int(self.number) + 1):
            if value.count_ops() > _MOST_TERMS:
                raise LimitError(f"the generating function of generation {k} is too long to write")
            left = Restated(family.name)(k)
            work.apply(random_sum_transform(pgf, earlier), left, prose("For generation {},", k))
            value, earlier = work.facts.unfold(work.right), left
        is_short = value.free_symbols == {z} and self.support[1] in range(_MOST_EXPANDED + 1)
        reason = prose("Written out, the generating function of {} is", Quantity(self.label))
        work.define(self.symbols.pgf(z), value, reason)
        return work.algebra(sp.expand(value) if is_short else value, "").done()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        number = round(floats(point, self.number)[0])
        return oracle.Generation(self.process.numeric_offspring(point), number)
