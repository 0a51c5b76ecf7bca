"""The mean sojourn time of a customer of a given size in M/G/1, and the mean slowdown.

A customer's size is its service time, and its slowdown is its sojourn time over its size.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.derivation import Derivation, Domain, Point, Scope, Working, derived, number_at
from symq.derivation.calculus import integrate
from symq.distributions import Distribution
from symq.distributions.defined import MeanOnly, prefaced
from symq.distributions.general_symbols import GeneralWorking, quote
from symq.distributions.moments import begin_moment
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Application, prose
from symq.kernel.cases.intervals import impulses
from symq.kernel.expressions.quantities import Member, Quantity
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.queues import measures
from symq.queues.flow import numeric
from symq.theorems import probability

if TYPE_CHECKING:
    from symq.queues.mg1.queue import MG1Queue

TITLE = "Mean sojourn time by size"


def size_variable(scope: Scope) -> sp.Symbol:
    """The symbol for the size of a customer."""
    name = next(each for each in (*"xyuvw", "x0", "x00") if each not in scope.symbols)
    return sp.Symbol(name, positive=True)


def symbol(queue: "MG1Queue", time: str = "T") -> Quantity:
    """The family E[T | S = x]."""
    return Quantity(rf"\mathbb{{E}}[{time} \mid {queue.service_time.label} = #1]")


def at_size(queue: "MG1Queue", for_all_sizes: Derivation, size: Any) -> Derivation:
    """The queue's answer for `size`, or for all sizes if that is None."""
    (x,) = for_all_sizes.variables

    @or_none
    def on_numbers(point: Point) -> float:
        return queue.numeric_by_size(point, float(number_at(x, point)))

    found = replace(for_all_sizes, source=queue, question="sojourn_by_size", oracle=on_numbers)
    meaning = prose(
        "We find the mean of the sojourn time {} of a customer, given that its service time is {}.",
        *(Quantity("T"), x),
    )
    found = prefaced(found, queue, meaning)
    if size is None or str(Scope().read(size, "the size", Domain.NONNEGATIVE)) == x.name:
        return found
    return found.subs({x: size})


def begin(queue: "MG1Queue") -> tuple[GeneralWorking, sp.Symbol]:
    """A working for the mean sojourn time by size, and the symbol for that size."""
    return queue.table().working(TITLE), size_variable(queue.scope)


def after_a_wait(queue: "MG1Queue") -> Derivation:
    """For a discipline that neither looks at sizes nor interrupts a service."""
    work, x = begin(queue)
    measures.mean_sojourn(work, symbol(queue)(x), work.use(queue.wait.general.mean()), x)
    return queue.table().put_in(work.substitute().done())


class Sizes:
    """The distribution of the service time, as a density and a list of atoms."""

    def __init__(self, service: Distribution) -> None:
        self.service, density = service, service.pdf()
        regular, atoms = impulses(density.value, density.variables[0])
        self.density = sp.Lambda(density.variables[0], regular)
        self.atoms: list[tuple[sp.Expr, sp.Expr]] = list(atoms)
        """The place and the weight of each."""
        self.has_density = regular != 0
        is_ordered = len(self.atoms) == 1 or all(at.is_comparable for at, _ in self.atoms)
        self.is_listed = is_ordered and not self.has_density
        """Whether there are only finitely many sizes, which can be put in order."""

    def tabulated(
        self,
        value: Callable[[sp.Expr], sp.Expr],
        x: sp.Symbol,
        strictly: bool = False,
        above: sp.Expr | int = 0,
    ) -> sp.Expr:
        """The mean of a `value` of the sizes up to `x`, with `above` for the larger ones."""
        atoms = sorted(self.atoms, key=lambda each: each[0])
        limits = [*(x <= at if strictly else x < at for at, _ in atoms), True]
        means = (
            sp.Add(
                *(weight * (value(at) if j < k else above) for j, (at, weight) in enumerate(atoms))
            )
            for k in range(len(limits))
        )
        return sp.Piecewise(*zip(means, limits, strict=True))

    def truncated(self, order: int, x: sp.Symbol, t: sp.Symbol, strictly: bool = False) -> sp.Expr:
        """E[S^order; S <= x], or with S < x, as an integral over `t`."""
        if self.is_listed:
            return self.tabulated(lambda at: at**order, x, strictly)
        within = (
            sp.Piecewise((weight * at**order, at < x if strictly else at <= x), (0, True))
            for at, weight in self.atoms
        )
        density, low, high = _on_its_support(self.density(t), t)
        parts = (
            (0, x < low),
            (sp.Integral(t**order * density, (t, low, x)), x < high if high is not sp.oo else True),
            (sp.Integral(t**order * density, (t, low, high)), True),
        )
        spread = sp.Piecewise(*parts) if self.has_density else 0
        return spread + sp.Add(*within)

    def average(
        self, work: Working, value: Callable[[sp.Expr], sp.Expr], x: sp.Symbol
    ) -> Application:
        """The mean of a function of the size. A customer of size 0 contributes nothing."""
        at_atoms = [(weight, value(at)) for at, weight in self.atoms if at != 0]
        if not self.has_density:
            quote(work, self.service.pdf())
            return probability.total_probability(at_atoms)
        named = work.use(self.service.pdf(), x, keep=True)
        density = self.density(x) if self.atoms else work.facts.open(named, {named.family})
        density, low, high = _on_its_support(density, x)
        return probability.total_probability_integral(density, value(x), (x, low, high), at_atoms)


