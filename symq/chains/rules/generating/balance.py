"""The balance equations of a model with levels and phases, and their sums against z^level.

Each is the statement that the drift of some function of the state has stationary mean 0: the
indicator of one state, or z^level on one band.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import sympy as sp

from symq.chains.rules.description import indicator
from symq.chains.rules.generating.phases import ARRIVAL, BASE, Band, Obstacle, Phase, Phases, Run
from symq.chains.rules.input_syntax import as_typed
from symq.kernel.drift.expectation import growth_of
from symq.kernel.drift.stationary import StationaryMeans
from symq.kernel.expressions.quantities import Member, Quantity, Restated
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.systems import CONSTANT, coefficients

Shape = tuple[int, sp.Expr]
"""The function level^k w^level, as (k, w)."""
Point = tuple[sp.Expr, Phase]
"""A state, as its level and its phase."""

_MOST_POINTS = 400
_SPARE_LEVELS = 2


def split_mean(
    phases: Phases, band: Band, runs: list[Run]
) -> tuple[dict[Shape, sp.Expr], dict[Point, sp.Expr]]:
    """A function on a band as a combination of shapes, plus a correction at a few states."""
    level = phases.level
    long = [] if band.listed else [each for each in runs if not (each.high - each.low).is_Integer]
    long = long or ([] if band.listed else [max(runs, key=lambda each: each.high - each.low)])
    usual = long[0].value if long else sp.S.Zero
    if any(each.value != usual for each in long):
        names = sorted(sp.Tuple(*(each.low for each in long)).free_symbols, key=str)
        raise Obstacle(f"it needs a number for {as_typed(*names)}")
    unusual = [each for each in runs if each.value != usual]
    if sum(each.high - each.low for each in unusual) > _MOST_POINTS:
        raise Obstacle(f"more than {_MOST_POINTS} of its states have rules of their own")
    corrections = {
        (at, band.phase): sp.expand(substitute(run.value - usual, {level: at}))
        for run in unusual
        for at in run.levels
    }
    shapes: dict[Shape, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(usual) if usual != 0 else ():
        coefficient, rest = term.as_independent(level, as_Add=False)
        power = rest.as_powers_dict().get(level, sp.S.Zero)
        rest /= level**power
        ratio = growth_of(rest, level) if rest.has(level) else sp.S.One
        if ratio is None or not power.is_Integer or power < 0:
            fault = f"{level} can fall by any amount" if rest.has(sp.Sum) else ""
            raise Obstacle(fault or f"its rates or jumps are not constant or affine in {level}")
        shapes[int(power), ratio] += coefficient
    return shapes, {point: value for point, value in corrections.items() if value != 0}


class Balance:
    """Names the probabilities and the generating functions, and relates them."""

    def __init__(self, phases: Phases, total: Quantity, label: str = "") -> None:
        """With a `label` for the level and no phases, its moments have their usual names."""
        self.phases, self.model, self.total = phases, phases.model, total
        self.z = self.model.scope.variable("z")
        taken = (*self.model.variables, *self.model.scope.symbols.values())
        letter = "n" if phases.level.name == "n" else fresh_index(*taken, letters="nkjm").name
        self.index = sp.Symbol(letter, integer=True)
        places = ",".join(f"#{place + 1}" for place in range(len(self.model.variables)))
        stem = r"\pi" if "p" in self.model.scope.symbols else "p"
        self.family = Quantity(f"{stem}_{{{places}}}")
        self.summed = [each for each in phases.bands if not each.listed]
        labels = dict(zip(self.summed, self._labels(), strict=True))
        alone = len(phases.bands) == 1
        self.function = {b: total if alone else Quantity(f"{e}(#1)") for b, e in labels.items()}
        self.slope = {
            band: Restated(rf"{name.name.removesuffix('(#1)')}^{{\prime}}(#1)")
            for band, name in self.function.items()
        }
        self.mass = {b: sp.S.One if alone else Quantity(f"{e}(1)") for b, e in labels.items()}
        stem = "m" if "m" not in self.model.scope.symbols else "M"
        marks = {band: label.partition("_")[2][1:-1] for band, label in labels.items()}
        self.moment = {
            b: Quantity(f"{stem}_{{#1{f',{e}' * (not alone)}}}") for b, e in marks.items()
        }
        """For each band, the sum over it of a power of the level times the probability."""
        self._named = [Quantity(label)] if alone and label else []
        if self._named:
            self.moment = dict.fromkeys(self.moment, Quantity(r"\mathbb{E}[#2]"))

    def moment_of(self, band: Band, order: sp.Expr | int) -> Member:
        """The name of one moment on a band."""
        return self.moment[band](order, *(each**order for each in self._named))

    def _labels(self) -> Iterator[str]:
        for band in self.summed:
            own = [e for e in self.summed if e.phase == band.phase and not e.is_unbounded]
            marks = [*band.phase, *([own.index(band) + 1] if band in own and len(own) > 1 else [])]
            stem = "G" if band.is_unbounded else "HF"["H" in self.model.scope.symbols]
            yield f"{stem}_{{{','.join(map(str, marks))}}}" if marks else f"{stem}_{{{band.low}}}"

    def probability(self, level: sp.Expr | int, phase: Phase) -> Member:
        """The name of the stationary probability of one state."""
        place = self.phases.place
        return self.family(*phase[:place], level, *phase[place:])

    def label_in(self, phase: Phase) -> str:
        """The label of the probabilities in one phase, as a family in the level."""
        marks = [*map(str, phase)]
        marks.insert(self.phases.place, "#1")
        return f"{self.family.name.partition('_')[0]}_{{{','.join(marks)}}}"

    def state_of(self, probability: Member) -> Point:
        """The level and the phase that the name of a probability is about."""
        place, values = self.phases.place, probability.arguments
        return values[place], tuple(map(int, (*values[:place], *values[place + 1 :])))

    def unknowns_in(self, expr: sp.Basic) -> list[sp.Expr]:
        """The probabilities of states and of bands, and the moments, that a formula holds."""
        states = (each for each in expr.atoms(Member) if each.family == self.family)
        ordered = sorted(states, key=lambda e: (self.phases.at(self.state_of(e)[0]), str(e)))
        masses = (each for each in self.mass.values() if each != 1 and expr.has(each))
        moments = (each for each in expr.atoms(Member) if each.family in self.moment.values())
        return [*ordered, *masses, *sorted(moments, key=str)]

    def order_of(self, name: sp.Expr) -> int:
        """The order of a moment, and 0 for a probability."""
        is_moment = isinstance(name, Member) and name.family in self.moment.values()
        return int(name.arguments[0]) if is_moment else 0

    @property
    def families(self) -> tuple[Quantity, ...]:
        """The names of the probabilities of states and of bands, and of the moments."""
        masses = (each for each in self.mass.values() if each != 1)
        return (self.family, *masses, *self.moment.values())

    @cached_property
    def means(self) -> StationaryMeans:
        """What each name is the stationary mean of, for the kernel."""
        phases, level, variables = self.phases, self.phases.level, self.model.variables
        state = tuple(sp.Dummy(integer=True) for _ in variables)
        same = sp.And(*(sp.Eq(a, b) for a, b in zip(variables, state, strict=True)))
        meanings = {self.family: (state, indicator(same))}
        meanings[self.total] = ((BASE,), BASE**level)
        for band in self.summed:
            inside = indicator(phases.in_band(band))
            meanings[self.function[band]] = ((BASE,), BASE**level * inside)
            meanings[self.slope[band]] = ((BASE,), level * BASE ** (level - 1) * inside)
            order = (state[0], *(sp.Dummy(integer=True) for _ in self._named))
            meanings[self.moment[band]] = (order, level ** state[0] * inside)
            if self.mass[band] != 1:
                meanings[self.mass[band]] = ((), inside)
        support = sp.Or(*map(phases.in_band, phases.bands))
        return StationaryMeans(self.model.setting.states, support, meanings, self.z)

    def mean_drift(self, function: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """For each mark, the stationary mean of its share of the drift of a marked function."""
        terms: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
        for band in self.phases.bands:
            shapes, corrections = split_mean(self.phases, band, self.phases.drift(band, function))
            named = {self.name_of(band, shape): value for shape, value in shapes.items()}
            named |= {self.probability(*point): value for point, value in corrections.items()}
            for name, value in named.items():
                marks = list(value.atoms(ARRIVAL))
                for place, share in coefficients(value, marks).items():
                    if place != CONSTANT:
                        terms[marks[place]].append(share * name)
        return {mark: sp.Add(*each).xreplace({BASE: self.z}) for mark, each in terms.items()}

    def name_of(self, band: Band, shape: Shape) -> sp.Expr:
        """The name of the mean of a shape on a band."""
        if shape[0] and shape[1] == 1:
            return self.moment_of(band, shape[0])
        names = {
            (0, BASE): self.function[band](self.z),
            (1, BASE): self.z * self.slope[band](self.z),
            (0, sp.S.One): self.mass[band],
        }
        if shape not in names:
            level = self.phases.level
            raise Obstacle(f"its rates or jumps are not constant or affine in {level}")
        return names[shape]

    @cached_property
    def sums(self) -> dict[Band, sp.Expr]:
        """For each band, the sum over it of z^level times the net flow into a state, which is 0."""
        phases = self.phases
        marked = BASE**phases.level * ARRIVAL(*phases.others, phases.place_in_phase())
        found = {phases.band_of(mark): value for mark, value in self.mean_drift(marked).items()}
        if sp.Tuple(*found.values()).has(*self.moment.values()):
            raise Obstacle(f"it jumps to a fixed level at a rate that grows with {phases.level}")
        return {band: found.get(band, sp.S.Zero) for band in phases.bands}

    def levels_near(self, unknowns: Sequence[sp.Expr]) -> Iterator[sp.Expr]:
        """Levels whose balance may be needed: those of the unknowns, then their neighbours."""
        phases = self.phases
        states = (e for e in unknowns if isinstance(e, Member) and e.family == self.family)
        known = [self.state_of(each)[0] for each in states]
        lowest = min((each.low for each in phases.bands), key=phases.at)
        highest = max((each for each in known if each.is_Integer), default=lowest)
        near = {*known, *(lowest + k for k in range(phases.at(highest) - phases.at(lowest)))}
        seen: set[sp.Expr] = set()
        for _ in range(len(phases.bands) + _SPARE_LEVELS):
            yield from sorted(near - seen, key=lambda each: (not each.is_Integer, phases.at(each)))
            seen |= near
            around = {each + step for each in near or [lowest - 1] for step in (-1, 1)}
            near = {each for each in around if phases.at(each) >= phases.at(lowest)}
