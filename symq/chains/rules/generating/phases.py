"""Divides the states into bands: runs of levels, in one phase, on which the rules are the same.

Thresholds that are symbols are taken to be far apart while the bands are found. The equations
that result are checked afterwards for all values of the thresholds.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import sympy as sp

from symq.budget import checkpoint
from symq.chains.rules.description import indicator
from symq.chains.rules.input_syntax import as_typed
from symq.chains.rules.numeric_chain import NumericChain, State, parameters_of
from symq.chains.rules.process import Process
from symq.chains.rules.statement import comparisons
from symq.errors import NoClosedFormError
from symq.kernel.drift.bounds import Bound, at_least, expanded, linear_terms, slopes
from symq.kernel.drift.cells import Cell, Space, cases
from symq.kernel.drift.expectation import MoveMean
from symq.kernel.drift.rules import Move, Rules
from symq.kernel.expressions.substitution import substitute
from symq.kernel.signs.decider import implies
from symq.numeric.sampling import sample_points, solver_point

Phase = tuple[int, ...]
"""The values of the variables other than the level."""

ARRIVAL = sp.Function("arrival")
"""Marks the phase in which a move ends, so that one mean serves for every phase."""
BASE = sp.Dummy("z", positive=True)
"""The variable of the generating functions, while means are taken."""

_MOST_PHASES = 400
_HIGHEST_LEVEL = 5_000
_LONGEST_RUN_LISTED = 16
_TYPICAL_COUNT = 4
_SPARE_LEVELS = 8


class Obstacle(NoClosedFormError):
    """A feature of the model keeps the generating-function method from it."""


@dataclass(frozen=True)
class Run:
    """A function of the level is `value` from `low` to `high`."""

    low: sp.Expr
    high: sp.Expr
    value: sp.Expr

    @property
    def levels(self) -> list[sp.Expr]:
        """Each level of a run whose length is a number."""
        return [self.low + step for step in range(int(self.high - self.low) + 1)]


@dataclass(frozen=True)
class Band:
    """The levels from `low` to `high` in one phase. The states of a short band are `listed`."""

    phase: Phase
    low: sp.Expr
    high: sp.Expr
    listed: bool

    @property
    def levels(self) -> list[sp.Expr]:
        """Each level of a band whose states are listed."""
        return Run(self.low, self.high, sp.S.Zero).levels

    @property
    def is_unbounded(self) -> bool:
        """Whether it goes on to infinity."""
        return self.high is sp.oo


class Phases:
    """The bands of a model whose one unbounded variable is `level`. Raises Obstacle."""

    def __init__(self, model: Process, level: sp.Symbol) -> None:
        self.model, self.level, self.place = model, level, model.variables.index(level)
        self.others = tuple(each for each in model.variables if each != level)
        for symbol, each in model.rules.inputs.items():
            if level in each.state and each.outcomes is None:
                raise Obstacle(f"the distribution of the input {symbol} changes with {level}")
        self.thresholds = self._thresholds()
        self.apart = [b - a >= self._gap for a, b in pairwise((0, *self.thresholds))]
        self._space = Space((level,), (), (*model.rules.given, *self.apart))
        self._rules: dict[Phase, Rules] = {}
        self._cells: dict[tuple[Bound, ...], Cell] = {}
        self._runs: dict[tuple[object, ...], list[Run]] = {}
        self.bands = [band for each in sorted(self._spans().items()) for band in self._bands(*each)]

    def rules_in(self, phase: Phase) -> Rules:
        """The moves that can be made in one phase."""
        if phase not in self._rules:
            values, moves = self.values_of(phase), []
            for move in self.model.rules.moves:
                if (guard := substitute(move.guard, values)) is not sp.false:
                    target = tuple(substitute(each, values) for each in move.target)
                    moves.append(Move(move.name, substitute(move.rate, values), guard, target))
            self._rules[phase] = replace(self.model.rules, moves=tuple(moves))
        return self._rules[phase]

    def values_of(self, phase: Phase) -> dict[sp.Symbol, sp.Expr]:
        """The value of each bounded variable."""
        return dict(zip(self.others, map(sp.Integer, phase), strict=True))

    def in_phase(self, phase: Sequence[sp.Expr | int]) -> sp.Basic:
        """The condition for a state to be in a phase."""
        return sp.And(*(sp.Eq(a, b) for a, b in zip(self.others, phase, strict=True)))

    def in_band(self, band: Band) -> sp.Basic:
        """The condition for a state to be in a band."""
        top = sp.true if band.is_unbounded else self.level <= band.high
        return sp.And(self.in_phase(band.phase), self.level >= band.low, top)

    def drift(self, band: Band, function: sp.Expr) -> list[Run]:
        """The drift of a function of the state, at the levels of a band."""
        key = (band.phase, band.low, band.high, function)
        if key not in self._runs:
            here = substitute(function, self.values_of(band.phase))
            rules = self.rules_in(band.phase)
            mean, values = (
                MoveMean(rules, rules.afterwards(function) - here),
                self.values_of(band.phase),
            )
            self._runs[key] = self.runs(band, lambda cell: mean(cell).xreplace(values))
        return self._runs[key]

    def runs(self, band: Band, measure: Callable[[Cell], sp.Expr]) -> list[Run]:
        """A function of the level as formulas on runs that make up the band, from the lowest."""
        ends = [self.level - band.low, *([] if band.is_unbounded else [band.high - self.level])]
        found: list[Run] = []
        bounds = tuple(map(at_least, ends))
        parts = cases(self._cells.setdefault(bounds, Cell(self._space, bounds)), measure)
        for run in sorted((self._run(*each) for each in parts), key=lambda e: self.at(e.low)):
            if found and found[-1].value == run.value:
                run = replace(run, low=found.pop().low)
            found.append(run)
        return found

    def _run(self, cell: Cell, value: sp.Expr) -> Run:
        ends: dict[sp.Expr, list[sp.Expr]] = {sp.S.One: [], sp.S.NegativeOne: []}
        for bound in cell.bounds:
            (side,) = slopes(bound.form, (self.level,)) or (None,)
            if side not in ends or bound.strict or not bound.form.is_integer:
                raise Obstacle(f"its moves depend on whether {as_typed(bound.relation)}")
            ends[side].append(sp.expand(self.level - side * bound.form))
        lows, highs = ends.values()
        return Run(max(lows, key=self.at), min(highs, key=self.at, default=sp.oo), expanded(value))

    def is_long(self, run: Run) -> bool:
        """Whether a run is summed by a generating function, and not state by state."""
        length = run.high - run.low
        if not length.is_Integer:
            return True
        steady = not expanded(run.value / BASE**self.level).has(self.level)
        return bool(length > _LONGEST_RUN_LISTED) and (steady or not run.value.has(self.level))

    def at(self, level: sp.Expr) -> int:
        """A level as a number, at the sample values of the thresholds."""
        return int(level.xreplace(self.sample))

    @cached_property
    def sample(self) -> dict[sp.Symbol, sp.Rational]:
        """Values of the parameters at which the thresholds are far apart."""
        rules = self.model.rules
        sizes = set().union(*(each.free_symbols for each in self.thresholds))
        solved = solver_point(sizes, (*rules.given, *self.apart)) if sizes else {}
        fixed = [sp.Eq(each, (solved or {}).get(each, 0)) for each in sorted(sizes, key=str)]
        inside = [e.gts > e.lts for e in rules.given if isinstance(e, sp.Le | sp.Ge)]
        # A count at its least value, such as one input line, may leave states out of reach.
        counts = (e for e in sorted(parameters_of(rules), key=str) if e.is_integer)
        roomy = [each >= _TYPICAL_COUNT for each in counts if each not in sizes]
        for extra in (inside + roomy, inside, []) if solved is not None else ():
            for point in sample_points(parameters_of(rules), (*rules.given, *fixed, *extra), 1):
                return point
        raise Obstacle(f"it needs a number for {as_typed(*sorted(sizes, key=str))}")

    @cached_property
    def _cuts(self) -> list[sp.Expr]:
        """The levels at which some comparison in the rules turns, or at which a move ends."""
        rules = self.model.rules
        moving = dict.fromkeys((*self.others, *rules.inputs), sp.S.Zero)
        differences = [
            self.level - rules.start[self.place],
            *(bound.form for (bound,) in rules.domain),
        ]
        for move in rules.moves:
            differences += comparisons(sp.Tuple(move.rate, move.guard, *move.target))
            differences.append(self.level - move.target[self.place].xreplace(moving))
        found = []
        for difference in dict.fromkeys(sp.expand(each.xreplace(moving)) for each in differences):
            if linear_terms(difference) is not None and difference.has(self.level):
                found.append(sp.expand(self.level - difference / difference.coeff(self.level)))
        return found

    @cached_property
    def _gap(self) -> int:
        """A distance beyond which two thresholds do not affect each other."""
        offsets = [abs(each.as_coeff_Add()[0]) for each in self._cuts]
        return 4 * (int(max(offsets, default=0)) + _SPARE_LEVELS)

    def _thresholds(self) -> list[sp.Expr]:
        """The symbolic parts of the cuts, from the lowest."""
        found = {each.as_coeff_Add()[1] for each in self._cuts} - {0}
        given, ordered = self.model.rules.given, []
        while found:
            ties = sorted(found, key=str)
            lowest = next((a for a in ties if all(implies(given, a <= b) for b in found)), None)
            if lowest is None:
                raise Obstacle(
                    f"it depends on the order of the thresholds {as_typed(*ties)}; "
                    f'pass it, as in assume="{ties[0]} < {ties[1]}"'
                )
            ordered.append(lowest)
            found.remove(lowest)
        return ordered

    def _spans(self) -> dict[Phase, tuple[sp.Expr, sp.Expr]]:
        """For each phase, the lowest and highest level of a set of states that no move leaves."""
        chain = NumericChain(self.model.rules, self.sample)
        highest = int(max(abs(each.xreplace(self.sample)) for each in self._cuts))
        if highest > _HIGHEST_LEVEL:
            raise Obstacle(f"its rules still change at level {highest}; a symbol there may help")
        top, spans = highest, dict[Phase, list[int]]()
        seen, waiting, above = set[State](), [chain.start], list[State]()
        while waiting:
            self._explore(chain, waiting, seen, spans, top, above)
            # A phase may first be met after a climb through every other.
            if top < (wanted := highest + 2 * (len(spans) + _SPARE_LEVELS)):
                top, waiting, above = wanted, above, []
                waiting.append(chain.start)
        far = highest + len(spans) + _SPARE_LEVELS
        if min(low for low, _ in spans.values()) < -far:
            raise Obstacle(f"{self.level} is unbounded in both directions")
        return {
            phase: (self._level_at(low), sp.oo if high > far else self._level_at(high))
            for phase, (low, high) in spans.items()
        }

    def _explore(
        self,
        chain: NumericChain,
        waiting: list[State],
        seen: set[State],
        spans: dict[Phase, list[int]],
        top: int,
        above: list[State],
    ) -> None:
        """Follow the moves within `top` of level 0, and fill the gaps in each phase's span."""
        place = self.place
        while waiting:
            checkpoint()
            state = waiting.pop()
            level, phase = state[place], (*state[:place], *state[place + 1 :])
            low, high = span = spans.setdefault(phase, [level, level])
            span[:] = min(low, level), max(high, level)
            if len(spans) > _MOST_PHASES:
                raise Obstacle(f"it has more than {_MOST_PHASES} phases")
            skipped = (*range(max(level + 1, -top), low), *range(high + 1, min(level, top + 1)))
            waiting += [(*phase[:place], each, *phase[place:]) for each in skipped]
            if abs(level) > top:
                above.append(state)
            elif state not in seen:
                seen.add(state)
                waiting += [each for each in chain.following(state) if each not in seen]

    def _level_at(self, number: int) -> sp.Expr:
        """A level of the sample, written from the nearest threshold."""
        nearest = min((sp.S.Zero, *self.thresholds), key=lambda e: abs(self.at(e) - number))
        return nearest + (number - self.at(nearest))

    @cached_property
    def marked_power(self) -> sp.Expr:
        """z^level, marked with the phase."""
        return BASE**self.level * ARRIVAL(*self.others, 0)

    def _bands(self, phase: Phase, span: tuple[sp.Expr, sp.Expr]) -> Iterator[Band]:
        entire = Band(phase, *span, listed=False)
        long = list(filter(self.is_long, self.drift(entire, self.marked_power)))
        starts = [later.low for earlier, later in pairwise(long) if earlier.value != later.value]
        for low, following in pairwise((entire.low, *starts, entire.high + 1)):
            yield Band(phase, low, following - 1, listed=not long)

    def place_in_phase(self) -> sp.Expr:
        """For a state, how many bands of its phase lie below it."""
        steps = (b for a, b in pairwise(self.bands) if a.phase == b.phase)
        return sp.Add(*(indicator(self.in_phase(e.phase) & (self.level >= e.low)) for e in steps))

    def band_of(self, mark: sp.Expr) -> Band:
        """The band that an `ARRIVAL` mark names."""
        *phase, place = mark.args
        if not all(each.is_Integer for each in mark.args):
            raise Obstacle("the phase after a move depends on a symbol")
        own = [each for each in self.bands if each.phase == tuple(phase)]
        if not own:
            raise Obstacle("some of its phases are reached only by rare values of an input")
        return own[int(place)]
