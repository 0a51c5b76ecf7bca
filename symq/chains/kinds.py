"""The two kinds of finite chain, and the questions that only one of them answers."""

from typing import Any

import sympy as sp

from symq.chains import derived_chains
from symq.chains.finite import FiniteChain
from symq.chains.semi_markov import time_shares
from symq.chains.stationary import needs_start
from symq.chains.vector import StateVector
from symq.derivation import Scope, derived
from symq.distributions.base import Distribution
from symq.errors import ModelError


class DTMC(FiniteChain):
    """A chain in discrete time, from its transition probabilities.

    `transitions` is a matrix (lists, NumPy, SciPy, SymPy), a dict `{(from, to): probability}` or a
    NetworkX graph. With `normalize`, each row is divided by its sum.

    >>> sq.DTMC([[0.5, 0.5], [0.25, 0.75]]).stationary()[0].expr
    1/3
    """

    discrete = True
    rate: sp.Expr | None = None
    """For a uniformised chain, the rate of its clock."""

    @derived
    def jump_chain(self) -> "DTMC":
        """The chain watched only when it changes state.

        >>> sq.DTMC([[0, 1], [0.5, 0.5]]).jump_chain().matrix.tolist()
        [[0, 1], [1, 0]]
        """
        return DTMC._of(self, *derived_chains.jump_chain(self.data))

    @derived
    def time_shares(self, stays: Any) -> StateVector:
        """The long-run fraction of time in each state, when a step from it takes a time in `stays`.

        A holding time is given by its mean or its distribution. This is a semi-Markov process.

        >>> sq.DTMC([[0, 1], [1, 0]]).time_shares([1, 3])[0].expr
        1/4
        """
        if len(self._class_distributions) > 1:
            raise needs_start(self.data)
        scope, states, means = Scope(self.scope), self.data.states, {}
        given = states.values(stays, "the list of holding times")
        for place in range(len(states)):
            stay, what = given.get(place), f"the mean holding time in state {states.name(place)}"
            if stay is None:
                raise ModelError(f"{what} is not given")
            if isinstance(stay, Distribution):
                mean = stay.mean()
                scope.include(mean.scope)
                scope.constraints += mean.requirements
                stay = mean.expr
            means[place] = scope.read(stay, what)
        return self._asked(
            time_shares(self._class_distributions[0], means, scope, self.introduction),
            "time_shares",
        )


class CTMC(FiniteChain):
    """A chain in continuous time, from its rates.

    `transitions` is a generator (lists, NumPy, SciPy, SymPy), a dict `{(from, to): rate}` or a
    NetworkX graph. With `normalize`, each diagonal entry is set from the rest of its row.

    >>> machine = sq.CTMC({("up", "down"): "alpha", ("down", "up"): "beta"})
    >>> machine.stationary()["up"].expr
    beta/(alpha + beta)
    """

    discrete = False

    @derived
    def jump_chain(self) -> DTMC:
        """The states in the order visited. A state that is never left follows itself.

        >>> sq.CTMC({(0, 1): 1, (1, 0): 2}).jump_chain().matrix.tolist()
        [[0, 1], [1, 0]]
        """
        return DTMC._of(self, *derived_chains.jump_chain(self.data))

    @derived
    def uniformized(self, rate: Any = None) -> DTMC:
        """The chain at the ticks of a Poisson clock, by default one that is just fast enough.

        >>> sq.CTMC({(0, 1): 1, (1, 0): 2}).uniformized(4).matrix.tolist()
        [[3/4, 1/4], [1/2, 1/2]]
        """
        made, clock = derived_chains.uniformised(self.data, rate)
        chain = DTMC._of(self, *made)
        chain.rate = chain.scope.restore(clock)
        return chain

    uniformised = uniformized
