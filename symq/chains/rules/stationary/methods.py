"""The stationary distribution of a function of the state. The rules decide the method."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from symq import render
from symq.chains.dynamics.generator import Generator, NotAffine
from symq.chains.dynamics.questions import by_moments
from symq.chains.rules.description import label_of
from symq.chains.rules.enumeration import NotFiniteError
from symq.chains.rules.generating.phases import Obstacle
from symq.chains.rules.input_syntax import as_typed
from symq.chains.rules.numeric_chain import SymbolicSizeError, parameters_of
from symq.chains.rules.process import Process
from symq.chains.rules.stationary.averages import StateFunction, StationarySolution
from symq.chains.rules.stationary.birth_death import as_birth_death
from symq.chains.rules.stationary.finite import FiniteSolution
from symq.chains.rules.stationary.product_form import ProductFormDistribution, product_form
from symq.chains.rules.stationary.with_levels import with_levels
from symq.derivation import Scope, derived
from symq.derivation.scope import exact, unknown_name
from symq.distributions import Distribution
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.drift.rules import Move
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute

_MOST_STATES_PREFERRED = 12


def stationary_distribution(
    model: Process, written: Any, label: str = "", description: str = ""
) -> Distribution:
    """The stationary distribution of a function of the state, by default the sum."""
    expr = read_quantity(model, written)
    label = label or label_of(model.rules, model.scope, expr)
    found = _solved(model, expr, label, description or _in_words(expr))
    found.source, found.path = found, ""
    if not description:
        template = "Let {} be the stationary value of {} in the following model."
        is_renamed = label != render.latex(expr)
        found.model_opening = prose(template, Quantity(label), expr) if is_renamed else ""
    return found


def _in_words(expr: sp.Expr) -> str:
    return as_typed(expr) if expr.is_Symbol or expr.has(sp.Piecewise) else render.text(expr)


def read_quantity(model: Process, written: Any) -> sp.Expr:
    """A function of the variables, by default their sum, and of the inputs of a recursion."""
    written = sp.Add(*model.variables) if written is None else written
    drawn = tuple(model.rules.inputs) if model.discrete else ()
    scope, names = Scope(model.scope), (*model.variables, *drawn)
    expr = scope.adopt(exact(written, "the quantity"), names)
    for key in sorted(scope.symbols.keys() - model.scope.symbols.keys()):
        raise unknown_name(key, (each.name for each in (*names, *model.scope.symbols.values())))
    if expr.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.I):
        raise ModelError(f"the quantity must be real and finite, not {expr}")
    return expr


def _solved(model: Process, expr: sp.Expr, label: str, description: str) -> Distribution:
    equalities = model.setting.space.all_states.equalities
    kept = _driving(model, substitute(expr, equalities))
    part = model if kept == model.variables else _projected(model, kept)
    expr = expr if part is model else substitute(expr, equalities)
    solution = _solution(part)
    if solution is not None:
        direct = solution.direct(expr, label, description)
        return direct or StateFunction(part, solution, expr, label, description)
    several = len(part.enumeration.unbounded) > 1
    if several and not expr.has(*model.rules.inputs) and (form := product_form(part)) is not None:
        return ProductFormDistribution(form, expr, label, description)
    try:
        return with_levels(part, expr, label, description)
    except Obstacle as error:
        fault = f"{error}, and the rules have no product form" if several else str(error)
    # An input that depends on the state gives each state ever more moves, so listing is slow.
    if any(each.state for each in part.rules.inputs.values()):
        with suppress(NotAffine):
            return by_moments(generator_of(part), None, expr, label, description, fault)
    # The rules may bound the states in a way that no inequality shows.
    if part.enumeration.unbounded and (solution := _finite(part)) is not None:
        direct = solution.direct(expr, label, description)
        return direct or StateFunction(part, solution, expr, label, description)
    try:
        return by_moments(generator_of(part), None, expr, label, description, fault)
    except NotAffine as error:
        fault = f"{fault}; its moment equations do not close, since {error}"
    raise NoClosedFormError(
        f"no exact stationary distribution was found for {as_typed(expr)}: {fault}. "
        + _alternatives(part, expr)
    )


@derived
def generator_of(model: Process) -> Generator:
    """The model's generator, on the states that it can reach."""
    return Generator(model.rules, model.setting.space, model.scope, model.discrete)


def _alternatives(model: Process, expr: sp.Expr) -> str:
    """What can be had where no method gives the distribution."""
    values = "".join(f", {each}=..." for each in sorted(map(str, parameters_of(model.rules))))
    found = f'numeric_mean("{as_typed(expr)}"{values}) gives its mean from a truncation'
    found += ", with an estimate of the error"
    return found + ("; mean_bound() may bound it" if model.enumeration.unbounded else "")


def _driving(model: Process, expr: sp.Expr) -> tuple[sp.Symbol, ...]:
    """The variables of `expr`, and all that their moves depend on."""
    variables, equalities = model.variables, model.setting.space.all_states.equalities
    inputs = model.rules.inputs

    def behind(formula: sp.Basic) -> set[sp.Symbol]:
        drawn = (each.state for symbol, each in inputs.items() if formula.has(symbol))
        return formula.free_symbols.intersection(variables).union(*drawn)  # type: ignore[no-any-return]

    found = behind(expr) or set(variables)
    for _ in variables:
        for move in model.rules.moves:
            for variable, update in zip(variables, move.target, strict=True):
                if variable in found and update != variable:
                    shaping = substitute(sp.Tuple(move.rate, move.guard, update), equalities)
                    found |= behind(shaping)
    return tuple(each for each in variables if each in found)


@derived
def _projected(model: Process, kept: tuple[sp.Symbol, ...]) -> Process:
    """The model of variables whose moves depend on no others, but through what is conserved."""
    rules, equalities = model.rules, model.setting.space.all_states.equalities
    equalities = {key: value for key, value in equalities.items() if key not in kept}
    places = [model.variables.index(each) for each in kept]
    moves = []
    for move in rules.moves:
        target = tuple(substitute(move.target[place], equalities) for place in places)
        if target != kept or rules.discrete:
            rate, guard = substitute(move.rate, equalities), substitute(move.guard, equalities)
            moves.append(Move(move.name, rate, guard, target))
    dropped = set(model.variables) - set(kept)
    domain = tuple(each for each in rules.domain if not each[0].form.has(*dropped))
    start = tuple(rules.start[place] for place in places)
    inputs = {key: each for key, each in rules.inputs.items() if dropped.isdisjoint(each.state)}
    part = replace(rules, variables=kept, moves=tuple(moves), start=start, domain=domain)
    return Process(replace(part, inputs=inputs), model.scope)


@derived
def _solution(model: Process) -> StationarySolution | None:
    """A short chain is solved state by state; a long one as a birth-death chain if it is one."""
    single, enumeration = len(model.variables) == 1, model.enumeration
    few = not enumeration.unbounded and all(
        len(instance.explore(_MOST_STATES_PREFERRED + 1)) <= _MOST_STATES_PREFERRED
        for instance in model.instances
    )
    finite = _finite(model) if few else None
    run = finite or (as_birth_death(model) if single else None)
    return run or (None if enumeration.unbounded else _finite(model))


def _finite(model: Process) -> StationarySolution | None:
    try:
        return FiniteSolution(model)
    except (SymbolicSizeError, NotFiniteError):
        return None
