"""The time from an empty system until service resumes, in M/G/1 with vacations and the like.

The ways to restart a server differ only here: in the number present when service resumes, and in
how long those customers have waited by then.
"""

from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Working, derived
from symq.derivation.expansions import coefficients
from symq.distributions import Distribution, General
from symq.distributions.defined import GeneralForm
from symq.distributions.transform_functions import written_transform
from symq.errors import LimitError, NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.symbols import fresh_index
from symq.queues.options import RULES_INSTEAD
from symq.theorems import probability, restarts, transforms

if TYPE_CHECKING:
    from symq.queues.mg1.restarting import RestartingQueue

_HIGHEST_THRESHOLD = 12
"""Where the count can jump past the threshold, each level below it needs a symbol of its own."""


class IdlePeriod:
    """Steps, each a vacation or the wait for a batch, until enough are present; then a setup."""

    def __init__(self, queue: "RestartingQueue") -> None:
        self.queue, self.options = queue, queue.options

    @property
    def may_overshoot(self) -> bool:
        """Whether there is a threshold that the count can pass in one step."""
        return self.options.threshold != 1 and bool(self.options.batch or self.options.absence)

    @property
    def empty_batch(self) -> sp.Expr:
        """The probability that a batch has nobody in it."""
        batch = self.options.batch
        if batch is None or isinstance(batch, General) or (batch.support[0] >= 1) is sp.true:
            return sp.S.Zero
        return self.queue.table().transform(batch)(0)

    @property
    def _is_counted_out(self) -> bool:
        """Whether the server only waits for a fixed number of arrivals."""
        return not (self.options.absence or self.may_overshoot or self.empty_batch != 0)

    def batch(self, z: sp.Expr) -> sp.Expr:
        """The generating function of the size of a batch."""
        if self.options.batch is None:
            return z
        return self.empty_batch if z == 0 else self.queue.table().transform(self.options.batch)(z)

    def arrivals(self, time: Distribution, z: sp.Expr) -> sp.Expr:
        """The generating function of the number of customers who arrive during a `time`."""
        return self.queue.table().transform(time)(self.queue.rate * (1 - self.batch(z)))

    def count(self, distribution: GeneralForm) -> Derivation:
        """The generating function of the number present when service resumes."""
        (work, left), z, setup = (
            distribution.begin_transform(),
            distribution.argument,
            self.options.setup,
        )
        meaning = prose("Let {} be {}.", Quantity(distribution.label), distribution.description)
        if setup is None:
            return self._until_enough(work, left, z, meaning).done()
        before, early = self.batch(z) ** self.options.threshold, Quantity(f"{distribution.label}_0")
        if not self._is_counted_out:
            first = prose("Let {} be the number present when the setup begins.", early)
            before = self._until_enough(
                work, Quantity(f"G_{{{early.name}}}(#1)")(z), z, first
            ).right
        reason = prose(
            "{} They are those present when the setup begins, and the independent arrivals during "
            "it, so",
            meaning,
        )
        joined = probability.convolution(before, self.arrivals(setup, z))
        return work.apply(joined, left, reason, level=Level.KEY).done()

    def _until_enough(self, work: Working, left: sp.Expr, z: sp.Symbol, meaning: str) -> Working:
        options, threshold = self.options, self.options.threshold
        if self._is_counted_out:
            reason = prose("The server waits until {} customers are present.", threshold)
            if threshold == 1:
                reason = prose(
                    "The server waits for the first {}.", "batch" if options.batch else "arrival"
                )
            reason = prose("{} {}", meaning, reason)
            return work.define(left, self.batch(z) ** threshold, reason, level=Level.KEY)
        start, step = sp.S.One, self.batch(z)
        if options.absence:
            during = Quantity("G_{A}(#1)")(z)
            reason = prose(
                "The number {} of arrivals during a vacation has the generating function",
                Quantity("A"),
            )
            vacation = self.queue.table().transform(options.absence)
            work.apply(transforms.arrivals_during(vacation, self.queue.rate, step), during, reason)
            start, step = (start, work.right) if options.vacation else (work.right, step)
        reason = prose("{} {}", meaning, self._how_resumed())
        passage = restarts.first_passage_pgf(start, step, self._visits(work), z)
        if threshold != 1:
            return work.apply(passage, left, reason, level=Level.KEY).tidy()
        short = work.apply(passage, left, reason, level=Level.DETAIL).branch().tidy().right
        return work.algebra(short, reason, level=Level.KEY)

    def _how_resumed(self) -> str:
        options, arrivals = self.options, Quantity("A")
        if options.threshold != 1 or options.absence is None:
            return prose(
                "The count rises in independent steps until it is at least {}. Each step that "
                "begins below that adds its change to the generating function.",
                options.threshold,
            )
        if options.vacation:
            return prose(
                "Vacations repeat until one has an arrival, so it is distributed as {} given {}.",
                arrivals,
                arrivals > 0,
            )
        first = "the first batch" if options.batch else "1"
        return prose("It is {} if {}, and otherwise {}.", arrivals, arrivals > 0, first)

    def _visits(self, work: Working) -> list[sp.Expr]:
        """The mean number of steps that begin with 0, 1, ... present, below the threshold."""
        options = self.options
        if self.may_overshoot:
            return [self.queue.table().symbol_for(each) for each in self._visits_by_series()]
        nobody = self.arrivals(options.absence, sp.S.Zero) if options.absence else sp.S.One
        return [1 / (1 - nobody) if options.vacation else nobody / (1 - self.empty_batch)]

    @derived
    def _visits_by_series(self) -> list[Derivation]:
        options, queue = self.options, self.queue
        named = any(isinstance(each, General) for each in (options.batch, options.absence))
        if named or not options.threshold.is_Integer:
            raise NoClosedFormError(
                "with batches or vacations the count can jump past the threshold, and an exact "
                "form then needs a number for the threshold and named distributions for them"
            )
        if options.threshold > _HIGHEST_THRESHOLD:
            raise LimitError(
                "with batches or vacations the threshold passes the limit of "
                f"{_HIGHEST_THRESHOLD}; "
                f"for more, {RULES_INSTEAD}"
            )
        work, z = Working("Steps below the threshold", queue.scope), queue.scope.variable("z")
        start, step = sp.S.One, written_transform(work, options.batch)(z) if options.batch else z
        if options.absence:
            during = written_transform(work, options.absence)(queue.arrival_rate * (1 - step))
            start, step = (start, during) if options.vacation else (during, step)
        names = [Quantity(f"u_{{{j}}}", nonnegative=True) for j in range(options.threshold)]
        reason = prose(
            "Let {} be the mean number of {} that begin with {} present. Their generating "
            "function is",
            Quantity("u_{j}"),
            "vacations" if options.vacation else "waits for an arrival",
            sp.Symbol("j"),
        )
        work.apply(restarts.visits_pgf(start, step), Quantity("u(#1)")(z), reason)
        coefficients(work, work.left, {name: j for j, name in enumerate(names)})
        found = work.done()

        def restated(name: Quantity) -> Derivation:
            own = Working("", queue.scope)
            own.include(found)
            return own.deduce(name, found.facts.forms[name], "", level=Level.DETAIL).done()

        return [restated(each) for each in names]

    def waits(self, work: Working, s: sp.Symbol, service: sp.Expr, left: sp.Expr) -> sp.Expr:
        """State the mean total of exp(-s W) over those who arrive before service resumes.

        `service` is the transform of one service ahead. With 0, only the first customer counts.
        """
        options = self.options
        reason = prose(
            "Let {} be the mean total of {} over {} before service resumes, where {} is the "
            "waiting time.",
            *(left, sp.exp(-s * Quantity("W"))),
            "the customers who arrive" if service != 0 else "the first customer to arrive",
            Quantity("W"),
        )
        if options.setup is None and options.threshold != 1 and service != 0:
            self._waits_for_threshold(work, s, service, (left, reason))
            return left
        enough = self._waits_until_enough(work, s, service)
        if options.setup is None:
            return work.define(left, enough, reason, level=Level.KEY).left
        present = self._present_before_setup(service)
        within = self._waits_during(work, options.setup, s, service)
        both = restarts.waits_in_two_phases(
            enough, present, self.queue.table().transform(options.setup)(s), within
        )
        return work.apply(both, left, reason, level=Level.KEY).left

    def _present_before_setup(self, z: sp.Expr) -> sp.Expr:
        variable = self.queue.resumed.general.argument
        form = self.queue.resumed.general.transform().form
        before = form / self.arrivals(self.options.setup, variable)  # type: ignore[arg-type]
        return self.at(before, variable, z)

    def at(self, pgf: sp.Expr, variable: sp.Symbol, z: sp.Expr) -> sp.Expr:
        """A generating function at `z`, with the value of the batch's at 0 where that is known."""
        return pgf.xreplace({self.batch(variable): self.batch(z), variable: z})

    def _waits_during(
        self, work: Working, time: Distribution, s: sp.Symbol, service: sp.Expr
    ) -> sp.Expr:
        transform, rate = self.queue.table().transform(time), self.queue.rate
        name = Quantity(f"{'H' if service != 0 else 'h'}_{{{time.label}}}(#1)")(s)
        reason = prose(
            "One who arrives during {} waits for the rest of it, and for the service of those "
            "before it. The mean total of {} over them is",
            Quantity(time.label),
            sp.exp(-s * Quantity("W")),
        )
        waits = restarts.waits_during(transform, rate, self.batch(service), service, s)
        return work.apply(waits, name, reason).right

    def _waits_until_enough(self, work: Working, s: sp.Symbol, service: sp.Expr) -> sp.Expr:
        options = self.options
        if options.threshold != 1:
            return self._waits_for_threshold(work, s, service)
        first_batch = (1 - self.batch(service)) / ((1 - service) * (1 - self.empty_batch))
        if options.absence is None:
            return first_batch
        within = self._waits_during(work, options.absence, s, service)
        nobody = self.arrivals(options.absence, sp.S.Zero)
        return within / (1 - nobody) if options.vacation else within + nobody * first_batch

    def _waits_for_threshold(
        self,
        work: Working,
        s: sp.Symbol,
        service: sp.Expr,
        named: tuple[sp.Expr, str] | None = None,
    ) -> sp.Expr:
        """Their total up to the threshold; `named` has a name for it, and the sentence on that."""
        threshold, stage = self.options.threshold, self.queue.rate / (self.queue.rate + s)
        if service == 0:
            return stage ** (threshold - 1)
        i = fresh_index(*self.queue.scope.symbols.values(), letters="ijkmlh")
        reason = prose(
            "Customer {} waits for {} more arrivals and for {} services, so up to the threshold "
            "the transforms of the waiting times sum to",
            i,
            threshold - i,
            i - 1,
        )
        total = sp.Sum(stage ** (threshold - i) * service ** (i - 1), (i, 1, threshold))
        name = Quantity(f"H_{{{sp.latex(threshold)}}}(#1)")(s)
        if named:
            name, reason = named[0], prose("{} {}", named[1], reason)
        work.define(name, total, reason)
        closed = (stage**threshold - service**threshold) / (stage - service)
        return work.algebra(closed, "The sum is geometric.", case=sp.Ne(stage, service)).right
