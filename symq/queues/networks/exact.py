"""Exact arithmetic on the demands of a closed network, and how its values are written."""

from collections.abc import Sequence

import sympy as sp

from symq.algebra.recursions import worked_out
from symq.derivation import Derivation, Working
from symq.errors import LimitError
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rational.field import Field
from symq.kernel.rational.functions import factored
from symq.kernel.rational.ratio import Ratio
from symq.tidy import size, tidy

_MOST_TERMS = 20_000
_MOST_TERMS_FACTORED = 60
_MOST_TIDIED = 60


class Exact:
    """A demand in symbols stays one symbol, so the constants are polynomials in the demands."""

    def __init__(self, names: Sequence[Quantity], defined: Derivation) -> None:
        self.field = Field(sp.Dummy(), *names, *defined.scope.symbols.values())
        values = [defined.facts.unfold(each) for each in names]
        self.demands = [
            self.field.ratio(value if value.is_number else name)
            for name, value in zip(names, values, strict=True)
        ]

    @staticmethod
    def bounded(value: Ratio) -> Ratio:
        if len(value.top) + len(value.bottom) > _MOST_TERMS:
            raise LimitError(
                f"the exact answer passes the limit of {_MOST_TERMS:,} polynomial terms; "
                "give some rates numbers, or take fewer customers"
            )
        return value

    def expanded(self, value: Ratio) -> sp.Expr:
        if value.is_number:
            return self.field.expr(value)
        return self.field.expanded(value.top) / self.field.expanded(value.bottom)

    def shown(self, work: Working, value: Ratio) -> sp.Expr:
        if value.is_number or len(value.top) + len(value.bottom) > _MOST_TERMS_FACTORED:
            return self.expanded(value)
        return self.field.expr(value)

    def finish(self, work: Working) -> Working:
        """Work out a last step that is plain arithmetic on earlier results."""
        value = worked_out(work.right, self.field, lambda _: None, work.facts, {})
        shown = self.shown(work, value)
        if shown.atoms(Quantity) and shown.free_symbols - shown.atoms(Quantity):
            # A result that is already in the parameters is not mixed with the demands.
            shown = tidy(factored(work.facts.unfold(shown)), work.given)
        return self.in_parameters(work.algebra(shown, "Substitute and simplify."))

    @staticmethod
    def in_parameters(work: Working) -> Working:
        """Write the demands out, where that is no longer than naming them."""
        names = work.right.atoms(Quantity)
        if not names or work.right.count_ops() > _MOST_TIDIED:
            return work
        written = tidy(factored(work.facts.unfold(work.right)), work.given)
        named = size(work.right) + sum(size(work.facts.unfold(each)) for each in names)
        return work.algebra(written, "Substitute.") if size(written) <= named else work
