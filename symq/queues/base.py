"""What every queue answers, in one vocabulary."""

from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import Any, TypeVar

import sympy as sp

from symq.budget import TimeLimited
from symq.derivation import Derivation, derived
from symq.derivation.verification import Oracle
from symq.distributions import Distribution, General
from symq.distributions.standard import with_their_parts
from symq.errors import ModelError, NoClosedFormError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.queues.introduction import introduce
from symq.queues.notation import Kendall
from symq.queues.specification import Specification
from symq.render.variables import named_in_words

Law = TypeVar("Law", bound=Distribution)


_SPARE = {
    "N": "LXQ",
    "B": "GUVZ",
    "T": "DUZ",
    "V": "UZ",
    "X": "LQ",
    "Y": "AK",
    "R": "ZYU",
    "C": "ZG",
    "D": "JZ",
    "K": "JM",
    "I": "OZ",
    "J": "KM",
    "H": "GZ",
}


def called(distribution: Distribution, label: str, description: str) -> Distribution:
    """The distribution under the symbol of its role. A `General` distribution keeps the name that
    it was given.
    """
    if isinstance(distribution, General):
        return distribution
    twin = distribution.relabelled(label, description)
    twin.role = description
    return twin


class Queue(TimeLimited):
    """A queue in its steady state, as `sq.queue` returns it.

    A subclass overrides the `_derive_*` hook of each attribute and scalar that it can answer.

    >>> sq.queue("M/M/1", arrival=1, service=4).utilization().expr
    1/4
    """

    is_plain = False
    """Whether its notation and its two distributions say all that there is to say of it."""

    def __init__(self, specification: Specification) -> None:
        self.specification = specification
        self.notation = str(specification.notation)
        self.arrival = specification.arrival
        self.service = specification.service
        self.servers = specification.sizes.servers
        self.capacity = specification.sizes.capacity
        self.population = specification.sizes.population
        self.discipline = specification.discipline
        self.scope = specification.scope

    @cached_property
    def introduction(self) -> str:
        """The sentence that states the model at the top of a working."""
        return self._introduce()

    def _introduce(self, *more: str, named: bool = False) -> str:
        """The model, with a definition of each input that is built of parts, and then `more`."""
        times = self.service_time, self.interarrival_time
        built = (each for each in times if not hasattr(each, "meaning"))
        definitions = filter(None, (each.introduction for each in built))
        shown = replace(self.specification, notation=self._full_notation)
        return introduce(shown, *definitions, *more, named=named, stated=self._stated)

    @property
    def _full_notation(self) -> Kendall:
        """The notation, with any batches that were given as options."""
        return self.specification.notation

    def _stated(self, name: str, rate: sp.Expr) -> sp.Basic:
        """A rate of the model, with its usual symbol if the workings use that."""
        return rate

    @cached_property
    def service_time(self) -> Distribution:
        """The distribution of a service time, under its symbol."""
        return called(self.service, "S", "the service time")

    @cached_property
    def interarrival_time(self) -> Distribution:
        """The distribution of the time between arrivals, under its symbol."""
        return called(self.arrival, "A", "the interarrival time")

    @property
    def described(self) -> tuple[Distribution, ...]:
        """The distributions that the introduction describes under their symbols."""
        named = named_in_words(self.introduction)
        own = (e for e in self._inputs() if named_in_words(prose("{}", Quantity(e.label))) <= named)
        return with_their_parts(*own)

    def _inputs(self) -> list[Distribution]:
        """The distributions that the model is given, under the symbols of its workings."""
        return [self.service_time, self.interarrival_time]

    def free_label(self, label: str) -> str:
        """`label` for a random variable, or a spare one if a parameter or an input has it."""
        taken = self._taken_labels()
        return next(
            e for e in (label, *_SPARE.get(label, ""), rf"\tilde{{{label}}}") if e not in taken
        )

    def _taken_labels(self) -> set[str]:
        return {*self.scope.symbols, *self.scope.random_variables}

    @cached_property
    def arrival_rate(self) -> sp.Expr:
        """One over the mean time between arrivals; with a population, for one idle source."""
        rate = self.arrival.exponential_rate
        return 1 / self.arrival.mean().value if rate is None else rate

    @cached_property
    def number(self) -> Distribution:
        """The customers in the system.

        >>> sq.queue("M/M/1", arrival=1, service=4).number.mean().expr
        1/3
        """
        return self._own(self._derive_number(), "number")

    @cached_property
    def queue_length(self) -> Distribution:
        """The customers waiting.

        >>> sq.queue("M/M/1", arrival=1, service=4).queue_length.mean().expr
        1/12
        """
        return self._own(self._derive_queue_length(), "queue_length")

    @cached_property
    def wait(self) -> Distribution:
        """The time before service, of an admitted customer.

        >>> sq.queue("M/M/1", arrival=1, service=4).wait.mean().expr
        1/12
        """
        return self._own(self._derive_wait(), "wait")

    @cached_property
    def sojourn(self) -> Distribution:
        """The waiting time plus the service, of an admitted customer.

        >>> sq.queue("M/M/1", arrival=1, service=4).sojourn.mean().expr
        1/3
        """
        return self._own(self._derive_sojourn(), "sojourn")

    @cached_property
    def seen_by_arrival(self) -> Distribution:
        """The customers that an admitted arrival finds.

        >>> sq.queue("M/M/1", arrival=1, service=4).seen_by_arrival.pmf(0).expr
        3/4
        """
        return self._own(self._derive_seen_by_arrival(), "seen_by_arrival")

    @cached_property
    def busy_period(self) -> Distribution:
        """The time from an arrival to an empty system until it is empty again.

        >>> sq.queue("M/M/1", arrival=1, service=4).busy_period.mean().expr
        1/3
        """
        return self._own(self._derive_busy_period(), "busy_period")

    @cached_property
    def time_to_loss(self) -> Distribution:
        """From an empty system, the time until a customer is first refused.

        >>> sq.queue("M/M/1/1", arrival=1, service=4).time_to_loss.mean().expr
        6
        """
        from symq.queues.phase_type import phase_type_queue

        if any(distribution.phases() is None for distribution in (self.arrival, self.service)):
            raise NoClosedFormError("the time to the first loss needs phase-type distributions")
        return phase_type_queue(self.specification).time_to_loss

    @cached_property
    def slowdown(self) -> Distribution:
        """A customer's sojourn time over its service time, in M/G/1. Its mean is derived.

        >>> sq.queue("M/M/1").slowdown.mean().value
        oo
        """
        return self._own(self._as_mg1("slowdown").slowdown, "slowdown")

    def sojourn_by_size(self, size: Any = None) -> Derivation:
        """In M/G/1, the mean sojourn time of a customer whose service time is `size`.

        >>> sq.queue("M/M/1", arrival=1, service=2).sojourn_by_size(3).value
        7/2
        """
        found: Derivation = self._as_mg1("sojourn time by size").sojourn_by_size(size)
        return found

    def _as_mg1(self, what: str) -> "Queue":
        """M/M/1 as a case of M/G/1, for the questions that a birth-death chain cannot ask."""
        sizes = self.servers, self.capacity, self.population
        if not self.is_plain or sizes != (1, sp.oo, sp.oo) or self.arrival.exponential_rate is None:
            raise self._unknown(what)
        queue: Queue = import_module("symq.queues.mg1.queue").MG1Queue(self.specification)
        return queue

    @derived
    def prob_empty(self) -> Derivation:
        """The fraction of time that no customer is present.

        >>> sq.queue("M/M/1", arrival=1, service=4).prob_empty().expr
        3/4
        """
        return self._answer(self._derive_prob_empty(), "prob_empty")

    @derived
    def prob_wait(self) -> Derivation:
        """The probability that an admitted customer has to wait.

        >>> sq.queue("M/M/1", arrival=1, service=4).prob_wait().expr
        1/4
        """
        return self._answer(self._derive_prob_wait(), "prob_wait")

    @derived
    def prob_loss(self) -> Derivation:
        """The probability that an arriving customer is refused.

        >>> sq.queue("M/M/1/1", arrival=1, service=4).prob_loss().expr
        1/5
        """
        return self._answer(self._derive_prob_loss(), "prob_loss")

    @derived
    def utilization(self) -> Derivation:
        """The fraction of time that one server is busy.

        >>> sq.queue("M/M/1", arrival=1, service=4).utilization().expr
        1/4
        """
        return self._answer(self._derive_utilization(), "utilization")

    @derived
    def throughput(self) -> Derivation:
        """The rate of admitted customers.

        >>> sq.queue("M/M/1/1", arrival=1, service=4).throughput().expr
        4/5
        """
        return self._answer(self._derive_throughput(), "throughput")

    @derived
    def stability(self) -> Derivation:
        """The condition for a steady state, as a boolean.

        >>> sq.queue("M/M/1").stability().expr
        lam < mu
        """
        return self._answer(self._derive_stability(), "stability")

    @property
    def name(self) -> str:
        """The notation with the options and the discipline, as a title gives it.

        >>> sq.queue("M/G/1", setup="U", discipline="LCFS").name
        'M/G/1 with setup under LCFS'
        """
        order = "" if self.discipline == "FCFS" else f" under {self.discipline}"
        return f"{self.notation}{self._with_options}{order}"

    @property
    def _with_options(self) -> str:
        notation = getattr(self, "specification", None) and self.specification.notation
        given = sorted(notation.options - {"order"}) if notation else []
        return f" with {', '.join(given)}".replace("_", " ") * bool(given)

    def approximate(self, measure: str = "wait") -> Derivation:
        """The usual two-moment approximation to a mean, such as that of "wait" or "number".

        >>> sq.queue("M/D/2", arrival=1, service=1).approximate("sojourn").expr
        7/6
        """
        if measure not in ("wait", "sojourn", "queue_length", "number"):
            raise ModelError(f"measure is wait, sojourn, queue_length or number, not {measure!r}")
        found: Derivation = getattr(self, measure).approximate()
        return found

    @derived
    def estimate_of(self, kind: str, measure: Distribution) -> Derivation:
        """The "mean_bound" or the "approximate" mean of one of this queue's distributions."""
        from symq.queues import estimates

        return (estimates.mean_bound if kind == "mean_bound" else estimates.approximate)(
            self, measure
        )

    @derived
    def balance_equations(self, cuts: bool = False) -> Derivation:
        """The equations for the stationary probabilities: of each state, or across each cut.

        >>> sq.queue("M/M/1").balance_equations().equations[0]
        (Eq(lam*p_0, mu*p_1), True)
        """
        found = self._derive_balance_equations(cuts)
        return replace(found, source=self, question="balance_equations")

    @derived
    def number_at(self, at: Any = "t", start: Any = 0) -> Distribution:
        """The number in the system at a time, when it was `start` at time 0.

        >>> sq.queue("M/M/inf", arrival=2, service=1).number_at("t").mean().expr
        2 - 2*exp(-t)
        """
        return self._own(self._derive_number_at(at, start), "number_at")

    def __repr__(self) -> str:
        order = "" if self.discipline == "FCFS" else f", {self.discipline}"
        names = ", ".join(sorted(each.name for each in self.scope.symbols.values()))
        return (
            f"<{self.notation} queue{self._with_options}{order}{f' in {names}' if names else ''}>"
        )

    def _derive_balance_equations(self, cuts: bool) -> Derivation:
        raise self._unknown("balance equations")

    def _derive_number_at(self, at: Any, start: Any) -> Distribution:
        raise self._unknown("number at a given time")

    def _derive_number(self) -> Distribution:
        raise self._unknown("number in the system")

    def _derive_queue_length(self) -> Distribution:
        raise self._unknown("queue length")

    def _derive_wait(self) -> Distribution:
        raise self._unknown("wait")

    def _derive_sojourn(self) -> Distribution:
        raise self._unknown("sojourn time")

    def _derive_seen_by_arrival(self) -> Distribution:
        raise self._unknown("number seen by an arrival")

    def _derive_busy_period(self) -> Distribution:
        raise self._unknown("busy period")

    def _derive_prob_empty(self) -> Derivation:
        raise self._unknown("probability of being empty")

    def _derive_prob_wait(self) -> Derivation:
        raise self._unknown("probability of waiting")

    def _derive_prob_loss(self) -> Derivation:
        raise self._unknown("probability of a loss")

    def _derive_utilization(self) -> Derivation:
        raise self._unknown("utilization")

    def _derive_throughput(self) -> Derivation:
        raise self._unknown("throughput")

    def _derive_stability(self) -> Derivation:
        raise self._unknown("stability condition")

    def _numerical_solution(self, question: str) -> Oracle | None:
        """The second opinion on a scalar such as "prob_wait"; None keeps the result's own."""
        return None

    def _unknown(self, what: str) -> NoClosedFormError:
        return NoClosedFormError(f"no exact form is known to symq for the {what} of {self.name}")

    def _own(self, distribution: Law, path: str) -> Law:
        """Mark a distribution as this queue's, so each hook must give an object of its own."""
        distribution.source, distribution.path = self, path
        return distribution

    def _answer(self, result: Derivation, question: str) -> Derivation:
        oracle = self._numerical_solution(question) or result.oracle
        return replace(result, oracle=oracle, source=self, question=question)
