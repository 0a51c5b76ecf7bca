"""Simulation as one more opinion on a result.

It can raise `undecided` to `tested`, never to `proved`. It refutes only when two independent runs
that have settled both miss by far more than sampling error allows.
"""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from importlib.util import find_spec
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symq.budget import attempt, limits
from symq.derivation.result import Derivation
from symq.derivation.simulation.description import NotSimulated, Question, question_of
from symq.derivation.simulation.experiments import STRETCHES, Experiment, experiment_for
from symq.derivation.verification import Point, verify
from symq.errors import ModelError, SymqError
from symq.kernel import Counterexample, Status, Verdict
from symq.kernel.expressions.substitution import substitute
from symq.numeric.enclosures import estimate
from symq.numeric.sampling import sample_points

CONFIDENCE = 0.99
_DECISIVE = 1 - 1e-6
_LONGER = 4
_LEAST_MISS = 0.02
_WIDEST = 0.25
_TRIED = 60


@dataclass(frozen=True)
class Simulated:
    """An estimate by batch means, with its confidence interval."""

    estimate: float
    standard_error: float
    point: Mapping[str, sp.Expr]
    jobs: int
    settled: bool
    """Whether the run was long enough, beside the system's memory, for its interval to hold."""

    def reach(self, confidence: float = CONFIDENCE) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(STRETCHES - 1, (1 + confidence) / 2)) * self.standard_error

    @property
    def interval(self) -> tuple[float, float]:
        return self.estimate - self.reach(), self.estimate + self.reach()

    def __str__(self) -> str:
        where = ", ".join(f"{name} = {value}" for name, value in sorted(self.point.items()))
        low, high = self.interval
        return (
            f"{self.estimate:.4g} ({CONFIDENCE:.0%} confidence interval {low:.4g} to {high:.4g}, "
            f"{self.jobs:,} jobs{f' at {where}' if where else ''})"
        )


@dataclass(frozen=True, repr=False)
class SimulatedVerdict(Verdict):
    simulation: Simulated | None = None


def with_simulation(
    result: Derivation, seed: int = 0, jobs: int = 40_000, progress: bool = True, **values: Any
) -> Verdict:
    for name, value, least in (("seed", seed, 0), ("jobs", jobs, 1_000)):
        if not isinstance(value, numbers.Integral) or int(value) < least:
            raise ModelError(f"{name} must be an integer, at least {least:,}, not {value!r}")
    if find_spec("ciw") is None:
        raise SymqError("simulation needs Ciw: pip install 'symq[simulation]'")
    there = result.subs(values)
    checked = verify(result)
    verdict = SimulatedVerdict(**{e.name: getattr(checked, e.name) for e in fields(Verdict)})
    if verdict.status is Status.REFUTED:
        return verdict
    try:
        trial = _trial(there)
    except NotSimulated as cause:
        return replace(verdict, notes=(*verdict.notes, f"not simulated: {cause}"))
    runs = [trial.run(int(jobs), 2 * int(seed), progress)]
    if result.is_approximate and runs[0] is not None:
        return _beside(verdict, trial.claimed, runs[0])
    if runs[0] is not None and not trial.agrees(runs[0]):
        runs.append(trial.run(_LONGER * int(jobs), 2 * int(seed) + 1, progress))
    return _judged(verdict, trial, runs)


def _beside(verdict: SimulatedVerdict, claimed: float, run: Simulated) -> Verdict:
    """An approximation is neither confirmed nor refuted: its distance from the estimate is told."""
    error = f", a difference of {claimed / run.estimate - 1:+.0%}" if run.estimate else ""
    message = f"{verdict.message}; it gives {claimed:.4g}, and simulation {run}{error}"
    return replace(verdict, message=message, simulation=run)


def _judged(verdict: SimulatedVerdict, trial: "_Trial", runs: list[Simulated | None]) -> Verdict:
    done = [each for each in runs if each is not None]
    if not done:
        note = f"not simulated: the run passed the time limit of {limits.seconds:g} s"
        return replace(verdict, notes=(*verdict.notes, note))
    last = done[-1]
    verdict = replace(verdict, simulation=last)
    if trial.agrees(last):
        status = Status.TESTED if verdict.status is Status.UNDECIDED else verdict.status
        message = f"{verdict.message}; simulation agrees with {trial.claimed:.4g}: {last}"
        return replace(verdict, status=status, message=message)
    misses = [trial.claimed - each.estimate for each in done]
    least = _LEAST_MISS * abs(last.estimate)
    if (
        len(done) == 2
        and last.settled
        and misses[0] * misses[1] > 0
        and abs(misses[0]) > done[0].reach()
        and abs(misses[1]) > last.reach(_DECISIVE) + least
    ):
        found = Counterexample(trial.point, trial.claimed, last.estimate)
        message = f"simulation gives another value: {last}"
        return replace(verdict, status=Status.REFUTED, message=message, counterexample=found)
    message = f"{verdict.message}; simulation is inconclusive on {trial.claimed:.4g}: {last}"
    return replace(verdict, message=message)


@dataclass(frozen=True)
class _Trial:
    """One question at one point."""

    question: Question
    point: Point
    experiment: Experiment
    claimed: float

    def agrees(self, found: Simulated) -> bool:
        miss, reach = abs(self.claimed - found.estimate), found.reach()
        return miss <= 1e-9 * abs(self.claimed) or miss <= reach <= _WIDEST * abs(self.claimed)

    def run(self, jobs: int, seed: int, progress: bool) -> Simulated | None:
        from tqdm import tqdm  # type: ignore[import-untyped]

        with tqdm(
            total=jobs, desc="simulating", unit=" jobs", leave=False, disable=not progress
        ) as bar:
            outcome = attempt(
                limits.seconds, lambda: self.experiment.run(jobs, seed, bar.update), None
            )
        if outcome is None:
            return None
        found, is_typical = outcome
        mean, error = float(np.mean(found)), float(np.std(found, ddof=1)) / math.sqrt(STRETCHES)
        # A rare event leaves some stretches empty, and the interval is then too narrow.
        steady = np.all(found != 0) and not (self.question.is_probability and np.any(found == 1))
        settled = is_typical and steady and error < 0.1 * abs(mean)
        return Simulated(mean, error, self.point, jobs, bool(settled))


def _trial(result: Derivation) -> _Trial:
    """The point at which a simulation can say most: a moderate load, and no rare event."""
    question, best = question_of(result), None
    if result.value.atoms(AppliedUndef):
        raise NotSimulated("the result has an unspecified function in it")
    symbols = {*result.parameters.values(), *result.value.free_symbols}
    for sample in sample_points(symbols, result.given, _TRIED):
        put = {each: substitute(value, sample) for each, value in result.values.items()}
        point = {each.name: value for each, value in (sample | put).items()}
        experiment = experiment_for(question, point)
        claimed = estimate(result.value, sample, 10)
        if claimed is None or not experiment.load < 1:
            continue
        trial = _Trial(question, point, experiment, float(claimed))
        rarity = abs(trial.claimed - 0.5) > 0.4 if question.is_probability else trial.claimed == 0
        sizes = [value for each, value in sample.items() if each.is_integer and each.is_positive]
        is_plain = 1 in sizes or len(set(sizes)) < len(sizes)
        penalty = (experiment.load > 0 and not 0.35 <= experiment.load <= 0.7, rarity, is_plain)
        if best is None or (penalty, experiment.load > 0.9) < best[0]:
            best = (penalty, experiment.load > 0.9), trial
        if not any(penalty):
            break
    if best is None:
        raise NotSimulated("no point was found where the system is stable and the result finite")
    return best[1]
