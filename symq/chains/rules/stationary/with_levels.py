"""Chooses the method for a model with one level that is unbounded, or has a symbolic bound."""

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symq.chains.rules.description import label_of, state_rules
from symq.chains.rules.generating.affine import AffineSolution
from symq.chains.rules.generating.balance import Balance
from symq.chains.rules.generating.differential import NotSeparable
from symq.chains.rules.generating.enclosed import ExactSystem
from symq.chains.rules.generating.enclosed_distribution import (
    EnclosedDistribution,
    EnclosedSolution,
)
from symq.chains.rules.generating.phases import Obstacle, Phases
from symq.chains.rules.generating.solution import GeneratingFunctionSolution
from symq.chains.rules.generating.special_cases import WithSpecialCases
from symq.chains.rules.generating.stability import derive_stability
from symq.chains.rules.generating.zeros import TooManyZeros
from symq.chains.rules.numeric_chain import SymbolicSizeError, numeric_chain, parameters_of
from symq.chains.rules.process import Process
from symq.chains.rules.stationary.averages import ByAverages, StateFunction
from symq.chains.rules.stationary.quasi_birth_death import by_levels, is_quasi_birth_death
from symq.derivation import Derivation, Point, Working, derived
from symq.distributions import Distribution
from symq.errors import NoClosedFormError
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.drift.bounds import at_least
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.rules import is_stable
from symq.theorems.markov import finite_stability

_MOST_PHASES_ALWAYS_EXACT = 3
_MOST_PHASES_EXACT = 8
_MOST_PHASES_AS_MATRICES = 24
_LARGEST_FIELD = 40
"""The highest degree of algebraic number that is worth an exact result."""
_HIGHEST_PHASE = 10**4


def with_levels(model: Process, expr: sp.Expr, label: str, description: str) -> Distribution:
    """The stationary distribution of `expr`. Raises Obstacle if no method applies.

    A quasi-birth-death process with few phases is solved by its rate matrix, and any other model
    by generating functions: exactly if their zeros have a short form, else in ball arithmetic.
    """
    drawn = expr.has(*model.rules.inputs)
    if not drawn and _suits_rate_matrix(model):
        return by_levels(model, expr, label, description)
    level = phases_of(model).level
    own = (label, description) if expr == level else (label_of(model.rules, model.scope, level), "")
    solution = _by_generating_functions(model, *own)
    if isinstance(solution, GeneratingFunctionSolution):
        direct = solution.direct(expr, label, description)
        usual = direct or StateFunction(model, solution, expr, label, description)
        return WithSpecialCases(usual, solution.vanishing) if solution.vanishing else usual
    if isinstance(solution, AffineSolution):
        return ByAverages(model, solution, expr, label, description)
    if drawn:
        raise Obstacle("it is solved numerically, and that gives only functions of the state")
    return EnclosedDistribution(solution, expr, label, description)


@derived
def phases_of(model: Process) -> Phases:
    """The model's level and phases. Raises Obstacle unless just one variable can be large."""
    states = model.setting.space.all_states
    large = model.enumeration.unbounded or [
        each for each in model.variables if not states.entails(at_least(_HIGHEST_PHASE - each))
    ]
    if len(large) != 1:
        names = " and ".join(map(str, large or model.variables))
        kind = "are unbounded" if model.enumeration.unbounded else "have symbols for their bounds"
        raise Obstacle(f"{names} {kind}")
    return Phases(model, large[0])


@derived
def _exact_system(model: Process) -> ExactSystem | None:
    """The summed equations solved in rational numbers, if the model has no symbols."""
    if parameters_of(model.rules):
        return None
    try:
        return ExactSystem(Balance(phases_of(model), Quantity("G(#1)")))
    except (Obstacle, OutOfReach):
        return None


def _is_too_large(model: Process, most_phases: int) -> bool:
    """Whether a model in numbers has too many phases, or too hard zeros, for an exact result."""
    count = len(phases_of(model).bands)
    system = _exact_system(model) if count > _MOST_PHASES_ALWAYS_EXACT else None
    return system is not None and (count > most_phases or system.field_degree() > _LARGEST_FIELD)


@derived
def _suits_rate_matrix(model: Process) -> bool:
    if len(model.variables) == 1:
        return False
    with suppress(Obstacle):
        if not parameters_of(model.rules) and _is_too_large(model, _MOST_PHASES_AS_MATRICES):
            return False
    return is_quasi_birth_death(model)


@derived
def _by_generating_functions(
    model: Process, label: str, description: str
) -> GeneratingFunctionSolution | AffineSolution | EnclosedSolution:
    phases = phases_of(model)
    if _is_too_large(model, _MOST_PHASES_EXACT) and (system := _exact_system(model)) is not None:
        return EnclosedSolution(system)
    try:
        return GeneratingFunctionSolution(phases, label, description)
    except NotSeparable:
        return AffineSolution(phases, label, bool(description))
    except TooManyZeros as reason:
        if (system := _exact_system(model)) is None:
            raise Obstacle(str(reason)) from None
        return EnclosedSolution(system)
    except OutOfReach as reason:
        raise Obstacle(str(reason)) from None


def stability_of(model: Process) -> Derivation:
    """The condition for a steady state."""

    def oracle(point: Point) -> bool | None:
        chain = numeric_chain(model.rules, point)
        return None if chain is None else is_stable(chain.moves, chain.start)

    if not model.enumeration.unbounded:
        with suppress(SymbolicSizeError):
            work, size = Working("Stability", model.scope), len(model.enumeration.table)
            state_rules(work, model.rules)
            return work.apply(finite_stability(size), Quantity(r"\text{stable}")).done(oracle)
    try:
        return replace(derive_stability(phases_of(model), required=False), oracle=oracle)
    except Obstacle as error:
        raise NoClosedFormError(
            f"the mean drift condition does not apply: {error}; foster() looks for a proof"
        ) from None
