"""A distribution in the role of a random input to a model's rules."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symq.derivation import Derivation, Point, Scope, number_at
from symq.distributions import Distribution, General
from symq.distributions.text import read_distribution_or_value
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Condition, Step
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.kernel.signs.decider import implies

_MOST_OUTCOMES = 300
_MOST_MASSES = 4_000
_NEGLIGIBLE = 1e-14
_VALUES_TRIED = 4
_VALUE = sp.Dummy("k", integer=True)


def read_input(
    name: str, given: Any, scope: Scope, variables: Sequence[sp.Symbol]
) -> "RandomInput":
    """The input of this name, from a distribution or from its text."""
    distribution = read_distribution_or_value(given)
    if not isinstance(distribution, Distribution):
        raise ModelError(f"the input {name} must be a distribution such as Bernoulli(p): {given!r}")
    return RandomInput(name, distribution, scope, variables)


class RandomInput:
    """Values drawn from `distribution`, whose parameters may hold the `variables` of the state.

    They are integers, unless some variable is real. A `General` distribution stands for any that
    has its moments.
    """

    def __init__(
        self, name: str, distribution: Distribution, scope: Scope, variables: Sequence[sp.Symbol]
    ) -> None:
        on_integers = all(each.is_integer for each in variables)
        self.is_general = isinstance(distribution, General)
        self.distribution = distribution = (
            distribution.as_count() if self.is_general and on_integers else distribution
        )
        self.scope = scope
        self.legend = ""
        """What the state and the inputs stand for, if a larger model gives their distributions."""
        self.state = tuple(
            each for each in variables if name_key(each.name) in distribution.scope.symbols
        )
        self.needs: list[Condition] = []
        """What the distribution needs of the state."""
        self.derivations: list[tuple[Step, ...]] = []
        self._take_symbols(distribution.scope)
        masses = None if self.is_general else distribution.masses()
        pairs = [(self._own(value), self._own(mass)) for value, mass in (masses or {}).items()]
        is_integer = all(value.is_integer for value, _ in pairs) if pairs else distribution.discrete
        if on_integers and not is_integer:
            raise ModelError(
                f"the input {name} must take integer values, and its distribution does not; "
                f'for a real variable, pass ranges={{"{variables[0]}": "reals"}}'
            )
        self.outcomes: tuple[tuple[sp.Expr, sp.Expr], ...] | None = None
        self.low, self.high = sp.S.Zero, sp.oo
        if pairs:
            listed = tuple(pair for pair in pairs if pair[1] != 0)
            self.low, self.high = (end(*(value for value, _ in listed)) for end in (sp.Min, sp.Max))
            self.outcomes = listed if len(listed) <= _MOST_OUTCOMES else None
        elif not self.is_general:
            self.low, self.high = map(self._own, distribution.support)
            if not self.low.is_finite:
                raise ModelError(f"the input {name} needs a least value; subtract an input instead")
        kind = {"integer": True} if is_integer else {"real": True}
        self.symbol = sp.Symbol(
            name, **kind, **({"nonnegative": True} if self.low.is_nonnegative else {})
        )
        self._moments: dict[int, sp.Expr] = {}
        # An assumption may name these moments, so they are parameters from the start.
        for order in (1, 2) if self.is_general else ():
            self.has_moment(order)
        if self.state and is_integer and not pairs and not self.is_general:
            self._exclude_degenerate()

    def _take_symbols(self, other: Scope) -> None:
        moving = {name_key(each.name) for each in self.state}
        fixed = {key: each for key, each in other.symbols.items() if key not in moving}
        self.scope.symbols = fixed | self.scope.symbols
        originals = {key: each for key, each in other.originals.items() if key not in moving}
        self.scope.originals = originals | self.scope.originals
        self.scope.unspecified |= (
            other.unspecified if not self.distribution.discrete else frozenset()
        )
        for each in other.constraints:
            own = Condition(self._own(each.holds), each.meaning, each.error)
            kept = self.needs if own.holds.has(*self.state) else self.scope.constraints
            if own not in kept:
                kept.append(own)

    def _exclude_degenerate(self) -> None:
        """A base such as 1 - q is positive, since its power may be 0 or negative at some state."""
        for each in self._mass_in_range.atoms(sp.Pow):
            if each.exp.has(*self.state) and not each.base.has(*self.state, _VALUE):
                self.scope.constrain(each.base > 0, f"the input {self.symbol} is random")

    @property
    def parameters(self) -> set[sp.Symbol]:
        """The symbols that its distribution depends on, apart from the state."""
        return {self._own(each) for each in self.distribution.scope.symbols.values()} - set(
            self.state
        )

    def _rests_on(self, result: Derivation) -> None:
        if result.steps not in self.derivations:
            self.derivations.append(result.steps)

    def _own(self, expr: Any) -> sp.Expr:
        return self.scope.adopt(sp.S(expr), self.state)

    def _at(self, result: Derivation, value: sp.Expr) -> tuple[sp.Expr, sp.Basic]:
        """A distribution's formula at `value`, and the condition under which it holds there."""
        (variable,) = result.variables
        self._rests_on(result)
        own = {each: self._own(each) for each in result.value.free_symbols - {variable}}
        holds = sp.And(*(each.holds for each in result.requirements))
        own |= {each: self._own(each) for each in holds.free_symbols - {variable}}
        own[variable] = value
        return substitute(result.value, own), substitute(holds, own)

    @cached_property
    def _unknown_mass(self) -> Quantity:
        return Quantity(rf"\mathbb{{P}}({self.symbol.name} = #1)")

    def mass(self, value: sp.Expr) -> sp.Expr:
        """P(input = value), for a value from `low` to `high`."""
        if self.is_general:
            return self._unknown_mass(value)
        outside = (value - self.low).is_negative or (value - self.high).is_positive
        return sp.S.Zero if outside else substitute(self._mass_in_range, {_VALUE: value})

    @cached_property
    def _mass_in_range(self) -> sp.Expr:
        mass = self._at(self.distribution.pmf(), _VALUE)[0]
        ends = [e >= 0 for e in (_VALUE - self.low, self.high - _VALUE) if e.is_finite]
        if isinstance(mass, sp.Piecewise) and implies(ends, mass.args[0].cond):
            return mass.args[0].expr
        return mass

    def moment(self, order: int) -> sp.Expr:
        """E[input^order]. Raises NoClosedFormError unless it is surely finite."""
        if order not in self._moments:
            result = self.distribution.moment(order)
            finite = all(
                implies((*self.scope.given, *(e.holds for e in self.needs)), self._own(c.holds))
                for c in result.requirements
            )
            if not finite or result.value.has(sp.oo, sp.zoo, sp.nan):
                raise NoClosedFormError(f"moment {order} of {self.symbol} is not surely finite")
            self._take_symbols(result.scope)
            self._rests_on(result)
            self._moments[order] = self._own(result.value)
        return self._moments[order]

    def generating(self, z: sp.Expr) -> tuple[sp.Expr, sp.Basic]:
        """E[z^input] for z > 0, and the condition for it to be finite."""
        if not self.symbol.is_integer:
            raise NoClosedFormError(f"the mean of an exponential of {self.symbol} is not derived")
        mean, _ = self._at(self.distribution.pgf(), z)
        return mean, sp.true if self.high.is_finite else self._converges(z)

    def _converges(self, z: sp.Expr) -> sp.Basic:
        """The ratio test; a generating function converges up to 1 in any case."""
        ratio = None if self.is_general else self._tail_ratio
        return sp.Le(z, 1) if ratio is None else sp.Lt(ratio * z, 1)

    @cached_property
    def _tail_ratio(self) -> sp.Expr | None:
        """The limit of P(k + 1) / P(k), if that is a rational function of k."""
        k = sp.Dummy("k", integer=True, positive=True)
        far = self.low + k + _VALUES_TRIED
        try:
            ratio = sp.combsimp(sp.powsimp(self.mass(far + 1) / self.mass(far), force=True))
        except NoClosedFormError:
            return None
        if not ratio.is_rational_function(k):
            return None
        top, bottom = (sp.Poly(each, k) for each in sp.fraction(sp.cancel(ratio)))
        return top.LC() / bottom.LC() if top.degree() == bottom.degree() else sp.S.Zero

    def has_moment(self, order: int) -> bool:
        """True only if the moment of this order is finite."""
        try:
            return bool(self.high.is_finite) or self.moment(order).is_finite is not False
        except NoClosedFormError:
            return False

    def possible(self) -> list[tuple[sp.Expr, sp.Basic]]:
        """Some values, each with a condition under which its probability is not zero."""
        if self.outcomes is not None:
            return [(value, _is_positive(probability)) for value, probability in self.outcomes]
        if self.is_general:
            # Integers whose mean is below 1 cannot all be 1 or more.
            return [(sp.S.Zero, sp.Or(self.moment(1) < 1, self.mass(sp.S.Zero) > 0))]
        values = [self.low + step for step in range(_VALUES_TRIED)]
        values += [self.high] if self.high.is_finite else []
        return [(each, sp.And(each <= self.high, _is_positive(self.mass(each)))) for each in values]

    def masses_at(self, point: Point) -> dict[int, float] | None:
        """The distribution in numbers, but for a negligible tail, if that can be had."""
        if self.outcomes is not None:
            found: dict[int, float] = {}
            for value, probability in self.outcomes:
                integer = int(number_at(value, point))
                found[integer] = found.get(integer, 0.0) + float(number_at(probability, point))
            return {value: probability for value, probability in found.items() if probability > 0}
        distribution = self.distribution.numeric_distribution(point)
        low, found = int(number_at(self.low, point)), {}
        for value in range(low, low + _MOST_MASSES):
            probability = None if distribution is None else distribution.pmf(value)
            if probability is None:
                return None
            if probability > 0:
                found[value] = probability
            if probability < _NEGLIGIBLE**1.5 and sum(found.values()) > 1 - 100 * _NEGLIGIBLE:
                return found
        return None


def _is_positive(probability: sp.Expr) -> sp.Basic:
    """That a probability is not zero, factor by factor: (1 - p)^4 > 0 is p < 1."""
    factors = sp.Mul.make_args(probability)
    if probability.is_positive or (len(factors) == 1 and not probability.is_Pow):
        return sp.Gt(probability, 0)
    bases = (each.as_base_exp()[0] for each in factors if not each.is_positive)
    return sp.And(*(sp.Gt(each, 0) for each in bases))
