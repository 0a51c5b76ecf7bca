"""The Galton-Watson branching process: each individual has an independent number of children."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq import oracle
from symq.budget import TimeLimited
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived
from symq.derivation.expansions import known_in
from symq.derivation.unit_root import take_unit_root
from symq.distributions.base import Distribution
from symq.distributions.conversion import a_distribution
from symq.distributions.finite import Discrete
from symq.distributions.generations import Generation
from symq.distributions.labels import Symbols
from symq.distributions.progeny import TotalProgeny
from symq.distributions.random_sums import random_sum
from symq.distributions.standard import floats, numeric_part
from symq.distributions.text import read_distribution_or_value
from symq.errors import ModelError
from symq.kernel import Condition, Level, prose
from symq.kernel.cases.intervals import resolved
from symq.kernel.expressions.quantities import Quantity, Restated
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.signs.decider import decide, plain_condition
from symq.oracle.quadrature import needed, or_none
from symq.theorems.branching import extinction, lines_die_out
from symq.theorems.probability import independence


class BranchingProcess(TimeLimited):
    """`offspring` is the distribution of the number of children, or their probabilities from 0.

    Generation 0 has `ancestors` individuals: an integer, a symbol or a distribution.

    >>> sq.BranchingProcess(["1/6", "1/2", "1/3"]).extinction_probability().expr
    1/2
    """

    def __init__(self, offspring: Any, ancestors: Any = 1) -> None:
        children = _a_count(offspring, "the number of children")
        self.scope = Scope(children.scope)
        ancestors = read_distribution_or_value(ancestors)
        self.ancestors: Any
        if isinstance(ancestors, Distribution | Mapping | list | tuple):
            self.ancestors = _named(_a_count(ancestors, "the number of ancestors"), "A")
            self.scope.include(self.ancestors.scope)
        else:
            self.ancestors = self.scope.read(ancestors, "the number of ancestors", Domain.COUNT)
        self.offspring = _named(children, "X")
        """The number of children of one individual."""
        self.described = (self.offspring,)

    def __repr__(self) -> str:
        start = f", ancestors={self.ancestors!r}" * (self.ancestors != 1)
        return f"BranchingProcess({self.offspring!r}{start})"

    @property
    def introduction(self) -> str:
        """The sentences that open a working about this process."""
        count = self.ancestors
        start = Quantity(count.label) if isinstance(count, Distribution) else count
        meaning = getattr(self.offspring, "meaning", "")
        return prose(
            "A branching process starts from {}. Individuals have children independently, {}.",
            "one ancestor" if start == 1 else prose("{} ancestors", start),
            prose(
                "and the number {} of children of each is {}",
                Quantity(self.offspring.label),
                meaning,
            )
            if meaning
            else prose("in numbers that are distributed as {}", Quantity(self.offspring.label)),
        )

    def offspring_pgf(self, work: Working) -> Callable[[sp.Expr], sp.Expr]:
        """Have `work` use the generating function of the offspring, for arguments up to 1."""
        return _pgf_within_disk(work, self.offspring)

    @derived
    def extinction_probability(self) -> Derivation:
        """The probability that some generation is empty.

        >>> process = sq.BranchingProcess(sq.Geometric("p", start=0))
        >>> process.extinction_probability().subs(p="1/4").expr
        1/3
        """
        work = Working("Probability of extinction", self.scope)
        of_one = self._dying_out(work)
        if self.ancestors != 1:
            left = Symbols("").probability(r"\text{extinction}")
            reason = "The lines of the ancestors die out independently."
            if isinstance(self.ancestors, Distribution):
                work.apply(
                    lines_die_out(_pgf_within_disk(work, self.ancestors), of_one), left, reason
                )
            else:
                work.apply(independence(of_one, copies=self.ancestors), left, reason)
            _by_cases(work, of_one)

        @or_none
        def numerically(point: Point) -> float:
            q = oracle.dying_out(self.numeric_offspring(point))
            if isinstance(self.ancestors, Distribution):
                return needed(numeric_part(self.ancestors, point).pgf(q))
            return float(q ** floats(point, self.ancestors)[0])

        return replace(work.done(numerically), source=self, question="extinction_probability")

    def _dying_out(self, work: Working) -> Quantity:
        """State the probability that the line of one individual dies out."""
        mean, pgf = work.use(self.offspring.mean()), self.offspring_pgf(work)
        value, childless = work.facts.unfold(mean), work.facts.unfold(pgf(sp.S.Zero))
        names = [each for each in ("q", "eta", "xi", "zeta") if each not in self.scope.symbols]
        left, root = (Quantity(sp.latex(sp.Symbol(each)), nonnegative=True) for each in names[:2])
        children = Quantity(self.offspring.label)
        reason: str = prose(
            "Let {} be the probability that the line of one individual dies out. Given {}, the "
            "independent lines of the children all die out with probability {}. Averaging over {} "
            "gives its generating function at {}, so",
            *(left, children, left**children, children, left),
        )
        work.apply(lines_die_out(pgf, left), left, reason)
        supercritical = decide(value > 1, work.given) if value.is_finite is not False else True
        if childless == 0:
            work.apply(extinction(mean, sp.S.Zero, sp.true), left, "No individual is childless, so")
            return left
        if supercritical:
            root = Restated(left.name, nonnegative=True)
        if supercritical is not False:
            self._root_below_one(work, pgf, root, value, bool(supercritical))
        never = _never_childless(work, childless, value, work.facts.unfold(root))
        reason = "The extinction probability is the least root in [0, 1], so"
        if supercritical is False:
            template = "Since {}, by convexity the only root in [0, 1] is"
            if never is not sp.false:
                template = "Since {}, by convexity it is 1, unless no individual is childless:"
            reason, root = prose(template, sp.Le(mean, 1, evaluate=False)), sp.S.One
        found = extinction(mean if supercritical is None else value, root, never)
        in_cases = supercritical is None and never is sp.false
        work.apply(found, left, reason, level=Level.DETAIL if in_cases else Level.USUAL)
        cases = work.facts.open(work.right).replace(
            lambda e: e.is_Relational, lambda e: plain_condition(work.facts.unfold(e), work.given)
        )
        work.algebra(resolved(cases, known_in(work)), reason * in_cases)
        return left

    def _root_below_one(
        self,
        work: Working,
        pgf: Callable[[sp.Expr], sp.Expr],
        root: Quantity,
        mean: sp.Expr,
        is_certain: bool,
    ) -> None:
        """State `root` as the fixed point below 1, which there is when `mean` is above 1."""
        outer, work.scope = work.scope, Scope(work.scope)
        if mean is not sp.oo:
            work.assume(mean > 1, "there is a root below 1")
        children = sp.Gt(self.offspring.moment_symbol(1), 1, evaluate=False)
        template = (
            "It is the least root of this equation in [0, 1]. Since {}, by convexity {} is below 1."
            if is_certain
            else "One root is 1. By convexity, exactly when {} there is another root {} in [0, 1)."
        )
        reason, fixed = prose(template, children, root), work.facts.unfold(pgf(root))
        # An equation that is not solved is written out once, in the line that names its root.
        is_solved = fixed.is_rational_function(root)
        work.define(root, fixed if is_solved else pgf(root), prose("{} It satisfies", reason))
        is_repeated = is_certain and not is_solved
        take_unit_root(work, root, prose("{} That is,", reason) if is_repeated else "That is,")
        work.scope = outer

    @derived
    def generation(self, number: Any = None) -> Distribution:
        """The size of a generation; the ancestors are generation 0. By default its number is k.

        >>> sq.BranchingProcess(sq.Poisson("m")).generation("k").mean().expr
        m**k
        """
        scope = Scope(self.scope)
        if number is None:
            number = fresh_index(*scope.symbols.values(), letters="kjil").name
        number = scope.read(number, "the number of a generation", Domain.NONNEGATIVE_INTEGER)
        label, description = f"Z_{{{sp.latex(number)}}}", f"the size of generation {number}"
        if self.ancestors == 1:
            found: Distribution = Generation(self, number, scope, "Z", description)
        else:
            line = Generation(self, number, scope, "D", f"{description} from one ancestor")
            lines: Any = random_sum(self.ancestors, line)
            lines.terms_are = "ancestors' lines"
            found = lines.relabelled(label, description)
        found.source, found.path = self, f"generation({number})"
        return found

    @cached_property
    def total_progeny(self) -> Distribution:
        """The number of individuals in all generations, the ancestors included.

        >>> sq.BranchingProcess(sq.Poisson("m")).total_progeny.mean()
        E[Y] = 1/(1 − m), for m < 1
        """
        found: Distribution
        if isinstance(self.ancestors, Distribution):
            line = TotalProgeny(self, sp.S.One, "U", "the total progeny of one ancestor")
            found = random_sum(self.ancestors, line).relabelled("Y", "the total progeny")
        else:
            found = TotalProgeny(self, self.ancestors, "Y", "the total progeny")
        found.source, found.path = self, "total_progeny"
        return found

    def numeric_offspring(self, point: Point) -> Any:
        """The table of the number of children, for the numerical solution."""
        return numeric_part(self.offspring, point)


def _a_count(value: Any, what: str) -> Distribution:
    if isinstance(value, list | tuple):
        value = dict(enumerate(value))
    count = Discrete(value) if isinstance(value, Mapping) else read_distribution_or_value(value)
    count = a_distribution(count, what)
    if count.signed or count.defective:
        raise ModelError(f"{what} must be zero or positive, and finite")
    try:
        return count.as_count()
    except ModelError:
        raise ModelError(f"{what} must be a count, such as Poisson(2), not {count!r}") from None


def _named(count: Distribution, label: str) -> Distribution:
    """`count` under `label`, unless it has a name of the user's."""
    return count if count.label in count.scope.random_variables else count.relabelled(label)


