"""The rule for differentiating a transform, in which other transforms may be known by name only."""

from dataclasses import dataclass
from typing import ClassVar

import sympy as sp

from symq.kernel.analysis.smoothness import is_smooth, slope
from symq.kernel.cases.assumptions import Known
from symq.kernel.expressions.quantities import Member
from symq.kernel.expressions.unknown_functions import Opaque, OpaqueSeries
from symq.kernel.facts import Facts
from symq.kernel.proving import compare
from symq.kernel.rules.series import same, written_out
from symq.kernel.shapes import Shape
from symq.kernel.step import Step
from symq.kernel.verdict import Status, Verdict, weakest


class _Derived(OpaqueSeries):
    """The derivative of the given `order` of the function `of`."""

    of: ClassVar[type[OpaqueSeries]]
    order: ClassVar[int]

    @classmethod
    def coefficient(cls, order: int) -> sp.Expr:
        return sp.rf(order + 1, cls.order) * cls.of.coefficient(order + cls.order)


def primed(label: str, order: int) -> str:
    r"""The label of a derivative, from that of the function.

    >>> primed("G_N(#1)", 2)
    'G_N^{\\prime\\prime}(#1)'
    """
    mark = r"\prime" * order if order < 4 else f"({order})"
    name = label.removesuffix("(#1)")
    if not order or name == label:
        return rf"\partial^{{{order}}} {label}" if order else label
    if name.endswith(("^*", "^{*}")):
        return f"{name[: name.rindex('^')]}^{{*{mark}}}(#1)"
    return f"{{{name}}}^{{{mark}}}(#1)" if "^" in name else f"{name}^{{{mark}}}(#1)"


def derivative_of(call: OpaqueSeries, times: int = 1) -> sp.Expr:
    """A derivative of a named function, at the same argument, under a primed name."""
    of, order = (call.of, call.order + times) if isinstance(call, _Derived) else (call.func, times)
    name, label = of.__name__ + "'" * order, primed(of.label, order)
    return _Derived.called(name, label, of=of, order=order, centre=of.centre)(*call.args)


def _with_primes(expr: sp.Expr) -> sp.Expr:
    """SymPy's derivative of a formula in named functions, with a name for each derivative."""
    named = expr.replace(
        lambda node: isinstance(node, sp.Derivative) and isinstance(node.expr, OpaqueSeries),
        lambda node: derivative_of(node.expr, int(node.derivative_count)),
    )
    return named.replace(
        sp.Subs, lambda body, old, new: body.xreplace(dict(zip(old, new, strict=True)))
    )


def is_differentiable(formula: sp.Expr, x: sp.Symbol, at: sp.Expr, known: Known) -> bool:
    """Whether the chain rule holds at a point, where each named function must be at its centre."""

    def linear(call: OpaqueSeries) -> sp.Expr:
        difference = call.args[0] - call.centre
        is_centred = sp.expand(difference.xreplace({x: at})) == 0
        return call.coefficient(0) + sp.Dummy(real=True) * difference if is_centred else call

    plain = formula.replace(lambda e: isinstance(e, OpaqueSeries) and e.has(x), linear)
    is_open = any(each.has(x) for each in plain.atoms(Opaque, Member, sp.Sum, sp.Integral))
    return not is_open and not plain.has(sp.Piecewise) and is_smooth(plain, x, known, at=at)


def _is_derived_rightly(call: _Derived) -> Verdict:
    """Whether its value at the centre is that of the derivative of the series that it is from."""
    u = sp.Dummy()
    series = sp.Add(*(call.of.coefficient(k) * u**k for k in range(call.order + 1)))
    return compare(call.coefficient(0), series.diff(u, call.order))


@dataclass(frozen=True)
class TransformDerivative:
    """The right side is the derivative of `of`, near the point `at` and at it."""

    of: Member
    order: int
    at: sp.Expr

    shape = Shape.VALUE

    def replay(self, step: Step, facts: Facts) -> Verdict:
        (x,) = self.of.arguments
        formula, known = written_out(self.of, x, facts), Known(step.given, facts.unfold)
        claimed = written_out(step.statement.rhs, x, facts)
        if not all(is_differentiable(each, x, self.at, known) for each in (formula, claimed)):
            return Verdict(Status.UNDECIDED, f"it may not be smooth at {self.at}")
        derivative = formula
        for _ in range(self.order):
            derivative = _with_primes(slope(derivative, x))
        primes = (_is_derived_rightly(each) for each in claimed.atoms(_Derived))
        return weakest([same(claimed, derivative, facts, step.given), *primes])
