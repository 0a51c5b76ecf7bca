"""One unbounded level that moves by at most 1, and finitely many phases."""

from functools import cache

import sympy as sp

from symq.chains.quasi_birth_death import QuasiBirthDeath, Structure
from symq.chains.quasi_birth_death.level_distribution import LevelDistribution
from symq.chains.quasi_birth_death.one_phase import OnePhase
from symq.chains.quasi_birth_death.structure import State
from symq.chains.rules.description import as_state, state_rules
from symq.chains.rules.process import Process
from symq.chains.rules.stationary.levels import levels_of
from symq.derivation import Working, derived
from symq.distributions import Distribution
from symq.kernel import prose
from symq.kernel.expressions.substitution import substitute


def is_quasi_birth_death(model: Process) -> bool:
    """Whether the level moves by at most 1, at rates that are the same from some level on."""
    return _as_quasi_birth_death(model) is not None


def by_levels(model: Process, expr: sp.Expr, label: str, description: str) -> Distribution:
    """The stationary distribution of `expr`, for a model that is a quasi-birth-death process."""
    process = _as_quasi_birth_death(model)
    assert process is not None

    @cache
    def value(state: State) -> sp.Expr:
        return substitute(expr, dict(zip(model.variables, state, strict=True)))

    return LevelDistribution(
        process, value, label, description, lambda at: model.numeric_distribution(expr, at)
    )


@derived
def _as_quasi_birth_death(model: Process) -> QuasiBirthDeath | None:
    levels = levels_of(model)
    if levels is None:
        return None
    level = model.variables[levels.level]
    phase = as_state([each for each in model.variables if each != level])
    legend = prose("We take {} as the level, and {} as the phase.", level, phase)
    opening = Working("", model.scope)
    state_rules(opening, model.rules)
    names = [opening.done()] if opening.facts.forms else []
    if not names:
        legend = prose("A state is {}. {}", sp.Tuple(*model.variables), legend)
    parts = (levels.level, levels.first, levels.states, model.moves_from, legend, names)
    kind = OnePhase if len(levels.states(levels.first)) == 1 else QuasiBirthDeath
    return kind(Structure(model.scope, *parts, discrete=model.discrete))
