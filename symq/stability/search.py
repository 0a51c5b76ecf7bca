"""Looks for a Lyapunov function among linear and quadratic ones.

The signs that a proof needs are linear in the coefficients of a template. They are solved as a
linear programme at sample parameters; the constraints that are tight there are then solved
again with symbols, which gives coefficients that depend on the parameters.
"""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations, combinations_with_replacement
from typing import Any

import sympy as sp

from symq.chains.rules.numeric_chain import compiled, parameters_of
from symq.chains.rules.points import Values
from symq.chains.rules.regions import evaluated
from symq.chains.rules.setting import Setting
from symq.errors import NoClosedFormError
from symq.kernel.drift.bounds import at_least, slopes
from symq.kernel.drift.evidence import Claim
from symq.kernel.drift.orthants import Rejected, is_bounded
from symq.kernel.rational.functions import factors
from symq.numeric.sampling import holds_at, sample_points
from symq.stability import margins
from symq.stability.prover import Prover, parts_of
from symq.stability.verdicts import DriftVerdict, proved, undecided

_SAMPLES = 120
_VERTICES_TRIED = 24
_MOST_CHOICES = 1_500
_MOST_PHASES = 8
_SLACK = 1e-9


def searched(setting: Setting, claim: Claim, find_conditions: bool) -> DriftVerdict:
    """The verdict of a search, with a hint if it finds no function."""
    verdict = Search(setting, claim).run(find_conditions)
    if verdict is not None:
        return verdict
    kinds = "linear or quadratic" if claim == Claim.STABLE else "linear"
    converse = Search(setting, Claim.UNSTABLE).run(False) if claim == Claim.STABLE else None
    hint = f"none can: the chain is {converse.message}" if converse else "give a V of your own"
    return undecided(f"no {kinds} V was found that gives a proof", hint)


