"""The time of a question: read from the user, and put into results that hold for all times."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq import render
from symq.derivation import Derivation, Domain, Point, Scope, number_at
from symq.derivation.scope import exact
from symq.distributions import Distribution
from symq.errors import ModelError
from symq.kernel.expressions.symbols import fresh_index, name_key
from symq.oracle.distribution import NumericDistribution


@dataclass(frozen=True)
class Time:
    """Results are derived in `symbol`. Unless the user gave just that, it then becomes `value`."""

    scope: Scope
    symbol: sp.Symbol
    value: sp.Expr
    discrete: bool

    @property
    def in_general(self) -> str:
        """Words for the time for which a result is derived, before any value goes in."""
        return f"{'step' if self.discrete else 'time'} {render.text(self.symbol)}"

    @property
    def words(self) -> str:
        """A number of steps may be multiplied out, but a time always goes in at the end."""
        return f"step {render.text(self.value)}" if self.discrete else self.in_general

    def put_in(self, result: Derivation) -> Derivation:
        return result if self.symbol == self.value else result.subs({self.symbol: self.value})

    def of(self, general: Distribution) -> Distribution:
        return general if self.symbol == self.value else _AtTime(general, self)


def read_time(at: Any, model: Scope, discrete: bool, variables: Collection[sp.Symbol] = ()) -> Time:
    """A new symbol stands for all times. Any other value is put in at the end."""
    what = "the number of steps" if discrete else "the time"
    typed, scope = exact(at, what), Scope(model)
    for each in variables:
        if name_key(each.name) in {name_key(e.name) for e in typed.free_symbols}:
            raise ModelError(f"{each} is a variable of the model, so {what} needs another symbol")
    is_new = typed.is_Symbol and name_key(typed.name) not in scope.symbols
    if is_new and not discrete:
        scope.symbols[name_key(typed.name)] = sp.Symbol(typed.name, nonnegative=True)
    value = scope.read(at, what, Domain.NONNEGATIVE_INTEGER if discrete else Domain.NONNEGATIVE)
    if is_new:
        return Time(scope, value, value, discrete)
    name = fresh_index(
        *scope.symbols.values(), *variables, letters="kjm" if discrete else "tuv"
    ).name
    symbol = scope.symbols[name] = sp.Symbol(
        name, nonnegative=True, **({"integer": True} if discrete else {})
    )
    return Time(scope, symbol, value, discrete)


class _AtTime(Distribution):
    """A distribution that was derived for all times, at one."""

    def __init__(self, general: Distribution, time: Time) -> None:
        scope = Scope(general.scope)
        del scope.symbols[time.symbol.name]
        super().__init__(general.label, general.description, scope, general.discrete)
        self.general, self.time = general, time
        self.signed, self.support = general.signed, general.support

    @property
    def introduction(self) -> str:
        return self.general.introduction

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        value = number_at(self.time.value, point)
        return self.general.numeric_distribution(
            {**point, self.time.symbol.name: sp.Rational(value)}
        )

    def _derive_moment(self, order: int) -> Derivation:
        return self.time.put_in(self.general.moment(order))

    def _derive_variance(self) -> Derivation:
        return self.time.put_in(self.general.variance())

    def _derive_pgf(self) -> Derivation:
        return self.time.put_in(self.general.pgf())

    def _derive_pmf(self) -> Derivation:
        return self.time.put_in(self.general.pmf())

    def _derive_tail(self) -> Derivation:
        return self.time.put_in(self.general.tail())

    def _at_one_count(self, form: str, n: int) -> Derivation | None:
        return self.time.put_in(getattr(self.general, form)(n))
