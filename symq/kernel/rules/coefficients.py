"""The rule for a step that extracts coefficients from products of power series."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import flint
import sympy as sp

from symq.kernel.expressions.coefficients import Coefficient, weights_of
from symq.kernel.facts import Facts
from symq.kernel.rational.guard import from_flint
from symq.kernel.rules.identity import compare_named
from symq.kernel.step import Step
from symq.kernel.verdict import Verdict, undecided


@dataclass(frozen=True)
class Extracted:
    """Each right side is the earlier one with its coefficients found, by multiplying out.

    No power is above that in `highest`. A name in a linear form stays unless it is a number.
    """

    highest: tuple[int, ...]

    def replay(self, step: Step, facts: Facts) -> Verdict:
        (statement,) = step.statements
        earlier = facts.form_of(statement.lhs)
        if earlier is None:
            return undecided("no earlier line gives this quantity")
        values = {
            each: _multiplied_out(with_numbers(each, facts), self.highest)
            for each in earlier.atoms(Coefficient)
        }
        return compare_named(statement.rhs, earlier.xreplace(values), facts, step.given)


def with_numbers(node: Coefficient, facts: Facts) -> Coefficient:
    """The coefficient, with the value of each name in it that stands for a fraction."""
    values = {each: facts.unfold(each) for each in node.free_symbols}
    found: Coefficient = node.xreplace({k: e for k, e in values.items() if e.is_Rational})
    return found


def _multiplied_out(node: Coefficient, highest: tuple[int, ...]) -> sp.Expr:
    powers = node.powers
    if any(each < 0 for each in powers):
        return sp.S.Zero
    if any(each > top for each, top in zip(powers, highest, strict=True)):
        return node
    names = tuple(sorted(node.free_symbols, key=sp.default_sort_key))
    terms = _product(node.factors, names, highest).terms()
    return sp.Add(
        *(
            from_flint(number) * sp.Mul(*map(sp.Pow, names, map(int, degrees[len(powers) :])))
            for degrees, number in terms
            if degrees[: len(powers)] == powers
        )
    )


@lru_cache(maxsize=16)
def _product(
    factors: tuple[sp.Tuple, ...], names: tuple[sp.Symbol, ...], highest: tuple[int, ...]
) -> Any:
    """The product without its powers above `highest`. Each factor goes in by Horner's rule."""
    ring = flint.fmpq_mpoly_ctx.get(("x", len(highest) + len(names)))
    if not factors:
        return ring.constant(1)
    generators = ring.gens()
    xs, named = (
        generators[: len(highest)],
        dict(zip(names, generators[len(highest) :], strict=True)),
    )
    (weight, form), rest = factors[0], _product(factors[1:], names, highest)
    linear = sum(
        (
            x * (named[d] if d in named else flint.fmpq(d.p, d.q))
            for x, d in zip(xs, form, strict=True)
        ),
        ring.constant(0),
    )
    total = ring.constant(0)
    for each in reversed(weights_of(weight, sum(highest))):
        total *= linear
        for x, top in zip(xs, highest, strict=True):
            total %= x ** (top + 1)
        total += rest * flint.fmpq(each.p, each.q)
    return total
