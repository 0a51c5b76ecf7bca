"""Distributions built from a family X_1, ..., X_n whose size may be a symbol."""

import re
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symq import oracle
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived, number_at
from symq.derivation.calculus import dummy_time, integrate, simplify
from symq.derivation.scope import exact
from symq.distributions.base import Distribution
from symq.distributions.conversion import a_distribution
from symq.distributions.counts import summed
from symq.distributions.labels import indexed
from symq.distributions.mixture import as_lower_bound, by_branch
from symq.distributions.moments import begin_moment, noun
from symq.distributions.named_functions import stand_in_for, with_stand_ins
from symq.distributions.routes import ALL_FORMS, NOUNS
from symq.distributions.stand_ins import HIGHEST_MOMENT
from symq.distributions.standard import Composite, floats, listed, phases_or_numeric
from symq.distributions.sums import Ask, IndependentSum
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Application, Condition, Kind, Level, Theorem, prose
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.quantities import Quantity, ShortName, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.rational.functions import linear_root
from symq.kernel.rules.equations import Rearranged
from symq.kernel.signs.decider import decide, implies
from symq.numeric.sampling import holds_at
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import Inaccurate, or_none
from symq.theorems.probability import (
    independence,
    least_exponential,
    mixture_second_moment,
    total_probability,
    total_probability_integral,
)

_MOST_MEMBERS_TRIED = 400


class _Sequence(Opaque):
    is_positive = True


