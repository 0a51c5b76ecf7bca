"""Waiting times under any rates, by following a tagged customer from what it finds on arrival.

If a customer with j others ahead in the line moves up at a rate that depends on j alone, its
offered wait is a sum of exponential stages. Otherwise it is an absorption time of a finite chain.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from symq import chains
from symq.chains.birth_death.totals import constants_outside
from symq.derivation import Derivation, Point, Working, derived
from symq.distributions.base import Distribution
from symq.distributions.moments import begin_moment, noun, variance
from symq.errors import LimitError, NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.expressions.substitution import substitute
from symq.kernel.expressions.symbols import fresh_index
from symq.kernel.rational.functions import factored
from symq.kernel.rules.recurrences import Recurrence
from symq.kernel.sums.terms import at as at_index
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.queues.markovian.delays import Delay
from symq.theorems import markov, queueing
from symq.theorems.markov import ListedRates

if TYPE_CHECKING:
    from symq.queues.markovian.state_dependent import StateDependentQueue

_MOST_PLACES = 40
_HIGHEST_ORDER = 4
_LEFT = "left"
_OFFERED = "The offered wait is the waiting time of a customer who never abandons. "


class _Tagged(Delay):
    """A delay whose numerical solution follows a tagged customer."""

    queue: "StateDependentQueue"

    def _working(self, title: str) -> Working:
        """A working about the tagged customer, which comes after that about the queue."""
        work = self.balance.begin(title)
        self.balance.totals.probabilities(work)
        return work

    def _derive_variance(self) -> Derivation:
        return variance(self, cited=self.moment(2).form.has(sp.Sum))

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        customer = self.queue.numeric_customer(point)
        return customer.delay(self.kind == "T", patient=self.kind == "V")  # type: ignore[no-any-return]


class InStages(_Tagged):
    """With j others ahead in the line, the next of the customers ahead leaves at `rate(j)`."""

    def __init__(self, queue: "StateDependentQueue", kind: str, description: str) -> None:
        super().__init__(queue, kind, description)
        self.first, self.last = queue.servers, queue.top - 1
        self.i, self.j = self.balance.index, self.balance.inner

    def rate(self, ahead: sp.Expr) -> sp.Expr:
        """The rate at which a customer with `ahead` waiting in front moves up."""
        return self.queue.servers * self.queue.service_rate + ahead * self.queue.patience

    def _supplies(self, form: str) -> bool:
        # A series that is left open is the answer: the general routes do no better.
        return False

    def _on_reaching_service(self, work: Working, order: int) -> sp.Expr:
        """That moment of what is left of the time once service begins."""
        return sp.S.Zero

    def _over_arrivals(
        self, work: Working, left: sp.Expr, value: Callable[[sp.Expr], sp.Expr], unhindered: Any
    ) -> Working:
        """Average the `value` for j others in line; a free server gives `unhindered`."""
        found = self.queue.found_by_arrival(work)
        free = 1 - work.use(self.queue.prob_wait(), keep=True) if unhindered != 0 else sp.S.Zero
        over, ahead = (self.i, self.first, self.last), self.i - self.first
        averaged = queueing.given_number_found(found, value(ahead), over, (free, unhindered))
        reason = prose(
            "{}A customer who finds {} others has {} ahead in the line.",
            self.queue.finding(found(self.i)),
            self.i,
            ahead,
        )
        return work.apply(averaged, left, reason, level=Level.KEY)

    def _written_out(self, work: Working, close: bool = False) -> Derivation:
        """Put the probabilities into the last sum. A series of sums is left as it is."""
        if close or self.last.is_Integer:
            return self.queue.total_from(self.first, work).done()
        opened = constants_outside(self.balance.totals.opened(work))
        return work.algebra(opened, "").done()

    def _finished(self, work: Working) -> Derivation:
        """Put in the results that the last step uses, and simplify unless they hold a series."""
        work.substitute()
        return (
            work if work.right.has(sp.Sum, sp.Integral) else self.balance.totals.finish(work)
        ).done()

    @derived
    def _given_place(self, order: int) -> Derivation:
        """That moment of the time, for a customer at place j in the line."""
        work, j = self._working(f"{noun(order)} of {self.description}, by place"), self.j
        power = "" if order == 1 else f"^{{({order})}}"
        moment = Quantity(f"{self.kind.lower()}{power}_{{#1}}")
        lower = work.use(self._given_place(order - 1), j) if order > 1 else sp.S.One
        first = work.facts.unfold(self._on_reaching_service(work, order))
        own = {} if self.kind == "V" else {_LEFT: self.queue.patience}
        reason = prose(
            "{}Let {} be the {} of {} from place {} in the line, so that {}. "
            "One of those ahead leaves at rate {}{}.",
            *(
                _OFFERED * (self.kind == "V" and order == 1),
                moment(j),
                noun(order).lower(),
                self.description,
                j,
                equation(moment(0), first),
                self.rate(j - 1),
            ),
            prose(", and the customer abandons at rate {}", *own.values()) if own else "",
        )
        system = markov.first_step(
            ListedRates({j: {j - 1: self.rate(j - 1), **own}}),
            lambda place: 0 if place == _LEFT else moment(place),
            [j],
            lambda _: order * lower,
        )
        work.apply(system, reason=reason, case=j >= 1, level=Level.KEY)
        gained = order * work.facts.unfold(lower)
        taken = (self.i, j, self.balance.n, *self.scope.symbols.values(), *gained.atoms(sp.Symbol))
        k = fresh_index(*taken, letters="klmhgr")
        gained = at_index(gained, j, k)
        if own:
            # The rate of leaving a place is the rate of moving up from the place behind it.
            in_line = sp.Sum(gained, (k, 1, j)) if order > 1 else j
            total = (self.rate(0) * first + in_line) / self.rate(j)
        else:
            total = sp.Sum(gained / self.rate(k - 1), (k, 1, j))
        return work.deduce(moment(j), total, "The recurrence telescopes.", Recurrence(first)).done()

    def _derive_moment(self, order: int) -> Derivation:
        if order == 1 and self.kind != "V":
            return self.balance.totals.finish(self._by_little()).done()
        if order > _HIGHEST_ORDER:
            raise LimitError(
                f"the moments of {self.description} stop at the order {_HIGHEST_ORDER}"
            )
        work = begin_moment(self, order)
        moment = work.use(self._given_place(order)).family
        unhindered = self._on_reaching_service(work, order)
        self._over_arrivals(work, self.moment_symbol(order), lambda j: moment(j + 1), unhindered)
        return self._written_out(work)


class ByTaggedChain(_Tagged):
    """For a service rate that later arrivals change. A state is (place, number present)."""

    @cached_property
    def _passage(self) -> Distribution:
        queue = self.queue
        if not (
            queue.top.is_Integer and queue.top <= _MOST_PLACES and queue.most_served.is_Integer
        ):
            raise NoClosedFormError(
                f"later arrivals change the service rate, so beyond its mean {self.description} "
                f"needs a number of servers, and a capacity of at most {_MOST_PLACES}"
            )
        found, present = queue.arrival_distribution(), queue.chain.state
        start: dict[Any, sp.Expr] = {}
        for n in range(queue.top):
            first = self._reached(n + 1, n + 1)
            start[first] = start.get(first, 0) + substitute(
                found.facts.unfold(at_index(found.form, present, n)), {}
            )
        states = [(k, n) for n in range(1, queue.top + 1) for k in range(1, n + 1)]
        moves = {
            (state, target): rate
            for state in states
            if self._reached(*state) == state
            for target, rate in self._moves(*state).items()
        }
        start = {state: factored(each) for state, each in start.items()}
        tagged = chains.CTMC(moves, scope=self.scope)
        return tagged.hitting_time(start, [_LEFT], label=self.label, description=self.description)

    def _reached(self, place: int, present: int) -> Any:
        return (place, present) if self.kind == "T" or place > self.queue.most_served else _LEFT

    def _moves(self, place: int, present: int) -> dict[Any, sp.Expr]:
        queue, servers = self.queue, self.queue.most_served
        service = substitute(queue.rates.service, {queue.rates.state: present})

        def leaving(first: int) -> sp.Expr:
            return min(first, servers) * service + max(first - servers, 0) * queue.patience

        own = 0 if self.kind == "V" else leaving(place) - leaving(place - 1)
        moves = [
            ((place, present + 1), queue.offered(sp.S(present)) if present < queue.top else 0),
            (self._reached(place - 1, present - 1), leaving(place - 1)),
            (_LEFT, own),
            ((place, present - 1), leaving(present) - leaving(place)),
        ]
        rates: dict[Any, sp.Expr] = {}
        for target, rate in moves:
            if rate != 0:
                rates[target] = rates.get(target, 0) + rate
        return rates

    def _followed(self, ask: Callable[[Distribution], Derivation]) -> Derivation:
        """The steps for what an arrival finds, and then those of the passage from there."""
        result = ask(self._passage)
        work = self.balance.begin(result.title)
        work.include(self.queue.arrival_distribution())
        work.include(result)
        return work.done()

    def _derive_moment(self, order: int) -> Derivation:
        if order == 1 and self.kind != "V":
            return self.balance.totals.finish(self._by_little()).done()
        return self._followed(lambda passage: passage.moment(order))

    def _derive_lst(self) -> Derivation:
        return self._followed(lambda passage: passage.lst())
