"""The busy period of a birth-death queue: the passage from one customer down to none."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp

from symq.derivation import Derivation, Point, Working
from symq.derivation.expansions import settle
from symq.derivation.unit_root import take_unit_root
from symq.distributions import Distribution
from symq.distributions.moments import begin_moment
from symq.distributions.times import begin, variable_of
from symq.errors import NoClosedFormError
from symq.kernel import Level, prose
from symq.kernel.cases.branches import settle as settle_cases
from symq.kernel.expressions.quantities import Quantity
from symq.kernel.expressions.trees import folded
from symq.oracle import queues as solutions
from symq.oracle.distribution import NumericDistribution
from symq.queues import measures
from symq.theorems.single_server import passage_down

if TYPE_CHECKING:
    from symq.queues.markovian.queue import MarkovianQueue

_MOST_LEVELS = 200


def single_server_busy_period(queue: "MarkovianQueue") -> Distribution:
    """That of M/M/1, by the branching argument for M/G/1, which is loaded only when needed."""
    from symq.queues.mg1.queue import MG1Queue

    general = MG1Queue(queue.specification)
    general.service.role = "the service time"
    return general.busy_period


class Passage(Distribution):
    def __init__(self, queue: "MarkovianQueue") -> None:
        super().__init__("B", "the busy period", queue.scope, discrete=False)
        self.queue = queue

    def _rates(self, state: int) -> tuple[sp.Expr, sp.Expr]:
        """Up and down."""
        queue = self.queue
        up = sp.S.Zero if state == queue.top else queue.offered(sp.S(state))
        return up, queue.leaving(sp.S(state)) if state else sp.S.Zero

    @cached_property
    def _in_finite_chain(self) -> Distribution | None:
        top = self.queue.top
        if not top.is_Integer or top > _MOST_LEVELS:
            return None
        chain = self.queue.chain.finite()
        return chain.hitting_time(1, [0], label=self.label, description=self.description)

    def _derive_moment(self, order: int) -> Derivation:
        if order == 1:
            return self._by_cycles()
        finite = self._in_finite_chain
        return finite.moment(order) if finite else super()._derive_moment(order)

    def _derive_variance(self) -> Derivation:
        finite = self._in_finite_chain
        return finite.variance() if finite else super()._derive_variance()

    def _by_cycles(self) -> Derivation:
        work = begin_moment(self, 1)
        empty = work.use(self.queue.prob_empty())
        measures.mean_busy_period(work, self.moment_symbol(1), 1 - empty, self._rates(0)[0] * empty)
        by_case = folded(work.opened())
        return work.algebra(work.tidied(by_case), "Substitute and simplify.").done()

    def _derive_lst(self) -> Derivation:
        if self._in_finite_chain:
            return self._in_finite_chain.lst()
        servers = self.queue.servers
        n = self.queue.chain.state
        far = settle_cases(sp.Tuple(self.queue.offered(n), self.queue.leaving(n)), (n >= servers,))
        if self.queue.top is sp.oo and servers is not sp.oo and far.has(n):
            raise NoClosedFormError(
                "beyond its mean, the busy period has an exact form only if the rates are constant "
                "once every server is busy, or if the capacity is a number"
            )
        if self.queue.top is not sp.oo or not servers.is_Integer or servers > _MOST_LEVELS:
            raise NoClosedFormError(
                f"beyond its mean, the busy period of {self.queue.notation} needs numbers of at "
                f"most {_MOST_LEVELS} for the servers, or for the room; give them in the notation"
            )
        work, s = begin(self, "lst"), variable_of(self, "lst")
        self.queue.balance.assume_steady(work)
        passage = self._with_all_busy(work, s)
        for state in range(servers - 1, 0, -1):
            up, down = self._rates(state)
            left = self.symbols.lst if state == 1 else Quantity(f"B_{{{state}}}^{{*}}(#1)")
            reason = prose(
                "From state {}, the next move is down at rate {} or up at rate {}, so the passage "
                "to state {} has the transform",
                *(state, down, up, state - 1),
            )
            first_step = passage_down(up, down, passage, left(s), s)
            work.apply(first_step, left(s), reason, solved_for=left(s), level=Level.DETAIL)
            top, bottom = sp.fraction(sp.together(work.right))
            passage = work.algebra(top / bottom, reason).left
        return settle(work).done()

    def _with_all_busy(self, work: Working, s: sp.Symbol) -> sp.Expr:
        """From there up the rates no longer change, so every passage down has one distribution."""
        up, down = self._rates(self.queue.servers)
        passage = Quantity(f"B_{{{self.queue.servers}}}^{{*}}(#1)")(s)
        reason = prose(
            "Let {} be the transform of the passage time from state {} to the state below. It is "
            "the same from every higher state, and after an arrival two such passages are needed.",
            *(passage, self.queue.servers),
        )
        work.apply(passage_down(up, down, passage, passage, s), passage, reason)
        return take_unit_root(work, passage).left

    def numeric_distribution(self, point: Point) -> NumericDistribution | None:
        chain = self.queue.chain.numerical_solution(point)
        return solutions.LevelPassage(chain.birth, chain.death, chain.capacity or math.inf)
