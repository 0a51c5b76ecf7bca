"""The distribution that a family of distributions tends to, found through its transform."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq import oracle, reading
from symq.algebra.series import taylor
from symq.derivation import Derivation, Domain, Point, Scope, Working, number_at
from symq.derivation.expansions import known_in, reaching
from symq.derivation.limits import take_limit
from symq.derivation.operators import work_out
from symq.derivation.scope import exact, unknown_name
from symq.distributions import standard
from symq.distributions.base import Distribution
from symq.distributions.labels import indexed
from symq.distributions.nonnegativity import strict_where_zero
from symq.distributions.standard import Standard, numeric_part
from symq.distributions.times import begin, variable_of
from symq.errors import LimitError, ModelError, NoClosedFormError, NoValueError, UnstableError
from symq.kernel import Condition
from symq.kernel.cases.assumptions import Known, by_cases, joined
from symq.kernel.cases.intervals import resolved
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import name_key
from symq.kernel.signs.decider import implies, plain_condition
from symq.numeric.sampling import holds_at
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import Inaccurate, or_none
from symq.theorems.transforms import continuity

_STEPS = [16 * k for k in range(2, 10)]


class Limit(Standard):
    """The limit in distribution. Its moments are its own, and need not be limits of moments."""

    def __init__(self, dist: Distribution, parameter: Any, to: Any, assume: Any = None) -> None:
        name = str(getattr(parameter, "name", parameter))
        if name_key(name) not in dist.scope.symbols:
            raise unknown_name(name, (each.name for each in dist.scope.symbols.values()))
        self.dist, self.parameter = dist, dist.scope.symbols[name_key(name)]
        super().__init__("the limit", self._without(dist.scope), dist.discrete)
        self.own_forms = ("pgf" if dist.discrete else "lst",)
        self.end = exact(to, "the limit")
        if name_key(name) in {name_key(each.name) for each in self.end.free_symbols}:
            raise ModelError(f"{name} cannot tend to {self.end}, which holds {name} itself")
        if self.end is not sp.oo:
            domain = Domain.NONNEGATIVE if self.parameter.is_nonnegative else Domain.REAL
            self.end = self.scope.read(to, "the limit", domain)
            if self.parameter.is_integer:
                raise ModelError(f"{name} is an integer, so it tends only to infinity; use subs()")
        holds = reading.read_condition(assume) if isinstance(assume, str) else assume
        self._assumed = (
            [] if holds is None else [Condition(self.scope.adopt(holds), "it is assumed")]
        )
        self.scope = self._without(self.scope)
        if not dist.stands_alone:
            self.label = indexed(dist.label, sp.latex(self.end))
            self.description = f"{dist.description} in the limit"

    @property
    def introduction(self) -> str:
        member = self.member
        model = "" if member.source is member else getattr(member.source, "introduction", "")
        template = "the limit in distribution of {} as {} tends to {}"
        own = self._let(template, Quantity(member.label), self.parameter, self.end)
        return standard.joined([*filter(None, (model, member.introduction)), own], " ")

    @property
    def described(self) -> tuple[Distribution, ...]:
        """The variables that the introduction describes."""
        return standard.with_their_parts(self.member.source)

    def _without(self, scope: Scope) -> Scope:
        rest = Scope(scope)
        rest.symbols.pop(name_key(self.parameter.name), None)
        rest.constraints = [e for e in rest.constraints if not e.holds.has(self.parameter)]
        return rest

    @cached_property
    def member(self) -> Distribution:
        """The distribution whose limit is taken, labelled by the parameter."""
        if not self.dist.stands_alone:
            return self.dist
        return self.dist.relabelled(indexed(self.label, sp.latex(self.parameter)))

    def _derive_form(self, form: str) -> Derivation:
        x, member = variable_of(self, form), getattr(self.member, form)()
        is_plain = not member.value.has(sp.Piecewise) and not any(e.has(x) for e in member.given)
        if form == "pgf" and is_plain:
            with suppress(NoClosedFormError, NoValueError, LimitError):
                work = self._limit_of_transform(form, ())
                if not work.right.has(sp.Piecewise):
                    return self._proper(work, x).done()
        # The transform on this interval settles the distribution.
        work = self._limit_of_transform(form, (x > 0, x < 1) if form == "pgf" else (x > 0,))
        if form == "pgf":
            work.assume(sp.And(x >= -1, x <= 1), "the generating function converges")
        return self._proper(work, x).done()

    def _limit_of_transform(self, form: str, interval: tuple[sp.Basic, ...]) -> Working:
        work, x = begin(self, form), variable_of(self, form)
        transform = work.use(getattr(self.member, form)(), x)
        outer, work.scope = work.scope, Scope(work.scope)
        for each in interval:
            work.assume(each, "the transform is taken there")
        side = "+-" if self.end.is_finite else "+"
        tending = continuity(transform, self.parameter, self.end, side)
        before = len(work.requirements)
        take_limit(work.apply(tending, getattr(self.symbols, form)(x), conditions=self._assumed))
        work_out(work)
        if not interval and any(each.holds.has(x) for each in work.requirements[before:]):
            raise NoClosedFormError("the limit of the transform exists only on an interval")
        work.scope = self._without(outer)
        work.requirements = [e for e in work.requirements if not e.holds.has(self.parameter)]
        return work

    def _proper(self, work: Working, x: sp.Symbol) -> Working:
        """Keep to the cases of the last right side in which no probability escapes to infinity."""
        value, meaning = work.facts.unfold(work.right), "no probability escapes to infinity"
        work.requirements = [
            replace(each, holds=strict_where_zero(each.holds, value)) for each in work.requirements
        ]

        def mass(known: Known) -> sp.Expr:
            return resolved(taylor(value, x, int(self.discrete), 0, known)[0], known)

        with reaching(work):
            masses = joined(by_cases(mass, known_in(work)))
        rows = masses.args if isinstance(masses, sp.Piecewise) else [(masses, sp.true)]
        kept, earlier = [], sp.false
        for total, when in rows:
            if proves_equal(total, sp.S.One, (*work.given, when, ~earlier)):
                kept.append(sp.And(when, ~earlier))
            earlier |= when
        if not kept:
            raise UnstableError(
                "there is no limit distribution: probability escapes to infinity, and the total "
                f"that is left is {masses}"
            )
        if len(kept) == len(rows):
            return work
        holds = _shortest(sp.Or(*kept), work.given)
        formula = resolved(value, known_in(work).also(holds))
        reason = "In any other case, probability escapes to infinity."
        work.algebra(formula, reason, conditions=[Condition(holds, meaning, UnstableError)])
        return work.tidy()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        form = self.member.pgf() if self.discrete else self.member.lst()
        given = [each for each in form.given if not each.has(*form.variables)]
        for side in (1, -1):
            if self.end is sp.oo:
                values = [sp.S(k) for k in _STEPS]
            else:
                values = [sp.S(number_at(self.end, point)) + sp.Rational(side, k) for k in _STEPS]
            points = [{**point, self.parameter.name: each} for each in values]
            nearest = {
                e: points[0][e.name] for e in sp.Tuple(*given).free_symbols if e.name in points[0]
            }
            if values[0] > 0 and all(holds_at(each, nearest) for each in given):
                family = [numeric_part(self.dist, each) for each in points]
                return oracle.Extrapolated([1 / k for k in _STEPS], family)
        raise Inaccurate


def _shortest(holds: sp.Basic, given: Sequence[sp.Basic]) -> sp.Basic:
    """A single comparison that says the same as `holds`, if one of its own does."""
    for test in sorted(holds.atoms(sp.core.relational.Relational), key=str):
        for relation in (sp.Lt, sp.Le, sp.Gt, sp.Ge):
            if implies(given, sp.Equivalent(holds, relation(test.lhs, test.rhs))):
                return plain_condition(relation(test.lhs, test.rhs), given)
    return plain_condition(holds, given)
