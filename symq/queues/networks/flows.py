"""The traffic equations of a network, stated and solved, and the loads that follow from them."""

from collections.abc import Mapping, Sequence

import sympy as sp

from symq import render
from symq.algebra.linear import solve
from symq.derivation import Scope, Working
from symq.derivation.equations import state_solution, together
from symq.errors import UnstableError
from symq.kernel import Application, Condition, Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rational.functions import factored
from symq.kernel.rational.systems import coefficients
from symq.kernel.signs.decider import decide, plain_condition
from symq.theorems import markov, networks


def solve_flows(
    work: Working,
    equations: Application,
    unknowns: Sequence[sp.Expr],
    meaning: str,
    is_plain: bool = False,
) -> None:
    """State a theorem's linear equations in the rates or visit ratios, and then their solution.

    `meaning` is the sentence that defines the unknowns. The page has only the solution where the
    routing `is_plain`, so that each unknown equals the one before, or leads out from one node.
    """
    stated = equations.conclusion().value
    sides = stated if isinstance(stated, sp.Tuple) else [stated]
    rows = [coefficients(each.lhs - each.rhs, list(unknowns)) for each in sides]
    solution = solve(rows, len(unknowns))
    is_closed = equations.theorem is networks.visit_equations
    is_star = is_closed and not any(each.rhs.has(*unknowns[1:]) for each in sides)
    if is_plain or is_star:
        cause = "Every customer visits each node once, so"
        if not is_plain:
            cause = "The other nodes are reached only from the first, so the routing gives"
        reason = prose("{} {}", meaning, cause)
        work.apply(equations, reason=reason, level=Level.DETAIL)
        state_solution(work, unknowns, solution, reason)
        return
    name = "equations are" if sides[1:] else "equation is"
    lead: str = f"The traffic {name}"
    if sides[1:] and is_closed:
        lead = "This definition and the traffic equations of the other nodes give"
    work.apply(equations, reason=prose("{} {}", meaning, lead), level=Level.KEY)
    state_solution(work, unknowns, solution, "with the solution" if sides[1:] else "so")


def assume_finite(work: Working, visits: sp.Expr, meaning: str) -> None:
    """Rule out the routing probabilities at which a number of `visits` has no value."""
    work.assume(sp.Ne(sp.denom(sp.together(work.facts.unfold(visits))), 0), meaning)


def state_vectors(
    work: Working, parts: Mapping[sp.Expr, Sequence[sp.Expr] | None], reason: str
) -> Working:
    """One line with the values of some quantities. A list of them is a vector with that name."""
    rows = {name: sp.ImmutableMatrix([row]) for name, row in parts.items() if row is not None}
    named = together([equation(*each) for each in rows.items()])
    work.state(named, "As vectors,", Kind.DEFINITION, level=Level.DETAIL)
    values = [equation(e, rows.get(e, e).xreplace(work.facts.forms)) for e in parts]
    return work.state(together(values), reason, Kind.ALGEBRA)


def define_all(
    work: Working, forms: Mapping[Quantity, sp.Expr], meaning: str, level: Level = Level.USUAL
) -> Working:
    """Define a name for each node. The page has their `meaning` in words, and their values."""
    stated = together([equation(*each) for each in forms.items()])
    values = together([equation(name, work.facts.unfold(form)) for name, form in forms.items()])
    if values == stated:
        return work.state(stated, prose("{}, so", meaning), Kind.DEFINITION, level=level)
    work.state(stated, "By definition,", Kind.DEFINITION, level=Level.DETAIL)
    return work.state(values, prose("{}, so", meaning), Kind.ALGEBRA, level=level)


def state_steady(work: Working, below: Sequence[sp.Basic], needs: Sequence[Condition]) -> Working:
    """State that the loads are `below` their limits, which `needs` say in the parameters."""
    if not below:
        return work
    is_known = all(each.holds is sp.true for each in needs)
    reason = "There is a steady state, since" if is_known else "For a steady state we need"
    return work.state(together(below), reason, Kind.DEFINITION, needs)


def copes(rate: sp.Expr, most: sp.Expr, given: Sequence[sp.Basic]) -> sp.Basic:
    """The condition that the `rate` of work at a node is below the `most` that it can do."""
    holds = plain_condition(rate < most, given)
    known = decide(holds, given)
    if known is None and holds.is_Relational and any(each.is_Add for each in holds.args):
        # Multiplied out, lam (1 - p) < mu would have the traffic on both sides.
        return sp.Lt(factored(rate), most) if factored(rate).is_Mul else holds
    return holds if known is None else sp.S(known)


def steady_at(name: str, rate: sp.Expr, most: sp.Expr, given: Sequence[sp.Basic]) -> Condition:
    """That the node with this `name` copes. Raises UnstableError if it cannot."""
    holds = copes(rate, most, given)
    if holds is sp.false:
        raise UnstableError(
            f"{name} is overloaded: its load is {render.text(factored(rate / most))}, not below 1"
        )
    return Condition(holds, f"{name} has a steady state", UnstableError)


def closed_stability(scope: Scope, nodes: int, population: sp.Expr) -> Working:
    """A closed network always has a steady state."""
    finite = markov.finite_stability((population + 1) ** nodes)
    reason = "A closed network has finitely many states."
    return Working("Stability", scope).apply(finite, Quantity(r"\text{stable}"), reason)


def indexed(letter: str, index: str = "i") -> Quantity:
    """A symbol with a general subscript, for a sentence."""
    return Quantity(f"{letter}_{{{index}}}")


ANY_NODE = sp.Symbol("i")
