"""Distributions with finitely many values."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Domain, Point, Scope, derived
from symq.derivation.calculus import simplify
from symq.derivation.scope import exact
from symq.distributions.base import Distribution
from symq.distributions.moments import begin_moment, noun
from symq.distributions.standard import (
    Elementary,
    Standard,
    as_list,
    floats,
    joined,
    read_probabilities,
)
from symq.distributions.times import begin, variable_of
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.written import Terms
from symq.kernel.rules.written import CarriedOut
from symq.oracle.distribution import NumericDistribution

Masses = dict[sp.Expr, sp.Expr]
_MOST_VALUES_LISTED = 12


class Discrete(Elementary):
    """`{value: probability}`. It is a count if the values are integers, and else a time.

    >>> sq.Discrete({1: "1/4", 5: "3/4"}).mean()
    E[X] = 4
    """

    def __init__(self, table: Mapping[Any, Any], *, scope: Scope | None = None) -> None:
        super().__init__("a discrete variable", scope)
        if not isinstance(table, Mapping):
            raise ModelError(
                f"a discrete distribution is a dict of value: probability, not {table!r}"
            )
        probabilities = read_probabilities(self.scope, list(table.values()))
        numbers = [exact(each, "a value") for each in table]
        domain = Domain.REAL if all(each.is_Integer for each in numbers) else Domain.NONNEGATIVE
        values = [self.scope.read(each, "a value", domain) for each in table]
        self._hold(gathered(zip(values, probabilities, strict=True)))
        self.arguments = (self._masses,)

    def _hold(self, masses: Masses, as_time: bool = False) -> None:
        self._masses = masses
        self.discrete = not as_time and all(each.is_integer for each in masses)
        self.signed = any(each.is_negative for each in masses)
        self.support = (sp.Min(*masses), sp.Max(*masses))

    @property
    def meaning(self) -> str:
        if hasattr(self, "defined_as"):
            return super().meaning
        values, probabilities = list(self._masses), list(self._masses.values())
        if len(values) == 1:
            return prose("the constant {}", *values)
        if len(values) > _MOST_VALUES_LISTED:
            return f"a variable with {len(values)} possible values"
        if len(set(probabilities)) == 1:
            template = "equal to {}, each with probability {}"
            return prose(template, joined(values, ", ", " or "), probabilities[0])
        template = "equal to {} with probabilities {}"
        return prose(template, joined(values, ", ", " or "), as_list(probabilities))

    def masses(self) -> Masses:
        return dict(self._masses)

    @derived
    def as_time(self) -> Distribution:
        if self.signed:
            raise ModelError(f"a time must be zero or positive, not {self.support[0]}")
        if not self.discrete:
            return self
        twin: Any = self.relabelled(self.label)
        twin._hold(self._masses, as_time=True)
        return twin  # type: ignore[no-any-return]

    @derived
    def as_count(self) -> Distribution:
        if self.discrete:
            return self
        twin: Any = self.relabelled(self.label)
        twin.scope = Scope()
        twin.scope.originals = self.scope.symbols | self.scope.originals
        what = "the value of a count"
        values = [twin.scope.read(each, what, Domain.NONNEGATIVE_INTEGER) for each in self._masses]
        for each in self.scope.constraints:
            twin.scope.constrain(twin.scope.adopt(each.holds), each.meaning)
        twin._hold(dict(zip(values, map(twin.scope.adopt, self._masses.values()), strict=True)))
        twin.discrete = True
        return twin  # type: ignore[no-any-return]

    def pmf(self, at: Any = None, **named: Any) -> Derivation:
        if at is None and not named and any(each.is_integer is False for each in self._masses):
            return self._formula("pmf")
        return super().pmf(at, **named)

    def _mean_of(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        return sp.Add(
            *(probability * function(value) for value, probability in self._masses.items())
        )

    def _derive_pmf(self) -> Derivation:
        cases = [
            (probability, sp.Eq(self.variable, value))
            for value, probability in self._masses.items()
        ]
        if all(each.is_number for each in self._masses):
            return self._stated("pmf", sp.Piecewise(*cases, (0, True)))
        # Two symbols may turn out to be one value.
        added = sp.Add(*(sp.Piecewise(each, (0, True)) for each in cases))
        return self._stated("pmf", added)

    def _derive_pdf(self) -> Derivation:
        atoms = self._mean_of(lambda value: sp.DiracDelta(self.variable - value))
        return self._stated("pdf", atoms, "There is an atom at each value.")

    def _derive_tail(self) -> Derivation:
        work, x = begin(self, "tail"), self.variable
        reason = prose("Adding the probabilities of the values above {},", x)
        if all(each.is_number for each in self._masses):
            cases, left = [], sp.S.Zero
            for value, probability in reversed(self._masses.items()):
                left += probability
                cases.append((left, x < value))
            beyond = sp.Piecewise(*reversed(cases), (0, True))
            return work.define(self.symbols.tail(x), beyond, reason).done()
        beyond = self._mean_of(lambda value: sp.Piecewise((1, x < value), (0, True)))
        return simplify(
            work.define(self.symbols.tail(x), beyond, reason), "The cases are collected."
        ).done()

    def _derive_cdf(self) -> Derivation:
        if not all(each.is_number for each in self._masses):
            return super()._derive_cdf()
        totals = accumulate(self._masses.values(), initial=sp.S.Zero)
        cases = ((total, self.variable < x) for total, x in zip(totals, self._masses, strict=False))
        return self._stated("cdf", sp.Piecewise(*cases, (1, True)), "Adding up the probabilities,")

    def _supplies(self, form: str) -> bool:
        return form != "cdf" and super()._supplies(form)

    def _derive_lst(self) -> Derivation:
        self.as_time()
        s = variable_of(self, "lst")
        mean = self._mean_of(lambda value: sp.exp(-s * value))
        return self._stated("lst", mean)

    def _derive_pgf(self) -> Derivation:
        z = variable_of(self, "pgf")
        mean = self._mean_of(lambda value: z**value)
        return self._stated("pgf", mean)

    def _derive_moment(self, order: int) -> Derivation:
        work, left = begin_moment(self, order), self.moment_symbol(order)
        mean = self._mean_of(lambda value: value**order)
        reason = f"The {noun(order).lower()} is"
        if not (mean.is_number and 1 < len(self._masses) <= _MOST_VALUES_LISTED):
            return work.define(left, mean, reason).tidy().done()
        terms = (
            sp.Mul(value if order == 1 else sp.Pow(value, order, evaluate=False), p, evaluate=False)
            for value, p in self._masses.items()
        )
        return work.define(left, Terms(*terms), reason).algebra(mean, "", CarriedOut()).done()

    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.Table(
            (x, p) for x, p in (floats(point, *each) for each in self._masses.items())
        )


class Deterministic(Discrete):
    """A constant time. If it is an integer it has a pmf and a pgf too.

    >>> sq.Deterministic("d").lst()
    X*(s) = e^(−ds)
    """

    defined_as = "the constant {}"

    def __init__(self, value: Any, *, scope: Scope | None = None) -> None:
        Standard.__init__(self, "a constant time", scope)
        self.value = self.scope.read(value, "a constant time", Domain.NONNEGATIVE)
        self._hold({self.value: sp.S.One}, as_time=True)
        self.arguments = (self.value,)


class Bernoulli(Discrete):
    """1 with probability `p`, and else 0.

    >>> sq.Bernoulli("p").variance()
    Var(X) = p(1 − p)
    """

    defined_as = "Bernoulli with parameter {}"

    def __init__(self, p: Any, *, scope: Scope | None = None) -> None:
        Standard.__init__(self, "a Bernoulli trial", scope)
        self.p = self.scope.read(p, "the probability of success", Domain.PROBABILITY)
        self._hold(gathered([(sp.S.Zero, 1 - self.p), (sp.S.One, self.p)]))
        self.arguments = (self.p,)

    @property
    def introduction(self) -> str:
        if self.role:
            return super().introduction
        return self._let("Bernoulli: it is 1 with probability {}, and otherwise 0", self.p)


def gathered(pairs: Any) -> Masses:
    """The total probability of each value that can occur; in order, if the values are numbers."""
    found: Masses = {}
    for value, probability in pairs:
        found[value] = found.get(value, sp.S.Zero) + probability
    order = sorted(found) if all(each.is_number for each in found) else list(found)
    return {value: found[value] for value in order if found[value] != 0}


def tabulated(masses: Masses, scope: Scope, description: str) -> Discrete:
    """A distribution from probabilities that symq derived."""
    dist = Discrete({0: 1}, scope=scope)
    dist._hold(masses)
    dist.description, dist.arguments = description, (masses,)
    return dist


def combined(
    dists: list[Distribution], join: Callable[[sp.Expr, sp.Expr], sp.Expr]
) -> Masses | None:
    """The probabilities of `join` over independent variables, if each has finitely many values."""
    total = dists[0].masses()
    for dist in dists[1:]:
        masses = None if total is None else dist.masses()
        if total is None or masses is None:
            return None
        total = gathered(
            (join(x, y), sp.expand(p * q)) for x, p in total.items() for y, q in masses.items()
        )
    return total


def as_part(value: Any, beside: Sequence[Distribution]) -> Distribution:
    """A distribution, or a constant as one: a count beside counts alone, if it can be."""
    if isinstance(value, Distribution):
        return value
    scope = Scope(*(each.scope for each in beside))
    if not all(each.discrete for each in beside):
        return Deterministic(value, scope=scope)
    of_counts = Scope(scope)
    constant = of_counts.formula(value, "a constant", domain=Domain.COUNT)
    if constant.is_integer and (constant.is_number or constant.is_nonnegative):
        return tabulated({constant: sp.S.One}, of_counts, "a constant")
    return Deterministic(value, scope=scope)