class Family(Composite):
    """`over` is (index, first, last). The parameters of `dist` hold the index: i*mu, or r_i."""

    def __init__(self, dist: Any, over: Any, description: str) -> None:
        self.dist = a_distribution(dist, "the member of a family")
        super().__init__(description, dist.scope, dist.discrete)
        if dist.signed:
            raise ModelError("the members of a family must never be negative")
        limits = listed(over, "over")
        if len(limits) != 3 or not exact(limits[0], "the index").is_Symbol:
            raise ModelError(f"over is (index, first, last), such as ('i', 1, 'n'), not {over!r}")
        name = exact(limits[0], "the index").name
        self.index = sp.Symbol(name, integer=True, nonnegative=True)
        used = self.scope.symbols.pop(name_key(name), self.index)
        self._own_symbols = {used: self.index}
        self._take_subscripts()
        self._make_integer(sp.Tuple(*(exact(e, "an end") for e in limits[1:] if e is not None)))
        self.low = self.scope.read(limits[1], "the first index", Domain.NONNEGATIVE_INTEGER)
        infinite = limits[2] is None or exact(limits[2], "the last index") is sp.oo
        self.high = (
            sp.oo if infinite else self.scope.read(limits[2], "the last index", Domain.COUNT)
        )
        self.scope.constrain(self.low <= self.high, "the family has a member")
        self.limits = (self.index, self.low, self.high)
        if used.is_positive and not self.low.is_positive:
            raise ModelError(f"the member takes {name} as positive, so start it from 1")
        self.scope.constraints = self._for_all(self.scope.constraints)

    def _take_subscripts(self) -> None:
        """A parameter such as r_i is a function of the index, known only by name."""
        for key, each in list(self.scope.symbols.items()):
            if found := re.fullmatch(rf"(.+)_\{{?{re.escape(self.index.name)}\}}?", each.name):
                label = f"{sp.latex(sp.Symbol(found[1]))}_{{#1}}"
                function = _Sequence.called(found[1], label)
                self._own_symbols[each] = function(self.index)
                stand_in_for(function, self._stand_in(each), self.scope)
                del self.scope.symbols[key]

    def _stand_in(self, parameter: sp.Symbol) -> sp.Lambda:
        """A concrete sequence in the range of a named parameter of the member."""
        i, turn = sp.Dummy(), sp.Dummy()
        if implies(self.dist.scope.given, parameter <= 1):
            return sp.Lambda((i, turn), 1 / (i + 2 + turn))
        # A parameter that bounds the finite moments, as a Pareto shape does, must be large.
        least = HIGHEST_MOMENT if self.dist.mean().requirements else 0
        return sp.Lambda((i, turn), least + (i + 1 + turn) / (1 if parameter.is_integer else 3))

    def _make_integer(self, ends: sp.Basic) -> None:
        """A parameter of the member that is also an end of the range is an integer here."""
        for key in {name_key(each.name) for each in ends.free_symbols} & self.scope.symbols.keys():
            old = self.scope.symbols[key]
            self._own_symbols[old] = sp.Symbol(old.name, integer=True, positive=True)
            self.scope.symbols[key] = self._own_symbols[old]

    def _indexed(self, expr: sp.Basic) -> sp.Basic:
        return expr.xreplace(self._own_symbols)

    def _for_all(self, conditions: list[Condition]) -> list[Condition]:
        """Those on a member as conditions on the first and the last; named rates are trusted."""
        conditions = [replace(each, holds=self._indexed(each.holds)) for each in conditions]
        kept = [each for each in conditions if not each.holds.has(self.index)]
        inside = (*(e.holds for e in kept), self.index >= self.low, self.index <= self.high)
        for each in (e for e in conditions if e not in kept and not e.holds.has(AppliedUndef)):
            holds = each.holds
            if implies(inside, holds):
                continue
            ends = [substitute(holds, {self.index: e}) for e in {self.low, self.high} - {sp.oo}]
            if decide(sp.And(*ends), inside) is False:
                raise each.error(f"{each.meaning} only if {holds}, which fails for some member")
            if not implies((*inside, *ends), holds):
                raise NoClosedFormError(f"cannot tell when {holds} for every member")
            kept += [replace(each, holds=end) for end in ends if not implies(inside, end)]
        return kept

    @cached_property
    def member(self) -> Distribution:
        """The distribution of one member, labelled by its index."""
        member = self.dist.relabelled(indexed(self.label, self.index.name), "one member")
        # It must not take a symbol of the range as its variable.
        member.scope = Scope(self.dist.scope)
        member.scope.symbols = self.scope.symbols | member.scope.symbols
        return member

    @property
    def parts(self) -> list[Distribution]:
        return [self.member]

    @property
    def definition(self) -> str:
        what = self.description.removeprefix("a ")
        template = f"the {what} of the {{}} for {{}}, which are independent"
        return self._let(template, Quantity(self.member.label), self._range)

    @property
    def _range(self) -> str:
        if self.high is sp.oo:
            return prose("{}, {} and so on", equation(self.index, self.low), self.low + 1)
        return prose("{}, ..., {}", equation(self.index, self.low), self.high)

    def _of_member(self, work: Working, result: Derivation) -> sp.Expr:
        """Build on a result for one member, and get its formula in the index."""
        work.use(result)
        for old, new in self._own_symbols.items():
            if new.has(self.index):
                work.scope.symbols.pop(name_key(old.name), None)
        work.scope.constraints = self._for_all(work.scope.constraints)
        work.requirements = self._for_all(work.requirements)
        return self._indexed(result.value)

    def _members(
        self, point: Point, weight: sp.Expr = sp.S.One
    ) -> list[tuple[float, NumericDistribution]]:
        named = {old: new for old, new in self._own_symbols.items() if new.has(AppliedUndef)}
        concrete = with_stand_ins(sp.Tuple(weight, *named.values()), point, self.scope)
        if concrete.has(AppliedUndef):
            raise Inaccurate
        found, low = [], round(floats(point, self.low)[0])
        high = low + _MOST_MEMBERS_TRIED if self.high is sp.oo else floats(point, self.high)[0]
        for k in range(low, min(round(high), low + _MOST_MEMBERS_TRIED) + 1):
            here = {**point, self.index.name: sp.Integer(k)}
            share, *values = (sp.S(number_at(each, here)) for each in concrete)
            here |= {old.name: value for old, value in zip(named, values, strict=True)}
            if named and not self._is_possible(here):
                raise Inaccurate
            found.append((float(share), phases_or_numeric(self.dist, here)))
            faded = found[-1][0] < 1e-20 and sum(each for each, _ in found) > 1 - 1e-14
            if faded or (k == high and self.high is not sp.oo):
                return found
        raise Inaccurate

    def _is_possible(self, point: Point) -> bool:
        """Whether the values meet the member's own constraints, such as low < high."""
        given = sp.And(*self.dist.scope.given)
        return bool(holds_at(given, {e: sp.S(number_at(e, point)) for e in given.free_symbols}))

    def _finite(self) -> None:
        if self.high is sp.oo:
            raise ModelError(f"{self.description} is over finitely many members")


