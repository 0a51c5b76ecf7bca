"""Results made of other results by arithmetic, or from a formula that the user writes."""

import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import sympy as sp

from symq import reading, render
from symq.budget import within_limit
from symq.derivation.computing import second_opinions
from symq.derivation.computing.models import notations, numbered, titled
from symq.derivation.computing.operands import Operands, marked_if_approximate
from symq.derivation.operators import as_limits, work_out
from symq.derivation.result import Derivation, Recipe
from symq.derivation.scope import exact
from symq.derivation.working import Working
from symq.errors import ModelError, NoValueError, ParseError
from symq.kernel import Condition, Kind, Level, Step, prose
from symq.kernel.analysis.series import Remainder
from symq.kernel.cases.branches import settle
from symq.kernel.expressions.named_functions import OPERATORS
from symq.kernel.expressions.quantities import (
    Member,
    Quantity,
    Restated,
    ShortName,
    equation,
    family_of,
)
from symq.kernel.expressions.symbols import name_key
from symq.kernel.rules.operators import is_infinite
from symq.kernel.signs.decider import implies
from symq.tidy import size, tidy
from symq.tidy.size import is_negated

_TITLE = "The value of {}"
_SECTION = "A formula in known results"
_OPERANDS = (Derivation, sp.Expr, sp.MatrixBase, numbers.Real, Decimal)


def combine(operation: Callable[..., sp.Expr], *sides: Any) -> Any:
    """The result of `operation` on results, numbers and formulas; else NotImplemented."""
    if not all(isinstance(each, _OPERANDS) and not isinstance(each, bool) for each in sides):
        return NotImplemented
    sides = told_apart(sides)
    recipes = [_recipe_of(each) if isinstance(each, Derivation) else None for each in sides]
    operands = Operands(_SECTION, (e for recipe in recipes if recipe for e in recipe.results))
    for each in (side for side in sides if isinstance(side, Derivation)):
        operands.work.scope.include(each.scope)
    parts = [
        _read(operands, side) if recipe is None else _matched(operands, recipe)
        for side, recipe in zip(sides, recipes, strict=True)
    ]
    if any(each.is_Matrix for each in (*parts, *(e.value for e in operands.results))):
        return _of_matrices(operands, operation, parts)
    return _stated(operands, operation(*parts))


def told_apart(sides: tuple[Any, ...]) -> tuple[Any, ...]:
    """Different results with one label, such as E[W], are marked by their queues or by numbers."""
    groups: dict[str, dict[Quantity, Derivation]] = {}
    for each in sides:
        is_plain = isinstance(each, Derivation) and each.recipe is None and not each.variables
        if is_plain and isinstance(each.value, sp.Expr) and isinstance(each.quantity, Quantity):
            groups.setdefault(each.quantity.name, {})[each.quantity] = each
    marked = {}
    for label, group in groups.items():
        if len({(each.value, each.page.introduction) for each in group.values()}) == 1:
            continue
        marks = notations([*group.values()])
        script = "^" if "_" in label and not label.endswith(("]", ")")) else "_"
        labels = [rf"{{{label}}}{script}{{\text{{{mark}}}}}" for mark in marks]
        labels = labels or [numbered(label, place) for place in range(1, len(group) + 1)]
        for each, own in zip(group.values(), labels, strict=True):
            marked[id(each)] = renamed(as_operand(each), own, section="")
    return tuple(marked.get(id(each), each) for each in sides)


def _read(operands: Operands, side: Any) -> sp.Expr:
    if isinstance(side, sp.MatrixBase):
        return sp.ImmutableMatrix(side).applyfunc(lambda each: operands.read(each, "an entry"))
    return operands.read(side, "an operand")


def _recipe_of(result: Derivation) -> Recipe:
    """What a result adds to a larger formula: its own formula if it has no name, else its name."""
    if result.recipe is not None and not result.recipe.is_named:
        return result.recipe
    result = as_operand(result)
    if not isinstance(result.quantity, Quantity | Member):
        result = named(result, "Q")
    return Recipe(result.quantity, (result,))


def _matched(operands: Operands, recipe: Recipe) -> sp.Expr:
    """The recipe's formula, with the symbols that the user brought matched by name once more."""
    own = {e: operands.meaning_of(e.name) for e in recipe.free_symbols}
    return recipe.formula.xreplace({old: new for old, new in own.items() if new is not None})


def _of_matrices(
    operands: Operands, operation: Callable[..., sp.Expr], parts: list[sp.Expr]
) -> Derivation:
    work = operands.work
    try:
        value = sp.ImmutableMatrix(operation(*map(work.facts.unfold, parts)))
    except (TypeError, ValueError, NotImplementedError) as error:
        raise ModelError(f"the shapes do not suit this operation: {error}") from None
    # SymPy has no product of a name and a matrix, so each side is printed apart and put in.
    marks = [sp.Symbol(letter, commutative=False) for letter in "AB"[: len(parts)]]
    sides = [e if e.is_number and not e.is_Matrix else k for e, k in zip(parts, marks, strict=True)]
    shown = {
        mark.name: rf"\left({render.latex(part)}\right)" if part.is_Add else render.latex(part)
        for mark, part in zip(marks, parts, strict=True)
    }
    left = Quantity(re.sub(r"[AB]", lambda found: shown[found[0]], render.latex(operation(*sides))))
    work.define(left, value, "Entry by entry,").tidy()
    return operands.finished()


