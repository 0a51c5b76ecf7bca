"""How integrals were done: the antiderivative between its limits, or the standard integral."""

from collections.abc import Callable, Sequence

import sympy as sp

from symq.algebra.integration import Integrator
from symq.derivation.scope import Scope
from symq.kernel import prose
from symq.kernel.cases.assumptions import Known, OutOfReach, by_cases
from symq.kernel.cases.intervals import merged, pieces, resolved
from symq.kernel.expressions.monomials import monomials, shape
from symq.kernel.expressions.quantities import equation
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.written import Chain, Increment, Terms, carried_out
from symq.kernel.rules.calculus import Integrated
from symq.kernel.rules.written import Aside, NoDifference
from symq.tidy import size, tidy

_LONGEST_ANTIDERIVATIVE_SHOWN = 30
_LONGEST_ANTIDERIVATIVE_TIDIED = 70
_MOST_ANTIDERIVATIVES_SHOWN = 2

Intervals = list[tuple[sp.Basic, sp.Expr]]


def with_factorials(expr: sp.Expr) -> sp.Expr:
    """`expr` with a factorial for the gamma function of each integer."""
    return expr.replace(sp.gamma, lambda x: sp.factorial(x - 1) if x.is_integer else sp.gamma(x))


def with_antiderivatives(
    expr: sp.Expr, integrator: Integrator, tidied: Callable[[sp.Expr], sp.Expr]
) -> sp.Expr | None:
    """`expr` with [F] between its limits for each integral, if all are proper and short."""
    integrals, shown = expr.atoms(sp.Integral), {}
    if len(integrals) > _MOST_ANTIDERIVATIVES_SHOWN or expr.has(sp.Piecewise):
        return None
    for integral in integrals:
        (x, *ends), *outer = integral.limits
        found = {
            primitive.xreplace({arc.x: x})
            for arc, entries in integrator.used.items()
            if [arc.integrand.xreplace({arc.x: x}), arc.low, arc.high] == [integral.function, *ends]
            for _, primitive in entries
        }
        if not integral.function.has(x):
            return None
        if outer or len(found) != 1 or sp.Tuple(*ends).has(x, sp.oo, -sp.oo):
            return None
        (primitive,) = found
        is_special = primitive.atoms(sp.Function) - primitive.atoms(sp.exp, sp.log)
        if is_special or size(primitive) > _LONGEST_ANTIDERIVATIVE_TIDIED:
            return None
        if not primitive.is_polynomial(x):
            primitive = tidied(primitive)
        shown[integral] = Increment(primitive, x, *ends)
        is_undefined = carried_out(shown[integral]).has(sp.nan, sp.zoo, sp.oo, -sp.oo)
        if is_undefined or size(primitive) > _LONGEST_ANTIDERIVATIVE_SHOWN:
            return None
    return expr.xreplace(shown) if shown else None


