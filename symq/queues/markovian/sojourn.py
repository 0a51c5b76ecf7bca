"""The sojourn time in a birth-death queue: the waiting time, and then a service time."""

from typing import TYPE_CHECKING

import sympy as sp

from symq.chains.birth_death.geometric import is_long
from symq.derivation import Derivation, Point, Working
from symq.derivation.calculus import integrate
from symq.distributions.continuous import Exponential
from symq.distributions.moments import noun
from symq.kernel import Level, prose
from symq.kernel.cases.branches import gathered
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.prose import title_of
from symq.oracle.distribution import NumericDistribution
from symq.queues import measures
from symq.queues.markovian.delays import Stages
from symq.theorems import markov, probability

if TYPE_CHECKING:
    from symq.queues.markovian.queue import MarkovianQueue


class Sojourn(Stages):
    """With one server, the customer's own service is one more stage like the others."""

    def __init__(self, queue: "MarkovianQueue") -> None:
        super().__init__(queue, "T", "the sojourn time", sp.S.Zero)
        self.alike = queue.most_served == 1
        self.service = Exponential(queue.service_rate, scope=queue.scope).named(
            "S", "the service time"
        )
        self.service.role = "the service time"

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self._numeric(point, served=True)

    def _derive_moment(self, order: int) -> Derivation:
        # Where the mean number is a sum of its own, Little's law spares the waiting time.
        has_own_sum = self.queue.has_waiting and (
            self.balance.is_short or not self.queue.is_poisson
        )
        if order == 1 and (self.alike or has_own_sum):
            return self.balance.totals.finish(self._by_little()).done()
        if self.alike:
            return super()._derive_moment(order)
        work = self.balance.begin(title_of(noun(order), self.description))
        if not self.queue.has_waiting:
            return self._as_service(work, self.moment_symbol(order), self.service.moment(order))
        of_wait = [self.queue.wait.moment(k + 1) for k in range(order)]
        cited = order > 1 and self.balance.totals.is_unwieldy(of_wait[-1])
        waits = [work.use(each, keep=cited) for each in of_wait]
        services = [work.use(self.service.moment(k + 1)) for k in range(order)]
        measures.sojourn_moment(work, self.moment_symbol(order), waits, services)
        if cited or (order == 1 and self.queue.has_erlang_c):
            return work.substitute().done()
        named = self.queue.through_prob_wait(work) if order > 1 else None
        return (named or self.balance.totals.finish(work)).done()

    def _as_service(
        self, work: Working, left: sp.Expr, known: Derivation, *at: sp.Expr
    ) -> Derivation:
        reason = "No customer waits, so the sojourn time is the service time."
        return work.define(left, work.use(known, *at), reason).substitute().done()

    def _derive_lst(self) -> Derivation:
        if self.alike:
            return super()._derive_lst()
        work, s = self.balance.begin(f"Transform of {self.description}"), self.scope.variable("s")
        if not self.queue.has_waiting:
            return self._as_service(work, self.symbols.lst(s), self.service.lst(), s)
        parts = work.use(self.queue.wait.lst(), s), work.use(self.service.lst(), s)
        measures.sojourn_transform(work, self.symbols.lst(s), *parts)
        if self.last is sp.oo:
            return self.balance.totals.finish(work).done()
        # The waiting time of a finite queue has no pole or zero in common with the service.
        return work.algebra(gathered(work.opened(), work.known), "Substitute.").done()

    def _derive_pdf(self) -> Derivation:
        if self.alike:
            return super()._derive_pdf()
        work, t = self.balance.begin(f"Density of {self.description}"), self.variable
        if not self.queue.has_waiting:
            return self._as_service(work, self.symbols.pdf(t), self.service.pdf(), t)
        served = work.use(self.tail(), t) - work.use(self.queue.wait.tail(), t)
        reason = prose(
            "The customer is in service at time {} with probability {}, and then leaves at "
            "rate {}.",
            *(t, served, self.queue.service_rate),
        )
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
            return self._as_service(work, self.symbols.tail(t), self.service.tail(), t)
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
            "The service time is independent of the waiting time. Either it alone exceeds {}, or "
            "it is {} and the waiting time exceeds {}.",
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
        opened = work.opened()
        if self.last is sp.oo or self.balance.is_short:
            opened = opened.replace(sp.Integral, _one_exponential)
        work = integrate(work.algebra(opened, "Substitute."))
        unfinished = work.right.has(sp.Sum, sp.Piecewise)
        return (self.balance.totals.finish(work) if unfinished else work).done()


def _one_exponential(integrand: sp.Expr, limits: sp.Tuple) -> sp.Expr:
    """An integral of a product of exponentials, with their constant parts in front."""
    u = limits[0]
    powers = [each for each in sp.Mul.make_args(integrand) if isinstance(each, sp.exp)]
    exponent, rest = (
        sp.Add(*(each.exp for each in powers)),
        integrand.xreplace(dict.fromkeys(powers, sp.S.One)),
    )
    constant, varying = rest.as_independent(u, as_Add=False)
    decay = sp.exp(-sp.Mul(sp.expand(-exponent.diff(u)), u))
    return constant * sp.exp(exponent.xreplace({u: 0})) * sp.Integral(varying * decay, limits)
