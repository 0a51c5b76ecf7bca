"""Markovian arrival processes, whose interarrival times are of phase type and may be correlated."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq import oracle
from symq.algebra.linear import solve
from symq.budget import TimeLimited
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived
from symq.derivation.equations import simplified, state_solution
from symq.distributions.phase_type import PhaseType
from symq.distributions.standard import Standard, as_list, floats, listed, some
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rational.functions import factored, is_zero
from symq.kernel.rational.systems import coefficients
from symq.kernel.rules.classes import reachable
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.theorems import markov
from symq.theorems.markov import ListedRates


class MAP(TimeLimited):
    """A Markov chain of phases whose moves in `D1` bring an arrival, and those in `D0` none.

    Each row of D0 + D1 sums to 0.

    >>> sq.MAP([[-3, 1], [2, -6]], [[2, 0], [1, 3]]).rate().expr
    5/2
    """

    def __init__(self, D0: Any, D1: Any, *, scope: Scope | None = None) -> None:
        self.scope = Scope() if scope is None else Scope(scope)
        hidden, marked = _square(D0, "D0"), _square(D1, "D1")
        if len(hidden) != len(marked):
            raise ModelError(f"D0 has {len(hidden)} rows, but D1 has {len(marked)}")
        self.D1 = sp.Matrix([[self._rate(each, "D1") for each in row] for row in marked])
        self.D0 = sp.Matrix([self._row(phase, row) for phase, row in enumerate(hidden)])
        if self.D1.is_zero_matrix:
            raise ModelError("no move brings an arrival: every rate of arrivals is 0")
        moves = self._moves.rows
        for phase in moves:
            if missed := set(moves) - reachable(list(moves.values()), [phase]):
                raise ModelError(
                    f"the phases must communicate, but {phase} never leads to {min(missed)}"
                )

    def __repr__(self) -> str:
        return f"MAP({self.D0.tolist()}, {self.D1.tolist()})"

    def _rate(self, value: Any, matrix: str) -> sp.Expr:
        return self.scope.read(value, f"a rate in {matrix}", Domain.NONNEGATIVE)

    def _row(self, phase: int, row: list[Any]) -> list[sp.Expr]:
        rates = [sp.S.Zero if j == phase else self._rate(each, "D0") for j, each in enumerate(row)]
        leaving = sp.Add(*rates, *self.D1.row(phase))
        total = factored(self.scope.formula(row[phase], "a rate in D0") + leaving)
        is_rounding = isinstance(row[phase], float) and total.is_number and leaving.is_number
        if not is_zero(total) and not (is_rounding and abs(total) < leaving / 10**12):
            raise ModelError(f"row {phase} of {self._generator} sums to {total}, not 0")
        rates[phase] = -leaving
        return rates

    _generator = "D0 + D1"

    @cached_property
    def _moves(self) -> ListedRates:
        """The changes of phase, with an arrival or without."""
        both, phases = self.D0 + self.D1, range(self.D0.rows)
        return ListedRates(
            {i: {j: both[i, j] for j in phases if j != i and both[i, j]} for i in phases}
        )

    @property
    def introduction(self) -> str:
        """The sentence that opens a working about this process."""
        return prose("Customers arrive as {}.", self.in_words)

    @property
    def in_words(self) -> str:
        """The process as a phrase, with its matrices."""
        names = Quantity("D_0"), Quantity("D_1")
        matrices = map(equation, names, (self.D0, self.D1))
        return prose("a Markovian arrival process with {} and {}", *matrices)

    @derived
    def rate(self) -> Derivation:
        """The long-run number of arrivals per unit of time.

        >>> sq.MMPP([["-a", "a"], ["b", "-b"]], ["lam", 0]).rate().expr
        b*lam/(a + b)
        """
        work, shares = Working("Arrival rate", self.scope), self._phase_shares
        work.include(self._stationary)
        ways = [(each, sp.Add(*self.D1.row(phase))) for phase, each in enumerate(shares)]
        reason = "Averaging the arrival rate over the phases gives"
        work.apply(markov.event_rate(ways), Quantity(r"\bar{\lambda}", positive=True), reason)
        work.algebra(simplified(work, work.right), "")

        @or_none
        def numerically(point: Point) -> float:
            return 1 / needed(needed(self.interarrival.numeric_distribution(point)).moment(1))

        return replace(work.done(numerically), source=self, question="rate")

    @cached_property
    def _phase_shares(self) -> list[Quantity]:
        return [Quantity(rf"\theta_{{{phase + 1}}}") for phase in range(self.D0.rows)]

    @cached_property
    def _stationary(self) -> Derivation:
        work, shares = Working("The phases", self.scope), self._phase_shares
        if len(shares) == 1:
            return work.define(shares[0], 1, "There is one phase.").done()
        reason = prose(
            "Let {} be the long-run fraction of time in phase {}. The balance "
            f"{'equation is' if len(shares) == 2 else 'equations are'}",
            Quantity(r"\theta_{i}"),
            sp.Symbol("i"),
        )
        balance = markov.global_balance(self._moves, shares.__getitem__, range(1, len(shares)))
        work.apply(balance, reason=reason).apply(markov.normalisation(shares))
        stated = (each for step in work.facts.relations for each in step.statements)
        equations = [*stated, *(equation(*pair) for pair in work.facts.forms.items())]
        rows = [coefficients(each.lhs - each.rhs, shares) for each in equations]
        state_solution(work, shares, solve(rows, len(shares)), "The solution is")
        return work.done()

    @cached_property
    def interarrival(self) -> "Interarrival":
        """The time from one arrival to the next, in the steady state.

        >>> sq.MMPP([[-1, 1], [1, -1]], [3, 1]).interarrival.scv().expr
        9/7
        """
        shares = sp.Matrix([self._phase_shares]).applyfunc(self._stationary.facts.unfold)
        after_arrival = (shares * self.D1 / self.rate().value).applyfunc(factored)
        return Interarrival(self, after_arrival)


class MMPP(MAP):
    """Poisson arrivals at `rates[i]` while a Markov chain with that `generator` is in phase i.

    >>> sq.MMPP([[-1, 1], [2, -2]], [3, 6]).rate().expr
    4
    """

    _generator = "the generator"

    def __init__(self, generator: Any, rates: Any, *, scope: Scope | None = None) -> None:
        scope = Scope() if scope is None else Scope(scope)
        rows = _square(generator, "the generator")
        rates = [
            scope.read(each, "an arrival rate", Domain.NONNEGATIVE)
            for each in some(rates, "the rates")
        ]
        if len(rates) != len(rows):
            raise ModelError(f"there are {len(rates)} arrival rates for {len(rows)} phases")
        for phase, rate in enumerate(rates):
            diagonal = rows[phase][phase]
            lowered = scope.formula(diagonal, "a rate") - rate
            rows[phase][phase] = (
                float(lowered) if isinstance(diagonal, float) and lowered.is_number else lowered
            )
        super().__init__(rows, sp.diag(*rates), scope=scope)

    @property
    def in_words(self) -> str:
        """The process as a phrase, with its rates and its generator."""
        return prose(
            "a Markov-modulated Poisson process, at the rates {} in the phases of a chain with "
            "the generator {}",
            as_list(list(self.D1.diagonal())),
            sp.ImmutableMatrix((self.D0 + self.D1).applyfunc(sp.expand)),
        )


class Interarrival(PhaseType):
    """An interarrival time of a Markovian arrival `process`. It depends on the one before."""

    def __init__(self, process: MAP, initial: sp.Matrix) -> None:
        Standard.__init__(self, "an interarrival time", process.scope)
        self.process = process
        self._hold(initial, process.D0)
        self.exponential_rate = process.D1[0] if process.D0.rows == 1 else None

    @property
    def introduction(self) -> str:
        template = (
            "{} Let {} be an interarrival time in the steady state. It starts in each phase in "
            "proportion to the long-run rate of arrivals that leave the process there, and ends "
            "at the next arrival. So it is {}."
        )
        return prose(template, self.process.introduction, Quantity(self.label), self.meaning)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        hidden, marked = (
            [floats(point, *row) for row in each.tolist()]
            for each in (self.process.D0, self.process.D1)
        )
        return oracle.MarkovArrivals(hidden, marked)


def _square(matrix: Any, what: str) -> list[list[Any]]:
    rows = some(matrix.tolist() if hasattr(matrix, "tolist") else matrix, what)
    rows = [listed(each, f"a row of {what}") for each in rows]
    if {len(each) for each in rows} != {len(rows)}:
        raise ModelError(f"{what} must be a square matrix")
    return rows
