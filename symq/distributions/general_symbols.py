"""Derives a result in symbols such as E[S^2] and S*(s), and puts their values in at the end.

A lecture derives a result once for any service time and then takes a particular one. Doing the same
keeps the working short, and serves distributions that have moments but no transform, or a moment
that is infinite.
"""

import copy
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, Self

import sympy as sp

from symq.derivation import Derivation, Scope, Working
from symq.distributions.base import Distribution
from symq.distributions.routes import without_spent_variables
from symq.distributions.substitution import Values, with_values
from symq.distributions.transform_functions import MomentSeries
from symq.kernel import Condition, Identity, Kind, Step, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rules.equations import Solution
from symq.kernel.rules.general_forms import InGeneralSymbols, in_general_symbols
from symq.tidy import size


class _Transform(MomentSeries):
    """The transform of a distribution in a table, whose formula goes in with the values."""


class SymbolTable:
    """The symbols of one model, and where their values come from."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.premises: list[Derivation] = []
        """What every working in these symbols starts from."""
        self.bounds: list[sp.Basic] = []
        """What the premises say of the symbols."""
        self.forms: dict[sp.Basic, sp.Basic | None] = {}
        self.higher_moments: dict[sp.Expr, None] = {}
        self._sources: dict[sp.Basic, Derivation] = {}
        self._kept: dict[sp.Basic, Derivation] = {}
        self._put_in: dict[Step, Derivation] = {}
        self._transforms: dict[Distribution, Any] = {}

    def extended(self) -> Self:
        """The same table, to which more premises can be added without changing these."""
        twin = copy.copy(self)
        twin.premises, twin.bounds = list(self.premises), list(self.bounds)
        return twin

    def symbol_for(self, result: Derivation) -> sp.Expr:
        """The quantity of `result`, to be used without its value."""
        left = result.quantity
        self._sources[left] = result
        if isinstance(left, Quantity):
            self.forms[left] = None
        return left

    def moment(self, distribution: Distribution, order: int) -> sp.Expr:
        symbol = self.symbol_for(distribution.moment(order)) if order else sp.S.One
        if order > 1:
            self.higher_moments[symbol] = None
        return symbol

    def transform(self, distribution: Distribution) -> Any:
        """The transform of `distribution`, as a function whose series holds the named moments."""
        if distribution not in self._transforms:
            name = f"transform{len(self._transforms)}"
            self._transforms[distribution] = _Transform.of(
                name, distribution, partial(self.moment, distribution)
            )
        return self._transforms[distribution]

    def stand_in(self, distribution: Distribution, function: Any) -> None:
        """Have `function` stand for the transform of `distribution`, and stay a name in results."""
        self._transforms[distribution] = function

    def name(self, result: Derivation) -> sp.Expr:
        """A premise whose quantity stays in the results, unless its value is a plain number."""
        self.premises.append(result)
        self.forms[result.quantity] = None
        return self.symbol_for(result) if result.form.is_Rational else result.quantity

    def know(self, *bounds: sp.Basic) -> None:
        self.bounds += [each for each in bounds if each is not sp.true]

    def working(self, title: str) -> "GeneralWorking":
        return GeneralWorking(title, self)

    def keep(self, work: Working, general: Derivation) -> None:
        """Have `work` use a result whose name is to stay, and to get its values on its own line."""
        work.use(general, keep=True)
        self._kept[general.quantity] = general

    def put_in(self, general: Derivation) -> Derivation:
        """`general` for the model's own rates and distributions."""
        if (last := general.steps[-1]) not in self._put_in:
            found = self._with_values(general)
            self._put_in[last] = replace(found, scope=without_spent_variables(found))
        return self._put_in[last]

    def _with_values(self, general: Derivation) -> Derivation:
        form = general.form
        kept = {left: self.put_in(each) for left, each in self._kept.items() if form.has(left)}
        transforms = {
            f: distribution for distribution, f in self._transforms.items() if form.has(f)
        }
        written = [each for each in transforms if issubclass(each, _Transform)]
        work = Working(general.title, self.scope)
        work.use(general, keep=True)
        values = Values(self.sources_of(form), kept, transforms, written, self.bounds)
        return with_values(work, general, values)

    def sources_of(self, form: sp.Basic) -> list[Derivation]:
        """The results that give the values of the symbols in `form`."""
        return [result for left, result in self._sources.items() if form.has(left)]


