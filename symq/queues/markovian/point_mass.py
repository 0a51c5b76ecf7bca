"""The waiting time and the queue length where no customer ever waits."""

from collections.abc import Callable

import sympy as sp

from symq.derivation import Derivation, Point, Scope, Working
from symq.distributions import Distribution
from symq.kernel import Kind, Level
from symq.kernel.prose import title_of
from symq.oracle.distribution import NumericDistribution


def with_free_server(
    work: Working, left: sp.Expr, right: sp.Expr | int, sizes: tuple[sp.Expr, sp.Expr]
) -> Derivation:
    """A result that holds because nobody waits. `sizes` is the most present, and the servers."""
    top, servers = sizes
    if servers is not sp.oo:
        enough = sp.Le(top, servers, evaluate=False)
        work.state(enough, "There are enough servers.", Kind.ALGEBRA, level=Level.DETAIL)
    return work.define(left, right, "An admitted customer always finds a free server, so").done()


class Nothing(Distribution):
    """A count or a time that is always 0."""

    support = (0, 0)

    def __init__(
        self,
        label: str,
        description: str,
        scope: Scope,
        discrete: bool,
        numerically: Callable[[Point], NumericDistribution | None],
        sizes: tuple[sp.Expr, sp.Expr],
    ) -> None:
        super().__init__(label, description, scope, discrete)
        self._numerically, self._sizes = numerically, sizes

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self._numerically(point)

    def masses(self) -> dict[sp.Expr, sp.Expr]:
        return {sp.S.Zero: sp.S.One}

    def _state(self, what: str, left: sp.Expr, right: sp.Expr | int) -> Derivation:
        work = Working(title_of(what, self.description), self.scope)
        return with_free_server(work, left, right, self._sizes)

    def _derive_moment(self, order: int) -> Derivation:
        return self._state("Mean" if order == 1 else "Moment", self.moment_symbol(order), 0)

    def _derive_variance(self) -> Derivation:
        return self._state("Variance", self.symbols.operator("Var"), 0)

    def _derive_tail(self) -> Derivation:
        return self._state("Tail", self.symbols.tail(self.variable), 0)

    def _derive_pmf(self) -> Derivation:
        n = self.variable
        return self._state(
            "Distribution", self.symbols.pmf(n), sp.Piecewise((1, sp.Eq(n, 0)), (0, True))
        )

    def _derive_pdf(self) -> Derivation:
        return self._state("Density", self.symbols.pdf(self.variable), sp.DiracDelta(self.variable))

    def _derive_lst(self) -> Derivation:
        return self._state("Transform", self.symbols.lst(self.scope.variable("s")), 1)

    def _derive_pgf(self) -> Derivation:
        return self._state("Generating function", self.symbols.pgf(self.scope.variable("z")), 1)
