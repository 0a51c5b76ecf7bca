"""Results in and out of a user's working: one to build on, and the one that it arrives at."""

from dataclasses import replace

import sympy as sp

from symq import render
from symq.derivation.lines.dependence import premise_kind, quantity_for
from symq.derivation.lines.ledger import Ledger
from symq.derivation.lines.names import Line
from symq.derivation.lines.rows import Row
from symq.derivation.lines.solving import (
    Formulas,
    solve_for,
    solve_for_the_rest,
    solve_up_to_constants,
    state_the_steps_towards,
    tidied,
)
from symq.derivation.result import Derivation
from symq.derivation.scope import Scope
from symq.derivation.systems import EquationSystem
from symq.errors import ModelError, NoClosedFormError, SymqError
from symq.kernel import Condition, Kind, Level, prose
from symq.kernel.consequence.algebra import domain
from symq.kernel.consequence.evidence import Cited
from symq.kernel.expressions.named_functions import Unknown
from symq.kernel.expressions.quantities import Member, ShortName, equation
from symq.kernel.expressions.symbols import name_key
from symq.kernel.signs.decider import decide, implies, plain_condition


def link_results(ledger: Ledger) -> None:
    """Let the lines speak of the results that the working has used, and of their parameters."""
    for result, name in ledger.work.results[ledger.results_linked :]:
        ledger.results_linked += 1
        if not isinstance(result, EquationSystem):
            ledger.work.recall(result)
        for each in result.parameters.values():
            _share(ledger, each, is_parameter=each not in result.variables)
        _refuse_conflicts(ledger, result)
        for short in (each for each in result.facts.forms if isinstance(each, ShortName)):
            _link(ledger, result, short, None)
        if isinstance(result, EquationSystem) and name is None:
            _link_equations(ledger, result)
        elif isinstance(result.value, sp.Expr) and not result.value.is_Matrix:
            _link(ledger, result, result.quantity, name)
        elif name is not None:
            raise ModelError(
                f"{result.title!r} is not one number or formula, so it cannot be {name}"
            )


def _link_equations(ledger: Ledger, system: EquationSystem) -> None:
    """Each equation becomes a line, and its unknowns can be typed as they are printed."""
    names = ledger.names
    for index in system.indices:
        if names.symbols.setdefault(name_key(index.name), index) != index:
            raise ModelError(f"{index} already has another meaning here: use the equations first")
        names.variables.add(index)
    for step in system.lines:
        for each in step.statement.atoms(Unknown):
            table = names.sequences if len(each.args) == 1 else names.functions
            table.setdefault(name_key(each.stem), each.of_order(0).func)
        for each in step.statement.free_symbols:
            names.symbols.setdefault(name_key(each.name), each)
        for place, statement in enumerate(step.statements):
            ledger._enter(Row(statement, Cited(step, place), (step,)))


def _share(ledger: Ledger, symbol: sp.Symbol, is_parameter: bool) -> None:
    key = name_key(symbol.name)
    own = ledger.names.symbols.setdefault(key, symbol)
    ledger.names.parameters |= {key} if is_parameter else set()
    if own != symbol and symbol not in ledger.seen:
        ledger.take([Line(equation(own, symbol))], "", Kind.DEFINITION, Level.DETAIL)


def _refuse_conflicts(ledger: Ledger, result: Derivation) -> None:
    everything = ledger.knowledge()
    for each in result.requirements:
        others = tuple(e for e in everything.context.given if e != each.holds)
        known = replace(everything, context=replace(everything.context, given=others))
        ledger.refuse_conflict("the condition", each.holds, known)


def _link(ledger: Ledger, result: Derivation, quantity: sp.Expr, typed: str | None) -> None:
    """Give the quantity the name that was typed, or else the one that it is printed with."""
    arguments = quantity.arguments if isinstance(quantity, Member) else ()
    try:
        name = ledger.names.formula(typed or render.latex(quantity))
    except SymqError:
        if typed is None:
            return
        raise
    if arguments and name.is_Symbol and all(each.is_Symbol for each in arguments):
        del ledger.names.symbols[name_key(name.name)]
        name = ledger.names.function_of(name.name, arguments)
    if not (name.is_Symbol or isinstance(name, Unknown)):
        if typed is None:
            return
        raise ModelError(f"a result is given a name such as W or p_n, not {typed!r}")
    kind = premise_kind(ledger, name)
    if name == result.facts.unfold(quantity) or (kind == Kind.PREMISE and typed is None):
        _mark_ambiguous(ledger, result, quantity, name)
        return
    case = result.steps[-1].case if quantity == result.quantity else sp.true
    level = Level.USUAL if typed else Level.DETAIL
    ledger.take([Line(equation(name, quantity), case)], "We write" * bool(typed), kind, level)
    if isinstance(quantity, ShortName) and name not in ledger.short_names:
        ledger.short_names.append(name)


