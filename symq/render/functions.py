"""How the named functions are written: exponentials, factorials, minima and their kin."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter, accepted_latex_functions

from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.unknown_functions import Opaque
from symq.render.glyphs import GREEK
from symq.render.order import LARGE_OPERATORS
from symq.render.symbols import plain_scripts
from symq.render.typesetting import bracketed


class FunctionPrinter(LatexPrinter):
    """The part of `Printer` for functions. `Printer` supplies the four methods that it calls.

    >>> sq.latex(sympy.binomial(sympy.Symbol("n"), 2, evaluate=False))
    '\\\\binom{n}{2}'
    """

    show: Callable[[Any], str]
    script: Callable[[sp.Basic], str]
    factor: Callable[[sp.Expr], str]
    _body: Callable[[sp.Expr], str]

    def _print_exp(self, expr: sp.exp, exp: str | None = None) -> str:
        argument = expr.args[0]
        if argument.has(sp.exp, *LARGE_OPERATORS) or len(self.script(argument)) > 90:
            return r"\exp" + bracketed(self.show(argument))
        number, rest = argument.as_coeff_Add()
        if number < -1 and (x := rest / -number).is_Symbol:
            size = self.script(-number)
            return f"e^{{-{bracketed(size) if '/' in size else size}(1-{self.script(x)})}}"
        return plain_scripts(f"e^{{{self.script(argument)}}}")

    def _print_factorial(self, expr: sp.factorial, exp: str | None = None) -> str:
        (argument,) = expr.args
        argument = argument.args[0] if isinstance(argument, sp.UnevaluatedExpr) else argument
        return (self.show(argument) if argument.is_Atom else bracketed(self.show(argument))) + "!"

    def _applied(self, name: str, arguments: Sequence[sp.Basic]) -> str:
        return name + bracketed(", ".join(map(self.show, arguments)))

    def _print_Min(self, expr: sp.Min | sp.Max, exp: str | None = None) -> str:
        arguments = sorted(expr.args, key=lambda e: (e.is_number, not e.has_free(*_states(e))))
        return self._applied("\\" + type(expr).__name__.lower(), arguments)

    _print_Max = _print_Min

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if isinstance(expr, sp.core.function.AppliedUndef):
            return self._applied(self.show(sp.Symbol(expr.func.__name__)), expr.args)
        name = expr.func.__name__
        is_known = name in accepted_latex_functions or name in GREEK
        return self._applied(f"\\{name}" if is_known else rf"\operatorname{{{name}}}", expr.args)

    def _print_log(self, expr: sp.log, exp: str | None = None) -> str:
        (argument,) = expr.args
        return (
            rf"\ln {self.show(argument)}"
            if argument.is_Integer
            else self._applied(r"\ln", expr.args)
        )

    def _print_besseli(self, expr: sp.besseli, exp: str | None = None) -> str:
        return self._applied(plain_scripts(f"I_{{{self.script(expr.order)}}}"), [expr.argument])

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        if len(expr.variable_count) > 1:
            return str(super()._print_Derivative(expr))
        ((variable, times),) = expr.variable_count
        power = "" if times == 1 else f"^{{{self.script(times)}}}"
        d = r"\partial " if isinstance(expr.expr, Opaque) and len(expr.expr.args) > 1 else "d"
        sign = plain_scripts(rf"\frac{{{d}{power}}}{{{d}{self.show(variable)}{power}}}")
        if sp.denom(expr.expr) != 1:
            return rf"{sign} \left[{self.show(expr.expr)}\right]"
        return f"{sign} {self._body(expr.expr)}"

    def _print_Heaviside(self, expr: sp.Heaviside, exp: str | None = None) -> str:
        """Not as theta, which is often a rate."""
        return self._applied("H", expr.args[:1])

    def _print_harmonic(self, expr: sp.harmonic, exp: str | None = None) -> str:
        index = fresh_index(expr)
        return self.show(sp.Sum(index ** -(*expr.args, 1)[1], (index, 1, expr.args[0])))

    def _print_gamma(self, expr: sp.Function, exp: str | None = None) -> str:
        return self._applied(r"\Gamma", expr.args)

    def _print_RisingFactorial(self, expr: sp.RisingFactorial, exp: str | None = None) -> str:
        """As the product that it is, since books do not agree on a sign for it."""
        first, count = expr.args
        index = fresh_index(expr, letters="jkih")
        if isinstance(expr, sp.RisingFactorial) and first.is_Add and sp.S.One in first.args:
            return self.show(sp.Product(first - 1 + index, (index, 1, count)))
        step = 1 if isinstance(expr, sp.RisingFactorial) else -1
        return self.show(sp.Product(first + step * index, (index, 0, count - 1)))

    _print_FallingFactorial = _print_RisingFactorial

    def _print_hyper(self, expr: sp.hyper, exp: str | None = None) -> str:
        if not (expr.ap or expr.bq):
            return self.show(sp.exp(expr.argument))
        if len(expr.ap) == 1 and not expr.bq:
            return self.factor(sp.Pow(1 - expr.argument, -expr.ap[0], evaluate=False))
        groups = [", ".join(map(self.show, each)) for each in (expr.ap, expr.bq, [expr.argument])]
        return f"{{}}_{len(expr.ap)}F_{len(expr.bq)}" + bracketed("; ".join(groups))

    def _print_binomial(self, expr: sp.binomial, exp: str | None = None) -> str:
        return rf"\binom{{{self.show(expr.args[0])}}}{{{self.show(expr.args[1])}}}"

    def _print_DiracDelta(self, expr: sp.DiracDelta, exp: str | None = None) -> str:
        order = "".join(f"^{{({each})}}" for each in expr.args[1:] if each != 0)
        return self._applied(r"\delta" + order, expr.args[:1])


def _states(expr: sp.Basic) -> list[sp.Basic]:
    return [each for each in expr.free_symbols if each.name[0] in "nijkxyt"]
