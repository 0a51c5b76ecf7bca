"""A distribution that is known only by name, or by some of its moments."""

from collections.abc import Sequence
from typing import Any, ClassVar

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Domain, Point, Scope, derived
from symq.distributions.base import Distribution
from symq.distributions.labels import Symbols, checked_label
from symq.distributions.moments import begin_moment, noun
from symq.distributions.numerical import STAND_INS
from symq.distributions.routes import ALL_FORMS, NOUNS, MissingMomentError, convert
from symq.distributions.stand_ins import HIGHEST_MOMENT, StandIns, moment_symbol
from symq.distributions.standard import Standard, floats, listed
from symq.distributions.times import begin, variable_of
from symq.distributions.transform_functions import MomentSeries
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.unknown_functions import Opaque
from symq.kernel.signs.decider import decide
from symq.kernel.step import Level
from symq.oracle.distribution import NumericDistribution


class _Moments(Opaque):
    """E[S^k] as a function of k. At an integer k it is the given moment, or the symbol ESk."""

    variable: ClassVar[str]
    values: ClassVar[tuple[sp.Expr, ...]]
    goes_on: ClassVar[bool]
    """Whether the moments after the given `values` are symbols, rather than missing."""

    @classmethod
    def eval(cls, order: sp.Expr) -> sp.Expr | None:
        if order == 0:
            return sp.S.One
        if order.is_Integer and order <= len(cls.values):
            return cls.values[order - 1]
        if cls.goes_on:
            return moment_symbol(cls.variable, int(order)) if order.is_Integer else None
        given = len(cls.values)
        have = "only its mean" if given == 1 else f"only its first {given} moments"
        name = cls.variable if order == 1 else f"{cls.variable}^{order}"
        raise MissingMomentError(
            f"the {noun(order).lower()} E[{name}] is missing: {cls.variable} was given "
            f"{have if given else 'no moments'}; add it to moments=[...]"
        )


class _Transform(MomentSeries):
    """The transform, or the pgf, of a general distribution, with the bounds on its moments."""

    @classmethod
    def constraints(cls, symbols: set[sp.Symbol]) -> list[tuple[sp.Basic, str]]:
        if not cls.moments.goes_on:
            return []
        orders = [k for k in range(2, HIGHEST_MOMENT) if cls.moments(k) in symbols]
        return moment_constraints([cls.moments(k + 1) for k in range(max(orders, default=0))])


class _Tail(Opaque):
    density: ClassVar[Any]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -self.density(self.args[0])


def moment_constraints(moments: Sequence[sp.Expr]) -> list[tuple[sp.Basic, str]]:
    """What Cauchy's inequality asks of the moments of a time."""
    m = [sp.S.One, *moments]
    meaning = "a distribution has these moments"
    return [(m[k] * m[k - 2] >= m[k - 1] ** 2, meaning) for k in range(2, len(m))]


