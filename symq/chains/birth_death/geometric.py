"""Sums over a long run of states in which each probability is a fixed multiple of the last.

The first probability gets a name and stays outside the sum, with all its factors and special cases.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy as sp

from symq import render
from symq.derivation import Derivation, Working
from symq.kernel import prose
from symq.kernel.cases.branches import in_range, settle
from symq.kernel.expressions.quantities import Member, Quantity, ShortName
from symq.kernel.sums.terms import at, term_ratio
from symq.tidy import tidy

if TYPE_CHECKING:
    from symq.chains.birth_death.balance import Balance

_MOST_WRITTEN_OUT = 8


def is_long(first: sp.Expr, last: sp.Expr) -> bool:
    """Whether the states come to an end, but are too many to be written out."""
    return last is not sp.oo and not (
        (last - first).is_Integer and last - first < _MOST_WRITTEN_OUT
    )


@dataclass(frozen=True)
class Geometric:
    family: Quantity
    first: sp.Expr
    probability: Derivation
    """Of the first state."""
    ratio: sp.Expr
    has_cases: bool
    """Whether the distribution is written in the parameters alone, with a case such as rho = 1."""

    def total(self, work: Working) -> Working:
        """Put the distribution into the sums of the last step, do them, and simplify."""
        start = work.use(self.probability, keep=True)
        members = (each for each in work.right.atoms(Member) if each.family == self.family)
        probabilities = {e: start * self.ratio ** (e.arguments[0] - self.first) for e in members}
        reason = prose(
            "From {} on, each probability is {} times the one before, so", start, self.ratio
        )
        work.algebra(work.right.xreplace(probabilities), reason).sum_up()
        names = work.short_names(work.right).items()
        letters = {name: form for name, form in names if isinstance(name, ShortName)}
        return work.algebra(tidy(work.right, (*work.given, work.case), letters), "Simplify.")


def geometric_stretch(
    balance: "Balance", distribution: Derivation, first: sp.Expr, last: sp.Expr
) -> Geometric | None:
    if balance.is_short or not is_long(first, last):
        return None
    work, n = balance.begin(""), balance.n
    family = work.use(distribution).family
    inside = (*work.given, *in_range(n, first, last))
    form = usual = settle(distribution.facts.open(distribution.form, [balance.p]), inside)
    # The distribution is continuous in its parameters, so a special value has the same ratio.
    if form.is_Piecewise and isinstance(form.args[0].cond, sp.Ne) and not form.args[0].cond.has(n):
        usual = form.args[0].expr
    ratio = None if usual.has(sp.Piecewise) else term_ratio(usual, n, inside)
    if ratio is None or ratio.has(n):
        return None
    if family == balance.p and first == 0:
        probability = balance.empty()
    else:
        name = Quantity(render.latex(family(first)), positive=True)
        reason = "In particular,"
        probability = work.define(name, at(form, n, first), reason).done()
    return Geometric(family, first, probability, ratio, form.is_Piecewise)
