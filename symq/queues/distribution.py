"""The distribution of a count or a time in a queue, with a choice of the way to its mean."""

from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from typing import Any

import sympy as sp

from symq.derivation import Derivation, Working, derived
from symq.distributions.defined import Definition, GeneralForm, Substituted
from symq.distributions.general_symbols import expanded_arguments
from symq.distributions.times import TITLES, variable_of
from symq.errors import ModelError
from symq.kernel import Level, Theorem, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.queues import measures
from symq.theorems.queueing import distributional_little_time, order_invariance, pasta
from symq.tidy import size

AS_UNDER_FCFS = (
    "Since the discipline ignores the service times, it does not change the number present, and "
    "we may take it to be FCFS."
)
_OTHER_NAMES = {
    "balance equations": "balance",
    "balance equation": "balance",
    "pasta": "residual",
    "residual service": "residual",
    "mean value": "residual",
    "recursion": "squaring",
    "square": "squaring",
    "pgf": "transform",
    "lst": "transform",
    "generating function": "transform",
}


def _method_name(method: object) -> str:
    name = str(method).lower().replace("_", " ").replace("-", " ")
    return _OTHER_NAMES.get(name, name)


class QueueDistribution(Substituted):
    """A count or a time in a queue.

    >>> sq.queue("M/D/1", arrival=1, service=2).wait.mean().value
    1/4
    """

    def _checked(self, result: Derivation, question: str, ask: Any) -> Derivation:
        """A transform that goes by a name is derived when it is asked for, and quoted elsewhere."""
        if not question.startswith(("mean", "moment(1)", "lst", "pgf")):
            result = getattr(self.source, "quoting_transform", lambda found: found)(result)
        return super()._checked(result, question, ask)

    def mean(self, method: str | None = None) -> Derivation:
        """The mean. In M/G/1, `method` is "residual", "squaring", "transform" or "balance".

        >>> sq.queue("M/D/1", arrival=1, service=2).wait.mean("squaring").value
        1/4
        """
        if method is None:
            return self.moment(1)
        name = _method_name(method)
        if name == "balance":
            found = self._by_balance()
            return found.mean("transform") if found.definition.means else found.mean()
        if name not in self.definition.means:
            known = list(self.definition.means)
            close = get_close_matches(name, known, 1)
            fix = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
            fix = fix if known else "it has one route only, so leave the method out"
            raise ModelError(f"unknown method {method!r} for the mean of {self.description}: {fix}")
        return self._mean_by(name)

    def pgf(self, at: Any = None, method: str | None = None, **named: Any) -> Derivation:
        """E[z^X]. In M/G/1, `method="balance"` derives it from the balance equations."""
        return super(QueueDistribution, self._transform_by(method)).pgf(at, **named)

    def lst(self, at: Any = None, method: str | None = None, **named: Any) -> Derivation:
        """E[exp(-s X)], with `method` as for `pgf`."""
        return super(QueueDistribution, self._transform_by(method)).lst(at, **named)

    def _transform_by(self, method: str | None) -> "QueueDistribution":
        name = "squaring" if method is None else _method_name(method)
        if name not in ("squaring", "transform", "balance"):
            raise ModelError(
                f"unknown method {method!r} for a transform: choose from recursion, balance"
            )
        return self._by_balance() if name == "balance" else self

    def _by_balance(self) -> "QueueDistribution":
        found = getattr(getattr(self.source, "balance_route", None), self.path, None)
        if not isinstance(found, QueueDistribution):
            raise ModelError(f"{self.description} has no route by the balance equations here")
        return found

    @derived
    def _mean_by(self, method: str) -> Derivation:
        found = self.table().put_in(self.general.mean_by(method))
        return self._answer(found, "mean", lambda distribution, _: distribution.moment(1))


def same_as(other: QueueDistribution, reason: str = "", theorem: Theorem = pasta) -> Definition:
    """The definition of a random variable that a theorem gives the distribution of another."""
    source = other.general

    def carried(work: Working, left: sp.Expr, same: sp.Expr) -> Derivation:
        return work.apply(theorem(same), left, reason).substitute().done()

    def moment(distribution: GeneralForm, order: int) -> Derivation:
        work = distribution.begin(order)
        return carried(work, distribution.moment_symbol(order), work.use(source.moment(order)))

    def variance(distribution: GeneralForm) -> Derivation:
        work = distribution.begin("Variance")
        return carried(work, distribution.symbols.operator("Var"), work.use(source.variance()))

    def atom(distribution: GeneralForm, at: int) -> Derivation:
        work = Working(f"Probabilities of {distribution.description}", distribution.scope)
        return carried(
            work,
            distribution.symbols.probability(f"{distribution.label} = {at}"),
            work.use(other.atom(at)),
        )

    def form(name: str, distribution: GeneralForm) -> Derivation:
        work, x = distribution.begin(TITLES[name]), variable_of(distribution, name)
        return carried(
            work, getattr(distribution.symbols, name)(x), work.use(getattr(source, name)(), x)
        )

    given = other.definition
    has_moments = bool(given.moment or source.has_transform)
    return Definition(
        partial(form, source.form) if source.has_transform else None,
        mean=partial(moment, order=1),
        moment=moment if has_moments else None,
        variance=variance if has_moments else None,
        pmf=partial(form, "pmf") if given.pmf else None,
        atom=atom if given.atom else None,
        is_rational=given.is_rational,
        numeric=other.numeric_distribution,
        preface=AS_UNDER_FCFS if theorem is order_invariance else "",
    )


