"""Finds a way from what the definition of a distribution gives to what is asked of it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.derivation import Derivation, Scope
from symq.distributions import counts, moments, times
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Condition
from symq.kernel.signs.decider import implies

if TYPE_CHECKING:
    from symq.distributions.base import Distribution

Route = Callable[["Distribution"], Derivation]

ALL_FORMS = ("pmf", "pdf", "tail", "lst", "pgf")
"""All but the cdf, which is the complement of the tail."""

NOUNS = {
    "pmf": "pmf",
    "pdf": "density",
    "cdf": "cdf",
    "tail": "tail",
    "lst": "transform",
    "pgf": "generating function",
}

_FOR_TIMES: dict[str, dict[str, Route]] = {
    "pdf": {"tail": times.pdf_from_tail, "cdf": times.pdf_from_cdf, "lst": times.pdf_from_lst},
    "tail": {"cdf": times.tail_from_cdf, "pdf": times.tail_from_pdf, "lst": times.tail_from_lst},
    "cdf": {"tail": times.cdf_from_tail, "pdf": times.cdf_from_pdf},
    "lst": {"pdf": times.lst_from_pdf, "tail": times.lst_from_tail},
}
_FOR_COUNTS: dict[str, dict[str, Route]] = {
    "pmf": {"tail": counts.pmf_from_tail, "pgf": counts.pmf_from_pgf},
    "tail": {"cdf": times.tail_from_cdf, "pmf": counts.tail_from_pmf, "pgf": counts.tail_from_pgf},
    "cdf": {"tail": times.cdf_from_tail, "pmf": counts.cdf_from_pmf},
    "pgf": {"pmf": counts.pgf_from_pmf},
    "lst": {"pgf": counts.lst_from_pgf},
}

_OPEN: ContextVar[frozenset[tuple[int, Any]]] = ContextVar("open", default=frozenset())
"""The questions that are being answered, which a route must not lean on."""


class MissingMomentError(ModelError, NoClosedFormError):
    """A distribution that is known by some moments was asked for more."""


class _NoRoute(NoClosedFormError):
    """Nothing was there to start from, which says less than any route that was tried."""


def derive(dist: "Distribution", form: str) -> Derivation:
    """By the distribution's own method, or failing that from its other forms."""
    ways = [getattr(dist, f"_derive_{form}")]
    ways += [lambda: convert(dist, form)] * dist._supplies(form)
    with _asking(dist, form):
        return _first(dist, NOUNS[form], ways)


def derive_moment(dist: "Distribution", order: Any) -> Derivation:
    if order == 0:
        return moments.total_probability(dist)
    # A model's own method counts on an integer.
    own = dist.stands_alone or isinstance(order, int)
    ways = [lambda: dist._derive_moment(order)] * own
    ways += [lambda: moment(dist, order)] * (dist._supplies("moment") or not own)
    with _asking(dist, order):
        return _first(dist, "mean" if order == 1 else "moment", ways)


def convert(dist: "Distribution", form: str) -> Derivation:
    """From another form, trying first those that the definition gives."""
    table = (_FOR_COUNTS if dist.discrete else _FOR_TIMES).get(form, {})
    return _by_any(dist, form, NOUNS[form], table)


def moment(dist: "Distribution", order: Any) -> Derivation:
    """From a transform, a density, a pmf or a tail; first from those that the definition gives."""
    if dist.defective and (infinite := moments.of_defective(dist, order)) is not None:
        return infinite
    if dist.signed and dist.masses() is not None:
        return moments.from_masses(dist, order)
    table: dict[str, Route] = {}
    if dist.discrete:
        table["pgf"] = lambda each: moments.from_pgf(each, order)
        table["tail"] = lambda each: moments.from_count_tail(each, order)
        table["pmf"] = lambda each: moments.from_pmf(each, order)
    else:
        table["lst"] = lambda each: moments.from_lst(each, order)
        table["pdf"] = lambda each: moments.from_pdf(each, order)
        table["tail"] = lambda each: moments.from_tail(each, order)
    if not isinstance(order, int):
        del table["pgf" if dist.discrete else "lst"]
    elif not dist._supplies("pgf" if dist.discrete else "lst"):
        table = dict(reversed(table.items()))
    if dist.discrete and dist.stands_alone and dist._supplies("cdf"):
        table = {"tail": table["tail"], **table}
    return _by_any(dist, order, "mean" if order == 1 else "moment", table)


