"""Formulas that show a calculation before it is carried out, and which SymPy leaves alone."""

from typing import Any

import sympy as sp

from symq.kernel.expressions.substitution import substitute


class Chain(sp.Basic):
    """Equal forms, a = b = c, as a side calculation within a sentence.

    >>> x = sympy.Symbol("x")
    >>> Chain(x * (x + 1), x**2 + x)
    x*(x + 1) = x**2 + x
    """

    def _latex_parts(self, printer: Any) -> list[sp.Basic | str]:
        return [part for each in self.args for part in ("=", each)][1:]

    def _latex(self, printer: Any) -> str:
        return " = ".join(map(printer.show, self.args))

    def _sympystr(self, printer: Any) -> str:
        return " = ".join(map(printer.doprint, self.args))


class Terms(sp.Expr):
    """A sum whose terms stay apart and in their order, even if they are numbers."""

    is_commutative = True

    def _latex_parts(self, printer: Any) -> list[sp.Basic | str]:
        first, *rest = (printer.term(each) for each in self.args)
        return [first, *(each if each.startswith("-") else f"+ {each}" for each in rest)]

    def _latex(self, printer: Any) -> str:
        return " ".join(self._latex_parts(printer))

    def _sympystr(self, printer: Any) -> str:
        return f"({' + '.join(map(printer.doprint, self.args))})"


class Increment(sp.Expr):
    """`Increment(F, x, a, b)` is F at b less F at a, as an antiderivative is written."""

    is_commutative = True

    @property
    def free_symbols(self) -> set[sp.Basic]:
        """All but the variable."""
        function, x, low, high = self.args
        return set(function.free_symbols - {x} | low.free_symbols | high.free_symbols)

    def _latex(self, printer: Any) -> str:
        function, _, low, high = self.args
        ends = f"_{{{printer.script(low)}}}^{{{printer.script(high)}}}"
        return rf"\left[{printer.show(function)}\right]{ends}"


def carried_out(expr: sp.Basic) -> sp.Basic:
    """`expr` with its `Terms` added up, and each `Increment` as a difference.

    >>> x = sympy.Symbol("x")
    >>> carried_out(Terms(1, 2, 3) + Increment(x**2, x, 1, 2))
    9
    """

    def difference(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        return substitute(function, {x: high}, False) - substitute(function, {x: low}, False)

    return expr.replace(Terms, sp.Add).replace(Increment, difference)
