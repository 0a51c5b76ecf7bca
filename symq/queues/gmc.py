"""G/M/1 and G/M/c, from the chain of the numbers that arrivals find.

From c - 1 on, that chain has a geometric distribution. With several servers, `gmc_boundary` gives
the probabilities below that.
"""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import sympy as sp

from symq.derivation import Derivation, Point, Working, derived, number_at
from symq.derivation.unit_root import take_unit_root
from symq.derivation.verification import Oracle
from symq.distributions import Distribution
from symq.distributions.defined import Definition, GeneralForm, Numerical
from symq.distributions.routes import without_spent_variables
from symq.distributions.times import TITLES
from symq.distributions.transform_functions import written_transform
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.symbols import fresh_index
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericLaw
from symq.oracle.quadrature import or_none
from symq.queues import gmc_boundary, measures
from symq.queues.distribution import QueueDistribution
from symq.queues.flow import UnlimitedQueue, called, numeric
from symq.queues.gm1_busy import RenewalBusyPeriod
from symq.queues.loads import LoadTable
from symq.queues.mg1.embedded import poisson_events, waiting_pmf
from symq.theorems import probability, queueing, single_server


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
        return 1 / self._service_rate(table)

    @derived
    def _service_rate(self, table: LoadTable) -> sp.Expr:
        return table.constant("mu", self.service.exponential_rate, "The service rate is")

    @property
    def _mu(self) -> sp.Expr:
        return self._service_rate(self.table())

    @cached_property
    def interarrival_time(self) -> Distribution:
        """The distribution of the time between arrivals, under its symbol."""
        return called(self.arrival, "A", "the interarrival time")

    @derived
    def root(self) -> Derivation:
        """The ratio of the geometric distribution that arrivals find.

        With one server it is also the probability of waiting.

        >>> sq.queue("E2/M/1", arrival=1, service=2).root().value
        3/2 - sqrt(5)/2
        """
        times, table, c = self.interarrival_time, self.table(), self.servers
        rate = c * sp.S(self.service.exponential_rate)
        definition = Definition(lambda law: poisson_events(law, c * self._mu, times))
        description = "the number of services that fit between two arrivals"
        description += " while every server is busy" * (c != 1)
        services = self.count("D", description, definition).general
        work = Working("The chain embedded at arrivals", self.scope)
        sigma, found = Quantity(table.label("sigma"), positive=True), Quantity(r"\pi_{#1}")
        work.include(services.transform())
        n, k = services.variable, self._index(services)
        reason = prose(
            "Let {} be the probability that an arrival finds {} customers. It finds those that the "
            "previous arrival found, plus that arrival, less those served in between.",
            found(n),
            n,
        )
        inflow = single_server.seen_by_next_arrival(found, services.symbols.pmf, n, k)
        work.apply(inflow, found(n), reason, case=n >= c, level=Level.KEY)
        reason = prose(
            "We seek the geometric solution of a chain that rises by single steps. With {}, the "
            "equation becomes {}, that is,",
            equation(found(n), sigma * found(n - 1)),
            equation(sigma, services.transform().quantity.family(sigma)),
        )
        transform = written_transform(work, times)
        ratio = single_server.geometric_ratio(lambda x: transform(rate * (1 - x)), sigma)
        work.apply(ratio, sigma, reason, level=Level.KEY)
        root = take_unit_root(work, sigma).done(or_none(lambda point: self.on_numbers(point).ratio))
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

    def _index(self, law: GeneralForm) -> sp.Symbol:
        return fresh_index(*self.scope.symbols.values(), law.variable, letters="kjimlh")

    def _distribution(
        self, label: str, description: str, name: str, **given: Any
    ) -> QueueDistribution:
        definition = Definition(numeric=self.numerical(name), **given)
        own = self.free_label(label)
        return QueueDistribution(
            own, description, self.scope, self.final_table, definition, label[0] == "N"
        )

    def _derive_seen_by_arrival(self) -> QueueDistribution:
        def pmf(law: GeneralForm) -> Derivation:
            work, sigma, n = law.begin(TITLES["pmf"]), self.with_root[1], law.variable
            if self.servers == 1:
                geometric = single_server.geometric_solution(sigma, n, self._index(law))
                return work.apply(geometric, law.symbols.pmf(n)).sum_up().tidy().done()
            *low, last = self._boundary
            cases = [(each, sp.Eq(n, k)) for k, each in enumerate(low)]
            listed = sp.Piecewise(*cases[:-1], (low[-1], True))
            table = sp.Piecewise((listed, n < len(low)), (last * sigma ** (n - len(low)), True))
            reason = prose(
                "Let {} be {}. Its distribution is", Quantity(law.label), law.description
            )
            return work.define(law.symbols.pmf(n), table, reason).done()

        return self._distribution("N_a", "the number seen by an arrival", "seen", pmf=pmf)

    def _derive_idle_share(self) -> Derivation:
        if self.servers == 1:
            return super()._derive_idle_share()
        work, seen = (
            self.final_table().working("Probability of an empty system"),
            self.seen_by_arrival.general,
        )
        found, k = work.use(seen.pmf()).family, self._index(seen)
        occupied = queueing.crossing_total(self.load, found, self.servers, k)
        work.apply(occupied, Quantity("p_0"))
        return work.substitute().sum_up().tidy().done()

    def _derive_prob_empty(self) -> Derivation:
        return (self.table() if self.servers == 1 else self.final_table()).put_in(self.idle_share)

    def _derive_number(self) -> QueueDistribution:
        def pmf(law: GeneralForm) -> Derivation:
            work, n = law.begin(TITLES["pmf"]), law.variable
            found, empty = (
                work.use(self.seen_by_arrival.general.pmf()).family,
                work.use(self.idle_share),
            )
            crossing = queueing.crossing_rates(self.load, found, empty, n, self.servers)
            return work.apply(crossing, law.symbols.pmf(n), level=Level.KEY).substitute().done()

        mean = partial(self._mean_count, self.sojourn)
        return self._distribution("N", "the number in the system", "number", pmf=pmf, mean=mean)

    def _mean_count(self, time: QueueDistribution, law: GeneralForm) -> Derivation:
        work = law.begin(1)
        measures.mean_number(work, law.moment_symbol(1), self.rate, work.use(time.general.mean()))
        terms = sp.Add.make_args(time.general.mean().form)
        return work.algebra(sp.Add(*(work.tidied(self.rate * each) for each in terms)), "").done()

    def _derive_queue_length(self) -> QueueDistribution:
        pmf = partial(waiting_pmf, self.number, servers=self.servers)
        mean = partial(self._mean_count, self.wait)
        return self._distribution("N_q", "the queue length", "waiting", pmf=pmf, mean=mean)

    @cached_property
    def _delayed(self) -> Derivation:
        work, seen = (
            self.final_table().working("Probability of waiting"),
            self.seen_by_arrival.general,
        )
        k, left = self._index(seen), Quantity(r"\mathbb{P}(W > 0)")
        busy = probability.additivity(work.use(seen.pmf(), k), over=(k, self.servers, sp.oo))
        servers = "the server" if self.servers == 1 else "every server"
        work.apply(busy, left, f"An arrival waits if it finds {servers} busy. By additivity,")
        return work.substitute().sum_up().tidy().done()

    def _derive_prob_wait(self) -> Derivation:
        return self.final_table().put_in(self._delayed)

    def _derive_wait(self) -> QueueDistribution:
        def transform(law: GeneralForm) -> Derivation:
            (work, left), c, seen = (
                law.begin_transform(),
                self.servers,
                self.seen_by_arrival.general,
            )
            k, stage = self._index(seen), c * self._mu / (c * self._mu + law.argument)
            found, free = work.use(seen.pmf()).family, 1 - work.use(self._delayed)
            reason = prose(
                "Service is memoryless, so a customer who finds {} others waits for {} exponential "
                "times of rate {}.",
                k,
                k - c + 1,
                c * self._mu,
            )
            mixed = queueing.given_number_found(
                found, stage ** (k - c + 1), (k, c, sp.oo), (free, 1)
            )
            return (
                work.apply(mixed, left, reason, level=Level.KEY).substitute().sum_up().tidy().done()
            )

        return self._distribution(
            "W", "the waiting time", "wait", transform=transform, is_rational=True
        )

    def _derive_sojourn(self) -> QueueDistribution:
        def transform(law: GeneralForm) -> Derivation:
            (work, left), s = law.begin_transform(), law.argument
            wait = work.use(self.wait.general.transform(), s)
            return (
                measures.sojourn_transform(work, left, wait, self._mu / (self._mu + s))
                .tidy()
                .done()
            )

        def mean(law: GeneralForm) -> Derivation:
            work = law.begin(1)
            wait = work.use(self.wait.general.mean())
            measures.mean_sojourn(work, law.moment_symbol(1), wait, 1 / self._mu)
            return (work.tidy() if self.servers == 1 else work.substitute()).done()

        return self._distribution(
            "T", "the sojourn time", "sojourn", transform=transform, mean=mean, is_rational=True
        )

    def _derive_busy_period(self) -> QueueDistribution:
        return RenewalBusyPeriod(self)

    def on_numbers(self, point: Point) -> "solutions.ArrivalChain":
        """The chain at arrivals, with numbers for the parameters."""
        rate = float(number_at(self.service.exponential_rate, point))
        return solutions.ArrivalChain(numeric(self.arrival, point), rate, int(self.servers))

    def numerical(self, name: str) -> Numerical:
        """The numerical solution for one of the chain's distributions."""
        return or_none(lambda point: cast(NumericLaw, getattr(self.on_numbers(point), name)))

    def _numerical_solution(self, question: str) -> Oracle | None:
        if question == "prob_wait":
            return or_none(lambda point: self.on_numbers(point).seen.tail(int(self.servers) - 1))
        if question == "prob_empty":
            return or_none(lambda point: numeric(self.number, point).pmf(0))
        return None if question == "root" else super()._numerical_solution(question)
