"""M/G/1 under the disciplines that rank customers by size: SRPT, SJF, PSJF and FB.

One argument serves all four. A customer of size x finds some work ahead of it: the rest of one
service, and the customers who are queued with a better rank. While that is done, later arrivals
with a better rank go first. Then comes its own service, which they may interrupt. A discipline
says only which part of another customer's service is ahead. Ties go to the earlier arrival.
"""

from collections.abc import Callable
from functools import cached_property

import sympy as sp

from symq.derivation import Derivation, Point, Working, derived, number_at
from symq.derivation.calculus import dummy_time
from symq.distributions import Distribution, General
from symq.distributions.defined import ByMean
from symq.distributions.general_symbols import quote, solve_for
from symq.errors import NoClosedFormError
from symq.kernel import Level, Theorem, prose
from symq.kernel.expressions.quantities import Member, Quantity
from symq.kernel.expressions.trees import folded
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.queues import measures
from symq.queues.flow import numeric
from symq.queues.mg1 import by_size
from symq.queues.mg1.means import accumulation
from symq.queues.mg1.queue import MG1Queue
from symq.theorems import probability, queueing, renewal, single_server

Mean = Callable[[Working, sp.Expr], Working]


class SizeBased(MG1Queue):
    """The argument for a discipline that a subclass describes."""

    interrupts = True
    part_ahead = ""
    """Which part of another service may go before a customer of size {}, as a sentence."""

    @cached_property
    def introduction(self) -> str:
        density = prose(", whose density is {}", self.service_time.symbols.pdf(self._x))
        size = "A customer's size is its service time{}."
        is_named = isinstance(self.service, General)
        return self._introduce(prose(size, density if is_named else ""), named=True)

    def _square_ahead(self, work: Working) -> sp.Expr:
        """The second moment of that part."""
        raise NotImplementedError

    def _queued_load(self) -> Derivation:
        """The load of the work that goes first if it is found waiting."""
        return self._load_up_to(strictly=False)

    def _overtaking_load(self) -> Derivation:
        """The load of the work that goes first even if it arrives later."""
        return self._load_up_to(strictly=True)

    @derived
    def _residence(self) -> Derivation:
        """The mean time that the customer's own service takes, with its interruptions."""
        work, x = self._begin("The customer's own service"), self._x
        left, load = Quantity("D(#1)")(x), work.use(self._overtaking_load(), x, keep=True)
        reason = prose(
            "Let {} be the mean time for the customer's own service, which such arrivals also "
            "interrupt. In the same way,",
            left,
        )
        work.apply(single_server.delay_cycle_mean(x, load, left), left, reason)
        return solve_for(work, left, tidy=False).done()

    def _begin(self, title: str) -> Working:
        work = Working(title, self.scope)
        for premise in self.table().premises:
            work.include(premise)
        return work

    @property
    def _x(self) -> sp.Symbol:
        return by_size.size_variable(self.scope)

    def _truncated(self, work: Working, order: int, strictly: bool = False) -> sp.Expr:
        """E[S^order; S <= x], or with S < x."""
        quote(work, self.service_time.pdf())
        t = dummy_time(work, self._x, dummy_time(work, self._x))  # The first is for the slices.
        return self.sizes.truncated(order, self._x, t, strictly)

    def _capped(self, work: Working, order: int) -> sp.Expr:
        """E[min(S, x)^order]."""
        if self.sizes.is_listed:
            quote(work, self.service_time.pdf())
            return self.sizes.tabulated(lambda at: at**order, self._x, above=self._x**order)
        longer = work.facts.open(work.use(self.service_time.tail(), self._x))
        return folded(self._truncated(work, order) + self._x**order * longer)

    @derived
    def _load_up_to(self, strictly: bool) -> Derivation:
        if strictly and not self.sizes.atoms:
            return self._load_up_to(strictly=False)
        work = self._begin("The load of the smaller customers")
        left = Quantity(r"\rho_{<}(#1)" if strictly else r"\rho(#1)")
        load = self.arrival_rate * self._truncated(work, 1, strictly)
        load = folded(load) if self.sizes.is_listed or not self.sizes.atoms else load
        which = "below" if strictly else "at most"
        reason = prose("The load of the customers whose size is {} {} is", which, self._x)
        if not (self.sizes.is_listed or self.sizes.atoms or isinstance(self.service, General)):
            # The density is put in at once, so the sentence says what the integral is.
            reason = prose(
                "{} the arrival rate times the integral of size times density, up to {}:",
                *(reason, self._x),
            )
        return by_size.closed(work.define(left(self._x), load, reason)).done()

    @derived
    def _residual(self) -> Derivation:
        """The mean rest of a service that is ahead, at a random time."""
        work, x = self._begin("The residual service that is ahead"), self._x
        square, rest = Quantity("m_2(#1)")(x), Quantity("R(#1)")(x)
        reason: str = prose(
            "Consider a customer of size {}. {} The part of a service that goes first has the "
            "second moment",
            *(x, prose(self.part_ahead, *[x] * self.part_ahead.count("{}"))),
        )
        by_size.closed(work.define(square, self._square_ahead(work), reason, level=Level.KEY))
        length = dummy_time(work, x)
        area, _ = accumulation(work, Quantity("R"), 1, length, x)
        reason = prose(
            "While such a part of length {} is served, what is left of it falls from {} to 0, and "
            "so accumulates {}. There is one for each arrival, so by the renewal-reward theorem "
            "the mean residual work ahead of the customer is",
            *(length, length, area),
        )
        average = renewal.renewal_reward(area.xreplace({length**2: square}), 1 / self.arrival_rate)
        return work.apply(average, rest, reason).done()

    @derived
    def _first_wait(self) -> Derivation:
        """The mean time to clear the work that is ahead."""
        work, x = self._begin("The work ahead"), self._x
        rest, queued, overtaking = (
            work.use(each, x, keep=True)
            for each in (self._residual(), self._queued_load(), self._overtaking_load())
        )
        found, left = Quantity("V(#1)")(x), Quantity("W(#1)")(x)
        reason = prose(
            "Let {} be the mean work that a customer of size {} finds ahead of it: that residual, "
            "and the queued work that goes first. By work conservation we may take this work to be "
            "done in order of arrival. By PASTA and Little's law the queued part then has mean "
            "{}, so",
            *(found, x, queued * found),
        )
        work.apply(
            single_server.work_conservation(rest, queued, found), found, reason, level=Level.KEY
        )
        solve_for(work, found, tidy=False)
        reason = prose(
            "Let {} be the mean time to clear this work, together with the work that arrives "
            "meanwhile and also goes first. By Wald's identity the latter has mean {}, so",
            *(left, overtaking * left),
        )
        work.apply(
            single_server.delay_cycle_mean(found, overtaking, left), left, reason, level=Level.KEY
        )
        solve_for(work, left, tidy=False)
        written = work.facts.open(
            work.facts.open(work.right, {found.family}), {getattr(rest, "family", rest)}
        )
        constants = {e.family for e in written.atoms(Member) if not work.facts.unfold(e).has(x)}
        return work.algebra(work.facts.open(written, constants), "").done()

    @derived
    def _derive_by_size(self) -> Derivation:
        work, x = self._begin(by_size.TITLE), self._x
        parts = work.use(self._first_wait(), x), work.use(self._residence(), x)
        reason = "Adding the two mean times gives"
        work.apply(probability.linearity(*parts), by_size.symbol(self)(x), reason)
        written = {each.family for each in parts if not work.facts.open(each).is_Piecewise}
        return work.algebra(work.facts.open(work.right, written), "").done()

    def _mean_sojourn(self, work: Working, left: sp.Expr) -> Working:
        return self._averaged(work, self._derive_by_size(), left)

    def _averaged(self, work: Working, for_a_size: Derivation, left: sp.Expr) -> Working:
        value = by_size.as_function(work, for_a_size)
        sizes = [at for at, _ in self.sizes.atoms if at != 0]
        if self.sizes.is_listed and len(sizes) > 1:
            family = work.use(for_a_size, keep=True).family
            for at in sorted(sizes):
                reason = {min(sizes): "For the sizes that occur,", max(sizes): "and"}.get(
                    at, "then"
                )
                by_size.written_out(work.deduce(family(at), value(at), reason))
            value = family
        mean = self.sizes.average(work, value, self._x)
        return by_size.written_out(work.apply(mean, left, "Averaging over the sizes gives"))

    def _by_mean(self, label: str, description: str, steps: Mean) -> Distribution:
        is_count = label[0] in "NX"

        def mean(work: Working, left: sp.Expr) -> Working:
            return work if steps(work, left).right.has(sp.Integral) else work.tidy()

        @or_none
        def on_numbers(point: Point) -> NumericDistribution:
            ranked = self.on_numbers(point)
            own = needed(ranked.service.moment(1)) if label in ("W", "N_q") else 0
            return solutions.OnlyMean((ranked.mean() - own) * (ranked.rate if is_count else 1))

        description = f"{description} under {self.discipline}"
        return ByMean(self.free_label(label), description, self.scope, mean, on_numbers, is_count)

    def _derive_sojourn(self) -> Distribution:  # type: ignore[override]
        return self._by_mean("T", "the sojourn time", self._mean_sojourn)

    def _derive_wait(self) -> Distribution:  # type: ignore[override]
        def mean(work: Working, left: sp.Expr) -> Working:
            if not self.interrupts:
                return self._averaged(work, self._first_wait(), left)
            parts = work.use(self.sojourn.mean()), work.use(self.service_time.mean())
            return measures.mean_wait(work, left, *parts).substitute()

        return self._by_mean("W", "the waiting time", mean)

    def _counted(self, label: str, description: str, time: Distribution) -> Distribution:
        def mean(work: Working, left: sp.Expr) -> Working:
            spent = work.use(time.mean())
            return measures.mean_number(work, left, self.arrival_rate, spent).substitute()

        return self._by_mean(label, description, mean)

    def _derive_number(self) -> Distribution:  # type: ignore[override]
        return self._counted("N", "the number in the system", self.sojourn)

    def _derive_queue_length(self) -> Distribution:  # type: ignore[override]
        return self._counted("N_q", "the queue length", self.wait)

    def _as_present(self, label: str, description: str, theorem: Theorem) -> Distribution:
        def mean(work: Working, left: sp.Expr) -> Working:
            present = work.use(self.number.mean())
            if theorem is queueing.pasta:
                return measures.seen_by_arrivals(work, left, present).substitute()
            return work.apply(theorem(left), present, solved_for=left).substitute()

        return self._by_mean(label, description, mean)

    def _derive_seen_by_arrival(self) -> Distribution:
        return self._as_present("N_a", "the number seen by an arrival", queueing.pasta)

    def _derive_left_by_departure(self) -> Distribution:  # type: ignore[override]
        theorem = queueing.departures_see_time_averages
        return self._as_present("X", "the number left by a departure", theorem)

    def _derive_prob_wait(self) -> Derivation:
        if not self.interrupts:
            return super()._derive_prob_wait()
        raise NoClosedFormError(
            f"no exact form is known for the probability of waiting under {self.discipline}; "
            "sojourn_by_size() and the means are exact"
        )

    def on_numbers(self, point: Point) -> "solutions.Ranked":
        """The queue with numbers for its parameters."""
        rate = float(number_at(self.arrival_rate, point))
        return solutions.Ranked(self.discipline, rate, numeric(self.service, point))

    def numeric_by_size(self, point: Point, size: float) -> float:
        return self.on_numbers(point).by_size(size)

    def numeric_slowdown(self, point: Point) -> float:
        return self.on_numbers(point).mean(per_size=True)


