"""The type of an infinite chain, as a result: transient, null or positive recurrent."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symq.budget import attempt, limits
from symq.chains.results import InWords, recast
from symq.derivation import Derivation
from symq.errors import ModelError
from symq.kernel import Counterexample, Status, Verdict, replay
from symq.kernel.expressions.substitution import substitute
from symq.numeric.sampling import sample_points
from symq.theorems.recurrence import KINDS, plainest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recurrence(InWords):
    """The type of an irreducible chain. Each property is true, false, or a condition."""

    numeric_type: Callable[[Any], str | None] | None = None
    """The type at a point, by other means."""

    def condition(self, *names: str) -> sp.Basic:
        """When the chain is of one of these types, in symq's own symbols."""
        value = self.value
        cases = value.args if value.is_Piecewise else [(value, sp.true)]
        found = []
        before: list[sp.Basic] = []
        for kind, when in cases:
            if any(kind == KINDS[name] for name in names):
                found.append(sp.And(when, *before))
            before.append(sp.Not(when))
        return plainest(sp.Or(*found), self.given)

    @property
    def positive_recurrent(self) -> sp.Basic:
        """The condition for a finite mean return time.

        >>> sq.BirthDeath(1, 4).classify().positive_recurrent
        True
        """
        return self.scope.restore(self.condition("positive recurrent"))

    @property
    def null_recurrent(self) -> sp.Basic:
        """The condition for a certain return, with an infinite mean return time.

        >>> sq.BirthDeath(1, 1).classify().null_recurrent
        True
        """
        return self.scope.restore(self.condition("null recurrent"))

    @property
    def recurrent(self) -> sp.Basic:
        """The condition for a certain return.

        >>> sq.BirthDeath(1, 1).classify().recurrent
        True
        """
        return self.scope.restore(self.condition("positive recurrent", "null recurrent"))

    @property
    def transient(self) -> sp.Basic:
        """The condition for a return to have probability below 1.

        >>> sq.BirthDeath(2, 1).classify().transient
        True
        """
        return self.scope.restore(self.condition("transient", "transient and explosive"))

    @property
    def explosive(self) -> sp.Basic:
        """The condition for infinitely many jumps in a finite time.

        >>> sq.BirthDeath(2, 1).classify().explosive
        False
        """
        return self.scope.restore(self.condition("transient and explosive"))

    @property
    def kind(self) -> str:
        """The type in words, where it does not depend on a parameter."""
        for name, quantity in KINDS.items():
            if self.value == quantity:
                return name
        raise ModelError("the type depends on the parameters: give values with subs()")

    def subs(self, *pairs: Any, **values: Any) -> "Recurrence":
        found, numeric_type = super().subs(*pairs, **values), self.numeric_type

        def shifted(point: Any) -> str | None:
            fixed = {each: substitute(value, point) for each, value in found.values.items()}
            return numeric_type(point | fixed) if numeric_type else None

        return as_recurrence(found, shifted)

    def verify(self, simulate: bool = False, **options: Any) -> Verdict:
        """Replay the algebra, and add up many terms of each series at some points."""
        if simulate or options:
            return super().verify(simulate, **options)
        steps = replay(self.steps)
        late = Verdict(Status.UNDECIDED, "the numerical solution ran out of time")
        return attempt(limits.seconds, self._second_opinion, late) if steps else steps

    def _second_opinion(self) -> Verdict:
        agreed = 0
        for point in sample_points(self.scope.symbols.values(), self.given):
            theirs = self.numeric_type(point) if self.numeric_type else None
            if theirs is not None:
                ours = substitute(self.value, point)
                if ours != KINDS[theirs]:
                    found = Counterexample({e.name: x for e, x in point.items()}, ours, theirs)
                    return Verdict(
                        Status.REFUTED, "the numerical solution gives another type", found
                    )
                agreed += 1
        if not agreed:
            return Verdict(
                Status.UNDECIDED, "the criteria are cited; no point was solved numerically"
            )
        points = f"{agreed} point{'s' * (agreed > 1)}"
        return Verdict(
            Status.TESTED,
            f"the criteria are cited; the numerical solution agrees at {points}",
            points=agreed,
        )


def as_recurrence(done: Derivation, numeric_type: Callable[[Any], str | None]) -> Recurrence:
    return recast(done, Recurrence, numeric_type=numeric_type)
