"""Converts between the forms of the distribution of a time: density, cdf, tail and transform."""

from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working
from symq.derivation.calculus import differentiate, dummy_time, integrate, simplify
from symq.derivation.inversions import invert_laplace
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.expressions.written import Terms
from symq.theorems import transforms
from symq.theorems.probability import (
    complement,
    density_from_cdf,
    density_from_tail,
    incomplete_gamma_sum,
)

if TYPE_CHECKING:
    from symq.distributions.base import Distribution

TITLES = {
    "pmf": "Distribution",
    "pdf": "Density",
    "cdf": "Distribution function",
    "tail": "Tail",
    "lst": "Transform",
    "pgf": "Generating function",
}


def begin(dist: "Distribution", form: str) -> Working:
    """A working that is to end in that form of the distribution."""
    return dist._working(f"{TITLES[form]} of {dist.description}")


def variable_of(dist: "Distribution", form: str) -> sp.Symbol:
    """The argument of a form: s, z, or the value of the variable."""
    name = {"lst": "s", "pgf": "z"}.get(form)
    return dist.variable if name is None else dist.scope.variable(name)


def cdf_from_tail(dist: "Distribution") -> Derivation:
    return _complement(dist, "cdf", dist.tail())


def tail_from_cdf(dist: "Distribution") -> Derivation:
    return _complement(dist, "tail", dist.cdf())


def _complement(dist: "Distribution", form: str, other: Derivation) -> Derivation:
    work, x = begin(dist, form), dist.variable
    work.apply(complement(work.use(other, x)), getattr(dist.symbols, form)(x))
    return simplify(work).done()


def pdf_from_tail(dist: "Distribution") -> Derivation:
    work, t = begin(dist, "pdf"), dist.variable
    tail = work.use(dist.tail(), t)
    work.apply(density_from_tail(tail, t), dist.symbols.pdf(t), level=Level.DETAIL)
    return differentiate(work, -tail, t, before=-1).done()


def pdf_from_cdf(dist: "Distribution") -> Derivation:
    work, t = begin(dist, "pdf"), dist.variable
    cdf = work.use(dist.cdf(), t)
    work.apply(density_from_cdf(cdf, t), dist.symbols.pdf(t), level=Level.DETAIL)
    return differentiate(work, cdf, t, before=0).done()


def pdf_from_lst(dist: "Distribution") -> Derivation:
    work = begin(dist, "pdf")
    transform = work.use(dist.lst(), variable_of(dist, "lst"))
    found = invert_laplace(work, transform, dist.symbols.pdf(dist.variable)).done()
    weight, rate = _as_exponential(found.form, dist.variable)
    return (
        recognised(found, dist.lst(), _exponential(1, rate, dist.lst()))
        if weight == rate
        else found
    )


def tail_from_lst(dist: "Distribution") -> Derivation:
    work, s = begin(dist, "tail"), variable_of(dist, "lst")
    of_tail = Quantity(rf"\bar{{F}}_{{{dist.label}}}^{{*}}(#1)")(s)
    reason = "Integrating by parts, the Laplace transform of the tail is"
    work.apply(transforms.tail_transform(work.use(dist.lst(), s), s), of_tail, reason)
    found = invert_laplace(work.tidy(), of_tail, dist.symbols.tail(dist.variable)).done()
    weight, rate = _as_exponential(found.form, dist.variable)
    return (
        found
        if rate is None
        else recognised(found, dist.lst(), _exponential(weight, rate, dist.lst()))
    )


def _as_exponential(formula: sp.Expr, t: sp.Symbol) -> tuple[sp.Expr, sp.Expr | None]:
    """The weight and the rate of c exp(-r t); no rate for any other formula."""
    weight, rest = formula.as_independent(t, as_Add=False)
    rate = -rest.exp.diff(t) if isinstance(rest, sp.exp) else t
    return weight, None if rate.has(t) or rest.subs(t, 0) != 1 else rate


def _exponential(weight: sp.Expr | int, rate: sp.Expr, transform: Derivation) -> str:
    if weight == 1:
        return prose("This is the transform of an exponential distribution with rate {}, so", rate)
    terms = 1 - weight, weight * rate / (transform.variables[0] + rate)
    return prose(
        "{} is the transform of a mixture: an atom at 0 and, with probability {}, an exponential "
        "time of rate {}. So",
        "This" if transform.form.is_Add else prose("This equals {}. It", Terms(*terms)),
        *(weight, rate),
    )


def recognised(inverse: Derivation, transform: Derivation, reason: str) -> Derivation:
    """The inversion of a familiar `transform`: `reason` stands for its steps, which are details."""
    *early, last = inverse.steps
    steps = (e if e in transform.steps else replace(e, level=Level.DETAIL) for e in early)
    return replace(inverse, steps=(*steps, replace(last, reason=reason)))


def tail_from_pdf(dist: "Distribution") -> Derivation:
    t = dist.variable
    return _as_poisson_sums(area(dist, "tail", dist.symbols.tail(t), t)).done()


def has_plain_integrals(dist: "Distribution") -> bool:
    """Whether its tail is an elementary integral of a density that has no atom."""
    if dist._supplies("tail") or dist.pdf().value.has(sp.DiracDelta):
        return False
    special = dist.tail().value.atoms(sp.Function, sp.Sum, sp.Integral)
    return all(isinstance(each, sp.exp | sp.log | sp.Piecewise) for each in special)


def cdf_from_pdf(dist: "Distribution") -> Derivation:
    if not has_plain_integrals(dist):
        return cdf_from_tail(dist)
    return area(dist, "cdf", dist.symbols.cdf(dist.variable), dist.variable).done()


def area(dist: "Distribution", form: str, left: sp.Basic, t: sp.Expr) -> Working:
    """State `left`, the cdf or the tail at `t`, as an integral of the density."""
    work = begin(dist, form)
    x = dummy_time(work, t)
    mass = sp.Integral(work.use(dist.pdf(), x), (x, 0, t) if form == "cdf" else (x, t, sp.oo))
    return integrate(work.define(left, mass, "Integrating the density,"))


def _as_poisson_sums(work: Working) -> Working:
    """Write an incomplete gamma function of integer order as the finite sum that books print."""
    as_sums = incomplete_gamma_sum(
        work.right, fresh_index(work.right, *work.scope.symbols.values())
    )
    if as_sums.conclusion().value == work.right:
        return work
    return work.apply(as_sums, work.left).tidy()


def lst_from_pdf(dist: "Distribution") -> Derivation:
    work, s = begin(dist, "lst"), variable_of(dist, "lst")
    t = dummy_time(work, s)
    mean = sp.Integral(sp.exp(-s * t) * work.use(dist.pdf(), t), (t, 0, sp.oo))
    work.define(dist.symbols.lst(s), mean, "The transform is")
    return integrate(work, positive=s).done()


def lst_from_tail(dist: "Distribution") -> Derivation:
    work, s = begin(dist, "lst"), variable_of(dist, "lst")
    t = dummy_time(work, s)
    area = sp.Integral(sp.exp(-s * t) * work.use(dist.tail(), t), (t, 0, sp.oo))
    work.apply(transforms.lst_from_tail(area, s), dist.symbols.lst(s))
    return integrate(work, positive=s).done()
