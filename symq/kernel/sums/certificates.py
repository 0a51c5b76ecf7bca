"""How a sum was done, as data from which the kernel checks its value."""

from dataclasses import dataclass

import sympy as sp

from symq.kernel.cases.branches import either
from symq.kernel.expressions.substitution import substitute
from symq.kernel.rational.functions import factored, is_zero
from symq.kernel.sums.terms import at


@dataclass(frozen=True)
class Piece:
    """The sum of `term` for `index` from `low` to `high`, left as a sum."""

    term: sp.Expr
    index: sp.Symbol
    low: sp.Expr
    high: sp.Expr

    @property
    def value(self) -> sp.Expr:
        return summed(self.term, self.index, self.low, self.high)

    @property
    def methods(self) -> tuple[str, ...]:
        return ()


@dataclass(frozen=True)
class Written(Piece):
    """Term by term."""

    @property
    def value(self) -> sp.Expr:
        if not self.term.free_symbols - {self.index} and not self.term.has(sp.Piecewise):
            return substitute(sp.Sum(self.term, (self.index, self.low, self.high)), {})
        count = int(self.high - self.low) + 1
        return sp.Add(*(substitute(self.term, {self.index: self.low + k}) for k in range(count)))


@dataclass(frozen=True)
class Divergent(Piece):
    """A series of terms of one sign that fails the ratio test."""

    @property
    def value(self) -> sp.Expr:
        return self.term.as_independent(self.index, as_Add=False)[0] * sp.oo

    @property
    def methods(self) -> tuple[str, ...]:
        return ("the ratio test",)


@dataclass(frozen=True)
class Closed(Piece):
    """A sum with the closed `form` that a search has found by the `method` of this name."""

    form: sp.Expr
    method: str

    @property
    def value(self) -> sp.Expr:
        return self.form

    @property
    def methods(self) -> tuple[str, ...]:
        return (self.method,)


@dataclass(frozen=True)
class Series:
    """The sum over k = 0, 1, ... of x^k (tops)_k / ((bottoms)_k k!), in rising factorials."""

    tops: tuple[sp.Expr, ...]
    bottoms: tuple[sp.Expr, ...]
    argument: sp.Expr
    last: sp.Expr = sp.oo
    """The last k with a term, for a binomial that ends."""
    name: str = ""

    @property
    def total(self) -> sp.Expr:
        """The sum where it converges. Four kinds have a name of their own."""
        tops, bottoms, x = self.tops, self.bottoms, self.argument
        if not bottoms and len(tops) < 2:
            return (1 - x) ** -tops[0] if tops else sp.exp(x)
        order = len(bottoms)
        if (tops, bottoms) == ((1,) * (order + 1), (2,) * order) and (order == 1 or x == 1):
            return -sp.log(1 - x) / x if order == 1 else sp.zeta(order)
        return sp.hyper(tops, bottoms, x)

    def term(self, k: sp.Expr) -> sp.Expr:
        if self.last is not sp.oo:
            return sp.binomial(self.last, k) * factored(-self.argument) ** k
        rising = sp.Mul(*(sp.rf(each, k) for each in self.tops))
        below = sp.Mul(*(sp.rf(each, k) for each in self.bottoms))
        return rising * self.argument**k / (below * sp.factorial(k))

    def ratio(self, k: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """term(k + 1) / term(k), as a numerator and a denominator."""
        top = self.argument * sp.Mul(*(k + each for each in self.tops))
        return top, (k + 1) * sp.Mul(*(k + each for each in self.bottoms))


@dataclass(frozen=True)
class Named(Closed):
    """`scale` times a named series, less its first `skipped` terms and any after `high`."""

    series: Series
    scale: sp.Expr
    skipped: sp.Expr


@dataclass(frozen=True)
class Telescoped(Closed):
    """term = upper - lower + the term of `rest`, where upper at one index is lower at the next."""

    upper: sp.Expr
    lower: sp.Expr
    rest: Piece | None

    @property
    def methods(self) -> tuple[str, ...]:
        return (self.method, *(self.rest.methods if self.rest else ()))


@dataclass(frozen=True)
class Parts:
    """Pieces over one range, whose terms add up to the sum's."""

    pieces: tuple[Piece, ...]

    @property
    def value(self) -> sp.Expr:
        return sp.Add(*(each.value for each in self.pieces))

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(name for each in self.pieces for name in each.methods)


@dataclass(frozen=True)
class Cases:
    condition: sp.Basic
    yes: "Parts | Cases"
    no: "Parts | Cases"

    @property
    def value(self) -> sp.Expr:
        return either(self.condition, self.yes.value, self.no.value)

    @property
    def methods(self) -> tuple[str, ...]:
        special = isinstance(self.condition, sp.Eq)
        return (*self.no.methods, *(() if special else self.yes.methods))


def summed(term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The sum, unevaluated, with its constant factor in front."""
    if term == 0 or sp.expand(high - low) == -1:
        return sp.S.Zero
    constant, moving = term.as_independent(index, as_Add=False)
    # N! stays with (N - i)!, as in a binomial coefficient.
    inner = {at(each.args[0], index, 0) for each in moving.atoms(sp.factorial)}
    for each in sp.Mul.make_args(constant):
        if isinstance(each, sp.factorial) and each.args[0] in inner:
            constant, moving = constant / each, moving * each
    return constant * sp.Sum(moving, (index, low, high))


@dataclass(frozen=True)
class Reduction:
    """polynomial = upper - lower + remainder, where upper * kernel is the next lower * kernel."""

    upper: sp.Expr
    lower: sp.Expr
    remainder: list[sp.Expr]
    """Coefficients of 1, i, i^2, ..., with no zero at the end."""
    divisors: list[sp.Expr]
    """The irreducible factors that were divided by."""

    def is_sound(self, polynomial: sp.Expr, ratio: sp.Expr, index: sp.Symbol) -> bool:
        """Whether both identities hold, for a kernel that grows by `ratio` at each step.

        >>> k = sympy.Symbol("k")
        >>> Reduction(sympy.S(2), sympy.S.One, [], []).is_sound(sympy.S.One, sympy.S(2), k)
        True
        """
        rest = sp.Add(*(each * index**degree for degree, each in enumerate(self.remainder)))
        return is_zero(self.upper - self.lower + rest - polynomial) and is_zero(
            self.upper - at(self.lower, index, index + 1) * ratio
        )