def _by_any(dist: "Distribution", target: Any, noun: str, table: dict[str, Route]) -> Derivation:
    dead_ends = vars(dist).setdefault("_derived", {})

    def by(source: str) -> Derivation:
        dist._formula(source)
        key = ("dead end", target, source)
        if key in dead_ends:
            raise dead_ends[key]
        try:
            return table[source](dist)
        except NoClosedFormError as error:
            if not isinstance(error, _NoRoute):
                dead_ends[key] = error
            raise

    sources = sorted(table, key=lambda each: not dist._supplies(each))
    if target == "pgf" or (target == "lst" and "pdf" in table):
        sources = list(table)
    if dist.defective and target == "tail":
        # The density does not show the mass at infinity.
        sources = [each for each in sources if each != "pdf"]
    if dist.signed:
        sources = [each for each in sources if _holds_below_zero(dist, each, target)]
    return _first(dist, noun, [lambda source=source: by(source) for source in sources])


def _holds_below_zero(dist: "Distribution", source: str, target: Any) -> bool:
    """Whether a route holds for a variable that can be negative. Most sum or integrate from 0."""
    if source == "pmf":
        return bool(sp.S(dist.support[0]).is_extended_negative)
    if source in ("pgf", "lst"):
        return target not in ("pmf", "pdf", "cdf", "tail")
    return source != "pdf" and target in ("pmf", "cdf", "tail")


def _first(dist: "Distribution", noun: str, ways: list[Any]) -> Derivation:
    """The first closed form; failing that, the first that is left as a series or an integral."""
    errors = []
    left_open: list[Derivation] = []
    for way in ways:
        try:
            found: Derivation = way()
        except MissingMomentError:
            if not left_open:
                raise
        except NoClosedFormError as error:
            errors.append(error)
        else:
            if not is_open(found.form):
                return found
            left_open.append(found)
    if left_open:
        return left_open[0]
    telling = [each for each in errors if not isinstance(each, _NoRoute)]
    raise telling[0] if telling else no_form(dist, noun)


def is_open(form: sp.Basic) -> bool:
    """Whether it holds an integral or an infinite sum."""
    infinite = (sp.Tuple(*each.limits).has(sp.oo) for each in form.atoms(sp.Sum))
    return form.has(sp.Integral) or any(infinite)


@contextmanager
def _asking(dist: "Distribution", what: Any) -> Iterator[None]:
    if (id(dist), what) in _OPEN.get():
        raise no_form(dist, NOUNS.get(what, "moment"))
    token = _OPEN.set(_OPEN.get() | {(id(dist), what)})
    try:
        yield
    finally:
        _OPEN.reset(token)


def is_outermost() -> bool:
    """Whether the question now being asked is the user's own."""
    return not _OPEN.get()


def no_form(dist: "Distribution", noun: str) -> NoClosedFormError:
    return _NoRoute(f"no exact form for the {noun} of {dist.description}")


def strongest(conditions: Sequence[Condition], given: Sequence[sp.Basic]) -> tuple[Condition, ...]:
    """The conditions less any that another with the same kind of error implies."""
    kept = list(dict.fromkeys(conditions))
    for each in list(kept):
        others = (e for e in kept if e is not each and e.error is each.error)
        # One that symbols meet by their kind, such as a > 0, is there to refuse a value.
        idle = implies((), each.holds)
        if not idle and any(implies((*given, other.holds), each.holds) for other in others):
            kept.remove(each)
    return tuple(kept)


def without_spent_variables(result: Derivation) -> Scope:
    """The scope of `result`, less the range of a pgf's variable once that is gone."""
    z = result.scope.variable("z")
    if z in result.variables or not any(e.holds.has(z) for e in result.scope.constraints):
        return result.scope
    scope = Scope(result.scope)
    scope.constraints = [each for each in scope.constraints if not each.holds.has(z)]
    return scope
