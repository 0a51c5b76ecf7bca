"""A distribution whose own forms a model derives, as functions; `routes` finds the others.

`GeneralForm` keeps the moments and transforms of the model's inputs as symbols, as a lecture does.
`Substituted` is the same distribution with their values put in.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq.derivation import Derivation, Point, Scope, Working, derived
from symq.derivation.expansions import derivatives, settle
from symq.distributions.base import Distribution
from symq.distributions.general_symbols import GeneralWorking, SymbolTable
from symq.distributions.moments import begin_moment, noun
from symq.distributions.times import TITLES, variable_of
from symq.distributions.transform_functions import MomentSeries
from symq.errors import NoClosedFormError
from symq.kernel import prose
from symq.kernel.prose import title_of
from symq.oracle.distribution import NumericDistribution
from symq.theorems.transforms import transform_variance

Question = Callable[["GeneralForm"], Derivation]
Numerical = Callable[[Point], NumericDistribution | None]


@dataclass(frozen=True)
class Definition:
    """What a model derives of a random variable. The rest follows from these, or is unknown."""

    transform: Question | None = None
    """The transform of a time, or the generating function of a count."""
    mean: Question | None = None
    moment: Callable[["GeneralForm", int], Derivation] | None = None
    variance: Question | None = None
    pmf: Question | None = None
    means: Mapping[str, Question] = field(default_factory=dict)
    """The routes to the mean that a user may choose between."""
    atom: Callable[["GeneralForm", int], Derivation] | None = None
    """P(X = n) at one n, with the model's values; for a time, its atom at 0."""
    is_rational: bool = False
    """Whether the transform can be inverted before the values go in."""
    numeric: Numerical = lambda _: None
    preface: str = ""
    """What each of its workings must say after the model, such as why a simpler one will do."""


def prefaced(result: Derivation, model: Any, sentence: str) -> Derivation:
    """`result` with a `sentence` after the introduction of its `model`."""
    if not sentence:
        return result
    return replace(result, introduction=prose("{} {}", model.introduction, sentence))


class GeneralForm(Distribution):
    """A distribution whose results keep symbols such as E[S^2] and S*(s)."""

    def __init__(
        self, own: Distribution, table: Callable[[], SymbolTable], definition: Definition
    ) -> None:
        super().__init__(own.label, own.description, own.scope, own.discrete)
        self.symbols, self.table, self.definition = own.symbols, table, definition
        self.form = "pgf" if self.discrete else "lst"

    @property
    def argument(self) -> sp.Symbol:
        """The variable of the transform or the generating function."""
        return variable_of(self, self.form)

    @cached_property
    def by_moments(self) -> Any:
        """A name for the transform of a time, with a series in the quantities of its moments."""
        return MomentSeries.of("moments", self, self._moment_quantity)

    def _moment_quantity(self, order: int) -> sp.Expr:
        return self.moment(order).quantity

    def begin(self, what: str | int) -> GeneralWorking:
        """A working for the moment of that order, or under a title that starts with `what`."""
        measure = what if isinstance(what, str) else noun(what)
        return self._working(title_of(measure, self.description))

    def begin_transform(self) -> tuple[GeneralWorking, sp.Expr]:
        """A working for the transform or the generating function, and its left side."""
        return self.begin(TITLES[self.form]), getattr(self.symbols, self.form)(self.argument)

    def transform(self) -> Derivation:
        """The transform of a time, or the generating function of a count."""
        return self.pgf() if self.discrete else self.lst()

    @derived
    def mean_by(self, method: str) -> Derivation:
        """The mean by one of the definition's named routes."""
        return self.definition.means[method](self)

    @property
    def has_transform(self) -> bool:
        """Whether more than moments can be found."""
        return bool(self.definition.transform or self.definition.pmf)

    def _working(self, title: str) -> GeneralWorking:
        work = self.table().working(title)
        if title.startswith(TITLES["pgf"]):
            work.assume(sp.And(self.argument >= -1, self.argument <= 1), "the series converges")
        return work

    def _supplies(self, form: str) -> bool:
        given = self.definition
        supplied = {self.form: given.transform, "pmf": given.pmf}
        return bool(given.moment or given.mean if form == "moment" else supplied.get(form))

    def _derive_moment(self, order: int) -> Derivation:
        if order == 1 and self.definition.mean:
            return self.definition.mean(self)
        if self.definition.moment:
            return self.definition.moment(self, order)
        return super()._derive_moment(order)

    def _derive_variance(self) -> Derivation:
        given = self.definition
        if given.variance:
            return given.variance(self)
        if given.moment or not (given.mean and given.transform):
            return super()._derive_variance()
        # The second moment needs the transform, so the mean needs no argument of its own.
        work, left = self.begin("Variance"), self.symbols.operator("Var")
        transform = work.use(self.transform(), self.argument)
        first, second = derivatives(work, transform, int(self.discrete), [1, 2])
        spread = transform_variance(first, second, self.discrete)
        return settle(work.apply(spread, left, "The derivatives give the moments, so")).done()

    def _derive_pmf(self) -> Derivation:
        return self.definition.pmf(self) if self.definition.pmf else super()._derive_pmf()

    def _derive_lst(self) -> Derivation:
        own = None if self.discrete else self.definition.transform
        return own(self) if own else super()._derive_lst()

    def _derive_pgf(self) -> Derivation:
        own = self.definition.transform
        return own(self) if own else super()._derive_pgf()


