"""M/G/1 with room for a given number of customers, from the finite chain at departures."""

from collections.abc import Callable
from typing import Any, cast

import sympy as sp

from symq.derivation import Derivation, Point, Working, derived, number_at
from symq.derivation.equations import simplified
from symq.derivation.expansions import coefficients
from symq.derivation.verification import Oracle
from symq.distributions import Distribution
from symq.distributions.defined import ByMean
from symq.distributions.moments import begin_moment
from symq.distributions.times import begin
from symq.distributions.transform_functions import use_transform
from symq.errors import LimitError, NoClosedFormError, UnstableError
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.quantities import Iff, Quantity, ShortName, equation
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.oracle.quadrature import needed, or_none
from symq.queues import measures
from symq.queues.base import Queue
from symq.queues.flow import numeric
from symq.queues.loads import LoadTable
from symq.queues.mg1.departure_probabilities import by_conditioning
from symq.queues.specification import Specification
from symq.theorems import markov, probability, queueing, renewal, single_server, transforms

_LARGEST_CAPACITY = 60
_LARGEST_WRITTEN_OUT = 4
_LONGEST_WRITTEN_OUT = 14
_LARGEST_BY_NAME = 12
"""Where the probabilities of arrivals stay as names, each weight is twice as long as the one
before.
"""