class FamilyMixture(Family):
    """The member whose index is drawn with the probability `weight`."""

    own_forms = ALL_FORMS

    def __init__(self, weight: Any, dist: Any, over: Any) -> None:
        super().__init__(dist, over, "a mixture")
        weight = self.scope.formula(weight, "the probabilities", variables=[self.index])
        self._take_subscripts()
        self.weight = self._indexed(weight)
        if self.weight.has(AppliedUndef):
            self._stand_in_for_weight()
            return
        work = Working("", self.scope)
        work.define(self.moment_symbol(0), sp.Sum(self.weight, self.limits), "")
        total = summed(work, "the probabilities sum to 1").right
        if not proves_equal(total, sp.S.One, work.given):
            raise ModelError(f"the probabilities must sum to 1, but they sum to {total}")
        meaning = "a probability is zero or positive"
        for each in (*work.requirements, *self._signs(meaning)):
            self.scope.constrain(each.holds, each.meaning)

    @property
    def definition(self) -> str:
        member = Quantity(self.member.label)
        return self._let("{} with probability {}, for {}", member, self.weight, self._range)

    def _stand_in_for_weight(self) -> None:
        """Concrete probabilities that sum to 1, by the choice of the first sequence in them.

        Sequences are replaced in the order of their names, so its formula may hold the others.
        """
        i, size = self.index, self.high - self.low + 1
        place, value = i - self.low + 1, sp.Dummy(positive=True)
        share = 2**-place if self.high is sp.oo else 2 * place / (size * (size + 1))
        first = min(self.weight.atoms(AppliedUndef), key=lambda each: each.func.__name__)
        weight = self.weight.xreplace({first: value})
        factor, rest = weight.as_independent(value, as_Add=False)
        base, power = rest.as_base_exp()
        root = linear_root(base - (share / factor) ** (1 / power), value)
        if root is None or first.args != (i,) or root.has(value, first.func):
            self.scope.unspecified = self.dist.scope.unspecified
        else:
            stand_in_for(first.func, sp.Lambda((i, sp.Dummy()), root), self.scope)

    def _signs(self, meaning: str) -> list[Condition]:
        """Each factor with no sign of its own must be zero or positive, or the base of a power."""
        bases = (
            each.base if each.is_Pow and each.exp.has(self.index) else each
            for each in sp.Mul.make_args(self.weight)
        )
        plain = (each for each in bases if each.is_rational_function(self.index))
        needs = [Condition(sp.S(each >= 0), meaning) for each in plain if not each.is_nonnegative]
        return self._for_all([*self.scope.constraints, *needs])

    def _mixed(self, work: Working, left: sp.Basic, what: str, result: Derivation) -> Derivation:
        total = total_probability([(self.weight, self._of_member(work, result))], self.limits)
        work.apply(total, left, by_branch(what))
        return (work if self.weight.has(AppliedUndef) else summed(work)).done()

    def _derive_form(self, form: str) -> Derivation:
        left = getattr(self.symbols, form)(variable_of(self, form))
        return self._mixed(begin(self, form), left, NOUNS[form], getattr(self.member, form)())

    def _derive_moment(self, order: int) -> Derivation:
        work = begin_moment(self, order)
        return self._mixed(work, self.moment_symbol(order), noun(order), self.member.moment(order))

    @derived
    def scv_bound(self) -> Derivation:
        """The proof that scv >= 1, for a mixture of exponential times."""
        if self.dist.exponential_rate is None:
            raise ModelError("the bound scv >= 1 is for a mixture of exponential times")
        work = Working(f"Lower bound on the scv of {self.description}", self.scope)
        mean, second = (work.use(self.moment(k), keep=True) for k in (1, 2))
        work.apply(mixture_second_moment(second, mean, self._of_member(work, self.member.scv())))
        scv, earlier = self.symbols.operator("scv"), work.done().steps[-1]
        work.define(scv, second / mean**2 - 1, "The squared coefficient of variation is")
        bound, reason = sp.Ge(scv, 1, evaluate=False), "Dividing by the square of the mean gives"
        work.state(bound, reason, Kind.ALGEBRA, rule=Rearranged(earlier, mean**2))
        return as_lower_bound(self, work)

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.Mixed(*zip(*self._members(point, self.weight), strict=True))


