"""The waiting time, the sojourn time and the busy period of a queue with phase-type times."""

from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symq.chains.quasi_birth_death.forms import shown
from symq.chains.states import label
from symq.derivation import Derivation, Point, Working
from symq.derivation.expansions import derivatives
from symq.distributions import Distribution
from symq.distributions.moments import noun
from symq.errors import NoClosedFormError
from symq.kernel import Kind, Level, prose
from symq.kernel.expressions.matrix_terms import ONES, Dot, Resolvent
from symq.kernel.expressions.quantities import Quantity, equation
from symq.kernel.rules.matrices import WorkedOut
from symq.oracle.distribution import NumericDistribution
from symq.queues import measures
from symq.queues.phase_type.states import Counts, State
from symq.theorems import probability, queueing, transforms

if TYPE_CHECKING:
    from symq.queues.phase_type.queue import PhaseTypeQueue


class _Time(Distribution):
    def __init__(self, queue: "PhaseTypeQueue", label: str, description: str) -> None:
        super().__init__(label, description, queue.scope, discrete=False)
        self.queue = queue

    def _begin(self, what: str) -> Working:
        return Working(f"{what} of {self.description}", self.scope)

    def _by_little(self, count: Distribution) -> Derivation:
        work = self._begin("Mean")
        mean, admitted = work.use(count.mean()), work.use(self.queue.throughput())
        measures.mean_time(work, self.moment_symbol(1), mean, admitted)
        return self.queue.run.settle(work).done()

    def _derive_variance(self) -> Derivation:
        work = self._begin("Variance")
        spread = work.use(self.moment(2)) - work.use(self.mean()) ** 2
        work.define(self.symbols.operator("Var"), spread, "The variance is")
        return self.queue.run.settle(work).done()


class Wait(_Time):
    def __init__(self, queue: "PhaseTypeQueue") -> None:
        super().__init__(queue, "W", "the waiting time")

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        numeric = self.queue.numeric_queue(point)
        return None if numeric is None else numeric.delay(with_service=False)

    def _prob_positive(self) -> Derivation:
        return self.queue.prob_wait()

    def _derive_atom(self, at: sp.Expr) -> Derivation:
        if at != 0:
            return super()._derive_atom(at)
        work = self._begin("Atom at 0")
        free = probability.complement(work.use(self.queue.prob_wait()))
        work.apply(free, self.symbols.probability("W = 0"))
        return self.queue.run.settle(work).done()

    def _derive_moment(self, order: int) -> Derivation:
        if order == 1:
            return self._by_little(self.queue.queue_length)
        if len(self.queue.layout.service) == 1 and self.queue.discipline == "FCFS":
            return self._by_stages(order)
        work = self._begin(noun(order))
        transform = work.use(self.lst(), self.scope.variable("s"))
        (slope,) = derivatives(work, transform, 0, [order])
        work.apply(transforms.transform_moment(slope, order), self.moment_symbol(order))
        return self.queue.run.settle(work).done()

    def _by_stages(self, order: int) -> Derivation:
        """With exponential service, the waiting time is Erlang given what an arrival finds."""
        queue, layout = self.queue, self.queue.layout
        rate = layout.servers * layout.service.exits[0]

        def weighted(state: State) -> sp.Expr:
            stages = sp.S(state[0] - layout.servers + 1)
            moment = sp.Mul(*(stages + k for k in range(order))) / rate**order
            return sp.Piecewise((moment * layout.admitted(state), stages > 0), (0, True))

        work = queue.run.begin(f"{noun(order)} of {self.description}")
        reason = prose(
            "A customer waits one exponential time of rate {} for each one found in line, and one "
            "more. The moment of that Erlang time is averaged over the admitted arrivals.",
            rate,
        )
        flow = work.use(queue.throughput())
        return queue.run.average(work, self.moment_symbol(order), weighted, reason, flow).done()

    def _derive_lst(self) -> Derivation:
        queue, work, s = self.queue, self._begin("Transform"), self.scope.variable("s")
        if not queue.is_exact:
            raise NoClosedFormError(
                f"with so many phases, only the moments of {self.description} are found"
            )
        if queue.discipline != "FCFS":
            raise NoClosedFormError(
                f"under {queue.discipline} only the mean waiting time of {queue.notation} has an "
                "exact "
                "form; FCFS gives its whole distribution"
            )
        rate = queue.arrival.exponential_rate
        if rate is not None and queue.layout.top is sp.oo:
            behind = work.use(queue.queue_length.pgf()).family
            time = queueing.distributional_little_time(rate, behind, s)
            reason = (
                "Those in line when a service starts are the arrivals during that waiting time."
            )
            work.apply(time, self.symbols.lst(s), reason, level=Level.KEY)
            return queue.run.settle(work).done()
        waits = work.use(queue.prob_wait())
        found, step = self._found(work), self._completion(work)
        transform = queueing.completions(waits, found, step)
        reason = prose(
            "{} With {} in place of {} in the generating function, and {} a column of ones,",
            *(queueing.completions.says, step, self.scope.variable("z"), ONES),
        )
        work.apply(transform, self.symbols.lst(s), reason, level=Level.KEY)
        return queue.run.settle(work).done()

    def _found(self, work: Working) -> sp.Expr:
        """The generating function of the line that a customer joins, by how the servers stand."""
        layout, z = self.queue.layout, self.scope.variable("z")

        def part(counts: Counts) -> Derivation:
            def weight(state: State) -> sp.Expr:
                if layout.counts(state) != counts:
                    return sp.S.Zero
                line = sp.S(state[0] - layout.servers)
                return sp.Piecewise((z**line * layout.admitted(state), line >= 0), (0, True))

            own = self.queue.run.begin("The line that a waiting customer finds")
            mark = counts.index(1) + 1 if layout.servers == 1 else label(counts)
            left = Quantity(f"H_{{{mark}}}(#1)" if len(every) > 1 else "H(#1)")(z)
            event = prose("finds every server busy")
            if len(every) > 1 and layout.servers == 1:
                event = prose("finds the server in phase {}", counts.index(1) + 1)
            elif len(every) > 1:
                event = prose("finds {} servers in the phases of service", sp.Tuple(*counts))
            elif layout.servers == 1:
                event = prose("finds the server busy")
            reason = prose(
                "For an admitted customer, let {} be the generating function of the number found "
                "in line, on the event that it {}:",
                *(left, event),
            )
            flow = own.use(self.queue.throughput())
            return self.queue.run.average(own, left, weight, reason, flow).done()

        every = layout.arrangements(layout.servers)
        parts = [work.use(part(each), z) for each in every]
        if len(parts) == 1:
            return parts[0]
        return work.define(Quantity("H(#1)")(z), sp.Matrix([parts]), "These make up the row").left

    def _completion(self, work: Working) -> sp.Expr:
        layout, s, run = self.queue.layout, self.scope.variable("s"), self.queue.run
        every, step = layout.arrangements(layout.servers), Quantity("M(#1)")(s)
        quiet, done = sp.zeros(len(every)), sp.zeros(len(every))
        for i, counts in enumerate(every):
            for after, finished, rate in layout.progress(counts, refill=True):
                (done if finished else quiet)[i, every.index(after)] += rate
                quiet[i, i] -= rate
        reason = "While every server is busy, the time to the next completion has the transform"
        if len(every) == 1:
            return work.define(step, done[0] / (s + done[0]), reason).left
        names = Quantity("S_0"), Quantity("S_1")
        work.state(
            sp.Tuple(*map(equation, names, (quiet, done))),
            "While every server is busy, the phases of service change without a completion, and "
            "with one, at the rates",
            Kind.DEFINITION,
        )
        first = Dot(Resolvent(names[0], s), names[1])
        work.define(
            step,
            first,
            prose(
                "So the transform of the time to the next completion, by the phases before and "
                "after it, is"
            ),
        )
        entries = [[shown(work, e) for e in row] for row in run.evaluator(work).grid(first)]
        work.algebra(sp.ImmutableMatrix(entries), "Hence", WorkedOut(run.numbers))
        return step