class FiniteMG1Queue(Queue):
    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self.room = int(self.capacity)
        self.weights = [Quantity(f"w_{{{n}}}") for n in range(self.room)]
        self.left_empty = Quantity(r"\pi_{0}")
        self._symbols = LoadTable(self.scope)
        self.rate = self._symbols.constant("lam", self.arrival_rate, "The arrival rate is")
        self.load = ShortName(self._symbols.label("rho"), positive=True)
        self.departing = Quantity(r"\lambda_{\text{eff}}")

    def _stated(self, name: str, rate: sp.Expr) -> sp.Basic:
        return self._symbols.stated(name, rate) if name == "lam" else rate

    def _arrivals(self, load: Derivation) -> tuple[Working, list[sp.Expr]]:
        """A working with the probabilities of 0, 1, ... arrivals in one service that matter."""
        work = Working("The chain at departures", self.scope)
        work.include(load)
        names = [Quantity(f"a_{{{k}}}") for k in range(self.room - 1)]
        z, trial = self.scope.variable("z"), Working("Arrivals during one service", self.scope)
        trial.include(load)
        k = sp.Symbol("k")
        meaning = prose(
            "Let {} be the probability of {} arrivals during one service.", Quantity("a_{#1}")(k), k
        )
        if not names:
            return work, names
        try:
            transform = trial.use(self.service_time.lst()).family
            if len(names) == 1:
                return self._no_arrival(work, names[0]), names
            arrivals = transforms.arrivals_during(transform, self.rate, z)
            reason = prose(
                "{} Given {}, their number is Poisson, so their generating function is",
                meaning,
                Quantity(self.service_time.label),
            )
            trial.apply(arrivals, Quantity("A(#1)")(z), reason)
            coefficients(trial, trial.left, {name: j for j, name in enumerate(names)})
            work.include(trial.done())
        except NoClosedFormError:
            reason = prose("{} Given the service time, their number is Poisson, so", meaning)
            for count, name in enumerate(names):
                given = (self.arrival_rate, self.service_time, name, count, "" if count else reason)
                work.include(by_conditioning(*given).done())
        return work, names

    def _no_arrival(self, work: Working, name: sp.Expr) -> Working:
        nobody = transforms.before_exponential(use_transform(work, self.service_time), self.rate)
        time = Quantity(self.service_time.label)
        reason = prose(
            "Given {}, a service has no arrival with probability {}, whose mean is",
            *(time, sp.exp(-self.rate * time)),
        )
        work.apply(nobody, name, reason)
        return work.algebra(work.tidied(work.facts.unfold(work.right)), "")

    @derived
    def _chain(self) -> Derivation:
        """The probability that a departure leaves nobody, after the weights of other numbers."""
        if self.room > _LARGEST_CAPACITY:
            raise LimitError(f"the capacity {self.room} passes the limit of {_LARGEST_CAPACITY}")
        work = Working("", self.scope)
        for premise in self._symbols.premises:
            work.use(premise, keep=True)
        mean = work.use(self.service_time.mean())
        if work.facts.unfold(mean) is sp.oo:
            raise UnstableError("the queue has a steady state only if the mean service is finite")
        work.define(self.load, self.rate * mean, "The offered load is")
        work.algebra(work.facts.unfold(work.right), "")
        work, arrivals = self._arrivals(work.done())
        by_name = work.facts.unfold(sp.Tuple(*arrivals)).has(sp.Integral)
        if by_name and self.room > _LARGEST_BY_NAME:
            raise LimitError(
                f"the capacity {self.room} passes the limit of {_LARGEST_BY_NAME} for a service "
                "distribution whose transform has no closed form"
            )
        n, left = self.scope.variable("n"), Quantity(r"\pi_{#1}")
        j, k, a = sp.Symbol("j"), sp.Symbol("k"), Quantity("a_{#1}")

        def beyond(most: sp.Expr) -> sp.Expr:
            return 1 - sp.Sum(a(k), (k, 0, most))

        upwards = left(0) * beyond(n - 1) + sp.Sum(left(j) * beyond(n - j), (j, 1, n - 1))
        cut = equation(left(n) * a(0), upwards)
        meaning = prose(
            "Let {} be the probability that a departure leaves {} customers, which is at most {}.",
            *(left(n), n, self.room - 1),
        )
        reason: str = prose(
            "{} The chain at departures steps down from {} to {} only if a service has no arrival, "
            "and it crosses that cut upwards just as often. So for {}, {}. With {}, this gives",
            *(meaning, n, n - 1, sp.And(n >= 1, n <= self.room - 1), cut),
            equation(Quantity("w_{#1}")(n), left(n) / left(0)),
        )
        if self.room == 2:
            reason = prose(
                "{} The chain at departures goes from 1 to 0 if a service has no arrival, and from "
                "0 to 1 if it has one. These flows balance, so {}. The probabilities sum to 1, so",
                *(meaning, equation(left(1) * a(0), left(0) * (1 - a(0)))),
            )
            ratio = single_server.departure_cut([1], arrivals)
            work.apply(ratio, self.weights[1], level=Level.DETAIL)
            work.define(self.left_empty, 1 / (1 + self.weights[1]), reason, level=Level.DETAIL)
            work.algebra(sp.factor(work.facts.open(work.right)), reason)
            return (work if by_name else work.algebra(work.facts.open(work.right), "")).done()
        for count, weight in enumerate(self.weights[1:], 1):
            ratio = single_server.departure_cut([1, *self.weights[1:count]], arrivals)
            work.apply(ratio, weight, reason if count == 1 else "and")
            if not by_name:
                value = simplified(work, work.right)
                work.algebra(value if value.free_symbols else sp.expand(value), "")
        reason = "The probabilities sum to 1, so"
        if self.room == 1:
            reason = prose("{} So", meaning)
        work.define(self.left_empty, 1 / (1 + sp.Add(*self.weights[1:])), reason)
        if not by_name:
            work.algebra(simplified(work, work.right), "")
        elif self.room <= _LARGEST_WRITTEN_OUT:
            work.algebra(sp.factor(work.facts.unfold(work.right, arrivals)), "")
        return work.done()

    @derived
    def _throughput(self) -> Derivation:
        work = Working("Throughput", self.scope)
        work.include(self._chain())
        reason = prose(
            "Between two departures there is a service and, with probability {}, an idle time of "
            "mean {}. By the renewal-reward theorem, the throughput is",
            *(self.left_empty, 1 / self.rate),
        )
        rate = renewal.renewal_reward(self.rate, self.load + self.left_empty)
        return work.apply(rate, self.departing, reason).done()

    @property
    def _left_behind(self) -> list[sp.Expr]:
        if self.room == 2:
            return [self.left_empty, 1 - self.left_empty]
        return [self.left_empty, *(self.left_empty * each for each in self.weights[1:])]

    @derived
    def _probabilities(self, seen: bool) -> Derivation:
        """One equation for each number present, or for each that an admitted arrival finds."""
        work = Working("From departures to arrivals" if seen else "Time averages", self.scope)
        work.include(self._chain() if seen else self._throughput())
        letter, n = "q" if seen else "p", self.scope.variable("n")
        names = [Quantity(f"{letter}_{{{k}}}") for k in range(self.room + (not seen))]
        reason = prose(
            "Let {} be the probability {}. Each level is crossed upwards as often as downwards, so "
            "admitted arrivals find what departures leave behind{}.",
            Quantity(f"{letter}_{{#1}}")(n),
            prose("that an admitted arrival finds {} customers" if seen else "of {} customers", n),
            ""
            if seen
            else ". The others find the system full, and by PASTA arrivals see time averages",
        )
        if seen:
            return work.apply(
                queueing.level_crossing(names, self._left_behind), reason=reason
            ).done()
        admitted = self.departing / self.rate
        found = queueing.loss_system(names, self._left_behind, admitted)
        return work.apply(found, reason=reason).done()

    def shares(self, work: Working, seen: bool = False) -> list[sp.Expr]:
        """The fraction of time with 0, 1, ... present, or of admitted arrivals finding as many."""
        work.include(self._probabilities(seen))
        return [each.lhs for each in self._probabilities(seen).steps[-1].statements]

    def simplify(self, work: Working) -> Working:
        """In the parameters if that is short, and else in the names of the chain."""
        named = work.substitute().right
        if self.room <= _LARGEST_WRITTEN_OUT or not work.facts.unfold(named).free_symbols:
            plain = simplified(work, named)
            if plain.count_ops() <= _LONGEST_WRITTEN_OUT and not plain.has(sp.Integral):
                return work.algebra(plain, "")
        chain = [self.left_empty, self.load, self.rate, *self.weights]
        in_chain = work.facts.unfold(named, chain)
        if self.room <= _LARGEST_WRITTEN_OUT and in_chain != named:
            work.algebra(sp.collect(in_chain, 1 / (self.left_empty + self.load)), "")
        return work

    def _derive_number(self) -> Distribution:
        return _Listed(self, "N", "the number in the system", self.shares, "number")

    def _derive_queue_length(self) -> Distribution:
        def waiting(work: Working) -> list[sp.Expr]:
            empty, one, *more = self.shares(work)
            return [empty + one, *more]

        return _Listed(self, "N_q", "the queue length", waiting, "waiting")

    def _derive_seen_by_arrival(self) -> Distribution:
        description = "the number that an admitted arrival finds"
        return _Listed(self, "N_a", description, lambda work: self.shares(work, True), "seen")

    def _by_mean(
        self,
        label: str,
        description: str,
        mean: Callable[[Working, sp.Expr], Working],
        value: Callable[[Point], float],
    ) -> Distribution:
        numerical = or_none(lambda point: solutions.OnlyMean(float(value(point))))
        found = ByMean(label, description, self.scope, mean, numerical)
        found.instead = ", and so is all of it for a phase-type service distribution"
        return found

    def _by_little(self, label: str, description: str, count: Distribution) -> Distribution:
        def mean(work: Working, left: sp.Expr) -> Working:
            number, admitted = work.use(count.mean()), work.use(self.throughput())
            return self.simplify(measures.mean_time(work, left, number, admitted))

        def value(point: Point) -> float:
            present = needed(numeric(count, point).moment(1))
            return float(present / self.on_numbers(point).throughput)

        return self._by_mean(label, description, mean, value)

    def _derive_wait(self) -> Distribution:
        return self._by_little("W", "the waiting time", self.queue_length)

    def _derive_sojourn(self) -> Distribution:
        return self._by_little("T", "the sojourn time", self.number)

    def _derive_busy_period(self) -> Distribution:
        def mean(work: Working, left: sp.Expr) -> Working:
            work.include(self._chain())
            served, service = 1 / self.left_empty, work.use(self.service_time.mean())
            reason = prose(
                "A busy period ends with a departure that leaves nobody, so it has a mean of {} "
                "services.",
                served,
            )
            return self.simplify(work.apply(probability.wald(served, service), left, reason))

        return self._by_mean(
            "B", "the busy period", mean, lambda point: self.on_numbers(point).mean_busy_period
        )

    def _derive_prob_empty(self) -> Derivation:
        work, left = Working("Probability of an empty system", self.scope), Quantity("p_{0}")
        reason = (
            "An arrival finds nobody as often as a departure leaves nobody. By "
            "PASTA, the system is empty with probability"
        )
        found = self.left_empty * work.use(self._throughput()) / self.rate
        return self.simplify(measures.seen_by_arrivals(work, left, found, reason)).done()

    def _derive_prob_wait(self) -> Derivation:
        work, left = Working("Probability of waiting", self.scope), Quantity(r"P_{\text{wait}}")
        work.include(self._chain())
        reason = (
            "An admitted customer waits unless it finds the system empty, which happens as often "
            "as a departure leaves it empty. So the probability of waiting is"
        )
        return self.simplify(
            work.apply(probability.complement(self.left_empty), left, reason)
        ).done()

    def _derive_prob_loss(self) -> Derivation:
        work, left = Working("Probability of a loss", self.scope), Quantity(r"P_{\text{loss}}")
        lost = probability.complement(work.use(self._throughput()) / self.rate)
        return self.simplify(
            work.apply(lost, left, "The fraction of arrivals that is lost is")
        ).done()

    def _derive_throughput(self) -> Derivation:
        return self._throughput()

    def _derive_utilization(self) -> Derivation:
        work = Working("Utilization", self.scope)
        admitted, service = work.use(self._throughput()), work.use(self.service_time.mean())
        return self.simplify(measures.utilization(work, admitted, service)).done()

    def _derive_stability(self) -> Derivation:
        work, stable = Working("Stability", self.scope), Quantity(r"\text{stable}")
        if work.facts.unfold(work.use(self.service_time.mean())) is sp.oo:
            reason = "With an infinite mean service time, there is no steady state."
            return work.state(Iff(stable, sp.false), reason, Kind.DEFINITION).done()
        return work.apply(markov.finite_stability(self.room), stable).done()

    def on_numbers(self, point: Point) -> Any:
        """The queue with numbers for its parameters."""
        rate = float(number_at(self.arrival_rate, point))
        return solutions.FiniteRoom(rate, numeric(self.service, point), self.room)

    def _numerical_solution(self, question: str) -> Oracle | None:
        if question == "stability":
            # A chain at departures that can be solved on numbers has a steady state.
            return or_none(lambda point: bool(self.on_numbers(point).throughput > 0))
        return or_none(lambda point: getattr(self.on_numbers(point), question))