class FamilySum(Family, IndependentSum):
    """The sum of the members."""

    def __init__(self, dist: Any, over: Any) -> None:
        super().__init__(dist, over, "a sum")
        self._finite()

    def _over_terms(self, theorem: Theorem, work: Working, ask: Ask, *at: sp.Expr) -> Application:
        return theorem(self._of_member(work, ask(self.member)), over=self.limits)

    def _added(self, work: Working) -> Derivation:
        return summed(work).done()

    def _multiplied(self, work: Working) -> Derivation:
        return _multiplied(work).done()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.added([dist for _, dist in self._members(point)])


class FamilyExtreme(Family):
    def __init__(self, dist: Any, over: Any, least: bool) -> None:
        super().__init__(dist, over, "a minimum" if least else "a maximum")
        self._finite()
        self.least, self.own_forms = least, ("tail" if least else "cdf",)
        self._rate = dist.exponential_rate if least else None

    @derived
    def _total_rate(self) -> Derivation:
        work, name = Working("", self.scope), ShortName(r"\Lambda", positive=True)
        total = sp.Sum(self._indexed(self._rate), self.limits)
        return summed(work.define(name, total, "The total rate is")).done()

    def _derive_form(self, form: str) -> Derivation:
        work, x = begin(self, form), self.variable
        left = getattr(self.symbols, form)(x)
        one = self._of_member(work, getattr(self.member, form)())
        if self._rate is None:
            _multiplied(work.apply(independence(one, over=self.limits), left))
            return (work if work.right.has(sp.Product) else simplify(work)).done()
        total = work.use(self._total_rate(), keep=True)
        return work.apply(least_exponential(total, x), left).done()

    @derived
    def prob_wins(self, runner: Any, after: Any = None) -> Derivation:
        """The probability that the exponential time with that index is first, and after `after`."""
        if self._rate is None:
            raise NoClosedFormError("a family races only as a minimum of exponential times")
        work = Working("Probability that one exponential time ends first", self.scope)
        k = work.scope.read(runner, "the index of the winner", Domain.NONNEGATIVE_INTEGER)
        work.assume(sp.And(k >= self.low, k <= self.high), "the winner is a member")
        start = None if after is None else work.scope.read(after, "the time", Domain.NONNEGATIVE)
        rate, t = substitute(self._indexed(self._rate), {self.index: k}), dummy_time(work)
        event = rf"{indexed(self.label, sp.latex(k))} \text{{ is the least}}"
        event += "" if start is None else f",\\ {self.label} > {sp.latex(start)}"
        total = total_probability_integral(rate, work.use(self.tail(), t), (t, start or 0, sp.oo))
        reason = prose(
            "While all are running, {} ends at rate {}, so",
            Quantity(indexed(self.label, sp.latex(k))),
            rate,
        )
        work.apply(total, self.symbols.probability(event), reason)

        def numerically(dist: Any, point: Point) -> float | None:
            place, time = floats(point, k - self.low, start or sp.S.Zero)
            found: float | None = dist.wins(round(place), time)
            return found

        return self._checked(integrate(work).done(), f"prob_wins({k})", numerically)

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.Extreme([dist for _, dist in self._members(point)], self.least)


def _multiplied(work: Working) -> Working:
    """Write out the product of the last step, if its range is a few numbers."""
    product = substitute(work.right, {})
    is_in_cases = product.is_Mul and product.has(sp.Piecewise)
    return work.algebra(product, "", level=Level.DETAIL if is_in_cases else Level.USUAL)


def independent_sum(law: Any, over: Any) -> Distribution:
    """The sum of the independent members of a family, `over` (index, first, last).

    `law` is the distribution of a member, with the index in its parameters.

    >>> sq.independent_sum(sq.Exponential("1/i"), ("i", 1, "m")).mean()
    E[X] = m(m + 1)/2
    """
    return FamilySum(law, over)


def mixture_of(probs: Any, law: Any, over: Any) -> Distribution:
    """The member of a family whose index is drawn with the probability `probs`, a formula in it.

    `law` is the distribution of a member, with the index in its parameters.

    >>> sq.mixture_of("1/m", sq.Deterministic("i"), ("i", 1, "m")).mean()
    E[X] = (m + 1)/2
    """
    return FamilyMixture(probs, law, over)