def formula(text: Any, /, **results: Any) -> Derivation:
    """Any formula as a result. A keyword puts a result, a number or a formula in for a name.

    Other names are matched with the parameters and the short names of those results.

    >>> N = sq.queue("M/M/1").number.mean()
    >>> formula("(1 - rho)*N", N=N).expr
    lam/mu
    """
    if isinstance(text, Derivation) and not results:
        return text
    return within_limit("working out the formula", lambda: _formula(text, results))


def _formula(text: Any, results: Mapping[str, Any]) -> Derivation:
    typed = exact(text, "the formula")
    given = {name_key(name): value for name, value in results.items()}
    used = {each: name_key(each.name) for each in typed.free_symbols}
    for name in (each for each in results if name_key(each) not in used.values()):
        raise ModelError(f"the formula has no {name}: its symbols are {_listed(used)}")
    given = dict(zip(given, told_apart(tuple(given.values())), strict=True))
    recipes = {k: _recipe_of(each) for k, each in given.items() if isinstance(each, Derivation)}
    operands = Operands(
        _SECTION if recipes else "A formula", (e for r in recipes.values() for e in r.results)
    )
    marks = {each: sp.Function(f"#{key}")() for each, key in used.items() if key in given}
    expr = operands.read(typed.xreplace(marks) if marks else text, "the formula")
    parts = {
        mark: _matched(operands, recipes[used[each]])
        if used[each] in recipes
        else operands.read(given[used[each]], each.name)
        for each, mark in marks.items()
    }
    return _stated(operands, as_limits(_bind(expr.xreplace(parts), operands)))


def _listed(symbols: Mapping[sp.Symbol, str]) -> str:
    return ", ".join(sorted(each.name for each in symbols)) or "none"


def _bind(expr: sp.Expr, operands: Operands) -> sp.Expr:
    """`expr` with each bound variable that names a parameter as that parameter."""
    bound = {e: operands.meaning_of(e.name) for e in expr.atoms(sp.Symbol) - expr.free_symbols}
    for each, meaning in bound.items():
        if meaning is not None and (isinstance(meaning, Quantity) or not meaning.is_Symbol):
            raise ModelError(
                f"{each} is not a parameter of its own here: "
                "use the result's diff(), limit(), integrate() or sum()"
            )
    return expr.xreplace({old: new for old, new in bound.items() if new is not None})


def _stated(operands: Operands, expr: sp.Expr) -> Derivation:
    """The result whose left side is `expr`, a formula in the quantities of the operands."""
    work, case = operands.work, operands.case
    _refuse_undefined(expr, work)
    if expr.has(*OPERATORS) or not expr.has(Quantity):
        label = render.latex(expr) if expr.has(*OPERATORS) else "f"
        reason = "Let" if label == "f" else "We have"
        work.define(Quantity(label), expr, reason, case=case, level=Level(label == "f"))
        if expr.has(*OPERATORS):
            work_out(work).tidy()
    else:
        opened = work.facts.open(
            expr, [family for each in operands.results if (family := family_of(each.quantity))]
        )
        names = work.short_names(opened)
        opened = opened.xreplace(swaps := _shared_names(names, work))
        usable = {name: form for name, form in names.items() if name not in swaps}
        if opened.has(sp.Abs):
            opened = settle(opened, (*work.given, *work.facts.links(opened)))
        work.deduce(expr, opened, "Hence", case=case)
        if not is_infinite(opened):
            neat = tidy(opened, (*work.given, work.case), usable)
            if opened.is_Add and is_negated(neat) and size(neat) > size(opened) / 2:
                neat = opened  # A profit reads better as its terms than as minus one fraction.
            if opened.has(sp.Piecewise):
                work.rework(neat)
            work.algebra(neat, "")
    oracle = second_opinions.of_formula(expr, operands.results)
    recipe = Recipe(expr, tuple(operands.results), is_named=expr.has(*OPERATORS))
    title = titled(_TITLE, expr) if work.title == _SECTION else work.title
    return operands.finished(oracle=oracle, recipe=recipe, title=title)


def _shared_names(names: Iterable[sp.Symbol], work: Working) -> dict[sp.Symbol, sp.Expr]:
    """Each short name that an earlier model has too, with the same meaning, and that one."""
    first: dict[tuple[str, sp.Expr], sp.Symbol] = {}
    shorts = (name for name in names if isinstance(name, ShortName))
    swaps = {e: first.setdefault((e.name, work.facts.unfold(e)), e) for e in shorts}
    return {old: new for old, new in swaps.items() if old != new}


