"""M/G/1 with no waiting room, where a blocked customer joins an orbit and retries at a rate.

The number present is that of the plain M/G/1 queue, plus an independent copy of the orbit as it is
while the server is idle. That count has a generating function with a first-order differential
equation, and so its factorial cumulants are the derivatives of a known function.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symq.derivation import Derivation, Point, Working, derived, number_at
from symq.derivation.expansions import derivatives, settle
from symq.derivation.verification import Oracle
from symq.distributions import Distribution
from symq.distributions.aliases import Alias
from symq.distributions.defined import ByMean, Definition, GeneralForm
from symq.distributions.general_symbols import quote, solve_for
from symq.distributions.moments import begin_moment, conclude
from symq.distributions.times import begin
from symq.errors import ModelError
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity, Restated, equation
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import or_none
from symq.queues import measures
from symq.queues.distribution import QueueDistribution, with_service
from symq.queues.flow import UnlimitedQueue, numeric
from symq.queues.mg1.by_size import closed
from symq.queues.mg1.means import Delay, mean_value_argument
from symq.queues.mg1.queue import MG1Queue
from symq.queues.mg1.restart_options import require_single_server
from symq.queues.notation import Kendall
from symq.queues.specification import Specification, specify
from symq.theorems import probability, restarts


def retrial_queue(
    notation: Kendall, arrival: Any, service: Any, discipline: str, retrial: Any
) -> "RetrialQueue":
    """The queue of a notation with `retrial=`, the rate at which each customer in orbit retries.

    >>> sq.queue("M/M/1", arrival=1, service=2, retrial=1).queue_length.mean().value
    3/2
    """
    require_single_server(notation, "retrial=")
    if discipline != "FCFS":
        raise ModelError(f"customers in orbit retry independently, so {discipline} does not apply")
    specification = specify(notation, arrival, service, discipline)
    return RetrialQueue(specification, specification.scope.read(retrial, "the retrial rate"))


class _WithoutRetrials(MG1Queue):
    """The queue in which blocked customers wait, as they do when the retrial rate is infinite."""

    def free_label(self, label: str) -> str:
        marked = {
            "N": r"N_{\infty}",
            "N_q": r"N_{q,\infty}",
            "W": r"W_{\infty}",
            "T": r"T_{\infty}",
        }
        return marked.get(label) or super().free_label(label)


class RetrialQueue(UnlimitedQueue):
    """`queue_length` is the orbit, and `wait` is the time in it."""

    is_simulated = False
    wait: QueueDistribution
    sojourn: QueueDistribution

    def __init__(self, specification: Specification, retrial: sp.Expr) -> None:
        super().__init__(specification)
        self.retrial = retrial
        self.plain = _WithoutRetrials(specification)
        self.plain.sharing, self.plain.service_time = self, self.service_time

    @cached_property
    def introduction(self) -> str:
        orbit = prose(
            "A customer who finds the server busy joins an orbit, and retries at rate {} until it "
            "is served.",
            self.retrial,
        )
        return self._introduce(orbit, named=True)

    @derived
    def growth(self) -> Derivation:
        """The logarithmic derivative of the generating function of the orbit at an idle server."""
        work, joining = (
            self.table().working("The orbit at an idle server"),
            self.plain.arrivals_in_service.general,
        )
        z = joining.argument
        idle, slope = (Quantity(each)(z) for each in ("P(#1)", r"P^{\prime}(#1)"))
        n = sp.Symbol("n")
        share = Quantity("p_{#1}")(n)
        reason: str = prose(
            "Let {} be the probability that the server is idle with {} in orbit, and let {}. That "
            "state is left at rate {}, by an arrival or by a retrial, which takes one customer "
            "from the orbit. It is entered at the end of the service that follows, with the "
            "arrivals during it added to the orbit. In generating functions, the balance of these "
            "flows is",
            *(share, n, equation(idle, sp.Sum(share * z**n, (n, 0, sp.oo)))),
            self.rate + n * self.retrial,
        )
        arrivals = work.use(joining.transform(), z)
        balance = restarts.retrial_balance((idle, slope), (self.rate, self.retrial), arrivals, z)
        solve_for(work.apply(balance, reason=reason, level=Level.KEY), slope)
        reason = prose("So the logarithmic derivative of {} is", idle)
        work.define(Quantity("K(#1)")(z), slope / idle, reason, level=Level.KEY)
        return work.algebra(work.tidied(work.facts.unfold(work.right, keep=[self.load])), "").done()

    @cached_property
    def idle_orbit(self) -> Distribution:
        """The number in orbit, given that the server is idle.

        >>> sq.queue("M/M/1", arrival=1, service=2, retrial=1).idle_orbit.mean().value
        1
        """
        return self._own(_IdleOrbit(self), "idle_orbit")

    def _derive_number(self) -> Distribution:
        return _Decomposed(self, "N", "the number in the system", self.plain.number, "number")

    def _derive_queue_length(self) -> Distribution:
        return _Decomposed(self, "N_q", "the number in orbit", self.plain.queue_length, "orbit")

    def _derive_seen_by_arrival(self) -> Distribution:
        return Alias(
            self.number,
            "N_a",
            "the number seen by an arrival, which by PASTA is the number present",
        )

    def moment(self, order: int) -> sp.Expr:
        """The symbol for a moment of the service time."""
        return self.plain.moment(order)

    def _mean_wait(self, distribution: GeneralForm) -> Derivation:
        work, idle = distribution.begin(1), self.load / self.retrial
        residual = work.use(self.plain.residual_service.general.mean())
        why = prose(
            "By PASTA, a fraction {} of the customers join the orbit. While the server is idle, "
            "such a customer leaves it at rate {}, so it spends a mean time {} there with the "
            "server idle. The rest of its time in orbit is the residual service, and the services "
            "that begin while it waits. Of any two customers, one begins service while the other "
            "is in orbit exactly when the later of them finds the earlier in orbit. So the mean "
            "number of those services is the mean of the number {} that an arrival finds in orbit, "
            "and",
            *(self.load, self.retrial, 1 / self.retrial, Quantity(self.queue_length.label)),
        )
        delay = Delay(idle, "")
        return mean_value_argument(self, distribution, work, residual, delay, why=why).done()

    def _derive_wait(self) -> QueueDistribution:
        definition = Definition(mean=self._mean_wait, numeric=self.numerical("wait"))
        return self.time("W", "the time in orbit", definition)

    def _derive_sojourn(self) -> QueueDistribution:
        total = with_service(self.wait, self.plain.transform, self.moment)
        return self.time("T", "the sojourn time", replace(total, numeric=self.numerical("sojourn")))

    def _derive_busy_period(self) -> Distribution:
        def mean(work: Working, left: sp.Expr) -> Working:
            empty = work.use(self.prob_empty(), keep=True)
            return measures.mean_busy_period(work, left, 1 - empty, self.arrival_rate * empty)

        return ByMean(
            self.free_label("B"), "the busy period", self.scope, mean, self.numerical("busy_period")
        )

    def _derive_prob_empty(self) -> Derivation:
        work = Working("Probability of an empty system", self.scope)
        share = self.table().put_in(self.idle_share)
        work.include(self.growth())
        quote(work, share)
        idle = share.form
        nobody = work.use(self.idle_orbit.pgf(), 0)
        reason = prose(
            "By Little's law the server is idle with probability {}. The system is empty if the "
            "orbit is then empty too, so",
            idle,
        )
        empty = Quantity(r"\mathbb{P}(\text{empty})")
        work.apply(probability.total_probability([(idle, nobody)]), empty, reason).substitute()
        return (work if work.right.has(sp.Integral, sp.exp) else work.tidy()).done()

    def _derive_idle_share(self) -> Derivation:
        work = self.table().working("Probability of an idle server")
        idle = probability.complement(work.use(self.busy_share))
        return (
            work.apply(
                idle,
                Quantity(r"\mathbb{P}(\text{idle})"),
                "The server is idle the rest of the time.",
            )
            .substitute()
            .done()
        )

    def _derive_prob_wait(self) -> Derivation:
        return self.plain.prob_wait()

    def on_numbers(self, point: Point) -> "solutions.Retrials":
        """The queue with numbers for its parameters."""
        rate, retrial = (number_at(each, point) for each in (self.arrival_rate, self.retrial))
        return solutions.Retrials(float(rate), float(retrial), numeric(self.service, point))

    def _numerical_solution(self, question: str) -> Oracle | None:
        if question in ("prob_empty", "prob_wait", "utilization"):
            return or_none(lambda point: getattr(self.on_numbers(point), question))
        return super()._numerical_solution(question)


class _IdleOrbit(Distribution):
    def __init__(self, queue: RetrialQueue) -> None:
        description = "the number in orbit given that the server is idle"
        super().__init__(queue.free_label("X"), description, queue.scope, True)
        self.queue = queue

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self.queue.numerical("idle_orbit")(point)

    def _derive_moment(self, order: int) -> Derivation:
        table = self.queue.table()
        work = table.working(begin_moment(self, order).title)
        cumulants = derivatives(work, work.use(self.queue.growth()), 1, range(order))
        moment = restarts.moment_from_factorial_cumulants(cumulants)
        reason = "The mean is the logarithmic derivative at 1, so" if order == 1 else ""
        return table.put_in(settle(work.apply(moment, self.moment_symbol(order), reason)).done())

    def _derive_pgf(self) -> Derivation:
        work, growth = begin(self, "pgf"), self.queue.table().put_in(self.queue.growth())
        (z,), family = growth.variables, work.use(growth).family
        work.assume(sp.And(z >= 0, z <= 1), "the integral is taken within the unit interval")
        u = sp.Symbol(next(e for e in "uvwy" if e not in self.scope.symbols), nonnegative=True)
        exponent = Quantity("I(#1)")(z)
        area = sp.Integral(work.facts.open(family(u), {family}), (u, z, 1))
        closed(work.define(exponent, area, "Its integral is"))
        reason = prose(
            "The generating function of {}, {}, is proportional to {} and is 1 at {}. So",
            *(Quantity(self.label), self.description, Quantity("P(#1)")(z), equation(z, 1)),
        )
        normalised = restarts.from_logarithmic_derivative(exponent)
        work.apply(normalised, self.symbols.pgf(z), reason, level=Level.KEY)
        opened = work.facts.open(work.right, {exponent.family})
        return work.algebra(
            opened if opened.has(sp.Integral) else _as_power(work, opened), ""
        ).done()


def _as_power(work: Working, exponential: sp.Expr) -> sp.Expr:
    """An exponential of a multiple of a sum of logarithms, as a power."""
    exponent = sp.expand(sp.log(exponential).expand(force=True))
    logarithms = sorted(exponent.atoms(sp.log), key=str)
    weights = [sp.factor(exponent.coeff(each)) for each in logarithms]
    rest = exponent.xreplace(dict.fromkeys(logarithms, sp.S.Zero))
    if not weights or not all(sp.cancel(each / weights[0]).is_Rational for each in weights):
        return exponential
    unit = -weights[0] if weights[0].could_extract_minus_sign() else weights[0]
    base = sp.Mul(
        *(e.args[0] ** sp.cancel(w / unit) for e, w in zip(logarithms, weights, strict=True))
    )
    return sp.exp(rest) * sp.Pow(base, unit)


def _summed(work: Working) -> Derivation:
    return conclude(work) if work.facts.unfold(work.right).has(sp.oo) else work.substitute().done()


class _Decomposed(Distribution):
    """A count of the queue without retrials, plus an independent orbit at an idle server."""

    def __init__(
        self, queue: RetrialQueue, label: str, description: str, plain: Distribution, name: str
    ) -> None:
        super().__init__(queue.free_label(label), description, queue.scope, discrete=True)
        self.queue, self.parts = queue, (plain, queue.idle_orbit)
        self._numerical: Callable[[Point], NumericDistribution | None] = queue.numerical(name)

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        return self._numerical(point)

    @derived
    def _decomposition(self) -> Derivation:
        """The generating function as a product, with no formula needed for the second factor."""
        queue, plain = self.queue, self.parts[0]
        work, joining = (
            queue.table().working("Decomposition"),
            queue.plain.arrivals_in_service.general,
        )
        work.include(queue.growth())
        quote(work, queue.idle_share)
        z, idle = joining.argument, queue.idle_share.form
        orbit, left = queue.idle_orbit.symbols.pgf(z), Quantity(f"G_{{{self.label}}}(#1)")(z)
        parts = (idle * orbit, work.use(queue.growth(), z), work.use(joining.transform(), z))
        in_service = z if plain is queue.plain.number else sp.S.One
        average = restarts.retrial_time_average(parts, (queue.rate, queue.retrial), in_service, z)
        reason: str = prose(
            "The server is idle with probability {}. Let {} be the number in orbit given that it "
            "is idle, so that {}. In generating functions, services begin at the rate {}, and each "
            "arrival during a service joins the orbit. So by the renewal-reward theorem, {} {} "
            "has the generating function",
            idle,
            Quantity(queue.idle_orbit.label),
            equation(Quantity("P(#1)")(z), idle * orbit),
            (queue.rate + queue.retrial * parts[1]) * Quantity("P(#1)")(z),
            self.description,
            Quantity(self.label),
        )
        work.apply(average, left, reason, level=Level.KEY)
        factor = work.tidied(work.facts.unfold(work.right / orbit, keep=[queue.load]))
        reason = prose(
            "The factor beside {} is the Pollaczek-Khinchine transform of {}, the same count in "
            "M/G/1 without retrials. So {} is that count plus an independent copy of {}.",
            orbit,
            Quantity(plain.label),
            Quantity(self.label),
            Quantity(queue.idle_orbit.label),
        )
        return work.algebra(factor * orbit, reason, level=Level.KEY).done()

    def _derive_moment(self, order: int) -> Derivation:
        if order == 1:
            queue = self.queue
            time = queue.sojourn if self.parts[0] is queue.plain.number else queue.wait
            by_little = Definition(mean=partial(queue.mean_count, time))
            return queue.count(self.label, self.description, by_little).mean()
        work, orders = begin_moment(self, order), range(1, order + 1)
        work.include(self._decomposition())
        quote(work, self.parts[0].moment(order), "In the queue without retrials,")
        moments = ([work.use(part.moment(k)) for k in orders] for part in self.parts)
        work.apply(probability.moment_of_sum(order, *moments), self.moment_symbol(order))
        return _summed(work)

    def _derive_variance(self) -> Derivation:
        work = Working(f"Variance of {self.description}", self.scope)
        work.include(self._decomposition())
        quote(work, self.parts[0].variance(), "In the queue without retrials,")
        total = probability.variances_add(*(work.use(each.variance()) for each in self.parts))
        return _summed(work.apply(total, self.symbols.operator("Var")))

    def _derive_pgf(self) -> Derivation:
        work, z = begin(self, "pgf"), self.scope.variable("z")
        work.include(self._decomposition())
        quote(work, self.parts[0].pgf(), "In the queue without retrials,")
        product = probability.convolution(*(work.use(each.pgf(), z) for each in self.parts))
        return work.apply(product, Restated(self.symbols.pgf.name)(z)).substitute().done()
