"""What a stability proof hands to the checker."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import sympy as sp

from symq.kernel.drift.bounds import Bound, Clause
from symq.kernel.drift.orthants import Chart
from symq.kernel.drift.rules import Rules


class Claim(StrEnum):
    """What a drift criterion shows of a chain."""

    STABLE = "positive recurrent"
    TRANSIENT = "transient"
    UNSTABLE = "not positive recurrent"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Region:
    """Within `bounds` a function of the state is `value`, and `chart` shows its sign.

    Outside a finite set, a drift keeps `margin` away from zero here, and a function that is to
    be bounded stays below `margin`.
    """

    bounds: tuple[Bound, ...]
    value: sp.Expr
    chart: Chart
    margin: sp.Expr = sp.S.One
    far: bool = False
    """Whether `value` leaves out a remainder, from large inputs, that vanishes far out."""

    @property
    def is_finite(self) -> bool:
        """Whether it has finitely many states."""
        return not self.chart.free


Cover = tuple[Region, ...]


@dataclass(frozen=True, eq=False)
class Evidence:
    """A Lyapunov function, with the regions and the margins that prove a claim by it."""

    rules: Rules
    claim: Claim
    function: sp.Expr
    """The Lyapunov function V."""
    assumptions: tuple[sp.Basic, ...]
    witness: Mapping[sp.Symbol, sp.Expr]
    """Parameters that meet the assumptions, which therefore do not contradict each other."""
    invariant: tuple[Clause, ...]
    """What holds at every reachable state, besides the ranges of the variables."""
    regions: Cover
    """The drift of V."""
    eps: sp.Expr
    growth: Cover = ()
    """V itself, where the proof needs it to tend to infinity."""
    pace: Cover = ()
    """The total rate (for stability) or the mean square change in V, where it must be bounded."""
    per_jump: bool = False
    """Whether `regions` and `pace` are about the chain of jumps."""
    irreducible_if: sp.Basic | None = None
    """A condition under which the chain is shown to be irreducible; None if that is assumed."""