def explained(
    expr: sp.Expr, integrator: Integrator, known: Known, scope: Scope
) -> tuple[str, tuple[Aside, ...]]:
    """The reason for doing the integrals of `expr`, and its side calculation, if it needs them."""
    if not integrator.used:
        return "Only the atoms contribute, so" * expr.has(sp.DiracDelta), ()
    primitives = sp.Tuple(*(each for entries in integrator.used.values() for _, each in entries))
    bound = min((each.variables[0] for each in expr.atoms(sp.Integral)), key=str)
    parts = {
        (each.xreplace({arc.x: bound}), arc.low, arc.high)
        for arc in integrator.used
        for each, weight in monomials(arc.integrand, arc.x).items()
        if weight != 0
    }
    shapes = [shape(each, bound) for each, *_ in parts]
    powers = {each.power for each in shapes if each.exponent != 0}
    is_complete = all((low, high) == (0, sp.oo) for _, low, high in parts)
    is_plain = not any(each.others or each.exponent.diff(bound).has(bound) for each in shapes)
    if is_complete and len(parts) == 1 and not is_plain and not primitives.has(sp.erf, sp.erfc):
        bare = sp.Integral(next(iter(parts))[0], (bound, 0, sp.oo))
        if found := _as_gamma_integral(bare, known, scope):
            return found
    if is_plain and powers - {0} and all(each.is_integer for each in powers):
        method = "Integration by parts" if powers <= {0, 1} else "Repeated integration by parts"
    elif primitives.has(sp.betainc):
        method = "The beta integral"
    elif primitives.has(sp.uppergamma) or (is_plain and primitives.has(sp.erf, sp.erfc)):
        method = "The gamma integral" if is_plain else "A change of variable to a gamma integral"
    elif primitives.has(sp.erf, sp.erfc):
        return _gaussian(expr, scope)
    else:
        return "", ()
    if len(parts) == 1:
        ((body, *ends),) = parts
        bare = sp.Integral(body, (bound, *ends))
        aside = None if expr.has(bare) else _aside(bare, known)
        if aside and aside.chain.has(sp.lowergamma, sp.uppergamma):
            method = "The definition of the incomplete gamma function"
        return (
            (prose(f"{method} gives {{}}, so", aside.chain), (aside,))
            if aside
            else (f"{method} gives", ())
        )
    if not (is_plain and is_complete and all(each.is_integer for each in powers)):
        return f"{method} gives", ()
    taken = (expr, *scope.symbols.values())
    k = sp.Symbol(fresh_index(*taken, letters="kmj").name, integer=True, nonnegative=True)
    a = sp.Symbol(fresh_index(*taken, letters="abcr").name, positive=True)
    aside = _aside(sp.Integral(bound**k * sp.exp(-a * bound), (bound, 0, sp.oo)), Known())
    assert aside is not None
    words = "Each term has the form {}, with an integer {} and a rate {}, so"
    return prose(words, aside.chain, k, a), (aside,)


def _as_gamma_integral(
    integral: sp.Integral, known: Known, scope: Scope
) -> tuple[str, tuple[Aside, ...]] | None:
    """The reason for the integral of t^k exp(-c t^p) over all positive t, if it is one."""
    (t,) = integral.variables
    parts = shape(integral.function, t)
    scale, core = (-parts.exponent).as_independent(t, as_Add=False)
    base, power = core.as_base_exp()
    if parts.others or base != t or not known.decide(sp.And(power > 0, scale > 0)):
        return None
    u = sp.Symbol(
        fresh_index(integral, *scope.symbols.values(), letters="uxyv").name, nonnegative=True
    )
    order = (parts.power + 1) / power
    gamma = sp.Integral(u ** (order - 1) * sp.exp(-u), (u, 0, sp.oo))
    aside = _aside(integral, known, [sp.powdenest(scale**-order) / power * gamma])
    words = "Substituting {} gives the gamma integral {}, so"
    if aside is None:
        return None
    return prose(words, equation(u, scale * core), aside.chain), (aside,)


def _gaussian(expr: sp.Expr, scope: Scope) -> tuple[str, tuple[Aside, ...]]:
    """The reason for an integral whose exponent is a quadratic in its variable, or in its log."""
    integral, *others = expr.atoms(sp.Integral)
    (t, *ends), body = integral.limits[0], integral.function
    is_complete, x, opening = ends == [0, sp.oo], t, "Completing the square,"
    if body.has(sp.log(t)):
        x = sp.Symbol(fresh_index(expr, *scope.symbols.values(), letters="xyuv").name, real=True)
        body = (body * t).xreplace({sp.log(t): x}).xreplace({t: sp.exp(x)})
        opening = prose("Substituting {} and completing the square,", equation(x, sp.log(t)))
    parts = shape(body.as_independent(x, as_Add=False)[1], x)
    exponent = parts.exponent
    is_bell = exponent.is_polynomial(x) and sp.degree(exponent, x) == 2
    if others or parts.others or parts.power != 0 or not is_bell:
        return "By the Gaussian integral,", ()
    a, b, c = sp.Poly(exponent, x).all_coeffs()
    square = a * (x + sp.expand(b / (2 * a))) ** 2
    if square == exponent:
        return "By the Gaussian integral," if is_complete else "In terms of the error function,", ()
    top = sp.Add.make_args(sp.expand(c - b**2 / (4 * a)))
    terms = sorted(sp.Add.make_args(exponent), key=size)
    aside = Aside(Chain(Terms(*terms), Terms(*sorted(filter(None, top), key=size), square)))
    rest = "The last term gives a Gaussian integral, so"
    if is_complete and x != t:
        words = "The last term gives a Gaussian integral over the whole line, equal to {}, so"
        rest = prose(words, sp.Pow(-sp.pi / a, sp.S.Half, evaluate=False))
    return prose("{} the exponent is {}. {}", opening, aside.chain, rest), (aside,)


