"""Antiderivatives of the products that densities are made of."""

import sympy as sp

from symq.budget import attempt
from symq.kernel.cases.assumptions import Known, OutOfReach
from symq.kernel.expressions.monomials import Shape, line, monomials, shape
from symq.kernel.expressions.pole_sums import PoleSum

_SECONDS_FOR_SYMPY = 2.0
_MOST_PARTS = 400


def antiderivative(product: sp.Expr, x: sp.Symbol, known: Known) -> sp.Expr:
    """Of a key of `monomials`, for x > 0. Call it inside `by_cases`."""
    parts = shape(product, x)
    for method in _METHODS:
        found = method(parts, x, known)
        if found is not None:
            return found
    return _by_sympy(product, x)


def of_sum(expr: sp.Expr, x: sp.Symbol, known: Known) -> sp.Expr:
    return sp.Add(*(c * antiderivative(each, x, known) for each, c in monomials(expr, x).items()))


def _power(parts: Shape, x: sp.Symbol, known: Known) -> sp.Expr | None:
    if parts.others or parts.exponent != 0:
        return None
    raised = parts.power + 1
    return sp.log(x) if known.settle(sp.Eq(raised, 0)) else x**raised / raised


def _by_parts(parts: Shape, x: sp.Symbol, known: Known) -> sp.Expr | None:
    """An integer power times an exponential, and perhaps a sine or a cosine."""
    straight = line(parts.exponent, x)
    if straight is None or not (parts.power.is_Integer and 0 <= parts.power <= _MOST_PARTS):
        return None
    rate, omega, cosine, sine, angle = straight[0], sp.S.Zero, sp.S.One, sp.S.Zero, sp.S.Zero
    if parts.others:
        wave, *more = parts.others
        turning = line(wave.args[0], x) if isinstance(wave, sp.cos | sp.sin) else None
        if more or turning is None:
            return None
        omega, angle = turning[0], wave.args[0]
        cosine, sine = (cosine, sine) if isinstance(wave, sp.cos) else (sine, cosine)
    elif known.settle(sp.Eq(rate, 0)):
        return x ** (parts.power + 1) / (parts.power + 1)
    terms, size = [], rate**2 + omega**2
    for power in range(parts.power, -1, -1):
        cosine, sine = (rate * cosine - omega * sine) / size, (omega * cosine + rate * sine) / size
        terms.append(x**power * (cosine * sp.cos(angle) + sine * sp.sin(angle)))
        cosine, sine = -power * cosine, -power * sine
    return sp.Add(*terms) * sp.exp(parts.exponent)


def _incomplete_gamma(parts: Shape, x: sp.Symbol, known: Known) -> sp.Expr | None:
    """x^a exp(-b x^c), by the substitution u = b x^c."""
    scale, inner = parts.exponent.as_independent(x, as_Add=False)
    base, degree = inner.as_base_exp()
    if parts.others or base != x or degree.has(x) or not known.decide(scale < 0):
        return None
    order = (parts.power + 1) / degree
    return -sp.uppergamma(order, -parts.exponent) / (degree * (-scale) ** order)


def _gaussian(parts: Shape, x: sp.Symbol, known: Known) -> sp.Expr | None:
    """The exponential of a quadratic in x or in log x, by completing the square."""
    y = sp.Dummy(real=True)
    inner = sp.log(x) if parts.exponent.has(sp.log(x)) else x
    exponent = parts.exponent.xreplace({inner: y})
    if parts.others or exponent.has(x) or (inner == x and parts.power != 0):
        return None
    terms = monomials(exponent if inner == x else exponent + (parts.power + 1) * y, y)
    width, slope = -terms.pop(y**2, sp.S.Zero), terms.pop(y, sp.S.Zero)
    if terms or not known.decide(width > 0):
        return None
    height = sp.exp(sp.expand(slope**2 / (4 * width))) * sp.sqrt(sp.pi / width) / 2
    return -height * sp.erfc(sp.sqrt(width) * sp.together(inner - slope / (2 * width)))


def _shifted(parts: Shape, x: sp.Symbol, known: Known) -> sp.Expr | None:
    """A power of a straight line, by taking the line as the variable."""
    if len(parts.others) != 1 or not (parts.power.is_Integer and parts.power >= 0):
        return None
    base, power = parts.others[0].as_base_exp()
    straight = None if power.has(x) else line(base, x)
    if straight is None or line(parts.exponent, x) is None:
        return None
    u = sp.Dummy(positive=True)
    rest = (x**parts.power * sp.exp(parts.exponent)).xreplace({x: (u - straight[1]) / straight[0]})
    return of_sum(rest * u**power, u, known).xreplace({u: base}) / straight[0]


