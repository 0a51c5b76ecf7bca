"""Changes of variable that bring short names in.

With rho = lam/mu, putting lam = rho*mu turns a formula into one in rho and mu. A chart is a set of
such rules, and each variable that a rule removes can be brought back as a factor of a product.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp

from symq.kernel.expressions import quantities
from symq.kernel.rational.functions import RationalField
from symq.tidy.size import size
from symq.tidy.typical_point import Names

_LONGEST_NAMED = 80
"""A longer result is not solved for a variable: along a recursion the cost would explode."""


@dataclass(frozen=True)
class Chart:
    """One choice of the variables in which a formula is written."""

    rules: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    """What to put for a variable. The right side may hold variables that have rules."""
    aliases: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    """A short way to write something, and that thing."""
    scales_sums: bool = True
    """Whether a sum may take in a factor, as 1 - rho does to become mu - lam."""

    def apply(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in the new variables."""
        return _apply(expr, self.rules)

    def aliases_for(self, expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        """The aliases that could shorten `expr`: it holds every result that they rest on."""
        applied = _apply(expr, self.rules)
        free, results = applied.free_symbols, _results(applied)
        found = []
        for shown, value in self.aliases:
            full = _apply(value, self.rules)
            if full.free_symbols & free and _results(full) <= results:
                found.append((shown, value))
        return found


def _results(expr: sp.Expr) -> set[sp.Expr]:
    return {
        e
        for e in expr.atoms(sp.Sum, sp.hyper, quantities.Quantity)
        if e.args or not is_short_name(e)
    }


def is_short_name(name: sp.Basic) -> bool:
    """Whether a name is an abbreviation such as rho, as against an earlier result such as p_0."""
    return not isinstance(name, quantities.Quantity) or isinstance(name, quantities.ShortName)


def is_variable(symbol: sp.Symbol) -> bool:
    """Whether a symbol is a time or the variable of a transform, whatever its name.

    A parameter has a strict sign or is an integer, and these have neither property.
    """
    is_parameter = symbol.is_positive or symbol.is_negative or symbol.is_integer
    return not is_parameter and not isinstance(symbol, quantities.Quantity)


@lru_cache(maxsize=512)
def plain_chart(names: Names) -> Chart:
    """Every short name is written out."""
    return Chart({name: form for name, form in names if is_short_name(name)})


@lru_cache(maxsize=512)
def named_chart(names: Names, results: bool) -> Chart:
    """Each short name, and with `results` each other name too, takes the place of one variable."""
    written_out = plain_chart(names).rules
    short_names = {name: _apply(form, written_out) for name, form in written_out.items()}
    # The load per server goes before the offered load: it is the one that is compared with 1.
    ordered = sorted(short_names.items(), key=lambda pair: -size(pair[1]))
    ordered += [(name, form) for name, form in names if not is_short_name(name)]
    rules: dict[sp.Expr, sp.Expr] = {}
    aliases: list[tuple[sp.Expr, sp.Expr]] = []
    for name, form in ordered:
        if form.has(sp.Piecewise) or form.is_number or form.is_Symbol:
            if is_short_name(name) and form.is_Symbol:
                rules[name] = form
            continue
        form = _apply(form, rules)
        if not is_short_name(name) and size(form) > _LONGEST_NAMED:
            continue
        solved = _solve(name, form) if results or is_short_name(name) else None
        if solved is not None:
            rules[solved[0]] = solved[1]
            aliases.append((solved[0], solved[0]))
            continue
        aliases.append((name, form))
        if is_short_name(name) and form.free_symbols & short_names.keys():
            rules[name] = form
        else:
            aliases.append((1 - name, 1 - form))
    return Chart(rules, tuple(aliases))


def charts_for(expr: sp.Expr, names: Names) -> list[Chart]:
    """The changes of variable that are worth trying on `expr`."""
    plain, named, full = plain_chart(names), named_chart(names, False), named_chart(names, True)
    free = expr.free_symbols
    charts = [named]
    if (
        named.rules
        and free & (named.rules.keys() | plain.rules.keys())
        and not _has_named_power(expr, named)
        and not all(isinstance(each, quantities.ShortName) or each.is_integer for each in free)
    ):
        charts.append(plain)
    if expr.has(*(full.rules.keys() - named.rules.keys())):
        charts.append(full)
    return charts


def _has_named_power(expr: sp.Expr, named: Chart) -> bool:
    """Whether it holds a power such as rho^K or rho^4, which never reads better in lam and mu."""
    powers = [each.args for each in expr.atoms(sp.Pow)]
    if any(
        isinstance(base, quantities.ShortName) and k.is_Integer and k.p > 3 for base, k in powers
    ):
        return True
    bases = [base for base, exponent in powers if not exponent.is_Number]
    return any(
        isinstance(e, quantities.ShortName)
        for base in bases
        for e in named.apply(base).free_symbols
    )


def _apply(expr: sp.Expr, rules: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """Follow the rules through sums, products and the bases of powers."""
    if expr in rules:
        return _apply(rules[expr], {key: value for key, value in rules.items() if key != expr})
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(_apply(each, rules) for each in expr.args))
    return _apply(expr.base, rules) ** expr.exp if expr.is_Pow else expr


def _solve(name: sp.Symbol, form: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """A variable in which name = form is linear, and its value."""
    ring = RationalField(form, name)
    top, bottom = ring.ratio(form)
    equation = top - ring.ratio(name).top * bottom
    choices = []
    for place, variable in enumerate(ring.variables):
        if variable == name or equation.degrees()[place] != 1 or not _may_replace(name, variable):
            continue
        if not any(other != variable and other.has(variable) for other in ring.variables):
            below = bottom.degrees()[place]
            choices.append((below, -place))
    if not choices:
        return None
    place = -min(choices)[-1]
    slope, level = equation.derivative(place), equation.subs({place: 0})
    return ring.variables[place], -ring.expanded(level) / ring.expanded(slope)


def _may_replace(name: sp.Symbol, variable: sp.Expr) -> bool:
    named = isinstance(variable, quantities.Quantity)
    if is_short_name(name):
        return bool(variable.is_Symbol and not variable.is_integer and not named)
    return isinstance(variable, sp.Sum | sp.hyper) or (named and not is_short_name(variable))