def restated_with(result: Derivation, key: str) -> Derivation:
    """The result for negative values too of a symbol that the user brought, and no model has."""
    recipe = result.recipe
    own = [e for e in recipe.free_symbols if name_key(e.name) == key] if recipe else []
    if recipe is None or not own or not own[0].is_positive:
        return result
    operands = Operands(result.title, recipe.results)
    if (
        operands.meaning_of(key) is not None
        or (result.scope.originals.get(key) or sp.Dummy()).is_nonnegative
    ):
        return result
    real = sp.Symbol(own[0].name, real=True, integer=own[0].is_integer)
    operands.work.scope.include(result.scope)
    operands.work.scope.symbols[key] = real
    found = _stated(operands, recipe.formula.xreplace({own[0]: real}))
    return (
        renamed(found, result.quantity.name)
        if isinstance(result.quantity, Quantity) and recipe.is_named
        else found
    )


def _refuse_undefined(expr: sp.Expr, work: Working) -> None:
    value = work.facts.unfold(expr)
    if value.has(sp.nan, sp.zoo):
        raise NoValueError("the formula has no value: it divides by 0, or is oo - oo or 0 * oo")
    for product in (each for each in value.atoms(sp.Mul) if is_infinite(each)):
        factor = sp.Mul(*(each for each in product.args if not is_infinite(each)))
        if not implies(work.given, sp.Ne(factor, 0)):
            meaning = "an infinite value is not multiplied by 0"
            work.requirements.append(Condition(sp.Ne(factor, 0), meaning, NoValueError))
    if value.has(sp.I):
        raise NoValueError(f"{render.text(expr)} is not a real number")


def named(result: Derivation, name: Any) -> Derivation:
    """The result under a name of its own."""
    return renamed(as_operand(result) if not result.form.has(Remainder) else result, _label(name))


def renamed(result: Derivation, label: str, section: str | None = None) -> Derivation:
    """The result with the LaTeX `label` for its left side, on a line in its own `section`."""
    recipe, variables = result.recipe, result.variables
    places = ", ".join(f"#{place}" for place in range(1, len(variables) + 1))
    left = Quantity(f"{label}({places})")(*variables) if variables else Quantity(label)
    kept, meaning, forms = result.steps, result.quantity, [result.form]
    if recipe is not None and not recipe.is_named:
        # The lines of an unnamed formula are stated again for the name.
        earlier = {step for each in recipe.results for step in each.steps}
        kept, meaning = tuple(each for each in kept if each in earlier), recipe.formula
        forms = [each.statement.rhs for each in result.steps if each not in earlier]
    is_formula = result.steps[-1].section == _SECTION
    title = titled(_TITLE, left) if is_formula else result.title
    section = ("" if is_formula else title) if section is None else section
    first = Step(
        equation(left, meaning), "Let", Kind.DEFINITION, section, case=result.steps[-1].case
    )
    later = [
        replace(
            first,
            statement=equation(left, each),
            reason="",
            kind=Kind.ALGEBRA,
            assumptions=result.given,
        )
        for each in forms
        if each != meaning
    ]
    recipe = recipe and replace(recipe, is_named=True)
    steps = (*kept, first, *later)
    return marked_if_approximate(replace(result, title=title, steps=steps, recipe=recipe))


def _label(name: Any) -> str:
    """LaTeX for a name: a symbol is typeset as one, and anything else stays text."""
    text = getattr(name, "name", name)
    if not isinstance(text, str) or not text.strip():
        raise ModelError(f"a name is text such as 'C', not {name!r}")
    try:
        symbol = reading.read_expression(text)
    except (ParseError, ModelError):
        symbol = None
    if isinstance(symbol, sp.Symbol):
        return str(render.latex(symbol))
    return render.text_label(text.replace("#", "№"))


def truncated(result: Derivation) -> Derivation:
    """A series without its remainder, so that it can be computed with. Others are unchanged."""
    if not result.form.has(Remainder):
        return result
    terms = result.form.replace(Remainder, lambda _: sp.S.Zero)
    left = Restated(rf"\widetilde{{{render.latex(result.quantity)}}}")
    reason = prose("Without its remainder, the series for {} is", result.quantity)
    step = Step(equation(left, terms), reason, Kind.DEFINITION, result.title)
    return replace(result, steps=(*result.steps, step), recipe=None)


def as_operand(result: Derivation) -> Derivation:
    """The result as an equation: a series without its remainder, and a bound under a name."""
    statement = result.steps[-1].statement
    if not isinstance(statement, sp.Le | sp.Lt | sp.Ge | sp.Gt):
        return truncated(result)
    accent = "overline" if isinstance(statement, sp.Le | sp.Lt) else "underline"
    left = Quantity(rf"\{accent}{{{render.latex(result.quantity)}}}")
    step = Step(equation(left, result.form), "We write the bound as", Kind.DEFINITION, result.title)
    return replace(result, steps=(*result.steps, step))
