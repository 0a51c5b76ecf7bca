"""Transforms with delays in them: exp(-s d) for a time, z^d with a symbol d for a sequence."""

from collections import defaultdict

import sympy as sp

from symq.algebra.partial_fractions import partial_fractions
from symq.kernel.cases.assumptions import OutOfReach
from symq.kernel.expressions.monomials import line
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.field import Field
from symq.kernel.rational.ratio import Ratio


def by_delay(expr: sp.Expr, variable: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """What multiplies each delay, once the delays are multiplied out."""
    if not any(_delay(each, variable) for each in expr.atoms(sp.exp, sp.Pow)):
        return {sp.S.Zero: expr}
    if alone := _delay(expr, variable):
        return dict([alone])
    total: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    if expr.is_Add:
        for term in expr.args:
            for delay, value in by_delay(term, variable).items():
                total[delay] += value
        return total
    if expr.is_Pow:
        parts = by_delay(expr.base, variable)
        if len(parts) == 1:
            return {delay * expr.exp: value**expr.exp for delay, value in parts.items()}
    if not (expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0)):
        raise OutOfReach("its transform is not rational")
    total[sp.S.Zero] = sp.S.One
    for factor in expr.args if expr.is_Mul else [expr.base] * int(expr.exp):
        earlier, total = total, defaultdict(lambda: sp.S.Zero)
        for delay, value in by_delay(factor, variable).items():
            for other, scale in earlier.items():
                total[delay + other] += value * scale
    return total


def _delay(node: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    if isinstance(node, sp.exp) and node.has(variable) and variable.is_nonnegative:
        straight = line(node.exp, variable)
        return straight and (sp.expand(-straight[0]), sp.exp(straight[1]))
    if node.is_Pow and not node.exp.is_number and not variable.is_nonnegative:
        scale, core = node.base.as_independent(variable, as_Add=False)
        return (node.exp, scale**node.exp) if core == variable else None
    return None


def with_plain_echoes(expr: sp.Expr, s: sp.Symbol) -> sp.Expr:
    """`expr` as terms for `echoes` and terms with no delay below the line, where it can be."""
    below = (each.base for each in expr.atoms(sp.Pow) if each.exp.is_negative)
    found = _one_delay(expr, s) if any(each.has(sp.exp) for each in below) else None
    if found is None:
        return expr
    plain, echo, length = found
    field = Field(s, plain)
    field.ratio(echo)
    rest, terms = field.ratio(plain), sp.S.Zero
    for pole in partial_fractions(field, rest)[1]:
        if pole.factor.degrees()[1] > 0:
            weight, difference = pole.residues[0], field.variable - pole.centre
            if pole.degree > 1 or len(pole.residues) > 1 or weight.bottom.degrees()[1] > 0:
                return expr
            rest -= weight / difference
            for power, each in enumerate(field.coefficients(weight.top, 1)):
                terms += field.expr(each / Ratio.of(weight.bottom) / difference) * echo**power
    return (terms + field.expr(rest)).xreplace({echo: sp.exp(-s * length)})


def _one_delay(expr: sp.Expr, s: sp.Symbol) -> tuple[sp.Expr, sp.Symbol, sp.Expr] | None:
    """`expr` as a rational function of s and of a symbol for exp(-s d); that symbol; and d."""
    delays = {each: _delay(each, s) for each in expr.atoms(sp.exp) if each.has(s)}
    lengths = [delay[0] for delay in delays.values() if delay]
    if not lengths or len(lengths) < len(delays):
        return None
    length = min(
        (-e if e.could_extract_minus_sign() else e for e in lengths), key=sp.default_sort_key
    )
    echo = sp.Dummy()
    plain = expr.xreplace(
        {each: delay[1] * echo ** (delay[0] / length) for each, delay in delays.items() if delay}
    )
    return (plain, echo, length) if plain.is_rational_function(s, echo) else None


def echoes(term: sp.Expr, s: sp.Symbol, t: sp.Symbol) -> sp.Expr | None:
    """The inverse of C e^(-m s d)/(s - r + b e^(-s d)), or None if `term` is not of that shape.

    The geometric series in the delay inverts term by term, and only finitely many terms have
    started by time t.
    """
    found = _one_delay(term, s)
    if found is None:
        return None
    plain, echo, length = found
    field = Field(s, plain)
    field.ratio(echo)
    value = field.ratio(plain)
    *early, scale = field.coefficients(value.top, 1) or [field.zero]
    bottom = field.coefficients(value.bottom, 1)
    if len(bottom) != 2 or any(early) or any(_holds_variable(each) for each in (scale, bottom[1])):
        return None
    straight = field.coefficients(bottom[0].top)
    if len(straight) != 2:
        return None
    j = fresh_index(term, t, letters="jkmi")
    scale, gain, decay = (
        field.expr(each / straight[1]) for each in (scale, bottom[1], straight[0])
    )
    lag = (j + len(early)) * length - t
    summand = (gain * lag) ** j * sp.exp(decay * lag) / sp.factorial(j)
    total = scale * sp.Sum(summand, (j, 0, sp.floor(t / length) - len(early)))
    # A sum that ends before it starts by more than one term is not empty to SymPy.
    return sp.Piecewise((0, t < len(early) * length), (total, True)) if early[1:] else total


def _holds_variable(value: Ratio) -> bool:
    return bool(value.top.degrees()[0] > 0)