class Search:
    """Tries functions for one claim. With `quadratic`, no linear one is tried."""

    def __init__(self, setting: Setting, claim: Claim, quadratic: bool = False) -> None:
        self.setting, self.claim, self.quadratic = setting, claim, quadratic
        whole = setting.space.all_states
        self.free = [each for each in setting.rules.variables if not is_bounded(each, whole)]
        self.sizes = [sp.Abs(each) for each in self.free or setting.rules.variables]

    @cached_property
    def samples(self) -> list[Values]:
        """Values of the parameters, at which candidates are compared."""
        return list(sample_points(parameters_of(self.setting.rules), self.setting.given, _SAMPLES))

    def run(self, find_conditions: bool) -> DriftVerdict | None:
        """The first proof; with `find_conditions`, the one that asks least of the parameters.

        Proofs for other parameters are named in its notes.
        """
        hopeful: list[tuple[set[int], Prover, list[sp.Basic]]] = []
        for prover in self._provers():
            verdict = _tried(prover)
            if verdict is not None:
                return verdict
            needs = _needs(prover) if find_conditions else None
            served = self._served(needs) if needs else set()
            if needs and served - set().union(*(each[0] for each in hopeful if prover.side > 0)):
                hopeful.append((served, prover, needs))
        found: list[DriftVerdict] = []
        covered: set[int] = set()
        for served, prover, needs in sorted(hopeful, key=lambda each: -len(each[0])):
            conditions = prover.conditions(needs) if served - covered else None
            if conditions and (verdict := _tried(prover, conditions)) is not None:
                found.append(verdict)
                covered |= served
        if not found:
            return None
        others = (f"also {each.message}" for each in found[1:])
        return replace(found[0], notes=(*found[0].notes, *others))

    def _served(self, needs: Sequence[sp.Basic]) -> set[int]:
        samples = enumerate(self.samples)
        return {place for place, point in samples if all(holds_at(e, point) for e in needs)}

    def _provers(self) -> Iterator[Prover]:
        seen = set()
        for function in self._functions():
            if function not in seen:
                seen.add(function)
                yield Prover(self.setting, function, self.claim)
                if self.claim == Claim.TRANSIENT and not self.setting.rules.discrete:
                    yield Prover(self.setting, function, self.claim, per_jump=True)

    def _functions(self) -> Iterator[sp.Expr]:
        sizes, phases = self.sizes, self._phases()
        if self.claim != Claim.STABLE:
            counts = dict.fromkeys((len(sizes), 1, min(2, len(sizes))))
            yield from (sp.Add(*each) for count in counts for each in combinations(sizes, count))
            for strict in dict.fromkeys((True, self.claim == Claim.TRANSIENT)):
                yield from self._solved([*sizes, *phases], len(sizes), strict)
            return
        squares = [each**2 for each in sizes]
        if not self.quadratic:
            yield sp.Add(*sizes)
        yield sp.Add(*squares)
        if not self.quadratic:
            yield from self._solved([*sizes, *phases], len(sizes))
        mixed = [size * phase for size in sizes for phase in phases]
        products = [a * b for a, b in combinations_with_replacement(sizes, 2) if a != b]
        if products and not mixed:
            yield from self._solved(squares, len(sizes))
        yield from self._solved([*squares, *products, *mixed], len(sizes))

    def _phases(self) -> list[sp.Expr]:
        """Functions of the bounded variables: for one with few values, an indicator of each."""
        whole, found = self.setting.space.all_states, []
        for each in self.setting.rules.variables if self.free else ():
            if each not in self.free:
                tops = (k for k in range(_MOST_PHASES) if whole.entails(at_least(k - each)))
                top = next(tops, None) if each.is_nonnegative else None
                if top is None or top == 1:
                    found += [sp.Abs(each)] + [1 - each] * (top == 1)
                else:
                    found += [sp.Piecewise((1, sp.Eq(each, k)), (0, True)) for k in range(top + 1)]
        return found

    def _solved(
        self, basis: Sequence[sp.Expr], leading: int, strict: bool = True
    ) -> Iterator[sp.Expr]:
        """A combination of `basis` that meets the signs at as many samples as can be found."""
        if len(basis) < 2 or not self.samples:
            return
        weights = tuple(sp.Dummy(f"c{place}", positive=True) for place in range(len(basis)))
        prover = Prover(self.setting, sp.Add(*map(sp.Mul, weights, basis)), self.claim)
        needs: list[sp.Basic] = [sp.Ge(each, 0, evaluate=False) for each in weights]
        needs.append(sp.Gt(sp.Add(*weights[:leading]), 0, evaluate=False))
        try:
            for region, _, orthant in parts_of(prover.regions, self.setting.space):
                if not region.is_finite:
                    own = margins.needs_of(orthant, prover.side * region.value, strict)
                    if own is None:
                        return
                    needs += own
        except (Rejected, NoClosedFormError):
            return
        rows = dict.fromkeys((slopes(e.lhs, weights), isinstance(e, sp.Gt)) for e in needs)
        if all(row is not None for row, _ in rows):
            vertex = _Programme(
                [(row or (), strict) for row, strict in rows], self.samples
            ).vertex()
            if vertex is not None:
                yield sp.Add(*map(sp.Mul, vertex, basis))


def _needs(prover: Prover) -> list[sp.Basic] | None:
    try:
        needs = prover.needs()
    except (Rejected, NoClosedFormError):
        return None
    return needs and list(map(evaluated, needs))


def _tried(prover: Prover, conditions: Sequence[sp.Basic] = ()) -> DriftVerdict | None:
    try:
        return proved(prover, conditions)
    except (Rejected, NoClosedFormError):
        return None


