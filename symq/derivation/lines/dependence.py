"""A name such as L or P stands for its formula under an operator, and at a given point."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symq import render
from symq.derivation.evaluation import parameter_for
from symq.derivation.lines.counterexamples import SolvedForm, usable_rows
from symq.derivation.lines.elimination import in_lowest_terms
from symq.derivation.lines.ledger import Ledger
from symq.derivation.lines.names import Line
from symq.derivation.lines.prover import Prover
from symq.derivation.lines.solving import Formulas
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Kind, Level, prose
from symq.kernel.consequence.algebra import UNDEFINED, divisors
from symq.kernel.expressions.named_functions import OPERATORS, Unknown, variable_of, with_body
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import name_key


def quantity_for(
    ledger: Ledger,
    name: sp.Expr,
    formula: sp.Expr,
    case: sp.Basic = sp.true,
    kind: type[Quantity] = Quantity,
    reason: str = "",
) -> sp.Expr:
    """A quantity that prints as the name, and whose form is the formula, which must follow."""
    if isinstance(name, Unknown):
        made = kind(name.label)(*name.args)
    else:
        made = kind(render.symbol_latex(name.name), **name.assumptions0)
    ledger.work.define(made, name, "", level=Level.DETAIL)
    if not ledger.prove(Line(equation(made, formula), case, is_ranged=True), reason, Level.DETAIL):
        raise NoClosedFormError(
            f"{render.text(equation(name, formula))} could not be proved from the lines so far"
        )
    # The quantity now stands for the formula, so to cite this line would only give x = x.
    ledger.rows.pop()
    return made


def with_dependence(ledger: Ledger, line: Line) -> tuple[Line, list[str]]:
    """The line with a quantity for each name that varies under an operator, and what is fixed."""
    remarks: list[str] = []

    def rewritten(expr: sp.Basic) -> sp.Basic:
        if not isinstance(expr, OPERATORS):
            return expr.func(*map(rewritten, expr.args)) if expr.has(*OPERATORS) else expr
        body, variable = rewritten(expr.args[0]), variable_of(expr)
        forms = _formulas_in(ledger, body, variable, remarks)
        quantities = {name: quantity_for(ledger, name, each) for name, each in forms.items()}
        return with_body(expr, body.xreplace(quantities))

    statement = line.statement.func(*map(rewritten, line.statement.args), evaluate=False)
    return replace(line, statement=statement), list(dict.fromkeys(remarks))


def _formulas_in(
    ledger: Ledger, expr: sp.Expr, variable: sp.Symbol, remarks: list[str]
) -> dict[sp.Symbol, sp.Expr]:
    """The formula of each symbol of `expr` that depends on the variable."""
    if variable not in ledger.seen:
        return {}
    formulas, known = Formulas(ledger, [variable]), ledger.knowledge()
    through = _in_terms_of(ledger, variable)
    found = {}
    fixed: set[sp.Symbol] = set()
    for name in sorted(expr.free_symbols & ledger.seen - {variable}, key=str):
        is_sought = not known.is_parameter(name) and (name == expr or name.name[0].isupper())
        formula = formulas.of(name, solve=is_sought)
        changed = in_lowest_terms(formula.xreplace(through)) if formula.has(*through) else formula
        if changed.has(variable):
            found[name] = changed
        others = changed.free_symbols - {variable}
        fixed |= others if changed != formula else {e for e in others if not known.is_parameter(e)}
    if fixed:
        listed = sp.Tuple(*sorted(fixed, key=str))
        remarks.append(prose("As {} varies, we keep {} fixed.", variable, listed))
    return found


def _in_terms_of(ledger: Ledger, variable: sp.Symbol) -> dict[sp.Symbol, sp.Expr]:
    """For rho = lam/mu, this is lam = rho mu: the load varies through its numerator."""
    if variable not in ledger.defined:
        return {}
    return parameter_for(Formulas(ledger).of(variable), variable)


def at_point(ledger: Ledger, line: Line, point: Mapping[Any, Any]) -> tuple[Line, str]:
    """The line where its variables have these values, by a limit where a side is 0/0."""
    sides, case, values = list(line.statement.args), line.case, []
    is_direct = True
    for key, given in point.items():
        variable = ledger.names.symbols.get(name_key(getattr(key, "name", str(key))))
        if variable is None:
            raise ModelError(f"at= gives a value for {key}, which is in no line of the working")
        value = ledger.names.formula(given)
        opened = [each.xreplace(_formulas_in(ledger, each, variable, [])) for each in sides]
        is_direct &= opened == sides
        if not sp.Tuple(*opened).has(variable):
            raise ModelError(
                f"nothing in {render.text(line.statement)} is known to depend on {variable}: "
                f"first give it a formula in {variable}, or write it as a function of {variable}"
            )
        sides = [_value_at(ledger, each, variable, value) for each in opened]
        case = sp.And(*(each for each in sp.And.make_args(case) if not each.has(variable)))
        values.append(equation(variable, value))
    statement = line.statement.func(*sides, evaluate=False)
    lead = "" if is_direct else prose("At {} we have {}.", sp.Tuple(*values), line.statement)
    return replace(line, statement=statement, case=case), lead


def _value_at(ledger: Ledger, side: sp.Expr, variable: sp.Symbol, value: sp.Expr) -> sp.Expr:
    if not side.has_free(variable):
        return side
    if value.is_infinite:
        return sp.Limit(side, variable, value)
    found = side.subs(variable, value)
    below = [each.subs(variable, value) for each in divisors(side)]
    if found.has(*UNDEFINED) or any(_vanishes(ledger, each) for each in below):
        return sp.Limit(side, variable, value, "+-")
    return found


def _vanishes(ledger: Ledger, divisor: sp.Expr) -> bool:
    prover = Prover(ledger.knowledge(), equation(divisor, 0))
    value = SolvedForm(prover.known, usable_rows(prover)).value(divisor)
    return bool(in_lowest_terms(value) == 0)


def premise_kind(ledger: Ledger, name: sp.Expr) -> Kind:
    """A new name is defined. To give a value to one that is in use is a premise."""
    is_new = (name.stem if isinstance(name, Unknown) else name) not in ledger.seen
    return Kind.DEFINITION if is_new else Kind.PREMISE
