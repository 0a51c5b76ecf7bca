"""Theorems that turn the generator of a chain into equations for its moments and transforms.

A drift is the polynomial Qf for a monomial f. It is passed with its means in place of monomials.
"""

from collections.abc import Callable, Iterable

import sympy as sp

from symq.errors import UnstableError
from symq.kernel import Conclusion, Condition, theorem
from symq.kernel.expressions.quantities import Member
from symq.theorems.markov import forward_equations, system

_AFFINE = "rates that grow at most linearly, so that the chain does not explode"


@theorem(
    "Dynkin's formula",
    "The mean of a function of the state changes at the mean of its drift.",
    _AFFINE,
)
def dynkin(rows: Iterable[tuple[sp.Expr, sp.Expr, sp.Expr]], discrete: bool) -> sp.Basic:
    """From rows (mean, its derivative or next value, mean drift), the equation of each mean.

    >>> m, slope = sympy.symbols("m slope")
    >>> dynkin([(m, slope, 1 - m)], discrete=False).conclusion().value
    Eq(slope, 1 - m)
    """
    return system((change, drift + mean * int(discrete)) for mean, change, drift in rows)


@theorem(
    forward_equations.name, "They are weighted by a function of the state, and summed.", _AFFINE
)
def summed_forward(rows: Iterable[tuple[sp.Expr, sp.Expr, sp.Expr]]) -> sp.Basic:
    """Dynkin's formula in continuous time, as the forward equations give it.

    >>> m, slope = sympy.symbols("m slope")
    >>> summed_forward([(m, slope, 1 - m)]).conclusion().value
    Eq(slope, 1 - m)
    """
    return dynkin(rows, False).conclusion().value


@theorem(
    "the steady state of the generator",
    "In the steady state, the drift of each function of the state has mean 0.",
    "a stationary chain, in which the moments that appear are finite",
)
def no_mean_drift(drifts: Iterable[sp.Expr]) -> sp.Basic:
    """The equation for each mean drift.

    >>> no_mean_drift([1 - 2 * sympy.Symbol("m")]).conclusion().value
    Eq(1 - 2*m, 0)
    """
    return system((sp.S.Zero, each) for each in drifts)


@theorem(
    "the stability of the moment equations",
    "Where their solutions decay, the moments remain bounded in time, so by Fatou's lemma they are "
    "finite in the steady state.",
    "closed linear equations for the means of non-negative functions",
)
def finite_moments(decay: Iterable[sp.Basic]) -> Conclusion:
    """That the moments are finite, under the conditions for their equations to be stable."""
    meaning = "the moments settle to finite values"
    return Conclusion(sp.true, tuple(Condition(each, meaning, UnstableError) for each in decay))


@theorem(
    "the transform of a linear system",
    "A transform turns each derivative, or shift, into a product, less the initial value.",
    "linear equations with constant coefficients",
)
def transformed_system(
    rows: Iterable[tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]], x: sp.Expr, discrete: bool
) -> sp.Basic:
    """From rows (transform, initial value, transformed right side, constant on the right side).

    >>> M, s = sympy.symbols("M s")
    >>> transformed_system([(M, 0, -M, 1)], s, discrete=False).conclusion().value
    Eq(M*s, -M + 1/s)
    """
    if discrete:
        return system((own - first, x * (rest + c / (1 - x))) for own, first, rest, c in rows)
    return system((x * own - first, rest + c / x) for own, first, rest, c in rows)


@theorem(
    "the transform of a running total",
    "Accumulating over time divides the transform by s, or multiplies it by z/(1 - z).",
)
def accumulated(transform: sp.Expr, x: sp.Expr, discrete: bool) -> sp.Expr:
    """The transform of the integral from 0 to t, or of the sum over the steps before step k.

    >>> accumulated(1, sympy.Symbol("s"), discrete=False).conclusion().value
    1/s
    """
    return transform * x / (1 - x) if discrete else transform / x


