"""The condition for a steady state: far from the boundary, the level must drift down."""

import sympy as sp

from symq.chains.quasi_birth_death.structure import DOWN, LOCAL, UP, Structure
from symq.chains.states import label
from symq.chains.transitions import Transitions
from symq.derivation import Derivation, Working
from symq.derivation.equations import simplified, solve_equations
from symq.kernel import Level, prose
from symq.kernel.expressions.matrix_terms import Plus
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.signs.decider import decide, plain_condition
from symq.theorems.quasi_birth_death import mean_drift


def stability(structure: Structure) -> Derivation:
    work = Working("Stability", structure.scope)
    work.include(structure.stated)
    up, local, down = structure.blocks
    phases, pairs = up + local + down, []
    moves = {i: dict(enumerate(phases[i, :])) for i in range(phases.rows)}
    classes = Transitions.of_rates(moves, structure.scope).closed
    for number, members in enumerate(classes, 1):
        shares = _shares(work, structure, phases, members)
        mark = f"^{{({number})}}" * (len(classes) > 1)
        rates = Quantity(rf"r_{{\uparrow}}{mark}"), Quantity(rf"r_{{\downarrow}}{mark}")
        for rate, block, way in zip(rates, (up, down), ("up", "down"), strict=True):
            mean = sp.Add(*(shares[i] * sp.Add(*block[i, :]) for i in members))
            reason: str = "The level moves up at the mean rate" if way == "up" else "and down at"
            work.define(rate, mean, reason)
            work.algebra(simplified(work, mean), "Substitute and simplify.")
        pairs.append(rates)
    falls = sp.And(*(sp.Lt(*each, evaluate=False) for each in pairs))
    reason = prose(
        "By Neuts' mean drift condition, there is a steady state exactly when {}:", falls
    )
    holds = work.apply(
        mean_drift(pairs), Quantity(r"\text{stable}"), reason, level=Level.DETAIL
    ).right
    plain = plain_condition(work.facts.unfold(holds), work.given)
    known = decide(plain, work.given)
    if known is not None:
        verdict = "holds" if known else "fails"
        reason = prose(f"Neuts' mean drift condition {{}} {verdict}, so the process is", falls)
    return work.algebra(plain if known is None else sp.S(known), reason).done()


def _shares(
    work: Working, structure: Structure, phases: sp.Matrix, members: tuple[int, ...]
) -> dict[int, sp.Expr]:
    if len(members) == 1:
        return {members[0]: sp.S.One}
    states, level = structure.states(structure.first), structure.level
    marks = {i: label(states[i][:level] + states[i][level + 1 :]) for i in members}
    shares = {i: Quantity(rf"\alpha_{{{marks[i]}}}") for i in members}
    balance = [(sp.Add(*(shares[i] * phases[i, j] for i in members)), 0) for j in members[:-1]]
    reason = prose(
        "At high levels the phase is a Markov chain with the generator {}. Its stationary "
        "distribution {} satisfies",
        *(Plus(UP, LOCAL, DOWN), Quantity(r"\alpha")),
    )
    total = (sp.Add(*shares.values()), 1)
    solve_equations(work, [*balance, total], [*shares.values()], reason, "so")
    return shares
