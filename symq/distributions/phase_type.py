"""Times that are made of exponential phases."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from symq import oracle
from symq.algebra.linear import solve
from symq.budget import within_limit
from symq.derivation import Derivation, Domain, Point, Scope, Working
from symq.derivation.equations import state_solution
from symq.derivation.expansions import settle
from symq.distributions.continuous import Exponential, rate_or_mean
from symq.distributions.labels import Symbols, indexed
from symq.distributions.moments import begin_moment
from symq.distributions.random_sums import ElementarySum
from symq.distributions.standard import (
    Elementary,
    Standard,
    as_list,
    erlang_phases,
    floats,
    in_series,
    in_words,
    listed,
    numeric_phases,
    some,
)
from symq.distributions.sums import Sum
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError
from symq.kernel import Application, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.written import Terms
from symq.kernel.rational.functions import factored
from symq.kernel.rational.systems import coefficients
from symq.kernel.signs.decider import decide
from symq.oracle.distribution import NumericDistribution
from symq.theorems.markov import ListedRates, first_step
from symq.theorems.probability import total_probability

_MOST_PHASES_SHOWN = 6


class Erlang(ElementarySum):
    """`k` exponential phases in series. `rate` is that of one phase; `mean` that of their sum.

    >>> sq.Erlang("k", "mu").lst()
    X*(s) = (μ/(s + μ))ᵏ
    """

    defined_as = "Erlang with {} phases of rate {}"
    terms_are, events = "phases", "Phases are completed"

    def __init__(
        self, k: Any, rate: Any = None, *, mean: Any = None, scope: Scope | None = None
    ) -> None:
        scope = Scope(scope or Scope())
        self.k = scope.read(k, "the number of phases", Domain.COUNT)
        self.rate = rate_or_mean(scope, rate, mean, self.k)
        phase = Exponential(self.rate, scope=scope)
        phase.scope.originals = dict(scope.originals)
        phase.role = "the length of one phase"
        super().__init__(self.k, phase, "an Erlang time")
        self.exponential_rate = self.rate if self.k == 1 else None
        self.arguments = (self.k, self.rate)

    @property
    def meaning(self) -> str:
        return (
            prose("Erlang with 1 phase of rate {}", self.rate) if self.k == 1 else super().meaning
        )

    def phases(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        return erlang_phases(self.k, self.rate)

    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.gamma(*floats(point, self.k, self.rate))


class HypoExponential(Elementary, Sum):
    """Exponential phases in series, each with its own rate.

    >>> sq.HypoExponential([1, 2]).tail()
    P(X > t) = 2 e^(−t) − e^(−2t)
    """

    def __init__(self, rates: Any, *, scope: Scope | None = None) -> None:
        super().__init__([Exponential(each, scope=scope) for each in some(rates, "the rates")])
        self.description = "a hypoexponential time"
        self.rates = [each.exponential_rate for each in self.dists]
        self.arguments = (self.rates,)

    @property
    def meaning(self) -> str:
        return prose("the sum of independent exponential phases with rates {}", as_list(self.rates))

    @property
    def introduction(self) -> str:
        total, rates = in_words(self.parts, " + ", " + "), as_list(self.rates)
        template = "Let {} = {}, where the terms are independent and exponential with rates {}."
        return prose(template, Quantity(self.label), total, rates)


class PhaseType(Elementary):
    """The time until a Markov chain leaves its phases.

    `generator` holds the rates between the phases; what a row lacks of summing to 0 is its rate of
    exit. What `initial` lacks of summing to 1 is an atom at 0.

    >>> sq.PhaseType([1, 0], [[-2, 1], [0, -3]]).mean()
    E[X] = 2/3 ≈ 0.666667
    """

    def __init__(self, initial: Any, generator: Any, *, scope: Scope | None = None) -> None:
        super().__init__("a phase-type time", scope)
        within_limit("reading the phases", lambda: self._read(initial, generator))

    def _read(self, initial: Any, generator: Any) -> None:
        starts = some(initial.ravel() if hasattr(initial, "ravel") else initial, "the initial row")
        starts = listed(starts[0], "the initial row") if isinstance(starts[0], list) else starts
        rows = generator.tolist() if hasattr(generator, "tolist") else generator
        rows = [listed(each, "a row of the generator") for each in some(rows, "the generator")]
        if {len(rows), *map(len, rows)} != {len(starts)}:
            raise ModelError(
                f"the generator must be {len(starts)} by {len(starts)}, to match the initial row"
            )
        probabilities = [
            self.scope.read(e, "an initial probability", Domain.PROBABILITY) for e in starts
        ]
        total = sp.Add(*probabilities)
        if decide(total <= 1, self.scope.given) is False:
            raise ModelError(f"the initial probabilities sum to {total}, which is more than 1")
        self.scope.constrain(total <= 1, "the initial probabilities sum to at most 1")
        self._hold(
            sp.Matrix([probabilities]), sp.Matrix([self._row(*each) for each in enumerate(rows)])
        )
        self.arguments = (probabilities, self.generator.tolist())

    def _row(self, phase: int, row: list[Any]) -> list[sp.Expr]:
        rates = [
            sp.S.Zero
            if isinstance(each, int | float) and each == 0
            else self.scope.formula(each, "a rate")
            if other == phase
            else self.scope.read(
                each, f"the rate from phase {phase} to {other}", Domain.NONNEGATIVE
            )
            for other, each in enumerate(row)
        ]
        total = factored(sp.Add(*rates))
        if any(isinstance(each, float) for each in row) and total.is_number:
            rates[phase] -= total if abs(total) < abs(rates[phase]) / 10**12 else 0
            total = sp.Add(*rates)
        if not total.is_real or decide(total <= 0, self.scope.given) is False:
            raise ModelError(
                f"row {phase} of the generator sums to {total}; it must not be above 0"
            )
        self.scope.constrain(total <= 0, f"row {phase} of the generator sums to at most 0")
        return rates

    def _hold(self, initial: sp.Matrix, generator: sp.Matrix) -> None:
        self.initial, self.generator = initial, generator
        phases = range(generator.rows)
        self.exits = [factored(-sp.Add(*row)) for row in generator.tolist()]
        ending = {each for each in phases if self.exits[each] != 0}
        moves = [pair for pair, rate in generator.todok().items() if rate != 0]
        while more := {i for i, j in moves if j in ending} - ending:
            ending |= more
        if stuck := sorted(set(phases) - ending):
            raise ModelError(f"the time never ends from phase {stuck[0]}: no exit can be reached")

    @property
    def meaning(self) -> str:
        if self.generator.rows > _MOST_PHASES_SHOWN:
            return f"phase-type with {self.generator.rows} phases"
        matrices = (sp.ImmutableMatrix(each) for each in (self.initial, self.generator))
        return prose("phase-type with initial vector {} and subgenerator {}", *matrices)

    def _derive_lst(self) -> Derivation:
        work, s = begin(self, "lst"), variable_of(self, "lst")
        unknowns = [each.lst(s) for each in self._times_left()]
        moves = self._moves(lambda i: self._rate(i) / (self._rate(i) + s))
        system = first_step(moves, lambda j: 1 if j is None else unknowns[j], self._numbers)
        why = prose(
            "A phase of rate {} has the transform {}, and is independent of what follows it.",
            *(self._any_rate, self._any_rate / (self._any_rate + s)),
        )
        return self._from_the_start(work, system, unknowns, self.symbols.lst(s), sp.S.One, why)

    def _derive_moment(self, order: int) -> Derivation:
        if not isinstance(order, int) or order > 2 or self.generator.rows > _MOST_PHASES_SHOWN:
            return super()._derive_moment(order)
        work = begin_moment(self, order)
        if order > 1:
            work.use(self.mean())
        unknowns = self._means if order == 1 else [e.moment(2) for e in self._times_left()]
        system = first_step(
            self._moves(),
            lambda j: 0 if j is None else unknowns[j],
            self._numbers,
            lambda i: (2 * self._means[i] if order == 2 else 1) / self._rate(i),
        )
        r, time, rest = self._any_rate, Symbols("U"), Symbols("V")
        why = prose("A phase of rate {} has mean {}.", r, 1 / r)
        if order == 2:
            why = prose(
                "The time left is the current phase {}, of rate {}, plus an independent remainder "
                "{}. Since {}, its second moment is {}.",
                *(Quantity(time.label), r, Quantity(rest.label)),
                equation(time.moment(2), 2 / r**2),
                Terms(2 * time.expectation("U + V") / r, rest.moment(2)),
            )
        left = self.moment_symbol(order)
        return self._from_the_start(work, system, unknowns, left, sp.S.Zero, why)

    @property
    def _numbers(self) -> range:
        return range(self.generator.rows)

    def _times_left(self) -> list[Symbols]:
        """The time until the exit, from each phase."""
        return [Symbols(indexed(self.label, i + 1)) for i in self._numbers]

    @cached_property
    def _means(self) -> list[sp.Expr]:
        return [each.moment(1) for each in self._times_left()]

    def _rate(self, phase: int) -> sp.Expr:
        return -self.generator[phase, phase]

    @property
    def _any_rate(self) -> sp.Symbol:
        return sp.Symbol(fresh_index(*self.scope.symbols.values(), letters="rqw").name)

    def _moves(self, discount: Callable[[int], Any] = lambda _: 1) -> ListedRates:
        """The probability of each move, to the exit None among them, times the phase's discount."""
        rows = {
            i: {j: self.generator[i, j] for j in self._numbers if j != i} | {None: self.exits[i]}
            for i in self._numbers
        }
        chain = {
            i: {j: discount(i) * factored(rate / self._rate(i)) for j, rate in row.items()}
            for i, row in rows.items()
        }
        return ListedRates(chain, discrete=True)

    def _from_the_start(
        self,
        work: Working,
        system: Application,
        unknowns: list[sp.Expr],
        left: sp.Basic,
        at_zero: sp.Expr,
        why: str,
    ) -> Derivation:
        """Solve the first-step equations, and average their solution over the first phase."""
        reason: str = prose("{} Conditioning on the next phase gives", why)
        if not work.results:
            left_in = Quantity(indexed(self.label, "i"))
            reason = prose(
                "Let {} be the time left from the start of phase {}. {}",
                left_in,
                sp.Symbol("i"),
                reason,
            )
        stated = system.conclusion().value
        equations = stated if isinstance(stated, sp.Tuple) else [stated]
        sides = (work.facts.unfold(each.lhs - each.rhs, unknowns) for each in equations)
        rows = [coefficients(each, unknowns) for each in sides]
        work.apply(system, reason=reason)
        state_solution(work, unknowns, solve(rows, len(unknowns)), "The solution is")
        cases = [(1 - sum(self.initial), at_zero), *zip(self.initial, unknowns, strict=True)]
        reason = "Averaging over the first phase,"
        if 1 in self.initial:
            reason = f"It starts in phase {list(self.initial).index(1) + 1}, so"
        return settle(work.apply(total_probability(cases), left, reason)).done()

    def phases(self) -> tuple[sp.Matrix, sp.Matrix]:
        return self.initial.copy(), self.generator.copy()

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return numeric_phases(self, point)


