"""The search for an integer that meets a target, when every other parameter is a number.

The values are tried in order, a doubling block at a time, so nothing assumes that the result is
monotone. Only past the reach of that does the search stride and bisect.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from symq.budget import attempt, limits
from symq.derivation.design.goal import Goal
from symq.errors import LimitError, ModelError
from symq.numeric.conditions import truth_at
from symq.numeric.enclosures import estimate

_FIRST_BLOCK = 32
_MOST_TRIED = 2**16
_FARTHEST = 2**50
_FLAT = 1e-14
_TIE = 1e-9


@dataclass(frozen=True)
class Found:
    best: int
    values: dict[int, float]
    """The result at the best value, and at its neighbour beyond if that is allowed."""
    exhaustive: bool


class _Trials:
    """The values tried so far, in the order of the search."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.unknown = goal, goal.problem.unknown
        problem = goal.problem
        self.value, self.level, self.excess = (
            problem.function(each) for each in (problem.result.value, problem.level, problem.excess)
        )
        self.values: dict[int, float] = {}
        self.misses: dict[int, float] = {}
        self.met: list[int] = []
        self.unreached: list[int] = []
        """The first value of each trial that was too costly."""

    def look(self, places: Any) -> bool:
        """Try more values. False if they are too costly."""
        with suppress(LimitError):
            if attempt(limits.seconds / 10, partial(self._look, np.asarray(places)), False):
                return True
        self.unreached.append(int(places[0]))
        return False

    def refuse_to_conclude(self) -> None:
        """Raise LimitError if a value was too costly, since nothing is then known of it."""
        if self.unreached:
            raise LimitError(
                f"{self.goal.problem.name} could not be computed in time from {self.unknown} = "
                f"{self.unreached[0]:,}, so the search has no answer: narrow it with "
                "between=(low, high), or raise symq.limits.seconds"
            )

    def _look(self, places: Any) -> bool:
        name = self.unknown.name
        values, levels = self.value(**{name: places}), self.level(**{name: places})
        excesses = values - levels
        close = abs(excesses) <= _TIE * abs(levels)
        excesses[close] = self.excess(**{name: places[close]})
        meets = self.goal.side * excesses > 0
        # An excess of 0.0 is a tie or an underflow; a long run of them is the limit being neared.
        for place in np.flatnonzero(excesses == 0)[:_FIRST_BLOCK]:
            point = {self.unknown: sp.Integer(int(places[place]))}
            meets[place] = bool(truth_at(self.goal.meets, point))
        allowed = ~np.isnan(excesses)
        self.values.update(zip(places[allowed].tolist(), values[allowed].tolist(), strict=True))
        self.misses.update(
            zip(places[allowed].tolist(), abs(excesses[allowed]).tolist(), strict=True)
        )
        self.met += places[meets].tolist()
        return True

    def has_settled(self, places: Any) -> bool:
        """Whether the result has stopped changing over these places, having changed before."""
        recent = [self.values[each] for each in places if each in self.values]
        if len(recent) < len(places) or max(recent) - min(recent) > _FLAT * abs(recent[-1]):
            return False
        return abs(next(iter(self.values.values())) - recent[-1]) > _TIE * abs(recent[-1])


