"""The search for limits: by continuity and growth, by power series, and by Gruntz's algorithm."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import sympy as sp

from symq.algebra import gruntz
from symq.algebra.series import taylor
from symq.kernel.analysis.limits import NoValue, holds_near, one_sided_limit, outside_of
from symq.kernel.analysis.special_functions import largest_real_part
from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.cases.branches import BRANCHING, branches, eliminate
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.monomials import line, monomials, shape
from symq.kernel.expressions.pole_sums import PoleSum
from symq.kernel.expressions.substitution import substitute

_SLOW = (sp.sin, sp.cos, sp.log, sp.erf, sp.erfc, sp.atan, sp.uppergamma, sp.expint)


def find_limit(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, known: Known) -> sp.Expr:
    """The limit from above (`side` 1) or from below (-1). Call it inside `by_cases`.

    >>> x = sympy.Symbol("x", real=True)
    >>> find_limit(sympy.sin(2 * x) / x, x, sympy.S.Zero, 1, Known())
    2
    """
    known = outside_of(x, known)
    expr = near_branch(expr, x, end, side, known)
    for method in (_plainly, _by_series):
        found = method(expr, x, end, side, known)
        if found is not sp.nan:
            return found
    return limit_in_each_case(expr, x, end, side, known)


def limit_in_each_case(
    expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, known: Known
) -> sp.Expr:
    """The first candidate that the kernel accepts, in each case that the kernel asks about.

    The value of the kernel's expansion is never returned: nothing else could then check it.

    >>> x = sympy.Symbol("x", real=True)
    >>> limit_in_each_case(sympy.floor(x) + x, x, sympy.S.One, -1, Known())
    1
    """
    known = outside_of(x, known)
    try:
        expanded = known.unfold(one_sided_limit(expr, x, end, side, known))
    except OutOfReach:
        _refuse_oscillation(expr, x, end, side, known)
        raise
    with suppress(TypeError):  # The formula is undefined in this case.
        for value in _candidates(near_branch(expr, x, end, side, known), x, end, side, known):
            if value == expanded or proves_equal(known.unfold(value), expanded, known.given):
                return value
    raise OutOfReach(f"its limit as {x.name} tends to {end} was not found")


def _candidates(
    expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, known: Known
) -> Iterator[sp.Expr]:
    (special, place), given = eliminate((known.unfold(expr), known.unfold(end)), known.given)
    for equation in (each for each in given if isinstance(each, sp.Eq)):
        with suppress(NotImplementedError):
            for values in sp.solve(equation, dict=True)[:1]:
                special = substitute(special, values, write_out=False)
                given = tuple(substitute(each, values) for each in given)
    there = replace(known, given=given)
    for formula, point, here in dict.fromkeys([(expr, end, known), (special, place, there)]):
        yield from (method(formula, x, point, side, here) for method in (_plainly, _by_series))
    yield from gruntz.candidates(special, x, place, side, there)


def near_branch(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, known: Known) -> sp.Expr:
    """`expr` with each of its cases in x replaced by the one that holds near the end."""
    if not expr.has(*BRANCHING) or x not in expr.free_symbols:
        return expr
    options = branches(expr)
    if options is not None:
        taken = (value for value, when in options if holds_near(when, x, end, side, known))
        return near_branch(next(taken, sp.nan), x, end, side, known)
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function):
        return expr
    return expr.func(*(near_branch(each, x, end, side, known) for each in expr.args))


def _by_series(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, known: Known) -> sp.Expr:
    """The constant term of a power series in the distance from the end."""
    small = sp.Dummy("h", positive=True)
    try:
        near = expr.xreplace({x: -side / small if end.is_infinite else end + side * small})
        return taylor(near, small, 0, 0, known)[0]
    except (OutOfReach, TypeError, ValueError):
        return sp.nan


def _refuse_oscillation(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, known: Known) -> None:
    """Raise NoValue if `expr` has different limits along two sequences that tend to the end."""
    m, far = sp.Dummy("m", integer=True, positive=True), sp.Dummy(positive=True)
    place = -side * far if end.is_infinite else end + side / far
    sequences = [2 * m, 2 * m + 1] if x.is_integer else [m, m + sp.S.Half]
    for wave in () if x.is_integer else sorted(expr.atoms(sp.sin, sp.cos), key=str):
        straight = line(wave.args[0].xreplace({x: place}), far)
        if straight is not None and known.decide(sp.Ne(straight[0], 0)):
            sequences = [sp.pi * (2 * m + sp.Rational(k, 2)) / abs(straight[0]) for k in range(3)]
    values: list[sp.Expr] = []
    for sequence in sequences if end.is_infinite or not x.is_integer else ():
        along = expr.xreplace({x: place.xreplace({far: sequence})})
        along = along.replace(lambda e: isinstance(e, sp.sin | sp.cos), sp.expand_mul)
        along = along.replace(
            lambda e: e.is_Pow and e.exp.has(m) and e.exp.is_integer and known.decide(e.base < 0),
            lambda e: (
                sp.S.NegativeOne ** e.exp.subs(m, 0) * (-e.base) ** e.exp
                if (e.exp - e.exp.subs(m, 0)).is_even
                else e
            ),
        )
        with suppress(OutOfReach):
            values.append(one_sided_limit(along, m, sp.oo, -1, known))
    for first, second in combinations(values, 2):
        if first != second and known.decide(sp.Ne(first, second)):
            raise NoValue(
                f"the limit as {x.name} tends to {end} does not exist: "
                f"the values come back to both {first} and {second}"
            )


def _plainly(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int, known: Known) -> sp.Expr:
    """By continuity, and because an exponential outruns any power; nan if that does not tell."""

    def limit(node: sp.Expr) -> sp.Expr:
        if x not in node.free_symbols:
            return node
        if node == x:
            return end
        if end is sp.oo and _dies_out(node, x, known):
            return sp.S.Zero
        if isinstance(node, PoleSum | sp.Sum | sp.Integral):
            return sp.nan if end.is_infinite else substitute(node, {x: end})
        if not isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.Function) or node.is_Piecewise:
            return sp.nan
        inside = [limit(each) for each in node.args]
        if sp.nan in inside or isinstance(node, sp.floor | sp.ceiling):
            return sp.nan
        if node.is_Mul:
            return _product(inside, known)
        if node.is_Pow:
            return _power(node, inside, x, side, known)
        if isinstance(node, sp.log) and inside[0] == 0:
            return -sp.oo
        if isinstance(node, sp.expint) and inside[1] == 0:
            return sp.nan
        if isinstance(node, sp.uppergamma) and inside[1] == 0:
            return sp.gamma(inside[0]) if known.decide(inside[0] > 0) else sp.nan
        if isinstance(node, sp.uppergamma | sp.expint) and inside[1] is sp.oo:
            return sp.S.Zero
        if isinstance(node, sp.betainc):
            a, b, _, upper = inside
            whole = sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)
            if sp.cancel(upper) not in (0, 1):
                raise OutOfReach("it is an incomplete beta function")
            return sp.cancel(upper) * whole
        value = node.func(*inside)
        unclear = value.has(sp.zoo, sp.AccumBounds) or (value.has(sp.oo) and not value.is_Atom)
        if node.is_Add and value.has(sp.oo, -sp.oo):
            return sp.Add(*(each for each in inside if each.is_infinite))
        return sp.nan if unclear else value

    found = limit(expr)
    return sp.nan if found.has(sp.nan, sp.zoo, sp.I) else found


def _product(factors: list[sp.Expr], known: Known) -> sp.Expr:
    infinite, finite = sp.sift(factors, lambda each: each in (sp.oo, -sp.oo), binary=True)
    scale = sp.Mul(*finite)
    if not infinite:
        return scale
    side = 1 if known.decide(scale > 0) else -1 if known.decide(scale < 0) else sp.nan
    return side * sp.Mul(*infinite)


def _power(node: sp.Pow, inside: list[sp.Expr], x: sp.Symbol, side: int, known: Known) -> sp.Expr:
    base, power = inside
    if node.exp.has(x):
        if node.base.has(x) or not power.is_infinite:
            return sp.nan if base in (0, sp.oo) or power.is_infinite else base**power
        return sp.S.Zero if power is sp.oo and known.decide(base**2 < 1) else sp.nan
    if base is -sp.oo:
        return base**power if power.is_Integer else sp.nan
    if base not in (0, sp.oo):
        return base**power
    if known.decide(power > 0):
        return base
    if known.decide(power < 0) and (base is sp.oo or (node.base == x and side > 0)):
        return sp.oo if base == 0 else sp.S.Zero
    return sp.nan


def _dies_out(node: sp.Expr, x: sp.Symbol, known: Known) -> bool:
    """Whether `node` is a falling exponential times factors that grow no faster than a power."""
    factors = sp.Mul.make_args(node)
    exponent = sp.Add(*(each.exp for each in factors if isinstance(each, sp.exp)))
    others = [each for each in factors if not isinstance(each, sp.exp)]
    roots = [each for each in others if isinstance(each, PoleSum)]
    if len(roots) == 1 and all(each is roots[0] or not each.has(x) for each in others):
        return _roots_decay(roots[0], exponent, x)
    if not all(_is_slow(each, x) for each in others):
        return False
    if not exponent.has(x):
        return any(_outruns_powers(each, x, known) for each in others)
    terms = {shape(key, x).power: (key, c) for key, c in monomials(exponent, x).items()}
    if any(key != x**power for power, (key, _) in terms.items()):
        return False
    terms.pop(sp.S.Zero, None)
    if all(each.is_number for each in terms):
        terms = {max(terms): terms[max(terms)]}
    return all(known.decide(power > 0) and known.decide(c < 0) for power, (_, c) in terms.items())


def _outruns_powers(node: sp.Expr, x: sp.Symbol, known: Known) -> bool:
    """Whether `node` is a gamma tail at a power of x, or a normal tail at that or at log x."""
    if not isinstance(node, sp.uppergamma | sp.erfc) or any(e.has(x) for e in node.args[:-1]):
        return False
    terms = monomials(node.args[-1], x)
    terms.pop(sp.S.One, None)
    if len(terms) != 1:
        return False
    ((key, scale),) = terms.items()
    base, power = key.as_base_exp()
    grows = (base == x and known.decide(power > 0)) or (key == sp.log(x) and node.func is sp.erfc)
    return bool(grows and known.decide(scale > 0))


def _is_slow(node: sp.Expr, x: sp.Symbol) -> bool:
    if node == x or x not in node.free_symbols:
        return True
    if node.is_Pow:
        safe = node.exp.is_nonnegative or node.base.is_polynomial(x)
        return bool(safe and not node.exp.has(x) and _is_slow(node.base, x))
    return isinstance(node, (sp.Add, sp.Mul, *_SLOW)) and all(_is_slow(e, x) for e in node.args)


def _roots_decay(total: PoleSum, exponent: sp.Expr, x: sp.Symbol) -> bool:
    """Each term has the factor exp(r x), with any other rate no more than 0, and each Re r < 0."""
    for product in monomials(total.body * sp.exp(exponent), x):
        parts = shape(product, x)
        if parts.others or not sp.expand(parts.exponent / x - total.root).is_nonpositive:
            return False
    bound = largest_real_part(total)
    return bound is not None and bool(bound < 0)
