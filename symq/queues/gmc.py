"""G/M/1 and G/M/c, from the chain of the numbers that arrivals find.

From c - 1 on, that chain has a geometric distribution. With several servers, `gmc_boundary` gives
the probabilities below that.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symq.derivation import Derivation, Point, Working, derived, number_at
from symq.derivation.unit_root import take_unit_root
from symq.derivation.verification import Oracle
from symq.distributions.defined import Definition, GeneralForm
from symq.distributions.routes import without_spent_variables
from symq.distributions.times import TITLES
from symq.distributions.transform_functions import use_transform
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.oracle import queues as solutions
from symq.oracle.quadrature import or_none
from symq.queues import gmc_boundary
from symq.queues.distribution import QueueDistribution, in_one_line, with_service
from symq.queues.flow import UnlimitedQueue, numeric
from symq.queues.gm1_busy import RenewalBusyPeriod
from symq.queues.loads import LoadTable
from symq.queues.mg1.embedded import waiting_pmf
from symq.theorems import probability, queueing, single_server, transforms

_FOUND, _PRESENT = Quantity(r"\pi_{#1}"), Quantity("p_{#1}")


class GMcQueue(UnlimitedQueue):
    """Renewal arrivals at a given number of exponential servers, first come, first served.

    >>> round(float(sq.queue("D/M/2", arrival=1, service=1).wait.mean()), 6)
    0.064914
    """

    seen_by_arrival: QueueDistribution
    number: QueueDistribution
    wait: QueueDistribution
    sojourn: QueueDistribution

    def _mean_service(self, table: LoadTable) -> sp.Expr:
        return 1 / self.service_rate(table)

    @property
    def _mu(self) -> sp.Expr:
        return self.service_rate(self.table())

    @derived
    def root(self) -> Derivation:
        """The ratio of the geometric distribution that arrivals find.

        With one server it is also the probability of waiting.

        >>> sq.queue("E2/M/1", arrival=1, service=2).root().value
        3/2 - sqrt(5)/2
        """
        table, c, n = self.table(), self.servers, self.scope.variable("n")
        work = Working("The chain embedded at arrivals", self.scope)
        for premise in table.premises:
            work.use(premise, keep=True)
        sigma, found = Quantity(table.label("sigma"), positive=True), _FOUND
        served, k = Quantity("b_{#1}"), fresh_index(*self.scope.symbols.values(), n, letters="kjim")
        reason = prose(
            "Let {} be the probability that an arrival finds {} customers, and {} the probability "
            "that {} services end during an interarrival time if {} busy. An arrival finds those "
            "that the one before it found, plus that one, less those served in between.",
            found(n),
            n,
            served(k),
            k,
            "the server remains" if c == 1 else "all the servers remain",
        )
        inflow = single_server.seen_by_next_arrival(found, served, n, k)
        work.apply(inflow, found(n), reason, case=n >= c, level=Level.KEY)
        constant = sp.Symbol(self.free_label("C"))
        reason = prose(
            "We try {}{}. Substituting this and dividing by {} gives",
            equation(found(n), constant * sigma**n),
            "" if c == 1 else prose(" for {}", n >= c - 1),
            constant * sigma ** (n - 1),
        )

        def series(x: sp.Expr) -> sp.Expr:
            return sp.Sum(served(k) * x**k, (k, 0, sp.oo))

        work.apply(single_server.geometric_ratio(series, sigma), sigma, reason, level=Level.KEY)
        time, rate = Quantity(self.interarrival_time.label), c * self._mu
        reason = prose(
            "Given {}, the number of those services is Poisson with mean {}. So the sum is the "
            "mean of {}, which is a value of the transform of {}.",
            time,
            rate * time,
            sp.exp(-rate * (1 - sigma) * time),
            time,
        )
        transform = use_transform(work, self.interarrival_time)
        work.apply(transforms.arrivals_during(transform, rate, sigma), series(sigma), reason)
        written = work.facts.unfold(work.right)
        # Unless the equation is solved in radicals, the line that names its root states it.
        level = Level.USUAL if written.is_rational_function(sigma) else Level.DETAIL
        fixed = single_server.geometric_ratio(lambda x: written.xreplace({sigma: x}), sigma)
        work.apply(fixed, sigma, "So the equation is", level=level)
        reason = prose(
            "As a function of the ratio, this is convex, positive at 0, and equal to 1 at 1, where "
            "its slope is {}. So it has just one fixed point below 1, and only that gives "
            "probabilities with a finite sum. Thus",
            sp.Gt(1 / self.load, 1, evaluate=False),
        )
        root = take_unit_root(work, sigma, reason).done(
            or_none(lambda point: self.on_numbers(point).ratio)
        )
        return self._answer(replace(root, scope=without_spent_variables(root)), "root")

    @cached_property
    def with_root(self) -> tuple[LoadTable, sp.Expr]:
        """The symbol table with the root in it, and the root's symbol."""
        table = self.table().extended()
        sigma = table.name(self.root())
        table.know(sigma > 0, sigma < 1)
        return table, sigma

    @cached_property
    def _boundary(self) -> list[sp.Expr]:
        """With several servers, the symbols for the probabilities of finding 0, ..., c - 1."""
        table = self.with_root[0]
        names = [table.name(each) for each in gmc_boundary.probabilities(self)]
        table.know(*(each > 0 for each in names))
        return names

    def final_table(self) -> LoadTable:
        """The symbol table with every constant of the solution in it."""
        if self.servers != 1:
            _ = self._boundary
        return self.with_root[0]

    def _index(self, distribution: GeneralForm) -> sp.Symbol:
        return fresh_index(*self.scope.symbols.values(), distribution.variable, letters="kjimlh")

    def _distribution(
        self, label: str, description: str, name: str, **given: Any
    ) -> QueueDistribution:
        definition = Definition(numeric=self.numerical(name), **given)
        own = self.free_label(label)
        return QueueDistribution(
            own, description, self.scope, self.final_table, definition, label[0] == "N"
        )

    def _derive_seen_by_arrival(self) -> QueueDistribution:
        def pmf(distribution: GeneralForm) -> Derivation:
            work, sigma, n = (
                distribution.begin(TITLES["pmf"]),
                self.with_root[1],
                distribution.variable,
            )
            if self.servers == 1:
                geometric = single_server.geometric_solution(sigma, n, self._index(distribution))
                reason = prose(
                    "The probabilities sum to 1, so the constant is {}, and the number {} that an "
                    "arrival finds has the geometric distribution",
                    *(1 - sigma, Quantity(distribution.label)),
                )
                work.apply(geometric, distribution.symbols.pmf(n))
                return in_one_line(work.sum_up().tidy(), reason)
            *low, last = self._boundary
            cases = [(each, sp.Eq(n, k)) for k, each in enumerate(low)]
            listed = sp.Piecewise(*cases[:-1], (low[-1], True))
            table = sp.Piecewise((listed, n < len(low)), (last * sigma ** (n - len(low)), True))
            reason = prose(
                "Let {} be {}. Its distribution is",
                Quantity(distribution.label),
                distribution.description,
            )
            return work.define(distribution.symbols.pmf(n), table, reason).done()

        return self._distribution("N_a", "the number seen by an arrival", "seen", pmf=pmf)

    def _found(self, k: sp.Expr) -> sp.Expr:
        """With several servers, the probability of finding a number, or a symbol from c - 1 on."""
        if k.is_Integer and k < self.servers:
            return self._boundary[k]
        return self._boundary[-1] * self.with_root[1] ** (k - self.servers + 1)

    def _crossing(self, present: sp.Expr, found: sp.Expr, n: sp.Symbol) -> sp.Basic:
        serving = self._mu * (1 if self.servers == 1 else sp.Min(n, self.servers))
        return equation(self.rate * found, serving * present)

    def _derive_idle_share(self) -> Derivation:
        if self.servers == 1:
            return super()._derive_idle_share()
        work = self.final_table().working("Probability of an empty system")
        k, n = self._index(self.seen_by_arrival.general), self.scope.variable("n")
        occupied = queueing.crossing_total(self.load, self._found, self.servers, k)
        reason = prose(
            "Let {} be the fraction of time with {} present. Arrivals take the number up to {} as "
            "often as services take it back down, so {} for {}. The rest of the time belongs to 0.",
            *(_PRESENT(n), n, n, self._crossing(_PRESENT(n), _FOUND(n - 1), n), n >= 1),
        )
        work.apply(occupied, Quantity("p_0"), reason)
        return work.substitute().sum_up().tidy().done()

    def _derive_prob_empty(self) -> Derivation:
        return (self.table() if self.servers == 1 else self.final_table()).put_in(self.idle_share)

    def _derive_number(self) -> QueueDistribution:
        def pmf(distribution: GeneralForm) -> Derivation:
            work, n = distribution.begin(TITLES["pmf"]), distribution.variable
            left, found = distribution.symbols.pmf(n), self._found
            reason: str = "Those same equations give"
            if self.servers == 1:
                found = work.use(self.seen_by_arrival.general.pmf()).family
                reason = prose(
                    "Arrivals take the number up from {} to {} as often as services take it back "
                    "down, so {}. Therefore",
                    *(n - 1, n, self._crossing(left, found(n - 1), n)),
                )
            empty = work.use(self.idle_share)
            crossing = queueing.crossing_rates(self.load, found, empty, n, self.servers)
            return work.apply(crossing, left, reason, level=Level.KEY).substitute().done()

        mean = partial(self.mean_count, self.sojourn)
        return self._distribution("N", "the number in the system", "number", pmf=pmf, mean=mean)

    def _derive_queue_length(self) -> QueueDistribution:
        pmf = partial(waiting_pmf, self.number, servers=self.servers)
        mean = partial(self.mean_count, self.wait)
        return self._distribution("N_q", "the queue length", "waiting", pmf=pmf, mean=mean)

    def _when_busy(self, work: Working, k: sp.Expr) -> sp.Expr:
        """The probability that an arrival finds `k` customers, where every server is busy."""
        if self.servers == 1:
            return work.facts.open(work.use(self.seen_by_arrival.general.pmf(), k))
        return self._found(k)

    @cached_property
    def _delayed(self) -> Derivation:
        work = self.final_table().working("Probability of waiting")
        k, left = self._index(self.seen_by_arrival.general), Quantity(r"\mathbb{P}(W > 0)")
        busy = probability.additivity(self._when_busy(work, k), over=(k, self.servers, sp.oo))
        reason = prose(
            "The waiting time {} is positive if the arrival finds {} busy, so",
            Quantity("W"),
            "the server" if self.servers == 1 else "every server",
        )
        return work.apply(busy, left, reason).sum_up().tidy().done()

    def _derive_prob_wait(self) -> Derivation:
        return self.final_table().put_in(self._delayed)

    def _over_arrivals(
        self, work: Working, left: sp.Expr, given: Callable[[sp.Expr], sp.Expr], at_once: int
    ) -> Derivation:
        """An average that is `given` the departures waited for, and `at_once` if there are none."""
        c, k = self.servers, self._index(self.seen_by_arrival.general)
        reason = prose(
            "Service is memoryless, so a customer who finds {} others waits for {} exponential "
            "times of rate {}.",
            k if c == 1 else k >= c,
            k - c + 1,
            c * self._mu,
        )
        found, free = partial(self._when_busy, work), sp.S.Zero
        if at_once and c != 1:
            free = 1 - work.facts.open(work.use(self._delayed))
        over = (k, 0 if c == 1 else c, sp.oo)
        mixed = queueing.given_number_found(found, given(k - c + 1), over, (free, at_once))
        work.apply(mixed, left, reason, level=Level.KEY).sum_up()
        short = work.tidied(work.opened())
        return (work.rework(short) if at_once else work.algebra(short, "")).done()

    def _derive_wait(self) -> QueueDistribution:
        def transform(distribution: GeneralForm) -> Derivation:
            rate = self.servers * self._mu
            stage = rate / (rate + distribution.argument)
            return self._over_arrivals(*distribution.begin_transform(), lambda k: stage**k, 1)

        def mean(distribution: GeneralForm) -> Derivation:
            rate = self.servers * self._mu
            return self._over_arrivals(
                distribution.begin(1), distribution.moment_symbol(1), lambda k: k / rate, 0
            )

        return self._distribution(
            "W", "the waiting time", "wait", transform=transform, mean=mean, is_rational=True
        )

    def _derive_sojourn(self) -> QueueDistribution:
        total = with_service(
            self.wait, lambda s: self._mu / (self._mu + s), lambda k: sp.factorial(k) / self._mu**k
        )
        return self._distribution(
            "T",
            "the sojourn time",
            "sojourn",
            transform=total.transform,
            mean=total.mean,
            is_rational=True,
        )

    def _derive_busy_period(self) -> QueueDistribution:
        return RenewalBusyPeriod(self)

    def on_numbers(self, point: Point) -> "solutions.ArrivalChain":
        """The chain at arrivals, with numbers for the parameters."""
        rate = float(number_at(self.service.exponential_rate, point))
        return solutions.ArrivalChain(numeric(self.arrival, point), rate, int(self.servers))

    def _numerical_solution(self, question: str) -> Oracle | None:
        if question == "prob_wait":
            return or_none(lambda point: self.on_numbers(point).seen.tail(int(self.servers) - 1))
        if question == "prob_empty":
            return or_none(lambda point: numeric(self.number, point).pmf(0))
        return None if question == "root" else super()._numerical_solution(question)