def _mark_ambiguous(ledger: Ledger, result: Derivation, quantity: sp.Expr, name: sp.Expr) -> None:
    """Two results with one label and two values leave that label with no meaning."""
    value = result.facts.unfold(quantity)
    earlier = Formulas(ledger).stated(name)
    if name != value and (earlier is None or (earlier.statement.rhs - value).cancel() != 0):
        ledger.names.ambiguous.add(name.stem if isinstance(name, Unknown) else name)


def conclude(ledger: Ledger, name: sp.Expr) -> Derivation:
    """The working as a result, which ends in the formula for the name."""
    if Formulas(ledger).stated(name) is None:
        state_the_steps_towards(ledger, name)
    if Formulas(ledger).stated(name) is None:
        solve_up_to_constants(ledger, name)
    row = Formulas(ledger).stated(name)
    if row is None:
        solve_for(ledger, [name], None)
        row = ledger.rows[-1]
    case, reason = row.steps[0].case, ""
    solve_for_the_rest(ledger, name, row.statement.rhs)
    formula = Formulas(ledger, ledger.short_names).put_in(row.statement.rhs, (name,))
    if formula != row.statement.rhs:
        # The closing line says the same, and has its range.
        formula, reason = tidied(ledger, formula), "Substituting gives"
        if not ledger.prove(Line(equation(name, formula), case), reason, Level.DETAIL):
            claim = render.text(equation(name, formula))
            raise NoClosedFormError(f"{claim} could not be proved from the lines so far")
        case = ledger.rows[-1].steps[0].case
    formulas = Formulas(ledger)
    swaps = {each: _parameter_for(ledger, each) for each in formula.atoms(Unknown)}
    for each in (e for e in ledger.short_names if formula.has(e)):
        swaps[each] = quantity_for(ledger, each, formulas.of(each), kind=ShortName)
    conditions = _conditions(ledger, formulas, swaps)
    left_out = set(ledger.exceptions) - set(map(plain_condition, domain(formula)))
    cited = {*row.steps[0].given, *ledger.rows[-1].steps[0].given}
    shown = (
        e for e in left_out & cited if e.free_symbols <= formula.free_symbols | name.free_symbols
    )
    quantity_for(ledger, name, formula.xreplace(swaps), sp.And(case, *shown), reason=reason)
    return _result(ledger, conditions, case, name)


def _parameter_for(ledger: Ledger, member: Unknown) -> sp.Expr:
    """An unknown constant such as p_0 becomes a parameter of the result."""
    if member.order or len(member.args) != 1 or not (member.indices and member.args[0].is_Integer):
        return member
    symbol = sp.Symbol(str(member), **member.assumed())
    ledger.take([Line(equation(symbol, member))], "", Kind.DEFINITION, Level.DETAIL)
    return symbol


def _conditions(
    ledger: Ledger, formulas: Formulas, swaps: dict[sp.Expr, sp.Expr]
) -> list[Condition]:
    """The conditions in terms of the parameters, without those that the others imply."""
    constants = {old: new for old, new in swaps.items() if isinstance(old, Unknown)}
    found: list[Condition] = []
    for each in ledger.work.requirements:
        given = (*ledger.work.scope.given, *(other.holds for other in found))
        holds = formulas.put_in(each.holds).xreplace(constants)
        known = decide(holds, given)
        if known is False:
            raise ModelError(f"the working needs {render.text(each.holds)}, which fails")
        if known is None:
            found.append(replace(each, holds=plain_condition(holds, given)))
    for each in reversed(found.copy()):
        others = [other for other in found if other is not each]
        found = others if implies([other.holds for other in others], each.holds) else found
    return found


def _result(
    ledger: Ledger, conditions: list[Condition], case: sp.Basic, name: sp.Expr
) -> Derivation:
    result, variables = ledger.work.finished(), ledger.names.variables
    scope = Scope(result.scope)
    scope.originals = ledger.names.originals | scope.originals
    ranges = [each for each in conditions if each.holds.free_symbols & variables]
    if case is not sp.true:
        ranges.append(Condition(case, prose("the formula for {} holds", name)))
    scope.constraints += ranges
    for each in sorted(result.value.free_symbols - variables, key=str):
        if each.name not in ("z", "s", "t", "n"):
            scope.symbols.setdefault(name_key(each.name), each)
    requirements = tuple(each for each in conditions if each not in ranges)
    return replace(result, scope=scope, requirements=requirements)
