"""The passage questions that birth-death chains and random walks answer alike.

A state is an integer or a formula. Where symbols leave the order of two states open, the start is
taken to lie between the ends; the result says so, and `assume` states another order.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.chains.birth_death.passage.stretch import Line, Stretch, stretch_of
from symq.derivation import Derivation, derived
from symq.distributions import Distribution
from symq.errors import ModelError

if TYPE_CHECKING:
    from symq.chains.birth_death.balance import Balance
    from symq.chains.finite import FiniteChain


class PassageQuestions:
    """Each method hands over to its implementation, which is loaded when it is first needed."""

    @property
    def _line(self) -> Line:
        raise NotImplementedError

    def _listed(self) -> "FiniteChain | None":
        """The finite chain that answers in this one's place, if the rates are lists."""
        return None

    def _long_run(self) -> "Balance | None":
        """The balance equations of the chain, if it may have a steady state."""
        return None

    @derived
    def hitting_probability(
        self, start: Any, target: Any, before: Any = None, *, assume: Any = None
    ) -> Derivation:
        """The probability of reaching `target`, before any state of `before`.

        >>> sq.RandomWalk("1/2").hitting_probability("i", ["N"], before=[0]).expr
        i/N
        """
        from symq.chains.birth_death.passage.hitting import hitting_probability

        if listed := self._listed():
            return listed.hitting_probability(start, target, before)
        found = hitting_probability(self._stretch(start, target, before, assume))
        return replace(found, source=self, question="hitting_probability")

    @derived
    def hitting_time(self, start: Any, target: Any, *, assume: Any = None) -> Distribution:
        """The time until the chain is in `target`; infinite if it never is.

        >>> sq.RandomWalk("1/2").hitting_time("i", [0, "N"]).mean().expr
        i*(N - i)
        """
        from symq.chains.birth_death.passage.hitting import HittingTime

        if listed := self._listed():
            return listed.hitting_time(start, target)
        return self._owned(HittingTime(self._stretch(start, target, None, assume)), "hitting_time")

    @derived
    def visits(
        self, start: Any, state: Any, before: Any = None, *, assume: Any = None
    ) -> Distribution:
        """The number of visits to `state`, the start included, before any state of `before`.

        A start in `before` counts the visits until the chain is there again.

        >>> sq.RandomWalk("1/2").visits(0, "k", before=[0]).mean().expr
        1
        """
        from symq.chains.birth_death.passage.returns import visits

        if listed := self._listed():
            return listed.visits(start, state, before)
        line, (starts, states, avoided) = self._line.reading(
            assume, start=start, state=state, end=before
        )
        return self._owned(
            visits(line, _one(starts, "start"), _one(states, "state"), avoided), "visits"
        )

    @derived
    def return_time(self, state: Any = 0) -> Distribution:
        """The time until the next visit to `state`, the holding time there included.

        >>> sq.BirthDeath(1, 2).return_time(0).mean().expr
        2
        """
        from symq.chains.birth_death.passage.returns import ReturnTime

        if listed := self._listed():
            return listed.return_time(state)
        line, (states,) = self._line.reading(None, state=state)
        return self._owned(ReturnTime(line, _one(states, "state"), self._long_run), "return_time")

    def visits_between_returns(self, start: Any, state: Any, *, assume: Any = None) -> Distribution:
        """The number of visits to `state` between two visits to `start`.

        >>> sq.RandomWalk("1/2").visits_between_returns(0, 3).pmf(0).expr
        5/6
        """
        return self.visits(start, state, (start,), assume=assume)

    def expected_visits(
        self, start: Any, state: Any, before: Any = None, *, assume: Any = None
    ) -> Derivation:
        """The mean of `visits`.

        >>> sq.RandomWalk("1/2").expected_visits(1, 2, before=[0, 4]).expr
        1
        """
        return self.visits(start, state, before, assume=assume).mean()

    @derived
    def number_at(self, at: Any = "t", start: Any = 0) -> Distribution:
        """The state at a time, or in discrete time after that many steps.

        >>> sq.BirthDeath("lam*n", 0).number_at("t", start=1).mean().expr
        exp(lam*t)
        """
        return self._owned(self.state_at(at, start, "N", "the state"), "number_at")

    def state_at(self, at: Any, start: Any, label: str, description: str) -> Distribution:
        """As `number_at`, for a model that has its own name and words for the state."""
        from symq.chains.dynamics.questions import number_at

        if listed := self._listed():
            return listed.distribution(start=start, at=at, label=label)
        return number_at(
            self._line,
            at,
            start,
            label if label not in self._line.scope.symbols else "X",
            description,
        )

    def _return_probability(self, state: Any, before: Any, assume: Any) -> Derivation:
        from symq.chains.birth_death.passage.returns import return_probability

        if listed := self._listed():
            return listed.return_probability(state, before)
        line, (states, avoided) = self._line.reading(assume, state=state, end=before)
        found = return_probability(line, _one(states, "state"), avoided)
        return replace(found, source=self, question="return_probability")

    def _stretch(self, start: Any, target: Any, before: Any, assume: Any) -> Stretch:
        line, (starts, targets, avoided) = self._line.reading(
            assume, start=start, target=target, end=before
        )
        return stretch_of(line, _one(starts, "start"), targets, avoided)

    def _owned(self, distribution: Distribution, path: str) -> Distribution:
        distribution.source, distribution.path = self, path
        return distribution


def _one(states: list[sp.Expr], what: str) -> sp.Expr:
    if len(states) != 1:
        raise ModelError(f"the {what} must be one state, not {len(states)}")
    return states[0]
