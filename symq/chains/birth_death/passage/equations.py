"""The first-step equations of a stretch, and the scale function that solves them."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symq.algebra.sums.harmonic import as_harmonic
from symq.chains.birth_death.passage.stretch import Stretch
from symq.derivation import Derivation, Working, derived, short_name
from symq.kernel import Kind, Level, Step, prose
from symq.kernel.cases.branches import BRANCHING, gathered, in_range, settle, solution
from symq.kernel.expressions.quantities import Member, Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.functions import factored
from symq.kernel.signs.decider import plain_condition
from symq.kernel.sums.terms import at
from symq.theorems import markov
from symq.tidy import tidy

_LONGEST = 120

ByState = Callable[[sp.Expr], sp.Expr]


def last_step(work: Working) -> Step:
    return work.done().steps[-1]


class Equations:
    """The names and the steps that every question about one stretch shares."""

    def __init__(self, stretch: Stretch) -> None:
        self.stretch, self.line = stretch, stretch.line
        self.n = self.line.state
        self.k, self.j = self.indices(1)
        self.base = self.line.bottom if stretch.low is None else stretch.low
        """The state from which the differences are counted."""
        inside = (*self.line.given, *in_range(self.n, self.base + 1, stretch.last))
        up, down = ("b", "d") if self.line.discrete else (r"\lambda", r"\mu")
        self._families = (
            Quantity(up + "_{#1}", positive=True),
            Quantity(down + "_{#1}", positive=True),
        )
        self._ratio = None if self.line.up == 0 else settle(self.line.down / self.line.up, inside)

    @property
    def is_constant(self) -> bool:
        return not sp.Tuple(self.line.up, self.line.down).has(self.n)

    @property
    def moves_both_ways(self) -> bool:
        return bool(self.line.up != 0 and self.line.down != 0)

    @property
    def has_constant_ratio(self) -> bool:
        """Whether the ratio of the rates is the same in every state, so its products are powers."""
        return self._ratio is not None and not self._ratio.has(self.n)

    @property
    def is_general(self) -> bool:
        """Whether a rate is only named. The sums then keep their names."""
        return bool(sp.Tuple(self.line.up, self.line.down).has(AppliedUndef))

    def up(self, state: sp.Expr) -> sp.Expr:
        return self._rate(self._families[0], self.line.up, state)

    def down(self, state: sp.Expr) -> sp.Expr:
        return self._rate(self._families[1], self.line.down, state)

    def _rate(self, family: Quantity, rate: sp.Expr, state: sp.Expr) -> sp.Expr:
        """A rate with cases keeps its name."""
        return family(state) if rate.has(*BRANCHING) else at(rate, self.n, state)

    def between(self, low: sp.Expr, high: sp.Expr) -> sp.Basic:
        """The case that the general state lies in a range."""
        return sp.Eq(self.n, low) if low == high else sp.And(*in_range(self.n, low, high))

    def indices(self, order: int) -> tuple[sp.Symbol, sp.Symbol]:
        """The outer and the inner index for the sums of one moment.

        Each order has its own: SymPy lifts a case out of an inner sum that reuses an outer index.
        """
        found = [self.n, *self.line.scope.symbols.values()]
        for _ in range(2 * order):
            found.append(fresh_index(*found, letters="kjlhvw"))
        return found[-2], found[-1]

    def free_name(self, choices: str) -> str:
        """The first of some symbols that names no parameter."""
        return next((each for each in choices if each not in self.line.scope.symbols), choices[0])

    @derived
    def model(self) -> Derivation:
        work, n = self.line.working("The model"), self.n
        rates = zip(self._families, (self.line.up, self.line.down), strict=True)
        noun = "probabilities" if self.line.discrete else "rates"
        origin = prose("{} ", self.stretch.origin) if self.stretch.origin else ""
        reason = prose("{}In state {}, the {} of a step up and of a step down are", origin, n, noun)
        stated = sp.Tuple(*(equation(family(n), rate) for family, rate in rates))
        return work.state(stated, reason, Kind.DEFINITION).done()

    def begin(self, title: str) -> Working:
        work = self.line.working(title)
        if self._names_rates:
            work.include(self.model())
        return work

    @property
    def _names_rates(self) -> bool:
        return bool(sp.Tuple(self.line.up, self.line.down).has(*BRANCHING))

    @property
    def moves(self) -> str:
        """What the state is, where that is not as in the sentence that introduces the model."""
        origin = prose("{} ", self.stretch.origin) if self.stretch.origin else ""
        if not self.stretch.is_mirrored:
            return origin
        template = "{}This distance moves up with probability {} and down with probability {}. "
        return prose(template, origin, self.line.up, self.line.down)

    def first_step(
        self,
        work: Working,
        value: ByState,
        reason: str,
        gain: ByState | None = None,
        variable: sp.Symbol | None = None,
        end: sp.Expr | None = None,
    ) -> Step:
        """State the equation of the general state, or of an `end` that reflects."""
        stretch, state = self.stretch, self.n if end is None else end
        moves = {state + 1: self.up(state), state - 1: self.down(state)}
        if end is not None:
            del moves[state - 1 if stretch.low is None else state + 1]
        if self.line.discrete:
            moves[state] = 1 - sp.Add(*moves.values())
        rates = markov.ListedRates({state: moves}, self.line.discrete)
        first = stretch.first + int(stretch.low is None and self.line.down != 0)
        last = stretch.last - int(stretch.high is None and self.line.up != 0)
        case = self.between(first, last) if end is None else sp.true
        if not any(step.theorem is markov.first_step for step in work.facts.steps):
            reason = prose("{}{}", self.moves, reason)
        analysis = markov.first_step(rates, value, [state], gain, variable)
        return last_step(work.apply(analysis, reason=reason, case=case, level=Level.KEY))

    @derived
    def _ratio_name(self) -> Derivation:
        return short_name(
            self.free_name("ruy"), tidy(self._ratio, self.line.given), "Let", self.line.scope
        )

    def ratio(self, work: Working) -> sp.Expr:
        """The rate down over the rate up; under a name, if it is a constant formula."""
        assert self._ratio is not None
        # Powers such as 2^(n-1) and 2^n cancel only once they are split.
        ratio = factored(sp.expand_power_exp(self._ratio))
        if ratio.has(self.n) or ratio.is_number or ratio.as_base_exp()[0].is_Symbol:
            return ratio
        return work.use(self._ratio_name(), keep=True)

    def growth(self, work: Working, named: bool = True) -> ByState:
        """The factor by which the differences grow from the base to each state."""
        if self.has_constant_ratio:
            ratio = self.ratio(work) if named else sp.S(self._ratio)
            return lambda state: ratio ** (state - self.base)
        family: Quantity = work.use(self.scale(), keep=True).family
        return family

    @derived
    def scale(self) -> Derivation:
        """The product of the ratios of the rates, by which the differences grow."""
        work, n, j = self.begin("The scale function"), self.n, self.j
        ratio = self.ratio(work)
        product = sp.Product(self.down(j) / self.up(j), (j, self.base + 1, n))
        reason = "Let"
        case = self.between(self.base, self._last_scaled)
        work.define(Quantity(r"\gamma_{#1}", positive=True)(n), product, reason, case=case)
        if self.is_general:
            return work.done()
        work.algebra(
            sp.Product(at(ratio, n, j), *product.limits),
            "The rates are those of the model.",
            level=Level.DETAIL,
        )
        return work.multiply_out(self._last_scaled).done()

    @property
    def _last_scaled(self) -> sp.Expr:
        return self.line.top - 1 if self.stretch.high is None else self.stretch.last

    @derived
    def scale_sum(self) -> Derivation:
        """The sum of those products below the general state."""
        work, n, k = self.begin("The scale function"), self.n, self.k
        total = sp.Sum(self.growth(work)(k), (k, self.base, n - 1))
        case = self.between(self.base, self.stretch.last + 1)
        work.define(
            Quantity("S_{#1}")(n),
            total,
            "Let" if self.has_constant_ratio else "The partial sums of these products are",
            case=case,
        )
        return self.closed(work).done()

    def keeps_names(self, work: Working) -> bool:
        """Whether the last step is left in its named parts, which would not combine.

        So it is with general rates, and with parts that have both an open sum and a break point.
        """
        parts = (work.facts.unfold(each) for each in work.right.atoms(Member))
        return self.is_general or any(e.has(sp.Sum) and self._has_break(e) for e in parts)

    def _has_break(self, form: sp.Expr) -> bool:
        parameters = set(self.line.scope.symbols.values())
        return any(each.free_symbols - parameters for each in form.atoms(sp.Rel))

    def closed(self, work: Working, meaning: str = "the series converges") -> Working:
        """Put the known families into the last step, do its sums, and simplify."""
        if self.keeps_names(work):
            return work
        terms = settle(work.facts.open_members(work.right), work.known)
        work.algebra(terms, "Substitute.", level=Level.DETAIL)
        work.sum_up(meaning, infinite=True)
        return work.rework(work.tidied(gathered(work.right, work.known)))

    def at_start(
        self, general: Derivation, left: sp.Basic | None, title: str, *rest: Any, opening: str = ""
    ) -> Derivation:
        """The member of a family that belongs to the start. `opening` says what `left` means.

        Without `left`, the member keeps its own name.
        """
        work = self.begin(title)
        member = work.use(general, self.stretch.start, *rest)
        reason = prose("{}Since the chain starts in state {},", opening, self.stretch.start)
        if self.stretch.origin:
            reason = prose("{}The initial distance is {}, so", opening, self.stretch.start)
        if left is None:
            if not (self.stretch.start.is_Symbol or self.stretch.origin):
                reason = prose(
                    "For a start in state {}, the formula for {} gives",
                    *member.arguments,
                    general.quantity,
                )
            work.deduce(
                member, gathered(settle(work.facts.open(member), work.given), work.given), reason
            )
        else:
            work.define(left, member, reason)
        if self.is_general and not rest:
            opened = work.facts.open(work.right, [member.family]).replace(sp.Sum, _without_lone_sum)
            work.algebra(opened, "Substitute.")
            if isinstance(opened, Member):
                work.algebra(work.facts.open(opened), "Substitute.")
            return work.done()
        if rest:
            work.algebra(work.opened(), "Substitute.")
            if self.stretch.is_infinite:
                work.algebra(work.facts.open_members(work.right), "Substitute.")
            return work.done()
        opened = gathered(settle(work.opened(), work.known), work.known)
        is_final = not opened.has(sp.Sum, Member) and opened.free_symbols and self.is_constant
        if is_final and opened.has(sp.Piecewise):
            return work.algebra(opened, "Substitute.").done()
        work.algebra(opened, "Substitute.", level=Level.DETAIL)
        work.sum_up()
        if work.right.has(Member):
            if work.right.has(sp.Sum) or work.facts.unfold(work.right).count_ops() > _LONGEST:
                return work.done()
            work.algebra(
                gathered(settle(work.facts.open_members(work.right), work.known), work.known),
                "Substitute.",
            ).sum_up()
        work.algebra(as_harmonic(work.right, work.known), "Simplify.")
        return work.algebra(work.tidied(_special_values_in(work, work.right)), "Simplify.").done()


def _without_lone_sum(term: sp.Expr, *limits: sp.Tuple) -> sp.Expr:
    """A sum, or its term if it has only one."""
    index, low, high = limits[-1]
    return at(term, index, low) if low == high and len(limits) == 1 else sp.Sum(term, *limits)


def _special_values_in(work: Working, value: sp.Expr) -> sp.Expr:
    """The branch for r = 1 with what that says of the parameters, such as p = 1/2, put in."""
    if not value.is_Piecewise or len(value.args) != 2:
        return value
    (usual, apart), (special, _) = value.args
    meeting = plain_condition(sp.Not(work.facts.unfold(apart)), work.given)
    known = solution(meeting, work.given) if isinstance(meeting, sp.Eq) else None
    if not known or not all(each.is_number for each in known.values()):
        return value
    return sp.Piecewise((usual, apart), (substitute(special, known), True))