def _pgf_within_disk(work: Working, count: Distribution) -> Callable[[sp.Expr], sp.Expr]:
    """The pgf as a function. Its own range, which covers the unit disk, is no condition here."""
    result = count.pgf()
    (z,), family = result.variables, work.use(result).family
    work.scope.constraints = [each for each in work.scope.constraints if not each.holds.has(z)]
    return family  # type: ignore[no-any-return]


def _never_childless(work: Working, childless: sp.Expr, mean: sp.Expr, root: sp.Expr) -> sp.Basic:
    """When every individual has a child, unless the formula for the `root` covers that case."""
    for factor in sp.Mul.make_args(sp.factor(childless)):
        base = factor.base if factor.is_Pow else factor
        at_zero = mean.xreplace({base: sp.S.Zero})
        if (
            base.is_Symbol
            and base.is_positive
            and at_zero.is_finite
            and decide(at_zero > 1, work.given) is not True
        ):
            # A symbol is taken as positive, yet `subs` accepts 0 for it.
            positive = sp.Gt(base, 0, evaluate=False)
            work.scope.constraints.append(Condition(positive, "an individual may be childless"))
    never = sp.Eq(childless, 0)
    matters = never if root.has(Root) else sp.And(never, mean <= 1)
    return sp.false if decide(matters, work.given) is False else never


def _by_cases(work: Working, probability: Quantity) -> None:
    """Put each case of `probability` into the last right side."""
    formula, value = work.facts.unfold(work.right, [probability]), work.facts.unfold(probability)
    rows = value.args if isinstance(value, sp.Piecewise) else [(value, sp.true)]
    cases = ((work.tidied(formula.xreplace({probability: each})), when) for each, when in rows)
    work.algebra(sp.Piecewise(*cases), "")
