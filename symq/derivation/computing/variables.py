"""The variable of a derivative, a limit, a sum or an integral of a result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy as sp

from symq import render
from symq.derivation.computing.arithmetic import as_operand, restated_with
from symq.derivation.computing.models import lead_to, subject_of, titled
from symq.derivation.computing.operands import Operands, with_assumptions
from symq.derivation.evaluation import share_short_name, short_names
from symq.derivation.limits import is_proved
from symq.derivation.result import Derivation
from symq.derivation.scope import unknown_name
from symq.errors import ModelError
from symq.kernel import Condition, Level, prose
from symq.kernel.cases.branches import settle
from symq.kernel.expressions.named_functions import OPERATORS
from symq.kernel.expressions.quantities import Quantity, Restated, ShortName, equation
from symq.kernel.expressions.symbols import name_key, symbol
from symq.kernel.rational.functions import linear_root
from symq.kernel.rules.operators import Opened
from symq.tidy import size, tidy

_COSMETIC = 1.5
"""A form that is shorter by no more than this factor takes the place of the one before."""


class Varied:
    """A result as a function of one `variable`, and the `work` that goes on from it.

    A short name such as rho takes the place of one of its parameters; the others are held fixed.
    With `signed`, a symbol that belongs to no model may be negative too.
    """

    def __init__(
        self,
        result: Derivation,
        name: Any,
        title: str,
        assume: Any = None,
        fixed: Any = None,
        signed: bool = False,
    ) -> None:
        self.name = text = getattr(name, "name", name)
        if not isinstance(text, str):
            raise ModelError(f"name the variable, as in 'lam', not {name!r}")
        result, key = as_operand(result), name_key(text)
        self.sentence: str = ""
        self.kept: set[ShortName] = set()
        if signed and result.recipe is not None:
            result = restated_with(result, key)
        result = with_assumptions(result, assume)
        is_formula = result.recipe is not None or not result.title or "," in result.title
        of = prose(" of {}", result.quantity if is_formula else subject_of(result))
        form, general = None, result
        if key not in map(name_key, result.parameters):
            form = short_names(result).get(key)
            result = self._through_short_name(result, fixed)
        self.result = result
        self.variable = next(e for name, e in result.parameters.items() if name_key(name) == key)
        # A formula in other results keeps its lines, as it would without the short name.
        operand = replace(result, recipe=general.recipe)
        self.operands = Operands(titled(title, of, self.variable), [operand])
        self.work = self.operands.work
        if form is not None and general.recipe is None:
            meaning = equation(self.variable, form)
            self.work.recall(result, prose("Let {}. {}", meaning, lead_to(general)))
        elif form is not None:
            restating = replace(result, steps=result.steps[len(general.steps) :])
            is_new = not all(isinstance(each, ShortName) for each in general.form.free_symbols)
            lead = prose("In terms of {},", self.variable) if is_new else "Hence"
            self.work.recall(restating, lead)
            share_short_name(self.work, self.variable)
        self.work.scope.constraints = list(map(self._unified, self.work.scope.constraints))
        self.work.requirements = list(map(self._unified, self.work.requirements))
        cases = (each for each in sp.And.make_args(self.operands.case) if each is not sp.true)
        for each in cases:
            self.work.assume(self.alike(each), "the formula holds")

    def _through_short_name(self, result: Derivation, fixed: Any) -> Derivation:
        """The result with the short name in place of a parameter of its numerator, if possible."""
        form = short_names(result).get(name_key(self.name))
        if form is None or not form.free_symbols:
            raise unknown_name(self.name, [*result.parameters, *short_names(result)])
        new = symbol(self.name)
        names = fixed.replace(",", " ").split() if isinstance(fixed, str) else fixed or ()
        held = {name_key(getattr(each, "name", each)) for each in names}
        # A queue's scope lists the parameters of its arrivals last.
        places = {key: -place for place, key in enumerate(result.scope.symbols)}
        below = sp.denom(sp.together(form)).free_symbols
        order = sorted(
            form.free_symbols, key=lambda e: (e in below, places.get(name_key(e.name), 1), e.name)
        )
        for old in (e for e in order if not e.is_integer and name_key(e.name) not in held):
            value = linear_root(sp.numer(sp.together(form - new)), old)
            if value is not None:
                restated = result.subs({old.name: value})
                left = tidy(restated.value, restated.given).free_symbols
                if others := [each for each in order if each != old and each in left]:
                    listed = " and ".join(["{}"] * len(others))
                    self.sentence = prose(f"With {listed} held fixed,", *others)
                return restated
        raise ModelError(f"{self.name} = {form} cannot vary while those parameters are fixed")

    def alike(self, expr: sp.Basic) -> sp.Basic:
        """`expr` with one symbol for the variable, where two parts of a model each made one."""
        key = name_key(self.variable.name)
        twins = (e for e in expr.free_symbols if not isinstance(e, Quantity))
        return expr.xreplace({e: self.variable for e in twins if name_key(e.name) == key})

    def _unified(self, condition: Condition) -> Condition:
        return replace(condition, holds=self.alike(condition.holds))

    @property
    def value(self) -> sp.Expr:
        return self.alike(self.result.value)

    def begin(self, operator: Callable[[sp.Expr], sp.Expr], keeps_names: bool = False) -> None:
        """State `operator` of the result, first of its name and then of its formula.

        With `keeps_names`, the short names that do not vary are not written out.
        """
        work, result = self.work, self.result
        recipe = result.recipe
        is_bare = recipe is not None and not (recipe.results or recipe.is_named)
        subject = self.value if is_bare else result.quantity
        is_restated = operator(subject) == subject
        left = (Restated if is_restated else Quantity)(render.latex(operator(subject)))
        self.kept = {
            each
            for each in result.form.atoms(ShortName)
            if not work.facts.unfold(each).has(self.variable, *result.values) and keeps_names
        }
        body = self.alike(work.facts.unfold(result.form, self.kept)) if self.kept else self.value
        body = body if body.is_Matrix else settle(body, (*work.given, *work.facts.links(body)))
        if (
            not body.is_Matrix
            and not self.kept
            and not body.has(sp.oo, -sp.oo)
            and not _has_moving_power(body, self.variable)
        ):
            body = tidy(body, work.given)
        if body.is_Matrix:
            work.define(left, body.applyfunc(operator), self.sentence or "Entry by entry,")
            return
        work.define(left, operator(result.quantity), "", level=Level.DETAIL)
        reason = prose("In terms of {},", self.variable) if is_restated else "Hence"
        reason = self.sentence or reason
        is_restating = body.has(sp.Piecewise) or (body == result.form and not self.sentence)
        is_idle = isinstance(operator(body), sp.Limit) and is_restating and not is_bare
        level = Level.DETAIL if is_idle or (is_bare and body == subject) else Level.USUAL
        work.algebra(operator(body), reason, Opened(self.variable), level=level)

    @property
    def bounds(self) -> list[Condition]:
        """The conditions on the variable."""
        conditions = (*self.work.scope.constraints, *self.work.requirements)
        return [each for each in conditions if self.variable in each.holds.free_symbols]

    def release(self) -> None:
        """Drop the variable and its conditions from the working, once an operator has bound it."""
        work, gone = self.work, self.bounds
        work.scope.constraints = [each for each in work.scope.constraints if each not in gone]
        work.requirements = [each for each in work.requirements if each not in gone]
        work.scope.symbols.pop(name_key(self.variable.name), None)

    def tidy(self, reason: str = "") -> None:
        """Simplify the last line, with no short name that holds the variable."""
        work, right = self.work, self.work.right
        gone = {*self.result.values, self.variable}
        names = {
            name: form
            for name, form in work.short_names(right).items()
            if not (isinstance(name, ShortName) and work.facts.unfold(name).has(*gone))
        }
        neat = right if right.is_Atom else tidy(right, work.given, names)
        if not right.has(*OPERATORS) or is_proved(work.branch().algebra(neat, reason)):
            if not reason and size(right) <= _COSMETIC * size(neat) and right.free_symbols:
                work.rework(neat)
            work.algebra(neat, reason)


def _has_moving_power(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether it has a power such as rho^K in rho or K, which tidying might turn upside down."""
    return any(each.has(x) and not each.exp.is_Number for each in expr.atoms(sp.Pow))
