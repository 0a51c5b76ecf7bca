"""A distribution under a condition on its own variable."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symq import oracle, reading
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived
from symq.derivation.calculus import dummy_time, integrate, neat, simplify
from symq.derivation.expansions import known_in
from symq.distributions.base import Distribution
from symq.distributions.general_symbols import quote
from symq.distributions.impossible_events import possible
from symq.distributions.labels import Symbols
from symq.distributions.moments import begin_moment, conclude, noun
from symq.distributions.standard import floats, numeric_part, with_their_parts
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Identity, prose
from symq.kernel.cases.assumptions import Known, by_cases, joined
from symq.kernel.cases.intervals import resolved
from symq.kernel.expressions.monomials import line
from symq.kernel.expressions.quantities import Quantity, Restated
from symq.kernel.expressions.symbols import name_key
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.expressions.written import Terms
from symq.kernel.rules.calculus import SameFunction
from symq.kernel.rules.written import CarriedOut, ToCarryOut
from symq.kernel.signs.decider import decide
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.theorems.probability import (
    complement,
    difference,
    given_event,
    mean_on_event,
    polynomial_mean,
)
from symq.tidy import size

_MOST_TERMS_REMOVED = 5
_CONDITIONAL = "By the definition of conditional probability,"


@dataclass(frozen=True)
class Range:
    """The values between two ends, each of which is taken in if it is closed."""

    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    low_closed: bool = False
    high_closed: bool = True

    def holds(self, x: Any) -> Any:
        above = x >= self.low if self.low_closed else x > self.low
        below = x <= self.high if self.high_closed else x < self.high
        return sp.And(self.low is -sp.oo or above, self.high is sp.oo or below)

    def latex(self, label: str) -> str:
        low, high = sp.latex(self.low), sp.latex(self.high)
        if self.high is sp.oo:
            return rf"{label} \ge {low}" if self.low_closed else f"{label} > {low}"
        upper = rf"{label} \le {high}" if self.high_closed else f"{label} < {high}"
        if self.low is -sp.oo:
            return upper
        return rf"{low} \le {upper}" if self.low_closed else f"{low} < {upper}"


def conditioned(dist: Distribution, event: Any) -> Distribution:
    if dist.signed:
        raise ModelError("only a distribution that is never negative can be conditioned")
    scope = Scope(dist.scope)
    within = _read_range(dist, event, scope)
    is_positive = within == Range(sp.S.Zero) or (
        dist.discrete and within == Range(sp.S.One, low_closed=True)
    )
    return (Positive if is_positive else Conditioned)(dist, within, scope)


def _read_range(dist: Distribution, event: Any, scope: Scope) -> Range:
    holds = reading.read_condition(event) if isinstance(event, str) else event
    name = name_key(dist.label).split("(")[0]
    wrong = ModelError(
        f"the condition must bound {name} itself, as in '{name} > 0' or "
        f"'1 < {name} <= 2', not {event!r}"
    )
    names = {name_key(each.name): each for each in getattr(holds, "free_symbols", ())}
    x = names.get(name, names.get("X"))
    ends: dict[str, Any] = {}
    for test in sp.And.make_args(holds) if x is not None else ():
        straight = line(test.lhs - test.rhs, x) if test.is_Relational else None
        if straight is None or test.rel_op[0] not in "<>" or not straight[0].is_Rational:
            raise wrong
        end = "low" if (test.rel_op[0] == ">") == (straight[0] > 0) else "high"
        if end in ends or straight[0] == 0:
            raise wrong
        bound, closed = -straight[1] / straight[0], test.rel_op.endswith("=")
        if dist.discrete and bound.is_number and not bound.is_integer:
            bound, closed = sp.floor(bound), end == "high"
        known = dict(scope.originals)
        domain = Domain.NONNEGATIVE_INTEGER if dist.discrete else Domain.NONNEGATIVE
        ends |= {end: scope.read(bound, "the bound", domain), f"{end}_closed": closed}
        scope.originals = known if isinstance(event, str) else scope.originals
    if not ends:
        raise wrong
    if ends.keys() >= {"low", "high"}:
        scope.constrain(ends["low"] <= ends["high"], "the event can happen")
    return Range(**ends)


def _as_a_quotient(
    work: Working, value: sp.Expr, reason: str, x: sp.Symbol | None = None
) -> Working:
    """Go on to `value`, which may be a function of `x`, by way of both sides of the ratio."""
    sides = [work.facts.unfold(each) for each in sp.fraction(work.right)]
    if sides[1] != 1 and not sp.Tuple(*sides).has(sp.Piecewise, Opaque, sp.Sum):
        work.algebra(Terms(sides[0]) / Terms(sides[1]), "", ToCarryOut(Identity()))
    return work.algebra(value, reason, CarriedOut(x))


def _in_one_case(expr: sp.Expr, known: Known) -> sp.Expr:
    """`expr` with each of its cases settled. Call it inside `by_cases`."""
    while cases := sorted(expr.atoms(sp.Piecewise), key=sp.default_sort_key):
        chosen = next(value for value, when in cases[0].args if known.settle(when))
        expr = expr.xreplace({cases[0]: chosen})
    return expr


class Conditioned(Distribution):
    def __init__(self, dist: Distribution, within: Range, scope: Scope) -> None:
        self.dist, self.within = dist, within
        event = within.latex(dist.label)
        plain = event.replace(r"\le", "≤").replace(r"\ge", "≥")
        words = plain if "\\" not in plain and "{" not in plain else "the condition"
        super().__init__(dist.label, f"{dist.description}, given {words}", scope, dist.discrete)
        self.support, self.defective = dist.support, dist.defective and within.high is sp.oo
        self.event, self.described = event, with_their_parts(dist.source)
        if dist.discrete and within.low.is_integer:
            least = within.low + int(not within.low_closed)
            self.support = (sp.Max(least, dist.support[0]), dist.support[1])

    @cached_property
    def symbols(self) -> Symbols:
        return Symbols(
            self.label, " , ".join(filter(None, (self.dist.symbols.condition, self.event)))
        )

    @property
    def introduction(self) -> str:
        return getattr(self.dist.source, "introduction", "") or self.dist.introduction

    def _beyond(self, work: Working, end: sp.Expr, inclusive: bool) -> sp.Expr:
        """P(X > end), or P(X >= end)."""
        if end.is_infinite:
            return sp.S(int(end is -sp.oo))
        if inclusive and self.discrete and (end == 0 or end.is_positive):
            return self._tail_at(work, end - 1) if end else sp.S.One
        tail = self._tail_at(work, end)
        if inclusive and self.discrete:
            return tail + work.use(self.dist.pmf(), end)
        has_atom = inclusive and self.dist.atom(end).value != 0
        return tail + work.use(self.dist.atom(end)) if has_atom else tail

    def _is_added_up(self, x: sp.Expr) -> bool:
        """Whether the tail at `x` is a sum of a few probabilities, for want of a formula."""
        is_count = self.discrete and x.is_Integer and self.dist.stands_alone
        return bool(is_count and self.dist.tail().value.has(sp.Sum))

    def _tail_at(self, work: Working, x: sp.Expr) -> sp.Expr:
        return (
            work.use(self.dist.tail(x)) if self._is_added_up(x) else work.use(self.dist.tail(), x)
        )

    def probability(self, work: Working) -> sp.Expr:
        """The probability of the condition, as a value of the tail if it is one."""
        within = self.within
        if within.high is not sp.oo or within.low_closed:
            return work.use(self.prob_event())
        probability = self._tail_at(work, within.low)
        quote(work, self.prob_event())
        return probability

    @derived
    def prob_event(self) -> Derivation:
        """The probability of the condition itself."""
        work, within = Working("Probability of the condition", self.scope), self.within
        above = self._beyond(work, within.low, within.low_closed)
        too_far = self._beyond(work, within.high, not within.high_closed)
        left, reason = (
            self.dist.symbols.probability(self.event),
            "The condition has the probability",
        )
        return self._as_event(simplify(work.apply(difference(above, too_far), left, reason)))

    def _as_event(self, work: Working) -> Derivation:
        @or_none
        def numerically(point: Point) -> float:
            reweighted: Any = needed(self.numeric_distribution(point))
            return float(reweighted.total)

        return possible(work).done(numerically)

    def _derive_tail(self) -> Derivation:
        work, x, within = begin(self, "tail"), self.variable, self.within
        probability = self.probability(work)
        inside = work.use(self.dist.tail(), x) - self._beyond(
            work, within.high, not within.high_closed
        )
        cases = sp.Piecewise(
            (1, x < within.low), (inside / probability, x < within.high), (0, True)
        )
        return simplify(work.define(self.symbols.tail(x), cases, _CONDITIONAL)).done()

    def _at_one_time(self, form: str, t: sp.Expr) -> Derivation | None:
        within = self.within
        if form == "pdf" or not decide(sp.And(t > within.low, t < within.high), self.scope.given):
            return None
        work, left = begin(self, form), Restated(getattr(self.symbols, form).name)(t)
        probability, beyond = self.probability(work), self._tail_at(work, t)
        if form == "tail":
            inside = beyond - self._beyond(work, within.high, not within.high_closed)
        else:
            inside = self._beyond(work, within.low, within.low_closed) - beyond
        work.define(left, inside / probability, _CONDITIONAL)
        value = work.facts.unfold(work.right)
        forms = [work.tidied(value), *[sp.expand(value)] * value.is_number]
        return _as_a_quotient(work, min(reversed(forms), key=size), "").done()

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        return None if form == "pmf" else self._at_one_time(form, sp.S(n))

    def _restricted(self, form: str) -> Derivation:
        work, x = begin(self, form), self.variable
        overall, probability = work.use(getattr(self.dist, form)(), x), self.probability(work)
        cases = sp.Piecewise((overall / probability, self.within.holds(x)), (0, True))
        work.define(getattr(self.symbols, form)(x), cases, _CONDITIONAL)
        inside = known_in(work).also(*sp.And.make_args(self.within.holds(x)))
        ratio = sp.powsimp(resolved(work.facts.unfold(overall / probability), inside))
        if ratio.has(sp.Piecewise, Opaque, sp.Sum):
            return simplify(work).done()
        return work.algebra(
            sp.Piecewise((ratio, self.within.holds(x)), (0, True)), "", SameFunction(x)
        ).done()

    def _derive_pmf(self) -> Derivation:
        return self._restricted("pmf")

    def _derive_pdf(self) -> Derivation:
        atoms = self.dist.pdf().value.has(sp.DiracDelta)
        return super()._derive_pdf() if atoms else self._restricted("pdf")

    def _derive_moment(self, order: int) -> Derivation:
        dist, within = self.dist, self.within
        is_large = within.high is sp.oo and within.low in range(1, _MOST_TERMS_REMOVED + 1)
        if is_large and not dist.defective and self._is_added_up(within.low):
            return self._without_early_terms(order)
        is_plain = not (dist.discrete or dist.defective) and dist._supplies("pdf")
        if not is_plain or dist.pdf().value.has(sp.DiracDelta):
            return super()._derive_moment(order)
        work = begin_moment(self, order)
        x = dummy_time(work, dist.variable)
        limits = (x, 0 if within.low is -sp.oo else within.low, within.high)
        weight = work.use(dist.pdf(), x)
        if within == Range(within.low) and within.low.is_Rational and dist.is_elementary:
            probability = work.use(dist.tail(within.low))
            quote(work, self.prob_event())
        else:
            probability = self.probability(work)
        ratio = mean_on_event(x**order, weight, limits, probability)
        event, density = Quantity(self.event), weight / probability
        reason = prose("Given {}, the density is {} on that range, so", event, density)
        if order != 1:
            reason = prose("Integrating {} against the density given {},", x**order, event)
        work.apply(ratio, self.moment_symbol(order), reason)
        opened = integrate(work, f"the {noun(order).lower()} is finite").opened()
        if not opened.has(sp.Piecewise):
            return work.tidy().done()
        # The cases in which the condition cannot happen go first: they would divide by 0.
        cases = joined(by_cases(partial(_in_one_case, opened), known_in(work)))
        bound = next((each for each in (within.high, within.low) if each.is_Symbol), None)
        return work.algebra(neat(work, cases, bound), "").done()

    def _without_early_terms(self, order: int) -> Derivation:
        """A moment of a count that is large, from that of all its values."""
        work, dist = begin_moment(self, order), self.dist
        overall, probability = work.use(dist.moment(order)), self.probability(work)
        counts = range(1, self.within.low + int(not self.within.low_closed))
        early = sp.Add(*(k**order * work.use(dist.pmf(), sp.S(k)) for k in counts))
        ratio = given_event(overall - early, probability, 0)
        reason = "Removing the terms that the condition excludes, and renormalising,"
        return conclude(work.apply(ratio, self.moment_symbol(order), reason))

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        within = self.within
        low = -math.inf if within.low.is_infinite else floats(point, within.low)[0]
        high = math.inf if within.high.is_infinite else floats(point, within.high)[0]

        def weight(x: float) -> float:
            ends = (x == low and within.low_closed) or (x == high and within.high_closed)
            return float(low < x < high or (ends and (low < high or within.low_closed)))

        return oracle.Reweighted(numeric_part(self.dist, point), weight, (low, high))


class Positive(Conditioned):
    """Given X > 0. Only the atom at 0 goes, so moments and transforms need no tail."""

    own_forms = ("lst", "pgf")

    def probability(self, work: Working) -> sp.Expr:
        is_atom = self.discrete and self.dist.stands_alone
        return work.use(self.prob_event()) if is_atom else super().probability(work)

    @derived
    def prob_event(self) -> Derivation:
        work = Working("Probability of the condition", self.scope)
        left, known = self.dist.symbols.probability(self.event), self.dist._prob_positive()
        if known is None:
            work.apply(complement(work.use(self.dist.atom(0))), left)
        else:
            reason = prose("The probability that {} is positive is", Quantity(self.dist.label))
            work.define(left, work.use(known, keep=True), reason)
            return self._as_event(work)
        return self._as_event(work.tidy())

    def _derive_moment(self, order: int) -> Derivation:
        work = begin_moment(self, order)
        ratio = given_event(work.use(self.dist.moment(order)), work.use(self.prob_event()), 0)
        reason = "The value 0 adds nothing to a moment, so"
        return conclude(work.apply(ratio, self.moment_symbol(order), reason))

    def _derive_form(self, form: str) -> Derivation:
        work, x = begin(self, form), variable_of(self, form)
        probability, overall = work.use(self.prob_event()), work.use(getattr(self.dist, form)(), x)
        reason = "Removing the atom at 0 and renormalising gives"
        work.apply(given_event(overall, probability, 1), getattr(self.symbols, form)(x), reason)
        return work.tidy().done()


class Excess(Distribution):
    """What is left of X once it has passed `over`."""

    def __init__(self, dist: Distribution, over: Any) -> None:
        if dist.signed:
            raise ModelError("only a distribution that is never negative has an excess")
        scope = Scope(dist.scope)
        self.over = scope.read(
            over, "the bound", Domain.NONNEGATIVE_INTEGER if dist.discrete else Domain.NONNEGATIVE
        )
        self.survivor = Conditioned(dist, Range(self.over), scope)
        self.defective, self.described = dist.defective, self.survivor.described
        if dist.discrete:
            self.support = (1, dist.support[1] - self.over)
        shown = sp.latex(self.over)
        label = f"{dist.label} - {f'({shown})' if self.over.is_Add else shown}"
        label = dist.label if self.over == 0 else label
        super().__init__(label, f"the excess of {dist.description}", scope, dist.discrete)

    @cached_property
    def symbols(self) -> Symbols:
        return Symbols(self.label, self.survivor.symbols.condition)

    @property
    def introduction(self) -> str:
        return self.survivor.introduction

    def _later(self, form: str) -> Derivation:
        work, x, dist = begin(self, form), self.variable, self.survivor.dist
        probability = self.survivor.probability(work)
        later = work.use(getattr(dist, form)(), self.over + x) / probability
        later = sp.Piecewise((0, sp.Eq(x, 0)), (later, True)) if form == "pmf" else later
        work.define(getattr(self.symbols, form)(x), later, _CONDITIONAL)
        found = simplify(work.branch()).right
        if self.over.is_number and found.has(sp.exp) and not found.has(sp.Piecewise):
            found = min(found, work.tidied(sp.together(sp.expand(found))), key=size)
        reason: str = ""
        if self.over.is_Symbol and found == getattr(dist, form)().value.subs(dist.variable, x):
            words = "The dependence on {} cancels, so {} is memoryless:"
            reason = prose(words, self.over, Quantity(dist.label))
        return _as_a_quotient(work, found, reason, x).done()

    def _derive_tail(self) -> Derivation:
        return self._later("tail")

    def _derive_pmf(self) -> Derivation:
        return self._later("pmf")

    def _derive_pdf(self) -> Derivation:
        atoms = self.survivor.dist.pdf().value.has(sp.DiracDelta)
        return super()._derive_pdf() if atoms else self._later("pdf")

    def _derive_moment(self, order: int) -> Derivation:
        try:
            return super()._derive_moment(order)
        except NoClosedFormError:
            if not isinstance(order, int):
                raise
        work, x = begin_moment(self, order), sp.Dummy()
        moments = [work.use(self.survivor.moment(k)) for k in range(1, order + 1)]
        total = polynomial_mean((x - self.over) ** order, x, moments)
        return conclude(work.apply(total, self.moment_symbol(order)))

    def _supplies(self, form: str) -> bool:
        return form != "pdf" and super()._supplies(form)

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        (over,) = floats(point, self.over)
        dist = numeric_part(self.survivor.dist, point)
        return oracle.Reweighted(dist, lambda x: float(x > over), (over,), shift=over)
