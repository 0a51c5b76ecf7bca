"""The stationary distribution of a birth-death chain, from the flows across each cut."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import sympy as sp

from symq import render
from symq.chains.birth_death.geometric import Geometric, geometric_stretch
from symq.chains.birth_death.rates import Rates
from symq.chains.birth_death.recurrence import far_states, ratio_test_in_words
from symq.chains.birth_death.totals import Totals
from symq.chains.birth_death.weights import above_zero, as_product, state_by_state
from symq.derivation import Derivation, Working, derived, short_name
from symq.errors import NoClosedFormError, UnstableError
from symq.kernel import Condition, Kind, Level, prose
from symq.kernel.cases.branches import BRANCHING, branches, by_cases, gathered
from symq.kernel.equality.sum_relations import split
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.written import Terms
from symq.kernel.rational.functions import factored
from symq.kernel.rules.equations import Solution
from symq.kernel.rules.sums import RatioTest
from symq.kernel.signs.decider import decide, plain_condition
from symq.kernel.sums.convergence import converges
from symq.kernel.sums.ranges import Stretch
from symq.kernel.sums.terms import Term, at, linear_factors, term_ratio
from symq.theorems import markov
from symq.theorems.recurrence import ergodicity

_FEW_STATES = 8
_FEW_SOURCES = 12
STEADY = "there is a steady state"
Names = Mapping[str, tuple[sp.Expr, str]]
"""For each letter, in LaTeX, its value and the words that introduce it."""


def states_up_to(top: sp.Expr) -> str:
    """The states of a birth-death chain, in words."""
    if top.is_Integer and top < 4:
        return f"the states {', '.join(map(str, range(top)))} and {top}"
    return "the nonnegative integers" if top is sp.oo else prose("the states 0 to {}", top)


def _indexed_loads(ratios: Sequence[sp.Expr]) -> Names:
    """rho_1 and rho_2 for ratios that each have a rate of their own, with its index if any."""
    own = [each.free_symbols - other.free_symbols for each, other in (ratios, ratios[::-1])]
    if not all(own):
        return {}
    endings = [{re.sub(r"^\D+", "", e.name) for e in each} for each in own]
    indices = [each.pop() if len(each) == 1 else "" for each in endings]
    if not all(each.isdigit() for each in indices) or indices[0] == indices[1]:
        indices = ["1", "2"]
    words = ("Let", "and")
    return {rf"\rho_{{{i}}}": (e, word) for i, e, word in zip(indices, ratios, words, strict=True)}


def _with_first_terms(empty: sp.Expr, weight: sp.Expr) -> sp.Expr:
    """p_0 with the weights of the first states apart, where SymPy has added those numbers up."""
    first = [value for value, when in branches(weight) or () if isinstance(when, sp.Eq)]
    number, rest = (1 / empty).as_coeff_Add()
    if len(first) < 2 or not all(each.is_Rational for each in first) or sum(first) != number:
        return empty
    return sp.Pow(sp.Add(*first, rest, evaluate=False), -1, evaluate=False)


class Balance:
    def __init__(self, rates: Rates, names: Names | None = None) -> None:
        rates.require_irreducible()
        self.rates = rates
        self.scope = rates.scope
        self.n, self.top = rates.state, rates.capacity
        self.index = fresh_index(sp.Tuple(*self.scope.symbols.values()), self.n)
        self.inner = fresh_index(sp.Tuple(*self.scope.symbols.values()), self.n, self.index)
        self.up, self.down = rates.families
        letter = r"\pi" if "p" in self.scope.symbols else "p"
        self.p, self.p0 = Quantity(letter + "_{#1}"), Quantity(letter + "_0", positive=True)
        self.totals = Totals(self)
        self.subject = ""
        """What the state counts, in a model that is built on this chain."""
        self.remark = ""
        """A sentence of that model's on its rates."""
        self.limit_on_births = ""
        """The condition for a steady state in the words of a model that is built on this chain."""
        chosen = self._usual_names() if names is None else names
        # A number is worth a name only as the base of powers such as a^c.
        has_powers = names is not None and any(
            e.free_symbols - {self.n} for e in rates.death.atoms(sp.Min)
        )
        self.names = [
            short_name(letter, value, words, self.scope)
            for letter, (value, words) in chosen.items()
            if letter.strip("\\") not in self.scope.symbols
            and (
                len(value.free_symbols) > 1 or (has_powers and not (value.is_Symbol or value == 1))
            )
        ]

    @cached_property
    def stretches(self) -> list[Stretch]:
        """The runs of states over which the ratio of the rates keeps one formula."""
        ratio = self.rates.birth_at(self.n - 1) / self.rates.death
        return self.rates.cut(ratio, sp.S.One, self.top)

    @property
    def _has_few_states(self) -> bool:
        # With numbers for the rates of a finite population, a list reads better than factorials.
        is_table = not self.scope.symbols and self.rates.birth.has(self.n)
        return bool(self.top.is_Integer and self.top <= (_FEW_SOURCES if is_table else _FEW_STATES))

    @cached_property
    def is_short(self) -> bool:
        """Whether sums over the states are written term by term."""
        if not self._has_few_states:
            return self.rates.listed
        # A symbolic break point would split every term into cases.
        states = range(self.top)
        rates = [e for k in states for e in (self.rates.birth_at(k), self.rates.death_at(k + 1))]
        return not sp.Tuple(*rates).has(*BRANCHING)

    @cached_property
    def is_enumerated(self) -> bool:
        """Whether each state has its own equation, because no short formula in n serves."""
        if not (self.is_short and self._has_few_states):
            return False
        rates = self.rates
        if rates.listed or rates.abstract or not self.scope.symbols or rates.birth.has(self.n):
            return True
        return len(self.stretches) > 1

    def death_at(self, state: sp.Expr) -> sp.Expr:
        """The death rate, without any branch that lies beyond the states."""
        left, rate = self.rates.stated[1].args
        return at(rate, left.arguments[0], state)

    def _usual_names(self) -> Names:
        """A letter for the ratio of the rates: rho where it is constant, else a for its scale."""
        if self.rates.listed or self.rates.abstract:
            return {}
        constant = list(dict.fromkeys(e.term for e in self.stretches if not e.term.has(self.n)))
        if len(constant) == len(self.stretches) == 2 and (by_index := _indexed_loads(constant)):
            return by_index
        found: dict[str, tuple[sp.Expr, str]] = {}
        for part in self.stretches:
            shape = linear_factors(part.term, self.n)
            if not part.term.has(self.n):
                found[r"\rho"] = (part.term, "Let")
            elif shape is not None and "a" not in found:
                found["a"] = (
                    shape[0] * (-1) ** shape[0].could_extract_minus_sign(),
                    "Let",
                )
        return (
            found
            if len({value for value, _ in found.values()}) == len(found)
            else {"a": found["a"]}
        )

    def begin(self, title: str) -> Working:
        return Working(title, self.scope)

    @derived
    def definition(self) -> Derivation:
        work = self.begin("The model")
        rates, n, top = self.rates, self.n, self.top
        is_listed = rates.listed and self.is_enumerated
        if is_listed:
            lines = [
                [equation(self.up(k), rates.birth_at(k)) for k in range(top)],
                [equation(self.down(k), rates.death_at(k)) for k in range(1, top + 1)],
            ]
        else:
            lines = [[each] for each in rates.stated]
        words = ["birth and death"]
        if is_listed or (rates.birth.has(sp.Piecewise) and rates.death.has(sp.Piecewise)):
            words = ["birth", "death"]
        else:
            lines = [[*lines[0], *lines[1]]]
        opening: str = ""
        if self.subject:
            span = "" if top is sp.oo else prose(" on {}", states_up_to(top))
            opening = prose("{} is a birth-death process{}. {}", self.subject, span, self.remark)
        for way, line in zip(words, lines, strict=True):
            noun = f"{rates.nouns} are" if len(line) > 1 else f"{rates.noun} is"
            reason = prose("{}In state {}, the {} {}", opening, n, way, noun)
            reason = prose("{}The {} {}", opening, way, noun) if is_listed else reason
            statement = sp.Tuple(*line) if len(line) > 1 else line[0]
            work.state(statement, reason, Kind.DEFINITION, rates.orders)
            opening = ""
        model = self.begin("The model")
        for each in (work.done(), *self.names):
            model.include(each)
        return model.done()

    def assume_steady(self, work: Working) -> None:
        """Give a working that needs no probability the conditions for a steady state."""
        work.scope.include(self.empty().scope)
        work.requirements += [e for e in self.empty().requirements if e not in work.requirements]

    def start(self, title: str) -> Working:
        """A working that knows the rates and the short names."""
        work = self.begin(title)
        work.include(self.definition())
        return work

    @derived
    def weights(self) -> Derivation:
        """p_n in terms of p_0."""
        return as_product(self)

    @derived
    def solved(self) -> Derivation:
        """The probabilities in terms of p_0, as the workings show them."""
        return state_by_state(self) if self.is_enumerated else above_zero(self)

    @property
    def states(self) -> sp.Basic:
        return sp.true if self.top is sp.oo else self.n <= self.top

    def _weight(self, work: Working) -> sp.Expr:
        work.include(self.weights() if self.is_enumerated else self.solved())
        return at(self.weights().form, self.n, self.index).xreplace({self.p0: sp.S.One})

    @derived
    def normalised(self) -> Derivation:
        """p_0 from the balance equations alone, whether or not the chain explodes."""
        return self._tidied(self._normalising())

    def _normalising(self) -> Working:
        work, i = self.begin("Probability of an empty system"), self.index
        reason = "The probabilities sum to 1, so"
        if self.is_short and self._has_few_states:
            work.include(self.solved())
            members = [self.p(k) for k in range(self.top + 1)]
            work.apply(markov.normalisation(members), level=Level.DETAIL)
            terms = [work.facts.open(each).xreplace({self.p0: sp.S.One}) for each in members]
            total = sp.Add(*terms)
            if total.is_Rational:
                weights = sp.Mul(Terms(*terms), self.p0)
                reason = prose("The probabilities sum to 1, so {} and", equation(weights, 1))
            return work.deduce(self.p0, 1 / total, reason, Solution())
        total = sp.Sum(self._weight(work), (i, 0, self.top))
        work.apply(markov.normalisation([self.p(i)], (i, 0, self.top)), level=Level.DETAIL)
        if total.has(*BRANCHING):
            work.deduce(self.p0, 1 / total, reason, Solution(), level=Level.DETAIL)
            parts = by_cases(lambda known: split(total, known), work.known)
            work.algebra(_with_first_terms(gathered(1 / parts, work.known), total.function), reason)
        else:
            work.deduce(self.p0, 1 / total, reason, Solution())
        try:
            work.sum_up(STEADY, UnstableError)
        except UnstableError:
            raise UnstableError(
                f"{STEADY} only if {self.limit_on_births or self._why_not()}"
            ) from None
        return work

    @derived
    def empty(self) -> Derivation:
        work = self._normalising()
        recurrence = self._recurrence(work.given)
        if recurrence is not sp.true:
            meaning = "the chain comes back from infinity, and so has a steady state,"
            if recurrence is sp.false or decide(recurrence, work.given) is False:
                raise UnstableError(
                    "the balance equations have a solution that adds up to 1, but it is no steady "
                    "state: the jump chain is transient, and the chain explodes"
                )
            conditions = [Condition(recurrence, meaning, UnstableError)]
            work.algebra(work.right, "The chain must also be recurrent.", conditions=conditions)
        return self._tidied(work)

    def _tidied(self, work: Working) -> Derivation:
        """p_0 simplified, unless it is one over its terms or parts, which a reader can check."""
        if work.right.has(sp.Sum):
            is_final = self.weights().form.has(sp.Piecewise) and not work.right.has(sp.hyper)
        else:
            has_cases = work.right.is_Piecewise and any("_" in e.quantity.name for e in self.names)
            is_final = has_cases or (self.is_short and not self.rates.listed)
        return (work if is_final else work.tidy()).done()

    def _why_not(self) -> str:
        ratio = self._last_weight(sp.S.One, 1).ratio
        return (
            "birth < death by enough in the far states for the weights to have a finite sum, "
            f"but birth({self.n})/death({self.n} + 1) is {ratio} there"
        )

    def _last_weight(self, factor: sp.Expr, power: int) -> Term:
        """(factor * weight)^power in the far states."""
        ratio = self.rates.birth / self.rates.death_at(self.n + 1)
        ratio *= at(factor, self.n, self.n + 1) / factor
        far = self.rates.cut(ratio**power, sp.S.Zero, sp.oo)[-1].term
        return Term(self.n, sp.S.One, sp.S.One, sp.S.One, far)

    def _recurrence(self, given: tuple[sp.Basic, ...]) -> sp.Basic:
        """When the jump chain is recurrent. A summable solution is no steady state without it."""
        if self.top is not sp.oo or self.rates.discrete or self.rates.abstract:
            return sp.true
        far = self.rates.cut(self.rates.birth, sp.S.Zero, sp.oo)[-1].term
        ratio = term_ratio(1 / far, self.n, given)
        # If the births alone take for ever to reach infinity, so does the chain.
        births = converges(Term(self.n, sp.S.One, sp.S.One, 1 / far, ratio), given, borders=True)
        if births is not None and decide(births, given) is False:
            return sp.true
        escapes = converges(self._last_weight(far, -1), given, borders=True)
        if escapes is None:
            raise NoClosedFormError("cannot tell whether this chain explodes; give a capacity")
        return sp.true if decide(escapes, given) is False else sp.Not(escapes)

    @derived
    def distribution(self) -> Derivation:
        """p_n, for the states that there are."""
        work = self.begin("Stationary distribution")
        self._weight(work)
        work.include(self.empty())
        form = self.totals.written_out(work, self.weights().form)
        reason: str = prose("With this {}, the stationary distribution is", self.p0)
        reason = reason if form.has(self.p0) else "Hence"
        return work.deduce(self.p(self.n), form, reason, case=self.states).done()

    @derived
    def last(self) -> Derivation:
        """The probability of the highest state, under a name that later formulas can keep."""
        work = self.begin("Probability of a full system")
        full = self.totals.probabilities(work)(self.top)
        name = Quantity(render.latex(full), positive=True)
        reason = "The probability that the system is full is"
        work.define(name, full, reason, level=Level.DETAIL)
        return work.algebra(self.totals.shortest(work, self.totals.opened(work)), reason).done()

    @derived
    def geometric(
        self, distribution: Derivation, first: sp.Expr, last: sp.Expr
    ) -> Geometric | None:
        """A distribution over the states from `first` to `last`, if they are many and it is
        geometric."""
        return geometric_stretch(self, distribution, first, last)

    @derived
    def stability(self) -> Derivation:
        work, i = self.begin("Stability"), self.index
        stable = Quantity(r"\text{stable}")
        if self.top is not sp.oo:
            return work.apply(markov.finite_stability(self.top + 1), stable).done()
        weight = self._weight(work)
        condition = converges(self._last_weight(sp.S.One, 1), work.given, borders=True)
        if condition is None:
            raise NoClosedFormError(f"cannot tell whether the sum of {weight} converges")
        known = decide(condition, work.given)
        condition = (
            plain_condition(condition, work.given)
            if known is None
            else (sp.true if known else sp.false)
        )
        recurrence = sp.true if known is False else self._recurrence((*work.given, condition))
        if recurrence is not sp.true and decide(recurrence, (*work.given, condition)) is False:
            recurrence = sp.false
        reason = "" if recurrence is sp.true else "The jump chain must be recurrent too."
        term = self.p(i) / self.p0 if weight.has(sp.Piecewise) else weight
        work.apply(ergodicity(sp.Sum(term, (i, 0, sp.oo)), recurrence), stable, reason)
        ratio = sp.S(self._last_weight(sp.S.One, 1).ratio)
        is_geometric = not ratio.has(self.n)
        reason = "By the ratio test,"
        if not is_geometric:
            far = far_states(self.n, self.rates.birth, self.rates.death)
            with suppress(NoClosedFormError):
                test, why = ratio_test_in_words(
                    work, factored(at(ratio, self.n, self.n - 1)), self.n, far
                )
                reason = prose("{} By {},", why, test.name)
        else:
            ratio = work.tidied(ratio)
            reason = prose("The tail of the series is geometric with ratio {}, so", ratio)
        if is_geometric and not weight.has(sp.Piecewise):
            reason = "The series is geometric, so"
        return work.algebra(sp.And(condition, recurrence), reason, RatioTest()).done()
