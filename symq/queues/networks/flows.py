"""The traffic equations of a network, stated and solved, and the loads that follow from them."""

from collections.abc import Mapping, Sequence

import sympy as sp

from symq.algebra.linear import solve
from symq.derivation import Working
from symq.derivation.equations import state_solution, together
from symq.kernel import Application, Condition, Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rational.systems import coefficients
from symq.kernel.signs.decider import decide, plain_condition


def solve_flows(
    work: Working, equations: Application, unknowns: Sequence[sp.Expr], meaning: str
) -> None:
    """State a theorem's linear equations in the rates or visit ratios, and then their solution.

    `meaning` is the sentence that defines the unknowns.
    """
    stated = equations.conclusion().value
    sides = stated if isinstance(stated, sp.Tuple) else [stated]
    rows = [coefficients(each.lhs - each.rhs, list(unknowns)) for each in sides]
    name = "equations are" if sides[1:] else "equation is"
    work.apply(equations, reason=prose("{} The traffic {}", meaning, name), level=Level.KEY)
    state_solution(work, unknowns, solve(rows, len(unknowns)), "so")


def define_all(work: Working, forms: Mapping[Quantity, sp.Expr], meaning: str) -> Working:
    """Define a name for each node. The page has their `meaning` in words, and their values."""
    stated = together([equation(*each) for each in forms.items()])
    values = together([equation(name, work.facts.unfold(form)) for name, form in forms.items()])
    if values == stated:
        return work.state(stated, prose("{}, so", meaning), Kind.DEFINITION)
    work.state(stated, "By definition,", Kind.DEFINITION, level=Level.DETAIL)
    return work.state(values, prose("{}, so", meaning), Kind.ALGEBRA)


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
    return holds if known is None else sp.S(known)


def indexed(letter: str, index: str = "i") -> Quantity:
    """A symbol with a general subscript, for a sentence."""
    return Quantity(f"{letter}_{{{index}}}")


ANY_NODE = sp.Symbol("i")
