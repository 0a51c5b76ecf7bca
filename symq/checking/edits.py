"""Formulas one slip away from a typed one, each with the correction in words."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations

import sympy as sp

from symq.checking.formula_text import plain
from symq.checking.namespace import is_name
from symq.reading.tokens import Written

Edit = tuple[str, sp.Basic]
Change = Callable[[sp.Basic, sp.Basic | None], Iterator[Edit]]
"""Given a part of the formula and the part that holds it, what might stand in its place."""


Edits = Callable[[sp.Expr, Sequence[sp.Expr], Sequence[sp.Expr]], Iterator[Edit]]
"""From a formula, the model's symbols and those of them that are integers."""


def distinct(edits: Iterable[Edit]) -> Iterator[Edit]:
    """The first edit that leads to each formula."""
    seen = set()
    for words, variant in edits:
        if variant not in seen:
            seen.add(variant)
            yield words, variant


def slips_of(expr: sp.Expr, _: Sequence[sp.Expr], counts: Sequence[sp.Expr]) -> Iterator[Edit]:
    """Slips of the pen, the likeliest first."""
    yield from _repeated(expr)
    for change in (_limits, _signs):
        yield from _anywhere(expr, change)
    yield from _moments(expr)
    yield from _anywhere(expr, _exponents)
    yield from _shifts(expr, [each for each in counts if expr.has(each)])
    yield from _anywhere(expr, _factorials)
    yield from _anywhere(expr, lambda node, parent: _one_shift(node, parent, counts))


def changes_of(
    expr: sp.Expr, symbols: Sequence[sp.Expr], counts: Sequence[sp.Expr]
) -> Iterator[Edit]:
    """A factor, a number, a symbol or a term that is missing or misplaced."""
    own = sorted(expr.atoms(Written), key=str)
    pool = list(dict.fromkeys((*own, *symbols)))
    yield from _anywhere(expr, _extra_factors)
    yield from _anywhere(expr, lambda node, parent: _missing(node, parent, expr, pool, counts))
    yield from _anywhere(expr, _numbers)
    for one, other in combinations(own, 2):
        swapped = expr.xreplace({one: other, other: one})
        yield f"{one} and {other} have changed places", swapped
    for old in own:
        for new in pool:
            if new != old and expr.count(old) > 1:
                yield f"{_shown(old)} stands where {_shown(new)} belongs", expr.xreplace({old: new})
    yield from _anywhere(expr, lambda node, parent: _other_symbols(node, parent, pool))
    yield from _anywhere(expr, _extra_terms)


def _repeated(expr: sp.Expr) -> Iterator[Edit]:
    """One slip that was copied wherever its part recurs, as lam(z - 1) is in a transform."""
    parts = [each for each in expr.atoms(sp.Add, sp.Pow) if expr.count(each) > 1]
    for part in sorted(parts, key=sp.default_sort_key):
        for words, new in (*_signs(part, expr), *(_exponents(part, expr) if part.is_Pow else ())):
            yield f"{words}, each time", expr.xreplace({part: new})
    for name in sorted(filter(is_name, expr.atoms(sp.Function)), key=str):
        for words, new in _anywhere(name, _signs, expr) if expr.count(name) > 1 else ():
            yield f"{words}, each time", expr.xreplace({name: new})


def _one_shift(
    node: sp.Basic, parent: sp.Basic | None, counts: Sequence[sp.Expr]
) -> Iterator[Edit]:
    if node in counts and parent is not None and parent.is_Mul:
        for step in (1, -1):
            yield f"the factor {node} should be ({plain(node + step)})", node + step


def each_occurrence(expr: sp.Expr, old: sp.Expr, new: sp.Expr) -> Iterator[sp.Expr]:
    """`expr` with one occurrence of `old` replaced, for each in turn."""
    changed = _anywhere(expr, lambda node, _: iter([("", new)] if node == old else []))
    return (each for _, each in changed)


