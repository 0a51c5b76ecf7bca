"""Markov chains on finitely many states, with exact or symbolic entries.

A distribution is a row. A set of states is one state, a list or set of them, or a test such as
`lambda state: state > 2`. A start is one state or a distribution. A value for each state is a list
in the order of the states, a dict, or a function of the state.
"""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import sympy as sp

from symq.chains import derived_chains
from symq.chains.dynamics.times import read_time
from symq.chains.equations import balance_equations
from symq.chains.hitting import Journeys
from symq.chains.holding import HoldingTime
from symq.chains.lazy_vector import LongVector
from symq.chains.over_time import AtTime
from symq.chains.passage import Passage, PassageTime
from symq.chains.reversibility import Reversibility, reversibility
from symq.chains.rewards import about_rewards, by_state
from symq.chains.start import read_start
from symq.chains.state_distribution import StateFunction
from symq.chains.states import State, name_of
from symq.chains.stationary import (
    ClassDistribution,
    LongRun,
    MixedDistribution,
    needs_start,
    one_distribution_each,
)
from symq.chains.structure import (
    Classification,
    about_closed_classes,
    classify,
    set_of,
    why_aperiodic,
)
from symq.chains.transient import MOST_STEPS_MULTIPLIED, Transient, transition_function
from symq.chains.vector import StateVector
from symq.derivation import Derivation, Domain, Point, Scope, Working, derived, number_at
from symq.derivation.systems import EquationSystem
from symq.distributions.base import Distribution
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity

if TYPE_CHECKING:
    from symq.render.pictures import Diagram

_HIGHEST_POWER_BUILT_UP, _MOST_STATES_BUILT_UP = 10, 5


