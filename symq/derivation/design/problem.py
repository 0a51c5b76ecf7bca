"""A result, an unknown parameter and a target: what every design question starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq import render
from symq.algebra.equations import bounds
from symq.derivation.computing.arithmetic import told_apart
from symq.derivation.computing.models import Systems, lead_to, model_of
from symq.derivation.design.quoting import given_values, listed, quote
from symq.derivation.evaluation import share_short_name, short_names
from symq.derivation.functions import short_names_among
from symq.derivation.result import Derivation
from symq.derivation.scope import exact, typed_in, unknown_name
from symq.derivation.verification import Point, number_at
from symq.derivation.working import Working
from symq.errors import ModelError
from symq.kernel import Condition, prose
from symq.kernel.expressions.quantities import Quantity, Restated, ShortName
from symq.kernel.expressions.symbols import name_key
from symq.kernel.expressions.symbols import symbol as standard_symbol
from symq.kernel.signs.zeros import Range
from symq.numeric.conditions import truth_at
from symq.numeric.function import NumericFunction, Reader
from symq.tidy import tidy


def put_in_each(results: list[Derivation], values: Mapping[str, Any]) -> list[Derivation]:
    """Each result with those of the values that it has a parameter for."""
    keys = [{*map(name_key, each.parameters), *short_names(each)} for each in results]
    for name in values:
        if not any(name_key(name) in each for each in keys):
            raise unknown_name(name, [name for each in results for name in each.parameters])
    return [
        result.subs({name: value for name, value in values.items() if name_key(name) in own})
        for result, own in zip(results, keys, strict=True)
    ]


def single_number(result: Derivation) -> Derivation:
    if not isinstance(result.value, sp.Expr) or isinstance(result.value, sp.MatrixBase):
        raise ModelError(f"{result.title!r} is not a single number, so it cannot be compared")
    return result


def is_met(condition: sp.Basic, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether a condition seems to hold. This steers a search, whose answer the kernel checks."""
    return bool(truth_at(condition, point, estimating=True))


def by_oracle(side: Derivation | sp.Expr, point: Point) -> float | None:
    if not isinstance(side, Derivation):
        return float(number_at(side, point))
    found = side.oracle and side.oracle(point)
    return None if found is None else float(found)


@dataclass
class Problem:
    result: Derivation
    target: Derivation | sp.Expr
    unknown: sp.Symbol
    limits: tuple[Condition, ...]
    """The conditions on the unknown. They are not among those of `work`."""
    work: Working
    is_formula: bool = False
    """Whether the result is a formula in other results."""

    @property
    def level(self) -> sp.Expr:
        """The value of the target."""
        return self.target.value if isinstance(self.target, Derivation) else self.target

    @cached_property
    def excess(self) -> sp.Expr:
        """The result less its target."""
        return self.alike(self.result.value - self.level)

    def alike(self, expr: sp.Basic) -> sp.Basic:
        """`expr` with one symbol for the unknown."""
        key = name_key(self.unknown.name)
        return expr.xreplace(
            {e: self.unknown for e in expr.free_symbols if name_key(e.name) == key}
        )

    @cached_property
    def allowed(self) -> tuple[sp.Basic, ...]:
        return tuple(self.alike(each.holds) for each in self.limits)

    @cached_property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return bounds(self.unknown, self.allowed, self.work.given)

    @property
    def values(self) -> Range:
        """The values that the unknown may take."""
        return Range(self.unknown, self.allowed, *self.ends)

    @property
    def others(self) -> list[sp.Symbol]:
        """The symbols that still have no value."""
        free = self.excess.free_symbols.union(*(each.free_symbols for each in self.allowed))
        return sorted(free - {self.unknown}, key=str)

    @cached_property
    def answer(self) -> sp.Symbol:
        label = render.latex(self.unknown)
        return Restated(label) if label.endswith("]") else Quantity(f"{{{label}}}^{{*}}")

    @property
    def name(self) -> str:
        """The result, for a message."""
        return str(render.text(self.result.quantity))

    def tidied(self, expr: sp.Expr, given: Sequence[sp.Basic]) -> sp.Expr:
        """The textbook form, in those short names that neither the unknown nor a value changes."""
        facts, free = self.work.facts, set(self.others)
        names = {e: form for e, form in facts.forms.items() if isinstance(e, ShortName)}
        kept = {e: form for e, form in names.items() if facts.unfold(e).free_symbols <= free}
        return tidy(self.alike(expr), given, kept)

    @cached_property
    def systems(self) -> Systems:
        return Systems([e for e in (self.result, self.target) if isinstance(e, Derivation)])

    @cached_property
    def named_sides(self) -> tuple[sp.Expr, sp.Expr]:
        """The result and its target as the page calls them, which it quotes on first use."""
        name = self.systems.name
        value = quote(self.work, self.result, self.is_formula, name(self.result)).quantity
        if not isinstance(self.target, Derivation):
            return value, self.target
        target = quote(self.work, self.target, system=name(self.target)).quantity
        return value, self.level if render.latex(target) == render.latex(value) else target

    def stated(self, relation: Any) -> sp.Basic:
        """The result in that relation to its target."""
        return relation(*self.named_sides, evaluate=False)

    def with_values(self, clause: str) -> str:
        """The sentence, with no full stop, of the values that are given and then the clause."""
        sides = [each for each in (self.result, self.target) if isinstance(each, Derivation)]
        values = [
            e for side in sides for e in given_values(side) if not self.alike(e).has(self.unknown)
        ]
        return prose("With {}, we {}", listed(values), clause) if values else prose("We {}", clause)

    def requirement(self, relation: Any) -> str:
        """The same, with the target for its clause."""
        return self.with_values(prose("require {}", self.stated(relation)))

    def function(self, expr: sp.Expr, tolerance: float = 1e-10) -> NumericFunction:
        """`expr` as a function of the unknown, which gives NaN where that is not allowed."""
        parameters, reader = {self.unknown.name: self.unknown}, Reader(exact, unknown_name)
        return NumericFunction(expr, parameters, self.limits, reader, "nan", tolerance)

    def excess_by_oracle(self, point: Point, place: sp.Expr) -> float | None:
        there = {**point, self.unknown.name: place}
        value, goal = by_oracle(self.result, there), by_oracle(self.target, there)
        return None if value is None or goal is None else value - goal

    def finished(self, oracle: Any, title: str) -> Derivation:
        made = self.work.done(oracle if self.result.oracle else None)
        is_one = not self.systems.name(self.result)
        opening = model_of(self.result) if is_one else self.systems.introduction
        return replace(made, title=title, values=self.result.values, introduction=opening)