class General(Standard):
    """A distribution known by name. Its moments are the symbols ES, ES2, ..., or those given.

    Without `moments`, its transform, tail and density are functions with no formula. `mean`,
    and with it `scv`, fix the first moments and leave the rest as symbols.

    >>> sq.General("S").variance()
    Var(S) = E[S²] − E[S]²
    """

    own_forms = ALL_FORMS

    def __init__(
        self,
        name: str = "S",
        moments: Any = None,
        *,
        mean: Any = None,
        scv: Any = None,
        discrete: bool = False,
        scope: Scope | None = None,
    ) -> None:
        label = checked_label(name)
        self.plain_name = "".join(each for each in label if each not in "{}\\")
        super().__init__(self.plain_name, scope, discrete)
        self.label = self._name = label
        self.scope.random_variables |= {label}
        self.by_moments = moments is not None
        if (self.by_moments and mean is not None) or (scv is not None and mean is None):
            raise ModelError("give the moments, or the mean, or the mean and the scv")
        known = listed(moments, "the moments") if self.by_moments else [mean] * (mean is not None)
        if scv is not None:
            spread = self.scope.read(scv, "the scv", Domain.NONNEGATIVE)
            known.append((1 + spread) * self.scope.read(mean, "the mean") ** 2)
        self.given_moments = self._read(known)
        self.is_elementary = bool(known)
        self.arguments = (self.plain_name, self.given_moments) if known else (self.plain_name,)
        self._moments = _Moments.called(
            f"E{self.plain_name}",
            rf"\mathbb{{E}}[{label}^{{#1}}]",
            variable=self.plain_name,
            values=tuple(self.given_moments),
            goes_on=not self.by_moments,
        )
        if not known and not self.by_moments:
            self.scope.adopt(self._moments(1))
        self.scope.unspecified |= {self._stand_ins}

    @property
    def _stand_ins(self) -> StandIns:
        return StandIns(self.plain_name, tuple(self.given_moments), self.discrete)

    @property
    def introduction(self) -> str:
        return self._let("{}", self.meaning)

    @property
    def meaning(self) -> str:
        """The distribution in words."""
        has = "given moments" if self.given_moments else "a general distribution"
        words = f"a random {'count' if self.discrete else 'time'} with {has}"
        return prose("a copy of {}, {}", Quantity(self._name), words) if self._is_copy else words

    @property
    def _is_copy(self) -> bool:
        """Whether it is one of several numbered variables that share this distribution."""
        return self.label != self._name and "_" in self.label

    def relabelled(self, label: str, description: str = "") -> Distribution:
        twin: Any = super().relabelled(label, description)
        twin.is_elementary = bool(self.given_moments) or twin._is_copy
        return twin  # type: ignore[no-any-return]

    @property
    def _as_named(self) -> str:
        if self.label == self._name:
            return "By definition,"
        return prose("Since {} is distributed as {},", Quantity(self.label), Quantity(self._name))

    def _read(self, moments: list[Any]) -> list[sp.Expr]:
        names = [f"E[{self.plain_name}{f'^{k + 1}' * (k > 0)}]" for k in range(len(moments))]
        values = [
            self.scope.read(each, name, Domain.POSITIVE)
            for each, name in zip(moments, names, strict=True)
        ]
        listing = ", ".join(f"{name} = {each}" for name, each in zip(names, values, strict=True))
        for k, (holds, meaning) in enumerate(moment_constraints(values), 1):
            if decide(holds, self.scope.given) is False:
                product = names[k] if k == 1 else f"{names[k - 2]} {names[k]}"
                raise ModelError(
                    f"no distribution has {listing}: {product} must be at least {names[k - 1]}^2"
                )
            self.scope.constrain(holds, meaning)
        if all(each.is_Rational for each in values) and not _is_moment_sequence(values):
            raise ModelError(
                f"no distribution has {listing}: their Hankel matrix is not that of a distribution"
            )
        return values

    @derived
    def as_count(self) -> Distribution:
        if self.discrete:
            return self
        twin: Any = self.relabelled(self.label)
        twin.discrete, twin.scope = True, Scope(self.scope)
        twin.scope.unspecified = self.scope.unspecified - {self._stand_ins} | {twin._stand_ins}
        return twin  # type: ignore[no-any-return]

    def _derive_moment(self, order: int) -> Derivation:
        work, value = begin_moment(self, order), self._moments(order)
        if isinstance(order, int) and order <= len(self.given_moments):
            return work.define(
                self.moment_symbol(order), value, f"The {noun(order).lower()} is"
            ).done()
        if isinstance(order, int):
            lower = [work.scope.adopt(self._moments(k)) for k in range(1, order + 1)]
            for holds, meaning in moment_constraints(lower):
                work.assume(holds, meaning)
        left = value if self.label == self._name and value.is_Symbol else self.moment_symbol(order)
        reason = self._as_named
        level = Level.DETAIL if self.label == self._name else Level.USUAL
        return work.define(left, value, reason, level=level).done()

    def _derive_form(self, form: str) -> Derivation:
        if form == "lst" and self.discrete:
            return convert(self, form)
        label = getattr(Symbols(self._name), form).name
        if form in ("lst", "pgf"):
            details = {"centre": int(form == "pgf"), "moments": self._moments}
            function = _Transform.called(f"{self.plain_name}_{form}", label, **details)
        elif not self.by_moments:
            function = Opaque.called(f"{self.plain_name}_{form}", label)
            if form == "tail" and not self.discrete:
                density = Opaque.called(f"{self.plain_name}_pdf", Symbols(self._name).pdf.name)
                function = _Tail.called(f"{self.plain_name}_tail", label, density=density)
        else:
            raise MissingMomentError(
                f"the {NOUNS[form]} of {self.plain_name} is not known, since only its first "
                f"{len(self.given_moments)} moments were given; "
                "name a distribution such as Erlang(2, 3)"
            )
        x, work = variable_of(self, form), begin(self, form)
        level = Level.DETAIL if self.label == self._name else Level.USUAL
        reason = self._as_named
        return work.define(getattr(self.symbols, form)(x), function(x), reason, level=level).done()

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        raise NoClosedFormError(
            f"the atoms of {self.plain_name} are not known; name a concrete distribution"
        )

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        """A distribution with the moments at `point`: under `verify`, the one in the formula."""
        if not STAND_INS.get():
            raise NoClosedFormError(
                f"{self.plain_name} is known only by name; name a concrete distribution"
            )
        if (concrete := self._stand_ins.at(point)) is not None:
            found: NumericDistribution | None = concrete.numeric_distribution({})
            return found
        moments = self._stand_ins.moments_at(point)
        return (oracle.count_with_moments if self.discrete else oracle.with_moments)(
            floats(point, *moments)
        )


def _is_moment_sequence(moments: list[sp.Expr]) -> bool:
    """Whether both Hankel matrices are positive semidefinite, and stay singular once they are."""
    m, singular = [sp.S.One, *moments], False
    for order in range(2, min(len(m), HIGHEST_MOMENT)):
        size, shift = order // 2 + 1, order % 2
        determinant = sp.Matrix(size, size, lambda i, j, shift=shift: m[i + j + shift]).det()
        if determinant < 0 or (singular and determinant != 0):
            return False
        singular = determinant == 0
    return True