class FiniteChain(Journeys):
    """What discrete and continuous time have in common."""

    def usual_questions(self) -> list[str]:
        """As the command line takes them, about the first and the last state."""
        first, last = (name_of(self.states[place]) for place in (0, -1))
        return [
            *("stationary", f"stationary[{last}]", "classify", "reversibility"),
            *(f"limit({first})", f"transient({first})", f"return_time({first}).mean"),
            *(f"hitting_probability({first},{last})", f"hitting_time({first},{last}).mean"),
            *(f"absorption_time({first}).mean", f"expected_visits({first},{last})"),
        ]

    # Structure

    @derived
    def classify(self) -> Classification:
        """The communicating classes, which of them are closed, and their periods.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).classify().ergodic
        True
        """
        return self._asked(classify(self.data), "classify")

    @derived
    def reversibility(self) -> Reversibility:
        """The condition for detailed balance; `.cycle` is a cycle that breaks it.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).reversibility().expr
        True
        """
        return self._asked(reversibility(self.data), "reversibility")

    def diagram(self) -> "Diagram":
        """The transition diagram: a notebook shows it, and it gives `svg()` and `tikz()`.

        >>> "tikzpicture" in sq.DTMC([[0, 1], [0.5, 0.5]]).diagram().tikz()
        True
        """
        from symq.chains.diagram import finite_diagram

        return finite_diagram(self.data)

    def is_reversible(self) -> bool:
        """Whether detailed balance holds; `reversibility()` gives the working.

        >>> sq.DTMC([[0, 1, 0], [0, 0, 1], [1, 0, 0]]).is_reversible()
        False
        """
        return bool(self.reversibility())

    @derived
    def reversed(self) -> Self:
        """The stationary chain, run backwards in time.

        >>> sq.DTMC([[0, 1, 0], [0, 0, 1], [1, 0, 0]]).reversed().matrix.tolist()
        [[0, 0, 1], [1, 0, 0], [0, 1, 0]]
        """
        return self._of(
            self, *derived_chains.reversed_chain(self.data, self._class_distributions[0])
        )

    @derived
    def holding_time(self, state: State) -> Distribution:
        """The holding time in `state`.

        >>> sq.CTMC({(0, 1): 1, (1, 0): 2}).holding_time(1).mean().expr
        1/2
        """
        place = self.data.states.place(state)
        others = set(range(len(self.data))) - {place}
        passage = Passage(self.data, read_start(self.data, self.states[place]), others)
        passage.goal = "another state"
        kind = (
            HoldingTime if self.data.moves[place] and place in self.data.row(place) else PassageTime
        )
        distribution = kind(passage, "H", f"the holding time in {passage.start.description}")
        return self._owned(distribution, "holding_time")

    # The distribution over time

    @derived
    def transient(self, start: Any, at: Any = None, **named: Any) -> StateVector:
        """The distribution at step n or time t, or `at` a given one (also written `n=` or `t=`).

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).transient(0, n=3)[0].expr
        1/4
        """
        motion = Transient(self.data, read_start(self.data, start))
        for name, value in named.items():
            if name not in ("n" if self.discrete else "t", motion.time.name) or at is not None:
                raise ModelError(
                    f"transient() takes one time, {motion.time}; see subs() for {name}"
                )
            at = value
        return self._transient(motion, at)

    def _transient(self, motion: Transient, at: Any) -> StateVector:
        if at is None:
            return self._asked(motion.distribution(), "transient")
        if self.discrete:
            count = Scope().read(at, "the number of steps", Domain.NONNEGATIVE_INTEGER)
            if count.is_Integer and count <= MOST_STEPS_MULTIPLIED:
                return self._asked(motion.after(int(count)), "transient")
        return self._asked(motion.distribution(), "transient").subs({motion.time: at})

    @derived
    def transient_transform(self, start: Any) -> StateVector:
        """The transform over time of the distribution: in the step n, or in the time t.

        >>> sq.CTMC([[-2, 2], [0, 0]]).transient_transform(0)[0].expr
        1/(s + 2)
        """
        motion = Transient(self.data, read_start(self.data, start))
        return self._asked(motion.transform(), "transient_transform")

    @derived
    def transition_function(self, at: Any = None) -> Derivation:
        """The matrix P^n, or exp(Qt).

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).transition_function(2).expr.tolist()
        [[1/2, 1/2], [1/4, 3/4]]
        """
        chain = self.data
        if at is not None and not self.discrete:
            general = self.transition_function()
            return general.subs({general.variables[0]: at})
        rows = [
            self._transient(
                Transient(chain, read_start(chain, state), origin=chain.states.label(i)), at
            )
            for i, state in enumerate(self.states)
        ]
        time = "#1" if rows[0].variables else sp.latex(rows[0].quantity.arguments[0])
        label = f"{chain.letter.name}^{{{time}}}" if self.discrete else f"P({time})"
        count = int(time) if self.discrete and time.isdigit() else 0
        lower = None
        if 2 < count <= _HIGHEST_POWER_BUILT_UP and len(chain) <= _MOST_STATES_BUILT_UP:
            lower = self.transition_function(count - 1 if count % 2 else count // 2)
        return self._asked(transition_function(chain, rows, label, lower), "transition_function")

    # The long run

    @derived
    def balance_equations(self, cuts: bool = False) -> EquationSystem:
        """The equations for the stationary probabilities. A cut follows each state but the last.

        >>> sq.CTMC({(0, 1): "a", (1, 0): "b"}).balance_equations(cuts=True).expr
        (Eq(a*pi_0, b*pi_1), Eq(pi_0 + pi_1, 1))
        """
        return self._asked(balance_equations(self.data, cuts), "balance_equations")

    @derived
    def stationary(self, start: Any = None) -> StateVector:
        """The stationary distribution. With several closed classes, a row for each, or that from
        `start`.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).stationary()[0].expr
        1/3
        """
        if start is None and len(self._class_distributions) > 1:
            found = one_distribution_each(self.data, self._class_distributions)
            return self._asked(replace(found, introduction=self._with_classes), "stationary")
        found = self._long_run(start).vector
        if len(self._class_distributions) > 1:
            found = replace(found, introduction=self._with_classes)
        if isinstance(found, LongVector):
            found = replace(found, at_values=self._stationary_at)
        return self._asked(found, "stationary")

    @property
    def _with_classes(self) -> str:
        return prose("{} {}", self.introduction, about_closed_classes(self.data))

    def _stationary_at(self, values: dict[str, Any]) -> StateVector:
        chain = self.subs(values)
        if chain.data.closed != self.data.closed:
            raise ModelError(
                "these values remove a transition that was taken as possible: "
                "put them into the chain, with its own subs()"
            )
        return chain.stationary()

    @derived
    def limit(self, start: Any = None) -> StateVector:
        """The limit of the distribution as time goes on. From most starts, a periodic chain has
        none.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).limit(0)[1].expr
        2/3
        """
        long_run, chain, needs = self._long_run(start), self.data, []
        motion = None if start is None else Transient(chain, read_start(chain, start))
        for members in (each for each in chain.closed if each[0] in long_run.support):
            period = chain.period(members) or 1
            if period > 1 and not (motion and motion.settles(members, period)):
                raise ModelError(
                    "the distribution at step n has no limit, since "
                    f"{chain.states.described(members)} have period {period}; "
                    "stationary() gives the long-run fractions of time"
                )
            needs += chain.aperiodic(members)
        found = long_run.vector.requiring(needs)
        if not isinstance(found, LongVector) and isinstance(long_run, ClassDistribution):
            *earlier, last = found.steps
            kind = "A chain in continuous time is never periodic"
            if self.discrete:
                subject = "its closed class" if len(chain.classes) > 1 else "it"
                kind = (
                    f"The chain {why_aperiodic(chain, long_run.members)}, so {subject} is aperiodic"
                )
            reason = f"{kind}. From any start, its distribution therefore converges to"
            if any((chain.period(each) or 1) > 1 for each in chain.closed):
                reason = "From this start no term oscillates, so the distribution converges to"
            steps = (*earlier, replace(last, reason=reason))
            found = replace(found, title="Limiting distribution", steps=steps)
        elif isinstance(long_run, MixedDistribution):
            is_aperiodic = self.discrete and all(chain.period(each) == 1 for each in chain.closed)
            converges = " Each closed class is aperiodic, so the distribution converges."
            opening = prose("{}{}", self._with_classes, converges * is_aperiodic)
            found = replace(found, introduction=opening)
        return self._asked(found, "limit")

    @derived
    def probability(self, states: Any, start: Any = None) -> Derivation:
        """The long-run fraction of time spent in a set of states.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).probability([1]).expr
        2/3
        """
        chosen = self.data.states.select(states)
        described = self.data.states.described(chosen) if chosen else "no state"
        work = Working(f"Long-run probability of {described}", self.scope)
        left = Quantity(rf"\mathbb{{P}}(X \in {set_of(self.data, sorted(chosen)).name})")
        ones = dict.fromkeys(sorted(chosen), sp.S.One)
        reason = prose("Let {} be the state in the long run. Summing over the set,", Quantity("X"))
        if len(chosen) == 1 and isinstance(long_run := self._long_run(start), ClassDistribution):
            return self._asked(
                replace(long_run.vector.at(*chosen), title=work.title), "probability"
            )
        if len(chosen) == 1:
            left = Quantity(rf"\mathbb{{P}}(X = {set_of(self.data, [*chosen]).name[2:-2]})")
            reason = prose("Let {} be the state in the long run. Then", Quantity("X"))
        return self._average(work, left, ones, reason, start, "probability")

    @derived
    def reward(
        self, rewards: Any, start: Any = None, *, label: str = r"\bar{r}", title: str = ""
    ) -> Derivation:
        """The long-run average of a value for each state, such as a cost per unit time.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).reward([3, 6]).expr
        5
        """
        work = Working(title or "Long-run average reward", self.scope)
        values = self._values(rewards, "the reward", work.scope)
        reason = prose("{} Its long-run average is", about_rewards(self.data, values))
        return self._average(work, Quantity(label), values, reason, start, "reward")

    def distribution(
        self,
        values: Any = None,
        start: Any = None,
        *,
        at: Any = None,
        weight: Any = None,
        label: str = "X",
        description: str = "",
    ) -> Distribution:
        """The distribution of a number for each state, by default the state itself.

        It is that of the long run, or else that `at` a time or step, from `start`.

        >>> sq.CTMC({(0, 1): 1, (1, 0): 1}).distribution(start=0, at="t").mean().expr
        1/2 - exp(-2*t)/2
        """
        long_run = self._long_run(start) if at is None else self._at_time(start, at)
        scope = Scope(long_run.scope)
        if values is None and not all(isinstance(each, int | float) for each in self.states):
            raise ModelError(
                "the states are not numbers: give distribution() a number for each state"
            )
        found = self._values(list(self.states) if values is None else values, "the value", scope)
        for place, value in found.items():
            if not value.is_number:
                raise ModelError(
                    f"the value of state {self.data.states.name(place)} must be a number, not "
                    f"{value}; reward() averages symbolic values"
                )
        every = {place: found.get(place, sp.S.Zero) for place in range(len(self.data))}
        weights = None if weight is None else self._values(weight, "the weight", scope)
        for place, each in (weights or {}).items():
            scope.constrain(each >= 0, f"the weight of state {self.data.states.name(place)} counts")
        is_state = values is None or all(x == self.states[i] for i, x in every.items())
        is_unnamed = not (description or is_state)
        description = description or ("the state" if is_state else "the value of the state")
        what = f"the value of {description}" if description.isidentifier() else description
        when = "in the long run"
        meaning = by_state(self.data, found) if is_unnamed else ""
        if isinstance(long_run, AtTime):
            time = long_run.time
            when = "" if time.words in description else f"at {time.words}"
            description = f"{description} {when}".strip()
            if long_run.steps is not None:
                del scope.symbols[time.symbol.name], long_run.scope.symbols[time.symbol.name]
        distribution = StateFunction(long_run, every, weights, scope, label, description)
        distribution.setting = self.introduction
        if description.partition(" at ")[0] != label:
            distribution.opening = prose(
                "Let {} be {}{}. ",
                Quantity(label),
                f"{what} {when}".strip(),
                meaning and prose(", which is {}", meaning),
            )
        if not isinstance(long_run, AtTime):
            return self._owned(distribution, "law")
        return self._owned(
            distribution if long_run.steps is not None else time.of(distribution), "distribution"
        )

    law = distribution

    def expected_reward(self, start: Any, rewards: Any, until: Any) -> Derivation:
        """The mean reward that is earned before the time, or the step, `until`.

        A state earns its reward for each step, or each unit of time, that the chain is in it.

        >>> sq.CTMC({(0, 1): 1}).expected_reward(0, ["c", 0], until="t").expr
        c*(1 - exp(-t))
        """
        moment = self._at_time(start, until)
        values = self._values(rewards, "the reward", moment.scope)
        title = f"Mean total reward {moment.period}, from {moment.start.description}"
        opening = prose(
            "{} Let {} be the total earned {}.",
            *(about_rewards(self.data, values), Quantity("Y"), moment.period),
        )
        total = moment.total(
            title, Quantity(r"\mathbb{E}[Y]"), values, opening, "the reward of the current state"
        )
        return self._asked(total, "expected_reward")

    def expected_time_in(
        self, start: Any, states: Any, before: Any = None, *, until: Any = None
    ) -> Derivation:
        """The mean time spent in `states`: in all, `before` some states, or `until` a time.

        >>> sq.CTMC({(0, 1): 1}).expected_time_in(0, [0], until="t").expr
        1 - exp(-t)
        """
        if until is None:
            return super().expected_time_in(start, states, before)
        chosen = self._target(states)
        chain, first, stop = self._until(start, chosen, before)
        moment = AtTime(chain, first, read_time(until, first.scope, self.discrete))
        what = f"time spent in {chain.states.described(chosen)} {moment.period}{stop}"
        opening = prose("Let {} be the {}.", Quantity("T"), what)
        ones = dict.fromkeys(chosen, sp.S.One)
        total = moment.total(
            f"Mean {what}, from {first.description}",
            Quantity(r"\mathbb{E}[T]"),
            ones,
            opening,
            f"the indicator of {chain.states.described(chosen)}",
        )
        return self._asked(total, "expected_time_in")

    def _at_time(self, start: Any, at: Any) -> AtTime:
        if start is None:
            raise ModelError("the distribution at a time depends on the start: give start=")
        first = read_start(self.data, start)
        return AtTime(self.data, first, read_time(at, first.scope, self.discrete))

    @cached_property
    def _class_distributions(self) -> list[ClassDistribution]:
        closed = self.data.closed
        if len(closed) == 1:
            return [ClassDistribution(self.data, closed[0])]
        return [
            ClassDistribution(self.data, each, rf"\pi^{{({k})}}")
            for k, each in enumerate(closed, 1)
        ]

    def _long_run(self, start: Any) -> LongRun:
        first = None if start is None else read_start(self.data, start)
        if len(self._class_distributions) == 1:
            return self._class_distributions[0]
        if first is None:
            raise needs_start(self.data)
        return MixedDistribution(self.data, self._class_distributions, first)

    def _average(
        self,
        work: Working,
        left: Quantity,
        values: dict[int, sp.Expr],
        reason: str,
        start: Any,
        question: str,
    ) -> Derivation:
        long_run = self._long_run(start)
        work.scope.include(long_run.scope)

        def oracle(point: Point) -> float | None:
            distribution = long_run.numeric(point)
            if distribution is None:
                return None
            return float(
                sum(distribution[i] * float(number_at(each, point)) for i, each in values.items())
            )

        found = long_run.average(work, left, values, reason).done(oracle)
        if isinstance(long_run, MixedDistribution):
            title = f"{found.title}, from {long_run.start.description}"
            found = replace(
                found,
                title=title,
                introduction=self._with_classes if self.data.stands_alone else "",
            )
        return self._asked(found, question)
