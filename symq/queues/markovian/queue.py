"""A queue as a birth-death chain. It states its rates, and every result follows from them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq import render
from symq.chains.birth_death import BirthDeath
from symq.chains.birth_death.balance import Names
from symq.chains.birth_death.chain import THROUGHPUT
from symq.chains.birth_death.counts import Count
from symq.chains.birth_death.general_rates import numeric_rate
from symq.chains.birth_death.geometric import is_long
from symq.chains.birth_death.totals import constants_outside, term_by_term
from symq.derivation import Derivation, Oracle, Point, Working, derived, number_at
from symq.distributions import Distribution
from symq.kernel import Kind, Level, prose
from symq.kernel.equality.identity import proves_equal
from symq.kernel.expressions.quantities import Quantity, ShortName, equation
from symq.kernel.rational.functions import linear_root
from symq.kernel.signs.decider import implies
from symq.kernel.sums.terms import at as at_index
from symq.oracle.birth_death import NumericCount
from symq.queues import measures
from symq.queues.base import Queue
from symq.queues.markovian.busy_period import Passage, single_server_busy_period
from symq.queues.markovian.customers import Found, Number, QueueLength
from symq.queues.markovian.delays import Wait
from symq.queues.markovian.point_mass import Nothing, with_free_server
from symq.queues.markovian.sojourn import Sojourn
from symq.queues.specification import Specification
from symq.theorems import markov, probability
from symq.tidy import size, tidy

_FEW = 3


class MarkovianQueue(Queue):
    """A queue whose number of customers is a birth-death chain, such as M/M/c/K or M/M/1//N."""

    has_constant_rates = True
    """Whether each source and each server has one rate, and no customer abandons."""
    has_one_service_rate = True
    """Whether a server works at the same rate in every state."""
    patience: sp.Expr = sp.S.Zero
    """The rate at which a waiting customer abandons."""

    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self.service_rate: sp.Expr = self.service.exponential_rate
        if self.population is not sp.oo:
            for count, what in ((self.capacity, "capacity"), (self.servers, "number of servers")):
                if count is not sp.oo and not (count - self.population).is_number:
                    self.scope.constrain(
                        count <= self.population, f"the {what} is within the population"
                    )
        self.chain = self._birth_death()
        self.balance, self.top = self.chain.balance, self.chain.capacity
        self.balance.subject = "The number in the system"
        within = self.servers is not sp.oo and implies(self.scope.given, self.servers <= self.top)
        self.most_served = self.servers if within else self.top
        """The most customers that are ever in service at once."""

    def _birth_death(self) -> BirthDeath:
        n = self.scope.variable("n")
        busy = 1 if self.servers == 1 else sp.Min(n, self.servers)
        rates = self.offered(n), busy * self.service_rate
        chain = BirthDeath(*rates, self.capacity, scope=self.scope, names=self._names())
        most = "mu" if self.servers == 1 else "c*mu"
        chain.balance.limit_on_births = (
            f"lam < {most}, which fails at lam = {self.arrival_rate}, "
            f"{most} = {self.servers * self.service_rate}"
        )
        return chain

    @property
    def is_poisson(self) -> bool:
        """Whether the rate of arrivals is the same in every state."""
        return self.population is sp.oo

    def leaving(self, state: sp.Expr) -> sp.Expr:
        """The rate of departures with `state` customers inside."""
        return self.chain.rates.death_at(state)

    def offered(self, state: sp.Expr) -> sp.Expr:
        """The rate of arrivals, admitted or not, with `state` customers inside."""
        sources = 1 if self.population is sp.oo else self.population - state
        return sources * self.arrival_rate

    @property
    def has_waiting(self) -> bool:
        """Whether there is room for a customer to wait."""
        return bool(self.most_served != self.top)

    @property
    def _names_offered_load(self) -> bool:
        """Whether the workings have the offered load a, as the Erlang formulas do."""
        named = any(each.quantity.name == "a" for each in self.balance.names)
        return named and self.population is sp.oo and self.servers is not sp.oo

    @property
    def has_erlang_c(self) -> bool:
        """Whether the probability of waiting is written C(c, a)."""
        return self._names_offered_load and self.top is sp.oo

    def _erlang_label(self, formula: str) -> str:
        return f"{formula}({render.latex(self.servers)}, a)"

    def _names(self) -> Names:
        load = self.arrival_rate / self.service_rate
        unlimited = self.population is sp.oo
        names = {}
        # With a few servers every term is written out, and two symbols would only mix.
        few = self.servers.is_Integer and self.servers <= _FEW and self.servers != self.capacity
        if not unlimited or not (few or self.servers == 1):
            names["a"] = (
                load,
                "The offered load is" if unlimited else "The load of one idle source is",
            )
        if unlimited and self.servers is not sp.oo and (self.servers != self.capacity or not names):
            names[r"\rho"] = (
                load / self.servers,
                "The load is" if self.servers == 1 else "The load per server is",
            )
        elif not unlimited and self.servers.is_Symbol and self.servers != self.capacity:
            names[r"\rho"] = (load / self.servers, "That load per server is")
        return names

    def forward_equations(self) -> Derivation:
        """The equations for the probabilities at time t.

        >>> sq.queue("M/M/1").forward_equations().equations[0]
        (Eq(p_0'(t), -lam*p_0(t) + mu*p_1(t)), True)
        """
        return replace(self.chain.forward_equations(), source=self)

    def _derive_balance_equations(self, cuts: bool) -> Derivation:
        return self.chain.balance_equations(cuts)

    def _derive_number_at(self, at: Any, start: Any) -> Distribution:
        return self.chain.state_at(at, start, self.free_label("N"), "the number in the system")

    def diagram(self) -> Any:
        """The transition diagram of the number in the system.

        >>> "tikzpicture" in sq.queue("M/M/1/2").diagram().tikz()
        True
        """
        return self.chain.diagram()

    def jump_chain(self) -> BirthDeath:
        """The number in the system, watched only when it changes.

        >>> sq.queue("M/M/1", arrival=1, service=4).jump_chain().prob_empty().expr
        3/8
        """
        return self.chain.jump_chain()

    def _count(
        self, label: str, description: str, view: str, threshold: sp.Expr = sp.S.Zero
    ) -> Count:
        def numerically(point: Point) -> NumericCount | None:
            dist = self.chain.numerical_solution(point).count(view)
            return dist and dist.above(int(number_at(threshold, point)))

        seen = view == "births"
        masses, top = (
            (self.arrival_distribution, self.top - 1)
            if seen
            else (self.balance.distribution, self.top)
        )
        kind = {"N": Number, "N_q": QueueLength, "N_a": Found}[label]
        return kind(
            self.free_label(label), description, self.balance, masses, top, numerically, threshold
        )

    def _derive_number(self) -> Distribution:
        return self._count("N", "the number in the system", "time")

    def _derive_queue_length(self) -> Distribution:
        if not self.has_waiting:
            return self._nothing("N_q", "the queue length", discrete=True)
        return self._count("N_q", "the queue length", "time", self.most_served)

    def _derive_seen_by_arrival(self) -> Distribution:
        return self._count("N_a", "the number that an arrival finds", "births")

    def _derive_wait(self) -> Distribution:
        return (
            Wait(self)
            if self.has_waiting
            else self._nothing("W", "the waiting time", discrete=False)
        )

    def _derive_sojourn(self) -> Distribution:
        return Sojourn(self)

    def _derive_busy_period(self) -> Distribution:
        if self.servers == 1 and self.top is sp.oo:
            return single_server_busy_period(self)
        return Passage(self)

    def _nothing(self, label: str, description: str, discrete: bool) -> Distribution:
        def unserved(point: Point) -> NumericCount | None:
            dist = self.chain.numerical_solution(point).count()
            many = self.servers is sp.oo
            return dist and dist.above(
                len(dist.masses) if many else int(number_at(self.servers, point))
            )

        return Nothing(label, description, self.scope, discrete, unserved, (self.top, self.servers))

    @derived
    def arrival_distribution(self) -> Derivation:
        """The probability that an admitted arrival finds n customers."""
        if self.top is not sp.oo or not self.is_poisson:
            return self.chain.arrival_distribution()
        work, n = self.balance.begin("What an arrival finds"), self.chain.state
        found = Quantity("q_{#1}")(n)
        reason = prose(
            "By PASTA, the probability that an arrival finds {} customers in the system is", n
        )
        present = self.balance.totals.probabilities(work)(n)
        return measures.seen_by_arrivals(work, found, present, reason).done()

    def found_by_arrival(self, work: Working) -> Quantity:
        """The distribution of the number that an admitted customer finds, for use in `work`."""
        if self.top is not sp.oo or not self.is_poisson:
            family: Quantity = work.use(self.arrival_distribution()).family
            if self.balance.is_enumerated and self.balance.empty().form.is_Rational:
                work.include(self._found_listed())
            return family
        present, n = self.balance.totals.probabilities(work), self.chain.state
        measures.seen_by_arrivals(work, Quantity("q_{#1}")(n), present(n), level=Level.DETAIL)
        return present

    @derived
    def _found_listed(self) -> Derivation:
        work = self.balance.begin(self.arrival_distribution().title)
        found = [work.use(self.arrival_distribution(), k) for k in range(self.top)]
        values = [equation(each, work.tidied(work.facts.unfold(each))) for each in found]
        statement = sp.Tuple(*values) if len(values) > 1 else values[0]
        return work.state(statement, "that is,", Kind.ALGEBRA).done()

    def finding(self, found: sp.Expr) -> str:
        """The sentence that justifies the probability `found` of a number, if it needs one."""
        if found.family != self.balance.p:
            return ""
        template = "By PASTA, an arrival finds {} customers with probability {}. "
        return prose(template, *found.arguments, found)

    def admitted(self, work: Working) -> sp.Expr:
        """The rate of admitted customers, for use in `work`."""
        if self.top is sp.oo and self.is_poisson:
            self.balance.assume_steady(work)
            return self.arrival_rate
        return self.balance.totals.factor(work, self.throughput())

    def _derive_prob_empty(self) -> Derivation:
        return self.chain.prob_empty()

    def _derive_throughput(self) -> Derivation:
        by_idle_sources = self.top == self.population != sp.oo and self.has_constant_rates
        if not by_idle_sources or self.servers == 1 or self.balance.is_short:
            return self.chain.throughput()
        work, totals = self.balance.begin("Throughput"), self.balance.totals
        idle = self.population - totals.cite(work, self.number.mean())
        reason = prose("On average {} sources are idle, so the throughput is", idle)
        flow = markov.event_rate([(sp.S.One, self.arrival_rate * idle)])
        totals.finish(work.apply(flow, THROUGHPUT, reason))
        return work.done(lambda point: self.chain.numerical_solution(point).flow)

    def _derive_stability(self) -> Derivation:
        return self.chain.stability()

    def _derive_prob_wait(self) -> Derivation:
        work, n = self.balance.begin("Probability of waiting"), self.balance.n
        label = self._erlang_label("C") if self.has_erlang_c else r"P_{\text{wait}}"
        waits = Quantity(label, positive=self.has_waiting or None, real=True)
        if not self.has_waiting:
            return with_free_server(work, waits, 0, (self.top, self.servers))
        totals, states = self.balance.totals, (n, self.servers, self.top - 1)
        servers = "the server" if self.servers == 1 else "every server"
        reason = f"A customer waits if it finds {servers} busy."
        if not self.is_poisson:
            found = sp.Sum(work.use(self.arrival_distribution(), n), states)
            work.define(
                waits, found, f"{reason[:-1]}, so the probability of waiting is", level=Level.KEY
            )
            return self.total_from(self.servers, work).done()
        busy = sp.Sum(totals.probabilities(work)(n), states)
        if self.top is sp.oo:
            name = ", known as the Erlang C formula," if self.has_erlang_c else ""
            reason += f" By PASTA, the probability of this{name} is"
            measures.seen_by_arrivals(work, waits, busy, reason)
        else:
            reason += (
                " By PASTA, arrivals see the stationary distribution, and those that find the "
                "system full are lost. So the probability that an admitted customer waits is"
            )
            busy = term_by_term(busy) if self.balance.is_short else busy
            share = markov.seen_by_events(busy, sp.S.One, 1 - totals.full(work))
            work.apply(share, waits, reason, level=Level.KEY)
        return totals.total(work, infinite=False).done()

    def total_from(self, first: sp.Expr, work: Working, transform: bool = False) -> Working:
        """Do the sums of the last step, which weigh what an arrival finds from `first` on.

        A long distribution is cited by its first probability. So is one with special cases in a
        `transform`, whose own cases they would double.
        """
        is_long_run = is_long(first, self.top - 1)
        stretch = is_long_run and self.balance.geometric(
            self.arrival_distribution(), first, self.top - 1
        )
        if stretch and (transform or not stretch.has_cases):
            return stretch.total(work)
        return self.balance.totals.total(work, infinite=False)

    def through_prob_wait(self, work: Working) -> Working | None:
        """`work` with the probability of waiting in place of p_0, if that is shorter."""
        p0, opened = self.balance.p0, work.opened()
        if not opened.has(p0) or not self.has_waiting or not self.balance.totals.keeps_empty:
            return None
        waits = self.prob_wait()
        value = linear_root(waits.form - waits.quantity, p0)
        if value is None or waits.form.has(sp.Sum, sp.Piecewise):
            return None
        named = work.branch()
        named.use(waits, keep=True)
        # An atom at 0 stays a term of its own.
        apart, rest = opened.as_independent(p0, as_Add=True)
        if not apart.has(waits.quantity):
            apart, rest = sp.S.Zero, opened
        form = named.tidied(rest.xreplace({p0: value}))
        if form.has(p0) or size(form) >= size(rest):
            return None
        if self.has_erlang_c and (self.service_rate.is_number or form.has(self.service_rate)):
            # Beside a rate, c mu - lambda reads better than the load.
            in_rates = tidy(named.facts.open(form, form.atoms(ShortName)), named.given)
            form = min(in_rates, form, key=size)
        return named.algebra(apart + form, prose("In terms of {},", waits.quantity))

    def _derive_prob_loss(self) -> Derivation:
        work, lost = self.balance.begin("Probability of a loss"), Quantity(r"P_{\text{loss}}")
        if self.top is sp.oo or self.offered(self.top) == 0:
            if self.top is sp.oo:
                self.balance.assume_steady(work)
            return work.define(lost, sp.S.Zero, "There is room for every customer, so").done()
        if self.is_poisson:
            return self._loss_by_pasta(
                work, lost, self.balance.totals.probabilities(work)(self.top)
            )
        balance = self.balance
        totals, n, p = balance.totals, balance.n, balance.p
        reason = (
            "The arrival rate depends on the state, so PASTA does not apply. The probability of a "
            "loss is the rate of arrivals that find the system full, over the rate of all arrivals."
        )
        if self.top.is_Symbol and not totals.is_one_series:
            # Little cancels in this ratio, so each rate keeps a name.
            full, admitted = totals.probabilities(work)(self.top), self.admitted(work)
            rate = Quantity(r"\lambda_{\text{lost}}", nonnegative=True)
            refused = "Arrivals that find the system full are lost, at the rate"
            totals.finish(
                work.apply(markov.event_rate([(full, self.offered(self.top))]), rate, refused)
            )
            return work.apply(
                markov.seen_by_events(sp.S.One, rate, admitted + rate), lost, reason
            ).done()
        offered = sp.Sum(self.offered(n) * p(n), (n, 0, self.top))
        # Where the sum is as simple as that in p_0, it is left open, and p_0 cancels.
        is_open = totals.is_one_series
        work.include(balance.solved() if is_open else balance.empty())
        offered = term_by_term(offered) if balance.is_short else offered
        work.apply(
            markov.seen_by_events(p(self.top), self.offered(self.top), offered), lost, reason
        )
        if not is_open:
            return totals.total(work).done()
        return (
            self.with_one_source_fewer(work, self.top, self.top)
            or work.algebra(constants_outside(totals.opened(work)), "Substitute.")
        ).done()

    def with_one_source_fewer(
        self, work: Working, state: sp.Expr, last: sp.Expr, **details: Any
    ) -> Working | None:
        """Go on from the share of a `state` in the arrivals up to the `last`, in the weights for
        one source fewer. None unless the arrivals are shown to see those weights.
        """
        n, i, sources = self.balance.n, self.balance.index, self.population
        if not sources.is_Symbol:
            return None
        weight = self.balance.weights().form / self.balance.p0
        fewer = weight.xreplace({sources: sources - 1})
        factor = self.offered(n) / self.offered(sp.S.Zero)
        if not proves_equal(factor * weight, fewer, (*work.known, n <= last, last < sources)):
            return None
        shift = equation(sources * factor * weight, sources * fewer)
        share = at_index(fewer, n, state) / sp.Sum(at_index(fewer, n, i), (i, 0, last))
        reason = prose(
            "Since {}, arrivals see the weights of a system with one source fewer:", shift
        )
        return work.algebra(share, reason, **details)

    def _loss_by_pasta(self, work: Working, lost: sp.Expr, full: sp.Expr) -> Derivation:
        name = ""
        if self._names_offered_load and not self.has_waiting:
            lost = Quantity(self._erlang_label("B"))
            name = ", known as the Erlang B formula,"
        reason = "An arrival is lost if it finds the system full. "
        reason += f"By PASTA, the probability of this{name} is"
        work = self.balance.totals.finish(measures.seen_by_arrivals(work, lost, full, reason))
        return work.algebra(self.balance.totals.written_out(work, work.right), "Hence").done()

    def _derive_utilization(self) -> Derivation:
        work = self.balance.begin("Utilization of a server")
        if self.servers == 1 and not (self.has_constant_rates and self.top is sp.oo):
            idle = probability.complement(work.use(self.prob_empty()))
            reason = "The server is busy unless the system is empty, so its utilization is"
            return self.balance.totals.finish(work.apply(idle, Quantity("U"), reason)).done()
        if self.servers is sp.oo:
            return work.define(
                Quantity("U"), sp.S.Zero, "The work is shared by infinitely many servers."
            ).done()
        measures.utilization(work, self.admitted(work), 1 / self.service_rate, self.servers)
        return self.balance.totals.finish(work).done()

    def _numerical_solution(self, question: str) -> Oracle | None:
        def prob_wait(point: Point) -> float | None:
            seen = self.chain.numerical_solution(point).count("births")
            if self.servers is sp.oo:
                return 0.0
            return None if seen is None else seen.tail(float(number_at(self.servers, point)) - 1)

        def prob_loss(point: Point) -> float | None:
            chain = self.chain.numerical_solution(point)
            n = self.chain.state
            offered = chain.mean_of(numeric_rate(self.offered(n), n, point, self.chain.scope))
            return offered and chain.flow and max(1 - chain.flow / offered, 0.0)

        def utilization(point: Point) -> float | None:
            if self.servers is sp.oo:
                return 0.0
            servers = int(number_at(self.servers, point))
            return self.chain.numerical_solution(point).mean_of(lambda n: min(n, servers) / servers)

        oracles: dict[str, Callable[[Point], Any]] = {
            each.__name__: each for each in (prob_wait, prob_loss, utilization)
        }
        return oracles.get(question)

    @cached_property
    def adds_service_to_queue(self) -> bool:
        """Whether the mean number reads better as those waiting plus those in service."""
        several = self.servers != 1 and self.has_waiting
        return bool(several and self.has_constant_rates and self.is_poisson)
