"""The total progeny of a branching process: its ancestors and all their descendants."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Point, Scope, Working
from symq.derivation.unit_root import polynomial_equation
from symq.distributions.base import Distribution
from symq.distributions.moments import begin_moment, noun
from symq.distributions.random_sums import Copies
from symq.distributions.standard import floats
from symq.distributions.times import begin, variable_of
from symq.errors import NoClosedFormError
from symq.kernel import Condition, prose
from symq.kernel.cases.branches import settle
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.functions import coefficients
from symq.kernel.rules.equations import Solution
from symq.kernel.rules.roots import VanishingRoot
from symq.kernel.signs.decider import decide
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.theorems.branching import infinite_progeny, one_plus_random_sum, progeny_pgf, progeny_pmf
from symq.theorems.probability import additivity, complement, infinite_moment

if TYPE_CHECKING:
    from symq.distributions.branching import BranchingProcess

_MOST_TERMS_ADDED = 30


class TotalProgeny(Distribution):
    """For a fixed number of `ancestors`. It is infinite if the process survives."""

    def __init__(
        self, process: "BranchingProcess", ancestors: sp.Expr, label: str, description: str
    ) -> None:
        super().__init__(label, description, Scope(process.scope), discrete=True)
        self.process, self.ancestors = process, ancestors
        self.support = (ancestors, sp.oo)
        mean = process.offspring.mean().value
        self.defective = mean is sp.oo or not decide(mean < 1, self.scope.given)

    @cached_property
    def _of_all_lines(self) -> Distribution:
        one = TotalProgeny(self.process, sp.S.One, "U", "the total progeny of one ancestor")
        return Copies(self.ancestors, one, self.scope).relabelled(self.label, self.description)

    @property
    def _by_children(self) -> str:
        template = (
            "Let {} be {}. It consists of the ancestor and, for each child, an independent copy of "
            "{}, so"
        )
        return prose(template, Quantity(self.label), self.description, Quantity(self.label))

    def _derive_moment(self, order: int) -> Derivation:
        if self.ancestors != 1:
            return self._of_all_lines.moment(order)
        work, left, offspring = (
            begin_moment(self, order),
            self.moment_symbol(order),
            self.process.offspring,
        )
        mean = work.use(offspring.mean())
        value = work.facts.unfold(mean)
        if value is sp.oo:
            return work.apply(infinite_moment(mean), left).done()
        if decide(value >= 1, work.given):
            k = fresh_index(*self.scope.symbols.values(), letters="kjn")
            reason: str = prose(
                "The mean total is the sum over {} of the mean {} of generation {}. Since {}, this "
                "sum is infinite, so",
                *(k, mean**k, k, sp.Ge(mean, 1, evaluate=False)),
            )
            return work.apply(infinite_progeny(mean), left, reason).done()
        orders = range(1, order + 1)
        ways = [
            work.use(offspring.factorial_moment(k) if k > 1 else offspring.mean()) for k in orders
        ]
        if work.facts.unfold(ways[-1]) is sp.oo:
            return work.apply(infinite_moment(ways[-1]), left).done()
        own = [*(work.use(self.moment(k)) for k in orders[:-1]), left]
        reason = self._by_children
        if order > 1:
            reason = prose("Raising that sum to the power {} and taking means gives", order)
        finite = Condition(mean < 1, f"the {noun(order).lower()} of the total progeny is finite")
        work.apply(one_plus_random_sum(ways, own), left, reason, conditions=[finite])
        relation = work.facts.unfold(work.right - left)
        constant = relation.xreplace({left: sp.S.Zero})
        solved = work.tidied(constant / (1 - work.facts.unfold(mean)))
        return work.deduce(left, solved, prose("Solving for {} gives", left), Solution()).done()

    def _derive_variance(self) -> Derivation:
        return super()._derive_variance() if self.ancestors == 1 else self._of_all_lines.variance()

    def _derive_pgf(self) -> Derivation:
        if self.ancestors != 1:
            return self._of_all_lines.pgf()
        work, z = begin(self, "pgf"), variable_of(self, "pgf")
        pgf, left = self.process.offspring_pgf(work), self.symbols.pgf(z)
        work.assume(sp.And(z >= -1, z <= 1), "the generating function converges")
        work.apply(progeny_pgf(pgf, left, z), left, self._by_children)
        x = sp.Dummy()
        balance = work.facts.unfold(z * pgf(x)) - x
        terms = (
            coefficients(sp.numer(sp.cancel(balance)), x)
            if balance.is_rational_function(x)
            else None
        )
        if terms is None or len(terms) > 3:
            raise NoClosedFormError(
                f"the generating function of {self.description} solves an equation with no closed "
                "form; its pmf() and its moments may have one"
            )
        return self._vanishing_root(work, left, z, [*terms, sp.S.Zero][:3]).done()

    @staticmethod
    def _vanishing_root(
        work: Working, left: sp.Basic, z: sp.Symbol, terms: list[sp.Expr]
    ) -> Working:
        """The root that is 0 at z = 0, of the equation whose coefficients are `terms`."""
        sign = -1 if decide(terms[1].xreplace({z: sp.S.Zero}) > 0, work.given) else 1
        constant, slope, square = (sp.factor(sign * each) for each in terms)
        if square == 0:
            value = work.tidied(-constant / slope)
            return work.deduce(left, value, prose("Solving for {} gives", left), VanishingRoot(z))
        radical = sp.sqrt(work.tidied(sp.expand(slope**2 - 4 * square * constant)))
        value = 2 * constant / (work.tidied(-slope) + radical)
        reason = prose(
            "This is the quadratic {}. The total is at least 1, so we take the root that vanishes "
            "at {}:",
            *(polynomial_equation([square, slope, constant], left, work.given), equation(z, 0)),
        )
        return work.deduce(left, value, reason, VanishingRoot(z))

    def _derive_pmf(self) -> Derivation:
        work, n = begin(self, "pmf"), self.variable
        children = self._children_of(n.name)
        result, total = children.pmf(), Quantity(children.label)
        work.use(result)
        template = "The total number {} of children of {} individuals has the distribution"
        work.recall(result, prose(template, total, n)).scope = Scope(self.scope)

        def of_n_individuals(count: sp.Expr) -> sp.Expr:
            return substitute(result.value, {children.variable: count, children.count: n})

        reason = self._by_hitting(n, children)
        work.apply(progeny_pmf(of_n_individuals, n, self.ancestors), self.symbols.pmf(n), reason)
        merged = {sp.factorial(n - 1): sp.factorial(n) / n}
        return work.algebra(settle(work.right, work.known).xreplace(merged), "").done()

    def _by_hitting(self, n: sp.Expr, children: Distribution) -> str:
        own, offspring = Quantity(self.label), n - self.ancestors
        return prose(
            "Let {} be the total progeny. If {}, the number of children of these individuals is "
            "{}. By the hitting time theorem, {} is {} times {}:",
            *(own, equation(own, n), offspring),
            *(self.symbols.pmf(n), self.ancestors / n, children.symbols.pmf(offspring)),
        )

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        work, pmf = begin(self, form), Restated(self.symbols.pmf.name)
        if not self.ancestors.is_Integer or n > _MOST_TERMS_ADDED:
            return None
        totals = [n] if form == "pmf" else range(min(int(self.ancestors), n), n + 1)
        for total in totals:
            children = self._children_of(total).pmf(total - self.ancestors) if total else None
            probability = sp.S.Zero if children is None else work.use(children)
            found = progeny_pmf(lambda _, p=probability: p, sp.S(total), self.ancestors)
            is_first = total == totals[0] and children is not None
            reason = self._by_hitting(sp.S(total), self._children_of(total)) if is_first else ""
            work.apply(found, pmf(total), reason)
            work.tidy()
        if form != "pmf":
            terms = [pmf(each) for each in totals]
            left = Restated(getattr(self.symbols, form).name)(n)
            work.apply(additivity(*terms) if form == "cdf" else complement(sp.Add(*terms)), left)
            work.algebra(work.tidied(work.facts.open(work.right)), "")
        return work.done()

    def _children_of(self, count: Any) -> Any:
        """The number of children of `count` individuals."""
        scope = Scope(self.scope)
        scope.random_variables |= {self.process.offspring.label}
        description = f"the number of children of {count} individuals"
        return Copies(count, self.process.offspring, scope).relabelled(
            f"S_{{{count}}}", description
        )

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        ancestors = round(floats(point, self.ancestors)[0])
        return oracle.Progeny(self.process.numeric_offspring(point), ancestors)
