"""The last step of a result in general symbols: the values of those symbols go in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import sympy as sp

from symq.derivation import Derivation, Working
from symq.derivation.evaluation import with_numbers_in_place
from symq.distributions.base import Distribution
from symq.distributions.infinite_moments import with_infinite_moments
from symq.distributions.routes import strongest
from symq.distributions.transform_functions import use_transform
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Member, Quantity, Restated, ShortName
from symq.kernel.expressions.roots import Root
from symq.kernel.expressions.unknown_functions import OpaqueSeries
from symq.kernel.rational.functions import factors
from symq.kernel.rules.general_forms import PutIn, with_transforms
from symq.theorems.probability import infinite_moment
from symq.tidy import size, tidy

_LONGEST_WRITTEN_OUT = 70
"""Past this size a result reads better in its symbols, with a line for each."""
_LONGEST_SURD = 12
_LONGEST_WITH_NUMBERS = 40
_HIGHEST_DEGREE = 6


class Values(NamedTuple):
    """What the symbols in one result stand for."""

    sources: Sequence[Derivation]
    """The result that gives each symbol its value."""
    kept: Mapping[sp.Basic, Derivation]
    """The same for the symbols that stay as names, unless they are numbers."""
    transforms: Mapping[Any, Distribution]
    """The distribution of each function that stands for a transform."""
    written: Sequence[Any]
    """Those functions whose formulas go in."""
    bounds: Sequence[sp.Basic]
    """What is known of the symbols."""


def with_values(work: Working, general: Derivation, values: Values) -> Derivation:
    """`general`, which `work` has used, with the values of its symbols."""
    form, left = general.form, _restated(general.quantity)
    sources = [*values.sources, *values.kept.values()]
    names = {work.use(each) for each in sources}
    families = {each: use_transform(work, dist) for each, dist in values.transforms.items()}
    work.requirements = list(strongest(work.requirements, work.scope.given))
    for each in sources:
        if each.value is sp.oo:
            return work.apply(infinite_moment(each.quantity), left).done()
    if any(_may_be_infinite(each.value) for each in sources):
        work.deduce(left, form, "", PutIn(general.quantity, {}), level=Level.DETAIL)
        return (with_infinite_moments(work) or work).done()
    named = with_transforms(form, families)
    named = named.xreplace({name: each.quantity for name, each in values.kept.items()})
    names -= {each.quantity for each in values.kept.values() if each.value.free_symbols}
    plain = {each for each in form.atoms(ShortName) if is_plain(work.facts.unfold(each))}
    written = [families[each] for each in values.written]
    value = named
    for _ in written:  # One transform may stand in the argument of another.
        value = work.facts.open(value, written)
    value = work.facts.open(value, {*names, *plain})
    if value == form:
        return replace(general, scope=work.scope, requirements=tuple(work.requirements))
    by_name = value == named and not any(isinstance(e, Quantity) for e in families.values())
    as_it_stands = len(written) < len(families) or value.has(OpaqueSeries, sp.Integral)
    if not (as_it_stands or (by_name and families)):
        value = _simplified(work, value, general.variables, values.bounds)
    elif written and value != named and not value.has(sp.Integral):
        value = min(value, tidy(value, work.given), key=size)
    if not families and size(value) > max(_LONGEST_WRITTEN_OUT, 2 * size(named)):
        value = named if value.free_symbols else value
    reason = _substituting(named, value, {*names, *plain, *written})
    number = work.facts.unfold(value)
    constants = [work.facts.unfold(each) for each in value.atoms(Quantity) if "#" not in each.name]
    if constants and not value.has(Member) and number.free_symbols <= set(general.variables):
        # A constant that is kept as a name, such as a root, is written out if it is a short surd.
        is_surd = not sp.Tuple(*constants).has(sp.Function, Root)
        is_surd = is_surd and size(number) < _LONGEST_WRITTEN_OUT
        surd = tidy(number) if is_surd else number
        is_of_time = any(not each.is_integer for each in general.variables)
        longest = max(_LONGEST_SURD, 2 * size(value) * is_of_time)
        value = surd if is_surd and size(surd) <= longest else value
        reason = _substituting(named, sp.S.One, set())
    rule = PutIn(general.quantity, families)
    if value.is_Rational and size(named) <= _LONGEST_WITH_NUMBERS:
        numbers = {each: work.facts.unfold(each) for each in named.free_symbols}
        if (held := with_numbers_in_place(named, numbers)) is not None:
            return work.deduce(left, held, reason, rule).algebra(value, "").done()
    return work.deduce(left, value, reason, rule).done()


def _substituting(named: sp.Expr, value: sp.Expr, replaced: set[Any]) -> str:
    """The words for the step from `named` to `value`, in which the symbols `replaced` are gone."""
    if not value.free_symbols:
        return "" if named.is_Symbol else "With the given values,"
    gone = {each for each in named.atoms(Quantity) & replaced if not value.has(each)}
    if used := [each for each in gone if any(e.family == each for e in named.atoms(Member))]:
        variables = (sp.Symbol("s" if "*" in each.name else "z") for each in used)
        members = {each(x) for each, x in zip(used, variables, strict=True)}
        gone = members | (gone - {*used})
    if not 0 < len(gone) < 3:
        return "With the values above," if gone else ""
    listed = " and ".join(["{}"] * len(gone))
    return prose(f"Substituting {listed} gives", *sorted(gone, key=str))


def _simplified(
    work: Working, expr: sp.Expr, variables: Sequence[sp.Symbol], bounds: Sequence[sp.Basic]
) -> sp.Expr:
    """A load that is a sum cannot replace a parameter, so then the general shape reads best."""
    loads = {k: v for k, v in work.short_names(expr).items() if isinstance(k, ShortName)}
    given = (*work.given, *(each for each in bounds if expr.has(each.lhs)))
    parameters = work.facts.unfold(expr).free_symbols - set(variables)
    if len(parameters) < 2 or (len(loads) < 2 and all(map(is_monomial, loads.values()))):
        whole = tidy(expr, given, loads)
        if expr.is_Add and not variables:
            terms = _by_parameters(expr, lambda part: tidy(part, given, loads))
            whole = terms if size(terms) <= 1.6 * size(whole) else whole
        expr = whole
    else:
        expr = term_by_term(expr)
    for x in (each for each in variables if not each.is_integer):
        expr = in_lowest_terms(expr, x, lambda part: tidy(part, given, loads))
    return expr


def _by_parameters(total: sp.Expr, tidied: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """A sum whose terms stay apart, as each has a meaning, unless they share all their symbols."""
    groups: dict[frozenset[sp.Basic], list[sp.Expr]] = {}
    for term in map(tidied, total.args):
        groups.setdefault(frozenset(term.free_symbols), []).append(term)

    def joined(terms: list[sp.Expr]) -> sp.Expr:
        apart = sp.Add(*terms)
        together = tidied(apart) if terms[1:] else apart
        return together if len(terms) > 2 or size(together) < 0.75 * size(apart) else apart

    return sp.Add(*map(joined, groups.values()))


def _restated(left: sp.Basic) -> sp.Basic:
    if isinstance(left, Member):
        return Restated(left.family.name)(*left.arguments)
    return Restated(left.name)


def _may_be_infinite(value: sp.Basic) -> bool:
    return isinstance(value, sp.Piecewise) and value.args[-1].expr is sp.oo


def is_plain(value: sp.Basic) -> bool:
    """Whether it is one symbol or a number, which a short name does not shorten."""
    return bool(value.is_Symbol or not value.free_symbols)


def is_monomial(value: sp.Expr) -> bool:
    """Whether a load such as lam/mu or k lam/mu can take the place of one of its parameters."""
    return not any(each.free_symbols for each in value.atoms(sp.Add))


def term_by_term(expr: sp.Expr) -> sp.Expr:
    """`expr` in the shape that it has, with the numbers that stand in its sums cancelled."""

    def cancelled(product: sp.Expr) -> sp.Expr:
        number, rest = product.as_coeff_Mul()
        parts = []
        for base, power in (each.as_base_exp() for each in sp.Mul.make_args(rest)):
            if base.is_Add and power.is_Integer:
                content, base = base.as_content_primitive(clear=False)
                number *= content**power
                below = sp.gcd_list([sp.denom(term) for term in base.args])
                if power == 1 and below.free_symbols:  # Such a sum is shorter as one fraction.
                    base = sp.together(base)
            parts.append(base**power)
        return sp.Mul(number, *parts)

    return expr.replace(lambda node: node.is_Mul, cancelled)


def in_lowest_terms(expr: sp.Expr, x: sp.Symbol, tidied: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """A rational transform without its 0/0 at s = 0 or z = 1, unless that is much longer."""
    if not expr.is_rational_function(x):
        return expr
    if any(each.has(x) and abs(each.exp) > _HIGHEST_DEGREE for each in expr.atoms(sp.Pow)):
        return expr
    if not expr.xreplace({x: sp.S(0 if x.is_nonnegative else 1)}).has(sp.nan, sp.zoo):
        return expr
    number, parts = factors(expr)
    constant, found = sp.S(number), []
    for base, power in parts:
        if not base.has(x):
            constant *= base**power
            continue
        weights = sp.Poly(base, x).all_coeffs()[::-1]
        if tidied(weights[0]).could_extract_minus_sign():
            weights, constant = [-each for each in weights], constant * sp.S.NegativeOne**power
        found.append(sp.Add(*(tidied(each) * x**k for k, each in enumerate(weights))) ** power)
    lowest = sp.Mul(tidied(constant), *found)
    return lowest if size(lowest) <= 1.6 * size(expr) else expr