def pose(
    result: Derivation,
    unknown: object,
    target: object,
    between: object,
    values: Mapping[str, Any],
    title: str,
) -> Problem:
    """`title` has a place for the unknown's name."""
    name = getattr(unknown, "name", unknown)
    if not isinstance(name, str):
        raise ModelError(f"name the parameter to find, as in 'lam', not {unknown!r}")
    key = name_key(name)
    if key in map(name_key, values):
        raise ModelError(f"{name} is the unknown, so it cannot be given a value too")
    both = [*told_apart((result, target))] if isinstance(target, Derivation) else [result]
    if any(short_names_among(side, [name]) for side in both):
        both, values = put_in_each(both, {**values, name: standard_symbol(name)}), {}
    known = {name_key(n): each for side in both[::-1] for n, each in side.parameters.items()}
    if key not in known:
        raise unknown_name(name, [each.name for each in known.values()])
    sides = [single_number(each) for each in put_in_each(both, values)]
    symbol = known[key]
    work = Working(title.format(render.text(symbol)))
    systems = Systems(sides)
    for known_result, side in zip(both, sides, strict=True):
        if known_result.recipe is None:
            work.recall(replace(side, steps=known_result.steps), lead_to(side, systems.name(side)))
        work.use(side)
        work.scope.typed |= side.before_decimals
    share_short_name(work, symbol)
    if len(sides) == 1:
        put = {name_key(each.name): value for each, value in sides[0].values.items()}
        if typed_in(target).decimals:
            work.scope.typed = replace(work.scope.typed, has_fractions=False)
        goal = work.scope.formula(target, "the target", [known[e] for e in put if e in known])
        goal = goal.xreplace({e: put.get(name_key(e.name), e) for e in goal.free_symbols})
        if goal.has(sp.oo, -sp.oo, sp.nan, sp.zoo) or goal.is_real is False:
            raise ModelError(f"the target must be a real number, not {goal}")

    def bears(condition: Condition) -> bool:
        return any(name_key(each.name) == key for each in condition.holds.free_symbols)

    limits = [each for each in (*work.scope.constraints, *work.requirements) if bears(each)]
    limits += _between(between, symbol, work)
    work.scope.constraints = [each for each in work.scope.constraints if not bears(each)]
    work.requirements = [each for each in work.requirements if not bears(each)]
    work.scope.symbols.pop(key, None)
    goal = sides[1] if sides[1:] else goal
    problem = Problem(sides[0], goal, symbol, tuple(limits), work, result.recipe is not None)
    if not problem.excess.has_free(symbol):
        raise ModelError(f"{problem.name} does not depend on {symbol}")
    return problem


def _between(between: object, symbol: sp.Symbol, work: Working) -> list[Condition]:
    if between is None:
        return []
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise ModelError(f"between takes the two ends of a range, as in (0, 1), not {between!r}")
    low, high = (work.scope.formula(each, "an end of the range") for each in between)
    if (low > high) is sp.true:
        raise ModelError(f"the range from {low} to {high} is empty: give the lower end first")
    sides = symbol >= low, symbol <= high
    return [
        Condition(each, "it is in the range asked for") for each in sides if each is not sp.true
    ]
