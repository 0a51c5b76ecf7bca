"""Formulas as plain text that the reader would read back, and as LaTeX."""

from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from symq import render
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.unknown_functions import Opaque
from symq.reading.tokens import Written

_MOST_CHARACTERS = 400


class _Plain(StrPrinter):
    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        terms = expr.args if self.order == "none" else expr.as_ordered_terms(order or self.order)
        terms = sorted(terms, key=lambda each: bool(each.as_coeff_Mul()[0] < 0))
        return str(super()._print_Add(sp.Add(*terms, evaluate=False), order="none"))

    def _print_Function(self, expr: sp.Expr) -> str:
        name, inside = str(expr.func.__name__), ", ".join(map(self._print, expr.args))
        if name.endswith("_#"):
            return name[:-1] + (inside if expr.args[0].is_Atom else f"{{{inside}}}")
        return name.replace("#", inside) if "#" in name else f"{name}({inside})"

    def _print_factorial(self, expr: sp.Expr) -> str:
        inner = expr.args[0]
        return f"{self._print(inner)}!" if inner.is_Atom else f"({self._print(inner)})!"

    def _print_Relational(self, expr: sp.Basic) -> str:
        mark = "=" if expr.rel_op == "==" else expr.rel_op
        return f"{self._print(expr.lhs)} {mark} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.Basic) -> str:
        return str(self.stringify(expr.args, " and ", 30))

    def _print_Approach(self, expr: sp.Expr) -> str:
        body, variable, point, _ = map(self._print, expr.args)
        side = ("", "^+", "^-")[int(expr.args[3])]
        return f"lim_{{{variable} -> {point}{side}}} ({body})"

    def _print_Evaluated(self, expr: sp.Expr) -> str:
        body, variable, point, _ = map(self._print, expr.args)
        return f"({body})|_{{{variable}={point}}}"

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

    def _print_ComplexInfinity(self, expr: sp.Expr) -> str:
        return "1/0"

    def _print_RootIn(self, expr: sp.Expr) -> str:
        zero, variable, low, high, _ = map(self._print, expr.args)
        return f"root_{{{low} < {variable} < {high}}}({zero})"

    def _print_SumOverRoots(self, expr: sp.Expr) -> str:
        zero, variable, term = map(self._print, expr.args)
        return f"sum_{{{variable}: {zero} = 0}} ({term})"

    def _print_MatrixBase(self, expr: sp.MatrixBase) -> str:
        rows = [f"({', '.join(map(self._print, row))})" for row in expr.tolist()]
        return rows[0] if len(rows) == 1 else f"Matrix({', '.join(rows)})"


@lru_cache(maxsize=4096)
def plain(expr: sp.Basic, most: int = _MOST_CHARACTERS) -> str:
    try:
        text = str(_Plain().doprint(expr)).replace("**", "^")
    except ValueError:  # Python refuses to print a very long integer
        text = "a formula with a very long number in it"
    return text if len(text) <= most else text[: most - 4] + " ..."


def typeset(expr: sp.Basic) -> str:
    """LaTeX for a formula as it was read. It is rebuilt, so no typed markup passes through."""

    def labelled(node: sp.Basic) -> sp.Basic:
        if isinstance(node, Written):
            return Quantity(_label(node.name))
        name = node.func.__name__
        places = ", ".join(f"#{k + 1}" for k in range(len(node.args)))
        label = _label(name.removesuffix("_#"))
        if "#" not in name:
            return Quantity(f"{label}({places})")(*node.args)
        return Quantity(f"{label}_{{#1}}" if name.endswith("_#") else label)(*node.args)

    named = expr.xreplace({each: labelled(each) for each in expr.atoms(Written)})
    calls = named.replace(
        lambda e: isinstance(e, AppliedUndef) and not isinstance(e, Opaque), labelled
    )
    return render.latex(calls)


def _label(name: str) -> str:
    safe = "".join(each for each in name if each.isalnum() or each in "_^[]()<>=|,'+-*/#")
    if "[" not in safe and "(" not in safe:
        return str(render.symbol_latex(safe.replace("#", "")))
    operator = safe.replace("(", "[").partition("[")[0]
    head = {"E": r"\mathbb{E}", "P": r"\mathbb{P}", "Var": r"\operatorname{Var}"}.get(operator, "")
    rest = safe[len(operator) :].replace(">=", r" \ge ").replace("<=", r" \le ").replace("#", "#1")
    return head + rest.replace("<", r" \lt ").replace(">", r" \gt ")