def _anywhere(node: sp.Basic, change: Change, parent: sp.Basic | None = None) -> Iterator[Edit]:
    yield from change(node, parent)
    if isinstance(node, sp.Sum | sp.Product | sp.Integral):
        places = [0]
    elif isinstance(node, sp.Piecewise):
        for k, (value, when) in enumerate(node.args):
            for words, new in _anywhere(value, change):
                yield words, sp.Piecewise(*node.args[:k], (new, when), *node.args[k + 1 :])
        return
    else:
        places = [k for k, each in enumerate(node.args) if isinstance(each, sp.Expr)]
    for k in places[:1] if isinstance(node, sp.Derivative) else places:
        for words, new in _anywhere(node.args[k], change, node):
            try:
                yield words, node.func(*node.args[:k], new, *node.args[k + 1 :])
            except (TypeError, ValueError):
                continue


def _shown(expr: sp.Basic) -> str:
    text = plain(expr, 50)
    return f"({text})" if expr.is_Add else text


def _limits(node: sp.Basic, _: sp.Basic | None) -> Iterator[Edit]:
    if isinstance(node, sp.Sum | sp.Product):
        kind = "sum" if isinstance(node, sp.Sum) else "product"
        *inner, (index, low, high) = node.limits
        for step in (-1, 1):
            if high is not sp.oo:
                words = f"the upper limit of the {kind} should be {plain(high + step)}"
                yield (
                    f"{words}, not {plain(high)}",
                    node.func(node.function, *inner, (index, low, high + step)),
                )
            if low + step != -1:
                words = f"the lower limit of the {kind} should be {plain(low + step)}"
                yield (
                    f"{words}, not {plain(low)}",
                    node.func(node.function, *inner, (index, low + step, high)),
                )


def _signs(node: sp.Basic, parent: sp.Basic | None) -> Iterator[Edit]:
    if node.is_Add:
        for term in node.args:
            fixed = node - 2 * term
            yield f"a sign is wrong: {_shown(node)} should be {_shown(fixed)}", fixed
        yield f"a sign is wrong: {_shown(node)} should be {_shown(-node)}", -node
    elif isinstance(node, sp.exp):
        yield f"the sign of the exponent in {plain(node, 50)} is wrong", 1 / node
    elif parent is None and isinstance(node, sp.Expr) and not node.has(sp.Add):
        yield "the sign of the whole formula is wrong", -node
    elif parent is not None and is_name(parent) and node.is_Mul and not node.has(sp.Add):
        yield f"a sign is wrong: {_shown(node)} should be {_shown(-node)}", -node


def _moments(expr: sp.Expr) -> Iterator[Edit]:
    for name in sorted(expr.atoms(Written), key=str):
        if name.name.startswith("E[") and name.name.endswith("^2]"):
            mean = Written(name.name.replace("^2]", "]"), real=True)
            spread = Written(mean.name.replace("E[", "Var["), real=True)
            yield (
                f"the exponent is misplaced: {name} should be {mean}^2",
                expr.xreplace({name: mean**2}),
            )
            yield f"{name} stands where the variance belongs", expr.xreplace({name: spread})
        elif name.name.startswith("E["):
            second = Written(name.name[:-1] + "^2]", real=True)
            words = f"the exponent is misplaced: {name}^2 should be the second moment {second}"
            yield words, expr.xreplace({name**2: second})
            for changed in each_occurrence(expr, name, second):
                yield f"an exponent is missing: {name} should be {second}", changed
        elif name.name.startswith(("Var[", "sigma")):
            second, power = Written("E[S^2]", real=True), 1 if "[" in name.name else 2
            words = (
                f"the variance {plain(name**power)} stands where the second moment {second} belongs"
            )
            yield words, expr.xreplace({name**power: second})


def _exponents(node: sp.Basic, parent: sp.Basic | None) -> Iterator[Edit]:
    if node.is_Pow:
        base, power = node.args
        below = power.could_extract_minus_sign() and power.is_number
        typed = -power if below else power
        for step in (1, -1):
            if typed + step != 0:
                words = f"the exponent of {_shown(base)} should be {plain(typed + step)}"
                yield (
                    f"{words}, not {plain(typed)}",
                    base ** (power - step if below else power + step),
                )
        if not power.is_number:
            yield f"the sign of the exponent of {_shown(base)} is wrong", base**-power
    elif not (node.is_Number or node.is_Mul or (parent is not None and parent.is_Pow)):
        yield f"the exponent of {_shown(node)} should be 2, not 1", node**2