def intervals_of(expr: sp.Expr, variable: sp.Symbol | None, known: Known) -> Intervals:
    """For integrals in cases of `variable`: each range that has one, with that integral.

    >>> t, x = sympy.symbols("t x", nonnegative=True)
    >>> intervals_of(sympy.Piecewise((sympy.Integral(x, (x, t, 1)), t < 1), (0, True)), t, Known())
    [((t >= 0) & (t < 1), Integral(x, (x, t, 1)))]
    """
    if variable is None or variable.is_integer or not isinstance(expr, sp.Piecewise):
        return []
    try:
        (parts, _), *others = by_cases(lambda here: merged(pieces(expr, variable, here)), known)
    except OutOfReach:
        return []
    found = []
    for part in parts:
        if part.value.has(sp.Integral):
            below = part.high is sp.oo or variable < part.high
            found.append((sp.And(sp.Ge(variable, part.low, evaluate=False), below), part.value))
    return [] if others or any(each.has(sp.Piecewise) for _, each in found) else found


def on_each_interval(
    intervals: Intervals, value: sp.Expr, known: Known, tidied: Callable[[sp.Expr], sp.Expr]
) -> tuple[str, tuple[Aside, ...]]:
    """The reason for a `value` in cases, with a side calculation for each of the `intervals`."""
    reason: str = ""
    asides = []
    for where, integral in intervals:
        inside, integrator = known.also(*sp.And.make_args(where)), Integrator()
        if resolved(value, inside) == 1 and (where, integral) in (intervals[0], intervals[-1]):
            # This is a total probability, beyond an end of the support.
            continue
        integrator.closed(integral, inside)
        between = with_antiderivatives(integral, integrator, tidied)
        chain = Chain(integral, *[between] * (between is not None), resolved(value, inside))
        asides.append(Aside(chain, inside.given, NoDifference(Integrated(integrator.used, None))))
        words = "{}, and for {} it is {}" if reason else "{}For {} this is {}"
        reason = prose(words, reason, where, chain)
    return prose("{}. Hence", reason) if reason else "", tuple(asides)


def _by_parts(integral: sp.Integral) -> list[sp.Expr]:
    """What one integration by parts leaves of a power times an exponential, if it is one."""
    x, *ends = integral.limits[0]
    parts = shape(integral.function, x)
    is_power = parts.power.is_Integer and parts.power > 0 and not parts.others
    if ends != [0, sp.oo] or not is_power:
        return []
    rate = sp.factor(-parts.exponent.diff(x))
    return (
        [] if rate.has(x) else [parts.power / rate * sp.Integral(integral.function / x, (x, *ends))]
    )


def _aside(integral: sp.Integral, known: Known, between: Sequence[sp.Expr] = ()) -> Aside | None:
    integrator, between = Integrator(), between or _by_parts(integral)
    try:
        value, *_ = [integrator.closed(each, known) for each in (integral, *between)]
    except OutOfReach:
        return None
    if integrator.conditions or value.has(sp.Piecewise, sp.oo):
        return None
    chain = Chain(integral, *between, tidy(with_factorials(value), known.given))
    is_short = size(chain.args[-1]) <= _LONGEST_ANTIDERIVATIVE_SHOWN
    rule = NoDifference(Integrated(integrator.used, None))
    return Aside(chain, known.given, rule) if is_short else None
