"""Steps that solve linear equations, each checked by putting the solution back in."""

from collections.abc import Sequence

import sympy as sp

from symq.algebra.linear import Solution, solve
from symq.derivation.working import Working
from symq.kernel import Kind
from symq.kernel.expressions.quantities import equation
from symq.kernel.rational.ring import Ring
from symq.kernel.rational.systems import coefficients
from symq.kernel.rules.linear import Solves

_MOST_TERMS_TIDIED = 80


def together(statements: Sequence[sp.Basic]) -> sp.Basic:
    """Several statements as that of one step."""
    return statements[0] if len(statements) == 1 else sp.Tuple(*statements)


def solve_equations(
    work: Working,
    equations: Sequence[tuple[sp.Expr, sp.Expr | int]],
    unknowns: Sequence[sp.Expr],
    reason: str,
    solved: str = "Solving these equations gives",
) -> dict[sp.Expr, sp.Expr]:
    """Add two steps: the `equations` (left, right), and their one solution in `unknowns`.

    The unknowns are quantities or members. Other quantities in the equations are written out.
    Raises ModelError unless there is exactly one solution.
    """
    masks = {unknown: sp.Dummy() for unknown in unknowns}
    opened = (work.facts.unfold((left - right).xreplace(masks)) for left, right in equations)
    solution = solve([coefficients(each, list(masks.values())) for each in opened], len(unknowns))
    stated: list[sp.Basic] = []
    for left, right in equations:
        # A second equation for one quantity would replace the first among the facts.
        repeated = left.is_Atom and not left.is_number and any(e.lhs == left for e in stated)
        stated.append(equation(left - right, 0) if repeated else equation(left, right))
    work.state(together(stated), reason, Kind.DEFINITION)
    return state_solution(work, unknowns, solution, solved)


def state_solution(
    work: Working, unknowns: Sequence[sp.Expr], solution: Solution, reason: str
) -> dict[sp.Expr, sp.Expr]:
    found = {}
    for place, unknown in enumerate(unknowns):
        quotient = solution.quotient(place)
        found[unknown] = readable(work, solution.ring.expr(quotient), quotient.terms)
    if any(work.facts.forms.get(unknown) != value for unknown, value in found.items()):
        statement = together([equation(*pair) for pair in found.items()])
        work.state(statement, reason, Kind.ALGEBRA, rule=Solves(tuple(unknowns)))
    return found


def simplified(work: Working, expr: sp.Expr) -> sp.Expr:
    """`expr` with its quantities written out, in lowest terms. Quick even when they are long."""
    expr = work.facts.unfold(expr)
    ring = Ring([expr])
    quotient = ring.ratio(expr)
    return readable(work, ring.expr(quotient), quotient.terms)


def readable(work: Working, value: sp.Expr, terms: int) -> sp.Expr:
    """The tidy form of a value that has `terms` polynomial terms, if anyone could read it."""
    return work.tidied(value) if terms <= _MOST_TERMS_TIDIED and not value.is_Atom else value