class ShortestRemaining(SizeBased):
    """SRPT: the customer with the least remaining service goes first."""

    part_ahead = (
        "Another customer goes before it only while that one has at most {} of service left, so "
        "only the last {} of any service can delay it."
    )

    def _square_ahead(self, work: Working) -> sp.Expr:
        return self._capped(work, 2)

    @derived
    def _per_unit(self) -> Derivation:
        """The mean time for a unit of service, by the amount that is left."""
        work, t = self._begin("The customer's own service"), self._slice
        left, load = (
            Quantity(r"\tau(#1)")(t),
            work.use(self._load_up_to(strictly=False), t, keep=True),
        )
        reason = prose(
            "Once its service has begun and {} of it is left, only arrivals smaller than {} "
            "interrupt the customer. So a unit of service then takes a mean time {}, where",
            *(t, t, left),
        )
        work.apply(single_server.delay_cycle_mean(1, load, left), left, reason, level=Level.KEY)
        return solve_for(work, left, tidy=False).done()

    @property
    def _slice(self) -> sp.Symbol:
        return dummy_time(Working("", self.scope), self._x)

    @derived
    def _residence(self) -> Derivation:
        work, x, t = self._begin("The customer's own service"), self._x, self._slice
        per_unit = work.facts.open(work.use(self._per_unit(), t))
        reason = "So the customer's own service, with its interruptions, takes the mean time"
        work.apply(single_server.time_in_slices(per_unit, (t, 0, x)), Quantity("D(#1)")(x), reason)
        # With a density, a closed form is rare, and then longer than the integral.
        return (work if self.sizes.has_density else by_size.closed(work)).done()

    def _mean_sojourn(self, work: Working, left: sp.Expr) -> Working:
        if not self.sizes.has_density:
            return super()._mean_sojourn(work, left)
        x, first, own = self._x, Quantity(r"\mathbb{E}[W(S)]"), Quantity(r"\mathbb{E}[D(S)]")
        wait = by_size.as_function(work, self._first_wait())
        reason: str = prose("Averaging {} over the sizes gives", Quantity("W(#1)")(x))
        work.apply(self.sizes.average(work, wait, x), first, reason)
        per_unit = work.facts.open(work.use(self._per_unit(), x))
        longer = work.use(self.service_time.tail(), x, keep=True)
        reason = prose(
            "Let {} be the mean time that a customer's own service takes, with its interruptions. "
            "Only a customer larger than {} ever has {} of service left, so",
            *(own, x, x),
        )
        work.apply(single_server.over_slices(per_unit, longer, x), own, reason)
        work.apply(probability.linearity(first, own), left, "Adding the two mean times gives")
        return work.algebra(work.facts.open(work.right), "")