def scan(goal: Goal) -> Found:
    problem, x = goal.problem, goal.problem.unknown
    low, high = problem.ends
    if low.is_infinite:
        raise ModelError(f"{x} has no lower limit: give one with between=(low, high)")
    low = max(int(sp.ceiling(low)), int(bool(x.is_positive)))
    high = _FARTHEST if high.is_infinite else int(sp.floor(high))
    downwards = goal.way > 0 and high - low < _MOST_TRIED
    order = range(high, low - 1, -1) if downwards else range(low, high + 1)
    trials, done, settled = _Trials(goal), 0, False
    takes_first = downwards or goal.way < 0

    def has_answer() -> bool:
        if not trials.met or takes_first:
            return bool(trials.met)
        return max(trials.values) >= 2 * max(trials.met) - low + _FIRST_BLOCK

    while done < min(len(order), _MOST_TRIED) and not has_answer() and not settled:
        block = order[done : done + max(done, _FIRST_BLOCK)]
        if not trials.look(block):
            break
        done, settled = done + len(block), trials.has_settled(block)
    exhaustive = takes_first and (bool(trials.met) or done == len(order))
    stride = max(done, 1)
    while not has_answer() and not settled and done < len(order):
        stride = min(2 * stride, len(order))
        if not trials.look([order[stride - 1]]) or stride == len(order):
            break
        settled = trials.has_settled(list(trials.values)[-3:] or [low])
    if not trials.met and trials.values:
        peak = attempt(
            limits.seconds / 5, partial(_nearest_miss, goal, sorted(trials.values)), None
        )
        if peak is not None and peak not in trials.values:
            trials.look([peak])
    if not trials.met:
        trials.refuse_to_conclude()
        raise _never(goal, trials, settled)
    best = max(trials.met) if goal.way > 0 else min(trials.met)
    beyond = [each for each in trials.values if goal.way * (each - best) > 0]
    if not beyond and goal.way > 0 and problem.ends[1].is_infinite:
        trials.refuse_to_conclude()
        raise goal.unbounded()
    best = _bisected(trials, best, min(beyond, key=lambda each: abs(each - best), default=best))
    shown = [each for each in (best, best + goal.way) if each in trials.values]
    return Found(best, {each: trials.values[each] for each in shown}, exhaustive)


def _nearest_miss(goal: Goal, tried: list[int]) -> int | None:
    """Where the result comes nearest to its target, by ternary search round the best of `tried`.

    Floats would not do: away from a narrow peak, a probability underflows to 0.
    """
    problem, x = goal.problem, goal.problem.unknown
    formula = problem.excess if problem.alike(problem.level).has(x) else problem.result.value

    def merit(place: int) -> Any:
        value = estimate(problem.alike(formula), {x: sp.Integer(place)}, 15)
        return -math.inf if value is None else goal.side * value.mid()

    ladder = [tried[0], *(e for e in tried[1:] if (e - tried[0] + 1).bit_count() == 1), tried[-1]]
    ladder = sorted(set(ladder))
    best = max(range(len(ladder)), key=lambda rung: merit(ladder[rung]))
    low, high = ladder[max(best - 1, 0)], ladder[min(best + 1, len(ladder) - 1)]
    if best == len(ladder) - 1 or high - low == tried.index(high) - tried.index(low):
        return None
    while high - low > 2:
        left, right = low + (high - low) // 3, high - (high - low) // 3
        low, high = (left + 1, high) if merit(left) < merit(right) else (low, right)
    return max(range(low, high + 1), key=merit)


def _bisected(trials: _Trials, meeting: int, missing: int) -> int:
    while abs(meeting - missing) > 1:
        middle = (meeting + missing) // 2
        if not trials.look([middle]):
            raise LimitError(
                f"the search passed its time limit between {meeting} and {missing}; "
                "raise symq.limits.seconds"
            )
        meeting, missing = (middle, missing) if trials.met[-1] == middle else (meeting, middle)
    return meeting


def _never(goal: Goal, trials: _Trials, settled: bool) -> ModelError:
    problem, x = goal.problem, goal.problem.unknown
    if not trials.values:
        wanted = " and ".join(map(str, problem.allowed))
        return ModelError(
            f"the result is defined for no integer {x}{' with ' * bool(wanted)}{wanted}"
        )
    best, last = min(trials.misses, key=trials.misses.__getitem__), max(trials.values)
    in_the_limit = math.isclose(trials.misses[best], trials.misses[last], rel_tol=_TIE)
    is_unbounded = problem.ends[1].is_infinite
    where = f"approached as {x} grows" if in_the_limit and is_unbounded else f"at {x} = {best}"
    reach = f" up to {last:,}" if is_unbounded and not settled and last < _FARTHEST // 2 else ""
    return ModelError(
        f"no {x}{reach} makes {problem.name} {goal.words}: "
        f"the best possible is {trials.values[best]:.6g}, {where}"
    )
