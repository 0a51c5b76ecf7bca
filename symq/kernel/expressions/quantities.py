"""Symbols for the things that a derivation talks about, as against the model's parameters."""

from typing import Any, Self

import sympy as sp


class Quantity(sp.Dummy):
    r"""A named thing such as E[W] or rho. Its `name` is its LaTeX label.

    Two quantities with one label are still two; the printer tells them apart. A label with `#1`
    (`#2`, ...) in it is a family, and is called to give a member:
    `Quantity(r"\mathbb{P}(W > #1)")(t)`.
    """

    __slots__ = ()

    def __new__(cls, name: str, dummy_index: int | None = None, **assumptions: bool | None) -> Self:
        new: Self = super().__new__(cls, name, dummy_index, **(assumptions or {"real": True}))
        return new

    def __call__(self, *arguments: sp.Expr | int) -> "Member":
        return Member(self, *arguments)

    def _sympystr(self, printer: Any) -> str:
        return str(self.name)


class ShortName(Quantity):
    """A symbol such as rho, which `tidy` brings in wherever it shortens a formula."""

    __slots__ = ()


class RootName(Quantity):
    """The name of a root in (-1, 1), which `tidy` keeps even if the root has a formula."""

    __slots__ = ()


class Restated(Quantity):
    """An earlier quantity once values have gone in. It is printed with the same label."""

    __slots__ = ()


class Member(sp.Function):
    """One member of a family of quantities, such as p_n or P(W > t)."""

    is_real = True

    @property
    def family(self) -> Quantity:
        return self.args[0]  # type: ignore[no-any-return]

    @property
    def arguments(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[1:])

    def _sympystr(self, printer: Any) -> str:
        label = str(self.family.name)
        for place, argument in enumerate(self.arguments, 1):
            label = label.replace(f"#{place}", printer.doprint(argument))
        return label


class Iff(sp.Basic):
    """The statement that `lhs`, a quantity such as "stable", holds exactly when `rhs` does."""

    @property
    def lhs(self) -> sp.Basic:
        return self.args[0]

    @property
    def rhs(self) -> sp.Basic:
        return self.args[1]

    def _sympystr(self, printer: Any) -> str:
        return f"{printer.doprint(self.lhs)} iff {printer.doprint(self.rhs)}"


class Approximation(sp.Eq):
    """The statement that `lhs` is about `rhs`. Nothing that rests on one is proved.

    >>> Approximation(sympy.pi, 3, evaluate=False).rel_op
    '≈'
    """

    __slots__ = ()

    rel_op = "≈"

    def _sympystr(self, printer: Any) -> str:
        return f"{printer.doprint(self.lhs)} ≈ {printer.doprint(self.rhs)}"


def equation(left: sp.Basic, right: sp.Basic | int) -> sp.Basic:
    """The statement left = right, left as written."""
    if isinstance(right, sp.MatrixBase):
        right = sp.ImmutableMatrix(right)
    return sp.Eq(left, right, evaluate=False)


def family_of(left: sp.Basic) -> Quantity | None:
    """The quantity that `left` names, or None if it is some other expression."""
    if isinstance(left, Member):
        return left.family
    return left if isinstance(left, Quantity) else None