class Substituted(Distribution):
    """A distribution with the model's values in it. `general` is the same in symbols."""

    def __init__(
        self,
        label: str,
        description: str,
        scope: Scope,
        table: Callable[[], SymbolTable],
        definition: Definition,
        discrete: bool = False,
    ) -> None:
        super().__init__(label, description, scope, discrete)
        self.table, self.definition = table, definition
        self.general = GeneralForm(self, table, definition)

    def _checked(self, result: Derivation, question: str, ask: Any) -> Derivation:
        return prefaced(
            super()._checked(result, question, ask), self.source, self.definition.preface
        )

    def _only_moments(self) -> NoClosedFormError:
        exact = "mean() and moment(k) are" if self.definition.moment else "mean() is"
        return NoClosedFormError(
            f"no exact form is known for the distribution of {self.description}; its {exact} exact"
        )

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.definition.numeric(point)

    def pmf(self, at: object = None, **named: object) -> Derivation:
        try:
            return super().pmf(at, **named)
        except NoClosedFormError:
            if not (self.discrete and self.definition.atom and isinstance(at, int)):
                raise
        found = self.definition.atom(self.general, at)
        return self._answer(found, f"pmf({at})", lambda distribution, _: distribution.pmf(at)).subs(
            **named
        )

    def _supplies(self, form: str) -> bool:
        if form in ("lst", "pgf"):
            return form == self.general.form and self.general.has_transform
        inverted = ("tail", "pmf" if self.discrete else "pdf")
        is_general = bool(self.definition.pmf or self.definition.is_rational)
        return form == "moment" or (is_general and form in inverted)

    def _general_or(self, form: str, otherwise: Callable[[], Derivation]) -> Derivation:
        if not self._supplies(form):
            return otherwise()
        return self.table().put_in(getattr(self.general, form)())

    def _derive_pmf(self) -> Derivation:
        return self._general_or("pmf", super()._derive_pmf)

    def _derive_pdf(self) -> Derivation:
        return self._general_or("pdf", super()._derive_pdf)

    def _derive_tail(self) -> Derivation:
        return self._general_or("tail", super()._derive_tail)

    def _derive_moment(self, order: int) -> Derivation:
        self._require_order(order)
        return self.table().put_in(self.general.moment(order))

    def _derive_variance(self) -> Derivation:
        self._require_order(2)
        return self.table().put_in(self.general.variance())

    def _require_order(self, order: int) -> None:
        if order > 1 and not (self.definition.moment or self.general.has_transform):
            raise self._only_moments()

    def _derive_lst(self) -> Derivation:
        return super()._derive_lst() if self.discrete else self._derive_pgf()

    def _derive_pgf(self) -> Derivation:
        if not self.general.has_transform:
            raise self._only_moments()
        return self.table().put_in(self.general.transform())

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        if at == 0 and self.definition.atom:
            return self.definition.atom(self.general, 0)
        return super()._derive_atom(at)


class MeanOnly(Distribution):
    """A distribution of which a subclass derives the mean, and nothing else."""

    instead = ""
    """What else could be done, as a clause that starts with a comma."""

    def _only_mean(self) -> NoClosedFormError:
        return NoClosedFormError(
            f"no exact form is known for the distribution of {self.description}; "
            f"its mean() is exact{self.instead}"
        )

    def _derive_lst(self) -> Derivation:
        raise self._only_mean()

    _derive_pgf = _derive_lst


class ByMean(MeanOnly):
    """A distribution whose mean a function adds to a working, given the left side."""

    def __init__(
        self,
        label: str,
        description: str,
        scope: Scope,
        mean: Callable[[Working, sp.Expr], Working],
        numeric: Numerical,
        discrete: bool = False,
    ) -> None:
        super().__init__(label, description, scope, discrete)
        self._mean, self._numeric = mean, numeric

    def _derive_moment(self, order: int) -> Derivation:
        if order != 1:
            raise self._only_mean()
        return self._mean(begin_moment(self, 1), self.moment_symbol(1)).done()

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self._numeric(point)
