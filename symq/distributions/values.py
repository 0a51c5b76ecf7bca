"""A form of a distribution at one point: tail(2), pmf(0), lst(u), or an atom."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.budget import within_limit
from symq.derivation import Derivation, Domain, Point, Scope, Working, number_at
from symq.derivation.calculus import simplify, take_limit
from symq.derivation.expansions import coefficients, limit, settle
from symq.derivation.scope import exact
from symq.distributions import routes
from symq.distributions.counts import has_familiar_pgf
from symq.distributions.times import area, begin, has_plain_integrals, variable_of
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Identity, prose
from symq.kernel.cases.intervals import impulses
from symq.kernel.expressions.quantities import Quantity, Restated
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import name_key
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.expressions.written import Terms
from symq.kernel.rules.series import written_out
from symq.kernel.rules.written import CarriedOut, ToCarryOut
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import Inaccurate, needed, or_none
from symq.theorems.probability import additivity, complement
from symq.theorems.transforms import atom_at_zero, constant_term

if TYPE_CHECKING:
    from symq.distributions.base import Distribution

_EARLY_TERMS = 6
"""Up to here a series reads better than a general formula with the number put in."""

_LONGEST_TERMS_SHOWN = 80
_INSTEAD = {
    "pmf": "pmf(3) gives one probability exactly, and numeric_pmf(n, ...) as a number",
    "pdf": "numeric_pdf(t, ...) gives it as a number",
    "tail": "numeric_tail(t, ...) gives it as a number",
    "cdf": "numeric_tail(t, ...) gives it as a number",
    "lst": "numeric_lst(s, ...) gives it by quadrature",
    "pgf": "its moments may still be found",
}


def ask(dist: "Distribution", form: str, at: Any, named: Mapping[str, Any]) -> Derivation:
    """One form, for all values of its variable or at one. Other keywords are parameters."""
    if form in ("pmf", "pgf") and not dist.discrete:
        if form == "pmf" and at is not None and dist.masses() is not None:
            return dist.atom(at).subs(**named)
        return ask(dist.as_count(), form, at, named)
    if form == "pdf" and dist.discrete:
        raise ModelError(f"{dist.description} is a count, so it has no density: ask for its pmf()")
    named = dict(named)
    if at is None:
        names = {variable_of(dist, form).name, *("ntkx" if form not in ("lst", "pgf") else "")}
        name = next((e for e in named if e in names and e not in dist.scope.symbols), None)
        at = None if name is None else named.pop(name)
    try:
        if at is None:
            found = dist._formula(form)
        else:
            found = within_limit(f"deriving {form}", lambda: _at(dist, form, at))
    except NoClosedFormError as error:
        if not routes.is_outermost() or ";" in str(error):
            raise
        if _is_only_named(dist):
            raise type(error)(
                f"{error}; name a concrete distribution, or ask for a moment"
            ) from None
        raise type(error)(f"{error}; {_INSTEAD[form]}") from None
    return found.subs(**named) if named else found


def _is_only_named(dist: "Distribution") -> bool:
    """Whether the transform holds a function with no formula, so that no number can be had."""
    try:
        return bool(dist._formula("pgf" if dist.discrete else "lst").value.has(Opaque))
    except NoClosedFormError:
        return False


def _at(dist: "Distribution", form: str, at: Any) -> Derivation:
    value = exact(at, "the point")
    if value.is_Symbol and name_key(value.name) == variable_of(dist, form).name:
        general = dist._formula(form)
        if isinstance(at, sp.Symbol):
            scope = Scope(general.scope)
            scope.originals[value.name] = at
            return replace(general, scope=scope)
        return general
    found = _special(dist, form, value)
    if found is not None:

        def numerically(numeric: NumericDistribution, point: Point) -> float | None:
            if value is sp.oo:
                return _at_infinity(numeric, form, dist.defective)
            x = float(number_at(value, point))
            return numeric.pgf(x) if form == "pgf" else numeric_form(form)(numeric, x)

        checked = dist._checked(found, f"{form}({value})", numerically)
        return replace(checked, oracle=None) if value is -sp.oo else checked
    if dist.discrete and form in ("tail", "cdf") and value.is_number and not value.is_integer:
        return _at(dist, form, sp.floor(value))
    general = dist._formula(form)
    question = f"{general.question}({value})"
    return replace(general.subs({general.variables[0]: at}), source=dist.source, question=question)


@or_none
def _at_infinity(numeric: NumericDistribution, form: str, defective: bool) -> float:
    lost = numeric.lost or (1 - needed(numeric.lst(0.0)) if defective else 0.0)
    return needed({"tail": lost, "cdf": 1 - lost}.get(form))


def _special(dist: "Distribution", form: str, value: sp.Expr) -> Derivation | None:
    """The points at which the general formula is missing or does not apply."""
    if not value.is_number:
        return None
    left = Restated(getattr(dist.symbols, form).name)(value)
    if form in ("lst", "pgf"):
        return _removable(dist, form, value)
    if value is sp.oo and dist.defective and form in ("tail", "cdf"):
        return _never(dist, form)
    off_lattice = form == "pmf" and not value.is_integer
    if off_lattice or value.is_infinite or (value.is_extended_negative and not dist.signed):
        certain = form == ("cdf" if value is sp.oo else "tail")
        return (
            begin(dist, form)
            .define(left, int(certain), "The variable takes no value there, so")
            .done()
        )
    is_time = not dist.discrete and value.is_positive
    if is_time and (own := dist._at_one_time(form, value)) is not None:
        return own
    is_area = not dist.discrete and form != "pdf" and dist.stands_alone and dist._supplies("pdf")
    if is_area and value.is_positive and has_plain_integrals(dist):
        return area(dist, form, left, value).done()
    if (
        dist.discrete
        and value.is_Integer
        and (own := dist._at_one_count(form, int(value))) is not None
    ):
        return own
    if dist.discrete and value in range(_EARLY_TERMS + 1) and _is_a_sum_of_terms(dist, form):
        return _term_by_term(dist, form, int(value), left)
    if not (dist.discrete and value.is_Integer and dist._supplies("pgf")) or dist.signed:
        return None
    is_familiar = (form, value) != ("pmf", 0) and has_familiar_pgf(dist)
    if value > _EARLY_TERMS or dist._supplies(form) or dist._supplies("pmf") or is_familiar:
        try:
            dist._formula(form)
        except NoClosedFormError:
            pass
        else:
            return None
    return _by_series(dist, form, int(value), left)


def _is_a_sum_of_terms(dist: "Distribution", form: str) -> bool:
    """Whether the form is a cdf or a tail that has no formula but a sum over the pmf."""
    if form == "pmf" or dist.signed:
        return False
    try:
        if not dist._supplies("pmf"):
            return not dist._supplies("tail") and has_familiar_pgf(dist)
        if dist.stands_alone and sp.S(dist.support[1]).is_Integer and not dist._supplies("tail"):
            return True
        return bool(dist._formula(form).value.has(sp.Sum))
    except NoClosedFormError:
        return False


def _term_by_term(dist: "Distribution", form: str, n: int, left: sp.Expr) -> Derivation:
    work = begin(dist, form)
    high = sp.S(dist.support[1])
    is_upward = high.is_Integer and 0 < high - n <= n
    span = range(n + 1, high + 1) if is_upward else range(n + 1)
    counts = [k for k in span if substitute(dist.pmf().value, {dist.variable: sp.S(k)}) != 0]
    counts = counts or list(span)
    terms = [work.use(dist.pmf(), sp.S(k)) for k in counts]
    if (form == "tail") == bool(is_upward):
        work.apply(additivity(*terms), left, "Adding these probabilities,")
    else:
        work.apply(complement(sp.Add(*terms)), left)
    total = work.tidied(substitute(work.opened(), {}))
    values = [substitute(work.facts.open(each), {}) for each in terms]
    if (form == "tail") != bool(is_upward):
        values = [sp.S.One, *(-each for each in values)]
    if len(values) > 1 and len(str(values)) <= _LONGEST_TERMS_SHOWN:
        work.algebra(Terms(*values), "", ToCarryOut(Identity()))
        return work.algebra(total, "", CarriedOut()).done()
    return work.algebra(total, "").done()


def _never(dist: "Distribution", form: str) -> Derivation:
    """The probability that a defective variable is finite, or for the tail that it is not."""
    work = begin(dist, form)
    left = dist.symbols.probability(rf"{dist.label} {'<' if form == 'cdf' else '='} \infty")
    try:
        finite = work.use(dist.pgf(1) if dist.discrete else dist.lst(0))
    except NoClosedFormError:
        far = sp.Limit(work.use(getattr(dist, form)(), dist.variable), dist.variable, sp.oo)
        return take_limit(work.define(left, far, "Taking the limit,")).done()
    reason = "This is the total probability of the finite values, so"
    return work.define(left, finite if form == "cdf" else 1 - finite, reason).tidy().done()


def _removable(dist: "Distribution", form: str, value: sp.Expr) -> Derivation | None:
    general = dist._formula(form)
    (variable,) = general.variables
    if not substitute(general.value, {variable: value}).has(sp.nan):
        return None
    work = begin(dist, form)
    member = work.use(general, variable)
    limit(work, member, value, Restated(member.family.name)(value))
    return work.done()


def _by_series(dist: "Distribution", form: str, n: int, left: sp.Expr) -> Derivation:
    work = begin(dist, form)
    generating = work.use(dist.pgf(), variable_of(dist, "pgf"))
    at_zero = generating.family(sp.S.Zero)
    if (form, n) == ("pmf", 0) and work.facts.unfold(at_zero).is_finite:
        return work.apply(constant_term(generating.family), left).tidy().done()
    probability = Restated(dist.symbols.pmf.name)
    wanted = {probability(k): k for k in ([n] if form == "pmf" else range(n + 1))}
    coefficients(work, generating, wanted)
    if form != "pmf":
        total = sp.Add(*wanted)
        work.apply(additivity(*wanted) if form == "cdf" else complement(total), left)
        settle(work)
    return work.done()


def atom(dist: "Distribution", at: Any) -> Derivation:
    if dist.discrete:
        return dist.pmf(at)
    domain = Domain.REAL if dist.signed else Domain.NONNEGATIVE
    place = Scope(dist.scope).read(at, "the place of an atom", domain)

    @or_none
    def numerically(numeric: NumericDistribution, point: Point) -> float:
        x = float(number_at(place, point))
        found = numeric.pmf(x)
        is_least = found is None and x == 0 and not dist.signed
        return 1 - needed(numeric.tail(0.0)) if is_least else needed(found)

    return dist._checked(
        dist._derive_atom(place), f"atom({place})" if place else "atom", numerically
    )


def begin_atom(dist: "Distribution", at: sp.Expr) -> tuple[Working, Quantity]:
    work = dist._working(f"Atom of {dist.description} at {at}")
    work.scope.adopt(at)
    return work, dist.symbols.probability(f"{dist.label} = {sp.latex(at)}")


def jump(dist: "Distribution", at: sp.Expr) -> Derivation:
    """The size of an atom: from the transform or the tail at 0, elsewhere from the density."""
    is_least = at == 0 and not dist.signed
    if is_least and dist._supplies("lst") and not dist._supplies("tail"):
        try:
            return _initial_value(dist)
        except NoClosedFormError:
            pass
    work, left = begin_atom(dist, at)
    if is_least:
        work.apply(complement(work.use(dist.tail(), 0)), left)
        return simplify(work).done()
    density = work.use(dist.pdf(), dist.variable)
    _, atoms = impulses(written_out(density, dist.variable, work.facts), dist.variable)
    weights = (sp.Piecewise((weight, sp.Eq(place, at)), (0, True)) for place, weight in atoms)
    reason = prose("An atom is the weight of the delta at {} in the density.", at)
    return simplify(work.define(left, sp.Add(*weights), reason)).done()


def _initial_value(dist: "Distribution") -> Derivation:
    (work, left), s = begin_atom(dist, sp.S.Zero), variable_of(dist, "lst")
    transform = work.use(dist.lst(), s)
    work.apply(atom_at_zero(transform, s), left)
    return take_limit(work).done()


def numeric_form(form: str) -> Callable[[NumericDistribution, float], float | None]:
    """The numerical solution for one form."""

    @or_none
    def numerically(dist: NumericDistribution, x: float) -> float:
        if form == "pgf" and x == 1:
            raise Inaccurate  # The value there is a limit, which pgf(1) takes.
        if form == "pgf" and abs(x) > 1 and not getattr(dist, "complete", False):
            raise Inaccurate  # The terms that were cut off may be the largest.
        if form == "cdf":
            return 1 - needed(dist.tail(x))
        return float(needed(getattr(dist, form)(x)))

    return numerically
