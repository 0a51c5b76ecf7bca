"""The transform of a distribution as a function: by its formula, or by its moments alone."""

from collections.abc import Callable
from typing import Any, ClassVar

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symq.derivation import Derivation, Working
from symq.derivation.calculus import dummy_time
from symq.distributions.base import Distribution
from symq.distributions.routes import MissingMomentError
from symq.errors import NoClosedFormError
from symq.kernel.expressions.unknown_functions import Opaque, OpaqueSeries


class MomentSeries(OpaqueSeries):
    """A transform about 0, or a generating function about 1, whose series the moments make."""

    moments: ClassVar[Any]
    """The function that takes an order of 1 or more to that moment."""

    @classmethod
    def coefficient(cls, order: int) -> sp.Expr:
        if order == 0:
            return sp.S.One
        if cls.centre == 0:
            return (-1) ** order * cls.moments(order) / sp.factorial(order)
        orders = range(1, order + 1)
        terms = (stirling(order, k, kind=1, signed=True) * cls.moments(k) for k in orders)
        return sp.Add(*terms) / sp.factorial(order)

    @classmethod
    def of(cls, name: str, dist: Distribution, moments: Callable[[int], sp.Expr]) -> Any:
        """The function that is printed as the transform of `dist`."""
        label = (dist.symbols.pgf if dist.discrete else dist.symbols.lst).name
        return cls.called(name, label, centre=int(dist.discrete), moments=moments)


def use_transform(work: Working, distribution: Distribution) -> Any:
    """The transform of `distribution` as a function. One known only by name needs no step."""
    found = transform_of(distribution)
    if isinstance(found.form, Opaque) and found.form.args == found.variables:
        return found.form.func
    return work.use(found).family


def written_transform(work: Working, distribution: Distribution) -> Callable[[sp.Expr], sp.Expr]:
    """The transform of `distribution` as a function that gives its formula."""
    family, facts = use_transform(work, distribution), work.facts
    return lambda at: facts.open(family(at), {family})


def transform_of(distribution: Distribution) -> Derivation:
    """The transform of a distribution; without a closed form, the integral that defines it."""
    try:
        return distribution.pgf() if distribution.discrete else distribution.lst()
    except MissingMomentError:
        raise
    except NoClosedFormError:
        if distribution.discrete:
            raise
        work, s = (
            Working(f"Transform of {distribution.description}", distribution.scope),
            distribution.scope.variable("s"),
        )
        t = dummy_time(work, s)
        mean = sp.Integral(sp.exp(-s * t) * work.use(distribution.pdf(), t), (t, 0, sp.oo))
        reason = "By definition, the transform is"
        return work.define(distribution.symbols.lst(s), mean, reason).done()