class _Programme:
    """Rows r with r . c >= 1 (the strict ones) or r . c >= 0, whose entries hold parameters."""

    def __init__(self, rows: Sequence[tuple[Sequence[sp.Expr], bool]], samples: list[Values]):
        import numpy as np

        self.rows, self.samples = [row for row, _ in rows], samples
        self.floor = np.array([float(strict) for _, strict in rows])
        symbols = list(samples[0])
        entries = [[compiled(each, symbols) for each in row] for row in self.rows]
        values = [tuple(_fraction(point[each]) for each in symbols) for point in samples]
        self.matrices = np.array(
            [[[float(e(at)) for e in row] for row in entries] for at in values]
        )

    def vertex(self) -> list[sp.Expr] | None:
        """The choice of tight rows that serves the most samples, solved with symbols."""
        best: tuple[int, int, Sequence[int]] | None = None
        for tight in self._choices():
            served = self._serves(tight)
            if served.sum() > (best[0] if best else 0):
                best = int(served.sum()), int(served.argmax()), tight
            if served.all():
                break
        return best and self._in_symbols(best[2], self.samples[best[1]])

    def _choices(self) -> Iterator[Sequence[int]]:
        """All of them where they are few; else those that are optimal at some sample."""
        import numpy as np

        count, size = self.matrices.shape[1:]
        if math.comb(count, size) <= _MOST_CHOICES:
            yield from combinations(range(count), size)
            return
        source, tried = random.Random(0), 0
        for trial in range(len(self.samples) + _VERTICES_TRIED):
            place = trial % len(self.samples)
            costs = np.array([10 ** source.uniform(-2, 2) if tried else 1 for _ in range(size)])
            tight = self._tight(place, self._optimum(place, costs), source if tried else None)
            if tight:
                tried += 1
                yield tight
            if tried == _VERTICES_TRIED:
                return

    def _optimum(self, place: int, costs: Any) -> Any:
        from scipy.optimize import linprog

        return linprog(costs, -self.matrices[place], -self.floor, method="highs-ds").x

    def _tight(self, place: int, optimum: Any, source: random.Random | None) -> list[int] | None:
        import numpy as np

        if optimum is None:
            return None
        matrix = self.matrices[place]
        differences = matrix @ optimum - self.floor
        tight = [
            k
            for k, difference in enumerate(differences)
            if difference < 1e-7 * (1 + abs(optimum).max())
        ]
        if source is not None:
            source.shuffle(tight)
        chosen: list[int] = []
        for each in tight:
            if np.linalg.matrix_rank(matrix[[*chosen, each]]) > len(chosen):
                chosen.append(each)
        return chosen if len(chosen) == matrix.shape[1] else None

    def _serves(self, tight: Sequence[int]) -> Any:
        """For each sample, whether the vertex of these rows meets every sign there."""
        import numpy as np

        square = self.matrices[:, tight]
        sizes = np.prod(np.linalg.norm(square, axis=2), axis=1)
        regular = abs(np.linalg.det(square)) > _SLACK * sizes
        square[~regular] = np.eye(len(tight))
        floors = np.broadcast_to(self.floor[list(tight), None], (*square.shape[:2], 1))
        values = (self.matrices @ np.linalg.solve(square, floors))[..., 0]
        return regular & np.all(values > np.where(self.floor > 0, _SLACK, -_SLACK), axis=1)

    def _in_symbols(self, tight: Sequence[int], point: Values) -> list[sp.Expr] | None:
        """The vertex, scaled so that it has no denominator and no common factor."""
        system = sp.Matrix([[*self.rows[k], -int(self.floor[k])] for k in tight])
        line = system.to_DM(field=True).nullspace().to_Matrix()
        if line.rows != 1:
            return None
        weights = [sp.cancel(each / line[-1]) for each in line[:-1]]
        below = sp.lcm_list([sp.denom(each) for each in weights])
        weights = [sp.cancel(each * below) for each in weights]
        shared = sp.gcd_list([each for each in weights if each != 0])
        side = sp.sign((sp.Add(*weights) / shared).xreplace(point))
        return (
            [_upright(side * each / shared, point) for each in weights] if side.is_Integer else None
        )


def _upright(weight: sp.Expr, point: Values) -> sp.Expr:
    """`weight` as a product whose factors are positive at `point`."""
    number, parts = factors(weight)
    signs = [-1 if base.xreplace(point).is_negative else 1 for base, _ in parts]
    pairs = list(zip(signs, parts, strict=True))
    number *= math.prod(sign**power for sign, (_, power) in pairs)
    return sp.Mul(number, *((sign * base) ** power for sign, (base, power) in pairs))


def _fraction(value: sp.Rational) -> Any:
    return compiled(value, ())(())