def _shifts(expr: sp.Expr, counts: Sequence[sp.Expr]) -> Iterator[Edit]:
    for count in counts:
        for step in (1, -1):
            words = f"it is off by one: {count} should be {plain(count + step)} throughout"
            yield words, expr.xreplace({count: count + step})


def _factorials(node: sp.Basic, parent: sp.Basic | None) -> Iterator[Edit]:
    if isinstance(node, sp.factorial):
        for fixed in (*(sp.factorial(node.args[0] + k) for k in (1, -1)), node.args[0]):
            yield f"the factor {plain(node)} should be {_shown(fixed)}", fixed
    elif node.is_Symbol and parent is not None and parent.is_Pow and parent.exp == -1:
        yield f"the factor {node} should be the factorial {node}!", sp.factorial(node)


def _extra_factors(node: sp.Basic, parent: sp.Basic | None) -> Iterator[Edit]:
    if node.is_Mul:
        for k, factor in enumerate(node.args):
            rest = sp.Mul(*node.args[:k], *node.args[k + 1 :])
            if factor != -1:
                shown = abs(factor) if factor.is_Number else factor
                rest = rest * factor / shown
                yield f"the factor {_shown(shown)} should not be there", rest
                yield f"the factor {_shown(shown)} is upside down", rest / shown
    if parent is None and not node.is_Number:
        yield "the whole formula is upside down", 1 / node


def _missing(
    node: sp.Basic,
    parent: sp.Basic | None,
    whole: sp.Expr,
    pool: Sequence[sp.Expr],
    counts: Sequence[sp.Expr],
) -> Iterator[Edit]:
    inside = isinstance(parent, sp.Sum | sp.Product | sp.exp)
    if not (parent is None or parent.is_Add or inside):
        return
    factors = [sp.Integer(2), *pool]
    if parent is None:
        factors += [1 - each for each in pool if each.name in ("rho", "z", "p")]
        factors += [*map(sp.factorial, counts), *sorted(whole.atoms(sp.Add), key=str)]
    elif isinstance(parent, sp.Sum):
        factors += [parent.variables[0], sp.factorial(parent.variables[0])]
    place = "" if parent is None else f" from {_shown(node)}"
    for factor in factors:
        if node == 1 and parent is not None and parent.is_Add:
            yield f"in {_shown(parent)}, 1 stands where {_shown(factor)} belongs", factor
            continue
        for each in (factor, 1 / factor):
            yield f"a factor {_shown(each)} is missing{place}", node * each


def _numbers(node: sp.Basic, parent: sp.Basic | None) -> Iterator[Edit]:
    if node.is_Integer and parent is not None and not parent.is_Pow and node != -1:
        for step in (1, -1):
            if node + step != 0:
                what = "factor" if parent.is_Mul else "term"
                yield f"the {what} {node} in {_shown(parent)} should be {node + step}", node + step


def _other_symbols(
    node: sp.Basic, parent: sp.Basic | None, pool: Sequence[sp.Expr]
) -> Iterator[Edit]:
    if isinstance(node, Written) and parent is not None:
        for new in pool:
            if new != node:
                yield f"in {_shown(parent)}, {node} stands where {new} belongs", new


def _extra_terms(node: sp.Basic, parent: sp.Basic | None) -> Iterator[Edit]:
    if node.is_Add:
        for term in node.args:
            yield f"the term {plain(term, 50)} should not be there", node - term
    if parent is None:
        yield "it is the complement: one minus the right value", 1 - node
        for name in ("rho", "a"):
            yield f"a term {name} is missing", node + Written(name, real=True)
        yield "a factor p_0 is missing", node * sp.Function("p_#", real=True)(0)
        yield "a term 1/mu is missing", node + 1 / Written("mu", real=True)
