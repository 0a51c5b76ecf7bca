"""Concrete distributions that stand in for a general one when a result is verified."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from symq.derivation.operators import evaluate
from symq.derivation.verification import SHAPE, Point, number_at
from symq.distributions.base import Distribution
from symq.distributions.continuous import Gamma, Uniform
from symq.distributions.finite import Deterministic, Discrete
from symq.distributions.mixture import HyperExponential
from symq.distributions.times import variable_of
from symq.errors import SymqError
from symq.kernel.expressions.substitution import substitute

HIGHEST_MOMENT = 12
"""The highest order of a moment whose symbol is looked for."""
_SHAPES = 3


def moment_symbol(name: str, order: int) -> sp.Symbol:
    """The symbol for a moment: ES, ES2, ...; for the variable S_1 they are ES_1, ES_1_2, ...

    >>> moment_symbol("S", 2)
    ES2
    """
    power = "" if order == 1 else f"_{order}" if "_" in name else str(order)
    return sp.Symbol(f"E{name}{power}", positive=True)


@dataclass(frozen=True)
class StandIn:
    """A `distribution` that is `unit` times `scale`. The unit's formulas serve every point."""

    distribution: Distribution
    unit: Distribution
    scale: sp.Expr = sp.S.One

    def moment(self, order: sp.Expr | int) -> sp.Expr:
        return self.unit.moment(order).value * self.scale**order

    def form(self, name: str, argument: sp.Expr) -> sp.Expr:
        """Its "lst", "pgf", "tail", "pdf" or "pmf" at `argument`."""
        scaled = argument * self.scale if name == "lst" else argument / self.scale
        value = substitute(getattr(self.unit, name)().value, {variable_of(self.unit, name): scaled})
        return value / self.scale if name == "pdf" else value

    def numeric_distribution(self, point: Point) -> Any:
        return self.distribution.numeric_distribution(point)


@dataclass(frozen=True)
class StandIns:
    """The stand-ins for the general distribution `name`, whose first moments are `given`.

    A time with a free shape is replaced in turn by a constant, a two-phase mixture and a uniform
    time. One with two fixed moments is replaced by a gamma time, and a count by a short table.
    """

    name: str
    given: tuple[sp.Expr, ...]
    discrete: bool

    def moments_at(self, point: Point) -> list[sp.Rational]:
        """The first moments, as far as they are given or have values at `point`."""
        moments = [sp.S(number_at(each, point)) for each in self.given]
        while (name := moment_symbol(self.name, len(moments) + 1).name) in point:
            moments.append(point[name])
        return moments

    def at(self, point: Point) -> StandIn | None:
        """The stand-in whose moments are those at `point`, if there is one."""
        if SHAPE not in point:
            return None
        moments = self.moments_at(point)
        for fixed in (moments[:1], moments[:2]):
            found = self._having(fixed, point)
            if found and all(found.moment(k) == e for k, e in enumerate(moments, 1)):
                return found
        return None

    def settled(self, point: Point, free: Sequence[str]) -> dict[str, sp.Expr]:
        """The values that a stand-in gives to the `free` symbols of the higher moments."""
        orders = range(max(len(self.given), 1) + 1, HIGHEST_MOMENT + 1)
        names = {k: moment_symbol(self.name, k).name for k in orders}
        loose = {k: name for k, name in names.items() if name in free}
        if not loose:
            return {}
        found = self._having(self.moments_at(point)[: min(loose) - 1], point)
        return {name: found.moment(k) for k, name in loose.items()} if found else {}

    def written_out(self, expr: sp.Basic, point: Point) -> sp.Basic | None:
        """`expr` with the stand-in's formulas for the functions that have only a name.

        None if there is no stand-in, or if it has an atom where `expr` needs a density.
        """
        forms = {f"{self.name}_{each}": each for each in ("lst", "pgf", "tail", "pdf", "pmf")}
        forms[f"E{self.name}"] = "moment"
        used = {forms.get(each.func.__name__) for each in expr.atoms(sp.Function)} - {None}
        if not used:
            return expr
        found = self.at(point)
        if found is None or (used & {"pdf", "tail"} and isinstance(found.unit, Deterministic)):
            return None

        def formula(node: sp.Expr) -> sp.Expr:
            form, (argument,) = forms[node.func.__name__], node.args
            if form == "moment":
                return found.moment(sp.S(number_at(argument, point)))
            return found.form(form, argument)

        concrete = expr.replace(lambda e: e.is_Function and e.func.__name__ in forms, formula)
        return _without_inner_integrals(concrete)

    def _having(self, moments: Sequence[sp.Rational], point: Point) -> StandIn | None:
        if len(moments) == 2 and not self.discrete:
            return StandIn(found, found) if (found := _with_two_moments(*moments)) else None
        if len(moments) > 1 or 0 in moments:
            return None
        # The name shifts the turn, so that two general times in one model differ in shape.
        shape = (int(point[SHAPE]) + sum(map(ord, self.name))) % _SHAPES
        mean = moments[0] if moments else sp.S.One
        if self.discrete:
            return StandIn(_count(mean, shape), _count(mean, shape))
        return StandIn(_time(mean, shape), _time(sp.S.One, shape), mean)


def _without_inner_integrals(expr: sp.Basic) -> sp.Basic:
    """Do the integrals inside another, where quadrature would repeat them at every node."""
    outer = (each.function for each in expr.atoms(sp.Integral))
    closed = {}
    for inner in set().union(*(each.atoms(sp.Integral) for each in outer)):
        with suppress(SymqError):
            found = evaluate(inner)
            closed[inner] = inner if found.conditions else found.value
    return expr.xreplace(closed)


@lru_cache(maxsize=256)
def _time(mean: sp.Rational, shape: int) -> Distribution:
    if shape == 0:
        return Deterministic(mean)
    if shape == 1:
        return HyperExponential(["1/3", "2/3"], [1 / (2 * mean), 2 / mean])
    return Uniform(0, 2 * mean)


@lru_cache(maxsize=256)
def _count(mean: sp.Rational, shape: int) -> Distribution:
    """Two values on either side of the mean, further apart for each shape."""
    below = sp.floor(mean)
    low, high = (sp.Min(below, 1) if shape else below), below + 1 + shape
    upper = (mean - low) / (high - low)
    return Discrete({low: 1 - upper, high: upper})


@lru_cache(maxsize=256)
def _with_two_moments(mean: sp.Rational, second: sp.Rational) -> Distribution | None:
    variance = second - mean**2
    if variance <= 0:
        return Deterministic(mean) if variance == 0 else None
    return Gamma(mean**2 / variance, mean=mean)
