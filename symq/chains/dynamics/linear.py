"""Linear equations with constant coefficients in time or in steps, solved by a transform."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symq import render
from symq.algebra.linear import CONSTANT, Equation, solve
from symq.chains.dynamics.generator import MOST_SHOWN
from symq.chains.wording import listed
from symq.derivation import Working
from symq.derivation.equations import readable, together
from symq.derivation.inversions import invert_generating, invert_laplace
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Member, Quantity, Restated, equation
from symq.kernel.rules.evolution import SolvesInTime
from symq.kernel.rules.linear import Solves
from symq.kernel.rules.recurrences import Recurrence
from symq.kernel.signs.decider import decide, plain_condition
from symq.theorems.dynamics import transformed_system

_MOST_VALUES_LISTED = 4


def derivative_of(member: Member, discrete: bool) -> Member:
    """A function of time one step later, or a name for its derivative."""
    (time,) = member.arguments
    if discrete:
        return member.family(time + 1)
    if member.family.name.endswith("(#1)"):
        return Quantity(member.family.name.replace("(#1)", r"^{\prime}(#1)"))(time)
    return Quantity(rf"\frac{{d}}{{d#1}} {member.family.name}")(time)


def invert_to(
    work: Working, transform: Member, left: sp.Basic, time: sp.Symbol, discrete: bool
) -> Working:
    """Add the steps from a transform to `left`, a quantity whose label does not show the time."""
    function = Restated(render.latex(left))(time)
    (invert_generating if discrete else invert_laplace)(work, transform, function)
    return work.define(left, function, "").algebra(work.facts.open(function), "")


def solve_first_order(
    work: Working, own: Member, inflow: sp.Expr, rate: sp.Expr, first: sp.Expr, discrete: bool
) -> None:
    """Solve the equation stated last, by which `own` changes at `inflow` - `rate` * `own`.

    It starts at `first`. In discrete time the rate is not 0.
    """
    (time,), stated = own.arguments, work.finished().steps[-1]
    steady = work.tidied(inflow / rate)
    decay = (
        work.tidied(1 - rate) ** time if discrete else sp.exp(sp.Mul(-1, work.tidied(rate), time))
    )
    reason = prose(
        "has the constant solution {}, and any other solution differs from it by a multiple of {}.",
        *(steady, decay),
    )
    value, flat = steady + work.tidied(first - steady) * decay, sp.Eq(rate, 0)
    if first == 0 and not steady.is_number:
        value = steady * (1 - decay)
    initial = equation(Restated(own.family.name)(0), first)
    if steady == 0:
        reason = prose("With {}, its solution is", initial)
    elif discrete or decide(flat, work.given) is False:
        reason = prose("This equation {} With {},", reason, initial)
    else:
        flat = plain_condition(flat, work.given)
        value = sp.Piecewise((value, sp.Not(flat)), (first + inflow * time, True))
        template = "For {}, this equation {} For {}, the slope is constant. With {},"
        reason = prose(template, sp.Not(flat), reason, flat, initial)
    rule = Recurrence(first, relation=stated) if discrete else SolvesInTime(stated, time, first)
    work.deduce(own, value, reason, rule)


def level_for(count: int) -> Level:
    """A long system is printed only among all the steps."""
    return Level.USUAL if count <= MOST_SHOWN else Level.DETAIL


def state_solved(work: Working, rows: Sequence[Equation], unknowns: Sequence[sp.Expr]) -> None:
    """Add the one solution of the equations stated last, which are `rows`."""
    solution, few = solve(rows, len(unknowns)), len(unknowns) <= MOST_SHOWN
    quotients = [solution.quotient(place) for place in range(len(unknowns))]
    values = [solution.ring.expr(each) for each in quotients]
    if few:
        values = [readable(work, e, q.terms) for e, q in zip(values, quotients, strict=True)]
    stated = together([equation(*pair) for pair in zip(unknowns, values, strict=True)])
    reason = "Solving these linear equations gives" if len(values) > 1 else "Its solution is"
    work.state(
        stated, reason, Kind.ALGEBRA, rule=Solves(tuple(unknowns)), level=level_for(len(values))
    )


@dataclass(frozen=True)
class LinearSystem:
    """Unknown i changes at the rate `rows[i]`, a combination of the unknowns, from `initial[i]`."""

    rows: Sequence[Equation]
    initial: Sequence[sp.Expr]
    discrete: bool

    def combination(self, row: Mapping[int, sp.Expr], unknowns: Sequence[sp.Expr]) -> sp.Expr:
        return sp.Add(*(c * (1 if j == CONSTANT else unknowns[j]) for j, c in row.items()))

    def state_transforms(
        self, work: Working, transforms: Sequence[Member], functions: Sequence[Member]
    ) -> None:
        """Add the equations for the `transforms` of the `functions`, and their solution."""
        (x,), stated, equations = transforms[0].arguments, [], []
        for i, (row, first) in enumerate(zip(self.rows, self.initial, strict=True)):
            constant, own = row.get(CONSTANT, sp.S.Zero), row.get(i, sp.S.Zero)
            moving = {j: each for j, each in row.items() if j != CONSTANT}
            if self.discrete:
                moving[i] = own + 1
                terms = {j: x * each for j, each in moving.items()}
                terms |= {i: terms[i] - 1, CONSTANT: first + x * constant / (1 - x)}
            else:
                terms = moving | {i: own - x, CONSTANT: first + constant / x}
            stated.append((transforms[i], first, self.combination(moving, transforms), constant))
            equations.append(terms)
        others = ", and likewise for the others" * (len(stated) > 1)
        if len(stated) == 2:
            others = prose(", and {} that of {}", transforms[1], functions[1])
        pairs = zip(functions, self.initial, strict=True)
        initial = listed([equation(each.family(0), first) for each, first in pairs])
        reason = prose(
            "Let {} be the {} of {}{}. With {}, the {}",
            transforms[0],
            "generating function in time" if self.discrete else "Laplace transform",
            functions[0],
            others,
            initial if len(stated) <= _MOST_VALUES_LISTED else "the initial values",
            "equations become" if len(stated) > 1 else "equation becomes",
        )
        system = transformed_system(stated, x, self.discrete)
        work.apply(system, reason=reason, level=level_for(len(stated)))
        state_solved(work, equations, transforms)
