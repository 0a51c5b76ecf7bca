"""Quick ways with long expressions."""

from collections.abc import Mapping
from functools import cmp_to_key
from typing import Any

import sympy as sp

BINDING = (sp.Sum, sp.Product, sp.Integral)
_HIGHEST_DEGREE_SIGNED = 12


def atoms(expr: sp.Basic, *kinds: type) -> set[Any]:
    """As `expr.atoms(*kinds)`, but ten times faster on a long sum, whose terms share factors."""
    found: set[Any] = set()
    level = [expr.as_immutable() if isinstance(expr, sp.MatrixBase) else expr]
    while level:
        wanted = {kind for kind in set(map(type, level)) if issubclass(kind, kinds)}
        if wanted:
            found.update(each for each in level if type(each) in wanted)
        below = [part for each in level for part in each.args]
        level = list(dict(zip(map(id, below), below, strict=True)).values())
    return found


def reciprocal(expr: sp.Expr) -> sp.Expr:
    """1/expr. SymPy would first work out whether each term of a sum may be infinite."""
    plain = expr.is_Add and not expr.is_number and not expr.has(sp.oo, -sp.oo, sp.zoo)
    return sp.Pow(expr, -1, evaluate=False) if plain else 1 / expr


def replaced(expr: sp.Basic, forms: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """As `expr.xreplace(forms)`, but quick with a polynomial of high degree in a denominator.

    To build 1/(1 + x - 2 x^1000), SymPy asks for the sign of the sum, isolates its real roots for
    half a minute, and learns nothing. So such a power is built unevaluated. Operators are
    built by `rebound`.
    """
    if expr in forms:
        return forms[expr]
    parts = (expr, *forms.values())
    may_lift_cases = expr.has(*BINDING) and any(map(_bound_cases, parts))
    if not may_lift_cases and not any(map(_has_high_power, parts)):
        return expr.xreplace(forms)
    done = dict(forms)

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            if node.is_Mul or (node.is_Pow and node.exp.is_Integer):
                powers = (_as_power(each) for each in sp.Mul.make_args(node))
                done[node] = _product([(visit(base), power) for base, power in powers])
            elif isinstance(node, sp.MatrixBase):
                done[node] = node.applyfunc(visit)
            else:
                parts = tuple(map(visit, node.args))
                done[node] = node if parts == node.args else _rebuilt(node, parts)
        return done[node]

    return visit(expr)


def _is_scaled_power(term: sp.Basic) -> bool:
    """Whether it is a number times one power of a sum of high degree."""
    power = term.args[1] if term.is_Mul and len(term.args) == 2 and term.args[0].is_Number else term
    return bool(power is not term and power.is_Pow and _has_high_power(power.base))


def _rebuilt(node: sp.Basic, parts: tuple[sp.Basic, ...]) -> sp.Basic:
    if node.is_Add and any(map(_is_scaled_power, parts)):
        # SymPy would multiply such a term together again, and so evaluate the power.
        terms = [term for each in parts for term in sp.Add.make_args(each)]
        plain = sp.Add(*(each for each in terms if not _is_scaled_power(each)))
        held = [*filter(_is_scaled_power, terms), *sp.Add.make_args(plain) * (plain != 0)]
        return sp.Add(*sorted(held, key=cmp_to_key(sp.Basic.compare)), evaluate=False)
    if not isinstance(node, BINDING):
        return node.func(*parts)
    cases = atoms(parts[0], sp.Piecewise)
    if any(_has_high_power(each) and not each.has(*node.variables) for each in cases):
        # SymPy would take these cases out and put them back, and evaluate the powers.
        made = sp.Expr.__new__(node.func, *parts)
        made.is_commutative = node.is_commutative
        return made
    return rebound(node, *parts)


def rebound(operator: Any, body: sp.Expr, *limits: Any) -> sp.Expr:
    """A sum, product or integral of the kind of `operator`, which may be the class itself.

    SymPy's constructors lift each `Piecewise` with their index to the top of the body. They do so
    even out of an inner operator on whose own index it depends, and that changes the value. So
    such cases are written with step functions, which stay where they are.

    >>> j, k = sympy.symbols("j k", integer=True)
    >>> inner = sympy.Sum(sympy.Piecewise((1, j < k), (0, True)), (j, 0, 5))
    >>> rebound(sympy.Sum, k * inner, (k, 0, 3)).doit()
    14
    """
    kind, indices = (
        operator if isinstance(operator, type) else operator.func,
        [e[0] for e in limits],
    )
    if body.func is not kind:  # SymPy would make one operator of the two, which is safe.
        at_risk = {each for each in _bound_cases(body) if each.has(*indices)}
        body = body.xreplace({each: _with_steps(each) for each in at_risk})
    return kind(body, *limits)


def _with_steps(cases: sp.Piecewise) -> sp.Expr:
    total, remaining = sp.S.Zero, sp.S.One
    for value, when in cases.args:
        holds = _indicator(sp.to_nnf(when, simplify=False))
        total += remaining * holds * value.replace(lambda e: e.is_Piecewise, _with_steps)
        remaining *= 1 - holds
    return total


def _indicator(when: sp.Basic) -> sp.Expr:
    if isinstance(when, sp.And):
        return sp.Mul(*map(_indicator, when.args))
    if isinstance(when, sp.Or):
        return 1 - sp.Mul(*(1 - _indicator(each) for each in when.args))
    if isinstance(when, sp.Eq | sp.Ne):
        equal = sp.KroneckerDelta(*when.args)
        return equal if when.func is sp.Eq else 1 - equal
    if when.is_Relational:
        return sp.Heaviside(when.gts - when.lts, int(isinstance(when, sp.Le | sp.Ge)))
    return sp.Integer(bool(when))


def _bound_cases(expr: sp.Basic) -> set[sp.Piecewise]:
    """Each `Piecewise` whose conditions hold the index of an operator in `expr`."""
    return {
        cases
        for operator in (atoms(expr, *BINDING) if expr.has(sp.Piecewise) else ())
        for cases in atoms(operator.function, sp.Piecewise)
        if any(when.has(*operator.variables) for _, when in cases.args)
    }


def folded(expr: sp.Expr) -> sp.Expr:
    """As `piecewise_fold`, but cases that depend on an index stay inside its operator."""
    return expr if _bound_cases(expr) else sp.piecewise_fold(expr)


def _has_high_power(expr: sp.Basic) -> bool:
    return any(e.exp.is_Integer and e.exp.p > _HIGHEST_DEGREE_SIGNED for e in atoms(expr, sp.Pow))


def _as_power(expr: sp.Expr) -> tuple[sp.Expr, int]:
    return (expr.base, expr.exp.p) if expr.is_Pow and expr.exp.is_Integer else (expr, 1)


def _product(powers: list[tuple[sp.Expr, int]]) -> sp.Expr:
    """The product of these powers, in SymPy's order. Sums of high degree are not looked into."""
    held: dict[sp.Expr, int] = {}
    others = []
    for factors, power in powers:
        for base, own in map(_as_power, sp.Mul.make_args(factors)):
            if (base.is_Add or base.is_Piecewise) and base.free_symbols and _has_high_power(base):
                held[base] = held.get(base, 0) + own * power
            else:
                others.append(sp.Pow(base, own * power))
    plain = sp.Mul(*others)
    parts = [e if k == 1 else sp.Pow(e, k, evaluate=False) for e, k in held.items() if k]
    if not parts or plain.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or plain == 0:
        return sp.Mul(plain, *parts)
    number, rest = plain.as_coeff_mul()
    if not rest and len(parts) == 1 and parts[0].is_Add:
        return number * parts[0]
    ordered = sorted([*rest, *parts], key=cmp_to_key(sp.Basic.compare))
    return sp.Mul(*[number] * (number != 1), *ordered, evaluate=False)