def _incomplete_beta(parts: Shape, x: sp.Symbol, known: Known) -> sp.Expr | None:
    """x^a (c - d x)^b, in the variable d x/c."""
    if len(parts.others) != 1 or parts.exponent != 0:
        return None
    base, power = parts.others[0].as_base_exp()
    straight = None if power.has(x) else line(base, x)
    if straight is None or not (known.decide(straight[0] < 0) and known.decide(straight[1] > 0)):
        return None
    if not (known.decide(power > -1) and known.decide(parts.power > -1)):
        return None
    end, order = -straight[1] / straight[0], parts.power + 1
    return end**order * straight[1] ** power * sp.betainc(order, power + 1, 0, x / end)


def _of_a_tail(parts: Shape, x: sp.Symbol, known: Known) -> sp.Expr | None:
    """A power, or an exponential, times an incomplete gamma or an error function, by parts."""
    special = (sp.uppergamma, sp.lowergamma, sp.erfc, sp.erf)
    if len(parts.others) != 1 or not isinstance(tail := parts.others[0], special):
        return None
    if any(each.has(x) for each in tail.args[:-1]):
        return None
    plain = antiderivative(x**parts.power * sp.exp(parts.exponent), x, known)
    if plain.has(*special, sp.log):
        return None
    return plain * tail - of_sum(plain * tail.diff(x), x, known)


def _in_an_exponential(parts: Shape, x: sp.Symbol, known: Known) -> sp.Expr | None:
    """(a + b y)^c y^k for y = exp(r x) and an integer k > 0, by taking a + b y as the variable."""
    if len(parts.others) != 1 or parts.power != 0:
        return None
    base, power = parts.others[0].as_base_exp()
    inner = [each for each in base.atoms(sp.exp) if each.has(x)]
    if len(inner) != 1 or power.has(x):
        return None
    u = sp.Dummy(positive=True)
    straight, rate = line(base.xreplace({inner[0]: u}), u), inner[0].exp.diff(x)
    times = sp.cancel(parts.exponent / inner[0].exp)
    if straight is None or sp.Tuple(*straight, rate).has(x) or not (times.is_Integer and times > 0):
        return None
    rest = ((u - straight[1]) / straight[0]) ** (times - 1) / (rate * straight[0])
    return of_sum(rest * u**power, u, known).xreplace({u: base})


def _double_exponential(parts: Shape, x: sp.Symbol, known: Known) -> sp.Expr | None:
    """exp(b x - a exp(r x)), by the substitution u = a exp(r x), which gives a gamma integral."""
    inner = [each for each in parts.exponent.atoms(sp.exp) if each.has(x)]
    if parts.others or parts.power != 0 or len(inner) != 1:
        return None
    u, rate = sp.Dummy(positive=True), inner[0].exp.diff(x)
    exponent = sp.expand(parts.exponent.xreplace({inner[0]: u}))
    scale, slope = -exponent.diff(u), exponent.diff(x)
    if sp.Tuple(scale, slope, rate).has(x, u) or inner[0].exp != rate * x:
        return None
    if not known.decide(sp.And(scale > 0, slope / rate > 0)):
        return None
    height = sp.exp(exponent.xreplace({x: 0, u: 0})) / (rate * scale ** (slope / rate))
    return height * sp.lowergamma(slope / rate, scale * inner[0])


def _termwise(parts: Shape, x: sp.Symbol, known: Known) -> sp.Expr | None:
    sums = [each for each in parts.others if isinstance(each, PoleSum)]
    if len(sums) != 1 or len(parts.others) > 1:
        return None
    body = sums[0].body * x**parts.power * sp.exp(parts.exponent)
    rates = (shape(each, x).rate(x) for each in monomials(body, x))
    return sums[0].over(of_sum(body, x, known.also(*(sp.Ne(each, 0) for each in rates))))


_METHODS = (
    _power,
    _by_parts,
    _incomplete_gamma,
    _gaussian,
    _of_a_tail,
    _shifted,
    _incomplete_beta,
    _in_an_exponential,
    _double_exponential,
    _termwise,
)


def _by_sympy(product: sp.Expr, x: sp.Symbol) -> sp.Expr:
    def job() -> sp.Expr | None:
        try:
            return sp.integrate(product, x, meijerg=False, conds="none")
        except (ArithmeticError, NotImplementedError, TypeError, ValueError, sp.PolynomialError):
            return None

    hopeless = product.has(sp.Sum, sp.RootSum, sp.floor, sp.core.function.AppliedUndef)
    hopeless |= product.has(sp.uppergamma, sp.lowergamma, sp.erfc, sp.besseli)
    hopeless |= any(each.exp.has(sp.log) for each in product.atoms(sp.exp))
    hopeless |= any(e.base.has(sp.exp) and not e.exp.is_number for e in product.atoms(sp.Pow))
    found = None if hopeless else attempt(_SECONDS_FOR_SYMPY, job, None)
    # Any of these may hide a jump, which would make the fundamental theorem false.
    unsafe = (sp.Integral, sp.Piecewise, sp.I, sp.exp_polar, sp.tan, sp.floor, sp.hyper, sp.RootSum)
    if found is None or found.has(*unsafe):
        raise OutOfReach("its integral has no closed form")
    return found
