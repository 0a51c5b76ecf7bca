"""The mean reward that a finite chain earns until it reaches a set of states."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symq.chains.first_step import Layer
from symq.chains.passage import Passage
from symq.chains.systems import Solved
from symq.chains.transitions import Transitions
from symq.chains.wording import listed
from symq.derivation import Derivation, Point, Scope, number_at
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity

_MOST_REWARDS_LISTED = 6


def by_state(chain: Transitions, values: Mapping[int, sp.Expr]) -> str:
    """A phrase that gives a value for each state, unless there are too many."""
    if not 0 < len(values) <= _MOST_REWARDS_LISTED:
        return ""
    parts: list[str] = [
        prose("{} in {}", e, chain.states.described([i])) for i, e in values.items()
    ]
    return listed(parts + ["0 elsewhere"] * (len(values) < len(chain)))


def about_rewards(chain: Transitions, rewards: Mapping[int, sp.Expr]) -> str:
    """A sentence that says what each state earns."""
    unit = "per step" if chain.discrete else "per unit of time"
    if values := by_state(chain, rewards):
        return prose("The reward {} is {}.", unit, values)
    return prose("Let {} be the reward {} in state {}.", Quantity("r_{i}"), unit, Quantity("i"))


def _opening(passage: Passage) -> str:
    return prose("Let {} be the total earned on the way to {}. ", Quantity("Y"), passage.route)


def _by_state(passage: Passage, rewards: Mapping[int, sp.Expr], scope: Scope) -> Solved:
    """The mean reward until the target, from each state on the way."""
    layer = Layer(
        "v_{@}", "", gain=lambda i: rewards.get(i, sp.S.Zero), general_gain=Quantity("r_{#1}")
    )
    meaning = prose(
        "{} {}Let {} be the mean of that total from state {}.",
        *(about_rewards(passage.chain, rewards), _opening(passage)),
        *(layer.unknown(passage.index.name), passage.index),
    )
    return passage.solve([replace(layer, meaning=meaning)], scope)


def total_reward(passage: Passage, rewards: Mapping[int, sp.Expr], scope: Scope) -> Derivation:
    """The mean reward of a passage. As in PRISM, one that may never end is worth infinity."""
    chain, left = passage.chain, Quantity(r"\mathbb{E}[Y]")
    work = chain.working(f"Mean reward on the way to {passage.route}", passage.conditions, scope)
    opening = _opening(passage)
    if passage.lost:
        work.requirements += chain.positive(passage.start.weights.values())
        reason = prose(
            "{}The chain never reaches the target from {}, and the reward of a path that misses "
            "the target is defined to be infinite, so",
            *(opening, chain.states.described(passage.lost, "or")),
        )
        return work.define(left, sp.oo, reason).done()

    def oracle(point: Point) -> Any:
        gains = {i: float(number_at(rewards.get(i, sp.S.Zero), point)) for i in inside}
        numeric = chain.stopped_at(passage.target).numeric(point)
        return numeric.occupation(passage.start.numeric(point), gains)

    inside = passage.equations.inside
    solved = _by_state(passage, rewards, scope) if inside else None
    return passage.conclude(work, left, solved, 0, opening).done(oracle)
