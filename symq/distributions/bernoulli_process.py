"""The Bernoulli process: at most one arrival in each slot, independently."""

import math
from dataclasses import replace
from typing import Any

import sympy as sp

from symq.derivation import Derivation, Point, Scope, Working, derived
from symq.derivation.expansions import settle
from symq.distributions.base import Distribution
from symq.distributions.discrete import Binomial, Geometric
from symq.distributions.extremes import maximum
from symq.distributions.finite import Bernoulli
from symq.distributions.processes import Memoryless, thinning_mark
from symq.distributions.random_sums import random_sum
from symq.distributions.renewal_counts import read_time
from symq.distributions.standard import numeric_part
from symq.errors import ModelError
from symq.kernel import prose
from symq.kernel.expressions.quantities import Quantity
from symq.oracle.quadrature import needed, or_none


class BernoulliProcess(Memoryless):
    """In each slot there is one arrival with probability `p`, independently.

    >>> sq.BernoulliProcess("p").count(10).mean()
    E[N(10)] = 10p
    """

    def __init__(self, p: Any = "p", *, scope: Scope | None = None) -> None:
        self.slot = p if isinstance(p, Distribution) else Bernoulli(p, scope=scope)
        """The number of arrivals in one slot."""
        self.p = self.slot.mean().value
        interarrival = Geometric(self.p, scope=self.slot.scope)
        interarrival.role = "the number of slots from one arrival to the next"
        super().__init__(interarrival)

    def __repr__(self) -> str:
        return f"BernoulliProcess({self.p})"

    @property
    def introduction(self) -> str:
        """The sentence that opens a working about this process."""
        return prose("Each slot has an arrival with probability {}, independently.", self.p)

    @derived
    def rate(self) -> Derivation:
        """The probability of an arrival in a slot."""
        return self.slot.mean()

    @derived
    def count(self, time: Any = None) -> Distribution:
        return self._count(*read_time(self, time))

    def _count(self, scope: Scope, time: sp.Expr) -> Distribution:
        dist = Binomial(time, self.p, scope=scope)
        dist.role = prose("the number of arrivals in {} slots", time)
        return dist.relabelled(f"N({sp.latex(time)})", "the number of arrivals")

    def merge(self, *others: Any) -> "BernoulliProcess":
        """An arrival in each slot in which this process or an independent other has one."""
        return BernoulliProcess(
            maximum(*(e.slot for e in self._same_kind(others, BernoulliProcess)))
        )

    def thin(self, keep: Any) -> "BernoulliProcess":
        """The arrivals that are kept, each independently with probability `keep`."""
        return self._thinned(keep, self.scope)

    def _thinned(self, keep: Any, scope: Scope) -> "BernoulliProcess":
        return BernoulliProcess(random_sum(self.slot, thinning_mark(keep, scope)))

    def split_covariance(self, q: Any) -> Derivation:
        """The covariance, in one slot, of the two streams of a split with probability `q`."""
        streams = self.split(q)
        if len(streams) != 2:
            raise ModelError(f"a covariance is between two streams, not {len(streams)}")
        work = Working("Covariance of the split streams", self.scope)
        counts = [e.slot.relabelled(name) for e, name in zip(streams, "AB", strict=True)]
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
