"""A semi-Markov process: a discrete chain with a holding time of any distribution in each state."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symq.chains.rewards import by_state
from symq.chains.stationary import ClassDistribution
from symq.chains.vector import StateVector, row, vector
from symq.derivation import Derivation, Point, Scope, Working, number_at
from symq.derivation.equations import simplified
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.theorems.renewal import renewal_reward

_WEIGHTED = (
    "By the renewal-reward theorem, the long-run fraction of time in a state is its share of that "
    "mean:"
)


def time_shares(
    distribution: ClassDistribution, stays: Mapping[int, sp.Expr], scope: Scope, introduction: str
) -> StateVector:
    chain = distribution.chain
    model = prose(
        "{} In a semi-Markov process that moves by this chain, the mean holding time is {}.",
        *(introduction, by_state(chain, stays) or "given for each state"),
    )
    work = Working("", scope)
    reason = "Weighting the mean holding times by these probabilities, a step lasts on average"
    step = distribution.average(work, Quantity(r"\bar{\tau}"), stays, reason).done()

    def derive(place: int | None) -> Derivation:
        of = "each state" if place is None else chain.states.described([place])
        work = Working(f"Long-run fraction of time in {of}", scope)
        length = work.use(step)
        chosen = range(len(chain)) if place is None else [place]
        is_named = place is None or distribution.solved.names is not None
        steps = (
            distribution.shares(work)
            if is_named
            else {k: work.use(distribution.vector.at(k)) for k in chosen}
        )
        rewards = [steps.get(each, 0) * stays[each] for each in chosen]
        values = [simplified(work, each / length) for each in rewards]
        left, reward, value = Quantity(r"\theta"), row(rewards), row(values)
        if place is not None:
            left = Quantity(rf"\theta_{{{chain.states.label(place)}}}")
            reward, value = rewards[0], values[0]
        work.apply(renewal_reward(reward, length), left, _WEIGHTED)
        return replace(work.algebra(value, "Substitute and simplify.").done(), introduction=model)

    def oracle(point: Point) -> Any:
        """Only the means matter, so exponential holding times serve."""
        means = [float(number_at(stays[place], point)) for place in range(len(chain))]
        return chain.numeric(point).slowed(means).long_run({distribution.members[0]: 1.0})

    return vector(derive(None), chain.states, derive, oracle=oracle)
