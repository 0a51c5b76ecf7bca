"""The waiting time and the sojourn time, by conditioning on what an admitted arrival finds.

While every server is busy, customers leave at one total rate. A customer that finds i others must
see a known number of those departures, so its delay is a sum of that many exponential times.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq.chains.birth_death.geometric import is_long
from symq.derivation import Derivation, Point, Working, derived, number_at
from symq.derivation.calculus import integrate
from symq.distributions import Distribution
from symq.distributions.continuous import Exponential
from symq.distributions.moments import noun, variance
from symq.kernel import Level, prose
from symq.kernel.cases.branches import gathered
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.sums.terms import at as at_index
from symq.oracle.birth_death import NumericDelay
from symq.oracle.distribution import NumericLaw
from symq.queues import measures
from symq.theorems import markov, probability, queueing

if TYPE_CHECKING:
    from symq.queues.markovian.queue import MarkovianQueue


class _Stages(Distribution):
    """A customer that finds i >= `first` others passes i - first + 1 stages; with fewer, none."""

    def __init__(
        self, queue: "MarkovianQueue", label: str, description: str, first: sp.Expr
    ) -> None:
        super().__init__(queue.free_label(label), description, queue.scope, discrete=False)
        self.queue, self.balance, self.first = queue, queue.balance, first
        self.rate = queue.most_served * queue.service_rate
        self.i, self.last = queue.balance.index, queue.top - 1
        self.stages = self.i - first + 1

    def _begin(self, what: str) -> tuple[Working, Callable[[sp.Expr], sp.Expr]]:
        work = self.balance.begin(f"{what} of {self.description}")
        return work, work.use(self.queue.arrival_law()).family

    def _supplies(self, form: str) -> bool:
        # Where these are left as a series, the general routes do no better.
        return form not in ("moment", "pdf") and super()._supplies(form)

    def _by_number_found(
        self, work: Working, left: sp.Expr, value: sp.Expr, ending: str, unhindered: sp.Expr | int
    ) -> Working:
        """Average `value` over the numbers that bring stages; any other gives `unhindered`."""
        found = work.use(self.queue.arrival_law()).family
        fewer = (self._no_stage(work) if unhindered != 0 else sp.S.Zero, unhindered)
        averaged = queueing.given_number_found(found, value, (self.i, self.first, self.last), fewer)
        return work.apply(averaged, left, self._why(ending), level=Level.KEY)

    def _why(self, ending: str) -> str:
        template = "A customer who finds {} others spends {} exponential times of rate {}{}"
        return prose(template, self.i, self.stages, self.rate, ending)

    def _no_stage(self, work: Working) -> sp.Expr:
        return sp.S.Zero if self.first == 0 else 1 - work.use(self.queue.prob_wait(), keep=True)

    def _total(self, work: Working, transform: bool = False) -> Derivation:
        """Do the sums. Where the probability of waiting is a factor of the answer, it is named."""
        work = self.queue.total_from(self.first, work, transform)
        named = self.queue.through_prob_wait(work) if self.first != 0 else None
        return (named or work).done()

    def _derive_moment(self, order: int) -> Derivation:
        work, _ = self._begin(noun(order))
        erlang = sp.Mul(*(self.stages + k for k in range(order))) / self.rate**order
        return self._total(self._by_number_found(work, self.moment_symbol(order), erlang, ".", 0))

    def _derive_variance(self) -> Derivation:
        return variance(self, cited=self.balance.totals.is_unwieldy(self.mean()))

    def _derive_lst(self) -> Derivation:
        (work, found), s = self._begin("Transform"), self.scope.variable("s")
        term = (self.rate / (self.rate + s)) ** self.stages
        ending, left = ", whose transforms multiply.", self.symbols.lst(s)
        if self.first == 1 and is_long(sp.S.Zero, self.last):
            # The one state with no stage follows the same formula.
            averaged = queueing.given_number_found(found, term, (self.i, sp.S.Zero, self.last))
            work.apply(averaged, left, self._why(ending), level=Level.KEY)
            return self.queue.total_from(sp.S.Zero, work, transform=True).done()
        return self._total(self._by_number_found(work, left, term, ending, 1), transform=True)

    def _poisson(self, count: sp.Expr) -> sp.Expr:
        """The probability of `count` departures in time t."""
        mean = self.rate * self.variable
        return sp.exp(-mean) * mean**count / sp.factorial(count)

    def _derive_pdf(self) -> Derivation:
        (work, _), t = self._begin("Density"), self.variable
        density, ending = self.rate * self._poisson(self.stages - 1), ", an Erlang time."
        self._by_number_found(work, self.symbols.pdf(t), density, ending, sp.DiracDelta(t))
        return self._total(work, transform=True)

    @derived
    def _at_least(self) -> Derivation:
        """The probability of finding enough others to outlast j departures."""
        work, j = self.balance.begin("Finding many others"), self.balance.inner
        found = work.use(self.queue.arrival_law(), self.i)
        total = sp.Sum(found, (self.i, self.first + j, self.last))
        reason = prose("The probability that a customer finds at least {} others.", self.first + j)
        work.define(Quantity("Q_{#1}")(j), total, reason, case=j <= self.last - self.first)
        return self.queue.total_from(self.first, work).done()

    def _derive_tail(self) -> Derivation:
        (work, found), t, k = self._begin("Tail"), self.variable, self.balance.inner
        # The outer sum of a long queue stays open, and reads best with the inner one named.
        plain = self.queue.most_served == 1 and not self.last.is_Integer
        named = is_long(self.first, self.last) and not plain
        if named:
            enough = work.use(self._at_least(), k, keep=True)
        else:
            enough = sp.Sum(found(self.i), (self.i, self.first + k, self.last))
        cases, most = [(self._poisson(k), enough)], self.last - self.first
        if most == 0:
            total = probability.total_probability([tuple(at_index(e, k, 0) for e in cases[0])])
        else:
            total = probability.total_probability(cases, (k, 0, most))
        still = "present" if self.first == 0 else "waiting"
        reason = prose(
            "While service goes on at the full rate, the number of departures by time {} is "
            "Poisson. With {} of them, the customer is still {} if it found at least {} others.",
            t,
            "none" if most == 0 else k,
            still,
            self.first if most == 0 else self.first + k,
        )
        work.apply(total, self.symbols.tail(t), reason, level=Level.KEY)
        return work.done() if named else self._total(work)

    def _numeric(self, point: Point, served: bool) -> NumericLaw | None:
        """Follow a tagged customer: its place moves up at the total rate of the busy servers."""
        seen = self.queue.chain.numerical_solution(point).count("births")
        if seen is None:
            return None
        rate = float(number_at(self.queue.service_rate, point))
        many = self.queue.servers is sp.oo
        servers = len(seen.masses) if many else int(number_at(self.queue.servers, point))
        ahead, own = [*seen.above(servers - 1).masses, 0.0], [rate] * served
        return NumericDelay([0.0] * served + ahead, own + [servers * rate] * (len(ahead) - 1))


class Wait(_Stages):
    def __init__(self, queue: "MarkovianQueue") -> None:
        super().__init__(queue, "W", "the waiting time", queue.servers)

    def numeric_law(self, point: Point) -> NumericLaw | None:
        return self._numeric(point, served=False)

    def _prob_positive(self) -> Derivation:
        return self.queue.prob_wait()

    def _derive_moment(self, order: int) -> Derivation:
        if order > 1:
            return super()._derive_moment(order)
        work = by_little(self, self.queue.queue_length, "Mean waiting time")
        named = self.queue.through_prob_wait(work) if self.queue.has_erlang_c else None
        return (named or self.balance.totals.finish(work)).done()

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        if at != 0:
            return super()._derive_atom(at)
        work = self.balance.begin("Probability of no wait")
        free = probability.complement(work.use(self.queue.prob_wait()))
        work.apply(free, self.symbols.probability("W = 0"), "The customer finds a free server.")
        return self.balance.totals.finish(work).done()


class Sojourn(_Stages):
    """With one server, the customer's own service is one more stage like the others."""

    def __init__(self, queue: "MarkovianQueue") -> None:
        super().__init__(queue, "T", "the sojourn time", sp.S.Zero)
        self.alike = queue.most_served == 1
        self.service = Exponential(queue.service_rate, scope=queue.scope).named(
            "S", "the service time"
        )

    def numeric_law(self, point: Point) -> NumericLaw | None:
        return self._numeric(point, served=True)

    def _derive_moment(self, order: int) -> Derivation:
        if self.alike:
            if order == 1:
                work = by_little(self, self.queue.number, "Mean sojourn time")
                return self.balance.totals.finish(work).done()
            return super()._derive_moment(order)
        work = self.balance.begin(
            "Mean sojourn time" if order == 1 else f"{noun(order)} of {self.description}"
        )
        of_wait = [self.queue.wait.moment(k + 1) for k in range(order)]
        cited = order > 1 and self.balance.totals.is_unwieldy(of_wait[-1])
        waits = [work.use(each, keep=cited) for each in of_wait]
        services = [work.use(self.service.moment(k + 1)) for k in range(order)]
        measures.sojourn_moment(work, self.moment_symbol(order), waits, services)
        if cited or (order == 1 and self.queue.has_erlang_c):
            return work.substitute().done()
        named = self.queue.through_prob_wait(work) if order > 1 else None
        return (named or self.balance.totals.finish(work)).done()

    def _derive_lst(self) -> Derivation:
        if self.alike:
            return super()._derive_lst()
        work, s = self.balance.begin(f"Transform of {self.description}"), self.scope.variable("s")
        parts = work.use(self.queue.wait.lst(), s), work.use(self.service.lst(), s)
        measures.sojourn_transform(work, self.symbols.lst(s), *parts)
        if self.last is sp.oo or not self.queue.has_waiting:
            return self.balance.totals.finish(work).done()
        # The waiting time of a finite queue has no pole or zero in common with the service.
        return work.algebra(gathered(work.opened(), work.known), "Substitute.").done()

    def _derive_pdf(self) -> Derivation:
        if self.alike:
            return super()._derive_pdf()
        work, t = self.balance.begin(f"Density of {self.description}"), self.variable
        served = work.use(self.tail(), t) - work.use(self.queue.wait.tail(), t)
        reason = "A customer who is in service at that time leaves at the service rate."
        work.apply(
            markov.event_rate([(served, self.queue.service_rate)]), self.symbols.pdf(t), reason
        )
        if is_long(self.queue.most_served, self.last):
            return work.algebra(gathered(work.opened(), work.known), "Substitute.").done()
        return self.balance.totals.finish(work).done()

    def _derive_tail(self) -> Derivation:
        if self.alike:
            return super()._derive_tail()
        work, t = self.balance.begin(f"Tail of {self.description}"), self.variable
        if not self.queue.has_waiting:
            served = work.use(self.service.tail(), t)
            work.define(
                self.symbols.tail(t),
                served,
                "No customer waits, so the sojourn time is the service.",
            )
            return work.substitute("Substitute.").done()
        u = sp.Symbol(
            fresh_index(sp.Tuple(t, *self.scope.symbols.values()), letters="uvx").name,
            nonnegative=True,
        )
        total = probability.total_probability_integral(
            work.use(self.service.pdf(), t - u),
            work.use(self.queue.wait.tail(), u),
            (u, 0, t),
            rest=[(work.use(self.service.tail(), t), sp.S.One)],
        )
        reason = prose(
            "Either the service time alone exceeds {}, or it is {} and the waiting time exceeds "
            "{}.",
            t,
            t - u,
            u,
        )
        work.apply(total, self.symbols.tail(t), reason, level=Level.KEY)
        servers = self.queue.servers
        if self.last is not sp.oo and servers.is_Symbol:
            # With one server the two rates coincide, and the integral takes another form.
            opened = work.opened()
            cases = (opened, servers > 1), (substitute(opened, {servers: 1}, False), True)
            work.algebra(sp.Piecewise(*cases), "One server is a case of its own.")
        work = integrate(work.substitute())
        unfinished = work.right.has(sp.Sum, sp.Piecewise)
        return (self.balance.totals.finish(work) if unfinished else work).done()


def by_little(time: Any, count: Distribution, title: str) -> Working:
    """The mean of a `time`, from the mean of the `count` of those who are spending it."""
    work = time.balance.begin(title)
    mean = work.use(count.mean())
    admitted = time.queue.admitted(work)
    return measures.mean_time(work, time.moment_symbol(1), mean, admitted)