class GeneralWorking(Working):
    """A working that does not see the values of the table, and is checked without them."""

    def __init__(self, title: str, table: SymbolTable) -> None:
        super().__init__(title, table.scope)
        self.table = table
        for premise in table.premises:
            self.use(premise, keep=True)

    @property
    def given(self) -> tuple[sp.Basic, ...]:
        return (*super().given, *self.table.bounds)

    def include(self, result: Derivation) -> None:
        super().include(result)
        self.facts = in_general_symbols(self.facts, self.table.forms)

    def branch(self) -> "GeneralWorking":
        twin = GeneralWorking(self.title, self.table)
        vars(twin).update(vars(super().branch()))
        twin.facts = in_general_symbols(twin.facts, self.table.forms)
        return twin

    def tidied(self, expr: sp.Basic) -> sp.Basic:
        """With a term for each product of higher moments, unless that is much longer."""
        whole = super().tidied(expr)
        higher = [each for each in self.table.higher_moments if whole.has(each)]
        if len(higher) < 2 or not isinstance(whole, sp.Expr) or not whole.is_polynomial(*higher):
            return whole
        terms = _collected(whole, higher).items()
        by_term = sp.Add(*(Working.tidied(self, weight * product) for product, weight in terms))
        return by_term if size(by_term) < 1.5 * size(whole) else whole

    def state(
        self,
        statement: sp.Basic,
        reason: str,
        kind: Kind,
        conditions: Iterable[Condition] = (),
        **details: Any,
    ) -> Self:
        if kind == Kind.ALGEBRA:
            details["rule"] = InGeneralSymbols(
                details.get("rule") or Identity(), dict(self.table.forms)
            )
        return super().state(statement, reason, kind, conditions, **details)


def quote(work: Working, result: Derivation, sentence: str = "") -> None:
    """Take over a known `result`, to be printed after `sentence` where another line mentions it.

    Those of its steps that `work` has already, such as the definition of a load, stay printed.
    """
    new = tuple(each for each in result.steps if not work.facts.has(each))
    if new:
        work.recall(replace(result, steps=new), sentence, quietly=True)


def solve_for(work: Working, unknown: sp.Expr, reason: str = "", tidy: bool = True) -> Working:
    """Solve the equation stated last, which is of the first degree in `unknown`.

    Unless it is to be `tidy`, the answer keeps the terms of the equation as they stand.
    """
    relation = work.facts.relations[-1].statement
    difference, x = relation.rhs - relation.lhs, sp.Dummy()
    constant, slope = (
        difference.xreplace({unknown: sp.S.Zero}),
        difference.xreplace({unknown: x}).diff(x),
    )
    value = work.tidied(-constant / slope) if tidy else constant / -slope
    return work.deduce(unknown, value, reason or prose("Solving for {} gives", unknown), Solution())


def expanded_arguments(expr: sp.Expr) -> sp.Expr:
    """`expr` with the argument of each transform multiplied out, after a change of variable."""
    return expr.replace(
        lambda node: isinstance(node, _Transform), lambda node: node.func(sp.expand(node.args[0]))
    )


def _collected(polynomial: sp.Expr, symbols: list[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """The weight of each product of `symbols`, with the weights left unexpanded."""
    if polynomial in symbols or not polynomial.has(*symbols):
        return {polynomial: sp.S.One} if polynomial in symbols else {sp.S.One: polynomial}
    found: dict[sp.Expr, sp.Expr] = {} if polynomial.is_Add else {sp.S.One: sp.S.One}
    for part in [polynomial.base] * polynomial.exp if polynomial.is_Pow else polynomial.args:
        terms = list(_collected(part, symbols).items())
        if not polynomial.is_Add:
            terms, found = [(p * q, v * w) for p, v in found.items() for q, w in terms], {}
        for product, weight in terms:
            found[product] = found.get(product, 0) + weight
    return found