class ShortestFirst(SizeBased):
    """SJF: the smallest waiting customer goes next, and no service is interrupted."""

    interrupts = False

    @derived
    def _residual(self) -> Derivation:
        return self.table().put_in(self.residual_service.general.mean())

    @derived
    def _residence(self) -> Derivation:
        work, reason = self._begin(""), "The customer's own service is not interrupted, so it takes"
        return work.define(Quantity("D(#1)")(self._x), self._x, reason).done()


class PreemptiveShortestFirst(SizeBased):
    """PSJF: the customer with the smallest size goes first, whatever service it has had."""

    part_ahead = (
        "Another service goes before it in full if it takes at most {}, and otherwise not at all."
    )

    def _square_ahead(self, work: Working) -> sp.Expr:
        return self._truncated(work, 2)


class LeastAttained(SizeBased):
    """FB: the customers who have had the least service share the server."""

    part_ahead = "Before it can leave, each other customer receives at most {} of service."
    is_simulated = False

    def _square_ahead(self, work: Working) -> sp.Expr:
        return self._capped(work, 2)

    @derived
    def _queued_load(self) -> Derivation:
        work, x = self._begin("The load of the first part of each service"), self._x
        load = self.arrival_rate * self._capped(work, 1)
        load = folded(load) if self.sizes.is_listed or not self.sizes.atoms else load
        reason = prose("With every service cut off at {}, the load is", x)
        return by_size.closed(work.define(Quantity(r"\bar{\rho}(#1)")(x), load, reason)).done()

    def _overtaking_load(self) -> Derivation:
        return self._queued_load()
