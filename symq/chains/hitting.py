"""The questions about getting somewhere: whether, how soon and how often."""

from collections.abc import Set
from typing import Any

from symq.chains.base import Chain
from symq.chains.passage import Passage, PassageTime
from symq.chains.rewards import total_reward
from symq.chains.start import Start, after_leaving, read_start
from symq.chains.states import State
from symq.chains.transitions import Transitions
from symq.chains.visits import FiniteVisits, expected_total
from symq.derivation import Derivation, Scope, derived
from symq.distributions.base import Distribution
from symq.errors import ModelError


class Journeys(Chain):
    @derived
    def hitting_probability(self, start: Any, target: Any, before: Any = None) -> Derivation:
        """The probability of reaching `target`, before any state of `before`.

        >>> sq.CTMC({(1, 0): 2, (1, 2): 1, (0, 2): 1}).hitting_probability(1, [2], before=[0]).expr
        1/3
        """
        first, avoided = read_start(self.data, start), self._avoided(before)
        passage = Passage(self.data, first, self._target(target), avoided=avoided)
        return self._asked(passage.probability(), "hitting_probability")

    @derived
    def hitting_time(
        self, start: Any, target: Any, *, label: str = "", description: str = ""
    ) -> Distribution:
        """The time until the chain is in `target`: 0 from inside it, infinite if it is missed.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).hitting_time(1, [0]).mean().expr
        2
        """
        distribution = PassageTime(self._passage(start, target), label, description)
        return self._owned(distribution, "hitting_time")

    @derived
    def return_time(self, state: State) -> Distribution:
        """The time until the next visit to `state`; in continuous time, the holding time there
        included.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).return_time(0).mean().expr
        3
        """
        label = "T" if "R" in self.states else "R"
        return self._owned(PassageTime(self._return(state), label), "return_time")

    @derived
    def return_probability(self, state: State, before: Any = None) -> Derivation:
        """The probability of another visit to `state`, before any state of `before`.

        >>> sq.CTMC({(1, 0): 2, (1, 2): 1, (0, 1): 1}).return_probability(1).expr
        2/3
        """
        return self._asked(self._return(state, before).probability(), "return_probability")

    @derived
    def absorption_time(self, start: Any) -> Distribution:
        """The time until the chain is in a closed class.

        >>> sq.DTMC([[0.75, 0.25], [0, 1]]).absorption_time(0).mean().expr
        4
        """
        ends = [place for members in self.data.closed for place in members]
        passage = Passage(self.data, read_start(self.data, start), ends)
        passage.conditions = self.data.non_zero()
        description = f"the time to absorption from {passage.start.description}"
        return self._owned(PassageTime(passage, "T", description), "absorption_time")

    @derived
    def visits(self, start: Any, state: State, before: Any = None) -> Distribution:
        """The number of visits to `state`, the start included, before any state of `before`.

        A start in `before` counts the visits until the chain is there again.

        >>> sq.CTMC({(1, 0): 2, (1, 2): 1, (0, 1): 1}).visits(0, 1).pmf(2).expr
        2/9
        """
        place = self.data.states.place(state)
        chain, first, until = self._until(start, {place}, before)
        return self._owned(FiniteVisits(chain, first, place, until), "visits")

    def visits_between_returns(self, start: State, state: State) -> Distribution:
        """The number of visits to `state` between two visits to `start`.

        >>> sq.DTMC([["1/2", "1/2"], ["1/4", "3/4"]]).visits_between_returns(0, 1).mean().expr
        2
        """
        return self.visits(start, state, [start])

    @derived
    def expected_visits(self, start: Any, states: Any, before: Any = None) -> Derivation:
        """The mean number of visits to `states`, with the start and `before` as for `visits`.

        >>> sq.CTMC({(1, 0): 2, (1, 2): 1, (0, 1): 1}).expected_visits(0, [0, 1]).expr
        6
        """
        chosen = self._target(states)
        chain, first, until = self._until(start, chosen, before)
        return self._asked(expected_total(chain, first, chosen, True, until), "expected_visits")

    @derived
    def expected_time_in(self, start: Any, states: Any, before: Any = None) -> Derivation:
        """The mean of the total time spent in `states`, with `before` as for `visits`.

        >>> sq.CTMC({(1, 0): 2, (1, 2): 1, (0, 1): 1}).expected_time_in(0, [1]).expr
        1
        """
        chosen = self._target(states)
        chain, first, until = self._until(start, chosen, before)
        return self._asked(expected_total(chain, first, chosen, False, until), "expected_time_in")

    @derived
    def total_reward(self, start: Any, target: Any, rewards: Any) -> Derivation:
        """The mean reward earned until `target`; infinite if the chain may miss it.

        A state earns its reward for each step, or each unit of time, that the chain is in it.

        >>> sq.CTMC({(0, 1): 2, (1, 2): 4}).total_reward(0, 2, ["h", 1, 0]).subs(h=3).expr
        7/4
        """
        passage = self._passage(start, target)
        scope = Scope(passage.start.scope)
        values = self._values(rewards, "the reward", scope)
        return self._asked(total_reward(passage, values, scope), "total_reward")

    def _avoided(self, before: Any) -> frozenset[int]:
        return frozenset() if before is None else self.data.states.select(before)

    def _until(self, start: Any, counted: Set[int], before: Any) -> tuple[Transitions, Start, str]:
        """The chain stopped at the states `before`, its start, and words for that."""
        avoided, states = self._avoided(before), self.data.states
        if both := avoided & counted:
            raise ModelError(f"{states.described(both)} cannot be counted and in before=")
        first = after_leaving(self.data, read_start(self.data, start), avoided)
        until = f" before {'the next visit to ' * first.has_moved}{states.described(avoided, 'or')}"
        until *= bool(avoided)
        return self.data.stopped_at(avoided), first, until

    def _target(self, states: Any) -> frozenset[int]:
        chosen = self.data.states.select(states)
        if not chosen:
            raise ModelError("the target holds no state")
        return chosen

    def _passage(self, start: Any, target: Any) -> Passage:
        return Passage(self.data, read_start(self.data, start), self._target(target))

    def _return(self, state: State, before: Any = None) -> Passage:
        place = self.data.states.place(state)
        there = read_start(self.data, self.states[place])
        return Passage(self.data, there, [place], returning=True, avoided=self._avoided(before))
