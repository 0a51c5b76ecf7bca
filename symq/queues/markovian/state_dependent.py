"""A queue with exponential times whose rates depend on the number present, or whose customers
abandon it. It states its rates, and a birth-death chain and a tagged customer give the rest.
"""

import math
from functools import cached_property
from typing import Any

import sympy as sp

from symq import chains
from symq.chains.birth_death import BirthDeath
from symq.chains.birth_death.balance import Names
from symq.chains.birth_death.general_rates import numeric_rate
from symq.chains.birth_death.totals import constants_outside
from symq.derivation import Derivation, Point, derived, number_at
from symq.derivation.verification import Oracle
from symq.distributions.base import Distribution
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.cases.branches import settle
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.substitution import substitute
from symq.oracle.quadrature import needed, or_none
from symq.oracle.queues.tagged_customer import TaggedCustomer
from symq.queues.base import Queue
from symq.queues.introduction import facility
from symq.queues.markovian.busy_period import Passage
from symq.queues.markovian.impatience import ImpatientSojourn, ImpatientWait, OfferedWait
from symq.queues.markovian.queue import MarkovianQueue
from symq.queues.markovian.state_rates import StateRates, read_rates
from symq.queues.markovian.tagged import ByTaggedChain
from symq.queues.notation import Kendall
from symq.queues.paths import COUNTS, OF_A_COUNT, OF_A_TIME, SCALARS, TIMES
from symq.queues.specification import Specification
from symq.theorems import markov
from symq.tidy import tidy


def state_dependent_queue(
    notation: Kendall, arrival: Any, service: Any, discipline: str, **options: Any
) -> Queue:
    """The builder for the options `state` and `patience` of `sq.queue`.

    >>> sq.queue("M/M/1", arrival="lam/(n+1)", state="n").number.mean().expr
    lam/mu
    """
    return StateDependentQueue(*read_rates(notation, arrival, service, discipline, **options))


