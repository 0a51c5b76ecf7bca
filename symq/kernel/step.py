"""A step is data: a statement, a one-line reason and a kind."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import TYPE_CHECKING, Protocol

import sympy as sp

from symq.kernel.citation import Theorem
from symq.kernel.conditions import Condition
from symq.kernel.verdict import Verdict

if TYPE_CHECKING:
    from symq.kernel.facts import Facts


class Level(IntEnum):
    """How much a step matters to a reader. `DETAIL` is printed only under `steps="all"`.

    >>> Level.DETAIL < Level.USUAL < Level.KEY
    True
    """

    DETAIL = 0
    USUAL = 1
    KEY = 2


class Kind(StrEnum):
    """What justifies a step.

    >>> Kind.ALGEBRA
    'algebra'
    """

    DEFINITION = "definition"
    THEOREM = "theorem"
    ALGEBRA = "algebra"
    QUOTED = "quoted"
    PREMISE = "premise"

    def __repr__(self) -> str:
        return repr(self.value)


class Rule(Protocol):
    """The evidence for an algebra step, and the way to check it.

    A rule of the kernel shows one equation, unless it has a `shape` that says otherwise.
    """

    def replay(self, step: "Step", facts: "Facts") -> Verdict:
        """Check `step.statement` from the facts before it, without redoing the derivation."""


@dataclass(frozen=True, eq=False)
class Step:
    """One line of working. Steps are compared by identity, so a shared one is printed once.

    `statement` is an equation, an inequality, an `Iff`, or a `Tuple` of those. An equation whose
    left side is a quantity gives that quantity its value for the steps after it.

    >>> sq.queue("M/M/1").number.mean().steps[0].kind
    'definition'
    """

    statement: sp.Basic
    reason: str
    kind: Kind
    section: str = ""
    """The title of the result that this step works towards."""
    theorem: Theorem | None = None
    rule: Rule | None = None
    """For algebra; without one the statement must be an identity."""
    conditions: tuple[Condition, ...] = ()
    """What this step adds to the result's conditions."""
    case: sp.Basic = sp.true
    """The range for which the statement is made, such as n >= c. Printed beside it."""
    assumptions: tuple[sp.Basic, ...] = ()
    """What was already known of the parameters."""
    level: Level = Level.USUAL

    @property
    def statements(self) -> tuple[sp.Basic, ...]:
        """What the step states: one statement, or several made together.

        >>> sq.Exponential(2).mean().steps[-1].statements[0].rhs
        1/2
        """
        many = isinstance(self.statement, sp.Tuple)
        return tuple(self.statement) if many else (self.statement,)

    @property
    def is_equation(self) -> bool:
        """Whether each of its statements is an exact equation.

        >>> sq.Exponential(2).mean().steps[-1].is_equation
        True
        """
        return all(type(each) is sp.Eq for each in self.statements)

    @property
    def given(self) -> tuple[sp.Basic, ...]:
        """Everything that a check of this step may take as true.

        >>> sq.queue("M/M/1").number.mean().steps[-1].given
        (lam < mu,)
        """
        stated = (*self.assumptions, *(each.holds for each in self.conditions), self.case)
        return tuple(each for each in stated if each is not sp.true)
