"""The stationary distribution of a birth-death chain by way of its generating function."""

import sympy as sp

from symq.derivation import Derivation, Working
from symq.derivation.systems import EquationSystem
from symq.errors import NoClosedFormError, UnstableError
from symq.kernel import Condition
from symq.kernel.expressions.named_functions import Unknown
from symq.kernel.expressions.quantities import equation
from symq.kernel.rational.functions import linear_root


def by_generating_function(
    equations: EquationSystem, stability: Derivation, left: sp.Expr
) -> Derivation:
    """`left`, a function of z, from the balance equations, with the tools that a user has."""
    if stability.value is sp.false:
        raise UnstableError("the chain has no steady state")
    work, (z,) = Working("The generating function"), left.arguments
    work.use(equations)
    if stability.value is not sp.true:
        work.requirements.append(
            Condition(stability.value, "there is a steady state", UnstableError)
        )
    letter = "P" if "P" not in equations.scope.symbols else "G"
    _solve_linear(work.transform("z"), letter)
    solved = work.done(letter)
    unknowns = {e.name for e in solved.value.free_symbols} - {z.name, *equations.parameters}
    if unknowns or solved.value.has(Unknown):
        raise NoClosedFormError(
            "these balance equations do not give the generating function outright; "
            "leave the method out"
        )
    work = Working("Generating function of the number in the system")
    work.include(solved)
    # The points that a division left out are reached by continuity.
    work.scope.constraints = [*equations.scope.constraints]
    work.scope.symbols = dict(equations.scope.symbols)
    work.requirements = [
        each for each in work.requirements if not each.holds.has(*solved.variables)
    ]
    work.assume(sp.And(z >= -1, z <= 1), "a generating function is taken")
    reason = "Its generating function is the one just found:"
    work.define(left, solved.quantity.family(z), reason)
    return work.algebra(work.facts.unfold(work.right), "Substitute.").done()


def _solve_linear(work: Working, letter: str) -> None:
    """Where the summed equation has no derivative, show its solution, and then its constant."""
    difference = work.left - work.right
    function, *others = (each for each in difference.atoms(Unknown) if each.stem == letter)
    value = None if others or function.order else linear_root(difference, function)
    if value is None or not value.has(Unknown):
        return
    (z,), value = function.args, work.tidied(value)
    work.step(equation(function, value), f"Solving for {letter}(z) gives")
    constant, *others = value.atoms(Unknown)
    found = None if others else linear_root(value.xreplace({z: sp.S.One}) - 1, constant)
    if found is not None and not found.has(sp.nan, sp.zoo):
        work.step(equation(constant, work.tidied(found)), f"The condition {letter}(1) = 1 gives")
