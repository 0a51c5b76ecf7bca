"""Mixtures: with each probability, a draw from one of several distributions."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import sympy as sp

from symq import oracle
from symq.derivation import Derivation, Point, Scope, Working, derived
from symq.derivation.calculus import simplify
from symq.distributions.base import Distribution
from symq.distributions.continuous import Exponential
from symq.distributions.conversion import a_distribution
from symq.distributions.finite import Masses, gathered
from symq.distributions.moments import begin_moment, conclude, noun, numeric_scv
from symq.distributions.routes import ALL_FORMS, NOUNS
from symq.distributions.standard import (
    Composite,
    Elementary,
    as_list,
    floats,
    in_words,
    joined,
    numeric_part,
    of_one_kind,
    read_probabilities,
    some,
)
from symq.distributions.times import begin, variable_of
from symq.distributions.values import begin_atom
from symq.errors import ModelError
from symq.kernel import Kind, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.rules.calculus import NeverNegative
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.theorems.probability import total_probability


def by_branch(what: str) -> str:
    """The reason for averaging `what`, such as "mean", over the branches of a mixture."""
    return f"Conditioning on the branch, the {what.lower()} is"


class Mixture(Composite):
    """With each of `probs`, a draw from the matching one of `laws`.

    >>> sq.Mixture(["1/2", "1/2"], [sq.Exponential(1), sq.Deterministic(3)]).mean()
    E[X] = 2
    """

    own_forms = ALL_FORMS

    def __init__(self, probs: Any, laws: Any, *, scope: Scope | None = None) -> None:
        super().__init__("a mixture", scope)
        dists = of_one_kind(
            [a_distribution(each, "a branch") for each in some(laws, "the branches")]
        )
        for dist in dists:
            self.scope.include(dist.scope)
        self._give_way()
        probabilities = read_probabilities(self.scope, probs)
        if len(probabilities) != len(dists):
            raise ModelError(
                f"there are {len(probabilities)} probabilities for {len(dists)} branches"
            )
        self.probs = [each for each in probabilities if each != 0]
        self.dists = [
            dist for dist, probability in zip(dists, probabilities, strict=True) if probability != 0
        ]
        self.discrete, self.signed = dists[0].discrete, any(each.signed for each in self.dists)
        self.defective = any(each.defective for each in self.dists)
        self.support = (
            sp.Min(*(e.support[0] for e in dists)),
            sp.Max(*(e.support[1] for e in dists)),
        )
        self.arguments = (self.probs, self.dists)

    @cached_property
    def parts(self) -> list[Distribution]:
        return self._parts(self.dists)

    @property
    def definition(self) -> str:
        if len(self.parts) > len(self.described):
            template = "a mixture of {}, with the probabilities {}"
            return self._let(template, in_words(self.parts), as_list(self.probs))
        return self._let("{}", self._cases([Quantity(each.label) for each in self.parts]))

    def _cases(self, branches: Sequence[object]) -> str:
        pairs = zip(branches, self.probs, strict=True)
        return joined([prose("{} with probability {}", *each) for each in pairs], ", ", ", and ")

    def _mixed(
        self, work: Working, left: sp.Basic, what: str, ask: Callable[[Distribution], sp.Expr]
    ) -> Working:
        cases = [(p, ask(branch)) for p, branch in zip(self.probs, self.parts, strict=True)]
        return work.apply(total_probability(cases), left, by_branch(what))

    def _derive_form(self, form: str) -> Derivation:
        work, x = begin(self, form), variable_of(self, form)

        def of(branch: Distribution) -> sp.Expr:
            formula = work.use(getattr(branch, form)(), x)
            if branch.signed or not self.signed or form in ("lst", "pgf"):
                return formula
            # The formula of a variable that is never negative holds from 0 on.
            return sp.Piecewise((int(form == "tail"), x < 0), (formula, True))

        self._mixed(work, getattr(self.symbols, form)(x), NOUNS[form], of)
        cases = work.facts.unfold(work.right).has(sp.Piecewise)
        # The sum over the branches is the form that one expects to see.
        return (simplify(work) if cases else work.substitute()).done()

    def _derive_moment(self, order: int) -> Derivation:
        work = begin_moment(self, order)
        return conclude(
            self._mixed(
                work, self.moment_symbol(order), noun(order), lambda e: work.use(e.moment(order))
            )
        )

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        work, left = begin_atom(self, at)
        return self._mixed(work, left, "atom", lambda each: work.use(each.atom(at))).tidy().done()

    def phases(self) -> tuple[sp.Matrix, sp.Matrix] | None:
        rows, blocks = [], []
        for probability, dist in zip(self.probs, self.dists, strict=True):
            if dist.masses() != {0: 1}:
                found = dist.phases()
                if found is None:
                    return None
                rows.append(probability * found[0])
                blocks.append(found[1])
        return (sp.Matrix.hstack(*rows), sp.diag(*blocks)) if rows else None

    def masses(self) -> Masses | None:
        pairs = []
        for probability, dist in zip(self.probs, self.dists, strict=True):
            masses = dist.masses()
            if masses is None:
                return None
            pairs += [(value, probability * each) for value, each in masses.items()]
        return gathered(pairs)

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return oracle.Mixed(
            floats(point, *self.probs), [numeric_part(e, point) for e in self.dists]
        )


class HyperExponential(Elementary, Mixture):
    """With each of `probs`, an exponential time with the matching one of `rates`.

    >>> sq.HyperExponential(["p", "1 - p"], ["a", "b"]).mean()
    E[X] = p/a + (1 − p)/b
    """

    def __init__(self, probs: Any, rates: Any, *, scope: Scope | None = None) -> None:
        dists = [Exponential(each, scope=scope) for each in some(rates, "the rates")]
        super().__init__(probs, dists, scope=scope)
        self.description = "a hyperexponential time"
        self.rates: list[Any] = [each.exponential_rate for each in self.dists]
        self.arguments = (self.probs, self.rates)

    @property
    def introduction(self) -> str:
        names = [Quantity(each.label) for each in self.parts]
        are = "are exponential with rates" if names[1:] else "is exponential with rate"
        template = f"hyperexponential: it is {{}}, where {{}} {are} {{}}"
        return self._let(template, self._cases(names), as_list(names), as_list(self.rates))

    @property
    def meaning(self) -> str:
        rates = self._cases([prose("rate {}", each) for each in self.rates])
        return prose("hyperexponential, having {}", rates)

    @derived
    def scv_bound(self) -> Derivation:
        """The proof that scv >= 1: its excess over 1 is a sum of squares.

        >>> sq.HyperExponential(["p", "1 - p"], ["a", "b"]).scv_bound()
        scv(X) ≥ 1
        """
        work = Working(f"Lower bound on the scv of {self.description}", self.scope)
        mean, second = (work.use(self.moment(k), keep=True) for k in (1, 2))
        scv = self.symbols.operator("scv")
        work.define(scv, second / mean**2 - 1, "The squared coefficient of variation is")
        pairs = combinations(zip(self.probs, self.rates, strict=True), 2)
        squares = sp.Add(*(p * q * (1 / a - 1 / b) ** 2 for (p, a), (q, b) in pairs))
        work.algebra(1 + 2 * squares / mean**2, "Collecting the branches in pairs gives")
        bound = sp.Ge(scv, 1, evaluate=False)
        work.state(bound, "A square is never negative, so", Kind.ALGEBRA, rule=NeverNegative())
        return as_lower_bound(self, work)


def as_lower_bound(dist: Distribution, work: Working) -> Derivation:
    """The result of a working that ends in a lower bound on the scv of `dist`.

    The numerical solution is the lesser of the bound and the scv, so it agrees if the bound holds.
    """
    bound = work.right

    def numerically(numeric: NumericDistribution, point: Point) -> float | None:
        scv = numeric_scv(numeric, 0.0)
        return None if scv is None else min(scv, *floats(point, bound))

    return dist._checked(work.done(), "scv_bound", numerically)