@theorem(
    "Fubini's theorem", "The mean of a total over time is the total of the means.", named=False
)
def total_of_means(mean: sp.Expr, u: sp.Symbol, until: sp.Expr, discrete: bool) -> sp.Expr:
    """The mean of what is earned before `until`, from the `mean` that is earned at time `u`.

    >>> total_of_means(2, sympy.Symbol("u"), 3, discrete=False).conclusion().value
    Integral(2, (u, 0, 3))
    """
    return sp.Sum(mean, (u, 0, until - 1)) if discrete else sp.Integral(mean, (u, 0, until))


@theorem(
    "the method of characteristics",
    "Along a characteristic, the generating function changes only by the factor that does not "
    "multiply a derivative.",
    "a first-order linear equation for the generating function",
)
def along_characteristics(curves: Iterable[tuple[sp.Expr, sp.Expr]], growth: sp.Expr) -> sp.Expr:
    """The generating function, from (characteristic, initial count) and the integral `growth`.

    >>> along_characteristics([sympy.symbols("u i")], 0).conclusion().value
    u**i
    """
    powers, rest = list(curves), sp.S.Zero
    for term in sp.Add.make_args(growth):
        multiple, logarithm = term.as_independent(sp.log, as_Add=False)
        if isinstance(logarithm, sp.log):
            powers.append((logarithm.args[0], multiple))
        else:
            rest += term
    return sp.Mul(*(base**power for base, power in powers)) * sp.exp(rest)


@theorem(
    "independent increments",
    "Each step multiplies the generating function by that of one increment.",
    "the increments do not depend on the state",
)
def after_increments(start: sp.Expr, increment: sp.Expr, steps: sp.Expr) -> sp.Expr:
    """The generating function after some `steps`, from those of the start and of an increment."""
    return start * increment**steps


@theorem(after_increments.name, "The means, and the variances, of independent steps add up.")
def sum_of_increments(start: sp.Expr, increment: sp.Expr, steps: sp.Expr) -> sp.Expr:
    """The mean or the variance after some `steps`, from that of the start and of an increment."""
    return start + steps * increment


@theorem("the Cauchy product", "The coefficients of a product of series are a convolution.")
def cauchy_product(
    first: Callable[[sp.Expr], sp.Expr],
    second: Callable[[sp.Expr], sp.Expr],
    n: sp.Expr,
    j: sp.Symbol,
) -> sp.Expr:
    """Coefficient `n` of a product, from the coefficients of each factor.

    >>> a, b = sympy.symbols("a b", cls=sympy.Function)
    >>> cauchy_product(a, b, 5, sympy.Symbol("j")).conclusion().value
    Sum(a(j)*b(5 - j), (j, 0, 5))
    """
    return sp.Sum(first(j) * second(n - j), (j, 0, n))


@theorem(
    "the Laplace transform of the modified Bessel function",
    "The inverse of a power of the root, over the square root in it, is a Bessel function.",
    "the root is the smaller one of a x^2 - (s + b) x + c = 0, with b^2 >= 4 a c",
)
def bessel_inverse(order: sp.Expr, a: sp.Expr, b: sp.Expr, c: sp.Expr, t: sp.Expr) -> sp.Expr:
    """The function of `t` whose transform is x^order / sqrt((s + b)^2 - 4 a c).

    >>> bessel_inverse(0, 1, 2, 1, sympy.Symbol("t")).conclusion().value
    exp(-2*t)*besseli(0, 2*t)
    """
    return (
        sp.exp(-b * t)
        * (sp.S(c) / a) ** (order / sp.S(2))
        * sp.besseli(order, 2 * sp.sqrt(a * c) * t)
    )


@theorem("the linearity of the Laplace transform", "A sum is inverted term by term.")
def term_by_term(
    transform: sp.Expr, known: Callable[[sp.Expr], Member], inverse: Callable[[sp.Expr], Member]
) -> sp.Expr:
    """The inverse of a combination of the members of one family, whose inverses are known."""
    family = known(sp.S.Zero).family
    members = [each for each in transform.atoms(Member) if each.family == family]
    return transform.xreplace({each: inverse(each.arguments[0]) for each in members})
