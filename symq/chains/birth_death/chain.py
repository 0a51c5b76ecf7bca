"""The birth-death chain, and what it answers."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.budget import TimeLimited
from symq.chains.birth_death import equations
from symq.chains.birth_death.balance import Balance, Names, states_up_to
from symq.chains.birth_death.counts import Count, weighted_distribution
from symq.chains.birth_death.general_rates import numeric_rate
from symq.chains.birth_death.passage.questions import PassageQuestions
from symq.chains.birth_death.passage.stretch import Line
from symq.chains.birth_death.rates import Rates
from symq.chains.birth_death.totals import term_by_term
from symq.chains.wording import listed
from symq.derivation import Derivation, Point, Scope, derived, number_at
from symq.derivation.systems import EquationSystem
from symq.derivation.verification import SHAPE
from symq.distributions import Distribution
from symq.errors import ModelError, NoClosedFormError, UnstableError
from symq.kernel import prose
from symq.kernel.cases.branches import in_range, settle
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.kernel.expressions.trees import folded
from symq.kernel.sums.terms import at
from symq.oracle.birth_death import NumericBirthDeath, NumericCount
from symq.theorems import markov

if TYPE_CHECKING:
    from symq.chains.finite import FiniteChain

THROUGHPUT = Quantity(r"\lambda_{\text{eff}}", positive=True)


class BirthDeath(PassageQuestions, TimeLimited):
    """A chain on 0, 1, ..., `capacity` with rates `birth` up and `death` down.

    Each rate is a formula in the state n, or a list: births from state 0, deaths from state 1.
    With `discrete` they are probabilities per step. `assume` fixes the order of symbolic break
    points.
    A rate such as `"lam_n"` or `"lam(n)"` is a general one.

    >>> sq.BirthDeath("lam/(n+1)", "mu").number.mean().expr
    lam/mu
    """

    def __init__(
        self,
        birth: Any,
        death: Any,
        capacity: Any = None,
        *,
        discrete: bool = False,
        assume: Any = None,
        scope: Scope | None = None,
        names: Names | None = None,
    ) -> None:
        self.scope = Scope() if scope is None else Scope(scope)
        self.rates = Rates(birth, death, capacity, discrete, assume, self.scope)
        self.birth, self.death = self.rates.birth, self.rates.death
        self.state, self.capacity, self.discrete = self.rates.state, self.rates.capacity, discrete
        self._names = names
        self._solved: dict[Any, NumericBirthDeath] = {}

    def __repr__(self) -> str:
        limit = "" if self.capacity is sp.oo else f", capacity {self.capacity}"
        return f"<birth-death chain: birth {self.birth}, death {self.death}{limit}>"

    @property
    def introduction(self) -> str:
        """The sentences that state the model at the top of a working."""
        time = "discrete" if self.discrete else "continuous"
        states, rates = states_up_to(self.capacity), self.rates
        opening = prose(f"Consider a birth-death chain in {time} time on {{}}", states)
        if rates.abstract:
            template = f"{{}}, with birth {rates.nouns} {{}} and death {rates.nouns} {{}}."
            return prose(template, opening, self.birth, self.death)
        if rates.listed:
            return prose("{}.", opening)
        ways = [way for way, rate in (("birth", self.birth), ("death", self.death)) if rate != 0]
        stated = [each for each in rates.stated if each.rhs != 0]
        noun = f"{rates.nouns} are" if ways[1:] else f"{rates.noun} is"
        template = f"{{}}. In state {{}}, the {' and '.join(ways)} {noun} {{}}."
        return prose(template, opening, self.state, listed(stated))

    @cached_property
    def balance(self) -> Balance:
        """The balance equations and their solution."""
        return Balance(self.rates, self._names)

    @cached_property
    def number(self) -> Distribution:
        """The state in the long run.

        >>> sq.BirthDeath(1, 4).number.mean().expr
        1/3
        """
        description = "the number in the system"
        label = next((each for each in "NLX" if each not in self.scope.symbols), "N")
        return self._count(
            "number", label, description, self.balance.distribution, self.capacity, "time"
        )

    @cached_property
    def seen_by_arrival(self) -> Distribution:
        """The state just before a birth.

        >>> sq.BirthDeath(1, 4).seen_by_arrival.pmf(0).expr
        3/4
        """
        top, description = self.capacity - 1, "the number that an arrival finds"
        return self._count(
            "seen_by_arrival", "N_a", description, self.arrival_distribution, top, "births"
        )

    def stationary(self) -> Derivation:
        """The stationary probability of state n.

        >>> sq.BirthDeath(1, 4).stationary().subs(n=1).expr
        3/16
        """
        return self.number.pmf()

    @derived
    def balance_equations(self, cuts: bool = False) -> EquationSystem:
        """The equations for the stationary probabilities: of each state, or across each cut.

        >>> sq.BirthDeath("lam", "mu").balance_equations().equations[0]
        (Eq(lam*p_0, mu*p_1), True)
        """
        found = equations.balance_equations(self.rates, cuts, self.numerical_solution)
        return replace(found, source=self, question="balance_equations")

    @derived
    def forward_equations(self) -> EquationSystem:
        """The equations for the probabilities at time t.

        >>> sq.BirthDeath("lam", 0).forward_equations().equations[0]
        (Eq(p_0'(t), -lam*p_0(t)), True)
        """
        found = equations.forward_equations(self.rates)
        return replace(found, source=self, question="forward_equations")

    @derived
    def prob_empty(self) -> Derivation:
        """The stationary probability of state 0.

        >>> sq.BirthDeath(1, 4).prob_empty().expr
        3/4
        """
        return self._answer(self.balance.empty(), "prob_empty", lambda chain: chain.probability(0))

    @derived
    def stability(self) -> Derivation:
        """The condition for a steady state, as a boolean.

        >>> sq.BirthDeath("lam", "mu").stability().expr
        lam < mu
        """
        return self._answer(self.balance.stability(), "stability", lambda chain: chain.is_stable)

    @derived
    def throughput(self) -> Derivation:
        """The long-run rate of births.

        >>> sq.BirthDeath(1, 4).throughput().expr
        1
        """
        balance, top, n = self.balance, self.capacity, self.state
        work, totals = balance.begin("Throughput"), balance.totals
        flow = THROUGHPUT
        birth, death = self.constant_rate(self.birth, 0), self.constant_rate(self.death, 1)
        births, deaths = ("arrivals", "departures") if balance.subject else ("births", "deaths")
        if birth is not None and top is sp.oo:
            balance.assume_steady(work)
            reason: str = prose(
                "In every state, {} occur at rate {} and none is lost, so the throughput is",
                *(births, birth),
            )
            work.apply(markov.event_rate([(sp.S.One, birth)]), flow, reason)
        elif birth is not None:
            reason = prose(
                "The state goes up at rate {} except when it is {}, so the mean rate of {} is",
                *(birth, top, births),
            )
            if balance.subject:
                reason = prose(
                    "Arrivals are admitted unless the system is full, so the throughput is"
                )
            work.apply(markov.event_rate([(1 - totals.full(work), birth)]), flow, reason)
            totals.finish(work)
        elif death is not None:
            totals.probabilities(work)
            reason = prose(
                "In the long run, the rate of {} equals that of {}, which occur at rate {} in "
                "every state but 0, so the throughput is",
                *(births, deaths, death),
            )
            totals.finish(work.apply(markov.event_rate([(1 - balance.p0, death)]), flow, reason))
        else:
            rate = balance.up(n) if self.rates.listed else self.birth
            mean = markov.event_rate([(totals.probabilities(work)(n), rate)], (n, 0, top - 1))
            is_cut = balance.subject and top is not sp.oo and at(self.birth, n, top) != 0
            births = "admitted arrivals" if is_cut else births
            reason = f"The throughput is the rate of {births}, averaged over the states."
            work = totals.total(work.apply(mean, flow, reason))
        return self._answer(work.done(), "throughput", lambda chain: chain.flow)

    def constant_rate(self, rate: sp.Expr, first: int) -> sp.Expr | None:
        """The rate, if it is the same in all the states that it is for."""
        if self.rates.listed:
            values = {substitute(rate, {self.state: first + k}) for k in range(self.capacity)}
            return values.pop() if len(values) == 1 else None
        states = in_range(self.state, sp.S(first), self.capacity - 1 + first)
        rate = settle(rate, (*self.rates.given, *states))
        return None if rate.has(self.state) else rate

    @derived
    def arrival_distribution(self) -> Derivation:
        """The probability that a birth finds state n."""
        balance, n = self.balance, self.state
        work = balance.begin("What an arrival finds")
        is_poisson = self.constant_rate(self.birth, 0) is not None
        if balance.is_enumerated and not is_poisson:
            work.include(balance.solved())  # Here p_0 cancels.
        else:
            balance.totals.probabilities(work)
        probability = balance.p(n)
        meaning = prose(
            "Let {} be the probability that an admitted arrival finds the system in state {}.",
            *(Quantity("q_{#1}")(n), n),
        )
        if self.capacity is not sp.oo and is_poisson:
            share = markov.seen_by_events(probability, sp.S.One, 1 - balance.totals.full(work))
            why = prose(
                "By PASTA, an arrival finds state {} with probability {}, and it is admitted "
                "unless it finds state {}. Conditioning on admission gives",
                *(n, probability, self.capacity),
            )
        else:
            rate = balance.up(n) if self.rates.listed else self.birth
            if balance.is_enumerated:
                flow = term_by_term(sp.Sum(rate * probability, (n, 0, self.capacity - 1)))
            else:
                flow = balance.totals.factor(work, self.throughput())
            share = markov.seen_by_events(probability, rate, flow)
            why = prose(
                "Such arrivals occur at rate {}, so we divide by the rate of all admissions.",
                rate * probability,
            )
        reason = prose("{} {}", meaning, why)
        return weighted_distribution(work, balance, "q", share, self.capacity - 1, reason)

    @derived
    def jump_chain(self) -> "BirthDeath":
        """The chain watched only when it moves. Its `number` is the state at those moments.

        >>> sq.BirthDeath(1, 4).jump_chain().prob_empty().expr
        3/8
        """
        up, down = self._moves()
        probabilities = [rate / (up + down) for rate in (up, down)]
        if self.rates.listed:
            probabilities = [
                [substitute(probability, {self.state: first + k}) for k in range(self.capacity)]
                for first, probability in enumerate(probabilities)
            ]
        up, down = probabilities
        jumps = BirthDeath(
            up,
            down,
            self.capacity,
            discrete=True,
            scope=self.scope,
            names={},
            assume=[each.holds for each in self.rates.orders],
        )
        description = "the state of the jump chain"
        distribution = self._count(
            "jump_chain.number", "X", description, self._jump_distribution, self.capacity, "moves"
        )
        vars(jumps)["number"] = distribution
        return jumps

    def _moves(self) -> tuple[sp.Expr, sp.Expr]:
        """The rates with their zeros at the two ends."""
        below_top = sp.true if self.capacity is sp.oo else self.state < self.capacity
        return (
            sp.Piecewise((self.birth, below_top), (0, True)),
            sp.Piecewise((0, sp.Eq(self.state, 0)), (self.death, True)),
        )

    @derived
    def _jump_distribution(self) -> Derivation:
        balance, n = self.balance, self.state
        work = balance.begin("Distribution of the jump chain")
        probability = balance.totals.probabilities(work)(n)
        flow = balance.totals.factor(work, self.throughput())
        share = markov.seen_by_events(probability, folded(sp.Add(*self._moves())), 2 * flow)
        letter = r"\nu" if "p" in self.scope.symbols else r"\pi"
        reason = prose(
            "There are as many deaths as births, so moves occur at rate {}. Let {} be the fraction "
            "of them that leave state {}.",
            *(2 * flow, Quantity(letter + "_{#1}")(n), n),
        )
        return weighted_distribution(work, balance, letter, share, self.capacity, reason)

    @derived
    def classify(self) -> Any:
        """Whether the chain is transient, null or positive recurrent, and whether it explodes.

        >>> sq.BirthDeath(1, 1).classify().kind
        'null recurrent'
        """
        from symq.chains.birth_death.recurrence import classify

        return replace(classify(self.rates), source=self, question="classify")

    @derived
    def return_probability(
        self, state: Any = 0, before: Any = None, *, assume: Any = None
    ) -> Derivation:
        """The probability of another visit to `state`, before any state of `before`.

        >>> sq.BirthDeath(3, 2).return_probability().expr
        2/3
        """
        return self._return_probability(state, before, assume)

    @derived
    def explosion_time(self) -> Derivation:
        """The mean time from state 0 to infinity.

        >>> sq.BirthDeath("2^n", 0).explosion_time().expr
        2
        """
        from symq.chains.birth_death.transience import explosion_time

        return replace(explosion_time(self.rates), source=self, question="explosion_time")

    @derived
    def balance_solution(self) -> Derivation:
        """The solution of the balance equations that sums to 1, steady state or not.

        >>> sq.BirthDeath("6*2^n", "4*2^n").balance_solution().subs(n=0).expr
        1/4
        """
        from symq.chains.birth_death.transience import balance_solution

        return replace(balance_solution(self.rates), source=self, question="balance_solution")

    @derived
    def finite(self) -> "FiniteChain":
        """The same chain as a CTMC or DTMC. Its capacity must be a number.

        >>> sq.BirthDeath("lam", "mu", capacity=2).finite()
        CTMC on 3 states: 0, 1, 2
        """
        from symq.chains.birth_death.passage.hitting import finite_chain

        if not self.capacity.is_Integer:
            raise ModelError(f"this needs a number for the capacity, not {self.capacity}")
        return finite_chain(self._line, 0, int(self.capacity))

    def diagram(self) -> Any:
        """The transition diagram: a notebook shows it, and it gives `svg()` and `tikz()`.

        >>> sq.BirthDeath("lam", "mu").diagram().svg()[:4]
        '<svg'
        """
        from symq.chains.diagram import birth_death_diagram

        return birth_death_diagram(self.rates)

    def _long_run(self) -> Balance | None:
        try:
            self.balance.empty()
        except (ModelError, NoClosedFormError, UnstableError):
            return None
        return self.balance

    @property
    def _line(self) -> Line:
        return Line.of(self.rates)

    def _listed(self) -> "FiniteChain | None":
        return self.finite() if self.rates.listed else None

    def numerical_solution(self, point: Point) -> NumericBirthDeath:
        """The chain with numbers for its parameters."""
        values = {name_key(name): value for name, value in point.items()}
        numbers = {each: values[key] for key, each in self.scope.symbols.items() if key in values}
        key = (*numbers.items(), point.get(SHAPE))
        if key not in self._solved:
            up, down = (
                numeric_rate(rate, self.state, point, self.scope)
                for rate in (self.birth, self.death)
            )
            top = None if self.capacity is sp.oo else int(number_at(self.capacity, point))
            self._solved[key] = NumericBirthDeath(up, down, top)
        return self._solved[key]

    def _count(
        self, path: str, label: str, description: str, masses: Any, top: sp.Expr, view: str
    ) -> Count:
        def numerical_solution(point: Point) -> NumericCount | None:
            return self.numerical_solution(point).count(view)

        distribution = Count(label, description, self.balance, masses, top, numerical_solution)
        distribution.source, distribution.path = self, path
        return distribution

    def _answer(
        self, result: Derivation, question: str, ask: Callable[[NumericBirthDeath], Any]
    ) -> Derivation:
        def oracle(point: Point) -> Any:
            return ask(self.numerical_solution(point))

        return replace(result, oracle=oracle, source=self, question=question)
