"""What the lexer makes, what it is told of the symbols in use, and the limits on a formula."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

MOST_CHARACTERS = 100_000
MOST_NESTING = 60
MOST_DIGITS = 1_000
MOST_EXPONENT = 10_000
MOST_FACTORIAL = 10_000
MOST_BITS = 200_000
MOST_TERMS = 100_000


class Piece(NamedTuple):
    """A token: its kind in the grammar, its meaning, and where it stands in the text."""

    kind: str
    value: Any
    start: int
    end: int


class Name(NamedTuple):
    """A symbol as typed."""

    base: str
    subscript: str = ""
    joined: bool = False
    """The subscript was typed with no underscore, as in `mu1`."""

    @property
    def text(self) -> str:
        return self.base + ("_" if self.subscript and not self.joined else "") + self.subscript


@dataclass(frozen=True)
class Vocabulary:
    """The symbols in use, each by its `name_key`."""

    names: frozenset[str] = frozenset()
    """Words that are one symbol, so that `cmu` is c times mu and `rate` is not four letters."""
    words: frozenset[str] = frozenset()
    """Names such as `Lq` that are not split into letters, though they may take arguments."""
    functions: frozenset[str] = frozenset()
    """Names that take arguments: `P(z)` is then no product."""
    families: frozenset[str] = frozenset()
    """Names whose subscript is an index, as in `p_{n+1}`."""
    either: frozenset[str] = frozenset()
    """Names that are both numbers and functions, as in `p(n)` and `p(1 - p)`."""
    indices: frozenset[str] | None = None
    """If given, the only symbols that index a family: `lam_e` is then a name of its own."""
    matrices: frozenset[str] = frozenset()
    """Families that also have two indices, so that `p_{10}` is not the tenth member."""
    labels: bool = False
    r"""Words such as `\text{total cost}` are a name."""
    parameter: bool = False
    """A model's parameter is being read: a word is one symbol, and there are no statistics."""


class Written(sp.Symbol):
    """A name in a claim whose meaning is still open. It is never equal to a model's symbol."""

    __slots__ = ()


class Rounded(sp.Dummy):
    """A decimal as typed, which may be exact or may stand for a value that rounds to it."""

    __slots__ = ()


class Approach(sp.Function):
    """`Approach(f, x, x0, side)` is the limit of f as x tends to x0, kept until f has its meaning.

    `side` is 1 for a limit from above, -1 for one from below, and 0 for a two-sided one.
    """

    @property
    def free_symbols(self) -> set[sp.Basic]:
        body, variable, point, _ = self.args
        return set(body.free_symbols - {variable} | point.free_symbols)


class Evaluated(Approach):
    """`f|_{x=x0}`: the value of f at x0, or its limit if f has no value there."""


class RootIn(sp.Function):
    """`RootIn(f, x, low, high, index)` is a root of f in x, kept until f has its meaning."""


class SumOverRoots(sp.Function):
    """`SumOverRoots(f, r, g)` is the sum of g over the roots r of the polynomial f."""
