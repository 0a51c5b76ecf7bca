"""The Bernoulli process: at most one arrival in each slot, independently."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from symq.derivation import Derivation, Point, Scope, Working, derived
from symq.derivation.expansions import settle
from symq.distributions.base import Distribution
from symq.distributions.discrete import Binomial, Geometric
from symq.distributions.extremes import maximum
from symq.distributions.finite import Bernoulli
from symq.distributions.labels import Symbols
from symq.distributions.processes import Memoryless, thinning_mark
from symq.distributions.random_sums import random_sum
from symq.distributions.renewal_counts import read_time
from symq.distributions.standard import as_list, numeric_part
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.quadrature import needed, or_none
from symq.theorems.probability import complement, independence


class BernoulliProcess(Memoryless):
    """In each slot there is one arrival with probability `p`, independently.

    >>> sq.BernoulliProcess("p").count(10).mean()
    E[N(10)] = 10p
    """

    def __init__(self, p: Any = "p", *, scope: Scope | None = None) -> None:
        self.slot = p if isinstance(p, Distribution) else Bernoulli(p, scope=scope)
        """The number of arrivals in one slot."""
        self.scope = self.slot.scope
        self.p = self.rate().value
        super().__init__(_Interarrival(self))

    def __repr__(self) -> str:
        return f"BernoulliProcess({self.p})"

    @property
    def introduction(self) -> str:
        """The sentence that opens a working about this process."""
        return prose("Each slot has an arrival with probability {}, independently.", self.p)

    @derived
    def rate(self) -> Derivation:
        """The probability of an arrival in a slot."""
        work = Working("Probability of an arrival in a slot", self.scope)
        self._in_a_slot(work, Symbols("").probability(r"\text{arrival}"))

        @or_none
        def numerically(point: Point) -> float:
            return needed(numeric_part(self.slot, point).moment(1))

        return replace(work.done(numerically), source=self, question="rate")

    def _in_a_slot(self, work: Working, left: sp.Basic) -> None:
        work.define(left, self.slot.mean().value, "In any one slot,")

    @derived
    def count(self, time: Any = None) -> Distribution:
        return self._count(*read_time(self, time))

    def _count(self, scope: Scope, time: sp.Expr) -> Distribution:
        return _SlotCount(self, time, scope)

    def merge(self, *others: Any) -> "BernoulliProcess":
        """An arrival in each slot in which this process or an independent other has one.

        >>> sq.BernoulliProcess("1/2").merge(sq.BernoulliProcess("1/3")).rate().expr
        2/3
        """
        return _Merged(self._same_kind(others, BernoulliProcess))

    def thin(self, keep: Any) -> "BernoulliProcess":
        """The arrivals that are kept, each independently with probability `keep`."""
        return self._thinned(keep, self.scope)

    def _thinned(self, keep: Any, scope: Scope) -> "BernoulliProcess":
        return _Thinned(self, thinning_mark(keep, scope))

    def split_covariance(self, q: Any) -> Derivation:
        """The covariance, in one slot, of the two streams of a split with probability `q`.

        >>> sq.BernoulliProcess("1/2").split_covariance("1/2").expr
        -1/16
        """
        streams = self.split(q)
        if len(streams) != 2:
            raise ModelError(f"a covariance is between two streams, not {len(streams)}")
        work = Working("Covariance of the split streams", self.scope)
        counts = [
            Bernoulli(each.p, scope=each.scope).relabelled(name)
            for each, name in zip(streams, "AB", strict=True)
        ]
        first, second = (work.use(each.mean()) for each in counts)
        names = [Quantity(each.label) for each in counts]
        sentence = prose(
            "An arrival joins the first stream with probability {}, and otherwise the second. "
            "Let {} and {} be the numbers that join each in one slot.",
            *(work.tidied(streams[0].p / self.p), *names),
        )
        for each in counts:
            work.recall(each.mean(), sentence, quietly=True)
        both = Quantity(r"\mathbb{E}[AB]")
        work.define(both, 0, "An arrival joins only one stream, so")
        left = Quantity(r"\operatorname{Cov}(A, B)")
        work.define(left, both - first * second, "The covariance is")
        settle(work)

        @or_none
        def numerically(point: Point) -> float:
            return -math.prod(needed(numeric_part(e, point).moment(1)) for e in counts)

        return replace(work.done(numerically), source=self, question="split_covariance")


class _Merged(BernoulliProcess):
    """An arrival in each slot in which any of the independent `sources` has one."""

    def __init__(self, sources: list[BernoulliProcess]) -> None:
        self.sources = sources
        super().__init__(maximum(*(each.slot for each in sources)))

    @property
    def introduction(self) -> str:
        return prose(
            "Independent Bernoulli processes with probabilities {} are merged: a slot has an "
            "arrival if it has one in any of them.",
            as_list([each.p for each in self.sources]),
        )

    def _in_a_slot(self, work: Working, left: sp.Basic) -> None:
        empty = Symbols("").probability(r"\text{no arrival}")
        reason = "A slot is empty exactly when it is empty in each process. By independence,"
        work.apply(independence(*(1 - each.p for each in self.sources)), empty, reason)
        work.apply(complement(empty), left).algebra(work.facts.open(work.right), "")


class _Thinned(BernoulliProcess):
    """The arrivals of `source` whose `mark` is 1."""

    def __init__(self, source: BernoulliProcess, mark: Distribution) -> None:
        self.factors = source.p, mark.mean().value
        super().__init__(random_sum(source.slot, mark))

    @property
    def introduction(self) -> str:
        return prose(
            "Each slot has an arrival with probability {}, and each arrival is kept with "
            "probability {}, all independently. We count only those that are kept.",
            *self.factors,
        )

    def _in_a_slot(self, work: Working, left: sp.Basic) -> None:
        work.apply(independence(*self.factors), left)


class _Interarrival(Geometric):
    """The number of slots from one arrival to the next."""

    role = "the number of slots from one arrival to the next"

    def __init__(self, process: BernoulliProcess) -> None:
        super().__init__(process.p, scope=process.scope)
        self.process, self.description = process, "an interarrival time"

    def __repr__(self) -> str:
        return f"Geometric({self.p})"

    @property
    def introduction(self) -> str:
        return prose("{} {}", self.process.introduction, super().introduction)


class _SlotCount(Binomial):
    """The number of arrivals in a number of slots."""

    terms_are = "counts in the slots"

    def __init__(self, process: BernoulliProcess, slots: sp.Expr, scope: Scope) -> None:
        super().__init__(slots, process.p, scope=scope)
        self.process, self.dist.role = process, "the number of arrivals in one slot"
        self.label, self.description = f"N({sp.latex(slots)})", "the number of arrivals"
        self.role = prose("the number of arrivals in {} slots", slots)

    @property
    def introduction(self) -> str:
        return prose("{} {}", self.process.introduction, super().introduction)

    @cached_property
    def term(self) -> Distribution:
        """The number of arrivals in one slot."""
        return self._called(self.dist, "I")