def _on_its_support(density: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """A density that has one formula on an interval, as that formula and the ends."""
    whole = density, sp.S.Zero, sp.oo
    pieces = density.args if isinstance(density, sp.Piecewise) else ()
    positive = [k for k, (formula, _) in enumerate(pieces) if formula != 0]
    if len(positive) != 1:
        return whole
    *before, (inside, where) = pieces[: positive[0] + 1]
    where = sp.And(where, *(sp.to_nnf(~each) for _, each in before))
    low, high = sp.S.Zero, sp.oo
    for bound in sp.And.make_args(where):
        if not isinstance(bound, sp.Lt | sp.Le | sp.Gt | sp.Ge) or x not in bound.args:
            return whole
        low, high = (
            (low, sp.Min(high, bound.gts)) if bound.lts == x else (sp.Max(low, bound.lts), high)
        )
    return inside, low, high


def as_function(work: Working, by_size: Derivation) -> Callable[[sp.Expr], sp.Expr]:
    """Build on a result for every size, and get its formula as a function of the size."""
    family = work.use(by_size, keep=True).family
    return lambda size: work.facts.open(family(size), {family})


def closed(work: Working) -> Working:
    """Do the integrals of the last step, where they have a closed form."""
    if work.right.has(sp.Integral):
        with suppress(NoClosedFormError):
            integrate(work)
    return work


class Slowdown(MeanOnly):
    """A customer's sojourn time over its service time."""

    def __init__(self, queue: "MG1Queue") -> None:
        super().__init__(f"T/{queue.service_time.label}", "the slowdown", queue.scope, False)
        self.queue = queue

    def _checked(self, result: Derivation, question: str, ask: Any) -> Derivation:
        own = prose(
            "A customer whose sojourn time is {} has the slowdown {}. We first find the mean of {} "
            "given that its service time is {}.",
            *(Quantity("T"), Quantity(self.label), Quantity("T"), size_variable(self.scope)),
        )
        return prefaced(super()._checked(result, question, ask), self.queue, own)

    @derived
    def _reciprocal(self) -> Derivation:
        """E[1/S]."""
        service, x = self.queue.service_time, size_variable(self.scope)
        work = Working("Mean reciprocal of the service time", self.scope)
        mean = self.queue.sizes.average(work, lambda size: 1 / size, x)
        left = service.symbols.expectation(f"1/{service.label}")
        return closed(work.apply(mean, left, "The reciprocal of the size has the mean")).done()

    def _derive_moment(self, order: int) -> Derivation:
        if order != 1:
            raise self._only_mean()
        if 0 in (self.queue.service_time.masses() or ()):
            raise ModelError("a service time can be 0 here, so the slowdown is not defined")
        work, left = begin_moment(self, 1), self.moment_symbol(1)
        by_size = self.queue._derive_by_size()
        (x,), time = by_size.variables, as_function(work, by_size)
        slope, start = by_size.form.diff(x), by_size.form.xreplace({x: sp.S.Zero})
        is_linear = not work.facts.unfold(slope).has(x) and not by_size.form.has(
            Member, sp.Piecewise
        )
        waits = start != 0 if is_linear else not self.queue.interrupts
        if waits and self._reciprocal().value is sp.oo:
            reason = "Even the shortest customers wait, and that mean is infinite, so"
            return work.apply(
                probability.infinite_moment(work.use(self._reciprocal())), left, reason
            ).done()
        reason = prose("Dividing by {} and averaging over the sizes gives", x)
        if is_linear:
            parts = (slope, start * work.use(self._reciprocal())) if waits else (slope,)
            return work.apply(probability.linearity(*parts), left, reason).substitute().done()
        work.apply(self.queue.sizes.average(work, lambda size: time(size) / size, x), left, reason)
        return written_out(work).done()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return solutions.OnlyMean(self.queue.numeric_slowdown(point))


def written_out(work: Working) -> Working:
    """Simplify an average over finitely many sizes; one over a density stays an integral."""
    if work.right.has(sp.Integral):
        return work
    return work.algebra(work.tidied(work.facts.unfold(work.right)), "Substitute and simplify.")


def linear_slowdown(queue: "MG1Queue", point: Point) -> float:
    """The mean slowdown on numbers, where the mean sojourn time is linear in the size."""
    service = numeric(queue.service, point)
    size = needed(service.moment(1))
    once, twice = (queue.numeric_by_size(point, k * size) for k in (1, 2))
    start = 0.0 if queue.interrupts else 2 * once - twice
    return (twice - once) / size + (start and start * needed(service.expect(lambda t: 1 / t)))
