"""Linear equations with an unknown for each state: written out if few, described if many."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symq.algebra.linear import CONSTANT, Equation, Solution
from symq.chains.substitution import MOST_SUBSTITUTED
from symq.derivation import Derivation, Working
from symq.derivation.equations import readable, together
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Quantity, equation, family_of
from symq.kernel.rules.generating import Combination
from symq.kernel.rules.linear import ReadsOff, Solves, SolvesSparse

SUBSTITUTED = "Hence"
MOST_EQUATIONS_SHOWN = 10
MOST_TERMS_SHOWN = 200
_MOST_TERMS_BY_HAND = 40
_MOST_TERMS_TIDIED_IF_LARGE = 30

Weights = Mapping[int, sp.Expr]
"""A sum of unknowns, by their states, with any constant under CONSTANT."""


def is_by_hand(solution: Solution) -> bool:
    """Whether the page shows each step of the elimination."""
    return len(solution.tops) <= MOST_SUBSTITUTED and solution.terms <= _MOST_TERMS_BY_HAND


def is_short(solution: Solution) -> bool:
    return len(solution.tops) <= MOST_EQUATIONS_SHOWN and solution.terms <= MOST_TERMS_SHOWN


@dataclass(frozen=True)
class Solved:
    """A solution with the steps that led to it."""

    steps: Derivation
    solution: Solution
    numbers: Mapping[int, int]
    """The number of each state's unknown. A state that has none counts as zero."""
    names: Mapping[int, sp.Expr] | None
    """The printed unknowns, if the steps write them out."""
    last: tuple[int, Mapping[sp.Basic, sp.Expr]] | None = None
    """If the steps stop one line short of an unknown: its state, and the multiples of the
    equations whose sum is that line."""
    is_shared: bool = True
    """Whether one page may hold several sums of the unknowns, so that it gives them all at once."""

    @cached_property
    def in_full(self) -> Derivation:
        """The steps, and then the value of each printed unknown that they have not given."""
        return self._with_values(self.names or {})

    def _with_values(self, places: Collection[int]) -> Derivation:
        work = Working("", self.steps.scope)
        work.include(self.steps)
        names, forms = self.names or {}, work.facts.forms
        unknowns = tuple(names.values())
        missing = [
            equation(name, self.value(work, {place: sp.S.One}))
            for place, name in names.items()
            if place in places
            if name not in forms
            or forms[name].has(Quantity)
            or (self.last and place == self.last[0])
        ]
        if missing:
            reason = SUBSTITUTED if self.last else "and so"
            rule = Solves(unknowns) if names.keys() <= {*places} else None
            work.state(together(missing), reason, Kind.ALGEBRA, rule=rule)
        return work.done()

    def only(self, unknown: sp.Expr) -> Derivation:
        """The steps, whose last solves for all the unknowns, with one of those in print."""
        *earlier, last = self.steps.steps
        (own,) = (each for each in last.statements if each.lhs == unknown)
        whole, one = replace(last, level=Level.DETAIL), replace(last, statement=own, rule=None)
        return replace(self.steps, steps=(*earlier, whole, one))

    def value(self, work: Working, weights: Weights) -> sp.Expr:
        ring, quotient = self.solution.combination(self._numbered(weights))
        value = ring.expr(quotient)
        # Looking for the neatest form of a long entry would cost ten times a large solve.
        plain = self.names is None and quotient.terms > _MOST_TERMS_TIDIED_IF_LARGE
        return value if plain else readable(work, value, quotient.terms)

    def written(self, weights: Weights) -> sp.Expr:
        names = {**(self.names or {}), CONSTANT: sp.S.One}
        return sp.Add(*(each * names[at] for at, each in weights.items() if at in names))

    def conclude(
        self,
        work: Working,
        left: sp.Basic,
        weights: Weights,
        reason: str,
        general: sp.Expr | None = None,
        link: str = "and so",
    ) -> Working:
        """Add the steps that give `left`, a weighted sum of the unknowns.

        `general` is that sum in symbols, for when the unknowns are not written out. `link`
        leads to it in place of the `reason`, where it is the unknown that the steps ended on.
        """
        work.include(self.steps)
        value, written = self.value(work, weights), self.written(weights)
        if self.names is None:
            count = f"{len(self.numbers):,} linear equations"
            if general is not None:
                work.define(left, general, reason)
                reason = f"Solving the {count} exactly gives"
            else:
                reason = prose(f"We solve the {count} exactly, by elimination. {{}}", reason)
            return work.deduce(left, value, reason, self.reads([weights]))
        if self.last is not None and written == self.names[self.last[0]]:
            rule = Combination(
                [self.last[1]], tuple(filter(None, map(family_of, self.names.values())))
            )
            if left == written:
                return work.deduce(left, value, SUBSTITUTED, rule)
            return work.define(left, written, link).algebra(value, SUBSTITUTED, rule)
        if self.last is not None or (written.is_Add and len(self.names) <= MOST_SUBSTITUTED):
            is_whole = self.is_shared or self.names.keys() <= {*weights, min(self.names)}
            work.include(self.in_full if is_whole else self._with_values(weights))
        if left == written:
            return work.deduce(left, value, reason)
        return work.define(left, written, reason).algebra(value, SUBSTITUTED)

    def reads(self, rows: Sequence[Weights]) -> ReadsOff:
        return ReadsOff(self.solution, [self._numbered(each) for each in rows])

    def _numbered(self, weights: Weights) -> dict[int, sp.Expr]:
        return {
            self.numbers.get(at, CONSTANT): each
            for at, each in weights.items()
            if each != 0 and (at in self.numbers or at == CONSTANT)
        }


def describe(
    work: Working,
    unknown: sp.Expr,
    result: sp.Expr,
    equations: Sequence[Equation],
    solution: Solution,
) -> None:
    """Add the step that solves a system too long to print, whose general equation came last."""
    introduced = work.facts.relations[-1].statement
    size = "integers"
    if solution.ring.variables:
        size = f"polynomials, with {solution.terms:,} terms in all"
    statement = equation(unknown, result)
    work.state(
        statement,
        prose(
            "Eliminating the {} unknowns one at a time, in exact arithmetic, gives quotients "
            "of {}. They satisfy every equation exactly.",
            len(solution.tops),
            size,
        ),
        Kind.ALGEBRA,
        rule=SolvesSparse(equations, solution, introduced, statement),
        level=Level.DETAIL,
    )
