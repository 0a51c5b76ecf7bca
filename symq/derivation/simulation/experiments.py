"""What is run for each kind of model: a network in Ciw, a walk on a chain, or random draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from symq.derivation.simulation.description import (
    NotSimulated,
    Question,
    distributions_of,
    system_of,
)
from symq.derivation.verification import Point, number_at
from symq.oracle.birth_death import NumericBirthDeath
from symq.oracle.distribution import NumericDistribution
from symq.oracle.observation import MEASURES, View
from symq.oracle.simulator import System, simulate
from symq.oracle.walk import walk

STRETCHES = 20
_MOST_UNSEEN = 0.005

Advance = Callable[[int], object]


class Experiment(Protocol):
    @property
    def load(self) -> float:
        """The highest share of its time that a station with unlimited room works; 0 if none."""

    def run(self, jobs: int, seed: int, advance: Advance) -> tuple[Any, bool]:
        """An estimate for each stretch, and whether the run was long enough to be typical."""


def experiment_for(question: Question, point: Point) -> Experiment:
    model, at = question.model, float(number_at(question.argument, point))
    if question.observed == "draws":
        distribution = model.numeric_distribution(point)
        if distribution is None or distribution.sample(np.random.default_rng(0), 1) is None:
            raise NotSimulated(f"the simulator cannot draw values of {model.description}")
        return _Draws(question, at, distribution)
    if hasattr(model, "birth") and not hasattr(model, "discipline"):
        chain = model.numerical_solution(point)
        if model.discrete or chain.count() is None or not chain.birth(0) > 0:
            raise NotSimulated("the simulator takes a chain in continuous time with known rates")
        return _Walk(question, at, chain)
    system = system_of(question, point)
    return _Network(
        question, at, system, [each.numeric_distribution(point) for each in distributions_of(model)]
    )


@dataclass(frozen=True)
class _Network:
    question: Question
    at: float
    system: System
    distributions: list[NumericDistribution]

    @property
    def load(self) -> float:
        return self.system.load

    def run(self, jobs: int, seed: int, advance: Advance) -> tuple[Any, bool]:
        question, system = self.question, self.system
        node = system.focus if question.node is None else question.node
        servers = math.inf if node is None else system.stations[node].servers
        view = View(simulate(system, jobs, seed, advance), node, question.job_class, servers)
        found = view.estimates(question.observed, question.measure, self.at, STRETCHES)
        # A moment of a wait is made of the next moment of the service time.
        light = all(_has_light_tail(each, question.order + 1, jobs) for each in self.distributions)
        return found, light and _forgets(view)


@dataclass(frozen=True)
class _Walk:
    question: Question
    at: float
    chain: NumericBirthDeath
    load = 0.0

    def run(self, jobs: int, seed: int, advance: Advance) -> tuple[Any, bool]:
        question = self.question
        view = View(walk(self.chain, jobs, seed, advance), 0, None, math.inf)
        found = view.estimates(question.observed, question.measure, self.at, STRETCHES)
        # A chain with two modes can look settled in one of them for a whole run.
        distribution = self.chain.count()
        assert distribution is not None
        weights = (
            distribution.masses * np.arange(1.0, len(distribution.masses) + 1) ** question.order
        )
        low, high = view.extent()
        seen = weights[low : high + 1].sum() / weights.sum()
        return found, seen > 1 - _MOST_UNSEEN and _forgets(view)


@dataclass(frozen=True)
class _Draws:
    question: Question
    at: float
    distribution: NumericDistribution
    load = 0.0

    def run(self, jobs: int, seed: int, advance: Advance) -> tuple[Any, bool]:
        generator, size = np.random.default_rng(seed), jobs // STRETCHES
        measure, found = MEASURES[self.question.measure], []
        for _ in range(STRETCHES):
            values = np.asarray(self.distribution.sample(generator, size), dtype=float)
            found.append(measure((values, None), self.at))
            advance(size)
        return np.array(found), _has_light_tail(self.distribution, self.question.order, jobs)


def _has_light_tail(distribution: NumericDistribution, order: int, jobs: int) -> bool:
    """Whether a run sees enough of the rare large values that dominate a moment."""
    if order == 0:
        return True
    low, high = (distribution.moment(k) for k in (order, 2 * order))
    return bool(low and high and high / low**2 < jobs / 200)


def _forgets(view: View) -> bool:
    """Whether the number present is nearly uncorrelated over a fifth of a stretch."""
    levels = view.estimates("number", "mean", 0, 5 * STRETCHES)
    centred = levels - levels.mean()
    return bool(centred[1:] @ centred[:-1] <= 0.35 * (centred @ centred))