def in_one_line(work: Working, reason: str) -> Derivation:
    """The result of `work`, whose lines on that quantity print as their last alone."""
    found = work.done()
    (*early, last), left = found.steps, found.quantity
    hidden = (
        replace(e, level=Level.DETAIL) if getattr(e.statement, "lhs", None) == left else e
        for e in early
    )
    return replace(found, steps=(*hidden, replace(last, reason=reason)))


def mean_count(distribution: GeneralForm, rate: sp.Expr, time: Derivation) -> Derivation:
    """The mean of a count, from the mean `time` for which each customer is counted."""
    work = distribution.begin(1)
    left, spent = distribution.moment_symbol(1), work.use(time)
    # The argument for the time may have stated Little's law already, and that is not printed twice.
    is_said = any(str(each) == str(left) for each in work.facts.forms)
    measures.mean_number(work, left, rate, spent)
    reason = prose("Multiplying by {} gives", rate) if is_said else ""
    return work.algebra(_scaled_terms(work, time.form, rate), reason).done()


def mean_time(distribution: GeneralForm, rate: sp.Expr, count: Derivation) -> Derivation:
    """The mean of a time, from the mean `count` of those who are spending it."""
    work = distribution.begin(1)
    measures.mean_time(work, distribution.moment_symbol(1), work.use(count), rate)
    return work.algebra(_scaled_terms(work, count.form, 1 / rate), "").done()


def time_from_count(
    distribution: GeneralForm, rate: sp.Expr, count: GeneralForm, why: str
) -> Derivation:
    """The transform of a time, from the `count` of those who arrive during it.

    `why` says in which sense they do, with a `{}` for the time.
    """
    (work, left), s, z = distribution.begin_transform(), distribution.argument, count.argument
    pgf = work.use(count.transform()).family
    reason = prose(
        why + " So {}, which is the distributional form of Little's law. With {},",
        prose("{} {}", distribution.description, Quantity(distribution.label)),
        equation(pgf(z), left.family(rate * (1 - z))),
        equation(z, 1 - s / rate),
    )
    work.apply(distributional_little_time(rate, pgf, s), left, reason, level=Level.KEY)
    return work.algebra(work.tidied(expanded_arguments(work.facts.open(work.right))), "").done()


def _scaled_terms(work: Working, total: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """A sum times a `factor`, term by term so that each term keeps its meaning."""
    terms = (factor * each for each in sp.Add.make_args(total))
    forms = ((each, work.tidied(each)) for each in terms)
    return sp.Add(*(e if short.is_Add else min(e, short, key=size) for e, short in forms))


def with_service(
    wait: QueueDistribution,
    transform: Callable[[sp.Expr], sp.Expr],
    moment: Callable[[int], sp.Expr],
) -> Definition:
    """The definition of `wait` plus an independent service with that `transform` and `moment`."""
    given = wait.definition

    def product(distribution: GeneralForm) -> Derivation:
        (work, left), s = distribution.begin_transform(), distribution.argument
        waiting = work.use(wait.general.transform(), s)
        measures.sojourn_transform(work, left, waiting, transform(s))
        return (work.tidy() if given.is_rational else work.substitute()).done()

    def of_sum(distribution: GeneralForm, order: int) -> Derivation:
        work, orders = distribution.begin(order), range(1, order + 1)
        waits = [work.use(wait.general.moment(k)) for k in orders]
        measures.sojourn_moment(
            work, distribution.moment_symbol(order), waits, [*map(moment, orders)]
        )
        terms = work.opened()
        whole = work.tidied(terms) if given.is_rational else terms
        return work.algebra(whole if size(whole) < 0.8 * size(terms) else terms, "").done()

    def variance(distribution: GeneralForm) -> Derivation:
        work, left = distribution.begin("Variance"), distribution.symbols.operator("Var")
        parts = work.use(wait.general.variance()), moment(2) - moment(1) ** 2
        return measures.sojourn_variance(work, left, *parts).substitute().done()

    has_moments = bool(given.moment or wait.general.has_transform)
    return Definition(
        product if wait.general.has_transform else None,
        mean=partial(of_sum, order=1),
        moment=of_sum if has_moments else None,
        variance=variance if has_moments and not given.is_rational else None,
        is_rational=given.is_rational,
    )
