"""The rates of a birth-death chain: how they are read, and the states that they can reach."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symq import reading
from symq.chains.birth_death.general_rates import named_rates
from symq.chains.birth_death.valid_rates import check_positive, check_probabilities
from symq.derivation.scope import Domain, Scope, exact
from symq.errors import ModelError, UnstableError
from symq.kernel import Condition
from symq.kernel.cases.branches import (
    BRANCHING,
    Given,
    Undecided,
    branches,
    in_range,
    settle,
    table,
)
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key, symbol
from symq.kernel.rational.functions import factors, linear_root
from symq.kernel.signs.decider import decide, implies, plain_condition
from symq.kernel.sums.ranges import Stretch, break_points, stretches
from symq.kernel.sums.terms import at


class Rates:
    """`birth` holds in the states below `capacity`, and `death` in those above 0."""

    def __init__(
        self, birth: Any, death: Any, capacity: Any, discrete: bool, assume: Any, scope: Scope
    ) -> None:
        self.scope = scope
        self.discrete = discrete
        self.noun = "probability" if discrete else "rate"
        self.nouns = "probabilities" if discrete else "rates"
        self.absorbing: tuple[sp.Expr, ...] = ()
        """The ends of the range at which the one rate that could move the chain vanishes."""
        self.orders: list[Condition] = []
        """What is taken of the break points, where the model leaves it open."""
        self.listed = _is_list(birth) or _is_list(death)
        self.capacity = self._read_capacity(capacity)
        if self.listed:
            self._read_lists(birth, death)
        else:
            self._read_formulas(
                birth, death, scope.variable("n") if scope.symbols.get("n") else symbol("n")
            )
        for each in read_conditions(assume):
            self.orders.append(Condition(scope.adopt(each), "the stated assumption holds"))
        self.abstract = bool(sp.Tuple(self.birth, self.death).atoms(AppliedUndef))
        """Whether a rate is only named, as in Function("f")(n); it is then taken as positive."""
        if not self.listed and not self.abstract:
            self._check_formulas()
        if discrete and not self.abstract:
            check_probabilities(self)

    @property
    def given(self) -> tuple[sp.Basic, ...]:
        return (*self.scope.given, *(each.holds for each in self.orders))

    @cached_property
    def families(self) -> tuple[Quantity, Quantity]:
        """The names of the birth and the death rate in each state."""
        up, down = ("b", "d") if self.discrete else (r"\lambda", r"\mu")
        return Quantity(up + "_{#1}"), Quantity(down + "_{#1}")

    @cached_property
    def stated(self) -> list[sp.Basic]:
        """The equation of each rate, without any branch that lies beyond the states."""
        n, birth = self.state, self.birth
        death = settle(self.death, (*self.given, *in_range(n, sp.S.One, self.capacity)))
        # SymPy multiplies (4 - n)/10 out.
        birth = sp.factor_terms(birth) if birth.is_Add and birth.free_symbols == {n} else birth
        # A symbol of its own keeps the cases of the death rate from naming state 0.
        above = sp.Symbol(n.name, integer=True, positive=True) if death.is_Piecewise else n
        up, down = self.families
        return [equation(up(n), birth), equation(down(above), at(death, n, above))]

    @property
    def only_births(self) -> bool:
        return bool(self.death == 0 and self.capacity is sp.oo)

    def require_irreducible(self, or_rising: bool = False) -> None:
        """Refuse a question about the long run of a chain that gets stuck."""
        if self.birth == 0 or 0 in self.absorbing:
            raise ModelError(f"the birth {self.noun} in state 0 is 0, so the chain never leaves it")
        if self.only_births and not or_rising:
            raise UnstableError(f"the death {self.noun} is 0, so the chain has no steady state")
        if self.absorbing or (self.death == 0 and not self.only_births):
            raise self.no_way_down(self.capacity if self.absorbing else 1)

    def birth_at(self, state: sp.Expr | int) -> sp.Expr:
        return substitute(self.birth, {self.state: sp.S(state)})

    def death_at(self, state: sp.Expr | int) -> sp.Expr:
        return substitute(self.death, {self.state: sp.S(state)})

    def _read_capacity(self, capacity: Any) -> sp.Expr:
        if capacity is None or str(capacity).strip().lower() in ("inf", "oo", "∞", "infinity"):
            return sp.oo
        return self.scope.read(capacity, "the capacity", Domain.COUNT)

    def _read_lists(self, birth: Any, death: Any) -> None:
        given = {"birth": birth, "death": death}
        lists = {name: list(value) for name, value in given.items() if _is_list(value)}
        lengths = sorted({len(each) for each in lists.values()})
        if len(lengths) > 1 or lengths == [0]:
            counts = " and ".join(f"{len(each)} {name}" for name, each in lists.items())
            raise ModelError(
                f"there are {counts} {self.nouns}: list the births from state 0 and the deaths "
                "from state 1, the same number of each and at least one"
            )
        if self.capacity is not sp.oo and self.capacity != lengths[0]:
            raise ModelError(f"the lists give a capacity of {lengths[0]}, not {self.capacity}")
        rows: dict[str, list[sp.Expr]] = {"birth": [], "death": []}
        for state in range(lengths[0]):
            up, down = (
                self._entry(
                    lists[name][state] if name in lists else given[name], name, at, name in lists
                )
                for name, at in (("birth", state), ("death", state + 1))
            )
            if up == 0:
                break
            if down == 0:
                raise self.no_way_down(state + 1)
            rows["birth"].append(up)
            rows["death"].append(down)
        if not rows["birth"]:
            raise ModelError(f"the birth {self.noun} in state 0 is 0, so the chain never moves")
        self.state = self.scope.variable("n")
        self.capacity = sp.Integer(len(rows["birth"]))
        self.birth = table(self.state, 0, rows["birth"])
        self.death = table(self.state, 1, rows["death"])

    def _entry(self, value: Any, name: str, state: int, listed: bool) -> sp.Expr:
        what = f"the {name} {self.noun} in state {state}"
        if not listed:
            formula = exact(value, what)
            value = substitute(formula, {e: state for e in formula.free_symbols if e.name == "n"})
        return self.scope.read(value, what, Domain.NONNEGATIVE)

    def _read_formulas(self, birth: Any, death: Any, state: sp.Symbol) -> None:
        self.state = state
        read = [self._formula(birth, "birth"), self._formula(death, "death")]
        for formula, ends in zip(read, (True, False), strict=True):
            if formula.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
                raise ModelError(
                    f"a {self.noun} must be a finite, real formula in n, not {formula}"
                )
            for each in sizes_in(formula, state, ends):
                self.scope.adopt(each, domain=Domain.COUNT)
        self.birth, self.death = (
            self.scope.adopt(formula, [state])
            if isinstance(value, str)
            else self.scope.formula(value, self.noun, [state])
            for value, formula in zip((birth, death), read, strict=True)
        )

    def _formula(self, value: Any, name: str) -> sp.Expr:
        if isinstance(value, str):
            return named_rates(
                reading.read_rate(value, self.state.name), name == "birth", self.scope
            )
        return exact(value, f"the {name} {self.noun}")

    def cut(self, rate: sp.Expr, low: sp.Expr, high: sp.Expr) -> list[Stretch]:
        """The stretches of `rate`, in one of the orders that its break points may have."""
        return next(self.cuts(rate, low, high))[1]

    def cuts(
        self, rate: sp.Expr, low: sp.Expr, high: sp.Expr, order: Given = ()
    ) -> Iterator[tuple[Given, list[Stretch]]]:
        """Each order that the break points may have, with the stretches of `rate` in it."""
        try:
            yield (
                order,
                stretches(rate, self.state, low, high, (*self.given, *order), ties_low=True),
            )
        except Undecided as question:
            for side in (question.condition, sp.Not(question.condition)):
                yield from self.cuts(rate, low, high, (*order, side))

    def _check_formulas(self) -> None:
        if self.birth == 0 and self.death == 0:
            raise ModelError(f"both {self.nouns} are 0, so the chain never moves")
        low = sp.S.Zero
        if self.birth != 0:
            if self.birth_at(0) == 0:
                self.absorbing, low = (sp.S.Zero,), sp.S.One
            self._stop_where_births_do(low)
            check_positive(self, self.birth, "birth", low, self.capacity - 1)
        if self.death != 0:
            high = self.capacity
            if high is not sp.oo and high != 1 and sp.expand(self.death_at(high)) == 0:
                self.absorbing, high = (*self.absorbing, high), high - 1
            check_positive(self, self.death, "death", sp.S.One, high)
        if self.capacity is not sp.oo and 0 not in (self.birth, self.death):
            self._take_breaks_as_reached()

    def _take_breaks_as_reached(self) -> None:
        """A break point beyond the capacity would be no part of the model."""
        ratio = self.birth_at(self.state - 1) / self.death
        for start in break_points(ratio, self.state, self.given, ties_low=True):
            reached = plain_condition(start <= self.capacity + 1)
            if decide(reached, self.given) is None:
                self.orders.append(Condition(reached, "the rates change within the capacity"))

    def _stop_where_births_do(self, low: sp.Expr) -> None:
        for part in self.cut(self.birth, low, self.capacity - 1):
            zeros = [part.low] * (part.term == 0)
            for base, power in factors(part.term)[1]:
                root = linear_root(base, self.state) if power > 0 else None
                if root is None or not implies(self.given, root >= part.low):
                    continue
                if implies(self.given, self.birth_at(root) > 0):
                    continue  # The rate has changed its form before this root.
                if root.is_integer:
                    zeros.append(root)
                elif self.capacity is sp.oo and self._is_zero_from(root):
                    # As max(m - 2n, 0), which is 0 from the first state at or beyond its root.
                    self.birth = settle(self.birth, (*self.given, self.state < root))
                    self.capacity = sp.ceiling(root)
                    return
            for zero in sorted(zeros, key=sp.default_sort_key):
                if self.capacity is sp.oo or implies(self.given, zero <= self.capacity):
                    if part.high is sp.oo or implies(self.given, zero <= part.high + 1):
                        self.capacity = zero
                elif not implies(self.given, zero >= self.capacity):
                    meaning = f"the birth {self.noun} is positive below the capacity"
                    self.orders.append(Condition(self.capacity <= zero, meaning))

    def _is_zero_from(self, root: sp.Expr) -> bool:
        return implies((*self.given, self.state >= root), sp.Eq(self.birth, 0))

    def no_way_down(self, state: object) -> ModelError:
        return ModelError(
            f"the death {self.noun} in state {state} is 0, so the chain never comes back below it; "
            "deaths are counted from state 1"
        )


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable | sp.MatrixBase) and not isinstance(value, str | Mapping)


def read_conditions(assume: Any) -> list[sp.Basic]:
    """What `assume=` says: one condition or several, as text or as SymPy."""
    listed = assume if isinstance(assume, list | tuple) else [assume] * (assume is not None)
    for each in listed:
        if not isinstance(each, str | Boolean):
            raise ModelError(f"assume must be a condition such as 'c <= K', not {each!r}")
    return [reading.read_condition(each) if isinstance(each, str) else each for each in listed]


def sizes_in(formula: sp.Expr, state: sp.Symbol, ends: bool) -> set[sp.Symbol]:
    """The symbols that stand for states: where the rate changes form, or with `ends`, vanishes."""
    named = [each for each in formula.free_symbols if name_key(each.name) == state.name]
    if not named:
        return set()
    differences = [
        relation.lhs - relation.rhs
        for node in formula.atoms(*BRANCHING)
        for _, when in branches(node) or ()
        for relation in when.atoms(sp.Rel)
    ]
    values = [value for node in formula.atoms(*BRANCHING) for value, _ in branches(node) or ()]
    for value in (formula, *values) if ends else ():
        differences += [base for base, power in factors(value)[1] if power > 0]
    found = set()
    for root in (linear_root(difference, named[0]) for difference in differences):
        for each in root.free_symbols if root is not None else ():
            if root is not None and root.coeff(each) == 1 and root.is_polynomial():
                found |= {e for e in root.free_symbols if root.coeff(e).is_Integer}
    return found