class StateDependentQueue(MarkovianQueue):
    """With impatient customers, `wait` and `sojourn` end either way: by service or by leaving.

    >>> centre = sq.queue("M/M/c+M", arrival=10, service=1, patience="1/2")
    >>> round(float(centre.prob_abandon().subs(c=12)), 6)
    0.039181
    """

    has_constant_rates = False

    def __init__(self, specification: Specification, rates: StateRates) -> None:
        self.rates, self.patience = rates, rates.patience
        super().__init__(specification)
        self.scope = self.chain.scope
        if self.patience and self.has_waiting:
            self.balance.remark = "Deaths are service completions and abandonments. "
        n = self.chain.state
        busy = (*self.scope.given, n >= 1, n <= self.top)
        own, in_line = (
            settle(rates.service, (*busy, each)) for each in (sp.true, n > self.servers)
        )
        self.service_rate = None if in_line.has(n) else in_line
        """The rate of each server while customers wait; None if that varies."""
        self.has_one_service_rate = not own.has(n)

    def _birth_death(self) -> BirthDeath:
        return self.rates.chain(self.specification, self._names())

    def _names(self) -> Names:
        rates = self.rates
        if sp.Tuple(rates.arrival, rates.service).has(rates.state) or self.servers == 1:
            return {}
        names = {"a": (rates.arrival / rates.service, "The offered load is")}
        # With a few states every term is written out, and two names would only mix.
        if rates.patience and not self.capacity.is_Integer:
            names["b"] = (
                rates.arrival / rates.patience,
                "Let",
            )
        return names

    @cached_property
    def introduction(self) -> str:
        rates, n = self.rates, self.chain.state
        arrivals, service = (self._in_words(each) for each in (rates.arrival, rates.service))
        formulas = [each for each in (rates.arrival, rates.service) if not each.has(sp.Piecewise)]
        opening, sentences = (
            prose("In the {} queue,", self.notation),
            facility(self.specification.sizes),
        )
        if sp.Tuple(rates.arrival, rates.service).has(rates.state):
            opening = prose("In this queue,")
            sentences = sentences or ["There is one server and an unlimited waiting room."]
        if sp.Tuple(*formulas).has(rates.state):
            opening = prose("In this queue, with {} the number present,", n)
        arriving = (
            "customers arrive in a Poisson process" if self.is_poisson else "customers arrive"
        )
        if self.patience:
            patience = "A waiting customer abandons the queue after an exponential time of rate {}."
            sentences.append(prose(patience, self.patience))
        return prose(
            "{} {} at {}, and service is exponential with {}." + " {}" * len(sentences),
            opening,
            arriving if self.population is sp.oo else "each idle source sends a customer",
            arrivals,
            service,
            *sentences,
        )

    def _in_words(self, rate: sp.Expr) -> str:
        return (
            "a rate that depends on the number present"
            if rate.has(sp.Piecewise)
            else prose("rate {}", rate)
        )

    @property
    def is_poisson(self) -> bool:
        return super().is_poisson and not self.rates.arrival.has(self.rates.state)

    @property
    def _names_offered_load(self) -> bool:
        return False

    @cached_property
    def arrival_rate(self) -> sp.Expr:
        """The rate of arrivals, as a formula in the state."""
        return self.rates.arrival

    @cached_property
    def time_to_loss(self) -> Distribution:
        """From an empty system, the time until a customer is first refused."""
        if self.top is sp.oo or self.offered(self.top) == 0:
            raise ModelError(f"{self.notation} never refuses a customer")
        if not self.top.is_Integer:
            raise NoClosedFormError("the time to the first loss needs a number for the capacity")
        moves = {(k, k + 1): self.offered(sp.S(k)) for k in range(self.top + 1)}
        moves |= {(k, k - 1): self.leaving(sp.S(k)) for k in range(1, self.top + 1)}
        passage = chains.CTMC(moves, scope=self.scope).hitting_time(
            0, [self.top + 1], label="T_0", description="the time to the first loss"
        )
        return self._own(passage, "time_to_loss")

    def offered(self, state: sp.Expr) -> sp.Expr:
        sources = 1 if self.population is sp.oo else self.population - state
        return sources * substitute(self.rates.arrival, {self.rates.state: state})

    def usual_questions(self) -> list[str]:
        """The usual questions of a queue, and those on abandonment."""
        found = [*SCALARS, *["prob_abandon"] * bool(self.patience)]
        found += [f"{name}.{end}" for name in COUNTS for end in OF_A_COUNT]
        times = (*TIMES, *["offered_wait"] * bool(self.patience))
        return found + [f"{name}.{end}" for name in times for end in OF_A_TIME]

    @cached_property
    def offered_wait(self) -> Distribution:
        """The waiting time of an admitted customer who would never abandon.

        >>> centre = sq.queue("M/M/1/2", arrival=1, service=1, patience=1)
        >>> centre.offered_wait.mean().expr, centre.wait.mean().expr
        (1/2, 1/4)
        """
        if not self.patience or not self.has_waiting:
            return self._own(self._derive_wait(), "offered_wait")
        if self.service_rate is None:
            return self._own(ByTaggedChain(self, "V", "the offered wait"), "offered_wait")
        return self._own(OfferedWait(self), "offered_wait")

    def _derive_wait(self) -> Distribution:
        if self.has_waiting and self.service_rate is None:
            return ByTaggedChain(self, "W", "the waiting time")
        return ImpatientWait(self) if self.patience and self.has_waiting else super()._derive_wait()

    def _derive_sojourn(self) -> Distribution:
        if not self.has_one_service_rate:
            return ByTaggedChain(self, "T", "the sojourn time")
        if self.patience and self.has_waiting:
            return ImpatientSojourn(self)
        return super()._derive_sojourn()

    def _derive_busy_period(self) -> Distribution:
        return Passage(self)

    @derived
    def prob_abandon(self) -> Derivation:
        """The probability that an admitted customer leaves before service begins.

        >>> queue = sq.queue("M/M/1+M", arrival=1, service=1, patience=1)
        >>> round(float(queue.prob_abandon()), 4)
        0.3679
        """
        work, left = self.balance.begin("Probability of abandoning"), Quantity(r"P_{\text{ab}}")
        if not self.patience:
            work.define(left, 0, "Every customer waits until served.")
        else:
            waiting = work.use(self.queue_length.mean())
            admitted = self.admitted(work)
            reason = prose(
                "Each waiting customer abandons at rate {}. The probability of abandoning is the "
                "rate of abandonments over the rate of admissions.",
                self.patience,
            )
            share = markov.seen_by_events(waiting, self.patience, admitted)
            work.apply(share, left, reason, level=Level.KEY)
            if self.balance.totals.keeps_empty and self.top is sp.oo and self.is_poisson:
                work.algebra(tidy(work.opened(), work.given), "Substitute.")
            else:
                self.balance.totals.finish(work)
        return self._answer(work.done(), "prob_abandon")

    def _derive_utilization(self) -> Derivation:
        if self.servers in (1, sp.oo) or (self.has_one_service_rate and not self.patience):
            return super()._derive_utilization()
        work = self.balance.begin("Utilization of a server")
        i, last = self.balance.n, self.most_served - 1
        probability = self.balance.totals.probabilities(work)
        idle = sp.Sum((self.most_served - i) * probability(i), (i, 0, last))
        reason = prose(
            "With {} customers present, {} servers are idle. So the utilization of a server is",
            *(sp.Lt(i, self.most_served, evaluate=False), self.servers - i),
        )
        if self.most_served != self.servers:
            reason = prose("The utilization is the mean number of busy servers, over their number.")
        totals = self.balance.totals
        work.define(Quantity("U"), self.most_served / self.servers - idle / self.servers, reason)
        if totals.keeps_empty and not last.is_Integer:
            # Closing this sum would only trade it for the one in p_0.
            return work.algebra(constants_outside(totals.opened(work)), "Substitute.").done()
        return totals.total(work, infinite=False).done()

    def _numerical_solution(self, question: str) -> Oracle | None:
        @or_none
        def prob_abandon(point: Point) -> float:
            # The probability that the patience is shorter than the offered wait.
            customer = self.numeric_customer(point)
            return 1 - float(needed(customer.delay(False, patient=True).lst(customer.patience)))

        return prob_abandon if question == "prob_abandon" else super()._numerical_solution(question)

    def numeric_customer(self, point: Point) -> Any:
        """A tagged customer, for the numerical solution. Use it under `or_none`."""
        chain = self.chain.numerical_solution(point)
        service = numeric_rate(self.rates.service, self.rates.state, point, self.scope)
        servers = math.inf if self.servers is sp.oo else float(number_at(self.servers, point))
        found, patience = (
            needed(chain.count("births")).masses,
            float(number_at(self.patience, point)),
        )
        return TaggedCustomer(found, chain.birth, service, servers, patience)

    def simulated(self, point: Point) -> Any:
        """The simulator has no such queue."""
        from symq.derivation.simulation.description import NotSimulated

        raise NotSimulated(
            "the simulator has no abandonment, and no rates that depend on the state"
        )