class _Listed(Distribution):
    def __init__(
        self,
        queue: FiniteMG1Queue,
        label: str,
        description: str,
        listed: Callable[[Working], list[sp.Expr]],
        name: str,
    ) -> None:
        super().__init__(label, description, queue.scope, discrete=True)
        self.queue, self._listed, self._name = queue, listed, name
        self.support = (0, queue.room - (name != "number"))

    def _table(self, form: str, entry: Callable[[list[sp.Expr], int], sp.Expr]) -> Derivation:
        work, n = begin(self, form), self.variable
        listed = self._listed(work)
        rows = ((entry(listed, k), sp.Eq(n, k)) for k in range(len(listed)))
        table = sp.Piecewise(*rows, (0, True))
        return work.define(
            getattr(self.symbols, form)(n), table, "From these probabilities,"
        ).done()

    def _derive_pmf(self) -> Derivation:
        return self._table("pmf", lambda listed, k: listed[k])

    def _derive_tail(self) -> Derivation:
        return self._table("tail", lambda listed, k: sp.Add(*listed[k + 1 :]))

    def _derive_pgf(self) -> Derivation:
        work, z = begin(self, "pgf"), self.scope.variable("z")
        terms = (each * z**n for n, each in enumerate(self._listed(work)))
        return work.define(self.symbols.pgf(z), sp.Add(*terms), "By definition,").done()

    def _derive_moment(self, order: int) -> Derivation:
        work = begin_moment(self, order)
        terms = (n**order * each for n, each in enumerate(self._listed(work)))
        left = self.moment_symbol(order)
        return self.queue.simplify(work.define(left, sp.Add(*terms), "By definition,")).done()

    @or_none
    def numeric_distribution(self, point: Point) -> NumericDistribution:
        return cast(NumericDistribution, getattr(self.queue.on_numbers(point), self._name))
