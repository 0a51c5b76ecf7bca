"""What the distributions that a user builds share: reading their parameters, naming their parts."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Domain, Point, Scope, number_at
from symq.derivation.scope import exact
from symq.distributions.base import Distribution
from symq.distributions.labels import indexed
from symq.distributions.routes import NOUNS
from symq.distributions.times import begin, variable_of
from symq.errors import LimitError, ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rational.functions import is_zero
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed

MOST_PARTS = 1_000
_MOST_PARTS_NAMED = 4
_ROUNDING = sp.Rational(1, 10**12)


class Standard(Distribution):
    """A distribution that belongs to no model. `scope` is for a model that shares its symbols."""

    stands_alone = True
    keeps_labels = False
    """Whether a part may be called X, which on the page of a model may stand for something else."""

    def __init__(self, description: str, scope: Scope | None, discrete: bool = False) -> None:
        super().__init__("X", description, Scope() if scope is None else Scope(scope), discrete)
        self.arguments: tuple[Any, ...] = ()
        """As they are shown in its repr."""
        self._give_way()

    def _give_way(self) -> None:
        """Take a symbol that no named part has, so that X never stands for two things."""
        self.label = next(
            (each for each in "XYZUV" if each not in self.scope.random_variables), r"\Xi"
        )

    def __repr__(self) -> str:
        if not self.arguments:
            return super().__repr__()
        return f"{type(self).__name__}({', '.join(map(repr, self.arguments))})"

    def _stated(self, form: str, formula: sp.Expr, reason: str = "") -> Derivation:
        """The one-step derivation of a form that is the definition."""
        left = getattr(self.symbols, form)(variable_of(self, form))
        return begin(self, form).define(left, formula, reason or self._lead_to(form)).done()

    def _lead_to(self, form: str) -> str:
        """The words before a form. They name the variable, since a page may have several."""
        return prose(f"The {NOUNS[form]} of {{}} is", Quantity(self.label))

    def _part(self, dist: Distribution, index: object, description: str = "") -> Distribution:
        """`distribution` as the part of this one with that index."""
        return self._called(dist, indexed(self.label, index), description)

    def _called(self, dist: Distribution, label: str, description: str = "") -> Distribution:
        part = dist.relabelled(label, description)
        part.scope = Scope(self.scope, dist.scope)
        return part

    def _parts(self, dists: Sequence[Distribution]) -> list[Distribution]:
        """The distributions as parts of this one. One that has a symbol of its own keeps it."""
        unnamed = set() if self.keeps_labels else {"X"} - self.scope.random_variables
        labels = [*unnamed, self.label, *(each.label for each in dists)]
        chosen = [self.label, *(e.label for e in dists if e.label in e.scope.random_variables)]

        def keeps_label(dist: Distribution) -> bool:
            rivals = chosen if dist.label in dist.scope.random_variables else labels
            return rivals.count(dist.label) == 1

        return [
            dist if keeps_label(dist) else self._part(dist, index)
            for index, dist in enumerate(dists, 1)
        ]


class Composite(Standard):
    """A distribution that is built from others, which its introduction describes first."""

    are_independent = False
    """Whether its definition has to say that the listed parts are independent."""
    setting = ""
    """Sentences on the model that it comes from, with which its introduction opens."""

    @property
    def parts(self) -> Sequence[Distribution]:
        """The variables that it is built from, under their labels here."""
        raise NotImplementedError

    @property
    def definition(self) -> str:
        """The sentence that defines it from its parts."""
        raise NotImplementedError

    @property
    def described(self) -> tuple[Distribution, ...]:
        """The parts, and their own parts, that the introduction describes."""
        parts = self.parts if len(self.parts) <= _MOST_PARTS_NAMED else ()
        return with_their_parts(*parts)

    @property
    def _is_said_independent(self) -> bool:
        """Whether one clause introduces all the parts, and says that they are independent."""
        parts = self.parts
        is_simple = all(hasattr(each, "meaning") and each in self.described for each in parts)
        return self.are_independent and len(parts) > 1 and is_simple and not _clauses(parts)[1:]

    @property
    def _of_parts(self) -> list[str]:
        """The sentences that introduce the parts."""
        if self._is_said_independent:
            return [prose("Let {}.", *_clauses(self.parts, independent=True))]
        return describe([each for each in self.parts if each in self.described])

    @property
    def introduction(self) -> str:
        return joined([*filter(None, [self.setting]), *self._of_parts, self.definition], " ")


def with_their_parts(*described: Any) -> tuple[Any, ...]:
    """Some distributions or models, and all that their introductions describe."""
    return (*described, *(part for each in described for part in getattr(each, "described", ())))


def describe(parts: Sequence[Distribution]) -> list[str]:
    """Sentences that introduce some variables: one for all the elementary ones."""
    simple: list[Any] = [each for each in parts if hasattr(each, "meaning")]
    own = [each.introduction for each in parts if each not in simple and each.introduction]
    clauses = _clauses(simple)
    return [*own, prose("Let {}.", joined(clauses, ", let ", ", and let "))] if clauses else own


def _clauses(simple: Sequence[Any], independent: bool = False) -> list[str]:
    """A clause such as "X be exponential with rate a" for each kind among some variables."""
    alike: dict[str, list[Distribution]] = {}
    each_be, be = (
        ("be independent, each", "be independent and") if independent else ("each be", "be")
    )
    for each in simple:
        alike.setdefault(getattr(each, "in_its_role", each.meaning), []).append(each)
    clauses: list[str] = [
        prose("{} {} {}", in_words(group), each_be if group[1:] else be, meaning)
        for meaning, group in alike.items()
    ]
    kinds = {getattr(each, "defined_as", "") for each in simple}
    if len(clauses) > 1 and len(kinds) == 1 and (kind := kinds.pop()).count("{}") == 1:
        # They differ in their one parameter, as in "exponential with rates a and b".
        values = as_list([each.arguments[0] for each in simple])
        clauses = [prose("{} {} " + kind.replace(" {}", "s {}"), in_words(simple), be, values)]
    return clauses


class Elementary(Standard):
    """A distribution of the first course, whose results are recalled where they are used."""

    is_elementary = True
    defined_as: ClassVar[str]
    """What follows "Let X be", with a `{}` for each of the `arguments`."""

    @property
    def meaning(self) -> str:
        """The distribution in words, with its parameters.

        >>> str(sq.Exponential(2).meaning)
        'exponential with rate 2'
        """
        return prose(self.defined_as, *self.arguments[: self.defined_as.count("{}")])

    @property
    def in_its_role(self) -> str:
        """Its `meaning`, after its `role` if it has one."""
        return prose("{}, which is {}", self.role, self.meaning) if self.role else self.meaning

    @property
    def introduction(self) -> str:
        return self._let("{}", self.in_its_role)


def read_count(scope: Scope, value: Any, what: str) -> sp.Expr:
    """An integer that may be 0; a new symbol is taken as at least 1."""
    return scope.read(
        value, what, Domain.NONNEGATIVE_INTEGER if exact(value, what).is_number else Domain.COUNT
    )


def listed(values: Any, what: str) -> list[Any]:
    """A list, a tuple, an array or a row matrix as a list."""
    if isinstance(values, str | dict | set) or not isinstance(values, Iterable | sp.MatrixBase):
        raise ModelError(f"{what} must be a list, not {values!r}")
    try:
        found = list(values)
    except TypeError:  # a NumPy array with no dimensions
        raise ModelError(f"{what} must be a list, not {values!r}") from None
    if len(found) > MOST_PARTS:
        raise LimitError(f"{what} pass the limit of {MOST_PARTS:,} entries")
    return found


def some(values: Any, what: str) -> list[Any]:
    found = listed(values, what)
    if not found:
        raise ModelError(f"{what} must not be empty")
    return found


def read_probabilities(scope: Scope, values: Any, what: str = "the probabilities") -> list[sp.Expr]:
    """Probabilities that add up to 1.

    Where that is a constraint on symbols, as for [p, q], the last is written as 1 less the others.
    """
    values = some(values, what)
    probabilities = [scope.read(each, "a probability", Domain.PROBABILITY) for each in values]
    total = sp.Add(*probabilities)
    if is_zero(total - 1):
        return probabilities
    if total.is_number:
        rounded = any(isinstance(each, float) for each in values) and abs(total - 1) < _ROUNDING
        if not rounded and total.equals(1) is not True:
            decimal = f" ({float(total):g})" if total.is_Rational and total.q > 1 else ""
            raise ModelError(f"{what} must sum to 1, but they sum to {total}{decimal}")
        return [each / total for each in probabilities] if rounded else probabilities
    scope.constrain(sp.Eq(total, 1), f"{what} sum to 1")
    last = max(place for place, each in enumerate(probabilities) if not each.is_number)
    probabilities[last] = 1 - (total - probabilities[last])
    return probabilities


def of_one_kind(dists: Sequence[Distribution]) -> list[Distribution]:
    """All as counts if they can be, and else all as times."""
    if any(each.discrete for each in dists) and all(map(_is_count, dists)):
        return [each.as_count() for each in dists]
    return [each.as_time() for each in dists]


def _is_count(dist: Distribution) -> bool:
    return dist.discrete or all(each.is_integer for each in dist.masses() or [sp.S.Half])


def floats(point: Point, *values: sp.Expr) -> list[float]:
    return [float(number_at(each, point)) for each in values]


def numeric_part(dist: Distribution, point: Point) -> NumericDistribution:
    """The numerical solution for a part of a model; a count is a table. Use it under `or_none`."""
    found = needed(dist.numeric_distribution(point))
    if isinstance(found, oracle.Table | oracle.Phases):
        return found
    if dist.discrete:
        return oracle.Table.listing(found.pmf)
    return found if dist.source is dist else oracle.Interpolated(found)


def numeric_phases(dist: Distribution, point: Point) -> NumericDistribution | None:
    """The numerical solution of a phase-type distribution as a chain; None for any other."""
    found = dist.phases()
    if found is None:
        return None
    rows = [floats(point, *row) for row in found[1].tolist()]
    return oracle.Phases(floats(point, *found[0]), rows)


def phases_or_numeric(dist: Distribution, point: Point) -> NumericDistribution:
    """The numerical solution for a term of a sum, as a chain if it is one: chains add exactly."""
    return numeric_phases(dist, point) or numeric_part(dist, point)


def in_series(rates: list[sp.Expr], onward: list[sp.Expr]) -> tuple[sp.Matrix, sp.Matrix]:
    """The initial row and the sub-generator of phases in series, with `onward` probabilities."""
    generator = sp.diag(*(-each for each in rates))
    for phase, probability in enumerate(onward):
        generator[phase, phase + 1] = probability * rates[phase]
    return sp.eye(1, len(rates)), generator


def erlang_phases(count: sp.Expr, rate: sp.Expr) -> tuple[sp.Matrix, sp.Matrix] | None:
    """As `in_series`, for `count` phases of one rate; None unless they can be listed."""
    if not (count.is_Integer and count <= MOST_PARTS):
        return None
    return in_series([rate] * int(count), [sp.S.One] * int(count - 1))


def joined(items: Sequence[object], joint: str = ", ", last: str | None = None) -> str:
    """Words and formulas in a row, with `last` in place of the last `joint`."""
    *early, final = ["{}"] * len(items)
    return prose(joint.join(early) + (last or joint) + final if early else final, *items)


def as_list(items: Sequence[object]) -> str:
    """A list in a sentence: "a, b and c"."""
    return joined(items, ", ", " and ")


def in_words(parts: Sequence[Distribution], joint: str = ", ", last: str = " and ") -> str:
    """The symbols of some variables as a list in a sentence: "X, Y and Z"."""
    names = [Quantity(each.label) for each in parts]
    if len(names) > _MOST_PARTS_NAMED:
        return joined([names[0], "...", names[-1]], joint)
    return joined(names, joint, last)