class Sojourn(_Time):
    def __init__(self, queue: "PhaseTypeQueue") -> None:
        super().__init__(queue, "T", "the sojourn time")

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        numeric = self.queue.numeric_queue(point)
        return None if numeric is None else numeric.delay(with_service=True)

    @cached_property
    def _parts(self) -> tuple[Distribution, Distribution]:
        return self.queue.wait, self.queue.service_time

    def _derive_moment(self, order: int) -> Derivation:
        work, (wait, service) = self._begin(noun(order)), self._parts
        waits, services = (
            [work.use(each.moment(k + 1)) for k in range(order)] for each in (wait, service)
        )
        measures.sojourn_moment(work, self.moment_symbol(order), waits, services)
        return self.queue.run.settle(work).done()

    def _derive_lst(self) -> Derivation:
        work, s = self._begin("Transform"), self.scope.variable("s")
        measures.sojourn_transform(
            work, self.symbols.lst(s), *(work.use(e.lst(), s) for e in self._parts)
        )
        return self.queue.run.settle(work).done()


class MeanBusyPeriod(_Time):
    """Only the mean is given: with no capacity the transform is not rational."""

    def __init__(self, queue: "PhaseTypeQueue") -> None:
        super().__init__(queue, "B", "the busy period")

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        numeric = self.queue.numeric_queue(point)
        return None if numeric is None else numeric.busy_period()

    def _derive_moment(self, order: int) -> Derivation:
        if order != 1:
            raise self._unknown("moment")
        queue, work, starts = self.queue, self._begin("Mean"), Quantity(r"\nu")
        idle = work.use(queue.prob_empty())
        queue.run.average(
            work,
            starts,
            lambda state: sp.Piecewise(
                (queue.layout.offered(state), sp.Eq(state[0], 0)), (0, True)
            ),
            "The rate of arrivals that find the system empty is",
        )
        measures.mean_busy_period(work, self.moment_symbol(1), 1 - idle, starts)
        return queue.run.settle(work).done()

    def _unknown(self, what: str) -> Exception:
        return NoClosedFormError(
            f"only the mean busy period of {self.queue.notation} has an exact form; "
            "a finite capacity and independent interarrival times give its whole distribution"
        )

    def _derive_lst(self) -> Derivation:
        raise self._unknown("transform")
