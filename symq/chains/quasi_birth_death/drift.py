"""The condition for a steady state: far from the boundary, the level must drift down."""

import sympy as sp

from symq import render
from symq.chains.quasi_birth_death.structure import DOWN, LOCAL, UP, Structure
from symq.chains.states import label
from symq.chains.steady_state import assume_stable
from symq.chains.transitions import Transitions
from symq.derivation import Derivation, Working
from symq.derivation.equations import simplified, solve_equations
from symq.errors import UnstableError
from symq.kernel import Application, Level, prose
from symq.kernel.expressions.matrix_terms import Plus
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rational.functions import factored
from symq.kernel.signs.decider import decide, plain_condition
from symq.theorems.quasi_birth_death import mean_drift

_CRITERION = "By Neuts' mean drift condition"


def stability(structure: Structure) -> Derivation:
    """The condition for a steady state."""
    work, criterion = _mean_rates(structure)
    falls = criterion.conclusion().value
    reason = prose(f"{_CRITERION}, there is a steady state exactly when {{}}:", falls)
    work.apply(criterion, Quantity(r"\text{stable}"), reason, level=Level.DETAIL)
    plain = plain_condition(work.facts.unfold(falls), work.given)
    known = decide(plain, work.given)
    if known is not None:
        verdict = "holds" if known else "fails"
        reason = prose(f"Neuts' mean drift condition {{}} {verdict}, so the process is", falls)
    return work.algebra(plain if known is None else sp.S(known), reason).done()


def assumed_stable(structure: Structure) -> Derivation:
    """The same steps, with the condition as an assumption. Raises UnstableError if it fails."""
    work, criterion = _mean_rates(structure)
    for each in sp.ordered(criterion.conclusion().value.atoms(sp.Lt)):
        refuse_rising(work, *map(work.facts.unfold, each.args))
    assume_stable(work, criterion, _CRITERION)
    return work.done()


def refuse_rising(work: Working, up: sp.Expr, down: sp.Expr) -> None:
    """Raise UnstableError if the mean rate `up` is never below the mean rate `down`."""
    if decide(sp.Lt(up, down), work.given) is False:
        raise UnstableError(
            f"there is no steady state: the mean rate up, {render.text(up)}, must be below "
            f"the mean rate down, {render.text(down)}"
        )


def _mean_rates(structure: Structure) -> tuple[Working, Application]:
    work = Working("Stability", structure.scope)
    work.include(structure.stated)
    up, local, down = structure.blocks
    phases, pairs = up + local + down, []
    moves = {i: dict(enumerate(phases[i, :])) for i in range(phases.rows)}
    classes = Transitions.of_rates(moves, structure.scope).closed
    for number, members in enumerate(classes, 1):
        shares = _shares(work, structure, phases, members)
        opening: str = "The level moves up at the mean rate"
        if len(members) == 1 < phases.rows:
            state = structure.at(
                structure.states(structure.first)[members[0]], work.scope.variable("n")
            )
            ending = "ends" if len(classes) == 1 else "can end"
            opening = prose(
                f"At high levels the process {ending} up in the states {{}}. "
                "There the level moves up at the rate",
                sp.Tuple(*state),
            )
        mark = f"^{{({number})}}" * (len(classes) > 1)
        rates = Quantity(rf"r_{{\uparrow}}{mark}"), Quantity(rf"r_{{\downarrow}}{mark}")
        for rate, block, way in zip(rates, (up, down), ("up", "down"), strict=True):
            mean = sp.Add(*(shares[i] * sp.Add(*block[i, :]) for i in members))
            reason: str = opening if way == "up" else "and down at"
            work.define(rate, mean, reason)
            work.algebra(simplified(work, mean), "Substitute and simplify.")
        pairs.append(rates)
    return work, mean_drift(pairs)


def _shares(
    work: Working, structure: Structure, phases: sp.Matrix, members: tuple[int, ...]
) -> dict[int, sp.Expr]:
    if len(members) == 1:
        return {members[0]: sp.S.One}
    states, level = structure.states(structure.first), structure.level
    marks = {i: label(states[i][:level] + states[i][level + 1 :]) for i in members}
    stem = next((e for e in ("alpha", "nu", "phi") if e not in work.scope.symbols), "omega")
    shares = {i: Quantity(rf"\{stem}_{{{marks[i]}}}") for i in members}
    balance = [
        (
            -factored(phases[j, j]) * shares[j],
            sp.Add(*(shares[i] * phases[i, j] for i in members if i != j)),
        )
        for j in members[:-1]
    ]
    reason = prose(
        "At high levels the phase is a Markov chain with the generator {}. Its stationary "
        "distribution {} satisfies",
        *(Plus(UP, LOCAL, DOWN), Quantity(rf"\{stem}")),
    )
    total = (sp.Add(*shares.values()), 1)
    solve_equations(work, [*balance, total], [*shares.values()], reason, "so")
    return shares
