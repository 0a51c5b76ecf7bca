"""The search for a whole number that meets a target, when every other parameter is a number.

The values are tried in order, a doubling block at a time, so nothing assumes that the result is
monotone. Only past the reach of that does the search stride and bisect.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symq.budget import attempt, limits
from symq.derivation.design.rules import certainly
from symq.errors import LimitError, ModelError

if TYPE_CHECKING:
    from symq.derivation.design.extremes import Wish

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

    def __init__(self, wish: "Wish") -> None:
        self.wish, self.unknown = wish, wish.problem.unknown
        problem = wish.problem
        self.value, self.goal, self.gap = (
            problem.function(each) for each in (problem.result.value, problem.goal, problem.gap)
        )
        self.values: dict[int, float] = {}
        self.misses: dict[int, float] = {}
        self.met: list[int] = []

    def look(self, places: Any) -> bool:
        """Try more values. False if they are too costly."""
        try:
            return attempt(limits.seconds / 10, partial(self._look, np.asarray(places)), False)
        except LimitError:
            return False

    def _look(self, places: Any) -> bool:
        name = self.unknown.name
        values, goals = self.value(**{name: places}), self.goal(**{name: places})
        gaps = values - goals
        close = abs(gaps) <= _TIE * abs(goals)
        gaps[close] = self.gap(**{name: places[close]})
        meets = gaps < 0 if self.wish.relation in (sp.Le, sp.Lt) else gaps > 0
        # A gap of 0.0 is a tie, or has underflowed; a long run of them is the limit being neared.
        for place in np.flatnonzero(gaps == 0)[:_FIRST_BLOCK]:
            point = {self.unknown: sp.Integer(int(places[place]))}
            meets[place] = bool(certainly(self.wish.meets, point))
        allowed = ~np.isnan(gaps)
        self.values.update(zip(places[allowed].tolist(), values[allowed].tolist(), strict=True))
        self.misses.update(zip(places[allowed].tolist(), abs(gaps[allowed]).tolist(), strict=True))
        self.met += places[meets].tolist()
        return True

    def has_settled(self, places: Any) -> bool:
        """Whether the result has stopped changing over these places, having changed before."""
        recent = [self.values[each] for each in places if each in self.values]
        if len(recent) < len(places) or max(recent) - min(recent) > _FLAT * abs(recent[-1]):
            return False
        return abs(next(iter(self.values.values())) - recent[-1]) > _TIE * abs(recent[-1])


def scan(wish: "Wish") -> Found:
    problem, x = wish.problem, wish.problem.unknown
    low, high = problem.ends
    if low.is_infinite:
        raise ModelError(f"{x} has no lower limit: give one with between=(low, high)")
    low = max(int(sp.ceiling(low)), int(bool(x.is_positive)))
    high = _FARTHEST if high.is_infinite else int(sp.floor(high))
    downwards = wish.way > 0 and high - low < _MOST_TRIED
    order = range(high, low - 1, -1) if downwards else range(low, high + 1)
    trials, done, settled = _Trials(wish), 0, False
    takes_first = downwards or wish.way < 0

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
    if not trials.met:
        raise _never(wish, trials, settled)
    best = max(trials.met) if wish.way > 0 else min(trials.met)
    beyond = [each for each in trials.values if wish.way * (each - best) > 0]
    if not beyond and wish.way > 0 and problem.ends[1].is_infinite:
        raise wish.endless()
    best = _bisected(trials, best, min(beyond, key=lambda each: abs(each - best), default=best))
    shown = [each for each in (best, best + wish.way) if each in trials.values]
    return Found(best, {each: trials.values[each] for each in shown}, exhaustive)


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


def _never(wish: "Wish", trials: _Trials, settled: bool) -> ModelError:
    problem, x = wish.problem, wish.problem.unknown
    if not trials.values:
        wanted = " and ".join(map(str, problem.allowed))
        return ModelError(
            f"the result is defined for no whole {x}{' with ' * bool(wanted)}{wanted}"
        )
    best, last = min(trials.misses, key=trials.misses.__getitem__), max(trials.values)
    in_the_limit = math.isclose(trials.misses[best], trials.misses[last], rel_tol=_TIE)
    endless = problem.ends[1].is_infinite
    where = f"approached as {x} grows" if in_the_limit and endless else f"at {x} = {best}"
    reach = f" up to {last:,}" if endless and not settled and last < _FARTHEST // 2 else ""
    return ModelError(
        f"no {x}{reach} makes {problem.name} {wish.words}: "
        f"the best possible is {trials.values[best]:.6g}, {where}"
    )
