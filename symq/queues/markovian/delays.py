"""The delays of a customer, by conditioning on what an admitted arrival finds.

While every server is busy, customers leave at one total rate. A customer that finds i others must
see a known number of those departures, so its delay is a sum of that many exponential times.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import sympy as sp

from symq.chains.birth_death.geometric import is_long
from symq.chains.birth_death.totals import term_by_term
from symq.derivation import Derivation, Point, Working, derived, number_at
from symq.distributions import Distribution
from symq.distributions.moments import noun, variance
from symq.distributions.values import begin_atom
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.prose import title_of
from symq.kernel.sums.terms import at as at_index
from symq.oracle.birth_death import NumericDelay
from symq.oracle.distribution import NumericDistribution
from symq.queues import measures
from symq.theorems import probability, queueing

if TYPE_CHECKING:
    from symq.queues.markovian.queue import MarkovianQueue


class Delay(Distribution):
    """A time that a customer spends in a birth-death queue: W, T, or the offered wait V."""

    def __init__(self, queue: "MarkovianQueue", kind: str, description: str) -> None:
        super().__init__(queue.free_label(kind), description, queue.scope, discrete=False)
        self.queue, self.balance, self.kind = queue, queue.balance, kind

    def _by_little(self) -> Working:
        """The mean, from the mean number of customers who are spending this time."""
        queue, left = self.queue, self.moment_symbol(1)
        work = self.balance.begin(title_of("Mean", self.description))
        count = queue.number if self.kind == "T" else queue.queue_length
        mean, admitted = self.balance.totals.cite(work, count.mean()), queue.admitted(work)
        whose = " of an admitted customer" if queue.top not in (sp.oo, queue.population) else ""
        reason = f"By Little's law, the mean {self.description.removeprefix('the ')}{whose} is"
        return measures.mean_time(work, left, mean, admitted, reason)

    def _prob_positive(self) -> Derivation | None:
        return None if self.kind == "T" else self.queue.prob_wait()

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        work, left = begin_atom(self, at)
        if at != 0 or self.kind == "T":
            return work.define(left, 0, "The time ends at an exponential event, so").done()
        free = probability.complement(work.use(self.queue.prob_wait()))
        work.apply(free, left, "A customer who finds a free server does not wait, so")
        return self.balance.totals.finish(work).done()


class Stages(Delay):
    """A customer that finds i >= `first` others passes i - first + 1 stages; with fewer, none."""

    def __init__(
        self, queue: "MarkovianQueue", kind: str, description: str, first: sp.Expr
    ) -> None:
        super().__init__(queue, kind, description)
        self.first, self.rate = first, queue.most_served * queue.service_rate
        self.i, self.last = queue.balance.n, queue.top - 1
        self.stages = self.i - first + 1

    def _begin(self, what: str) -> tuple[Working, Callable[[sp.Expr], sp.Expr]]:
        work = self.balance.begin(title_of(what, self.description))
        return work, self.queue.found_by_arrival(work)

    def _supplies(self, form: str) -> bool:
        # Where these are left as a series, the general routes do no better.
        return form not in ("moment", "pdf") and super()._supplies(form)

    def _by_number_found(
        self, what: str, left: sp.Expr, value: sp.Expr, ending: str, unhindered: sp.Expr | int
    ) -> Derivation:
        """Average `value` over the numbers that bring stages; any other gives `unhindered`."""
        (work, found), first, fewer = self._begin(what), self.first, sp.S.Zero
        if first == 1 and unhindered == at_index(value, self.i, 0) != 0:
            # The one state with no stage follows the same formula.
            first = sp.S.Zero
        elif first != 0 and unhindered != 0:
            fewer = 1 - work.use(self.queue.prob_wait(), keep=True)
        over = (self.i, first, self.last)
        averaged = queueing.given_number_found(found, value, over, (fewer, unhindered))
        reason = prose("{}{}{}", self.queue.finding(found(self.i)), self._stages_in_words, ending)
        work.apply(averaged, left, reason, level=Level.KEY)
        return self._total(work, first, transform=unhindered != 0)

    @property
    def _stages_in_words(self) -> str:
        found = self.i if self.first in (0, 1) else sp.Ge(self.i, self.first, evaluate=False)
        return prose(
            "Service is first come, first served, so a customer who finds {} others {} {} service "
            "completions{}. By the memoryless property, the times between these are independent "
            "and exponential with rate {}",
            found,
            "leaves after" if self.kind == "T" else "waits for",
            self.stages,
            ", its own included" if self.kind == "T" else "",
            self.rate,
        )

    def _total(self, work: Working, first: sp.Expr, transform: bool = False) -> Derivation:
        """Do the sums. Where the probability of waiting is a factor of the answer, it is named."""
        work = self.queue.total_from(first, work, transform)
        named = self.queue.through_prob_wait(work) if first != 0 else None
        return (named or work).done()

    def _derive_moment(self, order: int) -> Derivation:
        erlang = sp.Mul(*(self.stages + k for k in range(order))) / self.rate**order
        ending = prose(
            ". Their sum is an Erlang time, whose {} is {}.", noun(order).lower(), erlang
        )
        return self._by_number_found(noun(order), self.moment_symbol(order), erlang, ending, 0)

    def _derive_variance(self) -> Derivation:
        return variance(self, cited=self.balance.totals.is_unwieldy(self.mean()))

    def _derive_lst(self) -> Derivation:
        s = self.scope.variable("s")
        term, ending = (
            (self.rate / (self.rate + s)) ** self.stages,
            ", so their transforms multiply.",
        )
        return self._by_number_found("Transform", self.symbols.lst(s), term, ending, 1)

    def _poisson(self, count: sp.Expr) -> sp.Expr:
        """The probability of `count` departures in time t."""
        mean = self.rate * self.variable
        return sp.exp(-mean) * mean**count / sp.factorial(count)

    def _derive_pdf(self) -> Derivation:
        t, density = self.variable, self.rate * self._poisson(self.stages - 1)
        ending: str = ", so their sum has an Erlang density."
        if self.first != 0:
            template = (
                "{} Those who do not wait give an atom at 0, written with the Dirac delta {}."
            )
            ending = prose(template, ending, sp.DiracDelta(t))
        return self._by_number_found(
            "Density", self.symbols.pdf(t), density, ending, sp.DiracDelta(t)
        )

    @derived
    def _at_least(self) -> Derivation:
        """The probability of finding enough others to outlast j departures."""
        work, j = self.balance.begin("Finding many others"), self.balance.inner
        found = work.use(self.queue.arrival_distribution(), self.i)
        total = sp.Sum(found, (self.i, self.first + j, self.last))
        reason = prose("The probability of finding at least {} others is", self.first + j)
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
            total = probability.total_probability(
                [tuple(term_by_term(at_index(e, k, 0)) for e in cases[0])]
            )
        else:
            total = probability.total_probability(cases, (k, 0, most))
        least = self.first if most == 0 else self.first + k
        reason = prose(
            "{}Service is first come, first served. While {} busy, departures form a Poisson "
            "process of rate {}. If {} of them occur by time {}, the customer is still {} exactly "
            "when it found at least {}.",
            "" if named else self.queue.finding(found(self.i)),
            "the server is" if self.queue.most_served == 1 else "all servers are",
            self.rate,
            "none" if most == 0 else k,
            t,
            "present" if self.first == 0 else "waiting",
            "one other" if least == 1 else prose("{} others", least),
        )
        work.apply(total, self.symbols.tail(t), reason, level=Level.KEY)
        return work.done() if named else self._total(work, self.first)

    def _numeric(self, point: Point, served: bool) -> NumericDistribution | None:
        """Follow a tagged customer: its place moves up at the total rate of the busy servers."""
        seen = self.queue.chain.numerical_solution(point).count("births")
        if seen is None:
            return None
        rate = float(number_at(self.queue.service_rate, point))
        many = self.queue.servers is sp.oo
        servers = len(seen.masses) if many else int(number_at(self.queue.servers, point))
        ahead, own = [*seen.above(servers - 1).masses, 0.0], [rate] * served
        return NumericDelay([0.0] * served + ahead, own + [servers * rate] * (len(ahead) - 1))


class Wait(Stages):
    def __init__(self, queue: "MarkovianQueue") -> None:
        super().__init__(queue, "W", "the waiting time", queue.servers)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self._numeric(point, served=False)

    def _derive_moment(self, order: int) -> Derivation:
        if order > 1:
            return super()._derive_moment(order)
        work = self._by_little()
        named = self.queue.through_prob_wait(work) if self.queue.has_erlang_c else None
        return (named or self.balance.totals.finish(work)).done()