class Coxian(PhaseType):
    """Phases in series; `probs[i]` is the probability of going on from phase i to the next.

    A list as long as `rates` may end in 0. If it ends in 1, it holds the probabilities of leaving.

    >>> sq.Coxian([2, 3], ["1/2"]).mean()
    E[X] = 2/3 ≈ 0.666667
    """

    def __init__(self, rates: Any, probs: Any, *, scope: Scope | None = None) -> None:
        Standard.__init__(self, "a Coxian time", scope)
        self.rates = [self.scope.read(each, "a rate") for each in some(rates, "the rates")]
        probabilities = listed(probs, "the probabilities")
        probabilities = [
            self.scope.read(each, "a probability", Domain.PROBABILITY) for each in probabilities
        ]
        if len(probabilities) == len(self.rates) and probabilities[-1] in (0, 1):
            probabilities = [1 - each if probabilities[-1] else each for each in probabilities[:-1]]
        if len(probabilities) != len(self.rates) - 1:
            raise ModelError(
                f"{len(self.rates)} phases need {len(self.rates) - 1} probabilities of going on "
                f"to the next, not {len(probabilities)}"
            )
        self.probs = probabilities
        self._hold(*in_series(self.rates, probabilities))
        self.arguments = (self.rates, self.probs)

    @property
    def meaning(self) -> str:
        if not self.probs:
            return prose("exponential with rate {}", *self.rates)
        onward = [
            prose("from phase {} to {} with probability {}", k, k + 1, each)
            for k, each in enumerate(self.probs, 1)
        ]
        template = "Coxian, with exponential phases of rates {}, going on {}"
        return prose(template, as_list(self.rates), as_list(onward))
