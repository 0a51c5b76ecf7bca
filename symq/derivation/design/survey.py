"""A look at a result across the whole range of a real unknown, when all else is a number."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
import sympy as sp

from symq.budget import attempt, limits
from symq.derivation.design.problem import Problem
from symq.errors import LimitError, ModelError
from symq.kernel.balls.brackets import Bracket, narrowed
from symq.kernel.expressions.roots import Root

_STEPS = 40
_NEAR = (*range(2, 7), 8, 10, 13, 16)
_DECADES = 12
_GRID, _ZOOMS = 17, 11
_RESOLUTION = 1e-13
"""The relative width to which a change of sign is located."""
_LARGEST_DENOMINATOR = 10**5


@dataclass(frozen=True)
class Survey:
    """Allowed places in rising order, with the result less the target at each."""

    problem: Problem
    places: list[sp.Rational]
    excesses: list[float]
    is_whole: bool = True
    """Whether no part of the range was too costly to look at."""

    def roots(self) -> list[sp.Expr]:
        """A solution for each change of sign that is not a jump."""
        return [place for place, is_jump in self._crossings if not is_jump and place is not None]

    def jumps(self) -> list[sp.Expr | None]:
        """Each place at which the result jumps over the target; None if it is not a fraction."""
        return [place for place, is_jump in self._crossings if is_jump]

    @cached_property
    def _crossings(self) -> list[tuple[sp.Expr | None, bool]]:
        found: list[tuple[sp.Expr | None, bool]] = []
        x, function = self.problem.unknown, self.problem.function(self.problem.excess)

        def excess(before: float, place: float) -> float:
            """Never 0, so that of a stretch at the target, the left end is found."""
            value = float(function(**{x.name: place}))
            return value if abs(value) > 0 else math.copysign(1e-300, -before)

        pairs = list(zip(self.places, self.excesses, strict=True))
        signed = [pair for pair in pairs if pair[1]]
        for (left, before), (right, after) in pairwise(signed):
            if (before < 0) == (after < 0):
                continue
            first = Bracket(float(left), before, float(right), after)
            last = narrowed(partial(excess, before), first, _RESOLUTION)
            low, high = sorted((last.old, last.new))
            beside = function(**{x.name: [low, high]})
            if max(abs(beside)) < 1e-6 * max(abs(before), abs(after)):
                zeros = [place for place, _ in pairs if left < place < right]
                found.append(
                    (zeros[0] if zeros else Root(self.problem.excess, x, left, right), False)
                )
            else:
                found.append((_short_fraction(low, high), True))
        return found

    def out_of_reach(self, wanted: str) -> ModelError:
        """The error for a target that is never met, with the best value possible."""
        problem, x = self.problem, self.problem.unknown
        start = f"no {x} makes {problem.name} {wanted}"
        if min(self.excesses) < 0 < max(self.excesses):
            return ModelError(f"{start}: it jumps over that value")
        best = min(range(len(self.excesses)), key=lambda each: abs(self.excesses[each]))
        outermost = [
            end for end in (0, len(self.excesses) - 1) if self.excesses[end] == self.excesses[best]
        ]
        if outermost and not self.is_whole:
            raise LimitError(
                f"{problem.name} is not {wanted} for {x} from {float(self.places[0]):.6g} to "
                f"{float(self.places[-1]):.6g}, and could not be computed in time beyond: give "
                "between=(low, high), or raise symq.limits.seconds"
            )
        if outermost:
            end = problem.ends[bool(outermost[0])]
            place = float(self.places[outermost[0]])
            where = f"as {x} grows" if end is sp.oo else f"as {x} nears {end}"
        else:
            ends = float(self.places[best - 1]), float(self.places[best + 1])
            place = self._nearest(*ends)
            where = f"at {x} = {place:.6g}"
        value = problem.function(problem.result.value)(**{x.name: place})
        scale = max(abs(self.excesses[best]), abs(self.excesses[len(self.excesses) // 2]))
        value = 0 if outermost and abs(value) < 1e-9 * min(scale, 1) else value
        return ModelError(f"{start}: the best possible is {value:.6g}, {where}")

    def _nearest(self, low: float, high: float) -> float:
        """The place at which the result is nearest the target, from ever finer grids."""
        function, name = self.problem.function(self.problem.excess), self.problem.unknown.name
        for _ in range(_ZOOMS):
            grid = np.linspace(low, high, _GRID)
            excesses = function(**{name: grid})
            best = int(np.argmin(np.where(np.isnan(excesses), np.inf, abs(excesses))))
            low, high = float(grid[max(best - 1, 0)]), float(grid[min(best + 1, _GRID - 1)])
        return (low + high) / 2


def _short_fraction(low: float, high: float) -> sp.Rational | None:
    """The fraction with a small denominator that lies in a very narrow interval, if any."""
    fraction = Fraction((low + high) / 2).limit_denominator(_LARGEST_DENOMINATOR)
    slack = 4 * (high - low) + 1e-15 * abs(high)
    return sp.Rational(fraction) if low - slack <= fraction <= high + slack else None


def survey(problem: Problem) -> Survey:
    function, name = problem.function(problem.excess), problem.unknown.name
    seen: dict[sp.Rational, float] = {}

    def look(places: list[sp.Rational]) -> bool:
        try:
            excesses = function(**{name: [float(each) for each in places]})
        except LimitError:
            return False
        seen.update(
            (x, float(y)) for x, y in zip(places, excesses, strict=True) if not math.isnan(y)
        )
        return True

    is_whole = True
    # A long way out, a sum may have too many terms; what is nearer is kept.
    for direction in _stages(*problem.ends):
        for places in direction:
            if not attempt(limits.seconds / 10, partial(look, places), False):
                is_whole = False
                break
    if not (seen or is_whole):
        raise LimitError(f"{problem.name} could not be computed in time: raise symq.limits.seconds")
    if not seen:
        wanted = " and ".join(map(str, problem.allowed))
        raise ModelError(f"the result is defined for no {name}{' with ' * bool(wanted)}{wanted}")
    places = sorted(seen)
    return Survey(problem, places, [seen[each] for each in places], is_whole)


def _stages(low: sp.Expr, high: sp.Expr) -> list[list[list[sp.Rational]]]:
    """For each direction, short fractions in batches from the middle of the range outwards."""
    low, high = (
        e if e.is_Rational or e.is_infinite else sp.Rational(e.evalf(20)) for e in (low, high)
    )
    small = [sp.Rational(1, 10**power) for power in _NEAR]
    if low.is_finite and high.is_finite:
        shares = [sp.Rational(step, _STEPS) for step in range(_STEPS + 1)]
        shares += small + [1 - each for each in small]
        return [[[low + share * (high - low) for share in shares]]]
    decades = [
        [step * sp.Integer(10) ** power for step in range(1, 10)] for power in range(-3, _DECADES)
    ]
    outwards = [[sp.S.Zero, *small], *decades]
    origin = low if low.is_finite else high if high.is_finite else 0
    ways = [way for way, end in ((-1, low), (1, high)) if end.is_infinite]
    return [[[origin + way * each for each in batch] for batch in outwards] for way in ways]
